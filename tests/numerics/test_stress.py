import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from pyindscal._numerics import stress, stress_pass
from pyindscal._numerics.scaling import disparities
from tests.planted import prepare

LEVELS = [("ratio", "primary"), ("interval", "primary"), ("ordinal", "primary"), ("ordinal", "secondary")]


def ratings(rng, m, n, missing):
    values = rng.integers(1, 8, (m, n * (n - 1) // 2)).astype(float)
    values[:, 1:][rng.random(values[:, 1:].shape) < missing] = np.nan
    return values


def misfits(scaling, Z):
    d = np.array([pdist(points.T) for points in Z])
    found = []
    for d_k, h_k, seen in zip(d, disparities(scaling, d), scaling.observed, strict=True):
        h = h_k[seen] / np.sqrt(np.mean(h_k[seen] ** 2))
        found.append(((d_k[seen] - h) ** 2).sum())
    return np.array(found)


def forms(level):
    kernel = stress_pass.RATIO_PASS if level == "ratio" else stress_pass.SCALED_PASS
    return stress_pass.plain_pass, kernel.compiled


@pytest.mark.parametrize(("level", "ties"), LEVELS)
@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize(("n", "r"), [(3, 1), (7, 2), (40, 5), (60, 2)])
def test_a_pass_gives_the_misfit_and_half_its_gradient(level, ties, missing, n, r):
    rng = np.random.default_rng(n)
    scaling = prepare(ratings(rng, 3, n, missing), level, ties)
    Z, direction = rng.standard_normal((2, 3, r, n))
    slope = (misfits(scaling, Z + 1e-6 * direction) - misfits(scaling, Z - 1e-6 * direction)) / 2e-6
    for one_pass in forms(level):
        misfit, G = one_pass(scaling, Z)
        np.testing.assert_allclose(misfit, misfits(scaling, Z), rtol=1e-12)
        np.testing.assert_allclose(2 * (G * direction).sum(axis=(1, 2)), slope, rtol=1e-6)


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_coincident_points_add_nothing_to_the_gradient(level):
    scaling = prepare(np.ones((1, 3)), level, "secondary")
    for one_pass in forms(level):
        misfit, G = one_pass(scaling, np.array([[[0.0, 0.0, 3.0]]]))
        np.testing.assert_allclose(misfit, [1 + 4 + 4])
        np.testing.assert_allclose(G, [[[-2, -2, 4]]])


def test_steepest_descent_with_step_b_over_4n_is_the_update():
    """S² = Σ (d − E)² / B over ordered pairs, with B = Σ E². The gradient is taken by complex steps."""
    rng = np.random.default_rng(0)
    n, values = 9, rng.uniform(0.5, 2, 36)
    E = squareform(values / np.sqrt(np.mean(values**2)))
    B = (E**2).sum()

    def squared_stress(z):
        return ((np.sqrt(((z[:, None] - z) ** 2).sum(axis=2)) - E) ** 2).sum() / B

    update = stress.Update(stress.with_bounds(prepare(values[None], "ratio"), n), stress.Stretch.NONE, 2)
    z = rng.standard_normal((n, 2))
    z -= z.mean(axis=0)
    for _ in range(10):
        gradient = [squared_stress(z + 1e-30j * unit.reshape(n, 2)).imag / 1e-30 for unit in np.eye(2 * n)]
        descended = z - B / (4 * n) * np.reshape(gradient, (n, 2))
        ratios = E / (squareform(pdist(z)) + np.eye(n))
        guttman = (np.diag(ratios.sum(axis=1)) - ratios) @ z / n
        loss, updated = update(z.T.ravel())
        assert loss**2 == pytest.approx(squared_stress(z), rel=1e-12)
        np.testing.assert_allclose(updated.reshape(2, n).T, descended, atol=1e-11)
        np.testing.assert_allclose(descended, guttman, atol=1e-12)
        z = descended


@pytest.mark.parametrize("model", stress.Stretch)
@given(
    seed=st.integers(0, 10**6),
    level=st.sampled_from(LEVELS),
    missing=st.sampled_from([0, 0.3, 0.8]),
    held=st.booleans(),
)
def test_the_update_needs_no_safeguard(model, seed, level, missing, held):
    rng = np.random.default_rng(seed)
    data = stress.with_bounds(prepare(ratings(rng, 3, 8, missing), *level), 8)
    update = stress.Update(data, model, 2, held=held)
    point, losses = rng.standard_normal(16 + 3 * {"NONE": 0, "DIAGONAL": 2, "FULL": 4}[model.name]), []
    for _ in range(15):
        loss, point = update(point)
        losses.append(loss)
    assert np.diff(losses).max() <= 1e-13


def test_two_of_many_points_that_differ_by_rounding_leave_the_weights_gradient_exact():
    rng, n = np.random.default_rng(0), 60
    scaling, Z = prepare(rng.random((2, n * (n - 1) // 2)), "ratio"), rng.standard_normal((2, 2, n))
    Z[:, :, 1] = Z[:, :, 0]
    wanted = np.vecdot(stress_pass.RATIO_PASS.compiled(scaling, Z)[1], Z)
    Z[:, :, 1] += 1e-15
    assert np.vecdot(stress_pass.plain_pass(scaling, Z)[1], Z) == pytest.approx(wanted, rel=1e-10)
