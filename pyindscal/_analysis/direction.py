"""Whether answers say what is alike or what is different, as the map that they make tells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyindscal._analysis.common_map import held_out, pooled_share
from pyindscal._data.proximities import Proximities
from pyindscal._inference.matching import person_codes, persons
from pyindscal._methods.likelihood.choices import Choices
from pyindscal._methods.likelihood.engine import Answers
from pyindscal._methods.likelihood.estimator import values_of
from pyindscal._methods.likelihood.values import Values
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal._utils.parallel import run_tasks

# The turned answers win if those given account for less than this share of what they do. Few different
# trials fit either way, and chance then put the turned choices up to 7 % ahead in simulated studies.
_VALUES_HOLD, _CHOICES_HOLD = 0.92, 0.85


def refuse_undeclared_similarities(data: Proximities, person: Any, running: Mapping[str, Any]) -> None:
    """Make the check of `fit` on behalf of another analysis, which has `random_state` and `verbose`."""
    if data._assumption is not None:
        people = person_codes(data.subjects, persons(data.subjects, person))
        work = {"n_jobs": None, "verbose": running["verbose"]}
        check_direction(values_of(data)[0], people, running["random_state"], work, similarity=False)


def _better_turned(
    both: tuple[Answers, Answers], bar: float, people: Array, seed: int, work: dict[str, Any]
) -> tuple[float, float] | None:
    """Give the share that each one's map accounts for, if the second is clearly better and is not chance."""
    given, turned = run_tasks(lambda way: pooled_share(way, seed), both, description="Direction", **work)
    if given >= bar * turned:
        return None
    can_be_tested = people.max() + 1 >= both[1].fewest_people
    if can_be_tested and not held_out(both[1], people, seed, **work).is_beyond_chance:
        return None
    return given, turned


def check_choices(choices: Choices, people: Array, seed: int, work: dict[str, Any]) -> None:
    """Stop if the objects that were passed over make a clearly better map than those that were chosen."""
    turned = choices.turned(np.random.default_rng(seed))
    most = 1 - np.log(choices.options - 1) / np.log(choices.options)  # that a map can account for in `turned`
    if _better_turned((choices, turned), _CHOICES_HOLD / most, people, seed, work):
        raise InputError(
            "These choices seem to be the wrong way round: the objects that were not chosen make a clearly "
            "better map. Check whether the subjects chose the most or the least similar object, and which "
            "key or column stands for which. keys= and columns= can state their order."
        )


def check_direction(
    values: Values, people: Array, seed: int, work: dict[str, Any], *, similarity: bool
) -> None:
    """Stop if the values make a clearly better map when turned round."""
    if not (better := _better_turned((values, values.turned()), _VALUES_HOLD, people, seed, work)):
        return
    given, turned = better
    shares = f"a map accounts for {turned:.0%} of the variance of the mean values if larger means more"
    if similarity:
        raise InputError(
            f"These look like dissimilarities: {shares} different, and for {max(given, 0):.0%} if it means "
            "more alike. Give similarity=False if larger values mean more different. To fit them as "
            "similarities anyway, give their number of dimensions, such as n_components=2."
        )
    raise InputError(
        f"These look like similarities: {shares} alike, and for {max(given, 0):.0%} if it means more "
        "different. Give similarity=True if larger values mean more alike, or similarity=False if they mean "
        "more different."
    )
