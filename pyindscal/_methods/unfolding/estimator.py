"""The `Unfolding` estimator, its settled options, and the disparities of its solutions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import EUCLIDEAN
from pyindscal._core.options import Options
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import Conditionality, Spline, Transformation, transformation_of
from pyindscal._data.dataset import Dataset
from pyindscal._data.preferences import Preferences
from pyindscal._data.preparation import Remarks
from pyindscal._data.tables import fixed_points
from pyindscal._methods.unfolding.problem import UnfoldingProblem
from pyindscal._methods.unfolding.solver import kappa_of
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing

_LEVELS, _TIES = ("interval", "ratio", "ordinal", "spline"), ("primary", "secondary")
_MAX_ITER, _TOL = 5000, 1e-8
_MOST_PENALTY = 1000


@dataclass(frozen=True, kw_only=True)
class UnfoldingOptions(Options):
    by_row: bool
    penalty: float
    fixed: Array | None  # items × r; NaN for an item that is free

    def prepare(self, data: Preferences) -> tuple[UnfoldingProblem, Remarks]:
        values, notes = _dissimilarities(data, self.transformation)
        fixed = np.full((len(data.columns), self.r), np.nan) if self.fixed is None else self.fixed
        limits = self.limits(_MAX_ITER, _TOL)
        problem = UnfoldingProblem(values, self.transformation, self.by_row, self.penalty, fixed, limits)
        if held := np.count_nonzero(~problem.free):
            notes.append(f"Of the {len(problem.free)} items, {held} were held fixed.")
        return problem, Remarks(tuple(notes))

    def settled(self) -> dict[str, Any]:
        params = super().settled() | {"fixed": self.fixed}
        if not isinstance(self.transformation, Spline):
            del params["degree"], params["knots"]
        return params


@dataclass(eq=False, repr=False, kw_only=True)
class Unfolding(Estimator):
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
    _ties = _TIES
    _datasets = (Preferences,)

    model: str = EUCLIDEAN.name
    level: str = "interval"
    conditionality: str = "row"
    ties: str = "primary"
    degree: int = 2
    knots: int = 2
    penalty: float = 0.3
    fixed: Any = None

    def _options(self, data: Preferences) -> UnfoldingOptions:
        common = self._common_options(data)
        fixed = (
            None
            if self.fixed is None
            else fixed_points(self.fixed, data.columns, common["r"], "fixed", "item")
        )
        by_row = Conditionality.of(common["given"]) is Conditionality.ROW
        return UnfoldingOptions(**common, by_row=by_row, penalty=_penalty(self.penalty), fixed=fixed)

    @classmethod
    def _check_suits(cls, data: Dataset) -> None:
        super()._check_suits(data)
        if isinstance(data, Preferences) and data._is_stack:
            raise InputError(
                f"Unfolding fits one table of people × items, but these are {data._size()}. "
                "ALSCAL fits those."
            )

    def _unmet_needs(self) -> dict[str, tuple[str, ...]]:
        needs = {"spline": ("degree", "knots"), "ordinal": ("ties",)}
        return {f"level={level!r}": names for level, names in needs.items() if level != self.level}

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the ideal points: people × dimensions, NaN for anyone who was left out."""
        data = Preferences._coerce(X)
        return self._by_row_of(X, data, np.asarray(self.fit(data).solution_.ideal_points))

    def transform(self, X: Any) -> Any:
        """Place new people among the fitted items: people × dimensions, NaN for anyone who is left out.

        A person's point does not depend on who else is in `X`. A plain table is taken to be of the kind
        that was fitted. Labelled items that it lacks count as unrated.
        """
        data, fit, _ = self._weigh(X)
        return self._by_row_of(X, data, np.asarray(fit.ideal_points))

    def _by_row_of(self, X: Any, data: Preferences, points: Array) -> Any:
        """Give the output a row for each row of `X`, as a pipeline needs."""
        if isinstance(X, Preferences):
            return self._as_output(points.copy(), data.rows)
        return self._as_output(pd.DataFrame(points, data.rows).reindex(data._given).to_numpy(), data._given)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = True, False
        return tags


def _penalty(given: object) -> float:
    return options.number(given, "penalty", least=0, most=_MOST_PENALTY)


def _dissimilarities(data: Preferences, transformation: Transformation) -> tuple[Array, list[str]]:
    """Turn the answers into dissimilarities, with notes."""
    values, notes = data.values, []
    if data.similarity:
        ceiling = np.nanmax(values) if data._ceiling is None else data._ceiling
        values = ceiling - values
        if transformation.has_origin:
            values, notes = values.clip(0), [f"The values were subtracted from the largest, {ceiling:g}."]
    if transformation.has_origin and (negative := (values < 0).any(axis=1)).any():
        names = listing(data.rows[i] for i in np.flatnonzero(negative))
        raise InputError(f"level='ratio' needs values of 0 or more, but {names} gave negative ones.")
    return values, notes


def disparities(solution: Solution, data: Preferences) -> tuple[Array, Array]:
    Y, figures = solution.configuration.to_numpy(), solution.statistics
    transformation = transformation_of(solution.params, _LEVELS, _TIES)
    by_row, omega = solution._conditionality is Conditionality.ROW, _penalty(solution.params.get("penalty"))
    values = _dissimilarities(data, transformation)[0]
    problem = UnfoldingProblem(values, transformation, by_row, omega, Y, (_MAX_ITER, _TOL))
    kappa = kappa_of(figures["stress"], figures["penalty"], omega)
    h, d = problem.disparities(np.asarray(solution.ideal_points), Y, kappa)
    return h[None], d[None]
