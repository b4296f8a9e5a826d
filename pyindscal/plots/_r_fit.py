"""The diagrams of fit that R's `plot` draws."""

import numpy as np
from matplotlib.axes import Axes

from pyindscal._inference.sampling import some_of
from pyindscal._numerics.pairs import to_pairs
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.plots._labels import Labels
from pyindscal.plots._points import MOST_POINTS, MOST_VECTOR_POINTS
from pyindscal.plots._r_maps import sides
from pyindscal.plots._r_style import Arguments
from pyindscal.plots._style import BLUE, FAINT, INK, MUTED, RED, footnote, legend
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._rlist import RList


def _cells(fit: RList) -> Array:
    """Give δ, d, dhat and the weights. Each has a row for each part that is transformed by itself."""
    if "yf" in fit:
        return np.array([fit.x, fit.y, fit.yf, np.ones(len(fit.x))])[:, None]
    keys = "obsdiss" if "obsdiss" in fit else "delta", "confdist", "dhat", "weightmat"
    parts = len(fit.dhat) if "gspace" in fit or fit.get("conditionality") == "row" else 1
    cells = np.array([fit[key] for key in keys]).reshape(4, parts, -1)
    cells[3, np.isnan(cells[0])] = 0
    return cells


def _dots(ax: Axes, x: Array, y: Array, colour: str) -> None:
    drawn, crowded = some_of(len(x), MOST_POINTS), len(x) > MOST_VECTOR_POINTS
    size, alpha = (2.5, 0.3) if crowded else (4.5, 0.6)
    ax.plot(
        x[drawn], y[drawn], "o", color=colour, ms=size, mew=0, alpha=alpha, rasterized=crowded, gid="pairs"
    )
    footnote(ax, [f"{len(drawn):,} of {len(x):,} pairs shown"] if len(drawn) < len(x) else [])


def _other_values(fit: RList, value: object, shape: tuple[int, ...]) -> Array:
    """Read `shepard_x`, which has a value for each of the data."""
    if "obsdiss" in fit:
        x, dimnames = inputs.as_matrix(value, "shepard_x", allow_nan=True)
        sets = [fit.conf_row, fit.conf_col]
    else:
        x, dimnames = inputs.as_dists(value, "shepard_x", allow_nan=True, any_diagonal=True)
        x, sets = to_pairs(x), [fit.get("spp"), None, fit.get("sps")]
    if "yf" in fit or x.shape != (fit.obsdiss.shape if "obsdiss" in fit else shape):
        raise InputError("shepard_x must have the shape of the data of a smacof fit.")
    for labels, fitted in zip(dimnames, sets, strict=True):
        inputs.warn_of_order(labels, getattr(fitted, "names", None), "shepard_x", "the fit")
    return x.reshape(shape)


def shepard(fit: RList, given: Arguments) -> Axes:
    delta, d, dhat, v = _cells(fit)
    x = _other_values(fit, given["shepard_x"], delta.shape) if "shepard_x" in given else delta
    dots, line = given.colour("col", BLUE), given.colour("col_dhat", RED)
    ax = given.axes(
        "Shepard Diagram", "Dissimilarities" if x is delta else "Proximities", "Configuration Distances"
    )
    _dots(ax, x[v > 0], d[v > 0], dots)
    width, alpha = (1.2, 1.0) if len(x) == 1 else (0.6, 0.6)
    for k, order in enumerate(np.lexsort((dhat, delta))):
        order = order[v[k, order] > 0]
        ax.plot(x[k, order], dhat[k, order], "-", color=line, linewidth=width, alpha=alpha, gid="disparities")
    return ax


def residuals(fit: RList, given: Arguments) -> Axes:
    (_, d, dhat, v), dots = _cells(fit), given.colour("col", BLUE)
    ax = given.axes("Residual Plot", "Normalized Dissimilarities (d-hats)", "Configuration Distances")
    _dots(ax, dhat[v > 0], d[v > 0], dots)
    ax.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    return ax


def histogram(fit: RList, given: Arguments) -> Axes:
    (delta, _, _, v), colour = _cells(fit), given.colour("col_hist", BLUE)
    ax = given.axes("Weighted Histogram", "Dissimilarity", "Frequency")
    edges = np.histogram_bin_edges(delta[v > 0], "sturges").tolist()
    ax.hist(delta[v > 0], edges, weights=v[v > 0], color=colour, edgecolor="white")
    return ax


def stress_per_point(fit: RList, given: Arguments) -> Axes:
    """Draw `spp`, falling. An unfolding has its columns first, and then its rows."""
    layers, first = [], 1
    for spp, suffix, colour in (
        sides(given, fit.spp_row, fit.spp_col) if "spp_row" in fit else [(fit.spp, "", BLUE)]
    ):
        shares = np.nan_to_num(np.asarray(spp))
        xy = np.column_stack([first + np.argsort(-shares, kind="stable").argsort(), shares])
        layers.append(given.layer(xy, getattr(spp, "names", None), suffix, colour))
        first += len(spp) + 1
    ax = given.axes("Stress Decomposition Chart", "Objects", "Stress Proportion (%)")
    labels = Labels(ax)
    for layer in layers:
        ax.vlines(layer.points.xy[:, 0], 0, layer.points.xy[:, 1], color=FAINT, linewidth=0.8)
        layer.draw(ax, labels)
    ax.margins(0.1)
    ax.set(xticks=[], ylim=(0, None))
    return ax


def permutations(test: RList, given: Arguments) -> Axes:
    alpha = options.number(given.get("alpha", 0.05), "alpha", least=0, most=1)
    ax = given.axes("ECDF SMACOF Permutation Test", "Stress Values", "Probability")
    lines = {
        "Permuted data": ax.ecdf(test.stressvec, color=BLUE, gid="permuted"),
        f"Observed: {test.stress_obs:.3f}": ax.axvline(test.stress_obs, color=RED, gid="observed"),
        f"alpha = {alpha:g}": ax.axhline(alpha, color=MUTED, linestyle="--", linewidth=0.8),
    }
    legend(ax, list(lines.values()), list(lines))
    return ax
