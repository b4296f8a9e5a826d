"""Check that the results which a plot or a report is given belong to its solution."""

from typing import TypeVar

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.matching import groups_of
from pyindscal._inference.properties import Properties
from pyindscal._utils.errors import InputError

Kind = TypeVar("Kind")

# Two runs to one optimum agree far more closely than this share of the map's size, and two optima do not.
_SAME_MAP = 1e-3


def result_of(value: object, kind: type[Kind], name: str, maker: str) -> Kind:
    """Return `value` if it is a result of the function `maker`, and refuse it otherwise."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be the result of {maker}, not {type(value).__name__}.")
    return value


def checked_solution(solution: object) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError(
            f"solution must be the solution_ of a fitted model, as in model.fit(data).solution_, "
            f"not {type(solution).__name__}."
        )
    return solution


def _is_same(held: pd.DataFrame, table: pd.DataFrame) -> bool:
    """Whether two tables hold the same numbers, in the same order or under the same labels."""
    if held.shape != table.shape:
        return False
    by_label = held.index.is_unique and set(held.index) == set(table.index)
    values = (held.loc[table.index] if by_label else held).to_numpy()
    return np.abs(values - table.to_numpy()).max() <= _SAME_MAP * np.abs(values).max()


def checked_bootstrap(solution: Solution, value: object, name: str) -> Bootstrap:
    """Regions drawn round the points of another map would look right and be wrong."""
    result, X = result_of(value, Bootstrap, name, "bootstrap(model, data)"), solution.configuration
    if result._objects != list(X.index) or not _is_same(result.table[result._axes.index], X):
        raise InputError(f"{name} belongs to another map. Bootstrap the model and data of this solution.")
    return result


def checked_properties(solution: Solution, value: object) -> Properties:
    result = result_of(value, Properties, "properties", "fit_properties(solution, table)")
    if result._configuration.shape[1] != solution.configuration.shape[1]:
        raise InputError("properties were fitted to a map with another number of dimensions.")
    same_axes = _is_same(result._configuration, solution.configuration)
    if not (same_axes and _is_same(result._average_configuration, solution.average_configuration)):
        raise InputError("properties were fitted to another map. Fit them to this solution.")
    return result


def group_labels(solution: Solution, groups: object) -> list[str]:
    """Each subject's group, from a comparison of groups or from what that takes."""
    if not isinstance(groups, GroupComparison):
        return groups_of(solution, groups)
    if not _is_same(groups._weights.reset_index(drop=True), solution.weights.reset_index(drop=True)):
        raise InputError("groups were compared in a solution with other subjects, dimensions or weights.")
    return groups._groups
