"""Search a prepared problem for its best fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._core.degeneracy import spare_dimensions
from pyindscal._core.options import Options
from pyindscal._core.problem import Problem, Search
from pyindscal._data.dataset import Dataset
from pyindscal._numerics import compiled
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils.errors import Caution, counted
from pyindscal._utils.options import generator

_PERFECT = 1e-8  # with 1 − `score` below this, a fit is right to four digits


class Found(NamedTuple):
    """The best fit in its standard form, and the loss at which each start ended."""

    fit: Fit
    start_losses: Array


def search(problem: Problem, options: Options) -> Found:
    """Run the starts, and standardise the best."""
    n_init = options.n_init or (problem.default_starts if options.init is None else 1)
    plan = Search(n_init, options.init, generator(options.random_state), options.n_jobs, options.verbose)
    compiled.expect(n_init * problem.start_seconds)
    best, start_losses = problem.search(plan)
    best = problem.standardise(best)
    if options.asked_geometry.has_metrics and best.metrics is None:  # one matrix
        best = replace(best, metrics=np.eye(options.r)[None])
    return Found(best, start_losses)


def surplus_warnings(data: Dataset, options: Options, problem: Problem, fit: Fit) -> list[str]:
    """A perfect fit can spread over a dimension that it does not need, so try without one."""
    if options.r == 1 or 1 - problem.score(fit) >= problem.near_perfect or spare_dimensions(fit):
        return []
    fewer = replace(options.thorough(), r=options.r - 1)
    problem = fewer.prepare(data)[0]
    if 1 - problem.score(search(problem, fewer).fit) > _PERFECT:
        return []
    return [
        Caution(
            f"The data are fitted perfectly in {counted(fewer.r, 'dimension')} too, so this map in "
            f"{options.r} is not identified. Fit fewer dimensions."
        )
    ]
