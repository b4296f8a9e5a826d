"""The page in headless Chromium, opened from disk."""

import os
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pyindscal import report
from pyindscal._analysis.study import Study
from pyindscal._report.figures import Fonts, Picture
from pyindscal._report.page import page as html
from tests.plots import studies

PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "chrome")

UNFOLD = "dispatchEvent(new Event('beforeprint'))"
OVERFLOW = "all => all.map(b => b.clientWidth ? b.scrollWidth - b.clientWidth : 'hidden')"


def unavailable(reason):
    (pytest.fail if os.environ.get("PYINDSCAL_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    named = os.environ.get("PYINDSCAL_CHROMIUM")
    program = next(filter(None, map(shutil.which, [named] if named else PROGRAMS)), None)
    if program is None:
        unavailable("needs Chromium on PATH, or its path in PYINDSCAL_CHROMIUM")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("needs playwright")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs anything, opens a dialog or asks for anything else."""
    events, pages = [], []

    def visit(path, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
        pages.append(page)
        for kind in ("console", "pageerror"):
            page.on(kind, events.append)
        page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
        own = (path.as_uri(), "data:")
        page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
        page.goto(path.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert events == []


def points(page, kind="point"):
    script = "all => all.map(c => [c.cx.baseVal.value, -c.cy.baseVal.value])"
    return np.array(page.eval_on_selector_all(f"#view .{kind}", script))


def unit(X):
    X = X - X.mean(axis=0)
    return X / np.linalg.norm(X)


def test_the_page_alone_shows_every_figure(visit, full_report, tmp_path):
    page = visit(shutil.copy(full_report, tmp_path / "alone.html"))
    drawn = page.eval_on_selector_all(
        "img", "all => all.filter(i => i.naturalWidth).map(i => i.dataset.figure)"
    )
    assert drawn == ["configuration", "weights", "agreement", "shepard", "history", "scree"]
    assert page.eval_on_selector_all("section", "all => all.map(s => s.id)")[-1] == "methods"
    assert page.locator("#map img").bounding_box()["y"] < 350
    assert not page.is_visible("#table-objects")


def test_the_picker_stretches_the_map_by_the_roots_of_the_weights(visit, full_report):
    page, solution = visit(full_report), studies.solution()
    for k in (0, 5):
        page.select_option("#subject", index=k + 1)
        expected = solution.configuration.to_numpy() * np.sqrt(solution.weights.to_numpy()[k])
        np.testing.assert_allclose(unit(points(page)), unit(expected), atol=1e-3)
        average = solution.configuration.to_numpy() * np.sqrt(solution.weights.mean().to_numpy())
        np.testing.assert_allclose(unit(points(page, "common")), unit(average), atol=1e-3)
        assert page.is_visible("#view")
        assert not page.is_visible("#common")
    boxes = page.eval_on_selector_all(
        "#view .name", "all => all.map(t => t.getBoundingClientRect().toJSON())"
    )
    for a, b in combinations(boxes, 2):
        assert (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )
    page.select_option("#subject", index=0)
    assert page.is_visible("#common")
    assert not page.is_visible("#view")


def test_the_picker_follows_an_idioscal_metric_in_every_plane(visit, tmp_path):
    solution, data = studies.solution("SMACOF idioscal", 3), studies.data(3)
    page = visit(report(solution, data, tmp_path / "idioscal.html"))
    page.select_option("#subject", label="=1+1")
    first = points(page)
    page.select_option("#plane", label="1 and 3")
    second = points(page)
    third = second[:, 1] * np.ptp(first[:, 0]) / np.ptp(second[:, 0])
    seen = pdist(np.column_stack([first, third]))
    fitted = solution.residuals(data).query("subject == '=1+1'")["fitted"]
    np.testing.assert_allclose(seen / seen.max(), fitted / fitted.max(), atol=2e-3)


def test_labels_stay_text(visit, full_report):
    page = visit(full_report)
    assert page.locator("#subject option").all_text_contents()[1:] == studies.AWKWARD
    for table in ("objects", "subjects"):
        assert page.locator(f"#table-{table} tbody th").all_text_contents() == studies.AWKWARD
    assert sorted(page.locator("#table-groups tbody th").all_text_contents()) == studies.GROUPS
    assert "“<i>” increases" in page.inner_text("#findings")
    page.select_option("#subject", label="</script>")
    assert page.inner_text("#seen-by") == "The map as “</script>” sees it."
    assert page.locator("#view .name").all_text_contents() == studies.AWKWARD
    assert page.locator("script").count() == 2


def test_a_phone_needs_no_sideways_scrolling_and_loses_no_label(visit, full_report):
    page = visit(full_report, width=340)
    page.evaluate(UNFOLD)
    assert set(page.eval_on_selector_all(".scroll", OVERFLOW)) == {0}
    for index in (0, 1):
        page.select_option("#subject", index=index)
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.evaluate("study.points.forEach((point, i) => i && point.fill(0)); draw()")  # all but one coincide
    assert page.locator("#view .name").count() == 8
    assert page.locator("#view .leader").count() >= 7


def test_no_table_scrolls_sideways_on_a_laptop(visit, tmp_path):
    whole = Study.of(studies.solution("ALSCAL"), studies.data(), groups=list("aabbaabb"))
    whole = replace(whole, bootstrap=studies.regions())  # only for the width of its tables
    blank = [Picture("configuration", (1, 2), 1, "<svg xmlns='http://www.w3.org/2000/svg'/>", b"")]
    (tmp_path / "a.html").write_text(html(whole, blank, Fonts([], []), ""), encoding="utf-8")
    page = visit(tmp_path / "a.html", width=1100)
    page.evaluate(UNFOLD)
    assert set(page.eval_on_selector_all(".scroll", OVERFLOW)) == {0}


def test_print_leaves_out_the_picker_and_cuts_no_table(visit, full_report):
    page = visit(full_report, width=650)  # the text of an A4 page
    page.select_option("#subject", index=1)
    page.emulate_media(media="print")
    page.evaluate(UNFOLD)
    assert all(page.is_visible(part) for part in ("#common img", "#view", "#table-objects"))
    assert not page.is_visible("#picker")
    assert page.evaluate("document.documentElement.scrollWidth") <= 650


def test_without_scripts_only_the_picker_is_missing(visit, full_report):
    page = visit(full_report, java_script_enabled=False)
    assert page.is_visible("#common img")
    assert not page.is_visible("#picker")
