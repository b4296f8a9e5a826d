"""Name the members of lists, cell arrays and structs, and choose among them with sheet= or variable=."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product

from pyindscal._data.labels import folded, repeated
from pyindscal._io.grids import LabelledArray, Source
from pyindscal._io.layouts.table import Context
from pyindscal._utils.errors import InputError, Options, listing


def _places(source: Source) -> list[str]:
    """Give each member's position from 1, as in `3` or `3,2`."""
    sizes = source.shape or source.extent or (len(source.members),)
    places = product(*(range(1, size + 1) for size in sizes[::-1]))
    return [",".join(map(str, place[::-1])) for place in places]


def named_members(source: Source) -> dict[str, Source]:
    """Give each member under its name, or else under its position."""
    names = [member.name or place for member, place in zip(source.members, _places(source), strict=False)]
    twice = set(repeated(names))
    names = [f"{name} ({k})" if name in twice else name for k, name in enumerate(names, 1)]
    return dict(zip(names, source.members, strict=True))


def holding_data(source: Source) -> dict[str, Source]:
    return {name: member for name, member in named_members(source).items() if any(member.leaves())}


def _paths(source: Source, path: str) -> Iterator[str]:
    """Yield the values of variable= that lead to data within a source, to which `path` leads."""
    held = holding_data(source)
    inside = f"{path}/" if path else ""
    if source.shape or source.extent:
        places = [name.split(",") for name in (held if source.shape else _places(source))]
        for axis in range(len(source.shape or source.extent)):
            yield from dict.fromkeys(inside + ",".join([*at[:axis], "*", *at[axis + 1 :]]) for at in places)
        return
    parts = [member.part for member in held.values()]
    shapes = {part.values.shape if isinstance(part, LabelledArray) else None for part in parts}
    a_matrix_each = len(shapes) == 1 and len(shapes.pop() or ()) in (1, 2)
    if source.part is not None or (path and a_matrix_each):
        yield path
        return
    fields = [list(holding_data(member)) for member in held.values()]
    if fields and fields.count(fields[0]) == len(fields) > len(fields[0]):  # a record for each subject
        yield from (f"{inside}*/{name}" for name in fields[0])
    for name, member in held.items():
        yield from _paths(member, inside + name)


def ask_variable(reason: str, source: Source, path: str = "", *likely: Options) -> InputError:
    """Make the error that asks which part of a source to read."""
    paths = list(_paths(source, path))
    each: list[Options] = [{"variable": own} for own in paths]
    return InputError(
        f"{reason} Choose among {listing(paths)} with variable=.", likely=[*each[:3], *likely, *each[3:]]
    )


def _matching(names: list[str], wanted: str) -> list[int]:
    """Find a name as it is, or without its case, or as a pattern in which * stands for any text."""
    found = [k for k, name in enumerate(names) if name == wanted]
    found = found or [k for k, name in enumerate(names) if folded(name) == folded(wanted)]
    return found or [k for k, name in enumerate(names) if "*" in wanted and fnmatchcase(name, wanted)]


def _pruned(source: Source, path: str) -> Source | None:
    """Keep the members that lie on a path, and the lists of labels beside them. None if it leads nowhere."""
    names, (head, _, rest) = list(named_members(source)), path.partition("/")
    places = _places(source) if source.extent else []
    kept = {k: source.members[k] for k in _matching(names, path) or _matching(places, path)}
    if not kept and rest:
        heads = _matching(names, head) or _matching(places, head)
        kept = {k: member for k in heads if (member := _pruned(source.members[k], rest))}
    if not kept:
        return None
    others = [name for k, name in enumerate(names) if k not in kept and any(source.members[k].leaves())]
    notes = (f"Not chosen, and left out: {listing(others)}.",) if others else ()
    named = any(member.name for member in source.members) or "*" not in path
    members = [replace(member, name=names[k] if named else "", aside="") for k, member in kept.items()]
    members += [member for k, member in enumerate(source.members) if member.words and k not in kept]
    return replace(source, members=members, shape=(), extent=(), notes=(*source.notes, *notes))


def chosen_sources(whole: Source, wanted: object, noun: str, context: Context) -> list[Source]:
    """Give the sheets or variables that the user named. A number is a position, from 0, if no name fits."""
    everything = named_members(whole)
    names, picked, reached = list(everything), [], set()
    for one in wanted if isinstance(wanted, list | tuple) else [wanted]:
        path = str(one)
        found = _pruned(whole, path) if isinstance(one, str) else None
        if found is None and re.fullmatch("[0-9]{1,6}", path) and int(path) < len(names):
            found = _pruned(whole, names[int(path)])
        if found is None:
            known = names if noun == "sheet" else list(_paths(whole, "")) or names
            raise InputError(f"There is no {noun} {one!r}. There are: {listing(known)}.")
        members = [member for member in found.members if not member.words]
        head = path.partition("/")[0]
        reached |= {*(member.name for member in members), *(names[k] for k in _matching(names, head))}
        if "*" in path and noun != "sheet":
            members = [replace(found, name=path, members=members, notes=())]
        picked += [replace(member, name=path) if "/" in path else member for member in members]
    if not picked:
        raise InputError(f"{noun}= names nothing that holds a table of numbers.")
    if others := [name for name, member in everything.items() if name not in reached and not member.words]:
        context.remark(f"Not chosen by {noun}=, and left out: {listing(others)}.")
    return picked
