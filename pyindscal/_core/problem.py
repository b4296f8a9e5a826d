"""One data set, prepared for one method. This is all that a new method has to write."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyindscal._core.degeneracy import without_flat_winners
from pyindscal._core.geometry import WEIGHTED, Geometry
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils.parallel import run_tasks


@dataclass(frozen=True)
class Diagnostics:
    """The columns and figures of a `Solution` that depend on the method."""

    subject_fit: Mapping[str, Array]  # m each; `fit` first: at most 1, and higher is better
    object_loss: Array  # n; each object's part of the loss, in any units
    statistics: Mapping[str, float]
    warnings: Sequence[str] = field(default_factory=list)
    object_fit: Mapping[str, Array] = field(default_factory=dict)  # n each; further columns
    row_fit: Mapping[str, Array] = field(default_factory=dict)  # by row, for a stack of tables


@dataclass(frozen=True)
class Search:
    """How to look for the optimum."""

    n_init: int
    init: Array | None  # n × r; takes the place of the method's own first start
    rng: np.random.Generator
    n_jobs: int | None = None
    verbose: bool = False


class Problem:
    """Holds arrays and options, can be pickled, and never warns. Shapes: m subjects, n objects, r dimensions.

    A subclass sets the attributes and writes the methods that raise `NotImplementedError`.
    """

    shape: tuple[int, int]  # n, r
    geometry: Geometry = WEIGHTED
    default_starts: int = 10  # for n_init="auto"
    start_seconds: float = 0.0  # roughly what the kernels of one start take uncompiled
    near_perfect: float = 1e-6  # with 1 − `score` below this, the data may be exact

    def first_start(self) -> Array:
        """The method's rational n × r start."""
        raise NotImplementedError

    def solve(self, start: Array) -> Fit:
        """Run from an n × r configuration of any scale."""
        raise NotImplementedError

    def learn(self, fit: Fit) -> Any:
        """Whatever the fitted subjects settled together beside the map, which `weigh` gets back."""

    def weigh(self, configuration: Array, learnt: Any = None) -> Fit:
        """Fit each subject, apart from the others, to a standardised configuration that is held as it is."""
        raise NotImplementedError

    def subset(self, subjects: Array) -> "Problem":
        """The problem of these subjects (positions, with repeats), without checking the data again."""
        raise NotImplementedError

    def importance(self, fit: Fit) -> Array:
        """The importance of each of the r dimensions."""
        raise NotImplementedError

    def describe(self, fit: Fit) -> Diagnostics:
        """Measure how well a standardised fit serves each subject and each object."""
        raise NotImplementedError

    def score(self, fit: Fit) -> float:
        """The share of the sum of squares that is fitted. This form is for a loss that is a root."""
        return 1 - fit.loss**2

    def kept_variation(self, fit: Fit) -> float:
        """The `degeneracy.kept_variation` of a fit. This form is for a transformation that cannot flatten."""
        return 1.0

    def random_start(self, first: Array, noise: Array) -> Array:
        """A further start, from the first one and standard normal `noise`, both n × r."""
        return noise

    def search(self, search: Search) -> tuple[Fit, Array]:
        """Give the best fit, and the loss at which each start ended that was not discarded."""
        starts = self.starts(search)
        return self.choose(
            run_tasks(self.run, starts, n_jobs=search.n_jobs, verbose=search.verbose, description="Starts")
        )

    def starts(self, search: Search) -> Sequence[Any]:
        """Draw all the starts, in the form that `run` takes."""
        first = self.first_start() if search.init is None else search.init
        noise = search.rng.standard_normal((search.n_init - 1, *self.shape))
        return [first, *(self.random_start(first, draw) for draw in noise)]

    def run(self, start: Any) -> Fit:
        """Run from one of the `starts`."""
        return self.solve(start)

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        """Take the lowest loss, where all below `floor` tie. A flat fit gives way to a sound one."""
        fits = without_flat_winners(fits, self.kept_variation)
        losses = np.array([fit.loss for fit in fits])
        return fits[first_best(np.maximum(losses, floor))], losses

    def refit(self, samples: Array, start: Array) -> tuple[Array, Array]:
        """Fit each row of subject positions from `start`.

        Returns the standardised configurations (rows × n × r), and whether each fit converged.
        """
        fits = [part.standardise(part.solve(start)) for part in map(self.subset, samples)]
        return np.array([fit.configuration for fit in fits]), np.array([fit.stop.converged for fit in fits])

    def standardise(self, fit: Fit) -> Fit:
        """Give the same model by centred columns of fixed scale and sign, in falling importance."""
        return self.geometry.standardise(fit, self.importance)


def first_best(losses: Array) -> int:
    """The first start that ties with the lowest loss, so that rounding never picks among equal optima."""
    return int(np.argmax(losses <= losses.min() * (1 + 1e-10) + 1e-14))
