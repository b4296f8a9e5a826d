"""Safeguarded Anderson acceleration of an update x → g(x) that never raises a loss.

With the residuals f = g(x) − x of the last few points, and their successive differences ΔF and ΔG, the next
point is g − ΔG γ, where γ minimises ‖f − ΔF γ‖ (Anderson 1965; Walker and Ni 2011). It is kept only if it
lowers the loss; otherwise the plain update g is taken. So the loss never rises.

That step aims at a fixed point, which may be a saddle behind us. A correction −ΔG γ that points against f is
therefore reversed, which leads away from the saddle, as taking the Hessian's absolute value does in Newton's
method.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyindscal._numerics.record import Array, Stop

# Added to the diagonal of the unit-scaled ΔF'ΔF, which is singular where the loss has flat directions.
_RIDGE = 1e-10
# One small gain can be a poor extrapolation, or a plain update in a flat valley. Three in a row include both.
SMALL_GAINS = 3
# A loss of order 1 summed over millions of cells is this uncertain.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Run:
    point: Array
    loss: float  # at `point`
    history: Array  # the loss after each iteration
    stop: Stop


class _Secants:
    """The last few differences of residuals and of updates."""

    def __init__(self, size: int, memory: int) -> None:
        self._dF, self._dG = np.empty((2, memory, size))
        self._ridge = _RIDGE * np.eye(memory)
        self.count = 0

    def add(self, df: Array, dg: Array) -> None:
        length = np.sqrt(df @ df)
        if length > 0:
            slot = self.count % len(self._dF)
            self._dF[slot], self._dG[slot] = df / length, dg / length
            self.count += 1

    def correction(self, f: Array) -> Array:
        """−ΔG γ, or its reverse."""
        used = min(self.count, len(self._dF))
        dF = self._dF[:used]
        step = np.linalg.solve(dF @ dF.T + self._ridge[:used, :used], dF @ f) @ self._dG[:used]
        return step if step @ f > 0 else -step


def accelerate(
    update: Callable[[Array], tuple[float, Array]],
    start: Array,
    *,
    tol: float,
    floor: float,
    max_iter: int,
    memory: int = 10,
    on_step: Callable[[int, float], None] | None = None,
) -> Run:
    """Iterate from the vector `start`. `update(x)` gives the loss at x, scaled to order 1, and g(x).

    Ends when three iterations in a row each lower the loss by at most `tol` of itself, or the loss is at most
    `floor`. `update` must accept any finite x; it may answer with an infinite loss to refuse one.
    """
    x = start
    loss, g = update(x)
    f = g - x
    secants = _Secants(len(x), memory)
    history: list[float] = []
    small_gains = 0
    stop = Stop.MAX_ITER
    while len(history) < max_iter and stop is Stop.MAX_ITER:
        new_loss = np.inf
        if secants.count and small_gains != 1:
            new_x = g + secants.correction(f)
            new_loss, new_g = update(new_x)
            if not new_loss < loss:
                secants.count = 0
        if not new_loss < loss:
            new_x = g
            new_loss, new_g = update(new_x)
        if new_loss < loss:
            small_gains = small_gains + 1 if loss - new_loss <= tol * loss else 0
            new_f = new_g - new_x
            secants.add(new_f - f, new_g - g)
            x, loss, g, f = new_x, new_loss, new_g, new_f
            if small_gains == SMALL_GAINS:
                stop = Stop.CONVERGED
        else:
            stop = Stop.CONVERGED if new_loss <= loss + _ROUNDING else Stop.STALLED
        if loss <= floor:
            stop = Stop.SMALL_LOSS
        history.append(loss)
        if on_step is not None:
            on_step(len(history), loss)
    return Run(x, loss, np.array(history), stop)
