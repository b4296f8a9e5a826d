"""A method written in this one file, and registered by one line, gets all that the others have."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import pyindscal
from pyindscal._core import registry
from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import WEIGHTED
from pyindscal._core.options import Options
from pyindscal._core.problem import Diagnostics, Problem
from pyindscal._data.preparation import dissimilarities
from pyindscal._numerics.record import Fit
from tests import planted


class TwoSteps(Problem):
    """The map is the classical scaling of the mean squares, and the weights are a regression on it."""

    default_starts = 1

    def __init__(self, squares, r):
        self.squares, self.shape = squares, (squares.shape[1], r)

    def first_start(self):
        values, vectors = np.linalg.eigh(planted.scalar_products(np.sqrt(self.squares)).mean(axis=0))
        return (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, : self.shape[1]]

    def solve(self, start):
        return self.weigh(self.first_start())

    def weigh(self, configuration, learnt=None):
        parts = ((configuration[:, None] - configuration) ** 2).reshape(-1, self.shape[1])
        W = np.linalg.lstsq(parts, self.squares.reshape(len(self.squares), -1).T)[0].T.clip(0)
        misfit = (self.squares - planted.distances(configuration, W) ** 2) ** 2 / (self.squares**2).sum()
        return Fit(configuration, W, np.sqrt(misfit.sum()), extra={"misfit": misfit})

    def subset(self, subjects):
        return TwoSteps(self.squares[subjects], self.shape[1])

    def importance(self, fit):
        return fit.weights.mean(axis=0) * fit.configuration.var(axis=0)

    def describe(self, fit):
        misfit = fit.extra["misfit"]
        return Diagnostics({"fit": 1 - len(misfit) * misfit.sum(axis=(1, 2))}, misfit.sum(axis=(0, 1)), {})


class ToyOptions(Options):
    def prepare(self, data):
        D, remarks = dissimilarities(data)
        return TwoSteps(D**2, self.r), remarks


@dataclass(eq=False, repr=False, kw_only=True)
class Toy(Estimator):
    _name = "Toy"
    _geometries = (WEIGHTED,)

    def _options(self, data):
        return ToyOptions(**self._common_options(data))


def disparities(solution, data):
    X, W = solution.configuration.to_numpy(), solution.weights.to_numpy()
    return dissimilarities(data)[0], planted.distances(X, W)


METHOD = registry.Method(
    estimator=Toy, loss_name="wobble", loss_meaning="the misfit of the squares", disparities=disparities
)

# Uncorrelated axes are the principal ones, so the toy can recover them.
X = np.linalg.qr(planted.truth(9)[0])[0] * 3
W = np.random.default_rng(0).uniform([2, 0.3], [4, 1], (6, 2))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry.MODULES, "Toy", __name__)


def test_it_fits_transforms_and_is_saved_and_loaded(tmp_path):
    data = planted.distances(X, W)
    model = pyindscal.Toy().fit(data[:4])
    assert planted.matched(model.embedding_, X) == pytest.approx(X)
    assert model.transform(data[4:]) == pytest.approx(W[4:])
    model.solution_.save(tmp_path / "toy.json")
    loaded = pyindscal.Solution.load(tmp_path / "toy.json")
    assert "the misfit of the squares" in loaded.summary()
    wanted = np.concatenate([squareform(own) for own in data[:4]])
    assert loaded.residuals(data[:4])["fitted"].to_numpy() == pytest.approx(wanted)


def test_it_has_error_bars_and_a_report(tmp_path):
    data = planted.distances(X, W, noise=0.05)
    model = Toy().fit(data)
    regions = pyindscal.bootstrap(model, data, n_resamples=30)
    assert 0 < regions.table["dim1_se"].max() < 0.1 * pdist(X).mean()
    page = pyindscal.report(model.solution_, data, tmp_path / "toy.html", bootstrap=regions).read_text(
        "utf-8"
    )
    assert "scaled in 2 dimensions by Toy, with pyindscal" in page
    assert "The loss is wobble, the misfit of the squares" in page
