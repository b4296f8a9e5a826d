"""One data set, prepared for stress scaling: as a row of all pairs per subject, or as a list of ratings."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from pyindscal._core.degeneracy import Partition, kept_variation, shape_warnings
from pyindscal._core.geometry import EUCLIDEAN, FULL_METRIC, WEIGHTED, Geometry
from pyindscal._core.problem import Diagnostics, Problem
from pyindscal._core.transformation import Transformation
from pyindscal._methods.smacof import list_solver
from pyindscal._methods.smacof.list_solver import Pairs, Passes
from pyindscal._methods.smacof.restrictions import Restriction
from pyindscal._numerics import scaling, stress
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.stress import Stretch, classical_start
from pyindscal._numerics.stress_pass import pass_seconds, unit_disparities
from pyindscal._utils.errors import counted, listing
from pyindscal._utils.parallel import show_step

# (observed pairs at most, starts). Small studies have the most local minima, and their starts cost least.
_STARTS = ((500, 60), (5_000, 30), (500_000, 10), (np.inf, 4))
# A variance below this share of the mean square is rounding: such values correlate with nothing.
_CONSTANT = 1e-12
_STRETCHES = {EUCLIDEAN.name: Stretch.NONE, WEIGHTED.name: Stretch.DIAGONAL, FULL_METRIC.name: Stretch.FULL}
_REVERSED = -2.5  # standard errors: a correlation with the map that is this far below 0 is hardly chance
_RATINGS_NEEDED = 3.5  # per object, times r²: with fewer, simulated maps of low stress were often wrong
_USUAL_PASSES = 40  # of a run
_REFIT_TOL = 1e-9  # far below the spread of resamples


@dataclass(frozen=True)
class Settings:
    """The checked options of a fit, and the labels for its warnings."""

    objects: tuple[str, ...]
    r: int
    geometry: Geometry
    transformation: Transformation
    max_iter: int
    tol: float
    restriction: Restriction = field(default_factory=Restriction)

    @property
    def form(self) -> Stretch:
        return _STRETCHES[self.geometry.name]


class StressProblem(Problem):
    """What the two forms of the data share."""

    def __init__(self, settings: Settings, ratings: int) -> None:
        self._settings, self.geometry = settings, settings.geometry
        self.shape = len(settings.objects), settings.r
        self.default_starts = next(starts for most, starts in _STARTS if ratings <= most)

    def random_start(self, first: Array, noise: Array) -> Array:
        """Add noise of its own size to the first start. That finds the optimum more often than noise."""
        first = first / (np.abs(first).max() or 1.0)
        return first + noise * (np.sqrt(first.var(axis=0).mean()) or 1.0)

    def importance(self, fit: Fit) -> Array:
        """Split the fitted share of the disparities' sum of squares as the squared distances are split."""
        parts = self._axis_parts(fit)
        return self.score(fit) * parts / parts.sum()

    def _axis_parts(self, fit: Fit) -> Array:
        """Give each dimension's part of the squared distances that count in the loss, in any units."""
        raise NotImplementedError

    def kept_variation(self, fit: Fit) -> float:
        if self._settings.transformation.has_origin:
            return 1.0
        return kept_variation(self._partitions(fit), self.shape[1])

    def _partitions(self, fit: Fit) -> Iterable[Partition]:
        """Give each subject's data with their disparities."""
        raise NotImplementedError

    def _diagnostics(self, fit: Fit, misfit: Array, correlations: Array, by_object: Array) -> Diagnostics:
        rsq = np.minimum(correlations**2, 1.0)
        return Diagnostics(
            subject_fit={"fit": 1 - misfit, "stress": np.sqrt(misfit), "rsq": rsq},
            object_loss=by_object,
            statistics={"stress": fit.loss, "rsq": float(fit.subject_mean(rsq))},
            warnings=shape_warnings(fit, self._settings.objects, self._settings.transformation),
        )


class DenseProblem(StressProblem):
    """`values` are m × L: a column per pair of objects, NaN where missing."""

    def __init__(self, values: Array, settings: Settings) -> None:
        self._values, self._scaling = values, settings.transformation.prepare(values)
        self._data = stress.with_bounds(self._scaling, len(settings.objects))
        super().__init__(settings, self._scaling.counts.sum())
        self.start_seconds = min(settings.max_iter, _USUAL_PASSES) * pass_seconds(self._scaling)

    def first_start(self) -> Array:
        return classical_start(self._scaling, self.shape[1], find_axes=self.geometry.fixes_axes)

    def solve(self, start: Array) -> Fit:
        return self._minimise(start, held=False)

    def weigh(self, configuration: Array, learnt: object = None) -> Fit:
        return self._minimise(configuration, held=True)

    def _minimise(self, start: Array, *, held: bool) -> Fit:
        given = self._settings
        return stress.minimise(
            self._data,
            start,
            given.form,
            tol=given.tol,
            max_iter=given.max_iter,
            held=held,
            on_step=show_step,
        )

    def subset(self, subjects: Array) -> "DenseProblem":
        return DenseProblem(self._values[subjects], self._settings)

    def _axis_parts(self, fit: Fit) -> Array:
        from scipy.spatial.distance import pdist

        squares = np.array([pdist(axis[:, None], "sqeuclidean") for axis in fit.configuration.T])
        by_subject = np.array([squares @ observed for observed in self._scaling.observed])
        return (fit.weights * by_subject).sum(axis=0)

    def _partitions(self, fit: Fit) -> Iterable[Partition]:
        d = self.geometry.distances(fit.configuration, fit.weights, fit.metrics)
        return map(Partition, self._values, unit_disparities(self._scaling, d))

    def describe(self, fit: Fit) -> Diagnostics:
        counts = self._scaling.counts
        d = self.geometry.distances(fit.configuration, fit.weights, fit.metrics)
        h = unit_disparities(self._scaling, d)
        d *= self._scaling.observed
        moments = (
            sums / counts for sums in (d.sum(axis=1), h.sum(axis=1), np.vecdot(d, d), counts, np.vecdot(d, h))
        )
        correlations = _correlations(*moments)
        d -= h
        by_object = stress.object_sums(np.einsum("kp,kp->p", d, d))
        return self._diagnostics(fit, np.vecdot(d, d) / counts, correlations, by_object)


class ListProblem(StressProblem):
    """The L ratings are sorted by subject and then by value. Subject k has those from `edges[k]` on.

    In `sparse` data only a fit can show who reversed the scale, so a warning may name some `subjects`.
    """

    def __init__(
        self,
        edges: Array,
        columns: tuple[Array, ...],
        settings: Settings,
        subjects: tuple[str, ...] = (),
        *,
        sparse: bool = False,
    ) -> None:
        i, j, values, weights = self._columns = columns
        prepared = settings.transformation.prepare_list(edges, values, weights)
        self._pairs, self._subjects = Pairs(len(settings.objects), i, j, edges, prepared), subjects
        self._sparse = sparse
        super().__init__(settings, len(i))
        if type(settings.restriction) is not Restriction:
            self.near_perfect = -np.inf  # the same restriction cannot be tried in fewer dimensions

    def first_start(self) -> Array:
        (n, i, j, edges, prepared), r, find_axes = self._pairs, self.shape[1], self.geometry.fixes_axes
        if self._sparse:
            return list_solver.spectral_start(self._pairs, r, find_axes=find_axes)
        scores, (i, j) = np.full((len(edges) - 1, n * (n - 1) // 2), np.nan), np.array([i, j], dtype=int)
        scores[np.arange(len(scores)).repeat(np.diff(edges)), i * (2 * n - i - 3) // 2 + j - 1] = (
            prepared.scores()
        )
        return classical_start(scaling.linear(scores, intercept=False), r, find_axes=find_axes)

    def solve(self, start: Array) -> Fit:
        return self._minimise(start, self._settings.restriction)

    def learn(self, fit: Fit) -> float:
        return fit.extra.get("dilation", 1.0)

    def weigh(self, configuration: Array, learnt: float | None = None) -> Fit:
        if self.geometry.weighted:
            return self._minimise(configuration, None)
        dilated = np.full((len(self._pairs.edges) - 1, self.shape[1], 1), learnt or 1.0)
        return self._minimise(configuration, None, dilated)

    def _minimise(self, start: Array, restriction: Restriction | None, T: Array | None = None) -> Fit:
        given = self._settings
        limits = {"tol": given.tol, "max_iter": given.max_iter, "stretches": T, "on_step": show_step}
        return list_solver.minimise(self._pairs, start, given.form, restriction, **limits)  # type: ignore[arg-type]

    def subset(self, subjects: Array) -> "ListProblem":
        rows, edges = stretches(self._pairs.edges, subjects)
        settings = replace(self._settings, tol=max(self._settings.tol, _REFIT_TOL))
        return ListProblem(edges, tuple(column[rows] for column in self._columns), settings)

    def refit(self, samples: Array, start: Array) -> tuple[Array, Array]:
        """Refit each resample. Its subjects start from their own weights, which saves most of the steps."""
        T = self._stretches(self.weigh(start)) if self.geometry.weighted else None
        restriction, fits = self._settings.restriction, []
        for rows in samples:
            part = self.subset(rows)
            fit = part.standardise(part._minimise(start, restriction, None if T is None else T[rows]))
            fits.append((fit.configuration, fit.stop.converged))
        configurations, converged = map(np.array, zip(*fits, strict=True))
        return configurations, converged

    def standardise(self, fit: Fit) -> Fit:
        """Leave given axes in their order. Under a weighted model, a variable's axis gets mean square 1."""
        restriction = self._settings.restriction
        if not restriction.anchored:
            return super().standardise(fit)
        if restriction.keeps_units or not self.geometry.weighted:
            return fit
        sizes = np.where((sizes := fit.configuration.std(axis=0)) > 0, sizes, 1.0)
        metrics = None if fit.metrics is None else fit.metrics * np.outer(sizes, sizes)
        return replace(
            fit, configuration=fit.configuration / sizes, weights=fit.weights * sizes**2, metrics=metrics
        )

    def _axis_parts(self, fit: Fit) -> Array:
        pairs = self._pairs
        by_axis = [pairs.by_subject((axis[pairs.i] - axis[pairs.j]) ** 2) for axis in fit.configuration.T]
        return np.vecdot(fit.weights.T, by_axis)

    def _stretches(self, fit: Fit) -> Array:
        if self.geometry.has_metrics:
            return self.geometry.stretches(fit.weights, fit.metrics)
        return np.sqrt(fit.weights)[:, :, None] * self.learn(fit)

    def _partitions(self, fit: Fit) -> Iterable[Partition]:
        _, _, values, weights = self._columns
        h = Passes(self._pairs).fitted(fit.configuration, self._stretches(fit))[1]
        by_subject = (np.split(column, self._pairs.edges[1:-1]) for column in (values, h, weights))
        return map(Partition, *by_subject)

    def describe(self, fit: Fit) -> Diagnostics:
        pairs = self._pairs
        d, h = Passes(pairs).fitted(fit.configuration, self._stretches(fit))
        totals, squares = pairs.by_subject(1.0), (d - h) ** 2

        def correlations(y: Array) -> Array:
            return _correlations(
                *(pairs.by_subject(values) / totals for values in (d, y, d * d, y * y, d * y))
            )

        found = self._diagnostics(
            fit, pairs.by_subject(squares) / totals, correlations(h), pairs.by_object(squares)
        )
        if np.ptp(pairs.scaling.weights):
            # A subject's typical weight, which neither a missing cell nor a very light one changes.
            typical = pairs.by_subject(pairs.scaling.weights) / totals
            found = replace(found, subject_fit={**found.subject_fit, "weight_share": typical / typical.sum()})
        if self._settings.restriction.keeps_units and not self.geometry.weighted:
            found = replace(found, statistics={**found.statistics, "dilation": self.learn(fit)})
        if not self._sparse:
            return found
        counts, warnings = np.diff(pairs.edges), list(found.warnings)
        effective = totals**2 / pairs.by_subject(pairs.scaling.weights)  # Kish's count of weighted ratings
        standard_errors = correlations(pairs.scaling.scores()) * np.sqrt(effective)
        if (backwards := np.flatnonzero(standard_errors < _REVERSED)).size:
            warnings.append(
                f"The data of subject {listing(self._subjects[k] for k in backwards)} correlate negatively "
                "with the map's distances. The scale may have been reversed."
            )
        by_object = np.bincount(pairs.i, minlength=pairs.n) + np.bincount(pairs.j, minlength=pairs.n)
        if (usual := np.median(by_object)) < _RATINGS_NEEDED * self.shape[1] ** 2:
            warnings.append(
                f"A typical object has {usual:.0f} ratings, which is few for "
                f"{counted(self.shape[1], 'dimension')}. Quite other maps may fit as well. "
                "Fit fewer dimensions, or check with scan_dimensions."
            )
        subject_fit = {**found.subject_fit, "ratings": counts}
        return replace(found, subject_fit=subject_fit, object_fit={"ratings": by_object}, warnings=warnings)


def _correlations(mean_d: Array, mean_h: Array, square_d: Array, square_h: Array, product: Array) -> Array:
    """Correlate two variables within each subject, from their means, mean squares and mean product."""
    variance_d, variance_h = square_d - mean_d**2, square_h - mean_h**2
    varies = (variance_d > _CONSTANT * square_d) & (variance_h > _CONSTANT * square_h)
    return (product - mean_d * mean_h) / np.sqrt(np.where(varies, variance_d * variance_h, np.inf))
