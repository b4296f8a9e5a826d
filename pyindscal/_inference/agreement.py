"""How alike the subjects are, and how well any one map could serve them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pyindscal._data.preparation import dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import SAME_VALUE
from pyindscal._inference.matching import Labelling, person_codes, persons
from pyindscal._inference.overlap import FEWEST_PAIRS, Overlap, too_few_in_common
from pyindscal._inference.result import Result, issued
from pyindscal._inference.sampling import Sample, resting_on, sampled
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing
from pyindscal._utils.text import Block

MOST_SUBJECTS = 5000  # their matrix takes 200 MB
_MOST_PAIRS = 5_000_000  # of all subjects together; past this, the objects are sampled
# For `consensus`. With more subjects, a cell of a report's heat map would be under two pixels.
_SUBJECTS_DRAWN, _PAIRS_EACH = 200, 5000
# Standard errors of `share_nothing`'s sum. Its long upper tail calls for more than a normal one would.
_CHANCE = 3.0
_SLIGHT = 0.1  # of a subject's mean cell weight: `share_nothing` leaves out cells that count for less


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Agreement(Result):
    """`table` has a row per subject: `mean_rv` or, if sparse, `shared`, and their part of each ceiling."""

    ceiling: tuple[float, float]  # lower, upper
    _sample: str  # see `Sample.note`
    _likeness: Array | Overlap  # the RV coefficients, or the ratings of a sparse study

    @cached_property
    def matrix(self) -> pd.DataFrame:
        """Subjects × subjects: RV coefficients, or in a sparse study correlations over the common pairs."""
        check_size(len(self.table), "The matrix")
        values = self._likeness.likeness() if isinstance(self._likeness, Overlap) else self._likeness
        return pd.DataFrame(values, self.table.index, self.table.index)

    @property
    def _is_sparse(self) -> bool:
        return isinstance(self._likeness, Overlap)

    def clusters(self, k: int) -> pd.Series:
        """Number each subject's cluster from 1 to `k`, by Ward's method on the distances √(2 − 2 RV)."""
        from scipy.cluster.hierarchy import cut_tree

        labels = cut_tree(self._tree(), options.count(k, "k", most=len(self.matrix)))[:, 0]
        return pd.Series(labels + 1, self.matrix.index, name="cluster")

    def _tree(self) -> Array:
        from scipy.cluster.hierarchy import linkage
        from scipy.spatial.distance import squareform

        apart = squareform(2 - 2 * self.matrix.fillna(0).to_numpy(), checks=False)
        return linkage(np.sqrt(apart.clip(0)), "ward")

    def _finding(self) -> str:
        if self._is_sparse:
            lower = self.table["lower"]
            likeness = (
                f"{lower.count():,} of the {len(lower):,} subjects share enough pairs with the others to be "
                f"compared; {lower.idxmin()!r} agrees least, with a correlation of {lower.min():.3f}"
            )
        else:
            means = self.table["mean_rv"]
            likeness = (
                f"the mean RV coefficient between two of the {len(means):,} subjects is {means.mean():.3f}; "
                f"{means.idxmin()!r} agrees least, with {means.min():.3f}"
            )
        low, high = self.ceiling
        finding = f"Agreement: {likeness}. The noise ceiling lies between {low:.3f} and {high:.3f}."
        return resting_on(finding, self._sample)

    def _details(self) -> list[Block]:
        first = "RV is 1 for two subjects whose maps have the same shape; unrelated maps also score above 0."
        if self._is_sparse:
            first = (
                f"shared counts a subject's pairs that others rated too; lower needs {FEWEST_PAIRS}, and is "
                "good to about 1 / √shared. The fewer rated each pair, the further apart are the bounds."
            )
        return [
            ("Agreement by subject", self.table),
            f"{first} lower and upper are the correlations of a subject's dissimilarities with the mean "
            f"of the {'other people' if self._person else 'others'}, and of all. Their means bound the "
            "correlation of the best single set of distances.",
        ]

    def _fields(self) -> dict[str, Any]:
        matrix = self.matrix if len(self.table) <= MOST_SUBJECTS else None
        return {"ceiling": self.ceiling, "matrix": matrix, "sample": self._sample or None}

    def _gist(self) -> str:
        return f"{len(self.table)} subjects, ceiling {self.ceiling[0]:.3f} to {self.ceiling[1]:.3f}"


def agreement(data: Any, *, person: Labelling | None = None) -> Agreement:
    """How alike are the subjects, and how well could any one map do?

    Parameters
    ----------
    data : Proximities, or anything that it takes
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several. The lower ceiling then leaves out whole people.

    Returns
    -------
    A result with the `matrix` of RV coefficients, the lower and the upper noise `ceiling`, `clusters(k)`, and
    a `table` of each subject's mean RV and their correlations with the mean of the others and of all.
    In a sparse study, correlations over common pairs take the place of RV, and `shared` counts those pairs.
    """
    data = Proximities._coerce(data)
    if not data._is_sparse:
        check_size(len(data), "agreement")
    if (person := persons(data.subjects, person)) and len(set(person.values())) == 1:
        raise InputError("The noise ceiling compares people, but person names only one.")
    result = _agreement_in(comparable(data, "agreement"), person)
    issued(list(result._warnings))
    return result


def check_size(m: int, name: str) -> None:
    if m > MOST_SUBJECTS:
        raise InputError(
            f"{name} compares every two subjects, and takes at most {MOST_SUBJECTS:,}. These data have "
            f"{m:,}: select some, as in data[:{MOST_SUBJECTS}]."
        )


def comparable(data: Proximities, name: str) -> Sample:
    """Refuse a single subject, and sample the objects of large ones."""
    if len(data) < 2:
        raise InputError(f"{name} compares subjects, and needs at least 2. These data have 1.")
    return sampled(data, _MOST_PAIRS / len(data), np.inf)


def _agreement_in(sample: Sample, person: dict[str, str] | None) -> Agreement:
    """Measure the agreement in a sample, without issuing its warnings."""
    if sample.data._is_sparse:
        return _sparse_agreement(sample.data, person)
    D, warnings = scaled_matrices(sample.data)
    subjects, n = pd.Index(sample.data.subjects, name="subject"), D.shape[1]
    B, seen = unit_products(D)
    squares = (B * B * seen) @ seen.T
    with np.errstate(invalid="ignore"):  # two subjects may have no pair in common
        rv = ((B * seen) @ (B * seen).T / np.sqrt(squares * squares.T)).clip(-1, 1)
    np.fill_diagonal(rv, np.nan)
    table = pd.DataFrame({"mean_rv": pd.DataFrame(rv).mean().to_numpy()}, subjects)
    np.fill_diagonal(rv, 1.0)

    z = standardised(D[:, *np.triu_indices(n, 1)])
    people = person_codes(sample.data.subjects, person)
    person_sums, person_counts = _sums_by(people, z)
    sums, counts = person_sums.sum(axis=0), person_counts.sum(axis=0)
    others = counts - person_counts[people]
    table["lower"] = correlations(z, (sums - person_sums[people]) / np.where(others > 0, others, np.nan))
    table["upper"] = correlations(z, sums / counts.clip(1))
    return Agreement(
        table=table,
        _likeness=rv,
        ceiling=(float(table["lower"].mean()), float(table["upper"].mean())),
        _sample=sample.note,
        _person=person,
        _warnings=tuple(warnings),
    )


def _sparse_agreement(data: Proximities, person: dict[str, str] | None) -> Agreement:
    """The upper bound rests on all of a subject's pairs, and the lower on those that others rated too."""
    overlap = Overlap.of(data)
    others = overlap.mean_of_others(person_codes(data.subjects, person))
    columns = {
        "shared": overlap.counts(others),
        "lower": overlap.correlations(others),
        "upper": overlap.correlations(overlap.mean_of_all()),
    }
    table = pd.DataFrame(columns, pd.Index(data.subjects, name="subject"))
    if table["lower"].isna().all():
        raise too_few_in_common()
    return Agreement(
        table=table,
        ceiling=(float(table["lower"].mean()), float(table["upper"].mean())),
        _likeness=overlap,
        _sample="",
        _person=person,
        _warnings=overlap.warnings,
    )


def consensus(data: Proximities, person: dict[str, str] | None) -> Agreement | str:
    """Measure the agreement in `compared(data)` for a report, or say why that cannot be done."""
    if len(data) == 1:
        return "there is one matrix"
    if data._is_weighted:
        return "it would ignore the weights of the cells"
    if person is not None and len(set(person.values())) == 1:
        return "all the matrices come from one person"
    try:
        found = _agreement_in(compared(data), person)
    except InputError:
        return "the subjects have too few pairs in common, or one tells no objects apart"
    if not np.isfinite(found.ceiling).all():
        return f"no two {'people' if person else 'subjects'} rated the same pair"
    return found


def compared(data: Proximities) -> Sample:
    """Sample a large study. A sparse one is kept whole, as a sample would have fewer pairs in common."""
    if data._is_sparse:
        return Sample(data, np.arange(len(data)), np.arange(len(data.objects)), "")
    return sampled(data, _PAIRS_EACH, np.inf, _SUBJECTS_DRAWN)


def _sums_by(people: Array, rows: Array) -> tuple[Array, Array]:
    """Sum each person's rows, and count the values in each sum."""
    members = csr_array((np.ones(len(people)), (people, np.arange(len(people)))))
    return members @ np.nan_to_num(rows), members @ ~np.isnan(rows)


def scaled_matrices(data: Proximities) -> tuple[Array, list[str]]:
    """Give each subject's dissimilarities with a mean square of 1 over their pairs, and any warnings."""
    D, remarks = dissimilarities(data)
    largest, n = np.fmax.reduce(np.abs(D), axis=(1, 2)), D.shape[1]
    if not largest.all():
        blank = listing(data.subjects[k] for k in np.flatnonzero(largest == 0))
        raise InputError(f"Subject {blank} tells no objects apart, so cannot be compared. Leave them out.")
    D /= largest[:, None, None]
    D /= np.sqrt(np.nansum(D * D, axis=(1, 2)) / ((~np.isnan(D)).sum(axis=(1, 2)) - n))[:, None, None]
    return D, list(remarks.warnings)


def unit_products(D: Array) -> tuple[Array, Array]:
    """Give each subject's scalar products as a row of length 1, and how far each cell was observed.

    A missing pair gets the mean of the other subjects. Only the upper triangle is kept, times √2.
    """
    seen, (i, j) = ~np.isnan(D), np.triu_indices(D.shape[1])
    squares, counts = np.nan_to_num(D * np.abs(D)), seen.sum(axis=0)
    squares = np.where(seen, squares, np.where(counts > 0, squares.sum(axis=0) / counts.clip(1), 1.0))
    means = squares.mean(axis=2)
    B = means[:, i] + means[:, j] - squares[:, i, j] - means.mean(axis=1, keepdims=True)
    B *= np.where(i == j, 1, np.sqrt(2))
    shares = (seen.sum(axis=2) - 1) / (D.shape[1] - 1)  # a diagonal cell comes from its whole row
    return B / np.linalg.norm(B, axis=1, keepdims=True), np.where(i == j, shares[:, i], seen[:, i, j])


def standardised(rows: Array) -> Array:
    """Give each row mean 0 and mean square 1 over the values that it has. A constant row becomes 0."""
    counts = (~np.isnan(rows)).sum(axis=1, keepdims=True).clip(1)
    centred = rows - np.nansum(rows, axis=1, keepdims=True) / counts
    sizes = np.sqrt(np.nansum(centred**2, axis=1, keepdims=True) / counts)
    return centred / np.where(sizes > SAME_VALUE, sizes, np.inf)


def correlations(rows: Array, others: Array) -> Array:
    """Correlate each row with its row of `others`, over the values that both have."""
    products = standardised(rows + 0 * others) * standardised(others + 0 * rows)
    return pd.DataFrame(products.T).mean().to_numpy()


def share_nothing(data: Proximities, person: dict[str, str] | None = None) -> bool:
    """Tell whether the subjects agree no more than strangers would. Sparse data cannot show that.

    Once each object's mean is taken from a subject's pairs, the products of two unrelated subjects' values
    are nearly uncorrelated, so that their sum over all subjects and pairs has a known variance. The
    matrices of one person are averaged first.
    """
    if len(data) < 2 or data._is_sparse:
        return False
    data = sampled(data).data
    D, n = dissimilarities(data)[0], len(data.objects)
    if (W := data.weights) is not None:
        D[W + W.mT < _SLIGHT * np.nanmean(W + W.mT, axis=(1, 2), keepdims=True)] = np.nan
    D /= np.fmax.reduce(np.abs(D), axis=(1, 2), keepdims=True).clip(1e-300)
    np.einsum("kii->ki", D)[:] = np.nan
    counts = (~np.isnan(D)).sum(axis=2).clip(1)
    for _ in range(10):
        means = np.nansum(D, axis=2) / counts
        D -= (means[:, :, None] + means[:, None, :]) / 2
    sums, rated = _sums_by(person_codes(data.subjects, person), standardised(D[:, *np.triu_indices(n, 1)]))
    z = sums / rated.clip(1)
    squares = (z * z).sum(axis=0)
    variance = 2 * np.sum(squares**2 - (z**4).sum(axis=0)) * (n - 1) / max(n - 3, 1)
    enough = np.sqrt(variance) > 4 * _CHANCE  # else even subjects who correlate by 0.5 would not pass
    return bool(enough and np.sum(z.sum(axis=0) ** 2 - squares) < _CHANCE * np.sqrt(variance))
