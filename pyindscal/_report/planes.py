"""Choose the planes that are drawn as figures, for print and for a paper."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyindscal._analysis.study import Study

MOST_DIMENSIONS, MOST_CATEGORIES = 6, 4
_AS_GOOD = 0.9  # a plane that is drawn anyway serves, if it has this share of the best plane's separation


class MapFigure(NamedTuple):
    name: str
    plane: tuple[int, ...]  # counted from 1
    marked_by: str | None  # a property that holds categories


def planes(r: int) -> list[tuple[int, ...]]:
    """Give the fewest planes that show every dimension."""
    firsts = range(1, min(r, MOST_DIMENSIONS) + 1, 2)
    return [(1,)] if r == 1 else [(a, a + 1) if a < r else (1, a) for a in firsts]


def stem(kind: str, plane: tuple[int, ...]) -> str:
    return kind if plane in ((1,), (1, 2)) else f"{kind}-{plane[0]}-{plane[1]}"


def separating_planes(study: Study) -> dict[str, tuple[int, ...]]:
    """Give each property of categories, from the best fitting, the plane in which they lie furthest apart.

    A dimension separates them by the share of its variance that lies between them.
    """
    if study.properties is None:
        return {}
    r, categories, found = study.shape[2], study.properties._categories, {}
    drawn = planes(r)
    candidates = [*drawn, *combinations(range(1, r + 1), 2)]
    for name in study.properties.table["r2"][list(categories)].sort_values(ascending=False).index:
        labels = np.array(categories[name])
        X, labels = study.solution.average_configuration[labels != ""], labels[labels != ""]
        shares = (X.groupby(labels).transform("mean").var() / X.var()).fillna(0).to_numpy()
        scores = [shares[np.array(p) - 1].sum() * (1 if p in drawn else _AS_GOOD) for p in candidates]
        found[name] = candidates[np.argmax(scores)]
    return found


def category_labels(study: Study, name: str) -> list[str]:
    """Give each object's category. A missing one must not be taken for a category such as "none"."""
    assert study.properties is not None
    return [label or "(not given)" for label in study.properties._categories[name]]


def map_figures(study: Study) -> list[MapFigure]:
    """Categories are marked in the figure of their plane, or in one of their own if there is none free."""
    waiting, figures = dict(list(separating_planes(study).items())[:MOST_CATEGORIES]), []
    for plane in planes(study.shape[2]):
        name = next((name for name in waiting if waiting[name] == plane), None)
        figures.append(MapFigure(stem("configuration", plane), plane, name))
        waiting = {other: waiting[other] for other in waiting if other != name}
    return figures + [MapFigure(f"categories-{k}", waiting[name], name) for k, name in enumerate(waiting, 1)]
