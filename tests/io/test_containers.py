"""Lists, cells and structs, archives, and the formats that need a library of their own."""

import bz2
import gzip
import lzma
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from pyindscal import PyindscalWarning
from pyindscal._io import read, read_table
from tests.io.study import (
    OBJECTS,
    SUBJECTS,
    VALUES,
    as_text,
    assert_study,
    long_rows,
    noted,
    refusal,
    saved,
    square_rows,
    write,
)
from tests.io.test_exports import assert_same_pairs, long_frame

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

R_SCRIPT = f"""
long <- read.csv("data.csv"); trees <- c{OBJECTS}
cube <- array(c{tuple(VALUES.ravel().tolist())}, c(5, 5, 3), list(tree = trees, tree = trees, c{SUBJECTS}))
dists <- sapply(c{SUBJECTS}, function(s) as.dist(cube[, , s]), simplify = FALSE)
later <- lapply(dists, function(d) d + 1)
keep <- function(x, name, ...) saveRDS(x, paste0(name, ".rds"), ...)
with_column <- function(name, x) {{ long[[name]] <- x; long }}

keep(cube, "axes"); keep(dists, "ascii", ascii = TRUE); keep(dists, "bzip", compress = "bzip2")
keep(by(long, long$subject, function(own) dists[[own$subject[1]]]), "by")
keep(split(long, long$subject), "split"); keep(list(D = cube, n = 5), "beside")
keep(c(dists, f = mean, g = sum, h = function(x) x, r = list(as.raw(1:3)), e = y ~ x, n = "x"), "functions")
keep(with_column("value", matrix(long$value)), "matrix-column")
keep(with_column("keys", lapply(1:30, seq_len)), "list-column")
keep(with_column("note", addNA(factor(c("a", NA)))), "na-level"); keep(with_column("trial", 30:1), "falling")
keep(with_column("time", as.POSIXlt("2020-01-01") + 1:30), "time")
keep(with_column("trial", as.character(1:30)), "deferred")
keep(with_column("trial", data.frame(a = 1:30, b = 2)), "frame-column")
keep(structure(long, .internal.selfref = new("externalptr"), class = c("data.table", "data.frame")),
     "pointer")
coded <- function(x) structure(as.numeric(match(x, trees)), labels = setNames(1:5, trees),
                               class = "haven_labelled")
haven <- long; haven$item1 <- coded(long$item1); haven$item2 <- coded(long$item2); keep(haven, "haven")
keep(lapply(dists, function(d) list(age = 30, d = d)), "records")

gap <- long$value; gap[1] <- 98
keep(with_column("value", structure(gap, na_values = 98)), "na-values")
keep(with_column("value", structure(gap, na_range = c(90, Inf))), "na-range")
keep(with_column("value", structure(long$value, label = "How alike?")), "question")
keep(lapply(dists, `class<-`, c("simil", "dist")), "simil")
keep(setNames(dists, c("a", "a", "")), "names"); keep(c(dists, p4 = list(NULL)), "null")
keep(xtabs(value ~ item1 + item2 + subject, long), "xtabs")
keep(xtabs(value ~ subject + item2 + item1, long), "xtabs-first")
keep(with(long, tapply(value, list(item1, item2, subject), mean)), "tapply")
keep(xtabs(value ~ factor(item1, trees) + factor(item2, trees) + subject, long), "xtabs-square")
keep(list(info = list(year = 2020), waves = list(pre = dists, post = later)), "nested")
keep(list(pre = long, post = long), "frames")
keep(Map(function(a, b) list(pre = a, post = b), dists, later), "by-subject")
keep(matrix(c(dists, later), 3, dimnames = list(names(dists), c("pre", "post"))), "grid")
keep(list2env(dists), "environment")

fit <- lm(value ~ subject, long)
helper <- compiler::cmpfun(function(x, ...) {{ for (i in x) print(sd(i)); x }})
Person <- setRefClass("Person", fields = list(age = "numeric")); someone <- Person(age = 1)
package <- as.environment("package:stats"); bytes <- charToRaw("abc"); set.seed(1)
z <- 1i; mean <- base::mean
save(dists, fit, helper, someone, package, bytes, .Random.seed, z, mean, file = "workspace.RData")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R writes the files")
    folder = tmp_path_factory.mktemp("r")
    write(folder, long_rows())
    subprocess.run(["Rscript", "-"], input=R_SCRIPT, text=True, cwd=folder, check=True)
    return folder


PLAIN = """axes ascii bzip by split beside functions matrix-column list-column na-level falling time deferred
    frame-column pointer haven records"""


@pytest.mark.parametrize("name", PLAIN.split())
def test_r_objects_of_one_study(from_r, name):
    assert_study(read(from_r / f"{name}.rds"))


@pytest.mark.parametrize("name", ["xtabs", "xtabs-first", "xtabs-square", "tapply"])
def test_cross_tabulated_triangles(from_r, name):
    data = read(from_r / f"{name}.rds")
    assert data.subjects == SUBJECTS
    assert_same_pairs(data)
    np.testing.assert_array_equal(data.values, data.values.mT)


def test_attributes_of_haven_and_proxy(from_r):
    for name in ("na-values", "na-range"):
        assert np.argwhere(np.isnan(read(from_r / f"{name}.rds").values)).tolist() == [[0, 0, 1], [0, 1, 0]]
    for name in ("simil", "question"):
        assert "similarity=" in refusal(from_r / f"{name}.rds")
        assert_study(read(from_r / f"{name}.rds", similarity=False))


def test_no_element_of_a_list_is_lost(from_r):
    assert_study(
        noted(read(from_r / "names.rds"), "elements are named 'a'"), subjects=["a (1)", "a (2)", "3"]
    )
    assert_study(noted(read(from_r / "null.rds"), "'p4': It is NULL"))


@pytest.mark.parametrize(
    ("name", "path"), [("nested", "waves/pre"), ("frames", "pre"), ("by-subject", "*/pre"), ("grid", "*,pre")]
)
def test_the_error_lists_the_path_that_settles_it(from_r, name, path):
    assert all(word in refusal(from_r / f"{name}.rds") for word in ("variable=", repr(path)))
    assert repr(path) in refusal(from_r / f"{name}.rds", variable="nowhere/at/all")
    data = read(from_r / f"{name}.rds", variable=path)
    assert_study(data, subjects=[f"{s},pre" for s in SUBJECTS] if name == "grid" else SUBJECTS)
    assert "post" in " ".join(data.notes)


def test_other_objects_do_not_block_the_data(from_r):
    with pytest.warns(PyindscalWarning):
        data = read(from_r / "workspace.RData")
    assert_study(data)
    assert all(repr(name) in str(data) for name in ("fit", "helper", "someone", "package", "bytes", "mean"))


def test_what_stays_unreadable_has_its_cause_and_its_line_of_r(from_r, tmp_path):
    assert "saveRDS(as.list(x)" in refusal(from_r / "environment.rds")
    (tmp_path / "data.rds").write_bytes(b"\x28\xb5\x2f\xfd" + bytes(40))
    message = refusal(tmp_path / "data.rds").replace(str(tmp_path), "")
    assert all(word in message for word in ("zstd", "saveRDS("))
    assert "damaged" not in message
    (tmp_path / "data.rds").write_bytes(gzip.decompress((from_r / "axes.rds").read_bytes())[:300])
    assert "ends too early" in refusal(tmp_path / "data.rds")


def cells(*items, shape=None):
    array = np.empty(len(items), dtype=object)
    for k, item in enumerate(items):
        array[k] = item
    return array.reshape(shape or (1, -1), order="F")


def structs(shape=(1, -1), **fields):
    array = np.empty(cells(*next(iter(fields.values())), shape=shape).shape, [(name, "O") for name in fields])
    for name, items in fields.items():
        array[name] = cells(*items, shape=shape)
    return array


def save_hdf5(path, variables):
    """Write a version 7.3 file by the layout that MATLAB documents."""
    h5py = pytest.importorskip("h5py")

    def references(array):
        made = [put(file["#refs#"], f"r{next(numbers)}", own).ref for own in array.T.flat]
        return np.array(made, dtype=h5py.ref_dtype).reshape(array.T.shape)

    def put(group, name, value):
        if isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif isinstance(value, dict) or value.dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else ():
                put(node, field, value[field])
            for field in () if isinstance(value, dict) else value.dtype.names:
                node.create_dataset(field, data=references(value[field]))
        elif value.dtype == object:
            node, kind = group.create_dataset(name, data=references(value)), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    numbers = iter(range(10**6))
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("save", [savemat, save_hdf5])
def test_matlab_containers(tmp_path, save):
    path, labels = tmp_path / "data.mat", {"labels": cells(*OBJECTS), "subjects": cells(*SUBJECTS)}
    for study in (np.moveaxis(VALUES, 0, -1), cells(*VALUES)):
        save(path, {"D": study} | labels)
        assert_study(read(path))
        save(path, {"study": {"D": study} | labels})
        assert_study(read(path))
    save(path, {"people": structs(name=SUBJECTS, D=VALUES), "labels": labels["labels"]})
    assert_study(read(path))
    for variable, study in {
        "D/pre": {"pre": cells(*VALUES), "post": cells(*VALUES + 1)},
        "D/2": cells(cells(*VALUES * 2), cells(*VALUES)),
        "D/*,2": cells(*VALUES * 2, *VALUES, shape=(3, 2)),
        "D/*/pre": structs(pre=VALUES, post=VALUES * 2),
    }.items():
        save(path, {"D": study} | labels)
        assert repr(variable) in refusal(path)
        assert_study(read(path, variable=variable))
    names = [f"{s} | {session}" for session in (1, 2) for s in SUBJECTS]
    save(path, {"RDMs": structs((1, 3, 2), RDM=[*VALUES, *VALUES * 2], name=names, color=np.ones((6, 3)))})
    data = noted(read(path), "grid of 3 × 2")
    assert data.subjects == tuple(names)
    np.testing.assert_array_equal(data.values, [*VALUES, *VALUES * 2])


def test_a_version_7_3_file_is_refused_by_its_size_and_by_a_loop(tmp_path):
    h5py = pytest.importorskip("h5py")
    save_hdf5(tmp_path / "data.mat", {"D": cells(*VALUES)})
    with h5py.File(tmp_path / "data.mat", "r+") as file:
        file["D"][0, 0] = file["D"].ref
    assert "nested too deeply" in refusal(tmp_path / "data.mat")
    with h5py.File(tmp_path / "data.mat", "r+") as file:
        file.create_dataset("A", (10**6, 10**6), "f8", chunks=(10, 10))
    assert "8 TB" in refusal(tmp_path / "data.mat")


def test_a_hidden_sheet_is_read_only_if_chosen_or_alone(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Simulated ratings"])
    for k, name in enumerate(["old", *SUBJECTS]):
        sheet = book.create_sheet(name)
        for row in square_rows(k - 1):
            sheet.append(row)
    book["old"].sheet_state = "veryHidden"
    book.save(tmp_path / "data.xlsx")
    with pytest.warns(PyindscalWarning, match="'old', which is hidden"):
        assert_study(read(tmp_path / "data.xlsx"))
    assert read(tmp_path / "data.xlsx", sheet="old").subjects == ("data",)
    for name in SUBJECTS:
        del book[name]
    book.save(tmp_path / "data.xlsx")
    np.testing.assert_array_equal(read(tmp_path / "data.xlsx").values, VALUES[2:])


def test_old_excel_files_with_merged_cells_and_a_hidden_sheet(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet, hidden = book.add_sheet("ratings"), book.add_sheet("old")
    hidden.visibility = 1
    for i, row in enumerate(long_rows()):
        for j, cell in enumerate(row):
            hidden.write(i, j, cell)
            if j or not i:
                sheet.write(i, j, cell)
    for k, name in enumerate(SUBJECTS):
        sheet.write_merge(10 * k + 1, 10 * k + 10, 0, 0, name)
    book.save(tmp_path / "data.xls")
    with pytest.warns(PyindscalWarning, match="hidden"):
        assert_study(read(tmp_path / "data.xls"))


def test_opendocument_sheets_with_merged_and_repeated_cells(tmp_path):
    pytest.importorskip("odf")
    long_frame().set_index(["subject", "item1", "item2"]).to_excel(tmp_path / "data.ods", engine="odf")
    assert_study(read(tmp_path / "data.ods"))
    with zipfile.ZipFile(tmp_path / "data.ods") as source, zipfile.ZipFile(tmp_path / "big.ods", "w") as big:
        for name in source.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000000"'
            big.writestr(name, source.read(name).replace(b"<table:table-row", repeated, 1))
    assert "The limit is" in refusal(tmp_path / "big.ods")


def test_value_labels_on_one_item_column_and_in_stata(tmp_path):
    frame = long_frame()
    frame[["item1", "item2"]] = frame[["item1", "item2"]].map(OBJECTS.index)
    trees = dict(enumerate(OBJECTS))
    assert_study(read(saved(tmp_path, frame, variable_value_labels={"item2": trees})))
    frame.to_stata(tmp_path / "data.dta", write_index=False, value_labels={"item1": trees, "item2": trees})
    assert_study(read(tmp_path / "data.dta"))


@pytest.mark.parametrize("suffix", ["parquet", "feather"])
def test_arrow_files(tmp_path, suffix, monkeypatch):
    pytest.importorskip("pyarrow")
    path, frame = (
        tmp_path / f"data.{suffix}",
        long_frame(keys=[["f", "j"]] * 30).astype({"item1": "category"}),
    )
    for own in (frame, frame.set_index(["subject", "item1"]), frame.astype({"value": "float32"})):
        getattr(own, f"to_{suffix}")(path)
        assert_study(read(path))
    getattr(pd.DataFrame({"a": np.zeros(20_000_001, "i1")}), f"to_{suffix}")(path)
    assert "The limit is" in refusal(path)
    monkeypatch.setitem(sys.modules, "pyarrow.dataset", None)
    assert 'needs the package pyarrow. Install it with: pip install "pyindscal[parquet]"' in refusal(path)


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_files(tmp_path, suffix, module, monkeypatch):
    path = tmp_path / f"p1.tsv.{suffix}"
    path.write_bytes(module.compress(as_text(square_rows(), "\t").encode()))
    assert_study(read(path), subjects=["p1"], count=1)
    assert read_table(path).shape == (5, 5)
    path.write_bytes(path.read_bytes()[:-20] + bytes(4))
    assert "cut short" in refusal(path)
    path.write_bytes(module.compress(bytes(100_000)))
    monkeypatch.setattr("pyindscal._io.formats.packed.MAX_TEXT_BYTES", 50_000)
    assert "The limit for this kind of file is 50 kB" in refusal(path)


def test_a_zip_archive_reads_as_a_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for k in (2, 0, 1):
            archive.writestr(f"../study/p{k + 1}.csv", as_text(square_rows(k)))
        archive.writestr("__MACOSX/study/._p1.csv", "x")
        archive.writestr("study/plot.png", "x")
    data = read(tmp_path / "study.zip")
    assert_study(data)
    assert "plot.png" in data.notes[0]
    with zipfile.ZipFile(tmp_path / "large.zip", "w") as archive:
        archive.writestr("data.csv", "")
        archive.infolist()[0].file_size = 4_000_000_000
    assert "would need 4 GB" in refusal(tmp_path / "large.zip")


def test_a_folder_gains_no_subjects_from_archives_and_exports(tmp_path):
    write(tmp_path, "Simulated ratings.\n", "README.txt")
    for k, name in enumerate(SUBJECTS):
        (tmp_path / f"{name}.csv.gz").write_bytes(gzip.compress(as_text(square_rows(k)).encode()))
    assert_study(read(tmp_path))
    write(tmp_path, square_rows(), "first.csv")
    with pytest.warns(PyindscalWarning, match=r"Left out file 'p1\.csv\.gz'"):
        assert_study(read(tmp_path), subjects=["first"], count=1)
