"""`pyindscal fit` on choices among three: the terminal, the folder and the page."""

import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pyindscal import InputError, LikelihoodMDS, Solution, Triplets, fit, plots
from pyindscal._cli import app
from tests import planted

X, W = planted.truth(12, 8)
A, B, C, WHO = planted.choices(X, 6 * W, 250)


def run(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    is_left = np.arange(len(A)) % 2 == 0
    left, right = np.where(is_left, [B, C], [C, B])
    shown = pd.DataFrame({"subject": WHO, "target": A, "left": left, "right": right})
    shown.assign(choice=np.where(np.arange(len(A)) < 3, np.nan, B)).to_csv("trials.csv", index=False)
    shown.assign(key=np.where(is_left, "f", "j")).to_csv("keys.csv", index=False)
    guesses = np.random.default_rng(0).choice(["left", "right"], len(A))
    shown.assign(choice=guesses).to_csv("random.csv", index=False)
    pd.DataFrame({"subject": WHO, "item1": A, "item2": B, "item3": C}).to_csv("ordered.csv", index=False)
    return tmp_path


def test_the_terminal_and_the_page_give_the_held_out_share_beside_chance(folder):
    status, output = run("fit trials.csv --out results --bootstrap 10")
    assert status == 0
    share = f"{100 * Solution.load('results/solution.json').statistics['held_out']:.1f}"
    page = " ".join((folder / "results/report.html").read_text("utf-8").split())
    for text in output, page:
        assert f"predicts {share} % of the choices that were held out, where guessing predicts 50.0 %" in text
        assert "This map can be trusted" in text
        assert "Left out 3 trials with no answer" in text
    assert "Choices against their probabilities" in page
    assert not re.search("rising curve|Shepard plot|matrix dominates", page)


def test_random_choices_stop_or_are_not_interpreted():
    status, output = run("fit random.csv")
    assert (status, "share no map" in output) == (2, True)
    assert "Do not interpret this map" in run("fit random.csv --dims 2")[1]


@pytest.mark.parametrize(
    ("line", "flags"), [("fit keys.csv", "--keys f,j"), ("fit ordered.csv", "--layout reference")]
)
def test_a_stop_offers_flags_that_work(line, flags):
    assert flags in run(line)[1]
    status, output = run(f"{line} {flags} --dims 1")
    assert status == 0
    assert "8 subjects, 12 objects, 2,000 trials" in output


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit trials.csv --level ordinal", "needs Proximities"),
        ("fit trials.csv --method alscal", "needs Proximities"),
        ("fit random.csv --scan", "needs Proximities"),  # a fit would stop first, with another message
        ("fit random.csv --permutations 20", "needs Proximities"),
        ("fit keys.csv --keys j,f", "the wrong way round"),
        ("fit keys.csv --keys j,f --dims 2", "the wrong way round"),
        ("fit trials.csv --similarity", "--similarity does not apply"),
        ("scan trials.csv", "choices among three"),
    ],
)
def test_what_cannot_apply_says_so(line, words):
    status, output = run(line)
    assert status == 2
    assert words in output


def test_an_odd_one_out_in_the_wrong_place_stops_but_a_sorted_pair_does_not():
    a, b, odd, who = planted.choices(X, 6 * W, 400, kind="odd")
    for wrong in (odd, a, b), (a, odd, b):
        with pytest.raises(InputError, match="the wrong way round"):
            fit(Triplets(*wrong, kind="odd", subjects=who))
    in_order = Triplets(np.minimum(a, b), np.maximum(a, b), odd, kind="odd", subjects=who)
    assert fit(in_order).solution.configuration.shape == X.shape


def test_the_shares_that_were_chosen_follow_their_probabilities():
    *trials, who = planted.choices(X, 6 * W, 1500)  # a share then has a standard error of at most 0.015
    data = Triplets(*trials, kind="reference", subjects=who)
    probabilities, shares = plots.shepard(LikelihoodMDS().fit(data).solution_, data).lines[0].get_data()
    assert np.ptp(probabilities) > 0.9
    assert shares == pytest.approx(probabilities, abs=0.05)


def test_an_object_that_only_new_subjects_saw_is_named():
    model = LikelihoodMDS().fit(Triplets(A, B, C, kind="reference", subjects=WHO))
    with pytest.raises(InputError, match="'99'"):
        model.transform(Triplets([99, *A[1:]], B, C, kind="reference"))
