"""Compare subjects on the pairs that they have in common, in time that follows the number of ratings."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from pyindscal._data.preparation import Ratings, rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._data.storage import SAME_VALUE
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, listing

FEWEST_PAIRS = 5  # a correlation over fewer says nothing
_WEAKEST = 0.5  # of the median correlation with the others: below it, a subject's noise would be blown up


@dataclass(frozen=True, eq=False)
class Overlap:
    """The L ratings of m subjects."""

    m: int
    ratings: Ratings
    pair: Array  # numbers the different pairs from 0
    z: Array  # each subject's dissimilarities, with mean 0 and mean square 1
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, data: Proximities) -> Self:
        (m, n, _), (ratings, remarks) = data.shape, rated_pairs(data)
        largest, warnings = np.zeros(m), remarks.warnings
        np.maximum.at(largest, ratings.k, np.abs(ratings.values))
        if blank := listing(data.subjects[k] for k in np.flatnonzero(largest == 0)):
            raise InputError(
                f"Subject {blank} tells no objects apart, so cannot be compared. Leave them out."
            )
        if data._is_weighted:
            warnings += ("The weights of the cells were not used.",)
        pair = np.unique(ratings.i.astype(np.int64) * n + ratings.j, return_inverse=True)[1]
        return cls(m, ratings, pair, z_scores(ratings.k, ratings.values / largest[ratings.k]), warnings)

    def mean_of_all(self) -> Array:
        """Give the mean z of each rating's pair."""
        return (np.bincount(self.pair, self.z) / np.bincount(self.pair))[self.pair]

    def mean_of_others(self, people: Array) -> Array:
        """Give the mean z that other people gave each rating's pair, or NaN. `people` codes the subjects."""
        theirs = np.unique(self.pair * self.m + people[self.ratings.k], return_inverse=True)[1]
        sums = np.bincount(self.pair, self.z)[self.pair] - np.bincount(theirs, self.z)[theirs]
        counts = np.bincount(self.pair)[self.pair] - np.bincount(theirs)[theirs]
        return sums / np.where(counts > 0, counts, np.nan)

    def counts(self, values: Array) -> Array:
        """Count how many of each subject's `values` are not NaN."""
        return np.bincount(self.ratings.k[~np.isnan(values)], minlength=self.m)

    def correlations(self, values: Array) -> Array:
        """Correlate each subject's ratings with those of the L `values` that are not NaN."""
        known, counts = ~np.isnan(values), self.counts(values)
        k = self.ratings.k[known]
        products = z_scores(k, self.z[known]) * z_scores(k, values[known])
        return np.bincount(k, products, self.m) / np.where(counts >= FEWEST_PAIRS, counts, np.nan)

    def by_subject(self, values: Array) -> csr_array:
        """Lay L values out as subjects × pairs."""
        return csr_array((values, (self.ratings.k, self.pair)), shape=(self.m, self.pair.max() + 1))

    def likeness(self) -> Array:
        """Correlate each two subjects over their common pairs, about the means of all their ratings."""
        Z, rated = self.by_subject(self.z), self.by_subject(np.ones(len(self.z)))
        squares = (Z**2 @ rated.T).toarray()
        squares[((rated @ rated.T).toarray() < FEWEST_PAIRS) | (squares == 0)] = np.nan
        matrix = ((Z @ Z.T).toarray() / np.sqrt(squares * squares.T)).clip(-1, 1)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def departures(self) -> csr_array:
        """Give what a cubic in the others' mean leaves of each subject's ratings, in units of that mean."""
        mean, left = self.mean_of_others(np.arange(self.m)), np.zeros(len(self.z))
        slopes = self.correlations(mean)
        if np.isnan(slopes).all():
            raise too_few_in_common()
        slopes = slopes.clip(_WEAKEST * max(np.nanmedian(slopes), 0.1))
        known = np.flatnonzero(~np.isnan(mean))
        for rows, slope in zip(np.split(known, self.counts(mean).cumsum()[:-1]), slopes, strict=True):
            if len(rows) >= FEWEST_PAIRS:
                powers, z = np.vander(mean[rows], 4), self.z[rows]
                left[rows] = (z - powers @ np.linalg.lstsq(powers, z)[0]) / slope
        return self.by_subject(left)


def too_few_in_common() -> InputError:
    return InputError(
        f"Subjects are compared on the pairs that they share, but none has {FEWEST_PAIRS} that somebody else "
        "rated too. Fit a map, and compare their weights and their fit instead."
    )


def z_scores(k: Array, values: Array, weights: Array | None = None) -> Array:
    """Give each subject's values a weighted mean of 0 and mean square of 1. Constant ones become 0."""
    masses, v = np.bincount(k, weights).clip(1e-100), 1.0 if weights is None else weights
    centred = values - (np.bincount(k, v * values) / masses)[k]
    sizes = np.sqrt(np.bincount(k, v * centred**2) / masses)
    return centred / np.where(sizes > SAME_VALUE, sizes, np.inf)[k]
