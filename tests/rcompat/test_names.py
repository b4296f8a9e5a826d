"""Labels survive indexing, printing and R's files, and `dist` has R's order and numbers."""

import copy
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from pyindscal import InputError, PyindscalWarning, rcompat
from pyindscal.rcompat import as_dist, as_matrix, dist, smacof

VALUES = np.random.default_rng(0).standard_normal((5, 3))
FRAME = pd.DataFrame(VALUES, list("abcde"), list("xyz"))
X = as_matrix(FRAME)
SUBJECTS = {"N1": dist(FRAME), "CD4": dist(FRAME * [1, 3, 1]), "N2": dist(FRAME, "manhattan")}


@pytest.mark.parametrize(
    "index",
    ["b", ("b", "z"), ["d", "a"], (["d", "a"], ["z", "x"]), (slice(None), "y"), (FRAME.x > 0, ["y"])],
)
def test_labels_select_what_pandas_selects(index):
    wanted, found = FRAME.loc[index], X[index]
    assert found == wanted if np.ndim(wanted) == 0 else found.to_pandas().equals(wanted)
    changed, frame = X.copy(), FRAME.copy()
    changed[index] = frame.loc[index] = wanted + 1
    assert changed.to_pandas().equals(frame)


def test_labels_follow_rows_that_move():
    order = np.argsort(VALUES[:, 0])
    assert X[order].to_pandas().equals(FRAME.iloc[order])
    assert X[VALUES[:, 0] > 0, 1].to_pandas().equals(FRAME.y[FRAME.x > 0])
    assert np.round(X.T, 2).to_pandas().equals(FRAME.T.round(2))
    assert getattr(dist(X)[::-1], "names", None) is None


def test_copies_and_rounding_keep_the_labels():
    assert round(X, 2).to_pandas().equals(FRAME.round(2))
    assert copy.copy(X).to_pandas().equals(FRAME)
    fit = smacof.indscal(SUBJECTS, eps=1e-3)
    other = copy.deepcopy(fit)
    other.conf["CD4"][:, "D1"] *= -1
    assert other.conf["CD4"]["b", "D1"] == -fit.conf["CD4"]["b", "D1"]
    assert other.dhat[0].names == list("abcde")


def test_a_product_has_the_left_rows_and_the_right_columns():
    pd.testing.assert_frame_equal((X.T @ X[:, :2]).to_pandas(), FRAME.T @ FRAME[["x", "y"]])
    turned = (X @ np.eye(3)[::-1]).to_pandas()
    assert (list(turned.index), list(turned.columns)) == (list("abcde"), list("123"))
    assert (np.eye(5)[::-1] @ X).names is None


def test_a_wrong_label_is_named():
    with pytest.raises(KeyError, match=r"'q' is not a label.*'a', 'b'"):
        X["q"]
    with pytest.raises(KeyError, match="more than once"):
        X[[0, 0]]["a"]


def test_lists_take_the_subjects_names():
    fit = pickle.loads(pickle.dumps(smacof.indscal(SUBJECTS, eps=1e-3)))
    assert fit.cweights["CD4"] is fit.cweights.CD4 is fit.cweights[1]
    assert not hasattr(fit.cweights, "CD5")
    assert fit.sps["N2"] == fit.sps[2]
    assert fit.conf.to_pandas().loc[("CD4", "e"), "D2"] == fit.conf[1][4, 1]
    assert smacof.indscal(fit.delta, eps=1e-3).conf.names == list(SUBJECTS)
    fit.cweights.reverse()
    with pytest.raises(KeyError, match="no labels"):
        fit.cweights["N1"]


def test_every_family_of_fits_has_names():
    assert rcompat.alscalSym(as_matrix(dist(X)) ** 2, p=3, ithist=False).x.names == list("abcde")
    products = {name: -(as_matrix(d) ** 2) / 2 for name, d in SUBJECTS.items()}
    centred = {name: B - B.mean(axis=0) - B.mean(axis=1)[:, None] + B.mean() for name, B in products.items()}
    fit = rcompat.sumscal(centred, print=0)
    assert fit.W["CD4", "d2"] == fit.W[1, 1]


def test_arrays_are_printed_with_their_labels():
    small = as_matrix(pd.DataFrame([[0, 1.5], [10, 2]], ["one", "b"], ["x", "y"]))
    assert str(small).split() == ["x", "y", "one", "0.0", "1.5", "b", "10.0", "2.0"]
    assert str(dist(small[:, "x"])).split() == ["one", "b", "one", "0", "10", "b", "10", "0"]
    assert str(X > 9).split()[3:7] == ["a", "0", "0", "0"]


def test_a_dist_runs_down_the_columns_of_the_lower_triangle():
    matrix = pd.DataFrame(np.tril(np.arange(16).reshape(4, 4), -1), list("abcd"), list("abcd"))
    assert as_dist(matrix).tolist() == [4, 8, 12, 9, 13, 14]
    assert as_matrix(as_dist(matrix)).to_pandas().equals(1.0 * (matrix + matrix.T))
    assert dist(FRAME).to_pandas()["b", "e"] == pdist(VALUES)[6]
    with pytest.warns(PyindscalWarning, match="not symmetric"):
        as_dist(np.arange(9).reshape(3, 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dist([[1, 2]]), "at least 2 rows"),
        (lambda: dist(X, "ma"), "method must be"),
        (lambda: dist(X, "minkowski", p=0), "p must be"),
        (lambda: dist(smacof.mds(dist(X))), "not a whole result.*'conf'"),
        (lambda: dist(FRAME.reset_index()), "this DataFrame is not"),
        (lambda: as_dist(X), "square matrix"),
        (lambda: as_matrix([1, 2]), "vector of n"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_distances_and_their_labels_are_those_in_r_s_files(r, tmp_path):
    script = """x <- round(matrix(sin(1:60)^3, 6, dimnames = list(c("NA", "é", 3:6), NULL)), 1)
    x[2:3, 1:4] <- NA; x[3, 9] <- NA; x[4, 5:10] <- NA; x[5:6, ] <- 0
    methods <- c("euclidean", "maximum", "manhattan", "canberra", "binary", "minkowski")
    found <- sapply(methods, function(method) dist(x, method, p = 3), simplify = FALSE)
    save(x, found, file = "all.RData"); saveRDS(eurodist, "one.rds")"""
    (tmp_path / "write.R").write_text(script.replace("é", "\\u00e9"))
    subprocess.run([Path(r, "bin", "Rscript"), "write.R"], cwd=tmp_path, check=True)
    saved = rcompat.load(tmp_path / "all.RData")
    assert len(saved["found"]) == 6
    for method, theirs in saved["found"].items():
        ours = dist(saved["x"], method, p=3)
        np.testing.assert_allclose(ours, theirs, rtol=1e-15 * (method == "minkowski"), err_msg=method)
        assert ours.names == theirs.names == ["NA", "é", "3", "4", "5", "6"]
    assert as_matrix(rcompat.readRDS(tmp_path / "one.rds"))["Athens", "Rome"] == 817


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_matrix_from_r_s_file_computes_as_in_r(r, tmp_path):
    script = """P <- matrix(c(1, 2, 7, NA), 2, dimnames = list(from = c("a", "b"), to = c("a", "b")))
    saveRDS(list(P = P, inner = list(c(u = 1L, v = NA))), "P.rds")
    f <- function(x) x; g <- lm(mpg ~ wt, mtcars); save(f, g, file = "work.RData")"""
    subprocess.run([Path(r, "bin", "Rscript"), "-e", script], cwd=tmp_path, check=True)
    saved = rcompat.readRDS(tmp_path / "P.rds")
    assert (saved["P"] + saved["P"].T)["a", "b"] == 9
    assert np.nanmax(saved["P"]) == 7
    assert saved["inner"][0].to_pandas().equals(pd.Series({"u": 1, "v": np.nan}))
    with pytest.raises(InputError, match="save the data alone"):
        rcompat.load(tmp_path / "work.RData")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_file_that_r_did_not_write_is_named(tmp_path):
    (tmp_path / "text.rds").write_text("1,2")
    with pytest.raises(InputError, match=r"text\.rds cannot be read"):
        rcompat.readRDS(tmp_path / "text.rds")
