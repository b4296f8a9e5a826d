import itertools

import numpy as np
import pytest

from pyindscal._io import read
from tests.io.study import OBJECTS, SUBJECTS, VALUES, assert_study, refusal, square_rows, write

pytestmark = pytest.mark.filterwarnings("error")


def stacked_rows(shape, diagonal, filler, labels, subject):
    """The study as stacked matrices. A cell that is None is not written at all."""
    rows = []
    for k, name in enumerate(SUBJECTS):
        if subject == "title":
            rows.append([f"Subject {k + 1}"])
        if "top" in labels and (k == 0 or subject == "title"):
            rows.append(["subject"] * (subject == "column") + ["tree"] * ("side" in labels) + list(OBJECTS))
        for i in range(5):
            kept = [shape == "square" or (j < i) == (shape == "lower") for j in range(5)]
            cells = [diagonal if i == j else VALUES[k, i, j] if kept[j] else filler for j in range(5)]
            margin = [name] * (subject == "column") + [OBJECTS[i]] * ("side" in labels)
            rows.append(margin + [cell for cell in cells if cell is not None])
    return rows


FORMS = [("square", diagonal, None) for diagonal in (0, "NA", "")] + [
    (shape, *form)
    for shape in ("lower", "upper")
    for form in [(0, None), (None, None), (0, 0), ("", ""), ("NA", "NA")]
]


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_every_way_to_stack(tmp_path, form):
    names = {"none": "123", "column": SUBJECTS, "title": ["Subject 1", "Subject 2", "Subject 3"]}
    for labels, subject in itertools.product(["", "top", "side", "top and side"], names):
        data = read(write(tmp_path, stacked_rows(*form, labels, subject)))
        assert_study(data, subjects=names[subject], objects=OBJECTS if labels else "12345")


def test_each_block_and_each_side_may_have_its_own_order(tmp_path):
    last = square_rows(2)
    rows = square_rows(0) + square_rows(1, [3, 1, 4, 0, 2]) + last[:1] + last[:0:-1]
    assert_study(read(write(tmp_path, rows)), subjects="123")


def test_zero_filled_triangles_in_different_orders(tmp_path):
    rows = []
    for k, order in enumerate([range(5), [3, 1, 4, 0, 2], [4, 3, 2, 1, 0]]):
        header, *body = square_rows(k, order)
        rows += [header, *(row[: i + 1] + [0] * (5 - i) for i, row in enumerate(body))]
    assert_study(read(write(tmp_path, rows)), subjects="123")


def test_a_numbered_subject_column_without_a_header(tmp_path):
    rows = [[k + 7, *row] for k in range(3) for row in VALUES[k]]
    assert_study(read(write(tmp_path, rows)), subjects="789", objects="12345")


@pytest.mark.parametrize(
    ("objects", "corner"),
    [
        ("ABCDE", ""),
        ([400, 450, 500, 550, 600], ""),
        ("12345", "nm"),
        (["item1", "item2", "item3", "value", "id"], ""),
        (["left", "right", "judge", "time", "total"], ""),
        (["a_b", "a_c", "b_c", "b_d", "c_d"], ""),
    ],
)
def test_labels_that_could_be_taken_for_something_else(tmp_path, objects, corner):
    data = read(write(tmp_path, square_rows(objects=objects, corner=corner)))
    assert_study(data, subjects=["data"], objects=map(str, objects), count=1)


@pytest.mark.parametrize(
    "text",
    [
        "    oak ash\nash   4\nelm   5   6\n",  # as R prints a dist
        '"oak" "ash" "elm"\n"oak" 0 4 5\n"ash" 4 0 6\n"elm" 5 6 0\n',
        ",V1,V2,V3\noak,0,4,5\nash,4,0,6\nelm,5,6,0\n",
        ",oak,ash,elm\n1,0,4,5\n2,4,0,6\n3,5,6,0\n",
        ",ash,elm\noak,4,5\nash,,6\n",
    ],
)
def test_what_r_and_pandas_write(tmp_path, text):
    data = read(write(tmp_path, text))
    assert data.objects == OBJECTS[:3]
    assert data.values.tolist() == [[[0, 4, 5], [4, 0, 6], [5, 6, 0]]]


def test_letters_over_a_small_matrix_are_not_a_long_header(tmp_path):
    assert read(write(tmp_path, "i,j,k\n0,4,5\n4,0,6\n5,6,0\n")).objects == ("i", "j", "k")


def test_column_names_that_r_has_rewritten(tmp_path):
    data = read(write(tmp_path, ",red.oak,X2nd,elm\nred oak,0,4,5\n2nd,4,0,6\nelm,5,6,0\n"))
    assert data.objects == ("red oak", "2nd", "elm")


def test_zeros_and_asymmetry_are_data(tmp_path):
    assert read(write(tmp_path, "0 0 5\n0 0 6\n1 0 0\n")).values.tolist() == [
        [[0, 0, 5], [0, 0, 6], [1, 0, 0]]
    ]


def test_a_high_diagonal_needs_the_argument(tmp_path):
    path = write(tmp_path, "1\n.2 1\n.7 .4 1\n")
    assert "similarity=True" in refusal(path)
    assert read(path, similarity=True).values.tolist() == [[[1, 0.2, 0.7], [0.2, 1, 0.4], [0.7, 0.4, 1]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,b,c\na,0,1,2\nb,1,0,3\n", "Only in the columns: 'c'"),
        (",a,b,c\na,0,1,2\nb,1,0,3\nk,2,3,0\n", "Only in the rows: 'k'"),
        ("oak,ash,OAK\n0,1,2\n1,0,3\n2,3,0\n", "Used twice: 'oak'"),
        ("1\n2\n3\n", "only one column"),
        ("a,b,c\n0,1,2\n1,0,3\n2,3,0\nx,y,z\n0,4,5\n4,0,6\n5,6,0\n", "row 5"),
        ("0 1 2 3\n1 0 4\n2 4 0 5\n3 6 5 0\n", "row 2 has 3 cells"),
        ("0\n1 0\n2 0\n3 6 5 0\n", "row 3 breaks the triangle"),
        ("b 4\nc 9 2\nd 3 6 5\n", "seems to have no diagonal"),
        (",7,3,4\n7,,8,6\n3,8,,9\n4,6,9,\n", "labels or the first object's values"),
        ("a,b,c\n1,2,3\n3,1,2\n1,3,2\n2,3,1\n2,1,3\n3,2,1\n", "no distinct diagonal"),
        ("subject,A,B,C,D\n1,1,3,2,4\n2,4,2,3,1\n3,4,1,2,3\n", "read_preferences"),
    ],
)
def test_doubtful_matrices_are_refused(tmp_path, text, cause):
    assert cause in refusal(write(tmp_path, text))


def test_a_missing_tip_does_not_shift_a_triangle(tmp_path):
    rows = stacked_rows("upper", "", "", "side", "none")
    rows[8][5] = "NA"
    expected = VALUES.copy()
    expected[1, 3, 4] = expected[1, 4, 3] = np.nan
    np.testing.assert_array_equal(read(write(tmp_path, rows)).values, expected)


def test_a_table_too_wide_for_any_matrix_is_refused_by_its_width(tmp_path):
    (tmp_path / "wide.csv").write_text(",".join("1" * 15_000) + "\n" + ",".join("2" * 15_000))
    assert "15,000 columns are past the limit" in refusal(tmp_path / "wide.csv")
