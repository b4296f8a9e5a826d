"""Check the weights and starts of the ALSCAL functions, and match them to `delta` by label."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyindscal._numerics.graphs import connected_parts
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted, listing, warn
from pyindscal.rcompat._inputs import (
    SYMMETRIC,
    Labelled,
    as_array,
    as_matrix,
    is_null,
    is_r_list,
    reordering,
    warn_of_asymmetry,
)
from pyindscal.rcompat._rlist import labels_or_numbers

_PARTS_NAMED = 5


def is_default(value: object, word: str, name: str, otherwise: str) -> bool:
    """Say whether the argument is R's default word, or nothing. Another word is an error."""
    if isinstance(value, str) and value != word:
        raise InputError(f"{name} must be {word!r} or {otherwise}, not {value!r}.")
    return isinstance(value, str) or is_null(value)


def cell_weights(w: object, delta: Labelled) -> Array:
    """Give the weight of each cell of `delta`, which is 0 where it is missing."""
    if is_default(w, "none", "w", "a matrix"):
        weights = np.ones(delta.values.shape)
    else:
        weights, dimnames = as_matrix(w, "w")
        if weights.shape != delta.values.shape:
            raise InputError(f"w must have the shape of delta, {delta.values.shape}, not {weights.shape}.")
        if weights.min() < 0:
            place = np.argwhere(weights < 0)[0].tolist()
            raise InputError(f"w has a negative weight at w{place} (counting from 0).")
        for axis in (0, 1):
            order = reordering(dimnames[axis], delta.dimnames[axis], "w")
            weights = weights if order is None else weights.take(order, axis=axis)
    weights[np.isnan(delta.values)] = 0.0
    return weights


def points(value: object, name: str, size: int, labels: Sequence[str] | None, p: int) -> Array:
    """Read a given start of `size` points."""
    x, dimnames = as_array(value, name)
    x = x[:, None] if x.ndim == 1 and p == 1 else x
    if x.shape != (size, p):
        rows_fit = x.ndim == 2 and len(x) == size and x.size
        hint = f" Pass p={x.shape[1]} to fit all its columns." if rows_fit else ""
        raise InputError(f"{name} must have shape {(size, p)} to match delta and p, not {x.shape}.{hint}")
    order = reordering(dimnames[0], labels, name)
    return x if order is None else x[order]


def point_pair(init: Any, delta: Labelled, p: int) -> tuple[Array, Array]:
    """Read the row and column points of a list, which may be an earlier result."""
    if isinstance(init, Mapping):
        parts = [init["x"], init["y"]] if "x" in init and "y" in init else list(init.values())
    else:
        parts = list(init) if isinstance(init, list | tuple) or is_r_list(init) else []
    if len(parts) < 2:
        raise InputError(
            "init must be 'svd' or a list of two matrices: the row points and the column points."
        )
    x, y = (points(parts[k], f"init[{k}]", delta.values.shape[k], delta.dimnames[k], p) for k in (0, 1))
    return x, y


def check_values(delta: Array, w: Array, *, symmetric: bool) -> None:
    """Warn of weighted cells that no squared distance can equal. R fits them, and so do we."""
    diagonal = np.diagonal(delta) if symmetric else np.zeros(1)
    if delta.min() >= 0 and not diagonal.any():
        return
    rounding = SYMMETRIC * np.abs(delta).max()
    if (negative := (delta < -rounding) & (w > 0)).any():
        warn(
            f"delta has negative cells, the first at {np.argwhere(negative)[0].tolist()} (counting from 0). "
            "It should hold squared dissimilarities, and NaN where one is missing."
        )
    if ((diagonal > rounding) & (np.diagonal(w) > 0)).any():
        warn("The diagonal of delta is not 0. It should hold squared dissimilarities: d ** 2 in Python.")


def check_symmetry(values: Array, name: str) -> bool:
    """Say whether the matrix equals its transpose. Warns if more than rounding sets them apart."""
    if np.array_equal(values, values.T):
        return True
    treatment = (
        "each point is moved by its own row alone, so the loss can rise. Average the matrix with its "
        "transpose first"
    )
    warn_of_asymmetry(values[None], name, treatment)
    return False


def check_links(w: Array, delta: Labelled, *, symmetric: bool) -> None:
    """Refuse a point with no weighted cell, and warn of parts with no weighted cell between them."""
    if w.min() > 0 and (len(w) > 1 or not symmetric):
        return
    linked = w > 0
    rows, columns = (labels_or_numbers(*axis) for axis in zip(delta.dimnames, w.shape, strict=True))
    if symmetric:
        np.fill_diagonal(linked, False)
        if linked.any() and not (np.triu(linked).any() and np.tril(linked).any()):
            raise InputError("Only one triangle of delta is observed and weighted. Mirror it into the other.")
        _require_links(linked, rows, "object", "cell off the diagonal in its row")
        linked = linked | linked.T | np.eye(len(w), dtype=bool)
    else:
        _require_links(linked, rows, "row", "cell")
        _require_links(linked.T, columns, "column", "cell")
    parts = connected_parts(linked)
    if len(parts) > 1:
        named = [
            ("" if symmetric else "rows ")
            + listing(rows[i] for i in part_rows)
            + ("" if symmetric else " with columns " + listing(columns[j] for j in part_columns))
            for part_rows, part_columns in parts[:_PARTS_NAMED]
        ]
        warn(
            f"w and the missing cells of delta split the points into {len(parts)} unconnected parts, so "
            f"distances between parts mean nothing: {'; '.join(named)}"
            + ("; …" if len(parts) > _PARTS_NAMED else ".")
        )


def _require_links(linked: Array, labels: Sequence[str], noun: str, cell: str) -> None:
    if alone := np.flatnonzero(~linked.any(axis=1)).tolist():
        raise InputError(
            f"{counted(len(alone), noun)} cannot be placed: {listing(labels[i] for i in alone)}. "
            f"Each {noun} needs a {cell} that is observed in delta and has a positive weight in w."
        )
