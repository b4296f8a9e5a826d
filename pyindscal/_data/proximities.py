"""`Proximities`: every subject's matrix with its labels, checked once and then frozen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyindscal._data import pairs, profiles
from pyindscal._data.arguments import (
    check_kind,
    diagonal_is_high,
    is_double_centred,
    is_long_table,
    relabelled,
)
from pyindscal._data.columns import LONG, chosen_columns
from pyindscal._data.dataset import Scale
from pyindscal._data.draft import Draft
from pyindscal._data.labels import checked_labels, is_labelled
from pyindscal._data.matching import positions
from pyindscal._data.pair_data import PairData
from pyindscal._data.pair_list import PairList
from pyindscal._data.preparation import dissimilarities, rated_pairs
from pyindscal._data.screening import screen, too_few_pairs
from pyindscal._data.stacks import ARRAY_LAYOUTS, quiet, stacked
from pyindscal._data.storage import Matrices, ProfileTables, Storage
from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.dense import blocks
from pyindscal._utils.errors import InputError, counted, listing, warn

if TYPE_CHECKING:
    import pandas as pd


class Proximities(PairData):
    """How alike or different each subject found each pair of objects.

    Parameters
    ----------
    values : array, DataFrame, or list or dict of them
        Subjects × n × n; n × n × subjects, as in R; one matrix; or a row of n(n − 1)/2 pairs per
        subject, in SciPy's order. DataFrames are aligned by label. NaN is missing. The values are copied.
    objects, subjects : lists of labels, optional
        By default those that `values` carries, else "1", "2", …
    similarity : bool, optional
        Whether larger values mean more alike. If not given, the values are taken as dissimilarities,
        and those that look like similarities are refused.
    squared : bool
        Whether the values are squared distances already, such as 1 − r or crossnobis distances.
    weights : array, DataFrame, or list or dict of them, optional
        How much each cell counts in `SMACOF`: laid out as `values`, or one matrix for all subjects.
        A cell whose weight is 0 is missing, whatever its value.
    layout : {"subjects-first", "subjects-last", "matrix", "condensed"}, optional
        Needed only where two readings fit both the shape and the values.

    Attributes
    ----------
    values : read-only array, subjects × n × n
    weights : the same, or None
    objects, subjects : tuples of str
    similarity, squared : bool
    notes : tuple of str
    """

    _name = "proximities"
    _description = "Proximities between pairs of objects"
    _served_by = "INDSCAL, SMACOF and ALSCAL fit proximities."

    _layout: str  # for display only

    def __init__(
        self,
        values: Any,
        *,
        objects: Sequence[Any] | None = None,
        subjects: Sequence[Any] | None = None,
        similarity: bool | None = None,
        squared: bool = False,
        weights: Any = None,
        layout: str | None = None,
    ) -> None:
        squared = values.squared or squared if isinstance(values, Proximities) else squared
        check_kind(similarity, squared)
        self._refuse_other_kinds(values)
        if isinstance(values, Proximities):
            given = values
            storage = given._storage if given._storage.profiles is None else Matrices(given.values)
            draft = Draft(storage, given._layout, given.objects, given.subjects, given.notes, given._origin)
            similarity = given.similarity if similarity is None and not given._assumed else similarity
            check_kind(similarity, squared)
        elif layout is None and is_long_table(values):
            draft = pairs.from_long_table(values, None, False if squared else similarity)
        else:
            n_objects = len(objects) if isinstance(objects, Sequence | np.ndarray) else None
            draft = stacked(values, layout, n_objects, similarity, copy=True)
        named = relabelled(draft, objects, subjects)
        if weights is not None:
            named = _weighted(named, weights, draft)
        vars(self).update(vars(from_draft(named, similarity, squared)))

    @classmethod
    def from_long(
        cls, table: Any, *, columns: Any = None, similarity: bool | None = None, squared: bool = False
    ) -> Proximities:
        """Build from a DataFrame with a row per subject and pair.

        The columns are found by name, or given as `columns=[subject, item1, item2, value]` or as a dict
        with those keys, to which "weight" can be added. A pair listed in one order fills both cells, and
        repeated trials are averaged.
        """
        check_kind(similarity, squared)
        draft = pairs.from_long_table(table, columns, False if squared else similarity)
        if "weight" in getattr(table, "columns", ()) and "weight" not in chosen_columns(columns, LONG):
            warn("The column 'weight' was not used. To weight the cells, give columns={'weight': 'weight'}.")
        return from_draft(draft, similarity, squared)

    @classmethod
    def from_sorting(
        cls, table: Any, *, objects: Sequence[Any] | None = None, subjects: Sequence[Any] | None = None
    ) -> Proximities:
        """Build from objects × subjects, each cell a group's name: 0 within a group, else 1."""
        return from_draft(relabelled(profiles.from_sorting_table(table), objects, subjects), False)

    @classmethod
    def from_profiles(
        cls,
        tables: Any,
        *,
        objects: Sequence[Any] | None = None,
        subjects: Sequence[Any] | None = None,
        columns: Any = None,
    ) -> Proximities:
        """Build from each subject's coordinates or ratings; dissimilarity is the distance between rows.

        `tables` is subjects × objects × attributes, a list or dict of objects × attributes tables (whose
        attributes may differ), or one DataFrame with a row per subject and object, whose columns are found
        by name or given as `columns=[subject, item, attribute, ...]`. Distances are computed only on demand.
        """
        return from_draft(relabelled(profiles.gathered(tables, columns), objects, subjects), False)

    @property
    def values(self) -> np.ndarray:
        """Subjects × n × n, as given, with NaN where missing. Read-only."""
        return self._storage.values

    @property
    def weights(self) -> np.ndarray | None:
        """Subjects × n × n, with 0 where a value is missing, or None if the cells have no weights."""
        return self._storage.weights

    @property
    def shape(self) -> tuple[int, int, int]:
        """Subjects, objects, objects."""
        return len(self.subjects), len(self.objects), len(self.objects)

    def to_long(self) -> pd.DataFrame:
        """A table of `subject, item1, item2, value`: each pair once, or both ways if asymmetric."""
        return pairs.to_long_table(self._storage, self.objects, self.subjects)

    def scalar_products(self) -> np.ndarray:
        """The `B` that `indscal` takes, n × n × subjects: −½ J D² J of each subject's dissimilarities D."""
        squares, remarks = dissimilarities(self)
        for message in remarks.warnings:
            warn(message)
        if np.isnan(squares.min()):
            k, i, j = np.argwhere(np.isnan(squares))[0]
            raise InputError(
                f"Scalar products need every pair, but {self._cell(k, i, j)} is missing. "
                "INDSCAL fits data with missing pairs."
            )
        largest = max(squares.max(), -squares.min())
        if largest and not 1e-150 < largest < 1e150:
            raise InputError(f"Values of about {largest:.0e} cannot be squared. Change their units.")
        for matrix in squares:
            centred = double_centre(matrix * (np.abs(matrix) if self.squared else matrix))
            matrix[:] = -0.25 * (centred + centred.T)
        return np.moveaxis(squares, 0, -1)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        if self._is_sparse:
            coverage = counted(int(self._pairs_by_subject.sum()), "rated pair")
        else:
            coverage = counted(self._storage.missing_cells(), "missing cell")
        assumed = " (assumed; give similarity=True if larger means more alike)" if self._assumed else ""
        lines = [
            f"Proximities: {self._size_in_words(self._sides)}, {coverage}",
            f"Layout: {self._layout}",
            f"Kind: {self._kind}{assumed}",
        ]
        if span := self._storage.describe_range():
            lines.append(f"Values: {span}")
        lines += [f"Subjects: {listing(self.subjects, 8)}", f"Objects: {listing(self.objects, 8)}"]
        return "\n  ".join([*lines, *(f"Note: {note}" for note in self.notes)])

    @classmethod
    def _on_scale(cls, given: Any, scale: Scale) -> Proximities:
        """A float64 array in C order is viewed and not copied, so the result is for use inside one call.

        Values of no stated kind become similarities if the scale is of those. If it does not say, they are
        refused where they look like similarities. Only plain values become squared distances.
        """
        similarity, squared, _ = scale
        if isinstance(given, Proximities):
            return given._changed(similarity=True, _assumed=False) if similarity and given._assumed else given
        if isinstance(given, np.ndarray):
            data = from_draft(stacked(given, None, None, similarity), similarity, squared)
        else:
            data = Proximities(given, similarity=similarity, squared=squared)
        return data._changed(_assumed=not (similarity or squared))  # a fit may itself have assumed their kind

    def _screen(self, r: int) -> list[str]:
        return screen(self)

    def _unsettled(self, r: int) -> tuple[list[str], list[str]]:
        return too_few_pairs(self, r)

    def _cell_weights(self) -> np.ndarray | None:
        return rated_pairs(self)[0].weights if self._is_weighted else None


def _assembled(**fields: Any) -> Proximities:
    data = object.__new__(Proximities)
    vars(data).update(fields)
    return data


def _labelled(source: Draft, similarity: bool | None) -> Proximities:
    m, n = source.storage.shape
    if n < 2:
        raise InputError(f"There must be at least 2 objects, not {n}.")
    return _assembled(
        objects=checked_labels(source.objects, n, "object"),
        subjects=checked_labels(source.subjects, m, "subject"),
        similarity=bool(similarity),
        squared=False,
        notes=tuple(source.notes),
        _layout=source.layout,
        _origin=source.origin,
        _assumed=similarity is None,
    )


def _weighted(draft: Draft, given: Any, carried: Draft) -> Draft:
    """Bring weights to the shape and the order of the values, and blank the cells whose weight is 0.

    Labelled weights may have the labels of `draft`, or those that the values `carried` before they got these.
    """
    m, n, _ = draft.values.shape
    try:
        # Only a cube can be read in two ways, and it is then read as the values were.
        like_values = draft.layout in ARRAY_LAYOUTS[1:3] and np.shape(given) == (n, n, n)
        read = stacked(given, draft.layout if like_values else None, n, None)
    except (InputError, ValueError) as error:
        raise InputError(f"weights= must be laid out as the values, or be one matrix. {error}") from None
    weights = read.values
    if weights.shape[1] != n or len(weights) not in (1, m):
        raise InputError(
            f"weights= is for {counted(len(weights), 'subject')} and {weights.shape[1]} objects, but the "
            f"values are for {m} and {n}."
        )
    for axes, noun in ((0,), "subject"), ((1, 2), "object"):
        count = draft.values.shape[axes[0]]
        labels, wanted, earlier = (getattr(source, f"{noun}s") for source in (read, draft, carried))
        if labels is None or len(labels) != count:
            continue
        if is_labelled(earlier) and set(earlier) == set(labels):
            wanted = earlier
        if order := positions(labels, checked_labels(wanted, count, noun), noun, "weights="):
            for axis in axes:
                weights = weights.take(order, axis)
    values = np.array(draft.values)
    weights = np.array(np.broadcast_to(np.where(np.isnan(weights), weights.mT, weights), values.shape))
    np.einsum("kii->ki", weights)[:] = 1.0
    if (bad := ~np.isnan(values) & ~((weights >= 0) & (weights < np.inf))).any():
        k, i, j = np.argwhere(bad)[0]
        pairs.refuse_weight(_labelled(draft, None)._cell(k, i, j), weights[k, i, j])
    values[weights == 0] = np.nan
    np.einsum("kii->ki", weights)[:] = 0.0
    return replace(draft, storage=Matrices(values, None, weights))


def from_draft(draft: Draft, similarity: bool | None, squared: bool = False) -> Proximities:
    """Check a draft and freeze it. Its matrices are copied only if they are not in C order."""
    if draft.storage.profiles is not None:
        return _from_profiles(draft, draft.storage.profiles)
    storage: Storage
    if isinstance(draft.storage, PairList):
        rated = draft.storage
        centred, looks_similar = False, rated.diagonal_is_high
        if (blank := np.isinf(rated.cells).any(axis=0) & (rated.i == rated.j)).any():
            rated = rated.selected(~blank)
        data, storage = _labelled(draft, similarity), rated.smaller()
        infinite = np.column_stack([rated.k, rated.i, rated.j])[np.isinf(rated.cells).any(axis=0)]
    else:
        values = np.ascontiguousarray(draft.values)
        m, n, _ = values.shape
        has_gaps = not all(np.isfinite(values[run]).all() for run in blocks(m, n))
        values = quiet(values) if has_gaps else values
        looks_similar = partial(diagonal_is_high, values)
        if np.isinf(np.einsum("kii->ki", values)).any():  # as that of 1/d is
            values = np.where(np.isinf(values) & np.eye(n, dtype=bool), np.nan, values)
        data, infinite = _labelled(draft, similarity), np.argwhere(has_gaps and np.isinf(values))
        storage = Matrices(values, has_gaps, draft.storage.weights)
        centred = not len(infinite) and is_double_centred(values)
    if len(infinite):
        raise InputError(f"The value for {data._cell(*infinite[0])} is infinite.")
    data = data._changed(_storage=storage)
    if squared:
        data = data._changed(squared=True, _assumed=False)
    if (similarity is None or similarity) and centred:
        message = (
            "These are scalar products (R's B), not proximities: every row sums to 0. Pass them unchanged to "
            "pyindscal.indscal or parity.compare; rdata.read_rds(path) loads them from an R file. For all "
            "else, use the distances that they were made from."
        )
        if similarity is None:
            raise InputError(message)
        warn(message)
    if similarity is None and looks_similar():
        pairs.ask_kind("These look like similarities: the diagonal mostly holds the largest values.")
    return data


def _from_profiles(source: Draft, given: Sequence[np.ndarray]) -> Proximities:
    """Check profiles and freeze copies of them. An incomplete profile counts as absent."""
    data = _labelled(source, False)
    tables, gaps = [], []
    for subject, table in zip(data.subjects, given, strict=True):
        if np.isinf(table).any():
            name = data.objects[np.isinf(table).any(axis=1).argmax()]
            raise InputError(f"The profile of {name!r} for subject {subject!r} holds an infinite value.")
        blank = np.isnan(table)
        used = ~blank.all(axis=0)  # subjects may each have their own attributes
        tables.append(np.ascontiguousarray(table[:, used if used.any() else [0]]))
        lacking = np.flatnonzero(np.isnan(tables[-1]).any(axis=1))
        tables[-1][lacking] = np.nan
        gaps += [f"{subject}: {data.objects[i]}" for i in lacking]
    if gaps:
        note = "Where a profile is incomplete, that object's pairs are missing for that subject"
        data = data._changed(notes=(*data.notes, f"{note}: {listing(gaps)}."))
    return data._changed(_storage=ProfileTables(tables))
