"""How soon a new process runs at full speed: its third to fifth calls, over the same call once it is warm."""

import json
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import MEDIUM, Row, duration, show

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


def settling(task: str, model: str, size: tuple[int, int, int]) -> Row:
    command = [sys.executable, "-W", "ignore", "-c", CALLS.format(model=model, size=size)]
    times = np.min([json.loads(subprocess.check_output(command)) for _ in range(PROCESSES)], axis=0)
    warm = np.median(times[6:])
    detail = f"the first five calls {', '.join(map(duration, times[:5]))}; warm {duration(warm)}"
    return Row(
        f"{task}: slowest of calls 3 to 5 over a warm call", times[2:5].max() / warm, detail, at_most=1.5
    )


def rows() -> Iterator[Row]:
    yield settling("Default `INDSCAL(3)`, medium", "INDSCAL(3)", MEDIUM)
    yield settling("SMACOF, one start, one matrix of 1,000", "SMACOF(3, n_init=1)", (1000, 1, 3))


if __name__ == "__main__":
    show(rows())
