"""Compare groups on the direction of their weights, by permuting the subjects' labels.

With u_k a subject's weights scaled to length 1, the statistic is the sum of squares between the groups,
Σ_g n_g ‖mean_g(u) − mean(u)‖². Under IDIOSCAL u_k is the whole metric, so that no choice of axes matters.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._inference.directions import Directions, unit
from pyindscal._inference.matching import Labelling, coded_groups, groups_of, persons
from pyindscal._inference.relabelling import Test, means_by
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.workers import Workers
from pyindscal._utils import options
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupComparison(Result):
    """`table` has a row per group: `n`, its mean direction (`dim1`, …), its `spread` and its mean `fit`."""

    pvalue: float
    _groups: list[str]  # a label per subject, in the solution's order
    _weights: pd.DataFrame  # those that were compared
    _test: Test

    def _finding(self) -> str:
        text = (
            f"Group comparison: the {len(self.table)} groups account for {100 * self._test.explained:.1f} % "
            f"of {self._test.variance} in the direction of the subjects' weights "
            f"(p = {self.pvalue:.3g}, from {self._test.tried})."
        )
        if self._test.corrected is None or self._test.doubtful:
            return text
        return f"{text} Allowing for noise and use of the scale, p = {self._test.corrected:.3g}."

    def _details(self) -> list[Block]:
        return [
            ("Mean direction of the weights", self.table),
            "Each subject's weights were scaled to length 1, as their length reflects only fit and units. "
            "spread is the root mean square angle, in degrees, between a group's members and its mean "
            "direction. fit is their mean fit.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {**self._test.fields(), "groups": self._groups}

    def _gist(self) -> str:
        return f"{len(self.table)} groups, p = {self.pvalue:.3g}"


def compare_groups(
    solution: Solution,
    groups: Labelling,
    *,
    data: Any = None,
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    """Do groups of subjects weight the dimensions differently?

    Tries every assignment of the subjects to groups of these sizes if there are at most 10,000, and else
    9,999 random ones. Warns if noise or use of the scale could explain a significant result.

    Parameters
    ----------
    solution : Solution
        Of a weighted model in two or more dimensions.
    groups : dict, Series, one-column DataFrame or list
        Each subject's group. A list is matched by position, and the others by the subjects' labels.
    data : Proximities, optional
        The data that were fitted, to tell weights from noise. Only a solution that was loaded needs them.
    person : as `groups`, optional
        Who gave each matrix, if some gave several. People are then permuted, or their own matrices are.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the permutations. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    A result with `pvalue`, and a `table` with each group's size, mean direction, spread and fit.
    """
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Groups")
    subjects = Directions.of(solution, data, person)
    used, W = subjects.used, solution._standard_weights
    codes, names, warnings = coded_groups(solution._subjects, groups, used)
    test = subjects.test(np.flatnonzero(used), codes, "between the groups", rng, workers)

    directions, sizes = subjects.fitted[used], np.bincount(codes)
    means = unit(means_by(codes, unit(W.to_numpy()[used])))
    angles = np.arccos(np.minimum(np.vecdot(directions, unit(means_by(codes, directions))[codes]), 1.0))
    table = pd.DataFrame(means, pd.Index(names, name="group"), W.columns)
    table.insert(0, "n", sizes)
    table["spread"] = np.degrees(np.sqrt(np.bincount(codes, angles**2) / sizes))
    table["fit"] = np.bincount(codes, solution.subject_fit["fit"].to_numpy()[used]) / sizes
    return GroupComparison(
        table=table,
        pvalue=test.pvalue,
        _groups=groups_of(solution, groups),
        _weights=solution.weights.copy(),
        _test=test,
        _person=persons(solution._subjects, person),
        _warnings=issued([*warnings, *subjects.warnings, *test.warnings]),
    )
