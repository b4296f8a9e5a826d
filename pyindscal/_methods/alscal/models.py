"""ALSCAL's models beyond the weighted Euclidean one, and the values that a user supplies.

    ASCAL, AINDS    D_ijk = Σ_a w_ka v_ia (x_ia − x_ja)², where the row object i has the weights v_i
    GEMSCAL         D_ijk = |A_k' (x_i − x_j)|², where A_k is r × t and G_k = A_k A_k' is the metric

The steps here are those of Young's program. `descent` minimises the same losses exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pyindscal._core.geometry import WEIGHTED, Geometry
from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.nnls import nonnegative_weights_each
from pyindscal._numerics.quartic import minimise_quartic
from pyindscal._numerics.record import Array, Fit

X, W, V = "configuration", "weights", "stimulus_weights"  # the fields of `Fit` that can be supplied
CLASSIC_CYCLES = (30, 1e-4)  # how often a point cycles over its coordinates, and the move that ends it sooner
_MOST_SWEEPS, _RESTING = 50, 5e-4  # the same for the entries of A


@dataclass(frozen=True)
class Model:
    """Which parameters there are, and which of them the user gave or holds."""

    geometry: Geometry = WEIGHTED
    negative: bool = False  # whether weights may fall below 0
    directions: int | None = None  # t, if it is less than r
    given: Mapping[str, Array] = field(default_factory=dict)  # by field; NaN in the rows that were not given
    held: Mapping[str, Array] = field(default_factory=dict)  # by field; marks the rows that must stay
    aligned: bool = True  # whether the start is moved to the given points, which Young's program does not do

    @property
    def is_plain(self) -> bool:
        """Whether this is the Euclidean or the weighted one, with all its parameters free and weights ≥ 0."""
        return not (self.geometry.has_metrics or self.geometry.by_stimulus or self.negative or self.held)

    def free(self, name: str, count: int) -> Array:
        """Mark the rows of a table of parameters that may change."""
        return ~self.held[name] if name in self.held else np.ones(count, dtype=bool)

    def imposed(self, fit: Fit, *, held_only: bool = False) -> Fit:
        """Overwrite parameters with those that were given, as they are."""
        taken = self.held if held_only else {name: ~np.isnan(t[:, 0]) for name, t in self.given.items()}
        tables = {
            key: np.where(rows[:, None], self.given[key], getattr(fit, key)) for key, rows in taken.items()
        }
        return replace(fit, **tables)  # type: ignore[arg-type]

    def subset(self, rows: Mapping[str, Array]) -> "Model":
        """Keep these rows of the tables that are named."""
        given, held = (
            {name: table[rows.get(name, slice(None))] for name, table in tables.items()}
            for tables in (self.given, self.held)
        )
        return replace(self, given=given, held=held)

    def regressed(self, name: str, old: Array, G: Array, C: Array) -> Array:
        """Solve the normal equations G w = c for each row of weights that is free."""
        G = np.broadcast_to(G, (len(C), *G.shape[-2:]))
        new = (np.linalg.pinv(G) @ C[..., None])[..., 0] if self.negative else nonnegative_weights_each(G, C)
        return np.where(self.free(name, len(C))[:, None], new, old)


def stimulus_step(Y: Array, fit: Fit, model: Model) -> Fit:
    """Bring ASCAL's or AINDS's parameters closer to the m × n × n target `Y`: w, then v, then each point."""
    x, w, v = fit.configuration.copy(), fit.weights, np.asarray(fit.stimulus_weights)
    P = (x[:, None] - x) ** 2
    if model.geometry.weighted:
        Q = (P * v[:, None]).reshape(-1, x.shape[1])
        w = model.regressed(W, w, Q.T @ Q, Y.reshape(len(Y), -1) @ Q)
    T, M = np.einsum("kij,ka->ija", Y, w), w.T @ w
    v = model.regressed(V, v, P.mT @ P * M, (T * P).sum(axis=1))
    for i in np.flatnonzero(model.free(X, len(x))):
        # Both cells of each pair give Σ_j Σ_ab M_jab p_ja p_jb − 2 Σ_j Σ_a t_ja p_ja.
        pair_M = M * (np.outer(v[i], v[i]) + v[:, :, None] * v[:, None])
        others = np.arange(len(x)) != i
        _move_point(x[i], x[others], pair_M[others], (v[i] * T[i] + v * T[:, i])[others])
    return replace(fit, configuration=x, weights=w, stimulus_weights=v)


def _move_point(point: Array, others: Array, M: Array, t: Array) -> None:
    for _ in range(CLASSIC_CYCLES[0]):
        before = point.copy()
        for a in np.flatnonzero(np.einsum("jaa->a", M) > 0):
            z, c = point - others, M[:, a, a]
            g, u = np.vecdot(M[:, a], z * z) - t[:, a], z[:, a]
            point[a] += minimise_quartic(4 * g @ u, 4 * c @ u**2 + 2 * g.sum(), 4 * c @ u, c.sum())
        if np.abs(point - before).max() <= CLASSIC_CYCLES[1]:
            break


def personal_metric(H: Array, x: Array, t: int) -> Array:
    """Fit one subject's G, of rank t at most, to their symmetric n × n squared disparities in the map `x`."""
    sizes, U = np.linalg.eigh(-0.5 * double_centre(H))
    largest = np.argsort(-np.abs(sizes))[:t]
    A = np.linalg.lstsq(x - x.mean(axis=0), U[:, largest] * np.sqrt(np.abs(sizes[largest])))[0]
    i, j = np.triu_indices(len(x), 1)
    Z, h = x[i] - x[j], H[i, j]
    awake, quiet_sweeps = np.ones(A.shape, dtype=bool), 0
    for _ in range(_MOST_SWEEPS):
        for s, a in np.argwhere(awake.T & Z.any(axis=0)):
            y = Z @ A
            e, z, yz = h - np.vecdot(y, y), Z[:, a] ** 2, y[:, s] * Z[:, a]
            step = minimise_quartic(-4 * e @ yz, 4 * yz @ yz - 2 * e @ z, 4 * yz @ z, z @ z)
            A[a, s] += step
            awake[a, s] = abs(step) >= _RESTING
        quiet_sweeps = 0 if awake.any() else quiet_sweeps + 1
        if quiet_sweeps == 2:
            break
        awake |= quiet_sweeps > 0
    return A @ A.T
