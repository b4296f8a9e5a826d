"""What a user waits for: default calls with all their starts, and whole commands in a new process."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import MEDIUM, Row, best_time, distances, duration, helm, show, warm
from benchmarks.large import online_study
from pyindscal import ALSCAL, INDSCAL, SMACOF


def run_python(folder: str, *arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)


def online_command() -> Row:
    """Time the default command on a simulated sparse study in 3 dimensions."""
    with tempfile.TemporaryDirectory() as folder:
        online_study(300, 300, 50, 3)[0].to_csv(Path(folder, "online.csv"), index=False)
        imports = best_time(partial(run_python, folder, "-c", "import pandas, sklearn.base"), 2)
        seconds = best_time(partial(run_python, folder, "-m", "pyindscal", "fit", "online.csv"), 2)
    task = "Cold `pyindscal fit` on 300 objects × 300 subjects × 50 ratings, over its imports"
    detail = f"{duration(seconds)}; importing pandas and scikit-learn {duration(imports)}"
    return Row(task, seconds / imports, detail, at_most=5)


def commands() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        python = partial(run_python, folder)
        python("-m", "pyindscal", "example", ".")
        imports = best_time(partial(python, "-c", "import pandas, sklearn.base"), 3)
        for flags in "", " --out results --force", " --method smacof", " --method alscal":
            seconds = best_time(partial(python, *f"-m pyindscal fit ratings.csv{flags}".split()), 3)
            detail = f"{duration(seconds)}; importing pandas and scikit-learn {duration(imports)}"
            yield Row(f"Cold `pyindscal fit ratings.csv{flags}` over its imports", seconds / imports, detail)


def rows() -> Iterator[Row]:
    warm()
    name, small = helm()
    for label, D, r in (name, small, 2), ("medium", distances(*MEDIUM), MEDIUM[2]):
        for kind in INDSCAL, SMACOF, ALSCAL:
            model = kind(r)
            whole, single = (best_time(partial(fitter.fit, D), 2) for fitter in (model, kind(r, n_init=1)))
            starts = len(model.solution_.start_losses)
            detail = f"{duration(whole)} for {starts} starts; one start {duration(single)}"
            yield Row(f"Default `{kind.__name__}`, {label}, over one start", whole / single, detail)
    yield from commands()
    yield online_command()


if __name__ == "__main__":
    show(rows())
