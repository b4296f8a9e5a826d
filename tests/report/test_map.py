"""The map of the page, used as a reader would use it."""

import re
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist, pdist

from pyindscal import (
    ALSCAL,
    LikelihoodMDS,
    Preferences,
    Proximities,
    PyindscalWarning,
    Triplets,
    Unfolding,
    fit_properties,
    report,
)
from tests.planted import choices, preferences, truth
from tests.plots import studies

MAP, WEIGHTS = "#explorer .view > svg", ".view.weights > svg"
LONG = "Cabernet Sauvignon from the north slope, aged in French oak for two years and served at room warmth"
BOXES = "all => all.map(e => e.getBoundingClientRect().toJSON())"
# Where the markers of the paths are drawn, in the window.
PLACES = """all => all.flatMap(path => path.getAttribute("d").split("M").slice(1).map(marker => {
    const place = new DOMPoint(...marker.split(/[ ,m]/, 2)).matrixTransform(path.getScreenCTM());
    return [place.x, place.y];
}))"""


def places(page, view=MAP, kind="point"):
    return np.array(page.eval_on_selector_all(f"{view} path.{kind}", PLACES))


def unit(X):
    X = X - X.mean(axis=0)
    return X / np.linalg.norm(X)


def assert_drawn(found, expected):
    """Equal but for place and size. The window's y runs downwards."""
    np.testing.assert_allclose(unit(found * [1, -1]), unit(np.asarray(expected)), atol=1e-3)


def names(page, view=MAP):
    script = "all => all.map(text => [...text.children].map(line => line.textContent).join(' '))"
    return page.eval_on_selector_all(f"{view} .name", script)


def texts(page, selector):
    return page.eval_on_selector_all(selector, "all => all.map(e => e.textContent)")


def scroll_to(page, selector):
    page.eval_on_selector_all(selector, "([first]) => first.scrollIntoView()")


def neighbours(page):
    return [item[:-1].rsplit(" (", 1) for item in texts(page, "#neighbours li")]


def see_as(page, subject):
    page.focus("#subject")
    page.select_option("#subject", label=subject)


def planted_report(folder, solution, **options):
    data = Proximities.from_profiles([solution.configuration.to_numpy()] * len(solution.weights))
    return report(replace(solution, history=np.ones(1)), data, folder / "a.html", checks=False, **options)


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """300 objects in four dimensions, with categories that lie apart on the second and the fourth alone."""
    rng = np.random.default_rng(0)
    X, kinds = rng.standard_normal((300, 4)), np.arange(300) % 3
    X[:, [1, 3]] += np.array([[3, 0], [-3, 0], [0, 4]])[kinds]
    objects = [LONG, "Crème brûlée", *(f"o{i}" for i in range(2, 300))]
    solution = studies.planted(X, rng.uniform(0.2, 2, (3, 4)), objects)
    properties = fit_properties(
        solution, pd.DataFrame({"<kind>": np.array(["<a>", "b", "c"])[kinds]}, objects)
    )
    return planted_report(tmp_path_factory.mktemp("large"), solution, properties=properties), solution


def test_a_search_marks_its_point_and_lists_the_nearest_in_all_dimensions(browse, large):
    page, X = browse(large[0]), large[1].average_configuration
    page.fill("#search", " CREME bru")
    distances = np.sqrt(((X - X.iloc[1]) ** 2).sum(axis=1)).sort_values()[1:6]
    found, shown = zip(*neighbours(page), strict=True)
    assert list(found) == list(distances.index)
    np.testing.assert_allclose(np.array(shown, float), distances, rtol=5e-3)
    np.testing.assert_allclose(places(page, kind="ring")[0], places(page)[1], atol=0.1)
    assert names(page)[:6] == ["Crème brûlée", *found]
    page.click("#neighbours button")
    assert f"Nearest to '{found[0]}'" in page.inner_text("#found")
    page.fill("#search", "o29")
    assert texts(page, "#matches li")[:3] == ["11 names match:", "o29", "o290"]
    page.fill("#search", "(nobody")
    assert page.inner_text("#found") == "No name holds '(nobody'."
    assert not len(places(page, kind="ring"))


def test_zooming_keeps_the_place_under_the_pointer_and_names_more(browse, large):
    page = browse(large[0])
    before, named = places(page), set(names(page))
    middle = before[cdist(before, before).sum(axis=1).argmin()].round()
    page.focus(MAP)
    page.mouse.move(*middle)
    for _ in range(6):
        page.mouse.wheel(0, -120)
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 100)))")
    after = places(page)
    assert cdist(after, middle + 8 * (before - middle)).min(axis=1).max() < 1
    assert len(names(page)) == len(after) > len(named & set(names(page)))
    for a, b in combinations(page.eval_on_selector_all(f"{MAP} .name", BOXES), 2):
        assert min(a["right"], b["right"]) <= max(a["x"], b["x"]) or abs(a["y"] - b["y"]) >= 14.9
    page.mouse.down()
    page.mouse.move(*(middle + np.array([30, -20])))
    page.mouse.up()
    assert cdist([middle + np.array([30, -20])], places(page)).min() < 7
    assert not neighbours(page)
    page.fill("#search", "o7")
    assert "o7" in names(page)


def test_the_wheel_scrolls_the_page_until_the_map_is_chosen(browse, large):
    page = browse(large[0])
    page.mouse.move(*places(page).mean(axis=0))
    page.mouse.wheel(0, 120)
    page.wait_for_function("() => scrollY > 0")
    assert len(places(page)) == 300


def test_the_buttons_zoom_towards_the_point_that_was_found(browse, large):
    page = browse(large[0])
    page.fill("#search", large[1].configuration["dim1"].idxmax())
    before, named = places(page, kind="ring"), len(places(page))
    for _ in range(4):
        page.click("#explorer button[value='+']")
    assert len(places(page)) < named / 2
    np.testing.assert_allclose(places(page, kind="ring")[:, 0], before[:, 0], atol=1)


def test_choices_among_three_can_be_explored(browse, tmp_path):
    X, W = truth(12, 8)
    *trials, who = choices(X, 6 * W, 250)
    data = Triplets(*trials, kind="reference", subjects=who)
    solution = LikelihoodMDS(n_init=1).fit(data).solution_
    page = browse(report(solution, data, tmp_path / "a.html"))
    assert_drawn(places(page), solution.average_configuration)
    see_as(page, data.subjects[1])
    assert_drawn(places(page), solution.configuration * np.sqrt(solution.weights.iloc[1]))


def test_the_keyboard_does_it_all(browse, large):
    page = browse(large[0])
    keys, whole = page.keyboard, places(page)
    page.focus("#search")
    keys.type("o17")
    for key in ("Tab", "ArrowDown", "Tab", "Tab", "ArrowDown", "Tab", "Tab"):
        keys.press(key)
    assert "'s0' sees it" in page.inner_text("#explorer figcaption")
    assert "on dimension 3" in page.inner_text("#explorer figcaption")
    ring = places(page, kind="ring")
    keys.press("+")
    zoomed = places(page, kind="ring")
    keys.press("ArrowLeft")
    np.testing.assert_allclose(places(page, kind="ring") - zoomed, [[60, 0]], atol=0.1)
    assert len(places(page)) < len(whole)
    keys.press("0")
    np.testing.assert_allclose(places(page, kind="ring"), ring, atol=0.1)


def test_on_a_phone_a_tap_chooses_and_two_fingers_zoom(browse, large):
    page = browse(large[0], width=390)
    scroll_to(page, MAP)
    before = places(page)
    alone = np.sort(cdist(before, before))[:, 1].argmax()
    page.touch([before[alone]])
    assert f"'{large[1].configuration.index[alone]}'" in page.inner_text("#found")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    x, y = middle = before.mean(axis=0).round()
    page.touch(*([(x + side * gap, y) for gap in (20, 40, 60)] for side in (-1, 1)))
    assert cdist(places(page), middle + 3 * (before - middle)).min(axis=1).max() < 1
    page.click("#explorer button[value='0']")
    assert_drawn(places(page), before * [1, -1])
    page.click("#explorer [aria-label='Zoom in']")
    assert len(places(page)) < len(before)


def test_any_two_dimensions(browse, large):
    page, solution = browse(large[0]), large[1]
    for a, b in permutations(range(4), 2):
        page.select_option("#explorer [data-axis='0']", label=str(a + 1))
        page.select_option("#explorer [data-axis='1']", label=str(b + 1))
        assert_drawn(places(page), solution.average_configuration.iloc[:, [a, b]])
        assert_drawn(places(page, WEIGHTS), solution.weights.iloc[:, [a, b]])


def test_categories_are_marked_on_the_plane_that_they_separate(browse, large):
    page, X = browse(large[0]), large[1].average_configuration.to_numpy()
    assert "dimensions 2 and 4. Markers show '<kind>'" in page.inner_text("#planes")
    page.select_option("#category", label="<kind>")
    assert texts(page, "#explorer .legend span") == ["<a>", "b", "c"]
    paths = [places(page, kind=f"point[color='{colour}']") for colour in ("#0072b2", "#d55e00", "#009e73")]
    assert_drawn(np.concatenate(paths), np.concatenate([X[kind::3, [1, 3]] for kind in range(3)]))


def test_a_long_label_is_whole_in_the_map_and_under_the_pointer(browse, large):
    page = browse(large[0])
    page.fill("#search", "north slope")
    assert names(page)[0] == LONG
    assert page.eval_on_selector_all(f"{MAP} .name", BOXES)[0]["width"] < 200
    page.mouse.move(*places(page)[0])
    assert page.inner_text("#explorer .tip") == LONG


def test_long_labels_that_have_no_room_get_a_key(browse, tmp_path):
    objects = [f"{LONG} <b>{i}" for i in range(12)]
    X = np.random.default_rng(0).random((12, 2))
    page = browse(planted_report(tmp_path, studies.planted(X, objects=objects)), width=390)
    assert texts(page, "#explorer .key li") == [f"[{i}] {name}" for i, name in enumerate(objects, 1)]
    assert names(page) == [f"[{i + 1}]" for i in range(12)]


def test_a_dense_cloud_still_names_some_points(browse, tmp_path):
    X = np.random.default_rng(0).random((3000, 2))
    page = browse(planted_report(tmp_path, studies.planted(X)))
    page.click("#explorer [aria-label='Zoom in']")
    assert len(names(page)) >= 10


def test_a_subject_is_chosen_from_the_menu_or_in_the_weights_plot(browse, large):
    page, solution = browse(large[0]), large[1]
    X, W = solution.configuration.to_numpy(), solution.weights.to_numpy()
    see_as(page, "s1")
    assert_drawn(places(page), (X * np.sqrt(W[1]))[:, :2])
    scroll_to(page, WEIGHTS)
    page.mouse.click(*places(page, WEIGHTS)[2])
    assert texts(page, "#subject :checked") == ["s2"]
    for view in (MAP, "#weights .map > svg"):
        assert_drawn(places(page, view), (X * np.sqrt(W[2]))[:, :2])
    see_as(page, "the average subject")
    assert_drawn(places(page), solution.average_configuration.iloc[:, :2])
    assert not page.is_visible("#weights .map")


def test_a_subject_with_a_full_metric_sees_their_fitted_distances(browse, tmp_path):
    solution, data = studies.solution("SMACOF idioscal", 3), studies.data(3)
    page = browse(report(solution, data, tmp_path / "a.html", checks=False))
    see_as(page, "=1+1")
    page.fill("#search", "<script>")
    fitted = solution.residuals(data).query("subject == '=1+1'")["fitted"][:7]
    np.testing.assert_allclose([float(d) for _, d in neighbours(page)], np.sort(fitted)[:5], rtol=6e-3)


def test_regions_and_arrows_are_those_of_the_figure(browse, full_report):
    page, X = browse(full_report), studies.solution().average_configuration.to_numpy()
    read = "all => all.map(e => e.getAttribute('points').split(',').map(Number))"
    outlines = np.reshape(page.eval_on_selector_all(f"{MAP} .region", read), (8, -1, 2)) * [1, -1]
    centres = outlines.mean(axis=1)
    scale = pdist(centres).mean() / pdist(X).mean()
    steps = (outlines - centres[:, None]) / scale
    inverses = np.linalg.inv(studies.regions()._on_average()._regions((0, 1)))
    np.testing.assert_allclose(np.vecdot(steps @ inverses, steps), 1, rtol=5e-3)
    paths = page.eval_on_selector_all(f"{MAP} .property", "all => all.map(e => e.getAttribute('d'))")
    ends = np.array([re.split("[ML,]", path)[1:] for path in paths], float)
    arrows = (ends[:, 2:] - ends[:, :2]) / scale / np.linalg.norm(X, axis=1).max()
    np.testing.assert_allclose(sorted(arrows.round(3).tolist()), [[0, 1], [1, 0]], atol=1e-3)


def test_labels_stay_text(browse, full_report):
    page = browse(full_report)
    assert sorted(names(page)) == sorted([*studies.AWKWARD, "$y^$", "<i>"])
    assert sorted(texts(page, ".weights .legend span")) == studies.GROUPS
    see_as(page, "</script>")
    assert texts(page, "#subject option")[1:] == studies.AWKWARD
    assert "The map as '</script>' sees it" in page.inner_text("#explorer figcaption")
    page.fill("#search", "<!--")
    assert {name for name, _ in neighbours(page)} < set(studies.AWKWARD)
    page.mouse.move(*places(page)[0])
    assert page.inner_text("#explorer .tip") == "<script>"
    assert len(texts(page, "script")) == 2


def test_objects_are_drawn_as_their_pictures_and_one_without_is_named(browse, tmp_path):
    objects = ["<b>", "a'b", "c", "<i>"]
    for name in objects[:3]:
        Image.new("RGB", (60, 40), "red").save(tmp_path / f"{name}.png")
    (tmp_path / "<b>.png").write_text("damaged")
    solution = studies.planted([[1, 1], [1, -1], [-1, 1], [-1, -1]], objects=objects)
    with pytest.warns(PyindscalWarning, match="<b>.png") as caught:
        page = browse(planted_report(tmp_path, solution, images=tmp_path))
    assert len(caught) == 1
    assert names(page) == ["<b>", "<i>"]
    assert re.search("'<b>.png'.*'<i>'", page.inner_text("#no-picture"))
    boxes = page.eval_on_selector_all(f"{MAP} image", BOXES)
    centres = [[box["x"] + box["width"] / 2, box["y"] + box["height"] / 2] for box in boxes]
    np.testing.assert_allclose(centres, places(page)[1:3], atol=1)
    page.mouse.move(*centres[0])
    assert page.inner_text("#explorer .tip").strip() == "a'b"
    page.wait_for_function("() => document.querySelector('.tip img').naturalWidth == 60")
    assert (tmp_path / "a-figures" / "configuration.svg").read_text().count("<image") == 2


def test_one_dimension_is_a_row_for_each_object(browse, tmp_path):
    page = browse(planted_report(tmp_path, studies.planted([[3], [-4], [0], [1]])))
    x, y = places(page).T
    np.testing.assert_allclose(unit(x), unit(np.array([3, -4, 0, 1])), atol=1e-3)
    np.testing.assert_allclose(unit(-y), unit(np.array([3, 0, 1, 2])), atol=1e-3)
    page.fill("#search", "o2")
    assert neighbours(page) == [["o3", "1.00"], ["o0", "3.00"], ["o1", "4.00"]]
    assert not texts(page, "#explorer select")


@pytest.mark.parametrize("model", [Unfolding(n_init=1), ALSCAL(conditionality="row")], ids=["one", "several"])
def test_a_person_of_an_unfolding_is_found_with_their_nearest_items(browse, model, tmp_path):
    tables = [preferences(9, 7, noise=noise)[0] for noise in (0.05, 0.1)]
    several = isinstance(model, ALSCAL)
    data = Preferences(tables if several else tables[0], rows=[f"person {k}" for k in range(9)])
    solution = studies.quietly(model.fit, data).solution_
    page = browse(report(solution, data, tmp_path / "a.html"))
    if several:
        see_as(page, "2")
    stretch = np.sqrt(solution.weights.to_numpy()[1]) if several else 1
    items, people = solution.configuration * stretch, solution.ideal_points * stretch
    assert_drawn(np.concatenate([places(page), places(page, kind="ideal")]), pd.concat([items, people]))
    page.fill("#search", "person 4")
    nearest = ((items - people.iloc[4]) ** 2).sum(axis=1).nsmallest(5)
    assert [name for name, _ in neighbours(page)] == list(nearest.index)


def shown_figures(page):
    return page.eval_on_selector_all(
        "img", "all => all.filter(i => i.offsetWidth).map(i => i.dataset.figure)"
    )


EVERY_PLANE = {"configuration", "configuration-3-4", "categories-1", "weights", "weights-3-4"}


def test_print_has_every_figure_and_the_map_as_the_reader_left_it(browse, large):
    page = browse(large[0], width=650)
    assert EVERY_PLANE & set(shown_figures(page)) == {"categories-1"}
    # Not every browser can be told to lay a page out for print, so the two media change places.
    page.evaluate("""[...document.styleSheets[0].cssRules].filter(rule => rule.media).forEach(
        ({media}) => media.mediaText = media.mediaText == "print" ? "all" : "not all")""")
    assert set(shown_figures(page)) >= EVERY_PLANE
    assert not page.is_visible(MAP)
    page.evaluate("chooseSubject(1)")
    assert page.is_visible(MAP)
    assert not page.is_visible("#search")
    assert page.evaluate("document.documentElement.scrollWidth") <= 650


def test_without_scripts_the_figures_stand_in_for_the_map(browse, large):
    page = browse(large[0], scripts=False)
    assert all(page.is_visible(f"[data-figure='{name}']") for name in EVERY_PLANE)
    assert not page.is_visible("#explorer")
    assert not page.is_visible(WEIGHTS)
