"""Tables with a row per pair: for one subject or trial (long), or with a column per subject (pair-rows)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain, combinations, compress
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import (
    LONG,
    chosen_columns,
    find_roles,
    is_bookkeeping,
    is_identifier,
    named_as,
    says_proximity,
)
from pyindscal._data.draft import Draft
from pyindscal._data.labels import Register, folded
from pyindscal._data.pairs import check_roles, long_roles, refuse_named_similarity
from pyindscal._io.grids import WHOLE, WORD, Grid, MissingCodes, classify, kind_of
from pyindscal._io.layouts.pair_names import namings, only_reading
from pyindscal._io.layouts.rows import draft_of
from pyindscal._io.layouts.scale import ratings
from pyindscal._io.layouts.table import (
    SUMMARY,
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

# A table of trials has tens of columns. In a wider one, only the first few can hold the pair.
_WIDEST_GUESSED, _LEADING = 40, 4
_JUDGED_ROWS = 20_000
_NO_PAIR = Verdict(Evidence.NO, "no columns hold the objects of a pair")


class _Found(NamedTuple):
    """The header's row if there is one, the roles that the cells have shown, and the evidence."""

    top: int | None
    known: dict[str, int]
    verdict: Verdict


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
    return (
        None if top is None else _Found(top, {}, Verdict(Evidence.CERTAIN, "two columns are named as a pair"))
    )


def _by_content(grid: Grid, context: Context) -> _Found | None:
    """Find exactly two columns that share their labels."""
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
    labels = {int(j): set(map(folded, set(cells[:, j].tolist()))) - {""} for j in np.flatnonzero(worded)}
    sharing = [
        (a, b)
        for a, b in combinations(labels, 2)
        if 2 * len(labels[a] & labels[b]) >= min(len(labels[a]), len(labels[b])) > 1
    ]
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
    return _Found(
        top if headed else None, known, Verdict(Evidence.VERY_LIKELY, "two columns hold the same labels")
    )


def _by_joined_names(grid: Grid) -> _Found | None:
    """Find a column whose cells name pairs, as `pear_lime` does."""
    top = first_full_row(grid)
    names = grid.cells[top].tolist()
    for j in sorted({*range(len(names))[:_LEADING], len(names) - 1}):
        name = names[j]
        texts = list(dict.fromkeys(grid.cells[top + 1 : top + _JUDGED_ROWS, j].tolist()))
        found = [] if named_as("item", [name]) or named_as("subject", [name]) else namings(texts)
        if any(len(naming.pairs) >= 0.8 * len(texts) and naming.coverage > 0.5 for naming in found):
            if len(namings([name, *texts])[0].pairs) > len(found[0].pairs):
                return None  # that row is no header
            return _Found(
                top, {"item1": j, "item2": j}, Verdict(Evidence.LIKELY, "one column names the pairs")
            )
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
    known = {}
    if len(names) in (3, 4) and usual:
        known = {role: j for j, role in enumerate(LONG[-len(names) :])}
    if not known and "item1" not in chosen_columns(context.columns, LONG) and not named_as("item1", names):
        raise NoLayout(
            f"No columns are named as a pair among {listing(grid.cells[top or 0].tolist())}. "
            f"Name the columns with columns=, in this order: {', '.join(LONG)}."
        )
    return _Found(top, known, _NO_PAIR)


def _subject_columns(table: Table, roles: dict[str, int]) -> list[int]:
    """Give the columns of numbers that could each be a subject's."""
    spare = table.possible_data([roles.get("item1"), roles.get("item2")])
    spare = [j for j in spare if not (is_identifier(table.names[j]) or SUMMARY.fullmatch(table.names[j]))]
    kinds = table.kinds(spare)
    return list(compress(spare, (kinds >= WHOLE).sum(axis=0) >= (kinds == WORD).sum(axis=0)))


def _has_a_column_per_subject(grid: Grid, found: _Found, context: Context) -> bool:
    """Whether each pair comes once, with several columns of values that are alike in name or in range."""
    names = [] if found.top is None else grid.cells[found.top].tolist()
    if context.columns is not None or "subject" in found.known or len(names) < 3 or named_as("value", names):
        return False
    table = Table(grid.take(slice(_JUDGED_ROWS)), found.top, replace(context, notes=[], warnings=[]))
    roles = _pair_roles(table, found)
    columns, cells = _subject_columns(table, roles), table.body.cells
    pairs = cells[:, [roles["item1"], roles["item2"]]].tolist()
    once = len(set(map(tuple, pairs))) == len(pairs)
    if len(columns) < 2 or not once or named_as("subject", names):
        return False
    # Names that are numbered alike suffice. Else it takes three columns whose tops are within a factor of 3.
    if len({re.sub(r"\d+", "0", names[j]) for j in columns}) == 1:
        return True
    tops = np.fmax.reduce(np.abs(classify(cells[:, columns], context.missing)[1]), axis=0)
    alike = np.fmax.reduce(tops) / 3 <= np.fmin.reduce(tops)
    return len(columns) > 2 and alike and not any(says_proximity(names[j]) for j in columns)


def _pair_roles(table: Table, found: _Found) -> dict[str, int]:
    return find_roles(
        table.names, None, LONG[1:3], {role: j for role, j in found.known.items() if role != "subject"}
    )


def recognise(grid: Grid, context: Context) -> Verdict:
    found = _found(grid, context)
    return _NO_PAIR if found is None or _has_a_column_per_subject(grid, found, context) else found.verdict


def recognise_pair_rows(grid: Grid, context: Context) -> Verdict:
    found = _found(grid, context)
    return found.verdict if found and _has_a_column_per_subject(grid, found, context) else _NO_PAIR


def _keep_rows_with_pairs(table: Table, roles: dict[str, int], values: list[int]) -> None:
    cells = table.body.cells
    unpaired = np.flatnonzero((cells[:, roles["item1"]] == "") & (cells[:, roles["item2"]] == ""))
    rated = classify(cells[unpaired][:, values], table.context.missing)[0] >= WHOLE
    table.drop(unpaired, "rows that name no pair", warn=bool(rated.any()))
    table.drop_footnotes()
    table.check_lengths()


def _pairs(table: Table, a: int, b: int) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
    """Give the first and the second object of each row, each as a column, from columns a and b."""
    if a == b:
        cells = table.labels(a).tolist()
        texts = list(dict.fromkeys(cells))
        if not (found := [naming for naming in namings(texts) if len(naming.pairs) == len(texts)]):
            odd = [
                text for naming in namings(texts)[:1] for j, text in enumerate(texts) if j not in naming.pairs
            ]
            raise InputError(
                f"{listing(odd or texts, 5)} in column {table.names[a]!r} names no pair. Correct it, or "
                f"choose the rows with where=."
            )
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


def extract(grid: Grid, context: Context) -> Draft:
    grid = _with_one_header(grid)
    found = _found(grid, context) or _by_position(grid, context)
    table = Table(grid, found.top, context)
    roles = long_roles(
        table.names,
        context.columns,
        found.known,
        lambda j: not context.selects_by(table.names[j]) and bool((table.kinds([j]) >= WHOLE).any()),
    )
    if {"item1", "item2"} <= set(roles):
        _keep_rows_with_pairs(table, roles, [roles["value"]] if "value" in roles else [])
        if "value" not in roles and "subject" not in roles and len(_subject_columns(table, roles)) > 1:
            raise InputError(
                f"No column is named as the value among {listing(table.names)}. If each column is a subject, "
                f"give layout='pair-rows'. Else name the columns with columns=, in this order: "
                f"{', '.join(LONG)}."
            )
    for doubt in check_roles(table.names, context.columns, roles, lambda j: table.body.cells[:, j]):
        context.warn(doubt)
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
    draft, _ = draft_of(
        table, set(roles.values()), subject, first, second, ratings(table, [roles["value"]]), weights
    )
    if draft.averaged and subject is None and "subject" not in chosen_columns(context.columns, LONG):
        context.warn(
            "No column names a subject, so all rows for a pair were averaged as one subject's. "
            "If one does, name it with subject=."
        )
    return draft


def extract_pair_rows(grid: Grid, context: Context) -> Draft:
    """Read a row per pair and a column per subject. columns= lists the subjects' columns."""
    if (found := _found(grid, replace(context, columns=None))) is None:
        raise NoLayout("The pairs must stand in two columns, or in one as 'pear_lime'.")
    table = Table(grid, found.top, context)
    roles = _pair_roles(table, found)
    columns = table.positions(chain(*context.chosen.values())) or _subject_columns(table, roles)
    if not (columns := [j for j in columns if j not in roles.values()]):
        raise NoLayout(f"There is no column of values among {listing(table.names)}.")
    table.drop_totals(min(roles.values()), columns)
    _keep_rows_with_pairs(table, roles, columns)
    refuse_named_similarity(table.names[columns[0]], context.similarity)
    subjects = Register("subject")
    subjects.distinct_positions(table.names[j] for j in columns)
    first, second = _pairs(table, roles["item1"], roles["item2"])
    used, labels = {*roles.values(), *columns}, np.array(subjects.labels, dtype=object)
    draft, _ = draft_of(table, used, labels, first, second, ratings(table, columns))
    return replace(draft, layout="pair-rows")
