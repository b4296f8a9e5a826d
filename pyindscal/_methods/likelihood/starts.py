"""Rough maps from the mean value of each rated pair."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyindscal._numerics.classical import double_centre, top_eigenpairs
from pyindscal._numerics.record import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DENSE_UP_TO = 200  # objects; past this, whole matrices and shortest paths cost more than the fit
_THINNEST = 1e-3  # of the first eigenvalue: an axis without length would never gain any
_USUAL_DISTANCE = 2.0  # in standard deviations of the distances, as for points scattered in a plane
_TRIALS = 60  # places that are tried for each object


@dataclass(frozen=True, eq=False)
class PairMeans:
    """Centred values `z` with weights `v`, for different pairs (i, j) of n objects."""

    n: int
    i: Array
    j: Array
    z: Array
    v: Array

    def matrix(self, values: Array) -> "csr_array":
        from scipy.sparse import csr_array

        upper = csr_array((values, (self.i, self.j)), shape=(self.n, self.n))
        return upper + upper.T

    def lengths(self) -> Array:
        """Guess the distances, which the values give only up to a constant."""
        z = self.z / (self.z.std() or 1.0)
        return z + max(_USUAL_DISTANCE, 0.1 - z.min())


def rough_maps(means: PairMeans, r: int, rng: np.random.Generator, *, chained: bool) -> Iterator[Array]:
    """Yield the classical scalings of the values and of their shortest paths, and then random maps."""
    first = _of_values(means, r)
    yield first
    if means.n <= _DENSE_UP_TO:
        yield _of_paths(means, r)
    while True:
        if chained:
            yield _built_up(means, r, rng)
        else:
            yield first + first.std() * rng.standard_normal(first.shape)


def _axes(values: Array, vectors: Array) -> Array:
    return vectors * np.sqrt(values.clip(_THINNEST * (np.abs(values).max() or 1.0)))


def _of_values(means: PairMeans, r: int) -> Array:
    """Scale the values, with the mean in the place of a missing one. Each row counts alike, however full."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    n, i, j = means.n, means.i, means.j
    masses = np.bincount(i, means.v, n) + np.bincount(j, means.v, n)
    counts = np.sqrt(masses + masses.mean() / 10)
    if n <= max(_DENSE_UP_TO, 2 * r) or not means.z.any():
        B = means.matrix(-means.z * means.v / (counts[i] * counts[j]))
        # The shift keeps the constant vector, which is no axis, from being among the first.
        return _axes(*top_eigenpairs(double_centre(B.toarray()) - np.abs(B).sum() / n**2, r))

    # Where most pairs are missing, centring the matrix does not remove an object's mean value. What is left
    # of those means would drown the axes, so they are taken from the rated pairs first.
    totals = np.bincount(i, means.v * means.z, n) + np.bincount(j, means.v * means.z, n)
    effects = totals / np.where(masses > 0, masses, 1.0)
    B = means.matrix((effects[i] + effects[j] - means.z) * means.v / (counts[i] * counts[j]))

    def times(x: Array) -> Array:
        y = B @ (x - x.mean())
        return y - y.mean()

    operator = LinearOperator((n, n), times, dtype=float)
    values, vectors = eigsh(operator, r, which="LA", v0=np.cos(np.arange(n) ** 2.0), tol=1e-2)
    return _axes(values[::-1], vectors[:, ::-1])


def _of_paths(means: PairMeans, r: int) -> Array:
    """Scale the shortest paths, which unbend the horseshoe that a flattening scale makes of a line."""
    from scipy.sparse.csgraph import shortest_path

    ranks = np.searchsorted(np.sort(means.z), means.z) / len(means.z)
    paths = shortest_path(means.matrix((ranks + 0.1) ** 2).toarray(), method="FW")
    paths = np.minimum(paths, paths[np.isfinite(paths)].max())
    return _axes(*top_eigenpairs(-double_centre(paths**2) - paths.max() ** 2, r))


def _built_up(means: PairMeans, r: int, rng: np.random.Generator) -> Array:
    """Place the objects one by one, always that with the most links to those before it."""
    graph, X = means.matrix(means.lengths()), rng.standard_normal((means.n, r))
    links, placed = rng.random(means.n), np.zeros(means.n, dtype=bool)
    for _ in range(means.n):
        new = np.where(placed, -1, links).argmax()
        row = slice(graph.indptr[new], graph.indptr[new + 1])
        partners, lengths = graph.indices[row], graph.data[row]
        if (known := placed[partners]).any():
            anchors, lengths = X[partners[known]], lengths[known]
            steps = rng.standard_normal((_TRIALS, r))
            steps *= lengths.min() / np.linalg.norm(steps, axis=1, keepdims=True)
            trials = anchors[lengths.argmin()] + steps
            misfit = (np.linalg.norm(trials[:, None] - anchors, axis=2) - lengths) ** 2
            X[new] = trials[misfit.sum(axis=1).argmin()]
        placed[new] = True
        links[partners] += 1
    return X
