"""ALSCAL's start: classical scaling of the mean scalar products, turned for the weighted model.

The data are first made into distances, by filling gaps and adding a constant. The turn is that of
Schönemann (1972), with de Leeuw's choice of the combination of subjects that shows it best.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from pyindscal._core.geometry import Geometry
from pyindscal._core.transformation import Conditionality
from pyindscal._methods.alscal.cells import PreparedCells, matrices
from pyindscal._methods.alscal.models import Model
from pyindscal._methods.alscal.partitions import Partitions
from pyindscal._methods.alscal.solver import Steps
from pyindscal._numerics import compiled
from pyindscal._numerics.classical import POSITIVE, double_centre, pad, positive_eigenpairs
from pyindscal._numerics.compiled import Kernel, jitable_as
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.scaling import TIE

# A Euclidean start is made a second time only if its S-stress is this poor.
_POOR = 0.5
# A dimension that the data lack starts with this share of the last eigenvalue that they have.
_PADDING = 1e-2
_BLOCK_CELLS = 1 << 16  # in one temporary array
# For the eigenvectors
_MOST_ROUNDS = 30
_SETTLED = 1e-5  # no entry of a wanted vector moves further
_ORTHOGONAL = 1e-6  # of the mean squared length of a column
_MOST_SWEEPS = 100  # the rotations converge quadratically; this only ends a cycle that rounding could make


def _standardised(parts: Partitions) -> Iterator[tuple[Array, Array, float]]:
    """Give each matrix at a size of about 1, with and without its gaps, and the cutoff on that scale."""
    values, cutoff = parts.values, parts.cutoff
    if cutoff is None:  # as the classic default, unless that would leave data out
        cutoff = -np.inf if (values < 0).any() else 0.0
    pooled = parts.conditionality is Conditionality.UNCONDITIONAL
    common = np.fmax.reduce(np.abs(values), axis=None) or 1.0
    for o in matrices(values, parts.n, np.nan):
        unit = common if pooled else np.fmax.reduce(np.abs(o), axis=None) or 1.0
        o /= unit
        filled = _filled(o, by_row=parts.conditionality is Conditionality.ROW)
        # Young's program holds the cutoff against the data after it has standardised them.
        yield o, filled, cutoff / float(unit) if pooled else cutoff * _size(filled)


def _size(matrix: Array) -> float:
    return math.sqrt(np.nanmean(matrix**2)) or 1.0


def squared_estimates(parts: Partitions) -> Array:
    """Turn the dissimilarities into squared distances for a start: m × pairs, with none missing."""
    n, rows, upper = parts.n, parts.rows, ~np.tri(parts.n, dtype=bool)
    squares = np.empty((len(parts.values), n * (n - 1) // 2))
    for k, (o, filled, least) in enumerate(_standardised(parts)):
        gaps = np.count_nonzero(np.isnan(o)) > n
        o = (np.fmin(o, o.T) + np.fmax(o, o.T)) / 2  # the mean of two cells, or the observed one
        if rows:  # a missing answer keeps the filling of its own row
            filled[:-rows, -rows:] = filled[-rows:, :-rows].T
        filled = np.where(np.isnan(o), (filled + filled.T) / 2, o)
        if gaps and parts.bounded_start:
            i, j = np.nonzero(upper & ~(o > least))
            estimates = midpoints(np.where(o > least, o, np.nan), i, j)
            filled[i, j] = filled[j, i] = np.where(np.isnan(estimates), filled[i, j], estimates)
        distances = filled[upper] + (0.0 if parts.transformation.has_origin else additive_constant(filled))
        squares[k] = distances**2 if np.abs(distances).max() > TIE else 0.0
    return squares


def _filled(o: Array, *, by_row: bool) -> Array:
    """Fill the gaps off the diagonal with the observed mean of the matrix, or of each row that has one."""
    seen = ~np.isnan(o)
    sums, counts = np.where(seen, o, 0.0).sum(axis=1), seen.sum(axis=1)
    means = np.full(len(o), sums.sum() / counts.sum())
    if by_row:
        np.divide(sums, counts, out=means, where=counts > 0)
    return np.where(seen | np.eye(len(o), dtype=bool), o, means[:, None])


def start(parts: Partitions, cells: PreparedCells, r: int, model: Model) -> tuple[Fit, float | None]:
    """Make the starting parameters, without those that the user gave.

    Mostly a first start only serves to find disparities, from which a second is made. Its S-stress, which
    ALSCAL calls iteration 0, is then returned too.
    """
    geometry, pooled = model.geometry, len(cells.scaling.counts) == 1

    def made_from(squares: Array) -> Fit:
        X, W, least = _from_squares(squares, cells.n, r, geometry, pooled=pooled)
        return _with_stimulus_weights(parts, X, W, least) if geometry.by_stimulus else Fit(X, W, np.nan)

    first, unweighted = made_from(squared_estimates(parts)), not (geometry.weighted or geometry.by_stimulus)
    if parts.rows or model.given or (parts.transformation.has_origin and unweighted):
        return first, None
    steps = Steps.at(cells, first)
    if steps.sstress < _POOR and unweighted:
        return first, None
    return made_from(steps.fitted()[0]), steps.sstress


def _with_stimulus_weights(parts: Partitions, X: Array, W: Array, least: float) -> Fit:
    """Fit a metric to each row of the summed data, and turn the map as for subjects' metrics."""
    (n, r), pooled = X.shape, parts.conditionality is Conditionality.UNCONDITIONAL
    E: Any = sum(
        np.nan_to_num(filled) / (1.0 if pooled else _size(filled)) for _, filled, _ in _standardised(parts)
    )
    E = E / (np.sum(E * E) / (n * len(W)) ** 2 or 1.0)
    Z = (X[:, None] - X) * np.sqrt(W.mean(axis=0))
    products = (Z[..., None] * Z[:, :, None]).reshape(n, n, -1)
    C = (np.linalg.pinv(products, rtol=POSITIVE) @ E[..., None]).reshape(n, r, r)
    T = _signed_axes(np.tensordot(_combination(C, n), C, 1))
    V = np.einsum("ab,iac,cb->ib", T, C, T)
    V -= min(0.0, V.min(), least)
    return Fit(X @ T, W, np.nan, stimulus_weights=V / _size(V))


def _signed_axes(M: Array) -> Array:
    """Give the eigenvectors of `M` in the order and with the signs that Young's program finds."""
    T = np.linalg.eigh(M)[1][:, ::-1]
    if len(M) == 2:
        return T * np.where(M[0, 1] * T[0] < 0, -1.0, 1.0)
    G = _orthogonal_columns(M.copy())
    sizes = np.linalg.norm(G, axis=0)
    return G / sizes if sizes.min() > POSITIVE * sizes.max() else T


def _from_squares(
    squares: Array, n: int, r: int, geometry: Geometry, *, pooled: bool
) -> tuple[Array, Array, float]:
    """Give X (n × r), W (m × r), and the least weight before all were raised to 0 or more."""
    weighted = geometry.weighted
    m = len(squares)

    def products() -> Iterator[Array]:  # one at a time, as together they would be twice the size of the data
        return (-0.25 * double_centre(matrix + matrix.T) for matrix in matrices(squares, n, None))

    total, lengths = np.zeros((n, n)), np.empty(m)
    for k, B in enumerate(products()):
        lengths[k] = np.linalg.norm(B)
        total += B if pooled else B / (lengths[k] or 1.0)
    common = np.sqrt(np.mean(lengths**2)) or 1.0
    sizes, U = _eigenpairs(
        total * (n / m / (common if pooled else 1.0)),
        r,
        _PADDING if weighted or geometry.by_stimulus else 0.0,
    )
    X = U * np.sqrt(sizes)
    if not weighted:
        return X, np.ones((m, r)), 0.0

    basis = U / np.sqrt(sizes)
    factors = np.full(m, n / common) if pooled else n / np.where(lengths > 0, lengths, 1.0)
    C = np.array([basis.T @ B @ basis for B in products()]) * factors[:, None, None]
    M = np.tensordot(_combination(C, n), C, 1)
    T = _signed_axes(M) if geometry.by_stimulus else np.linalg.eigh(M)[1][:, ::-1]
    X = X @ T
    X -= X.mean(axis=0)
    spread = np.where(X.any(axis=0), X.std(axis=0), 1.0)
    W = np.einsum("ab,kac,cb->kb", T, C, T) * spread**2
    W -= min(least := W.min(), 0.0)
    # Without any weight a subject would have no distances to find disparities from, nor a dimension any use.
    W[W.max(axis=1) <= TIE * W.max()] = W.mean() or 1.0
    W[:, W.max(axis=0) <= TIE * W.max()] = _PADDING * W.mean()
    return X / spread, W / np.sqrt(np.mean(W * W)), least


def _eigenpairs(B: Array, r: int, padding: float) -> tuple[Array, Array]:
    if found := leading_eigenpairs(B, r):
        return found
    # Young's iteration broke down, as on data of too few dimensions, so an ordinary decomposition serves.
    sizes, U = positive_eigenpairs(B, r)
    return np.append(sizes, np.full(r - len(sizes), padding * sizes[-1] if len(sizes) else 1.0)), pad(U, r)


def _combination(C: Array, n: int) -> Array:
    """Find the top eigenvector, with positive sum, of A_kl = tr(C_k C_l) / n − t_k t_l; t_k = Σ C_k / n."""
    entries = C.reshape(len(C), -1)
    # A is m × m, but its range lies in that of the r² columns of `entries`.
    Q, R = np.linalg.qr(entries)
    t = R.sum(axis=1) / n
    e = Q @ np.linalg.eigh(R @ R.T / n - np.outer(t, t))[1][:, -1]
    return e if e.sum() >= 0 else -e


def leading_eigenpairs(B: Array, r: int) -> tuple[Array, Array] | None:
    """Find the sizes of r eigenvalues of the symmetric `B` and their vectors, or None if a column vanishes.

    The weighted start depends on the signs that Young's program gives the vectors, so no other eigensolver
    will do. r + 1 columns of the identity are multiplied by B again and again; each time the products are
    turned by the one-sided Jacobi method on U'BU and made orthonormal. This ranks eigenvalues by size, so a
    large negative one can be taken.
    """
    U = np.eye(len(B), r + 1)
    vanished = POSITIVE * np.linalg.norm(B)
    for _ in range(_MOST_ROUNDS):
        V = B @ U
        G = _orthogonal_columns(U.T @ V)
        sizes = np.linalg.norm(G, axis=0)
        if sizes.min() <= vanished:
            return None
        Q, R = np.linalg.qr(V @ (G / sizes))
        before, U = U, Q * np.sign(R.diagonal())  # the signs of Gram–Schmidt
        if np.abs(U - before)[:, :r].max() <= _SETTLED:
            break
    return sizes[:r], U[:, :r]


def _orthogonal_columns(G: Array) -> Array:
    """Rotate pairs of columns, in place, until all are orthogonal and fall in length."""
    negligible = _ORTHOGONAL * np.sum(G * G) / len(G)
    for _ in range(_MOST_SWEEPS):
        turned = False
        for j, k in combinations(range(len(G)), 2):
            first, second = G[:, j], G[:, k]
            p, q = 2 * (first @ second), first @ first - second @ second
            if q < 0 or abs(p) > negligible:
                angle = 0.5 * math.atan2(p, q)
                cos, sin = math.cos(angle), math.sin(angle)
                G[:, j], G[:, k], turned = cos * first + sin * second, cos * second - sin * first, True
        if not turned:
            break
    return G


def midpoints(o: Array, i: Array, j: Array) -> Array:
    """Estimate the pairs (i, j) of the symmetric `o`, in which NaN marks the diagonal and unusable cells.

    Through the third objects l, the triangle inequality gives max |o_il − o_jl| ≤ o_ij ≤ min (o_il + o_jl).
    The estimate lies halfway between these bounds, and is NaN for a pair with no third object.
    """
    estimates, step = np.empty(len(i)), max(1, _BLOCK_CELLS // len(o))
    for first in range(0, len(i), step):
        run = slice(first, first + step)
        thirds = np.append(np.flatnonzero(~np.isnan(o[np.unique(i[run])]).all(axis=0)), 0)
        one, other = o[i[run, None], thirds], o[j[run, None], thirds]
        estimates[run] = np.fmax.reduce(np.abs(one - other), axis=1) + np.fmin.reduce(one + other, axis=1)
    return estimates / 2


def _excess_loops(o: Array, least: Array, most: Array, c: float) -> float:
    """Few pairs raise c. The rows' ranges rule out many, and a count, which runs in SIMD, the rest."""
    for i in range(len(o)):
        for j in range(i):
            limit = c + o[i, j]
            if most[i] - least[j] > limit or most[j] - least[i] > limit:
                beyond = 0
                for third in range(len(o)):
                    beyond += abs(o[i, third] - o[j, third]) > limit
                for third in range(len(o) if beyond else 0):
                    excess = abs(o[i, third] - o[j, third]) - o[i, j]
                    c = excess if excess > c else c
    return c


@jitable_as(_excess_loops)
def _excess(o: Array, least: Array, most: Array, c: float) -> float:
    """Give the most by which |o_il − o_jl| exceeds o_ij, or `c` if that is more."""
    for i in range(1, len(o)):
        c = np.fmax.reduce(np.abs(o[:i] - o[i]) - o[i, :i, None], axis=None, initial=c)
    return c


_EXCESS = Kernel(_excess)


def additive_constant(o: Array) -> float:
    """Give the least c, of either sign, with which every o + c is at least 0 and every triangle holds."""
    least, most = np.fmin.reduce(o, axis=1), np.fmax.reduce(o, axis=1)
    compiled.count(2e-9 * len(o) ** 3)
    return float(_EXCESS(o, least, most, -least.min()))
