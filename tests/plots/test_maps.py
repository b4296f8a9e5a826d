from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch
from scipy.spatial.distance import pdist

from pyindscal import InputError, fit_properties, plots, seriate
from tests.plots import studies
from tests.plots.drawing import artist, axes, names, note, xy


def of_kind(ax, kind):
    return [child for child in ax.get_children() if isinstance(child, kind)]


def pixels_per_unit(ax):
    ax.figure.canvas.draw()
    return np.ptp(ax.transData.transform([(0, 0), (1, 1)]), axis=0)


def test_a_map_shows_the_chosen_dimensions_on_equal_axes():
    solution, ax = studies.solution(r=3), axes((7, 3))
    assert plots.configuration(solution, dims=(3, 1), ax=ax) is ax
    np.testing.assert_array_equal(xy(ax), solution.average_configuration[["dim3", "dim1"]])
    first, _, third = 100 * solution.importance["importance"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        f"Dimension 3 ({third:.1f} %)",
        f"Dimension 1 ({first:.1f} %)",
    )
    assert plots.configuration(studies.solution("SMACOF"), ax=axes()).get_xlabel() == "Dimension 1"
    across, up = pixels_per_unit(ax)
    assert across == pytest.approx(up)


def test_ellipses_trace_the_edge_of_the_regions_and_are_in_view():
    solution, regions = studies.solution(r=3), studies.regions(3)
    ax = plots.configuration(solution, dims=(3, 1), regions=regions, ax=axes())
    turn = np.linspace(0, 2 * np.pi, 13)
    centres = solution.configuration[["dim3", "dim1"]].to_numpy()
    stretch = np.sqrt(solution.weights[["dim3", "dim1"]].mean().to_numpy())
    for ellipse, centre, S in zip(of_kind(ax, Ellipse), centres, regions._regions((2, 0)), strict=True):
        edge = ellipse.get_patch_transform().transform(np.column_stack([np.cos(turn), np.sin(turn)]))
        steps = edge / stretch - centre
        np.testing.assert_allclose(np.vecdot(steps @ np.linalg.inv(S), steps), 1)
        assert ax.viewLim.count_contains(edge) == len(edge)
    assert note(ax) == "95 % confidence regions"


@pytest.mark.parametrize(("variance", "count"), [(1e-6, 1), (1.0, 8)])
def test_ellipses_that_overlap_differ_in_colour_and_match_their_points(variance, count):
    regions = replace(studies.regions(), _covariances=np.tile(variance * np.eye(2), (8, 1, 1)))
    ax = plots.configuration(studies.solution(), regions=regions, ax=axes())
    edges = {ellipse.center: to_hex(ellipse.get_edgecolor()) for ellipse in of_kind(ax, Ellipse)}
    dots = [line for line in ax.lines if str(line.get_gid()).startswith("points")]
    assert edges == {tuple(point): line.get_color() for line in dots for point in line.get_xydata()}
    assert len(set(edges.values())) == count


def test_arrows_point_the_way_their_property_rises():
    solution = studies.solution()
    ax = plots.configuration(solution, properties=studies.properties(), ax=axes())
    radius = np.linalg.norm(solution.average_configuration, axis=1).max()
    tips = {text.get_text(): text.xy for text in ax.texts}
    np.testing.assert_allclose([tips["$y^$"], tips["<i>"]], [(0, -radius), (radius, 0)], atol=1e-9)
    assert len(of_kind(ax, FancyArrowPatch)) == 2


SQUARE = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])


def test_an_arrow_stands_at_right_angles_to_the_level_lines_of_the_drawn_map():
    solution = studies.planted(SQUARE, [[8, 1], [10, 1]])
    fitted = fit_properties(solution, {"sum": SQUARE.sum(axis=1)})
    ax = plots.configuration(solution, properties=fitted, ax=axes())
    np.testing.assert_allclose(xy(ax), SQUARE * [3, 1])
    # The sum is x / 3 + y in the drawn map, whose radius is √10.
    np.testing.assert_allclose(next(text.xy for text in ax.texts if text.get_text() == "sum"), [1, 3])
    with pytest.raises(InputError, match="another map"):
        plots.configuration(studies.planted(SQUARE), properties=fitted, ax=axes())


def test_an_axis_with_a_negative_mean_weight_is_drawn_flat_and_says_so():
    solution = studies.planted(SQUARE, [[1, 1], [1, -2]])
    fitted = fit_properties(solution, {"sum": SQUARE.sum(axis=1)})
    ax = plots.configuration(solution, properties=fitted, ax=axes())
    np.testing.assert_allclose(xy(ax), SQUARE * [1, 0])
    assert note(ax) == "Dimension 2 has no positive mean weight"
    tip = next(text.xy for text in ax.texts if text.get_text() == "sum")
    np.testing.assert_allclose(tip, [np.sqrt(0.5), 0])


def test_ideal_points_are_stretched_with_the_items():
    solution = studies.planted(SQUARE, [[4, 1], [4, 1]])
    rows = pd.DataFrame([[0.5, 0.5], [-1, 0]], ["a", "b"], ["dim1", "dim2"])
    ax = plots.configuration(replace(solution, ideal_points=rows), ax=axes())
    np.testing.assert_allclose(xy(ax, "ideal-points"), [[1, 0.5], [-2, 0]])


@pytest.mark.parametrize(("r", "dims"), [(1, None), (2, 2)])
def test_one_dimension_is_a_row_per_object_with_its_interval(r, dims):
    solution, regions = studies.solution(r=r), studies.regions(r)
    ax = plots.configuration(
        solution, dims=dims, regions=regions, properties=studies.properties(r), ax=axes()
    )
    x, stretch = solution.average_configuration[f"dim{r}"], np.sqrt(solution.weights[f"dim{r}"].mean())
    np.testing.assert_array_equal(xy(ax), np.column_stack([x, x.rank() - 1]))
    bars = np.array(artist(ax, "intervals").get_segments())
    np.testing.assert_allclose(bars[:, :, 0], stretch * regions.table[[f"dim{r}_low", f"dim{r}_high"]])
    assert names(ax) == {*studies.AWKWARD, "$y^$", "<i>"}


@pytest.mark.parametrize("name", ["INDSCAL", "ALSCAL", "SMACOF euclid", "SMACOF idioscal"])
def test_a_subjects_map_has_that_subjects_fitted_distances(name):
    solution = studies.solution(name)
    ax = plots.subject_space(solution, "$x^$", ax=axes())
    fitted = solution.residuals(studies.data()).query("subject == '$x^$'")["fitted"]
    np.testing.assert_allclose(pdist(xy(ax)), fitted)
    assert names(ax) == set(studies.AWKWARD)
    assert ax.get_title() == "Subject $x^$"


def test_panels_with_shared_axes_hold_every_subjects_map():
    solution = studies.planted([[1, 1], [-1, 0], [0, -1]], [[9, 1], [1, 9]])
    figure = axes().figure
    figure.clear()
    for ax, subject in zip(figure.subplots(1, 2, sharex=True, sharey=True), ["s0", "s1"], strict=True):
        plots.subject_space(solution, subject, ax=ax)
    assert [names(ax) for ax in figure.axes] == [{"o0", "o1", "o2"}] * 2


def test_groups_differ_by_colour_and_by_marker():
    solution, comparison = studies.solution(), studies.results()["groups"]
    ax = plots.weights(solution, groups=comparison, ax=axes())
    one, other = artist(ax, "points0"), artist(ax, "points1")
    assert one.get_color() != other.get_color()
    assert one.get_marker() != other.get_marker()
    for line, text in zip((one, other), ax.get_legend().get_texts(), strict=True):
        members = np.array(comparison._groups) == text.get_text()
        np.testing.assert_array_equal(line.get_xydata(), solution.weights[members])
    across, up = pixels_per_unit(ax)
    assert across == pytest.approx(up)
    assert ax.viewLim.contains(0, 0)


def test_groups_are_matched_by_label():
    groups = pd.Series({"s2": "b", "s1": "a", "s0": "a"})
    ax = plots.weights(studies.planted(np.eye(3, 2), [[1, 2], [3, 4], [5, 6]]), groups=groups, ax=axes())
    assert xy(ax, "points1").tolist() == [[5, 6]]


def test_groups_past_the_palette_are_drawn_as_one():
    solution = studies.planted(np.eye(3, 2), np.arange(24).reshape(12, 2))
    ax = plots.weights(solution, groups=list(range(12)), labels=False, ax=axes())
    assert ax.get_legend().get_texts()[-1].get_text() == "5 other groups"
    assert len(xy(ax, "points7")) == 5


def test_euclidean_weights_say_why_they_coincide():
    assert "Every weight is 1" in note(plots.weights(studies.solution("SMACOF euclid"), ax=axes()))


def test_seriation_joins_the_rows_in_their_order():
    band = np.eye(6, 8) + np.eye(6, 8, 1) + np.eye(6, 8, 2)
    result = seriate(pd.DataFrame(band, list("abcdef")).iloc[[3, 0, 5, 1, 4, 2]])
    ax = plots.seriation(result, ax=axes())
    sequence = result.configuration.loc[list("abcdef")].to_numpy()
    assert xy(ax, "order").tolist() in (sequence.tolist(), sequence[::-1].tolist())
    assert names(ax) == set("abcdef")


def test_categories_get_markers_and_no_arrow():
    solution, kinds = studies.solution(), list("aabbccab")
    fitted = fit_properties(solution, {"kind": kinds, "size": range(8)})
    ax = plots.configuration(
        solution, groups=kinds, properties=fitted, regions=studies.regions(), ax=Figure().add_subplot()
    )
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list("abc")
    (third,) = (line for line in ax.lines if line.get_gid() == "points2")
    np.testing.assert_array_equal(third.get_xydata(), solution.average_configuration.iloc[4:6])
    assert {"kind", "size"} & {text.get_text() for text in ax.texts} == {"size"}
