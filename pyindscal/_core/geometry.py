"""The ways in which subjects may differ in how they see one map. The option `model` chooses among them.

Shapes: a map `X` is n × r, the weights `W` are m × r, and the metrics, if there are any, are m × r × r.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from pyindscal._core.registry import Work
from pyindscal._numerics.axes import column_signs, cosines, principal_axes, rotation, unit_columns
from pyindscal._numerics.record import Array, Fit

CARROLL_AND_CHANG = Work(
    "Carroll & Chang, 1970",
    "Carroll, J. D., & Chang, J.-J. (1970). Analysis of individual differences in multidimensional scaling "
    "via an N-way generalization of “Eckart-Young” decomposition. Psychometrika, 35, 283–319.",
)
WEIGHT_CONVENTION = (
    "Weights multiply squared differences: d²(i,j,k) = sum_a w(k,a) (x(i,a) - x(j,a))². "
    "R's W is their square root."
)


class Geometry:
    """Turns parameters into distances, and knows what those distances leave free."""

    name: ClassVar[str]
    weighted: ClassVar[bool] = True  # False if every weight is 1
    fixes_axes: ClassVar[bool] = False  # True if differences between subjects settle the axes' directions
    has_metrics: ClassVar[bool] = False
    by_stimulus: ClassVar[bool] = False  # True if each object weights the differences in its row
    matched_by: ClassVar[str]  # what `match` undoes, in words
    source: ClassVar[Work | None] = None
    sentence: ClassVar[str]  # for a methods paragraph; a citation may stand in the place of {}
    weights_meaning: ClassVar[str]  # opens a report's section on the weights
    weights_footnote: ClassVar[str] = ""  # stands under a plot of the weights

    def stretches(self, W: Array, metrics: Array | None) -> Array:
        """Give each subject's r × r matrix that turns the common map into the one that they see."""
        return np.sqrt(W)[:, None, :] * np.eye(W.shape[1])

    def average_stretch(
        self, X: Array, W: Array, metrics: Array | None, V: Array | None, shares: Array | None
    ) -> Array:
        """Give the symmetric r × r matrix that turns the common map into that of the average subject.

        That subject has the mean weights, or the mean metric, so their squared distances are the mean of
        everyone's. No map can show a negative mean, which counts as 0. `V` are any n × r stimulus weights,
        and `shares` say how much each subject counts, if not all alike.
        """
        weights = np.average(W, axis=0, weights=shares, keepdims=True)
        if V is not None:
            weights = weights * _mean_stimulus_weights(X, V)
        metric = None if metrics is None else np.average(metrics, axis=0, weights=shares, keepdims=True)
        return self.stretches(weights.clip(0), metric)[0]

    def distances(self, X: Array, W: Array, metrics: Array | None) -> Array:
        """Give each subject's distances, as m × pairs in SciPy's order."""
        from scipy.spatial.distance import pdist

        d = np.empty((len(W), len(X) * (len(X) - 1) // 2))
        for stretch, row in zip(self.stretches(W, metrics), d, strict=True):
            pdist(X @ stretch, out=row)
        return d

    def pair_distances(
        self, X: Array, W: Array, metrics: Array | None, k: Array, i: Array, j: Array
    ) -> Array:
        """Give the distance between the objects i and j for subject k, where `k` is sorted."""
        d, edges = np.empty(len(k)), np.searchsorted(k, np.arange(len(W) + 1))
        for stretch, cells in zip(self.stretches(W, metrics), map(slice, edges[:-1], edges[1:]), strict=True):
            steps = (X.take(i[cells], axis=0) - X.take(j[cells], axis=0)) @ stretch
            d[cells] = np.einsum("ca,ca->c", steps, steps)
        return np.sqrt(d)

    def subject_parameters(self, W: Array, metrics: Array | None) -> Array:
        """Give all that sets each subject apart, as a row per subject."""
        return W

    def standardise(self, fit: Fit, importance: Callable[[Fit], Array]) -> Fit:
        """Give the same distances by centred columns of fixed scale and sign, in falling importance."""
        X, W = self._normalised(fit.configuration - fit.configuration.mean(axis=0), fit.weights)
        order = np.argsort(-importance(replace(fit, configuration=X, weights=W)), kind="stable")
        X = X[:, order]
        return replace(fit, configuration=X * column_signs(X), weights=W[:, order])

    def _normalised(self, X: Array, W: Array) -> tuple[Array, Array]:
        return unit_columns(X, W)

    def match(self, samples: Array, target: Array) -> tuple[Array, Array]:
        """Bring b × n × r standardised maps to `target`, using only the freedom that the model leaves.

        Also returns which axis of each map is most like each axis of `target`, as b × r.
        """
        return samples @ rotation(samples, target), _most_alike(cosines(samples, target))


class Euclidean(Geometry):
    """All subjects see the map as it is, so it is free to turn."""

    name = "euclid"
    weighted = False
    matched_by = "rotation"
    sentence = "Under the Euclidean model, all subjects share the same distances."
    weights_meaning = (
        "Under the Euclidean model every weight is 1, so all subjects see the map as it is drawn above."
    )
    weights_footnote = "Every weight is 1 under the Euclidean model"

    def _normalised(self, X: Array, W: Array) -> tuple[Array, Array]:
        return principal_axes(X), W


class Weighted(Geometry):
    """Each subject stretches the common axes, which leaves only their order and sign free."""

    name = "indscal"
    fixes_axes = True
    matched_by = "the order and sign of the axes"
    source: ClassVar[Work | None] = CARROLL_AND_CHANG
    sentence = (
        "Under the weighted Euclidean model{}, each subject has a non-negative weight for each dimension, "
        "which multiplies the squared differences along it."
    )
    weights_meaning = (
        "A weight multiplies the squared differences along its dimension: a subject sees each axis "
        "stretched by the square root of its weight. The map above is drawn with the mean weights."
    )

    def pair_distances(
        self, X: Array, W: Array, metrics: Array | None, k: Array, i: Array, j: Array
    ) -> Array:
        """Negative weights, which no stretch can show, may give a negative square, which counts as 0."""
        if W.min() >= 0:
            return super().pair_distances(X, W, metrics, k, i, j)
        return np.sqrt(np.vecdot(W[k], (X[i] - X[j]) ** 2).clip(0))

    def match(self, samples: Array, target: Array) -> tuple[Array, Array]:
        order = _most_alike(alike := cosines(samples, target))
        signs = np.where(np.take_along_axis(alike, order[:, :, None], axis=2) < 0, -1.0, 1.0)
        return np.take_along_axis(samples, order[:, None, :], axis=2) * signs.mT, order


class FullMetric(Geometry):
    """Each subject stretches axes of their own (IDIOSCAL), which leaves any linear map free.

    Once the columns are uncorrelated and of one length, a rotation is all that remains of that freedom.
    """

    name = "idioscal"
    has_metrics = True
    matched_by = "a linear map"
    sentence = (
        "Under the IDIOSCAL model, each subject measures distances in the map with a positive semidefinite "
        "metric of their own."
    )
    weights_meaning = (
        "Each subject stretches the map along axes of their own. The weights are only the diagonals of their "
        "metrics, and leave out how those axes are turned."
    )
    weights_footnote = "Diagonals of the subjects' metrics"

    def stretches(self, W: Array, metrics: Array | None) -> Array:
        values, vectors = np.linalg.eigh(np.asarray(metrics))
        return (vectors * np.sqrt(values.clip(0))[:, None, :]) @ vectors.mT

    def subject_parameters(self, W: Array, metrics: Array | None) -> Array:
        return np.asarray(metrics).reshape(len(W), -1)

    def standardise(self, fit: Fit, importance: Callable[[Fit], Array]) -> Fit:
        """Take the uncorrelated axes that make the mean metric diagonal."""
        metrics, n = np.asarray(fit.metrics), len(fit.configuration)
        U, lengths, V = np.linalg.svd(fit.configuration - fit.configuration.mean(axis=0), full_matrices=False)
        change = lengths[:, None] * V / np.sqrt(n)
        axes = np.linalg.eigh(change @ fit.subject_mean(metrics) @ change.T)[1][:, ::-1]
        axes = axes * column_signs(U @ axes)
        change = axes.T @ change
        metrics = change @ metrics @ change.T
        weights = np.maximum(np.einsum("kaa->ka", metrics), 0.0)
        X = np.sqrt(n) * U @ axes
        return replace(fit, configuration=X, weights=weights, metrics=(metrics + metrics.mT) / 2)


class Generalised(FullMetric):
    """The full metric under ALSCAL's name for it. The rank of each metric may be limited."""

    name = "gemscal"
    sentence = FullMetric.sentence.replace("IDIOSCAL", "generalised Euclidean (GEMSCAL)")


class StimulusWeighted(Weighted):
    """Each object stretches the axes in its own row (ASCAL), so that distances are not symmetric."""

    name = "ascal"
    weighted = False
    by_stimulus = True
    source = None
    sentence = (
        "Under the asymmetric Euclidean model (ASCAL), each object has a weight for each dimension, which "
        "multiplies the squared differences in its row."
    )
    weights_meaning = "Under ASCAL every subject’s weight is 1. It is the objects that have weights."
    weights_footnote = "Every subject’s weight is 1 under ASCAL"


class BothWeighted(Weighted):
    """Both the subjects and the row objects stretch the axes (AINDS)."""

    name = "ainds"
    by_stimulus = True
    source = None
    sentence = (
        "Under the asymmetric individual-differences model (AINDS), the squared differences along a "
        "dimension "
        "are multiplied by a weight of the subject and by one of the row object."
    )


EUCLIDEAN, WEIGHTED, FULL_METRIC = Euclidean(), Weighted(), FullMetric()
GEMSCAL, ASCAL, AINDS = Generalised(), StimulusWeighted(), BothWeighted()
GEOMETRIES = {kind.name: kind for kind in (WEIGHTED, EUCLIDEAN, FULL_METRIC, GEMSCAL, ASCAL, AINDS)}


def _mean_stimulus_weights(X: Array, V: Array) -> Array:
    """Give the one weight for each axis that leaves the sum of all the squared differences on it as it is."""
    squares = (X - X.mean(axis=0)) ** 2
    in_row = squares + squares.mean(axis=0)  # the mean squared difference from each object
    totals = in_row.sum(axis=0)
    return (V * in_row).sum(axis=0) / np.where(totals > 0, totals, 1.0)


def _most_alike(alike: Array) -> Array:
    """Pair the axes one to one, so that their b × r × r cosines are largest in size."""
    from scipy.optimize import linear_sum_assignment

    order = np.abs(alike).argmax(axis=2)
    for b in np.flatnonzero((np.sort(order, axis=1) != np.arange(order.shape[1])).any(axis=1)):
        order[b] = linear_sum_assignment(np.abs(alike[b]), maximize=True)[1]  # two axes want the same one
    return order
