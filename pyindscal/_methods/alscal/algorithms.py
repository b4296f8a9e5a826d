"""ALSCAL's two algorithms: Young's program step by step, and the minimum of S-stress from where that ends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyindscal._core.transformation import Conditionality
from pyindscal._methods.alscal import solver
from pyindscal._methods.alscal.cells import PreparedCells, ratio
from pyindscal._methods.alscal.descent import descend
from pyindscal._methods.alscal.figures import dimension_shares, standard_weights
from pyindscal._methods.alscal.frame import column_sizes
from pyindscal._methods.alscal.models import Model, V, W, X
from pyindscal._methods.alscal.problem import SStressProblem, Start, after_young
from pyindscal._methods.alscal.solver import Steps
from pyindscal._numerics.axes import column_signs, unit_columns
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._utils.errors import InputError

_NO_WEIGHT = "a dimension has no weight for any subject"


class ClassicProblem(SStressProblem):
    """Runs Young's program, which standardises even the values that it held."""

    default_starts = 1
    near_perfect = 0.05**2  # it stops at about such an S-stress on exact ordinal data

    def _young_cells(self) -> PreparedCells:
        return self.cells

    def _led_in(self, young_cells: PreparedCells, first: Fit, zeroth: float | None, model: Model) -> Start:
        return first, zeroth

    def _iterated(self, first: Fit, model: Model) -> Fit:
        return solver.classic(self.cells, first, self.limits, model)

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        best, losses = super().choose(fits)
        if best.stop is Stop.STALLED:
            cause = "S-stress has reached 1" if best.weights.any(axis=0).all() else _NO_WEIGHT
            raise InputError(
                f"algorithm='classic' cannot go on after iteration {len(best.history)}: {cause}. Lower "
                "n_components, or use algorithm='exact'."
            )
        return best, losses

    def _weights_for(self, cells: PreparedCells, fit: Fit) -> Fit:
        return self._finished(cells, self._diagonal_weights(cells, fit, solver.EXACT_LIMITS))

    def _finished(self, cells: PreparedCells, fit: Fit) -> Fit:
        """Put the weights in the data's units. GEMSCAL's metrics stay on the scale of the printed weights."""
        if self.geometry.has_metrics:
            return self._with_metrics(cells, fit)
        return _in_data_units(cells, fit) if self.weighted else fit

    def _standard_form(self, fit: Fit) -> Fit:
        v, fit = fit.stimulus_weights, self._unit_size(fit)
        if self.weighted:
            sizes = self._printed_totals(fit, 1)
        else:
            sizes = fit.configuration.var(axis=0) if v is None else v.sum(axis=0)
        order = np.argsort(-sizes, kind="stable")
        fit = _in_order(fit, order)
        if v is not None:  # the program prints these without making up for the change in the points' scale
            fit = replace(fit, extra={**fit.extra, "printed": v[:, order]})
            fit = _unit_stimulus_weights(fit, by_column=self.weighted)
        return self._finished(self.cells, fit)


class ExactProblem(SStressProblem):
    """Minimises S-stress. What was held stays as it was given."""

    def _young_cells(self) -> PreparedCells:
        return replace(self.parts, classic=True).cells()

    def _led_in(self, young_cells: PreparedCells, first: Fit, zeroth: float | None, model: Model) -> Start:
        return after_young(young_cells, first, model), None

    def _free_fit(self, young_cells: PreparedCells) -> Fit:
        first = super()._free_fit(young_cells)
        return first if self.parts.rows else self._iterated(first, replace(self.model, given={}, held={}))

    def _iterated(self, first: Fit, model: Model) -> Fit:
        if model.is_plain and self.cells.basis is None and not self.parts.rows:
            points, weights = first.configuration, first.weights
            return solver.exact(self.cells, points, weights, self.limits, weighted=self.weighted)
        if self.geometry.has_metrics:
            first = self._with_metrics(self.cells, first if model.held else self._unit_form(first))
        return descend(self.cells, first, self.limits, model)

    def _new_cells(self, *, square: bool) -> PreparedCells:
        return super()._new_cells(square=square) if self.geometry.by_stimulus else self.cells

    def _weights_for(self, cells: PreparedCells, fit: Fit) -> Fit:
        fit = self._diagonal_weights(cells, fit, self.limits)
        if self.geometry.has_metrics:
            fit = descend(cells, self._with_metrics(cells, fit), self.limits, self._map_held)
        return _in_data_units(cells, fit)

    def _standard_form(self, fit: Fit) -> Fit:
        held = self.model.held
        if held:
            fit = self._held_form(fit)
        elif fit.metrics is not None:
            fit = self.geometry.standardise(fit, self.importance)
        else:
            fit = self._unit_form(fit)
        if fit.stimulus_weights is not None and V not in held:
            fit = _unit_stimulus_weights(fit, by_column=self.weighted and W not in held)
        if self.weighted and W not in held:
            return _in_data_units(self.cells, fit)
        if self.weighted and self.parts.conditionality is not Conditionality.UNCONDITIONAL:
            scaled = _in_data_units(self.cells, fit).weights
            return replace(fit, weights=np.where(held[W][:, None], fit.weights, scaled))
        return fit

    def _held_form(self, fit: Fit) -> Fit:
        """Centre a map that is free, and scale each column if there are free weights to make up for it."""
        held = self.model.held
        if X in held:
            return fit
        points = fit.configuration - fit.configuration.mean(axis=0)
        points, tables = points * column_signs(points), {}
        if self.weighted and W not in held:
            points, tables[W] = unit_columns(points, fit.weights)
        elif fit.stimulus_weights is not None and V not in held:
            points, tables[V] = unit_columns(points, fit.stimulus_weights)
        else:
            points = points / (points.std() or 1.0)
        return replace(fit, configuration=points, **tables)  # type: ignore[arg-type]

    def _unit_form(self, fit: Fit) -> Fit:
        """Centre and scale the map, and put its dimensions in falling importance."""
        scaled = self._unit_size(fit)
        if fit.stimulus_weights is not None:
            sizes = dimension_shares(fit)
        elif self.weighted:
            sizes = self._printed_totals(scaled, 2)
        else:
            points = scaled.configuration
            scaled = replace(scaled, configuration=points @ np.linalg.eigh(points.T @ points)[1])
            sizes = scaled.configuration.var(axis=0)
        return _in_order(scaled, np.argsort(-sizes, kind="stable"))

    def _printed_weights(self, fit: Fit) -> Array:
        return standard_weights(fit) if self.weighted else super()._printed_weights(fit)


def _in_order(fit: Fit, order: Array) -> Fit:
    """Put the dimensions in this order, each with its largest coordinate positive."""
    points, w = fit.configuration[:, order], fit.weights[:, order]
    fit = replace(fit, configuration=points * column_signs(points), weights=w)
    if fit.stimulus_weights is None:
        return fit
    return replace(
        fit, stimulus_weights=fit.stimulus_weights[:, order], extra={**fit.extra, "printed_weights": w}
    )


def _unit_stimulus_weights(fit: Fit, *, by_column: bool) -> Fit:
    """Give the stimulus weights a mean square of 1: in all, or in each column at the subjects' expense."""
    v = np.asarray(fit.stimulus_weights)
    if not by_column:
        return replace(fit, stimulus_weights=v / np.sqrt(np.mean(v * v)))
    sizes = np.copysign(column_sizes(v), v.sum(axis=0))
    return replace(fit, stimulus_weights=v / sizes, weights=fit.weights * sizes)


def _in_data_units(cells: PreparedCells, fit: Fit) -> Fit:
    """Scale the weights so that H has a mean square of 1: for each subject or, if unconditional, in all."""
    squares = Steps.at(cells, fit).squares
    groups = min(len(squares), cells.m)
    counts, squares = (v.reshape(groups, -1).sum(axis=1) for v in (cells.scaling.counts, squares))
    factors = np.sqrt(ratio(counts, squares))[:, None]
    metrics = None if fit.metrics is None else fit.metrics * factors[..., None]
    return replace(fit, weights=fit.weights * factors, metrics=metrics)
