"""No finding excuses a corrupt result, and an honest run that stops early is called one."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from pyindscal import parity, rcompat
from pyindscal.parity import _oracles
from pyindscal.parity._cases import Case, r_distances, run_case, simulated_products
from pyindscal.parity._functions import bind
from tests import planted
from tests.parity.helpers import DELTA, START, XALL, B, failed, kind, words

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

PLAIN_ALS = Path(__file__).with_name("plain_als.R")
ROW_OF_W = "res$W[2, ] <- res$W[2, ] * 1.02"
ROW_OF_X = "res$Xc[2, ] <- res$Xc[2, ] * 1.02; res$Xc <- sweep(res$Xc, 2, sqrt(colMeans(res$Xc^2)), '/')"
# Makes the reported losses those of the corrupt arrays.
COVER_UP = """
    B <- list(...)$B
    res$rmseBg <- sapply(1:6, function(k) sqrt(mean((B[, , k] - res$Xc %*% (res$W[k, ]^2 * t(res$Xc)))^2)))
    res$rmseB <- sqrt(mean(res$rmseBg^2))"""


def assert_not_excused(check):
    assert kind(check) == "disagreement", check
    assert "This is a real disagreement" in words(check)
    assert "stopped earlier" not in words(check)


@pytest.fixture
def plain_als(r_file):
    def write(change="", fixed="maxiter = 500"):
        source = f"source({json.dumps(str(PLAIN_ALS))}); als <- indscal"
        return r_file(f"{source}\nindscal <- function(...) {{ res <- als(..., {fixed})\n{change}\nres }}")

    return write


@pytest.mark.parametrize("order", ["weights_last = FALSE", "weights_last = TRUE"])
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_first_line_says_how_close_plain_als_came(plain_als, order, ndim):
    data = planted.r_stack(planted.noisy(10, 6, max(ndim, 2)))
    check = parity.compare("indscal", data, ndim, oracle=plain_als(fixed=order))
    assert not check.passed
    assert kind(check) == "stopped_earlier", check
    first = check.summary().splitlines()[0]
    assert "R reached the same optimum" in first
    loss, arrays = map(float, re.findall(r"within (\S+)", first))
    losses = check.to_dict()["losses"]
    assert loss == pytest.approx(1 - losses["python"] / losses["r"], rel=0.05)
    assert arrays == pytest.approx(check.table.difference[["Xc", "W"]].max(), rel=0.05)


def test_plain_als_that_crawls_up_to_maxiter_was_only_on_its_way(plain_als):
    data = planted.r_stack(planted.noisy(10, 6, noise=0.01, spread=0.05))
    check = parity.compare("indscal", data, oracle=plain_als(fixed="maxiter = 50"))
    assert "R was on its way to the same optimum" in check.summary().splitlines()[0]


@pytest.mark.parametrize("cover_up", ["", COVER_UP], ids=["bare", "losses recomputed"])
@pytest.mark.parametrize("change", [ROW_OF_W, ROW_OF_X], ids=["W", "Xc"])
@pytest.mark.parametrize("base", ["bundled", "foreign", "plain"])
def test_one_corrupt_row_is_no_early_stop(altered, plain_als, base, change, cover_up):
    change += cover_up
    oracle = plain_als(change) if base == "plain" else altered("indscal", change, foreign=base == "foreign")
    assert_not_excused(parity.compare("indscal", B, oracle=oracle))


@pytest.mark.parametrize(
    ("arguments", "change"),
    [
        ({"B": B}, "res$W[2, ] <- res$W[2, ] * 1.0005"),
        ({"B": B}, "res$Psi[1, 1] <- 0.01"),
        ({"B": B, "estpsi": 1}, "res$Psi[1, ] <- res$Psi[1, ] * 1.02"),
        ({"B": B, "X": START, "estX": 0}, ROW_OF_X + COVER_UP),
        ({"B": B, "X": START, "estX": 0}, ROW_OF_W + COVER_UP),
    ],
)
def test_other_corrupt_parameters(altered, arguments, change):
    assert_not_excused(
        parity.compare("indscal", **arguments, oracle=altered("indscal", change, foreign=True))
    )


@pytest.mark.parametrize(
    ("function", "arguments", "fixed", "changes"),
    [
        (
            "indscal",
            {"Xall": XALL, "X": START, "estm": 1},
            "maxiter = 4",
            [
                "res$rmseBg <- rev(res$rmseBg)",
                "res$rmseX <- res$rmseX * 1.02",
                "res$T[, , 2] <- res$T[, , 1]",
                "res$W[1, ] <- -res$W[1, ]",
            ],
        ),
        (
            "sumscal",
            {"B": simulated_products(2, ndim=4), "ndim": 4},
            "maxiter = 1",
            ["res$W[1, ] <- -res$W[1, ]"],
        ),
        (
            "alscalSym",
            {"delta": DELTA, "ithist": False},
            "eps = 1e-2",
            ["res$d[1, 2] <- 0", "res$x <- res$x + 1"],
        ),
        (
            "alscalRect",
            {"delta": DELTA[:5, 4:], "itmax": 10, "ithist": False},
            "eps = 1e9",
            ["res$sstress <- res$sstress * 1.0005", "res$x <- res$x[, 2:1]; res$y <- res$y[, 2:1]"],
        ),
    ],
)
def test_an_early_stop_does_not_cover_a_fault(altered, function, arguments, fixed, changes):
    def check(change):
        return parity.compare(function, **arguments, oracle=altered(function, change, fixed=fixed))

    assert kind(check("")) == "stopped_earlier"
    for change in changes:
        assert_not_excused(check(change))


@pytest.mark.parametrize(
    "change", ["res$W[2] <- res$W[2] * 1.005", "res$rmseBg <- rev(res$rmseBg)", "rownames(res$Xc) <- 10:1"]
)
def test_another_optimum_does_not_cover_a_fault(r_file, change):
    X = np.linalg.qr(START - START.mean(axis=0)).Q
    oracle = r_file(f"""indscal <- function(B, ndim, X) {{
        res <- ref$indscal(B, 1, X = eigen(B[, , 2])$vectors[, 1, drop = FALSE])[1:7]; {change}; res }}""")
    data = np.einsum("ik,jk,k->ijk", X, X, [3.0, 2.0])
    assert_not_excused(parity.compare("indscal", data, ndim=1, X=X[:, :1], oracle=oracle))


def test_scrambled_points_are_not_another_optimum(altered):
    change = """res$x <- res$x[c(5:8, 1:4), , drop = FALSE]; res$d <- as.matrix(dist(res$x))^2
        res$sstress <- sum((list(...)$delta - res$d)^2) / 2"""
    delta = 1 - np.eye(8) + 0.01 * DELTA
    check = parity.compare("alscalSym", delta, p=1, ithist=False, oracle=altered("alscalSym", change))
    assert kind(check) == "disagreement", check


@pytest.mark.parametrize("change", ["res$x[2, ] <- res$x[2, ] * 1.02", "res$d <- res$d * 1.02"])
def test_rounding_does_not_cover_a_fault(altered, change):
    block = r_distances("eurodist").iloc[:12, 12:] ** 2
    assert_not_excused(parity.compare("alscalRect", block, oracle=altered("alscalRect", change)))
    assert_not_excused(parity.compare("alscalSym", 1 - np.eye(6), oracle=altered("alscalSym", change)))


def test_a_case_judged_by_its_loss_needs_arrays_that_give_it(altered):
    case = Case("loss only", "alscalSym", {"delta": DELTA}, 1e-6, loss_only=True)
    oracle = _oracles.from_file(altered("alscalSym", "res$x[2, ] <- 0"))
    assert failed(run_case(case, oracle)) == {"sstress of the arrays"}


def test_a_comparison_does_not_warn_of_a_local_optimum(r):
    X = np.linalg.qr(START - START.mean(axis=0)).Q
    arguments = {"B": np.einsum("ik,jk,k->ijk", X, X, [3.0, 2.0]), "ndim": 1, "X": X[:, 1:], "print": 0}
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert parity.compare("indscal", **arguments).passed
    assert not [warning for warning in caught if "local optimum" in str(warning.message)]
    assert rcompat.indscal(**arguments).better_start is not None


def test_an_na_that_r_returns_is_a_quiet_nan(altered):
    oracle = _oracles.from_file(altered("alscalSym", 'res$x[1] <- attr(res, "history")[1] <- NA'))
    run = oracle.run(bind("alscalSym", (DELTA,), {}))
    assert set(np.array([run.outputs["x"][0, 0], run.history[0]]).view(np.uint64)) == {0x7FF8000000000000}
