"""Tables that describe single objects, from which dissimilarities follow: profiles and napping."""

import re
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from pyindscal._data.columns import PROFILE, chosen_columns, find_roles, is_bookkeeping, named_as
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import Register, folded
from pyindscal._data.pairs import coded
from pyindscal._data.profiles import from_rows, profile_roles
from pyindscal._data.storage import ProfileTables
from pyindscal._io.grids import WHOLE, WORD, Grid
from pyindscal._io.layouts.rows import warn_of_repeats, warn_of_trial_runs
from pyindscal._io.layouts.scale import off_scale
from pyindscal._io.layouts.table import (
    Context,
    Evidence,
    NoLayout,
    Table,
    Verdict,
    find_header,
    first_full_row,
    header_naming,
)
from pyindscal._utils.errors import InputError, listing

_CODE = re.compile(r"(^|[\W_])(id|code|no|nr|number)$", re.IGNORECASE)


def _profile_header(grid: Grid) -> int | None:
    """The row that names a subject column and one column of objects."""
    return find_header(grid, lambda names: named_as("subject", names) and len(named_as("item", names)) == 1)


def recognise_profiles(grid: Grid, context: Context) -> Verdict:
    if _profile_header(grid) is None:
        return Verdict(Evidence.NO, "no columns are named as the subject and the object")
    return Verdict(Evidence.LIKELY, "one column is named as the subject and one as the object")


def _roles(table: Table) -> tuple[dict[str, int], list[int] | None]:
    columns = table.context.columns
    if columns is not None:
        return profile_roles(table.names, columns)
    roles = find_roles(table.names, None, PROFILE)
    if len(roles) == 2:
        return roles, None
    # One subject's table, as in a file per subject: a column of labels that all differ.
    j = roles.get("item", 0)
    labels = "item" in roles or not table.names[j] or (table.kinds([j]) == WORD).any()
    if "subject" not in roles and table.all_differ(j) and labels:
        return {"item": j}, None
    return profile_roles(table.names, None)


def _unlike_the_rest(names: list[str], profiles: np.ndarray) -> list[str]:
    """Attributes named as codes, the same for all subjects, numbering the objects, or swamping the rest."""
    tables = profiles / 2
    ranges = np.fmax.reduce(tables, axis=(0, 1)) - np.fmin.reduce(tables, axis=(0, 1))
    unanimous = (tables == tables[0]).all(axis=(0, 1)) & (ranges > 0) & (len(tables) > 1)
    odd = (ranges / 10 > np.sort(ranges)[(len(names) - 1) // 2]) | (unanimous & (not unanimous.all()))
    serial = (np.sort(2 * tables, axis=1) == np.arange(1, tables.shape[1] + 1)[:, None]).all(axis=(0, 1))
    odd |= serial & (2 * serial.sum() < len(names))
    return [name for name, is_odd in zip(names, odd, strict=True) if is_odd or _CODE.search(name)]


def _reason_against(table: Table, attributes: list[int], spare: list[int], profiles: np.ndarray) -> str:
    """Why these might not be profiles, when the user has not said that they are."""
    names = [table.names[j] for j in attributes]
    if len(attributes) < 2 or named_as("value", names):
        return f"{listing(names)} could be ratings of another kind"
    (m, n, _), gaps = profiles.shape, bool(np.isnan(profiles[0]).any())
    if len(attributes) in (n, n - gaps) and sorted(map(folded, names)) != ["x", "y"]:
        return "each subject's rows form a square, as a matrix would"
    if len(table.body.cells) > m * n:
        return "a subject has several rows for an object"
    if odd := _unlike_the_rest(names, profiles):
        return f"{listing(odd)} may be a code or a fact about the object, not a rating"
    if numeric := [table.names[j] for j in spare if table.names[j] and (table.kinds([j]) >= WHOLE).all()]:
        return f"{listing(numeric)} may or may not be an attribute"
    return ""


def _look_at_repeats(
    table: Table, used: list[int], subject: np.ndarray | None, items: np.ndarray, numbers: np.ndarray
) -> None:
    """Warn of practice rows, and of what averaging a subject's rows for an object would hide."""
    warn_of_trial_runs(table, used)
    keys = coded(items, Register("object"))
    if subject is not None:
        keys = keys + len(items) * coded(subject, Register("subject"))
    if len(np.unique(keys)) < len(keys):
        warn_of_repeats(table, used, keys, "subject and object")
        if odd := off_scale(numbers, one_scale=False):
            row = table.body.rows[(numbers == odd.first).any(axis=1).argmax()]
            table.context.warn(odd.warning(f"row {row}"))


def extract_profiles(grid: Grid, context: Context) -> Draft:
    wanted = list(chain(*chosen_columns(context.columns, PROFILE).values()))
    top = header_naming(grid, wanted) if wanted else _profile_header(grid)
    table = Table(grid, first_full_row(grid) if top is None else top, context)
    table.drop_footnotes()
    roles, chosen = _roles(table)
    attributes = chosen
    others = [j for j in range(len(table.names)) if j not in roles.values()]
    table.drop_totals(min(roles.values()), others)
    unlabelled = (table.body.cells[:, list(roles.values())] == "").all(axis=1)
    table.drop(np.flatnonzero(unlabelled), "rows without labels", warn=True)
    table.check_lengths()
    if attributes is None:
        named = [j for j in table.spare(roles.values()) if table.names[j]]
        numeric = list(compress(named, (table.kinds(named, slice(None)) >= WHOLE).sum(axis=0) > 0))
        attributes = [j for j in numeric if not is_bookkeeping(table.names[j])]
        if passed_over := [table.names[j] for j in numeric if j not in attributes]:
            context.warn(f"Not taken as attributes: {listing(passed_over)}. To choose, give columns=.")
    if not attributes:
        raise NoLayout(f"There are no columns of ratings among {listing(table.names)}.")
    subject = table.labels(roles["subject"]) if "subject" in roles else None
    items, numbers = table.labels(roles["item"]), table.numbers(attributes)
    draft = from_rows(subject, items, numbers)
    profiles = np.array(draft.storage.profiles)  # subjects × objects × attributes
    used = [*roles.values(), *attributes]
    if context.layout is None and (reason := _reason_against(table, attributes, table.spare(used), profiles)):
        raise InputError(
            f"These look like profiles, with a row per subject and object, but {reason}. Give "
            "layout='profiles' if they are, and columns= to name the subject, the item and the attributes to "
            "use; if not, layout='stacked' (matrices), layout='long' (pairs) or layout='sorting' (groups)."
        )
    if chosen is None and (odd := _unlike_the_rest([table.names[j] for j in attributes], profiles)):
        context.warn(
            f"{listing(odd)} may be a code and not a rating, but counts towards the distances and can swamp "
            "them. To leave it out, give columns= with the subject, the item and the attributes to use."
        )
    _look_at_repeats(table, used, subject, items, numbers)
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
        grid, lambda names: 2 * len(_coordinate_columns(names)) >= max(2, 0.6 * sum(map(bool, names)))
    )


def recognise_napping(grid: Grid, context: Context) -> Verdict:
    if _napping_header(grid) is None or _profile_header(grid) is not None:
        return Verdict(Evidence.NO, "the columns are not an X and a Y for each subject")
    return Verdict(Evidence.LIKELY, "the columns are named X and Y in turn")


def extract_napping(grid: Grid, context: Context) -> Draft:
    if context.layout and (_profile_header(grid) is not None or context.columns is not None):
        return extract_profiles(grid, context)  # rows of subject, item, x, y
    named = _napping_header(grid)
    top = first_full_row(grid) if named is None else named
    table = Table(grid, top, context)
    table.drop_footnotes()
    width = len(table.names)
    in_turn = [(table.names[j], j, j + 1) for j in range(1, width - 1, 2)]
    pairs = in_turn if named is None else _coordinate_columns(table.names)
    if named is None and (width % 2 == 0 or width < 3):
        raise NoLayout("Napping needs a column of labels, and then an X and a Y column for each subject.")
    used = [j for _, x, y in pairs for j in (x, y)]
    spare = [j for j in range(width) if j not in used]
    if lone := [
        table.names[j] for j in spare if re.fullmatch(r"[xy][\W_]*\d+|.*[\W_][xy]", table.names[j], re.I)
    ]:
        raise InputError(f"Each X column needs its Y column. There is no partner for {listing(lone)}.")
    worded = [j for j in spare if (table.kinds([j]) == WORD).any()]
    label = next(iter(worded or spare), None)
    objects, register = None, Register("object")
    if label is not None:
        table.drop_totals(label, used)
        register.distinct_positions(table.labels(label))
        objects = register.labels
    table.check_lengths()
    if not (table.kinds(used) >= WHOLE).any():
        raise NoLayout("The X and Y columns hold no numbers.")
    numbers = table.numbers(used)
    table.leave_out_all_but(used if label is None else [*used, label])
    subjects = [name for name, _, _ in pairs]
    if not any(subjects) and top:  # the subjects' names stand in a row above X, Y, X, Y, …
        subjects = [grid.cells[top - 1, x] or grid.cells[top - 1, y] for _, x, y in pairs]
    distinct = all(subjects) and len(set(subjects)) == len(subjects) and (len(pairs) > 1 or not top)
    tables = [numbers[:, 2 * k : 2 * k + 2] for k in range(len(pairs))]
    blank = np.isnan(numbers).all(axis=0).reshape(-1, 2)
    if empty := [table.names[used[j]] for j in np.flatnonzero(blank & ~blank[:, ::-1])]:
        context.warn(f"The column {listing(empty)} is empty, so that sheet was read as a line.")
    return Draft(
        ProfileTables(tables), "napping", objects, subjects if distinct else None, origin=Origin.NAPPING
    )
