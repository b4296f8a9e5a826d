"""Score candidate models on the same folds, by how well they predict what they were not fitted to."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.options import Options
from pyindscal._core.solution import Solution
from pyindscal._data.proximities import Proximities
from pyindscal._inference.design import Folds, incomplete_design
from pyindscal._inference.fitting import Solved, solve, variant
from pyindscal._inference.matching import person_codes
from pyindscal._inference.prediction import Target
from pyindscal._inference.workers import Workers
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal._utils.parallel import seeds

UNITS = ("auto", "pairs", "objects", "subjects")
_FOLDS = 10
_ENOUGH = 80_000  # held-out units give an error to half a percent of itself, so no further fold is run
# Under n_init="auto" a fold's fit has one start. Fewer pairs are easier to fit, so if its loss is this much
# above that of all the pairs, it may be in a local minimum, and more starts are made.
_STUCK, _MORE_STARTS = 1.05, 10
_LOW_LOSS = 1e-3  # no trap is this low, but a fit of exact data may still be creeping towards 0
# Errors this small are those of exact data, and differ only by where the iterations stopped.
_EXACT = 1e-8
_PARTS = 4  # a held-out subject's weights come from all but one of this many parts of their data


@dataclass(frozen=True)
class Scores:
    """The candidates' errors, as shares of that of having no map."""

    columns: dict[str, Array]  # `error`, `error_se`, and the `difference_se` of the gap to the lowest
    predictive: bool  # some candidate beats having no map by more than a standard error
    converged: Array  # of every fit
    held_out: str  # what the folds were made of
    predicted: str  # "held-out pairs", subjects or people
    n_folds: int  # that were run
    of_folds: int

    @property
    def folds(self) -> str:
        """How many were run, in words."""
        if self.n_folds < self.of_folds:
            return f"{self.n_folds} of {self.of_folds} folds"
        return f"{self.n_folds} folds"

    def close(self) -> Array:
        """Give the positions of the candidates within one standard error of the best."""
        error = self.columns["error"]
        return np.flatnonzero(error - error.min() <= self.columns["difference_se"] + _EXACT)


def cross_validate(
    models: Sequence[Estimator],
    data: Proximities,
    target_of: Callable[[Sequence[Solution], Proximities], Target],
    unit: str,
    person: dict[str, str] | None,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[list[Solution], Scores]:
    """Fit each model to all the data, and score it on the target of those fits. `unit` is one of `UNITS`."""
    seed, *fold_seeds = seeds(rng, 1 + _FOLDS).tolist()
    # A model keeps its seed, so that `fit` finds the same loss.
    models = [variant(m, random_state=seed if m.random_state is None else m.random_state) for m in models]
    solutions = workers.tasks(partial(_solution, data), [model._options(data) for model in models])
    target = target_of(solutions, data)
    scheme = (
        _HeldSubjects.deal(target, data, solutions[0], rng, person)
        if unit == "subjects"
        else _HeldCells.deal(target, data, unit, rng)
    )
    no_map = np.concatenate([scheme.squares(None, fold) for fold in range(scheme.n_folds)])
    if (total := no_map.sum()) < _EXACT:
        raise InputError("The pairs that can be held out do not differ, so there is nothing to predict.")
    tasks = [
        (variant(model, random_state=seed), solution.loss, fold)
        for model, solution in zip(models, solutions, strict=True)
        for fold, seed in enumerate(fold_seeds[: scheme.n_folds])
    ]
    held = workers._replace(description="Fits without some pairs").tasks(partial(_held_out, scheme), tasks)
    squares = np.concatenate([units for units, _ in held]).reshape(len(models), -1) / total
    errors, gains = squares.sum(axis=1), no_map / total - squares
    columns = {
        "error": errors,
        "error_se": _standard_errors(squares),
        "difference_se": _standard_errors(squares - squares[errors.argmin()]),
    }
    predictive = bool((gains.sum(axis=1) > _standard_errors(gains) + _EXACT).any())
    converged = np.array([solution.converged for solution in solutions] + [done for _, done in held])
    predicted = f"held-out {scheme.noun}"
    scores = Scores(columns, predictive, converged, scheme.name, predicted, scheme.n_folds, scheme.of_folds)
    return solutions, scores


def _solution(data: Proximities, settled: Options) -> Solution:
    return solve(settled, data).solution


@dataclass(frozen=True)
class _HeldCells:
    """Holds out some pairs or objects of every subject."""

    target: Target
    data: Proximities
    folds: Folds
    name: str
    n_folds: int
    of_folds: int
    noun: str = "pairs"

    @staticmethod
    def deal(target: Target, data: Proximities, unit: str, rng: np.random.Generator) -> "_HeldCells":
        folds = Folds.deal(target.cells, data, _FOLDS, rng, unit)
        if (units := np.count_nonzero(folds.of_unit >= 0)) < _FOLDS:
            raise InputError(
                f"Too few pairs can be held out: {units} for {_FOLDS} folds. "
                "The rest are needed to link the objects."
            )
        name = "each subject's objects, with all their pairs" if folds.holds_objects else "pairs"
        return _HeldCells(target, data, folds, name, min(_FOLDS, math.ceil(_FOLDS * _ENOUGH / units)), _FOLDS)

    def rest(self, fold: int) -> Proximities:
        held = self.folds.held(fold)
        return self.data._without(*(index[held] for index in self.target.cells[:3]))

    def squares(self, fitted: Solved | None, fold: int) -> Array:
        """Give the squared error of each unit of this fold. With no map, the mean is predicted."""
        target = self.target
        distances = np.zeros(len(target.values))
        if fitted is not None:
            distances = fitted.solution._distances(*target.cells[:3])
        return self.folds.totals(target.errors(distances, self.folds.held(fold)) ** 2, fold)


@dataclass(frozen=True)
class _HeldSubjects:
    """Holds out people. Some of a subject's pairs place them in the others' map, to predict the rest."""

    parts: _HeldCells
    of_subject: Array  # the fold of each
    people: Array  # the code of each subject's person
    n_folds: int
    of_folds: int
    noun: str

    @property
    def name(self) -> str:
        return f"{self.noun}, whose weights came from their other pairs"

    @staticmethod
    def deal(
        target: Target,
        data: Proximities,
        solution: Solution,
        rng: np.random.Generator,
        person: dict[str, str] | None,
    ) -> "_HeldSubjects":
        people, noun = person_codes(data.subjects, person), "subjects" if person is None else "people"
        if (m := int(people.max()) + 1) < 3:
            raise InputError(f"hold_out='subjects' needs at least 3 {noun}, but there are {m}.")
        if solution.stimulus_weights is not None:
            raise InputError("hold_out='subjects' does not apply to a model with stimulus weights.")
        count, pairs = min(_FOLDS, m), incomplete_design(solution, data)
        of_subject = rng.permutation(m)[people] % count
        if pairs is not None and not all(pairs.links(np.flatnonzero(of_subject != f)) for f in range(count)):
            raise InputError("Subjects cannot be held out: the others' pairs would not link all the objects.")
        parts = _HeldCells(target, data, Folds.deal(target.cells, data, _PARTS, rng), "", _PARTS, _PARTS)
        n_folds = min(count, math.ceil(count * _ENOUGH / len(target.values)))
        return _HeldSubjects(parts, of_subject, people, n_folds, count, noun)

    def rest(self, fold: int) -> Proximities:
        return self.parts.data[self.of_subject != fold]

    def squares(self, fitted: Solved | None, fold: int) -> Array:
        """Give the squared error of each person of this fold."""
        target, new = self.parts.target, np.flatnonzero(self.of_subject == fold)
        theirs, sums = np.isin(target.cells.k, new), np.zeros(len(self.of_subject))
        k, i, j = (index[theirs] for index in target.cells[:3])
        k, data, distances = np.searchsorted(new, k), self.parts.data[new], np.zeros(len(theirs))
        learnt = None if fitted is None else fitted.problem.learn(fitted.fit)
        for part in range(_PARTS):
            held = self.parts.folds.held(part) & theirs
            if fitted is not None:
                X, geometry = fitted.solution.configuration.to_numpy(), fitted.solution._geometry
                seen = data._without(*(index[held[theirs]] for index in (k, i, j)))
                fit = fitted.options.prepare_new(seen)[0].weigh(X, learnt)
                distances[theirs] = geometry.pair_distances(X, fit.weights, fit.metrics, k, i, j)
            sums += np.bincount(target.cells.k, target.errors(distances, held) ** 2, len(sums))
        return np.bincount(self.people, sums)[np.unique(self.people[new])]


def _held_out(scheme: _HeldCells | _HeldSubjects, task: tuple[Estimator, float, int]) -> tuple[Array, bool]:
    """Fit without one fold. Returns the squared error of each of its units, and whether the fit converged."""
    model, whole_loss, fold = task
    rest = scheme.rest(fold)
    settled = model._options(rest)
    fitted = solve(settled.quick(1), rest)
    if settled.n_init is None and fitted.solution.loss > max(_STUCK * whole_loss, _LOW_LOSS):
        fitted = solve(settled.quick(_MORE_STARTS), rest)
    return scheme.squares(fitted, fold), fitted.solution.converged


def _standard_errors(units: Array) -> Array:
    """Give the standard error of the sum of each row."""
    return np.sqrt(units.shape[1]) * units.std(axis=1, ddof=1)
