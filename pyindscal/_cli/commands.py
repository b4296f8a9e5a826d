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
from pyindscal._cli.output import Folder, as_csv, as_json, result_files, show, show_study
from pyindscal._utils.errors import InputError

if TYPE_CHECKING:
    from pyindscal._analysis.default import Analysis
    from pyindscal._analysis.study import Study
    from pyindscal._core.estimator import Estimator
    from pyindscal._data.dataset import Dataset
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
_OF_PEOPLE = {"scan", "n_resamples", "n_permutations", "groups"}  # the analyses that --person bears on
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
    dims: flags.DimsOrChosen = None,
    fitting: flags.Fitting,
    search: flags.Search,
    analyses: flags.Analyses,
    reading: flags.ReadingAnswers,
    out: flags.Out = None,
    json: flags.Json = False,
    force: flags.Force = False,
) -> None:
    """Fit a map, choosing its dimensions and whether subjects get weights. --out also writes a report."""
    is_default = estimators.is_default(fitting)
    _refuse_idle(analyses, out, json)
    if not is_default:
        _refuse_idle_person(analyses, out)
    folder = _fit_folder(out, force, files + inputs.files_in(fitting, analyses))
    data = inputs.read_answers(files, reading)
    if analyses.keys() & {"scan", "n_permutations"}:
        pyindscal.Proximities._coerce(data)  # they need ratings, so refuse choices before the fit
    asked, running = inputs.with_tables(analyses), _running(search)
    if is_default:
        analysis = _default_analysis(data, dims, fitting, asked.get("person"), running)
        _analyse(analysis.model, data, asked, running, folder, json, analysis)
    else:
        model = estimators.for_proximities(data, fitting).set_params(n_components=2 if dims is None else dims)
        _analyse(model.set_params(**running).fit(data), data, asked, running, folder, json)


def _default_analysis(
    data: "Dataset", dims: int | None, fitting: Given, person: object, running: Given
) -> "Analysis":
    analysis = pyindscal.fit(
        data,
        n_components="auto" if dims is None else dims,
        model=fitting.get("model", "auto").lower(),
        person=person,
        **running,
    )
    if effort := {option: fitting[option] for option in estimators.EFFORT if option in fitting}:
        analysis.model.set_params(**effort).fit(data)
    return analysis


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
    asked, running = inputs.with_tables(analyses), _running(search)
    _analyse(model.set_params(**running).fit(data), data, asked, running, folder, json)


def _running(search: Given) -> Given:
    """Give the arguments of whatever searches or resamples. Progress shows on a terminal only."""
    return {"random_state": 0, "verbose": sys.stderr.isatty()} | search


def _refuse_idle(analyses: Given, out: Path | None, json: bool) -> None:
    """Refuse a flag that would do nothing, or whose result would be lost."""
    if json and out is None and analyses.keys() & {*_OF_PEOPLE, "properties"}:
        raise InputError("--json prints the solution alone. Add --out DIR to keep the other analyses.")
    if "images" in analyses and out is None:
        raise InputError("--images has no effect without --out DIR, where the figures are written.")
    if "images" in analyses and not Path(analyses["images"]).expanduser().is_dir():
        raise InputError(f"--images must name a folder of pictures, and {analyses['images']!r} is not one.")
    if analyses.get("match", "model") != "model" and "n_resamples" not in analyses:
        raise InputError("--match has no effect without --bootstrap.")
    if analyses.get("hold_out", "auto") != "auto" and "scan" not in analyses:
        raise InputError("--hold-out has no effect without --scan.")


def _refuse_idle_person(analyses: Given, out: Path | None) -> None:
    if "person" in analyses and "no_checks" in analyses and out is None and not analyses.keys() & _OF_PEOPLE:
        raise InputError(
            "--person has no effect without the checks, --out, --scan, --bootstrap, "
            "--permutations or --groups."
        )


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
    model: "Estimator",
    data: Any,
    asked: Given,
    running: Given,
    folder: Folder | None,
    json: bool,
    analysis: "Analysis | None" = None,
) -> None:
    """Follow up a fitted model, and show and save the results. `analysis` is what chose the model."""
    from pyindscal._analysis.follow_up import follow_up
    from pyindscal._analysis.study import Study

    results: Given = follow_up(model, data, asked, running)
    checks, person = "no_checks" not in asked, asked.get("person")
    study = Study.of(model.solution_, data, checks=checks, person=person, analysis=analysis, **results)
    try:
        if folder is not None:
            folder.write(_fit_files(study, results, asked.get("images")))
    finally:  # what was computed is shown even if it cannot be saved
        show_study(study, json)
    if folder is not None:
        tell(f"\nThe results are in {folder.path}. Open the report: {folder.path.resolve() / 'report.html'}")
    elif not json:
        tell("\nFor the whole tables, the figures and a report, add --out DIR.")


def _fit_files(study: "Study", results: dict[str, "Result"], images: str | None) -> dict[str, str | bytes]:
    from pyindscal._report import report_files

    solution = study.solution
    if study.checks is not None and study.data._has_pairs:
        results = results | {"checks": study.checks}
    files: dict[str, str | bytes] = {"solution.json": as_json(solution)}
    for name in _TABLES:
        if (table := getattr(solution, name)) is not None:
            files[f"{name}.csv"] = as_csv(table)
    for name, result in results.items():
        files |= result_files(_ANALYSES[name], result)
    pages = report_files(study, Path("report.html"), images)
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
    from pyindscal._analysis.direction import refuse_undeclared_similarities

    options = _running(search)
    if dims is not None:
        options["dims"] = _numbers(dims)
    sources = files + inputs.files_in(fitting, holding_out)
    folder = None if out is None else Folder(out, ["scan.json", "scan.csv"], force, sources)
    data = inputs.read_proximities(files, reading)
    model = estimators.for_proximities(data, fitting).set_params(random_state=options["random_state"])
    folds = inputs.with_tables(holding_out)
    if estimators.is_default(fitting):
        refuse_undeclared_similarities(data, folds.get("person"), options)
    result = pyindscal.scan_dimensions(model, data, **folds, **options)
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
    """Compare the default model with the classical ones, by how well each predicts held-out pairs."""
    from pyindscal._analysis.direction import refuse_undeclared_similarities
    from pyindscal._analysis.usual_models import usual_models

    names = ["model_comparison.json", "model_comparison.csv"]
    folder = None if out is None else Folder(out, names, force, files + inputs.files_in(holding_out))
    data = inputs.read_proximities(files, reading)
    folds, running = inputs.with_tables(holding_out), _running(search)
    refuse_undeclared_similarities(data, folds.get("person"), running)
    models = usual_models(data, dims, running["random_state"])
    result = pyindscal.compare_models(models, data, **folds, **running)
    show(result, json)
    if result._scores.predictive:
        best = estimators.flags_for(models[result.best])
        tell(f"\nTo fit it, give pyindscal fit {best}, with the same files and reading flags.")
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
    folder = (
        None
        if out is None
        else Folder(out, ["seriation.json", "seriation.csv"], force, inputs.files_in({"file": file}))
    )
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
