"""Read ranks or ratings of items, and put the tables of several files or sheets together."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pyindscal._data.arguments import check_kind
from pyindscal._data.columns import PREFERENCE, Columns, chosen_columns, with_subject
from pyindscal._data.draft import Averaging
from pyindscal._data.labels import Register, as_label, folded, numbered, repeated
from pyindscal._data.preferences import Preferences, check_cells, from_tables
from pyindscal._io.formats import located
from pyindscal._io.grids import Missing, MissingCodes, Source
from pyindscal._io.layouts.arrays import tables_in
from pyindscal._io.layouts.preferences import LAYOUTS, Answers, Named, extract
from pyindscal._io.layouts.rows import conditions
from pyindscal._io.layouts.scale import check_scale
from pyindscal._io.layouts.table import Context, NoLayout
from pyindscal._io.readings import offers_readings
from pyindscal._io.walk import Candidate, Choice, NotATable, Paths, Reader, listed_paths, read_found
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing


def _described(data: Preferences) -> str:
    tables = f"{len(data)} tables of " if data.values.ndim > 2 else ""
    size = f"{tables}{len(data.rows)} people × {len(data.columns)} items ({listing(data.columns, 3)})"
    span = f"{np.nanmin(data.values):g} to {np.nanmax(data.values):g}"
    return (
        f"{size}, {span}, {'large' if data.similarity else 'small'} means liked"
        + " (assumed)" * data._assumed
    )


@offers_readings(_described)
def read_preferences(
    paths: Paths,
    *,
    layout: str | None = None,
    similarity: bool | None = None,
    missing: Missing = None,
    columns: Columns = None,
    subject: str | None = None,
    rows: str | None = None,
    count: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: Choice = None,
    variable: Choice = None,
    separator: str | None = None,
) -> Preferences:
    """Read ranks or ratings from a file, several files, or a folder, in any format that `read` takes.

    Print the result to see what was found and what was left out. Files or sheets with different people are
    joined, and so are those whose rows have no labels. Those that share their rows become a stack of tables.

    Parameters
    ----------
    layout : {"wide", "long", "people-in-columns", "orderings"}, optional
        A row per person and a column per item; a row per answer; a row per item and a column per person; or
        a row per person that names the items from first to last. By default it is found from the file.
    similarity : bool, optional
        Whether larger values mean more liked, as with ratings. If not given, small means liked.
    columns : list or dict, optional
        The columns of a long file (subject, item, value), or the subject's column and then the items'.
    subject : str, optional
        The column that names the people, or "" if none does. `columns` then need not name it.
    rows : str, optional
        Where each subject has a whole table, such as products × attributes: the column that names its rows.
    count : str, optional
        The column that says how many people gave each row.
    missing, where, sheet, variable, separator
        As in `read`.
    """
    check_kind(similarity, False)
    if layout is not None:
        options.choice(layout, "layout", LAYOUTS)
    named = _named_columns(columns, subject, rows, layout) | ({"count": [as_label(count)]} if count else {})
    context = Context(layout, similarity, MissingCodes.of(missing), None, conditions(where))
    reader = Reader(partial(_tables, named), {"sheet": sheet, "variable": variable}, separator)
    found = reader.read(files := listed_paths(paths), context)
    tables, labels = _assembled(_told_apart(found, context), context)
    if len(found) == 1 and found[0].anonymous:
        labels[1] = numbered(len(labels[1]))

    def place(number: float) -> str:
        k, i, j = np.argwhere(tables == number)[0]
        subject = f" of subject {labels[0][k]!r}" if len(tables) > 1 else ""
        return f"the item {labels[2][j]!r} and {labels[1][i]!r}{subject}"

    with located(str(files[0]) if len(files) == 1 else ""):
        check_scale(tables, place, context)
    context.issue_warnings()
    return from_tables(tables, labels, similarity, list(dict.fromkeys(context.notes)))


def _named_columns(
    columns: Columns, subject: str | None, rows: str | None, layout: str | None
) -> dict[str, list[str]]:
    """Give the names that the user chose for each role. The items' columns are the "attributes"."""
    if isinstance(columns, Collection) and not isinstance(columns, str | Mapping):
        columns = list(columns)  # such as a DataFrame's
    if layout == "people-in-columns":  # the header names the people, and columns= the items in the rows
        return chosen_columns(with_subject(columns, ""), ("subject",)) | {"subject": ["column 1"]}
    columns = with_subject(columns, subject)
    named = chosen_columns(columns, PREFERENCE if isinstance(columns, Mapping) else ("subject",))
    if rows is not None:
        named["rows"] = [as_label(rows)] if rows != "" else []
    if columns is None or isinstance(columns, Mapping):
        return named
    taken = set(map(folded, named["subject"] + named.get("rows", [])))
    listed = [name for name in named.pop("attributes", []) if folded(name) not in taken]
    if len(listed) == 2 and layout in (None, "long"):
        return named | {"item": listed[:1], "value": listed[1:]}
    if layout == "long":
        raise InputError(f"columns= must name, in this order: {', '.join(PREFERENCE)}.")
    return named | {"attributes": listed}


def _tables(named: Named, source: Source, name: str, context: Context) -> list[Answers]:
    """Read each table of a sheet or a variable. Of several, those that hold no answers are left out."""
    if source.problem:
        raise NoLayout(source.problem)
    if not (grids := list(tables_in(source, name))):
        # Numbers in another shape stop the reading, lest another variable be taken in their place.
        raise (InputError if any(source.leaves()) else NotATable)("It holds no table of ranks or ratings.")
    tables = [
        Candidate(label if len(grids) > 1 else "", partial(extract, label, grid, named))
        for label, grid in grids
    ]
    return [piece.data for piece in read_found(tables, "table", context)]


def _told_apart(found: list[Answers], context: Context) -> list[Answers]:
    """Label the numbered people of several tables by their table, as a row's number pairs nothing."""
    anonymous = [table.name for table in found if table.anonymous]
    if len(found) < 2 or not anonymous:
        return found
    context.remark(
        f"No column names the rows of {listing(anonymous)}, so they were taken as different people."
    )
    return [
        table._replace(subjects=f"{table.name} " + table.subjects) if table.anonymous else table
        for table in found
    ]


def _positions(register: Register, labels: ArrayLike) -> np.ndarray:
    return register.positions(np.ravel(labels)).reshape(np.shape(labels))


def _assembled(found: list[Answers], context: Context) -> tuple[np.ndarray, list[Sequence[str]]]:
    """Give tables × rows × items, and their three lists of labels."""
    if len({table.rows is None for table in found}) > 1:
        raise InputError("Some of the tables have a row per person, and others a table per subject.")
    people = [label for table in found for label in set(map(folded, table.subjects[:, 0]))]
    axes: list[Sequence[ArrayLike]]
    if found[0].rows is None and repeated(people):
        if twice := repeated(table.name for table in found):
            raise InputError(
                f"Tables that share their rows need different names, not {listing(twice)} twice."
            )
        context.remark("The files or sheets share their rows, so each was read as one table of a stack.")
        axes = [([[table.name]], table.subjects, table.items) for table in found]
    else:
        axes = [
            ([["1"]], table.subjects, table.items)
            if table.rows is None
            else (table.subjects, table.rows, table.items)
            for table in found
        ]
    registers = [Register(noun) for noun in ("subject", "row", "item")]
    at = [tuple(map(_positions, registers, labels)) for labels in axes]
    check_cells(*(shape := tuple(len(register.labels) for register in registers)))
    cells = np.concatenate([np.ravel_multi_index(index, shape).ravel() for index in at])
    values = np.concatenate([table.values.ravel() for table in found])
    cells, values, size = cells[~np.isnan(values)], values[~np.isnan(values)], int(np.prod(shape))
    counts = np.bincount(cells, minlength=size)
    if again := int(np.count_nonzero(counts > 1)):
        context.remark(Averaging(f"Repeated answers were averaged in {counted(again, 'cell')}."))
    context.notes.extend(note for register in registers for note in register.notes())
    tables = np.divide(np.bincount(cells, values, size), counts, out=np.full(size, np.nan), where=counts > 0)
    return tables.reshape(shape), [register.labels for register in registers]
