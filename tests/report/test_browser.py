"""The page in headless Chromium, opened from disk."""

import shutil
from dataclasses import replace

from pyindscal._analysis.study import Study
from pyindscal._report.figures import Fonts, Picture
from pyindscal._report.page import page as html
from pyindscal.plots._images import Images
from tests.plots import studies

UNFOLD = "dispatchEvent(new Event('beforeprint'))"
OVERFLOW = "all => all.map(b => b.clientWidth ? b.scrollWidth - b.clientWidth : 'hidden')"


def test_the_page_alone_shows_every_figure(visit, full_report, tmp_path):
    page = visit(shutil.copy(full_report, tmp_path / "alone.html"))
    drawn = page.eval_on_selector_all(
        "img", "all => all.filter(i => i.naturalWidth).map(i => i.dataset.figure)"
    )
    assert drawn == ["configuration", "weights", "agreement", "shepard", "history", "scree"]
    assert page.eval_on_selector_all("section", "all => all.map(s => s.id)")[-1] == "methods"
    assert page.locator("#explorer .view").bounding_box()["y"] < 350
    assert not page.is_visible("#table-objects")


def test_labels_stay_text(visit, full_report):
    page = visit(full_report)
    for table in ("objects", "subjects"):
        assert page.locator(f"#table-{table} tbody th").all_text_contents() == studies.AWKWARD
    assert sorted(page.locator("#table-groups tbody th").all_text_contents()) == studies.GROUPS
    assert "'<i>' increases" in page.inner_text("#findings")
    assert page.locator("script").count() == 2


def test_a_phone_needs_no_sideways_scrolling_and_loses_no_label(visit, full_report):
    page = visit(full_report, width=340)
    page.evaluate(UNFOLD)
    assert set(page.eval_on_selector_all(".scroll", OVERFLOW)) == {0}
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator("#explorer .name").count() == 10


def test_no_table_scrolls_sideways_on_a_laptop(visit, tmp_path):
    whole = Study.of(studies.solution("ALSCAL"), studies.data(), groups=list("aabbaabb"))
    whole = replace(whole, bootstrap=studies.regions())  # only for the width of its tables
    blank = [Picture("configuration", (1, 2), 1, "<svg xmlns='http://www.w3.org/2000/svg'/>", b"")]
    (tmp_path / "a.html").write_text(html(whole, blank, Fonts([], []), "", Images()), encoding="utf-8")
    page = visit(tmp_path / "a.html", width=1100)
    page.evaluate(UNFOLD)
    assert set(page.eval_on_selector_all(".scroll", OVERFLOW)) == {0}


def test_print_cuts_no_table(visit, full_report):
    page = visit(full_report, width=650)  # the text of an A4 page
    page.emulate_media(media="print")
    page.evaluate(UNFOLD)
    assert all(page.is_visible(part) for part in ("#common img", "#table-objects"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 650
