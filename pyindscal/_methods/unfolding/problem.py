"""One table of preferences, prepared for unfolding by penalised stress."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.spatial.distance import cdist

from pyindscal._core.degeneracy import Partition, flat_warnings, kept_variation
from pyindscal._core.geometry import EUCLIDEAN
from pyindscal._core.joint_map import Spread, rank_correlations
from pyindscal._core.problem import Diagnostics, Problem, Search
from pyindscal._core.transformation import CommonScale, Ratio, Transformation
from pyindscal._methods.unfolding import solver
from pyindscal._methods.unfolding.penalised import Block
from pyindscal._methods.unfolding.solver import PenalisedTable
from pyindscal._numerics.axes import column_signs, similarity_fit
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.statistics import row_correlations
from pyindscal._utils.errors import Fault, counted

Start = tuple[Array, Array]  # people and items

_LARGE = 20_000  # with more cells than this, starts cost seconds each and nearly always agree
_ROUGH = (200, 1e-4)  # the most iterations and the tolerance of the ratio fit that precedes the real one
_RESAMPLED = 1e-6  # a refit's tolerance; its error is far below the differences between resamples
_MOST_STRESS = 0.5  # past this, the penalty has taken over from the data
# A start has partly degenerated if its mean rank correlation with the answers is this far below another's.
_MARGIN = 0.05
_REGRESSION_SECONDS = 3e-6  # per cell: about a hundred uncompiled regressions, as in one run
_THIN = 1e-3  # a dimension that the data lack starts with this share of the first one's length


@dataclass(eq=False)
class UnfoldingProblem(Problem):
    """A subject is a person. A fit's `configuration` holds the items, and its `ideal_points` the people."""

    values: Array  # people × items: dissimilarities, NaN where missing
    transformation: Transformation
    by_row: bool
    omega: float
    fixed: Array  # items × r; NaN for an item that is free
    limits: tuple[int, float]  # max_iter and tol

    def __post_init__(self) -> None:
        self.shape, self.geometry = self.fixed.shape, EUCLIDEAN
        self.free = np.isnan(self.fixed[:, 0])
        self.default_starts = 10 if self.values.size <= _LARGE else 3
        if not (self.transformation.has_origin or self.transformation.lists_only):
            self.start_seconds = _REGRESSION_SECONDS * self.values.size
        if not self.free.all() or not self.omega:  # then a perfect fit says nothing of the dimensions
            self.near_perfect = -np.inf

    @cached_property
    def table(self) -> PenalisedTable:
        return PenalisedTable(self.values, self.transformation, self.omega, by_row=self.by_row)

    @cached_property
    def _ratios(self) -> Array:
        """The data as distances for a start, which no transformation that the level allows can change."""
        scores = np.concatenate([block.scores for _, block in self.table.blocks])
        scores = scores / scores.max(axis=1, keepdims=True)
        if not self.transformation.has_origin:
            scores += 1 / (self.shape[0] - 1)  # as in ranks, which begin at 1
        return np.where(np.isnan(self.values), np.nan, scores.reshape(self.values.shape))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("table", "_ratios")}

    def subset(self, subjects: Array) -> "UnfoldingProblem":
        return replace(self, values=self.values[subjects])

    def _own_start(self) -> Start:
        """Take the leading singular vectors of the double-centred squares."""
        (n, m), r, ratios = self.values.shape, self.shape[1], self._ratios
        B = -0.5 * np.where(np.isnan(ratios), np.nanmean(ratios, axis=1, keepdims=True), ratios) ** 2
        B -= B.mean(axis=0)
        U, S, Vt = np.linalg.svd(B - B.mean(axis=1, keepdims=True), full_matrices=False)
        lengths = np.sqrt(np.maximum(S[:r], _THIN**2 * S[0]) if S[0] else np.ones(r))
        return U[:, :r] * lengths * (n / m) ** 0.25, Vt[:r].T * lengths * (m / n) ** 0.25

    def _from_items(self, Y: Array) -> Start:
        Y = np.where(self.free[:, None], Y, self.fixed)
        X = solver.near_favourites(self.values, Y)
        rough = PenalisedTable(self._ratios, Ratio(), 0.0, by_row=False)
        return np.asarray(solver.minimise(rough, X, Y, np.zeros(len(Y), bool), *_ROUGH).ideal_points), Y

    def _run(self, start: Start) -> Fit:
        """Fit the ratio level first, which cannot degenerate, and bring that map to the fixed items."""
        X, Y = start
        rough = PenalisedTable(self._ratios, Ratio(), 0.0, by_row=False)
        fit = solver.minimise(rough, X, Y, np.ones(len(Y), bool), *_ROUGH)
        X, Y = np.asarray(fit.ideal_points), fit.configuration
        if not self.free.all():
            move = similarity_fit(Y[~self.free], self.fixed[~self.free])
            X, Y = move(X), np.where(self.free[:, None], move(Y), self.fixed)
        return self._finish((X, Y))

    def _finish(self, start: Start) -> Fit:
        return solver.settled(self.table, solver.minimise(self.table, *start, self.free, *self.limits))

    def solve(self, start: Array) -> Fit:
        return self._finish(self._from_items(start))

    def run(self, start: int | Array | None) -> Fit:
        """Run from the seed of a random start, from given items, or from the method's own start."""
        if isinstance(start, np.ndarray):
            return self.solve(start)
        if start is None:
            return self._run(self._own_start()) if self.free.any() else self.solve(self.fixed)
        rng, r = np.random.default_rng(start), self.shape[1]
        return self._run((rng.standard_normal((len(self.values), r)), rng.standard_normal(self.shape)))

    def starts(self, search: Search) -> list[int | Array | None]:
        return [search.init, *search.rng.integers(2**53, size=search.n_init - 1).tolist()]

    def choose(self, fits: Sequence[Fit], floor: float = 0.0) -> tuple[Fit, Array]:
        """A degenerate start is discarded unless all are, for it can have the lowest loss."""
        sound = [fit for fit in fits if not _faults(fit)]
        if len(sound) > 1:
            agreement = [self._agreement(fit) for fit in sound]
            sound = [
                fit
                for fit, spearman in zip(sound, agreement, strict=True)
                if spearman >= max(agreement) - _MARGIN
            ]
        best, losses = super().choose(sound or fits)
        counts = {"starts": len(fits), "degenerate_starts": len(fits) - len(losses) if sound else len(fits)}
        return replace(best, extra={**best.extra, **counts}), losses

    def kept_variation(self, fit: Fit) -> float:
        """A map whose shape is degenerate is not measured: it has a warning of its own, about the penalty."""
        if self.transformation.has_origin or _faults(fit):
            return 1.0
        count = len(self.values) if self.by_row else 1
        values, h = self.values.reshape(count, -1), self._fitted(fit)[0].reshape(count, -1)
        return kept_variation(map(Partition, values, h), self.shape[1])

    def _agreement(self, fit: Fit) -> float:
        return float(rank_correlations(self.values, cdist(fit.ideal_points, fit.configuration)).mean())

    def refit(self, samples: Array, start: Array) -> tuple[Array, Array]:
        """Each person starts where the whole sample puts them."""
        whole = self.solve(start)
        X, Y, limits = np.asarray(whole.ideal_points), whole.configuration, (self.limits[0], _RESAMPLED)
        fits = [solver.minimise(self.subset(rows).table, X[rows], Y, self.free, *limits) for rows in samples]
        maps = [self.standardise(fit).configuration for fit in fits]
        return np.array(maps), np.array([fit.stop.converged for fit in fits])

    def standardise(self, fit: Fit) -> Fit:
        """Centre on the items, take their principal axes, and give their coordinates a mean square of 1."""
        if not self.free.all():
            return fit
        centre = fit.configuration.mean(axis=0)
        Y = fit.configuration - centre
        axes = np.linalg.eigh(Y.T @ Y)[1][:, ::-1] / (Y.std() or 1.0)
        axes = axes * column_signs(Y @ axes)
        return replace(fit, configuration=Y @ axes, ideal_points=(fit.ideal_points - centre) @ axes)

    def importance(self, fit: Fit) -> Array:
        """Give each dimension's share of the squared distances between people and items."""
        X, Y = np.asarray(fit.ideal_points), fit.configuration
        parts = X.var(axis=0) + Y.var(axis=0) + (X.mean(axis=0) - Y.mean(axis=0)) ** 2
        return parts / parts.sum()

    def score(self, fit: Fit) -> float:
        return 1 - fit.extra["stress"] ** 2

    def disparities(self, X: Array, Y: Array, kappa: float) -> tuple[Array, Array]:
        """Give the disparities, NaN where missing, and the distances, each people × items."""
        return np.where(np.isnan(self.values), np.nan, self.table.measure(X, Y, kappa)[0]), cdist(X, Y)

    def _fitted(self, fit: Fit) -> tuple[Array, Array]:
        return self.disparities(np.asarray(fit.ideal_points), fit.configuration, fit.extra["kappa"])

    def describe(self, fit: Fit) -> Diagnostics:
        h, d = self._fitted(fit)
        squares = np.nansum(h * h, axis=1, keepdims=True)
        misfits = np.nan_to_num((h - d) ** 2)
        e = (misfits.sum(axis=1) / squares[:, 0].clip(1e-300)).clip(max=1)
        columns = {
            "fit": 1 - e,
            "stress": np.sqrt(e),
            "rsq": row_correlations(h, d) ** 2,
            "spearman": rank_correlations(self.values, d),
        }
        statistics = {name: fit.extra[name] for name in ("stress", "penalty")}
        statistics |= {name: columns[name].mean() for name in ("rsq", "spearman")}
        statistics |= asdict(Spread.of(np.asarray(fit.ideal_points), fit.configuration))
        statistics["degenerate_starts"] = fit.extra["degenerate_starts"]
        by_item = (misfits / squares if self.by_row else misfits).sum(axis=0)
        return Diagnostics(columns, by_item, statistics, _degeneracy_warnings(fit) or flat_warnings(fit))

    def learn(self, fit: Fit) -> float | CommonScale:
        """Keep κ or, if all people shared one transformation, that transformation."""
        return fit.extra["kappa"] if self.by_row else CommonScale.of(self.values, self._fitted(fit)[0] ** 2)

    def weigh(self, configuration: Array, learnt: float | CommonScale = 0.0) -> Fit:
        """Place each person among items that are held, apart from the other people."""

        def target_of(values: Array) -> solver.Target:
            if isinstance(learnt, CommonScale):
                return partial(_given, learnt(values), learnt.disparities.max())
            return partial(_penalised, Block(values, self.transformation, by_row=True), learnt)

        X = solver.place(self.values, configuration, target_of)
        d = cdist(X, configuration)
        h = np.where(np.isnan(self.values), np.nan, target_of(self.values)(d)[0])
        axis = 1 if self.by_row else None
        stress = float(np.sqrt(np.mean(np.nansum((h - d) ** 2, axis=axis) / np.nansum(h * h, axis=axis))))
        return Fit(configuration, np.ones(X.shape), stress, ideal_points=X, extra={"stress": stress})


def _given(h: Array, unit: float, d: Array) -> tuple[Array, Array]:
    return np.nan_to_num(h), np.nansum((h - d) ** 2, axis=1) / unit**2


def _penalised(block: Block, kappa: float, d: Array) -> tuple[Array, Array]:
    h, e, q = block.targets(d, kappa)
    return h, e + kappa * q


def _faults(fit: Fit) -> list[str]:
    faults = Spread.of(np.asarray(fit.ideal_points), fit.configuration).faults()
    if (stress := fit.extra["stress"]) > _MOST_STRESS:
        faults.append(f"the distances hardly follow the data (stress {stress:.2f})")
    return faults


def _degeneracy_warnings(fit: Fit) -> list[str]:
    if fit.extra["degenerate_starts"] < (starts := fit.extra["starts"]):
        return []
    which = "The one start" if starts == 1 else f"Each of the {counted(starts, 'start')}"
    advice = "a lower penalty" if fit.extra["stress"] > _MOST_STRESS else "a higher penalty"
    return [
        Fault(
            f"{which} ended in a degenerate map, which shows next to nothing: {'; '.join(_faults(fit))}. "
            f"Try {advice}, or more starts."
        )
    ]
