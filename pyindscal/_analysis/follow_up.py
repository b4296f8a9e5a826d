"""Run the further analyses of a fitted model that were asked for."""

from collections.abc import Mapping
from typing import Any

from pyindscal._core.estimator import Estimator
from pyindscal._inference.bootstrap import bootstrap
from pyindscal._inference.dimensions import scan_dimensions
from pyindscal._inference.groups import compare_groups
from pyindscal._inference.permutation import permutation_test
from pyindscal._inference.properties import fit_properties
from pyindscal._inference.result import Result


def follow_up(
    model: Estimator, data: Any, asked: Mapping[str, Any], running: Mapping[str, Any]
) -> dict[str, Result]:
    """Give each result under the name of the argument of `report` that takes it.

    An analysis runs if `asked` has its main option. `running` has `random_state`, `n_jobs` and `verbose`.
    """

    def given(*options: str) -> dict[str, Any]:
        return {option: asked[option] for option in options if option in asked}

    solution = model.solution_
    results: dict[str, Result] = {}
    if "groups" in asked:
        results["groups"] = compare_groups(
            solution, asked["groups"], **given("person"), random_state=running["random_state"]
        )
    if "properties" in asked:
        results["properties"] = fit_properties(solution, asked["properties"])
    if "n_resamples" in asked:
        results["bootstrap"] = bootstrap(model, data, **given("n_resamples", "match", "person"), **running)
    if "n_permutations" in asked:
        results["permutation"] = permutation_test(model, data, **given("n_permutations", "person"), **running)
    if "scan" in asked:
        options = given("hold_out", "person")
        if model.n_components >= 5:  # go one past the map that was fitted
            options["dims"] = range(1, min(model.n_components + 2, len(data.objects)))
        results["scan"] = scan_dimensions(model, data, **options, **running)
    return results
