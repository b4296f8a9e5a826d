"""Carroll and Chang's (1970) alternating least squares for Σ_k ‖B_k − L diag(w_k) R' − diag(ψ_k)‖².

An iteration fits w ≥ 0, R, L and ψ in turn, each given the rest, and then takes a SQUAREM step. L and R need
not meet, so the run ends on the symmetric problem. docs/r-algorithms.md fixes the details.

`B` (m × n × n) has a root mean square of 1, and the loss is the root mean square of the residuals.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyindscal._numerics import dense, strain
from pyindscal._numerics.axes import unit_columns
from pyindscal._numerics.lbfgs import STOPS, minimise
from pyindscal._numerics.nnls import gram_inverse, nonnegative_weights
from pyindscal._numerics.record import Array, Fit, Stop

_EXACT = 1e-12  # a loss this small is rounding, and its relative change means nothing
_ROUNDING = 1e-14  # a rise this small is not one
# For forms 1 to 4, these axes of ψ share one value.
_SHARED_AXES = {1: (), 2: (-2,), 3: (-1,), 4: (-2, -1)}
_MAX_ITER = 5000  # ordinary fits take tens; a ψ that runs off to infinity takes them all


@dataclass(frozen=True)
class Settings:
    """The options of one run, with the defaults of `indscal`. From `scheme` on they are SQUAREM's."""

    max_iter: int = 500
    tol: float = 1e-6
    psi_form: int = 0
    hold: bool = False  # keep the configuration
    scheme: float = 3  # 0: off; 3: α = −‖u‖/‖v‖; else α = u·v / v·v
    first_iteration: int = 1
    min_alpha: float = -999.0
    max_alpha: float = -1.0
    always: bool = True  # accept without looking at the loss
    bound: float | None = None  # the highest loss to accept; None: the current one
    falling: bool = False  # in place of `bound`, accept no higher loss than the last accepted candidate had
    count_after_accept: int = 1
    count_after_reject: int = 2


class _Point(NamedTuple):
    L: Array  # n × r
    R: Array  # n × r
    W: Array  # m × r
    psi: Array  # m × n

    def vector(self) -> Array:
        return np.concatenate([part.ravel() for part in self])

    def like(self, vector: Array) -> "_Point":
        parts = np.split(vector, np.cumsum([part.size for part in self])[:-1])
        return _Point(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))


def candecomp(
    B: Array,
    X: Array,
    W: Array | None,
    settings: Settings,
    on_iteration: Callable[[int, float], None] = lambda iteration, loss: None,
) -> Fit:
    """Fit from the n × r `X`, and from the m × r weights `W` if they are given.

    `extra` holds `psi`, and `finish`: the `Stop` of the symmetric problem.
    """
    norms = strain.norms_of(B)
    point = _Point(X, X, np.empty(0), np.zeros(B.shape[:2]))
    point = point._replace(W=_weights(_products(B, X, point.psi), point, norms) if W is None else W)
    squarem = Squarem(settings, lambda vector: _rmse(B, point.like(vector)))
    previous, history, stop = _rmse(B, point), [], Stop.MAX_ITER
    for iteration in range(1, settings.max_iter + 1):
        keep_weights = iteration == 1 and W is not None and not settings.hold
        point = point.like(squarem.step(_update(B, point, norms, settings, keep_weights).vector()))
        history.append(loss := _rmse(B, point))
        on_iteration(iteration, loss)
        if loss <= _EXACT or -_ROUNDING <= previous - loss <= settings.tol * previous:
            stop = Stop.SMALL_LOSS if loss <= _EXACT else Stop.CONVERGED
            break
        previous = loss
    fit = _finish(B, point, settings, polish=stop.converged and not settings.hold)
    extra = {**fit.extra, "finish": fit.stop}
    return replace(fit, loss=np.sqrt(fit.loss / B.size), history=np.array(history), stop=stop, extra=extra)


def _rmse(B: Array, point: _Point) -> float:
    return float(np.sqrt(dense.residual_squares(B, point.L, point.W, point.R, point.psi).sum() / B.size))


def _products(B: Array, X: Array, psi: Array) -> Array:
    """Give (B_k − diag ψ_k) x_a, as r × m × n."""
    return dense.products(B, X.T) - psi * X.T[:, None, :]


def _weights(P: Array, point: _Point, norms: Array) -> Array:
    """Fit the weights, given the products `P` with L."""
    G = (point.L.T @ point.L) * (point.R.T @ point.R)
    W = nonnegative_weights(G, np.einsum("aki,ia->ka", P, point.R))
    return strain.without_rounding(W, np.sqrt(np.diag(G)), norms)


def _other_side(P: Array, known: Array, W: Array, old: Array) -> Array:
    """Fit one side by least squares, given the products `P` with the `known` side. Unused columns stay."""
    N = (known.T @ known) * (W.T @ W)
    return old + (np.einsum("aki,ka->ia", P, W) - old @ N) @ gram_inverse(N)


def _update(B: Array, point: _Point, norms: Array, settings: Settings, keep_weights: bool) -> _Point:
    L, R, W, psi = point
    P = _products(B, L, psi)
    if not keep_weights:
        W = _weights(P, point, norms)
    if not settings.hold:
        R = _other_side(P, L, W, R)
        L = _other_side(_products(B, R, psi), R, W, L)
    return _Point(L, R, W, in_form(np.einsum("kii->ki", B) - W @ (L * R).T, settings.psi_form))


def _finish(B: Array, point: _Point, settings: Settings, *, polish: bool) -> Fit:
    sides = [unit_columns(X, point.W)[0] for X in (point.L, point.R)]
    left, right = (_fit_symmetric(B, X, point.psi, settings.psi_form, hold=True) for X in sides)
    best = right if right.loss < left.loss * (1 - _ROUNDING) else left
    if not polish:
        return best
    return _fit_symmetric(B, best.configuration, best.extra["psi"], settings.psi_form, hold=False)


class Squarem:
    """SQUAREM (Varadhan and Roland 2008) extrapolates from three iterates t0, t1, t2.

    With u = t1 − t0 and v = t2 − 2 t1 + t0, the candidate is t0 − 2αu + α²v. α = −1 gives t2 back.
    """

    def __init__(self, settings: Settings, loss: Callable[[Array], float]) -> None:
        self._settings, self._loss = settings, loss
        self._iterates: deque[Array] = deque(maxlen=3)
        self._iteration = self._counter = 0
        self._bound = np.inf if settings.falling else settings.bound

    def step(self, t2: Array) -> Array:
        """Take each new iterate, and give the vector to go on from: `t2`, or an accepted candidate."""
        settings = self._settings
        self._iteration += 1
        if settings.scheme == 0 or self._iteration < settings.first_iteration:
            return t2
        self._iterates.append(t2)
        self._counter += 1
        if self._counter % 3:
            return t2
        t0, t1, _ = self._iterates
        u, v = t1 - t0, t2 - 2 * t1 + t0
        if v @ v == 0:
            return t2
        with np.errstate(over="ignore", invalid="ignore"):
            alpha = -np.sqrt((u @ u) / (v @ v)) if settings.scheme == 3 else (u @ v) / (v @ v)
            alpha = min(max(alpha, np.float64(settings.min_alpha)), np.float64(settings.max_alpha))
            candidate = t0 - 2 * alpha * u + alpha**2 * v
            accepted = np.isfinite((candidate @ candidate) ** 3)  # The loss is of the sixth degree.
            if accepted and not settings.always:
                loss = self._loss(candidate)
                accepted = loss <= (self._loss(t2) if self._bound is None else self._bound)
                self._bound = loss if accepted and settings.falling else self._bound
        self._counter = settings.count_after_accept if accepted else settings.count_after_reject
        if accepted:
            self._iterates[-1] = candidate
        return self._iterates[-1]


def in_form(diagonals: Array, form: int) -> Array:
    """Give the ψ of this form (0: none) that is nearest to the m × n `diagonals`, or to each of a stack."""
    if form == 0:
        return np.zeros_like(diagonals)
    return np.broadcast_to(diagonals.mean(axis=_SHARED_AXES[form], keepdims=True), diagonals.shape).copy()


def _fit_symmetric(B: Array, X: Array, psi: Array, form: int, *, hold: bool) -> Fit:
    """Minimise Σ_k ‖B_k − X diag(w_k) X' − diag(ψ_k)‖² over one X, w ≥ 0 and ψ. `hold` keeps X.

    ψ joins X in L-BFGS, and the weights are solved out as in `strain`. Each form of ψ is a subspace, so its
    gradient is that of the free form, averaged over what is shared. The run ends when the gradient
    vanishes. The loss is the residual sum of squares, and ψ is returned in `extra`.
    """
    (n, r), norms = X.shape, strain.norms_of(B)
    total, diagonals = float(norms @ norms), np.einsum("kii->ki", B)

    def evaluate(x: Array, _: None) -> tuple[float, Array, strain.State]:
        Y, psi = x[: r * n].reshape(r, n), x[r * n :].reshape(-1, n)
        P = held_products if hold else dense.products(B, Y)
        fitted, gradient, state = strain.profile(P - psi * Y[:, None, :], Y, total)
        by_psi = in_form(state[0] @ (Y * Y) + psi - diagonals, form) * (2 / total)
        loss = 1 + np.vdot(psi, psi - 2 * diagonals) / total - fitted
        # The preconditioner divides by W², so a dimension whose weights are rounding would be flung away.
        used = strain.without_rounding(state[0], np.vecdot(Y, Y), norms).any(axis=0)
        state = state if used.all() else (state[0], state[1] * np.outer(used, used))
        return loss, np.concatenate([np.zeros_like(gradient) if hold else gradient, by_psi.ravel()]), state

    def precondition(v: Array, state: strain.State) -> Array:
        return np.concatenate([strain.precondition(v[: r * n], state), v[r * n :] * (total / 2)])

    held_products = dense.products(B, X.T)
    start = np.concatenate([X.T.ravel(), psi.ravel()])
    with np.errstate(over="ignore", invalid="ignore"):  # A trial step that overflows is only refused.
        x, _, (W, _), _, stop = minimise(evaluate, precondition, start, None, _MAX_ITER, 0.0)
    X, psi = x[: r * n].reshape(r, n).T, in_form(x[r * n :].reshape(-1, n), form)
    W = strain.without_rounding(W, (X * X).sum(axis=0), norms)
    return Fit(X, W, dense.residual_squares(B, X, W, X, psi).sum(), stop=STOPS[stop], extra={"psi": psi})
