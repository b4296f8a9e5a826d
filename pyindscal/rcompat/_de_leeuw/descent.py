"""Cyclic coordinate descent on raw S-stress (de Leeuw 2012, "ALSCAL in R").

    σ = Σ_ij w_ij (δ_ij − d_ij)²,    d_ij = Σ_s (x_is − y_js)²,

for n row points x and m column points y in p dimensions. In the symmetric problem y is x, and σ is halved.
With u_j = x_is − y_js and r_j = δ_ij − d_ij, adding t to x_is changes σ by

    −4 Σ w u r · t  +  Σ w (4u² − 2r) · t²  +  4 Σ w u · t³  +  Σ w · t⁴,

and t is this quartic's minimiser. Only row i's residuals are needed, so a sweep costs O(nmp).

The published symmetric program has 2 for the 4 of the cubic term, and counts the diagonal in its sums. Both
are kept, because the iterates are to be its iterates. They change the path, and can make σ rise, but leave
the stationary points alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.classical import POSITIVE, double_centre
from pyindscal._numerics.compiled import FAST, Kernel, jitable
from pyindscal._numerics.quartic import minimise_quartic
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils.errors import InputError

_PLAIN_SECONDS = 8e-7  # per cell and dimension of an uncompiled sweep
_USUAL_SWEEPS = 10  # so that a large problem is compiled from its first sweep
# Between 2^±this, fourth powers of coordinates times weights are far from overflow and underflow.
_SAFE_EXPONENT = 100
# A rise in σ below this share of Σ w δ² is rounding.
_ROUNDING = 1e-13
# From here on a partial decomposition repays importing SciPy.
_PARTIAL_FROM = 700


@dataclass(frozen=True)
class Descent:
    """The end of a run. `loss` is that of `d`."""

    x: Array  # n × p
    y: Array  # m × p
    d: Array  # n × m
    loss: float
    history: Array  # σ after each sweep
    stop: Stop
    cut_short: bool  # `eps` ended the run only because it is large in the data's units


def descend(
    delta: Array,
    w: Array,
    x: Array,
    y: Array | None,
    *,
    mirrored: bool,
    itmax: float,
    eps: float,
    on_update: Callable[[float], None] | None = None,
    on_sweep: Callable[[int, float, float], None] | None = None,
) -> Descent:
    """Sweep until σ falls by less than `eps`. `y=None` is the symmetric problem.

    `mirrored` says that `delta` and `w` equal their transposes, which then need no memory of their own.
    `on_update` gets σ after each coordinate, and `on_sweep` the sweep's number and σ before and after it.
    Raises `InputError` if σ or a squared distance is too large for a float.
    """
    symmetric = y is None
    y = x if y is None else y
    # Powers of two change no digit of any iterate.
    length = _exponent(max(math.sqrt(max(delta.max(), -delta.min())), np.abs(x).max(), np.abs(y).max()))
    weight = _exponent(w.max())
    unit = 4 * length + weight  # of σ
    delta, w, x, y = _times(delta, -2 * length), _times(w, -weight), _times(x, -length), _times(y, -length)

    share = 0.5 if symmetric else 1.0
    rows = (x.T.copy(), np.ascontiguousarray(delta), np.ascontiguousarray(w))
    columns = rows if mirrored else (rows[0] if symmetric else y.T.copy(), delta.T.copy(), w.T.copy())
    x, y = rows[0].T, columns[0].T  # views, which the sweeps change
    seconds = _PLAIN_SECONDS * delta.size * x.shape[1] * (1 if symmetric else 2)
    compiled.expect(seconds * min(itmax, _USUAL_SWEEPS))
    losses = [share * _run_sweep(rows, columns, 0, seconds)]
    _finite(_times(losses[0], unit))
    least_fall = _times(eps, -unit)
    while True:
        old = (x.copy(), y.copy()) if on_update else (x, y)
        losses.append(share * _run_sweep(rows, columns, x.shape[1], seconds))
        if on_update:
            for loss in _symmetric_path(delta, w, old[0], x) if symmetric else _path(delta, w, old, x, y):
                on_update(_times(loss, unit))
        if on_sweep:
            on_sweep(len(losses) - 1, _times(losses[-2], unit), _times(losses[-1], unit))
        fall = losses[-2] - losses[-1]
        if not fall >= least_fall or len(losses) > itmax:
            break

    del rows, columns
    total = share * _loss(delta, w, 0.0)
    stop = Stop.MAX_ITER if fall >= least_fall else Stop.CONVERGED
    if fall < -_ROUNDING * max(total, losses[-1]) and stop is Stop.CONVERGED:
        stop = Stop.ROSE
    d = _squares_between(x, y)
    losses[-1] = share * _loss(delta, w, d)
    _finite(_times(d.max(), 2 * length))
    # `eps` is too coarse if it is over a millionth of Σ w δ², while σ was still falling in its fourth digit.
    coarse = least_fall > 1e-6 * total > 0 and fall > max(1e-4 * losses[-1], _ROUNDING * total)
    return Descent(
        x=_times(x.copy(), length),
        y=_times(y.copy(), length),
        d=_times(d, 2 * length),
        loss=_finite(_times(losses[-1], unit)),
        history=_times(np.array(losses[1:]), unit),
        stop=stop,
        cut_short=stop is Stop.CONVERGED and bool(coarse),
    )


def _loss(delta: Array, w: Array, d: Array | float) -> float:
    r = delta - d
    return float(np.vdot(w, np.square(r, out=r)))


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("The loss is too large for a float. Divide delta, w or init by a constant.")
    return float(value)


def _exponent(size: float) -> int:
    exponent = math.frexp(size)[1]
    return exponent if abs(exponent) > _SAFE_EXPONENT else 0


def _times(values: Any, exponent: int) -> Any:
    if not exponent:
        return values
    with np.errstate(over="ignore"):
        return np.ldexp(values, exponent)


def _run_sweep(rows: tuple[Array, ...], columns: tuple[Array, ...], p: int, seconds: float) -> float:
    """Run `_sweep` in the form that suits the work. Each side is its points (p × n), its δ and its w."""
    arrays, symmetric = (*rows, *columns, np.empty(max(rows[1].shape))), columns[0] is rows[0]
    compiled.count(seconds)
    if compiled.is_on():
        return _SWEEP.compiled(*arrays, p, symmetric)
    # Uncompiled, lists index several times faster than arrays.
    x, delta, w, y, delta_t, w_t, r = (part.tolist() for part in arrays)
    y = x if symmetric else y
    loss = _sweep(x, delta, w, y, delta_t, w_t, r, p, symmetric)
    rows[0][:], columns[0][:] = x, y
    return loss


def _sweep(
    x: Array, delta: Array, w: Array, y: Array, delta_t: Array, w_t: Array, r: Array, p: int, symmetric: bool
) -> float:
    """Move each point in its first p dimensions, and return Σ w (δ − d)². `r` will hold a row of residuals.

    A cell enters the sum as soon as both its points have moved, while its residual is at hand.
    """
    loss = 0.0
    for i in range(len(delta)):
        row, weights = delta[i], w[i]
        _move(x, i, y, row, weights, r, p, symmetric)
        if symmetric:
            column, column_weights = delta_t[i], w_t[i]
            loss += weights[i] * row[i] * row[i]
            for j in range(i):
                mirrored = r[j] + (column[j] - row[j])
                loss += weights[j] * r[j] * r[j] + column_weights[j] * mirrored * mirrored
    if not symmetric:
        for j in range(len(delta_t)):
            weights = w_t[j]
            _move(y, j, x, delta_t[j], weights, r, p, symmetric)
            for i in range(len(weights)):
                loss += weights[i] * r[i] * r[i]
    return loss


@jitable
def _move(x: Array, i: int, y: Array, delta: Array, w: Array, r: Array, p: int, symmetric: bool) -> None:
    """Move point i of `x`, given its row of δ and w, and leave its residuals in `r`."""
    here, others = x[0][i], y[0]
    for j in range(len(delta)):
        u = here - others[j]
        r[j] = delta[j] - u * u
    for s in range(1, len(x)):
        here, others = x[s][i], y[s]
        for j in range(len(delta)):
            u = here - others[j]
            r[j] -= u * u
    for s in range(p):
        here, others = x[s][i], y[s]
        a1 = a2 = a3 = a4 = 0.0
        for j in range(len(delta)):
            u = here - others[j]
            wu = w[j] * u
            a1 += wu * r[j]
            a2 += 2.0 * wu * u - w[j] * r[j]
            a3 += wu
            a4 += w[j]
        t = minimise_quartic(-4.0 * a1, 2.0 * a2, (2.0 if symmetric else 4.0) * a3, a4)
        for j in range(len(delta)):
            r[j] -= t * (2.0 * (here - others[j]) + t)
        if symmetric:  # a point stays at distance 0 from itself
            r[i] = delta[i]
        x[s][i] = here + t


_SWEEP = Kernel(_sweep, fastmath=FAST, forceinline=True)


def _squares_between(x: Array, y: Array) -> Array:
    """Give the n × m squared distances. They come from differences, so that nothing cancels."""
    d = np.square(x[:, :1] - y[:, 0].copy())
    for s in range(1, x.shape[1]):
        u = x[:, s, None] - y[:, s].copy()
        d += np.square(u, out=u)
    return d


def _path(delta: Array, w: Array, before: tuple[Array, Array], x: Array, y: Array) -> Array:
    """Give σ after each of the (n + m) p updates of the sweep that led from `before` to `x` and `y`.

    Terms are only ever added, as a running total would lose its digits when σ falls steeply.
    """
    return np.concatenate(
        [_side_path(delta, w, before[0], x, before[1]), _side_path(delta.T, w.T, before[1], y, x)]
    )


def _side_path(delta: Array, w: Array, old: Array, new: Array, fixed: Array) -> Array:
    stages = [np.hstack([new[:, :s], old[:, s:]]) for s in range(old.shape[1] + 1)]
    by_row = np.column_stack([(w * (delta - _squares_between(x, fixed)) ** 2).sum(axis=1) for x in stages])
    moved = np.append(0.0, np.cumsum(by_row[:-1, -1]))
    return (by_row[:, 1:] + (moved + _sums_after(by_row[:, 0]))[:, None]).ravel()


def _symmetric_path(delta: Array, w: Array, old: Array, new: Array) -> Array:
    """Give σ after each of the n p updates of the symmetric sweep that led from `old` to `new`."""

    def pairs(x: Array, y: Array) -> Array:
        d = _squares_between(x, y)
        return 0.5 * (w * (delta - d) ** 2 + w.T * (delta.T - d) ** 2)

    # Beside point i's own pairs: those with both ends moved, with one end moved, and with neither.
    both = np.append(0.0, np.cumsum(np.tril(pairs(new, new), -1).sum(axis=1))[:-1])
    one = np.append(0.0, np.triu(np.cumsum(pairs(new, old), axis=0), 2).sum(axis=1)[:-1])
    neither = _sums_after(np.triu(pairs(old, old), 1).sum(axis=1))
    rest = both + one + neither + 0.5 * np.sum(w.diagonal() * delta.diagonal() ** 2)
    stages = [np.hstack([new[:, :s], old[:, s:]]) for s in range(1, old.shape[1] + 1)]
    terms = [(np.tril(pairs(x, new), -1) + np.triu(pairs(x, old), 1)).sum(axis=1) for x in stages]
    return (np.column_stack(terms) + rest[:, None]).ravel()


def _sums_after(terms: Array) -> Array:
    return np.append(np.cumsum(terms[:0:-1])[::-1], 0.0)


def svd_start(delta: Array, p: int, *, symmetric: bool) -> tuple[Array, Array | None, int, bool]:
    """Give de Leeuw's start x and y, its rank, and whether its last singular value is tied with the next.

    With E = −½ J δ J = U S V', the start is U S^½ if symmetric (S then holds |eigenvalues|), else U and E'U.
    """
    size = np.abs(delta).max() or 1.0
    E = -0.5 * double_centre(delta / size)
    U, S = _left_singular(E, p)
    S = np.append(S, np.zeros(p + 1))
    rank = int((S[:p] > POSITIVE).sum())
    tied = rank == p and bool(S[p - 1] - S[p] <= POSITIVE * S[0])
    if symmetric:
        return U * (np.sqrt(S[:p]) * np.sqrt(size)), None, rank, tied
    with np.errstate(over="ignore"):
        y = E.T @ U * size
    _finite(np.abs(y).max())
    return U, y, rank, tied


def _left_singular(E: Array, p: int) -> tuple[Array, Array]:
    """Give the first p left singular vectors, and at most p + 1 singular values."""
    least = min(E.shape)
    if least >= _PARTIAL_FROM and 10 * p < least and E.any():
        from scipy.sparse.linalg import ArpackError, svds

        try:
            U, S, _ = svds(E, p + 1, v0=np.cos(np.arange(least) ** 2.0), maxiter=200)
            order = np.argsort(-S)
            return U[:, order[:p]], S[order]
        except ArpackError:  # clustered values: the full decomposition below always ends
            pass
    U, S, _ = np.linalg.svd(E, full_matrices=p > least)
    return U[:, :p], S[: p + 1]
