"""Draw named points: in a plane with equal axes, or for one dimension a row each, in order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.axes import Axes
from PIL.Image import Image

from pyindscal._inference.sampling import some_of
from pyindscal._numerics.record import Array
from pyindscal._utils.short_labels import shown
from pyindscal.plots._labels import Labels
from pyindscal.plots._style import COLOURS, FAINT, LABEL_SIZE, MARKERS, legend

MOST_POINTS = 5000
_ALL_NAMED, _SOME_NAMED = 60, 25  # up to the first, every point is named; past it, only as many as the second
_ALWAYS_NAMED = 20  # up to this, no name is left out even if some must overlap
_MOST_PICTURES = 100
MOST_VECTOR_POINTS = 1000  # more are drawn as an image within SVG and PDF, to keep those small
_PADDING = 0.12  # round a map, as a share of its longer side


@dataclass(frozen=True)
class Points:
    """What is drawn of n named points."""

    xy: Array  # n × 2; in rows, the second column is the rank
    names: Sequence[str]
    in_rows: bool
    drawn: Array  # positions
    named: Array  # positions, in falling priority
    unnamed: int  # how many were left without a name unasked
    required: bool  # whether no name may be left out for want of room
    images: Mapping[str, Image] = field(default_factory=dict)  # which stand for names

    @classmethod
    def of(cls, X: Array, names: Sequence[str], labels: list[int] | None) -> "Points":
        """Choose what to draw of n × 1 or n × 2 coordinates. `labels` are the positions to name, if given."""
        n, in_rows = len(X), X.shape[1] == 1
        xy = np.column_stack([X, X[:, 0].argsort(kind="stable").argsort()]) if in_rows else X
        if labels is not None:
            named = np.array(labels, dtype=int)
        elif n <= _ALL_NAMED:
            named = np.arange(n) if in_rows else _most_crowded_first(xy)
        else:
            named = _spread_out(xy[:, 1:] if in_rows else xy, _SOME_NAMED)
        others = np.setdiff1d(np.arange(n), named)
        drawn = np.union1d(others[some_of(len(others), max(0, MOST_POINTS - len(named)))], named)
        unnamed = n - len(named) if labels is None else 0
        return cls(xy, names, in_rows, drawn, named, unnamed, labels is not None or n <= _ALWAYS_NAMED)

    def pictured(self, images: Mapping[str, Image], *, listed: bool) -> "Points":
        """Let `images` stand for names. Unless the named points were `listed`, choose them anew."""
        if listed or not images:
            return replace(self, images=images)
        n, has = len(self.xy), np.array([name in images for name in self.names])
        written = self._some(~has, _SOME_NAMED if n > _ALL_NAMED else n)
        named = np.concatenate([written if len(self.named) else self.named, self._some(has, _MOST_PICTURES)])
        drawn, required = np.union1d(self.drawn, named), n <= _ALWAYS_NAMED
        return replace(
            self, images=images, named=named, drawn=drawn, unnamed=n - len(named), required=required
        )

    def _some(self, among: Array, most: int) -> Array:
        places = np.flatnonzero(among)
        return places if len(places) <= most else places[_spread_out(self.xy[places], most)]

    @property
    def height(self) -> float:
        return figure_height(len(self.xy), self.in_rows)

    def draw(
        self,
        ax: Axes,
        notes: Sequence[str] = (),
        groups: Sequence[str] | None = None,
        colours: Array | None = None,
    ) -> Labels:
        """Draw the points, by group or in n `colours`, and return their labels, which have no names yet."""
        n = len(self.xy)
        size = 6.0 if n <= _ALL_NAMED else 4.5 if n <= 400 else 2.2
        classes = {"": np.ones(n, dtype=bool)} if groups is None else classes_of(groups)
        styles = list(zip(classes.values(), COLOURS, MARKERS, strict=False))
        if colours is not None:
            styles = [(colours == colour, colour, "o") for colour in dict.fromkeys(colours.tolist())]
        handles = [
            ax.plot(
                *self.xy[self.drawn[members[self.drawn]]].T,
                linestyle="none",
                marker=marker,
                markersize=size * (1.15 if marker in "^v*" else 0.85 if marker in "sD" else 1),
                color=colour,
                markeredgewidth=0,
                alpha=1 if n <= _ALL_NAMED else 0.65,
                zorder=2.5,
                rasterized=n > MOST_VECTOR_POINTS,
                gid=f"points{place}",
            )[0]
            for place, (members, colour, marker) in enumerate(styles)
        ]
        if groups is not None:
            legend(ax, handles, shown(classes), "upper left" if self.in_rows else "best")
        if self.in_rows:
            ax.set_yticks([])
            ax.spines["left"].set_visible(False)
        if len(self.drawn) < n:
            notes = [*notes, f"{len(self.drawn):,} of {n:,} points shown"]
        labels = Labels(ax, notes, beside=self.in_rows, required=self.required)
        labels.avoid(points=self.xy[self.drawn])
        return labels

    def name(self, labels: Labels, anchors: Array | None = None, *, centred: bool = False) -> None:
        """Give the names, at the points or at other n × 2 `anchors`. `centred` pictures may hide points."""
        size = LABEL_SIZE if len(self.named) <= 20 else LABEL_SIZE - 1
        xy = self.xy if anchors is None else anchors
        pictured = [i for i in self.named if self.names[i] in self.images]
        written = [i for i in self.named if self.names[i] not in self.images]
        labels.add(xy[written], [self.names[i] for i in written], unnamed=self.unnamed, size=size)
        images = {self.names[i]: self.images[self.names[i]] for i in pictured}
        labels.add_pictures(xy[pictured], images, centred=centred)


def figure_height(n: int, in_rows: bool) -> float:
    """Give a height in inches that suits n points."""
    return max(3.0, 1.4 + 0.2 * (n if n <= _ALL_NAMED else _SOME_NAMED)) if in_rows else 4.8


def frame(ax: Axes, extent: Array, *, in_rows: bool = False, room: float = 0.25) -> None:
    """Show all the k × 2 points of `extent`, with room for names. A plane gets equal axes.

    Rows get `room` on either side, as a share of their width.
    """
    low, high = extent.min(axis=0), extent.max(axis=0)
    if in_rows:
        width, height = high[0] - low[0] or abs(high[0]) or 1.0, high[1] - low[1]
        low = low - np.array([room * width, 1 + height / 10])
        high = high + np.array([room * width, 0.6 + height / 50])
    else:
        longer = (high - low).max() or 1.0
        half = np.maximum(high - low, 0.6 * longer) / 2 + _PADDING * longer
        low, high = (low + high) / 2 - half, (low + high) / 2 + half
        ax.set_aspect("equal", adjustable="box")
    ax.update_datalim([low, high])  # not fixed limits, so that shared axes grow to hold every panel
    ax.margins(0)
    ax.autoscale_view()


def origin_lines(ax: Axes, *, in_rows: bool) -> None:
    for line in (ax.axvline,) if in_rows else (ax.axvline, ax.axhline):
        line(0, color=FAINT, linewidth=0.6, zorder=0.5)


def group_colours(groups: Sequence[str]) -> Array:
    """Give each point the colour in which `Points.draw` draws its group."""
    return np.array(COLOURS)[np.argmax(list(classes_of(groups).values()), axis=0)]


def classes_of(groups: Sequence[str]) -> dict[str, Array]:
    """Each group's members. Groups past the number of distinct colours are drawn as one."""
    labels, sizes = np.array(groups, dtype=object), Counter(groups)
    if len(sizes) <= len(COLOURS):
        return {name: labels == name for name in sizes}
    classes = {name: labels == name for name, _ in sizes.most_common(len(COLOURS) - 1)}
    return classes | {f"{len(sizes) - len(classes)} other groups": ~np.any(list(classes.values()), axis=0)}


def _most_crowded_first(xy: Array) -> Array:
    gaps = np.sort(np.abs(xy[:, None] - xy).max(axis=2), axis=1)
    return gaps[:, :4].sum(axis=1).argsort(kind="stable")


def _spread_out(xy: Array, count: int) -> Array:
    """The outermost point, then each time the one furthest from those taken."""
    xy = xy / (np.abs(xy).max() or 1.0)
    taken = [int(np.linalg.norm(xy - xy.mean(axis=0), axis=1).argmax())]
    gaps = np.full(len(xy), np.inf)
    while len(taken) < count:
        gaps = np.minimum(gaps, np.linalg.norm(xy - xy[taken[-1]], axis=1))
        gaps[taken[-1]] = -1
        taken.append(int(gaps.argmax()))
    return np.array(taken)
