"""Arrays from NumPy, MATLAB and R: which axis holds the subjects, and which labels are the objects'."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import numbered
from pyindscal._data.pairs import ask_kind
from pyindscal._data.stacks import (
    ARRAY_LAYOUTS,
    are_flat_squares,
    as_numbers,
    columns_in_row_order,
    fitting_layouts,
    from_flat_squares,
    layout_of,
    looks_like_matrices,
    stacked,
)
from pyindscal._data.storage import Matrices, ProfileTables
from pyindscal._io.grids import Grid, LabelledArray, Source, ask_missing, cell_text, check_cells, make_grid
from pyindscal._io.layouts.squares import crossed
from pyindscal._io.layouts.table import Context, NoLayout
from pyindscal._io.layouts.wide import PAIR_ORDER
from pyindscal._numerics.pairs import objects_in_pairs
from pyindscal._utils.errors import InputError, counted

Labels = Sequence[Sequence[str] | None]


def _labels(array: LabelledArray) -> Labels:
    return array.labels or [None] * array.values.ndim


def labelled_grid(array: LabelledArray, *, numbering: bool) -> Grid:
    """An array with two axes as cells. With `numbering`, rows and columns without labels get numbers."""
    rows, columns = _labels(array)
    height, width = array.values.shape
    check_cells(array.values.size)
    if numbering:
        rows, columns = rows or numbered(height), columns or numbered(width)
    cells = [list(map(cell_text, row)) for row in as_numbers(array.values).tolist()]
    if rows is not None:
        cells = [[label, *row] for label, row in zip(rows, cells, strict=True)]
    if columns is not None:
        cells.insert(0, list(columns) if rows is None else ["", *columns])
    return make_grid([cells])


def tables_in(source: Source, name: str) -> Iterator[tuple[str, Grid]]:
    """Yield each table with its name. An array with three axes is a stack, along the last in R and MATLAB."""
    leaves = list(source.leaves())
    for k, leaf in enumerate(leaves, 1):
        label, part = name if len(leaves) == 1 else leaf.name or f"{name} {k}", leaf.part
        if isinstance(part, Grid):
            yield label, part
        elif part is not None and part.values.ndim == 2:
            yield label, labelled_grid(part, numbering=True)
        elif part is not None and part.values.ndim == 3:
            axis, labels = 2 * part.column_major, list(_labels(part))
            names = labels.pop(axis) or numbered(part.values.shape[axis])
            for label, values in zip(names, np.moveaxis(part.values, axis, 0), strict=True):
                yield label, labelled_grid(replace(part, values=values, labels=labels), numbering=True)


def as_grid(array: LabelledArray, context: Context) -> Grid | None:
    """The array as a table, if it is one: it has column names and is not square, or the user says so."""
    if array.values.ndim != 2 or array.condensed or context.layout in ARRAY_LAYOUTS:
        return None
    columns = _labels(array)[1]
    height, width = array.values.shape
    if context.layout not in ("long", "wide", "pair-rows", "sorting") and (
        columns is None or height == width or array.zero_filled
    ):
        return None
    return labelled_grid(array, numbering=context.layout == "sorting")


def _profiles(values: np.ndarray, array: LabelledArray, layout: str) -> Draft:
    labels, origin = _labels(array), Origin[layout.upper()]
    if values.ndim == 2 and (layout == "profiles" or values.shape[1] % 2 == 0):
        tables = np.hsplit(values, values.shape[1] // 2) if layout == "napping" else [values]
        return Draft(ProfileTables(tables), layout, labels[0], origin=origin)
    if values.ndim != 3:
        raise InputError(f"layout={layout!r} does not fit an array of shape {values.shape}.")
    if array.column_major:
        note = "The array was read as objects × attributes × subjects."
        return Draft(
            ProfileTables(list(np.moveaxis(values, 2, 0))), layout, labels[0], labels[2], [note], origin
        )
    note = "The array was read as subjects × objects × attributes."
    return Draft(ProfileTables(list(values)), layout, notes=[note], origin=origin)


def _check_flat(values: np.ndarray, array: LabelledArray) -> None:
    """Ask about a table of numbers that could well be something other than its shape suggests."""
    height, width = values.shape
    if height == width:
        if not objects_in_pairs(width) and not any(_labels(array)) and not looks_like_matrices(values[None]):
            reason = "The array is square, but is not symmetric and has no distinct diagonal."
            raise NoLayout(reason, likely=[{"layout": "matrix"}, {"layout": "profiles"}])
    elif width == 3 or (
        array.column_major and height > width and objects_in_pairs(height) and objects_in_pairs(width)
    ):
        raise NoLayout(
            f"An array of shape {height} × {width} could have a row per subject or per object. "
            "If it has a column of pairs per subject, transpose it.",
            likely=[{"layout": "condensed"}, {"layout": "profiles"}],
        )


def _numbers(array: LabelledArray, context: Context) -> np.ndarray:
    """Give the values as floats, with NaN for the user's codes."""
    values = as_numbers(array.values)
    if not values.size:
        raise NoLayout("The array is empty.")
    if not context.missing.numbers:
        return values
    # A code such as −9.9 is not the same number in float32.
    stored = array.values.dtype if array.values.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):
        return np.where(np.isin(values, np.array(context.missing.numbers, dtype=stored)), np.nan, values)


def _cross_tabulated(values: np.ndarray, array: LabelledArray, context: Context) -> Draft | None:
    """Read what R's xtabs() or tapply() makes of a long table that has each pair in one order only."""
    labels = [list(names or ()) for names in _labels(array)]
    if values.ndim not in (2, 3) or context.layout:
        return None

    def overlap(axes: tuple[int, int]) -> float:
        one, other = (set(labels[axis]) for axis in axes)
        return len(one & other) / max(1, len(one | other))

    a, b = max(combinations(range(values.ndim), 2), key=overlap)
    if not overlap((a, b)) or (overlap((a, b)) == 1 and not array.zero_filled):
        return None
    values = np.moveaxis(values, (a, b), (-2, -1)).reshape(-1, len(labels[a]), len(labels[b]))
    given = np.where(values == 0, np.nan, values) if array.zero_filled else values
    draft = crossed(given, labels[a], labels[b])
    seen = ~np.isnan(draft.values)
    if seen.sum() != 2 * (~np.isnan(given)).sum() or not seen.any(axis=(0, 1)).all():
        return None  # some pair is there in both orders
    gaps = ~seen & ~np.eye(seen.shape[1], dtype=bool)
    if overlap((a, b)) < 1 and gaps.all(axis=0).any() and not array.zero_filled:
        return None  # a label may be misspelt
    context.remark("Each pair stands in one of its two cells, and the other was taken as empty.")
    if array.zero_filled and gaps.any() and context.missing.complete:
        draft = replace(draft, storage=Matrices(np.where(gaps, 0.0, draft.values)))
    elif array.zero_filled and gaps.any() and 0 not in context.missing.numbers:
        count = counted(int(gaps.sum()) // 2, "pair")
        ask_missing(f"There is 0 in both cells of {count}, which xtabs() also writes for no data.", [0])
    subjects = next((names for axis, names in enumerate(labels) if axis not in (a, b)), None)
    return replace(draft, layout="cross-tabulation", subjects=subjects or None)


def _check_options(array: LabelledArray, context: Context) -> None:
    if context.where:
        raise NoLayout("where= chooses rows of a table with named columns, but this is an array.")
    if context.columns is not None:
        context.warn("columns= and subject= were not used, as an array has no such columns.")
    if array.similarity and context.similarity is None:
        ask_kind("Its class in R, simil, marks similarities.")


def extract(array: LabelledArray, context: Context) -> Draft:
    _check_options(array, context)
    values, labels, layout = _numbers(array, context), _labels(array), context.layout
    if array.condensed:
        return replace(stacked(values, "condensed", None, context.similarity), objects=labels[0])
    if layout in ("profiles", "napping"):
        return _profiles(values, array, layout)
    unlabelled_rows = layout is None and values.ndim == 2 and len(values) != values.shape[1]
    if layout == "flat-squares" or (unlabelled_rows and are_flat_squares(values)):
        return replace(from_flat_squares(values), subjects=labels[0])
    if draft := _cross_tabulated(values, array, context):
        return draft
    if values.ndim == 2 and layout in (None, "stacked"):
        height, width = values.shape
        if height > width > 1 and height % width == 0:
            matrices = values.reshape(-1, width, width)
            if layout or looks_like_matrices(matrices):
                return Draft(Matrices(matrices), "stacked", labels[1])
        if layout is None:
            _check_flat(values, array)
    if layout == "stacked":
        layout = "matrix" if values.ndim == 2 else None
    if layout is None and labels[0] and values.ndim > 1 and set(labels[0]) == set(labels[1] or ()):
        layout = "matrix" if values.ndim == 2 else "subjects-last"
    return _matrices(values, labels, layout, context)


def _matrices(values: np.ndarray, labels: Labels, layout: str | None, context: Context) -> Draft:
    """Read one matrix, several along an axis, or rows of pairs, and give each axis its labels."""
    if layout not in (None, *ARRAY_LAYOUTS) or not (layout or fitting_layouts(values.shape)):
        raise NoLayout(
            f"An array of shape {' × '.join(map(str, values.shape)) or 'one number'} is not a square "
            "matrix, a stack of them, or rows of n(n - 1)/2 pairs.",
            likely=[{"layout": name} for name in ("flat-squares", "napping", "profiles") if layout is None],
        )
    layout = layout_of(values, layout, None)
    draft = stacked(values, layout, None, context.similarity)
    if layout == "condensed":
        context.remark(PAIR_ORDER)
        return replace(draft, subjects=labels[0] if values.ndim == 2 else None)
    subjects, rows, columns = {
        "matrix": (None, *labels),
        "subjects-first": labels,
        "subjects-last": (labels[-1], *labels[:-1]),
    }[layout]
    values = draft.values
    if rows and columns and list(rows) != list(columns):
        values = np.stack([columns_in_row_order(matrix, rows, columns) for matrix in values])
    return Draft(Matrices(values), layout, rows or columns, subjects)
