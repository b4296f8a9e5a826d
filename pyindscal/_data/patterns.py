"""What numbers show about themselves in any language: means, rankings, and values off the scale.

Tables are rows × columns, with NaN where missing.
"""

from itertools import chain

import numpy as np

_SAMPLED_VALUES = 200_003
_NINES = [10**digits - 1 for digits in range(1, 7)]
_CODES = frozenset({*_NINES, 77, 88, 97, 98, 777, 888, 997, 998, 9998, 99.9, 99.99, 999.9, 999.99})
_NEGATIVE_CODES = frozenset({-1, -7, -8, *(-code for code in _CODES)})
_MOST_RANKED = 100  # items, among which another column is looked for
_FEWEST_ROWS = 5  # in fewer, a column could equal the others' mean or lie beyond them by chance


def sums_up(numbers: np.ndarray, usual: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Mark the columns that are, to their last digit, the mean, sum or SD of the others or of the `usual`."""
    found = np.zeros(numbers.shape[1], dtype=bool)
    # Beside zeros alone, any number is the sum of its row.
    numbers = numbers[((np.abs(numbers) > 0).sum(axis=1) > 2) & ~(np.abs(numbers) > 1e100).any(axis=1)]
    if len(numbers) < _FEWEST_ROWS:
        return found
    rounding = 1e-6 * np.fmax.reduce(np.abs(numbers), axis=0)  # that of float32
    for digits in range(6, 0, -1):
        rounding[~(np.abs(numbers - numbers.round(digits)) > 1e-9).any(axis=0)] = 0.51 / 10**digits
    # Several summaries may stand together at either end.
    for some in (numbers[:, part] for part in (slice(None), usual, slice(-2), slice(-3), slice(2, None))):
        total, count = np.nansum(some, axis=1), np.isfinite(some).sum(axis=1)
        mean = total / np.maximum(count, 1)
        deviation = np.sqrt(np.nansum((some - mean[:, None]) ** 2, axis=1) / np.maximum(count - 1, 1))
        # The mean of the others is also the mean of all, and their sum is half the sum of all.
        for summary in (mean, total, total / 2, deviation) if some.shape[1] > 2 else ():
            gaps = np.fmax.reduce(np.abs(numbers - summary[:, None]), axis=0)
            found |= (gaps <= rounding) & (10 * gaps < np.nanmedian(gaps))
    return found & (np.isfinite(numbers).mean(axis=0) > 0.9)


def on_another_scale(numbers: np.ndarray) -> np.ndarray:
    """Mark the few columns that mostly lie far beyond the rest, or hold fractions among whole numbers."""
    seen = np.isfinite(numbers)
    if len(numbers) < _FEWEST_ROWS or numbers.shape[1] < 3 or not seen.any():
        return np.zeros(numbers.shape[1], dtype=bool)
    sizes, half = np.abs(np.where(seen, numbers, 0.0)), seen.sum(axis=0) / 2
    tops, fractions = sizes.max(axis=0), (sizes != sizes.round()).sum(axis=0)
    beyond = (sizes / 2 > np.quantile(tops[half > 0], 0.7, method="lower")).sum(axis=0) > half
    return beyond | ((fractions > half) & (np.mean(fractions > 0) < 0.3))


def on_the_scale(numbers: np.ndarray, ratings: np.ndarray) -> np.ndarray:
    """Mark the columns that keep to the ratings' range, span over a third of it, and step as they do."""
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    bottom, top = (end.reduce(ratings, axis=None, initial=np.nan) for end in (np.fmin, np.fmax))
    finer = (numbers > np.floor(numbers)).any(axis=0) & ~(ratings > np.floor(ratings)).any()
    return (bottom - 1 <= low) & (high <= top + 1) & (high > low + max(1, (top - bottom) / 3)) & ~finer


def unlike_judgements(numbers: np.ndarray) -> np.ndarray:
    """Mark the few columns that are constant, keep to half the scale, or are the median or rounded mean."""
    numbers = numbers[(np.abs(numbers) < 1e100).all(axis=1)]
    if len(numbers) < 2 * _FEWEST_ROWS or numbers.shape[1] < 4:
        return np.zeros(numbers.shape[1], dtype=bool)
    tops = np.abs(numbers).max(axis=0)
    found = (np.ptp(numbers, axis=0) == 0) | (2 * tops <= np.median(tops))
    rounded = (np.abs(numbers - numbers.mean(axis=1, keepdims=True)) <= 0.5) & (numbers % 1 == 0)
    for middle in (np.isclose(numbers, np.median(numbers, axis=1, keepdims=True)), rounded):
        share = middle.mean(axis=0)
        found |= (share == 1) & (np.sort(share)[-2] ** len(numbers) * len(share) < 0.01)  # and not by chance
    return found & (found.mean() < 0.4)


def are_rankings(numbers: np.ndarray) -> bool:
    """Whether nearly every row holds 1, 2, …, k in some of three or more columns, and else 0 or nothing."""
    ordered = np.sort(np.where(numbers == 0, np.nan, numbers), axis=1)
    ordered = ordered[~np.isnan(ordered).all(axis=1)]
    ranked = ((ordered == np.arange(1, numbers.shape[1] + 1)) | np.isnan(ordered)).all(axis=1)
    return bool(numbers.shape[1] > 2 and len(ranked) > 1 and ranked.mean() > 0.8)


def ranking_among(numbers: np.ndarray) -> list[int]:
    """Find the columns, if any, in which the rows are rankings.

    A few others may stand beside them, or one among them.
    """
    numbers, width = numbers[:: len(numbers) // 200 + 1], numbers.shape[1]
    every = list(range(width))
    most = min(10, width - 2) if len(numbers) >= _FEWEST_ROWS else 2
    runs = (every[start : start + width - others] for others in range(most) for start in range(others + 1))
    gapped = (every[:j] + every[j + 1 :] for j in every[1:-1] if width < _MOST_RANKED)
    return max((own for own in chain(runs, gapped) if are_rankings(numbers[:, own])), key=len, default=[])


def counts_the_rest(numbers: np.ndarray) -> bool:
    """Whether the last column says in every row how many of the others hold a value."""
    counts = np.isfinite(numbers[:, :-1]).sum(axis=1)
    return bool((counts > 2).sum() >= _FEWEST_ROWS and (np.nan_to_num(numbers[:, -1]) == counts).all())


def are_places(numbers: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Mark the columns that hold 1, 2, …, k equally often in each group of rows, as a serving order does."""
    order = np.argsort(groups)
    found = np.ones(numbers.shape[1], dtype=bool)
    for own in np.split(numbers[order], np.flatnonzero(np.diff(groups[order])) + 1)[:50]:
        top = np.minimum(own.max(axis=0), len(own))
        places = np.floor(np.arange(len(own))[:, None] * top / len(own)) + 1
        found &= (top > 2) & (np.sort(own, axis=0) == places).all(axis=0)
    return found


def sheets_agree(points: np.ndarray) -> float:
    """Give the mean correlation of the distances on complete sheets × objects × 2, or 0 if they are few."""
    points = points[:50, :30]
    points = points[(np.abs(points) < 1e100).all(axis=(1, 2))]
    if len(points) < 3 or points.shape[1] < _FEWEST_ROWS:
        return 0.0
    i, j = np.triu_indices(points.shape[1], 1)
    distances = np.linalg.norm(points[:, i] - points[:, j], axis=2)
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.corrcoef(distances)[np.triu_indices(len(points), 1)]).mean())


def _leftover_code(levels: np.ndarray) -> list[float]:
    """Find a usual code for a missing value that is as far from the other values as their range is wide.

    `levels` are the distinct values in rising order. A negative code is far enough if no other is negative.
    """
    low, high = levels[0], levels[-1]
    peeled: list[float] = []
    while codes := [*({low} & _NEGATIVE_CODES), *({high} & _CODES)]:
        # The farthest goes first: a 9 may be the top of the scale, and -99 the code.
        peeled.append(float(max(codes, key=lambda code: (code < 0, abs(code)))))
        if len(levels := levels[levels != peeled[-1]]) < 2:
            break
        low, high = levels[0], levels[-1]
        if far := [
            code
            for code in peeled
            if code < 0 <= low or max(code - high, low - code) / 2 >= high / 2 - low / 2
        ]:
            return far
    return []


def _stray_values(levels: np.ndarray, counts: np.ndarray) -> list[float]:
    """Find a few rare values above a wide gap, or past the end of a short scale of whole numbers."""
    for k in range(min(5, len(levels) - 3), 0, -1):
        rest, gap = levels[:-k] / 2, levels[-k] / 2 - levels[-k - 1] / 2
        if counts[-k:].sum() > max(2, counts.sum() / (5 if k == 1 else 15)) or counts[:-k].sum() < 12:
            continue
        # People avoid some points of a scale, but hardly the two next to one that they often use.
        steps = 3 < len(rest) < 12 and (np.diff(rest) == 0.5).all() and counts[-k - 1] >= 4
        dense = gap / 5 >= np.diff(rest).max() and counts[-k:].sum() <= 2  # as on a slider
        if gap >= (rest[-1] - rest[0]) / (1 + dense) or (
            steps and (gap > 1 or levels[-k - 1 :].tolist() in ([7, 9], [9, 11]))
        ):
            return levels[-k:].tolist()
    return []


def off_scale(values: np.ndarray) -> tuple[list[float], list[float]]:
    """Find the values that lie far outside the others: the usual codes for a missing value, and any other."""
    sample = values.flat[:: values.size // _SAMPLED_VALUES + 1]
    if values.size >= _SAMPLED_VALUES:
        sample = np.append(sample, [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
    levels, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    codes = _leftover_code(levels) if len(levels) else []
    rest = ~np.isin(levels, codes)
    levels, counts = levels[rest], counts[rest]
    below = [-value for value in _stray_values(-levels[::-1], counts[::-1]) if value > 0]
    return codes, _stray_values(levels, counts) + below
