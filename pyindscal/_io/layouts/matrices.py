"""One matrix, or several stacked one under another: squares or triangles, with or without labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from pyindscal._data.columns import named_as
from pyindscal._data.draft import Draft
from pyindscal._data.joining import joined_matrices
from pyindscal._data.labels import Register, folded, repeated
from pyindscal._data.limits import MAX_CELLS
from pyindscal._data.stacks import looks_like_matrices
from pyindscal._io.grids import BLANK, MISSING, WHOLE, WORD, Grid, check_numbers, classify, counts_up
from pyindscal._io.layouts.margins import (
    Margins,
    find_margins,
    loosely,
    self_labelled,
    with_corner,
    with_usual_marks,
)
from pyindscal._io.layouts.scale import object_labels, refuse_labelled_similarity
from pyindscal._io.layouts.squares import is_triangle, matrices_by_position, positioned, square
from pyindscal._io.layouts.table import Context, Evidence, NoLayout, leave_out_columns, leave_out_titles
from pyindscal._io.layouts.wrapped import unwrapped
from pyindscal._io.readings import first_rows
from pyindscal._utils.errors import InputError

_MOST_COLUMNS = int(MAX_CELLS**0.5) + 100  # the objects of the largest matrix, and columns of labels


@dataclass
class _Block:
    """The rows of one subject, the header that stands over them, and the subject's name if it has one."""

    rows: list[int]
    header: int | None
    name: str = ""
    positions: np.ndarray | None = None  # where empty rows are part of the matrix: each object's row, or −1


def _names_a_subject(text: str) -> bool:
    return bool(named_as("subject", [re.sub(r"[\W\d_]+$", "", text)]))


def _headers(grid: Grid, kinds: np.ndarray, margins: Margins) -> set[int]:
    """The first header, and the rows that repeat its names in any order."""
    if margins.header is None:
        return set()
    values = margins.values
    names = sorted(map(folded, grid.cells[margins.header, values].tolist()))
    like = kinds[:, values[0]] == kinds[margins.header, values[0]]
    if (kinds[margins.header, values] == WORD).any():
        like = (kinds[:, values] == WORD).any(axis=1)
    elif margins.label is None:
        return {margins.header}
    else:
        like &= grid.cells[:, margins.label] == grid.cells[margins.header, margins.label]
    rows = [i for i in np.flatnonzero(like).tolist() if i >= margins.header]
    return {i for i in rows if sorted(map(folded, grid.cells[i, values].tolist())) == names}


def _data_rows(
    grid: Grid, kinds: np.ndarray, numbers: np.ndarray, margins: Margins, headers: set[int]
) -> np.ndarray:
    """Which rows belong to a matrix. The others are headers, titles and notes."""
    value_kinds = kinds[:, margins.values]
    counts, words = (value_kinds >= WHOLE).sum(axis=1), (value_kinds == WORD).sum(axis=1)
    marks = counts + (value_kinds == MISSING).sum(axis=1)
    data = (marks > 0) & (words <= marks)
    top = -1 if margins.header is None else margins.header
    first = grid.cells[:, 0].tolist()
    if margins.label is None:
        if margins.subject != 0:
            data &= (kinds[:, 0] != WORD) | (counts > 1)
    else:
        labels = grid.cells[:, margins.label].tolist()
        names = set(map(loosely, grid.cells[top, margins.values].tolist() if top >= 0 else ())) - {""}
        known = np.array([bool(names) and loosely(label) in names for label in labels])
        if known.any():
            data = known | (data & (counts > (not margins.pivot)))
        else:
            for i in np.flatnonzero(data & (marks == 1)).tolist():
                title = margins.subject != 0 and _names_a_subject(first[i])
                data[i] = not title or numbers[i, margins.values[0]] == 0
            # Details such as `Objects, 6` above a matrix are not the tip of a triangle.
            for i in range(int((data & (marks > 1)).argmax()) - 1, -1, -1):
                data[i] &= data[i + 1] and marks[i + 1] == marks[i] + 1
            bare = (marks + words == 0) & (np.array(labels) != "")
            data |= _bare_labels(numbers[:, margins.values], data, marks, bare)
    body = np.arange(len(data)) > top
    body[list(headers)] = False
    if (data := data & body).any():
        data |= body & _unanswered(grid, kinds, margins, data, marks + words == 0)
    between = (np.cumsum(data) > 0) & (np.cumsum(data[::-1])[::-1] > 0)
    for i in np.flatnonzero(between & body & ~data & (words == max(3, value_kinds.shape[1]))).tolist():
        raise InputError(
            f"The names in row {grid.rows[i]} are not those of the first header. "
            "Matrices with different objects need a file or a sheet each."
        )
    return data


def _unanswered(
    grid: Grid, kinds: np.ndarray, margins: Margins, data: np.ndarray, bare: np.ndarray
) -> np.ndarray:
    """The `bare` rows, which hold no value, that have a label, subject or case number as the data have."""
    if not (bare & ~data).any():
        return np.zeros_like(bare)
    filled = kinds != BLANK
    if margins.label is not None and not (kinds[data, margins.label] >= WHOLE).all():
        labels = grid.cells[:, margins.label]
        return bare & np.isin(labels.astype(object), list(set(labels[data].tolist()) - {""}))
    beside = [j for j in np.flatnonzero(filled[data].all(axis=0)).tolist() if j not in margins.values]
    found = bare & filled[:, beside].all(axis=1) & bool(beside)
    for j in () if grid.cases else beside:
        _, which, counts = np.unique(grid.cells[:, j], return_inverse=True, return_counts=True)
        found &= (kinds[:, j] >= WHOLE) | (counts[which] > 1)
    if margins.subject is not None:  # it may be named on its first row only
        found |= bare & filled[:, margins.subject] & np.roll(data & ~filled[:, margins.subject], -1)
    return found


def _bare_labels(numbers: np.ndarray, data: np.ndarray, marks: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """A triangle without its diagonal has a row that holds only a label, next to a row with one number."""
    tips, two = data & (marks == 1), data & (marks == 2)
    if not (np.abs(numbers[tips]) > 0).any():
        return np.zeros_like(bare)  # the tips are a diagonal of zeros or marks
    if (np.fmax.reduce(numbers[tips | two], axis=1) >= np.nanmax(numbers[data])).all():
        return np.zeros_like(bare)  # or of the largest similarity
    above = np.roll(tips, -1) & np.roll(two, -2)
    below = np.roll(tips, 1) & np.roll(two, 2)
    return bare & (above | below)


def _blocks(grid: Grid, data: np.ndarray, margins: Margins, headers: set[int]) -> Iterator[_Block]:
    """Cut the rows at each header or title, and wherever a label comes round again."""
    block = _Block([], margins.header)
    seen: set[str] = set()
    labels = None if margins.label is None else list(map(folded, grid.cells[:, margins.label].tolist()))
    for i in range(len(data)):
        repeat = data[i] and labels is not None and labels[i] in seen
        if block.rows and (not data[i] or repeat):
            yield block
            block, seen = _Block([], block.header), set()
        if data[i]:
            block.rows.append(i)
            seen.add(labels[i] if labels else "")
        elif i in headers:
            if i - 1 in headers and grid.rows[i] - grid.rows[i - 1] >= len(margins.values):
                yield _Block([], block.header)  # a header over empty rows
            block.header = i
            block.name = block.name or ("" if margins.label is None else grid.cells[i, margins.label])
        else:
            block.name = " ".join(cell for cell in grid.cells[i].tolist() if cell)
    if block.rows:
        yield block


def _by_subject(grid: Grid, data: np.ndarray, margins: Margins, context: Context) -> list[_Block]:
    """Group the rows by the subject column, which may be filled in only on each subject's first row."""
    assert margins.subject is not None
    rows = np.flatnonzero(data)
    cells = grid.cells[rows, margins.subject]
    if not cells[0]:
        raise InputError(f"The subject in {grid.location(rows[0], margins.subject)} is missing.")
    filled = np.maximum.accumulate(np.where(cells != "", np.arange(len(rows)), 0))
    names = grid.code_labels(margins.subject)
    register = Register("subject")
    subjects = register.positions(cells[filled].tolist())
    context.notes.extend(register.notes())
    blocks = [_Block([], margins.header, names.get(name, name)) for name in register.labels]
    for row, position in zip(rows.tolist(), subjects.tolist(), strict=True):
        blocks[position].rows.append(row)
    return blocks


def _around_empty_rows(grid: Grid, blocks: list[_Block], numbers: np.ndarray, used: int) -> list[_Block]:
    """Cut the blocks in which empty rows stand for objects or subjects without answers."""
    parts = []
    for block in blocks:
        found = matrices_by_position(grid, block.rows, numbers[block.rows], used) if block.rows else None
        if found is None:
            parts.append(block)
        else:
            name = block.name if len(found) == 1 else ""
            parts += [_Block(rows[rows >= 0].tolist(), block.header, name, rows) for rows in found]
    return parts


def _equal_parts(blocks: list[_Block], height: int) -> list[_Block]:
    """Without row labels, only their number says where one matrix ends."""
    parts = []
    for block in blocks:
        rows = len(block.rows)
        if block.positions is not None or rows % height or rows <= height:
            parts.append(block)
        else:
            parts += [
                _Block(block.rows[i : i + height], block.header) for i in range(0, len(block.rows), height)
            ]
    return parts


@dataclass(frozen=True)
class _Sheet:
    """A grid with its cells parsed, and with the rows and columns that hold the matrices."""

    grid: Grid
    kinds: np.ndarray
    numbers: np.ndarray
    margins: Margins
    headers: set[int]
    data: np.ndarray  # whether each row belongs to a matrix
    names: list[str]  # of all columns
    columns: np.ndarray  # the columns of values, without empty ones at either end
    spanned: np.ndarray  # the same with those that the header names
    confirmed: bool  # the row labels repeat names in the header, so these are matrices for sure

    def check_numbers(self) -> None:
        cells = np.ix_(self.data, self.columns)
        check_numbers(
            self.grid.take(self.data), self.columns.tolist(), self.kinds[cells], self.numbers[cells]
        )


def _survey(grid: Grid, context: Context) -> _Sheet:
    """Find the header, the labels and the rows and columns of values."""
    kinds, numbers = classify(grid.cells, context.missing)
    margins = find_margins(grid, kinds, context)
    headers = _headers(grid, kinds, margins)
    data = _data_rows(grid, kinds, numbers, margins, headers)
    if not (kinds[data][:, margins.values] != BLANK).any():
        raise NoLayout("There are no rows of numbers in it.")
    names = [""] * kinds.shape[1] if margins.header is None else grid.cells[margins.header].tolist()
    objects = {loosely(names[j]) for j in margins.values}
    side = [] if margins.label is None else grid.cells[data, margins.label].tolist()
    if counts_up(side) and not objects <= set(map(loosely, side)):
        margins, side = replace(margins, label=None), []
    columns = np.array(margins.values)
    if margins.label is None or margins.header is None:
        used = np.flatnonzero((kinds[data][:, columns] != BLANK).any(axis=0))
        columns = columns[used[0] : used[-1] + 1]
    spanned = columns if margins.header is None else np.array(margins.values)
    confirmed = bool(objects & set(map(loosely, side)) - {""})
    return _Sheet(grid, kinds, numbers, margins, headers, data, names, columns, spanned, confirmed)


def _cut(sheet: _Sheet, context: Context) -> list[_Block]:
    """Give each subject's rows."""
    if sheet.margins.subject is not None:
        return _by_subject(sheet.grid, sheet.data, sheet.margins, context)
    blocks = list(_blocks(sheet.grid, sheet.data, sheet.margins, sheet.headers))
    if sheet.margins.label is not None:
        return blocks
    if sheet.grid.empty.size:
        blocks = _around_empty_rows(sheet.grid, blocks, sheet.numbers[:, sheet.spanned], len(sheet.columns))
    # Triangles without a diagonal have an empty row each, which a case number keeps in the table.
    blank = (sheet.kinds[sheet.data][:, sheet.columns] == BLANK).all(axis=1).any()
    return _equal_parts(blocks, len(sheet.spanned if blank else sheet.columns))


def _matrix(sheet: _Sheet, block: _Block) -> Draft:
    grid, label = sheet.grid.take(block.rows), sheet.margins.label
    top = None if block.header is None else sheet.grid.cells[block.header, sheet.margins.values].tolist()
    try:
        if block.positions is not None:
            cells, there = np.ix_(block.positions, sheet.spanned), block.positions[:, None] >= 0
            filled = there & (sheet.kinds[cells] != BLANK)
            return positioned(np.where(there, sheet.numbers[cells], np.nan), filled, grid, top)
        cells = np.ix_(np.array(block.rows), sheet.columns)
        rows = None if label is None else grid.cells[:, label].tolist()
        return square(sheet.numbers[cells], sheet.kinds[cells] != BLANK, grid, rows, top, sheet.margins.pivot)
    except InputError as error:
        where = f"rows {grid.rows[0]} to {grid.rows[-1]}"
        raise (InputError if sheet.confirmed else type(error))(f"In {where}: {error}") from None


def _matrices(sheet: _Sheet, blocks: list[_Block], context: Context) -> Draft:
    """Read the blocks, none of which is empty, and match their objects."""
    if not blocks:
        raise NoLayout("There are no rows of numbers in it.")
    drafts = [_matrix(sheet, block) for block in blocks]
    if not sheet.confirmed:
        sample = [draft.values for draft in drafts[:20] if draft.values.shape == drafts[0].values.shape]
        if not (
            context.layout or all(map(is_triangle, sample)) or looks_like_matrices(np.concatenate(sample))
        ):
            reason = "Its numbers form squares, but are not symmetric and have no distinct diagonal."
            raise NoLayout(reason, likely=[{"layout": "stacked"}])
        sheet.check_numbers()
    starts = [f"row {sheet.grid.rows[block.rows[0]]}" for block in blocks]
    whole = drafts[0] if len(drafts) == 1 else joined_matrices(drafts, starts)
    refuse_labelled_similarity(sheet.grid, sheet.margins.values, whole.values, context)
    if sheet.margins.label is None and whole.values.shape[1] == len(sheet.margins.values):
        whole = replace(whole, objects=object_labels(sheet.grid, sheet.margins.values) or whole.objects)
    return whole


def _leave_out_the_rest(sheet: _Sheet, subjects: list[str], context: Context) -> None:
    """Name the rows and columns that are neither values nor labels."""
    grid, margins = sheet.grid, sheet.margins
    titles = [i for i in np.flatnonzero(~sheet.data).tolist() if i not in sheet.headers]
    if margins.subject is None:
        titles = [i for i in titles if " ".join(filter(None, grid.cells[i].tolist())) not in subjects]
    leave_out_titles(grid, titles, context)
    leave_out_columns(
        grid.take(sheet.data), sheet.names, [*margins.values, margins.label, margins.subject], context
    )


def recognise(grid: Grid, context: Context) -> Evidence:
    """Be certain if the same labels run along the top and down the side."""
    return Evidence.CERTAIN if self_labelled(with_usual_marks(grid, context)) else Evidence.POSSIBLE


def extract(grid: Grid, context: Context) -> Draft:
    if grid.cells.shape[1] > _MOST_COLUMNS:
        raise NoLayout(f"Its {grid.cells.shape[1]:,} columns are past the limit for a matrix.")
    start = first_rows(grid)
    sheet = _survey(with_corner(unwrapped(with_usual_marks(start, context), context)), context)
    blocks = _cut(sheet, context)[: None if start is grid else -1]  # a trial may end inside a matrix
    if sheet.confirmed:
        sheet.check_numbers()
    answered = [bool((sheet.kinds[block.rows][:, sheet.columns] != BLANK).any()) for block in blocks]
    whole = _matrices(sheet, list(compress(blocks, answered)), context)
    if not all(answered):
        whole = whole.spread_out(np.flatnonzero(answered), len(blocks))
    subjects = [block.name for block in blocks]
    if not all(subjects) or repeated(subjects) or (len(blocks) == 1 and sheet.margins.subject is None):
        subjects = []
    _leave_out_the_rest(sheet, subjects, context)
    return replace(whole, layout="stacked" if len(blocks) > 1 else "matrix", subjects=subjects or None)
