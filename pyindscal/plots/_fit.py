"""How well the model fits, and how the fit was reached."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality
from pyindscal._data.dataset import Dataset
from pyindscal._inference import belonging
from pyindscal._inference.dimensions import Scan
from pyindscal._inference.sampling import some_of
from pyindscal._inference.views import ShepardPairs, curve_points, shepard_pairs
from pyindscal._numerics.record import Array
from pyindscal._utils.short_labels import shown
from pyindscal.plots import _arguments as arguments
from pyindscal.plots._points import MOST_POINTS
from pyindscal.plots._style import AS_TYPED, BLUE, INK, MUTED, RED, TITLE_WIDTH, footnote, legend, named_axes

_MOST_UNCROWDED = 300
_MOST_CURVES, _CURVE_POINTS = 30, 200
_MOST_GROUPS, _GROUP_SIZE = 20, 100  # of the pairs that trials offered


def shepard(solution: Solution, data: object, *, subject: object = None, ax: Axes | None = None) -> Axes:
    """A point per pair of objects: the fitted distance against the data.

    For all subjects together the data are shown as disparities, as each subject may use the scale in their
    own way; a perfect fit lies on the diagonal. For the one `subject` with this label, or if there is only
    one, they are shown as observed, with the transformation that turns them into disparities.
    A fit by `LikelihoodMDS` has no disparities: the values are shown with the curve that predicts them, and
    for all subjects together each one's are standardised. Large data are sampled, and the plot says so.
    For choices, it shows how often the pairs of each probability were chosen.
    """
    solution = belonging.checked_solution(solution)
    subjects = list(solution.weights.index)
    k = None if subject is None else arguments.label_positions([subject], subjects, "subject")[0]
    data = solution._compared_with(data)
    found = shepard_pairs(solution, data, k)
    pooled = k is None and len(subjects) > 1
    drawn = some_of(len(found.fitted), MOST_POINTS)
    if solution._method.predicts_choices:
        ax, drawn = _with_probabilities(ax, found), np.arange(len(found.fitted))
    elif solution._method.predicts_values:
        ax = _with_curves(ax, found, drawn, data)
    else:
        ax = _with_disparities(ax, found, drawn, data, solution, pooled=pooled)
    if k is not None:
        ax.set_title(f"Subject {shown(subjects, TITLE_WIDTH)[k]}", **AS_TYPED)
    footnote(ax, _sampling(found, len(drawn), len(subjects) if pooled else 1))
    return ax


def _dots(ax: Axes, x: Array, y: Array) -> Line2D:
    crowded = len(x) > _MOST_UNCROWDED
    return ax.plot(
        x,
        y,
        marker="o",
        markersize=2.8 if crowded else 4.5,
        markeredgewidth=0,
        color=BLUE,
        alpha=0.35 if crowded else 0.7,
        gid="pairs",
        linestyle="none",
        rasterized=crowded,
    )[0]


def _with_disparities(
    ax: Axes | None, found: ShepardPairs, drawn: Array, data: Dataset, solution: Solution, *, pooled: bool
) -> Axes:
    falling = bool(data._scale.similarity)
    ax = named_axes(
        ax, "Disparity (transformed data)" if pooled else f"Observed {data._value_name}", "Fitted distance"
    )
    dots = _dots(ax, (found.disparity if pooled else found.observed)[drawn], found.fitted[drawn])
    if pooled:
        ends = [min(0, found.disparity.min()), max(found.disparity[drawn].max(), found.fitted[drawn].max())]
        ax.plot(ends, ends, color=INK, linewidth=0.8, linestyle="-", marker="")
        ax.set_aspect("equal", adjustable="box")
        return ax
    disparities = -found.disparity[drawn] if falling else found.disparity[drawn]
    order = drawn[np.lexsort((disparities, found.observed[drawn]))]
    style: dict[str, Any] = {"linestyle": "none", "rasterized": dots.get_rasterized(), "marker": "_"}
    if solution._conditionality is not Conditionality.ROW and solution._transformation.ordered:
        style = {"linewidth": 1.2, "linestyle": "-", "marker": ""}
    (line,) = ax.plot(found.observed[order], found.disparity[order], color=RED, gid="disparities", **style)
    legend(ax, [dots, line], ["Distances", "Disparities"], "upper right" if falling else "upper left")
    return ax


def _with_curves(ax: Axes | None, found: ShepardPairs, drawn: Array, data: Dataset) -> Axes:
    values, predicted = curve_points(found, squared=data._scale.squared)
    one = found.subjects == 1
    ax = named_axes(ax, f"{'Observed' if one else 'Standardised'} {data._value_name}", "Fitted distance")
    dots, subjects = _dots(ax, values[drawn], found.distance[drawn]), np.unique(found.k)
    style: dict[str, Any] = {"linewidth": 1.2} if one else {"linewidth": 0.6, "alpha": 0.6}
    for k in subjects[some_of(len(subjects), _MOST_CURVES)]:
        rows = np.flatnonzero(found.k == k)
        rows = rows[np.argsort(found.distance[rows])]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _CURVE_POINTS)).astype(int)]
        (line,) = ax.plot(predicted[rows], found.distance[rows], "-", color=RED, gid=f"curve-{k}", **style)
    corner = "upper right" if data._scale.similarity else "upper left"
    legend(ax, [dots, line], ["Pairs", "Curve" if one else "A subject's curve"], corner)
    return ax


def _with_probabilities(ax: Axes | None, found: ShepardPairs) -> Axes:
    ax = named_axes(ax, "Probability in the model", "Share that was chosen")
    groups = np.array_split(
        found.fitted.argsort(), np.clip(len(found.fitted) // _GROUP_SIZE, 2, _MOST_GROUPS)
    )
    _dots(
        ax, *(np.array([values[rows].mean() for rows in groups]) for values in (found.fitted, found.observed))
    )
    ax.plot([0, 1], [0, 1], color=INK, linewidth=0.8, linestyle="-", marker="")
    ax.set_aspect("equal", adjustable="box")
    return ax


def _sampling(found: ShepardPairs, drawn: int, m: int) -> list[str]:
    notes = []
    if found.subjects < m:
        notes.append(f"A sample of {found.subjects:,} of {m:,} subjects")
    if drawn < len(found.fitted):
        whose = "their " if found.subjects < m else ""
        notes.append(f"{drawn:,} of {whose}{len(found.fitted):,} pairs shown")
    if found.approximate:
        notes.append("Disparities estimated from a sample of subjects")
    return notes


def scree(scan: Scan, *, ax: Axes | None = None) -> Axes:
    """The loss and the held-out error (± 1 standard error) from `scan_dimensions`, with its choice ringed.

    A line marks the error of having no map. If no map beats that, nothing is ringed.
    """
    table = belonging.result_of(scan, Scan, "scan", "scan_dimensions(model, data)").table
    ax = named_axes(ax, "Dimensions", "Misfit", height=3.6)
    dims, best = table.index.to_numpy(), table["error"][scan.best]
    (loss,) = ax.plot(
        dims, table["loss"], color=MUTED, marker="s", markersize=4.5, linestyle="--", gid="loss"
    )
    ax.vlines(dims, table["error"] - table["error_se"], table["error"] + table["error_se"], color=BLUE)
    (error,) = ax.plot(dims, table["error"], color=BLUE, marker="o", markersize=5, linestyle="-", gid="error")
    level = ax.axhline(1, color=INK, linewidth=0.8, linestyle=":", gid="no-map")
    entries = {
        f"{_capital(scan._loss_name)} on all data": loss,
        f"Error on {scan._scores.predicted}": error,
        "Error with no map": level,
    }
    if scan._scores.predictive:
        (entries["Chosen"],) = ax.plot(
            scan.best, best, color=RED, marker="o", markersize=13, fillstyle="none", linestyle="", gid="best"
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.update_datalim([(dims[0], 0), (dims[0], 1)])
    ax.autoscale_view()
    legend(ax, list(entries.values()), list(entries))
    return ax


def history(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """The loss after each iteration of the best start."""
    solution = belonging.checked_solution(solution)
    ax = named_axes(ax, "Iteration", _capital(solution.loss_name), height=3.2)
    losses = solution.history
    marker = "o" if len(losses) <= 50 else ""
    ax.plot(np.arange(len(losses)) + 1, losses, color=BLUE, marker=marker, markersize=3.5, gid="loss")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if len(losses) and 0 < 100 * losses.min() < losses.max():
        ax.set_yscale("log")
    else:
        ax.yaxis.get_major_formatter().set_useOffset(False)  # type: ignore[attr-defined]
    return ax


def _capital(name: str) -> str:
    return name[:1].upper() + name[1:]
