"""Questions that `Proximities` asks of its arguments."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyindscal._data.columns import named_as
from pyindscal._data.draft import Draft
from pyindscal._data.labels import as_label, replaced_labels
from pyindscal._data.stacks import is_frame
from pyindscal._utils.errors import InputError

# Enough rows to tell whether the diagonal is high or low in most of them.
_SAMPLED_ROWS = 256
_CENTRED = 1e-3  # a row's mean, as a share of the largest cell, after rounding to three digits


def is_long_table(values: object) -> bool:
    if not is_frame(values):
        return False
    frame: Any = values
    names = [as_label(name) for name in frame.columns]
    return len(frame) != len(names) and bool(named_as("item1", names) and named_as("item2", names))


def relabelled(source: Draft, objects: Any, subjects: Any) -> Draft:
    """Put the caller's labels in place of the source's own, unless that would only shuffle them."""
    if source.objects is not None:
        objects = replaced_labels(objects, source.objects, len(source.objects), "object")
    if source.subjects is not None:
        subjects = replaced_labels(subjects, source.subjects, len(source.subjects), "subject")
    return replace(source, objects=objects, subjects=subjects)


def is_double_centred(values: np.ndarray) -> bool:
    """Whether the first matrix has a positive diagonal and rows that sum to 0, to a file's digits."""
    matrix = values[0, :_SAMPLED_ROWS]
    if len(matrix) < 4 or not matrix.diagonal().min() >= 0 or not matrix.min() < 0:
        return False
    return bool(np.abs((matrix / np.abs(matrix).max()).mean(axis=1)).max() < _CENTRED)


def diagonal_is_high(values: np.ndarray) -> bool:
    """Whether, in most rows that vary, the diagonal cell lies in the upper half of the row's range."""
    m, n, _ = values.shape
    count = min(m * n, _SAMPLED_ROWS)
    k, i = np.divmod(np.arange(count) * (m * n) // count, n)
    rows, diagonal = values[k, i], values[k, i, i]
    low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    informative = (high > low) & ~np.isnan(diagonal)
    above = informative & ((diagonal > low / 2 + high / 2) | (diagonal == np.inf))
    return bool(2 * np.count_nonzero(above) > np.count_nonzero(informative))


def check_kind(similarity: object, squared: object) -> None:
    """Refuse anything but True and False, since the text "false" would count as true."""
    if similarity is not None and not isinstance(similarity, bool | np.bool_):
        raise InputError(f"similarity= must be True, False or None, not {similarity!r}.")
    if not isinstance(squared, bool | np.bool_):
        raise InputError(f"squared= must be True or False, not {squared!r}.")
    if similarity and squared:
        raise InputError(
            "squared=True is for squared distances, so it cannot go with similarity=True. "
            "For correlations r, give 1 - r with squared=True."
        )
