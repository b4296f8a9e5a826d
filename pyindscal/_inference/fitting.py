"""Fit and refit on behalf of the user's model, which is never changed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from pyindscal._core.building import build_solution
from pyindscal._core.estimator import Estimator
from pyindscal._core.options import Options
from pyindscal._core.problem import Problem
from pyindscal._core.search import search
from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Dataset
from pyindscal._data.labels import is_labelled
from pyindscal._data.proximities import Proximities
from pyindscal._inference.matching import labels_of
from pyindscal._inference.workers import Workers, by_row
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.record import Array, Fit, Stop
from pyindscal._utils.errors import InputError, counted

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


class WholeFit(NamedTuple):
    """A solution, with what it takes to fit it again. The data are in its order."""

    solution: Solution
    data: Any
    options: Options
    problem: Problem


def fitted(model: Estimator, given: object) -> WholeFit:
    """Take the model's solution, or that of a copy if it has none, and check that `given` are its data."""
    if not hasattr(model, "solution_"):
        model = clone(model).fit(given)
    solution, advice = model.solution_, "Fit it again, or pass an unfitted model."
    try:
        data, same = solution._data(given)
    except InputError as error:
        raise InputError(f"The model was fitted to other data. {error} {advice}") from None
    if not same:
        raise InputError(f"The model was fitted to other data: the values differ. {advice}")
    settled = model._options(data)
    params = settled.params()
    changed = [name for name in params | solution.params if params.get(name) != solution.params.get(name)]
    if changed:
        raise InputError(f"The model's {', '.join(changed)} changed after it was fitted. {advice}")
    return WholeFit(solution, data, settled, settled.prepare(data)[0])


def data_for(model: Estimator, given: object) -> Proximities:
    """Make `Proximities` of `given`. Plain values are of the kind that the model was fitted to, if it was."""
    return Proximities._coerce(model._dataset_as_fitted(given))


def variant(model: Estimator, **changes: Any) -> Estimator:
    """Make an unfitted copy for other data or dimensions. It drops `init`, which suits only the real fit."""
    return clone(model).set_params(init=None, n_jobs=1, verbose=False, **changes)


class Solved(NamedTuple):
    """A solution, with the options, the problem and the fit that it came from."""

    solution: Solution
    options: Options
    problem: Problem
    fit: Fit


def solve(settled: Options, data: Dataset) -> Solved:
    """Fit data that were screened already, without issuing the solution's warnings."""
    problem, remarks = settled.prepare(data)
    found = search(problem, settled)
    solution = build_solution(data, settled, problem, found, remarks, kept=False)
    return Solved(solution, settled, problem, found.fit)


def unconverged_warning(converged: Array) -> list[str]:
    if converged.all():
        return []
    return [
        f"{np.sum(~converged):,} of {len(converged):,} refits stopped without converging. They were kept as "
        "they ended; a larger max_iter may let them finish."
    ]


def for_resampling(model: Estimator, given: object, name: str, person: object) -> tuple[WholeFit, People]:
    """Give what `fitted` does, and the people, of whom there must be enough to resample."""
    check_model(model)
    data = model._dataset_as_fitted(given)
    if len(data) < _FEWEST_SUBJECTS:
        raise InputError(
            f"The {name} resamples subjects, and needs at least {_FEWEST_SUBJECTS}. These data have "
            f"{counted(len(data), 'subject')}."
        )
    whole = fitted(model, data)
    if whole.solution._constraints.all_points_held:
        raise InputError(f"The {name} shows how the objects' points vary, but all of them were held fixed.")
    if person is None:
        return whole, People(np.arange(len(data)), whole.solution.weights.index)
    codes, names = pd.factorize(_people_in_order(data.subjects, whole.data.subjects, person))
    if len(names) < _FEWEST_SUBJECTS:
        raise InputError(
            f"The {name} needs {_FEWEST_SUBJECTS} people or more, but person names {len(names)}."
        )
    return whole, People(codes, pd.Index(names, name="person"))


def _people_in_order(given: Sequence[str], wanted: Sequence[str], person: object) -> pd.Series:
    """Name the person of each `wanted` subject. A list follows the subjects as `given`, in whatever order."""
    if is_labelled(wanted) and not is_labelled(given):
        given = wanted
    found = pd.Series(labels_of(given, person, "person", "person"), given)
    return found[list(wanted)] if set(given) == set(wanted) and found.index.is_unique else found


def refit(
    whole: WholeFit, people: People, draws: Array, workers: Workers | None = None
) -> tuple[Array, Array, Array]:
    """Refit each row of people. Gives the matched map, the order of its axes, and whether it converged."""
    X = whole.solution.configuration.to_numpy(copy=True)
    run: Callable[[Array], Sequence[Array]] = partial(whole.problem.refit, start=X)
    if whole.options.stops_early:
        once = whole.options.in_task(init=whole.options.init, n_init=1, random_state=0)
        run = partial(by_row, partial(_rerun, whole.problem, once, X))
    if len(people.names) < len(people.codes):
        run = partial(by_row, partial(_of_people, run, people))
    configurations, converged = run(draws) if workers is None else workers.chunks(run, draws)
    return *whole.solution._match(configurations), converged


def _of_people(run: Callable[[Array], Sequence[Array]], people: People, drawn: Array) -> list[Array]:
    """Run one draw by itself, as people may have different numbers of matrices."""
    return [values[0] for values in run(people.subjects(drawn)[None])]


def _rerun(problem: Problem, settled: Options, X: Array, subjects: Array) -> tuple[Array, bool]:
    """Refit from the method's usual start, as one that stops early would hardly leave the fitted map."""
    part = problem.subset(subjects)
    try:
        fit = search(part, settled).fit
    except InputError:  # a dimension lost all its weight on the way
        return part.standardise(part.solve(X)).configuration, False
    # An unfolding of this kind is meant to stop at its limit, as it would degenerate by running on.
    at_its_limit = fit.stop is Stop.MAX_ITER and fit.ideal_points is not None
    return fit.configuration, fit.stop.converged or at_its_limit
