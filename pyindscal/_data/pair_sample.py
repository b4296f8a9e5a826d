"""Draw a sample of the pairs of a study that has far more of them than a map needs."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from pyindscal._data.pair_data import PairData
from pyindscal._data.pair_list import PairList
from pyindscal._data.preparation import Remarks
from pyindscal._data.storage import Storage
from pyindscal._numerics.record import Array

Data = TypeVar("Data", bound=PairData)
Drawn = tuple[Array, Array, Array, Array | None]  # i, j, and the values and weights of both cells

SAMPLE = 1_000_000  # pairs, which are drawn once there are twice as many
_LEAST_EACH = 100  # pairs for each object and each subject, as far as they have them


def affordable_pairs(data: Data) -> tuple[Data, Remarks]:
    """Give the data as they are, or a sample with a note. It is always the same, and differs by subject."""
    storage, total = data._storage, int(data._pairs_by_subject.sum())
    (m, n), rng = storage.shape, np.random.default_rng(0)
    wanted = max(SAMPLE, _LEAST_EACH * max(m, n // 2))
    if total <= 2 * wanted or (storage.is_sparse and storage.profiles is None):
        return data, Remarks()
    if storage.profiles is None:
        drawn = _of_matrices(storage, wanted / total, rng)
    else:
        drawn = _of_profiles(storage.profiles, wanted // m, rng)
    i, j, cells, weights = zip(*drawn, strict=True)
    k = np.arange(m, dtype=np.int32).repeat([len(part) for part in i])
    joined = np.hstack(weights) if storage.is_weighted else None
    pairs = PairList((m, n), k, np.hstack(i), np.hstack(j), np.hstack(cells), joined)
    note = f"A random sample of {len(k):,} of the {total:,} values was fitted."
    return data._changed(_storage=pairs), Remarks((note,))


def _of_matrices(storage: Storage, share: float, rng: np.random.Generator) -> Iterator[Drawn]:
    """Keep each rated pair by chance, and more of those whose subject or object has few."""
    of_subjects, of_objects = (np.maximum(share, _LEAST_EACH / counts.clip(1)) for counts in storage.counts)
    rows, columns = np.triu_indices(storage.shape[1], 1)
    of_pairs = np.maximum(of_objects[rows], of_objects[columns])
    for k, matrix in enumerate(storage.values):
        kept = np.flatnonzero(rng.random(len(rows)) < np.maximum(of_pairs, of_subjects[k]))
        i, j = rows[kept], columns[kept]
        rated = ~(np.isnan(matrix[i, j]) & np.isnan(matrix[j, i]))
        i, j = i[rated], j[rated]
        yield (
            i,
            j,
            matrix[[i, j], [j, i]],
            None if storage.weights is None else storage.weights[k][[i, j], [j, i]],
        )


def _of_profiles(tables: list[Array], each: int, rng: np.random.Generator) -> Iterator[Drawn]:
    """Draw pairs among each subject's objects, and more with an object that few subjects have."""
    present = np.array([~np.isnan(table[:, 0]) for table in tables])
    rarity, n = 1 / present.sum(axis=0).clip(1), present.shape[1]
    for table, objects in zip(tables, map(np.flatnonzero, present), strict=True):
        one = rng.choice(len(objects), each, p=rarity[objects] / rarity[objects].sum())
        other = (one + rng.integers(1, len(objects), each)) % len(objects)
        ends = objects[np.minimum(one, other)], objects[np.maximum(one, other)]
        keys = np.sort(ends[0] * n + ends[1])
        i, j = np.divmod(keys[np.diff(keys, prepend=-1) > 0], n)
        distances = np.hypot.reduce(np.abs(table[i] - table[j]), axis=1)
        yield i, j, np.array([distances, distances]), None
