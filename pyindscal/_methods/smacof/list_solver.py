"""Stress on a list of L weighted ratings, in time and memory that follow L.

Rating c is of the objects i and j by subject k, who sees them at the distance d = ‖T_k (x_i − x_j)‖. The
disparities h are the optimal scaling of each subject's d, brought to Σ v h² = Σ v. The loss is

    stress-1 = √(Σ v (d − h)² / Σ v)

Since h is optimal for d, the gradient is that for fixed h. L-BFGS runs on the T_k and on the parameters of a
restriction, each scaled by the root of the weight that rests on it. Its line search never lets the loss rise.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._methods.smacof.restrictions import Chart, Restriction
from pyindscal._numerics.anderson import SMALL_GAINS, Run
from pyindscal._numerics.axes import principal_axes
from pyindscal._numerics.classical import pad
from pyindscal._numerics.compiled import FAST, Kernel
from pyindscal._numerics.list_scaling import ListScaling, Regression, proportional
from pyindscal._numerics.optimise import lbfgsb
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._numerics.stress import FLOOR, PADDED, Stretch, fit_of, nudged, with_exact_zeros
from pyindscal._numerics.sumscal import sumscal

TINY = 1e-200  # added to a squared distance, so that even a subject who sees one point has disparities
_SPARE_DIMENSIONS, _SETTLED = 2, 1e-3  # of the first start, and the gain at which it is left


class Pairs(NamedTuple):
    """The prepared ratings, in the order of `scaling`."""

    n: int
    i: Array
    j: Array
    edges: Array  # m + 1: where each subject starts, and then the end
    scaling: ListScaling

    def by_subject(self, values: Array | float) -> Array:
        """Sum weight × value over each subject's ratings."""
        return np.add.reduceat(self.scaling.weights * values, self.edges[:-1])

    def by_object(self, values: Array | float) -> Array:
        """Sum weight × value over each object's ratings."""
        values = self.scaling.weights * values
        return np.bincount(self.i, values, self.n) + np.bincount(self.j, values, self.n)


def _distances(i: Array, j: Array, edges: Array, X: Array, T: Array, d: Array) -> None:
    """`T` is m × r × r, or m × r × 1 for its diagonals."""
    r = X.shape[1]
    for k in range(len(T)):
        t = T[k]
        for c in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            total, one, other = TINY, i[c], j[c]
            if T.shape[2] == 1:
                for a in range(r):
                    total += (t[a, 0] * (X[one, a] - X[other, a])) ** 2
            else:
                for a in range(r):
                    seen = 0.0
                    for b in range(r):
                        seen += t[a, b] * (X[one, b] - X[other, b])
                    total += seen * seen
            d[c] = total
    for c in range(len(d)):
        d[c] = np.sqrt(d[c])


def _gradient(
    i: Array,
    j: Array,
    edges: Array,
    v: Array,
    X: Array,
    metrics: Array,
    d: Array,
    h: Array,
    G: Array,
    S: Array,
) -> float:
    """Return Σ v (d − h)², and add half its gradient in X to `G`. That in T_k is T_k S_k. `h` is used up."""
    r, misfit = X.shape[1], 0.0
    for k in range(len(metrics)):
        start, end, weight, squares = np.uint64(edges[k]), np.uint64(edges[k + 1]), 0.0, 0.0
        for c in range(start, end):
            weight += v[c]
            squares += v[c] * h[c] * h[c]
        scale, metric, S_k = np.sqrt(weight / squares), metrics[k], S[k]
        for c in range(start, end):
            e = d[c] - scale * h[c]
            misfit += v[c] * e * e
            h[c] = v[c] * e / d[c]
        for c in range(start, end):
            one, other, ratio = i[c], j[c], h[c]
            for a in range(r):
                step = X[one, a] - X[other, a]
                if metrics.shape[2] == 1:
                    pull = ratio * metric[a, 0] * step
                    S_k[a, 0] += ratio * step * step
                else:
                    pull = 0.0
                    for b in range(r):
                        across = ratio * (X[one, b] - X[other, b])
                        pull += metric[a, b] * across
                        S_k[a, b] += step * across
                G[one, a] += pull
                G[other, a] -= pull
    return misfit


_DISTANCES, _GRADIENT = Kernel(_distances, fastmath=FAST), Kernel(_gradient, fastmath=FAST)


class Passes:
    """Evaluates the loss on one list again and again, in the same memory."""

    def __init__(self, pairs: Pairs) -> None:
        self._pairs, self._regression, self._d = pairs, Regression(pairs.scaling), np.empty(len(pairs.i))

    def _distances(self, X: Array, T: Array) -> Array:
        _, i, j, edges, _ = self._pairs
        _DISTANCES.compiled(i, j, edges, np.array(X, order="C"), np.array(T, order="C"), self._d)
        return self._d

    def fitted(self, X: Array, T: Array) -> tuple[Array, Array]:
        """Give the L distances and disparities. Each subject's disparities have mean square 1."""
        d = self._distances(X, T)
        return d, self._regression.at_unit_size(d)

    def gradient(self, X: Array, T: Array) -> tuple[float, Array, Array]:
        """Give the misfit, half its gradient in X, and the S_k."""
        _, i, j, edges, scaling = self._pairs
        d = self._distances(X, T)
        h = self._regression(d)
        G, S, metrics = np.zeros(X.shape), np.zeros(T.shape), T * T if T.shape[2] == 1 else T.mT @ T
        return _GRADIENT.compiled(i, j, edges, scaling.weights, np.array(X), metrics, d, h, G, S), G, S


def minimise(
    pairs: Pairs,
    start: Array,
    form: Stretch,
    restriction: Restriction | None,
    *,
    tol: float,
    max_iter: int,
    stretches: Array | None = None,
    on_step: Callable[[int, float], None] | None = None,
) -> Fit:
    """Fit from the n × r `start`, of any scale, which is held as it is if there is no `restriction`.

    `stretches` are the T_k that go with `start`, if they are known. Under the Euclidean model, the map's
    distances times the `dilation` in `extra` are the model's.
    """
    m, r, totals = len(pairs.edges) - 1, start.shape[1], pairs.by_subject(1.0)
    X = start if restriction is None or stretches is not None else nudged(start)
    size = np.sqrt(2 * X.var(axis=0, ddof=1).sum())  # the root mean square distance
    if restriction is None:
        chart = Chart(np.empty(0), lambda _: start / size, lambda *_: np.empty(0))
    else:
        sizes = np.sqrt(np.maximum(pairs.by_object(1.0), pairs.scaling.weights.min()))
        chart = restriction.chart((X - X.mean(axis=0)) / size, sizes)
    first = np.tile(np.eye(r) if form is Stretch.FULL else np.ones((r, 1)), (m, 1, 1))
    first = first if stretches is None else stretches * size
    units = np.sqrt(totals / r)[:, None, None]
    passes, count = Passes(pairs), 0 if form is Stretch.NONE else first.size

    def split(point: Array) -> tuple[Array, Array]:
        return chart.place(point[count:]), point[:count].reshape(first.shape) / units if count else first

    def evaluate(point: Array) -> tuple[float, Array]:
        X, T = split(point)
        misfit, G, S = passes.gradient(X, T)
        by_T = (T @ S if form is Stretch.FULL else T * S) / units
        return misfit / 2, np.concatenate([by_T.ravel()[:count], chart.pull(point[count:], G)])

    def stress(X: Array, T: Array) -> float:
        return float(np.sqrt(passes.gradient(X, T)[0] / totals.sum()))

    history: list[float] = []

    def settled() -> bool:
        last = np.array(history[-SMALL_GAINS - 1 :])
        return len(last) > SMALL_GAINS and bool((-np.diff(last) <= tol * last[:-1]).all())

    def has_ended(half_misfit: float) -> bool:
        history.append(np.sqrt(2 * half_misfit / totals.sum()))
        if on_step is not None:
            on_step(len(history), history[-1])
        return settled() or history[-1] <= FLOOR

    point = np.concatenate([(first * units).ravel()[:count], chart.start])
    lower = np.repeat([-np.inf, 0.0], [len(point) - chart.nonnegative, chart.nonnegative])
    point = lbfgsb(evaluate, point, lower, has_ended, max_iter=max_iter)
    # A line search that finds no lower point, even along the gradient, has met the rounding of the loss.
    stop = Stop.CONVERGED if len(history) < max_iter or settled() else Stop.MAX_ITER
    X, T = split(point)
    run = Run(point, stress(X, T), np.array(history), stop)
    run.history[-1:] = run.loss
    if form is Stretch.DIAGONAL:
        T, run = with_exact_zeros(X, T, run, lambda zeroed: stress(X, zeroed))
    X, factors = (start, np.full(r, 1 / size)) if restriction is None else restriction.finish(X)
    T = T * (factors if form is Stretch.FULL else factors[:, None])
    fit = fit_of(X, T, form, run, totals)
    if form is Stretch.NONE:
        return replace(fit, weights=np.ones((m, r)), extra={"dilation": abs(T[0, 0, 0])})
    return fit


def spectral_start(pairs: Pairs, r: int, *, find_axes: bool) -> Array:
    """Scale classically the pairs that were rated, and let the Euclidean model settle the result.

    It settles with the disparities held, since free ones can flatten to suit a poor map. And it has spare
    dimensions at first, through which a misplaced point can pass the others.
    """
    edges, scores = pairs.edges, pairs.scaling.scores()
    scores += (scores[edges[1:] - 1] == 0).repeat(np.diff(edges))  # a subject whose ratings all tie
    pairs = pairs._replace(scaling=proportional(edges, scores, pairs.scaling.weights))
    X = _classical(pairs, scores**2, min(r + _SPARE_DIMENSIONS, pairs.n - 1))
    for _ in range(2):
        X = minimise(pairs, X, Stretch.NONE, Restriction(), tol=_SETTLED, max_iter=100).configuration
        X = principal_axes(X - X.mean(axis=0))[:, :r]
    return _with_axes(pairs, X) if find_axes and r > 1 else X


def _classical(pairs: Pairs, squares: Array, r: int) -> Array:
    """The squares, less the means of their two objects, estimate the scalar products of the rated pairs."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import ArpackError, eigsh

    (n, i, j, edges, scaling), degrees = pairs, pairs.by_object(1.0)
    squares = squares / (pairs.by_subject(squares) / pairs.by_subject(1.0)).repeat(np.diff(edges)) - 1
    effects, roots = pairs.by_object(squares) / degrees, np.sqrt(degrees)
    products = (effects[i] + effects[j] - squares) * scaling.weights / (roots[i] * roots[j])
    B = coo_array((products, (i, j)), (n, n)).tocsr()
    try:
        values, U = eigsh(B + B.T, r, which="LA", v0=np.cos(np.arange(n) ** 2.0), tol=1e-2)
        X = (U * np.sqrt(values.clip(0)))[:, values > 0][:, ::-1]
    except ArpackError:  # nothing stands out
        X = np.empty((n, 0))
    found = X.shape[1]
    X = pad(X / (np.linalg.norm(X) or 1.0), r)
    X[:, found:] *= PADDED
    return X


def _with_axes(pairs: Pairs, X: Array) -> Array:
    """Turn a Euclidean fit to the axes along which the subjects' gradients are most nearly diagonal."""
    U, lengths, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    m, r = len(pairs.edges) - 1, len(lengths)
    S = Passes(pairs).gradient(U, np.tile(np.diag(lengths), (m, 1, 1)))[2]
    S -= S.mean(axis=0)
    axes = sumscal(np.eye(r) - S / (2 * np.abs(S).max() or 1.0), r)[0]
    return U @ axes * np.linalg.norm(lengths[:, None] * axes, axis=0)
