import numpy as np
import pytest

from pyindscal import ALSCAL, INDSCAL, InputError, Proximities, plots
from pyindscal._inference import views
from tests.plots import studies
from tests.plots.drawing import axes, note, xy


@pytest.mark.parametrize("name", studies.MODELS)
def test_shepard_shows_the_table_of_residuals(name):
    solution, data = studies.solution(name), studies.data()
    table = solution.residuals(data)
    np.testing.assert_allclose(
        xy(plots.shepard(solution, data, ax=axes()), "pairs"), table[["disparity", "fitted"]]
    )
    ax, own = plots.shepard(solution, data, subject="=1+1", ax=axes()), table[table["subject"] == "=1+1"]
    np.testing.assert_allclose(xy(ax, "pairs"), own[["observed", "fitted"]])
    np.testing.assert_allclose(
        xy(ax, "disparities"), own.sort_values(["observed", "disparity"])[["observed", "disparity"]]
    )


@pytest.mark.parametrize(
    "model", [INDSCAL(n_init=1), ALSCAL(conditionality="unconditional", n_init=1, max_iter=10)]
)
def test_one_subject_is_transformed_as_in_the_fit_of_all(model):
    values = 20 - studies.data().values - np.arange(8)[:, None, None]
    values[3, 0, 1] = values[3, 1, 0] = np.nan
    data = Proximities(values, similarity=True)
    solution = studies.quietly(model.fit, data).solution_
    own = solution.residuals(data).query("subject == '4'").sort_values("observed")
    ax = plots.shepard(solution, data, subject=4, ax=axes())
    np.testing.assert_allclose(xy(ax, "disparities"), own[["observed", "disparity"]])
    assert ax.get_xlabel() == "Observed similarity"


def test_large_data_are_sampled_by_subject_and_by_pair(monkeypatch):
    monkeypatch.setattr(views, "_MOST_CELLS", 3 * 8 * 8)
    monkeypatch.setattr("pyindscal.plots._fit.MOST_POINTS", 50)
    solution, data = studies.solution(), studies.data()
    ax = plots.shepard(solution, data, ax=axes())
    assert note(ax) == "A sample of 3 of 8 subjects\n50 of their 84 pairs shown"
    table = solution.residuals(data)[["disparity", "fitted"]].to_numpy()
    assert np.abs(xy(ax, "pairs")[:, None] - table).sum(axis=2).min(axis=1).max() < 1e-12


def test_shepard_refuses_to_expand_huge_profiles():
    X = np.random.default_rng(0).standard_normal((2001, 2))
    with pytest.raises(InputError, match="at most 2,000 objects, not 2,001"):
        plots.shepard(studies.planted(X), Proximities.from_profiles([X, X]), ax=axes())


def test_scree_rings_the_chosen_number():
    scan = studies.results()["scan"]
    ax = plots.scree(scan, ax=axes())
    for column in ("loss", "error"):
        np.testing.assert_array_equal(xy(ax, column), scan.table[column].reset_index())
    assert xy(ax, "best").tolist() == [[scan.best, scan.table["error"][scan.best]]]


def test_scree_marks_having_no_map_and_rings_nothing_that_fails_to_beat_it():
    ax = plots.scree(studies.scan(predictive=False), ax=axes())
    assert xy(ax, "no-map")[:, 1].tolist() == [1, 1]
    assert ax.get_ylim()[1] > 1
    assert "best" not in [line.get_gid() for line in ax.lines]


def test_history_counts_iterations_from_one():
    solution = studies.solution("ALSCAL")
    ax = plots.history(solution, ax=axes())
    assert xy(ax, "loss").tolist() == [[i, loss] for i, loss in enumerate(solution.history, start=1)]
    assert ax.get_ylabel() == "S-stress"
