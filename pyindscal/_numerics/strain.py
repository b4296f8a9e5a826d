"""Strain, Σ_k ‖B_k − X diag(w_k) X'‖² / Σ_k ‖B_k‖² with w ≥ 0 (Carroll and Chang 1970).

Given X, the weights solve a non-negative regression with the Gram matrix G = (X'X)∘(X'X) and the right-hand
sides c_ka = x_a' B_k x_a, so the loss is a function of X alone. With N = (X'X)∘(W'W) its gradient is
4 (X N − Σ_k B_k X diag(w_k)) / total. N is the normal matrix of alternating least squares, and preconditions
L-BFGS. One evaluation reads `B` once.

`B` is m × n × n, symmetric and C-ordered. Inside, the configuration is held as Y = X' (r × n).
"""

import numpy as np

from pyindscal._numerics import compiled, strain_loops
from pyindscal._numerics.compiled import FAST, Kernel, jitable_as
from pyindscal._numerics.dense import products
from pyindscal._numerics.lbfgs import STOPS, minimise
from pyindscal._numerics.nnls import gram_inverse, nonnegative_weights
from pyindscal._numerics.record import Array, Fit

# A dimension that adds less than this share of a subject's ‖B_k‖ is rounding, and its weight is 0.
NEGLIGIBLE = 1e-12
PLAIN_SECONDS = 1e-3  # of an uncompiled run on small matrices, per dimension
MOST_COMPILED_CELLS = 100_000  # past this the time goes into `products`

State = tuple[Array, Array]  # W, and the preconditioner


def profile(P: Array, Y: Array, total: float) -> tuple[float, Array, State]:
    """Give the share of `total` that the best weights fit, the gradient and the state, from `products`."""
    C = (P @ Y[:, :, None])[:, :, 0].T
    S = Y @ Y.T
    W = nonnegative_weights(S * S, C)
    N = S * (W.T @ W) * (4 / total)
    pull = (W.T[:, None, :] @ P)[:, 0] * (4 / total)
    return 2 * np.vdot(W, C) / total - np.vdot(N, S) / 4, (N @ Y - pull).ravel(), (W, gram_inverse(N))


@jitable_as(strain_loops.precondition)
def precondition(v: Array, state: State) -> Array:
    return (state[1] @ v.reshape(len(state[1]), -1)).ravel()


@jitable_as(strain_loops.evaluate)
def _evaluate(y: Array, data: tuple[Array, float]) -> tuple[float, Array, State]:
    B, total = data
    Y = y.reshape(-1, B.shape[1])
    fitted, gradient, state = profile(products(B, Y), Y, total)
    return 1 - fitted, gradient, state


def _run(
    B: Array, total: float, y: Array, max_iter: int, tol: float
) -> tuple[Array, float, State, Array, int]:
    return minimise(_evaluate, precondition, y, (B, total), max_iter, tol)


_KERNEL = Kernel(_run, fastmath=FAST)


def minimise_strain(B: Array, total: float, start: Array, max_iter: int, tol: float) -> Fit:
    """Fit from an n × r `start`. `total` exceeds Σ‖B_k‖² where `B` is projected on a subspace.

    The loss is exact to about 1e-15.
    """
    r = start.shape[1]
    compiled.count(PLAIN_SECONDS * r)
    run = _KERNEL if B.size <= MOST_COMPILED_CELLS else _run
    y, loss, (W, _), history, stop = run(B, total, start.T.flatten(), max_iter, tol)
    return Fit(y.reshape(r, -1).T, W, loss, history.copy(), STOPS[stop])


def without_rounding(W: Array, lengths: Array, norms: Array) -> Array:
    """Zero the negligible entries of `W` (m × r), given the r lengths ‖x_a x_a'‖ and the m norms ‖B_k‖."""
    return np.where(W * lengths > NEGLIGIBLE * norms[:, None], W, 0.0)


def norms_of(B: Array) -> Array:
    """The m Frobenius norms."""
    flat = B.reshape(len(B), -1)
    return np.sqrt(np.vecdot(flat, flat))
