"""One data set, prepared for ALSCAL: what its two `algorithms` share of starts, runs and standard forms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from pyindscal._core.degeneracy import Partition, kept_variation
from pyindscal._core.problem import Diagnostics, Problem, Search
from pyindscal._core.transformation import CommonScale, Conditionality
from pyindscal._methods.alscal import solver
from pyindscal._methods.alscal.cells import PreparedCells, matrices, weigh_on_scale
from pyindscal._methods.alscal.descent import descend
from pyindscal._methods.alscal.diagnostics import describe
from pyindscal._methods.alscal.figures import Figures, dimension_shares, standard_weights
from pyindscal._methods.alscal.frame import Frame, onto, onto_weights
from pyindscal._methods.alscal.models import Model, V, W, X, personal_metric
from pyindscal._methods.alscal.partitions import Partitions
from pyindscal._methods.alscal.solver import Steps
from pyindscal._methods.alscal.start import start
from pyindscal._numerics.axes import axis_sizes, unit_columns
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._utils.errors import InputError

# With more cells than this, starts cost seconds each and nearly always agree.
_LARGE = 500_000

Start = tuple[Fit, float | None]  # the parameters, and the S-stress of iteration 0 if there was one


class Learnt(NamedTuple):
    """What new subjects are fitted with, beside the map."""

    square: bool  # whether both cells of each pair were fitted
    scale: CommonScale | None = None  # the transformation, if the subjects shared it
    stimulus_weights: Array | None = None


class SStressProblem(Problem):
    """Until it is standardised, a fit of rectangular data has the columns and then the rows in its map."""

    def __init__(
        self,
        parts: Partitions,
        r: int,
        limits: solver.Limits,
        model: Model,
        *,
        objects: Sequence[str],
        subjects: Sequence[str],
        weight_columns: bool = False,
    ) -> None:
        self.parts, self.cells, self.limits, self.model = parts, parts.cells(), limits, model
        self.shape, self.geometry = (parts.n - parts.rows, r), model.geometry
        self.objects, self.subjects = objects, subjects
        self.weighted, self.weight_columns = self.geometry.weighted, weight_columns
        self.start_seconds = solver.run_seconds(self.cells, r, classic=parts.classic)
        if parts.rows or (X in model.held and model.held[X].all()):
            self.default_starts = 1
        elif parts.values.size > _LARGE:
            self.default_starts = min(self.default_starts, 4)
        if parts.rows or model.directions or model.given:
            self.near_perfect = -np.inf  # no fit in fewer dimensions is tried

    def _young_cells(self) -> PreparedCells:
        """Give the cells as Young's program takes them, for the start."""
        raise NotImplementedError

    def _led_in(self, young_cells: PreparedCells, first: Fit, zeroth: float | None, model: Model) -> Start:
        """Turn Young's start, and the S-stress of its iteration 0, into this algorithm's."""
        raise NotImplementedError

    def _iterated(self, first: Fit, model: Model) -> Fit:
        raise NotImplementedError

    def _free_fit(self, young_cells: PreparedCells) -> Fit:
        """Fit from Young's start as if no value had been given."""
        model = replace(self.model, given={}, held={})
        return after_young(young_cells, start(self.parts, young_cells, self.shape[1], model)[0], model)

    def _new_cells(self, *, square: bool) -> PreparedCells:
        """Give the cells of new subjects, for a fit that had both cells of each pair if `square`."""
        return self.parts.as_fitted(square=square).cells()

    def _weights_for(self, cells: PreparedCells, fit: Fit) -> Fit:
        """Fit the subjects' weights or metrics alone, on the scale that a whole fit gives them."""
        raise NotImplementedError

    def _standard_form(self, fit: Fit) -> Fit:
        """Standardise a fit whose rows, if it has any, are still among its points."""
        raise NotImplementedError

    def subset(self, subjects: Array) -> Self:
        n, names = self.shape[0], [self.subjects[k] for k in subjects]
        rows = {X: np.append(np.arange(n), n + subjects)} if self.parts.is_one_table else {W: subjects}
        parts, model = self.parts.subset(subjects), self.model.subset(rows)
        return type(self)(parts, self.shape[1], self.limits, model, objects=self.objects, subjects=names)

    def _framed(self) -> tuple[Model, Frame | None]:
        """Give the model with any values that were given in the units of the iterations, and those units."""
        model = self.model
        if not (model.aligned and model.given):
            return model, None
        frame = Frame.of(model)
        return frame.given_inward(model), frame

    def _first(self, init: Array | None, *, aligned: bool = False) -> Start:
        """Give the first start.

        With `aligned`, the start is moved to the given points even if the model does not ask for that.
        """
        parts, (model, frame), n = self.parts, self._framed(), self.shape[0]
        aligned |= model.aligned
        if init is not None and not (parts.rows or model.given or self.geometry.by_stimulus):
            return self._from_map(init), None
        if init is not None:
            given = model.given.get(X, np.full((parts.n, self.shape[1]), np.nan)).copy()
            if frame is not None:
                init = frame.inward(init)
            if aligned and X in model.given:
                init = onto(init, given[:n], frame)
            elif aligned and parts.rows:
                init = self._from_map(init).configuration
            given[:n] = np.where(np.isnan(given[:n]), init, given[:n])
            model = replace(model, given={**model.given, X: given})
        cells = self._young_cells()
        if init is None and self._matches_weights:
            first, zeroth = onto_weights(self._free_fit(cells), model.given), None
        else:
            first, zeroth = start(parts, cells, self.shape[1], model)
        if X in model.given and aligned:
            first = self._from_map(onto(first.configuration, model.given[X], frame), scale=False)
        elif X in model.given and not np.isnan(model.given[X][n if parts.rows else 0 :]).all():
            first = self._from_map(first.configuration, scale=False)  # the weights suited other points
        return self._led_in(cells, model.imposed(first), zeroth, model)

    @property
    def _matches_weights(self) -> bool:
        """Whether weights were given, which belong to axes in an order that a start has to find."""
        return self.model.aligned and (W in self.model.given or V in self.model.given)

    def _from_map(self, points: Array, *, scale: bool = True) -> Fit:
        """Give all the weights of a start the value 1."""
        if scale:
            points = points / (np.abs(points).max() or 1.0)
            points = points - points.mean(axis=0)
            points = points / (points.std() or 1.0)
        ones = np.ones(points.shape) if self.geometry.by_stimulus else None
        return Fit(points, np.ones((self.cells.m, points.shape[1])), np.nan, stimulus_weights=ones)

    def _with_held(self, first: Fit) -> Fit:
        """Bring a start to the points that are fixed, and put in all that is held."""
        model, frame = self._framed()
        if X in model.held:
            held = np.where(model.held[X][:, None], model.given[X], np.nan)
            first = replace(first, configuration=onto(first.configuration, held, frame))
        return model.imposed(first, held_only=True)

    def solve(self, start: Array) -> Fit:
        if not self.parts.rows:
            frame = self._framed()[1]
            points = start if frame is None else frame.inward(start)
            return self._run(self._with_held(self._from_map(points)))
        if X in self.model.held:  # which place the start
            return self._run(self._first(None)[0])
        return self._run(self._first(start, aligned=True)[0])

    def _run(self, first: Fit) -> Fit:
        """Iterate, and give the result in the units of any values that were given."""
        fit, frame = self._iterated(first, self.model), self._framed()[1]
        return fit if frame is None else self.model.imposed(frame.outward(fit), held_only=True)

    def starts(self, search: Search) -> list[Start]:
        """Further starts add noise to the first, as noise alone often ends at equal disparities."""
        first, zeroth = self._first(search.init)
        centre = self._from_map(
            first.configuration * np.sqrt(first.weights.mean(axis=0).clip(0))
        ).configuration
        noise = search.rng.standard_normal((search.n_init - 1, *centre.shape))
        maps = list(centre + noise)
        if self._matches_weights:  # no iteration exchanges two axes
            maps = [search.rng.permutation(points, axis=1) for points in maps]
        return [(first, zeroth), *((self._with_held(self._from_map(points)), None) for points in maps)]

    def run(self, start: Start) -> Fit:
        fit, zeroth = self._run(start[0]), start[1]
        return fit if zeroth is None else replace(fit, extra={**fit.extra, "sstress_iteration_0": zeroth})

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        return super().choose(fits, solver.EXACT_LIMITS.min_stress)

    def _with_metrics(self, cells: PreparedCells, fit: Fit) -> Fit:
        """Take GEMSCAL's last step: fit a metric to each subject's disparities under the printed weights."""
        printed = Figures(cells, fit).rescaled(fit.weights)
        fit = replace(fit, weights=np.where(printed.any(axis=1, keepdims=True), printed, 1.0))
        steps, t = Steps.at(cells, fit), self.model.directions or self.shape[1]
        H, seen = steps.fitted()[0], cells.scaling.observed
        H = np.where(seen, H.reshape(seen.shape) * (1 - steps.misfit)[:, None], H.reshape(seen.shape))
        H = H.reshape(cells.m, -1)  # at its least-squares length
        squares = matrices(H, cells.n, None)
        metrics = np.array([personal_metric((h + h.T) / 2, fit.configuration, t) for h in squares])
        weights, extra = np.einsum("kaa->ka", metrics).copy(), {**fit.extra, "weighted": fit, "target": H}
        fit = replace(fit, weights=weights, metrics=metrics, extra=extra)
        return replace(fit, loss=Steps.at(cells, fit).sstress)

    def learn(self, fit: Fit) -> Learnt:
        scale, parts = None, self.parts
        if self.weighted and parts.conditionality is Conditionality.UNCONDITIONAL and not parts.rows:
            H = Steps.at(self.cells, fit).fitted()[0].clip(0)
            scale = CommonScale.of(parts.values, H, ordered=parts.transformation.ordered)
        return Learnt(parts.square, scale, fit.stimulus_weights)

    def weigh(self, configuration: Array, learnt: Learnt | None = None) -> Fit:
        parts, (square, scale, stimulus_weights) = self.parts, learnt or Learnt(self.parts.square)
        if scale is not None:
            if not self.model.is_plain:
                raise InputError(
                    "New subjects cannot be added to an unconditional fit under AINDS or GEMSCAL, or with "
                    "negative weights. Fit them with the others, and hold the map with fixed=."
                )
            return weigh_on_scale(scale, parts.values, configuration)
        cells = self._new_cells(square=square)
        fit = Fit(configuration, np.ones((cells.m, self.shape[1])), np.nan, stimulus_weights=stimulus_weights)
        if not self.weighted:
            return replace(fit, loss=Steps.at(cells, fit).sstress)
        # The axes of a fixed map can differ vastly in size, and the search needs them alike.
        units = np.sqrt(axis_sizes(configuration, stimulus_weights))
        fit = self._weights_for(cells, replace(fit, configuration=configuration / units))
        metrics = None if fit.metrics is None else fit.metrics / np.outer(units, units)
        return replace(fit, configuration=configuration, weights=fit.weights / units**2, metrics=metrics)

    @property
    def _map_held(self) -> Model:
        """The model in which only the subjects' parameters are free."""
        return replace(self.model, held=dict.fromkeys((X, V), np.ones(self.cells.n, dtype=bool)))

    def _diagonal_weights(self, cells: PreparedCells, fit: Fit, limits: solver.Limits) -> Fit:
        """Fit a weight for each subject and dimension in the map of `fit`."""
        if self.geometry.by_stimulus or self.model.negative or cells.basis is not None:
            return descend(cells, fit, limits, self._map_held)
        return solver.exact(cells, fit.configuration, fit.weights, limits, weighted=True, held=True)

    def standardise(self, fit: Fit) -> Fit:
        fit = self._standard_form(fit)
        if not self.parts.rows:
            return fit
        items, rows = np.split(fit.configuration, [self.shape[0]])
        weights = np.ones(rows.shape) if self.parts.is_one_table else fit.weights
        return replace(fit, configuration=items, ideal_points=rows, weights=weights)

    def _unit_size(self, fit: Fit) -> Fit:
        """Centre the map, and give it a mean square of 1: in each column, if weights can make up for that."""
        points = fit.configuration - fit.configuration.mean(axis=0)
        if self.weighted:
            points, w = unit_columns(points, fit.weights)
            return replace(fit, configuration=points, weights=w)
        if fit.stimulus_weights is not None:
            points, v = unit_columns(points, fit.stimulus_weights)
            return replace(fit, configuration=points, stimulus_weights=v)
        return replace(fit, configuration=points / (points.std() or 1.0))

    def _printed_totals(self, fit: Fit, power: int) -> Array:
        """Sum this power of each dimension's weights, rescaled as Young's program prints them."""
        totals = (Figures(self.cells, fit).rescaled(fit.weights) ** power).sum(axis=0)
        return totals if totals.any() else fit.weights.sum(axis=0)

    def importance(self, fit: Fit) -> Array:
        fit = whole(fit.extra.get("weighted", fit), self.cells.m)
        figures = Figures(self.cells, fit)
        if fit.stimulus_weights is not None:
            return figures.rsq * dimension_shares(fit)
        if self.weighted:
            return (figures.rescaled(standard_weights(fit)) ** 2).mean(axis=0)
        spread = fit.configuration.var(axis=0)
        return figures.rsq * spread / (spread.sum() or 1.0)

    def kept_variation(self, fit: Fit) -> float:
        """Formula 2 stretches the disparities of rectangular data, so `Spread` judges those instead."""
        if self.parts.transformation.has_origin or self.parts.rows:
            return 1.0
        h = Figures(self.cells, fit.extra.get("weighted", fit)).h
        return kept_variation(map(Partition, self.parts.values.reshape(h.shape), h), self.shape[1])

    def describe(self, fit: Fit) -> Diagnostics:
        fit = whole(fit, self.cells.m)
        weights = self._printed_weights(fit) if self.weight_columns else None
        return describe(self.parts, self.cells, fit, self.objects, self.subjects, weights=weights)

    def _printed_weights(self, fit: Fit) -> Array:
        """Give the weights from which the rescaled and the flattened ones are made."""
        return fit.extra.get("printed_weights", fit.extra.get("weighted", fit).weights)


def after_young(young_cells: PreparedCells, first: Fit, model: Model) -> Fit:
    """Run Young's program to its end, and keep the start if it stalls."""
    ended = solver.classic(young_cells, first, solver.CLASSIC_LIMITS, model)
    return first if ended.stop is Stop.STALLED else ended


def whole(fit: Fit, m: int) -> Fit:
    """Undo the split of a rectangular fit into columns and rows. It has m tables."""
    if fit.ideal_points is None:
        return fit
    return replace(
        fit, configuration=np.vstack([fit.configuration, fit.ideal_points]), weights=fit.weights[:m]
    )
