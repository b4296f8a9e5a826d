"""`read_preferences` and `pyindscal unfold`."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy.io import savemat
from scipy.spatial import procrustes
from typer.testing import CliRunner

from pyindscal import InputError, Preferences, PyindscalWarning, Solution, read_preferences
from pyindscal._cli import app
from pyindscal._simulate import _FRUITS
from tests.io.study import noted, question

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")
VALUES = [[1, 2, 3], [3, np.nan, 1], [2, 3, 1], [2, 1, 3]]
ITEMS, PEOPLE, NUMBERS = ("tea", "coffee", "milk"), ("ann", "bob", "cy", "di"), ("1", "2", "3", "4")
TABLE = pd.DataFrame(VALUES, pd.Index(PEOPLE, name="person"), pd.Index(ITEMS, name="item"))
MANY = pd.concat([TABLE] * 5, ignore_index=True)
LONG = TABLE.stack().dropna().rename("rank").reset_index()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, **options):
    with open("data.csv", "w") as file:
        file.write(text)
    return read_preferences("data.csv", **options)


def check(data, rows=PEOPLE, columns=ITEMS):
    assert (data.rows, data.columns) == (rows, columns)
    np.testing.assert_array_equal(data.values, VALUES)


@pytest.mark.parametrize(
    ("text", "options", "rows", "columns"),
    [
        (TABLE.to_csv(), {}, PEOPLE, ITEMS),
        (TABLE.to_csv(sep=";", decimal=",", index_label=""), {}, PEOPLE, ITEMS),
        ("Study 4\n\n" + TABLE.to_csv(index_label="name"), {}, PEOPLE, ITEMS),
        (TABLE.assign(name=PEOPLE).to_csv(index=False), {}, PEOPLE, ITEMS),
        (TABLE.to_csv(sep=":"), {"separator": ":"}, PEOPLE, ITEMS),
        (TABLE.to_csv(index=False), {}, NUMBERS, ITEMS),
        (TABLE.to_csv(header=False), {}, PEOPLE, ("2", "3", "4")),
        (TABLE.set_axis([101, 102, 103], axis=1).to_csv(), {}, PEOPLE, ("101", "102", "103")),
        (TABLE.fillna(99).to_csv(), {"missing": 99}, PEOPLE, ITEMS),
        (
            TABLE.assign(town="York").reset_index().iloc[:, [4, 0, 1, 2, 3]].to_csv(index=False),
            {},
            PEOPLE,
            ITEMS,
        ),
        (
            pd.concat([TABLE.assign(wave=1), 4 - TABLE.assign(wave=2)]).to_csv(),
            {"where": {"wave": 1}},
            PEOPLE,
            ITEMS,
        ),
        (LONG.to_csv(index=False), {}, PEOPLE, ITEMS),
        (LONG.iloc[:, ::-1].assign(rt=1.5).to_csv(index=False), {}, PEOPLE, ITEMS),
        (LONG.to_csv(index=False, header=["who", "drink", "x"]), {}, PEOPLE, ITEMS),
        (LONG.iloc[:, ::-1].to_csv(index=False, header=list("xyz")), {"columns": list("zyx")}, PEOPLE, ITEMS),
    ],
)
def test_text_files(text, options, rows, columns):
    check(read(text, **options), rows, columns)


def test_a_first_column_of_rising_numbers_names_the_people():
    data = read(MANY.set_axis(range(101, 141, 2)).to_csv(index_label="Nummer"))
    assert data.rows[:2] == ("101", "103") and data.columns == ITEMS


def test_other_formats():
    with pd.ExcelWriter("a.xlsx") as book:
        TABLE[:2].to_excel(book, sheet_name="first")
        TABLE[2:].iloc[:, ::-1].to_excel(book, sheet_name="second")
    check(read_preferences("a.xlsx"))
    assert read_preferences("a.xlsx", sheet="second").rows == ("cy", "di")
    coded = TABLE.set_axis(["v1", "v2", "v3"], axis=1).reset_index()
    pyreadstat.write_sav(coded, "a.sav", column_labels=["Person", *ITEMS])
    check(read_preferences("a.sav"))
    savemat("a.mat", {"one": VALUES, "stack": np.dstack([VALUES, VALUES[::-1]])})
    check(read_preferences("a.mat", variable="one"), NUMBERS, NUMBERS[:3])
    np.testing.assert_array_equal(read_preferences("a.mat", variable="stack").values, [VALUES, VALUES[::-1]])
    with pytest.raises(InputError, match="Choose among 'one', 'stack'"):
        read_preferences("a.mat")


def test_a_folder_with_a_file_for_each_person(tmp_path):
    for person, rows in LONG.groupby("person"):
        rows.iloc[:, 1:].to_csv(f"{person}.csv", index=False)
    check(read_preferences(tmp_path))


def test_stacks(shared):
    for name in "ab":
        TABLE.to_csv(f"{name}.csv")
    assert read_preferences(["a.csv", "b.csv"]).subjects == ("a", "b")
    both = pd.concat([LONG.assign(rater="x"), LONG.assign(rater="y")]).to_csv(index=False)
    np.testing.assert_array_equal(read(both, subject="rater", rows="person").values, [VALUES] * 2)
    bread = read_preferences(shared / "data" / "bread.csv")
    expected = pd.read_csv(shared / "data" / "bread.csv", index_col=[0, 1]).to_numpy()
    np.testing.assert_array_equal(bread.values, expected.reshape(-1, 10, 11))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.assign(age=[30, 41, 25, 52]).to_csv(), "left out: 'age'"),
        (TABLE.assign(Total=TABLE.sum(axis=1)).to_csv(), "left out: 'Total'"),
        (TABLE.assign(mean_rank=TABLE.mean(axis=1)).to_csv(), "left out: 'mean_rank'"),
        (pd.concat([LONG, LONG[:1]]).to_csv(index=False), "averaged in 1 cell"),
    ],
)
def test_what_is_left_out_or_averaged_is_noted(text, message):
    check(noted(read(text), message))


def test_a_person_without_preferences_draws_a_warning():
    with pytest.warns(PyindscalWarning, match="the same answer or none: 'ed'"):
        check(read(TABLE.to_csv() + "ed,2,2,2\n"))


@pytest.mark.parametrize(
    ("text", "message", "reading"),
    [
        (MANY.fillna(99).to_csv(), "99, as for the item 'coffee' and '1'", {"missing": 99}),
        (
            MANY.assign(height=np.arange(180, 160, -1)).to_csv(),
            "'height' is unlike",
            {"layout": "wide", "subject": "column 1", "columns": list(ITEMS)},
        ),
        (
            LONG.rename(columns={"rank": "liking"}).to_csv(index=False),
            "could mean liked",
            {"similarity": True},
        ),
        (
            TABLE.set_axis(["choice1", "choice2", "choice3"], axis=1).to_csv(),
            "positions",
            {"layout": "orderings"},
        ),
        (
            pd.concat([LONG.assign(t="pre"), LONG.assign(t="post")]).to_csv(index=False),
            "'t'",
            {"where": {"t": "post"}},
        ),
        (
            "Kunde,1,2,3\nann,1,3,2\nbo,2,1,3\n",
            "could number the items",
            {"subject": "Kunde", "columns": ["1", "2", "3"]},
        ),
        ("Panelist,Code,OAL\n1,318,2\n1,742,5\n2,318,6\n2,742,3\n", "more than one row", {"layout": "long"}),
    ],
)
def test_what_may_be_a_misreading_stops(text, message, reading):
    said, readings, _ = question(text, read)
    assert message in said
    assert reading in readings


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE.to_csv() + "ed,1,x,2\n", {}, "'x' in row 6, column 3 is not a number"),
        (TABLE.to_csv() + "Ann,1,3,2\n", {}, "more than one row for 'ann'"),
        (TABLE.assign(age=30).to_csv() + "ed,1,inf,2,40\n", {}, "'inf' in row 6, column 3 is infinite"),
        (TABLE.to_csv() + "ed,1\n", {}, "Row 6 has 2 cells"),
        (
            "person,town,job\nann,York,cook\nbob,Bath,vet\n",
            {},
            "no column of numbers for each item",
        ),
        (TABLE.to_csv(), {"layout": "long"}, "Name the subject, the item and the value"),
        (TABLE.to_csv(), {"subject": "id"}, "no column named 'id'"),
        (TABLE.to_csv(), {"sheet": "a"}, "have no sheets"),
        (TABLE.to_csv(), {"columns": {"item1": "tea"}}, "The keys of columns="),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_a_first_analysis_ends_in_a_report_of_the_planted_map(tmp_path):
    run("example .")
    done = run("unfold preferences.csv --similarity --bootstrap 10 --properties properties.csv --out results")
    assert done.exit_code == 0 and "large means liked" in done.stderr
    assert procrustes(list(_FRUITS.values()), Solution.load("results/solution.json").configuration)[2] < 0.03
    assert pd.read_csv("results/ideal_points.csv").shape == (80, 3)
    assert "80 people × 12 items" in (tmp_path / "results" / "report.html").read_text()


def test_the_command_chooses_its_method_and_names_flags():
    for name in "ab":
        TABLE.to_csv(f"{name}.csv")
    assert json.loads(run("unfold a.csv b.csv --dims 1 --json").stdout)["method"] == "ALSCAL"
    for line, message in {
        "unfold a.csv --cutoff 1": "--cutoff does not apply to --method unfolding",
        "unfold a.csv --dims 1 --penalty -1": "--penalty must be a number",
        "unfold a.csv --method smacof": "--method must be one of unfolding, alscal",
    }.items():
        assert (done := run(line)).exit_code == 2 and message in done.stderr


def test_files_without_labels_hold_different_people():
    TABLE[:2].to_csv("a.csv", index=False)
    TABLE[2:].iloc[:, ::-1].to_csv("b.csv", index=False)
    check(noted(read_preferences(["a.csv", "b.csv"]), "different people"), ("a 1", "a 2", "b 1", "b 2"))


def test_a_total_in_a_data_frame_draws_a_warning():
    with pytest.warns(PyindscalWarning, match="'total' was taken as an item"):
        Preferences(TABLE.assign(total=6))


def test_an_unrecognised_long_file_says_how_to_read_it():
    text = "Panelist,Code,OAL\n1,318,2\n1,742,5\n2,318,6\n2,742,3\n"
    with pytest.raises(InputError, match="layout='long'"):
        read(text)
    assert read(text, layout="long").values.tolist() == [[2, 5], [6, 3]]


def test_a_readme_in_a_folder_is_no_data(tmp_path):
    TABLE.to_csv("a.csv")
    (tmp_path / "README.txt").write_text("ranks of 3 drinks\n1 best 2\n3 worst 4 5\n")
    check(read_preferences(tmp_path))


def test_a_folder_of_people_may_mix_formats_and_is_read_in_natural_order(tmp_path):
    TABLE[:2].to_csv("part2.csv")
    TABLE[2:].reset_index().to_json("part10.json", orient="records")
    check(read_preferences(tmp_path))


def test_a_zip_archive_holds_a_file_for_each_person():
    with zipfile.ZipFile("study.zip", "w") as archive:
        for person, rows in LONG.groupby("person"):
            archive.writestr(f"study/{person}.csv", rows.iloc[:, 1:].to_csv(index=False))
    check(read_preferences("study.zip"))


def test_tables_are_named_as_their_sheets_or_as_a_file_that_holds_one():
    with pd.ExcelWriter("a.xlsx") as book:
        TABLE.to_excel(book, sheet_name="pre")
        TABLE.to_excel(book, sheet_name="post")
        TABLE.to_excel(book, sheet_name="old")
        book.sheets["old"].sheet_state = "hidden"
    TABLE.to_excel("b.xlsx")
    with pytest.warns(PyindscalWarning, match="'old', which is hidden.*sheet="):
        assert read_preferences(["a.xlsx", "b.xlsx"]).subjects == ("pre", "post", "b")
