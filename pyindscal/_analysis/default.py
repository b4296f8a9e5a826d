"""`fit`: the analysis of a user who names no method. It makes each choice that was left open, or stops."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from pyindscal._analysis.common_map import FEWEST_PEOPLE, MOST_DIMENSIONS, held_out
from pyindscal._analysis.conclusion import conclude, main_tables, paragraphs
from pyindscal._analysis.direction import check_direction
from pyindscal._analysis.study import Choices, Study
from pyindscal._core.geometry import EUCLIDEAN, WEIGHTED
from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Dataset
from pyindscal._data.proximities import Proximities
from pyindscal._inference import axes
from pyindscal._inference.matching import person_codes, persons
from pyindscal._inference.result import Seed, issued
from pyindscal._inference.sampling import sampled
from pyindscal._io import read
from pyindscal._methods.likelihood import LikelihoodMDS
from pyindscal._methods.likelihood.estimator import values_of
from pyindscal._methods.likelihood.values import Values
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing
from pyindscal._utils.parallel import seeds
from pyindscal._utils.summarised import warning_block
from pyindscal._utils.text import Block

_CLEAR_LEAD = 30  # twice the log of a likelihood ratio
_LEVEL = 0.01  # of the two tests that a subject must fail to be named
_MOST_TESTED = 200  # subjects, for whether they fix the axes
_GIVEN = "You asked for this."
_ANYWAY = "To fit them anyway, give their number of dimensions, such as n_components=2."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Choices):
    """The `data`, the fitted `model`, its `solution`, and a `table` of each `choice` and `why`."""

    data: Proximities
    model: LikelihoodMDS
    _unpredicted: tuple[str, ...]

    @property
    def solution(self) -> Solution:
        return self.model.solution_

    def _blocks(self) -> list[Block]:
        found = conclude(study := Study.of(self.solution, self.data, checks=True, analysis=self))
        return [
            "\n".join(paragraphs(study, found)),
            warning_block(found.warnings),
            *main_tables(study, found),
        ]

    def _fields(self) -> dict[str, Any]:
        return {"solution": self.solution.to_dict(), "unpredicted": self._unpredicted}

    def _gist(self) -> str:
        return self.solution._gist()


def fit(
    data: Any,
    *,
    n_components: int | str = "auto",
    model: str = "auto",
    person: Any = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
    **read_options: Any,
) -> Analysis:
    """Fit `LikelihoodMDS`, choosing the number of dimensions and whether the subjects get weights.

    An `InputError` says that the data share no map, that their design leaves several, or that they make a
    clearly better map when turned round.

    Parameters
    ----------
    data : path, list of paths, Proximities, or anything that it takes
    n_components : int or "auto"
        "auto" takes the fewest dimensions that predict the answers of people who were left out. With a
        number, data that share no map or fit several are fitted anyway.
    model : {"auto", "indscal", "euclid"}
        "auto" keeps the weights if the differences between the subjects fix any axis.
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the fits. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.
    **read_options
        Those of `read` for a path, and else those of `Proximities`, such as `similarity=True`.
    """
    chosen = isinstance(n_components, str)
    if chosen:
        options.choice(n_components, "n_components, unless a number,", ["auto"])
    options.choice(model, "model", ["auto", WEIGHTED.name, EUCLIDEAN.name])
    work: dict[str, Any] = {"n_jobs": options.jobs(n_jobs), "verbose": options.flag(verbose, "verbose")}
    seed = _seed(random_state)
    data = _proximities(data, read_options)
    r = 1 if chosen else options.count(n_components, "n_components")
    data._check_dimensions(r)
    data._screen(r)
    person = persons(data.subjects, person)
    people, values = person_codes(data.subjects, person), values_of(data)[0]

    if data._assumption is not None or (chosen and data.similarity):
        check_direction(values, people, seed, work, similarity=data.similarity)
    r, why_dimensions = _dimensions(values, people, seed, work) if chosen else (r, _GIVEN)
    fitted, why_model = _fitted(data, LikelihoodMDS(r, random_state=seed, **work), model)
    solution = fitted.solution_
    if chosen and solution.statistics.get("lead", np.inf) < _CLEAR_LEAD:
        raise InputError(
            "Maps of different shapes fit these data about equally well, as too few rated pairs join some "
            f"groups of objects to the others. Collect pairs across the groups. {_ANYWAY}"
        )
    unpredicted = _unpredicted(solution, np.diff(values.edges))
    rows = {
        "dimensions": (r, why_dimensions),
        "model": (solution._geometry.name, why_model),
    }
    if len(data) > 1:
        rows["subjects"] = "all kept", _about_subjects(unpredicted)
    return Analysis(
        table=pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="question"), ["choice", "why"]),
        data=data,
        model=fitted,
        _unpredicted=unpredicted,
        _person=person,
        _by_people=chosen and people.max() + 1 >= FEWEST_PEOPLE,
        _warnings=issued(solution.warnings),
    )


def _seed(random_state: Seed) -> int:
    """Give a seed that the model can keep, so that its fit can be repeated."""
    rng = options.generator(random_state)
    return int(random_state if isinstance(random_state, int | np.integer) else seeds(rng, 1)[0])


def _proximities(data: Any, read_options: dict[str, Any]) -> Proximities:
    members = data if isinstance(data, list | tuple) and data else [data]
    if all(isinstance(member, str | os.PathLike) for member in members):
        return read(data, **read_options)
    if isinstance(data, Dataset) and not read_options:
        return Proximities._coerce(data)
    return Proximities(data, **read_options)


def _dimensions(values: Values, people: Array, seed: int, work: dict[str, Any]) -> tuple[int, str]:
    if people.max() + 1 < FEWEST_PEOPLE:
        return min(2, values.n - 1), (
            f"This is only the usual number, as it takes the answers of {FEWEST_PEOPLE} people to choose it."
        )
    found = held_out(values, people, seed, **work)
    if not found.is_beyond_chance:
        raise InputError(
            "These data share no map: one that is made from some of the subjects predicts the others' "
            "answers no better than chance. Check that the objects' labels and the values were read rightly. "
            f"{_ANYWAY}"
        )
    r, shares = found.dimensions, found.shares
    why = (
        f"A map in {counted(r, 'dimension')} predicts {shares[r - 1]:.1%} of the variance in the answers of "
        "people who were left out"
    )
    if r > 1:
        why += f", against {shares[r - 2]:.1%} in {r - 1}"
    if r == MOST_DIMENSIONS:
        return r, f"{why}, and no more were tried."
    return r, f"{why}, and more dimensions do no clearly better."


def _fitted(data: Proximities, estimator: LikelihoodMDS, model: str) -> tuple[LikelihoodMDS, str]:
    """Fit the model that was asked for, or else choose one. Also says why."""

    def fitted(name: str) -> LikelihoodMDS:
        return estimator.set_params(model=name)._fit_quietly(data)

    if len(data) == 1:
        return fitted(EUCLIDEAN.name), "One matrix can fix no weights."
    if model != "auto":
        return fitted(model), _GIVEN
    if (r := estimator.n_components) == 1:
        return fitted(EUCLIDEAN.name), "With one dimension, there is nothing for the subjects to weight."
    free = axes.free_axes(fitted(WEIGHTED.name).solution_, sampled(data, most=_MOST_TESTED))
    if free is None:
        why = "Too few subjects have enough pairs to show that they differ, so all get one map."
        return fitted(EUCLIDEAN.name), why
    if len(free) == r:
        why = "The subjects' differences fix no axis, so all get one map."
        return fitted(EUCLIDEAN.name), why
    if free:
        return estimator, (
            f"The subjects' differences fix some axes, so each subject gets weights, but {axes.named(free)} "
            "could be turned and should not be named."
        )
    return estimator, "The subjects differ along the axes by more than their noise, so each gets weights."


def _unpredicted(solution: Solution, counts: Array) -> tuple[str, ...]:
    """Name those whose fit is no better than chance, and too far below the usual one to be bad luck."""
    fits, r = solution.subject_fit["fit"].to_numpy().clip(0, 1 - 1e-12), solution.weights.shape[1]
    spare = (counts - 3).clip(0)
    by_chance = -spare * np.log1p(-fits) < chdtri(r if solution._geometry.weighted else 1, _LEVEL)
    z = np.arctanh(np.sqrt(fits))
    far_below = (z - np.median(z)) * np.sqrt(spare) < ndtri(_LEVEL / len(z))
    return tuple(solution.weights.index[by_chance & far_below])


def _about_subjects(unpredicted: tuple[str, ...]) -> str:
    if not unpredicted:
        return "None stands out as answering without regard to the map."
    return (
        f"The map does not predict the answers of {listing(unpredicted)} at all, so they have next to no say "
        "in it, and their weights say nothing about them."
    )
