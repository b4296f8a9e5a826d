"""The flags that stand for the library's options. Commands and messages both take them from here."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.models import OptionInfo

Given = dict[str, Any]  # the flags of a group that were given, by the names of their options


@dataclass(frozen=True)
class Flag:
    """A flag, and the option that it stands for."""

    name: str  # two names with a slash between them turn the option on and off
    kind: type
    metavar: str
    help: str
    renames: str | None = None  # the option, where it is not called as the flag is

    @property
    def option(self) -> str:
        return self.renames or self.name.split("/")[0].removeprefix("--").replace("-", "_")

    def declared(self, panel: str | None = None) -> OptionInfo:
        """Describe the flag to typer. `panel` is its heading in the help."""
        return typer.Option(
            self.name, metavar=self.metavar or " ", help=self.help, rich_help_panel=panel, show_default=False
        )


@dataclass(frozen=True)
class Group:
    """Flags that reach a command as one argument, and stand under one heading in the help."""

    panel: str
    flags: Sequence[Flag]


_SELECTING = [
    Flag("--missing", list[str], "CODE", "A code for a missing value. Can be repeated."),
    Flag("--no-missing", bool, "", "No number is a code for a missing value."),
    Flag("--subject", str, "NAME", "The column that names the subjects."),
    Flag("--where", list[str], "COLUMN=VALUE", "Keep only such rows. Can be repeated."),
    Flag("--sheet", list[str], "NAME", "A sheet to read. Can be repeated."),
    Flag("--variable", list[str], "PATH", "A variable to read, such as study/after. Can be repeated."),
    Flag("--separator", str, "MARK", "The character between the cells of a text file."),
]
_READING = [
    Flag("--layout", str, "NAME", "The layout, where it cannot be told from the file."),
    Flag("--similarity/--no-similarity", bool, "", "Whether larger values mean more alike."),
    Flag("--squared", bool, "", "The values are squared distances already."),
    Flag("--columns", str, "A,B,...", "The columns to use, such as subject,item1,item2,value."),
    Flag("--weight", str, "NAME", "A long table's column of weights for the cells."),
    *_SELECTING,
]
_READING_ANSWERS = [
    Flag("--layout", str, "NAME", "The layout, if it cannot be told. For choices, reference or odd."),
    *_READING[1:],
    Flag("--keys", str, "A,B", "What stands for each object that can be chosen, such as f,j."),
]
_READING_PREFERENCES = [
    Flag("--layout", str, "NAME", "wide, long, people-in-columns or orderings, if it cannot be told."),
    Flag("--similarity/--no-similarity", bool, "", "Whether large means liked. By default small does."),
    Flag("--columns", str, "A,B,...", "subject,item,value; or the subject and the items."),
    Flag("--rows", str, "NAME", "If each subject has a table: the column of its rows."),
    Flag("--count", str, "NAME", "The column that counts each row's people."),
    *_SELECTING,
]

_SEARCH = [
    Flag("--seed", int, "S", "The seed of all random choices (default 0).", renames="random_state"),
    Flag("--jobs", int, "N", "Processes to use; -1 for all cores.", renames="n_jobs"),
]
_TRANSFORMING = [
    Flag("--ties", str, "NAME", "primary (ties may break) or secondary (they are kept)."),
    Flag("--degree", int, "N", "The degree of a spline (default 2), or of alscal's polynomial."),
    Flag("--knots", int, "N", "The spline's interior knots (default 2)."),
]
_EFFORT = [
    Flag("--n-init", int, "N", "The number of starts. By default it depends on the data."),
    Flag("--tol", float, "X", "A start stops once its loss falls by less than this share."),
]
_FITTING = [
    Flag("--method", str, "NAME", "likelihood, indscal, alscal or smacof, in place of the default analysis."),
    Flag("--model", str, "NAME", "indscal, euclid; for smacof idioscal; for alscal ascal, ainds, gemscal."),
    *_EFFORT,
    Flag("--level", str, "NAME", "Classical: ratio, interval, ordinal, spline (smacof), nominal (alscal)."),
    *_TRANSFORMING,
    Flag("--conditionality", str, "NAME", "For alscal: matrix, row or unconditional."),
    Flag("--classic", bool, "", "For alscal: follow Young's program step by step."),
    Flag("--cutoff", float, "X", "For alscal: lower values are missing (0 under --classic)."),
    Flag("--constraint", Path, "FILE", "A table of objects × variables to make the axes of."),
    Flag("--constraint-form", str, "NAME", "free or diagonal."),
    Flag("--constraint-level", str, "NAME", "interval or ordinal."),
    Flag("--fixed", Path, "FILE", "A table of the points to hold, with their labels."),
    Flag("--fixed-weights", Path, "FILE", "For alscal: a table of the subject weights to hold."),
    Flag("--negative", bool, "", "For alscal: allow negative weights."),
    Flag("--directions", int, "N", "For gemscal: the highest rank of a subject's metric."),
]
_UNFOLDING = [
    Flag("--method", str, "NAME", "unfolding (the default for one table) or alscal."),
    *_EFFORT,
    Flag("--level", str, "NAME", "interval, ratio, ordinal; spline, or for alscal nominal."),
    *_TRANSFORMING,
    Flag("--conditionality", str, "NAME", "row (each person's own scale) or matrix."),
    Flag("--penalty", float, "X", "How strongly degeneracy is kept off (default 0.3)."),
    Flag("--fixed", Path, "FILE", "A table of the items to hold, with their labels."),
    Flag("--model", str, "NAME", "For alscal with several tables: indscal or euclid."),
    Flag("--algorithm", str, "NAME", "For alscal: classic (the default) or exact."),
    Flag("--cutoff", float, "X", "For alscal: lower values are missing (default 0)."),
]

_HOLDING_OUT = [
    Flag("--hold-out", str, "WHAT", "What a fold holds: auto, pairs, objects or subjects."),
    Flag("--person", Path, "FILE", "Who gave each matrix: a table of subject, person."),
]
_MAP_ANALYSES = [
    Flag("--bootstrap", int, "N", "Confidence regions from N resamples.", renames="n_resamples"),
    Flag("--properties", Path, "FILE", "Fit a table of the properties of the objects or items."),
    Flag("--images", str, "FOLDER", "Draw each object as the picture that has its name."),
]
_ANALYSES = [
    *_MAP_ANALYSES,
    Flag("--match", str, "HOW", "rotation gives regions for the map's shape alone."),
    Flag("--permutations", int, "N", "Test the fit against N shuffles.", renames="n_permutations"),
    Flag("--groups", Path, "FILE", "Compare groups: a table of subject, group."),
    Flag("--scan", bool, "", "Also compare 1 to 5 dimensions."),
    *_HOLDING_OUT,
    Flag("--no-checks", bool, "", "Skip the checks of the map and its axes."),
]
_DIMS = Flag("--dims", int, "N", "The number of dimensions (default 2).", renames="n_components")
_DIMS_OR_CHOSEN = Flag("--dims", int, "N", "The number of dimensions. By default chosen; 2 with --method.")
_DIMS_TO_SCAN = Flag("--dims", str, "RANGE", "Such as 1-5 (the default) or 2,3,4.")
_ORACLE = Flag("--oracle", Path, "PATH", "An R file to compare with.")

_IN_GROUPS = [*_READING_ANSWERS, *_READING_PREFERENCES, *_SEARCH, *_FITTING, *_UNFOLDING, *_ANALYSES]
BY_OPTION = {flag.option: flag for flag in [*_IN_GROUPS, _DIMS, _DIMS_TO_SCAN, _ORACLE]}

Reading = Annotated[Given, Group("Reading", _READING)]
ReadingAnswers = Annotated[Given, Group("Reading", _READING_ANSWERS)]
ReadingPreferences = Annotated[Given, Group("Reading", _READING_PREFERENCES)]
Search = Annotated[Given, Group("Method", _SEARCH)]
Fitting = Annotated[Given, Group("Method", _FITTING)]
Unfolding = Annotated[Given, Group("Method", _UNFOLDING)]
HoldingOut = Annotated[Given, Group("Inference", _HOLDING_OUT)]
MapAnalyses = Annotated[Given, Group("Inference", _MAP_ANALYSES)]
Analyses = Annotated[Given, Group("Inference", _ANALYSES)]

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Data files, or a folder of them.")]
Dims = Annotated[int, _DIMS.declared()]
DimsOrChosen = Annotated[int | None, _DIMS_OR_CHOSEN.declared()]
DimsToScan = Annotated[str | None, _DIMS_TO_SCAN.declared()]
Oracle = Annotated[Path | None, _ORACLE.declared()]
Out = Annotated[
    Path | None, Flag("--out", Path, "DIR", "Write the results to this folder.").declared("Output")
]
Json = Annotated[bool, Flag("--json", bool, "", "Print JSON and nothing else.").declared("Output")]
Force = Annotated[bool, Flag("--force", bool, "", "Replace earlier results.").declared("Output")]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each flag of a command's groups as a parameter, and hand the command the groups."""
    groups: dict[str, Group] = {}
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        _, group = get_args(parameter.annotation)
        if not isinstance(group, Group):
            parameters.append(parameter)
            continue
        groups[parameter.name] = group
        for flag in group.flags:
            annotation = Annotated[flag.kind | None, flag.declared(group.panel)]  # type: ignore[name-defined]
            parameters.append(parameter.replace(name=flag.option, default=None, annotation=annotation))

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        for name, group in groups.items():
            values = {flag.option: arguments.pop(flag.option) for flag in group.flags}
            arguments[name] = {option: value for option, value in values.items() if value not in (None, [])}
        command(**arguments)

    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
