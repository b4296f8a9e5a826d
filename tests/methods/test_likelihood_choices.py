"""LikelihoodMDS on choices among three: against its formula written plainly, and against planted maps."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import softmax
from sklearn.model_selection import cross_val_score

import pyindscal
from pyindscal import InputError, LikelihoodMDS, PyindscalWarning, Solution, Triplets
from pyindscal._methods.likelihood import choice_loops
from pyindscal._methods.likelihood.choices import Choices
from pyindscal._methods.likelihood.problem import common_maps
from tests import planted

X, W = planted.truth(14, 12)
W = 6 * W
KINDS = pytest.mark.parametrize("kind", ["reference", "odd"])


def study(kind="reference", each=300, weights=W, seed=0):
    *trials, k = planted.choices(X, weights, each, kind, seed)
    return Triplets(*trials, kind=kind, subjects=k)


@cache
def fitted(kind="reference"):
    return LikelihoodMDS().fit(study(kind))


def plain_probabilities(data, X, W):
    i, j, third = X[data._trials]
    steps = [i - j, i - third, j - third][: 3 if data.kind == "odd" else 2]
    return softmax([-np.sqrt((W[data._k] * step**2).sum(axis=1) + 0.01) for step in steps], axis=0)


def plain_loss(data, X, W):
    p, U = plain_probabilities(data, X, W), np.log(W) - np.log(W).mean(axis=0)
    sizes = U.mean(axis=1, keepdims=True)
    prior = (
        ((U - sizes) ** 2).sum() / 0.7**2 + (sizes**2).sum() + (X**2 * W[data._k].mean(axis=0)).sum() / 1.5**2
    )
    return (prior / 2 - np.log(p[0]).sum()) / (p.shape[1] * np.log(len(p)))


def shares(weights):
    return weights[:, 0] / weights.sum(axis=1)


@KINDS
def test_the_loss_and_the_residuals_are_those_of_the_returned_parameters(kind):
    model, data = fitted(kind), study(kind)
    assert model.solution_.loss == pytest.approx(plain_loss(data, model.embedding_, model.weights_))
    p, table = plain_probabilities(data, model.embedding_, model.weights_), model.solution_.residuals(data)
    assert list(table) == ["subject", "first", "second", "third", "probability", "predicted"]
    assert table["probability"].to_numpy() == pytest.approx(p[0])
    assert list(table["predicted"]) == list(p.argmax(axis=0) == 0)
    by_subject = table.groupby("subject", sort=False)["predicted"].mean()
    assert model.solution_.subject_fit["fit"].to_numpy() == pytest.approx(by_subject.to_numpy())


@KINDS
@pytest.mark.parametrize("held", [False, True])
def test_the_gradient_is_that_of_the_loss(kind, held):
    task = (
        Choices.of(study(kind, 15, W[:3]))
        .task(2, weighted=True)
        ._replace(held=held, costs=np.array([0.1, 0.2]))
    )
    x, given = np.random.default_rng(0).standard_normal(X.size + 6), (task, np.empty((9, choice_loops.BLOCK)))
    wanted = approx_fprime(x, lambda x: choice_loops.evaluate(x, given)[0], 1e-7)
    free = slice(X.size if held else 0, None)
    assert choice_loops.evaluate(x, given)[1][free] == pytest.approx(wanted[free], abs=1e-6)


@KINDS
def test_the_planted_axes_and_weights_come_back(kind):
    model = fitted(kind)
    assert planted.matched(model.embedding_, X) == pytest.approx(X, abs=0.35)
    assert abs(np.corrcoef(shares(model.weights_), shares(W))[0, 1]) > 0.85


def test_one_start_unfolds_a_map_that_its_rough_form_curls():
    """The odd one out tells little of large distances, so a rough map bends into a horseshoe."""
    for seed in 2, 3, 8:
        points = planted.truth(80, seed=seed)[0]
        *trials, _ = planted.choices(points, np.array([[16.0, 3.0]]), 8000, "odd", seed)
        data = Triplets(*trials, kind="odd")
        from_truth = LikelihoodMDS(init=points * [4, 1.7]).fit(data).solution_.loss
        (first,) = common_maps(Choices.of(data), 2, 1, np.random.default_rng(0), chained=False)
        assert first.loss < from_truth + 0.002


def test_the_held_out_share_is_that_of_new_trials_and_not_of_fitted_ones():
    stated, new, own = [], [], []
    for seed in range(12):
        solution = LikelihoodMDS(3, n_init=1).fit(study("odd", 20, seed=seed)).solution_
        with pytest.warns(PyindscalWarning, match="not the data that were fitted"):
            new.append(solution.residuals(study("odd", seed=99))["predicted"].mean())
        stated.append(solution.statistics["held_out"])
        own.append(solution.subject_fit["fit"].mean())
    assert np.mean(stated) == pytest.approx(np.mean(new), abs=0.025)
    assert np.mean(own) > np.mean(new) + 0.08
    assert solution.statistics["chance"] == 1 / 3


def test_choices_without_errors_give_a_finite_map():
    solution = LikelihoodMDS().fit(study(weights=1e8 * W)).solution_
    assert solution.converged
    assert solution.statistics["held_out"] > 0.95


def test_new_subjects_get_weights_by_label_whoever_else_is_there():
    model = fitted()
    assert model.transform(study()) == pytest.approx(model.weights_, rel=1e-3)
    *trials, k = planted.choices(X, np.array([[12.0, 1.0], [1.0, 12.0]]), 1500, "odd", seed=1)
    some = np.all(np.array(trials) > 2, axis=0)
    new = Triplets(*(column[some].astype(str) for column in trials), kind="odd", subjects=k[some])
    weights = model.transform(new)
    assert sorted(shares(weights)) == pytest.approx([1 / 13, 12 / 13], abs=0.08)
    assert model.transform(new[1]) == pytest.approx(weights[[1]])
    with pytest.raises(InputError, match="needs Triplets"):
        model.transform(planted.distances(X, W))
    with pytest.raises(InputError, match="the fit does not have: 'x'"):
        model.transform(Triplets([1], [2], ["x"], kind="odd"))


def test_scikit_learn_leaves_subjects_out():
    two, one = (cross_val_score(LikelihoodMDS(r, n_init=1), study(), cv=2) for r in (2, 1))
    assert two.min() > one.max() > 0


def test_a_saved_solution_knows_its_data_and_tests_groups(tmp_path):
    fitted().solution_.save(tmp_path / "solution.json")
    loaded = Solution.load(tmp_path / "solution.json")
    assert loaded.summary() == fitted().solution_.summary()
    groups = list(shares(W) > np.median(shares(W)))
    assert pyindscal.compare_groups(loaded, groups, data=study()).pvalue < 0.01
    assert pyindscal.fit_properties(loaded, {"size": X[:, 0]}).table["r2"].iloc[0] > 0.95
    with pytest.raises(InputError, match="not the data that were fitted"):
        pyindscal.compare_groups(loaded, groups, data=study(seed=1))


def test_the_bootstrap_covers_the_planted_points():
    table = pyindscal.bootstrap(fitted(), study(), n_resamples=40).table
    truth = planted.matched(X, fitted().embedding_)
    low, high = (table[[f"dim1_{end}", f"dim2_{end}"]].to_numpy() for end in ("low", "high"))
    assert np.mean((low < truth) & (truth < high)) > 0.85
    assert np.median(high - low) < 0.6


@pytest.mark.parametrize(
    "analysis",
    [
        pyindscal.agreement,
        pyindscal.INDSCAL().fit,
        lambda data: pyindscal.scan_dimensions(LikelihoodMDS(), data),
        lambda data: pyindscal.permutation_test(LikelihoodMDS(), data),
        lambda data: pyindscal.compare_models([LikelihoodMDS(1), LikelihoodMDS(2)], data),
        lambda data: pyindscal.compare_structures(data, [0, 1] * 6),
    ],
)
def test_an_analysis_of_values_says_that_it_does_not_apply(analysis):
    with pytest.raises(InputError, match=r"These are Triplets.*needs Proximities"):
        analysis(study(each=20))


@KINDS
def test_fit_chooses_the_dimensions_and_names_who_answers_at_random(kind):
    analysis = pyindscal.fit(study(kind, weights=np.vstack([W, [0, 0]])))
    assert list(analysis.table["choice"][:2]) == [2, "indscal"]
    assert analysis._unpredicted == ("12",)


def test_subjects_who_differ_only_in_consistency_fix_no_axes():
    analysis = pyindscal.fit(study(weights=np.linspace([2, 2], [15, 15], 12)))
    assert list(analysis.table["choice"][:2]) == [2, "euclid"]


def test_weights_that_predict_are_kept_though_they_fix_no_axis(monkeypatch):
    monkeypatch.setattr("pyindscal._inference.axes._fixes_plane", lambda *_: False)
    analysis = pyindscal.fit(study(weights=np.tile([[12, 0.5], [0.5, 12]], (6, 1))), n_components=2)
    assert analysis.solution.params["model"] == "indscal"
    assert "none should be named" in analysis.table["why"]["model"]


def test_one_subject_can_choose_the_dimensions():
    analysis = pyindscal.fit(study(each=1500, weights=np.array([[6.0, 6.0]])))
    assert list(analysis.table["choice"]) == [2, "euclid"]
    assert "held out" in analysis.table["why"].iloc[0]


@KINDS
def test_random_choices_share_no_map(kind):
    with pytest.raises(InputError, match="share no map"):
        pyindscal.fit(study(kind, 100, 0 * W))
