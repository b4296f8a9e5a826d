"""The cells that ALSCAL fits, and the partitions within which their values can be compared."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyindscal._core.transformation import Conditionality, Transformation
from pyindscal._data.dataset import Dataset
from pyindscal._data.preferences import Preferences
from pyindscal._data.preparation import Remarks, dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._data.stacks import ROUNDING
from pyindscal._data.storage import signed_roots
from pyindscal._methods.alscal.cells import PreparedCells, matrices, prepare_cells
from pyindscal._numerics.dense import blocks
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing

LEVELS = ("ordinal", "interval", "ratio", "nominal")
TIES = ("secondary", "primary")
_HIGHEST_DEGREE = 10
_MOST_POINTS, _MOST_CELLS = 2000, 25_000_000  # of rectangular data: about a minute, and 2 GB
_STRAY = 0.1  # of the pairs; ratings made in both orders differ far more often
_OWN_MAXIMUM = {"matrix": "each subject's", "row": "each row's", "unconditional": "the"}


@dataclass(frozen=True)
class Partitions:
    """Dissimilarities, with the options that say how they are measured."""

    values: Array  # m × C: the pairs, or all n² cells with an empty diagonal; NaN where missing
    n: int
    transformation: Transformation
    conditionality: Conditionality
    classic: bool
    cutoff: float | None
    counts_diagonal: bool = True  # if classic and square
    degree: int = 1  # of a polynomial
    rows: int = 0  # of a rectangular table, which fills the matrix's last rows and first columns
    bounded_start: bool = True  # whether the start estimates missing cells from the triangle inequality

    @property
    def square(self) -> bool:
        return self.values.shape[1] == self.n**2

    @property
    def by_subject(self) -> Array:
        """Give the values as m × the partitions of one subject × their cells."""
        return self.values.reshape(
            len(self.values), self.n if self.conditionality is Conditionality.ROW else 1, -1
        )

    @property
    def is_one_table(self) -> bool:
        """Whether the data are one rectangular table, whose rows then count as the subjects."""
        return bool(self.rows) and len(self.values) == 1

    def tables(self, cells: Array) -> Array:
        """Cut the m × rows × columns of rectangular data out of m × C `cells`."""
        return cells.reshape(-1, self.n, self.n)[:, -self.rows :, : -self.rows]

    @property
    def answers(self) -> Array:
        """Give `by_subject`, or for one table each person's row as their one partition."""
        return self.tables(self.values)[0, :, None] if self.is_one_table else self.by_subject

    def cells(self) -> PreparedCells:
        """Prepare the cells. Young's program takes the diagonal of asymmetric data for observed zeros."""
        values = self.values
        if self.classic and self.square and self.counts_diagonal:
            has_data = ~np.isnan(self.by_subject).all(axis=2)
            values = values.copy()
            values[:, :: self.n + 1] = np.where(has_data, 0.0, np.nan)
        count = self.conditionality.partitions(len(values), self.n)
        return prepare_cells(
            values,
            self.n,
            count,
            self.transformation,
            classic=self.classic,
            degree=self.degree,
            rows=self.rows,
        )

    def as_fitted(self, *, square: bool) -> Partitions:
        """Give new subjects' cells, with the diagonal counted just if it was in the fit."""
        if not square:
            return replace(self, counts_diagonal=False)
        return replace(
            self, values=np.array([matrix.ravel() for matrix in matrices(self.values, self.n, np.nan)])
        )

    def subset(self, subjects: Array) -> Partitions:
        if not self.is_one_table:
            return replace(self, values=self.values[subjects])
        values = _embedded(self.tables(self.values)[:, subjects])
        return replace(self, values=values.reshape(1, -1), n=values.shape[1], rows=len(subjects))


@dataclass(frozen=True)
class Measurement:
    """The options that say how the data are read."""

    transformation: Transformation
    conditionality: Conditionality
    classic: bool
    cutoff: float | None  # lower values count as missing
    degree: int
    bounded_start: bool

    @classmethod
    def of(cls, params: Mapping[str, Any], transformation: Transformation, data: Dataset) -> Measurement:
        """Check them. "auto" is classic for `Preferences`, as their exact fit degenerates."""
        algorithm = options.choice(params.get("algorithm"), "algorithm", ("auto", "exact", "classic"))
        classic = isinstance(data, Preferences) if algorithm == "auto" else algorithm == "classic"
        cutoff = 0.0 if classic else None
        if params.get("cutoff") is not None:
            cutoff = options.number(params["cutoff"], "cutoff")
        degree = options.count(params.get("degree", 1), "degree", most=_HIGHEST_DEGREE)
        if degree > 1 and not transformation.metric:
            raise InputError(
                f"degree={degree} needs level='interval' or 'ratio', not {transformation.name!r}."
            )
        bounded = options.flag(params.get("triangle_bounds", True), "triangle_bounds")
        return cls(transformation, Conditionality.of(params), classic, cutoff, degree, bounded)


def partitioned(data: Proximities | Preferences, measurement: Measurement) -> tuple[Partitions, Remarks]:
    """Turn the data into dissimilarities in partitions, and say what was done to them."""
    transformation, conditionality = measurement.transformation, measurement.conditionality
    classic, cutoff = measurement.classic, measurement.cutoff
    least, n, rows = cutoff, len(data.objects), 0
    if isinstance(data, Preferences):
        n, rows = n + len(data.rows), len(data.rows)
        values, notes, warnings = _embedded(data._tables).reshape(-1, n * n), list[str](), list[str]()
    else:
        values, notes, warnings = _cells_of(data, conditionality, classic, cutoff)
        least = float(signed_roots(np.array(cutoff))) if cutoff and data.squared else cutoff
    degree, bounded = measurement.degree, measurement.bounded_start
    parts = Partitions(values, n, transformation, conditionality, classic, least, True, degree, rows, bounded)

    if least is not None and (below := values < least).any():
        values[below] = np.nan
        warnings.append(
            f"{counted(int(below.sum()), 'value')} below cutoff={cutoff:g} counted as missing. "
            "Pass a lower cutoff to keep them, as for correlations."
        )
    if (empty := np.isnan(parts.answers).all(axis=(1, 2))).any():
        reason = "" if cutoff is None else f" at or above cutoff={cutoff:g}"
        raise InputError(f"There are no data{reason} for subject {_named(data, empty)}.")
    if data.similarity:
        grouped = parts.by_subject
        most = np.fmax.reduce(grouped, axis=2, keepdims=True)
        if conditionality is Conditionality.UNCONDITIONAL:
            # Young's program takes each matrix's own maximum, which makes the subjects incomparable.
            most = np.fmax(most, most.max() if data._ceiling is None else data._ceiling)
        np.subtract(most, grouped, out=grouped)
        whose = "the" if parts.is_one_table and grouped.shape[1] == 1 else _OWN_MAXIMUM[conditionality.value]
        notes.append(f"Similarities were subtracted from {whose} largest one.")
    if transformation.has_origin:
        _check_ratios(parts, data)
    return parts, Remarks(tuple(notes), tuple(warnings))


def _embedded(tables: Array) -> Array:
    """Put each rows × columns table into a square matrix of the columns and then the rows."""
    m, rows, columns = tables.shape
    if (n := rows + columns) > _MOST_POINTS or m * n * n > _MOST_CELLS:
        raise InputError(
            f"ALSCAL fills in a square matrix of all {n:,} rows and columns for each table, and takes at "
            f"most "
            f"{_MOST_POINTS:,} of them and {_MOST_CELLS:,} cells. Unfolding fits one table of any length."
        )
    values = np.full((m, n, n), np.nan)
    values[:, columns:, :columns] = tables
    return values


def _cells_of(
    data: Proximities, conditionality: Conditionality, classic: bool, cutoff: float | None
) -> tuple[Array, list[str], list[str]]:
    """Give the m × C values, with notes and warnings."""
    m, n, _ = data.shape
    # The cutoff is in the units of the values as given, so similarities are turned round only after it.
    values, remarks = dissimilarities(data._changed(similarity=False), symmetric=False)
    np.einsum("kii->ki", values)[:] = np.nan
    notes = list(remarks.notes)
    warnings = list(remarks.warnings) if cutoff is None and not data.similarity else []
    if conditionality is not Conditionality.ROW:
        if not any(_asymmetric(values[run]).any() for run in blocks(m, n)):
            return _pairs(values), notes, warnings
        warnings += _stray_asymmetry(values, data, classic)
        notes.append("The data are asymmetric, so both cells of each pair were fitted.")
    return values.reshape(m, -1), notes, warnings


def _named(data: Proximities | Preferences, flagged: Array | np.bool_) -> str:
    return listing(data.subjects[k] for k in np.flatnonzero(flagged).tolist())


def _asymmetric(values: Array) -> Array:
    """Mark the cells that differ by more than rounding from their pair's other cell, if it is observed."""
    gaps = np.abs(values / 2 - values.mT / 2)
    return gaps > ROUNDING / 2 * np.fmax.reduce(np.abs(values), axis=(1, 2), keepdims=True)


def _stray_asymmetry(values: Array, data: Proximities, classic: bool) -> list[str]:
    """Data that are symmetric but for a few pairs are more likely mistyped than asymmetric."""
    m, n, _ = values.shape
    uneven = np.concatenate([_asymmetric(values[run]) for run in blocks(m, n)])
    if np.count_nonzero(uneven) > _STRAY * np.count_nonzero(~np.isnan(values)):
        return []
    k, i, j = np.unravel_index(uneven.argmax(), uneven.shape)
    effect = ", which counts the diagonal and inflates RSQ" if classic else ""
    pairs = counted(int(uneven.sum()) // 2, "pair")
    return [
        f"The data are symmetric but for {pairs}, first {data._cell(k, i, j)}, "
        f"with {data.values[k, i, j]:g} and {data.values[k, j, i]:g}. So all subjects were fitted "
        f"as asymmetric{effect}. Check for a typing error."
    ]


def _pairs(values: Array) -> Array:
    """Give the mean of each pair's two cells, or the observed one."""
    m, n, _ = values.shape
    upper = np.flatnonzero(~np.tri(n, dtype=bool))
    lower = upper % n * n + upper // n
    pairs = np.empty((m, len(upper)))
    for run in blocks(m, n):
        one, other = (values[run].reshape(-1, n * n).take(cells, axis=1) for cells in (upper, lower))
        pairs[run] = np.fmin(one, other) / 2 + np.fmax(one, other) / 2
    return pairs


def _check_ratios(parts: Partitions, data: Proximities | Preferences) -> None:
    if (negative := (parts.answers < 0).any(axis=(1, 2))).any():
        raise InputError(
            f"level='ratio' needs dissimilarities of 0 or more, but subject {_named(data, negative)} has "
            "negative ones. Use level='interval', or cutoff=0 to leave them out."
        )
    zero = (np.fmax.reduce(parts.answers, axis=2) == 0).any(axis=1)
    if zero.all() or (zero.any() and parts.conditionality is not Conditionality.UNCONDITIONAL):
        where = "a row of " if parts.conditionality is Conditionality.ROW else ""
        raise InputError(
            f"level='ratio' cannot scale {where}the data of subject {_named(data, zero)}: as "
            "dissimilarities they are all 0. Leave these data out, or use another level."
        )
