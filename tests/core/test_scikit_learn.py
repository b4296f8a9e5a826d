"""scikit-learn's protocol, and those of its own checks that apply to an estimator of proximities."""

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, get_tags

from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, LikelihoodMDS, Proximities
from tests import planted

pytestmark = [
    pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning"),
    pytest.mark.parametrize("estimator", [INDSCAL, SMACOF, ALSCAL, LikelihoodMDS]),
]
DATA = Proximities(planted.noisy(7, 4), subjects=list("wxyz"))
OF_OPTIONS = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_get_params_invariance",
    "check_set_params",
    "check_valid_tag_types",
    "check_mixin_order",
]
OF_FITS = [
    "check_estimators_fit_returns_self",
    "check_estimators_overwrite_params",
    "check_dont_overwrite_parameters",
    "check_dict_unchanged",
    "check_fit_check_is_fitted",
    "check_fit_idempotent",
    "check_fit_score_takes_y",
    "check_readonly_memmap_input",
    "check_pipeline_consistency",
    "check_methods_sample_order_invariance",
    "check_methods_subset_invariance",
    "check_transformers_unfitted",
    "check_transformer_preserve_dtypes",
]


@pytest.mark.parametrize("check", OF_OPTIONS)
def test_the_checks_of_options(estimator, check):
    getattr(estimator_checks, check)(estimator.__name__, estimator())


def as_subjects(table):
    """The checks make tables of any shape. Each row becomes one subject's weights in a planted map."""
    weights = 1.5 + np.sin(np.asarray(table, dtype=float)[:, [0, -1]] * [1, 2])
    noise = planted.noisy(6, 1, noise=0.05) / planted.noisy(6, 1, noise=0).clip(1e-9)
    return planted.distances(planted.truth(6)[0], weights) * noise


@pytest.mark.parametrize("check", OF_FITS)
def test_the_checks_of_fits(estimator, check, monkeypatch):
    def on_subjects(method):
        if method.__name__ == "transform":
            return lambda self, X: method(self, as_subjects(X))
        return lambda self, X, y=None: method(self, as_subjects(X), y)

    for name in ("fit", "transform", "score"):
        monkeypatch.setattr(estimator, name, on_subjects(getattr(estimator, name)), raising=False)
    level = "curve" if estimator is LikelihoodMDS else "ratio"
    getattr(estimator_checks, check)(estimator.__name__, estimator(level=level, n_init=1))


def test_the_tags_say_what_is_taken(estimator):
    tags = get_tags(estimator()).input_tags
    assert (tags.three_d_array, tags.allow_nan, tags.two_d_array, tags.pairwise) == (True, True, False, False)
    assert estimator(n_init=1).fit_transform(planted.with_gaps(DATA.values, 0.1)).shape == (4, 2)


def test_the_columns_are_named(estimator):
    with pytest.raises(NotFittedError):
        estimator().get_feature_names_out()
    pipeline = make_pipeline(estimator(n_init=1), StandardScaler()).fit(DATA)
    assert pipeline.get_feature_names_out().tolist() == ["dim1", "dim2"]


def test_pandas_output_has_a_row_per_subject(estimator):
    model = clone(estimator(n_init=1).set_output(transform="pandas"))
    pd.testing.assert_frame_equal(model.fit_transform(DATA.to_long()), model.solution_.weights)
    assert list(model.transform(DATA[["z", "x"]]).index) == ["z", "x"]
    assert isinstance(model.set_output(transform="default").transform(DATA), np.ndarray)
    with config_context(transform_output="pandas"):
        scaled = make_pipeline(estimator(n_init=1), StandardScaler()).fit_transform(DATA)
    assert list(scaled.index) == list("wxyz")
    with pytest.raises(InputError, match="transform must be one of"):
        model.set_output(transform="table")
