"""Gather the figures and warnings of an ALSCAL fit, and lay out its summary."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.degeneracy import flat_warnings, shape_warnings
from pyindscal._core.geometry import WEIGHT_CONVENTION
from pyindscal._core.joint_map import Spread, rank_correlations
from pyindscal._core.problem import Diagnostics
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality
from pyindscal._methods.alscal.cells import PreparedCells, ratio
from pyindscal._methods.alscal.figures import Figures, rescaled_weights, stress_and_rsq
from pyindscal._methods.alscal.partitions import Partitions
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.statistics import row_correlations
from pyindscal._utils.errors import Fault, listing
from pyindscal._utils.text import Block

_ENDS = 15  # a long history shows this many iterations at each end
_TITLES = {"sstress": "S-stress", "stress": "Stress", "rsq": "RSQ"}
_TITLES |= {"own_sstress": "Own S-stress", "own_rsq": "Own RSQ", "spearman": "Spearman"}
_FORMULA_1 = (
    "Stress is Kruskal's formula 1. RSQ is the squared correlation of the disparities and the distances."
)
_FORMULA_2 = (
    "Stress is Kruskal's formula 2. S-stress, Stress and RSQ are as Young's program computes them: they "
    "count "
    "the distances among the rows and among the columns as perfectly fitted, which flatters the map. The own "
    "figures, and Spearman's rank correlation, are taken over the data's own cells alone."
)
_LEAST_VARIATION = 0.15  # of a person's distances; sound maps of real data have about 0.4


def describe(
    parts: Partitions,
    cells: PreparedCells,
    fit: Fit,
    objects: Sequence[str],
    subjects: Sequence[str],
    *,
    weights: Array | None,
) -> Diagnostics:
    """Measure a standardised fit. Add the columns that describe the subjects' `weights`, if given."""
    printed = fit.extra.get("weighted", fit)  # classic GEMSCAL prints the weighted model that it began with
    # The program's figures of rectangular data are given under either algorithm.
    figures = Figures(
        replace(parts, classic=True).cells() if parts.rows and not parts.classic else cells, printed
    )
    statistics = {"sstress": figures.sstress if parts.rows else printed.loss}
    statistics |= {"stress": figures.stress, "rsq": figures.rsq}
    statistics |= {key: value for key, value in fit.extra.items() if key == "sstress_iteration_0"}
    columns = figures.by_subject() | ({} if weights is None else figures.weight_columns(weights))
    warnings = [
        *parts.transformation.warnings(parts.answers, subjects),
        *(flat_warnings(fit) if parts.rows else shape_warnings(fit, objects, parts.transformation)),
        *_slope_warnings(parts, fit.extra.get("flat", figures.flat & (not parts.rows)), subjects),
    ]
    found = Diagnostics(columns, figures.by_object()[: len(objects)], statistics, warnings)
    if parts.rows:
        return _of_rectangles(parts, fit, figures, figures if parts.classic else Figures(cells, fit), found)
    if fit.stimulus_weights is not None:
        rescaled = rescaled_weights(fit.extra.get("printed", fit.stimulus_weights), figures.rsq)
        return replace(found, object_fit={f"rescaled_dim{a + 1}": v for a, v in enumerate(rescaled.T)})
    return found if printed is fit else _of_metrics(cells, fit, found)


def _of_metrics(cells: PreparedCells, fit: Fit, found: Diagnostics) -> Diagnostics:
    """Add how close classic GEMSCAL's metrics come to the disparities that they were fitted to."""
    figures, H = Figures(cells, fit), fit.extra["target"]
    stress, rsq = stress_and_rsq(np.sqrt(H.clip(0)), figures.d, np.ones(H.shape, dtype=bool))
    misfit = ratio(np.sum((H - figures.d**2) ** 2, axis=1), np.vecdot(H, H))
    columns = {"generalised_sstress": np.sqrt(misfit), "generalised_stress": stress, "generalised_rsq": rsq}
    overall = dict(
        zip(columns, [np.sqrt(misfit.mean()), np.sqrt(np.mean(stress**2)), rsq.mean()], strict=True)
    )
    subject_fit = {**found.subject_fit, "fit": figures.by_subject()["fit"], **columns}
    return Diagnostics(subject_fit, figures.by_object(), {**found.statistics, **overall}, found.warnings)


def _of_rectangles(
    parts: Partitions, fit: Fit, figures: Figures, fitted: Figures, found: Diagnostics
) -> Diagnostics:
    """Add the fit on the data's own cells, without the missing ones that flatter the program's figures."""
    values, d = parts.tables(parts.values), parts.tables(fitted.d)
    h, (m, rows, _) = np.where(np.isnan(values), np.nan, parts.tables(fitted.h)), values.shape

    def measured(count: int) -> tuple[Array, Array]:
        """Give 1 − S² and RSQ with the cells in so many partitions, and NaN for those without data."""
        a, b = h.reshape(count, -1), d.reshape(count, -1)
        empty = np.where(np.isnan(a).all(axis=1), np.nan, 0.0)
        H, D = a * np.abs(a), b * np.abs(b)
        shares = row_correlations(H, D).clip(0)[:, None] ** 2
        # Formula 2 stretched H, even below 0. RSQ is taken with that undone.
        seen = ~np.isnan(H)
        mean = ratio(np.vecdot(D, seen), seen.sum(axis=1))[:, None]
        roots = np.sqrt((mean + shares * (H - mean)).clip(0))
        return shares[:, 0] + empty, row_correlations(roots, b) ** 2 + empty

    def columns(shares: Any, rsq: Any, ranks: Any) -> dict[str, Array]:
        return {"fit": shares, "own_sstress": np.sqrt(1 - shares), "own_rsq": rsq, "spearman": ranks}

    shares, rsq = measured(count := parts.conditionality.partitions(m, rows))
    ranks = np.where(np.isnan(values).all(axis=2), np.nan, rank_correlations(values, d))
    by_table = (np.nanmean(v.reshape(m, -1), axis=1) for v in (*measured(max(count, m)), ranks))
    by_row = (np.nanmean(v.reshape(m, rows), axis=0) for v in (*measured(m * rows), ranks))
    row_fit = {"fit": np.empty(0)} | figures.by_row() | columns(*by_row)
    subject_fit = row_fit if parts.is_one_table else {**found.subject_fit, **columns(*by_table)}
    overall = columns(*(np.nanmean(v) for v in (shares, rsq, ranks)))
    del overall["fit"]
    points = fit.configuration * np.sqrt(fit.weights.mean(axis=0).clip(0))
    spread = Spread.of(points[-rows:], points[:-rows])
    faults, warnings = spread.faults(), list(found.warnings)
    if not faults and spread.variation < _LEAST_VARIATION:
        faults = [f"the distances barely vary within rows (variation {spread.variation:.2f})"]
    if faults:
        advice = "" if parts.classic else " The classic algorithm stops earlier, which may avoid it."
        advice = " Unfolding has a penalty against it." if parts.is_one_table else advice
        warnings.append(
            Fault(f"The map is degenerate, and shows next to nothing: {'; '.join(faults)}.{advice}")
        )
    statistics = {**found.statistics, **overall, **asdict(spread)}
    return Diagnostics(subject_fit, found.object_loss, statistics, warnings, row_fit=row_fit)


def _slope_warnings(parts: Partitions, flat: Array, subjects: Sequence[str]) -> list[str]:
    if not flat.any():
        return []
    whose, m = "the data", len(subjects)
    flat = flat[-parts.rows :] if parts.is_one_table else flat
    if len(flat) >= m:
        flagged = np.flatnonzero(flat.reshape(m, -1).any(axis=1)).tolist()
        whose = f"the data of subject {listing(subjects[k] for k in flagged)}"
        if len(flat) > m:
            whose = f"some rows of {whose}"
    if parts.classic:
        return [
            f"In some iterations the distances fell as {whose} rose. Those iterations fitted them at the "
            "ratio level instead of the interval level."
        ]
    return [f"The distances do not rise with {whose}, so the disparities there are all equal."]


def printed_weights(solution: Solution) -> tuple[pd.DataFrame, str]:
    """Give the weights as ALSCAL prints them, and a sentence on how they were rescaled."""
    what = "a subject’s squared weights add up to their"
    if solution._conditionality is Conditionality.UNCONDITIONAL:
        what = "over subjects their mean squares add up to the overall"
    sentence = f"The weights are rescaled as ALSCAL prints them, so that {what} RSQ."
    if solution.params.get("algorithm") == "exact" and (solution._axis_sizes != 1).any():
        sentence += " They are those of axes brought to one size."
    return solution.subject_fit.filter(like="rescaled_"), sentence


def summary_tables(solution: Solution) -> list[Block]:
    """Give the tables in the order in which Young's program prints them."""
    subjects = solution.subject_fit
    fit = subjects.filter(list(_TITLES)).map("{:.5f}".format).rename(columns=_TITLES)
    unit = "row" if solution.ideal_points is not None and solution.row_fit is None else "matrix"
    tables: list[Block] = [
        ("Iteration history", _history(solution)),
        (f"Stress and RSQ for each {unit}", fit),
        _FORMULA_1 if solution.ideal_points is None else _FORMULA_2,
        ("Stimulus coordinates", solution.configuration),
        *_further_tables(solution),
    ]
    importance = ("Overall importance of each dimension", solution.importance)
    if not solution._geometry.weighted:
        return [*tables, importance]
    rescaled, flattened = (
        subjects.filter(regex=f"^{prefix}").rename(columns=lambda name: name.partition("_")[2])
        for prefix in ("(weirdness|rescaled_)", "flattened_")
    )
    youngs: Block = ""
    if solution.stimulus_weights is not None and solution.params.get("algorithm") == "classic":
        squares = (rescaled.filter(like="dim") ** 2).mean().to_frame("importance")
        youngs = ("Importance as Young's program prints it, which ignores the stimulus weights", squares)
    return [
        *tables,
        (
            "Subject weights, rescaled so that their squares sum to RSQ",
            rescaled.rename(columns={"": "weirdness"}),
        ),
        importance,
        youngs,
        ("Flattened subject weights", flattened) if flattened.size else "",
        ("Subject weights of the model", solution.weights),
        WEIGHT_CONVENTION,
    ]


def _further_tables(solution: Solution) -> Iterator[Block]:
    """Give the tables that only some models and shapes have."""
    if solution.ideal_points is not None:
        yield "Coordinates of the rows", solution.ideal_points
    if solution.row_fit is not None:
        yield (
            "Fit of each row, over the matrices",
            solution.row_fit.filter(list(_TITLES)).rename(columns=_TITLES),
        )
    if solution.stimulus_weights is not None:
        rescaled = solution.object_fit.filter(like="rescaled_").set_axis(
            solution.configuration.columns, axis=1
        )
        yield "Stimulus weights, rescaled so that their mean squares sum to RSQ", rescaled
        yield "Stimulus weights of the model", solution.stimulus_weights
    if solution._metrics is not None:
        rows = pd.MultiIndex.from_product([solution.weights.index, solution.weights.columns])
        metrics = pd.DataFrame(np.concatenate(solution._metrics), rows, solution.weights.columns)
        yield "Generalised weights: each subject's metric", metrics
        if (fit := solution.subject_fit.filter(like="generalised_")).size:
            yield (
                "Fit of the generalised weights",
                fit.rename(columns=lambda name: _TITLES[name.partition("_")[2]]),
            )


def _history(solution: Solution) -> pd.DataFrame:
    losses = solution.history
    gains = ["", *(f"{gain:z.5f}" for gain in -np.diff(losses))]
    rows = [(str(k + 1), f"{loss:.5f}", gains[k]) for k, loss in enumerate(losses)]
    if len(rows) > 2 * _ENDS + 1:
        rows[_ENDS:-_ENDS] = [("…", "", "")]
    if (zeroth := solution.statistics.get("sstress_iteration_0")) is not None:
        rows.insert(0, ("0", f"{zeroth:.5f}", ""))
    return pd.DataFrame(rows, columns=["iteration", "S-stress", "Improvement"]).set_index("iteration")
