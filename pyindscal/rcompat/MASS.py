"""`isoMDS`, `Shepard` and `sammon` of the R package MASS, with its names, defaults and numbers.

For n objects in k dimensions, with dissimilarities δ and distances d:

    isoMDS (Kruskal 1964)   f = 100 √(Σ (d − h)² / Σ d²), where h is the monotone regression of d on δ
    sammon (Sammon 1969)    E = Σ (δ − d)² / δ  /  Σ δ

Both take R's very steps, whose lengths depend on the units, so nothing is rescaled. `Y` is the map, k × n.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.compiled import FAST, Kernel
from pyindscal._numerics.monotone import merge_falls, pool_violators
from pyindscal._numerics.pairs import to_pairs
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._classical import centred_squares, leading_axes, unit_of
from pyindscal.rcompat._rlist import Labels, RList, labelled_list, labels_or_numbers

__all__ = ["Shepard", "isoMDS", "sammon"]

_PERFECT = 0.01  # per cent: R's `isoMDS` stops at this stress
_NOTABLY_LOWER = 0.99  # a stress below this share of R's is worth a warning
_LEAST_MAGIC = 1e-3  # R's `sammon` gives up at this length of step
_POOLING_SECONDS, _SAMMON_SECONDS = 1e-6, 5e-6  # per pair, uncompiled
_USUAL_ITERATIONS = 30  # so that a large problem is compiled from its first


def isoMDS(
    d: object,
    y: object = None,
    k: int = 2,
    maxit: int = 50,
    trace: bool = True,
    tol: float = 1e-3,
    p: float = 2,
) -> RList:
    """Do Kruskal's nonmetric scaling, as `MASS::isoMDS` does.

    Parameters
    ----------
    d : n × n positive dissimilarities, or a vector of the pairs. If `y` is given, NaN leaves a pair out.
    y : the n × k start; by default `cmdscale(d, k)`.
    maxit, tol : stop after `maxit` iterations, or when the stress falls by less than `tol` of itself.
    trace : print the stress as it falls.
    p : the power of the map's Minkowski distances.

    Returns
    -------
    An `RList` of `points` (n × k) and `stress`, which is a percentage.
    """
    D, objects = _dissimilarities(d)
    Y, pairs = _start(D, objects, y, k), _Pairs.of(D, p)
    maxit, tol = options.count(maxit, "maxit", least=0), options.number(tol, "tol", least=0)
    say = print if options.flag(trace, "trace") else _say_nothing
    Y, losses, converged = _descend(pairs, Y, maxit, tol, say)
    if converged:
        _warn_of_units(pairs, Y, losses[-1], maxit, tol)
    elif maxit:
        warn(f"The fit reached maxit={maxit}, and may not have converged. Raise maxit.")
    _warn_of_ties(pairs, Y, losses[-1])
    entries = {"points": Y.T.copy(), "stress": losses[-1]}
    return labelled_list(entries, {"points": (objects, None)}, history=losses[1:], converged=converged)


def Shepard(d: object, x: object, p: float = 2) -> RList:
    """Give the Shepard diagram of the n × k map `x`, as `MASS::Shepard` does. `plot` draws it.

    Returns an `RList` of `x` (the dissimilarities, rising), `y` (their distances) and `yf` (the disparities).
    """
    D, objects = _dissimilarities(d, positive=False)
    X, dimnames = inputs.as_matrix(x, "x")
    if len(X) != len(D):
        raise InputError(f"x must have a row for each of the {len(D)} objects of d, but has {len(X)}.")
    inputs.warn_of_order(dimnames[0], objects, "x", "d")
    pairs = _Pairs.of(D, p)
    _, distances, disparities = pairs.fitted(X.T)
    return RList({"x": pairs.delta, "y": distances, "yf": disparities})


def sammon(
    d: object,
    y: object = None,
    k: int = 2,
    niter: int = 100,
    trace: bool = True,
    magic: float = 0.2,
    tol: float = 1e-4,
) -> RList:
    """Do Sammon's mapping, which favours the small dissimilarities, as `MASS::sammon` does.

    `d`, `y`, `k` and `trace` are as in `isoMDS`. `magic` is the share of a Newton step that is tried first.
    The fit stops after `niter` iterations, or when ten of them lower the stress by less than `tol`.

    Returns an `RList` of `points` (n × k), `stress` and `call`.
    """
    D, objects = _dissimilarities(d)
    Y = _start(D, objects, y, k)
    niter, tol = options.count(niter, "niter", least=0), options.number(tol, "tol", least=0)
    magic = options.number(magic, "magic", least=0)
    say = print if options.flag(trace, "trace") else _say_nothing
    if len(np.unique(Y, axis=1).T) < len(D):
        raise InputError("Some points of the start coincide. Raise k, or give a y in which they do not.")
    unit = unit_of(to_pairs(D))  # Unlike those of `isoMDS`, these steps are in proportion to the units.
    with np.errstate(divide="ignore", invalid="ignore"):
        Y, losses, converged = _sammon_steps(D / unit, Y / unit, niter, magic, tol, say)
    if niter and not converged:
        warn(f"The fit reached niter={niter}, and may not have converged. Raise niter.")
    elif niter and len(losses) == 1 and losses[0] > tol:
        warn("No step lowered the stress, so the start is returned, as in R. Give another y.")
    entries = {"points": Y.T * unit, "stress": losses[-1], "call": f"sammon(d, k={len(Y)})"}
    return labelled_list(entries, {"points": (objects, None)}, history=losses[1:], converged=converged)


def _say_nothing(text: str) -> None:
    """Stand in for `print`."""


def _dissimilarities(d: object, *, positive: bool = True) -> tuple[Array, Labels]:
    D, (objects, _) = inputs.as_dist(d, "d", allow_nan=True)
    if not np.allclose(D, D.T, rtol=inputs.SYMMETRIC, atol=0, equal_nan=True):
        raise InputError("d is not symmetric. Pass as_dist(d) for its lower triangle, or (d + d.T) / 2.")
    names, apart = labels_or_numbers(objects, len(D)), ~np.eye(len(D), dtype=bool)
    if positive and (bad := np.argwhere((D <= 0) & apart)).size:
        i, j = bad[0]
        raise InputError(
            f"d must be positive, but is {D[i, j]:g} between {names[i]!r} and {names[j]!r}. If these objects "
            "are the same, drop one."
        )
    if (alone := (np.isnan(D) | ~apart).all(axis=1)).any():
        raise InputError(f"d has no value for {names[int(alone.argmax())]!r}.")
    return D, objects


def _start(D: Array, objects: Labels, y: object, k: object) -> Array:
    k = options.count(k, "k", most=len(D) - 1)
    if not inputs.is_null(y):
        X = inputs.by_position(y, f"y, with k={k},", (len(D), k), objects, "d")
        if not np.ptp(X, axis=0).any():
            raise InputError("All points of y coincide.")
        return X.T.copy()
    if np.isnan(D).any():
        raise InputError("d has missing values, so classical scaling gives no start. Give one as y.")
    values, X = leading_axes(centred_squares(D / (unit := unit_of(D))), k)
    if not (values > 0).all():
        raise InputError(f"Classical scaling of d gives a start in {(values > 0).sum()} of k={k} dimensions.")
    return X.T.copy() * unit


def _pooled(d: Array) -> tuple[Array, Array]:
    """Give the totals and the sizes of the pools in the monotone regression of `d`."""
    totals, sizes = d.copy(), np.ones(len(d))
    count = pool_violators(totals, sizes, merge_falls(totals, sizes, 0, len(d)))
    return totals[:count], sizes[:count]


_POOLED = Kernel(_pooled)


@dataclass(frozen=True)
class _Pairs:
    """The observed pairs (i, j), in the order of their dissimilarities. Ties go by position."""

    i: Array
    j: Array
    delta: Array
    power: float

    @classmethod
    def of(cls, D: Array, p: object) -> "_Pairs":
        if not 0 < (power := options.number(p, "p")) < np.inf:
            raise InputError(f"p must be a finite number above 0, not {p!r}.")
        delta = to_pairs(D)
        order = np.argsort(delta, kind="stable")[: np.count_nonzero(~np.isnan(delta))]
        i, j = np.triu_indices(len(D), 1)
        compiled.expect(_USUAL_ITERATIONS * _POOLING_SECONDS * len(order))
        return cls(i[order], j[order], delta[order], power)

    def fitted(self, Y: Array) -> tuple[Array, Array, Array]:
        """Give the pairs' differences on each axis, their distances and their disparities."""
        u = Y.take(self.i, axis=1) - Y.take(self.j, axis=1)
        d = (np.abs(u) ** self.power).sum(axis=0) ** (1 / self.power)
        compiled.count(_POOLING_SECONDS * len(d))
        totals, sizes = _POOLED(d)
        return u, d, np.repeat(totals / sizes, sizes.astype(int))

    def stress(self, Y: Array) -> tuple[float, Callable[[], Array]]:
        """Give f, and a function that gives its gradient."""
        u, d, h = self.fitted(Y)
        misfit, total = (d - h) @ (d - h), d @ d
        f = float(100 * np.sqrt(misfit / total))

        def gradient() -> Array:
            slopes = u / np.where(d > 0, d, np.inf)
            if self.power != 2:
                slopes = np.sign(slopes) * np.where(slopes, np.abs(slopes), 1) ** (self.power - 1)
            pulls, n = slopes * (f * ((d - h) / (misfit or 1) - d / total)), Y.shape[1]
            return np.array([np.bincount(self.i, pull, n) - np.bincount(self.j, pull, n) for pull in pulls])

        return f, gradient


def _direction(g: Array, updates: list[tuple[Array, Array]]) -> Array:
    """Give −Hg, where H is the identity after a BFGS update for each step and its change of gradient."""
    t, shares = -g, []
    for s, c in reversed(updates):
        shares.append(np.vdot(s, t) / np.vdot(s, c))
        t = t - shares[-1] * c
    for s, c in updates:
        t = t + (shares.pop() - np.vdot(c, t) / np.vdot(s, c)) * s
    return t


def _line_search(
    pairs: _Pairs, Y: Array, f: float, g: Array, t: Array
) -> tuple[Array, float, Callable[[], Array]] | None:
    """Shorten the step `t` until it lowers f enough. Give it with its `stress`, or None if it vanishes."""
    while (slope := np.vdot(t, g)) < 0 and (10 + (Y + t) != 10 + Y).any():
        lower, gradient = pairs.stress(Y + t)
        if lower <= f + 1e-4 * slope:
            return t, lower, gradient
        t = 0.2 * t
    return None


def _descend(
    pairs: _Pairs, Y: Array, maxit: int, tol: float, say: Callable[[str], None]
) -> tuple[Array, list[float], bool]:
    """Minimise f by BFGS. Give the map, f at the start and after each step, and whether it converged."""
    f, gradient = pairs.stress(Y)
    if not maxit:
        return Y, [f], False
    g, losses, iteration = gradient(), [f], 1
    updates: list[tuple[Array, Array]] = []
    say(f"initial  value {f:f} ")
    while True:
        if iteration % 5 == 0:
            say(f"iter {iteration:3d} value {f:f}")
        progress = False
        if found := _line_search(pairs, Y, f, g, _direction(g, updates)):
            s, lower, gradient = found
            progress = lower > _PERFECT and abs(lower - f) > tol * (f + tol)
            Y, f = Y + s, lower
            losses.append(f)
        if progress:
            before, g, iteration = g, gradient(), iteration + 1
            goes_on = np.vdot(s, g - before) > 0 and len(updates) < 2 * Y.size
            updates = [*updates, (s, g - before)] if goes_on else []
        elif updates:
            updates = []  # One step down the last gradient is tried before the fit ends.
        else:
            break
        if iteration >= maxit:
            break
    say(
        f"final  value {f:f} \n"
        + ("converged" if iteration < maxit else f"stopped after {iteration} iterations")
    )
    return Y, losses, iteration < maxit


def _warn_of_units(pairs: _Pairs, Y: Array, f: float, maxit: int, tol: float) -> None:
    """In a map of size 100/√f a step down the gradient is a Guttman step. In a larger one it falls short."""
    if (factor := np.linalg.norm(Y - Y.mean(axis=1, keepdims=True)) * np.sqrt(f) / 100) <= 1:
        return
    _, (*_, lower), _ = _descend(pairs, Y / factor, maxit, tol, _say_nothing)
    if lower < _NOTABLY_LOWER * f:
        warn(
            "isoMDS stopped early, as in R, because its steps are too short for such large units: the "
            f"stress is {f:.3g}, and {lower:.3g} is possible. Divide d, and y if given, by "
            f"{10 ** np.ceil(np.log10(factor)):.0f}."
        )


def _warn_of_ties(pairs: _Pairs, Y: Array, f: float) -> None:
    if np.diff(pairs.delta).all():
        return
    order = np.lexsort((pairs.fitted(Y)[1], pairs.delta))
    if (lower := replace(pairs, i=pairs.i[order], j=pairs.j[order]).stress(Y)[0]) < _NOTABLY_LOWER * f:
        warn(
            "As in R, isoMDS ranks tied dissimilarities by their position, so the result depends on the "
            "order of the objects. With ties left free, as in smacof.mds(type='ordinal'), this map's stress "
            f"is {lower:.3g}, not {f:.3g}."
        )


def _sammon_pass(D: Array, Y: Array) -> tuple[float, Array]:
    """Give E times Σδ, and the Newton step of each coordinate by itself."""
    k, n = Y.shape
    first, second, misfit = np.zeros((k, n)), np.zeros((k, n)), 0.0
    for i in range(n):
        for j in range(i):
            if np.isnan(D[i, j]):
                continue
            square = 0.0
            for a in range(k):
                square += (Y[a, i] - Y[a, j]) ** 2
            d = np.sqrt(square)
            per_d, per_delta = 1 / d, 1 / D[i, j]
            misfit += (D[i, j] - d) ** 2 * per_delta
            for a in range(k):
                u = Y[a, i] - Y[a, j]
                slope, curvature = u * (per_d - per_delta), per_d - per_delta - u * u * per_d**3
                first[a, i] += slope
                first[a, j] -= slope
                second[a, i] += curvature
                second[a, j] += curvature
    return misfit, first / np.abs(second)


_SAMMON_PASS = Kernel(_sammon_pass, fastmath=FAST)


def _sammon_steps(
    D: Array, Y: Array, niter: int, magic: float, tol: float, say: Callable[[str], None]
) -> tuple[Array, list[float], bool]:
    """Give the map, E at the start and after each step, and whether the fit ended before `niter`."""
    total, seconds = np.nansum(to_pairs(D)), _SAMMON_SECONDS * D.size / 2
    compiled.expect(_USUAL_ITERATIONS * seconds)

    def stress(Y: Array) -> tuple[float, Array]:
        compiled.count(seconds)
        misfit, step = _SAMMON_PASS(D, Y)
        return float(misfit / total), step

    error, step = stress(Y)
    losses = [error]
    say(f"Initial stress        : {error:7.5f}")
    for iteration in range(1, niter + 1):
        while not (trial := stress(Y + magic * step))[0] <= error:
            if (magic := 0.2 * magic) <= _LEAST_MAGIC:
                say(f"stress after {iteration - 1:3d} iters: {error:7.5f}")
                return Y, losses, True
        Y = Y + magic * step
        Y -= Y.mean(axis=1, keepdims=True)
        (error, step), magic = trial, min(1.5 * magic, 0.5)
        losses.append(error)
        if iteration % 10 == 0:
            say(f"stress after {iteration:3d} iters: {error:7.5f}, magic = {magic:5.3f}")
            if losses[-11] - error < tol:
                return Y, losses, True
    return Y, losses, False
