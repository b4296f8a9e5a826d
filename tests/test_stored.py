"""Solutions saved by a release open, whole, in every later one. Never rewrite `stored/`."""

import json
from pathlib import Path

import numpy as np
import pytest

import pyindscal

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["indscal", "alscal", "smacof", "likelihood"])
def test_format_1_opens_whole(name):
    path = STORED / f"format-1-{name}.json"
    saved, solution = json.loads(path.read_text()), pyindscal.Solution.load(path)
    again = solution.to_dict()
    for key in saved.keys() - {"format", "version"}:
        assert again[key] == saved[key]
    assert solution.configuration.to_numpy().tolist() == saved["configuration"]["data"]
    assert f"{saved['loss']:.6g}" in solution.summary()
    residuals = solution.residuals(pyindscal.read(STORED / "simulated-ratings.csv"))
    assert np.corrcoef(residuals["disparity"], residuals["fitted"])[0, 1] > 0.9


@pytest.mark.filterwarnings("error")
def test_an_unfolding_opens_whole_and_knows_its_data():
    path = STORED / "format-1-unfolding.json"
    saved, solution = json.loads(path.read_text()), pyindscal.Solution.load(path)
    assert solution.to_dict() | {"version": saved["version"]} == saved
    residuals = solution.residuals(pyindscal.read_preferences(STORED / "simulated-ranks.csv"))
    assert np.corrcoef(residuals["disparity"], residuals["fitted"])[0, 1] > 0.9


@pytest.mark.filterwarnings("error")
def test_a_solution_of_choices_opens_whole_and_knows_its_data():
    path = STORED / "format-1-choices.json"
    saved, solution = json.loads(path.read_text()), pyindscal.Solution.load(path)
    assert solution.to_dict() | {"version": saved["version"]} == saved
    residuals = solution.residuals(pyindscal.read_triplets(STORED / "simulated-choices.csv"))
    assert np.mean(residuals["probability"] > 0.5) > 0.9  # the simulated choices have no errors


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("smacof", lambda saved: saved["params"].pop("ties"), "ties must be"),
        (
            "indscal",
            lambda saved: saved["subject_fit"]["data"].__setitem__(0, [1, None]),
            "additive_constant",
        ),
    ],
)
def test_damage_that_only_the_residuals_would_meet_is_named(tmp_path, name, damage, message):
    saved = json.loads((STORED / f"format-1-{name}.json").read_text())
    damage(saved)
    (tmp_path / "damaged.json").write_text(json.dumps(saved))
    data = pyindscal.read(STORED / "simulated-ratings.csv")
    with pytest.raises(pyindscal.InputError, match=message):
        pyindscal.Solution.load(tmp_path / "damaged.json").residuals(data)
