"""What formats hand to layouts: grids of text cells, and arrays. Cells become numbers here too."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from pyindscal._data.labels import as_label
from pyindscal._data.limits import MAX_CELLS, in_bytes
from pyindscal._utils.errors import InputError, Options

TEXT = np.dtypes.StringDType()
Missing = float | str | Iterable[float | str] | None  # as the user gives missing=
ONLY = "only"  # among the codes of missing=, it says that there are no others

# Room for a labelled matrix of 10,000 objects. A cell takes 16 bytes as text and 9 more once parsed.
MAX_GRID_CELLS = 120_000_000
# Cells that a library hands over as Python objects take several times as much.
MAX_TYPED_CELLS = 20_000_000
MAX_TEXT_BYTES = 3_000_000_000
MAX_MARKUP_BYTES = 250_000_000  # parsed, a workbook or JSON takes up to some twenty times its size
MAX_ARRAY_BYTES = 8 * MAX_CELLS + 1_000_000


@dataclass(frozen=True)
class Grid:
    """Cells as text, without padding. Empty rows and columns are gone; the rest remember their place."""

    cells: np.ndarray  # rows × columns
    rows: np.ndarray  # each row's number in the file, from 1
    columns: np.ndarray  # each column's, from 1
    lengths: np.ndarray  # the number of fields that each row had in the file
    separator: str = ""  # " " for runs of spaces; "" where cells are not cut from lines of text
    value_labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)  # by column number
    notes: tuple[str, ...] = ()
    variable_labels: Mapping[int, str] = field(default_factory=dict)  # by column number
    # The numbers of the rows whose cells are all empty. A line of text with nothing on it is not one.
    empty: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    cases: bool = False  # from a data frame: the header is row 0, and every other row is a record
    turned: bool = False  # the rows were the file's columns

    def take(self, rows: np.ndarray | slice | list[int]) -> "Grid":
        """Some of the rows."""
        return replace(self, cells=self.cells[rows], rows=self.rows[rows], lengths=self.lengths[rows])

    def code_labels(self, j: int) -> Mapping[str, str]:
        """Give the label of each code in a column, as SPSS, Stata and haven keep them."""
        return self.value_labels.get(int(self.columns[j]), {})

    def location(self, i: int | np.integer, j: int | np.integer) -> str:
        """`row 3, column 2`, as the user's editor counts them."""
        place = self.rows[i], self.columns[j]
        return "row {}, column {}".format(*place[:: -1 if self.turned else 1])


@dataclass(frozen=True)
class LabelledArray:
    """Numbers with a shape, and the labels along each axis where the file has them."""

    values: np.ndarray
    labels: Sequence[Sequence[str] | None] = ()
    condensed: bool = False  # the file says that these are pairs, and `labels[0]` names the objects
    column_major: bool = False  # from R or MATLAB, whose users put subjects on the last axis
    zero_filled: bool = False  # a cross-tabulation, which has 0 where it had no row
    similarity: bool = False  # the file says that larger values mean more alike


@dataclass(frozen=True)
class Source:
    """A file, a sheet, a variable or an element of one. It holds a part, or members, or words, or nothing."""

    name: str  # "" for a whole file, and for an element that has no name
    part: Grid | LabelledArray | None = None
    members: Sequence["Source"] = ()  # of a list, a cell array or a struct
    words: Sequence[str] = ()  # if it holds only text
    shape: tuple[int, ...] = ()  # of members that lie along several axes; the first axis runs fastest
    extent: tuple[int, ...] = ()  # in place of `shape`, if each member has a name of its own
    aside: str = ""  # why it is read only if it is chosen or alone, as in "is hidden"
    problem: str = ""  # a sentence on why it cannot be read, and on how to save it so that it can
    notes: tuple[str, ...] = ()

    def leaves(self) -> Iterator["Source"]:
        """Yield the sources that hold a part, at any depth."""
        if self.part is not None:
            yield self
        for member in self.members:
            yield from member.leaves()


def check_cells(count: float, limit: int = MAX_TYPED_CELLS) -> None:
    """Refuse a table of this many cells if it passes the limit."""
    if count > limit:
        raise InputError(
            f"The table spans about {count:,.0f} cells and would need {in_bytes(25 * count)}. "
            f"The limit is {limit:,} cells."
        )


def check_bytes(size: int, limit: int, at_least: bool = False) -> None:
    """Refuse a file that unpacks to this size if it passes the limit."""
    if size > limit:
        need = f"more than {in_bytes(size)}" if at_least else in_bytes(size)
        raise InputError(
            f"The contents would need {need}. The limit for this kind of file is {in_bytes(limit)}."
        )


def make_grid(chunks: Iterable[list[list[str]]], **details: Any) -> Grid:
    """A grid from rows that come in chunks, so that few cells are Python strings at any time."""
    blocks, lengths = [], [np.zeros(0, dtype=np.intp)]
    height = width = 0
    for rows in chunks:
        sizes = np.fromiter(map(len, rows), np.intp, len(rows))
        longest = int(sizes.max(initial=0))
        height, width = height + len(rows), max(width, longest)
        check_cells(height * width, MAX_GRID_CELLS)
        if (sizes != longest).any():
            rows = [row + [""] * (longest - len(row)) for row in rows]
        flat = list(map(str.strip, chain.from_iterable(rows)))
        blocks.append(np.array(flat, dtype=TEXT).reshape(len(rows), longest))
        lengths.append(sizes)
    cells = np.empty((height, width), dtype=TEXT)
    while blocks:
        block = blocks.pop()
        cells[height - len(block) : height, : block.shape[1]] = block
        height -= len(block)
    return _trimmed(cells, np.concatenate(lengths), **details)


def _trimmed(cells: np.ndarray, fields: np.ndarray, **details: Any) -> Grid:
    """Make a grid of the cells without their empty rows, and without empty columns at either end."""
    filled = cells != ""
    rows_kept, columns_kept = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    # An empty column between others stays: in a matrix without labels, positions are all there is.
    columns_kept = np.arange(columns_kept[0], columns_kept[-1] + 1) if columns_kept.size else columns_kept
    cells = cells[:, columns_kept[0] : columns_kept[-1] + 1] if columns_kept.size else cells[:, :0]
    cells = cells[rows_kept] if len(rows_kept) < len(cells) else cells
    empty = np.flatnonzero(~filled.any(axis=1) & (fields > 1)) + 1
    return Grid(cells, rows_kept + 1, columns_kept + 1, fields[rows_kept], empty=empty, **details)


def cell_text(value: object) -> str:
    """A typed cell as text. Floats keep every digit."""
    return "" if value is None or value != value else as_label(value)


def columns_grid(names: Sequence[object], columns: Sequence[Any], **details: Any) -> Grid:
    """Make the grid that a data frame's CSV file would give. Rows are numbered as cases, from 1."""
    import pandas as pd

    height = len(columns[0]) if columns else 0
    check_cells(height * len(columns))
    cells, size = np.empty((height + 1, len(columns)), dtype=TEXT), 0
    cells[0] = [cell_text(name).strip() for name in names]
    for j, column in enumerate(columns):
        codes, distinct = pd.factorize(column)
        texts = [*(cell_text(value).strip() for value in np.asarray(distinct)), ""]  # a gap has the code −1
        # A file may hold a long text once, and use it in every row.
        check_bytes(size := size + int(np.array(list(map(len, texts)))[codes].sum()), MAX_TEXT_BYTES)
        cells[1:, j] = np.array(texts, dtype=object)[codes]
    grid = _trimmed(cells, np.full(height + 1, len(columns)), **details)
    return replace(grid, rows=grid.rows - 1, empty=grid.empty - 1, cases=True)


# What a cell holds. The kinds from WHOLE on are numbers; "grouped" ones could have a thousands mark (1,234).
BLANK, MISSING, WORD, WHOLE, POINT, GROUPED_POINT, COMMA, GROUPED_COMMA = range(8)

_MISSING = frozenset({"na", "nan", ".", "n/a", "#n/a", "<na>", "null"})
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_MARKS = str.maketrans("−－．，", "--.,")
_CHUNK_CELLS = 1 << 16


def parse(text: str) -> tuple[int, float]:
    """What one cell holds, and its number or NaN."""
    if not text:
        return BLANK, math.nan
    try:
        number, kind = float(text), POINT if "." in text else WHOLE
    except ValueError:
        text = text.translate(_PLAIN_MARKS)
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            return MISSING if text.lower() in _MISSING else WORD, math.nan
        kind = POINT if "." in text else COMMA if "," in text else WHOLE
    if "_" in text:  # Python takes 1_2 for 12
        return WORD, math.nan
    if kind == WHOLE:
        return WHOLE if number == number else MISSING, number
    return kind + (text[-4:-3] in ".," and _GROUPED.fullmatch(text) is not None), number


def kind_of(text: str) -> int:
    """What one cell holds."""
    return parse(text)[0]


def counts_up(cells: list[str], starts: Iterable[int] = (0, 1)) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …, as the numbers of rows or columns are."""
    return any(cells == [str(start + i) for i in range(len(cells))] for start in starts)


def one_or_several(given: Any) -> list[object]:
    """List what an option holds that takes one value or several."""
    return list(given) if np.iterable(given) and not isinstance(given, str | bytes) else [given]


@dataclass(frozen=True)
class MissingCodes:
    """What the user's `missing=` adds to the usual marks."""

    numbers: tuple[float, ...] = ()
    words: frozenset[str] = frozenset()
    complete: bool = False  # the user says that every other number is data

    @classmethod
    def of(cls, missing: Missing) -> "MissingCodes":
        codes = [] if missing is None else one_or_several(missing)
        if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in codes):
            raise InputError(f"missing= must be a number, a word or a list of them, not {missing!r}.")
        parsed = [(str(code).strip(), *parse(str(code).strip())) for code in codes]
        return cls(
            tuple(number for _, kind, number in parsed if kind >= WHOLE),
            frozenset(text.lower() for text, kind, _ in parsed if kind == WORD) - {ONLY},
            ONLY in codes or (missing is not None and not codes),
        )


def ask_missing(reason: str, codes: Sequence[float | str]) -> NoReturn:
    """Stop until the user says whether these are codes for a missing value."""
    shown = [int(code) if isinstance(code, float) and code.is_integer() else code for code in codes]
    raise InputError(reason, likely=[{"missing": shown if len(shown) > 1 else shown[0]}, {"missing": []}])


def classify(cells: np.ndarray, missing: MissingCodes) -> tuple[np.ndarray, np.ndarray]:
    """The kind of each cell of a table, and its number or NaN. Each distinct text is parsed once a chunk."""
    import pandas as pd

    kinds, numbers = np.empty(cells.shape, dtype=np.uint8), np.empty(cells.shape)
    step = max(1, _CHUNK_CELLS // max(1, cells.shape[1]))
    for start in range(0, len(cells) if cells.size else 0, step):
        chunk = cells[start : start + step]
        codes, texts = pd.factorize(chunk.astype(object).ravel())
        parsed = np.fromiter(chain.from_iterable(map(parse, texts)), float, 2 * len(texts))
        text_kinds, text_numbers = parsed[0::2], parsed[1::2]
        coded = np.isin(text_numbers, missing.numbers)
        if missing.words:
            coded |= [text.lower() in missing.words for text in texts]
        text_kinds[coded], text_numbers[coded] = MISSING, np.nan
        kinds[start : start + step] = text_kinds[codes].reshape(chunk.shape)
        numbers[start : start + step] = text_numbers[codes].reshape(chunk.shape)
    return kinds, numbers


def check_numbers(grid: Grid, columns: Sequence[int], kinds: np.ndarray, numbers: np.ndarray) -> None:
    """Refuse value cells that are not plainly numbers. `kinds` and `numbers` cover `columns` of the grid."""

    def refuse(where: np.ndarray, reason: str, *likely: Options) -> None:
        if where.any():
            i, j = divmod(int(where.argmax()), where.shape[1])
            cell = f"{grid.cells[i, columns[j]][:60]!r} in {grid.location(i, columns[j])}"
            raise InputError(f"{cell} {reason}", likely=likely)

    if (kinds == WORD).any():
        words = list(dict.fromkeys(grid.cells[:, list(columns)][kinds == WORD].tolist()))
        # A few words without a digit may mark gaps. A formula without its result does not.
        marks = len(words) < 4 and not any(re.search(r"\d|^=", word) for word in words)
        refuse(kinds == WORD, "is not a number.", *[{"missing": words}] * marks)
    refuse(np.isinf(numbers), "is infinite.")
    has = {kind: bool((kinds == kind).any()) for kind in (POINT, GROUPED_POINT, COMMA, GROUPED_COMMA)}
    points, commas = has[POINT] or has[GROUPED_POINT], has[COMMA] or has[GROUPED_COMMA]
    if points and commas:
        with_point, with_comma = (kinds == POINT) | (kinds == GROUPED_POINT), kinds >= COMMA
        rarer = with_point if with_point.sum() < with_comma.sum() else with_comma
        refuse(rarer, "has another decimal mark than other cells. Use one mark, and none for thousands.")
    if has[POINT] or has[COMMA] or not (points or commas):
        return
    # Every mark is followed by three digits. Beside 587, 1.212 is more likely 1212.
    hundreds = bool(((kinds == WHOLE) & (np.abs(numbers) >= 100)).any())
    if (commas and (hundreds or grid.separator != ";")) or (hundreds and grid.separator not in ("", ",")):
        refuse(
            kinds > WHOLE, "could have a decimal mark or a thousands mark. Save the numbers in plain form."
        )
