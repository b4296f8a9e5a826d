"""Classical scaling in the steps of R's `cmdscale`, which smacof takes too."""

import numpy as np

from pyindscal._numerics.classical import POSITIVE, double_centre, top_eigenpairs
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import counted, warn

# With more objects, finding R's signs would take most of a fit's time.
_MOST_SIGNED = 100


def unit_of(values: Array) -> float:
    """Give a power of two near the largest value. Dividing by it changes no digit, and splits no tie."""
    return float(np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(values), axis=None))[1] - 1))


def centred_squares(D: Array) -> Array:
    """Give −½ J D² J as R decomposes it: the whole matrix is centred, and then its lower triangle is used."""
    B = -0.5 * double_centre(D * D)
    return np.where(np.tri(B.shape[-1], dtype=bool), B, B.mT)


def leading_axes(B: Array, p: int, *, signed: bool = True) -> tuple[Array, Array]:
    """Give the p largest eigenvalues of `B` and the n × p coordinates, and warn if a tie leaves them open."""
    values, vectors = top_eigenpairs(B, min(p + 1, len(B)))
    if len(values) > p and values[p] > POSITIVE * values[0] >= values[p - 1] - values[p]:
        warn(
            f"Classical scaling does not single out {counted(p, 'dimension')}: its eigenvalues are tied, as "
            "they are for a single sorting. Rounding chooses the axes, so R's result may differ."
        )
    if signed and len(B) <= _MOST_SIGNED:
        vectors = vectors * _signs_in_r(B, vectors)
    return values[:p], vectors[:, :p] * np.sqrt(values[:p].clip(0))


def _signs_in_r(B: Array, vectors: Array) -> Array:
    """Give the factor, 1 or −1, that turns each eigenvector of `B` the way it usually points in R.

    R's solver, LAPACK's dsyevr, makes `B` tridiagonal by Householder reflections. In that basis an
    eigenvector's largest entry is positive, unless rounding chooses another of its large entries.
    """
    Z = vectors.copy()
    for k in range(1, len(B) - 1):
        v, B = B[1:, 0].copy(), B[1:, 1:]
        v[0] += np.copysign(np.sqrt(v @ v), v[0])
        w = 2 * v / (v @ v or 1)
        B = B - np.outer(v, w @ B)
        B -= np.outer(B @ v, w)
        Z[k:] -= np.outer(v, w @ Z[k:])
    return np.where(Z.max(axis=0) < -Z.min(axis=0), -1, 1)
