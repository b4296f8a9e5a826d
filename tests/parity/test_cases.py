"""The case list passes, covers every argument, and is what `parity_reports/` shows."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyindscal import InputError, parity, rcompat
from pyindscal.parity import _oracles
from pyindscal.parity._cases import Case, cases, run_case, run_cases
from pyindscal.parity._functions import FUNCTIONS, PACKAGE_FUNCTIONS, bind
from pyindscal.parity._report import Report
from tests.parity import write_reports
from tests.parity.helpers import DELTA


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_case_passes_against_the_bundled_oracle(r, function):
    oracle = _oracles.bundled()
    for case in cases(function):
        check = run_case(case, oracle)
        assert check.passed, f"{case.name}\n{check}"
        assert case.loss_only or {"history", "printed lines"} <= set(check.table.index)


def test_helms_data_and_de_leeuws_listing(r, shared):
    for case in write_reports.extra_cases(shared, write_reports.helm_squares(shared)):
        check = run_case(case, _oracles.from_file(case.oracle) if case.oracle else _oracles.bundled())
        assert check.passed, f"{case.name}\n{check}"
        assert case.loss_only or "printed lines" in check.table.index


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_argument_leaves_its_default_and_that_changes_the_run(r, function):
    """An argument that changed nothing in its case could be ignored by either side unnoticed."""

    def matters(case, name):
        call, default = bind(function, (), case.arguments), parameters[name].default
        if name == call.data_name:
            return True
        try:
            moved, usual = call.rerun(), call.rerun(**{name: default})
        except InputError:
            return False
        return moved.printed != usual.printed

    parameters, listed = inspect.signature(getattr(rcompat, function)).parameters, cases(function)
    idle = [n for n in parameters if not any(n in case.arguments and matters(case, n) for case in listed)]
    assert idle == []


def test_the_reports_list_the_current_cases(r):
    # Only the names matter here, so any data will do for Helm's.
    extra = write_reports.extra_cases(Path(), {"subject": pd.DataFrame(np.zeros((10, 10)))})
    current = [*(case for function in FUNCTIONS + PACKAGE_FUNCTIONS for case in cases(function)), *extra]
    saved = json.loads((write_reports.REPORTS / "parity.json").read_text())
    page = (write_reports.REPORTS / "README.md").read_text()
    listed = [(entry["function"], entry["name"]) for entry in saved["cases"]]
    assert listed == [(case.function, case.name) for case in current], "run `make parity`"
    assert len(set(listed)) == len(listed)
    assert saved["passed"]
    for case, entry in zip(current, saved["cases"], strict=True):
        assert case.rtol in (None, entry["outputs"][0]["tolerance"]), "run `make parity`"
    rows = re.findall(r"^\| (.*?) \|.*\| ok \|$", page, re.MULTILINE)
    assert sorted(rows) == sorted(case.name for case in current)


def test_the_reports_name_no_path_of_a_machine():
    for name in ("README.md", "parity.json"):
        assert not re.search(r"(?<![\w.])/\w+/|[A-Z]:\\", (write_reports.REPORTS / name).read_text())


def test_without_the_reference_data_the_reports_are_left_alone(tmp_path, capsys):
    assert write_reports.main(tmp_path / "shared", tmp_path / "reports") == 0
    assert not list(tmp_path.iterdir())
    assert "../shared is absent" in capsys.readouterr().out


def test_a_file_gets_the_cases_of_what_it_defines_and_a_failure_is_shown(altered):
    oracle = altered("alscalSym", "if (nrow(res$x) == 8) res$d <- 2 * res$d")
    report = run_cases(oracle=oracle, extra=[Case("mine", "alscalSym", {"delta": DELTA})])
    entries = json.loads(json.dumps(report.to_dict(), allow_nan=False))["cases"]
    assert [entry["name"] for entry in entries] == [case.name for case in cases("alscalSym")] + ["mine"]
    assert [entry["passed"] for entry in entries].index(False) == len(entries) - 1
    assert not report.passed
    assert "| mine | d | 5.0e-01 | 1e-10 | FAILED |" in report.markdown()
    assert report.summary().endswith(f"{len(entries) - 1} of {len(entries)} cases passed.")
    assert "real disagreement" in report.summary()


def test_no_cases_is_an_error_and_not_a_pass(r_file):
    with pytest.raises(InputError, match="defines none of"):
        run_cases(oracle=r_file(""))
    with pytest.raises(InputError, match="function must be one of"):
        run_cases("alscal")


def test_a_report_of_one_check_keeps_its_name_as_text(r):
    check = parity.compare("alscalSym", DELTA)
    report = Report([("<b>a|b</b>\n.csv", check)])
    assert report.passed
    assert check.summary() in report.summary()
    assert r"| \<b\>a\|b\</b\> .csv |" in report.markdown()


@pytest.mark.parametrize(("function", "block"), [("alscalSym", np.s_[:]), ("alscalRect", np.s_[:5, 4:])])
def test_in_huge_units_the_listing_is_only_as_exact_as_polyroot(shared, r_file, function, block):
    """The cases keep to units that the listing can handle. With its quartics rescaled, it agrees in any."""
    listing = shared / "originals" / "alscal.R"
    rescaled = r_file(f"""
        source({json.dumps(str(listing))})
        plain <- minimizeQuartic
        minimizeQuartic <- function(a) plain(a * 1e15^(-4:0)) * c(1e15, 1e60)""")
    delta = DELTA[block] * 1e30
    starts = [np.random.default_rng(size).standard_normal((size, 2)) * 1e15 for size in delta.shape]
    arguments = {"delta": delta, "init": starts if function == "alscalRect" else starts[0], "itmax": 10}
    case = Case("huge", function, arguments | {"eps": 1e54}, 1e-10)
    assert run_case(case, _oracles.from_file(rescaled)).passed
    assert run_case(case, _oracles.bundled()).passed
