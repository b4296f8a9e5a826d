import contextlib
import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pyindscal

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
LABELS = ["赤", "青", "Σοφία", "Łódź", "é", "plain"]


@pytest.fixture(scope="module")
def data():
    values = pyindscal.simulate(6, 6, 2, noise=0.1)[0].values
    return pyindscal.Proximities(20 - values, objects=LABELS, subjects=LABELS, similarity=True)


@pytest.fixture(scope="module")
def results(data):
    model = pyindscal.INDSCAL(n_init=1).fit(data)
    solution = model.solution_
    return [
        solution,
        pyindscal.ALSCAL(n_init=1).fit(data).solution_,
        pyindscal.SMACOF(n_init=1).fit(data).solution_,
        pyindscal.bootstrap(model, data, n_resamples=5),
        pyindscal.jackknife(model, data),
        pyindscal.permutation_test(model, data, n_permutations=3),
        pyindscal.scan_dimensions(model, data, dims=[1]),
        pyindscal.compare_groups(solution, LABELS[:2] * 3),
        pyindscal.fit_properties(solution, pd.DataFrame({"甘": range(6)}, LABELS)),
        pyindscal.seriate(pd.DataFrame(np.eye(6) + np.eye(6, k=1), LABELS)),
    ]


def test_no_summary_or_repr_depends_on_standard_output(data, results):
    def texts():
        return [repr(data), *map(repr, results), *(result.summary() for result in results)]

    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")):
        narrow = texts()
    assert narrow == texts()
    assert "Σοφία" in narrow[0]


def test_our_own_words_print_in_the_western_encoding_of_windows(data, results):
    text = "".join([repr(data), *(f"{result!r}{result.summary()}" for result in results)])
    ours = "".join(sorted(set(text) - set("".join(LABELS) + "甘")))
    assert ours.encode("cp1252", "replace").decode("cp1252") == ours
    assert "d²(i,j,k) = sum_a w(k,a) (x(i,a) - x(j,a))²" in text


def test_the_command_line_prints_labels_file_names_and_help(data, tmp_path):
    data.to_long().to_csv(tmp_path / "赤.csv", index=False)
    for line, expected in (
        (
            ["fit", tmp_path / "赤.csv", "--similarity", "--method", "indscal", "--dims", "2"],
            r"\u03a3",
        ),
        (["example", tmp_path / "青"], r"\u9752"),
        (["fit", "--help"], "--dims"),
    ):
        done = subprocess.run(
            [sys.executable, "-m", "pyindscal", *line],
            env=os.environ | {"PYTHONIOENCODING": "cp1252"},
            capture_output=True,
            encoding="cp1252",
            check=True,
        )
        assert expected in done.stdout
