"""INDSCAL's settled options, and which problem they make of the data.

| The data | Weighted model | Euclidean model |
|---|---|---|
| complete matrices or profiles, at the ratio level | `CompleteProblem` | `ClassicalProblem` |
| profiles that lack objects, at the ratio level | `AbsentObjectsProblem` | `EuclideanUnknownsProblem` |
| missing pairs, or the interval level | `UnknownsProblem` | `EuclideanUnknownsProblem` |
"""

import math
from dataclasses import dataclass

import numpy as np

from pyindscal._core.options import Options
from pyindscal._data.preparation import Remarks, dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._methods.indscal.absent_objects import AbsentObjectsProblem
from pyindscal._methods.indscal.complete import CompleteProblem, StrainProblem
from pyindscal._methods.indscal.euclidean import ClassicalProblem, EuclideanUnknownsProblem
from pyindscal._methods.indscal.scalar_products import from_distances, from_profiles
from pyindscal._methods.indscal.unknowns import Unknowns, UnknownsProblem
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, listing

_MAX_ITER = 2000
_TOL = 1e-13  # leaves coordinates right to about six decimals
_MOST_REDUCED_CELLS = 250_000_000  # 2 GB of scalar products made from profiles


@dataclass(frozen=True, kw_only=True)
class StrainOptions(Options):
    normalize: bool

    @property
    def _interval(self) -> bool:
        return not self.transformation.has_origin

    @property
    def _limits(self) -> tuple[int, float]:
        return self.limits(_MAX_ITER, _TOL)

    def prepare(self, data: Proximities) -> tuple[StrainProblem, Remarks]:
        problem, remarks = self._problem(data)
        notes = []
        if data._has_gaps:
            missing = math.comb(len(data.objects), 2) * len(data) - int(data._pairs_by_subject.sum())
            if missing:
                notes.append(f"Missing pairs ({missing:,}) were treated as unknowns of the loss.")
        if self.normalize:
            notes.append("Each subject's scalar products were scaled to a sum of squares of 1.")
        return problem, remarks + Remarks(tuple(notes))

    def _problem(self, data: Proximities) -> tuple[StrainProblem, Remarks]:
        if (
            data._profiles is not None
            and not self._interval
            and (self.geometry.weighted or not data._has_gaps)
        ):
            return self._of_profiles(data, data._profiles), Remarks()
        if not (self._interval or data.similarity or data.squared or data._has_gaps):
            B = np.empty(data.shape)  # values that prove to be distances already need no copy
            if (units := from_distances(data.values, B, check=True)) is not None:
                return self._complete(data, B, units), Remarks()
            del B
        D, remarks = dissimilarities(data)
        lowest = D.min()
        if not self._interval and not data.squared and not lowest >= 0:
            _refuse_negative(data, D)
        if self._interval or np.isnan(lowest):
            return self._with_unknowns(data, D), remarks
        return self._complete(data, D, np.asarray(from_distances(D, D))), remarks

    def _complete(
        self, data: Proximities, B: Array, units: Array, basis: Array | None = None
    ) -> CompleteProblem:
        _check_units(data, units, self.normalize)
        kind = CompleteProblem if self.geometry.weighted else ClassicalProblem
        return kind.of(B, units, basis, self.r, self._limits, self.normalize)

    def _of_profiles(self, data: Proximities, tables: list[Array]) -> CompleteProblem:
        absent = np.array([np.isnan(table[:, 0]) for table in tables])
        if (blank := (~absent).sum(axis=1) < 2).any():
            raise InputError(f"There are no data for {listing(np.array(data.subjects)[blank])}.")
        _check_reduced_size(tables, int(absent.any(axis=0).sum()))
        B, units, basis = from_profiles(tables, self.r)
        if not absent.any():
            return self._complete(data, B, units, basis)
        _check_units(data, units, self.normalize)
        problem = AbsentObjectsProblem.of(B, units, basis, self.r, self._limits, self.normalize)
        return problem.lacking(absent, self.normalize)

    def _with_unknowns(self, data: Proximities, D: Array) -> UnknownsProblem:
        interval, diagonal = self._interval, np.einsum("kii->ki", D)
        diagonal[:] = np.nan
        lowest, highest = np.fmin.reduce(D, axis=(1, 2)), np.fmax.reduce(D, axis=(1, 2))
        if (blank := np.isnan(lowest)).any():
            raise InputError(f"There are no data for {listing(np.array(data.subjects)[blank])}.")
        shifts = lowest if interval else np.zeros(len(D))
        units = highest - shifts if interval else np.maximum(highest, -lowest)
        if interval and units.any():  # a subject whose ratings all tie is fitted by the constant alone
            units = np.where(units > 0, units, units.max())
        _check_units(data, units, self.normalize)
        units = units if self.normalize else np.full(len(D), units.max())
        D -= shifts[:, None, None]
        D /= units[:, None, None]
        diagonal[:] = 0.0
        unknowns = Unknowns.of(D, constants=interval, normalize=self.normalize)
        kind = UnknownsProblem if self.geometry.weighted else EuclideanUnknownsProblem
        if not interval:
            return kind(unknowns, units, None, self.r, self._limits)
        return kind(
            unknowns, units, shifts, self.r, self._limits, pairs=D[:, *np.triu_indices(D.shape[1], 1)]
        )


def _refuse_negative(data: Proximities, D: Array) -> None:
    if (D < 0).any():
        k, i, j = np.argwhere(D < 0)[0]
        raise InputError(
            f"The dissimilarity of {data._cell(k, i, j)} is negative ({D[k, i, j]:g}), and a distance cannot "
            "be. If it codes a missing value, read the data with missing=. Else use level='interval'."
        )


def _check_units(data: Proximities, units: Array, normalize: bool) -> None:
    if not units.any():
        raise InputError("The data tell no objects apart, so there is nothing to scale.")
    if normalize and not units.all():
        raise InputError(
            f"All dissimilarities of {listing(np.array(data.subjects)[units == 0])} are 0, so they cannot be "
            "normalised. Leave them out, or use normalize=False."
        )
    if not normalize and not 1e-150 < units.max() < 1e150:
        raise InputError(
            f"With normalize=False the weights are in squared units of the data, and values of about "
            f"{units.max():.0e} cannot be squared. Change their units."
        )


def _check_reduced_size(tables: list[Array], absent: int) -> None:
    side = min(len(tables[0]), absent + sum(table.shape[1] for table in tables))
    if (cells := len(tables) * side**2) > _MOST_REDUCED_CELLS:
        raise InputError(
            f"These profiles reduce to {len(tables):,} matrices of {side:,} × {side:,}, which would need "
            f"{8 * cells / 1e9:.1f} GB. The limit is {8 * _MOST_REDUCED_CELLS / 1e9:g} GB."
        )
