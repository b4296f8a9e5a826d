"""Format 1 of a saved solution. Every later release must read what this one writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.geometry import GEOMETRIES, WEIGHTED
from pyindscal._core.registry import method_named
from pyindscal._data.checksums import SUMS
from pyindscal._data.dataset import Dataset
from pyindscal._numerics.record import Array
from pyindscal._utils import __version__, options
from pyindscal._utils.errors import Caution, Fault, InputError
from pyindscal._utils.text import plain

FORMAT = 1
MOST_BYTES = 100_000_000  # parsed JSON takes up to some twenty times its size in memory
# Each table, the name of its index, and a column that it must have.
_TABLES = {
    "configuration": ("object", None),
    "weights": ("subject", None),
    "subject_fit": ("subject", "fit"),
    "object_fit": ("object", "loss_share"),
    "importance": ("dimension", "importance"),
}
# These are saved only by the fits that have them.
_OPTIONAL = {"ideal_points": ("row", None), "row_fit": ("row", "rsq"), "stimulus_weights": ("object", None)}
_PLAIN = {"method": str, "params": dict, "loss_name": str, "n_iter": int, "converged": bool}
_GRAVE = {
    "faults": Fault,
    "cautions": Caution,
}  # these keys repeat the warnings of each class, if there are any


def encode(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the fields of a `Solution` into JSON values."""
    names = [*_PLAIN, "loss", "statistics", *_TABLES, "history", "start_losses", "warnings"]
    names += [name for name in _OPTIONAL if fields[name] is not None]
    saved = {name.lstrip("_"): fields[name] for name in (*names, "_notes", "_metrics", "_fingerprint")}
    for key, kind in _GRAVE.items():
        if grave := [text for text in fields["warnings"] if isinstance(text, kind)]:
            saved[key] = grave
    if fields["_kind"]._name != _usual_kind(saved):
        saved["data"] = fields["_kind"]._name
    return plain({"format": FORMAT, "version": __version__, **saved})


def _usual_kind(saved: Mapping[str, Any]) -> str:
    """Name the kind of data of a file that has no key "data"."""
    return "preferences" if "ideal_points" in saved else "proximities"


def _kind_of_data(saved: dict[str, Any]) -> type[Dataset]:
    kinds = {kind._name: kind for kind in method_named(saved["method"]).estimator._datasets}
    name = _entry(saved, "data", str) if "data" in saved else _usual_kind(saved)
    if name not in kinds:
        raise InputError(f'its method fits no {name}, so "ideal_points" is missing or out of place')
    return kinds[name]


def read_fields(path: Path) -> dict[str, Any]:
    """The arguments of `Solution`, from a file."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB")
        return _decode(json.loads(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"Cannot load {path} as a solution: {error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot load {path} as a solution: it is not valid JSON ({error}).") from None


def _decode(saved: Any) -> dict[str, Any]:
    if not isinstance(saved, dict) or type(saved.get("format")) is not int:
        raise InputError('it has no "format" number')
    if saved["format"] != FORMAT:
        raise InputError(f"it has format {saved['format']}, and this release reads format {FORMAT}")
    fields = {name: _entry(saved, name, kind) for name, kind in _PLAIN.items()}
    try:
        method_named(fields["method"])
    except KeyError:
        raise InputError(f"its method {fields['method']!r} is unknown") from None
    fields |= {name: _table(saved, name) for name in _TABLES}
    X, W = fields["configuration"], fields["weights"]
    for name, labels, wanted in [
        ("weights", W.columns, X.columns),
        ("subject_fit", fields["subject_fit"].index, W.index),
        ("object_fit", fields["object_fit"].index, X.index),
        ("importance", fields["importance"].index, X.columns),
    ]:
        if not labels.equals(wanted):
            raise InputError(f'the labels of "{name}" do not match those of the other tables')
    metrics = None if saved.get("metrics") is None else _numbers(saved["metrics"], "metrics", 3)
    loss = _numbers(saved.get("loss"), "loss", 0)
    method = method_named(fields["method"])
    parameters = {"configuration": X, "weights": W, "metrics": metrics}
    parameters |= {name: fields["subject_fit"].get(name) for name in method.parameter_columns}
    for name, values in (parameters | {"loss": loss}).items():
        if values is not None and not np.isfinite(np.asarray(values)).all():
            raise InputError(f'"{name}" has a missing or infinite value')
    if (W.to_numpy() < 0).any() and not method.constraints(fields["params"]).signed_weights:
        raise InputError('"weights" has a negative value')
    geometry = GEOMETRIES[
        options.choice(fields["params"].get("model", WEIGHTED.name), "model", [*GEOMETRIES])
    ]
    if (metrics is not None or geometry.has_metrics) and getattr(metrics, "shape", ()) != (
        *W.shape,
        W.shape[1],
    ):
        raise InputError('"metrics" does not match the shape of "weights"')
    statistics = _entry(saved, "statistics", dict)
    grave = {text: kind(text) for key, kind in _GRAVE.items() for text in _texts(saved.get(key, []), key)}
    return (
        fields
        | _optional_tables(saved, X, W)
        | {
            "loss": float(loss),
            "statistics": {key: float(_numbers(value, "statistics", 0)) for key, value in statistics.items()},
            "history": _numbers(saved.get("history"), "history", 1),
            "start_losses": _numbers(saved.get("start_losses"), "start_losses", 1),
            "warnings": [grave.get(text, text) for text in _texts(saved.get("warnings"), "warnings")],
            "_notes": _texts(saved.get("notes"), "notes"),
            "_metrics": metrics,
            "_kind": _kind_of_data(saved),
            "_fingerprint": None if saved.get("fingerprint") is None else _fingerprint(saved),
        }
    )


def _optional_tables(saved: dict[str, Any], X: pd.DataFrame, W: pd.DataFrame) -> dict[str, pd.DataFrame]:
    tables = {name: _table(saved, name) for name in _OPTIONAL if name in saved}
    if "row_fit" in tables and "ideal_points" not in tables:
        raise InputError('"ideal_points" is missing')
    rows = tables["row_fit"].index if "row_fit" in tables else W.index
    for name, labels in (("ideal_points", rows), ("stimulus_weights", X.index)):
        if (table := tables.get(name)) is not None:
            if not (table.index.equals(labels) and table.columns.equals(X.columns)):
                raise InputError(f'the labels of "{name}" do not match those of the other tables')
            if not np.isfinite(table.to_numpy()).all():
                raise InputError(f'"{name}" has a missing or infinite value')
            table.index = labels
    return tables


def _fingerprint(saved: dict[str, Any]) -> dict[str, Any]:
    entry = _entry(saved, "fingerprint", dict)
    sums = _numbers(entry.get("sums"), "fingerprint", 1)
    if type(entry.get("similarity")) is not bool or len(sums) != SUMS or not np.isfinite(sums).all():
        raise InputError('"fingerprint" is damaged')
    fingerprint = {"similarity": entry["similarity"], "sums": sums.tolist()}
    if "squared" in entry:
        fingerprint["squared"] = _entry(entry, "squared", bool)
    if "numbered" in entry:
        fingerprint["numbered"] = _texts(entry["numbered"], "numbered")
    return fingerprint


def _entry(saved: dict[str, Any], name: str, kind: type) -> Any:
    if type(saved.get(name)) is not kind:
        raise InputError(f'"{name}" is missing or is not of type {kind.__name__}')
    return saved[name]


def _texts(value: Any, name: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(text, str) for text in value):
        raise InputError(f'"{name}" is missing or is not a list of texts')
    return value


def _numbers(value: Any, name: str, ndim: int) -> Array:
    try:
        cells = np.array(value, dtype=object)
        if cells.ndim == ndim and all(cell is None or type(cell) in (int, float) for cell in cells.flat):
            return np.array(value, dtype=float)
    except (ValueError, OverflowError):
        pass
    raise InputError(f'"{name}" is missing or does not hold numbers in the right shape')


def _table(saved: dict[str, Any], name: str) -> pd.DataFrame:
    table, (index_name, required) = _entry(saved, name, dict), (_TABLES | _OPTIONAL)[name]
    index, columns = _texts(table.get("index"), name), _texts(table.get("columns"), name)
    values = _numbers(table.get("data"), name, 2)
    if values.shape != (len(index), len(columns)) or not values.size or len(set(columns)) < len(columns):
        raise InputError(f'the labels of "{name}" do not match its numbers')
    if required is not None and required not in columns:
        raise InputError(f'"{name}" has no column "{required}"')
    return pd.DataFrame(values, index=pd.Index(index, name=index_name), columns=columns)
