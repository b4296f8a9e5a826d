"""How sure each point and each axis is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.geometry import EUCLIDEAN
from pyindscal._core.solution import Solution
from pyindscal._data.limits import MAX_CELLS
from pyindscal._data.proximities import Proximities
from pyindscal._inference import design
from pyindscal._inference.checks import fixed_axes, shared_dimensions
from pyindscal._inference.fitting import People, for_resampling, refit, unconverged_warning
from pyindscal._inference.matching import Labelling, persons
from pyindscal._inference.result import Result, Seed, issued, seed_of
from pyindscal._inference.workers import Workers
from pyindscal._numerics.axes import cosines
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted
from pyindscal._utils.text import Block, percent

# Below this, two factors are not even fairly similar (Lorenzo-Seva and ten Berge, 2006).
LOW_CONGRUENCE = 0.85
_MOST_OBJECTS = 2000  # for `pairs`, whose table then has two million rows
_EXACT = 1e-12  # coordinates are right to about six decimals, so no difference is known better than this
_SMALL_PANEL = 20  # 95 % regions covered 88 % in panels of 11 nappers, and over 92 % with 30 sorters
_BIASED = 0.1  # the S-stress from which an ordinal fit's bias can rival its sampling error


def squared_radius(confidence: float, p: int, m: int) -> float:
    """Hotelling's bound on the squared Mahalanobis length of an error in p coordinates, from m subjects."""
    from scipy.special import fdtri

    return float(p * (m - 1) / (m - p) * fdtri(p, m - p, confidence))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap(Result):
    """`table` has a row per object: each coordinate with its standard error and its interval."""

    samples: Array  # resamples × n × r, each matched to the fitted map
    _covariances: Array  # n × r × r
    _average_stretch: Array  # r × r; see `Solution._average_stretch`
    _confidence: float
    _n_subjects: int  # the people who were drawn from
    _drawn: str  # their number with its noun
    _seed: int | None
    _axes: pd.DataFrame  # a row per dimension: congruence, congruence_low, swapped
    _unstable: list[int]  # positions of the axes that the model identifies, but these subjects do not
    _unnamed: dict[str, tuple[int, ...]]  # the axes that each of two checks speaks against
    _matching: str  # how a resample was matched to the map, to follow "matched by"
    _unconverged: int

    @property
    def _objects(self) -> list[str]:
        return list(self.table.index)

    @property
    def _configuration(self) -> Array:
        """The fitted map, n × r."""
        return self.table[self._axes.index].to_numpy()

    @property
    def _intervals(self) -> Array:
        """The lower and the upper limit of each coordinate, as n × r × 2."""
        return np.stack([self.table[self._axes.index + end].to_numpy() for end in ("_low", "_high")], axis=2)

    @property
    def _relative_errors(self) -> Array:
        """Each point's standard error in the average subject's map, as a share of that map's radius."""
        T = self._average_stretch
        variances = np.einsum("iaa->i", T.T @ self._covariances @ T)
        return np.sqrt(variances / (self._configuration @ T).var(axis=0).sum())

    def _on_average(self) -> "Bootstrap":
        """Give the same result in the coordinates of the average subject's map."""
        # The stretch is taken as known, so these regions leave out the uncertainty of the mean weights.
        T = self._average_stretch
        centres = pd.DataFrame(self._configuration @ T, self.table.index, list(self._axes.index))
        covariances = T.T @ self._covariances @ T
        bound = squared_radius(self._confidence, 1, self._n_subjects)
        return replace(
            self,
            table=_interval_table(centres, covariances, bound),
            samples=self.samples @ T,
            _covariances=covariances,
            _average_stretch=np.eye(len(T)),
        )

    def _regions(self, dims: tuple[int, ...]) -> Array:
        """Give n × 2 × 2 matrices S, for the regions (x − x_i)' S⁻¹ (x − x_i) ≤ 1 in this plane."""
        plane, bound = list(dims), squared_radius(self._confidence, 2, self._n_subjects)
        return self._covariances[:, plane][:, :, plane] * bound

    def pairs(self) -> pd.DataFrame:
        """Test which objects differ, by Hotelling's T² on the resampled differences between their points.

        Gives a row per pair: `item1`, `item2`, their `distance` in `average_configuration`, `t2`, its
        `pvalue`, and that p-value `adjusted` for the number of pairs by Holm's method.
        """
        from scipy.special import fdtrc

        (count, n, r), m, X = self.samples.shape, self._n_subjects, self._configuration
        if min(m, count) <= r or n > _MOST_OBJECTS:
            raise InputError(
                f"pairs() needs more subjects and resamples than dimensions, and at most {_MOST_OBJECTS:,} "
                f"objects. There are {self._drawn}, {counted(count, 'resample')} and {n:,} objects in {r}-D."
            )
        (i, j), errors = np.triu_indices(n, 1), (self.samples - X).reshape(count, -1)
        products = (errors.T @ errors * (m / (m - 1) / count)).reshape(n, r, n, r)
        covariances = products[i, :, i] + products[j, :, j] - products[i, :, j] - products[j, :, i]
        steps, floor = X[i] - X[j], _EXACT * X.var(axis=0).sum() * np.eye(r)
        t2 = np.vecdot(steps, np.linalg.solve(covariances + floor, steps[:, :, None])[:, :, 0])
        pvalues = fdtrc(r, m - r, t2 * (m - r) / (r * (m - 1)))
        rising, adjusted = pvalues.argsort(), np.empty(len(i))
        adjusted[rising] = np.maximum.accumulate(pvalues[rising] * np.arange(len(i), 0, -1)).clip(max=1)
        labels = {"item1": self.table.index[i], "item2": self.table.index[j]}
        distances = np.linalg.norm(steps @ self._average_stretch, axis=1)
        tests = {"distance": distances, "t2": t2, "pvalue": pvalues, "adjusted": adjusted}
        return pd.DataFrame(labels | tests)

    def _finding(self) -> str:
        errors = self._relative_errors
        return (
            f"Bootstrap: {counted(len(self.samples), 'resample')} of {self._drawn}, "
            f"matched to the map by {self._matching}. The median standard error of a point is "
            f"{100 * np.median(errors):.1f} % of the map's radius; the largest, for "
            f"{self._objects[errors.argmax()]!r}, is {100 * errors.max():.1f} %."
        )

    def _details(self) -> list[Block]:
        return [
            ("Stability of the axes", self._axes),
            "congruence is the mean cosine between an axis and its match in a resample, and 5 % of resamples "
            "fall below congruence_low. swapped is the share in which it had another rank in importance.",
            (f"Coordinates, standard errors and {percent(self._confidence)} intervals", self.table),
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "n_resamples": len(self.samples),
            "n_subjects": self._n_subjects,
            "confidence": self._confidence,
            "matching": self._matching,
            "unconverged": self._unconverged,
            "axes": self._axes,
            "covariances": self._covariances,
        }

    def _gist(self) -> str:
        count, n, r = self.samples.shape
        return f"{counted(count, 'resample')} of {n} objects in {r}-D, {percent(self._confidence)}"


def bootstrap(
    model: Estimator,
    data: Any,
    *,
    n_resamples: int = 1000,
    confidence: float = 0.95,
    match: str = "model",
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Bootstrap:
    """How sure is each point, and each axis? Draws subjects with replacement, and refits the map.

    Parameters
    ----------
    model : INDSCAL, ALSCAL or SMACOF
        Unfitted, or fitted to `data`, in which case the regions surround its map. It is not changed.
    data : Proximities, or anything that it takes
    n_resamples : int
    confidence : float
        Of each interval and of each region by itself.
    match : {"model", "rotation"}
        Undo only what the model leaves free, or also turn each refit to the map. The regions are then for its
        shape alone, and leave out the uncertainty of the axes.
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several. People are then drawn, each with all their matrices.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the refits. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    A result whose `table` has each object's coordinates with standard errors and intervals, and whose
    `samples` (resamples × objects × dimensions) are the refits, matched to the map. Its `pairs()` tests which
    objects differ.
    """
    count = options.count(n_resamples, "n_resamples", least=2)
    if not 0 < (level := options.number(confidence, "confidence")) < 1:
        raise InputError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}.")
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Bootstrap")
    turn = options.choice(match, "match", ("model", "rotation")) == "rotation"
    whole, people = for_resampling(model, data, "bootstrap", person)
    solution, data = whole.solution, whole.data
    X, m = solution.configuration.to_numpy(), len(people.names)
    if count > (most := MAX_CELLS // (4 * max(X.size, m))):
        raise InputError(f"n_resamples={count:,} would need too much memory. The limit here is {most:,}.")

    draws, redrawn = _draws(design.incomplete_design(solution, data), count, people, rng)
    samples, order, converged = refit(whole, people, draws, workers)
    stability = _axis_table(solution.configuration, samples, order)
    if turn:
        centres = samples.mean(axis=1, keepdims=True)
        samples = EUCLIDEAN.match(samples - centres, X - X.mean(axis=0))[0] + X.mean(axis=0)
    samples.flags.writeable = False
    # Taken about the fitted point, so that bias widens a region. Resamples vary (m − 1) / m too little.
    errors = (samples - X).transpose(1, 0, 2)
    covariances = errors.mT @ errors * (m / (m - 1) / count)
    lows = stability["congruence_low"]
    identified = solution._geometry.fixes_axes or solution._anchored or X.shape[1] == 1  # a line cannot turn
    unstable = np.flatnonzero(lows < LOW_CONGRUENCE).tolist() if identified else []
    warnings = design.redrawn_warning(redrawn, count, "resample") + unconverged_warning(converged)
    person = persons(list(solution.weights.index), people.names[people.codes])
    fixed, shared = fixed_axes(solution, data), shared_dimensions(solution, data, person)
    if not turn or X.shape[1] == 1:
        warnings += unstable_warning(lows.iloc[unstable]) + fixed.warnings
    warnings += shared.warnings + _coverage_warnings(solution, data, m)
    return Bootstrap(
        table=_interval_table(solution.configuration, covariances, squared_radius(level, 1, m)),
        samples=samples,
        _covariances=covariances,
        _average_stretch=solution._average_stretch,
        _confidence=level,
        _n_subjects=m,
        _drawn=people.counted,
        _seed=seed_of(random_state),
        _axes=stability,
        _unnamed={"fixed axes": fixed.axes, "shared dimensions": shared.axes},
        _unstable=unstable,
        _person=person,
        _matching=EUCLIDEAN.matched_by if turn else solution._matched_by,
        _unconverged=int(np.sum(~converged)),
        _warnings=issued(warnings),
    )


def _draws(
    pairs: design.Design | None, count: int, people: People, rng: np.random.Generator
) -> tuple[Array, int]:
    """Draw count × m positions of people, and count the rows that had to be drawn again."""
    m = len(people.names)
    if pairs is None:
        return rng.integers(m, size=(count, m)), 0
    drawn = [
        design.draw_linked(
            lambda: rng.integers(m, size=m), lambda rows: pairs.links(people.subjects(rows)), "resample"
        )
        for _ in range(count)
    ]
    return np.array([rows for rows, _ in drawn]), sum(again for _, again in drawn)


def _coverage_warnings(solution: Solution, data: Proximities, people: int) -> list[str]:
    """Warn where the regions are known to hold the truth less often than they claim."""
    warnings = []
    if solution.method == "ALSCAL" and not solution._transformation.metric and solution.loss > _BIASED:
        warnings.append(
            "On noisy data an ordinal fit by S-stress has a bias that resampling cannot see, so the regions "
            "may miss the true points. Ordinal SMACOF has much less."
        )
    panel = data._has_pairs and not data._is_rated
    if panel and solution._geometry.weighted and people < _SMALL_PANEL:
        warnings.append(
            f"With weights and fewer than {_SMALL_PANEL} panellists the regions can be too small, as quite "
            "different maps may fit almost as well. Those of model='euclid' hold better."
        )
    return warnings


def _interval_table(configuration: pd.DataFrame, covariances: Array, bound: float) -> pd.DataFrame:
    X, errors = configuration.to_numpy(), np.sqrt(np.einsum("iaa->ia", covariances))
    reach = errors * np.sqrt(bound)
    values = np.stack([X, errors, X - reach, X + reach], axis=2).reshape(len(X), -1)
    names = [dim + end for dim in configuration.columns for end in ("", "_se", "_low", "_high")]
    return pd.DataFrame(values, configuration.index, names)


def _axis_table(configuration: pd.DataFrame, samples: Array, order: Array) -> pd.DataFrame:
    congruences = np.einsum("baa->ba", cosines(samples, configuration.to_numpy()))
    columns = {
        "congruence": congruences.mean(axis=0),
        "congruence_low": np.quantile(congruences, 0.05, axis=0),
        "swapped": (order != np.arange(order.shape[1])).mean(axis=0),
    }
    return pd.DataFrame(columns, configuration.columns.rename("dimension"))


def unstable_warning(lows: pd.Series) -> list[str]:
    if lows.empty:
        return []
    named = ", ".join(f"{dim} ({low:.3f})" for dim, low in lows.items())
    return [
        f"The 5th percentile of congruence is below {LOW_CONGRUENCE} for {named}. Such an axis is unstable: "
        "other subjects could give a different one, so do not name or interpret it by itself."
    ]
