"""What R ignores on a diagonal changes nothing, and the data of a fit are taken for what they were."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pyindscal
from pyindscal import InputError, Proximities, parity, plots, rcompat
from pyindscal.parity import _oracles
from pyindscal.parity._cases import simulated_distances
from pyindscal.rcompat import smacof
from tests.parity.write_reports import RECORDED

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

SEVERAL = np.array(list(simulated_distances(5).values()))
ONE = SEVERAL[0]
EYE = np.eye(len(ONE), dtype=bool)
DIAGONALS = [np.inf, -np.inf, np.nan, -3.0, 50.0, 1e300]
WEIGHTS = np.where(EYE, 0.0, (ONE + EYE) ** -2.0)


def with_diagonal(values, diagonal):
    return np.where(EYE, diagonal, values)


@pytest.mark.parametrize("diagonal", DIAGONALS)
@pytest.mark.parametrize(
    ("function", "clean", "as_in_r"),
    [(smacof.mds, ONE, np.array), (smacof.indscal, SEVERAL, list), (smacof.idioscal, SEVERAL, np.transpose)],
)
def test_smacof_ignores_the_diagonal_and_so_does_its_solution(function, clean, as_in_r, diagonal):
    given = with_diagonal(clean, diagonal)
    expected = function(as_in_r(clean), weightmat=WEIGHTS)
    fit = function(as_in_r(given), weightmat=with_diagonal(WEIGHTS, diagonal))
    for name in ("stress", "niter", "conf", "dhat", "weightmat"):
        np.testing.assert_array_equal(fit[name], expected[name])
    solution = fit.to_solution()
    pd.testing.assert_frame_equal(solution.residuals(given), expected.to_solution().residuals(clean))


@pytest.mark.parametrize("diagonal", [np.inf, 1e300])
def test_a_large_diagonal_hides_no_asymmetry(diagonal):
    with pytest.warns(pyindscal.PyindscalWarning, match="delta is not symmetric"):
        smacof.mds(with_diagonal(ONE + np.tri(len(ONE)), diagonal))


@pytest.mark.parametrize("diagonal", DIAGONALS)
@pytest.mark.parametrize("run", ["mds-interval-weights-given-start", "indscal-spline-weights-by-subject"])
def test_a_comparison_with_a_saved_run_of_r_passes_whatever_the_diagonal(run, diagonal, monkeypatch):
    path = RECORDED / f"smacof-{run}.rds"
    record = _oracles.recorded(path)

    def changed(matrix):
        return (
            matrix.copy(data=with_diagonal(matrix, diagonal))
            if hasattr(matrix, "dims")
            else with_diagonal(matrix, diagonal)
        )

    for name in ("delta", "weightmat"):
        given = record.arguments[name]
        if isinstance(given, dict):
            record.arguments[name] = {subject: changed(matrix) for subject, matrix in given.items()}
        elif isinstance(given, list):
            record.arguments[name] = [changed(matrix) for matrix in given]
        else:
            record.arguments[name] = changed(given)
    monkeypatch.setattr(_oracles, "recorded", lambda path: record)
    with warnings.catch_warnings(action="ignore", category=pyindscal.PyindscalWarning):  # of R's quirks
        check = parity.compare_recorded(path)
    assert check.passed, str(check)


def test_functions_that_read_the_diagonal_still_refuse_an_infinite_one():
    given = with_diagonal(ONE, np.inf)
    for function in (smacof.torgerson, rcompat.cmdscale, rcompat.alscalSym, rcompat.vech):
        with pytest.raises(InputError, match=r"infinite value at \w+\[0, 0\]"):
            function(given)
    with pytest.raises(InputError, match="infinite value on its diagonal"):
        smacof.sim2diss(given, "reverse")


def test_functions_that_drop_the_diagonal_take_an_infinite_one():
    closeness = with_diagonal(1 / (ONE + EYE), np.inf)
    np.testing.assert_allclose(smacof.sim2diss(closeness, "reciprocal"), ONE)
    np.testing.assert_array_equal(rcompat.vech(closeness, nodiag=1), closeness[np.tril_indices(len(ONE), -1)])


def test_the_data_of_a_fit_are_not_mistaken_for_similarities(tmp_path):
    given = with_diagonal(SEVERAL, 50.0)
    model = pyindscal.INDSCAL(random_state=0).fit(Proximities(given, similarity=False))
    assert model.score(given) == model.score(SEVERAL)
    boot = pyindscal.bootstrap(model, given, n_resamples=3, random_state=0)
    assert np.array_equal(
        boot.samples, pyindscal.bootstrap(model, SEVERAL, n_resamples=3, random_state=0).samples
    )
    solution = smacof.indscal(list(given)).to_solution()
    plots.shepard(solution, given)
    pyindscal.report(solution, given, tmp_path / "report.html")
    assert "Shepard" in (tmp_path / "report.html").read_text()


def test_new_data_that_look_like_similarities_are_refused_if_the_fit_only_assumed_its_kind():
    model = pyindscal.INDSCAL(random_state=0).fit(SEVERAL)
    with pytest.raises(InputError, match="look like similarities"):
        model.transform(np.exp(-SEVERAL))


def as_weighted_list(values, similarity):
    k, i, j = np.indices(values.shape).reshape(3, -1)
    table = pd.DataFrame({"subject": k, "item1": i, "item2": j, "value": values.ravel(), "weight": 1.0})
    return Proximities.from_long(table, columns={"weight": "weight"}, similarity=similarity)


@pytest.mark.parametrize("make", [Proximities, as_weighted_list])
def test_similarities_may_be_infinite_on_the_diagonal(make):
    closeness = 1 / (SEVERAL + EYE)
    given = with_diagonal(closeness, np.inf)
    np.testing.assert_array_equal(make(given, similarity=True).values, with_diagonal(closeness, np.nan))
    with pytest.raises(InputError, match="look like similarities"):
        make(given, similarity=None)
    given[1, 0, 2] = np.inf
    with pytest.raises(InputError, match="is infinite"):
        make(given, similarity=True)


@pytest.mark.parametrize("diagonal", DIAGONALS)
def test_the_weights_of_proximities_may_hold_anything_on_the_diagonal(diagonal):
    weights = np.stack([WEIGHTS] * len(SEVERAL))
    data = Proximities(SEVERAL, weights=with_diagonal(weights, diagonal))
    np.testing.assert_array_equal(data.weights, weights)
