"""Relate the direction of the subjects' weights to numbers that are known of them, such as age."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._inference import matching
from pyindscal._inference.directions import directions
from pyindscal._inference.matching import Labelling
from pyindscal._inference.relabelling import Test, means_by, relabelled
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.workers import Workers
from pyindscal._numerics.axes import cosines
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightRelations(Result):
    """`table` has a row per variable: a correlation for each dimension, `r2`, `pvalue` and `n`."""

    _tests: dict[str, Test]

    def _finding(self) -> str:
        best = self.table.sort_values(["pvalue", "r2"], ascending=[True, False]).iloc[0]
        test = self._tests[str(best.name)]
        return (
            f"Weights against outside variables: of {len(self.table)}, {best.name!r} is most related, "
            f"with {100 * best['r2']:.1f} % of {test.variance} in the direction of the weights "
            f"(p = {best['pvalue']:.3g}, from {test.tried})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Relation of each variable to the weights", self.table),
            "Under each dimension stands the correlation between the variable and the share of a subject's "
            "weight that goes to it. The weights are those of the likelihood model, which allows for each "
            "subject's noise and use of the scale. The p-values are not adjusted for the number of "
            "variables.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {"tests": {name: test.fields() for name, test in self._tests.items()}}

    def _gist(self) -> str:
        return f"{len(self.table)} tested, least p {self.table['pvalue'].min():.3g}"


def relate_weights(
    solution: Solution,
    table: Any,
    *,
    data: Any = None,
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> WeightRelations:
    """Do the weights change with age, a score or another number? Regresses their direction on each.

    Parameters
    ----------
    solution : Solution
        Of a weighted model in two or more dimensions.
    table : DataFrame, Series, dict of columns or array, subjects × variables
        Rows are matched by the labels in the index, or by position if there are none. NaN is missing.
    data, person, random_state, n_jobs, verbose
        As in `compare_groups`.

    Returns
    -------
    A result whose `table` has a row per variable: its correlation with each dimension's share of the weight,
    the share `r2` of the variance in direction that it explains, its permutation `pvalue`, and `n` subjects.
    """
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Weights")
    subjects, labels = directions(solution, data), solution._subjects
    people = matching.people_of(labels, person)
    all_shares = subjects.weights / subjects.weights.sum(axis=1, keepdims=True)
    frame, warnings = matching.variables_of(table, labels, "subject", "variable", "variables")
    rows, tests = {}, {}
    for name, column in frame.items():
        y = matching.numbers_of(column, labels, "variable")
        known = np.flatnonzero(~np.isnan(y))
        if len(known) < 3 or matching.is_constant(y[known]):
            warnings.append(f"Variable {name!r} was left out: it needs 3 subjects, and values that differ.")
            continue
        z = y[known, None] / np.abs(y[known]).max()
        tests[name] = test = relabelled(subjects.tested[known], z, people[known], rng, workers)
        codes = pd.factorize(people[known])[0]
        shares, z = _as_tested(all_shares[known], codes, test), _as_tested(z, codes, test)
        rows[name] = [*cosines(shares[None], z)[0, 0], test.explained, test.pvalue, len(known)]
        warnings += test.warnings
    if not rows:
        raise InputError(f"No variable can be tested. {' '.join(warnings[:5])}")
    columns = [*solution.weights.columns, "r2", "pvalue", "n"]
    found = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="variable"), columns)
    return WeightRelations(table=found, _tests=tests, _warnings=issued(warnings))


def _as_tested(values: Array, people: Array, test: Test) -> Array:
    """Give the departures from each person's mean, or of those means from theirs, whichever was tested."""
    means = means_by(people, values)
    return values - means[people] if test.within else means - means.mean(axis=0)
