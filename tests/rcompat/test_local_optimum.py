"""`indscal` keeps the result of its one start, and warns with a call that reaches a better optimum."""

import re
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from pyindscal import indscal
from pyindscal.rcompat import _lazy_mds
from tests import planted


def fit(**arguments):
    """The result, and its warnings of a local optimum."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = indscal(**arguments, print=0)
    assert not [warning for warning in caught if warning.category is RuntimeWarning]
    return result, [str(warning.message) for warning in caught if "local optimum" in str(warning.message)]


def follow_advice(**arguments):
    """The result of a call, and that of the call in its warning, which must give the promised rmseB."""
    res, (message,) = fit(**arguments)
    names = {"indscal": lambda B=None, **rest: fit(B=B, **rest)[0], "res": res, **arguments}
    better = eval(message.split("run: ")[1], names)
    assert re.search(r"rmseB is (\S+), and (\S+) is", message).groups() == (
        f"{res.rmseB:.5g}",
        f"{better.rmseB:.5g}",
    )
    assert better.converged
    return res, better


def two_axes(n=10, copies=1):
    """Two orthonormal axes, and groups that each use one, with weights 3 and 2. Either axis is an optimum."""
    X = np.linalg.qr(planted.truth(n)[0]).Q
    return X, np.tile(np.einsum("ik,jk,k->ijk", X, X, [3.0, 2.0]), copies)


@pytest.mark.parametrize("form", ["B", "Xall"])
def test_bread_in_three_dimensions(shared, form):
    table = pd.read_csv(shared / "data" / "bread.csv")
    Xall = np.dstack([rows.iloc[:, 2:].to_numpy(float) for _, rows in table.groupby("subject")])
    centred = Xall - Xall.mean(axis=0)
    data = {"Xall": Xall, "estm": 1} if form == "Xall" else {"B": np.einsum("ipk,jpk->ijk", centred, centred)}
    res, better = follow_advice(**data, ndim=3)
    assert (res.rmseB, better.rmseB) == pytest.approx((5.1705, 5.0145), abs=5e-5)
    assert better.better_start is None


@pytest.mark.parametrize("unit", [1, 1e-150, 1e150])
@pytest.mark.parametrize(("n", "copies"), [(10, 1), (120, 3)])
def test_a_given_start_on_the_weaker_axis(n, copies, unit):
    X, B = two_axes(n, copies)
    W = np.ones((2 * copies, 1)) * unit**0.5
    res, better = follow_advice(B=B * unit, ndim=1, X=X[:, 1:], W=W, SQUAREM=0)
    # The other axis is left over.
    assert np.array([res.rmseB, better.rmseB]) / unit == pytest.approx(np.array([3, 2]) / (n * 2**0.5))


@pytest.mark.parametrize("estpsi", [1, 2, 3, 4])
@pytest.mark.parametrize("n", [20, 120])
def test_with_psi_the_advice_keeps_the_model(n, estpsi):
    X, B = two_axes(n)
    _, better = follow_advice(B=B + 0.01 * np.eye(n)[:, :, None], ndim=1, X=X[:, 1:], estpsi=estpsi)
    assert abs(better.Xc[:, 0] @ X[:, 0]) / n**0.5 > 0.99
    assert better.Psi.any()


def test_no_warning_at_the_best_optimum_with_x_held_or_before_convergence():
    X, B = two_axes()
    for arguments in ({}, {"X": X[:, 1:], "estX": 0}, {"X": X[:, 1:], "maxiter": 0}):
        res, messages = fit(B=B, ndim=1, **arguments)
        assert (res.better_start, messages) == (None, [])


def test_the_search_changes_no_number_and_no_random_state(monkeypatch):
    X, B = two_axes()
    arguments = {"B": B + 0.01 * planted.r_stack(planted.noisy(10, 2)), "ndim": 1, "X": X[:, 1:]}
    before = str(np.random.get_state())  # noqa: NPY002
    first, second = fit(**arguments)[0], fit(**arguments)[0]
    assert str(np.random.get_state()) == before  # noqa: NPY002
    assert first.better_start.tobytes() == second.better_start.tobytes()
    monkeypatch.setattr(_lazy_mds, "promising_start", lambda *arguments: None)
    assert fit(**arguments)[0] == first


def test_a_small_search_loads_nothing_heavier_than_numpy():
    code = """if True:
        import sys, numpy as np, pyindscal
        X = np.linalg.qr(np.random.default_rng(0).standard_normal((45, 2))).Q
        res = pyindscal.indscal(np.einsum("ik,jk,k->ijk", X, X, [3.0, 2.0]), 1, X=X[:, 1:], print=0)
        print(res.better_start.shape, {"scipy", "pandas", "numba", "sklearn", "joblib"} & set(sys.modules))"""
    assert (
        subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], text=True) == "(45, 1) set()\n"
    )
