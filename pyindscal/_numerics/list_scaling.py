"""Optimal scaling of a list of weighted values, in partitions of any length.

In each partition the disparities h minimise Σ v (h − d)², for weights v > 0 and model values d ≥ 0. Ratio,
interval and spline disparities are a sum of rising functions of the data with coefficients b ≥ 0:

    ratio       the data
    interval    1, and the data less their least
    spline      1, and the I-splines on knots at quantiles of the distinct values (Ramsay 1988)

Ordinal disparities are the monotone regression. The list is sorted by partition and then by value, so tied
values form a run, and all levels but the ordinal one with primary ties need only each run's total.

`scaling` serves partitions of one length without weights, for which it is quicker.
"""

from typing import NamedTuple

import numpy as np

from pyindscal._numerics.compiled import FAST, Kernel, jitable
from pyindscal._numerics.nnls import active_set
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import mid_ranks, runs_of_ties

# The kinds, as tags that a kernel can branch on. They stay in this module.
_BASIS, _PRIMARY, _SECONDARY = range(3)


class ListScaling(NamedTuple):
    """A prepared transformation of L sorted values in P partitions and R runs. A kernel can take it."""

    kind: int
    weights: Array  # L
    runs: Array  # R + 1: where each run starts in the list, and then the end
    first_runs: Array  # P + 1: where each partition starts among the runs, and then the end
    run_weights: Array  # R
    basis: Array  # R × q; q is 0 at the ordinal level
    grams: Array  # P × q × q

    @property
    def edges(self) -> Array:
        """Where each partition starts in the list, and then the end."""
        return self.runs[self.first_runs]

    def scores(self) -> Array:
        """Give the L values that the level holds to be meaningful: a curve in the data, or mid-ranks."""
        if self.kind != _BASIS:
            return mid_ranks(self.runs, self.first_runs)
        by_run = self.basis[:, min(self.basis.shape[1] - 1, 1) :].mean(axis=1)
        return by_run.repeat(np.diff(self.runs))


def rising_order(partitions: Array, values: Array) -> Array:
    """Give the order that sorts a list by partition and then by value, as the functions here need it."""
    return np.lexsort((values, partitions))


def _runs(edges: Array, values: Array, weights: Array) -> ListScaling:
    runs, first_runs = runs_of_ties(values, edges)
    totals, empty = np.add.reduceat(weights, runs[:-1]), np.empty((len(runs) - 1, 0))
    return ListScaling(_BASIS, weights, runs, first_runs, totals, empty, empty[:, :, None])


def _with_basis(scaling: ListScaling, basis: Array) -> ListScaling:
    firsts, weighted = scaling.first_runs[:-1], basis * scaling.run_weights[:, None]
    grams = np.stack([np.add.reduceat(weighted * column[:, None], firsts) for column in basis.T], axis=1)
    return scaling._replace(basis=np.ascontiguousarray(basis), grams=grams)


def monotone(edges: Array, values: Array, weights: Array, *, keep_ties: bool) -> ListScaling:
    """Prepare the ordinal transformation. Partition p, never empty, is `values[edges[p]:edges[p + 1]]`."""
    return _runs(edges, values, weights)._replace(kind=_SECONDARY if keep_ties else _PRIMARY)


def proportional(edges: Array, values: Array, weights: Array) -> ListScaling:
    """Prepare the ratio transformation of values that are not negative, nor all 0 in a partition."""
    scaling = _runs(edges, values, weights)
    largest = values[edges[1:] - 1].repeat(np.diff(scaling.first_runs))
    return _with_basis(scaling, (values[scaling.runs[:-1]] / largest)[:, None])


def spline(edges: Array, values: Array, weights: Array, *, degree: int, knots: int) -> ListScaling:
    """Prepare the monotone spline with this many interior knots. Degree 1 with none is the interval level."""
    scaling = _runs(edges, values, weights)
    firsts, counts = scaling.first_runs[:-1, None], np.diff(scaling.first_runs)
    least, span = values[edges[:-1]], values[edges[1:] - 1] - values[edges[:-1]]
    x = (values[scaling.runs[:-1]] - least.repeat(counts)) / np.where(span > 0, span, 1.0).repeat(counts)
    # Quantiles by Weibull's rule. The shares 0 and 1 give the two ends.
    shares = (np.arange(-degree, knots + degree + 2) / (knots + 1)).clip(0, 1)
    ranks = (shares * (counts[:, None] + 1) - 1).clip(0, counts[:, None] - 1)
    t = np.interp(firsts + ranks, np.arange(len(x)), x).repeat(counts, axis=0)
    # SciPy takes one set of knots at a time, so Cox and de Boor's recursion is run here, on the I-splines.
    x = x[:, None]
    basis = (x >= t[:, :-1]).astype(float)
    for q in range(1, degree + 1):
        low, width = t[:, : -q - 1], t[:, q:-1] - t[:, : -q - 1]
        rise = np.divide(x - low, width, out=np.zeros(low.shape), where=width > 0).clip(0, 1)
        basis = rise * basis[:, :-1] + (1 - rise) * np.where(width > 0, basis[:, 1:], basis[:, :-1])
    return _with_basis(scaling, basis)


@jitable
def _sort_tie(keys: Array, order: Array, start: int, end: int) -> None:
    """Sort a stretch of `keys`, and `order` with them, by Shell's method. It is quick on a sorted one."""
    gap = 1
    while 27 * gap < end - start:
        gap = 3 * gap + 1
    while gap:
        for c in range(start + gap, end):
            key, cell, to = keys[c], order[c], c
            while to - gap >= start and keys[to - gap] > key:
                keys[to], order[to] = keys[to - gap], order[to - gap]
                to -= gap
            keys[to], order[to] = key, cell
        gap //= 3


@jitable
def _regress_monotone(y: Array, w: Array, end: int) -> None:
    """Replace the first `end` totals `y`, whose weights are `w`, by their monotone regression."""
    sizes = np.empty(end)
    pools = 0
    for c in range(end):
        total, weight, size = y[c], w[c], 1.0
        while pools and y[pools - 1] * weight > total * w[pools - 1]:
            pools -= 1
            total, weight, size = total + y[pools], weight + w[pools], size + sizes[pools]
        y[pools], w[pools], sizes[pools] = total, weight, size
        pools += 1
    for pool in range(pools - 1, -1, -1):
        mean = y[pool] / w[pool]
        for _ in range(int(sizes[pool])):
            end -= 1
            y[end] = mean


@jitable
def _fit_primary(
    scaling: ListScaling, runs: Array, d: Array, order: Array, h: Array, y: Array, w: Array
) -> None:
    start, size = runs[0], runs[-1] - runs[0]
    cells = order[start : start + size]
    for c in range(size):
        y[c] = d[cells[c]]
    for t in range(len(runs) - 1):
        _sort_tie(y, cells, runs[t] - start, runs[t + 1] - start)
    for c in range(size):
        w[c] = scaling.weights[cells[c]]
        y[c] *= w[c]
    _regress_monotone(y, w, size)
    for c in range(size):
        h[cells[c]] = y[c]


@jitable
def _fit_basis(basis: Array, gram: Array, y: Array) -> None:
    """Replace the runs' totals `y` by the closest combination of the columns, with no coefficient below 0."""
    sides = np.zeros(len(gram))
    for t in range(len(basis)):
        for a in range(len(gram)):
            sides[a] += basis[t, a] * y[t]
    b = active_set(gram, sides)
    for t in range(len(basis)):
        y[t] = 0.0
        for a in range(len(gram)):
            y[t] += basis[t, a] * b[a]


def _disparities(scaling: ListScaling, d: Array, order: Array, h: Array) -> None:
    longest = 0
    for p in range(len(scaling.first_runs) - 1):
        longest = max(longest, scaling.runs[scaling.first_runs[p + 1]] - scaling.runs[scaling.first_runs[p]])
    y, w = np.empty(longest), np.empty(longest)
    for p in range(len(scaling.first_runs) - 1):
        first, last = scaling.first_runs[p], scaling.first_runs[p + 1]
        runs = scaling.runs[first : last + 1]
        if scaling.kind == _PRIMARY:
            _fit_primary(scaling, runs, d, order, h, y, w)
            continue
        for t in range(last - first):
            total = 0.0
            for c in range(np.uint64(runs[t]), np.uint64(runs[t + 1])):
                total += scaling.weights[c] * d[c]
            y[t], w[t] = total, scaling.run_weights[first + t]
        if scaling.kind == _SECONDARY:
            _regress_monotone(y, w, last - first)
        else:
            _fit_basis(scaling.basis[first:last], scaling.grams[p], y)
        for t in range(last - first):
            for c in range(np.uint64(runs[t]), np.uint64(runs[t + 1])):
                h[c] = y[t]


_KERNEL = Kernel(_disparities, fastmath=FAST)


class Regression:
    """Gives the L disparities for model values, again and again. Each result overwrites the last one.

    It remembers the order within each tie, which changes little from one iteration to the next.
    """

    def __init__(self, scaling: ListScaling) -> None:
        size = len(scaling.weights)
        self._scaling, self._h = scaling, np.empty(size)
        self._order = np.arange(size if scaling.kind == _PRIMARY else 0, dtype=np.uint32)

    def __call__(self, d: Array) -> Array:
        _KERNEL.compiled(self._scaling, d, self._order, self._h)
        return self._h

    def at_unit_size(self, d: Array) -> Array:
        """Give new disparities whose weighted mean square is 1 in each partition."""
        h, v, edges = self(d), self._scaling.weights, self._scaling.edges
        scales = np.sqrt(np.add.reduceat(v, edges[:-1]) / np.add.reduceat(v * (h * h), edges[:-1]))
        return h * scales.repeat(np.diff(edges))
