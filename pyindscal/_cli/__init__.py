"""The command line: flags to calls, and errors to messages.

The commands reach the library through `pyindscal`'s lazy names or import it when they run, which keeps
`--help` quick.
"""

import sys
from typing import Annotated

import typer

from pyindscal._cli.commands import compare, example, fit, scan, seriate, unfold
from pyindscal._cli.flags import with_groups
from pyindscal._cli.messages import plain_errors
from pyindscal._cli.parity import parity
from pyindscal._utils import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (fit, unfold, scan, compare, seriate, parity, example):
    app.command()(plain_errors(with_groups(command)))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pyindscal {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Individual-differences scaling: a map of the objects, and each subject's weights.

    Exit status: 0 done, 1 parity failed, 2 bad input or no R.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="pyindscal")
