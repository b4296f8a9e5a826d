"""How time and memory grow at ten times the subjects and ten times the pairs, for reading and each method."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from sklearn.base import clone

from benchmarks.harness import MEDIUM, Row, best_time, distances, duration, peak_bytes, prepared, show, warm
from pyindscal import ALSCAL, INDSCAL, SMACOF, Proximities, PyindscalWarning, read

Cost = tuple[float, float]  # seconds and bytes
R = MEDIUM[2]
BASE = (200, 30)  # objects and subjects: already larger than a processor's cache
LARGER = {"subjects": (BASE[0], 10 * BASE[1]), "pairs": (round(10**0.5 * BASE[0]), BASE[1])}


def reading(data: Proximities) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        data.to_long().round(3).to_csv(path, index=False)
        return best_time(lambda: read(path), 2), peak_bytes(lambda: read(path))


def iteration(model, data: Proximities) -> Cost:
    """The time that later iterations add to a run of two; the memory of preparing the data and running."""
    runs = [clone(model).set_params(max_iter=count, tol=0) for count in (2, 8)]
    start = data.values[0, :, :R].copy()
    costs = []
    for run in runs:
        solve = partial(prepared(run, data).solve, start)
        costs.append((best_time(solve, 3), len(solve().history)))
    (short, few), (long, many) = costs
    return (long - short) / (many - few), peak_bytes(lambda: prepared(runs[0], data).solve(start))


def first_start(model, data: Proximities) -> Cost:
    """Checks, preparation, the method's own start and one iteration."""
    fit = partial(clone(model).set_params(n_components=R, n_init=1, max_iter=1).fit, data)
    return best_time(fit, 1), peak_bytes(fit)


def growth(task: str, cost: Callable[[Proximities], Cost], sizes: list[Proximities], most: int | None) -> Row:
    """One row with the worst of the four ratios."""
    (seconds, size), *larger = map(cost, sizes)
    ratios = [(more_seconds / seconds, more_size / size) for more_seconds, more_size in larger]
    detail = f"From {duration(seconds)} and {size / 1e6:.0f} MB. " + "; ".join(
        f"{what}: time {time:.1f}×, memory {memory:.1f}×"
        for what, (time, memory) in zip(LARGER, ratios, strict=True)
    )
    return Row(f"Growth at 10×: {task}", max(map(max, ratios)), detail, at_most=most)


def rows() -> Iterator[Row]:
    warm()
    warnings.simplefilter("ignore", PyindscalWarning)  # the fits are cut short
    files = [Proximities(distances(n // 2, m, R)) for n, m in (BASE, *LARGER.values())]
    yield growth("reading a long CSV file", reading, files, 12)
    sizes = [Proximities(distances(n, m, R)) for n, m in (BASE, *LARGER.values())]
    models = [INDSCAL(), *(kind(level=level) for level in ("ratio", "ordinal") for kind in (SMACOF, ALSCAL))]
    for model in models:
        name, most = f"{type(model).__name__}, {model.level}", 15 if model.level == "ordinal" else 12
        yield growth(f"{name}, an iteration", partial(iteration, model), sizes, most)
    for model in INDSCAL(), SMACOF(), ALSCAL():
        yield growth(f"{type(model).__name__}, the start", partial(first_start, model), sizes, None)
    medium = Proximities(distances(*MEDIUM))
    for level in "ratio", "interval", "ordinal":
        ours, theirs = (iteration(kind(level=level, ties="primary"), medium)[0] for kind in (ALSCAL, SMACOF))
        detail = f"medium: {duration(ours)}; SMACOF {duration(theirs)}"
        yield Row(f"An ALSCAL iteration over one of SMACOF, {level}", ours / theirs, detail, at_most=3)


if __name__ == "__main__":
    show(rows())
