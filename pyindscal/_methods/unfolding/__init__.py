"""Unfolding puts people and items in one map, by penalised stress."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from pyindscal._core.geometry import EUCLIDEAN, Geometry
from pyindscal._core.joint_map import JointEstimator
from pyindscal._core.registry import FitMeasure, Method, Work
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality, transformation_of
from pyindscal._data.alignment import aligned_preferences, fixed_points
from pyindscal._data.preferences import Preferences, as_preferences
from pyindscal._methods.unfolding.problem import UnfoldingProblem
from pyindscal._methods.unfolding.solver import kappa_of
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing, warn
from pyindscal._utils.text import Block, plain

_LEVELS = ("interval", "ratio", "ordinal", "spline")
_MOST_PENALTY = 1000


@dataclass(eq=False, repr=False, kw_only=True)
class Unfolding(JointEstimator):
    """Put people and items in one map, so that each person lies nearest to the items that they like best.

    It minimises penalised stress (Busing, Groenen and Heiser 2005), and takes `Preferences` or a table of
    people × items in which small means liked. A sample is a person.

    Parameters
    ----------
    n_components : int
        The number of dimensions.
    level : {"interval", "ratio", "ordinal", "spline"}
        What is taken from the answers: their differences, their ratios, their order, or a smooth rising
        curve.
    conditionality : {"row", "matrix"}
        Whether each person uses the scale in their own way, or all answers can be compared.
    ties : {"primary", "secondary"}
        At the ordinal level, whether equal answers may be untied, or keep equal disparities.
    degree, knots : int
        At the spline level, the degree of its pieces and the number of its interior knots.
    penalty : float
        How strongly disparities are kept from being all equal, which would fit perfectly and show nothing.
    fixed : items × dimensions, optional
        The items to hold where they are: all, or in a DataFrame some.
    n_init : int or "auto"
        The number of starts. "auto" is 10 (3 above 20,000 cells), or 1 if `init` is given.
    init : items × dimensions, optional
        Takes the place of the first start.
    max_iter : int, optional
        The most iterations of each start. By default 5000.
    tol : float, optional
        Stop when the loss falls by less than this share of itself. By default 1e-8.
    random_state, n_jobs, verbose
        The seed of the random starts, the processes that share them, and a progress bar.

    Attributes
    ----------
    embedding_ : items × dimensions
    ideal_points_ : people × dimensions
    solution_ : its `subject_fit` has each person's stress, RSQ and rank correlation.
    """

    _name = "Unfolding"
    _geometries = (EUCLIDEAN,)
    _levels = _LEVELS
    _takes_proximities = False

    model: str = EUCLIDEAN.name
    level: str = "interval"
    conditionality: str = "row"
    ties: str = "primary"
    degree: int = 2
    knots: int = 2
    penalty: float = 0.3
    fixed: Any = None

    def _input(self, X: Any) -> Preferences:
        data = as_preferences(X)
        if data._is_stack:
            raise InputError(
                f"Unfolding fits one table of people × items, but these are {data._size()}. ALSCAL fits "
                f"those."
            )
        return data

    def _problem(self, data: Any, r: int, geometry: Geometry) -> UnfoldingProblem:
        fixed = None if self.fixed is None else fixed_points(self.fixed, data.columns, r, "fixed", "item")
        problem = _prepared(data, vars(self), r, fixed, self._limits(5000, 1e-8))
        if held := np.count_nonzero(~problem.free):
            problem.notes = [*problem.notes, f"Of the {len(problem.free)} items, {held} were held fixed."]
        needs = {"spline": ("degree", "knots"), "ordinal": ("ties",)}
        idle = {f"level={level!r}": names for level, names in needs.items() if level != self.level}
        problem.warnings = self._idle_options(idle)
        return problem

    def _stored_params(self, data: Any, problem: Any) -> dict[str, Any]:
        params = super()._stored_params(data, problem)
        params["fixed"] = None if self.fixed is None else plain(problem.fixed)
        unused = () if problem.transformation.lists_only else ("degree", "knots")
        return {name: value for name, value in params.items() if name not in unused}

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the ideal points: people × dimensions, NaN for anyone who was left out."""
        data = self._input(X)
        return self._by_row_of(X, data, self.fit(data).ideal_points_)

    def transform(self, X: Any) -> Any:
        """Place new people among the fitted items: people × dimensions, NaN for anyone who is left out.

        A person's point does not depend on who else is in `X`. A plain table is taken to be of the kind
        that was fitted. Labelled items that it lacks count as unrated.
        """
        data = self._new_data(X)
        return self._by_row_of(X, data, self._weigh(data)[0])

    def _by_row_of(self, X: Any, data: Preferences, points: Array) -> Any:
        """Give the output a row for each row of `X`, as a pipeline needs."""
        if isinstance(X, Preferences):
            return self._as_output(points.copy(), data.rows)
        return self._as_output(pd.DataFrame(points, data.rows).reindex(data._given).to_numpy(), data._given)

    def _new_data(self, X: Any) -> Any:
        check_is_fitted(self, "solution_")
        fitted_kind = self._ceiling is not None
        items = self.solution_._objects
        data = aligned_preferences(self._input_as_fitted(X)._widened(items), items)
        if data.similarity != fitted_kind:
            warn(f"These values run the other way from those that were fitted. {data._direction}")
        return data._changed(_ceiling=self._ceiling)

    def _weigh(self, data: Any) -> tuple[Array, float]:
        """Give the ideal points of new people, and their score."""
        problem = _prepared(data, self.solution_.params, self.embedding_.shape[1])
        fit = problem.weigh(self.embedding_, self._learnt)
        return np.asarray(fit.ideal_points), problem.score(fit)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = True, False
        return tags


def _prepared(
    data: Preferences, params: Any, r: int, fixed: Array | None = None, limits: tuple[int, float] = (1, 0.0)
) -> UnfoldingProblem:
    """Check the options among `params`, and turn the answers into dissimilarities."""
    transformation = transformation_of(params, _LEVELS, ties=("primary", "secondary"))
    omega = options.number(params.get("penalty"), "penalty", least=0, most=_MOST_PENALTY)
    values, notes = data.values, []
    if data.similarity:
        ceiling = np.nanmax(values) if data._ceiling is None else data._ceiling
        values = ceiling - values
        if transformation.has_origin:
            values, notes = values.clip(0), [f"The values were subtracted from the largest, {ceiling:g}."]
    if transformation.has_origin and (negative := (values < 0).any(axis=1)).any():
        names = listing(data.rows[i] for i in np.flatnonzero(negative))
        raise InputError(f"level='ratio' needs values of 0 or more, but {names} gave negative ones.")
    by_row = Conditionality.of(params) is Conditionality.ROW
    fixed = np.full((len(data.columns), r), np.nan) if fixed is None else fixed
    problem = UnfoldingProblem(values, transformation, by_row, omega, fixed, limits)
    problem.notes = notes
    return problem


def _disparities(solution: Solution, data: Preferences) -> tuple[Array, Array]:
    Y, figures = solution.configuration.to_numpy(), solution.statistics
    problem = _prepared(data, solution.params, Y.shape[1])
    kappa = kappa_of(figures["stress"], figures["penalty"], problem.omega)
    h, d = problem.disparities(np.asarray(solution.ideal_points), Y, kappa)
    return h[None], d[None]


def _summary_tables(solution: Solution) -> list[Block]:
    discarded = int(solution.statistics["degenerate_starts"])
    people = pd.concat([solution.ideal_points, solution.subject_fit.drop(columns="fit")], axis=1)
    return [
        f"{counted(discarded, 'start')} ended in a degenerate map." * bool(discarded),
        ("Share of the squared distances on each dimension", solution.importance),
        ("Items", pd.concat([solution.configuration, solution.object_fit], axis=1)),
        ("Ideal points and fit of the people", people),
        "rsq is the squared correlation of a person's disparities with their distances, and spearman the "
        "rank "
        "correlation of their answers with them. The overall figures are their means.",
    ]


METHOD = Method(
    estimator=Unfolding,
    loss_name="penalised stress",
    loss_meaning="the root of the stress times a penalty on disparities that vary little",
    disparities=_disparities,
    fit=FitMeasure(
        "RSQ",
        "rsq",
        lambda solution: solution.statistics["rsq"],
        "accounts on average for {share} of the variance of a person’s transformed answers (RSQ), with "
        "{loss}",
        "RSQ, also drawn as a bar, is the share of the variance of a person’s transformed answers that their "
        "distances account for; 1 is perfect.",
    ),
    source=Work(
        "Busing, Groenen & Heiser, 2005",
        "Busing, F. M. T. A., Groenen, P. J. F., & Heiser, W. J. (2005). Avoiding degeneracy in "
        "multidimensional unfolding by penalizing on the coefficient of variation. Psychometrika, 70, 71–98.",
    ),
    summary_tables=_summary_tables,
)
