"""`mds` and `smacofIndDiff` of smacof: their arguments, their warnings and their results."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._numerics.graphs import connected_parts
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._disparities import normalised, transformation
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._rlist import (
    Dimnames,
    Fitted,
    Labels,
    RList,
    dimension_labels,
    keeps_warnings,
    labelled_list,
    labels_or_numbers,
)
from pyindscal.rcompat.smacof._closed_forms import classical
from pyindscal.rcompat.smacof._majorize import Majorized, majorize

_TYPES = ("ratio", "interval", "ordinal", "mspline")
_ROUNDING = 1e-9  # of a disparity, whose mean square is about 1
# If the disparities fall short of the distances by this share on average, an intercept would have helped.
_WANTS_INTERCEPT = 1e-3


@keeps_warnings
def mds(
    delta: object,
    ndim: int = 2,
    type: str = "ratio",
    weightmat: object = None,
    init: object = "torgerson",
    ties: str = "primary",
    principal: bool = False,
    verbose: bool = False,
    relax: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Scale one matrix by minimising stress, as `smacof::mds` does. `smacofSym` is the same function.

    Parameters
    ----------
    delta : n × n dissimilarities, or a vector of the pairs in the order of R's `dist` and SciPy's `pdist`.
        Only the lower triangle of a matrix is read. NaN is missing.
    ndim : the number of dimensions.
    type : the disparities are proportional to the data ("ratio"), on a line in them ("interval"), in their
        order ("ordinal"), or on a monotone spline ("mspline").
    weightmat : a weight for each pair, shaped like `delta`. By default 1, and 0 where `delta` is missing.
    init : "torgerson" for classical scaling, "random" (see `set_seed`), or n × ndim coordinates.
    ties : under "ordinal", tied data may get any disparities ("primary"), must get the same ("secondary"),
        or must be in order only on average ("tertiary").
    principal : turn the result to its principal axes.
    verbose : print the loss after each iteration.
    relax : double each step.
    modulus : has no effect, as in R.
    itmax, eps : stop after `itmax` iterations (0: no limit), or when stress² falls by less than `eps`.
    spline_degree, spline_intKnots : the degree and the number of interior knots of "mspline".

    Returns
    -------
    An `RList` with R's entries. `conf` is the n × ndim map, `stress` is stress-1, and `spp` is each point's
    percentage of its square. `delta`, `dhat` (the disparities), `confdist` and `weightmat` are vectors of
    pairs.
    """
    values, (objects, _) = inputs.as_dist(delta, "delta", allow_nan=True, any_diagonal=True)
    model = _model(type, ties, spline_degree, spline_intKnots)
    to_principal, relax = options.flag(principal, "principal"), options.flag(relax, "relax")
    data = _Data.read(values[None], objects, None, weightmat, three_way=False)
    start, run = _fit(data, model, "identity", ndim, init, relax, verbose, modulus, itmax, eps)
    if relax:
        warn(
            "With relax=True the scale of the map swings and never settles, as in R, so stress stays higher."
        )
    dhat, d = np.where(np.isnan(data.delta[0]), np.nan, run.h[0]), run.d[0]
    squares = data.v * (dhat - d) ** 2
    by_distance = model["type"] == "ordinal" and model["ties"] == "primary"
    entries = {
        "delta": data.delta[0],
        "dhat": dhat,
        "confdist": d,
        "iord": np.lexsort((d * by_distance, data.delta[0])) + 1,
        "conf": run.X @ np.linalg.svd(run.X, full_matrices=False).Vh.T if to_principal else run.X,
        "stress": math.sqrt(run.losses[-1] / data.v.size),
        "spp": _point_shares(squares)[0],
        "ndim": start.shape[1],
        "weightmat": data.v[0],
        "resmat": to_square(squares[0], np.nan),
        "rss": float(squares.sum()),
        "init": start,
        "model": "Symmetric SMACOF",
        "niter": len(run.losses) - 1,
        "nobj": len(start),
        "type": model["type"],
        "call": _call("mds", start, model),
    }
    dimnames: dict[str, Dimnames] = dict.fromkeys(("delta", "dhat", "confdist", "resmat"), (objects, objects))
    dimnames |= {"conf": (objects, dimension_labels(start.shape[1], "D")), "spp": (objects,)}
    dimnames["weightmat"] = (data.weight_labels,) * 2
    fitted = data.fitted("smacof.mds", delta, model | ({"relax": True} if relax else {}), init, start)
    return _result(entries, dimnames | {"init": (objects, None)}, run, fitted)


@keeps_warnings
def smacofIndDiff(
    delta: object,
    ndim: int = 2,
    type: str = "ratio",
    constraint: str = "indscal",
    weightmat: object = None,
    init: object = "torgerson",
    ties: str = "primary",
    verbose: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Scale the matrices of m subjects by minimising stress, as `smacof::smacofIndDiff` does.

    Subject k sees the map `gspace @ cweights[k]`.

    Parameters
    ----------
    delta : a list or dict of what `mds` takes, an n × n × m array, or `Proximities`.
    constraint : `cweights[k]` is diagonal ("indscal"), free ("idioscal"), or the identity ("identity").
    weightmat : one set of weights for each subject, or one for all.
    eps : stop when the loss, m × N × stress² for N pairs, falls by less than this.

    The other arguments are those of `mds`.

    Returns
    -------
    An `RList` with R's entries. `gspace` is the n × ndim common map. `cweights` (ndim × ndim, not squared),
    `conf`, `delta`, `dhat`, `confdist` and `weightmat` are lists over the subjects. `stress` is stress-1, and
    `sps` and `spp` are the subjects' and the points' percentages of its square.
    """
    values, (objects, _, subjects) = inputs.as_dists(delta, "delta", allow_nan=True, any_diagonal=True)
    model = _model(type, ties, spline_degree, spline_intKnots)
    constraint = inputs.completed(constraint, "constraint", ("indscal", "idioscal", "identity"))
    data = _Data.read(values, objects, subjects, weightmat, three_way=True)
    start, run = _fit(data, model, constraint, ndim, init, False, verbose, modulus, itmax, eps)
    losses = np.vecdot(data.v, (run.h - run.d) ** 2)
    confdist = normalised(run.d.copy(), data.v)
    squares = data.v * (run.h - confdist) ** 2
    spps = _point_shares(squares)
    entries = {
        "delta": list(data.delta),
        "dhat": list(run.h.copy()),
        "confdist": list(confdist),
        "conf": list(run.X @ run.C),
        "gspace": run.X,
        "cweights": list(run.C),
        "stress": math.sqrt(run.losses[-1] / data.v.size),
        "spp": spps.mean(axis=0),
        "weightmat": list(data.v),
        "resmat": to_square(squares[-1], np.nan),
        "rss": float(squares.sum()),
        "spps": spps,
        "sps": _percentages(losses),
        "ndim": start.shape[1],
        "model": "Three-way SMACOF",
        "niter": len(run.losses) - 1,
        "nobj": len(start),
        "type": model["type"],
        "constraint": "diagonal" if constraint == "indscal" else constraint,
        "call": _call("smacofIndDiff", start, model | {"constraint": constraint}),
    }
    axes = dimension_labels(start.shape[1], "D")
    dimnames: dict[str, Dimnames] = dict.fromkeys(("delta", "dhat", "confdist"), (objects, objects, subjects))
    dimnames |= {
        "weightmat": (data.weight_labels, data.weight_labels, subjects),
        "conf": (objects, axes, subjects),
        "gspace": (objects, axes),
        "cweights": (axes, axes, subjects),
        "spp": (objects,),
        "resmat": (objects, objects),
        "spps": (subjects, objects),
        "sps": (subjects,),
    }
    geometry = {"model": "euclid" if constraint == "identity" else constraint}
    fitted = data.fitted("smacof.smacofIndDiff", delta, model | geometry, init, start)
    return _result(entries, dimnames, run, fitted)


def indscal(
    delta: object,
    ndim: int = 2,
    type: str = "ratio",
    weightmat: object = None,
    init: object = "torgerson",
    ties: str = "primary",
    verbose: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Call `smacofIndDiff` with `constraint="indscal"`: each subject stretches the common axes."""
    return smacofIndDiff(**locals(), constraint="indscal")


def idioscal(
    delta: object,
    ndim: int = 2,
    type: str = "ratio",
    weightmat: object = None,
    init: object = "torgerson",
    ties: str = "primary",
    verbose: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Call `smacofIndDiff` with `constraint="idioscal"`: each subject stretches axes of their own."""
    return smacofIndDiff(**locals(), constraint="idioscal")


def _model(type: object, ties: object, degree: object, knots: object) -> dict[str, Any]:
    """Check the options of the transformation, and keep those that apply."""
    model: dict[str, Any] = {"type": inputs.completed(type, "type", _TYPES)}
    if model["type"] == "mspline":
        model["spline_degree"] = options.count(degree, "spline_degree", most=100)
        model["spline_intKnots"] = options.count(knots, "spline_intKnots", least=0)
    if model["type"] == "ordinal":
        model["ties"] = inputs.word_or(ties, "ties", ("primary", "tertiary"), "secondary")
    return model


@dataclass(frozen=True)
class _Data:
    """The checked dissimilarities and weights, each m × N."""

    matrices: Array  # m × n × n, as given but for a diagonal of 0
    delta: Array  # three-way, with 0 in the place of NaN
    v: Array
    objects: Labels
    subjects: Labels
    three_way: bool
    weight_labels: Labels  # R keeps those of `weightmat`

    @classmethod
    def read(
        cls, matrices: Array, objects: Labels, subjects: Labels, weightmat: object, *, three_way: bool
    ) -> "_Data":
        matrices = _without_diagonal(matrices)
        inputs.warn_of_asymmetry(matrices, "delta", "only the lower triangle is read", lower_only=True)
        delta = to_pairs(matrices)
        missing = np.isnan(delta)
        v, labels = 1.0 - missing, objects
        if not inputs.is_null(weightmat):
            v, labels = _weights(weightmat, matrices.shape, objects)
        filled = np.nan_to_num(delta) if three_way else delta
        data = cls(matrices, filled, v, objects, subjects, three_way, labels)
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

    def of_subjects(self, which: Array | np.bool_) -> str:
        names = np.array(labels_or_numbers(self.subjects, len(self.v)))
        return f" of subject {listing(names[which])}" if self.three_way else ""

    def refuse(self, which: Array | np.bool_, fault: str) -> None:
        if which.any():
            raise InputError(f"delta{self.of_subjects(which)} {fault}")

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


def _fit(
    data: _Data,
    model: dict[str, Any],
    constraint: str,
    ndim: object,
    init: object,
    relax: bool,
    verbose: object,
    modulus: object,
    itmax: object,
    eps: object,
) -> tuple[Array, Majorized]:
    """Check the remaining options, and give the start and the end of the iteration."""
    p = options.count(ndim, "ndim", most=data.matrices.shape[1] - 1)
    verbose, _ = options.flag(verbose, "verbose"), options.number(modulus, "modulus")
    limit = math.inf if itmax == math.inf else options.count(itmax, "itmax", least=0) or math.inf
    # With no limit on the iterations, only a positive `eps` is sure to end them.
    eps = options.number(eps, "eps", least=math.ulp(0.0) if limit == math.inf else -math.inf)
    unit = unit_of(data.delta)
    delta = data.delta / unit
    if model["type"] in ("interval", "mspline"):
        counted_only = np.where(data.v > 0, delta, np.nan)
        constant = np.nanmin(counted_only, axis=1) == np.nanmax(counted_only, axis=1)
        data.refuse(constant, f"is constant, so type={model['type']!r} has no line to fit.")
    transform = transformation(delta, data.v, model, intercept=not data.three_way)
    start = _start(data, init, p, constraint)
    h = np.where(np.isnan(delta), 1.0, normalised(np.nan_to_num(delta), data.v))
    per_loss = 1 if data.three_way else data.v.size  # R divides the loss by N in two-way fits alone.

    def show(iteration: int, loss: float) -> None:
        if verbose:
            print(f"Iteration {iteration:4d}  stress {math.sqrt(loss / data.v.size):.8f}")

    X, least_fall = start / unit_of(start), eps * per_loss
    run = majorize(
        X, h, data.v, transform, constraint, relax=relax, itmax=limit, eps=least_fall, on_iteration=show
    )
    _warn_of_quirks(data, model["type"], run)
    return start, run


def _start(data: _Data, init: object, p: int, constraint: str) -> Array:
    n = data.matrices.shape[1]
    if not isinstance(init, str):
        start = inputs.by_position(init, "init", (n, p), data.objects, "delta")
    elif options.choice(init, "init, unless a matrix,", ("torgerson", "random")) == "random":
        start = 2 * stream().uniform(n * p).reshape(p, n).T - 1
    else:
        total = data.delta.sum(axis=0)
        start = classical(to_square(np.where(np.isnan(total), np.nanmean(total), total)), p)
    spanned = np.count_nonzero(np.ptp(start, axis=0))
    if not spanned or (spanned < p and constraint != "identity"):
        raise InputError(
            f"The start spans {spanned} of {counted(p, 'dimension')}. Lower ndim, or give another init."
        )
    if spanned < p:
        warn(f"The start spans {spanned} of {p} dimensions. As in R, the others stay 0. Try init='random'.")
    return start


def _warn_of_quirks(data: _Data, type: str, run: Majorized) -> None:
    iterations, v, h = len(run.losses) - 1, data.v, run.h
    if run.stop is Stop.MAX_ITER:
        warn(f"The fit reached itmax={iterations}, and may not have converged. Raise itmax.")
    elif run.stop is Stop.ROSE:
        warn(f"The loss rose in iteration {iterations}, which ends the fit, as in R. It has not converged.")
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
    if type == "mspline" and data.three_way:
        closest = h * (np.vecdot(v * h, run.d) / h.shape[1])[:, None]
        if np.vdot(v, run.d - closest) > _WANTS_INTERCEPT * np.vdot(v, run.d):
            warn(
                "As in R, a three-way spline has no intercept, so each subject's least dissimilarity gets a "
                "disparity of 0. That worsens this fit, and can make it worse than type='ratio'."
            )


def _percentages(parts: Array) -> Array:
    with np.errstate(invalid="ignore"):  # A perfect fit has no shares, in R as here.
        return 100 * parts / parts.sum(axis=-1, keepdims=True)


def _point_shares(squares: Array) -> Array:
    """Give each point's percentage of each subject's squared residuals, by their mean over its pairs."""
    known = ~np.isnan(squares)
    counts = 1.0 if known.all() else to_square(known).sum(axis=2).clip(1)
    return _percentages(to_square(np.where(known, squares, 0.0)).sum(axis=2) / counts)


def _call(function: str, start: Array, model: dict[str, Any]) -> str:
    return f"{function}(delta, ndim={start.shape[1]}, {', '.join(f'{k}={v!r}' for k, v in model.items())})"


def _result(entries: dict[str, Any], dimnames: dict[str, Dimnames], run: Majorized, fitted: Fitted) -> RList:
    history = np.sqrt(run.losses[1:] / run.h.size)
    return as_fit(labelled_list(entries, dimnames, history=history, converged=run.stop.converged), fitted)
