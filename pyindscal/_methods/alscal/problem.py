"""One data set, prepared for ALSCAL: its starts, its runs, and the standard form of their result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._core.degeneracy import Partition, kept_variation
from pyindscal._core.problem import Diagnostics, Problem, Search
from pyindscal._core.transformation import CommonScale, Conditionality
from pyindscal._methods.alscal import solver
from pyindscal._methods.alscal.cells import Cells, matrices, ratio, weigh_on_scale
from pyindscal._methods.alscal.descent import descend
from pyindscal._methods.alscal.diagnostics import describe
from pyindscal._methods.alscal.figures import Figures, dimension_shares, standard_weights
from pyindscal._methods.alscal.frame import Frame, column_sizes, onto, onto_weights
from pyindscal._methods.alscal.models import Model, V, W, X, personal_metric
from pyindscal._methods.alscal.partitions import Partitions
from pyindscal._methods.alscal.solver import Steps
from pyindscal._methods.alscal.start import start
from pyindscal._numerics.axes import axis_sizes, column_signs, unit_columns
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._utils.errors import InputError

# With more cells than this, starts cost seconds each and nearly always agree.
_LARGE = 500_000
_NO_WEIGHT = "a dimension has no weight for any subject"
_CLASSIC_NEAR_PERFECT = 0.05**2  # Young's program stops at about such an S-stress on exact ordinal data


class Learnt(NamedTuple):
    """What new subjects are fitted with, beside the map."""

    square: bool  # whether both cells of each pair were fitted
    scale: CommonScale | None = None  # the transformation, if the subjects shared it
    stimulus_weights: Array | None = None


class SStressProblem(Problem):
    """Runs Young's program if the partitions are classic, and else minimises S-stress from where it ends.

    Until it is standardised, a fit of rectangular data has the columns and then the rows in `configuration`.
    """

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
        self.stops_early = parts.classic or bool(parts.rows)
        if self.stops_early or (X in model.held and model.held[X].all()):
            self.default_starts = 1
        elif parts.values.size > _LARGE:
            self.default_starts = 4
        if parts.rows or model.directions or model.given:
            self.near_perfect = -np.inf  # no fit in fewer dimensions is tried
        elif parts.classic:
            self.near_perfect = _CLASSIC_NEAR_PERFECT

    def subset(self, subjects: Array) -> "SStressProblem":
        n, names = self.shape[0], [self.subjects[k] for k in subjects]
        rows = {X: np.append(np.arange(n), n + subjects)} if self.parts.is_one_table else {W: subjects}
        parts, model = self.parts.subset(subjects), self.model.subset(rows)
        return SStressProblem(parts, self.shape[1], self.limits, model, objects=self.objects, subjects=names)

    def _framed(self) -> tuple[Model, Frame | None]:
        """Give the model with any values that were given in the units of the iterations, and those units."""
        model = self.model
        if not (model.aligned and model.given):
            return model, None
        frame = Frame.of(model)
        return frame.given_inward(model), frame

    def _first(self, init: Array | None, *, aligned: bool = False) -> tuple[Fit, float | None]:
        """Give Young's start and its iteration 0. The exact fit starts where his program ends.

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
        cells = self.cells if parts.classic else replace(parts, classic=True).cells()
        if init is None and self._matches_weights:
            first, zeroth = onto_weights(self._free_fit(cells), model.given), None
        else:
            first, zeroth = start(parts, cells, self.shape[1], model)
        if X in model.given and aligned:
            first = self._from_map(onto(first.configuration, model.given[X], frame), scale=False)
        elif X in model.given and not np.isnan(model.given[X][n if parts.rows else 0 :]).all():
            first = self._from_map(first.configuration, scale=False)  # the weights suited other points
        first = model.imposed(first)
        if parts.classic:
            return first, zeroth
        ended = solver.classic(cells, first, solver.CLASSIC_LIMITS, model)
        return first if ended.stop is Stop.STALLED else ended, None

    @property
    def _matches_weights(self) -> bool:
        """Whether weights were given, which belong to axes in an order that a start has to find."""
        return self.model.aligned and (W in self.model.given or V in self.model.given)

    def _free_fit(self, classic_cells: Cells) -> Fit:
        """Fit from Young's start as if no value had been given."""
        model = replace(self.model, given={}, held={})
        first = start(self.parts, classic_cells, self.shape[1], model)[0]
        ended = solver.classic(classic_cells, first, solver.CLASSIC_LIMITS, model)
        first = first if ended.stop is Stop.STALLED else ended
        return first if self.stops_early else self._iterated(first, model)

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

    def _iterated(self, first: Fit, model: Model) -> Fit:
        if self.parts.classic:
            return solver.classic(self.cells, first, self.limits, model)
        if model.is_plain and self.cells.basis is None and not self.parts.rows:
            points, weights = first.configuration, first.weights
            return solver.exact(self.cells, points, weights, self.limits, weighted=self.weighted)
        if self.geometry.has_metrics:
            first = self._with_metrics(self.cells, first if model.held else self._unit_form(first))
        return descend(self.cells, first, self.limits, model)

    def starts(self, search: Search) -> list[tuple[Fit, float | None]]:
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

    def run(self, start: tuple[Fit, float | None]) -> Fit:
        """Run from parameters that come with the S-stress of iteration 0, if there was one."""
        fit, zeroth = self._run(start[0]), start[1]
        return fit if zeroth is None else replace(fit, extra={**fit.extra, "sstress_iteration_0": zeroth})

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        best, losses = super().choose(fits, solver.EXACT_LIMITS.min_stress)
        if self.parts.classic and best.stop is Stop.STALLED:
            cause = "S-stress has reached 1" if best.weights.any(axis=0).all() else _NO_WEIGHT
            raise InputError(
                f"algorithm='classic' cannot go on after iteration {len(best.history)}: {cause}. Lower "
                "n_components, or use algorithm='exact'."
            )
        return best, losses

    def _with_metrics(self, cells: Cells, fit: Fit) -> Fit:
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
        cells = (
            parts.as_fitted(square=square).cells()
            if parts.classic or self.geometry.by_stimulus
            else self.cells
        )
        fit = Fit(configuration, np.ones((cells.m, self.shape[1])), np.nan, stimulus_weights=stimulus_weights)
        if not self.weighted:
            return replace(fit, loss=Steps.at(cells, fit).sstress)
        # The axes of a fixed map can differ vastly in size, and the search needs them alike.
        units = np.sqrt(axis_sizes(configuration, stimulus_weights))
        fit = self._weights_for(cells, replace(fit, configuration=configuration / units))
        metrics = None if fit.metrics is None else fit.metrics / np.outer(units, units)
        return replace(fit, configuration=configuration, weights=fit.weights / units**2, metrics=metrics)

    def _weights_for(self, cells: Cells, fit: Fit) -> Fit:
        """Fit the subjects' weights or metrics alone, on the scale that a whole fit gives them."""
        limits = solver.EXACT_LIMITS if self.parts.classic else self.limits
        model = replace(self.model, held=dict.fromkeys((X, V), np.ones(cells.n, dtype=bool)))
        if self.geometry.by_stimulus or model.negative or cells.basis is not None:
            fit = descend(cells, fit, limits, model)
        else:
            fit = solver.exact(cells, fit.configuration, fit.weights, limits, weighted=True, held=True)
        if self.geometry.has_metrics:
            fit = self._with_metrics(cells, fit)
            if self.parts.classic:  # which leaves the metrics on the scale of the printed weights
                return fit
            fit = descend(cells, fit, limits, model)
        return _in_data_units(cells, fit)

    def standardise(self, fit: Fit) -> Fit:
        """Under the exact algorithm, what was held stays as it was given."""
        held = {} if self.parts.classic else self.model.held
        if held:
            fit = self._held_form(fit)
        elif fit.metrics is not None:
            fit = self.geometry.standardise(fit, self.importance)
        else:
            fit = self._unit_form(fit)
        if fit.stimulus_weights is not None and V not in held:
            fit = _unit_stimulus_weights(fit, by_column=self.weighted and W not in held)
        if self.geometry.has_metrics and fit.metrics is None:
            fit = self._with_metrics(self.cells, fit)
        elif self.weighted and W not in held:
            fit = _in_data_units(self.cells, fit)
        elif self.weighted and self.parts.conditionality is not Conditionality.UNCONDITIONAL:
            scaled = _in_data_units(self.cells, fit).weights
            fit = replace(fit, weights=np.where(held[W][:, None], fit.weights, scaled))
        if not self.parts.rows:
            return fit
        items, rows = np.split(fit.configuration, [self.shape[0]])
        weights = np.ones(rows.shape) if self.parts.is_one_table else fit.weights
        return replace(fit, configuration=items, ideal_points=rows, weights=weights)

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
        """Centre, scale and order the dimensions as Young's program prints them."""
        points, w, v = fit.configuration - fit.configuration.mean(axis=0), fit.weights, fit.stimulus_weights
        printed = v  # the program does not make up for the change in the points' scale
        if self.weighted:
            points, w = unit_columns(points, w)
            rescaled = Figures(self.cells, replace(fit, configuration=points, weights=w)).rescaled(w)
            size = (rescaled if self.parts.classic else rescaled**2).sum(axis=0)
            size = size if size.any() else w.sum(axis=0)
        elif v is not None:
            points, v = unit_columns(points, v)
            size = np.asarray(printed).sum(axis=0)
        else:
            points = points / (points.std() or 1.0)
            points = points if self.parts.classic else points @ np.linalg.eigh(points.T @ points)[1]
            size = points.var(axis=0)
        if v is not None and not self.parts.classic:
            size = dimension_shares(fit)
        order = np.argsort(-size, kind="stable")
        points = points[:, order]
        if v is not None:
            extra = {**fit.extra, "printed_weights": w[:, order]}
            if self.parts.classic:
                extra["printed"] = np.asarray(printed)[:, order]
            fit = replace(fit, stimulus_weights=v[:, order], extra=extra)
        return replace(fit, configuration=points * column_signs(points), weights=w[:, order])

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
        weights = fit.extra.get("printed_weights", fit.extra.get("weighted", fit).weights)
        if self.weighted and not self.parts.classic:
            weights = standard_weights(fit)
        labels = self.objects, self.subjects
        return describe(
            self.parts, self.cells, fit, *labels, weights=weights if self.weight_columns else None
        )


def whole(fit: Fit, m: int) -> Fit:
    """Undo the split of a rectangular fit into columns and rows. It has m tables."""
    if fit.ideal_points is None:
        return fit
    return replace(
        fit, configuration=np.vstack([fit.configuration, fit.ideal_points]), weights=fit.weights[:m]
    )


def _unit_stimulus_weights(fit: Fit, *, by_column: bool) -> Fit:
    """Give the stimulus weights a mean square of 1: in all, or in each column at the subjects' expense."""
    v = np.asarray(fit.stimulus_weights)
    if not by_column:
        return replace(fit, stimulus_weights=v / np.sqrt(np.mean(v * v)))
    sizes = np.copysign(column_sizes(v), v.sum(axis=0))
    return replace(fit, stimulus_weights=v / sizes, weights=fit.weights * sizes)


def _in_data_units(cells: Cells, fit: Fit) -> Fit:
    """Scale the weights so that H has a mean square of 1: for each subject or, if unconditional, in all."""
    squares = Steps.at(cells, fit).squares
    groups = min(len(squares), cells.m)
    counts, squares = (v.reshape(groups, -1).sum(axis=1) for v in (cells.scaling.counts, squares))
    factors = np.sqrt(ratio(counts, squares))[:, None]
    metrics = None if fit.metrics is None else fit.metrics * factors[..., None]
    return replace(fit, weights=fit.weights * factors, metrics=metrics)
