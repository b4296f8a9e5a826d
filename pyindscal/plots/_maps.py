"""Draw maps of the objects, and the subjects by their weights."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Ellipse, FancyArrowPatch

from pyindscal._core.solution import Solution
from pyindscal._data.labels import as_label
from pyindscal._inference import belonging
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.matching import Labelling, labels_of
from pyindscal._inference.properties import Properties
from pyindscal._inference.views import axis_shares, subject_stretches
from pyindscal._numerics.record import Array
from pyindscal._seriation.result import Seriation
from pyindscal._utils.errors import InputError
from pyindscal._utils.short_labels import shown
from pyindscal._utils.text import percent
from pyindscal.plots import _arguments as arguments
from pyindscal.plots._ideal_points import IdealPoints
from pyindscal.plots._images import Images, ImageSource
from pyindscal.plots._labels import Labels
from pyindscal.plots._points import Points, frame, group_colours, origin_lines
from pyindscal.plots._style import AS_TYPED, BLUE, FAINT, RED, REGION_COLOURS, TITLE_WIDTH, named_axes

MOST_REGIONS = 100  # past this, only named points get one
MOST_ARROWS = 12
_MOST_STEPS = 60  # a longer line through the rows would leave their names no room to keep off it


def configuration(
    solution: Solution,
    *,
    dims: int | Sequence[int] | None = None,
    regions: Bootstrap | None = None,
    properties: Properties | None = None,
    groups: Labelling | None = None,
    labels: bool | Iterable[object] = True,
    people: bool | Iterable[object] = True,
    images: ImageSource | Images | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The map as the average subject sees it, `solution.average_configuration`, with equal axes.

    A fit of `Preferences` also shows the ideal points. Under INDSCAL and weighted ALSCAL each axis gives its
    dimension's `importance`, as a percentage.

    Parameters
    ----------
    solution : Solution
    dims : pair of int, or int
        Counted from 1; by default (1, 2). One dimension is drawn as a row per object, in order.
    regions : result of `bootstrap`, optional
        Adds each point's confidence ellipse, or its interval along one dimension. If ellipses overlap,
        each takes a colour with its point.
    properties : result of `fit_properties`, optional
        Adds an arrow along which each property rises fastest in this map. Its length is proportional to
        the multiple correlation, and shrinks as the direction leaves the plane.
    groups : dict, Series, one-column DataFrame or list of each object's category, optional
        Each category gets its own colour and marker.
    labels : bool, or list of objects
        True names every object of up to 20, and of more as many as there is room for. None that a list
        names is left out.
    people : bool, or list of rows
        For `Preferences`: False leaves the ideal points out, and a list names those people. Otherwise up to
        12 are named. Along one dimension they are drawn in a row below the items.
    images : folder, or dict from label to file, optional
        Draws up to 100 objects as their pictures, or those that `labels` lists. A file in the folder is
        matched by its name, with or without the ending. An object with no readable picture keeps its label.
    ax : matplotlib Axes, optional
    """
    solution = belonging.checked_solution(solution)
    plane = arguments.columns(dims, solution.configuration.shape[1])
    if regions is not None:
        regions = belonging.checked_bootstrap(solution, regions, "regions")._on_average()
    if properties is not None:
        belonging.checked_properties(solution, properties)
    objects = list(solution.configuration.index)
    members = None if groups is None else labels_of(solution._objects, groups, "groups", "group", "object")
    X = solution.average_configuration.to_numpy()
    points = _points(X[:, plane], objects, labels)
    listed = not isinstance(labels, bool | np.bool_) and len(points.named) > 0
    points = points.pictured(Images.of(images, points.names).found, listed=listed)
    ax = _map_axes(ax, plane, points, axis_shares(solution))

    notes = [f"Dimension {a + 1} has no positive mean weight" for a in plane if not X[:, a].any()]
    extent, anchors, bars, colours = [points.xy], None, None, None
    if regions is not None:
        few = len(points.xy) <= MOST_REGIONS
        chosen = points.drawn if few else points.named
        kind = "intervals" if points.in_rows else "regions"
        whose = "" if few else " of labelled points"
        notes.append(f"{percent(regions._confidence)} confidence {kind}{whose}")
        if points.in_rows:
            limits = regions._intervals[:, plane[0]]
            ends = np.stack([limits, points.xy[:, [1, 1]]], axis=2)
            past_middle = limits.mean(axis=1) > (limits.min() + limits.max()) / 2
            anchors, bars = np.where(past_middle[:, None], ends[:, 0], ends[:, 1]), ends[chosen]
            ax.hlines(points.xy[chosen, 1], *limits[chosen].T, color=BLUE, linewidth=1.2, gid="intervals")
            extent.append(bars.reshape(-1, 2))
        else:
            shapes = regions._regions((plane[0], plane[1]))[chosen]
            colours = np.full(len(points.xy), BLUE if few else REGION_COLOURS[-1])
            colours[chosen] = region_colours(points.xy[chosen], shapes)
            colours = colours if members is None else group_colours(members)
            extent.append(_ellipses(ax, points.xy[chosen], shapes, colours[chosen]))
    arrows = pd.DataFrame() if properties is None else properties._arrows
    if len(arrows) > MOST_ARROWS:
        notes.append(f"The {MOST_ARROWS} best-fitting of {len(arrows):,} properties")
    ideal = IdealPoints.of(solution, plane, people)
    names = points.draw(ax, notes + ideal.notes, members, colours if members is None else None)
    names.avoid(segments=bars)
    extent.append(ideal.draw(ax, names))
    if len(arrows):
        extent.append(_arrows(ax, names, arrows, plane, points))
    points.name(names, anchors, centred=regions is None and groups is None)
    ideal.name(names)
    frame(ax, np.concatenate(extent), in_rows=points.in_rows)
    return ax


def subject_space(
    solution: Solution,
    subject: object,
    *,
    dims: int | Sequence[int] | None = None,
    labels: bool | Iterable[object] = True,
    ax: Axes | None = None,
) -> Axes:
    """The map as the subject with this label sees it: its distances are that subject's fitted distances.

    Each axis is stretched by the square root of its weight. Under IDIOSCAL the map is multiplied by the
    symmetric square root of the subject's metric. The options are those of `configuration`.
    """
    solution = belonging.checked_solution(solution)
    plane = arguments.columns(dims, solution.configuration.shape[1])
    if not solution._has_subject_maps:
        raise InputError(
            "No stretched map of the objects has this subject's distances, since the model has ideal points, "
            "stimulus weights or negative weights. Use plots.configuration and plots.weights."
        )
    (k,) = arguments.label_positions([subject], list(solution.weights.index), "subject")
    seen = solution.configuration.to_numpy() @ subject_stretches(solution, np.array([k]))[0]
    points = _points(seen[:, plane], solution.configuration.index, labels)
    ax = _map_axes(ax, plane, points)
    ax.set_title(f"Subject {shown(solution.weights.index, TITLE_WIDTH)[k]}", **AS_TYPED)
    points.name(points.draw(ax))
    frame(ax, points.xy, in_rows=points.in_rows)
    return ax


def seriation(result: Seriation, *, labels: bool | Iterable[object] = True, ax: Axes | None = None) -> Axes:
    """The map from `seriate`, with a line through the rows in their order.

    The line breaks between groups of rows that share no feature. `labels` is as in `configuration`.
    """
    table = belonging.result_of(result, Seriation, "result", "seriate(incidence)").configuration
    points = _points(table.to_numpy(), table.index, labels)
    ax = _map_axes(ax, [0, 1], points)
    names = points.draw(ax)
    gap = np.full((1, 2), np.nan)
    paths = [points.xy[table.index.get_indexer(group)] for group in result._groups]
    line = np.concatenate([part for path in paths for part in (gap, path)][1:])
    ax.plot(*line.T, color=BLUE, linewidth=0.9, alpha=0.5, marker="", linestyle="-", gid="order")
    if len(points.xy) <= _MOST_STEPS:
        names.avoid(segments=np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths]))
    points.name(names)
    frame(ax, points.xy)
    return ax


def _points(X: Array, index: Iterable[object], labels: bool | Iterable[object]) -> Points:
    names = [as_label(name) for name in index]
    return Points.of(X, names, arguments.labelled(labels, names, "object"))


def axis_titles(dims: Iterable[int], parts: Array | None) -> list[str]:
    return [f"Dimension {a + 1}" + ("" if parts is None else f" ({100 * parts[a]:.1f} %)") for a in dims]


def _map_axes(ax: Axes | None, plane: list[int], points: Points, parts: Array | None = None) -> Axes:
    titles = axis_titles(plane, parts)
    ax = named_axes(ax, titles[0], "" if points.in_rows else titles[1], height=points.height)
    xy = points.xy[:, : len(plane)]
    if np.abs(xy.mean(axis=0)).max() <= np.ptp(xy, axis=0).max():  # a far origin would squeeze a fixed map
        origin_lines(ax, in_rows=points.in_rows)
    return ax


def region_colours(centres: Array, shapes: Array) -> Array:
    """One colour if no regions overlap. Else each in turn takes the colour whose regions are furthest off."""
    steps = centres[:, None] - centres
    # Two ellipses are apart if their shadows on the line through their centres are.
    shadows = np.sqrt(np.einsum("ija,iab,ijb->ij", steps, shapes, steps).clip(0))
    apart = (steps**2).sum(axis=2) / (shadows + shadows.T).clip(1e-150)
    np.fill_diagonal(apart, np.inf)
    chosen = np.zeros(len(centres), dtype=int)
    for i in range(len(centres) if (apart < 1).any() else 0):
        room = [apart[i, :i][chosen[:i] == c].min(initial=np.inf) for c in range(len(REGION_COLOURS))]
        chosen[i] = np.argmax(room)
    return np.array(REGION_COLOURS)[chosen]


def _ellipses(ax: Axes, centres: Array, shapes: Array, colours: Array) -> Array:
    """Draw the regions (x − c)' S⁻¹ (x − c) ≤ 1, and return the corners of the boxes round them."""
    for (x, y), colour, values, vectors in zip(
        centres, colours.tolist(), *np.linalg.eigh(shapes), strict=True
    ):
        width, height = 2 * np.sqrt(values.clip(0))
        angle = np.degrees(np.arctan2(vectors[1, 0], vectors[0, 0]))
        fill, edge = to_rgba(colour, 0.04), to_rgba(colour, 0.65)
        ax.add_artist(
            Ellipse((x, y), width, height, angle=angle, facecolor=fill, edgecolor=edge, linewidth=0.8)
        )
    reach = np.sqrt(np.einsum("iaa->ia", shapes))
    return np.concatenate([centres - reach, centres + reach])


def _arrows(ax: Axes, names: Labels, table: pd.DataFrame, plane: list[int], points: Points) -> Array:
    """Draw and name the arrows, from the map's centre or in rows of their own, and return their tips."""
    table = table.nlargest(MOST_ARROWS, "r2")
    centre = points.xy[:, : len(plane)].mean(axis=0)
    radius = np.linalg.norm(points.xy[:, : len(plane)] - centre, axis=1).max()
    tips = radius * np.sqrt(table[["r2"]].to_numpy()) * table[[f"dim{a + 1}" for a in plane]].to_numpy()
    tips, tails = centre + tips, np.full((len(tips), 2), centre)
    if points.in_rows:
        tails[:, 1] = -(1.5 + np.arange(len(tips))) * max(1, len(points.xy) / 25)
        tips = np.column_stack([tips, tails[:, 1]])
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 10, "shrinkA": 0, "shrinkB": 0}
    for tail, tip in zip(tails, tips, strict=True):
        if (tip != tail).any():
            ax.add_artist(FancyArrowPatch(tuple(tail), tuple(tip), color=RED, linewidth=1, zorder=2, **style))
    names.avoid(segments=np.stack([tails, tips], axis=1))
    names.add(tips, list(map(str, table.index)), color=RED, style="italic")
    return tips


def weights(
    solution: Solution,
    *,
    dims: int | Sequence[int] | None = None,
    groups: GroupComparison | Labelling | None = None,
    labels: bool | Iterable[object] = True,
    ax: Axes | None = None,
) -> Axes:
    """A point per subject at their weights, with equal axes from the origin.

    Parameters
    ----------
    solution : Solution
    dims : pair of int, or int
        Counted from 1; by default (1, 2). One dimension is drawn as a row per subject, in order.
    groups : result of `compare_groups`, or a dict, Series or list of each subject's group, optional
        Each group gets its own colour and marker.
    labels : bool, or list of subjects
        As in `configuration`.
    ax : matplotlib Axes, optional
    """
    solution = belonging.checked_solution(solution)
    plane = arguments.columns(dims, solution.weights.shape[1])
    members = None if groups is None else belonging.group_labels(solution, groups)
    subjects, W = list(solution.weights.index), solution.weights.to_numpy()[:, plane]
    named, footnote = arguments.labelled(labels, subjects, "subject"), solution._geometry.weights_footnote
    if not solution._geometry.weighted:  # all subjects lie on one point
        named = named or []
    return _weight_plot(ax, Points.of(W, subjects, named), plane, "Weight", footnote, members)


def stimulus_weights(
    solution: Solution,
    *,
    dims: int | Sequence[int] | None = None,
    labels: bool | Iterable[object] = True,
    ax: Axes | None = None,
) -> Axes:
    """A point per object at the weights of its row, under ASCAL or AINDS.

    The options are those of `configuration`.
    """
    if (table := belonging.checked_solution(solution).stimulus_weights) is None:
        raise InputError(
            "This solution has no stimulus weights. ALSCAL fits them with model='ascal' or 'ainds'."
        )
    plane = arguments.columns(dims, table.shape[1])
    return _weight_plot(
        ax, _points(table.to_numpy()[:, plane], table.index, labels), plane, "Stimulus weight"
    )


def _weight_plot(
    ax: Axes | None,
    points: Points,
    plane: list[int],
    what: str,
    footnote: str = "",
    members: list[str] | None = None,
) -> Axes:
    titles = [f"{what} on dimension {a + 1}" for a in plane]
    ax = named_axes(ax, titles[0], "" if points.in_rows else titles[1], height=points.height)
    origin_lines(ax, in_rows=points.in_rows)
    points.name(points.draw(ax, [footnote] if footnote else [], members))
    if points.in_rows:
        frame(ax, np.vstack([points.xy, (0, 0)]), in_rows=True, room=0.1)
        return ax
    top, bottom = 1.12 * (points.xy.max() or 1.0), min(points.xy.min(), 0.0)
    ax.plot([0, top], [0, top], color=FAINT, linewidth=0.9, linestyle="--", marker="", zorder=0.5)
    ax.update_datalim([[bottom - 0.04 * top] * 2, [top] * 2])  # a weight of 0 stays clear of the frame
    ax.margins(0)
    ax.set_aspect("equal", adjustable="box")
    return ax
