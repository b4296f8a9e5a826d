"""The maps that R's `plot` draws: of a fit, and with the marks of an analysis of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from scipy.spatial import ConvexHull

from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.plots._r_style import Arguments, Layer
from pyindscal.plots._style import BLUE, MUTED, RED, legend
from pyindscal.rcompat._inputs import completed
from pyindscal.rcompat._rlist import RList

# The entries that may hold the map. A three-way fit has `conf` too, which is a list.
MAPS = ("gspace", "conf", "points", "B", "Xc", "X", "x")
_LARGEST_BUBBLE = 40.0  # its diameter, in points
_CIRCLE = np.exp(np.linspace(0, 2j * np.pi, 91)).view(float).reshape(-1, 2)


def _layer(given: Arguments, X: Array, suffix: str = "", col: str = BLUE) -> Layer:
    return given.layer(given.xy(X), getattr(X, "names", None), suffix, col)


def _map_of(fit: RList) -> Array:
    return next(fit[key] for key in MAPS if key in fit)


def sides(given: Arguments, rows: Array, columns: Array) -> list[tuple[Array, str, str]]:
    """Give the sides of an unfolding that `what` asks for, each with its suffix and its usual colour."""
    what = completed(given.get("what", "both"), "what", ("both", "rows", "columns"))
    both = (columns, "_columns", BLUE), (rows, "_rows", RED)
    return [side for side in both if what in ("both", side[1][1:])]


def configuration(fit: RList, given: Arguments) -> Axes:
    X, hull = _map_of(fit), given.settings("hull_conf")
    outlines = _hulls(given.xy(X), hull.get("ind")) if hull.get("hull") else []
    ax, _ = given.map(
        "Group Configuration" if "gspace" in fit else "Configuration Plot", X.shape[1], [_layer(given, X)]
    )
    ax.add_collection(
        LineCollection(outlines, color=given.colour("hull_conf", MUTED), linewidth=0.8, gid="hulls")
    )
    return ax


def _hulls(xy: Array, groups: Any) -> list[Array]:
    if np.shape(groups) != (len(xy),):
        raise InputError(f"The ind of hull_conf must give a group for each of the {len(xy)} objects.")
    codes, distinct = pd.factorize(np.asarray(groups))
    members = [xy[codes == code] for code in range(len(distinct))]
    # "QJ" lets Qhull outline points that lie on a line.
    corners = [P[ConvexHull(P, qhull_options="QJ").vertices] if len(P) > 2 else P for P in members]
    return [np.vstack([P, P[0]]) for P in corners]


def joint_configuration(fit: RList, given: Arguments) -> Axes:
    rows, columns = (fit.conf_row, fit.conf_col) if "conf_row" in fit else (fit.x, fit.y)
    layers = [_layer(given, *side) for side in sides(given, rows, columns)]
    return given.map("Joint Configuration Plot", rows.shape[1], layers)[0]


def bubbles(fit: RList, given: Arguments) -> Axes:
    X, spp = _map_of(fit), np.nan_to_num(np.asarray(fit.spp))
    largest = _LARGEST_BUBBLE * options.number(given.get("bubscale", 1), "bubscale", least=0)
    layer = replace(
        _layer(given, X), symbols=np.ones(len(X), int), diameters=largest * spp / (spp.max() or 1)
    )
    return given.map("Bubble Plot", X.shape[1], [layer])[0]


def _with_ellipses(given: Arguments, main: str, X: Array, shapes: Array) -> Axes:
    """Draw around each point c the ellipse (x − c)' S⁻¹ (x − c) = 1, for its S in the plane."""
    values, vectors = np.linalg.eigh(shapes)
    offsets = np.zeros((len(X), len(_CIRCLE), 2))
    offsets[..., : values.shape[1]] = (
        _CIRCLE[:, : values.shape[1]] * np.sqrt(values.clip(0))[:, None] @ vectors.mT
    )
    outlines, colour = given.xy(X)[:, None] + offsets, given.colour("ell", MUTED)
    ax, _ = given.map(main, X.shape[1], [_layer(given, X)], outlines)
    ax.add_collection(LineCollection(list(outlines), color=colour, linewidth=0.8, gid="ellipses"))
    return ax


def bootstrap(boot: RList, given: Arguments) -> Axes:
    from scipy.special import chdtri

    plane = given.plane(boot.conf.shape[1])
    shapes = chdtri(len(plane), boot.alpha) * np.array(boot.cov)[:, plane][:, :, plane]
    return _with_ellipses(given, "MDS Bootstrap Plot", boot.conf, shapes)


def pseudo_confidence(result: RList, given: Arguments) -> Axes:
    (n, r), eps = result.X.shape, options.number(given.get("eps", 0.05), "eps", least=0)
    plane = given.plane(r)
    curvatures = np.einsum("aibi->iab", result.h.reshape(r, n, r, n))[:, plane][:, :, plane]
    shapes = 2 * eps * result.s * np.linalg.pinv(curvatures)
    return _with_ellipses(given, "Pseudo-Confidence Ellipses", result.X, shapes)


def jackknife(jack: RList, given: Arguments) -> Axes:
    """Draw each object at its mean position, with a line to its position in each refit."""
    centres, ends = jack.comparison_conf, given.xy(np.swapaxes(jack.jackknife_conf, 1, 2))
    lines = np.stack(np.broadcast_arrays(given.xy(centres)[:, None], ends), axis=2).reshape(-1, 2, 2)
    colour = given.colour("col_l", MUTED)
    ax, _ = given.map("SMACOF Jackknife Plot", centres.shape[1], [_layer(given, centres, "_p")], lines)
    ax.plot(*lines[:, 1].T, ".", color=colour, markersize=2, gid="refits")
    if options.flag(given.get("plot_lines", True), "plot_lines"):
        ax.add_collection(LineCollection(list(lines), color=colour, linewidth=0.5, alpha=0.5, gid="lines"))
    return ax


def _arrows(ax: Axes, lines: Array, colour: str) -> None:
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 10, "shrinkA": 0, "shrinkB": 0}
    for tail, tip in lines[(lines[:, 0] != lines[:, 1]).any(axis=1)].tolist():
        ax.add_artist(FancyArrowPatch(tail, tip, color=colour, linewidth=0.9, gid="arrow", **look))


def biplot(result: RList, given: Arguments) -> Axes:
    """Draw the coefficients times `vecscale`. By default the longest arrow reaches as far as the points."""
    X, tips = result.model[:, -len(result.coefficients) :], given.xy(result.coefficients.T)
    radius, longest = (np.linalg.norm(xy, axis=1).max() for xy in (given.xy(X), tips))
    tips *= options.number(given.get("vecscale", radius / (longest or 1)), "vecscale")
    lines, colour = np.stack([0 * tips, tips], axis=1), given.colour("vec_conf", RED)
    ax, labels = given.map("Biplot", X.shape[1], [_layer(given, X)], lines)
    _arrows(ax, lines, colour)
    labels.avoid(segments=lines)
    labels.add(tips, result.R2vec.names, color=colour, style="italic")
    return ax


def starts(result: RList, given: Arguments) -> Axes:
    """Draw the starts of `icExplore`. The higher a start's stress, the larger its circle."""
    excess = result.stressvec - result.stressvec.min()
    diameters = 4 + 20 * excess / max(excess.max(), 1e-3)  # a thousandth of stress is no other optimum
    layer = replace(_layer(given, result.conf), symbols=np.ones(len(excess), int), diameters=diameters)
    return given.map("IC Plot", 2, [layer])[0]


def procrustes(match: RList, given: Arguments) -> Axes:
    """Draw `Yhat` with the target `X` or, for "transplot", with `Y` and an arrow for each point's move."""
    moves = given["plot_type"] == "transplot"
    other = _layer(given, match.Y, "_Y", MUTED) if moves else _layer(given, match.X, "_X")
    layers, key = [other, _layer(given, match.Yhat, "_Yhat", RED)], given.settings("legend")
    ax, _ = given.map(
        f"Procrustes {'Transformation' if moves else 'Configuration'} Plot", match.X.shape[1], layers
    )
    if moves and options.flag(given.get("arrows", True), "arrows"):
        _arrows(ax, np.stack([layer.points.xy for layer in layers], axis=1), MUTED)
    if key.get("plot", True):
        handles = [ax.plot([], [], "o", color=layer.colours[0])[0] for layer in layers]
        legend(ax, handles, key.get("labels", ["Before", "After"] if moves else ["Target", "Testee"]))
    return ax
