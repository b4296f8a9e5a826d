"""Put what several files, sheets or list members hold together as one study."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyindscal._data.draft import Draft, Omission, Origin
from pyindscal._data.joining import joined
from pyindscal._data.labels import folded, numbered, repeated
from pyindscal._data.patterns import sums_up
from pyindscal._data.storage import Matrices
from pyindscal._io.grids import Source
from pyindscal._io.layouts.columns import numbered_alike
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


def _misfit(pieces: Pieces, context: Context) -> str:
    """Say why these sheets or files may not add up to one study, if they may not."""
    drafts = [piece.data for piece in pieces]
    names = [name for piece in pieces for name in piece.data.subjects or [piece.name]]
    several = [piece for piece in pieces if piece.data.n_subjects > 1]
    if (
        several
        and len(several) < len(pieces)
        and (repeated(map(folded, names)) or not several[0].data.subjects)
    ):
        return f"{several[0].name!r} holds several subjects, and could be another copy of those beside it"
    # Any table can be read as a sorting or as profiles, so only the names can show that all are subjects.
    if several and context.layout and drafts[0].origin is not Origin.PAIRS and not numbered_alike(names):
        return f"{listing(piece.name for piece in several)} may not all hold subjects"
    objects = Counter(frozenset(map(folded, draft.objects or ())) for draft in drafts)
    usual, count = objects.most_common(1)[0]
    for piece in pieces if usual and 2 * count > len(pieces) else ():
        if piece.data.objects and usual.isdisjoint(map(folded, piece.data.objects)):
            return f"{piece.name!r} has none of the others' objects"
    return ""


def without_copies(pieces: Pieces, noun: str, context: Context) -> Pieces:
    """Leave out a sheet or file that collects or averages the others, lest subjects count twice."""
    singles = [piece for piece in pieces if piece.data.n_subjects == 1]
    for k in summaries([piece.name for piece in singles]):
        context.remark(f"Left out {noun} {singles[k].name!r}, which is named as a summary.")
        pieces = [piece for piece in pieces if piece is not singles[k]]
    for piece in sorted(pieces, key=lambda piece: piece.data.n_subjects)[::-1][:10]:
        others = [other for other in pieces if other is not piece]
        if piece.data.n_subjects > 1 and others and _repeats(piece.data, [other.data for other in others]):
            context.remark(f"Left out {noun} {piece.name!r}, which repeats the others.")
            pieces = others
    reason = _misfit(pieces, context) if len(pieces) > 1 else ""
    if noun == "sheet" and (
        twice := repeated(name for piece in pieces for name in piece.data.subjects or ())
    ):
        reason = reason or f"subject {listing(twice, 3)} is in several"
    if reason:
        names = [piece.name for piece in pieces]
        parts = [[piece.name] for piece in pieces if piece.data.n_subjects > 1]
        alone = [
            piece.name for piece in pieces if piece.data.n_subjects == 1 and repr(piece.name) not in reason
        ]
        raise InputError(
            f"The {noun}s may not be one study: {reason}." + " List the files to read." * (noun == "file"),
            likely=[{"sheet": some} for some in (alone, *parts[:3], names) if some and noun == "sheet"],
        )
    return pieces


def without_summaries(draft: Draft, context: Context) -> Draft:
    """Leave out the subjects that are the mean or the total of the others, and a matrix's margins."""
    (m, n), storage = draft.storage.shape, draft.storage
    found = set(summaries(draft.subjects or ()))
    if (
        draft.origin is Origin.PAIRS
        and not storage.is_sparse
        and not (context.layout == "pair-rows" and context.columns)
    ):
        rest = np.delete(np.arange(m), list(found))
        found |= set(rest[sums_up(storage.pairs(*np.triu_indices(min(n, 30), 1))[rest].T)].tolist())
    labels = draft.subjects or numbered(m)
    if found:
        context.remark(
            Omission(
                f"Left out subject {listing(labels[k] for k in sorted(found))}, a summary of the others."
            )
        )
        kept = np.delete(np.arange(m), list(found))
        draft = replace(draft, storage=storage.subset(kept), subjects=[labels[k] for k in kept.tolist()])
    if isinstance(storage, Matrices) and (objects := draft.objects):
        margins = [i for i in summaries(objects) if (np.abs(draft.values[:, i, i]) > 0).any()]
        if margins and (draft.values[:, margins, margins] != draft.values[:, :1, 0]).any():
            context.remark(f"Left out {listing(objects[i] for i in margins)}, a margin of the matrix.")
            kept = np.delete(np.arange(n), margins)
            part = draft.storage.part(np.arange(draft.n_subjects), kept)
            draft = replace(draft, storage=part, objects=[objects[i] for i in kept.tolist()])
    return draft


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


def with_own_labels(pieces: Pieces, lists: Sequence[Source]) -> tuple[Pieces, list[Source]]:
    """Label each variable's objects by its own list, as `rdm_ann` by `stimuli_ann`. Also give the rest."""

    def owner(name: str) -> str:
        return re.sub(r"^[^\W\d_]+_?", "", name)

    n = pieces[0].data.storage.shape[1]
    lists_of = {owner(source.name): source for source in lists if len(source.words) == n}
    own = [lists_of.get(owner(piece.name)) if owner(piece.name) else None for piece in pieces]
    if not all(own) or any(piece.data.objects or piece.data.storage.shape[1] != n for piece in pieces):
        return pieces, list(lists)
    labelled = [
        replace(p, data=replace(p.data, objects=s.words)) for p, s in zip(pieces, own, strict=True) if s
    ]
    return labelled, [source for source in lists if source.name not in {s.name for s in own if s}]


def with_label_lists(draft: Draft, lists: Sequence[Source], noun: str, context: Context) -> Draft:
    """Take labels from variables such as `labels` and `subjects`, where the data have none."""
    (m, n), others = draft.storage.shape, []
    for source in lists:
        name, count = source.name.lower(), len(source.words)
        if _OBJECT_LISTS.fullmatch(name) and draft.objects is None and count == n:
            draft = replace(draft, objects=source.words)
            context.remark(f"The objects take their labels from {noun} {source.name!r}.")
        elif _SUBJECT_LISTS.fullmatch(name) and draft.subjects is None and count == m:
            draft = replace(draft, subjects=source.words)
            context.remark(f"The subjects take their labels from {noun} {source.name!r}.")
        else:
            others.append(source.name)
    if others:
        context.remark(f"Left out {noun} {listing(others)}, which holds text.")
    return draft
