"""From the values as given to the dissimilarities that a method fits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyindscal._data.pair_data import PairData
from pyindscal._data.pair_list import listed
from pyindscal._data.stacks import ROUNDING
from pyindscal._data.storage import distances, signed_roots
from pyindscal._data.triangles import mirror_triangles
from pyindscal._numerics.dense import blocks, is_symmetric
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import counted, listing

# An unbiased estimate of a squared distance can be negative, but hardly by half the largest one.
_NOISE = 0.5**0.5


@dataclass(frozen=True)
class Remarks:
    """Sentences on what was done to the data: routine `notes`, and `warnings` that need a look."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __add__(self, other: "Remarks") -> "Remarks":
        return Remarks(self.notes + other.notes, self.warnings + other.warnings)


def _average_pairs(values: np.ndarray, uneven: list[slice], data: PairData) -> Remarks:
    """Average the two cells of each pair in place, and describe the asymmetry that this removes."""
    worst, place, subjects, one_sided = 0.0, "", 0, False
    gap_norm = norm = 0.0
    for run in uneven:
        halves = values[run] / 2
        mirrored = halves.transpose(0, 2, 1)
        gaps = np.fmax(np.abs(halves - mirrored), 0.0)
        largest = np.fmax.reduce(np.abs(halves), axis=(1, 2))
        beyond = gaps.max(axis=(1, 2)) > ROUNDING * largest
        if beyond.any():
            subjects += int(beyond.sum())
            gaps, unit = gaps[beyond], largest[beyond].max()
            gap_norm = np.hypot(gap_norm, unit * np.sqrt(np.sum((gaps / unit) ** 2)))
            norm = np.hypot(norm, unit * np.sqrt(np.nansum((halves[beyond] / unit) ** 2)))
            if gaps.max() > worst:
                worst = gaps.max()
                k, i, j = np.unravel_index(gaps.argmax(), gaps.shape)
                k = run.start + np.flatnonzero(beyond)[k]
                given = data._storage.values[k]
                place = f"{data._cell(k, i, j)}, with {given[i, j]:g} and {given[j, i]:g}"
        blank = np.isnan(halves)
        lone = blank != blank.transpose(0, 2, 1)
        if lone.any():
            one_sided = True
            halves = np.where(blank, mirrored, halves)
        np.add(halves, halves.transpose(0, 2, 1), out=values[run])
    return _asymmetry(one_sided, subjects, gap_norm / (norm or 1.0), place)


def _asymmetry(one_sided: bool, subjects: int, share: float, place: str) -> Remarks:
    notes = ("Where only one of a pair's two cells has a value, that value was taken.",) if one_sided else ()
    warning = (
        f"The data of {counted(subjects, 'subject')} are asymmetric, so the two cells of each pair were "
        f"averaged. They differ by {100 * share:.3g} % of the values (root mean square), "
        f"and most for {place}."
    )
    return Remarks(notes, (warning,) if subjects else ())


def dissimilarities(data: PairData, *, symmetric: bool = True) -> tuple[np.ndarray, Remarks]:
    """A new m × n × n array with a zero diagonal and NaN where missing, and what was done to get it.

    Similarities become `max − s`, with one maximum over all cells off the diagonal. New data for a fit
    take its maximum, or a subject's own where that is larger. If `symmetric`, the two cells of a pair are
    averaged, or the observed one is taken. Squared distances become their `signed_roots`.
    """
    if data._storage.profiles is not None:
        return distances(data._storage.profiles), Remarks()
    m, n, _ = data._storage.values.shape
    values = np.empty((m, n, n))
    uneven, lowest = [], 0.0
    for run in blocks(m, n):
        block = values[run]
        block[:] = signed_roots(data._storage.values[run]) if data.squared else data._storage.values[run]
        np.einsum("kii->ki", block)[:] = 0.0
        lowest = min(lowest, np.fmin.reduce(block, axis=None))
        if not is_symmetric(block):
            blank = np.isnan(block)
            if ((block != block.mT) & ~(blank & blank.mT)).any():
                uneven.append(run)

    zero_filled = [run.start + k for run in uneven for k in mirror_triangles(values[run])]
    most = np.empty(0)
    if data.similarity or data.squared or lowest < 0:
        np.einsum("kii->ki", values)[:] = np.nan
        most = np.fmax.reduce(values, axis=(1, 2))
        np.einsum("kii->ki", values)[:] = 0.0
    least = np.fmin.reduce(values, axis=(1, 2)) if lowest < 0 else np.zeros(m)
    tops, remarks = _conversion(data, zero_filled, least, most)
    if data._storage.is_weighted:
        remarks += Remarks(
            warnings=("The weights of the cells were not used. The estimator SMACOF uses them.",)
        )
    if data.similarity:
        np.subtract(tops[:, None, None], values, out=values)
        np.einsum("kii->ki", values)[:] = 0.0
    return values, remarks + (_average_pairs(values, uneven, data) if symmetric else Remarks())


def _conversion(
    data: PairData, zero_filled: Iterable[int], least: Array, most: Array
) -> tuple[Array, Remarks]:
    """From each subject's range, give what their similarities are subtracted from, and say what is done."""
    notes, warnings, lowest = [], [], np.fmin.reduce(least, initial=0.0)
    if names := [data.subjects[k] for k in zero_filled]:
        notes.append(f"A triangle of zeros was taken as empty for {listing(names)}.")
    if data.similarity:
        top = np.fmax.reduce(most) if data._ceiling is None else data._ceiling
        # A new subject who passes the fit's largest value is subtracted from their own, so none is negative.
        most = np.fmax(most, top)
        notes.append(f"Similarities s were turned into dissimilarities {top:g} - s.")
    elif data.squared and -lowest <= _NOISE * np.fmax.reduce(most, initial=0.0):
        signs = ", with the sign kept where they are negative" if lowest < 0 else ""
        notes.append(
            f"The values are squared distances, so the dissimilarities are their square roots{signs}."
        )
    elif lowest < 0:
        warnings.append(
            f"Some {data._kind} of {listing(data.subjects[k] for k in np.flatnonzero(least < 0))} are "
            f"negative, down to {-(lowest**2) if data.squared else lowest:g}. "
            "If that is a code for a missing value, read the file with missing=."
        )
    return most, Remarks(tuple(notes), tuple(warnings))


class Ratings(NamedTuple):
    """The L rated pairs, sorted by subject `k` and then by the objects `i` < `j`."""

    k: Array
    i: Array
    j: Array
    observed: Array  # as given
    values: Array  # as dissimilarities
    weights: Array


def rated_pairs(data: PairData) -> tuple[Ratings, Remarks]:
    """List what `dissimilarities` gives as matrices. A pair's weight is the mean of those of its cells."""
    pairs, zero_filled = listed(data._storage).mirrored()
    k, given = pairs.k, pairs.cells
    cells = signed_roots(given) if data.squared else given
    least, most = np.full((2, len(data.subjects)), np.nan)
    rated = np.diff(pairs.edges) > 0
    for out, extreme in (least, np.fmin), (most, np.fmax):
        out[rated] = extreme.reduceat(extreme(*cells), pairs.edges[:-1][rated])
    tops, remarks = _conversion(data, zero_filled, least, most)
    cells = tops[k] - cells if data.similarity else cells
    if pairs.cell_weights is None and np.array_equal(*given):
        return Ratings(k, pairs.i, pairs.j, given[0], cells[0], np.ones(len(k))), remarks

    seen = ~np.isnan(cells)
    weights = seen * (1.0 if pairs.cell_weights is None else pairs.cell_weights)
    shares, halves = weights / weights.sum(axis=0), np.nan_to_num(cells) / 2
    gaps, largest = np.abs(halves[0] - halves[1]) * seen.all(axis=0), np.zeros(len(rated))
    np.maximum.at(largest, k, np.abs(halves).max(axis=0))
    uneven = np.unique(k[gaps > ROUNDING * largest[k]])
    theirs, worst = np.isin(k, uneven), gaps.argmax()
    share = (
        np.sqrt(2) * np.hypot.reduce(gaps[theirs]) / (np.hypot.reduce(halves[:, theirs], axis=None) or 1.0)
    )
    pair = data._cell(k[worst], pairs.i[worst], pairs.j[worst])
    remarks += _asymmetry(
        not seen.all(), len(uneven), share, f"{pair}, with {given[0, worst]:g} and {given[1, worst]:g}"
    )
    observed, values = (np.where(a[0] == a[1], a[0], np.nansum(a * shares, axis=0)) for a in (given, cells))
    return Ratings(k, pairs.i, pairs.j, observed, values, weights.sum(axis=0) / seen.sum(axis=0)), remarks
