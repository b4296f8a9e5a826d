"""How well the model fits, and how the fit was reached."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality
from pyindscal._inference.dimensions import Scan
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal.plots import _arguments as arguments
from pyindscal.plots._points import MOST_POINTS, sample
from pyindscal.plots._style import AS_TYPED, BLUE, INK, MUTED, RED, footnote, legend, prepared, shown

_MOST_VECTOR_POINTS = 300


# Disparities take about ten arrays the size of the matrices: 300 MB for one subject of this many objects.
MOST_OBJECTS = 2000
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Pairs:
    """One entry per pair that counted in the loss."""

    observed: Array
    disparity: Array
    fitted: Array
    subjects: int  # how many they come from
    approximate: bool  # the transformation spans all subjects, but was rebuilt from only some


def shepard(solution: Solution, data: Any, *, subject: Any = None, ax: Axes | None = None) -> Axes:
    """A point per pair of objects: the fitted distance against the data.

    For all subjects together the data are shown as disparities, as each subject may use the scale in their
    own way; a perfect fit lies on the diagonal. For the one `subject` with this label, or if there is only
    one, they are shown as observed, with the transformation that turns them into disparities.
    Large data are sampled, and the plot says so.
    """
    solution = arguments.checked_solution(solution)
    subjects = list(solution.weights.index)
    k = None if subject is None else arguments.positions([subject], subjects, "subject")[0]
    data = solution._compared_with(data)
    found = pairs(solution, data, k)
    pooled = k is None and len(subjects) > 1
    falling = bool(data._scale.similarity)
    ax = prepared(
        ax, "Disparity (transformed data)" if pooled else f"Observed {data._value_name}", "Fitted distance"
    )

    total = len(found.fitted)
    drawn = sample(total, MOST_POINTS)
    crowded = len(drawn) > _MOST_VECTOR_POINTS
    style: dict[str, Any] = {"linestyle": "none", "rasterized": crowded}
    (dots,) = ax.plot(
        (found.disparity if pooled else found.observed)[drawn],
        found.fitted[drawn],
        marker="o",
        markersize=2.8 if crowded else 4.5,
        markeredgewidth=0,
        color=BLUE,
        alpha=0.35 if crowded else 0.7,
        gid="pairs",
        **style,
    )
    if pooled:
        ends = [min(0, found.disparity.min()), max(found.disparity[drawn].max(), found.fitted[drawn].max())]
        ax.plot(ends, ends, color=INK, linewidth=0.8, linestyle="-", marker="")
        ax.set_aspect("equal", adjustable="box")
    else:
        order = drawn[np.lexsort((found.disparity[drawn] * (-1) ** falling, found.observed[drawn]))]
        one_curve = solution._conditionality is not Conditionality.ROW and solution._transformation.ordered
        style = {"linewidth": 1.2, "linestyle": "-", "marker": ""} if one_curve else style | {"marker": "_"}
        (line,) = ax.plot(
            found.observed[order], found.disparity[order], color=RED, gid="disparities", **style
        )
        legend(ax, [dots, line], ["Distances", "Disparities"], "upper right" if falling else "upper left")
    if k is not None:
        ax.set_title(f"Subject {shown(subjects)[k]}", **AS_TYPED)
    footnote(ax, _sampling(found, len(drawn), len(subjects) if pooled else 1))
    return ax


def _sampling(found: Pairs, drawn: int, m: int) -> list[str]:
    notes = []
    if found.subjects < m:
        notes.append(f"A sample of {found.subjects:,} of {m:,} subjects")
    if drawn < len(found.fitted):
        notes.append(f"{drawn:,} of {'their ' * len(notes)}{len(found.fitted):,} pairs shown")
    return notes + ["Disparities estimated from a sample of subjects"] * found.approximate


def scree(scan: Scan, *, ax: Axes | None = None) -> Axes:
    """The loss and the held-out error (± 1 standard error) from `scan_dimensions`, with its choice ringed.

    A line marks the error of having no map. If no map beats that, nothing is ringed.
    """
    table = arguments.result_of(scan, Scan, "scan", "scan_dimensions(model, data)").table
    ax = prepared(ax, "Dimensions", "Misfit", height=3.6)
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
    solution = arguments.checked_solution(solution)
    ax = prepared(ax, "Iteration", _capital(solution.loss_name), height=3.2)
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


def cells_per_subject(solution: Solution, data: Any) -> int:
    """Count the cells for which a subject's disparities take memory."""
    if not data._has_pairs:
        return len(data.objects)
    if solution._method.cells is not None and data._is_sparse:
        return 2 * int(data._pairs_by_subject.mean() + 1)
    return len(data.objects) ** 2


def pairs(solution: Solution, data: Any, subject: int | None) -> Pairs:
    """Gather the pairs of one subject, or else of all or a sample. `data` has the solution's order."""
    if not data._has_pairs:
        k, _, _, *values = solution._cells(data)
        observed, disparity, fitted = (own if subject is None else own[k == subject] for own in values)
        return Pairs(observed, disparity, fitted, len(data) if subject is None else 1, False)
    m, n, _ = data.shape
    if (cells := cells_per_subject(solution, data)) > MOST_OBJECTS**2:
        raise InputError(
            f"A Shepard plot needs every pair's disparity, so it takes at most {MOST_OBJECTS:,} objects, "
            f"not {n:,}."
        )
    some = sample(m, max(1, _MOST_CELLS // cells))
    wanted = some if subject is None else np.array([subject])
    joint = solution._conditionality is Conditionality.UNCONDITIONAL
    used = np.union1d(wanted, some) if joint else wanted
    if data.similarity and len(used) < m:
        data = data._changed(_ceiling=data._fitted_scale().ceiling)
    if len(used) < m:
        solution, data = _of_subjects(solution, used), data[used]
    k, _, _, observed, disparity, fitted = solution._cells(data)
    shown = np.isin(used, wanted)[k]
    return Pairs(observed[shown], disparity[shown], fitted[shown], len(wanted), joint and len(used) < m)


def _of_subjects(solution: Solution, rows: Array) -> Solution:
    metrics = None if solution._metrics is None else solution._metrics[rows]
    weights, subject_fit = solution.weights.iloc[rows], solution.subject_fit.iloc[rows]
    return replace(solution, weights=weights, subject_fit=subject_fit, _metrics=metrics)
