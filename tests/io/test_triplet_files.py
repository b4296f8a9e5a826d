"""One simulated study of each task, saved as experiments save it."""

import numpy as np
import pandas as pd
import pytest

import pyindscal
from pyindscal import InputError, Triplets, read_triplets
from tests import planted

NAMES = np.array(["ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen"], dtype=object)
COUNT = 120
rng = np.random.default_rng(0)
*NUMBERS, WHO = planted.choices(*planted.truth(8, 3), COUNT // 3)
A, B, C = (NAMES[column] for column in NUMBERS)
SUBJECT = np.array(["s1", "s2", "s3"], dtype=object)[WHO]
IS_LEFT, PLACE = rng.random(COUNT) < 0.5, rng.integers(3, size=COUNT)
LEFT, RIGHT = np.where(IS_LEFT, [B, C], [C, B])
SHOWN = [np.choose((place - PLACE) % 3, [C, A, B]) for place in range(3)]
PAIR = {"target": A, "left": LEFT, "right": RIGHT}
THREE = dict(zip(["image1", "image2", "image3"], SHOWN, strict=True))


def side(left, right):
    return np.where(IS_LEFT, left, right).astype(object)


def changed(column, row, value):
    return np.where(np.arange(COUNT) == row, value, column)


@pytest.fixture
def saved(tmp_path):
    def save(columns, name="trials.csv", **options):
        table = pd.DataFrame(
            {"participant": SUBJECT, "trial": range(COUNT), **columns, "rt": rng.random(COUNT)}
        )
        table.to_csv(tmp_path / name, index=False, **options)
        return tmp_path / name

    return save


def assert_is(data, kind, rows=slice(None), labels=(A, B, C)):
    wanted = Triplets(*(column[rows] for column in labels), kind=kind, subjects=SUBJECT[rows])
    assert (data.kind, data.subjects, len(data._k)) == (kind, wanted.subjects, len(wanted._k))
    assert data._sums() == pytest.approx(wanted._sums(), abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("reference", PAIR | {"choice": B}),
        ("reference", PAIR | {"choice": [name.upper() for name in B]}),
        ("reference", PAIR | {"response": side("Left", "Right")}),
        ("reference", PAIR | {"response": side(1.0, 2.0)}),
        ("reference", {"right": RIGHT, "target": A, "left": LEFT, "response": side(1, 2)}),
        ("reference", {"A": LEFT, "B": RIGHT, "X": A, "response": side("A", "B")}),
        ("reference", {"links": LEFT, "oben": A, "rechts": RIGHT, "wahl": B}),
        ("reference", {"other": C, "anchor": A, "chosen": B}),
        ("reference", {"head": A, "winner": B, "loser": C, "left": LEFT, "right": RIGHT}),
        ("reference", PAIR | {"correct": LEFT, "response": side("left", "right")}),
        ("reference", {"anchor": A, "positive": LEFT, "negative": RIGHT, "response": B}),
        ("odd", {"item1": SHOWN[0], "item2": SHOWN[1], "odd": SHOWN[2], "response": C}),
        ("odd", THREE | {"choice": C}),
        ("odd", THREE | {"choice": PLACE + 1}),
        ("odd", THREE | {"choice": PLACE}),
        ("odd", dict(reversed(THREE.items())) | {"choice": PLACE + 1}),
        ("odd", THREE | {"choice": np.array(["left", "middle", "right"])[PLACE]}),
        ("odd", {"odd_one_out": C, "item1": A, "item2": B}),
    ],
)
def test_the_table_shows_the_task(saved, kind, columns):
    assert_is(read_triplets(saved(columns)), kind)
    with pytest.raises(InputError, match="read_triplets"):
        pyindscal.read(saved(columns))


def test_numbered_objects_are_not_taken_for_ratings(saved):
    a, b, c = NUMBERS
    left, right = np.where(IS_LEFT, [b, c], [c, b])
    path = saved({"left": left, "right": right, "target": a, "response": side(1, 2)})
    assert_is(read_triplets(path), "reference", labels=NUMBERS)
    with pytest.raises(InputError, match="read_triplets"):
        pyindscal.read(path)
    shown = {f"image{place + 1}": np.choose((place - PLACE) % 3, [c, a, b]) for place in range(3)}
    path = saved(shown | {"choice": changed((PLACE + 1).astype(str), 0, "timeout")})
    assert_is(read_triplets(path, missing="timeout"), "odd", slice(1, None), NUMBERS)


@pytest.mark.parametrize("names", [("item1", "item2"), ("left", "right"), ("target", "probe")])
def test_ratings_of_numbered_objects_are_not_taken_for_choices(tmp_path, names):
    i, j = np.triu_indices(30, 1)
    table = pd.DataFrame({names[0]: i + 1, names[1]: j + 1, "response": rng.integers(1, 10, len(i))})
    table.to_csv(tmp_path / "ratings.csv", index=False)
    assert pyindscal.read(tmp_path / "ratings.csv", columns=[*names, "response"]).shape == (1, 30, 30)


@pytest.mark.parametrize(
    ("columns", "kind", "readings"),
    [
        ({"p": A, "q": B, "r": C}, "reference", [{"kind": "reference"}, {"kind": "odd"}]),
        (PAIR | {"key": side("f", "j")}, "reference", [{"keys": ["f", "j"]}, {"keys": ["j", "f"]}]),
        (PAIR | {"response": side(0, 1)}, "reference", [{"keys": ["0", "1"]}, {"keys": ["1", "0"]}]),
        (PAIR | {"wahl": side("left", "right")}, "reference", [{"columns": {"choice": "wahl"}}]),
        (
            {"stim1": A, "stim2": LEFT, "stim3": RIGHT, "response": side(1, 2)},
            "reference",
            [{"kind": "reference"}, {"kind": "odd"}],
        ),
    ],
)
def test_a_doubt_is_a_stop_that_offers_the_readings(saved, columns, kind, readings):
    with pytest.raises(InputError) as stop:
        read_triplets(path := saved(columns))
    assert list(stop.value.readings) == readings
    assert_is(read_triplets(path, **readings[0]), kind)


def test_a_code_for_no_answer_is_not_taken_for_a_third_place(saved):
    response = np.where(np.arange(COUNT) < 12, 0, side(1, 2))
    with pytest.raises(InputError, match="do not show the task") as stop:
        read_triplets(path := saved({"stim1": A, "stim2": LEFT, "stim3": RIGHT, "response": response}))
    assert {"kind": "reference", "missing": "0"} in stop.value.readings
    assert_is(read_triplets(path, kind="reference", missing=0), "reference", slice(12, None))


def test_columns_can_be_named(saved):
    path = saved({"u": LEFT, "v": RIGHT, "w": A, "z": side(1, 2)})
    for columns in ["participant", "w", "u", "v", "z"], "w,u,v,z":
        assert_is(read_triplets(path, kind="reference", columns=columns), "reference")
    with pytest.raises(InputError, match="all three items or none"):
        read_triplets(path, columns={"item1": "w"})


@pytest.mark.parametrize(
    ("columns", "words", "readings"),
    [
        (PAIR | {"choice": changed(B, 4, A[4])}, f"choice '{A[4]}' in row 6, column 6 is none of", ()),
        (THREE | {"choice": changed(C, 4, "yak")}, "'yak' in row 6, column 6 is none", ({"missing": "yak"},)),
        (THREE | {"choice": changed(PLACE + 1, 4, 9)}, "'9' in row 6, column 6 is none", ({"missing": "9"},)),
        (PAIR | {"choice": changed(side(1, 2), 4, 0)}, "'0' in row 6, column 6 is none", ({"missing": "0"},)),
        (PAIR | {"left": changed(LEFT, 4, ""), "choice": B}, "object in row 6, column 4 is missing", ()),
        (THREE | {"choice": ""}, "No trial of three different objects has a choice in 'choice'", ()),
        (PAIR, "No column says which", ()),
    ],
)
def test_bad_trials_are_named_by_their_row(saved, columns, words, readings):
    with pytest.raises(InputError, match=words) as stop:
        read_triplets(saved(columns))
    assert stop.value.readings == readings


@pytest.mark.parametrize(
    "columns",
    [
        {"target": A, "left": LEFT, "response": B},
        {"left": LEFT, "right": RIGHT, "response": side("left", "right")},
        {"target": A, "left": LEFT, "choice": side(1, 2)},
        {"image1": SHOWN[0], "image2": SHOWN[1], "choice": PLACE + 1},
    ],
)
def test_a_missing_column_of_objects_is_named_and_not_read_as_ratings(saved, columns):
    with pytest.raises(InputError, match="needs a column for each of its three objects"):
        pyindscal.fit(saved(columns))


def test_ratings_that_are_called_choices_can_be_read(saved):
    path = saved({"item1": A, "item2": B, "choice": PLACE})
    assert pyindscal.read(path, columns={"value": "choice"}).shape == (3, 8, 8)


def test_screens_between_the_trials_are_left_out(tmp_path):
    trials = pd.DataFrame({"participant": SUBJECT, **PAIR, "response": side(1, 2)})
    screens = pd.DataFrame({"participant": SUBJECT[::9], "target": "Too fast!", "response": "y"})
    pd.concat([trials, screens]).sort_index().to_csv(tmp_path / "log.csv", index=False)
    data = read_triplets(tmp_path / "log.csv")
    assert (len(data._k), sorted(data.objects)) == (COUNT, list(NAMES))


def test_fit_offers_choices_for_three_columns_of_numbers_without_names(tmp_path):
    np.savetxt(path := tmp_path / "numbers.csv", np.column_stack(NUMBERS), "%d", ",")
    with pytest.raises(InputError, match="may hold choices among three") as stop:
        pyindscal.fit(path)
    assert stop.value.readings[:2] == ({"kind": "reference"}, {"kind": "odd"})


def test_a_place_that_is_seldom_odd_is_not_only_offered_as_no_answer(saved):
    with pytest.raises(InputError, match="is none of") as stop:
        read_triplets(saved(THREE | {"choice": changed(side(1, 3), 4, 2)}))
    assert stop.value.readings[0] == {"kind": "odd"}


def test_checks_of_attention_and_trials_without_an_answer_are_counted(saved):
    choice = changed(changed(changed(B, 0, A[0]), 1, "NA"), 2, "")
    data = read_triplets(saved(PAIR | {"left": changed(LEFT, 0, A[0]), "choice": choice}))
    assert_is(data, "reference", slice(3, None))
    assert "2 trials with no answer" in repr(data)
    assert "1 trial with an object twice" in repr(data)


def test_practice_and_an_unknown_column_of_subjects_are_asked_about(saved, tmp_path):
    with pytest.raises(InputError, match="may be trial runs"):
        read_triplets(saved(PAIR | {"choice": B, "phase": changed(["main"], 0, "practice")}))
    pd.DataFrame({"wer": SUBJECT, **PAIR, "choice": B}).to_csv(tmp_path / "wer.csv", index=False)
    with pytest.raises(InputError, match="may name the subjects") as stop:
        read_triplets(tmp_path / "wer.csv")
    assert_is(read_triplets(tmp_path / "wer.csv", **stop.value.readings[0]), "reference")


def test_a_file_for_each_subject_and_files_without_a_header(tmp_path):
    for name in "s1", "s2", "s3":
        np.save(tmp_path / f"{name}.npy", np.column_stack(NUMBERS)[name == SUBJECT])
        np.savetxt(tmp_path / f"{name}.txt", np.column_stack([A, B, C])[name == SUBJECT], "%s")
    assert_is(read_triplets(sorted(tmp_path.glob("*.npy")), kind="odd"), "odd", labels=NUMBERS)
    assert_is(read_triplets(sorted(tmp_path.glob("*.txt")), kind="reference"), "reference")


def test_the_faces_are_fitted_unaided(shared):
    path = shared / "data" / "faces_triplets.csv.gz"
    analysis = pyindscal.fit(path, where={"set": "train"})
    with pytest.warns(pyindscal.PyindscalWarning, match="not the data that were fitted"):
        predicted = analysis.solution.residuals(read_triplets(path, where={"set": "test"}))["predicted"]
    assert predicted.mean() >= 0.755
    assert analysis.solution.statistics["held_out"] == pytest.approx(predicted.mean(), abs=0.015)
