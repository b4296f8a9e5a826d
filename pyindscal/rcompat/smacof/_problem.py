"""What smacof's fits share: the checked data and options, the start, the run and its warnings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyindscal._numerics.graphs import connected_parts
from pyindscal._numerics.pairs import objects_in_pairs, to_pairs, to_square
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._disparities import normalised, transformation
from pyindscal.rcompat._rlist import Fitted, Labels, RList, labelled, labels_or_numbers
from pyindscal.rcompat.smacof._closed_forms import classical
from pyindscal.rcompat.smacof._majorize import Majorized, majorize

_TYPES = ("ratio", "interval", "ordinal", "mspline")
_ROUNDING = 1e-9  # of a disparity, whose mean square is about 1
# If the disparities fall short of the distances by this share on average, an intercept would have helped.
_WANTS_INTERCEPT = 1e-3


class Origin(NamedTuple):
    """The call that made a fit, with its checked values, so that it can be repeated on other data."""

    function: Callable[..., RList]
    arguments: Mapping[str, Any]

    def mark(self, result: RList) -> RList:
        vars(result)["_origin"] = self
        return result


def origin_of(fit: object, *functions: str) -> Origin:
    """Give the call behind the argument `object`, which must be a result of one of these functions."""
    origin = vars(fit).get("_origin") if isinstance(fit, RList) else None
    if origin is None or origin.function.__name__ not in functions:
        found = f"one of {origin.function.__name__}" if origin else f"this {type(fit).__name__}"
        raise InputError(f"object must be a result of smacof's {' or '.join(functions)}, not {found}.")
    return origin


def read_model(type: object, ties: object, degree: object, knots: object) -> dict[str, Any]:
    """Check the options of the transformation, and keep those that apply."""
    model: dict[str, Any] = {"type": inputs.completed(type, "type", _TYPES)}
    if model["type"] == "mspline":
        model["spline_degree"] = options.count(degree, "spline_degree", most=100)
        model["spline_intKnots"] = options.count(knots, "spline_intKnots", least=0)
    if model["type"] == "ordinal":
        model["ties"] = inputs.word_or(ties, "ties", ("primary", "tertiary"), "secondary")
    return model


@dataclass(frozen=True)
class Data:
    """The checked dissimilarities and weights, each m × N."""

    matrices: Array  # m × n × n, as given but for a diagonal of 0
    delta: Array  # three-way, with 0 in the place of NaN
    v: Array
    objects: Labels
    subjects: Labels
    three_way: bool
    weight_labels: Labels  # R keeps those of `weightmat`
    weights_given: bool

    @classmethod
    def read(
        cls, matrices: Array, objects: Labels, subjects: Labels, weightmat: object, *, three_way: bool
    ) -> "Data":
        matrices = _without_diagonal(matrices)
        inputs.warn_of_asymmetry(matrices, "delta", "only the lower triangle is read", lower_only=True)
        delta = to_pairs(matrices)
        missing = np.isnan(delta)
        v, labels = 1.0 - missing, objects
        if not inputs.is_null(weightmat):
            v, labels = _weights(weightmat, matrices.shape, objects)
        filled = np.nan_to_num(delta) if three_way else delta
        data = cls(matrices, filled, v, objects, subjects, three_way, labels, not inputs.is_null(weightmat))
        data.refuse((delta < 0).any(axis=1), "has negative values. Use NaN for a missing one.")
        data.refuse(
            ~((delta > 0) & (v > 0)).any(axis=1), "has no weighted value above 0 in its lower triangle."
        )
        for k in np.flatnonzero(~v.all(axis=1)):
            if len(parts := connected_parts(to_square(v[k], 1.0) > 0)) > 1:
                names = np.array(labels_or_numbers(objects, matrices.shape[1]))
                apart = listing(names[min((rows for rows, _ in parts), key=len)])
                data.refuse(
                    np.arange(len(v)) == k, f"has no observed, weighted pair that joins {apart} to the rest."
                )
        if (missing & (v > 0)).any():
            warn(
                "weightmat is positive where delta is missing. As in R, a distance of 0 is fitted there, "
                "which distorts the map. Set those weights to 0."
            )
        return data

    @classmethod
    def two_way(cls, delta: object, weightmat: object) -> "Data":
        values, (objects, _) = inputs.as_dist(delta, "delta", allow_nan=True, any_diagonal=True)
        return cls.read(values[None], objects, None, weightmat, three_way=False)

    def of_subjects(self, which: Array | np.bool_) -> str:
        names = np.array(labels_or_numbers(self.subjects, len(self.v)))
        return f" of subject {listing(names[which])}" if self.three_way else ""

    def refuse(self, which: Array | np.bool_, fault: str) -> None:
        if which.any():
            raise InputError(f"delta{self.of_subjects(which)} {fault}")

    def arguments(self, init: object, start: Array) -> dict[str, Any]:
        """Give the `delta`, `weightmat`, `ndim` and `init` of an `Origin`."""
        matrices = [labelled(matrix.copy(), (self.objects,) * 2) for matrix in self.matrices]
        weights = to_square(self.v)
        return {
            "delta": matrices if self.three_way else matrices[0],
            "weightmat": (list(weights) if self.three_way else weights[0]) if self.weights_given else None,
            "ndim": start.shape[1],
            "init": init if isinstance(init, str) else start.copy(),
        }

    def scaled(self, type: str) -> tuple[Array, Array]:
        """Give the dissimilarities in a unit in which they can be squared, and the first disparities."""
        delta = self.delta / unit_of(self.delta)
        if type in ("interval", "mspline"):
            counted_only = np.where(self.v > 0, delta, np.nan)
            constant = np.nanmin(counted_only, axis=1) == np.nanmax(counted_only, axis=1)
            self.refuse(constant, f"is constant, so type={type!r} has no line to fit.")
        return delta, np.where(np.isnan(delta), 1.0, normalised(np.nan_to_num(delta), self.v))

    def fitted(self, name: str, given: object, model: dict[str, Any], init: object, start: Array) -> Fitted:
        named = isinstance(init, str)
        details = {"v": self.v, "init": None if named else start, "random": named and init == "random"}
        given = inputs.if_proximities(given)
        return Fitted(name, self.matrices, self.objects, self.subjects, model, given, details)


def _without_diagonal(matrices: Array) -> Array:
    """Put 0 on the diagonals, which R never reads."""
    return np.where(np.eye(matrices.shape[1], dtype=bool), 0.0, matrices)


def _weights(weightmat: object, shape: tuple[int, ...], objects: Labels) -> tuple[Array, Labels]:
    matrices, dimnames = inputs.as_dists(weightmat, "weightmat", allow_nan=True, any_diagonal=True)
    matrices = _without_diagonal(matrices)
    if matrices.shape[1:] != shape[1:] or len(matrices) not in (1, shape[0]):
        raise InputError(
            f"weightmat has {counted(len(matrices), 'set')} of weights for {matrices.shape[1]} objects, but "
            f"delta has {counted(shape[0], 'set')} of dissimilarities for {shape[1]}."
        )
    v = to_pairs(matrices)
    if not (v >= 0).all():
        raise InputError(
            "weightmat has missing or negative values. Give a pair that is not to count weight 0."
        )
    if v.max() > 1e150:
        raise InputError(f"weightmat has values up to {v.max():g}, too large to square. Change their units.")
    inputs.warn_of_order(dimnames[0], objects, "weightmat", "delta")
    inputs.warn_of_asymmetry(matrices, "weightmat", "only the lower triangle is read", lower_only=True)
    return np.repeat(v, shape[0] // len(v), axis=0), dimnames[0] or objects


def run_fit(
    data: Data,
    model: dict[str, Any],
    constraint: str,
    ndim: object,
    init: object,
    relax: bool,
    verbose: object,
    modulus: object,
    itmax: object,
    eps: object,
    *,
    intercept: bool = False,
    projection: Callable[[Array], Array] | None = None,
) -> tuple[Array, Majorized]:
    """Check the remaining options, and give the start and the end of the iteration."""
    p = options.count(ndim, "ndim", most=data.matrices.shape[1] - 1)
    verbose, _ = options.flag(verbose, "verbose"), options.number(modulus, "modulus")
    limit, eps = read_limits(itmax, eps)
    delta, h = data.scaled(model["type"])
    transform = transformation(delta, data.v, model, intercept=intercept)
    (start,) = starts_of(data.delta.sum(axis=0)[None], data.objects, init, p, constraint)
    per_loss = 1 if data.three_way else data.v.size  # R divides the loss by N in two-way fits alone.

    def show(iteration: int, loss: float) -> None:
        if verbose:
            print(f"Iteration {iteration:4d}  stress {math.sqrt(loss / data.v.size):.8f}")

    X = projection(start) if projection else start
    steps: dict[str, Any] = {"relax": relax, "itmax": limit, "eps": eps * per_loss, "projection": projection}
    run = majorize(X / unit_of(X), h, data.v, transform, constraint, on_iteration=show, **steps)
    _warn_of_quirks(data, model["type"], run, intercept)
    return start, run


def read_limits(itmax: object, eps: object) -> tuple[float, float]:
    limit = math.inf if itmax == math.inf else options.count(itmax, "itmax", least=0) or math.inf
    # With no limit on the iterations, only a positive `eps` is sure to end them.
    return limit, options.number(eps, "eps", least=math.ulp(0.0) if limit == math.inf else -math.inf)


def starts_of(totals: Array, objects: Labels, init: object, p: int, constraint: str = "identity") -> Array:
    """Give the n × p start of each fit. A row of `totals` holds its pairs, summed over any subjects."""
    m, n = len(totals), objects_in_pairs(totals.shape[1]) or 0
    if not isinstance(init, str):
        starts = np.tile(inputs.by_position(init, "init", (n, p), objects, "delta"), (m, 1, 1))
    elif options.choice(init, "init, unless a matrix,", ("torgerson", "random")) == "random":
        starts = 2 * stream().uniform(m * n * p).reshape(m, p, n).mT - 1
    else:
        means = np.nanmean(totals, axis=1, keepdims=True)
        starts = classical(to_square(np.where(np.isnan(totals), means, totals)), p)
    spanned = np.count_nonzero(np.ptp(starts, axis=1), axis=1).min()
    if not spanned or (spanned < p and constraint in ("indscal", "idioscal")):
        raise InputError(
            f"The start spans {spanned} of {counted(p, 'dimension')}. Lower ndim, or give another init."
        )
    if spanned < p and constraint != "held":
        warn(f"The start spans {spanned} of {p} dimensions. As in R, the others stay 0. Try init='random'.")
    return starts


def warn_of_stop(stop: Stop, iterations: int) -> None:
    if stop is Stop.MAX_ITER:
        warn(f"The fit reached itmax={iterations}, and may not have converged. Raise itmax.")
    elif stop is Stop.ROSE:
        warn(f"The loss rose in iteration {iterations}, which ends the fit, as in R. It has not converged.")


def _warn_of_quirks(data: Data, type: str, run: Majorized, intercept: bool) -> None:
    v, h = data.v, run.h
    warn_of_stop(run.stop, len(run.losses) - 1)
    if type == "interval":
        v = v * ~np.isnan(data.delta)
        centred = h - (np.vecdot(v, h) / v.sum(axis=1))[:, None]
        if (falling := np.vecdot(v * centred, np.nan_to_num(data.delta) / unit_of(data.delta)) < 0).any():
            warn(
                f"The disparities{data.of_subjects(falling)} fall as the dissimilarities rise, as R allows. "
                "The map then shows those data reversed. SMACOF(level='interval') rules that out."
            )
        if (negative := ((h < -_ROUNDING) & (v > 0)).any(axis=1)).any():
            warn(
                f"Some disparities{data.of_subjects(negative)} are negative, down to {h[v > 0].min():.2g}, "
                "as R allows. No distance can match them. SMACOF(level='interval') rules that out."
            )
    if type == "mspline" and not intercept:
        closest = h * (np.vecdot(v * h, run.d) / h.shape[1])[:, None]
        if np.vdot(v, run.d - closest) > _WANTS_INTERCEPT * np.vdot(v, run.d):
            warn(
                "As in R, this spline has no intercept, so the least dissimilarity of a matrix gets a "
                "disparity of 0. That worsens this fit, and can make it worse than type='ratio'."
            )
