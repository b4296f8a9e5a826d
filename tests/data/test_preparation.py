import numpy as np
import pytest

from pyindscal import InputError
from pyindscal._data.preparation import Remarks, dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._data.screening import screen
from pyindscal._simulate import simulate

UNITS = pytest.mark.parametrize("unit", [1.0, 1e-160, 1e160])


def study(n=8, m=5):
    return simulate(n, m)[0].values.copy()


def test_the_result_is_a_new_array_with_a_zero_diagonal():
    data = Proximities(study() + np.diag(np.full(8, np.nan)))
    values, remarks = dissimilarities(data)
    np.testing.assert_array_equal(values, study())
    assert values.flags.writeable
    assert remarks == Remarks()


def test_similarities_turn_round_one_maximum_off_the_diagonal():
    data = Proximities(
        [[[9, 1, 2], [1, 9, 3], [2, 3, 9]], [[9, 5, 4], [5, 9, 1], [4, 1, 9]]], similarity=True
    )
    values, remarks = dissimilarities(data)
    assert values.tolist() == [[[0, 4, 3], [4, 0, 2], [3, 2, 0]], [[0, 0, 1], [0, 0, 4], [1, 4, 0]]]
    assert "5 - s" in remarks.notes[0]


@UNITS
def test_asymmetry_is_averaged_and_measured(unit):
    given = np.array([[0, 1, 2], [3, 0, np.nan], [2, 6, 0]]) * unit
    data = Proximities(given, objects=list("abc"))
    values, remarks = dissimilarities(data)
    np.testing.assert_allclose(values[0] / unit, [[0, 2, 2], [2, 0, 6], [2, 6, 0]])
    assert f"{100 * np.sqrt(8 / 54):.3g} %" in remarks.warnings[0]
    assert "'a', 'b'" in remarks.warnings[0]
    np.testing.assert_array_equal(dissimilarities(data, symmetric=False)[0][0], given)


def test_the_worst_pair_is_found_in_any_block_of_a_large_stack():
    values = study(150, 7)
    values[1, 3, 4] += 1
    values[6, 20, 140] += 5
    assert "'21', '141' of subject '7'" in dissimilarities(Proximities(values))[1].warnings[0]


def test_float32_rounding_is_not_asymmetry():
    values, remarks = dissimilarities(Proximities(np.triu(study()) + np.tril(study().astype(np.float32))))
    assert remarks == Remarks()
    np.testing.assert_array_equal(values, values.transpose(0, 2, 1))


@pytest.mark.parametrize("filler", [0.0, np.nan])
@pytest.mark.parametrize("symmetric", [True, False])
def test_an_empty_triangle_is_not_averaged_in(filler, symmetric):
    data = Proximities(np.where(np.tri(8, dtype=bool), study(), filler))
    values, remarks = dissimilarities(data, symmetric=symmetric)
    np.testing.assert_array_equal(values, study())
    assert not remarks.warnings
    assert screen(data) == []


def test_negative_values_are_named():
    values = study()
    values[2, 0, 1] = values[2, 1, 0] = -9
    assert "'3' are negative, down to -9" in dissimilarities(Proximities(values))[1].warnings[0]


@pytest.mark.parametrize(
    ("blank", "cause"),
    [
        (lambda k, i, j: k == 1, "no data for subject '2'"),
        (lambda k, i, j: (i == 2) | (j == 2), "no data for object '3'"),
        (lambda k, i, j: (i < 2) != (j < 2), "2 unconnected parts.*'1', '2'; '3', '4'"),
    ],
)
def test_designs_that_cannot_be_fitted(blank, cause):
    k, i, j = np.indices((5, 8, 8))
    with pytest.raises(InputError, match=cause):
        screen(Proximities(np.where(blank(k, i, j) & (i != j), np.nan, study())))


@UNITS
@pytest.mark.parametrize(("n", "m"), [(8, 4), (120, 9)])
def test_flat_and_reversed_subjects_are_named(unit, n, m):
    values, off_diagonal = study(n, m), 1 - np.eye(n)
    assert screen(Proximities(values * unit)) == []
    values[0], values[2] = 4 * off_diagonal, (20 - values[2]) * off_diagonal
    flat, backwards = screen(Proximities(values * unit))
    assert "no variation in the data of subject '1':" in flat
    assert "subject '3' correlate negatively" in backwards


def test_variation_that_the_sample_misses_still_counts():
    values = 1 - np.eye(200)
    values[0, 1] = values[1, 0] = 0
    assert screen(Proximities(values)) == []
