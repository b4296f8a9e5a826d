"""Choose the number of dimensions by how well a fit predicts pairs that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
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
from pyindscal._inference.fitting import check_model, data_for, unconverged_warning, variant
from pyindscal._inference.matching import Labelling, persons
from pyindscal._inference.prediction import Target
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.validation import UNITS, Scores, cross_validate
from pyindscal._inference.workers import Workers
from pyindscal._utils import options
from pyindscal._utils.errors import Fault, InputError, counted
from pyindscal._utils.text import Block

_DIMS = range(1, 6)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scan(Result):
    """`table` is indexed by `dimensions`: `loss` on all data, held-out `error`, and its standard errors."""

    best: int
    _scores: Scores
    _loss_name: str
    _fingerprint: Fingerprint

    def _finding(self) -> str:
        scores = self._scores
        if not scores.predictive:
            return (
                f"Dimension scan: no map is supported by {scores.predicted} ({scores.folds}). The formal "
                f"choice, {counted(self.best, 'dimension')}, is not a finding."
            )
        return (
            f"Dimension scan: {counted(self.best, 'dimension')}, the fewest that predict {scores.predicted} "
            f"within one standard error of the best ({scores.folds})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Fit by number of dimensions", self.table),
            f"loss is the {self._loss_name} of a fit to all the data, and falls with every dimension. error "
            f"is the squared error in predicting {self._scores.predicted}, where 1 is no better than having "
            "no map. difference_se, which decides, is the standard error of its gap to the lowest error. The "
            f"folds were made of {self._scores.held_out}.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "loss_name": self._loss_name,
            "n_folds": self._scores.n_folds,
            "unconverged": int(np.sum(~self._scores.converged)),
        }

    def _gist(self) -> str:
        caveat = "" if self._scores.predictive else ", but none beats having no map"
        return f"best is {self.best} of {', '.join(map(str, self.table.index))} dimensions{caveat}"


def scan_dimensions(
    model: Estimator,
    data: Any,
    *,
    dims: Iterable[int] = _DIMS,
    hold_out: str = "auto",
    person: Labelling | None = None,
    random_state: Seed = 0,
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
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Fits to all pairs")
    hold_out = options.choice(hold_out, "hold_out", UNITS)
    data = data_for(model, data)
    model._check_suits(data)
    person = persons(data.subjects, person)
    dims, remarks = _checked(dims, len(data.objects), model._possible_dimensions(data)), screen(data)
    models = [variant(model, n_components=r) for r in dims]
    solutions, scores = cross_validate(models, data, Target.of, hold_out, person, rng, workers)
    best = dims[scores.close()[0]]

    warnings = []
    if not hasattr(model, "solution_"):  # else its fit gave these
        settled = models[0]._options(data)
        warnings = [*remarks, *settled.prepare(data)[1].warnings, *settled.remarks.warnings]
    warnings += unconverged_warning(scores.converged)
    if not scores.predictive:
        warnings.append(
            Fault(
                f"No number of dimensions that was tried predicts {scores.predicted} better than having no "
                "map, by more than a standard error. The data may hold too little shared structure to "
                "support a map."
            )
        )
    elif private := private_warnings("scan", solutions[dims.index(best)], data, hold_out, person):
        warnings += private
    elif best == dims[-1] < len(data.objects) - 1 and len(dims) > 1:
        warnings.append(f"The best number of dimensions, {best}, is the largest that was tried. Try more.")
    columns = {"loss": np.array([solution.loss for solution in solutions]), **scores.columns}
    return Scan(
        table=pd.DataFrame(columns, pd.Index(dims, name="dimensions")),
        best=best,
        _scores=scores,
        _loss_name=solutions[0].loss_name,
        _person=person,
        _fingerprint=Fingerprint.of(data),
        _warnings=issued(warnings),
    )


def _checked(dims: Iterable[int], n: int, possible: range) -> list[int]:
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
    if share_nothing(data, person):
        warning = (
            f"The {who} agree no more than strangers would, so what the {name} found is private and not "
            "shared."
        )
    elif (outcome := shared_dimensions(solution, data, person)).axes:
        warning = f"Some of what the {name} found is private and not shared. {outcome.finding}"
    else:
        return []
    if hold_out != "subjects":
        warning += f" hold_out='subjects' counts only the dimensions that carry over to new {who}."
    return [warning]
