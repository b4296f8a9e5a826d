"""`fit`: the analysis of a user who names no method. It makes each choice that was left open, or stops."""

import os
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import clone

from pyindscal._analysis.common_map import MOST_DIMENSIONS, held_out
from pyindscal._analysis.conclusion import conclude, main_tables, paragraphs
from pyindscal._analysis.direction import check_choices, check_direction
from pyindscal._analysis.findings import share
from pyindscal._analysis.study import Decisions, Study
from pyindscal._core.geometry import EUCLIDEAN, WEIGHTED
from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Dataset
from pyindscal._data.proximities import Proximities
from pyindscal._inference import axes
from pyindscal._inference.matching import person_codes, persons
from pyindscal._inference.result import Seed, issued
from pyindscal._io import read_answers
from pyindscal._methods.likelihood import LikelihoodMDS
from pyindscal._methods.likelihood.choices import Choices
from pyindscal._methods.likelihood.engine import Answers
from pyindscal._methods.likelihood.estimator import answers_of
from pyindscal._methods.likelihood.values import Values
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing
from pyindscal._utils.parallel import seeds
from pyindscal._utils.summarised import warning_block
from pyindscal._utils.text import Block

_CLEAR_LEAD = 30  # twice the log of a likelihood ratio
_CLEAR_GAIN = 0.01  # in the share of held-out answers that are predicted, where a solution has that
_LEVEL = 0.01  # of the two tests that a subject must fail to be named
_MOST_TESTED = 200  # subjects, for whether they fix the axes
_GIVEN = "You asked for this."
_ANYWAY = "To fit them anyway, give their number of dimensions, such as n_components=2."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Decisions):
    """The `data`, the fitted `model`, its `solution`, and a `table` of each `choice` and `why`."""

    data: Dataset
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
    data : path, list of paths, Triplets, Proximities, or anything that it takes
    n_components : int or "auto"
        "auto" takes the fewest dimensions that predict answers that were held out. With a
        number, data that share no map or fit several are fitted anyway.
    model : {"auto", "indscal", "euclid"}
        "auto" keeps the weights if the differences between the subjects fix any axis, or help to predict
        choices.
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the fits. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.
    **read_options
        Those of `read` or `read_triplets` for a path, whichever the file suits, and else those of
        `Proximities`, such as `similarity=True`.
    """
    chosen = isinstance(n_components, str)
    if chosen:
        options.choice(n_components, "n_components, unless a number,", ["auto"])
    options.choice(model, "model", ["auto", WEIGHTED.name, EUCLIDEAN.name])
    work: dict[str, Any] = {"n_jobs": options.jobs(n_jobs), "verbose": options.flag(verbose, "verbose")}
    seed = _seed(random_state)
    data = _dataset(data, read_options)
    r = 1 if chosen else options.count(n_components, "n_components")
    data._check_dimensions(r)
    data._screen(r)
    person = persons(data.subjects, person)
    people, answers = person_codes(data.subjects, person), answers_of(data)[0]

    if isinstance(answers, Choices):
        check_choices(answers, people, seed, work)
    elif data._assumption is not None or (chosen and data._scale.similarity):
        check_direction(cast(Values, answers), people, seed, work, similarity=bool(data._scale.similarity))
    r, why_dimensions = _dimensions(answers, people, seed, work) if chosen else (r, _GIVEN)
    fitted, why_model = _fitted(data, LikelihoodMDS(r, random_state=seed, **work), model)
    solution = fitted.solution_
    if chosen and solution.statistics.get("lead", np.inf) < _CLEAR_LEAD:
        noun = data._answer_noun
        raise InputError(
            f"Maps of different shapes fit these data about equally well, as too few {noun}s join some "
            f"groups of objects to the others. Collect {noun}s across the groups. {_ANYWAY}"
        )
    unpredicted = _unpredicted(solution, answers)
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
        _by_people=chosen and people.max() + 1 >= answers.fewest_people,
        _warnings=issued(solution.warnings),
    )


def _seed(random_state: Seed) -> int:
    """Give a seed that the model can keep, so that its fit can be repeated."""
    rng = options.generator(random_state)
    return int(random_state if isinstance(random_state, int | np.integer) else seeds(rng, 1)[0])


def _dataset(data: Any, read_options: dict[str, Any]) -> Dataset:
    members = data if isinstance(data, list | tuple) and data else [data]
    if all(isinstance(member, str | os.PathLike) for member in members):
        return read_answers(data, **read_options)
    if isinstance(data, Dataset) and not read_options:
        return LikelihoodMDS()._dataset(data)
    return Proximities(data, **read_options)


def _dimensions(answers: Answers, people: Array, seed: int, work: dict[str, Any]) -> tuple[int, str]:
    if people.max() + 1 < (fewest := answers.fewest_people):
        return min(2, answers.n - 1), (
            f"This is only the usual number, as it takes the answers of {fewest} people to choose it."
        )
    found = held_out(answers, people, seed, **work)
    if not found.is_beyond_chance:
        raise InputError(
            f"These data share no map: one that is made from the rest predicts {answers.left_out} no better "
            f"than chance. Check that the objects' labels and the answers were read rightly. {_ANYWAY}"
        )
    r, shares = found.dimensions, found.stated_shares
    why = (
        f"A map in {counted(r, 'dimension')} predicts {share(shares[r - 1], 1)} of the variance in "
        f"{answers.left_out}"
    )
    if r > 1:
        why += f", against {share(shares[r - 2], 1)} in {r - 1}"
    if turned := found.backwards.sum():
        why += f" (turning round those of {turned:,} who answered the other way)"
    if r == MOST_DIMENSIONS:
        return r, f"{why}, and no more were tried."
    return r, f"{why}, and more dimensions do no clearly better."


def _fitted(data: Dataset, estimator: LikelihoodMDS, model: str) -> tuple[LikelihoodMDS, str]:
    """Fit the model that was asked for, or else choose one. Also says why."""

    def fitted(name: str) -> LikelihoodMDS:
        return clone(estimator).set_params(model=name)._fit_quietly(data)

    if len(data) == 1:
        return fitted(EUCLIDEAN.name), "One subject can fix no weights."
    if model != "auto":
        return fitted(model), _GIVEN
    if (r := estimator.n_components) == 1:
        return fitted(EUCLIDEAN.name), "With one dimension, there is nothing for the subjects to weight."
    weighted = fitted(WEIGHTED.name)
    free = axes.free_axes(weighted.solution_, data, _MOST_TESTED)
    if free == []:
        return weighted, "The subjects differ along the axes by more than their noise, so each gets weights."
    if free and len(free) < r:
        return weighted, "The subjects' differences fix some of the axes, so each subject gets weights."
    common = fitted(EUCLIDEAN.name)
    with_weights, without = (one.solution_.statistics.get("held_out", 0.0) for one in (weighted, common))
    if with_weights >= without + _CLEAR_GAIN:
        return weighted, (
            f"With weights the map predicts {share(with_weights, 1)} of held-out answers, against "
            f"{share(without, 1)}, so each subject gets them. They are not shown to fix any axis, so "
            "none should be named."
        )
    if free is None:
        noun = data._answer_noun
        return common, f"Too few subjects have enough {noun}s to show that they differ, so all get one map."
    return common, "The subjects' differences fix no axis, so all get one map."


def _unpredicted(solution: Solution, answers: Answers) -> tuple[str, ...]:
    """Name those whose fit is no better than chance, and too far below the usual one to be bad luck."""
    free = solution.weights.shape[1] if solution._geometry.weighted else 1
    pvalues, z = answers.against_chance(solution.subject_fit["fit"].to_numpy(), free)
    return tuple(solution.weights.index[(pvalues > _LEVEL) & (z < ndtri(_LEVEL / len(z)))])


def _about_subjects(unpredicted: tuple[str, ...]) -> str:
    if not unpredicted:
        return "None stands out as answering without regard to the map."
    return (
        f"The map does not predict the answers of {listing(unpredicted)} at all, so they tell next to "
        "nothing about it, and it tells nothing about them."
    )
