"""What a solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Stop(Enum):
    """Why an iteration ended."""

    CONVERGED = "converged"
    SMALL_LOSS = "the loss fell below its floor"
    ROSE = "the loss rose"
    STALLED = "no step lowered the loss"
    MAX_ITER = "the iteration limit was reached"

    @property
    def converged(self) -> bool:
        return self in (Stop.CONVERGED, Stop.SMALL_LOSS)


@dataclass(frozen=True)
class Fit:
    """One run of a three-way solver."""

    configuration: Array  # n × r
    weights: Array  # m × r; they multiply squared differences
    loss: float  # of these parameters
    history: Array = field(default_factory=lambda: np.empty(0))  # the loss after each iteration
    stop: Stop = Stop.CONVERGED
    metrics: Array | None = None  # m × r × r under IDIOSCAL, with `weights` as their diagonals
    ideal_points: Array | None = None  # rows × r, for a table of rows × objects
    stimulus_weights: Array | None = None  # n × r; they multiply the squared differences in an object's row
    extra: Mapping[str, Any] = field(default_factory=dict)  # the method's other parameters
    totals: Array | None = None  # m: each subject's total weight in the loss; None if they count alike

    def subject_mean(self, values: Array) -> Array:
        """Average over the first axis of `values`, with each subject counted as in the loss."""
        return np.average(values, axis=0, weights=self.totals)
