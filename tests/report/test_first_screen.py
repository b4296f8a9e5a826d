"""What a reader sees of the conclusion without scrolling, in each browser."""

import numpy as np
import pytest

from pyindscal import Unfolding, fit, report
from tests.test_conclusion import RANKS, RATINGS

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def first_screen(browse, path):
    """Give the words of the conclusion, which must be whole on a laptop's and a phone's first screen."""
    for width in 1280, 390:
        page = browse(path, width=width)
        assert page.evaluate("document.querySelector('#conclusion').getBoundingClientRect().bottom") <= 800
    return page, page.inner_text("#conclusion")


def test_a_sound_map_is_described_without_technical_figures(browse, tmp_path):
    page, words = first_screen(browse, report(fit(RATINGS), tmp_path / "a.html"))
    assert all(part in words for part in ("can be trusted", "most alike", "the true map would reach"))
    assert "misfit" not in words + page.inner_text("header") and "misfit" in page.inner_text("#methods")


def test_a_degenerate_map_is_not_interpreted(browse, tmp_path):
    solution = Unfolding(level="ordinal", penalty=0, n_init=1, max_iter=500).fit(RANKS).solution_
    page, words = first_screen(browse, report(solution, RANKS, tmp_path / "a.html"))
    assert words.startswith("Do not interpret this map.") and "degenerate" in words
    assert not page.eval_on_selector_all("#map dt", "all => all.length")
    assert page.inner_text("body").count("degenerate") == 1
    assert not page.eval_on_selector_all("#weights", "all => all.length")


def test_one_matrix_has_no_section_on_subjects(browse, tmp_path):
    page, _ = first_screen(browse, report(fit(np.array(RATINGS.values[0])), tmp_path / "a.html"))
    assert not page.eval_on_selector_all("#weights, #subjects", "all => all.length")
