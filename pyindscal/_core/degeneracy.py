"""Warnings for fits that look better, or more settled, than they are."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from pyindscal._core.geometry import Geometry
from pyindscal._core.joint_map import remote
from pyindscal._core.transformation import Transformation
from pyindscal._data.dataset import Dataset
from pyindscal._numerics.axes import proportional_pairs
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.scaling import tied
from pyindscal._utils.errors import Caution, Fault, counted, listing

# Kruskal (1964) calls a stress of 0.025 excellent. A collapsing fit passes well below that before it stops.
_NEAR_ZERO = 0.01
# A clump spans at most this share of the map, and other points lie at least this many of its spans away.
_CLUMP_SPAN = 0.1
_CLUMP_GAP = 4.0
# A shorter share of the map is the error of the fit, and counts as no distance at all.
_COINCIDENT = 1e-3
# A direction this much shorter than the longest adds a millionth to the squared distances.
_THIN = 1e-3
# Disparities that keep less than this share of the data's variation are flat. In simulated studies of up
# to four dimensions, fits that recovered the planted distances kept 0.3 or more. Collapsed ones kept 0.2 or
# less.
_LEAST_KEPT = 0.25
# A start must keep this much to take the place of a flat one. One just past the limit is much the same map,
# and would only hide the warning.
_CLEARLY_KEPT = 0.35
# Distances vary less the more dimensions they span, by the root of that number. The limits hold up to here.
_USUAL_DIMENSIONS = 6
USE_DEFAULT = "Run the default analysis: pyindscal fit with no flags of a method, or pyindscal.fit in Python."


class Partition(NamedTuple):
    """Values that share one transformation, with their disparities. Either is NaN in a missing cell."""

    values: Array
    disparities: Array  # distances, not their squares
    weights: Array | None = None


def kept_variation(partitions: Iterable[Partition], r: int) -> float:
    """Give the share of the data's variation that the transformations of a fit in r dimensions keep.

    Variation is the standard deviation over the root mean square. That of the data is taken of their ranks,
    counted from 0, which no change of their scale alters. Tied values get their mean disparity, since what
    differs among them comes from the map alone. Data that all tie have nothing to lose, and give 1.
    """
    kept = offered = 0.0
    for values, disparities, weights in partitions:
        seen = np.flatnonzero(~np.isnan(values) & ~np.isnan(disparities))
        order = seen[np.argsort(values[seen])]
        rising = values[order]
        starts = np.flatnonzero(np.append(True, ~tied(rising[:-1], rising[1:])))
        if len(starts) < 2:
            continue
        v = np.ones(len(order)) if weights is None else weights[order]
        masses = np.add.reduceat(v, starts)
        ranks = masses.cumsum() - masses / 2
        kept += masses.sum() * _variation(np.add.reduceat(v * disparities[order], starts) / masses, masses)
        offered += masses.sum() * _variation(ranks - ranks[0], masses)
    if not offered:
        return 1.0
    return float(kept / offered * np.sqrt(max(r / _USUAL_DIMENSIONS, 1.0)))


def _variation(values: Array, masses: Array) -> float:
    values, shares = values / (np.abs(values).max() or 1.0), masses / masses.sum()
    return float(np.sqrt(shares @ (values - shares @ values) ** 2 / (shares @ values**2 or 1.0)))


def without_flat_winners(fits: Sequence[Fit], kept: Callable[[Fit], float]) -> list[Fit]:
    """If the lowest loss is of a flat start, leave out all that beat the best sound one, if there is one."""
    lowest, *others = sorted(fits, key=lambda fit: fit.loss)
    if not others or kept(lowest) >= _LEAST_KEPT:
        return list(fits)
    sound = next((fit for fit in others if kept(fit) >= _CLEARLY_KEPT), None)
    if sound is None:
        return list(fits)
    return [fit for fit in fits if fit is sound or fit.loss > sound.loss]


def flat_transformation_warnings(kept: float, data: Dataset) -> list[str]:
    """Warn if the `kept_variation` is so low that the map hardly rests on the data."""
    if kept >= _LEAST_KEPT:
        return []
    advice = USE_DEFAULT if data._has_pairs else "Fit at the ratio level, which cannot flatten."
    return [
        Fault(
            "The solution is degenerate, and shows next to nothing: the transformation is nearly flat, and "
            f"keeps only {kept:.0%} of the variation in the data. {advice}"
        )
    ]


def shape_warnings(fit: Fit, objects: Sequence[object], transformation: Transformation) -> list[str]:
    """Warn if the points fell into a few clumps at a loss near 0, or else if they span too few dimensions."""
    may_collapse = not transformation.metric and fit.loss <= _NEAR_ZERO
    return (_clump_warnings(_average_map(fit), objects) if may_collapse else []) or flat_warnings(fit)


def _average_map(fit: Fit) -> Array:
    return fit.configuration * np.sqrt(fit.subject_mean(np.abs(fit.weights)))


def _clump_warnings(points: Array, objects: Sequence[object]) -> list[str]:
    n, r = points.shape
    clumps = _clumps(points)
    if len(clumps) > max(n // 2, min(r + 1, n - 2), 2):  # a few duplicate objects are not a collapse
        return []
    named = "; ".join(listing((objects[i] for i in clump), most=5) for clump in clumps[:5])
    return [
        Fault(
            f"The solution is probably degenerate: at a loss near zero, the {n} objects collapsed into "
            f"{counted(len(clumps), 'clump')} ({named}{'; …' if len(clumps) > 5 else ''}). The map shows "
            f"these groups and little else. {USE_DEFAULT}"
        )
    ]


def _clumps(points: Array) -> list[Array]:
    """The members of the coarsest groups that are tight and far apart; single points if there are none."""
    from scipy.spatial.distance import pdist, squareform

    distances = pdist(points)
    rising = np.maximum(np.sort(distances), _COINCIDENT * distances.max())
    spans = rising[:-1][(rising[:-1] <= _CLUMP_SPAN * rising[-1]) & (rising[1:] >= _CLUMP_GAP * rising[:-1])]
    # With a gap of more than two spans, being within a span of each other is transitive.
    first_member = (squareform(distances) <= spans.max(initial=0.0)).argmax(axis=1)
    return [np.flatnonzero(first_member == first) for first in np.unique(first_member)]


def spare_dimensions(fit: Fit) -> int:
    """How many dimensions have no weight, have vanished, or repeat a mixture of the others."""
    lengths = np.linalg.svd(_average_map(fit), compute_uv=False)
    return int((lengths <= _THIN * lengths[0]).sum())


def flat_warnings(fit: Fit) -> list[str]:
    """Warn of spare dimensions, unless they have no weight, which has a warning of its own."""
    r, spare = fit.weights.shape[1], spare_dimensions(fit)
    if spare <= np.count_nonzero(~fit.weights.any(axis=0)):
        return []
    return [
        Caution(
            f"The points span only {r - spare} of the {r} dimensions, so some coordinates and weights mean "
            "nothing. Fit fewer dimensions."
        )
    ]


def free_planes(W: Any, V: Any) -> list[tuple[int, int]]:
    """List the pairs of axes that neither the weights `W` nor any stimulus weights `V` keep from turning."""
    pairs = proportional_pairs(np.asarray(W))
    return pairs if V is None else [pair for pair in proportional_pairs(np.asarray(V)) if pair in pairs]


def fit_warnings(data: Dataset, geometry: Geometry, fit: Fit, anchored: bool) -> list[str]:
    """Warn of a fit that did not converge, and of weights or axes that the data do not settle."""
    found: list[str] = []
    if not fit.stop.converged:
        iterations = counted(len(fit.history), "iteration")
        found.append(Caution(f"The fit stopped after {iterations}: {fit.stop.value}."))
    sparse, loose = data._unsettled(fit.weights.shape[1])
    if fit.ideal_points is not None:
        rows = data._sides.get("rows", data.subjects)
        if far := listing(compress(rows, remote(fit.ideal_points, fit.configuration))):
            found.append(
                f"The ideal point of {far} lies far outside the map, where only its direction means anything."
            )
    if loose:
        found.append(
            f"Too few {data._answer_noun}s hold {listing(loose)} to fix their positions. "
            "Do not rely on those."
        )
    if not geometry.weighted:
        return found
    W = fit.weights
    if idle := [data.subjects[k] for k in np.flatnonzero(~W.any(axis=1))]:
        found.append(f"All weights are 0 for {listing(idle)}: the map explains nothing of their data.")
    if sparse:
        found.append(
            f"Too few pairs were rated by {listing(sparse)} to fix their weights. Do not rely on those."
        )
    if unused := [f"dim{a + 1}" for a in np.flatnonzero(~W.any(axis=0))]:
        found.append(
            f"Every subject gives zero weight to {listing(unused)}, so those coordinates are not identified. "
            "Fit fewer dimensions."
        )
    if geometry.fixes_axes and not anchored and (pairs := free_planes(W, fit.stimulus_weights)):
        free = [f"dim{a + 1}" for a in sorted({a for pair in pairs for a in pair})]
        found.append(
            f"The axes {listing(free)} are not identified, as all subjects weight them in the same ratio: "
            "other axes fit as well."
        )
    return found
