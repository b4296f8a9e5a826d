"""Draw resamples and folds that leave the rated pairs linking every object to every other, as a map needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Cells, Dataset
from pyindscal._data.proximities import Proximities
from pyindscal._numerics.graphs import cheapest_tree, parts_of
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError

# If this many draws in a row fail, so few succeed that they no longer stand for the whole.
_MOST_DRAWS = 200


@dataclass(frozen=True)
class Design:
    """The pairs (i, j) by which each of m subjects k links n objects."""

    m: int
    n: int
    k: Array
    i: Array
    j: Array

    def links(self, subjects: Array) -> bool:
        """Tell whether the pairs of these subjects together link all the objects."""
        theirs = np.bincount(subjects, minlength=self.m).astype(bool)[self.k]
        return not parts_of(self.n, self.i[theirs], self.j[theirs]).any()

    def links_reordered(self, orders: Array) -> bool:
        """Tell whether all pairs link the objects once each subject's are put in these m × n orders."""
        places = orders.argsort(axis=1)
        return not parts_of(self.n, places[self.k, self.i], places[self.k, self.j]).any()

    def spare(self, people: Array) -> Array:
        """Mark the people without whom the others still link the objects. `people` has each subject's."""
        halves = [self.links(np.flatnonzero(people % 2 != half)) for half in (0, 1)]
        return np.array(
            [halves[p % 2] or self.links(np.flatnonzero(people != p)) for p in range(people.max() + 1)]
        )


def incomplete_design(solution: Solution, data: Dataset) -> Design | None:
    """Give the pairs that entered the loss, or None if each subject alone links all the objects."""
    links = data._links(solution._cells(data) if solution._method.drops_cells(solution, data) else None)
    return None if links is None else Design(len(data), *links)


def draw_linked(draw: Callable[[], Array], links: Callable[[Array], bool], what: str) -> tuple[Array, bool]:
    """Give the first draw that links all the objects, and whether any was refused before it."""
    for attempt in range(_MOST_DRAWS):
        if links(drawn := draw()):
            return drawn, attempt > 0
    raise InputError(
        f"Too many pairs are missing: {_MOST_DRAWS} {what}s in a row left some objects with no rated pair "
        "that links them to the others."
    )


def redrawn_warning(count: int, total: int, what: str) -> list[str]:
    if not count:
        return []
    return [
        f"{count:,} of {total:,} {what}s were drawn again, as their rated pairs did not link all the "
        "objects. Some objects rest on very few subjects."
    ]


@dataclass(frozen=True)
class Folds:
    """The L cells of a fit dealt into folds, in units whose errors are independent.

    A rated pair is such a unit. In a profile or a sorting it is not: one misplaced object spoils all its
    pairs, and a surplus dimension can learn that from some of them and predict the rest. There the unit is an
    object of one subject, with all its pairs.
    """

    units: Array  # 1 × L, or 2 × L for objects: the units to which each cell belongs
    of_unit: Array  # the fold of each unit; −1 for none

    @classmethod
    def deal(
        cls, cells: Cells, data: Proximities, count: int, rng: np.random.Generator, unit: str = "auto"
    ) -> "Folds":
        """Deal "pairs" or "objects". "auto" takes objects if the data call for it and they stay linked."""
        (m, n, _), (k, i, j) = data.shape, (index.astype(np.int64) for index in cells[:3])
        if unit == "objects" or (unit == "auto" and not data._is_rated):
            dealt = ((rng.permutation(m)[:, None] + rng.permutation(n)) % count).ravel()
            units = k * n + np.array([i, j])
            folds = cls(units, np.where(np.bincount(units.ravel(), minlength=m * n) > 0, dealt, -1))
            for fold in range(count):  # a subject must keep a pair that gives their data a scale
                blank = np.bincount(k[~folds.held(fold) & (cells.observed != 0)], minlength=m) == 0
                folds.of_unit[blank.repeat(n) & (dealt == fold)] = -1
            rests = (~folds.held(fold) for fold in range(count))
            if all(
                (folds.of_unit == fold).any() and not parts_of(n, i[r], j[r]).any()
                for fold, r in enumerate(rests)
            ):
                return folds
            if unit == "objects":
                raise InputError(
                    "Objects cannot be held out: the other subjects' pairs would not link them to the rest. "
                    "Use hold_out='pairs'."
                )
        first = units = np.arange(len(k))
        if (i > j).any():  # the two cells of a pair go together
            _, first, units = np.unique((k * n + np.minimum(i, j)) * n + np.maximum(i, j), True, True)
        pairs = Cells(*(column[first] for column in cells))
        # Where subjects have pairs to spare, each stays linked alone, which steadies their parameters.
        to_spare = not data._is_sparse and len(first) >= 2 * m * (n - 1)
        return cls(units[None], (_deal_each if to_spare else _deal_pooled)(pairs, data, count, rng))

    @property
    def holds_objects(self) -> bool:
        return len(self.units) == 2

    def held(self, fold: int) -> Array:
        """Mark the cells that this fold holds out."""
        return (self.of_unit == fold)[self.units].any(axis=0)

    def totals(self, values: Array, fold: int) -> Array:
        """Sum a value per cell over each unit of this fold."""
        sums = [np.bincount(units, values, len(self.of_unit)) for units in self.units]
        return np.sum(sums, axis=0)[self.of_unit == fold]


def _deal_each(pairs: Cells, data: Proximities, count: int, rng: np.random.Generator) -> Array:
    """Deal all but a random spanning tree of each subject's pairs. It holds their largest similarity."""
    (m, n, _), folds, dealt = data.shape, np.full(len(pairs.k), -1), 0
    for rows in np.split(np.arange(len(folds)), np.searchsorted(pairs.k, np.arange(1, m))):
        i, j = np.minimum(pairs.i[rows], pairs.j[rows]), np.maximum(pairs.i[rows], pairs.j[rows])
        costs = 1 + rng.random((n, n))[i, j]
        if data.similarity and len(rows):
            costs[pairs.observed[rows].argmax()] = 0.5
        free = rows[cheapest_tree(n, i, j, costs).toarray()[i, j] == 0]
        folds[free] = (dealt + rng.permutation(len(free))) % count
        dealt += len(free)
    return folds


def _deal_pooled(pairs: Cells, data: Proximities, count: int, rng: np.random.Generator) -> Array:
    """Deal all but one spanning tree, and what gives each subject's data a scale."""
    k, values = pairs.k, pairs.observed
    kept = _spanning_tree(len(data.objects), pairs.i.astype(np.int64), pairs.j.astype(np.int64), rng)
    for score in (values, -values) if data.similarity else ((values != 0) + rng.random(len(k)),):
        best = np.full(len(data), -np.inf)
        np.maximum.at(best, k, score)
        tops = np.flatnonzero(score == best[k])
        kept[tops[np.unique(k[tops], return_index=True)[1]]] = True
    free, folds = np.flatnonzero(~kept), np.full(len(k), -1)
    folds[free[np.argsort(k[free] + rng.random(len(free)))]] = np.arange(len(free)) % count
    return folds


def _spanning_tree(n: int, i: Array, j: Array, rng: np.random.Generator) -> Array:
    """Mark a random set of n − 1 of these pairs that links all that they link."""
    order = rng.permutation(len(i))
    if not parts_of(n, i[order[: 20 * n]], j[order[: 20 * n]]).any():
        order = order[: 20 * n]
    low, high = np.minimum(i, j)[order], np.maximum(i, j)[order]
    once = np.unique(low * n + high, return_index=True)[1]
    tree = cheapest_tree(n, low[once], high[once], once + 1.0)
    return np.bincount(order[tree.data.astype(int) - 1], minlength=len(i)) > 0
