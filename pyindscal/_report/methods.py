"""A methods paragraph that says how the result can be had again."""

import re

from pyindscal._analysis.findings import measure_of_fit
from pyindscal._analysis.study import Study
from pyindscal._core.registry import Work
from pyindscal._core.solution import Solution
from pyindscal._data.draft import Omission
from pyindscal._inference.sampling import resting_on
from pyindscal._utils import __version__
from pyindscal._utils.errors import counted
from pyindscal._utils.text import percent

_NAMES = {"max_iter": "most iterations", "tol": "tolerance", "ndim": "dimensions"}
_ARGUMENT = re.compile(r"(?<![\w'])(model|level|layout)='([\w-]+)'")
_CROSS_VALIDATED = (
    "The number of dimensions was the fewest that predicted held-out answers about as well as any."
)
_IDEAL_POINTS = "Each person has an ideal point, and likes an item the more the closer it lies to that point."


def methods(study: Study) -> str:
    solution, r = study.solution, study.shape[2]
    method, geometry = study.method, study.geometry
    model = geometry.sentence.format(_cited(None if geometry.source == method.source else geometry.source))
    sentences = [
        f"The {study.data._in_words()} were scaled in {counted(r, 'dimension')} by "
        f"{solution.method}{_cited(method.source)}, with pyindscal {__version__}.",
        _IDEAL_POINTS
        if solution._subjects_are_points
        else model
        if study.shape[0] > 1 or geometry.by_stimulus
        else "",
        _people(study),
        _CROSS_VALIDATED if study.analysis and study.analysis._by_people else "",
        *study.data._how_obtained(),
        *(note for note in study.data.notes if isinstance(note, Omission)),
        *solution._notes,
        _settings(solution),
        f"The map {measure_of_fit(study)}.",
        solution._search_sentence(),
        *_starts(study),
        *_inference(study),
    ]
    return _ARGUMENT.sub(_in_words, " ".join(filter(None, dict.fromkeys(sentences))))


def _people(study: Study) -> str:
    if study.person is None:
        return ""
    count = len(set(study.person.values()))
    return (
        f"A subject is here one set of answers: the {len(study.person):,} came from "
        f"{'one person' if count == 1 else f'{count:,} people'}."
    )


def _settings(solution: Solution) -> str:
    """Name the level, and those other options that bear on this fit and that no note tells of."""
    unsaid = {"model", "level", "normalize"}
    if not solution._transformation.has_rule_for_ties:
        unsaid.add("ties")
    words = ", ".join(
        f"{_NAMES.get(name, name.replace('_', ' '))}: {_value(value)}"
        for name, value in solution._listed_options().items()
        if name not in unsaid
    )
    taken = f"The data were taken at the {solution._transformation.name} level"
    if solution._method.predicts_values:
        taken = "The values were predicted from the distances by a rising curve"
        taken += " for each subject" if len(solution.weights) > 1 else ""
    taken = solution._method.sentence or taken
    return f"{taken} ({words})." if words else f"{taken}."


def _value(value: object) -> str:
    return {"True": "yes", "False": "no"}.get(str(value), str(value))


def _in_words(argument: re.Match[str]) -> str:
    """Write an option that a note mentions, such as `model='indscal'`, as "the indscal model"."""
    return f"the {argument[2]} {argument[1]}"


def references(study: Study) -> list[str]:
    works = {study.method.source, study.geometry.source}
    return sorted((work.entry for work in works if work is not None), key=str.casefold)


def _cited(work: Work | None) -> str:
    return "" if work is None else f" ({work.citation})"


def _starts(study: Study) -> list[str]:
    params, sentences = study.solution.params, []
    if params.get("init") is not None:
        sentences.append("The first start was a given configuration.")
    if len(study.solution.start_losses) > 1:
        sentences.append(f"The random starts came from {_seed(params.get('random_state'))}.")
    return sentences


def _seed(seed: object) -> str:
    return "no recorded seed" if seed is None else f"seed {seed}"


def _inference(study: Study) -> list[str]:
    sentences = []
    if (boot := study.bootstrap) is not None:
        sentences.append(
            f"The {percent(boot._confidence)} confidence regions come from "
            f"{counted(len(boot.samples), 'bootstrap resample')} of the {boot._drawn} ({_seed(boot._seed)}), "
            f"each matched to the map by {boot._matching}."
        )
    if (test := study.permutation) is not None:
        sentences.append(
            f"The loss was compared with that of {counted(len(test._losses), 'data set')} with "
            f"{test._shuffled} ({_seed(test._seed)}), with {counted(test._n_starts, 'start')} for each fit."
        )
    if (scan := study.scan) is not None:
        sentences.append(
            f"Numbers of dimensions were compared by cross-validation over {scan._scores.held_out} "
            f"({scan._scores.folds}), taking the fewest within one standard error of the lowest error."
        )
    if (groups := study.comparison) is not None:
        sentences.append(
            "Groups were compared on the subjects’ weights under a likelihood model with a response curve "
            "for each subject, scaled to length 1. The test permuted a statistic that allows unequal spread, "
            f"with {groups._test.tried}."
        )
    if study.properties is not None:
        sentences.append("Each property was regressed on the coordinates.")
    if (alike := study.agreement) is not None:
        ceiling = (
            "The noise ceiling, the mean correlation of a subject’s dissimilarities with the mean of the "
            f"{'other people’s' if study.person else 'others'} and of all, was "
            f"{alike.ceiling[0]:z.2f} to {alike.ceiling[1]:z.2f}."
        )
        sentences.append(resting_on(ceiling, alike._sample, "It rests"))
        if study.person is None:
            sentences.append("It takes each matrix to come from a different person.")
    return sentences
