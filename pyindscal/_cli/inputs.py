"""Read the files that a command is given, and say on standard error what was found."""

import csv
import re
from pathlib import Path
from typing import TYPE_CHECKING

import pyindscal
from pyindscal._cli.flags import Given
from pyindscal._cli.messages import as_texts, tell, tell_reading
from pyindscal._utils.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

    from pyindscal._data.dataset import Dataset

_ROLES = ("subject", "item", "item1", "item2", "item3", "choice", "value", "weight", "group", "attributes")
_LABELS = ("groups", "person")  # the options whose table gives each subject one label


def read_answers(files: list[Path], reading: Given) -> "Dataset":
    from pyindscal import _io

    data = _io.read_answers(files, **_parsed(reading))
    tell_reading(data)
    return data


def read_proximities(files: list[Path], reading: Given) -> "pyindscal.Proximities":
    data = pyindscal.read(files, **_parsed(reading))
    tell_reading(data)
    return data


def read_preferences(files: list[Path], reading: Given) -> "pyindscal.Preferences":
    data = pyindscal.read_preferences(files, **_parsed(reading))
    tell_reading(data)
    return data


def _parsed(reading: Given) -> Given:
    """Turn the text of `--columns` into a list or a dict by role, and that of `--where` into a dict."""
    options = dict(reading)
    if options.pop("no_missing", False):
        if "missing" in options:
            raise InputError("Give --missing or --no-missing, not both.")
        options["missing"] = []
    if "columns" in reading:
        names = [name.strip() for name in next(csv.reader([reading["columns"]], skipinitialspace=True))]
        options["columns"] = [name or None for name in names]
        if names and all(name.partition("=")[0] in _ROLES and "=" in name for name in names):
            options["columns"] = {}
            for role, _, name in (name.partition("=") for name in names):
                options["columns"].setdefault(role, []).append(name)
    if "weight" in options:
        from pyindscal._data.columns import LONG, chosen_columns

        roles = {role: names or None for role, names in chosen_columns(options.get("columns"), LONG).items()}
        options["columns"] = roles | {"weight": options.pop("weight")}
    if "where" in reading:
        options["where"] = {}
        for condition in reading["where"]:
            name, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--where needs a column and a value, as in block=main, not {name!r}.")
            options["where"].setdefault(name.strip(), []).append(value.strip())
    return options


def _file_and_options(given: Path) -> tuple[Path, Given]:
    """Part a table's file from the options that may follow it, as in `study.xlsx::sheet=Groups`."""
    file, *parts = re.split("::(sheet|variable|separator|missing|column)=", str(given))
    options: Given = dict(zip(parts[::2], parts[1::2], strict=True))
    if "missing" in options:
        options["missing"] = list(filter(None, options["missing"].split(",")))
    return Path(file), options


def _read_table(given: Path, option: str, *, labels_optional: bool = False) -> "pd.DataFrame":
    """Read the table that an option names. An error offers its readings as values of that option."""
    from pyindscal._io import read_table

    file, options = _file_and_options(given)
    try:
        return read_table(file, labels_optional=labels_optional, one_column=option in _LABELS, **options)
    except InputError as error:
        endings = (
            "".join(f"::{name}={','.join(as_texts(value))}" for name, value in (options | reading).items())
            for reading in error.readings
        )
        error.readings = tuple({option: f"{file}{ending}"} for ending in endings)
        raise


def read_rectangle(file: Path) -> "pd.DataFrame":
    table = _read_table(file, "file", labels_optional=True)
    source = "" if table.index.name is None else f", taken from the column {table.index.name!r}"
    tell(f"Table: {len(table)} rows × {table.shape[1]} columns. Rows: {listing(table.index, 4)}{source}.\n")
    return table


def files_in(*groups: Given) -> list[Path]:
    """List the files that flags name."""
    values = (value for given in groups for value in given.values())
    return [_file_and_options(value)[0] for value in values if isinstance(value, Path)]


def with_tables(given: Given) -> Given:
    """Put its table in the place of each file that a flag names."""
    return given | {option: _table(path, option) for option, path in given.items() if isinstance(path, Path)}


def _table(path: Path, option: str) -> "pd.DataFrame":
    """Read a table of labelled rows. Whole numbers under no name become pandas' index again, as they were."""
    table = _read_table(path, option)
    if table.index.name is None and table.index.str.fullmatch("0|[1-9][0-9]{0,8}").all():
        return table.set_axis(table.index.astype(int))
    return table
