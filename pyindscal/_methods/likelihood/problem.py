"""The search for the likeliest map, whatever the kind of answer.

The common map is fitted first, to the pooled answers, as that costs no more than one subject does. All the
subjects are then fitted from the best such maps.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from pyindscal._core.geometry import Geometry
from pyindscal._core.problem import Diagnostics, Problem, Search
from pyindscal._methods.likelihood.engine import Answers, Limits, Point, likeness
from pyindscal._numerics.graphs import weakest_cut
from pyindscal._numerics.record import Array, Fit

# Of a common map only the outline or the predictions are used. Its fit goes through about this many
# pairs in all its iterations, within these limits on their number: more pairs give a better start.
_ROUGH_BUDGET, _ROUGH_ITERATIONS, _ROUGH_TOL = 2_000_000, (20, 100), 1e-5
# Random designs with ten pairs for each object have links of strength 0.4, and chains of blocks far less.
_CHAINED_BELOW = 0.3
_SAME_SHAPE = 0.95  # the Procrustes correlation of two maps that a reader would take for one
# The starts of a search go through about this many answers in all, within the limits that follow.
_BUDGET, _MOST_STARTS, _COMMON_STARTS = 25_000, 4, 8
_FOR_CHAINS = 5  # times as many starts


def common_maps(
    answers: Answers, r: int, count: int, rng: np.random.Generator, *, chained: bool
) -> list[Fit]:
    """Fit the pooled answers from `count` starts. The best fit comes first."""
    pooled, maps = answers.pooled, islice(answers.rough_maps(r, rng, chained=chained), count)
    limits = Limits(int(np.clip(_ROUGH_BUDGET / len(pooled), *_ROUGH_ITERATIONS)), _ROUGH_TOL)
    return sorted((pooled.descend(Point(X), limits, weighted=False) for X in maps), key=lambda fit: fit.loss)


def affordable(answers: Answers, most: int) -> int:
    """Give the number of starts for these answers, from `most` for few of them down to 1."""
    return min(max(_BUDGET // len(answers), 1), most)


def is_chained(answers: Answers) -> bool:
    """Tell whether few pairs join some group of objects to the rest, so that the map may fold there."""
    n, (i, j) = answers.n, answers.pooled.pairs
    return n > 3 and len(i) < n * (n - 1) / 2 and weakest_cut(n, i, j)[0] < _CHAINED_BELOW


class LikelihoodProblem(Problem):
    def __init__(self, answers: Answers, r: int, geometry: Geometry, limits: Limits) -> None:
        self.answers, self.r, self.geometry, self.limits = answers, r, geometry, limits
        self.shape = answers.n, r

    @cached_property
    def chained(self) -> bool:
        return is_chained(self.answers)

    @property
    def default_starts(self) -> int:  # type: ignore[override]
        if self.chained:
            return _FOR_CHAINS * affordable(self.answers, _MOST_STARTS)
        return affordable(self.answers, _MOST_STARTS)

    def starts(self, search: Search) -> Sequence[Point]:
        """Take `init`, and the best common maps, each turned at random since it has no axes of its own."""
        given = [] if search.init is None else [Point(search.init)]
        if not (count := search.n_init - len(given)):
            return given
        tried = max(count, affordable(self.answers.pooled, _COMMON_STARTS))
        fits = common_maps(self.answers, self.r, tried, search.rng, chained=self.chained)[:count]
        turns = np.linalg.qr(search.rng.standard_normal((count, self.r, self.r)))[0]
        turned = (
            Point(fit.configuration @ turn, fit.extra["shared"])
            for fit, turn in zip(fits, turns, strict=True)
        )
        return [*given, *turned]

    def run(self, start: Point) -> Fit:
        return self.answers.descend(start, self.limits, weighted=self.geometry.weighted)

    def solve(self, start: Array) -> Fit:
        return self.run(Point(start))

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        """In a chained design, also measure the lead of the best map over any of another shape."""
        best, losses = super().choose(fits, floor)
        rivals = [fit.loss for fit in fits if self.chained and likeness(fit, best) < _SAME_SHAPE]
        if rivals:
            lead = len(self.answers) * np.log((min(rivals) + 1e-12) / (best.loss + 1e-12))
            best = replace(best, extra={**best.extra, "lead": lead})
        return best, losses

    def refit(self, samples: Array, start: Array) -> tuple[Array, Array]:
        """Also start afresh, as fits from the map alone would stay nearer to it than new studies do."""
        fits = []
        for part in map(self.subset, samples):
            (fresh,) = part.starts(Search(1, None, np.random.default_rng(0)))
            fits.append(part.standardise(min(part.solve(start), part.run(fresh), key=lambda fit: fit.loss)))
        return np.array([fit.configuration for fit in fits]), np.array([fit.stop.converged for fit in fits])

    def learn(self, fit: Fit) -> Fit:
        return self.answers.learn(fit)

    def weigh(self, configuration: Array, learnt: Fit | None = None) -> Fit:
        assert learnt is not None
        return self.answers.weigh(learnt, self.limits, weighted=self.geometry.weighted)

    def subset(self, subjects: Array) -> "LikelihoodProblem":
        return LikelihoodProblem(self.answers.subset(subjects), self.r, self.geometry, self.limits)

    def importance(self, fit: Fit) -> Array:
        parts = fit.weights * fit.configuration.var(axis=0)
        return fit.subject_mean(parts / parts.sum(axis=1, keepdims=True))

    def score(self, fit: Fit) -> float:
        return 1 - fit.loss

    def describe(self, fit: Fit) -> Diagnostics:
        found = self.answers.describe(fit)
        if "lead" not in fit.extra:
            return found
        return replace(found, statistics={**found.statistics, "lead": fit.extra["lead"]})
