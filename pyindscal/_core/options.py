"""The options of one fit: checked once, settled for its data, and then frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyindscal._core.geometry import Geometry
from pyindscal._core.problem import Problem
from pyindscal._core.transformation import Transformation
from pyindscal._data.dataset import Dataset
from pyindscal._data.preparation import Remarks
from pyindscal._numerics.record import Array
from pyindscal._utils.text import plain

# For fits of which only the loss or the predictions are used. It leaves the loss right to about five digits.
_QUICK_TOL = 1e-7


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those that all methods have. A method's subclass adds the rest, and writes `prepare`."""

    method: str
    given: Mapping[str, Any]  # the estimator's options as the user gave them, for `params`
    r: int
    geometry: Geometry  # the one that is fitted
    asked_geometry: Geometry  # one matrix may be fitted in a simpler one
    transformation: Transformation
    n_init: int | None  # None leaves the number of starts to the problem
    init: Array | None  # n × r; takes the place of the method's first start
    max_iter: int | None  # None, here and for `tol`, is the method's default
    tol: float | None
    random_state: int | np.random.Generator | np.random.RandomState | None
    n_jobs: int | None
    verbose: bool
    remarks: Remarks  # on the options alone

    def prepare(self, data: Any) -> tuple[Problem, Remarks]:
        """Prepare the data for a fit, and say what was done to them."""
        raise NotImplementedError

    def prepare_new(self, data: Any) -> tuple[Problem, Remarks]:
        """Do the same for new subjects, who are to be placed in a fitted map."""
        return self.prepare(data)

    def screen(self, data: Dataset) -> list[str]:
        """Refuse data that cannot be fitted, and return warnings about doubtful ones."""
        return data._screen(self.r)

    @property
    def stops_early(self) -> bool:
        """Whether the result is defined by a start and a rule for stopping, and not by an optimum."""
        return False

    def limits(self, max_iter: int, tol: float) -> tuple[int, float]:
        """Give `max_iter` and `tol`, with these defaults."""
        return self.max_iter or max_iter, tol if self.tol is None else self.tol

    def settled(self) -> dict[str, Any]:
        """Give the options that bear on the numbers, in a form from which the fit can be made again."""
        is_seed = not isinstance(self.random_state, np.random.Generator | np.random.RandomState)
        return {
            **self.given,
            "n_components": self.r,
            "model": self.geometry.name,
            "init": self.init,
            "random_state": self.random_state if is_seed else None,
        }

    def params(self) -> dict[str, Any]:
        """Give those as JSON values, as a solution holds them."""
        return plain(self.settled())

    def in_task(self, **changes: Any) -> Self:
        """Give the options for a fit inside an analysis. `init` suits only the real fit, and is dropped."""
        return replace(self, **{"init": None, "n_jobs": 1, "verbose": False, **changes})

    def quick(self, starts: int) -> Self:
        """Give those for such a fit that searches less, in the respects that the user left open."""
        if self.stops_early:
            return self.in_task()
        return self.in_task(n_init=self.n_init or starts, tol=_QUICK_TOL if self.tol is None else self.tol)

    def thorough(self) -> Self:
        """Give those under which a fit of exact data reaches them."""
        return self.in_task(n_init=2, max_iter=None, tol=None, random_state=0)
