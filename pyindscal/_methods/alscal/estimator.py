"""The `ALSCAL` estimator, and what its solutions need of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import AINDS, ASCAL, EUCLIDEAN, GEMSCAL, WEIGHTED, Geometry
from pyindscal._core.registry import Constraints
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality, transformation_of
from pyindscal._data.dataset import Dataset
from pyindscal._data.preferences import Preferences
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._data.tables import fixed_points
from pyindscal._methods.alscal.cells import matrices
from pyindscal._methods.alscal.models import V, W, X
from pyindscal._methods.alscal.options import TABLES, SStressOptions
from pyindscal._methods.alscal.partitions import LEVELS, TIES, Measurement, partitioned
from pyindscal._methods.alscal.problem import whole
from pyindscal._methods.alscal.solver import Steps
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils import options
from pyindscal._utils.errors import InputError

_ONE_MATRIX = "There is one matrix, so the ASCAL model was fitted: every subject weight is 1."


@dataclass(eq=False, repr=False, kw_only=True)
class ALSCAL(Estimator):
    """Fit squared distances to optimally scaled data, by S-stress (Takane, Young and de Leeuw 1977).

    It takes proximities, or `Preferences`, which it unfolds. A plain table is taken to be proximities.

    Parameters
    ----------
    n_components : int
        The number of dimensions.
    model : {"indscal", "euclid", "ascal", "ainds", "gemscal"}
        Who has a weight for each dimension: each subject, nobody, each row object of asymmetric data, or
        both. Under "gemscal" each subject has a full metric. One matrix gets no subject weights.
    level : {"ordinal", "interval", "ratio", "nominal"}
        What is taken from the data: their order, their differences, their ratios, or which are equal.
    ties : {"secondary", "primary"}
        At the ordinal level, whether equal data keep equal disparities, or may be untied.
    conditionality : {"matrix", "row", "unconditional"}
        Which values can be compared: those of one subject, those of one row of a subject's matrix, or all.
    algorithm : {"auto", "exact", "classic"}
        "classic" follows Young's ALSCAL program, with its single start and early stop. "exact" goes on from
        that result and from random starts until S-stress, which it never raises, falls no further.
        "auto" is exact for proximities, and classic for `Preferences`, whose exact fit degenerates.
    min_stress : float, optional
        Stop below this S-stress. By default 1e-10, or 0.005 if classic.
    cutoff : float, optional
        Values below it count as missing. By default none do, or negative ones if classic.
    degree : int
        Above 1, the interval or ratio transformation is a polynomial of this degree in the squared data.
    negative : bool
        Whether weights may fall below 0.
    directions : int, optional
        Under "gemscal", the highest rank of a subject's metric.
    triangle_bounds : bool
        Whether the start estimates missing cells from the triangle inequality.
    fixed, fixed_ideal_points, fixed_weights, fixed_stimulus_weights : tables, optional
        The points of objects or of rows, and the weights of subjects or of objects, that are to be held: all,
        or in a DataFrame some. The classic result is still centred, rescaled and reordered. The other points'
        start is moved to those that are given, unless `algorithm="classic"` is asked for by name.
    init_ideal_points, init_weights, init_stimulus_weights : tables, optional
        Starting values, in the same form.
    n_init : int or "auto"
        The number of starts. "auto" is 10 (4 above 500,000 cells), or 1 if classic or if `init` is given.
    init : objects × dimensions, optional
        Takes the place of the first start.
    max_iter : int, optional
        The most iterations of each start. By default 5000, or 30 if classic.
    tol : float, optional
        Stop when S-stress falls by less than this share of itself (1e-11), or if classic by less than this
        amount (0.001).
    random_state, n_jobs, verbose
        The seed of the random starts, the processes that share them, and a progress bar.

    Attributes
    ----------
    embedding_ : objects × dimensions
    weights_ : subjects × dimensions. They multiply squared differences.
    ideal_points_ : rows × dimensions, for `Preferences`
    stimulus_weights_ : objects × dimensions, under "ascal" and "ainds"
    metrics_ : subjects × dimensions × dimensions, under "gemscal"
    solution_ : its `subject_fit` has Stress, RSQ, weirdness, and the rescaled and flattened weights.
    """

    _name = "ALSCAL"
    _datasets = (Proximities, Preferences)
    _levels, _ties = LEVELS, TIES
    _geometries = (WEIGHTED, EUCLIDEAN, ASCAL, AINDS, GEMSCAL)

    level: str = "ordinal"
    ties: str = "secondary"
    conditionality: str = "matrix"
    algorithm: str = "auto"
    min_stress: float | None = None
    cutoff: float | None = None
    degree: int = 1
    negative: bool = False
    directions: int | None = None
    triangle_bounds: bool = True
    fixed: Any = None
    fixed_ideal_points: Any = None
    fixed_weights: Any = None
    fixed_stimulus_weights: Any = None
    init_ideal_points: Any = None
    init_weights: Any = None
    init_stimulus_weights: Any = None

    def _dataset(self, X: Any) -> Dataset:
        try:
            return super()._dataset(X)
        except InputError as error:
            if getattr(X, "ndim", 0) != 2 or X.shape[0] == X.shape[1]:
                raise
            raise InputError(f"{error} If it holds people × items, pass Preferences(table).") from None

    def _options(self, data: Proximities | Preferences) -> SStressOptions:
        common = self._common_options(data)
        r, asked = common["r"], common["asked_geometry"]
        measurement = Measurement.of(common["given"], common["transformation"], data)
        if asked.by_stimulus and measurement.conditionality is Conditionality.ROW:
            raise InputError(
                f"model={self.model!r} cannot have conditionality='row': a row's weights and the scale of "
                "its transformation would undo each other."
            )
        min_stress = self.min_stress
        return SStressOptions(
            **common,
            measurement=measurement,
            rectangular=isinstance(data, Preferences),
            min_stress=None
            if min_stress is None
            else options.number(min_stress, "min_stress", least=0, most=1),
            negative=options.flag(self.negative, "negative"),
            directions=self._directions(asked, r),
            tables=self._tables(data, common["geometry"], r),
            aligned=self.algorithm != "classic",
        )

    def _geometry_for(self, data: Dataset, asked: Geometry) -> tuple[Geometry, tuple[str, ...]]:
        if isinstance(data, Preferences):
            if asked.by_stimulus or asked.has_metrics:
                raise InputError(f"Preferences take model='euclid' or 'indscal', not {self.model!r}.")
            return asked if data._is_stack else EUCLIDEAN, ()
        if asked.by_stimulus and len(data) == 1:
            return ASCAL, (_ONE_MATRIX,) if asked.weighted else ()
        return super()._geometry_for(data, asked)

    def _directions(self, geometry: Geometry, r: int) -> int | None:
        if geometry.has_metrics and self.negative:
            raise InputError("model='gemscal' cannot have negative=True: its metrics are never negative.")
        if self.directions is None:
            return None
        if not geometry.has_metrics:
            raise InputError(f"directions= needs model='gemscal', not {self.model!r}.")
        return options.count(self.directions, "directions", most=r)

    def _tables(self, data: Proximities | Preferences, geometry: Geometry, r: int) -> dict[str, Array]:
        """Check each given table, and put it in the data's order with NaN in the rows that it lacks."""
        rows = data.rows if isinstance(data, Preferences) else ()
        labels, tables = {"object": data.objects, "subject": data.subjects, "row": rows}, {}
        needs = {
            (X, "row"): (bool(rows), "Preferences"),
            (W, "subject"): (
                geometry.weighted and not geometry.has_metrics,
                "several matrices, under indscal or ainds",
            ),
            (V, "object"): (geometry.by_stimulus, "model='ascal' or 'ainds'"),
        }
        for name, (field, noun) in TABLES.items():
            if (given := getattr(self, name)) is None:
                continue
            is_met, need = needs.get((field, noun), (True, ""))
            if not is_met:
                raise InputError(f"{name}= needs {need}.")
            tables[name] = table = fixed_points(given, labels[noun], r, name, noun)
            if field != X and not self.negative and (table < 0).any():
                raise InputError(f"{name} has a negative weight, which needs negative=True.")
            if field != X and not (table.any(axis=0).all() and table.any(axis=1).all()):
                raise InputError(f"{name} has only zeros for a dimension or for a whole {noun}.")
        return tables

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the subjects' weights or, for one table of `Preferences`, the ideal points."""
        if isinstance(X, Preferences) and not X._is_stack:
            return self._as_output(np.array(self.fit(X).solution_.ideal_points), X.rows)
        return super().fit_transform(X)

    def _weigh(self, X: Any) -> tuple[Any, Fit, float]:
        if hasattr(self, "ideal_points_"):
            raise InputError(
                "ALSCAL cannot add to a fit of Preferences, as its loss ties the rows to each other. Fit the "
                "new data with fixed=, or use Unfolding, whose transform places new people."
            )
        return super()._weigh(X)


def constraints(params: Mapping[str, Any]) -> Constraints:
    """Say what the saved options held. The classic algorithm standardises even the points that it held."""
    points = Constraints.of_points(params.get("fixed"))
    return replace(
        points,
        anchored=points.anchored and params.get("algorithm") not in ("classic", "auto"),  # see `settled`
        weights_held="fixed_weights" in params,
        others_held=any(name.startswith("fixed_") for name in params),
        signed_weights=params.get("negative") is True,
    )


def _measurement(solution: Solution, data: Dataset) -> Measurement:
    return Measurement.of(solution.params, transformation_of(solution.params, LEVELS, TIES), data)


def drops_cells(solution: Solution, data: Proximities) -> bool:
    """Tell whether the cutoff leaves out any value."""
    cutoff = _measurement(solution, data).cutoff
    return cutoff is not None and bool((data.values < cutoff).any())


def disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """The disparities are the roots of the H that are fitted to the squared distances."""
    parts = partitioned(data, _measurement(solution, data))[0]
    points, v = (
        None if t is None else t.to_numpy() for t in (solution.ideal_points, solution.stimulus_weights)
    )
    fit = Fit(solution.configuration.to_numpy(copy=True), solution.weights.to_numpy(copy=True), solution.loss)
    fit = replace(fit, metrics=solution._metrics, ideal_points=points, stimulus_weights=v)
    if v is not None:
        parts = parts.as_fitted(square=True)
    H, D = map(signed_roots, Steps.at(parts.cells(), whole(fit, len(parts.values))).fitted())
    H[np.isnan(parts.values)] = np.nan
    if parts.rows:
        return parts.tables(H), parts.tables(D)
    return np.array(list(matrices(H, parts.n, np.nan))), np.array(list(matrices(D, parts.n, 0.0)))
