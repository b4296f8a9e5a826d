"""The INDSCAL estimator: its options, and which problem the data make."""

import math
from dataclasses import dataclass

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import Geometry
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import transformation_of
from pyindscal._data.preparation import Remarks, dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._methods.indscal.absent_objects import AbsentObjectsProblem
from pyindscal._methods.indscal.complete import CompleteProblem, StrainProblem
from pyindscal._methods.indscal.euclidean import ClassicalProblem, EuclideanUnknownsProblem
from pyindscal._methods.indscal.scalar_products import from_distances, from_profiles
from pyindscal._methods.indscal.unknowns import Unknowns, UnknownsProblem, model_squares
from pyindscal._numerics.axes import squared_distances
from pyindscal._numerics.record import Array
from pyindscal._numerics.strain import norms_of
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing

_MAX_ITER = 2000
_TOL = 1e-13  # leaves coordinates right to about six decimals
_MOST_REDUCED_CELLS = 250_000_000  # 2 GB of scalar products made from profiles


@dataclass(eq=False, repr=False, kw_only=True)
class INDSCAL(Estimator):
    """Carroll and Chang's (1970) individual-differences scaling, fitted to scalar products.

    Minimises strain, `Σ_k ssq(B_k − X diag(w_k) X') / Σ_k ssq(B_k)` with `B_k = −½ J D_k² J` and `w ≥ 0`.

    Parameters
    ----------
    n_components : int
        The number of dimensions.
    model : {"indscal", "euclid"}
        Whether each subject has a weight for each dimension, or all weights are 1, which on complete data at
        the ratio level is classical scaling. One matrix always gets "euclid".
    normalize : bool
        Scale each subject's `B_k` to a sum of squares of 1, so that all subjects count alike.
    level : {"ratio", "interval"}
        "interval" also fits a constant that is added to each subject's dissimilarities.
    n_init : int or "auto"
        The number of starts: SUMSCAL, then random ones. "auto" is 25 per dimension (at most 10 with
        more than a few missing pairs or at the interval level), or 1 if `init` is given.
    init : objects × dimensions array or DataFrame, optional
        Takes the place of the first start.
    max_iter, tol : optional
        A start stops after `max_iter` (2000) iterations, or when a step promises to lower the loss by less
        than `tol` (1e-13) times the loss.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the starts. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Attributes
    ----------
    embedding_ : objects × dimensions
    weights_ : subjects × dimensions; they multiply squared differences
    solution_ : Solution
    """

    _name = "INDSCAL"
    _levels = ("ratio", "interval")

    normalize: bool = True

    def _problem(self, data: Proximities, r: int, geometry: Geometry) -> StrainProblem:
        normalize = options.flag(self.normalize, "normalize")
        interval = not transformation_of(vars(self), self._levels).has_origin
        limits, storage, remarks = self._limits(_MAX_ITER, _TOL), data._storage, Remarks()
        problem: StrainProblem | None = None
        if storage.profiles is not None and not interval and (geometry.weighted or not storage.has_gaps):
            problem = _of_profiles(data, storage.profiles, geometry, r, limits, normalize)
        elif not (interval or data.similarity or data.squared or storage.has_gaps):  # no copy is needed
            problem = _of_matrices(data, data.values, None, geometry, r, limits, normalize)
        if problem is None:
            D, remarks = dissimilarities(data)
            lowest = D.min()
            if not interval and not data.squared and not lowest >= 0:
                _refuse_negative(data, D)
            if interval or np.isnan(lowest):
                kind = UnknownsProblem if geometry.weighted else EuclideanUnknownsProblem
                problem = _with_unknowns(kind, data, D, r, limits, interval, normalize)
            else:
                problem = _of_matrices(data, D, D, geometry, r, limits, normalize)
        assert problem is not None
        if missing := storage.has_gaps and int(
            math.comb(len(data.objects), 2) * len(data) - storage.counts[0].sum()
        ):
            problem.notes = [f"Missing pairs ({missing:,}) were treated as unknowns of the loss."]
        scaling = ["Each subject's scalar products were scaled to a sum of squares of 1."] * normalize
        problem.notes, problem.warnings = [*remarks.notes, *problem.notes, *scaling], remarks.warnings
        return problem


def _of_profiles(
    data: Proximities,
    tables: list[Array],
    geometry: Geometry,
    r: int,
    limits: tuple[int, float],
    normalize: bool,
) -> CompleteProblem:
    absent = np.array([np.isnan(table[:, 0]) for table in tables])
    if (blank := (~absent).sum(axis=1) < 2).any():
        raise InputError(f"There are no data for {listing(np.array(data.subjects)[blank])}.")
    _check_reduced_size(tables, int(absent.any(axis=0).sum()))
    B, units, basis = from_profiles(tables, r)
    _check_units(data, units, normalize)
    if absent.any():
        return AbsentObjectsProblem.of(B, units, basis, r, limits, normalize).lacking(absent, normalize)
    return (CompleteProblem if geometry.weighted else ClassicalProblem).of(
        B, units, basis, r, limits, normalize
    )


def _of_matrices(
    data: Proximities,
    D: Array,
    B: Array | None,
    geometry: Geometry,
    r: int,
    limits: tuple[int, float],
    normalize: bool,
) -> CompleteProblem | None:
    """Prepare complete matrices, using `B` for their scalar products. Without it, they are checked first."""
    out = np.empty(D.shape) if B is None else B
    if (units := from_distances(D, out, check=B is None)) is None:
        return None
    _check_units(data, units, normalize)
    return (CompleteProblem if geometry.weighted else ClassicalProblem).of(
        out, units, None, r, limits, normalize
    )


def _with_unknowns(
    kind: type[UnknownsProblem],
    data: Proximities,
    D: Array,
    r: int,
    limits: tuple[int, float],
    interval: bool,
    normalize: bool,
) -> UnknownsProblem:
    diagonal = np.einsum("kii->ki", D)
    diagonal[:] = np.nan
    lowest, highest = np.fmin.reduce(D, axis=(1, 2)), np.fmax.reduce(D, axis=(1, 2))
    if (blank := np.isnan(lowest)).any():
        raise InputError(f"There are no data for {listing(np.array(data.subjects)[blank])}.")
    shifts = lowest * interval
    units = highest - shifts if interval else np.maximum(highest, -lowest)
    if interval and units.any():  # a subject whose ratings all tie is fitted by the constant alone
        units = np.where(units > 0, units, units.max())
    _check_units(data, units, normalize)
    units = units if normalize else np.full(len(D), units.max())
    D -= shifts[:, None, None]
    D /= units[:, None, None]
    diagonal[:] = 0.0
    unknowns = Unknowns.of(D, constants=interval, normalize=normalize)
    if not interval:
        return kind(unknowns, units, None, r, limits)
    return kind(unknowns, units, shifts, r, limits, pairs=D[:, *np.triu_indices(D.shape[1], 1)])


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


def disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """The disparities are the dissimilarities, plus any additive constant, in the units of the fit."""
    D, X, W = dissimilarities(data)[0], solution.configuration.to_numpy(), solution.weights.to_numpy()
    if "additive_constant" in solution.subject_fit:
        D += solution.subject_fit["additive_constant"].to_numpy()[:, None, None] * (1 - np.eye(D.shape[1]))
    if solution.params.get("normalize", True):
        D /= np.nanmax(np.abs(D), axis=(1, 2), keepdims=True)
        units = (
            _units_with_gaps(D, X, W)
            if np.isnan(D.min())
            else np.asarray(from_distances(D, np.empty(D.shape)))
        )
        D /= units[:, None, None]
    return D, np.sqrt(squared_distances(X, W))


def _units_with_gaps(D: Array, X: Array, W: Array) -> Array:
    """The units in which each B_k has norm 1, once the model has filled in its unknown part."""
    data = Unknowns.of(D, constants=False, normalize=True)
    seen = norms_of(data.gaps.centre((X * W[:, None]) @ X.T)) ** 2
    return (data.overlaps[:, 0, 0] / (1 - model_squares(X, W) + seen)) ** 0.25
