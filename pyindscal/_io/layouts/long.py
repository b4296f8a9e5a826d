"""Tables with a row per pair: for one subject or trial (long), or with a column per subject (pair-rows)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain, combinations, compress, islice
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import (
    LONG,
    chosen_columns,
    find_roles,
    is_bookkeeping,
    is_identifier,
    named_as,
    naming,
    says_proximity,
)
from pyindscal._data.draft import Draft
from pyindscal._data.labels import Register, folded
from pyindscal._data.pairs import check_roles, long_roles, refuse_named_similarity
from pyindscal._io.grids import TEXT, WHOLE, WORD, Grid, MissingCodes, classify, kind_of
from pyindscal._io.layouts.columns import by_owner, data_columns, named_alike, numbered_alike
from pyindscal._io.layouts.pair_names import namings, only_reading
from pyindscal._io.layouts.rows import check_trial_runs, draft_of
from pyindscal._io.layouts.scale import ratings
from pyindscal._io.layouts.table import (
    SUMMARY,
    Context,
    Evidence,
    NoLayout,
    Table,
    find_header,
    first_full_row,
    header_naming,
    header_row,
)
from pyindscal._utils.errors import InputError, Options, listing

# A table of trials has tens of columns. In a wider one, only the first few can hold the pair.
_WIDEST_GUESSED, _LEADING = 40, 4
_JUDGED_ROWS = 20_000


class _Found(NamedTuple):
    """The header's row if there is one, the roles that the cells have shown, and the evidence."""

    top: int | None
    known: dict[str, int]
    evidence: Evidence


def _names_a_pair(names: list[str]) -> bool:
    """Whether a header has a first and a second item, and no third as a list of objects would have."""
    second = named_as("item2", names)
    filled = list(filter(None, names))
    # Where names recur, they are the objects in a header of two rows.
    if not second or not named_as("item1", names) or 5 * len(set(filled)) < 4 * len(filled):
        return False
    name = names[second[0]].lower()
    third = {re.sub("2", "3", name), re.sub("b$", "c", name)} - {name}
    if third & {other.lower() for other in names}:
        return False
    if named_as("value", names):
        return True
    # Single letters are as likely to be the objects of a small matrix.
    return not named_as("item", names) and (len(name) > 1 or bool(named_as("subject", names)))


def _by_name(grid: Grid, context: Context) -> _Found | None:
    """Find the row whose names, or the user's `columns=`, show this layout."""
    try:
        chosen = chosen_columns(context.columns, LONG)
    except InputError:
        chosen = {}
    told = "item1" in chosen and "item2" in chosen
    top = header_naming(grid, chain(*chosen.values())) if told else find_header(grid, _names_a_pair)
    return None if top is None else _Found(top, {}, Evidence.CERTAIN)


def _sharing(labels: dict[int, set[str]]) -> list[tuple[int, int]]:
    """Find the pairs of columns that have most of their labels in common."""
    return [
        (a, b)
        for a, b in combinations(labels, 2)
        if 2 * len(labels[a] & labels[b]) >= min(len(labels[a]), len(labels[b])) > 1
    ]


def _twins(names: list[str]) -> list[int]:
    """Find the one pair of columns named as `Document1` and `Document2` are, beside a column of values."""
    stems = [re.sub(r"(?<=\w)(\d+|[ _.][a-z]|(?<=[a-z])[A-Z]|[ _.][A-Z])$", "", name) for name in names]
    twins = [j for j, stem in enumerate(stems) if stem != names[j] and stems.count(stem) > 1]
    return twins if len(twins) == 2 and set(named_as("value", names)) - set(twins) else []


def _by_content(grid: Grid, context: Context) -> _Found | None:
    """Find exactly two columns that share their labels. Labels that are numbers need twin names."""
    width = grid.cells.shape[1]
    # pandas writes a Series under a header that is empty but for its last cell.
    top = first_full_row(grid)
    series = width in (3, 4) and top > 0 and not any(grid.cells[top - 1, :-1].tolist())
    top -= series
    cells = grid.cells[top + 1 : top + _JUDGED_ROWS, : width if width <= _WIDEST_GUESSED else _LEADING]
    kinds, _ = classify(cells, context.missing)
    worded = (kinds == WORD).sum(axis=0) > (kinds >= WHOLE).sum(axis=0)
    if series:
        worded[:] = [*[False] * (width - 3), True, True, False]
    if worded.sum() < 2 and not named_as("item", names := grid.cells[top, : len(worded)].tolist()):
        worded[_twins(names)] = True
    labels = {int(j): set(map(folded, set(cells[:, j].tolist()))) - {""} for j in np.flatnonzero(worded)}
    sharing = _sharing(labels)
    numeric = [j for j in np.flatnonzero(~worded) if (kinds[:, j] >= WHOLE).any()]
    if len(sharing) != 1 or not numeric:
        return None
    (a, b), names = sharing[0], grid.cells[top].tolist()
    headed = not {folded(names[a]), folded(names[b])} & (labels[a] | labels[b])
    headed |= all(kind_of(names[j]) == WORD for j in numeric)
    if top and not headed:
        return None
    known = {"item1": a, "item2": b}
    others = [j for j in labels if j not in (a, b) and not (headed and is_bookkeeping(names[j]))]
    if not (headed and named_as("subject", names)):
        # The first of four columns is the subject's even if it holds numbers.
        if not others and (width, a, b) == (4, 1, 2) and len(set(cells[:, 0].tolist())) <= len(cells) / 2:
            others = [0]
        if len(others) == 1:
            known["subject"] = others[0]
    return _Found(top if headed else None, known, Evidence.VERY_LIKELY)


def _by_joined_names(grid: Grid) -> _Found | None:
    """Find a column whose cells name pairs, as `pear_lime` does."""
    top = first_full_row(grid)
    names = grid.cells[top].tolist()
    for j in sorted({*range(len(names))[:_LEADING], len(names) - 1}):
        name = names[j]
        texts = list(dict.fromkeys(grid.cells[top + 1 : top + _JUDGED_ROWS, j].tolist()))
        found = [] if named_as("item", [name]) or named_as("subject", [name]) else namings(texts)
        if any(len(way.pairs) >= 0.8 * len(texts) and way.coverage > 0.5 for way in found):
            if len(namings([name, *texts])[0].pairs) > len(found[0].pairs):
                return None  # that row is no header
            return _Found(top, {"item1": j, "item2": j}, Evidence.LIKELY)
    return None


def _found(grid: Grid, context: Context) -> _Found | None:
    if grid.cells.shape[1] < 2:
        return None
    return _by_name(grid, context) or _by_content(grid, context) or _by_joined_names(grid)


def _by_position(grid: Grid, context: Context) -> _Found:
    """With nothing else to go by, take three or four columns to be in the usual order."""
    top: int | None = first_full_row(grid)
    names = grid.cells[top].tolist()
    if top == 0 and any(kind_of(name) >= WHOLE for name in names):
        top, names = None, [""] * len(names)
    usual = named_as("subject", names) in ([], [0] if len(names) == 4 else [])
    usual &= named_as("value", names) in ([], [len(names) - 1]) and not named_as("item1", names)
    if len(names) in (3, 4) and usual:
        return _Found(top, {role: j for j, role in enumerate(LONG[-len(names) :])}, Evidence.NO)
    if "item1" not in chosen_columns(context.columns, LONG) and not named_as("item1", names):
        raise NoLayout(f"No columns are named as a pair among {listing(names)}. Name them with columns=.")
    return _Found(top, {}, Evidence.NO)


def likely_options(grid: Grid) -> list[Options]:
    """Propose readings of a table in which no pair was found, if two columns repeat their labels."""
    top = first_full_row(grid)
    names, cells = grid.cells[top].tolist(), grid.cells[top + 1 : top + _JUDGED_ROWS, : 2 * _LEADING]
    labels = {j: set(column.tolist()) for j, column in enumerate(cells.T)}
    labels = {j: own for j, own in labels.items() if 2 < len(own) <= len(cells) / 2}
    # Two columns of ratings share their values too, but are often equal if the rows are many.
    pairs = [
        (a, b)
        for a, b in _sharing(labels)
        if np.mean(cells[:, a] == cells[:, b]) < 0.02 and len(cells) > 4 * len(labels[a])
    ]
    keyed = (0, 1) in _sharing(labels) and len(set(map(tuple, cells[:, :2].tolist()))) == len(cells)
    likely: list[Options] = [{"layout": "pair-rows"}] if keyed and len(names) > 3 else []
    if len(pairs) == 1 and len(cells) > len(names):  # in a ranking, any two columns are such
        a, b = pairs[0]
        usual = a + 1 == b == len(names) - 2 < 3
        likely.append({"layout": "long"} if usual else {"columns": {"item1": names[a], "item2": names[b]}})
    return likely


def _subject_columns(table: Table, roles: dict[str, int]) -> list[int]:
    """Give the columns of numbers that could each be a subject's."""
    spare = table.possible_data([roles.get("item1"), roles.get("item2")])
    spare = [j for j in spare if not (is_identifier(table.names[j]) or SUMMARY.fullmatch(table.names[j]))]
    kinds = table.kinds(spare)
    return list(compress(spare, (kinds >= WHOLE).sum(axis=0) >= (kinds == WORD).sum(axis=0)))


def _layouts(grid: Grid, found: _Found, context: Context) -> tuple[str, ...]:
    """Tell whether there is a column of values (long), or one for each subject (pair-rows), or either."""
    names = [] if found.top is None else grid.cells[found.top].tolist()
    if context.columns is not None or len(names) < 3 or named_as("subject", names):
        return ("long",)
    table = Table(grid.take(slice(_JUDGED_ROWS)), found.top, replace(context, notes=[], warnings=[]))
    roles = _pair_roles(table, found)
    columns, pairs = _subject_columns(table, roles), table.body.cells[:, list(roles.values())].tolist()
    if len(columns) < 2 or len(set(map(tuple, pairs))) < len(pairs):
        return ("long",)
    # Names that are numbered alike suffice. Else it takes three columns whose tops are within a factor of 3.
    numbered = numbered_alike(names[j] for j in columns)
    tops = np.fmax.reduce(np.abs(table.sample(named_alike(table, columns))), axis=0)
    if not numbered and not (len(tops) > 2 and np.fmax.reduce(tops) / 3 <= np.fmin.reduce(tops)):
        return ("long",)
    rival = named_as("value", names) or (not numbered and any(says_proximity(names[j]) for j in columns))
    return ("long", "pair-rows") if rival else ("pair-rows",)


def _pair_roles(table: Table, found: _Found) -> dict[str, int]:
    known = {role: j for role, j in found.known.items() if role != "subject"}
    return find_roles(table.names, None, LONG[1:3], known)


def recognise(grid: Grid, context: Context, layout: str = "long") -> Evidence:
    found = _found(grid, context)
    return found.evidence if found and layout in _layouts(grid, found, context) else Evidence.NO


def _keep_rows_with_pairs(table: Table, roles: dict[str, int]) -> None:
    unpaired = (table.body.cells[:, roles["item1"]] == "") & (table.body.cells[:, roles["item2"]] == "")
    table.drop(np.flatnonzero(unpaired), "rows that name no pair")
    table.check_lengths()


def _spread_lists(table: Table, columns: list[int]) -> None:
    """Give each trial its row, where a row lists its trials in each of these columns."""
    for mark in ",;| ":
        first = table.body.cells[0, columns[-1]].strip("[]").split(mark)
        if sum(kind_of(part.strip(" '\"")) >= WHOLE for part in first) > 2:
            counts = np.strings.count(table.body.cells[:, columns], mark) + 1
            if (counts == counts[:, :1]).all():
                lists = [mark.join(column.tolist()).split(mark) for column in table.body.cells[:, columns].T]
                table.body = table.body.take(np.arange(len(counts)).repeat(counts[:, 0]))
                table.body.cells[:, columns] = np.strings.strip(np.array(lists, dtype=TEXT).T, " []'\"")


def _pairs(table: Table, a: int, b: int) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Give the first and the second object of each row, each as a column, from columns a and b."""
    if a == b:
        cells = table.labels(a).tolist()
        texts = list(dict.fromkeys(cells))
        if not (found := [way for way in namings(texts) if len(way.pairs) == len(texts)]):
            odd = [text for way in namings(texts)[:1] for j, text in enumerate(texts) if j not in way.pairs]
            raise InputError(f"{listing(odd or texts, 5)} in column {table.names[a]!r} names no pair.")
        pairs = dict(zip(texts, only_reading(found, texts).pairs.values(), strict=True))
        return np.array([pairs[cell] for cell in cells], dtype=object).T[:, :, None]
    one, other = table.body.code_labels(a), table.body.code_labels(b)
    # Codes that are labelled in one column only mean the same in the other, unless the labels disagree.
    shared = {**one, **other} if all(one[code] == other[code] for code in one.keys() & other.keys()) else None
    if shared is not None and len(set(shared.values())) < len(shared):
        shared = None if one and other else {}
    if shared and one != other:
        table.context.remark(
            f"The value labels of {table.names[a]!r} and {table.names[b]!r} were used for both."
        )
    return table.labels(a, shared)[:, None], table.labels(b, shared)[:, None]


def _with_one_header(grid: Grid) -> Grid:
    """Join the header that pandas' `agg` writes: rows of names for the values, then one for the index."""
    filled = grid.cells[:4] != ""
    start, top = int(filled[0].argmax()), int(filled[:, 0].argmax())
    if top < 2 or start < 2 or filled[:top, :start].any() or filled[top, start:].any():
        return grid
    levels: list[Iterator[str]] = [
        accumulate(row, lambda last, cell: cell or last) for row in grid.cells[:top, start:].tolist()
    ]
    names = list(zip(*levels, strict=True))
    kept = grid.take(np.arange(top, len(grid.cells)))
    kept.cells[0, start:] = [parts[0] if len(names) == 1 else " ".join(parts) for parts in names]
    return kept


def _roles(table: Table, found: _Found) -> dict[str, int]:
    """Find the columns, and keep the rows with judgements. A column that is empty there is not the value."""
    context = table.context

    def among(names: list[str]) -> dict[str, int]:
        return long_roles(
            names,
            context.columns,
            found.known,
            lambda j: j in table.possible_data([]) and bool((table.kinds([j]) >= WHOLE).any()),
        )

    roles = among(table.names)
    if {"item1", "item2"} <= roles.keys():
        _keep_rows_with_pairs(table, roles)
        if "value" in roles and not any(table.body.cells[:, roles["value"]]):
            roles = among(["" if j == roles["value"] else name for j, name in enumerate(table.names)])
        if "value" not in roles:
            names = [table.names[j] for j in _subject_columns(table, roles) if j != roles.get("subject")]
            likely: list[Options] = [{"layout": "pair-rows"}] * (
                len(names) > 1 and not named_as("subject", table.names)
            )
            raise InputError(
                f"No column is named as the value among {listing(table.names)}. Name it in columns=.",
                likely=likely + [naming("value", name) for name in names],
            )
        _spread_lists(table, [roles[role] for role in LONG[1:]])
    if "subject" in roles:
        table.drop_strays(roles["subject"])
    check_trial_runs(table, roles.values())
    check_roles(table.names, context.columns, roles, lambda j: table.body.cells[:, j])
    return roles


def extract(grid: Grid, context: Context) -> Draft:
    grid = _with_one_header(grid)
    found = _found(grid, context) or _by_position(grid, context)
    table = Table(grid, found.top, context)
    roles = _roles(table, found)
    refuse_named_similarity(table.names[roles["value"]], context.similarity)
    names = [name or f"column {number}" for name, number in zip(table.names, grid.columns, strict=True)]
    read = {role: names[roles[role]] for role in (*LONG, "weight") if role in roles}
    if tuple(read.values()) != LONG:
        context.remark(f"Columns read: {', '.join(f'{name!r} as {role}' for role, name in read.items())}.")
    subject = table.labels(roles["subject"])[:, None] if "subject" in roles else None
    first, second = _pairs(table, roles["item1"], roles["item2"])
    weights = None
    if "weight" in roles:
        kinds, weights = classify(table.body.cells[:, [roles["weight"]]], MissingCodes.of(None))
        weights = np.where(kinds >= WHOLE, weights, np.nan).ravel()
    values = ratings(table, [roles["value"]])
    return draft_of(table, set(roles.values()), subject, first, second, values, weights)[0]


def _raters(table: Table, columns: list[int]) -> list[int]:
    """Keep the columns that are subjects'. Stop if a subject may have several, such as p1_pre and p1_post."""

    def choose(names: list[str]) -> list[Options]:
        return [{"layout": "pair-rows", "columns": names}]

    columns = data_columns(table, columns, "subject", choose)
    if owners := by_owner(table, columns):
        sets = [*islice(zip(*owners.values(), strict=False), 3), columns]
        raise InputError(
            f"{listing(table.names[some[0]] for some in sets[:-1])} could be one subject's columns.",
            likely=[own for some in sets for own in choose([table.names[j] for j in some])],
        )
    return columns


def extract_pair_rows(grid: Grid, context: Context) -> Draft:
    """Read a row per pair and a column per subject. columns= lists the subjects' columns."""
    if grid.cells.shape[1] < 3:
        raise NoLayout("It needs the pairs, and then a column for each subject.")
    found = _found(grid, replace(context, columns=None))
    found = found or _Found(header_row(grid, 2), {"item1": 0, "item2": 1}, Evidence.NO)
    table = Table(grid, found.top, context)
    roles = _pair_roles(table, found)
    listed = table.positions(chain(*context.chosen.values()))
    if not (columns := [j for j in listed or _subject_columns(table, roles) if j not in roles.values()]):
        raise NoLayout(f"There is no column of values among {listing(table.names)}.")
    table.drop_totals(min(roles.values()), columns)
    _keep_rows_with_pairs(table, roles)
    check_trial_runs(table, [*roles.values(), *columns])
    if not listed:
        columns = _raters(table, columns)
    refuse_named_similarity(table.names[columns[0]], context.similarity)
    subjects = Register("subject")
    subjects.distinct_positions(table.names[j] for j in columns)
    first, second = _pairs(table, roles["item1"], roles["item2"])
    used, labels = {*roles.values(), *columns}, np.array(subjects.labels, dtype=object)
    draft, _ = draft_of(table, used, labels, first, second, ratings(table, columns))
    return replace(draft, layout="pair-rows")
