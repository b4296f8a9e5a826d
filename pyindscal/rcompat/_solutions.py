"""Turn an R-style fit into a `Solution`, and tell plots and reports what that fit minimised.

Each function has a record of its own in the registry. The estimators' records would not do: they would
rebuild the disparities by the estimators' rules, and R's differ. Shapes: m subjects, n objects, r dimensions.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.degeneracy import (
    Partition,
    fit_warnings,
    flat_transformation_warnings,
    kept_variation,
    shape_warnings,
)
from pyindscal._core.geometry import EUCLIDEAN, FULL_METRIC, GEOMETRIES, WEIGHTED, Geometry
from pyindscal._core.joint_map import rank_correlations
from pyindscal._core.registry import MEAN_FIT, Method, Work, method_named
from pyindscal._core.solution import Solution
from pyindscal._data.arguments import is_double_centred
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.preferences import Preferences
from pyindscal._data.preparation import dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._numerics.axes import squared_distances, unit_columns
from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils.errors import InputError
from pyindscal._utils.text import plain
from pyindscal.rcompat._classical import centred_squares, unit_of
from pyindscal.rcompat._disparities import transformation
from pyindscal.rcompat._rlist import Fitted, RList, labels_or_numbers

_RESCALED = (
    "R's axes keep their order and signs. Each was scaled to mean square 1, and the weights make up for it."
)
_ROOTS = "The dissimilarities are the square roots of delta."


@dataclass(frozen=True)
class _Map:
    """A fit in the terms of a `Solution`."""

    data: Any  # `Proximities`, or `Preferences` whose m rows are the subjects
    geometry: Geometry
    X: Array  # n × r
    metrics: Array  # m × r × r; they multiply products of differences
    misfit: Array  # m × n: each subject's sum of squared residuals, split among the objects
    totals: Array  # m: each subject's sum of squares
    loss: float
    history: Array
    statistics: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    # What `disparities` needs beside the options. A dict by subject follows a subset of the subjects.
    hidden: Mapping[str, Any] = field(default_factory=dict)
    start_losses: Sequence[float] = ()
    ideal_points: Array | None = None  # m × r, for `Preferences`; measured from the centre of `X`
    subject_fit: Mapping[str, Array] = field(default_factory=dict)  # further columns
    kept_variation: float = 1.0  # see `degeneracy`; 1 if the data were not transformed


def _proximities(fitted: Fitted, values: Array, *, similarity: bool = False) -> Proximities:
    """Give the data as the user passed them, or else make them of the m × n × n `values`."""
    if fitted.given is not None:
        return fitted.given
    objects, subjects = fitted.objects, fitted.subjects
    return Proximities(
        values, objects=objects, subjects=subjects, similarity=similarity, layout="subjects-first"
    )


def _distances_of(B: Array) -> Array:
    """Give the distances whose scalar products are the m × n × n `B`. A negative square keeps its sign."""
    lengths = np.einsum("kii->ki", B)
    return signed_roots(lengths[:, :, None] + lengths[:, None] - 2 * B)


def _diagonal(W: Array) -> Array:
    return W[:, :, None] * np.eye(W.shape[1])


def _strain(data: Any, B: Array, X: Array, W: Array, psi: Array | float = 0.0, **more: Any) -> _Map:
    """Measure the fit of X diag(w_k) X' + diag(ψ_k) to the B_k."""
    unit = unit_of(B)
    residuals = (B - (X * W[:, None]) @ X.T - np.asarray(psi)[..., None] * np.eye(len(X))) / unit
    misfit, totals = (residuals**2).sum(axis=2), ((B / unit) ** 2).sum(axis=(1, 2))
    loss = misfit.sum() / totals.sum()
    more.setdefault("geometry", WEIGHTED)
    return _Map(data, X=X, metrics=_diagonal(W), misfit=misfit, totals=totals, loss=loss, **more)


def _lazy_mds(result: RList, fitted: Fitted) -> _Map:
    scale, psi = fitted.details["scale"], result.get("Psi", 0.0)
    B, X = fitted.values * scale, result["Xc" if "Xc" in result else "X"]
    notes = ["The subjects' scalar products were not normalised, so those with larger values count for more."]
    if np.any(psi):
        notes.append("The fitted squared distance of a pair includes the Psi of its two objects.")
    if fitted.name == "sumscal":
        notes.append("SUMSCAL diagonalises the scalar products jointly, and does not minimise strain.")
    if not fitted.options.get("estX", 1):
        notes.append("The map was given, and held.")
    return _strain(
        _proximities(fitted, _distances_of(B)),
        B,
        X,
        result.W**2,
        psi,
        history=(result.history / scale) ** 2,
        statistics={"rmseB": result.rmseB},
        notes=notes,
        hidden={"Psi": psi} if np.any(psi) else {},
    )


def _multiway(result: RList, fitted: Fitted) -> _Map:
    products = fitted.options["type"] == "similarity"
    S = fitted.values if products else -0.5 * double_centre(fitted.values**2)
    if (result.C < 0).any():
        raise InputError("Cfixed has negative weights, under which there are no distances to show.")
    notes = [
        "The subjects' scalar products were not normalised, so those with larger values count for more.",
        "The iteration fits two copies of the map, and keeps one. Its history, the choice among its starts "
        "and R's Rsq belong to the two; the loss belongs to the one.",
        *[f"{name} was given." for name in fitted.details["held"]],
        *["The similarities were fitted as scalar products."] * products,
    ]
    starts = [_strain(None, S, *start, history=np.empty(0)).loss for start in fitted.details["starts"]]
    more: dict[str, Any] = {
        "statistics": {"SSE": result.SSE, "Rsq": result.Rsq},
        "notes": notes,
        "start_losses": starts,
    }
    X, W = np.asarray(result.B), np.asarray(result.C)
    # Double-centred scalar products are no proximities, so they stand for the distances that they imply.
    similarities = products and not is_double_centred(S)
    values = _distances_of(S / 2 + S.mT / 2) if products and not similarities else fitted.values
    data = _proximities(fitted, values, similarity=similarities)
    return _strain(data, S, X, W, history=result.history, hidden={"similarities": similarities}, **more)


def _cmdscale(result: RList, fitted: Fitted) -> _Map:
    D, X = fitted.values[0], np.asarray(result.points)
    B = centred_squares((D + result.ac) * (1 - np.eye(len(D))) if fitted.options["add"] else D)
    notes = [f"The constant {result.ac:.6g} was added to the dissimilarities."] * fitted.options["add"]
    statistics = {"GOF1": result.GOF[0], "GOF2": result.GOF[1]}
    more: dict[str, Any] = {
        "geometry": EUCLIDEAN,
        "statistics": statistics,
        "notes": notes,
        "hidden": {"constant": result.ac},
    }
    if fitted.options["add"]:
        values = to_pairs(fitted.values)[0]
        more["kept_variation"] = kept_variation([Partition(values, values + result.ac)], X.shape[1])
    data = _proximities(fitted, fitted.values)
    return _strain(data, B[None], X, np.ones((1, X.shape[1])), history=np.empty(0), **more)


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
    notes = [*_weighted(v), *["The start was random."] * (fitted.details["random"])]
    return _Map(
        _proximities(fitted, fitted.values),
        geometry,
        X,
        metrics,
        to_square(squares).sum(axis=2) / 2,
        np.full(len(v), v.shape[1]),
        result.stress,
        result.history,
        {"stress": result.stress},
        notes,
        {"level": level, "weightmat": None if usual else v, "averaged": fitted.given is not None},
        kept_variation=kept,
    )


def _weighted(weights: Array) -> list[str]:
    return ["The pairs had unequal weights in the loss."] * bool(np.ptp(weights[weights > 0]))


def _of_subjects(solution: Solution, name: str) -> Array:
    return np.array([solution.params[name][subject] for subject in solution.weights.index], dtype=float)


def _squared_distances(solution: Solution) -> Array:
    return squared_distances(solution.configuration.to_numpy(), solution.weights.to_numpy())


def _strain_disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """Give the dissimilarities in their own units, and the distances of the fitted scalar products."""
    params, squares = solution.params, _squared_distances(solution)
    if params.get("similarities"):
        return _distances_of(data.values / 2 + data.values.mT / 2), np.sqrt(squares)
    if "Psi" in params:
        psi = _of_subjects(solution, "Psi")
        squares = squares + psi[:, :, None] + psi[:, None]
    return dissimilarities(data)[0] + params.get("constant", 0.0), signed_roots(squares)


def _alscal_disparities(solution: Solution, data: Any) -> tuple[Array, Array]:
    from scipy.spatial.distance import cdist

    X, people = solution.configuration, solution.ideal_points
    D = dissimilarities(data, symmetric=False)[0] if people is None else data._tables.copy()
    D[0, *np.array(solution.params["unused"], dtype=int).reshape(-1, 2).T] = np.nan
    return D, cdist(X if people is None else people, X)[None]


def _joint_tables(solution: Solution) -> list[Any]:
    return [
        ("Columns (items)", pd.concat([solution.configuration, solution.object_fit], axis=1)),
        ("Rows (ideal points)", pd.concat([solution.ideal_points, solution.subject_fit], axis=1)),
    ]


def _smacof_disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """Give R's `dhat`. Where the two triangles of the data differ, only the lower one was fitted."""
    params, three_way = solution.params, solution.method.endswith("IndDiff")
    D = dissimilarities(data, symmetric=params["averaged"])[0]
    delta = to_pairs(D)
    missing = np.isnan(delta)
    v = 1.0 - missing if params["weightmat"] is None else _of_subjects(solution, "weightmat")
    X, W = solution.configuration.to_numpy(), solution.weights.to_numpy()
    d = solution._geometry.distances(X, W, solution._metrics)
    delta = (np.nan_to_num(delta) if three_way else delta) / unit_of(delta)
    h = transformation(delta, v, params, intercept=not three_way)(d)
    disparities = to_square(np.where(missing | (v == 0), np.nan, h), np.nan)
    if not np.allclose(D, D.mT, rtol=1e-12, atol=0, equal_nan=True):
        disparities[:, *np.triu_indices(len(X))] = np.nan
    return disparities, to_square(d)


def _method(estimator: str, disparities: Callable[..., Any], **changes: Any) -> Method:
    """Take the names and sentences of the estimator that has the same loss."""
    hidden = ("level", "weightmat", "averaged", "similarities", "Psi", "constant", "unused")
    plainly: dict[str, Any] = {
        "summary_tables": None,
        "printed_weights": None,
        "better_fits": (),
        "labels_axes": False,
        "hidden_options": hidden,
    }
    note = "The importances split the fit among the dimensions as the squared distances are split."
    return replace(
        method_named(estimator), disparities=disparities, importance_note=note, **plainly | changes
    )


_STRAIN = _method(
    "INDSCAL",
    _strain_disparities,
    shepard_note="Scalar products were fitted, not these distances, so the points need not centre on it.",
)
_STRESS = _method(
    "SMACOF",
    _smacof_disparities,
    fit=MEAN_FIT,
    source=Work(
        "de Leeuw & Mair, 2009",
        "de Leeuw, J., & Mair, P. (2009). Multidimensional scaling using majorization: SMACOF in R. "
        "Journal of Statistical Software, 31(3), 1–30.",
    ),
)
_RAW_SSTRESS = _method(
    "ALSCAL",
    _alscal_disparities,
    loss_name="raw S-stress",
    loss_meaning="the weighted sum of the squared differences between squared dissimilarities and distances",
    fit=MEAN_FIT,
    source=Work("de Leeuw, 2012", "de Leeuw, J. (2012). ALSCAL in R."),
)
_TORGERSON = Work(
    "Torgerson, 1952",
    "Torgerson, W. S. (1952). Multidimensional scaling: I. Theory and method. Psychometrika, 17, 401–419.",
)
_PRUZANSKY = Work(
    "de Leeuw & Pruzansky, 1978",
    "de Leeuw, J., & Pruzansky, S. (1978). A new computational method to fit the weighted Euclidean distance "
    "model. Psychometrika, 43, 479–490.",
)
_FITS: dict[str, tuple[Method, Callable[[RList, Fitted], _Map]]] = {
    "indscal": (_STRAIN, _lazy_mds),
    "sumscal": (replace(_STRAIN, source=_PRUZANSKY), _lazy_mds),
    "multiway.indscal": (_STRAIN, _multiway),
    "cmdscale": (replace(_STRAIN, source=_TORGERSON), _cmdscale),
    "alscalSym": (_RAW_SSTRESS, _alscal_symmetric),
    "alscalRect": (replace(_RAW_SSTRESS, summary_tables=_joint_tables), _alscal_rectangular),
    "smacof.mds": (_STRESS, _smacof),
    "smacof.smacofIndDiff": (_STRESS, _smacof),
}
METHODS = {f"rcompat.{name}": method for name, (method, _) in _FITS.items()}


def _standard(found: _Map) -> Fit:
    """Centre the map. If subjects have weights, scale its columns to mean square 1, as the estimators do."""
    X, metrics = found.X - found.X.mean(axis=0), found.metrics
    if found.geometry.weighted:
        X, squares = unit_columns(X, np.ones((1, X.shape[1])))
        metrics = metrics * np.sqrt(squares.T) * np.sqrt(squares)
    weights = np.einsum("kaa->ka", metrics).copy()
    return Fit(X, weights, found.loss, metrics=metrics if found.geometry.has_metrics else None)


def solution_of(result: RList, fitted: Fitted) -> Solution:
    """Describe the fit as it stands."""
    method, read = _FITS[fitted.name]
    found = read(result, fitted)
    if not found.totals.any() or not found.X.size:
        raise InputError("The data tell no objects apart, so there is no map to show.")
    data, fit, (m, r) = found.data, _standard(found), found.metrics.shape[:2]
    objects, subjects = pd.Index(data.objects, name="object"), pd.Index(data.subjects, name="subject")
    dimensions = pd.Index([f"dim{a + 1}" for a in range(r)])
    hidden = {
        name: dict(zip(subjects, value, strict=True))
        if name in ("Psi", "weightmat") and value is not None
        else value
        for name, value in found.hidden.items()
    }
    params = {"ndim": r, **fitted.options, "model": found.geometry.name, "level": "ratio", **hidden}
    misfit, parts = found.misfit.sum(axis=1), fit.weights.mean(axis=0) * fit.configuration.var(axis=0)
    if found.ideal_points is not None:
        parts += (found.ideal_points**2).mean(axis=0)
    fits = 1 - np.divide(misfit, found.totals, out=np.ones(m), where=found.totals > 0)
    explained = max(1 - misfit.sum() / found.totals.sum(), 0.0)
    solution = Solution(
        method=f"rcompat.{fitted.name}",
        params=plain(params | {"init": fitted.details.get("init")}),
        configuration=pd.DataFrame(fit.configuration, objects, dimensions),
        weights=pd.DataFrame(fit.weights, subjects, dimensions),
        loss=float(found.loss),
        loss_name=method.loss_name,
        statistics={name: float(value) for name, value in found.statistics.items()},
        subject_fit=pd.DataFrame({"fit": fits, **found.subject_fit}, subjects),
        object_fit=pd.DataFrame({"loss_share": found.misfit.sum(axis=0) / (misfit.sum() or 1.0)}, objects),
        importance=pd.DataFrame(
            {"importance": explained * parts / (parts.sum() or 1.0)}, dimensions.rename("dimension")
        ),
        history=found.history.copy(),
        n_iter=result.n_iter,
        converged=result.converged,
        start_losses=np.array(found.start_losses or [found.loss]),
        warnings=[*flat_transformation_warnings(found.kept_variation), *result._warnings],
        _notes=[*found.notes, *[_RESCALED] * found.geometry.weighted],
        _metrics=fit.metrics,
        _kind=type(data),
        _fingerprint=Fingerprint.of(data).stored(),
    )
    if found.ideal_points is not None:
        return replace(solution, ideal_points=pd.DataFrame(found.ideal_points, subjects, dimensions))
    if read in (_smacof, _multiway):  # The others have looked for these faults themselves.
        solution.warnings.extend(shape_warnings(fit, data.objects, solution._transformation))
        solution.warnings.extend(
            fit_warnings(data, found.geometry, fit, "Bfixed" in fitted.details.get("held", ()))
        )
    return solution
