"""The checks, and short seeded runs of benchmarks/conclusions.py. The bounds allow for their small size."""

from functools import partial

import numpy as np
import pytest
from sklearn.base import clone

from benchmarks import conclusions
from benchmarks.conclusions import ROUND, repeat
from benchmarks.studies import Design
from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    Proximities,
    Unfolding,
    bootstrap,
    compare_groups,
    compare_models,
    read,
    simulate,
)
from pyindscal._data.pair_list import listed
from pyindscal._inference.checks import check
from pyindscal._inference.sampling import sampled
from pyindscal.rcompat import smacof
from tests.inference.studies import awkward, each_model, study

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def verdicts(model, data):
    solution = clone(model).fit(data).solution_
    return list(check(solution, solution._data(data)[0]).table["verdict"])


def test_a_false_dimension_is_warned_of_and_a_true_one_is_not():
    designs = Design(curve="flattening"), Design(12, 15, ROUND)
    likeness, warned = np.concatenate([repeat(partial(conclusions.false_dimension, d), 5) for d in designs]).T
    assert warned[likeness < 0.7].mean() >= 0.75
    assert not warned[likeness > 0.95].any()


@pytest.mark.parametrize("seed", range(4))
def test_a_true_map_passes_where_collapsed_maps_also_keep_the_order(seed):
    values = simulate(6, 4, 2, noise=0.05)[0].values
    rounding = 1e-15 * np.random.default_rng(seed).standard_normal(values.shape)
    assert verdicts(INDSCAL(), Proximities(values * (1 + rounding + rounding.mT)))[0] == "passed"


@pytest.mark.parametrize("simulated", [conclusions.free_axes, conclusions.owned_dimension])
@pytest.mark.parametrize("design", [Design(12, 20, ROUND), conclusions.SHEETS])
def test_axes_are_warned_of_when_arbitrary_or_private(simulated, design):
    assert repeat(partial(simulated, design, True), 10).sum() >= 9
    assert repeat(partial(simulated, design, False), 10).sum() <= 2


@pytest.mark.parametrize("curve", ["squared", "straight", "even"])
def test_squared_values_are_recognised(curve):
    found = repeat(partial(conclusions.looks_squared, Design(10, 5, curve=curve, noise=0.1)), 3)
    assert list(found) == [curve == "squared"] * 3


def test_compare_models_picks_weights_only_if_there_are_any():
    picks = partial(conclusions.picks_weighted, Design(12, 10, ROUND, noise=0.1), INDSCAL(n_init=1))
    assert not repeat(partial(picks, True), 4).any()
    assert repeat(partial(picks, False), 4).all()


def test_the_bootstrap_warns_of_axes_that_only_its_resamples_inherit():
    data = Design(12, 20, ROUND).draw(np.random.default_rng(0), np.ones((20, 2)))[0]
    assert "do not fix the axes" in " ".join(bootstrap(INDSCAL(), data, n_resamples=20)._warnings)
    assert not bootstrap(INDSCAL(), data, n_resamples=20, match="rotation")._warnings


def test_regions_that_are_known_to_fall_short_say_so():
    assert "bias" in " ".join(
        bootstrap(ALSCAL(n_init=1, tol=1e-4), study(noise=0.3), n_resamples=2)._warnings
    )
    sheets = Design(10, 8, sheets=True).draw(np.random.default_rng(0))[0]
    assert "too small" in " ".join(bootstrap(INDSCAL(), sheets, n_resamples=20)._warnings)
    assert not bootstrap(INDSCAL(model="euclid"), sheets, n_resamples=20)._warnings


def test_helms_colours_raise_no_alarm(shared):
    data = read(shared / "data" / "helm.csv")
    model = INDSCAL().fit(data)
    assert verdicts(model, data) == ["passed"] * 4
    assert compare_models([INDSCAL(model="euclid"), INDSCAL()], data).best == 1
    for person in None, [name.rstrip("ab") for name in data.subjects]:
        groups = compare_groups(model.solution_, [name[0] for name in data.subjects], person=person)
        assert groups.pvalue < 0.01
        assert not groups._warnings


@each_model
def test_good_data_raise_no_alarm_under_any_model(model):
    assert "warning" not in verdicts(model, awkward(n=12))


def test_what_cannot_be_checked_is_told_from_what_need_not_be():
    data, X, _ = simulate(9, 5)
    assert verdicts(SMACOF(fixed=X, n_init=1), data) == ["skipped"] * 4
    assert verdicts(Unfolding(n_init=1, tol=1e-3), np.random.default_rng(0).random((9, 6))) == ["skipped"] * 4
    assert verdicts(ALSCAL(model="ascal", n_init=1, max_iter=5), data.values * (1 + np.tri(9))) == [
        "not run"
    ] * 3 + ["skipped"]
    assert verdicts(INDSCAL(), data[0]) == ["not run"] * 2 + ["skipped"] * 2
    assert verdicts(INDSCAL(), simulate(20, 1, noise=0.02)[0]) == ["passed", "passed", "skipped", "skipped"]
    sorting = Proximities.from_sorting(np.random.default_rng(0).integers(3, size=(9, 6)))
    assert verdicts(INDSCAL(), sorting)[:2] == ["not run", "skipped"]


def test_a_fit_in_rs_style_is_checked_too():
    data = study(n=12)
    solution = smacof.indscal(list(data.values), ndim=2).to_solution()
    assert list(check(solution, data).table["verdict"]) == ["passed"] * 4


def test_large_profiles_are_sampled_and_never_expanded():
    data = Design(3000, 4, ROUND, noise=0.05, sheets=True).draw(np.random.default_rng(0))[0]
    result = check(INDSCAL(n_init=1).fit(data).solution_, data)
    assert result.table["verdict"].iloc[0] == "passed"
    assert "45 of the 3,000 objects" in result._sample
    assert "values" not in vars(data._storage)


def test_a_part_is_the_same_from_matrices_and_from_a_list():
    data, subjects, objects = awkward(), np.array([1, 4]), np.array([0, 2, 3, 7])
    wanted = data.values[np.ix_(subjects, objects, objects)]
    for whole in data, data._changed(_storage=listed(data._storage)):
        off = ~np.eye(4, dtype=bool)
        np.testing.assert_array_equal(whole._part(subjects, objects).values[:, off], wanted[:, off])


def test_sparse_data_keep_their_objects():
    sample = sampled(simulate(30, 40, missing=0.8)[0], pairs_each=10, ratings=870)
    assert sample.data.shape == (10, 30, 30)
