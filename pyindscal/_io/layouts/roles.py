"""Which column names the subjects: the user's choice, else by its name, else by its cells, else an error.

With a row per subject the cells all differ, and with several rows per subject they come in runs.
`_data.columns` knows the names. It also judges long tables, since they may be in memory.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations

import numpy as np

from pyindscal._data.columns import (
    Columns,
    find_roles,
    is_bookkeeping,
    is_identifier,
    is_person,
    named_as,
    naming,
    position_of,
)
from pyindscal._io.grids import BLANK, WHOLE, WORD, counts_up, parse
from pyindscal._io.layouts.columns import numbered_alike
from pyindscal._io.layouts.table import Context, Table
from pyindscal._utils.errors import InputError, listing

RISING = 8  # so many answers to one item hardly ever rise from each person to the next
LIKING = re.compile(r"(overall.?)?(liking|like|rating|acceptance)s?", re.IGNORECASE)
RANK = re.compile(r"(rank|ranking|preference|pref)s?", re.IGNORECASE)
# Numbers that differ from person to person, and identify nobody.
_FACTS = re.compile(
    r"(?<![a-z])(age|years?|score|income|iq|weight|height|time\w*|duration|rt|progress|order|date)(?![a-z])",
    re.IGNORECASE,
)


# A row per subject


def _only_rises(table: Table, j: int) -> bool:
    numbers = table.sample([j])[:, 0]
    return (
        j == 0 and len(numbers) >= RISING and bool((np.diff(numbers) > 0).all() and not (numbers % 1).any())
    )


def columns_of_numbers(table: Table) -> list[int]:
    """Give the columns that could be data, where their names need not say what they hold."""
    names, taken = table.names, table.positions(table.context.chosen.get("subject", ()))
    # Past the first column, a single letter is more likely an item than the subject.
    taken += [j for j in named_as("subject", names) if not j or len(names[j]) > 1]
    taken += [0] * (_only_rises(table, 0) and "subject" not in table.context.chosen)
    return [j for j in table.spare(taken) if names[j] and not (is_identifier(names[j]) or table.is_text(j))]


def of_rows(table: Table, data: list[int]) -> int | None:
    """Find the subjects' column beside those of the `data`, in any table that has a row per subject."""
    taken, cells, context = set(data), table.body.cells, table.context
    names = ["" if j in taken else name for j, name in enumerate(table.names)]
    found = find_roles(names, context.columns, ("subject",))
    if found or "subject" in context.chosen:
        return found.get("subject")
    spare = table.spare(taken)
    kinds = dict(zip(spare, table.kinds(spare).T, strict=True))
    distinct = [j for j in spare if (kinds[j] != BLANK).all() and table.all_differ(j)]
    identifiers = [j for j in distinct if is_identifier(names[j])]
    worded = [
        j for j in distinct if not names[j] or (kinds[j].min() < WHOLE and not is_bookkeeping(names[j]))
    ]
    first = [j for j in distinct if (j == 0 and j in worded) or _only_rises(table, j)]
    for candidates in (identifiers, worded, first):
        if len(candidates) == 1:
            context.remark(f"The subjects take their labels from column {table.body.columns[candidates[0]]}.")
            return candidates[0]
    numbers = [j for j in distinct if (kinds[j] == WHOLE).all() and not _FACTS.search(names[j])]
    # Numbers that count the rows make no difference.
    numbers = [j for j in numbers if j < min(data, default=0) and not counts_up(cells[:, j].tolist())]
    varied = [j for j in spare if is_identifier(names[j]) and table.distinct(j) >= max(3, len(cells) / 4)]
    if len(cells) > 1 and (likely := [names[j] for j in sorted({*identifiers, *varied, *numbers})]):
        raise InputError(
            f"No column is named as the subject. The subjects could be in {listing(likely)}.",
            likely=[{"subject": name} for name in (*likely[:3], "")],
        )
    return None


def begins_with_data(table: Table) -> bool:
    """Whether the first column holds numbers that cannot be row numbers: fractions, or repeats."""
    if not table.names[0] or (table.kinds([0], slice(None)) == WORD).any():
        return False
    numbers = table.numbers([0])[:, 0]
    return bool((numbers != np.round(numbers)).any() or len(np.unique(numbers)) < len(numbers))


def of_sorting(table: Table) -> int:
    """Give the first column whose cells all differ, preferring one named as the objects or not at all."""
    marked = [*named_as("item", table.names), *(j for j, name in enumerate(table.names) if not name)]
    return next(filter(table.all_differ, (*marked, 0, len(table.names) - 1)), 0)


def rows_are_subjects(table: Table, label: int, across: Iterable[str], *, suggested: bool = False) -> bool:
    """Tell whether the labels down a sorting or a napping name subjects. Those tend to be numbered."""
    name, chosen = table.name_of(label), table.context.chosen
    if table.context.columns is not None:
        return isinstance(table.context.columns, Mapping) and bool(chosen.get("subject"))
    if is_person(name) or names_items(name):
        return is_person(name)
    if suggested or (numbered_alike(table.body.cells[:100, label].tolist()) and not numbered_alike(across)):
        likely = [{"subject": name}, {"subject": ""}]
        raise InputError(f"The labels in {name!r} could be the subjects' or the objects'.", likely=likely)
    return False


def names_items(name: str) -> bool:
    """Whether a column is named as the objects'. People have names too."""
    return bool(named_as("item", [name])) and name.lower() != "name"


def of_preferences(table: Table, named: Mapping[str, list[str]]) -> dict[str, int]:
    """Find the columns of a table with several rows per subject: the item and the value, or the rows."""
    names, layout, columns = table.names, table.context.layout, range(len(table.names))
    found = {
        role: table.positions(given)[0] for role, given in named.items() if given and role != "attributes"
    }

    def look(role: str, candidates: list[int]) -> None:
        spare = table.spare(found.values())
        if role in named or role in found or not (candidates := [j for j in candidates if j in spare]):
            return
        if len(candidates) > 1:
            raise InputError(
                f"The {role} could be in any of the columns {listing(names[j] for j in candidates)}.",
                likely=[{"rows": names[j]} if role == "rows" else naming(role, names[j]) for j in candidates],
            )
        found[role] = candidates[0]

    look("subject", [j for j in named_as("subject", names) if not j or len(names[j]) > 1])
    items, first_repeats = named_as("item", names), not table.all_differ(0)
    if layout in (None, "long") and "attributes" not in named:
        values = [j for j in columns if RANK.fullmatch(names[j]) or LIKING.fullmatch(names[j])]
        if items or "item" in found or first_repeats or layout:
            look("value", values or named_as("value", names))
        if len(names) == 3 and not values and (layout or (first_repeats and table.is_text(1))):
            look("value", [2])
    if "value" in found:
        look("item", items)
        look("subject", [0] if len(names) > 2 and first_repeats else [])
        look("item", [j for j in columns if len(names) <= 3 or table.is_text(j)])
    elif "subject" in found and not table.all_differ(found["subject"]):
        look("rows", items)
    of_long = {"item", "value"} & found.keys()
    if (of_long or layout == "long") and len(of_long) < 2:
        raise InputError(f"Name the subject, the item and the value among {listing(names)} with columns=.")
    return found


# Several rows per subject


def crossed(table: Table, known: Mapping[str, int]) -> Iterator[dict[str, str]]:
    """Yield a subject's and an item's column among the first few, if nearly each subject has each item."""
    cells = table.body.cells[:, :5]
    for a, b in permutations(range(cells.shape[1]), 2):
        m, n, pairs = table.distinct(a), table.distinct(b), len(set(map(tuple, cells[:, [a, b]].tolist())))
        agrees = (known.get("subject", a), known.get("item", b)) == (a, b)
        if agrees and m > 1 and n > 2 and pairs > max(0.9 * m * n, len(cells) / 3):
            yield {"subject": table.name_of(a), "item": table.name_of(b)}


def run_lengths(column: np.ndarray) -> np.ndarray:
    starts = np.flatnonzero((column[1:] != column[:-1]) & (column[1:] != "")) + 1
    return np.diff([0, *starts, len(column)])


def _numbers_blocks(column: np.ndarray, runs: np.ndarray) -> bool:
    """Whether a column gives each of some equal runs of rows its own whole number."""
    codes = [parse(cell) for cell in set(column.tolist())]
    whole = all(kind == WHOLE for kind, _ in codes) and any(number for _, number in codes)
    return whole and len(codes) == len(runs) and runs.min() == runs.max() > 2


def beside_matrices(
    cells: dict[int, np.ndarray], free: list[str], worded: list[int], width: int, labelled: bool
) -> int | None:
    """Find the subjects by the column's name, or as text in runs of rows, or as numbers in equal runs.

    `cells` has the candidate columns, `free` the names that are not objects', and `width` is the number
    of columns of numbers.
    """
    runs = {j: run_lengths(column) for j, column in cells.items()}
    # Objects may be called `judge` or `person`, so without row labels the name is not enough.
    named = [j for j in named_as("subject", free) if j in runs and (labelled or runs[j].min() > 1)]
    steady = [
        j
        for j in worded
        if j in runs and runs[j].min() > 1 and (j == 0 or len(runs[j]) > 1) and not is_bookkeeping(free[j])
    ]
    counting = [
        j
        for j in (0, len(free) - 1)
        if j in runs and j not in worded and _numbers_blocks(cells[j], runs[j])
        if len(runs[j]) > 1 or runs[j][0] == width - 1 or (j == 0 and 1 in worded)
    ]
    return next(iter(named or steady or counting), None)


def listed_with_matrices(names: list[str], body: np.ndarray, context: Context) -> tuple[list[int], Columns]:
    """Give the value columns that `columns=` lists, and what it says of the subject's column.

    A list begins with the subject's column only if that column holds for runs of rows.
    """
    columns, chosen = context.columns, context.chosen
    values = [position_of(name, names) for name in chosen.get("attributes", ())]
    if not values:
        return values, columns
    if isinstance(columns, Mapping) or not chosen["subject"]:
        return values, {"subject": chosen["subject"]} if "subject" in chosen else None
    first = position_of(chosen["subject"][0], names)
    runs = run_lengths(body[:, first])
    codes = set(body[:, first].tolist()) - {""}
    if runs.min() > 1 and len(codes) == len(runs) and codes != {"0"} and runs.max() <= len(values) + 1:
        return values, chosen["subject"]
    return [first, *values], None
