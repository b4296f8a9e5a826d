"""`indscal` and `sumscal`, with the signatures of the R package lazy.mds."""

from collections.abc import Sequence

import numpy as np

from pyindscal._numerics import sumscal as solver
from pyindscal._numerics.axes import unit_columns
from pyindscal._numerics.classical import pad, positive_eigenpairs
from pyindscal._numerics.dense import residual_squares
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, warn
from pyindscal.rcompat._inputs import as_array, is_null, reordering
from pyindscal.rcompat._lazy_mds.candecomp import Settings, candecomp
from pyindscal.rcompat._lazy_mds.model import Model, print_iteration, print_result
from pyindscal.rcompat._lazy_mds.scalar_products import ScalarProducts, scalar_products
from pyindscal.rcompat._lazy_mds.search import LOWER, LocalOptimumWarning, promising_start
from pyindscal.rcompat._rlist import RList, keeps_warnings

_CURRENT_LOSS = -9999  # the bof_value that stands for the loss before the step
_PARALLEL = 1e-12  # two columns whose squared cosine is this close to 1 are one dimension
_FARTHEST = 1e30  # a given W further than this from the scale of B could overflow the updates


@keeps_warnings
def indscal(
    B: object = None,
    ndim: float = 2,
    maxiter: float = 500,
    eps: float = 1e-06,
    print: float = 2,
    estX: float = 1,
    X: object = None,
    W: object = None,
    estm: float = 0,
    estpsi: float = 0,
    init: float = 2,
    Xall: object = None,
    SQUAREM: float = 3,
    nSQUAREM: float = 1,
    minalpha: float = -999,
    maxalpha: float = -1,
    bof_value: float | None = -9999,
    always: float = 1,
    reset1: float = 1,
    reset2: float = 2,
) -> RList:
    """Fit `B_k ≈ Xc diag(W_k)² Xc' + diag(Psi_k)` by least squares, as lazy.mds documents it.

    Parameters
    ----------
    B : n × n × nG array, or a list or dict of matrices
        Scalar products, `−½ J D_k² J` for distances `D_k`. The groups are on the last axis, as in R.
        `Proximities` stand for their `scalar_products()`, and bring their labels.
    ndim : the number of dimensions.
    maxiter, eps : iterate at most `maxiter` times, until `rmseB` falls by a share of at most `eps`.
    print : 0 is silent, 1 prints the results, 2 also each iteration.
    estX : 0 holds `X`, and fits only `W` and `Psi`.
    X, W : starting values, n × ndim and nG × ndim.
    estm : 1 centres the columns of `Xall`.
    estpsi : 0 no `Psi`; 1 free; 2 common to the groups; 3 one value per group; 4 one value.
    init : 1 starts from classical scaling of the mean `B`, 2 from SUMSCAL.
    Xall : n × p × nG coordinates. If given, `B_k = X_k X_k'` and `B` is ignored.
    SQUAREM : 0 turns acceleration off; 3 and any other value choose between its two step lengths.
    nSQUAREM : the iteration at which acceleration begins.
    minalpha, maxalpha : bounds on the step length.
    always, bof_value : with `always=0`, a step is taken only if its `rmseB` is at most `bof_value`, which by
        default is the current one. `None` stands for that of the last step taken.
    reset1, reset2 : the counter after a step is taken, or refused. A step is tried at each multiple of 3.

    Returns
    -------
    RList
        `Xc` (n × ndim), `W` (nG × ndim, not squared), `T` (ndim × p × nG), `Psi` (nG × n), `rmseB`, `rmseBg`
        (nG) and `rmseX`. `T` and `rmseX` are `None` without `Xall`.

    The result is always that of the one start. If a short search then finds a better optimum, a warning gives
    the call that reaches it, from the result's `better_start`.
    """
    level = options.code(print, "print", 2)
    data = scalar_products(B, Xall, estm)
    bound = _CURRENT_LOSS if is_null(bof_value) else options.number(bof_value, "bof_value")
    settings = Settings(
        max_iter=options.count(maxiter, "maxiter", least=0),
        tol=options.number(eps, "eps", least=0),
        psi_form=options.code(estpsi, "estpsi", 4),
        hold=not options.flag(estX, "estX"),
        scheme=_switch(SQUAREM, "SQUAREM"),
        first_iteration=options.count(nSQUAREM, "nSQUAREM"),
        min_alpha=options.number(minalpha, "minalpha"),
        max_alpha=options.number(maxalpha, "maxalpha"),
        always=_switch(always, "always") != 0,
        bound=None if bound == _CURRENT_LOSS else bound / data.scale,
        falling=is_null(bof_value),
        count_after_accept=options.count(reset1, "reset1", least=0),
        count_after_reject=options.count(reset2, "reset2", least=0),
    )
    if settings.hold and is_null(X):
        raise InputError("estX=0 holds X as it is, so X must be given.")
    r = options.count(ndim, "ndim", most=len(data.objects))
    start = _start(data, r, options.count(init, "init", most=2), X, W)

    def on_iteration(iteration: int, rmse: float) -> None:
        if level == 2:
            print_iteration(iteration, rmse * data.scale)

    fit = candecomp(data.B, *start, settings, on_iteration)
    better, lower_loss = _better_optimum(data, fit, settings) or (None, 0.0)
    model = Model.standard(data, fit.configuration, fit.weights, fit.extra["psi"])
    keys = ("Xc", "W", "T", "Psi", "rmseB", "rmseBg", "rmseX")
    history = fit.history * data.scale
    result = model.result(
        "indscal",
        {"estX": int(not settings.hold), "estpsi": settings.psi_form},
        keys,
        history=history,
        converged=fit.stop.converged,
        better_start=better,
    )
    if level:
        tables = ["Xc", "W", "Psi", "rmseBg"] if settings.psi_form else ["Xc", "W", "rmseBg"]
        print_result("INDSCAL", result, tables)
    if not fit.stop.converged:
        warn(f"indscal reached maxiter={settings.max_iter} before it converged. Raise maxiter.")
    elif not fit.extra["finish"].converged:
        warn("indscal found no stationary point: the fit may improve without end. Try a smaller ndim.")
    elif better is not None:
        given = ["B" if is_null(Xall) else "Xall=Xall"]
        if not is_null(Xall) and options.flag(estm, "estm"):
            given.append("estm=1")
        given.append(f"ndim={r}")
        if settings.psi_form:
            given.append(f"estpsi={settings.psi_form}")
        warn(
            f"indscal ended in a local optimum: rmseB is {result.rmseB:.5g}, and "
            f"{lower_loss * data.scale:.5g} is possible. With this call's result as res, run: "
            f"indscal({', '.join(given)}, X=res.better_start)",
            LocalOptimumWarning,
        )
    model.warn_of_degeneracy(axes_fitted=not settings.hold)
    return result


@keeps_warnings
def sumscal(
    B: object = None,
    ndim: float = 2,
    maxiter: float = 50,
    eps: float = 1e-7,
    print: float = 2,
    estm: float = 0,
    Xall: object = None,
) -> RList:
    """Fit INDSCAL by joint diagonalisation (de Leeuw and Pruzansky 1978), which is exact on exact data.

    `B`, `ndim`, `print`, `estm` and `Xall` are as in `indscal`. The Jacobi sweeps end when no angle exceeds
    `eps`, or after `maxiter`.

    Returns an `RList` of `X` (n × ndim), `W` (nG × ndim, not squared), `T`, `rmseB` and `rmseX`.
    """
    level = options.code(print, "print", 2)
    max_sweeps, tol = options.count(maxiter, "maxiter", least=0), options.number(eps, "eps", least=0)
    data = scalar_products(B, Xall, estm)
    history: list[float] = []

    def on_sweep(X: Array, W2: Array) -> None:
        history.append(np.sqrt(residual_squares(data.B, X, W2, X).sum() / data.B.size) * data.scale)
        if level == 2:
            print_iteration(len(history), history[-1])

    r = options.count(ndim, "ndim", most=len(data.objects))
    X, W2, stop = solver.sumscal(data.B, r, max_sweeps=max_sweeps, tol=tol, on_sweep=on_sweep)
    model = Model.standard(data, X, W2)
    result = model.result(
        "sumscal", {}, ("X", "W", "T", "rmseB", "rmseX"), history=history, converged=stop.converged
    )
    if level:
        print_result("SUMSCAL", result, ["X", "W"])
    if not stop.converged:
        warn(f"sumscal reached maxiter={max_sweeps} before it converged.")
    model.warn_of_degeneracy()
    return result


def _is_optimum(fit: Fit) -> bool:
    return fit.stop.converged and fit.extra["finish"].converged


def _better_optimum(data: ScalarProducts, fit: Fit, settings: Settings) -> tuple[Array, float] | None:
    """Find a start that leads to a lower loss, and that loss. With `X` held there is only one optimum."""
    if settings.hold or not _is_optimum(fit) or (X := promising_start(data.B, fit)) is None:
        return None
    try:
        start = _start(data, X.shape[1], 2, X, None)
    except InputError:  # Two of the columns have merged.
        return None
    again = candecomp(data.B, *start, Settings(psi_form=settings.psi_form))  # the call that the warning gives
    return (X, again.loss) if _is_optimum(again) and again.loss < fit.loss * (1 - LOWER) else None


def _switch(value: object, name: str) -> float:
    """Accept any number, or `False` or `True`."""
    return float(value) if isinstance(value, bool | np.bool_) else options.number(value, name)


def _start(data: ScalarProducts, r: int, init: int, X: object, W: object) -> tuple[Array, Array | None]:
    """Give the start: X with column sums of squares n, and any given W² in the units of `data.B`."""
    W = None if is_null(W) else np.abs(_given(W, "W", data.groups, r)) / np.sqrt(data.scale)
    if is_null(X) and init == 1:
        X = pad(positive_eigenpairs(data.B.mean(axis=0), r)[1], r) * np.sqrt(len(data.objects))
    elif is_null(X):
        X = Model.standard(data, *solver.sumscal(data.B, r)[:2]).X
    else:
        X = _given(X, "X", data.objects, r)
        largest = np.abs(X).max(axis=0)
        if not largest.all():
            raise InputError(f"Column {largest.argmin()} of X (counting from 0) is all zeros.")
        X, factors = unit_columns(X / largest, np.ones((1, r)))
        if (np.triu(X.T @ X / len(X), 1) ** 2 > 1 - _PARALLEL).any():
            raise InputError("Two columns of X are proportional, so their weights cannot be told apart.")
        W = None if W is None else W * largest * np.sqrt(factors)
    if W is None:
        return X, None
    if not all(size == 0 or 1 / _FARTHEST < size < _FARTHEST for size in W.max(axis=0)):
        raise InputError("W is far from the scale of B. Give W in units whose squares are those of B.")
    return X, W**2


def _given(value: object, name: str, labels: Sequence[str], r: int) -> Array:
    values, dimnames = as_array(value, name)
    if values.shape != (len(labels), r) and (r, values.shape) != (1, (len(labels),)):
        rows = "n" if name == "X" else "nG"
        raise InputError(
            f"{name} must be {rows} × ndim, here {(len(labels), r)}, but has shape {values.shape}."
        )
    return values.reshape(-1, r)[reordering(dimnames[0], labels, name) or slice(None)]
