"""Which columns of a table hold a trial's three objects, and which holds the choice."""

import re
from collections.abc import Callable
from itertools import combinations

import numpy as np

from pyindscal._data.columns import is_bookkeeping, named_as, naming
from pyindscal._data.labels import folded
from pyindscal._io.grids import WORD, Grid, kind_of
from pyindscal._io.layouts.table import TOP_ROWS, Context, first_full_row
from pyindscal._utils.errors import InputError, listing

SAMPLE = 2000  # rows, by which the columns are told
MOSTLY = 0.8  # of the trials; the rest may be checks of attention, or mistakes
_FEWEST_ROWS, _WIDEST = 10, 300  # of a table that is looked at unasked
_MOST_COLUMNS = 30  # that could hold objects
_SHARED = 0.2  # of their labels are common to two columns of objects, even in a sample of a large study


class AreChoices(InputError):
    """A file that was to hold proximities holds choices among three."""


def _mapped(cells: np.ndarray, change: Callable[[str], str]) -> np.ndarray:
    import pandas as pd

    codes, texts = pd.factorize(cells.astype(object))
    return np.array(list(map(change, texts)), dtype=object)[codes]


def with_labels(grid: Grid, j: int, cells: np.ndarray) -> np.ndarray:
    """Give some cells of column j with labels in the place of codes, and 2 for 2.0."""
    labels = grid.code_labels(j)
    return _mapped(cells, lambda text: re.sub(r"^(\d+)[.,]0+$", r"\1", labels.get(text, text)))


def compared(labels: np.ndarray) -> np.ndarray:
    """Give what is left of each label without its case and padding."""
    return _mapped(labels, folded)


def header_of(grid: Grid) -> int | None:
    """Find the header. A first trial has no words, or labels that come again in other trials."""
    row, below = grid.cells[top := first_full_row(grid)], grid.cells[top + 1 : top + 10 * TOP_ROWS]
    words = [cell for cell in row.tolist() if kind_of(cell) == WORD]
    later = set(below[(below != row).any(axis=1)].ravel().tolist())
    return top if grid.cases or 2 * sum(word in later for word in words) < len(words) else None


def named(role: str, names: list[str], among: list[int]) -> list[int]:
    """Give those of some columns whose names suggest a role."""
    return [j for j in among if named_as(role, [names[j]])]


def is_among(choice: np.ndarray, objects: list[np.ndarray]) -> bool:
    """Tell whether a column mostly repeats one of the objects of its row."""
    trials = (choice != "") & (objects[0] != "")
    repeats = np.any([choice == column for column in objects], axis=0)[trials]
    return bool(trials.any() and repeats.mean() >= MOSTLY)


def sample_of(body: Grid, columns: list[int]) -> dict[int, np.ndarray]:
    """Take rows from all over the table, as they are compared. A mark for a missing value becomes empty."""
    rows, found = body.cells[:: len(body.cells) // SAMPLE + 1], {}
    for j in columns:
        cells = compared(with_labels(body, j, rows[:, j]))
        found[j] = np.where(np.isin(cells, [c for c in set(cells) if kind_of(c) < WORD]), "", cells)
    return found


def object_columns(body: Grid, names: list[str], *, numbers: bool) -> list[int]:
    """Find three columns that draw on one set of labels, and differ within a row. There may be none.

    Columns of numbers must be named as objects, unless any `numbers` may be objects. Such names then also
    do in the place of common labels.
    """
    people, top = named_as("subject", names), body.cells[:TOP_ROWS]
    columns = [j for j, name in enumerate(names) if j not in people and not is_bookkeeping(name)]
    shown = {j for role in ("shown", "reference", "chosen", "other") for j in named(role, names, columns)}
    columns = [j for j in columns if numbers or j in shown or WORD in map(kind_of, top[:, j].tolist())]
    cells = sample_of(body, columns if 3 <= len(columns) <= _MOST_COLUMNS else [])
    labels = {j: own for j in cells if len(own := set(cells[j]) - {""}) > 3}
    alike = {
        j: {k for k in labels if len(own & labels[k]) >= _SHARED * min(len(own), len(labels[k]))}
        for j, own in labels.items()
    }
    best, most, choices = [], 0, named("choice", names, columns)
    for three in map(list, combinations(labels, 3)):
        if not (all(alike[j] >= set(three) for j in three) or (numbers and shown >= set(three))):
            continue
        a, b, c = objects = [cells[j] for j in three]
        filled = (a != "") & (b != "") & (c != "")
        count = int(np.sum(filled & (a != b) & (a != c) & (b != c)))
        rest = set().union(*(alike[j] for j in three)).difference(three, choices)
        if count > max(most, MOSTLY * filled.sum()) and all(is_among(cells[j], objects) for j in rest):
            best, most = three, count
    return best


def _refuse_two_objects(body: Grid, names: list[str]) -> None:
    """Stop if two columns are named as objects, and another holds a choice that could pass for a rating."""
    two = sorted({j for role in ("shown", "reference", "item1", "item2") for j in named_as(role, names)})
    for j in named_as("choice", names) if len(two) == 2 else []:
        cells = sample_of(body, [*two, j])
        answers = set(cells[j]) - {""}
        repeated = answers & {"left", "right", *cells[two[0]], *cells[two[1]]}
        if WORD in map(kind_of, repeated) or (0 < len(answers) <= 3 and "cho" in folded(names[j])):
            raise InputError(
                f"The column {names[j]!r} holds choices, but only {listing(names[one] for one in two)} hold "
                "objects. A choice among three needs a column for each of its three objects.",
                likely=[naming("value", names[j])],
            )


def refuse_choices(grid: Grid, context: Context) -> None:
    """Stop at a table of choices among three, unless the user named other columns of it."""
    if len(grid.cells) <= _FEWEST_ROWS or grid.cells.shape[1] > _WIDEST:
        return
    top, given = header_of(grid), context.columns
    names = [""] * grid.cells.shape[1] if top is None else grid.cells[top].tolist()
    body = grid.take(slice((top or 0) + 1, None))
    three = [names[j] for j in object_columns(body, names, numbers=False)]
    only_subject = given is None or (isinstance(given, dict) and set(given) <= {"subject"})
    if three and (only_subject or all(folded(name) in folded(str(given)) for name in three)):
        raise AreChoices(
            "Each row shows three objects, so it holds choices among three. Read those with read_triplets or "
            "pyindscal fit."
        )
    if only_subject:
        _refuse_two_objects(body, names)
