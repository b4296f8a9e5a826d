"""Compare groups on the direction of their weights, by permuting the subjects' labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.solution import Solution
from pyindscal._inference.directions import directions, unit
from pyindscal._inference.matching import Labelling, coded_groups, groups_of, people_of, persons
from pyindscal._inference.relabelling import Test, means_by, relabelled
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.workers import Workers
from pyindscal._utils import options
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupComparison(Result):
    """`table` has a row per group: `n`, its mean direction (`dim1`, …), its `spread` and its mean `fit`."""

    pvalue: float
    _groups: list[str]  # a label per subject, in the solution's order
    _weights: pd.DataFrame  # the solution's own
    _test: Test

    def _finding(self) -> str:
        return (
            f"Group comparison: the {len(self.table)} groups account for {100 * self._test.explained:.1f} % "
            f"of {self._test.variance} in the direction of the subjects' weights "
            f"(p = {self.pvalue:.3g}, from {self._test.tried})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Mean direction of the weights", self.table),
            "The weights are those of the likelihood model on this map's axes, which allows for each "
            "subject's noise and use of the scale. They were scaled to length 1. spread is the root mean "
            "square angle, in degrees, between a group's members and its mean direction. fit is their mean "
            "fit.",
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
    9,999 random ones. Whichever method made the map, the weights that are tested are those of
    `LikelihoodMDS`, so that a difference in noise or in use of the scale is not taken for one in weights.

    Parameters
    ----------
    solution : Solution
        Of a weighted model in two or more dimensions.
    groups : dict, Series, one-column DataFrame or list
        Each subject's group. A list is matched by position, and the others by the subjects' labels.
    data : Proximities, optional
        The data that were fitted. Only a solution that was loaded needs them.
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
    subjects, labels = directions(solution, data), solution._subjects
    codes, names, warnings = coded_groups(labels, groups)
    test = relabelled(subjects.tested, codes, people_of(labels, person), rng, workers)

    sizes, centres = np.bincount(codes), unit(means_by(codes, subjects.tested))
    angles = np.arccos(np.minimum(np.vecdot(subjects.tested, centres[codes]), 1.0))
    means = unit(means_by(codes, subjects.weights))
    table = pd.DataFrame(means, pd.Index(names, name="group"), solution.weights.columns)
    table.insert(0, "n", sizes)
    table["spread"] = np.degrees(np.sqrt(np.bincount(codes, angles**2) / sizes))
    table["fit"] = np.bincount(codes, solution.subject_fit["fit"].to_numpy()) / sizes
    return GroupComparison(
        table=table,
        pvalue=test.pvalue,
        _groups=groups_of(solution, groups),
        _weights=solution.weights.copy(),
        _test=test,
        _person=persons(labels, person),
        _warnings=issued([*warnings, *test.warnings]),
    )
