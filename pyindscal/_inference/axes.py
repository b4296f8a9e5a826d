"""What the subjects' data say of the axes, whatever their noise and their use of the scale.

A fit's own weights will not do for this. Noise and a bent or shifted scale both make a subject's distances
look more equal, and the fit answers by making their weights more equal. Here the data y are the target of a
regression, y = f(d) + error with d² = Δ' M Δ, where Δ is the step between two points of the map, M is the
subject's metric and f is a parabola of their own. Noise then biases nothing, and f takes up the scale.

In the plane of the axes a and b, a subject differs from the others by u = (M_aa − M_bb, 2 M_ab). Turning the
axes by an angle turns u by twice that angle. So the subjects fix the axes only if their u vary by more than
their errors, and by more in one direction than in the other.
"""

from collections.abc import Iterable
from itertools import combinations, combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigvalsh
from scipy.special import chdtri

from pyindscal._core.solution import Solution
from pyindscal._data.preparation import rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._inference.sampling import sampled
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import joined

_STEPS = 2  # of Gauss and Newton, from the fit's own weights
_FLATTEST = 0.2  # f is taken to rise everywhere by at least this share of its mean slope
_SHORTEST = 0.1  # of the root mean square distance: shorter distances would have unbounded derivatives
_SPARE = 5  # pairs that a subject needs beyond the unknowns
_EXACT = 1e-10  # the variance of an entry of M is never taken as lower, since the map is not exact either
_OWNER = 4  # times the weight of the typical subject
_ALPHA = 0.03  # the fit chose the axes that make the subjects differ most, so the true level is higher
_UNEXPLAINED = 1.5  # if u varies this much more than its errors in every direction, they were misjudged


class Estimate(NamedTuple):
    """One subject's metric, as its p = r(r + 1) / 2 upper entries, with two p × p covariances of them."""

    entries: Array
    by_pairs: Array  # if the errors of pairs are independent
    by_objects: Array  # if the pairs of one object share an error


def applies(solution: Solution) -> bool:
    """Tell whether the answers are taken to follow the distances in each subject's copy of the map."""
    return solution._method.metrics is not None or (
        solution._kind._has_pairs and solution.stimulus_weights is None and solution._transformation.ordered
    )


def estimates(
    solution: Solution, data: Any, *, most: float = np.inf, diagonal: bool = False
) -> dict[int, Estimate]:
    """Estimate the metric, or only the weights, of each subject who gives enough to go on.

    A large study is sampled, and values of at `most` so many subjects are regressed.
    """
    r = solution.weights.shape[1]
    a, b = np.diag_indices(r) if diagonal else np.triu_indices(r)
    if (own := solution._method.metrics) is not None:
        return {k: Estimate(entries, V, V) for k, (entries, V) in own(solution, data, a, b).items()}
    sample, found = sampled(data, most=most), {}
    X, W = solution.configuration.to_numpy()[sample.objects], solution.weights.to_numpy().clip(0)
    units = W.mean(axis=0)
    X, W = X * np.sqrt(units), W[sample.subjects] / np.where(units > 0, units, 1.0)
    ratings = rated_pairs(sample.data)[0]
    edges = np.searchsorted(ratings.k, np.arange(len(W) + 1))
    for k, weights, rows in zip(sample.subjects, W, map(slice, edges[:-1], edges[1:]), strict=True):
        i, j = ratings.i[rows], ratings.j[rows]
        terms = (X[i] - X[j])[:, a] * (X[i] - X[j])[:, b] * np.where(a == b, 1, 2)
        start = np.where(a == b, weights[a] + 1e-3 * (weights.max() or 1.0), 0.0)
        found[k] = _regress(
            terms, start, ratings.values[rows], np.sqrt(ratings.weights[rows]), np.array([i, j])
        )
    return {k: estimate for k, estimate in found.items() if estimate is not None}


def _regress(terms: Array, entries: Array, y: Array, roots: Array, ends: Array) -> Estimate | None:
    """Fit y by a parabola in the root of `terms @ entries`. `ends` has the two objects of each pair."""
    spare = len(y) - len(entries) - 2
    if spare < _SPARE or not np.ptp(y) or not terms.any():
        return None
    y = (y - y.min()) / np.ptp(y)
    for _ in range(_STEPS):
        entries = entries / np.mean(np.abs(terms @ entries))
        d = np.sqrt((terms @ entries).clip(_SHORTEST**2))
        powers = np.vander(d, 3) * roots[:, None]
        fit = np.linalg.pinv(powers)
        (square, line, _), mean_slope = fit @ (y * roots), np.cov(d, y)[0, 1] / (d.var() or 1.0)
        if mean_slope <= 1e-6:
            return None
        slopes = (2 * square * d + line).clip(_FLATTEST * mean_slope)
        # The size of the metric is the parabola's affair, so only its shape is moved.
        shapes = np.linalg.svd(terms.mean(axis=0)[None])[2][1:]
        Z = (terms @ shapes.T) * (roots * slopes / (2 * d))[:, None]
        Z, errors = Z - powers @ (fit @ Z), y * roots - powers @ (fit @ (y * roots))
        solver = np.linalg.pinv(Z)
        entries, errors = entries + solver @ errors @ shapes, errors - Z @ (solver @ errors)
    pulls = (solver * errors).T @ shapes * np.sqrt(len(y) / spare)
    of_objects = np.zeros((ends.max() + 1, len(entries)))
    np.add.at(of_objects, ends, pulls)
    return Estimate(entries, pulls.T @ pulls, of_objects.T @ of_objects - pulls.T @ pulls)


def free_axes(solution: Solution, data: Any, most: float = np.inf) -> list[int] | None:
    """Find the axes that could be turned in some plane. None if too few subjects have enough answers."""
    found = estimates(solution, data, most=most).values()
    if len(found) < 2:
        return None
    stacked, r = Estimate(*map(np.array, zip(*found, strict=True))), solution.weights.shape[1]
    entry = dict(zip(combinations_with_replacement(range(r), 2), np.eye(r * (r + 1) // 2), strict=True))
    used, rated = np.flatnonzero(solution.weights.any()).tolist(), data._is_rated
    free = (
        (a, b)
        for a, b in combinations(used, 2)
        if not _fixes_plane(stacked, entry[a, a], entry[b, b], entry[a, b], rated)
    )
    return sorted({a for plane in free for a in plane})


def _fixes_plane(subjects: Estimate, aa: Array, bb: Array, ab: Array, rated: bool) -> bool:
    """Test the plane whose entries `aa`, `bb` and `ab` pick out. `rated` pairs have errors of their own."""
    entries, df, C = subjects.entries, len(subjects.entries) - 1, np.array([aa - bb, 2 * ab])
    variances = np.einsum("cp,kpq,cq->k", C, subjects.by_pairs, C) + _EXACT
    weights = 1 / (variances + np.median(variances))  # no subject counts more than twice the usual one
    common = weights @ entries
    C = C - np.outer(C @ common / (common @ (aa + bb)), aa + bb)
    u = entries @ C.T
    scatter, floor = u.T * weights @ u / df, _EXACT * weights.mean() * np.eye(2)
    errors, shared = (C @ np.tensordot(weights, V, 1) @ C.T / (df + 1) + floor for V in subjects[1:])
    least, most = eigvalsh(scatter, errors * max(1.0, np.trace(np.linalg.solve(errors, shared)) / 2))
    if most <= chdtri(2 * df, _ALPHA) / df * max(1.0, least):
        return False
    # In sheets, sortings and profiles the errors of pairs are not independent, so the test above is not
    # trusted alone.
    if rated and least < _UNEXPLAINED + 3 / df:
        return True
    # Mauchly's test of a round scatter, which needs no estimate of the errors.
    roundness = max(4 * a * b / (a + b) ** 2 for a, b in ((least, most), eigvalsh(scatter)))
    return bool(max(roundness, 0.0) ** ((df - 1) / 2) < _ALPHA)


def owners(solution: Solution, data: Proximities, person: dict[str, str] | None) -> dict[int, str]:
    """Find each dimension that one subject or person weights far more than any other does, and who that is.

    Both the fit's weights and the unbiased ones are looked at, as a rating scale makes the first too equal.
    """
    W, X = solution.weights.clip(lower=0), solution.configuration
    fits = solution.subject_fit["fit"].clip(lower=0)
    found = _owners(W * X.var(), fits, person)
    if applies(solution) and (each := estimates(solution, data, diagonal=True)):
        rows = list(each)
        unbiased = pd.DataFrame([one.entries.clip(0) for one in each.values()], W.index[rows], W.columns)
        found = _owners(unbiased * W.mean() * X.var(), fits.iloc[rows], person) | found
    return found


def _owners(parts: pd.DataFrame, fits: pd.Series, person: dict[str, str] | None) -> dict[int, str]:
    """Compare each dimension's share of the subjects' squared distances, times the root of their fit."""
    totals = parts.to_numpy().sum(axis=1, keepdims=True)
    shares = parts.to_numpy() / np.where(totals > 0, totals, 1.0) * np.sqrt(fits.to_numpy())[:, None]
    found = _outstanding(table := pd.DataFrame(shares, parts.index))
    if person is None:
        return found
    return {a: person[subject] for a, subject in found.items()} | _outstanding(table.groupby(person).mean())


def _outstanding(shares: pd.DataFrame) -> dict[int, str]:
    if (m := len(shares)) < 3:
        return {}
    *others, first = np.sort(shares.to_numpy(), axis=0)
    # The fewer the subjects, the further one can stand out from the next by chance.
    bound = np.maximum((1.5 + 2 / (m - 2)) * others[-1], _OWNER * np.median(others, axis=0))
    return {a: shares.index[shares[a].argmax()] for a in np.flatnonzero(first > bound).tolist()}


def named(axes: Iterable[int]) -> str:
    """Write positions as "dimension 1" or "dimensions 1 and 3"."""
    numbers = [str(a + 1) for a in axes]
    return f"dimension{'s' if len(numbers) > 1 else ''} {joined(numbers)}"
