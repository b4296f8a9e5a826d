"""Incidence, group and property files: a header, and labels in the first column."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import numpy as np

from pyindscal._data.columns import is_person
from pyindscal._data.labels import Register, numbered, repeated
from pyindscal._io.formats import as_path, located
from pyindscal._io.grids import MISSING, WHOLE, WORD, Grid, Missing, MissingCodes, Source, counts_up, kind_of
from pyindscal._io.layouts import roles
from pyindscal._io.layouts.arrays import tables_in
from pyindscal._io.layouts.scale import check_scale
from pyindscal._io.layouts.table import Context, Table, first_full_row, heads_labels
from pyindscal._io.readings import offers_readings
from pyindscal._io.walk import Choice, NotATable, Reader
from pyindscal._utils.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

_ABSENT = re.compile(r"(no|not|none|absent|false)\b", re.IGNORECASE)


def _tables(source: Source, name: str, context: Context) -> list[tuple[str, Grid]]:
    tables = [table for table in tables_in(source, source.name or name) if min(table[1].cells.shape) > 1]
    if not tables:
        raise NotATable("It holds no table with a header, a column of labels and a column of values.")
    return tables


def _column(table: Table, j: int, *, incidence: bool) -> np.ndarray:
    kinds = table.kinds([j], slice(None))[:, 0]
    names = table.body.code_labels(j)
    codes = set(table.body.cells[kinds > MISSING, j].tolist())
    # 0 = no and 1 = yes mean as numbers what they say in words.
    plain = incidence and codes <= {"0", "1"} and not _ABSENT.match(names.get("1", ""))
    if codes and codes <= names.keys() and not plain:
        cells = zip(table.body.cells[:, j].tolist(), kinds > MISSING, strict=True)
        return np.array([names[code] if seen else None for code, seen in cells], dtype=object)
    # A few words among measurements are faults, but groups may be called 1, 2 and control.
    measured = set(table.body.cells[kinds >= WHOLE, j].tolist())
    fine = len(measured) > 5 or len(measured) == (kinds >= WHOLE).sum() > 3 or (kinds > WHOLE).any()
    if not (words := (kinds == WORD).sum()) or (fine and len(measured) > 2 * words):
        numbers = table.numbers([j])[:, 0]

        def place(number: float) -> str:
            return f"{table.names[j]!r} in row {table.body.rows[numbers == number][0]}"

        # Here −1 is more likely a contrast than a code.
        check_scale(numbers[numbers != -1], place, table.context, one_scale=False)
        return numbers
    register, column = Register("value"), np.full(len(kinds), None)
    at = register.positions(table.body.cells[kinds > MISSING, j].tolist())
    column[kinds > MISSING] = np.array(register.labels, dtype=object)[at]
    return column


def _labelled(grid: Grid, context: Context) -> tuple[Table, int]:
    """Find the header and the column of labels. That is the first, unless a later one is named so."""
    table = Table(grid, first_full_row(grid), context)
    names, cells = table.names, table.body.cells
    recurs = len(names) == 2 and not heads_labels(names[0]) and names[1] in cells[:, 1].tolist()
    if kind_of(names[0]) >= WHOLE or repeated(filter(None, names)) or recurs:
        raise InputError(
            f"The table needs a header with a different name for each column, not {listing(names)}."
        )
    if not names[0] and names[1] and heads_labels(names[1]) and counts_up(cells[:, 0].tolist()):
        return table, int(len(names) > 2 and table.is_text(1) and table.all_differ(1))  # beside row numbers
    people = [j for j, name in enumerate(names) if is_person(name) and table.all_differ(j)]
    return table, people[0] if people and not heads_labels(names[0]) else 0


@offers_readings(lambda table: f"{len(table)} rows, with {listing(table.columns, 4)}")
def read_table(
    path: os.PathLike[str] | str,
    *,
    labels_optional: bool = False,
    one_column: bool = False,
    column: str | None = None,
    missing: Missing = None,
    separator: str | None = None,
    **choices: Choice,
) -> pd.DataFrame:
    """The table, indexed by its labels as text. Columns are numeric if they hold no words, else text.

    A column of an SPSS file in which every value has a label holds those labels.
    With `labels_optional`, a first column that is plainly data is kept as data, and the rows are numbered.
    With `one_column`, it must have only one beside its labels, which `column` may choose.
    The other options are as in `read`, and `choices` are its sheet= and variable=.
    """
    import pandas as pd

    context = Context(missing=MissingCodes.of(missing))
    tables = Reader(_tables, choices, separator).read([as_path(path)], context)
    with located(str(path)):
        if len(tables) > 1:
            likely = [{noun: name} for name, _ in tables for noun in ("sheet", "variable")]
            raise InputError(
                f"It holds several tables ({listing(name for name, _ in tables)}).", likely=likely
            )
        table, label = _labelled(tables[0][1], context)
        unlabelled = labels_optional and not label and roles.begins_with_data(table)
        named = [j for j, name in enumerate(table.names) if (j != label or unlabelled) and name]
        if not (kept := table.positions([column]) if column else named):
            raise InputError("The table has no named column beside its labels.")
        if one_column and len(kept) > 1:
            likely = [{"column": table.names[j]} for j in kept]
            raise InputError("It has more than one column beside its labels.", likely=likely)
        table.drop_totals(label, kept)
        table.check_lengths()
        if unnamed := [
            j for j, name in enumerate(table.names) if j and not name and (table.body.cells[:, j] != "").any()
        ]:
            raise InputError(f"Column {table.body.columns[unnamed[0]]} has no name.")
        if unlabelled:
            index = pd.Index(list(numbered(len(table.body.cells))))
        else:
            labels = Register("row")
            labels.distinct_positions(table.labels(label))
            index = pd.Index(labels.labels, name=table.names[label] or None)
        frame = pd.DataFrame(
            {table.names[j]: _column(table, j, incidence=labels_optional) for j in kept}, index=index
        )
    context.issue_warnings(f"{path}: ")
    return frame
