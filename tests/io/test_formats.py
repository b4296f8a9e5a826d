"""Workbooks, statistical packages' files, arrays and folders."""

import gzip
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from scipy.io import savemat
from scipy.spatial.distance import squareform

from pyindscal import InputError, PyindscalWarning
from pyindscal._io import read, read_table
from tests.io.study import OBJECTS, SUBJECTS, VALUES, assert_study, long_rows, refusal, square_rows, write

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

CONDENSED = np.array([squareform(matrix) for matrix in VALUES])


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def subject_sheets():
    return {"p1": square_rows(0), "p2": square_rows(1, [4, 2, 0, 1, 3]), "p3": square_rows(2)}


def test_a_sheet_per_subject_beside_notes_and_a_copy(tmp_path):
    data = read(workbook(tmp_path, Notes=[["Simulated"], ["Scale", 9]], All=long_rows(), **subject_sheets()))
    assert_study(data)
    assert "'All', which repeats the others" in str(data)
    assert "'Notes', which holds no table" in str(data)


def test_a_copy_that_differs_needs_sheet(tmp_path):
    edited = long_rows()
    edited[1][3] = 9.9
    path = workbook(tmp_path, All=edited, **subject_sheets())
    assert "sheet=" in refusal(path)
    assert_study(read(path, sheet=list(SUBJECTS)))
    assert read(path, sheet="all").values[0, 0, 1] == 9.9
    assert "no sheet 'p4'" in refusal(path, sheet="p4")


@pytest.mark.parametrize(
    "extra", [{"Mean": square_rows()}, {"Ages": [["who", "age"], *zip(SUBJECTS, (31, 45, 27), strict=True)]}]
)
def test_a_sheet_of_other_numbers_is_left_out_and_named(tmp_path, extra):
    data = read(workbook(tmp_path, **subject_sheets(), **extra))
    assert_study(data)
    assert f"Left out sheet '{next(iter(extra))}'" in str(data)


@pytest.mark.parametrize("cell", ["oops", "#DIV/0!", "=1+1"])
def test_a_broken_cell_is_neither_missing_nor_a_reason_to_skip_its_sheet(tmp_path, cell):
    sheets = subject_sheets()
    sheets["p3"][2][3] = cell
    message = refusal(workbook(tmp_path, **sheets))
    assert "sheet 'p3'" in message
    assert "row 3, column 4" in message


def test_a_folder_in_natural_order(tmp_path):
    for name, rows in zip(("p1", "p2", "p10"), subject_sheets().values(), strict=True):
        write(tmp_path, rows, f"{name}.csv")
    write(tmp_path, "Simulated ratings.\n", "README.txt")
    write(tmp_path, "", "plot.png")
    data = read(tmp_path)
    assert_study(data, subjects=["p1", "p2", "p10"])
    assert all(name in str(data) for name in ("README.txt", "plot.png"))
    assert "README.txt" in refusal([tmp_path / "p1.csv", tmp_path / "README.txt"])
    assert "listed twice" in refusal([tmp_path / "p1.csv", str(tmp_path / "p1.csv")])


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    for name, rows in subject_sheets().items():
        (tmp_path / name).mkdir()
        write(tmp_path / name, rows)
    assert_study(read(sorted(tmp_path.glob("*/data.csv"))), subjects=[f"{s}/data" for s in SUBJECTS])


def test_spss_labels_and_user_missing_values(tmp_path):
    header, *body = long_rows()
    codes = [[SUBJECTS.index(s), OBJECTS.index(a), OBJECTS.index(b), value] for s, a, b, value in body]
    codes[0][3] = 99
    trees = dict(enumerate(OBJECTS))
    pyreadstat.write_sav(
        pd.DataFrame(codes, columns=header, dtype=float),
        str(tmp_path / "data.sav"),
        missing_ranges={"value": [99]},
        variable_value_labels={"item1": trees, "item2": trees, "value": {99: "skipped"}},
    )
    data = read(tmp_path / "data.sav")
    assert data.objects == OBJECTS
    np.testing.assert_array_equal(data.to_long()["value"], [np.nan, *CONDENSED.ravel()[1:]])


@pytest.mark.parametrize("array", [VALUES, np.moveaxis(VALUES, 0, -1), CONDENSED, VALUES.reshape(15, 5)])
def test_arrays(tmp_path, array):
    np.save(tmp_path / "data.npy", array)
    assert_study(read(tmp_path / "data.npy"), subjects="123", objects="12345")
    savemat(
        tmp_path / "data.mat",
        {"D": array, "n": 5, "labels": np.array(OBJECTS, dtype=object)},
        do_compression=True,
    )
    assert_study(read(tmp_path / "data.mat"), subjects="123")


def test_matlab_structs_and_cells(tmp_path):
    structs = np.array(
        [(matrix, name) for matrix, name in zip(VALUES, SUBJECTS, strict=True)], [("RDM", "O"), ("name", "O")]
    )
    cells = np.empty(3, dtype=object)
    cells[:] = list(VALUES)
    savemat(tmp_path / "data.mat", {"RDMs": structs, "cells": cells})
    assert "variable=" in refusal(tmp_path / "data.mat")
    assert_study(read(tmp_path / "data.mat", variable="RDMs"), objects=None)
    assert_study(read(tmp_path / "data.mat", variable="cells"), subjects="123", objects=None)


def test_a_damaged_matlab_element_is_refused_before_scipy_sees_it(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, {"D": VALUES})
    contents = bytearray(path.read_bytes())
    contents[-VALUES.nbytes - 8] = 255
    path.write_bytes(contents)
    assert "a bad element" in refusal(path)


def test_a_missing_code_in_float32(tmp_path):
    values = VALUES.astype(np.float32)
    values[0, 1, 2] = -9.9
    np.savez(tmp_path / "data.npz", values=values)
    assert np.argwhere(np.isnan(read(tmp_path / "data.npz", missing=-9.9).values)).tolist() == [[0, 1, 2]]


def test_coordinates_are_not_taken_for_pairs(tmp_path):
    np.save(tmp_path / "data.npy", VALUES[0, :, :3])
    assert "layout='profiles'" in refusal(tmp_path / "data.npy")
    assert read(tmp_path / "data.npy", layout="profiles").shape == (1, 5, 5)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R writes the files")
def test_files_that_r_writes(tmp_path):
    write(tmp_path, long_rows())
    script = f"""
        long <- read.csv("data.csv", stringsAsFactors = TRUE); trees <- c{OBJECTS}
        cube <- array(c{tuple(VALUES.ravel().tolist())}, c(5, 5, 3), list(trees, trees, c{SUBJECTS}))
        squares <- sapply(c{SUBJECTS}, function(s) cube[, , s], simplify = FALSE)
        dists <- lapply(squares, as.dist); squares$p2 <- squares$p2[5:1, c(2, 1, 3:5)]
        frames <- lapply(squares, as.data.frame); melted <- as.data.frame.table(cube)
        save(long, cube, squares, dists, frames, melted, trees, file = "all.RData", compress = "xz")
        saveRDS(unname(dists), "unnamed.rds"); saveRDS(1:2e9, "huge.rds")
        whole <- dists$p1; whole[] <- c(NA, 2:10); storage.mode(whole) <- "integer"
        saveRDS(whole, "whole.rds")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    assert "variable=" in refusal(tmp_path / "all.RData")
    for variable in ("long", "cube", "squares", "dists", "frames", "melted"):
        assert_study(read(tmp_path / "all.RData", variable=variable))
    assert_study(read(tmp_path / "unnamed.rds"), subjects="123")
    np.testing.assert_array_equal(read(tmp_path / "whole.rds").to_long()["value"], [np.nan, *range(2, 11)])
    assert "would need 16 GB" in refusal(tmp_path / "huge.rds")


def test_pickles_are_never_opened(tmp_path):
    np.save(tmp_path / "data.npy", np.array([{}], dtype=object))
    assert "never read" in refusal(tmp_path / "data.npy")
    assert "never read" in refusal(write(tmp_path, "x", "data.pkl"))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "sav", "rds", "mat", "npy"])
def test_damaged_and_empty_files(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    assert path.name in refusal(path)
    path.write_bytes(b"")
    assert "empty" in refusal(path)


def test_oversized_input_is_refused_with_its_size(tmp_path):
    rows = "".join(f"object{i},{i % 3},{i % 4}\n" for i in range(15_000))
    message = refusal(write(tmp_path, "item,p1,p2\n" + rows), layout="sorting")
    assert "GB" in message

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "sparse.xlsx")
    assert "429.5 GB" in refusal(tmp_path / "sparse.xlsx")

    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 3_000_000_000
    assert "would need 3 GB" in refusal(tmp_path / "packed.xlsx")

    with open(tmp_path / "data.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
        )
    assert "would need 8 TB" in refusal(tmp_path / "data.npy")

    packed = gzip.compress(np.random.default_rng(0).bytes(1_000_000), 0)
    (tmp_path / "data.rds").write_bytes(packed[:-4] + (10**9).to_bytes(4, "little"))
    assert "would need 1 GB" in refusal(tmp_path / "data.rds")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layout": "tall"}, "layout= must be one of"),
        ({"similarity": "no"}, "similarity= must be"),
        ({"missing": [None]}, "missing= must be"),
        ({"separator": "tab"}, "separator= must be one character"),
        ({"sheet": "p1"}, "have no sheets"),
        ({"columns": ["subject", "item1", "item2", "score"]}, "'score'"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    assert cause in refusal(write(tmp_path, long_rows()), **options)


def test_read_table(tmp_path):
    rows = [["id", "group", "age"], ["007", "young", 21.5], ["NA", None, None], ["1e3", 2, 40]]
    expected = pd.DataFrame(
        {"group": np.array(["young", None, "2"], dtype=object), "age": [21.5, np.nan, 40]},
        index=pd.Index(["007", "NA", "1e3"], name="id"),
    )
    text = write(tmp_path, "Raters\n\nid;group;age\n007;young;21,5\nNA;;NA\n1e3;2;40\n")
    for path in (text, workbook(tmp_path, Notes=[["Simulated"]], Raters=rows)):
        pd.testing.assert_frame_equal(read_table(path), expected)


def test_read_table_passes_over_details_as_wide_as_the_table(tmp_path):
    table = read_table(write(tmp_path, "Study,Trees\nRaters,2\n\nsubject,group\np1,young\np2,old\n"))
    assert table.to_dict() == {"group": {"p1": "young", "p2": "old"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,g\na,1\nA,2\n", "Used twice"),
        ("1,0,1\n0,1,1\n", "needs a header"),
        ("id,g\na,1\nb,2,3\n", "Row 3"),
    ],
)
def test_read_table_refuses(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(write(tmp_path, text))


def test_read_table_takes_the_one_visible_table(tmp_path):
    rows = [["id", "group"], ["p1", "young"], ["p2", "old"]]
    path = workbook(tmp_path, Now=rows, Before=rows[:2])
    with pytest.raises(InputError, match=r"several tables \('Now', 'Before'\)"):
        read_table(path)
    book = openpyxl.load_workbook(path)
    book["Before"].sheet_state = "hidden"
    book.save(path)
    with pytest.warns(PyindscalWarning, match=r"'Before', which is hidden\.$"):
        assert len(read_table(path)) == 2
