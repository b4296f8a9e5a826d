import numpy as np
import pytest
from scipy.stats import pearsonr

from pyindscal._numerics.statistics import row_correlations


def test_rows_are_correlated_over_the_cells_that_count():
    a, b = np.random.default_rng(0).standard_normal((2, 4, 9))
    counted = np.arange(9) >= np.arange(4)[:, None]
    wanted = [pearsonr(x[kept], y[kept]).statistic for x, y, kept in zip(a, b, counted, strict=True)]
    assert row_correlations(a, b, counted) == pytest.approx(wanted)
    assert row_correlations(np.where(counted, a, np.nan), b) == pytest.approx(wanted)


def test_a_row_that_is_empty_or_constant_but_for_rounding_gives_zero():
    rising = np.tile(np.arange(3.0), (2, 1))
    assert not row_correlations(np.array([[np.nan] * 3, [0.3, 0.3, 0.1 + 0.2]]), rising).any()
