"""Seriation checks a table, orders each group of linked rows, and labels the result."""

from typing import Any

import numpy as np
import pandas as pd

from pyindscal._data.labels import repeated
from pyindscal._data.stacks import as_numbers
from pyindscal._numerics.record import Array
from pyindscal._seriation.result import Seriation
from pyindscal._seriation.solver import seriate_connected, similarities
from pyindscal._utils.errors import InputError, counted, listing, warn

# Time grows as the cube of the rows.
MOST_ROWS = 2000
# Between the maps of unconnected groups, whose root mean square distance is about 1.
_GAP = 1.0


def seriate(incidence: Any) -> Seriation:
    """Order the rows of a presence/absence table so that each feature's rows lie together (Kendall 1971).

    `incidence` is rows × features: a DataFrame, array or nested list of 0 and 1, or of counts. The result has
    `order` (the row labels, or positions from 0), `configuration` (rows × 2), `summary()` and `to_dict()`.
    Groups of rows that share no feature are ordered one by one, with a warning that names them.
    """
    A, labels = _checked(incidence)
    # Distinct rows come out sorted, so the sequence does not depend on the order they were given in.
    distinct, kind = np.unique(A / A.max(), axis=0, return_inverse=True)
    alike = [np.flatnonzero(kind.ravel() == k) for k in range(len(distinct))]
    groups, X = _arrange(similarities(distinct), alike)
    order = np.concatenate(groups)
    present = A[order] > 0
    runs = present[0] + (present[1:] & ~present[:-1]).sum(axis=0)

    named = [labels[group].tolist() for group in groups]
    warnings = []
    if len(groups) > 1:
        shown = "; ".join(listing(group, 8) for group in named[:10])
        if len(groups) > 10:
            shown += "; …"
        warnings.append(
            f"The rows fall into {len(groups)} unconnected groups that share no feature: {shown}. "
            "Each is ordered on its own; which comes first means nothing."
        )
    if len(distinct) == 1:
        warnings.append("All rows have the same features, so their order means nothing.")
    for warning in warnings:
        warn(warning)
    return Seriation(
        order=labels[order].tolist(),
        configuration=pd.DataFrame(X, labels, ["dim1", "dim2"]),
        _groups=named,
        _ties=[
            labels[rows].tolist() for rows in sorted(alike, key=min) if len(rows) > 1 and A[rows[0]].any()
        ],
        _features=int((runs > 0).sum()),
        _broken=int((runs > 1).sum()),
        _warnings=warnings,
    )


def _arrange(S: Array, alike: list[Array]) -> tuple[list[Array], Array]:
    """Each group's rows in order, and their maps side by side. `alike` has the rows behind each of S's."""
    from scipy.sparse.csgraph import connected_components

    count, part = connected_components(S > 0, directed=False)
    parts = [np.flatnonzero(part == p) for p in range(count)]
    parts.sort(key=lambda members: min(alike[k][0] for k in members))
    groups, X, edge = [], np.empty((sum(map(len, alike)), 2)), 0.0
    for members in parts:
        order, points = seriate_connected(S[np.ix_(members, members)])
        sequence = [alike[k] for k in members[order]]
        # The data cannot say which end comes first, so the one listed earlier in the table leads.
        groups.append(np.concatenate(sequence if sequence[0][0] <= sequence[-1][0] else sequence[::-1]))
        points[:, 0] += edge - points[:, 0].min()
        edge = points[:, 0].max() + _GAP
        for k, point in zip(members, points, strict=True):
            X[alike[k]] = point
    return groups, X - X.mean(axis=0)


def _checked(incidence: Any) -> tuple[Array, pd.Index]:
    """The table's numbers and its row labels."""
    frame = incidence if isinstance(incidence, pd.DataFrame) else None
    if frame is not None and (text := [name for name, column in frame.items() if _has_text(column)]):
        raise InputError(
            f"Column {listing(text)} holds text. The table takes only numbers: put row labels in its index."
        )
    if hasattr(incidence, "toarray"):  # a sparse matrix
        _check_shape(incidence.shape)
        incidence = incidence.toarray()
    A = as_numbers(incidence, "The incidence table")
    _check_shape(A.shape)
    rows, columns = (pd.RangeIndex(size) for size in A.shape) if frame is None else frame.axes
    rows = rows.to_flat_index()
    if twice := repeated(map(str, rows)):
        raise InputError(f"Each row needs its own label. Used twice: {listing(twice)}.")
    if (bad := ~(np.isfinite(A) & (A >= 0))).any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"Row {listing([rows[i]])}, column {listing([columns[j]])} is "
            f"{'blank' if np.isnan(A[i, j]) else format(A[i, j], 'g')}. Every cell must be 0 (absent), 1 "
            "(present) or a count."
        )
    if not A.any():
        raise InputError("No feature is present in any row, so there is nothing to order the rows by.")
    return A, rows


def _has_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and any(isinstance(cell, str) for cell in column)


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] < 2 or shape[1] < 1:
        raise InputError(
            f"The incidence table must be rows × features, with at least 2 rows, but its shape is {shape}."
        )
    if shape[0] > MOST_ROWS:
        raise InputError(f"The table has {counted(shape[0], 'row')}. The limit is {MOST_ROWS:,}.")
