"""Answers that are values: ratings, distances, sortings and sheets. `value_loops` has their model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from pyindscal._core.geometry import WEIGHTED
from pyindscal._core.problem import Diagnostics
from pyindscal._data.preparation import Ratings
from pyindscal._methods.likelihood import starts, value_loops
from pyindscal._methods.likelihood.engine import FEWEST_FOLDS, Fold, Limits, Point
from pyindscal._methods.likelihood.value_loops import SOFTENING, Task
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.lbfgs import STOPS
from pyindscal._numerics.record import Array, Fit, Stop

_CONSTANT = 1e-12  # a spread below this share of the values' size is rounding
_LIGHTEST = 1e-50  # lighter cells are raised to this share of the heaviest, so that their products are not 0
# The folds' maps are fitted to about this many pooled answers in all. So in a small study each person is a
# fold, and nothing hangs on how people were dealt.
_FOLD_BUDGET = 3000


def curve(d: Array, bend: Array | float, power: float) -> Array:
    """Give (1 − exp(−bend d^power)) / bend, which is d^power for a bend of 0."""
    from scipy.special import exprel

    s = (d * d + SOFTENING) ** (power / 2)
    return s * exprel(-bend * s)


class Curves(NamedTuple):
    """Each subject's line through their curve, and the L standardised values that it predicts."""

    intercept: Array
    slope: Array
    predicted: Array
    distance_unit: Array


@dataclass(frozen=True, eq=False)
class Values:
    """The L values of m subjects, sorted by subject. A value as it was given is `origin + unit × z`."""

    left_out: ClassVar[str] = "the answers of people who were left out"
    fewest_people: ClassVar[int] = 3
    enough_held: ClassVar[int] = 10_000

    n: int
    edges: Array  # where each subject's values start, and then the end
    i: Array
    j: Array
    z: Array  # larger for objects that differ more; each subject's have a weighted mean of 0
    v: Array  # the weights of the cells
    origin: Array  # m
    unit: Array  # m; negative for similarities

    @classmethod
    def of(cls, ratings: Ratings, m: int, n: int, *, similarity: bool) -> Self:
        """Standardise the ratings of subjects who all have some."""
        k, edges = ratings.k, np.searchsorted(ratings.k, np.arange(m + 1))
        with np.errstate(under="ignore"):
            v = np.maximum(ratings.weights / ratings.weights.max(), _LIGHTEST)
        v /= v.mean()
        y = ratings.observed if similarity else ratings.values
        size = np.maximum.reduceat(np.abs(y), edges[:-1]).clip(np.finfo(float).tiny)
        y, mass = y / size[k], np.add.reduceat(v, edges[:-1])
        mean = np.add.reduceat(v * y, edges[:-1]) / mass
        y -= mean[k]
        spread = np.sqrt(np.add.reduceat(v * y * y, edges[:-1]) / mass) * (-1 if similarity else 1)
        z = y / np.where(np.abs(spread) > _CONSTANT, spread, np.inf)[k]
        i, j = ratings.i.astype(np.uint32), ratings.j.astype(np.uint32)
        return cls(n, edges, i, j, z, v, mean * size, spread * size)

    def __len__(self) -> int:
        return len(self.z)

    @property
    def m(self) -> int:
        return len(self.edges) - 1

    @property
    def pairs(self) -> tuple[Array, Array]:
        return self.i, self.j

    @cached_property
    def k(self) -> Array:
        return np.arange(self.m).repeat(np.diff(self.edges))

    @cached_property
    def mass(self) -> Array:
        return self.sums(1.0)

    def sums(self, terms: Array | float) -> Array:
        """Give each subject's weighted sum."""
        return np.add.reduceat(self.v * terms, self.edges[:-1])

    @cached_property
    def pooled(self) -> Self:
        """Each pair's mean, with its count as its weight."""
        keys, pair = np.unique(self.i.astype(np.int64) * self.n + self.j, return_inverse=True)
        v = np.bincount(pair, self.v)
        i, j = (index.astype(np.uint32) for index in np.divmod(keys, self.n))
        z = np.bincount(pair, self.v * self.z) / v
        return type(self)(self.n, np.array([0, len(z)]), i, j, z, v, np.zeros(1), np.ones(1))

    def turned(self) -> Self:
        """Take dissimilarities for similarities, or the reverse."""
        turned = replace(self, z=-self.z, unit=-self.unit)
        vars(turned)["pooled"] = replace(self.pooled, z=-self.pooled.z)  # spares sorting them again
        return turned

    def subset(self, subjects: Array) -> Self:
        rows, edges = stretches(self.edges, subjects)
        columns = self.i[rows], self.j[rows], self.z[rows], self.v[rows]
        return type(self)(self.n, edges, *columns, self.origin[subjects], self.unit[subjects])

    def folds(self, people: Array, rng: np.random.Generator) -> Iterator[Fold[Self]]:
        count = max(_FOLD_BUDGET // len(self.pooled), FEWEST_FOLDS)
        dealt = (rng.permutation(people.max() + 1) % count)[people]
        for fold in range(dealt.max() + 1):
            rest, held = np.flatnonzero(dealt != fold), np.flatnonzero(dealt == fold)
            yield Fold(self.subset(rest), self.subset(held), people[held])

    def rough_maps(self, r: int, rng: np.random.Generator, *, chained: bool) -> Iterator[Array]:
        return starts.rough_maps(self._means, r, rng, chained=chained)

    @cached_property
    def _means(self) -> starts.PairMeans:
        pooled = self.pooled
        return starts.PairMeans(
            self.n, pooled.i.astype(np.int32), pooled.j.astype(np.int32), pooled.z, pooled.v
        )

    def task(self, r: int, *, weighted: bool) -> Task:
        # The lines and the map have no prior, so each of their parameters takes a degree of freedom.
        freedom = max(len(self) - 2 * self.m - self.n * r, len(self) / 4)
        total = float(self.v @ self.z**2) or 1.0
        columns = self.edges, self.i, self.j, self.z, self.v
        return Task(*columns, self.n, r, total, float(freedom), weighted, False, 0.0, 0.0)

    def descend(self, start: Point, limits: Limits, *, weighted: bool) -> Fit:
        X = start.configuration / np.abs(start.configuration).max()
        shared = np.zeros(2) if start.shared is None else start.shared
        task = self.task(X.shape[1], weighted=weighted)
        X, U, bends, log_power, loss, history, stop = _run(task, X, shared, limits)
        X = X - X.mean(axis=0)
        X /= np.sqrt(2 * X.var(axis=0, ddof=1).sum()) or 1.0
        extra = {"shared": np.array([bends.mean(), log_power]), "bends": bends}
        return Fit(X, _weights(X, U, weighted), loss, history, stop, extra=extra, totals=self._totals)

    def learn(self, fit: Fit) -> Fit:
        """Add the variance of the errors, which `weigh` holds."""
        squares = self.v @ (self.z - self.curves(fit).predicted) ** 2
        variance = squares / self.task(fit.weights.shape[1], weighted=False).freedom
        return replace(fit, extra={**fit.extra, "variance": variance})

    def weigh(self, fitted: Fit, limits: Limits, *, weighted: bool) -> Fit:
        X, shared = fitted.configuration, fitted.extra["shared"]
        centre = np.log(fitted.weights).mean(axis=0)
        U, bends = np.empty((self.m, X.shape[1])), np.empty(self.m)
        for k in range(self.m):
            one = self.subset(np.array([k]))
            objects, ends = np.unique([one.i, one.j], return_inverse=True)
            i, j = ends.reshape(2, -1).astype(np.uint32)
            task = replace(one, n=len(objects), i=i, j=j).task(X.shape[1], weighted=weighted)
            task = task._replace(held=True, usual_bend=shared[0], variance=fitted.extra["variance"])
            _, U[k], (bends[k],), *_ = _run(task, X[objects] * np.exp(centre / 2), shared, limits)
        fit = Fit(X, _weights(X, U + centre, weighted), 0.0, extra={"shared": shared, "bends": bends})
        return replace(fit, loss=1 - np.average(self.curves(fit).predicted ** 2, weights=self.v))

    @property
    def _totals(self) -> Array | None:
        return self.mass if np.ptp(self.v) else None

    def _relative_distances(self, fit: Fit) -> tuple[Array, Array]:
        """Give each t, and each subject's root mean square distance."""
        d = WEIGHTED.pair_distances(fit.configuration, fit.weights, None, self.k, self.i, self.j)
        size = np.sqrt(self.sums(d * d) / self.mass).clip(1e-50)
        return d / size[self.k], size

    def curves(self, fit: Fit) -> Curves:
        (t, size), k = self._relative_distances(fit), self.k
        f = curve(t, fit.extra["bends"][k], np.exp(fit.extra["shared"][1]))
        mean = self.sums(f) / self.mass
        f -= mean[k]
        slope = self.sums(f * self.z).clip(0) / (self.sums(f * f) + 1e-100)
        return Curves(-slope * mean, slope, slope[k] * f, size)

    def correlation_parts(self, common: Fit, rest: Self) -> Array:
        known, size = rest.pooled._relative_distances(common)
        X = common.configuration / size
        # A curve that steepens would explode past the distances that it was fitted to.
        t = np.linalg.norm(X[self.i] - X[self.j], axis=1).clip(0, known.max())
        f = curve(t, common.extra["bends"], np.exp(common.extra["shared"][1]))
        f -= (self.sums(f) / self.mass)[self.k]
        return self.sums(f * self.z) / (np.sqrt(self.v @ f**2 * (self.v @ self.z**2)) or 1.0)

    def against_chance(self, fits: Array, free: int) -> tuple[Array, Array]:
        from scipy.special import chdtrc

        fits, spare = fits.clip(0, 1 - 1e-12), (np.diff(self.edges) - 3).clip(0)
        z = np.arctanh(np.sqrt(fits))
        return chdtrc(free, -spare * np.log1p(-fits)), (z - np.median(z)) * np.sqrt(spare)

    def describe(self, fit: Fit) -> Diagnostics:
        """The curves are given in the units of the data, at distances over the subject's `distance_unit`."""
        intercept, slope, predicted, distance_unit = self.curves(fit)
        squares = self.v * (self.z - predicted) ** 2
        fits = self.sums(predicted**2) / self.mass
        by_subject = {
            "fit": fits.clip(0, 1),
            "intercept": self.origin + self.unit * intercept,
            "slope": self.unit * slope,
            "bend": fit.extra["bends"],
            "distance_unit": distance_unit,
        }
        if self._totals is not None:
            by_subject["weight_share"] = self.mass / self.mass.sum()
        statistics = {"rsq": self.mass @ fits / self.mass.sum(), "power": np.exp(fit.extra["shared"][1])}
        by_object = np.bincount(self.i, squares, self.n) + np.bincount(self.j, squares, self.n)
        return Diagnostics(by_subject, by_object, statistics)


def _run(
    task: Task, X: Array, shared: Array, limits: Limits
) -> tuple[Array, Array, Array, float, float, Array, Stop]:
    """Descend from equal weights and curves. Gives X, U, c, log p, the loss, its history and how it ended."""
    m, r = len(task.edges) - 1, task.r
    x = np.concatenate([X.ravel(), np.zeros(m * r), np.full(m, shared[0]), shared[1:]])
    work = np.empty((6 + r, np.diff(task.edges).max()))
    # Even a small search would take longer uncompiled than numba takes to load.
    x, loss, history, stop = value_loops.descend.compiled(x, task, work, *limits)
    X, U = np.split(x[: -m - 1].reshape(-1, r), [task.n])
    return X, U, x[-m - 1 : -1], x[-1], loss, history, STOPS[stop]


def _weights(X: Array, U: Array, weighted: bool) -> Array:
    """Size each subject's weights so that their squared distances have a mean of 1."""
    if not weighted:
        return np.ones(U.shape)
    W = np.exp(U)
    return W / (2 * W @ X.var(axis=0, ddof=1))[:, None]
