"""Strain for profiles in which some subjects lack whole objects.

Such a subject's scalar products, and the map, are centred on the objects that they have. That is the loss of
`unknowns`, and it keeps the low rank: in the profiles' basis the centring is J_k = I − U_k U_k', where U_k
spans the objects that are absent. So the subject sees the map J_k X, and has a separate Gram matrix.
"""

from dataclasses import replace

import numpy as np

from pyindscal._core.problem import Problem, Search
from pyindscal._methods.indscal.complete import CompleteProblem, explained, scaled_start
from pyindscal._numerics import compiled, dense, strain
from pyindscal._numerics.axes import unit_columns
from pyindscal._numerics.compiled import FAST, Kernel, dot, jitable_as
from pyindscal._numerics.lbfgs import STOPS, minimise
from pyindscal._numerics.nnls import active_set, gram_inverse, nonnegative_weights_each
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain import precondition
from pyindscal._numerics.strain_loops import add

Data = tuple[Array, Array, float]  # the B_k, the U_k' and Σ‖B_k‖²


def _seen(X: Array, absent: Array) -> Array:
    """Give each subject's J_k X, as m × q × r."""
    return X - absent.mT @ (absent @ X)


def _evaluate_loops(y: Array, data: Data) -> tuple[float, Array, strain.State]:
    B, absent, total = data
    m, q, _ = B.shape
    r = len(y) // q
    P, seen, S, G, c = np.empty((r, q)), np.empty((r, q)), np.empty((r, r)), np.empty((r, r)), np.empty(r)
    W, N, gradient, fitted = np.empty((m, r)), np.zeros((r, r)), np.zeros(r * q), 0.0
    for k in range(m):
        for a in range(r):
            x = y[a * q : (a + 1) * q]
            for i in range(q):
                P[a, i], seen[a, i] = dot(B[k, i], x), x[i]
            for j in range(absent.shape[1]):
                add(seen[a], -dot(absent[k, j], x), absent[k, j])
            c[a] = dot(P[a], x)
            for b in range(a + 1):
                S[a, b] = S[b, a] = dot(seen[a], seen[b])
                G[a, b] = G[b, a] = S[a, b] * S[a, b]
        w = active_set(G, c)
        for a in range(r):
            W[k, a], slope = w[a], gradient[a * q : (a + 1) * q]
            fitted += w[a] * (2 * c[a] - dot(G[a], w))
            add(slope, -4 / total * w[a], P[a])
            for b in range(r):
                normal = 4 / total * S[a, b] * w[a] * w[b]
                N[a, b] += normal
                add(slope, normal, seen[b])
    return 1 - fitted / total, gradient, (W, gram_inverse(N))


@jitable_as(_evaluate_loops)
def _evaluate(y: Array, data: Data, outside: Array | float = 0.0) -> tuple[float, Array, strain.State]:
    """`outside` is the r × r sum of squares and products of the part of a map that the basis lacks."""
    B, absent, total = data
    Y = y.reshape(-1, B.shape[1])
    P, seen = dense.products(B, Y), _seen(Y.T, absent)
    S, C = seen.mT @ seen + outside, np.einsum("aki,ai->ka", P, Y)
    W = nonnegative_weights_each(S * S, C)
    N = S * W[:, :, None] * W[:, None, :]
    gradient = (N @ seen.mT).sum(axis=0) - np.einsum("aki,ka->ai", P, W)
    loss = 1 - (2 * np.vdot(W, C) - np.vdot(N, S)) / total
    return loss, 4 / total * gradient.ravel(), (W, gram_inverse(4 / total * N.sum(axis=0)))


def _run(y: Array, data: Data, max_iter: int, tol: float) -> tuple[Array, float, strain.State, Array, int]:
    return minimise(_evaluate, precondition, y, data, max_iter, tol)


_KERNEL = Kernel(_run, fastmath=FAST)


class AbsentObjectsProblem(CompleteProblem):
    """Starts run as if an absent object lay at the subject's centre, and the best are finished exactly."""

    absent: Array  # m × p × q: each subject's U_k', filled up with rows of 0
    share: float  # of the profiles that are absent
    normalize: bool
    refit = Problem.refit

    def lacking(self, absent: Array, normalize: bool) -> "AbsentObjectsProblem":
        """Mark the objects (m × n) that the subjects lack."""
        assert self.basis is not None
        (n, q), centre = self.basis.shape, self.basis.mean(axis=0)
        self.absent = np.zeros((len(absent), absent.sum(axis=1).max() + 1, q))
        for rows, lacks in zip(self.absent, absent, strict=True):
            rows[: lacks.sum()] = np.linalg.qr((self.basis[lacks] - centre).T)[0].T
        if q == n:  # a basis of all the objects is not centred
            self.absent[:, -1] = 1 / np.sqrt(n)
        self.share, self.normalize = absent.mean(), normalize
        return self

    def _polish(self, start: Array, max_iter: int) -> Fit:
        data = self.B, self.absent, self.total
        compiled.count(strain.PLAIN_SECONDS * self.r)
        run = _KERNEL if self.B.size <= strain.MOST_COMPILED_CELLS else _run
        y, loss, _, history, stop = run(start.T.flatten(), data, max_iter, self.limits[1])
        # Where a subject has too few objects to settle their weights, the two forms pick different ones.
        _, _, (W, _) = _evaluate(y, data)
        return Fit(y.reshape(self.r, -1).T, W, loss, history.copy(), STOPS[stop])

    def solve(self, start: Array) -> Fit:
        return self._measured(self._polish(self._reduced(scaled_start(start)), self.limits[0]))

    def search(self, search: Search) -> tuple[Fit, Array]:
        best, losses = self.best_polished(search, self._polish, 2 * self.share)
        return self._measured(best), losses

    def weigh(self, configuration: Array, learnt: object = None) -> Fit:
        X, S = self._reduced(configuration), configuration.T @ configuration
        loss, _, (W, _) = _evaluate(X.T.flatten(), (self.B, self.absent, self.total), S - X.T @ X)
        seen = _seen(X, self.absent)
        return Fit(configuration, self._reported(W, S, seen.mT @ seen + S - X.T @ X), max(loss, 0.0))

    def subset(self, subjects: Array) -> "AbsentObjectsProblem":
        part = replace(self, B=self.B[subjects], norms=self.norms[subjects])
        part.absent, part.share, part.normalize = self.absent[subjects], self.share, self.normalize
        return part

    def _reported(self, W: Array, S: Array, seen: Array) -> Array:
        """Refer normalised weights to B_k of norm 1 with the absent objects filled in by the model."""
        W = strain.without_rounding(W, np.diag(S), self.norms)
        unseen = np.einsum("ka,kab,kb->k", W, S * S - seen * seen, W)
        return W / np.sqrt(1 + unseen)[:, None] if self.normalize else W * self.unit

    def _measured(self, fit: Fit) -> Fit:
        X, W = unit_columns(fit.configuration, fit.weights)
        seen, basis = _seen(X, self.absent), np.asarray(self.basis)
        R = self.B - (seen * W[:, None]) @ seen.mT
        squares = np.vecdot(R, R).sum(axis=1)
        extra = {
            "subject_fit": {"fit": explained(squares, self.norms**2)},
            "object_loss": np.vecdot(basis @ sum(residuals @ residuals for residuals in R), basis),
        }
        X = basis @ X
        W = self._reported(W, (X - X.mean(axis=0)).T @ X, seen.mT @ seen)
        return replace(fit, configuration=X, weights=W, loss=squares.sum() / self.total, extra=extra)
