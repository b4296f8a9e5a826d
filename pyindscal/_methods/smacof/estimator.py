"""The SMACOF estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import EUCLIDEAN, FULL_METRIC, WEIGHTED
from pyindscal._core.registry import Constraints
from pyindscal._data.dataset import Dataset
from pyindscal._data.preparation import Remarks
from pyindscal._data.proximities import Proximities
from pyindscal._data.tables import fixed_points, object_variables
from pyindscal._methods.smacof.options import LEVELS, OF_CONSTRAINTS, OF_SPLINES, TIES, StressOptions
from pyindscal._methods.smacof.restrictions import FixedPoints, Restriction, Variables
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing


@dataclass(eq=False, repr=False, kw_only=True)
class SMACOF(Estimator):
    """Fit distances to dissimilarities by minimising stress-1 (de Leeuw and Heiser 1980).

    Parameters
    ----------
    n_components : int
        The number of dimensions.
    model : {"indscal", "euclid", "idioscal"}
        Each subject stretches the common axes; sees the map as it is; or stretches axes of their own.
        One matrix always gets "euclid".
    level : {"ratio", "interval", "spline", "ordinal"}
        A subject's distances are to be proportional to their data, linear in them, on a smooth rising curve
        in them, or in their order.
    ties : {"primary", "secondary"}
        At the ordinal level, tied ratings may get different disparities, or must get the same one.
    degree, knots : int
        The spline's degree, and its number of interior knots.
    constraint : table of objects × variables, optional
        The coordinates must be made of these variables. A DataFrame's rows are matched by label.
    constraint_form : {"free", "diagonal"}
        Each axis is any linear combination of the variables, or a multiple of its own variable.
    constraint_level : {"interval", "ordinal"}
        The variables are used as they are, or transformed in any way that keeps their order and ties.
    fixed : table or dict of points, optional
        The coordinates of some or all objects, which are held. In an array, a row of NaN is a free point.
    n_init : int or "auto"
        The number of starts. "auto" falls from 60 to 4 as the data grow, and is 1 if `init` is given.
    init : array or DataFrame, objects × dimensions, optional
        Takes the place of the classical start. The other starts are random changes of it.
    max_iter : int, optional
        Per start; 5000 by default.
    tol : float, optional
        Stop when three iterations in a row each lower stress by at most this share of it; 1e-12 by default.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes to share the starts.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    embedding_ : array, objects × dimensions
    weights_ : array, subjects × dimensions
        They multiply squared differences.
    metrics_ : array, subjects × dimensions × dimensions
        Under "idioscal" only: d² = (x_i − x_j)' metrics_[k] (x_i − x_j).
    solution_ : Solution
    """

    _name = "SMACOF"
    _geometries = (WEIGHTED, EUCLIDEAN, FULL_METRIC)
    _levels = LEVELS
    _ties = TIES
    _needs_matrices = False

    ties: str = "primary"
    degree: int = 2
    knots: int = 2
    constraint: Any = None
    constraint_form: str = "free"
    constraint_level: str = "interval"
    fixed: Any = None

    def _options(self, data: Proximities) -> StressOptions:
        common = self._common_options(data)
        restriction, notes = self._restriction(data.objects, common["r"])
        common["remarks"] = Remarks(tuple(notes)) + common["remarks"]
        return StressOptions(**common, restriction=restriction)

    def _restriction(self, objects: tuple[str, ...], r: int) -> tuple[Restriction, list[str]]:
        """Check `fixed` and `constraint`, and say what they mean for the map."""
        form = options.choice(self.constraint_form, "constraint_form", ("free", "diagonal"))
        level = options.choice(self.constraint_level, "constraint_level", ("interval", "ordinal"))
        if self.fixed is not None and self.constraint is not None:
            raise InputError("Give fixed= or constraint=, not both.")
        if self.fixed is not None:
            points = fixed_points(self.fixed, objects, r)
            held = points[~np.isnan(points[:, 0])]
            note = f"{counted(len(held), 'point')} of {len(objects)} were held fixed."
            if np.linalg.matrix_rank(held - held[0]) < r:
                note += " They leave the map free to turn or reflect."
            return FixedPoints(points), [note]
        if self.constraint is None:
            return Restriction(), []
        Z, diagonal = object_variables(self.constraint, objects, "constraint"), form == "diagonal"
        if Z.shape[1] < r or (diagonal and Z.shape[1] > r):
            raise InputError(
                f"constraint has {counted(Z.shape[1], 'variable')}, but n_components={r} needs "
                f"{'exactly' if diagonal else 'at least'} {r} under constraint_form={form!r}."
            )
        names = listing(getattr(self.constraint, "columns", ())) or counted(Z.shape[1], "variable")
        made = "a multiple of one, in order, of" if diagonal else "a linear combination of"
        ordinal = ", each transformed monotonically" if level == "ordinal" else ""
        return Variables(Z, diagonal, level == "ordinal"), [
            f"Each axis was constrained to be {made} {names}{ordinal}."
        ]

    def _possible_dimensions(self, data: Dataset) -> range:
        if self.constraint is not None:
            count = object_variables(self.constraint, data.objects, "constraint").shape[1]
            return range(
                count if self.constraint_form == "diagonal" else 1, min(count + 1, len(data.objects))
            )
        if self.fixed is not None:
            r = options.count(self.n_components, "n_components")
            return range(r, r + 1)
        return super()._possible_dimensions(data)

    def _unmet_needs(self) -> dict[str, tuple[str, ...]]:
        return {
            "level='spline'": () if self.level == "spline" else OF_SPLINES,
            "constraint=": OF_CONSTRAINTS if self.constraint is None else (),
        }


def constraints(params: Mapping[str, Any]) -> Constraints:
    """Say what the saved options held."""
    held = Constraints.of_points(params.get("fixed"))
    if "constraint_form" not in params:
        return held
    return replace(held, from_variables=True, anchored=params["constraint_form"] == "diagonal")
