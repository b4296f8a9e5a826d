"""Check what a map would lead a reader to conclude. `pyindscal fit` and `report` do this by default."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyindscal._core.building import build_solution
from pyindscal._core.degeneracy import USE_DEFAULT, shape_warnings
from pyindscal._core.geometry import FULL_METRIC
from pyindscal._core.search import Found, search
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality, Ordinal
from pyindscal._data.preparation import rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._inference import axes
from pyindscal._inference.procrustes import canonical_correlations
from pyindscal._inference.result import Result
from pyindscal._inference.sampling import Sample, sampled
from pyindscal._methods import smacof
from pyindscal._numerics.graphs import parts_of
from pyindscal._utils.errors import Caution, Fault, InputError

# Two fits of a true map nearly always have a lowest canonical correlation above this, in simulated studies.
SAME_MAP = 0.92
_TOL, _MAX_ITER = 1e-5, 300  # enough to settle a correlation between maps to two decimals
_FEWER_STARTS = 5  # the refit makes one in this many of the usual starts, and one from the map itself
_VALUES_EACH = 3  # for each coordinate; with fewer, very different maps keep the same order
_NEAR_ZERO = 0.01  # a stress below this is as good as none; a degenerate fit has one too
_POWERS, _SQUARED = np.arange(0.1, 3.01, 0.1), 1.45  # those tried, and the least that looks like 2
_MOST_DIMENSIONS = 10  # a subject's metric has r(r + 1) / 2 unknowns
_OF_THE_SCALE = ("ordinal refit", "squared values")  # needless where the model learns each subject's scale
_OTHER_MODEL = "this check is not made for ideal points, stimulus weights or the nominal level"


class Outcome(NamedTuple):
    """How one check ended."""

    # "passed", "warning", "noted" if there is nothing to be done about it, "skipped" if the question does not
    # arise, or "not run" if it arises and could not be answered.
    verdict: str
    finding: str
    axes: tuple[int, ...] = ()  # the positions of those that should not be named

    @property
    def warnings(self) -> list[str]:
        return [self.finding] if self.verdict == "warning" else []


def _skipped(reason: str) -> Outcome:
    return Outcome("skipped", f"Not checked, as {reason}.")


def _scale_unchecked(reason: str) -> Outcome:
    finding = f"Whether the map comes from how the scale was used could not be checked, as {reason}."
    return Outcome("not run", Caution(finding))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Checks(Result):
    """`table` has a row per check: its `verdict` and its `finding`."""

    _outcomes: dict[str, Outcome]
    _sample: str  # see `Sample.note`

    def _fields(self) -> dict[str, Any]:
        return {"sample": self._sample or None}

    def _gist(self) -> str:
        return f"{len(self._warnings)} of {len(self.table)} gave a warning"


def check(solution: Solution, data: Proximities, person: dict[str, str] | None = None) -> Checks:
    """Run the checks on data in the solution's order. It is left to the caller to issue their warnings."""
    outcomes: dict[str, Outcome] = {}
    fixed, note = fixed_axes(solution, data), ""
    if not solution._method.predicts_values:
        outcomes, note = _of_the_scale(solution, data)
    elif fixed.warnings:  # the map is as right as it can be
        fixed = fixed._replace(verdict="noted")
    outcomes |= {"fixed axes": fixed, "shared dimensions": shared_dimensions(solution, data, person)}
    rows = [outcome[:2] for outcome in outcomes.values()]
    return Checks(
        table=pd.DataFrame(rows, pd.Index(list(outcomes), name="check"), ["verdict", "finding"]),
        _outcomes=outcomes,
        _sample=note,
        _person=person,
        _warnings=tuple(finding for verdict, finding in rows if verdict == "warning"),
    )


def _of_the_scale(solution: Solution, data: Proximities) -> tuple[dict[str, Outcome], str]:
    """Check the level of measurement that the fit took. Also gives the note of any sample."""
    if solution.ideal_points is not None:
        return dict.fromkeys(_OF_THE_SCALE, _skipped(_OTHER_MODEL)), ""
    if not axes.applies(solution):
        return dict.fromkeys(_OF_THE_SCALE, _scale_unchecked(_OTHER_MODEL)), ""
    sample = sampled(data)
    ordinal = _ordinal_refit(solution, sample)
    outcomes = _compared(solution, sample, ordinal), _squared(solution, sample.data, ordinal)
    return dict(zip(_OF_THE_SCALE, outcomes, strict=True)), sample.note


def _ordinal_refit(solution: Solution, sample: Sample) -> Solution | Outcome:
    """Fit the sample by ordinal stress, or give the reason why that would show nothing."""
    data, by_stress = sample.data, solution.loss_name == smacof.METHOD.loss_name
    X, ratings = solution.configuration.to_numpy()[sample.objects], rated_pairs(data)[0]
    if by_stress and isinstance(solution._transformation, Ordinal):
        return _skipped("this is a fit by ordinal stress")
    if solution._anchored or solution._constraints.from_variables:
        return _skipped("the map was constrained")
    reasons = {
        "the values can be compared only within a row": solution._conditionality is Conditionality.ROW,
        "there are too few values to fix an ordinal map": len(ratings.k) < _VALUES_EACH * X.size,
        "two different values give too little order to fit": len(np.unique(ratings.values)) <= 2,
        "the sample's pairs do not link all the objects": parts_of(len(X), ratings.i, ratings.j).any(),
    }
    if reason := next((text for text, holds in reasons.items() if holds), None):
        return _scale_unchecked(reason)
    geometry = FULL_METRIC if solution._geometry.has_metrics else solution._geometry
    model = smacof.SMACOF(X.shape[1], model=geometry.name, level="ordinal", tol=_TOL, max_iter=_MAX_ITER)
    try:
        settled = model._options(data)
        problem, remarks = settled.prepare(data)
        fits = [problem.standardise(problem.solve(X))] if np.ptp(X, axis=0).all() else []
        # Many maps may keep the order all but perfectly, and rounding decides which has the least stress.
        # If the map itself leads to one of them, the others are no evidence against it.
        if not fits or fits[0].loss >= _NEAR_ZERO:
            fewer = settled.in_task(n_init=max(1, problem.default_starts // _FEWER_STARTS))
            fits.append(search(problem, fewer).fit)
    except InputError as error:
        return _scale_unchecked(f"ordinal stress cannot be fitted ({str(error).rstrip('.')})")
    best = min(fits, key=lambda fit: fit.loss)
    if best.loss < _NEAR_ZERO and shape_warnings(best, data.objects, Ordinal()):
        return _scale_unchecked("the ordinal fit is degenerate")
    return build_solution(data, settled, problem, Found(best, np.array([best.loss])), remarks, kept=False)


def _compared(solution: Solution, sample: Sample, ordinal: Solution | Outcome) -> Outcome:
    if isinstance(ordinal, Outcome):
        return ordinal
    X, Y = solution.configuration.to_numpy()[sample.objects], ordinal.configuration.to_numpy()
    lowest = canonical_correlations(X, Y).min()
    measure = f"lowest canonical correlation {lowest:.2f}"
    if lowest >= SAME_MAP:
        return Outcome(
            "passed", f"A fit of only the order of the values gives much the same map ({measure})."
        )
    each = np.array([canonical_correlations(column[:, None], Y)[0] for column in X.T])
    doubtful = np.flatnonzero(each <= max(SAME_MAP, each.min())).tolist()
    warning = (
        f"A fit of only the order of the values gives a different map ({measure}), so "
        f"{axes.named(doubtful)} may come from how the scale was used, or from noise. {USE_DEFAULT}"
    )
    return Outcome("warning", Fault(warning))


def _squared(solution: Solution, data: Proximities, ordinal: Solution | Outcome) -> Outcome:
    """Find the power of the ordinal fit's distances to which the values are most nearly proportional."""
    if data.squared or data.similarity or not data._is_rated:
        return _skipped(f"the values are {data._kind if data._is_rated else 'computed here'}")
    if not solution._transformation.metric:
        return _skipped("the fit would undo a square")
    if isinstance(ordinal, Outcome):
        return ordinal
    k, i, j, _, y, _ = rated_pairs(data)[0]
    d, y = ordinal._distances(k, i, j), y / np.abs(y).max()
    fitted = [np.bincount(k, y * d**p) ** 2 / np.bincount(k, d ** (2 * p)).clip(1e-300) for p in _POWERS]
    power = _POWERS[(fitted / np.bincount(k, y * y).clip(1e-300)).sum(axis=1).argmax()]
    growth = f"The values grow as the distances to the power {power:.1f}"
    if power < _SQUARED:
        return Outcome("passed", f"{growth}, so they do not look squared.")
    warning = (
        f"{growth}, so they look like squared distances, as 1 - r and crossnobis distances are. If they are, "
        "read them with squared=True."
    )
    return Outcome("warning", Caution(warning))


def _without_axes(solution: Solution) -> str | None:
    """Say why the axes of this map are no finding, if they are none."""
    if solution._anchored or solution._constraints.weights_held:
        return "the axes were given"
    if solution.weights.shape[1] == 1:
        return "there is one dimension"
    return None if solution._geometry.fixes_axes else "this model does not claim to fix the axes"


def fixed_axes(solution: Solution, data: Proximities) -> Outcome:
    """Check that the differences between the subjects fix the direction of each axis."""
    if reason := _without_axes(solution):
        return _skipped(reason)
    if not axes.applies(solution):
        return _axes_unchecked(solution, "there is no test for this kind of data or model")
    if solution.weights.shape[1] > _MOST_DIMENSIONS:
        return _axes_unchecked(solution, f"there are more than {_MOST_DIMENSIONS} dimensions")
    if (free := axes.free_axes(solution, data)) is None:
        return _axes_unchecked(
            solution, f"too few subjects have enough {data._answer_noun}s that follow the map"
        )
    if free:
        warning = (
            f"The differences between the subjects do not fix the axes of {axes.named(free)}: turned axes "
            "would serve about as well. Read the pattern of the points, and do not name these axes."
        )
        return Outcome("warning", warning, tuple(free))
    return Outcome("passed", "The subjects differ along the axes by more than their noise, which fixes them.")


def _axes_unchecked(solution: Solution, reason: str) -> Outcome:
    finding = f"The axes are not named: whether the subjects fix them could not be checked, as {reason}."
    return Outcome("not run", finding, tuple(range(solution.weights.shape[1])))


def shared_dimensions(solution: Solution, data: Proximities, person: dict[str, str] | None = None) -> Outcome:
    """Check that no dimension belongs to one subject, or to one person if the people are known."""
    if not solution._geometry.weighted:
        return _skipped("the subjects have no weights")
    one, many = ("subject", "subjects") if person is None else ("person", "people")
    count = len(solution.weights if person is None else set(person.values()))
    if reason := _without_axes(solution):
        return _skipped(reason)
    if count < 3:
        return _skipped(f"there are fewer than 3 {many}")
    if owned := axes.owners(solution, data, person):
        whose = "; ".join(f"{axes.named([a])} to {name!r}" for a, name in owned.items())
        warning = (
            f"A dimension belongs to one {one}, who weights it far more than any other does: {whose}. Do "
            f"not report it as shared. Fit again without that {one} to see what the others share."
        )
        return Outcome("warning", warning, tuple(owned))
    return Outcome(
        "passed",
        f"No single {'matrix' if person is None and data._has_pairs else one} dominates a dimension.",
    )
