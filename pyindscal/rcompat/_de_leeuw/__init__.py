"""`alscalSym` and `alscalRect` of de Leeuw (2012), "ALSCAL in R"."""

import math
from typing import Any

import numpy as np

from pyindscal._numerics.record import Array, Stop
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, warn
from pyindscal.rcompat._de_leeuw import inputs
from pyindscal.rcompat._de_leeuw.descent import Descent, descend, svd_start
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._inputs import Labelled, as_matrix, as_square, is_null
from pyindscal.rcompat._rlist import Fitted, RList, dimension_labels, keeps_warnings, labelled_list

_DIGITS = 7  # R's default `getOption("digits")`


@keeps_warnings
def alscalSym(
    delta: object,
    w: object = None,
    p: int = 2,
    init: object = "torg",
    verbose: bool = False,
    ithist: bool = True,
    itmax: int = 100,
    eps: float = 1e-6,
) -> RList:
    """Fit the squared distances between n points to `delta`, by minimising `½ Σ w (delta − d)²`.

    Parameters
    ----------
    delta : n × n *squared* dissimilarities. NaN marks a missing cell.
    w : n × n weights, none negative. By default all ones, the diagonal included.
    p : the number of dimensions.
    init : `"torg"` for classical scaling, or n × p coordinates.
    verbose : print the loss after each coordinate's update.
    ithist : print a line after each sweep over all coordinates.
    itmax : the most sweeps.
    eps : stop when a sweep lowers the loss by less. It is absolute, so it depends on the units of `delta`.

    Returns
    -------
    An `RList` of `x` (n × p), `d` (n × n *squared* distances) and `sstress` (the loss).
    """
    data = as_square(delta, "delta", allow_nan=True)
    return _fit(data, w, p, init, _controls(verbose, ithist, itmax, eps), symmetric=True)


@keeps_warnings
def alscalRect(
    delta: object,
    w: object = "none",
    p: int = 2,
    init: object = "svd",
    verbose: bool = False,
    ithist: bool = True,
    itmax: int = 100,
    eps: float = 1e-6,
) -> RList:
    """Fit the squared distances from n row points to m column points, by minimising `Σ w (delta − d)²`.

    Parameters
    ----------
    delta : n × m *squared* dissimilarities. NaN marks a missing cell.
    w : n × m weights, none negative, or `"none"` for all ones.
    p : the number of dimensions.
    init : `"svd"`, or a list of n × p and m × p coordinates, such as an earlier result.
    verbose, ithist, itmax, eps : as in `alscalSym`.

    Returns
    -------
    An `RList` of `x` (n × p), `y` (m × p), `d` (n × m *squared* distances) and `sstress` (the loss).
    """
    data = as_matrix(delta, "delta", allow_nan=True)
    return _fit(data, w, p, init, _controls(verbose, ithist, itmax, eps), symmetric=False)


def _controls(verbose: object, ithist: object, itmax: object, eps: object) -> dict[str, Any]:
    unlimited = isinstance(itmax, float) and itmax == math.inf
    return {
        "on_update": print_double if options.flag(verbose, "verbose") else None,
        "on_sweep": print_sweep if options.flag(ithist, "ithist") else None,
        "itmax": itmax if unlimited else options.count(itmax, "itmax"),
        # With no limit on the sweeps, only a positive `eps` is sure to end them.
        "eps": options.number(eps, "eps", least=math.ulp(0.0) if unlimited else -math.inf),
    }


def _fit(
    data: Labelled, w: object, p: object, init: object, controls: dict[str, Any], *, symmetric: bool
) -> RList:
    p = options.count(p, "p")
    weights = inputs.cell_weights(w, data)
    inputs.check_links(weights, data, symmetric=symmetric)
    delta = data.values
    missing = np.isnan(delta)
    if missing.any():  # the stand-in has weight 0, so it reaches only the start
        delta = np.where(missing, np.sum(delta[~missing] / (~missing).sum()), delta)
    inputs.check_values(delta, weights, symmetric=symmetric)
    mirrored = symmetric and inputs.check_symmetry(delta, "delta") & inputs.check_symmetry(weights, "w")

    y: Array | None
    if symmetric and not inputs.is_default(init, "torg", "init", "a matrix"):
        x, y = inputs.points(init, "init", len(delta), data.dimnames[0], p), None
    elif not symmetric and not inputs.is_default(init, "svd", "init", "a list of two matrices"):
        x, y = inputs.point_pair(init, data, p)
    else:
        x, y = _default_start(delta, p, symmetric)

    run = descend(delta, weights, x, y, mirrored=mirrored, **controls)
    _warn_of_stop(run, controls["eps"])
    (rows, columns), dimensions = data.dimnames, dimension_labels(p)
    details = {"v": weights, "init": None if isinstance(init, str) or is_null(init) else x}
    name, objects, subjects = ("alscalSym", rows, None) if symmetric else ("alscalRect", columns, rows)
    result = labelled_list(
        {"x": run.x} | ({} if symmetric else {"y": run.y}) | {"d": run.d, "sstress": run.loss},
        dimnames={"x": (rows, dimensions), "y": (columns, dimensions), "d": (rows, columns)},
        history=run.history,
        converged=run.stop.converged and not run.cut_short,
    )
    return as_fit(
        result, Fitted(name, data.values[None], objects, subjects, {"eps": controls["eps"]}, None, details)
    )


def _default_start(delta: Array, p: int, symmetric: bool) -> tuple[Array, Array | None]:
    if p > len(delta):
        raise InputError(f"p must be at most the number of rows of delta, {len(delta)}, not {p}.")
    x, y, rank, tied = svd_start(delta, p, symmetric=symmetric)
    if tied:
        warn(
            f"delta does not single out {counted(p, 'dimension')}: its singular values are tied, as when "
            "all dissimilarities are equal. The map depends on an arbitrary start, and R's may differ. "
            "Pass init to choose one."
        )
    elif rank < p and delta.any():
        warn(f"delta spans only {counted(rank, 'dimension')}, so the rest are empty or arbitrary.")
    return x, y


def _warn_of_stop(run: Descent, eps: float) -> None:
    sweeps = len(run.history)
    if run.stop is Stop.MAX_ITER:
        warn(f"The fit had not converged after itmax={sweeps} sweeps. Raise itmax.")
    elif run.stop is Stop.ROSE:
        warn(f"The loss rose in sweep {sweeps}, which ends the fit, as in R. It has not converged.")
    elif run.cut_short:
        warn(
            f"The fit stopped after {counted(sweeps, 'sweep')} with the loss still falling, as it does in R: "
            f"eps={eps:g} is absolute, and large for data in these units. Lower eps, or rescale delta."
        )


def print_sweep(number: int, before: float, after: float) -> None:
    # R counts the sweeps in a double, which `formatC` writes with "%g".
    old, new = ("Inf" if math.isinf(loss) else f"{loss:.6f}" for loss in (before, after))
    print(f"Iteration: {number:6.6g} SStress: {old:>12} ==> {new:>12} ")


def print_double(value: float) -> None:
    """Print as R does: to 7 digits without trailing zeros, in the narrower of the two notations."""
    if math.isinf(value):
        print("[1] Inf")
        return
    mantissa, exponent = f"{value:.{_DIGITS - 1}e}".split("e")
    mantissa = mantissa.rstrip("0")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{value:.{max(decimals, 0)}f}", f"{mantissa.rstrip('.')}e{exponent}"
    print(f"[1] {fixed if len(fixed) <= len(scientific) else scientific}")
