"""Cell weights: the figures follow the loss, and weights of any size give the right fit or a clear error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from pyindscal import SMACOF, InputError, Proximities
from pyindscal.rcompat import smacof

RNG = np.random.default_rng(0)
X, W = RNG.standard_normal((10, 2)), RNG.uniform(0.2, 1.8, (5, 2))
D = np.array([squareform(pdist(X * np.sqrt(w)) * np.exp(0.15 * RNG.standard_normal(45))) for w in W])
D[0] = squareform(RNG.uniform(1, 3, 45))  # a careless rater
ALL = slice(None)
SUBJECT, OBJECT, CELL = (0,), (ALL, 0), (1, 0, 1)


def weights_with(*changes):
    weights = np.ones(D.shape)
    for where, weight in changes:
        weights[where] = weights.mT[where] = weight
    return weights


def fit(values, weights=None, **options):
    return SMACOF(n_init=1, **options).fit(Proximities(values, weights=weights)).solution_


def assert_same_figures(found, expected):
    assert found.statistics == pytest.approx(expected.statistics, abs=1e-5)
    assert_allclose(found.importance, expected.importance, atol=1e-4)
    assert_allclose(found.configuration, expected.configuration, atol=1e-3)
    assert_allclose(found.average_configuration, expected.average_configuration, atol=1e-3)


@pytest.mark.parametrize("model", ["indscal", "euclid", "idioscal"])
@pytest.mark.parametrize("weight", [1e-9, 1e-90])
def test_a_light_subject_counts_as_absent(model, weight):
    assert_same_figures(fit(D, weights_with((SUBJECT, weight)), model=model), fit(D[1:], model=model))


def test_a_subject_of_double_weight_counts_twice():
    assert_same_figures(fit(D, weights_with(((1,), 2.0))), fit(D[[0, 1, 1, 2, 3, 4]]))


@pytest.mark.parametrize("level", ["ratio", "ordinal"])
@pytest.mark.parametrize(("light", "others"), [(1e-9, 1.0), (1e-300, 1e300)])
def test_light_cells_count_as_missing(level, light, others):
    gone = weights_with(((0, slice(4)), 0.0), (CELL, 0.0)) == 0
    gone[:, range(10), range(10)] = False
    found = fit(D, np.where(gone, light, others), level=level)
    assert_same_figures(found, fit(np.where(gone, np.nan, D), level=level))


def test_a_light_object_leaves_the_fit_of_the_others():
    found, expected = fit(D, weights_with((OBJECT, 1e-9))), fit(D[:, 1:, 1:])
    assert found.statistics == pytest.approx(expected.statistics, abs=1e-5)
    assert_allclose(np.sort(found.importance, axis=0), np.sort(expected.importance, axis=0), atol=1e-4)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_unit_of_the_weights_does_not_matter(unit):
    assert_same_figures(fit(D, np.full(D.shape, unit)), fit(D))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([(SUBJECT, 1e-300)], "All cell weights of subject"),
        ([(ALL, 1e300), (OBJECT, 1e-300)], "All cell weights of object"),
        ([(SUBJECT, 1e8)], "fix the axes"),
        ([(SUBJECT, 1e300)], "fix the axes"),
        ([(OBJECT, 1e8)], "fix the position of"),
        ([((ALL, slice(5), slice(5, None)), 1e-12)], "link some groups"),
        ([(CELL, 1e300)], r"is 1e\+300"),
    ],
)
def test_weights_that_cannot_be_fitted_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        fit(D, weights_with(*changes))


@pytest.mark.parametrize(("weight", "cause"), [(2.0**300, "too unequal"), (1e300, "too large")])
def test_the_port_of_smacof_names_extreme_weights(weight, cause):
    with pytest.raises(InputError, match=cause):
        smacof.mds(D[1], weightmat=weights_with((CELL, weight))[1])
