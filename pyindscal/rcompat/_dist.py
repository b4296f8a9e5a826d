"""R's `dist` objects. Here one is a vector of the n(n − 1)/2 pairs, which carries the objects' labels."""

import os
from typing import Any

import numpy as np

from pyindscal._data.labels import as_label
from pyindscal._numerics.pairs import to_pairs
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._rlist import labelled

METHODS = ("euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski")


def dist(
    x: object, method: str = "euclidean", diag: bool = False, upper: bool = False, p: float = 2
) -> Array:
    """Give the distances between the rows of `x` as a vector of pairs, as R's `dist` does.

    Parameters
    ----------
    x : n × k coordinates, or n numbers. A pair skips the columns in which either row has NaN, and its sum is
        scaled up to make up for them.
    method : "euclidean", "maximum", "manhattan", "canberra", "binary" (Jaccard's) or "minkowski".
    diag, upper : have no effect. In R they change only the printing.
    p : the power of "minkowski".
    """
    X, dimnames = inputs.as_array(x, "x", allow_nan=True)
    if X.ndim not in (1, 2) or len(X) < 2 or not X.size:
        raise InputError(f"x must be a matrix or a vector with at least 2 rows, but has shape {X.shape}.")
    method = inputs.completed(method, "method", METHODS)
    options.flag(diag, "diag"), options.flag(upper, "upper")
    power = {"euclidean": 2.0, "maximum": np.inf}.get(method, 1.0)
    if method == "minkowski" and not (power := options.number(p, "p", least=0)):
        raise InputError("p must be above 0.")
    unit = 1.0 if method in ("canberra", "binary") else unit_of(np.nan_to_num(X))
    columns = np.ascontiguousarray(X.reshape(len(X), -1).T) / unit
    rows = [_apart(columns[:, i, None], columns[:, i + 1 :], method, power) for i in range(len(X) - 1)]
    return labelled(np.concatenate(rows) * unit, None, dimnames[0])


def _apart(one: Array, others: Array, method: str, power: float) -> Array:
    """Give the distance from the k × 1 point `one` to each column of `others`, or NaN if they share none."""
    gaps = np.abs(one - others)
    if power == np.inf:
        return np.fmax.reduce(gaps)
    with np.errstate(invalid="ignore"):
        if method == "canberra":
            gaps /= np.abs(one) + np.abs(others)
        known = ~np.isnan(gaps)
        if method == "binary":
            either, both = known & ((one != 0) | (others != 0)), known & (one != 0) & (others != 0)
            return np.where(
                known.any(axis=0), (either ^ both).sum(axis=0) / either.sum(axis=0).clip(1), np.nan
            )
        # R adds the terms in turn. Another order would round differently, and so split other ties.
        total = np.where(known, gaps**power, 0.0).cumsum(axis=0)[-1]
        return (total / (known.sum(axis=0) / len(gaps))) ** (1 / power)


def as_dist(m: object) -> Array:
    """Give the lower triangle of a square matrix by columns, with its labels, as R's `as.dist` does.

    That is the order of `m[lower.tri(m)]`. NumPy's `m[np.tril_indices(n, -1)]` goes by rows instead.
    """
    values, dimnames = inputs.as_dist(m, "m", allow_nan=True, any_diagonal=True)
    inputs.warn_of_asymmetry(values[None], "m", "only the lower triangle is kept", lower_only=True)
    return labelled(to_pairs(values), None, dimnames[0])


def as_matrix(d: object) -> Array:
    """Give the symmetric matrix of a vector of pairs, with its labels. A table keeps its shape and labels."""
    return labelled(*inputs.as_dist(d, "d", allow_nan=True, any_diagonal=True, square=False))


def readRDS(file: str | os.PathLike[str]) -> Any:
    """Read a file of R's `saveRDS` with the package rdata.

    A `dist`, matrix or vector becomes an array that keeps its labels, a data frame a DataFrame, and a list
    with names a dict.
    """
    from rdata import conversion, parser

    classes = {**conversion.DEFAULT_CLASS_MAP, "dist": _labelled_pairs}
    try:
        return _by_position(conversion.convert(parser.parse_file(file), constructor_dict=classes))
    except (AssertionError, NotImplementedError, EOFError, ValueError) as error:
        raise InputError(
            f"{file} cannot be read as R's data ({error!r}). In R, save the data alone, as a dist or a data "
            "frame."
        ) from None


def load(file: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a file of R's `save` in the same way as `readRDS`, and give its objects by name."""
    return readRDS(file)


def _by_position(value: Any) -> Any:
    """Replace rdata's xarrays by our arrays. An xarray pairs its axes by name, so `P + P.T` is `2 * P`."""
    if isinstance(value, dict):
        return {str(name): _by_position(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_by_position(part) for part in value]
    if not hasattr(type(value), "dims"):
        return value
    return labelled(inputs.quiet_floats(value), inputs.python_labels(value))


def _labelled_pairs(pairs: Any, attributes: Any) -> Array:
    labels = attributes.get("Labels")
    values = inputs.as_array(pairs, "A dist of this file", allow_nan=True).values
    return labelled(values, None, None if labels is None else list(map(as_label, labels)))
