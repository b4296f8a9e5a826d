"""Find the R code to compare with and run it, or read a run that `record_run` saved in R."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyindscal._utils.errors import InputError, listing
from pyindscal.parity import _bridge
from pyindscal.parity._calls import RANDOM_STATE, Call, NotNumbers, Run, python_function, python_name
from pyindscal.parity._functions import FUNCTIONS, PACKAGE_FUNCTIONS, known_name, package_of
from pyindscal.parity._report import BUNDLED
from pyindscal.rcompat._base_r import Stream, drawing_from
from pyindscal.rcompat._inputs import python_labels, quiet_floats

_VARIABLE = "PYINDSCAL_R_SOURCE"
_PACKAGE = "lazy.mds"
_FORMAT = 1
_HOW = "Save the run in R with record_run() of pyindscal/parity/record.R."
_TWISTER = 403  # how `.Random.seed` begins under the default generators, apart from that of `sample`
_OURS, _AUTHORS, _GIVEN = "this project's", "its authors'", "the user's"


@dataclass(frozen=True)
class Oracle:
    """R files or an installed package, and which functions they define."""

    name: str
    r_version: str
    functions: tuple[str, ...]
    files: tuple[str, ...] = ()
    package: str | None = None
    whose: str = _GIVEN  # whose code it is

    def run(self, call: Call) -> Run:
        """Make the call in R. A failure there is part of the result."""
        try:
            seen = _bridge.ask(
                "run",
                files=list(self.files),
                package=self.package,
                fun=r_name(call.function),
                random=[call.start.seed, call.start.drawn] if call.package else None,
                args=call.for_r(),
                directory=os.getcwd(),
            )
        except _bridge.RFailure as failure:
            return Run({}, error=str(failure))
        labels = {name: tuple(axes.values()) for name, axes in seen["labels"].items()}
        return _run(seen, labels, seen["texts"])


class PackageMissing(InputError):
    """The R package that is a function's only oracle is not installed."""


class Record(NamedTuple):
    """A run that `record_run` saved."""

    function: str
    arguments: dict[str, Any]
    run: Run
    oracle: Oracle
    start: Stream | None  # the state of the random numbers, if it is known
    date: str | None


def r_name(function: str) -> str:
    return function.rpartition("::")[2]


def _stream(state: Any) -> Stream | None:
    """Read R's `.Random.seed`, unless it belongs to another generator."""
    if state is None or int(state[0]) % 10_000 != _TWISTER:
        return None
    # R holds the words as integers, and reads the least of them as NA.
    words: Any = np.nan_to_num(np.ma.filled(np.ma.asarray(state, float), np.nan), nan=-(2**31))
    found = Stream(0)
    found.restore(int(words[1]), words[2:])
    return found


def _run(seen: Mapping[str, Any], labels: Mapping[str, Any], texts: Mapping[str, Any]) -> Run:
    """Read what R returned, live or from a file."""

    def output(value: Any) -> object:
        if value is None:
            return None
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
            return NotNumbers(value[0])
        if not hasattr(value, "dtype") or value.dtype.kind not in "biuf":
            return NotNumbers("character" if hasattr(value, "dtype") else "list")
        return np.where(np.ma.getmaskarray(value), np.nan, quiet_floats(value))

    outputs = {str(name): output(value) for name, value in seen["result"].items()}
    history, printed = output(seen.get("history")), seen.get("printed")
    history = history.ravel() if isinstance(history, np.ndarray) else None
    printed = None if printed is None else [*map(str, printed)]
    before, after = seen.get("random_before"), seen.get("random_after", ())
    drew = before is not None and not np.array_equal(before, after, equal_nan=True)
    if drew and (ended := _stream(after)):
        outputs[RANDOM_STATE] = ended.uniform(1)
    outputs |= {str(name): " ".join(map(str, np.ravel(value))) for name, value in texts.items()}
    outputs = {python_name(name): value for name, value in outputs.items()}
    labels = {python_name(name): axes for name, axes in labels.items()}
    return Run(outputs, history, printed, seen.get("warnings", ()), labels=labels)


def reference_folder() -> Path:
    """Find `r_reference/`, which is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "_r_reference"
    return inside if inside.is_dir() else package.parent / "r_reference"


def _load(
    name: str, files: Sequence[Path] = (), package: str | None = None, functions: Sequence[str] = FUNCTIONS
) -> Oracle:
    """Find out which of `functions` the files or the package define."""
    paths, names = [str(file.absolute()) for file in files], [*map(r_name, functions)]
    try:
        found = _bridge.ask("describe", files=paths, package=package, functions=names, directory=os.getcwd())
    except _bridge.RFailure as failure:
        raise InputError(f"R could not load the oracle {name}: {failure}") from None
    if found["version"]:
        name = f"{name} {found['version'][0]} (installed package)"
    defined = tuple(function for function in functions if r_name(function) in found["functions"])
    whose = _OURS if name == BUNDLED else _AUTHORS if package else _GIVEN
    return Oracle(name, found["r_version"][0], defined, tuple(paths), package, whose)


def from_file(path: object, origin: str = "oracle", functions: Sequence[str] = FUNCTIONS) -> Oracle:
    """Load the oracle in an R file. It is named without its folder, since reports get passed on."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{origin} must be the path of an R file, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"{origin} must be the path of an R file, but {str(path)!r} is not a file.")
    return _load(file.name if origin == "oracle" else f"{file.name} (from {origin})", [file], None, functions)


def bundled() -> Oracle:
    """Load this project's own R versions of the four functions."""
    return _load(BUNDLED, sorted(reference_folder().glob("*.R")))


def _defaults() -> Iterator[Oracle]:
    if path := os.environ.get(_VARIABLE):
        yield from_file(path, _VARIABLE)
    yield _load(_PACKAGE, package=_PACKAGE)
    yield bundled()


def find(function: str, path: str | Path | None = None) -> Oracle:
    """Load the file at `path`, or else the first of the default oracles that defines `function`."""
    if path is None and (package := package_of(function)):
        oracle = _load(package, package=package, functions=[function])
        if not oracle.functions:
            raise PackageMissing(
                f"The R package {package} is not installed, and nothing stands in for it. In R, run: "
                f'install.packages("{package}"). If it is in another library, set R_LIBS to that folder.'
            )
        return oracle
    names = [function] if package_of(function) else FUNCTIONS
    for oracle in _defaults() if path is None else [from_file(path, functions=names)]:
        if function in oracle.functions:
            return oracle
    others = f" It defines {listing(oracle.functions)}: name one as the function." if oracle.functions else ""
    raise InputError(f"The oracle {oracle.name} does not define a function {r_name(function)!r}.{others}")


def recorded(path: str | Path) -> Record:
    """Read a saved run. The package of its function is named in its `oracle`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of an .rds file, not {type(path).__name__}.")
    record = _read(Path(path).expanduser())
    try:
        function, oracle, r_version = (str(record[key].item()) for key in ("fun", "oracle", "r_version"))
        if (qualified := f"{oracle.split()[0]}::{function}") in PACKAGE_FUNCTIONS:
            function = qualified
        arguments = _arguments(record["args"])
        result = record["result"].items()
        labels = {str(name): python_labels(value) or () for name, value in result}
        texts = {name: value for name, value in result if getattr(value, "dtype", np.dtype(int)).kind == "U"}
        whose = _GIVEN if oracle.startswith("a function") else _AUTHORS
        named = Oracle(f"{oracle} (recorded in {Path(path).name})", r_version, (function,), whose=whose)
        date = str(record["date"].item()) if "date" in record else None
        start = _stream(record.get("random_before"))
        return Record(function, arguments, _run(record, labels, texts), named, start, date)
    except (KeyError, AttributeError, TypeError, ValueError, IndexError):
        raise InputError(f"{str(path)!r} is not a complete record of a run. {_HOW}") from None


def _read(path: Path) -> Mapping[str, Any]:
    import rdata

    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r}.")
    try:
        with warnings.catch_warnings(action="ignore"):  # rdata remarks on file names and unknown R classes.
            record = rdata.read_rds(path)
    except OSError as error:
        raise InputError(f"{str(path)!r} cannot be read: {error.strerror or error}.") from None
    except Exception:  # rdata has no error class of its own.
        raise InputError(f"{str(path)!r} cannot be read as an .rds file of plain values. {_HOW}") from None
    if not isinstance(record, Mapping) or "format" not in record:
        raise InputError(f"{str(path)!r} is not a record of a run. {_HOW}")
    if not np.array_equal(record["format"], [_FORMAT]):
        raise InputError(f"{str(path)!r} has a format that this version cannot read. Upgrade pyindscal.")
    return record


def _arguments(saved: Mapping[str, Any]) -> dict[str, Any]:
    """R's vectors of length 1 are Python's scalars. A fit is made again, and takes R's map and stress."""
    arguments = {
        python_name(name): np.asarray(value).item() if getattr(value, "shape", None) == (1,) else value
        for name, value in saved.items()
    }
    if sent := arguments.get("object"):
        function = python_function(known_name(f"smacof::{sent['fun'].item()}"))
        with drawing_from(Stream(0)):
            fit: Any = function(**_arguments(sent["args"]))
        fit._items.update(_arguments(sent["kept"]))
        arguments["object"] = fit
    return arguments
