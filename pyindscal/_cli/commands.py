"""The commands that analyse data, and the one that writes a study to try them on."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import pyindscal
from pyindscal._cli import flags
from pyindscal._cli.messages import tell
from pyindscal._cli.output import Folder, as_csv, as_json, result_files, show
from pyindscal._utils.errors import InputError

_TABLES: tuple[str, ...] = ("configuration", "average_configuration", "weights")
_TABLES += ("subject_fit", "object_fit", "importance")
_TABLES += ("ideal_points", "row_fit", "stimulus_weights")  # which only some fits have
# The argument of `report` that takes each analysis, and the stem of its files.
_ANALYSES = {
    "bootstrap": "bootstrap",
    "permutation": "permutation_test",
    "groups": "group_comparison",
    "properties": "property_fit",
    "scan": "scan",
    "checks": "checks",
}
_ABOUT = """\
A simulated study, made by `pyindscal example`. No person gave these ratings.

ratings.csv     how different 20 subjects found each pair of 12 fruits
groups.csv      each subject's panel: A was made to attend more to sweetness, B to softness
properties.csv  noisy measures of the two planted dimensions, and a price that is unrelated to them
preferences.csv how much 80 people like each fruit, from 1 to 9; read it with --similarity, as 9 is best
"""


def _analysis(text: str, metavar: str = " ", *names: str) -> Any:
    return flags.option("Inference", text, *names, metavar=metavar)


Dims = Annotated[int, typer.Option(metavar="N", help="The number of dimensions.")]
HoldOut = Annotated[str, _analysis("What a fold holds: auto, pairs, objects or subjects.", "WHAT")]
Person = Annotated[Path | None, _analysis("Who gave each matrix: a table of subject, person.", "FILE")]


def fit(
    files: flags.Files,
    *,
    dims: Dims = 2,
    fitting: flags.Fitting,
    bootstrap: Annotated[int | None, _analysis("Confidence regions from N resamples.", "N")] = None,
    permutations: Annotated[int | None, _analysis("Test the fit against N shuffles.", "N")] = None,
    groups: Annotated[Path | None, _analysis("Compare groups: a table of subject, group.", "FILE")] = None,
    properties: Annotated[Path | None, _analysis("Fit a table of object properties.", "FILE")] = None,
    person: Person = None,
    match: Annotated[str, _analysis("rotation gives regions for the map's shape alone.", "HOW")] = "model",
    scan: Annotated[bool, _analysis("Also compare 1 to 5 dimensions.", " ", "--scan")] = False,
    hold_out: HoldOut = "auto",
    no_checks: Annotated[
        bool, _analysis("Skip the checks of the map and its axes.", " ", "--no-checks")
    ] = False,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Fit a map and subject weights. With --out, also write tables, figures and an HTML report."""
    from pyindscal._inference.checks import check
    from pyindscal._inference.matching import persons

    if (
        json
        and out is None
        and (scan or any(x is not None for x in (bootstrap, permutations, groups, properties)))
    ):
        raise InputError("--json prints the solution alone. Add --out DIR to keep the other analyses.")
    _refuse_idle(
        (
            "--person",
            person is not None,
            "the checks, --out, --scan, --bootstrap, --permutations or --groups",
            not no_checks or out or scan or bootstrap or permutations or groups,
        ),
        ("--match", match != "model", "--bootstrap", bootstrap),
        ("--hold-out", hold_out != "auto", "--scan", scan),
    )
    tables = groups, properties, person
    folder = None if out is None else Folder(out, _file_names(), force, [*files, *fitting.files, *tables])
    data = reading.read(files)
    group_table, property_table, people = map(_table, tables)
    known = persons(data.subjects, people)
    fitted, running = fitting.estimator(data), fitting.running
    solution = fitted.set_params(n_components=dims, **running).fit(data).solution_
    checked = (
        {} if no_checks or solution.ideal_points is not None else {"checks": check(solution, data, known)}
    )

    results: dict[str, Any] = {}
    if group_table is not None:
        results["groups"] = pyindscal.compare_groups(
            solution, group_table, person=people, random_state=fitting.seed
        )
    if property_table is not None:
        results["properties"] = pyindscal.fit_properties(solution, property_table)
    if bootstrap is not None:
        results["bootstrap"] = pyindscal.bootstrap(
            fitted, data, n_resamples=bootstrap, match=match, person=people, **running
        )
    if permutations is not None:
        results["permutation"] = pyindscal.permutation_test(
            fitted, data, n_permutations=permutations, person=people, **running
        )
    if scan:
        tried: dict[str, Any] = {"dims": range(1, min(dims + 2, len(data.objects)))} if dims >= 5 else {}
        results["scan"] = pyindscal.scan_dimensions(
            fitted, data, **tried, hold_out=hold_out, person=people, **running
        )
    results |= checked  # their warnings came first, and their summary is left in view

    try:
        if folder is not None:
            folder.write(_files(solution, data, results, known))
    finally:  # what was computed is shown even if it cannot be saved
        show(solution, json)
        for result in () if json else results.values():
            print(f"\n{result.summary()}")
    if folder is not None:
        tell(f"\nThe results are in {folder.path}. Open the report: {folder.path.resolve() / 'report.html'}")


def _table(path: Path | None) -> Any:
    from pyindscal._io import read_table

    return None if path is None else read_table(path)


def _refuse_idle(*uses: tuple[str, bool, str, object]) -> None:
    """Take each flag, whether it was given, the flags that it serves, and whether any of those was."""
    for flag, given, served, used in uses:
        if given and not used:
            raise InputError(f"{flag} has no effect without {served}.")


def _file_names() -> list[str]:
    from pyindscal._report.figures import FIGURE_NAMES

    return [
        "solution.json",
        "report.html",
        *(f"{name}.csv" for name in _TABLES),
        *(f"{stem}.{kind}" for stem in _ANALYSES.values() for kind in ("json", "csv")),
        *(f"report-figures/{stem}.{kind}" for stem in FIGURE_NAMES for kind in ("svg", "png")),
    ]


def _files(solution: Any, data: Any, results: dict[str, Any], person: Any = None) -> dict[str, str | bytes]:
    from pyindscal._report import report_files

    files: dict[str, str | bytes] = {"solution.json": as_json(solution)}
    files |= {f"{name}.csv": as_csv(t) for name in _TABLES if (t := getattr(solution, name)) is not None}
    for name, result in results.items():
        files |= result_files(_ANALYSES[name], result)
    pages = report_files(solution, data, Path("report.html"), person=person, **{"checks": False} | results)
    return files | {str(path): content for path, content in pages.items()}


def scan(
    files: flags.Files,
    *,
    dims: Annotated[
        str | None, typer.Option(metavar="RANGE", help="Such as 1-5 (the default) or 2,3,4.")
    ] = None,
    hold_out: HoldOut = "auto",
    person: Person = None,
    fitting: flags.Fitting,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Choose the number of dimensions, by how well each predicts pairs that were held out."""
    chosen: dict[str, Any] = {} if dims is None else {"dims": _numbers(dims)}
    folder = (
        None
        if out is None
        else Folder(out, ["scan.json", "scan.csv"], force, [*files, *fitting.files, person])
    )
    data = reading.read(files)
    result = pyindscal.scan_dimensions(
        fitting.estimator(data), data, **chosen, hold_out=hold_out, person=_table(person), **fitting.running
    )
    show(result, json)
    if folder is not None:
        folder.write(result_files("scan", result))


def compare(
    files: flags.Files,
    *,
    dims: Dims = 2,
    hold_out: HoldOut = "auto",
    person: Person = None,
    search: flags.Running,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Choose the level and the model, by how well each predicts pairs that were held out."""
    from pyindscal._inference.models import usual_models

    folder = (
        None
        if out is None
        else Folder(out, ["model_comparison.json", "model_comparison.csv"], force, [*files, person])
    )
    data = reading.read(files)
    result = pyindscal.compare_models(
        usual_models(data, dims, search.seed),
        data,
        hold_out=hold_out,
        person=_table(person),
        **search.running,
    )
    show(result, json)
    if result._scores.predictive:
        tell(
            "\nTo fit it, give pyindscal fit --method {} --model {} --level {}".format(*result.best.split())
            + f" --dims {dims}, with the same files and reading flags."
        )
    if folder is not None:
        folder.write(result_files("model_comparison", result))


def _numbers(text: str) -> list[int]:
    numbers: set[int] = set()
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:]\s*(\d{1,4})\s*)?", part)
        if ends is None or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]):
            raise InputError(f"--dims must be a range such as 1-5, or a list such as 2,3,4, not {text!r}.")
        numbers.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return sorted(numbers)


def seriate(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A table with a header, and row labels in its first column."),
    ],
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Order the rows of a presence/absence table, by Kendall's method."""
    folder = None if out is None else Folder(out, ["seriation.json", "seriation.csv"], force, [file])
    result = pyindscal.seriate(flags.read_rectangle(file))
    show(result, json)
    if folder is not None:
        in_order = result.configuration.loc[list(result.order)]
        folder.write({"seriation.json": as_json(result), "seriation.csv": as_csv(in_order)})


def example(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    force: flags.Force = False,
) -> None:
    """Write a simulated study to try the other commands on."""
    from pyindscal._simulate import example_study

    files = {f"{name}.csv": as_csv(table) for name, table in example_study().items()} | {"README.txt": _ABOUT}
    Folder(directory, files, force).write(files)
    print(f"Wrote a simulated study to {directory}. Try: pyindscal fit {directory / 'ratings.csv'}")
