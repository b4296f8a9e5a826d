"""What smacof draws over a fitted map: the arrows of `biplotmds` and the ellipses of `confEllipse`."""

import numpy as np

from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._rlist import RList, dimension_labels, labelled_list, labels_or_numbers
from pyindscal.rcompat.smacof._constraint import by_object
from pyindscal.rcompat.smacof._majorize import distances, laplacians
from pyindscal.rcompat.smacof._problem import origin_of

_ELLIPSE_STEPS, _ELLIPSE_EPS = 100, 1e-6  # R's


def biplotmds(object: RList, extvar: object, scale: bool = True) -> RList:
    """Regress variables on the axes of a fitted map, as `smacof::biplotmds` does.

    Parameters
    ----------
    object : a result of `mds`, `smacofConstraint` or a three-way fit, whose `gspace` is then the map.
    extvar : n × K values, in the order of the objects. An object with any NaN is left out altogether.
    scale : divide each variable by its standard deviation. They are always centred.

    Returns
    -------
    An `RList` of the ndim × K `coefficients`, which are the arrows, `residuals`, `fitted_values`, each
    variable's `R2vec`, and `model`: the variables and then the coordinates, as they were used.
    """
    origin_of(object, "mds", "smacofConstraint", "smacofIndDiff")
    name = "gspace" if "gspace" in object else "conf"
    X, (objects, axes) = np.asarray(object[name]), object._dimnames[name]
    y, variables = by_object(extvar, "extvar", len(X), objects)
    y = y - np.nanmean(y, axis=0)
    if options.flag(scale, "scale"):
        y /= np.nanstd(y, axis=0, ddof=1)
    kept = ~np.isnan(y).any(axis=1)
    rows, X, y = np.array(labels_or_numbers(objects, len(X)))[kept].tolist(), X[kept], y[kept]
    coefficients, _, rank, _ = np.linalg.lstsq(X, y)
    if rank < X.shape[1]:
        raise InputError(
            f"The {len(X)} objects that are complete in extvar do not span the map's dimensions."
        )
    fitted, variables = X @ coefficients, variables or dimension_labels(y.shape[1], "V")
    entries = {
        "coefficients": coefficients,
        "residuals": y - fitted,
        "fitted_values": fitted,
        "R2vec": (fitted**2).sum(axis=0) / (y**2).sum(axis=0),
        "model": np.hstack([y, X]),
    }
    dimnames = dict.fromkeys(("residuals", "fitted_values"), (rows, variables))
    parts = {"ext": variables, "X": axes or ()}
    columns = [f"{part}.{name}" if names[1:] else part for part, names in parts.items() for name in names]
    others = {"coefficients": (axes, variables), "R2vec": (variables,), "model": (rows, columns)}
    return labelled_list(entries, dimnames | others)


def confEllipse(object: RList) -> RList:
    """Give the curvature of stress around a ratio fit of `mds`, as `smacof::confEllipse` does.

    Returns
    -------
    An `RList` of the rescaled map `X`, its loss `s`, and the second derivatives `h`, with a block of n × n
    for each two dimensions. Object i's ellipse, `z' h_ii z = 2 eps s`, shows how far it can move before the
    loss rises much. It is no confidence region: `bootmds` gives those. Unlike R's, it heeds `weightmat`.
    """
    origin_of(object, "mds")
    if object.type != "ratio":
        raise InputError(f"object must be a fit with type='ratio', not type={object.type!r}.")
    delta = np.nan_to_num(np.asarray(object.delta)) / unit_of(np.asarray(object.delta))
    X, v = np.asarray(object.conf), np.asarray(object.weightmat)
    delta *= np.sqrt(2 / (v @ delta**2))
    inverse, before = np.linalg.pinv(laplacians(v[None])[0], rtol=1e-12, hermitian=True), np.inf

    def measured(X: Array) -> tuple[Array, float]:
        """Give 1/d, which is 0 for points that coincide, and the loss."""
        d = distances(X.T[None])[0]
        return 1 / np.where(d > 0, d, np.inf), float(v @ (delta - d) ** 2)

    for _ in range(_ELLIPSE_STEPS):
        closeness, loss = measured(X)
        X = inverse @ laplacians((v * delta * closeness)[None])[0] @ X
        if before - loss < _ELLIPSE_EPS:
            break
        before = loss
    (closeness, loss), (i, j), (n, p) = measured(X), np.triu_indices(len(X), 1), X.shape
    u, ratios = (X[i] - X[j]).T * closeness, delta * closeness
    pairs = v * (np.eye(p)[:, :, None] * (1 - ratios) + ratios * u[:, None] * u)
    h = laplacians(pairs.reshape(p * p, -1)).reshape(p, p, n, n).swapaxes(1, 2).reshape(p * n, p * n)
    return labelled_list({"X": X, "h": h, "s": loss}, {"X": object._dimnames["conf"]})
