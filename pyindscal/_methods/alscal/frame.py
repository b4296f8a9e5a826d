"""Bring a start to supplied points and weights, so that their origin, units and order do not matter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyindscal._methods.alscal.models import Model, V, W, X
from pyindscal._numerics.axes import similarity_fit
from pyindscal._numerics.record import Array, Fit

_LEAST_SHARE = 1e-2  # of the largest weight in its row; a smaller one is matched as if it were this


@dataclass(frozen=True)
class Frame:
    """The origin and the unit of each axis in which the iterations run."""

    centre: Array
    unit: Array
    scales: Mapping[str, Array]  # by field, the unit of each column of weights
    stretches: bool = False  # whether free weights take up unequal units of the given points

    @classmethod
    def of(cls, model: Model) -> "Frame":
        """Take them from the values that were given. Axes share a unit unless weights can tell them apart."""
        scales = {name: column_sizes(_rows(table)) for name, table in model.given.items() if name != X}
        ones = np.ones(next(iter(model.given.values())).shape[1])
        weight = np.prod([ones, *scales.values()], axis=0)
        if X not in model.given:
            return cls(0 * ones, weight**-0.5, scales)
        points = _rows(model.given[X])
        centre, spread = points.mean(axis=0), points.std(axis=0)
        common = np.sqrt(np.mean(weight * spread**2)) or 1.0
        weighted = {W: model.geometry.weighted, V: model.geometry.by_stimulus}
        free = [name for name, present in weighted.items() if present and name not in model.given]
        spans = np.ptp(points, axis=0).all() and np.linalg.matrix_rank((points - centre) / spread, 1e-6)
        if free and spans == len(spread):
            return cls(centre, spread, {**scales, free[0]: common**2 / (weight * spread**2)}, stretches=True)
        return cls(centre, common / np.sqrt(weight), scales)

    def inward(self, points: Array) -> Array:
        return (points - self.centre) / self.unit

    def given_inward(self, model: Model) -> Model:
        """Give the model with its given values in the units of the iterations."""
        given = {
            name: self.inward(table) if name == X else table / self.scales[name]
            for name, table in model.given.items()
        }
        return replace(model, given=given)

    def outward(self, fit: Fit) -> Fit:
        """Give the same fit in the user's units."""
        tables = {name: getattr(fit, name) * scale for name, scale in self.scales.items()}
        tables[X] = fit.configuration * self.unit + self.centre
        if fit.metrics is not None and W in self.scales:
            tables["metrics"] = fit.metrics * np.sqrt(np.outer(self.scales[W], self.scales[W]))
        return replace(fit, **tables)


def _rows(table: Array) -> Array:
    return table[~np.isnan(table[:, 0])]


def column_sizes(table: Array) -> Array:
    """Give the root mean square of each column, or 1 for one that is empty or all zeros."""
    sizes = np.sqrt(np.sum(table**2, axis=0) / max(len(table), 1))
    return np.where(sizes > 0, sizes, 1.0)


def _logarithms(weights: Array) -> Array:
    """Give logarithms that stay finite where a weight is 0 or less."""
    sizes = column_sizes(weights)
    shares = weights / sizes
    largest = shares.max(axis=1, keepdims=True)
    return np.log(np.maximum(shares, _LEAST_SHARE * np.where(largest > 0, largest, 1.0)) * sizes)


def onto_weights(fit: Fit, given: Mapping[str, Array]) -> Fit:
    """Order and stretch the axes of a fit so that its weights resemble the given ones. Its distances stay.

    The order comes from what no scale of a row or of a column can change: the doubly centred logarithms.
    A weight of 0 or less belongs to the axis that adds least to its row's distances.
    """
    from scipy.optimize import linear_sum_assignment

    r = fit.configuration.shape[1]
    alike, logs = np.zeros((r, r)), {}
    for name in (name for name in (W, V) if name in given and len(_rows(given[name]))):
        known = ~np.isnan(given[name][:, 0])
        pair = np.array([_logarithms(given[name][known]), _logarithms(getattr(fit, name)[known])])
        logs[name] = pair.mean(axis=1)
        pair -= pair.mean(axis=1, keepdims=True)
        pair -= pair.mean(axis=2, keepdims=True)
        alike += pair[0].T @ pair[1]
        parts = getattr(fit, name)[known] * fit.configuration.var(axis=0)
        alike -= (given[name][known] <= 0).T @ (parts / (np.abs(parts).max() or 1.0))
    order = linear_sum_assignment(alike, maximize=True)[1]
    tables = {name: table[:, order] for name in (X, W, V) if (table := getattr(fit, name)) is not None}
    for name, (wanted, found) in logs.items():
        factors = np.exp(wanted - found[order])
        # Where the given weights are negative and the data want positive ones, only a short axis suits both.
        fitted = tables[name][~np.isnan(given[name][:, 0])]
        factors[(_rows(given[name]) < 0).all(axis=0) & (fitted > 0).all(axis=0)] /= _LEAST_SHARE**2
        tables[name], tables[X] = tables[name] * factors, tables[X] / np.sqrt(factors)
    return replace(fit, **tables)


def onto(points: Array, given: Array, frame: Frame | None) -> Array:
    """Move a map as close as the model allows to the rows of `given` that are not NaN, if there are any."""
    if not (known := ~np.isnan(given[:, 0])).any():
        return points
    if frame is None or not frame.stretches or known.sum() <= points.shape[1]:
        return similarity_fit(points[known], given[known])(points)
    terms = np.column_stack([points, np.ones(len(points))])
    return terms @ np.linalg.lstsq(terms[known], given[known])[0]
