"""Draw a study's figures without pyplot, and turn each into SVG and PNG."""

import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyindscal import plots
from pyindscal._analysis.study import Study
from pyindscal._inference.views import MOST_OBJECTS, cells_per_subject
from pyindscal._report.planes import (
    MOST_CATEGORIES,
    MOST_DIMENSIONS,
    category_labels,
    map_figures,
    planes,
    stem,
)
from pyindscal.plots._agreement import heat_map
from pyindscal.plots._images import Images
from pyindscal.plots._key import key_height, key_of
from pyindscal.plots._points import figure_height

_BY_PLANE = ("configuration", "weights", "stimulus-weights")
_WIDTH = 5.6  # inches
_RIGHT, _BELOW, _ABOVE = 0.2, 0.55, 0.25  # fixed, as a layout engine draws everything twice
_COLOUR_BAR = 0.65
_DPI = 300
_IMAGE_DPI = 150  # of the clouds of points within SVG
_ALL_PLANES = list(combinations(range(1, MOST_DIMENSIONS + 1), 2))
FIGURE_NAMES: tuple[str, ...] = (
    *(stem(kind, plane) for kind in _BY_PLANE for plane in _ALL_PLANES),
    *(f"categories-{k + 1}" for k in range(MOST_CATEGORIES)),
    "agreement",
    "shepard",
    "scree",
    "history",
)
_BUNDLED = "DejaVu Sans"  # the font that comes with matplotlib


@dataclass(frozen=True)
class Fonts:
    families: list[str]  # in the order in which to try them
    missing: str  # the characters that none of them has


@dataclass(frozen=True)
class Picture:
    name: str
    plane: tuple[int, ...]  # empty unless it shows dimensions
    width: float  # as a share of the full width
    svg: str
    png: bytes


def pictures(study: Study, fonts: Fonts, images: Images) -> list[Picture]:
    """Under matplotlib's default settings, so that the user's own do not change the files."""
    settings: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"} | {
        "font.family": [*fonts.families, "sans-serif"],
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
        "xtick.labelsize": 9,
        "ytick.labelsize": 9,
        "svg.fonttype": "none",  # text stays text, which can be edited and which a browser can always draw
        "svg.hashsalt": "pyindscal",  # else the ids are random
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing|Matplotlib currently does not support")
        return [_picture(*plan) for plan in _plans(study, images)]


def _plans(
    study: Study, images: Images
) -> Iterator[tuple[str, tuple[int, ...], float, Callable[..., object]]]:
    """Each figure's name, plane, height and way of drawing."""
    solution, (m, n, r) = study.solution, study.shape
    for name, plane, marked_by in map_figures(study):
        extras: dict[str, Any] = {"regions": study.bootstrap, "properties": study.properties}
        if marked_by is not None:
            extras["groups"] = category_labels(study, marked_by)
        draw = partial(plots.configuration, solution, dims=plane, images=images, **extras)
        yield name, plane, figure_height(n, r == 1), draw
    for plane in planes(r) if study.geometry.weighted and m > 1 else ():
        draw = partial(plots.weights, solution, dims=plane, groups=study.groups)
        yield stem("weights", plane), plane, figure_height(m, r == 1), draw
    for plane in planes(r) if solution.stimulus_weights is not None else ():
        draw = partial(plots.stimulus_weights, solution, dims=plane)
        yield stem("stimulus-weights", plane), plane, figure_height(n, r == 1), draw
    if study.agreement is not None and m > 2 and not study.agreement._is_sparse:
        yield "agreement", (), 4.4, partial(heat_map, study.agreement)
    if cells_per_subject(solution, study.data) <= MOST_OBJECTS**2:
        yield "shepard", (), 4.4, partial(plots.shepard, solution, study.data)
    if study.scan is not None:
        yield "scree", (), 3.4, partial(plots.scree, study.scan)
    if len(solution.history) > 1:
        yield "history", (), 2.8, partial(plots.history, solution)


def _picture(name: str, plane: tuple[int, ...], height: float, draw: Callable[..., object]) -> Picture:
    figure = Figure((_WIDTH, height), dpi=_DPI)
    canvas = FigureCanvasAgg(figure)
    ax = figure.add_subplot()
    draw(ax=ax)
    rule = ax.yaxis.get_tightbbox(canvas.get_renderer())
    left = _RIGHT + (0 if rule is None else max(0, ax.bbox.x0 - rule.x0) / _DPI)
    right = _RIGHT + _COLOUR_BAR if ax.child_axes else _RIGHT
    width, height = _WIDTH - left - right, height - _BELOW - _ABOVE
    if ax.get_aspect() == 1:  # shrink the figure to the map, which would else leave white bands
        across, up = (abs(high - low) for low, high in (ax.get_xlim(), ax.get_ylim()))
        width, height = min(width, 1.1 * height * across / up), min(1.1 * height, width * up / across)
    below = _BELOW + key_height(ax)
    if (key := key_of(ax)) is not None:  # it is centred under the axes, and may be wider
        overhang = (key.get_window_extent(canvas.get_renderer()).width / _DPI - width) / 2 + _RIGHT
        left, right = max(left, overhang), max(right, overhang)
    size = left + width + right, below + height + _ABOVE
    figure.set_size_inches(size)
    ax.set_position((left / size[0], below / size[1], width / size[0], height / size[1]))

    png, svg = io.BytesIO(), io.StringIO()
    canvas.print_png(png, metadata={"Software": None}, pil_kwargs={"compress_level": 1})
    figure.savefig(
        svg, format="svg", dpi=_IMAGE_DPI, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    return Picture(name, plane, size[0] / _WIDTH, svg.getvalue(), png.getvalue())


def fonts_for(study: Study) -> Fonts:
    """Find fonts for labels in scripts that the bundled font lacks, such as Chinese."""
    properties = () if study.properties is None else study.properties.table.index
    labels = (
        study.solution.configuration.index,
        study.solution.weights.index,
        () if study.solution.ideal_points is None else study.solution.ideal_points.index,
        study.groups or (),
        *(study.properties._categories.values() if study.properties else ()),
        properties,
    )
    wanted = {c for some in labels for c in "".join(map(str, some)) if c.isprintable() and not c.isascii()}
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
    }
    families = [_BUNDLED]
    # The Last Resort font has a placeholder for every character, and the TeX fonts misuse their codes.
    others = sorted(name for name in names if not name.startswith(("Last Resort", "cm", _BUNDLED)))
    for name in [_BUNDLED, *others]:
        if not wanted:
            break
        try:
            font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[name])))
        except (OSError, RuntimeError):
            continue
        if found := {c for c in wanted if font.get_char_index(ord(c))}:
            wanted -= found
            families.append(name)
    return Fonts(list(dict.fromkeys(families)), "".join(sorted(wanted)))
