"""Several matrices from one person, numbers that are known of the subjects, and a single matrix."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

from benchmarks import conclusions
from pyindscal import (
    INDSCAL,
    InputError,
    agreement,
    bootstrap,
    compare_groups,
    compare_models,
    fit_properties,
    jackknife,
    relate_weights,
    scan_dimensions,
)
from tests import planted
from tests.inference.studies import each_model, labelled, study, values, with_weights

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def at_angles(angles):
    return with_weights(np.column_stack([np.cos(angles), np.sin(angles)]))


def test_copies_of_a_matrix_add_no_precision():
    data, person = study(), np.arange(18) // 3
    copies = labelled(data.values[person])
    once, thrice = (
        bootstrap(INDSCAL(), data, n_resamples=30),
        bootstrap(INDSCAL(), copies, n_resamples=30, person=person),
    )
    assert_allclose(thrice.table, once.table, atol=1e-3)
    assert "6 people" in thrice.summary()
    shifts = jackknife(INDSCAL(), copies, person=person).table["shift"]
    assert_allclose(shifts, jackknife(INDSCAL(), data).table["shift"], atol=1e-3)


def test_people_may_give_unequal_numbers_of_matrices_in_any_order():
    data, person = labelled(planted.with_gaps(values(), 0.1)), list("abacbd")
    model = INDSCAL(n_init=1).fit(data)
    table = jackknife(model, data[::-1], person=person[::-1]).table
    rest = INDSCAL(init=model.embedding_).fit(data[[1, 3, 4, 5]]).embedding_
    moved = model.solution_._match(rest[None])[0][0] - model.embedding_
    assert table["shift"]["a"] == pytest.approx(
        np.linalg.norm(moved) / np.linalg.norm(model.embedding_), abs=1e-3
    )
    assert len(bootstrap(model, data, n_resamples=3, person=person).samples) == 3
    with pytest.raises(InputError, match="person names 2"):
        bootstrap(model, data, person=list("ababab"))


def test_groups_of_people_are_tested_on_the_people():
    angles, person = np.random.default_rng(0).uniform(0.2, 1.3, 8), np.arange(16) // 2
    alone = compare_groups(at_angles(angles), np.arange(8) // 4)
    assert compare_groups(at_angles(angles[person]), person // 4, person=person).pvalue == alone.pvalue


def test_a_change_within_people_gets_the_paired_test():
    rng = np.random.default_rng(0)
    before = rng.uniform(0.3, 1.2, 10)
    after = before + rng.normal(0.01, 0.02, 10)
    steps = np.exp(1j * after) - np.exp(1j * before)
    signs = np.array(np.meshgrid(*[[1, -1]] * 10)).reshape(10, -1).T
    wanted = np.mean(np.abs(signs @ steps) >= abs(steps.sum()) - 1e-12)
    result = compare_groups(
        at_angles(np.append(before, after)), np.arange(20) // 10, person=np.arange(20) % 10
    )
    assert result.pvalue == pytest.approx(wanted, abs=0.015)
    assert result.to_dict()["permuted"] == "within people"


def test_a_mixed_design_says_who_was_used():
    result = compare_groups(at_angles(np.linspace(0.2, 1.2, 8)), list("abababaa"), person=np.arange(8) // 2)
    assert "within 3 of the 4 people" in result._warnings[0]


def test_groups_that_are_a_number_are_questioned():
    solution = at_angles(np.linspace(0.2, 1.2, 8))
    assert "relate_weights" in compare_groups(solution, [21, 21, 34, 40, 40, 57, 63, 63])._warnings[0]
    with pytest.raises(InputError, match="relate_weights"):
        compare_groups(solution, np.linspace(20, 60, 8))
    assert "relate_weights" not in compare_groups(solution, [1, 2] * 4).summary()


def test_weights_are_related_as_by_a_permutation_test_of_the_robust_slope():
    rng = np.random.default_rng(1)
    age = rng.uniform(20, 70, 14)
    angles = 0.7 + 1e-4 * (age + rng.normal(0, 30, 14))  # so narrow a fan that it is a line
    ages = pd.DataFrame({"age": age, "same": 1.0}, [f"s{k}" for k in range(14)]).iloc[::-1]
    result = relate_weights(at_angles(angles), ages)
    r, centred = stats.pearsonr(age, angles).statistic, age - age.mean()
    leverage = 1 / 14 + centred**2 / (centred @ centred)

    def robust_t2(y):
        line = np.polyfit(centred, y, 1)
        return line[0] ** 2 / np.sum((centred * (y - np.polyval(line, centred))) ** 2 / (1 - leverage))

    wanted = stats.permutation_test(
        [angles], robust_t2, permutation_type="pairings", alternative="greater", random_state=0
    )
    assert_allclose(result.table.loc["age"], [-r, r, r**2, wanted.pvalue, 14], atol=0.02)
    assert "'same' was left out" in " ".join(result._warnings)


def test_subjects_left_in_a_column_are_refused():
    with pytest.raises(InputError, match="holds the subjects' labels"):
        relate_weights(at_angles([0.1, 0.5, 0.9]), {"id": ["s2", "s0", "s1"], "age": [3, 5, 9]})


def test_pairs_are_hotellings_tests_with_holms_correction():
    data = conclusions.SHEETS.draw(np.random.default_rng(0))[0]
    boot = bootstrap(INDSCAL(n_init=1), data, n_resamples=50)
    table, X = boot.pairs(), boot._configuration
    errors = boot.samples[:, 0] - boot.samples[:, 2] - (step := X[0] - X[2])
    t2 = step @ np.linalg.solve(errors.T @ errors / 50 * 20 / 19, step)
    assert list(table.iloc[1, :2]) == ["1", "3"]
    assert_allclose([table["t2"][1], table["pvalue"][1]], [t2, stats.f.sf(t2 * 18 / 38, 2, 18)])
    rising = table.sort_values("pvalue")
    assert rising["adjusted"].iloc[0] == pytest.approx(66 * rising["pvalue"].iloc[0])
    assert rising["adjusted"].is_monotonic_increasing


def test_regions_for_the_shape_leave_out_the_turning_of_the_axes():
    data = labelled(planted.distances(planted.truth(10)[0], np.ones((12, 2)), 0.1))
    own, shape = (bootstrap(INDSCAL(), data, n_resamples=40, match=match) for match in ("model", "rotation"))
    assert shape.table["dim1_se"].mean() < 0.7 * own.table["dim1_se"].mean()


@each_model
def test_the_jackknife_of_one_matrix_leaves_out_objects(model):
    data = study(n=12, m=1, noise=0.02)
    model = model if model._options(data).stops_early else clone(model).set_params(n_init=8)
    table = jackknife(model, data).table
    assert list(table.index) == [f"o{i}" for i in range(12)]
    assert table["shift"].max() < 0.1


def test_the_object_that_distorts_one_matrix_is_found():
    D = values(n=10, m=1, noise=0)
    D[0, 3, :] = D[0, :, 3] = D[0, 3, ::-1] + 1
    D[0, 3, 3] = 0
    assert jackknife(INDSCAL(), labelled(D)).table["shift"].idxmax() == "o3"


def strangers(n=14, m=6):
    maps = np.random.default_rng(0).standard_normal((m, n, 2))
    return labelled(np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3))


def test_copies_of_a_matrix_are_held_out_together():
    data, person, model = strangers(), np.arange(12) // 2, INDSCAL(n_init=1)
    copies = labelled(data.values[person])
    assert agreement(copies, person=person).ceiling == pytest.approx(agreement(data).ceiling)
    once = scan_dimensions(model, data, dims=[2], hold_out="subjects")
    twice = scan_dimensions(model, copies, dims=[2], hold_out="subjects", person=person)
    assert_allclose(twice.table["error"], once.table["error"], atol=0.05)
    assert "held-out subjects" in once.summary() and "held-out people" in twice.summary()


def test_a_comparison_of_models_warns_of_people_who_share_nothing():
    person, models = np.arange(12) // 3, [INDSCAL(n_init=1), INDSCAL(model="euclid", n_init=1)]
    copies = labelled(strangers(m=4).values[person])
    with pytest.warns(UserWarning, match="The people agree no more than strangers"):
        compare_models(models, copies, person=person)


def test_numbered_categories_are_not_numbers():
    solution, codes = INDSCAL().fit(study()).solution_, [1, 3, 2, 1, 3, 2, 2, 1, None]
    columns = {"numbered": pd.Categorical(codes), "named": [code and "abcd"[code] for code in codes]}
    table = fit_properties(solution, columns).table
    assert_allclose(table.loc["numbered"], table.loc["named"])
    with pytest.raises(InputError, match="compare_groups"):
        relate_weights(solution, {"site": pd.Categorical(codes[:6])})
