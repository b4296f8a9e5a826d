"""Seriation by scaling (Kendall 1971): order rows so that those with features in common lie together.

For a table A of rows × features, S_ij = Σ_l min(a_il, a_jl) is what two rows share: AA' for presence and
absence. Two rows are as unlike as their similarities to all the rows, E_ij = Σ_l |S_il − S_jl|. Scaled in two
dimensions, a sequence bends into a horseshoe, so the order is read by angle about the centroid, from the two
neighbours that share least.

A long sequence of short-lived features curls too far for that. The Fiedler vector of the similarities orders
it (Atkins, Boman and Hendrickson 1998); they are squared first, which keeps their order and weakens stray
finds. That order is a second start for the map, and a second reading. The reading with the lower

    spread = Σ_ij S_ij |position_i − position_j|

is kept, and neighbours are swapped while that lowers it. Spread is least at the true order whenever each
feature occupies one unbroken run of rows (Laurent and Seminaroti 2015).
"""

import numpy as np

from pyindscal._numerics import stress
from pyindscal._numerics.axes import column_signs, principal_axes
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import linear
from pyindscal._numerics.stress import classical_start

# The map is drawn and read by angle, which needs no more digits than these give.
_TOL, _MAX_ITER = 1e-8, 1000
# A swap must gain this share of the largest similarity, so that rounding cannot swap a pair back and forth.
_GAIN = 1e-9
_ARC = 1.5 * np.pi  # of the second start


def similarities(A: Array) -> Array:
    """S (n × n) for the non-negative `A`, whose largest entry is 1."""
    if ((A == 0) | (A == 1)).all():
        return A @ A.T
    S = np.empty((len(A), len(A)))
    for i, row in enumerate(A):
        has = np.flatnonzero(row)
        S[i, i:] = S[i:, i] = np.minimum(A[i:, has], row[has]).sum(axis=1)
    return S


def seriate_connected(S: Array) -> tuple[Array, Array]:
    """The order of n distinct rows that shared features link into one group, and their n × 2 map."""
    n = len(S)
    if n < 3:
        return np.arange(n), np.column_stack([np.arange(n) - (n - 1) / 2, np.zeros(n)])
    spectral = _spectral_order(S * S)
    X = _horseshoe(S, spectral)
    order = min(order_by_angle(X, S), spectral, key=lambda reading: spread(S, reading))
    return _swap_neighbours(order, S), X


def _spectral_order(S: Array) -> Array:
    from scipy.linalg import eigh

    fiedler = eigh(np.diag(S.sum(axis=1)) - S, subset_by_index=(1, 1))[1]
    return np.argsort((fiedler * column_signs(fiedler))[:, 0], kind="stable")


def _horseshoe(S: Array, guess: Array) -> Array:
    """Fit from two starts, and keep the map that reads better. Its root mean square distance is near 1."""
    from scipy.spatial.distance import pdist

    scaling = linear(pdist(S, "cityblock")[None], intercept=False)
    data = stress.with_bounds(scaling, len(S))
    angles = _ARC * np.argsort(guess) / (len(S) - 1)
    starts = classical_start(scaling, 2, find_axes=False), np.column_stack([np.cos(angles), np.sin(angles)])
    fits = [
        stress.minimise(data, start, stress.Stretch.NONE, tol=_TOL, max_iter=_MAX_ITER) for start in starts
    ]
    maps = [_principal(fit.configuration) for fit in fits]
    return min(maps, key=lambda X: spread(S, order_by_angle(X, S)))


def _principal(X: Array) -> Array:
    X = principal_axes(X - X.mean(axis=0))
    return X * column_signs(X)


def order_by_angle(X: Array, S: Array) -> Array:
    """Round the centred map, from the neighbours that share least, or the farthest apart of those."""
    cycle = np.argsort(np.arctan2(X[:, 1], X[:, 0]), kind="stable")
    before = np.roll(cycle, 1)
    return np.roll(cycle, -np.lexsort((-np.linalg.norm(X[cycle] - X[before], axis=1), S[cycle, before]))[0])


def spread(S: Array, order: Array) -> float:
    position = np.argsort(order)
    return float((S * np.abs(position[:, None] - position)).sum())


def _swap_neighbours(order: Array, S: Array) -> Array:
    order, least = order.copy(), _GAIN * S.max()
    # How much more each row shares with the rows after it than with those before it.
    ordered = S[np.ix_(order, order)]
    pull = np.empty(len(S))
    pull[order] = np.triu(ordered, 1).sum(axis=1) - np.tril(ordered, -1).sum(axis=1)
    i = 0
    while i < len(order) - 1:
        a, b = order[i], order[i + 1]
        if pull[a] - pull[b] - 2 * S[a, b] > least:
            order[i], order[i + 1] = b, a
            pull[a] -= 2 * S[a, b]
            pull[b] += 2 * S[a, b]
            i = max(i - 1, 0)
        else:
            i += 1
    return order
