"""Choices among three, with a row per trial: three objects and the choice, or the objects in its order."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import find_roles, named_as, naming
from pyindscal._data.labels import folded
from pyindscal._data.triplets import TASKS
from pyindscal._io.grids import MISSING, Grid, classify
from pyindscal._io.layouts import triplet_columns as columns
from pyindscal._io.layouts.roles import run_lengths
from pyindscal._io.layouts.rows import check_trial_runs, selected
from pyindscal._io.layouts.table import Context, NoLayout, Table
from pyindscal._io.layouts.triplet_columns import compared, named
from pyindscal._utils.errors import InputError, Options, listing

ITEMS = ("item1", "item2", "item3")
# How the places of two or three objects are written. 0 and 1 are left out, as 1 can mean "the first".
_KEYS = [
    keys.split()
    for keys in (
        *("1 2", "a b", "left right", "l r", "arrowleft arrowright", "first second"),
        *("1 2 3", "0 1 2", "a b c", "first second third"),
        *(f"left {word} right" for word in ("middle", "center", "centre")),
    )
]
_EXPECTED = "positive|odd"  # beside a column of answers, such a name marks what the experimenter expected
_RARE = 0.05  # an object that is chosen in fewer of the trials is the reference
_UNEVEN = 0.15  # a third answer that is rarer than this may be a code for none


class Asked(NamedTuple):
    """What the user said of the task."""

    kind: str | None
    columns: Mapping[str, str | None]  # by role
    keys: Sequence[str] | None


class Trials(NamedTuple):
    kind: str
    objects: np.ndarray  # 3 × L labels in the order that `Triplets` takes, and "" where there is no answer
    subjects: np.ndarray


def _table(grid: Grid, context: Context) -> Table:
    if len(grid.cells) < 2 or grid.cells.shape[1] < 3:
        raise NoLayout("It holds no table with two rows and three columns.")
    grid = selected(grid, context)
    table = Table(grid, columns.header_of(grid), context)
    context.marks.update(map(folded, table.names))
    table.check_lengths()
    return table


def _place(name: str) -> tuple[int, str]:
    """Sort left before right, and image1 before image2."""
    name = folded(name)
    tag = re.search(r"[0-3](?!\d)|(?<![a-z])[abc]$", name)
    return ("right" in name) - ("left" in name), tag[0] if tag else ""


def _object_columns(table: Table, found: dict[str, int]) -> list[int]:
    """Give the user's columns, or else find them. Their names give their order, if they can."""
    if all(role in found for role in ITEMS):
        return [found[role] for role in ITEMS]
    for numbers in False, True:
        if three := columns.object_columns(table.body, table.names, numbers=numbers):
            return sorted(three, key=lambda j: _place(table.names[j]))
    raise NoLayout(
        f"No three of the columns {listing(table.names)} clearly hold the objects of a trial. Name them in "
        "columns=, and then the choice, if it has a column."
    )


def _choice_column(table: Table, three: list[int], used: list[int]) -> int | None:
    """Find the choice by its name, or else by its cells. None says that the order of the objects gives it."""
    names = table.names
    spare = [j for j in table.spare([*used, *three]) if not named("other", names, [j])]
    called = named("choice", names, spare)
    if any(not (called and re.search(_EXPECTED, folded(names[j]))) for j in named("choice", names, three)):
        return None
    cells = columns.sample_of(table.body, [*three, *spare])
    objects = [j for j in spare if columns.is_among(cells[j], [cells[one] for one in three])]
    called = [j for j in called if any(cells[j])] or called
    if len(sure := [j for j in called if j in objects] or called or objects) == 1:
        return sure[0]
    if possible := sure or [j for j in spare if 2 <= len(set(cells[j]) - {""}) <= 3]:
        raise InputError(
            f"The choice could be in {listing(names[j] for j in possible)}.",
            likely=[naming("choice", names[j]) for j in possible]
            + [{"columns": {"choice": None}}] * (not sure),
        )
    return None


def _labels(table: Table, j: int) -> tuple[np.ndarray, np.ndarray]:
    """Give a column's labels, and mark those that are empty or stand for a missing value."""
    cells = table.body.cells[:, [j]]
    kinds = classify(cells, table.context.missing)[0]
    return columns.with_labels(table.body, j, cells.ravel()), kinds.ravel() <= MISSING


def _objects(table: Table, three: list[int]) -> np.ndarray:
    """Give the 3 × L labels. One such as NA is a name if it stands beside two others in every column."""
    labels, marked = map(np.array, zip(*(_labels(table, j) for j in three), strict=True))
    alone = marked & (marked.sum(axis=0) == 1)
    real = set.intersection(*(set(column[rows]) for column, rows in zip(labels, alone, strict=True)))
    return np.where(marked & ~np.isin(labels, list(real)), "", labels)


def _reference(table: Table, three: list[int], asked: Asked) -> int | None:
    """Give the place of the reference among the three, if the user or the names tell it."""
    if asked.kind == "odd":
        return None
    if ITEMS[0] not in asked.columns:
        sides = [j for j in three if "left" in folded(table.names[j]) or "right" in folded(table.names[j])]
        if len(found := named("reference", table.names, three)) == 1:
            return three.index(found[0])
        if asked.kind and len(sides) == 2:
            return next(place for place, j in enumerate(three) if j not in sides)
    return 0 if asked.kind else None


def _ask_kind(reason: str) -> InputError:
    return InputError(reason, likely=[{"kind": kind} for kind in TASKS])


def _in_order(table: Table, three: list[int], asked: Asked) -> tuple[str, int, int]:
    """For a table without a column of choices: the task, and the places of the reference and the choice."""
    names, reference = table.names, _reference(table, three, asked)
    chosen = [three.index(j) for j in named("choice", names, three) if ITEMS[0] not in asked.columns]
    if not chosen and ITEMS[0] not in asked.columns and any("left" in folded(names[j]) for j in three):
        raise InputError(f"No column says which of {listing(names[j] for j in three)} was chosen.")
    if asked.kind == "odd" or (chosen and not asked.kind and "odd" in folded(names[three[chosen[0]]])):
        return "odd", 0, chosen[0] if chosen else 2
    if reference is None or not (chosen or asked.kind):
        raise _ask_kind(
            "No column holds the choice, so the order of the objects must: the first is more like the second "
            "than like the third, or the third is the odd one out."
        )
    return "reference", reference, next(place for place in [*chosen, 0, 1] if place != reference)


def _keys(names: list[str], choices: np.ndarray, reference: int | None, asked: Asked) -> dict[str, int]:
    """Give the place among the three for which each way of writing a choice stands."""
    given, places = sorted(set(choices)), [place for place in range(3) if place != reference]
    own = [folded(names[place]) for place in places]
    shares = {tuple(keys): np.isin(choices, keys).mean() for keys in [own, *_KEYS]}
    fitting = [keys for keys in shares if shares[keys] >= columns.MOSTLY]
    keys = asked.keys or max(fitting, key=lambda keys: (len(keys) == len(places), shares[keys]), default=())
    if reference is None and not asked.kind and 0 < len({*keys} & {*given}) < 3 and [*keys] != own:
        raise _ask_kind("The choice is one of two places, but no name says which object is the reference.")
    if len(keys) == len(places):
        return dict(zip(keys, places, strict=True))
    likely: list[Options] = [{"keys": given}, {"keys": given[::-1]}] if len(given) <= len(places) else []
    if len(given) == len(places) + 1:
        likely = [{"missing": min(given, key=lambda key: (choices == key).sum())}, {"kind": "odd"}]
    raise InputError(
        f"The choices {listing(given, 6)} are neither objects nor clearly places. Give keys= to say what "
        f"stands for {listing(names[place] for place in places)}, in that order.",
        likely=[] if asked.keys else likely,
    )


def _by_choice(
    table: Table, three: list[int], j: int, objects: np.ndarray, asked: Asked
) -> tuple[str, int, np.ndarray]:
    """Give the task, the place of the reference, and the place of each trial's choice, or −1 for none."""
    (labels, marked), shown = _labels(table, j), np.array([compared(column) for column in objects])
    choices, reference = compared(labels), _reference(table, three, asked)
    answered = ~marked | ((choices == shown).any(axis=0) & (choices != ""))
    for i in np.flatnonzero(answered & (shown == "").any(axis=0))[:1]:
        raise InputError(
            f"The object in {table.body.location(i, three[(shown[:, i] == '').argmax()])} is missing."
        )
    if not (counts := answered & (shown != np.roll(shown, 1, axis=0)).all(axis=0)).any():
        raise InputError(f"No trial of three different objects has a choice in {table.names[j]!r}.")
    if not asked.keys and columns.is_among(choices[counts], list(shown[:, counts])):
        picked = choices == shown
    else:
        keys = _keys([table.names[one] for one in three], choices[counts], reference, asked)
        picked = np.array([np.isin(choices, [key for key in keys if keys[key] == at]) for at in range(3)])
    shares, may_be_odd = picked[:, counts].mean(axis=1), False
    if asked.kind != "odd" and len(rare := np.flatnonzero(shares < _RARE)) == 1:
        reference, may_be_odd = int(rare[0]), reference is None and not asked.kind
    elif not asked.kind and (shares.min() >= _RARE if reference is not None else shares.min() < _UNEVEN):
        raise _ask_kind("The names of the columns and the choices in them do not show the task.")
    picked[[] if reference is None else [reference]] = False
    for i in np.flatnonzero(counts & ~picked.any(axis=0))[:1]:
        offered = listing(objects[place, i] for place in range(3) if place != reference)
        raise InputError(
            f"The choice {labels[i]!r} in {table.body.location(i, j)} is none of {offered}.",
            likely=[{"kind": "odd"}] * may_be_odd + [{"missing": labels[i]}] * (choices[i] not in shown),
        )
    chosen = np.where(answered, picked.argmax(axis=0), -1)
    return ("odd", 0, chosen) if reference is None else ("reference", reference, chosen)


def _check_one_subject(table: Table, used: list[int]) -> None:
    """Stop if a column with an unknown name divides the trials as subjects would."""
    for j in table.possible_data(used):
        runs = run_lengths(table.body.cells[:, j])
        if 1 < len(runs) == table.distinct(j) and np.median(runs) > 2:
            raise InputError(
                f"The column {table.names[j]!r} may name the subjects.",
                likely=[{"subject": table.names[j]}, {"subject": ""}],
            )


def extract(name: str, grid: Grid, asked: Asked, context: Context) -> Trials:
    """Read a table. If no column names the subjects, its one subject gets this `name`."""
    table = _table(grid, context)
    found = {role: table.positions([given])[0] for role, given in asked.columns.items() if given}
    three = _object_columns(table, found)
    lacking = (_objects(table, three) == "").sum(axis=0)
    table.drop(np.flatnonzero(lacking > 1), "rows that show no trial")
    if "subject" not in asked.columns and named_as("subject", table.names):
        found |= find_roles(["" if j in three else n for j, n in enumerate(table.names)], None, ("subject",))
    j = found.get("choice") if "choice" in asked.columns else _choice_column(table, three, [*found.values()])
    used = [*found.values(), *three, *([] if j is None else [j])]
    check_trial_runs(table, used)
    if "subject" not in found.keys() | asked.columns.keys():
        _check_one_subject(table, used)
    objects = _objects(table, three)
    kind, reference, chosen = (
        _in_order(table, three, asked) if j is None else _by_choice(table, three, j, objects, asked)
    )
    chosen = np.broadcast_to(chosen, objects.shape[1])
    if kind == "odd":
        order = (chosen + np.array([[1], [2], [0]])) % 3
    else:
        order = np.array([np.full_like(chosen, reference), chosen, 3 - reference - chosen]) % 3
    table.leave_out_all_but(used)
    shown = [table.names[one] for one in three]
    of_reference = f", of which {shown[reference]!r} is the reference" if kind == "reference" else ""
    of_choice = f"that in {shown[chosen[0]]!r}" if j is None else f"in {table.names[j]!r}"
    context.remark(
        f"The objects are in the columns {listing(shown)}{of_reference}. The choice is {of_choice}."
    )
    subjects = table.labels(found["subject"]) if "subject" in found else np.full(len(chosen), name, object)
    return Trials(kind, np.where(chosen < 0, "", np.take_along_axis(objects, order, axis=0)), subjects)
