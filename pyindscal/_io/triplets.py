"""Read choices among three, and put the trials of several files or sheets together."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pyindscal._data.columns import Columns, named_as
from pyindscal._data.labels import as_label, folded
from pyindscal._data.proximities import Proximities
from pyindscal._data.triplets import TASKS, Triplets
from pyindscal._io.grids import Grid, Missing, MissingCodes, Source, one_or_several
from pyindscal._io.layouts.arrays import labelled_grid
from pyindscal._io.layouts.rows import conditions
from pyindscal._io.layouts.table import Context, NoLayout
from pyindscal._io.layouts.triplet_columns import AreChoices
from pyindscal._io.layouts.triplets import ITEMS, Asked, Trials, extract
from pyindscal._io.proximities import read
from pyindscal._io.readings import offers_readings
from pyindscal._io.walk import Choice, Paths, Piece, Reader, listed_paths
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing

_ROLES = ("subject", *ITEMS, "choice")
_OF_RATINGS = ("layout", "similarity", "squared")


def _described(data: Triplets) -> str:
    """Tell the first trial, by which a user can tell readings apart."""
    a, b, c = (repr(data.objects[i]) for i in data._trials[:, 0])
    first = f"{c} is odd beside {a} and {b}" if data.kind == "odd" else f"{a} is more like {b} than {c}"
    return f"{counted(len(data), 'subject')}, {counted(len(data._k), 'trial')}; in the first, {first}"


@offers_readings(_described)
def read_triplets(
    paths: Paths,
    *,
    kind: str | None = None,
    columns: Columns = None,
    keys: Sequence[object] | str | None = None,
    subject: str | None = None,
    missing: Missing = None,
    where: Mapping[str, object] | None = None,
    sheet: Choice = None,
    variable: Choice = None,
    separator: str | None = None,
) -> Triplets:
    """Read choices among three from a file, several files, or a folder, in any format that `read` takes.

    Each row is a trial, with three objects and a choice: the object, its position, or left or right. Without
    a column of choices, the objects stand in the order that `Triplets` takes. Print the result to see what
    was found and what was left out.

    Parameters
    ----------
    kind : {"reference", "odd"}, optional
        Whether one of two objects was chosen as more like the third, or one of three as the odd one out.
    columns : list or dict, optional
        The columns subject, item1, item2, item3 and choice. The first and the last may be left out. Any
        reference is item1.
    keys : list, optional
        What the column of choices holds for each object that can be chosen, in order: `["f", "j"]`.
    subject, missing, where, sheet, variable, separator
        As in `read`.
    """
    if kind is not None:
        options.choice(kind, "kind", list(TASKS))
    pressed = None if keys is None else [folded(key) for key in _listed(keys)]
    context = Context(None, None, MissingCodes.of(missing), None, conditions(where))
    asked = Asked(kind, _by_role(columns, subject), pressed)
    reader = Reader(partial(_trials, asked), {"sheet": sheet, "variable": variable}, separator, _merged)
    found = reader.read(listed_paths(paths), context)
    data = Triplets(*found.objects, kind=found.kind, subjects=found.subjects)
    context.issue_warnings()
    return data._changed(notes=(*dict.fromkeys(context.notes), *data.notes))


def read_answers(paths: Paths, **given: Any) -> Proximities | Triplets:
    """Read proximities or choices, whichever the files hold. `layout` may name a kind of choices."""
    if given.get("layout") in list(TASKS):
        given["kind"] = given.pop("layout")
    roles = given["columns"] if isinstance(given.get("columns"), Mapping) else ()
    if not {*given, *roles} & {"kind", "keys", "item3", "choice"}:
        try:
            return read(paths, **given)
        except AreChoices:
            pass
        except NoLayout as unclear:
            if not given.keys() & _OF_RATINGS:
                _offer_choices(unclear, paths, given)
            raise
    for name in _OF_RATINGS:
        if given.pop(name, None):
            raise InputError(f"{name}= does not apply to choices among three.")
    return read_triplets(paths, **given)


def _offer_choices(unclear: NoLayout, paths: Paths, given: Mapping[str, Any]) -> None:
    """Offer these readings first, as three columns of numbers may be objects without being named so."""
    try:
        data = read_triplets(paths, **given)
        readings, outcomes = [{"kind": data.kind}], [_described(data)]
    except InputError as doubt:
        readings, outcomes = list(doubt.readings[:2]), list(doubt.outcomes[:2])
    if readings:
        unclear.args = (f"{unclear.args[0]} It may hold choices among three.",)
        unclear.readings = (*readings, *unclear.readings)[:4]
        unclear.outcomes = (*outcomes, *unclear.outcomes)[:4]


def _listed(given: object) -> list[str]:
    names = given.split(",") if isinstance(given, str) else one_or_several(given)
    return ["" if name is None else as_label(name).strip() for name in names]


def _by_role(columns: Columns, subject: str | None) -> dict[str, str | None]:
    """Give the column that the user named for each role. An empty name says that there is none."""
    named: dict[str, str | None] = {}
    if isinstance(columns, Mapping):
        named = {role: ",".join(_listed([*one_or_several(name)])) for role, name in columns.items()}
    elif columns is not None:
        names = _listed(columns)
        has_subject = len(names) > 4 or (
            len(names) == 4 and (names[0] in ("", subject) or named_as("subject", names[:1]))
        )
        if not 3 <= len(names) <= len(_ROLES):
            raise InputError(
                f"columns= must name, in this order: {', '.join(_ROLES)}. It has {listing(names)}."
            )
        named = dict(zip(_ROLES[not has_subject :], names, strict=False))
    if not named.keys() <= set(_ROLES) or sum(bool(named.get(role)) for role in ITEMS) in (1, 2):
        raise InputError(f"The keys of columns= can be {listing(_ROLES)}, with all three items or none.")
    return named if subject is None else named | {"subject": as_label(subject)}


def _trials(asked: Asked, source: Source, name: str, context: Context) -> Trials:
    part = source.part
    if part is None or not (isinstance(part, Grid) or part.values.ndim == 2):
        raise NoLayout(source.problem or "It holds no table with a row per trial.")
    grid = part if isinstance(part, Grid) else labelled_grid(part, numbering=False)
    return extract(name, grid, asked, context)


def _merged(pieces: list[Piece[Trials]], noun: str, *_: object) -> Trials:
    places = {piece.data.kind: piece.place for piece in pieces}
    if len(places) > 1:
        raise InputError(
            f"The {noun}s {listing(places.values())} seem to be of different tasks.",
            likely=[{"kind": kind} for kind in places],
        )
    kinds, objects, subjects = zip(*(piece.data for piece in pieces), strict=True)
    return Trials(kinds[0], np.hstack(objects), np.hstack(subjects))
