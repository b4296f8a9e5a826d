"""Hand a fit's `RList` the function that makes a `Solution` of it."""

from functools import partial
from typing import TYPE_CHECKING

from pyindscal.rcompat._rlist import Fitted, RList

if TYPE_CHECKING:
    from pyindscal._core.solution import Solution


def as_fit(result: RList, fitted: Fitted) -> RList:
    return result._converted_by(partial(_solution, fitted=fitted))


def _solution(result: RList, fitted: Fitted) -> "Solution":
    from pyindscal.rcompat._solutions import solution_of  # It loads pandas and scikit-learn.

    return solution_of(result, fitted)
