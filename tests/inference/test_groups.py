import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import conclusions
from benchmarks.studies import Design
from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    InputError,
    LikelihoodMDS,
    Preferences,
    Proximities,
    PyindscalWarning,
    compare_groups,
    read,
    relate_weights,
)
from pyindscal._inference.matching import groups_of
from tests.inference.studies import BRIEF, study, values, with_weights


def random_weights(m):
    return np.random.default_rng(3).uniform(0.1, 1, (m, 2))


@pytest.mark.parametrize(("sizes", "tolerance"), [((4, 4), 1e-12), ((2, 3, 3), 1e-12), ((8, 8), 0.02)])
def test_the_p_value_is_that_of_scipys_exact_test(sizes, tolerance):
    W, labels = random_weights(sum(sizes)), np.repeat(list("abc")[: len(sizes)], sizes)
    U = W / np.linalg.norm(W, axis=1, keepdims=True)

    def welch(*groups, axis):
        means = np.array([U[rows].mean(axis=-2) for rows in groups])
        trust = np.array([rows.shape[-1] / U[rows].var(axis=-2, ddof=1).sum(axis=-1) for rows in groups])
        centre = (trust[..., None] * means).sum(axis=0) / trust.sum(axis=0)[..., None]
        return (trust * ((means - centre) ** 2).sum(axis=-1)).sum(axis=0)

    members = [np.flatnonzero(labels == name) for name in np.unique(labels)]
    wanted = stats.permutation_test(
        members, welch, alternative="greater", n_resamples=np.inf, vectorized=True
    )
    found = compare_groups(with_weights(W), labels)
    assert found.pvalue == pytest.approx(wanted.pvalue, abs=tolerance)
    within = sum(U[rows].var(axis=0).sum() * len(rows) for rows in members)
    assert found._test.explained == pytest.approx(1 - within / U.var(axis=0).sum() / len(U))


def test_the_table_by_hand():
    angles = np.radians([10, 30, 50, 60, 70])
    W = np.column_stack([np.cos(angles), np.sin(angles)]) * [[1], [5], [2], [1e200], [9]]
    table = compare_groups(with_weights(W), list("yyxxx")).table
    assert list(table.index) == ["y", "x"]
    assert_allclose(
        table.iloc[:, :4],
        [[2, np.cos(np.pi / 9), np.sin(np.pi / 9), 10], [3, 0.5, 0.75**0.5, (200 / 3) ** 0.5]],
    )


def test_length_alone_is_no_difference():
    assert compare_groups(with_weights(np.outer(range(1, 9), [0.3, 0.7])), list("aaaabbbb")).pvalue == 1


@pytest.mark.filterwarnings("ignore:Subject .s6. is alone")
def test_a_group_of_one_and_groups_without_scatter_are_tested():
    W = np.array([[1, 2]] * 3 + [[2, 1]] * 3 + [[1, 9]])
    assert compare_groups(with_weights(W), list("aaabbbc")).pvalue == pytest.approx(2 / 140)


def test_idioscal_sees_groups_that_differ_only_in_the_angle_of_their_axes():
    design, rng = Design(12, 8, (1.0, 1.0), noise=0.05), np.random.default_rng(0)
    stretches = np.array([[[1, sign / 3], [sign / 3, 1]] for sign in [1] * 4 + [-1] * 4])
    data = design.data(rng, design.map(rng) @ stretches)
    solution = SMACOF(model="idioscal", **BRIEF).fit(data).solution_
    assert compare_groups(solution, list("aaaabbbb")).pvalue == pytest.approx(2 / 70)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize(
    ("model", "confound"),
    [
        (INDSCAL(**BRIEF), "offset"),
        (SMACOF(level="interval", **BRIEF), "noise"),
        (SMACOF(model="idioscal", **BRIEF), "offset"),
    ],
)
def test_noise_and_an_offset_are_not_taken_for_weights(model, confound):
    def rejects(difference, rng):
        data, groups = conclusions.two_groups(Design(12, 24), difference, rng)
        solution = model.fit(data).solution_
        pvalues = (
            compare_groups(solution, groups).pvalue,
            *relate_weights(solution, 1.0 * groups).table.pvalue,
        )
        return np.less(pvalues, 0.05)

    assert conclusions.repeat(lambda rng: rejects(confound, rng), 5).sum(axis=0).max() <= 1
    assert conclusions.repeat(lambda rng: rejects("weights", rng), 2).all()


@pytest.mark.parametrize("held", [False, True])
def test_the_table_has_the_planted_weights_on_the_axes_of_the_map(held):
    design, rng = Design(14, 8, (1.0, 1.0), noise=0.02), np.random.default_rng(1)
    X, W = design.map(rng), np.repeat([[4.0, 3.0], [5.0, 12.0]], 4, axis=0)
    X /= X.std(axis=0)
    data = design.data(rng, X * np.sqrt(W)[:, None], offset=np.repeat([0, 2], 4))
    solution = SMACOF(level="interval", fixed=X if held else None).fit(data).solution_
    order = np.abs(np.corrcoef(X.T, solution.configuration.T)[:2, 2:]).argmax(axis=1)
    found = compare_groups(solution, list("aaaabbbb")).table[["dim1", "dim2"]].to_numpy()
    assert_allclose(found[:, order], [[4 / 5, 3 / 5], [5 / 13, 12 / 13]], atol=0.03)


@pytest.mark.parametrize("method", [INDSCAL, LikelihoodMDS])
def test_a_solution_without_its_data_asks_for_them(method):
    data, groups = study(), list("aaabbb")
    solution = method(**BRIEF).fit(data).solution_
    copy = pickle.loads(pickle.dumps(solution))
    with pytest.raises(InputError, match="Give them as data="):
        compare_groups(copy, groups)
    with pytest.raises(InputError, match="not the data that were fitted"):
        compare_groups(copy, groups, data=study(noise=0.2))
    assert compare_groups(copy, groups, data=data).to_dict() == compare_groups(solution, groups).to_dict()


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize(
    ("options", "message"),
    [({"level": "nominal"}, "nominal level"), ({"model": "ainds"}, "stimulus weights")],
)
def test_weights_that_the_likelihood_model_cannot_find_are_not_tested(options, message):
    asymmetric = Proximities(np.ceil(2 * values() * np.linspace(1, 2, 9)))
    solution = ALSCAL(max_iter=5, n_init=1, **options).fit(asymmetric).solution_
    with pytest.raises(InputError, match=message):
        compare_groups(solution, list("aaabbb"))


def test_groups_are_matched_by_label_or_by_position():
    solution, named = with_weights(random_weights(3)), {"s2": 2.0, "gone": 7, " S0": 1, "s1": 1}
    for groups in (named, pd.Series(named), pd.Series(named).to_frame(), pd.Series([1, 1, 2]), (1, 1, 2)):
        assert groups_of(solution, groups) == ["1", "1", "2"]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (list("ab"), "2 labels for 3 subjects"),
        ("aab", "not str"),
        ({"s0": "a", "s1": "b"}, "no entry for subject 's2'"),
        (pd.Series(list("aabb"), ["s0", "s1", "s2", "s2"]), "more than one entry for subject 's2'"),
        (["a", None, " "], "subject 's1', 's2' is missing"),
        ([["a"], "a", "b"], "is a list"),
        (pd.DataFrame({"subject": [1], "group": [2]}), "one column"),
        (list("aaa"), "all are in 'a'"),
        (list("abc"), "no two subjects"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(InputError, match=message):
        compare_groups(with_weights(random_weights(3)), groups)


@pytest.mark.parametrize(
    ("model", "message"), [(INDSCAL(1), "one dimension"), (SMACOF(model="euclid"), "euclid")]
)
def test_weights_without_a_direction_of_their_own(model, message):
    with pytest.raises(InputError, match=message):
        compare_groups(model.set_params(n_init=1).fit(study()).solution_, list("aaabbb"))


def test_helms_colour_deficient_subjects_differ(shared):
    data = read(shared / "data" / "helm.csv")
    assert compare_groups(INDSCAL().fit(data).solution_, [name[0] for name in data.subjects]).pvalue < 0.01


@pytest.mark.parametrize("form", [dict, pd.Series, lambda named: pd.Series(named).to_frame()])
def test_rows_that_match_no_subject_are_named(form):
    solution, named = with_weights(random_weights(4)), {"s3": "b", " S0": "a", "s1": "a", "s2": "b"}
    with pytest.warns(PyindscalWarning, match="1 row matching no subject, left out: 'gone'"):
        found = compare_groups(solution, form({"gone": "c", **named}))
    assert "'gone'" in found.summary()
    assert found.table.equals((clean := compare_groups(solution, form(named))).table)
    assert clean.to_dict()["warnings"] == []


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_the_weights_of_a_stack_of_preferences_are_not_tested():
    stack = Preferences(list(np.random.default_rng(0).random((6, 8, 7))))
    solution = ALSCAL(max_iter=5, n_init=1).fit(stack).solution_
    with pytest.raises(InputError, match="stack of preferences"):
        compare_groups(solution, list("aaabbb"))


def test_a_group_of_one_is_named():
    solution = LikelihoodMDS(n_init=1).fit(values()).solution_
    with pytest.warns(PyindscalWarning) as caught:
        compare_groups(solution, ["young", "young", "yuong", "old", "old", "old"])
    assert "Subject '3' is alone in group 'yuong'" in str(caught[0].message)
