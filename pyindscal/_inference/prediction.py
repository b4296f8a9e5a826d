"""Score a fit on pairs that it has not seen, at the level at which the method reads the data.

The method's own loss will not do for this above the ratio level. Its disparities bend towards the model, the
more so the more dimensions there are, so that the target would move with the candidate. Here the data are the
target, the same for every candidate, and the model's distances are carried to them by the
transformation's `predict`. That is learnt from the pairs that were fitted, within each subject even where the
method compares values across subjects, or within each row where it compares no further.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Interval, Ordinal, Transformation
from pyindscal._data.dataset import Cells
from pyindscal._data.preparation import rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import tied


class _ByRank(Interval):
    """Predicts by a line in the ranks of the distances.

    Matched quantiles would jump from one rating to the next, and that noise would hide small differences.
    """

    def predict(self, d: Array, y: Array, asked: Array) -> Array:
        ranks = np.sort(d), np.linspace(0, 1, len(d))
        return super().predict(np.interp(d, *ranks), y, np.interp(asked, *ranks))


@dataclass(frozen=True)
class Target:
    """What every fit is asked to predict."""

    cells: Cells  # of a fit to all the data
    values: Array  # for each cell; standardised
    weights: Array | float
    edges: Array  # where the cells of each subject, or of each row of their matrix, start; then the end
    transformation: Transformation

    @classmethod
    def of(cls, solutions: Sequence[Solution], data: Proximities) -> "Target":
        """Build it from fits to all the `data`, which say how the method reads them."""
        (m, n, _), first = data.shape, solutions[0]
        transformation, cells = first._transformation, first._cells(data)
        given = -cells.observed if data.similarity else cells.observed
        if data.squared:
            given = signed_roots(cells.observed)
        others = (other._cells(data).disparity for other in solutions[1:])
        values = np.array(transformation.target(given, cells.disparity, others))
        partitions = first._conditionality.partitions(m, n)
        rows = cells.k * n + cells.i if partitions > m else cells.k
        edges = np.concatenate([[0], np.flatnonzero(np.diff(rows)) + 1, [len(rows)]])
        for part in np.split(values, edges[1:-1] if partitions > 1 else []):
            part[:] = _standard_scores(part, transformation)
        weights = rated_pairs(data)[0].weights if data._is_weighted else 1.0
        return cls(cells, values, weights, edges, transformation)

    @classmethod
    def of_ranks(cls, data: Proximities) -> "Target":
        """Take the ranks of each subject's dissimilarities, which favour no method and no level."""
        k, i, j, observed, values, weights = rated_pairs(data)[0]
        edges, ranks = np.searchsorted(k, np.arange(len(data) + 1)), np.array(values, dtype=float)
        for part in np.split(ranks, edges[1:-1]):
            part[:] = _standard_scores(part, Ordinal())
        return cls(Cells(k, i, j, observed, values, values), ranks, weights, edges, _ByRank())

    def errors(self, distances: Array, held: Array) -> Array:
        """Predict each `held` cell from the model's `distances`. Errors are weighted; other cells get 0."""
        errors = np.where(held, self.values, 0.0)
        arrays = errors, self.values, distances / (distances.max() or 1.0), held
        for error, y, d, out in zip(*(np.split(array, self.edges[1:-1]) for array in arrays), strict=True):
            if out.any() and not out.all():
                error[out] -= self.transformation.predict(d[~out], y[~out], d[out])
        return np.sqrt(self.weights) * errors


def _standard_scores(values: Array, transformation: Transformation) -> Array:
    values = transformation.scores(values / (np.abs(values).max() or 1.0))
    values = np.zeros(len(values)) if tied(values.min(), values.max()) else values - values.mean()
    return values / (np.sqrt(np.mean(values**2)) or 1.0)
