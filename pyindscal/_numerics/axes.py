"""The axes of a map: their scale, sign and direction, and the distances that weights on them give."""

from collections.abc import Callable

import numpy as np

from pyindscal._numerics.record import Array

# Entries this close in relative size count as tied: wider than the error of a converged fit.
_TIED = 1e-6


def column_signs(X: Array) -> Array:
    """The r signs that make each column's largest absolute entry positive. Ties go to the first.

    This and `unit_columns` also take stacks of configurations.
    """
    size = np.abs(X)
    first = (size >= (1 - _TIED) * size.max(axis=-2, keepdims=True)).argmax(axis=-2, keepdims=True)
    return np.where(np.take_along_axis(X, first, -2)[..., 0, :] < 0, -1.0, 1.0)


def unit_columns(X: Array, W: Array) -> tuple[Array, Array]:
    """Scale the columns of `X` (n × r) to mean square 1; the weights `W` (m × r) take up the change."""
    squares = (X * X).sum(axis=-2, keepdims=True) / X.shape[-2]
    return X / np.sqrt(np.where(squares > 0, squares, 1.0)), W * squares


def axis_sizes(X: Array, V: Array | None = None) -> Array:
    """Give what a weight of 1 adds to the squared distances on each axis, relative to the axes' mean.

    `X` and any stimulus weights `V` are n × r. An axis without spread counts as 1.
    """
    squares = (X - X.mean(axis=0)) ** 2
    sizes = squares.mean(axis=0) if V is None else np.abs((V * (squares + squares.mean(axis=0))).mean(axis=0))
    if not (used := sizes > 0).any() or np.ptp(sizes[used]) <= 1e-9 * sizes.max():
        return np.ones(len(sizes))
    return np.where(used, sizes / sizes[used].mean(), 1.0)


def proportional_pairs(W: Array, tolerance: float = 1e-6) -> list[tuple[int, int]]:
    """Pairs of used dimensions whose weights (m × r) are proportional: their plane can turn freely."""
    size = W.max(axis=0)
    used = np.flatnonzero(size > 0)
    unit = W[:, used] / size[used]
    unit /= np.linalg.norm(unit, axis=0)
    return [
        (int(used[a]), int(used[b]))
        for a in range(len(used))
        for b in range(a + 1, len(used))
        if np.linalg.norm(unit[:, a] - unit[:, b]) <= tolerance
    ]


def squared_distances(X: Array, W: Array) -> Array:
    """Give the m × n × n squared distances of the n × r `X` under the m × r weights `W`."""
    differences = X.T[:, :, None] - X.T[:, None, :]
    return np.tensordot(W, differences * differences, 1)


def principal_axes(X: Array) -> Array:
    """Turn the centred n × r `X` so that its columns are uncorrelated and fall in spread."""
    return X @ np.linalg.eigh(X.T @ X)[1][:, ::-1]


def cosines(samples: Array, target: Array) -> Array:
    """Give the b × r × r cosines between the axes of `target` (rows) and those of each sample (columns)."""
    lengths = np.linalg.norm(target, axis=0)[:, None] * np.linalg.norm(samples, axis=1)[:, None, :]
    return target.T @ samples / np.where(lengths > 0, lengths, 1.0)


def rotation(source: Array, target: Array) -> Array:
    """Give the orthogonal matrix that brings the n × r `source`, or each of a stack, closest to `target`."""
    U, _, Vt = np.linalg.svd(source.mT @ target)
    return U @ Vt


def similarity_fit(source: Array, target: Array) -> Callable[[Array], Array]:
    """Give the shift, rotation and dilation that bring the points `source` closest to `target`."""
    here, there = source.mean(axis=0), target.mean(axis=0)
    turn = rotation(source - here, target - there)
    overlap = np.vdot((source - here) @ turn, target - there)
    dilation = overlap / np.sum((source - here) ** 2) if overlap else 1.0
    return lambda points: (points - here) @ turn * dilation + there
