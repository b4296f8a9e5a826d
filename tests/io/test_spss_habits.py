"""Labels, codes and extra columns, as SPSS and its users leave them."""

import numpy as np
import pandas as pd
import pytest

from pyindscal._io import read, read_table
from tests.io.study import (
    OBJECTS,
    PAIRS,
    SUBJECTS,
    VALUES,
    assert_study,
    long_rows,
    refusal,
    saved,
    stacked_frame,
    wide_frame,
)

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

QUESTIONS = [f"q{k}" for k in range(10)]
LOWER = np.where(np.tri(5, dtype=bool), VALUES, np.nan)


def asked(pattern):
    return [pattern.format(OBJECTS[i], OBJECTS[j]) for i, j in PAIRS]


@pytest.mark.parametrize("pattern", ["{} vs {}", "How different are {} and {} to you?"])
def test_variable_labels_name_the_pairs(tmp_path, pattern):
    frame = wide_frame(QUESTIONS).assign(id=SUBJECTS)
    assert_study(read(saved(tmp_path, frame, column_labels=[*asked(pattern), "Respondent"])))


def test_variable_labels_name_the_objects_if_they_differ(tmp_path):
    frame = stacked_frame(LOWER, QUESTIONS[:5])
    assert_study(read(saved(tmp_path, frame, column_labels=list(OBJECTS))), subjects="123")
    assert read(saved(tmp_path, frame, column_labels=["Rating"] * 5)).objects == tuple(QUESTIONS[:5])


def test_a_question_about_similarity_is_refused(tmp_path):
    path = saved(tmp_path, wide_frame(), column_labels=asked("How similar are {} and {}?"))
    assert "similarity=" in refusal(path)
    assert read(path, similarity=True).similarity


@pytest.mark.parametrize("layout", ["wide", "condensed", "stacked", "long"])
@pytest.mark.parametrize(
    ("scale", "refused"),
    [
        ({1: "not at all similar", 9: "very similar", 99: "no answer"}, True),
        ({1: "very different", 9: "identical"}, True),
        ({1: "not at all different", 9: "very different"}, False),
        ({1: "very similar", 9: "not at all similar"}, False),
        ({9: "very similar"}, True),
        ({0: "identical"}, False),
    ],
)
def test_value_labels_show_which_way_the_scale_runs(tmp_path, layout, scale, refused):
    header, *rows = long_rows()
    frame = {"stacked": stacked_frame(), "long": pd.DataFrame(rows, columns=header)}.get(layout, wide_frame())
    path = saved(tmp_path, frame, variable_value_labels=dict.fromkeys(frame.select_dtypes("number"), scale))
    if refused:
        assert "similarity=" in refusal(path, layout=layout)
    else:
        assert_study(read(path, layout=layout), subjects=None, objects=None)


def test_a_table_gives_value_labels_where_every_value_has_one(tmp_path):
    frame = pd.DataFrame({"id": SUBJECTS, "group": [2, 1, np.nan], "age": [30, 40, 50], "seen": [0, 1, 1]})
    labels = {"group": {1: "yes", 2: "no"}, "age": {50: "or more"}, "seen": {0: "no", 1: "yes"}}
    path = saved(tmp_path, frame, variable_value_labels=labels)
    expected = {"group": ["no", "yes", ""], "age": [30, 40, 50], "seen": ["no", "yes", "yes"]}
    assert read_table(path).fillna("").to_dict("list") == expected
    assert read_table(path, labels_optional=True).fillna("").to_dict("list") == expected | {"seen": [0, 1, 1]}


@pytest.mark.parametrize("codes", [[99], [-9], [999], [99, 98]])
def test_an_undeclared_code_is_named(tmp_path, codes):
    values = LOWER.copy()
    values[1, 3, : len(codes)] = codes
    path = saved(tmp_path, stacked_frame(values))
    assert "'oak', 'yew' of subject '2'" in refusal(path)
    assert read(path, missing=[]).values[1, 3, 0] == codes[0]
    assert f"{2 * len(codes)} missing" in str(read(path, missing=codes))


@pytest.mark.parametrize("top", [9, 99])
def test_the_top_of_a_scale_is_no_code(tmp_path, top):
    values = np.ceil(VALUES / VALUES.max() * top)
    data = read(saved(tmp_path, stacked_frame(values)))
    assert f"Values: {values[values > 0].min():g} to {top}\n" in str(data)


@pytest.mark.parametrize("suffix", [".sav", ".csv", ".xlsx"])
@pytest.mark.parametrize("layout", [None, "stacked"])
@pytest.mark.parametrize(
    ("columns", "subjects"),
    [(["nr", *OBJECTS], "789"), (OBJECTS, "123"), ({"subject": "nr", "attributes": OBJECTS}, "789")],
)
def test_columns_chooses_among_stacked_columns(tmp_path, suffix, layout, columns, subjects):
    frame = stacked_frame(LOWER, sex=np.repeat([1, 2, 1], 5), nr=np.repeat([7, 8, 9], 5)).assign(age=30)
    data = read(saved(tmp_path, frame, suffix), layout=layout, columns=columns)
    assert_study(data, subjects=subjects)
    assert "'age'" in str(data)


def test_the_filter_column_is_left_out(tmp_path):
    frame = stacked_frame(LOWER[:2]).assign(**{"filter_$": np.repeat([1, 0], 5)})
    data = read(saved(tmp_path, frame))
    assert_study(data, subjects="12", count=2)
    assert "left out: 'filter_$'" in str(data)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_word_for_missing_is_no_label(tmp_path, suffix):
    path = saved(tmp_path, stacked_frame(LOWER), suffix, na_rep="#NULL!")
    assert_study(read(path, missing="#NULL!"), subjects="123")


def test_a_stray_value_among_filler_zeros_is_named(tmp_path):
    values = np.tril(VALUES)
    values[1, 1, 2] = 5
    path = saved(tmp_path, stacked_frame(values))
    assert "5 for the pair 'ash', 'elm' of subject '2'" in refusal(path)
    assert read(path, missing=[]).values[1, 0, 1] == 0


@pytest.mark.parametrize("values", [LOWER, np.tril(VALUES)])
def test_a_triangle_whose_rows_were_sorted(tmp_path, values):
    frame = stacked_frame(values, subject=np.repeat(SUBJECTS, 5), tree=OBJECTS * 3)
    data = read(saved(tmp_path, frame.sort_values(["subject", "tree"])))
    order = np.argsort(OBJECTS)
    assert data.objects == tuple(sorted(OBJECTS))
    np.testing.assert_array_equal(data.values, VALUES[:, order][:, :, order])


def test_rows_are_numbered_as_cases(tmp_path):
    header, *rows = long_rows()
    rows[2][1] = ""
    assert "row 3, column 2" in refusal(saved(tmp_path, pd.DataFrame(rows, columns=header)))


@pytest.mark.parametrize("pattern", ["d{}_{}", "s{}s{}"])
def test_pairs_named_by_number(tmp_path, pattern):
    frame = wide_frame([pattern.format(i + 1, j + 1) for i, j in PAIRS])
    assert_study(read(saved(tmp_path, frame)), subjects="123", objects="12345")


def test_a_grid_of_questions_is_not_pairs(tmp_path):
    frame = wide_frame([f"Q{i}_{j}" for i in (1, 2) for j in range(1, 6)])
    assert "layout='condensed'" in refusal(saved(tmp_path, frame))


def test_a_matrix_file_with_means_and_counts(tmp_path):
    correlations = 1 - VALUES[0] / 10
    frame = stacked_frame(
        np.vstack([np.full((3, 5), 31), correlations]),
        ROWTYPE_=["MEAN", "STDDEV", "N", *["CORR"] * 5],
        VARNAME_=["", "", "", *OBJECTS],
    )
    data = read(saved(tmp_path, frame), similarity=True)
    np.testing.assert_array_equal(data.values[0], correlations)
    assert "'MEAN', 'STDDEV', 'N'" in str(data)
