"""Check what a plot is given, before anything is drawn."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pyindscal._data.labels import as_label
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing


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


def label_positions(wanted: Sequence[object], names: Sequence[str], noun: str) -> list[int]:
    """The position of each wanted label."""
    place = {name: i for i, name in enumerate(names)}
    labels = [as_label(name) for name in wanted]
    if unknown := [label for label in labels if label not in place]:
        raise InputError(f"There is no {noun} {listing(unknown)}. The {noun}s are {listing(names, 8)}.")
    return [place[label] for label in labels]


def labelled(labels: bool | Iterable[object], names: Sequence[str], noun: str) -> list[int] | None:
    """The positions that `labels=` asks for, or None for as many as fit."""
    if isinstance(labels, bool | np.bool_):
        return None if labels else []
    if isinstance(labels, str | bytes | dict) or not np.iterable(labels):
        raise InputError(f"labels must be True, False or a list of the {noun}s to name, not {labels!r}.")
    return sorted(set(label_positions(list(labels), names, noun)))
