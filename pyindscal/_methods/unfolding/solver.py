"""Move people X (n × r) and items Y (m × r) to lower penalised stress, by majorisation.

With the disparities h of `penalised` held, Σ e is Σ u (h − d)², where u is 1 / Σ h² over a partition's
observed cells and 0 elsewhere. With b = u h / d, F = diag(b1) X − bY, G = diag(b'1) Y − b'X and R = diag(u1),
the Guttman transform of all n + m points is

    Y ← (diag(u'1) − u'R⁻¹u)⁺ (G + u'R⁻¹F),    X ← R⁻¹ (F + uY),

which never raises it (de Leeuw and Mair 2009). Only an m × m system is solved, so time follows the cells.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from pyindscal._core.transformation import Transformation
from pyindscal._methods.unfolding.penalised import Block
from pyindscal._numerics.anderson import accelerate
from pyindscal._numerics.record import Array, Fit, Stop

_BLOCK_CELLS = 16_000  # rows are taken so many cells at a time, which stay in the processor's cache
_FLOOR = 3e-4  # P is about the root of σ, so this is a fit to seven digits
_SETTLED, _MOST_SETTLING = 1e-8, 40  # the change in κ, as a share of it, and the passes that may take
# Tilted disparities are not quite the best, so a last step can fail. After gains this small, that is the end.
_AT_REST = 1e-6
_FURTHEST = (
    1e6  # in radii of the map; a point that moves further is lost, and its distances lose their digits
)
_NEAR_FAVOURITE = 0.1
_REACHES = (1.0, 0.25)  # of a new person's further starts, in radii of the map
_PLACED, _MOST_PLACING = 1e-12, 500  # a new person's gain, as a share of their loss, and their iterations

# Takes the distances of some people, and gives their disparities and each one's loss.
Target = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Misfit:
    """Each partition's e and q, and what follows from them under the penalty ω."""

    e: Array
    q: Array
    omega: float

    @property
    def stress(self) -> float:
        return float(np.sqrt(self.e.mean()))

    @property
    def penalty(self) -> float:
        return float(1 + self.omega * self.q.mean())

    @property
    def loss(self) -> float:
        return float(np.sqrt(self.stress * self.penalty))

    @property
    def kappa(self) -> float:
        return kappa_of(self.stress, self.penalty, self.omega)


def kappa_of(stress: float, penalty: float, omega: float) -> float:
    """Give the weight of q against e at which a fit with this σ and μ is in balance."""
    return 2 * omega * stress**2 / penalty


class PenalisedTable:
    """The n × m dissimilarities, in blocks of rows, with the penalty ω."""

    def __init__(self, values: Array, transformation: Transformation, omega: float, *, by_row: bool) -> None:
        self.shape, self.omega = values.shape, omega
        step = max(1, _BLOCK_CELLS // values.shape[1]) if by_row else len(values)
        runs = [slice(first, first + step) for first in range(0, len(values), step)]
        self.blocks = [(run, Block(values[run], transformation, by_row=by_row)) for run in runs]

    def measure(self, X: Array, Y: Array, kappa: float) -> tuple[Array, Misfit]:
        """Give the n × m disparities of a map, 0 where missing, and its misfit."""
        parts = [block.targets(cdist(X[run], Y), kappa) for run, block in self.blocks]
        h, e, q = map(np.concatenate, zip(*parts, strict=True))
        return h, Misfit(e, q, self.omega)

    def step(self, X: Array, Y: Array, kappa: float, free: Array) -> tuple[Misfit, Array, Array]:
        """Give the misfit of a map, and the next X and Y. Only the items marked `free` move."""
        m = len(Y)
        moved, system, sides, parts = np.empty(X.shape), np.zeros((m, m)), np.zeros(Y.shape), []
        for run, block in self.blocks:
            x, seen = X[run], block.seen
            d = cdist(x, Y)
            h, e, q = block.targets(d, kappa)
            u = np.broadcast_to(1 / np.vecdot(*[h.reshape(len(e), -1)] * 2), len(x))[:, None]
            h /= np.where(d > 0, d, np.inf)  # b / u
            counts = seen.sum(axis=1, keepdims=True)
            moved[run] = (h.sum(axis=1, keepdims=True) * x - h @ Y) / counts  # R⁻¹F
            sides += (h.T @ u) * Y - h.T @ (u * x) + seen.T @ (u * moved[run])
            system += np.diag(seen.T @ u[:, 0]) - seen.T @ (seen * (u / counts))
            parts.append((e, q))
        Y = Y.copy()
        if free.all():
            system += system.trace() / m**2  # this centres the items
        Y[free] = np.linalg.solve(system[free][:, free], sides[free] - system[free][:, ~free] @ Y[~free])
        for run, block in self.blocks:
            moved[run] += block.seen @ Y / block.seen.sum(axis=1, keepdims=True)
        e, q = map(np.concatenate, zip(*parts, strict=True))
        return Misfit(e, q, self.omega), moved, Y


def minimise(table: PenalisedTable, X: Array, Y: Array, free: Array, max_iter: int, tol: float) -> Fit:
    """Run from people `X` and items `Y`. `extra["kappa"]` is the κ at which the loss was taken."""
    (n, m), r = table.shape, X.shape[1]
    # The vector holds X, Y and √κ, on scales at which a change of the same length matters about alike.
    unit = np.sqrt(Y.var(axis=0).sum()) or 1.0
    scales = np.repeat([1 / unit, np.sqrt(n / m) / unit, np.sqrt(n)], [n * r, m * r, 1])

    def join(people: Array, items: Array, kappa: float) -> Array:
        return np.concatenate([people.ravel(), items.ravel(), [np.sqrt(kappa)]]) * scales

    def split(point: Array) -> tuple[Array, Array, float]:
        point = point / scales
        items = np.where(free[:, None], point[n * r : -1].reshape(m, r), Y)
        return point[: n * r].reshape(n, r), items, point[-1] ** 2

    def update(point: Array) -> tuple[float, Array]:
        if np.abs(point - first)[:-1].max() > _FURTHEST * np.sqrt(1 + n / m):
            return np.inf, point
        try:
            misfit, people, items = table.step(*split(point), free)
        except np.linalg.LinAlgError:
            return np.inf, point
        following = join(people, items, misfit.kappa)
        return (misfit.loss, following) if np.isfinite(following).all() else (np.inf, point)

    with np.errstate(all="ignore"):  # a wild extrapolation ends in a loss that is not finite, and is refused
        first = join(X, Y, kappa_of(0.3, 1 + 4 * table.omega, table.omega))  # as in a typical fit
        run = accelerate(update, first, tol=tol, floor=_FLOOR, max_iter=max_iter)
    people, items, kappa = split(run.point)
    at_rest = run.stop is Stop.STALLED and np.ptp(run.history[-3:]) <= _AT_REST * run.loss
    stop, extra = Stop.CONVERGED if at_rest else run.stop, {"kappa": kappa}
    return Fit(items, np.ones((n, r)), run.loss, run.history, stop, ideal_points=people, extra=extra)


def settled(table: PenalisedTable, fit: Fit) -> Fit:
    """Bring κ into balance with the map, so that the loss follows from the points alone."""
    X, kappa = np.asarray(fit.ideal_points), fit.extra["kappa"]
    for _ in range(_MOST_SETTLING):
        misfit = table.measure(X, fit.configuration, kappa)[1]
        before, kappa = kappa, misfit.kappa
        if abs(kappa - before) <= _SETTLED * kappa:
            break
    history = np.append(fit.history[:-1], misfit.loss)
    extra = {"kappa": kappa, "stress": misfit.stress, "penalty": misfit.penalty}
    return replace(fit, loss=misfit.loss, history=history, extra=extra)


def near_favourites(values: Array, Y: Array) -> Array:
    """Start each person a tenth of the way from their favourite items to the centre of all."""
    best = values == np.fmin.reduce(values, axis=1, keepdims=True)
    return (1 - _NEAR_FAVOURITE) * (best @ Y) / best.sum(axis=1)[:, None] + _NEAR_FAVOURITE * Y.mean(axis=0)


def place(values: Array, Y: Array, target_of: Callable[[Array], Target]) -> Array:
    """Find the ideal points of people whose losses are separate.

    A person's loss has local minima, so further starts lie round their best point so far, along each axis.
    """
    target, axes = target_of(values), np.eye(Y.shape[1]) * np.sqrt(Y.var(axis=0).sum())
    X = _descended(values, near_favourites(values, Y), Y, target_of)
    loss = target(cdist(X, Y))[1]
    for offset in (reach * axis for reach in _REACHES for axis in (*axes, *-axes)):
        other = _descended(values, X + offset, Y, target_of)
        other_loss = target(cdist(other, Y))[1]
        better = other_loss < loss * (1 - _AT_REST)
        X[better], loss[better] = other[better], other_loss[better]
    return X


def _descended(values: Array, X: Array, Y: Array, target_of: Callable[[Array], Target]) -> Array:
    """Move the people `X` in place, with each one's own steps and stop.

    `target_of` prepares some rows of `values`. Two updates are extrapolated as in SQUAREM (Varadhan and
    Roland 2008), and the result is kept where it is no worse than the first.
    """
    active = np.arange(len(values))

    def update(x: Array) -> tuple[Array, Array]:
        d = cdist(x, Y)
        h, loss = target(d)
        b = h / np.where(d > 0, d, np.inf)
        return loss, (b.sum(axis=1, keepdims=True) * x + (seen - b) @ Y) / seen.sum(axis=1, keepdims=True)

    for _ in range(_MOST_PLACING):
        target, seen, x = target_of(values[active]), ~np.isnan(values[active]), X[active]
        before, once = update(x)
        loss, twice = update(once)
        move, bend = once - x, twice - 2 * once + x
        length = np.sqrt(np.vecdot(move, move) / np.vecdot(bend, bend).clip(1e-300)).clip(1, 100)[:, None]
        far_loss, far = update(x + 2 * length * move + length**2 * bend)
        X[active] = np.where((far_loss <= loss)[:, None], far, twice)
        active = active[before - np.fmin(loss, far_loss) > _PLACED * (before + 1e-6)]
        if not active.size:
            break
    return X
