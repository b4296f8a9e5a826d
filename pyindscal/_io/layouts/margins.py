"""What surrounds the numbers of a matrix: its header, its row labels and its subject column."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyindscal._data.columns import SPSS_FILTER, find_roles, is_bookkeeping, named_as
from pyindscal._data.labels import folded
from pyindscal._data.limits import MAX_CELLS
from pyindscal._io.grids import (
    BLANK,
    MISSING,
    WHOLE,
    WORD,
    Grid,
    MissingCodes,
    classify,
    counts_up,
    kind_of,
    parse,
)
from pyindscal._io.layouts import roles
from pyindscal._io.layouts.table import SUMMARY, TOP_ROWS, Context, NoLayout, heads_labels
from pyindscal._utils.errors import InputError


@dataclass(frozen=True)
class Margins:
    """Positions in a grid. Whatever the file does not have is None."""

    header: int | None
    label: int | None
    subject: int | None
    values: list[int]
    pivot: bool = False  # the rows are named as one side of a pair, so they need not list every object


@lru_cache(maxsize=1 << 15)
def loosely(label: str) -> str:
    """A label as it survives R's and SPSS's rules for column names: `Los Angeles` matches `Los.Angeles`."""
    bare = re.sub(r"^x(?=\d)", "", folded(label))
    if kind_of(bare) >= WHOLE:
        return repr(parse(bare)[1])
    return re.sub(r"[\W_]+", "", bare) or label


def with_usual_marks(grid: Grid, context: Context) -> Grid:
    """The grid with NA for the user's words for a missing value, lest they be taken for labels."""
    if not context.missing.words:
        return grid
    marked = np.isin(np.strings.lower(grid.cells), list(context.missing.words))
    cells = grid.cells.copy()
    cells[marked] = "NA"
    return replace(grid, cells=cells)


def _edge_columns(width: int) -> list[int]:
    """Where labels and subjects can stand: the first three columns and the last three."""
    return sorted({*range(min(3, width)), *range(max(0, width - 3), width)})


def _numbers_are_labels(grid: Grid, top: int, j: int) -> bool:
    """A symmetric matrix without labels also has the same numbers in its first row and its first column."""
    corner = grid.cells[top, j]
    if kind_of(corner) != BLANK:
        return kind_of(corner) == WORD
    names = [name for name in grid.cells[top, j + 1 :].tolist() if kind_of(name) >= WHOLE]
    under_header = top and sum(kind_of(name) == WORD for name in grid.cells[top - 1].tolist()) > len(names)
    if under_header or len(set(names)) < len(names):
        return False
    size = min(50, len(names) + 1)
    kinds, numbers = classify(grid.cells[top : top + size, j : j + size], MissingCodes())
    # A corner that is part of the diagonal is written as the rest of the diagonal is.
    if (np.diagonal(kinds) != BLANK).any() or any(re.match(r"0\d", name) for name in names):
        return True
    whole = np.isnan(numbers) | (numbers == np.round(numbers))
    if not whole[0].all():
        return False
    inner = numbers[1:, 1:]
    if not whole.all() or not np.array_equal(inner, inner.T, equal_nan=True):
        return True
    # 1, 2, 3, … are labels, unless the next row goes on like the distances along a line.
    if counts_up(names, range(1 + (len(names) > 3))) and not np.array_equal(inner[0, 1:], numbers[0, 1:-1]):
        return True
    raise InputError(
        f"The numbers in row {grid.rows[top]} could be the objects' labels or the first object's values. "
        "If they are labels, write a word in the empty corner cell. If not, write 0 there."
    )


def _names_one_side(name: str) -> bool:
    """Whether a column is named as the first or the second object of a pair."""
    return len(name) > 1 and bool(named_as("item1", [name]) or named_as("item2", [name]))


def _labels_run_down(grid: Grid, top: int, j: int, keys: list[str]) -> bool:
    """Whether column j repeats the names in row `top`, which are `keys` when loosely spelled."""
    below = grid.cells[top + 1 : top + len(keys) + 2]
    names = {key for c, key in enumerate(keys) if key and c != j}
    side = [loosely(name) for name in below[:, j].tolist() if name]
    shared = names & set(side)
    if len(shared) < 2:
        return False
    row = grid.cells[top].tolist()
    pivot = _names_one_side(row[j]) and sum(map(_names_one_side, row)) == 1
    if not pivot and 2 * len(shared) < max(len(names) - 1, len(set(side))):
        return False
    under = [c for c, key in enumerate(keys) if key in shared and c != j][:20]
    kinds, _ = classify(below[:20, under], MissingCodes())
    if (kinds == WORD).sum() > (kinds >= WHOLE).sum():
        return False
    if pivot or any(kind_of(row[c]) == WORD for c in under):
        return True
    # Labels that are all numbers must match in full, as data share numbers by chance.
    numerals = [key for key in keys[j + 1 :] if kind_of(key) >= WHOLE]
    return (
        len(numerals) > 1
        and sorted(numerals) == sorted(side[: len(numerals)])
        and all(not name or named_as("subject", [name]) for name in grid.cells[top, :j].tolist())
        and _numbers_are_labels(grid, top, j)
    )


def self_labelled(grid: Grid) -> tuple[int, int] | None:
    """The header row and the label column, if the same names run along the top and down a side."""
    width = grid.cells.shape[1]
    if width * width > MAX_CELLS:
        return None
    for top in range(min(TOP_ROWS, len(grid.cells) - 1)):
        row = grid.cells[top].tolist()
        keys = list(map(loosely, row))
        for j in _edge_columns(width):
            if _labels_run_down(grid, top, j, keys):
                return top, j
        numbers = sum(kind_of(name) >= WHOLE for name in row)
        if numbers > 1 and 2 * numbers > width:
            return None  # the data have begun
    return None


def with_corner(grid: Grid) -> Grid:
    """Move each header one cell to the right if, as in R's printout, it has no cell above the row labels."""
    if not grid.separator or grid.cells.shape[1] < 2:
        return grid
    top, longest = grid.cells[:TOP_ROWS].tolist(), int(grid.lengths.max())
    for i, row in enumerate(top[:-1]):
        names = [name for name in row if name]
        if not row[0] or len(names) < max(2, longest - 1):
            continue
        side = [loosely(name) for name in grid.cells[i + 1 : i + 1 + len(names), 0].tolist()]
        keys = list(map(loosely, names))
        short = grid.lengths[i] == longest - 1
        worded = any(kind_of(name) == WORD for name in names)
        if (keys == side and (short or worded)) or (short and keys[1:] == side[: len(keys) - 1] and worded):
            cells = np.hstack([grid.cells, np.zeros_like(grid.cells[:, :1])])
            headers = np.flatnonzero((grid.cells == grid.cells[i]).all(axis=1))
            cells[headers] = np.roll(cells[headers], 1, axis=1)
            width = max(len(names) + 1, grid.cells.shape[1])
            return replace(grid, cells=cells[:, :width], columns=grid.columns[0] + np.arange(width))
    return grid


def _plain_header(grid: Grid, kinds: np.ndarray) -> int | None:
    """The header of matrices whose rows do not repeat its names."""
    filled = (kinds != BLANK).sum(axis=1)
    body = (kinds >= WHOLE).sum(axis=1) > 1
    # Words count only above columns of numbers, as a row of data has its labels too.
    numeric = (kinds[body] == WORD).sum(axis=0) <= body.sum() / 2
    words = (kinds[:TOP_ROWS, numeric] == WORD).sum(axis=1)
    numbers = (kinds[:TOP_ROWS, numeric] >= WHOLE).sum(axis=1)
    body_width = filled[body].max(initial=0)
    wide = filled[:TOP_ROWS] >= max(2, body_width - 1 - (body_width > 4))
    begun = np.cumsum((numbers > 1) & (numbers >= words)) > 0
    found = np.flatnonzero(wide & (words > numbers) & (words > 1) & ~begun)
    if found.size:
        return int(found[filled[found].argmax()])
    # pandas and R number the columns of a table that has no names.
    top = int(wide.argmax())
    row = grid.cells[top].tolist()
    names = row[1:] if kind_of(row[0]) < WHOLE else row
    return top if counts_up(names) and len(names) > 1 and (len(kinds) - top - 1) % len(names) == 0 else None


def _sure_rows(kinds: np.ndarray, first: int) -> np.ndarray:
    """Rows from `first` on that have several numbers and little text. They show which columns hold what."""
    numbers, words = (kinds[first:] >= WHOLE).sum(axis=1), (kinds[first:] == WORD).sum(axis=1)
    sure = np.flatnonzero((numbers >= min(2, numbers.max(initial=1))) & (words <= np.maximum(3, numbers)))
    if not sure.size:
        raise NoLayout("There are no rows of numbers in it.")
    return first + sure


def find_margins(grid: Grid, kinds: np.ndarray, context: Context) -> Margins:
    """`kinds` says what each of the grid's cells holds."""
    header, label = self_labelled(grid) or (_plain_header(grid, kinds), None)
    width = grid.cells.shape[1]
    names = [""] * width if header is None else grid.cells[header].tolist()
    first = 0 if header is None else header + 1
    sure = kinds[_sure_rows(kinds, first)]
    words, numbers = (sure == WORD).sum(axis=0), (sure >= WHOLE).sum(axis=0)
    objects = set() if label is None else set(map(loosely, set(grid.cells[first:, label].tolist()))) - {""}
    free = ["" if j == label or loosely(name) in objects else name for j, name in enumerate(names)]
    spare = [j for j in range(width) if j != label and loosely(names[j]) not in objects]
    worded = [j for j in spare if words[j] > numbers[j]]
    marked = ((kinds[first:] >= WHOLE) | (kinds[first:] == MISSING))[:, np.setdiff1d(range(width), worded)]
    rows = first + np.flatnonzero(marked.any(axis=1))
    cells = {j: grid.cells[rows, j] for j in {*_edge_columns(width), *worded} & set(spare)}
    runs = {j: roles.run_lengths(column) for j, column in cells.items()}

    chosen, told = roles.listed_with_matrices(names, grid.cells[rows], context)
    filters = {
        j for j, name in enumerate(names) if name.lower() == SPSS_FILTER or context.selects_by(name)
    } - {label}
    pivot = label is not None and _names_one_side(names[label])
    if told is None:
        known = {*named_as("subject", free), *worded}
        cells = {j: column for j, column in cells.items() if j in known or not (chosen or j in filters)}
        numeric = int(marked.any(axis=0).sum()) - (label is not None and not words[label])
        subject = roles.beside_matrices(cells, free, worded, numeric, label is not None)
    else:
        subject = find_roles(free, told, ("subject",)).get("subject")
    if label is None:
        sides = [
            j for j in worded if j != subject and np.median(runs[j]) == 1 and not is_bookkeeping(names[j])
        ]
        lead = 1 if subject == 0 else 0
        if not sides and header is not None and lead < width and (sure[:, lead] > MISSING).all():
            sides = [lead] if heads_labels(names[lead]) else []
        label = next(iter(sides), None)
    # A column of numbers is set aside only where the row labels prove that it is no object.
    extra = {
        j
        for j, name in enumerate(free)
        if objects and not pivot and (is_bookkeeping(name) or SUMMARY.fullmatch(name))
    }
    values = sorted(set(range(width)) - {label, subject, *worded, *extra, *filters})
    if chosen:
        values = sorted(set(chosen) - {label, subject})
    if header is not None:
        values = [j for j in values if names[j] or (j > values[0] and numbers[j])]
    if not values:
        raise NoLayout("There are no columns of numbers in it.")
    return Margins(header, label, subject, values, pivot)
