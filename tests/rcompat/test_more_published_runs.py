"""Runs of smacof's unfolding, constraints and resampling themselves, on real data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from pyindscal import rcompat
from pyindscal._numerics import compiled
from pyindscal.rcompat import smacof
from tests.rcompat.test_published_runs import matrices

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

AGREEING = [
    "unfolding-ratio",
    "unfolding-interval-row-missing",
    "unfolding-ordinal-circle",
    "constraint-linear",
    "constraint-diagonal-ordinal",
    "biplot-missing",
    "boot-pearson",
    "perm-pairs",
    "perm-data",
    "stress0",
    "randomstress",
    "icExplore",
    "confEllipse",
    "dissWeights-unif",
]


@pytest.fixture
def repeat(shared):
    published = json.loads((shared / "published" / "r-more-expected.json").read_text())

    def table(name):
        if name in published["invented"]:
            return np.array(published["invented"][name]["values"])
        return pd.read_csv(shared / "data" / name, index_col=0).to_numpy(float)

    def made(value):
        if not isinstance(value, dict):
            return value
        if "table" in value:
            return table(value["table"])[:, value.get("columns", slice(None))]
        return np.cos(np.outer(np.arange(value["rows"]) + 1, np.arange(value["columns"]) + 1))

    def prepared(name, how, missing):
        if how == "table":
            x = table(name)
            return np.where(missing & (np.indices(x.shape).sum(axis=0) % 7 == 0), np.nan, x)
        if how == "sqrt(1 - cor)":
            return np.sqrt(1 - np.corrcoef(table(name).T))
        return pdist(table(name).T) if how == "column distances" else matrices(shared / "data" / name, how)[0]

    def call(step, *first):
        options = {name.replace(".", "_"): made(value) for name, value in step["options"].items()}
        return getattr(smacof, step["function"])(*first, **options)

    def repeat(name):
        run = published["cases"][name]
        first = [prepared(run["data"], run["prepare"], run["missing"])] if run["data"] else []
        rcompat.set_seed(run["seed"] or 0)
        result = call(run, *([call(run["fit"], *first)] if "fit" in run else first))
        expected = {key.replace(".", "_"): np.array(value, float) for key, value in run["expected"].items()}
        return dict(result) if isinstance(result, rcompat.RList) else {"value": result}, expected

    return repeat


@pytest.mark.parametrize("form", ["plain", "compiled"])
@pytest.mark.parametrize("name", AGREEING)
def test_a_run_of_r_is_repeated(repeat, monkeypatch, name, form):
    monkeypatch.setattr(compiled, "LOAD_SECONDS", np.inf if form == "plain" else 0.0)
    found, expected = repeat(name)
    if "conf_row" in expected or name == "icExplore":
        maps = [key for key in expected if key in ("conf", "conf_row", "conf_col")]
        signs = np.sign((expected[maps[0]] * found[maps[0]]).sum(axis=0))
        expected |= {key: expected[key] * signs for key in maps}
    if "cov" in expected:
        expected["cov"] *= np.sign(expected["cov"][0] * found["cov"][0])
    for key, value in expected.items():
        allowed = 0 if key == "niter" else 1e-8 * np.abs(value).max()
        np.testing.assert_allclose(np.asarray(found[key]), value, rtol=0, atol=allowed, err_msg=key)


def test_the_jackknife_is_r_s_where_r_matches_all_maps_and_better_where_it_does_not(repeat):
    found, expected = repeat("jack")
    for key in "stab", "cross", "disp":
        assert found[key] == pytest.approx(expected[key], abs=1e-3)
    found, expected = repeat("jack-trapped")
    assert found["stab"] == pytest.approx(0.884, abs=5e-4)
    assert found["loss"] < expected["loss"]
