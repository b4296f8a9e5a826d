"""The error and warning classes, and the wording that their messages share."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_noted: ContextVar[list[str] | None] = ContextVar("noted_warnings", default=None)


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the place."""

    __module__ = "pyindscal"


class PyindscalWarning(UserWarning):
    """A result was returned, but something about it or its data needs a look."""

    __module__ = "pyindscal"


def warn(message: str, category: type[PyindscalWarning] = PyindscalWarning) -> None:
    """Issue a `PyindscalWarning` that points at the first line outside this package."""
    if (noted := _noted.get()) is not None:
        noted.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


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


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 subject" and "2 subjects"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
