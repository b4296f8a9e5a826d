"""Minimise S-stress over all parameters at once, by L-BFGS-B, where the alternating steps give no bound.

Every model is D = C P, for a row of coefficients C per subject and features P of the cells: the weights and
the p_ija, times v_ia if objects have weights; or the entries of a metric and the products of two differences.
As the disparities are the best for each D, the gradient in D needs no derivative of them (`cells.gradient`).
"""

from dataclasses import replace

import numpy as np

from pyindscal._methods.alscal.cells import PreparedCells, collapse_barrier, gradient
from pyindscal._methods.alscal.models import Model, V, W, X
from pyindscal._methods.alscal.solver import Limits, Steps
from pyindscal._numerics.anderson import SMALL_GAINS
from pyindscal._numerics.optimise import lbfgsb
from pyindscal._numerics.record import Array, Fit, Stop

_A = "metrics"  # here they are held as their m × r × t factors


class Objective:
    """Gives the mean misfit and its gradient, on one vector of the parameters that are free."""

    def __init__(self, cells: PreparedCells, start: Fit, model: Model) -> None:
        n, r = start.configuration.shape
        self._cells, self._start, self._tables = cells, start, {X: start.configuration}
        if start.metrics is not None:
            values, vectors = np.linalg.eigh(start.metrics)
            self._tables[_A] = (vectors * np.sqrt(values.clip(0))[:, None])[..., -(model.directions or r) :]
        elif model.geometry.weighted:
            self._tables[W] = start.weights
        if start.stimulus_weights is not None:
            self._tables[V] = start.stimulus_weights
        self._steps = Steps(cells, r, full=start.metrics is not None)
        self._ends = np.indices((n, n)).reshape(2, -1) if cells.square else np.triu_indices(n, 1)
        self._free = {name: model.free(name, len(table)) for name, table in self._tables.items()}
        # In these units a change of the same length in any table matters about alike.
        self._units = {name: np.linalg.norm(table) or 1.0 for name, table in self._tables.items()}
        self.first = self._join(self._tables, -1)
        least = {name: -np.inf if model.negative or name in (X, _A) else 0.0 for name in self._tables}
        self.lower = self._join({name: np.full(t.shape, least[name]) for name, t in self._tables.items()}, -1)

    def _join(self, tables: dict[str, Array], power: int) -> Array:
        return np.concatenate(
            [tables[k][free].ravel() * self._units[k] ** power for k, free in self._free.items()]
        )

    def _split(self, point: Array) -> dict[str, Array]:
        tables = {name: table.copy() for name, table in self._tables.items()}
        for name, table in tables.items():
            rows = table[self._free[name]]
            table[self._free[name]] = point[: rows.size].reshape(rows.shape) * self._units[name]
            point = point[rows.size :]
        return tables

    def fit_of(self, tables: dict[str, Array]) -> Fit:
        if _A in tables:
            metrics = tables[_A] @ tables[_A].mT
            tables = tables | {_A: metrics, W: np.einsum("kaa->ka", metrics).copy()}
        return replace(self._start, **tables)  # type: ignore[arg-type]

    def fit_at(self, point: Array) -> Fit:
        """Give the parameters at this point, with their S-stress."""
        fit = self.fit_of(self._split(point))
        return replace(fit, loss=self._steps.measure_fit(fit))

    def __call__(self, point: Array) -> tuple[float, Array]:
        tables, steps, (i, j) = self._split(point), self._steps, self._ends
        fit = self.fit_of(tables)
        loss = steps.measure_fit(fit) ** 2
        H, D = steps.fitted()
        R = gradient(self._cells, H, D, steps.misfit, steps.squares)
        if self._cells.rows:
            penalty, push = collapse_barrier(self._cells, D)
            loss, R = loss + penalty, R + push
        Z, (n, r) = fit.configuration[i] - fit.configuration[j], fit.configuration.shape
        slopes, in_features = {W: R @ steps.features.T}, R.T @ steps.coefficients
        if _A in tables:
            slopes[_A] = 2 * slopes[W].reshape(-1, r, r) @ tables[_A]
            pull = 2 * np.vecdot(in_features.reshape(-1, r, r), Z[:, None])
        elif V in tables:
            slopes[V] = (in_features * Z * Z).reshape(n, n, r).sum(axis=1)
            pull = 2 * in_features * Z * tables[V][i]
        else:
            pull = 2 * in_features * Z
        slopes[X] = np.column_stack([np.bincount(i, axis, n) - np.bincount(j, axis, n) for axis in pull.T])
        return loss, self._join(slopes, 1)


def descend(cells: PreparedCells, start: Fit, limits: Limits, model: Model) -> Fit:
    """Minimise S-stress from `start`. Each iteration lowers it."""
    objective, history = Objective(cells, start, model), [np.inf]
    point, stop = objective.first, Stop.MAX_ITER

    def has_ended(misfit: float) -> bool:
        nonlocal stop
        history.append(float(np.sqrt(misfit)))
        if history[-1] <= limits.min_stress:
            stop = Stop.SMALL_LOSS
        elif history[-SMALL_GAINS - 1 :][0] - history[-1] <= limits.tol * history[-1]:
            stop = Stop.CONVERGED
        return stop.converged

    # A run ends when its line search fails, which stale curvature can cause. Then a fresh one takes over.
    while not stop.converged and len(history) <= limits.max_iter:
        done = len(history)
        left = limits.max_iter + 1 - done
        with np.errstate(all="ignore"):
            point = lbfgsb(objective, point, objective.lower, has_ended, max_iter=left, memory=20)
        if len(history) == done:
            stop = Stop.CONVERGED
    fit = objective.fit_at(point)
    return replace(fit, history=np.append(history[1:-1], fit.loss), stop=stop, extra={})
