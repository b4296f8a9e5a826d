"""SMACOF's settled options, the problem that they make of the data, and the cells of its solutions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._core.options import Options
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Spline, Transformation, transformation_of
from pyindscal._data.dataset import Cells
from pyindscal._data.preparation import Ratings, Remarks, dissimilarities, rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._methods.smacof.cell_weights import check_heavy_ratings, relative_weights
from pyindscal._methods.smacof.list_solver import TINY
from pyindscal._methods.smacof.problem import DenseProblem, ListProblem, Settings, StressProblem
from pyindscal._methods.smacof.restrictions import FixedPoints, Restriction, Variables
from pyindscal._numerics.list_scaling import Regression, rising_order
from pyindscal._numerics.record import Array
from pyindscal._numerics.stress_pass import unit_disparities
from pyindscal._utils.errors import InputError, listing

LEVELS, TIES = ("ratio", "interval", "spline", "ordinal"), ("primary", "secondary")
OF_SPLINES, OF_CONSTRAINTS = ("degree", "knots"), ("constraint_form", "constraint_level")
# Coordinates settle as the root of the gain in stress, so this leaves them good to about six decimals.
_TOL = 1e-12
_MAX_ITER = 5000
_UNEQUAL_PAIRS = (
    "Subjects rated different pairs. The Euclidean model takes each subject's pairs to be equally long on "
    "average; model='indscal' does not."
)


@dataclass(frozen=True, kw_only=True)
class StressOptions(Options):
    restriction: Restriction

    def screen(self, data: Any) -> list[str]:
        warnings = super().screen(data)
        if data._is_weighted:
            subjects_differ = self.geometry.fixes_axes and self.r > 1
            check_heavy_ratings(data, rated_pairs(data)[0], self.r, subjects_differ=subjects_differ)
        return warnings

    def prepare(self, data: Proximities) -> tuple[StressProblem, Remarks]:
        transformation, limits = self.transformation, self.limits(_MAX_ITER, _TOL)
        settings = Settings(data.objects, self.r, self.geometry, transformation, *limits, self.restriction)
        problem: StressProblem
        if _needs_list(data, transformation, restricted=type(self.restriction) is not Restriction):
            ratings, remarks = rated_pairs(data)
            edges, _, columns, extremes = _sorted(data, ratings, transformation)
            problem = ListProblem(edges, columns, settings, data.subjects, sparse=data._is_sparse)
            unequal = not self.geometry.weighted and _pairs_differ(ratings, *data.shape[:2])
        else:
            values, remarks, extremes = _pair_values(data, transformation)
            problem = DenseProblem(values, settings)
            unequal = not self.geometry.weighted and bool((np.isnan(values) != np.isnan(values[0])).any())
        notes = []
        if data._is_weighted:
            notes.append("Each pair counted in the loss by its weight.")
        if unequal:
            notes.append(_UNEQUAL_PAIRS)
        return problem, remarks + Remarks(
            tuple(notes), tuple(transformation.warnings(extremes, data.subjects))
        )

    def settled(self) -> dict[str, Any]:
        """Leave out the options that were not in use. Tables are stored in the order of the objects."""
        unused = {"fixed", "constraint", *OF_CONSTRAINTS}
        if not isinstance(self.transformation, Spline):
            unused.update(OF_SPLINES)
        params = {name: value for name, value in super().settled().items() if name not in unused}
        if isinstance(self.restriction, FixedPoints):
            params["fixed"] = self.restriction.points
        if isinstance(self.restriction, Variables):
            params["constraint"] = self.restriction.values
            params |= {name: self.given[name] for name in OF_CONSTRAINTS}
        return params


def _needs_list(data: Proximities, transformation: Transformation, *, restricted: bool) -> bool:
    """Tell whether the quicker solver, which takes all pairs at once and alike, cannot serve."""
    return restricted or transformation.lists_only or data._is_weighted or data._is_sparse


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
    transformation, ratings = transformation_of(solution.params, LEVELS, TIES), rated_pairs(data)[0]
    k, i, j, observed = ratings[:4]
    fitted = solution._distances(k, i, j)
    held = solution._constraints
    if _needs_list(data, transformation, restricted=held.points_held or held.from_variables):
        edges, order, (_, _, values, weights), _ = _sorted(data, ratings, transformation)
        regression, h = Regression(transformation.prepare_list(edges, values, weights)), np.empty(len(k))
        h[order] = regression.at_unit_size(np.maximum(fitted[order], np.sqrt(TINY)))
    else:
        scaling = transformation.prepare(_pair_values(data, transformation)[0])
        d = np.zeros(scaling.observed.shape)
        d[scaling.observed] = fitted
        h = unit_disparities(scaling, d)[scaling.observed]
    return Cells(k, i, j, observed, h / solution.statistics.get("dilation", 1.0), fitted)
