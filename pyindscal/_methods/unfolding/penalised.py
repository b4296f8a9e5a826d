"""The disparities that minimise penalised stress (Busing, Groenen and Heiser 2005), for given distances.

A partition is one person's row, or the whole table, and E is the mean over its observed cells. With
disparities h ≥ 0 and distances d,

    e = 1 − (E hd)² / (E h² · E d²),    q = (E h)² / var h,
    σ² = mean e,    μ = 1 + ω mean q,    P = √(σ μ),

where the means run over the partitions. Constant disparities fit perfectly, and q keeps them away. As log P
is concave in σ² and μ, lowering e + κ q in each partition, with κ = 2 ω σ² / μ, lowers P.

The best h is the level's least-squares fit g to d − s, for the shift s ≥ 0 at which

    s = κ E d² / ( (var g / E g²)² (E g² / E g + s) ).

The right side falls as s rises, so there is one such s.
"""

from collections.abc import Callable

import numpy as np

from pyindscal._core.transformation import Transformation
from pyindscal._numerics.list_scaling import Regression, rising_order
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import regress

# A fit that varies by less than this share of its mean, as where distances fall with the data, is tilted.
_FLAT = 0.01
_PRECISION, _MOST_TRIALS = 1e-8, 60  # of the shift; the loss is off by its square
_NEARLY = 1 - 1e-6


class Block:
    """Some people's dissimilarities (rows × items, NaN where missing), prepared as P partitions of L cells.

    Arrays of cells are 0 where the data are missing.
    """

    def __init__(self, values: Array, transformation: Transformation, *, by_row: bool) -> None:
        self.seen = (~np.isnan(values)).astype(float)  # rows × items
        self._kind = transformation
        data = values.reshape(len(values) if by_row else 1, -1)
        self._seen = self.seen.reshape(data.shape)
        self.counts = self._seen.sum(axis=1)
        if transformation.lists_only:
            partitions, cells = np.nonzero(self._seen)
            order = rising_order(partitions, data[partitions, cells])
            self._cells = (partitions * data.shape[1] + cells)[order]
            edges = np.append(0, self.counts.cumsum()).astype(np.intp)
            listed = transformation.prepare_list(edges, data.take(self._cells), np.ones(len(order)))
            self._regression, self.scores = Regression(listed), np.zeros(data.shape)
            self.scores.put(self._cells, listed.scores())
        else:
            self._scaling = transformation.prepare(data)
            self.scores = self._scaling.scores()

    def mean(self, a: Array, b: Array | None = None) -> Array:
        """Give E a, or E ab, of each partition."""
        return np.vecdot(a, self._seen if b is None else b) / self.counts

    def _regress(self, d: Array) -> Array:
        if self._kind.lists_only:
            fitted = np.zeros(d.shape)
            fitted.put(self._cells, self._regression(d.take(self._cells)))
            return fitted
        return regress(self._scaling, d)

    def targets(self, distances: Array, kappa: float) -> tuple[Array, Array, Array]:
        """Give the best disparities (rows × items), and each partition's e and q.

        The disparities have the length at which Σ (h − d)² / Σ h² is least, and equal to e.
        """
        d = (distances * self.seen).reshape(self._seen.shape)
        size = self.mean(d, d)
        if self._kind.has_origin:
            h = self.scores
        else:
            h = self._penalised(d, kappa * size) if kappa > 0 else self._regress(d)
        h = h * (size / self.mean(h, d))[:, None]
        squares, level = self.mean(h, h), self.mean(h) ** 2
        d -= h
        q = level / np.maximum(squares - level, np.finfo(float).eps * level)
        return h.reshape(distances.shape), self.mean(d, d) / squares, q

    def _penalised(self, d: Array, pull: Array) -> Array:
        """Give the fit to d − s, where `pull` is κ E d²."""
        g = self._regress(d)
        first, second = self.mean(g), self.mean(g, g)
        lacking = _FLAT * first - np.sqrt(np.maximum(second - first**2, 0.0))
        if (flat := lacking > 0).any():
            rise = (self.scores - self.mean(self.scores)[:, None]) * self._seen
            tilted = g + rise * (flat * lacking / np.sqrt(self.mean(rise, rise)))[:, None]
            d, g = np.where(flat[:, None], tilted, d), np.maximum(tilted, 0.0)
            first, second = self.mean(g), self.mean(g, g)

        def shifted(s: Array) -> Array:
            if self._kind.lists_only:
                return self._regress(d - s[:, None])
            return np.maximum(g - s[:, None], 0.0)

        def moments(s: Array) -> tuple[Array, Array]:
            if self._kind.metric:
                return first - s, second - s * (2 * first - s)
            h = shifted(s)
            return self.mean(h), self.mean(h, h)

        # Past this shift a line keeps its shape, as its intercept is 0, and other fits can vanish.
        if self._kind.metric:
            limit = g.min(axis=1, where=self._seen > 0, initial=np.inf)
        else:
            limit = _NEARLY * (first if self._kind.lists_only else g.max(axis=1))
        return shifted(_shift(moments, _balanced(0.0, first, second, pull), limit, pull))


def _balanced(s: Array | float, first: Array, second: Array, pull: Array) -> Array:
    """Give the right side of the equation for s, from E g and E g²."""
    return pull / ((1 - first * first / second) ** 2 * (second / first + s))


def _shift(moments: Callable[[Array], tuple[Array, Array]], most: Array, limit: Array, pull: Array) -> Array:
    """Solve for each partition's s, between 0 and the lesser of two bounds, by the Pegasus method."""

    def gap(s: Array) -> Array:
        other = _balanced(s, *moments(s), pull)
        return (s - other) / (s + other)

    new = np.minimum(most, limit)
    old, at_old, at_new = np.zeros(len(new)), np.full(len(new), -1.0), np.maximum(gap(new), 0.0)
    for _ in range(_MOST_TRIALS):
        if not (open_ := np.abs(at_new) > _PRECISION).any():
            break
        trial = np.where(open_, new + (old - new) * at_new / (at_new - at_old), new)
        at_trial = gap(trial) * open_
        same = at_trial * at_new > 0
        share = at_new / np.where(same, at_new + at_trial, 1.0)
        old, at_old = np.where(same | ~open_, old, new), np.where(same, at_old * share, at_new - ~open_)
        new, at_new = trial, at_trial
    return new
