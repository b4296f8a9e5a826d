"""Match what users know about subjects or objects to the labels of a solution."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._data.labels import Register, as_label, axis_labels, folded, is_labelled, repeated
from pyindscal._data.matching import all_rows_of, row_labels, unused_labels
from pyindscal._data.stacks import as_numbers
from pyindscal._data.storage import SAME_VALUE
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted, listing

# A group or a person for each subject or object: by label, or else by position.
Labelling = Mapping[Any, Any] | pd.Series | pd.DataFrame | Sequence[object] | Array

_MANY_NUMBERS = 5  # few studies have this many groups and number them


def _unmatched_warning(table: Any, rows: list[int], noun: str, source: str) -> list[str]:
    """Name the rows of a table that were passed over."""
    if not (spare := unused_labels(table, rows)):
        return []
    return [f"{source} has {counted(len(spare), 'row')} matching no {noun}, left out: {listing(spare)}."]


def groups_of(solution: Solution, groups: object) -> list[str]:
    """Give each subject's group, in the solution's order."""
    return labels_of(solution._subjects, groups, "groups", "group")


def people_of(subjects: Sequence[str], person: object) -> Array:
    """Number the person behind each matrix from 0. If nobody said who they are, each subject is a person."""
    if person is None:
        return np.arange(len(subjects))
    return pd.factorize(np.array(labels_of(subjects, person, "person", "person"), dtype=object))[0]


def persons(subjects: Sequence[str], person: object) -> dict[str, str] | None:
    """Name the person behind each subject, or give None unless somebody is known to have several matrices."""
    names = [] if person is None else labels_of(subjects, person, "person", "person")
    return dict(zip(subjects, names, strict=True)) if len(set(names)) < len(names) else None


def person_codes(subjects: Sequence[str], person: dict[str, str] | None) -> Array:
    """Number the people of `persons` from 0. Without them, each subject is a person."""
    return np.arange(len(subjects)) if person is None else pd.factorize(pd.Index(subjects).map(person))[0]


def labels_of(
    wanted: Sequence[str], given: Any, argument: str, kind: str, noun: str = "subject"
) -> list[str]:
    """Give each of `wanted` a label: by name from a dict, Series or one-column table, else by position."""
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 1:
            raise InputError(
                f"{argument} must have one column, with the {noun}s in its index, but has {given.shape[1]}: "
                f"{listing(given.columns, 8)}. Use table.set_index('{noun}')['{kind}']."
            )
        given = given.iloc[:, 0]
    if isinstance(given, Mapping | pd.Series):
        values = [value for _, value in given.items()]
        names = [values[row] for row in all_rows_of(given, wanted, noun, argument)]
    elif isinstance(given, str | bytes | set | frozenset) or not np.iterable(given):
        raise InputError(
            f"{argument} must be a dict, a Series or a list of the {noun}s' {kind}s, "
            f"not {type(given).__name__}."
        )
    elif len(names := list(given)) != len(wanted):
        raise InputError(f"{argument} has {counted(len(names), 'label')} for {counted(len(wanted), noun)}.")

    named = list(zip(wanted, names, strict=True))
    if nested := [label for label, name in named if pd.api.types.is_list_like(name)]:
        raise InputError(f"A {kind} must be one label, but that of {noun} {listing(nested)} is a list.")
    if blank := [label for label, name in named if pd.isna(name) or not as_label(name).strip()]:
        raise InputError(f"The {kind} of {noun} {listing(blank)} is missing.")
    register = Register(kind)
    return [register.labels[place] for place in register.positions(names)]


def coded_groups(subjects: Sequence[str], groups: Any) -> tuple[Array, list[str], list[str]]:
    """Give the codes of the subjects' groups, the groups' names, and warnings about them."""
    codes, names = pd.factorize(np.array(labels_of(subjects, groups, "groups", "group"), dtype=object))
    warnings = []
    if len(names) >= _MANY_NUMBERS and pd.to_numeric(pd.Series(names), errors="coerce").notna().all():
        warnings.append(
            f"The {len(names):,} groups are all numbers. If they measure something, such as age, groups "
            "ignore their order and waste power: use relate_weights."
        )
    if not 1 < len(names) < len(codes):
        cause = f"all are in {listing(names)}" if len(names) == 1 else "no two subjects are in the same one"
        refusal = f"There must be two or more groups to compare, with members to spare, but {cause}."
        raise InputError(" ".join([refusal, *warnings]))
    if not warnings and len(alone := np.flatnonzero(np.bincount(codes)[codes] == 1)):
        who, where = listing(subjects[k] for k in alone.tolist()), listing(names[codes[alone]])
        warnings.append(f"Subject {who} is alone in group {where}. If that is a misspelling, correct it.")
    if isinstance(groups, Mapping | pd.Series | pd.DataFrame):
        rows = all_rows_of(groups, subjects, "subject", "groups")
        warnings += _unmatched_warning(groups, rows, "subject", "The table of groups")
    return codes, list(names), warnings


def variables_of(
    table: Any, labels: Sequence[str], noun: str, kind: str, kinds: str
) -> tuple[pd.DataFrame, list[str]]:
    """Give a row for each of `labels` and a named column for each variable of this `kind`, and warnings."""
    frame, source = _as_frame(table, noun, kind, kinds), f"The table of {kinds}"
    columns = table.values() if isinstance(table, Mapping) else [table]
    # Lists and arrays have no index, whatever pandas has made of them.
    has_index = any(isinstance(part, Mapping | pd.Series | pd.DataFrame) for part in columns)
    rows = frame if has_index or frame.index.name else range(len(frame))
    _refuse_label_columns(frame, row_labels(rows), labels, noun, kind)
    order = all_rows_of(rows, labels, noun, source)
    return frame.iloc[order], _unmatched_warning(rows, order, noun, source)


def _as_frame(table: Any, noun: str, kind: str, kinds: str) -> pd.DataFrame:
    wanted = f"The {kinds} must be a table with a row per {noun} and a column per {kind}"
    try:
        if isinstance(table, Mapping) and not any(map(pd.api.types.is_list_like, table.values())):
            table = pd.Series(table).rename_axis(noun)  # one variable, by label
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}, not this {type(table).__name__} ({error}).") from None
    if frame.empty:
        raise InputError(f"{wanted}, but it is empty.")
    unnamed = not is_labelled(axis_labels(frame.columns))
    names = [f"{kind}{j + 1}" if unnamed else as_label(name) for j, name in enumerate(frame.columns)]
    if twice := repeated(names):
        raise InputError(f"Each {kind} needs its own name. Used twice: {listing(twice)}.")
    return frame.set_axis(names, axis=1)


def _refuse_label_columns(
    frame: pd.DataFrame, index: Sequence[str], objects: Sequence[str], noun: str, kind: str
) -> None:
    """Labels left in a column would let the rows be matched by position, to the wrong labels.

    Numbers can also be a true property: ranks of objects that are numbered, or wavelengths that name colours.
    They are one if the index has the labels, or if they stand alone and can mislead no match.
    """
    keys = [_key(label) for label in objects]
    wanted = set(keys)
    indexed = is_labelled(index) and wanted <= set(map(_key, index))
    numbered = any(wanted == {float(first + i) for i in range(len(keys))} for first in (0, 1))
    # Most of the labels are enough, lest a mistyped code hide the rest. But any rating has most of 1, 2, …
    enough = len(wanted) if numbered else len(wanted) // 2 + 1
    for name, column in frame.items():
        found = [key for key in map(_key, column) if key in wanted]
        if len(set(found)) < enough or len(found) > len(set(found)) + 1:
            continue
        message = f"Column {name!r} holds the {noun}s' labels. Use table.set_index({name!r})"
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError(f"{message}.")
        if not indexed and not (frame.shape[1] == 1 and (numbered or found == keys)):
            raise InputError(f"{message}. If it is a {kind}, put the {noun}s' labels in the index.")


def _key(name: object) -> float | str:
    """A label as it survives being read as a number: `007` is 7."""
    label = folded(as_label(name))
    try:
        return float(label) if np.isfinite(float(label)) else label
    except ValueError:
        return label


def numbers_of(column: pd.Series, labels: Sequence[str], kind: str) -> Array:
    """Give a column as floats, with NaN where it is blank."""
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
        raise InputError(
            f"{kind.capitalize()} {column.name!r} holds categories without an order. Use compare_groups, or "
            "astype(float) if they are numbers."
        )
    y = as_numbers(column.to_frame(), name := f"{kind.capitalize()} {column.name!r}")[:, 0]
    if np.isinf(y).any():
        raise InputError(f"{name} is infinite for {labels[np.isinf(y).argmax()]!r}.")
    return y


def is_constant(y: Array) -> bool:
    return bool(y.max() / 2 - y.min() / 2 <= SAME_VALUE * np.abs(y).max())
