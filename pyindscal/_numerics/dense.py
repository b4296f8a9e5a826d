"""Sweeps over a whole m × n × n stack, which take all the time of a large fit.

They go through it in blocks that stay in the processor's cache.
"""

from collections.abc import Iterator

import numpy as np

from pyindscal._numerics.compiled import FAST, Kernel, dot, jitable_as
from pyindscal._numerics.record import Array

_PROBED_FROM, _PROBE_ROUNDING = 256, 1e-14  # objects; the relative error of a sum over them
# Temporaries of this many cells stay in the processor's cache, and a small study is one block.
_BLOCK_CELLS = 1 << 16
_TRIANGLE_FROM = 64  # objects; shorter rows do not fill the vector units in a loop over half of each matrix


def blocks(m: int, n: int) -> Iterator[slice]:
    """Split m matrices of n × n into runs of few cells, so that no temporary is the size of the stack."""
    step = max(1, _BLOCK_CELLS // (n * n))
    return (slice(start, start + step) for start in range(0, m, step))


def _row_blocks(count: int, n: int) -> Iterator[slice]:
    """Split `count` rows of n cells likewise. Half the room is left for what they are combined with."""
    step = max(1, _BLOCK_CELLS // (2 * n))
    return (slice(start, start + step) for start in range(0, count, step))


def _products_loops(B: Array, Y: Array) -> Array:
    """The lower triangle serves both. Four rows go at once, so that each y_j is loaded once for all."""
    m, n, _ = B.shape
    P = np.zeros((len(Y), m, n))
    for k in range(m):
        for i in range(0, n - n % 4, 4):
            for a in range(len(Y)):
                y0, y1, y2, y3 = Y[a, i], Y[a, i + 1], Y[a, i + 2], Y[a, i + 3]
                s0 = s1 = s2 = s3 = 0.0
                for j in range(i):
                    b0, b1, b2, b3, y = B[k, i, j], B[k, i + 1, j], B[k, i + 2, j], B[k, i + 3, j], Y[a, j]
                    s0, s1, s2, s3 = s0 + b0 * y, s1 + b1 * y, s2 + b2 * y, s3 + b3 * y
                    P[a, k, j] += b0 * y0 + b1 * y1 + b2 * y2 + b3 * y3
                for row, total in enumerate((s0, s1, s2, s3), i):
                    own = B[k, row, i] * y0 + B[k, row, i + 1] * y1 + B[k, row, i + 2] * y2
                    P[a, k, row] = total + own + B[k, row, i + 3] * y3
        for i in range(n - n % 4, n):
            for a in range(len(Y)):
                P[a, k, i] += B[k, i, i] * Y[a, i]
                for j in range(i):
                    P[a, k, i] += B[k, i, j] * Y[a, j]
                    P[a, k, j] += B[k, i, j] * Y[a, i]
    return P


@jitable_as(_products_loops)
def _products(B: Array, Y: Array) -> Array:
    """One product with the whole stack takes nearly twice as long, as BLAS first copies a large matrix."""
    m, n, _ = B.shape
    rows, X, P = B.reshape(m * n, n), Y.T.copy(), np.empty((m * n, len(Y)))
    for part in _row_blocks(m * n, n):
        np.matmul(rows[part], X, out=P[part])
    return P.T.copy().reshape(len(Y), m, n)


_PRODUCTS = Kernel(_products, fastmath=FAST)


def products(B: Array, Y: Array) -> Array:
    """B_k y_a for the symmetric `B` and the r × n `Y`, as r × m × n."""
    if B.shape[1] < _TRIANGLE_FROM or not B.flags.c_contiguous:
        return _products(B, Y)
    return _PRODUCTS(_read_only(B), np.array(Y, order="C"))


def _read_only(stack: Array) -> Array:
    """Give a view, so that one compiled form serves the stored data and copies of them."""
    view = stack.view()
    view.flags.writeable = False
    return view


def residual_squares(B: Array, left: Array, W: Array, right: Array, psi: Array | None = None) -> Array:
    """The m × n row sums of the squares of B_k − left diag(w_k) right' − diag(psi_k)."""
    m, n, _ = B.shape
    rows, weighted, Y = B.reshape(m * n, n), (left * W[:, None, :]).reshape(m * n, -1), right.T.copy()
    sums = np.empty(m * n)
    for part in _row_blocks(m * n, n):
        R = weighted[part] @ Y
        R -= rows[part]
        if psi is not None:
            within = np.arange(len(R))
            R[within, (part.start + within) % n] += psi.flat[part]
        sums[part] = np.vecdot(R, R)
    return sums.reshape(m, n)


def _centre_loops(D: Array, effects: Array, B: Array) -> Array:
    m, n, _ = D.shape
    squares = np.zeros(m)
    for k in range(m):
        for i in range(n):
            given, row, others, effect = D[k, i], B[k, i], effects[k], effects[k, i]
            for j in range(n):
                row[j] = effect + others[j] - given[j] * given[j]
            squares[k] += dot(row, row)
    return squares


@jitable_as(_centre_loops)
def _centre_squares(D: Array, effects: Array, B: Array) -> Array:
    np.square(D, out=B)
    np.subtract(effects[:, :, None], B, out=B)
    B += effects[:, None, :]
    return np.vecdot(B, B).sum(axis=1)


_CENTRE = Kernel(_centre_squares, fastmath=FAST)


def centre_squares(D: Array, effects: Array, B: Array) -> Array:
    """Write u_ki + u_kj − d_kij² into `B`, for the m × n `effects`, and return the m sums of squares."""
    if not D.flags.c_contiguous:  # which would be compiled apart, and no quicker
        return _centre_squares(D, effects, B)
    return _CENTRE(_read_only(D), effects, B)


def is_symmetric(A: Array) -> bool:
    """Tell whether all matrices are symmetric and hold no NaN.

    Reading a large matrix by columns is slow, so its products with a vector from both sides are compared
    instead. That misses differences below about 1e-10 of the values.
    """
    if (n := A.shape[1]) < _PROBED_FROM:
        return not (A.mT != A).any()
    probe = 2 + np.cos(np.arange(n) ** 2.0)
    with np.errstate(over="ignore", invalid="ignore"):
        left, right = probe @ A, A @ probe
        return bool((np.abs(left - right) <= _PROBE_ROUNDING * np.abs(right)).all())
