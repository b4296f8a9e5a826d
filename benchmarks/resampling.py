"""The bootstrap against a loop over R's multiway, and two cores against one.

Ours is the whole call on a fitted model: draws, refits, matching and tables. The peer only refits, like ours
from the fitted map and on scalar products of norm 1, with the loosest tolerance at which its median refit
comes within 1e-6 of our loss. Its time at its default tolerance, which stops short of that, stands beside it.
"""

import os
import time
from collections.abc import Iterator

import numpy as np

import pyindscal
from benchmarks.harness import (
    Row,
    best_time,
    distances,
    duration,
    helm,
    prepared,
    r_lacks,
    run_r,
    show,
    speed_up,
    warm,
)

RESAMPLES = 1000
EQUAL_LOSS = 1e-6
DEFAULT_CTOL = 1e-4

_REFIT = """
refit <- function(k) multiway::indscal(B[, , k], nfac = ncol(X), nstart = 1, Bstart = X, Cstart = W[k, ],
                                       type = "similarity", ctol = ctol[1], verbose = FALSE)$B
invisible(refit(draws[1, ]))
"""


def _against_multiway() -> Row:
    name, D = helm()
    task, data = f"{RESAMPLES:,} `INDSCAL` bootstrap refits, {name}", pyindscal.Proximities(D)
    model = pyindscal.INDSCAL().fit(data)
    ours = best_time(lambda: pyindscal.bootstrap(model, data, n_resamples=RESAMPLES))
    if reason := r_lacks("multiway"):
        return Row(task, None, f"{duration(ours)}; {reason}", 100)

    B, X, problem = data.scalar_products(), model.embedding_, prepared(model, data)
    draws = np.random.default_rng(0).integers(len(data), size=(RESAMPLES, len(data)))
    given = {"B": B / np.linalg.norm(B, axis=(0, 1)), "X": X, "W": model.weights_, "draws": draws + 1}

    def peer(code: str, ctol: float) -> list[float]:
        return run_r(_REFIT + code, ctol=np.array([ctol]), **given)

    def losses(maps: np.ndarray) -> np.ndarray:
        return np.array([problem.subset(draws[b]).weigh(Y).loss for b, Y in enumerate(maps)])

    best = losses(problem.refit(draws[:20], X)[0])
    for ctol in DEFAULT_CTOL / 10.0 ** np.arange(8):
        maps = peer("result <- sapply(1:20, function(b) t(refit(draws[b, ])))", ctol)
        if np.median(losses(np.reshape(maps, (20, *X.shape))) - best) <= EQUAL_LOSS:
            break
    timed = "result <- best_time(function() apply(draws, 1, refit), 1)"
    (equal,), (default,) = peer(timed, ctol), peer(timed, DEFAULT_CTOL)
    return speed_up(task, ours, f"multiway {duration(default)} by default, and at ctol={ctol:g}", equal, 100)


def _two_cores() -> Row:
    task, data = (
        f"Two cores against one: {RESAMPLES:,} ordinal `SMACOF` refits, 30 × 20 × 20",
        distances(20, 30, 2),
    )
    if (os.cpu_count() or 1) < 2:
        return Row(task, None, "this machine has one core", 1.6)
    model = pyindscal.SMACOF(level="ordinal").fit(data)
    times = []
    for n_jobs in (2, *(2, 1) * 4):  # in turns, as a shared machine's speed drifts
        began = time.perf_counter()
        pyindscal.bootstrap(model, data, n_resamples=RESAMPLES, n_jobs=n_jobs)
        times.append(time.perf_counter() - began)
    first, two, one = times[0], min(times[1::2]), min(times[2::2])
    detail = f"{duration(two)}, or {duration(first)} with the start of the workers; one core {duration(one)}"
    return Row(task, one / two, detail, 1.6)


def rows() -> Iterator[Row]:
    warm()
    yield _against_multiway()
    yield _two_cores()


if __name__ == "__main__":
    show(rows())
