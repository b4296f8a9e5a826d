"""A stop offers readings that were tried, and rules about values settle what names cannot."""

import json
import pickle
import re
import shlex
import zipfile
from csv import QUOTE_ALL
from itertools import combinations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.spatial.distance import cdist, squareform
from typer.testing import CliRunner

from pyindscal import InputError, Proximities, read, read_preferences
from pyindscal._cli import app
from pyindscal._cli.inputs import with_tables
from pyindscal._cli.messages import in_flags
from pyindscal._data.matching import all_rows_of
from pyindscal._io import formats, read_table
from tests.io.study import (
    OBJECTS,
    PAIRS,
    SUBJECTS,
    VALUES,
    assert_study,
    long_rows,
    noted,
    question,
    refusal,
    square_rows,
    wide_rows,
    write,
)
from tests.io.test_exports import APART, GROUPS, RATINGS, assert_same_pairs, csv, long_frame

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

RNG = np.random.default_rng(5)
ITEMS = ["rye", "spelt", "oat", "corn", "rice"]
RANKS = pd.DataFrame(
    RNG.permuted(np.tile(np.arange(1, 6), (12, 1)), axis=1), [f"k{k}" for k in range(12)], ITEMS
)
LIKING = pd.DataFrame(RNG.integers(1, 10, (12, 5)), RANKS.index, ITEMS)


def test_readings_settle_every_question_and_keep_what_was_given(tmp_path):
    frame = pd.concat([long_frame(RATINGS, site="a", t=t) for t in ("pre", "post")], ignore_index=True)
    frame.loc[[3, 33], "value"], frame.loc[5, "value"] = 99, -9
    path = csv(tmp_path, frame.rename(columns={"value": "likeness"}))
    _, readings, studies = question(path, missing=-9, where={"site": "a"})
    assert readings[0] == {"similarity": True, "where": {"site": "a", "t": "pre"}, "missing": [-9, 99]}
    for reading, data in zip(readings, studies, strict=True):
        assert np.nanmax(data.values) == 7 or reading["missing"] == [-9, "only"]


def test_an_error_without_a_choice_has_no_readings_and_any_survives_pickling(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path / "absent.csv")
    assert caught.value.readings == ()
    with pytest.raises(InputError) as caught:
        read(iter([csv(tmp_path, long_frame(task="similarity"))]))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), len(copy.readings)) == (str(caught.value), 2)
    assert "similarity=True    3 subjects × 5 objects, similarities" in str(copy)


def test_a_value_off_the_scale_beside_declared_codes(tmp_path):
    frame = long_frame(RATINGS)
    frame.loc[[3, 4], "value"] = 99, 44
    assert question(csv(tmp_path, frame))[1] == [{"missing": [99, 44]}, {"missing": []}]
    _, readings, studies = question(csv(tmp_path, frame), missing=99)
    assert readings == [{"missing": [99, 44]}, {"missing": [99, "only"]}]
    assert [np.nanmax(data.values) for data in studies] == [7, 44]


def test_a_large_file_is_loaded_once_and_tried_on_its_first_rows(tmp_path, monkeypatch):
    loads, load = [], formats.load
    monkeypatch.setattr(formats, "load", lambda *arguments: loads.append(1) or load(*arguments))
    monkeypatch.setattr("pyindscal._io.readings._TRIED_CELLS", 500)
    frame = pd.concat([long_frame(t=t, trial=k) for t in ("pre", "post") for k in range(10)])
    assert refusal(csv(tmp_path, frame)).count("(in the first rows)") == 3
    assert len(loads) == 1


def test_the_command_prints_flags_that_work(tmp_path):
    path = csv(tmp_path, long_frame().rename(columns={"value": "left, fast"}).assign(slow=np.arange(30)))
    command = ["fit", str(path), "--method", "indscal", "--dims", "1"]
    flags = CliRunner().invoke(app, command).stderr.partition("ways:\n")[2].strip().split("   ")[0]
    assert flags == """--columns '"value=left, fast"'"""
    assert "left out: 'slow'" in CliRunner().invoke(app, command + shlex.split(flags)).stderr
    assert in_flags("Give columns={'weight': 'w'} or missing=[].") == "Give --weight w or --no-missing."


def test_a_table_of_groups_offers_its_sheets_and_codes(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        GROUPS.to_excel(book, sheet_name="piles")
        pd.DataFrame({"age": [21, 34, 999, 27]}, [*SUBJECTS, "p4"]).to_excel(book, sheet_name="people")
    with pytest.raises(InputError) as caught:
        with_tables({"groups": path})
    assert {"groups": f"{path}::sheet=people::missing=999"} in caught.value.readings
    assert (
        with_tables({"groups": tmp_path / "study.xlsx::sheet=people::missing=999"})["groups"].age.max() == 34
    )


def test_a_table_of_groups_as_people_type_it(tmp_path):
    text = "age,group,Subject\n21.5,young,p1\n６４．５,old,p2\n23,YOUNG,p3\n70,old,p4\n"
    table = read_table(write(tmp_path, text))
    assert table.loc["p3", "group"] == "young" and table.loc["p2", "age"] == 64.5
    with pytest.raises(InputError, match="'#REF!' in row 5, column 1"):
        read_table(write(tmp_path, text.replace("70", "#REF!")))


@pytest.mark.parametrize("summary", [np.mean, np.sum])
def test_a_summary_among_raters_is_told_by_its_values(tmp_path, summary):
    frame = long_frame().pivot(index=["item1", "item2"], columns="subject", values="value")
    frame.columns = ["Ann", "Bo", "Cy"]
    frame.insert(1, "Gesamt", summary(frame, axis=1).round(1))
    assert_same_pairs(
        noted(read(csv(tmp_path, frame, index=True), layout="pair-rows"), "'Gesamt' is the mean")
    )


@pytest.mark.parametrize("summary", [np.median, lambda row: np.round(np.mean(row)), len])
def test_a_column_that_may_sum_up_the_raters(tmp_path, summary):
    pairs = pd.MultiIndex.from_tuples(combinations("klmnopq", 2), names=["item1", "item2"])
    frame = pd.DataFrame(RNG.integers(1, 8, (21, 5)), pairs, ["Ann", "Bo", "Cy", "Di", "Ed"])
    _, _, studies = question(csv(tmp_path, frame.assign(Gold=frame.apply(summary, axis=1)), index=True))
    assert list(map(len, studies)) == [5, 6]


def test_a_sorting_whose_rows_may_be_subjects(tmp_path):
    _, readings, studies = question(csv(tmp_path, GROUPS.T, index=True), layout="sorting")
    assert readings == [{"subject": "column 1"}, {"subject": ""}]
    assert_same_pairs(studies[0], APART)


def test_a_mean_and_a_deviation_under_the_subjects(tmp_path):
    table = (
        long_frame()
        .assign(pair=lambda own: own.item1 + "_" + own.item2)
        .pivot_table("value", "subject", "pair")
    )
    table = pd.concat([table, table.agg(["mean", "std"]).round(2).set_axis(["Mittel", "Streuung"])])
    assert_same_pairs(noted(read(csv(tmp_path, table, index=True)), "'Mittel', 'Streuung'"))


def test_what_describes_the_objects_or_numbers_the_runs_tells_no_conditions_apart(tmp_path):
    both = pd.concat([long_frame(), long_frame().rename(columns={"item1": "item2", "item2": "item1"})])
    assert_study(
        read(csv(tmp_path, both.assign(initial=both.item1.str[0], run=["run1"] * 30 + ["run2"] * 30)))
    )


def test_the_mean_of_a_panel_of_profiles(tmp_path):
    index = pd.MultiIndex.from_product([SUBJECTS, OBJECTS], names=["subject", "item"])
    frame = pd.DataFrame(RNG.integers(0, 9, (15, 2)), index, ["sweet", "sour"])
    panel = pd.concat({"Jury": frame.groupby("item").mean().round(2)}, names=["subject"])
    assert noted(read(csv(tmp_path, pd.concat([frame, panel]), index=True)), "'Jury'").subjects == SUBJECTS


def test_sheets_that_share_subjects(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        for name, values in {"pre": VALUES, "post": VALUES * 2}.items():
            long_frame(values).to_excel(book, sheet_name=name, index=False)
    _, readings, studies = question(path)
    noted(studies[2], "counts once for each")
    assert [own["sheet"] for own in readings] == [["pre"], ["post"], ["pre", "post"]]
    assert_study(studies[0])


def test_a_remark_on_many_elements_is_made_once(tmp_path):
    structs = np.empty(3, [("RDM", object), ("name", object), ("color", object)])
    structs[:] = [(VALUES[k], f"simJudge | {k}", np.ones(3)) for k in range(3)]
    savemat(tmp_path / "data.mat", {"RDMs": structs})
    assert read(tmp_path / "data.mat").notes == ("Fields left out: 'color'.",)


def test_raters_beside_a_score_could_be_either(tmp_path):
    frame = long_frame().pivot(index=["item1", "item2"], columns="subject", values="value")
    _, readings, studies = question(csv(tmp_path, frame.assign(score=frame.mean(axis=1)), index=True))
    assert readings == [{"layout": "long"}, {"layout": "pair-rows"}]
    assert_same_pairs(studies[1])


def test_a_sheet_that_may_not_hold_subjects(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        GROUPS.to_excel(book, sheet_name="Tri")
        (GROUPS[::-1] // 2).set_axis(["dur", "lisse", "vert"], axis=1).to_excel(book, sheet_name="Mots")
    _, readings, studies = question(path, layout="sorting")
    assert readings[0] == {"sheet": ["Tri"]}
    assert_same_pairs(studies[0], APART)


def test_a_damaged_subject_is_not_left_out_of_a_folder(tmp_path):
    for k, subject in enumerate(SUBJECTS):
        write(tmp_path, square_rows(k), f"{subject}.csv")
    write(tmp_path, "who,age\np1,31\np2,45\np3,27\n", "ages.csv")
    assert_study(noted(read(tmp_path), "Left out file 'ages.csv'"))
    write(tmp_path, [row[1:] for row in square_rows()[:3]], "p4.csv")
    assert "p4.csv" in refusal(tmp_path)


def test_whole_matrices_in_rows(tmp_path):
    flat = VALUES.reshape(3, 25)
    assert_study(
        read(write(tmp_path, [[s, *row] for s, row in zip(SUBJECTS, flat, strict=True)])), objects=None
    )
    np.save(tmp_path / "flat.npy", flat)
    assert_study(read(tmp_path / "flat.npy"), subjects=None, objects=None)
    uneven = flat + np.arange(25) % 6 / 10
    np.testing.assert_array_equal(
        read(write(tmp_path, uneven.tolist()), layout="flat-squares").values.ravel(), uneven.ravel()
    )


def test_features_are_not_taken_for_pairs(tmp_path):
    features = RNG.uniform(size=(20, 6))
    with pytest.raises(InputError, match="from_profiles"):
        Proximities(features)
    assert (
        len(Proximities(features, layout="condensed"))
        == len(Proximities(features, objects=list("abcd")))
        == 20
    )
    assert len(Proximities(list(features))) == 20  # a list has a vector for each subject
    np.save(tmp_path / "features.npy", features)
    _, _, (pairs, profiles) = question(tmp_path / "features.npy")
    assert pairs.shape == (20, 4, 4)
    np.testing.assert_allclose(profiles.values[0], cdist(features, features))


def test_sparse_matrices_lack_the_pairs_that_they_do_not_store():
    np.testing.assert_array_equal(Proximities([sparse.csr_matrix(own) for own in VALUES]).values, VALUES)
    upper = np.triu(VALUES[0])
    upper[0, 1] = 0
    found = Proximities(sparse.coo_array(upper)).values[0]
    np.testing.assert_array_equal(found[0], [0, np.nan, *VALUES[0, 0, 2:]])


@pytest.mark.parametrize("objects", [OBJECTS, ("1", "2", "3", "4", "5")])
def test_twin_names_of_any_noun(tmp_path, objects):
    rows = [[k + 1, objects[i], objects[j], VALUES[k, i, j], 900 + i] for k in range(3) for i, j in PAIRS]
    path = write(tmp_path, [["SubjectID", "Document1", "Document2", "Similarity", "Time"], *rows])
    assert_same_pairs(read(path, similarity=False), objects=objects)


def test_the_words_of_an_end_in_brackets(tmp_path):
    frame = long_frame(RATINGS).astype(object).replace({7: "9 (completely different)"})
    np.testing.assert_array_equal(
        read(csv(tmp_path, frame), missing=[]).values, np.where(RATINGS == 7, 9, RATINGS)
    )


@pytest.mark.parametrize("corner", ["participant", "Teilnehmer", ""])
def test_positions_with_a_row_per_subject(tmp_path, corner):
    points = RNG.uniform(0, 60, (5, 2)) + RNG.normal(0, 2, (6, 5, 2))
    header = [corner, *(f"{name}.{axis}" for name in OBJECTS for axis in "XY")]
    path = write(tmp_path, [header, *([f"k{k}", *own.ravel()] for k, own in enumerate(points))])
    data = read(path) if corner == "participant" else question(path)[2][0]
    assert data.objects == OBJECTS
    np.testing.assert_allclose(data.values, [cdist(own, own) for own in points])


def test_each_subject_has_attributes_of_their_own(tmp_path):
    names = ["dry_ann", "hot_ann", "dry_bo", "red_bo", "old_bo", "big_cy", "wet_cy"]
    table = pd.DataFrame(RNG.integers(0, 9, (5, 7)), OBJECTS, names)
    data = question(csv(tmp_path, table, index=True), layout="profiles")[2][0]
    assert data.subjects == ("ann", "bo", "cy")
    np.testing.assert_allclose(data.values[1], cdist(table[names[2:5]], table[names[2:5]]))


def test_each_variable_has_its_own_order_of_objects(tmp_path):
    variables = {}
    for k, order in enumerate(RNG.permuted(np.tile(np.arange(5), (3, 1)), axis=1)):
        variables |= {
            f"d{k}": squareform(VALUES[k][np.ix_(order, order)]),
            f"names{k}": np.array(OBJECTS)[order],
        }
    savemat(tmp_path / "data.mat", variables)
    assert_same_pairs(question(tmp_path / "data.mat")[2][-1])


def test_lists_of_trials_short_rows_and_strays(tmp_path):
    lists = long_frame().astype(str).groupby("subject", as_index=False).agg(",".join)
    assert_study(read(csv(tmp_path, lists)))
    header, *body = long_rows()
    assert_study(
        noted(read(write(tmp_path, [[*header, "Approve"], *body, ["", "oak", "ash", 3]])), "no subject")
    )


def test_what_experiment_software_writes(tmp_path):
    frame = long_frame(frameRate=59.9).rename(columns={"value": "slider.response"})
    assert_study(read(csv(tmp_path, frame)))
    trials = [
        {"subject": s, "stimulus": [a, b], "response": {"Q0": value}} for s, a, b, value in long_rows()[1:]
    ]
    assert_study(read(write(tmp_path, json.dumps(trials), "results.txt")))
    cells = pd.DataFrame(trials).map(lambda cell: cell if isinstance(cell, str) else json.dumps(cell))
    assert_study(read(csv(tmp_path, cells, quoting=QUOTE_ALL)))
    assert_study(read(csv(tmp_path, long_frame(comment=["ok"] * 29 + ["long" * 40_000 + ",\nand, dull"]))))


def test_numbers_keep_their_digits(tmp_path):
    frame = long_frame().astype({"value": "float32"})
    frame.to_stata(tmp_path / "data.dta", write_index=False)
    assert_study(read(tmp_path / "data.dta"))
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    rows = [[2**60 + SUBJECTS.index(s), *rest] for s, *rest in long_rows()[1:]] + [[None] * 4]
    parquet.write_table(
        arrow.table(dict(zip(frame, map(list, zip(*rows, strict=True)), strict=True))), tmp_path / "a.pq"
    )
    assert_study(read(tmp_path / "a.pq"), subjects=[str(2**60 + k) for k in range(3)])


@pytest.mark.parametrize("stored", [b'<f t="shared" si="0"/>', b"<f>1+1</f><v>0</v>"])
def test_a_formula_that_was_never_computed(tmp_path, stored):
    book = openpyxl.Workbook()
    for row in long_rows():
        book.active.append(row)
    book.active["D2"] = 123
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>123</v>", stored))
    assert "no saved result' in row 2, column 4" in refusal(tmp_path / "b.xlsx")


def test_an_error_that_opendocument_stores_as_0(tmp_path):
    pytest.importorskip("odf")
    long_frame().replace({VALUES[0, 0, 1]: 123}).to_excel(tmp_path / "a.ods", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "a.ods") as old, zipfile.ZipFile(tmp_path / "b.ods", "w") as new:
        for name in old.namelist():
            xml = re.sub(
                rb'office:value="123[.0]*"', b'office:value="0" table:formula="of:=1/0"', old.read(name)
            )
            new.writestr(name, re.sub(rb">123[.0]*<", b">#DIV/0!<", xml))
    assert "'#DIV/0!' in row 2, column 4" in refusal(tmp_path / "b.ods")


@pytest.mark.parametrize("status", [1, 2, 8])
def test_a_survey_tool_marks_tests_and_spam_by_number(tmp_path, status):
    header, *body = wide_rows()
    rows = [["Status", "ResponseId", *header[1:]], *([0, *row] for row in body), [status, "R_9", *[1] * 10]]
    assert_study(noted(read(write(tmp_path, rows)), "tests or spam: row 5"))


def test_other_questions_among_the_trials(tmp_path):
    trials = [
        {"subject": s, "left": a, "right": b, "response": {"likeness": v}} for s, a, b, v in long_rows()[1:]
    ]
    path = write(tmp_path, json.dumps([*trials, {"response": {"comment": "none"}}]), "data.json")
    assert "'likeness' suggests similarities" in refusal(path)
    trials = [own | {"response": {"Q0": own["response"]["likeness"], "Q1": 3}} for own in trials]
    assert_study(question(write(tmp_path, json.dumps([{"response": " "}, *trials]), "data.json"))[2][0])


def test_hdf5_and_hidden_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        archive.writestr("data.csv", long_frame().to_csv())
        archive.writestr(".old/data.csv", long_frame(VALUES + 1).to_csv())
    assert_study(read(tmp_path / "study.zip"))
    with pytest.importorskip("h5py").File(tmp_path / "data.h5", "w") as file:
        file["study/D"], file["study/labels"] = VALUES, list(OBJECTS)
    assert_study(read(tmp_path / "data.h5"), subjects=None)


def assert_answers(data, table):
    np.testing.assert_array_equal(data.values[:, [data.columns.index(name) for name in table]], table)


def test_people_in_the_columns(tmp_path):
    assert_answers(read_preferences(csv(tmp_path, RANKS.T, index=True, sep=";")), RANKS)
    _, readings, studies = question(
        csv(tmp_path, LIKING.T.assign(Mittel=LIKING.mean()), index=True), read_preferences
    )
    assert readings[0] == {"layout": "people-in-columns"}
    assert studies[0].rows == tuple(LIKING.index)
    assert_answers(studies[0], LIKING)
    path = csv(tmp_path, LIKING.astype(object).replace({LIKING.iloc[0, 1]: "?"}).T[["k0", "k1"]], index=True)
    with pytest.raises(InputError, match=r"'\?' in row \d, column 2"):
        read_preferences(path, layout="people-in-columns")


@pytest.mark.parametrize(
    ("table", "name", "at"),
    [(RANKS, "Anzahl", 0), (RANKS, "voix", 5), (RANKS, "Stimmen", 2), (LIKING, "freq", 2)],
)
def test_a_column_of_counts(tmp_path, table, name, at):
    counts, counted = np.arange(12) % 4 + 1, table.copy()
    counted.insert(at, name, counts)
    _, readings, studies = question(csv(tmp_path, counted), read_preferences)
    assert readings[0] == {"count": name}
    assert_answers(studies[0], table.iloc[np.arange(12).repeat(counts)])
    assert_answers(studies[1], table)


def test_positions_in_place_of_items(tmp_path):
    order = np.argsort(RANKS.to_numpy())
    words = pd.DataFrame(
        np.array(ITEMS)[order], RANKS.index, ["beste", "zweite", "dritte", "vierte", "letzte"]
    )
    assert_answers(read_preferences(csv(tmp_path, words, index=True)), RANKS)
    assert_answers(
        question(csv(tmp_path, words.assign(n=[1] * 11 + [0])), read_preferences)[2][0], RANKS[:11]
    )
    assert_answers(read_preferences(csv(tmp_path, words, header=False)), RANKS)
    padded = pd.DataFrame(np.where(np.arange(5) < 4, order + 1, 0)).add_prefix("Rank_")
    data = read_preferences(csv(tmp_path, padded), layout="orderings")
    assert_answers(data, RANKS.where(RANKS < 5).set_axis(list("12345"), axis=1))
    top = pd.DataFrame(order[:, :3] + 1, columns=["Wahl1", "Wahl2", "Wahl3"])
    data = question(csv(tmp_path, top), read_preferences)[2][0]
    assert_answers(data, RANKS.where(RANKS <= 3).set_axis(list("12345"), axis=1))


@pytest.mark.parametrize("turned", [False, True])
def test_0_for_an_item_that_was_not_ranked(tmp_path, turned):
    table = RANKS.where(RANKS <= 3, 0)
    _, readings, studies = question(csv(tmp_path, table.T if turned else table, index=True), read_preferences)
    assert readings == [{"missing": 0}, {"missing": []}]
    assert_answers(studies[0], RANKS.where(RANKS <= 3))


def test_a_square_table_keeps_its_header(tmp_path):
    assert read_preferences(write(tmp_path, square_rows(corner="tree"))).columns == OBJECTS


def test_a_subject_in_several_files_of_a_folder(tmp_path):
    for name, own in long_frame().groupby("subject"):
        own.assign(subject="x").to_csv(tmp_path / f"{name}.csv", index=False)
    message, readings, (data,) = question(tmp_path)
    assert "share subjects" in message and readings == [{"subject": ""}]
    assert_study(data)
    assert_study(noted(read(sorted(tmp_path.iterdir())), "counts once for each"), subjects=None)


@pytest.mark.parametrize("rows", [["count"], ["mean", "count"], ["count", "mean", "std"]])
def test_a_row_of_counts_under_the_subjects(tmp_path, rows):
    names = [f"{OBJECTS[i]}_{OBJECTS[j]}" for i, j in PAIRS]
    table = pd.DataFrame(RNG.integers(1, 8, (6, 10)).astype(float), list("abcdef"), names)
    table.iloc[2, 3] = np.nan
    below = table.agg(rows).round(2).set_axis(list("xyz")[: len(rows)])
    assert read(csv(tmp_path, pd.concat([table, below]), index=True)).subjects == tuple(table.index)
    below = LIKING.agg(rows).round(2).set_axis(below.index)
    assert_answers(read_preferences(csv(tmp_path, pd.concat([LIKING, below]), index=True)), LIKING)


def test_the_serving_order_of_repeated_sessions_is_no_attribute(tmp_path):
    index = pd.MultiIndex.from_product([SUBJECTS, [1, 2], OBJECTS], names=["subject", "session", "item"])
    frame = pd.DataFrame(RNG.integers(0, 9, (30, 3)), index, ["sweet", "sour", "dry"])
    served = RNG.permuted(np.tile(np.arange(1, 6), (6, 1)), axis=1).ravel()
    _, _, studies = question(csv(tmp_path, frame.assign(Rang=served), index=True), layout="profiles")
    means = frame.loc["p1"].groupby("item", sort=False).mean()
    np.testing.assert_allclose(studies[0].values[0], cdist(means, means))


def test_an_item_with_the_name_of_a_fact_about_people(tmp_path):
    ranks, liking = (table.rename(columns={"oat": "country"}) for table in (RANKS, LIKING))
    facts = {"sex": np.arange(12) % 2 + 1, "age": np.arange(12) + 20}
    data = read_preferences(csv(tmp_path, ranks.assign(**facts)))
    assert noted(data, "left out: 'sex', 'age'").columns == tuple(ranks)
    _, _, (without, whole) = question(csv(tmp_path, liking.assign(**facts)), read_preferences)
    assert (len(without.columns), whole.columns) == (4, tuple(liking))


def test_the_name_of_a_file_may_tell_the_direction(tmp_path):
    either = [{"similarity": True}, {"similarity": False}]
    assert question(write(tmp_path, long_rows(), "colorsimilarity.csv"))[1] == either
    for name in "dissimilarity.csv", "sim_1.csv":
        assert_study(read(write(tmp_path, long_rows(), name)))
    assert question(write(tmp_path, LIKING.to_csv(), "bread_liking.csv"), read_preferences)[1] == either
    assert_answers(read_preferences(write(tmp_path, RANKS.to_csv(), "bread_liking.csv")), RANKS)


def test_a_mean_or_a_code_among_the_attributes(tmp_path):
    index = pd.MultiIndex.from_product([SUBJECTS, OBJECTS], names=["subject", "item"])
    frame = pd.DataFrame(RNG.integers(0, 9, (15, 3)), index, ["sweet", "sour", "dry"])
    data = read(csv(tmp_path, frame.assign(Mittel=frame.mean(axis=1).round(2)), index=True))
    np.testing.assert_allclose(noted(data, "'Mittel' is the mean").values[0], cdist(frame[:5], frame[:5]))
    frame.iloc[4, 1] = 99
    message, readings, _ = question(csv(tmp_path, frame, index=True))
    assert "row 6" in message and readings[0] == {"missing": 99}


def test_conditions_that_are_numbered_or_stand_side_by_side(tmp_path):
    twice = pd.concat([long_frame(condition=1), long_frame(VALUES * 2, condition=2)])
    _, _, studies = question(csv(tmp_path, twice))
    np.testing.assert_allclose([data.values for data in studies], [VALUES, VALUES * 2, VALUES * 1.5])
    when = twice.pop("condition").map({1: "_pre", 2: "_post"})
    raters = twice.assign(subject=twice.subject + when).pivot_table("value", ["item1", "item2"], "subject")
    assert list(map(len, question(csv(tmp_path, raters, index=True))[2])) == [3, 3, 6]
    pairs = twice.assign(pair=twice.item1 + "_" + twice.item2 + when).pivot_table("value", "subject", "pair")
    assert_same_pairs(question(csv(tmp_path, pairs, index=True))[2][2], VALUES * 1.5)


def test_a_row_without_an_answer_repeats_nothing(tmp_path):
    frame = long_frame(remark="none")
    assert_study(read(csv(tmp_path, pd.concat([frame, frame[:4].assign(value=np.nan, remark="skipped")]))))


def test_files_without_subjects_are_first_offered_as_a_subject_each(tmp_path):
    for name, own in long_frame(half=np.arange(30) // 5 % 2).groupby("subject"):
        pd.concat([own, own]).iloc[:, 1:].to_csv(tmp_path / f"{name}.csv", index=False)
    data = question(tmp_path)[2][0]
    assert_study(data)
    assert [note for note in data.notes if "averaged" in note] == [
        "Repeated trials were averaged in 3 files."
    ]


def test_one_of_many_measures_is_the_liking(tmp_path):
    frame = LIKING.rename_axis(index="consumer", columns="sample").stack().to_frame("end_liking")
    frame = frame.assign(
        hunger=RNG.integers(1, 10, 60), thirst=RNG.integers(1, 10, 60), grams=np.arange(60) + 90
    )
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        frame.reset_index().to_excel(book, sheet_name="test", index=False)
        RANKS.to_excel(book, sheet_name="other")
    data = question(path, read_preferences)[2][0]
    assert data.similarity
    assert_answers(data, LIKING)


def test_slips_in_tables_of_groups_and_properties(tmp_path):
    path = write(tmp_path, "subject,age,group\np1,20,young\np2,70,old\n")
    with pytest.raises(InputError) as caught:
        with_tables({"groups": path})
    assert list(with_tables({"groups": Path(caught.value.readings[1]["groups"])})["groups"]) == ["group"]
    with pytest.raises(InputError, match="needs a header"):
        read_table(write(tmp_path, "p1,young\np2,young\np3,old\n"))
    text = pd.DataFrame({"item": OBJECTS, "height": [30, 25, 28, 41, 15]}).to_csv()
    assert read_table(write(tmp_path, text)).height.to_dict()[OBJECTS[1]] == 25
    for slip, place in ("3O", "'3O' in row 2"), ("999", "'height' in row 2"):
        with pytest.raises(InputError, match=place):
            read_table(write(tmp_path, text.replace("30", slip)))
    with pytest.raises(InputError, match="needs a row for each"):
        all_rows_of(
            pd.DataFrame([[1, 2]], ["height"], ["oak", "ash"]), ["oak", "ash"], "object", "properties"
        )
