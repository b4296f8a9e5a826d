"""LikelihoodMDS against its formula written plainly, and against planted maps and curves."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist, squareform

import pyindscal
from pyindscal import InputError, LikelihoodMDS, Proximities, PyindscalWarning, Solution, plots
from pyindscal._data import pair_sample
from pyindscal._methods.likelihood import value_loops
from pyindscal._methods.likelihood.estimator import values_of
from tests import planted

X, W = planted.truth(12, 8)
EXACT, NOISY = planted.distances(X, W), planted.distances(X, W, 0.1)
OFF_DIAGONAL = 1 - np.eye(12)
CELL_WEIGHTS = squareform(np.random.default_rng(0).uniform(0.5, 2, 66))


def plain_loss(D, V, X, U, bends, power):
    """The loss of m × n × n values with gaps, whose cells have the n × n weights V."""
    squares = total = 0.0
    rated = [~np.isnan(squareform(matrix, checks=False)) for matrix in D]
    mean_weight = np.concatenate([squareform(V)[seen] for seen in rated]).mean()
    for matrix, seen, u, c in zip(D, rated, U, bends, strict=True):
        y, v = squareform(matrix, checks=False)[seen], squareform(V)[seen] / mean_weight
        z = (y - np.average(y, weights=v)) / np.sqrt(np.cov(y, aweights=v, ddof=0))
        q = pdist(X * np.exp(u / 2))[seen] ** 2
        s = (q / np.average(q, weights=v) + value_loops.SOFTENING) ** (power / 2)
        f = -np.expm1(-c * s) / c
        slope, intercept = np.polyfit(f, z, 1, w=np.sqrt(v))
        squares, total = squares + v @ (z - intercept - slope * f) ** 2, total + v @ z**2
    departures = U - U.mean(axis=0) - U.mean(axis=1, keepdims=True) + U.mean()
    penalty = (departures**2).sum() / (2 * 0.7**2) + ((bends - bends.mean()) ** 2).sum() / 2
    return squares / total * np.exp(2 * penalty / (np.sum(rated) - 2 * len(D) - X.size))


def test_the_loss_is_that_of_the_returned_parameters():
    D = planted.with_gaps(NOISY, 0.2)
    solution = LikelihoodMDS().fit(Proximities(D, weights=CELL_WEIGHTS)).solution_
    found = solution.configuration.to_numpy(), np.log(solution.weights.to_numpy())
    curves = solution.subject_fit["bend"].to_numpy(), solution.statistics["power"]
    assert solution.loss == pytest.approx(plain_loss(D, CELL_WEIGHTS, *found, *curves), rel=1e-9)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("bends", [[-0.5, 2e-4, 1.5], [-2.2, 0.3, 6.3]], ids=["inside", "past the limits"])
def test_the_gradient_is_that_of_the_loss(bends, held):
    D, rng = planted.with_gaps(NOISY[:3], 0.2), np.random.default_rng(0)
    task = values_of(Proximities(D, weights=CELL_WEIGHTS))[0].task(2, weighted=True)
    task = task._replace(held=held, usual_bend=0.4, variance=0.1)
    start, U = X + 0.2 * rng.standard_normal(X.shape), 0.5 * rng.standard_normal((3, 2))
    x, given = np.concatenate([start.ravel(), U.ravel(), bends, [0.2]]), (task, np.empty((8, 66)))
    loss, gradient, _ = value_loops.evaluate(x, given)
    wanted = approx_fprime(x, lambda x: value_loops.evaluate(x, given)[0], 1e-7)
    free = slice(X.size, -1) if held else slice(None)
    assert gradient[free] == pytest.approx(wanted[free], rel=1e-4, abs=1e-6)
    if not held and bends[0] > -2:
        assert loss == pytest.approx(plain_loss(D, CELL_WEIGHTS, start, U, np.array(bends), np.exp(0.2)))


def shares(weights):
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("values", "kind", "power"),
    [
        (EXACT, {}, 1),
        (1e200 * (EXACT + np.arange(8)[:, None, None]), {}, 1),
        (EXACT**2, {}, 2),
        (EXACT**2, {"squared": True}, 1),
        (np.exp(-EXACT), {"similarity": True}, 1),
        (planted.with_gaps(1 - np.exp(-(EXACT**1.5) / 4), 0.3), {}, 1.5),
    ],
    ids=["ratio", "interval", "squares", "declared squares", "similarities", "flattening with gaps"],
)
def test_exact_data_give_the_planted_map_weights_and_curve(values, kind, power):
    data = Proximities(values * OFF_DIAGONAL, **kind)
    model = LikelihoodMDS().fit(data)
    assert planted.matched(model.embedding_, X) == pytest.approx(X, abs=1e-3)
    assert np.sort(shares(model.weights_)) == pytest.approx(np.sort(shares(W)), abs=1e-3)
    assert model.solution_.statistics["power"] == pytest.approx(power, abs=1e-2)
    table = model.solution_.residuals(data)
    assert table["residual"].abs().max() < 1e-3 * table["disparity"].max()


def test_the_euclidean_model_gives_the_distances_up_to_their_unit():
    model = LikelihoodMDS(model="euclid").fit(planted.distances(X, np.ones((3, 2))) ** 0.7)
    assert (model.weights_ == 1).all()
    assert pdist(model.embedding_) == pytest.approx(pdist(X) / np.sqrt(np.mean(pdist(X) ** 2)), abs=1e-3)


def test_a_subject_who_answers_backwards_or_always_alike_has_no_say():
    odd = np.array([10 - NOISY[0], np.ones((12, 12))]) * OFF_DIAGONAL
    with pytest.warns(PyindscalWarning):
        model = LikelihoodMDS().fit(np.concatenate([NOISY, odd]))
    assert model.solution_.subject_fit["fit"].iloc[-2:].tolist() == [0, 0]
    assert model.embedding_ == pytest.approx(LikelihoodMDS().fit(NOISY).embedding_, abs=0.15)


def test_data_without_variation_are_refused():
    with pytest.raises(InputError, match="No subject's values vary"):
        LikelihoodMDS().fit(np.array([OFF_DIAGONAL] * 3))


def test_a_light_cell_hardly_counts():
    D, weights = EXACT.copy(), OFF_DIAGONAL.copy()
    D[:, 0, 1] = D[:, 1, 0] = 9
    weights[0, 1] = weights[1, 0] = 1e-8
    model = LikelihoodMDS().fit(Proximities(D, weights=weights))
    assert planted.matched(model.embedding_, X) == pytest.approx(X, abs=1e-3)


@pytest.mark.parametrize("n", [40, 250])
def test_a_list_of_few_pairs_gives_the_map(n):
    truth, weights = planted.truth(n, 12)
    data = Proximities(planted.with_gaps(planted.distances(truth, weights), 1 - 8 / n))
    model = LikelihoodMDS().fit(Proximities.from_long(data.to_long().dropna()))
    found = model.solution_.configuration.loc[list(data.objects)].to_numpy()
    assert planted.matched(found, truth) == pytest.approx(truth, abs=0.01)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize("storage", ["matrices", "profiles"])
def test_a_large_study_is_sampled_and_keeps_its_rare_object(storage, monkeypatch):
    monkeypatch.setattr(pair_sample, "SAMPLE", 10_000)
    truth, weights = planted.truth(150, 6)
    if storage == "profiles":
        tables = truth * np.sqrt(weights)[:, None]
        tables[1:, 0] = np.nan
        data = Proximities.from_profiles(tables)
        monkeypatch.delattr(type(data._storage), "values")
    else:
        D = planted.distances(truth, weights)
        D[:, 0, 4:] = D[:, 4:, 0] = np.nan
        data = Proximities(D)
    model = LikelihoodMDS().fit(data)
    assert planted.matched(model.embedding_, truth) == pytest.approx(truth, abs=0.01)
    assert "A random sample of" in model.solution_.summary()


def test_the_shepard_plot_of_a_saved_solution_shows_the_planted_curve(tmp_path):
    data = Proximities(np.exp(-EXACT), similarity=True)
    LikelihoodMDS().fit(data).solution_.save(tmp_path / "fit.json")
    solution = Solution.load(tmp_path / "fit.json")
    _, line = plots.shepard(solution, data, subject="3").lines
    size = np.sqrt(np.mean(squareform(EXACT[2]) ** 2))
    assert line.get_xdata() == pytest.approx(np.exp(-size * line.get_ydata()), abs=1e-3)
    assert len(plots.shepard(solution, data).lines) == 1 + len(data)


def test_every_analysis_and_the_report_take_it(tmp_path):
    model = LikelihoodMDS().fit(NOISY)
    regions = pyindscal.bootstrap(model, NOISY, n_resamples=40)
    errors = np.abs(model.embedding_ - planted.matched(X, model.embedding_))
    assert 0.3 < np.median(errors / regions.table[["dim1_se", "dim2_se"]].to_numpy()) < 1.5
    assert len(pyindscal.jackknife(model, NOISY).table) == 8
    assert pyindscal.permutation_test(model, NOISY, n_permutations=19).pvalue == 0.05
    assert pyindscal.scan_dimensions(model, NOISY, dims=[1, 2, 3]).best == 2
    assert pyindscal.compare_models([LikelihoodMDS(model="euclid"), model], NOISY).best == 1
    page = pyindscal.report(model.solution_, NOISY, tmp_path / "fit.html", bootstrap=regions)
    assert "by LikelihoodMDS (after Ramsay, 1977)" in page.read_text("utf-8")


def test_a_thin_sample_of_many_objects_recovers_every_dimension(monkeypatch):
    monkeypatch.setattr(pair_sample, "SAMPLE", 1000)
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((2500, 5))
    seen = truth * np.sqrt(rng.uniform(0.2, 1.8, (24, 1, 5)))
    data = Proximities.from_profiles(seen + 0.3 * rng.standard_normal(seen.shape))
    found = LikelihoodMDS(5, model="euclid", n_init=1).fit(data).embedding_
    bases = (np.linalg.qr(points - points.mean(axis=0))[0] for points in (truth, found))
    assert np.linalg.svd(next(bases).T @ next(bases), compute_uv=False).min() > 0.95
