"""Make one call of an R-style function in Python, and prepare its arguments for R."""

import contextlib
import copy
import hashlib
import inspect
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from pyindscal import rcompat
from pyindscal._numerics.pairs import to_square
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import PyindscalWarning
from pyindscal.rcompat._base_r import Stream, drawing_from, stream
from pyindscal.rcompat._inputs import Labelled, python_labels
from pyindscal.rcompat._lazy_mds.search import LocalOptimumWarning
from pyindscal.rcompat._rlist import Dimnames, RList

RANDOM_STATE = "next random number"  # an output of every call that draws any

# By name. An output is an array, words, `None` or `NotNumbers`.
Outputs = Mapping[str, Any]
Arguments = Mapping[str, Any]


class NotNumbers(NamedTuple):
    """An output of R that is neither numbers nor words."""

    r_class: str


@dataclass(frozen=True)
class Run:
    """What one side returned and printed."""

    outputs: Outputs
    history: Array | None = None
    printed: Sequence[str] | None = None
    warnings: Sequence[str] = ()
    converged: bool | None = None
    error: str | None = None
    labels: Mapping[str, Dimnames] = field(default_factory=dict)

    @property
    def iterations(self) -> int | None:
        count = self.outputs.get("niter", self.outputs.get("iter"))
        if isinstance(count, np.ndarray) and count.size == 1 and np.isfinite(count).all():
            return int(count.item())
        return None if self.history is None else len(self.history)


def python_function(name: str) -> Callable[..., object]:
    """Find the function of `rcompat` that has this R name."""
    return attrgetter(name.replace("::", "."))(rcompat)


@dataclass(frozen=True)
class Call:
    """A function's name and the arguments given, by their full names. Each side keeps its own defaults."""

    function: str
    package: str | None  # the R package that is its oracle, if nothing stands in for that
    given: Arguments = field(repr=False)
    read: Callable[[Arguments], Arguments] = field(repr=False)
    start: Stream = field(default_factory=lambda: copy.deepcopy(stream()), repr=False)

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(python_function(self.function)).parameters

    def run(self) -> Run:
        """Make the call in Python, and give its result the form in which R's arrives."""
        # The advice on a local optimum needs the result, which the caller of a comparison does not get.
        quiet = warnings.catch_warnings(action="ignore", category=LocalOptimumWarning)
        with quiet, contextlib.redirect_stdout(io.StringIO()) as text:
            result = python_function(self.function)(**self.given)
        outputs, labels = _flattened(result)
        if stream().drawn > self.start.drawn:
            outputs[RANDOM_STATE] = copy.deepcopy(stream()).uniform(1)
        run = Run(outputs, printed=text.getvalue().splitlines(), labels=labels)
        if self.package is None and isinstance(result, RList):  # No package returns its history.
            return replace(run, history=result.history, converged=result.converged)
        return run

    def rerun(self, **changes: object) -> Run:
        """Make a variant of the call, from the same random numbers. Its warnings would only mislead."""
        variant = replace(self, given={name: self[name] for name in self.arguments} | changes)
        quiet = warnings.catch_warnings(action="ignore", category=PyindscalWarning)
        with quiet, drawing_from(copy.deepcopy(self.start)):
            return variant.run()

    @cached_property
    def arguments(self) -> Arguments:
        """The arguments as Python's function reads them. What it matches by label, R gets in order."""
        with warnings.catch_warnings(action="ignore", category=PyindscalWarning):  # `run` has issued them
            return self.read(self.given)

    def __getitem__(self, name: str) -> Any:
        """Give an argument as a bare array or scalar, or its default."""
        if name not in self.arguments:
            return self.parameters[name].default
        value = self.arguments[name]
        return value.values if isinstance(value, Labelled) else value

    def for_r(self) -> Arguments:
        """Give the arguments as the bridge takes them, once `run` has accepted them."""
        if self.package is None:
            return {name: _for_bridge(value) for name, value in self.arguments.items()}
        return _for_package(self.arguments)

    def text(self) -> str:
        """Write the call out, with the size of each array in its place."""
        return f"{self.function}({', '.join(f'{name}={_shown(self[name])}' for name in self.arguments)})"

    @property
    def data_name(self) -> str:
        """The argument that holds the data."""
        return "Xall" if "Xall" in self.arguments else next(iter(self.parameters))

    def data(self) -> dict[str, object] | None:
        """Give the name, shape and SHA-256 of the data: of little-endian doubles, by columns as in R."""
        values = self[self.data_name]
        if not isinstance(values, np.ndarray):
            return None
        checksum = hashlib.sha256(values.astype("<f8").tobytes("F")).hexdigest()
        return {"name": self.data_name, "shape": list(values.shape), "sha256": checksum}


def _flattened(result: object) -> tuple[dict[str, object], dict[str, Dimnames]]:
    """Do what `.record_outputs` of record.R does, and give the labels apart."""
    outputs: dict[str, object] = {}
    labels: dict[str, Dimnames] = {}
    if isinstance(result, list):
        for start, (values, dimnames) in enumerate(map(_flattened, result), 1):
            outputs |= {f"{start}${name}": value for name, value in values.items()}
            labels |= {f"{start}${name}": axes for name, axes in dimnames.items()}
        return outputs, labels
    if not isinstance(result, RList):
        return {"value": np.asarray(result)}, {"value": python_labels(result) or ()}
    for name, value in result.items():
        if value is None or isinstance(value, str | tuple):
            outputs[name] = " ".join(value) if isinstance(value, tuple) else value
            continue
        if isinstance(value, list) and isinstance(value[0], RList):
            continue
        array = np.array(value, dtype=float)
        if len(result._dimnames.get(name, ())) > array.ndim:
            array = to_square(array)
        outputs[name] = np.moveaxis(array, 0, -1) if isinstance(value, list) else array
    return outputs, dict(result._dimnames)


def entry_of(output: str) -> str:
    """Drop the number of the start from the name of an output."""
    return output.rpartition("$")[2]


def _for_bridge(value: object) -> object:
    if isinstance(value, list):
        return [_for_bridge(part) for part in value]
    if isinstance(value, np.ndarray):
        value = Labelled(np.asarray(value), python_labels(value) or (None,) * value.ndim)
    if isinstance(value, Labelled):
        return value.values, [None if axis is None else list(axis) for axis in value.dimnames]
    return value


def python_name(name: object) -> str:
    """Give the name in Python of an argument or an output of an R package."""
    return "lambda_" if name == "lambda" else str(name).replace(".", "_")


def _for_package(arguments: Arguments) -> Arguments:
    return {
        "lambda" if name == "lambda_" else name.replace("_", "."): _package_argument(name, value)
        for name, value in arguments.items()
        if value is not None
    }


def _package_argument(name: str, value: object) -> object:
    """A fit goes as `.record_fit` of record.R saves one, and a three-way array as a list of matrices."""
    if isinstance(value, RList):
        function, arguments = value._origin
        kept = {
            key: value[key] for key in ("gspace" if "gspace" in value else "conf", "stress") if key in value
        }
        return {"fun": function.__name__, "args": _for_package(arguments), "kept": _for_package(kept)}
    if not isinstance(value, Labelled) or value.values.ndim != 3:
        return _for_bridge(value)
    objects, subjects = value.dimnames[:2], value.dimnames[2]
    matrices = [_for_bridge(Labelled(matrix, objects)) for matrix in np.moveaxis(value.values, -1, 0)]
    if name == "weightmat" and len(matrices) == 1:
        return matrices[0]
    if subjects and len(set(subjects)) == len(subjects):
        return dict(zip(subjects, matrices, strict=True))
    return matrices


def _shown(value: object) -> str:
    if isinstance(value, RList):
        return value.call
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.dtype.kind == "U" else f"<{' × '.join(map(str, value.shape))}>"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e9:
        return repr(int(value))
    return repr(value)
