"""Run the benchmarks, each in a new process with one thread, and rewrite the tables of their results.

The headline rows stand in docs/performance.md, and the others in benchmarks/results.md.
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
    "refits",
    "mass",
    "strain",
    "stress",
    "large",
    "warming",
    "unfolding",
    "resampling",
    "default_analysis",
    "default_speed",
    "choices",
    "trust",
    "defaults",
    "growth",
    "refusals",
    "optimum",
    "calibration",
    "groups",
    "report",
]
MANUAL = Path(__file__).parents[1] / "docs" / "performance.md"
RESULTS = Path(__file__).with_name("results.md")
HEADLINES = (  # how the tasks of the manual's rows begin
    "Default `INDSCAL(3)`, medium, first call",
    "Default `INDSCAL(3)`, medium, warm",
    "SMACOF, medium, ratio",
    "smacof.indscal, ratio",
    "INDSCAL, large, default call",
    "Right map: those",
    "All of `fit`",
    "A million ratings, all of `fit`",
    "A million ratings: peak memory of `fit`",
    "The faces",
    "Longest first fit after installing",
    "1,000 `INDSCAL` bootstrap refits",
    "Cold `pyindscal fit ratings.csv` over",
)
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
        sys.exit(f"benchmarks.{module} failed, so the tables are left as they were.")
    return lines


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(MODULES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(MODULES)}.")
    measured = {module: measure(module) for module in chosen or MODULES}
    pages = {page: re.split(f"{BEGIN}|{END}", page.read_text(encoding="utf-8")) for page in (MANUAL, RESULTS)}
    earlier = [row for _, table, _ in pages.values() for row in table.splitlines()]
    rows = {MANUAL: [], RESULTS: []}
    for module in MODULES:
        for row in measured.get(module) or [row for row in earlier if row.startswith(f"| {module} |")]:
            rows[MANUAL if row.split(" | ")[1].startswith(HEADLINES) else RESULTS].append(row)
    machine = hardware()
    write_atomically(
        {
            page: before + "\n".join([BEGIN, "", machine, "", *HEAD, *rows[page], "", END]) + after
            for page, (before, _, after) in pages.items()
        }
    )


if __name__ == "__main__":
    main(sys.argv[1:])
