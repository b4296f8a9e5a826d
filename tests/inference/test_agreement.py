import numpy as np
import pandas as pd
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


def sparse(values, rng, share=0.2):
    data = Proximities(np.where(rng.random(values.shape) < share, values, np.nan), layout="condensed")
    assert data._is_sparse
    return data


def test_a_sparse_study_is_screened_on_the_common_pairs():
    rng = np.random.default_rng(0)
    values = pdist(rng.standard_normal((25, 2))) * rng.lognormal(0, 0.2, (12, 300))
    values[7] = rng.permutation(values[7])
    data = sparse(values, rng)
    result = agreement(data)
    z = pd.DataFrame(zscore(data.values[:, *np.triu_indices(25, 1)], axis=1, nan_policy="omit").T)
    lower = [z[k].corr(z.drop(columns=k).mean(axis=1)) for k in z]
    assert_allclose(result.table["lower"], lower)
    assert_allclose(result.ceiling, [np.mean(lower), z.corrwith(z.mean(axis=1)).mean()])
    assert result.table["shared"].iloc[0] == (z[0].notna() & (z.count(axis=1) > 1)).sum()
    assert "'8' agrees least" in result._finding()
    a, b = z[[0, 1]].dropna().to_numpy().T
    assert result.matrix.iloc[0, 1] == pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)))
    assert set(result.clusters(2)) == {1, 2}
    twice = Proximities(data.values.repeat(2, axis=0))
    assert_allclose(agreement(twice, person=np.arange(24) // 2).ceiling, result.ceiling)


def test_structures_of_a_sparse_study_are_compared():
    rng, groups = np.random.default_rng(0), np.arange(30) // 15
    maps = np.array([pdist(points) for points in rng.standard_normal((2, 25, 2))])
    errors = rng.standard_normal((30, 300))
    different = compare_structures(sparse(maps[groups] * np.exp(0.2 * errors), rng), groups)
    assert different.pvalue < 0.001
    assert different.table["within"].min() > 0.7 > 0.2 > different.table["between"].max()
    noisier = maps[0] * np.exp((0.1 + 0.3 * groups[:, None]) * errors)
    assert compare_structures(sparse(noisier, rng), groups).pvalue > 0.05


@pytest.mark.parametrize("function", [agreement, lambda data: compare_structures(data, [0, 1] * 20)])
def test_data_that_cannot_be_compared(function):
    with pytest.raises(InputError, match="none has 5 that somebody else"):
        function(
            Proximities(
                np.repeat(np.where(np.eye(40), 1, np.nan), 3, axis=1) * np.arange(1, 121), layout="condensed"
            )
        )
    with pytest.raises(InputError, match="at least 2"):
        function(simulate(8, 1)[0])
    with pytest.raises(InputError, match="'1' tells no objects apart"):
        function(Proximities(simulate(6, 40)[0].values * np.arange(40)[:, None, None], similarity=False))
