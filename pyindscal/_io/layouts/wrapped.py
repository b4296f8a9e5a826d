"""Matrices in text whose long rows go on in further lines, as FORTRAN formats and old programs write them.

Each row must begin a new line, and its label must not be a number.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import isqrt

import numpy as np

from pyindscal._data.stacks import looks_like_matrices
from pyindscal._io.grids import BLANK, WORD, Grid, classify, make_grid
from pyindscal._io.layouts.table import Context

_WIDEST_LINE = 64  # in cells


def _by_label(counts: np.ndarray, labelled: np.ndarray) -> np.ndarray | None:
    """Mark the lines that go on from a labelled one. Each must follow a line that is full."""
    further = ~labelled & (np.cumsum(labelled) > 0)
    full = counts[np.flatnonzero(further) - 1]
    if not further.any() or full.min() < max(2, counts.max() - 1):
        return None
    # Under a title with numbers in it, the lines would add up to more values than there are rows.
    longest = np.add.reduceat(counts, np.flatnonzero(labelled)).max()
    return further if longest <= labelled.sum() + 1 else None


def _row_lengths(total: int, width: int) -> Iterator[np.ndarray]:
    """Yield the row lengths of each square or triangle that is wider than a line and divides the values."""
    for n in range(width + 1, isqrt(2 * total) + 1):
        if total % (n * n) == 0:
            yield np.full(n, n)
        if total % (n * (n + 1) // 2) == 0:
            yield from (np.arange(1, n + 1), np.arange(n, 0, -1))


def _begins_with_a_square(numbers: np.ndarray, n: int) -> bool:
    return len(numbers) >= n * n and looks_like_matrices(numbers[: n * n].reshape(1, n, n))


def _by_length(counts: np.ndarray, numbers: np.ndarray) -> np.ndarray | None:
    """Mark the lines that go on, if all the lines have just the lengths that some matrix would give them."""
    width = int(counts.max())
    even = counts.min() == width
    if even and _begins_with_a_square(numbers, width):
        return None
    for rows in _row_lengths(len(numbers), width):
        lines = -(-rows // width)
        lengths, further = np.full(lines.sum(), width), np.ones(lines.sum(), dtype=bool)
        lengths[np.cumsum(lines) - 1], further[np.cumsum(lines) - lines] = (rows - 1) % width + 1, False
        m, n = len(numbers) // rows.sum(), len(rows)
        # Lines of one length fit several sizes, among which only symmetry can choose.
        if np.array_equal(np.tile(lengths, m), counts) and (not even or _begins_with_a_square(numbers, n)):
            return np.tile(further, m)
    return None


def _headers(counts: np.ndarray, wordy: np.ndarray, n: int) -> Iterator[int]:
    """Yield the lines that continue a header: lines of words just above the values, with n words in all."""
    for end in np.flatnonzero(wordy[:-1] & ~wordy[1:]).tolist():
        start, total = end, counts[end]
        while total < n and start and wordy[start - 1]:
            start -= 1
            total += counts[start]
        yield from range(start + 1, end + 1) if total in (n, n + 1) else ()


def unwrapped(grid: Grid, context: Context) -> Grid:
    """Give the grid with each row of its matrices on one line."""
    if not grid.separator or not 2 <= grid.cells.shape[1] <= _WIDEST_LINE or len(grid.cells) < 4:
        return grid
    filled = (grid.cells != "").sum(axis=1)
    width = grid.cells.shape[1]
    kinds, numbers = classify(grid.cells[1 : 4 * _WIDEST_LINE], context.missing)
    if np.ptp(filled[1:]) == 0 and (
        (kinds == WORD).any() or _begins_with_a_square(numbers[width - 1 :].ravel(), width)
    ):
        return grid  # each line has its label, or is a whole row
    kinds, numbers = classify(grid.cells, context.missing)
    values = (kinds != BLANK) & (kinds != WORD)
    counts, words = values.sum(axis=1), (kinds == WORD).sum(axis=1)
    bare = np.flatnonzero((counts > 0) & (words == 0))
    lines = np.flatnonzero(counts > 0)
    if not bare.size:
        return grid
    found = _by_label(counts[lines], words[lines] > 0)
    if found is None:
        lines, found = bare, _by_length(counts[bare], numbers[bare][values[bare]])
    if found is None:
        return grid
    further = np.zeros(len(counts), dtype=bool)
    further[lines[found]] = True
    n = int(np.add.reduceat(counts, np.flatnonzero(~further)).max())
    further[list(_headers(words, counts == 0, n))] = True
    starts = np.flatnonzero(~further)
    rows = [
        list(filter(None, grid.cells[a:b].ravel().tolist())) for a, b in pairwise([*starts, len(further)])
    ]
    context.remark(f"Rows that go on in further lines were joined, into rows of up to {n} values.")
    joined = make_grid([rows], separator=" ")
    return replace(joined, rows=grid.rows[starts], empty=grid.empty)
