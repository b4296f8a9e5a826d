"""Arrays, lists and dicts of matrices, brought to one stack of m subjects × n × n objects."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from pyindscal._data.labels import Register, as_label, axis_labels, folded, is_labelled
from pyindscal._data.limits import check_size
from pyindscal._data.triangles import ZERO_TRIANGLE, mirror_triangles
from pyindscal._numerics.pairs import objects_in_pairs
from pyindscal._utils.errors import InputError, listing

ARRAY_LAYOUTS = ("matrix", "subjects-first", "subjects-last", "condensed")

# Two cells this close, relative to the largest, are equal: sums in float32 agree to about five digits.
ROUNDING = 1e-5


class Origin(Enum):
    """What the subjects did. Each value is the sentence that says how dissimilarities came from that."""

    PAIRS = ""
    SORTING = "Each sorting was coded as 0 for two objects in the same group, and as 1 otherwise."
    NAPPING = "The dissimilarities were the Euclidean distances between objects on each subject’s sheet."
    PROFILES = (
        "The dissimilarities were the Euclidean distances between the objects’ profiles for each "
        "subject, with the attributes on the scales given."
    )


@dataclass(frozen=True)
class Stack:
    """Values, m × n × n, with whatever their source says about them. Not yet checked."""

    values: np.ndarray
    layout: str
    objects: Sequence[str] | None = None
    subjects: Sequence[str] | None = None
    notes: Sequence[str] = ()
    origin: Origin = Origin.PAIRS
    averaged: bool = False  # some values are the means of repeated trials


def is_frame(value: object) -> bool:
    """Whether this is a DataFrame, found without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def quiet(array: np.ndarray) -> np.ndarray:
    """The same numbers with one kind of NaN. R's NA is a signalling one, which spoils `np.fmax`."""
    with np.errstate(invalid="ignore"):
        if not array.size or not np.isnan(array.min()):
            return array
        return np.where(np.isnan(array), np.nan, array)


def as_numbers(values: Any, what: str = "The data") -> np.ndarray:
    """A float64 array, which may share memory with `values`. Masked cells and None become NaN."""
    try:
        if is_frame(values):
            values = values.to_numpy(na_value=np.nan) if values.isna().any(axis=None) else values.to_numpy()
        elif type(values) is not np.ndarray and isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"found {'text' if array.dtype.kind in 'US' else array.dtype}")
        if 0 in array.strides and array.ndim >= 2 and array.size:
            check_size(array.size // array.shape[-1] ** 2, array.shape[-1])
        with np.errstate(invalid="ignore"):
            return quiet(array.astype(np.float64, copy=False))
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers, in rows of equal length ({error}).") from None


def looks_like_matrices(values: np.ndarray) -> bool:
    """Whether slices, m × n × n, are symmetric or have a diagonal that stands apart from their rows."""
    values = values[:20, :60, :60]
    n = values.shape[1]
    diagonal = np.einsum("kii->ki", values)[:, :, None]
    others = values[:, ~np.eye(n, dtype=bool)].reshape(len(values), n, n - 1)
    if np.isnan(diagonal).all() or not diagonal.any():
        return True
    seen = ~np.isnan(others) & ~np.isnan(diagonal)
    if max((diagonal < others).sum(), (diagonal > others).sum()) > 0.9 * seen.sum():
        return True
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.abs(values - values.transpose(0, 2, 1))
    return not (gaps > ROUNDING * np.fmax.reduce(np.abs(values), axis=None)).any()


def fitting_layouts(shape: tuple[int, ...]) -> list[str]:
    fits = {
        "matrix": len(shape) == 2 and shape[0] == shape[1],
        "subjects-first": len(shape) == 3 and shape[1] == shape[2],
        "subjects-last": len(shape) == 3 and shape[0] == shape[1],
        "condensed": len(shape) in (1, 2) and objects_in_pairs(shape[-1]) is not None,
    }
    return [layout for layout in ARRAY_LAYOUTS if fits[layout]]


def _layout_of(array: np.ndarray, layout: str | None, n_objects: int | None) -> str:
    fitting = fitting_layouts(array.shape)
    size = " × ".join(map(str, array.shape)) or "one number"
    if layout is not None:
        if layout not in fitting:
            raise InputError(f"layout={layout!r} does not fit an array of shape {size}.")
        return layout
    if not fitting:
        raise InputError(
            f"An array of shape {size} is not a square matrix, a stack of them, or rows of n(n − 1)/2 "
            "pairs. For coordinates or ratings on attributes, use Proximities.from_profiles."
        )
    if len(fitting) == 1 or len(array) == 1:
        return fitting[0]
    if array.ndim == 2:
        if n_objects is not None:
            return "matrix" if n_objects == len(array) else "condensed"
        if looks_like_matrices(array[None]):
            return "matrix"
    else:
        moved = np.moveaxis(array, 2, 0)
        first, last = looks_like_matrices(array), looks_like_matrices(moved)
        if first != last:
            return "subjects-first" if first else "subjects-last"
        if np.array_equal(array, moved, equal_nan=True):
            return "subjects-first"
    raise InputError(
        f"An array of shape {size} can be read in two ways, and its values do not say which. "
        f"Give layout={fitting[0]!r} or layout={fitting[1]!r}."
    )


def _from_condensed(rows: np.ndarray, diagonal: float) -> np.ndarray:
    n = objects_in_pairs(rows.shape[1]) or 0
    check_size(len(rows), n)
    values = np.full((len(rows), n, n), diagonal)
    start = 0
    for i in range(n - 1):
        stop = start + n - 1 - i
        values[:, i, i + 1 :] = values[:, i + 1 :, i] = rows[:, start:stop]
        start = stop
    return values


def _from_array(array: np.ndarray, layout: str | None, n_objects: int | None, diagonal: float) -> Stack:
    if not array.size:
        raise InputError("The data are empty.")
    layout = _layout_of(array, layout, n_objects)
    if layout == "condensed":
        return Stack(_from_condensed(np.atleast_2d(array), diagonal), layout)
    if layout == "subjects-last":
        return Stack(np.moveaxis(array, 2, 0), layout)
    return Stack(array[None] if layout == "matrix" else array, layout)


def columns_in_row_order(matrix: np.ndarray, rows: Sequence[str], columns: Sequence[str]) -> np.ndarray:
    """Move the columns of a square matrix into the order of its rows."""
    if list(rows) == list(columns):
        return matrix
    register = Register("object")
    register.distinct_positions(rows)
    positions = register.distinct_positions(columns)
    if len(register.labels) > len(rows):
        among_columns = set(map(folded, columns))
        raise InputError(
            "The rows and columns of a matrix must name the same objects. Only in the rows: "
            f"{listing(name for name in rows if folded(name) not in among_columns)}. "
            f"Only in the columns: {listing(register.labels[len(rows) :])}."
        )
    return matrix[:, np.argsort(positions)]


def _from_frame(frame: Any, layout: str | None, n_objects: int | None, diagonal: float) -> Stack:
    rows, columns = axis_labels(frame.index), axis_labels(frame.columns)
    square = frame.shape[0] == frame.shape[1]
    if layout is None and is_labelled(columns) and not square:
        raise InputError(
            f"A table of {frame.shape[0]} rows and {frame.shape[1]} named columns is not a square matrix. "
            "Put the row labels in its index, or use Proximities.from_long, from_profiles or from_sorting. "
            "If its columns are the pairs in SciPy's order, give layout='condensed'."
        )
    if layout is None and is_labelled(columns):
        layout = "matrix"
    stack = _from_array(as_numbers(frame), layout, n_objects, diagonal)
    if stack.layout == "condensed":
        return Stack(stack.values, stack.layout, subjects=rows)
    # Numbers from 0 are labels too, once the other side holds the same numbers in another order.
    from_zero = tuple(str(i) for i in range(len(frame)))
    if set(from_zero) in (set(rows), set(columns)):
        rows, columns = (side if is_labelled(side) else from_zero for side in (rows, columns))
    if not (is_labelled(rows) and is_labelled(columns)):
        return Stack(stack.values, "matrix", columns if is_labelled(columns) else rows)
    return Stack(columns_in_row_order(stack.values[0], rows, columns)[None], "matrix", rows)


def object_positions(
    labels: Sequence[Sequence[str] | None], sizes: Sequence[int], names: Sequence[str]
) -> tuple[Sequence[str] | None, list[np.ndarray] | None, list[str]]:
    """Match the objects of several parts: all the labels, each part's places among them, and notes.

    The places are None when every part already has the same objects in the same order.
    """
    first = labels[0]
    if not any(map(is_labelled, labels)):
        for name, size in zip(names, sizes, strict=True):
            if size != sizes[0]:
                raise InputError(
                    f"{names[0]!r} has {sizes[0]} objects and {name!r} has {size}, "
                    "and there are no labels to match them by."
                )
        return first, None, []
    bare = [name for name, own in zip(names, labels, strict=True) if not is_labelled(own)]
    if bare or first is None:
        raise InputError(f"Label the objects everywhere or nowhere. They have no labels in {listing(bare)}.")
    if all(list(own or ()) == list(first) for own in labels):
        return list(first), None, []
    register = Register("object")
    places = [register.distinct_positions(own or ()) for own in labels]
    notes = register.notes()
    partial = np.flatnonzero(np.bincount(np.concatenate(places)) < len(places))
    if partial.size:
        notes.append(
            "Some objects are not there for every subject, and their pairs are missing where they are not: "
            f"{listing(register.labels[i] for i in partial)}."
        )
    return register.labels, places, notes


def joined(stacks: Sequence[Stack], names: Sequence[str]) -> Stack:
    """Put stacks one after another, matching their objects by label. `names` are for messages."""
    sizes = [stack.values.shape[1] for stack in stacks]
    objects, places, notes = object_positions([stack.objects for stack in stacks], sizes, names)
    if places is None or objects is None:
        values = np.concatenate([stack.values for stack in stacks])
    else:
        m, n = sum(len(stack.values) for stack in stacks), len(objects)
        check_size(m, n)
        values = np.full((m, n, n), np.nan)
        start = 0
        for stack, place in zip(stacks, places, strict=True):
            own = stack.values.copy()
            # In another order a triangle is a triangle no more, and its zeros would pass for data.
            if mirror_triangles(own).size and ZERO_TRIANGLE not in notes:
                notes.append(ZERO_TRIANGLE)
            values[start : start + len(own), place[:, None], place] = own
            start += len(stack.values)
    return Stack(values, "a matrix per subject", objects, notes=notes)


def _from_parts(parts: Mapping[Any, Any], named: bool, layout: str | None, diagonal: float) -> Stack:
    if not parts:
        raise InputError("The data are empty.")
    if layout == "subjects-last":
        raise InputError("layout='subjects-last' does not fit a list or dict with a matrix per subject.")
    names, stacks = [as_label(name) for name in parts], []
    for name, part in zip(names, parts.values(), strict=True):
        try:
            if is_frame(part):
                stacks.append(_from_frame(part, "matrix", None, diagonal))
            else:
                array = as_numbers(part)
                stacks.append(
                    _from_array(array, "condensed" if array.ndim == 1 else "matrix", None, diagonal)
                )
        except InputError as error:
            reason = str(error).replace("layout='matrix'", "A square matrix")
            raise InputError(f"Subject {name!r}: {reason}") from None
    whole = joined(stacks, names)
    return Stack(whole.values, whole.layout, whole.objects, names if named else None, whole.notes)


def stacked(values: Any, layout: str | None, n_objects: int | None, similarity: bool | None) -> Stack:
    """Whatever `Proximities` takes, as a stack. Its values may be a view of the caller's array."""
    if layout is not None and layout not in ARRAY_LAYOUTS:
        raise InputError(f"layout= must be one of {listing(ARRAY_LAYOUTS)}, not {layout!r}.")
    diagonal = np.nan if similarity else 0.0
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise InputError("The data must be numbers. To read a file, use pyindscal.read.")
    if is_frame(values):
        return _from_frame(values, layout, n_objects, diagonal)
    if isinstance(values, Mapping):
        return _from_parts(values, True, layout, diagonal)
    if isinstance(values, list | tuple) and any(getattr(part, "ndim", 0) == 2 for part in values):
        return _from_parts(dict(enumerate(values, 1)), False, layout, diagonal)
    return _from_array(as_numbers(values), layout, n_objects, diagonal)
