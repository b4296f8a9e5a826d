"""Compare groups on how their members depart from the others, without any model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pyindscal._data.proximities import Proximities
from pyindscal._inference.agreement import check_size, comparable, scaled_matrices, unit_products
from pyindscal._inference.matching import Labelling, coded_groups, people_of
from pyindscal._inference.overlap import Overlap
from pyindscal._inference.relabelling import Test, means_by, relabelled
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.sampling import resting_on
from pyindscal._inference.workers import Workers
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.text import Block

_RIDGE = 1e-12  # of the largest product: it lets the products of subjects who are alike be factored


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StructureComparison(Result):
    """`table` has a row per group: `n`, and the mean RV of its members `within` it and `between` groups."""

    pvalue: float
    _test: Test
    _sample: str  # see `Sample.note`
    _measure: str  # of the agreement of two subjects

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
            f"within is the mean {self._measure} of two members of the group, and between that of a member "
            "and a subject of another group. A group with a lower within is noisier, or more varied.",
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

    Takes from each subject's values their own curve against the others' mean, and permutes the subjects to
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
    overlap = Overlap.of(sample.data)
    if data._is_sparse:
        check_size(len(data), "compare_structures")
        results, measure = _narrowed(overlap.departures()), "correlation, over their common pairs,"
        within, between = _mean_correlations(overlap, codes)
    else:
        results, measure = overlap.departures().toarray(), "RV coefficient"
        within, between = _mean_rv(sample.data, codes)
    test = relabelled(results, codes, people, rng, workers)
    columns = {"n": np.bincount(codes), "within": within, "between": between}
    return StructureComparison(
        table=pd.DataFrame(columns, pd.Index(names, name="group")),
        pvalue=test.pvalue,
        _test=test,
        _sample=sample.note,
        _measure=measure,
        _warnings=issued([*warnings, *overlap.warnings, *test.warnings]),
    )


def _narrowed(rows: csr_array) -> Array:
    """Give an m × m table whose rows have the same products."""
    products = (rows @ rows.T).toarray()
    return np.linalg.cholesky(products + _RIDGE * (products.max() or 1.0) * np.eye(len(products)))


def _mean_rv(data: Proximities, codes: Array) -> tuple[Array, Array]:
    """Give each group's mean RV within it, and with the other groups."""
    sizes = np.bincount(codes)
    sums = means_by(codes, unit_products(scaled_matrices(data)[0])[0]) * sizes[:, None]
    inside, outside = np.vecdot(sums, sums), np.vecdot(sums, sums.sum(axis=0) - sums)
    within = (inside - sizes) / np.where(sizes > 1, sizes * (sizes - 1), np.nan)
    return within, outside / (sizes * (len(codes) - sizes))


def _mean_correlations(overlap: Overlap, codes: Array) -> tuple[Array, Array]:
    """Give the same for the product of two subjects' standardised ratings of one pair."""
    members = csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))

    def products(values: Array) -> Array:
        sums = members @ overlap.by_subject(values)
        table = (sums @ sums.T).toarray()
        with_itself = np.bincount(codes[overlap.ratings.k], values**2)
        return np.array([table.diagonal() - with_itself, table.sum(axis=1) - table.diagonal()])

    counts = products(np.ones(len(overlap.z)))
    within, between = products(overlap.z) / np.where(counts > 0, counts, np.nan)
    return within, between
