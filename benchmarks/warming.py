"""How soon a new process runs at full speed: its third to fifth calls, over the same call once it is warm."""

import json
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import MEDIUM, Row, distances, duration, r_lacks, run_r, show, speed_up

CALLS = """
import time
from benchmarks.harness import distances, warm
from pyindscal import INDSCAL, SMACOF

D, times = distances{size}, []
for call in range(13):
    if call == 5:
        warm()
    began = time.perf_counter()
    {model}.fit(D)
    times.append(time.perf_counter() - began)
print(times)
"""
PROCESSES = 3  # the least time of each call counts; the first process may have to compile


def calls(model: str, size: tuple[int, int, int]) -> tuple[np.ndarray, float]:
    """The seconds of the first five calls in a process, and of a warm one."""
    command = [sys.executable, "-W", "ignore", "-c", CALLS.format(model=model, size=size)]
    times = np.min([json.loads(subprocess.check_output(command)) for _ in range(PROCESSES)], axis=0)
    return times[:5], float(np.median(times[6:]))


def settling(task: str, first: np.ndarray, warm: float) -> Row:
    detail = f"the first five calls {', '.join(map(duration, first))}; warm {duration(warm)}"
    return Row(
        f"{task}: slowest of calls 3 to 5 over a warm call", first[2:].max() / warm, detail, at_most=1.5
    )


def against_multiway(task: str, first: float, warm: float) -> Iterator[Row]:
    """Our default call makes 75 starts, and multiway's makes 10. Each stops by its own rule."""
    if lack := r_lacks("multiway"):
        yield Row(f"{task}, first call", None, lack)
        return
    code = """suppressMessages(library(multiway))
    result <- best_time(function() { set.seed(1); indscal(D, 3, verbose = FALSE) }, 3)"""
    theirs = float(np.ravel(run_r(code, D=np.moveaxis(distances(*MEDIUM), 0, -1)))[0])
    yield speed_up(f"{task}, first call in a process", first, "multiway's default call", theirs)
    yield speed_up(f"{task}, warm", warm, "multiway's default call", theirs)


def rows() -> Iterator[Row]:
    first, warm = calls("INDSCAL(3)", MEDIUM)
    yield from against_multiway("Default `INDSCAL(3)`, medium", first[0], warm)
    yield settling("Default `INDSCAL(3)`, medium", first, warm)
    yield settling("SMACOF, one start, one matrix of 1,000", *calls("SMACOF(3, n_init=1)", (1000, 1, 3)))


if __name__ == "__main__":
    show(rows())
