"""ALSCAL's settled options, and the problem that they make of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pyindscal._core.options import Options
from pyindscal._data.preferences import Preferences
from pyindscal._data.preparation import Remarks
from pyindscal._data.proximities import Proximities
from pyindscal._methods.alscal.algorithms import ClassicProblem, ExactProblem
from pyindscal._methods.alscal.models import Model, V, W, X
from pyindscal._methods.alscal.partitions import Measurement, Partitions, partitioned
from pyindscal._methods.alscal.problem import SStressProblem
from pyindscal._methods.alscal.solver import CLASSIC_LIMITS, EXACT_LIMITS, Limits
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError

# Each table that can be supplied: the field of `Fit` that it goes into, and what its rows are.
TABLES = {
    "init_ideal_points": (X, "row"),
    "init_weights": (W, "subject"),
    "init_stimulus_weights": (V, "object"),
    "fixed": (X, "object"),
    "fixed_ideal_points": (X, "row"),
    "fixed_weights": (W, "subject"),
    "fixed_stimulus_weights": (V, "object"),
}
# These are saved only if they differ from these defaults.
_OCCASIONAL = {"degree": 1, "negative": False, "directions": None, "triangle_bounds": True}
_EARLY_STOP = "This unfolding relies on its early stop: with more iterations the map tends to degenerate."
_UNALIGNED = (
    "As in Young's program, the other points' start was not moved to the points that were given, so the "
    "result depends on their reflection, origin and unit, and can be meaningless. algorithm='auto' moves it."
)
_METRICS = (
    "As in Young's program, the history, Stress, RSQ and the rescaled weights are those of the weighted "
    "model, "
    "whose map was then held while each subject's metric was fitted. The loss is that of these metrics."
)


@dataclass(frozen=True, kw_only=True)
class SStressOptions(Options):
    measurement: Measurement
    rectangular: bool
    min_stress: float | None
    negative: bool
    directions: int | None
    tables: Mapping[str, Array]  # those of `TABLES` that were given, in the data's order
    aligned: bool  # whether the start is moved to the given values

    @property
    def stops_early(self) -> bool:
        return self.measurement.classic or self.rectangular

    def prepare(self, data: Proximities | Preferences) -> tuple[SStressProblem, Remarks]:
        """Add what a fit needs and `transform` does not: data that suit the model, and the given values."""
        parts, remarks = partitioned(data, self.measurement)
        if self.geometry.by_stimulus and not parts.square:
            raise InputError(
                f"model={self.asked_geometry.name!r} describes asymmetry, but these data are symmetric."
            )
        self._check_linked(data)
        model = self._supplied(parts)
        warnings = (_UNALIGNED,) if self._starts_apart(parts, model) else ()
        return self._problem(data, parts, model), remarks + Remarks(self._notes(), warnings)

    def prepare_new(self, data: Proximities) -> tuple[SStressProblem, Remarks]:
        parts, remarks = partitioned(data, self.measurement)
        return self._problem(data, parts, Model(self.geometry, self.negative, self.directions)), remarks

    def _problem(self, data: Proximities | Preferences, parts: Partitions, model: Model) -> SStressProblem:
        max_iter, tol, least = CLASSIC_LIMITS if parts.classic else EXACT_LIMITS
        limits = Limits(*self.limits(max_iter, tol), least if self.min_stress is None else self.min_stress)
        kind = ClassicProblem if parts.classic else ExactProblem
        return kind(
            parts,
            self.r,
            limits,
            model,
            objects=data.objects,
            subjects=data.subjects,
            weight_columns=self.asked_geometry.weighted,  # also for one matrix, whose weights are all 1
        )

    def _check_linked(self, data: Proximities | Preferences) -> None:
        """Refuse a cutoff after which the values no longer link all the objects."""
        cutoff = self.measurement.cutoff
        if cutoff is not None and (below := data.values < cutoff).any():
            try:
                self.screen(data._with_values(np.where(below, np.nan, data.values)))
            except InputError as error:
                raise InputError(f"Values below cutoff={cutoff:g} count as missing. {error}") from None

    def _supplied(self, parts: Partitions) -> Model:
        """Give the model with the values for each field of a fit, and the rows of them that are held."""
        given: dict[str, Array] = {}
        held: dict[str, Array] = {}
        for name, table in self.tables.items():
            field, noun = TABLES[name]
            count = len(parts.values) if field == W else parts.n
            rows = np.flatnonzero(~np.isnan(table[:, 0]))
            at = rows + parts.n - parts.rows if noun == "row" else rows
            given.setdefault(field, np.full((count, table.shape[1]), np.nan))[at] = table[rows]
            if name.startswith("fixed"):
                held.setdefault(field, np.zeros(count, dtype=bool))[at] = True
        return Model(self.geometry, self.negative, self.directions, given, held, self.aligned)

    def _starts_apart(self, parts: Partitions, model: Model) -> bool:
        """Tell whether some points are given, and the others start without regard to them."""
        given = ~np.isnan(model.given.get(X, np.full((parts.n, 1), np.nan))[:, 0])
        given[: parts.n - parts.rows] |= self.init is not None
        return bool(given.any() and not given.all() and not self.aligned)

    def _notes(self) -> tuple[str, ...]:
        classic, notes = self.measurement.classic, []
        if classic and self.geometry.has_metrics:
            notes.append(_METRICS)
        if classic and self.rectangular:
            notes.append(_EARLY_STOP)
        if self.tables:
            notes.append(f"Values were given as {', '.join(f'{name}=' for name in self.tables)}.")
            if classic:
                notes[-1] += " As in Young's program, the result was centred, rescaled and reordered even so."
        return tuple(notes)

    def settled(self) -> dict[str, Any]:
        """Settle "auto", unless it is classic from a start moved to given values, which has no other name."""
        params = super().settled()
        if not self.measurement.classic:
            params["algorithm"] = "exact"
        elif not self.tables and self.init is None:
            params["algorithm"] = "classic"
        if not self.geometry.has_metrics:  # as for one matrix
            params["directions"] = None
        unused = [*TABLES, *(name for name, default in _OCCASIONAL.items() if params[name] == default)]
        return {name: value for name, value in params.items() if name not in unused} | dict(self.tables)

    def thorough(self) -> Self:
        exact = replace(self.measurement, classic=False)
        return replace(super().thorough(), measurement=exact, min_stress=None, aligned=True)
