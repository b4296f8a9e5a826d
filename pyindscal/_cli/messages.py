"""Errors and warnings as lines on standard error, in the command line's own terms."""

import ast
import functools
import re
import shlex
import sys
import warnings
from collections.abc import Callable

import typer

from pyindscal._cli.flags import BY_OPTION
from pyindscal._utils.errors import InputError, Options, PyindscalWarning, offered_readings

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
            tell(f"Error: {in_flags(str(error.args[0]))}{offered_readings(error, as_flags)}")
        except BrokenPipeError:
            raise
        except OSError as error:
            tell(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}.")
        except MemoryError:
            tell("Error: there is not enough memory for these data.")
        raise typer.Exit(BAD_INPUT)

    return run
