"""ALSCAL's further models and rectangular data, against planted solutions and plain formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from pyindscal import ALSCAL, InputError, Preferences, Proximities, PyindscalWarning
from pyindscal._methods.alscal.cells import collapse_barrier
from pyindscal._methods.alscal.descent import Objective
from tests.planted import noisy, preferences, prepared

pytestmark = pytest.mark.filterwarnings("ignore:The fit stopped")


def planted(model, noise=0.0, m=5, n=9):
    """Dissimilarities, and the map, weights, stimulus weights and metrics behind them."""
    rng = np.random.default_rng(1)
    X, A = rng.normal(size=(n, 2)), rng.normal(size=(m, 2, 2))
    W = rng.uniform(0.3, 2, (m, 2)) if model in ("indscal", "ainds") else np.ones((m, 2))
    V = rng.uniform(0.3, 2, (n, 2)) if model in ("ascal", "ainds") else np.ones((n, 2))
    G, Z = A @ A.mT if model == "gemscal" else W[:, None] * np.eye(2), X[:, None] - X
    errors = np.triu(rng.normal(0, noise, (m, n, n)))
    D = np.einsum("ija,ia,kab,ijb->kij", Z, V, G, Z)
    return np.sqrt(D) * np.exp(errors + errors.mT), X, W, V, G


def squared_distances(fitted):
    Z, V = fitted.embedding_[:, None] - fitted.embedding_, getattr(fitted, "stimulus_weights_", 1.0)
    G = getattr(fitted, "metrics_", fitted.weights_[:, None] * np.eye(2))
    return np.einsum("ija,kab,ijb->kij", Z * (V * np.ones(Z.shape[1:]))[:, None], G, Z)


@pytest.mark.parametrize("model", ["ascal", "ainds", "gemscal"])
def test_exact_data_are_fitted_exactly(model):
    data = planted(model)[0]
    fitted = ALSCAL(model=model, level="ratio", n_init=3).fit(data)
    D = squared_distances(fitted)
    assert fitted.solution_.loss < 1e-6
    np.testing.assert_allclose(D / D[:, :1, 1:2], data**2 / data[:, :1, 1:2] ** 2, rtol=1e-3, atol=1e-4)


VARIANTS = [
    ("ascal", {}),
    ("ainds", {"level": "interval"}),
    ("ainds", {"negative": True, "conditionality": "unconditional"}),
    ("gemscal", {"directions": 1}),
    ("gemscal", {"conditionality": "row", "ties": "primary"}),
    ("indscal", {"level": "interval", "degree": 3}),
    ("indscal", {"level": "ratio", "degree": 2, "negative": True}),
    ("indscal", {"fixed": {"2": [0, 1], "5": [1, 1]}, "fixed_weights": {"1": [1, 2]}}),
]


def assert_gradient(model, data):
    problem = prepared(model, data)
    first = problem._first(None)[0]
    first = problem._with_metrics(problem.cells, first) if problem.geometry.has_metrics else first
    objective = Objective(problem.cells, first, problem.model)
    point = objective.first + np.random.default_rng(0).uniform(0, 0.05, len(objective.first))
    slopes = approx_fprime(point, lambda x: objective(x)[0], 1e-8)
    np.testing.assert_allclose(objective(point)[1], slopes, atol=1e-5)


@pytest.mark.parametrize(("model", "options"), VARIANTS)
def test_exact_follows_the_gradient_and_is_never_worse(model, options):
    values = planted(model, 0.2)[0]
    values[0, 1, 2] = values[0, 2, 1] = np.nan
    data = Proximities(values)
    assert_gradient(ALSCAL(model=model, **options), data)
    exact, classic = (
        ALSCAL(model=model, algorithm=a, n_init=1, **options).fit(data) for a in ("exact", "classic")
    )
    assert exact.solution_.converged and (np.diff(exact.solution_.history) <= 1e-15).all()
    assert exact.solution_.loss <= classic.solution_.loss
    for fitted in (exact, classic):
        cells = fitted.solution_.residuals(data)
        k, i, j = (cells[name].astype(int) - 1 for name in ("subject", "item1", "item2"))
        np.testing.assert_allclose(
            cells["fitted"] * cells["fitted"].abs(), squared_distances(fitted)[k, i, j]
        )
    if "conditionality" not in options:
        H, D = (cells := exact.solution_.residuals(data))[["disparity", "fitted"]].to_numpy().T ** 2
        sums = pd.DataFrame({"misfit": (H - D) ** 2, "size": H**2}).groupby(cells["subject"]).sum()
        assert exact.solution_.loss == pytest.approx(np.sqrt((sums["misfit"] / sums["size"]).mean()))


@pytest.mark.parametrize("conditionality", ["row", "matrix"])
@pytest.mark.parametrize(
    "options", [{}, {"level": "ratio"}, {"level": "interval"}, {"level": "interval", "degree": 2}]
)
def test_the_gradient_of_rectangular_data(options, conditionality):
    data = Preferences([preferences(8, 7, missing=0.1, noise=noise)[0] for noise in (0.1, 0.3)])
    assert_gradient(ALSCAL(algorithm="exact", conditionality=conditionality, **options), data)


@pytest.mark.parametrize(("model", "options"), [VARIANTS[k] for k in (0, 1, 3, 5, 6)])
def test_the_fitted_subjects_get_their_weights_again(model, options):
    data = planted(model, 0.2)[0]
    fitted = ALSCAL(model=model, n_init=1, **options).fit(data)
    np.testing.assert_allclose(fitted.transform(data[1:3]), fitted.weights_[1:3], atol=1e-3)
    assert fitted.score(data) == pytest.approx(1 - fitted.solution_.loss**2, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"directions": 1}, {"conditionality": "row"}])
def test_classic_gemscal_weighs_subjects_as_it_fitted_them(options):
    """The two agree as far as the weighted stage has converged, which is all the way for exact data."""
    data = planted("indscal")[0]
    model = ALSCAL(model="gemscal", level="ratio", algorithm="classic", min_stress=1e-7, tol=0, **options)
    model.set_params(max_iter=200).fit(data)
    np.testing.assert_allclose(model.transform(data[1:3]), model.weights_[1:3], atol=1e-3)


@pytest.mark.parametrize("conditionality", ["matrix", "unconditional"])
def test_subjects_whose_weights_were_not_held_get_them_again(conditionality):
    data, _, W, _, _ = planted("indscal", 0.1)
    held = {"1": 50 * W[0], "2": 50 * W[1]}
    fitted = ALSCAL(level="ratio", conditionality=conditionality, fixed_weights=held, n_init=1).fit(data)
    np.testing.assert_allclose(fitted.transform(data[2:]), fitted.weights_[2:], rtol=1e-3)


@pytest.mark.parametrize("model", ["indscal", "ainds", "gemscal"])
def test_subjects_get_their_weights_again_in_a_fixed_map_of_any_units(model):
    data, X, *_ = planted(model, 0.1)
    fitted = ALSCAL(model=model, level="interval", fixed=X * [100, 0.1]).fit(data)
    np.testing.assert_allclose(fitted.transform(data), fitted.weights_, rtol=1e-4)


@pytest.mark.parametrize("use", ["fixed", "init"])
@pytest.mark.parametrize(
    ("model", "table", "conditionality"),
    [
        ("indscal", "weights", "matrix"),
        ("indscal", "weights", "unconditional"),
        ("ascal", "stimulus_weights", "matrix"),
        ("ainds", "weights", "matrix"),
        ("ainds", "stimulus_weights", "matrix"),
    ],
)
def test_true_weights_lead_to_the_truth_in_any_order_and_units(model, table, conditionality, use):
    data, _, W, V, _ = planted(model)
    true = (W if table == "weights" else V)[:3]
    for given in (true, true[:, ::-1] * [1e3, 0.1]):
        options = {f"{use}_{table}": dict(zip("123", given, strict=True)), "conditionality": conditionality}
        assert ALSCAL(model=model, level="ratio", n_init=1, **options).fit(data).solution_.loss < 1e-6


def test_holding_the_fitted_weights_gives_the_fit_again_in_three_dimensions():
    data = Proximities(noisy(m=7, r=3), subjects=list("abcdefg"))
    free = ALSCAL(3, level="ratio", n_init=2).fit(data)
    for order in ([0, 1, 2], [1, 2, 0], [2, 1, 0]):
        given = free.solution_.weights.iloc[:3, order].set_axis(["x", "y", "z"], axis=1)
        held = ALSCAL(3, level="ratio", n_init=1, fixed_weights=given)
        assert held.fit(data).solution_.loss == pytest.approx(free.solution_.loss, rel=1e-7)
        np.testing.assert_allclose(held.embedding_, free.embedding_[:, order], atol=1e-3)
        np.testing.assert_allclose(held.weights_, free.weights_[:, order], atol=1e-3)


@pytest.mark.parametrize(
    ("model", "held"),
    [
        ("ascal", None),
        ("ascal", "fixed"),
        ("ascal", "fixed_stimulus_weights"),
        ("ainds", None),
        ("ainds", "fixed"),
        ("ainds", "fixed_weights"),
        ("ainds", "fixed_stimulus_weights"),
    ],
)
def test_stimulus_weighted_parameters_do_not_depend_on_the_start(model, held):
    data, X, W, V, _ = planted(model, 0.05)
    tables = {"fixed": X, "fixed_weights": W, "fixed_stimulus_weights": V}
    options = {"model": model, "level": "ratio"} | ({held: tables[held]} if held else {})
    one = ALSCAL(init=X, **options).fit(data)
    if held != "fixed_stimulus_weights":
        options["init_stimulus_weights"] = V * [3, 7]
    other = ALSCAL(init=X * [-1, 2], **options).fit(data)
    for name in ("embedding_", "weights_", "stimulus_weights_"):
        np.testing.assert_allclose(getattr(other, name), getattr(one, name), atol=1e-3, err_msg=name)


@pytest.mark.parametrize("algorithm", ["exact", "classic"])
def test_ainds_has_a_standard_form(algorithm):
    data, X, W, V, _ = planted("ainds")
    given = {"init": X, "init_weights": W, "init_stimulus_weights": V}
    fitted = ALSCAL(model="ainds", level="ratio", algorithm=algorithm, **given).fit(data)
    for table in (fitted.embedding_, fitted.stimulus_weights_):
        np.testing.assert_allclose((table**2).mean(axis=0), 1)
    D = squared_distances(fitted)
    np.testing.assert_allclose(D / D[:, :1, 1:2], data**2 / data[:, :1, 1:2] ** 2, rtol=1e-6)
    np.testing.assert_allclose(fitted.transform(data), fitted.weights_, rtol=1e-4)


def test_the_gradient_of_the_barrier_against_equal_distances():
    problem = prepared(ALSCAL(algorithm="exact", conditionality="row"), Preferences(preferences(4, 5)[0]))
    sound = np.random.default_rng(0).random(81)
    assert collapse_barrier(problem.cells, sound[None])[0] == 0
    collapsed = 1 + 0.02 * sound
    penalty, slopes = collapse_barrier(problem.cells, collapsed[None])
    expected = approx_fprime(collapsed, lambda D: collapse_barrier(problem.cells, D[None])[0], 1e-9)
    assert penalty > 0.1
    np.testing.assert_allclose(slopes[0], expected, atol=1e-4)


def test_directions_limit_the_rank():
    for algorithm in ("classic", "exact"):
        fitted = ALSCAL(model="gemscal", directions=1, algorithm=algorithm, n_init=1).fit(
            planted("gemscal", 0.1)[0]
        )
        np.testing.assert_allclose(np.linalg.det(fitted.metrics_), 0, atol=1e-12)


def test_a_negative_weight_is_recovered():
    _, X, W, _, _ = planted("indscal")
    X[:, 0], W[0] = 3 * np.arange(9), [1, -0.3]
    data = np.sqrt(np.einsum("ka,ija->kij", W, (X[:, None] - X) ** 2))
    weights = ALSCAL(level="ratio", negative=True).fit(data).weights_
    ratios = weights[:, 1] / weights[:, 0] / (W[:, 1] / W[:, 0])
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-3)
    assert ALSCAL(level="ratio", n_init=1).fit(data).weights_.min() >= 0


def test_a_polynomial_fits_what_a_line_cannot():
    D = planted("indscal")[0] ** 2
    data = np.sqrt(np.sqrt(1 + D) - 1)  # so that D = 2 o² + o⁴
    line, curve = (ALSCAL(level="ratio", degree=d, n_init=1).fit(data).solution_.loss for d in (1, 2))
    assert curve < 1e-6 < 0.05 < line


def test_exact_returns_fixed_values_as_they_were_given():
    data, X, W, V, _ = planted("ainds")
    some = pd.DataFrame(5 * X + 2, list("123456789")).iloc[[6, 0, 3]]
    fitted = ALSCAL(model="ainds", level="ratio", fixed=some, fixed_stimulus_weights=V).fit(data)
    np.testing.assert_array_equal(fitted.embedding_[[6, 0, 3]], some)
    np.testing.assert_array_equal(fitted.stimulus_weights_, V)
    np.testing.assert_allclose(fitted.embedding_, 5 * X + 2, atol=1e-3)
    fitted = ALSCAL(model="ainds", level="ratio", fixed_weights=W).fit(data)
    np.testing.assert_array_equal(fitted.weights_, W)
    assert fitted.solution_.loss < 1e-6


def test_starting_at_the_truth_ends_at_once():
    data, X, W, V, _ = planted("ainds")
    given = {"init": X, "init_weights": W, "init_stimulus_weights": V}
    solution = ALSCAL(model="ainds", level="ratio", algorithm="classic", **given).fit(data).solution_
    assert solution.n_iter == 1 and solution.loss < 1e-12
    _, X, Y = preferences()
    table = Preferences(np.linalg.norm(X[:, None] - Y, axis=2))
    assert ALSCAL(init=Y, init_ideal_points=X).fit(table).solution_.loss < 1e-12
    fitted = ALSCAL(level="ratio", algorithm="exact", fixed_ideal_points=X).fit(table)
    np.testing.assert_array_equal(fitted.ideal_points_, X)
    np.testing.assert_allclose(fitted.embedding_, Y, atol=1e-3)


def test_preferences_get_the_classic_fit_and_its_own_figures(shared):
    data = Preferences(pd.read_csv(shared / "data" / "breakfast.csv", index_col=0))
    model = ALSCAL(conditionality="row")
    assert model.fit_transform(data).shape == (42, 2) and model.solution_.params["algorithm"] == "classic"
    found = [
        model.solution_.statistics[name] for name in ("sstress", "rsq", "own_sstress", "own_rsq", "spearman")
    ]
    np.testing.assert_allclose(found, [0.204, 0.929, 0.453, 0.787, 0.717], atol=5e-4)
    with pytest.warns(PyindscalWarning, match="The map is degenerate"):
        exact = ALSCAL(conditionality="row", algorithm="exact").fit(data).solution_
    assert exact.loss == pytest.approx(exact.statistics["own_sstress"]) and exact.loss < 0.3935
    assert exact.statistics["variation"] > 1e-3  # so that no person's fit rests on rounding
    with pytest.raises(InputError, match="use Unfolding"):
        model.transform(data)


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"model": "ascal"}, "euclid", "these data are symmetric"),
        ({"model": "ainds", "conditionality": "row"}, "ainds", "cannot have conditionality='row'"),
        ({"model": "gemscal"}, "table", "Preferences take model='euclid' or 'indscal'"),
        ({"model": "gemscal", "directions": 3}, "euclid", "directions must be a whole number from 1 to 2"),
        ({"directions": 1}, "euclid", "needs model='gemscal'"),
        ({"degree": 2}, "euclid", "needs level='interval' or 'ratio'"),
        ({"fixed_weights": {"1": [1, -1]}}, "indscal", "needs negative=True"),
        ({"fixed_weights": {"1": [0, 0]}}, "indscal", "only zeros"),
        ({"init_weights": {"9": [1, 1]}}, "indscal", "names '9', but the subjects are"),
        ({"fixed_weights": {"1": [1, 1]}, "model": "euclid"}, "indscal", "needs several matrices"),
        ({"fixed_ideal_points": {"1": [1, 1]}}, "indscal", "needs Preferences"),
        ({"cutoff": 100}, "table", "no data at or above cutoff=100 for subject '1'"),
        ({}, "long", "Unfolding fits one table of any length"),
        ({}, "short", "at least 3 people"),
    ],
)
def test_refusals(options, kind, message):
    rows = {"table": 30, "long": 2000, "short": 2}.get(kind)
    with pytest.raises(InputError, match=message):
        ALSCAL(**options).fit(Preferences(preferences(rows)[0]) if rows else planted(kind)[0])


@pytest.mark.filterwarnings("ignore:The ideal point")
@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("option", ["fixed", "init", "fixed_ideal_points"])
def test_the_frame_of_given_points_does_not_matter_to_an_unfolding(algorithm, option):
    values, X, Y = preferences(noise=0.05)
    points, found = X if option == "fixed_ideal_points" else Y, []
    for given in (points, points * [-1, 1], points * [100, -100] + 500, points * -1e-5):
        model = ALSCAL(level="interval", conditionality="row", algorithm=algorithm, max_iter=30)
        found.append(model.set_params(**{option: given}).fit(Preferences(values)).solution_.statistics)
    assert found[0]["spearman"] > 0.9
    np.testing.assert_allclose([own["own_rsq"] for own in found], found[0]["own_rsq"], atol=1e-4)


def test_youngs_unaligned_start_draws_a_warning():
    values, _, Y = preferences()
    with pytest.warns(PyindscalWarning) as caught:
        ALSCAL(algorithm="classic", conditionality="row", fixed=Y).fit(Preferences(values))
    assert any("reflection, origin and unit" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("count", [4, 9])
@pytest.mark.parametrize("model", ["euclid", "indscal", "ascal", "ainds", "gemscal"])
def test_the_frame_of_fixed_objects_does_not_matter(model, count):
    data, X, *_ = planted(model, 0.05)
    units, found = [-1e3, 1e3 if model == "euclid" else 0.1], []
    for points in (X, X * units + [1e5, -7]):
        fixed = pd.DataFrame(points, list("123456789"))[:count]
        found.append(ALSCAL(model=model, level="ratio", fixed=fixed, n_init=1).fit(data).solution_)
        np.testing.assert_array_equal(found[-1].configuration[:count], fixed)
    assert found[0].loss < 0.12
    np.testing.assert_allclose(found[1].importance, found[0].importance, atol=1e-4)
    np.testing.assert_allclose(found[1].subject_fit, found[0].subject_fit, atol=1e-3)


@pytest.mark.parametrize("algorithm", ["exact", "classic"])
@pytest.mark.parametrize("model", ["ascal", "ainds"])
def test_importance_splits_rsq_as_the_squared_distances_are_split(model, algorithm):
    fitted = ALSCAL(model=model, level="ratio", algorithm=algorithm, n_init=1).fit(planted(model, 0.05)[0])
    x, solution = fitted.embedding_, fitted.solution_
    parts = np.einsum("ka,ia,ija->ka", fitted.weights_, fitted.stimulus_weights_, (x[:, None] - x) ** 2)
    shares = (parts / parts.sum(axis=1, keepdims=True)).mean(axis=0)
    np.testing.assert_allclose(solution.importance["importance"], solution.statistics["rsq"] * shares)
    assert algorithm == "classic" or shares[0] > shares[1]


def test_a_plain_table_of_people_points_to_preferences():
    with pytest.raises(InputError, match=r"pass Preferences\(table\)"):
        ALSCAL().fit(pd.DataFrame(preferences()[0], columns=list("abcdefghij")))
