"""Fit and refit on behalf of the user's model, which is never changed."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from pyindscal._core.estimator import Estimator
from pyindscal._core.problem import Problem, Search
from pyindscal._core.solution import Solution
from pyindscal._data.labels import is_labelled
from pyindscal._data.proximities import Proximities, as_proximities
from pyindscal._inference.matching import labels_of
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted
from pyindscal._utils.parallel import run_chunks

# For fits of which only the loss or the predictions are used. It leaves the loss right to about five digits.
_QUICK_TOL = 1e-7
# A confidence region in a plane has m − 2 degrees of freedom, and one subject alone fixes no axes.
_FEWEST_SUBJECTS = 3


class People(NamedTuple):
    """Those who are resampled: the subjects themselves, or the people of whom some gave several matrices."""

    codes: Array  # the position of each subject's person
    names: pd.Index  # its name is "subject" or "person"

    @property
    def counted(self) -> str:
        count = len(self.names)
        return f"{count:,} people" if self.names.name == "person" else counted(count, "subject")

    def subjects(self, chosen: Array) -> Array:
        """Give the positions of all the matrices of these people."""
        edges = np.append(0, np.bincount(self.codes).cumsum())
        return np.argsort(self.codes, kind="stable")[stretches(edges, chosen)[0]]


def check_model(model: object) -> None:
    if not isinstance(model, Estimator):
        given = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        raise InputError(f"model must be an estimator, such as INDSCAL(), ALSCAL() or SMACOF(), not {given}.")


def check_solution(solution: object) -> None:
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be a fitted model's solution_, not {type(solution).__name__}.")


def fitted(model: Estimator, given: Any) -> tuple[Solution, Proximities, Problem]:
    """The model's own solution, or that of a copy if it has none, with the data in the solution's order."""
    if not hasattr(model, "solution_"):
        model = clone(model).fit(given)
    solution, advice = model.solution_, "Fit it again, or pass an unfitted model."
    try:
        data, same = solution._data(given)
    except InputError as error:
        raise InputError(f"The model was fitted to other data. {error} {advice}") from None
    if not same:
        raise InputError(f"The model was fitted to other data: the values differ. {advice}")
    problem = model._prepared(data)
    params = model._stored_params(data, problem)
    if changed := [
        name for name in params | solution.params if params.get(name) != solution.params.get(name)
    ]:
        raise InputError(f"The model's {', '.join(changed)} changed after it was fitted. {advice}")
    return solution, data, problem


def data_for(model: Estimator, given: Any) -> Proximities:
    """Make `Proximities` of `given`. Plain values are of the kind that the model was fitted to, if it was."""
    return as_proximities(model._input_as_fitted(given))


def variant(model: Estimator, **changes: Any) -> Estimator:
    """An unfitted copy for use inside a task. It drops `init`, which suits only the real data."""
    return clone(model).set_params(init=None, n_jobs=1, verbose=False, **changes)


def quick(model: Estimator, starts: int) -> Estimator:
    """A `variant` that searches less, in those respects that the user left to us."""
    changes: dict[str, Any] = {}
    if not model._stops_early:
        changes |= {"n_init": starts} if model.n_init == "auto" else {}
        changes |= {"tol": _QUICK_TOL} if model.tol is None else {}
    return variant(model, **changes)


def solve(model: Estimator, data: Proximities) -> Solution:
    """Fit data that were screened already, and return the solution without issuing its warnings."""
    problem = model._prepared(data)
    best, losses = problem.search(model._search(data, problem))
    return model._solution(data, problem, problem.standardise(best), losses, [])


def unconverged_warning(count: int, total: int) -> list[str]:
    if not count:
        return []
    return [
        f"{count:,} of {total:,} refits stopped without converging. They were kept as they ended; "
        "a larger max_iter may let them finish."
    ]


def work_options(n_jobs: object, verbose: object, description: str) -> dict[str, Any]:
    return {
        "n_jobs": options.jobs(n_jobs),
        "verbose": options.flag(verbose, "verbose"),
        "description": description,
    }


def prepared(
    model: Estimator, given: Any, name: str, person: Any
) -> tuple[Solution, Proximities, Problem, People]:
    """Give what `fitted` does, and the people, of whom there must be enough to resample."""
    check_model(model)
    data = model._input_as_fitted(given)
    if len(data) < _FEWEST_SUBJECTS:
        raise InputError(
            f"The {name} resamples subjects, and needs at least {_FEWEST_SUBJECTS}. These data have "
            f"{counted(len(data), 'subject')}."
        )
    given_order = data.subjects
    solution, data, problem = fitted(model, data)
    if (held := solution.params.get("fixed")) is not None and not np.isnan(np.array(held, dtype=float)).any():
        raise InputError(f"The {name} shows how the objects' points vary, but all of them were held fixed.")
    if person is None:
        return solution, data, problem, People(np.arange(len(data)), solution.weights.index)
    # A list follows the order of the data as given, which need not be that of the solution.
    if is_labelled(data.subjects) and not is_labelled(given_order):
        given_order = data.subjects
    found = pd.Series(labels_of(given_order, person, "person", "person"), given_order)
    by_label = set(given_order) == set(data.subjects) and found.index.is_unique
    codes, names = pd.factorize(found[list(data.subjects)] if by_label else found)
    if len(names) < _FEWEST_SUBJECTS:
        raise InputError(
            f"The {name} needs {_FEWEST_SUBJECTS} people or more, but person names {len(names)}."
        )
    return solution, data, problem, People(codes, pd.Index(names, name="person"))


def refit(
    model: Estimator,
    solution: Solution,
    problem: Problem,
    people: People,
    draws: Array,
    work: dict[str, Any] | None = None,
) -> tuple[Array, Array, Array]:
    """Refit each row of people. Gives the matched map, the order of its axes, and whether it converged."""
    X = solution.configuration.to_numpy(copy=True)
    run: Callable[[Array], tuple[Array, Array]] = partial(problem.refit, start=X)
    if problem.stops_early:
        init = solution.params["init"]
        run = partial(_rerun, problem, None if init is None else np.array(init), X)
    if len(people.names) < len(people.codes):
        run = partial(_by_person, run, people)
    configurations, converged = run(draws) if work is None else run_chunks(run, draws, **work)
    return *solution._match(configurations), converged


def _by_person(
    run: Callable[[Array], tuple[Array, Array]], people: People, draws: Array
) -> tuple[Array, Array]:
    """Run one draw at a time, as people may have different numbers of matrices."""
    configurations, converged = zip(*(run(people.subjects(row)[None]) for row in draws), strict=True)
    return np.concatenate(configurations), np.concatenate(converged)


def _rerun(problem: Problem, init: Array | None, X: Array, draws: Array) -> tuple[Array, Array]:
    """Refit from the method's own start, as a method that stops early would hardly leave the fitted map."""
    configurations, converged = [], []
    for rows in draws:
        part = problem.subset(rows)
        try:
            fit = part.search(Search(1, init, np.random.default_rng(0), n_jobs=1))[0]
            # An unfolding of this kind is meant to stop at its limit, as it would degenerate by running on.
            converged.append(
                fit.stop.converged or (fit.stop is Stop.MAX_ITER and len(fit.configuration) > len(X))
            )
        except InputError:  # a dimension lost all its weight on the way
            fit = part.solve(X)
            converged.append(False)
        configurations.append(part.standardise(fit).configuration)
    return np.array(configurations), np.array(converged)
