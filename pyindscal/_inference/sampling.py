"""Cut a large study down to a part that can be examined in bounded time."""

import math
from typing import NamedTuple

import numpy as np

from pyindscal._data.proximities import Proximities
from pyindscal._numerics.record import Array

# A thousand pairs fix a subject's weights closely, and an ordinal fit of this many ratings takes seconds.
_PAIRS_EACH, _RATINGS = 1000, 200_000


class Sample(NamedTuple):
    data: Proximities
    subjects: Array  # positions in the whole study
    objects: Array
    note: str  # says what was taken, to follow "rests on"; empty if that is everything


def some_of(n: int, most: int) -> Array:
    """Up to `most` of n positions, in order, and the same ones each time."""
    return np.arange(n) if n <= most else np.sort(np.random.default_rng(0).choice(n, most, replace=False))


def sampled(
    data: Proximities, pairs_each: float = _PAIRS_EACH, ratings: float = _RATINGS, most: float = np.inf
) -> Sample:
    """Take about this many pairs a subject and ratings in all, of at `most` so many subjects, always alike.

    Sparse data keep all their objects, since few pairs would be left among a few of them.
    """
    (m, n, _), rng = data.shape, np.random.default_rng(0)
    each = max(float(data._pairs_by_subject.mean()), 1.0)
    kept = n if data._is_sparse else min(n, math.ceil(n * math.sqrt(pairs_each / each)))
    objects = np.sort(rng.permutation(n)[:kept])
    subjects = np.sort(rng.permutation(m)[: max(1, round(min(m, most, ratings / (each * (kept / n) ** 2))))])
    cut = []
    if len(subjects) < m:
        cut.append(f"{len(subjects):,} of the {m:,} subjects")
    if kept < n:
        cut.append(f"{kept:,} of the {n:,} objects")
    note = f"a random sample of {' and '.join(cut)}" if cut else ""
    return Sample(data._part(subjects, objects), subjects, objects, note)


def resting_on(finding: str, note: str, subject: str = "This rests") -> str:
    """Add to a finding the `note` of the sample from which it comes, unless that is the whole study."""
    return f"{finding} {subject} on {note}." if note else finding
