"""Non-negative least squares for many subjects, from the normal equations: min w'Gw − 2c'w over w ≥ 0.

With multipliers λ = Gw − c, the optimum has w = G⁻¹c + G⁻¹λ, w ≥ 0, λ ≥ 0 and w'λ = 0. Most subjects need
no more than G⁻¹c. For the others, Murty's (1974) principal pivoting swaps the first negative variable with
its complement until none is left. SciPy's `nnls` takes one subject a call, and cannot run inside a kernel.
"""

import numpy as np

from pyindscal._numerics.compiled import dot, jitable, jitable_as
from pyindscal._numerics.record import Array

RIDGE = 1e-14  # relative to the diagonal: a few roundings, enough to invert with two equal columns
_DEPENDENT = 1e-11  # a column with less of its sum of squares outside the span of others repeats them
_MOST_PIVOTS = 200  # the rule is finite in exact arithmetic; this ends a cycle that rounding makes


@jitable
def gram_inverse(G: Array) -> Array:
    """Invert a positive semidefinite `G`. A variable with a zero diagonal gets a zero row and column."""
    r = len(G)
    A = _copy(G)
    for a in range(r):
        A[a, a] = G[a, a] * (1 + RIDGE) if G[a, a] > 0 else np.inf
    for a in range(r):
        _exchange(A, a)
    return A


@jitable
def _copy(G: Array) -> Array:
    """Copy a matrix by loops, since `G.copy()` takes numba a second to compile."""
    A = np.empty(G.shape)
    for i in range(len(G)):
        for j in range(len(G)):
            A[i, j] = G[i, j]
    return A


@jitable
def _exchange(A: Array, a: int) -> None:
    """In y = Ax, swap the roles of x_a and y_a. Doing so for every a inverts `A`."""
    inverse = 1 / A[a, a] if A[a, a] > 0 else 0.0
    for i in range(len(A)):
        if i != a:
            factor = A[i, a] * inverse
            for j in range(len(A)):
                A[i, j] = factor if j == a else A[i, j] - factor * A[a, j]
    for j in range(len(A)):
        A[a, j] = inverse if j == a else -A[a, j] * inverse


@jitable
def clamp(inverse: Array, w: Array) -> None:
    """Turn one subject's least-squares `w` (r), in place, into the non-negative solution."""
    r = len(w)
    A = _copy(inverse)
    held = np.zeros(r)
    for _ in range(_MOST_PIVOTS):
        a = 0
        while a < r and not (w[a] < 0 and A[a, a] > 0):
            a += 1
        if a == r:
            break
        step = -w[a] / A[a, a]
        for b in range(r):
            w[b] = step if b == a else w[b] + step * A[b, a]
        _exchange(A, a)
        held[a] = 1 - held[a]
    for a in range(r):
        if held[a] or w[a] < 0:
            w[a] = 0.0


@jitable
def active_set(G: Array, c: Array) -> Array:
    """Solve one problem whose `G` may be singular, by Lawson and Hanson's (1974) method."""
    r = len(c)
    A, w, trial, used = _copy(G), np.zeros(r), np.empty(r), np.zeros(r)
    for _ in range(_MOST_PIVOTS):
        enters, best = -1, 0.0
        for a in range(r):
            slope = c[a] - dot(G[a], w)
            if not used[a] and slope > max(best, RIDGE * c[a]) and A[a, a] > _DEPENDENT * G[a, a]:
                enters, best = a, slope
        if enters < 0:
            break
        while enters >= 0:  # after the first turn, it is the variable that leaves
            _exchange(A, enters)
            used[enters], w[enters] = 1 - used[enters], 0.0
            enters, step = -1, 1.0
            for a in range(r):
                trial[a] = 0.0
                for b in range(r):
                    trial[a] += used[a] * used[b] * A[a, b] * c[b]
                if trial[a] < 0 and w[a] <= step * (w[a] - trial[a]):
                    enters, step = a, w[a] / (w[a] - trial[a])
            for a in range(r):
                w[a] += step * (trial[a] - w[a])
    return w


def _weight_loops(G: Array, C: Array) -> Array:
    inverse, W = gram_inverse(G), np.zeros(C.shape)
    for k in range(len(C)):
        negative = False
        for a in range(len(G)):
            for b in range(len(G)):
                W[k, a] += C[k, b] * inverse[b, a]
            negative |= W[k, a] < 0
        if negative:
            clamp(inverse, W[k])
    return W


@jitable_as(_weight_loops)
def nonnegative_weights(G: Array, C: Array) -> Array:
    """The m × r solutions for one r × r `G` and the m × r right-hand sides `C`."""
    inverse = gram_inverse(G)
    W = C @ inverse
    if W.min() < 0:
        for k in np.flatnonzero((W < 0).any(axis=1)):
            clamp(inverse, W[k])
    return W


def nonnegative_weights_each(G: Array, C: Array) -> Array:
    """Find the m × r solutions where each subject has a separate `G` (m × r × r)."""
    diagonal = np.einsum("kaa->ka", G)
    # A difference of sums can leave a diagonal that is only rounding; such a dimension is not fitted.
    seen = diagonal > 1e-12 * diagonal.max(axis=1, keepdims=True)
    padding = np.where(seen, 100 * RIDGE * diagonal, 1.0)[:, :, None] * np.eye(C.shape[1])
    both = seen[:, :, None] & seen[:, None, :]
    inverse = np.linalg.inv(G * both + padding) * both
    W = np.einsum("kab,kb->ka", inverse, C)
    W += np.einsum("kab,kb->ka", inverse, C - np.einsum("kab,kb->ka", G, W))  # takes the ridge out again
    for k in np.flatnonzero((W < 0).any(axis=1)):
        clamp(inverse[k], W[k])
    return W
