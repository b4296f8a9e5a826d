import json

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.studies import Design
from pyindscal import SMACOF
from pyindscal._cli import app
from pyindscal._cli.estimators import flags_for


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command beside the squared distances of 6 subjects, and a table of who gave them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyindscal._report.figures._DPI", 60)
    data = Design(9, 6, (1, 1), "squared", noise=0.05).draw(np.random.default_rng(0))[0]
    data.to_long().to_csv("rdms.csv", index=False)
    (tmp_path / "who.csv").write_text("subject,person\n1,a\n2,a\n3,b\n4,b\n5,c\n6,c\n")
    return lambda line: CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_the_checks_run_unless_they_are_turned_off(run):
    assert "read them with --squared" in run("fit rdms.csv --method indscal --dims 2 --json").stderr.replace(
        "\n ", ""
    )
    assert "were skipped" not in run("fit rdms.csv --method indscal --dims 2 --squared").stdout
    quiet = run("fit rdms.csv --method indscal --dims 2 --no-checks")
    assert "axes were skipped" in quiet.stdout and "look like squared" not in quiet.output


def test_the_scan_the_checks_and_the_people_reach_the_report(run, tmp_path):
    flags = "--scan --hold-out pairs --bootstrap 20 --match rotation --person who.csv"
    assert run(f"fit rdms.csv --method indscal --dims 2 --squared {flags} --out o").exit_code == 0
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    for words in "held-out pairs point to 2 dimensions", "of the 3 people", "by rotation", "No single person":
        assert words in page
    assert json.loads((tmp_path / "o/checks.json").read_text())["table"]["index"][0] == "ordinal refit"


def test_whole_people_are_held_out(run):
    scanned = run("scan rdms.csv --method indscal --dims 2 --hold-out subjects --person who.csv")
    assert "held-out people" in scanned.stdout
    flags = "--squared --scan --hold-out subjects --person who.csv"
    said = run(f"fit rdms.csv --method indscal --dims 2 {flags}").stdout
    assert "held-out people" in said


def test_compare_names_the_flags_of_the_best_model(run):
    result = run("compare rdms.csv --json")
    assert json.loads(result.stdout)["best"] == "likelihood indscal"
    assert "give pyindscal fit --model indscal --dims 2, with" in result.stderr
    assert flags_for(SMACOF(3, level="ordinal")) == "--method smacof --model indscal --level ordinal --dims 3"


@pytest.mark.parametrize("flags", ["--person who.csv --no-checks", "--match rotation", "--hold-out pairs"])
def test_a_flag_that_would_do_nothing_is_refused(run, flags):
    result = run(f"fit rdms.csv --method indscal --dims 2 {flags}")
    assert (result.exit_code, "has no effect without" in result.stderr) == (2, True)
