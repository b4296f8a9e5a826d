"""The R scripts of examples/ and their ports print the same numbers."""

import re
import runpy
import subprocess
from pathlib import Path

import pytest
from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.parametrize("name", ["two_way", "three_way"])


def words(printed):
    """What was printed, without the calls, whose text is our own. Numbers count by their value."""
    kept = re.sub(r"(?s)Call:.*?\n\n", "", printed)
    return [float(word) if re.fullmatch(r"-?[\d.]+", word) else word for word in kept.split()]


@pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")
def test_the_port_prints_what_r_printed_and_draws_as_many_figures(name, monkeypatch, capsys):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert words(capsys.readouterr().out) == words((EXAMPLES / f"{name}.txt").read_text())
    assert len(pyplot.get_fignums()) == (EXAMPLES / f"{name}.R").read_text().count("\nplot(")


def test_r_still_prints_that(name, r, tmp_path):
    rscript = Path(r, "bin", "Rscript")
    if subprocess.run([rscript, "-e", "library(smacof); library(MASS)"], capture_output=True).returncode:
        pytest.skip("this R lacks smacof or MASS")
    printed = subprocess.check_output([rscript, EXAMPLES / f"{name}.R"], cwd=tmp_path, text=True)
    assert words(printed) == words((EXAMPLES / f"{name}.txt").read_text())
