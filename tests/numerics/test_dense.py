import numpy as np
import pytest

from pyindscal._numerics import dense
from tests import planted


@pytest.fixture(params=["plain", "compiled"])
def form(request):
    return lambda kernel: getattr(kernel, request.param)


@pytest.mark.parametrize("n", [3, 8, 19, 150])
def test_each_sweep_equals_its_formula(form, n):
    D, (X, W) = planted.noisy(n, 2), planted.truth(n, 2, 3, seed=1)
    B, psi = planted.scalar_products(D), np.random.default_rng(0).random((2, n))
    assert form(dense._PRODUCTS)(B, X.T.copy()) == pytest.approx(np.einsum("kij,ja->aki", B, X))
    residuals = B - np.einsum("ia,ka,ja->kij", X, W, X) - psi[:, :, None] * np.eye(n)
    assert dense.residual_squares(B, X, W, X, psi) == pytest.approx((residuals**2).sum(axis=2))
    expected = psi[:, :, None] + psi[:, None, :] - D**2
    assert form(dense._CENTRE)(D, psi, D) == pytest.approx((expected**2).sum(axis=(1, 2)))
    assert pytest.approx(expected) == D


@pytest.mark.parametrize("n", [11, 300])
def test_any_unequal_or_missing_pair_is_seen(n):
    D, is_symmetric = planted.noisy(n, 2), dense.is_symmetric
    assert is_symmetric(D)
    for i, j in np.array([*np.ndindex(11, 11)]) * (n // 11):
        changed = D.copy()
        changed[1, i, j] = np.nan if i == j else D[1, i, j] * (1 + 1e-8)
        assert not is_symmetric(changed)
