"""Read ranks or ratings of items: a table with a row per person, or long rows of person, item and value."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyindscal._data.arguments import check_kind
from pyindscal._data.columns import is_identifier, named_as, position_of
from pyindscal._data.labels import Register, as_label, folded, numbered, repeated
from pyindscal._data.preferences import Preferences, check_cells, from_tables, is_no_item
from pyindscal._io import formats
from pyindscal._io.files import chosen_sources, listed_paths
from pyindscal._io.formats import located, packed
from pyindscal._io.grids import WHOLE, WORD, Array, Grid, MissingCodes, Source, classify, counts_up, kind_of
from pyindscal._io.layouts import long
from pyindscal._io.layouts.arrays import labelled_grid
from pyindscal._io.layouts.pair_names import namings
from pyindscal._io.layouts.rows import conditions, question_rows, selected, warn_of_trial_runs
from pyindscal._io.layouts.scale import object_labels, off_scale, ratings
from pyindscal._io.layouts.table import Context, Fit, NoLayout, Table, first_full_row
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing, warn

_ROLES = ("subject", "item", "value")
_RISING = 8  # so many answers to one item hardly ever rise from each person to the next
_LIKING = re.compile(r"(overall.?)?(liking|like|rating|acceptance)s?", re.IGNORECASE)
_RANK = re.compile(r"(rank|ranking|preference|pref)s?", re.IGNORECASE)
_POSITION = re.compile(r"(choice|place|position|pick|rank)\W?_?\d+|1st|2nd|first|second", re.IGNORECASE)


class _Answers(NamedTuple):
    """The labels and the value of each answer in one table. The arrays can be broadcast to one shape."""

    name: str  # of the file or sheet
    subjects: np.ndarray
    rows: np.ndarray | None  # within a subject's own table
    items: np.ndarray
    values: np.ndarray
    anonymous: bool  # True if no column names the people, so that they were numbered


def read_preferences(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    layout: str | None = None,
    similarity: bool | None = None,
    missing: Any = None,
    columns: Any = None,
    subject: str | None = None,
    rows: str | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: Any = None,
    variable: Any = None,
) -> Preferences:
    """Read ranks or ratings from a file, several files, or a folder, in any format that `read` takes.

    Print the result to see what was found and what was left out. Files or sheets with different people are
    joined, and so are those whose rows have no labels. Those that share their rows become a stack of tables.

    Parameters
    ----------
    layout : {"wide", "long"}, optional
        A row per person and a column per item, or a row per answer. By default it is found from the file.
    similarity : bool, optional
        Whether larger values mean more liked, as with ratings. If not given, small means liked.
    columns : list or dict, optional
        The columns of a long file (subject, item, value), or the subject's column and then the items'.
    subject : str, optional
        The column that names the people, or "" if none does. `columns` then need not name it.
    rows : str, optional
        Where each subject has a whole table, such as products × attributes: the column that names its rows.
    missing, where, sheet, variable
        As in `read`.
    """
    check_kind(similarity, False)
    if layout is not None:
        options.choice(layout, "layout", ("wide", "long"))
    named = _named_columns(columns, subject, rows, layout)
    context = Context(layout, False, MissingCodes.of(missing), named, conditions(where))
    found: list[_Answers] = []
    for path in listed_paths(paths):
        for file in _files_in(path) if path.is_dir() else [path]:
            with located(str(file)):
                found += _read_file(file, {"sheet": sheet, "variable": variable}, context, similarity)
    tables, labels = _assembled(_told_apart(found, context), context)
    if len(found) == 1 and found[0].anonymous:
        labels[1] = numbered(len(labels[1]))
    if odd := off_scale(tables):
        k, i, j = np.argwhere(tables == odd[0])[0]
        whose = f"{labels[1][i]!r}" + f" of subject {labels[0][k]!r}" * (len(tables) > 1)
        context.remark(odd[1].format(f"the item {labels[2][j]!r} and {whose}"), warn=True)
    for message in dict.fromkeys(context.warnings):
        warn(message)
    return from_tables(tables, labels, similarity, list(dict.fromkeys(context.notes)))


def _named_columns(columns: Any, subject: Any, rows: Any, layout: str | None) -> dict[str, Any]:
    """Give the name of the column of each role that the user chose, and under "items" a list of names."""
    named = {role: name for role, name in (("subject", subject), ("rows", rows)) if name is not None}
    if isinstance(columns, Mapping):
        if unknown := [role for role in columns if role not in _ROLES]:
            raise InputError(f"The keys of columns= can be {listing(_ROLES)} here, not {listing(unknown)}.")
        return dict(columns) | named
    if columns is None:
        return named
    if not isinstance(columns, Collection) or not len(columns):
        raise InputError(f"columns= must be a list or a dict of column names, not {columns!r}.")
    names = [as_label(name) for name in (columns.split(",") if isinstance(columns, str) else columns)]
    named.setdefault("subject", names[0])
    names = [name for name in names if folded(name) not in (folded(as_label(own)) for own in named.values())]
    if layout == "long" and len(names) != 2:
        raise InputError(f"columns= must name, in this order: {', '.join(_ROLES)}.")
    if len(names) == 2 and layout != "wide":
        return named | {"item": names[0], "value": names[1]}
    return named | {"items": names}


def _files_in(folder: Path) -> list[Path]:
    files = [own for own in folder.iterdir() if own.name.lower().endswith(formats.SUFFIXES) and own.is_file()]
    files = [own for own in files if not own.name.lower().startswith((".", "~$", "readme"))]
    if not files:
        raise InputError(f"{str(folder)!r} holds no file of these types: {', '.join(formats.SUFFIXES)}.")
    return sorted(files, key=lambda own: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), own.name))


def _read_file(
    path: Path, choices: Mapping[str, Any], context: Context, similarity: bool | None
) -> list[_Answers]:
    """Read each table of a file. Of several, those that hold no answers are left out."""
    is_packed = path.suffix.lower() in packed.SUFFIXES
    with packed.unpacked(path) if is_packed else nullcontext([(path.name, path)]) as files:
        grids = [own for name, file in files for own in _grids(name, file, choices, context)]
    found = []
    for name, grid in grids:
        try:
            with located(repr(name) if len(grids) > 1 else ""):
                found.append(_answers_unless_pairs(name, grid, context, similarity))
        except NoLayout as reason:
            if len(grids) == 1:
                raise
            context.remark(f"Left out {reason}", warn=True)
    if not found:
        raise InputError("It holds no table of ranks or ratings.")
    return found


def _grids(name: str, file: Path, choices: Mapping[str, Any], context: Context) -> Iterator[tuple[str, Grid]]:
    kind = formats.format_of(file)
    if odd := [noun for noun, wanted in choices.items() if wanted is not None and noun != kind.holds]:
        raise InputError(f"{odd[0]}= was given, but {kind.name} files have no {odd[0]}s.")
    sources = formats.load(file, kind)
    whole = sources[0] if len(sources) == 1 and not sources[0].name else Source("", members=sources)
    if (wanted := choices.get(kind.holds)) is not None:
        sources = chosen_sources(whole, wanted, kind.holds, context)
    elif len(sources := [own for own in sources if any(own.leaves())] or sources) > 1:
        if kind.holds == "variable":
            raise InputError(f"Choose among {listing(own.name for own in sources)} with variable=.")
        for own in (own for own in sources if own.aside):
            context.remark(f"Left out {own.name!r}, which {own.aside}. To read it, give sheet=.", warn=True)
        sources = [own for own in sources if not own.aside]
    if problem := next((own.problem for own in sources if own.problem), None):
        raise InputError(problem)
    leaves = list(Source("", members=sources).leaves())
    for k, leaf in enumerate(leaves, 1):
        label = (
            leaf.name if leaf.name and len(leaves) > 1 else f"{Path(name).stem}{f' {k}' * (len(leaves) > 1)}"
        )
        if isinstance(leaf.part, Grid):
            yield label, leaf.part
        elif leaf.part is not None:
            yield from _array_grids(label, leaf.part)


def _array_grids(name: str, array: Array) -> Iterator[tuple[str, Grid]]:
    """An array with three axes is a stack, whose tables lie along the last axis in R and MATLAB."""
    if array.values.ndim == 2:
        yield name, labelled_grid(array, numbering=True)
    elif array.values.ndim == 3:
        axis, labels = 2 * array.column_major, list(array.labels or [None] * 3)
        names = labels.pop(axis) or numbered(array.values.shape[axis])
        for own, values in zip(names, np.moveaxis(array.values, axis, 0), strict=True):
            yield own, labelled_grid(replace(array, values=values, labels=labels), numbering=True)


def _table(grid: Grid, context: Context) -> Table:
    """Find the header. A first row of numbers is one only if it begins by naming the people's column."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise NoLayout("It holds no table with two rows and two columns.")
    context.notes.extend(grid.notes)
    grid = selected(grid, context) if context.where else grid
    corner, *rest = grid.cells[top := first_full_row(grid)].tolist()
    chosen = folded(corner) == folded(as_label(context.columns.get("subject", "")))
    if not (
        grid.cases or chosen or not corner or named_as("subject", [corner]) or WORD in map(kind_of, rest)
    ):
        doubtful = counts_up([corner, *rest]) or counts_up(rest)
        context.remark("There is no header, so the first row was read as a person's answers.", warn=doubtful)
        return Table(grid.take(slice(top, None)), None, context)
    table = Table(grid, top, context)
    table.drop(np.arange(0 if grid.cases else question_rows(grid, top)), "the questions' texts")
    table.drop_footnotes()
    table.check_lengths()
    return table


def _is_text(table: Table, j: int) -> bool:
    cells = table.body.cells[:1000, j][table.kinds([j])[:, 0] == WORD].tolist()
    words = sum(not cell[0].isdigit() for cell in cells)  # an answer may be written as "5 - like"
    return words > int(np.count_nonzero(table.kinds([j]) >= WHOLE)) + len(cells) - words


def _begins_with_labels(table: Table) -> bool:
    """Tell whether the first column names the people: by its name, its words, or numbers that only rise."""
    if not table.names[0] or is_identifier(table.names[0]) or _is_text(table, 0):
        return True
    numbers = classify(table.body.cells[:, :1], table.context.missing)[1][:, 0]
    return len(numbers) >= _RISING and bool((np.diff(numbers) > 0).all())


def _warn_of_other_scales(values: np.ndarray, names: np.ndarray, context: Context) -> None:
    """A column that mostly lies above every other column is hardly an item."""
    tops = np.fmax.reduce(values, axis=0, initial=-np.inf)
    j = int(tops.argmax())
    if len(values) >= _RISING and 2 * np.count_nonzero(
        values[:, j] > 2 * np.abs(np.delete(tops, j)).max()
    ) > len(values):
        context.remark(
            f"The column {names[j]!r} is on another scale than the rest, but was taken as an item. If it is "
            "none, name it with subject=, or list the items with columns=.",
            warn=True,
        )


def _roles(table: Table, context: Context) -> dict[str, int]:
    """Find the columns of the subject and, where the table has them, of the item, the value and the rows."""
    named = {role: as_label(name) for role, name in context.columns.items() if role != "items"}
    found = {role: position_of(name, table.names) for role, name in named.items() if name}

    def look(role: str, candidates: list[int]) -> None:
        candidates = [
            j for j in candidates if j not in found.values() and not context.selects_by(table.names[j])
        ]
        if role not in named | found and len(candidates) > 1:
            raise InputError(
                f"The {role} could be in any of the columns {listing(table.names[j] for j in candidates)}. "
                "Name the columns with subject= or columns=."
            )
        if role not in named | found and candidates:
            found[role] = candidates[0]

    look("subject", [j for j in named_as("subject", table.names) if not j or len(table.names[j]) > 1])
    items, first = named_as("item", table.names), table.body.cells[:, 0].tolist()
    if context.layout != "wide" and "items" not in context.columns:
        values = [j for j, name in enumerate(table.names) if _RANK.fullmatch(name) or _LIKING.fullmatch(name)]
        if items or "item" in found or repeated(first) or context.layout:
            look("value", values or named_as("value", table.names))
        if (
            len(table.names) == 3
            and not values
            and (context.layout or (repeated(first) and _is_text(table, 1)))
        ):
            look("value", [2])
    if "value" in found:
        look("item", items)
        look("subject", [0] * (len(table.names) > 2 and bool(repeated(first))))
        look("item", [j for j in range(len(table.names)) if len(table.names) <= 3 or _is_text(table, j)])
    elif "subject" in found and repeated(table.body.cells[:, found["subject"]].tolist()):
        look("rows", items)
    else:
        look("subject", [0] * _begins_with_labels(table))
        words = [j for j in range(len(table.names)) if _is_text(table, j)]
        look(
            "subject", [j for j in words if len(words) == 1 and not repeated(table.body.cells[:, j].tolist())]
        )
    if ("value" in found or "item" in found or context.layout == "long") and not {
        "item",
        "value",
    } <= found.keys():
        raise InputError(
            f"Name the subject, the item and the value among {listing(table.names)} with columns=."
        )
    return found


def _item_columns(table: Table, used: list[int], context: Context) -> list[int]:
    """Take those that were named, or else each column of numbers whose name does not speak against it."""
    if "items" in context.columns:
        return [position_of(name, table.names) for name in context.columns["items"]]
    names = table.names
    spare = [j for j, name in enumerate(names) if j not in used and name and not context.selects_by(name)]
    spare = [j for j in spare if not _is_text(table, j) and (table.body.cells[:, j] != "").any()]
    odd = [j for j in spare if is_no_item(names[j]) or is_identifier(names[j])]
    if odd:
        shown = listing(names[j] for j in odd)
        context.remark(
            f"The columns {shown} were not taken as items. If one is, list all with columns=.", warn=True
        )
    used += odd
    if len(items := [j for j in spare if j not in odd]) < 2:
        raise NoLayout(
            "It has neither a column of numbers for each item, nor columns for the person, the item and the "
            f"value. Its columns are {listing(names)}."
        )
    if all(_POSITION.fullmatch(names[j]) for j in items[:2]):
        context.remark(
            f"Each column, such as {names[items[0]]!r}, was taken as an item. If the columns are positions "
            f"and "
            "the cells name the items, rearrange the table to hold each item's rank.",
            warn=True,
        )
    return items


def _answers(name: str, grid: Grid, context: Context, similarity: bool | None) -> _Answers:
    table = _table(grid, context)
    roles = _roles(table, context)
    used = list(roles.values())
    if "value" in roles:
        columns, items = [roles["value"]], table.labels(roles["item"])[:, None]
        if similarity is None and _LIKING.fullmatch(title := table.names[roles["value"]]):
            context.remark(
                f"The column {title!r} was read with small meaning liked. If large does, give "
                f"similarity=True.",
                warn=True,
            )
    else:
        columns = _item_columns(table, used, context)
        items = np.array(
            object_labels(table.body, columns) or [table.names[j] for j in columns], dtype=object
        )
        Register("item").distinct_positions(items)
        table.drop_totals(roles.get("subject", 0), columns)
    subjects, rows = (
        table.labels(roles[role])[:, None] if role in roles else None for role in ("subject", "rows")
    )
    alone = "value" in roles or rows is not None
    if subjects is None:
        subjects = np.array([name] if alone else numbered(len(table.body.cells)), dtype=object)[:, None]
    if "value" not in roles and rows is None and (twice := repeated(map(folded, subjects[:, 0]))):
        raise InputError(
            f"There is more than one row for {listing(twice, 5)}. Keep some rows with where=, name the "
            f"people "
            "with subject=, or give rows= if each subject has a whole table. If each row is one answer, give "
            "layout='long', or name the person, the item and the value with columns=."
        )
    values = ratings(table, columns)
    if "value" not in roles:
        _warn_of_other_scales(values, items, context)
    warn_of_trial_runs(table, used + columns)
    table.leave_out_all_but(used + columns)
    return _Answers(name, subjects, rows, items, values, not alone and "subject" not in roles)


def _told_apart(found: list[_Answers], context: Context) -> list[_Answers]:
    """Label the numbered people of several tables by their table, as a row's number pairs nothing."""
    if len(found) < 2 or not any(own.anonymous for own in found):
        return found
    context.remark(
        f"No column names the rows of {listing(own.name for own in found if own.anonymous)}, so they were "
        "taken as different people. For a stack of tables, label the rows alike in each.",
        warn=True,
    )
    return [own._replace(subjects=f"{own.name} " + own.subjects) if own.anonymous else own for own in found]


def _answers_unless_pairs(name: str, grid: Grid, context: Context, similarity: bool | None) -> _Answers:
    """Read a table, and point to `read` if it seems to hold judgements of pairs."""
    advice = "It seems to hold proximities between pairs of objects. Read those with read or pyindscal fit."
    try:
        answers = _answers(name, grid, context, similarity)
    except InputError as error:
        if grid.cells.size and long.recognise(grid, Context()).fit > Fit.LIKELY:
            raise type(error)(f"{error} {advice}") from None
        raise
    if "items" not in context.columns and any(
        own.coverage > 0.5 and len(own.pairs) == answers.items.size
        for own in namings(answers.items.ravel()[:5000].tolist())
    ):
        context.remark(f"{advice} If the columns are items, list them in columns=.", warn=True)
    return answers


def _assembled(found: list[_Answers], context: Context) -> tuple[np.ndarray, list[Sequence[str]]]:
    """Give tables × rows × items, and their three lists of labels."""
    if len({own.rows is None for own in found}) > 1:
        raise InputError("Some of the tables have a row per person, and others a table per subject.")
    people = [label for own in found for label in set(map(folded, own.subjects[:, 0]))]
    axes: list[Any]
    if found[0].rows is None and repeated(people):
        if twice := repeated(own.name for own in found):
            raise InputError(
                f"Tables that share their rows need different names, not {listing(twice)} twice."
            )
        context.remark("The files or sheets share their rows, so each was read as one table of a stack.")
        axes = [([[own.name]], own.subjects, own.items) for own in found]
    else:
        axes = [([["1"]], own.subjects, own.items) if own.rows is None else own[1:4] for own in found]
    registers = [Register(noun) for noun in ("subject", "row", "item")]
    at = [
        [
            register.positions(np.ravel(labels)).reshape(np.shape(labels))
            for register, labels in zip(registers, own, strict=True)
        ]
        for own in axes
    ]
    check_cells(*(shape := tuple(len(register.labels) for register in registers)))
    cells = np.concatenate([np.ravel_multi_index(tuple(own), shape).ravel() for own in at])
    values = np.concatenate([own.values.ravel() for own in found])
    cells, values, size = cells[~np.isnan(values)], values[~np.isnan(values)], int(np.prod(shape))
    counts = np.bincount(cells, minlength=size)
    if again := int(np.count_nonzero(counts > 1)):
        context.remark(
            f"For {counted(again, 'cell')} there were several answers, which were averaged. To keep some, "
            f"give "
            "where=. If each subject has a whole table, give rows=.",
            warn=True,
        )
    context.notes.extend(note for register in registers for note in register.notes())
    tables = np.divide(np.bincount(cells, values, size), counts, out=np.full(size, np.nan), where=counts > 0)
    return tables.reshape(shape), [register.labels for register in registers]
