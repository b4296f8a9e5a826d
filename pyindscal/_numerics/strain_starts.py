"""Many starts for strain, run in a small subspace, with the best few polished on the full data.

A good configuration lies almost wholly among the top eigenvectors of Σ_k B_k². Projected on them, the data
are m × 4r × 4r whatever n is, and the loss of a configuration in the subspace is its true loss.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._numerics.classical import top_eigenpairs
from pyindscal._numerics.dense import products
from pyindscal._numerics.lbfgs import FLOOR
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain import minimise_strain, profile

_PER_DIMENSION = 4  # with 2, over-factored fits now and then miss their optimum
_EXACT_UP_TO = 300  # objects; past this Σ B_k², at m n³, costs more than the fit, and a sketch stands in
_MOST_POLISHED = 5
_MOST_GROWTHS = 8  # clear dimensions need four or five; for those as weak as the noise L-BFGS is better
_DISTINCT = 1e-7  # losses closer than this are one optimum


class Subspace(NamedTuple):
    basis: Array  # n × q, orthonormal
    B: Array  # m × q × q
    reach: float  # about the most that a dimension outside the basis could fit, as a sum of squares


def subspace(B: Array, r: int) -> Subspace:
    """Find the subspace of the m × n × n `B` in which fits in r dimensions are started."""
    n, q = B.shape[1], _PER_DIMENSION * r
    if n <= 1.5 * q:
        return Subspace(np.eye(n), B, 0.0)
    rows = B.reshape(-1, n)
    if n > _EXACT_UP_TO:
        mean_axes = top_eigenpairs(np.tensordot(np.ones(len(B)), B, 1), r)[1]
        # A fixed probe: the subspace belongs to the data, not to the starts.
        probe = np.random.default_rng(0).standard_normal((2 * r, n)) / np.sqrt(2 * r)
        rows = products(B, np.vstack([mean_axes.T, probe])).reshape(-1, n)
        rows -= rows @ mean_axes @ mean_axes.T
        basis = np.linalg.qr(np.hstack([mean_axes, top_eigenpairs(rows.T @ rows, q - r)[1]]))[0]
    else:
        basis = top_eigenpairs(rows.T @ rows, q)[1]
    P = products(B, basis.T)
    return Subspace(basis, _projected(P, basis), float(np.vdot(P[-1], P[-1])))


def _projected(P: Array, basis: Array) -> Array:
    """The m × q × q basis' B_k basis, from the `products` with the basis."""
    projected = (P @ basis).transpose(1, 0, 2)
    return np.add(projected, projected.mT, order="C") / 2


def polish(B: Array, total: float, start: Array, max_iter: int, tol: float) -> Fit:
    """Minimise strain on the full data, in as few passes over them as may be.

    L-BFGS spends most steps on turning the axes within their span, which needs no new pass. So large data are
    fitted in a subspace, and each pass only adds the part of the next step that lies outside it.
    """
    n, r = start.shape
    if n <= max(_EXACT_UP_TO, r * (_MOST_GROWTHS + 1)):
        return minimise_strain(B, total, start, max_iter, tol)
    basis, P, history = np.empty((n, 0)), np.empty((0, len(B), n)), np.empty(0)
    outside = start
    for _ in range(_MOST_GROWTHS):
        new = np.linalg.qr(np.hstack([basis, outside]))[0][:, -r:]
        basis, P = np.hstack([basis, new]), np.concatenate([P, products(B, new.T)])
        fit = minimise_strain(_projected(P, basis), total, basis.T @ start, max_iter - len(history), tol)
        start, history = basis @ fit.configuration, np.concatenate([history, fit.history])
        _, gradient, (_, inverse) = profile(np.tensordot(fit.configuration.T, P, 1), start.T, total)
        slope = gradient.reshape(r, n).T
        slope = slope - basis @ (basis.T @ slope)
        outside = slope @ inverse
        if not fit.stop.converged or np.vdot(slope, outside) <= tol * fit.loss + FLOOR:
            return replace(fit, configuration=start, history=history)
    fit = minimise_strain(B, total, start, max_iter - len(history), tol)
    return replace(fit, history=np.concatenate([history, fit.history]))


def worth_polishing(losses: Array, reach: float) -> list[Array]:
    """The starts that share each of the best distinct optima within `reach` of the lowest loss."""
    order = np.argsort(losses, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(losses[order]) > _DISTINCT) + 1)[:_MOST_POLISHED]
    return [np.sort(group) for group in groups if losses[group[0]] <= losses[order[0]] + reach + _DISTINCT]
