"""R's `summary` and `residuals`, which take any fit. `plot` has to draw, so it is in `plots`."""

from typing import Any

import numpy as np

from pyindscal._numerics.pairs import to_square
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal.rcompat._printing import labelled_text, r_class
from pyindscal.rcompat._rlist import NamedList, RList, labelled

# The headings and entries of each class's summary.
_SUMMARIES = {
    "smacof": {"Configurations": "conf", "Stress per point (in %)": "spp"},
    "smacofID": {"Group Stimulus Space (Joint Configurations)": "gspace", "Stress per point": "spp"},
    "smacofR": {
        "Subject configuration (rows)": "conf_row",
        "Object configuration (columns)": "conf_col",
        "Stress per point, rows (in %)": "spp_row",
        "Stress per point, columns (in %)": "spp_col",
    },
}


def _checked(result: object) -> RList:
    if not isinstance(result, RList):
        raise InputError(f"object must be the result of an R-style function, not {type(result).__name__}.")
    return result


def summary(object: RList) -> None:
    """Print a smacof fit's map and each point's share of the stress. Print other results as they are."""
    if not (parts := _SUMMARIES.get(r_class(_checked(object)))):
        print(object)
        return
    for heading, key in parts.items():
        print(f"\n{heading}:\n{labelled_text(object[key], '.4f' if object[key].ndim == 2 else '.2f')}")


def residuals(object: RList) -> Any:
    """Give `dhat − confdist` of a smacof fit as a labelled matrix, or as one for each subject."""
    if (kind := r_class(_checked(object))) == "mdsbi":
        return object.residuals
    if kind not in _SUMMARIES:
        raise InputError(
            "As in R, only smacof's fits have residuals. After isoMDS, use MASS.Shepard(d, fit.points); "
            "after the other fits, fit.to_solution().residuals(data)."
        )
    if kind == "smacofID":
        return NamedList(map(_differences, object.dhat, object.confdist), object.dhat.names)
    return _differences(object.dhat, object.confdist)


def _differences(dhat: Array, confdist: Array) -> Array:
    if dhat.ndim == 2:
        return dhat - confdist
    return labelled(to_square(np.asarray(dhat - confdist)), (getattr(dhat, "names", None),) * 2)
