"""Delimited text, in any of the usual encodings and with any of the usual separators."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pyindscal._io.formats.tables import with_json_cells
from pyindscal._io.grids import WHOLE, Grid, Source, kind_of, make_grid
from pyindscal._utils.errors import InputError

_BATCH = 1 << 18  # characters
_CHUNK_CELLS = 2000  # so few rows at a time that the garbage collector never has cause to run
_SNIFFED_LINES, _SNIFFED_WIDTH = 50, 4000

# Left to choose among all encodings, chardet misreads many small Windows-1252 files.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
# The first that parts every line alike wins. Commas and spaces come last, as labels hold them too.
_SEPARATORS = "\t;|, "
_TYPED_TAB = r"\t"  # as it comes from a command line
# What exports leave behind and editors do not show. chardet would take the first two for binary data.
_CONTROLS_AS_SPACES = bytes.maketrans(b"\x1a\x1b", b"  ")
_END = "\x1a"  # a line put after the last, which a quote that is never closed would take into its cell
_INVISIBLE = re.compile("[\x00\x1a\ufeff\u200b]|\x1b\\[[0-9;]*m")


def check_separator(separator: object) -> None:
    one_character = isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n'
    if not (one_character or separator in (None, _TYPED_TAB)):
        raise InputError(f"separator= must be one character, such as ';' or '\\t', not {separator!r}.")


def _encoding(raw: bytes) -> str:
    import chardet

    found = chardet.detect(
        raw.translate(_CONTROLS_AS_SPACES),
        include_encodings=_ENCODINGS,
        max_bytes=len(raw),
        no_match_encoding=None,
        compat_names=False,
    )
    if found["encoding"] is None:
        raise InputError("It is not text in UTF-8, UTF-16 or Windows-1252. If it is text, save it as UTF-8.")
    return found["encoding"]


def _separator(lines: list[str]) -> str:
    import clevercsv

    if declared := re.fullmatch(r'"?sep=([^\w\n"])"?\s*', lines[0]):  # as Excel reads and writes it
        return declared[1]
    # Padding parts no cells.
    filled = (line[:_SNIFFED_WIDTH].strip(" \n") for line in lines if line.strip())
    sample = re.sub(r"(?<=[,;| ]) +|(?<=,)\t+| +(?=[,;|\t])", "", "\n".join(islice(filled, _SNIFFED_LINES)))
    bare = re.sub('"[^"]*"', "q", sample).split("\n")
    # Labels hold commas and spaces, but hardly one of these marks equally often in every line.
    for mark in "\t;|":
        if len(bare) > 1 and len(counts := {line.count(mark) for line in bare}) == 1 and counts != {0}:
            return mark
    dialect = clevercsv.Sniffer().sniff(sample, delimiters=_SEPARATORS)
    if dialect is None:
        likely = [{"separator": mark} for mark in _SEPARATORS if mark in sample]
        raise InputError("It is not clear what separates its cells.", likely=likely)
    separator = dialect.delimiter or " "  # a single column
    _refuse_unsplit(bare, separator)
    return separator


def _refuse_unsplit(lines: list[str], separator: str) -> None:
    """Stop if the lines may have been split inside their labels, as at the comma of `Lee, Ann;3`.

    Another mark in most lines is part of the labels only if a header lacks it, and the values are set apart.
    """
    rows = [line.split(separator) for line in lines]
    width = max(map(len, rows))
    with_values = sum(max(map(kind_of, row)) >= WHOLE for row in rows)
    for mark in "\t;|".replace(separator, ""):
        plain = [len(row) for row, line in zip(rows, lines, strict=True) if mark not in line]
        if 2 * len(plain) < len(lines) and (width not in plain or 2 * with_values < len(lines)):
            raise InputError(
                f"Its cells could be separated by {separator!r} or by {mark!r}.",
                likely=[{"separator": mark}, {"separator": separator}],
            )


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    csv.field_size_limit(2**31 - 1)  # the size of the file is limited already
    return csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)


def _lines(file: io.TextIOBase) -> Iterator[list[str]]:
    """Batches of lines, without the characters that exports leave behind and editors do not show."""
    while lines := file.readlines(_BATCH):
        batch = "".join(lines)
        if any(character in batch for character in "\x00\x1a\x1b\ufeff\u200b"):
            lines = [_INVISIBLE.sub("", line) for line in lines]
        yield lines


def _chunks(rows: Iterator[list[str]]) -> Iterator[list[list[str]]]:
    step, width, count = 1, 1, 0
    while chunk := list(islice(rows, step)):
        width, count = max(width, *map(len, chunk)), count + len(chunk)
        if "".join(chunk[-1][-1:]).endswith(_END) and chunk.pop() != [_END]:
            raise InputError(f"A quotation mark in row {count} is never closed.")
        step = max(1, min(2 * step, _CHUNK_CELLS // max(4, width)))
        yield chunk


def _with_corner(grid: Grid) -> Grid:
    """R's `write.table` leaves out the header's first cell, above the row names. Put it back."""
    if len(grid.cells) < 3 or grid.columns[0] != 1 or grid.cells.shape[1] < 3:
        return grid
    width = grid.cells.shape[1]
    if grid.lengths[0] != width - 1 or (grid.lengths[1:] != width).any():
        return grid
    if len(set(grid.cells[1:, 0].tolist())) < len(grid.cells) - 1:
        return grid
    cells = grid.cells.copy()
    cells[0] = ["", *cells[0, :-1].tolist()]
    return replace(grid, cells=cells, lengths=np.full_like(grid.lengths, width))


def _parse(file: io.TextIOBase, separator: str | None) -> Grid:
    batches = _lines(file)
    start = next(batches, [""])
    mark = separator or _separator(start)
    grid = make_grid(_chunks(_split(chain(start, chain.from_iterable(batches)), mark)), separator=mark)
    return with_json_cells(_with_corner(grid))


def load(path: Path, separator: str | None = None) -> list[Source]:
    encoding = _encoding(path.read_bytes())
    try:
        with open(path, encoding=encoding) as file:
            grid = _parse(file, "\t" if separator == _TYPED_TAB else separator)
    except csv.Error as error:
        raise InputError(f"Its lines cannot be split into cells ({error}).") from None
    if encoding == "cp1252":
        grid = replace(grid, notes=("The text is not UTF-8, and was read as Windows-1252.",))
    return [Source("", grid)]
