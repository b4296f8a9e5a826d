"""`pyindscal parity`."""

from pathlib import Path
from typing import Annotated

import typer

from pyindscal._cli import flags, inputs
from pyindscal._cli.output import Folder, as_json
from pyindscal._utils.errors import InputError

PARITY_FAILED = 1


def parity(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Your data. Without any, all cases run.")
    ] = None,
    function: Annotated[
        str | None,
        typer.Option(metavar="F", help="An R name, such as smacof::indscal. For a file, indscal by default."),
    ] = None,
    dims: Annotated[int | None, typer.Option(metavar="N", help="Dimensions for a file (default 2).")] = None,
    oracle: flags.Oracle = None,
    type: Annotated[
        str | None, typer.Option(metavar="T", help="For smacof: ratio, interval, ordinal or mspline.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="R's seed for random starts (default 1).")
    ] = None,
    recorded: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A run saved by record_run. Needs no R.")
    ] = None,
    *,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Make the same call in Python and in R, and compare every number. Needs R and rpy2.

    From a file, indscal and sumscal get the scalar products, the three-way fits of smacof and multiway the
    dissimilarities, and alscalRect the squares of a rectangular table. The others get the mean over subjects.
    """
    from pyindscal.parity import compare_recorded
    from pyindscal.parity._cases import SEED, compare_on, run_cases
    from pyindscal.parity._report import Report

    files = files or []
    sources = files if recorded is None else [recorded]
    folder = None if out is None else Folder(out, ["parity.json", "parity.md"], force, sources)
    for_files = reading or any(flag is not None for flag in (dims, type, seed))
    if recorded is not None:
        if files or for_files or function or oracle:
            raise InputError(
                "--recorded takes no FILE and no options for the call: the saved run has its own."
            )
        report = Report([(recorded.name, compare_recorded(recorded))])
    elif not files:
        if for_files:
            raise InputError(
                "--dims, --type, --seed and the reading options need a FILE. The built-in cases have theirs."
            )
        report = run_cases(function, oracle)
    else:
        is_rectangle = function == "alscalRect"
        if is_rectangle and (len(files) > 1 or reading):
            raise InputError("alscalRect takes one rectangular table, and none of the reading options.")
        data = inputs.read_rectangle(files[0]) if is_rectangle else inputs.read_proximities(files, reading)
        dims, seed = 2 if dims is None else dims, SEED if seed is None else seed
        what, check = compare_on(data, function or "indscal", dims, oracle, type, seed)
        report = Report([(f"{', '.join(file.name for file in files)}: {what}", check)])
    print(as_json(report).rstrip() if json else report.summary())
    if folder is not None:
        folder.write({"parity.json": as_json(report), "parity.md": report.markdown()})
    if not report.passed:
        raise typer.Exit(PARITY_FAILED)
