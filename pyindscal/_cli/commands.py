"""The commands that analyse data, and the one that writes a study to try them on."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyindscal
from pyindscal._cli import estimators, flags, inputs
from pyindscal._cli.flags import Given
from pyindscal._cli.messages import tell
from pyindscal._cli.output import Folder, as_csv, as_json, result_files, show
from pyindscal._utils.errors import InputError

if TYPE_CHECKING:
    from pyindscal._core.estimator import Estimator
    from pyindscal._inference.result import Result

_TABLES = (
    *("configuration", "average_configuration", "weights", "subject_fit", "object_fit", "importance"),
    *("ideal_points", "row_fit", "stimulus_weights"),  # which only some fits have
)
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


def fit(
    files: flags.Files,
    *,
    dims: flags.Dims = 2,
    fitting: flags.Fitting,
    search: flags.Search,
    analyses: flags.Analyses,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Fit a map and subject weights. With --out, also write tables, figures and an HTML report."""
    _refuse_idle(analyses, out, json)
    folder = _fit_folder(out, force, files + inputs.files_in(fitting, analyses))
    data = inputs.read_proximities(files, reading)
    model = estimators.for_proximities(data, fitting).set_params(n_components=dims)
    _analyse(model, data, inputs.with_tables(analyses), _running(search), folder, json)


def unfold(
    files: flags.Files,
    *,
    dims: flags.Dims = 2,
    fitting: flags.Unfolding,
    search: flags.Search,
    analyses: flags.MapAnalyses,
    reading: flags.ReadingPreferences,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Put people and items in one map, from ranks or ratings. With --out, also write an HTML report."""
    _refuse_idle(analyses, out, json)
    folder = _fit_folder(out, force, files + inputs.files_in(fitting, analyses))
    data = inputs.read_preferences(files, reading)
    model = estimators.for_preferences(data, fitting).set_params(n_components=dims)
    _analyse(model, data, inputs.with_tables(analyses), _running(search), folder, json)


def _running(search: Given) -> Given:
    """Give the arguments of whatever searches or resamples. Progress shows on a terminal only."""
    return {"random_state": 0, "verbose": sys.stderr.isatty()} | search


def _refuse_idle(analyses: Given, out: Path | None, json: bool) -> None:
    """Refuse a flag that would do nothing, or whose result would be lost."""
    of_people = analyses.keys() & {"scan", "n_resamples", "n_permutations", "groups"}
    if json and out is None and (of_people or "properties" in analyses):
        raise InputError("--json prints the solution alone. Add --out DIR to keep the other analyses.")
    if "person" in analyses and "no_checks" in analyses and out is None and not of_people:
        raise InputError(
            "--person has no effect without the checks, --out, --scan, --bootstrap, "
            "--permutations or --groups."
        )
    if analyses.get("match", "model") != "model" and "n_resamples" not in analyses:
        raise InputError("--match has no effect without --bootstrap.")
    if analyses.get("hold_out", "auto") != "auto" and "scan" not in analyses:
        raise InputError("--hold-out has no effect without --scan.")


def _fit_folder(out: Path | None, force: bool, sources: list[Path]) -> Folder | None:
    if out is None:
        return None
    from pyindscal._report.figures import FIGURE_NAMES

    names = [
        "solution.json",
        "report.html",
        *(f"{name}.csv" for name in _TABLES),
        *(f"{stem}.{kind}" for stem in _ANALYSES.values() for kind in ("json", "csv")),
        *(f"report-figures/{stem}.{kind}" for stem in FIGURE_NAMES for kind in ("svg", "png")),
    ]
    return Folder(out, names, force, sources)


def _analyse(
    model: "Estimator", data: Any, analyses: Given, running: Given, folder: Folder | None, json: bool
) -> None:
    """Fit the model, run the checks and the further analyses, and show and save the results."""
    from pyindscal._inference.checks import check
    from pyindscal._inference.matching import persons

    people = persons(data.subjects, analyses.get("person"))
    solution = model.set_params(**running).fit(data).solution_
    checks = {}
    if "no_checks" not in analyses and data._has_pairs:
        checks["checks"] = check(solution, data, people)
    # The warnings of the checks come first, and their summary last, where it is left in view.
    results = _further_analyses(model, data, analyses, running) | checks
    try:
        if folder is not None:
            folder.write(_fit_files(solution, data, results, people))
    finally:  # what was computed is shown even if it cannot be saved
        show(solution, json)
        if not json:
            for result in results.values():
                print(f"\n{result.summary()}")
    if folder is not None:
        tell(f"\nThe results are in {folder.path}. Open the report: {folder.path.resolve() / 'report.html'}")


def _further_analyses(model: "Estimator", data: Any, analyses: Given, running: Given) -> dict[str, "Result"]:
    def given(*options: str) -> Given:
        return {option: analyses[option] for option in options if option in analyses}

    solution = model.solution_
    results: dict[str, Result] = {}
    if "groups" in analyses:
        results["groups"] = pyindscal.compare_groups(
            solution, analyses["groups"], **given("person"), random_state=running["random_state"]
        )
    if "properties" in analyses:
        results["properties"] = pyindscal.fit_properties(solution, analyses["properties"])
    if "n_resamples" in analyses:
        options = given("n_resamples", "match", "person")
        results["bootstrap"] = pyindscal.bootstrap(model, data, **options, **running)
    if "n_permutations" in analyses:
        options = given("n_permutations", "person")
        results["permutation"] = pyindscal.permutation_test(model, data, **options, **running)
    if "scan" in analyses:
        options = given("hold_out", "person")
        if model.n_components >= 5:  # go one past the map that was fitted
            options["dims"] = range(1, min(model.n_components + 2, len(data.objects)))
        results["scan"] = pyindscal.scan_dimensions(model, data, **options, **running)
    return results


def _fit_files(
    solution: "pyindscal.Solution", data: Any, results: dict[str, "Result"], people: dict[str, str] | None
) -> dict[str, str | bytes]:
    from pyindscal._report import report_files

    files: dict[str, str | bytes] = {"solution.json": as_json(solution)}
    for name in _TABLES:
        if (table := getattr(solution, name)) is not None:
            files[f"{name}.csv"] = as_csv(table)
    for name, result in results.items():
        files |= result_files(_ANALYSES[name], result)
    pages = report_files(solution, data, Path("report.html"), person=people, **({"checks": False} | results))
    return files | {str(path): content for path, content in pages.items()}


def scan(
    files: flags.Files,
    *,
    dims: flags.DimsToScan = None,
    holding_out: flags.HoldingOut,
    fitting: flags.Fitting,
    search: flags.Search,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Choose the number of dimensions, by how well each predicts pairs that were held out."""
    options = _running(search)
    if dims is not None:
        options["dims"] = _numbers(dims)
    sources = files + inputs.files_in(fitting, holding_out)
    folder = None if out is None else Folder(out, ["scan.json", "scan.csv"], force, sources)
    data = inputs.read_proximities(files, reading)
    model = estimators.for_proximities(data, fitting).set_params(random_state=options["random_state"])
    result = pyindscal.scan_dimensions(model, data, **inputs.with_tables(holding_out), **options)
    show(result, json)
    if folder is not None:
        folder.write(result_files("scan", result))


def compare(
    files: flags.Files,
    *,
    dims: flags.Dims = 2,
    holding_out: flags.HoldingOut,
    search: flags.Search,
    reading: flags.Reading,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Choose the level and the model, by how well each predicts pairs that were held out."""
    from pyindscal._analysis.usual_models import usual_models

    names = ["model_comparison.json", "model_comparison.csv"]
    folder = None if out is None else Folder(out, names, force, files + inputs.files_in(holding_out))
    data = inputs.read_proximities(files, reading)
    running = _running(search)
    models = usual_models(data, dims, running["random_state"])
    result = pyindscal.compare_models(models, data, **inputs.with_tables(holding_out), **running)
    show(result, json)
    if result._scores.predictive:
        best = models[result.best]
        tell(
            f"\nTo fit it, give pyindscal fit --method {type(best).__name__.lower()} --model {best.model} "
            f"--level {best.level} --dims {dims}, with the same files and reading flags."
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
    result = pyindscal.seriate(inputs.read_rectangle(file))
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
