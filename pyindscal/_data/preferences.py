"""`Preferences`: people × items, or a stack of such tables, checked once and then frozen."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyindscal._data import checksums
from pyindscal._data.arguments import check_kind
from pyindscal._data.columns import is_bookkeeping, named_as
from pyindscal._data.dataset import Cells, Dataset, Links, Scale, Sides
from pyindscal._data.draft import Averaging, Omission
from pyindscal._data.labels import (
    Register,
    as_label,
    axis_labels,
    checked_labels,
    is_labelled,
    picked,
    replaced_labels,
)
from pyindscal._data.limits import MAX_CELLS
from pyindscal._data.matching import places_among
from pyindscal._data.stacks import as_numbers, is_frame
from pyindscal._numerics.graphs import connected_parts
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import tied
from pyindscal._utils.errors import InputError, counted, listing, warn

Labels = Sequence[str] | None
_NO_ITEM = re.compile(
    r"age|sex|gender|group|condition|country|income|education|weight"
    r"|((row|grand|overall)[\W_]?)?(total|sum|mean|average|avg|median|sd)([\W_]?(score|rating|liking|rank))?",
    re.IGNORECASE,
)


class Preferences(Dataset):
    """How much each person likes each item: ranks or ratings.

    Parameters
    ----------
    values : array, DataFrame, or list or dict of them
        People × items, or subjects × rows × columns for a stack of tables, which only `ALSCAL` fits.
        DataFrames are aligned by label. NaN is missing. The values are copied.
    rows, columns, subjects : lists of labels, optional
        Of the people, the items, and the tables of a stack. By default those that `values` carries, else
        "1", "2", …
    similarity : bool, optional
        Whether larger values mean more liked, as with ratings. If not given, small means liked, as with
        ranks. This is never guessed from the values.

    A person who gives every item the same answer is left out with a warning, and so is such a table of a
    stack. `len` and indexing go by people, or by the tables of a stack.

    Attributes
    ----------
    values : read-only array, people × items or subjects × rows × columns
    rows, columns : tuples of str
    subjects : tuple of str. The tables of a stack; for one table, the people.
    similarity : bool
    notes : tuple of str. What was found and done while reading.
    """

    _name = "preferences"
    _description = "Preferences (people × items)"
    _served_by = (
        "Unfolding and ALSCAL fit preferences, and bootstrap, jackknife, fit_properties and report take such "
        "fits."
    )
    _object_noun = "item"

    values: Array
    rows: tuple[str, ...]
    similarity: bool
    _assumed: bool  # True if nobody said which kind the values are
    _given: tuple[str, ...]  # the subjects before any was left out
    _dropped: tuple[str, ...] = ()  # those who were
    _ceiling: float | None = None  # the largest value of the fit that these data are put to

    def __init__(
        self,
        values: Any,
        *,
        rows: Sequence[Any] | None = None,
        columns: Sequence[Any] | None = None,
        subjects: Sequence[Any] | None = None,
        similarity: bool | None = None,
    ) -> None:
        check_kind(similarity, False)
        self._refuse_other_kinds(values)
        if isinstance(values, Preferences):
            similarity = values.similarity if similarity is None and not values._assumed else similarity
            carried: list[Labels] = [
                values.subjects if values._is_stack else None,
                values.rows,
                values.columns,
            ]
            tables, notes, dropped = values._tables, list(values.notes), values._dropped
        else:
            (tables, carried, notes), dropped = _gathered(values), ()
        nouns = "subject", "row", "column"
        labels = map(replaced_labels, (subjects, rows, columns), carried, tables.shape, nouns)
        data = from_tables(tables, list(labels), similarity, notes)
        vars(self).update(vars(data), _dropped=(*dropped, *data._dropped))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `values`."""
        return self.values.shape

    @property
    def columns(self) -> tuple[str, ...]:
        """The items. They are the `objects`, which a solution's `configuration` holds."""
        return self.objects

    @property
    def _is_stack(self) -> bool:
        return self.values.ndim == 3

    @property
    def _tables(self) -> Array:
        """The values as tables × rows × columns."""
        return self.values.reshape(-1, *self.shape[-2:])

    @property
    def _direction(self) -> str:
        """A sentence that says which end of the scale was taken to mean liked."""
        return f"{'Large' if self.similarity else 'Small'} values were taken to mean liked, or close."

    @property
    def _left_out(self) -> list[str]:
        if not self._dropped:
            return []
        return [
            Omission(f"Left out, for giving every item the same answer or none: {listing(self._dropped)}.")
        ]

    def __getitem__(self, key: Any) -> Preferences:
        """Select people, or the tables of a stack, by position, slice, mask or label. Repeats are allowed."""
        data = super().__getitem__(key)
        return data._changed(_given=data.subjects)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        kind = "large means liked" if self.similarity else "small means liked"
        if self._assumed:
            kind += " (assumed; give similarity=True if large means liked)"
        lines = [
            f"Preferences: {self._size()}, {counted(int(np.isnan(self.values).sum()), 'missing cell')}",
            f"Kind: {kind}",
            f"Values: {np.nanmin(self.values):g} to {np.nanmax(self.values):g}",
        ]
        if self._is_stack:
            lines += [f"Subjects: {listing(self.subjects, 8)}", f"Rows: {listing(self.rows, 8)}"]
        else:
            lines.append(f"People: {listing(self.rows, 8)}")
        lines.append(f"Items: {listing(self.columns, 8)}")
        return "\n  ".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def _size(self) -> str:
        return self._size_in_words(self._sides)

    @classmethod
    def _size_in_words(cls, sides: Sides) -> str:
        subjects, items = len(sides["subjects"]), len(sides["objects"])
        if "rows" in sides:
            rows = counted(len(sides["rows"]), "row")
            return f"{counted(subjects, 'table')} of {rows} × {counted(items, 'column')}"
        return f"{subjects:,} {'person' if subjects == 1 else 'people'} × {counted(items, 'item')}"

    @classmethod
    def _on_scale(cls, given: Any, scale: Scale) -> Preferences:
        data = given if isinstance(given, Preferences) else Preferences(given)
        return data._changed(similarity=True, _assumed=False) if scale.similarity and data._assumed else data

    def _changed(self, **fields: Any) -> Preferences:
        data = super()._changed(**fields)
        data.values.flags.writeable = False
        if not data._is_stack:  # the people are the rows
            vars(data)["rows"] = data.subjects
        return data

    def _with_values(self, values: Array) -> Preferences:
        return self._changed(values=values)

    def _taken(self, side: str, order: Array) -> Preferences:
        return self._with_values(self.values.take(order, {"subjects": 0, "rows": 1, "objects": -1}[side]))

    @property
    def _sides(self) -> Sides:
        return {**super()._sides, "rows": self.rows} if self._is_stack else super()._sides

    def _aligned_to(self, sides: Sides) -> Preferences:
        if "subjects" in sides and sides.keys() != self._sides.keys():
            raise InputError(f"The data are {self._size()}, but the fit has {self._size_in_words(sides)}.")
        return super()._aligned_to(sides)

    def _as_new(self, objects: Sequence[str], scale: Scale) -> Preferences:
        data = self._widened(objects)._aligned_to({"objects": objects})
        if self.similarity != bool(scale.similarity):
            warn(f"These values run the other way from those that were fitted. {self._direction}")
        return data._changed(_ceiling=scale.ceiling)

    def _widened(self, items: Sequence[str]) -> Preferences:
        """Give labelled data that have only some of these items the others too, unrated."""
        if len(self.columns) >= len(items) or not is_labelled(self.columns):
            return self
        values = np.full((*self.shape[:-1], len(items)), np.nan)
        values[..., places_among(self.columns, items, "item")] = self.values
        return self._changed(values=values, objects=items)

    @property
    def _scale(self) -> Scale:
        return Scale(self.similarity)

    def _fitted_scale(self) -> Scale:
        return Scale(self.similarity, ceiling=float(np.nanmax(self.values)) if self.similarity else None)

    def _sums(self) -> list[float]:
        """Weight each value, as a share of the largest in size, by the coefficients of its labels."""
        tables, size = self._tables, np.nanmax(np.abs(self.values))
        u, v = checksums.coefficients(self.rows)[0], checksums.coefficients(self.columns)[1]
        a = checksums.coefficients(self.subjects)[0] if self._is_stack else 1.0
        cells = (np.nan_to_num(tables / size, nan=-2.0) @ v * u).sum(axis=1)
        return checksums.rounded((a * cells).sum(axis=0) / np.sqrt(tables.size) + np.log(size))

    def _check_dimensions(self, r: int) -> None:
        super()._check_dimensions(r)
        if len(self.rows) <= r:
            raise InputError(
                f"A map in {counted(r, 'dimension')} needs at least {r + 1} "
                f"{'rows' if self._is_stack else 'people'}, but the data are {self._size()}."
            )

    def _screen(self, r: int) -> list[str]:
        seen = np.asarray(~np.isnan(self._tables).all(axis=0))
        _check_linked(seen, self.rows, self.columns)
        warnings = []
        for labels, axis, text in (
            (self.rows, 1, "items were answered by"),
            (self.columns, 0, "rows have data on"),
        ):
            if few := listing(labels[i] for i in np.flatnonzero(seen.sum(axis=axis) <= r + 1)):
                warnings.append(
                    f"Too few {text} {few} to fix their points in {counted(r, 'dimension')}. Do not rely on "
                    "those."
                )
        return warnings

    def _links(self, cells: Cells | None) -> Links | None:
        """A person links the items that they answered. The tables of a stack must link their rows too."""
        k, i, j = (self._cells(self._tables, self._tables) if cells is None else cells)[:3]
        if len(k) == self.values.size:
            return None
        n = len(self.columns)
        if self._is_stack:
            return Links(n + len(self.rows), k, n + i, j)
        return Links(n, k, j[np.searchsorted(k, k)], j)

    def _cells(self, disparity: Array, fitted: Array) -> Cells:
        k, i, j = cells = np.nonzero(~np.isnan(disparity))
        return Cells(k if self._is_stack else i, i, j, self._tables[cells], disparity[cells], fitted[cells])

    def _cell_labels(self, cells: Cells) -> dict[str, tuple[Sequence[str], Array]]:
        rows = {"row": (self.rows, cells.i)} if self._is_stack else {}
        return {"subject": (self.subjects, cells.k), **rows, "item": (self.columns, cells.j)}

    def _how_obtained(self) -> list[str]:
        missing = int(np.isnan(self.values).sum())
        gaps = (
            f"Of the {self.values.size:,} answers, {missing:,} {'was' if missing == 1 else 'were'} missing."
        )
        return [gaps if missing else "", *(note for note in self.notes if isinstance(note, Averaging))]

    def _fit_notes(self) -> list[str]:
        return [self._direction, *self.notes]

    @property
    def _assumption(self) -> tuple[str, str] | None:
        if not self._assumed:
            return None
        return "Small values were assumed to mean liked", ", as with ranks. If large means liked"

    @property
    def _value_name(self) -> str:
        return "answer"


def is_no_item(name: str) -> bool:
    """Tell whether a column's name says that it describes the people or the study, or sums up the items."""
    return is_bookkeeping(name) or bool(_NO_ITEM.fullmatch(name))


def from_tables(
    tables: Array, labels: Sequence[Labels], similarity: bool | None, notes: Sequence[str]
) -> Preferences:
    """Check and copy tables × rows × columns, which have these three lists of `labels`."""
    subjects, rows, columns = map(checked_labels, labels, tables.shape, ("subject", "row", "column"))
    if len(columns) < 2 or not tables.size:
        raise InputError(f"Preferences need a row and 2 items, but the shape is {tables.shape[1:]}.")
    if np.isinf(tables).any():
        k, i, j = np.argwhere(np.isinf(tables))[0]
        whose = f" of subject {subjects[k]!r}" if len(tables) > 1 else ""
        raise InputError(f"The value in row {rows[i]!r}, column {columns[j]!r}{whose} is infinite.")
    values, subjects = (tables, subjects) if len(tables) > 1 else (tables[0], rows)
    data = object.__new__(Preferences)._changed(
        values=values.view(),
        rows=rows,
        objects=columns,
        subjects=subjects,
        similarity=bool(similarity),
        _assumed=similarity is None,
    )
    answers = values.reshape(len(values), -1)
    least, most = np.fmin.reduce(answers, axis=1), np.fmax.reduce(answers, axis=1)
    varies = ~(tied(least / 2, most / 2) | np.isnan(most))
    if not varies.any():
        raise InputError("Nobody prefers one item to another: each gave every item the same answer, or none.")
    if not varies.all():
        data = data._changed(_dropped=picked(subjects, np.flatnonzero(~varies)))
        notes = [*notes, *data._left_out]
        warn(notes[-1])
    return data[varies]._changed(notes=tuple(notes), _given=subjects)


def _check_linked(seen: Array, rows: Sequence[str], items: Sequence[str]) -> None:
    """Refuse answers, marked as rows × items, that do not tie all the rows and items into one map."""
    for noun, labels, used in (("item", items, seen.any(0)), ("row", rows, seen.any(1))):
        if not used.all():
            names = listing(labels[i] for i in np.flatnonzero(~used).tolist())
            raise InputError(f"There are no data for {noun} {names}. Leave out any {noun} that has none.")
    if len(parts := connected_parts(seen)) > 1:
        shown = "; ".join(listing((items[j] for j in part), 8) for _, part in parts[:5])
        raise InputError(
            f"The items fall into {len(parts)} parts, and nobody answered on more than one, so they cannot "
            f"be placed in one map: {shown}{'; …' if len(parts) > 5 else ''}."
        )


def check_cells(*shape: int) -> None:
    """Refuse a shape that would pass the limit on size, before it is allocated."""
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(f"{' × '.join(f'{n:,}' for n in shape)} cells pass the limit of {MAX_CELLS:,}.")


def joined(parts: Sequence[tuple[Array, Sequence[str], Sequence[str]]]) -> tuple[Array, Labels, Labels]:
    """Stack tables that come with their row and column labels. What a table lacks is missing."""
    _, all_rows, all_columns = zip(*parts, strict=True)
    for noun, labels in (("rows", all_rows), ("columns", all_columns)):
        if len(set(map(is_labelled, labels))) > 1:
            raise InputError(f"Label the {noun} in every table or in none. Some tables have no labels there.")
    rows, columns = Register("row"), Register("column")
    at = [np.ix_(rows.distinct_positions(down), columns.distinct_positions(over)) for _, down, over in parts]
    check_cells(*(shape := (len(parts), len(rows.labels), len(columns.labels))))
    tables = np.full(shape, np.nan)
    for table, cells, (values, _, _) in zip(tables, at, parts, strict=True):
        table[cells] = values
    down = rows.labels if is_labelled(all_rows[0]) else max(all_rows, key=len)
    return tables, down, columns.labels if is_labelled(all_columns[0]) else max(all_columns, key=len)


def _gathered(values: Any) -> tuple[Array, list[Labels], list[str]]:
    """Give tables × rows × columns, the labels that they carry, and notes."""
    subjects = [as_label(name) for name in values] if isinstance(values, Mapping) else None
    parts = [values] if is_frame(values) else list(values.values()) if subjects else values
    if isinstance(parts, list | tuple) and parts and all(map(is_frame, parts)):
        found = [_from_frame(frame) for frame in parts]
        tables, rows, columns = joined([table for table, _ in found])
        return tables, [subjects, rows, columns], list(dict.fromkeys(n for _, some in found for n in some))
    array = as_numbers(parts)
    if array.ndim not in ((3,) if subjects else (2, 3)):
        raise InputError(
            "Preferences must be a table of people × items, or a stack of tables. These values have the "
            f"shape {array.shape[bool(subjects) :]}."
        )
    return array[None] if array.ndim == 2 else array, [subjects, None, None], []


def _from_frame(frame: Any) -> tuple[tuple[Array, Sequence[str], Sequence[str]], list[str]]:
    """Give a DataFrame's values with their labels, and notes. A column named for the people labels them."""
    names, notes = [as_label(name) for name in frame.columns], []
    if frame.index.name is None and len(found := named_as("subject", names)) == 1 and found == [0]:
        frame, notes = frame.set_index(frame.columns[0]), [f"The column {names.pop(0)!r} names the rows."]
    if odd := [name for name in names if is_no_item(name) or named_as("subject", [name]) * len(name[1:])]:
        warn(f"The column {listing(odd)} was taken as an item. Drop it if it is not one.")
    rows, items = checked_labels(axis_labels(frame.index), len(frame), "row"), axis_labels(frame.columns)
    columns = [as_numbers(frame.iloc[:, [j]], f"The column {name!r}") for j, name in enumerate(items)]
    return (np.hstack([np.empty((len(frame), 0)), *columns]), rows, items), notes
