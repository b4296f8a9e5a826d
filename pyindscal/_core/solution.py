"""A fitted map with its weights, its fit and how it was found."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core import stored
from pyindscal._core.geometry import GEOMETRIES, WEIGHT_CONVENTION, WEIGHTED, Geometry
from pyindscal._core.registry import Constraints, FitMeasure, Method, method_named
from pyindscal._core.transformation import Conditionality, Transformation, transformation_of
from pyindscal._data.dataset import Cells, Dataset
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._numerics.axes import axis_sizes
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import counted, warn
from pyindscal._utils.files import write_atomically
from pyindscal._utils.summarised import Summarised, warning_block
from pyindscal._utils.text import Block

# Starts whose losses differ by less than this share found the same optimum. The floor serves exact fits.
_SAME_LOSS, _LOSS_FLOOR = 1e-5, 1e-9
_UNLISTED = ("n_components", "n_init", "init", "random_state")
_UNWEIGHTED = "These axes are not weighted. Read distances between objects in average_configuration."
OTHER_DATA = "These are not the data that were fitted: the values, or their kind, differ."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Summarised):
    """What `model.solution_` holds, for m subjects, n objects and r dimensions."""

    method: str  # the estimator's name
    params: dict[str, Any]  # its options
    configuration: pd.DataFrame  # n × r
    weights: pd.DataFrame  # m × r; they multiply squared differences
    loss: float  # of these parameters
    loss_name: str
    statistics: dict[str, float]
    subject_fit: pd.DataFrame  # a row per subject; `fit` is at most 1, and higher is better
    object_fit: pd.DataFrame  # a row per object; `loss_share` sums to 1
    importance: pd.DataFrame  # a row per dimension, with the column `importance`
    history: Array  # the loss after each iteration of the best start
    n_iter: int
    converged: bool
    start_losses: Array  # where each start ended
    warnings: list[str]
    ideal_points: pd.DataFrame | None = None  # rows × r, for `Preferences`
    row_fit: pd.DataFrame | None = None  # a row per row of a stack of `Preferences`
    stimulus_weights: pd.DataFrame | None = None  # n × r, under ASCAL and AINDS
    _kind: type[Dataset]  # of the data
    _notes: list[str] = field(default_factory=list)  # what was done to the data
    _metrics: Array | None = None  # m × r × r under IDIOSCAL
    _fingerprint: dict[str, Any] | None = None  # see `Fingerprint.stored`
    _source: Any = None  # the data that were fitted, for checks; they are neither saved nor pickled

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": None}

    @property
    def average_configuration(self) -> pd.DataFrame:
        """The map as the average subject sees it, n × r. Read distances here, and not in `configuration`.

        Its squared distances are the mean of the subjects' fitted ones: each axis is stretched by the root of
        its mean weight, or the map by the root of the mean metric. Stimulus weights are averaged too. An axis
        whose mean weight is negative has no length. Where cells have weights, a subject counts by their size.
        """
        return self._seen_on_average(self.configuration)

    @property
    def _average_stretch(self) -> Array:
        """The r × r matrix that turns `configuration` into `average_configuration`."""
        X, W = self.configuration.to_numpy(), self.weights.to_numpy()
        V = None if self.stimulus_weights is None else self.stimulus_weights.to_numpy()
        shares = self.subject_fit["weight_share"].to_numpy() if "weight_share" in self.subject_fit else None
        return self._geometry.average_stretch(X, W, self._metrics, V, shares)

    @property
    def _average_ideal_points(self) -> pd.DataFrame | None:
        """The ideal points in the map of `average_configuration`."""
        return None if self.ideal_points is None else self._seen_on_average(self.ideal_points)

    def _seen_on_average(self, points: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(points.to_numpy() @ self._average_stretch, points.index, points.columns)

    @property
    def _identity(self) -> Fingerprint:
        tables = {"subjects": self.weights, "objects": self.configuration, "rows": self.row_fit}
        sides = {side: tuple(table.index) for side, table in tables.items() if table is not None}
        return Fingerprint.restored(self._kind, sides, self._fingerprint or {})

    @property
    def _objects(self) -> Sequence[str]:
        return self._identity.sides["objects"]

    @property
    def _subjects(self) -> Sequence[str]:
        return self._identity.sides["subjects"]

    def _data(self, given: Any) -> tuple[Any, bool]:
        """Put `given` in this solution's order, and tell whether these are the data that were fitted."""
        return self._identity.match(given)

    def _compared_with(self, given: Any) -> Dataset:
        """Put `given` in this solution's order, and warn if these are other data."""
        data, same = self._data(given)
        self._method.estimator._check_suits(data)
        if not same:
            warn(f"{OTHER_DATA} The residuals show how far the fitted model is from them, not how it fitted.")
        return data

    @property
    def _method(self) -> Method:
        method = method_named(self.method)
        return method.for_other_data.get(self._kind, method)

    @property
    def _geometry(self) -> Geometry:
        return GEOMETRIES[self.params.get("model", WEIGHTED.name)]

    @property
    def _constraints(self) -> Constraints:
        return self._method.constraints(self.params)

    @property
    def _anchored(self) -> bool:
        return self._constraints.anchored

    @property
    def _subjects_are_points(self) -> bool:
        """Whether each subject has an ideal point in the map."""
        return self.ideal_points is not None and self.row_fit is None

    @property
    def _axis_sizes(self) -> Array:
        """The factors that make the weights of different axes comparable: 1 in the usual standard form."""
        held = self._anchored or self._constraints.others_held
        if not (self._geometry.weighted and (held or self._geometry.by_stimulus)):
            return np.ones(self.weights.shape[1])
        V = None if self.stimulus_weights is None else self.stimulus_weights.to_numpy()
        return axis_sizes(pd.concat([self.configuration, self.ideal_points]).to_numpy(), V)

    @property
    def _standard_weights(self) -> pd.DataFrame:
        """The weights as they would be on axes of one size."""
        return self.weights * self._axis_sizes

    @property
    def _matched_by(self) -> str:
        """What is undone when another map is matched to this one, in words."""
        return "the given axes alone" if self._anchored else self._geometry.matched_by

    @property
    def _fit_measure(self) -> FitMeasure:
        """The first of the method's measures of fit that this solution has."""
        return next(
            kind for kind in (*self._method.better_fits, self._method.fit) if kind.column in self.subject_fit
        )

    @property
    def _has_subject_maps(self) -> bool:
        """Whether each subject's distances are those of a stretched copy of `configuration`."""
        return (
            self.stimulus_weights is None and self.ideal_points is None and self.weights.min(axis=None) >= 0
        )

    @property
    def _transformation(self) -> Transformation:
        return transformation_of(self.params)

    @property
    def _conditionality(self) -> Conditionality:
        return Conditionality.of(self.params)

    def _blocks(self) -> list[Block]:
        method = self._method
        head = [
            f"{self.method}: {self._size()}, {counted(self.configuration.shape[1], 'dimension')}",
            "Options: " + ", ".join(f"{name}={value!r}" for name, value in self._listed_options().items()),
            f"Loss ({self.loss_name}): {self.loss:.6g}, {method.loss_meaning}.",
            ", ".join(f"{name} = {value:.5g}" for name, value in self.statistics.items()),
            self._search_sentence(),
            *self._notes,
        ]
        usual: list[Block] = [
            ("Importance of the dimensions", self.importance),
            method.importance_note,
            ("Configuration", self.configuration),
            _UNWEIGHTED if self._geometry.weighted else "",
            ("Subject weights", self.weights),
            WEIGHT_CONVENTION,
            ("Fit by subject", self.subject_fit),
        ]
        return [
            "\n".join(line for line in head if line),
            warning_block(self.warnings),
            *(usual if method.summary_tables is None else method.summary_tables(self)),
        ]

    def _gist(self) -> str:
        r = self.configuration.shape[1]
        return f"{self.method}, {self._size()} in {r}-D, {self.loss_name} {self.loss:.6g}"

    def _size(self) -> str:
        return self._kind._size_in_words(self._identity.sides)

    def _listed_options(self) -> dict[str, Any]:
        """Give the options that define the model. Tables are left to a note."""
        unlisted, given = (*self._method.hidden_options, *_UNLISTED), self.params.items()
        return {k: v for k, v in given if k not in unlisted and v is not None and not isinstance(v, list)}

    def _search_sentence(self) -> str:
        """Say how many starts agreed, and how the best one ended."""
        total = len(self.start_losses)
        agreed = (self.start_losses <= self.loss * (1 + _SAME_LOSS) + _LOSS_FLOOR).sum()
        starts = "One start was made" if total == 1 else f"{agreed} of {total} starts reached this loss"
        if self.converged and not self.n_iter:
            return f"{starts}; the optimum was found without iterating."
        ending = "converged" if self.converged else "stopped without converging"
        return f"{starts}; the fit {ending} after {counted(self.n_iter, 'iteration')}."

    def residuals(self, data: Any) -> pd.DataFrame:
        """Give a row per observed pair: subject, item1, item2, observed, disparity, fitted and residual.

        `data` are the data that were fitted; others draw a warning. The last three columns are distances in
        the model's units. Weighted data also get the column `weight`. For `Preferences` there is a row per
        answer, named by subject, row (in a stack) and item. For `Triplets` there is a row per trial, with the
        `probability` of its choice, and whether that was `predicted` as the likeliest.
        """
        data = self._compared_with(data)
        return pd.DataFrame(data._residuals(self._cells(data)))

    def _cells(self, data: Dataset) -> Cells:
        """List each cell that counted in the loss, for data in this solution's order."""
        method = self._method
        if method.disparities is not None:
            return data._cells(*method.disparities(self, data))
        assert method.cells is not None
        return method.cells(self, data)

    def _distances(self, k: Array, i: Array, j: Array) -> Array:
        """Give the model's distance between the objects i and j for subject k. `k` is sorted."""
        X, W = self.configuration.to_numpy(), self.weights.to_numpy()
        if self.stimulus_weights is not None:
            return np.sqrt(np.vecdot(W[k] * self.stimulus_weights.to_numpy()[i], (X[i] - X[j]) ** 2).clip(0))
        return self._geometry.pair_distances(X, W, self._metrics, k, i, j)

    def _match(self, maps: Array) -> tuple[Array, Array]:
        """Bring b × n × r standardised maps to this one, and give the order of their axes."""
        X = self.configuration.to_numpy()
        if self._anchored:
            return maps, np.broadcast_to(np.arange(X.shape[1]), (len(maps), X.shape[1]))
        if self.ideal_points is None:
            return self._geometry.match(maps, X)
        # The objects' centre and size depend on the ideal points that were drawn, so those are undone too.
        centre = X.mean(axis=0)
        maps, order = self._geometry.match(maps - maps.mean(axis=1, keepdims=True), X - centre)
        axes = -2 if self._geometry.weighted else (-2, -1)
        sizes = np.sqrt((maps**2).sum(axis=axes, keepdims=True)).clip(1e-150)
        return centre + maps * np.sqrt(((X - centre) ** 2).sum(axis=axes, keepdims=True)) / sizes, order

    def to_dict(self) -> dict[str, Any]:
        """The saved form: plain JSON values, with `"format": 1`."""
        return stored.encode(vars(self))

    def save(self, path: str | PathLike[str]) -> None:
        """Write JSON that every later release can load. A file at `path` is replaced in one step."""
        write_atomically({Path(path): json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"})

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Solution":
        """Read a file written by `save` or by `pyindscal fit`."""
        return cls(**stored.read_fields(Path(path)))
