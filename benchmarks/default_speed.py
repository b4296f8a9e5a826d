"""How long `pyindscal.fit` takes: beside R's smacof, and on large studies.

No peer fits the large ones, so their unit of time is one NumPy evaluation of a million of the model's
distances. Times are those of the processor, in a process that has loaded its kernels.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np

import pyindscal
from benchmarks.harness import LARGE, MEDIUM, Row, distances, duration, helm, r_lacks, run_r, show, speed_up
from benchmarks.large import ONLINE, in_new_process, online_study, recovery
from pyindscal import LikelihoodMDS, Proximities, PyindscalWarning

PROFILES = (20_000, 30, 5)  # objects, subjects, dimensions


def processor_time(call: Callable[[], object], repeats: int = 1) -> tuple[float, object]:
    """The least time of a few calls, and what the last one gave."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = call()
        times.append(time.process_time() - began)
    return min(times), result


def beside_r() -> Iterator[Row]:
    name, small = helm()
    pyindscal.fit(small)
    for label, D, r, target in (name, small, 2, 2), ("100 objects × 30 subjects", distances(*MEDIUM), 3, 20):
        task = f"All of `fit`, {label}, against one ordinal start of `smacof::indscal`"
        ours, _ = processor_time(lambda D=D: pyindscal.fit(D), 3)
        if lacking := r_lacks("smacof"):
            yield Row(task, None, f"{duration(ours)}; {lacking}", target)
            continue
        code = f"""
        suppressMessages(library(smacof))
        delta <- lapply(seq_len(dim(D)[1]), function(k) as.dist(D[k, , ]))
        result <- sum(system.time(indscal(delta, ndim = {r}, type = "ordinal"))[1:2])
        """
        yield speed_up(task, ours, "R", run_r(code, D=D)[0], target)


def large() -> Iterator[Row]:
    name, (table, X, W) = "A million ratings", online_study(*ONLINE)
    data, (k, i, j) = Proximities.from_long(table), table.to_numpy(int).T[:3].copy()
    pyindscal.fit(helm()[1])
    unit, _ = processor_time(lambda: np.sqrt((W[k] * (X[i] - X[j]) ** 2).sum(1)), 5)
    start, _ = processor_time(lambda: LikelihoodMDS(5, n_init=1).fit(data))
    whole, analysis = processor_time(lambda: pyindscal.fit(data))
    for part, seconds, target in ("one start", start, 60), ("all of `fit`", whole, 400):
        detail = f"{duration(seconds)}; one evaluation {duration(unit)}"
        yield Row(f"{name}, {part}: time over one evaluation", seconds / unit, detail, at_most=target)
    lowest = recovery(analysis.solution, X, W)[0]
    yield Row(f"{name}: lowest correlation of an axis with the truth", lowest, found(analysis), 0.98, unit="")

    rng, (n, m, r) = np.random.default_rng(0), PROFILES
    seen = rng.standard_normal((n, r)) * np.sqrt(rng.uniform(0.2, 1.8, (m, 1, r)))
    for label, data in [
        ("1,000 × 50 complete matrices", Proximities(distances(*LARGE))),
        (
            "Profiles of 20,000 objects",
            Proximities.from_profiles(seen + 0.3 * rng.standard_normal(seen.shape)),
        ),
    ]:
        seconds, analysis = processor_time(lambda data=data: pyindscal.fit(data))
        detail = f"{duration(seconds)}; {found(analysis)}"
        yield Row(f"{label}: `fit` over that of a million ratings", seconds / whole, detail, at_most=2)


def found(analysis: pyindscal.Analysis) -> str:
    return f"chose {analysis.model.model} in {analysis.model.n_components} of 5 dimensions"


def memory() -> Iterator[Row]:
    (peak,) = in_new_process(f"""
import resource, pyindscal
from benchmarks.large import online_study
pyindscal.fit(pyindscal.Proximities.from_long(online_study(*{ONLINE})[0]))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)""")
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    yield Row("A million ratings: peak memory of `fit`", megabytes, "simulating included", None, 1000, " MB")


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", PyindscalWarning)
    for part in memory, beside_r, large:  # a child's peak starts at the size of its parent
        yield from part()


if __name__ == "__main__":
    show(rows())
