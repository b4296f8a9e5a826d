"""The layouts that have named columns."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pyindscal import PyindscalWarning
from pyindscal._io import read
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
    wide_rows,
    write,
)

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.random.default_rng(2).integers(0, 40, (3, 5, 2)).astype(float)
DISTANCES = np.array([cdist(points, points) for points in POINTS])


@pytest.mark.parametrize(
    "header",
    [
        "Participant ID,Stimulus A,Stimulus B,Rating (1-9)",
        "RATER,left_image,right_image,dissimilarity",
        "subj,i,j,d",
        "Teilnehmer,Baum,Vergleich,Urteil",
    ],
)
def test_long_columns_in_any_order_and_spelling(tmp_path, header):
    rows = [[row[3], row[1], row[0], row[2]] for row in long_rows(header.split(","))]
    assert_study(read(write(tmp_path, rows)))


def test_long_without_a_header(tmp_path):
    assert_study(read(write(tmp_path, long_rows()[1:])))
    numbered = [[k + 1, i + 1, j + 1, VALUES[k, i, j]] for k in range(3) for i, j in PAIRS]
    path = write(tmp_path, numbered)
    assert "layout='long'" in refusal(path)
    assert_study(read(path, layout="long"), subjects="123", objects="12345")


def test_two_candidates_for_the_value_need_columns(tmp_path):
    rows = [[*row, 1] for row in long_rows()]
    rows[0][4] = "rating"
    path = write(tmp_path, rows)
    assert all(word in refusal(path) for word in ("'value'", "'rating'", "columns="))
    for columns in ("subject,item1,item2,value", {"value": "VALUE"}):
        assert_study(noted(read(path, columns=columns), "left out: 'rating'"))


def test_subjects_under_an_unknown_name_are_not_averaged(tmp_path):
    _, readings, studies = question(write(tmp_path, long_rows(["cohort", "item1", "item2", "value"])))
    assert readings[0] == {"subject": "cohort"}
    assert_study(studies[0])
    assert len(noted(read(write(tmp_path, [row[1:] for row in long_rows()])), "up to 3 trials")) == 1


def test_trials_are_averaged_and_both_orders_kept(tmp_path):
    rows = [["subject", "trial", "item1", "item2", "value"], ["p1", 0, "", "", ""]]
    for s, a, b, value in long_rows()[1:]:
        rows += [[s, 1, a, b, value], [s, 2, a, b, value + 2], [s, 3, b, a, value - 1], [s, 4, a, a, 0]]
    data = read(write(tmp_path, rows))
    np.testing.assert_allclose(data.values, VALUES + np.triu(np.ones(5), 1) - np.tril(np.ones(5), -1))
    assert "Repeated trials were averaged" in str(data)
    assert "left out: 'trial'" in str(data)


def test_case_and_padding_make_one_object(tmp_path):
    rows = long_rows()
    rows[12][1] = " OAK "
    data = read(write(tmp_path, rows))
    assert_study(data)
    assert "only by case or padding" in str(data)


def test_objects_that_differ_only_by_case_are_not_merged_when_paired(tmp_path):
    rows = [[{"oak": "a", "ash": "A"}.get(cell, cell) for cell in row] for row in long_rows()]
    assert "rated as a pair" in refusal(write(tmp_path, rows))


def test_a_misspelt_label_is_named(tmp_path):
    rows = long_rows()
    rows[12][1] = "oak."
    with pytest.warns(PyindscalWarning, match=r"far fewer data for object 'oak\.'"):
        read(write(tmp_path, rows))


@pytest.mark.parametrize(
    "rows", [long_rows(["subject", "item1", "item2", "Similarity"]), wide_rows("sim_{}_{}")]
)
def test_values_named_as_similarities_need_the_argument(tmp_path, rows):
    path = write(tmp_path, rows)
    assert "similarity=True" in refusal(path)
    assert read(path, similarity=True).similarity is True
    assert_study(read(path, similarity=False))


@pytest.mark.parametrize("pattern", ["{}-{}", "{} vs. {}", "{}.{}", "Q1_{}_{}", "{}_{}_rating", "{} / {}"])
def test_wide_names(tmp_path, pattern):
    assert_study(read(write(tmp_path, wide_rows(pattern))))


@pytest.mark.parametrize("objects", [["red_oak", "ash", "red_elm", "yew", "silver_fir"], "12345"])
def test_wide_labels_that_hold_the_joining_mark_or_are_numbers(tmp_path, objects):
    assert_study(read(write(tmp_path, wide_rows("d_{}_{}", objects))), objects=objects)


def test_wide_survey_with_questions_timings_and_a_total(tmp_path):
    header, *body = wide_rows()
    questions = ["Who", *(f"How different are {name}?" for name in header[1:])]
    rows = [header + [f"{name}_rt" for name in header[1:]], questions + ["ms"] * 10]
    rows += [row + [900] * 10 for row in body] + [["Mean"] + [1] * 20]
    data = noted(read(write(tmp_path, rows)), "summary: row 6")
    assert_study(data)
    assert "'oak_ash_rt'" in str(data)


def test_wide_with_two_sets_of_pairs(tmp_path):
    before, after = wide_rows("pre_{}_{}"), wide_rows("post_{}_{}")
    path = write(
        tmp_path, [a + (b[1:] if a is before[0] else [1] * 10) for a, b in zip(before, after, strict=True)]
    )
    message, readings, studies = question(path)
    assert "2 sets of columns" in message
    assert readings[:2] == [{"columns": before[0]}, {"columns": ["id", *after[0][1:]]}]
    assert readings[2:] == [{"columns": [*before[0], *after[0][1:]]}]
    assert_study(noted(studies[0], "post_oak_ash"))


@pytest.mark.parametrize("names", [[f"Q{a}_{b}" for a in (1, 2) for b in range(1, 6)], list("abcdefghij")])
def test_columns_that_name_no_pairs_are_not_read_by_position(tmp_path, names):
    rows = [["id", *names], *([s, *(VALUES[k][pair] for pair in PAIRS)] for k, s in enumerate(SUBJECTS))]
    path = write(tmp_path, rows)
    assert {"layout": "condensed"} in question(path)[1]
    assert_study(read(path, layout="condensed"), objects="12345")


def profile_rows():
    body = [[s, o, *POINTS[k, i]] for k, s in enumerate(SUBJECTS) for i, o in enumerate(OBJECTS)]
    return [["taster", "product", "x", "y"], *body[:5], *body[9:4:-1], *body[10:]]


@pytest.mark.parametrize("layout", [None, "profiles", "napping"])
def test_profiles(tmp_path, layout):
    data = read(write(tmp_path, profile_rows()), layout=layout)
    assert data._storage.profiles is not None
    assert (data.subjects, data.objects) == (SUBJECTS, OBJECTS)
    np.testing.assert_allclose(data.values, DISTANCES)


def test_profiles_with_a_doubtful_column_need_the_layout(tmp_path):
    path = write(tmp_path, [[*row, i or "order"] for i, row in enumerate(profile_rows())])
    assert "layout='profiles'" in refusal(path)
    np.testing.assert_allclose(noted(read(path, layout="profiles"), "'order'").values, DISTANCES)
    assert "does not apply" in refusal(path, layout="profiles", similarity=True)


@pytest.mark.parametrize("cell", [lambda i, item: 900 * i, lambda i, item: OBJECTS.index(item)])
def test_a_code_or_a_fact_about_the_object_is_not_taken_for_an_attribute(tmp_path, cell):
    rows = [[*row, cell(i, row[1]) if i else "cup"] for i, row in enumerate(profile_rows())]
    path = write(tmp_path, rows)
    message, _, studies = question(path)
    assert "'cup' is unlike" in message
    np.testing.assert_allclose(studies[0].values, DISTANCES)


def test_answers_in_words_are_not_taken_for_a_header(tmp_path):
    assert "'low' in row 2" in refusal(write(tmp_path, "id,a_b,a_c,b_c\np1,low,high,mid\np2,1,2,3\n"))


def test_profiles_in_a_file_per_subject(tmp_path):
    for k, subject in enumerate(SUBJECTS):
        write(
            tmp_path,
            [["", "sweet", "sour"], *([o, *p] for o, p in zip(OBJECTS, POINTS[k], strict=True))],
            f"{subject}.csv",
        )
    data = read(tmp_path, layout="profiles")
    assert data.subjects == SUBJECTS
    np.testing.assert_allclose(data.values, DISTANCES)


@pytest.mark.parametrize(
    ("header", "subjects"),
    [
        ([["", "X1", "Y1", "X2", "Y2", "X3", "Y3"]], ("1", "2", "3")),
        ([["", "p1_x", "p1_y", "p2_x", "p2_y", "p3_x", "p3_y"]], SUBJECTS),
        ([["", "p1", "", "p2", "", "p3", ""], ["", *"XYXYXY"]], SUBJECTS),
    ],
)
def test_napping(tmp_path, header, subjects):
    data = read(write(tmp_path, header + [[o, *POINTS[:, i].ravel()] for i, o in enumerate(OBJECTS)]))
    assert (data.subjects, data.objects) == (subjects, OBJECTS)
    np.testing.assert_allclose(data.values, DISTANCES)


def test_sorting(tmp_path):
    path = write(tmp_path, ",p1,p2,notes\noak,1,soft;dark,\nash,1.0,Pale,new\nelm,2,pale,\nyew,2,NA,\n")
    assert "layout='sorting'" in refusal(path)
    data = read(path, layout="sorting")
    nan = np.nan
    expected = [[0, 1, 1, 1, 1, 0], [1, 1, nan, 0, nan, nan]]
    np.testing.assert_array_equal(data.to_long()["value"], np.ravel(expected))
    assert "is an error" in refusal(write(tmp_path, ",p1\noak,1\nash,#REF!\nelm,2\n"), layout="sorting")


def test_weights_survive_the_joining_of_files(tmp_path):
    header, *body = long_rows()
    for k, name in enumerate("abc"):
        rows = [[*row, k + 1] for row in body[10 * k : 10 * k + 10]]
        write(tmp_path, [[*header, "w"], *(rows[::-1] if k else rows)], f"{name}.csv")
    data = read(tmp_path, columns={"weight": "w"})
    assert_study(data)
    np.testing.assert_array_equal(data.weights, np.arange(1, 4)[:, None, None] * (1 - np.eye(5)))
