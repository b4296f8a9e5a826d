"""An `Analysis` stands for a solution and its data."""

import html

import pytest

import pyindscal
from pyindscal import InputError, report


@pytest.fixture(scope="module")
def analysis():
    return pyindscal.fit(pyindscal.simulate(9, 8, 2, noise=0.1)[0], person=list("aabbccdd"))


def test_the_page_has_the_choices_and_the_people_wherever_the_path_is_given(analysis, tmp_path):
    for path in report(analysis, tmp_path / "a.html"), report(analysis, path=tmp_path / "b.html"):
        page = html.unescape(path.read_text(encoding="utf-8"))
        assert all(why in page for why in analysis.table["why"])
        assert "the mean of the other people’s" in page


def test_a_call_with_too_much_or_too_little_writes_nothing(analysis, tmp_path):
    path = tmp_path / "a.html"
    for arguments, message in [
        ((analysis, analysis.data, path), "holds its data"),
        ((analysis,), "path must be a file name"),
        ((analysis.solution, path), "needs its data and a path"),
    ]:
        with pytest.raises(InputError, match=message):
            report(*arguments)
    assert not any(tmp_path.iterdir())
