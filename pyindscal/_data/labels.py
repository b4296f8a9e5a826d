"""Names of objects and subjects: making them text, and telling when two spellings are one name."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pyindscal._utils.errors import InputError, counted, listing


def as_label(name: object) -> str:
    """The text of a label. A whole number has no decimals, as tables often hold codes as floats."""
    if isinstance(name, float | np.floating) and float(name).is_integer() and abs(float(name)) < 1e15:
        return str(int(name))
    return str(name)


def folded(label: str) -> str:
    """What is left of a label without its case and padding."""
    return unicodedata.normalize("NFKC", " ".join(label.split()).casefold())


class Numbered(tuple[str, ...]):
    """The numbers that stand in for the labels of things that have none. The type keeps that fact."""


class RowNumbers(Numbered):
    """Those of the rows or columns of a table that pandas had numbered from 0."""


@lru_cache(maxsize=16)
def numbered(count: int) -> Numbered:
    """Number things that have no labels: `1`, `2`, …"""
    return Numbered(map(str, range(1, count + 1)))


def is_labelled(labels: Sequence[str] | None) -> bool:
    """Tell whether these are the user's labels, and not numbers in the place of none."""
    return labels is not None and not isinstance(labels, Numbered)


def axis_labels(axis: Any) -> tuple[str, ...]:
    """Give the labels along one side of a pandas table. An unnamed 0, 1, 2, … is no labels; all else is."""
    if axis.name is None and axis.dtype.kind in "iu" and axis.tolist() == list(range(len(axis))):
        return RowNumbers(numbered(len(axis)))
    return tuple(map(as_label, axis))


def picked(labels: Sequence[str], positions: Iterable[int]) -> tuple[str, ...]:
    """Select labels by position. Things without labels keep their numbers."""
    chosen = tuple(labels[position] for position in positions)
    return Numbered(chosen) if isinstance(labels, Numbered) else chosen


def repeated(labels: Iterable[str]) -> list[str]:
    """The labels that occur more than once."""
    return [label for label, count in Counter(labels).items() if count > 1]


def checked_labels(names: Any, count: int, noun: str) -> tuple[str, ...]:
    """`count` distinct labels for the objects or the subjects (`noun`), numbered if there are none."""
    if names is None:
        return numbered(count)
    if isinstance(names, str | bytes | set | frozenset) or not np.iterable(names):
        raise InputError(f"{noun}s= must be a list of labels, not {type(names).__name__}.")
    labels = names if isinstance(names, Numbered) else tuple(map(as_label, names))
    if len(labels) != count:
        raise InputError(f"{noun}s= has {counted(len(labels), 'label')} for {counted(count, noun)}.")
    if len(set(labels)) < count:
        raise InputError(f"Each {noun} needs its own label. Used twice: {listing(repeated(labels))}.")
    return labels


def replaced_labels(given: Any, carried: Sequence[str] | None, count: int, noun: str) -> Sequence[str] | None:
    """Put the caller's labels in place of those that the data carry, unless that would only shuffle them."""
    if given is None:
        return carried
    labels = checked_labels(given, count, noun)
    if (
        carried is not None
        and is_labelled(carried)
        and set(labels) == set(carried)
        and labels != tuple(carried)
    ):
        raise InputError(
            f"{noun}s= has the data's own labels in another order, which would give the values to the wrong "
            f"{noun}s. Leave it out, or reorder the data."
        )
    return labels


class Register:
    """Numbers labels in order of first appearance. Spellings that differ by case or padding are one."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self.labels: list[str] = []
        self._by_spelling: dict[str, int] = {}
        self._by_name: dict[str, int] = {}
        self._respelled: list[str] = []

    def _position(self, spelling: str) -> int:
        position = self._by_spelling.get(spelling)
        if position is None:
            position = self._by_name.setdefault(folded(spelling), len(self.labels))
            self._by_spelling[spelling] = position
            if position == len(self.labels):
                self.labels.append(spelling.strip())
            else:
                self._respelled.append(spelling)
        return position

    def positions(self, names: Iterable[object]) -> np.ndarray:
        """The number of each name."""
        return np.array([self._position(as_label(name)) for name in names], dtype=np.intp)

    def distinct_positions(self, names: Iterable[object]) -> np.ndarray:
        """The same, for the names along one side of a matrix, which must all differ."""
        positions = self.positions(names)
        twice = np.flatnonzero(np.bincount(positions) > 1)
        if twice.size:
            raise InputError(
                f"Each {self.noun} needs its own label, and case and padding do not count. "
                f"Used twice: {listing(self.labels[i] for i in twice)}."
            )
        return positions

    def notes(self) -> list[str]:
        """A sentence on the spellings that were merged, if any were."""
        if not self._respelled:
            return []
        return [
            f"Labels that differ only by case or padding were taken as one {self.noun}: "
            f"{listing(self._respelled)}."
        ]


def selected_subjects(key: Any, subjects: Sequence[str]) -> np.ndarray:
    """Give the positions that an index selects, by position, slice, mask or label."""
    if not isinstance(key, slice) and (key := np.asarray(key)).dtype.kind in "UO":
        position = {label: k for k, label in enumerate(subjects)}
        if unknown := [name for name in key.flat if name not in position]:
            raise InputError(f"There is no subject {listing(unknown)}.")
        key = [position[name] for name in key.flat]
    chosen = np.atleast_1d(np.arange(len(subjects))[key if np.size(key) else slice(0)])
    if chosen.ndim != 1 or not chosen.size:
        raise InputError("Select one or more subjects, with a flat list.")
    return chosen
