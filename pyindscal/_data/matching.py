"""The two rules by which things are paired up: for two data sets or fits, and for a table about one of them.

Both go by label where there are labels, and by position where there are none. `labels.Numbered` marks the
numbers that stand in for absent labels. Where the two ways differ and either could be meant, they stop.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyindscal._data.labels import Numbered, RowNumbers, as_label, axis_labels, folded, numbered
from pyindscal._utils.errors import InputError, counted, listing


class UnclearOrder(InputError):
    """One side has no labels, and the other is labelled with the same numbers in another order."""


def positions(labels: Sequence[str], wanted: Sequence[str], noun: str, source: str) -> list[int] | None:
    """Find each wanted label of a fit among those of a data set. Give None if they are in place already."""
    if len(labels) != len(wanted):
        raise InputError(f"{source} has {counted(len(labels), noun)}, but there must be {len(wanted)}.")
    if isinstance(labels, Numbered) and not isinstance(wanted, Numbered):
        _check_row_numbers(labels, wanted, noun, source)
        return None
    if list(labels) == list(wanted):
        return None
    if isinstance(wanted, Numbered) and not isinstance(labels, Numbered):
        from_zero = _from_zero(len(labels))
        if set(labels) == set(wanted) or (set(labels) == set(from_zero) and list(labels) != from_zero):
            raise UnclearOrder(_merely_numbered(labels, noun, source))
        return None
    rows = _rows_by_label(labels, wanted, noun, source)
    if None in rows or len(set(rows)) < len(rows):
        odd = sorted(set(labels) ^ set(wanted)) or labels
        raise InputError(f"{source} does not have the same {noun}s: see {listing(odd)}.")
    return [row for row in rows if row is not None]


def places_among(labels: Sequence[str], wanted: Sequence[str], noun: str) -> list[int]:
    """Find where each label of a data set stands among those of a fit."""
    if isinstance(wanted, Numbered):  # numbers could count from 0 or from 1, and names match nothing
        raise InputError(_merely_numbered(labels, noun, "The data set"))
    place = {label: i for i, label in enumerate(wanted)}
    if unknown := [label for label in labels if label not in place]:
        raise InputError(f"The data set has {noun}s that the fit does not have: {listing(unknown)}.")
    return [place[label] for label in labels]


def _merely_numbered(labels: Sequence[str], noun: str, source: str) -> str:
    return (
        f"{source} has {noun}s labelled {listing(labels, 5)}, but those that it must match had no labels, "
        "and were merely numbered. So it is unclear whether to match by number or by position. Give both "
        f"their {noun}s' labels, or neither."
    )


def _from_zero(count: int) -> list[str]:
    return [str(row) for row in range(count)]


def row_labels(table: Any) -> tuple[str, ...]:
    """Give the keys of a dict, the index of a pandas object, or else a number for each row."""
    if isinstance(table, Mapping):
        return tuple(map(as_label, table))
    return axis_labels(table.index) if hasattr(table, "iloc") else numbered(len(table))


def rows_of(table: Any, wanted: Sequence[str], noun: str, source: str) -> list[int | None]:
    """Find the row of `table` for each wanted label, or None where it has none.

    A table may name unlabelled objects or subjects by the numbers that the results show for them.
    """
    labels = row_labels(table)
    if isinstance(labels, Numbered):
        if len(labels) != len(wanted):
            raise InputError(
                f"{source} has {counted(len(labels), 'row')} without labels, "
                f"but there are {counted(len(wanted), noun)}."
            )
        _check_row_numbers(labels, wanted, noun, source)
        return list(range(len(wanted)))
    rows = _rows_by_label(labels, wanted, noun, source)
    if isinstance(wanted, Numbered) and None in rows and _may_count_rows(table):
        raise InputError(
            f"The index of {source} holds {listing(labels, 5)}, which could be pandas' row numbers (from 0) "
            f"or the numbers that the unlabelled {noun}s were given (from 1). For the latter, write them as "
            "text or name the index, which in a file is the first column."
        )
    return rows


def all_rows_of(table: Any, wanted: Sequence[str], noun: str, source: str) -> list[int]:
    """Do the same for a table that must have a row for each. It may have further rows."""
    rows = rows_of(table, wanted, noun, source)
    if absent := [label for label, row in zip(wanted, rows, strict=True) if row is None]:
        advice = ""
        if isinstance(wanted, Numbered):
            advice = f" The data's {noun}s have no labels: give them some, or give a table without any."
        elif hasattr(table, "columns") and set(absent) <= set(axis_labels(table.columns)):
            advice = f" It has a column for each {noun}, and needs a row for each."
        raise InputError(
            f"{source} has no entry for {noun} {listing(absent)}. "
            f"Its labels are {listing(row_labels(table), 8) or 'none'}.{advice}"
        )
    return [row for row in rows if row is not None]


def unused_labels(table: Any, rows: Iterable[int | None]) -> list[str]:
    """List the labels of the table's other rows."""
    used = set(rows)
    return [label for row, label in enumerate(row_labels(table)) if row not in used]


def _rows_by_label(labels: Sequence[str], wanted: Sequence[str], noun: str, source: str) -> list[int | None]:
    """Take the label that is spelt the same, or else a spare one that differs only by case or padding."""
    exact: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        exact.setdefault(label, []).append(row)
    loose: dict[str, list[int]] = {}
    for label in exact.keys() - set(wanted):
        loose.setdefault(folded(label), []).extend(exact[label])
    found = [exact.get(label) or loose.get(folded(label), []) for label in wanted]
    if twice := [label for label, rows in zip(wanted, found, strict=True) if len(rows) > 1]:
        raise InputError(f"{source} has more than one entry for {noun} {listing(dict.fromkeys(twice))}.")
    return [rows[0] if rows else None for rows in found]


def _check_row_numbers(labels: Sequence[str], wanted: Sequence[str], noun: str, source: str) -> None:
    """pandas' default index counts from 0, and so do some people's labels."""
    if not isinstance(labels, RowNumbers):
        return
    from_zero = _from_zero(len(labels))
    if set(wanted) == set(from_zero) and list(wanted) != from_zero:
        raise InputError(
            f"{source} has pandas' default index 0, 1, 2, …, and the {noun}s are labelled with those numbers "
            f"in another order ({listing(wanted, 5)}). To match by label, name the index, as in "
            f"table.rename_axis({noun!r}). To match by position, give table.to_numpy()."
        )


def _may_count_rows(table: Any) -> bool:
    """Whether the index could be what selecting rows has left of pandas' default one."""
    return hasattr(table, "iloc") and table.index.name is None and table.index.dtype.kind in "iu"
