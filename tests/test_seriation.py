import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from pyindscal import InputError, PyindscalWarning, seriate
from pyindscal._seriation.solver import order_by_angle


def petrie(rng, n=20, features=60, lives=(3, 8)):
    """Each feature is present in one run of rows."""
    lengths = rng.integers(lives[0], lives[1] + 1, features)
    age = np.arange(n)[:, None] - rng.integers(0, n - lengths + 1)
    return ((age >= 0) & (age < lengths)).astype(int)


def is_planted(A, order):
    """Rows with the same features may change places."""
    return np.array_equal(A[order], A) or np.array_equal(A[order], A[::-1])


@pytest.mark.filterwarnings("ignore:The rows fall into")
def test_the_planted_order_of_petrie_matrices_is_recovered():
    rng, right = np.random.default_rng(0), 0
    for _ in range(200):
        A, shuffle = petrie(rng), rng.permutation(20)
        result = seriate(A[shuffle])
        right += is_planted(A, shuffle[result.order])
        assert result.to_dict()["n_broken_features"] == 0  # so any other order fits the table as well
    assert right >= 190


def test_the_map_is_a_horseshoe_in_that_order():
    A = petrie(np.random.default_rng(0))
    X = seriate(A).configuration.to_numpy()
    assert is_planted(A, order_by_angle(X, A @ A.T))
    assert not is_planted(A, np.argsort(X[:, 0]))


def test_a_long_sequence_of_short_lived_features_is_recovered():
    rng = np.random.default_rng(0)
    A, shuffle = petrie(rng, 150, 900, (2, 8)), rng.permutation(150)
    assert is_planted(A, shuffle[seriate(A[shuffle]).order])


def test_stray_finds_leave_the_order_nearly_right():
    rng = np.random.default_rng(0)
    A, shuffle = petrie(rng) ^ (rng.random((20, 60)) < 0.03), rng.permutation(20)
    result = seriate(A[shuffle])
    assert abs(np.corrcoef(shuffle[result.order], np.arange(20))[0, 1]) > 0.95
    assert result.to_dict()["n_broken_features"] > 0


@pytest.mark.parametrize("unit", [1, 1e-300, 1e300])
def test_counts_that_rise_and_fall_are_ordered(unit):
    A = 30 - np.abs(np.arange(12)[:, None] - np.arange(12))  # every feature is present everywhere
    shuffle = np.random.default_rng(0).permutation(12)
    assert is_planted(A, shuffle[seriate(unit * A[shuffle]).order])


TABLE = pd.DataFrame(
    [[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 0, 0]],
    index=["a", "x", "c", "empty", "b", "<y>", "a2"],
)


def test_unconnected_groups_and_ties_are_named():
    with pytest.warns(PyindscalWarning, match="3 unconnected.*'a', 'a2', 'b', 'c'; 'x', '<y>'; 'empty'"):
        result = seriate(TABLE)
    assert result.order == ["a", "a2", "b", "c", "x", "<y>", "empty"]
    assert list(result.configuration.index) == list(TABLE.index)
    along = result.configuration.dim1
    assert along[["a", "b", "c"]].max() < along["x"] < along["empty"]
    assert "'a', 'a2' have the same features" in result.summary() and "unconnected" in result.summary()
    assert "<y>" not in result._repr_html_()
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert saved["order"] == result.order and saved["ties"] == [["a", "a2"]]
    assert saved["groups"] == [["a", "a2", "b", "c"], ["x", "<y>"], ["empty"]]


def test_equal_rows_say_nothing():
    with pytest.warns(PyindscalWarning, match="All rows have the same"):
        assert seriate(np.ones((3, 2))).order == [0, 1, 2]


@pytest.mark.parametrize("form", [list, np.array, sparse.csr_array, lambda A: pd.DataFrame(A, dtype=bool)])
def test_tables_without_labels_give_positions(form):
    assert seriate(form([[1, 0], [0, 1], [1, 1]])).order == [0, 2, 1]


@pytest.mark.parametrize(
    "index",
    [pd.date_range("2000", periods=3), pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]]), [30, 10, 20]],
)
def test_labels_keep_their_type(index):
    table = pd.DataFrame([[1, 0], [0, 1], [1, 1]], index)
    result = seriate(table)
    assert table.loc[result.order].equals(table.iloc[[0, 2, 1]])
    assert len(json.loads(json.dumps(result.to_dict()))["order"]) == 3
    assert "3 rows" in result.summary()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 0, 1], "rows × features"),
        ([[1, 0]], "at least 2 rows"),
        ([[1, 0], [1]], "equal length"),
        ([[1, 0], [np.nan, 1]], "Row '1', column '0' is blank"),
        (pd.DataFrame({"pot": [1, -2]}, ["a", "b"]), "Row 'b', column 'pot' is -2"),
        ([[1, np.inf], [1, 1]], "is inf"),
        (np.zeros((3, 2)), "No feature"),
        (pd.DataFrame({"grave": ["a", "b"], "pot": [1, 1]}), "'grave' holds text"),
        (pd.DataFrame({"pot": [1, 1]}, ["a", "a"]), "Used twice: 'a'"),
        (np.ones((2001, 1)), "limit is 2,000"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        seriate(table)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@given(seed=st.integers(0, 10**6), n=st.integers(2, 12), features=st.integers(1, 12), most=st.integers(1, 3))
def test_any_table_gives_one_sequence_however_its_rows_are_listed(seed, n, features, most):
    rng = np.random.default_rng(seed)
    A, shuffle = rng.integers(0, most + 1, (n, features)), rng.permutation(n)
    A[:, 0] = 1
    first, second = seriate(A), seriate(A[shuffle])
    assert sorted(first.order) == list(range(n))
    assert is_planted(A[first.order], np.argsort(first.order)[shuffle[second.order]])
    np.testing.assert_allclose(second.configuration, first.configuration.to_numpy()[shuffle], atol=1e-3)
