"""Matrices of which only one triangle was filled in."""

from collections.abc import Iterator

import numpy as np

ZERO_TRIANGLE = "A triangle of zeros was taken as empty, and filled from the other triangle."


def off_diagonal(values: np.ndarray) -> np.ndarray:
    """A view of the cells off the diagonal of m × n × n values in C order, as m × (n − 1) × n."""
    m, n, _ = values.shape
    return values.reshape(m, n * n)[:, 1:].reshape(m, n - 1, n + 1)[:, :, :-1]


def clear_fillers(values: np.ndarray) -> None:
    """Blank, in place, a triangle of zeros that faces a blank one, if the others' zeros are filler."""
    for side in (values, values.transpose(0, 2, 1)):
        unanswered = np.isnan(np.diagonal(side, -1, 1, 2)).all(axis=1) & (side[:, 0, -1] == 0)
        if unanswered.any() and not unanswered.all():
            lower = np.tri(values.shape[1], k=-1, dtype=bool)
            if not any((np.abs(matrix[lower.T]) > 0).any() for matrix in side):
                for k in np.flatnonzero(unanswered):
                    if np.isnan(side[k][lower]).all():
                        side[k][lower.T] = np.nan


def mirror_triangles(values: np.ndarray) -> np.ndarray:
    """Where one triangle of a matrix is blank or all zeros, fill it from the other, in place.

    `values` is m × n × n. Returns the positions of the subjects whose triangle held zeros.
    """
    n = values.shape[1]
    # A filled triangle nearly always shows in the cells next to the diagonal, which are quick to look at.
    above, below = ((np.abs(np.diagonal(values, side, 1, 2)) > 0).any(axis=1) for side in (1, -1))
    zero_filled = []
    for k in np.flatnonzero(~(above & below)):
        lower = np.tri(n, k=-1, dtype=bool)
        for matrix in (values[k], values[k].T):
            empty, other = matrix[lower], matrix.T[lower]
            blank = np.isnan(empty).all()
            if blank or (not (np.abs(empty) > 0).any() and (np.abs(other) > 0).any()):
                matrix[lower] = other
                zero_filled += [] if blank else [k]
                break
    return np.array(zero_filled, dtype=np.intp)


def stray_cells(values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Yield the subject, row and column of a cell in each triangle that is all zeros but for a few."""
    n = values.shape[1]
    upper, pairs = ~np.tri(n, dtype=bool), n * (n - 1) // 2
    for side, triangle in ((1, upper), (-1, upper.T)) if n > 3 else ():
        for k in np.flatnonzero(2 * (np.diagonal(values, side, 1, 2) == 0).sum(axis=1) >= n - 1).tolist():
            filled = np.abs(values[k]) > 0
            strays = np.argwhere(filled & triangle)
            if 0 < len(strays) <= max(1, pairs // 10) and (filled & triangle.T).sum() > 2 * pairs / 3:
                yield k, int(strays[0, 0]), int(strays[0, 1])
