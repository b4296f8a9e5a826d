"""The functions of smacof that need no iteration."""

from collections.abc import Callable

import numpy as np

from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, warn
from pyindscal.rcompat._classical import centred_squares, leading_axes, unit_of
from pyindscal.rcompat._inputs import (
    as_array,
    as_dist,
    as_matrix,
    completed,
    is_null,
    warn_of_asymmetry,
    warn_of_order,
)
from pyindscal.rcompat._rlist import RList, labelled, labelled_list
from pyindscal.rcompat.smacof._majorize import distances

_EPS = 2.0**-52
_ON_A_LINE = 1e-10  # Points that bend by less than this share of their extent do so by rounding.


def torgerson(delta: object, p: int = 2) -> Array:
    """Give the n × p coordinates of classical scaling. A column whose eigenvalue is negative is 0.

    `delta` is an n × n matrix, or a vector of the pairs in the order of R's `dist` and SciPy's `pdist`.
    """
    D, (objects, _) = as_dist(delta, "delta")
    warn_of_asymmetry(D[None], "delta", "the whole matrix is centred, and then its lower triangle is used")
    return labelled(classical(D[None], options.count(p, "p", most=len(D)))[0], (objects, None))


def classical(matrices: Array, p: int) -> Array:
    """Give the m × n × p classical scalings of m matrices of about the same size."""
    unit, alone = unit_of(matrices), len(matrices) == 1  # Signs do not matter to a batch of refits.
    return np.array([leading_axes(B, p, signed=alone)[1] for B in centred_squares(matrices / unit)]) * unit


def Procrustes(X: object, Y: object) -> RList:
    """Move the configuration `Y` onto `X` (both n × p) by a rotation, a dilation and a translation.

    Returns
    -------
    An `RList` of `X`, `Y`, `Yhat` (the moved `Y`), `translation`, `dilation`, `rotation`, the distances
    `confdistX`, `confdistY` and `confdistYhat`, `congcoef` (the cosine of the first two), `aliencoef`,
    `r` (the correlation of `X` and `Yhat`) and `pairdist` (how far each point is from its match, sorted).
    """
    (target, x_names), (moved, y_names) = as_matrix(X, "X"), as_matrix(Y, "Y")
    if target.shape != moved.shape:
        raise InputError(f"X and Y must have the same shape, not {target.shape} and {moved.shape}.")
    for name, points in ("X", target), ("Y", moved):
        if not np.ptp(points, axis=0).any():
            raise InputError(f"All points of {name} coincide, so there is no shape to match.")
    warn_of_order(y_names[0], x_names[0], "Y", "X")
    x_unit, y_unit = unit_of(target), unit_of(moved)
    x, y = target / x_unit, moved / y_unit
    fitted, rotation, dilation, translation = matched(x, y)
    d_x, d_y, d_fitted = distances(np.stack([x.T, y.T, fitted.T]))
    congruence = float(d_x @ d_y / np.sqrt((d_x @ d_x) * (d_y @ d_y)))
    apart = np.linalg.norm(x - fitted, axis=1)
    order = np.argsort(apart, kind="stable")
    entries = {
        "X": target,
        "Y": moved,
        "Yhat": fitted * x_unit,
        "translation": translation * x_unit,
        "dilation": float(dilation * x_unit / y_unit),
        "rotation": rotation,
        "confdistX": d_x * x_unit,
        "confdistY": d_y * y_unit,
        "confdistYhat": d_fitted * x_unit,
        "congcoef": congruence,
        "aliencoef": max(1 - congruence**2, 0.0) ** 0.5,
        "r": float(np.corrcoef(x.ravel(), fitted.ravel())[0, 1]),
        "pairdist": apart[order] * x_unit,
        "call": "Procrustes(X, Y)",
    }
    rows, objects = y_names[0], x_names[0] or y_names[0]
    dimnames = {"X": x_names, "Y": y_names, "Yhat": (rows, x_names[1]), "translation": x_names[1:]}
    dimnames |= {"rotation": (y_names[1], x_names[1]), "confdistX": x_names[:1] * 2}
    dimnames |= {"confdistY": (rows, rows), "confdistYhat": (rows, rows)}
    return labelled_list(entries, dimnames | {"pairdist": (objects and [objects[i] for i in order],)})


def matched(x: Array, y: Array) -> tuple[Array, Array, float, Array]:
    """Give `y` moved onto `x`, and the rotation, the dilation and the translation that move it."""
    centred = y - y.mean(axis=0)
    left, values, right = np.linalg.svd(x.T @ centred)
    rotation, dilation = right.T @ left.T, values.sum() / np.vdot(centred, centred)
    translation = (x - dilation * y @ rotation).mean(axis=0)
    return dilation * y @ rotation + translation, rotation, dilation, translation


def dissWeights(delta: object, type: str = "unif", k: int | None = None, power: float = 0) -> Array:
    """Give a `weightmat` that depends on the dissimilarities, as a vector of pairs. A missing pair gets 0.

    Parameters
    ----------
    delta : what `mds` takes.
    type : "unif" weights as if the values were spread evenly over their range; "power" is `delta**power`;
        "unifpower" is their product; "knn" is 1 if either object is among the `k` nearest to the other.
    k : by default a quarter of the objects.
    """
    D, (objects, _) = as_dist(delta, "delta", allow_nan=True, any_diagonal=True)
    type = completed(type, "type", ("unif", "knn", "power", "unifpower"))
    warn_of_asymmetry(D[None], "delta", "only the lower triangle is read", lower_only=True)
    values, n = to_pairs(D), len(D)
    observed, weights = values[~np.isnan(values)], 1.0 - np.isnan(values)
    if (observed < 0).any():
        raise InputError("delta has negative values. Use NaN for a missing one.")
    if type == "knn":
        k = -(-n // 4) if is_null(k) else options.count(k, "k", most=n - 1)
        places = np.argsort(to_square(values), axis=1, kind="stable").argsort(axis=1)
        near = (places >= 1) & (places <= k)
        weights *= to_pairs(near | near.T)
    if "power" in type:
        if (power := options.number(power, "power")) < 0 and not observed.all():
            raise InputError(f"delta has a value of 0, to which power={power:g} gives an infinite weight.")
        weights[~np.isnan(values)] *= observed**power
    if "unif" in type:
        distinct, tie, counts = np.unique(observed, return_inverse=True, return_counts=True)
        if len(distinct) < 2:
            raise InputError(f"delta is constant, so type={type!r} has no range to spread it over.")
        shares = np.diff(distinct, append=distinct[-1]) / np.ptp(distinct)
        weights[~np.isnan(values)] *= (len(observed) * shares / counts)[tie]
        warn(
            f"As in R, the largest dissimilarity ({counted(counts[-1], 'pair')}) gets a weight of 0, so a "
            "fit ignores it. Give it a weight if it is to count."
        )
    return labelled(weights, None, objects)


def fitCircle(x: object, y: object) -> RList:
    """Fit a circle to the points (x, y) by Pratt's (1987) method, and give `cx`, `cy` and `radius`.

    The centre is R's. R's radius is too small unless the centre lies straight above or below the centroid.
    """
    xs, ys = as_array(x, "x").values.ravel(), as_array(y, "y").values.ravel()
    if len(xs) != len(ys) or len(xs) < 3:
        raise InputError(f"x and y must have the same length, at least 3, not {len(xs)} and {len(ys)}.")
    points, centroid = np.column_stack([xs, ys]), np.array([xs.mean(), ys.mean()])
    if np.linalg.matrix_rank(points - centroid, rtol=_ON_A_LINE) < 2:
        raise InputError("The points of x and y lie on a line, so no circle fits them.")
    unit = unit_of(points - centroid)
    points = (points - centroid) / unit
    # The circle is A (x² + y²) + Bx + Cy + D = 0, under B² + C² − 4AD = 1.
    terms = np.column_stack([np.vecdot(points, points), points, np.ones(len(xs))])
    constraint = np.array([[0, 0, 0, -2], [0, 1, 0, 0], [0, 0, 1, 0], [-2, 0, 0, 0]])
    values, vectors = np.linalg.eig(np.linalg.solve(constraint, terms.T @ terms))
    A, B, C, D = vectors[:, np.argsort(values.real)[1]].real  # One eigenvalue is negative, and no solution.
    if abs(A) < _ON_A_LINE:
        raise InputError("A straight line fits the points of x and y better than any circle.")
    cx, cy = (centroid - unit * np.array([B, C]) / (2 * A)).tolist()
    return RList({"cx": cx, "cy": cy, "radius": float(unit * np.sqrt(B**2 + C**2 - 4 * A * D) / abs(2 * A))})


def _expected(s: Array) -> Array:
    return np.outer(np.nansum(s, axis=1), np.nansum(s, axis=0)) / np.nansum(s)


def _ranks(s: Array) -> Array:
    """Give the mid-ranks of −s. Missing cells come last, in turn by columns."""
    cells = -s.ravel("F")
    _, which, counts = np.unique(cells, return_inverse=True, return_counts=True)
    ranks, missing = (np.cumsum(counts) - (counts - 1) / 2)[which], np.isnan(cells)
    ranks[missing] = np.arange(len(cells) - missing.sum(), len(cells)) + 1
    return ranks.reshape(s.shape, order="F")


def _log_ratio(s: Array) -> Array:
    return -np.log((_EPS + s) / (_EPS + np.nanmax(s)))


# Each method has its formula, the range of values that it takes, and whether it reads a 0 as missing.
_ANY = -np.inf, np.inf
CONVERSIONS: dict[str, tuple[Callable[[Array], Array], tuple[float, float], bool]] = {
    "corr": (lambda s: np.sqrt(1 - s), (-1, 1), False),
    "reverse": (lambda s: np.nanmax(s) + np.nanmin(s) - s, _ANY, False),
    "reciprocal": (lambda s: 1 / s, _ANY, True),
    "ranks": (_ranks, _ANY, False),
    "exp": (_log_ratio, (0, np.inf), False),
    "Gaussian": (lambda s: np.sqrt(_log_ratio(s)), (0, np.inf), False),
    "cooccurrence": (lambda s: 1 / (1 + s / _expected(s)), _ANY, False),
    "gravity": (lambda s: np.sqrt(_expected(s) / s), (0, np.inf), True),
    "confusion": (lambda s: 1 - s, (0, 1), False),
    "transition": (lambda s: 1 / np.sqrt(s), (0, np.inf), True),
    "membership": (lambda s: 1 - s, _ANY, False),
    "probability": (lambda s: 1 / np.sqrt(np.arcsin(s)), (0, 1), True),
}
_USE_ALL_CELLS = ("reverse", "exp", "Gaussian", "cooccurrence", "gravity")  # by their maximum or their sums


def sim2diss(s: object, method: str | float = "corr", to_dist: bool = False) -> Array:
    """Turn similarities into dissimilarities, cell by cell and the diagonal included.

    Parameters
    ----------
    s : a matrix, or a vector of pairs, which gets a diagonal of 0. NaN is missing.
    method : a number z for `z − s`, or one of these, where E is row sum × column sum / total.
        "corr" `√(1 − s)`; "reverse" `max + min − s`; "ranks", the mid-ranks of `−s`; "exp" `−ln(s / max)`;
        "Gaussian", the root of that; "cooccurrence" `1 / (1 + s/E)`; "confusion" and "membership" `1 − s`.
        The rest take a 0 as missing: "reciprocal" `1/s`; "gravity" `√(E/s)`; "transition" `1/√s`;
        "probability" `1/√(arcsin s)`.
    to_dist : return the lower triangle as a vector of pairs.
    """
    as_pairs = options.flag(to_dist, "to_dist")
    values, dimnames = as_dist(s, "s", allow_nan=True, any_diagonal=True, square=as_pairs)
    if np.isnan(values).all():
        raise InputError("Every value of s is missing.")
    if isinstance(method, str):
        method = completed(method, "method", list(CONVERSIONS))
        if method in _USE_ALL_CELLS and np.isinf(values).any():
            raise InputError(
                f"s has an infinite value on its diagonal, which method={method!r} would carry into the "
                "other cells. Put NaN there."
            )
        formula, (least, most), zero_is_missing = CONVERSIONS[method]
        if (outside := (values < least) | (values > most)).any():
            place = np.argwhere(outside)[0].tolist()
            raise InputError(
                f"method={method!r} needs similarities from {least:g} to {most:g}, but s{place} (counting "
                f"from 0) is {values[outside][0]:g}."
            )
        with np.errstate(invalid="ignore", divide="ignore"):  # An empty row has no E, in R as here.
            result = formula(np.where(values == 0, np.nan, values) if zero_is_missing else values)
    else:
        result = options.number(method, "method, unless a name,") - values
    if as_pairs:
        warn_of_asymmetry(values[None], "s", "to_dist keeps the lower triangle")
        return labelled(to_pairs(result), None, dimnames[0])
    return labelled(result, dimnames)
