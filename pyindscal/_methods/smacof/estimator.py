"""The SMACOF estimator."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import EUCLIDEAN, FULL_METRIC, WEIGHTED, Geometry
from pyindscal._core.problem import Problem
from pyindscal._core.solution import Cells, Solution
from pyindscal._core.transformation import Transformation, transformation_of
from pyindscal._data.alignment import fixed_points, object_variables
from pyindscal._data.preparation import Ratings, Remarks, dissimilarities, rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._methods.smacof.cell_weights import check_heavy_ratings, relative_weights
from pyindscal._methods.smacof.list_solver import TINY
from pyindscal._methods.smacof.problem import DenseProblem, ListProblem, Settings, StressProblem
from pyindscal._methods.smacof.restrictions import FixedPoints, Restriction, Variables
from pyindscal._numerics.list_scaling import Regression, rising_order
from pyindscal._numerics.record import Array
from pyindscal._numerics.stress_pass import final_disparities
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing
from pyindscal._utils.text import plain

# Coordinates settle as the root of the gain in stress, so this leaves them good to about six decimals.
_TOL = 1e-12
_MAX_ITER = 5000
_OF_SPLINES, _OF_CONSTRAINTS = ("degree", "knots"), ("constraint_form", "constraint_level")
_UNEQUAL_PAIRS = (
    "Subjects rated different pairs. The Euclidean model takes each subject's pairs to be equally long on "
    "average; model='indscal' does not."
)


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
    _levels = ("ratio", "interval", "spline", "ordinal")
    _takes_lists = True

    ties: str = "primary"
    degree: int = 2
    knots: int = 2
    constraint: Any = None
    constraint_form: str = "free"
    constraint_level: str = "interval"
    fixed: Any = None

    def _screen(self, data: Proximities) -> list[str]:
        warnings = super()._screen(data)
        if data._storage.is_weighted:
            subjects_differ = self._geometry.fixes_axes and len(data) > 1
            r = self._dimensions(data)
            check_heavy_ratings(data, rated_pairs(data)[0], r, subjects_differ=subjects_differ and r > 1)
        return warnings

    def _problem(self, data: Proximities, r: int, geometry: Geometry) -> StressProblem:
        restriction, notes = self._restriction(data.objects, r)
        limits = self._limits(_MAX_ITER, _TOL)
        settings = Settings(data.objects, r, geometry, _transformation(vars(self)), *limits, restriction)
        problem: StressProblem
        if _needs_list(data, vars(self)):
            ratings, remarks = rated_pairs(data)
            edges, _, columns, extremes = _sorted(data, ratings, settings.transformation)
            problem = ListProblem(edges, columns, settings, data.subjects * data._storage.is_sparse)
            unequal = not geometry.weighted and _pairs_differ(ratings, *data.shape[:2])
        else:
            values, remarks, extremes = _pair_values(data, settings.transformation)
            problem = DenseProblem(values, settings)
            unequal = not geometry.weighted and bool((np.isnan(values) != np.isnan(values[0])).any())
        notes += ["Each pair counted in the loss by its weight."] * data._storage.is_weighted
        problem.notes = [*remarks.notes, *notes, *[_UNEQUAL_PAIRS] * unequal]
        problem.warnings = [*remarks.warnings, *settings.transformation.warnings(extremes, data.subjects)]
        problem.warnings += self._option_warnings(settings.transformation)
        return problem

    def _restriction(self, objects: tuple[str, ...], r: int) -> tuple[Restriction, list[str]]:
        """Check `fixed` and `constraint`, and say what they mean for the map."""
        form = options.choice(self.constraint_form, "constraint_form", ("free", "diagonal"))
        level = options.choice(self.constraint_level, "constraint_level", ("interval", "ordinal"))
        if self.fixed is not None and self.constraint is not None:
            raise InputError("Give fixed= or constraint=, not both.")
        if self.fixed is not None:
            points = fixed_points(self.fixed, objects, r)
            held = points[~np.isnan(points[:, 0])]
            free = " They leave the map free to turn or reflect." * bool(
                np.linalg.matrix_rank(held - held[0]) < r
            )
            return FixedPoints(points), [
                f"{counted(len(held), 'point')} of {len(objects)} were held fixed.{free}"
            ]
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
        ordinal = ", each transformed monotonically" * (level == "ordinal")
        return Variables(Z, diagonal, level == "ordinal"), [
            f"Each axis was constrained to be {made} {names}{ordinal}."
        ]

    def _possible_dimensions(self, data: Proximities) -> range:
        if self.constraint is None:
            return (
                super()._possible_dimensions(data)
                if self.fixed is None
                else range(r := self._dimensions(data), r + 1)
            )
        count = object_variables(self.constraint, data.objects, "constraint").shape[1]
        return range(count if self.constraint_form == "diagonal" else 1, min(count + 1, len(data.objects)))

    def _option_warnings(self, transformation: Transformation) -> list[str]:
        """Warn of options that were changed but have no effect."""
        needs = {
            "level='spline'": () if transformation.lists_only else _OF_SPLINES,
            "constraint=": _OF_CONSTRAINTS if self.constraint is None else (),
        }
        return self._idle_options(needs)

    def _stored_params(self, data: Proximities, problem: Problem) -> dict[str, Any]:
        """Leave out the options that were not in use. Tables are stored in the order of the objects."""
        params = super()._stored_params(data, problem)
        occasional = {
            name: params.pop(name) for name in (*_OF_SPLINES, "fixed", "constraint", *_OF_CONSTRAINTS)
        }
        restriction = self._restriction(data.objects, problem.shape[1])[0]
        if _transformation(params).lists_only:
            params |= {name: occasional[name] for name in _OF_SPLINES}
        if isinstance(restriction, FixedPoints):
            params["fixed"] = plain(restriction.points)
        if isinstance(restriction, Variables):
            params["constraint"] = plain(restriction.values)
            params |= {name: occasional[name] for name in _OF_CONSTRAINTS}
        return params


def _needs_list(data: Proximities, params: Mapping[str, Any]) -> bool:
    """Tell whether the quicker solver, which takes all pairs at once and alike, cannot serve."""
    restricted = params.get("fixed") is not None or params.get("constraint") is not None
    return (
        restricted
        or _transformation(params).lists_only
        or data._storage.is_weighted
        or data._storage.is_sparse
    )


def _pairs_differ(ratings: Ratings, m: int, n: int) -> bool:
    return m * len(np.unique(ratings.i.astype(int) * n + ratings.j)) > len(ratings.i)


def _sorted(
    data: Proximities, ratings: Ratings, transformation: Transformation
) -> tuple[Array, Array, tuple[Array, ...], Array]:
    """Sort the ratings as `ListProblem` needs. Gives its edges, the order, its columns, and the extremes."""
    edges = np.searchsorted(ratings.k, np.arange(len(data) + 1))
    order = rising_order(ratings.k, ratings.values)
    values, extremes = ratings.values[order], np.full((len(data), 2), np.nan)
    rated = np.diff(edges) > 0
    extremes[rated] = values[np.column_stack([edges[:-1], edges[1:] - 1])[rated]]
    _check_extremes(data, extremes, transformation)
    i, j = (index.astype(np.uint32)[order] for index in (ratings.i, ratings.j))
    columns = i, j, values, relative_weights(data, ratings)[order]
    return edges, order, columns, extremes


def _transformation(params: Mapping[str, Any]) -> Transformation:
    return transformation_of(params, SMACOF._levels, ties=("primary", "secondary"))


def _pair_values(data: Proximities, transformation: Transformation) -> tuple[Array, Remarks, Array]:
    """Give the m × L dissimilarities of the upper triangle, what was done to them, and their extremes."""
    matrices, remarks = dissimilarities(data)
    m, n, _ = matrices.shape
    values = np.empty((m, n * (n - 1) // 2))
    upper = ~np.tri(n, dtype=bool)
    for row, matrix in zip(values, matrices, strict=True):
        row[:] = matrix[upper]

    extremes = np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
    _check_extremes(data, extremes, transformation)
    return values, remarks, extremes


def _check_extremes(data: Proximities, extremes: Array, transformation: Transformation) -> None:
    least, most = extremes.T
    faults = [(np.isnan(most), "There are no data for subject {}. Leave out any subject that has none.")]
    if transformation.has_origin:
        faults += [
            (
                least < 0,
                "Subject {} has negative dissimilarities, which no distance can be proportional to. Use "
                "level='interval' or 'ordinal', or, if they are codes for no answer, read with missing=.",
            ),
            (most == 0, "Every dissimilarity of subject {} is 0, so they cannot be scaled. Leave them out."),
        ]
    for at_fault, message in faults:
        if at_fault.any():
            raise InputError(message.format(listing(data.subjects[k] for k in np.flatnonzero(at_fault))))


def cells(solution: Solution, data: Proximities) -> Cells:
    """List the rated pairs. Each subject's disparities have mean square 1, unless points were fixed."""
    transformation, ratings = _transformation(solution.params), rated_pairs(data)[0]
    k, i, j, observed = ratings[:4]
    fitted = solution._distances(k, i, j)
    if _needs_list(data, solution.params):
        edges, order, (_, _, values, weights), _ = _sorted(data, ratings, transformation)
        regression, h = Regression(transformation.prepare_list(edges, values, weights)), np.empty(len(k))
        h[order] = regression.at_unit_size(np.maximum(fitted[order], np.sqrt(TINY)))
    else:
        scaling = transformation.prepare(_pair_values(data, transformation)[0])
        d = np.zeros(scaling.observed.shape)
        d[scaling.observed] = fitted
        h = final_disparities(scaling, d)[scaling.observed]
    return Cells(k, i, j, observed, h / solution.statistics.get("dilation", 1.0), fitted)
