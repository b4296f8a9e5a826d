import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from scipy.stats import zscore

from benchmarks import conclusions
from benchmarks.studies import Design
from pyindscal import InputError, Proximities, agreement, compare_structures, simulate
from tests import planted

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def two_kinds(noise=0.3):
    rng = np.random.default_rng(0)
    tables = rng.standard_normal((2, 10, 2)).repeat(4, axis=0) + noise * rng.standard_normal((8, 10, 2))
    return tables - tables.mean(axis=1, keepdims=True)


def test_rv_and_the_ceiling_by_their_definitions():
    tables = two_kinds()
    result = agreement(Proximities.from_profiles(tables * np.arange(1, 9)[:, None, None]))
    inner = np.array([[np.sum((A.T @ B) ** 2) for B in tables] for A in tables])
    assert_allclose(result.matrix, inner / np.sqrt(np.outer(inner.diagonal(), inner.diagonal())))
    z = zscore([pdist(table) for table in tables], axis=1)
    bounds = [[np.corrcoef(own, z.sum(axis=0) - left * own)[0, 1] for own in z] for left in (1, 0)]
    assert_allclose(result.ceiling, np.mean(bounds, axis=1))
    assert result.to_dict()["sample"] is None
    assert list(result.clusters(2)) == [1] * 4 + [2] * 4


def test_missing_pairs_add_little_agreement():
    D = Proximities.from_profiles(np.random.default_rng(0).standard_normal((12, 20, 2))).values
    whole, gaps = (agreement(values) for values in (D, planted.with_gaps(D.copy(), 0.3)))
    assert gaps.table["mean_rv"].mean() == pytest.approx(whole.table["mean_rv"].mean(), abs=0.06)
    assert gaps.ceiling[0] == pytest.approx(whole.ceiling[0], abs=0.05)


def test_structures_are_compared_and_described_by_their_rv():
    tables = two_kinds()
    result = compare_structures(Proximities.from_profiles(tables), list("aaaabbbb"))
    B = np.array([(table @ table.T).ravel() / np.linalg.norm(table @ table.T) for table in tables])
    assert result.pvalue == pytest.approx(2 / 70)
    assert result.table["between"].iloc[0] == pytest.approx((B[:4] @ B[4:].T).mean())
    assert result.table["within"].iloc[0] == pytest.approx(((B[:4] @ B[:4].T).sum() - 4) / 12)
    assert not result._warnings


def test_noise_is_not_taken_for_structure():
    result = compare_structures(*conclusions.two_groups(Design(12, 20), "noise", np.random.default_rng(0)))
    assert result.pvalue > 0.05


@pytest.mark.parametrize("function", [agreement, lambda data: compare_structures(data, [0, 1] * 20)])
def test_data_that_cannot_be_compared(function):
    with pytest.raises(InputError, match="few in common"):
        function(simulate(30, 40, missing=0.9)[0])
    with pytest.raises(InputError, match="at least 2"):
        function(simulate(8, 1)[0])
    with pytest.raises(InputError, match="'1' tells no objects apart"):
        function(Proximities(simulate(6, 40)[0].values * np.arange(40)[:, None, None], similarity=False))
