import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyindscal import INDSCAL, InputError, Proximities, PyindscalWarning
from tests import planted
from tests.planted import prepared

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
D = planted.noisy()


@pytest.fixture(scope="module")
def helm(shared):
    return planted.long_file(shared / "data" / "helm.csv")


@pytest.mark.parametrize(
    ("name", "normalize", "r", "best"),
    [
        ("helm", False, 2, 0.08406807),
        ("helm", False, 3, 0.06534527),
        ("helm", True, 2, 0.09187862),
        ("helm", True, 3, 0.06895772),
        ("perception", False, 2, 0.10905870),
        ("perception", False, 3, 0.06950308),
        ("perception", True, 2, 0.10760512),
        ("perception", True, 3, 0.07262132),
    ],
)
def test_reaches_the_best_of_50_starts_of_rs_multiway(shared, name, normalize, r, best):
    D = planted.long_file(shared / "data" / f"{name}.csv")[0]
    model = INDSCAL(r, normalize=normalize).fit(D)
    assert planted.strain(D, model.embedding_, model.weights_, normalize) == pytest.approx(best, abs=1e-7)
    assert model.solution_.converged


def test_helms_colour_deficient_subjects_stand_apart(helm):
    W = INDSCAL().fit(helm[0]).weights_
    angles = np.degrees(np.arctan2(np.sqrt(W[:, 1]), np.sqrt(W[:, 0]))).round()
    deficient = np.char.startswith(helm[1], "CD")
    assert 18 <= angles[deficient].min() <= angles[deficient].max() <= 35
    assert 37 <= angles[~deficient].min() <= angles[~deficient].max() <= 51


@pytest.mark.parametrize("seed", range(3))
def test_helms_map_survives_a_fifth_of_its_pairs_missing(helm, seed):
    whole = INDSCAL().fit(helm[0]).embedding_
    holed = INDSCAL().fit(planted.with_gaps(helm[0], 0.2, seed)).embedding_
    assert (planted.matched(holed, whole) * whole).mean(axis=0).min() >= 0.98


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("n_init", [1, "auto"])
@pytest.mark.parametrize("max_iter", [1, 2, 5])
def test_a_fit_cut_short_reports_the_loss_of_what_it_returns(max_iter, n_init, normalize):
    D = planted.noisy(20, noise=0.3)
    with pytest.warns(PyindscalWarning, match="iteration limit"):
        model = INDSCAL(max_iter=max_iter, n_init=n_init, normalize=normalize).fit(D)
    solution = model.solution_
    assert (solution.n_iter, solution.converged) == (max_iter, False)
    assert solution.loss == pytest.approx(
        planted.strain(D, model.embedding_, model.weights_, normalize), abs=1e-12
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("missing", "level"), [(0, "ratio"), (0.3, "ratio"), (0, "interval"), (0.2, "interval")]
)
def test_exact_data_are_recovered(missing, level, seed):
    X, W = planted.truth(10, 6, seed=seed)
    constants = np.linspace(-3, 2, 6) * (level == "interval")
    exact = planted.distances(X, W)
    data = Proximities(
        planted.with_gaps(exact - constants[:, None, None] * (1 - np.eye(10)), missing, seed),
        similarity=False,
    )
    model = INDSCAL(level=level, normalize=False).fit(data)
    assert planted.matched(model.embedding_, X) == pytest.approx(X, abs=1e-7)
    assert planted.distances(model.embedding_, model.weights_) == pytest.approx(exact, abs=1e-7)
    if level == "interval":
        assert model.solution_.subject_fit["additive_constant"].to_numpy() == pytest.approx(
            constants, abs=1e-7
        )
    for fitted in (model, INDSCAL(level=level).fit(data)):
        assert fitted.solution_.residuals(data)["residual"].abs().max() < 1e-7
        assert fitted.transform(data[[4, 1]]) == pytest.approx(fitted.weights_[[4, 1]], abs=1e-7)


@given(
    seed=st.integers(0, 100),
    power=st.sampled_from([-160, -3, 160]),
    missing=st.sampled_from([0, 0, 0.1]),
    level=st.sampled_from(["ratio", "ratio", "interval"]),
)
def test_units_order_and_labels_do_not_matter(seed, power, missing, level):
    D = planted.with_gaps(planted.noisy(seed=seed), missing, seed)
    rng = np.random.default_rng(seed)
    objects, subjects = rng.permutation(9), rng.permutation(5)
    other = D[np.ix_(subjects, objects, objects)] * 10.0**power * rng.uniform(1, 9, (5, 1, 1))
    before = INDSCAL(n_init=8, level=level).fit(D)
    after = INDSCAL(n_init=8, level=level).fit(Proximities(other, objects=list("ihgfedcba")))
    assert after.embedding_ == pytest.approx(before.embedding_[objects], abs=1e-5)
    assert after.weights_ == pytest.approx(before.weights_[subjects], abs=1e-6)
    history = after.solution_.history
    assert (np.diff(history) <= 1e-14).all()
    assert history[-1] == pytest.approx(after.solution_.loss, abs=1e-12)


@given(st.integers(0, 10_000), st.integers(2, 6), st.integers(1, 3), st.sampled_from(["ratio", "interval"]))
def test_any_data_give_a_finite_result_or_an_input_error(seed, n, r, level):
    rng = np.random.default_rng(seed)
    values = rng.choice([0, 1, 2, 1e6, np.nan], (2, n, n), p=rng.dirichlet(np.ones(5)))
    try:
        model = INDSCAL(r, level=level, n_init=3, max_iter=60, normalize=seed % 2)
        model.fit(Proximities(values, similarity=False, layout="subjects-first"))
    except InputError:
        return
    assert np.isfinite(model.embedding_).all()
    assert (model.weights_ >= 0).all()
    assert 0 <= model.solution_.loss <= 1 + 1e-12


def test_the_axes_follow_the_conventions():
    model = INDSCAL(3).fit(planted.noisy(12, 8, 3))
    X, solution = model.embedding_, model.solution_
    assert X.mean(axis=0) == pytest.approx(0, abs=1e-12)
    assert (X**2).mean(axis=0) == pytest.approx(1)
    assert (X.max(axis=0) > -X.min(axis=0)).all()
    assert solution.importance["importance"].is_monotonic_decreasing
    assert solution.importance["importance"].sum() == pytest.approx(1 - solution.loss)
    assert solution.subject_fit["fit"].mean() == pytest.approx(1 - solution.loss)
    assert solution.object_fit["loss_share"].sum() == pytest.approx(1)


def test_a_matrix_in_another_object_order_changes_nothing():
    names = list("abcdefghi")
    tables = [pd.DataFrame(matrix, names, names) for matrix in D]
    before = INDSCAL().fit(tables)
    tables[2] = tables[2].iloc[::-1, ::-1]
    assert np.array_equal(INDSCAL().fit(tables).embedding_, before.embedding_)
    assert before.transform([tables[2]]) == pytest.approx(before.weights_[[2]], abs=1e-10)


@pytest.mark.parametrize(("n", "normalize"), [(40, True), (40, False), (8, True)])
def test_profiles_give_what_their_distances_give(n, normalize):
    X, W = planted.truth(n, 4)
    rng = np.random.default_rng(0)
    tables = [np.hstack([X * w, np.ones((n, 1))]) + rng.normal(0, 0.2, (n, 3)) for w in W]
    data = Proximities.from_profiles(tables)
    reduced = INDSCAL(normalize=normalize).fit(data)
    assert "values" not in vars(data._storage)
    full = INDSCAL(normalize=normalize).fit(
        np.array([np.linalg.norm(t[:, None] - t, axis=2) for t in tables])
    )
    for name in ("configuration", "weights", "object_fit", "subject_fit"):
        pd.testing.assert_frame_equal(
            getattr(reduced.solution_, name), getattr(full.solution_, name), atol=1e-6
        )
    assert full.transform(data[[1]]) == pytest.approx(full.weights_[[1]], abs=1e-10)


def test_a_sketched_subspace_finds_a_dimension_that_few_subjects_use():
    X, W = planted.truth(320, 6, 3)
    W[1:, 2] = 0
    D = planted.distances(X, W, 0.05)
    assert INDSCAL(3, n_init=10).fit(D).solution_.loss <= INDSCAL(3, init=X).fit(D).solution_.loss + 1e-12


def test_float32_rounding_is_not_asymmetry():
    rough = D.astype(np.float32)
    rough[:, 0, 1] = np.nextafter(rough[:, 0, 1], 9)
    assert INDSCAL().fit(rough).solution_.warnings == []


@pytest.mark.parametrize(
    ("data", "r", "message"),
    [
        (planted.distances(*planted.truth()), 3, "zero weight to 'dim3'"),
        (D[[0, 0, 0]], 2, "not identified, as all subjects"),
        (np.ones((3, 1, 1)) - np.eye(6), 2, "not identified"),
        (np.concatenate([D, 1 - np.eye(9)[None]]), 2, "'6'"),
        (np.concatenate([D, (D.max() - D[:1]) * (1 - np.eye(9))]), 2, "'6'.*revers|revers.*'6'"),
    ],
)
def test_degenerate_data_are_fitted_with_a_warning(data, r, message):
    with pytest.warns(PyindscalWarning, match=message):
        model = INDSCAL(r).fit(data)
    assert np.isfinite(model.embedding_).all()
    assert np.isfinite(model.weights_).all()


def test_gaps_do_not_inflate_a_subjects_weights():
    exact = planted.distances(*planted.truth())
    holed = np.concatenate([planted.with_gaps(exact[:2], 0.7), exact[2:]])
    assert INDSCAL().fit(holed).weights_ == pytest.approx(INDSCAL().fit(exact).weights_, abs=1e-8)


def test_a_subject_with_too_few_pairs_is_named():
    sparse = D.copy()
    sparse[0] = np.where(np.eye(9), 0, np.nan)
    sparse[0, 0, 1:3] = sparse[0, 1:3, 0] = 1, 2
    with pytest.warns(PyindscalWarning, match="Too few pairs were rated by '1' "):
        INDSCAL(n_init=1).fit(sparse)


def test_one_dimension():
    X, W = planted.truth(r=1)
    model = INDSCAL(1).fit(planted.distances(X, W))
    assert planted.matched(model.embedding_, X) == pytest.approx(X, abs=1e-9)
    assert model.solution_.warnings == []


def test_a_subject_of_zeros_cannot_be_normalised():
    data = D * np.array([1, 1, 0, 1, 1])[:, None, None]
    with pytest.raises(InputError, match="'3' are 0"):
        INDSCAL().fit(data)
    with pytest.warns(PyindscalWarning, match="All weights are 0 for '3'"):
        INDSCAL(normalize=False).fit(data)


def test_negative_dissimilarities_need_the_interval_level():
    with pytest.raises(InputError, match=r"subject '1' is negative .* level='interval'"):
        INDSCAL().fit(Proximities(D - 2 * (1 - np.eye(9)), similarity=False))


def test_batched_refits_equal_fresh_fits():
    model, samples = INDSCAL().fit(D), np.array([[0, 0, 1, 3, 4], [2, 2, 2, 1, 4]])
    found, converged = prepared(model, Proximities(D)).refit(samples, model.embedding_)
    assert converged.all()
    assert found == pytest.approx(np.array([INDSCAL().fit(D[rows]).embedding_ for rows in samples]), abs=1e-3)


def incomplete_profiles(n, p):
    X, W = planted.truth(n, 5)
    tables = np.random.default_rng(n).normal(0, 0.3, (5, n, p))
    tables[:, :, :2] += X * np.sqrt(W)[:, None]
    tables[0, [0, 3], 1] = tables[2, 3] = tables[4, 5, 0] = np.nan
    return Proximities.from_profiles(tables)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize(("n", "p"), [(9, 4), (40, 2)])
def test_absent_objects_of_profiles_are_the_missing_pairs_of_their_distances(n, p, normalize):
    data = incomplete_profiles(n, p)
    model = INDSCAL(normalize=normalize).fit(data)
    weights, score = model.transform(data[[4, 1]]), model.score(data[[4, 1]])
    assert "values" not in vars(data._storage)
    plain = INDSCAL(normalize=normalize, n_init=5).fit(D := data.values)
    assert model.solution_.loss == pytest.approx(plain.solution_.loss, abs=1e-10)
    for table in "configuration", "weights", "subject_fit", "object_fit":
        found, wanted = (getattr(own.solution_, table).to_numpy() for own in (model, plain))
        assert found == pytest.approx(wanted, abs=1e-5)
    assert weights == pytest.approx(plain.weights_[[4, 1]], abs=1e-5)
    assert score == pytest.approx(plain.score(D[[4, 1]]), abs=1e-6)
    assert model.solution_._data(D)[1]


@pytest.mark.parametrize("seed", range(6))
def test_starts_on_nearly_complete_data_find_the_optimum_of_starts_on_the_data_themselves(seed):
    D = planted.noisy(14, 8, seed=seed, noise=0.3)
    D[1, 2, 5] = D[1, 5, 2] = np.nan
    starts = np.random.default_rng(seed).standard_normal((15, 14, 3))
    best = min(INDSCAL(3, init=start, tol=1e-10).fit(D).solution_.loss for start in starts)
    assert INDSCAL(3).fit(D).solution_.loss <= best + 1e-9
