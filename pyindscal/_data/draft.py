"""`Draft`: values with whatever their source says about them, before they are checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyindscal._data.labels import folded
from pyindscal._data.limits import blank_matrices
from pyindscal._data.pair_list import PairList, pairs_of
from pyindscal._data.storage import Matrices, Storage
from pyindscal._data.triangles import clear_fillers, mirror_triangles, off_diagonal


class Origin(Enum):
    """What the subjects did. Each value is the sentence that says how dissimilarities came from that."""

    PAIRS = ""
    SORTING = "Each sorting was coded as 0 for two objects in the same group, and as 1 otherwise."
    NAPPING = "The dissimilarities were the Euclidean distances between objects on each subject’s sheet."
    PROFILES = (
        "The dissimilarities were the Euclidean distances between the objects’ profiles for each "
        "subject, with the attributes on the scales given."
    )


class Averaging(str):
    """A note that repeated judgements were averaged, which an account of the method must repeat."""


class Omission(str):
    """A note that answers were left out, which an account of the method must repeat."""


@dataclass(frozen=True)
class Draft:
    """The matrices, pairs or profiles of m subjects and n objects. Labels that the source lacks are None."""

    storage: Storage
    layout: str  # for display
    objects: Sequence[str] | None = None
    subjects: Sequence[str] | None = None
    notes: Sequence[str] = ()
    origin: Origin = Origin.PAIRS
    averaged: bool = False  # some values are the means of repeated trials

    @property
    def n_subjects(self) -> int:
        return self.storage.shape[0]

    @property
    def values(self) -> np.ndarray:
        """The m × n × n matrices, read-only."""
        return self.storage.values

    def given_numbers(self) -> np.ndarray:
        """Give the numbers that the source held, in any shape, without those of the diagonal."""
        if self.storage.profiles is not None:
            return np.hstack(self.storage.profiles)
        return self.storage.between.cells if isinstance(self.storage, PairList) else off_diagonal(self.values)

    def sample(self) -> np.ndarray:
        """Give the same few hundred numbers of each subject, m × cells, or none if they share too few."""
        m, n = self.storage.shape
        if (tables := self.storage.profiles) is not None:
            alike = len({table.shape for table in tables}) == 1
            return np.array([table[:30, :30].ravel() for table in tables]) if alike else np.empty((m, 0))
        if self.storage.is_sparse:
            return np.empty((m, 0))
        return self.storage.pairs(*np.triu_indices(min(n, 30), 1))

    def place_of(self, number: float) -> tuple[int, list[int]]:
        """Find the subject of the first such number, and its object in a profile, or its pair."""
        if self.storage.profiles is not None:
            rows = np.array([(table == number).any(axis=1) for table in self.storage.profiles])
            k, i = np.argwhere(rows)[0].tolist()
            return k, [i]
        pairs = pairs_of(self.storage).between
        at = (pairs.cells == number).any(axis=0).argmax()
        i, j = int(pairs.i[at]), int(pairs.j[at])
        return int(pairs.k[at]), [i, j] if pairs.cells[0, at] == number else [j, i]

    def subject_hashes(self, *, by_label: bool) -> list[int]:
        """Hash each subject's values, with the objects known by their labels or by their positions."""
        m, n = self.storage.shape
        labels = list(map(folded, self.objects)) if self.objects and by_label else range(n)
        if self.storage.profiles is not None:
            order = np.argsort(labels)
            return [hash(_bits(table[order]).tobytes()) for table in self.storage.profiles]
        pairs, hashes = pairs_of(self.storage).between, np.zeros(m, np.uint64)
        codes = np.array([hash((label, "")) for label in labels]).view(np.uint64)
        for cells, row, column in (pairs.cells[0], pairs.i, pairs.j), (pairs.cells[1], pairs.j, pairs.i):
            bits = _bits(cells)
            np.add.at(hashes, pairs.k, (bits ^ (bits >> 32) ^ codes[row]) * (codes[column] | 1))
        return hashes.tolist()

    def has_totals_at(self, margins: list[int]) -> bool:
        """Tell whether these rows of matrices meet their columns in a grand total, unlike the diagonal."""
        if not isinstance(self.storage, Matrices):
            return False
        return bool((np.abs(self.values[:, margins, margins] - self.values[:, :1, 0]) > 0).any())

    def filled(self, diagonal: float) -> tuple["Draft", bool]:
        """Fill the blank diagonals and empty triangles of matrices. Also tells if a triangle held zeros."""
        if not isinstance(self.storage, Matrices) or self.storage.is_weighted:
            return self, False
        values = np.array(self.values, order="C")
        clear_fillers(values)
        held_zeros = bool(mirror_triangles(values).size)
        cells = np.einsum("kii->ki", values)
        cells[np.isnan(cells)] = diagonal
        return replace(self, storage=Matrices(values)), held_zeros

    def spread_out(self, at: np.ndarray, m: int) -> "Draft":
        """Move the subjects to the rising positions `at` among m. The others have no data."""
        n = self.storage.shape[1]
        if isinstance(pairs := self.storage, PairList):
            return replace(self, storage=replace(pairs, shape=(m, n), k=at[pairs.k].astype(np.int32)))
        values = blank_matrices(m, n)
        values[at] = self.values
        return replace(self, storage=Matrices(values))


def _bits(numbers: np.ndarray) -> np.ndarray:
    """Give the numbers' bits, with one kind of zero and one kind of NaN."""
    return np.nan_to_num(numbers + 0.0, nan=-np.pi).view(np.uint64)
