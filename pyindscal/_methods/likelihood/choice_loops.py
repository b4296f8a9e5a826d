"""The loss of choices and its gradient, in one pass over the trials.

A trial of the objects i, j and l offers the pairs ij and il, and for the odd one out jl too. The pair ij was
chosen, and by Luce's rule its probability is

    p = exp(−d_ij) / Σ exp(−d)

The choices fix the scale, so the size of a subject's weights is their consistency. Choices that have no
errors would send the points to infinity, so the coordinates have a normal prior. It is on the map that the
weights make, averaged over the trials. The loss is −Σ log p less the log prior, over its value for guessing.

The vector of parameters holds the transpose of X (r × n) and U (m × r).
"""

from typing import NamedTuple

import numpy as np

from pyindscal._methods.likelihood.engine import WEIGHT_PRECISION, scaled, weight_penalty
from pyindscal._numerics import series
from pyindscal._numerics.compiled import FAST, Kernel, dot, jitable
from pyindscal._numerics.lbfgs import minimise
from pyindscal._numerics.record import Array

POINT_PRECISION = 1 / 1.5**2  # of a coordinate
SIZE_PRECISION = 1.0  # of a subject's mean u; it leaves room for those who answer at random
SOFTENING = 0.01  # is added to d², as d has a cusp at 0 in which points would stick together
BLOCK = 256  # trials at a time: their arrays stay in the cache, and the product of their sums is finite
_NOT_OFFERED = 1e9  # is added to the distance of a pair that cannot be chosen


class Task(NamedTuple):
    """The L trials, sorted by subject, and what is fitted to them."""

    edges: Array  # where each subject's trials start, and then the end
    trials: Array  # 3 × L
    shares: Array  # n: each object's part of the places in the trials
    options: int  # the pairs that a trial offers
    r: int
    weighted: bool
    held: bool  # if True, X stays, and `costs` are given
    costs: Array  # r: what the prior of the map asks of each trial for a weight of 1


@jitable
def _parts(x: Array, task: Task) -> tuple[Array, Array]:
    n, m, r = len(task.shares), len(task.edges) - 1, task.r
    return x[: n * r].reshape((r, n)), x[n * r :].reshape((m, r))


@jitable
def _choose(count: int, options: int, q0: Array, q1: Array, q2: Array) -> float:
    """Give −Σ log p from the three pairs' squared distances, and replace each by twice the derivative."""
    barred, excess, product = 0.0 if options == 3 else _NOT_OFFERED, 0.0, 1.0
    for t in range(count):
        d0, d1, d2 = np.sqrt(q0[t]), np.sqrt(q1[t]), np.sqrt(q2[t]) + barred
        least = min(d0, min(d1, d2))
        e0, e1, e2 = 1 + series.expm1(least - d0), 1 + series.expm1(least - d1), 1 + series.expm1(least - d2)
        total = e0 + e1 + e2
        excess += d0 - least
        product *= total
        q0[t], q1[t], q2[t] = (e1 + e2) / (total * d0), -e1 / (total * d1), -e2 / (total * d2)
    return excess + np.log(product)


@jitable
def _add_block(
    first: int, end: int, task: Task, X: Array, w: Array, gX: Array, sums: Array, work: Array
) -> float:
    """Give −Σ log p for some trials of one subject, and add its gradient by X.

    The rows of `sums` gain the gradient by u, and the squares of the trials' gradients by u and by X.
    """
    i, j, l = task.trials[0, first:end], task.trials[1, first:end], task.trials[2, first:end]  # noqa: E741
    count, q0, q1, q2, on_j, on_l = len(i), work[0], work[1], work[2], work[3], work[4]
    for t in range(count):
        q0[t] = q1[t] = q2[t] = SOFTENING
    for a in range(task.r):
        x, weight, ij, il = X[a], w[a], work[5 + 2 * a], work[6 + 2 * a]
        for t in range(count):
            ij[t], il[t] = x[i[t]] - x[j[t]], x[i[t]] - x[l[t]]
        for t in range(count):
            q0[t] += weight * ij[t] ** 2
            q1[t] += weight * il[t] ** 2
            q2[t] += weight * (il[t] - ij[t]) ** 2
    loss = _choose(count, task.options, q0, q1, q2)
    for a in range(task.r):
        g, weight, ij, il = gX[a], w[a], work[5 + 2 * a], work[6 + 2 * a]
        by_u = u_squares = x_squares = 0.0
        for t in range(count):
            across = q2[t] * (il[t] - ij[t])
            by_j, by_l = weight * (across - q0[t] * ij[t]), -weight * (across + q1[t] * il[t])
            term = -(by_j * ij[t] + by_l * il[t]) / 2
            by_u += term
            u_squares += term * term
            x_squares += by_j**2 + by_l**2 + (by_j + by_l) ** 2
            on_j[t], on_l[t] = by_j, by_l
        for t in range(count):
            by_j, by_l = on_j[t], on_l[t]
            g[i[t]] -= by_j + by_l
            g[j[t]] += by_j
            g[l[t]] += by_l
        sums[0, a] += by_u
        sums[1, a] += u_squares
        sums[2, a] += x_squares
    return loss


@jitable
def costs(X: Array, trials: int) -> Array:
    """Share minus the log prior of each row of the r × n `X` among the trials."""
    found = np.empty(len(X))
    for a in range(len(X)):
        found[a] = POINT_PRECISION * dot(X[a], X[a]) / (2 * trials)
    return found


@jitable
def evaluate(x: Array, given: tuple[Task, Array]) -> tuple[float, Array, Array]:
    """Give the loss, its gradient and an estimate of its curvature. It works in (5 + 2r) × BLOCK cells."""
    task, work = given
    gradient, curvature = np.zeros(len(x)), np.zeros(len(x))
    (X, U), (gX, gU), (hX, hU) = _parts(x, task), _parts(gradient, task), _parts(curvature, task)
    (m, r), total = U.shape, task.edges[-1]
    w, mean_w, sums = np.empty(r), np.zeros(r), np.zeros((3, r))
    loss, cost = weight_penalty(U, gU, True), task.costs if task.held else costs(X, total)
    for k in range(m):
        first, end, size = task.edges[k], task.edges[k + 1], 0.0
        for a in range(r):
            size += U[k, a] / r
            w[a] = np.exp(U[k, a])
            mean_w[a] += w[a] * (end - first) / total
            sums[0, a] = sums[1, a] = w[a] * (end - first) * cost[a]
            loss += sums[0, a]
        loss += SIZE_PRECISION * size**2 / 2
        for start in range(first, end, BLOCK):
            loss += _add_block(start, min(start + BLOCK, end), task, X, w, gX, sums, work)
        for a in range(r):
            gU[k, a] = gU[k, a] + sums[0, a] + SIZE_PRECISION * size / r if task.weighted else 0.0
            hU[k, a] = sums[1, a] + WEIGHT_PRECISION
    for a in range(r):
        for one in range(len(task.shares)):
            gX[a, one] = 0.0 if task.held else gX[a, one] + POINT_PRECISION * mean_w[a] * X[a, one]
            hX[a, one] = task.shares[one] * sums[2, a] + POINT_PRECISION * mean_w[a]
    guessing = total * np.log(task.options)
    for a in range(len(x)):
        gradient[a] /= guessing
        curvature[a] /= guessing
    return loss / guessing, gradient, curvature


def _descend(x: Array, task: Task, work: Array, max_iter: int, tol: float) -> tuple[Array, float, Array, int]:
    x, loss, _, history, stop = minimise(evaluate, scaled, x, (task, work), max_iter, tol)
    return x, loss, history, stop


descend = Kernel(_descend, fastmath=FAST)
