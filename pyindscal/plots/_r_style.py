"""Read R's graphical arguments, and draw named points in the look that they ask for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex

from pyindscal._data.labels import numbered
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing
from pyindscal.plots._labels import Labels
from pyindscal.plots._points import Points, frame
from pyindscal.plots._style import AS_TYPED, BLUE, COLOURS, INK, LABEL_SIZE, MUTED, RED, named_axes

# R's colours 0 to 8: white, black, red, green, blue, cyan, magenta, yellow and grey.
_PALETTE = ("#ffffff", INK, RED, COLOURS[2], BLUE, COLOURS[5], COLOURS[3], COLOURS[4], MUTED)
# The markers nearest to R's symbols 0 to 25. Those below 15 are open.
_MARKERS, _FIRST_FILLED = "so^+xDvs*Do*sosso^DooosD^v", 15
_SETTINGS = {"label", "pos", "col", "cex", "hull", "ind", "lwd", "plot", "labels"}  # in any of R's lists
_DIAMETER = 6.0  # of a point, in points
_DOT = 0.3  # the `cex` of a point that R hides, or draws as "."


def _each(value: Any, n: int) -> Array:
    """Recycle an argument over n points, as R does. A pandas category stands for its number."""
    if hasattr(categories := getattr(value, "cat", value), "codes"):
        value = categories.codes + 1
    return np.resize(np.array(value, dtype=object), n)


def _colour(value: object, name: str) -> str:
    """Read one of R's numbers or names for a colour. Shades such as "red3" become their plain colour."""
    if not isinstance(value, str):
        number = options.count(value, name, least=0)
        return _PALETTE[number and (number - 1) % 8 + 1]
    if grey := re.fullmatch(r"gr[ae]y(\d\d?|100)", value):
        return to_hex(str(int(grey[1]) / 100))
    if not is_color_like(plain := re.sub(r"^([a-z]+)[1-4]$", r"\1", value)):
        raise InputError(f"{name} must be a colour's name or number, not {value!r}.")
    return to_hex(plain, keep_alpha=True)


@dataclass(frozen=True)
class Layer:
    """A set of named points, with each one's look."""

    points: Points
    colours: Array
    symbols: Array  # R's `pch`
    diameters: Array
    label_colours: Array
    label_size: float

    def draw(self, ax: Axes, labels: Labels) -> None:
        xy, named, unnamed = self.points.xy, self.points.named, self.points.unnamed
        for symbol in np.unique(self.symbols):
            these, marker = self.symbols == symbol, _MARKERS[symbol]
            look: dict[str, Any] = {"color": self.colours[these], "linewidths": 0.8, "zorder": 2.5}
            if symbol < _FIRST_FILLED and marker not in "+x":
                look["facecolors"] = "none"
            x, y = xy[these].T
            ax.scatter(x, y, self.diameters[these] ** 2, marker=marker, gid="points", **look)
        labels.avoid(points=xy)
        for ink in dict.fromkeys(self.label_colours[named]):
            these = named[self.label_colours[named] == ink]
            names = [self.points.names[i] for i in these]
            labels.add(xy[these], names, unnamed=unnamed, color=ink, size=self.label_size)
            unnamed = 0


class Arguments(dict[str, Any]):
    """The arguments of one call of `plot` that are not `None`. No figure is opened until it is asked for."""

    def settings(self, name: str) -> Mapping[str, Any]:
        """Read an argument that is a `list(...)` in R."""
        if not isinstance(value := self.get(name, {}), Mapping):
            raise InputError(f"{name} must be a dict, such as dict(col='red'), not {value!r}.")
        if unknown := sorted(set(value) - _SETTINGS):
            raise InputError(f"{name} has no entry {listing(unknown)}.")
        return value

    def colour(self, name: str, default: str) -> str:
        """Read one colour: the argument itself, or its `col`."""
        value = self.get(name, default)
        return _colour(value.get("col", default) if isinstance(value, Mapping) else value, name)

    def plane(self, r: int) -> list[int]:
        """Give the positions of `plot_dim` among r dimensions. A map with one is drawn along a line."""
        dims = np.ravel(self.get("plot_dim", (1, 2))).tolist()
        if r == 1 and dims == [1, 2]:
            return [0]
        if len(dims) != 2:
            raise InputError(f"plot_dim must be two dimensions, such as (1, 2), not {self['plot_dim']!r}.")
        return [options.count(a, "Each of plot_dim", most=r) - 1 for a in dims]

    def xy(self, X: Array) -> Array:
        """Give the coordinates in that plane. They are on the last axis of `X`."""
        plane = self.plane(X.shape[-1])
        return np.asarray(X)[..., [plane[0], plane[-1]]] * [1, len(plane) - 1]

    def layer(self, xy: Array, names: Sequence[str] | None, suffix: str = "", col: str = BLUE) -> Layer:
        """Read `pch`, `cex` and `type`, and `col` and `label_conf` with the `suffix` that names this set."""
        n, (colour_name, label_name) = (
            len(xy),
            (name + suffix if name + suffix in self else name for name in ("col", "label_conf")),
        )
        label, colours = self.settings(label_name), _each(self.get(colour_name, col), n)
        named: Any = None if options.flag(label.get("label", True), f"The label of {label_name}") else []
        inks = _each(label.get("col", colours if suffix or self.get("type") == "n" else INK), n)
        sizes = np.array([options.number(one, "cex", least=0) for one in _each(self.get("cex", 1), n)])
        symbols = _each(self.get("pch", 20), n)
        hidden = (symbols == "") | (self.get("type") == "n")
        dots = hidden | (symbols == ".")
        # A name goes where there is room, so a named point needs a dot to show where it lies.
        sizes = np.where(dots, _DOT, sizes) * (~hidden | (named is None))
        return Layer(
            Points.of(xy, names or numbered(n), named),
            np.array([_colour(one, colour_name) for one in colours]),
            np.array([options.count(one, "pch", least=0, most=25) for one in np.where(dots, 20, symbols)]),
            _DIAMETER * sizes,
            np.array([_colour(one, label_name) for one in inks]),
            LABEL_SIZE * options.number(label.get("cex", 0.8), f"The cex of {label_name}", least=0.1) / 0.8,
        )

    def axes(self, main: str, xlab: str, ylab: str) -> Axes:
        """Give the axes, with these titles unless the caller has others."""
        ax = named_axes(self.get("ax"), self.get("xlab", xlab), self.get("ylab", ylab))
        ax.set_title(self.get("main", main), **AS_TYPED)
        return ax

    def map(
        self, main: str, r: int, layers: Sequence[Layer], lines: Array | None = None
    ) -> tuple[Axes, Labels]:
        """Draw the layers of a map of r dimensions, and leave room for the points of any `lines`."""
        titles, asp = [f"Dimension {a + 1}" for a in self.plane(r)], self.get("asp", "auto")
        aspect: Any = asp if asp == "auto" else options.number(asp, "asp", least=1e-3, most=1e3)
        ax = self.axes(main, titles[0], "".join(titles[1:]))
        labels = Labels(ax, required=all(layer.points.required for layer in layers))
        for layer in layers:
            layer.draw(ax, labels)
        extent = [layer.points.xy for layer in layers] + ([] if lines is None else [lines.reshape(-1, 2)])
        frame(ax, np.concatenate(extent))
        ax.set_aspect(aspect)
        if len(titles) == 1:
            ax.set_yticks([])
        return ax, labels
