"""A transformation that has lost the data's variation is degenerate, in every method."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import pyindscal
from pyindscal import ALSCAL, INDSCAL, SMACOF, Proximities, Unfolding
from pyindscal._core.degeneracy import Partition, kept_variation
from pyindscal._core.problem import Problem, Search
from pyindscal._numerics.record import Fit
from pyindscal.rcompat import cmdscale, smacof

RNG = np.random.default_rng(0)
X, W = RNG.standard_normal((14, 4)), RNG.uniform(0.2, 1.8, (6, 4))
SOUND = np.array([squareform(2 + pdist(X * np.sqrt(w)) * np.exp(0.1 * RNG.standard_normal(91))) for w in W])
NOISE = np.array([squareform(RNG.integers(1, 8, 91)) for _ in W], dtype=float)
QUICK = {"n_init": 1, "tol": 1e-6, "max_iter": 200}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def is_flat(solution):
    return any("the transformation is nearly flat" in warning for warning in solution.warnings)


@pytest.mark.parametrize(
    "model",
    [
        SMACOF(4, level="interval", **QUICK),
        SMACOF(4, level="spline", **QUICK),
        SMACOF(4, level="ordinal", ties="secondary", **QUICK),
        SMACOF(4, level="ordinal", model="euclid", **QUICK),
        INDSCAL(4, level="interval", **QUICK),
        INDSCAL(4, level="interval", model="euclid", **QUICK),
        ALSCAL(4, level="interval", n_init=1, max_iter=30),
    ],
    ids=repr,
)
def test_noise_flattens_and_a_planted_map_does_not(model):
    with pytest.warns(UserWarning, match="degenerate.*default analysis"):
        model.fit(NOISE)
    assert is_flat(model.solution_)
    assert not is_flat(model.fit(SOUND).solution_)


def test_the_ratio_level_is_never_flat():
    assert not is_flat(SMACOF(4, **QUICK).fit(SOUND + 100 * (1 - np.eye(14))).solution_)


def test_subjects_of_no_weight_do_not_hide_a_collapse():
    weights = np.concatenate([np.ones(NOISE.shape), np.full(SOUND.shape, 1e-9)])
    data = Proximities(np.concatenate([NOISE, SOUND]), weights=weights)
    assert is_flat(SMACOF(4, level="interval", **QUICK).fit(data).solution_)


def test_r_style_fits():
    assert is_flat(smacof.indscal(list(NOISE), ndim=4, type="interval").to_solution())
    assert not is_flat(smacof.indscal(list(SOUND), ndim=4, type="interval").to_solution())
    assert not is_flat(cmdscale(squareform(pdist(X)), k=4, add=True).to_solution())


def test_an_unfolding_without_its_penalty_is_degenerate():
    ratings = np.random.default_rng(1).integers(1, 8, (20, 8))
    data = pyindscal.Preferences(ratings, similarity=False)
    found = Unfolding(penalty=0, **QUICK).fit(data).solution_.warnings
    assert sum("degenerate" in warning for warning in found) == 1


def test_kept_variation_in_closed_form():
    """Two values as often as each other have ranks of variation √½, and disparities 1 and 3 have √⅕."""
    values, disparities = np.array([5, 5, 9, 9, np.nan]), np.array([0.5, 1.5, 3, 3, 7])
    all_tie = Partition(np.ones(3), np.arange(3.0))
    assert kept_variation([Partition(values, disparities), all_tie], 2) == pytest.approx(0.4**0.5)
    assert kept_variation([all_tie], 2) == 1


class Listed(Problem):
    """Each start ends at the next of some given (loss, kept variation)."""

    shape = 3, 1

    def __init__(self, ends):
        self.ends = iter(ends)

    def first_start(self):
        return np.zeros(self.shape)

    def solve(self, start):
        loss, kept = next(self.ends)
        return Fit(start, np.ones((1, 1)), loss, extra={"kept": kept})

    def kept_variation(self, fit):
        return fit.extra["kept"]


@pytest.mark.parametrize(
    ("ends", "losses"),
    [
        ([(0.1, 0.05), (0.3, 0.8), (0.2, 0.7)], [0.3, 0.2]),
        ([(0.1, 0.24), (0.11, 0.26), (0.2, 0.1)], [0.1, 0.11, 0.2]),
        ([(0.1, 0.3), (0.2, 0.9), (0.3, 0.1)], [0.1, 0.2, 0.3]),
    ],
)
def test_a_flat_start_gives_way_to_a_clearly_sound_one(ends, losses):
    best, found = Listed(ends).search(Search(3, None, np.random.default_rng(0)))
    assert found.tolist() == losses
    assert best.loss == min(losses)


@pytest.mark.parametrize("name", ["helm", "perception", "kinshipdelta"])
@pytest.mark.parametrize("level", ["interval", "ordinal"])
def test_published_data_are_not_flat(shared, name, level):
    data = pyindscal.read(shared / "data" / f"{name}.csv")
    assert not is_flat(SMACOF(3, level=level, **QUICK).fit(data).solution_)
