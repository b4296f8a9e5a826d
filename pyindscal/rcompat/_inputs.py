"""Turn the matrices and stacks that R users pass into float arrays with their labels.

The objects of rpy2 are read through their attributes alone, so rpy2 is never imported. `np.asarray`
would read an integer NA as −2147483648, transpose a data frame and flatten a `dist`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyindscal._data.labels import axis_labels, is_labelled
from pyindscal._numerics.pairs import objects_in_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing, warn
from pyindscal.rcompat._rlist import Dimnames, Labels, NamedList, RArray, RList

_NULL, _LOGICAL, _INTEGER, _DOUBLE, _LIST = 0, 10, 13, 14, 19  # R's type codes
_INTEGER_NA = -(2**31)
# Mirrored cells that differ by less than this share of the largest cell are equal but for rounding.
SYMMETRIC = 1e-12


class Labelled(NamedTuple):
    """A float64 array of our own, in R's axis order, and the labels of each axis that has any."""

    values: Array
    dimnames: Dimnames


def is_null(value: Any) -> bool:
    """Say whether the value is `None` or R's NULL."""
    return value is None or (_is_r_object(value) and value.typeof == _NULL)


def is_proximities(value: object) -> bool:
    return hasattr(type(value), "scalar_products")


def if_proximities(value: object) -> Any:
    return value if is_proximities(value) else None


def as_array(value: Any, name: str, *, allow_nan: bool = False, any_diagonal: bool = False) -> Labelled:
    """Read an array, nested list, DataFrame, xarray or rpy2 object. A masked cell becomes NaN.

    `any_diagonal` leaves the diagonal of an n × n or n × n × m array unchecked, for callers that ignore it.
    """
    if is_proximities(value):
        raise InputError(
            f"{name} must be a matrix. Subject k's squared dissimilarities are data.values[k] ** 2."
        )
    if isinstance(value, RList):
        raise InputError(f"{name} must be an array, not a whole result. Pass one of its {listing(value)}.")
    if _is_r_object(value):
        values, dimnames = _r_array(value, name)
    else:
        values = _floats(value, name)
        dimnames = python_labels(value) or (None,) * values.ndim
    if not np.isfinite(values).all():
        bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
        if any_diagonal and values.ndim >= 2 and values.shape[0] == values.shape[1]:
            bad[np.diag_indices(len(values))] = False
        if bad.any():
            place = tuple(int(i) for i in np.argwhere(bad)[0])
            what = "a missing value" if np.isnan(values[place]) else "an infinite value"
            raise InputError(f"{name} has {what} at {name}{list(place)} (counting from 0).")
    return Labelled(values, dimnames)


def _floats(value: Any, name: str) -> Array:
    try:
        if hasattr(value, "iloc"):
            given = value.to_numpy(na_value=np.nan) if value.isna().to_numpy().any() else value.to_numpy()
        else:
            given = np.asanyarray(value)
        has_text = given.dtype.kind == "O" and any(isinstance(cell, str) for cell in given.flat)
        if value is None or has_text or given.dtype.kind not in "biufO":
            raise TypeError
        floats = quiet_floats(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a rectangular array of real numbers, and this {type(value).__name__} is not. "
            "Labels belong in a DataFrame's index, not in its cells."
        ) from None
    if hasattr(given, "mask"):
        floats[np.broadcast_to(given.mask, floats.shape)] = np.nan
    return floats


def python_labels(value: Any) -> Dimnames | None:
    """Give the labels of each axis of a pandas or xarray object, or of one of our own results."""
    if isinstance(value, RArray):
        return value._dimnames and tuple(
            list(axis) if axis and is_labelled(axis) else None for axis in value._dimnames
        )
    if hasattr(value, "iloc"):
        axes = value.axes
    elif hasattr(value, "dims") and hasattr(value, "indexes"):
        axes = [value.indexes.get(dim) for dim in value.dims]
    else:
        return None
    found = [None if axis is None else axis_labels(axis) for axis in axes]
    return tuple(list(labels or ()) if is_labelled(labels) else None for labels in found)


def as_matrix(value: Any, name: str, *, allow_nan: bool = False) -> Labelled:
    """Read a matrix with at least one cell."""
    matrix = as_array(value, name, allow_nan=allow_nan)
    if matrix.values.ndim != 2 or not matrix.values.size:
        hint = " For a vector of pairs, use rcompat.as_matrix." if matrix.values.ndim == 1 else ""
        raise InputError(f"{name} must be a matrix, but has shape {matrix.values.shape}.{hint}")
    return matrix


def as_square(value: Any, name: str, *, allow_nan: bool = False) -> Labelled:
    """Read a square matrix. Columns with the rows' labels in another order are put in the rows' order."""
    values, (rows, columns) = as_matrix(value, name, allow_nan=allow_nan)
    if values.shape[0] != values.shape[1]:
        raise InputError(f"{name} must be square, but has shape {values.shape}.")
    order = reordering(columns, rows, name)
    return Labelled(values if order is None else values[:, order], (rows or columns,) * 2)


def reordering(labels: Sequence[str] | None, wanted: Sequence[str] | None, name: str) -> list[int] | None:
    """Locate each wanted label, with a warning, if `labels` are the same ones in another order."""
    if labels is None or wanted is None or list(labels) == list(wanted):
        return None
    position = {label: i for i, label in enumerate(labels)}
    if len(position) != len(labels) or sorted(labels) != sorted(wanted):
        return None
    warn(f"{name} has its labels in another order, and was matched by label. R would go by position.")
    return [position[label] for label in wanted]


def as_stack(value: Any, name: str, *, square: bool) -> Labelled:
    """Read an array with the groups last, a list or dict of matrices, one matrix, or `Proximities`."""
    read = as_square if square else as_matrix
    if square and is_proximities(value):
        return Labelled(value.scalar_products(), (value.objects, value.objects, value.subjects))
    groups, parts = _listed(value)
    if parts is None:
        stack = as_array(value, name)
        if stack.values.ndim == 3 and stack.values.size:
            return stack
        if stack.values.ndim != 2:
            raise InputError(
                f"{name} must be an array with one matrix per group on its last axis, or a list of "
                f"matrices, but has shape {stack.values.shape}."
            )
        only = read(value, name)
        return Labelled(only.values[:, :, None], (*only.dimnames, None))
    if not parts:
        raise InputError(f"{name} holds no matrices.")
    names = [f"{name}[{key!r}]" for key in groups or range(len(parts))]
    matrices = [read(part, place) for part, place in zip(parts, names, strict=True)]
    first = next((matrix for matrix in matrices if matrix.dimnames[0]), matrices[0])
    aligned = [_align(matrix, first, place, square) for matrix, place in zip(matrices, names, strict=True)]
    return Labelled(np.stack(aligned, axis=-1), (*first.dimnames, groups))


def _listed(value: Any) -> tuple[list[str] | None, list[Any] | None]:
    """Give the names and the entries of a list or dict of matrices. Anything else has neither."""
    if is_r_list(value):
        return _r_names(value), list(value)
    if isinstance(value, NamedList):
        return value.names, list(value)
    if isinstance(value, Mapping):
        return [str(key) for key in value], list(value.values())
    return None, list(value) if isinstance(value, list | tuple) and value and _is_matrix(value[0]) else None


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return _is_r_object(value) or getattr(value, "ndim", 0) == 2


def _align(matrix: Labelled, first: Labelled, name: str, square: bool) -> Array:
    """Put the objects of the matrix in the order of `first`."""
    values, rows, wanted = matrix.values, matrix.dimnames[0], first.dimnames[0]
    if values.shape != first.values.shape:
        raise InputError(f"{name} has shape {values.shape}, but another matrix has {first.values.shape}.")
    order = reordering(rows, wanted, name)
    if order is not None:
        return values[np.ix_(order, order)] if square else values[order]
    if rows and wanted and list(rows) != list(wanted):
        odd = sorted(set(rows) ^ set(wanted)) or [row for row in rows if rows.count(row) > 1]
        raise InputError(f"{name} does not have the same objects as the other matrices: see {listing(odd)}.")
    return values


def as_dist(
    value: Any, name: str, *, allow_nan: bool = False, any_diagonal: bool = False, square: bool = True
) -> Labelled:
    """Read a matrix as it stands, a vector of pairs in the order of R's `dist`, or one subject's data."""
    if is_proximities(value):
        if len(value) > 1:
            raise InputError(f"{name} must be one matrix, but these data have {len(value)}. Pass data[[k]].")
        values, dimnames = as_dists(value, name, allow_nan=allow_nan)
        return Labelled(values[0], dimnames[:2])
    values, dimnames = as_array(value, name, allow_nan=allow_nan, any_diagonal=any_diagonal)
    if values.ndim == 1 and objects_in_pairs(len(values)):
        return Labelled(to_square(values), (getattr(value, "_objects", None),) * 2)
    if values.ndim != 2 or min(values.shape) < 1 + square or (square and len(values) != len(values.T)):
        matrix = "a square matrix" if square else "a matrix"
        raise InputError(
            f"{name} must be {matrix} or a vector of n(n - 1)/2 pairs, but has shape {values.shape}."
        )
    warn_of_order(dimnames[1], dimnames[0], f"The columns of {name}", "its rows")
    return Labelled(values, (dimnames[0] or dimnames[1],) * 2 if square else dimnames)


def as_dists(value: Any, name: str, *, allow_nan: bool = False, any_diagonal: bool = False) -> Labelled:
    """Read `Proximities`, an n × n × m array, or what `as_dist` takes, alone or in a list or dict.

    The values are m × n × n, and the labels those of the objects, twice, and of the subjects.
    """
    if is_proximities(value):
        from pyindscal._data.preparation import dissimilarities

        if value.weights is not None:
            raise InputError(
                f"{name} has weights for its cells, which R's functions do not read from the data. Pass the "
                "values alone and, to smacof, the weights as weightmat."
            )
        values, remarks = dissimilarities(value)
        # R would fit similarities as they stand, so the conversion is worth a warning here.
        for message in (*remarks.warnings, *(remarks.notes if value.similarity else ())):
            warn(message)
        values = as_array(values, name, allow_nan=allow_nan).values
        return Labelled(values, (value.objects, value.objects, value.subjects))
    subjects, parts = _listed(value)
    if parts is None and isinstance(value, list | tuple) and value and getattr(value[0], "ndim", 0) == 1:
        parts = list(value)
    if parts is None:
        array = as_array(value, name, allow_nan=allow_nan, any_diagonal=any_diagonal)
        if array.values.ndim == 3:
            return _subjects_first(array, name)
    if parts == []:
        raise InputError(f"{name} holds no matrices.")
    names = [f"{name}[{key!r}]" for key in subjects or range(len(parts))] if parts else [name]
    matrices = [
        as_dist(part, place, allow_nan=allow_nan, any_diagonal=any_diagonal)
        for part, place in zip(parts or [value], names, strict=True)
    ]
    objects = next((matrix.dimnames[0] for matrix in matrices if matrix.dimnames[0]), None)
    for matrix, place in zip(matrices, names, strict=True):
        if len(matrix.values) != len(matrices[0].values):
            raise InputError(
                f"{place} has {len(matrix.values)} objects, but {names[0]} has {len(matrices[0].values)}."
            )
        warn_of_order(matrix.dimnames[0], objects, place, "the first matrix", other_labels=True)
    return Labelled(np.stack([matrix.values for matrix in matrices]), (objects, objects, subjects))


def _subjects_first(array: Labelled, name: str) -> Labelled:
    values, (rows, columns, subjects) = array
    first, middle, last = values.shape

    def mirrors(axes: tuple[int, int]) -> bool:
        return np.allclose(values, values.swapaxes(*axes), rtol=1e-6, atol=0, equal_nan=True)

    if middle == last and (first != middle or (mirrors((1, 2)) and not mirrors((0, 1)))):
        raise InputError(
            f"{name} has shape {values.shape} with the subjects first, not last as in R. Pass list({name})."
        )
    if first != middle or first < 2 or not last:
        raise InputError(f"{name} must be n × n × subjects, but has shape {values.shape}.")
    warn_of_order(columns, rows, f"The columns of {name}", "its rows")
    return Labelled(np.ascontiguousarray(np.moveaxis(values, -1, 0)), (*[rows or columns] * 2, subjects))


def by_position(value: Any, name: str, shape: tuple[int, int], labels: Labels, source: str) -> Array:
    """Read a matrix of this shape whose rows belong to `labels`, which come from the argument `source`."""
    values, dimnames = as_array(value, name)
    if values.shape != shape and (values.shape, shape[1]) != (shape[:1], 1):
        raise InputError(f"{name} must have shape {shape}, not {values.shape}.")
    warn_of_order(dimnames[0], labels, name, source)
    return values.reshape(shape)


def warn_of_order(
    labels: Labels, wanted: Labels, name: str, source: str, *, other_labels: bool = False
) -> None:
    """Warn if `labels` are the `wanted` ones in another order or, under `other_labels`, differ at all."""
    if labels and wanted and list(labels) != list(wanted) and (other_labels or set(labels) == set(wanted)):
        warn(
            f"{name} and {source} do not have the same labels in the same order. As in R, they were matched "
            "by position, which mixes the labels up. Reorder them first."
        )


def warn_of_asymmetry(matrices: Array, name: str, treatment: str, *, lower_only: bool = False) -> None:
    """Warn if mirrored cells of m × n × n `matrices` differ. `lower_only` allows an empty upper half."""
    if np.array_equal(matrices, matrices.mT):
        return
    for k, matrix in enumerate(matrices):
        gaps = np.nan_to_num(np.abs(matrix / 2 - matrix.T / 2))
        gaps[np.isnan(matrix) != np.isnan(matrix.T)] = np.inf
        empty = lower_only and not np.nan_to_num(np.triu(matrix, 1)).any()
        if gaps.max() > SYMMETRIC * np.fmax.reduce(np.abs(matrix), axis=None) and not empty:
            i, j = np.unravel_index(gaps.argmax(), gaps.shape)
            place = f" of matrix {k}" if len(matrices) > 1 else ""
            warn(
                f"{name} is not symmetric: compare [{i}, {j}] with [{j}, {i}]{place} (counting from 0). "
                f"As in R, {treatment}."
            )
            return


def completed(value: object, name: str, words: Sequence[str]) -> str:
    """Accept one of the `words`, or the beginning of just one, as R's `match.arg` does."""
    begun = [word for word in words if isinstance(value, str) and word.startswith(value)]
    return options.choice(begun[0] if len(begun) == 1 else value, name, words)


def word_or(value: object, name: str, words: Sequence[str], otherwise: str) -> str:
    """Accept one of the `words`. R takes any other text for `otherwise`, and so do we, with a warning."""
    if isinstance(value, str) and value not in (*words, otherwise):
        warn(f"{name}={value!r} is none of {listing([*words, otherwise])}. As in R, it means {otherwise!r}.")
        return otherwise
    return options.choice(value, name, (*words, otherwise))


def quiet_floats(values: Any) -> Array:
    """Copy `values` as float64, with every NaN quiet.

    R's NA is a signalling NaN. Arithmetic on one warns, and `fmax`, `nanmax` and their like do not skip it.
    """
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN warns too.
        floats = np.array(values, dtype=float, order="C")
    floats[np.isnan(floats)] = np.nan
    return floats


def _is_r_object(value: object) -> bool:
    return hasattr(type(value), "typeof") and hasattr(type(value), "rclass")


def is_r_list(value: Any) -> bool:
    return _is_r_object(value) and value.typeof == _LIST and "data.frame" not in value.rclass


def _attribute(value: Any, name: str) -> Any:
    try:
        return value.do_slot(name)
    except LookupError:
        return None


def _labels(value: Any) -> list[str] | None:
    return None if is_null(value) else [str(label) for label in value]


def _r_names(value: Any) -> list[str] | None:
    return _labels(_attribute(value, "names"))


def _numbers(value: Any, name: str) -> Array:
    if value.typeof not in (_LOGICAL, _INTEGER, _DOUBLE) or "factor" in value.rclass:
        raise InputError(f"{name} must hold numbers, but holds an R {value.rclass[0]} that does not.")
    numbers = quiet_floats(value.memoryview()).ravel("F")
    if value.typeof != _DOUBLE:
        numbers[numbers == _INTEGER_NA] = np.nan
    return numbers


def _r_array(value: Any, name: str) -> tuple[Array, Dimnames]:
    """Read an R vector, matrix, array, data frame or `dist`, with its dimnames."""
    if "data.frame" in value.rclass:
        table = np.column_stack([_numbers(column, name) for column in value])
        rows = _attribute(value, "row.names")
        return table, (None if rows is None or rows.typeof == _INTEGER else _labels(rows), _r_names(value))
    numbers = _numbers(value, name)
    if "dist" in value.rclass:
        n = int(_attribute(value, "Size")[0])
        upper = np.zeros((n, n))
        upper[np.triu_indices(n, 1)] = numbers
        return upper + upper.T, (_labels(_attribute(value, "Labels")),) * 2
    dim, dimnames = _attribute(value, "dim"), _attribute(value, "dimnames")
    if dim is None:
        return numbers, (_r_names(value),)
    labels = (None,) * len(dim) if dimnames is None else tuple(_labels(axis) for axis in dimnames)
    return numbers.reshape(tuple(dim), order="F"), labels
