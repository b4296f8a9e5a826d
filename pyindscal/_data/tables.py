"""Check the tables that options hold, and put them in the order of the data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyindscal._data.matching import all_rows_of, rows_of, unused_labels
from pyindscal._data.stacks import as_numbers, is_frame
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted, listing


def start_configuration(init: Any, objects: Sequence[str], r: int) -> Array:
    """An estimator's `init` as an n × r array. A DataFrame's rows are matched by label."""
    wanted = f"init must be an objects × dimensions array of shape {(len(objects), r)}"
    try:
        X = np.array(_by_dimension(init), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, not {init!r}.") from None
    if X.shape != (len(objects), r):
        raise InputError(f"{wanted}, but has shape {X.shape}.")
    if not np.isfinite(X).all():
        raise InputError("init has a missing or infinite value.")
    if (flat := np.flatnonzero(np.ptp(X, axis=0) == 0)).size:
        raise InputError(f"Column {flat[0]} of init (counting from 0) is constant, so it spans no dimension.")
    return X[all_rows_of(init, objects, "object", "init")]


def _by_dimension(table: Any) -> Any:
    """Put columns that are named as those of a solution, `dim1`, `dim2`, …, in that order."""
    if not is_frame(table):
        return table
    names = [f"dim{a + 1}" for a in range(table.shape[1])]
    return table[names] if set(table.columns) == set(names) else table


def _numbers_by_row(table: Any, name: str, noun: str) -> Array:
    """Give the numbers of a table, a column, or a dict with a row for each key, as a 2-D array."""
    if isinstance(table, Mapping):
        table = list(table.values())
    values = np.array(as_numbers(table.to_frame() if hasattr(table, "to_frame") else table, name))
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size or np.isinf(values).any():
        raise InputError(
            f"{name} must be a table of finite numbers with a row for each {noun} that it names."
        )
    return values


def fixed_points(
    fixed: Any, objects: Sequence[str], r: int, name: str = "fixed", noun: str = "object"
) -> Array:
    """Give an option such as `fixed` as an n × r array, with NaN in the rows that it leaves free."""
    values = _numbers_by_row(_by_dimension(fixed), name, noun)
    if values.shape[1] != r:
        raise InputError(f"{name} has {counted(values.shape[1], 'column')}, but n_components={r}.")
    rows = rows_of(fixed, objects, noun, name)
    if unknown := unused_labels(fixed, rows):
        raise InputError(f"{name} names {listing(unknown)}, but the {noun}s are {listing(objects, 8)}.")
    points = np.array([np.full(r, np.nan) if row is None else values[row] for row in rows])
    blank = np.isnan(points)
    if partial := [objects[i] for i in np.flatnonzero(blank.any(axis=1) & ~blank.all(axis=1)).tolist()]:
        raise InputError(f"{name} gives only some coordinates of {listing(partial)}. Give all, or none.")
    if blank.all():
        raise InputError(f"{name} holds no point.")
    return points


def object_variables(table: Any, objects: Sequence[str], name: str) -> Array:
    """Give a complete table of objects × variables in the order of `objects`."""
    values = _numbers_by_row(table, name, "object")[all_rows_of(table, objects, "object", name)]
    columns = list(table.columns) if is_frame(table) else list(range(1, values.shape[1] + 1))
    if (blank := np.argwhere(np.isnan(values))).size:
        raise InputError(
            f"{name} has no value for {objects[blank[0, 0]]!r} in column {columns[blank[0, 1]]!r}."
        )
    if flat := [columns[a] for a in np.flatnonzero(np.ptp(values, axis=0) == 0)]:
        raise InputError(f"Column {listing(flat)} of {name} is constant, so it tells no objects apart.")
    return values
