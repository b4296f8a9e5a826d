"""Files of records: SPSS, Stata, Parquet, Feather and JSON. User-missing values are empty cells."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyindscal._data.columns import named_as
from pyindscal._data.labels import axis_labels, is_labelled, repeated
from pyindscal._io.grids import (
    MAX_ARRAY_BYTES,
    MAX_TYPED_CELLS,
    Grid,
    LabelledArray,
    Source,
    cell_text,
    check_bytes,
    check_cells,
    columns_grid,
)
from pyindscal._utils.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow

_MATRIX_ROWS = ("PROX", "CORR", "COV", "MAT")


def _matrix_rows(grid: Grid) -> Grid:
    """In a file from MATRIX OUT, ROWTYPE_ tells the matrix from the means and counts that come with it."""
    names = [name.upper() for name in grid.cells[:1].ravel().tolist()]
    if "ROWTYPE_" not in names:
        return grid
    types = [name.upper() for name in grid.cells[1:, names.index("ROWTYPE_")].tolist()]
    found = [name for name in _MATRIX_ROWS if name in types]
    if len(found) > 1:
        raise InputError(f"It holds matrices of several kinds (ROWTYPE_ {listing(found)}). Keep one.")
    others = [name for name in dict.fromkeys(types) if name and name not in found]
    if not found or not others:
        return grid
    kept = grid.take(np.array([True, *(name not in others for name in types)]))
    return replace(kept, notes=(f"Left out the rows whose ROWTYPE_ is {listing(others)}.",))


def _columns(frame: "pd.DataFrame") -> list["pd.Series"]:
    return [column for _, column in frame.items()]


def _labelled_table(path: Path, read: Callable[..., Any]) -> Grid:
    """Read a statistical package's file, with the labels of its variables and values."""
    _, about = read(str(path), metadataonly=True)
    check_cells((about.number_rows or 0) * len(about.column_names))
    # Some writers do not record the number of rows, so stop reading just past the limit.
    most = MAX_TYPED_CELLS // max(1, len(about.column_names)) + 1
    frame, about = read(str(path), row_limit=0 if about.number_rows else most)
    frame = frame.astype(
        {name: "float32" for name, kind in about.readstat_variable_types.items() if kind == "float"}
    )
    value_labels = {
        number: {cell_text(code): label for code, label in about.variable_value_labels[name].items()}
        for number, name in enumerate(frame.columns, 1)
        if name in about.variable_value_labels
    }
    labels = {number: label.strip() for number, label in enumerate(about.column_labels, 1) if label}
    return columns_grid(list(frame), _columns(frame), value_labels=value_labels, variable_labels=labels)


def load_spss(path: Path) -> list[Source]:
    import pyreadstat

    return [Source("", _matrix_rows(_labelled_table(path, pyreadstat.read_sav)))]


def load_stata(path: Path) -> list[Source]:
    import pyreadstat

    return [Source("", _labelled_table(path, pyreadstat.read_dta))]


def _arrow_table(table: "pyarrow.Table") -> list[Source]:
    """Convert an Arrow table. An index that pandas stored comes first, as in a CSV file."""
    import pyarrow

    for j, field in enumerate(table.schema):
        if pyarrow.types.is_nested(field.type):
            texts = [None if cell is None else str(cell) for cell in table[j].to_pylist()]
            table = table.set_column(j, field.name, pyarrow.array(texts, pyarrow.string()))
    frame = table.to_pandas(integer_object_nulls=True)  # as floats, long numbers would lose digits
    index = frame.index
    levels = range(index.nlevels if is_labelled(axis_labels(index)) else 0)
    names = [*(index.names[k] for k in levels), *frame.columns]
    return [Source("", columns_grid(names, [*map(index.get_level_values, levels), *_columns(frame)]))]


def load_arrow(path: Path, kind: str = "parquet") -> list[Source]:
    import pyarrow.dataset

    stored = pyarrow.dataset.dataset(path, format=kind)
    check_cells(stored.count_rows() * len(stored.schema))
    batches, size = [], 0
    for batch in stored.to_batches(batch_size=4096, batch_readahead=0, use_threads=False):
        check_bytes(size := size + batch.nbytes, MAX_ARRAY_BYTES, at_least=True)
        batch.validate(full=True)
        batches.append(batch)
    return _arrow_table(pyarrow.Table.from_batches(batches, stored.schema))


def load_feather(path: Path) -> list[Source]:
    with open(path, "rb") as file:
        if file.read(4) != b"FEA1":
            return load_arrow(path, "feather")
    import pyarrow.feather

    return _arrow_table(pyarrow.feather.read_table(path))


def _fields(name: str, value: object) -> Iterator[tuple[str, str]]:
    """Spread a record's field over cells: `{"Q0": 3}` is 3, and a list of two stimuli is two cells."""
    if isinstance(value, dict | list) and len(value) == 1:
        yield from _fields(name, *(value.values() if isinstance(value, dict) else value))
    elif isinstance(value, dict) or (isinstance(value, list) and len(value) == 2):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _fields(f"{name}_{key}", inner)
    else:
        yield name, cell_text(value)


def _records(rows: list[dict[str, Any]]) -> Grid:
    records = [dict(cell for field in row.items() for cell in _fields(*field)) for row in rows]
    names = list(dict.fromkeys(name for record in records for name in record))
    check_cells(len(names) * len(records))
    # In `"response": {"similarity": 4}`, the inner name is the column's label.
    keys = Counter(
        (name, min(cell)) for row in rows for name, cell in row.items() if isinstance(cell, dict) and cell
    )
    inner = dict(key for key, _ in keys.most_common()[::-1])
    return columns_grid(
        names,
        [np.array([record.get(name) for record in records], dtype=object) for name in names],
        variable_labels={number: inner[name] for number, name in enumerate(names, 1) if name in inner},
    )


def _json_cell(text: str) -> object:
    with suppress(ValueError):
        return json.loads(text) if text.startswith(("{", "[")) else text
    return text


def with_json_cells(grid: Grid) -> Grid:
    """Read text whose cells hold JSON, as jsPsych writes it, as the same records in a JSON file are read."""
    names, start = grid.cells[:1].ravel().tolist(), grid.cells[1:200].ravel().tolist()
    if repeated(names) or not any(cell.startswith(('{"', '["')) and "ImportId" not in cell for cell in start):
        return grid
    records = _records(
        [dict(zip(names, map(_json_cell, row), strict=True)) for row in grid.cells[1:].tolist()]
    )
    return replace(records, rows=grid.rows) if len(records.rows) == len(grid.rows) else records


def _json_columns(columns: dict[str, Any]) -> Grid | None:
    """Read a table that is stored by columns, as pandas' `to_json` does by default, or by numbered rows."""
    cells = [dict(enumerate(column)) if isinstance(column, list) else column for column in columns.values()]
    if not cells or not all(
        isinstance(column, dict) and column.keys() == cells[0].keys() for column in cells
    ):
        return None
    flat = [cell for column in cells for cell in column.values()]
    lists = all(isinstance(column, list) for column in columns.values())
    # Lists of numbers alone are more likely the pairs of one subject each.
    if any(isinstance(cell, dict | list) for cell in flat) or (lists and str not in set(map(type, flat))):
        return None
    mixed = all({str} < {type(cell) for cell in column.values() if cell is not None} for column in cells)
    if (
        not lists
        and all(map(str.isdigit, columns))
        and (mixed or named_as("value", list(map(str, cells[0]))))
    ):
        return _records([{"": number} | row for number, row in columns.items()])
    rows = [
        {"": None if lists else row}
        | {name: column[row] for name, column in zip(columns, cells, strict=True)}
        for row in cells[0]
    ]
    return _records(rows)


def _json_split(table: dict[str, Any]) -> Grid | None:
    """Read a table whose names stand apart from its rows, as with pandas' `orient="split"`."""
    if table.keys() - {"index"} != {"columns", "data"} or {*map(type, table.values())} != {list}:
        return None
    names, rows = list(map(str, table["columns"])), table["data"]
    index = table.get("index", [None] * len(rows))
    if len(index) != len(rows) or not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return None
    cells = [
        np.array(list(map(cell_text, column)), dtype=object) for column in (index, *zip(*rows, strict=True))
    ]
    return columns_grid(["", *names], cells) if rows else None


def _json_list(name: str, items: list[Any]) -> Source:
    kinds = set(map(type, items))
    if kinds == {str}:
        return Source(name, words=items)
    if kinds == {dict}:
        return Source(name, _records(items))
    cells = np.array(items, dtype=object)
    if cells.size > 1 and set(map(type, cells.ravel())) <= {int, float, type(None)}:
        return Source(name, LabelledArray(cells.astype(float)))
    return Source(name, members=[_json_source("", item) for item in items])


def _json_source(name: str, value: object) -> Source:
    if isinstance(value, list):
        return _json_list(name, value)
    if not isinstance(value, dict):
        return Source(name, words=[value] if isinstance(value, str) else ())
    if grid := _json_split(value):
        return Source(name, members=[Source("data", grid)])
    if grid := _json_columns(value):
        return Source(name, grid)
    return Source(name, members=[_json_source(*member) for member in value.items()])


def load_json(path: Path) -> list[Source]:
    """Read one JSON value, or several in a row: a record on each line, or a list for each participant."""
    raw = path.read_bytes()
    text, values, end = raw.decode(json.detect_encoding(raw)), [], 0
    decoder, start = json.JSONDecoder(), re.compile(r"\S")
    while found := start.search(text, end):
        value, end = decoder.raw_decode(text, found.start())
        values.append(value)
    if len(values) > 1 and all(isinstance(value, list) and dict in map(type, value) for value in values):
        return [Source("", members=[_json_source("", value) for value in values])]
    return [_json_source("", values[0] if len(values) == 1 else values)]
