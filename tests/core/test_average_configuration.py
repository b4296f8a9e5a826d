"""The average subject's map, and everything that measures distances in it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist, squareform

from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    Preferences,
    Proximities,
    Solution,
    bootstrap,
    fit_properties,
    procrustes,
    read,
    simulate,
)
from pyindscal._analysis.study import Study
from pyindscal._report.tables import tables
from pyindscal.rcompat import indscal, multiway, smacof

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

STORED = Path(__file__).parents[1] / "stored"
RNG = np.random.default_rng(0)
X = RNG.standard_normal((9, 2))
W = RNG.uniform(0.3, 1.7, (6, 2)) * [1, 0.1]
TRUTH = X * np.sqrt(W.mean(axis=0))
EXACT = Proximities(np.array([squareform(pdist(X * np.sqrt(weights))) for weights in W]))
NOISY = simulate(9, 6, 2, noise=0.1)[0]
UNEQUAL = pd.DataFrame(5 + X * [100, 0.1], NOISY.objects)


def mean_fitted_squares(solution, data):
    cells = solution.residuals(data)
    return (cells["fitted"] ** 2).groupby([cells["item1"], cells["item2"]], sort=False).mean()


def drawn_squares(solution, pairs):
    first, second = (solution.average_configuration.loc[pairs.get_level_values(end)] for end in (0, 1))
    return ((first.to_numpy() - second.to_numpy()) ** 2).sum(axis=1)


def assert_has_the_mean_squared_distances(solution, data):
    expected = mean_fitted_squares(solution, data)
    assert_allclose(drawn_squares(solution, expected.index), expected, rtol=1e-8)


def test_the_planted_distances_come_back_in_the_units_of_the_data():
    solution = INDSCAL(normalize=False).fit(EXACT).solution_
    assert_allclose(pdist(solution.average_configuration), pdist(TRUTH), rtol=1e-5)
    assert_allclose((solution.configuration**2).mean(), 1)
    assert procrustes(TRUTH, solution).to_dict()["correlation"] == pytest.approx(1)


@pytest.mark.parametrize(
    "model",
    [
        INDSCAL(),
        INDSCAL(model="euclid"),
        SMACOF(level="ordinal"),
        SMACOF(model="idioscal"),
        SMACOF(fixed=UNEQUAL.iloc[:4]),
        SMACOF(model="idioscal", fixed=UNEQUAL),
        SMACOF(constraint=UNEQUAL, constraint_form="diagonal"),
        ALSCAL(level="interval", negative=True),
        ALSCAL(level="interval", model="gemscal"),
        ALSCAL(level="interval", model="gemscal", algorithm="classic"),
    ],
)
def test_squared_distances_are_the_mean_of_the_subjects(model):
    assert_has_the_mean_squared_distances(model.set_params(n_init=1, max_iter=20).fit(NOISY).solution_, NOISY)


@pytest.mark.parametrize("fit", [smacof.indscal, smacof.idioscal, multiway.indscal, indscal])
def test_fits_in_the_style_of_r_have_it_too(fit):
    matrices = list(NOISY.values)
    solution = (
        fit(matrices, 2, verbose=False) if fit is multiway.indscal else fit(matrices, 2)
    ).to_solution()
    assert_has_the_mean_squared_distances(solution, NOISY.values)


@pytest.mark.parametrize("name", ["indscal", "alscal", "smacof"])
def test_a_saved_solution_has_it_and_does_not_store_it(name):
    solution = Solution.load(STORED / f"format-1-{name}.json")
    i, j = np.triu_indices(len(solution.configuration), 1)
    each = [solution._distances(np.full(len(i), k), i, j) ** 2 for k in range(len(solution.weights))]
    assert_allclose(pdist(solution.average_configuration) ** 2, np.mean(each, axis=0))
    assert "average_configuration" not in solution.to_dict()


@pytest.mark.parametrize("name", ["ascal", "ainds"])
def test_stimulus_weights_keep_the_sum_of_squares_on_each_axis(name):
    V = np.random.default_rng(1).uniform(0.3, 1.7, X.shape) * [0.2, 1]
    data = np.sqrt(np.einsum("ka,ia,ija->kij", W, V, (X[:, None] - X) ** 2))
    solution = ALSCAL(level="ratio", model=name, n_init=1, max_iter=20).fit(data).solution_
    points, average = solution.configuration.to_numpy(), solution.average_configuration.to_numpy()
    steps = (points[:, None] - points) ** 2
    expected = np.einsum("ka,ia,ija->a", solution.weights, solution.stimulus_weights, steps) / len(W)
    assert_allclose(((average[:, None] - average) ** 2).sum(axis=(0, 1)), expected)


def test_a_stack_of_preferences_keeps_its_distances_from_the_ideal_points():
    rows = np.random.default_rng(2).standard_normal((7, 2))
    data = Preferences(np.array([cdist(rows * np.sqrt(weights), X * np.sqrt(weights)) for weights in W]))
    solution = ALSCAL(level="ratio", max_iter=20).fit(data).solution_
    fitted = solution.residuals(data)["fitted"].to_numpy().reshape(len(W), len(rows), len(X))
    drawn = cdist(solution._average_ideal_points, solution.average_configuration)
    assert_allclose(drawn**2, (fitted**2).mean(axis=0))


def test_categories_share_the_variance_of_the_average_map():
    square = np.repeat([[1.0, 1], [1, -1], [-1, 1], [-1, -1]], 2, axis=0)
    solution = INDSCAL().fit(simulate(8, 2)[0]).solution_
    solution = replace(
        solution, configuration=0 * solution.configuration + square, weights=0 * solution.weights + [9, 1]
    )
    fitted = fit_properties(solution, {"long": list("aaaabbbb"), "short": list("aabbaabb")})
    assert_allclose(fitted.table["r2"], [0.9, 0.1])


def test_resampling_and_the_report_measure_in_the_average_map():
    data = read(STORED / "simulated-ratings.csv")
    model = INDSCAL(n_init=1).fit(data)
    solution, boot = model.solution_, bootstrap(model, data, n_resamples=30)
    stretch = np.sqrt(model.weights_.mean(axis=0))
    average, errors = model.embedding_ * stretch, boot.table[["dim1_se", "dim2_se"]].to_numpy() * stretch
    assert_allclose(boot.pairs()["distance"], pdist(average))
    largest = np.linalg.norm(errors, axis=1).max() / np.sqrt(average.var(axis=0).sum())
    assert f"is {100 * largest:.1f} %" in " ".join(boot.summary().split())

    properties = fit_properties(solution, {"slope": average @ [3, 4]})
    shown = tables(Study.of(solution, data, bootstrap=boot, properties=properties))
    numbers = np.array([cells[:4] for _, cells, _ in shown["objects"].rows], dtype=float)
    assert_allclose(numbers, np.stack([average, errors], axis=2).reshape(-1, 4), atol=1e-4)
    assert shown["properties"].rows[0][1][:2] == ["0.6000", "0.8000"]
