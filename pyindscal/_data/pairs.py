"""Tables with a row per pair (the long layout), to drafts and back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from pyindscal._data.columns import (
    LONG,
    Columns,
    chosen_columns,
    find_roles,
    is_bookkeeping,
    is_identifier,
    is_person,
    position_of,
    says_proximity,
    says_similarity,
)
from pyindscal._data.draft import Averaging, Draft
from pyindscal._data.labels import Register, as_label
from pyindscal._data.limits import MAX_CELLS
from pyindscal._data.pair_list import PairList, of_rows
from pyindscal._data.stacks import as_numbers, is_frame
from pyindscal._data.storage import Storage
from pyindscal._utils.errors import InputError, counted, listing


def coded(column: np.ndarray, register: Register) -> np.ndarray:
    """The number of each cell's label."""
    import pandas as pd

    codes, spellings = pd.factorize(column)
    return register.positions(spellings)[codes]


def label_column(table: Any, j: int) -> np.ndarray:
    """A DataFrame's column of labels, none of which may be blank."""
    column = table.iloc[:, j]
    if column.isna().any():
        row = table.index[column.isna().to_numpy().argmax()]
        raise InputError(f"Column {as_label(table.columns[j])!r} has no label in row {row}.")
    return column.to_numpy(dtype=object)


def long_roles(
    names: Sequence[str],
    columns: Columns,
    known: Mapping[str, int] | None = None,
    could_be_value: Callable[[int], bool] = lambda j: True,
) -> dict[str, int]:
    """Find the columns of a long table, as far as it has them. The value may be the one that is left."""
    weight = chosen_columns(columns, LONG).get("weight")
    taken = {"weight": position_of(weight[0], names)} if weight else {}
    roles = (
        find_roles(
            ["" if j in taken.values() else name for j, name in enumerate(names)], columns, LONG, known
        )
        | taken
    )
    spare = [
        j for j, name in enumerate(names) if j not in roles.values() and name and not is_bookkeeping(name)
    ]
    spare = list(filter(could_be_value, spare)) if "value" not in roles and len(spare) > 1 else spare
    spare = [j for j in spare if says_proximity(names[j])] or [
        j for j in spare if not is_identifier(names[j])
    ]
    if "value" not in roles and len(spare) == 1 and {"item1", "item2"} <= set(roles):
        roles["value"] = spare[0]
    return roles


def check_roles(
    names: Sequence[str], columns: Columns, roles: Mapping[str, int], column: Callable[[int], np.ndarray]
) -> None:
    """Refuse a long table that lacks a column, or whose subjects are in doubt."""
    import pandas as pd

    if absent := [role for role in LONG[1:] if role not in roles]:
        raise InputError(
            f"No column is named as {' or '.join(absent)} among {listing(names)}. "
            f"Name the columns with columns=, in this order: {', '.join(LONG)}."
        )
    subject = roles.get("subject")
    if "subject" in chosen_columns(columns, LONG) or (subject is not None and is_person(names[subject])):
        return
    rows = len(column(0))

    def count(j: int) -> int:
        return len(pd.unique(column(j).astype(object)))

    def in_runs(j: int) -> bool:
        cells = column(j)[:1000]
        return bool(2 * np.count_nonzero(np.diff(pd.factorize(cells.astype(object))[0])) < len(cells))

    if subject is not None and in_runs(subject):
        return
    grouping = [
        j for j, name in enumerate(names) if name and j not in roles.values() and 1 < count(j) <= rows / 2
    ]
    grouping = [j for j in grouping if not says_proximity(names[j])]
    likely = [j for j in grouping if is_identifier(names[j]) or not is_bookkeeping(names[j])]
    likely.sort(key=lambda j: not is_identifier(names[j]))
    if subject is None:
        # Subjects who rate few pairs each leave no repeats to show that they are several.
        n = len({*column(roles["item1"]).tolist(), *column(roles["item2"]).tolist()}) if grouping else 0
        few = rows < n * (n - 1) // 2 and roles["item1"] != roles["item2"]
        reason, rivals = "No column is named as the subject", likely or (grouping if few else [])
    elif count(subject) == rows > 2:
        reason, rivals = f"The column {names[subject]!r} differs in every row", [*grouping, subject]
    else:
        reason, rivals = f"The column {names[subject]!r} may name the subjects", list(filter(in_runs, likely))
    if rivals:
        raise InputError(
            f"{reason}. The subjects could be in {listing(names[j] for j in rivals)}. "
            f"List columns= in this order: {', '.join(LONG)}. For one subject, list only the last three.",
            likely=[
                {"subject": name}
                for name in (*(names[j] for j in rivals[:3]), "" if subject is None else names[subject])
            ],
        )


def ask_kind(evidence: str) -> NoReturn:
    """Stop until the user says whether the values are similarities."""
    raise InputError(
        f"{evidence} Give similarity=True if larger values mean more alike, or similarity=False if they mean "
        "more different.",
        likely=[{"similarity": True}, {"similarity": False}],
    )


def refuse_named_similarity(name: str, similarity: bool | None) -> None:
    """Stop if the values are called similarities and the user has not said what they are."""
    if similarity is None and says_similarity(name):
        ask_kind(f"The name {name!r} suggests similarities.")


def _refuse_paired_spellings(
    first: np.ndarray, second: np.ndarray, same: np.ndarray, seen: np.ndarray
) -> None:
    """`a` rated against `A` in a design with no self-pairs: they are two objects, and must not merge."""
    rows = np.flatnonzero(same)
    alike = [as_label(first[row]).strip() == as_label(second[row]).strip() for row in rows]
    if rows.size and not any(alike) and np.nan_to_num(seen[rows]).any():
        raise InputError(
            f"{as_label(first[rows[0]])!r} and {as_label(second[rows[0]])!r} differ only by case, which "
            "makes them one object, but they are rated as a pair. Give them different names."
        )


def from_pairs(
    subject: np.ndarray | None,
    first: np.ndarray,
    second: np.ndarray,
    value: np.ndarray,
    diagonal: float,
    weight: np.ndarray | None = None,
) -> tuple[Draft, np.ndarray | None]:
    """Make matrices, or a list if few pairs were rated, from columns of equal length.

    Repeated trials are averaged. A pair listed once fills both cells, unless its subject was given most pairs
    in both orders.

    If a subject has several rows for a pair, in either order, the second result gives each row a number
    that such rows share.
    """
    objects, subjects = Register("object"), Register("subject")
    i, j = coded(np.column_stack([first, second]).ravel(), objects).reshape(-1, 2).T
    k = np.zeros(len(value), dtype=np.intp) if subject is None else coded(subject, subjects)
    m, n = max(1, len(subjects.labels)), len(objects.labels)
    notes = objects.notes() + subjects.notes()
    if objects.notes():
        _refuse_paired_spellings(first, second, i == j, value)
    if weight is not None:
        if (bad := ~np.isnan(value) & ~((weight >= 0) & (weight < np.inf))).any():
            row = bad.argmax()
            who = "" if subject is None else f" of subject {as_label(subject[row])!r}"
            refuse_weight(f"the pair {as_label(first[row])!r}, {as_label(second[row])!r}{who}", weight[row])
        value = np.where(weight > 0, value, np.nan)
    pairs, keys, trials = of_rows((m, n), k.astype(np.int64), i, j, value, weight, diagonal)
    notes += _averaging_note(trials, value)
    draft = Draft(
        pairs.smaller(), "long", objects.labels, subjects.labels or None, notes, averaged=trials.max() > 1
    )
    return draft, keys if trials.shape[1] < len(keys) else None


def _averaging_note(trials: np.ndarray, value: np.ndarray) -> list[str]:
    if trials.max(initial=0) < 2:
        return []
    return [
        Averaging(
            f"Repeated trials were averaged in {counted(int((trials > 1).sum()), 'cell')} "
            f"(up to {trials.max()} trials a cell). "
            f"The single trials range from {np.nanmin(value):g} to {np.nanmax(value):g}."
        )
    ]


def refuse_weight(pair: str, weight: float) -> NoReturn:
    given = "missing" if np.isnan(weight) else f"{weight:g}"
    raise InputError(f"The weight of {pair} is {given}. A weight must be a finite number of at least 0.")


def from_long_table(table: Any, columns: Columns, similarity: bool | None) -> Draft:
    """Read a DataFrame with a row per pair."""
    import pandas as pd

    if not is_frame(table):
        try:
            table = pd.DataFrame(table)
        except (TypeError, ValueError) as error:
            raise InputError(f"The long table must be a DataFrame ({error}).") from None
    if table.empty:
        raise InputError("The long table has no rows.")
    names = [as_label(name) for name in table.columns]
    roles = long_roles(names, columns)
    check_roles(names, columns, roles, lambda j: table.iloc[:, j].to_numpy())
    refuse_named_similarity(names[roles["value"]], similarity)
    subject = label_column(table, roles["subject"]) if "subject" in roles else None
    first, second = label_column(table, roles["item1"]), label_column(table, roles["item2"])
    numbers = {
        role: as_numbers(table.iloc[:, [j]], f"Column {names[j]!r}")[:, 0]
        for role, j in roles.items()
        if role in ("value", "weight")
    }
    diagonal = np.nan if similarity else 0.0
    draft, _ = from_pairs(subject, first, second, numbers["value"], diagonal, numbers.get("weight"))
    unused = [name for j, name in enumerate(names) if j not in roles.values()]
    notes = [*draft.notes, *([f"Columns left out: {listing(unused)}."] if unused else [])]
    return replace(draft, notes=notes)


def to_long_table(storage: Storage, objects: Sequence[str], subjects: Sequence[str]) -> Any:
    """Write a row per subject and pair: once if all is symmetric, else in both orders.

    Where the matrices would be too large, the pairs that were not rated are left out.
    """
    import pandas as pd

    m, n = storage.shape
    if isinstance(storage, PairList) and m * n * n > MAX_CELLS:
        pairs = storage.between
        cells = [array for array in (pairs.cells, pairs.cell_weights) if array is not None]
        sides = 1 if all(np.array_equal(*array) for array in cells) else 2
        places = np.array([[pairs.k, pairs.k], [pairs.i, pairs.j], [pairs.j, pairs.i]])
        k, i, j, *cells = (array[:sides].ravel() for array in (*places, *cells))
    else:
        cells = [array for array in (storage.values, storage.weights) if array is not None]
        symmetric = all(
            np.array_equal(matrix, matrix.T, equal_nan=True) for array in cells for matrix in array
        )
        i, j = np.triu_indices(n, 1) if symmetric else np.nonzero(~np.eye(n, dtype=bool))
        cells = [array[:, i, j].ravel() for array in cells]
        k, i, j = np.arange(m).repeat(len(i)), np.tile(i, m), np.tile(j, m)
    names = np.array(objects, dtype=object)
    columns = np.array(subjects, dtype=object)[k], names[i], names[j], *cells
    return pd.DataFrame(dict(zip((*LONG, "weight"), columns, strict=False)))
