"""Stress majorisation (de Leeuw and Heiser 1980; de Leeuw and Mair 2009), in the very steps of smacof.

    σ = Σ_k Σ_{i<j} v_ijk (h_ijk − d_ij(X C_k))²,    with Σ_{i<j} v_ijk h_ijk² = N,

for m subjects, n objects, N pairs and p dimensions. L(a) has the entries −a_ij off its diagonal, and rows
that sum to 0. An iteration takes V_k = L(v_k) and G_k = L(v_k h_k / d_k) X C_k, updates the C_k, then X, and
then the disparities h. There is no acceleration, since the count of iterations is to be R's.

Points are held as rows of coordinates: `Y` is X', p × n, and the subjects' spaces are m × p × n.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyindscal._numerics import compiled
from pyindscal._numerics.compiled import FAST, Kernel, jitable_as
from pyindscal._numerics.pairs import to_square
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils.errors import InputError

_COINCIDENT = 1e-12  # R lets a pair this close pull at neither end; the disparities are of order 1
_ROUNDING = 1e-12  # of Σ v h²: a smaller rise in σ is not one
_PLAIN_SECONDS = 2e-8  # per pair, subject and dimension, for the two uncompiled passes of an iteration
_USUAL_ITERATIONS = 100  # so that a large problem is compiled from its first
_STILL_GOING = 0.75  # Fits that have ended are carried along until no more than this share is left.


@dataclass(frozen=True)
class Majorized:
    """The last iterate. `losses` holds σ at the start and after each iteration."""

    X: Array  # n × p
    C: Array  # m × p × p
    h: Array  # m × N
    d: Array  # m × N
    losses: Array
    stop: Stop
    previous: Array  # the X before this one


@lru_cache(maxsize=1)
def ends(n: int) -> tuple[Array, ...]:
    """Give the first and the second object of each pair."""
    return np.triu_indices(n, 1)


def _distance_loops(spaces: Array) -> Array:
    m, p, n = spaces.shape
    d = np.zeros((m, n * (n - 1) // 2))
    for k in range(m):
        first = 0
        for i in range(n - 1):
            row = d[k, first : first + n - 1 - i]
            for a in range(p):
                here, later = spaces[k, a, i], spaces[k, a, i + 1 :]
                for j in range(len(row)):
                    row[j] += (later[j] - here) ** 2
            first += len(row)
        for c in range(first):
            d[k, c] = np.sqrt(d[k, c])
    return d


@jitable_as(_distance_loops)
def distances(spaces: Array) -> Array:
    """Give the m × N distances in the m × p × n `spaces`."""
    i, j = ends(spaces.shape[2])
    return np.sqrt(np.square(spaces.take(i, axis=2) - spaces.take(j, axis=2)).sum(axis=1))


def _pull_loops(spaces: Array, v: Array, h: Array, d: Array) -> tuple[Array, Array]:
    m, p, n = spaces.shape
    G, ratios, losses = np.zeros((m, p, n)), np.empty(d.shape[1]), np.empty(m)
    for k in range(m):
        loss = 0.0
        for c in range(len(ratios)):
            loss += v[k, c] * (h[k, c] - d[k, c]) ** 2
            ratios[c] = v[k, c] * h[k, c] / d[k, c] if d[k, c] >= _COINCIDENT else 0.0
        losses[k], first = loss, 0
        for i in range(n - 1):
            row = ratios[first : first + n - 1 - i]
            for a in range(p):
                here, later, pulled, total = spaces[k, a, i], spaces[k, a, i + 1 :], G[k, a, i + 1 :], 0.0
                for j in range(len(row)):
                    pull = row[j] * (later[j] - here)
                    pulled[j] += pull
                    total += pull
                G[k, a, i] -= total
            first += len(row)
    return G, losses


@jitable_as(_pull_loops)
def _pulls(spaces: Array, v: Array, h: Array, d: Array) -> tuple[Array, Array]:
    """Give the G_k', m × p × n, and each subject's part of σ."""
    ratios = v * h / np.where(d >= _COINCIDENT, d, np.inf)
    return spaces @ laplacians(ratios), np.vecdot(v, (h - d) ** 2)


_DISTANCES, _PULLS = Kernel(distances, fastmath=FAST), Kernel(_pulls, fastmath=FAST)


def laplacians(pairs: Array) -> Array:
    L = to_square(-pairs)
    np.einsum("kii->ki", L)[:] = -L.sum(axis=2)
    return L


class _Metric:
    """Holds the V_k, and solves their systems. Weights that all subjects share need one inverse."""

    def __init__(self, v: Array) -> None:
        self.shared = bool((v == v[0]).all())
        self.V = laplacians(v[:1] if self.shared else v)
        system = self._regular(self.V.mean(axis=0))
        try:
            self._inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:
            raise InputError(
                "The values of weightmat are too unequal: beside the largest, those that link some objects "
                "are lost in rounding. Bring the weights closer together."
            ) from None

    @staticmethod
    def _regular(L: Array) -> Array:
        """Add a multiple of 11', so that the inverse acts on centred vectors as L⁺ does."""
        return L + np.trace(L, axis1=-2, axis2=-1)[..., None, None] / L.shape[-1] ** 2

    def inverses(self) -> Array:
        """Give what acts as V_k⁺ for each subject, or one for all."""
        return np.linalg.inv(self._regular(self.V))

    def held(self, Y: Array, C: Array, G: Array) -> tuple[Array, Array]:
        return Y, C

    def identity(self, Y: Array, C: Array, G: Array) -> tuple[Array, Array]:
        return G.mean(axis=0) @ self._inverse, C

    def indscal(self, Y: Array, C: Array, G: Array) -> tuple[Array, Array]:
        c = np.vecdot(G, Y) / np.vecdot(Y @ self.V, Y)
        sides = np.einsum("ka,kai->ai", c, G)
        if self.shared:
            Y = sides @ self._inverse / np.vecdot(c.T, c.T)[:, None]
        else:
            Y = np.linalg.solve(self._regular(np.tensordot(c.T**2, self.V, 1)), sides[:, :, None])[:, :, 0]
        return Y, c[:, :, None] * np.eye(len(Y))

    def idioscal(self, Y: Array, C: Array, G: Array) -> tuple[Array, Array]:
        C = np.linalg.solve(Y @ self.V @ Y.T, Y @ G.mT)
        sides, metrics, (p, n) = (C @ G).sum(axis=0), C @ C.mT, Y.shape
        if self.shared:
            return np.linalg.solve(metrics.sum(axis=0), sides @ self._inverse), C
        system = np.tensordot(metrics, self._regular(self.V), (0, 0)).swapaxes(1, 2).reshape(p * n, p * n)
        # The multiples of 11' differ between subjects, which the centred solution does not feel.
        return np.linalg.solve(system, sides.ravel()).reshape(p, n), C


@np.errstate(all="ignore")  # A step that fails leaves a loss that is not finite.
def majorize(
    start: Array,
    h: Array,
    v: Array,
    transform: Callable[[Array], Array],
    constraint: str,
    *,
    relax: bool,
    itmax: float,
    eps: float,
    on_iteration: Callable[[int, float], None],
    projection: Callable[[Array], Array] | None = None,
) -> Majorized:
    """Iterate from the n × p `start` and the disparities `h` until σ falls by less than `eps`, or rises.

    `constraint` is "identity", "indscal", "idioscal", or "held" for a map that is not to move. `transform`
    gives the disparities for any distances, and `projection` the nearest admissible X to any.
    """
    Y, C = start.T.copy(), np.tile(np.eye(start.shape[1]), (len(v), 1, 1))
    update, seconds = getattr(_Metric(v), constraint), _PLAIN_SECONDS * v.size * len(Y)
    compiled.expect(seconds * min(itmax, _USUAL_ITERATIONS))
    d = distances(Y[None])
    Y *= np.vdot((v * h).sum(axis=0), d) / np.vdot(v.sum(axis=0), d * d)
    losses: list[float] = []
    while True:
        spaces = C.mT @ Y
        compiled.count(seconds)
        d = _DISTANCES(spaces)
        h = transform(d) if losses else h
        G, parts = _PULLS(spaces, v, h, d)
        if not np.isfinite(loss := parts.sum()):
            raise _collapse(len(losses))
        losses.append(loss)
        if len(losses) > 1:
            on_iteration(len(losses) - 1, loss)
            if losses[-2] - loss < eps or len(losses) > itmax:
                break
        try:
            moved, C = update(Y, C, G)
        except np.linalg.LinAlgError:
            raise _collapse(len(losses)) from None
        moved = projection(moved.T).T if projection else moved
        previous, Y = Y, 2 * moved - Y if relax else moved
    stop = _stop(len(losses) - 1, itmax, (loss - losses[-2]) / v.size)
    return Majorized(Y.T.copy(), C, h, d, np.array(losses), stop, previous.T)


def _stop(iterations: int, itmax: float, rise: float) -> Stop:
    return Stop.MAX_ITER if iterations >= itmax else Stop.ROSE if rise > _ROUNDING else Stop.CONVERGED


class Ending(NamedTuple):
    """Where one of many two-way fits ended."""

    X: Array
    stress: float
    iterations: int
    stop: Stop


@np.errstate(all="ignore")
def majorize_each(
    starts: Array,
    h: Array,
    v: Array,
    transformation: Callable[[Array], Callable[[Array], Array]],
    *,
    relax: bool,
    itmax: float,
    eps: float,
) -> list[Ending]:
    """Take the steps of `majorize` in m separate two-way fits at once, from the m × n × p `starts`.

    A small fit spends its time on calling NumPy, which these share. `transformation` makes the `transform` of
    any of them, given their numbers.
    """
    Y, fits, endings, N = starts.mT.copy(), np.arange(len(v)), {}, v.shape[1]
    compiled.expect(_PLAIN_SECONDS * v.size * Y.shape[1] * min(itmax, _USUAL_ITERATIONS))
    inverses, d = _Metric(v).inverses(), _DISTANCES(Y)
    Y *= (np.vecdot(v * h, d) / np.vecdot(v * d, d))[:, None, None]
    (G, losses), iteration = _PULLS(Y, v, h, _DISTANCES(Y)), 0
    while len(fits):
        transform, going = transformation(fits), np.ones(len(fits), dtype=bool)
        while np.count_nonzero(going) > _STILL_GOING * len(fits):
            Y, iteration = 2 * G @ inverses - Y if relax else G @ inverses, iteration + 1
            compiled.count(_PLAIN_SECONDS * v.size * Y.shape[1])
            d, before = _DISTANCES(Y), losses
            G, losses = _PULLS(Y, v, transform(d), d)
            falling = before - losses >= (eps if iteration < itmax else np.inf)
            for k in (going > falling).nonzero()[0]:
                if not np.isfinite(losses[k]):
                    raise _collapse(iteration)
                stop, going[k] = _stop(iteration, itmax, (losses[k] - before[k]) / N), False
                endings[fits[k]] = Ending(Y[k].T.copy(), np.sqrt(losses[k] / N), iteration, stop)
        fits, Y, G, v, losses = (values[going] for values in (fits, Y, G, v, losses))
        inverses = inverses[going] if len(inverses) > 1 else inverses
    return [endings[k] for k in range(len(starts))]


def _collapse(iteration: int) -> InputError:
    return InputError(
        f"The fit broke down in iteration {iteration}: a dimension or a subject's disparities became 0. "
        "Fit fewer dimensions, or give another init."
    )
