"""A study in which few pairs were rated is kept as a list, and behaves as its matrices do."""

import os
import signal
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

import pyindscal
from benchmarks.large import online_study, recovery
from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, Proximities, PyindscalWarning, read
from pyindscal._cli import app
from pyindscal._data import storage
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.pair_list import PairList
from pyindscal._data.preparation import dissimilarities, rated_pairs

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def as_matrices(data):
    return Proximities(
        data.values,
        objects=data.objects,
        subjects=data.subjects,
        similarity=data.similarity,
        squared=data.squared,
    )


@given(
    seed=st.integers(0, 10**6),
    orders=st.sampled_from(["one", "both", "zeros"]),
    kind=st.sampled_from([{"similarity": False}, {"similarity": True}, {"squared": True}]),
)
def test_a_list_holds_what_matrices_would(seed, orders, kind):
    rng = np.random.default_rng(seed)
    rows = rng.integers([4, 20, 20, 7], size=(70, 4)).astype(float)
    rows[::9, 3] = np.nan
    if orders != "one":
        rows[:, 1:3].sort(axis=1)
        back = rng.integers(1, 7, 70) * (orders == "both")
        rows = np.vstack([rows, np.column_stack([rows[:, [0, 2, 1]], back])])
    table = pd.DataFrame(rows, columns=["subject", "item1", "item2", "value"])
    data = Proximities.from_long(table, **({"similarity": False} | kind))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PairList, "smaller", lambda pairs: storage.Matrices(pairs.values))
        dense = Proximities.from_long(table, **({"similarity": False} | kind))
    assert isinstance(data._storage, PairList)
    assert isinstance(dense._storage, storage.Matrices)
    off = ~np.eye(len(data.objects), dtype=bool)
    assert_allclose(data.values[:, off], dense.values[:, off])
    assert repr(data) == repr(dense)
    assert Fingerprint.of(dense).match(data)[1]
    (k, i, j, _, values, _), remarks = rated_pairs(data)
    wanted, said = dissimilarities(dense)
    assert_allclose(values, wanted[k, i, j], atol=1e-12)
    assert 2 * len(k) == np.isfinite(wanted[:, off]).sum()
    assert remarks.notes == said.notes
    assert [text.split(", and most")[0] for text in remarks.warnings] == [
        text.split(", and most")[0] for text in said.warnings
    ]
    shuffles = rng.permuted(np.tile(np.arange(len(off)), (4, 1)), axis=1)
    for change in (
        lambda own: own.reordered(shuffles),
        lambda own: own.subset(np.array([2, 0, 2])),
        lambda own: own.without(k[::3], j[::3], i[::3]),
    ):
        assert_allclose(change(data._storage).values[:, off], change(dense._storage).values[:, off])


def test_a_pair_in_one_order_fills_both_cells_unless_most_rows_are_in_both_orders():
    def matrix(pairs):
        rows = [(*pair, value) for value, pair in enumerate(pairs.split(), 1)]
        return Proximities.from_long(pd.DataFrame(rows, columns=["item1", "item2", "value"])).values[0]

    assert_array_equal(matrix("ab ba ac ac bc bc"), [[0, 1, 3.5], [2, 0, 5.5], [3.5, 5.5, 0]])
    assert_array_equal(matrix("ab ba ac ca bc"), [[0, 1, 3], [2, 0, 5], [4, np.nan, 0]])


@pytest.mark.parametrize("model", ["euclid", "indscal", "idioscal"])
@pytest.mark.parametrize("level", ["ratio", "interval", "spline", "ordinal"])
def test_a_list_and_matrices_give_the_same_fit(model, level, monkeypatch):
    data = Proximities.from_long(online_study(25, 12, 70, 2)[0])
    options = {"model": model, "level": level, "ties": "secondary", "n_init": 1}
    one, other = (SMACOF(**options).fit(own) for own in (data, as_matrices(data)))
    assert_array_equal(one.embedding_, other.embedding_)
    assert_allclose(one.transform(data[[3, 1]]), one.weights_[[3, 1]], atol=1e-4)
    rows = one.solution_.residuals(as_matrices(data))
    assert np.sqrt(np.mean(rows.residual**2)) == pytest.approx(one.solution_.loss)

    monkeypatch.setattr(storage, "SPARSE", 0)  # so that majorization on all pairs is used where it can be
    majorized = SMACOF(**options, init=one.embedding_ * one.weights_.mean(axis=0) ** 0.5).fit(
        as_matrices(data)
    )
    assert majorized.solution_.loss == pytest.approx(one.solution_.loss, abs=1e-8)
    assert_allclose(majorized.embedding_, one.embedding_, atol=1e-3)


@pytest.fixture(scope="module")
def online():
    table, X, W = online_study(1000, 300, 50, 2)
    return table, Proximities.from_long(table), X, W


def test_a_study_too_large_for_matrices_is_fitted_and_analysed(online, tmp_path):
    table, data, X, W = online
    model = SMACOF(level="interval", n_init=1, tol=1e-5).fit(data)
    solution = model.solution_
    assert recovery(solution, X, W)[0] > 0.97
    assert f"1,000 objects, {len(table):,} rated pairs" in repr(data)
    assert solution.subject_fit["ratings"].sum() == solution.object_fit["ratings"].sum() / 2 == len(table)
    assert len(data.to_long()) == len(solution.residuals(data)) == len(table)
    assert Fingerprint.of(data).match(Proximities(Proximities.from_long(data.to_long().iloc[::-1])))[1]
    results = {
        "bootstrap": pyindscal.bootstrap(model, data, n_resamples=10),
        "permutation": pyindscal.permutation_test(model, data, n_permutations=3),
        "scan": pyindscal.scan_dimensions(model, data, dims=[1, 2, 3]),
    }
    assert 0.02 < results["bootstrap"].table["dim1_se"].median() < 0.4
    assert results["permutation"].table["shuffled_min"].item() > 1.3 * solution.loss
    assert results["scan"].best == 2
    page = pyindscal.report(solution, data, tmp_path / "r.html", **results).read_text("utf-8")
    assert 'data-figure="shepard"' in page
    assert "300 that fit worst, of 1,000" in page


def test_a_scan_and_a_jackknife_need_only_the_pooled_design_linked():
    data, model = (
        Proximities.from_long(online_study(100, 60, 30, 2)[0]),
        SMACOF(level="interval", n_init=1, tol=1e-5),
    )
    assert pyindscal.scan_dimensions(model, data, dims=[1, 2, 3]).best == 2
    assert pyindscal.jackknife(model, data).table["shift"].between(1e-3, 0.2).all()


@pytest.mark.parametrize("use", [INDSCAL().fit, ALSCAL().fit, lambda data: data.values])
def test_what_needs_matrices_names_the_method_that_does_not(online, use):
    with pytest.raises(InputError, match=r"would need 2\.4 GB.*SMACOF fits the rated pairs"):
        use(online[1])


def test_the_command_line_turns_to_smacof_and_says_so(online, tmp_path):
    online[0].assign(sure=1 + online[0].subject % 2).to_csv(tmp_path / "t.csv", index=False)
    online[0].head(900).eval("item1 = item1 % 5\nitem2 = 5 + item2 % 5").assign(sure=2).to_csv(
        tmp_path / "w.csv", index=False
    )
    for arguments in ["t.csv"], ["w.csv", "--weight", "sure"]:
        arguments = ["fit", str(tmp_path / arguments[0]), *arguments[1:]]
        result = CliRunner().invoke(app, [*arguments, "--level", "ratio"])
        assert (result.exit_code, result.stdout[:7]) == (0, "SMACOF:")
        assert "Using --method smacof" in result.stderr
        assert CliRunner().invoke(app, [*arguments, "--method", "indscal"]).exit_code == 2


def test_loose_objects_thin_subjects_and_a_reversed_scale_are_named():
    table = online_study(60, 40, 60, 2)[0]
    table.loc[table.subject == 7, "value"] = 8 - table.value
    extra = pd.DataFrame([[0, 1, "rare", 3], [1, 2, "rare", 4], ["brief", 1, 2, 3]], columns=table.columns)
    said = " ".join(SMACOF(level="interval", n_init=1).fit(pd.concat([table, extra])).solution_.warnings)
    assert "Too few pairs hold 'rare'" in said
    assert "rated by 'brief'" in said
    assert "subject '7' correlate negatively" in said


@pytest.mark.parametrize(("subjects", "enough"), [(45, False), (150, True)])
def test_too_few_ratings_for_the_dimensions_draw_a_warning(subjects, enough):
    table, X, W = online_study(200, subjects, 50, 3)
    solution = SMACOF(3, level="interval", n_init=1, tol=1e-5).fit(table).solution_
    assert ("few for 3 dimensions" not in " ".join(solution.warnings)) == enough
    assert (recovery(solution, X, W)[0] > 0.9) == enough


@pytest.mark.parametrize(
    ("blocks", "weak"),
    [
        ([[0, *range(a, a + 10)] for a in range(1, 61, 10)], True),
        ([range(a, a + 12) for a in range(0, 64, 7)], True),
        ([range(13), range(12, 25)], True),
        ([np.random.default_rng(seed).choice(40, 10, replace=False) for seed in range(20)], False),
    ],
)
def test_blocks_that_hang_by_few_objects_draw_a_warning(blocks, weak):
    X = np.random.default_rng(0).standard_normal((80, 2))
    rows = [
        (k, i, j, np.hypot(*(X[i] - X[j])))
        for k, block in enumerate(blocks)
        for i, j in combinations(block, 2)
    ]
    solution = (
        SMACOF(n_init=1, tol=1e-3)
        .fit(pd.DataFrame(rows, columns=["subject", "item1", "item2", "value"]))
        .solution_
    )
    assert ("Few rated pairs join" in " ".join(solution.warnings)) == weak


@pytest.mark.parametrize("model", [SMACOF(level="interval"), INDSCAL()], ids=str)
def test_a_new_subject_need_not_have_met_every_object(model):
    table = online_study(60, 40, 30, 2)[0]
    model.set_params(n_init=1).fit(table)
    assert "Few rated pairs" not in " ".join(model.solution_.warnings)
    assert_allclose(model.transform(table[table.subject == 4]), model.weights_[[4]], atol=1e-4)
    with pytest.raises(InputError, match="does not have: 'new'"):
        model.transform(table[table.subject == 4].assign(item1="new"))


def test_long_and_wide_files_and_a_folder_give_the_same_list(tmp_path):
    table = online_study(40, 12, 30, 2)[0]
    table[["subject", "item1", "item2"]] = (
        table[["subject", "item1", "item2"]].astype(str).radd(["s", "w", "w"])
    )
    wanted = Fingerprint.of(Proximities.from_long(table))
    (folder := tmp_path / "each").mkdir()
    table.to_csv(folder / "all.csv", index=False)
    for name, own in table.groupby("subject"):
        own.drop(columns="subject").to_csv(folder / f"{name}.csv", index=False)
    wide = table.assign(pair=table.item1 + " vs " + table.item2).pivot(
        index="subject", columns="pair", values="value"
    )
    wide.to_csv(tmp_path / "wide.csv")
    for path in folder / "all.csv", tmp_path / "wide.csv", folder:
        data = read(path)
        assert isinstance(data._storage, PairList)
        assert wanted.match(data)[1]


def test_a_code_and_a_similar_diagonal_are_noticed_in_a_list(tmp_path):
    table = online_study(40, 12, 30, 2)[0]
    table.iloc[5, 3] = 99
    table.to_csv(tmp_path / "code.csv", index=False)
    with pytest.raises(InputError, match="missing=99"):
        read(tmp_path / "code.csv")
    with pytest.raises(InputError, match="look like similarities"):
        Proximities.from_long(
            pd.concat([table.drop(table.index[5]), table.assign(item2=table.item1, value=7)])
        )


def test_a_column_of_weights(tmp_path):
    (path := tmp_path / "w.csv").write_text(
        "item1,item2,value,sure\na,b,1,1\na,b,5,3\na,c,99,0\nb,c,2,0.5\nc,d,,\na,d,1,1\n"
    )
    for data in (
        read(path, columns={"weight": "sure"}),
        Proximities.from_long(pd.read_csv(path), columns={"weight": "sure"}),
    ):
        assert_array_equal(data.values[0, 0], [0, 4, np.nan, 1])
        assert_array_equal(data.weights[0, 1], [2, 0, 0.5, 0])
        assert_array_equal(
            Proximities.from_long(data.to_long(), columns={"weight": "weight"}).weights, data.weights
        )
    with pytest.warns(PyindscalWarning, match="'weight' was not used"):
        Proximities.from_long(data.to_long())
    path.write_text(path.read_text().replace("0.5", "high"))
    with pytest.raises(InputError, match="weight of the pair 'b', 'c' is missing"):
        read(path, columns={"weight": "sure"})


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_fit_shows_its_progress_and_stops_on_an_interrupt(interruptible):
    code = """
import pyindscal
from benchmarks.large import online_study
data = pyindscal.Proximities.from_long(online_study(500, 2000, 100, 2)[0])
try:
    pyindscal.SMACOF(6, level="ordinal", n_init=1, tol=0, verbose=True).fit(data)
except KeyboardInterrupt:
    print("stopped")
"""
    terminal, other_end = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=other_end, env=environment
    ) as child:
        os.close(other_end)
        try:
            shown = b""
            while b"iteration" not in shown:
                shown += os.read(terminal, 4096)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == b"stopped\n"
        finally:
            child.kill()  # the fit has no end of its own
    os.close(terminal)
