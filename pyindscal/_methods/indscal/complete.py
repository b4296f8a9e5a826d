"""INDSCAL on complete scalar products, and what every strain problem shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from pyindscal._core.degeneracy import flat_warnings
from pyindscal._core.problem import Diagnostics, Problem, Search, first_best
from pyindscal._numerics import dense, strain
from pyindscal._numerics.axes import column_signs, unit_columns
from pyindscal._numerics.nnls import nonnegative_weights
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain_starts import polish, subspace, worth_polishing
from pyindscal._numerics.sumscal import sumscal
from pyindscal._utils.parallel import run_tasks

_SCOUTING_TOL = 1e-9  # enough to tell optima apart, and far below the spread of resamples


class StrainProblem(Problem):
    """A searched fit carries `subject_fit` and `object_loss` in its `extra`."""

    def score(self, fit: Fit) -> float:
        return 1 - fit.loss

    def importance(self, fit: Fit) -> Array:
        """Each dimension's part of the explained sum of squares. They add up to 1 − loss."""
        X = fit.configuration
        parts = _parts(X / (np.abs(X).max() or 1.0), fit.weights / (fit.weights.max() or 1.0))
        return parts * ((1 - fit.loss) / (parts.sum() or 1.0))

    def describe(self, fit: Fit) -> Diagnostics:
        warnings = flat_warnings(fit)
        return Diagnostics(
            fit.extra["subject_fit"], fit.extra["object_loss"], {"vaf": 1 - fit.loss}, warnings
        )


def _parts(X: Array, W: Array) -> Array:
    """The model's sum of squares by dimension, for one fit or a stack. None is negative."""
    return ((X.mT @ X) ** 2 * (W.mT @ W)).sum(axis=-1)


def explained(residuals: Array, totals: Array) -> Array:
    """The share of each subject's sum of squares that is fitted; 0 if they have none."""
    return np.where(totals > 0, 1 - residuals / np.where(totals > 0, totals, 1.0), 0.0)


def scaled_start(X: Array) -> Array:
    """Centred, with columns of order 1 whatever their units were."""
    X = X - X.mean(axis=0)
    return X / np.abs(X).max(axis=0).clip(1e-300)


@dataclass(eq=False)
class CompleteProblem(StrainProblem):
    B: Array  # m × q × q, of order 1
    norms: Array  # of each B_k
    unit: float  # turns weights for `B` into those reported
    basis: Array | None  # n × q for profiles; else q is n
    r: int
    limits: tuple[int, float]
    starts_per_dimension = 25  # with two dimensions too many, some 70 are needed to find the optimum

    @classmethod
    def of(
        cls, B: Array, units: Array, basis: Array | None, r: int, limits: tuple[int, float], normalize: bool
    ) -> Self:
        """Build the problem from scalar products of norm 1 and their units."""
        if normalize:
            return cls(B, np.ones(len(B)), 1.0, basis, r, limits)
        norms = (units / units.max()) ** 2
        B *= norms[:, None, None]
        return cls(B, norms, units.max() ** 2, basis, r, limits)

    def __post_init__(self) -> None:
        self.shape = (self.B.shape[1] if self.basis is None else len(self.basis), self.r)
        self.default_starts = self.starts_per_dimension * self.r
        self.start_seconds = strain.PLAIN_SECONDS * self.r
        self.total = float(self.norms @ self.norms) or 1.0

    def _reduced(self, X: Array) -> Array:
        return X if self.basis is None else self.basis.T @ X

    def _expanded(self, X: Array) -> Array:
        return X if self.basis is None else self.basis @ X

    def solve(self, start: Array) -> Fit:
        fit = strain.minimise_strain(self.B, self.total, self._reduced(scaled_start(start)), *self.limits)
        return replace(fit, configuration=self._expanded(fit.configuration), weights=fit.weights * self.unit)

    def weigh(self, configuration: Array, learnt: object = None) -> Fit:
        Y, G = self._reduced(configuration).T, (configuration.T @ configuration) ** 2
        C = np.einsum("aki,ai->ka", dense.products(self.B, Y), Y)
        W = strain.without_rounding(nonnegative_weights(G, C), np.sqrt(np.diag(G)), self.norms)
        return Fit(configuration, W * self.unit, max(1 - np.vdot(W, 2 * C - W @ G) / self.total, 0.0))

    def subset(self, subjects: Array) -> "CompleteProblem":
        return replace(self, B=self.B[subjects], norms=self.norms[subjects])

    def refit(self, samples: Array, start: Array) -> tuple[Array, Array]:
        """Refit each resample, and standardise all at once, which would else take longer than the runs."""
        start, (max_iter, tol) = self._reduced(scaled_start(start)), self.limits
        totals = (self.norms[samples] ** 2).sum(axis=1).clip(1e-300).tolist()
        fits = [
            strain.minimise_strain(self.B[rows], total, start, max_iter, max(tol, _SCOUTING_TOL))
            for rows, total in zip(samples, totals, strict=True)
        ]
        X = self._expanded(np.array([fit.configuration for fit in fits]))
        X, W = unit_columns(X, np.array([fit.weights for fit in fits]))
        X = np.take_along_axis(X, np.argsort(-_parts(X, W), kind="stable")[:, None, :], 2)
        return X * column_signs(X)[:, None, :], np.array([fit.stop.converged for fit in fits])

    def search(self, search: Search) -> tuple[Fit, Array]:
        best, losses = self.best_polished(search, self._polish)
        return self._measured(best), losses

    def _polish(self, start: Array, max_iter: int) -> Fit:
        return polish(self.B, self.total, start, max_iter, self.limits[1])

    def best_polished(
        self, search: Search, finish: Callable[[Array, int], Fit], slack: float = 0.0
    ) -> tuple[Fit, Array]:
        """Run the starts in a subspace, and `finish` the best. Its loss may differ from theirs by `slack`."""
        max_iter, tol = self.limits
        init = None if search.init is None else self._reduced(scaled_start(search.init))
        if search.n_init == 1:
            start = sumscal(self.B, self.r)[0] if init is None else init
            fit = finish(start, max_iter)
            return fit, np.array([fit.loss])

        basis, small, reach = subspace(self.B, self.r)
        random = search.rng.standard_normal((search.n_init - 1, len(basis), self.r))
        first = sumscal(small, self.r)[0] if init is None else basis.T @ init
        starts = [first, *(basis.T @ (random - random.mean(axis=1, keepdims=True)))]
        loose = max(tol, _SCOUTING_TOL)
        scout = partial(strain.minimise_strain, small, self.total, max_iter=max_iter, tol=loose)
        scouts = run_tasks(scout, starts, n_jobs=search.n_jobs, verbose=search.verbose, description="Starts")

        losses = np.array([fit.loss for fit in scouts])
        found = []
        if init is not None:  # a given start need not lie in the subspace, and must not be lost to it
            found.append((finish(init, max_iter), np.array([0])))
        for group in worth_polishing(losses, 2 * self.r * reach / self.total + slack):
            rough = scouts[group[0]]
            start, left = basis @ rough.configuration, max_iter - len(rough.history)
            fit = finish(start, left)
            found.append((replace(fit, history=np.concatenate([rough.history, fit.history])), group))
        for fit, group in found:
            losses[group] = np.minimum(losses[group], fit.loss)
        return found[first_best(np.array([fit.loss for fit, _ in found]))][0], losses

    def _measured(self, fit: Fit) -> Fit:
        """Put a fit in the reported units, and take its loss from the residuals."""
        X, W = unit_columns(fit.configuration, fit.weights)
        W = strain.without_rounding(W, (X * X).sum(axis=0), self.norms)
        loss, extra = self._misfit(X, W)
        return replace(fit, configuration=self._expanded(X), weights=W * self.unit, loss=loss, extra=extra)

    def _misfit(self, X: Array, W: Array) -> tuple[float, dict[str, Any]]:
        """The loss of parameters in the units of `B`, and its parts by subject and by object."""
        squares = dense.residual_squares(self.B, X, W, X)
        by_object = squares.sum(axis=0)
        if self.basis is not None:
            residuals = (B - (X * w) @ X.T for B, w in zip(self.B, W, strict=True))
            by_object = np.vecdot(self.basis @ sum(R @ R for R in residuals), self.basis)
        extra = {"subject_fit": {"fit": explained(squares.sum(axis=1), self.norms**2)}}
        return squares.sum() / self.total, extra | {"object_loss": by_object}
