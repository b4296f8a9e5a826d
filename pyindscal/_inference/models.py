"""Choose among models by how well each predicts the order of pairs that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.solution import Solution
from pyindscal._core.transformation import TRANSFORMATIONS
from pyindscal._data.screening import screen
from pyindscal._inference.checks import SAME_MAP
from pyindscal._inference.dimensions import private_warnings
from pyindscal._inference.fitting import check_model, data_for, unconverged_warning
from pyindscal._inference.matching import Labelling, persons
from pyindscal._inference.prediction import Target
from pyindscal._inference.procrustes import canonical_correlations
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.validation import UNITS, Scores, cross_validate
from pyindscal._inference.workers import Workers
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelComparison(Result):
    """`table` has a row per model: its held-out `error` with standard errors, and its map's `agreement`."""

    best: Any  # a position in the list of models, or a key of their dict
    _name: str  # of the best, in words
    _scores: Scores

    def _finding(self) -> str:
        scores = self._scores
        if not scores.predictive:
            return f"Model comparison: no model is supported by {scores.predicted} ({scores.folds})."
        return (
            f"Model comparison: {self._name} is the simplest that predicts {scores.predicted} within one "
            f"standard error of the best ({scores.folds})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Prediction by model", self.table),
            "error is the squared error in predicting the ranks of held-out pairs, where 1 is no better than "
            "having no map. difference_se, which decides, is the standard error of its gap to the lowest "
            "error. agreement is the lowest canonical correlation between a model's map and the chosen one. "
            f"The folds were made of {self._scores.held_out}.",
        ]

    def _fields(self) -> dict[str, Any]:
        best = self.best if isinstance(self.best, int) else str(self.best)
        return {"best": best, "n_folds": self._scores.n_folds}

    def _gist(self) -> str:
        return f"best is {self.best!r} of {len(self.table)}"


def compare_models(
    models: Sequence[Estimator] | Mapping[Any, Estimator],
    data: Any,
    *,
    hold_out: str = "auto",
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> ModelComparison:
    """Which level or geometry predicts best, and do their maps agree? All get the same folds and target.

    Parameters
    ----------
    models : list or dict of estimators
        Only their options are used, without `init`.
    data, hold_out, person, random_state, n_jobs, verbose
        As in `scan_dimensions`.

    Returns
    -------
    A result whose `best` is the position or key of the simplest model with a held-out error within one
    standard error of the lowest. Fewer dimensions are simpler, then fewer parameters per subject, and then a
    stricter level. Its `table` has each `error`, `error_se`, `difference_se`, and the `agreement` of the
    model's map with that of the best.
    """
    keys, models = _checked(models)
    rng, hold_out = options.generator(random_state), options.choice(hold_out, "hold_out", UNITS)
    workers = Workers.of(n_jobs, verbose, "Fits to all pairs")
    data = data_for(models[0], data)
    person = persons(data.subjects, person)
    for model in models:
        model._check_suits(data)
    warnings = screen(data)
    solutions, scores = cross_validate(
        models, data, lambda _, data: Target.of_ranks(data), hold_out, person, rng, workers
    )

    errors = scores.columns["error"]
    best = min(scores.close().tolist(), key=lambda place: (*_complexity(solutions[place]), errors[place]))
    maps = [solution.configuration.to_numpy() for solution in solutions]
    agreement = [canonical_correlations(X, maps[best]).min() for X in maps]
    index = pd.Index([key if isinstance(key, int) else str(key) for key in keys], name="model")
    table, name = pd.DataFrame(scores.columns | {"agreement": agreement}, index), repr(str(keys[best]))
    if keys == list(range(len(keys))):
        table.insert(0, "description", list(map(_described, solutions)))
        name = _described(solutions[best])
    warnings += unconverged_warning(scores.converged)
    if scores.predictive:
        warnings += private_warnings("comparison", solutions[best], data, hold_out, person)
        if rivals := [keys[place] for place in scores.close() if agreement[place] < SAME_MAP]:
            warnings.append(
                f"Model {listing(rivals)} predicts as well as the chosen one with a different map, so the "
                "data do not settle the map."
            )
    else:
        warnings.append(f"No model predicts {scores.predicted} clearly better than having no map.")
    return ModelComparison(
        table=table, best=keys[best], _name=name, _scores=scores, _warnings=issued(warnings)
    )


def _checked(models: object) -> tuple[list[Any], list[Estimator]]:
    if not isinstance(models, Mapping | list | tuple) or len(models) < 2:
        raise InputError(
            "models must be a list or dict of two or more estimators, such as [INDSCAL(), SMACOF()]."
        )
    named = dict(models if isinstance(models, Mapping) else enumerate(models))
    for model in named.values():
        check_model(model)
    return list(named), list(named.values())


def _complexity(solution: Solution) -> tuple[int, int, int]:
    geometry, W = solution._geometry, solution.weights.to_numpy()
    parameters = geometry.subject_parameters(W, solution._metrics).shape[1] if geometry.weighted else 0
    level = list(TRANSFORMATIONS).index(solution._transformation.name)
    return W.shape[1], parameters + geometry.by_stimulus, level


def _described(solution: Solution) -> str:
    r = solution.weights.shape[1]
    return f"{solution.method} ({solution._geometry.name}, {solution._transformation.name}, {r}-D)"
