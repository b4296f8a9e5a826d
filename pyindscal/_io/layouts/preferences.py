"""Ranks or ratings of items: a table with a row per person, or long rows of person, item and value."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import is_identifier, named_as
from pyindscal._data.labels import Register, folded, numbered, repeated
from pyindscal._data.preferences import is_no_item
from pyindscal._io.grids import WORD, Grid, counts_up, kind_of
from pyindscal._io.layouts import long
from pyindscal._io.layouts.pair_names import namings
from pyindscal._io.layouts.roles import LIKING, RISING, of_preferences
from pyindscal._io.layouts.rows import question_rows, selected, warn_of_trial_runs
from pyindscal._io.layouts.scale import object_labels, ratings
from pyindscal._io.layouts.table import Context, Evidence, NoLayout, Table, first_full_row
from pyindscal._utils.errors import InputError, listing

Named = Mapping[str, list[str]]  # the columns that the user chose for each role
_POSITION = re.compile(r"(choice|place|position|pick|rank)\W?_?\d+|1st|2nd|first|second", re.IGNORECASE)


class Answers(NamedTuple):
    """The labels and the value of each answer in one table. The arrays can be broadcast to one shape."""

    name: str  # of the file or sheet
    subjects: np.ndarray
    rows: np.ndarray | None  # within a subject's own table
    items: np.ndarray
    values: np.ndarray
    anonymous: bool  # True if no column names the people, so that they were numbered


def _table(grid: Grid, named: Named, context: Context) -> Table:
    """Find the header. A first row of numbers is one only if it begins by naming the people's column."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise NoLayout("It holds no table with two rows and two columns.")
    context.notes.extend(grid.notes)
    grid = selected(grid, context) if context.where else grid
    corner, *rest = grid.cells[top := first_full_row(grid)].tolist()
    chosen = not corner or folded(corner) in map(folded, named.get("subject", ()))
    if not (grid.cases or chosen or named_as("subject", [corner]) or WORD in map(kind_of, rest)):
        doubtful = counts_up([corner, *rest]) or counts_up(rest)
        context.remark("There is no header, so the first row was read as a person's answers.", warn=doubtful)
        return Table(grid.take(slice(top, None)), None, context)
    table = Table(grid, top, context)
    table.drop(np.arange(0 if grid.cases else question_rows(grid, top)), "the questions' texts")
    table.drop_footnotes()
    table.check_lengths()
    return table


def _warn_of_other_scales(values: np.ndarray, names: np.ndarray, context: Context) -> None:
    """A column that mostly lies above every other column is hardly an item."""
    tops = np.fmax.reduce(values, axis=0, initial=-np.inf)
    j = int(tops.argmax())
    far_above = values[:, j] > 2 * np.abs(np.delete(tops, j)).max(initial=0)
    if len(values) >= RISING and far_above.mean() > 0.5:
        context.warn(
            f"The column {names[j]!r} is on another scale than the rest, but was taken as an item. If it is "
            "none, name it with subject=, or list the items with columns=."
        )


def _item_columns(table: Table, used: list[int]) -> list[int]:
    """Take each column of numbers whose name does not speak against it."""
    names, context = table.names, table.context
    spare = [j for j in table.spare(used) if names[j] and not table.is_text(j)]
    spare = [j for j in spare if (table.body.cells[:, j] != "").any()]
    odd = [j for j in spare if is_no_item(names[j]) or is_identifier(names[j])]
    if odd:
        shown = listing(names[j] for j in odd)
        context.warn(f"The columns {shown} were not taken as items. If one is, list all with columns=.")
    used += odd
    if len(items := [j for j in spare if j not in odd]) < 2:
        raise NoLayout(
            "It has neither a column of numbers for each item, nor columns for the person, the item and the "
            f"value. Its columns are {listing(names)}."
        )
    if all(_POSITION.fullmatch(names[j]) for j in items[:2]):
        context.warn(
            f"Each column, such as {names[items[0]]!r}, was taken as an item. If the columns are positions "
            "and the cells name the items, rearrange the table to hold each item's rank."
        )
    return items


def _answers(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    table = _table(grid, named, replace(context, similarity=False))  # no label of a scale says what is liked
    roles = of_preferences(table, named)
    used = list(roles.values())
    if "value" in roles:
        columns, items = [roles["value"]], table.labels(roles["item"])[:, None]
        if context.similarity is None and LIKING.fullmatch(title := table.names[roles["value"]]):
            context.warn(
                f"The column {title!r} was read with small meaning liked. If large does, give "
                "similarity=True."
            )
    else:
        columns = table.positions(named.get("attributes", ())) or _item_columns(table, used)
        items = np.array(
            object_labels(table.body, columns) or [table.names[j] for j in columns], dtype=object
        )
        Register("item").distinct_positions(items)
        table.drop_totals(roles.get("subject", 0), columns)
    subjects = table.labels(roles["subject"])[:, None] if "subject" in roles else None
    rows = table.labels(roles["rows"])[:, None] if "rows" in roles else None
    alone = "value" in roles or rows is not None
    if subjects is None:
        subjects = np.array([name] if alone else numbered(len(table.body.cells)), dtype=object)[:, None]
    if "value" not in roles and rows is None and (twice := repeated(map(folded, subjects[:, 0]))):
        raise InputError(
            f"There is more than one row for {listing(twice, 5)}. Keep some rows with where=, name the "
            "people with subject=, or give rows= if each subject has a whole table. If each row is one "
            "answer, give layout='long', or name the person, the item and the value with columns=."
        )
    values = ratings(table, columns)
    if "value" not in roles:
        _warn_of_other_scales(values, items, context)
    warn_of_trial_runs(table, used + columns)
    table.leave_out_all_but(used + columns)
    return Answers(name, subjects, rows, items, values, not alone and "subject" not in roles)


def extract(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    """Read a table, and point to `read` if it seems to hold judgements of pairs."""
    advice = "It seems to hold proximities between pairs of objects. Read those with read or pyindscal fit."
    try:
        answers = _answers(name, grid, named, context)
    except InputError as error:
        if grid.cells.size and long.recognise(grid, Context()).evidence > Evidence.LIKELY:
            raise type(error)(f"{error} {advice}") from None
        raise
    if "attributes" not in named and any(
        naming.coverage > 0.5 and len(naming.pairs) == answers.items.size
        for naming in namings(answers.items.ravel()[:5000].tolist())
    ):
        context.warn(f"{advice} If the columns are items, list them in columns=.")
    return answers
