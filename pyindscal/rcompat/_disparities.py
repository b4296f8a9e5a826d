"""The transformations of smacof, which differ from those of the estimators.

The line of "interval" is not constrained. Only data that are exactly equal tie. A pair of weight 0 still gets
a disparity, and a missing one gets 0. The data `delta`, the weights `v` and the distances `d` are m × N.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pyindscal._numerics import compiled, scaling
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError

Regression = Callable[[Array], Array]

# A tie with no more weight than this has a mean distance of 0, as in R.
_NO_WEIGHT = 1e-10
# This share of the largest weight stands in for 0. Such a value is then pooled, but moves no other.
_ALMOST_NO_WEIGHT = 1e-100
_USUAL_ITERATIONS = 100  # so that a large problem is compiled from its first


def transformation(delta: Array, v: Array, options: Mapping[str, Any], *, intercept: bool) -> Regression:
    """Make the function that gives the disparities for any distances, scaled to Σ v h² = N per subject.

    `options` are `type`, `ties` and those of the spline, which has an `intercept` only in two-way fits.
    """
    if options["type"] == "ratio":
        fixed = normalised(np.nan_to_num(delta), v)
        return lambda d: fixed
    observed, regress = ~np.isnan(delta), regression(delta, v, options, intercept=intercept)
    if observed.all():
        return lambda d: normalised(regress(d), v)
    return lambda d: normalised(np.where(observed, regress(d), 0.0), v)


def regression(delta: Array, v: Array, options: Mapping[str, Any], *, intercept: bool) -> Regression:
    """Make the function that regresses any target on the data, unscaled. For "ratio" it gives the data."""
    observed, kind = ~np.isnan(delta), options["type"]
    if kind == "ratio":
        return lambda d: delta
    if kind == "interval":
        return _line(np.nan_to_num(delta), v * observed)
    if kind == "mspline":
        return _by_subject(_spline, delta, v, options["spline_degree"], options["spline_intKnots"], intercept)
    if options["ties"] != "tertiary" and np.ptp(v[observed]) == 0:
        return _unweighted_monotone(delta, keep_ties=options["ties"] == "secondary")
    return _by_subject(_monotone, delta, v, options["ties"])


def normalised(h: Array, v: Array) -> Array:
    """Scale each row of `h`, in place, to Σ v h² = N."""
    h *= np.sqrt(h.shape[1] / np.einsum("kp,kp,kp->k", v, h, h))[:, None]
    return h


def _line(delta: Array, v: Array) -> Regression:
    shares = v / v.sum(axis=1, keepdims=True)
    centred = delta - np.vecdot(shares, delta)[:, None]
    slopes = shares * centred / np.vecdot(shares, centred**2)[:, None]
    return lambda d: np.vecdot(shares, d)[:, None] + np.vecdot(slopes, d)[:, None] * centred


def _unweighted_monotone(delta: Array, *, keep_ties: bool) -> Regression:
    """Use the estimators' regression. It lets values tie that differ by rounding, so those become ranks."""
    rising = np.sort(delta, axis=1)
    if (scaling.tied(rising[:, :-1], rising[:, 1:]) & (rising[:, :-1] < rising[:, 1:])).any():
        delta = np.where(np.isnan(delta), np.nan, list(map(np.searchsorted, rising, delta)))
    prepared = scaling.monotone(delta, keep_ties=keep_ties)
    compiled.expect(_USUAL_ITERATIONS * scaling.plain_seconds(prepared))
    return lambda d: scaling.regress(prepared, d)


def _by_subject(prepare: Callable[..., Regression], delta: Array, v: Array, *options: Any) -> Regression:
    """Join the regressions that `prepare` makes for the observed pairs of each subject."""
    cells = [np.flatnonzero(~np.isnan(row)) for row in delta]
    regressions = [prepare(delta[k, observed], v[k, observed], *options) for k, observed in enumerate(cells)]

    def regress(d: Array) -> Array:
        h = np.zeros(d.shape)
        for k, observed in enumerate(cells):
            h[k, observed] = regressions[k](d[k, observed])
        return h

    return regress


def _monotone(delta: Array, v: Array, ties: str) -> Regression:
    from scipy.optimize import isotonic_regression

    tie = np.unique(delta, return_inverse=True)[1]
    totals, least = np.bincount(tie, v), _ALMOST_NO_WEIGHT * v.max()

    def primary(d: Array) -> Array:
        order, h = np.lexsort((d, tie)), np.empty(len(d))
        h[order] = isotonic_regression(d[order], weights=v[order].clip(least)).x
        return h

    def by_tie(d: Array) -> Array:
        means = np.bincount(tie, v * d) / np.where(totals > _NO_WEIGHT, totals, np.inf)
        fitted = isotonic_regression(means, weights=totals.clip(least)).x
        return fitted[tie] if ties == "secondary" else d + (fitted - means)[tie]

    return primary if ties == "primary" else by_tie


def _spline(delta: Array, v: Array, degree: int, knots: int, intercept: bool) -> Regression:
    """Regress on I-splines (Ramsay 1988), with knots at quantiles of the distinct values."""
    from scipy.interpolate import BSpline
    from scipy.optimize import nnls

    distinct = np.unique(delta)
    if len(distinct) <= knots:
        raise InputError(
            f"type='mspline' needs more distinct values in each matrix than spline_intKnots={knots}, and one "
            f"has {len(distinct)}. Use fewer knots, or type='ordinal'."
        )
    inner = np.quantile(distinct, np.arange(1, knots + 1) / (knots + 1), method="weibull")
    t = np.concatenate([[distinct[0]] * (degree + 1), inner, [distinct[-1]] * (degree + 1)])
    splines = BSpline.design_matrix(delta, t, degree).toarray()
    basis = np.cumsum(splines[:, ::-1], axis=1)[:, ::-1][:, 0 if intercept else 1 :]
    Q, R = np.linalg.qr(basis * np.sqrt(v)[:, None])
    project = Q.T * np.sqrt(v)
    return lambda d: basis @ nnls(R, project @ d, maxiter=30 * basis.shape[1])[0]
