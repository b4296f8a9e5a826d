import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pyindscal
from pyindscal import InputError, Proximities, Solution
from tests import planted

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
DATA = Proximities(planted.noisy(8, 6), objects=list("abcdefgh"))
X = planted.truth(8, 6)[0]


@pytest.fixture(params=["INDSCAL", "ALSCAL", "SMACOF", "LikelihoodMDS"])
def estimator(request):
    method = getattr(pyindscal, request.param)
    return method(n_init=3, level="ratio") if method is pyindscal.ALSCAL else method(n_init=3)


def test_a_pipeline_classifies_subjects_by_their_weights(estimator):
    groups = np.arange(12) % 2
    data = Proximities(planted.distances(X, np.array([[1, 0.3], [0.3, 1]])[groups], 0.05))
    pipeline = make_pipeline(estimator, StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, data, groups, cv=2).min() == 1


def test_transform_and_score_agree_with_the_fit(estimator):
    weights = estimator.fit_transform(DATA)
    assert estimator.transform(DATA) == pytest.approx(weights, abs=1e-4)
    assert 0.9 < estimator.score(DATA) < 1
    assert estimator.score(planted.noisy(8, 6, seed=9)) < 0.9


def test_the_numbers_do_not_depend_on_n_jobs(estimator):
    serial, parallel = (clone(estimator).set_params(n_jobs=jobs).fit(DATA) for jobs in (None, 2))
    assert parallel.embedding_ == pytest.approx(serial.embedding_, abs=1e-6)
    assert parallel.solution_.start_losses == pytest.approx(serial.solution_.start_losses, abs=1e-9)


def test_a_saved_solution_comes_back_whole(estimator, tmp_path):
    solution = pickle.loads(pickle.dumps(estimator.fit(DATA))).solution_
    solution.save(tmp_path / "solution.json")
    loaded = Solution.load(tmp_path / "solution.json")
    assert loaded.to_dict() == solution.to_dict()
    assert loaded.summary() == solution.summary()
    for name in ("configuration", "weights", "subject_fit", "object_fit", "importance"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(solution, name), check_exact=True)
    pd.testing.assert_frame_equal(loaded.residuals(DATA[::-1]), solution.residuals(DATA))


def test_the_summary_names_the_loss_the_weights_and_the_starts(estimator):
    solution = estimator.fit(DATA).solution_
    assert f"Loss ({solution.loss_name})" in solution.summary()
    assert "Weights multiply squared differences" in solution.summary()
    assert "3 of 3 starts" in solution.summary()


def test_a_labelled_start_is_matched_by_label(estimator):
    start = pd.DataFrame(X, list(DATA.objects))
    fits = [
        clone(estimator).set_params(init=init, n_init="auto", max_iter=1).fit(DATA)
        for init in (X, start[::-1])
    ]
    assert np.array_equal(fits[0].embedding_, fits[1].embedding_)
    assert len(fits[1].solution_.start_losses) == 1


def test_new_data_must_have_the_fitted_objects(estimator):
    with pytest.raises(NotFittedError):
        estimator.transform(DATA)
    estimator.fit(DATA)
    with pytest.raises(InputError, match="9 objects, but there must be 8"):
        estimator.transform(planted.noisy())
    with pytest.raises(InputError, match="'h', 'z'"):
        estimator.score(Proximities(DATA.values, objects=list("abcdefgz")))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_components", 0),
        ("n_components", 8),
        ("n_init", "many"),
        ("n_init", 10**9),
        ("init", "random"),
        ("init", X[1:]),
        ("init", X * np.nan),
        ("init", X * [1, 0]),
        ("max_iter", 0),
        ("tol", -1),
        ("random_state", -1),
        ("n_jobs", 0),
        ("level", "rank"),
    ],
)
def test_a_bad_option_is_named(estimator, name, value):
    with pytest.raises(InputError, match=name):
        estimator.set_params(**{name: value}).fit(DATA)
