"""R's `plot`, which chooses a figure by the kind of result. Users find it in `rcompat`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyindscal._utils.errors import InputError, listing
from pyindscal.plots import _r_fit as fit
from pyindscal.plots import _r_maps as maps
from pyindscal.plots._r_style import Arguments
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._printing import r_class
from pyindscal.rcompat._rlist import RList, labelled

Figures = dict[str, Callable[[RList, Arguments], Axes]]

_DIAGRAMS: Figures = {
    "Shepard": fit.shepard,
    "resplot": fit.residuals,
    "stressplot": fit.stress_per_point,
    "histogram": fit.histogram,
}
_SMACOF: Figures = {"confplot": maps.configuration, **_DIAGRAMS, "bubbleplot": maps.bubbles}
# The plot types of each class of result, with the default first.
_FIGURES: dict[str, Figures] = {
    "smacof": _SMACOF,
    "smacofID": _SMACOF,
    "smacofR": {"confplot": maps.joint_configuration, **_DIAGRAMS},
    "smacofboot": {"confplot": maps.bootstrap},
    "smacofJK": {"confplot": maps.jackknife},
    "smacofPerm": {"ecdf": fit.permutations},
    "icexplore": {"confplot": maps.starts},
    "mdsbi": {"confplot": maps.biplot},
    "confell": {"confplot": maps.pseudo_confidence},
    "procr": {"jointplot": maps.procrustes, "transplot": maps.procrustes},
    "Shepard": {"Shepard": fit.shepard},
}
_FURTHER = (
    "pch cex type what eps alpha vecscale arrows legend plot_lines ell vec_conf label_conf_rows "
    "label_conf_columns col_rows col_columns col_dhat col_hist col_p col_l col_X col_Y col_Yhat"
)
_WITHOUT_EFFECT = (
    "sphere identify plot_array hclpar inset length cex_legend cex_scale "
    # R's graphical parameters that change only the look.
    "adj ann axes bg bty cex_axis cex_lab cex_main cex_sub col_axis col_lab col_main col_sub family fg font "
    "font_axis font_lab font_main font_sub frame frame_plot las lty lwd mgp pty sub tck tcl xaxs xaxt xpd "
    "yaxs yaxt"
)


def plot(
    x: object,
    plot_type: str | None = None,
    plot_dim: object = (1, 2),
    bubscale: float = 1,
    col: object = None,
    label_conf: object = None,
    hull_conf: object = None,
    shepard_x: object = None,
    main: str | None = None,
    xlab: str | None = None,
    ylab: str | None = None,
    xlim: Any = None,
    ylim: Any = None,
    asp: float | None = 1,
    *,
    ax: Axes | None = None,
    **further: object,
) -> Axes:
    """Draw the result of an R-style function, or a matrix of coordinates, as R's `plot` does.

    It draws on `ax`, or on a new pyplot figure, and returns the axes. What is a `list(...)` in R is a dict.

    Parameters
    ----------
    plot_type : for smacof's fits, "confplot" (the map), "Shepard", "resplot" (distances against disparities),
        "stressplot" (`spp`), "histogram" (of the data) or "bubbleplot" (the map, with diameters in proportion
        to `spp`, times `bubscale`). All subjects share one diagram. For `Procrustes`, "jointplot" or
        "transplot". Other results have one figure.
    plot_dim : the two dimensions, counted from 1.
    col : R's name or number of a colour. A map takes one for each point too, as it does for `pch` and `cex`.
    label_conf : `label`, `col` and `cex` of the names. They go where there is room, whatever `pos` is.
    hull_conf : `dict(hull=True, ind=groups)` outlines each group of objects.
    shepard_x : values to draw in the place of the dissimilarities, such as the similarities behind them.
    further : R's other arguments, such as `what`, `col_rows` and `label_conf_rows` for `unfolding`, `eps` for
        `confEllipse`, `vecscale` for `biplotmds` and `alpha` for `permtest`. Those that only style lines,
        axes and titles, such as `lwd` and `xaxt`, have no effect: change the returned axes instead.
    """
    given = Arguments({name: value for name, value in (locals() | further).items() if value is not None})
    if unknown := sorted(set(further) - {*_FURTHER.split(), *_WITHOUT_EFFECT.split()}):
        raise InputError(
            f"plot has no argument {listing(unknown)}. To style a figure, change the axes it returns."
        )
    for name in {"xlim", "ylim"} & set(given):
        if inputs.as_array(given[name], name).values.shape != (2,):
            raise InputError(f"{name} must be two numbers, not {given[name]!r}.")
    result = x if isinstance(x, RList) else _coordinates(x)
    figures = _figures(result)
    plot_type = given.get("plot_type", next(iter(figures)))
    given["plot_type"] = inputs.completed(plot_type, "plot_type", list(figures))
    ax = figures[given["plot_type"]](result, given)
    ax.set(**{name: tuple(given[name]) for name in ("xlim", "ylim") if name in given})
    return ax


def _coordinates(x: object) -> RList:
    values, dimnames = inputs.as_array(x, "x")
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"x must be a result or a matrix of coordinates, but has shape {values.shape}. Draw vectors with "
            "matplotlib's own plot."
        )
    return RList({"points": labelled(values, dimnames)})


def _figures(result: RList) -> Figures:
    if figures := _FIGURES.get(r_class(result)):
        return figures
    if not any(np.ndim(result.get(key, 0)) == 2 for key in maps.MAPS):
        raise InputError(f"There is no map to draw in a result of {listing(result)}.")
    return {"confplot": maps.joint_configuration if "y" in result else maps.configuration}
