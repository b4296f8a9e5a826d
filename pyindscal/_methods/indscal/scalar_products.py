"""The scalar products that strain fits: from complete dissimilarities, from profiles, or across gaps.

Double centring is the residual from the best additive fit u_i + u_j to a matrix. With pairs missing, taking
that fit over the observed cells alone (the diagonal among them) is the same as leaving each missing value
as an unknown and minimising the sum of squares over it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyindscal._numerics.classical import double_centre, pad
from pyindscal._numerics.dense import blocks, centre_squares, is_symmetric
from pyindscal._numerics.record import Array
from pyindscal._numerics.strain import norms_of

_RANK = 1e-13  # an eigenvalue of a Gram matrix below this share of the largest is rounding


def from_distances(D: Array, B: Array, *, check: bool = False) -> Array | None:
    """Write the scalar products of the complete m × n × n `D` into `B`, which may be `D`, at norm 1 (or 0).

    Returns the m units: −½ J D_k² J is unit_k² B_k. A negative distance has a negative square. With `check`,
    it returns None unless every matrix is symmetric, with a zero diagonal and nothing negative. Each is
    checked while it is in the processor's cache.
    """
    m, n, _ = D.shape
    units = np.empty(m)
    for part in blocks(m, n):
        block, out, least = D[part], B[part], D[part].min()
        if check and (not least >= 0 or np.einsum("kii->ki", block).any() or not is_symmetric(block)):
            return None
        with np.errstate(over="ignore"):
            means = np.vecdot(block, block) / n
        if least >= 0 and 1e-120 < means.max(axis=1).min() <= means.max() < 1e120:  # fourth powers are safe
            largest, norms = (
                1.0,
                np.sqrt(centre_squares(block, means - means.mean(axis=1, keepdims=True) / 2, out)),
            )
        else:
            largest = np.abs(block).max(axis=(1, 2))
            block = block / np.where(largest > 0, largest, 1.0)[:, None, None]
            out[:] = double_centre(-block * np.abs(block))
            norms = norms_of(out)
        out *= 1 / np.where(norms > 0, norms, 1.0)[:, None, None]
        units[part] = largest * np.sqrt(norms / 2)
    return units


def from_profiles(tables: Sequence[Array], r: int) -> tuple[Array, Array, Array]:
    """Give the B_k and units of m tables of n × p_k, and the orthonormal basis in which the B_k are held.

    The reduction is exact: the n × n scalar products are basis B_k basis'. The basis has at least r columns.
    A table with rows of NaN is centred on the other rows, and the basis also spans each object that it lacks.
    """
    centred, largest, lacking = [], np.empty(len(tables)), np.zeros(len(tables[0]), dtype=bool)
    for k, table in enumerate(tables):
        absent = np.isnan(table[:, 0])
        scores = table - table[absent.argmin()]  # so that a constant column is exactly 0
        scores[absent], lacking = 0.0, lacking | absent
        largest[k] = np.abs(scores).max()
        scores /= largest[k] or 1.0
        scores -= scores.sum(axis=0) / max(len(scores) - absent.sum(), 1)
        scores[absent] = 0.0
        centred.append(scores)
    Z = np.hstack(
        [*centred, (np.arange(len(lacking))[:, None] == np.flatnonzero(lacking)) - 1 / len(lacking)]
    )
    del centred
    if Z.shape[1] < len(Z):
        values, vectors = np.linalg.eigh(Z.T @ Z)
        keep = values > _RANK * values[-1]
        basis = Z @ (vectors[:, keep] / np.sqrt(values[keep]))
        basis = pad(basis @ np.linalg.inv(np.linalg.cholesky(basis.T @ basis)).T, r)  # restores orthogonality
    else:
        basis = np.eye(len(Z))
    reduced = np.split(basis.T @ Z, np.cumsum([table.shape[1] for table in tables]), axis=1)[:-1]
    B = np.empty((len(tables), basis.shape[1], basis.shape[1]))
    for k, table in enumerate(reduced):
        B[k] = table @ table.T
    norms = norms_of(B)
    B /= np.where(norms > 0, norms, 1.0)[:, None, None]
    return B, largest * np.sqrt(norms), basis


@dataclass(frozen=True)
class Gaps:
    """Which cells the subjects have. Only the g subjects with gaps need a mask and a solver of their own."""

    subjects: Array  # g positions
    observed: Array  # g × n × n, 0 or 1
    solvers: Array  # g × n × n: they turn observed row sums into the effects u

    @classmethod
    def of(cls, D: Array) -> "Gaps":
        """Find the gaps of m × n × n values, with NaN where missing."""
        subjects = np.flatnonzero(np.isnan(D.min(axis=(1, 2))))
        observed = 1.0 - np.isnan(D[subjects])
        return cls(
            subjects,
            observed,
            np.linalg.inv(observed + observed.sum(axis=2)[:, :, None] * np.eye(D.shape[1])),
        )

    def subset(self, subjects: Array) -> "Gaps":
        theirs = np.isin(subjects, self.subjects)
        rows = np.searchsorted(self.subjects, subjects[theirs])
        return Gaps(np.flatnonzero(theirs), self.observed[rows], self.solvers[rows])

    def masked(self, V: Array) -> Array:
        """Multiply each subject's n × p matrix in `V` by their mask."""
        products = V.sum(axis=1, keepdims=True).repeat(V.shape[1], axis=1)
        products[self.subjects] = self.observed @ V[self.subjects]
        return products

    def effects(self, sums: Array) -> Array:
        """Turn m × n × p observed row sums into effects."""
        u = (sums - sums.mean(axis=1, keepdims=True) / 2) / sums.shape[1]
        u[self.subjects] = self.solvers @ sums[self.subjects]
        return u

    def centre(self, A: Array) -> Array:
        """Double-centre each symmetric A_k over its observed cells, in place. The others become 0."""
        for k, mask in zip(self.subjects, self.observed, strict=True):
            A[k] *= mask
        u = self.effects(A.sum(axis=2, keepdims=True))
        A -= u
        A -= u.mT
        for k, mask in zip(self.subjects, self.observed, strict=True):
            A[k] *= mask
        return A
