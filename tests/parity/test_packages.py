"""smacof, multiway and base R as oracles: live where they are installed, and from saved runs everywhere."""

import copy
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from pyindscal import InputError, parity, rcompat
from pyindscal._cli import app
from pyindscal.parity import _oracles
from pyindscal.parity._calls import python_name
from pyindscal.parity._cases import Case, cases, run_case, run_cases, simulated_distances
from pyindscal.parity._functions import PACKAGE_FUNCTIONS, RULES
from tests.parity.helpers import B, failed
from tests.parity.write_reports import RECORDED, from_recording, recorded_cases, recording

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
SEVERAL = simulated_distances(5)
ONE = SEVERAL["subject 1"]


def installed(function):
    try:
        return _oracles.find(function)
    except _oracles.PackageMissing as missing:
        pytest.skip(str(missing))


def rscript(r, folder, code):
    (folder / "script.R").write_text(code)
    done = subprocess.run([Path(r, "bin", "Rscript"), "script.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("function", PACKAGE_FUNCTIONS)
def test_every_case_passes_against_the_installed_package(r, function):
    oracle = installed(function)
    for case in cases(function):
        check = run_case(case, oracle)
        assert check.passed, f"{case.name}\n{check}"


def test_every_saved_run_is_repeated_and_is_that_of_its_case():
    assert sorted(RECORDED.iterdir()) == sorted(map(recording, recorded_cases()))
    for case in recorded_cases():
        check = from_recording(case)
        assert check.passed, f"{case.name}\n{check}"
        assert check.to_dict()["function"] == case.function


@pytest.mark.parametrize("function", [name for name in PACKAGE_FUNCTIONS if "::" in name])
def test_a_fault_in_any_output_of_a_saved_run_fails(function, monkeypatch):
    path = recording(cases(function)[0])
    honest, table = _oracles._read(path), parity.compare_recorded(path).table
    compared = [name for name in honest["result"] if table.tolerance.get(python_name(name), np.inf) < np.inf]
    left_out = {python_name(name) for name in honest["result"]} - set(table.index)
    assert compared
    assert left_out <= {"call", "control", *RULES[function].ignored}
    for name in compared:
        record = copy.deepcopy(honest)
        value = np.array(record["result"][name])
        if value.dtype.kind == "f":
            value.flat[np.nanargmax(np.abs(value))] += 1e-6 * (np.nanmax(np.abs(value)) or 1)
        else:
            value = np.array(["other"]) if value.dtype.kind == "U" else value + 1
        record["result"][name] = value
        monkeypatch.setattr(_oracles, "_read", lambda path, record=record: record)
        assert failed(parity.compare_recorded(path)) == {python_name(name)}


@pytest.mark.parametrize(
    ("function", "arguments", "change", "wrong"),
    [
        ("cmdscale", {"d": ONE}, "res[, 2:1]", "value"),
        ("cmdscale", {"d": ONE}, "res[, 1]", "value"),
        ("cmdscale", {"d": ONE}, "res[1] <- NA; res", "value"),
        ("cmdscale", {"d": ONE}, "rownames(res) <- rev(rownames(res)); res", "labels"),
        ("cmdscale", {"d": ONE, "add": True}, "res$ac <- res$ac * 1.000001; res", "ac"),
        ("cmdscale", {"d": ONE, "eig": True}, "res$GOF <- NULL; res", "GOF"),
        ("cmdscale", {"d": ONE}, "stats::runif(1); res", "next random number"),
        ("runif", {"n": 5}, "rev(res)", "value"),
        ("rnorm", {"n": 5}, "-res", "value"),
        ("rnorm", {"n": 5}, "stats::runif(1); res", "next random number"),
    ],
)
def test_a_fault_in_a_live_oracle_fails(r_file, function, arguments, change, wrong):
    oracle = r_file(f"{function} <- function(...) {{ res <- stats::{function}(...); {change} }}")
    check = parity.compare(function, oracle=oracle, **arguments)
    assert failed(check) == {wrong}
    assert "real disagreement" in check.summary()


def test_an_intended_difference_is_measured_and_named_in_the_verdict():
    check = from_recording(cases("smacof::fitCircle")[0])
    assert check.passed
    assert check.table.difference["radius"] > 1e-3
    for text in check.summary(), check.markdown():
        assert "but for intended differences in radius" in text
    assert "intended" not in from_recording(cases("smacof::confEllipse")[0]).summary()


def test_record_run_saves_a_fit_as_the_call_that_made_it(r, tmp_path):
    installed("smacof::permtest")
    script = f"""
        source({json.dumps(str(Path(parity.__file__).with_name("record.R")))})
        level <- "interval"
        fit <- smacof::mds(UScitiesD, type = level, init = "random")
        record_run("smacof::permtest", fit, nrep = 3, file = "permtest.rds")
        record_run("smacof::biplotmds", fit, cbind(1:10, (1:10)^2), file = "biplotmds.rds")"""
    rscript(r, tmp_path, script)
    for name in "permtest", "biplotmds":
        assert parity.compare_recorded(tmp_path / f"{name}.rds").passed, name


def test_signs_are_free_only_after_a_classical_start(monkeypatch):
    for case, free in zip(cases("smacof::mds"), (True, False), strict=False):
        record = _oracles._read(recording(case))
        record["result"]["conf"] = -record["result"]["conf"]
        with monkeypatch.context() as patch:
            patch.setattr(_oracles, "_read", lambda path, record=record: record)
            assert parity.compare_recorded(recording(case)).passed == free


def test_a_tie_that_rounding_breaks_is_named(r):
    check = parity.compare("stats::cmdscale", 1 - np.eye(9))
    assert not check.passed
    assert "rounding" in check.summary()


def test_r_draws_on_from_where_python_is_and_other_checks_leave_the_stream(r):
    rcompat.set_seed(-3)
    expected = rcompat.runif(12)[-1]
    rcompat.set_seed(-3)
    rcompat.runif(3)
    check = parity.compare("rnorm", 4)
    assert check.passed
    assert check.to_dict()["call"] == "rnorm(n=4), after set.seed(-3) and runif(3)"
    run_case(Case("", "runif", {"n": 2}), _oracles.find("runif"))
    parity.compare_recorded(recording(cases("multiway::indscal")[0]))
    assert rcompat.runif(1) == expected


def test_without_its_package_a_function_has_no_oracle_and_the_list_skips_it(r, monkeypatch):
    load = _oracles._load
    monkeypatch.setattr(
        _oracles,
        "_load",
        lambda name, files=(), package=None, **more: load(
            name, files, "absent" if package in ("smacof", "multiway", "MASS") else package, **more
        ),
    )
    with pytest.raises(InputError, match=r'install.packages\("smacof"\)'):
        parity.compare("smacof::indscal", SEVERAL)
    monkeypatch.setattr("pyindscal.parity._cases.FUNCTIONS", ())
    report = run_cases()
    assert report.passed
    assert {entry["function"] for entry in report.to_dict()["cases"]} == {
        "cmdscale",
        "runif",
        "rnorm",
        "sample",
        "dist",
    }
    for text in report.summary(), report.markdown():
        assert text.count("were skipped") == 3


def test_record_run_saves_any_function_with_its_random_numbers(r, tmp_path):
    script = f"""
        for (file in Sys.glob(file.path({json.dumps(str(_oracles.reference_folder()))}, "*.R"))) source(file)
        older <- record_run
        source({json.dumps(str(Path(parity.__file__).with_name("record.R")))})
        record_run(rnorm, 5, sd = 2, file = "rnorm.rds")
        record_run("stats::cmdscale", eurodist, 3, x.ret = TRUE, file = "cmdscale.rds")
        record_run("alscalSym", (eurodist / 1000)^2, file = "alscalSym.rds")
        record_run("indscal", Xall = array(sin((1:60)^2), c(5, 3, 4)), estpsi = 4, file = "indscal.rds")
        older("cmdscale", eurodist, eig = TRUE, file = "older.rds")
        stopifnot(inherits(try(record_run(runif, 1, file = "rnorm.rds"), silent = TRUE), "try-error"))
        RNGkind("Wichmann-Hill")
        record_run(runif, 2, file = "other-generator.rds")"""
    rscript(r, tmp_path, script)
    for name in "rnorm", "cmdscale", "alscalSym", "indscal", "older":
        assert parity.compare_recorded(tmp_path / f"{name}.rds").passed, name
    with pytest.raises(InputError, match="default generator"):
        parity.compare_recorded(tmp_path / "other-generator.rds")


def test_the_page_of_a_check_says_how_to_repeat_it(r):
    check = parity.compare("indscal", B, ndim=2, print=0)
    facts, page = check.to_dict(), check.markdown()
    checksum = hashlib.sha256(B.T.tobytes()).hexdigest()
    assert facts["iterations"]["r"] == rcompat.indscal(B, print=0).n_iter
    assert {"pyindscal", "Python", "NumPy", "SciPy", "R", "rpy2"} <= set(facts["versions"])
    losses = f"{facts['losses']['python']:.12g} in Python"
    for words in "ndim=2", "B, 10 × 10 × 6", checksum, facts["date"], losses, "agrees with", "not lazy.mds":
        assert words in page


def test_null_reaches_r_as_bof_value(r_file):
    oracle = r_file(
        "indscal <- function(..., bof_value = 0) { stopifnot(is.null(bof_value)); ref$indscal(...) }"
    )
    assert parity.compare("indscal", B, bof_value=None, oracle=oracle).passed
    assert "cannot take bof_value=NULL" in parity.compare("indscal", B, bof_value=None, always=0).summary()


@pytest.mark.parametrize(
    "line", ["cmdscale --dims 3", "smacof::indscal --type ordinal", "multiway::indscal --seed 4"]
)
def test_the_command_checks_a_file(r, tmp_path, monkeypatch, line):
    installed(line.split()[0])
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["example", "."])
    result = CliRunner().invoke(app, ["parity", "ratings.csv", "--out", "out", "--function", *line.split()])
    assert result.exit_code == 0, result.output
    assert line.split()[-1] in (tmp_path / "out/parity.md").read_text(encoding="utf-8").split("| Data")[0]


def test_the_command_checks_a_saved_run():
    words = ["parity", "--recorded", str(recording(cases("smacof::indscal")[0]))]
    result = CliRunner().invoke(app, words)
    assert (result.exit_code, "smacof 2.1-7" in result.stdout) == (0, True)
    assert CliRunner().invoke(app, [*words, "--dims", "3"]).exit_code == 2


def test_the_python_twin_prints_what_the_r_script_printed():
    printed = subprocess.check_output([sys.executable, EXAMPLES / "wine.py"], text=True)
    assert printed == (EXAMPLES / "wine.txt").read_text()


def test_the_r_script_still_prints_that(r, tmp_path):
    installed("smacof::indscal"), installed("multiway::indscal")
    from sklearn.datasets import load_wine

    load_wine(as_frame=True).frame.to_csv(tmp_path / "wine.csv", index=False)
    assert rscript(r, tmp_path, (EXAMPLES / "wine.R").read_text()) == (EXAMPLES / "wine.txt").read_text()


def test_the_help_pages_example_repeats_itself_with_its_labels():
    first, second = (subprocess.check_output([sys.executable, EXAMPLES / "from_r.py"]) for _ in range(2))
    assert first == second
    assert first.count(b"sbj2") == 3
