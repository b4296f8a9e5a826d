"""Put drafts one after another, with their objects matched by label. `names` are theirs, for messages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyindscal._data.draft import Draft
from pyindscal._data.labels import Register, is_labelled
from pyindscal._data.limits import blank_matrices, check_size
from pyindscal._data.pair_list import joined_lists
from pyindscal._data.storage import SPARSE, Matrices, ProfileTables, Storage
from pyindscal._data.triangles import ZERO_TRIANGLE, mirror_triangles
from pyindscal._utils.errors import InputError, listing


class _Objects(NamedTuple):
    """The objects of several drafts together."""

    labels: Sequence[str] | None
    n: int
    places: list[np.ndarray]  # of each draft's objects among them all
    notes: list[str]

    @property
    def in_order(self) -> bool:
        """Whether each draft has all the objects, in this order."""
        return all(np.array_equal(place, np.arange(self.n)) for place in self.places)


def _matched(drafts: Sequence[Draft], names: Sequence[str]) -> _Objects:
    labels, sizes = [draft.objects for draft in drafts], [draft.storage.shape[1] for draft in drafts]
    bare = [name for name, objects in zip(names, labels, strict=True) if not is_labelled(objects)]
    if 0 < len(bare) < len(drafts):
        raise InputError(f"Label the objects everywhere or nowhere. They have no labels in {listing(bare)}.")
    for name, size in zip(names, sizes, strict=True):
        if bare and size != sizes[0]:
            raise InputError(
                f"{names[0]!r} has {sizes[0]} objects and {name!r} has {size}, "
                "and there are no labels to match them by."
            )
    if bare or len({tuple(objects or ()) for objects in labels}) == 1:
        return _Objects(labels[0], sizes[0], [np.arange(sizes[0])] * len(drafts), [])
    register = Register("object")
    places = [register.distinct_positions(objects or ()) for objects in labels]
    notes = register.notes()
    partial = np.flatnonzero(np.bincount(np.concatenate(places)) < len(places))
    if partial.size:
        notes.append(
            "Some objects are not there for every subject, and their pairs are missing where they are not: "
            f"{listing(register.labels[i] for i in partial)}."
        )
    return _Objects(register.labels, len(register.labels), places, notes)


def _whole(drafts: Sequence[Draft], storage: Storage, layout: str, objects: _Objects) -> Draft:
    notes = dict.fromkeys([*(note for draft in drafts for note in draft.notes), *objects.notes])
    averaged = all(draft.averaged for draft in drafts)
    return Draft(storage, layout, objects.labels, None, list(notes), drafts[0].origin, averaged)


def _as_matrices(drafts: Sequence[Draft], objects: _Objects) -> Draft:
    values, start = blank_matrices(sum(draft.n_subjects for draft in drafts), objects.n), 0
    in_order = objects.in_order
    for draft, place in zip(drafts, objects.places, strict=True):
        block = values[start : start + draft.n_subjects]
        start += draft.n_subjects
        if in_order:
            block[:] = draft.values
            continue
        # In another order a triangle is a triangle no more, and its zeros would pass for data.
        if mirror_triangles(mirrored := draft.values.copy()).size:
            objects.notes.append(ZERO_TRIANGLE)
        block[:, place[:, None], place] = mirrored
    return _whole(drafts, Matrices(values), "a matrix per subject", objects)


def joined_matrices(drafts: Sequence[Draft], names: Sequence[str]) -> Draft:
    return _as_matrices(drafts, _matched(drafts, names))


def joined_profiles(drafts: Sequence[Draft], names: Sequence[str]) -> Draft:
    objects = _matched(drafts, names)
    if objects.in_order:
        tables = [table for draft in drafts for table in draft.storage.profiles or ()]
        return _whole(drafts, ProfileTables(tables), "profiles", objects)
    if any(len(place) < objects.n for place in objects.places):
        check_size(sum(draft.n_subjects for draft in drafts), objects.n)
    tables = []
    for draft, place in zip(drafts, objects.places, strict=True):
        for given in draft.storage.profiles or ():
            tables.append(np.full((objects.n, given.shape[1]), np.nan))
            tables[-1][place] = given
    return _whole(drafts, ProfileTables(tables), "profiles", objects)


def joined(drafts: Sequence[Draft], names: Sequence[str], diagonal: float) -> Draft:
    """Join profiles as profiles, and matrices as matrices unless each holds few of all the objects."""
    parts = [draft.storage for draft in drafts]
    with_profiles = [name for name, part in zip(names, parts, strict=True) if part.profiles is not None]
    if len(with_profiles) == len(drafts):
        return joined_profiles(drafts, names)
    if with_profiles:
        raise InputError(
            f"There are profiles in {listing(with_profiles)}, and pairs in the others. Read them apart."
        )
    objects, (counts, sizes) = _matched(drafts, names), np.array([part.shape for part in parts]).T
    plain = all(isinstance(part, Matrices) and not part.is_weighted for part in parts)
    if plain and counts @ sizes**2 > SPARSE * counts.sum() * objects.n**2:
        return _as_matrices(drafts, objects)
    pairs = joined_lists(parts, objects.places, objects.n, diagonal)
    return _whole(drafts, pairs.smaller(), "a list of pairs", objects)
