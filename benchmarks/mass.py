"""`isoMDS` and `sammon` against the same calls of MASS, which runs them in C."""

import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, best_time, distances, r_lacks, run_r, show, speed_up, warm
from pyindscal import PyindscalWarning
from pyindscal.rcompat import MASS

OBJECTS = 500


def same_call(task: str, name: str) -> Row:
    """Time the default call, with its classical start, on both sides."""
    D = distances(OBJECTS, 1, 3)[0]
    theirs, stress = run_r(
        f"""d <- as.dist(D)
        call <- function() fit <<- MASS::{name}(d, trace = FALSE)
        result <- c(best_time(call, 5), fit$stress)
        """,
        D=D,
    )

    def call():
        return getattr(MASS, name)(D, trace=False)

    with warnings.catch_warnings(action="ignore", category=PyindscalWarning):
        np.testing.assert_allclose(call().stress, stress, rtol=1e-6)
        return speed_up(task, best_time(call), "MASS", theirs, 1)


def rows() -> Iterator[Row]:
    warm()
    lack = r_lacks("MASS")
    for name in "isoMDS", "sammon":
        task = f"MASS.{name}, {OBJECTS} objects"
        yield Row(task, None, lack, 1) if lack else same_call(task, name)


if __name__ == "__main__":
    show(rows())
