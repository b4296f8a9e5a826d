"""Hold only the pairs that were rated, for studies in which each subject saw few of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyindscal._data.limits import TOO_LARGE, blank_matrices
from pyindscal._data.storage import (
    MISSING,
    SAME_VALUE,
    Matrices,
    Storage,
    either,
    off_diagonal_sums,
    read_only,
    signed_roots,
    value_range,
)
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.record import Array


@dataclass(frozen=True, eq=False)
class PairList(Storage):
    """Holds the L pairs that have a value, sorted by subject `k` and then by the objects `i` ≤ `j`."""

    shape: tuple[int, int]
    k: Array
    i: Array
    j: Array
    cells: Array  # 2 × L: the values at (i, j) and at (j, i), of which one may be NaN
    cell_weights: Array | None = None  # likewise
    diagonal: float = 0.0  # where the list has no value for it

    def __reduce__(self) -> tuple[Any, ...]:
        return PairList, tuple(getattr(self, field.name) for field in fields(self))

    def diagonal_is_high(self) -> bool:
        """Tell whether objects were rated against themselves, and mostly in the upper half of the range."""
        on_diagonal = self.cells[0, self.i == self.j]
        middle = (
            np.fmin.reduce(self.cells, axis=None, initial=np.inf) / 2 + self.largest() / 2
            if len(on_diagonal)
            else 0
        )
        return bool(2 * np.count_nonzero(on_diagonal > middle) > len(on_diagonal))

    def smaller(self) -> Storage:
        """Give these cells in the form that suits their number."""
        return self if self.is_sparse else Matrices(self.values, None, self.weights)

    def _matrices(self, cells: Array, elsewhere: float, diagonal: float) -> Array:
        values = blank_matrices(*self.shape, elsewhere, TOO_LARGE)
        np.einsum("kii->ki", values)[:] = diagonal
        values[self.k, self.j, self.i], values[self.k, self.i, self.j] = cells[1], cells[0]
        return read_only(values)

    @cached_property
    def values(self) -> Array:
        return self._matrices(self.cells, np.nan, self.diagonal)

    @property
    def weights(self) -> Array | None:
        return None if self.cell_weights is None else self._matrices(self.cell_weights, 0.0, 0.0)

    @property
    def is_weighted(self) -> bool:  # type: ignore[override]
        return self.cell_weights is not None

    @property
    def has_gaps(self) -> bool:
        return True

    def selected(self, rows: Array, **changes: Any) -> Self:
        """Keep the pairs at these positions, or under this mask."""
        arrays = {
            "k": self.k,
            "i": self.i,
            "j": self.j,
            "cells": self.cells,
            "cell_weights": self.cell_weights,
        }
        kept: dict[str, Any] = {
            name: a[..., rows] for name, a in (arrays | changes).items() if isinstance(a, np.ndarray)
        }
        return replace(self, **(changes | kept))

    @cached_property
    def between(self) -> Self:
        """The pairs of two different objects."""
        return self if (different := self.i != self.j).all() else self.selected(different)

    @cached_property
    def edges(self) -> Array:
        """Where each subject's pairs start, and then the end."""
        return np.searchsorted(self.k, np.arange(self.shape[0] + 1, dtype=self.k.dtype))

    @cached_property
    def counts(self) -> tuple[Array, Array]:
        pairs, n = self.between, self.shape[1]
        return np.diff(pairs.edges), np.bincount(pairs.i, minlength=n) + np.bincount(pairs.j, minlength=n)

    def links(self) -> tuple[Array, Array, Array]:
        return self.k, self.i, self.j

    def mirrored(self) -> tuple[Self, Array]:
        """Do what `mirror_triangles` does. Also gives the subjects whose triangle held zeros."""
        if np.array_equal(*self.cells):
            return self, np.empty(0, dtype=int)

        def has(marked: Array) -> Array:
            marked = marked & (self.i != self.j)
            return np.array([np.bincount(self.k[side], minlength=self.shape[0]) > 0 for side in marked])

        any_value, nonzero = has(~np.isnan(self.cells)), has(np.abs(self.cells) > 0)
        zeros = any_value & ~nonzero & nonzero[::-1]
        empty = (zeros | ~any_value)[:, self.k]
        cells, weights = (
            None if a is None else np.where(empty, a[::-1], a) for a in (self.cells, self.cell_weights)
        )
        filled = self.selected(~np.isnan(cells).all(axis=0), cells=cells, cell_weights=weights)  # type: ignore[arg-type]
        return filled, np.flatnonzero(zeros.any(axis=0))

    def _keys(self, k: Array, i: Array, j: Array) -> Array:
        n = np.int64(self.shape[1])
        return (k * n + np.minimum(i, j)) * n + np.maximum(i, j)

    def without(self, k: Array, i: Array, j: Array) -> Storage:
        pairs = self.mirrored()[0]
        return pairs.selected(~np.isin(self._keys(pairs.k, pairs.i, pairs.j), self._keys(k, i, j)))

    def roots(self) -> Storage:
        return replace(self, cells=signed_roots(self.cells))

    def largest(self) -> float:
        return float(np.fmax.reduce(self.between.mirrored()[0].cells, axis=None, initial=-np.inf))

    def subset(self, subjects: Array) -> Storage:
        rows, edges = stretches(self.edges, subjects)
        k = np.arange(len(subjects), dtype=np.int32).repeat(np.diff(edges))
        return replace(self.selected(rows), shape=(len(subjects), self.shape[1]), k=k).smaller()

    def part(self, subjects: Array, objects: Array) -> Storage:
        new_subject, new_object = (np.full(size, -1, dtype=np.int32) for size in self.shape)
        new_subject[subjects], new_object[objects] = np.arange(len(subjects)), np.arange(len(objects))
        k, i, j = new_subject[self.k], new_object[self.i], new_object[self.j]
        kept = (k >= 0) & (i >= 0) & (j >= 0)
        return self.selected(kept, k=k, i=i, j=j, shape=(len(subjects), len(objects))).smaller()

    def reordered(self, orders: Array) -> Self:
        pairs = self.mirrored()[0]
        inverse = np.empty(orders.shape, dtype=np.int32)
        np.put_along_axis(inverse, orders, np.arange(self.shape[1]), axis=-1)
        inverse = np.broadcast_to(inverse, self.shape)
        return pairs.renamed(pairs.k, inverse[pairs.k, pairs.i], inverse[pairs.k, pairs.j])

    def renamed(self, k: Array, i: Array, j: Array) -> Self:
        """Give each pair these numbers of its subject and objects, and sort the list again."""
        cells, weights = (
            None if a is None else np.where(i > j, a[::-1], a) for a in (self.cells, self.cell_weights)
        )
        moved = {
            "k": k,
            "i": np.minimum(i, j),
            "j": np.maximum(i, j),
            "cells": cells,
            "cell_weights": weights,
        }
        return self.selected(np.argsort(self._keys(k, i, j)), **moved)

    @cached_property
    def _constant(self) -> Array:
        pairs, (low, high) = self.between, np.full((2, self.shape[0]), np.nan)
        values, rated = either(*pairs.cells), np.diff(pairs.edges) > 0
        low[rated], high[rated] = (f.reduceat(values, pairs.edges[:-1][rated]) for f in (np.fmin, np.fmax))
        return high / 2 - low / 2 <= SAME_VALUE * np.abs(high)

    def is_constant(self, subject: int) -> bool:
        return bool(self._constant[subject])

    def missing_cells(self) -> int:
        m, n = self.shape
        return m * n * (n - 1) - int(np.count_nonzero(~np.isnan(self.between.cells)))

    def describe_range(self) -> str:
        return value_range([self.between.cells]) if len(self.between.k) else ""

    def weighted_sums(self, u: Array, v: Array) -> Iterator[tuple[Array, Array]]:
        pairs, (m, n) = self.between.mirrored()[0], self.shape
        t = np.where(np.isnan(pairs.cells), pairs.cells[::-1], pairs.cells)
        units = np.zeros(m)
        np.maximum.at(units, pairs.k, np.abs(t).max(axis=0))
        units[units == 0] = 1.0
        t /= units[pairs.k]
        t *= np.abs(t)
        sizes = np.bincount(pairs.k, np.abs(t).sum(axis=0), m) / n**2
        sizes[sizes == 0] = 1.0
        t = t / sizes[pairs.k] - MISSING
        i, j = pairs.i.astype(np.intp), pairs.j.astype(np.intp)
        sums = [
            np.bincount(pairs.k, a.take(i) * b.take(j) * t[0] + a.take(j) * b.take(i) * t[1], m)
            for a, b in zip(u.T.copy(), v.T.copy(), strict=True)
        ]
        yield np.transpose(sums) + MISSING * off_diagonal_sums(u, v), np.log(sizes) + 2 * np.log(units)


def of_rows(
    shape: tuple[int, int], k: Array, i: Array, j: Array, value: Array, weight: Array | None, diagonal: float
) -> tuple[PairList, Array, Array]:
    """Gather trials as `pairs.from_pairs` says. Also gives each row's pair, and each cell's trials."""
    (m, n), seen = shape, ~np.isnan(value)
    keys, pair = np.unique((k * n + np.minimum(i, j)) * n + np.maximum(i, j), return_inverse=True)
    cell = pair + len(keys) * (i > j)

    def sums(rows: Array | slice, terms: Array | None = None) -> Array:
        return np.bincount(cell[rows], None if terms is None else terms[rows], 2 * len(keys)).reshape(2, -1)

    trials, is_listed = sums(seen), sums(slice(None)) > 0
    totals = trials if weight is None else sums(seen, weight)
    shares = (1.0 if weight is None else weight) / np.where(seen, totals.ravel()[cell], 1.0)
    cells = np.where(trials > 0, sums(seen, value * shares), np.nan)
    weights = None if weight is None else totals / np.maximum(trials, 1)
    # A subject whose rows are mostly of pairs in both orders has an asymmetric matrix, whose gaps stay gaps.
    in_both_orders = (is_listed[0] & is_listed[1])[pair]
    ordered = 2 * np.bincount(k[in_both_orders], minlength=m) > np.bincount(k[i != j], minlength=m)
    k, i, j = (index.astype(np.int32) for index in np.unravel_index(keys, (m, n, n)))
    once = ~is_listed & (~ordered[k] | (i == j))
    for sides in (cells,) if weights is None else (cells, weights):
        sides[once] = sides[::-1][once]
    return PairList(shape, k, i, j, cells, weights, diagonal).selected(trials.sum(axis=0) > 0), pair, trials


def joined_lists(parts: Sequence[Storage], places: Sequence[Array], n: int, diagonal: float) -> PairList:
    """Put lists or matrices one after another. `places` are those of each part's objects among all n."""
    lists = [pairs_of(part).mirrored()[0] for part in parts]
    firsts = np.cumsum([0, *(part.shape[0] for part in lists)])
    moved = [
        (part.k + at, to[part.i], to[part.j]) for part, to, at in zip(lists, places, firsts, strict=False)
    ]
    k, i, j = (np.concatenate(index).astype(np.int32) for index in zip(*moved, strict=True))
    weights = np.hstack([np.asarray(part.cell_weights) for part in lists]) if lists[0].is_weighted else None
    whole = PairList(
        (int(firsts[-1]), n), k, i, j, np.hstack([part.cells for part in lists]), weights, diagonal
    )
    return whole.renamed(k, i, j)


def pairs_of(storage: Storage) -> PairList:
    """List the cells that have a value, those of the diagonal included."""
    return storage if isinstance(storage, PairList) else _of_matrices(storage, 0)


def listed(storage: Storage) -> PairList:
    """Give the rated pairs of different objects, however they are stored."""
    return storage.between if isinstance(storage, PairList) else _of_matrices(storage, 1)


def _of_matrices(storage: Storage, first_diagonal: int) -> PairList:
    seen = ~np.isnan(storage.values)
    rated = np.triu(seen | seen.mT, first_diagonal)
    k, i, j = (index.astype(np.int32) for index in np.nonzero(rated))

    def both(cells: Array) -> Array:
        return np.array([cells[rated], cells.mT[rated]])

    weights = None if storage.weights is None else both(storage.weights)
    return PairList(storage.shape, k, i, j, both(storage.values), weights)
