"""Recognise the data of a result without keeping them.

Each label gets a few fixed coefficients from its hash. A fingerprint is a few sums over all cells,

    Σ_k a_k ( Σ_ij u_i v_j t_ijk / n + b_k log(mean square of subject k) ) / √m,

where t is a value's signed square over that mean square, and a constant of its own for a missing cell. The
sums follow the labels and not their order, and profiles give them without forming any distances. They are
compared to within rounding, which a hash of the bits would not allow. Squared distances have the sums of
their roots.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pyindscal._data.alignment import aligned, aligned_preferences
from pyindscal._data.labels import Numbered, numbered
from pyindscal._data.matching import UnclearOrder
from pyindscal._data.pair_list import listed
from pyindscal._data.preferences import Preferences, as_preferences
from pyindscal._data.proximities import Proximities, as_proximities
from pyindscal._numerics.record import Array

# Saved solutions hold these sums, so nothing that goes into them may change.
SUMS, _DECIMALS = 4, 11
# The sums are of order 1. In the largest data, changing one value by 0.1 % moves them by about 1e-7.
_SAME = 1e-9
SIDES = ("objects", "subjects", "rows")


@dataclass(frozen=True)
class Fingerprint:
    """The labels, the kind and the sums of a data set. Solutions saved without kind and sums have None."""

    objects: Sequence[str]
    subjects: Sequence[str]
    similarity: bool | None = None
    sums: Sequence[float] | None = None
    squared: bool = False

    @classmethod
    def of(cls, data: Proximities) -> "Fingerprint":
        (m, n, _), (u, v), (a, b) = data.shape, _coefficients(data.objects), _coefficients(data.subjects)
        storage = data._storage.roots() if data.squared else data._storage
        cells, log_sizes = map(np.concatenate, zip(*storage.weighted_sums(u, v), strict=True))
        if storage.is_weighted:  # the weights are summed as the values are, with other coefficients
            pairs = listed(storage)
            weights = np.where(np.isnan(pairs.cells), np.nan, np.asarray(pairs.cell_weights))
            ((by_weight, log_weights),) = replace(pairs, cells=weights).weighted_sums(v[:, ::-1], u)
            cells, log_sizes = cells + by_weight, log_sizes + log_weights / np.pi
        sums = (a * (cells / n + b * log_sizes[:, None])).sum(axis=0) / np.sqrt(m)
        return cls(data.objects, data.subjects, data.similarity, sums.round(_DECIMALS).tolist(), data.squared)

    def stored(self) -> dict[str, Any]:
        """What a solution keeps beside its labels."""
        stored = {"similarity": self.similarity, "sums": self.sums, "numbered": _numbered_sides(self)}
        if self.squared:
            stored["squared"] = True
        return stored

    def match(self, given: Any) -> tuple[Proximities, bool]:
        """`given` in the order of these labels, and whether it holds the same values, as far as is known."""
        data = as_proximities(given, self.similarity, self.squared)

        def compared(objects: Sequence[str], subjects: Sequence[str]) -> tuple[Proximities, bool]:
            ordered = aligned(data, objects=objects, subjects=subjects)
            if self.sums is None:
                return ordered, True
            same = _close(self.sums, Fingerprint.of(ordered).sums or ())
            return ordered, same and data.similarity == self.similarity

        return _settled_by_sums(compared, self.objects, self.subjects)


def _close(sums: Sequence[float], others: Sequence[float]) -> bool:
    return bool(np.abs(np.subtract(sums, others)).max() <= _SAME)


def _settled_by_sums(compared: Callable[..., tuple[Any, bool]], *labels: Sequence[str]) -> tuple[Any, bool]:
    """Where labels may or may not be the fit's numbers, take them as such if that gives the fitted data."""
    try:
        return compared(*labels)
    except UnclearOrder:
        data, same = compared(*map(tuple, labels))
        if not same:
            raise
        return data, same


def _numbered_sides(data: Any) -> list[str]:
    """Name the sides of the data that had no labels."""
    return [side for side in SIDES if isinstance(getattr(data, side, None), Numbered)]


def restored_labels(labels: Iterable[str], side: str, stored: Mapping[str, Any] | None) -> tuple[str, ...]:
    """Give a solution's labels their type again. A file that does not say had none if they run 1, 2, 3, …"""
    texts = tuple(labels)
    if stored is None or "numbered" not in stored:
        return Numbered(texts) if texts == numbered(len(texts)) else texts
    return Numbered(texts) if side in stored["numbered"] else texts


def stored_of_preferences(data: Preferences) -> dict[str, Any]:
    """Give what the solution of rectangular data keeps beside its labels."""
    sums = sums_of_preferences(data)
    return {"similarity": data.similarity, "sums": sums, "numbered": _numbered_sides(data)}


def sums_of_preferences(data: Preferences) -> list[float]:
    """Give the like sums of rectangular data, with each value over the largest size for t."""
    tables, size = data._tables, np.nanmax(np.abs(data.values))
    u, v = _coefficients(data.rows)[0], _coefficients(data.columns)[1]
    a = _coefficients(data.subjects)[0] if data._is_stack else 1.0
    cells = (np.nan_to_num(tables / size, nan=-2.0) @ v * u).sum(axis=1)
    return ((a * cells).sum(axis=0) / np.sqrt(tables.size) + np.log(size)).round(_DECIMALS).tolist()


def match_preferences(
    given: Any, labels: tuple[Sequence[str], Sequence[str], Sequence[str]], stored: dict[str, Any]
) -> tuple[Preferences, bool]:
    """Put `given` in the order of these items, subjects and rows, and tell whether it has the stored sums."""
    data = as_preferences(given, stored.get("similarity"))

    def compared(*labels: Sequence[str]) -> tuple[Preferences, bool]:
        ordered = aligned_preferences(data, *labels)
        if not stored:
            return ordered, True
        same = _close(stored["sums"], sums_of_preferences(ordered))
        return ordered, same and data.similarity == stored["similarity"]

    return _settled_by_sums(compared, *labels)


@lru_cache(maxsize=4)
def _coefficients(labels: tuple[str, ...]) -> Array:
    """Two tables of labels × sums, with either sign and sizes from 0.5 to 1.5."""
    texts = (label.encode(errors="surrogatepass") for label in labels)
    digests = b"".join(hashlib.blake2b(text, digest_size=8 * SUMS).digest() for text in texts)
    uniform = np.frombuffer(digests, "<i4").reshape(len(labels), 2, SUMS) / 2**31
    return np.ascontiguousarray((uniform + np.copysign(0.5, uniform)).swapaxes(0, 1))
