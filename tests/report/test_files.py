import errno
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.font_manager import fontManager

from pyindscal import InputError, Proximities, Solution
from pyindscal._analysis.study import Study
from pyindscal._report import FIGURE_NAMES, report, report_files
from tests.plots import studies


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_figures_lie_beside_the_page_with_their_labels_as_text(full_report):
    folder = full_report.with_name("study-figures")
    stems = ["configuration", "agreement", "weights", "shepard", "scree", "history"]
    assert {path.name for path in folder.iterdir()} == {f"{s}.{end}" for s in stems for end in ("svg", "png")}
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in folder.glob("*.png"))
    for stem, more in (("configuration", ["$y^$", "<i>"]), ("weights", studies.GROUPS)):
        texts = {element.text for element in ElementTree.parse(folder / f"{stem}.svg").findall(".//{*}text")}
        assert texts >= {*studies.AWKWARD, *more}


def test_another_process_with_other_settings_writes_the_same_bytes_without_pyplot(full_report, tmp_path):
    script = """if True:
        import pickle, sys, matplotlib
        from pyindscal._report import report
        matplotlib.rcParams.update({"font.size": 20, "text.usetex": True, "savefig.bbox": "tight"})
        solution, data, results = pickle.load(sys.stdin.buffer)
        report(solution, data, sys.argv[1], **results)
        assert "matplotlib.pyplot" not in sys.modules
        assert matplotlib.rcParams["font.size"] == 20 and matplotlib.rcParams["svg.hashsalt"] is None
    """
    given = pickle.dumps((studies.solution(), studies.data(), studies.results()))
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "study.html"], input=given, capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, b""), done.stderr.decode()
    assert contents(tmp_path) == contents(full_report.parent)


@pytest.mark.parametrize(
    ("name", "r", "stems"),
    [
        ("INDSCAL", 1, {"weights"}),
        ("ALSCAL row", 4, {"weights", "weights-3-4", "configuration-3-4"}),
        ("ALSCAL euclid", 2, set()),
    ],
)
def test_a_saved_solution_gets_the_figures_that_suit_its_model(name, r, stems, tmp_path):
    studies.solution(name, r).save(tmp_path / "saved.json")
    before = matplotlib.rcParams.copy()
    files = report_files(
        Study.of(Solution.load(tmp_path / "saved.json"), studies.data(r), checks=True), tmp_path / "a.html"
    )
    assert {path.stem for path in files} == {"a", "configuration", "agreement", "shepard", "history", *stems}
    assert stems <= set(FIGURE_NAMES)
    assert ('id="subject"' in files[tmp_path / "a.html"]) == (r == 4)
    assert os.listdir(tmp_path) == ["saved.json"]
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_huge_profiles_are_not_expanded_and_the_page_stays_small(tmp_path):
    rng = np.random.default_rng(0)
    X, path = rng.standard_normal((20_000, 2)), tmp_path / "a.html"
    solution, data = studies.planted(X, rng.random((3, 2))), Proximities.from_profiles([X] * 3)
    page = report_files(Study.of(replace(solution, history=np.ones(1)), data, checks=True), path)[path]
    assert "values" not in vars(data._storage)
    assert len(page) < 1_000_000
    for text in ("Shepard plot is left out", "300 that fit worst, of 20,000", '"o19999"'):
        assert text in page


def test_other_fonts_fill_in_and_a_character_that_none_has_is_reported(tmp_path, monkeypatch, recwarn):
    own = [font for font in fontManager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", own)
    X, path = np.eye(3, 2), tmp_path / "a.html"
    solution = studies.planted(X, [[1, 1]], ["é", "赤", "\N{MATHEMATICAL BOLD SCRIPT CAPITAL A}"])
    files = report_files(
        Study.of(replace(solution, history=np.ones(1)), Proximities.from_profiles([X]), checks=True), path
    )
    assert "No installed font had '赤', so" in unescape(files[path])
    assert "STIX" in files[tmp_path / "a-figures" / "configuration.svg"]
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_no_figure_of_an_earlier_report_stays_and_other_files_do(tmp_path):
    (folder := tmp_path / "a-figures").mkdir()
    for name in ("scree.svg", "mine.svg"):
        (folder / name).write_text("earlier")
    report(studies.solution("SMACOF euclid"), studies.data(), tmp_path / "a.html")
    assert [path.name for path, content in contents(folder).items() if content == b"earlier"] == ["mine.svg"]


def test_a_full_disk_leaves_the_earlier_report_and_no_litter(tmp_path, monkeypatch):
    (tmp_path / "a.html").write_text("earlier")
    calls = []

    def fsync(_):
        calls.append(None)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        report(studies.solution("SMACOF euclid"), studies.data(), tmp_path / "a.html")
    assert os.listdir(tmp_path) == ["a.html"]
    assert (tmp_path / "a.html").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "message"),
    [("data.csv", "does not end in .html"), ("", "is a folder"), ("data.csv/a.html", "is a file")],
)
def test_a_wrong_path_overwrites_nothing(name, message, tmp_path):
    (tmp_path / "data.csv").write_text("data")
    with pytest.raises(InputError, match=message):
        report(studies.solution(), studies.data(), tmp_path / name)
    assert list(contents(tmp_path).values()) == [b"data"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"properties": pd.DataFrame({"a": range(8)})}, "fit_properties"),
        ({"bootstrap": 1000}, r"bootstrap\(model, data\), not int"),
        ({"scan": True}, "scan_dimensions"),
        ({"permutation": 999}, "permutation_test"),
        ({"groups": ["a", "b"]}, "2 labels for 8 subjects"),
        ({"data": np.ones((2, 3, 3)) - np.eye(3)}, "2 subjects, but there must be 8"),
    ],
)
def test_wrong_arguments_are_named(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        report(studies.solution(), **{"data": studies.data(), "path": tmp_path / "a.html", **options})
    assert not os.listdir(tmp_path)


def test_the_permutation_test_of_another_method_is_refused(tmp_path):
    test = studies.results()["permutation"]
    with pytest.raises(InputError, match="test of strain"):
        report(studies.solution("SMACOF"), studies.data(), tmp_path / "a.html", permutation=test)
