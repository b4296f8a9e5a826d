import csv
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import pyindscal
from pyindscal._cli import app
from pyindscal._cli.messages import in_flags
from pyindscal._cli.output import Folder
from tests import planted


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("example .").exit_code == 0
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_json_is_the_saved_form_and_nothing_else():
    line = [sys.executable, "-m", "pyindscal", "fit", "ratings.csv", "--json", "--dims", "1", "--seed", "3"]
    line += ["--method", "indscal"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    saved = json.loads(done.stdout)
    expected = pyindscal.INDSCAL(1, random_state=3).fit(pyindscal.read("ratings.csv")).solution_
    assert saved.keys() == expected.to_dict().keys()
    assert saved["params"] == expected.params
    assert saved["loss"] == pytest.approx(expected.loss, rel=1e-12)
    assert "20 subjects, 12 objects" in done.stderr


@pytest.mark.parametrize(
    ("flags", "params"),
    [
        ("--level interval --model indscal", {"level": "interval"}),
        ("--method smacof --model euclid --ties secondary", {"model": "euclid", "ties": "secondary"}),
        ("--method ALSCAL --classic --conditionality row", {"algorithm": "classic", "conditionality": "row"}),
        ("--method alscal --classic --cutoff -1", {"cutoff": -1}),
    ],
)
def test_flags_reach_the_estimator(flags, params):
    assert json.loads(run(f"fit ratings.csv --json {flags}").stdout)["params"].items() >= params.items()


def test_reading_flags_reach_the_reader():
    table = pd.read_csv("ratings.csv")
    table.assign(value=np.where(table.index == 3, -9, 20 - table.value)).set_axis(
        list("wxyz"), axis=1
    ).to_csv("coded.csv", index=False)
    result = run(
        "fit coded.csv --method indscal --dims 2 --layout long --columns w,x,y,z --missing -9 --similarity"
    )
    assert "Missing pairs (1)" in result.stdout
    assert "Similarities s were turned" in result.stdout


def test_out_writes_everything_and_replaces_only_with_force(study):
    extras = "--bootstrap 50 --permutations 19 --groups groups.csv --properties properties.csv"
    first = run(f"fit ratings.csv --method indscal --dims 2 {extras} --out results")
    assert "Precision: Over 50 resamples" in first.stdout
    assert str(study / "results" / "report.html") in first.stderr
    solution = pyindscal.Solution.load("results/solution.json")
    weights = pd.read_csv("results/weights.csv", index_col=0)
    pd.testing.assert_frame_equal(weights, solution.weights, rtol=0, atol=1e-15)
    assert json.loads((study / "results/group_comparison.json").read_text())["pvalue"] < 0.01

    (study / "results/notes.txt").write_text("mine")
    before = contents(study)
    refused = run("fit ratings.csv --out results")
    assert (refused.exit_code, contents(study)) == (2, before)
    assert "--force" in refused.stderr

    assert run("fit ratings.csv --dims 1 --out results --force").exit_code == 0
    assert pyindscal.Solution.load("results/solution.json").weights.shape == (20, 1)
    assert not (study / "results/bootstrap.csv").exists()
    assert (study / "results/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    "command", ["fit ratings.csv --method indscal", "unfold preferences.csv --similarity"]
)
def test_images_are_drawn_and_the_one_that_is_missing_is_named_once(study, command):
    missing, *fruits = pd.read_csv("properties.csv", index_col=0).index
    (study / "photos").mkdir()
    for fruit in fruits:
        Image.new("RGB", (8, 8)).save(f"photos/{fruit}.jpg")
    result = run(f"{command} --images photos --out results")
    assert " ".join(result.output.split()).count(f"No picture was found for {missing!r}") == 1
    assert (study / "results/report-figures/configuration.svg").read_text().count("<image") == len(fruits)


def test_of_two_runs_begun_together_the_later_is_refused_or_replaces_the_whole(study):
    first, second, forced = (Folder(study / "out", "abc", force) for force in (False, False, True))
    first.write({"a": "1", "b": "1", "c": "1"})
    with pytest.raises(pyindscal.InputError, match="already holds"):
        second.write({"a": "2", "b": "2"})
    assert list(contents(study / "out").values()) == [b"1"] * 3
    forced.write({"a": "3", "b": "3"})
    assert list(contents(study / "out").values()) == [b"3"] * 2


def test_the_average_map_is_written_beside_the_unweighted_one():
    run("fit ratings.csv --method indscal --dims 2 --no-checks --out results")
    X, W, average = (
        pd.read_csv(f"results/{name}.csv", index_col=0)
        for name in ("configuration", "weights", "average_configuration")
    )
    pd.testing.assert_frame_equal(average, X * np.sqrt(W.mean()))


def test_labels_cannot_become_formulas():
    labels = ["=1+1", "+a", "-.-", "@x", "a;=2", "é"]
    pyindscal.Proximities(planted.noisy(6, 3), objects=labels).to_long().to_csv("odd.csv", index=False)
    run("fit odd.csv --method indscal --dims 2 --out results")
    with open("results/configuration.csv", encoding="utf-8-sig", newline="") as file:
        lines = file.readlines()
    assert [row[0] for row in csv.reader(lines)][1:] == ["'=1+1", "'+a", "'-.-", "'@x", "a;=2", "é"]
    assert lines[5].startswith('"a;=2"')
    assert min(float(row[1]) for row in csv.reader(lines[1:])) < 0


def test_scan_finds_the_planted_dimensions(study):
    assert (
        json.loads(run("scan ratings.csv --method indscal --dims 1-2,3 --json --out results").stdout)["best"]
        == 2
    )
    assert len(pd.read_csv(study / "results/scan.csv")) == 3


def test_seriate_orders_a_band():
    band = pd.DataFrame(np.tri(8, 11, 3) - np.tri(8, 11, -1), list("abcdefgh")).add_prefix("f")
    band.loc[list("dgahcfbe")].to_csv("finds.csv", index_label="grave")
    assert "".join(json.loads(run("seriate finds.csv --json --out results").stdout)["order"]) in (
        "abcdefgh",
        "hgfedcba",
    )
    assert "".join(pd.read_csv("results/seriation.csv").iloc[:, 0]) in ("abcdefgh", "hgfedcba")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit ratings.csv --dims 12", "--dims 12 is too many"),
        ("fit ratings.csv --dims 0", "--dims must be"),
        ("fit ratings.csv --n-init 0", "--n-init must be"),
        ("fit ratings.csv --tol -1", "--tol must be"),
        ("fit ratings.csv --method pca", "--method must be one of"),
        ("fit ratings.csv --method unfolding", "run pyindscal unfold"),
        ("unfold preferences.csv --level nominal", "--level nominal needs --method alscal"),
        ("fit ratings.csv --level ordinal", "--level ordinal needs --method alscal or --method smacof"),
        ("fit ratings.csv --level rank", "--level must be one of"),
        ("fit ratings.csv --ties primary", "--ties does not apply"),
        ("fit ratings.csv --classic", "needs --method alscal"),
        ("fit ratings.csv --bootstrap 0", "--bootstrap must be"),
        ("fit ratings.csv --bootstrap 9 --json", "--out"),
        ("fit ratings.csv --groups properties.csv", "group"),
        ("fit ratings.csv --out groups.csv/results", "is a file"),
        ("fit ratings.csv --images .", "--images has no effect without --out"),
        ("unfold preferences.csv --images photos --out results", "'photos' is not one"),
        ("fit . --out .", "read from"),
        ("scan ratings.csv --dims 3-1", "--dims must be a range"),
        ("seriate groups.csv", "panel"),
        ("parity --dims 3", "need a FILE"),
        ("parity ratings.csv --function mds", "--function must be one of"),
        ("example .", "--force"),
    ],
)
def test_bad_input_ends_in_one_message_and_changes_nothing(study, line, message):
    before = contents(study)
    result = run(line)
    assert (result.exit_code, result.stdout, contents(study)) == (2, "", before)
    assert message in result.stderr.split("Error: ")[1]


def test_an_input_is_never_replaced(study):
    (study / "ratings.csv").rename("weights.csv")
    assert "is an input" in run("fit weights.csv --out . --force").stderr


def test_similarities_are_refused_by_the_name_of_the_flag(shared):
    result = run(f"fit {shared / 'data/ekman.csv'}")
    assert result.exit_code == 2
    assert "--similarity" in result.stderr


def test_messages_speak_of_flags_but_leave_labels_alone():
    assert in_flags("For 'level=3' give layout='long', similarity=False or columns=['a', 'b'].") == (
        "For 'level=3' give --layout long, --no-similarity or --columns a,b."
    )
    assert in_flags("Give sheet='a;b', not max_iter=3.") == "Give --sheet 'a;b', not max_iter=3."
    assert (
        in_flags("For n_init.csv or 'n_init', raise n_init.") == "For n_init.csv or 'n_init', raise --n-init."
    )


def test_a_flag_that_a_command_lacks_is_not_made_up():
    assert in_flags("Use algorithm='exact'.") == "Use algorithm='exact'."
