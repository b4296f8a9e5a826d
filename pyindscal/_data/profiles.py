"""Data that give dissimilarities indirectly: coordinates or ratings per subject, and sortings into groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyindscal._data.columns import PROFILE, Columns, chosen_columns, find_roles, position_of
from pyindscal._data.draft import Averaging, Draft, Origin
from pyindscal._data.joining import joined_profiles
from pyindscal._data.labels import Register, as_label, axis_labels, is_labelled
from pyindscal._data.limits import blank_matrices, check_size
from pyindscal._data.pairs import coded, label_column
from pyindscal._data.stacks import as_numbers, is_frame
from pyindscal._data.storage import Matrices, ProfileTables
from pyindscal._utils.errors import InputError, listing


def from_rows(subject: np.ndarray | None, item: np.ndarray, ratings: np.ndarray) -> Draft:
    """Profiles from a table with a row per subject and object. Repeated rows are averaged."""
    objects, subjects = Register("object"), Register("subject")
    i = coded(item, objects)
    k = np.zeros(len(i), dtype=np.intp) if subject is None else coded(subject, subjects)
    m, n = max(1, len(subjects.labels)), len(objects.labels)
    if m * n > len(i):
        check_size(m, n)  # an incomplete design has to be expanded
    notes = objects.notes() + subjects.notes()
    row = k * n + i
    if (most := np.bincount(row).max()) > 1:
        notes.append(Averaging(f"Repeated rows of a subject and object were averaged (up to {most} rows)."))
    tables = np.full((m * n, ratings.shape[1]), np.nan)
    for target, column in zip(tables.T, ratings.T, strict=True):
        seen = ~np.isnan(column)
        counts = np.bincount(row[seen], minlength=m * n)
        np.divide(np.bincount(row[seen], column[seen], m * n), counts, out=target, where=counts > 0)
    storage = ProfileTables(list(tables.reshape(m, n, -1)))
    return Draft(storage, "profiles", objects.labels, subjects.labels or None, notes, Origin.PROFILES)


def profile_roles(names: Sequence[str], columns: Columns) -> tuple[dict[str, int], list[int] | None]:
    """The subject and item columns of a table of profiles, and its attributes if the user chose them."""
    roles = find_roles(names, columns, PROFILE)
    chosen = chosen_columns(columns, PROFILE)
    if absent := [role for role in PROFILE if role not in roles and (role == "item" or role not in chosen)]:
        raise InputError(
            f"No column is named as the {' or the '.join(absent)} among {listing(names)}. "
            "Name the columns with columns=, in this order: subject, item, and the attributes if not all."
        )
    return roles, [position_of(name, names) for name in chosen.get("attributes", ())] or None


def _from_frame(table: Any, columns: Columns) -> Draft:
    if table.empty:
        raise InputError("The table of profiles has no rows.")
    if table.index.nlevels == 2:
        table = table.reset_index(names=list(PROFILE), allow_duplicates=True)
    names = [as_label(name) for name in table.columns]
    roles, attributes = profile_roles(names, columns)
    attributes = attributes or [j for j in range(len(names)) if j not in roles.values()]
    if not attributes:
        raise InputError("The table of profiles has no columns of ratings.")
    ratings = np.hstack([as_numbers(table.iloc[:, [j]], f"Column {names[j]!r}") for j in attributes])
    subject = label_column(table, roles["subject"]) if "subject" in roles else None
    return from_rows(subject, label_column(table, roles["item"]), ratings)


def gathered(profiles: Any, columns: Columns) -> Draft:
    """Whatever `Proximities.from_profiles` takes. The tables may be views of the caller's arrays."""
    if is_frame(profiles):
        return _from_frame(profiles, columns)
    if columns is not None:
        raise InputError("columns= is for one table with a row per subject and object.")
    named = isinstance(profiles, Mapping)
    if not named:
        if not isinstance(profiles, list | tuple) or not any(np.ndim(part) == 2 for part in profiles[:1]):
            profiles = as_numbers(profiles, "Profiles")
            if profiles.ndim not in (2, 3):
                raise InputError(f"Profiles must be subjects × objects × attributes, not {profiles.shape}.")
            profiles = profiles[None] if profiles.ndim == 2 else profiles
        profiles = dict(enumerate(profiles, 1))
    if not profiles:
        raise InputError("The data are empty.")
    names = [as_label(name) for name in profiles]
    tables = [as_numbers(part, f"The profiles of {as_label(name)!r}") for name, part in profiles.items()]
    for name, table in zip(names, tables, strict=True):
        if table.ndim != 2 or not table.size:
            raise InputError(f"The profiles of {name!r} must be objects × attributes, not {table.shape}.")
    labels = [axis_labels(part.index) if is_frame(part) else None for part in profiles.values()]
    drafts = [
        Draft(ProfileTables([table]), "profiles", objects, origin=Origin.PROFILES)
        for table, objects in zip(tables, labels, strict=True)
    ]
    return replace(joined_profiles(drafts, names), subjects=names if named else None)


def from_groups(groups: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """0 within a group, else 1, and notes. `groups` is objects × subjects; None or NaN is missing."""
    import pandas as pd

    n, m = groups.shape
    values, notes = blank_matrices(m, n), []
    for matrix, column in zip(values, groups.T, strict=True):
        sorted_ = ~pd.isna(column)
        register = Register("group")
        codes = np.full(n, np.nan)
        codes[sorted_] = register.positions(column[sorted_])
        np.sign(np.abs(codes[:, None] - codes), out=matrix)
        np.fill_diagonal(matrix, 0.0)
        notes += register.notes()
    return values, list(dict.fromkeys(notes))


def from_sorting_table(table: Any) -> Draft:
    """Whatever `Proximities.from_sorting` takes."""
    import pandas as pd

    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"A sorting must be a table of objects × subjects ({error}).") from None
    if frame.empty:
        raise InputError("The sorting table is empty.")
    objects, first = axis_labels(frame.index), frame.iloc[:, 0]
    if not is_labelled(objects) and first.dtype.kind == "O" and first.is_unique and len(frame) > 2:
        raise InputError(
            f"Column {as_label(frame.columns[0])!r} differs in every row, as the objects' labels would. "
            "Put the labels in the table's index."
        )
    values, notes = from_groups(frame.replace("", None).to_numpy(dtype=object))
    return Draft(Matrices(values), "sorting", objects, axis_labels(frame.columns), notes, Origin.SORTING)
