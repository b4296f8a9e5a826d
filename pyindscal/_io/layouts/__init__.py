"""Layouts turn grids and arrays into matrices or profiles. They know nothing of formats.

To add a layout, write its `extract`, and add it to `_EXTRACT`. If a grid can show that it is in this
layout, add its `recognise` to `_RECOGNISE`. A layout without one is read only on request.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyindscal._data.columns import named_as
from pyindscal._data.draft import Draft
from pyindscal._data.labels import folded
from pyindscal._data.stacks import ARRAY_LAYOUTS
from pyindscal._io.grids import WORD, Grid, LabelledArray, kind_of
from pyindscal._io.layouts import arrays, long, matrices, profiles, rows, sorting, wide
from pyindscal._io.layouts.table import Context, Evidence, NoLayout, first_full_row
from pyindscal._io.layouts.triplet_columns import refuse_choices
from pyindscal._utils.errors import InputError, Options

_EXTRACT: dict[str, Callable[[Grid, Context], Draft]] = {
    "long": long.extract,
    "wide": wide.extract,
    "stacked": matrices.extract,
    "matrix": matrices.extract,
    "pair-rows": long.extract_pair_rows,
    "condensed": partial(wide.extract_in_order, layout="condensed"),
    "flat-squares": partial(wide.extract_in_order, layout="flat-squares"),
    "profiles": profiles.extract_profiles,
    "napping": profiles.extract_napping,
    "sorting": sorting.extract,
}
# They are asked in this order, until one is certain.
_RECOGNISE: dict[str, Callable[[Grid, Context], Evidence]] = {
    "stacked": matrices.recognise,
    "long": long.recognise,
    "pair-rows": partial(long.recognise, layout="pair-rows"),
    "wide": wide.recognise,
    "flat-squares": wide.recognise_flat_squares,
    "profiles": profiles.recognise_profiles,
    "napping": profiles.recognise_napping,
}
LAYOUTS = tuple(dict.fromkeys([*_EXTRACT, *ARRAY_LAYOUTS]))
_MOST_SORTED = 500  # rows, past which trying a table as a sorting would take too much memory


def _likely_options(grid: Grid) -> list[Options]:
    """Propose the layouts that a grid could be in without showing it, the most demanding first."""
    cells = grid.cells[first_full_row(grid) + 1 :][:_MOST_SORTED, 1:50]
    # Groups recur down a column, and positions on a sheet do not.
    counts = np.array([len(set(column.tolist())) for column in cells.T])
    grouped = 2 * np.count_nonzero((counts > 1) & (3 * counts <= 2 * len(cells) + 1)) >= len(counts)
    sortable = grouped and (len(cells) < _MOST_SORTED or named_as("group", grid.cells[0].tolist()))
    layouts = [*["sorting"] * bool(sortable), "condensed", *["napping"] * (not grouped), "profiles"]
    marks = [mark for mark in "\t;,|" if grid.separator and any(mark in name for name in grid.cells[0])]
    return [
        *({"separator": mark} for mark in marks),
        {"layout": "wide"},
        *long.likely_options(grid),
        *({"layout": name} for name in layouts),
    ]


def _in_best_layout(grid: Grid, context: Context) -> Draft:
    """Weigh the evidence for each layout, and read the grid in the one that fits best."""
    evidence = {}
    for layout, recognise in _RECOGNISE.items():
        evidence[layout] = recognise(grid, context)
        # A long table may also have a column per subject, so that layout is still asked.
        if max(evidence.values()) is Evidence.CERTAIN and layout != "long":
            break
    strongest = max(evidence.values())
    best = [layout for layout in evidence if evidence[layout] is strongest]
    if len(best) > 1:
        raise InputError("It fits several layouts.", likely=[{"layout": layout} for layout in best])
    try:
        return _EXTRACT[best[0]](grid, context)
    except NoLayout as error:
        if strongest > Evidence.POSSIBLE:
            raise
        raise NoLayout(
            "The layout is not clear. Ranks or ratings of liking go to read_preferences or pyindscal unfold. "
            f"If it should be a matrix: {error}",
            likely=error.likely + _likely_options(grid),
        ) from None


def interpret(part: Grid | LabelledArray, context: Context) -> Draft:
    """Read a part in the layout that the user gave, or in the one that it shows."""
    if isinstance(part, LabelledArray):
        table = arrays.as_grid(part, context)
        if table is None:
            return arrays.extract(part, context)
        part = table
    if not part.cells.size:
        raise NoLayout("It is empty.")
    words = [folded(cell) for cell in part.cells[:2, :30].ravel().tolist() if kind_of(cell) == WORD]
    context.marks.update(words or [f"{part.cells.shape[1]} columns"])
    part = rows.selected(part, context)
    if context.layout is None:
        refuse_choices(part, context)
        return _in_best_layout(part, context)
    if context.layout not in _EXTRACT:
        raise InputError(f"layout={context.layout!r} is for arrays with three axes, not for tables.")
    return _EXTRACT[context.layout](part, context)
