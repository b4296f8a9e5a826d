"""A value for each subject and pair of objects, whatever the storage. `Proximities` adds the ways in."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from pyindscal._data import checksums
from pyindscal._data.dataset import Cells, Dataset, Links, Scale
from pyindscal._data.draft import Averaging, Origin
from pyindscal._data.labels import is_labelled, picked
from pyindscal._data.limits import check_size
from pyindscal._data.matching import places_among
from pyindscal._data.pair_list import listed
from pyindscal._data.storage import Matrices, Storage
from pyindscal._data.triangles import mirror_triangles
from pyindscal._numerics.graphs import parts_of
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted, warn


class PairData(Dataset):
    """Answers for m subjects and n objects by asking the storage, which no other package sees."""

    _has_pairs = True

    similarity: bool
    squared: bool
    _storage: Storage
    _origin: Origin
    _assumed: bool  # True if nobody said which kind the values are
    _ceiling: float | None = None  # the largest similarity of the fit that these data are put to

    @property
    def _is_sparse(self) -> bool:
        return self._storage.is_sparse

    @property
    def _is_weighted(self) -> bool:
        return self._storage.is_weighted

    @property
    def _has_gaps(self) -> bool:
        return self._storage.has_gaps

    @property
    def _pairs_by_subject(self) -> Array:
        """How many pairs each subject rated."""
        return self._storage.counts[0]

    @property
    def _profiles(self) -> list[Array] | None:
        """The tables whose distances the values are, for a method that has a quicker way with those."""
        return self._storage.profiles

    @property
    def _is_rated(self) -> bool:
        """Whether the subjects gave a value for each pair, and not a sorting or profiles."""
        return self._origin is Origin.PAIRS

    def _taken(self, side: str, order: Array) -> Self:
        storage = self._storage.subset(order) if side == "subjects" else self._storage.reordered(order)
        return self._changed(_storage=storage)

    def _part(self, subjects: Array, objects: Array) -> Self:
        """Select subjects and objects by rising positions, without copying the rest."""
        return self._changed(
            subjects=picked(self.subjects, subjects),
            objects=picked(self.objects, objects),
            _storage=self._storage.part(subjects, objects),
        )

    def _without(self, k: Array, i: Array, j: Array) -> Self:
        """Blank both cells of these pairs."""
        return self._changed(_storage=self._storage.without(k, i, j))

    def _shuffled_pairs(self, rng: np.random.Generator) -> Self:
        """Shuffle the values of one matrix among its rated pairs."""
        rated = listed(self._storage).mirrored()[0]
        moved = rated.selected(rng.permutation(len(rated.k)))
        return self._changed(_storage=replace(moved, i=rated.i, j=rated.j).smaller())

    def _with_values(self, values: Array) -> Self:
        """Put in other values of the same shape, which are neither checked nor copied."""
        return self._changed(_storage=Matrices(values, None, self._storage.weights))

    def _as_new(self, objects: Sequence[str], scale: Scale) -> Self:
        data = self._widened(objects)._aligned_to({"objects": objects})
        if scale.squared and self._assumed:
            warn(
                "The fit was of squared distances, but these values were taken as unsquared. If they are "
                "squared, read them with squared=True. If not, similarity=False silences this warning."
            )
        if self.similarity and scale.ceiling is None:
            warn(
                "These are similarities, but the fit was of dissimilarities. Each subject's were subtracted "
                "from their own largest."
            )
        return data._changed(_ceiling=-np.inf if scale.ceiling is None else scale.ceiling)

    def _widened(self, objects: Sequence[str]) -> Self:
        """Give labelled data that have only some of these objects the others too, with no pair rated."""
        if not is_labelled(self.objects) or len(self.objects) >= len(objects):
            return self
        pairs = listed(self._storage).mirrored()[0]
        to = np.array(places_among(self.objects, objects, "object"), np.int32)
        pairs = replace(pairs, shape=(len(self), len(objects))).renamed(pairs.k, to[pairs.i], to[pairs.j])
        return self._changed(objects=objects, _storage=pairs.smaller())

    @property
    def _scale(self) -> Scale:
        return Scale(None if self._assumed else self.similarity, self.squared)

    def _fitted_scale(self) -> Scale:
        return self._scale._replace(ceiling=self._storage.largest() if self.similarity else None)

    def _sums(self) -> list[float]:
        """Give Σ_k a_k ( Σ_ij u_i v_j t_ijk / n + b_k log(mean square of subject k) ) / √m.

        t is a value's signed square over that mean square, and a constant for a missing cell. Profiles give
        these sums without forming any distances. Squared distances have the sums of their roots.
        """
        (u, v), (a, b) = checksums.coefficients(self.objects), checksums.coefficients(self.subjects)
        storage = self._storage.roots() if self.squared else self._storage
        cells, log_sizes = map(np.concatenate, zip(*storage.weighted_sums(u, v), strict=True))
        if storage.is_weighted:  # the weights are summed as the values are, with other coefficients
            pairs = listed(storage)
            weights = np.where(np.isnan(pairs.cells), np.nan, np.asarray(pairs.cell_weights))
            ((by_weight, log_weights),) = replace(pairs, cells=weights).weighted_sums(v[:, ::-1], u)
            cells, log_sizes = cells + by_weight, log_sizes + log_weights / np.pi
        terms = a * (cells / len(self.objects) + b * log_sizes[:, None])
        return checksums.rounded(terms.sum(axis=0) / np.sqrt(len(self)))

    def _check_matrices(self, method: str) -> None:
        if self._is_weighted:
            raise InputError(f"{method} cannot use the weights of cells. SMACOF can.")
        if self._is_sparse:
            check_size(*self._storage.shape, f" {method} needs them, but SMACOF fits the rated pairs alone.")

    def _links(self, cells: Cells | None) -> Links | None:
        if cells is None and not self._has_gaps:
            return None
        (m, n), (k, i, j) = self._storage.shape, self._storage.links() if cells is None else cells[:3]
        if np.bincount(k, minlength=m).min() >= n - 1 and parts_of(m * n, k * n + i, k * n + j).max() < m:
            return None
        return Links(n, k, i, j)

    def _cells(self, disparity: Array, fitted: Array) -> Cells:
        """A pair that was fitted as one value comes once, with the mean of its cells or the observed one."""
        n, by_pair = len(self.objects), np.array_equal(disparity, disparity.mT, equal_nan=True)
        left_out = np.tri(n, dtype=bool) if by_pair else np.eye(n, dtype=bool)
        k, i, j = np.nonzero(used := ~np.isnan(disparity) & ~left_out)
        values = np.array(self._storage.values)
        mirror_triangles(values)
        one = values[used]
        other = values.mT[used] if by_pair else one
        return Cells(
            k, i, j, np.fmin(one, other) / 2 + np.fmax(one, other) / 2, disparity[used], fitted[used]
        )

    def _cell_labels(self, cells: Cells) -> dict[str, tuple[Sequence[str], Array]]:
        return {
            "subject": (self.subjects, cells.k),
            "item1": (self.objects, cells.i),
            "item2": (self.objects, cells.j),
        }

    def _cell(self, k: Any, i: Any, j: Any) -> str:
        """Name one cell for a message."""
        return f"the pair {self.objects[i]!r}, {self.objects[j]!r} of subject {self.subjects[k]!r}"

    @property
    def _kind(self) -> str:
        """What the values are, in words."""
        if self.squared:
            return "squared distances"
        return "similarities" if self.similarity else "dissimilarities"

    @property
    def _value_name(self) -> str:
        if self.squared:
            return "squared distance"
        return "similarity" if self.similarity else "dissimilarity"

    @property
    def _assumption(self) -> tuple[str, str] | None:
        if not self._assumed:
            return None
        return (
            "The values were assumed to be dissimilarities",
            ": larger means more different. If larger means more alike",
        )

    def _in_words(self) -> str:
        return f"{self._kind} of {counted(len(self), 'subject')} among {counted(len(self.objects), 'object')}"

    def _as_reading(self) -> str:
        """Say in a few words what sets these data apart from other readings of their file."""
        size = f"{counted(len(self), 'subject')} × {counted(len(self.objects), 'object')}"
        if self._origin is Origin.PAIRS:
            return f"{size}, {self._kind}{' (assumed)' * self._assumed}: {self._storage.describe_range()}"
        if self._origin is Origin.PROFILES:
            return f"{size}, on {counted(max(own.shape[1] for own in self._profiles or ()), 'attribute')}"
        return f"{size}, from {'groups' if self._origin is Origin.SORTING else 'positions on a sheet'}"

    def _how_obtained(self) -> list[str]:
        return [
            self._origin.value,
            self._coverage(),
            *(note for note in self.notes if isinstance(note, Averaging)),
        ]

    def _coverage(self) -> str:
        (m, n), counts = self._storage.shape, self._pairs_by_subject
        pairs = n * (n - 1) // 2
        if self._is_sparse:
            return (
                f"The design was sparse: the median subject had {np.median(counts):,.0f} of the {pairs:,} "
                f"pairs, and there were {counted(int(counts.sum()), 'value')} in all."
            )
        missing = m * pairs - int(counts.sum())
        return f"A value was missing for {missing:,} of the {m * pairs:,} pairs." if missing else ""
