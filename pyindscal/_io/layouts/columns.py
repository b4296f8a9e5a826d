"""Which of a table's columns of numbers are data: not those that sum up the others, or stand apart."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, groupby

import numpy as np

from pyindscal._data.labels import folded
from pyindscal._data.patterns import on_another_scale, sums_up, unlike_judgements
from pyindscal._io.layouts.table import Table
from pyindscal._utils.errors import InputError, Options, listing

Choosing = Callable[[list[str]], list[Options]]  # gives the options that read only the columns of these names
# Where a subject's name may stand in that of a column: first or last, set apart or ending in a number.
_OWNERS = (r"(.+?)[-_.:/].+", r"(.+?) .+", r".+[\W_]([^\W_]+)\W?", r"(\D+\d+)\D.*", r".*\D(\D\d+)")


def form(name: str) -> str:
    """Give what numbered names have in common: `rater 0` for `Rater 12`."""
    return re.sub(r"\d+", "0", folded(name))


def numbered_alike(names: Iterable[str]) -> bool:
    return len(set(map(form, names))) == 1


def named_alike(table: Table, columns: Sequence[int]) -> list[int]:
    """Give the majority of the columns whose names are numbered, begin or end alike, or else all."""
    words = [re.findall(r"[A-Z]?[^\W_A-Z]+|[A-Z]+", table.names[j]) or [""] for j in columns]
    for keys in (
        [form(table.names[j]) for j in columns],
        [own[0] for own in words],
        [own[-1] for own in words],
    ):
        usual, count = Counter(keys).most_common(1)[0]
        if count > max(2, len(keys) / 2):
            return [j for j, own in zip(columns, keys, strict=True) if own == usual]
    return list(columns)


def by_owner(table: Table, columns: list[int]) -> dict[str, list[int]]:
    """Give each subject's columns, if they are named as `T1-smoky` or `smoky_T1` is."""
    for pattern in _OWNERS:
        found = [match[1] for j in columns if (match := re.fullmatch(pattern, table.names[j]))]
        owners = list(dict.fromkeys(found))
        together = len(list(groupby(found))) == len(owners) > 2
        if len(found) == len(columns) >= 2 * len(owners) > 2 and (together or numbered_alike(owners)):
            return {owner: list(compress(columns, map(owner.__eq__, found))) for owner in owners}
    return {}


def ask_columns(
    table: Table, columns: Sequence[int], odd: Sequence[int], noun: str, choose: Choosing
) -> None:
    """Stop if some of the columns are `odd`, and propose to read without them or with them."""
    if odd:
        names = [table.names[j] for j in columns]
        raise InputError(
            f"The column {listing(table.names[j] for j in odd)} is unlike the others in name or values, "
            f"and may be no {noun}.",
            likely=[*choose([table.names[j] for j in columns if j not in odd]), *choose(names)],
        )


def without_sums(table: Table, columns: list[int]) -> list[int]:
    """Leave out the columns that are the mean, the sum or the SD of others."""
    summary = sums_up(table.sample(columns), np.isin(columns, named_alike(table, columns)))
    if summary.any():
        names = listing(table.names[j] for j in compress(columns, summary))
        table.context.remark(f"The column {names} is the mean, the sum or the SD of others.")
    return list(compress(columns, ~summary))


def data_columns(table: Table, columns: list[int], noun: str, choose: Choosing) -> list[int]:
    """Leave out the means and sums among columns of judgements. Stop at any other that stands apart."""
    columns = without_sums(table, columns)
    numbers = table.sample(columns)
    odd = ~np.isin(columns, named_alike(table, columns)) | on_another_scale(numbers)
    if not numbered_alike(table.names[j] for j in columns):
        odd |= unlike_judgements(numbers)
    ask_columns(table, columns, list(compress(columns, odd)), noun, choose)
    return columns
