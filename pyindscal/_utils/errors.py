"""The error and warning classes, and the wording that their messages share."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_noted: ContextVar[list[str] | None] = ContextVar("noted_warnings", default=None)

Options = dict[str, Any]


def as_arguments(options: Options) -> str:
    """Write options as they stand in a call."""
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the place.

    Attributes
    ----------
    readings : tuple of dict
        For a file that was not read, up to four sets of options, each of which reads it. Otherwise empty.
    """

    __module__ = "pyindscal"

    def __init__(self, *args: object, likely: Iterable[Options] = ()) -> None:
        super().__init__(*args)
        self.likely = list(likely)  # options that may settle it, for a reader to try
        self.readings: tuple[Options, ...] = ()
        self.outcomes: tuple[str, ...] = ()  # what each reading gives

    def __str__(self) -> str:
        return super().__str__() + offered_readings(self, as_arguments)


def offered_readings(error: InputError, spell: Callable[[Options], str]) -> str:
    """Write the lines that follow an error's reason: each reading, beside what it gives."""
    if not error.readings:
        return ""
    calls = list(map(spell, error.readings))
    width = min(50, max(map(len, calls)))
    ways = ("one way", "two ways", "three ways", "four ways")[len(calls) - 1]
    lines = [f"{call:{width}}   {outcome}" for call, outcome in zip(calls, error.outcomes, strict=True)]
    return "\n  ".join([f"\nIt can be read in {ways}:", *lines])


class PyindscalWarning(UserWarning):
    """A result was returned, but something about it or its data needs a look."""

    __module__ = "pyindscal"


class Fault(str):
    """A remark which says that the map must not be interpreted."""


class Caution(str):
    """A remark which says that the map as a whole may be wrong."""


def warn(message: str, category: type[PyindscalWarning] = PyindscalWarning) -> None:
    """Issue a `PyindscalWarning` that points at the first line outside this package."""
    if (noted := _noted.get()) is not None:
        noted.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), category, stacklevel=level)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the messages that `warn` issues within the block. They still reach the user."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def listing(names: Iterable[object], most: int = 20) -> str:
    """Quote names for a message, and count those past `most`."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def joined(words: Iterable[str]) -> str:
    """Write "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 subject" and "2 subjects"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
