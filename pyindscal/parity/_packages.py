"""Compare with smacof, multiway and base R, whose own code is the oracle.

Python takes the very steps of these functions, so every count must be equal and every array nearly so. Only
the signs of eigenvectors are free. R starts from the state of Python's random numbers, and must end in the
same one.
"""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, PyindscalWarning
from pyindscal.parity._calls import FUNCTIONS, PACKAGE_FUNCTIONS, Call, Run, scalar
from pyindscal.parity._measure import ABOUT_AS_FAR, obstacle, relative
from pyindscal.parity._problems import matching_signs, reshaped
from pyindscal.parity._report import Diagnosis, Row
from pyindscal.rcompat._base_r import Stream, drawing_from, stream
from pyindscal.rcompat._inputs import Labelled, as_array, as_dist, as_dists, is_null, python_labels
from pyindscal.rcompat._rlist import Dimnames, RList, labels_or_numbers, to_pairs, to_square
from pyindscal.rcompat.smacof._majorize import distances

_TOLERANCE = 1e-8  # hundreds of iterations leave about 1e-11
_COUNTS = ("niter", "iter", "cflag", "ndim", "nobj", "iord", "edf", "fixed", "struc")
_NOT_RESULTS = ("call", "control")
THREE_WAY = ("smacof::smacofIndDiff", "smacof::indscal", "smacof::idioscal", "multiway::indscal")
# Residuals below this share of the data have lost too many digits for a relative test.
_NEAR_EXACT = 1e-4
_EMPTY_AXIS = 1e-6  # of the longest; an eigenvalue of 0 leaves the square root of a rounding error
_LOSSES = "Recomputed from the returned arrays, the loss is {python:.12g} in Python and {r:.12g} in R."
RANDOM_STATE = "next random number"


@dataclass(frozen=True)
class PackageCall(Call):
    """A call of one of `PACKAGE_FUNCTIONS`. `start` is the state of the random numbers before it."""

    start: Stream = field(default_factory=lambda: copy.deepcopy(stream()), repr=False)

    @property
    def data_name(self) -> str:
        return next(iter(self.parameters))

    def run(self) -> Run:
        """Make the call in Python, and give its result the form in which R's arrives."""
        result, printed = self.result()
        outputs, labels = _flattened(result)
        if stream().drawn > self.start.drawn:
            outputs[RANDOM_STATE] = copy.deepcopy(stream()).uniform(1)
        texts = {name: outputs.pop(name) for name in list(outputs) if isinstance(outputs[name], str)}
        return Run(outputs, printed=printed, labels=labels, texts=texts)

    def rerun(self, **changes: Any) -> Run:
        quiet = warnings.catch_warnings(action="ignore", category=PyindscalWarning)
        with quiet, drawing_from(copy.deepcopy(self.start)):
            return replace(self, given={**self.given, **changes}).run()

    def _convert(self) -> dict[str, Any]:
        return {name: self._read(name, value) for name, value in self.given.items() if not is_null(value)}

    def _read(self, name: str, value: Any) -> Any:
        if name == "weightmat" or (name == self.data_name and self.function in THREE_WAY):
            values, dimnames = as_dists(value, name, allow_nan=True, any_diagonal=True)
            return Labelled(np.moveaxis(values, 0, -1), dimnames)
        if name in ("delta", "d", "s"):
            return as_dist(value, name, allow_nan=True, any_diagonal=True, square=name != "s")
        if name == "const":
            return np.array([str(word) for word in value])
        if isinstance(value, str) or (array := as_array(value, name)).values.ndim == 0:
            return scalar(value, name)
        if name in ("init", "Bfixed", "Bstart", "Bstruc", "Cfixed", "Cstart", "Cstruc"):
            values = array.values.reshape(len(array.values), -1)
            return values != 0 if name.endswith("struc") else values
        return array if array.values.size > 1 else scalar(value, name)

    def for_r(self) -> dict[str, Any]:
        """Give the arguments under R's names. smacof wants a list of matrices, and not an array."""
        arguments = super().for_r()
        for name, value in self._converted.items():
            if isinstance(value, Labelled) and value.values.ndim == 3:
                values, (*axes, subjects) = arguments[name]
                matrices = [(matrix, axes) for matrix in np.moveaxis(values, -1, 0)]
                named = subjects and len(set(subjects)) == len(subjects)
                arguments[name] = dict(zip(subjects, matrices, strict=True)) if named else matrices
                if name == "weightmat" and len(matrices) == 1:
                    arguments[name] = matrices[0]
        return {name.replace("_", "."): value for name, value in arguments.items()}

    def remarks(self) -> list[str]:
        return []

    @cached_property
    def signed(self) -> list[str]:
        """The outputs whose columns get their signs from an eigenvector or a singular vector."""
        name = self.function.rpartition(":")[2]
        if self.function == "multiway::indscal":
            return ["B"] if "const" in self._converted and self["const"][0] == "orthog" else []
        if name in ("cmdscale", "torgerson"):
            return ["value", "points"]
        if "init" not in self.parameters:
            return []
        classical = isinstance(self["init"], str) and self["init"] == "torgerson"
        if self.function in THREE_WAY:
            return ["gspace"] * classical
        return ["init"] * classical + ["conf"] * bool(classical or self["principal"])


def known_name(function: Any, argument: str = "function") -> str:
    """Check the name of a function. Those of base R may begin with `stats::`."""
    if isinstance(function, str) and package_of(function.removeprefix("stats::")) == "stats":
        function = function.removeprefix("stats::")
    return options.choice(function, argument, FUNCTIONS + PACKAGE_FUNCTIONS)


def bind(function: str, args: Any, kwargs: Mapping[str, Any]) -> Call:
    """Name the arguments of any function that can be compared."""
    function = known_name(function)
    return (PackageCall if package_of(function) else Call).bind(function, args, kwargs)


def package_of(function: str) -> str | None:
    """Name the R package that must be installed to compare this function, if there is one."""
    return "stats" if function in ("cmdscale", "runif", "rnorm") else function.rpartition("::")[0] or None


def _flattened(result: Any) -> tuple[dict[str, Any], dict[str, Dimnames]]:
    """Do what `.record_outputs` of record.R does, and give the labels apart."""
    if isinstance(result, list):
        each = [_flattened(one) for one in result]
        outputs, labels = (
            {f"{k}${name}": value for k, pair in enumerate(each, 1) for name, value in pair[part].items()}
            for part in (0, 1)
        )
        return outputs, labels
    if not isinstance(result, RList):
        return {"value": np.asarray(result)}, {"value": python_labels(result) or ()}
    outputs = {}
    for name, value in result.items():
        if value is None or isinstance(value, str | tuple):
            outputs[name] = " ".join(value) if isinstance(value, tuple) else value
            continue
        array = np.array(value, dtype=float)
        array = to_square(array) if len(result._dimnames.get(name, ())) > array.ndim else array
        outputs[name] = np.moveaxis(array, 0, -1) if isinstance(value, list) else array
    return outputs, dict(result._dimnames)


def _entry(name: str) -> str:
    """Drop the number of the start from the name of an output."""
    return name.rpartition("$")[2]


def _aligned(call: PackageCall, python: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    r = {name: reshaped(value, python.get(name)) for name, value in given.items()}
    if call.function == "smacof::sim2diss" and call["to_dist"] and np.ndim(r.get("value", 0)) == 2:
        r["value"] = to_pairs(r["value"])
    for name in [
        name for name in python if _entry(name) in call.signed and not obstacle(python[name], r.get(name))
    ]:
        signs = matching_signs(python[name], r[name])
        r[name] *= signs
        if name == "gspace":
            for other, factors in ("conf", signs), ("cweights", np.outer(signs, signs)):
                if not obstacle(python[other], r.get(other)):
                    r[other] *= factors[..., None]
    return r


def _without_empty_axes(outputs: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """Drop the columns of classical scaling whose eigenvalue is 0 but for rounding."""
    outputs = dict(outputs)
    for name in {"value", "points"}.intersection(names, outputs):
        if np.ndim(X := outputs[name]) == 2 and X.size:
            sizes = np.abs(X).max(axis=0)
            outputs[name] = X[:, ~(sizes <= _EMPTY_AXIS * sizes.max())]
    return outputs


def _undecided(python: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """Name the outputs that rounding alone decides, as Python's result shows, and say why."""
    if python.get("aliencoef", 1) < 10 * _NEAR_EXACT:
        return ["aliencoef"], [
            "The shapes are the same, so aliencoef is a rounding error and was not compared."
        ]
    if "spp" in python:
        squares = np.nan_to_num(python["weightmat"] * (python["dhat"] - python["confdist"]) ** 2)
        if (exact := np.atleast_1d(squares.mean(axis=(0, 1)) < _NEAR_EXACT**2)).any():
            shares = ["spp", "spps", *["sps"] * bool(exact.all())]
            return shares, ["A matrix is fitted exactly, so the percentages of its loss were not compared."]
    vanished = [
        name.removesuffix("cflag") for name in python if _entry(name) == "cflag" and python[name] == 2
    ]
    names = [start + name for start in vanished for name in ("C", "edf", "GCV")]
    return names, ["A dimension vanished, so C, edf and GCV were not compared."] * bool(names)


def _floors(call: PackageCall, python: Mapping[str, Any]) -> dict[str, float]:
    """Give the least scale of each output that a perfect fit reduces to rounding error."""
    if call.function == "multiway::indscal":
        S = _products(call)
        return {"SSE": _NEAR_EXACT * float(np.vdot(S, S)), "GCV": _NEAR_EXACT * float(np.mean(S**2))}
    if call.function == "smacof::Procrustes":
        size = _NEAR_EXACT * np.abs(python["X"]).max()
        return {"translation": size, "pairdist": size}
    return dict.fromkeys(("stress", "rss", "resmat"), _NEAR_EXACT)


def _products(call: PackageCall) -> Array:
    X = np.moveaxis(call["X"], -1, 0)
    return -0.5 * double_centre(X**2) if call["type"] == "dissimilarity" else X


def _row(name: str, ours: Any, theirs: Any, tolerance: float, floor: float) -> Row:
    if ours is None and theirs is None:
        return Row(name, 0.0, tolerance, "NULL on both sides")
    if isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray) and ours.shape == theirs.shape:
        # R leaves NA on a diagonal and in missing cells, so these need only be in the same places.
        alike = (np.isnan(ours) & np.isnan(theirs)) | (np.isinf(ours) & (ours == theirs))
        ours, theirs = ours[~alike], theirs[~alike]
    if reason := obstacle(ours, theirs):
        return Row(name, np.nan, tolerance, reason)
    if _entry(name) in _COUNTS:
        note = f"{ours[0]:.0f} in Python, {theirs[0]:.0f} in R" if ours.size == 1 else ""
        return Row(name, float(np.abs(ours - theirs).max(initial=0)), 0, note)
    return Row(name, relative(ours, theirs, floor), 0 if name == RANDOM_STATE else tolerance)


def _rows(call: PackageCall, python: Run, r: Run, tolerance: float) -> tuple[list[Row], list[str]]:
    ours = _without_empty_axes(python.outputs, call.signed)
    theirs = _aligned(call, ours, _without_empty_axes(r.outputs, call.signed))
    (undecided, notes), floors, rows = _undecided(ours), _floors(call, ours), []
    for name in {**ours, **python.texts, **theirs}:
        if _entry(name) in _NOT_RESULTS or name in undecided:
            continue
        if name in python.texts:
            a, b = python.texts[name], r.texts.get(name)
            rows.append(Row(name, float(a != b), 0, f"{a!r} in Python, {b!r} in R" * (a != b)))
        elif name not in ours or name not in theirs:
            rows.append(Row(name, np.nan, tolerance, f"missing in {'R' if name in ours else 'Python'}"))
        else:
            rows.append(_row(name, ours[name], theirs[name], tolerance, floors.get(_entry(name), 0.0)))
    return rows, notes


def _label_rows(python: Run, r: Run) -> list[Row]:
    """Count the labels that differ, on the axes that both sides label. R's 1, 2, … are no labels."""
    pairs = [
        (name, a, b)
        for name, axes in python.labels.items()
        for ours, theirs in zip(axes, r.labels.get(name, ()), strict=False)
        if ours and theirs and tuple(theirs) != labels_or_numbers(None, len(theirs))
        for a, b in zip(ours, theirs, strict=False)
    ]
    wrong = [f"{name} has {b!r} in R where {a!r} belongs" for name, a, b in pairs if a != b]
    return [Row("labels", len(wrong), 0, wrong[0] if wrong else "")] * bool(pairs)


def _loss(call: PackageCall, outputs: Mapping[str, Any]) -> float:
    """Compute stress-1 or SSE from the returned arrays, and not as the solver does."""
    if "SSE" in outputs:
        B, C = (outputs[name].reshape(len(outputs[name]), -1) for name in ("B", "C"))
        return float(np.sum((_products(call) - np.einsum("ia,ja,ka->kij", B, B, C, optimize=True)) ** 2))
    h, v = (to_pairs(np.atleast_3d(np.nan_to_num(outputs[name])).T) for name in ("dhat", "weightmat"))
    return float(np.sqrt(np.mean(v * (h - distances(np.atleast_3d(outputs["conf"]).T)) ** 2)))


def _losses(call: PackageCall, python: Run, r: Run) -> dict[str, float]:
    needed = ["B", "C", "SSE"] if "SSE" in python.outputs else ["conf", "dhat", "weightmat"]
    shapes = [
        [getattr(side.outputs.get(name), "shape", None) for name in needed if name != "SSE"]
        for side in (python, r)
    ]
    if not all(name in side.outputs for name in needed for side in (python, r)) or shapes[0] != shapes[1]:
        return {}
    return {"python": _loss(call, python.outputs), "r": _loss(call, r.outputs)}


def _rounding_explains(call: PackageCall, python: Run, failed: list[Row], tolerance: float) -> bool:
    """Say whether Python's own outputs move about as far when the data change in their last binary digits."""
    data = call[call.data_name]
    if np.ndim(data) < 2:
        return False
    which = np.unique(data, return_inverse=True)[1].reshape(data.shape)  # Equal values stay equal.
    moved: dict[str, float] = {}
    for seed in range(3):
        noise = np.random.default_rng(seed).integers(-2, 3, which.max() + 1)[which]
        try:
            again = call.rerun(**{call.data_name: data * (1 + np.finfo(float).eps * noise)})
        except InputError:  # The change took a value out of its range.
            return False
        for row in _rows(call, python, again, tolerance)[0]:
            moved[row.output] = max(row.difference, moved.get(row.output, 0.0))
    measured = [row for row in failed if _entry(row.output) not in _COUNTS]
    return all(row.difference <= ABOUT_AS_FAR * moved.get(row.output, 0.0) for row in measured or failed)


def judge(
    call: PackageCall, python: Run, r: Run, rtol: float | None
) -> tuple[list[Row], list[str], dict[str, float], Diagnosis | None]:
    """Give the rows, the notes, the two losses and, after a failure, its likely cause."""
    tolerance = _TOLERANCE if rtol is None else float(rtol)
    rows, notes = _rows(call, python, r, tolerance)
    rows += _label_rows(python, r)
    losses = _losses(call, python, r)
    if not (failed := [row for row in rows if not row.passed]):
        return rows, notes, losses, None
    facts = [_LOSSES.format(**losses)] if losses else []
    if not _rounding_explains(call, python, failed, tolerance):
        return rows, notes, losses, Diagnosis("disagreement", "This is a real disagreement.", facts)
    facts.append(
        "Python's own result moves about as far when the data change in their last digit. Give a start, or "
        "ask for fewer dimensions or a larger eps."
    )
    return (
        rows,
        notes,
        losses,
        Diagnosis("disagreement", "The results disagree, but rounding can explain it.", facts),
    )
