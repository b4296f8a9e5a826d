"""Which rows count: those that where= keeps, trial runs among them, and what tells repeats apart."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pyindscal._data.columns import is_bookkeeping, position_of, says_similarity
from pyindscal._data.draft import Draft
from pyindscal._data.labels import as_label, folded
from pyindscal._data.pairs import from_pairs
from pyindscal._io.grids import WHOLE, WORD, Grid, kind_of, one_or_several, parse
from pyindscal._io.layouts.scale import off_scale, pair_in_words, refuse_labelled_similarity
from pyindscal._io.layouts.table import Context, NoLayout, Table, header_naming
from pyindscal._utils.errors import InputError, counted, listing

_MOST_LEVELS = 12  # a column with more is a counter or a measurement, and names no conditions
_SAMPLED_ROWS = 20_000
_TRIAL_RUN = re.compile(
    r"(?<![a-z])(preview|practi[cs]e|training|warm.?up|familiari[sz]ation"
    r"|pilot|demo|spam|survey test)(?![a-z])",
    re.IGNORECASE,
)
_QUESTION = re.compile(r"\?|\b(how|rate|judge)\s", re.IGNORECASE)
_COUNTER = re.compile(r"trial|rep|order|index|rt$|latency|duration", re.IGNORECASE)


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
    """Keep the header, and the rows that where= asks for."""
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
    context.remark(
        f"Kept the {counted(int(kept[start:].sum()), 'row')} in which {asked}, and left out "
        f"{(~kept).sum():,}."
    )
    return grid.take(kept)


def _levels(table: Table, j: int, rows: slice | np.ndarray) -> list[str]:
    labels = table.body.code_labels(j)
    return [labels.get(cell, cell) for cell in dict.fromkeys(table.body.cells[rows, j].tolist())]


def _example(name: str, level: str) -> str:
    return f"where={{{name!r}: {level!r}}}"


def warn_of_trial_runs(table: Table, used: Collection[int]) -> None:
    """Warn if a column marks some of the rows as practice or as previews of the survey."""
    for j in table.spare(used):
        name, levels = table.names[j], _levels(table, j, slice(_SAMPLED_ROWS))
        if not 1 < len(levels) <= _MOST_LEVELS:
            continue
        marks = [level for level in levels if len(level) < 40 and _TRIAL_RUN.search(level)]
        if not marks and len(levels) == 2 and (_TRIAL_RUN.search(name) or name == "Status"):
            marks = [level for level in levels if folded(level) in ("1", "true", "yes")]
        if 0 < len(marks) < len(levels):
            example = _example(name, next(level for level in levels if level not in marks))
            table.context.warn(
                f"The column {name!r} marks some rows as {listing(marks)}. They seem to be practice or "
                f"previews, and were read like the rest. To leave them out, give {example}."
            )
            return


def warn_of_repeats(table: Table, used: Collection[int], keys: np.ndarray, what: str) -> bool:
    """Warn of a column that tells apart the rows with one key, and say whether there is one."""
    if not (spare := table.spare(used)):
        return False
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    later = np.flatnonzero(first[which] != np.arange(len(keys)))
    later = later[:: len(later) // _SAMPLED_ROWS + 1]
    earlier, cells, telling = first[which[later]], table.body.cells, {}
    for j in spare:
        if (name := table.names[j]) and (cells[later, j] != cells[earlier, j]).any():
            levels = _levels(table, j, np.union1d(earlier, later))
            counts = _COUNTER.search(name) and WORD not in map(kind_of, levels)
            if not is_bookkeeping(name) or (len(levels) <= _MOST_LEVELS and not counts):
                telling[name] = levels
    if telling:
        name, *others = sorted(telling, key=lambda name: len(telling[name]))
        also = f" and in {listing(others, 5)}" if others else ""
        table.context.warn(
            f"Rows for the same {what} were taken as repeats, but they differ in {name!r} "
            f"({listing(telling[name], 6)}){also}. To read some of them, give "
            f"{_example(name, telling[name][-1])}. If the column names the subjects, give subject=."
        )
    return bool(telling)


def _heed_questions(table: Table, used: Collection[int], values: np.ndarray) -> None:
    """Stop if a column holds a question about similarity in every row. Warn if it only holds the word."""
    rated = np.flatnonzero(~np.isnan(values[:200]).all(axis=1))
    if table.context.similarity is not None or not rated.size:
        return
    for j in sorted(set(range(len(table.names))) - set(used)):
        texts = _levels(table, j, rated)
        if all(map(_QUESTION.search, texts)):
            asked = replace(table.body, variable_labels={table.body.columns[j]: texts[0]}, value_labels={})
            refuse_labelled_similarity(asked, [j], values, table.context)
        elif all(map(says_similarity, texts)):
            table.context.doubt_kind(f"{texts[0][:60]!r} in the column {table.names[j]!r}")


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
    warn_of_trial_runs(table, used)
    explained = keys is not None and warn_of_repeats(
        table, used, keys[:: values.shape[1]], "subject and pair"
    )
    if draft.averaged and (odd := off_scale(values)):
        at = int((values.ravel() == odd.first).argmax())
        who = "1" if subject is None else as_label(subject[at])
        table.context.warn(odd.warning(pair_in_words(first[at], second[at], who)))
    table.leave_out_all_but(used)
    return draft, draft.averaged and not explained
