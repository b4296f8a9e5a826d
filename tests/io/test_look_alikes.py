"""Things that look like others: similarities, means, counters, descriptions, and pairs named only once."""

import json
import random
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from pyindscal import InputError, Proximities, read, read_preferences
from tests.io.study import (
    OBJECTS,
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
from tests.io.test_exports import assert_same_pairs, csv, long_frame

pytestmark = [
    pytest.mark.filterwarnings("error::pyindscal.PyindscalWarning"),
    pytest.mark.filterwarnings("ignore:There are far fewer data"),
]
DRINKS = ["Tea", "Green Tea", "Iced Tea", "Milk", "Oat Milk", "Cola", "Diet Cola", "Wine", "Red Wine", "Beer"]


@pytest.mark.parametrize(
    "answer",
    [
        lambda value: {"response": {"likeness": value}},
        lambda value: {"prompt": "<p>How alike are these?</p>", "response": value},
        lambda value: {"prompt": "Rate them (1 = very different, 9 = very similar)", "response": value},
    ],
)
def test_a_trial_that_names_similarities(tmp_path, answer):
    trials = [{"subject": s, "left": a, "right": b, **answer(value)} for s, a, b, value in long_rows()[1:]]
    path = write(tmp_path, json.dumps([{"prompt": "Welcome"}, *trials]), "data.json")
    assert "similarity=True" in refusal(path)
    assert_study(read(path, similarity=False))


def test_a_task_called_similarity_needs_the_argument(tmp_path):
    message, readings, _ = question(csv(tmp_path, long_frame(task="similarity")))
    assert "column 'task' suggests similarities" in message
    assert readings == [{"similarity": True}, {"similarity": False}]
    assert_study(read(csv(tmp_path, long_frame(prompt="How dissimilar are they?"))))


def test_a_variable_that_names_similarities(tmp_path):
    path = tmp_path / "data.mat"
    for content in ({"simMat": VALUES}, {"study": {"similarities": VALUES}}, {"similarity": VALUES[0]}):
        savemat(path, content)
        assert "similarity=True" in refusal(path)
        np.testing.assert_array_equal(read(path, similarity=False).values[0], VALUES[0])
    savemat(path, {"corr_rdms": VALUES})
    assert_study(read(path), subjects=None, objects=None)


def test_a_column_counts_for_more_than_its_sheet(tmp_path):
    frame = long_frame().rename(columns={"value": "distance"})
    frame.to_excel(tmp_path / "a.xlsx", sheet_name="similarity task", index=False)
    assert_study(read(tmp_path / "a.xlsx"))


@pytest.mark.parametrize("axes", [("subject", ["item1", "item2"]), (["item1", "item2"], "subject")])
def test_the_margins_of_a_pivot_table(tmp_path, axes):
    table = long_frame().pivot_table("value", *axes, margins=True)
    assert_same_pairs(noted(read(csv(tmp_path, table, index=True)), "'All'"))


@pytest.mark.parametrize("name", ["mean", "Mittelwert"])
def test_a_mean_among_subjects(tmp_path, name):
    frame = long_frame()
    mean = (
        frame.groupby(["item1", "item2"], as_index=False, sort=False)
        .value.mean()
        .round(2)
        .assign(subject=name)
    )
    both = pd.concat([mean, frame]).assign(w=1)
    for columns in (None, {"weight": "w"}):
        data = read(csv(tmp_path, both if columns else both.drop(columns="w")), columns=columns)
        assert_study(noted(data, f"subject {name!r}"))
    assert_study(read(csv(tmp_path, frame.replace("p2", "SD"))), subjects=["p1", "SD", "p3"])


def test_a_margin_among_objects(tmp_path):
    table = pd.DataFrame(VALUES[0], OBJECTS, OBJECTS)
    table["Sum"] = table.sum(axis=1)
    table.loc["Sum"] = table.sum()
    assert_study(noted(read(csv(tmp_path, table, index=True)), "'Sum', a margin"), subjects=None, count=1)


def test_a_counter_is_not_the_subject(tmp_path):
    frame = long_frame(id=range(30)).rename(columns={"subject": "ppn"})
    path = csv(tmp_path, frame)
    assert "'ppn'" in refusal(path)
    assert_study(noted(read(path, subject="ppn"), "left out: 'id'"))
    with pytest.raises(InputError, match="differs in every row"):
        Proximities.from_long(frame)
    assert_study(question(csv(tmp_path, frame.assign(id=np.arange(30) % 4)))[2][0])


def test_subjects_with_few_pairs_do_not_merge_unnoticed(tmp_path):
    frame = long_frame().drop(columns="subject")[:10].assign(session=np.arange(10) // 4)
    assert len(read(csv(tmp_path, frame))) == 1
    _, readings, studies = question(csv(tmp_path, frame[:8]))
    assert readings == [{"subject": "session"}, {"subject": ""}]
    assert list(map(len, studies)) == [2, 1]


def test_a_description_beside_sorters(tmp_path):
    sorts = {"card": OBJECTS, "ann": list("aabbc"), "bo": list("abbca"), "cy": list("ccaab")}
    path = csv(tmp_path, pd.DataFrame(sorts | {"leaf": list("nnpnp")}))
    assert "'leaf' is unlike" in refusal(path, layout="sorting")
    assert read(path, layout="sorting", columns=list(sorts)).subjects == ("ann", "bo", "cy")


def assert_pairs(data, pairs):
    assert set(data.objects) == {name for pair in pairs for name in pair}
    found = [data.values[0, data.objects.index(a), data.objects.index(b)] for a, b in pairs]
    assert found == list(range(1, len(pairs) + 1))


def wide_file(folder, pairs, pattern):
    header = ["subject", *(pattern.format(*pair) for pair in pairs)]
    return write(folder, [header, *([s, *range(1, len(pairs) + 1)] for s in SUBJECTS)]), header


@pytest.mark.parametrize("pattern", ["{} vs {}", "{}_{}", "Q1_{}-{}"])
@pytest.mark.parametrize("seed", range(6))
def test_incomplete_wide_designs(tmp_path, pattern, seed):
    pairs = [*random.Random(seed).sample(list(combinations(DRINKS, 2)), 22), ("Tea", "Plum Juice")]
    path, header = wide_file(tmp_path, pairs, pattern)
    for options in ({}, {"layout": "wide"}):
        assert_pairs(read(path, **options) if "vs" in pattern else question(path, **options)[2][-1], pairs)
    assert_pairs(read(path, columns=header), pairs)


def test_a_lone_name_beside_a_full_design_is_read_on_request(tmp_path):
    pairs = [*combinations(OBJECTS, 2), ("oak", "liking")]
    path, header = wide_file(tmp_path, pairs, "{}_{}")
    assert_pairs(noted(read(path), "left out: 'oak_liking'"), pairs[:-1])
    assert_pairs(read(path, columns=header), pairs)
    assert "'oak_liking' is unlike" in refusal(
        wide_file(tmp_path, pairs[1::2] + pairs[:1] + pairs[-1:], "{}_{}")[0]
    )


def test_numbered_pairs_with_gaps(tmp_path):
    pairs = list(combinations("123456", 2))[2:]
    path, _ = wide_file(tmp_path, pairs, "d{}_{}")
    assert question(path)[1][0] == {"layout": "wide"}
    assert_pairs(read(path, layout="wide"), pairs)


def test_the_header_of_agg(tmp_path):
    groups = long_frame().groupby(["subject", "item1", "item2"], sort=False)
    assert_study(read(csv(tmp_path, groups.agg({"value": ["mean"]}), index=True)))
    path = csv(tmp_path, groups.agg({"value": ["mean", "count"]}), index=True)
    assert "'value mean', 'value count'" in refusal(path)
    assert_study(noted(question(path)[2][0], "left out: 'value count'"))


@pytest.mark.parametrize("orient", ["split", "index", "columns", "records", "table"])
def test_json_from_pandas(tmp_path, orient):
    assert_study(read(write(tmp_path, long_frame().to_json(orient=orient), "data.json")))


def test_a_grid_of_named_structs(tmp_path):
    structs = np.empty((2, 3), [("RDM", object), ("name", object)])
    for i, k in np.ndindex(2, 3):
        structs[i, k] = VALUES[k] * (2 - i), f"{['V1', 'IT'][i]} | {k}"
    savemat(path := tmp_path / "data.mat", {"RDMs": structs})
    assert_study(read(path, variable="RDMs/2,*"), subjects=["IT | 0", "IT | 1", "IT | 2"], objects=None)
    assert len(noted(read(path), "grid of 2 × 3")) == 6


def test_each_reader_points_to_the_other(tmp_path):
    ranks = [["person", "tea", "milk", "cola"], *([s, 1, 3, 2] for s in ("ann", "bo", "cy", "di", "ed"))]
    assert "read_preferences" in refusal(write(tmp_path, ranks))
    with pytest.raises(InputError, match="Read those with read "):
        read_preferences(write(tmp_path, long_rows()))
    with pytest.raises(InputError, match="Read those with read "):
        read_preferences(write(tmp_path, wide_rows()))
