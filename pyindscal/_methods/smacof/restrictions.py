"""What a map may be: free, partly fixed, or made from outside variables (de Leeuw and Heiser 1980).

Each restriction writes the n × r map X as a function of a vector θ, so that any θ gives an admissible map.
`sizes` are the roots of each object's total weight. θ is scaled by them, which evens out the curvature.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyindscal._numerics.axes import rotation
from pyindscal._numerics.record import Array


@dataclass(frozen=True)
class Chart:
    """The parameters of one run."""

    start: Array  # θ
    place: Callable[[Array], Array]  # X from θ
    pull: Callable[[Array, Array], Array]  # the gradient in θ, from θ and the gradient in X
    nonnegative: int = 0  # this many of the last entries of θ must not fall below 0


class Restriction:
    """This base class leaves every point free."""

    anchored = False  # True if the axes are given, so that they must not be turned, sorted or reflected
    keeps_units = False  # True if the map is in the units of given points

    def chart(self, X: Array, sizes: Array) -> Chart:
        """Start as near to the centred `X` as is allowed."""
        scale = sizes[:, None]
        return Chart(
            (X * scale).ravel(), lambda t: t.reshape(X.shape) / scale, lambda t, G: (G / scale).ravel()
        )

    def finish(self, X: Array) -> tuple[Array, Array]:
        """Give the map to be reported, and the r factors by which its differences give those of `X`."""
        return X, np.ones(X.shape[1])


@dataclass(frozen=True)
class FixedPoints(Restriction):
    """Some points are given. They keep their units, so the map has a free dilation."""

    points: Array  # n × r, with NaN in the rows that are free
    anchored = keeps_units = True

    def _given(self) -> tuple[Array, Array, float]:
        """Give the fixed rows, their centred points at a spread of 1, and the spread that they had."""
        rows = ~np.isnan(self.points[:, 0])
        given = self.points[rows] - self.points[rows].mean(axis=0)
        spread = float(np.hypot.reduce(given, axis=None)) / np.sqrt(len(given))
        return rows, given / (spread or 1.0), spread

    def chart(self, X: Array, sizes: Array) -> Chart:
        (rows, given, _), r = self._given(), X.shape[1]
        X = X - X[rows].mean(axis=0)
        scale, size = sizes[~rows, None], np.linalg.norm(given * sizes[rows, None]) or 1.0
        dilation = np.sqrt(np.mean(X[rows] ** 2) * r)

        def place(t: Array) -> Array:
            placed = np.empty(X.shape)
            placed[rows], placed[~rows] = t[0] / size * given, t[1:].reshape(-1, r) / scale
            return placed

        def pull(t: Array, G: Array) -> Array:
            return np.append(np.vdot(G[rows], given) / size, G[~rows] / scale)

        return Chart(np.append(dilation * size, X[~rows] @ rotation(X[rows], given) * scale), place, pull)

    def finish(self, X: Array) -> tuple[Array, Array]:
        rows, given, spread = self._given()
        dilation = np.vdot(X[rows], given) / (len(given) * spread) if spread else 1.0
        placed = X / dilation + self.points[rows].mean(axis=0)
        return np.where(np.isnan(self.points), placed, self.points), np.full(X.shape[1], abs(dilation))


@dataclass(frozen=True)
class Variables(Restriction):
    """X = Z C for the centred variables Z. An ordinal variable is a sum of steps, none of which may fall."""

    values: Array  # n × q
    diagonal: bool
    ordinal: bool

    @property
    def anchored(self) -> bool:  # type: ignore[override]
        return self.diagonal

    def chart(self, X: Array, sizes: Array) -> Chart:
        (n, r), q = X.shape, self.values.shape[1]
        Z = self.values - self.values.mean(axis=0)
        Z /= np.abs(Z).max(axis=0)
        Z /= np.linalg.norm(Z * sizes[:, None], axis=0)
        free = np.eye(q) if self.diagonal else np.ones((q, r))
        C = np.linalg.lstsq(Z * sizes[:, None], X * sizes[:, None])[0]
        C = np.diag(np.linalg.norm(C, axis=1)) if self.diagonal else C
        if not self.ordinal:
            return Chart(C.ravel(), lambda t: Z @ t.reshape(q, r), lambda t, G: (Z.T @ G * free).ravel())

        # Each step is scaled so that a change of 1 moves the map as far as one in C does.
        levels = [np.unique(z, return_inverse=True, return_counts=True) for z in Z.T]
        above = [1 - counts.cumsum()[:-1] / n for _, _, counts in levels]
        typical = np.linalg.norm(C) / np.sqrt(q) * np.linalg.norm(sizes)
        units = [typical * np.sqrt(share * (1 - share)) for share in above]
        cuts = np.cumsum([q * r, *map(len, above)])[:-1]

        def parts(t: Array) -> tuple[Array, Array]:
            C, *steps = np.split(t, cuts)
            columns = [
                np.append(0, np.cumsum(step / unit))[which]
                for step, unit, (_, which, _) in zip(steps, units, levels, strict=True)
            ]
            return np.transpose(columns) - np.mean(columns, axis=1), C.reshape(q, r)

        def pull(t: Array, G: Array) -> Array:
            Z, C = parts(t)
            by_step = [
                np.bincount(which, g)[:0:-1].cumsum()[::-1] / unit  # G is centred, so centring Z adds nothing
                for g, unit, (_, which, _) in zip(C @ G.T, units, levels, strict=True)
            ]
            return np.concatenate([(Z.T @ G * free).ravel(), *by_step])

        steps = np.concatenate([np.diff(z) * unit for unit, (z, _, _) in zip(units, levels, strict=True)])
        return Chart(np.append(C, steps), lambda t: np.matmul(*parts(t)), pull, len(steps))

    def finish(self, X: Array) -> tuple[Array, Array]:
        """Let each axis of a diagonal constraint rise with its variable."""
        falls = self.diagonal and np.vecdot(X.T, (self.values - self.values.mean(axis=0)).T) < 0
        signs = np.where(falls, -1.0, np.ones(X.shape[1]))
        return X * signs, signs
