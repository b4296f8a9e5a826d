"""Tables that describe single objects, from which dissimilarities follow: profiles and napping."""

import re
from dataclasses import replace
from functools import partial
from itertools import chain, compress

import numpy as np

from pyindscal._data.columns import PROFILE, chosen_columns, find_roles, is_person, named_as
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import Register, folded, numbered
from pyindscal._data.patterns import are_places, sheets_agree
from pyindscal._data.profiles import from_rows, profile_roles
from pyindscal._data.storage import ProfileTables
from pyindscal._io.grids import WHOLE, Grid
from pyindscal._io.layouts.columns import ask_columns, by_owner, without_sums
from pyindscal._io.layouts.roles import columns_of_numbers, crossed, rows_are_subjects
from pyindscal._io.layouts.rows import check_repeats, check_trial_runs
from pyindscal._io.layouts.scale import check_scale
from pyindscal._io.layouts.table import (
    Context,
    Evidence,
    NoLayout,
    Table,
    find_header,
    first_full_row,
    header_naming,
    header_row,
)
from pyindscal._utils.errors import InputError, listing

_CODE = re.compile(r"(^|[\W_])(id|code|no|nr|number)$", re.IGNORECASE)


def _profile_header(grid: Grid) -> int | None:
    """The row that names a subject column and one column of objects."""
    return find_header(grid, lambda names: named_as("subject", names) and len(named_as("item", names)) == 1)


def recognise_profiles(grid: Grid, context: Context) -> Evidence:
    return Evidence.NO if _profile_header(grid) is None else Evidence.LIKELY


def _roles(table: Table) -> tuple[dict[str, int], list[int] | None]:
    """Find the subjects' and the objects' column. One subject's table needs neither."""
    columns = table.context.columns
    roles, told = find_roles(table.names, columns, PROFILE), chosen_columns(columns, PROFILE)
    if len(roles) < 2 and columns is None:
        likely = [{"columns": own} for own in crossed(table, roles)]
        if likely or (not table.all_differ(roles.get("item", 0)) and (roles or table.is_text(0))):
            raise NoLayout(
                f"No columns are named as the subject and the item among {listing(table.names)}.",
                likely=likely,
            )
    if "subject" in roles:
        return profile_roles(table.names, columns)
    if "item" not in roles and 0 not in columns_of_numbers(table):
        roles["item"] = 0
    return roles, table.positions(told.get("attributes", ())) or None


def _unlike_the_rest(names: list[str], profiles: np.ndarray, serial: np.ndarray) -> list[str]:
    """Attributes named as codes, the same for all subjects, that are `serial`, or swamping the rest."""
    tables = profiles / 2
    ranges = np.fmax.reduce(tables, axis=(0, 1)) - np.fmin.reduce(tables, axis=(0, 1))
    unanimous = (tables == tables[0]).all(axis=(0, 1)) & (ranges > 0) & (len(tables) > 1)
    odd = (ranges / 10 > np.sort(ranges)[(len(names) - 1) // 2]) | (unanimous & (not unanimous.all()))
    odd |= serial & (ranges > 0) & (2 * serial.sum() < len(names))
    return [name for name, is_odd in zip(names, odd, strict=True) if is_odd or _CODE.search(name)]


def _in_doubt(table: Table, attributes: list[int], spare: list[int], profiles: np.ndarray) -> bool:
    """Whether these could be ratings of another kind, matrices, repeated rows, or have further attributes."""
    names, (m, n, _) = [table.names[j] for j in attributes], profiles.shape
    square = len(names) in (n, n - np.isnan(profiles[0]).any()) and sorted(map(folded, names)) != ["x", "y"]
    further = any(table.names[j] and (table.kinds([j]) >= WHOLE).all() for j in spare)
    repeats = len(table.body.cells) > m * n
    return bool(len(names) < 2 or named_as("value", names) or square or repeats or further)


def _attributes(table: Table, roles: dict[str, int]) -> list[int]:
    named = table.possible_data(roles.values())
    if not (numeric := list(compress(named, (table.kinds(named, slice(None)) >= WHOLE).sum(axis=0)))):
        raise NoLayout(f"There are no columns of ratings among {listing(table.names)}.")
    return numeric


def _side_by_side(table: Table, subjects: list[str]) -> Draft:
    """Read a row per object, and each subject's own attributes in columns that bear the subject's name."""
    table.check_lengths()
    groups, objects = by_owner(table, _attributes(table, {"item": 0})), Register("object")
    if absent := [name for name in subjects if name not in groups]:
        raise NoLayout(f"No columns are named after the subject {listing(absent)}, as in 'T1-smoky'.")
    objects.distinct_positions(table.labels(0))
    table.leave_out_all_but(chain([0], *(groups[name] for name in subjects)))
    tables = ProfileTables([table.numbers(groups[name]) for name in subjects])
    return Draft(tables, "profiles", objects.labels, subjects, origin=Origin.PROFILES)


def _check_attributes(
    table: Table, roles: dict[str, int], columns: list[int], numbers: np.ndarray, profiles: np.ndarray
) -> None:
    """Stop if the columns that were found may be several subjects', or may not all be ratings."""
    groups = list(by_owner(table, columns))
    if groups and table.context.columns is None and "subject" not in roles:
        reason = f"The columns fall into groups ({listing(groups, 4)}), which could each be a subject's."
        raise InputError(reason, likely=[{"columns": {"subject": groups}}, {"subject": ""}])
    serial = are_places(numbers, table.keys(j for role, j in roles.items() if role == "subject"))
    odd = table.positions(_unlike_the_rest([table.names[j] for j in columns], profiles, serial))
    labels = [table.name_of(roles.get(role)) or None for role in PROFILE]
    ask_columns(table, columns, odd, "rating", lambda own: [{"layout": "profiles", "columns": labels + own}])


def extract_profiles(grid: Grid, context: Context) -> Draft:
    told = chosen_columns(context.columns, PROFILE)
    if len(told.get("subject", ())) > 1:
        return _side_by_side(Table(grid, first_full_row(grid), context), told["subject"])
    top = header_naming(grid, chain(*told.values())) if any(told.values()) else _profile_header(grid)
    table = Table(grid, header_row(grid, 1) if top is None else top, context)
    roles, chosen = _roles(table)
    table.drop_totals(min(roles.values(), default=0), table.spare(roles.values()))
    unlabelled = (table.body.cells[:, list(roles.values())] == "").all(axis=1) & bool(roles)
    table.drop(np.flatnonzero(unlabelled), "rows without labels")
    table.check_lengths()
    numeric = chosen or _attributes(table, roles)
    attributes = chosen or without_sums(table, numeric)
    used = [*roles.values(), *attributes]
    check_trial_runs(table, used)
    subject = table.labels(roles["subject"]) if "subject" in roles else None
    numbers, rows = table.numbers(attributes), table.body.rows
    items = table.labels(roles["item"]) if roles else np.array(numbered(len(numbers)), dtype=object)
    draft = from_rows(subject, items, numbers)
    profiles = np.array(draft.storage.profiles)  # subjects × objects × attributes
    if context.layout is None and _in_doubt(table, attributes, table.spare([*used, *numeric]), profiles):
        others = ["sorting"] * (len(attributes) == 1) + ["stacked"]
        read, rest = (listing(table.names[j] for j in some) for some in (attributes, table.spare(used)))
        raise InputError(
            f"These may be profiles on the attributes {read}" + (f", without {rest}." if rest else "."),
            likely=[{"layout": name} for name in ("profiles", *others)],
        )
    check_scale(numbers, lambda x: f"row {rows[(numbers == x).any(axis=1)][0]}", context, one_scale=False)
    if chosen is None:
        _check_attributes(table, roles, attributes, numbers, profiles)
    keys = table.keys(roles.values())
    if len(np.unique(keys)) < len(keys) and roles:
        check_repeats(table, used, keys, has_subject=subject is not None)
    table.leave_out_all_but(used)
    context.remark(
        "Dissimilarity is the Euclidean distance between rows, "
        f"over {listing(table.names[j] for j in attributes)}."
    )
    return replace(draft, layout=context.layout or "profiles")


_LEADING, _TRAILING = re.compile(r"([xy])[\W_]*(.*)", re.I), re.compile(r"(.*?)[\W_]*([xy])", re.I)


def _coordinate_columns(names: list[str]) -> list[tuple[str, int, int]]:
    """Each subject with its X and Y column, if the names pair up as X1, Y1 or ann_x, ann_y do."""
    best: list[tuple[str, int, int]] = []
    for pattern, axis, rest in ((_LEADING, 1, 2), (_TRAILING, 2, 1)):
        columns: dict[str, dict[str, list[tuple[str, int]]]] = {}
        for j, name in enumerate(names):
            if len(name) < 100 and (found := pattern.fullmatch(name)):
                by_axis = columns.setdefault(found[rest].casefold(), {"x": [], "y": []})
                by_axis[found[axis].lower()].append((found[rest], j))
        pairs = [
            (name, x, y)
            for by_axis in columns.values()
            for (name, x), (_, y) in zip(*by_axis.values(), strict=False)
        ]
        best = max(best, pairs, key=len)
    return best


def _napping_header(grid: Grid) -> int | None:
    """The row in which nearly every name is an X or a Y."""
    return find_header(
        grid, lambda names: 2 * len(_coordinate_columns(names)) >= max(2, 0.5 * sum(map(bool, names)))
    )


def recognise_napping(grid: Grid, context: Context) -> Evidence:
    named = _napping_header(grid) is not None and _profile_header(grid) is None
    return Evidence.VERY_LIKELY if named else Evidence.NO


def extract_napping(grid: Grid, context: Context) -> Draft:
    named = _napping_header(grid)
    told = chosen_columns(context.columns, PROFILE)
    lists_items = "item" in told or (
        any(told.values()) and find_header(grid, partial(named_as, "item")) is not None
    )
    if context.layout and (lists_items or _profile_header(grid) is not None):
        return extract_profiles(grid, context)  # rows of subject, item, x, y
    top = header_row(grid, 1) if named is None else named
    table = Table(grid, top, context)
    width = len(table.names)
    in_turn = [(table.names[j], j, j + 1) for j in range(1, width - 1, 2)]
    pairs = in_turn if named is None else _coordinate_columns(table.names)
    if named is None and (width % 2 == 0 or width < 3):
        raise NoLayout("Napping needs a column of labels, and then an X and a Y column for each subject.")
    used = [j for _, x, y in pairs for j in (x, y)]
    spare = table.spare(used)
    blank = ~(table.body.cells[:, used] != "").any(axis=0).reshape(-1, 2)
    lone = [j for j in spare if re.fullmatch(r"[xy][\W_]*\d+|.*[\W_][xy]", table.names[j], re.I)]
    if lone := lone + np.compress((~blank & blank[:, ::-1]).ravel(), used).tolist():
        raise InputError(f"The column {listing(table.names[j] for j in lone)} lacks its X or its Y.")
    worded = [j for j in spare if is_person(table.names[j]) or table.is_text(j)]
    label = next(iter(table.positions(told.get("subject", ())) or worded or spare), None)
    down = Register("row")
    if label is not None:
        table.drop_totals(label, used)
        down.distinct_positions(table.labels(label))
    table.check_lengths()
    if not (table.kinds(used) >= WHOLE).any():
        raise NoLayout("The X and Y columns hold no numbers.")
    points = table.numbers(used).reshape(-1, len(pairs), 2)
    table.leave_out_all_but([*used, label])
    across = [name for name, _, _ in pairs]
    if not any(across) and top:  # the names stand in a row above X, Y, X, Y, …
        across = [grid.cells[top - 1, x] or grid.cells[top - 1, y] for _, x, y in pairs]
    distinct = all(across) and len(set(across)) == len(across) and (len(pairs) > 1 or not top)
    rows, columns = down.labels or None, across if distinct else None
    turned = sheets_agree(points) > 0.3 + max(0.0, sheets_agree(points.swapaxes(0, 1)))
    if not (turned if label is None else rows_are_subjects(table, label, across, suggested=turned)):
        points, rows, columns = points.swapaxes(0, 1), columns, rows
    return Draft(ProfileTables(list(points)), "napping", columns, rows, origin=Origin.NAPPING)
