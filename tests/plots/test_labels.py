import io
import pickle
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyindscal import plots
from pyindscal._utils.short_labels import shown
from tests.plots import studies
from tests.plots.drawing import artist, axes, collisions, labels, names, note, xy


def cloud(n, r=2):
    return np.random.default_rng(1).standard_normal((n, r))


@pytest.mark.parametrize("r", [1, 2])
def test_every_label_of_a_usual_study_finds_room(r):
    ax = plots.configuration(studies.planted(cloud(36, r)), ax=axes((5.6, 4.8 if r == 2 else 8)))
    assert len(names(ax)) == 36
    assert not collisions(ax)
    assert note(ax) == ""


@pytest.mark.parametrize("seed", range(2))
def test_long_labels_of_a_small_study_fit_a_column_and_none_could_be_taken_for_anothers(seed):
    X = np.random.default_rng(seed).standard_normal((10, 2))
    solution = studies.planted(X, objects=[f"Long name no. {i}" for i in range(10)])
    maps = {
        "_configuration": solution.configuration,
        "_average_configuration": solution.average_configuration,
    }
    arrows = replace(studies.properties(), **maps)
    ax = plots.configuration(solution, properties=arrows, ax=axes((3.5, 3.5)))
    assert len(names(ax)) == 12
    assert not collisions(ax)
    starts = np.reshape([line[0] for line in artist(ax, "leaders").get_segments()], (-1, 2))
    texts = labels(ax)
    marks = ax.transData.transform([text.xy for text in texts])
    for i, text in enumerate(texts):
        if not np.isclose(starts, text.xy).all(axis=1).any():
            gaps = np.linalg.norm(marks.clip(*text.get_window_extent().get_points()) - marks, axis=1)
            own = gaps[i]
            assert own < 10 * ax.figure.dpi / 72
            assert np.count_nonzero(gaps < 1.2 * own) == 1


@pytest.mark.parametrize(("n", "r", "chosen"), [(20, 2, 0), (20, 1, 0), (100, 2, 8), (100, 2, 30)])
def test_few_or_listed_labels_are_shown_even_without_room(n, r, chosen, monkeypatch):
    monkeypatch.setattr("pyindscal.plots._placement._MANY", 25)
    listed = [f"o{i}" for i in range(chosen)]
    ax = plots.configuration(studies.planted(cloud(n, r)), labels=listed or True, ax=axes((1, 1)))
    assert len(names(ax)) == (chosen or n)


def test_labels_of_points_out_of_view_are_hidden():
    ax = plots.configuration(studies.planted(np.eye(3, 2)), ax=axes())
    ax.set_xlim(0.5, 1.5)
    assert names(ax) == {"o0"}
    ax.set_xlim(5, 6)
    assert note(ax) == "0 of 3 labels shown"


def test_labels_of_coincident_points_spread_out():
    ax = plots.configuration(studies.planted(np.repeat(np.eye(3, 2), 4, axis=0)), ax=axes())
    assert len(names(ax)) == 12
    assert not collisions(ax)


def test_labels_are_placed_again_when_the_figure_shrinks_and_the_rest_are_counted():
    ax = plots.configuration(studies.planted(cloud(36)), ax=axes())
    assert len(names(ax)) == 36
    ax.figure.set_size_inches(1.6, 1.6)
    assert not collisions(ax)
    assert note(ax) == f"{len(names(ax))} of 36 labels shown"


def test_labels_keep_off_a_legend():
    solution = studies.planted(cloud(3), 1 + cloud(20) / 10)
    ax = plots.weights(solution, groups=["a", "b"] * 10, ax=axes())
    ax.get_legend().set_loc((0.35, 0.6))
    assert len(names(ax)) > 10
    assert not collisions(ax)


def test_a_label_that_the_user_moved_or_hid_stays_so():
    ax = plots.configuration(studies.solution(), ax=axes())
    moved, hidden, removed, *_ = labels(ax)
    moved.set_position((30, 30))
    hidden.set_visible(False)
    removed.remove()
    ax.figure.set_size_inches(4, 4)
    assert len(names(ax)) == 6
    assert moved.get_position() == (30, 30)


def test_labels_can_be_chosen():
    solution = studies.planted(cloud(500))
    assert names(plots.configuration(solution, labels=["o7", "o400"], ax=axes())) == {"o7", "o400"}
    assert names(plots.configuration(solution, labels=False, ax=axes())) == set()


def test_thousands_of_objects_are_thinned_and_the_plot_says_so():
    ax = plots.configuration(studies.planted(cloud(20_000)), ax=axes())
    assert len(xy(ax)) == 5000
    assert note(ax) == f"5,000 of 20,000 points shown\n{len(names(ax))} of 20,000 labels shown"
    assert {text.xy for text in labels(ax)} <= set(map(tuple, xy(ax)))
    assert len(names(ax)) >= 15
    assert not collisions(ax)


def test_labels_stay_text_in_svg():
    odd = ["a\x01b\nc", "x" * 30 + " no. 7", *studies.AWKWARD]
    ax, file = plots.configuration(studies.planted(cloud(10), objects=odd), ax=axes((8, 7))), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    texts = {element.text for element in ElementTree.fromstring(file.getvalue()).findall(".//{*}text")}
    assert texts >= {*studies.AWKWARD, "a b c", "x" * 24, "xxxxxx no. 7"}


def test_a_figure_can_be_pickled():
    figure = pickle.loads(pickle.dumps(plots.configuration(studies.solution(), ax=axes()).figure))
    figure.savefig(io.BytesIO())
    assert {text.get_text() for text in figure.axes[0].texts if text.get_visible()} >= set(studies.AWKWARD)


def test_a_long_label_wraps():
    wine = "Cabernet Sauvignon from the north slope"
    ax = plots.configuration(studies.planted(cloud(3), objects=[wine, "a", "b"]), ax=axes())
    assert names(ax) == {"Cabernet Sauvignon from\nthe north slope", "a", "b"}


@pytest.mark.parametrize(("n", "r", "words"), [(3, 2, 30), (30, 2, 6), (5, 1, 10)])
def test_labels_that_are_too_long_or_too_many_to_wrap_get_a_key_within_the_figure(n, r, words):
    long = [f"{'word ' * words}$no^$ {i}" for i in range(n)]
    solution = studies.planted(cloud(n + 1, r), objects=[*long, "short"])
    ax = plots.configuration(solution)
    _, *entries = re.split(r"(\[\d+\])", artist(ax, "key").get_text())
    key = {number: " ".join(text.split()) for number, text in zip(entries[::2], entries[1::2], strict=True)}
    drawn = {key.get(text.get_text(), text.get_text()): text.xy[0] for text in labels(ax)}
    assert drawn == solution.average_configuration["dim1"].to_dict()
    assert ax.figure.bbox.count_contains(artist(ax, "key").get_window_extent().corners()) == 4
    assert ax.bbox.height / ax.figure.dpi > 2


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.lists(st.sampled_from(["x" * 21, "x" * 10, *"a \n…"])).map("".join), unique=True))
def test_different_labels_are_never_shown_alike(different):
    assert len(set(shown(different))) == len(different)
