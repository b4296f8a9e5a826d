"""Find a place for every name, by weighing what is wrong with each place that it could take.

Taking the first free place, as the label libraries do, lets early names shut out later ones, and ignores
which point a name seems to belong to. Lengths are in points. A box is its lower left and upper right corner.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pyindscal._numerics.record import Array

NEAREST, JOINED = 5.5, 8.5  # a name's least distance from its point, and that past which a line joins them
_GAPS = np.array([NEAREST, 12, 17, 23, 30, 39, 50, 64, 82, 105, 135])
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_RADIUS = 4.0  # of a point, with some air
_AIR = np.array([[-2.5, -0.5], [2.5, 0.5]])  # round a name
_BERTH = np.array([[-3.0, -3.0], [3.0, 3.0]])  # that a line gives to other names
_CLEAR = 11.0  # another point this close to a name could be taken for its own

# What each fault costs, as a length of line that would be as bad.
_COVERS, _STRUCK, _MISLEADS, _GRAZES, _CROSSES, _LINE = 10_000.0, 90.0, 110.0, 160.0, 15.0, 6.0
_SWEEPS, _COOLING, _SHORTLIST = 4, 200, 48  # rounds of settling and of annealing; places for each name
_FEW, _MANY = 25, 150  # names: up to the first the search anneals; past the second it looks close by
_MANY_CENTRED = 60  # the same for pictures, which would else spread far from their points


@dataclass(frozen=True)
class Scene:
    """What names must keep off, in axes of this `size`."""

    size: Array
    points: Array  # p × 2
    segments: Array  # s × 2 × 2
    boxes: Array  # b × 2 × 2
    beside: bool  # names belong level with their points, in rows


@dataclass(frozen=True)
class _Candidates:
    """Those that one name could take, or those that all names have taken."""

    boxes: Array
    lines: Array  # from the point to the box; NaN where none is needed
    costs: Array  # whatever the other names do

    def __getitem__(self, which: Array) -> "_Candidates":
        return _Candidates(self.boxes[which], self.lines[which], self.costs[which])


def placed(scene: Scene, anchors: Array, sizes: Array, centred: Array, required: bool) -> list[Array | None]:
    """A box of each size near its anchor, or on it where `centred` allows that.

    Unless `required`, None where it would have to cover something.
    """
    if not (k := len(anchors)):
        return []
    marks = np.unique(np.concatenate([scene.points, anchors]), axis=0)
    gaps = _GAPS if k <= (_MANY_CENTRED if centred.any() else _MANY) else _GAPS[:2]
    options = [_options(scene, marks, anchors[i], sizes[i], gaps, centred[i]) for i in range(k)]
    boxes, costs = _settled(options, None, required)
    if k <= _FEW and costs.max() > _STRUCK / 2:
        again = _settled(options, _annealed(options), required)
        boxes = again[0] if again[1].sum() < costs.sum() else boxes
    return [None if np.isnan(box).any() else box - _AIR for box in boxes]


def leaders(scene: Scene, marks: Array, anchor: Array, boxes: Array) -> Array:
    """Join `anchor` to each box by a line, or by NaN if the box is plainly beside it and no other mark."""
    ends = anchor.clip(boxes[:, 0], boxes[:, 1])
    needed = np.hypot(*(ends - anchor).T) > JOINED
    if not scene.beside:
        needed[~needed] = (_distances(boxes[~needed], _others(marks, anchor)) < _CLEAR).any(axis=1)
    lines = np.stack([np.broadcast_to(anchor, ends.shape), ends], axis=1)
    return np.where(needed[:, None, None], lines, np.nan)


def _options(
    scene: Scene, marks: Array, anchor: Array, size: Array, gaps: Array, centred: bool
) -> _Candidates:
    ways, half = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]), size / 2
    centres = anchor + gaps[:, None, None] * ways + half * ways / np.abs(ways).max(axis=1, keepdims=True)
    if centred:  # or so little off centre that the box still holds its anchor
        centres = np.concatenate([anchor + np.array([0, 0.4, 0.8])[:, None, None] * half * ways, centres])
    centres = centres.reshape(-1, 2).clip(half + _AIR[1], scene.size - half - _AIR[1])
    boxes = np.stack([centres - half, centres + half], axis=1)
    marks = marks[(np.abs(marks - anchor) < gaps[-1] + size + _CLEAR).all(axis=1)]
    others, lines = _others(marks, anchor), leaders(scene, marks, anchor, boxes)

    gap, joined = _distances(boxes, anchor[None])[:, 0], ~np.isnan(lines[:, 0, 0])
    rivals = _distances(boxes, others)
    nearest = rivals.min(axis=1, initial=np.inf)
    costs = gap / 2 + _LINE * joined + np.abs(centres[:, 1] - anchor[1]) * (5 if scene.beside else 0.1)
    costs += _COVERS * _overlaps(boxes, scene.boxes).sum(axis=1)
    if centred:  # it is read as the point itself, so nearness counts for more than the points that it hides
        costs += np.hypot(*(centres - anchor).T) + _LINE * (rivals < _RADIUS).sum(axis=1)
        return _Candidates(boxes + _AIR, lines, costs)
    costs += _COVERS * (np.minimum(gap, nearest) < _RADIUS)
    costs += _STRUCK * _struck(boxes, scene.segments).sum(axis=1)
    if not scene.beside:
        costs += _MISLEADS * np.where(rivals < _CLEAR, 1.3 - rivals / _CLEAR, 0).sum(axis=1)
        costs += 3 * _STRUCK * (joined & (gap <= JOINED))  # the line would be too short to see
        costs += _GRAZES * _grazes(lines, others).any(axis=1)
        costs += _CROSSES / 2 * _crosses(lines, scene.segments).sum(axis=1)
    return _Candidates(boxes + _AIR, lines, costs)


def _clashes(places: _Candidates, others: _Candidates, *, lines: bool = True) -> Array:
    """Places × others: the cost of taking both."""
    costs = _COVERS * _overlaps(places.boxes, others.boxes)
    if lines:
        costs += _CROSSES * _crosses(places.lines, others.lines)
        # A line that only brushes another name still seems to lead to it.
        for air, cost in ((0, _STRUCK), (_BERTH, 2 * _CROSSES)):
            struck = _struck(places.boxes + air, others.lines) | _struck(others.boxes + air, places.lines).T
            costs += cost * struck
    return costs


def _settled(options: list[_Candidates], start: Array | None, required: bool) -> tuple[Array, Array]:
    """Let each name in turn take its best place given the others, until none moves: boxes and costs."""
    k = len(options)
    taken = _Candidates(np.full((k, 2, 2), np.nan), np.full((k, 2, 2), np.nan), np.zeros(k))
    choices = np.full(k, -1) if start is None else start.copy()
    for i in np.flatnonzero(choices >= 0).tolist():
        taken.boxes[i], taken.lines[i] = options[i].boxes[choices[i]], options[i].lines[choices[i]]
    for _ in range(_SWEEPS if k <= _MANY else 1):
        before = choices.copy()
        for i, places in enumerate(options):
            taken.boxes[i] = taken.lines[i] = np.nan
            others = taken[~np.isnan(taken.boxes[:, 0, 0])]
            costs = places.costs + _clashes(places, others, lines=k <= _MANY).sum(axis=1)
            choices[i] = best = costs.argmin()
            taken.costs[i] = costs[best]
            if required or costs[best] < _COVERS:
                taken.boxes[i], taken.lines[i] = places.boxes[best], places.lines[best]
        if (choices == before).all():
            break
    return taken.boxes, taken.costs


def _annealed(options: list[_Candidates]) -> Array:
    """A choice for each name by simulated annealing, which undoes knots that no single move can."""
    k, everyone = len(options), np.arange(len(options))
    short = np.array([places.costs.argsort(kind="stable")[: 2 * _SHORTLIST : 2] for places in options])
    lists = [places[some] for places, some in zip(options, short, strict=True)]
    clashes = np.zeros((k, k, _SHORTLIST, _SHORTLIST))
    for i, j in combinations(range(k), 2):
        clashes[j, i] = _clashes(lists[i], lists[j])
        clashes[i, j] = clashes[j, i].T
    choices, rng = np.zeros(k, dtype=int), np.random.default_rng(0)
    for heat in np.geomspace(_STRUCK, 3, _COOLING):
        for i, noise in enumerate(heat * rng.gumbel(size=short.shape)):
            choices[i] = (lists[i].costs + clashes[i, everyone, choices].sum(axis=0) - noise).argmin()
    return short[everyone, choices]


def _others(marks: Array, anchor: Array) -> Array:
    return marks[np.abs(marks - anchor).max(axis=1) > 1e-6]


def _distances(boxes: Array, points: Array) -> Array:
    """Boxes × points."""
    dx, dy = (points[:, a].clip(boxes[:, :1, a], boxes[:, 1:, a]) - points[:, a] for a in (0, 1))
    return np.sqrt(dx * dx + dy * dy)


def _overlaps(boxes: Array, others: Array) -> Array:
    """Boxes × others: 0 if they are apart, else 1 and more the more area they share."""
    across, up = (
        np.minimum(boxes[:, 1:, a], others[:, 1, a]) - np.maximum(boxes[:, :1, a], others[:, 0, a])
        for a in (0, 1)
    )
    return ((across > 0) & (up > 0)) * (1 + across * up / 100)


def _struck(boxes: Array, lines: Array) -> Array:
    """Boxes × lines: whether the line runs through the box, as it does if no axis separates them."""
    (x, y), (w, h) = boxes.mean(axis=1).T[:, :, None], (boxes[:, 1] - boxes[:, 0]).T[:, :, None] / 2
    (mx, my), (u, v) = lines.mean(axis=1).T, (lines[:, 1] - lines[:, 0]).T / 2
    dx, dy = mx - x, my - y
    return (abs(dx) < w + abs(u)) & (abs(dy) < h + abs(v)) & (abs(dx * v - dy * u) < w * abs(v) + h * abs(u))


def _crosses(lines: Array, others: Array) -> Array:
    """Lines × others."""
    (u, v), (s, t) = (lines[:, 1] - lines[:, 0]).T[:, :, None], (others[:, 1] - others[:, 0]).T
    dx, dy = (others[:, 0, a] - lines[:, :1, a] for a in (0, 1))
    turn, along, along_other = u * t - v * s, dx * t - dy * s, dx * v - dy * u
    return (along * (turn - along) > 0) & (along_other * (turn - along_other) > 0)


def _grazes(lines: Array, points: Array) -> Array:
    """Lines × points: whether the line touches the point on its way."""
    u, v = (lines[:, 1] - lines[:, 0]).T[:, :, None]
    dx, dy = (points[:, a] - lines[:, :1, a] for a in (0, 1))
    along, squared = dx * u + dy * v, u * u + v * v
    return (along > 0) & (along < squared) & ((dx * v - dy * u) ** 2 < _RADIUS**2 * squared)
