"""What layouts share: the user's options, the evidence for a layout, and a grid read as named columns."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from pyindscal._data.columns import Columns, chosen_columns, is_bookkeeping, named_as, position_of
from pyindscal._data.draft import Draft, Omission
from pyindscal._data.labels import Register, folded
from pyindscal._data.pairs import coded
from pyindscal._io.grids import WHOLE, WORD, Grid, MissingCodes, check_numbers, classify, counts_up, kind_of
from pyindscal._io.readings import first_rows
from pyindscal._utils.errors import InputError, counted, listing, warn


class NoLayout(InputError):
    """A table is in none of the layouts. Among several sheets or files, such a table is left out."""


class Evidence(IntEnum):
    """How strongly a grid speaks for a layout."""

    NO = 0
    POSSIBLE = 1  # only reading it can tell
    LIKELY = 2
    VERY_LIKELY = 3
    CERTAIN = 4  # no other layout need be asked


@dataclass(frozen=True)
class Context:
    """The user's options, and the remarks on one table. Each warning is also kept as a note."""

    layout: str | None = None
    similarity: bool | None = None
    missing: MissingCodes = field(default_factory=MissingCodes)
    columns: Columns = None  # with subject= in it
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)  # the tables' first words, to tell like from unlike

    @property
    def diagonal(self) -> float:
        """What stands on the diagonal where the file has nothing."""
        return float("nan") if self.similarity else 0.0

    @property
    def chosen(self) -> dict[str, list[str]]:
        """What columns= names as the "subject" and, past that, as "attributes"."""
        return chosen_columns(self.columns, ("subject",))

    def selects_by(self, name: str) -> bool:
        """Whether where= names this column, which then holds no judgements."""
        return folded(name) in map(folded, self.where)

    def remark(self, sentence: str) -> None:
        self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Warn of something that is certain, and that the user may want to change."""
        self.notes.append(sentence)
        self.warnings.append(sentence)

    def issue_warnings(self, place: str = "") -> None:
        """Give each warning once, when the reading has succeeded."""
        for message in dict.fromkeys(self.warnings):
            warn(place + message)


# A header is looked for in this many rows; those above it are titles.
TOP_ROWS = 30

SUMMARY = re.compile(r"(grand |group )?(totals?|sum|means?|average|avg|median|sd|summary):?", re.IGNORECASE)
_MARGIN = re.compile(r"[Aa]ll|\(all\)|[Oo]verall")  # as pandas and R's reshape call theirs


def summaries(labels: Sequence[str]) -> list[int]:
    """Find the labels that name a summary of two or more others. `SD` alone is somebody's initials."""
    found = [k for k, label in enumerate(labels) if SUMMARY.fullmatch(label) or _MARGIN.fullmatch(label)]
    return found if len(labels) > len(found) + 1 and [labels[k].lower() for k in found] != ["sd"] else []


def header_rows(grid: Grid) -> Iterator[int]:
    """Yield the rows near the top that hold words, until the data begin."""
    numeric_rows = 0
    for i, row in enumerate(grid.cells[:TOP_ROWS]):
        kinds = [kind_of(cell) for cell in row[:: max(1, len(row) // 50)].tolist()]
        if WORD in (kinds[1:] or kinds):
            yield i
        numeric_rows += WORD not in kinds[1:] and sum(kind >= WHOLE for kind in kinds) > 2
        if numeric_rows > 1:
            break


def find_header(grid: Grid, fits: Callable[[list[str]], object]) -> int | None:
    """Find the first row near the top that `fits` as a header."""
    return next((i for i in header_rows(grid) if fits(grid.cells[i].tolist())), None)


def heads_labels(name: str) -> bool:
    """Whether a first column's name is that of a column of labels: none, the subjects' or the objects'."""
    return bool(not name or named_as("subject", [name]) or named_as("item", [name]))


def header_naming(grid: Grid, names: Iterable[str]) -> int | None:
    """Find the first row near the top that holds all these names."""
    wanted = set(map(folded, names))
    return find_header(grid, lambda row: wanted <= set(map(folded, row)))


def first_full_row(grid: Grid) -> int:
    """The first row that is about as wide as the table, and so is no title."""
    cells = grid.cells[: 10 * TOP_ROWS]
    # A header may leave its first cell empty, above the labels.
    filled = (cells[:, 1:] != "").sum(axis=1) + 1
    width = int(filled.max())
    usual = (filled >= max(2, width - 1)) & (filled >= np.median(filled))
    full = np.flatnonzero(usual | (filled == width) | (filled > max(2, 0.7 * width)))
    # Details such as `Raters, 20` are as wide as a narrow table. Its header then shows by its first name.
    for i in full[:TOP_ROWS][::-1].tolist() if width == 2 else ():
        if (
            heads_labels(cells[i, 0])
            and grid.rows[i] > grid.rows[i - 1] + 1
            and not re.search(r"\d", cells[i, 0])
        ):
            return i
    return int(full[0])


def header_row(grid: Grid, labels: int) -> int | None:
    """Find the header, or None if the table begins with a row of `labels` labels and then only numbers."""
    top = first_full_row(grid)
    row = grid.cells[top].tolist()
    named = any(map(heads_labels, row[:labels])) or counts_up(row[labels:])
    return top if top or grid.cases or named or WORD in map(kind_of, row[labels:]) else None


def leave_out_rows(
    grid: Grid, rows: Sequence[int], what: str, context: Context, kind: type[str] = str
) -> None:
    """Say that these rows were not read as data, in a note of this kind."""
    shown = [f"{grid.rows[i]} ({' '.join(grid.cells[i, :8].tolist()).strip()[:30]!r})" for i in rows[:5]]
    if shown:
        rest = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
        context.remark(kind(f"Left out as {what}: row {', '.join(shown)}{rest}."))


def leave_out_titles(grid: Grid, rows: Sequence[int], context: Context) -> None:
    """Say that these rows were taken as titles. Stop if one is nearly full of numbers, as data are."""
    counts = (classify(grid.cells[list(rows)], context.missing)[0] >= WHOLE).sum(axis=1)
    for i in np.compress(counts > max(3, 0.7 * grid.cells.shape[1]), rows):
        raise NoLayout(f"Row {grid.rows[i]} holds numbers, but stands outside the table. Move or delete it.")
    leave_out_rows(grid, rows, "titles or notes", context)


def leave_out_columns(grid: Grid, names: Sequence[str], used: Iterable[int | None], context: Context) -> None:
    """Name the columns that were not `used`."""
    spare = sorted(set(range(len(names))).difference(used))
    if shown := [names[j] or f"column {grid.columns[j]}" for j in spare if names[j] or any(grid.cells[:, j])]:
        context.remark(f"Columns left out: {listing(shown, 60)}.")


def _footnotes(body: Grid) -> np.ndarray:
    """Find the last rows if they hold one remark each, set apart from the table or marked."""
    start = len(body.cells)
    for i in range(len(body.cells) - 1, 0, -1):
        if (body.cells[i, 1:] != "").any() or kind_of(body.cells[i, 0]) >= WHOLE:
            break
        if body.rows[i] > body.rows[i - 1] + 1 or body.cells[i, 0].startswith(("#", "`", "*")):
            start = i
    return np.arange(start, len(body.cells))


class Table:
    """The rows between a header and any footnotes. With no header (None), the columns are numbered."""

    def __init__(self, grid: Grid, header: int | None, context: Context) -> None:
        self.context, self.has_header = context, header is not None
        self.names = list(map(str, grid.columns if header is None else grid.cells[header].tolist()))
        self.body = first_rows(grid if header is None else grid.take(slice(header + 1, None)))
        self._length = int(grid.lengths[header or 0])
        if header is not None:
            leave_out_titles(grid, range(header), context)
            # Files that were joined end to end repeat their header.
            j = max(range(len(self.names)), key=lambda j: bool(self.names[j]))
            alike = np.flatnonzero(self.body.cells[:, j] == self.names[j])
            alike = alike[(self.body.cells[alike] == grid.cells[header]).all(axis=1)]
            self.drop(alike, "repeats of the header", answers=False)
        self.drop(_footnotes(self.body), "notes", answers=False)

    def drop(self, rows: np.ndarray, what: str, *, answers: bool = True) -> None:
        """Leave out the rows at these positions, and say so."""
        if len(rows):
            leave_out_rows(self.body, rows.tolist(), what, self.context, Omission if answers else str)
            self.body = self.body.take(np.delete(np.arange(len(self.body.cells)), rows))
        if not len(self.body.cells):
            raise InputError("There are no rows of data under the header.")

    def check_lengths(self) -> None:
        """Refuse a line with too few or too many fields: its cells may stand under the wrong names."""
        body = self.body
        if not body.separator:
            return
        last = max(j for j, name in enumerate(self.names) if name)
        extra = (body.cells[:, body.columns > self._length] != "").any(axis=1)
        # A header may end in columns for which most rows have no field.
        wrong = extra | (body.lengths < min(body.columns[last], np.median(body.lengths)))
        if wrong.any():
            i = wrong.argmax()
            raise InputError(
                f"Row {body.rows[i]} has {counted(int(body.lengths[i]), 'cell')}, but the header has "
                f"{self._length}. Look for a missing or an extra separator."
            )

    def drop_strays(self, j: int) -> None:
        """Leave out a few rows that name no subject in column j, if all the subjects are complete without."""
        blank = self.body.cells[:, j] == ""
        if blank.any() and len(counts := set(Counter(self.body.cells[~blank, j].tolist()).values())) == 1:
            self.drop(np.flatnonzero(blank & (2 * blank.sum() < min(counts))), "rows that name no subject")

    def labels(self, j: int, names: Mapping[str, str] | None = None) -> np.ndarray:
        """Give a column of labels, none of which may be blank. Codes are replaced by their `names`."""
        column = self.body.cells[:, j]
        if (column == "").any():
            raise InputError(f"The label in {self.body.location((column == '').argmax(), j)} is missing.")
        names = self.body.code_labels(j) if names is None else names
        if names and len(set(names.values())) == len(names):
            return np.array([names.get(code, code) for code in column.tolist()], dtype=object)
        return column.astype(object)

    def kinds(self, columns: Sequence[int], rows: slice = slice(1000)) -> np.ndarray:
        """What the cells of some columns hold, by default in the first rows only."""
        return classify(self.body.cells[rows][:, list(columns)], self.context.missing)[0]

    def sample(self, columns: Sequence[int]) -> np.ndarray:
        """Give the unchecked numbers of some columns, in at most 2,000 rows from all over the table."""
        return classify(
            self.body.cells[:: len(self.body.cells) // 2000 + 1, list(columns)], self.context.missing
        )[1]

    def is_text(self, j: int) -> bool:
        """Whether a column holds more words than numbers. An answer such as `5 - like` is a number."""
        kinds = self.kinds([j])[:, 0]
        words = sum(not cell[0].isdigit() for cell in self.body.cells[:1000, j][kinds == WORD].tolist())
        return 2 * words > int(np.count_nonzero(kinds >= WORD))

    def distinct(self, j: int) -> int:
        """Count the different cells in a column."""
        return len(set(self.body.cells[:, j].tolist()))

    def keys(self, columns: Iterable[int]) -> np.ndarray:
        """Number the rows so that those with the same labels in these columns share their number."""
        keys = np.zeros(len(self.body.cells), dtype=np.int64)
        for j in columns:
            codes = coded(self.labels(j), Register("label"))
            keys = np.unique(keys * len(keys) + codes, return_inverse=True)[1]
        return keys

    def all_differ(self, j: int) -> bool:
        return self.distinct(j) == len(self.body.cells)

    def spare(self, used: Collection[int | None]) -> list[int]:
        """Give the columns that are not `used`, and that where= does not name."""
        return [j for j, name in enumerate(self.names) if j not in used and not self.context.selects_by(name)]

    def possible_data(self, used: Collection[int | None]) -> list[int]:
        """Give the spare columns that have a name, and not one such as `trial` or `date`."""
        return [j for j in self.spare(used) if self.names[j] and not is_bookkeeping(self.names[j])]

    def name_of(self, j: int | None) -> str:
        """Give the name by which an option chooses column j, or no column."""
        return "" if j is None else self.names[j] or f"column {j + 1}"

    def positions(self, names: Iterable[str]) -> list[int]:
        """Find the columns that the user named."""
        return [position_of(name, self.names) for name in names]

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Columns of values, rows × columns, NaN where missing."""
        kinds, numbers = classify(self.body.cells[:, list(columns)], self.context.missing)
        check_numbers(self.body, columns, kinds, numbers)
        return numbers

    def drop_totals(self, label: int, columns: Sequence[int]) -> None:
        """Leave out a last row that is called a total or a mean, if its numbers bear that out."""
        if len(self.body.cells) - 1 in summaries(self.body.cells[:, label].tolist()):
            _, numbers = classify(self.body.cells[:, list(columns)], self.context.missing)
            seen = ~np.isnan(numbers[-1])
            with np.errstate(all="ignore"):
                sums = np.nansum(numbers[:-1, seen], axis=0)
                means = sums / (~np.isnan(numbers[:-1, seen])).sum(axis=0)
                fits = (np.allclose(numbers[-1, seen], totals, rtol=0.02, atol=0) for totals in (sums, means))
                if seen.any() and any(fits):
                    self.drop(np.array([len(numbers) - 1]), "a summary")

    def leave_out_all_but(self, used: Iterable[int | None]) -> None:
        """Name the columns that were not read."""
        leave_out_columns(self.body, self.names, used, self.context)


def positions_among_empty_rows(grid: Grid, rows: np.ndarray) -> tuple[np.ndarray, int]:
    """Number some rows from 0, counting the empty rows around them too, and give the count of all.

    `rows` are numbers in the file. Empty rows at the end count only if they are cases.
    """
    above, below = grid.rows[grid.rows < rows[0]], grid.rows[grid.rows > rows[-1]]
    # On a sheet, a table without a header may begin anywhere.
    start = above[-1] if above.size else 0 if grid.separator else rows[0] - 1
    end = rows[-1] if not grid.cases else below[0] if below.size else np.inf
    everything = np.union1d(rows, grid.empty[(grid.empty > start) & (grid.empty < end)])
    return np.searchsorted(everything, rows), len(everything)


def with_blank_subjects(data: Draft, grid: Grid, body: Grid) -> Draft:
    """Add a subject without data for each empty row among those of a table with a row per subject."""
    at, count = positions_among_empty_rows(grid, body.rows)
    steps = np.diff(at)
    spaced_out = not grid.cases and len(steps) > 1 and steps.min() == steps.max() > 1
    return data if count == len(at) or spaced_out else data.spread_out(at, count)
