"""One pass over the pairs: distances, disparities, each subject's misfit and its gradient.

Subject k sees the points Z_k (r × n, a row per dimension) at distances d. Their disparities h are the optimal
scaling of d, brought to a mean square of 1 over the observed pairs. With e = d − h there and e = 0 elsewhere,

    misfit_k = Σ_{i<j} e_ij²        G_ki = Σ_j (e_ij / d_ij) (z_i − z_j), which is half of ∂ misfit_k / ∂ z_i

and a term with d = 0 is 0. Pairs run over the upper triangle, row by row: L = n (n − 1) / 2.

Compiled, a pass holds one subject's distances at a time; at the ratio level, whose disparities are fixed, one
row's.
"""

from functools import lru_cache

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.compiled import FAST, Kernel, jitable
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import DISPARITIES, Scaling, fit_partition, plain_seconds

# Added to a distance before dividing by it. Distances are of order 1, and a zero one multiplies a zero.
_TINY = 1e-150
# From here on the table of differences takes twice as long as SciPy and BLAS, whose calls cost more than a
# whole pass over a small study.
_MANY_OBJECTS = 50
# Those form G as a difference of sums, in which the ratio e / d of a pair this close would swamp the others.
_COINCIDENT = 1e-12


# Indices are unsigned throughout: with no test for a negative one, the loops run in SIMD without slicing.
_Index = np.uint64


@jitable
def _add_squares(Z: Array, i: _Index, squares: Array, at: _Index) -> None:
    """Add the squared distances from point i to the points after it into `squares`, from `at` on."""
    after = i + _Index(1)
    for a in range(len(Z)):
        here = Z[a, i]
        for j in range(_Index(Z.shape[1]) - after):
            squares[at + j] += (Z[a, after + j] - here) ** 2


@jitable
def _add_pulls(Z: Array, i: _Index, ratios: Array, at: _Index, G: Array) -> None:
    """Add the same pairs to `G`, given their e / d in `ratios`, from `at` on."""
    after = i + _Index(1)
    for a in range(len(Z)):
        here, total = Z[a, i], 0.0
        for j in range(_Index(Z.shape[1]) - after):
            pull = ratios[at + j] * (Z[a, after + j] - here)
            G[a, after + j] += pull
            total += pull
        G[a, i] -= total


def _ratio_loops(scaling: Scaling, Z: Array) -> tuple[Array, Array]:
    m, _, n = Z.shape
    misfit, G = np.zeros(m), np.zeros(Z.shape)
    squares, ratios = np.zeros(n), np.empty(n)
    for k in range(m):
        Z_k, G_k, h, observed = Z[k], G[k], scaling.values[k], scaling.observed[k]
        scale, total = np.sqrt(scaling.counts[k]), 0.0
        for i in range(n - 1):
            at = _row_start(i, n)
            _add_squares(Z_k, _Index(i), squares, _Index(0))
            for j in range(_Index(n - 1 - i)):
                d, squares[j] = np.sqrt(squares[j]), 0.0
                e = (d - scale * h[at + j]) * observed[at + j]
                total += e * e
                ratios[j] = e / (d + _TINY)
            _add_pulls(Z_k, _Index(i), ratios, _Index(0), G_k)
        misfit[k] = total
    return misfit, G


def _scaled_loops(scaling: Scaling, Z: Array) -> tuple[Array, Array]:
    m, _, n = Z.shape
    misfit, G = np.zeros(m), np.zeros(Z.shape)
    d, h = np.zeros(n * (n - 1) // 2), np.empty(n * (n - 1) // 2)
    for k in range(m):
        Z_k, G_k, observed = Z[k], G[k], scaling.observed[k]
        for i in range(n - 1):
            _add_squares(Z_k, _Index(i), d, _row_start(i, n))
        for c in range(len(d)):
            d[c] = np.sqrt(d[c])
        fit_partition(scaling, k, d, h)
        squares = 0.0
        for c in range(len(d)):
            squares += h[c] * h[c] * observed[c]
        scale, total = np.sqrt(scaling.counts[k] / squares), 0.0
        for c in range(len(d)):
            e = (d[c] - scale * h[c]) * observed[c]
            total += e * e
            h[c], d[c] = e / (d[c] + _TINY), 0.0
        for i in range(n - 1):
            _add_pulls(Z_k, _Index(i), h, _row_start(i, n), G_k)
        misfit[k] = total
    return misfit, G


@jitable
def _row_start(i: int, n: int) -> _Index:
    return _Index(i * (2 * n - i - 1) // 2)


def unit_disparities(scaling: Scaling, d: Array) -> Array:
    """The m × L disparities for the distances `d`, at mean square 1, and 0 where missing."""
    if scaling.is_fixed:
        return scaling.values * np.sqrt(scaling.counts)[:, None]
    h = DISPARITIES(scaling, d)
    h *= scaling.observed
    h *= np.sqrt(scaling.counts / np.vecdot(h, h))[:, None]
    return h


@lru_cache(maxsize=4)
def _places(n: int) -> tuple[Array, Array]:
    """Each pair's place in a flat n × n matrix, and each cell's pair (any one, on the diagonal)."""
    i, j = np.triu_indices(n, 1)
    pair = np.zeros((n, n), dtype=np.intp)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    return i * n + j, pair


def plain_pass(scaling: Scaling, Z: Array) -> tuple[Array, Array]:
    """The m misfits and the m × r × n `G`, for the points `Z` (m × r × n)."""
    if Z.shape[2] >= _MANY_OBJECTS:
        return _pass_by_subject(scaling, Z)
    cell, pair = _places(Z.shape[2])
    differences = Z[:, :, :, None] - Z[:, :, None, :]
    d = np.sqrt(np.einsum("kaij,kaij->kij", differences, differences).reshape(len(Z), -1).take(cell, axis=1))
    e = d * scaling.observed - unit_disparities(scaling, d)
    return np.vecdot(e, e), np.einsum("kij,kaij->kai", (e / (d + _TINY)).take(pair, axis=1), differences)


def _pass_by_subject(scaling: Scaling, Z: Array) -> tuple[Array, Array]:
    """Do the same through SciPy and BLAS, with no table of differences."""
    from scipy.spatial.distance import pdist, squareform

    d, G = np.array([pdist(points.T) for points in Z]), np.empty(Z.shape)
    e = unit_disparities(scaling, d)
    np.subtract(d, e, out=e, where=scaling.observed)
    misfit = np.vecdot(e, e)
    e /= np.maximum(d, _TINY, out=d)
    e[d < _COINCIDENT] = 0.0
    for points, ratios, pulls in zip(Z, e, G, strict=True):
        sums = np.vstack([points, np.ones(Z.shape[2])]) @ squareform(ratios, checks=False)
        pulls[:] = points * sums[-1] - sums[:-1]
    return misfit, G


# Two kernels, so that a ratio fit does not wait for the monotone regression to compile.
RATIO_PASS = Kernel(_ratio_loops, fastmath=FAST)
SCALED_PASS = Kernel(_scaled_loops, fastmath=FAST)


def pass_seconds(scaling: Scaling) -> float:
    """Estimate how long `plain_pass` takes."""
    seconds = 2e-5 + 1e-8 * scaling.observed.size
    return seconds if scaling.is_fixed else seconds + plain_seconds(scaling)


def one_pass(scaling: Scaling, Z: Array) -> tuple[Array, Array]:
    """Run `plain_pass` or its compiled equal."""
    compiled.count(pass_seconds(scaling))
    if not compiled.is_on():
        return plain_pass(scaling, Z)
    return (RATIO_PASS if scaling.is_fixed else SCALED_PASS).compiled(scaling, Z)
