"""The direction of each subject's weights, free of their noise and their use of the scale.

A classical fit gives more equal weights to a subject who is noisy, or who shifts or bends the scale, so a
test of its weights finds differences that are not there. `LikelihoodMDS` predicts the values through a curve
of each subject's own, and has no such bias. So whichever method made the map, that model is fitted from it,
and its weights are carried over to the map's axes. Those are found without regard to any group or variable,
so that they can be permuted.
"""

from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pyindscal._core.problem import Problem
from pyindscal._core.search import search
from pyindscal._core.solution import OTHER_DATA, Solution
from pyindscal._inference.fitting import check_solution
from pyindscal._methods.likelihood import LikelihoodMDS
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils.errors import InputError

_ROUNDS = 4  # of fitting the subjects to a held map, each of which centres the prior on the last one's mean


def unit(rows: Array) -> Array:
    """Scale each row to length 1."""
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


class Directions(NamedTuple):
    """Rows of length 1, one for each subject."""

    weights: Array  # on the solution's axes
    tested: Array  # the same, or under IDIOSCAL the whole metric, so that no choice of axes matters


def directions(solution: Solution, data: object) -> Directions:
    """Find the directions in a solution. `data` is None for those that it was fitted to in this process."""
    _check_testable(solution)
    data = _fitted_data(solution, data)
    if solution._method.estimator is LikelihoodMDS:
        weights = unit(solution.weights.to_numpy())
        return Directions(weights, weights)
    metrics = _likelihood_metrics(solution, data)
    weights = np.einsum("kaa->ka", metrics)
    return Directions(unit(weights), unit(solution._geometry.subject_parameters(weights, metrics)))


def _check_testable(solution: Solution) -> None:
    check_solution(solution)
    if solution._subjects_are_points:
        raise InputError("This compares weights, but in an unfolding people have ideal points.")
    if not solution._geometry.weighted:
        raise InputError(
            f"Under model={solution._geometry.name!r} every subject has the same weights. Fit several "
            "with model='indscal'."
        )
    if solution.weights.shape[1] == 1:
        raise InputError("In one dimension the weights have no direction to compare. Fit two or more.")
    cause = "cannot be tested, because a difference in noise alone would pass for one in the weights."
    if solution.ideal_points is not None:
        raise InputError(f"The weights of a stack of preferences {cause}")
    if solution.stimulus_weights is not None:
        raise InputError(f"Weights that were fitted beside stimulus weights {cause} Fit model='indscal'.")
    if not solution._transformation.ordered:
        raise InputError(f"Weights at the nominal level {cause} If the values have an order, fit them so.")


def _fitted_data(solution: Solution, given: object) -> Any:
    """Check the data that were given, or else those that the solution still knows."""
    if given is None and solution._source is None:
        raise InputError("The test needs the data, which a saved solution does not hold. Give them as data=.")
    data, same = solution._data(solution._source if given is None else given)
    if same:
        return data
    if given is None:
        raise InputError("The data have changed since they were fitted. Give those that were, as data=.")
    raise InputError(OTHER_DATA)


def _likelihood_metrics(solution: Solution, data: Any) -> Array:
    """Give each subject's r × r metric under the likelihood model, on the solution's axes at one size."""
    X = solution.configuration.to_numpy()
    X = X - X.mean(axis=0)
    X /= np.where(X.any(axis=0), X.std(axis=0), 1.0)
    settled = LikelihoodMDS(X.shape[1], init=X)._options(data)
    problem = settled.prepare(data)[0]
    fit = search(problem, replace(settled, n_init=1 + problem.default_starts)).fit
    if solution._anchored or solution._geometry.has_metrics:
        fit = _on_held_axes(problem, problem.learn(fit), _axes_to_hold(solution, X, fit))
    loadings = np.linalg.lstsq(X, fit.configuration)[0]
    return np.einsum("ac,kc,bc->kab", loadings, fit.weights, loadings)


def _axes_to_hold(solution: Solution, X: Array, fit: Fit) -> Array:
    """Give the axes that the user gave, or else the fit's. Full metrics also get each plane's diagonals."""
    axes = X if solution._anchored else fit.configuration * np.sqrt(fit.weights.mean(axis=0))
    if not solution._geometry.has_metrics:
        return axes
    diagonals = [(a + sign * b) / np.sqrt(2) for a, b in combinations(axes.T, 2) for sign in (1, -1)]
    return np.column_stack([axes, *diagonals])


def _on_held_axes(problem: Problem, learnt: Fit, axes: Array) -> Fit:
    """Fit each subject's weights for the columns of `axes`, with what was `learnt` of curves and errors."""
    fit = replace(learnt, configuration=axes, weights=np.ones((len(learnt.weights), axes.shape[1])))
    for _ in range(_ROUNDS):
        fit = replace(fit, weights=problem.weigh(axes, fit).weights)
    return fit
