"""What `fit` and `scan` do when no flag asks for a classical method."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from typer.testing import CliRunner

import pyindscal
from pyindscal._cli import app
from pyindscal._inference.procrustes import canonical_correlations

MAP = np.random.default_rng(0).standard_normal((12, 3))


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def write(name, pairs):
    pyindscal.Proximities(pairs, layout="condensed").to_long().to_csv(name, index=False)


def ratings(spread=0.6):
    """Sixteen subjects rate the pairs of `MAP` on seven points, which flatten at the top."""
    rng = np.random.default_rng(1)
    d = np.array([pdist(MAP * np.sqrt(w)) for w in rng.lognormal(0, spread, (16, 3))])
    felt = 1 - np.exp(-1.5 * d / d.mean(axis=1, keepdims=True))
    return np.round(1 + 6 * felt + rng.normal(0, 0.3, d.shape)).clip(1, 7)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyindscal._report.figures._DPI", 60)
    write("ratings.csv", ratings())


def test_the_planted_map_is_found_with_reasons_and_no_warning(tmp_path):
    result = run("fit ratings.csv --out results")
    assert "Dimensions: 3. A map in 3 dimensions predicts" in result.stdout
    assert "Model: indscal. The subjects" in result.stdout
    assert "Warning" not in result.output and "Ordinal refit" not in result.output
    found = pyindscal.Solution.load("results/solution.json").configuration
    assert canonical_correlations(found.to_numpy(), MAP).min() > 0.97
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "<dt>Dimensions: 3</dt><dd>A map in 3 dimensions predicts" in page


def test_json_is_the_solution_of_fit_and_the_choices_go_to_standard_error():
    result = run("fit ratings.csv --json --seed 3")
    saved, expected = json.loads(result.stdout), pyindscal.fit("ratings.csv", random_state=3).solution
    assert (saved.keys(), saved["params"]) == (expected.to_dict().keys(), expected.params)
    assert saved["loss"] == pytest.approx(expected.loss, rel=1e-9)
    assert "Dimensions: 3." in result.stderr


@pytest.mark.parametrize(
    ("flags", "method", "params"),
    [
        ("--dims 2", "LikelihoodMDS", {"n_components": 2, "model": "indscal"}),
        ("--model EUCLID", "LikelihoodMDS", {"n_components": 3, "model": "euclid"}),
        ("--n-init 2 --tol 1e-5", "LikelihoodMDS", {"n_components": 3, "n_init": 2, "tol": 1e-5}),
        ("--method likelihood", "LikelihoodMDS", {"n_components": 2}),
        ("--level ratio", "INDSCAL", {"n_components": 2}),
        ("--method smacof --n-init 1 --tol 1e-4", "SMACOF", {"n_components": 2, "n_init": 1, "tol": 1e-4}),
    ],
)
def test_a_flag_settles_its_own_choice_unless_it_asks_for_a_method(flags, method, params):
    saved = json.loads(run(f"fit ratings.csv --json --no-checks {flags}").stdout)
    assert saved["method"] == method
    assert saved["params"].items() >= params.items()


def test_subjects_who_do_not_differ_get_one_map_and_no_checks():
    write("alike.csv", ratings(spread=0))
    result = run("fit alike.csv")
    assert "Model: euclid." in result.stdout
    assert "Warning" not in result.output and "Checks" not in result.output


def test_axes_that_are_not_fixed_draw_no_warning_and_are_not_named(tmp_path):
    write("alike.csv", ratings(spread=0))
    result = run("fit alike.csv --dims 3 --model indscal --out results")
    assert "do not name these axes" in " ".join(result.stdout.split()) and "Warning" not in result.output
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "do not fix the axes" in page and "Dimension 1 runs" not in page


@pytest.mark.parametrize(
    ("pairs", "advice", "flags"),
    [
        (8 - ratings(), "Give --similarity", "--similarity"),
        (np.random.default_rng(2).integers(1, 8, (16, 66)), "such as --dims 2.", "--dims 2"),
    ],
)
def test_a_stop_names_the_flag_that_settles_it(tmp_path, pairs, advice, flags):
    write("odd.csv", pairs)
    stopped = run("fit odd.csv --out results")
    assert (stopped.exit_code, stopped.stdout, (tmp_path / "results").exists()) == (2, "", False)
    assert advice in stopped.stderr.split("Error: ")[1]
    assert run(f"fit odd.csv {flags}").exit_code == 0


def test_the_people_reach_the_choice_of_dimensions(tmp_path):
    (tmp_path / "who.csv").write_text("subject,person\n" + "".join(f"{k + 1},p{k % 2}\n" for k in range(16)))
    assert "Dimensions: 2. This is only" in run("fit ratings.csv --person who.csv --no-checks").stdout


def test_scan_uses_the_default_model():
    saved = json.loads(run("scan ratings.csv --dims 2-3 --n-init 1 --tol 1e-6 --json").stdout)
    assert (saved["loss_name"], saved["best"]) == ("misfit", 3)


@pytest.mark.parametrize("command", ["scan", "compare"])
def test_undeclared_similarities_stop_the_commands_that_choose(command):
    write("ratings.csv", 8 - ratings())
    result = run(f"{command} ratings.csv")
    assert result.exit_code == 2 and "Give --similarity" in " ".join(result.stderr.split())
