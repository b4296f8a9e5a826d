"""Put the pieces of several files, sheets or list members together as one study."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyindscal._data.labels import folded, repeated
from pyindscal._data.limits import check_size
from pyindscal._data.pair_list import Listed, joined_lists, listed, pairs_of
from pyindscal._data.profiles import Profiles, joined_profiles
from pyindscal._data.stacks import Stack, joined, object_positions
from pyindscal._data.storage import SPARSE
from pyindscal._io.grids import Source
from pyindscal._io.layouts.table import Context, summaries
from pyindscal._io.walk import Piece
from pyindscal._utils.errors import InputError, listing

Data = Stack | Listed | Profiles


def shape_of(data: Data) -> tuple[int, int]:
    """Give the numbers of subjects and of objects."""
    if isinstance(data, Listed):
        return data.pairs.shape
    tables = data.values if isinstance(data, Stack) else data.tables
    return len(tables), len(tables[0])


def _fingerprints(reading: Piece[Data], *, by_label: bool) -> list[int]:
    """Hash each subject's values, with the objects known by their labels or by their positions."""
    data, (m, n) = reading.data, shape_of(reading.data)
    labels = list(map(folded, data.objects)) if data.objects and by_label else range(n)
    if isinstance(data, Profiles):
        order = np.argsort(labels)
        return [hash(np.nan_to_num(table[order] + 0.0, nan=-np.pi).tobytes()) for table in data.tables]
    pairs, marks = (
        pairs_of(data).between,
        np.zeros(m, np.uint64),
    )
    codes = np.array([hash((label, "")) for label in labels]).view(np.uint64)
    for cells, row, column in (pairs.cells[0], pairs.i, pairs.j), (pairs.cells[1], pairs.j, pairs.i):
        bits = np.nan_to_num(cells + 0.0, nan=-np.pi).view(np.uint64)
        np.add.at(marks, pairs.k, (bits ^ (bits >> 32) ^ codes[row]) * (codes[column] | 1))
    return marks.tolist()


def _repeats(reading: Piece[Data], others: list[Piece[Data]]) -> bool:
    """Whether the other pieces hold each of this one's subjects."""
    by_label = all(piece.data.objects for piece in (reading, *others))
    theirs = Counter(mark for piece in others for mark in _fingerprints(piece, by_label=by_label))
    return not Counter(_fingerprints(reading, by_label=by_label)) - theirs


def without_copies(pieces: list[Piece[Data]], noun: str, remedy: str, context: Context) -> list[Piece[Data]]:
    """Leave out a sheet or file that collects or averages the others, lest subjects count twice."""
    singles = [piece for piece in pieces if shape_of(piece.data)[0] == 1]
    for k in summaries([piece.name for piece in singles]):
        context.warn(f"Left out {noun} {singles[k].name!r}, whose name suggests a summary.")
        pieces = [piece for piece in pieces if piece is not singles[k]]
    shapes = Counter(shape_of(piece.data)[0] for piece in pieces)
    for piece in sorted(pieces, key=lambda piece: shape_of(piece.data)[0])[::-1][:10]:
        others = [other for other in pieces if other is not piece]
        if shape_of(piece.data)[0] == 1 or not others:
            break
        if _repeats(piece, others):
            context.remark(f"Left out {noun} {piece.name!r}, which repeats the others.")
            pieces = others
            continue
        names = {folded(name) for other in others for name in other.data.subjects or [other.name]}
        if shapes[1] and (piece.data.subjects is None or names & set(map(folded, piece.data.subjects))):
            raise InputError(
                f"The {noun} {piece.name!r} holds {shape_of(piece.data)[0]} subjects, beside {noun}s that "
                f"hold one. It could add to them or be another copy of them, and its values differ. {remedy}"
            )
    return pieces


def without_summaries(data: Data, context: Context) -> Data:
    """Leave out the subjects that are named as a mean or a total of the others."""
    labels = data.subjects or ()
    if not (found := summaries(labels)):
        return data
    shown, kept = listing(labels[k] for k in found), np.delete(np.arange(len(labels)), found).tolist()
    context.warn(f"Left out subject {shown}, whose name suggests a summary.")
    data = replace(data, subjects=[labels[k] for k in kept])
    if isinstance(data, Profiles):
        return replace(data, tables=[data.tables[k] for k in kept])
    if isinstance(data, Listed):
        return replace(data, pairs=listed(data.pairs.subset(np.array(kept))))
    return replace(data, values=data.values[kept])


def _subject_labels(pieces: Sequence[Piece[Data]], context: Context) -> list[str]:
    def names(piece: Piece[Data]) -> list[str]:
        count = shape_of(piece.data)[0]
        return list(
            piece.data.subjects
            or ([piece.name] if count == 1 else (f"{piece.name}:{k + 1}" for k in range(count)))
        )

    subjects = [name for piece in pieces for name in names(piece)]
    if twice := repeated(subjects):
        if not any(piece.data.subjects for piece in pieces):
            raise InputError(f"Each subject needs its piece label. Used twice: {listing(twice)}.")
        context.warn(f"Subject {listing(twice)} occurs in several places, and counts once for each.")
        return [
            f"{piece.name}:{name}" if piece.data.subjects else name
            for piece in pieces
            for name in names(piece)
        ]
    return subjects


def _joined(pieces: Sequence[Piece[Data]], parts: list[Stack | Listed], context: Context) -> Stack | Listed:
    """Join matrices as matrices, unless each holds few of all the objects."""
    names, (counts, sizes) = (
        [piece.name for piece in pieces],
        np.array([shape_of(piece.data) for piece in pieces]).T,
    )
    objects, places, notes = object_positions([piece.objects for piece in parts], sizes.tolist(), names)
    n, stacks = len(objects or range(sizes[0])), [piece for piece in parts if isinstance(piece, Stack)]
    if len(stacks) == len(parts) and counts @ sizes**2 > SPARSE * counts.sum() * n * n:
        check_size(int(counts.sum()), n)
        return joined(stacks, names)
    pairs = joined_lists(parts, places or [np.arange(n)] * len(parts), n, context.diagonal)
    return Listed(pairs, "", objects, notes=notes)


def merged(pieces: Sequence[Piece[Data]], noun: str, context: Context) -> Data:
    """All the subjects in turn, with their objects matched by label."""
    if len(pieces) == 1:
        return pieces[0].data
    stacks = [piece.data for piece in pieces if not isinstance(piece.data, Profiles)]
    whole: Data
    if len(stacks) == len(pieces):
        whole = replace(_joined(pieces, stacks, context), averaged=all(stack.averaged for stack in stacks))
    elif stacks:
        names = listing(piece.name for piece in pieces if isinstance(piece.data, Profiles))
        raise InputError(f"There are profiles in {names}, and pairs in the other {noun}s. Read them apart.")
    else:
        whole = joined_profiles(
            [table for piece in pieces if isinstance(piece.data, Profiles) for table in piece.data.tables],
            [piece.data.objects for piece in pieces for _ in range(shape_of(piece.data)[0])],
            [piece.name for piece in pieces for _ in range(shape_of(piece.data)[0])],
        )
    layouts = " and ".join(dict.fromkeys(piece.data.layout for piece in pieces))
    notes = dict.fromkeys(note for data in (*(piece.data for piece in pieces), whole) for note in data.notes)
    layout = f"{layouts}, from {len(pieces)} {noun}s"
    subjects = _subject_labels(pieces, context)
    return replace(whole, layout=layout, subjects=subjects, notes=list(notes), origin=pieces[0].data.origin)


_OBJECT_LISTS = re.compile(
    r"((object|item|stim|stimulus|condition)_?)?(labels?|names?)|objects|items|stimuli|conditions"
)
_SUBJECT_LISTS = re.compile(r"(subject|participant)(s|_?(names?|labels?|ids?))")


def with_label_lists(data: Data, lists: Sequence[Source], noun: str, context: Context) -> Data:
    """Take labels from variables such as `labels` and `subjects`, where the data have none."""
    counts = {"objects": shape_of(data)[1], "subjects": shape_of(data)[0]}
    for source in lists:
        role = "objects" if _OBJECT_LISTS.fullmatch(source.name.lower()) else ""
        role = "subjects" if _SUBJECT_LISTS.fullmatch(source.name.lower()) else role
        if role and getattr(data, role) is None and len(source.words) == counts[role]:
            labels: Any = {role: source.words}
            data = replace(data, **labels)
            context.remark(f"The {role} take their labels from {noun} {source.name!r}.")
        else:
            context.remark(f"Left out {noun} {source.name!r}, which holds text.")
    return data
