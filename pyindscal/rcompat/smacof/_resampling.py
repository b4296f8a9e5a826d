"""The functions of smacof that fit many times over. With `set_seed`, their random numbers are R's."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np

from pyindscal._numerics.axes import rotation
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, PyindscalWarning, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._rlist import Dimnames, RList, labelled_list, labels_or_numbers
from pyindscal.rcompat.smacof._closed_forms import matched
from pyindscal.rcompat.smacof._fits import mds
from pyindscal.rcompat.smacof._problem import Data, origin_of, read_model
from pyindscal.rcompat.smacof._refits import Table, refit, refits, refitting

_OTHER_STABILITY = 0.05  # a difference in `stab` that could change a conclusion


def permtest(
    object: RList,
    data: object = None,
    method_dat: str | None = None,
    nrep: int = 100,
    verbose: bool = True,
    **to_sim2diss: Any,
) -> RList:
    """Test whether a fit's stress is lower than on shuffled data, as `smacof::permtest` does.

    Parameters
    ----------
    object : a result of `mds`, `smacofConstraint` or `unfolding`. Its call is repeated `nrep` times.
    data : the table of people × objects behind the dissimilarities. Without it, those are shuffled.
    method_dat, to_sim2diss : how `data` became dissimilarities, as in `bootmds`; by default "pearson". For an
        unfolding, shuffle within "rows" (the default) or over the "full" table.
    verbose : print each stress.

    Returns
    -------
    An `RList` of `stressvec`, `stress_obs`, and `pval`: the share of `stressvec` below it. A `pval` of 0
    means less than 1/nrep. An unfolding also has `congmat`, with a row for each fit's `congvec`.
    """
    function, arguments = origin_of(object, "mds", "smacofConstraint", "unfolding")
    nrep, verbose = options.count(nrep, "nrep"), options.flag(verbose, "verbose")
    if "obsdiss" in object:
        method = inputs.completed(
            "rows" if inputs.is_null(method_dat) else method_dat, "method_dat", ("rows", "full")
        )
        deltas = (_shuffled_table(np.asarray(arguments["delta"]), method) for _ in range(nrep))
    elif inputs.is_null(data):
        deltas = (_shuffled(to_pairs(np.asarray(arguments["delta"]))) for _ in range(nrep))
    else:
        table = Table.read(data, object, "pearson" if inputs.is_null(method_dat) else method_dat, to_sim2diss)
        deltas = (table.permuted() for _ in range(nrep))
    if to_sim2diss and (inputs.is_null(data) or "obsdiss" in object):
        raise InputError(
            f"{next(iter(to_sim2diss))} is no argument of permtest, and sim2diss is not called here."
        )
    stresses, congruences = [], []
    with refitting(object._warnings):
        repeated = (refit(function, {**arguments, "delta": delta}) for delta in deltas)
        for fit in _shown(refits(arguments, deltas) if function is mds else repeated, verbose):
            stresses.append(fit.stress)
            congruences.append(getattr(fit, "congvec", None))
    stressvec = np.array(stresses)
    entries = {
        "stressvec": stressvec,
        "stress_obs": object.stress,
        "pval": float(np.mean(stressvec < object.stress)),
    }
    entries |= {"congmat": np.array(congruences)} if "congvec" in object else {}
    return RList(
        entries
        | {"nobj": object.get("nind", object.nobj), "nrep": nrep, "call": f"permtest(object, nrep={nrep})"}
    )


def _shuffled(values: Array) -> Array:
    return values[stream().distinct(len(values), len(values))]


def _shuffled_table(table: Array, method: str) -> Array:
    if method == "rows":
        return np.array([_shuffled(row) for row in table])
    return _shuffled(table.ravel("F")).reshape(table.shape, order="F")


def _shown(fits: Iterable[Any], verbose: bool) -> Iterator[Any]:
    for count, fit in enumerate(fits, 1):
        if verbose:
            print(f"Fit {count:4d}  stress {fit.stress:.8f}")
        yield fit


def bootmds(
    object: RList,
    data: object,
    method_dat: str = "pearson",
    nrep: int = 100,
    alpha: float = 0.05,
    verbose: bool = False,
    **to_sim2diss: Any,
) -> RList:
    """Resample the people behind a fit of `mds`, and repeat its call, as `smacof::bootmds` does.

    Parameters
    ----------
    data : the table of people × objects that the dissimilarities were made from. NaN is missing.
    method_dat : how they were made. "pearson", "spearman" and "kendall" correlate the columns and then call
        `sim2diss`, to which `method=` is passed on. "euclidean", "maximum", "manhattan", "canberra" and
        "binary" are `dist` between the columns.
    alpha : `bootci` covers 1 − alpha.

    Returns
    -------
    An `RList`. `bootconf` lists the `nrep` maps, each matched to `conf`, and `cov` each object's covariance
    over them. `bootci` is the interval of `stressvec`, and `stab` is near 1 if the maps agree.
    """
    arguments = origin_of(object, "mds").arguments
    nrep, alpha = options.count(nrep, "nrep", least=2), options.number(alpha, "alpha", least=0, most=1)
    table, verbose = Table.read(data, object, method_dat, to_sim2diss), options.flag(verbose, "verbose")
    people = len(table.values)
    deltas = (table.dissimilarities(stream().below(people, people)) for _ in range(nrep))
    with refitting(object._warnings):
        fits = list(_shown(refits(arguments, deltas), verbose))
    conf, (objects, axes) = np.array(object.conf), object._dimnames["conf"]
    maps, stressvec = (
        np.array([matched(conf, fit.X)[0] for fit in fits]),
        np.array([fit.stress for fit in fits]),
    )
    apart = maps - maps.mean(axis=0)
    entries = {
        "cov": list(np.einsum("ria,rib->iab", apart, apart) / (nrep - 1)),
        "conf": conf,
        "bootconf": list(maps),
        "stressvec": stressvec,
        "nrep": nrep,
        "nobj": object.nobj,
        "alpha": alpha,
        "bootci": np.quantile(stressvec, [alpha / 2, 1 - alpha / 2]),
        "stab": _stability(maps, apart),
        "call": f"bootmds(object, data, method_dat={table.method!r}, nrep={nrep})",
    }
    dimnames: dict[str, Dimnames] = {"conf": (objects, axes), "bootconf": (objects, axes, None)}
    return labelled_list(entries, dimnames | {"cov": (axes, axes, objects)})


def _squared_norms(maps: Array) -> float:
    """Sum the squares of the maps' largest column sums, R's measure of their size."""
    return float(np.sum(np.abs(maps).sum(axis=-2).max(axis=-1) ** 2))


def _stability(maps: Array, apart: Array) -> float:
    stab, by_squares = (
        1 - _squared_norms(apart) / _squared_norms(maps),
        1 - np.sum(apart**2) / np.sum(maps**2),
    )
    if abs(stab - by_squares) > _OTHER_STABILITY:
        warn(
            f"As in R, stab ({stab:.3f}) measures a map by its largest column sum. By sums of squares it "
            f"is {by_squares:.3f}."
        )
    return stab


def jackmds(object: RList, eps: float = 1e-6, itmax: int = 100, verbose: bool = False) -> RList:
    """Leave out each object of an `mds` fit in turn, and match the maps (de Leeuw and Meulman 1986).

    As in `smacof::jackmds`, the refits get only `ndim` and `type`. R leaves some of their maps mirrored, so
    that its result depends on the order of the objects. Here all are matched.

    Returns
    -------
    An `RList`. `jackknife_conf` stacks the n maps, n × ndim × n, `comparison_conf` is their centre, and
    `smacof_conf` the fit's map, towards which they are turned. `stab` and `cross` are near 1, and `disp`
    near 0, if they agree. `eps` and `itmax` end the matching, and `loss` and `niter` describe it.
    """
    arguments = origin_of(object, "mds").arguments
    eps, itmax, verbose = (
        options.number(eps, "eps"),
        options.count(itmax, "itmax"),
        options.flag(verbose, "verbose"),
    )
    conf, D = np.asarray(object.conf), to_square(to_pairs(np.asarray(arguments["delta"])))
    n, p = conf.shape
    if n < p + 2:
        raise InputError(
            f"object has {n} objects, and leaving one out of {p} dimensions needs at least {p + 2}."
        )
    if arguments["weightmat"] is not None or arguments.get("ties", "primary") != "primary":
        warn("As in R, jackmds refits without the fit's weightmat and ties, so it judges another model.")
    others, maps = ~np.eye(n, dtype=bool), np.zeros((n, n, p))
    with refitting(object._warnings):
        fits = refits({"ndim": p, "type": object.type}, (to_pairs(D[kept][:, kept]) for kept in others))
        maps[others] = np.concatenate([fit.X for fit in fits])
    maps, centre, losses = _jackknife_match(maps, conf, eps, itmax)
    if verbose:
        print("\n".join(f"Iteration {count:4d}  loss {loss:.8f}" for count, loss in enumerate(losses, 1)))
    # The maps drift together, by the order of the objects, and `stab` would feel that.
    turn = rotation(centre, conf)
    maps, centre = maps @ turn, centre @ turn
    stab, cross = (
        _stability(maps, maps - centre),
        1 - n * _squared_norms(conf - centre) / _squared_norms(maps),
    )
    entries = {
        "smacof_conf": conf.copy(),
        "jackknife_conf": np.moveaxis(maps, 0, -1),
        "comparison_conf": centre,
        "stab": stab,
        "cross": cross,
        "disp": 2 - stab - cross,
        "niter": len(losses),
        "loss": losses[-1],
        "nobj": n,
        "call": "jackmds(object)",
    }
    objects, axes = object._dimnames["conf"]
    dimnames: dict[str, Dimnames] = dict.fromkeys(("smacof_conf", "comparison_conf"), (objects, axes))
    return labelled_list(entries, dimnames | {"jackknife_conf": (objects, axes, objects)}, history=losses)


def _jackknife_match(X: Array, conf: Array, eps: float, itmax: int) -> tuple[Array, Array, list[float]]:
    """Turn the n maps, each with 0 for its absent object, towards each other, and fill that object in."""
    n, losses = len(X), [np.inf]
    X = X @ rotation(X, conf)
    while True:
        total = X.sum(axis=0)
        centre = total * (n - 1) / (n * (n - 2))
        for i in range(n):
            total -= X[i]
            X[i] = X[i] @ rotation(X[i], total)
            total += X[i]
        maps = X.copy()
        maps[range(n), range(n)] = centre * n / (n - 1)
        maps -= centre[:, None] / (n - 1)
        losses.append(float(np.sum((maps - centre) ** 2)))
        if losses[-2] - losses[-1] < eps:
            return maps, centre, losses[1:]
        if len(losses) > itmax:
            warn(f"The matching of the maps reached itmax={itmax}, and may not have converged. Raise itmax.")
            return maps, centre, losses[1:]


def randomstress(n: int, ndim: int, nrep: int = 100, type: str = "ratio") -> Array:
    """Give the stress of `mds` on `nrep` sets of uniform random dissimilarities among n objects."""
    n, nrep = options.count(n, "n", least=3), options.count(nrep, "nrep")
    arguments = {"ndim": options.count(ndim, "ndim", most=n - 1), **read_model(type, "primary", 2, 2)}
    with refitting():
        fits = refits(arguments, (stream().uniform(n * (n - 1) // 2) for _ in range(nrep)))
        return np.array([fit.stress for fit in fits])


def icExplore(
    delta: object,
    nrep: int = 100,
    returnfit: bool = False,
    ndim: int = 2,
    type: str = "ratio",
    weightmat: object = None,
    ties: str = "primary",
    verbose: bool = False,
    relax: bool = False,
    modulus: int = 1,
    itmax: int = 1000,
    eps: float = 1e-6,
    spline_degree: int = 2,
    spline_intKnots: int = 2,
) -> RList:
    """Run `mds` from `nrep` random starts, and map how alike the results are, as `smacof::icExplore` does.

    The result has each fit's stress in `stressvec`, a point for each in `conf`, and with `returnfit` the fits
    themselves in `mdsfit`. The other arguments are those of `mds`.
    """
    model, data = read_model(type, ties, spline_degree, spline_intKnots), Data.two_way(delta, weightmat)
    n, nrep = data.matrices.shape[1], options.count(nrep, "nrep", least=3)
    p, returnfit = options.count(ndim, "ndim", most=n - 1), options.flag(returnfit, "returnfit")
    arguments = model | {"relax": relax, "modulus": modulus, "itmax": itmax, "eps": eps}
    starts = (stream().uniform(n * p).reshape(p, n).T for _ in range(nrep))
    with refitting():
        repeated = (refit(mds, data.arguments(start, start) | arguments) for start in starts)
        fits = list(_shown(repeated, options.flag(verbose, "verbose")))
    maps = combinations([np.asarray(fit.conf) for fit in fits], 2)
    r = np.array(
        [np.corrcoef(later.ravel(), matched(later, earlier)[0].ravel())[0, 1] for earlier, later in maps]
    )
    apart = np.sqrt((1 - r).clip(0))
    # No one reads the disparities of this map. If all starts end at one optimum, it is a single point.
    with warnings.catch_warnings(action="ignore", category=PyindscalWarning):
        conf = mds(apart, type="interval", itmax=itmax).conf if np.ptp(apart) else np.zeros((nrep, 2))
    entries = {
        "mdsfit": fits if returnfit else None,
        "stressvec": np.array([fit.stress for fit in fits]),
        "conf": np.asarray(conf),
        "nrep": nrep,
        "call": f"icExplore(delta, nrep={nrep})",
    }
    return labelled_list(entries, {"conf": (labels_or_numbers(None, nrep), ["x", "y"])})
