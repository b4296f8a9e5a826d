"""The worked examples run, draw no warning, and find what was planted in them."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from pyindscal._inference.procrustes import canonical_correlations

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "examples" / name)))


def test_the_rating_study(run):
    found = run("rating_study.py")
    assert found.analysis.table["choice"].tolist()[:2] == [2, "indscal"]
    assert canonical_correlations(found.analysis.model.embedding_, found.sounds).min() > 0.97
    assert found.by_age.table["pvalue"].item() > 0.05
    assert "The groups weight the dimensions differently" in found.page.read_text(encoding="utf-8")


def test_the_sensory_panel(run):
    found = run("sensory_panel.py")
    assert found.panel.table["mean_rv"].idxmin() == "15"
    assert found.analysis.model.model == "euclid"
    assert found.alike[["item1", "item2"]].to_numpy().tolist() == [["orange A", "orange B"]]
    assert "has categories that lie apart" in found.page.read_text(encoding="utf-8")


def test_the_sessions(run):
    found = run("rdm_sessions.py")
    assert found.analysis.model.n_components == 2
    assert found.paired.pvalue < 0.01 < 0.05 < found.unpaired.pvalue
    assert "within people" in found.page.read_text(encoding="utf-8")
