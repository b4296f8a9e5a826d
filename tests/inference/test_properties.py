from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pyindscal import INDSCAL, InputError, PyindscalWarning, fit_properties
from tests.inference.studies import study


@pytest.fixture(scope="module")
def solution():
    return INDSCAL().fit(study()).solution_


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_a_planted_direction_in_any_units_and_order(solution, unit):
    y = (7 + solution.configuration @ [3, -4]) * unit
    table = fit_properties(solution, y[::-1].to_frame("sweet")).table
    assert_allclose(table.loc["sweet"], [0.6, -0.8, 1, 0, 9], atol=1e-12)


def test_r2_and_p_are_those_of_the_f_test_on_the_known_values(solution):
    y = np.random.default_rng(0).random(9)
    y[0] = np.nan
    design = np.column_stack([np.ones(8), solution.configuration[1:]])
    r2 = np.corrcoef(design @ np.linalg.lstsq(design, y[1:])[0], y[1:])[0, 1] ** 2
    row = fit_properties(solution, y).table.loc["property1"]
    assert_allclose(row[["r2", "pvalue", "n"]], [r2, stats.f.sf(r2 / 2 / ((1 - r2) / 5), 2, 5), 8])


def test_one_dimension_is_a_correlation():
    solution, y = INDSCAL(1).fit(study()).solution_, np.arange(9.0)
    wanted = stats.pearsonr(solution.configuration["dim1"], y)
    row = fit_properties(solution, {"rank": y}).table.loc["rank"]
    assert_allclose(row, [np.sign(wanted.statistic), wanted.statistic**2, wanted.pvalue, 9])


def test_properties_that_cannot_be_fitted_are_named(solution):
    table = pd.DataFrame({"flat": 2.0, "rare": [1, 2, 3] + [None] * 6, "fine": range(9)})
    with pytest.warns(PyindscalWarning, match="'flat' was left out|'rare' was left out") as caught:
        assert list(fit_properties(solution, table).table.index) == ["fine"]
    assert len(caught) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ones((8, 2)), "8 rows without labels, but there are 9 objects"),
        (np.ones(9), "No property can be fitted"),
        ({"o0": 1.0, "o1": 2.0}, "no entry for object 'o2'"),
        ({"item": [f"o{i}" for i in range(9)], "x": range(9)}, r"set_index\('item'\)"),
        ({"x": list("abcdefghi")}, "Property 'x'"),
        ({"x": [np.inf, *range(8)]}, "infinite for 'o0'"),
        (pd.DataFrame(np.eye(9, 2), columns=["x", "x"]), "Used twice"),
        ("properties.csv", "must be a table"),
        (None, "empty"),
    ],
)
def test_bad_tables(solution, table, message):
    with pytest.raises(InputError, match=message):
        fit_properties(solution, table)


def test_a_model_is_not_a_solution():
    with pytest.raises(InputError, match="solution_, not INDSCAL"):
        fit_properties(INDSCAL(), np.arange(9))


CODES = [341, 872, 109, 556, 723, 264, 918, 437, 85]


def relabelled(solution, labels):
    return replace(solution, configuration=solution.configuration.set_axis(list(map(str, labels))))


@pytest.mark.parametrize("dtype", [int, float, "Int64", "category", str, object])
@pytest.mark.parametrize(
    ("labels", "column"),
    [
        (CODES, sorted(CODES)),
        (CODES, CODES),
        (CODES, [*CODES[:0:-1], 314]),
        (CODES, [*CODES[:0:-1], 872]),
        (CODES, [*CODES, 500]),
        ([f"{code:04}" for code in CODES], sorted(CODES)),
        (range(1, 10), range(9, 0, -1)),
        (range(9), range(8, -1, -1)),
    ],
    ids=["sorted", "in order", "mistyped", "twice", "one more", "padded", "from 1", "from 0"],
)
def test_codes_left_in_a_column_are_caught(solution, labels, column, dtype):
    table = pd.DataFrame({"code": pd.Series(column).astype(dtype), "x": np.sqrt(range(len(column)))})
    with pytest.raises(InputError, match=r"set_index\('code'\)"):
        fit_properties(relabelled(solution, labels), table)


@pytest.mark.parametrize("labels", [CODES, list(range(1, 10))], ids=["codes", "numbered"])
def test_a_property_may_have_the_values_of_the_labels(solution, labels):
    wanted, coded = fit_properties(solution, labels).table.iloc[0], relabelled(solution, labels)
    table = pd.DataFrame({"wavelength": labels, "x": np.sqrt(range(9))}, labels)[::-1]
    for given in (table, labels):
        assert_allclose(fit_properties(coded, given).table.iloc[0], wanted)


def test_ratings_of_numbered_objects_are_no_labels(solution):
    table = {"liking": [1, 2, 3, 4, 5, 6, 7, 8, 8], "x": np.sqrt(range(9))}
    assert len(fit_properties(relabelled(solution, range(1, 10)), table).table) == 2


def test_rows_that_match_no_object_are_named(solution):
    y = pd.Series(np.sqrt(range(11)), ["o9", *solution.configuration.index, "Mean"])
    with pytest.warns(PyindscalWarning, match="2 rows matching no object, left out: 'o9', 'Mean'"):
        found = fit_properties(solution, y)
    assert "'o9', 'Mean'" in found.summary()
    assert_allclose(found.table, fit_properties(solution, y[1:-1]).table)


def test_categories_are_tested_as_by_manova():
    """Two categories give the F test of their indicator. Three have Pillai's trace."""
    solution = INDSCAL(n_init=1).fit(study(n=12)).solution_
    X, three = solution.configuration.to_numpy(), np.array(list("aabbccabcabc"))
    table = fit_properties(
        solution, {"two": np.where(three == "a", "a", "z"), "is_a": three == "a", "three": three}
    ).table
    assert table["pvalue"]["two"] == pytest.approx(table["pvalue"]["is_a"])
    means = np.array([X[three == kind].mean(axis=0) for kind in three])
    V = np.trace(means.T @ means @ np.linalg.inv(X.T @ X))
    assert table["pvalue"]["three"] == pytest.approx(stats.f.sf(18 / 4 * V / (2 - V), 4, 18))
    weights = solution.weights.mean().to_numpy()
    assert table["r2"]["three"] == pytest.approx(np.sum(weights * means**2) / np.sum(weights * X**2))
    assert table.loc["three", ["dim1", "dim2"]].isna().all()


def test_a_mistyped_number_is_not_taken_for_a_category():
    with pytest.raises(InputError, match="Property 'size'"):
        fit_properties(INDSCAL(n_init=1).fit(study()).solution_, {"size": [*"11223344", "x"]})
