"""The loss of values and its gradient, in one pass over each subject's pairs.

Each subject's values are standardised to z, and t is a distance over their root mean square distance:

    z ≈ a_k + b_k f,    f = (1 − exp(−c_k t^p)) / c_k,    b_k > 0

a_k and b_k have closed forms. The errors are normal with one variance, which has a closed form too. With S
the sum of their squares, P minus the log prior and N the degrees of freedom, what remains of minus the log
posterior is N/2 log S + P. The loss is a rising function of that, S / Σ z² × exp(2 P / N).

The vector of parameters holds X (n × r), U (m × r), c (m) and log p.
"""

import math
from typing import NamedTuple

import numpy as np

from pyindscal._methods.likelihood.engine import WEIGHT_PRECISION, scaled, weight_penalty
from pyindscal._numerics import series
from pyindscal._numerics.compiled import FAST, Kernel, jitable
from pyindscal._numerics.lbfgs import minimise
from pyindscal._numerics.record import Array

BENDS, LOG_POWERS = (-2.0, 6.0), (math.log(0.5), math.log(3.0))  # past these, c and log p meet a penalty
_STIFFNESS = 10.0  # of that penalty, for each answer
SOFTENING = 1e-6  # is added to t², as the curve has no slope at 0 to follow
LEAST_SLOPE = 1e-6  # as good as 0, but a map that predicts nobody's answers still has a gradient
_LEAST_BEND = 1e-9  # stands for a c of 0, by which nothing can be divided
_LEAST_CURVATURE = 1e-2  # of the mean over the objects; it limits the steps of one that little depends on


class Task(NamedTuple):
    """The L values, sorted by subject, and what is fitted to them."""

    edges: Array  # where each subject's values start, and then the end
    i: Array
    j: Array
    z: Array  # each subject's have a weighted mean of 0
    v: Array  # the weights of the cells
    n: int
    r: int
    total: float  # Σ v z²
    freedom: float  # N
    weighted: bool
    held: bool  # if True, X and p stay, and the next two take the place of their estimates
    usual_bend: float
    variance: float


@jitable
def _parts(x: Array, task: Task) -> tuple[Array, Array, Array]:
    """View a vector as X, U and the rest."""
    n, m, r = task.n, len(task.edges) - 1, task.r
    return x[: n * r].reshape((n, r)), x[n * r : (n + m) * r].reshape((m, r)), x[(n + m) * r :]


@jitable
def _curve(q: Array, unit: float, c: float, p: float, out: Array) -> None:
    """Write f and its derivatives by q, c and log p into four rows, at t² = q / unit."""
    c = c if abs(c) > _LEAST_BEND else _LEAST_BEND
    for cell in range(len(q)):
        out[1, cell] = q[cell] / unit + SOFTENING
        out[3, cell] = p / 2 * series.log(out[1, cell])
    for cell in range(len(q)):
        square, log_s = out[1, cell], out[3, cell]
        s = 1 + series.expm1(log_s)
        f = -series.expm1(-c * s) / c
        by_log_s = (1 - c * f) * s
        out[0, cell], out[1, cell] = f, by_log_s * p / (2 * square * unit)
        out[2, cell], out[3, cell] = (by_log_s - f) / c, by_log_s * log_s


@jitable
def _product(v: Array, a: Array, b: Array) -> float:
    total = 0.0
    for cell in range(len(v)):
        total += v[cell] * a[cell] * b[cell]
    return total


@jitable
def _centre(v: Array, mass: float, a: Array) -> None:
    mean = 0.0
    for cell in range(len(v)):
        mean += v[cell] * a[cell]
    mean /= mass
    for cell in range(len(v)):
        a[cell] -= mean


@jitable
def _add_subject(k: int, x: Array, task: Task, gradient: Array, curvature: Array, work: Array) -> float:
    """Give subject k's part of S. Add its gradient, and Gauss and Newton's estimate of its curvature."""
    (X, U, curve), (gX, gU, g_curve) = _parts(x, task), _parts(gradient, task)
    hX, hU, h_curve = _parts(curvature, task)
    first, end, r = task.edges[k], task.edges[k + 1], task.r
    i, j, z, v = task.i[first:end], task.j[first:end], task.z[first:end], task.v[first:end]
    f, by_q, by_c, by_p, errors = work[0], work[1], work[2], work[3], work[4]
    q, steps = work[5, : len(z)], work[6:]
    w = np.empty(r)
    for a in range(r):
        w[a] = np.exp(U[k, a])

    mass = unit = 0.0
    for cell in range(len(z)):
        square = 0.0
        for a in range(r):
            step = X[i[cell], a] - X[j[cell], a]
            steps[a, cell] = step
            square += w[a] * step * step
        q[cell] = square
        mass += v[cell]
        unit += v[cell] * square
    unit = max(unit / mass, 1e-100)
    _curve(q, unit, curve[k], np.exp(curve[-1]), work)
    _centre(v, mass, f)
    spread = _product(v, f, f) + 1e-100
    b = max(_product(v, f, z) / spread, LEAST_SLOPE)

    by_unit = by_size = 0.0
    for cell in range(len(z)):
        errors[cell] = z[cell] - b * f[cell]
        by_unit += v[cell] * errors[cell] * by_q[cell] * q[cell]
        by_size += v[cell] * (by_q[cell] * q[cell]) ** 2
    by_unit /= unit * mass
    for place, column in ((k, by_c), (len(curve) - 1, by_p)):
        g_curve[place] -= 2 * b * _product(v, errors, column)
        _centre(v, mass, column)
        h_curve[place] += 2 * b * b * abs(_product(v, column, column) - _product(v, column, f) ** 2 / spread)

    squares, stiffness = _product(v, errors, errors), 8 * b * b * w.mean() / r
    for cell in range(len(z)):
        firmness = stiffness * v[cell] * by_q[cell] ** 2 * q[cell]
        hX[i[cell], 0] += firmness
        hX[j[cell], 0] += firmness
    pulls = errors[: len(z)]  # the derivative of S by each q takes the place of its error
    for cell in range(len(z)):
        pulls[cell] = -2 * b * v[cell] * (errors[cell] * by_q[cell] - by_unit)
    for a in range(r):
        along, twice = steps[a], 2 * w[a]
        for cell in range(len(z)):
            force = twice * pulls[cell] * along[cell]
            gX[i[cell], a] += force
            gX[j[cell], a] -= force
        gU[k, a] = w[a] * _product(pulls, along, along)
        hU[k, a] = 4 * b * b * by_size / (r * (r + 2))  # as if the steps pointed in all directions alike
    return squares


@jitable
def _curve_penalty(curve: Array, task: Task, gradient: Array, curvature: Array) -> float:
    """Give minus the log prior of c and log p, and write its derivatives. Each c has a variance of 1."""
    m = len(curve) - 1
    usual = task.usual_bend if task.held else curve[:m].mean()
    penalty = 0.0
    for k in range(m + 1):
        low, high = BENDS if k < m else LOG_POWERS
        stiffness = _STIFFNESS * (task.edges[k + 1] - task.edges[k] if k < m else len(task.z))
        excess = curve[k] - min(max(curve[k], low), high)
        departure = curve[k] - usual if k < m else 0.0
        penalty += (stiffness * excess**2 + departure**2) / 2
        gradient[k] = stiffness * excess + departure
        curvature[k] = 1 + stiffness if excess else 1.0
    return penalty


@jitable
def evaluate(x: Array, given: tuple[Task, Array]) -> tuple[float, Array, Array]:
    """Give the loss, its gradient and an estimate of its curvature. The array is (6 + r) × L, to work in."""
    task, work = given
    n, m, r = task.n, len(task.edges) - 1, task.r
    gradient, curvature, squares = np.zeros(len(x)), np.zeros(len(x)), 0.0
    for k in range(m):
        squares += _add_subject(k, x, task, gradient, curvature, work)
    hX = _parts(curvature, task)[0]
    least = _LEAST_CURVATURE * hX[:, 0].mean()
    for one in range(n):
        firmness = hX[one, 0] + least
        for a in range(r):
            hX[one, a] = firmness

    prior_gradient, prior_curvature = np.zeros(len(x)), np.zeros(len(x))
    _, U, curve = _parts(x, task)
    (_, gU, g_curve), (_, hU, h_curve) = _parts(prior_gradient, task), _parts(prior_curvature, task)
    penalty = weight_penalty(U, gU, task.held) + _curve_penalty(curve, task, g_curve, h_curve)
    hU[:] = WEIGHT_PRECISION
    if task.held:
        variance, factor = task.variance, 1 / task.total
        loss = factor * (squares + 2 * variance * penalty)
    else:
        variance, factor = squares / task.freedom, np.exp(2 * penalty / task.freedom) / task.total
        loss = factor * squares
    for a in range(len(x)):
        gradient[a] = factor * (gradient[a] + 2 * variance * prior_gradient[a])
        curvature[a] = factor * (curvature[a] + 2 * variance * prior_curvature[a]) + 1e-100
    if task.held:
        gradient[: n * r] = 0.0
        gradient[-1] = 0.0
    if not task.weighted:
        gradient[n * r : (n + m) * r] = 0.0
    return loss, gradient, curvature


def _descend(x: Array, task: Task, work: Array, max_iter: int, tol: float) -> tuple[Array, float, Array, int]:
    x, loss, _, history, stop = minimise(evaluate, scaled, x, (task, work), max_iter, tol)
    return x, loss, history, stop


descend = Kernel(_descend, fastmath=FAST)
