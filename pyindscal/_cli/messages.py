"""Errors and warnings as lines on standard error, in the command line's own terms."""

import functools
import re
import sys
import warnings
from collections.abc import Callable

import typer

from pyindscal._cli.flags import BY_OPTION
from pyindscal._utils.errors import InputError, PyindscalWarning

BAD_INPUT = 2
# The library names an option as it is written in a call, or first, before "must". A name such as n_components
# is no English word, so it may stand anywhere.
_OPTION = re.compile(
    r"""
    (?<!\w)'[^']*' | "[^"]*"  # a label or a file name is left alone, whatever it looks like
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
    flag = BY_OPTION[option]
    on, _, off = flag.name.partition("/")
    if off and value == "False":
        return off
    if value is None or flag.kind is bool:
        return on
    if option == "where":
        value = value.strip("{}").replace("': '", "=")
    value = value.strip("[]").replace("'", "").replace('"', "").replace(", ", ",")
    is_one_word = re.fullmatch(r"[\w.,:=/+-]+", value)  # to a shell
    return f"{on} {value}" if is_one_word else f"{on} '{value}'"


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def plain_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Run a command so that bad input ends in one message and status 2, and each warning shows once."""

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        shown = set()

        def show(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                tell(f"Warning: {in_flags(str(message))}")

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", PyindscalWarning)
                warnings.showwarning = show
                return command(**arguments)
        except InputError as error:
            tell(f"Error: {in_flags(str(error))}")
        except BrokenPipeError:
            raise
        except OSError as error:
            tell(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}.")
        except MemoryError:
            tell("Error: there is not enough memory for these data.")
        raise typer.Exit(BAD_INPUT)

    return run
