"""Put what several files, sheets or list members hold together as one study."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyindscal._data.draft import Draft
from pyindscal._data.joining import joined
from pyindscal._data.labels import folded, repeated
from pyindscal._io.grids import Source
from pyindscal._io.layouts.table import Context, summaries
from pyindscal._io.walk import Piece
from pyindscal._utils.errors import InputError, listing

Pieces = list[Piece[Draft]]

_OBJECT_LISTS = re.compile(
    r"((object|item|stim|stimulus|condition)_?)?(labels?|names?)|objects|items|stimuli|conditions"
)
_SUBJECT_LISTS = re.compile(r"(subject|participant)(s|_?(names?|labels?|ids?))")


def _repeats(draft: Draft, others: list[Draft]) -> bool:
    """Whether the others hold each of this one's subjects."""
    by_label = all(one.objects for one in (draft, *others))
    theirs = Counter(mark for other in others for mark in other.subject_hashes(by_label=by_label))
    return not Counter(draft.subject_hashes(by_label=by_label)) - theirs


def without_copies(pieces: Pieces, noun: str, remedy: str, context: Context) -> Pieces:
    """Leave out a sheet or file that collects or averages the others, lest subjects count twice."""
    singles = [piece for piece in pieces if piece.data.n_subjects == 1]
    for k in summaries([piece.name for piece in singles]):
        context.warn(f"Left out {noun} {singles[k].name!r}, whose name suggests a summary.")
        pieces = [piece for piece in pieces if piece is not singles[k]]
    for piece in sorted(pieces, key=lambda piece: piece.data.n_subjects)[::-1][:10]:
        draft, others = piece.data, [other for other in pieces if other is not piece]
        if draft.n_subjects == 1 or not others:
            break
        if _repeats(draft, [other.data for other in others]):
            context.remark(f"Left out {noun} {piece.name!r}, which repeats the others.")
            pieces = others
            continue
        names = {folded(name) for other in others for name in other.data.subjects or [other.name]}
        if singles and (draft.subjects is None or names & set(map(folded, draft.subjects))):
            raise InputError(
                f"The {noun} {piece.name!r} holds {draft.n_subjects} subjects, beside {noun}s that hold one. "
                f"It could add to them or be another copy of them, and its values differ. {remedy}"
            )
    return pieces


def without_summaries(draft: Draft, context: Context) -> Draft:
    """Leave out the subjects that are named as a mean or a total of the others."""
    labels = draft.subjects or ()
    if not (found := summaries(labels)):
        return draft
    context.warn(f"Left out subject {listing(labels[k] for k in found)}, whose name suggests a summary.")
    kept = np.delete(np.arange(len(labels)), found)
    return replace(draft, storage=draft.storage.subset(kept), subjects=[labels[k] for k in kept.tolist()])


def _subject_labels(pieces: Pieces, context: Context) -> list[str]:
    def names(piece: Piece[Draft]) -> Sequence[str]:
        m = piece.data.n_subjects
        return piece.data.subjects or (
            [piece.name] if m == 1 else [f"{piece.name}:{k + 1}" for k in range(m)]
        )

    subjects = [name for piece in pieces for name in names(piece)]
    if not (twice := repeated(subjects)):
        return subjects
    if not any(piece.data.subjects for piece in pieces):
        raise InputError(f"Each subject needs its own label. Used twice: {listing(twice)}.")
    context.warn(f"Subject {listing(twice)} occurs in several places, and counts once for each.")
    return [
        f"{piece.name}:{name}" if piece.data.subjects else name for piece in pieces for name in names(piece)
    ]


def merged(pieces: Pieces, noun: str, context: Context) -> Draft:
    """Give all the subjects in turn, with their objects matched by label."""
    drafts = [piece.data for piece in pieces]
    if len(drafts) == 1:
        return drafts[0]
    whole = joined(drafts, [piece.name for piece in pieces], context.diagonal)
    layouts = " and ".join(dict.fromkeys(draft.layout for draft in drafts))
    layout = f"{layouts}, from {len(drafts)} {noun}s"
    return replace(whole, layout=layout, subjects=_subject_labels(pieces, context))


def with_label_lists(draft: Draft, lists: Sequence[Source], noun: str, context: Context) -> Draft:
    """Take labels from variables such as `labels` and `subjects`, where the data have none."""
    m, n = draft.storage.shape
    for source in lists:
        name, count = source.name.lower(), len(source.words)
        if _OBJECT_LISTS.fullmatch(name) and draft.objects is None and count == n:
            draft = replace(draft, objects=source.words)
            context.remark(f"The objects take their labels from {noun} {source.name!r}.")
        elif _SUBJECT_LISTS.fullmatch(name) and draft.subjects is None and count == m:
            draft = replace(draft, subjects=source.words)
            context.remark(f"The subjects take their labels from {noun} {source.name!r}.")
        else:
            context.remark(f"Left out {noun} {source.name!r}, which holds text.")
    return draft
