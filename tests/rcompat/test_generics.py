"""`print`, `summary` and `residuals`. The ported scripts compare their output with R's."""

import numpy as np
import pytest

from pyindscal import InputError
from pyindscal.rcompat import RList, cmdscale, dist, multiway, residuals, smacof, summary

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

TABLE = np.random.default_rng(0).uniform(size=(6, 4))
FIT = smacof.mds(dist(TABLE))


def test_a_fit_prints_in_ten_lines_at_most(capsys):
    print(FIT)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 10
    assert f"Stress-1 value: {round(FIT.stress, 3)}" in lines


def test_every_analysis_prints_its_main_figure():
    jack, starts = smacof.jackmds(FIT), smacof.icExplore(FIT.delta, nrep=3)
    assert f"Stability measure: {jack.stab:.4f}" in str(jack)
    assert f"Best stress value: {min(starts.stressvec):.4f}" in str(starts)
    assert "Dilation factor: 0.500" in str(smacof.Procrustes(FIT.conf, 2 * FIT.conf))
    assert " 3.0000" in str(smacof.biplotmds(FIT, 3 * FIT.conf, scale=False))
    assert "with 2 factors" in str(multiway.indscal([FIT.delta], 2, verbose=False))
    assert str(cmdscale(FIT.delta, eig=True)).startswith("$points")


def test_a_p_value_of_zero_is_below_one_in_nrep():
    test = smacof.permtest(FIT, nrep=4, verbose=False)
    assert "p-value: <0.25" in str(RList({**test, "pval": 0.0}))


def test_an_unfolding_has_residuals_on_one_scale_and_both_sides_in_its_summary(capsys):
    fit = smacof.unfolding(100 * TABLE, itmax=20)
    shares = (residuals(fit) ** 2).sum(axis=0)
    assert 100 * shares / shares.sum() == pytest.approx(fit.spp_col)
    summary(fit)
    assert capsys.readouterr().out.split()[-4:] == [f"{share:.2f}" for share in fit.spp_col]
    assert "Number of subjects:  6" in str(fit)


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="only smacof's fits"):
        residuals(cmdscale(FIT.delta, eig=True))
    with pytest.raises(InputError, match="not ndarray"):
        summary(TABLE)
