import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone

from pyindscal import SMACOF, InputError, Proximities, PyindscalWarning, Solution
from pyindscal._numerics import compiled
from tests.planted import prepared

MODELS = ["indscal", "euclid", "idioscal"]
LEVELS = [
    {"level": "ratio"},
    {"level": "interval"},
    {"level": "ordinal"},
    {"level": "ordinal", "ties": "secondary"},
]
every_model = pytest.mark.parametrize("model", MODELS)
every_level = pytest.mark.parametrize("level", LEVELS, ids=lambda level: "-".join(level.values()))
quiet = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
seeds = st.integers(0, 10**6)


def planted(model="indscal", *, n=10, m=5, noise=0.0, missing=0.0, seed=0):
    """m × n × n distances, and the configuration and weights behind them."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 2))
    W = np.ones((m, 2)) if model == "euclid" else rng.uniform(0.2, 1.8, (m, 2))
    shear = rng.uniform(-0.5, 0.5, (m, 2, 2)) * (model == "idioscal")
    d = np.array([pdist(X @ (np.diag(np.sqrt(w)) + s)) for w, s in zip(W, shear, strict=True)])
    d *= np.exp(noise * rng.standard_normal(d.shape))
    d[rng.random(d.shape) < missing] = np.nan
    return np.array([squareform(row, checks=False) for row in d]), X, W


def distances(model):
    metrics = getattr(model, "metrics_", model.weights_[:, :, None] * np.eye(model.n_components))
    differences = model.embedding_[:, None] - model.embedding_
    return np.sqrt(np.einsum("ija,kab,ijb->kij", differences, metrics, differences))


def at_unit_mean_square(D):
    n = D.shape[1]
    return D / np.sqrt((D**2).sum(axis=(1, 2), keepdims=True) / (n * n - n))


@every_model
@pytest.mark.parametrize(("level", "shift"), [("ratio", 0), ("interval", 5), ("interval", -1)])
@pytest.mark.parametrize("missing", [0, 0.3])
@quiet
def test_planted_distances_are_recovered_where_missing_too(model, level, shift, missing):
    truth = planted(model)[0]
    D = planted(model, missing=missing)[0]
    if model == "euclid":  # one scale for all, so all must lack the same pairs
        D = np.where(np.isnan(D[0]), np.nan, truth)
    fit = SMACOF(model=model, level=level, n_init=3).fit(D + shift * (1 - np.eye(10)))
    assert fit.solution_.loss < 1e-9
    np.testing.assert_allclose(at_unit_mean_square(distances(fit)), at_unit_mean_square(truth), atol=1e-6)


def test_planted_axes_and_weights_are_recovered():
    D, X, W = planted()
    fit = SMACOF(n_init=1).fit(D)
    match = np.abs(np.corrcoef(fit.embedding_.T, X.T)[:2, 2:]).argmax(axis=1)
    X, W = (X - X.mean(axis=0))[:, match], (W * X.var(axis=0))[:, match]
    np.testing.assert_allclose(np.abs(fit.embedding_), np.abs(X / X.std(axis=0)), atol=1e-6)
    np.testing.assert_allclose(fit.weights_[:, 0] / fit.weights_[:, 1], W[:, 0] / W[:, 1], rtol=1e-6)


@pytest.mark.parametrize("model", ["indscal", "euclid"])
def test_planted_monotone_data_are_recovered(model):
    D, X, _ = planted(model, n=25, m=3)
    bent = np.array([np.expm1(2 * D[0]), D[1] ** 4, np.log1p(5 * D[2])])
    fit = SMACOF(model=model, level="ordinal", n_init=1).fit(bent)
    assert fit.solution_.loss < 1e-6 and fit.solution_.warnings == []
    assert np.abs(distances(fit) - at_unit_mean_square(D)).max() < 0.05
    if model == "euclid":
        assert procrustes(X, fit.embedding_)[2] < 1e-3
    assert SMACOF(model=model, n_init=1).fit(bent).solution_.loss > 0.2


def test_unequal_designs_are_noted_under_the_euclidean_model():
    for model, missing, noted in ("euclid", 0.2, True), ("euclid", 0, False), ("indscal", 0.2, False):
        solution = SMACOF(model=model, n_init=1).fit(planted(missing=missing)[0]).solution_
        assert ("rated different pairs" in solution.summary()) == noted


def test_a_sparse_design_is_recovered():
    D, X, _ = planted("euclid", n=60, m=1, missing=0.75)
    fit = SMACOF(model="euclid", n_init=5).fit(D)
    assert procrustes(X, fit.embedding_)[2] < 1e-12


@every_model
@pytest.mark.parametrize("ties", ["primary", "secondary"])
@pytest.mark.parametrize("init", [None, np.random.default_rng(1).standard_normal((10, 2))])
def test_ordinal_fits_ignore_monotone_transformations(model, ties, init):
    D = np.ceil(3 * planted(noise=0.2, missing=0.1)[0])
    estimator = SMACOF(model=model, level="ordinal", ties=ties, init=init, n_init=1)
    first = clone(estimator).fit(D)
    for other in np.expm1(D), D ** np.arange(1, 6)[:, None, None], Proximities(1 / (1 + D), similarity=True):
        second = clone(estimator).fit(other)
        np.testing.assert_allclose(second.embedding_, first.embedding_, atol=1e-5)
        np.testing.assert_allclose(second.weights_, first.weights_, atol=1e-5)


@every_model
@every_level
def test_the_solution_describes_the_returned_parameters(model, level, tmp_path):
    D = np.ceil(3 * planted(noise=0.2, missing=0.1)[0])
    fit = SMACOF(model=model, n_init=2, **level).fit(D)
    fit.solution_.save(tmp_path / "fit.json")
    solution = Solution.load(tmp_path / "fit.json")
    table = solution.residuals(D)
    k, i, j = (table[column].astype(int) - 1 for column in ("subject", "item1", "item2"))
    assert len(table) == np.isfinite(D[:, *np.triu_indices(10, 1)]).sum()
    np.testing.assert_allclose(table.fitted, distances(fit)[k, i, j])
    squares = table.residual**2
    assert solution.loss == pytest.approx(np.sqrt(squares.sum() / (table.disparity**2).sum()), rel=1e-12)
    assert solution.loss == solution.history[-1] == solution.statistics["stress"]
    for subject, rows in table.groupby("subject"):
        assert (rows.disparity**2).mean() == pytest.approx(1)
        assert np.diff(rows.sort_values(["observed", "disparity"]).disparity).min() >= -1e-12
        stress, rsq = np.sqrt((rows.residual**2).mean()), rows.disparity.corr(rows.fitted) ** 2
        assert list(solution.subject_fit.loc[subject]) == pytest.approx([1 - stress**2, stress, rsq])
    shares = (np.bincount(i, squares, 10) + np.bincount(j, squares, 10)) / (2 * squares.sum())
    np.testing.assert_allclose(solution.object_fit.loss_share, shares)
    assert solution.importance.importance.is_monotonic_decreasing
    assert solution.importance.importance.sum() == pytest.approx(1 - solution.loss**2)
    assert "stress-1" in solution.summary()

    np.testing.assert_allclose(fit.transform(D[::-1]), fit.weights_[::-1], atol=1e-5)
    assert fit.score(D) == pytest.approx(1 - solution.loss**2)


@every_model
def test_conventions(model):
    fit = SMACOF(3, model=model, n_init=2).fit(planted("idioscal", noise=0.2)[0])
    X = fit.embedding_
    np.testing.assert_allclose(X.mean(axis=0), 0, atol=1e-12)
    assert (X[np.abs(X).argmax(axis=0), range(3)] > 0).all()
    assert hasattr(fit, "metrics_") == (model == "idioscal")
    if model == "euclid":
        assert (fit.weights_ == 1).all()
    else:
        np.testing.assert_allclose((X**2).mean(axis=0), 1)
    if model == "idioscal":
        np.testing.assert_allclose(X.T @ X / 10, np.eye(3), atol=1e-12)
        np.testing.assert_allclose(fit.metrics_.mean(axis=0), np.diag(fit.weights_.mean(axis=0)), atol=1e-12)
        np.testing.assert_allclose(np.einsum("kaa->ka", fit.metrics_), fit.weights_)


def test_new_subjects_get_their_planted_weights():
    D = planted(m=8)[0]
    whole, part = SMACOF(n_init=1).fit(D), SMACOF(n_init=1).fit(D[:5])
    match = np.abs(part.embedding_.T @ whole.embedding_).argmax(axis=1)
    np.testing.assert_allclose(part.transform(D[5:]), whole.weights_[5:, match], atol=1e-6)
    assert part.score(D[5:]) == pytest.approx(1)
    assert part.score(planted(seed=1)[0]) < 0.9


def test_a_weight_on_the_boundary_is_zero():
    D, X, _ = planted()
    squares = (X[:, None] - X) ** 2
    D[0] = np.sqrt(np.maximum(squares @ [1, -0.1], 0))
    assert SMACOF(n_init=1).fit(D).weights_[0].min() == 0


@every_model
def test_a_subset_is_the_problem_of_those_subjects(model):
    D, rows = planted(noise=0.2, missing=0.1)[0], np.array([0, 0, 3, 4, 4])
    estimator = SMACOF(model=model, level="ordinal", n_init=1)
    start = estimator.fit(D).embedding_
    problem = pickle.loads(pickle.dumps(prepared(estimator, Proximities(D))))
    expected = clone(estimator).set_params(init=start).fit(D[rows]).embedding_
    np.testing.assert_allclose(
        problem.standardise(problem.subset(rows).solve(start)).configuration, expected, atol=1e-5
    )


@every_model
@every_level
def test_plain_and_compiled_fits_agree(model, level, monkeypatch):
    D, fits = np.ceil(3 * planted(noise=0.2, missing=0.1)[0]), []
    for load_seconds in np.inf, 0.0:
        monkeypatch.setattr(compiled, "LOAD_SECONDS", load_seconds)
        fits.append(SMACOF(model=model, n_init=1, **level).fit(D))
    assert fits[0].solution_.loss == pytest.approx(fits[1].solution_.loss, rel=1e-9)
    np.testing.assert_allclose(fits[0].embedding_, fits[1].embedding_, atol=1e-5)


def test_jobs_change_nothing():
    from joblib import parallel_config

    D = planted(noise=0.3)[0]
    with parallel_config("threading"):
        one, two = (SMACOF(n_init=4, n_jobs=jobs).fit(D).solution_ for jobs in (1, 2))
    np.testing.assert_allclose(one.start_losses, two.start_losses)
    np.testing.assert_allclose(one.configuration, two.configuration, atol=1e-5)


def test_objects_that_start_together_part():
    """Classical scaling puts the first two at one point, where their own pair exerts no force."""
    D = squareform(pdist([[0, 0], [0, 0], [4, 0], [0, 3], [5, 4], [-3, 1]]))
    D[0, 1] = D[1, 0] = 1
    fit = SMACOF(model="euclid", n_init=1).fit(D)
    assert distances(fit)[0, 0, 1] > 0.05


def test_a_degenerate_solution_is_flagged():
    rng = np.random.default_rng(0)
    group = np.arange(12) // 4
    D = squareform(rng.random(66) + 2 * pdist(group[:, None], "hamming"))
    with pytest.warns(PyindscalWarning, match="degenerate.*3 clumps .'1', '2', '3', '4';"):
        assert SMACOF(model="euclid", level="ordinal", n_init=3).fit(D).solution_.loss < 1e-6
    assert SMACOF(model="euclid", n_init=3).fit(D).solution_.warnings == []


@quiet
def test_a_subject_whose_ratings_all_tie_is_flagged():
    D = planted(noise=0.2)[0]
    D[2] = 4 * (1 - np.eye(10))
    solution = SMACOF(level="ordinal", n_init=1).fit(D).solution_
    assert solution.subject_fit.rsq["3"] == pytest.approx(1, abs=1e-12)
    assert any("('3') all tie: any map fits them perfectly" in warning for warning in solution.warnings)


@every_model
def test_a_dimension_too_many_for_exact_data_is_flagged(model):
    with pytest.warns(PyindscalWarning, match="Fit fewer dimensions"):
        SMACOF(3, model=model, n_init=1).fit(planted(model)[0])


def test_an_unfinished_fit_says_so():
    with pytest.warns(PyindscalWarning, match="after 2 iterations"):
        assert not SMACOF(max_iter=2, n_init=1).fit(planted(noise=0.2)[0]).solution_.converged


@pytest.mark.parametrize(
    "option", [{"model": "indsc"}, {"level": "nominal"}, {"ties": "tertiary"}, {"tol": -1}, {"max_iter": 0}]
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        SMACOF(**option).fit(planted()[0])


def test_data_that_cannot_be_scaled_are_named():
    D = planted()[0]
    fit = SMACOF(n_init=1).fit(D)
    for value, message in (
        (0, "subject '2' is 0"),
        (-1, "'2' has negative"),
        (np.nan, "no data for subject '2'"),
    ):
        D[1] = value * (1 - np.eye(10))
        for call in clone(fit).fit, fit.transform:
            with pytest.raises(InputError, match=message):
                call(D)


@quiet
@given(seed=seeds, model=st.sampled_from(MODELS), level=st.sampled_from(LEVELS), power=st.integers(-250, 250))
def test_labels_order_and_units_change_nothing(seed, model, level, power):
    rng = np.random.default_rng(seed)
    D = planted(model, n=12, noise=0.15, missing=0.1, seed=seed)[0]
    subjects, objects = rng.permutation(5), rng.permutation(12)
    units = 10.0**power * rng.uniform(0.1, 10, (5, 1, 1))
    changed = (D * units)[np.ix_(subjects, objects, objects)]
    first = SMACOF(model=model, n_init=1, **level).fit(D)
    second = clone(first).fit(Proximities(changed, objects=list("zyxwvutsrqpo"), subjects=list("edcba")))
    assert second.solution_.loss == pytest.approx(first.solution_.loss, rel=1e-8)
    np.testing.assert_allclose(second.embedding_, first.embedding_[objects], atol=1e-4)
    np.testing.assert_allclose(second.weights_, first.weights_[subjects], atol=1e-4)


@quiet
@every_model
@every_level
@given(
    seed=seeds,
    n=st.integers(2, 7),
    m=st.integers(1, 3),
    r=st.integers(1, 4),
    pool=st.lists(st.sampled_from([0, 1, 1, 2, 3, -1, 1e-200, 1e200, np.nan]), min_size=1, max_size=5),
)
def test_any_data_give_a_finite_falling_fit_or_an_input_error(model, level, seed, n, m, r, pool):
    values = np.random.default_rng(seed).choice(pool, (m, n * (n - 1) // 2))
    D = [squareform(row, checks=False) for row in values]
    try:
        fit = SMACOF(min(r, n - 1), model=model, n_init=2, max_iter=60, **level).fit(D)
    except InputError:
        assert min(pool) <= 0 or np.isnan(pool).any()
        return
    solution = fit.solution_
    for table in solution.configuration, solution.subject_fit, solution.object_fit, solution.importance:
        assert np.isfinite(table.to_numpy()).all()
    assert np.isfinite(solution.start_losses).all() and (fit.weights_ >= 0).all()
    assert (np.diff(solution.history) <= 0).all()
    assert np.sqrt((solution.residuals(D).residual ** 2).mean()) == pytest.approx(solution.loss, abs=1e-7)
    assert np.isfinite(fit.score(D))
