"""A kind of data and its method, written in this one file and registered by one line, get all the rest.

In the toy study each subject says how far each object lies from the ordinary: √(Σ_a w_ka x_ia²).
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import nnls

import pyindscal
from pyindscal._core import registry
from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import WEIGHTED
from pyindscal._core.options import Options
from pyindscal._core.problem import Diagnostics, Problem
from pyindscal._data import checksums
from pyindscal._data.dataset import Cells, Dataset
from pyindscal._data.labels import checked_labels
from pyindscal._data.preparation import Remarks
from pyindscal._numerics.record import Fit


class Oddness(Dataset):
    _name = "judgements of oddness"
    _description = "Oddness (subjects × objects)"
    _served_by = "Radial fits those."

    def __init__(self, values, objects=None):
        m, n = np.shape(values)
        labels = {
            "subjects": checked_labels(None, m, "subject"),
            "objects": checked_labels(objects, n, "object"),
        }
        vars(self).update(labels, values=np.array(values))

    @classmethod
    def _on_scale(cls, given, scale):
        return given if isinstance(given, cls) else cls(given)

    def _taken(self, side, order):
        return self._changed(values=self.values.take(order, axis=int(side == "objects")))

    def _sums(self):
        a, u = checksums.coefficients(self.subjects)[0], checksums.coefficients(self.objects)[0]
        return checksums.rounded((a * (self.values @ u)).mean(axis=0))

    def _cells(self, disparity, fitted):
        k, i = np.indices(self.values.shape).reshape(2, -1)
        return Cells(k, i, i, self.values.ravel(), disparity.ravel(), fitted.ravel())

    def _cell_labels(self, cells):
        return {"subject": (self.subjects, cells.k), "object": (self.objects, cells.i)}


class Rescaling(Problem):
    """Each subject's weights are a regression on the squared coordinates of a map that is known."""

    default_starts = 1

    def __init__(self, values):
        self.values, self.shape = values, X.shape

    def first_start(self):
        return X

    def solve(self, start):
        return self.weigh(start)

    def weigh(self, configuration, learnt=None):
        W = np.array([nnls(configuration**2, row**2)[0] for row in self.values])
        misfit = (self.values - oddness(configuration, W)) ** 2 / (self.values**2).sum()
        return Fit(configuration, W, np.sqrt(misfit.sum()), extra={"misfit": misfit})

    def subset(self, subjects):
        return Rescaling(self.values[subjects])

    def importance(self, fit):
        return fit.weights.mean(axis=0) / fit.weights.mean(axis=0).sum()

    def describe(self, fit):
        misfit = fit.extra["misfit"]
        return Diagnostics({"fit": 1 - len(misfit) * misfit.sum(axis=1)}, misfit.sum(axis=0), {})


class RadialOptions(Options):
    def prepare(self, data):
        return Rescaling(data.values), Remarks()


@dataclass(eq=False, repr=False, kw_only=True)
class Radial(Estimator):
    _name = "Radial"
    _datasets = (Oddness,)
    _geometries = (WEIGHTED,)

    def _options(self, data):
        return RadialOptions(**self._common_options(data))


def oddness(X, W):
    return np.sqrt(W @ (X**2).T)


def disparities(solution, data):
    return data.values, oddness(solution.configuration.to_numpy(), solution.weights.to_numpy())


METHOD = registry.Method(
    estimator=Radial, loss_name="slack", loss_meaning="the misfit of the radii", disparities=disparities
)

rng = np.random.default_rng(0)
X = rng.standard_normal((9, 2))
X = (X - X.mean(axis=0)) / X.std(axis=0)
W = rng.uniform([2, 0.3], [4, 1], (7, 2))
OBJECTS = list("abcdefghi")
NOISY = oddness(X, W) * np.exp(rng.normal(0, 0.01, (7, 9)))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry.MODULES, "Radial", __name__)


def test_it_fits_and_places_new_subjects_by_label():
    model = Radial().fit(Oddness(NOISY[:4], OBJECTS))
    assert model.weights_ == pytest.approx(W[:4], rel=0.1)
    new = oddness(X, W[4:])
    assert model.transform(new) == pytest.approx(W[4:])
    assert model.transform(Oddness(new[:, ::-1], OBJECTS[::-1])) == pytest.approx(W[4:])


def test_it_is_saved_and_knows_its_data(tmp_path):
    Radial().fit(Oddness(NOISY, OBJECTS)).solution_.save(tmp_path / "toy.json")
    loaded = pyindscal.Solution.load(tmp_path / "toy.json")
    residuals = loaded.residuals(Oddness(NOISY[:, ::-1], OBJECTS[::-1]))
    assert list(residuals["object"][:9]) == OBJECTS
    assert residuals["observed"].to_numpy() == pytest.approx(NOISY.ravel())
    with pytest.warns(pyindscal.PyindscalWarning, match="not the data that were fitted"):
        loaded.residuals(2 * NOISY)


def test_it_has_error_bars_and_a_report(tmp_path):
    data = Oddness(NOISY, OBJECTS)
    model = Radial().fit(data)
    regions = pyindscal.bootstrap(model, data, n_resamples=20)
    assert regions.samples == pytest.approx(np.broadcast_to(model.embedding_, (20, 9, 2)))  # the map is known
    page = pyindscal.report(model.solution_, data, tmp_path / "toy.html", bootstrap=regions).read_text(
        "utf-8"
    )
    assert "The judgements of oddness (7 subjects, 9 objects) were scaled in 2 dimensions by Radial" in page


def test_it_is_not_taken_for_another_kind():
    with pytest.raises(pyindscal.InputError, match="Radial fits those"):
        pyindscal.INDSCAL().fit(Oddness(NOISY))
    with pytest.raises(pyindscal.InputError, match="needs Oddness"):
        Radial().fit(pyindscal.simulate(9, 7)[0])
