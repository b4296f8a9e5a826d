"""Excel and OpenDocument workbooks, a grid per sheet."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from pyindscal._io.grids import MAX_MARKUP_BYTES, Grid, Source, cell_text, check_bytes, check_cells, make_grid
from pyindscal._utils.errors import InputError

_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
# The reader gives an empty cell for a formula with no stored result. An .xls file cannot be searched for one.
_FORMULA = rb"(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)"
_RESULT = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^<>]* t="(?:str|e)")[^<>]*>%b(?:<v>([^<]*))?' % _FORMULA)


Cell = tuple[int, int]  # row and column, from 0


@dataclass
class _Details:
    """What the reader does not tell about a sheet."""

    broken: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] | None = None  # first and last cells, in OpenDocument


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of the sheet that each XML file holds, by the file's base name."""
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("It is a zip archive, but not an .xlsx or .ods workbook. Name it .zip.")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files[value]: sheet.get("name", "")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _inspect_xlsx(archive: zipfile.ZipFile) -> dict[str, _Details]:
    details, names, spanned = {}, _sheet_names(archive), 0
    uncomputed = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    for member in archive.namelist():
        xml = archive.read(member)  # fails if the member is larger than it says
        if (name := names.get(member.rpartition("/")[2])) is None:
            continue
        # One stray cell far down and to the right makes the reader fill the whole rectangle.
        if filled := _FILLED.findall(xml):
            letters, rows = map(set, zip(*filled, strict=True))
            spanned += max(map(_column_number, letters)) * max(map(int, rows))
            check_cells(spanned)
        results = _RESULT.findall(xml) if b"<f" in xml else []
        # A writer that computes nothing may store 0 for every formula, and ask the next program to do it.
        unsaved = {b"", b"0"} if uncomputed and {own for _, _, own in results} <= {b"", b"0"} else {b""}
        cells = [(int(row) - 1, _column_number(column) - 1) for column, row, own in results if own in unsaved]
        details[name] = _Details(dict.fromkeys(cells, "=formula with no saved result"))
    return details


def _inspect_ods(content: IO[bytes]) -> dict[str, _Details]:
    """Walk the cells. A row or a cell is stored once, with the number of times that it is repeated."""
    details, broken, merged = {}, {}, []
    i = j = height = width = spanned = row_text = text = 0
    for _, element in ElementTree.iterparse(content):
        tag = element.tag.rpartition("}")[2]
        given = {key.rpartition("}")[2]: value for key, value in element.items()}
        if tag in ("table-cell", "covered-table-cell"):
            count, shown = max(1, int(given.get("number-columns-repeated", 1))), "".join(element.itertext())
            if shown or "value-type" in given:
                width, row_text = max(width, j + count), row_text + count * max(1, len(shown))
            if given.get("value-type") == "error" or ("formula" in given and re.match("#[A-Z]|Err:", shown)):
                broken[i, j] = shown
            if "number-rows-spanned" in given:
                merged.append(((i, j), (i + int(given["number-rows-spanned"]) - 1, j)))
            j += count
        elif tag == "table-row":
            count = max(1, int(given.get("number-rows-repeated", 1)))
            i, j, height = i + count, 0, i + count if row_text else height
            text, row_text = text + count * row_text, 0
            check_cells(spanned + height * width)
            check_bytes(text, MAX_MARKUP_BYTES, at_least=True)
            element.clear()
        elif tag == "table":
            details[given.get("name", "")], broken, merged = _Details(broken, merged), {}, []
            spanned, i, height, width = spanned + height * width, 0, 0, 0
    return details


def _inspect(path: Path) -> dict[str, _Details]:
    """Check how many cells a zipped workbook spans, and return each sheet's details."""
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return _inspect_xlsx(archive)
        with archive.open("content.xml") as content:
            return _inspect_ods(content)


def _grid(rows: list[list[str]], broken: dict[Cell, str], merged: Sequence[tuple[Cell, Cell]]) -> Grid:
    """Make a sheet's grid. A cell that is merged over several rows holds for each of them."""
    for (i, j), shown in broken.items():
        rows += [[] for _ in range(i + 1 - len(rows))]
        rows[i] += [""] * (j + 1 - len(rows[i]))
        rows[i][j] = shown
    used, notes = list(map(any, rows)), {}
    for (top, j), (bottom, _) in merged:
        for i in range(top + 1, min(bottom + 1, len(rows))):
            if j >= min(len(rows[top]), len(rows[i])) or rows[i][j] or not rows[top][j]:
                break
            if used[i]:
                rows[i][j] = rows[top][j]
                notes = {"notes": ("A merged cell was taken to hold for each of its rows.",)}
    return make_grid([rows], **notes)


def load(path: Path) -> list[Source]:
    from python_calamine import CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

    with open(path, "rb") as file:
        details = _inspect(path) if file.read(2) == b"PK" else {}
        file.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(file)
        except PasswordError:
            raise InputError("It is locked with a password. Save a copy without one.") from None
    sources = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        extra = details.get(about.name, _Details())
        sheet = book.get_sheet_by_name(about.name, load_merged_cells=extra.merged is None)
        check_cells((sheet.total_height + 1) * (sheet.total_width + 1))
        rows = [
            [cell.value if isinstance(cell, CellError) else cell_text(cell) for cell in row]
            for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
        ]
        grid = _grid(rows, extra.broken, sheet.merged_cell_ranges if extra.merged is None else extra.merged)
        hidden = about.visible != SheetVisibleEnum.Visible and len(grid.cells) > 1
        sources.append(Source(about.name, grid, aside="is hidden" if hidden else ""))
    return sources
