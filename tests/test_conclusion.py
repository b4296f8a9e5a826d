"""A map that is known to be bad is not interpreted, and every way of showing a map says the same of it."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from typer.testing import CliRunner

import pyindscal
from benchmarks.studies import Design
from pyindscal import ALSCAL, INDSCAL, SMACOF, LikelihoodMDS, Proximities, Solution, Unfolding
from pyindscal._analysis.conclusion import Trust, conclude
from pyindscal._analysis.findings import findings
from pyindscal._analysis.study import Study
from pyindscal._analysis.trust import attained
from pyindscal._cli import app
from pyindscal._cli.messages import told
from pyindscal._cli.output import _shortened
from pyindscal._utils.errors import warn

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

RATINGS = Design(14, 12, (1, 0.8), "flattening").draw(np.random.default_rng(0))[0]
RANDOM = np.random.default_rng(0).integers(1, 8, (12, 91)).astype(float)
DISLIKING = cdist(*np.split(np.random.default_rng(0).standard_normal((42, 2)), [30]))
RANKS = 1.0 + (DISLIKING + np.random.default_rng(1).normal(0, 0.3, (30, 12))).argsort().argsort()


def of(model, data, **results):
    return conclude(Study.of(model.fit(data).solution_, data, **{"checks": True} | results))


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyindscal._report.figures._DPI", 60)
    return tmp_path


def test_the_page_the_terminal_and_the_summary_say_the_same(folder):
    RATINGS.to_long().to_csv("ratings.csv", index=False)
    printed, analysis = run("fit ratings.csv --out results").stdout, pyindscal.fit("ratings.csv")
    page = html.unescape((folder / "results/report.html").read_text(encoding="utf-8"))
    conclusion = conclude(Study.of(analysis.solution, analysis.data, checks=True))
    assert conclusion.trust is Trust.SOUND
    for text in printed, analysis.summary(), page:
        for words in conclusion.trust.value, *conclusion.reasons, *dict(conclusion.findings).values():
            assert " ".join(text.split()).count(" ".join(words.split())) == 1


def test_the_attainable_correlation_is_that_of_the_planted_distances():
    rng = np.random.default_rng(0)
    d = pdist(rng.standard_normal((30, 2)))
    data = Proximities(10 + d + rng.normal(0, d.std(), (10, len(d))), layout="condensed")
    found = attained(Study.of(LikelihoodMDS(model="euclid").fit(data).solution_, data))
    assert (found.ceiling, found.correlation) == pytest.approx([0.5**0.5] * 2, abs=0.025)


def test_a_subject_whose_values_do_not_vary_does_not_lower_the_ceiling():
    values = np.concatenate([RATINGS.values, 4 - 4 * np.eye(14)[None]])
    plain, mixed = (attained(Study.of(LikelihoodMDS().fit(D).solution_, D)) for D in (RATINGS, values))
    assert mixed.ceiling == pytest.approx(plain.ceiling, abs=0.005)


def test_raters_who_reversed_the_scale_do_not_lower_the_figures():
    values = np.array(RATINGS.values)
    values[:3] = (8 - values[:3]) * (values[:3] > 0)
    plain, mixed = (attained(Study.of(LikelihoodMDS().fit(D).solution_, D)) for D in (RATINGS, values))
    assert (mixed.reversed, mixed.correlation) == (3, pytest.approx(plain.correlation, abs=0.03))
    reasons = [pyindscal.fit(D, model="euclid").table["why"]["dimensions"] for D in (RATINGS, values)]
    shares = [float(re.search(r"([\d.]+)\s%", why)[1]) for why in reasons]
    assert shares[1] == pytest.approx(shares[0], abs=5)
    assert ["those of 3 who" in why for why in reasons] == [False, True]


@pytest.mark.parametrize("model", [LikelihoodMDS(), INDSCAL(n_init=1), SMACOF(n_init=1, tol=1e-4)], ids=repr)
@pytest.mark.parametrize("subjects", [1, 12])
def test_a_map_of_random_ratings_is_not_interpreted(model, subjects):
    conclusion = of(model, Proximities(RANDOM[:subjects], layout="condensed"))
    assert (conclusion.trust, conclusion.findings) == (Trust.UNSOUND, [])


def test_a_map_far_below_the_ceiling_is_not_interpreted_though_no_check_ran():
    solution = INDSCAL(n_init=1).fit(RATINGS).solution_
    X = solution.configuration
    shuffled = replace(solution, configuration=X.iloc[::-1].set_axis(X.index))
    conclusion = conclude(Study.of(shuffled, RATINGS))
    assert conclusion.trust is Trust.UNSOUND and "is attainable" in conclusion.reasons[0]


def test_a_check_that_did_not_run_is_no_pass():
    sharp = Design(14, 12, (1, 0.8), noise=0.05).draw(np.random.default_rng(0))[0]
    assert of(INDSCAL(n_init=1), sharp).trust is Trust.SOUND
    assert of(INDSCAL(n_init=1), sharp, checks=False).trust is Trust.UNSURE
    by_row = of(ALSCAL(conditionality="row", n_init=1, tol=1e-4), sharp)
    assert by_row.trust is Trust.UNSURE and "could not be checked" in by_row.reasons[0]


def test_a_dimension_of_one_subject_calls_for_caution():
    W = np.array([[1, 3]] + [[1, 0.01]] * 11)
    found = of(LikelihoodMDS(), Design(14, 12, (1, 1), noise=0.1).draw(np.random.default_rng(3), W)[0])
    assert (found.trust, found.reasons) == (
        Trust.UNSURE,
        ["Part of it rests on the answers of one person alone."],
    )


def test_points_that_move_far_in_the_resamples_call_for_caution():
    model = LikelihoodMDS(n_init=1).fit(RATINGS)
    boot = pyindscal.bootstrap(model, RATINGS, n_resamples=5)
    for error, trust in (0.2, Trust.SOUND), (0.25, Trust.UNSURE):
        factor = (error / np.median(boot._relative_errors)) ** 2
        wider = replace(boot, _covariances=factor * boot._covariances)
        assert conclude(Study.of(model.solution_, RATINGS, bootstrap=wider, checks=True)).trust is trust


def test_one_exact_matrix_in_too_few_dimensions_is_not_called_noisy():
    data = Proximities(pdist(np.random.default_rng(0).standard_normal((16, 7)))[None], layout="condensed")
    (reason,) = of(LikelihoodMDS(model="euclid"), data).reasons
    assert "more dimensions" in reason


def test_axes_that_fail_a_check_and_the_bootstrap_are_spoken_of_once():
    data = Design(14, 12, (1, 1, 1), noise=0.1).draw(np.random.default_rng([3, 0]), np.ones((12, 3)))[0]
    model = INDSCAL(3, n_init=1).fit(data)
    boot = replace(pyindscal.bootstrap(model, data, n_resamples=5), _unstable=[0, 2])
    study = Study.of(model.solution_, data, bootstrap=boot, checks=True)
    shown = dict(findings(study, attained(study)))["What it shows"]
    assert "dimensions 1, 2 and 3" in shown and shown.count("name") == 1


@pytest.mark.parametrize("printed", [0, 20, 45])
def test_the_terminal_cuts_no_paragraph_and_keeps_the_first_two(monkeypatch, printed):
    monkeypatch.setattr(told, "lines", printed)
    blocks = [f"Paragraph {k} has {'many words ' * 70}and ends." for k in range(7)]
    text = " ".join(_shortened(blocks).split())
    whole = [block in text for block in blocks]
    assert all(whole[:2]) and text.count("Paragraph") == sum(whole)
    assert text.endswith("--out hold.")


def test_a_false_dimension_is_not_interpreted_and_the_default_is_advised():
    data = Design(curve="flattening").draw(np.random.default_rng([3, 0]))[0]
    conclusion = of(INDSCAL(n_init=2), data)
    assert conclusion.trust is Trust.UNSOUND and "Run the default analysis" in conclusion.reasons[0]
    assert of(LikelihoodMDS(), data).trust is Trust.SOUND


def test_a_collapsed_map_stays_degenerate_when_it_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    points = np.repeat([[0, 0], [9, 0], [0, 12]], 4, axis=0) + rng.uniform(-1, 1, (12, 2))
    data = Proximities(pdist(points)[None] * rng.uniform(0.9, 1.1, 66), layout="condensed")
    SMACOF(level="ordinal", n_init=1).fit(data).solution_.save(tmp_path / "a.json")
    conclusion = conclude(Study.of(Solution.load(tmp_path / "a.json"), data))
    assert (conclusion.trust, conclusion.findings) == (Trust.UNSOUND, [])
    assert "collapsed into" in conclusion.reasons[0] and conclusion.reasons[0] not in conclusion.warnings


def test_an_unfolding_says_whether_it_is_degenerate():
    sound = of(Unfolding(n_init=1, tol=1e-5), RANKS)
    assert sound.trust is Trust.SOUND and "not degenerate" in sound.reasons[0]
    collapsed = of(Unfolding(level="ordinal", penalty=0, n_init=1, max_iter=500), RANKS)
    assert (collapsed.trust, collapsed.findings) == (Trust.UNSOUND, [])
    (reason,) = collapsed.reasons
    assert "degenerate" in reason


def test_no_warning_advises_the_algorithm_that_ran():
    solution = (
        ALSCAL(algorithm="classic", level="ordinal", max_iter=300, tol=0)
        .fit(pyindscal.Preferences(RANKS))
        .solution_
    )
    (warning,) = [text for text in solution.warnings if "is degenerate" in text]
    assert "classic" not in warning


@pytest.mark.parametrize(("best", "words"), [(3, "only some subjects use"), (1, "past 1 are weak")])
def test_a_scan_that_differs_from_the_default_choice_is_explained(best, words):
    analysis = pyindscal.fit(RATINGS)
    scan = replace(pyindscal.scan_dimensions(analysis.model, RATINGS, dims=[1]), best=best)
    study = Study.of(analysis.solution, RATINGS, scan=scan, analysis=analysis)
    assert words in dict(conclude(study).findings)["How many dimensions"]


def test_the_terminal_has_at_most_50_lines_with_every_analysis(folder):
    run("example .")
    extras = "--bootstrap 20 --permutations 19 --groups groups.csv --properties properties.csv --scan"
    result = run(f"fit ratings.csv --method indscal --n-init 1 {extras}")
    assert len(result.output.splitlines()) <= 50
    for words in "20 subjects", "Groups: ", "How many dimensions: ", "The map (the first", "add --out":
        assert words in result.output


@pytest.mark.parametrize("command", ["fit a.csv --dims 2", "scan a.csv --dims 1 --method indscal --n-init 1"])
def test_the_terminal_has_at_most_50_lines_with_many_warnings_and_says_each_once(monkeypatch, command):
    def read(files):
        remarks = [f"Remark {k}: " + "many words " * 10 * k for k in range(30)]
        for remark in remarks:
            warn(remark)
        return Design(60, 3).draw(np.random.default_rng(0))[0]._changed(notes=(*remarks, *"abcdefghij"))

    monkeypatch.setattr(pyindscal, "read", read)
    monkeypatch.setattr("pyindscal._io.read_answers", read)
    printed = run(command).output
    assert len(printed.splitlines()) <= 50 and "more warnings" in printed
    assert printed.count("Remark 0:") == 1
