"""How often a default INDSCAL fit reaches the best of 200 random starts, each run on the full data."""

import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, distances, prepared, show, warm
from pyindscal import INDSCAL, Proximities, PyindscalWarning

PROBLEMS = 100
# objects, planted dimensions, fitted dimensions, similar weights; 10 subjects each
SETTINGS = [(12, 3, 3, False), (12, 3, 3, True), (12, 2, 3, False), (12, 2, 4, False), (30, 2, 4, False)]


def reached(n: int, planted: int, r: int, similar: bool, seed: int) -> bool:
    data, model = Proximities(distances(n, 10, planted, similar=similar, seed=seed)), INDSCAL(r)
    problem = prepared(model, data)
    best = min(problem.solve(X).loss for X in np.random.default_rng([seed, 1]).standard_normal((200, n, r)))
    with warnings.catch_warnings(action="ignore", category=PyindscalWarning):
        return model.fit(data).solution_.loss <= best * (1 + 1e-6)


def rows() -> Iterator[Row]:
    warm()
    counts = [sum(reached(*setting, seed) for seed in range(PROBLEMS)) for setting in SETTINGS]
    detail = f"Of {PROBLEMS} each: " + "; ".join(
        f"{count} (n {n}, {planted}-D fitted in {r}{', similar weights' * similar})"
        for count, (n, planted, r, similar) in zip(counts, SETTINGS, strict=True)
    )
    share = 100 * sum(counts) / (PROBLEMS * len(SETTINGS))
    yield Row("INDSCAL's default reaches the best of 200 starts", share, detail, 99, unit=" %")


if __name__ == "__main__":
    show(rows())
