"""`Rules` is the record of one R function, which tells the judge what is free, and what its loss is."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyindscal._data.labels import numbered
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal.parity._calls import Arguments, Call, NotNumbers, Outputs, Run, entry_of
from pyindscal.rcompat._inputs import Labelled, as_array, as_dist, as_dists, is_null
from pyindscal.rcompat._rlist import Labels, RList

_RERUNS = 3


@dataclass(frozen=True)
class Tolerances:
    """Relative tolerances. The first `early_count` losses of the history are held to `early`."""

    values: float
    loss: float
    history: float
    early: float = np.inf
    early_count: int = 0


@dataclass
class Aligned:
    """The outputs of both sides, with R's brought into line with Python's."""

    python: dict[str, Any]
    r: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    changed: set[str] = field(default_factory=set)  # the outputs in which more than signs was undone
    skipped: set[str] = field(default_factory=set)  # those that are not to be compared
    intended: set[str] = field(default_factory=set)  # those that are measured, but are meant to differ

    @classmethod
    def of(cls, python: Outputs, r: Outputs) -> "Aligned":
        return cls(dict(python), {name: _reshaped(value, python.get(name)) for name, value in r.items()})

    def obstacle(self, name: str) -> str | None:
        """Say why this output of the two sides cannot be measured as numbers."""
        if name not in self.python or name not in self.r:
            return f"missing in {'R' if name in self.python else 'Python'}"
        ours, theirs = self.python[name], self.r[name]
        if isinstance(theirs, str | NotNumbers):
            return f"R returned a {'character' if isinstance(theirs, str) else theirs.r_class}, not numbers"
        if ours is None or theirs is None:
            return "None in Python only" if ours is None else "NULL in R only"
        if ours.shape != theirs.shape:
            return f"shape {ours.shape} in Python, {theirs.shape} in R"
        sides = [side for side, value in (("Python", ours), ("R", theirs)) if not np.isfinite(value).all()]
        return f"NaN or infinite in {' and in '.join(sides)}" if sides else None

    def usable(self, *names: str) -> bool:
        """Say whether both sides have these outputs, finite and in one shape."""
        return not any(map(self.obstacle, names))

    def skip(self, names: Sequence[str], reason: str) -> None:
        self.skipped.update(names)
        self.notes.append(reason)

    def intend(self, names: Sequence[str], reason: str) -> None:
        self.intended.update(names)
        self.notes.append(f"This difference is intended: {reason}")


class Rules:
    """How one call is compared. A function's record is a subclass that states what differs from this.

    As they stand, these rules suit a function of an R package whose very steps Python takes. Every count must
    be equal and every array nearly so. R starts from Python's random numbers, and must end in the same state.
    """

    tolerance = 1e-8  # hundreds of iterations leave about 1e-11
    counts: Sequence[str] = ()  # the outputs that must be equal
    ignored: Sequence[str] = ()  # those that hold R's own workings, beside `call` and `control`
    parameters: Sequence[str] = ()  # the outputs from which `loss` is computed
    loss_name = ""  # the output that reports the loss
    loss_title = ""  # its name on a page
    # The arguments that are read as one matrix of pairs, as one for each subject, and as rows of coordinates.
    matrices: Sequence[str] = ("delta", "d")
    stacks: Sequence[str] = ("weightmat",)
    coordinates: Sequence[str] = ("init",)

    def __init__(self, call: Call) -> None:
        self.call = call

    @classmethod
    def read(cls, given: Arguments) -> Arguments:
        """Read the arguments as Python's function does, so that R gets the same."""
        return {name: cls.read_argument(name, value) for name, value in given.items() if not is_null(value)}

    @classmethod
    def read_argument(cls, name: str, value: object) -> object:
        if isinstance(value, RList):
            return value
        if name in cls.stacks:
            values, dimnames = as_dists(value, name, allow_nan=True, any_diagonal=True)
            return Labelled(np.moveaxis(values, 0, -1), dimnames)
        if name in cls.matrices:
            return as_dist(value, name, allow_nan=True, any_diagonal=True)
        if isinstance(value, str) or not (array := as_array(value, name, allow_nan=True)).values.ndim:
            return scalar(value, name)
        if name in cls.coordinates:
            return array.values.reshape(len(array.values), -1)
        return array if array.values.size > 1 else scalar(value, name)

    def remarks(self) -> list[str]:
        """Say where Python reads the arguments otherwise than R would by itself."""
        return []

    def tolerances(self, python: Run) -> Tolerances:
        """Allow for the rounding error of a well-posed problem."""
        return Tolerances(self.tolerance, self.tolerance, self.tolerance)

    def signed(self) -> Sequence[str]:
        """Name the outputs whose columns get their signs from an eigenvector or a singular vector."""
        return ()

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        """Undo what the function leaves free, and nothing else."""
        aligned = Aligned.of(python, r)
        aligned.skipped = {
            name for name in (*python, *r) if entry_of(name) in ("call", "control", *self.ignored)
        }
        for name, ours in python.items():
            theirs = aligned.r.get(name)
            if isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray) and ours.shape == theirs.shape:
                # R leaves NA on a diagonal and in missing cells, so these need only be in the same places.
                alike = (np.isnan(ours) & np.isnan(theirs)) | (np.isinf(ours) & (ours == theirs))
                aligned.python[name], aligned.r[name] = np.where(alike, 0, ours), np.where(alike, 0, theirs)
            if entry_of(name) in self.signed() and aligned.usable(name):
                self.flip(aligned, name, matching_signs(aligned.python[name], aligned.r[name]))
        return aligned

    def flip(self, aligned: Aligned, name: str, signs: Array) -> None:
        """Give the columns of one of R's outputs these signs."""
        aligned.r[name] *= signs

    def loss(self, outputs: Outputs) -> float:
        """Compute the loss from the data and the `parameters` of one side. No solver's code may be used."""
        raise NotImplementedError

    def floors(self) -> Mapping[str, float]:
        """Give the least scale of each output that a perfect fit reduces to rounding error."""
        return {}

    def due_labels(self, name: str, axis: int, ours: Labels, theirs: Labels) -> Labels:
        """Give the labels that R must have on an axis of an output, if any. R's 1, 2, … are no labels."""
        return ours if theirs and tuple(theirs) != numbered(len(theirs)) else None

    def noise(self, data: Array, rng: np.random.Generator) -> Array:
        """Draw a small whole number for each cell of the data. Equal values get equal ones, to keep ties."""
        which = np.unique(data, return_inverse=True)[1].reshape(data.shape)
        return rng.integers(-2, 3, which.max() + 1)[which]

    @cached_property
    def reruns(self) -> list[Run]:
        """Python's results when the data change in their last binary digits."""
        name, rng = self.call.data_name, np.random.default_rng(0)
        if getattr(data := self.call[name], "shape", ())[1:] == ():
            return []
        variants = (data * (1 + np.finfo(float).eps * self.noise(data, rng)) for _ in range(_RERUNS))
        try:
            return [self.call.rerun(**{name: variant}) for variant in variants]
        except InputError:  # The change took a value out of its range.
            return []


def scalar(value: object, name: str) -> str | bool | float:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return float(value) if isinstance(value, numbers.Real) else as_array(value, name).values.item()


def _reshaped(value: object, like: object) -> object:
    """Copy an R output into Python's shape. R has no scalars, and drops an axis of length 1 at will."""
    if not isinstance(value, np.ndarray) or not isinstance(like, np.ndarray):
        return value
    if min(value.ndim, like.ndim) <= 1 and value.squeeze().shape == like.squeeze().shape:
        return value.reshape(like.shape).copy()
    return value.copy()


def over_largest(values: Array) -> Array:
    return values / (np.abs(values).max(initial=0) or 1.0)


def matching_signs(python: Array, r: Array) -> Array:
    return np.where((over_largest(python) * over_largest(r)).sum(axis=0) < 0, -1.0, 1.0)
