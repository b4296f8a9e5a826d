"""Studies in which each subject rates few pairs, data with one gap, and the first call in a process.

No peer fits the sparse studies, so their unit of time is one NumPy evaluation of the model's distances.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import Row, best_time, distances, duration, peak_bytes, prepared, show, warm
from benchmarks.stress import EQUAL_LOSS, scikit_learn
from pyindscal import INDSCAL, SMACOF, Proximities, PyindscalWarning, scan_dimensions
from pyindscal._methods.smacof.list_solver import Passes

ONLINE = (1854, 5000, 200, 5)  # objects, subjects, ratings of each, dimensions


def online_study(
    n: int, m: int, each: int, r: int, seed: int = 0
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Simulate a long table of random pairs, rated from 1 to 7, and give its true map and weights."""
    rng = np.random.default_rng(seed)
    X, W = rng.standard_normal((n, r)), rng.uniform(0.2, 1.8, (m, r))
    k, i = np.arange(m).repeat(each), rng.integers(n, size=m * each)
    i, j = np.sort([i, (i + rng.integers(1, n, len(i))) % n], axis=0)
    d = np.sqrt(sum(w[k] * (x[i] - x[j]) ** 2 for x, w in zip(X.T, W.T, strict=True)))
    d *= np.exp(0.2 * rng.standard_normal(len(d)))
    value = np.round(1 + 3 * d / np.sqrt(np.bincount(k, d * d) / each)[k]).clip(1, 7)
    table = pd.DataFrame({"subject": k, "item1": i, "item2": j, "value": value})
    return table.drop_duplicates(["subject", "item1", "item2"]), X, W


def recovery(solution, X: np.ndarray, W: np.ndarray) -> tuple[float, float]:
    """Give the lowest correlation of a true axis with a fitted one, and the mean one of the weights."""
    r, found = X.shape[1], solution.configuration
    alike = np.abs(np.corrcoef(X[found.index.astype(int)].T, found.T)[:r, r:])
    shares = [
        w / w.sum(axis=1, keepdims=True) for w in (W, solution.weights.to_numpy()[:, alike.argmax(axis=1)])
    ]
    return alike.max(axis=1).min(), np.corrcoef(shares[0].T, shares[1].T).diagonal(r).mean()


def in_new_process(code: str, **variables: str) -> list[float]:
    out = subprocess.check_output([sys.executable, "-W", "ignore", "-c", code], env=os.environ | variables)
    return [float(word) for word in out.split()]


def online() -> Iterator[Row]:
    (peak,) = in_new_process(f"""
import resource, pyindscal
from benchmarks.large import online_study
data = pyindscal.Proximities.from_long(online_study(*{ONLINE})[0])
pyindscal.SMACOF(5, level="interval", n_init=1, tol=1e-5).fit(data)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)""")
    megabytes, name = peak / 1e6 * (1 if sys.platform == "darwin" else 1024), "A million ratings"
    yield Row(
        f"{name}: peak memory of the process", megabytes, "simulating included", at_most=1000, unit=" MB"
    )
    table, X, W = online_study(*ONLINE)
    data, (k, i, j) = Proximities.from_long(table), table.to_numpy(int).T[:3].copy()
    unit = best_time(lambda: np.sqrt((W[k] * (X[i] - X[j]) ** 2).sum(1)))
    times = {}
    for level in "interval", "ordinal", "spline":
        model = SMACOF(5, level=level, n_init=1, tol=1e-5)
        times[level] = seconds = best_time(lambda model=model: model.fit(data), 2)
        if level == "interval":
            detail = f"{duration(seconds)}; one evaluation {duration(unit)}"
            yield Row(f"{name}, interval: time over one evaluation", seconds / unit, detail, at_most=50)
            lowest = recovery(model.solution_, X, W)[0]
            yield Row(f"{name}: lowest correlation of an axis with the truth", lowest, "", 0.98, unit="")
        else:
            yield Row(
                f"{name}, {level} over interval", seconds / times["interval"], duration(seconds), at_most=4
            )
    seconds = best_time(lambda: SMACOF(5, level="interval").fit(data), 1)
    yield Row(f"{name}, interval, default call", seconds, "4 starts, to the default tolerance", unit=" s")


def growth() -> Iterator[Row]:
    def cost(n: int, m: int) -> np.ndarray:
        data, model = (
            Proximities.from_long(online_study(n, m, 200, 5)[0]),
            SMACOF(5, level="interval", n_init=1, tol=1e-3),
        )
        passes, X = Passes(prepared(model, data)._pairs), np.random.default_rng(0).standard_normal((n, 5))
        seconds = best_time(lambda: passes.gradient(X, np.ones((m, 5, 1))), 10)
        return np.array([seconds, peak_bytes(lambda: model.fit(data))])

    small = cost(1854, 500)
    for name, n in ("the same objects", 1854), ("ten times the objects", 18_540):
        time, memory = cost(n, 5000) / small
        detail = (
            f"a pass {time:.1f}×, memory {memory:.1f}×; from {duration(small[0])} and {small[1] / 1e6:.0f} MB"
        )
        yield Row(f"From 100,000 ratings to a million, at {name}", max(time, memory), detail, at_most=12)


def one_gap() -> Iterator[Row]:
    D, rng = distances(300, 20, 3), np.random.default_rng(0)
    turns = np.linalg.qr(rng.standard_normal((12, 10, 3)))[0].mT
    tables = (rng.standard_normal((2000, 3)) * rng.uniform(0.5, 1.3, (12, 1, 3))) @ turns
    tables += rng.normal(0, 0.2, tables.shape)
    noise = rng.standard_normal((10, 1500, 9))  # no map stands out, so several optima have to be finished
    for name, values, make, cells in (
        ("300 objects × 20", D, Proximities, (3, [5, 9], [9, 5])),
        ("profiles of 2,000 × 12", tables, Proximities.from_profiles, (3, [5, 9], [9, 5])),
        ("random profiles of 1,500 × 10 × 9", noise, Proximities.from_profiles, (3, 5, 2)),
    ):
        gapped = values.copy()
        gapped[cells] = np.nan
        whole, gap = (
            best_time(lambda data=data: INDSCAL(3).fit(data)) for data in map(make, (values, gapped))
        )
        detail = f"{duration(gap)}; complete {duration(whole)}"
        yield Row(f"INDSCAL, {name}: one gap over none", gap / whole, detail, at_most=3)


def scanning() -> Iterator[Row]:
    D = distances(300, 20, 3)
    fits = best_time(lambda: [INDSCAL(r).fit(D) for r in range(1, 6)], 2)
    scan = best_time(lambda: scan_dimensions(INDSCAL(), D), 2)
    detail = f"{duration(scan)}; the fits {duration(fits)}"
    yield Row("`scan_dimensions`, 300 objects × 20, over its five plain fits", scan / fits, detail, at_most=8)


def first_calls() -> Iterator[Row]:
    timed = """
import time, pyindscal, pyindscal._methods.smacof, sklearn.manifold
from benchmarks.harness import distances, warm
D = distances({size})
{before}
began = time.perf_counter()
{call}
print(time.perf_counter() - began)"""

    def least(call: str, size: str = "1000, 1, 3") -> float:
        return min(in_new_process(timed.format(size=size, before="", call=call))[0] for _ in range(3))

    single = distances(1000, 1, 3)
    history = SMACOF(3, n_init=1).fit(single).solution_.history
    steps = 1 + np.argmax(history <= scikit_learn(single, 3, "ratio")[1] + EQUAL_LOSS)
    ours, unaided = (
        least(f"pyindscal.SMACOF(3, n_init=1, max_iter={most}).fit(D)") for most in (steps, None)
    )
    peer = least('sklearn.manifold.MDS(3, metric="precomputed", init="classical_mds", n_init=1).fit(D[0])')
    detail = f"{duration(ours)}; scikit-learn {duration(peer)}. To our own stop: {duration(unaided)}"
    yield Row("First call: SMACOF, one matrix of 1,000, ratio", peer / ours, detail, 3)
    for call in "INDSCAL(3, n_init=1)", "SMACOF(3, n_init=1)", "SMACOF(3, level='ordinal', n_init=1)":
        yield Row(
            f"First call: `{call}`, medium",
            1000 * least(f"pyindscal.{call}.fit(D)", "100, 30, 3"),
            "",
            unit=" ms",
        )
    compiles = {}
    for call in (
        "LikelihoodMDS()",
        "INDSCAL()",
        "SMACOF(level='ordinal')",
        "SMACOF(level='spline')",
        "ALSCAL()",
    ):
        with tempfile.TemporaryDirectory() as empty:
            code = timed.format(size="70, 4, 2", before="warm()", call=f"pyindscal.{call}.fit(D)")
            (compiles[call],) = in_new_process(code, NUMBA_CACHE_DIR=empty)
    detail = "; ".join(f"`{call}` {duration(seconds)}" for call, seconds in compiles.items())
    yield Row("Longest first fit after installing", max(compiles.values()), detail, at_most=10, unit=" s")


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", PyindscalWarning)
    yield from online()
    yield from first_calls()
    warm()
    yield from growth()
    yield from one_gap()
    yield from scanning()


def planning() -> None:
    """Print the two tables of docs/large-studies.md, as medians of five studies."""
    warnings.simplefilter("ignore", PyindscalWarning)

    def median(n: int, m: int, each: int, r: int, which: int) -> str:
        found = []
        for seed in range(5):
            table, X, W = online_study(n, m, each, r, seed)
            model = SMACOF(r, level="interval", n_init=2, tol=1e-6).fit(Proximities.from_long(table))
            found.append(recovery(model.solution_, X, W)[which])
        return f"{np.median(found):.2f}"

    for r in 2, 3, 5:
        print(
            f"| {r} |",
            " | ".join(median(500, 5 * count, 50, r, 0) for count in (15, 20, 30, 60, 120, 240)),
            "|",
        )
    for r in 2, 3, 5:
        print(
            f"| {r} |",
            " | ".join(median(300, 30_000 // each, each, r, 1) for each in (10, 20, 50, 100, 200)),
            "|",
        )


if __name__ == "__main__":
    planning() if sys.argv[1:] == ["planning"] else show(rows())
