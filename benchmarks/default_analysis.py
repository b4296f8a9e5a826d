"""Whether `pyindscal.fit`, told nothing, gives the planted map, and stops where it should.

The studies and their scores are those of `../shared/studies.py`. The rules of `fit` were chosen on seeds
below 1,000, and without the four further ways of answering that are written here.
"""

import runpy
import warnings
from collections.abc import Iterator
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist
from scipy.stats import rankdata

import pyindscal
from benchmarks.conclusions import rate
from benchmarks.harness import SHARED, Row, show
from pyindscal import ALSCAL, INDSCAL, SMACOF, InputError, Proximities, PyindscalWarning

FIRST_SEED, COUNT = 10_000, 20
HARD = {"few_objects": 70, "clusters": 50}
SORTINGS = ("sorting", "loose_sorting")
REAL = {
    "helm": {},
    "perception": {},
    "bread": {},
    "wine_napping": {},
    "perfume_sorting": {"layout": "sorting"},
    "kinshipdelta": {},
    "ekman": {"similarity": True},
    "wish": {"similarity": True},
    "morse": {},
    "morse2": {},
}


def ranked(rng, d):
    """Each subject ranks all the pairs."""
    return rankdata(d, axis=1)


def same_or_different(rng, d):
    """Each subject says only whether a pair differs, by a threshold of their own."""
    return 1.0 * (d + 0.15 * rng.standard_normal(d.shape) > rng.uniform(0.6, 1.2, (len(d), 1)))


def slider_with_slips(rng, d):
    """A slider from 0 to 100 that is used in steps of 10 and has a ceiling. One answer in 20 is a slip."""
    y = np.round(d * rng.uniform(5, 9, (len(d), 1))).clip(0, 10) * 10
    return np.where(rng.random(d.shape) < 0.05, rng.uniform(0, 100, d.shape), y)


def uneven_categories(rng, d):
    """Five categories, with limits that each subject sets anywhere."""
    limits = rng.uniform(0.2, 1.7, (len(d), 1, 4))
    return 1.0 + (d[:, :, None] > limits).sum(axis=2)


@cache
def studies() -> SimpleNamespace:
    return SimpleNamespace(**runpy.run_path(str(SHARED / "studies.py")))


def seeds(count: int = COUNT) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def outcome(data, **options) -> pyindscal.Solution | str:
    """The solution of `fit`, or the message with which it stopped."""
    try:
        return pyindscal.fit(data, **options).solution
    except InputError as stop:
        return str(stop)


def is_right(study, found) -> bool:
    if isinstance(found, str):
        return False
    return studies().score(study, found.configuration.to_numpy(), found.weights.to_numpy())["right"]


def taken_for_similarities(found) -> bool:
    return isinstance(found, str) and "look like similarities" in found


def run(make, count: int = COUNT) -> pd.DataFrame:
    """Fit a study for each seed."""
    table = []
    for study in map(make, seeds(count)):
        found = outcome(study.data)
        warned = bool(getattr(found, "warnings", ()))
        table.append((is_right(study, found), isinstance(found, str), taken_for_similarities(found), warned))
    return pd.DataFrame(table, columns=["right", "stopped", "turned", "warned"])


def scenarios() -> Iterator[Row]:
    every = studies().SCENARIOS
    usual = [name for name in every if name not in (*HARD, *SORTINGS, "pure_noise")]
    done = {}
    for name in usual:
        done[name] = run(every[name])
        yield rate(f"Right map: `{name}`", done[name].right, 90)
    yield rate(f"Right map: those {len(usual)} together", pd.concat(done).right, 95)
    for name, target in HARD.items():
        done[name] = run(every[name], 5 * COUNT)  # a rate near 70 % varies most
        yield rate(f"Right map: `{name}`", done[name].right, target)
    for name in SORTINGS:
        done[name] = run(every[name], 2 * COUNT)
        best, method = max((classical(every[name], model), label) for label, model in CLASSICAL.items())
        ours, detail = done[name].right.sum(), f"{method}, told the dimensions, {best} of {2 * COUNT}"
        yield Row(f"`{name}`: right maps beyond the best classical method's", ours - best, detail, 1, unit="")
    whole = pd.concat(done)
    yield rate("Any warning on a right fit", whole.warned[whole.right], at_most=10)
    yield rate("Dissimilarities that are stopped as similarities", whole.turned, at_most=1)
    yield rate("`pure_noise` stops", run(every["pure_noise"], 2 * COUNT).stopped, 95)
    turned = (every[name](seed).data for name in done for seed in seeds(4))
    stops = [taken_for_similarities(outcome((D[D > 0].max() - D) * (1 - np.eye(len(D[0]))))) for D in turned]
    yield rate("Undeclared similarities stop", np.array(stops), 95)


CLASSICAL = {
    "INDSCAL": lambda r: INDSCAL(r),
    "ALSCAL": lambda r: ALSCAL(r, n_init=2, tol=1e-6),
    "ratio SMACOF": lambda r: SMACOF(r, n_init=2, tol=1e-6),
    "interval SMACOF": lambda r: SMACOF(r, level="interval", n_init=2, tol=1e-6),
    "ordinal SMACOF": lambda r: SMACOF(r, level="ordinal", n_init=2, tol=1e-6),
}


def classical(make, model) -> int:
    made = map(make, seeds(2 * COUNT))
    return sum(is_right(study, model(study.X.shape[1]).fit(study.data).solution_) for study in made)


def further_ways() -> Iterator[Row]:
    shared = studies()
    for answer in ranked, same_or_different, slider_with_slips, uneven_categories:

        def make(seed, answer=answer):
            rng = np.random.default_rng([5, seed])
            X, W = shared.planted(rng, rng.integers(12, 31), rng.integers(10, 41), 1 + seed % 4)
            return shared.Study(shared.matrices(answer(rng, shared.distances(rng, X, W))), X, W)

        yield rate(f"Right map: {answer.__name__.replace('_', ' ')}", run(make).right, 90)


def designs() -> Iterator[Row]:
    shared = studies()
    done = [run(lambda seed, count=count: shared.blocks(seed, count), COUNT // 2) for count in range(1, 7)]
    whole = pd.concat(done)
    yield rate(
        "`blocks`, 1 to 6 shared objects: a wrong map and no stop", ~whole.right & ~whole.stopped, None, 10
    )
    yield rate("`blocks`, 6 shared objects: right map", done[-1].right, 70)

    correlations, dimensions = [], []
    for columns, X, W in map(shared.noisy_crowd, seeds(3)):
        table = pd.DataFrame(dict(zip(["subject", "item1", "item2", "value"], columns, strict=True)))
        found = pyindscal.fit(Proximities.from_long(table)).solution.average_configuration
        truth = shared.group_map(X, W)[found.index.astype(int)]
        correlations.append(np.corrcoef(pdist(truth), pdist(found))[0, 1])
        dimensions.append(found.shape[1])
    detail = f"the lowest of 3 studies, in {dimensions} of 6 dimensions"
    yield Row("`noisy_crowd`: correlation with the true distances", min(correlations), detail, 0.95, unit="")


def real() -> Iterator[Row]:
    found = {name: outcome(SHARED / "data" / f"{name}.csv", **options) for name, options in REAL.items()}
    sizes = {name: "stop" if isinstance(fit, str) else fit.weights.shape[1] for name, fit in found.items()}
    detail = "dimensions: " + ", ".join(f"{name} {size}" for name, size in sizes.items())
    yield Row("Real data sets that stop", list(sizes.values()).count("stop"), detail, at_most=0, unit="")


def rows() -> Iterator[Row]:
    if not (SHARED / "studies.py").exists():
        yield Row("The default analysis", None, "its studies are in ../shared, which is not here")
        return
    warnings.simplefilter("ignore", PyindscalWarning)
    for part in scenarios, further_ways, designs, real:
        yield from part()


if __name__ == "__main__":
    show(rows())
