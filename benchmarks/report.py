"""The size of a large study's report, and how soon it is ready in Chromium."""

import shutil
import statistics
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pyindscal
from benchmarks.harness import Row, duration, show

SMALL, LARGE, DIMENSIONS, PAIRS_EACH, VISITS = (12, 20), (2000, 5000), 3, 60, 9
# The time from the start of loading until a frame with the map's labels has been drawn.
READY = """() => new Promise(done => requestAnimationFrame(() => setTimeout(() =>
    done(document.querySelector("#explorer .name") && performance.now() / 1000))))"""


def written(n: int, m: int, folder: Path) -> Path:
    """The report of a simulated study, in which each of m subjects rates some pairs of n objects."""
    rng = np.random.default_rng(0)
    X, W = rng.standard_normal((n, DIMENSIONS)), rng.uniform(0.2, 1.8, (m, DIMENSIONS))
    pairs = np.concatenate([rng.choice(n * (n - 1) // 2, PAIRS_EACH, replace=False) for _ in range(m)])
    k, (i, j) = np.repeat(np.arange(m), PAIRS_EACH), np.array(np.triu_indices(n, 1))[:, pairs]
    values = np.sqrt(((X[i] - X[j]) ** 2 * W[k]).sum(axis=1)) * rng.lognormal(0, 0.1, len(k))
    names = np.array([f"object {number}" for number in range(n)])
    table = pd.DataFrame({"subject": k, "item1": names[i], "item2": names[j], "dissimilarity": values})
    with warnings.catch_warnings(action="ignore", category=pyindscal.PyindscalWarning):
        data = pyindscal.Proximities.from_long(table)
        solution = pyindscal.SMACOF(DIMENSIONS, n_init=1, max_iter=50).fit(data).solution_
        return pyindscal.report(solution, data, folder / f"{n}.html", checks=False)


def seconds_until_ready(program: str, paths: list[Path]) -> list[float]:
    """The median over visits that take the pages in turn, each in a new tab."""
    from playwright.sync_api import sync_playwright

    times: dict[Path, list[float]] = {path: [] for path in paths}
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        for path in paths * VISITS:
            page = browser.new_page(offline=True)
            page.goto(path.as_uri())
            times[path].append(page.evaluate(READY))
            page.close()
    return [statistics.median(some) for some in times.values()]


def rows() -> Iterator[Row]:
    study = "Report of {:,} objects and {:,} subjects".format(*LARGE)
    with tempfile.TemporaryDirectory() as folder:
        paths = [written(*size, Path(folder)) for size in (SMALL, LARGE)]
        small, large = (path.stat().st_size / 1e6 for path in paths)
        yield Row(f"{study}: size", large, f"{small:.2f} MB for {SMALL[0]} objects", at_most=6, unit=" MB")
        task = f"{study}: time until ready, over that of {SMALL[0]} objects"
        if (program := shutil.which("chromium") or shutil.which("google-chrome")) is None:
            yield Row(task, None, "Chromium is not installed", at_most=2)
            return
        small, large = seconds_until_ready(program, paths)
        yield Row(task, large / small, f"{duration(large)}; small {duration(small)}", at_most=2)


if __name__ == "__main__":
    show(rows())
