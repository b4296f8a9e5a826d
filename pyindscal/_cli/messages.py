"""Errors and warnings as lines on standard error, in the command line's own terms."""

import ast
import functools
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import typer

from pyindscal._cli.flags import BY_OPTION
from pyindscal._utils.errors import InputError, Options, PyindscalWarning, counted, offered_readings
from pyindscal._utils.text import render

if TYPE_CHECKING:
    from pyindscal._data.dataset import Dataset

BAD_INPUT = 2
_READING = 11  # lines
# The library names an option as it is written in a call, or first, before "must". A name such as n_components
# is no English word, so it may stand anywhere.
_OPTION = re.compile(
    r"""
    (?<!\w)'[^']*' | "[^"]*" | “[^”]*”  # a label or a file name is left alone, whatever it looks like
    | (?<![\w/.-]) (?P<written>\w+) = (?P<value> \{[^}]*\} | \[[^\]]*\] | '[^']*' | "[^"]*" | -?\w+(\.\d+)? )?
    | ^ (?P<first>\w+) (?=\ must)
    | (?<![\w/.-]) (?P<bare>n_[a-z]+) (?![\w/-] | \.\w)
    """,
    re.VERBOSE,
)


def in_flags(message: str) -> str:
    """Write the options in a message as flags: `layout='long'` becomes `--layout long`."""
    return _OPTION.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    option, value = match["written"] or match["first"] or match["bare"], match["value"]
    if option not in BY_OPTION or option == "algorithm":  # which `fit` and `unfold` spell differently
        return match[0]
    if value is None:
        return BY_OPTION[option].name.partition("/")[0]
    try:
        return as_flags({option: ast.literal_eval(value)})
    except (ValueError, SyntaxError):  # a placeholder, as in n_init=N
        return as_flags({option: value})


def as_flags(options: Options) -> str:
    """Write options as the flags that give them, quoted for a shell."""
    return shlex.join(word for option, value in options.items() for word in _words(option, value))


def _words(option: str, value: object) -> list[str]:
    option = "layout" if option == "kind" else option
    if not (flag := BY_OPTION.get(option)):  # a command's argument
        return as_texts(value)
    on, _, off = flag.name.partition("/")
    if flag.kind is bool:
        return [off if off and value is False else on]
    if option == "missing" and value == []:
        return ["--no-missing"]
    if isinstance(value, dict) and option == "columns" and list(value) == ["weight"]:
        return _words("weight", value["weight"])
    if isinstance(value, dict):
        values = [f"{name}={one}" for name, some in value.items() for one in as_texts(some)]
    else:
        values = as_texts(value)
    if flag.kind != list[str]:
        values = [",".join(f'"{one}"' if option == "columns" and "," in one else one for one in values)]
    return [word for one in values for word in (on, one)]


def as_texts(value: object) -> list[str]:
    """Write an option's value, or each of its values, as it is typed."""
    values = value if isinstance(value, list | tuple) else [value]
    return ["" if one is None else r"\t" if one == "\t" else str(one) for one in values]


@dataclass
class Told:
    """What the running command has printed, and the warnings that it has yet to print."""

    lines: int = 0
    waiting: dict[str, bool] = field(default_factory=dict)  # False for a warning that has been dealt with


told = Told()


def tell(message: str) -> None:
    told.lines += message.count("\n") + 1
    print(message, file=sys.stderr, flush=True)


def wrapped(paragraph: str, most: int = 5) -> list[str]:
    """Break a paragraph into at most so many lines. A longer one keeps its end, where the advice is."""
    lines = render([in_flags(paragraph)]).split("\n")
    return lines if len(lines) <= most else [*lines[: most - 3], lines[most - 3] + " …", *lines[-2:]]


def tell_warnings(but: Container[str] = (), most: int = 8) -> None:
    """Print the new warnings, as far as they go into so many lines, and count the others."""
    new = [wrapped(f"Warning: {text}") for text, waits in told.waiting.items() if waits and text not in but]
    told.waiting = dict.fromkeys(told.waiting, False)
    end = told.lines + most
    while new and told.lines + len(new[0]) <= end:
        tell("\n".join(new.pop(0)))
    if new:
        tell(f"… and {counted(len(new), 'more warning')}, which the files of --out hold.")


def tell_reading(data: "Dataset") -> None:
    """Say what was read, and then the warnings about it. A note that is also a warning comes only as that."""
    notes = tuple(note for note in data.notes if note not in told.waiting)
    description = in_flags(str(data._changed(notes=notes))).split("\n")
    lines = [line for part in description for line in wrapped(part, 3)]
    tell("\n".join(lines if len(lines) <= _READING else [*lines[: _READING - 1], "  …"]))
    tell_warnings(most=6)


def plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Run a command so that bad input ends in one message and status 2, and each warning shows once."""

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        told.lines, told.waiting = 0, {}

        def show(message: Warning | str, *_: object, **__: object) -> None:
            told.waiting.setdefault(str(message), True)

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", PyindscalWarning)
                warnings.showwarning = show
                try:
                    return command(**arguments)
                finally:
                    tell_warnings(most=30)
        except InputError as error:
            tell(f"Error: {in_flags(str(error.args[0]))}{offered_readings(error, as_flags)}")
        except BrokenPipeError:
            raise
        except OSError as error:
            tell(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}.")
        except MemoryError:
            tell("Error: there is not enough memory for these data.")
        raise typer.Exit(BAD_INPUT)

    return run
