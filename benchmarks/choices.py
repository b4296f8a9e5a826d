"""Choices among three: how well and how fast they are fitted, and how many of them a study needs.

The simulated studies are those of `../shared/studies.py`; the rules were chosen on seeds below 1,000.
cblearn 0.4 needs NumPy 1, so it runs in the Python that the variable CBLEARN_PYTHON names.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import pyindscal
from benchmarks.default_speed import processor_time
from benchmarks.harness import SHARED, Row, duration, show, speed_up
from benchmarks.large import in_new_process, recovery
from pyindscal import LikelihoodMDS, PyindscalWarning, Triplets

FIRST_SEED, COUNT = 10_000, 20
KINDS = ("reference", "odd")
LARGE = {"n": 1854, "m": 5000, "each": 300, "r": 5, "kind": "odd"}
STE = """
import sys, time, numpy as np
from cblearn.embedding import STE
train, test = (np.load(f"{sys.argv[1]}/{name}.npy") for name in ("train", "test"))
times, scores = [], []
for seed in range(3):
    began = time.process_time()
    model = STE(3, random_state=seed, backend="scipy").fit(train)
    times.append(time.process_time() - began)
    scores.append(model.score(test))
print(min(times), np.median(scores))
"""


@cache
def studies() -> SimpleNamespace:
    return SimpleNamespace(**runpy.run_path(str(SHARED / "studies.py")))


def study(seed: int, kind: str, **design) -> tuple[Triplets, np.ndarray, np.ndarray]:
    (k, *trials), X, W = studies().triplets(FIRST_SEED + seed, kind=kind, **design)
    return Triplets(*trials, kind=kind, subjects=k), X, W


def predicted(solution: pyindscal.Solution, new: Triplets) -> float:
    return solution.residuals(new)["predicted"].mean()


def faces() -> Iterator[Row]:
    path = SHARED / "data" / "faces_triplets.csv.gz"
    seconds, analysis = processor_time(lambda: pyindscal.fit(path, where={"set": "train"}))
    share = predicted(analysis.solution, pyindscal.read_triplets(path, where={"set": "test"}))
    detail = f"{duration(seconds)}; chose {analysis.model.model} in {analysis.model.n_components} dimensions"
    yield Row("The faces: share of the test trials that `fit` predicts", share, detail, 0.755, unit="")


def beside_cblearn() -> Iterator[Row]:
    (_, *trials), _, _ = studies().triplets(FIRST_SEED, n=200, m=1, each=120_000, r=3)
    train, test = np.split(np.column_stack(trials), [90_000])
    model = LikelihoodMDS(3, model="euclid")
    ours, _ = processor_time(lambda: model.fit(Triplets(*train.T, kind="reference")), 5)
    share = predicted(model.solution_, Triplets(*test.T, kind="reference"))
    speed, accuracy = (
        f"90,000 choices among 200 objects: {what} cblearn's STE"
        for what in ("speed against", "new trials predicted, less those by")
    )
    if not (python := os.environ.get("CBLEARN_PYTHON")):
        reason = "CBLEARN_PYTHON names no Python that has cblearn"
        yield Row(speed, None, f"{duration(ours)}; {reason}", 10)
        yield Row(accuracy, None, f"{share:.4f}; {reason}", 0, unit="")
        return
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "train"), train)
        np.save(Path(folder, "test"), test)
        theirs, their_share = map(float, subprocess.check_output([python, "-c", STE, folder]).split())
    yield speed_up(speed, ours, "cblearn", theirs, 10)
    yield Row(accuracy, share - their_share, f"{share:.4f}; cblearn {their_share:.4f}", 0, unit="")


def planted() -> Iterator[Row]:
    for kind in KINDS:
        for r in 2, 3:
            right = []
            for seed in range(COUNT):
                data, X, _ = study(seed, kind, r=r, lapses=0.1)
                Y = pyindscal.fit(data).model.embedding_
                right.append(Y.shape[1] == r and studies().axes_score(X, Y) >= 0.9)
            task = f"Choices, {kind}, {r} dimensions: `fit` finds their number and every axis"
            detail = f"{COUNT} studies of 30 objects, 30 subjects × 300 trials, 10 % at random"
            yield Row(task, 100 * np.mean(right), detail, 90, unit=" %")


def large() -> Iterator[Row]:
    name = "1.5 million choices"
    (peak,) = in_new_process(f"""
import resource, pyindscal
from benchmarks.choices import study
pyindscal.LikelihoodMDS(5, n_init=1).fit(study(0, **{LARGE})[0])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)""")
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    yield Row(f"{name}: peak memory of the process", megabytes, "simulating included", None, 1000, " MB")
    LikelihoodMDS().fit(study(0, "odd")[0])  # loads the kernel
    (k, i, j, third), X, W = studies().triplets(FIRST_SEED, **LARGE)
    data = Triplets(i, j, third, kind="odd", subjects=k)
    unit, _ = processor_time(lambda: np.sqrt((W[k] * (X[i] - X[j]) ** 2).sum(1)), 5)
    seconds, model = processor_time(lambda: LikelihoodMDS(5, n_init=1).fit(data))
    detail = f"{duration(seconds)}; one evaluation {duration(unit)}"
    yield Row(f"{name}, one start: time over one NumPy evaluation", seconds / unit, detail, at_most=100)
    lowest, _ = recovery(model.solution_, X, W)
    yield Row(f"{name}: lowest correlation of an axis with the truth", lowest, "one start", 0.98, unit="")


def enough() -> Iterator[Row]:
    """The tables of docs/choices.md, which give the median of ten studies in 3 dimensions."""
    for kind in KINDS:
        for each in 10, 20, 40, 80:
            scores = []
            for seed in range(10):
                data, X, W = study(seed, kind, n=60, m=30, each=2 * each, lapses=0.1)
                Y = LikelihoodMDS(3).fit(data).solution_.average_configuration.to_numpy()
                scores.append(studies().shape_score(studies().group_map(X, W), Y))
            task = f"Choices, {kind}, {each} for each object: Procrustes correlation with the true map"
            yield Row(task, np.median(scores), "60 objects, 30 subjects", unit="")
        for each in 50, 100, 200, 400, 800:
            drawn = (study(seed, kind, n=30, m=40, each=each, lapses=0.1) for seed in range(10))
            found = pd.DataFrame(recovery(LikelihoodMDS(3).fit(data).solution_, X, W) for data, X, W in drawn)
            task = f"Choices, {kind}, {each} for each subject: correlation with the true weights"
            yield Row(
                task, found[1].median(), f"30 objects, 40 subjects; axes {found[0].median():.2f}", unit=""
            )


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", PyindscalWarning)
    if not SHARED.is_dir():
        yield Row("Choices among three", None, "needs ../shared")
        return
    for part in large, faces, beside_cblearn, planted, enough:  # a child's peak starts at its parent's size
        yield from part()


if __name__ == "__main__":
    show(rows())
