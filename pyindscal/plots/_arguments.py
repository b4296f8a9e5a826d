"""Check what a plot is given, before anything is drawn."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._data.labels import as_label
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.matching import groups_of
from pyindscal._inference.properties import Properties
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing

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


def columns(dims: Any, r: int) -> list[int]:
    """One or two dimensions counted from 1, as positions counted from 0."""
    if dims is None:
        return list(range(min(r, 2)))
    given = list(dims) if isinstance(dims, tuple | list | range) or np.ndim(dims) == 1 else [dims]
    name = f"The solution has {counted(r, 'dimension')}, so each of dims"
    found = [options.count(a, name, most=r) - 1 for a in given]
    if not 1 <= len(found) <= 2 or len(set(found)) < len(found):
        raise InputError(f"dims must be one dimension or two different ones, such as (1, 2), not {dims!r}.")
    return found


def positions(wanted: Sequence[object], names: Sequence[str], noun: str) -> list[int]:
    """The position of each wanted label."""
    place = {name: i for i, name in enumerate(names)}
    labels = [as_label(name) for name in wanted]
    if unknown := [label for label in labels if label not in place]:
        raise InputError(f"There is no {noun} {listing(unknown)}. The {noun}s are {listing(names, 8)}.")
    return [place[label] for label in labels]


def labelled(labels: Any, names: Sequence[str], noun: str) -> list[int] | None:
    """The positions that `labels=` asks for, or None for as many as fit."""
    if isinstance(labels, bool | np.bool_):
        return None if labels else []
    if isinstance(labels, str | bytes | dict) or not np.iterable(labels):
        raise InputError(f"labels must be True, False or a list of the {noun}s to name, not {labels!r}.")
    return sorted(set(positions(list(labels), names, noun)))


def _is_same(own: pd.DataFrame, table: pd.DataFrame) -> bool:
    """Whether two tables hold the same numbers, in the same order or under the same labels."""
    if own.shape != table.shape:
        return False
    by_label = own.index.is_unique and set(own.index) == set(table.index)
    values = (own.loc[table.index] if by_label else own).to_numpy()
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


def group_labels(solution: Solution, groups: Any) -> list[str]:
    """Each subject's group, from a comparison of groups or from what that takes."""
    if not isinstance(groups, GroupComparison):
        return groups_of(solution, groups)
    if not _is_same(groups._weights.reset_index(drop=True), solution.weights.reset_index(drop=True)):
        raise InputError("groups were compared in a solution with other subjects, dimensions or weights.")
    return groups._groups
