"""The flags that several commands share, and the calls that they stand for."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pyindscal
from pyindscal._cli.messages import in_flags, tell
from pyindscal._core.registry import MODULES, method_named
from pyindscal._utils.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

    from pyindscal._core.estimator import Estimator
    from pyindscal._data.proximities import Proximities

_USUAL, _GENERAL = "indscal", "smacof"  # the method that is tried first, and the one that takes most data


def option(panel: str, text: str, *names: str, metavar: str = " ") -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Data files, or a folder of them.")]
Out = Annotated[Path | None, option("Output", "Write the results to this folder.", metavar="DIR")]
Json = Annotated[bool, option("Output", "Print JSON and nothing else.", "--json")]
Force = Annotated[bool, option("Output", "Replace earlier results.", "--force")]


@dataclass
class Selecting:
    """The flags that say how to read files of any kind of data."""

    layout: Annotated[
        str | None, option("Reading", "The layout, where it cannot be told from the file.", metavar="NAME")
    ] = None
    similarity: Annotated[
        bool | None,
        option("Reading", "Whether larger values mean more alike.", "--similarity/--no-similarity"),
    ] = None
    missing: Annotated[
        list[str] | None, option("Reading", "A code for a missing value. Can be repeated.", metavar="CODE")
    ] = None
    columns: Annotated[
        str | None,
        option("Reading", "The columns to use, such as subject,item1,item2,value.", metavar="A,B,..."),
    ] = None
    subject: Annotated[
        str | None, option("Reading", "The column that names the subjects.", metavar="NAME")
    ] = None
    where: Annotated[
        list[str] | None, option("Reading", "Keep only such rows. Can be repeated.", metavar="COLUMN=VALUE")
    ] = None
    sheet: Annotated[
        list[str] | None, option("Reading", "A sheet to read. Can be repeated.", metavar="NAME")
    ] = None
    variable: Annotated[
        list[str] | None,
        option("Reading", "A variable to read, such as study/after. Can be repeated.", metavar="PATH"),
    ] = None
    separator: Annotated[
        str | None, option("Reading", "The character between the cells of a text file.", metavar="MARK")
    ] = None

    def _read(self, files: list[Path], **given: Any) -> Any:
        raise NotImplementedError

    def read(self, files: list[Path]) -> Any:
        """Read the files, and say on standard error what was found."""
        given: dict[str, Any] = {name: value for name, value in vars(self).items() if value not in (None, [])}
        if self.columns is not None:
            given["columns"] = [name.strip() for name in self.columns.split(",")]
        if self.where:
            given["where"] = {}
            for name, equals, value in (condition.partition("=") for condition in self.where):
                if not equals:
                    raise InputError(f"--where needs a column and a value, as in block=main, not {name!r}.")
                given["where"].setdefault(name.strip(), []).append(value.strip())
        data = self._read(files, **given)
        tell(in_flags(str(data)) + "\n")
        return data

    @property
    def is_given(self) -> bool:
        return any(value not in (None, []) for value in vars(self).values())


@dataclass
class Reading(Selecting):
    """The flags that say how to read proximities."""

    squared: Annotated[
        bool | None, option("Reading", "The values are squared distances already.", "--squared")
    ] = None
    weight: Annotated[
        str | None, option("Reading", "A long table's column of weights for the cells.", metavar="NAME")
    ] = None

    def _read(self, files: list[Path], **given: Any) -> "Proximities":
        if self.weight is not None:
            from pyindscal._data.columns import LONG, chosen_columns

            roles = {role: own or None for role, own in chosen_columns(given.get("columns"), LONG).items()}
            given["columns"] = roles | {"weight": given.pop("weight")}
        return pyindscal.read(files, **given)


@dataclass
class Running:
    """The flags of every search. A subclass adds those of its estimators."""

    seed: Annotated[int, option("Method", "The seed of all random choices (default 0).", metavar="S")] = 0
    jobs: Annotated[int | None, option("Method", "Processes to use; -1 for all cores.", metavar="N")] = None

    @property
    def running(self) -> dict[str, Any]:
        """The arguments of whatever searches or resamples. Progress shows on a terminal only."""
        return {"random_state": self.seed, "n_jobs": self.jobs, "verbose": sys.stderr.isatty()}

    @property
    def files(self) -> list[Path]:
        return [value for value in vars(self).values() if isinstance(value, Path)]

    def given(self) -> dict[str, Any]:
        """Give the estimator's options that were set, with their files read."""
        from pyindscal._io import read_table

        def value_of(flag: Any) -> Any:
            return (
                read_table(flag)
                if isinstance(flag, Path)
                else flag.lower()
                if isinstance(flag, str)
                else flag
            )

        flags = {
            name: flag
            for name, flag in vars(self).items()
            if name not in ("method", "classic", "seed", "jobs")
        }
        return {name: value_of(flag) for name, flag in flags.items() if flag is not None}


@dataclass
class Fitting(Running):
    """The flags that choose an estimator and its options."""

    method: Annotated[
        str | None,
        option(
            "Method", "indscal, alscal or smacof. By default indscal, or smacof if need be.", metavar="NAME"
        ),
    ] = None
    model: Annotated[
        str | None,
        option(
            "Method",
            "indscal, euclid; for smacof idioscal; for alscal ascal, ainds, gemscal.",
            metavar="NAME",
        ),
    ] = None
    level: Annotated[
        str | None,
        option("Method", "ratio, interval, ordinal; for smacof spline; for alscal nominal.", metavar="NAME"),
    ] = None
    ties: Annotated[
        str | None,
        option("Method", "primary (ties may break) or secondary (they are kept).", metavar="NAME"),
    ] = None
    conditionality: Annotated[
        str | None, option("Method", "For alscal: matrix, row or unconditional.", metavar="NAME")
    ] = None
    classic: Annotated[
        bool, option("Method", "For alscal: follow Young's program step by step.", "--classic")
    ] = False
    cutoff: Annotated[
        float | None,
        option("Method", "For alscal: lower values are missing (0 under --classic).", metavar="X"),
    ] = None
    degree: Annotated[
        int | None,
        option("Method", "The degree of a spline (default 2), or of alscal's polynomial.", metavar="N"),
    ] = None
    knots: Annotated[int | None, option("Method", "Its interior knots (default 2).", metavar="N")] = None
    constraint: Annotated[
        Path | None, option("Method", "A table of objects × variables to make the axes of.", metavar="FILE")
    ] = None
    constraint_form: Annotated[str | None, option("Method", "free or diagonal.", metavar="NAME")] = None
    constraint_level: Annotated[str | None, option("Method", "interval or ordinal.", metavar="NAME")] = None
    fixed: Annotated[
        Path | None, option("Method", "A table of the points to hold, with their labels.", metavar="FILE")
    ] = None
    fixed_weights: Annotated[
        Path | None, option("Method", "For alscal: a table of the subject weights to hold.", metavar="FILE")
    ] = None
    negative: Annotated[
        bool | None, option("Method", "For alscal: allow negative weights.", "--negative")
    ] = None
    directions: Annotated[
        int | None, option("Method", "For gemscal: the highest rank of a subject's metric.", metavar="N")
    ] = None

    def estimator(self, data: "Proximities") -> "Estimator":
        """Make the estimator with the options that were given. One that it lacks is an error."""
        given = self.given() | ({"algorithm": "classic"} if self.classic else {})
        method = self.method or _USUAL
        try:
            _made(method)._check_suits(data)
        except InputError as refusal:
            if self.method is not None:
                raise
            tell(f"Using --method {(method := _GENERAL)}. {refusal}\n")
        return _estimator(method, given).set_params(random_state=self.seed)


def _methods() -> dict[str, str]:
    """Name the methods that fit proximities, by their flag's value."""
    return {name.lower(): name for name in MODULES if method_named(name).estimator._takes_proximities}


def _made(method: str) -> "Estimator":
    names = _methods()
    if method.lower() not in names:
        advice = " For unfolding, run pyindscal unfold." * method.lower().startswith("unfold")
        raise InputError(f"--method must be one of {', '.join(names)}, not {method!r}.{advice}")
    return method_named(names[method.lower()]).estimator()


def _estimator(method: str, given: dict[str, Any]) -> "Estimator":
    """Set the options of this method, or name the methods that have one which it lacks."""

    def methods_that(take: Callable[["Estimator"], bool]) -> str:
        return " or ".join(f"--method {name}" for name in _methods() if take(_made(name)))

    model = _made(method)
    if lacking := next((name for name in given if name not in model.get_params()), None):
        flag = "classic" if lacking == "algorithm" else lacking.replace("_", "-")
        takers = methods_that(lambda other: lacking in other.get_params())
        raise InputError(f"--{flag} does not apply to --method {method}. It needs {takers}.")
    level = given.get("level", model.level)
    if level not in model._levels and (takers := methods_that(lambda other: level in other._levels)):
        raise InputError(f"--level {level} needs {takers}.")
    return model.set_params(**given)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of those of its arguments that are dataclasses."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    flat = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for name, p in own.items()
        for flag in (inspect.signature(groups[name]).parameters.values() if name in groups else [p])
    ]
    vars(run)["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return run


def read_rectangle(file: Path) -> "pd.DataFrame":
    """Read a table of numbers, and say on standard error what was found."""
    from pyindscal._io import read_table

    table = read_table(file, labels_optional=True)
    source = "" if table.index.name is None else f", taken from the column {table.index.name!r}"
    tell(f"Table: {len(table)} rows × {table.shape[1]} columns. Rows: {listing(table.index, 4)}{source}.\n")
    return table
