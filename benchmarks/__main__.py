"""Run the benchmarks, each in a new process with one thread, and rewrite the table in docs/performance.md.

`python -m benchmarks strain growth` runs only those, and keeps the other rows. Each row is printed with its
target, and with whether that was met.
"""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import r_lacks, rscript
from pyindscal._utils.files import write_atomically

MODULES = [
    "drop_ins",
    "strain",
    "stress",
    "large",
    "warming",
    "unfolding",
    "resampling",
    "defaults",
    "growth",
    "optimum",
    "calibration",
]
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
BEGIN, END = "<!-- written by make bench -->", "<!-- end -->"
HEAD = ["| Benchmark | Task | Figure | Behind the figure |", "|---|---|--:|---|"]


def hardware() -> str:
    cpus = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    packages = [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "scikit-learn", "tensorly")]
    if not r_lacks():
        code = """cat("R", format(getRversion()))
        peers <- intersect(c("multiway", "smacof"), .packages(TRUE))
        for (p in peers) cat(",", p, format(packageVersion(p)))"""
        packages.append(subprocess.check_output([rscript(), "-e", code], text=True))
    return (
        f"Measured on {os.cpu_count()} logical cores of {named[1] if named else platform.machine()}, "
        f"{platform.system()}, with Python {platform.python_version()}, {', '.join(packages)}."
    )


def measure(module: str) -> list[str]:
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    command, lines = [sys.executable, "-m", f"benchmarks.{module}"], []
    with subprocess.Popen(command, env=os.environ | threads, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            task, figure, _target, _verdict, detail = line.rstrip("\n").split(" | ")
            lines.append(f"| {module} | {task} | {figure} | {detail} |")
    if process.returncode:
        sys.exit(f"benchmarks.{module} failed, so {PAGE.name} is left as it was.")
    return lines


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(MODULES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(MODULES)}.")
    measured = {module: measure(module) for module in chosen or MODULES}
    before, old, after = re.split(f"{BEGIN}|{END}", PAGE.read_text(encoding="utf-8"))
    rows = []
    for module in MODULES:
        rows += measured.get(module) or [row for row in old.splitlines() if row.startswith(f"| {module} |")]
    table = "\n".join([BEGIN, "", hardware(), "", *HEAD, *rows, "", END])
    write_atomically({PAGE: before + table + after})


if __name__ == "__main__":
    main(sys.argv[1:])
