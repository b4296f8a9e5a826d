"""smacof's `unfolding`, by penalised stress (Busing, Groenen and Heiser 2005), in its very steps.

    pstress² = (Σ w (h − d)² / Σ w)^λ · Σ c,    c = 1 + ω a² Σ w / S,

for the distances d between n row points X and m column points Y. A partition is the table or one row of it.
In each, a is the weighted mean of the disparities h, and S = Σ w (h − a)². An iteration moves the points, and
then regresses the minimiser ξ of a function that majorises pstress on the data.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.compiled import Kernel
from pyindscal._numerics.graphs import connected_parts
from pyindscal._numerics.record import Array, Stop
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._disparities import regression
from pyindscal.rcompat._rlist import (
    Dimnames,
    RList,
    dimension_labels,
    keeps_warnings,
    labelled,
    labelled_list,
    labels_or_numbers,
)
from pyindscal.rcompat.smacof._fits import call_text, percentages
from pyindscal.rcompat.smacof._problem import Origin, read_limits, read_model, warn_of_stop

Points = list[Array]  # X and Y. A side is an index into this.
_SIDES = {"none": None, "row": 0, "column": 1}
_RELAX_AFTER = 100  # iterations, as in R


@keeps_warnings
def unfolding(
    delta: object,
    ndim: int = 2,
    type: str = "ratio",
    conditionality: str = "unconditional",
    lambda_: float = 0.5,
    omega: float = 1,
    circle: str = "none",
    weightmat: object = None,
    init: object = None,
    fixed: str = "none",
    fixed_coord: object = None,
    ties: str = "primary",
    verbose: bool = False,
    relax: bool = True,
    itmax: int = 10000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
    parallelize: bool = False,
) -> RList:
    """Put people and items into one map, as `smacof::unfolding` does. So do `smacofRect` and `prefscal`.

    Parameters
    ----------
    delta : n × m ranks or dissimilarities, small for an item that is liked. NaN is missing.
    conditionality : transform the table as a whole ("unconditional" or "matrix"), or each "row" by itself.
    lambda_, omega : a smaller `lambda_` (R's `lambda`) and a larger `omega` penalise equal disparities more.
    circle : put the "row" or the "column" points on a circle.
    init : a pair of coordinates, for the rows and for the columns.
    fixed, fixed_coord : hold the "row" or the "column" points at these coordinates, but for their scale.
    relax : double each step after the hundredth.
    eps : stop when `pstress` falls by less than this share of itself.
    parallelize : has no effect.

    The other arguments are those of `mds`, without tertiary ties.

    Returns
    -------
    An `RList` with R's entries. `conf_row` and `conf_col` are the points, `stress` is stress-1, and `pstress`
    the penalised loss. `spp_row` and `spp_col` are percentages of the misfit. `obsdiss`, `dhat` and
    `confdist` are n × m, and `congvec` is each row's cosine between the first and the last of these.
    """
    given, labels = inputs.as_matrix(delta, "delta", allow_nan=True)
    model, w = read_model(type, ties, spline_degree, spline_intKnots), _weights(given, labels, weightmat)
    options.choice(model.get("ties", "primary"), "ties", ("primary", "secondary"))
    conditionality = inputs.completed(conditionality, "conditionality", ("unconditional", "matrix", "row"))
    circle, fixed = inputs.completed(circle, "circle", [*_SIDES]), inputs.completed(fixed, "fixed", [*_SIDES])
    p, verbose = options.count(ndim, "ndim", most=min(given.shape) - 1), options.flag(verbose, "verbose")
    options.flag(parallelize, "parallelize")
    lambda_, omega = (
        options.number(lambda_, "lambda_", least=1e-6, most=1),
        options.number(omega, "omega", least=0),
    )
    relax, (limit, eps) = options.flag(relax, "relax"), read_limits(itmax, eps)
    init, F = _given_points(init, fixed, fixed_coord, given.shape, p, labels)

    data, by_row = np.nan_to_num(given), conditionality == "row"
    if not max(10 * eps, 1e-100) < data.max() < 1e100:
        raise InputError(
            f"delta has values up to {data.max():g}. They must be small enough to square and, as distances "
            f"below eps={eps:g} count as 0, well above that. Change their units."
        )
    loss = _Loss(data, w, model, by_row, labels, lambda_, omega, eps)
    h = loss.regress(data.reshape(loss.w.shape))
    h = h * np.sqrt(w.sum() / np.vecdot(loss.w * h, h))[:, None] if by_row else h
    steps = _Steps(w, _SIDES[circle], _SIDES[fixed], F, relax, eps)
    points = steps.start(h.reshape(w.shape), init, p)
    (X, Y), state, target, history, stop = _iterate(points, h, steps, loss, limit, verbose)
    _warn_of_ending(stop, len(history), by_row and model["type"] == "ratio")

    factor = math.sqrt(w.sum() / np.vdot(loss.w, state.d**2))
    h, d = factor * state.h.reshape(w.shape), factor * state.d.reshape(w.shape)
    squares, closest = w * (h - d) ** 2, h * np.vdot(w * h, d) / np.vdot(w * h, h)
    within_ties = target.reshape(w.shape) * (model.get("ties") == "primary")
    keys = [key if by_row else key.T.reshape(1, -1) for key in (within_ties, data)]
    entries = {
        "obsdiss": given,
        "confdist": d,
        "dhat": h,
        "iord": list(np.lexsort(keys) + 1),
        "conf_row": factor * X,
        "conf_col": factor * Y,
        "stress": math.sqrt(np.vdot(w, (d - closest) ** 2) / w.sum()),
        "pstress": state.pstress,
        "spp_row": percentages(squares.sum(axis=1) / w.sum(axis=1)),
        "spp_col": percentages(squares.sum(axis=0) / w.sum(axis=0)),
        "congvec": np.vecdot(data, d) / np.sqrt(np.vecdot(data, data) * np.vecdot(d, d)).clip(1e-300),
        "weightmat": w,
        "ndim": p,
        "model": "Rectangular smacof",
        "niter": len(history),
        "nind": len(X),
        "nobj": len(Y),
        "trans": model["type"].replace("ratio", "none") + model.get("ties", "")[:1],
        "conditionality": "row" if by_row else "matrix",
        "call": call_text("unfolding", X, model | {"conditionality": conditionality}),
    }
    (rows, columns), axes = labels, dimension_labels(p, "D")
    dimnames: dict[str, Dimnames] = dict.fromkeys(("obsdiss", "confdist", "dhat", "weightmat"), labels)
    dimnames |= {"conf_row": (rows, axes), "conf_col": (columns, axes)}
    dimnames |= {"spp_row": (rows,), "spp_col": (columns,), "congvec": (rows,)}
    arguments = {
        "delta": labelled(given.copy(), labels),
        "ndim": p,
        **model,
        "conditionality": conditionality,
    }
    arguments |= {"lambda_": lambda_, "omega": omega, "circle": circle, "init": init, "relax": relax}
    arguments |= {"weightmat": None if inputs.is_null(weightmat) else w.copy(), "itmax": itmax, "eps": eps}
    result = labelled_list(entries, dimnames, history=history, converged=stop.converged)
    return Origin(unfolding, arguments | {"fixed": fixed, "fixed_coord": F}).mark(result)


def _weights(given: Array, labels: Dimnames, weightmat: object) -> Array:
    """Check the data, and give their weights."""
    if min(given.shape) < 2:
        raise InputError(f"delta must have at least 2 rows and 2 columns, but has shape {given.shape}.")
    if (given < 0).any():
        raise InputError("delta has negative values. Use NaN for a missing one.")
    w = 1.0 - np.isnan(given)
    if not inputs.is_null(weightmat):
        w = inputs.by_position(weightmat, "weightmat", (len(w), len(w.T)), labels[0], "delta")
        inputs.warn_of_order((inputs.python_labels(weightmat) or [None])[-1], labels[1], "weightmat", "delta")
        if (w < 0).any():
            raise InputError("weightmat has negative values. Give a cell that is not to count weight 0.")
        if w[np.isnan(given)].any():
            warn(
                "weightmat is positive where delta is missing. As in R, a 0 is fitted there, as for a "
                "favourite item. Set those weights to 0."
            )
    for side, linked in enumerate((w > 0, w.T > 0)):
        if len(parts := connected_parts(linked)) > 1:
            names = np.array(labels_or_numbers(labels[side], len(linked)))
            apart = f"{('row', 'column')[side]} {listing(names[min((rows for rows, _ in parts), key=len)])}"
            raise InputError(f"delta has no observed, weighted cell that joins {apart} to the rest.")
    return w


def _given_points(
    init: Any, fixed: str, fixed_coord: object, shape: tuple[int, ...], p: int, labels: Dimnames
) -> tuple[Points | None, Any]:
    """Read `init` and `fixed_coord`, of which R uses the first p columns."""

    def read(value: object, name: str, side: int) -> Array:
        values, dimnames = inputs.as_array(value, name)
        if values.ndim not in (1, 2) or len(values) != shape[side] or values.size < p * shape[side]:
            raise InputError(f"{name} must have shape {(shape[side], p)}, not {values.shape}.")
        inputs.warn_of_order(dimnames[0], labels[side], name, "delta")
        return values.reshape(len(values), -1)[:, :p]

    if ((side := _SIDES[fixed]) is None) != inputs.is_null(fixed_coord):
        raise InputError("fixed and fixed_coord go together: give 'row' or 'column', and their coordinates.")
    F = None if side is None else read(fixed_coord, "fixed_coord", side)
    if F is not None and np.linalg.matrix_rank(F) < p:
        raise InputError(f"fixed_coord does not span {p} dimensions.")
    if inputs.is_null(init):
        return None, F
    if not (isinstance(init, list | tuple) or inputs.is_r_list(init)) or len(init) != 2:
        raise InputError("init must be a list of two matrices: the rows' coordinates and the columns'.")
    return [read(part, f"init[{side}]", side) for side, part in enumerate(init)], F


class _State(NamedTuple):
    """The terms of pstress. The arrays have a row for each partition."""

    h: Array
    d: Array
    a: Array
    S: Array
    c: Array
    misfit: float
    pstress: float


class _Loss:
    """Measures pstress, and gives the target and the regression that lower it over the disparities."""

    def __init__(
        self,
        data: Array,
        w: Array,
        model: dict[str, Any],
        by_row: bool,
        labels: Dimnames,
        lambda_: float,
        omega: float,
        eps: float,
    ) -> None:
        data, self.w = (values if by_row else values.reshape(1, -1) for values in (data, w))
        self.totals, self.total = self.w.sum(axis=1, keepdims=True), w.sum()
        self.lambda_, self.omega, self.eps = lambda_, omega, eps
        counted = np.where(self.w > 0, data, np.nan)
        if (constant := np.nanmin(counted, axis=1) == np.nanmax(counted, axis=1)).any():
            rows = np.array(labels_or_numbers(labels[0], len(w)))
            where = f" in row {listing(rows[constant])}. Leave such rows out" if by_row else ""
            raise InputError(f"delta has only one value{where}.")
        self.regress: Callable[[Array], Array] = regression(data, self.w, model, intercept=True)

    def measure(self, h: Array, d: Array) -> _State:
        d = d.reshape(h.shape)
        a = np.vecdot(self.w, h)[:, None] / self.totals
        S = np.vecdot(self.w, (h - a) ** 2)[:, None]
        c, misfit = 1 + self.omega * a * a * self.totals / S, np.vdot(self.w, (h - d) ** 2)
        return _State(h, d, a, S, c, misfit, float(np.sqrt((misfit / self.total) ** self.lambda_ * c.sum())))

    def target(self, last: _State, d: Array) -> Array:
        """Give ξ for the new distances `d`."""
        h, _, a, S, c, misfit, _ = last
        least = h.min(axis=1, keepdims=True)
        return _TARGET(h, d.reshape(h.shape), a, S, c, least, self.lambda_ / misfit, self.omega, self.eps)


def _target(
    h: Array, d: Array, a: Array, S: Array, c: Array, least: Array, slope: float, omega: float, eps: float
) -> Array:
    """Give ξ. The arrays after `d` are columns, with a value for each partition."""
    C, f = c.sum(), np.maximum(least, eps)
    A, o = slope * C * S, 1 + C - c
    above = A * d + a * o + (h > eps) * (omega + C) * (h + a * (h / f - 1))
    return above / (A + o + omega + a * (omega + C) / f)


_TARGET = Kernel(_target)


class _Steps:
    """Starts and moves the points. `circle` and `fixed` are sides, and `F` holds the fixed one."""

    def __init__(
        self, w: Array, circle: int | None, fixed: int | None, F: Array, relax: bool, eps: float
    ) -> None:
        self.w, self.circle, self.fixed, self.F, self.eps = w, circle, fixed, F, eps
        self.relax, self.row_sums = relax and circle is None, w.sum(axis=1, keepdims=True)
        self.shares, self.bound = w / self.row_sums, 2 * max(self.row_sums.max(), w.sum(axis=0).max())
        self.ones = [np.ones((size, 1)) for size in w.shape]  # Products are quicker than `sum`.
        self.inverse = np.linalg.pinv(np.diag(w.sum(axis=0)) - w.T @ self.shares, rtol=1e-12, hermitian=True)

    def start(self, h: Array, init: Points | None, p: int) -> Points:
        E = double_centre(-0.5 * h * h)
        if init is None and self.fixed is not None:
            init = [(E.T, E)[self.fixed] @ self.F @ np.linalg.inv(self.F.T @ self.F)] * 2
        elif init is None:
            U = np.linalg.svd(E, full_matrices=False).U[:, :p]
            init = [U, E.T @ U]
        X, Y = (self.F if side == self.fixed else points for side, points in enumerate(init))
        if not (agreement := np.vdot(X, E @ Y)) > 0:
            raise InputError(
                "The start runs against delta: its rows lie, if anything, near the columns that they "
                "dislike. Give another init, or change the signs of one of its two parts."
            )
        size = math.sqrt(agreement / np.vdot(X @ (Y.T @ Y), X))
        return self._on_circle([points * size / np.linalg.norm(points) for points in (X, Y)])

    def _on_circle(self, points: Points) -> Points:
        if self.circle is not None:
            radii = np.linalg.norm(points[self.circle], axis=1, keepdims=True)
            points[self.circle] = points[self.circle] * radii.mean() / radii
        return points

    def move(self, points: Points, last: _State, iteration: int) -> Points:
        (X, Y), w = points, self.w
        b = w * (last.h / np.where(last.d < self.eps, np.inf, last.d)).reshape(w.shape)
        b = b if self.circle is None else w - b
        pull_x, pull_y = (b @ self.ones[1]) * X - b @ Y, (b.T @ self.ones[0]) * Y - b.T @ X
        if self.circle is None:
            Y = self.inverse @ (pull_y + self.shares.T @ pull_x)
            free = [pull_x / self.row_sums + self.shares @ Y, Y]
        else:
            free = [X - pull_x / self.bound, Y - pull_y / self.bound]
        moved = self._on_circle(free.copy())
        if self.fixed is not None:
            moved[self.fixed] = self.F * (np.vdot(self.F, free[self.fixed]) / np.vdot(self.F, self.F))
        if self.relax and iteration > _RELAX_AFTER:
            return [2 * new - old for new, old in zip(moved, points, strict=True)]
        return moved


def _distances(X: Array, Y: Array) -> Array:
    return np.sqrt(np.square(X.T.copy()[:, :, None] - Y.T.copy()[:, None]).sum(axis=0))


@np.errstate(all="ignore")  # A step that fails leaves a loss that is not finite.
def _iterate(
    points: Points, h: Array, steps: _Steps, loss: _Loss, itmax: float, verbose: bool
) -> tuple[Points, _State, Array, list[float], Stop]:
    state = loss.measure(h, _distances(*points))
    history: list[float] = []
    while True:
        points, last = steps.move(points, state, len(history) + 1), state
        d = _distances(*points)
        target = loss.target(last, d)
        state = loss.measure(loss.regress(target), d)
        history.append(state.pstress)
        if not math.isfinite(state.pstress):
            raise InputError(
                f"The fit broke down in iteration {len(history)}: the disparities or the distances became "
                "all equal. Raise omega, or give another init."
            )
        if verbose:
            print(f"Iteration {len(history):4d}  pstress {state.pstress:.8f}")
        fall = 2 * (last.pstress - state.pstress) / (last.pstress + state.pstress + 1e-15)
        if len(history) >= itmax:
            return points, state, target, history, Stop.MAX_ITER
        if fall <= loss.eps:
            return points, state, target, history, Stop.ROSE if fall < -abs(loss.eps) else Stop.CONVERGED


def _warn_of_ending(stop: Stop, iterations: int, ratio_by_row: bool) -> None:
    if stop is Stop.ROSE and ratio_by_row and iterations == 1:
        warn(
            "As in R, type='ratio' by row ended after one iteration, since only its start rescales the rows. "
            "Use conditionality='unconditional', which is the same model."
        )
    else:
        warn_of_stop(stop, iterations)
