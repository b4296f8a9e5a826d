import numpy as np
import pytest

from pyindscal._numerics import series


def test_the_exponential_is_numpys():
    x = np.concatenate([np.linspace(-1000, 30, 500), np.geomspace(1e-20, 1, 50), -np.geomspace(1e-20, 1, 50)])
    assert [series.expm1(value) for value in x] == pytest.approx(np.expm1(x), rel=1e-10, abs=0)


def test_the_logarithm_is_numpys():
    x = np.geomspace(1e-6, 1e6, 500)
    assert [series.log(value) for value in x] == pytest.approx(np.log(x), rel=1e-9)
