"""Minimise S-stress by alternating least squares (Takane, Young and de Leeuw 1977), in two ways.

`classic` is the iteration of Young's program, with its rules for stopping. `exact` takes a step under which
S-stress never rises, speeds it up with Anderson's method, and runs until nothing more is gained.

`measure` finds the disparities H of the model D_ijk = Σ_a w_ka p_ija, with p_ija = (x_ia − x_ja)², and so its
S-stress. `improve` holds a target Y and lowers Σ_k c_k Σ (Y − D)²: over the weights by non-negative least
squares, and then over the points.

Young's program takes c_k = 1 and Y = H / (1 − S²), which does not quite minimise S-stress. The exact step
takes Y = H and c_k = 1 / Σ H², so that the sum is the total misfit at the present parameters and bounds it at
all others. A missing cell, with Y = D, only adds a term that is 0 at present. Where a subject's rows are
partitions with different c, c_k is the largest and Y = D + (c / c_k)(H − D), which up to a constant is again
a bound. So under the exact step S-stress never rises.

X is r × n here. One (m + r) × C array holds H − D above the p, so that each sum over cells or subjects is a
single matrix product. Under the Euclidean model the sum of the p serves for all r.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._methods.alscal import models
from pyindscal._methods.alscal.cells import PreparedCells, to_residuals
from pyindscal._methods.alscal.models import CLASSIC_CYCLES, Model
from pyindscal._methods.alscal.points import move_points, squared_differences
from pyindscal._numerics import compiled
from pyindscal._numerics.anderson import accelerate
from pyindscal._numerics.compiled import FAST, Kernel
from pyindscal._numerics.nnls import nonnegative_weights
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._numerics.scaling import plain_seconds

_EXACT_CYCLES = (2, 0.0)  # as `CLASSIC_CYCLES`
_CLASSIC_RUN, _EXACT_RUN = 5, 25  # the iterations of a typical run
_PLAIN = Model()

_DIFFERENCES = Kernel(squared_differences, fastmath=FAST)
_WEIGHTS = Kernel(nonnegative_weights)
_MOVE = Kernel(move_points, fastmath=FAST)


def _step_seconds(cells: PreparedCells, r: int) -> float:
    """Estimate how long an uncompiled iteration in r dimensions takes."""
    scaling = cells.scaling
    seconds = plain_seconds(scaling) + 5e-9 * scaling.observed.size * (1 + r / cells.m) + 3e-5 * cells.n * r
    if cells.powers.size:  # a line is fitted to each partition
        seconds += 3e-5 * len(scaling.counts)
    return seconds


def run_seconds(cells: PreparedCells, r: int, *, classic: bool) -> float:
    """Estimate the same for a whole run."""
    return (_CLASSIC_RUN if classic else _EXACT_RUN) * _step_seconds(cells, r)


class Steps:
    """The work space of a run. Each step follows a `measure`.

    It has a feature for each dimension if `weighted`, and for each entry of a metric if `full`.
    """

    misfit: Array  # P
    squares: Array  # P: Σ H²

    def __init__(self, cells: PreparedCells, r: int, *, weighted: bool = True, full: bool = False) -> None:
        self._cells, self._weighted, self._seconds = cells, weighted, _step_seconds(cells, r)
        scaling = cells.scaling
        width = scaling.observed.size // cells.m
        rows = r * r if full else r if weighted else 1
        self._work, self._targets = np.empty((cells.m + rows, width)), np.empty((rows, width))
        self._used = np.count_nonzero(scaling.counts)
        self.flat = np.zeros(len(scaling.counts), dtype=bool)  # partitions whose line has ever been flat

    @classmethod
    def at(cls, cells: PreparedCells, fit: Fit) -> "Steps":
        """Measure these parameters, with no steps to follow."""
        steps = cls(cells, fit.weights.shape[1], full=fit.metrics is not None)
        steps.measure_fit(fit)
        return steps

    @property
    def features(self) -> Array:
        return self._work[self._cells.m :]

    @property
    def coefficients(self) -> Array:
        return self._W[:, : len(self._targets)]

    def measure_fit(self, fit: Fit) -> float:
        """Give the S-stress of the parameters of any model."""
        W = fit.weights if fit.metrics is None else fit.metrics.reshape(self._cells.m, -1)
        return self.measure(fit.configuration.T, W, fit.stimulus_weights)

    def measure(self, X: Array, W: Array, V: Array | None = None) -> float:
        """Give the S-stress of `X` (r × n), `W` (m × r, or r² for metrics) and any `V` (n × r)."""
        cells = self._cells
        compiled.count(self._seconds)
        self._X, self._W = np.ascontiguousarray(X), W
        D, P = self._work[: cells.m], self._work[cells.m :]
        if len(P) > len(X):
            Z = X[:, :, None] - X[:, None]
            Z = Z.reshape(len(X), -1) if cells.square else Z[:, ~np.tri(cells.n, dtype=bool)]
            P[:] = (Z[:, None] * Z).reshape(P.shape)
        else:
            _DIFFERENCES(self._X, cells.square, P)
        if V is not None:
            P *= V.T.repeat(cells.n, axis=1)
        self._signed = (
            bool(cells.rows) or (len(P) <= len(X) and W.min() < 0) or (V is not None and V.min() < 0)
        )
        np.matmul(W[:, : len(P)], P, out=D)
        D = D.reshape(len(self.flat), -1)
        self.misfit, self.squares = to_residuals(cells, D, self.flat)
        self.sstress = math.sqrt(self.misfit.sum() / self._used)
        return self.sstress

    def fitted(self) -> tuple[Array, Array]:
        """Give the H and D that were last measured, each m × C."""
        D = self.coefficients @ self.features
        H = D + self._work[: self._cells.m]
        return H if self._signed else np.maximum(H, 0.0, out=H), D

    def improve_classically(self, sstress: float, model: Model = _PLAIN) -> tuple[Array, Array]:
        """Give the next X and W of Young's program."""
        gain = 1 / (1 - sstress**2)
        W = self._W
        if self._weighted and (model.negative or model.held):
            G, C = self._normal_equations()
            W = model.regressed(models.W, W, G, C * gain)
        elif self._weighted:
            W = self._weights() * gain
        return self._points(W, W * gain, W, CLASSIC_CYCLES, model), W

    def improve_exactly(self, *, points: bool) -> tuple[Array, Array]:
        """Give an X and W with no higher S-stress."""
        m = self._cells.m
        c = np.divide(1.0, self.squares, out=np.zeros(len(self.squares)), where=self.squares > 0)
        if len(c) > m:
            by_row = c.reshape(m, -1)
            c = by_row.max(axis=1)
            self._work[:m].reshape(*by_row.shape, -1)[:] *= (by_row / np.where(c > 0, c, 1.0)[:, None])[
                ..., None
            ]
        W = self._weights() if self._weighted else self._W
        cW = c[:, None] * W
        return self._points(W, cW, cW, _EXACT_CYCLES) if points else self._X, W

    def _normal_equations(self) -> tuple[Array, Array]:
        m = self._cells.m
        products = self._work @ self.features.T
        return products[m:], self._W @ products[m:] + products[:m]

    def _weights(self) -> Array:
        """Find the weights that bring the squared distances closest to the target."""
        return _WEIGHTS(*self._normal_equations())

    def _points(
        self, W: Array, in_T: Array, in_M: Array, cycles: tuple[int, float], model: Model = _PLAIN
    ) -> Array:
        """Move the points for the weights `W`, with T = in_T' H and M = in_M' W."""
        X, n = self._X.copy(), self._cells.n
        rows = len(self._targets)
        K = np.concatenate([in_T.T, in_T.T @ self._W[:, :rows]], axis=1)[:rows]
        T = np.matmul(K, self._work, out=self._targets)
        if self._cells.square:
            T = T.reshape(-1, n, n)
            T = (T + T.mT).reshape(len(T), -1).compress(~np.tri(n, dtype=bool).ravel(), axis=1) / 2
        _MOVE(X, T, in_M.T @ W, model.free(models.X, n), *cycles)
        return X


# Ordinal data without error leave a small region of perfect fits, which can take thousands of iterations to
# enter. A fit this close to it has converged, and gets only so many more.
_NEAR_PERFECT, _LAST_ITERATIONS = 1e-6, 200


class Limits(NamedTuple):
    """The rules for stopping."""

    max_iter: int
    tol: float  # the least fall in S-stress: absolute if classic, else a share of it
    min_stress: float


CLASSIC_LIMITS = Limits(max_iter=30, tol=1e-3, min_stress=5e-3)
# At this `tol` a fit's coordinates have about five digits. Below the floor it has more than any data.
EXACT_LIMITS = Limits(max_iter=5000, tol=1e-11, min_stress=1e-10)


def classic(cells: PreparedCells, fit: Fit, limits: Limits, model: Model) -> Fit:
    """Run Young's iteration from the parameters of `fit`, whose own S-stress is iteration 1.

    Ends at the last state measured, even after a rise. A dimension that loses all its weight ends the run as
    `Stop.STALLED`. `extra["flat"]` marks the partitions that were ever fitted at the ratio level instead.
    """
    by_stimulus = model.geometry.by_stimulus
    steps = Steps(cells, fit.weights.shape[1], weighted=model.geometry.weighted or by_stimulus)
    history: list[float] = []
    while True:
        history.append(steps.measure_fit(fit))
        fall = history[-2] - history[-1] if len(history) > 1 else np.inf
        endings = {
            Stop.STALLED: not fit.weights.any(axis=0).all() or history[-1] >= 1,
            Stop.ROSE: fall < 0,
            Stop.SMALL_LOSS: history[-1] < limits.min_stress,
            Stop.CONVERGED: fall < limits.tol,
            Stop.MAX_ITER: len(history) == limits.max_iter,
        }
        for stop, reached in endings.items():
            if reached:
                extra = {"flat": steps.flat}
                return replace(fit, loss=history[-1], history=np.array(history), stop=stop, extra=extra)
        if by_stimulus:
            target = steps.fitted()[0].reshape(-1, cells.n, cells.n) / (1 - history[-1] ** 2)
            fit = models.stimulus_step(target, fit, model)
        else:
            X, W = steps.improve_classically(history[-1], model)
            fit = replace(fit, configuration=X.T.copy(), weights=W)


class Update:
    """Gives S-stress and the next parameters, which are one flat vector: X (r × n), and then W.

    The two are scaled so that a change of the same length in either matters about alike, as the extrapolation
    assumes. With `held`, X stays as it is.
    """

    def __init__(self, cells: PreparedCells, r: int, *, weighted: bool, held: bool = False) -> None:
        self._steps = Steps(cells, r, weighted=weighted)
        self._weighted, self._held = weighted, held
        self._m, self._n, self._r = cells.m, cells.n, r
        self._free_scales = len(cells.scaling.counts) >= cells.m  # each subject's scale is free
        self._stretch = 2 * np.sqrt(cells.m / cells.n)

    def first(self, X: Array, W: Array) -> Array:
        """Join `X` (n × r) and `W` (m × r), brought to a size of about 1 at the same S-stress."""
        if self._weighted and not self._held:
            X = X - X.mean(axis=0)
            spread = X.std(axis=0)
            X, W = X / np.where(spread > 0, spread, 1.0), W * np.where(spread > 0, spread**2, 1.0)
        elif not self._held:
            X = (X - X.mean(axis=0)) / (np.sqrt(X.var(axis=0).mean()) or 1.0)
        size = W.mean(axis=1, keepdims=True) if self._free_scales else W.mean()
        return self._join(X.T, W / np.where(size > 0, size, 1.0))

    def split(self, point: Array) -> tuple[Array, Array]:
        """Give X (r × n) and W. An extrapolated weight below 0 counts as 0."""
        X, W = point[: self._r * self._n], point[self._r * self._n :]
        W = np.maximum(W, 0.0).reshape(self._m, -1) if self._weighted else np.ones((self._m, self._r))
        return X.reshape(self._r, -1) / self._stretch, W

    def _join(self, X: Array, W: Array) -> Array:
        return np.concatenate([X.ravel() * self._stretch, W.ravel() if self._weighted else ()])

    def __call__(self, point: Array) -> tuple[float, Array]:
        X, W = self.split(point)
        # A subject with no weight at all has no disparities to be drawn back by.
        if self._free_scales and not W.any(axis=1).all():
            return np.inf, point
        loss = self._steps.measure(X, W)
        if not np.isfinite(loss):
            return np.inf, point
        return loss, self._join(*self._steps.improve_exactly(points=not self._held))


def exact(
    cells: PreparedCells, X: Array, W: Array, limits: Limits, *, weighted: bool, held: bool = False
) -> Fit:
    """Minimise S-stress from `X` (n × r) and `W` (m × r). With `held`, fit only the weights."""
    update = Update(cells, X.shape[1], weighted=weighted, held=held)
    with np.errstate(all="ignore"):  # a wild extrapolation ends in a loss that is not finite, and is refused
        floor = max(limits.min_stress, _NEAR_PERFECT)
        run = accelerate(update, update.first(X, W), tol=limits.tol, floor=floor, max_iter=limits.max_iter)
        left = min(limits.max_iter - len(run.history), _LAST_ITERATIONS)
        if limits.min_stress < run.loss <= floor and left:
            last = accelerate(update, run.point, tol=limits.tol, floor=limits.min_stress, max_iter=left)
            run = replace(last, history=np.append(run.history, last.history), stop=run.stop)
    moved, W = update.split(run.point)
    return Fit(X if held else moved.T.copy(), W, run.loss, run.history, run.stop)
