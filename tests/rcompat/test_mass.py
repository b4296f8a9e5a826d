"""MASS's functions against recorded runs of R, against the package where R has it, and on planted maps."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import pdist, squareform

from pyindscal import InputError, PyindscalWarning
from pyindscal._numerics import compiled
from pyindscal.rcompat import MASS, load

RNG = np.random.default_rng(1)
X = RNG.standard_normal((12, 2))
EXACT = pdist(X)
NOISY = EXACT * np.exp(0.3 * RNG.standard_normal(66))
GAPS = np.where(np.arange(66) % 7, EXACT, np.nan)
quiet = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


@quiet
@pytest.mark.parametrize("form", ["plain", "compiled"])
@pytest.mark.parametrize("name", ["isoMDS", "sammon"])
def test_a_run_of_r_is_repeated(shared, monkeypatch, name, form):
    monkeypatch.setattr(compiled, "LOAD_SECONDS", np.inf if form == "plain" else 0.0)
    run = json.loads((shared / "published" / "r-more-expected.json").read_text())["cases"][name]
    d = pd.read_csv(shared / "data" / run["data"], index_col=0)
    d = (1 - d) * (1 - np.eye(len(d))) if run["prepare"] == "1 - x" else d
    fit, points = getattr(MASS, name)(d, **run["options"]), np.array(run["expected"]["points"])
    assert fit.stress == pytest.approx(run["expected"]["stress"], rel=1e-8)
    signs = np.sign((points * fit.points).sum(axis=0))
    np.testing.assert_allclose(fit.points * signs, points, rtol=0, atol=1e-8 * np.abs(points).max())
    assert fit.points.names == list(d.columns)


@quiet
def test_the_package_prints_and_returns_the_same(r, tmp_path, capsys):
    script = """if (!requireNamespace("MASS", quietly = TRUE)) quit()
    d <- eurodist / 1000; y <- cmdscale(d); y3 <- cmdscale(d, 3); gaps <- d; gaps[c(3, 50)] <- NA
    fits <- list(MASS::isoMDS(d, y), MASS::isoMDS(d, y3, 3, 7), MASS::isoMDS(d, y, p = 1.5, tol = 1e-5),
        MASS::isoMDS(d, y, maxit = 0), MASS::sammon(d, y), MASS::sammon(gaps, y3, 3, 25, magic = 0.9),
        MASS::Shepard(d, y))
    fits <- lapply(fits, function(fit) fit[names(fit) != "call"])
    save(d, y, y3, gaps, fits, file = "runs.rda")"""
    printed = subprocess.check_output([Path(r, "bin", "Rscript"), "-e", script], cwd=tmp_path, text=True)
    if not printed:
        pytest.skip("this R has no MASS")
    d, y, y3, gaps, theirs = load(tmp_path / "runs.rda").values()
    ours = [MASS.isoMDS(d, y), MASS.isoMDS(d, y3, 3, 7), MASS.isoMDS(d, y, p=1.5, tol=1e-5)]
    ours += [MASS.isoMDS(d, y, maxit=0), MASS.sammon(d, y), MASS.sammon(gaps, y3, 3, 25, magic=0.9)]
    assert capsys.readouterr().out == printed
    for fit, wanted in zip([*ours, MASS.Shepard(d, y)], theirs, strict=True):
        for key, value in wanted.items():
            np.testing.assert_allclose(fit[key], value, rtol=0, atol=1e-7, err_msg=key)


@quiet
@pytest.mark.parametrize("function", [MASS.isoMDS, MASS.sammon])
def test_a_planted_map_is_found_from_incomplete_data(function):
    fit = function(GAPS, X + 0.2 * np.cos(np.arange(24)).reshape(12, 2), trace=False, tol=1e-9)
    assert np.corrcoef(pdist(fit.points), EXACT)[0, 1] > 0.995
    assert function(EXACT, trace=False).stress < 1e-10


def test_the_stress_is_that_of_the_points():
    fit = MASS.isoMDS(NOISY, trace=False)
    diagram, d = MASS.Shepard(NOISY, fit.points), pdist(fit.points)[np.argsort(NOISY)]
    assert diagram.yf == pytest.approx(isotonic_regression(d).x)
    assert fit.stress == pytest.approx(100 * np.linalg.norm(d - diagram.yf) / np.linalg.norm(d))
    fit = MASS.sammon(NOISY, trace=False)
    assert fit.stress == pytest.approx(((NOISY - pdist(fit.points)) ** 2 / NOISY).sum() / NOISY.sum())


def test_the_advice_on_units_works(recwarn):
    with pytest.warns(PyindscalWarning, match="large units") as caught:
        stuck = MASS.isoMDS(NOISY * 1e4, trace=False)
    divisor = float(str(caught[0].message).split()[-1].rstrip("."))
    assert MASS.isoMDS(NOISY * 1e4 / divisor, trace=False).stress < 0.9 * stuck.stress
    assert not recwarn


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MASS.isoMDS(np.ceil(NOISY), trace=False), "order of the objects"),
        (lambda: MASS.isoMDS(NOISY, maxit=2, trace=False), "maxit=2"),
        (lambda: MASS.sammon(NOISY, niter=2, trace=False), "niter=2"),
    ],
)
def test_a_poor_number_draws_a_warning(call, message):
    with pytest.warns(PyindscalWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MASS.isoMDS(np.r_[0, EXACT[1:]]), "is 0 between '1' and '2'"),
        (lambda: MASS.isoMDS(np.tril(squareform(EXACT))), "not symmetric"),
        (lambda: MASS.isoMDS(GAPS), "Give one as y"),
        (lambda: MASS.isoMDS(EXACT, X, k=3), "k=3"),
        (lambda: MASS.isoMDS(EXACT, 0 * X), "coincide"),
        (lambda: MASS.isoMDS(EXACT, p=0), "p must be"),
        (lambda: MASS.sammon(EXACT, X[[0, *range(11)]]), "coincide"),
        (lambda: MASS.Shepard(EXACT, X[1:]), "each of the 12"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
