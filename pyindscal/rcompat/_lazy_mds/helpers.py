"""The small functions that the example on the help page of `indscal` uses."""

import math
import re
from typing import Any

import numpy as np

from pyindscal._numerics.axes import squared_distances
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.rcompat._base_r import rnorm
from pyindscal.rcompat._inputs import as_array, as_matrix
from pyindscal.rcompat._printing import table
from pyindscal.rcompat._rlist import RList, labelled, labels_or_numbers


def _cells(n: int, nodiag: object, byrow: object, lowerh: object) -> tuple[Array, Array]:
    """List the rows and columns of a triangle, in the order asked for."""
    skip, lower = int(options.flag(nodiag, "nodiag")), options.flag(lowerh, "lowerh")
    by_rows = options.flag(byrow, "byrow")
    slow, fast = np.tril_indices(n, -skip) if lower == by_rows else np.triu_indices(n, skip)
    return (slow, fast) if by_rows else (fast, slow)


def vech(M: object, nodiag: float = 0, byrow: float = 1, lowerh: float = 1) -> Array:
    """Give one triangle of a square matrix as a vector. An n × n × nG array gives a column per group.

    The default order is the lower triangle by rows, which is not that of SciPy's `squareform` or R's `dist`.
    """
    values, dimnames = as_array(M, "M", allow_nan=True, any_diagonal=options.flag(nodiag, "nodiag"))
    if values.ndim not in (2, 3) or values.shape[0] != values.shape[1]:
        raise InputError(f"M must be n × n or n × n × nG, but has shape {values.shape}.")
    return labelled(values[_cells(len(values), nodiag, byrow, lowerh)], (None, *dimnames[2:]), dimnames[0])


def vechinv(
    v: object, nodiag: float = 0, byrow: float = 1, lowerh: float = 1, diagval: float = 0, array: float = 0
) -> Array:
    """Build the symmetric matrix whose `vech` is `v`. With `nodiag=1` its diagonal is `diagval`.

    `array=1` turns each column of `v` into a slice of an n × n × nG array.
    """
    (values, dimnames), stacked = as_array(v, "v", allow_nan=True), options.flag(array, "array")
    if values.ndim not in (1, 2) or (not stacked and values.size != max(values.shape)):
        raise InputError(f"v must be a vector, or a matrix with array=1, but has shape {values.shape}.")
    columns = values if stacked and values.ndim == 2 else values.reshape(-1, 1)
    side = (math.isqrt(8 * len(columns) + 1) - 1) // 2
    if side * (side + 1) // 2 != len(columns):
        raise InputError(f"v has {len(columns)} values a matrix, which do not fill a triangle.")
    n = side + options.flag(nodiag, "nodiag")
    diagonal = as_array(diagval, "diagval", allow_nan=True).values
    if diagonal.size != 1:
        raise InputError(f"diagval must be one number, but has shape {diagonal.shape}.")
    M = np.full((n, n, columns.shape[1]), diagonal.item())
    i, j = _cells(n, nodiag, byrow, lowerh)
    M[i, j] = M[j, i] = columns
    objects = labels if len(labels := getattr(v, "_objects", None) or ()) == n else None
    M = labelled(M, (objects, objects, dimnames[1] if stacked and values.ndim == 2 else None))
    return M if stacked else M[:, :, 0]


def distancew(X: object, W: object, array: float = 1) -> Array:
    """Give the n × n × nG distances between the rows of `X` (n × ndim), weighted by `W` (nG × ndim).

    `W` multiplies squared differences. With `array=0` the result is passed through `vech(..., nodiag=1)`.
    """
    (points, (objects, _)), given = as_matrix(X, "X"), as_array(W, "W")
    weights, groups = np.atleast_2d(given.values), given.dimnames[0] if given.values.ndim == 2 else None
    if weights.shape[1:] != points.shape[1:]:
        raise InputError(f"W must be nG × {points.shape[1]} to match X, but has shape {weights.shape}.")
    if (weights < 0).any():
        raise InputError("W multiplies squared differences, so it cannot be negative.")
    distances = np.moveaxis(np.sqrt(squared_distances(points, weights)), 0, -1)
    distances = labelled(distances, (objects, objects, groups))
    return distances if options.flag(array, "array") else vech(distances, nodiag=1)


def gendatamds(X: object, W: object, stderror: float, *, rng: object = None) -> RList:
    """Simulate `vO`, n(n−1)/2 × nG: `distancew(X, W)` plus normal noise with deviation `stderror`.

    The noise comes from `rnorm`, a group at a time, so `set_seed` makes it repeatable. To draw it with NumPy
    instead, give a seed or a generator as `rng`. `vO` keeps the row labels of `X` and `W` for `vechinv`.
    """
    exact, deviation = distancew(X, W, array=0), options.number(stderror, "stderror", least=0, most=1e300)
    if rng is None:
        noise = rnorm(exact.size, sd=deviation).reshape(exact.shape, order="F")
    else:
        noise = options.generator(rng, "rng").normal(0, deviation, exact.shape)
    return RList({"vO": exact + noise}, dimnames={"vO": as_array(exact, "X").dimnames})


def standard(X: Any) -> Any:
    """Centre each column and divide it by its standard deviation (divisor n). A DataFrame stays one."""
    values, dimnames = as_array(X, "X")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"X must be a matrix or a vector, but has shape {values.shape}.")
    if not np.all(spread := np.ptp(values, axis=0)):
        raise InputError(f"Column {np.argmin(spread)} of X (counting from 0) is constant.")
    centred = (values - values.mean(axis=0)) / spread
    scores = centred / centred.std(axis=0)
    return type(X)(scores, *X.axes) if hasattr(X, "iloc") else labelled(scores, dimnames)


def ssq(A: object) -> float:
    """Sum the squares of all entries."""
    return float(np.sum(as_array(A, "A", allow_nan=True).values ** 2))


def Print(A: object, fmt: str = ".2") -> None:
    """Print a number, vector, matrix or three-way array with its labels. `fmt` is "width.decimals"."""
    parts = re.fullmatch(r"(\d{0,2})(?:\.(\d{1,2}))?", str(fmt))
    if parts is None:
        raise InputError(f'fmt must be a width and decimals, such as ".2" or "8.3", not {fmt!r}.')
    values, dimnames = as_array(A, "A", allow_nan=True)
    if values.ndim > 3 or not values.size:
        raise InputError(f"A must have cells, on at most three axes, but has shape {values.shape}.")
    stack = values.reshape(*values.shape, *[1] * (3 - values.ndim))
    rows, columns, groups = map(labels_or_numbers, (*dimnames, None, None, None), stack.shape)
    style = f".{parts[2] or 0}f"
    width = max(int(parts[1] or 0), *map(len, columns), *(len(format(x, style)) for x in stack.flat))
    for k, group in enumerate(groups):
        heading = f", , {group}\n" if values.ndim == 3 else ""
        print(f"{heading}{table(stack[:, :, k], rows, columns, style, width)}\n")
