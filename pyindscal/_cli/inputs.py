"""Read the files that a command is given, and say on standard error what was found."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING

import pyindscal
from pyindscal._cli.flags import Given
from pyindscal._cli.messages import in_flags, tell
from pyindscal._utils.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

_ROLES = ("subject", "item", "item1", "item2", "value", "weight", "group", "attributes")


def read_proximities(files: list[Path], reading: Given) -> "pyindscal.Proximities":
    from pyindscal._data.columns import LONG, chosen_columns

    options = _parsed(reading)
    if "weight" in options:
        roles = {role: names or None for role, names in chosen_columns(options.get("columns"), LONG).items()}
        options["columns"] = roles | {"weight": options.pop("weight")}
    data = pyindscal.read(files, **options)
    tell(in_flags(f"{data}\n"))
    return data


def read_preferences(files: list[Path], reading: Given) -> "pyindscal.Preferences":
    data = pyindscal.read_preferences(files, **_parsed(reading))
    tell(in_flags(f"{data}\n"))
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
        options["columns"] = names
        if names and all(name.partition("=")[0] in _ROLES and "=" in name for name in names):
            options["columns"] = {}
            for role, _, name in (name.partition("=") for name in names):
                options["columns"].setdefault(role, []).append(name)
    if "where" in reading:
        options["where"] = {}
        for condition in reading["where"]:
            name, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--where needs a column and a value, as in block=main, not {name!r}.")
            options["where"].setdefault(name.strip(), []).append(value.strip())
    return options


def read_rectangle(file: Path) -> "pd.DataFrame":
    from pyindscal._io import read_table

    table = read_table(file, labels_optional=True)
    source = "" if table.index.name is None else f", taken from the column {table.index.name!r}"
    tell(f"Table: {len(table)} rows × {table.shape[1]} columns. Rows: {listing(table.index, 4)}{source}.\n")
    return table


def files_in(*groups: Given) -> list[Path]:
    """List the files that flags name."""
    return [value for given in groups for value in given.values() if isinstance(value, Path)]


def with_tables(given: Given) -> Given:
    """Put its table in the place of each file that a flag names."""
    return given | {option: _table(value) for option, value in given.items() if isinstance(value, Path)}


def _table(path: Path) -> "pd.DataFrame":
    """Read a table of labelled rows. Whole numbers under no name become pandas' index again, as they were."""
    from pyindscal._io import read_table

    table = read_table(path)
    if table.index.name is None and table.index.str.fullmatch("0|[1-9][0-9]{0,8}").all():
        return table.set_axis(table.index.astype(int))
    return table
