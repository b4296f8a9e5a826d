"""Choose the number of dimensions by how well a fit predicts pairs that it has not seen."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.solution import Solution
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.proximities import Proximities
from pyindscal._data.screening import screen
from pyindscal._inference.agreement import share_nothing
from pyindscal._inference.checks import shared_dimensions
from pyindscal._inference.fitting import check_model, data_for, solve, unconverged_warning, variant
from pyindscal._inference.matching import persons
from pyindscal._inference.prediction import Target
from pyindscal._inference.result import Result, issued
from pyindscal._inference.validation import FOLDS, UNITS, cross_validate
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted
from pyindscal._utils.parallel import run_tasks, seeds
from pyindscal._utils.text import Block

_DIMS = range(1, 6)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scan(Result):
    """`table` is indexed by `dimensions`: `loss` on all data, held-out `error`, and its standard errors."""

    best: int
    _predictive: bool  # some candidate beats having no map by more than a standard error
    _loss_name: str
    _n_folds: int
    _folds: str  # how many were run, in words
    _held_out: str  # what the folds were made of
    _predicted: str  # "held-out pairs", subjects or people
    _fingerprint: Fingerprint
    _unconverged: int

    def _finding(self) -> str:
        if not self._predictive:
            return (
                f"Dimension scan: no map is supported by {self._predicted} ({self._folds}). The formal "
                f"choice, {counted(self.best, 'dimension')}, is not a finding."
            )
        return (
            f"Dimension scan: {counted(self.best, 'dimension')}, the fewest that predict {self._predicted} "
            f"within one standard error of the best ({self._folds})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Fit by number of dimensions", self.table),
            f"loss is the {self._loss_name} of a fit to all the data, and falls with every dimension. error "
            f"is the squared error in predicting {self._predicted}, where 1 is no better than having no map. "
            "difference_se, which decides, is the standard error of its gap to the lowest error. The folds "
            f"were made of {self._held_out}.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "loss_name": self._loss_name,
            "n_folds": self._n_folds,
            "unconverged": self._unconverged,
        }

    def _gist(self) -> str:
        caveat = "" if self._predictive else ", but none beats having no map"
        return f"best is {self.best} of {', '.join(map(str, self.table.index))} dimensions{caveat}"


def scan_dimensions(
    model: Estimator,
    data: Any,
    *,
    dims: Any = _DIMS,
    hold_out: str = "auto",
    person: Any = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Scan:
    """How many dimensions? Holds out pairs in ten folds, and predicts them from a fit to the rest.

    Parameters
    ----------
    model : INDSCAL, ALSCAL or SMACOF
        Only its options are used, without `n_components` and `init`.
    data : Proximities, or anything that it takes
    dims : whole numbers
        The numbers of dimensions to try. By default 1 to 5, or as many of them as the objects can span.
    hold_out : {"auto", "pairs", "objects", "subjects"}
        What a fold is made of. "auto" takes objects for profiles and sortings, and else pairs. "subjects"
        counts only dimensions that carry over to new subjects.
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several. "subjects" then holds out whole people, and what only one
        person's matrices share counts as private.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the fits. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    A result whose `best` is the fewest dimensions with a held-out error within one standard error of the
    lowest, and whose `table` has the `loss` on all data, that `error`, its `error_se`, and the
    `difference_se` of its gap to the lowest. An error of 1 is that of having no map, and there is a warning
    if no candidate clearly does better, or if what was found is private to single subjects.
    """
    check_model(model)
    rng, n_jobs, verbose = (
        options.generator(random_state),
        options.jobs(n_jobs),
        options.flag(verbose, "verbose"),
    )
    hold_out = options.choice(hold_out, "hold_out", UNITS)
    run = partial(run_tasks, n_jobs=n_jobs, verbose=verbose)
    data = data_for(model, data)
    model._check_suits(data)
    person = persons(data.subjects, person)
    dims, remarks = _checked(dims, len(data.objects), model._possible_dimensions(data)), screen(data)
    seed, *fold_seeds = seeds(rng, 1 + FOLDS).tolist()
    seed = seed if model.random_state is None else model.random_state  # so that `fit` finds the same loss
    wholes = [variant(model, n_components=r, random_state=seed) for r in dims]
    settled = [whole._options(data) for whole in wholes]
    solutions = run(partial(solve, data=data), settled, description="Fits to all pairs")

    scores = cross_validate(
        wholes, solutions, Target.of(solutions, data), data, hold_out, rng, fold_seeds, run, person
    )
    best = dims[scores.close()[0]]

    converged = [solution.converged for solution in solutions] + scores.converged
    warnings = []
    if not hasattr(model, "solution_"):  # else its fit gave these
        warnings = [*remarks, *settled[0].prepare(data)[1].warnings, *settled[0].remarks.warnings]
    warnings += unconverged_warning(converged.count(False), len(converged))
    if not scores.predictive:
        warnings.append(
            f"No number of dimensions that was tried predicts {scores.predicted} better than having no "
            "map, by more than a standard error. The data may hold too little shared structure to support a "
            "map."
        )
    elif private := private_warnings("scan", solutions[dims.index(best)], data, hold_out, person):
        warnings += private
    elif best == dims[-1] < len(data.objects) - 1 and len(dims) > 1:
        warnings.append(f"The best number of dimensions, {best}, is the largest that was tried. Try more.")
    columns = {"loss": np.array([solution.loss for solution in solutions]), **scores.columns}
    return Scan(
        table=pd.DataFrame(columns, pd.Index(dims, name="dimensions")),
        best=best,
        _predictive=scores.predictive,
        _loss_name=solutions[0].loss_name,
        _n_folds=scores.n_folds,
        _folds=scores.folds,
        _held_out=scores.held_out,
        _predicted=scores.predicted,
        _person=person,
        _fingerprint=Fingerprint.of(data),
        _unconverged=converged.count(False),
        _warnings=issued(warnings),
    )


def _checked(dims: Any, n: int, possible: range) -> list[int]:
    if isinstance(dims, range) and dims == _DIMS:
        return [r for r in dims if r in possible] or [possible.start]
    if isinstance(dims, str | bytes) or not np.iterable(dims):
        raise InputError(
            f"dims must list the numbers of dimensions to try, as range(1, 6) does, not {dims!r}."
        )
    found = set()
    for given in dims:
        if (r := options.count(given, "Each of dims")) >= n:
            raise InputError(
                f"dims has {r}, which is too many: {n} objects span {counted(n - 1, 'dimension')}."
            )
        found.add(r)
    if not found:
        raise InputError("dims is empty.")
    return sorted(found)


def private_warnings(
    name: str, solution: Solution, data: Proximities, hold_out: str, person: dict[str, str] | None
) -> list[str]:
    """Held-out pairs are also predicted by a dimension that serves one subject alone."""
    who = "subjects" if person is None else "people"
    advice = f"hold_out='subjects' counts only the dimensions that carry over to new {who}."
    advice *= hold_out != "subjects"
    if share_nothing(data, person):
        return [
            f"The {who} agree no more than strangers would, so what the {name} found is private and not "
            f"shared. {advice}".strip()
        ]
    if (outcome := shared_dimensions(solution, data, person)).axes:
        some = f"Some of what the {name} found is private and not shared."
        return [f"{some} {outcome.finding} {advice}".strip()]
    return []
