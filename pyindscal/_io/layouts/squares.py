"""One block of numbers, square or triangular, placed in a full matrix by its labels or its shape."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyindscal._data.draft import Draft
from pyindscal._data.labels import Register, folded, repeated
from pyindscal._data.limits import blank_matrices, check_size
from pyindscal._data.stacks import columns_in_row_order
from pyindscal._data.storage import Matrices
from pyindscal._data.triangles import ZERO_TRIANGLE, mirror_triangles
from pyindscal._io.grids import Grid
from pyindscal._io.layouts.margins import loosely
from pyindscal._io.layouts.table import NoLayout, positions_among_empty_rows
from pyindscal._utils.errors import InputError, counted, listing

_DEFAULT_NAME = re.compile(r"(v|var|x|col|column|c)?[ _.]?\d+|\[,?\d+,?\]", re.IGNORECASE)


def is_triangle(values: np.ndarray) -> bool:
    """Whether one side of the diagonal is blank in a stack, m × n × n, and the other is not."""
    seen = ~np.isnan(values).all(axis=0)
    return bool(np.triu(seen, 1).any()) != bool(np.tril(seen, -1).any())


def _right_aligned(numbers: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An upper triangle whose rows all start at the left edge, with each row moved to its place."""
    counts, width = filled.sum(axis=1), filled.shape[1]
    falling = np.array_equal(counts, counts[0] - np.arange(len(counts))) and counts[-1] <= 1
    if len(counts) < 2 or not falling or not np.array_equal(filled, np.arange(width) < counts[:, None]):
        return numbers, filled
    moved = np.full_like(numbers, np.nan)
    moved[filled[:, ::-1]] = numbers[filled]
    return moved, filled[:, ::-1]


def _check_lengths(grid: Grid, filled: np.ndarray) -> None:
    """A line that lacks a field has its later cells in the wrong columns."""
    steps = np.diff(grid.lengths)
    if not grid.separator or not steps.any() or not np.triu(filled, 1).any() or (steps == -1).all():
        return
    usual = int(np.median(grid.lengths))
    i = int((grid.lengths != usual).argmax())
    # A blank diagonal leaves the last line one field short, if the writer drops trailing separators.
    if i < len(filled) - 1 or grid.lengths[i] != usual - 1 or np.diagonal(filled).any():
        raise InputError(
            f"row {grid.rows[i]} has {counted(int(grid.lengths[i]), 'cell')} where others have {usual}. "
            "Write NA for a missing value."
        )


def _check_ragged(grid: Grid, filled: np.ndarray) -> None:
    """Between spaces a blank leaves no trace, so a lower triangle must grow by one cell a row."""
    counts = filled.sum(axis=1)
    if grid.separator == " " and np.diff(counts).any() and not np.triu(filled, 1).any():
        wrong = np.flatnonzero(np.diff(counts) != 1)
        if wrong.size:
            raise InputError(
                f"row {grid.rows[wrong[0] + 1]} breaks the triangle. Write NA for a missing value."
            )


def _has_diagonal(numbers: np.ndarray) -> bool:
    """Whether the long edge of a triangle holds each object against itself: zeros, marks or the maxima."""
    edge = np.diagonal(numbers)
    if not (np.abs(edge) > 0).any():
        return True
    others = np.where(np.eye(len(edge), dtype=bool), np.nan, numbers)
    high, low = np.fmax(others, others.T), np.fmin(others, others.T)
    above = edge >= np.fmax.reduce(high, axis=1)
    return bool(above.mean() > 0.9) or bool((edge == 0).mean() > 0.5 and (low > 0).any())


def _padded(numbers: np.ndarray, lower: bool) -> np.ndarray:
    """A triangle that came without its diagonal."""
    return np.pad(numbers, [(1, 0), (0, 1)] if lower else [(0, 1), (1, 0)], constant_values=np.nan)


def _by_shape(numbers: np.ndarray, filled: np.ndarray, n: int | None) -> tuple[np.ndarray, list[str]]:
    """The matrix when only position says which cell is which. `n` is the number of labels, if any."""
    height, width = numbers.shape
    lower, upper = not np.triu(filled, 1).any(), not np.tril(filled, -1).any()
    if height == width + 1 and n in (None, height):
        if not np.triu(filled).any():
            return _padded(numbers[1:], True), []
        if upper:
            return _padded(numbers[:-1], False), []
    if height != width or n not in (None, width, width + 1) or (n == width + 1 and not (lower or upper)):
        labels = "" if n in (None, height, width) else f", under {counted(n or 0, 'label')},"
        raise NoLayout(
            f"{counted(height, 'row')} of {counted(width, 'number')}{labels} are not a square matrix, "
            "nor a whole number of them."
        )
    if n is None and width < 2:
        raise NoLayout("there is only one column of numbers.")
    if n != width + 1 and (not (lower or upper) or _has_diagonal(numbers)):
        return numbers, []
    if n == width:
        raise NoLayout(
            f"the triangle seems to have no diagonal, which would make {width + 1} objects, but there are "
            f"{n} labels. Label every object, or label both the rows and the columns."
        )
    return _padded(numbers, lower), ["The triangle was read as having no diagonal."]


def _without_ends(numbers: np.ndarray, rows: list[str], columns: list[str]) -> Draft | None:
    """A labelled triangle that omits its empty row or column, as R prints a `dist`."""
    for objects in (columns, [*columns, rows[-1]], [rows[0], *columns]):
        keys = list(map(folded, objects))
        if not repeated(keys) and list(map(folded, rows)) in (keys, keys[1:], keys[:-1]):
            matrix = np.full((1, len(keys), len(keys)), np.nan)
            i, j = keys.index(folded(rows[0])), keys.index(folded(columns[0]))
            matrix[0, i : i + len(rows), j : j + len(columns)] = numbers
            seen = ~np.isnan(matrix[0])
            # With a diagonal, a triangle that lacks a row has been cut short.
            if is_triangle(matrix) and not np.diagonal(seen).any() and (seen | seen.T).any(axis=0).all():
                return Draft(Matrices(matrix), "matrix", objects)
    return None


def crossed(values: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> Draft:
    """Place m × rows × columns values among all the objects of both sides. One cell stands for its pair."""
    register = Register("object")
    i, j = register.distinct_positions(rows), register.distinct_positions(columns)
    matrices = blank_matrices(len(values), len(register.labels))
    matrices[:, i[:, None], j] = values
    matrices = np.where(np.isnan(matrices), matrices.mT, matrices)
    return Draft(Matrices(matrices), "matrix", register.labels, notes=register.notes())


def _pivoted(numbers: np.ndarray, rows: list[str], columns: list[str], sure: bool) -> Draft | None:
    """Read a pivot table of pairs, in which an object that is never first has no row."""
    draft = crossed(numbers[None], rows, columns)
    seen, both = ~np.isnan(draft.values[0]), set(map(folded, rows)) & set(map(folded, columns))
    odd = [i for i, name in enumerate(draft.objects or ()) if folded(name) not in both]
    # A misspelt label would make two objects that are never paired, and a triangle has each pair once.
    once = seen.sum() == 2 * (~np.isnan(numbers)).sum()
    paired = seen[np.ix_(odd, odd)].sum() == len(odd) * (len(odd) - 1) and seen.any(axis=0).all()
    if not both or np.diagonal(seen).any() or not (sure or (once and paired)):
        return None
    names = listing(sorted((draft.objects or ())[i] for i in odd))
    return replace(draft, notes=[*draft.notes, f"Objects with only a row or only a column: {names}."])


def _by_label(numbers: np.ndarray, rows: list[str], columns: list[str], pivot: bool) -> Draft:
    if "" in columns:
        raise InputError("a column of numbers has no label.")
    register = Register("object")
    register.distinct_positions(columns)
    Register("object").distinct_positions(rows)
    spelled = {loosely(name): name for name in rows}
    if len(spelled) == len(rows) and set(map(folded, rows)) != set(map(folded, columns)):
        # R and SPSS rewrite a name with letters, digits, full stops and underscores only.
        rewritten = [name for name in columns if not pivot or re.fullmatch(r"[\w.]+", name)]
        restored = {name: spelled.get(loosely(name), name) for name in rewritten}
        columns = [name if restored.get(name) in columns else restored.get(name, name) for name in columns]
    if set(map(folded, rows)) == set(map(folded, columns)):
        register.positions(rows)
        matrix, notes = columns_in_row_order(numbers, rows, columns), register.notes()
        # Rows that were sorted leave a triangle that shows only in the order of the columns.
        order = np.argsort(register.positions(rows))
        if (np.diff(order) < 0).any():
            unsorted = matrix[np.ix_(order, order)][None]
            if mirror_triangles(unsorted).size:
                notes.append(ZERO_TRIANGLE)
            matrix = np.empty_like(matrix)
            matrix[np.ix_(order, order)] = unsorted[0]
        return Draft(Matrices(matrix[None]), "matrix", rows, notes=notes)
    if draft := _without_ends(numbers, rows, columns) or _pivoted(numbers, rows, columns, pivot):
        return draft
    sides = {"rows": rows, "columns": columns}
    both = set(map(folded, rows)) & set(map(folded, columns))
    only = {side: [name for name in names if folded(name) not in both] for side, names in sides.items()}
    found = " ".join(f"Only in the {side}: {listing(names, 5)}." for side, names in only.items() if names)
    raise NoLayout(f"the rows and columns must name the same objects. {found}")


def _labelled(matrix: np.ndarray, labels: list[str] | None, notes: Sequence[str] = ()) -> Draft:
    if "" in (labels or ()):
        raise NoLayout("a column of numbers has no label.")
    Register("object").distinct_positions(labels or ())
    return Draft(Matrices(matrix[None]), "matrix", labels, notes=notes)


def positioned(numbers: np.ndarray, filled: np.ndarray, grid: Grid, labels: list[str] | None) -> Draft:
    """A matrix whose cells are already in place. `grid` has those of its rows that are not empty."""
    _check_lengths(grid, filled)
    return _labelled(numbers, labels)


def square(
    numbers: np.ndarray,
    filled: np.ndarray,
    grid: Grid,
    rows: list[str] | None,
    columns: list[str] | None,
    pivot: bool,
) -> Draft:
    """One subject's matrix. `filled` marks the cells of `numbers` that are not blank in `grid`."""
    if rows is not None and "" in rows:
        raise NoLayout(f"row {grid.rows[rows.index('')]} has no label.")
    _check_ragged(grid, filled)
    _check_lengths(grid, filled)
    in_place = pivot and np.ptp(grid.lengths) == 0 and set(rows or ()) != set(columns or ())
    if not in_place and not (
        rows and columns and list(map(folded, rows)) == list(map(folded, columns))[::-1]
    ):
        numbers, filled = _right_aligned(numbers, filled)
    if rows and columns:
        shared = set(map(loosely, rows)) & set(map(loosely, columns))
        if not shared and all(map(_DEFAULT_NAME.fullmatch, columns)):
            columns = None
        elif not shared and all(map(_DEFAULT_NAME.fullmatch, rows)):
            rows = None
        else:
            return _by_label(numbers, rows, columns, pivot)
    labels = rows or columns
    matrix, notes = _by_shape(numbers, filled, None if labels is None else len(labels))
    return _labelled(matrix, labels, notes)


def _is_diagonal(numbers: np.ndarray, row: np.ndarray) -> bool:
    """Whether cell `row[i]` of each row i could be an object against itself: constant, or the largest."""
    cells = numbers[np.arange(len(row)), row]
    seen = ~np.isnan(cells)
    if seen.sum() < len(cells) / 2:
        return not seen.any()
    largest = cells[seen] >= np.fmax.reduce(numbers[seen], axis=1)
    return bool(np.ptp(cells[seen]) == 0 or largest.mean() > 0.9)


def _spacings(at: np.ndarray, n: int) -> Iterator[tuple[int, int, int]]:
    """Where the first matrix may begin, the rows from one to the next, and the object in its first row."""
    for start in dict.fromkeys((0, int(at[0]), int(at[0]) - 1)):
        yield from ((start, n + between, 0) for between in range(4))
        yield from ((start, n - 1, first) for first in (1, 0))  # triangles without their empty row


def matrices_by_position(grid: Grid, rows: list[int], numbers: np.ndarray, used: int) -> np.ndarray | None:
    """For unlabelled matrices with empty rows in them, each one's rows: m × n, and −1 for an empty row.

    `numbers` is rows × n, and `used` of its columns hold anything. None if the empty rows only part the
    matrices, or if they fit no regular spacing.
    """
    n = numbers.shape[1]
    at, count = positions_among_empty_rows(grid, grid.rows[rows])
    if n < 2 or count == len(at):
        return None
    gaps = np.diff([-1, *at, count]) - 1
    cuts = np.flatnonzero(gaps[1:-1]) + 1
    runs = np.diff([0, *cuts, len(at)])
    even = not grid.cases and len(cuts) > 1 and np.ptp(gaps[cuts]) == 0 and (runs == used).all()
    if not (runs % used).any() and (gaps.max() < n or (even and gaps[0] < n)):
        return None
    for start, step, first in _spacings(at, n):
        matrix, row = np.divmod(at - start, step)
        if (row + first).max() < n and _is_diagonal(numbers, row + first):
            break
    else:
        if count % n or not (grid.cases or not (gaps % n).any()):
            return None
        (matrix, row), start, step, first = np.divmod(at, n), 0, n, 0
    m = max(matrix[-1] + 1, (count - start) // step)
    check_size(m, n)
    found = np.full((m, n), -1)
    found[matrix, row + first] = rows
    return found
