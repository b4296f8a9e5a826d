"""R's .rds and .rda files, read without R: arrays, `dist` objects, data frames, and lists of them.

The package rdata parses the file. Each object is converted here by itself, so that one which cannot be
converted does not block the others.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyindscal._data.labels import as_label
from pyindscal._io.formats import packed
from pyindscal._io.grids import Grid, LabelledArray, Source, cell_text, check_bytes, columns_grid
from pyindscal._utils.errors import InputError

if TYPE_CHECKING:
    from rdata.parser import RObject

# Room for 50 matrices of 1,000 objects, or one of 10,000.
MAX_BYTES = 850_000_000

_SAVE_ALONE = 'In R, save the data alone: saveRDS(x, "data.rds", compress = "gzip").'
_ZSTD = b"\x28\xb5\x2f\xfd"
_FUNCTIONS = ("CLO", "BUILTIN", "SPECIAL", "LANG", "SYM", "EXPR", "RAW")
_PLAIN_LISTS = {"list", "listof", "by", "array", "matrix", "AsIs", "vctrs_list_of"}


@dataclass(frozen=True)
class _Value:
    """An R object. A vector's `items` are numbers with NaN, texts with None, or the values in a list."""

    kind: str
    items: Any
    attributes: dict[str, "_Value"]

    def get(self, attribute: str) -> list[Any]:
        """Give an attribute's items, or none."""
        return list(self.attributes[attribute].items) if attribute in self.attributes else []

    @property
    def texts(self) -> list[str]:
        return ["NA" if item is None else as_label(item) for item in self.items]


class _Converter:
    """Turns rdata's tree into `_Value`s."""

    def __init__(self, encoding: str | None) -> None:
        self._latin = bool(re.search("1252|latin|8859", encoding or "", re.IGNORECASE))
        self._expanded = 0

    def _text(self, node: "RObject") -> str | None:
        if node.value is None:
            return None
        try:
            latin = node.info.gp & 4 or (self._latin and not node.info.gp & 8)
            return str(node.value.decode("cp1252" if latin else "utf-8"))
        except UnicodeError:
            return str(node.value.decode("latin-1"))

    def _symbol(self, node: "RObject | None") -> str:
        return "" if node is None else self._text((node.referenced_object or node).value) or ""

    def pairs(self, node: "RObject | None") -> dict[str, _Value]:
        """Convert a pairlist, such as attributes or a workspace."""
        found = {}
        while node is not None and node.info.type.name == "LIST":
            found[self._symbol(node.tag)], node = self.value(node.value[0]), node.value[1]
        return found

    def _compact(self, form: str, state: "RObject") -> _Value:
        """Expand a vector that R keeps in a short form, as it keeps `1:n` in three numbers."""
        if form.startswith("compact"):
            count, start, step = state.value
            self._expanded += 8 * max(0, int(count))
            check_bytes(self._expanded, MAX_BYTES // 10)
            return _Value("REAL", start + step * np.arange(int(count)), {})
        if not form.startswith(("wrap", "deferred_string")):
            return _Value(form, (), {})
        inner = self.value(state.value[0])
        if form.startswith("wrap"):
            return inner
        return _Value("STR", [cell_text(number) or None for number in inner.items], {})

    def value(self, node: "RObject") -> _Value:
        kind = (node.referenced_object or node).info.type.name
        items: Any
        if kind == "ALTREP":
            about, state, attributes = node.value
            return replace(
                self._compact(self._symbol(about.value[0]), state), attributes=self.pairs(attributes)
            )
        if kind in ("LGL", "INT", "REAL"):
            items = node.value if kind == "REAL" else np.ma.filled(node.value.astype(float), np.nan)
        elif kind in ("STR", "VEC"):
            items = list(map(self._text if kind == "STR" else self.value, node.value))
        else:
            return _Value(kind, (), {})
        return _Value(kind, items, self.pairs(node.attributes))


def _list_cell(element: _Value) -> str:
    """Give the one value that an element of a list column holds, or a word that stands for several."""
    if len(element.items) == 1 and element.kind != "VEC":
        return cell_text(_cells(element, 1)[0])
    return "(list)" if len(element.items) else ""


def _cells(column: _Value, height: int) -> np.ndarray:
    """Give a column's cells, with a factor's levels, and without the values that haven marks as missing."""
    items, classes = column.items, column.get("class")
    if column.kind == "STR":
        cells = np.array(items, dtype=object)
    elif not isinstance(items, np.ndarray):
        cells = np.array(
            list(map(_list_cell, items)) if len(items) == height else ["(list)"] * height, dtype=object
        )
    elif "factor" in classes:
        cells = np.array([None, *column.get("levels")], dtype=object)[np.nan_to_num(items).astype(int)]
    elif column.kind == "LGL":
        cells = np.array([None, "FALSE", "TRUE"], dtype=object)[np.nan_to_num(items + 1).astype(int)]
    elif "integer64" in classes:  # the bits of a whole number, whose least value is NA
        whole = items.view(np.int64)
        cells = np.where(whole == np.iinfo(np.int64).min, np.array(None), whole.astype(object))
    else:
        low, high = column.get("na_range") or (np.inf, -np.inf)
        cells = np.where(np.isnan(items) | ((low <= items) & (items <= high)), np.nan, items)
    cells[np.isin(cells, column.get("na_values"))] = None
    return cells


def _columns(frame: _Value, height: int, prefix: str = "") -> Iterator[tuple[str, np.ndarray, _Value]]:
    """Yield each column's name, cells and value. A matrix or a data frame in a column is spread out."""
    names = frame.get("names") or [f"V{k + 1}" for k in range(len(frame.items))]
    for name, column in zip(map(str, names), frame.items, strict=True):
        if "data.frame" in column.get("class"):
            yield from _columns(column, height, f"{prefix}{name}.")
            continue
        parts = _cells(column, height).reshape(-1, height)
        for k, cells in enumerate(parts, 1):
            yield f"{prefix}{name}.{k}" if len(parts) > 1 else prefix + name, cells, column


def _frame(frame: _Value) -> Grid | None:
    rows = frame.attributes["row.names"]
    short = rows.kind != "STR" and len(rows.items) == 2 and np.isnan(rows.items[0])  # NA, then ± the count
    height = abs(int(rows.items[1])) if short else len(rows.items)
    if not height or not frame.items:
        return None
    check_bytes(8 * height, MAX_BYTES)
    labels = [("", np.array(rows.items, dtype=object), rows)] if rows.kind == "STR" else []
    names, cells, columns = zip(*labels, *_columns(frame, height), strict=True)
    value_labels = {
        number: dict(zip(map(cell_text, labels.items), map(str, labels.get("names")), strict=False))
        for number, column in enumerate(columns, 1)
        if (labels := column.attributes.get("labels"))
    }
    questions = {
        number: str(column.get("label")[0]) for number, column in enumerate(columns, 1) if column.get("label")
    }
    return columns_grid(names, cells, value_labels=value_labels, variable_labels=questions)


def _array(value: _Value) -> LabelledArray:
    classes, shape = value.get("class"), [int(size) for size in value.get("dim")]
    similarity = any("simil" in name and "dissimil" not in name for name in classes)
    if {"dist", "simil"} & set(classes) and not shape:
        labels = value.attributes.get("Labels")
        names = labels and [cell_text(cell) or "NA" for cell in _cells(labels, len(labels.items))]
        return LabelledArray(value.items, [names or None], condensed=True, similarity=similarity)
    axes = [axis.texts or None for axis in value.get("dimnames")]
    if axes and any(axis and len(axis) != size for axis, size in zip(axes, shape, strict=True)):
        raise ValueError("the labels do not fit the array")
    values = value.items.reshape(shape or -1, order="F")
    return LabelledArray(
        values, axes, column_major=True, zero_filled="xtabs" in classes, similarity=similarity
    )


def _list(name: str, value: _Value) -> Source:
    """Convert a list. One that by() or tapply() made has its names along one axis or several."""
    shape = tuple(int(size) for size in value.get("dim") if size > 1)
    axes = [axis.texts for axis in value.get("dimnames") if len(axis.items) > 1]
    names = [label or "" for label in value.get("names")]
    if axes and tuple(map(len, axes)) == shape and np.prod(shape) == len(value.items):
        names = [",".join(place[::-1]) for place in product(*axes[::-1])]
    names = names or [""] * len(value.items)
    members = [_source(*member) for member in zip(names, value.items, strict=True)]
    classes = [kind for kind in value.get("class") if kind not in _PLAIN_LISTS]
    aside = f"is an R object of class {classes[0]!r}" if classes else ""  # a fitted model may hold its data
    return Source(name, members=members, shape=shape if len(shape) > 1 else (), aside=aside)


def _source(name: str, value: _Value) -> Source:
    if "data.frame" in value.get("class") and value.kind == "VEC":
        return Source(name, _frame(value))
    if value.kind == "VEC":
        return _list(name, value)
    if value.kind == "STR" or "factor" in value.get("class"):
        return Source(name, words=[cell_text(cell) for cell in _cells(value, len(value.items))])
    if isinstance(value.items, np.ndarray):
        return Source(name, _array(value) if len(value.items) > 1 and name != ".Random.seed" else None)
    if value.kind in _FUNCTIONS:
        return Source(name)
    if value.kind == "NILVALUE":
        return Source(name, problem="It is NULL.")
    call = "as.list" if value.kind == "ENV" else "as.matrix"
    remedy = f'If it holds the data, run saveRDS({call}(x), "data.rds") in R.'
    return Source(name, problem=f"It is of R's type {value.kind}. {remedy}")


def load(path: Path) -> list[Source]:
    from pyindscal._io.formats import r_parser  # it loads rdata

    contents = b"".join(packed.contents(path, MAX_BYTES))
    if contents.startswith(_ZSTD):
        raise InputError(f"It is compressed with zstd, which cannot be read. {_SAVE_ALONE}")
    try:
        parsed = r_parser.parse(contents)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = f"It is damaged, or holds an object that cannot be read ({str(error)[:100]})."
        raise InputError(f"{reason} {_SAVE_ALONE}") from None
    converter = _Converter(parsed.extra.encoding)
    if contents.startswith(b"RD"):
        return [_source(*variable) for variable in converter.pairs(parsed.object).items()]
    value = converter.value(parsed.object)
    if value.kind == "VEC" and {"fun", "args", "result"} <= set(value.get("names")):
        raise InputError("It is a run saved by record_run(). Check it with parity.compare_recorded.")
    return [_source("", value)]
