"""Whether larger values mean more alike or more different, as the map that they make tells."""

from collections.abc import Mapping
from typing import Any

from pyindscal._analysis.common_map import held_out, pooled_share
from pyindscal._data.proximities import Proximities
from pyindscal._inference.matching import person_codes, persons
from pyindscal._methods.likelihood.estimator import values_of
from pyindscal._methods.likelihood.values import Values
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal._utils.parallel import run_tasks

_TURNED_WINS = 0.08  # if the values as given account for this much less than they do when turned round


def refuse_undeclared_similarities(data: Proximities, person: Any, running: Mapping[str, Any]) -> None:
    """Make the check of `fit` on behalf of another analysis, which has `random_state` and `verbose`."""
    if data._assumption is not None:
        people = person_codes(data.subjects, persons(data.subjects, person))
        work = {"n_jobs": None, "verbose": running["verbose"]}
        check_direction(values_of(data)[0], people, running["random_state"], work, similarity=False)


def check_direction(
    values: Values, people: Array, seed: int, work: dict[str, Any], *, similarity: bool
) -> None:
    """Stop if the values make a clearly better map when turned round, unless that map is chance."""
    both = values, values.turned()
    given, turned = run_tasks(lambda way: pooled_share(way, seed), both, description="Direction", **work)
    if given >= (1 - _TURNED_WINS) * turned:
        return
    if (
        people.max() + 1 >= values.fewest_people
        and not held_out(both[1], people, seed, **work).is_beyond_chance
    ):
        return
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
