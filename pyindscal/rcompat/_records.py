"""Tell plots and reports what an R-style fit minimised. The registry finds these records by name.

The estimators' records would not do: they would rebuild the disparities by the estimators' rules, and R's
differ. Shapes: m subjects, n objects.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from pyindscal._core.registry import MEAN_FIT, Method, Work, method_named
from pyindscal._core.solution import Solution
from pyindscal._data.preparation import dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._numerics.axes import squared_distances
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal._utils.text import Block
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._disparities import transformation

_IMPORTANCE = "The importances split the fit among the dimensions as the squared distances are split."
# The entries of `params` that only the disparities need.
_HIDDEN = ("level", "weightmat", "averaged", "similarities", "Psi", "constant", "unused")


def distances_of(B: Array) -> Array:
    """Give the distances whose scalar products are the m × n × n `B`. A negative square keeps its sign."""
    lengths = np.einsum("kii->ki", B)
    return signed_roots(lengths[:, :, None] + lengths[:, None] - 2 * B)


def _of_subjects(solution: Solution, name: str) -> Array:
    return np.array([solution.params[name][subject] for subject in solution.weights.index], dtype=float)


def _strain_disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """Give the dissimilarities in their own units, and the distances of the fitted scalar products."""
    params = solution.params
    squares = squared_distances(solution.configuration.to_numpy(), solution.weights.to_numpy())
    if params.get("similarities"):
        return distances_of(data.values / 2 + data.values.mT / 2), np.sqrt(squares)
    if "Psi" in params:
        psi = _of_subjects(solution, "Psi")
        squares = squares + psi[:, :, None] + psi[:, None]
    return dissimilarities(data)[0] + params.get("constant", 0.0), signed_roots(squares)


def _alscal_disparities(solution: Solution, data: Any) -> tuple[Array, Array]:
    X, people = solution.configuration, solution.ideal_points
    D = dissimilarities(data, symmetric=False)[0] if people is None else data._tables.copy()
    D[0, *np.array(solution.params["unused"], dtype=int).reshape(-1, 2).T] = np.nan
    return D, cdist(X if people is None else people, X)[None]


def _joint_tables(solution: Solution) -> list[Block]:
    return [
        ("Columns (items)", pd.concat([solution.configuration, solution.object_fit], axis=1)),
        ("Rows (ideal points)", pd.concat([solution.ideal_points, solution.subject_fit], axis=1)),
    ]


def _smacof_disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """Give R's `dhat`. Where the two triangles of the data differ, only the lower one was fitted."""
    params, three_way = solution.params, solution.method.endswith("IndDiff")
    D = dissimilarities(data, symmetric=params["averaged"])[0]
    delta = to_pairs(D)
    missing = np.isnan(delta)
    v = 1.0 - missing if params["weightmat"] is None else _of_subjects(solution, "weightmat")
    X, W = solution.configuration.to_numpy(), solution.weights.to_numpy()
    d = solution._geometry.distances(X, W, solution._metrics)
    delta = (np.nan_to_num(delta) if three_way else delta) / unit_of(delta)
    h = transformation(delta, v, params, intercept=solution.method.endswith(".mds"))(d)
    disparities = to_square(np.where(missing | (v == 0), np.nan, h), np.nan)
    if not np.allclose(D, D.mT, rtol=1e-12, atol=0, equal_nan=True):
        disparities[:, *np.triu_indices(len(X))] = np.nan
    return disparities, to_square(d)


def _method(estimator: str, disparities: Callable[..., Any], **changes: Any) -> Method:
    """Take the names and sentences of the estimator that has the same loss."""
    method = replace(
        method_named(estimator),
        disparities=disparities,
        importance_note=_IMPORTANCE,
        summary_tables=None,
        printed_weights=None,
        better_fits=(),
        labels_axes=False,
        hidden_options=_HIDDEN,
    )
    return replace(method, **changes)


_STRAIN = _method(
    "INDSCAL",
    _strain_disparities,
    shepard_note="Scalar products were fitted, not these distances, so the points need not centre on it.",
)
_STRESS = _method(
    "SMACOF",
    _smacof_disparities,
    fit=MEAN_FIT,
    source=Work(
        "de Leeuw & Mair, 2009",
        "de Leeuw, J., & Mair, P. (2009). Multidimensional scaling using majorization: SMACOF in R. "
        "Journal of Statistical Software, 31(3), 1–30.",
    ),
)
_RAW_SSTRESS = _method(
    "ALSCAL",
    _alscal_disparities,
    loss_name="raw S-stress",
    loss_meaning="the weighted sum of the squared differences between squared dissimilarities and distances",
    fit=MEAN_FIT,
    source=Work("de Leeuw, 2012", "de Leeuw, J. (2012). ALSCAL in R."),
)
_TORGERSON = Work(
    "Torgerson, 1952",
    "Torgerson, W. S. (1952). Multidimensional scaling: I. Theory and method. Psychometrika, 17, 401–419.",
)
_PRUZANSKY = Work(
    "de Leeuw & Pruzansky, 1978",
    "de Leeuw, J., & Pruzansky, S. (1978). A new computational method to fit the weighted Euclidean distance "
    "model. Psychometrika, 43, 479–490.",
)
METHODS = {
    "rcompat.indscal": _STRAIN,
    "rcompat.sumscal": replace(_STRAIN, source=_PRUZANSKY),
    "rcompat.multiway.indscal": _STRAIN,
    "rcompat.cmdscale": replace(_STRAIN, source=_TORGERSON),
    "rcompat.alscalSym": _RAW_SSTRESS,
    "rcompat.alscalRect": replace(_RAW_SSTRESS, summary_tables=_joint_tables),
    "rcompat.smacof.mds": _STRESS,
    "rcompat.smacof.smacofIndDiff": _STRESS,
    "rcompat.smacof.smacofConstraint": _STRESS,
    "rcompat.smacof.stress0": _STRESS,
}
