"""`fit` finds what was planted without being told, and stops where any map would mislead."""

import json

import numpy as np
import pytest

import pyindscal
from pyindscal import InputError, LikelihoodMDS, Proximities, PyindscalWarning
from pyindscal._analysis.common_map import HeldOut
from tests import planted


def on_seven_points(D):
    D = D / np.sqrt(np.mean(D**2, axis=(1, 2), keepdims=True))
    return np.round(1 + 6 * (1 - np.exp(-1.6 * D))) * (D > 0)


def random_ratings(m, n):
    upper = np.triu(np.random.default_rng(0).integers(1, 8, (m, n, n)), 1)
    return 1.0 * (upper + upper.mT)


X, W = planted.truth(14, 15)
RATINGS = on_seven_points(planted.distances(X, W, 0.15))


@pytest.mark.parametrize("r", [1, 2, 3])
def test_it_finds_the_dimensions_and_the_axes(r):
    truth, weights = planted.truth(14, 15, r)
    analysis = pyindscal.fit(on_seven_points(planted.distances(truth, weights, 0.15)))
    assert analysis.table["choice"].tolist() == [r, "indscal" if r > 1 else "euclid", "all kept"]
    found = planted.matched(analysis.model.embedding_, truth)
    assert (found * truth / found.std(axis=0)).mean(axis=0).min() > 0.98


def test_subjects_who_do_not_differ_get_one_map():
    analysis = pyindscal.fit(on_seven_points(planted.distances(X, np.ones((15, 2)), 0.15)))
    assert (analysis.solution.weights == 1).all(axis=None)
    assert "fix no axis" in analysis.table["why"]["model"]


def test_its_model_repeats_the_fit_and_serves_the_other_analyses():
    analysis = pyindscal.fit(RATINGS, random_state=np.random.default_rng(1))
    again = LikelihoodMDS(**analysis.solution.params).fit(RATINGS)
    assert again.embedding_ == pytest.approx(analysis.model.embedding_)
    assert len(pyindscal.jackknife(analysis.model, analysis.data).table) == 15
    assert json.loads(json.dumps(analysis.to_dict()))["solution"] == analysis.solution.to_dict()
    assert "\nDimensions: 2. A map in 2 dimensions predicts" in analysis.summary()


def test_the_numbers_do_not_depend_on_n_jobs():
    serial, parallel = (pyindscal.fit(RATINGS[:6], n_jobs=jobs) for jobs in (None, 2))
    assert parallel.table.equals(serial.table)
    assert parallel.model.embedding_ == pytest.approx(serial.model.embedding_, abs=1e-6)


def test_what_is_given_is_not_chosen():
    analysis = pyindscal.fit(RATINGS, n_components=3, model="euclid")
    assert analysis.table["choice"].tolist()[:2] == [3, "euclid"]


@pytest.mark.parametrize(
    ("name", "value"), [("n_components", "two"), ("n_components", 14), ("model", "idioscal"), ("n_jobs", 0)]
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=name):
        pyindscal.fit(RATINGS, **{name: value})


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_random_ratings_stop_unless_the_dimensions_are_given():
    with pytest.raises(InputError, match="share no map"):
        pyindscal.fit(random_ratings(15, 14))
    assert pyindscal.fit(random_ratings(15, 14), n_components=2).solution.weights.shape == (15, 2)


def test_one_persons_repeated_matrices_are_not_agreement():
    repeated = random_ratings(4, 14).repeat(4, axis=0)
    with pytest.raises(InputError, match="share no map"):
        pyindscal.fit(repeated, person=np.arange(4).repeat(4))


def test_similarities_stop_until_their_kind_is_given():
    alike = (8 - RATINGS) * (RATINGS > 0)
    with pytest.raises(InputError, match=r"look like similarities.*similarity=True"):
        pyindscal.fit(alike)
    found = pyindscal.fit(alike, similarity=True).model.embedding_
    assert found == pytest.approx(pyindscal.fit(RATINGS).model.embedding_, abs=1e-4)


def test_dissimilarities_that_were_declared_as_similarities_stop():
    with pytest.raises(InputError, match=r"look like dissimilarities.*similarity=False"):
        pyindscal.fit(RATINGS[:, *np.triu_indices(RATINGS.shape[1], 1)], layout="condensed", similarity=True)


@pytest.mark.parametrize("model", ["euclid", "indscal"])
def test_a_scan_that_holds_out_subjects_finds_the_dimensions(model):
    estimator = pyindscal.LikelihoodMDS(model=model)
    assert pyindscal.scan_dimensions(estimator, RATINGS, dims=[1, 2, 3], hold_out="subjects").best == 2


def test_two_blocks_that_share_one_object_stop():
    D = planted.noisy(17, 10)
    D[:5, 9:], D[:5, :, 9:], D[5:, :8], D[5:, :, :8] = np.nan, np.nan, np.nan, np.nan
    with pytest.raises(InputError, match="Maps of different shapes"):
        pyindscal.fit(D)
    with pytest.warns(PyindscalWarning, match="Few rated pairs join"):
        pyindscal.fit(D, n_components=2)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_those_who_answer_at_random_are_named():
    data = Proximities(np.concatenate([RATINGS, random_ratings(2, 14)]), subjects=list("abcdefghijklmnoyz"))
    analysis = pyindscal.fit(data)
    assert analysis.to_dict()["unpredicted"] == ["y", "z"]
    assert "'y', 'z'" in analysis.table["why"]["subjects"]


def test_one_matrix_gets_two_dimensions_and_is_told_so():
    assert "only the usual number" in pyindscal.fit(RATINGS[0]).table["why"]["dimensions"]


def test_helms_colours_lie_on_a_circle_with_the_colour_deficient_apart(shared):
    solution = pyindscal.fit(shared / "data" / "helm.csv").solution
    points = solution.configuration.to_numpy() @ [1, 1j]
    turns = np.angle(points / np.roll(points, 1))  # the file lists the colours in the order of their hues
    assert abs(np.sign(turns).sum()) == 10
    assert abs(turns.sum()) == pytest.approx(2 * np.pi)
    assert np.abs(points).min() > 0.7 * np.abs(points).max()
    red_green = (solution.configuration.loc["Red"] - solution.configuration.loc["Green"]).abs().idxmax()
    weights, deficient = solution.weights[red_green], solution.weights.index.str.startswith("CD")
    assert weights[deficient].max() < weights[~deficient].min()


def test_wishs_similarities_stop_until_they_are_declared(shared):
    with pytest.raises(InputError, match="look like similarities"):
        pyindscal.fit(shared / "data" / "wish.csv")
    assert pyindscal.fit(shared / "data" / "wish.csv", similarity=True).data.similarity


def test_a_gain_that_people_do_not_share_adds_no_dimension():
    first = np.full(10, 0.02)
    shared_gain, one_persons_gain = (
        np.full(10, 0.002),
        np.append(0.02, np.zeros(9)) + np.tile([0.004, -0.004], 5),
    )
    assert HeldOut(np.array([first, first + shared_gain]), 1000).dimensions == 2
    assert HeldOut(np.array([first, first + one_persons_gain]), 1000).dimensions == 1


@pytest.mark.parametrize(
    ("name", "options"), [("wine_napping", {}), ("perfume_sorting", {"layout": "sorting"})]
)
def test_the_seed_hardly_moves_the_dimensions_of_a_sensory_panel(shared, name, options):
    data = pyindscal.read(shared / "data" / f"{name}.csv", **options)
    found = [
        pyindscal.fit(data, model="euclid", random_state=seed).table.choice["dimensions"] for seed in range(3)
    ]
    assert max(found) - min(found) <= 1
