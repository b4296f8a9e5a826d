"""Answers that are choices among three objects. `choice_loops` has their model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from pyindscal._core.problem import Diagnostics
from pyindscal._data.triplets import Triplets
from pyindscal._methods.likelihood import choice_loops, starts
from pyindscal._methods.likelihood.choice_loops import BLOCK, SOFTENING, Task
from pyindscal._methods.likelihood.engine import FEWEST_FOLDS, Fold, Limits, Point, enough, likeness
from pyindscal._numerics.axes import principal_axes
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.lbfgs import STOPS
from pyindscal._numerics.record import Array, Fit

ENDS = np.array([[0, 0, 1], [1, 2, 2]])  # the places in a trial of the two objects of each pair
_FOR_PREDICTION, _TO_UNFOLD = Limits(500, 1e-5), Limits(5, 1e-5)
_FOR_A_SHARE = 10_000  # held-out trials, which give a share to half a percent
_BEYOND_CHANCE = 3  # standard errors of the share that is predicted
_AT_A_TIME = 20_000  # trials, so that their arrays stay in the cache


@dataclass(frozen=True, eq=False)
class Choices:
    """The L trials of m subjects, sorted by subject."""

    left_out: ClassVar[str] = "the choices that were held out"
    fewest_people: ClassVar[int] = 1
    enough_held: ClassVar[int] = 50_000  # a choice tells less than a value

    n: int
    edges: Array  # where each subject's trials start, and then the end
    trials: Array  # 3 × L objects; the first two are the pair that was chosen
    options: int  # the pairs that a trial offers

    @classmethod
    def of(cls, data: Triplets) -> Self:
        return cls(len(data.objects), data._edges, data._trials.astype(np.uint32), data._options)

    def __len__(self) -> int:
        return self.trials.shape[1]

    @property
    def m(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def k(self) -> Array:
        return np.arange(self.m).repeat(np.diff(self.edges))

    @property
    def pairs(self) -> tuple[Array, Array]:
        return self.pooled._means.i, self.pooled._means.j

    @cached_property
    def pooled(self) -> Self:
        return self if self.m == 1 else replace(self, edges=np.array([0, len(self)]))

    def subset(self, subjects: Array) -> Self:
        rows, edges = stretches(self.edges, subjects)
        return replace(self, edges=edges, trials=self.trials.take(rows, axis=1))

    def turned(self, rng: np.random.Generator) -> Self:
        """Have each trial choose a pair that it passed over.

        Of two such pairs, chance picks one, as their order may follow the objects' numbers.
        """
        kept = rng.integers(self.options - 1, size=len(self))  # the object of the chosen pair that stays
        order = np.array([kept, np.full_like(kept, 2), 1 - kept])
        return replace(self, trials=np.take_along_axis(self.trials, order, axis=0))

    def _selected(self, rows: Array) -> Self:
        """Take the trials at rising positions. A subject may be left with none."""
        return replace(self, edges=np.searchsorted(rows, self.edges), trials=self.trials.take(rows, axis=1))

    def folds(self, people: Array, rng: np.random.Generator) -> Iterator[Fold[Self]]:
        """Hold out trials, and not people, as one person's choices can be enough for a map."""
        dealt = rng.permutation(len(self)) % FEWEST_FOLDS
        for fold in range(FEWEST_FOLDS):
            rest, held = np.flatnonzero(dealt != fold), np.flatnonzero(dealt == fold)
            yield Fold(self._selected(rest), self._selected(held), people)

    def rough_maps(self, r: int, rng: np.random.Generator, *, chained: bool) -> Iterator[Array]:
        """Take a few steps with a dimension to spare, in which a curled map can unfold, and then drop it."""
        for X in starts.rough_maps(self.pooled._means, r + 1, rng, chained=chained):
            unfolded = self.pooled.descend(Point(X), _TO_UNFOLD, weighted=False).configuration
            yield principal_axes(unfolded - unfolded.mean(axis=0))[:, :r]

    @cached_property
    def _means(self) -> starts.PairMeans:
        """How much less often than by chance each pair was chosen."""
        one, other = self.trials[ENDS[:, : self.options]]
        # The last bit tells a chosen pair, so that one sort of plain numbers does all.
        keys = 2 * (np.minimum(one, other).astype(np.int64) * self.n + np.maximum(one, other))
        keys[0] += 1
        keys = np.sort(keys, axis=None)
        first = np.flatnonzero(np.diff(keys >> 1, prepend=-1))
        offered = np.diff(first, append=len(keys)).astype(float)
        i, j = (ends.astype(np.int32) for ends in np.divmod(keys[first] >> 1, self.n))
        return starts.PairMeans(
            self.n, i, j, 1 / self.options - np.add.reduceat(keys & 1, first) / offered, offered
        )

    def task(self, r: int, *, weighted: bool) -> Task:
        shares = np.bincount(self.trials.ravel(), minlength=self.n) / self.trials.size
        return Task(self.edges, self.trials, shares, self.options, r, weighted, False, np.zeros(r))

    def descend(self, start: Point, limits: Limits, *, weighted: bool) -> Fit:
        """All that subjects share beside the map is its size, which a rough map lacks."""
        X = start.configuration - start.configuration.mean(axis=0)
        X *= (1.0 if start.shared is None else start.shared[0]) / (X.std() or 1.0)
        return _run(self.task(X.shape[1], weighted=weighted), X, np.zeros((self.m, X.shape[1])), limits)

    def learn(self, fit: Fit) -> Fit:
        """Add what the prior of the map asked of each trial, so that new weights are sized alike."""
        return replace(fit, extra={**fit.extra, "costs": choice_loops.costs(fit.configuration.T, len(self))})

    def weigh(self, fitted: Fit, limits: Limits, *, weighted: bool) -> Fit:
        usual = np.exp(np.log(fitted.weights).mean(axis=0))
        X, W = fitted.configuration * np.sqrt(usual), np.empty((self.m, len(usual)))
        for k in range(self.m):
            one = self.subset(np.array([k]))
            objects, places = np.unique(one.trials, return_inverse=True)
            one = replace(one, n=len(objects), trials=places.reshape(3, -1).astype(np.uint32))
            task = one.task(len(usual), weighted=weighted)._replace(
                held=True, costs=usual * fitted.extra["costs"]
            )
            W[k] = usual * _run(task, X[objects], np.zeros((1, len(usual))), limits).weights
        chosen = self.probabilities(fitted.configuration, W)[0]
        return Fit(fitted.configuration, W, -np.log(chosen).mean() / np.log(self.options))

    def probabilities(self, X: Array, W: Array) -> Array:
        """Give those of the pairs that each trial offers, as options × L. The chosen pair comes first."""
        p = np.empty((self.options, len(self)))
        for first in range(0, len(self), _AT_A_TIME):
            some = slice(first, first + _AT_A_TIME)
            points, w = X.take(self.trials[:, some], axis=0), W.take(self.k[some], axis=0)
            steps = (points[a] - points[b] for a, b in ENDS.T[: self.options])
            d = np.sqrt([np.einsum("ta,ta->t", w * step, step) + SOFTENING for step in steps])
            p[:, some] = np.exp(d.min(axis=0) - d)
        return p / p.sum(axis=0)

    def correlation_parts(self, common: Fit, rest: Self) -> Array:
        """Split by subject the correlation of these choices with their probabilities under the `rest`."""
        start = Point(common.configuration, common.extra["shared"])
        fit = rest.descend(start, _FOR_PREDICTION, weighted=rest.m > 1)
        p = self.probabilities(fit.configuration, fit.weights) - 1 / self.options
        size = np.sqrt(np.vdot(p, p) * len(self) * (1 - 1 / self.options))
        return np.bincount(self.k, p[0], self.m) / (size or 1.0)

    def against_chance(self, fits: Array, free: int) -> tuple[Array, Array]:
        """The share that is predicted is binomial, and its angle has a variance that only the count sets."""
        from scipy.special import bdtrc

        counts = np.diff(self.edges)
        angles = np.arcsin(np.sqrt(fits))
        pvalues = bdtrc(np.round(fits * counts) - 1, counts, 1 / self.options)
        return pvalues, (angles - np.median(angles)) * 2 * np.sqrt(counts)

    def describe(self, fit: Fit) -> Diagnostics:
        p, counts = self.probabilities(fit.configuration, fit.weights), np.diff(self.edges)
        by_subject = {"fit": np.bincount(self.k, _predicted(p)) / counts}
        by_object = np.bincount(self.trials.ravel(), np.tile(-np.log(p[0]), 3), self.n)
        return Diagnostics(by_subject, by_object, self._held_out(fit))

    def _held_out(self, fit: Fit) -> dict[str, float]:
        """Refit without some of the trials, and predict those.

        How far that moves the map tells what share of it is `noise`, as in a jackknife.
        """
        U = np.log(fit.weights)
        X, U = fit.configuration * np.exp(U.mean(axis=0) / 2), U - U.mean(axis=0)
        hits, moves = [], []
        for rest, held, _ in enough(self.folds(np.arange(self.m), np.random.default_rng(0)), _FOR_A_SHARE):
            again = _run(rest.task(X.shape[1], weighted=fit.extra["weighted"]), X, U, _FOR_PREDICTION)
            hits.append(_predicted(held.probabilities(again.configuration, again.weights)))
            moves.append((1 - likeness(fit, again) ** 2) * len(rest) / len(held))
        predicted, chance, ratio = np.concatenate(hits), 1 / self.options, float(np.mean(moves).clip(0))
        error = np.sqrt(chance * (1 - chance) / len(predicted))
        noise = ratio / (1 + ratio) if predicted.mean() > chance + _BEYOND_CHANCE * error else 1.0
        return {"held_out": predicted.mean(), "chance": chance, "noise": noise}


def _predicted(p: Array) -> Array:
    return p[0] > p[1:].max(axis=0)


def _run(task: Task, X: Array, U: Array, limits: Limits) -> Fit:
    x, work = np.concatenate([X.T.ravel(), U.ravel()]), np.empty((5 + 2 * task.r, BLOCK))
    x, loss, history, stop = choice_loops.descend.compiled(x, task, work, *limits)
    X, U = x[: X.size].reshape(task.r, -1).T, x[X.size :].reshape(U.shape)
    return Fit(
        X, np.exp(U), loss, history, STOPS[stop], extra={"shared": [X.std()], "weighted": task.weighted}
    )
