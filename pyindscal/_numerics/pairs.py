"""Vectors of the pairs of n objects, in the order of R's `dist` and SciPy's `pdist`, and their matrices."""

import math

import numpy as np

from pyindscal._numerics.record import Array


def objects_in_pairs(pairs: int) -> int | None:
    """Give the number of objects that have this many pairs, if there is one."""
    n = (1 + math.isqrt(1 + 8 * pairs)) // 2
    return n if pairs and n * (n - 1) // 2 == pairs else None


def to_pairs(matrices: Array) -> Array:
    """Give the lower triangle of each matrix as a vector of pairs."""
    n = matrices.shape[-1]
    i, j = np.triu_indices(n, 1)
    return matrices.reshape(*matrices.shape[:-2], -1).take(j * n + i, axis=-1)


def to_square(pairs: Array, diagonal: float = 0.0) -> Array:
    """Give the symmetric matrix of each vector of pairs."""
    n = objects_in_pairs(pairs.shape[-1]) or 1
    matrices, start = np.full((*pairs.shape[:-1], n, n), diagonal, dtype=float), 0
    for i in range(n - 1):
        stop = start + n - 1 - i
        matrices[..., i, i + 1 :] = matrices[..., i + 1 :, i] = pairs[..., start:stop]
        start = stop
    return matrices
