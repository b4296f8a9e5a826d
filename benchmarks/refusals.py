"""What it costs to refuse a file of a million rows, with the readings tried, over reading it."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, best_time, distances, duration, show
from pyindscal import InputError, Proximities, read


def refuse(path: Path) -> None:
    with suppress(InputError):
        read(path)
        raise AssertionError(f"{path} was read")


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    table = Proximities(distances(101, 200, 2)).to_long().round(1)  # 1,010,000 rows
    later = table.subject.astype(int) > 100
    waves = table.assign(
        subject=table.subject.astype(int) % 100, wave=later.map({False: "pre", True: "post"})
    )
    files = {
        "a code in the last row": (table.assign(value=[*table.value[:-1], 999]), {"missing": 999}),
        "two waves": (waves, {"where": {"wave": ["pre", "post"]}}),
        "columns with unknown names": (table.set_axis(list("wxyz"), axis=1), {"layout": "long"}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, costs = Path(folder, "long.csv"), {}
        for name, (frame, options) in files.items():
            frame.to_csv(path, index=False)
            costs[name] = best_time(partial(refuse, path), 1), best_time(partial(read, path, **options), 1)
    detail = "; ".join(f"{name}: {duration(a)} and {duration(b)}" for name, (a, b) in costs.items())
    yield Row(
        "Refusing a million rows over reading them", max(a / b for a, b in costs.values()), detail, at_most=2
    )


if __name__ == "__main__":
    show(rows())
