"""The `ALSCAL` estimator."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from pyindscal._core.geometry import AINDS, ASCAL, EUCLIDEAN, GEMSCAL, WEIGHTED, Geometry
from pyindscal._core.joint_map import JointEstimator
from pyindscal._core.problem import Problem, Search
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality
from pyindscal._data.alignment import fixed_points
from pyindscal._data.preferences import Preferences
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import signed_roots
from pyindscal._methods.alscal.cells import matrices
from pyindscal._methods.alscal.models import Model, V, W, X
from pyindscal._methods.alscal.partitions import LEVELS, algorithm_of, cutoff_of, partitioned
from pyindscal._methods.alscal.problem import SStressProblem, whole
from pyindscal._methods.alscal.solver import CLASSIC_LIMITS, EXACT_LIMITS, Limits, Steps
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal._utils.text import plain

# Each table that can be supplied: the field of `Fit` that it goes into, and what its rows are.
_TABLES = {
    "init_ideal_points": (X, "row"),
    "init_weights": (W, "subject"),
    "init_stimulus_weights": (V, "object"),
    "fixed": (X, "object"),
    "fixed_ideal_points": (X, "row"),
    "fixed_weights": (W, "subject"),
    "fixed_stimulus_weights": (V, "object"),
}
_OCCASIONAL = ("degree", "negative", "directions", "triangle_bounds")  # saved only if they are used
_ONE_MATRIX = "There is one matrix, so the ASCAL model was fitted: every subject weight is 1."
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


@dataclass(eq=False, repr=False, kw_only=True)
class ALSCAL(JointEstimator):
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
    _levels = LEVELS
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

    @property
    def _stops_early(self) -> bool:
        return self.algorithm == "classic"

    def _input(self, X: Any) -> Any:
        try:
            return super()._input(X)
        except InputError as error:
            if getattr(X, "ndim", 0) != 2 or X.shape[0] == X.shape[1]:
                raise
            raise InputError(f"{error} If it holds people × items, pass Preferences(table).") from None

    def _prepared(self, data: Any) -> Problem:
        """Add what a fit needs and `transform` does not: a model that suits the data, and given values."""
        geometry, rectangular = self._geometry, isinstance(data, Preferences)
        if rectangular and (geometry.by_stimulus or geometry.has_metrics):
            raise InputError(f"Preferences take model='euclid' or 'indscal', not {self.model!r}.")
        if geometry.by_stimulus and Conditionality.of(vars(self)) is Conditionality.ROW:
            raise InputError(
                f"model={self.model!r} cannot have conditionality='row': a row's weights and the scale of "
                f"its "
                "transformation would undo each other."
            )
        if rectangular:
            problem = self._problem(data, self._dimensions(data), geometry if data._is_stack else EUCLIDEAN)
        elif geometry.by_stimulus and len(data) == 1:
            self._check_suits(data)
            problem = self._problem(data, self._dimensions(data), ASCAL)
            problem.notes = [*problem.notes, *[_ONE_MATRIX] * geometry.weighted]
        else:
            problem = cast(SStressProblem, super()._prepared(data))
        if geometry.by_stimulus and not problem.parts.square:
            raise InputError(f"model={self.model!r} describes asymmetry, but these data are symmetric.")
        problem.supply(*self._supplied(data, problem), aligned=self.algorithm != "classic")
        problem.warnings = [*problem.warnings, *[_UNALIGNED] * self._starts_apart(problem)]
        if given := [f"{name}=" for name in _TABLES if getattr(self, name) is not None]:
            moved = " As in Young's program, the result was centred, rescaled and reordered even so."
            problem.notes = [
                *problem.notes,
                f"Values were given as {', '.join(given)}.{moved * problem.parts.classic}",
            ]
        return problem

    def _starts_apart(self, problem: SStressProblem) -> bool:
        """Tell whether some points are given, and the others start without regard to them."""
        given = ~np.isnan(problem.model.given.get(X, np.full((problem.cells.n, 1), np.nan))[:, 0])
        given[: problem.shape[0]] |= self.init is not None
        return bool(given.any() and not given.all() and not problem.model.aligned)

    def _problem(self, data: Any, r: int, geometry: Geometry) -> SStressProblem:
        parts, remarks = partitioned(data, vars(self))
        max_iter, tol, least = CLASSIC_LIMITS if parts.classic else EXACT_LIMITS
        if self.min_stress is not None:
            least = options.number(self.min_stress, "min_stress", least=0, most=1)
        limits = Limits(*self._limits(max_iter, tol), least)
        model = Model(geometry, options.flag(self.negative, "negative"), self._directions(r))
        problem = SStressProblem(parts, r, limits, model, objects=data.objects, subjects=data.subjects)
        problem.notes = [*remarks.notes, *[_METRICS] * (parts.classic and geometry.has_metrics)]
        problem.notes += [_EARLY_STOP] * bool(parts.classic and parts.rows)
        problem.warnings = remarks.warnings
        problem.weight_columns = self._geometry.weighted  # also for one matrix, whose weights are all 1
        return problem

    def _directions(self, r: int) -> int | None:
        if self._geometry.has_metrics and self.negative:
            raise InputError("model='gemscal' cannot have negative=True: its metrics are never negative.")
        if self.directions is None:
            return None
        if not self._geometry.has_metrics:
            raise InputError(f"directions= needs model='gemscal', not {self.model!r}.")
        return options.count(self.directions, "directions", most=r)

    def _tables(self, data: Any, problem: SStressProblem) -> dict[str, Array]:
        """Check each given table, and put it in the data's order with NaN in the rows that it lacks."""
        geometry, tables = problem.geometry, {}
        labels = {"object": data.objects, "subject": data.subjects, "row": getattr(data, "rows", ())}
        needs = {
            (X, "row"): (problem.parts.rows, "Preferences"),
            (W, "subject"): (
                geometry.weighted and not geometry.has_metrics,
                "several matrices, under indscal or ainds",
            ),
            (V, "object"): (geometry.by_stimulus, "model='ascal' or 'ainds'"),
        }
        for name, (field, noun) in _TABLES.items():
            if (given := getattr(self, name)) is None:
                continue
            if not (need := needs.get((field, noun), (True, "")))[0]:
                raise InputError(f"{name}= needs {need[1]}.")
            tables[name] = table = fixed_points(given, labels[noun], problem.shape[1], name, noun)
            if field != X and not self.negative and (table < 0).any():
                raise InputError(f"{name} has a negative weight, which needs negative=True.")
            if field != X and not (table.any(axis=0).all() and table.any(axis=1).all()):
                raise InputError(f"{name} has only zeros for a dimension or for a whole {noun}.")
        return tables

    def _supplied(self, data: Any, problem: SStressProblem) -> tuple[dict[str, Array], dict[str, Array]]:
        """Give the values for each field of a fit, and the rows of them that are held."""
        given: dict[str, Array] = {}
        held: dict[str, Array] = {}
        for name, table in self._tables(data, problem).items():
            field, noun = _TABLES[name]
            count = problem.cells.m if field == W else problem.cells.n
            rows = np.flatnonzero(~np.isnan(table[:, 0]))
            at = rows + len(data.objects) * (noun == "row")
            given.setdefault(field, np.full((count, table.shape[1]), np.nan))[at] = table[rows]
            if name.startswith("fixed"):
                held.setdefault(field, np.zeros(count, dtype=bool))[at] = True
        return given, held

    def _stored_params(self, data: Any, problem: Any) -> dict[str, Any]:
        """Settle "auto", unless it is classic from a start moved to given values, which has no other name."""
        params = super()._stored_params(data, problem)
        if not (problem.parts.classic and (problem.model.given or self.init is not None)):
            params["algorithm"] = algorithm_of(vars(self), data)
        if not problem.geometry.has_metrics:  # as for one matrix
            params["directions"] = None
        unused = [*_TABLES, *(name for name in _OCCASIONAL if params[name] == getattr(ALSCAL, name))]
        return {k: v for k, v in params.items() if k not in unused} | plain(self._tables(data, problem))

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the subjects' weights or, for one table of `Preferences`, the ideal points."""
        if isinstance(X, Preferences) and not X._is_stack:
            return self._as_output(self.fit(X).ideal_points_.copy(), X.rows)
        return super().fit_transform(X)

    def _new_data(self, X: Any) -> Proximities:
        if hasattr(self, "ideal_points_"):
            raise InputError(
                "ALSCAL cannot add to a fit of Preferences, as its loss ties the rows to each other. Fit "
                "the new "
                "data with fixed=, or use Unfolding, whose transform places new people."
            )
        return super()._new_data(X)

    def _thorough(self) -> dict[str, Any]:
        cutoff = cutoff_of(vars(self))
        return super()._thorough() | {"algorithm": "exact", "min_stress": None, "cutoff": cutoff}

    def _search(self, data: Any, problem: Problem) -> Search:
        """A fit, unlike `transform`, needs what the cutoff leaves to link all the objects."""
        cutoff = cutoff_of(vars(self), data)
        if cutoff is not None and (below := data.values < cutoff).any():
            try:
                self._screen(data._with_values(np.where(below, np.nan, data.values)))
            except InputError as error:
                raise InputError(f"Values below cutoff={cutoff:g} count as missing. {error}") from None
        return super()._search(data, problem)


def drops_cells(solution: Solution, data: Proximities) -> bool:
    """Tell whether the cutoff leaves out any value."""
    cutoff = cutoff_of(solution.params, data)
    return cutoff is not None and bool((data.values < cutoff).any())


def disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """The disparities are the roots of the H that are fitted to the squared distances."""
    parts = partitioned(data, solution.params)[0]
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
