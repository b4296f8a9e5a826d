"""Layouts turn grids and arrays into matrices or profiles. They know nothing of formats.

To add a layout, write its `extract`, and add a line to `_LAYOUTS`. If a grid can show that it is in this
layout, write its `recognise` too. A layout without one is read only on request.
"""

from collections.abc import Callable
from typing import NamedTuple

from pyindscal._data.draft import Draft
from pyindscal._data.stacks import ARRAY_LAYOUTS
from pyindscal._io.grids import Grid, LabelledArray
from pyindscal._io.layouts import arrays, long, matrices, profiles, rows, sorting, wide
from pyindscal._io.layouts.table import Context, Evidence, NoLayout, Verdict
from pyindscal._utils.errors import InputError


class Layout(NamedTuple):
    """How to read a grid in one layout, and how to tell whether a grid is in it."""

    name: str
    extract: Callable[[Grid, Context], Draft]
    recognise: Callable[[Grid, Context], Verdict] | None = None


# They are asked in this order, until one is certain.
_LAYOUTS = (
    Layout("stacked", matrices.extract, matrices.recognise),
    Layout("matrix", matrices.extract),
    Layout("long", long.extract, long.recognise),
    Layout("pair-rows", long.extract_pair_rows, long.recognise_pair_rows),
    Layout("wide", wide.extract, wide.recognise),
    Layout("condensed", wide.extract_condensed),
    Layout("profiles", profiles.extract_profiles, profiles.recognise_profiles),
    Layout("napping", profiles.extract_napping, profiles.recognise_napping),
    Layout("sorting", sorting.extract),
)
LAYOUTS = tuple(dict.fromkeys(["long", "wide", *(layout.name for layout in _LAYOUTS), *ARRAY_LAYOUTS]))

_ADVICE = (
    "A rectangular table, such as people × items, holds no proximities by itself. If it holds ranks or "
    "ratings of liking, use read_preferences or pyindscal unfold. If it has a row per "
    "object, give layout='sorting' (group names), layout='profiles' (ratings or coordinates) or "
    "layout='napping'. For a row per subject and card give layout='sorting' too, for a row per pair "
    "layout='long', and for matrices layout='stacked'. "
    "With a row per subject, name each column as its pair, like 'pear_lime' (layout='wide'), or give "
    "layout='condensed' if the pairs run (1, 2), (1, 3), …, (2, 3), …. columns= chooses the columns to read."
)


def _in_best_layout(grid: Grid, context: Context) -> Draft:
    """Weigh the layouts' verdicts, and read the grid in the one that fits best."""
    verdicts: dict[Layout, Verdict] = {}
    for layout in _LAYOUTS:
        if layout.recognise:
            verdicts[layout] = layout.recognise(grid, context)
            if verdicts[layout].evidence is Evidence.CERTAIN:
                break
    strongest = max(verdict.evidence for verdict in verdicts.values())
    best = [layout for layout, verdict in verdicts.items() if verdict.evidence is strongest]
    if len(best) > 1:
        readings = " or ".join(f"layout={layout.name!r} ({verdicts[layout].reason})" for layout in best)
        raise InputError(f"It can be read in more than one way. Give {readings}.")
    try:
        return best[0].extract(grid, context)
    except NoLayout as error:
        if strongest > Evidence.POSSIBLE:
            raise
        wide.refuse_numbered(grid)
        raise NoLayout(f"The layout is not clear. {error} {_ADVICE}") from None


def interpret(part: Grid | LabelledArray, context: Context) -> Draft:
    """Read a part in the layout that the user gave, or in the one that it shows."""
    if isinstance(part, LabelledArray):
        table = arrays.as_grid(part, context)
        if table is None:
            return arrays.extract(part, context)
        part = table
    if not part.cells.size:
        raise NoLayout("It is empty.")
    context.notes.extend(part.notes)
    if context.where:
        part = rows.selected(part, context)
    if context.layout is None:
        return _in_best_layout(part, context)
    for layout in _LAYOUTS:
        if layout.name == context.layout:
            return layout.extract(part, context)
    raise InputError(f"layout={context.layout!r} is for arrays with three axes, not for tables.")
