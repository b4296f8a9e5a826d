import subprocess
import sys

import numpy as np
import pytest

from pyindscal import InputError
from pyindscal._io import read
from tests.io.study import VALUES, as_text, assert_study, long_rows, refusal, square_rows, wide_rows, write

pytestmark = pytest.mark.filterwarnings("error")

TABLES = {"long": long_rows(), "wide": wide_rows(), "stacked": [r for k in range(3) for r in square_rows(k)]}
HABITS = {
    "semicolons": lambda rows: as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, "|"),
    "spaces": lambda rows: as_text(rows, "   "),
    "padding": lambda rows: as_text(rows, " , "),
    "tabs after commas": lambda rows: as_text(rows, ",\t"),
    "decimal commas": lambda rows: as_text(rows, ";").replace(".", ","),
    "decimal commas and tabs": lambda rows: as_text(rows, "\t").replace(".", ","),
    "decimal commas and spaces": lambda rows: as_text(rows, " ").replace(".", ","),
    "quoted decimal commas": lambda rows: as_text([[f'"{c}"'.replace(".", ",") for c in r] for r in rows]),
    "Windows line ends": lambda rows: as_text(rows, end="\r\n"),
    "old Mac line ends": lambda rows: as_text(rows, end="\r"),
    "empty rows": lambda rows: as_text(rows, end="\n\n") + ",,,\n",
    "trailing separator": lambda rows: as_text(rows, end=",\n"),
    "titles": lambda rows: "Trees, spring study\nRaters,3\n\n" + as_text(rows),
    "separator line": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "footnote": lambda rows: as_text(rows) + "\nSimulated data\n",
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("layout", TABLES)
def test_habits_of_writing_change_nothing(tmp_path, layout, habit):
    path = tmp_path / "data.CSV"
    path.write_bytes(HABITS[habit](TABLES[layout]).encode())
    data = read(path)
    assert_study(data, subjects=None)
    assert f"Layout: {layout}" in str(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "data.txt"
    path.write_bytes(as_text(long_rows()).replace("oak", "chêne’s").encode(encoding))
    assert_study(read(path), objects=["chêne’s", "ash", "elm", "yew", "fir"])


@pytest.mark.parametrize("rows", [long_rows(), square_rows()])
def test_labels_stay_text(tmp_path, rows):
    text = as_text(rows).replace("oak", "007").replace("ash", "NA").replace("elm", "1e3").replace("yew", "7")
    data = read(write(tmp_path, text))
    assert_study(data, subjects=None, objects=["007", "NA", "1e3", "7", "fir"], count=len(data))


@pytest.mark.parametrize(
    ("cell", "missing"),
    [
        ("", None),
        ("NA", None),
        ("NaN", None),
        (".", None),
        ("99.0", 99),
        ("−9", [-9, 99]),
        ("-9", "-9"),
        ("?", "?"),
    ],
)
def test_missing_cells(tmp_path, cell, missing):
    rows = long_rows()
    rows[1][3] = cell
    expected = VALUES.copy()
    expected[0, 0, 1] = expected[0, 1, 0] = np.nan
    data = read(write(tmp_path, rows), missing=missing)
    np.testing.assert_array_equal(data.values, expected)
    assert "2 missing cells" in str(data)


@pytest.mark.parametrize("cell", ["about 3", "#DIV/0!", "1_2", "inf", "1e999"])
@pytest.mark.parametrize("layout", TABLES)
def test_a_bad_value_is_named_with_its_place(tmp_path, layout, cell):
    rows = [list(row) for row in TABLES[layout]]
    rows[1][3] = cell
    message = refusal(write(tmp_path, [[], *rows]))
    assert "data.csv" in message
    assert f"{cell!r} in row 3, column 4" in message


@pytest.mark.parametrize(
    ("separator", "cells", "cause"),
    [
        (";", ["1,5", "2.5", "3,5"], "another decimal mark"),
        (";", ["1.212", "587", "701"], "thousands"),
        ("\t", ["1,212", "1,936", "2,139"], "thousands"),
    ],
)
def test_doubtful_marks_are_not_guessed(tmp_path, separator, cells, cause):
    rows = [["item1", "item2", "value"], *zip("aab", "bcc", cells, strict=True)]
    assert cause in refusal(write(tmp_path, rows, separator=separator))


def test_a_decimal_comma_among_commas_is_not_cut_off(tmp_path):
    assert "Row 2 has 5 cells" in refusal(write(tmp_path, as_text(long_rows()).replace(".", ",")))


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    assert "never closed" in refusal(write(tmp_path, as_text(long_rows()).replace("p3,oak", 'p3,"oak', 1)))


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("title", ["", "Trees, spring study\n"])
@pytest.mark.parametrize("corner", ["", "tree, kind"])
def test_commas_in_every_label_never_part_the_cells(tmp_path, separator, title, corner):
    objects = ("oak, red", "ash,white", "elm, 1", "yew, old")
    rows = [[corner, "p1"], *zip(objects, "aabb", strict=True)]
    path = write(tmp_path, title + as_text(rows, separator))
    try:
        assert read(path, layout="sorting").objects == objects
    except InputError as error:
        assert "separator=" in str(error)
    assert read(path, layout="sorting", separator=separator).objects == objects


def test_any_character_can_be_given_as_the_separator(tmp_path):
    assert_study(read(write(tmp_path, long_rows(), separator=":"), separator=":"))


def test_only_text_that_is_not_utf_8_gets_a_note_on_its_encoding(tmp_path):
    path = write(tmp_path, long_rows())
    assert read(path).notes == ()
    path.write_bytes(as_text(long_rows()).replace("oak", "chêne").encode("cp1252") + b"\x1a")
    assert "Windows-1252" in read(path).notes[0]


def test_r_row_names_without_a_header_cell(tmp_path):
    header, *body = long_rows()
    assert_study(
        read(write(tmp_path, [header, *([i, *row] for i, row in enumerate(body, 1))], separator=" "))
    )


def test_a_small_file_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from pyindscal._io import read; read(sys.argv[1]);"
        "print([m for m in ('scipy', 'rdata', 'pyreadstat', 'numba', 'sklearn') if m in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, write(tmp_path, long_rows())], capture_output=True, text=True
    )
    assert done.stdout == "[]\n"
