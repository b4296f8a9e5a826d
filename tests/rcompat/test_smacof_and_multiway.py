"""Inputs, warnings and errors. The numbers are checked against R's in `test_published_runs` and `parity`."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from pyindscal import InputError, Proximities, PyindscalWarning
from pyindscal.parity._cases import simulated_distances
from pyindscal.rcompat import multiway, set_seed, smacof

SEVERAL = simulated_distances(5)
STACK = np.array(list(SEVERAL.values()))
ONE, FRAME = STACK[0], SEVERAL["subject 1"]
ONES = np.ones((7, 7))


def changed(matrix, value, *cells):
    matrix = np.array(matrix)
    for i, j in cells:
        matrix[i, j] = matrix[j, i] = value
    return matrix


def warned(call):
    set_seed(1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    assert all(warning.category is PyindscalWarning for warning in caught)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "data",
    [
        list(STACK),
        STACK.T,
        STACK.tolist(),
        [squareform(D) for D in STACK],
        Proximities(SEVERAL),
    ],
)
@pytest.mark.parametrize("fit", [smacof.indscal, lambda data: multiway.indscal(data, 2)])
def test_every_form_of_the_data_gives_one_result(fit, data):
    results = []
    for given in SEVERAL, data:
        assert warned(lambda given=given: results.append(fit(given))) == ""
    assert results[0] == results[1]


def test_a_lower_triangle_is_enough_and_units_do_not_matter():
    for data in np.tril(ONE), ONE * 2.0**600, ONE * 2.0**-600:
        assert warned(lambda data=data: smacof.mds(data)) == ""
        assert smacof.mds(data).conf == pytest.approx(smacof.mds(ONE).conf)


def test_planted_weights_are_recovered():
    rng = np.random.default_rng(0)
    X, c = rng.standard_normal((9, 2)), np.array([[1, 1], [2, 1], [1, 3]])
    fit = smacof.indscal([pdist(X * row) for row in c], eps=1e-14, itmax=0)
    ratios = np.array([C[0, 0] / C[1, 1] for C in fit.cweights])
    assert fit.stress < 1e-6
    assert sorted(np.abs(np.log(ratios / ratios[0]))) == pytest.approx(np.log([1, 2, 3]), abs=1e-4)


def test_what_crashes_r_is_fitted():
    assert smacof.indscal(SEVERAL, ndim=1).stress == pytest.approx(smacof.idioscal(SEVERAL, ndim=1).stress)
    line = smacof.mds(ONE, type="mspline", spline_degree=1, spline_intKnots=0)
    assert np.corrcoef(line.dhat, line.delta)[0, 1] == pytest.approx(1)


def test_results_keep_their_labels_and_arguments_their_values():
    before = ONE.copy()
    tables = smacof.indscal(SEVERAL).to_pandas()
    assert list(tables["cweights"]) == list(tables["sps"].index) == list(SEVERAL)
    assert tables["delta"]["subject 2"]["object 2", "object 5"] == STACK[1, 1, 4]
    fit = smacof.mds(smacof.sim2diss(9 - FRAME, 9, to_dist=True))
    assert list(fit.to_pandas()["conf"].index) == list(FRAME.index)
    moved = fit.conf.copy()
    moved[3] += 1
    assert smacof.Procrustes(fit.conf, moved).to_pandas()["pairdist"].index[-1] == "object 4"
    smacof.mds(ONE, weightmat=ONE, init=ONE[:, :2])
    assert (before == ONE).all()


def test_verbose_prints_each_iteration(capsys):
    fit = smacof.mds(ONE, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == fit.niter == fit.n_iter
    assert float(lines[-1].split()[-1]) == pytest.approx(fit.stress, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smacof.indscal([FRAME, FRAME.iloc[::-1, ::-1]]), "matched by position"),
        (lambda: smacof.mds(FRAME, weightmat=FRAME.iloc[::-1, ::-1]), "matched by position"),
        (lambda: smacof.mds(FRAME, init=FRAME.iloc[::-1, :2]), "matched by position"),
        (lambda: smacof.mds(ONE + np.tri(7)), "only the lower triangle"),
        (lambda: smacof.mds(ONE, itmax=2), "itmax=2"),
        (lambda: smacof.mds(ONE, relax=True), "never settles"),
        (lambda: smacof.mds(changed(ONE, np.nan, (0, 1)), weightmat=ONES), "distance of 0"),
        (lambda: smacof.mds(changed(ONE, np.nan, (0, 1)) + 9, weightmat=ONES), "loss rose"),
        (lambda: smacof.mds(ONE + 9, type="interval", init="random", itmax=1), "fall as"),
        (lambda: smacof.mds(ONE + 9 * (ONE[ONE > 0].min() < ONE), type="int"), "are negative"),
        (lambda: smacof.indscal(SEVERAL, type="mspline"), "no intercept"),
        (lambda: smacof.mds(ONE, type="ordinal", ties="prim"), "means 'secondary'"),
        (lambda: smacof.mds(ONE**2, ndim=6), "stay 0"),
        (lambda: multiway.indscal(SEVERAL, 2, type="diss"), "means 'similarity'"),
        (lambda: multiway.indscal(SEVERAL, 2, maxit=1), "maxit=1"),
        (lambda: multiway.indscal(SEVERAL, 2, Cfixed=ONE[2:5, :2]), "two copies"),
        (lambda: multiway.indscal(list(STACK * 1000), 3), "large units"),
        (lambda: multiway.indscal([-np.eye(3)] * 2, 1, type="similarity", Bfixed=[1, 2, 3]), "vanished"),
    ],
)
def test_quirks_draw_a_warning(call, message):
    assert message in warned(call)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smacof.indscal([ONE, -ONE]), "subject '2' has negative values"),
        (lambda: smacof.mds(changed(ONE, np.inf, (0, 1))), "infinite"),
        (lambda: smacof.mds(np.triu(ONE)), "above 0 in its lower triangle"),
        (lambda: smacof.mds(ONE * np.nan), "no weighted value"),
        (lambda: smacof.mds(ONE[:3]), "square matrix"),
        (lambda: smacof.mds(Proximities(SEVERAL)), "one matrix"),
        (lambda: smacof.indscal(Proximities(STACK, weights=STACK + 1)), "weightmat"),
        (lambda: smacof.indscal(STACK), "subjects first"),
        (lambda: smacof.indscal({}), "no matrices"),
        (lambda: smacof.indscal([ONE, ONE[1:, 1:]]), r"delta\[1\] has 6 objects"),
        (lambda: smacof.mds(ONE, ndim=7), "from 1 to 6"),
        (lambda: smacof.mds(ONE, type="spline"), "type must be one of"),
        (lambda: smacof.smacofIndDiff(SEVERAL, constraint="id"), "constraint must be"),
        (lambda: smacof.mds(ONE, weightmat=-ONES), "negative"),
        (lambda: smacof.mds(ONE, weightmat=ONES * np.nan), "missing"),
        (lambda: smacof.indscal(SEVERAL, weightmat=[ONES] * 2), "2 sets"),
        (lambda: smacof.mds(FRAME, weightmat=changed(ONES, 0, (2, slice(None)))), "joins 'object 3'"),
        (lambda: smacof.mds(ONE, init="classical"), "init"),
        (lambda: smacof.mds(ONE, init=ONE), "shape"),
        (lambda: smacof.mds(ONE, init=np.zeros((7, 2))), "spans 0"),
        (lambda: smacof.indscal(SEVERAL, init=ONE[:, :2] * [1, 0]), "spans 1"),
        (lambda: smacof.idioscal(SEVERAL, init=ONE[:, [0, 0]]), "broke down"),
        (lambda: smacof.mds(ONES, type="interval"), "constant"),
        (lambda: smacof.mds(1 + (ONE > 1), type="mspline"), "distinct values"),
        (lambda: smacof.mds(ONE, type="mspline", spline_degree=0), "spline_degree"),
        (lambda: smacof.mds(ONE, itmax=0, eps=0), "eps"),
        (lambda: smacof.sim2diss(ONE), "from -1 to 1"),
        (lambda: smacof.sim2diss(ONE, "re"), "method must be"),
        (lambda: smacof.Procrustes(ONE, ONE[:, :2]), "same shape"),
        (lambda: smacof.Procrustes(ONE, ONES), "coincide"),
        (lambda: smacof.Procrustes(ONE, ONE).to_solution(), "no Solution"),
        (lambda: multiway.indscal([ONE + np.tri(7, k=-1)], 2), "not symmetric"),
        (lambda: multiway.indscal([ONE + 1], 2), "diagonal"),
        (lambda: multiway.indscal([changed(ONE, np.nan, (0, 1))], 2), "missing"),
        (lambda: multiway.indscal([0 * ONE], 2), "too far from 1"),
        (lambda: multiway.indscal(SEVERAL, 2, Cstart=-ONES[:3, :2]), "negative"),
        (lambda: multiway.indscal(SEVERAL, 2, Bfixed=pd.DataFrame(ONE)), "shape"),
        (lambda: multiway.indscal(SEVERAL, 2, const=["smooth", "nonneg"]), "not supported"),
        (lambda: multiway.indscal(SEVERAL, 2, const=["orthog", "nonneg"], Bstruc=ONE[:, :2]), "supported"),
        (lambda: multiway.indscal(SEVERAL, 2, parallel=True), "parallel is not supported"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
