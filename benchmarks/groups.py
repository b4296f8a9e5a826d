"""Whether the tests of groups keep their level, and whether the likelihood model's regions cover.

The studies are those of ../shared/studies.py, on seeds that nothing was tuned on.
`python -m benchmarks.groups weight` runs only that part.
"""

import runpy
import sys
import warnings
from collections.abc import Iterator

import numpy as np

import pyindscal
from benchmarks.calibration import coverage
from benchmarks.conclusions import ALPHA, panel, rate
from benchmarks.harness import SHARED, Row, show, warm
from pyindscal import INDSCAL, LikelihoodMDS, Proximities

FIRST_SEED, STUDIES = 10_000, 150
NO_DIFFERENCE = {
    "three times the noise": {"noise": 3.0},
    "three times the noise in 6 of 24": {"noise": 3.0, "sizes": (18, 6)},
    "an offset": {"offset": 1.0},
    "a flatter curve": {"bend": 1.5},
}


def rejections(two_groups, options: dict, seed: int) -> list[bool]:
    study, groups = two_groups(seed, **options)
    data = Proximities(study.data, similarity=False)
    maps = (model.fit(data).solution_ for model in (LikelihoodMDS(n_init=1), INDSCAL(n_init=1)))
    results = [pyindscal.compare_groups(solution, groups) for solution in maps]
    return [result.pvalue <= ALPHA for result in (*results, pyindscal.compare_structures(data, groups))]


def weight_rows() -> Iterator[Row]:
    two_groups = runpy.run_path(str(SHARED / "studies.py"))["two_groups"]
    tests = "`compare_groups`, LikelihoodMDS", "`compare_groups`, INDSCAL", "`compare_structures`"
    seeds = range(FIRST_SEED, FIRST_SEED + STUDIES)
    for difference, options in NO_DIFFERENCE.items():
        found = np.array([rejections(two_groups, options, seed) for seed in seeds])
        for test, events in zip(tests, found.T, strict=True):
            yield rate(f"False alarms at 5 %, {difference}: {test}", events, None, 8)
    found = np.array([rejections(two_groups, {"weight": 3.0}, seed) for seed in seeds])
    for test, events, least in zip(tests, found.T, (80, 80, None), strict=True):
        yield rate(f"Power, one weight tripled: {test}", events, least)


def sparse_rows() -> Iterator[Row]:
    two_groups = runpy.run_path(str(SHARED / "studies.py"))["two_groups"]

    def rejects(options: dict, seed: int) -> bool:
        study, groups = two_groups(seed, **({"n": 30, "sizes": (20, 20)} | options))
        values = study.data[:, *np.triu_indices(30, 1)]
        values[np.random.default_rng(seed).random(values.shape) > 0.15] = np.nan
        data = Proximities(values, layout="condensed", similarity=False)
        return pyindscal.compare_structures(data, groups).pvalue <= ALPHA

    seeds, test = range(FIRST_SEED, FIRST_SEED + STUDIES), "`compare_structures`, 15 % of the pairs"
    both = np.array([rejects({"noise": 3.0, "bend": 1.5, "sizes": (28, 12)}, seed) for seed in seeds])
    yield rate(f"False alarms at 5 %, more noise and a flatter curve: {test}", both, None, 8)
    tripled = np.array([rejects({"weight": 3.0}, seed) for seed in seeds])
    yield rate(f"Power, one weight tripled: {test}", tripled)


def region_rows() -> Iterator[Row]:
    limit, planted = 100 * coverage(LikelihoodMDS(), 20, 60, population=600, first_seed=FIRST_SEED)
    detail = f"20 studies, 60 resamples; the planted map is covered for {planted:.1f} %"
    yield Row("Coverage of 95 % regions: LikelihoodMDS, simulated", limit, detail, 92, unit=" %")
    for file, layout in ("wine_napping.csv", "napping"), ("perfume_sorting.csv", "sorting"):
        whole = pyindscal.read(SHARED / "data" / file, layout=layout)
        chosen = pyindscal.fit(whole).model
        for label, model, least in [
            (f"the default's choice, {chosen.model} in {chosen.n_components}-D", chosen, 90),
            ("with weights regardless", LikelihoodMDS().fit(whole), None),
        ]:
            streams = map(np.random.default_rng, range(FIRST_SEED, FIRST_SEED + 30))
            covered = np.mean([panel(whole, model, "model", rng, resamples=60)[0] for rng in streams])
            task = f"Coverage of 95 % regions: {file}, {label}"
            yield Row(task, 100 * covered, "30 panels, 60 resamples", least, unit=" %")


PARTS = {"weight": weight_rows, "sparse": sparse_rows, "region": region_rows}


def rows(parts=tuple(PARTS)) -> Iterator[Row]:
    if not (SHARED / "studies.py").exists():
        yield Row("Tests of groups, and regions", None, "needs the studies and the data in ../shared")
        return
    warm()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyindscal.PyindscalWarning)
        for part in parts:
            yield from PARTS[part]()


if __name__ == "__main__":
    show(rows(sys.argv[1:] or tuple(PARTS)))
