import contextlib
import json
import math
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyindscal import InputError, PyindscalWarning, alscalRect, alscalSym
from pyindscal._numerics import compiled
from pyindscal.rcompat._de_leeuw import descent, print_double, print_sweep

pytestmark = pytest.mark.filterwarnings("ignore:The fit had not converged")
BOTH = pytest.mark.parametrize("function", [alscalSym, alscalRect])


def squared(x, y):
    return ((x[:, None] - y) ** 2).sum(axis=2)


def noisy(n, m=None, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 3))
    delta = squared(x, x if m is None else rng.normal(size=(m, 3))) * rng.lognormal(0, 0.2, (n, m or n))
    return delta if m else (delta + delta.T) / 2


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyindscalWarning)
        return function(*arguments, **{"ithist": False, **keywords})


def literal_sweep(delta, w, x, y, symmetric):
    """The loss after each update, with nothing carried over and a general root finder."""
    losses = []
    for moving, fixed, target, weight in [(x, y, delta, w), (y, x, delta.T, w.T)][: 1 if symmetric else 2]:
        for i, s in np.ndindex(moving.shape):
            u, r, v = moving[i, s] - fixed[:, s], (target - squared(moving, fixed))[i], weight[i]
            cubic = (2 if symmetric else 4) * v @ u
            change = np.polynomial.Polynomial([0, -4 * v @ (u * r), v @ (4 * u * u - 2 * r), cubic, v.sum()])
            steps = change.deriv().roots().real
            moving[i, s] += steps[change(steps).argmin()]
            losses.append((w * (delta - squared(x, y)) ** 2).sum() / (2 if symmetric else 1))
    return losses


@pytest.fixture(params=["plain", "compiled"])
def either_form(request, monkeypatch):
    monkeypatch.setattr(compiled, "LOAD_SECONDS", math.inf if request.param == "plain" else 0.0)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("p", [1, 3])
def test_iterates_and_printed_losses_follow_the_formulas(either_form, capsys, symmetric, p):
    rng = np.random.default_rng(p)
    delta = noisy(7, 7 if symmetric else 5)  # asymmetric, with a diagonal
    w, x = rng.uniform(0.1, 2, delta.shape), rng.normal(size=(7, p))
    y = x if symmetric else rng.normal(size=(5, p))
    function, init = (alscalSym, x) if symmetric else (alscalRect, [x, y])
    result = quietly(function, delta, w, p, init, verbose=True, itmax=3, eps=-math.inf)
    sweeps = [literal_sweep(delta, w, x, y, symmetric) for _ in range(3)]
    np.testing.assert_allclose(result.x, x, atol=1e-11)
    np.testing.assert_allclose(result.history, [losses[-1] for losses in sweeps], rtol=1e-11)
    printed = [float(line[4:]) for line in capsys.readouterr().out.splitlines()]
    np.testing.assert_allclose(printed, np.ravel(sweeps), rtol=5e-7)


def run_r(code):
    rscript = shutil.which("Rscript", path=Path(sys.executable).parent) or shutil.which("Rscript")
    if rscript is None:
        pytest.skip("needs R")
    return subprocess.run([rscript, "-"], input=code, text=True, capture_output=True, check=True).stdout


def test_numbers_print_as_in_r(capsys):
    rng = np.random.default_rng(0)
    values = [
        0.0,
        1.0,
        1e5,
        123456.0,
        1e-4,
        1.2e-4,
        99999.996,
        9999999.6,
        123456789012.7,
        1e15,
        1e-300,
        math.inf,
    ]
    values += [float(f"{v:.{rng.integers(9)}e}") for v in 10 ** rng.uniform(-12, 17, 300)]
    for k, value in enumerate(values):
        print_double(value)
        print_sweep(7 ** (k % 9), value, value)
    assert capsys.readouterr().out == run_r(
        "v <- c(" + ",\n".join("Inf" if math.isinf(v) else v.hex() for v in values) + ")\n"
        "for (k in seq_along(v)) { print(v[k]); f <- formatC(v[k], digits=6, width=12, format='f')\n"
        "cat('Iteration:', formatC(7^((k-1) %% 9), digits=6, width=6), 'SStress:', f, '==>', f, '\\n') }"
    )


CITIES = "(as.matrix(UScitiesD)/1000)^2"
EUROPE = "(as.matrix(eurodist)/1000)^2"


@pytest.mark.parametrize(
    ("function", "delta", "w", "tolerance"),
    [
        (alscalSym, CITIES, "1", 1e-12),
        (alscalSym, EUROPE, "1", 1e-12),
        (alscalSym, EUROPE, "1/(1+delta)", 1e-12),
        (alscalRect, f"({EUROPE})[1:12,13:21]", "1", 1e-10),
        (alscalRect, f"({EUROPE})[1:6,7:21]", "1/(1+delta)", 1e-10),
    ],
)
def test_matches_de_leeuws_listing(shared, capsys, function, delta, w, tolerance):
    text, numbers = run_r(
        f"source({json.dumps(str(shared / 'originals' / 'alscal.R'))})\n"
        f"delta <- {delta}; w <- 0 * delta + {w}; fit <- {function.__name__}(delta, w, verbose=TRUE)\n"
        "cat('#'); for (a in list(delta, w, fit$d)) for (i in 1:nrow(a)) cat(sprintf('%.17g', a[i, ]), '\\n')"
    ).split("#")
    delta, w, d = np.split(np.loadtxt(numbers.splitlines()), 3)
    result = function(delta, w, verbose=True)
    assert capsys.readouterr().out == text
    np.testing.assert_allclose(result.d, d, atol=tolerance * d.max(), rtol=0)


@given(
    seed=st.integers(0, 10**6),
    symmetric=st.booleans(),
    p=st.integers(1, 3),
    itmax=st.integers(1, 6),
    unit=st.sampled_from([1e-150, 1e-8, 1.0, 1e9, 1e60]),
)
def test_reported_loss_is_that_of_the_returned_points(seed, symmetric, p, itmax, unit):
    rng = np.random.default_rng(seed)
    delta = noisy(6, None if symmetric else 8, seed) * unit
    w = rng.uniform(0.1, 2, delta.shape)
    delta[rng.integers(6), rng.integers(6)] = np.nan
    given_delta, given_w = delta.copy(), w.copy()
    result = quietly(alscalSym if symmetric else alscalRect, delta, w, p, itmax=itmax)
    d = squared(result.x, result.x if symmetric else result.y)
    np.testing.assert_allclose(result.d, d, rtol=1e-14)
    loss = np.nansum(w * (delta - d) ** 2) / (2 if symmetric else 1)
    assert result.sstress == result.history[-1] == pytest.approx(loss, rel=1e-12, abs=0)
    np.testing.assert_array_equal(delta, given_delta)
    np.testing.assert_array_equal(w, given_w)
    assert symmetric or (np.diff(result.history) <= 1e-12 * result.history[0]).all()


@pytest.mark.parametrize("unit", [1e-280, 1e-160, 1e150])
def test_extreme_units_give_the_same_iterates(unit):
    delta = noisy(8)
    expected, result = (quietly(alscalSym, delta * u, itmax=5, eps=-math.inf) for u in (1, unit))
    np.testing.assert_allclose(result.d / unit, expected.d, atol=1e-12)


def test_keys_labels_and_alignment():
    delta = pd.DataFrame(noisy(5, 4), index=list("abcde"), columns=list("wxyz"))
    w = 1 / (1 + delta)
    result = quietly(alscalRect, delta, w.iloc[::-1, ::-1], p=2.0)
    assert list(result) == ["x", "y", "d", "sstress"]
    assert result == quietly(alscalRect, delta.to_numpy(), w.to_numpy())
    assert list(result.to_pandas()["y"].index) == list("wxyz")
    assert list(quietly(alscalSym, noisy(5))) == ["x", "d", "sstress"]


def test_a_fit_continues_from_an_earlier_result():
    delta = noisy(6, 5)
    continued = quietly(alscalRect, delta, init=quietly(alscalRect, delta, itmax=2), itmax=3)
    np.testing.assert_array_equal(continued.x, quietly(alscalRect, delta, itmax=5).x)


def test_a_missing_cell_has_weight_zero_and_starts_at_the_mean():
    delta, w = noisy(7), np.ones((7, 7))
    delta[1, 4] = delta[4, 1] = np.nan
    w[np.isnan(delta)] = 0
    filled = np.nan_to_num(delta, nan=np.nanmean(delta))
    np.testing.assert_allclose(quietly(alscalSym, delta).d, quietly(alscalSym, filled, w).d, atol=1e-11)


@pytest.mark.filterwarnings("error")
def test_exact_data_with_duplicate_objects():
    x = np.random.default_rng(0).normal(size=(7, 2))[[0, 0, 1, 2, 3, 4, 5, 6]]
    result = alscalSym(squared(x, x))
    assert result.converged and result.n_iter == 1
    np.testing.assert_allclose(result.d, squared(x, x), atol=1e-12)


@BOTH
def test_all_zero_data_fit_perfectly(function):
    assert quietly(function, np.zeros((4, 4)), itmax=500, eps=1e-14).sstress < 1e-10


def test_two_equal_minima_take_the_positive_step():
    assert quietly(alscalRect, [[4.0]], p=1, init=[[[0.0]], [[0.0]]], itmax=1).x[0, 0] == pytest.approx(2)


BLOCKS = np.kron(np.eye(2), np.ones((3, 3)))
LINE = np.arange(6.0)[:, None]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (alscalSym, {"delta": 1 - np.eye(6)}, "singular values are tied"),
        (alscalRect, {"delta": np.ones((6, 4))}, "spans only 0 dimensions"),
        (alscalSym, {"delta": squared(LINE, LINE)}, "spans only 1 dimension,"),
        (alscalSym, {"delta": noisy(6, 6)}, "delta is not symmetric"),
        (alscalSym, {"delta": noisy(6, 6)}, "loss rose"),
        (alscalSym, {"w": np.triu(np.ones((6, 6))) + 1}, "w is not symmetric"),
        (alscalSym, {"w": BLOCKS}, "2 unconnected parts.*'1', '2', '3'; '4', '5', '6'"),
        (alscalRect, {"w": BLOCKS}, "rows '4', '5', '6' with columns '4', '5', '6'"),
        (alscalSym, {"delta": noisy(6) * 1e-5}, "after 1 sweep .* eps=1e-06 is absolute"),
        (alscalRect, {"itmax": 2}, "itmax=2"),
    ],
)
def test_warnings(function, arguments, message):
    with pytest.warns(PyindscalWarning) as caught:
        result = function(**{"delta": noisy(6), **arguments})
    assert pd.Series([str(warning.message) for warning in caught]).str.contains(message).any()
    assert np.isfinite(result.d).all()


@BOTH
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"delta": np.ones(6)}, "delta must be a matrix"),
        ({"delta": "text"}, "delta must be"),
        ({"delta": np.full((6, 6), np.inf)}, "delta has an infinite"),
        ({"delta": np.full((6, 6), np.nan)}, "cannot be placed.*delta"),
        ({"delta": noisy(6) * 1e160}, "too large.*delta"),
        ({"delta": noisy(6) * 1e306}, "too large.*delta"),
        ({"w": np.ones((6, 5))}, "w must have the shape"),
        ({"w": -np.ones((6, 6))}, "w has a negative"),
        ({"w": np.full((6, 6), np.nan)}, "w has a missing"),
        ({"w": "unit"}, "w must be"),
        ({"w": np.ones((6, 6)) * (np.arange(6) != 2)[:, None]}, "cannot be placed: '3'"),
        ({"p": 7}, "p must be at most"),
        ({"p": 0}, "p must"),
        ({"p": 1.5}, "p must"),
        ({"init": "random"}, "init must"),
        ({"init": np.ones((6, 3))}, "init must"),
        ({"init": [np.ones((6, 2)), np.ones((5, 2))]}, "init"),
        ({"itmax": 0}, "itmax must"),
        ({"itmax": math.inf, "eps": 0}, "eps must"),
        ({"eps": math.nan}, "eps must"),
        ({"verbose": "yes"}, "verbose must"),
        ({"ithist": 2}, "ithist must"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(InputError, match=message):
        quietly(function, **{"delta": noisy(6), **arguments})


def test_weight_on_the_diagonal_places_nothing():
    w = np.ones((6, 6))
    w[2, :] = w[:, 2] = 0
    with pytest.raises(InputError, match="cannot be placed: '3'"):
        alscalSym(noisy(6), w + np.eye(6))


@BOTH
def test_the_partial_decomposition_gives_the_same_start(function, monkeypatch):
    delta = noisy(40, None if function is alscalSym else 30)
    expected = quietly(function, delta, itmax=2)
    monkeypatch.setattr(descent, "_PARTIAL_FROM", 0)
    np.testing.assert_allclose(quietly(function, delta, itmax=2).d, expected.d, atol=1e-10)


def test_a_small_call_loads_nothing_heavier_than_numpy():
    code = (
        "import sys; from pyindscal import alscalSym, alscalRect\n"
        f"delta = {noisy(10).tolist()}; alscalSym(delta); alscalRect(delta)\n"
        "sys.exit(', '.join({'numba', 'scipy', 'pandas', 'sklearn'} & set(sys.modules)) or 0)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_repeated_small_calls_reach_the_compiled_sweep(monkeypatch):
    class Reached(Exception):
        pass

    def reach(*arguments):
        raise Reached

    monkeypatch.setattr(compiled, "_plain_seconds", 0.0)
    monkeypatch.setattr(descent._SWEEP, "compiled", reach)
    calls = 0
    with contextlib.suppress(Reached):
        for calls in range(2000):  # noqa: B007
            quietly(alscalSym, noisy(10))
    assert 10 < calls < 1000
