"""`Triplets`: choices among three objects, checked once and then frozen."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from pyindscal._data import checksums
from pyindscal._data.dataset import Cells, Dataset, Links, Scale, Sides
from pyindscal._data.draft import Omission
from pyindscal._data.labels import Register, numbered
from pyindscal._data.matching import places_among
from pyindscal._data.screening import check_linked
from pyindscal._numerics.graphs import stretches
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing

TASKS = {
    "reference": "which of two objects is more like a third",
    "odd": "which of three objects is the odd one out",
}
_PLACES = ("first", "second", "third")
_FEWEST_TRIALS = 10  # so that some can be held out


class Triplets(Dataset):
    """Which two of three objects a subject found most alike, in each trial.

    A trial that lacks a label (None, NaN or ""), or shows an object twice, is left out and counted.

    Parameters
    ----------
    first, second, third : lists of labels, one for each trial
    kind : {"reference", "odd"}
        "reference": `first` was found more like `second` than like `third`. "odd": `third` was the odd one
        out.
    subjects : list of labels, one for each trial, optional
        By default one subject made all the choices.

    Attributes
    ----------
    objects, subjects : tuples of str
        In the order in which they first appear, or in rising order if they were given as numbers.
    kind : str
    notes : tuple of str
    """

    _name = "choices"
    _description = "Triplets (choices among three)"
    _served_by = (
        "pyindscal.fit and LikelihoodMDS fit choices. The first also chooses their dimensions, and tests "
        "them against chance."
    )
    _answer_noun = "trial"
    _is_rated = True  # each answer is a judgement of its own, with an error of its own

    kind: str
    _k: Array  # the subject of each of the L trials, rising
    _trials: Array  # 3 × L objects. The first two are the pair that was chosen

    def __init__(self, first: Any, second: Any, third: Any, *, kind: str, subjects: Any = None) -> None:
        kind = options.choice(kind, "kind", list(TASKS))
        shown = _columns(first=first, second=second, third=third, subjects=subjects)
        objects, people = Register("object"), Register("subject")
        trials = _positions(np.column_stack(shown[:3]).ravel(), objects).reshape(-1, 3).T
        unanswered = (trials < 0).any(axis=0)
        twice = (trials == np.roll(trials, 1, axis=0)).any(axis=0) & ~unanswered
        if not len(kept := np.flatnonzero(~unanswered & ~twice)):
            raise InputError("No trial has an answer and three different objects.")
        k = np.zeros(len(twice), np.int32) if subjects is None else _positions(shown[3], people)
        if (nameless := kept[k[kept] < 0]).size:
            raise InputError(f"Trial {nameless[0] + 1} has no subject.")
        kept = kept[np.argsort(k[kept], kind="stable")]
        trials, used, unused = _in_use(trials.take(kept, axis=1), objects.labels)
        k, answering, silent = _in_use(k[kept], people.labels or ["1"])
        left_out = {
            f"{counted(unanswered.sum(), 'trial')} with no answer": unanswered.any(),
            f"{counted(twice.sum(), 'trial')} with an object twice, as in a check of attention": twice.any(),
            f"object {listing(unused)}, which no other trial shows": unused,
            f"subject {listing(silent)}, who has no other trial": silent,
        }
        omissions = tuple(Omission(f"Left out {what}.") for what, happened in left_out.items() if happened)
        vars(self).update(
            objects=used,
            subjects=numbered(1) if subjects is None else answering,
            kind=kind,
            notes=(*objects.notes(), *people.notes(), *omissions),
            _k=k,
            _trials=trials,
        )

    def __repr__(self) -> str:
        lines = [
            f"Triplets: {self._size_in_words(self._sides)}, {counted(len(self._k), 'trial')}",
            f"Task: {TASKS[self.kind]}",
            f"Subjects: {listing(self.subjects, 8)}",
            f"Objects: {listing(self.objects, 8)}",
        ]
        return "\n  ".join([*lines, *(f"Note: {note}" for note in self.notes)])

    @property
    def shape(self) -> tuple[int, int]:
        """Subjects, objects. By this, scikit-learn knows that it can select subjects."""
        return len(self.subjects), len(self.objects)

    @property
    def _options(self) -> int:
        """How many pairs a trial offers: of the first object with each other one, and perhaps of those."""
        return 3 if self.kind == "odd" else 2

    @property
    def _edges(self) -> Array:
        """Where each subject's trials start, and then the end."""
        return np.searchsorted(self._k, np.arange(len(self) + 1))

    @classmethod
    def _on_scale(cls, given: Any, scale: Scale) -> Self:
        if not isinstance(given, cls):
            raise InputError(f"This needs {cls._description}, not {type(given).__name__}.")
        return given

    def _taken(self, side: str, order: Array) -> Self:
        if side == "objects":
            return self._changed(_trials=np.argsort(order).astype(np.int32)[self._trials])
        rows, edges = stretches(self._edges, order)
        k = np.arange(len(order), dtype=np.int32).repeat(np.diff(edges))
        return self._changed(_k=k, _trials=self._trials.take(rows, axis=1))

    def _aligned_to(self, sides: Sides) -> Self:
        """The trials need not show all the objects of a fit."""
        data = self
        if len(self.objects) != len(objects := sides["objects"]):
            places = np.array(places_among(self.objects, objects, "object"), np.int32)
            data = self._changed(objects=objects, _trials=places[self._trials])
        return Dataset._aligned_to(data, sides)

    def _sums(self) -> list[float]:
        """Sum a product over the trials, in which the two that are not the odd one out may change places."""
        (u, v), (a, _) = checksums.coefficients(self.objects), checksums.coefficients(self.subjects)
        tables = a, u, u if self.kind == "odd" else np.roll(u, 1, axis=1), v
        terms = np.ones((len(self._k), checksums.SUMS))
        for table, positions in zip(tables, (self._k, *self._trials), strict=True):
            terms *= table.take(positions, axis=0)
        return checksums.rounded(np.einsum("ts->s", terms) / np.sqrt(len(terms)))

    def _screen(self, r: int) -> list[str]:
        if len(self._k) < _FEWEST_TRIALS:
            raise InputError(f"A map cannot be made from {counted(len(self._k), 'trial')}.")
        check_linked(self.objects, *self._links(None)[2:], "no trial that links them")
        return []

    def _unsettled(self, r: int) -> tuple[list[str], list[str]]:
        """A trial is shared among three objects. A subject with few trials gets the usual weights."""
        counts = np.bincount(self._trials.ravel(), minlength=len(self.objects))
        return [], [self.objects[i] for i in np.flatnonzero(counts <= 3 * r)]

    def _links(self, cells: Cells | None) -> Links:
        first, others = self._trials[0], self._trials[1:]
        return Links(len(self.objects), np.tile(self._k, 2), np.tile(first, 2), others.ravel())

    def _residuals(self, cells: Cells) -> dict[str, Any]:
        """Each trial has a cell for each pair that it offers, and the chosen one comes first."""
        offered = cells.fitted.reshape(-1, self._options)
        return {
            "subject": pd.Index(self.subjects)[self._k],
            **{place: pd.Index(self.objects)[at] for place, at in zip(_PLACES, self._trials, strict=True)},
            "probability": offered[:, 0],
            "predicted": offered[:, 0] > offered[:, 1:].max(axis=1),
        }

    def _in_words(self) -> str:
        subjects, objects = counted(len(self), "subject"), counted(len(self.objects), "object")
        return f"{counted(len(self._k), 'choice')} of {subjects} among {objects}"

    def _how_obtained(self) -> list[str]:
        return [f"Each trial asked {TASKS[self.kind]}."]


def _columns(**given: Any) -> list[Array]:
    """Check that each is a flat list, and that all have one length. The subjects may be None."""
    columns = {}
    for name, labels in given.items():
        if name == "subjects" and labels is None:
            continue
        # NumPy would turn the NaN in a list of texts into a text.
        column = np.asarray(labels) if hasattr(labels, "dtype") else np.array(labels, dtype=object)
        if column.ndim != 1:
            raise InputError(f"{name} must be a flat list with a label for each trial.")
        columns[name] = column if column.dtype.kind in "iuf" else column.astype(object)
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column):,}" for name, column in columns.items())
        raise InputError(f"There must be a label for each trial in each list, but {lengths}.")
    return list(columns.values())


def _positions(labels: Array, register: Register) -> Array:
    """Number the labels, with −1 for none. Numbers keep their order, so that they can number rows."""
    are_numbers = pd.api.types.infer_dtype(labels) in ("integer", "floating", "mixed-integer-float")
    codes, names = pd.factorize(labels, sort=are_numbers)
    named = np.array([bool(str(name).strip()) for name in names] + [False])
    positions = np.full(len(named), -1, np.int32)
    positions[named] = register.positions(names[named[:-1]])
    return positions[codes]


def _in_use(positions: Array, labels: Sequence[str]) -> tuple[Array, tuple[str, ...], list[str]]:
    """Renumber without the labels that do not occur. Also gives the labels that do, and the others."""
    occurs, names = np.bincount(positions.ravel(), minlength=len(labels)) > 0, np.array(labels, dtype=object)
    return (occurs.cumsum(dtype=np.int32) - 1)[positions], tuple(names[occurs]), list(names[~occurs])
