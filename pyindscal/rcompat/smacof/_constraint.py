"""`smacofConstraint`: a map X = ZC in the space of external variables Z (de Leeuw and Heiser 1980).

Each Guttman step Y is projected in the metric of V: C = (Z'VZ)⁺ Z'VY, or c_a = z_a'V y_a / z_a'V z_a if C is
diagonal. Z is n × K and C is K × p.
"""

from typing import Any

import numpy as np

from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._disparities import normalised, regression
from pyindscal.rcompat._rlist import Labels, RList, keeps_warnings, labelled, labels_or_numbers
from pyindscal.rcompat.smacof._fits import fit_result, two_way_entries
from pyindscal.rcompat.smacof._majorize import laplacians
from pyindscal.rcompat.smacof._problem import Data, Origin, read_model, run_fit

_ORDER = (
    "delta dhat confdist conf C stress spp ndim iord extvars external weightmat resmat rss init model niter "
    "nobj type call"
)
_VISIBLE = 0.01  # of the largest coordinate: a difference that shows in a plot
_ZERO = 1e-8  # A smaller entry of a unit vector is rounding error.
_MOST_STEPS = 10_000  # in scaling one variable; only an `eps` below the rounding error gets there


@keeps_warnings
def smacofConstraint(
    delta: object,
    constraint: str = "unrestricted",
    external: object = None,
    ndim: int = 2,
    type: str = "ratio",
    weightmat: object = None,
    init: object = None,
    ties: str = "primary",
    verbose: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_intKnots: int = 4,
    spline_degree: int = 2,
    constraint_type: str = "ratio",
    constraint_ties: str = "primary",
    constraint_spline_intKnots: int = 2,
    constraint_spline_degree: int = 2,
) -> RList:
    """Fit a map whose axes are made of known variables, as `smacof::smacofConstraint` does.

    Parameters
    ----------
    constraint : each axis is any weighted sum of the variables ("unrestricted" or "linear"), or a multiple of
        one of them ("diagonal").
    external : n × K values of the variables, with K at least `ndim`. NaN is missing.
    init : n × ndim coordinates. By default they are random (see `set_seed`).
    constraint_type, constraint_ties : the variables are transformed once, to suit the start, as `type` and
        `ties` transform the data. Splines are not supported, so their two options have no effect.

    The other arguments are those of `mds`.

    Returns
    -------
    An `RList` with the entries of `mds`, in which `confdist` is rescaled. `conf` is `external @ C`, where
    `external` holds the transformed variables. `extvars` holds them as given, but centred.
    """
    data, model = Data.two_way(delta, weightmat), read_model(type, ties, spline_degree, spline_intKnots)
    n = data.matrices.shape[1]
    p, eps = options.count(ndim, "ndim", most=n - 1), options.number(eps, "eps")
    if constraint == "unique" or callable(constraint) or constraint_type in ("spline", "mspline"):
        raise InputError(
            "constraint='unique', a function as constraint, and splines of external are not supported."
        )
    constraint = inputs.completed(constraint, "constraint", ("unrestricted", "linear", "diagonal"))
    scale = {
        "type": inputs.completed(constraint_type, "constraint_type", ("ratio", "interval", "ordinal")),
        "ties": inputs.word_or(constraint_ties, "constraint_ties", ("primary", "tertiary"), "secondary"),
    }
    diagonal = constraint == "diagonal"
    given, variables = _external(external, data, p, diagonal)
    random, centred = inputs.is_null(init), given - np.nanmean(given, axis=0)
    start = stream().normal(n * p).reshape(p, n).T if random else init
    start = inputs.by_position(start, "init", (n, p), data.objects, "delta")
    Z = _transformed(centred, start, scale, diagonal, eps)
    ZV = Z.T @ laplacians(data.v)[0]
    sizes = np.sqrt(np.vecdot(ZV, Z.T))[:, None]  # so that no variable is lost beside one in larger units
    inverse = np.eye(p) if diagonal else np.linalg.pinv(ZV @ Z / sizes / sizes.T, rtol=1e-12)
    solver = inverse @ (ZV / sizes) / sizes

    def weights(Y: Array) -> Array:
        return solver @ Y * (np.eye(p) if diagonal else 1)

    steps = verbose, modulus, itmax, eps
    start, run = run_fit(
        data, model, "identity", p, start, False, *steps, projection=lambda Y: Z @ weights(Y)
    )
    C = weights(run.X if diagonal else run.previous)
    if np.abs(Z @ C - run.X).max() > _VISIBLE * np.abs(run.X).max():
        warn("As in R, C is that of the last iteration but one, so external @ C is not conf. Lower eps.")
    if scale["type"] == "ordinal":
        warn(
            "As in R, ordinal external variables are transformed once, to suit the start, so stress can be "
            "far too high. SMACOF(constraint=external, constraint_level='ordinal') fits them with the map."
        )
    confdist = normalised(run.d.copy(), data.v)[0]
    entries, dimnames = two_way_entries("smacofConstraint", data, model, start, run, confdist)
    entries |= {"C": C, "extvars": centred, "external": Z, "model": "SMACOF constraint"}
    dimnames |= dict.fromkeys(("extvars", "external"), (data.objects, variables))
    dimnames["C"] = (variables, dimnames["conf"][1])
    arguments = data.arguments(init, start) | model | {"itmax": itmax, "eps": eps, "constraint": constraint}
    arguments |= {"external": labelled(given, (None, variables)), "init": None if random else start.copy()}
    arguments |= {f"constraint_{name}": value for name, value in scale.items()}
    fitted = data.fitted("smacof.smacofConstraint", delta, model, "random" if random else start, start)
    result = fit_result({name: entries[name] for name in _ORDER.split()}, dimnames, run, fitted)
    return Origin(smacofConstraint, arguments).mark(result)


def _external(external: object, data: Data, p: int, diagonal: bool) -> tuple[Array, Labels]:
    if inputs.is_null(external) or (
        isinstance(external, list | tuple) and "simplex" in map(str, external[:1])
    ):
        raise InputError(
            "external must hold the objects' values of some variables. A simplex is not supported."
        )
    values, variables = by_object(external, "external", data.matrices.shape[1], data.objects)
    if len(values.T) < p or (diagonal and len(values.T) > p):
        raise InputError(
            f"external has {counted(len(values.T), 'variable')}, but ndim={p} needs "
            f"{'exactly' if diagonal else 'at least'} {p}."
        )
    return values, variables


def by_object(table: object, name: str, n: int, objects: Labels) -> tuple[Array, Labels]:
    """Read variables with a row for each object, and give their n × K values and their names."""
    values, dimnames = inputs.as_array(table, name, allow_nan=True)
    if values.ndim not in (1, 2) or len(values) != n or not values.size:
        raise InputError(f"{name} must have a row for each of the {n} objects, but has shape {values.shape}.")
    inputs.warn_of_order(dimnames[0], objects, name, "the dissimilarities")
    values, variables = values.reshape(n, -1), dimnames[1] if values.ndim == 2 else [name]
    if not (varies := np.fmax.reduce(values) > np.fmin.reduce(values)).all():
        constant = labels_or_numbers(variables, len(varies))[varies.argmin()]
        raise InputError(f"Column {constant!r} of {name} does not vary. Leave it out.")
    return values, variables


def _transformed(centred: Array, start: Array, scale: dict[str, Any], diagonal: bool, eps: float) -> Array:
    """Give Z. Each variable in turn is transformed to fit what the others have left of the start."""
    (n, K), p = centred.shape, start.shape[1]
    C = np.eye(p) if diagonal else np.linalg.svd(np.eye(K) - 1 / K).U[:, :p]
    left, Z = start.copy(), np.empty((n, K))
    for k, values in enumerate(centred.T):
        missing, c = np.isnan(values), C[k] if np.abs(C[k]).max() > _ZERO else np.ones(p)
        regress = regression(values[None], np.ones((1, n)), scale, intercept=False)
        z = np.unique(values, return_inverse=True)[1] + 1.0 if scale["type"] == "ordinal" else values
        z = np.where(missing, 0.0, z)
        loss = np.sum((left - np.outer(z - z.mean(), c)) ** 2)
        for _ in range(_MOST_STEPS):
            target = left @ c / (c @ c)
            rising, falling = (np.where(missing, t, regress(t[None])[0]) for t in (target, -target))
            z = rising if np.sum((rising - target) ** 2) < np.sum((falling + target) ** 2) else falling
            if not np.ptp(z) or not (c := left.T @ z / (z @ z) * (C[k] if diagonal else 1)).any():
                raise InputError(f"init is unrelated to column {k + 1} of external. Give another init.")
            before, loss = loss, np.sum((left - np.outer(z, c)) ** 2)
            if before - loss <= eps:
                break
        left, Z[:, k] = left - np.outer(z, c), z
    return Z
