"""Draw the people of an unfolding among its items."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes

from pyindscal._core.joint_map import remote
from pyindscal._core.solution import Solution
from pyindscal._inference.sampling import some_of
from pyindscal._numerics.record import Array
from pyindscal.plots import _arguments as arguments
from pyindscal.plots._labels import Labels
from pyindscal.plots._points import MOST_POINTS, MOST_VECTOR_POINTS
from pyindscal.plots._style import LABEL_SIZE, MUTED

_MOST_NAMED, _MOST_AVOIDED = 12, 100


@dataclass(frozen=True)
class IdealPoints:
    """What is drawn of them. A solution without any gives one that draws nothing."""

    xy: Array = field(default_factory=lambda: np.empty((0, 2)))
    named: Array = field(default_factory=lambda: np.empty((0, 2)))  # the points that have `names`
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, solution: Solution, plane: list[int], people: bool | Iterable[object]) -> "IdealPoints":
        """Leave out those who lie so far away that the rest would shrink to a dot, unless they are named."""
        if (table := solution._average_ideal_points) is None or people is False:
            return cls()
        X, Y = table.to_numpy()[:, plane], solution.average_configuration.to_numpy()[:, plane]
        near = np.flatnonzero(~remote(X, Y))
        named = arguments.labelled(people, list(table.index), "row")
        if named is None:
            named = near.tolist() if len(X) <= _MOST_NAMED else []
        drawn = np.union1d(near[some_of(len(near), MOST_POINTS)], named).astype(int)
        circles = "ideal points of the people" if solution._subjects_are_points else "rows"
        notes = [f"Open circles are the {circles}"]
        if len(near) < len(X):
            notes.append(f"{len(X) - len(near):,} far outside the map")
        if len(near) > MOST_POINTS:
            notes.append(f"{len(drawn):,} of {len(X):,} shown")
        if len(plane) == 1:
            X = np.column_stack([X, np.full(len(X), -1.0 - len(Y) / 25)])
        return cls(X[drawn], X[named], list(table.index[named]), notes)

    def draw(self, ax: Axes, labels: Labels) -> Array:
        """Draw the points, and return them."""
        if count := len(self.xy):
            ax.plot(
                *self.xy.T,
                linestyle="none",
                marker="o",
                markersize=4.5 if count <= _MOST_AVOIDED else 3 if count <= MOST_VECTOR_POINTS else 1.6,
                markerfacecolor="none",
                markeredgecolor=MUTED,
                markeredgewidth=0.8 if count <= _MOST_AVOIDED else 0.5,
                alpha=1 if count <= _MOST_AVOIDED else 0.5,
                zorder=1.5,
                rasterized=count > MOST_VECTOR_POINTS,
                gid="ideal-points",
            )
            labels.avoid(points=self.xy if count <= _MOST_AVOIDED else self.named)
        return self.xy

    def name(self, labels: Labels) -> None:
        if self.names:
            labels.add(self.named, self.names, color=MUTED, size=LABEL_SIZE - 1)
