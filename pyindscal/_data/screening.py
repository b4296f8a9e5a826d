"""Find the subjects and objects that would spoil a fit, before it starts."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from pyindscal._data.draft import Omission
from pyindscal._data.pair_data import PairData
from pyindscal._data.pair_list import listed
from pyindscal._data.storage import SAME_VALUE
from pyindscal._numerics.graphs import parts_of, weakest_cut
from pyindscal._utils.errors import Caution, InputError, listing

Data = TypeVar("Data", bound=PairData)

# This many pairs give a correlation to about ±0.05, which is enough to see its sign.
_SAMPLED_PAIRS = 400

# A label with less than this share of the usual number of pairs is rare: chance seldom goes so far.
_RARE = 1 / 3

# Random designs with ten pairs for each object have links of strength 0.4. Blocks with one anchor have 0.1.
_WEAK, _NEARLY_ALL = 0.2, 0.9


def _check_design(data: PairData) -> None:
    for noun, labels, counts in _counts(data):
        if not counts.all():
            names = listing(labels[i] for i in np.flatnonzero(counts == 0))
            raise InputError(f"There are no data for {noun} {names}. Leave out any {noun} that has none.")
    check_linked(data.objects, *data._storage.links()[1:], "no pair rated between them")


def check_linked(objects: Sequence[str], i: np.ndarray, j: np.ndarray, lack: str) -> None:
    """Refuse objects that the pairs (i, j) do not link. `lack` says what is missing, after "with"."""
    part = parts_of(len(objects), i, j)
    if (count := part.max() + 1) > 1:
        members = (np.flatnonzero(part == number) for number in range(min(count, 5)))
        shown = "; ".join(listing((objects[one] for one in some.tolist()), 8) for some in members)
        raise InputError(
            f"The objects fall into {count} unconnected parts, with {lack}, so "
            f"they cannot be placed in one map: {shown}{'; …' if count > 5 else ''}."
        )


def _weak_links(data: PairData) -> list[str]:
    """Warn of blocks or chains of objects, which can be reflected or bent where they join."""
    storage, n = data._storage, len(data.objects)
    nearly_all = _NEARLY_ALL * n * (n - 1) / 2
    if not storage.has_gaps or storage.profiles is not None or n < 4 or storage.counts[0].max() >= nearly_all:
        return []
    pairs = listed(storage)
    strength, side = weakest_cut(n, pairs.i, pairs.j)
    if strength >= _WEAK:
        return []
    return [
        Caution(
            f"Few rated pairs join {listing((data.objects[i] for i in np.flatnonzero(side)), 8)} to the "
            "other objects. The map may be wrong in how such groups lie to each other, even if the starts "
            "agree and the regions are small. Collect pairs across the groups."
        )
    ]


def _counts(data: PairData) -> Iterator[tuple[str, tuple[str, ...], np.ndarray]]:
    return zip(("subject", "object"), (data.subjects, data.objects), data._storage.counts, strict=True)


def without_absent_subjects(data: Data) -> tuple[Data, list[str]]:
    """Leave out the subjects who have no data, unless all are such, and give the warning."""
    absent = np.flatnonzero(data._storage.counts[0] == 0)
    if not 0 < len(absent) < len(data):
        return data, []
    warning = Omission(
        f"Left out subject {listing(data.subjects[k] for k in absent)}, for whom there are no data. "
        "The others keep their labels or numbers."
    )
    return data[np.delete(np.arange(len(data)), absent)], [warning]


def gaps(data: PairData) -> list[str]:
    """Warnings for freshly read data: what a fit would refuse, and labels so rare as to be misspelt."""
    if not data._storage.has_gaps:
        return []
    try:
        _check_design(data)
    except InputError as gap:  # the data can still be looked at, and a subject left out
        return [str(gap)]
    return [
        f"There are far fewer data for {noun} {listing(labels[i] for i in rare)} than for the others. "
        "Check the spelling."
        for noun, labels, counts in _counts(data)
        if (rare := np.flatnonzero(counts < _RARE * np.median(counts))).size
    ]


@lru_cache(maxsize=8)
def _some_pairs(n: int) -> tuple[np.ndarray, np.ndarray]:
    if n * (n - 1) // 2 <= _SAMPLED_PAIRS:
        i, j = np.triu_indices(n, 1)
        return i, j
    # Multiples of irrational numbers cover the matrix evenly, and need no random generator.
    steps = np.arange(1, _SAMPLED_PAIRS + 1)
    i = (steps * 0.7548776662466927 % 1 * n).astype(np.intp)
    return i, (i + 1 + (steps * 0.5698402909980532 % 1 * (n - 1)).astype(np.intp)) % n


def _sample(data: PairData) -> np.ndarray:
    """The same pairs from every subject, m × pairs, each subject scaled to at most 1 in size."""
    if data._storage.is_sparse:  # subjects have too few pairs in common to be compared
        return np.full((len(data), 1), np.nan)
    cells = data._storage.pairs(*_some_pairs(len(data.objects)))
    largest = np.fmax.reduce(np.abs(cells), axis=1, keepdims=True)
    return cells / np.where(largest > 0, largest, 1.0)


def _reversed(cells: np.ndarray) -> np.ndarray:
    """Which rows correlate negatively with the sum of the others, by more than a standard error."""
    seen = ~np.isnan(cells)
    counts = seen.sum(axis=1)
    scores = np.where(seen, cells, 0.0)
    scores = (scores - (scores.sum(axis=1) / counts)[:, None]) * seen
    scores /= np.sqrt(np.einsum("kp,kp->k", scores, scores))[:, None]
    found = np.zeros(len(cells), dtype=bool)
    while np.count_nonzero(~found) > 1:
        rest = (scores[~found].sum(axis=0) - scores) * seen
        sizes = np.sqrt(np.einsum("kp,kp->k", rest, rest))
        r = np.einsum("kp,kp->k", scores, rest) / np.maximum(sizes, 1e-6)
        r[found | (r * np.sqrt(counts) > -1)] = 0.0
        if r.min() == 0:
            break
        # The clearest go first: in a small study they drag the others' correlations down too.
        found |= r <= 0.9 * r.min()
    return found


def screen(data: PairData) -> list[str]:
    """Refuse a design that cannot be fitted, and return warnings that name doubtful subjects."""
    if data._storage.has_gaps:
        _check_design(data)
    cells = _sample(data)
    varies = np.fmax.reduce(cells, axis=1) - np.fmin.reduce(cells, axis=1) > SAME_VALUE
    warnings = _weak_links(data)
    if constant := [data.subjects[k] for k in np.flatnonzero(~varies) if data._storage.is_constant(int(k))]:
        warnings.append(
            f"There is no variation in the data of subject {listing(dict.fromkeys(constant))}: "
            "every pair has the same value."
        )
    if backwards := [data.subjects[k] for k in np.flatnonzero(varies)[_reversed(cells[varies])]]:
        warnings.append(
            f"The data of subject {listing(dict.fromkeys(backwards))} correlate negatively with the other "
            f"subjects'.{' The scale may have been reversed.' if data._is_rated else ''}"
        )
    return warnings


def too_few_pairs(data: PairData, r: int) -> tuple[list[str], list[str]]:
    """Name the subjects and the objects whose gaps leave them no more pairs than there are dimensions."""
    m, n = data._storage.shape
    if not data._storage.has_gaps:
        return [], []
    subjects, objects = (
        [labels[i] for i in np.flatnonzero(counts <= min(r, complete - 1))]
        for (_, labels, counts), complete in zip(_counts(data), (n * (n - 1) // 2, m * (n - 1)), strict=True)
    )
    return subjects, objects
