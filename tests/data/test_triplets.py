"""What `Triplets` keeps, leaves out and refuses."""

import numpy as np
import pandas as pd
import pytest

from pyindscal import InputError, LikelihoodMDS, Triplets
from tests import planted

TRIALS = planted.choices(*planted.truth(6, 3), 20)[:3]


def listed(data):
    return [
        (data.subjects[k], *(data.objects[i] for i in trial))
        for k, trial in zip(data._k, data._trials.T, strict=True)
    ]


def test_trials_without_an_answer_or_with_an_object_twice_are_left_out_and_counted():
    data = Triplets(
        ["a", "a", "check", "B ", "c", "a"],
        ["b", np.nan, "check", "c", "", "b"],
        ["c", None, "a", "a", "b", "d"],
        kind="odd",
        subjects=["y", "y", "z", "x", "x", "y"],
    )
    assert listed(data) == [("y", "a", "b", "c"), ("y", "a", "b", "d"), ("x", "b", "c", "a")]
    for words in (
        "2 trials with no answer",
        "1 trial with an object twice",
        "object 'check'",
        "subject 'z'",
    ):
        assert f"Left out {words}" in repr(data)
    assert listed(data[["x", "x"]]) == [("x", "b", "c", "a")] * 2


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, lambda values: pd.Series(values, dtype="Int64")])
def test_numbers_keep_their_order(kind):
    data = Triplets(kind([10, 2]), kind([0, 1]), [2.0, 10.0], kind="reference")
    assert data.objects == ("0", "1", "2", "10")
    assert listed(data) == [("1", "10", "0", "2"), ("1", "2", "1", "10")]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ((["a"], ["b"], ["c", "d"]), {}, "first has 1, second has 1, third has 2"),
        (("a", "b", "c"), {}, "first must be a flat list"),
        ((["a"], ["a"], ["c"]), {}, "No trial has an answer"),
        (([], [], []), {}, "No trial has an answer"),
        ((["a", "a"], ["b", "b"], ["c", "c"]), {"subjects": ["x", None]}, "Trial 2 has no subject"),
        ((["a"], ["b"], ["c"]), {"kind": "triad"}, "kind must be"),
    ],
)
def test_bad_input_is_named(columns, options, words):
    with pytest.raises(InputError, match=words):
        Triplets(*columns, **{"kind": "odd"} | options)


def test_objects_that_no_trial_links_to_the_rest_are_named():
    apart = (np.append(column, extra) for column, extra in zip(TRIALS, (7, 8, 9), strict=True))
    with pytest.raises(InputError, match=r"2 unconnected parts, with no trial.*; '7', '8', '9'"):
        LikelihoodMDS().fit(Triplets(*apart, kind="odd"))


def test_the_same_choices_are_recognised_in_any_order():
    a, b, c = (np.array(list("uvwxyz"))[column] for column in TRIALS)

    def sums(*columns, kind):
        return pytest.approx(Triplets(*columns, kind=kind)._sums(), abs=1e-9)

    odd, reference = (Triplets(a, b, c, kind=kind)._sums() for kind in ("odd", "reference"))
    assert odd == sums(b[::-1], a[::-1], c[::-1], kind="odd")
    assert odd != sums(a, c, b, kind="odd")
    assert odd != sums(a, b, c, kind="reference")
    assert reference != sums(b, a, c, kind="reference")
