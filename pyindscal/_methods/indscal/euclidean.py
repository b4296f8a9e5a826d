"""Strain under the Euclidean model, in which every weight is 1.

Where the scalar products have unknowns in them (`unknowns`), let M = X X' for the centred X. The residuals
are R_k = B_k / g_k − P_k(M) / s_k, and the loss is the mean of ‖R_k‖². Without normalisation, g and s are
both the root mean square of the ‖B_k‖. With it g_k = ‖B_k‖, and s_k² = 1 − ‖M − P_k(M)‖² is the share of a
B_k of norm 1 that is observed once the model has filled in the rest. So gaps do not change the scale at
which a subject sees the map.
"""

from dataclasses import replace

import numpy as np

from pyindscal._core.geometry import EUCLIDEAN
from pyindscal._core.problem import Problem, Search
from pyindscal._methods.indscal.complete import CompleteProblem, explained, scaled_start
from pyindscal._methods.indscal.unknowns import Unknowns, UnknownsProblem, precondition
from pyindscal._numerics.classical import positive_eigenpairs
from pyindscal._numerics.lbfgs import STOPS, minimise
from pyindscal._numerics.nnls import gram_inverse
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain import norms_of

# Added to X'X in the preconditioner, as a share of its trace, since a surplus dimension shrinks to nothing.
_RIDGE = 1e-6
_FIRST_NORM = 0.9  # of M against the B_k at the start; below 1, so that every s_k exists

_State = tuple[Array, Array, Array]  # the residuals, and the preconditioners of X and of t


class ClassicalProblem(CompleteProblem):
    """On complete data the optimum is the classical scaling of the mean B_k, whatever the start."""

    geometry = EUCLIDEAN
    refit = Problem.refit

    def solve(self, start: Array) -> Fit:
        values, vectors = positive_eigenpairs(self.B.mean(axis=0), self.r)
        X = np.zeros((len(vectors), self.r))
        X[:, : len(values)] = vectors * np.sqrt(values)
        return self.weigh(self._expanded(X) * np.sqrt(self.unit))

    def search(self, search: Search) -> tuple[Fit, Array]:
        fit = self.solve(np.zeros(self.shape))
        return fit, np.array([fit.loss])

    def weigh(self, configuration: Array, learnt: object = None) -> Fit:
        X, W = configuration / np.sqrt(self.unit), np.ones((len(self.B), self.r))
        inside = self._reduced(X)
        loss, extra = self._misfit(inside, W)
        # What the map has outside the span of these profiles is all misfit.
        outside = np.sum((X.T @ X) ** 2) - np.sum((inside.T @ inside) ** 2)
        return Fit(configuration, W, loss + max(outside, 0.0) * len(W) / self.total, extra=extra)


class EuclideanUnknownsProblem(UnknownsProblem):
    """With missing pairs or additive constants, the optimum has to be searched for."""

    geometry = EUCLIDEAN

    @property
    def _unit(self) -> float:
        """The unit of the reported coordinates."""
        return 1.0 if self.data.normalize else self.units[0]

    def solve(self, start: Array) -> Fit:
        return self._measured(minimise_euclidean(self.data, scaled_start(start), *self.limits))

    def weigh(self, configuration: Array, learnt: object = None) -> Fit:
        start = configuration / self._unit
        return self._measured(minimise_euclidean(self.data, start, *self.limits, hold=True))

    def _measured(self, fit: Fit) -> Fit:
        squares = (fit.extra["residuals"] ** 2).sum(axis=2)
        subject_fit = {"fit": explained(squares.sum(axis=1), fit.extra["totals"]), **self._constants(fit)}
        return replace(
            fit,
            configuration=fit.configuration * self._unit,
            loss=squares.sum() / len(squares),
            extra={
                "subject_fit": subject_fit,
                "object_loss": squares.sum(axis=0),
                "constants": fit.extra["constants"],
            },
        )


def _evaluate(x: Array, given: tuple[Unknowns, int, bool]) -> tuple[float, Array, _State]:
    data, r, hold = given
    m, n, _ = data.terms[:, 0].shape
    X, t = x[: r * n].reshape(r, n).T, x[r * n :]
    X, c = X - X.mean(axis=0), t * t
    B, M = data.scalar_products(c), X @ X.T
    seen = data.gaps.centre(np.tile(M, (m, 1, 1)))
    g = s = _scales(data, B)
    if data.normalize:
        s = np.sqrt(np.maximum(1 - np.vdot(M, M) + norms_of(seen) ** 2, 1e-12))
    R = B / g[:, None, None] - seen / s[:, None, None]
    loss = float(np.vdot(R, R)) / m

    by_M = np.tensordot(1 / s, R, 1)
    if data.normalize:
        by_M += np.tensordot(np.einsum("kij,kij->k", R, seen) / s**3, M - seen, 1)
    S = X.T @ X
    N = 4 * np.mean(s**-2) * (S + _RIDGE * np.trace(S) * np.eye(r))

    slopes, growth, turn = data.changes(c)
    along = np.einsum("kij,kij->k", R, B) / g if data.normalize else loss
    by_c = 2 / m * (np.einsum("kj,kjab,kab->k", slopes, data.terms, R) / g - along * growth / g**2)
    by_t_twice = 8 * c * turn / (m * g**2) + 2 * np.abs(by_c) + 1e-8 / m
    gradient = np.concatenate([-4 / m * (by_M @ X).T.ravel() * (not hold), 2 * t * by_c])
    return loss, gradient, (R, gram_inverse(N), by_t_twice)


def _scales(data: Unknowns, B: Array) -> Array:
    norms = norms_of(B)
    return norms if data.normalize else np.full(len(B), np.sqrt(np.mean(norms**2)))


def minimise_euclidean(data: Unknowns, start: Array, max_iter: int, tol: float, *, hold: bool = False) -> Fit:
    """Fit from a centred n × r `start`, which `hold` keeps. `extra` has c, the R_k and the ‖B_k / g_k‖²."""
    (n, r), first = start.shape, data.first_constants
    if not hold:
        size = 1.0 if data.normalize else _scales(data, data.scalar_products(first))[0]
        start = start * np.sqrt(_FIRST_NORM * size / np.linalg.norm(start.T @ start))
    x = np.concatenate([start.T.ravel(), np.sqrt(first)])
    x, loss, state, history, stop = minimise(_evaluate, precondition, x, (data, r, hold), max_iter, tol)
    X, c = x[: r * n].reshape(r, n).T, x[r * n :] ** 2
    B = data.scalar_products(c)
    extra = {"constants": c, "residuals": state[0], "totals": (norms_of(B) / _scales(data, B)) ** 2}
    return Fit(X, np.ones((len(c), r)), loss, history, STOPS[stop], extra=extra)
