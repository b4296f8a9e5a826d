"""How an analysis shares out its refits or permutations."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.parallel import run_chunks, run_tasks

Task = TypeVar("Task")
Done = TypeVar("Done")


class Workers(NamedTuple):
    n_jobs: int | None
    verbose: bool
    description: str  # of the progress bar

    @classmethod
    def of(cls, n_jobs: object, verbose: object, description: str) -> Self:
        return cls(options.jobs(n_jobs), options.flag(verbose, "verbose"), description)

    def tasks(self, function: Callable[[Task], Done], tasks: Sequence[Task]) -> list[Done]:
        return run_tasks(function, tasks, **self._asdict())

    def chunks(self, function: Callable[[Array], Sequence[Array]], rows: Array) -> list[Array]:
        """Apply `function` to a few rows at a time, and join each array that it returns."""
        return run_chunks(function, rows, **self._asdict())


def by_row(function: Callable[[Any], Sequence[object]], rows: Array) -> list[Array]:
    """Apply `function` to each row, and make an array of each thing that it returns."""
    return [np.array(column) for column in zip(*map(function, rows), strict=True)]
