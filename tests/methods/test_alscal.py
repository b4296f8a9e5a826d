import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, minimize
from sklearn.base import clone

from pyindscal import ALSCAL, InputError, Proximities, PyindscalWarning, Solution
from pyindscal._methods.alscal.solver import Update
from tests.planted import prepared

LEVELS = ["ordinal", "interval", "ratio", "nominal"]
CONDITIONALITIES = ["matrix", "row", "unconditional"]
ALGORITHMS = pytest.mark.parametrize("algorithm", ["exact", "classic"])
SEEDS = st.integers(0, 10**6)


def options(levels=LEVELS, algorithms=("exact", "classic")):
    choices = {"model": ["indscal", "euclid"], "level": levels, "ties": ["secondary", "primary"]}
    choices |= {"conditionality": CONDITIONALITIES, "algorithm": algorithms}
    return st.fixed_dictionaries({name: st.sampled_from(values) for name, values in choices.items()})


def squared(X, W):
    return np.einsum("ka,ija->kij", W, (X[:, None] - X) ** 2)


def planted(seed=0, *, n=10, m=5, noise=0.0, missing=0.0, symmetric=True):
    """Distances, and the standardised points and weights behind them."""
    rng = np.random.default_rng(seed)
    X, W = rng.normal(size=(n, 2)), rng.uniform(0.2, 1.8, (m, 2))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    factors = np.where(rng.random((m, n, n)) < missing, np.nan, rng.lognormal(0, noise, (m, n, n)))
    if symmetric:
        factors = np.triu(factors, 1) + np.triu(factors, 1).mT
    factors[:, range(n), range(n)] = 0
    return np.sqrt(squared(X, W)) * factors, X, W


def ratings(seed=0, **design):
    return np.ceil(1.5 * planted(seed, noise=0.15, **design)[0])


def fit(data, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyindscalWarning)
        return ALSCAL(*arguments, **keywords).fit(data)


def assert_same_axes(X, expected, tolerance):
    match = X.T @ expected
    order = np.abs(match).argmax(axis=0)
    np.testing.assert_allclose(
        X[:, order] * np.sign(match[order, range(len(order))]), expected, atol=tolerance
    )


def plain_sstress(data, D, level, conditionality):
    """From the definition, for data without ties."""
    off = ~np.eye(data.shape[1], dtype=bool)
    count = {"matrix": len(data), "row": len(data) * len(off), "unconditional": 1}[conditionality]
    misfits = []
    for o, d in zip(data[:, off].reshape(count, -1), D[:, off].reshape(count, -1), strict=True):
        order = np.argsort(o)[: np.count_nonzero(~np.isnan(o))]
        o, d = o[order], d[order]
        h = o**2 if level == "ratio" else isotonic_regression(d).x
        h = h * (d @ d) / (d @ h)
        misfits.append(np.sum((h - d) ** 2) / (h @ h))
    return np.sqrt(np.mean(misfits))


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_exact_ends_at_a_minimum_of_sstress(level, conditionality):
    data = planted(n=7, m=3, noise=0.25, missing=0.1, symmetric=False)[0]
    model = fit(data, level=level, conditionality=conditionality, n_init=1)

    def loss(point):
        D = squared(point[:14].reshape(7, 2), point[14:].reshape(3, 2))
        return plain_sstress(data, D, level, conditionality)

    point = np.append(model.embedding_, model.weights_)
    assert model.solution_.loss == pytest.approx(loss(point), rel=1e-12)
    bounds = [(None, None)] * 14 + [(0, None)] * 6
    assert minimize(loss, point, bounds=bounds, options={"maxiter": 5}).fun > loss(point) - 1e-10


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
@pytest.mark.parametrize(("level", "shift"), [("ratio", 0), ("interval", 4)])
def test_exact_metric_data_come_back(level, shift, conditionality):
    distances, X, W = planted(missing=0.15)
    data = (distances + shift) * (1 - np.eye(10))
    model = fit(data, level=level, conditionality=conditionality, n_init=1)
    assert model.solution_.loss < 1e-9 and model.solution_.converged
    assert_same_axes(model.embedding_, X, 1e-7)
    factors = np.sort(model.weights_) / np.sort(W)
    np.testing.assert_allclose(
        factors, factors[0, 0] if conditionality == "unconditional" else factors[:, ::-1], 1e-6
    )


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
def test_monotone_similarities_come_back(conditionality):
    distances, X, _ = planted(n=25, m=6)
    model = fit(Proximities(np.exp(-distances), similarity=True), conditionality=conditionality, n_init=1)
    assert model.solution_.loss < 1e-5 and not model.solution_.warnings
    assert_same_axes(model.embedding_, X, 0.05)  # perfect fits to ranks differ by a few hundredths


@given(SEEDS, options(), st.sampled_from([1e-200, 0.3, 1e200]))
def test_units_do_not_matter(seed, chosen, unit):
    data = ratings(seed, missing=0.05)
    one, other = (fit(data * u, **chosen, n_init=1) for u in (1, unit))
    assert other.solution_.loss == pytest.approx(one.solution_.loss, rel=1e-8)
    np.testing.assert_allclose(other.embedding_, one.embedding_, atol=1e-4)


@given(SEEDS, options())
def test_subject_order_does_not_matter(seed, chosen):
    data, order = ratings(seed), np.random.default_rng(seed).permutation(5)
    one, other = (fit(values, **chosen, n_init=1) for values in (data, data[order]))
    np.testing.assert_allclose(other.embedding_, one.embedding_, atol=1e-4)
    np.testing.assert_allclose(other.weights_, one.weights_[order], atol=1e-4)


@given(SEEDS, options(LEVELS[:3], ["exact"]))
def test_object_order_and_labels_do_not_matter(seed, chosen):
    data, order = planted(seed, noise=0.15)[0], np.random.default_rng(seed).permutation(10)
    relabelled = Proximities(data[:, order][:, :, order], objects=[f"o{i}" for i in order])
    one, other = (fit(values, **chosen, n_init=3) for values in (data, relabelled))
    assert other.solution_.loss == pytest.approx(one.solution_.loss, rel=1e-8)
    np.testing.assert_allclose(other.embedding_, one.embedding_[order], atol=1e-4)


@given(SEEDS, options(["ordinal", "nominal"]), st.booleans())
def test_a_monotone_transformation_changes_nothing_from_the_same_start(seed, chosen, symmetric):
    data, init = ratings(seed, missing=0.05, symmetric=symmetric), planted(seed)[1]
    one, other = (fit(values, **chosen, init=init) for values in (data, np.expm1(data)))
    np.testing.assert_allclose(other.embedding_, one.embedding_, atol=1e-10)


@given(SEEDS, options(algorithms=["exact"]), st.booleans())
def test_exact_never_rises_and_ends_no_higher_than_classic(seed, chosen, symmetric):
    data = ratings(seed, missing=0.1, symmetric=symmetric)
    exact = fit(data, **chosen, n_init=1, max_iter=20).solution_
    assert (np.diff(exact.history) <= 0).all() and exact.history[-1] == exact.loss
    assert exact.history[0] <= fit(data, **chosen | {"algorithm": "classic"}).solution_.loss


@given(SEEDS, options(algorithms=["exact"]), st.booleans())
def test_the_exact_step_never_rises_without_the_safeguard(seed, chosen, symmetric):
    problem = prepared(ALSCAL(3, **chosen), Proximities(ratings(seed, missing=0.2, symmetric=symmetric)))
    update = Update(problem.cells, 3, weighted=problem.weighted)
    point, losses = update.first(np.random.default_rng(seed).normal(size=(10, 3)), np.ones((5, 3))), []
    for _ in range(15):
        loss, point = update(point)
        losses.append(loss)
    assert (np.diff(losses) <= 1e-14).all() and losses[-1] < losses[0]


def awkward(seed):
    """Tiny data with few distinct values, gaps, and subjects who are constant or reversed."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 4), rng.integers(2, 7)
    values = rng.integers(rng.choice([-1, 0, 1]), rng.choice([2, 4, 50]), (m, n, n)).astype(float)
    values[0] = [values[0], np.ones((n, n)), 0 * values[0], 50 - values[-1]][rng.integers(4)]
    values[rng.random(values.shape) < rng.choice([0, 0.4])] = np.nan
    if rng.random() < 0.6:
        values = np.triu(values, 1) + np.triu(values, 1).mT
    data = Proximities(values, similarity=bool(rng.integers(2)), layout="subjects-first")
    return data, int(rng.integers(1, n))


@settings(max_examples=100)
@given(SEEDS, options())
def test_a_finite_result_or_an_input_error(seed, chosen):
    data, r = awkward(seed)
    try:
        model = fit(data, r, **chosen, n_init=2, max_iter=30)
    except InputError:
        return
    solution = model.solution_
    tables = (
        solution.configuration,
        solution.weights,
        solution.subject_fit,
        solution.object_fit,
        solution.importance,
    )
    assert all(np.isfinite(table.to_numpy()).all() for table in tables)
    assert 0 <= solution.loss <= 1 and model.weights_.min() >= 0
    assert np.isfinite(solution.residuals(data)["residual"]).all()
    assert "nan" not in solution.summary().lower()


@ALGORITHMS
@pytest.mark.parametrize("model", ["indscal", "euclid"])
def test_conventions_and_the_residuals_behind_the_loss(algorithm, model):
    data = ratings(missing=0.1)
    fitted = fit(data, 3, model=model, algorithm=algorithm, n_init=1)
    X, solution = fitted.embedding_, fitted.solution_
    np.testing.assert_allclose(X.mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose((X * X).mean(axis=0 if model == "indscal" else None), 1)
    assert solution.importance["importance"].sum() == pytest.approx(solution.statistics["rsq"])
    assert algorithm == "classic" or solution.importance["importance"].is_monotonic_decreasing
    table = solution.residuals(data)
    assert len(table) == (np.count_nonzero(data > 0)) / 2
    H, D = table["disparity"] ** 2, table["fitted"] ** 2
    misfit = ((H - D) ** 2).groupby(table["subject"]).sum() / (H**2).groupby(table["subject"]).sum()
    np.testing.assert_allclose(np.sqrt(misfit), solution.subject_fit["sstress"])
    assert np.sqrt(misfit.mean()) == pytest.approx(solution.loss, rel=1e-12)
    if model == "indscal":
        np.testing.assert_allclose((H**2).groupby(table["subject"]).mean(), 1)
    if algorithm == "exact":
        rsq = table.groupby("subject")[["disparity", "fitted"]].corr().iloc[::2, 1] ** 2
        np.testing.assert_allclose(rsq, solution.subject_fit["rsq"])


@pytest.mark.parametrize("conditionality", CONDITIONALITIES)
def test_transform_score_subset_and_storage(conditionality, tmp_path):
    data = Proximities(ratings())
    model = pickle.loads(pickle.dumps(clone(ALSCAL(conditionality=conditionality, n_init=2)).fit(data)))
    np.testing.assert_allclose(model.transform(data), model.weights_, atol=1e-5)
    assert model.score(data) == pytest.approx(1 - model.solution_.loss**2)
    rows = np.array([3, 3, 0, 1])
    refit = prepared(model, data).subset(rows).solve(model.embedding_)
    assert refit.loss == pytest.approx(
        fit(data[rows], conditionality=conditionality, n_init=2).solution_.loss
    )
    model.solution_.save(tmp_path / "fit.json")
    loaded = Solution.load(tmp_path / "fit.json")
    assert loaded.summary() == model.solution_.summary()
    pd.testing.assert_frame_equal(loaded.residuals(data), model.solution_.residuals(data))


def test_the_summary_has_alscals_tables():
    solution = fit(ratings(), algorithm="classic").solution_
    text = " ".join(solution.summary().split())
    zeroth, first, second = solution.statistics["sstress_iteration_0"], *solution.history[:2]
    assert f"0 {zeroth:.5f} 1 {first:.5f} 2 {second:.5f} {first - second:.5f}" in text
    row = solution.subject_fit.iloc[0]
    assert f"{row['stress']:.5f} {row['rsq']:.5f}" in text
    assert f"weirdness dim1 dim2 1 {row['weirdness']:.4f} {row['rescaled_dim1']:.4f}" in text
    assert f"Flattened subject weights dim1 1 {row['flattened_dim1']:.4f}" in text
    assert "Overall importance" in text and "Stimulus coordinates" in text
    assert "weights" not in fit(ratings(), model="euclid", n_init=1).solution_.summary()


def test_classic_limits():
    data = ratings()
    with pytest.warns(PyindscalWarning, match="iteration limit"):
        assert ALSCAL(algorithm="classic", max_iter=2, tol=0).fit(data).solution_.n_iter == 2
    assert fit(data, algorithm="classic", min_stress=0.9).solution_.n_iter == 1
    assert len(fit(data, algorithm="classic").solution_.start_losses) == 1
    with pytest.warns(PyindscalWarning, match="the loss rose"):
        risen = ALSCAL(algorithm="classic", tol=0, max_iter=500).fit(data).solution_
    assert risen.loss == risen.history[-1] > risen.history[-2]


@ALGORITHMS
def test_values_below_the_cutoff_are_missing(algorithm):
    correlations = 1 - planted(noise=0.1)[0] / 3
    data, blanked = (
        Proximities(values, similarity=True)
        for values in (correlations, np.where(correlations < 0, np.nan, correlations))
    )
    with pytest.warns(PyindscalWarning, match="below cutoff=0 counted as missing"):
        cut = ALSCAL(algorithm=algorithm, cutoff=0 if algorithm == "exact" else None, n_init=1).fit(data)
    np.testing.assert_array_equal(cut.embedding_, fit(blanked, algorithm=algorithm, n_init=1).embedding_)
    kept = fit(data, algorithm=algorithm, cutoff=None if algorithm == "exact" else -10, n_init=1)
    assert len(kept.solution_.residuals(data)) == 5 * 45 > len(cut.solution_.residuals(data))


@ALGORITHMS
def test_similarities_are_turned_round_within_each_partition(algorithm):
    distances = planted(noise=0.1)[0]
    off = ~np.eye(10, dtype=bool)
    from_zero = (distances - distances[:, off].min(axis=1)[:, None, None]) * off
    similarities = Proximities(np.arange(20.0, 25)[:, None, None] - distances, similarity=True)
    one, other = (
        fit(data, level="ratio", algorithm=algorithm, n_init=1) for data in (from_zero, similarities)
    )
    np.testing.assert_allclose(other.embedding_, one.embedding_, atol=1e-6)


@ALGORITHMS
def test_one_triangle_is_a_symmetric_matrix(algorithm):
    data = ratings()
    expected = fit(data, algorithm=algorithm, n_init=1).embedding_
    for half in (np.tril(data), np.where(np.tri(10, dtype=bool), data, np.nan)):
        np.testing.assert_array_equal(fit(half, algorithm=algorithm, n_init=1).embedding_, expected)


def test_a_collapse_into_clumps_is_flagged():
    group = np.arange(12) // 4
    data = planted(n=12, noise=0.5)[0] + 100 * (group[:, None] != group)
    with pytest.warns(PyindscalWarning, match="degenerate.*3 clumps"):
        ALSCAL(n_init=1, model="euclid").fit(data)


@ALGORITHMS
def test_a_subject_whose_ratings_all_tie_is_flagged(algorithm):
    data = ratings()
    data[2] = 1 - np.eye(10)
    found = fit(data, ties="primary", algorithm=algorithm, n_init=1).solution_.warnings
    assert any("('3') all tie" in warning for warning in found)


@ALGORITHMS
def test_a_falling_interval_line_is_flagged(algorithm):
    data = ratings()
    data[2] = (12 - data[2]) * (1 - np.eye(10))
    found = fit(data, level="interval", algorithm=algorithm, n_init=1).solution_.warnings
    assert any("The distances do not rise" in w or "at the ratio level" in w for w in found if "'3'" in w)


FAR_OBJECT = np.where((np.arange(10) == 4) ^ (np.arange(10) == 4)[:, None], -1.0, ratings())


@pytest.mark.parametrize(
    ("data", "chosen", "message"),
    [
        *(
            (ratings(), {name: "other"}, name)
            for name in ("model", "level", "ties", "conditionality", "algorithm")
        ),
        (ratings(), {"cutoff": np.nan}, "cutoff"),
        (ratings(), {"min_stress": -1}, "min_stress"),
        (ratings(), {"cutoff": 99}, "no data at or above cutoff=99 for subject '1'"),
        (FAR_OBJECT, {"algorithm": "classic"}, "cutoff=0.*no data for object '5'"),
        (FAR_OBJECT, {"level": "ratio"}, "negative"),
        (ratings() * (np.arange(5) != 1)[:, None, None], {"level": "ratio"}, "subject '2'.*all 0"),
    ],
)
def test_bad_input(data, chosen, message):
    with pytest.raises(InputError, match=message):
        fit(data, **chosen)


def test_one_mistyped_cell_is_named():
    D = planted(noise=0.1)[0]
    D[2, 4, 1] += 0.1
    with pytest.warns(PyindscalWarning, match=r"but for 1 pair, first the pair '2', '5' of subject '3'.*RSQ"):
        ALSCAL(algorithm="classic").fit(D)
