"""Name points so that no name covers another, a point or the legend.

Where there is room depends on the size and limits that the axes have in the end, which a layout engine or the
user may change after the plot returns. So names are placed when the figure is drawn.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnnotationBbox, OffsetImage
from matplotlib.text import Annotation
from PIL.Image import Image

from pyindscal._numerics.record import Array
from pyindscal.plots._key import fitted
from pyindscal.plots._placement import Scene, leaders, placed
from pyindscal.plots._style import AS_TYPED, INK, LABEL_SIZE, footnote

_MEASURING_DPI = 144  # glyphs are hinted to whole pixels, so coarser measures of their width are off
_LARGEST_PICTURE, _ALL_PICTURES = 36, 140  # points along the side of one, and of a square of them all


class Picture(AnnotationBbox):
    """An image that is placed like a name, and stands for it."""

    def __init__(self, name: str, xy: Array, image: Image, side: float, centred: bool) -> None:
        zoom = side / max(image.size)
        drawn = OffsetImage(np.asarray(image), zoom=zoom)
        super().__init__(drawn, tuple(xy), (0, 0), boxcoords="offset points", frameon=False, pad=0)
        self.name, self.size, self.centred = name, zoom * np.array(image.size), centred

    def get_text(self) -> str:
        return self.name

    def get_color(self) -> str:
        return INK


class Labels(Artist):
    """Draws nothing itself: it moves the names before they are drawn, and says how many found room."""

    def __init__(
        self, ax: Axes, notes: Sequence[str] = (), *, beside: bool = False, required: bool = False
    ) -> None:
        """`notes` are other small print. `beside` keeps names level with their points, for rows.

        `required` names are all shown, even if some must overlap.
        """
        super().__init__()
        self.set(zorder=-np.inf, in_layout=False)
        ax.add_artist(self)
        self._ax, self._notes, self._beside, self._required = ax, list(notes), beside, required
        self._footnote = footnote(ax, notes)
        self._leaders = LineCollection([], linewidths=0.6, zorder=2.2, gid="leaders")
        ax.add_collection(self._leaders, autolim=False)
        self._texts: list[Annotation | Picture] = []
        self._left_as: list[object] = []  # each text's place and visibility when it was last set here
        self._points, self._segments = np.empty((0, 2)), np.empty((0, 2, 2))
        self._unnamed = 0
        self._placed_for: object = None

    def add(self, points: Array, names: Sequence[str], *, unnamed: int = 0, **style: Any) -> None:
        """Name k × 2 `points`, in falling priority. `unnamed` counts the others that deserved a name."""
        style = {"color": INK, "size": LABEL_SIZE, "ha": "center", "va": "center", **AS_TYPED, **style}
        for (x, y), name in zip(points, fitted(self._ax, names, in_rows=self._beside), strict=True):
            self._keep(self._ax.annotate(name, (x, y), (0, 0), textcoords="offset points", **style))
        self._unnamed += unnamed

    def add_pictures(self, points: Array, images: Mapping[str, Image], *, centred: bool) -> None:
        """Draw an image for each point: beside it, or if `centred` on it as far as there is room."""
        side = min(_LARGEST_PICTURE, _ALL_PICTURES / np.sqrt(len(images) or 1))
        for xy, (name, image) in zip(points, images.items(), strict=True):
            self._ax.add_artist(picture := Picture(name, xy, image, side, centred))
            self._keep(picture)

    def _keep(self, text: Annotation | Picture) -> None:
        text.set(in_layout=False, gid=f"label{len(self._texts)}")
        self._texts.append(text)
        self._left_as.append(_setting(text))

    def avoid(self, *, points: Array | None = None, segments: Array | None = None) -> None:
        """Keep names off these k × 2 points and k × 2 × 2 line segments."""
        if points is not None:
            self._points = np.concatenate([self._points, points])
        if segments is not None:
            self._segments = np.concatenate([self._segments, segments])

    def draw(self, renderer: RendererBase) -> None:
        ax = self._ax
        scale = 72 / ax.figure.dpi
        size = np.array(ax.bbox.size) * scale
        # A name that the user has moved, hidden or removed is theirs.
        free = [i for i, t in enumerate(self._texts) if t.axes and _setting(t) == self._left_as[i]]
        texts = [self._texts[i] for i in free]
        state = (*size.round(), *ax.viewLim.extents, [(t.get_text(), t.get_fontsize()) for t in texts])
        if state == self._placed_for:
            return
        self._placed_for = state

        def in_points(xy: Array) -> Array:
            return ((ax.transData.transform(xy.reshape(-1, 2)) - ax.bbox.p0) * scale).reshape(xy.shape)

        anchors = in_points(np.array([text.xy for text in texts]).reshape(-1, 2))
        inside = np.flatnonzero(((anchors >= -1) & (anchors <= size + 1)).all(axis=1))
        scene = Scene(
            size, in_points(self._points), in_points(self._segments), self._occupied(renderer), self._beside
        )
        centred = np.array([isinstance(text, Picture) and text.centred for text in texts])
        sizes = _sizes([texts[j] for j in inside])
        found = placed(scene, anchors[inside], sizes, centred[inside], self._required)
        boxes = dict(zip(inside.tolist(), found, strict=True))

        marks, lines, colours = np.concatenate([scene.points, anchors]), [], []
        for j, (i, text, anchor) in enumerate(zip(free, texts, anchors, strict=True)):
            box = boxes.get(j)
            text.set_visible(box is not None)
            if box is not None:
                text.xyann = tuple(box.mean(axis=0) - anchor)
                (line,) = leaders(scene, marks, anchor, box[None])
                if not np.isnan(line).any():
                    lines.append(ax.transData.inverted().transform(line / scale + ax.bbox.p0))
                    colours.append(text.get_color())
            self._left_as[i] = _setting(text)
        self._leaders.set(segments=lines, edgecolor=colours)
        named = sum(text.get_visible() for text in self._texts)
        self._set_footnote(named if named < self._total else None)

    @property
    def _total(self) -> int:
        return len(self._texts) + self._unnamed

    def _set_footnote(self, named: int | None) -> None:
        count = [] if named is None else [f"{named:,} of {self._total:,} labels shown"]
        self._footnote.set_text("\n".join([*self._notes, *count]))

    def _occupied(self, renderer: RendererBase) -> Array:
        """The boxes of the legend and of the small print, with room to count any names that are left out."""
        ax, boxes = self._ax, []
        if (legend := ax.get_legend()) is not None:
            boxes.append(legend.get_window_extent(renderer).get_points())
        self._set_footnote(None if self._required else self._total)
        if self._footnote.get_text() and self._footnote.axes:
            boxes.append(self._footnote.get_window_extent(renderer).get_points())
        return (np.reshape(boxes, (-1, 2, 2)) - ax.bbox.p0) * 72 / ax.figure.dpi


def _sizes(texts: list[Annotation | Picture]) -> Array:
    """Measure each text's width and height, in points."""
    sheet = Figure((1, 1), dpi=_MEASURING_DPI)
    renderer = FigureCanvasAgg(sheet).get_renderer()

    def measured(text: Annotation) -> Array:
        copy = sheet.text(0, 0, text.get_text(), fontproperties=text.get_fontproperties(), **AS_TYPED)
        return np.array(copy.get_window_extent(renderer).size) * 72 / _MEASURING_DPI

    return np.array([text.size if isinstance(text, Picture) else measured(text) for text in texts])


def _setting(text: Annotation | Picture) -> object:
    return *text.xyann, text.get_visible()
