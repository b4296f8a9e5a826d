"""smacof's `unfolding`, and its functions that fit many times, against the same call in R."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import SHARED, Row, best_time, r_lacks, run_r, show, speed_up, warm
from pyindscal import PyindscalWarning
from pyindscal.rcompat import set_seed, smacof

TARGET = 20
PEOPLE, OBJECTS = 200, 36


def ratings() -> np.ndarray:
    """Simulated people × objects, with three common factors and as much noise."""
    rng = np.random.default_rng(0)
    common = rng.standard_normal((PEOPLE, 3)) @ rng.standard_normal((3, OBJECTS))
    return common / common.std() + rng.standard_normal((PEOPLE, OBJECTS))


def ranks() -> tuple[str, np.ndarray]:
    """Green and Rao's (1972) breakfast items from `../shared`, or else simulated ranks of that size."""
    if (path := SHARED / "data" / "breakfast.csv").exists():
        return "breakfast", pd.read_csv(path, index_col=0).to_numpy(float)
    return "simulated 42 × 15", ratings()[:42, :15].argsort(axis=1).argsort(axis=1) + 1.0


def rows() -> Iterator[Row]:
    warm()
    data, (name, table) = ratings(), ranks()
    fit = smacof.mds(smacof.sim2diss(np.corrcoef(data.T)), type="ordinal")
    size, lack = f"ordinal, {OBJECTS} objects", r_lacks("smacof")
    # Each call gives numbers on which the two sides must agree. Those of jackmds are not meant to.
    calls = {
        f"smacof.unfolding, {name}, ordinal by row": (
            'unfolding(table, type = "ordinal", conditionality = "row")[c("stress", "niter")]',
            lambda: [
                (found := smacof.unfolding(table, type="ordinal", conditionality="row")).stress,
                found.niter,
            ],
        ),
        f"smacof.permtest, {size}, 100 refits": (
            "permtest(fit, verbose = FALSE)$stressvec",
            lambda: smacof.permtest(fit, verbose=False).stressvec,
        ),
        f"smacof.bootmds, {size}, 100 refits": (
            "bootmds(fit, data)$stressvec",
            lambda: smacof.bootmds(fit, data).stressvec,
        ),
        f"smacof.jackmds, {size}": ("jackmds(fit)$nobj", lambda: [smacof.jackmds(fit).nobj]),
        f"smacof.randomstress, {size}, 100 fits": (
            f'randomstress({OBJECTS}, 2, type = "ordinal")',
            lambda: smacof.randomstress(OBJECTS, 2, type="ordinal"),
        ),
    }
    for task, (in_r, call) in calls.items():
        if lack:
            yield Row(task, None, lack, TARGET)
            continue
        theirs, *numbers = run_r(
            f"""suppressMessages(library(smacof))
            fit <- mds(sim2diss(cor(data)), type = "ordinal")
            call <- function() {{ set.seed(1); found <<- {in_r} }}
            result <- c(best_time(call, 1), unlist(found))
            """,
            data=data,
            table=table,
        )

        def seeded(call=call):
            set_seed(1)
            return call()

        with warnings.catch_warnings(action="ignore", category=PyindscalWarning):
            np.testing.assert_allclose(seeded(), numbers, rtol=1e-8)
            yield speed_up(task, best_time(seeded), "smacof", theirs, TARGET)


if __name__ == "__main__":
    show(rows())
