"""Stress by majorization: SMACOF with constraints (de Leeuw and Heiser 1980; de Leeuw and Mair 2009).

Subject k sees the points Z_k = T_k X, where X is r × n here, a row per dimension. T_k is the identity,
a diagonal matrix or any r × r matrix, and the subject's metric is T_k' T_k. The loss is

    stress-1 = √(Σ_k misfit_k / the number of observed pairs)

with misfit_k, and half its gradient G_k, as in `stress_pass`. For any points Y, and disparities held fixed,

    misfit_k(Y) ≤ constant + Σ_i c_ki ‖y_i − (z_i − g_i / c_ki)‖²,    with equality at Y = Z_k,

whenever diag(c_k) bounds the Laplacian of the subject's observed pairs. c_ki = n always does, and with no
pair missing z − g / n is the Guttman transform. Twice the number of object i's observed pairs does too, and
gives longer steps where most pairs are missing. An update lowers the sum of these bounds by least squares,
first over every T_k and then over X, so stress never rises. `anderson` speeds the updates up.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from pyindscal._numerics.anderson import Run, accelerate
from pyindscal._numerics.classical import double_centre, pad, positive_eigenpairs
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.scaling import Scaling
from pyindscal._numerics.stress_pass import one_pass
from pyindscal._numerics.sumscal import sumscal

# Below this stress the fit is exact to more digits than data have.
FLOOR = 1e-10
# Points that start together are parted only by rounding, so each is first moved by this share of the map.
_NUDGE = 1e-7
# Keeps a least-squares step where it is in directions that the data leave free. It raises no bound.
_DAMPING = 1e-12
# A weight only creeps towards 0. One below this share of a subject's squared distances is tried at 0.
_VANISHING = 1e-7
# The length of a dimension that classical scaling cannot fill, against the first: short, but able to grow.
PADDED = 0.1


class Stretch(Enum):
    """The form of the T_k."""

    NONE, DIAGONAL, FULL = range(3)


@dataclass(frozen=True)
class BoundedData:
    """The prepared data, and the bounds on their Laplacians."""

    scaling: Scaling  # a partition per subject
    bounds: Array  # m × n: c


def object_sums(values: Array) -> Array:
    """The sum over each object's pairs, of one value per pair."""
    from scipy.spatial.distance import squareform

    return squareform(values, checks=False).sum(axis=1)


def with_bounds(scaling: Scaling, n: int) -> BoundedData:
    bounds = np.full((len(scaling.counts), n), float(n))
    for k in np.flatnonzero(4 * scaling.counts < n * n - n):
        bounds[k] = 2.0 * object_sums(scaling.observed[k])
    return BoundedData(scaling, bounds)


class Update:
    """The loss and the next parameters, on one flat vector: X, and then T. With `held`, X stays as it is."""

    def __init__(self, data: BoundedData, form: Stretch, r: int, *, held: bool = False) -> None:
        self._data, self._form, self._held, self._r = data, form, held, r
        self._pairs = float(data.scaling.counts.sum())
        self._c = data.bounds[:, None, :]

    def split(self, point: Array) -> tuple[Array, Array]:
        """X, and T as m × r × r, as its diagonals (m × r × 1), or as ones."""
        (m, n), r = self._data.bounds.shape, self._r
        X, T = point[: r * n].reshape(r, n), point[r * n :]
        return X, np.ones((m, r, 1)) if self._form is Stretch.NONE else T.reshape(m, r, -1)

    def __call__(self, point: Array) -> tuple[float, Array]:
        X, T = self.split(point)
        Z = T @ X if self._form is Stretch.FULL else T * X
        misfit, G = one_pass(self._data.scaling, Z)
        step = self._full_step if self._form is Stretch.FULL else self._diagonal_step
        X, T = step(X, T, G)
        return float(np.sqrt(misfit.sum() / self._pairs)), np.concatenate([X.ravel(), T.ravel()])

    def _diagonal_step(self, X: Array, T: Array, G: Array) -> tuple[Array, Array]:
        c, t = self._data.bounds, T[:, :, 0]
        if self._form is Stretch.NONE:
            return X if self._held else X - G.sum(axis=0) / (c.sum(axis=0) + _DAMPING), np.empty(0)
        change = np.vecdot(G, X) / (c @ (X * X).T + _DAMPING)
        t = t - change
        if not self._held:
            G = G - self._c * change[:, :, None] * X  # of the bound, at the new T
            X = X - np.einsum("ka,kai->ai", t, G) / ((t * t).T @ c + _DAMPING)
        return X, t

    def _full_step(self, X: Array, T: Array, G: Array) -> tuple[Array, Array]:
        r, n = X.shape
        cX, damping = self._c * X, _DAMPING * np.eye(r)
        change = np.linalg.solve(cX @ X.T + damping, X @ G.mT).mT
        T = T - change
        if not self._held:
            pull = T.reshape(-1, r).T @ (G - change @ cX).reshape(-1, n)
            normal = (self._data.bounds.T @ (T.mT @ T).reshape(-1, r * r)).reshape(n, r, r)
            X = X - np.linalg.solve(normal + damping, pull.T[:, :, None])[:, :, 0].T
        return X, T


def minimise(
    data: BoundedData,
    start: Array,
    form: Stretch,
    *,
    tol: float,
    max_iter: int,
    held: bool = False,
    on_step: Callable[[int, float], None] | None = None,
) -> Fit:
    """Fit from the n × r `start`, of any scale. With `held`, keep it and fit only the subjects' metrics."""
    m, r = len(data.bounds), start.shape[1]
    X = start.T if held else nudged(start).T
    size = np.sqrt(2 * X.var(axis=1, ddof=1).sum())  # the root mean square distance
    if form is Stretch.NONE:
        point = (X if held else X / size).ravel()
    else:
        # X and T of equal length move the points alike, which is what the extrapolation assumes.
        t = 1 / size if held else np.sqrt(np.linalg.norm(X) / size / np.sqrt(m * r))
        T = np.tile(t * (np.eye(r).ravel() if form is Stretch.FULL else np.ones(r)), m)
        point = np.concatenate([X.ravel() if held else X.ravel() / (size * t), T])

    update = Update(data, form, r, held=held)
    with np.errstate(all="ignore"):  # a wild extrapolation ends in a loss that is not finite, and is refused
        run = accelerate(update, point, tol=tol, floor=FLOOR, max_iter=max_iter, on_step=on_step)
        X, T = update.split(run.point)
        if form is Stretch.DIAGONAL:
            T, run = with_exact_zeros(X.T, T, run, lambda T: update(np.append(X, T))[0])
    return fit_of(X.T.copy(), T, form, run, data.scaling.counts)


def with_exact_zeros(X: Array, T: Array, run: Run, loss_at: Callable[[Array], float]) -> tuple[Array, Run]:
    """Set to 0 the entries of `T` (m × r × 1) that all but vanish in `X` (n × r), unless the loss rises."""
    parts = T[:, :, 0] ** 2 * X.var(axis=0)
    zeroed = np.where((parts < _VANISHING * parts.sum(axis=1, keepdims=True))[:, :, None], 0.0, T)
    if (zeroed != T).any() and (loss := loss_at(zeroed)) <= run.loss:
        history = run.history.copy()
        history[-1:] = loss
        return zeroed, replace(run, loss=loss, history=history)
    return T, run


def fit_of(X: Array, T: Array, form: Stretch, run: Run, totals: Array) -> Fit:
    """Turn the n × r `X` and the T_k, as `Update.split` shapes them, into weights and metrics."""
    metrics = T.mT @ T if form is Stretch.FULL else None
    weights = T[:, :, 0] ** 2 if metrics is None else np.einsum("kaa->ka", metrics).copy()
    return Fit(X, weights, run.loss, run.history, run.stop, metrics, totals=totals)


def nudged(start: Array) -> Array:
    """Centre a start, bring it to order 1, and part any points that coincide."""
    X = start / (np.abs(start).max() or 1.0)
    X = X - X.mean(axis=0)
    X /= np.abs(X).max() or 1.0
    return X + _NUDGE * np.cos(np.arange(X.size) ** 2.0).reshape(X.shape)


def classical_start(scaling: Scaling, r: int, *, find_axes: bool) -> Array:
    """Scale classically what the level holds to be meaningful. `find_axes` turns it to SUMSCAL's axes."""
    from scipy.spatial.distance import squareform

    squares = _squares(scaling)
    B = double_centre(squareform(squares.mean(axis=0) / -2, checks=False))
    values, U = positive_eigenpairs(B, r)
    X = U * np.sqrt(values)
    if find_axes and len(squares) > 1 and len(values) > 1:
        # U is centred, so this is U' B_k U, which is all that SUMSCAL reads of B_k.
        C = np.array([U.T @ squareform(row, checks=False) @ U for row in squares]) / -2
        X = U @ sumscal(C, len(values))[0]
    X = pad(X, r)
    X[:, len(values) :] *= PADDED * np.sqrt(values.max(initial=0.0) or 1.0)
    return X


def _squares(scaling: Scaling) -> Array:
    """m × L squared dissimilarities of mean 1. A missing pair gets the others' mean for it, or else 1."""
    squares = scaling.scores() ** 2
    totals = squares.sum(axis=1)
    squares *= (scaling.counts / np.where(totals > 0, totals, 1.0))[:, None]
    if not scaling.observed.all():
        raters = scaling.observed.sum(axis=0)
        means = np.where(raters > 0, squares.sum(axis=0) / np.maximum(raters, 1), 1.0)
        np.copyto(squares, means, where=~scaling.observed)
    return squares
