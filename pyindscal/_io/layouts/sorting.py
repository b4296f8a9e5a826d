"""Sortings into groups: a row per object and a column per subject, or a row per subject and object.

Any table could be one, so the user must ask for this layout.
"""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import chain

import numpy as np

from pyindscal._data.columns import SORTING, chosen_columns, find_roles, named_as
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import Register, folded
from pyindscal._data.limits import check_size
from pyindscal._data.pairs import coded
from pyindscal._data.profiles import from_groups
from pyindscal._data.storage import Matrices
from pyindscal._io.grids import MISSING, WHOLE, WORD, Grid, ask_missing, classify
from pyindscal._io.layouts import roles
from pyindscal._io.layouts.columns import ask_columns, form, named_alike
from pyindscal._io.layouts.rows import check_repeats, check_trial_runs
from pyindscal._io.layouts.table import Context, NoLayout, Table, first_full_row
from pyindscal._utils.errors import InputError, listing

_ABOUT_OBJECTS = re.compile(
    r"\b(descriptions?|details?|remarks?|info|brand|price|type|category|colou?r|code|name|label|origin|variety"
    r"|image|file|url|id)\b"
)
_ABOUT_SUBJECTS = re.compile(
    r"\b(comments?|notes?|remarks?|criteri\w+|strategy|reasons?|age|sex|gender|time|duration)\b"
)
_COUNT = re.compile(r"\b(total|count|number|groups|piles)\b")
_UNSORTED = re.compile(r"un(sorted|categori[sz]ed|assigned|grouped)|not sorted")


def _groups(table: Table, columns: list[int]) -> np.ndarray:
    """Give the group in each cell of some columns, and None where there is none."""
    cells = table.body.cells[:, columns]
    kinds, numbers = classify(cells, table.context.missing)
    for i, j in np.argwhere(np.strings.startswith(cells, "#") & np.strings.endswith(cells, "!"))[:1]:
        raise InputError(f"{cells[i, j]!r} in {table.body.location(i, columns[j])} is an error, not a group.")
    unsorted = sorted(
        name for name in set(cells[kinds == WORD].tolist()) if _UNSORTED.fullmatch(folded(name))
    )
    if unsorted and not table.context.missing.complete:
        ask_missing(f"{listing(unsorted)} may be a group, or hold what was put in none.", unsorted)
    groups = cells.astype(object)
    # Piles 1 and 1.0 are one pile, but 1.1 and 1.10 are two.
    whole = (kinds >= WHOLE) & (numbers == np.round(numbers))
    groups[whole] = numbers[whole]
    groups[kinds <= MISSING] = None
    return groups


def _draft(groups: np.ndarray, objects: Register, subjects: Register) -> Draft:
    values, notes = from_groups(groups)
    notes += objects.notes() + subjects.notes()
    return Draft(Matrices(values), "sorting", objects.labels, subjects.labels or None, notes, Origin.SORTING)


def _read_long(table: Table) -> Draft:
    """Read a row per subject and object. An object that has no row was left unsorted."""
    context, names = table.context, table.names
    found = find_roles(names, context.columns, SORTING)
    chosen = chosen_columns(context.columns, SORTING)
    absent = [role for role in SORTING if role not in found and role not in chosen]
    spare = table.possible_data(found.values())
    if len(spare) == len(absent):
        found |= dict(zip(absent, spare, strict=True))
    if not {"item", "group"} <= found.keys() or not ("subject" in found or table.all_differ(found["item"])):
        raise InputError(
            f"No column is named as the {' or the '.join(absent)} among {listing(names)}.",
            likely=[
                {"columns": own | {"group": name}}
                for own in roles.crossed(table, found)
                for name in names
                if name not in own.values()
            ],
        )
    if "group" not in chosen:  # people may leave their groups unnamed, and a number tells them apart still
        rivals = [found["group"], *(j for j in spare if named_as("group", [names[j]]))]
        cells = table.body.cells[:, [found.get("subject", found["group"]), *rivals]].tolist()
        counts = [len({(row[0], row[k]) for row in cells if row[k]}) for k in range(1, len(rivals) + 1)]
        found["group"] = rivals[int(np.argmax(counts))]
    read = ", ".join(f"{names[found[role]]!r} as {role}" for role in SORTING if role in found)
    context.remark(f"Columns read: {read}.")
    table.drop(np.flatnonzero(table.body.cells[:, found["item"]] == ""), "rows that name no object")
    table.check_lengths()
    if "subject" in found:
        table.drop_strays(found["subject"])
    check_trial_runs(table, found.values())
    objects, subjects = Register("object"), Register("subject")
    i = coded(table.labels(found["item"]), objects)
    k = coded(table.labels(found["subject"]), subjects) if "subject" in found else np.zeros_like(i)
    check_size(int(k.max()) + 1, len(objects.labels))
    groups, given = np.full((len(objects.labels), k.max() + 1), None), _groups(table, [found["group"]])[:, 0]
    groups[i, k] = given
    for row in np.flatnonzero(groups[i, k] != given)[:1]:
        check_repeats(table, found.values(), k * len(groups) + i, has_subject=True)
        raise InputError(
            f"{objects.labels[i[row]]!r} is in two groups of one subject, in row {table.body.rows[row]} and "
            f"a later one. If the subject sorted twice, choose one sorting with where=."
        )
    table.leave_out_all_but(found.values())
    return _draft(groups, objects, subjects)


def _drop_other_rows(table: Table, label: int, columns: list[int]) -> None:
    """Leave out a row about the subjects, such as their comments. Stop where it could be an object."""
    cells = table.body.cells[:, columns]
    if (n := len(cells)) < 4 or table.context.selects_by(table.names[label]):
        return
    kinds, numbers = classify(cells, table.context.missing)
    filled, lengths = kinds > MISSING, np.strings.str_len(cells)
    alone, piles = np.zeros_like(filled), np.zeros(len(columns))
    for j, column in enumerate(cells.T):
        _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
        alone[:, j], piles[j] = counts[which] == 1, len(counts) - ("" in column)

    def usual(marked: np.ndarray) -> np.ndarray:
        return 2 * marked.sum(axis=0) > filled.sum(axis=0)

    # A word among a subject's numbers, a number among words, or a number too large for a pile.
    foreign = (usual(kinds >= WHOLE) != (kinds >= WHOLE)) | (usual(numbers <= n) & (numbers > 2 * n))
    others, wordy = [], 1.5 * np.median(lengths[filled] if filled.any() else 0) + 1
    for i, (name, sorted_by) in enumerate(zip(table.body.cells[:, label].tolist(), filled, strict=True)):
        apart, odd, counting = (
            5 * marked[sorted_by].sum() >= 4 * sorted_by.sum()
            for marked in (alone[i], foreign[i], numbers[i] == piles - alone[i])
        )
        if (apart and _ABOUT_SUBJECTS.search(folded(name))) or (
            sorted_by.any() and ((apart and odd) or (counting and _COUNT.search(folded(name))))
        ):
            others.append(i)
        elif (
            i in (0, n - 1)
            and sorted_by.sum() > 2
            and alone[i, sorted_by].all()
            and np.median(lengths[i, sorted_by]) > wordy
        ):
            names = table.body.cells[:, label].tolist()
            raise InputError(
                f"{name!r} in row {table.body.rows[i]} is in no group with others, and may be no object.",
                likely=[{"where": {table.names[label]: own}} for own in (names[:i] + names[i + 1 :], names)],
            )
    table.drop(np.array(others, dtype=np.intp), "not an object")


def _with_other_groups(table: Table, columns: list[int]) -> list[int]:
    """Find the few columns that use none of the groups' names, where all the rest have them in common."""
    names = {j: set(map(folded, set(table.body.cells[:, j].tolist()))) - {""} for j in columns}
    uses = Counter(name for groups in names.values() for name in groups)
    common = {name for name, count in uses.items() if 2 * count > len(columns)}
    apart = [j for j, groups in names.items() if len(groups) > 1 and not groups & common]
    return apart if len(common) > 1 and len(columns) - len(apart) >= max(3, 2 * len(apart)) else []


def _subject_columns(table: Table, label: int, columns: list[int]) -> list[int]:
    """Leave out a column that is unlike the subjects' by its name and its cells. Stop if only one says so."""
    forms = Counter(form(table.names[j]) for j in columns)
    # Numbered names are subjects', however they sorted. They may come in several series, as F1 and M2 do.
    others = [j for j in columns if "0" not in (own := form(table.names[j])) or forms[own] < 2]
    worded = dict(zip(columns, (table.kinds(columns) == WORD).any(axis=0).tolist(), strict=True))
    kinds, usual, several = Counter(worded.values()), named_alike(table, columns), len(table.body.cells) > 3
    by_cells = {
        j for j in others if 4 * kinds[worded[j]] <= len(columns) or (several and table.all_differ(j))
    }
    by_name = {
        j for j in others if j not in usual or _ABOUT_OBJECTS.search(form(table.names[j]).replace("_", " "))
    }
    odd = sorted((by_name ^ by_cells) | (set(_with_other_groups(table, columns)) & set(others) - by_name))
    columns = [j for j in columns if j not in by_name & by_cells] or columns
    ask_columns(table, columns, odd, "subject", lambda names: [{"columns": [table.name_of(label), *names]}])
    return columns


def _read_wide(table: Table, listed: list[int]) -> Draft:
    """Read a column per subject, or a row per subject if the labels are the subjects'."""
    label = listed[0] if listed else roles.of_sorting(table)
    columns = listed[1:] or table.possible_data([label])
    if not columns:
        raise NoLayout("A sorting needs a header with the name of each subject.")
    turned = roles.rows_are_subjects(table, label, [table.names[j] for j in named_alike(table, columns)])
    table.drop_totals(label, columns)
    table.check_lengths()
    if not turned:
        _drop_other_rows(table, label, columns)
        columns = listed[1:] or _subject_columns(table, label, columns)
    objects, subjects = Register("object"), Register("subject")
    down, across = (subjects, objects) if turned else (objects, subjects)
    down.distinct_positions(table.labels(label))
    across.distinct_positions(table.names[j] for j in columns)
    table.leave_out_all_but([label, *columns])
    groups = _groups(table, columns)
    return _draft(groups.T if turned else groups, objects, subjects)


def extract(grid: Grid, context: Context) -> Draft:
    if grid.cells.shape[1] < 2:
        raise NoLayout("A sorting needs a column of labels, and then a column for each subject.")
    table = Table(grid, first_full_row(grid), context)
    if isinstance(context.columns, Mapping) and set(context.columns) & {"item", "group"}:
        return _read_long(table)
    listed = table.positions(chain(*context.chosen.values()))
    labels = listed[:1] or named_as("subject", table.names)[:1] or [roles.of_sorting(table)]
    # A subject has many rows in the long form. In the other, no label comes twice.
    long = table.distinct(labels[0]) <= len(table.body.cells) / 2
    if long or (len(table.names) == 2 and named_as("card", table.names) and named_as("group", table.names)):
        return _read_long(table)
    return _read_wide(table, listed)
