"""Unfolding, constraints, resampling and the small functions of smacof, on planted data and bad input."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist, squareform

from pyindscal import InputError
from pyindscal.rcompat import runif, sample, set_seed, smacof

RNG = np.random.default_rng(3)
NAMES = list("abcdefgh")
X, PEOPLE = RNG.standard_normal((8, 2)), RNG.standard_normal((30, 2))
DELTA = pd.DataFrame(squareform(pdist(X) * np.exp(0.2 * RNG.standard_normal(28))), NAMES, NAMES)
TABLE = pd.DataFrame(cdist(PEOPLE, X) + 0.2 * RNG.random((30, 8)), [f"p{i}" for i in range(30)], NAMES)
NOISE = RNG.standard_normal((30, 20))
FIT = smacof.mds(DELTA)


def warned(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return [str(warning.message) for warning in caught]


def test_sound_fits_draw_no_warning():
    set_seed(1)
    rated = smacof.mds(smacof.sim2diss(TABLE.corr()))
    assert warned(lambda: [smacof.bootmds(rated, TABLE), smacof.permtest(FIT), smacof.jackmds(FIT)]) == []
    assert warned(lambda: [smacof.unfolding(TABLE), smacof.smacofConstraint(DELTA, external=X)]) == []


def test_sample_draws_what_r_draws():
    set_seed(123)
    assert sample(10).tolist() == [3, 10, 2, 8, 6, 9, 1, 7, 5, 4]
    set_seed(123)
    assert sample(list("abcdefghij"), 5, replace=True).tolist() == list("ccjbf")


def test_unfolding_finds_a_planted_map_and_keeps_its_labels():
    fit = smacof.unfolding(pd.DataFrame(cdist(PEOPLE, X), TABLE.index, NAMES), eps=1e-3, itmax=5000)
    assert fit.stress < 0.01
    assert smacof.Procrustes(np.vstack([PEOPLE, X]), np.vstack([fit.conf_row, fit.conf_col])).r > 0.999
    np.testing.assert_allclose(cdist(fit.conf_row, fit.conf_col), fit.confdist)
    np.testing.assert_array_equal(fit.conf_col["c"], fit.conf_col[2])
    assert fit.spp_row["p4"] == fit.spp_row[4]


def test_a_constraint_finds_planted_weights():
    Z, C = X - X.mean(axis=0), np.diag([1.0, 3.0])
    fit = smacof.smacofConstraint(pdist(Z @ C), "diagonal", Z, init=Z, eps=1e-14)
    np.testing.assert_allclose(fit.C / fit.C[0, 0], C, atol=1e-5)


def test_a_constrained_map_does_not_depend_on_the_units_of_the_variables():
    Z = np.hstack([X, PEOPLE[:8]])
    fits = [smacof.smacofConstraint(DELTA, external=Z * unit, init=X) for unit in (1, [1e-6, 1, 1e9, 1])]
    fits.append(smacof.smacofConstraint(DELTA, external=Z, init=X, constraint_type="interval"))
    np.testing.assert_allclose([fit.confdist for fit in fits], [fits[0].confdist] * 3, atol=1e-8)


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize(
    "arguments",
    [
        {"type": "ordinal", "ties": "secondary", "init": "random"},
        {"type": "interval", "weightmat": 1 + DELTA.round(), "init": X, "eps": 1e-4},
        {"type": "mspline", "spline_degree": 1, "relax": True, "itmax": 7, "ndim": 3},
        {"delta": DELTA.mask(np.eye(8)[::-1] > 0)},
    ],
)
def test_a_refit_is_the_call_with_all_its_arguments_even_after_pickling(arguments):
    fit = pickle.loads(pickle.dumps(smacof.mds(**{"delta": DELTA} | arguments)))
    set_seed(5)
    found = smacof.permtest(fit, nrep=9, verbose=False)
    set_seed(5)
    expected = [smacof.mds(**arguments | {"delta": sample(fit.delta)}).stress for _ in range(9)]
    np.testing.assert_allclose(found.stressvec, expected, rtol=1e-10)
    assert found.pval == np.mean(np.array(expected) < fit.stress)


def test_many_fits_are_those_made_one_by_one_across_batches():
    set_seed(2)
    found = smacof.randomstress(130, 2, nrep=5)
    set_seed(2)
    np.testing.assert_allclose(found, [smacof.mds(runif(130 * 129 // 2)).stress for _ in range(5)])


def test_changing_an_argument_later_does_not_change_the_refits():
    start, weights = X.copy(), 1 + DELTA.to_numpy()
    fit, stresses = smacof.mds(DELTA, init=start, weightmat=weights), []
    for _ in range(2):
        set_seed(1)
        stresses.append(smacof.permtest(fit, nrep=2, verbose=False).stressvec)
        start[:], weights[:] = start[::-1], 1
    np.testing.assert_array_equal(*stresses)


def test_the_jackknife_does_not_depend_on_the_order_of_the_objects():
    found = [smacof.jackmds(smacof.mds(DELTA.iloc[order, order]), eps=1e-12) for order in np.argsort(X.T)]
    assert found[0].stab == pytest.approx(found[1].stab, abs=1e-5)


def test_the_jackknife_leaves_no_map_of_exact_data_mirrored():
    found = smacof.jackmds(smacof.mds(pdist(X)), eps=1e-12)
    for i, kept in enumerate(~np.eye(8, dtype=bool)):
        match = smacof.Procrustes(found.smacof_conf[kept], found.jackknife_conf[kept, :, i])
        assert np.diag(match.rotation).min() > 0.99


def test_the_ellipses_hold_half_the_second_derivatives_of_the_weighted_loss():
    delta, v = squareform(DELTA), squareform(DELTA) ** -2.0
    found = smacof.confEllipse(smacof.mds(delta, weightmat=v))
    step = 1e-4 * RNG.standard_normal((8, 2))
    losses = [v @ (delta * np.sqrt(2 / 28) - pdist(found.X + k * step)) ** 2 for k in (-1, 0, 1)]
    assert found.s == pytest.approx(losses[1])
    assert np.diff(losses, 2)[0] / 2 == pytest.approx(step.ravel("F") @ found.h @ step.ravel("F"), rel=1e-4)


def test_a_circle_is_found_from_an_arc():
    angles = np.linspace(0, 1.5, 6)
    found = smacof.fitCircle(100 + 3 * np.cos(angles), -2 + 3 * np.sin(angles))
    np.testing.assert_allclose(list(found.values()), [100, -2, 3])


def test_a_biplot_of_the_axes_themselves_fits_exactly():
    found = smacof.biplotmds(
        FIT, pd.DataFrame(np.asarray(FIT.conf) * [2, -1], NAMES, ["u", "v"]), scale=False
    )
    np.testing.assert_allclose(found.coefficients, np.diag([2, -1]), atol=1e-12)
    assert found.R2vec["v"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: smacof.unfolding(10 * TABLE, conditionality="row"), "ended after one iteration"),
        (lambda: smacof.unfolding(TABLE, itmax=2), "itmax=2"),
        (lambda: smacof.smacofConstraint(DELTA, external=X, init=X, constraint_type="ordinal"), "once"),
        (lambda: smacof.smacofConstraint(DELTA, external=X, init=PEOPLE[:8], eps=1), "is not conf"),
        (lambda: smacof.unfolding(TABLE, weightmat=TABLE[NAMES[::-1]]), "same order"),
        (lambda: smacof.dissWeights(DELTA), "weight of 0"),
        (lambda: smacof.bootmds(smacof.mds(pdist(NOISE.T), ndim=3), NOISE, "euclidean"), "column sum"),
        (lambda: smacof.icExplore(DELTA, nrep=5, itmax=2), "itmax=2"),
        (lambda: smacof.permtest(smacof.mds(DELTA, itmax=FIT.niter + 1), nrep=20), "repeated fits"),
        (lambda: smacof.permtest(smacof.mds(DELTA, itmax=2), nrep=5), "itmax=2"),
        (lambda: smacof.permtest(smacof.unfolding(TABLE, itmax=2), nrep=3), "itmax=2"),
        (lambda: smacof.jackmds(smacof.mds(DELTA, weightmat=DELTA)), "another model"),
        (lambda: smacof.bootmds(smacof.mds(pdist(PEOPLE[:8])), TABLE, nrep=3), "correlate only"),
        (lambda: smacof.biplotmds(FIT, DELTA[::-1]), "same order"),
    ],
)
def test_a_poor_number_draws_one_warning(call, words):
    set_seed(1)
    (message,) = warned(call)
    assert words in message


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sample(3, 4), "size is 4"),
        (lambda: sample(X), "x must be a vector"),
        (lambda: smacof.unfolding(1e-9 * TABLE), "units"),
        (lambda: smacof.unfolding(1e200 * TABLE), "units"),
        (lambda: smacof.unfolding(-TABLE), "delta has negative"),
        (lambda: smacof.unfolding(TABLE.assign(c=np.nan)), "column 'c'"),
        (lambda: smacof.unfolding(TABLE.T.assign(p3=1).T, conditionality="row"), "row 'p3'"),
        (lambda: smacof.unfolding(TABLE, init=[-PEOPLE, X]), "another init"),
        (lambda: smacof.unfolding(TABLE, init=[X, X]), r"init\[0\]"),
        (lambda: smacof.unfolding(TABLE, fixed="row"), "fixed_coord"),
        (lambda: smacof.unfolding(TABLE, type="ordinal", ties="tertiary"), "ties must"),
        (lambda: smacof.unfolding(TABLE, lambda_=2), "lambda_"),
        (lambda: smacof.unfolding(TABLE, weightmat=X), "weightmat"),
        (lambda: smacof.smacofConstraint(DELTA), "external must"),
        (lambda: smacof.smacofConstraint(DELTA, "unique"), "not supported"),
        (lambda: smacof.smacofConstraint(DELTA, external=["simplex", 2]), "not supported"),
        (lambda: smacof.smacofConstraint(DELTA, "diagonal", DELTA), "exactly 2"),
        (lambda: smacof.smacofConstraint(DELTA, external=X * [1, 0]), "Column '2' of external"),
        (lambda: smacof.stress0(DELTA, PEOPLE), "init"),
        (lambda: smacof.permtest(smacof.indscal([DELTA, DELTA])), "object must"),
        (lambda: smacof.permtest(FIT, nreps=3), "nreps"),
        (lambda: smacof.permtest(FIT, TABLE, nreps=3), "nreps"),
        (lambda: smacof.bootmds(DELTA, TABLE), "this DataFrame"),
        (lambda: smacof.bootmds(FIT, TABLE.T), "data must"),
        (lambda: smacof.bootmds(FIT, TABLE, "cosine"), "method_dat"),
        (lambda: smacof.bootmds(FIT, TABLE.assign(b=1)), "does not vary"),
        (lambda: smacof.jackmds(smacof.mds(pdist(X[:3]))), "at least 4"),
        (lambda: smacof.biplotmds(FIT, PEOPLE), "extvar"),
        (lambda: smacof.confEllipse(smacof.mds(DELTA, type="ordinal")), "type='ratio'"),
        (lambda: smacof.randomstress(5, 5), "ndim"),
        (lambda: smacof.icExplore(DELTA, nrep=1), "nrep"),
        (lambda: smacof.dissWeights([1, 0, 2], "power", power=-1), "infinite weight"),
        (lambda: smacof.fitCircle([1, 2, 3], [2, 4, 6]), "on a line"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
