"""`rcompat.plot` draws the numbers of the result, under R's arguments."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

from pyindscal import InputError, PyindscalWarning, rcompat
from pyindscal.rcompat import MASS, as_matrix, dist, multiway, plot, smacof
from tests.plots.drawing import artist, axes, names, xy

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.standard_normal((7, 5)), ["a", "b", "c", "d", "e", "f", "$g^$"])
DELTA = dist(TABLE)
SEVERAL = [DELTA, dist(TABLE, "manhattan")]
FIT = smacof.mds(DELTA, ndim=3)


def drawn(*arguments, **options):
    return plot(*arguments, ax=axes(), **options)


def points(ax):
    return np.vstack([marks.get_offsets() for marks in ax.collections if marks.get_gid() == "points"])


def test_the_map_is_the_unscaled_one_in_the_plane_asked_for():
    ax = drawn(FIT, plot_dim=(3, 1), main="$x^$", xlab="Up", ylim=(-2, 3))
    assert (points(ax) == FIT.conf[:, [2, 0]]).all()
    assert names(ax) == set(TABLE.index)
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("$x^$", "Up", "Dimension 1")
    assert (ax.get_ylim(), ax.get_aspect()) == ((-2, 3), 1)
    assert not names(drawn(FIT, label_conf={"label": False}))


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: smacof.indscal(SEVERAL, eps=1e-2), "gspace"),
        (lambda: multiway.indscal(SEVERAL, 2, nstart=1, verbose=False), "B"),
        (lambda: rcompat.cmdscale(DELTA, eig=True), "points"),
        (lambda: rcompat.alscalSym(as_matrix(DELTA) ** 2, ithist=False), "x"),
        (lambda: rcompat.sumscal([TABLE @ TABLE.T], print=0), "X"),
        (lambda: MASS.sammon(DELTA, trace=False), "points"),
    ],
)
def test_every_fit_has_its_map_drawn(make, key):
    fit = make()
    assert (points(drawn(fit)) == fit[key]).all()
    assert (points(drawn(fit[key])) == fit[key]).all()


def test_one_dimension_lies_along_a_line():
    fit = smacof.mds(DELTA, ndim=1)
    assert (points(drawn(fit)) == np.c_[fit.conf, np.zeros(7)]).all()


def test_colours_are_r_s_and_are_recycled():
    colours = artist(drawn(FIT, col=["gray20", "red3", 0]), "points").get_facecolors()
    assert [to_hex(colour) for colour in colours[:4]] == ["#333333", "#ff0000", "#ffffff", "#333333"]
    colours = artist(drawn(FIT, col=pd.Categorical(list("xyxyxyy"))), "points").get_facecolors()
    assert (colours == colours[[0, 1, 0, 1, 0, 1, 1]]).all() and (colours[0] != colours[1]).any()


@pytest.mark.parametrize("hidden", [{"pch": ""}, {"type": "n"}])
def test_a_hidden_point_keeps_a_dot_if_it_is_named(hidden):
    usual = artist(drawn(FIT), "points").get_sizes()
    dots = artist(drawn(FIT, **hidden, axes=False, xaxt="n"), "points").get_sizes()
    assert (dots > 0).all() and (dots < usual).all()
    assert (artist(drawn(FIT, pch="."), "points").get_sizes() == dots).all()
    assert not artist(drawn(FIT, **hidden, label_conf={"label": False}), "points").get_sizes().any()


def test_other_values_in_another_order_draw_a_warning():
    ranks, several = TABLE.rank(axis=1).add_prefix("v"), dict(zip("AB", SEVERAL, strict=True))
    for fit, values in (
        (FIT, dist(TABLE[::-1])),
        (smacof.unfolding(ranks, itmax=5), ranks.iloc[:, ::-1]),
        (smacof.indscal(several, eps=1e-2), dict(reversed(several.items()))),
    ):
        with pytest.warns(PyindscalWarning, match="shepard_x and the fit"):
            drawn(fit, "Shepard", shepard_x=values)


def test_hulls_outline_the_groups():
    square = [[0, 0], [0, 2], [2, 0], [2, 2], [1, 1], [5, 0], [6, 0], [7, 0], [9, 9]]
    ax = drawn(square, hull_conf={"hull": True, "ind": list("aaaaabbbc")})
    first, _, last = artist(ax, "hulls").get_segments()
    assert (np.unique(first, axis=0).tolist(), last[0].tolist()) == (square[:4], [9, 9])


def test_the_diagrams_leave_out_pairs_without_weight():
    delta, weights = DELTA.copy(), np.r_[0, 0, 3, np.ones(18)]
    delta[0] = np.nan
    fit = smacof.mds(delta, type="ordinal", weightmat=weights)
    ax, order = drawn(fit, "Shepard"), [i - 1 for i in fit.iord if i > 2]
    assert (xy(ax, "pairs") == np.c_[delta, fit.confdist][2:]).all()
    assert (xy(ax, "disparities") == np.c_[delta, fit.dhat][order]).all()
    assert (xy(drawn(fit, "Shepard", shepard_x=9 - as_matrix(delta)), "pairs")[:, 0] == 9 - delta[2:]).all()
    assert (xy(drawn(fit, "res"), "pairs") == np.c_[fit.dhat, fit.confdist][2:]).all()
    assert sum(bar.get_height() for bar in drawn(fit, "histogram").patches) == 21


def test_each_subject_has_a_line():
    fit = smacof.indscal(SEVERAL, eps=1e-2)
    lines = [line.get_ydata() for line in drawn(fit, "Shepard").lines if line.get_gid() == "disparities"]
    assert (lines == np.sort(fit.dhat)).all()


def test_stress_per_point_falls_and_sizes_the_bubbles():
    ax = drawn(FIT, "stressplot")
    found = sorted((*text.xy, text.get_text()) for text in ax.texts if text.get_gid().startswith("label"))
    assert [(name, share) for _, share, name in found] == [*FIT.spp.to_pandas().sort_values().items()][::-1]
    diameters = np.sqrt(artist(drawn(FIT, "bubbleplot", bubscale=2), "points").get_sizes())
    assert 100 * diameters / diameters.sum() == pytest.approx(FIT.spp)


def test_an_unfolding_has_two_sides():
    fit = smacof.unfolding(TABLE.rank(axis=1), itmax=5)
    assert (points(drawn(fit)) == np.vstack([fit.conf_col, fit.conf_row])).all()
    assert (points(drawn(fit, what="rows")) == fit.conf_row).all()
    assert (points(drawn(fit, "stressplot", what="col"))[:, 1] == fit.spp_col).all()
    assert (xy(drawn(fit, "Shepard"), "pairs")[:, 1] == fit.confdist.ravel()).all()


def test_ellipses_are_the_contours_that_r_draws():
    data, plane = RNG.standard_normal((40, 7)), [0, 2]
    boot = smacof.bootmds(smacof.mds(smacof.sim2diss(np.corrcoef(data.T)), 3), data, nrep=5, alpha=0.2)
    z = artist(drawn(boot, plot_dim=(1, 3)), "ellipses").get_segments()[1] - np.asarray(boot.conf)[1, plane]
    precision = np.linalg.inv(boot.cov[1][np.ix_(plane, plane)])
    assert np.vecdot(z @ precision, z) == pytest.approx(3.218876)  # R's qchisq(0.8, 2)
    found = smacof.confEllipse(FIT)
    ax = drawn(found, plot_dim=(1, 3), eps=0.1)
    z = artist(ax, "ellipses").get_segments()[1] - np.asarray(found.X)[1, plane]
    assert np.vecdot(z @ found.h[np.ix_([1, 15], [1, 15])], z) == pytest.approx(0.2 * found.s)


def test_the_analyses_show_their_numbers():
    jack = smacof.jackmds(FIT)
    assert (xy(drawn(jack), "refits")[7:14] == jack.jackknife_conf[1, :2].T).all()
    test = smacof.permtest(FIT, nrep=4, verbose=False)
    assert set(xy(ax := drawn(test), "permuted")[:, 0]) == set(test.stressvec)
    assert xy(ax, "observed")[0, 0] == FIT.stress
    biplot = smacof.biplotmds(FIT, TABLE[[1, 2]].add_prefix("v"))
    ax = drawn(biplot, vecscale=2)
    assert (points(ax) == FIT.conf[:, :2]).all()
    assert [text.xy for text in ax.texts if text.get_text() == "v2"] == [(*2 * biplot.coefficients[:2, 1],)]
    starts = smacof.icExplore(DELTA, nrep=4)
    assert artist(drawn(starts), "points").get_sizes().argmax() == starts.stressvec.argmax()
    match = smacof.Procrustes(FIT.conf[:, :2], TABLE[[0, 1]])
    assert (points(drawn(match)) == np.vstack([match.X, match.Yhat])).all()
    assert (points(drawn(match, "transplot")) == np.vstack([match.Y, match.Yhat])).all()
    diagram = MASS.Shepard(DELTA, FIT.conf)
    assert (xy(drawn(diagram), "disparities") == np.c_[diagram.x, diagram.yf]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plot_type": "jointplot"}, "plot_type must be one of 'confplot'"),
        ({"plot_type": np.zeros(7)}, "plot_type must be one of"),
        ({"plot_dim": (0, 1)}, "plot_dim must be a whole number from 1 to 3"),
        ({"plot_dim": (1, 2, 3)}, "two dimensions"),
        ({"col": "blu"}, "col must be"),
        ({"label_conf": False}, "label_conf must be a dict"),
        ({"hull_conf": {"hull": True, "ind": [1, 2]}}, "each of the 7"),
        ({"plot_type": "Shepard", "shepard_x": np.ones(6)}, "shepard_x must"),
        ({"label_conf": {"lable": False}}, "no entry 'lable'"),
        ({"xlim": 3}, "xlim must"),
        ({"plottype": "Shepard"}, "no argument 'plottype'"),
    ],
)
def test_a_bad_argument_is_named_before_a_figure_opens(options, message):
    with pytest.raises(InputError, match=message):
        plot(FIT, **options)
    assert not pyplot.get_fignums()


def test_only_plot_loads_more_than_numpy():
    code = """import sys
from pyindscal.rcompat import MASS, dist, residuals, smacof, summary
d = dist([[0, 0], [1, 3], [4, 1], [5, 7]], "manhattan")
fit = smacof.mds(d)
print(fit, summary(fit), residuals(fit), fit.conf[:, "D1"], MASS.isoMDS(d), MASS.sammon(d))
sys.exit(", ".join({"scipy", "pandas", "numba", "matplotlib"} & set(sys.modules)) or 0)"""
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)
