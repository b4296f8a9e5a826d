"""Which rows count: those that where= keeps, trial runs among them, and what tells repeats apart."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from pyindscal._data.columns import LONG, chosen_columns, named_as, position_of, says_similarity
from pyindscal._data.draft import Draft, Omission
from pyindscal._data.labels import as_label, folded
from pyindscal._data.pairs import ask_kind, from_pairs
from pyindscal._io.grids import WHOLE, WORD, Grid, kind_of, one_or_several, parse
from pyindscal._io.layouts.columns import numbered_alike
from pyindscal._io.layouts.scale import check_scale, pair_in_words, refuse_labelled_similarity
from pyindscal._io.layouts.table import Context, NoLayout, Table, header_naming
from pyindscal._io.readings import rows_to_read
from pyindscal._utils.errors import InputError, Options, counted, listing

_MOST_LEVELS = 12  # a column with more is a counter or a measurement, and names no conditions
_SAMPLED_ROWS = 20_000
_TRIAL_RUN = re.compile(
    r"(?<![a-z])(preview|practi[cs]e|training|warm.?up|familiari[sz]ation"
    r"|pilot|demo|spam|survey test)(?![a-z])",
    re.IGNORECASE,
)
_QUESTION = re.compile(r"\?|\b(how|rate|judge)\s", re.IGNORECASE)
_COUNTER = re.compile(r"trial|rep|block|run|order|index", re.IGNORECASE)
_TEST_STATUS = ("1", "2", "8", "9", "12", "17")  # as numbers, these are the previews, tests and spam


def conditions(where: object) -> dict[str, list[str]]:
    """Check `where=`, and give each column's values as text."""
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise InputError(f"where= must be a dict such as {{'block': 'main'}}, not {where!r}.")
    found = {}
    for name, values in where.items():
        found[as_label(name)] = ["" if value is None else as_label(value) for value in one_or_several(values)]
        if not found[as_label(name)]:
            raise InputError(f"where= lists no value for {name!r}.")
    return found


def question_rows(grid: Grid, top: int) -> int:
    """Count the rows under a header in which a survey tool gives each column's question or internal name."""
    block = grid.cells[top + 1 : top + 50]
    for count, row in enumerate(block[:3]):
        filled = [cell for cell in row.tolist() if cell]
        marked = 2 * sum("ImportId" in cell for cell in filled) > len(filled)
        wordy = len(filled) > 2 and all(kind_of(cell) == WORD for cell in filled)
        # Answers in words are short, and recur along the row and down the columns.
        unique = (
            5 * len(set(filled)) > 4 * len(filled) and not (block[count + 1 :] == row)[:, row != ""].any()
        )
        if count + 1 == len(block) or not (
            marked or (wordy and unique and np.median(list(map(len, filled))) > 6)
        ):
            return count
    return len(block[:3])


def _key(text: str) -> object:
    """Give what is compared of a cell: 1 equals 1.0, and case does not count."""
    kind, number = parse(text)
    return number if kind >= WHOLE and abs(number) < 1e15 else folded(text)


def selected(grid: Grid, context: Context) -> Grid:
    """Keep the header, and the rows that where= asks for. Pass on the grid's own notes."""
    context.notes.extend(grid.notes)
    if not context.where:
        return grid
    top = header_naming(grid, context.where)
    if top is None:
        raise NoLayout(
            f"where= names {listing(context.where)}, but the columns are {listing(grid.cells[0].tolist())}."
        )
    start = top + 1 + question_rows(grid, top)
    kept = np.ones(len(grid.cells), dtype=bool)
    for name, values in context.where.items():
        j = position_of(name, grid.cells[top].tolist())
        column, labels = grid.cells[start:, j].tolist(), grid.code_labels(j)
        levels = dict.fromkeys(column)
        matches = {
            value: {cell for cell in levels if key in (_key(cell), _key(labels.get(cell, cell)))}
            for value, key in zip(values, map(_key, values), strict=True)
        }
        good = set().union(*matches.values())
        if absent := [value for value, cells in matches.items() if not cells]:
            shown = listing(labels.get(cell, cell) for cell in levels)
            message = (
                f"No row has {listing(absent)} in the column {name!r}, as where= asks. It holds {shown}."
            )
            if not good:
                raise NoLayout(message)
            context.warn(message)
        kept[start:] &= np.fromiter(map(good.__contains__, column), bool, len(column))
    if not kept[start:].any():
        raise NoLayout("No row meets all the conditions of where= at once.")
    asked = " and ".join(f"{name!r} is {listing(values)}" for name, values in context.where.items())
    count = counted(int(kept[start:].sum()), "row")
    context.remark(Omission(f"Kept the {count} in which {asked}, and left out {(~kept).sum():,}."))
    return grid.take(np.flatnonzero(kept)[: rows_to_read(int(kept.sum()), grid.cells.shape[1], times=2)])


def _levels(table: Table, j: int, rows: slice | np.ndarray) -> list[str]:
    labels = table.body.code_labels(j)
    return [labels.get(cell, cell) for cell in dict.fromkeys(table.body.cells[rows, j].tolist())]


def _drop_test_responses(table: Table, j: int) -> None:
    """Leave out what the column Status of a Qualtrics export marks as previews, tests and spam."""
    labels, cells = table.body.code_labels(j), table.body.cells[:, j].tolist()
    marked = [cell in _TEST_STATUS or bool(_TRIAL_RUN.search(labels.get(cell, cell))) for cell in cells]
    table.drop(np.flatnonzero(False if all(marked) else marked), "previews, tests or spam")


def check_trial_runs(table: Table, used: Collection[int | None]) -> None:
    """Stop if a column marks some of the rows as practice. Call it before taking any column's cells."""
    for j in table.spare(used):
        name, step = table.names[j], len(table.body.cells) // 1000 + 1
        if name == "Status" and "responseid" in map(folded, table.names):
            _drop_test_responses(table, j)
        if not name or len(_levels(table, j, slice(None, None, step))) > _MOST_LEVELS:
            continue
        levels = _levels(table, j, slice(None))
        marks = [level for level in levels if len(level) < 40 and _TRIAL_RUN.search(level)]
        if not marks and _TRIAL_RUN.search(name):  # a flag, or the counter of a loop of practice trials
            flags = [level for level in levels if folded(level) in ("1", "true", "yes") and len(levels) == 2]
            marks = flags or (list(filter(None, levels)) if "" in levels else [])
        if 0 < len(marks) < len(levels):
            rest = [level for level in levels if level not in marks]
            raise InputError(
                f"The column {name!r} marks some rows as {listing(marks)}, which may be trial runs.",
                likely=[{"where": {name: rest if len(rest) > 1 else rest[0]}}, {"where": {name: levels}}],
            )


def _telling_columns(table: Table, spare: list[int], keys: np.ndarray) -> Iterator[tuple[int, bool]]:
    """Yield the columns that tell apart the rows with one key, and whether each holds for runs of rows."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    later = np.flatnonzero(first[which] != np.arange(len(keys)))
    later = later[np.argsort(which[later])[:_SAMPLED_ROWS]]
    cells, repeats, count = table.body.cells, which[later], len(np.unique(which[later]))
    for j in spare:
        if told := len(np.unique(repeats[cells[later, j] != cells[first[repeats], j]])):
            in_runs = 3 * np.count_nonzero(cells[1:, j] != cells[:-1, j]) < len(cells)
            if in_runs or told > 0.9 * count:  # and not by chance, as a key that was pressed
                yield j, bool(in_runs)


def check_repeats(table: Table, used: Collection[int | None], keys: np.ndarray, *, has_subject: bool) -> bool:
    """Stop if names such as pre and post tell apart the rows with one key. Else tell if any column does."""
    spare = [j for j in table.spare(used) if table.names[j]]
    telling = dict(_telling_columns(table, spare, keys)) if spare else {}
    for j, in_runs in telling.items():
        name, levels = table.names[j], _levels(table, j, slice(None))
        numbers = np.sort([parse(level)[1] for level in levels])
        counts = (np.diff(numbers) == 1).all() or (numbered_alike(levels) and _COUNTER.match(levels[0]))
        counts = counts and not named_as("item", [name])  # conditions and stimuli are numbered too
        measures = len(levels) > _MOST_LEVELS or (2 * len(levels) > len(keys) and not np.isnan(numbers).any())
        likely: list[Options] = []
        if not (counts or measures):
            likely = [{"where": {name: level}} for level in levels]
            likely.insert(2, {"where": {name: levels}})
        if in_runs and not (has_subject or _COUNTER.search(name)):
            likely = [{"subject": name}, *(likely or [{"subject": ""}])]
        if likely:
            raise InputError(
                f"Rows that repeat a judgement differ in {name!r}: {listing(levels, 6)}.", likely=likely
            )
    return bool(telling)


def _about_objects(table: Table, used: Collection[int], sides: list[np.ndarray]) -> list[int]:
    """Find the columns that follow from a pair's first or second object, as its category does."""
    rows = slice(None, None, len(table.body.cells) // _SAMPLED_ROWS + 1)
    return [
        j
        for j in table.spare(used)
        for side in sides
        if len(set(zip(side[rows], table.body.cells[rows, j].tolist(), strict=True))) == len(set(side[rows]))
    ]


def _heed_questions(table: Table, used: Collection[int], values: np.ndarray) -> None:
    """Stop if a column speaks of similarity in every row, as a question or the name of a task may."""
    rated = np.flatnonzero(~np.isnan(values[:200]).all(axis=1))
    if table.context.similarity is not None or not rated.size:
        return
    for j in sorted(set(range(len(table.names))) - set(used)):
        texts = _levels(table, j, rated)
        if all(map(_QUESTION.search, texts)):
            asked = replace(table.body, variable_labels={table.body.columns[j]: texts[0]}, value_labels={})
            refuse_labelled_similarity(asked, [j], values, table.context)
        elif all(map(says_similarity, texts)):
            ask_kind(f"{texts[0][:60]!r} in the column {table.names[j]!r} suggests similarities.")


def draft_of(
    table: Table,
    used: Collection[int],
    subject: np.ndarray | None,
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray | None = None,
) -> tuple[Draft, bool]:
    """Make matrices of a table's values, rows × columns, to whose shape the labels are broadcast.

    `subject` may be None. The second result tells if rows were averaged with no column to tell them apart.
    """
    first, second = (np.broadcast_to(side, values.shape).ravel() for side in (first, second))
    if subject is not None:
        subject = np.broadcast_to(subject, values.shape).ravel()
    _heed_questions(table, used, values)
    draft, keys = from_pairs(subject, first, second, values.ravel(), table.context.diagonal, weights)
    has_subject = subject is not None or "subject" in chosen_columns(table.context.columns, LONG)
    explained = False
    if keys is not None:
        about = _about_objects(table, used, [side[:: values.shape[1]] for side in (first, second)])
        # A row without an answer repeats nothing.
        keys = np.where(np.isnan(values).all(axis=1), ~np.arange(len(values)), keys[:: values.shape[1]])
        explained = check_repeats(table, [*used, *about], keys, has_subject=has_subject)

    def place(number: float) -> str:
        at = int((values.ravel() == number).argmax())
        return pair_in_words(first[at], second[at], "1" if subject is None else as_label(subject[at]))

    if draft.averaged:
        counting = values if weights is None else values.ravel()[weights > 0]
        check_scale(counting, place, table.context)
    table.leave_out_all_but(used)
    return draft, draft.averaged and not (explained or table.context.where)
