"""The steps of ALSCAL against their plain formulas."""

import math
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.distance import pdist, squareform

from pyindscal._methods.alscal.cells import prepare_cells, to_residuals
from pyindscal._methods.alscal.solver import Steps
from pyindscal._methods.alscal.start import additive_constant, leading_eigenpairs, midpoints
from pyindscal._numerics import compiled
from tests.planted import transformation


@pytest.fixture(params=[False, True], ids=["plain", "compiled"])
def is_compiled(request, monkeypatch):
    monkeypatch.setattr(compiled, "LOAD_SECONDS", 0.0 if request.param else math.inf)
    return request.param


def test_the_interval_fit_is_the_best_squared_line(is_compiled):
    rng = np.random.default_rng(0)
    o = rng.lognormal(0, 1, (200, 10)) - 1
    D = (o * rng.normal(1, 1, (200, 1)) + rng.normal(0, 2, (200, 1)) + rng.normal(0, 0.5, o.shape)) ** 2
    o[:, 3] = np.nan
    cells, flat = (
        prepare_cells(o, 5, 200, transformation("interval"), classic=False),
        np.zeros(200, dtype=bool),
    )
    misfit = to_residuals(cells, D.copy(), flat)[0]
    angles = np.linspace(0, np.pi / 2, 5001)[:, None]
    for p, (values, d) in enumerate(zip(np.delete(o, 3, 1), np.delete(D, 3, 1), strict=True)):
        h = (np.sin(angles) * (values - values.min()) + np.cos(angles)) ** 2
        searched = 1 - (h @ d) ** 2 / (np.vecdot(h, h) * (d @ d))
        assert searched.min() - 1e-6 <= misfit[p] <= searched.min() + 1e-14
        assert flat[p] == (searched.argmin() == 0)
    assert 10 < flat.sum() < 190


@pytest.mark.parametrize(("values", "outlier"), [(4, 50), (2, 0), (3, 0)])
def test_the_interval_fit_with_an_outlier_or_few_distinct_values(is_compiled, values, outlier):
    rng = np.random.default_rng(0)
    o, D = rng.integers(0, values, (300, 6)) + np.eye(6)[0] * outlier, rng.lognormal(0, 1.5, (300, 6))
    cells = prepare_cells(o, 4, 300, transformation("interval"), classic=False)
    misfit = to_residuals(cells, D.copy(), np.zeros(300, dtype=bool))[0]
    h = (o - o.min(axis=1, keepdims=True) + np.geomspace(1e-3, 1e5, 2000)[:, None, None]) ** 2
    searched = (1 - np.vecdot(h, D) ** 2 / (np.vecdot(h, h) * np.vecdot(D, D))).min(axis=0)
    assert (misfit <= searched + 1e-14).all()


def test_classic_takes_the_ratio_level_where_the_line_falls(is_compiled):
    o, D = np.array([[2.0, 3.0, 5.0]]), np.array([[9.0, 4.0, 1.0]])
    cells, flat = prepare_cells(o, 3, 1, transformation("interval"), classic=True), np.zeros(1, dtype=bool)
    residuals = D.copy()
    to_residuals(cells, residuals, flat)
    np.testing.assert_allclose(D + residuals, o**2 * np.sum(D * D) / np.sum(D * o**2))
    assert flat[0]


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("square", [True, False])
def test_a_classic_step_follows_the_formulas(is_compiled, weighted, square):
    m, n, r = 4, 6, 2
    rng = np.random.default_rng(1)
    X, W = rng.normal(size=(n, r)), rng.uniform(0.5, 2, (m, r)) if weighted else np.ones((m, r))
    i, j = np.indices((n, n)).reshape(2, -1) if square else np.triu_indices(n, 1)
    o = rng.lognormal(0, 1, (m, len(i))) * (i != j)
    o[0] = np.abs(X[i, 0] - X[j, 0]) / (1 + np.abs(X[i, 1] - X[j, 1]))  # would take a negative weight
    o[1, 2] = np.nan
    steps = Steps(prepare_cells(o, n, m, transformation("ratio"), classic=True), r, weighted=weighted)
    sstress = steps.measure(X.T, W)
    moved, new_W = steps.improve_classically(sstress)

    P = (X[i] - X[j]) ** 2
    D, seen = W @ P.T, ~np.isnan(o)
    H = np.where(seen, o**2 * ((D * D * seen).sum(axis=1) / np.nansum(D * o**2, axis=1))[:, None], D)
    assert sstress == pytest.approx(
        np.sqrt(np.mean(((H - D) ** 2).sum(1) / (H * H * seen).sum(1))), rel=1e-12
    )
    Y = H / (1 - sstress**2)
    if weighted:
        W = np.array([nnls(P, y)[0] for y in Y])
        assert W[0, 1] == 0
    np.testing.assert_allclose(new_W, W, atol=1e-11)

    def loss(x, point, a):
        X[point, a] = x
        return np.sum((Y - W @ ((X[i] - X[j]) ** 2).T) ** 2)

    grid = np.linspace(-4, 4, 5)
    for point in range(n):
        for _ in range(30):
            before = X[point].copy()
            for a in range(r):
                quartic = np.polynomial.Polynomial.fit(grid, [loss(x, point, a) for x in grid], 4)
                X[point, a] = min(quartic.deriv().roots().real, key=quartic)
            if np.abs(X[point] - before).max() <= 1e-4:
                break
    np.testing.assert_allclose(moved.T, X, atol=1e-10)


@pytest.mark.parametrize("noise", [0.0, 0.3])
@pytest.mark.parametrize("shift", [-3.0, 5.0])
def test_additive_constant_and_midpoints(is_compiled, noise, shift):
    rng = np.random.default_rng(0)
    o = squareform(pdist(rng.normal(size=(9, 2))) * rng.lognormal(0, noise, 36) + shift)
    np.fill_diagonal(o, np.nan)
    slack = min(o[i, j] + o[i, k] - o[j, k] for i, j, k in permutations(range(9), 3))
    assert additive_constant(o) == pytest.approx(-min(np.nanmin(o), slack), abs=1e-14)

    o[0, 1:4] = o[1:4, 0] = o[1, 4:] = o[4:, 1] = np.nan  # objects 0 and 1 have no third in common
    expected = (np.nanmin(o[0] + o[2]) + np.nanmax(np.abs(o[0] - o[2]))) / 2
    np.testing.assert_allclose(midpoints(o, np.array([0, 0]), np.array([1, 2])), [np.nan, expected])


def test_subspace_iteration_ranks_eigenvalues_by_size():
    U = np.linalg.qr(np.random.default_rng(0).normal(size=(7, 7)))[0]
    sizes, vectors = leading_eigenpairs(U * [9, -5, 2, 0.5, 0.2, 0.1, 0] @ U.T, 2)
    np.testing.assert_allclose(sizes, [9, 5], rtol=1e-6)
    np.testing.assert_allclose(np.abs(vectors.T @ U[:, :2]), np.eye(2), atol=1e-4)
    assert leading_eigenpairs(np.outer(U[:, 0], U[:, 0]), 2) is None
