"""Compare groups on how their members depart from the others, without any model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._data.proximities import Proximities
from pyindscal._inference.agreement import (
    comparable,
    correlations,
    scaled_matrices,
    standardised,
    unit_products,
)
from pyindscal._inference.matching import Labelling, coded_groups, people_of
from pyindscal._inference.relabelling import Test, means_by, relabelled
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.sampling import resting_on
from pyindscal._inference.workers import Workers
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.text import Block

_WEAKEST = 0.3  # a subject who correlates less with the mean would have their noise blown up


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StructureComparison(Result):
    """`table` has a row per group: `n`, and the mean RV of its members `within` it and `between` groups."""

    pvalue: float
    _test: Test
    _sample: str  # see `Sample.note`

    def _finding(self) -> str:
        finding = (
            f"Comparison of structures: the {len(self.table)} groups account for "
            f"{100 * self._test.explained:.1f} % of {self._test.variance} in how subjects depart from "
            f"the rest (p = {self.pvalue:.3g}, from {self._test.tried})."
        )
        return resting_on(finding, self._sample)

    def _details(self) -> list[Block]:
        return [
            ("Agreement within and between the groups", self.table),
            "within is the mean RV coefficient of two members of the group, and between that of a member and "
            "a subject of another group. A group with a lower within is noisier, or more varied.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {**self._test.fields(), "sample": self._sample or None}

    def _gist(self) -> str:
        return f"{len(self.table)} groups, p = {self.pvalue:.3g}"


def compare_structures(
    data: Any,
    groups: Labelling,
    *,
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> StructureComparison:
    """Do groups see different structures, whatever the model?

    Takes from each subject's values their own curve against the mean values, and permutes the subjects to
    test what is left. `data` are `Proximities`, or anything that it takes. The other arguments are those of
    `compare_groups`.

    Returns
    -------
    A result with `pvalue`, and a `table` with each group's size and its agreement within and between.
    """
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Structures")
    data = Proximities._coerce(data)
    sample, people = comparable(data, "compare_structures"), people_of(data.subjects, person)
    codes, names, warnings = coded_groups(data.subjects, groups)
    D, remarks = scaled_matrices(sample.data)
    B = unit_products(D)[0]
    test = relabelled(_departures(D), codes, people, rng, workers)

    sizes = np.bincount(codes)
    sums = means_by(codes, B) * sizes[:, None]
    inside, outside = np.vecdot(sums, sums), np.vecdot(sums, sums.sum(axis=0) - sums)
    columns = {
        "n": sizes,
        "within": (inside - sizes) / np.where(sizes > 1, sizes * (sizes - 1), np.nan),
        "between": outside / (sizes * (len(codes) - sizes)),
    }
    return StructureComparison(
        table=pd.DataFrame(columns, pd.Index(names, name="group")),
        pvalue=test.pvalue,
        _test=test,
        _sample=sample.note,
        _warnings=issued([*warnings, *remarks, *test.warnings]),
    )


def _departures(D: Array) -> Array:
    """Give what a cubic in the mean of all subjects leaves of each subject's pairs, in units of that mean."""
    z = standardised(D[:, *np.triu_indices(D.shape[1], 1)])
    mean, left = np.nansum(z, axis=0) / (~np.isnan(z)).sum(axis=0).clip(1), np.zeros(z.shape)
    for row, values, slope in zip(left, z, correlations(z, mean[None]).clip(_WEAKEST), strict=True):
        powers = np.vander(mean[rated := ~np.isnan(values)], 4)
        row[rated] = (values[rated] - powers @ np.linalg.lstsq(powers, values[rated])[0]) / slope
    return left
