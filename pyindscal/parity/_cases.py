"""The calls that `pyindscal parity` makes: on a user's data, or else the built-in cases.

The cases use simulated data, and R's own `eurodist` and `UScitiesD`. Those of lazy.mds and ALSCAL move
every argument off its default.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._data.preparation import dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, PyindscalWarning, listing, warn
from pyindscal.parity import _bridge, _oracles
from pyindscal.parity._calls import python_function
from pyindscal.parity._compare import against, compare
from pyindscal.parity._functions import FUNCTIONS, PACKAGE_FUNCTIONS, RULES, bind, known_name, package_of
from pyindscal.parity._report import Check, Report
from pyindscal.rcompat import smacof
from pyindscal.rcompat._base_r import Stream, drawing_from
from pyindscal.rcompat._dist import METHODS, dist
from pyindscal.rcompat.smacof._closed_forms import CONVERSIONS

SEED = 1  # Each case starts from `set.seed` of this.
Calls = dict[str, dict[str, Any]]  # the arguments of each case, by its name


@dataclass(frozen=True)
class Case:
    """One call. `rtol` replaces the default tolerances; `oracle` is an R file for this case alone."""

    name: str
    function: str
    arguments: Mapping[str, Any] = field(repr=False)
    rtol: float | None = None
    loss_only: bool = False
    oracle: str | None = None
    whose: str = ""  # whose code that file is


def r_distances(name: str) -> pd.DataFrame:
    """Fetch a `dist` of R's datasets package, as a labelled matrix."""
    found = _bridge.ask("distances", name=name)
    return pd.DataFrame(found["values"], index=found["labels"], columns=found["labels"])


def _squared(x: Array, y: Array) -> Array:
    return ((x[:, None] - y[None]) ** 2).sum(axis=-1)


def simulated_products(seed: int, n: int = 10, groups: int = 6, ndim: int = 2, noise: float = 0.1) -> Array:
    """Simulate n × n × groups scalar products of weighted distances, each times `exp(noise · z)`."""
    rng = np.random.default_rng(seed)
    X, J, slices = rng.standard_normal((n, ndim)), np.eye(n) - 1 / n, []
    for weights in rng.uniform(0.2, 1.8, (groups, ndim)):
        z = np.triu(rng.standard_normal((n, n)), 1)
        points = X * np.sqrt(weights)
        B = -0.5 * J @ (_squared(points, points) * np.exp(2 * noise * (z + z.T))) @ J
        slices.append((B + B.T) / 2)
    return np.stack(slices, axis=-1)


def simulated_profiles(seed: int, n: int = 10, p: int = 4, groups: int = 5) -> Array:
    """Simulate n × p × groups profiles: a weighted plane, turned into p dimensions, shifted and disturbed."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 2))
    turns = np.linalg.qr(rng.standard_normal((groups, p, 2))).Q
    planted = np.einsum("ia,ka,kpa->ipk", X, rng.uniform(0.5, 1.5, (groups, 2)), turns)
    return planted + 0.3 * rng.standard_normal((1, p, groups)) + 0.1 * rng.standard_normal(planted.shape)


def _labelled(B: Array) -> dict[str, pd.DataFrame]:
    objects = [f"object {i + 1}" for i in range(len(B))]
    return {f"group {k + 1}": pd.DataFrame(B[:, :, k], objects, objects) for k in range(B.shape[2])}


def _indscal_cases() -> Iterator[Case]:
    rng = np.random.default_rng(10)
    B, B3, Xall = simulated_products(1), simulated_products(2, n=12, ndim=3), simulated_profiles(3)
    X, W = rng.standard_normal((10, 2)), rng.uniform(0.5, 1.5, (6, 2))
    unique = B + np.eye(10)[:, :, None] * rng.uniform(0.5, 1.5, (10, 1, 6))
    exact = simulated_products(4, noise=0)
    rmse = float(np.sqrt(np.mean(B**2)))

    def case(name: str, rtol: float | None = None, **arguments: Any) -> Case:
        return Case(name, "indscal", arguments if "Xall" in arguments else {"B": B, **arguments}, rtol)

    yield case("defaults")
    yield case("labelled groups, print=1", B=_labelled(B), print=1)
    yield case("ndim=1, print=0", ndim=1, print=0)
    yield case("ndim=3", B=B3, ndim=3)
    yield case("classical start, eps=1e-9", init=1, eps=1e-9)
    yield case("given X", X=X)
    yield case("given W", W=W)
    yield case("given X and W", X=X, W=W)
    yield case("X held", X=X, estX=0)
    yield case("X held, estpsi=1", B=unique, X=X, estX=0, estpsi=1)
    for form in (1, 2, 3, 4):
        yield case(f"estpsi={form}", B=unique, estpsi=form)
    yield case("profiles", Xall=Xall)
    yield case("profiles, estm=1", Xall=Xall, estm=1)
    # These stop short of the finish, which would hide a fault in the iteration.
    yield case("the start alone", 1e-10, maxiter=0)
    yield case("30 iterations without SQUAREM", 1e-10, B=B3, ndim=3, init=1, SQUAREM=0, maxiter=30, eps=0)
    yield case("5 iterations", 1e-9, X=X, maxiter=5, eps=0)
    yield case("10 iterations", 1e-9, B=B3, ndim=3, init=1, maxiter=10, eps=0)
    yield case("SQUAREM=1", X=X, SQUAREM=1)
    yield case("nSQUAREM=4", X=X, nSQUAREM=4)
    yield case("minalpha=-1.2", X=X, minalpha=-1.2)
    yield case("maxalpha=-2", X=X, maxalpha=-2, maxiter=10)
    yield case("reset1=0", X=X, reset1=0)
    yield case("always=0", X=X, always=0, maxalpha=-4)
    yield case("always=0, reset2=1", X=X, always=0, maxalpha=-4, reset2=1)
    yield case("always=0, bof_value", X=X, always=0, bof_value=0.2 * rmse)
    yield case("exact data", B=exact)
    yield case("exact data, a dimension too many", B=exact, ndim=3)
    yield case("one group", B=B[:, :, :1])
    yield case("a group with negated data", B=B * [1, 1, 1, 1, 1, -1])
    yield case("asymmetric data", B=B + 0.05 * rng.standard_normal(B.shape))
    yield case("units of 1e-120", B=B * 1e-120)
    yield case("units of 1e120", B=B * 1e120)


def _sumscal_cases() -> Iterator[Case]:
    B, B3, Xall = simulated_products(1), simulated_products(2, n=12, ndim=3), simulated_profiles(3)
    calls: Calls = {
        "defaults": {"B": B},
        "labelled groups, print=1": {"B": _labelled(B), "print": 1},
        "ndim=3": {"B": B3, "ndim": 3},
        "ndim=3, eps=0.01": {"B": B3, "ndim": 3, "eps": 0.01},
        "one sweep": {"B": B3, "ndim": 3, "maxiter": 1},
        "profiles": {"Xall": Xall},
        "profiles, estm=1": {"Xall": Xall, "estm": 1},
        "exact data, a dimension too many": {"B": simulated_products(4, noise=0), "ndim": 3},
        "units of 1e-120": {"B": B * 1e-120},
        "units of 1e120": {"B": B * 1e120},
    }
    for name, arguments in calls.items():
        yield Case(name, "sumscal", arguments, 1e-10)


def _symmetric_cases() -> Iterator[Case]:
    rng = np.random.default_rng(20)
    europe, america = (r_distances("eurodist") / 1000) ** 2, (r_distances("UScitiesD") / 1000) ** 2
    half = np.triu(rng.uniform(0.2, 2, europe.shape) * (rng.random(europe.shape) > 0.2), 1)
    start = rng.standard_normal((len(europe), 2))

    def case(name: str, delta: Any, rtol: float | None = 1e-12, **arguments: Any) -> Case:
        return Case(name, "alscalSym", {"delta": delta, **arguments}, rtol)

    yield case("eurodist", europe)
    yield case("UScitiesD", america)
    yield case("eurodist, p=1", europe, p=1)
    yield case("eurodist, p=3", europe, p=3)
    yield case("eurodist, weights with zeros", europe, w=half + half.T)
    yield case("eurodist, given start", europe, init=start)
    yield case("eurodist, eps=0.01, ithist=FALSE", europe, eps=0.01, ithist=False)
    yield case("UScitiesD, verbose, itmax=2", america, verbose=True, itmax=2)
    yield case("eurodist in units of 1e-40", europe * 1e-40)
    yield case("eurodist in units of 1e-40, eps to match", europe * 1e-40, eps=1e-86)
    yield case("eurodist in units of 1e12, eps to match", europe * 1e12, eps=1e18)
    yield case("eurodist in metres, ended by rounding", europe * 1e12, None)


def _rectangular_cases() -> Iterator[Case]:
    rng = np.random.default_rng(30)
    block = (r_distances("eurodist").iloc[:12, 12:] / 1000) ** 2
    weights = rng.uniform(0.2, 2, block.shape) * (rng.random(block.shape) > 0.15)
    start = [rng.standard_normal((size, 2)) for size in block.shape]
    points = rng.standard_normal((300, 2)), rng.standard_normal((20, 2))
    large = _squared(*points) * np.exp(0.2 * rng.standard_normal((300, 20)))

    def case(name: str, delta: Any, rtol: float = 1e-10, **arguments: Any) -> Case:
        return Case(name, "alscalRect", {"delta": delta, **arguments}, rtol)

    def in_units(unit: float) -> dict[str, Any]:
        return {"delta": block * unit, "init": [x * unit**0.5 for x in start], "eps": 1e-6 * unit**2}

    yield case("eurodist block", block)
    yield case("eurodist block, p=1", block, p=1, itmax=10)
    yield case("eurodist block, p=3", block, p=3, itmax=10)
    yield case("eurodist block, weights with zeros", block, w=weights, itmax=10)
    yield case("eurodist block, given start", block, init=start, itmax=10)
    yield case("eurodist block, eps=0.1, ithist=FALSE", block, eps=0.1, ithist=False)
    yield case("eurodist block, verbose, itmax=2", block, verbose=True, itmax=2)
    yield case("UScitiesD block", (r_distances("UScitiesD").iloc[:6, 6:] / 1000) ** 2, itmax=10)
    yield case("simulated 300 × 20", large, 1e-8, itmax=10)
    yield case("eurodist block in units of 1e-40", itmax=10, **in_units(1e-40))
    yield case("eurodist block in units of 1e6", itmax=10, **in_units(1e6))
    yield Case("eurodist block in km, loss only", "alscalRect", {"delta": block * 1e6}, 1e-6, loss_only=True)


def simulated_distances(seed: int, n: int = 7, subjects: int = 3) -> dict[str, pd.DataFrame]:
    """Simulate labelled ratings: weighted distances in a plane, each times `exp(0.2 z)`, to one decimal."""
    rng = np.random.default_rng(seed)
    X, objects, matrices = rng.standard_normal((n, 2)), [f"object {i + 1}" for i in range(n)], {}
    for k, weights in enumerate(rng.uniform(0.2, 1.8, (subjects, 2))):
        z, points = np.triu(rng.standard_normal((n, n)), 1), X * np.sqrt(weights)
        D = np.ceil(10 * np.sqrt(_squared(points, points)) * np.exp(0.2 * (z + z.T))) / 10
        matrices[f"subject {k + 1}"] = pd.DataFrame(D, objects, objects)
    return matrices


def _on(name: str, data: Any, calls: Calls, /, **common: Any) -> Calls:
    return {case: {name: data, **common, **arguments} for case, arguments in calls.items()}


def _further_cases(one: pd.DataFrame, holed: pd.DataFrame, w: Array, X: Array) -> dict[str, Calls]:
    """Give the cases of unfolding and of constraints, and of the functions that take a fit or a table."""
    rng = np.random.default_rng(50)
    people, variables = (
        rng.standard_normal((12, 2)),
        pd.DataFrame(np.round(2 * X), one.index, ["size", "age"]),
    )
    table = pd.DataFrame(
        np.ceil(6 * np.sqrt(_squared(people, X)) + 8 * rng.random((12, 7))), columns=one.index
    )
    gaps, blank = table.mask(np.eye(12, 7, -3) > 0), variables.mask(np.eye(7, 2) > 0)
    rated = smacof.mds(smacof.sim2diss(table.corr()), type="interval")
    apart, ratio = smacof.mds(dist(table.T, "manhattan"), weightmat=w, init=X), smacof.mds(one)
    random = smacof.mds(holed, type="ordinal", init="random", itmax=40)
    by_row = {"conditionality": "row", "itmax": 120}
    unfolding: Calls = {
        "defaults": {},
        "ordinal by row": by_row | {"type": "ordinal", "omega": 0.5},
        "interval by row, missing cells": by_row | {"delta": gaps, "type": "interval", "lambda_": 0.8},
        "spline, weights, fixed columns": {
            "type": "mspline",
            "weightmat": 1 + table % 2,
            "fixed": "column",
            "fixed_coord": X,
        },
    }
    circle = {"type": "ordinal", "ties": "secondary", "circle": "row", "init": [people, X], "itmax": 50}
    fixed = {"type": "ordinal", "fixed": "row", "fixed_coord": people}
    constraint: Calls = {
        "defaults": {},
        "diagonal, interval variables, weights": {
            "constraint": "diagonal",
            "constraint_type": "interval",
            "weightmat": w,
        },
        "ordinal variables with blanks, spline": {
            "external": blank,
            "constraint_type": "ordinal",
            "type": "mspline",
        },
    }
    permtest: Calls = {
        "missing pairs, random starts": {"object": random},
        "rank correlations": {"data": table, "method_dat": "spearman", "method": "ranks"},
        "distances, weights": {"object": apart, "data": table, "method_dat": "manhattan"},
        "unfolding": {"object": smacof.unfolding(table)},
        "constraint": {"object": smacof.smacofConstraint(one, external=variables, init=X)},
    }
    bootmds: Calls = {
        "missing cells": {"data": gaps},
        "Kendall, alpha": {"method_dat": "kendall", "alpha": 0.2},
        "distances, weights": {"object": apart, "method_dat": "manhattan"},
    }
    biplot: Calls = {
        "blanks": {"extvar": blank},
        "three-way, unscaled": {"object": smacof.indscal([one, holed]), "scale": False},
    }
    weights: Calls = {"unif": {}, "knn": {"type": "knn"}, "unifpower": {"type": "unifpower", "power": -2}}
    iso: Calls = {
        "defaults": {},
        "p=3, given start": {"y": X, "p": 3, "maxit": 9},
        "missing pairs": {"d": holed, "y": X},
    }
    samples: Calls = {
        "a permutation": {},
        "with replacement": {"x": X[:, 0], "size": 20, "replace": True},
        "from a list of 33,000": {"x": 33_000, "size": 500},
        "from 10 to the 15": {"x": 10**15, "size": 5},
    }
    return {
        "smacof::unfolding": _on("delta", table, unfolding),
        "smacof::smacofRect": _on("delta", table, {"secondary ties, circle, given start": circle}),
        "smacof::prefscal": _on("delta", table, {"ordinal, fixed rows": fixed}),
        "smacof::smacofConstraint": _on("delta", one, constraint, external=variables),
        "smacof::stress0": _on(
            "delta", one, {"defaults": {}, "spline, weights": {"type": "mspline", "weightmat": w}}, init=X
        ),
        "smacof::permtest": _on("object", rated, permtest, nrep=4),
        "smacof::bootmds": _on("object", rated, bootmds, data=table, nrep=4),
        "smacof::jackmds": _on("object", rated, {"interval": {}}),
        "smacof::biplotmds": _on("object", ratio, biplot, extvar=variables),
        "smacof::confEllipse": _on("object", ratio, {"defaults": {}, "weights": {"object": apart}}),
        "smacof::randomstress": _on("n", 8, {"ordinal": {"ndim": 2, "nrep": 5, "type": "ordinal"}}),
        "smacof::icExplore": _on("delta", one, {"weights, itmax": {"nrep": 7, "weightmat": w, "itmax": 5}}),
        "smacof::dissWeights": _on("delta", one, weights),
        "smacof::fitCircle": _on("x", X[:, 0], {"seven points": {"y": X[:, 1]}}),
        "MASS::isoMDS": _on("d", one, iso),
        "MASS::sammon": _on(
            "d", one, {"defaults": {}, "missing pairs, magic": {"d": holed, "y": X, "magic": 0.1}}
        ),
        "MASS::Shepard": _on("d", one, {"city blocks": {"x": X, "p": 1}}),
        "sample": _on("x", 700, samples),
        "dist": _on("x", gaps - 3, {method: {"method": method, "p": 3} for method in METHODS}),
    }


@cache
def _package_cases() -> dict[str, Calls]:
    """Give the arguments of each case of smacof, multiway and base R, by function and name."""
    rng, i = np.random.default_rng(40), np.arange(7)
    several = simulated_distances(5)
    gaps = {
        name: D.mask(((i[:, None] + i + k) % 7 == 1) & (D > 0)) for k, (name, D) in enumerate(several.items())
    }
    one, holed, w = several["subject 1"], gaps["subject 1"], 1.0 + (i[:, None] + i) % 3
    X, C, s = rng.standard_normal((7, 2)), rng.uniform(0.5, 1.5, (3, 2)), (1 - one / 5).where(one < 2.5, 0.0)
    free, products = np.arange(14).reshape(7, 2) % 5 > 0, simulated_products(6, n=7, groups=3)
    spline = {"type": "mspline", "spline_degree": 3, "spline_intKnots": 1}
    inverse = [1 / (D + 1) for D in several.values()]

    mds: Calls = {
        "defaults": {},
        "interval, weights, given start": {"type": "interval", "weightmat": w, "init": X},
        "ordinal, missing pairs": {"delta": holed, "type": "ordinal"},
        "tertiary ties, relax": {"type": "ordinal", "ties": "tertiary", "relax": True, "itmax": 9},
        "spline, eps=1e-4": spline | {"eps": 1e-4},
    }
    indscal: Calls = {
        "defaults": {},
        "interval, random start": {"type": "interval", "init": "random"},
        "ordinal": {"type": "ordinal"},
        "ordinal, missing pairs": {"delta": gaps, "type": "ordinal", "itmax": 30},
        "spline, weights by subject": spline | {"weightmat": inverse},
    }
    multiway: Calls = {
        "defaults": {},
        "orthogonal, all starts": {"const": ["orthog", "nonneg"], "nstart": 2, "output": "all"},
        "non-negative similarities": {"X": np.abs(products), "type": "similarity", "const": ["nonneg"] * 2},
        "zeros in B, given C": {"Bstruc": free, "Cstart": C, "ctol": 1e-6},
        "fixed B, zeros in C": {"Bfixed": X, "Cstruc": free[:3], "nstart": 1},
        "units in which R's solver fails": {"X": [1000 * D for D in several.values()], "nfac": 3},
        "fixed C, given B": {"Cfixed": C, "Bstart": X, "maxit": 3},
    }
    cmdscale: Calls = {
        "defaults": {},
        "k=3, eig, x_ret": {"k": 3, "eig": True, "x_ret": True},
        "add": {"add": True},
        "too many dimensions, as a list": {"k": 6, "list_": True},
    }
    principal = {"ndim": 3, "init": "random", "principal": True}
    identity = {"constraint": "identity", "type": "ordinal", "ties": "secondary"}
    idioscal: dict[str, Any] = {"defaults": {}, "missing pairs, given start": {"delta": gaps, "init": X}}
    conversions: Calls = {method: {"method": method} for method in CONVERSIONS}
    return _further_cases(one, holed, w, X) | {
        "smacof::mds": _on("delta", one, mds),
        "smacof::smacofSym": _on("delta", one, {"random start, principal axes": principal}),
        "smacof::smacofIndDiff": _on("delta", several, {"identity, secondary ties": identity}),
        "smacof::indscal": _on("delta", several, indscal),
        "smacof::idioscal": _on("delta", several, idioscal),
        "smacof::torgerson": _on("delta", one, {"p=3": {"p": 3}}),
        "smacof::sim2diss": _on("s", s, conversions | {"a number, to_dist": {"method": 7, "to_dist": True}}),
        "smacof::Procrustes": _on("X", pd.DataFrame(X, one.index), {"two maps": {"Y": one.iloc[:, :2]}}),
        "multiway::indscal": _on("X", several, multiway, nfac=2),
        "cmdscale": _on("d", one, cmdscale),
        "runif": _on("n", 700, {"defaults": {}, "min and max": {"n": 9, "min": [-2, 1, 3], "max": 3}}),
        "rnorm": _on("n", 700, {"defaults": {}, "mean and sd": {"n": 9, "mean": 5, "sd": [2, 0]}}),
    }


def cases(function: str) -> list[Case]:
    """List the cases of one function. Those of the ALSCAL functions fetch their data from R."""
    if package_of(function):
        with warnings.catch_warnings(action="ignore", category=PyindscalWarning), drawing_from(Stream(SEED)):
            return [Case(name, function, arguments) for name, arguments in _package_cases()[function].items()]
    makers = {
        "indscal": _indscal_cases,
        "sumscal": _sumscal_cases,
        "alscalSym": _symmetric_cases,
        "alscalRect": _rectangular_cases,
    }
    return list(makers[function]())


def run_case(case: Case, oracle: _oracles.Oracle) -> Check:
    """Check one case. Some are awkward on purpose, so their warnings are dropped."""
    with warnings.catch_warnings(action="ignore", category=PyindscalWarning), drawing_from(Stream(SEED)):
        return against(oracle, bind(case.function, (), case.arguments), case.rtol, loss_only=case.loss_only)


def run_cases(
    function: str | None = None,
    oracle: str | Path | None = None,
    extra: Sequence[Case] = (),
    fallback: Callable[[Case], Check] | None = None,
) -> Report:
    """Run the cases of `function`, or of every function that the oracle defines, and then `extra`.

    The whole list skips a package that is not installed, unless `fallback` can check its cases.
    """
    if function is not None:
        functions: Sequence[str] = [known_name(function)]
    else:
        functions = FUNCTIONS + PACKAGE_FUNCTIONS if oracle is None else _oracles.from_file(oracle).functions
    if not functions:
        raise InputError(f"The oracle {str(oracle)!r} defines none of {listing(FUNCTIONS)}.")
    oracles, skipped, checks = {}, [], []
    for name in functions:
        try:
            oracles[name] = _oracles.find(name, oracle)
        except _oracles.PackageMissing as missing:
            if function is not None:
                raise
            if fallback is None:
                skipped.append(f"The cases of {package_of(name)} were skipped. {missing}")
    for case in [*(case for name in functions for case in cases(name)), *extra]:
        if case.function in oracles:
            special = case.oracle and replace(_oracles.find(case.function, case.oracle), whose=case.whose)
            checks.append((case.name, run_case(case, special or oracles[case.function])))
        elif fallback is not None:
            checks.append((case.name, fallback(case)))
    return Report(checks, list(dict.fromkeys(skipped)))


def compare_on(
    data: Proximities | pd.DataFrame,
    function: str,
    dims: int,
    oracle: Path | None,
    type: str | None,
    seed: int,
) -> tuple[str, Check]:
    """Check a function on a user's data, and say what it was given. Only `alscalRect` takes a table."""
    function = known_name(function, "--function")
    parameters = inspect.signature(python_function(function)).parameters
    size = next((name for name in ("ndim", "nfac", "p", "k") if name in parameters), None)
    if size is None or next(iter(parameters)) in ("n", "x"):
        raise InputError(f"{function} scales no dissimilarities, so it takes no FILE. Use parity.compare.")
    if type is not None and "ties" not in parameters:
        raise InputError(f"--type is for the fits of smacof, not for {function}.")
    if not isinstance(data, pd.DataFrame) and data._is_weighted:
        raise InputError(
            "--weight does not apply here. Pass the weights to parity.compare, in R's own argument."
        )
    given = data
    if isinstance(data, pd.DataFrame):
        if text := [name for name, column in data.items() if column.dtype.kind not in "biuf"]:
            raise InputError(f"alscalRect needs numbers, but there is text under {listing(text)}.")
        what, given = "the squared values", data**2
    elif function in ("indscal", "sumscal"):
        what = "the scalar products"
    elif next(iter(parameters)) in RULES[function].stacks:
        what = "the dissimilarities"
    else:
        (D, remarks), power = dissimilarities(data), 2 if function == "alscalSym" else 1
        for warning in remarks.warnings:
            warn(warning)
        counts = (~np.isnan(D)).sum(axis=0)
        mean = np.nansum(D**power, axis=0) / np.where(counts > 0, counts, np.nan)
        what = "the squared dissimilarities" if power == 2 else "the dissimilarities"
        if len(data) > 1:
            what += ", averaged over subjects"
        given = pd.DataFrame(mean, data.objects, data.objects)
    arguments: dict[str, Any] = {size: dims} | ({} if type is None else {"type": type})
    with drawing_from(Stream(seed)):
        return f"{function} on {what}", compare(function, given, oracle=oracle, **arguments)
