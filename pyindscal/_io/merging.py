"""Put what several files, sheets or list members hold together as one study."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pyindscal._data.draft import Averaging, Draft, Omission, Origin
from pyindscal._data.joining import joined
from pyindscal._data.labels import folded, numbered, repeated
from pyindscal._data.patterns import counts_the_rest, sums_up
from pyindscal._io.grids import Source
from pyindscal._io.layouts.columns import numbered_alike
from pyindscal._io.layouts.table import Context, summaries
from pyindscal._io.walk import Piece
from pyindscal._utils.errors import InputError, Options, counted, listing

Pieces = list[Piece[Draft]]

_OBJECT_LISTS = re.compile(
    r"((object|item|stim|stimulus|condition)_?)?(labels?|names?)|objects|items|stimuli|conditions"
)
_NAME_PART = re.compile(r"[A-Z]?[a-z]+|[A-Z]+|\d+")
_SUBJECT_LISTS = re.compile(r"(subject|participant)(s|_?(names?|labels?|ids?))")


def _repeats(draft: Draft, others: list[Draft]) -> bool:
    """Whether the others hold each of this one's subjects."""
    by_label = all(one.objects for one in (draft, *others))
    theirs = Counter(mark for other in others for mark in other.subject_hashes(by_label=by_label))
    return not Counter(draft.subject_hashes(by_label=by_label)) - theirs


def _misfits(pieces: Pieces, noun: str, context: Context) -> tuple[Pieces, str]:
    """Find the sheets or files that may not belong to one study with the rest, and say why."""
    names = [folded(name) for piece in pieces for name in piece.data.subjects or [piece.name]]
    several = [piece for piece in pieces if piece.data.n_subjects > 1]
    if 0 < len(several) < len(pieces) and (repeated(names) or not several[0].data.subjects):
        return several, "holds several subjects, and could be another copy of those beside it"
    if twice := repeated(folded(name) for piece in pieces for name in piece.data.subjects or ()):
        return pieces, f"share subjects, such as {twice[0]!r}"
    # Any table can be read as a sorting or as profiles, so only the names can show that all are subjects.
    if (
        several
        and context.layout
        and several[0].data.origin is not Origin.PAIRS
        and not numbered_alike(names)
    ):
        return several, "may not all hold subjects"
    objects = [frozenset(map(folded, piece.data.objects or ())) for piece in pieces]
    usual, count = Counter(objects).most_common(1)[0]
    apart = [bool(usual and own and not usual & own) and 2 * count > len(pieces) for own in objects]
    return list(compress(pieces, apart)), "has none of the others' objects"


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
    odd, reason = _misfits(pieces, noun, context)
    if odd and len(pieces) > 1:
        names, apart = [piece.name for piece in pieces], [piece.name for piece in odd]
        choices = [name for name in names if name not in apart], *([name] for name in apart[:3]), names
        likely: list[Options] = [{"sheet": some} for some in choices if some and noun == "sheet"]
        if all(piece.data.n_subjects == 1 and piece.data.subjects for piece in pieces):
            likely.append({"subject": ""})  # each is then named after its file or sheet
        remedy = " List the files to read." if noun == "file" else ""
        raise InputError(f"The {noun} {listing(apart)} {reason}.{remedy}", likely=likely)
    return pieces


def without_summaries(draft: Draft, context: Context) -> Draft:
    """Leave out the subjects that are the mean or the total of the others, and a matrix's margins."""
    m, n = draft.storage.shape
    labels = np.array(draft.subjects or numbered(m), dtype=object)
    kept = np.delete(np.arange(m), summaries(labels.tolist()))
    if not (draft.origin is Origin.SORTING or (context.layout == "pair-rows" and context.columns)):
        kept = kept[~sums_up(draft.sample()[kept].T)]
    if draft.layout == "wide" and counts_the_rest(draft.sample()[kept].T):
        kept = kept[:-1]
    if len(kept) < m:
        context.remark(Omission(f"Left out subject {listing(np.delete(labels, kept))}, a summary of others."))
        draft = replace(draft, storage=draft.storage.subset(kept), subjects=labels[kept].tolist())
    margins = summaries(objects := draft.objects or ())
    if margins and draft.has_totals_at(margins):
        context.remark(f"Left out {listing(objects[i] for i in margins)}, a margin of the matrix.")
        inner = np.delete(np.arange(n), margins)
        part = draft.storage.part(np.arange(len(kept)), inner)
        draft = replace(draft, storage=part, objects=[objects[i] for i in inner.tolist()])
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
    context.remark(f"Subject {listing(twice)} occurs in several places, and counts once for each.")
    return [
        f"{piece.name}:{name}" if piece.data.subjects else name for piece in pieces for name in names(piece)
    ]


def merged(pieces: Pieces, noun: str, context: Context, lists: Sequence[Source] = ()) -> Draft:
    """Give all the subjects in turn, with their objects matched by label. The `lists` may hold labels."""
    pieces, lists = _with_own_labels(pieces, lists)
    whole, *others = drafts = [piece.data for piece in pieces]
    if others:
        whole = joined(drafts, [piece.name for piece in pieces], context.diagonal)
        layouts = " and ".join(dict.fromkeys(draft.layout for draft in drafts))
        layout = f"{layouts}, from {len(drafts)} {noun}s"
        notes = [note for note in whole.notes if not isinstance(note, Averaging)]
        if count := sum(any(isinstance(note, Averaging) for note in draft.notes) for draft in drafts):
            notes.append(Averaging(f"Repeated trials were averaged in {counted(count, noun)}."))
        whole = replace(whole, layout=layout, subjects=_subject_labels(pieces, context), notes=notes)
    return _with_label_lists(whole, lists, noun, context)


def _with_own_labels(pieces: Pieces, lists: Sequence[Source]) -> tuple[Pieces, list[Source]]:
    """Label each variable's objects by its own list, as `rdm_ann` by `stimuli_ann`. Also give the rest."""
    labelled, taken = [], set()
    for piece in pieces:
        fitting = [source for source in lists if len(source.words) == piece.data.storage.shape[1]]
        parts = set(_NAME_PART.findall(piece.name))
        shared = [len(parts.intersection(_NAME_PART.findall(source.name))) for source in fitting]
        if piece.data.objects or len(fitting) < 2 or shared.count(max(shared)) > 1:
            return pieces, list(lists)
        own = fitting[int(np.argmax(shared))]
        labelled.append(replace(piece, data=replace(piece.data, objects=own.words)))
        taken.add(own.name)
    return labelled, [source for source in lists if source.name not in taken]


def _with_label_lists(draft: Draft, lists: Sequence[Source], noun: str, context: Context) -> Draft:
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
