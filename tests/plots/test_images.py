import io
import pickle

import numpy as np
import pytest
from PIL import Image

from pyindscal import InputError, PyindscalWarning, plots
from pyindscal.plots._images import Images
from tests.plots import studies
from tests.plots.drawing import axes, names, note

CORNERS = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
COLOURS = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 0, 255)]


def paint(folder, files):
    for name, colour in zip(files, COLOURS * len(files), strict=False):
        Image.new("RGB", (40, 30), colour).save(folder / name)


def pixels(ax):
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]


@pytest.mark.parametrize("as_dict", [False, True])
def test_each_picture_is_drawn_on_its_own_point(as_dict, tmp_path):
    labels, files = ["a", "b.png", "Café ", "1.5"], ["a.png", "b.png", "cafe\u0301.BMP", "1.5.gif"]
    paint(tmp_path, files)
    (tmp_path / "a.txt").write_text("notes")
    images = (
        {label: tmp_path / file for label, file in zip(labels, files, strict=True)} if as_dict else tmp_path
    )
    ax = plots.configuration(studies.planted(CORNERS, objects=labels), images=images, ax=axes())
    drawn = pixels(ax)
    for point, colour in zip(ax.transData.transform(CORNERS), COLOURS, strict=True):
        np.testing.assert_allclose(
            np.argwhere((drawn == colour).all(axis=2)).mean(axis=0)[::-1], point, atol=2
        )
    assert names(ax) == set()
    ax.figure.savefig(io.BytesIO(), format="pdf")
    # The copy is not drawn, as matplotlib 3.9 can draw no image that was pickled.
    assert len(pickle.loads(pickle.dumps(ax.figure)).axes[0].get_children()) == len(ax.get_children())


@pytest.mark.parametrize(
    ("X", "groups"), [(np.repeat([[0, 0], [1, 1]], 2, axis=0), None), (CORNERS, list("aabb"))]
)
def test_no_picture_hides_another_or_a_marker(X, groups, tmp_path):
    paint(tmp_path, [f"o{i}.png" for i in range(4)])
    ax = plots.configuration(studies.planted(X), images=tmp_path, groups=groups, ax=axes())
    drawn = pixels(ax)
    areas = [(drawn == colour).all(axis=2).sum() for colour in COLOURS]
    assert min(areas) > 0.9 * 36 * 27 * (100 / 72) ** 2
    if groups:
        assert not {tuple(drawn[int(y), int(x)]) for x, y in ax.transData.transform(X)} & set(COLOURS)


def test_a_missing_damaged_or_doubtful_picture_is_named_and_its_label_stays(tmp_path):
    paint(tmp_path, ["o0.png", "o1.png", "o2.png", "o2.jpg"])
    (tmp_path / "o1.png").write_bytes((tmp_path / "o1.png").read_bytes()[:50])
    with pytest.warns(PyindscalWarning, match=r"read.*'o1.png'.*Several.*'o2'.*No picture.*'o3'") as caught:
        ax = plots.configuration(studies.planted(CORNERS), images=tmp_path, ax=axes())
    assert len(caught) == 1
    assert names(ax) == {"o1", "o2", "o3"}


def test_a_picture_is_not_lent_to_a_label_of_another_case(tmp_path):
    paint(tmp_path, ["a.png"])
    with pytest.warns(PyindscalWarning, match="No picture was found for 'A'"):
        assert list(Images.of(tmp_path, ["A", "a"]).found) == ["a"]


def test_photographs_stand_upright_and_deep_greys_stay_grey(tmp_path):
    (exif := Image.Exif())[0x0112] = 6
    Image.new("RGB", (40, 20)).save(tmp_path / "turned.jpg", exif=exif)
    Image.fromarray(np.full((4, 4), 0x8000, np.uint16)).save(tmp_path / "deep.png")
    found = Images.of(tmp_path, ["turned", "deep"]).found
    assert found["turned"].size == (20, 40)
    assert found["deep"].getpixel((0, 0)) == (128, 128, 128, 255)


def test_a_large_map_counts_the_pictures_that_it_leaves_out_and_a_list_chooses_them(tmp_path):
    paint(tmp_path, [f"o{i}.png" for i in range(120)])
    solution = studies.planted(np.random.default_rng(0).random((120, 2)))
    ax = plots.configuration(solution, images=tmp_path, ax=axes())
    assert note(ax) == f"{sum(a.get_visible() for a in ax.artists if a.get_gid())} of 120 labels shown"
    ax = plots.configuration(solution, images=tmp_path, labels=["o7"], ax=axes())
    assert [a.get_text() for a in ax.artists if a.get_gid()] == ["o7"]


@pytest.mark.parametrize("images", ["no such folder", ["a.png"], {"o0": 1}])
def test_anything_but_a_folder_or_a_dict_of_files_is_refused(images):
    with pytest.raises(InputError, match="images must be a folder"):
        plots.configuration(studies.planted(CORNERS), images=images, ax=axes())
