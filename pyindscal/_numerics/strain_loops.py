"""The compiled forms of `strain`'s evaluation, for the small matrices of starts and resamples.

Here a product with B_k is too short to vectorise, so the sums run over whole matrices instead:
c_ka = ⟨B_k, x_a x_a'⟩, and the gradient's Σ_k w_ka B_k x_a is formed as (Σ_k w_ka B_k) x_a.
"""

import numpy as np

from pyindscal._numerics.compiled import dot, jitable
from pyindscal._numerics.nnls import gram_inverse, nonnegative_weights
from pyindscal._numerics.record import Array


def evaluate(y: Array, data: tuple[Array, float]) -> tuple[float, Array, tuple[Array, Array]]:
    B, total = data
    m, n, _ = B.shape
    r = len(y) // n
    flat, cells = B.reshape(m, n * n), np.empty(n * n)
    S, G, C = np.empty((r, r)), np.empty((r, r)), np.empty((m, r))
    for a in range(r):
        x = y[a * n : (a + 1) * n]
        for b in range(r):
            S[a, b] = dot(x, y[b * n : (b + 1) * n])
            G[a, b] = S[a, b] * S[a, b]
        for i in range(n):
            row = cells[i * n : (i + 1) * n]
            for j in range(n):
                row[j] = x[i] * x[j]
        for k in range(m):
            C[k, a] = dot(flat[k], cells)

    W, fitted = nonnegative_weights(G, C), 0.0
    for k in range(m):
        for a in range(r):
            fitted += W[k, a] * (2 * C[k, a] - dot(G[a], W[k]))

    N, gradient = np.empty((r, r)), np.empty(r * n)
    for a in range(r):
        for i in range(n * n):
            cells[i] = 0.0
        for k in range(m):
            add(cells, W[k, a], flat[k])
        slope = gradient[a * n : (a + 1) * n]
        for i in range(n):
            slope[i] = -4 / total * dot(cells[i * n : (i + 1) * n], y[a * n : (a + 1) * n])
        for b in range(r):
            cross = 0.0
            for k in range(m):
                cross += W[k, a] * W[k, b]
            N[a, b] = 4 / total * S[a, b] * cross
            add(slope, N[a, b], y[b * n : (b + 1) * n])
    return 1 - fitted / total, gradient, (W, gram_inverse(N))


def precondition(v: Array, state: tuple[Array, Array]) -> Array:
    inverse = state[1]
    r, out = len(inverse), np.zeros(len(v))
    n = len(v) // r
    for a in range(r):
        for b in range(r):
            add(out[a * n : (a + 1) * n], inverse[a, b], v[b * n : (b + 1) * n])
    return out


@jitable
def add(out: Array, factor: float, v: Array) -> None:
    """Add factor × v to `out`. `combine` with `out` as `u` would not be vectorised."""
    for i in range(len(out)):
        out[i] += factor * v[i]
