"""Match data and starts to the labels of a fit. What has no labels is matched by position."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyindscal._data.labels import is_labelled
from pyindscal._data.matching import all_rows_of, positions, rows_of, unused_labels
from pyindscal._data.pair_list import listed
from pyindscal._data.preferences import Preferences
from pyindscal._data.proximities import Proximities, as_proximities
from pyindscal._data.stacks import as_numbers, is_frame
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted, listing


def aligned(
    given: Any,
    *,
    objects: Sequence[str],
    subjects: Sequence[str] | None = None,
    similarity: bool | None = None,
    squared: bool = False,
) -> Proximities:
    """Give the data these objects and these subjects, in this order. The last two are the fit's kind."""
    data = as_proximities(given, similarity, squared)
    if subjects is not None:
        if order := positions(data.subjects, subjects, "subject", "The data set"):
            data = data[order]
        data = data._changed(subjects=subjects)
    if order := positions(data.objects, objects, "object", "The data set"):
        data = data._changed(_storage=data._storage.reordered(np.array(order)))
    return data._changed(objects=objects)


def widened(data: Proximities, objects: Sequence[str]) -> Proximities:
    """Give labelled data that have only some of these objects the others too, with no pair rated."""
    if not is_labelled(data.objects) or len(data.objects) >= len(objects):
        return data
    place = {label: i for i, label in enumerate(objects)}
    if unknown := [label for label in data.objects if label not in place]:
        raise InputError(f"The data set has objects that the fit does not have: {listing(unknown)}.")
    pairs, to = (
        listed(data._storage).mirrored()[0],
        np.array([place[label] for label in data.objects], np.int32),
    )
    pairs = replace(pairs, shape=(len(data), len(objects))).renamed(pairs.k, to[pairs.i], to[pairs.j])
    return data._changed(objects=objects, _storage=pairs.smaller())


def aligned_preferences(
    data: Preferences,
    items: Sequence[str],
    subjects: Sequence[str] | None = None,
    rows: Sequence[str] | None = None,
) -> Preferences:
    """Give the data these items, subjects, and rows of a stack, in this order."""
    if subjects is not None:
        if order := positions(data.subjects, subjects, "subject", "The data set"):
            data = data[order]
        data = data._changed(subjects=subjects, rows=data.rows if data._is_stack else subjects)
    if rows is not None:
        if order := positions(data.rows, rows, "row", "The data set"):
            data = data._changed(values=data.values[:, order])
        data = data._changed(rows=rows)
    if order := positions(data.columns, items, "item", "The data set"):
        data = data._changed(values=data.values[..., order])
    return data._changed(columns=items)


def start_configuration(init: Any, data: Proximities, r: int) -> Array:
    """An estimator's `init` as an n × r array. A DataFrame's rows are matched by label."""
    wanted = f"init must be an objects × dimensions array of shape {(len(data.objects), r)}"
    try:
        X = np.array(init, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, not {init!r}.") from None
    if X.shape != (len(data.objects), r):
        raise InputError(f"{wanted}, but has shape {X.shape}.")
    if not np.isfinite(X).all():
        raise InputError("init has a missing or infinite value.")
    if (flat := np.flatnonzero(np.ptp(X, axis=0) == 0)).size:
        raise InputError(f"Column {flat[0]} of init (counting from 0) is constant, so it spans no dimension.")
    return X[all_rows_of(init, data.objects, "object", "init")]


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
    values = _numbers_by_row(fixed, name, noun)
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
