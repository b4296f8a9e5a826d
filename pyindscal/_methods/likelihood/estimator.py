"""The LikelihoodMDS estimator, the problem that it makes of the data, and the cells of its solutions."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.options import Options
from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Cells, Dataset
from pyindscal._data.pair_sample import affordable_pairs
from pyindscal._data.preparation import Remarks, rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._data.triplets import Triplets
from pyindscal._methods.likelihood.choices import Choices
from pyindscal._methods.likelihood.engine import Answers, Limits
from pyindscal._methods.likelihood.problem import LikelihoodProblem
from pyindscal._methods.likelihood.values import Values, curve
from pyindscal._utils.errors import InputError, listing

_MAX_ITER = 5000
# Coordinates settle as the root of the tolerance: to about five decimals, or three where a pass is costly.
_TOL, _LARGE_TOL, _LARGE = 1e-12, 1e-7, 10_000


@dataclass(eq=False, repr=False, kw_only=True)
class LikelihoodMDS(Estimator):
    """Predict each answer from the distances in a map: the values of `Proximities`, or `Triplets`.

    A value is `intercept + slope (1 − exp(−bend t^power)) / bend` plus a normal error, where t is the
    distance over the subject's `distance_unit`. The power is in `solution_.statistics`, and the rest in
    `solution_.subject_fit`. Weights and bends are drawn towards those of the other subjects, the more so the
    less a subject's own values tell.

    A choice picks one of the pairs that a trial offers, with probability `exp(−d) / Σ exp(−d)`. The share of
    `held_out` choices that the model predicts is in `solution_.statistics`, beside that by `chance`.

    Parameters
    ----------
    n_components : int
        The number of dimensions. `pyindscal.fit` chooses it.
    model : {"indscal", "euclid"}
        Each subject stretches the common axes, or sees the map as it is. One matrix always gets "euclid".
    level : {"curve"}
        There is no other, as the curve takes the place of a level of measurement.
    n_init : int or "auto"
        The number of starts, each from a fit of the pooled values. "auto" falls from 4 to 1 as the data grow,
        or from 20 to 5 if few pairs join some groups of objects. It is 1 if `init` is given.
    init : array or DataFrame, objects × dimensions, optional
        Takes the place of the first start.
    max_iter : int, optional
        Per start; 5000 by default.
    tol : float, optional
        Stop when a step promises less than this share of the loss; 1e-12, or 1e-7 past 10,000 values.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes to share the starts.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    embedding_ : array, objects × dimensions
    weights_ : array, subjects × dimensions
        They multiply squared differences. For values they give each subject a mean squared distance of 1, and
        for choices their size is the subject's consistency.
    solution_ : Solution
    """

    _name = "LikelihoodMDS"
    _datasets = (Proximities, Triplets)
    _levels = ("curve",)
    _needs_matrices = False

    level: str = "curve"

    def _options(self, data: Dataset) -> "LikelihoodOptions":
        return LikelihoodOptions(**self._common_options(data))


class LikelihoodOptions(Options):
    def prepare(self, data: Dataset) -> tuple[LikelihoodProblem, Remarks]:
        problem, remarks = self.prepare_new(data)
        if isinstance(problem.answers, Values) and not problem.answers.z.any():
            raise InputError("No subject's values vary, so they say nothing of a map.")
        return problem, remarks

    def prepare_new(self, data: Dataset) -> tuple[LikelihoodProblem, Remarks]:
        answers, remarks = answers_of(data)
        max_iter, tol = self.limits(_MAX_ITER, _TOL if len(answers) <= _LARGE else _LARGE_TOL)
        return LikelihoodProblem(answers, self.r, self.geometry, Limits(max_iter, float(tol))), remarks


def answers_of(data: Dataset) -> tuple[Answers, Remarks]:
    """Give the answers that are fitted, and say what was done to get them."""
    if isinstance(data, Proximities):
        return values_of(data)
    return Choices.of(cast(Triplets, data)), Remarks()


def values_of(data: Proximities) -> tuple[Values, Remarks]:
    """Give the values that are fitted, and say what was done to get them."""
    if absent := listing(data.subjects[k] for k in np.flatnonzero(data._pairs_by_subject == 0)):
        raise InputError(f"There are no data for subject {absent}. Leave out any subject that has none.")
    sample, remarks = affordable_pairs(data)
    ratings, conversion = rated_pairs(sample)
    if data._is_weighted:
        remarks += Remarks(("Each pair counted in the loss by its weight.",))
    return Values.of(ratings, *data.shape[:2], similarity=data.similarity), conversion + remarks


def cells(solution: Solution, data: Proximities) -> Cells:
    """List the rated pairs, with their values and the model's. Of squared distances, both are the roots."""
    k, i, j, observed, values, _ = rated_pairs(data)[0]
    intercept, slope, bend, unit = (solution.subject_fit[name].to_numpy()[k] for name in CURVE)
    predicted = intercept + slope * curve(
        solution._distances(k, i, j) / unit, bend, solution.statistics["power"]
    )
    return Cells(k, i, j, observed, observed if data.similarity else values, predicted)


CURVE = ("intercept", "slope", "bend", "distance_unit")
