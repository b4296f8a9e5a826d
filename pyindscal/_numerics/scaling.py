"""Optimal scaling: the admissible transformation of the data that lies closest to the model's values.

The data come as P partitions of L cells each, NaN where missing. Values are compared only within a partition
(a subject's matrix, one row of it, or all the data). In each, the disparities h minimise Σ (h − d)² over the
observed cells, for model values d ≥ 0, among

    ratio       h = b o, for data o ≥ 0
    interval    h = a + b (o − min o), with a ≥ 0 and b ≥ 0
    ordinal     h never falls as o rises (Kruskal 1964). Tied cells may differ under the primary rule, and
                stay equal under the secondary rule
    nominal     h is equal where o is equal

and a missing cell gets h = d. Each set is a convex cone, so the best h of any set length is this one, scaled.

The data are prepared once, and `disparities` is applied at every iteration. Plain, it works on all the
partitions at once; within a kernel it is a loop over `fit_partition`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.compiled import Kernel, jitable, jitable_as
from pyindscal._numerics.monotone import merge_falls, pool_violators, sort_stretch
from pyindscal._numerics.record import Array

# The kinds, as tags that a kernel can branch on. They stay in this module.
RATIO, INTERVAL, PRIMARY, SECONDARY, NOMINAL = range(5)

# Values this close in relative size tie. Means of equal ratings, or distances between profiles, differ by
# rounding that depends on the data's units; real measurements have far fewer digits.
TIE = 1e-12
# Ties are pooled this many at a time, while they are still in the processor's cache.
_BATCH = 2048


class Scaling(NamedTuple):
    """A prepared transformation. It can be passed to a kernel. The fields of other kinds are empty."""

    kind: int
    observed: Array  # P × L
    counts: Array  # P: the observed cells
    # Ratio and interval
    values: Array  # P × L: o, or o − min o, at unit length; 0 where missing
    # Ordinal and nominal
    cells: Array  # the observed cells' flat positions, by partition and then by rising o
    tie_starts: Array  # where each run of tied cells starts in `cells`, and then the end
    first_ties: Array  # P + 1: where each partition starts in `tie_starts`, and then the end

    @property
    def is_fixed(self) -> bool:
        """Whether the disparities are `values`, up to a factor, whatever the model."""
        return self.kind == RATIO

    @property
    def is_linear(self) -> bool:
        """Whether the disparities lie on a line in `values`."""
        return self.kind <= INTERVAL

    def scores(self) -> Array:
        """Give what is meaningful in the data: `values`, or mid-ranks within each partition. Missing is 0."""
        if self.is_linear:
            return self.values
        ranks = np.zeros(self.observed.shape)
        ranks.put(self.cells, mid_ranks(self.tie_starts, self.first_ties))
        return ranks


def linear(data: Array, *, intercept: bool) -> Scaling:
    """Prepare the ratio transformation of the P × L `data`, or the interval one if it has an `intercept`."""
    data, observed, counts, index = _observed(data)
    values, none = _unit_values(data, observed, from_least=intercept), np.empty(0, index)
    return Scaling(INTERVAL if intercept else RATIO, observed, counts, values, none, none, none)


def monotone(data: Array, *, keep_ties: bool) -> Scaling:
    """Prepare the ordinal transformation of the P × L `data`."""
    return categorical(data)._replace(kind=SECONDARY if keep_ties else PRIMARY)


def categorical(data: Array) -> Scaling:
    """Prepare the nominal transformation of the P × L `data`, by sorting them into runs of ties."""
    data, observed, counts, index = _observed(data)
    order = np.argsort(data, axis=1)  # NaN last
    order += data.shape[1] * np.arange(len(data))[:, None]
    cells = order.ravel() if observed.all() else order[observed.ravel()[order]]
    runs = runs_of_ties(data.ravel()[cells], np.concatenate([[0], np.cumsum(counts)]))
    positions = (part.astype(index) for part in (cells, *runs))
    return Scaling(NOMINAL, observed, counts, np.empty((0, 0)), *positions)


def _observed(data: Array) -> tuple[Array, Array, Array, np.dtype[np.integer]]:
    """Give the data in C order, their mask, its row sums, and an integer type that can index them."""
    data = np.ascontiguousarray(data, dtype=float)
    observed = ~np.isnan(data)
    counts = np.array([np.count_nonzero(row) for row in observed], dtype=np.int64)
    return data, observed, counts, np.dtype(np.int32 if data.size < 2**31 else np.int64)


def tied(lower: Array, higher: Array) -> Array:
    """Whether values are equal but for rounding."""
    return higher - lower <= TIE * np.abs(higher)


def runs_of_ties(rising: Array, edges: Array) -> tuple[Array, Array]:
    """Give where each run of ties starts, and where each partition starts among the runs, each with its end.

    The values rise within each partition, and partition p is `rising[edges[p]:edges[p + 1]]`.
    """
    new = np.ones(len(rising) + 1, dtype=bool)
    new[1:-1] = ~tied(rising[:-1], rising[1:])
    new[edges] = True
    starts = np.flatnonzero(new)
    return starts, np.searchsorted(starts, edges)


def mid_ranks(starts: Array, first_runs: Array) -> Array:
    """Give each value's mid-rank within its partition, counted from ½, from the `runs_of_ties`."""
    sizes = np.diff(starts)
    ranks = sizes / 2
    ranks += starts[:-1]
    ranks -= starts[first_runs[:-1]].repeat(np.diff(first_runs))
    return ranks.repeat(sizes)


def _unit_values(data: Array, observed: Array, *, from_least: bool) -> Array:
    most = np.fmax.reduce(data, axis=1, keepdims=True)
    if from_least:
        least = np.fmin.reduce(data, axis=1, keepdims=True)
        data, most = data - least, np.where(tied(least, most), 0.0, most - least)
    values = data / np.where(most > 0, most, np.inf)  # before squaring, which could overflow
    values[~observed] = 0.0
    length = np.sqrt(np.vecdot(values, values))[:, None]
    values /= np.where(length > 0, length, 1.0)
    return values


@jitable
def _line(count: float, sum_u: float, sum_d: float, sum_ud: float) -> tuple[float, float]:
    """The a ≥ 0 and b ≥ 0 that bring a + b u closest to d, where Σ u² is 1 (or u is 0) and min u is 0."""
    if count == 0:
        return 0.0, 0.0
    b = (sum_ud - sum_u * sum_d / count) / (1.0 - sum_u * sum_u / count)
    if b <= 0:
        return sum_d / count, 0.0
    a = (sum_d - b * sum_u) / count
    return (a, b) if a >= 0 else (0.0, sum_ud)


@jitable
def _fit_line(kind: int, observed: Array, u: Array, d: Array, h: Array) -> None:
    count = sum_u = sum_d = sum_ud = 0.0
    for c in range(len(d)):
        count += observed[c]
        sum_u += u[c]
        sum_d += d[c] * observed[c]
        sum_ud += u[c] * d[c]
    a, b = _line(count, sum_u, sum_d, sum_ud) if kind == INTERVAL else (0.0, sum_ud)
    for c in range(len(d)):
        h[c] = a + b * u[c] if observed[c] else d[c]


@jitable
def fit_partition(scaling: Scaling, p: int, d: Array, h: Array) -> None:
    """Write partition p's disparities for the model values `d` (L) into `h` (L). Meant for kernels."""
    if scaling.kind <= INTERVAL:
        _fit_line(scaling.kind, scaling.observed[p], scaling.values[p], d, h)
        return
    starts = scaling.tie_starts[scaling.first_ties[p] : scaling.first_ties[p + 1] + 1]
    cells, offset = scaling.cells[starts[0] : starts[-1]], p * len(d)
    if len(cells) < len(d):
        for c in range(len(d)):
            h[c] = d[c]
    untied = len(starts) > len(cells)
    if scaling.kind == PRIMARY and not untied:
        _fit_primary(starts, cells, offset, d, h)
        return

    y, w, pools = np.empty(len(starts)), np.empty(len(starts)), 0
    for batch in range(0, len(starts) - 1, _BATCH):
        begun = pools
        for t in range(batch, min(batch + _BATCH, len(starts) - 1)):
            if untied:
                y[pools], w[pools] = d[cells[t] - offset], 1.0
            else:
                y[pools], w[pools] = 0.0, starts[t + 1] - starts[t]
                for c in range(starts[t] - starts[0], starts[t + 1] - starts[0]):
                    y[pools] += d[cells[c] - offset]
            pools += 1
        if scaling.kind != NOMINAL:
            pools = merge_falls(y, w, begun, pools)
    end = 0
    for pool in range(pools if scaling.kind == NOMINAL else pool_violators(y, w, pools)):
        start, end, mean = end, end + int(w[pool]), y[pool] / w[pool]
        for c in range(start, end):
            h[cells[c] - offset] = mean


@jitable
def _fit_primary(starts: Array, cells: Array, offset: int, d: Array, h: Array) -> None:
    """Sorted by d, a tie is pooled only at its two ends, so its cells are d held within those two values."""
    first, y, w = starts[0], np.empty(len(cells)), np.empty(len(cells))
    for c in range(len(cells)):
        y[c], w[c] = d[cells[c] - offset], 1.0
    for t in range(len(starts) - 1):
        if starts[t + 1] - starts[t] > 1:
            sort_stretch(y, starts[t] - first, starts[t + 1] - first)
    start = len(cells)
    for pool in range(pool_violators(y, w, merge_falls(y, w, 0, len(y))) - 1, -1, -1):
        start, end, mean = start - int(w[pool]), start, y[pool] / w[pool]
        for c in range(start, end):
            y[c] = mean
    for t in range(len(starts) - 1):
        least, most = y[starts[t] - first], y[starts[t + 1] - first - 1]
        for c in range(starts[t] - first, starts[t + 1] - first):
            h[cells[c] - offset] = min(max(d[cells[c] - offset], least), most)


def _each_partition(scaling: Scaling, model: Array) -> Array:
    fitted = np.empty(model.shape)
    for p in range(len(model)):
        fit_partition(scaling, p, model[p], fitted[p])
    return fitted


@jitable_as(_each_partition)
def disparities(scaling: Scaling, model: Array) -> Array:
    """The P × L disparities closest to the finite, non-negative `model` (P × L), which is left as it is."""
    if scaling.kind <= INTERVAL:
        u = scaling.values
        a, b = np.zeros(len(u)), np.vecdot(u, model)
        if scaling.kind == INTERVAL:
            sums = np.column_stack([scaling.counts, u.sum(axis=1), np.vecdot(model, scaling.observed), b])
            a, b = np.array([_line(*row) for row in sums.tolist()]).T
        return np.where(scaling.observed, a[:, None] + b[:, None] * u, model)

    starts = scaling.tie_starts
    sizes = starts[1:] - starts[:-1]
    d = model.take(scaling.cells)
    if scaling.kind != PRIMARY:
        means = np.add.reduceat(d, starts[:-1]) / sizes
        h = (means if scaling.kind == NOMINAL else _monotone(means, scaling.first_ties, sizes)).repeat(sizes)
    elif len(sizes) == len(d):
        h = _monotone(d, scaling.first_ties)
    else:
        # As in `_fit_primary`.
        y = _monotone(d[np.lexsort((d, starts[:-1].repeat(sizes)))], starts[scaling.first_ties])
        h = np.minimum(np.maximum(d, y[starts[:-1]].repeat(sizes)), y[starts[1:] - 1].repeat(sizes))
    fitted = model.copy()
    fitted.put(scaling.cells, h)
    return fitted


def _monotone(y: Array, bounds: Array, weights: Array | None = None) -> Array:
    """The monotone regression of each stretch of `y` between two `bounds`."""
    from scipy.optimize import isotonic_regression

    fitted = np.empty(len(y))
    for start, end in pairwise(bounds.tolist()):
        if end > start:
            w = None if weights is None else weights[start:end]
            fitted[start:end] = isotonic_regression(y[start:end], weights=w).x
    return fitted


DISPARITIES = Kernel(disparities)


def regress(scaling: Scaling, model: Array) -> Array:
    """Give the `disparities`, in the form that this process runs."""
    compiled.count(plain_seconds(scaling))
    return DISPARITIES(scaling, model)


def plain_seconds(scaling: Scaling) -> float:
    """Roughly how long one uncompiled call of `disparities` takes."""
    partitions, cells = len(scaling.counts), scaling.observed.size
    if scaling.kind <= INTERVAL:
        return 1e-5 + 1e-6 * partitions + 5e-9 * cells
    sorts = scaling.kind == PRIMARY and len(scaling.tie_starts) <= len(scaling.cells)
    return 3e-5 + 1e-5 * partitions + (1.5e-7 if sorts else 3e-8) * cells
