"""Turn an R-style fit into a `Solution`. Shapes: m subjects, n objects, r dimensions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyindscal._core.building import labelled_solution
from pyindscal._core.degeneracy import (
    Partition,
    fit_warnings,
    flat_transformation_warnings,
    kept_variation,
    shape_warnings,
)
from pyindscal._core.geometry import EUCLIDEAN, FULL_METRIC, GEOMETRIES, WEIGHTED, Geometry
from pyindscal._core.joint_map import rank_correlations
from pyindscal._core.problem import Diagnostics
from pyindscal._core.search import Found
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import transformation_of
from pyindscal._data.arguments import is_double_centred
from pyindscal._data.dataset import Dataset
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.preferences import Preferences
from pyindscal._data.preparation import Remarks
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._numerics.axes import unit_columns
from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils.errors import InputError
from pyindscal._utils.text import plain
from pyindscal.rcompat._classical import centred_squares, unit_of
from pyindscal.rcompat._records import distances_of
from pyindscal.rcompat._rlist import Fitted, RList, labels_or_numbers

_RESCALED = (
    "R's axes keep their order and signs. Each was scaled to mean square 1, and the weights make up for it."
)
_NOT_NORMALISED = (
    "The subjects' scalar products were not normalised, so those with larger values count for more."
)
_ROOTS = "The dissimilarities are the square roots of delta."


@dataclass(frozen=True)
class _Map:
    """A fit in the terms of a `Solution`."""

    data: Dataset  # `Proximities`, or `Preferences` whose m rows are the subjects
    geometry: Geometry
    X: Array  # n × r
    metrics: Array  # m × r × r; they multiply products of differences
    misfit: Array  # m × n: each subject's sum of squared residuals, split among the objects
    totals: Array  # m: each subject's sum of squares
    loss: float
    history: Array = field(default_factory=lambda: np.empty(0))
    statistics: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    # What `disparities` needs beside the options. A dict by subject follows a subset of the subjects.
    hidden: Mapping[str, Any] = field(default_factory=dict)
    start_losses: Sequence[float] = ()
    ideal_points: Array | None = None  # m × r, for `Preferences`; measured from the centre of `X`
    subject_fit: Mapping[str, Array] = field(default_factory=dict)  # further columns
    kept_variation: float = 1.0  # see `degeneracy`; 1 if the data were not transformed
    unchecked: bool = False  # the function itself has not looked for a degenerate map


def _proximities(fitted: Fitted, values: Array, *, similarity: bool = False) -> Proximities:
    """Give the data as the user passed them, or else make them of the m × n × n `values`."""
    if fitted.given is not None:
        return fitted.given
    objects, subjects = fitted.objects, fitted.subjects
    return Proximities(
        values, objects=objects, subjects=subjects, similarity=similarity, layout="subjects-first"
    )


def _strain(data: Dataset, B: Array, X: Array, W: Array, psi: Array | float = 0.0) -> _Map:
    """Measure the fit of X diag(w_k) X' + diag(ψ_k) to the B_k."""
    unit = unit_of(B)
    residuals = (B - (X * W[:, None]) @ X.T - np.asarray(psi)[..., None] * np.eye(len(X))) / unit
    misfit, totals = (residuals**2).sum(axis=2), ((B / unit) ** 2).sum(axis=(1, 2))
    metrics = W[:, :, None] * np.eye(W.shape[1])
    return _Map(data, WEIGHTED, X, metrics, misfit, totals, misfit.sum() / totals.sum())


def _lazy_mds(result: RList, fitted: Fitted) -> _Map:
    scale, psi = fitted.details["scale"], result.get("Psi", 0.0)
    B, X = fitted.values * scale, result["Xc" if "Xc" in result else "X"]
    notes = [_NOT_NORMALISED]
    if np.any(psi):
        notes.append("The fitted squared distance of a pair includes the Psi of its two objects.")
    if fitted.name == "sumscal":
        notes.append("SUMSCAL diagonalises the scalar products jointly, and does not minimise strain.")
    if not fitted.options.get("estX", 1):
        notes.append("The map was given, and held.")
    data = _proximities(fitted, distances_of(B))
    return replace(
        _strain(data, B, X, result.W**2, psi),
        history=(result.history / scale) ** 2,
        statistics={"rmseB": result.rmseB},
        notes=notes,
        hidden={"Psi": dict(zip(data.subjects, psi, strict=True))} if np.any(psi) else {},
    )


def _multiway(result: RList, fitted: Fitted) -> _Map:
    products = fitted.options["type"] == "similarity"
    S = fitted.values if products else -0.5 * double_centre(fitted.values**2)
    if (result.C < 0).any():
        raise InputError("Cfixed has negative weights, under which there are no distances to show.")
    notes = [
        _NOT_NORMALISED,
        "The iteration fits two copies of the map, and keeps one. Its history, the choice among its starts "
        "and R's Rsq belong to the two; the loss belongs to the one.",
        *[f"{name} was given." for name in fitted.details["held"]],
    ]
    if products:
        notes.append("The similarities were fitted as scalar products.")
    # Double-centred scalar products are no proximities, so they stand for the distances that they imply.
    similarities = products and not is_double_centred(S)
    values = distances_of(S / 2 + S.mT / 2) if products and not similarities else fitted.values
    data = _proximities(fitted, values, similarity=similarities)
    return replace(
        _strain(data, S, np.asarray(result.B), np.asarray(result.C)),
        history=result.history,
        statistics={"SSE": result.SSE, "Rsq": result.Rsq},
        notes=notes,
        hidden={"similarities": similarities},
        start_losses=[_strain(data, S, *start).loss for start in fitted.details["starts"]],
        unchecked=True,
    )


def _cmdscale(result: RList, fitted: Fitted) -> _Map:
    D, X, notes, kept = fitted.values[0], np.asarray(result.points), [], 1.0
    if fitted.options["add"]:
        notes.append(f"The constant {result.ac:.6g} was added to the dissimilarities.")
        kept = kept_variation([Partition(to_pairs(D), to_pairs(D) + result.ac)], X.shape[1])
        D = (D + result.ac) * (1 - np.eye(len(D)))
    return replace(
        _strain(_proximities(fitted, fitted.values), centred_squares(D)[None], X, np.ones((1, X.shape[1]))),
        geometry=EUCLIDEAN,
        statistics={"GOF1": result.GOF[0], "GOF2": result.GOF[1]},
        notes=notes,
        hidden={"constant": result.ac},
        kept_variation=kept,
    )


def _sstress_terms(result: RList, fitted: Fitted) -> tuple[Array, Array]:
    """Give each cell's weighted squared residual and squared datum, in a common unit."""
    delta, w = np.nan_to_num(fitted.values[0]), fitted.details["v"]
    unit = unit_of(delta)
    return w * ((delta - result.d) / unit) ** 2, w * (delta / unit) ** 2


def _alscal_symmetric(result: RList, fitted: Fitted) -> _Map:
    (misfit, totals), w, (n, r) = _sstress_terms(result, fitted), fitted.details["v"], result.x.shape
    return _Map(
        _proximities(fitted, signed_roots(fitted.values)),
        EUCLIDEAN,
        result.x,
        np.eye(r)[None],
        misfit.sum(axis=1)[None],
        totals.sum()[None],
        result.sstress,
        result.history,
        notes=[_ROOTS, *_weighted(w[~np.eye(n, dtype=bool)])],
        hidden={"unused": np.argwhere(w == 0)},
    )


def _alscal_rectangular(result: RList, fitted: Fitted) -> _Map:
    """Take the rows for people and the columns for items. `Preferences` leave out a constant row."""
    values, rows = signed_roots(fitted.values[0]), labels_or_numbers(fitted.subjects, len(result.x))
    data = Preferences(values, rows=fitted.subjects, columns=fitted.objects, similarity=False)
    kept = np.isin(rows, data.rows)
    misfit, totals = (terms[kept] for terms in _sstress_terms(result, fitted))
    w = fitted.details["v"][kept]
    spearman = rank_correlations(np.where(w > 0, data.values, np.nan), result.d[kept])
    return _Map(
        data,
        EUCLIDEAN,
        result.y,
        np.tile(np.eye(result.y.shape[1]), (len(w), 1, 1)),
        misfit,
        totals.sum(axis=1),
        result.sstress,
        result.history,
        {"spearman": spearman.mean()},
        [_ROOTS, *data.notes, *_weighted(w)],
        {"unused": np.argwhere(w == 0)},
        ideal_points=result.x[kept] - result.y.mean(axis=0),
        subject_fit={"spearman": spearman},
    )


def _smacof(result: RList, fitted: Fitted) -> _Map:
    v, options = fitted.details["v"], fitted.options
    X = np.asarray(result.get("gspace", result.conf))
    C = np.array(result.get("cweights", [np.eye(X.shape[1])]))
    geometry, metrics = GEOMETRIES[options.get("model", "euclid")], C @ C.mT
    d = FULL_METRIC.distances(X, np.einsum("kaa->ka", metrics), metrics)
    squares = v * (np.nan_to_num(np.atleast_2d(result.dhat)) - d) ** 2
    usual = np.array_equal(v, ~np.isnan(to_pairs(fitted.values)))
    level = "spline" if options["type"] == "mspline" else options["type"]
    kept = 1.0
    if level != "ratio":
        values = np.where(v > 0, to_pairs(fitted.values), np.nan)
        kept = kept_variation(map(Partition, values, np.atleast_2d(result.dhat), v), X.shape[1])
    data, notes = _proximities(fitted, fitted.values), _weighted(v)
    if fitted.details["random"]:
        notes.append("The start was random.")
    weightmat = None if usual else dict(zip(data.subjects, v, strict=True))
    return _Map(
        data,
        geometry,
        X,
        metrics,
        to_square(squares).sum(axis=2) / 2,
        np.full(len(v), v.shape[1]),
        result.stress,
        result.history,
        {"stress": result.stress},
        notes,
        {"level": level, "weightmat": weightmat, "averaged": fitted.given is not None},
        kept_variation=kept,
        unchecked=True,
    )


def _weighted(weights: Array) -> list[str]:
    return ["The pairs had unequal weights in the loss."] if np.ptp(weights[weights > 0]) else []


_READERS: dict[str, Callable[[RList, Fitted], _Map]] = {
    "indscal": _lazy_mds,
    "sumscal": _lazy_mds,
    "multiway.indscal": _multiway,
    "cmdscale": _cmdscale,
    "alscalSym": _alscal_symmetric,
    "alscalRect": _alscal_rectangular,
    "smacof.mds": _smacof,
    "smacof.smacofIndDiff": _smacof,
    "smacof.smacofConstraint": _smacof,
    "smacof.stress0": _smacof,
}


def _standard(found: _Map) -> Fit:
    """Centre the map. If subjects have weights, scale its columns to mean square 1, as the estimators do."""
    X, metrics = found.X - found.X.mean(axis=0), found.metrics
    if found.geometry.weighted:
        X, squares = unit_columns(X, np.ones((1, X.shape[1])))
        metrics = metrics * np.sqrt(squares.T) * np.sqrt(squares)
    weights = np.einsum("kaa->ka", metrics).copy()
    fit = Fit(X, weights, found.loss, found.history.copy(), ideal_points=found.ideal_points)
    return replace(fit, metrics=metrics) if found.geometry.has_metrics else fit


def solution_of(result: RList, fitted: Fitted) -> Solution:
    """Describe the fit as it stands."""
    found = _READERS[fitted.name](result, fitted)
    if not found.totals.any() or not found.X.size:
        raise InputError("The data tell no objects apart, so there is no map to show.")
    data, fit, (m, r) = found.data, _standard(found), found.metrics.shape[:2]
    params = {"ndim": r, **fitted.options, "model": found.geometry.name, "level": "ratio", **found.hidden}

    misfit, parts = found.misfit.sum(axis=1), fit.weights.mean(axis=0) * fit.configuration.var(axis=0)
    if found.ideal_points is not None:
        parts += (found.ideal_points**2).mean(axis=0)
    fits = 1 - np.divide(misfit, found.totals, out=np.ones(m), where=found.totals > 0)
    explained = max(1 - misfit.sum() / found.totals.sum(), 0.0)

    notes = (*found.notes, _RESCALED) if found.geometry.weighted else tuple(found.notes)
    warnings = [*flat_transformation_warnings(found.kept_variation, data), *result._warnings]
    if found.unchecked:
        warnings += shape_warnings(fit, data.objects, transformation_of(params))
        warnings += fit_warnings(data, found.geometry, fit, "Bfixed" in fitted.details.get("held", ()))
    return labelled_solution(
        data,
        Found(fit, np.array(found.start_losses or [found.loss])),
        Diagnostics({"fit": fits, **found.subject_fit}, found.misfit.sum(axis=0), found.statistics),
        explained * parts / (parts.sum() or 1.0),
        Remarks(notes, tuple(warnings)),
        method=f"rcompat.{fitted.name}",
        params=plain(params | {"init": fitted.details.get("init")}),
        converged=result.converged,
        _fingerprint=Fingerprint.of(data).stored(),
    )
