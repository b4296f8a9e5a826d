"""Small simulated studies, fitted once for the tests of the plots and of the report."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from pyindscal import (
    ALSCAL,
    INDSCAL,
    SMACOF,
    Proximities,
    PyindscalWarning,
    bootstrap,
    compare_groups,
    fit_properties,
    permutation_test,
    scan_dimensions,
    simulate,
)

AWKWARD = ["<script>", "</script>", "$x^$", "=1+1", "<!--", "_hidden", '"a" & {{b}}', r"\frac$a$"]
GROUPS = ["$x^$", "_<b>"]
MODELS = {
    "INDSCAL": (INDSCAL, {}),
    "ALSCAL": (ALSCAL, {}),
    "ALSCAL euclid": (ALSCAL, {"model": "euclid", "level": "interval"}),
    "ALSCAL row": (ALSCAL, {"conditionality": "row", "algorithm": "classic"}),
    "SMACOF": (SMACOF, {"level": "ordinal"}),
    "SMACOF euclid": (SMACOF, {"model": "euclid"}),
    "SMACOF idioscal": (SMACOF, {"model": "idioscal"}),
}


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyindscalWarning)
        return function(*args, **options)


@cache
def data(r=2):
    """8 subjects and 8 objects, all with labels that markup or mathtext would take for their own."""
    return Proximities(simulate(8, 8, r, noise=0.15)[0].values, objects=AWKWARD, subjects=AWKWARD)


@cache
def model(name="INDSCAL", r=2):
    estimator, options = MODELS[name]
    return quietly(estimator(r, n_init=1, max_iter=30, **options).fit, data(r))


def solution(name="INDSCAL", r=2):
    return model(name, r).solution_


@cache
def regions(r=2):
    return quietly(bootstrap, model(r=r), data(r), n_resamples=40)


@cache
def properties(r=2):
    """Two that the map fits perfectly: one falls along the last dimension, and one rises along the first."""
    X = solution(r=r).configuration
    return fit_properties(solution(r=r), pd.DataFrame({"$y^$": -X.iloc[:, -1], "<i>": X["dim1"]}))


@cache
def results():
    """Every result that a report takes. The second group is the half that weights dimension 2 most."""
    W = solution().weights.to_numpy()
    ratios = W[:, 1] / W.sum(axis=1)
    return {
        "bootstrap": regions(),
        "scan": quietly(scan_dimensions, model(), data(), dims=[1, 2, 3]),
        "permutation": quietly(permutation_test, model(), data(), n_permutations=19),
        "groups": compare_groups(solution(), [GROUPS[int(high)] for high in ratios > np.median(ratios)]),
        "properties": properties(),
    }


def planted(X, W=None, objects=None):
    """A solution with these coordinates and weights, at no cost of fitting."""
    X = np.asarray(X, dtype=float)
    W = np.ones((2, X.shape[1])) if W is None else np.asarray(W, dtype=float)
    dims = [f"dim{a + 1}" for a in range(X.shape[1])]
    objects = objects or [f"o{i}" for i in range(len(X))]
    subjects = [f"s{k}" for k in range(len(W))]
    return replace(
        solution(),
        configuration=pd.DataFrame(X, objects, dims),
        weights=pd.DataFrame(W, subjects, dims),
        subject_fit=pd.DataFrame({"fit": np.linspace(0.9, 0.5, len(W))}, subjects),
        object_fit=pd.DataFrame({"loss_share": 1 / len(X)}, objects),
        importance=pd.DataFrame({"importance": 0.1}, dims),
        warnings=[],
        _fingerprint=None,
        _source=None,
    )


def scan(*, predictive):
    found = results()["scan"]
    return replace(found, _scores=replace(found._scores, predictive=predictive))
