"""The data of an S-stress fit, and their disparities H for given squared distances D.

A subject has C cells: the n (n − 1) / 2 pairs, row by row of the upper triangle, or all n² if the data are
asymmetric. The m C cells fall into P partitions of equal length. In each, H is the admissible transformation
closest to D, times (D·D) / (D·H). That length minimises the partition's

    misfit = Σ (H − D)² / Σ H²,    over its observed cells,

which then is 1 − cos²(H, D) and does not depend on the scale of D. A missing cell has H = D. S-stress is the
root of the mean misfit of the partitions that have data.

A table of rows × columns is part of a square matrix of the columns and then the rows, whose other cells are
missing. Its misfit is "formula 2", which measures H from its mean: H is stretched about the mean of D, and
Σ (H − H̄)² takes the place of Σ H². Young's program takes that sum over the missing cells too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyindscal._core.transformation import CommonScale, Transformation
from pyindscal._methods.alscal.line import power_sums, squared_lines
from pyindscal._methods.alscal.points import squared_differences
from pyindscal._numerics.compiled import FAST, Kernel, jitable_as
from pyindscal._numerics.nnls import nonnegative_weights_each
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.scaling import DISPARITIES, Scaling
from pyindscal._utils.errors import InputError

_DEPENDENT = 1e-10  # a power that adds less than this share to the lower ones repeats them
_CONSTANT = 1e-20  # a centred sum of squares below this share of the whole one is rounding
_LEAST_VARIATION = 1e-2  # of a partition's D about its mean; in a sound unfolding it is about 0.6


class PreparedCells(NamedTuple):
    """The data of a fit, prepared once for finding their disparities."""

    m: int
    n: int
    square: bool  # all n² cells
    scaling: Scaling
    # At the interval level; else empty
    powers: Array  # P × 5, see `power_sums`
    fallback: Array  # P × 2: the a and b to use where the best line is flat
    basis: Array | None = None  # P × L × q, orthonormal: of the polynomials
    rows: int = 0  # of a rectangular table
    classic: bool = False


def prepare_cells(
    values: Array,
    n: int,
    partitions: int,
    transformation: Transformation,
    *,
    classic: bool,
    degree: int = 1,
    rows: int = 0,
) -> PreparedCells:
    """Prepare the m × C dissimilarities. Where the best line would fall, `classic` takes the ratio level."""
    data = values.reshape(partitions, -1)
    powers, fallback = np.empty((0, 5)), np.empty((0, 2))
    basis = None if degree == 1 else _even_powers(data, int(transformation.has_origin), degree)
    if transformation.has_origin:
        largest = np.fmax.reduce(data, axis=1, keepdims=True)
        data = np.square(data / np.where(largest > 0, largest, 1.0))
    scaling = transformation.prepare(data)
    if scaling.is_linear and not scaling.is_fixed:
        powers, fallback = power_sums(scaling.values, scaling.counts), np.tile([0.0, 1.0], (partitions, 1))
        if classic:
            varies = powers[:, 2] > 0
            least, most = np.fmin.reduce(data, axis=1)[varies], np.fmax.reduce(data, axis=1)[varies]
            top = (scaling.values.max(axis=1) * np.sqrt(scaling.counts))[varies]
            fallback[varies] = np.column_stack([np.ones(len(top)), top * (least / (most - least))])
    return PreparedCells(
        len(values), n, values.shape[1] == n * n, scaling, powers, fallback, basis, rows, classic
    )


def _even_powers(data: Array, lowest: int, degree: int) -> Array:
    """Give an orthonormal basis of each partition's powers of o², which is 0 in the missing cells."""
    squares = (data / np.fmax(np.fmax.reduce(np.abs(data), axis=1, keepdims=True), 1e-300)) ** 2
    terms = np.where(np.isnan(data)[..., None], 0.0, squares[..., None] ** np.arange(lowest, degree + 1))
    U, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return U * (sizes > _DEPENDENT * sizes[:, :1])[:, None] * ~np.isnan(data)[..., None]


def _projected(basis: Array, D: Array) -> Array:
    return (basis @ (D[:, None] @ basis).mT)[..., 0]


def _residual_loops(H: Array, D: Array, observed: Array, dh: Array, dd: Array, ee: Array) -> None:
    for p in range(len(D)):
        h, d, seen = H[p], D[p], observed[p]
        cross = size = residual = 0.0
        for c in range(len(d)):
            cross += d[c] * h[c] * seen[c]
            size += d[c] * d[c] * seen[c]
        factor = size / cross if cross > 0 else 0.0
        for c in range(len(d)):
            d[c] = (factor * h[c] - d[c]) * seen[c]
            residual += d[c] * d[c]
        dh[p], dd[p], ee[p] = cross, size, residual


@jitable_as(_residual_loops)
def _residuals(H: Array, D: Array, observed: Array, dh: Array, dd: Array, ee: Array) -> None:
    """Overwrite `D` with H − D, for `H` at its best length. Fill in D·H, D·D and Σ (H − D)²."""
    D *= observed
    dh[:], dd[:] = np.vecdot(D, H), np.vecdot(D, D)
    np.subtract(H * observed * np.divide(dd, dh, out=np.zeros(len(D)), where=dh > 0)[:, None], D, out=D)
    ee[:] = np.vecdot(D, D)


_RESIDUALS = Kernel(_residuals, fastmath=FAST)
_SQUARED_LINES = Kernel(squared_lines, fastmath=FAST)


def to_residuals(cells: PreparedCells, D: Array, flat: Array) -> tuple[Array, Array]:
    """Overwrite the P × L `D` with H − D, and return each partition's misfit and Σ H².

    Marks in `flat` (P) the partitions whose best line does not rise. Where D·H is 0, H is 0 and misfit 1.
    """
    scaling = cells.scaling
    if cells.basis is not None:
        H = _projected(cells.basis, D).clip(0)
    elif scaling.is_fixed:
        H = scaling.values
    elif scaling.is_linear and cells.rows and not cells.classic:
        H = _best_correlated(cells, D)
    elif scaling.is_linear:
        H = np.empty(D.shape)
        _SQUARED_LINES(scaling.values, scaling.observed, cells.powers, cells.fallback, D, H, flat)
    else:
        H = DISPARITIES(scaling, D)
    if cells.rows:
        return _centred_residuals(cells, H, D)
    dh, dd, ee = np.empty((3, len(D)))
    _RESIDUALS(H, D, scaling.observed, dh, dd, ee)
    fits = dh > 0
    squares = (dd + ee) * fits  # H − D is orthogonal to D
    return np.divide(ee, squares, out=np.minimum(scaling.counts, 1.0), where=fits), squares


def matrices(values: Array, n: int, diagonal: float | None) -> Iterator[Array]:
    """Turn each row of the m × C `values` into a new n × n matrix, with this `diagonal` unless it is None."""
    upper = ~np.tri(n, dtype=bool)
    for cells in values:
        matrix = np.zeros((n, n))
        if len(cells) == n * n:
            matrix[:] = cells.reshape(n, n)
        else:
            matrix[upper] = matrix.T[upper] = cells
        if diagonal is not None:
            np.fill_diagonal(matrix, diagonal)
        yield matrix


def _centred(cells: PreparedCells, values: Array) -> Array:
    seen = cells.scaling.observed
    return (values - (np.vecdot(values, seen) / cells.scaling.counts.clip(1))[:, None]) * seen


def _best_correlated(cells: PreparedCells, D: Array) -> Array:
    """Give the (a u + b)² that, with any constant added, lies closest to D."""
    terms = np.stack([_centred(cells, cells.scaling.values**power) for power in (1, 2)], axis=1)
    return (nonnegative_weights_each(terms @ terms.mT, np.vecdot(terms, D[:, None]))[:, None] @ terms)[:, 0]


def _centred_residuals(cells: PreparedCells, H: Array, D: Array) -> tuple[Array, Array]:
    """Do what `to_residuals` does, under formula 2. Constant disparities are not stretched."""
    seen, counts = cells.scaling.observed, cells.scaling.counts
    H, d = H * seen, _centred(cells, D)
    if cells.classic and cells.basis is None:  # the least-squares length
        H *= ratio(np.vecdot(H, D), np.vecdot(H, H))[:, None]
    h = _centred(cells, H)
    cross = np.vecdot(d, h)
    rises = (cross > 0) & (np.vecdot(h, h) > _CONSTANT * np.vecdot(H, H))
    stretch = np.divide(np.vecdot(d, d), cross, out=np.ones(len(D)), where=rises)[:, None]
    residuals = stretch * (H - (D - d) * seen if cells.classic else h * rises[:, None]) - d
    spread = D + residuals
    spread -= (np.vecdot(spread, seen) / counts.clip(1))[:, None]
    spread *= seen | cells.classic
    squares = np.vecdot(spread, spread) * (counts > 0) * (rises | cells.classic)
    D[:] = residuals
    return np.divide(np.vecdot(D, D), squares, out=np.minimum(counts, 1.0), where=squares > 0), squares


def gradient(cells: PreparedCells, H: Array, D: Array, misfit: Array, squares: Array) -> Array:
    """Give the m × C derivatives of the mean misfit in D, from the results of `to_residuals`."""
    scaling, shape = cells.scaling, D.shape
    H, D = H.reshape(len(squares), -1), D.reshape(len(squares), -1)
    descent = H - D
    if cells.basis is not None:  # a polynomial that is cut off at 0 is not the best of its kind
        curve = _projected(cells.basis, D).clip(0)
        h, d = (_centred(cells, values) if cells.rows else values * scaling.observed for values in (H, D))
        stretch = ratio(np.vecdot(d, d), np.vecdot(d, curve))[:, None]
        descent += stretch * _projected(cells.basis, (curve > 0) * (d - (1 - misfit)[:, None] * h))
    return (descent * ratio(-2 / np.count_nonzero(scaling.counts), squares)[:, None]).reshape(shape)


def collapse_barrier(cells: PreparedCells, D: Array) -> tuple[float, Array]:
    """Give a penalty on partitions whose D is all but constant, and its m × C derivatives.

    Formula 2 sees only how D departs from its mean, however slightly. So it can fall without end as a
    person's distances become equal, until rounding is all that is fitted. The penalty is 0 for any other map.
    """
    scaling = cells.scaling
    values = D.reshape(scaling.observed.shape) * scaling.observed
    deviations = _centred(cells, values)
    least = _LEAST_VARIATION**2 * np.vecdot(values, values)
    reached = ratio(np.vecdot(deviations, deviations), least)
    lack = np.where(scaling.counts > 1, 1 - reached, 0.0).clip(0)
    slopes = (deviations - _LEAST_VARIATION**2 * reached[:, None] * values) * ratio(-4 * lack, least)[:, None]
    used = np.count_nonzero(scaling.counts)
    return float(lack @ lack) / used, slopes.reshape(D.shape) / used


def ratio(top: Array | float, bottom: Array) -> Array:
    """Divide, and give 0 where `bottom` is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def weigh_on_scale(scale: CommonScale, values: Array, X: Array) -> Fit:
    """Regress each subject's squared disparities on the squared differences of the n × r `X`."""
    H, P = scale(values) ** 2, np.empty((X.shape[1], values.shape[1]))
    seen = ~np.isnan(H)
    if not seen.any(axis=1).all():
        raise InputError("A new subject uses none of the categories that the fitted data have.")
    squared_differences(X.T, values.shape[1] == len(X) ** 2, P)
    H = np.nan_to_num(H)
    W = nonnegative_weights_each(np.array([P * rated @ P.T for rated in seen]), H @ P.T)
    return Fit(X, W, float(np.linalg.norm((H - W @ P) * seen) / (np.linalg.norm(H) or 1.0)))
