"""What the benchmarks share. Each module has `rows()`, which yields a `Row` per measurement."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pyindscal
from pyindscal._numerics import compiled

SHARED = Path(__file__).resolve().parents[2] / "shared"
MEDIUM = (100, 30, 3)  # objects, subjects, dimensions
LARGE = (1000, 50, 5)


@dataclass(frozen=True)
class Row:
    """A figure beside its target. `value` is None where it could not be measured, and `detail` says why."""

    task: str
    value: float | None
    detail: str  # the times or sizes behind the figure
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "×"

    def cells(self) -> list[str]:
        low, high = self.at_least, self.at_most
        bounds = [f"{sign} {x:,g}{self.unit}" for sign, x in (("≥", low), ("≤", high)) if x is not None]
        if self.value is None:
            return [self.task, "not measured", ", ".join(bounds), "", self.detail]
        met = (low is None or self.value >= low) and (high is None or self.value <= high)
        figure = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        verdict = ("met" if met else "**missed**") if bounds else ""
        return [self.task, figure + self.unit, ", ".join(bounds), verdict, self.detail]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def speed_up(task: str, ours: float, peer_name: str, peer: float, at_least: float | None = None) -> Row:
    return Row(task, peer / ours, f"{duration(ours)}; {peer_name} {duration(peer)}", at_least)


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of a few calls, after one that is not timed."""
    call()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_bytes(call: Callable[[], object]) -> int:
    """The most that Python and NumPy hold during the call, beyond what they held before it."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def warm() -> None:
    """Put this process in the state that it reaches after some work: kernels run compiled."""
    compiled.LOAD_SECONDS = 0.0


def distances(n: int, m: int, r: int, *, similar: bool = False, seed: int = 0) -> np.ndarray:
    """Simulated m × n × n data: weights uniform on 0.2–1.8 (`similar`: 0.9–1.1), log-normal noise 0.2."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, r))
    W = rng.uniform(*((0.9, 1.1) if similar else (0.2, 1.8)), (m, r))
    squares = (X[:, None] - X) ** 2
    D = np.empty((m, n, n))
    for k in range(m):
        noise = np.triu(rng.standard_normal((n, n)), 1)
        D[k] = np.sqrt(squares @ W[k]) * np.exp(0.2 * (noise + noise.T))
    return D


def helm() -> tuple[str, np.ndarray]:
    """Helm's (1959) colours where `../shared` has them, else simulated data of that size; with a name."""
    path = SHARED / "data" / "helm.csv"
    if not path.exists():
        return "simulated 16 × 10 × 10", distances(10, 16, 2)
    return "Helm", np.nan_to_num(pyindscal.read(path).values)


def rscript() -> str | None:
    return shutil.which("Rscript", path=os.pathsep.join([str(Path(sys.prefix, "bin")), os.environ["PATH"]]))


def r_lacks(*packages: str) -> str | None:
    """Why R cannot serve as the peer, or None if it can."""
    if rscript() is None:
        return "R is not installed"
    absent = [p for p in packages if not run_r(f'result <- requireNamespace("{p}", quietly = TRUE)')[0]]
    return f"this R has no {' or '.join(absent)}" if absent else None


def run_r(code: str, **arrays: np.ndarray) -> list[float]:
    """Run R code that sees `arrays` under their names and leaves numbers in `result`.

    `best_time(function, repeats)` is defined there too, without the untimed call.
    """
    with tempfile.TemporaryDirectory() as folder:
        lines = [
            "best_time <- function(f, repeats) min(replicate(repeats, "
            "{ began <- Sys.time(); f(); as.numeric(Sys.time() - began, units = 'secs') }))"
        ]
        for name, array in arrays.items():
            np.asarray(array, dtype=float).ravel("F").tofile(Path(folder, name))
            shape = json.dumps(array.shape)[1:-1]
            lines.append(f"{name} <- array(readBin('{name}', 'double', {array.size}), c({shape}))")
        lines += [code, "writeBin(as.double(result), 'result')"]
        Path(folder, "run.R").write_text("\n".join(lines))
        subprocess.run([rscript(), "run.R"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return np.fromfile(Path(folder, "result")).tolist()


def show(rows: Iterable[Row]) -> None:
    for row in rows:
        print(" | ".join(row.cells()), flush=True)


def prepared(model, data):
    """The problem that `model` makes of `data`."""
    return model._options(data).prepare(data)[0]
