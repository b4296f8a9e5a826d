"""Saving, inference, plots and the report, for unfolding and for ALSCAL's further models."""

import json

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import FancyArrowPatch

import pyindscal
from pyindscal import (
    ALSCAL,
    InputError,
    Preferences,
    Proximities,
    PyindscalWarning,
    Solution,
    Unfolding,
    plots,
)
from tests.methods.test_alscal_models import planted
from tests.planted import preferences

pytestmark = pytest.mark.filterwarnings("ignore:The fit stopped")
TABLE = Preferences(-preferences(missing=0.05)[0], similarity=True)
STACK = Preferences([preferences(9, 7, noise=noise, missing=0.05)[0] for noise in (0.05, 0.1, 0.15, 0.2)])
FITS = {
    "unfolding": (Unfolding(n_init=1), TABLE),
    "fixed items": (
        Unfolding(n_init=1, level="ordinal", fixed={"1": [0, 0], "2": [1, 0], "3": [0, 1]}),
        TABLE,
    ),
    "one table": (ALSCAL(conditionality="row", cutoff=-99), TABLE),
    "stack": (ALSCAL(conditionality="row"), STACK),
    "ainds": (ALSCAL(model="ainds", n_init=1), Proximities(planted("ainds", 0.1)[0])),
    "gemscal": (ALSCAL(model="gemscal", algorithm="classic"), Proximities(planted("gemscal", 0.1)[0])),
    "negative": (
        ALSCAL(negative=True, fixed_weights={"1": [1, -0.1]}, n_init=1),
        Proximities(planted("indscal", 0.1)[0]),
    ),
}


@pytest.fixture(params=FITS, scope="module")
def fitted(request):
    model, data = FITS[request.param]
    return model.fit(data), data


def axes():
    return matplotlib.figure.Figure().add_subplot()


def test_a_saved_solution_opens_whole(fitted, tmp_path):
    model, data = fitted
    model.solution_.save(tmp_path / "s.json")
    loaded = Solution.load(tmp_path / "s.json")
    assert loaded.to_dict() == model.solution_.to_dict() and loaded.to_dict()["format"] == 1
    assert loaded.summary() == model.solution_.summary() and repr(loaded) == repr(model.solution_)
    pd.testing.assert_frame_equal(loaded.residuals(data), model.solution_.residuals(data))


def test_the_bootstrap_surrounds_the_map_and_is_reported(fitted, tmp_path):
    model, data = fitted
    result = pyindscal.bootstrap(model, data, n_resamples=8)
    X = model.embedding_
    assert 0 < np.linalg.norm(result.samples.mean(axis=0) - X) < 0.35 * np.linalg.norm(X - X.mean(axis=0))
    page = pyindscal.report(model.solution_, data, tmp_path / "r.html", bootstrap=result).read_text()
    assert ("open circles the" in page) == isinstance(data, Preferences)
    assert ('data-figure="stimulus-weights"' in page) == (model.model == "ainds")
    assert ('id="subject"' in page) == (model.model == "gemscal" or data is STACK)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: saved.pop("ideal_points"), '"ideal_points" is missing'),
        (lambda saved: saved["ideal_points"]["index"].reverse(), 'labels of "ideal_points"'),
        (lambda saved: saved["ideal_points"]["data"].__setitem__(0, [None, 1]), "missing or infinite"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    damage(saved := Unfolding(n_init=1).fit(TABLE).solution_.to_dict())
    (tmp_path / "s.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=message):
        Solution.load(tmp_path / "s.json")


@pytest.mark.parametrize("name", ["unfolding", "stack"])
def test_residuals_go_by_label_and_know_their_data(name, recwarn):
    model, data = FITS[name]
    solution = model.fit(data).solution_
    frames = [pd.DataFrame(table, data.rows, data.columns) for table in data._tables]
    turned = {key: frame.iloc[::-1, ::-1] for key, frame in zip(data.subjects, frames, strict=False)}
    recwarn.clear()
    cells = solution.residuals(turned if name == "stack" else turned["1"])
    assert not recwarn
    pd.testing.assert_frame_equal(cells, solution.residuals(data))
    np.testing.assert_array_equal(cells["observed"], data.values[~np.isnan(data.values)])
    with pytest.warns(PyindscalWarning, match="not the data that were fitted"):
        solution.residuals(data.values[..., ::-1])


def test_resamples_keep_an_item_that_few_people_answered():
    values = preferences()[0]
    values[2:, 0] = np.nan
    with pytest.warns(PyindscalWarning, match="drawn again") as caught:
        result = pyindscal.bootstrap(Unfolding(n_init=1), values, n_resamples=20)
    assert np.isfinite(result.samples).all() and any("have data on '1'" in str(w.message) for w in caught)
    assert len(pyindscal.jackknife(Unfolding(n_init=1), values).table) == 30


def test_an_analysis_that_does_not_apply_says_why():
    model = Unfolding(n_init=1).fit(TABLE)
    for analysis in (pyindscal.scan_dimensions, pyindscal.permutation_test):
        for given in ((model, TABLE), (Unfolding(), TABLE.values), (ALSCAL(), TABLE)):
            with pytest.raises(InputError, match="needs Proximities between pairs"):
                analysis(*given)
    with pytest.raises(InputError, match="people have ideal points"):
        pyindscal.compare_groups(model.solution_, ["a", "b"] * 15)
    with pytest.raises(InputError, match="all of them were held fixed"):
        pyindscal.bootstrap(Unfolding(fixed=model.embedding_, n_init=1), TABLE)
    with pytest.raises(InputError, match="no stimulus weights"):
        plots.stimulus_weights(model.solution_)
    with pytest.raises(InputError, match="No stretched map"):
        plots.subject_space(model.solution_, "1")


def test_dimensions_are_scanned_under_stimulus_weights():
    model = ALSCAL(model="ascal", level="ratio", n_init=1)
    assert pyindscal.scan_dimensions(model, planted("ascal", 0.05)[0], dims=[1, 2]).table["error"][2] < 0.1


def test_the_joint_plot_shows_the_people_and_names_those_asked_for():
    solution = Unfolding(n_init=1).fit(TABLE).solution_

    def people(**options):
        ax = plots.configuration(solution, ax=axes(), **options)
        return [line.get_xydata() for line in ax.lines if line.get_gid() == "ideal-points"]

    np.testing.assert_array_equal(people(people=["3"])[0], solution.ideal_points)
    np.testing.assert_array_equal(people(dims=2)[0][:, 0], solution.ideal_points["dim2"])
    assert not people(people=False)
    with pytest.raises(InputError, match="There is no row 'x'"):
        people(people=["x"])
    (dots, *_) = plots.shepard(solution, TABLE, subject="2", ax=axes()).lines
    np.testing.assert_array_equal(dots.get_xdata(), TABLE.values[1][~np.isnan(TABLE.values[1])])


def test_stimulus_weights_are_plotted():
    model, data = FITS["ainds"]
    ax = plots.stimulus_weights(model.fit(data).solution_, ax=axes())
    (dots,) = (line for line in ax.lines if line.get_gid() == "points0")
    np.testing.assert_array_equal(dots.get_xydata(), model.stimulus_weights_)


@pytest.mark.parametrize("method", [ALSCAL, pyindscal.SMACOF])
def test_the_units_of_a_fixed_map_change_no_finding(method, tmp_path):
    values, X, *_ = planted("indscal", 0.05, m=6)
    data, found = Proximities(values), []
    for points in (X, X * [30, 1] + 500):
        solution = method(level="ratio", fixed=points).fit(data).solution_
        groups = pyindscal.compare_groups(solution, list("aaabbb"))
        related = pyindscal.relate_weights(solution, pd.DataFrame({"age": [3, 1, 4, 1, 5, 9]}, data.subjects))
        pyindscal.report(solution, data, page := tmp_path / f"{len(found)}.html")
        sentence = page.read_text(encoding="utf-8").split("weight that goes to")[1].split(".")[0]
        found.append((sentence, np.append(groups.table, [groups.pvalue, *related.table.iloc[0]])))
    assert found[0][0] == found[1][0]
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-3)


def test_arrows_start_at_the_centre_of_a_fixed_map():
    values, _, Y = preferences()
    solution = Unfolding(n_init=1, fixed=Y + 500).fit(values).solution_
    properties = pyindscal.fit_properties(
        solution, pd.DataFrame({"x": Y[:, 0]}, solution.configuration.index)
    )
    ax = plots.configuration(solution, properties=properties, ax=axes())
    ((tail, tip),) = (arrow._posA_posB for arrow in ax.findobj(FancyArrowPatch))
    radius = np.linalg.norm(Y - Y.mean(axis=0), axis=1).max()
    np.testing.assert_allclose([tail, tip], 500 + Y.mean(axis=0) + [[0, 0], [radius, 0]])
    assert min(*ax.get_xlim(), *ax.get_ylim()) > 490


def test_the_report_warns_of_a_person_who_was_left_out(tmp_path):
    values = preferences()[0]
    values[4] = 2.0
    with pytest.warns(PyindscalWarning, match="Left out"):
        data = Preferences(values)
    pyindscal.report(Unfolding(n_init=1).fit(data).solution_, data, tmp_path / "a.html")
    assert "<li>Left out, for giving" in (tmp_path / "a.html").read_text(encoding="utf-8")
