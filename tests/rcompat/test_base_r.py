"""R's random numbers, `cmdscale`, and the labels that arrays carry."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from pyindscal import InputError, PyindscalWarning, indscal
from pyindscal.rcompat import cmdscale, distancew, gendatamds, readRDS, rnorm, runif, set_seed, vech, vechinv
from pyindscal.rcompat._inputs import python_labels

X = pd.DataFrame([[0, 0], [3, 0], [0, 1], [2, 2]], list("abcd"))
W = pd.DataFrame([[1, 1], [2, 1], [1, 3]], list("pqr"))


@pytest.mark.parametrize(
    ("seed", "draw", "expected"),
    [
        (1, runif, [0.265508663142100, 0.372123899636790]),
        (1, rnorm, [-0.626453810742332, 0.183643324222082]),
        (-7, runif, [0.326494855573401]),
        (-7, rnorm, [-0.449612728578214]),
    ],
)
def test_the_draws_are_those_of_r_and_one_stream_runs_on(seed, draw, expected):
    set_seed(seed)
    assert [draw(1)[0] for _ in expected] == pytest.approx(expected, abs=1e-15)


def test_without_a_seed_each_process_draws_other_numbers():
    code = (
        "import os; from pyindscal.rcompat import runif; runif(1); os.fork() and os.wait(); print(runif(1))"
    )
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert len(set(lines)) == 2


def test_small_calls_load_only_numpy():
    code = """if True:
        import sys, numpy
        from pyindscal.rcompat import cmdscale, multiway, rnorm, smacof
        data = [1 + rnorm(21) ** 2 for _ in range(3)]
        smacof.indscal(data), smacof.mds(data[0]), multiway.indscal(data, 2), cmdscale(data[0])
        print(*{"scipy", "pandas", "numba", "sklearn"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], text=True).split() == []


def test_classical_scaling_recovers_a_plane_in_any_units():
    for unit in (1, 1e-200, 1e200):
        assert pdist(cmdscale(pdist(X) * unit) / unit) == pytest.approx(pdist(X))


def test_most_maps_have_r_s_signs(r, tmp_path):
    script = """set.seed(3); d <- lapply(rep(5:34, 2), function(n) dist(matrix(rnorm(4 * n), n), "manhattan"))
    saveRDS(list(d, lapply(d, cmdscale)), "maps.rds")"""
    subprocess.run([Path(r, "bin", "Rscript"), "-e", script], cwd=tmp_path, check=True)
    same = [np.allclose(cmdscale(d), X) for d, X in zip(*readRDS(tmp_path / "maps.rds"), strict=True)]
    assert np.mean(same) > 0.7  # By chance, a quarter would.


def test_negative_eigenvalues_are_dropped_and_ties_are_reported():
    with pytest.warns(PyindscalWarning, match="of the first 3 eigenvalues"):
        assert cmdscale([1, 1, 9, 1, 9, 1.5], k=3).shape[1] < 3
    with pytest.warns(PyindscalWarning, match="tied"):
        cmdscale(np.ones(10))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: set_seed(1.5), "seed must be"),
        (lambda: set_seed(2**31), "seed must be"),
        (lambda: runif(-1), "n must be"),
        (lambda: runif(1, 2, 1), "at least min"),
        (lambda: rnorm(1, sd=-1), "negative"),
        (lambda: rnorm(1, mean=[]), "mean is empty"),
        (lambda: cmdscale(pdist(X), k=4), "from 1 to 3"),
        (lambda: cmdscale([1, np.nan, 1]), "missing value"),
        (lambda: cmdscale(np.ones(4)), "vector of n"),
        (lambda: cmdscale(X), "square matrix"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_noise_is_drawn_as_r_fills_a_matrix():
    set_seed(1701)
    noise = gendatamds(X, W, 0.5).vO - distancew(X, W, array=0)
    set_seed(1701)
    assert noise.T.ravel() == pytest.approx(0.5 * rnorm(18))


def test_labels_reach_the_fit():
    observed = vechinv(gendatamds(X, W, 0.0).vO, nodiag=1, array=1)
    B, J = observed.copy(), np.eye(4) - 1 / 4
    for k in range(3):
        B[:, :, k] = -0.5 * J @ observed[:, :, k] ** 2 @ J
    tables = indscal(B, print=0).to_pandas()
    assert (list(tables["Xc"].index), list(tables["W"].index)) == (list("abcd"), list("pqr"))


def test_labels_follow_cells_or_are_dropped():
    D = distancew(X, W)
    assert python_labels(pickle.loads(pickle.dumps(2 * np.sqrt(D)))) == (
        list("abcd"),
        list("abcd"),
        list("pqr"),
    )
    assert python_labels(D[::-1, 1:3, 0]) == (list("dcba"), list("bc"))
    assert python_labels(vechinv(vech(D[:, :, 1])))[0] == list("abcd")
    one = D[:, :, 0]
    mixed = D[[1, 0], [0, 1]], D[0, :, [1, 0]], D[None], one[one > 0]
    for moved in *mixed, D.reshape(4, 3, 4), one @ one[0], np.sort(one), np.roll(one, 1), D.sum(axis=2):
        assert not any(python_labels(moved) or ())
    assert type(D.sum()) is type(D[0, 1, 0]) is np.float64
    assert type(distancew(X.to_numpy(), W.to_numpy())) is np.ndarray
    assert squareform(one) == pytest.approx(pdist(X))
