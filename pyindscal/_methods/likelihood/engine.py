"""What every kind of answer shares: the parameters, the prior of the weights, and the scaling of steps.

Subject k sees the squared distances Σ_a exp(u_ka) (x_ia − x_ja)². A kind of answer says how likely their
answers are at those distances, and may have further parameters for that. The u are taken to be normal about
a common centre, which keeps the weights of a subject with few answers near everybody's.
"""

from collections.abc import Iterable, Iterator
from typing import ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pyindscal._core.problem import Diagnostics
from pyindscal._numerics.compiled import jitable
from pyindscal._numerics.record import Array, Fit

WEIGHT_PRECISION = 1 / 0.7**2  # of u: two in three weights lie within a factor of 2 of the usual one
FEWEST_FOLDS = 5

Kind = TypeVar("Kind", bound="Answers")


class Point(NamedTuple):
    """Where a descent starts."""

    configuration: Array  # n × r
    shared: Array | None = None  # the further parameters that all subjects start with; None for the usual


class Limits(NamedTuple):
    max_iter: int
    tol: float


class Fold(NamedTuple, Generic[Kind]):
    """Answers to fit, and others to predict."""

    rest: Kind
    held: Kind
    people: Array  # behind each subject of `held`


class Answers(Protocol):
    """The answers of m subjects about n objects. Their fits have `extra["shared"]`, for a `Point`."""

    left_out: ClassVar[str]  # what a fold holds out, in words
    fewest_people: ClassVar[int]  # that folds can be made of
    enough_held: ClassVar[int]  # answers to hold out, for choosing the dimensions

    @property
    def n(self) -> int: ...

    def __len__(self) -> int:
        """Count the answers."""

    @property
    def pairs(self) -> tuple[Array, Array]:
        """The objects i and j of the pairs that the answers bear on."""

    @property
    def pooled(self) -> Self:
        """The answers as those of one subject, whose map is quick to fit."""

    def subset(self, subjects: Array) -> Self:
        """Select subjects by position, with repeats."""

    def rough_maps(self, r: int, rng: np.random.Generator, *, chained: bool) -> Iterator[Array]:
        """Yield n × r starts without end, the most promising first. A `chained` design is weakly linked."""

    def descend(self, start: Point, limits: Limits, *, weighted: bool) -> Fit:
        """Fit all parameters."""

    def learn(self, fit: Fit) -> Fit:
        """Add to a fit whatever else `weigh` needs."""

    def weigh(self, fitted: Fit, limits: Limits, *, weighted: bool) -> Fit:
        """Fit each subject alone, holding all that the subjects of `fitted` settled together."""

    def describe(self, fit: Fit) -> Diagnostics:
        """Measure how well a fit serves each subject and each object."""

    def folds(self, people: Array, rng: np.random.Generator) -> Iterator[Fold[Self]]:
        """Hold out each answer once. `people` numbers the person behind each subject."""

    def correlation_parts(self, common: Fit, rest: Self) -> Array:
        """Split by subject the correlation of these answers with what the `rest` and their map predict."""

    def against_chance(self, fits: Array, free: int) -> tuple[Array, Array]:
        """Test each subject's fit, with `free` weights.

        Gives its p-value against guessing, and how many standard errors it lies above the usual fit.
        """


def enough(folds: Iterable[Fold[Kind]], wanted: int) -> Iterator[Fold[Kind]]:
    """Stop once this many answers have been held out."""
    count = 0
    for fold in folds:
        yield fold
        if (count := count + len(fold.held)) >= wanted:
            return


def likeness(one: Fit, other: Fit) -> float:
    """Give the Procrustes correlation of two average maps."""
    A, B = (fit.configuration * np.sqrt(fit.subject_mean(fit.weights)) for fit in (one, other))
    return float(np.linalg.norm(A.T @ B, "nuc") / np.linalg.norm(A) / np.linalg.norm(B))


@jitable
def scaled(gradient: Array, curvature: Array) -> Array:
    """Precondition by an estimate of the Hessian's diagonal."""
    step = np.empty(len(gradient))
    for a in range(len(step)):
        step[a] = gradient[a] / curvature[a]
    return step


@jitable
def weight_penalty(U: Array, gradient: Array, held: bool) -> float:
    """Give minus the log prior of the m × r `U`, and write its gradient.

    The size of a subject's weights is free. So is the length of each axis, unless the map is `held`.
    """
    m, r = U.shape
    centre = np.zeros(r)
    if not held:
        for k in range(m):
            for a in range(r):
                centre[a] += U[k, a] / m
    penalty = 0.0
    for k in range(m):
        size = 0.0
        for a in range(r):
            size += (U[k, a] - centre[a]) / r
        for a in range(r):
            departure = U[k, a] - centre[a] - size
            penalty += WEIGHT_PRECISION * departure**2 / 2
            gradient[k, a] = WEIGHT_PRECISION * departure
    return penalty
