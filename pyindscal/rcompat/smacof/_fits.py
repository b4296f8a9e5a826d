"""`mds`, `stress0` and `smacofIndDiff` of smacof: their arguments and their results."""

import math
from typing import Any

import numpy as np

from pyindscal._numerics.pairs import to_square
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._disparities import normalised
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._rlist import Dimnames, Fitted, RList, dimension_labels, keeps_warnings, labelled_list
from pyindscal.rcompat.smacof._majorize import Majorized
from pyindscal.rcompat.smacof._problem import Data, Origin, read_model, run_fit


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
    model = read_model(type, ties, spline_degree, spline_intKnots)
    to_principal, relax = options.flag(principal, "principal"), options.flag(relax, "relax")
    data = Data.two_way(delta, weightmat)
    start, run = run_fit(
        data, model, "identity", ndim, init, relax, verbose, modulus, itmax, eps, intercept=True
    )
    if relax:
        warn(
            "With relax=True the scale of the map swings and never settles, as in R, so stress stays higher."
        )
    conf = run.X @ np.linalg.svd(run.X, full_matrices=False).Vh.T if to_principal else run.X
    entries, dimnames = two_way_entries("mds", data, model, start, run, run.d[0])
    fitted = data.fitted("smacof.mds", delta, model | ({"relax": True} if relax else {}), init, start)
    steps = {"principal": to_principal, "relax": relax, "itmax": itmax, "eps": eps}
    origin = Origin(mds, data.arguments(init, start) | model | steps)
    return origin.mark(fit_result(entries | {"conf": conf}, dimnames, run, fitted))


@keeps_warnings
def stress0(
    delta: object,
    init: object,
    type: str = "interval",
    weightmat: object = None,
    ties: str = "primary",
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Give the stress of the n × p map `init`, which is only rescaled, as `smacof::stress0` does.

    The other arguments and the result are those of `mds`. As in R, the spline has no intercept.
    """
    data, model = Data.two_way(delta, weightmat), read_model(type, ties, spline_degree, spline_intKnots)
    shape = inputs.as_array(init, "init").values.shape
    p = shape[1] if len(shape) > 1 else 1
    start, run = run_fit(data, model, "held", p, init, False, False, 1, math.inf, math.inf)
    entries, dimnames = two_way_entries("stress0", data, model, start, run, run.d[0])
    fitted = data.fitted("smacof.stress0", delta, model, init, start)
    return fit_result(entries | {"niter": 0}, dimnames, run, fitted)


def two_way_entries(
    function: str, data: Data, model: dict[str, Any], start: Array, run: Majorized, confdist: Array
) -> tuple[dict[str, Any], dict[str, Dimnames]]:
    """Give the entries of the result of `mds`, and their labels."""
    dhat, objects = np.where(np.isnan(data.delta[0]), np.nan, run.h[0]), data.objects
    squares = data.v * (dhat - confdist) ** 2
    by_distance = model["type"] == "ordinal" and model["ties"] == "primary"
    entries = {
        "delta": data.delta[0],
        "dhat": dhat,
        "confdist": confdist,
        "iord": np.lexsort((run.d[0] * by_distance, data.delta[0])) + 1,
        "conf": run.X,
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
        "call": call_text(function, start, model),
    }
    dimnames: dict[str, Dimnames] = dict.fromkeys(("delta", "dhat", "confdist", "resmat"), (objects, objects))
    dimnames |= {"conf": (objects, dimension_labels(start.shape[1], "D")), "spp": (objects,)}
    dimnames["weightmat"] = (data.weight_labels,) * 2
    return entries, dimnames | {"init": (objects, None)}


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
    model = read_model(type, ties, spline_degree, spline_intKnots)
    constraint = inputs.completed(constraint, "constraint", ("indscal", "idioscal", "identity"))
    data = Data.read(values, objects, subjects, weightmat, three_way=True)
    start, run = run_fit(data, model, constraint, ndim, init, False, verbose, modulus, itmax, eps)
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
        "sps": percentages(losses),
        "ndim": start.shape[1],
        "model": "Three-way SMACOF",
        "niter": len(run.losses) - 1,
        "nobj": len(start),
        "type": model["type"],
        "constraint": "diagonal" if constraint == "indscal" else constraint,
        "call": call_text("smacofIndDiff", start, model | {"constraint": constraint}),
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
    steps = {"constraint": constraint, "itmax": itmax, "eps": eps}
    origin = Origin(smacofIndDiff, data.arguments(init, start) | model | steps)
    return origin.mark(fit_result(entries, dimnames, run, fitted))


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


def percentages(parts: Array) -> Array:
    with np.errstate(invalid="ignore"):  # A perfect fit has no shares, in R as here.
        return 100 * parts / parts.sum(axis=-1, keepdims=True)


def _point_shares(squares: Array) -> Array:
    """Give each point's percentage of each subject's squared residuals, by their mean over its pairs."""
    known = ~np.isnan(squares)
    counts = 1.0 if known.all() else to_square(known).sum(axis=2).clip(1)
    return percentages(to_square(np.where(known, squares, 0.0)).sum(axis=2) / counts)


def call_text(function: str, start: Array, model: dict[str, Any]) -> str:
    return f"{function}(delta, ndim={start.shape[1]}, {', '.join(f'{k}={v!r}' for k, v in model.items())})"


def fit_result(
    entries: dict[str, Any], dimnames: dict[str, Dimnames], run: Majorized, fitted: Fitted
) -> RList:
    history = np.sqrt(run.losses[1:] / run.h.size)
    return as_fit(labelled_list(entries, dimnames, history=history, converged=run.stop.converged), fitted)
