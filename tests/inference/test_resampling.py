import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import orthogonal_procrustes
from sklearn.base import clone

from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    InputError,
    Proximities,
    PyindscalWarning,
    bootstrap,
    jackknife,
    read,
)
from tests import planted
from tests.inference.studies import awkward, each_model, labelled, study


@each_model
def test_a_resample_is_a_fresh_fit_to_the_drawn_subjects(model):
    data = study(noise=0.05)
    fitted = clone(model).fit(data)
    X, boot = fitted.embedding_, bootstrap(fitted, data, n_resamples=3, random_state=5)
    for sample, rows in zip(boot.samples, np.random.default_rng(5).integers(6, size=(3, 6)), strict=True):
        Y = clone(model).fit(data.values[rows]).embedding_
        rotates = getattr(model, "model", "indscal") != "indscal"
        assert_allclose(
            sample, Y @ orthogonal_procrustes(Y, X)[0] if rotates else planted.matched(Y, X), atol=3e-3
        )
        assert np.abs(sample - X).max() > 6e-3


@each_model
def test_similarities_with_gaps(model):
    table = jackknife(model, awkward()).table
    assert list(table.index) == list(awkward().subjects)
    assert table["shift"].between(1e-4, 0.5).all()


def test_intervals_and_regions_have_students_and_hotellings_radius():
    boot = bootstrap(INDSCAL(3), study(m=8, r=3), n_resamples=50, confidence=0.9)
    errors = boot.samples[:, 4] - boot._configuration[4]
    covariance = errors.T @ errors / 50 * 8 / 7
    reach = stats.t.ppf(0.95, 7) * np.sqrt(np.diag(covariance))
    assert_allclose(boot._intervals[4], boot._configuration[4][:, None] + np.outer(reach, [-1, 1]))
    assert_allclose(
        boot._regions((2, 0))[4], covariance[np.ix_([2, 0], [2, 0])] * 14 / 6 * stats.f.ppf(0.9, 2, 6)
    )


def test_the_map_is_the_users_and_the_model_is_left_alone():
    data, blank = study(), INDSCAL(random_state=np.random.default_rng(0))
    model = INDSCAL(max_iter=2, n_init=1)
    with pytest.warns(PyindscalWarning):
        model.fit(data)
    before = pickle.dumps((model, blank))
    with pytest.warns(PyindscalWarning):
        boot = bootstrap(model, data, n_resamples=5)
    bootstrap(blank, data, n_resamples=5)
    assert_array_equal(boot.table[["dim1", "dim2"]], model.embedding_)
    assert pickle.dumps((model, blank)) == before


def test_the_data_may_come_in_another_order():
    data = study()
    model = INDSCAL().fit(data)
    backwards = Proximities(
        data.values[::-1, ::-1, ::-1], objects=data.objects[::-1], subjects=data.subjects[::-1]
    )
    assert_array_equal(*(bootstrap(model, given, n_resamples=5).samples for given in (data, backwards)))


@pytest.mark.parametrize("function", [bootstrap, jackknife])
def test_a_model_of_other_data_or_other_options_is_refused(function):
    data = study()
    model, values = INDSCAL().fit(data), data.values.copy()
    values[3, 1, 2] = values[3, 2, 1] = values[3, 1, 2] + 0.01
    for other in (labelled(values), data[:5], study(n=8)):
        with pytest.raises(InputError, match="fitted to other data"):
            function(model, other)
    with pytest.raises(InputError, match="n_components changed after"):
        function(model.set_params(n_components=3), data)


@pytest.mark.parametrize(("function", "m"), [(bootstrap, 1), (bootstrap, 2), (jackknife, 2)])
def test_too_few_subjects(function, m):
    with pytest.raises(InputError, match=f"at least 3. These data have {m} subject"):
        function(INDSCAL(), study(m=m))


@pytest.mark.parametrize(
    "given",
    [{"n_resamples": 1}, {"n_resamples": 10**12}, {"confidence": 95}, {"confidence": 1}, {"n_jobs": 0}],
    ids=str,
)
def test_bad_options_are_named(given):
    with pytest.raises(InputError, match=next(iter(given))):
        bootstrap(INDSCAL(), study(), **given)


def test_only_an_estimator_is_a_model():
    with pytest.raises(InputError, match="not the class INDSCAL"):
        bootstrap(INDSCAL, study())
    with pytest.raises(InputError, match="not Solution"):
        bootstrap(INDSCAL().fit(study()).solution_, study())


def test_unconverged_refits_are_kept_counted_and_reported_once():
    with pytest.warns(PyindscalWarning) as caught:
        boot = bootstrap(SMACOF(max_iter=2, n_init=1), study(), n_resamples=12)
    assert len(boot.samples) == boot.to_dict()["unconverged"] == 12
    assert sum("12 of 12 refits" in str(w.message) for w in caught) == 1
    assert len(caught) == 2  # the other is that of the fit itself
    assert "12 of 12 refits" in boot.summary()


def test_profiles_are_not_expanded():
    X, W = planted.truth(m=6)
    tables = X * np.sqrt(W)[:, None] + 0.1 * np.random.default_rng(0).standard_normal((6, 9, 2))
    data = Proximities.from_profiles(tables)
    found = bootstrap(INDSCAL(), data, n_resamples=10).samples
    assert "values" not in vars(data._storage)
    assert_allclose(found, bootstrap(INDSCAL(), data.values, n_resamples=10).samples, atol=1e-3)


@pytest.mark.parametrize(("model", "blank"), [(INDSCAL(n_init=1), np.nan), (ALSCAL(algorithm="classic"), -1)])
@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
def test_an_object_that_one_subject_alone_rated(model, blank):
    values = planted.noisy(m=5)
    values[1:, 0, 1:] = values[1:, 1:, 0] = blank
    with pytest.warns(PyindscalWarning, match="of 12 resamples were drawn again"):
        assert np.isfinite(bootstrap(model, labelled(values), n_resamples=12).samples).all()
    with pytest.warns(PyindscalWarning, match="no map without subject 's0'"):
        result = jackknife(model, labelled(values))
    assert result.table["shift"].isna().tolist() == [True, False, False, False, False]
    assert result.to_dict()["table"]["data"][0] == [None] * 4


def test_the_jackknife_finds_the_stranger_and_measures_their_pull():
    values = study(m=8, noise=0.05).values.copy()
    values[5] = planted.noisy(m=1, seed=9)[0]
    model = INDSCAL().fit(labelled(values))
    table = jackknife(model, labelled(values)).table
    moves = (
        planted.matched(INDSCAL().fit(np.delete(values, 5, 0)).embedding_, model.embedding_)
        - model.embedding_
    )
    stretch = np.sqrt(model.weights_.mean(axis=0))
    moves, size = moves * stretch, np.linalg.norm(model.embedding_ * stretch)
    assert table["shift"].idxmax() == "s5"
    assert table.loc["s5", "shift"] == pytest.approx(np.linalg.norm(moves) / size, rel=1e-3)
    assert table.loc["s5", "most_moved"] == f"o{np.linalg.norm(moves, axis=1).argmax()}"


def test_one_dimension():
    boot = bootstrap(INDSCAL(1), study(r=1), n_resamples=20)
    assert boot._intervals.shape == (9, 1, 2)
    assert boot._axes["congruence_low"].item() > 0.99


def test_the_wines_axes_swap_and_helms_do_not(shared):
    wine, helm = (
        bootstrap(INDSCAL(), read(shared / "data" / name)) for name in ("wine_napping.csv", "helm.csv")
    )
    assert wine._axes["swapped"].between(0.38, 0.52).all()
    assert (helm._axes["swapped"] < 0.02).all()


def test_an_axis_that_rests_on_one_subject_is_reported_as_unstable():
    W = np.column_stack([np.linspace(0.3, 1.7, 8), np.linspace(1.7, 0.3, 8), [1] + [0] * 7])
    data = planted.distances(planted.truth(12, r=3)[0], W, 0.03)
    with pytest.warns(PyindscalWarning, match=r"below 0.85 for dim3 \(0\.\d+\)\. "):
        boot = bootstrap(INDSCAL(3), data, n_resamples=60)
    assert boot._unstable == [2]
    assert "Warning: The 5th percentile" in boot.summary()
    assert bootstrap(INDSCAL(2), study(n=12, m=8), n_resamples=60)._unstable == []


@pytest.mark.filterwarnings("ignore:.*correlate negatively")
def test_axes_that_are_free_to_rotate_are_not_reported():
    noise = labelled(np.concatenate([planted.noisy(m=1, seed=seed) for seed in range(6)]))
    boot = bootstrap(SMACOF(3, model="euclid", n_init=1, tol=1e-6), noise, n_resamples=30)
    assert boot._axes["congruence_low"].min() < 0.85
    assert boot._unstable == []
    assert "unstable" not in boot.summary()
