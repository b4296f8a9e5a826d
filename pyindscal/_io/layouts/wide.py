"""Tables with a row per subject and a column per pair: named as the pair, or in a fixed order."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from math import isqrt
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import named_as, position_of
from pyindscal._data.draft import Draft
from pyindscal._data.labels import repeated
from pyindscal._data.pairs import refuse_named_similarity
from pyindscal._data.stacks import are_flat_squares, from_flat_squares, stacked
from pyindscal._io.grids import BLANK, WHOLE, WORD, Grid, classify, counts_up, kind_of
from pyindscal._io.layouts import roles
from pyindscal._io.layouts.columns import ask_columns
from pyindscal._io.layouts.pair_names import Naming, by_number, namings, only_reading
from pyindscal._io.layouts.rows import check_trial_runs, draft_of, question_rows
from pyindscal._io.layouts.scale import ratings, variable_labels
from pyindscal._io.layouts.table import (
    SUMMARY,
    Context,
    Evidence,
    NoLayout,
    Table,
    first_full_row,
    header_rows,
    with_blank_subjects,
)
from pyindscal._utils.errors import InputError, Options, listing

_JUDGED_COLUMNS = 15_000  # enough names to show the layout
_TIMER = re.compile("timing|click|page submit", re.IGNORECASE)  # a survey tool's, beside each question


class _Header(NamedTuple):
    """The grid with one name for each column in row `top`, and the text that names each column's pair."""

    grid: Grid
    top: int
    texts: list[str]
    found: list[Naming]


def _judged(texts: list[str]) -> list[Naming]:
    found = namings(texts[:_JUDGED_COLUMNS])
    return namings(texts) if found and len(texts) > _JUDGED_COLUMNS else found


def _with_questions(grid: Grid, top: int) -> Grid:
    """Give the grid with a survey tool's second header row as the labels of its columns."""
    names = grid.cells[top].tolist()  # a row that only groups the columns has gaps or repeats
    if grid.cases or len(set(names)) < len(names) or not question_rows(grid, top):
        return grid
    return replace(
        grid, variable_labels=dict(zip(grid.columns.tolist(), grid.cells[top + 1].tolist(), strict=True))
    )


def _named(grid: Grid, top: int, gaps: bool) -> _Header | None:
    """Find the pairs in the columns' names, in their questions, or in the numbers in their names."""
    grid, names = _with_questions(grid, top), grid.cells[top].tolist()
    if found := _judged(names):
        return _Header(grid, top, names, found)
    labels = variable_labels(grid, range(len(names)))
    if found := [naming for naming in _judged(labels) if naming.coverage > 0.5]:
        return _Header(grid, top, labels, found)
    return _Header(grid, top, names, found) if (found := by_number(names, gaps=gaps)) else None


def _index_names(row: list[str]) -> list[str]:
    """Give the names in a row that holds nothing else. pandas writes such a row under a header of two."""
    names = list(filter(None, row))
    return names if row[: len(names)] == names and len(names) < 3 and kind_of(row[0]) == WORD else []


def _in_two_rows(grid: Grid, top: int) -> _Header | None:
    """Find a header with a row for each object of the pair, as pandas writes columns of two levels."""
    if len(grid.cells) < top + 3:
        return None
    upper, lower, below = (row.tolist() for row in grid.cells[top : top + 3])
    upper = list(accumulate(upper, lambda last, cell: cell or last))  # cells that were merged
    levels = named_as("item2", lower[:3]) if named_as("item1", upper[:3]) else []
    corner = bool(levels) or (not upper[0] and not lower[0] and kind_of(below[0]) == WORD)
    # A first subject without answers looks like the names of the index.
    index = _index_names(below) if corner or named_as("subject", below[:1]) else []
    start = max(1, len(index), *(j + 1 for j in levels[:1]))
    pairs = {j: (upper[j], lower[j]) for j in range(start, len(lower)) if upper[j] and lower[j]}
    naming = Naming(pairs, affix="".join(grid.cells[top - 1 : top, start : start + 1].ravel().tolist()))
    # Rows of ratings could pass for numbered objects, so numbers need the corner that pandas writes.
    if not corner and 2 * sum(kind_of(label) == WORD for label in naming.objects) <= len(naming.objects):
        return None
    numeric = any(kind_of(cell) >= WHOLE for cell in grid.cells[top + 2 : top + 4, start:].ravel().tolist())
    if not (
        numeric and len(set(pairs.values())) == len(pairs) and naming.is_design and naming.coverage > 0.5
    ):
        return None
    names = [*index, *(", ".join(pairs.get(j, ())) for j in range(len(index), len(lower)))]
    kept = grid.take(np.delete(np.arange(len(grid.cells)), [top + 1, top + 2] if index else [top + 1]))
    kept.cells[top] = names
    return _Header(kept, top, names, [naming])


def _header(grid: Grid, *, gaps: bool = False) -> _Header | None:
    kinds = {i: np.array(list(map(kind_of, grid.cells[i, :200].tolist()))) for i in header_rows(grid)}
    worded = {i for i, row in kinds.items() if (row == WORD).sum() > (row >= WHOLE).sum()}
    # Words such as `soft;sweet` in a table of descriptions are no header.
    if all(
        sum(bool(re.search(r"\b\d", cell)) for cell in row) < 3 for row in grid.cells[2:50, :200].tolist()
    ):
        worded &= {0}
    for top in sorted({*worded, 0, 1}):
        if found := _in_two_rows(grid, top) or (top in worded and _named(grid, top, gaps)):
            return found
    return None


def recognise(grid: Grid, context: Context) -> Evidence:
    return Evidence.CERTAIN if _header(grid) else Evidence.NO


def _drop_questions(table: Table, columns: list[int], count: int) -> None:
    """Leave out the `count` rows of questions under the header, and any that have words for all the pairs."""
    spare = np.delete(table.body.cells[:3], columns, axis=1)
    for i, row in enumerate(table.body.cells[:-1][:3, columns].tolist()):
        # Answers in words are short, repeat, and have a subject beside them.
        asked = all("ImportId" in cell or "?" in cell for cell in row) or (
            len(set(row)) == len(row) and min(map(len, row)) > 12
        )
        bare = spare.size and (spare[i] == "").all() and not any(cell[:1].isdigit() for cell in row)
        count += i == count and set(map(kind_of, row)) - {BLANK} == {WORD} and bool(asked or bare)
    for question in table.body.cells[:count, columns[0]].tolist():
        refuse_named_similarity(question, table.context.similarity)
    table.drop(np.arange(count), "more header", answers=False)


def _listing(names: list[str], columns: Iterable[int], context: Context) -> Options:
    """Give the options that read only these columns, beside the subjects' if one is named so."""
    subject = context.chosen.get("subject", [names[j] for j in named_as("subject", names)])
    return {"columns": [next(iter(subject), None), *(names[j] for j in columns)]}


def _naming(header: _Header, names: list[str], context: Context) -> Naming:
    """Give the pair of each column to read."""
    found, texts = header.found, header.texts
    listed = context.chosen.get("attributes", ())
    # Sets such as pre and post, which have the same objects, may be read together.
    together = Naming({j: pair for naming in found for j, pair in naming.pairs.items()}, found[0].affix)
    if chosen := {position_of(name, names) for name in listed}:
        texts = [text if j in chosen else "" for j, text in enumerate(texts)]
        within = [
            replace(naming, pairs={j: naming.pairs.get(j) or naming.lone[j] for j in sorted(chosen)}, lone={})
            for naming in found
            if chosen <= {*naming.pairs, *naming.lone}
        ]
        found = within or [together] * (chosen == together.pairs.keys()) or namings(texts) or by_number(texts)
    found = [naming for naming in found if not _TIMER.search(naming.affix)] or found
    if len(sets := dict.fromkeys(tuple(naming.pairs) for naming in found)) != 1:
        examples = f" ({listing(names[columns[0]] for columns in sets)})" if sets else ""
        alike = len({frozenset(naming.objects) for naming in found}) == 1
        raise InputError(
            f"There are {len(sets)} sets of columns named as pairs{examples}.",
            likely=[_listing(names, columns, context) for columns in [*sets, *[together.pairs] * alike]],
        )
    return only_reading(found, texts)


def extract(grid: Grid, context: Context) -> Draft:
    if (header := _header(grid) or _header(grid, gaps=True)) is None:
        raise NoLayout("No columns are named as pairs, in the way of 'pear_lime' or 'pear vs lime'.")
    table = Table(header.grid, header.top, context)
    naming = _naming(header, table.names, context)
    columns = list(naming.pairs)
    refuse_named_similarity(naming.affix, context.similarity)
    ask_columns(
        table,
        columns,
        [j for j in columns if j in naming.lone],
        "pair: one of its objects is in no other",
        lambda names: [_listing(table.names, table.positions(names), context)],
    )
    _drop_questions(table, columns, 0 if grid.cases else question_rows(header.grid, header.top))
    last = table.body.cells[-5:]
    spare = [j for j in range(len(table.names)) if j not in naming.pairs]
    totals = [i - len(last) for i, row in enumerate(last) if any(map(SUMMARY.fullmatch, row[spare].tolist()))]
    table.drop(np.array(totals, dtype=np.intp) + len(table.body.cells), "a summary")
    table.check_lengths()
    check_trial_runs(table, columns)

    j = roles.of_rows(table, columns)
    subjects = np.arange(1, len(table.body.cells) + 1).astype(object) if j is None else table.labels(j)
    first, second = np.array(list(naming.pairs.values()), dtype=object).T
    used = {*columns, *([] if j is None else [j])}
    draft, unexplained = draft_of(table, used, subjects[:, None], first, second, ratings(table, columns))
    if j is None:
        draft = replace(with_blank_subjects(draft, header.grid, table.body), subjects=None)
    elif unexplained and "subject" not in context.chosen and (twice := repeated(subjects.tolist())):
        raise InputError(
            f"Subject {listing(twice)} has several rows, which could be repeats or different people.",
            likely=[{"subject": table.names[j]}, {"subject": ""}],
        )
    return replace(draft, layout="wide")


PAIR_ORDER = (
    "The pairs were taken in the order (1, 2), (1, 3), (1, 4), …, (2, 3), …, as in SciPy and R. "
    "The order (2, 1), (3, 1), (3, 2), … would be misread."
)


def _unanswered(row: list[str], context: Context) -> bool:
    """Whether a row holds only marks for missing values after its first cell."""
    return len(row) > 1 and all(
        kind_of(cell) < WORD or cell.lower() in context.missing.words for cell in row[1:]
    )


def recognise_flat_squares(grid: Grid, context: Context) -> Evidence:
    """Find symmetric matrices at the ends of the last rows."""
    n = isqrt(grid.cells.shape[1])
    if n < 3 or grid.cells.shape[1] > n * n + 2:
        return Evidence.NO
    numbers = classify(grid.cells[-min(5, max(1, len(grid.cells) - 1)) :, -n * n :], context.missing)[1]
    return Evidence.LIKELY if are_flat_squares(numbers) else Evidence.NO


def extract_in_order(grid: Grid, context: Context, layout: str) -> Draft:
    """Read each row by position: as pairs in SciPy's order ("condensed"), or as a whole matrix."""
    top = 0 if grid.cases else first_full_row(grid)
    # Without a header, the first subjects may have too few answers to fill a row.
    while top and not any(WORD in map(kind_of, row) for row in grid.cells[top - 1 : top + 1].tolist()):
        top -= 1
    names = grid.cells[top].tolist()
    filled = [name for name in names if name]
    counting = len(filled) >= len(names) - 1 and counts_up(filled, [0])
    headed = counting or (max(map(kind_of, names)) == WORD and not _unanswered(names, context))
    table = Table(grid if headed else grid.take(slice(top, None)), top if headed else None, context)
    table.check_lengths()
    columns = table.positions(context.chosen.get("attributes", ())) or roles.columns_of_numbers(table)
    j, values = roles.of_rows(table, columns), ratings(table, columns)
    if layout == "condensed":
        draft = stacked(values, layout, None, context.similarity)
        context.remark(PAIR_ORDER)
    else:
        draft = from_flat_squares(values)
    table.leave_out_all_but([j, *columns])
    if j is not None:
        return replace(draft, subjects=table.labels(j).tolist())
    return with_blank_subjects(draft, grid, table.body)
