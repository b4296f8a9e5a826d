"""The measures of a map of people X (n × r) and items Y (m × r), whichever method made it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyindscal._numerics.record import Array
from pyindscal._numerics.statistics import row_correlations

# Sound maps of real data have a distinctness above 0.7 and an intermixedness below 1.
LEAST_DISTINCT, MOST_APART = 0.3, 2.0
_DIFFERENT = 0.1  # two distances are distinct if they differ by more than this share of their sum
_REMOTE = 5.0  # times the typical distance from a person to the items
_MOST_PEOPLE, _MOST_ITEMS = 1000, 100  # the indices are means over pairs, for which so many are enough


@dataclass(frozen=True)
class Spread:
    """Indices of degeneracy, after Busing, Groenen and Heiser (2005). They leave out `remote` people."""

    variation: float  # the harmonic mean over people of sd(d) / mean(d)
    distinctness: float  # the share of a person's pairs of distances that are distinct
    intermixedness: float  # 0 if people and items lie as far apart among themselves as from each other

    @classmethod
    def of(cls, X: Array, Y: Array) -> "Spread":
        from scipy.spatial.distance import cdist, pdist

        X, Y = _some(X[~remote(X, Y)], _MOST_PEOPLE), _some(Y, _MOST_ITEMS)
        d, (j, k), tiny = cdist(X, Y), np.triu_indices(len(Y), 1), 1e-100
        variation = 1 / np.mean(d.mean(axis=1).clip(tiny) / d.std(axis=1).clip(tiny))
        distinct = np.mean(np.abs(d[:, j] - d[:, k]) > _DIFFERENT * (d[:, j] + d[:, k]))
        logs = np.log(np.clip([pdist(X).mean(), pdist(Y).mean(), d.mean()], tiny, None))
        return cls(float(variation), float(distinct), float(np.sum((logs - np.roll(logs, 1)) ** 2)))

    def faults(self) -> list[str]:
        """Say in clauses what makes the map degenerate, if anything does."""
        found = {
            f"each person is about equally far from all the items (distinctness {self.distinctness:.2f})": (
                self.distinctness < LEAST_DISTINCT
            ),
            "the people or the items lie in a clump, or the two lie apart "
            f"(intermixedness {self.intermixedness:.3g})": self.intermixedness > MOST_APART,
        }
        return [text for text, holds in found.items() if holds]


def remote(X: Array, Y: Array) -> Array:
    """Mark the people who lie so far out that all items are about equally far from them."""
    reach = np.sqrt(((X - Y.mean(axis=0)) ** 2).sum(axis=1) + Y.var(axis=0).sum())
    return reach > _REMOTE * np.median(reach)


def _some(points: Array, most: int) -> Array:
    if len(points) <= most:
        return points
    return points[np.random.default_rng(0).choice(len(points), most, replace=False)]


def rank_correlations(values: Array, distances: Array) -> Array:
    """Give Spearman's correlation of each row of dissimilarities with its distances."""
    ranks = (
        pd.DataFrame(table.reshape(-1, table.shape[-1])).rank(axis=1).to_numpy().reshape(table.shape)
        for table in (values, np.where(np.isnan(values), np.nan, distances))
    )
    return row_correlations(*ranks)
