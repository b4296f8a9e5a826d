"""Files as survey tools, experiment software and pandas write them, and the options that choose rows."""

import json
from csv import QUOTE_ALL, QUOTE_MINIMAL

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
    noted,
    question,
    refusal,
    wide_rows,
    write,
)

pytestmark = pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning")

RATINGS = np.ceil(VALUES / VALUES.max() * 7)
COLAS = ["Coke", "Diet Coke", "Coke Light", "Malcolm X", "Henry V"]


def long_frame(values=VALUES, **more):
    rows = [[s, OBJECTS[i], OBJECTS[j], values[k, i, j]] for k, s in enumerate(SUBJECTS) for i, j in PAIRS]
    return pd.DataFrame(rows, columns=["subject", "item1", "item2", "value"]).assign(**more)


def csv(folder, frame, index=False, name="data.csv", **details):
    frame.to_csv(folder / name, index=index, **details)
    return folder / name


def assert_same_pairs(data, values=VALUES, objects=OBJECTS):
    order = [data.objects.index(name) for name in objects]
    assert data.shape == values.shape
    np.testing.assert_array_equal(np.fmax(data.values, data.values.mT)[:, order][:, :, order], values)


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [("block", "practice", "main"), ("dose", 0, 50), ("Zeitpunkt", "vor", "nach"),
     ("is_practice", True, False), ("trial_type", "a", "b")],
)  # fmt: skip
def test_what_tells_repeats_apart_is_named_and_where_settles_it(tmp_path, column, first, second):
    frame = pd.concat([long_frame(VALUES + 1, **{column: first}), long_frame(**{column: second})])
    path = csv(tmp_path, frame)
    _, readings, _ = question(path)
    assert {"where": {column: str(second)}} in readings
    assert {"where": {column: [str(first), str(second)]}} in readings
    data = read(path, where={column: second})
    assert_study(data)
    assert "left out 30" in data.notes[0]
    np.testing.assert_allclose(
        read(path, where={column: [first, second]}).values[:, 0, 1], VALUES[:, 0, 1] + 0.5
    )
    assert f"It holds '{first}', '{second}'" in refusal(path, where={column: "other"})
    assert "'item1'" in refusal(path, where={"phase": 1})


@pytest.mark.parametrize("column", ["session", "wave", "Durchgang"])
def test_repeats_that_a_counter_tells_apart_are_averaged(tmp_path, column):
    keys = np.random.default_rng(0).choice(["f", "j"], (2, 30))
    frame = pd.concat([long_frame(VALUES + 1 - 2 * k, **{column: k + 1}, key=keys[k]) for k in range(2)])
    np.testing.assert_allclose(noted(read(csv(tmp_path, frame)), "were averaged").values, VALUES)


def test_waves_in_opposite_orders_and_in_a_wide_table(tmp_path):
    turned = long_frame(VALUES + 1, wave="post").rename(columns={"item1": "item2", "item2": "item1"})
    assert "'pre', 'post'" in refusal(csv(tmp_path, pd.concat([long_frame(wave="pre"), turned])))
    header, *body = wide_rows()
    rows = [[*header, "wave"], *([*row, wave] for wave in ("pre", "post") for row in body)]
    _, readings, _ = question(write(tmp_path, rows))
    assert [own["where"]["wave"] for own in readings] == ["pre", "post", ["pre", "post"]]
    assert_study(read(write(tmp_path, rows), where={"wave": "POST"}))
    message, _, (averaged, apart) = question(write(tmp_path, [header, *body, body[0]]))
    assert "'p1' has several rows" in message
    assert (len(averaged), len(apart)) == (3, 4)


def test_where_chooses_among_stacked_matrices_and_profiles(tmp_path):
    rows = [[s, w, *VALUES[k, i] * w] for w in (1, 2) for k, s in enumerate(SUBJECTS) for i in range(5)]
    assert_study(read(write(tmp_path, [["subject", "wave", *OBJECTS], *rows]), where={"wave": 1}))
    rows = [
        [s, o, w, i * w + k, k] for w in (1, 2) for k, s in enumerate(SUBJECTS) for i, o in enumerate(OBJECTS)
    ]
    path = write(tmp_path, [["subject", "item", "wave", "sweet", "sour"], *rows])
    assert read(path, where={"wave": 2}).values[0, 0].tolist() == [0, 2, 4, 6, 8]


@pytest.mark.parametrize("code", [99, -1, -3, 55, 9, 12, 999])
@pytest.mark.parametrize("repeats", [1, 3])
def test_a_value_off_the_scale_is_named_before_it_is_averaged(tmp_path, code, repeats):
    frame = pd.concat([long_frame(RATINGS, rep=k) for k in range(repeats)], ignore_index=True)
    read(csv(tmp_path, frame))
    frame.loc[11, "value"] = code
    message, readings, _ = question(csv(tmp_path, frame))
    assert f"value {code}, as for the pair 'oak', 'elm' of subject 'p2'" in message
    assert readings == [{"missing": code}, {"missing": []}]


def survey(question, columns="Q{}_1", answer=str, internal=True):
    names = [columns.format(k) for k in range(1, 11)]
    rows = [
        ["Status", "Duration (in seconds)", "ResponseId", "Q0", *names],
        ["Response Type", "Duration (in seconds)", "Response ID", "How do you feel?"]
        + [question.format(COLAS[i], COLAS[j]) for i, j in PAIRS],
        *[[json.dumps({"ImportId": f"QID{k}"}) for k in range(14)]] * internal,
    ]
    for k, s in enumerate(SUBJECTS):
        rows.append(["IP Address", 300 + k, s, "well", *(answer(int(RATINGS[k, i, j])) for i, j in PAIRS)])
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    "question",
    [
        "How different are {} and {}? - Rating",
        "How different are the two drinks? - {} vs. {}",
        "{} / {} - How different are these? [Field-1]",
        'Is "{}" different from "{}"?',
        "How different is {} from each of these? - {}",
        "Wie verschieden sind {} und {} (1 bis 7)?",
        "{} - {}",
    ],
)
@pytest.mark.parametrize("columns", ["Q{}_1", "Q1_{}", "{}_Q2", "Q{}"])
def test_the_questions_name_the_pairs(tmp_path, question, columns):
    data = read(csv(tmp_path, survey(question, columns), header=False))
    assert (data.objects, data.subjects) == (tuple(COLAS), SUBJECTS)
    np.testing.assert_array_equal(data.values, RATINGS)


def test_a_survey_in_a_workbook_with_previews(tmp_path):
    frame = survey("How different are {} and {}?", internal=False)
    frame.loc[5] = ["Survey Preview", 3, "R_1", "ill", *[1] * 10]
    frame.to_excel(tmp_path / "data.xlsx", header=False, index=False)
    assert_same_pairs(noted(read(tmp_path / "data.xlsx"), "previews, tests or spam: row 6"), RATINGS, COLAS)
    assert len(read(tmp_path / "data.xlsx", where={"Status": ["IP Address", "Survey Preview"]})) == 4
    assert_same_pairs(read(tmp_path / "data.xlsx", where={"Status": "IP Address"}), RATINGS, COLAS)


@pytest.mark.parametrize(
    "question", ["How alike are {} and {}?", "Rate {} and {} (1 = very different, 7 = very similar)"]
)
def test_a_question_about_likeness_needs_the_argument(tmp_path, question):
    assert "similarity=" in refusal(csv(tmp_path, survey(question), header=False))


@pytest.mark.parametrize("name", ["likeness", "Closeness", "how_alike", "cosine", "resemblance", "pearson_r"])
def test_names_of_similarities(tmp_path, name):
    path = csv(tmp_path, long_frame(group="a").rename(columns={"value": name}))
    assert "similarity=" in refusal(path)
    assert_study(read(path, similarity=False))
    assert_study(read(csv(tmp_path, long_frame().rename(columns={"value": f"{name}_distance"}))))


@pytest.mark.parametrize(
    "pattern", ["{0} - {1}", "{0} {1}", "{0} = {1}", "{1} ({0})", "({0}) {1}", "{1}\n{0}", "{0}: {1}"]
)
@pytest.mark.parametrize("wide", [False, True])
def test_answers_in_words(tmp_path, pattern, wide):
    def saved(words):
        def answer(value):
            return pattern.format(int(value), words[value]) if value in words else int(value)

        if wide:
            return csv(tmp_path, survey("{} vs {}", answer=answer), header=False)
        return csv(tmp_path, long_frame(RATINGS).assign(value=lambda own: own["value"].map(answer)))

    np.testing.assert_array_equal(read(saved({2: "very similar", 7: "not at all alike"})).values, RATINGS)
    assert "similarity=" in refusal(saved({2: "very different", 7: "identical"}))


def test_an_answer_that_is_none(tmp_path):
    frame = long_frame(RATINGS).astype(object)
    frame.loc[0, "value"] = "8 - don't know"
    assert "missing=8" in refusal(csv(tmp_path, frame))
    assert np.isnan(read(csv(tmp_path, frame), missing=8).values[0, 0, 1])
    frame.loc[0, "value"] = "4 or so"
    assert "is not a number" in refusal(csv(tmp_path, frame))


@pytest.mark.parametrize("pattern", ["{}_{}", "{} vs {}", "{}-{}", "{} {}", "Q3_{}_{}_rating"])
@pytest.mark.parametrize("objects", [COLAS, ["Coke", "Coke 1", "Coke 10", "Pepsi", "Pepsi 1"]])
def test_labels_that_extend_each_other(tmp_path, pattern, objects):
    assert_study(read(write(tmp_path, wide_rows(pattern, objects))), objects=objects)


def test_names_with_two_readings_show_both(tmp_path):
    message = refusal(write(tmp_path, wide_rows("{}_{}", ["a", "a_b", "c", "b_c", "d"])))
    assert all(pair in message for pair in ("'a' and 'b_c'", "'a_b' and 'c'"))
    rows = wide_rows()
    rows[0][2] = "oak-elm"
    assert "'oak-elm' seems to name a pair too" in refusal(write(tmp_path, rows))


@pytest.mark.parametrize("name", ["record_id", "session_id", "CaseNo", "Teilnehmer"])
@pytest.mark.parametrize("rows", [wide_rows(), long_rows()], ids=["wide", "long"])
def test_numbers_for_subjects(tmp_path, name, rows):
    numbers = dict(zip(SUBJECTS, ("104", "117", "102"), strict=True))
    path = write(tmp_path, [[numbers.get(row[0], name), *row[1:]] for row in rows])
    if len(rows) == 4 and name != "Teilnehmer":
        assert_study(read(path), subjects=numbers.values())
    else:
        assert "subject=" in refusal(path)
    assert_study(read(path, subject=name), subjects=numbers.values())


def test_subject_overrules_the_names_or_says_that_there_is_none(tmp_path):
    frame = long_frame().rename(columns={"subject": "who"}).assign(participant="x")
    assert_study(read(csv(tmp_path, frame), subject="who"))
    assert_study(read(csv(tmp_path, frame), subject="who", columns=["item1", "item2", "value"]))
    assert_study(read(write(tmp_path, wide_rows()), subject=""), subjects="123")
    assert "no column named 'nobody'" in refusal(write(tmp_path, wide_rows()), subject="nobody")


EXPORTS = {
    "two levels": lambda series: series.unstack([1, 2]),
    "two bare levels": lambda series: series.rename_axis([None] * 3).unstack([1, 2]),
    "three levels": lambda series: series.to_frame().unstack([1, 2]),
    "pivot": lambda series: series.unstack(2),
    "bare pivot": lambda series: series.rename_axis([None] * 3).unstack(2),
    "pairs down": lambda series: series.unstack(0),
    "bare pairs down": lambda series: series.rename_axis([None] * 3).unstack(0),
    "series": lambda series: series.rename_axis([None] * 3).rename(None),
    "reset": lambda series: series.rename_axis([None] * 3).rename(None).reset_index(),
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("form", EXPORTS)
def test_what_pandas_writes(tmp_path, form, suffix):
    table = EXPORTS[form](long_frame().set_index(["subject", "item1", "item2"])["value"])
    (table.to_csv if suffix == ".csv" else table.to_excel)(tmp_path / f"data{suffix}")
    data = read(tmp_path / f"data{suffix}")
    assert data.subjects == SUBJECTS
    assert_same_pairs(data)


@pytest.mark.parametrize("form", ["two levels", "pivot", "pairs down", "series"])
def test_what_pandas_writes_of_numbered_objects(tmp_path, form):
    codes = dict(zip(OBJECTS, ["318", "102", "555", "47", "901"], strict=True))
    series = long_frame().replace(codes).set_index(["subject", "item1", "item2"])["value"]
    assert_same_pairs(read(csv(tmp_path, EXPORTS[form](series), index=True)), objects=codes.values())


def test_columns_that_may_not_be_subjects_need_the_layout(tmp_path):
    frame = long_frame().pivot(index=["item1", "item2"], columns="subject", values="value")
    path = csv(tmp_path, frame.set_axis(["Ann", "Bo", "ms"], axis=1).assign(ms=900), index=True)
    _, readings, studies = question(path)
    assert readings[0] == {"layout": "pair-rows", "columns": ["Ann", "Bo"]}
    assert_same_pairs(noted(studies[0], "left out: 'ms'"), VALUES[:2])


@pytest.mark.parametrize(
    "trial",
    [
        lambda a, b, value: {"stim_left": a, "stim_right": b, "response": value},
        lambda a, b, value: {"stimuli": [a, b], "response": {"Q0": value}, "question_order": [0]},
        lambda a, b, value: {"word1": a, "word2": b, "response": value, "stimulus": f"<p>{a}, {b}</p>"},
    ],
)
@pytest.mark.parametrize("form", ["list", "lines", "wrapped", "lists"])
def test_trials_in_json(tmp_path, trial, form):
    lists = [
        [{"subject_id": s, "rt": 5, "trial_type": "welcome", "stimulus": "<p>Hi</p>", "response": " "}]
        + [
            {"subject_id": s, "rt": 700, "trial_type": "slider"} | trial(*row[1:])
            for row in long_rows()
            if row[0] == s
        ]
        for s in SUBJECTS
    ]
    trials = [record for own in lists for record in own]
    values = {
        "list": [trials],
        "lines": trials,
        "wrapped": [{"version": 7, "trials": trials}],
        "lists": lists,
    }
    assert_study(read(write(tmp_path, "\n".join(map(json.dumps, values[form])), "data.json")))


def test_json_by_columns_and_of_matrices(tmp_path):
    assert_study(read(write(tmp_path, long_frame().to_json(), "data.json")))
    matrices = dict(zip(SUBJECTS, VALUES.tolist(), strict=True)) | {"labels": OBJECTS}
    assert_study(read(write(tmp_path, json.dumps(matrices), "data.json")))


GROUPS = pd.DataFrame(
    {"p1": [1, 1, 2, 2, 3], "p2": [1, 2, 1, 2, 2], "p3": [2, 1, 1, 3, 3]}, pd.Index(OBJECTS, name="Tree")
)
APART = (GROUPS.T.to_numpy()[:, :, None] != GROUPS.T.to_numpy()[:, None, :]).astype(float)


@pytest.mark.parametrize("groups", [GROUPS, "pile " + GROUPS.astype(str)], ids=["numbers", "words"])
def test_extras_in_a_sorting_sheet(tmp_path, groups):
    remarks = ["by the bark", "leaves and needles", "hard to say"]
    for name, frame in {
        "Description": groups.assign(Description=list("vwxyz")),
        "Herkunft": groups.assign(Herkunft=[11, 25, 38, 42, 57]),
        "Comments": pd.concat([groups, pd.DataFrame([remarks], ["Comments"], SUBJECTS)]),
        "Age": pd.concat([pd.DataFrame([[31, 45, 27]], ["Age"], SUBJECTS), groups]),
        "Number of groups": pd.concat([groups, groups.nunique().to_frame("Number of groups").T]),
    }.items():
        assert_same_pairs(noted(read(csv(tmp_path, frame, index=True), layout="sorting"), name), APART)
    path = csv(tmp_path, groups.assign(Batch=groups["p1"]), index=True)
    assert "'Batch' is unlike" in refusal(path, layout="sorting")
    assert len(read(path, layout="sorting", columns=["Tree", *SUBJECTS, "Batch"])) == 4


def test_a_sorting_with_a_row_per_subject(tmp_path):
    path = csv(tmp_path, GROUPS.T.rename_axis("assessor"), index=True)
    assert_same_pairs(read(path, layout="sorting"), APART)
    assert_same_pairs(read(path, layout="sorting", subject="assessor"), APART)


@pytest.mark.parametrize(
    "names",
    [["Participant", "Card label", "Category label"], ["user_id", "item", "pile"], ["Wer", "Was", "Stapel"]],
)
def test_long_card_sorts(tmp_path, names):
    frame = GROUPS.T.stack().rename_axis(names[:2]).rename(names[2]).reset_index()
    frame.insert(1, "Card index", [1, 2, 3, 4, 5] * 3)
    assert_same_pairs(read(csv(tmp_path, frame), layout="sorting", columns=names), APART)
    data = read(
        csv(tmp_path, frame[:-1].drop(columns=["Card index"] * (names[0] == "Wer"))), layout="sorting"
    )
    assert (data.subjects, data.objects) == (SUBJECTS, OBJECTS)
    assert np.isnan(data.values).sum() == 8
    twice = pd.concat([frame, frame[:1].assign(**{names[2]: 9})])
    assert "in two groups" in refusal(csv(tmp_path, twice), layout="sorting", columns=names)


@pytest.mark.parametrize("width", [4, 5, 7])
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("shape", ["square", "lower", "upper", "lower without diagonal"])
def test_wrapped_rows(tmp_path, shape, labelled, width):
    upper = np.triu(np.random.default_rng(3).integers(1, 30, (4, 10, 10)), 1)
    values, lines = upper + upper.mT, []
    for k, matrix in enumerate(values, 1):
        lines += ["", f"Subject {k}"] * labelled
        for i, row in enumerate(matrix.tolist()):
            row = {"square": row, "lower": row[: i + 1], "upper": row[i:]}.get(shape, row[:i])
            pieces = [row[j : j + width] for j in range(0, len(row), width)] or [[]] * labelled
            lines += [
                f"{f'o{i}' * (labelled and not j):4}" + " ".join(map(str, own))
                for j, own in enumerate(pieces)
            ]
    np.testing.assert_array_equal(read(write(tmp_path, "\n".join(lines), "data.txt")).values, values)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_a_table_of_groups_whose_labels_hold_commas_and_spaces(tmp_path, separator):
    frame = pd.DataFrame(
        {"subject": ["Lee, Ann", "Roe,Bo", "Kim, Cy"], "group": ["new, 1", "new, 1", "old, 2"]}
    )
    for quoting in (QUOTE_MINIMAL, QUOTE_ALL):
        path = csv(tmp_path, frame, sep=separator, quoting=quoting)
        assert read_table(path)["group"].to_dict() == dict(frame.to_numpy())


def test_a_row_that_groups_the_columns_holds_no_names(tmp_path):
    header, *body = wide_rows("How different are {} and {}?")
    rows = [["Details", "Ratings", *[""] * 9], header, *([k, *row[1:]] for k, row in enumerate(body, 7))]
    assert_study(read(write(tmp_path, rows)), subjects="789")


def test_numbered_subjects_with_several_rows_are_not_counted_twice(tmp_path):
    header, *body = wide_rows()
    rows = [[k, *row[1:], wave] for wave in ("pre", "post") for k, row in enumerate(body, 7)]
    path = write(tmp_path, [["record_id", *header[1:], "wave"], *rows])
    assert "subject=" in refusal(path)
    assert_study(read(path, where={"wave": "pre"}), subjects="789")
