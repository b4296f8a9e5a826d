"""Arrays, lists and dicts of matrices, brought to one stack of m subjects × n × n objects."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyindscal._data.draft import Draft
from pyindscal._data.joining import joined, joined_matrices
from pyindscal._data.labels import Register, as_label, axis_labels, folded, is_labelled
from pyindscal._data.limits import check_size
from pyindscal._data.pair_list import of_rows
from pyindscal._data.storage import Matrices
from pyindscal._numerics.pairs import objects_in_pairs, to_square
from pyindscal._utils.errors import InputError, listing

ARRAY_LAYOUTS = ("matrix", "subjects-first", "subjects-last", "condensed")

# Two cells this close, relative to the largest, are equal: sums in float32 agree to about five digits.
ROUNDING = 1e-5
_FEW_PAIRS = 21  # those of 7 objects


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


def are_flat_squares(rows: np.ndarray) -> bool:
    """Whether each of the first rows holds a symmetric matrix, and they do not all hold one value."""
    n = math.isqrt(rows.shape[1])
    if n < 3 or n * n != rows.shape[1]:
        return False
    squares = rows[:20].reshape(-1, n, n)
    pairs = squares[:, ~np.tri(n, dtype=bool)]
    varied = len(np.unique(pairs[np.isfinite(pairs)])) > 1
    return varied and np.allclose(squares, squares.mT, rtol=ROUNDING, atol=0, equal_nan=True)


def from_flat_squares(rows: np.ndarray) -> Draft:
    """Read a whole matrix from each row."""
    n = math.isqrt(rows.shape[-1])
    if n * n != rows.shape[-1] or not n:
        raise InputError(f"A row of {rows.shape[-1]} numbers is not a square matrix.")
    return Draft(Matrices(rows.reshape(-1, n, n)), "flat-squares")


def fitting_layouts(shape: tuple[int, ...]) -> list[str]:
    fits = {
        "matrix": len(shape) == 2 and shape[0] == shape[1],
        "subjects-first": len(shape) == 3 and shape[1] == shape[2],
        "subjects-last": len(shape) == 3 and shape[0] == shape[1],
        "condensed": len(shape) in (1, 2) and objects_in_pairs(shape[-1]) is not None,
    }
    return [layout for layout in ARRAY_LAYOUTS if fits[layout]]


def _size(array: np.ndarray) -> str:
    return " × ".join(map(str, array.shape)) or "one number"


def _may_be_features(array: np.ndarray) -> bool:
    """Whether rows are too many and too short to be the pairs of a usual study, or are centred on 0."""
    height, width = np.atleast_2d(array).shape
    return height > 1 and (width < min(height, _FEW_PAIRS) or bool(np.mean(array[:100] < 0) > 0.4))


def layout_of(array: np.ndarray, layout: str | None, n_objects: int | None) -> str:
    """Check the layout that the user gave, or find it from the array's shape and values."""
    if not array.size:
        raise InputError("The data are empty.")
    fitting = fitting_layouts(array.shape)
    size = _size(array)
    if layout is not None:
        if layout not in fitting:
            raise InputError(f"layout={layout!r} does not fit an array of shape {size}.")
        return layout
    if not fitting:
        raise InputError(
            f"An array of shape {size} is not a square matrix, a stack of them, or rows of n(n - 1)/2 "
            "pairs. For coordinates or ratings on attributes, use Proximities.from_profiles."
        )
    if fitting == ["condensed"] and n_objects is None and _may_be_features(array):
        raise InputError(
            f"An array of shape {size} could have a row of pairs per subject (layout='condensed'), or a row "
            "of features per object (Proximities.from_profiles, or layout='profiles' for a file).",
            likely=[{"layout": "condensed"}, {"layout": "profiles"}],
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
        f"Give layout={fitting[0]!r} or layout={fitting[1]!r}.",
        likely=[{"layout": layout} for layout in fitting],
    )


def _matrices(array: np.ndarray, layout: str, diagonal: float, *, copy: bool) -> np.ndarray:
    """Give an array that fits this layout as m × n × n."""
    if layout == "condensed":
        rows = np.atleast_2d(array)
        check_size(len(rows), objects_in_pairs(rows.shape[1]) or 0)
        return to_square(rows, diagonal)
    values = array[None] if layout == "matrix" else array
    if layout == "subjects-last":
        values = np.moveaxis(array, 2, 0)
    return np.array(values, order="C") if copy else values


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


def _from_frame(frame: Any, layout: str | None, n_objects: int | None, diagonal: float) -> Draft:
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
    array = as_numbers(frame)
    layout = layout_of(array, layout, n_objects)
    values = _matrices(array, layout, diagonal, copy=True)
    if layout == "condensed":
        return Draft(Matrices(values), layout, subjects=rows)
    # Numbers from 0 are labels too, once the other side holds the same numbers in another order.
    from_zero = tuple(str(i) for i in range(len(frame)))
    if set(from_zero) in (set(rows), set(columns)):
        rows, columns = (side if is_labelled(side) else from_zero for side in (rows, columns))
    if not (is_labelled(rows) and is_labelled(columns)):
        return Draft(Matrices(values), "matrix", columns if is_labelled(columns) else rows)
    return Draft(Matrices(columns_in_row_order(values[0], rows, columns)[None]), "matrix", rows)


def _is_sparse(value: object) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def _from_sparse(matrix: Any, diagonal: float) -> Draft:
    """Take the cells that a SciPy matrix stores as the pairs that were rated."""
    if "matrix" not in fitting_layouts(matrix.shape) or not matrix.nnz:
        raise InputError(f"A sparse matrix must be square and hold values, but its shape is {_size(matrix)}.")
    cells = matrix.tocsr().tocoo()  # as in SciPy, a cell that is stored twice holds the sum
    i, j = cells.row.astype(np.int64), cells.col.astype(np.int64)
    pairs, _, _ = of_rows(
        (1, matrix.shape[0]), np.zeros_like(i), i, j, as_numbers(cells.data), None, diagonal
    )
    return Draft(pairs.smaller(), "matrix", notes=["Cells that a sparse matrix does not store are missing."])


def _one_subject(part: Any, diagonal: float) -> Draft:
    if _is_sparse(part):
        return _from_sparse(part, diagonal)
    array = as_numbers(part)
    if array.ndim == 1:
        return Draft(
            Matrices(_matrices(array, layout_of(array, "condensed", None), diagonal, copy=False)), ""
        )
    if "matrix" not in fitting_layouts(array.shape) or not array.size:
        raise InputError(f"A square matrix does not fit an array of shape {_size(array)}.")
    return _from_frame(part, "matrix", None, diagonal) if is_frame(part) else Draft(Matrices(array[None]), "")


def _from_parts(parts: Mapping[Any, Any], named: bool, layout: str | None, diagonal: float) -> Draft:
    if not parts:
        raise InputError("The data are empty.")
    if layout == "subjects-last":
        raise InputError("layout='subjects-last' does not fit a list or dict with a matrix per subject.")
    names, drafts = [as_label(name) for name in parts], []
    for name, part in zip(names, parts.values(), strict=True):
        try:
            drafts.append(_one_subject(part, diagonal))
        except InputError as error:
            raise InputError(f"Subject {name!r}: {error}") from None
    sparse = any(map(_is_sparse, parts.values()))
    whole = joined(drafts, names, diagonal) if sparse else joined_matrices(drafts, names)
    return replace(whole, subjects=names if named else None)


def stacked(
    values: Any, layout: str | None, n_objects: int | None, similarity: bool | None, *, copy: bool = False
) -> Draft:
    """Make matrices of whatever `Proximities` takes. Without `copy`, they may view the caller's array."""
    if layout is not None and layout not in ARRAY_LAYOUTS:
        raise InputError(f"layout= must be one of {listing(ARRAY_LAYOUTS)}, not {layout!r}.")
    diagonal = np.nan if similarity else 0.0
    if isinstance(values, str | bytes) or hasattr(values, "__fspath__"):
        raise InputError("The data must be numbers. To read a file, use pyindscal.read.")
    if is_frame(values):
        return _from_frame(values, layout, n_objects, diagonal)
    if _is_sparse(values):
        return _from_sparse(values, diagonal)
    if isinstance(values, Mapping):
        return _from_parts(values, True, layout, diagonal)
    if isinstance(values, list | tuple) and any(getattr(part, "ndim", 0) == 2 for part in values):
        return _from_parts(dict(enumerate(values, 1)), False, layout, diagonal)
    array = as_numbers(values)
    a_vector_each = isinstance(values, list | tuple) and all(isinstance(part, np.ndarray) for part in values)
    if layout is None and a_vector_each and fitting_layouts(array.shape) == ["condensed"]:
        layout = "condensed"
    layout = layout_of(array, layout, n_objects)
    return Draft(Matrices(_matrices(array, layout, diagonal, copy=copy)), layout)
