"""What a fit takes from the data: their ratios, differences, order or categories. `level` chooses which.

`_numerics.scaling` has the mathematics. The data come as partitions, within which values can be compared.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from pyindscal._numerics import list_scaling, scaling
from pyindscal._numerics.list_scaling import ListScaling
from pyindscal._numerics.record import Array
from pyindscal._numerics.scaling import Scaling, tied
from pyindscal._utils import options
from pyindscal._utils.errors import counted, listing

_HIGHEST_DEGREE, _MOST_KNOTS = 5, 30  # past these a spline is no smoother than the ordinal level


class Conditionality(Enum):
    """Which values can be compared: those of one subject, those of one row, or all."""

    MATRIX = "matrix"
    ROW = "row"
    UNCONDITIONAL = "unconditional"

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> "Conditionality":
        """Read it from an estimator's options. Without that option, each matrix stands alone."""
        given = params.get("conditionality", "matrix")
        return cls(options.choice(given, "conditionality", [member.value for member in cls]))

    def partitions(self, m: int, n: int) -> int:
        """Count the partitions of m subjects and n objects."""
        return {self.MATRIX: m, self.ROW: m * n, self.UNCONDITIONAL: 1}[self]


@dataclass(frozen=True)
class Transformation:
    """The family of functions from which the disparities are chosen. This base class suits straight lines."""

    name: ClassVar[str]
    has_origin: ClassVar[bool] = False  # True if 0 means no distance, so that no value may be negative
    metric: ClassVar[bool] = True  # False if it may bend freely, so that a collapsed map can fit perfectly
    lists_only: ClassVar[bool] = False  # True if only `prepare_list` serves it
    has_rule_for_ties: ClassVar[bool] = False  # True if the option `ties` bears on it
    ordered: ClassVar[bool] = True  # True if the disparities rise with the data

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> "Transformation":
        """Build it from an estimator's options."""
        return cls()

    def prepare(self, data: Array) -> Scaling:
        """Prepare P × L data, with NaN where missing, for finding their disparities again and again."""
        return scaling.linear(data, intercept=not self.has_origin)

    def prepare_list(self, edges: Array, values: Array, weights: Array) -> ListScaling:
        """Prepare weighted values that are sorted by partition and then by size. See `list_scaling`."""
        if self.has_origin:
            return list_scaling.proportional(edges, values, weights)
        return list_scaling.spline(edges, values, weights, degree=1, knots=0)

    def warnings(self, data: Array, subjects: Sequence[object]) -> list[str]:
        """Name the subjects whose data say nothing at this level. `data` is m × L, or m × P × L."""
        return []

    def target(self, values: Array, disparities: Array, others: Iterable[Array]) -> Array:
        """Give what is to be predicted, from the data and the disparities of one fit and of further ones."""
        return values

    def scores(self, values: Array) -> Array:
        """Put one partition's target on the scale on which errors of prediction are measured."""
        return values

    def predict(self, d: Array, y: Array, asked: Array) -> Array:
        """Predict the scores at the distances `asked`, from the scores `y` at the distances `d`.

        The line has an intercept at every level, so a map earns nothing for predicting the mean. With a
        factor alone, surplus dimensions would win on pure noise, by making the distances more equal.
        """
        if not self.metric:  # matched quantiles spread as widely as the data however weak the map is
            quantiles = np.sort(d), np.sort(y)
            d, asked = np.interp(d, *quantiles), np.interp(asked, *quantiles)
        centred = d - d.mean()
        slope = 0.0 if tied(d.min(), d.max()) else max(centred @ y, 0.0) / (centred @ centred)
        # A fit may fling an object far away where the pairs that would hold it are left out.
        return np.clip(y.mean() + slope * (asked - d.mean()), y.min(), y.max())


class Ratio(Transformation):
    """Disparities are proportional to the data."""

    name = "ratio"
    has_origin = True

    def target(self, values: Array, disparities: Array, others: Iterable[Array]) -> Array:
        return disparities


class Interval(Transformation):
    """Disparities lie on a straight line in the data."""

    name = "interval"


class Curve(Transformation):
    """The data are predicted from the distances by a rising curve, so there are no disparities to prepare."""

    name = "curve"
    metric = False


@dataclass(frozen=True)
class Spline(Transformation):
    """Disparities lie on a smooth curve that never falls. It is prepared as a list only."""

    name = "spline"
    metric = False
    lists_only = True
    degree: int = 2
    knots: int = 2

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> Transformation:
        degree = options.count(params.get("degree", cls.degree), "degree", most=_HIGHEST_DEGREE)
        return cls(degree, options.count(params.get("knots", cls.knots), "knots", least=0, most=_MOST_KNOTS))

    def prepare_list(self, edges: Array, values: Array, weights: Array) -> ListScaling:
        return list_scaling.spline(edges, values, weights, degree=self.degree, knots=self.knots)


@dataclass(frozen=True)
class Ordinal(Transformation):
    """Disparities never fall as the data rise. Tied data may get different ones unless `keeps_ties`."""

    name = "ordinal"
    has_rule_for_ties = True
    metric = False
    keeps_ties: bool = True

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> Transformation:
        return cls(keeps_ties=params.get("ties") == "secondary")

    def prepare(self, data: Array) -> Scaling:
        return scaling.monotone(data, keep_ties=self.keeps_ties)

    def prepare_list(self, edges: Array, values: Array, weights: Array) -> ListScaling:
        return list_scaling.monotone(edges, values, weights, keep_ties=self.keeps_ties)

    def warnings(self, data: Array, subjects: Sequence[object]) -> list[str]:
        outcome = "they only pull the distances towards being equal. Consider leaving them out."
        if not self.keeps_ties:
            outcome = (
                "any map fits them perfectly, so their fit and their weights mean nothing. Leave them out."
            )
        return _about(_all_tie(data), subjects, f"all tie: {outcome}")

    def scores(self, values: Array) -> Array:
        from scipy.stats import rankdata

        distinct, which = np.unique(values, return_inverse=True)
        return rankdata(np.append(0, np.cumsum(~tied(distinct[:-1], distinct[1:])))[which])


class Nominal(Ordinal):
    """Equal data get equal disparities. For prediction, the categories take the order that fits give them."""

    name = "nominal"
    has_rule_for_ties = False
    ordered = False

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> Transformation:
        return cls()

    def prepare(self, data: Array) -> Scaling:
        return scaling.categorical(data)

    def warnings(self, data: Array, subjects: Sequence[object]) -> list[str]:
        rising = np.sort(data, axis=-1)
        all_differ = ~tied(rising[..., :-1], rising[..., 1:]).reshape(len(data), -1).any(axis=1)
        text = "all differ: as categories they fit any map perfectly. Fit at the ordinal level instead."
        return super().warnings(data, subjects) + _about(all_differ & ~_all_tie(data), subjects, text)

    def target(self, values: Array, disparities: Array, others: Iterable[Array]) -> Array:
        return sum(others, disparities)


TRANSFORMATIONS = {kind.name: kind for kind in (Ratio, Interval, Curve, Spline, Ordinal, Nominal)}


def transformation_of(
    params: Mapping[str, Any], levels: Sequence[str] = tuple(TRANSFORMATIONS), ties: Sequence[str] = ()
) -> Transformation:
    """Check that the options name one of these `levels` and, if any are listed, rules for `ties`."""
    kind = TRANSFORMATIONS[options.choice(params.get("level"), "level", levels)]
    if ties:
        options.choice(params.get("ties"), "ties", ties)
    return kind.of(params)


@dataclass(frozen=True)
class CommonScale:
    """The transformation that all subjects share in an unconditional fit, kept for new subjects.

    It holds the disparity (a distance, not its square) of each distinct value of the fitted data. Fitted anew
    to each batch, it would make a subject's weights depend on who else is in the batch.
    """

    values: Array
    disparities: Array
    ordered: bool  # False for categories, between which nothing lies

    @classmethod
    def of(cls, values: Array, H: Array, *, ordered: bool = True) -> "CommonScale":
        """Learn it from the m × C data and their squared disparities. Untied ties get their mean."""
        seen = ~np.isnan(values)
        distinct, which = np.unique(values[seen], return_inverse=True)
        return cls(distinct, np.sqrt(np.bincount(which, H[seen]) / np.bincount(which)), ordered)

    def __call__(self, values: Array) -> Array:
        """Interpolate, and continue past the ends at the mean slope. An unknown category is missing."""
        known, h = self.values, self.disparities
        if not self.ordered:
            nearest = np.searchsorted(known[:-1] / 2 + known[1:] / 2, values)
            same = tied(np.minimum(values, known[nearest]), np.maximum(values, known[nearest]))
            return np.where(same, h[nearest], np.nan)
        beyond = (values - values.clip(known[0], known[-1])) / (known[-1] - known[0] or np.inf)
        return np.maximum(np.interp(values, known, h) + beyond * (h[-1] - h[0]), 0.0)


def _all_tie(data: Array) -> Array:
    least, most = np.fmin.reduce(data, axis=-1), np.fmax.reduce(data, axis=-1)
    return (tied(least, most) | np.isnan(most)).reshape(len(data), -1).all(axis=1)


def _about(flagged: Array, subjects: Sequence[object], text: str) -> list[str]:
    names = [subjects[k] for k in np.flatnonzero(flagged).tolist()]
    return [f"The ratings of {counted(len(names), 'subject')} ({listing(names)}) {text}"] if names else []
