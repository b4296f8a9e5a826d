"""The numbers that plots and reports show of a solution, beyond those that it holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality
from pyindscal._inference.sampling import some_of
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError

# Disparities take about ten arrays the size of the matrices: 300 MB for one subject of this many objects.
MOST_OBJECTS = 2000
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class ShepardPairs:
    """One entry per pair that counted in the loss."""

    observed: Array
    disparity: Array
    fitted: Array
    subjects: int  # how many they come from
    approximate: bool  # the transformation spans all subjects, but was rebuilt from only some
    k: Array  # the subject of each, rising
    distance: Array  # in the model. It is `fitted`, unless the method predicts values


def subject_stretches(solution: Solution, subjects: Array) -> Array:
    """Give each of these subjects' r × r matrix that turns the common map into theirs."""
    metrics = None if solution._metrics is None else solution._metrics[subjects]
    return solution._geometry.stretches(solution.weights.to_numpy()[subjects], metrics)


def axis_shares(solution: Solution) -> Array | None:
    """The share of the data that each dimension accounts for, under the methods that define one."""
    if not (solution._method.labels_axes and solution._geometry.weighted and solution.ideal_points is None):
        return None
    return solution.importance["importance"].to_numpy()


def cells_per_subject(solution: Solution, data: Any) -> int:
    """Count the cells for which a subject's disparities take memory."""
    if not data._has_pairs:
        return len(data.objects)
    if solution._method.cells is not None and data._is_sparse:
        return 2 * int(data._pairs_by_subject.mean() + 1)
    return len(data.objects) ** 2


def shepard_pairs(solution: Solution, data: Any, subject: int | None) -> ShepardPairs:
    """Gather the pairs of one subject, or else of all or a sample. `data` has the solution's order."""
    if not data._has_pairs:
        k, _, _, *values = solution._cells(data)
        k, observed, disparity, fitted = (
            column if subject is None else column[k == subject] for column in (k, *values)
        )
        return ShepardPairs(
            observed, disparity, fitted, len(data) if subject is None else 1, False, k, fitted
        )
    m, n, _ = data.shape
    if (cells := cells_per_subject(solution, data)) > MOST_OBJECTS**2:
        raise InputError(
            f"A Shepard plot needs every pair's disparity, so it takes at most {MOST_OBJECTS:,} objects, "
            f"not {n:,}."
        )
    some = some_of(m, max(1, _MOST_CELLS // cells))
    wanted = some if subject is None else np.array([subject])
    joint = solution._conditionality is Conditionality.UNCONDITIONAL
    used = np.union1d(wanted, some) if joint else wanted
    if data.similarity and len(used) < m:
        data = data._changed(_ceiling=data._fitted_scale().ceiling)
    if len(used) < m:
        solution, data = _of_subjects(solution, used), data[used]
    listed = solution._cells(data)
    shown = np.isin(used, wanted)[listed.k]
    k, i, j, observed, disparity, fitted = (column[shown] for column in listed)
    distance = solution._distances(k, i, j) if solution._method.predicts_values else fitted
    return ShepardPairs(observed, disparity, fitted, len(wanted), joint and len(used) < m, k, distance)


def curve_points(found: ShepardPairs, *, squared: bool) -> tuple[Array, Array]:
    """Give the values and their predictions: as observed for one subject, and else standardised for each."""
    if found.subjects == 1:
        return found.observed, found.fitted * np.abs(found.fitted) if squared else found.fitted
    counts, size = np.bincount(found.k).clip(1), np.abs(found.disparity).max()
    values, predicted = found.disparity / size, found.fitted / size
    mean = (np.bincount(found.k, values) / counts)[found.k]
    spread = np.sqrt(np.bincount(found.k, (values - mean) ** 2) / counts)[found.k].clip(1e-12)
    return (values - mean) / spread, (predicted - mean) / spread


def _of_subjects(solution: Solution, rows: Array) -> Solution:
    metrics = None if solution._metrics is None else solution._metrics[rows]
    weights, subject_fit = solution.weights.iloc[rows], solution.subject_fit.iloc[rows]
    return replace(solution, weights=weights, subject_fit=subject_fit, _metrics=metrics)
