import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, squareform
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold, cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from pyindscal import InputError
from pyindscal._data.proximities import Proximities
from pyindscal._data.screening import screen

POINTS = np.random.default_rng(0).normal(size=(4, 5, 2))
VALUES = np.array([cdist(points, points) for points in POINTS])
NAMES = list("abcde")


def frame(k, order=NAMES):
    return pd.DataFrame(VALUES[k], NAMES, NAMES).loc[order, order]


@pytest.mark.parametrize(
    "given",
    [
        VALUES,
        VALUES.tolist(),
        list(VALUES),
        np.moveaxis(VALUES, 0, -1),
        [squareform(matrix) for matrix in VALUES],
        [frame(0), frame(1, list("edcba")), frame(2)[list("badce")], frame(3)],
        dict(enumerate(VALUES)),
        Proximities(VALUES),
        Proximities(VALUES).to_long(),
    ],
)
def test_every_form_gives_the_same_stack(given):
    np.testing.assert_array_equal(Proximities(given).values, VALUES)


def test_frames_bring_their_labels_and_may_lack_an_object():
    data = Proximities({"x": frame(0), "y": frame(1, list("dbca"))})
    assert (data.subjects, data.objects) == (("x", "y"), tuple(NAMES))
    np.testing.assert_array_equal(data.values[1, :4, :4], VALUES[1, :4, :4])
    assert np.isnan(data.values[1, 4]).all()
    assert "8 missing cells" in repr(data)


def test_values_settle_what_the_shape_leaves_open():
    cube = VALUES[:, :4, :4]
    for given in (cube, np.moveaxis(cube, 0, -1)):
        np.testing.assert_array_equal(Proximities(given).values, cube)
    assert Proximities(VALUES[0, :3, :3]).shape == (1, 3, 3)


@pytest.mark.parametrize(
    ("shape", "layout", "m"), [((4, 4, 4), "subjects-last", 4), ((6, 6), "condensed", 6)]
)
def test_two_readings_need_layout(shape, layout, m):
    noise = np.random.default_rng(1).uniform(size=shape)
    with pytest.raises(InputError, match=f"layout='{layout}'"):
        Proximities(noise, similarity=False)
    assert Proximities(noise, layout=layout, similarity=False).shape == (m, 4, 4)


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (np.where(VALUES[2, 1, 3] == VALUES, np.inf, VALUES), {}, "'2', '4' of subject '3' is infinite"),
        (9 - VALUES, {}, "similarity=True"),
        (VALUES, {"objects": list("abcda")}, "Used twice: 'a'"),
        (VALUES, {"subjects": ["x"]}, "1 label for 4 subjects"),
        (frame(0), {"objects": list("edcba")}, "another order"),
        (frame(0).rename(columns={"e": "z"}), {}, "Only in the columns: 'z'"),
        ([frame(0), VALUES[1]], {}, "everywhere or nowhere"),
        ([VALUES[0], VALUES[1, :4, :4]], {}, "has 5 objects"),
        (pd.DataFrame(np.ones((4, 6)), columns=list("uvwxyz")), {}, "layout='condensed'"),
        (VALUES[:, :, :2], {}, "from_profiles"),
        (VALUES * 1j, {}, "real numbers"),
        ([[0, "x"], [1, 0]], {}, "real numbers"),
        ([], {}, "empty"),
        ([[0.0]], {}, "at least 2 objects"),
        ("ratings.csv", {}, "pyindscal.read"),
        (np.broadcast_to(0.0, (100, 10**4, 10**4)), {}, "80 GB"),
    ],
)
def test_bad_input_is_named(given, options, cause):
    with pytest.raises(InputError, match=cause):
        Proximities(given, **options)


def test_masked_and_nullable_cells_are_missing():
    hidden = VALUES[0] > 2
    for given in (np.ma.array(VALUES[0], mask=hidden), frame(0).astype("Float64").mask(hidden)):
        np.testing.assert_array_equal(Proximities(given).values[0], np.where(hidden, np.nan, VALUES[0]))


def test_a_signalling_nan_is_missing():
    values = VALUES[0].astype(np.float32)
    values.view(np.uint32)[0, 1] = 0x7FA00000
    assert np.argwhere(np.isnan(Proximities(values).values)).tolist() == [[0, 0, 1]]


def test_it_is_frozen_and_owns_its_values():
    array, points = VALUES.copy(), POINTS.copy()
    made = [Proximities(array), Proximities.from_profiles(points)]
    array[:] = points[:] = 0
    for data in [*made, *pickle.loads(pickle.dumps(made)), *copy.deepcopy(made)]:
        np.testing.assert_allclose(data.values, VALUES)
        with pytest.raises(ValueError, match="read-only"):
            data.values[0, 0, 1] = 1
        with pytest.raises(AttributeError):
            data.similarity = True


def test_a_fit_views_the_callers_array_and_leaves_it_writable():
    array = VALUES.copy()
    data = Proximities._coerce(array)
    assert np.shares_memory(data.values, array)
    assert array.flags.writeable
    assert Proximities._coerce(data) is data


@pytest.mark.parametrize("data", [Proximities(VALUES), Proximities.from_profiles(POINTS)])
def test_indexing(data):
    keys = [([2, 2, 0], [2, 2, 0]), (([1], ...), [1]), (-1, [3]), (slice(2), [0, 1]), (["4", "1"], [3, 0])]
    for key, positions in [*keys, (np.array([True, False, True, False]), [0, 2])]:
        np.testing.assert_allclose(data[key].values, VALUES[positions])
        assert data[key].subjects == tuple(str(k + 1) for k in positions)
    with pytest.raises(IndexError, match="subjects only"):
        data[:, 1]


def test_scikit_learn_splits_it():
    class Total(BaseEstimator):
        def fit(self, X, y=None):
            self.fitted_ = True
            return self

        def score(self, X, y=None):
            return X.values.sum()

    data = Proximities(VALUES)
    scores = cross_val_score(make_pipeline(FunctionTransformer(), Total()), data, cv=KFold(4))
    np.testing.assert_allclose(scores, VALUES.sum(axis=(1, 2)))
    assert train_test_split(data, test_size=1, shuffle=False)[1].subjects == ("4",)


def test_asymmetric_data_survive_the_long_table():
    values = VALUES + np.triu(np.ones(5), 1)
    values[1, 2, 0] = np.nan
    table = Proximities(values).to_long()
    assert list(table.columns) == ["subject", "item1", "item2", "value"]
    for given in (table, table.dropna()):
        np.testing.assert_array_equal(Proximities.from_long(given).values, values)


def test_scalar_products_are_those_of_the_centred_points():
    centred = POINTS - POINTS.mean(axis=1, keepdims=True)
    expected = np.einsum("kia,kja->ijk", centred, centred)
    np.testing.assert_allclose(Proximities(VALUES).scalar_products(), expected, atol=1e-12)
    with pytest.raises(InputError, match="is missing"):
        Proximities(np.where(VALUES > 2, np.nan, VALUES)).scalar_products()


def test_sorting():
    data = Proximities.from_sorting(pd.DataFrame({"x": [1, 1, 2], "y": ["u", None, "u"]}, index=list("abc")))
    assert (data.subjects, data.objects) == (("x", "y"), ("a", "b", "c"))
    np.testing.assert_array_equal(data.to_long()["value"], [0, 1, 1, np.nan, 0, np.nan])


def test_profiles_are_matched_by_label():
    tables = {k: pd.DataFrame(points, NAMES, ["x", "y"]) for k, points in enumerate(POINTS)}
    tables[1] = tables[1][::-1]
    rows = pd.concat(tables, names=["judge", "product"])
    for given in (tables, rows, rows.reset_index()):
        np.testing.assert_allclose(Proximities.from_profiles(given).values, VALUES)


@pytest.mark.parametrize("unit", [1e-160, 1e160])
def test_profiles_in_extreme_units(unit):
    np.testing.assert_allclose(Proximities.from_profiles(POINTS * unit).values / unit, VALUES)


def test_a_gap_in_a_profile_makes_its_pairs_missing():
    points, expected = POINTS.copy(), VALUES.copy()
    points[1, 0, 1] = expected[1, 0, 1:] = expected[1, 1:, 0] = np.nan
    np.testing.assert_allclose(Proximities.from_profiles(points).values, expected)


def test_large_profiles_are_never_expanded_unasked():
    points = np.random.default_rng(0).normal(size=(20_000, 10)) * np.ones((6, 1, 1))
    tracemalloc.start()
    data = Proximities.from_profiles(points)[[0, 1, 1]]
    outcome = data.shape, "0 missing cells" in repr(data), screen(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome == ((3, 20_000, 20_000), True, [])
    assert peak < 2 * points.nbytes
    with pytest.raises(InputError, match=r"9\.6 GB"):
        data.to_long()
