"""Sweeps over a whole m × n × n stack, which take all the time of a large fit.

Each has a NumPy form, and loops that a process takes up once they would have paid for loading. NumPy needs
several sweeps for each job, and BLAS copies a matrix before it multiplies by a few columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.compiled import FAST, Kernel, dot, jitable_as
from pyindscal._numerics.record import Array

_SAVED_SECONDS = 2e-9  # per cell and sweep, roughly
_FEWEST_OBJECTS = 64  # shorter rows do not fill the vector units
_PROBED_FROM, _PROBE_ROUNDING = 256, 1e-14  # objects; the relative error of a sum over them
_NUMPY_ONLY = ContextVar("numpy_only", default=False)


@contextmanager
def numpy_only() -> Iterator[None]:
    """Keep the sweeps inside this block from using numba, and from counting towards loading it."""
    token = _NUMPY_ONLY.set(True)
    try:
        yield
    finally:
        _NUMPY_ONLY.reset(token)


def _chosen(kernel: Kernel, stack: Array) -> Callable[..., Any]:
    if stack.shape[1] < _FEWEST_OBJECTS or not stack.flags.c_contiguous or _NUMPY_ONLY.get():
        return kernel.plain
    compiled.count(_SAVED_SECONDS * stack.size)
    return kernel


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
    m, n, _ = B.shape
    return (Y @ B.reshape(m * n, n).T).reshape(len(Y), m, n)


def _residual_loops(B: Array, left: Array, right: Array, psi: Array) -> Array:
    """Sum the squares of symmetric residuals, from the lower triangle alone."""
    m, n, _ = B.shape
    sums, fitted = np.zeros((m, n)), np.zeros(n)
    for k in range(m):
        for i in range(n):
            for a in range(len(right)):
                factor = left[k, i, a]
                for j in range(i + 1):
                    fitted[j] += factor * right[a, j]
            total = (B[k, i, i] - fitted[i] - psi[k, i]) ** 2
            for j in range(i):
                square = (B[k, i, j] - fitted[j]) ** 2
                total += square
                sums[k, j] += square
                fitted[j] = 0.0
            sums[k, i], fitted[i] = total, 0.0
    return sums


@jitable_as(_residual_loops)
def _residual_squares(B: Array, left: Array, right: Array, psi: Array) -> Array:
    sums = np.empty(B.shape[:2])
    for part in blocks(*B.shape[:2]):
        R = left[part] @ right
        R -= B[part]
        np.einsum("kii->ki", R)[...] += psi[part]
        sums[part] = np.vecdot(R, R)
    return sums


def _centre_loops(D: Array, effects: Array, B: Array) -> Array:
    m, n, _ = D.shape
    squares = np.zeros(m)
    for k in range(m):
        for i in range(n):
            given, row, others, own = D[k, i], B[k, i], effects[k], effects[k, i]
            for j in range(n):
                row[j] = own + others[j] - given[j] * given[j]
            squares[k] += dot(row, row)
    return squares


@jitable_as(_centre_loops)
def _centre_squares(D: Array, effects: Array, B: Array) -> Array:
    np.square(D, out=B)
    np.subtract(effects[:, :, None], B, out=B)
    B += effects[:, None, :]
    return np.vecdot(B, B).sum(axis=1)


_PRODUCTS, _RESIDUALS, _CENTRE = (
    Kernel(plain, fastmath=FAST) for plain in (_products, _residual_squares, _centre_squares)
)


def products(B: Array, Y: Array) -> Array:
    """B_k y_a for the symmetric `B` and the r × n `Y`, as r × m × n."""
    return _chosen(_PRODUCTS, B)(B, np.ascontiguousarray(Y))


def residual_squares(B: Array, left: Array, W: Array, right: Array, psi: Array | None = None) -> Array:
    """The m × n row sums of the squares of B_k − left diag(w_k) right' − diag(psi_k)."""
    weighted, psi = np.multiply(left, W[:, None, :], order="C"), np.zeros(B.shape[:2]) if psi is None else psi
    sweep = _chosen(_RESIDUALS, B) if left is right else _residual_squares
    return sweep(B, weighted, right.T.copy(), psi)


def centre_squares(D: Array, effects: Array, B: Array) -> Array:
    """Write u_ki + u_kj − d_kij² into `B`, for the m × n `effects`, and return the m sums of squares."""
    D = D.view()
    D.flags.writeable = False  # so that one compiled form serves the stored data and copies of them
    return _chosen(_CENTRE, D)(D, effects, B)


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


# Temporaries of this many cells stay in the processor's cache, and a small study is one block.
_BLOCK_CELLS = 1 << 16


def blocks(m: int, n: int) -> Iterator[slice]:
    """Split m matrices of n × n into runs of few cells, so that no temporary is the size of the stack."""
    step = max(1, _BLOCK_CELLS // (n * n))
    return (slice(start, start + step) for start in range(0, m, step))
