"""Formats turn a file into grids and arrays. They know nothing of layouts.

To add a format, write a function from a path to a list of `Source`, and add a line to `_FORMATS`.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyindscal._io.formats import arrays, excel, packed, r_files, tables, text
from pyindscal._io.grids import MAX_ARRAY_BYTES, MAX_MARKUP_BYTES, MAX_TEXT_BYTES, Source, check_bytes
from pyindscal._utils.errors import InputError


@dataclass(frozen=True)
class Format:
    name: str
    load: Callable[[Path], list[Source]]
    limit: int  # in bytes, for the file or for what it holds as a zip archive
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    holds: str = ""  # "sheet" or "variable": the argument that chooses among a file's sources
    extra: str = ""  # the optional dependencies that it may need


_PARQUET, _FEATHER, _JSON = (".parquet", ".pq"), (".feather", ".arrow"), (".json", ".jsonl", ".ndjson")
_WORKBOOKS, _ZIP, _OLD_OFFICE = (".xlsx", ".xlsm", ".xls", ".ods"), b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON_STARTS = (b"[{", b'{"', b"[\n", b"[\r", b"{\n", b"{\r")
_R_STARTS, _MATLAB_STARTS = (b"RDX2\n", b"RDX3\n", b"X\n\0\0"), (b"MATLAB 5.0", b"MATLAB 7.3")
PLAIN_TEXT = Format("text", text.load, MAX_TEXT_BYTES, (".csv", ".tsv", ".txt", ".dat", ".tab", ".prn"))
_FORMATS = (
    Format("workbook", excel.load, MAX_MARKUP_BYTES, _WORKBOOKS, (_ZIP, _OLD_OFFICE), "sheet"),
    Format("SPSS", tables.load_spss, MAX_TEXT_BYTES, (".sav", ".zsav"), (b"$FL2", b"$FL3")),
    Format("Stata", tables.load_stata, MAX_TEXT_BYTES, (".dta",), (b"<stata_dta>",)),
    Format("Parquet", tables.load_arrow, MAX_ARRAY_BYTES, _PARQUET, (b"PAR1\x15",), extra="parquet"),
    Format("Feather", tables.load_feather, MAX_ARRAY_BYTES, _FEATHER, (b"ARROW1\0",), extra="parquet"),
    Format("JSON", tables.load_json, MAX_MARKUP_BYTES, _JSON, _JSON_STARTS, "variable"),
    Format("R", r_files.load, MAX_ARRAY_BYTES, (".rds", ".rda", ".rdata"), _R_STARTS, "variable"),
    Format("MATLAB", arrays.load_matlab, MAX_ARRAY_BYTES, (".mat",), _MATLAB_STARTS, "variable", "matlab"),
    Format("HDF5", arrays.load_hdf5, MAX_ARRAY_BYTES, (".h5", ".hdf5"), (b"\x89HDF",), "variable", "matlab"),
    Format("NumPy", arrays.load_numpy, MAX_ARRAY_BYTES, (".npy", ".npz"), (b"\x93NUMPY",), "variable"),
    PLAIN_TEXT,
)
SUFFIXES = (*(suffix for kind in _FORMATS for suffix in kind.suffixes), *packed.SUFFIXES)
# Such files tend to be backups, settings or exports of the data beside them. In a folder they come second.
SECOND_CHOICE = (".ods", ".dta", *_PARQUET, *_FEATHER, *_JSON, *packed.SUFFIXES)


def format_of(path: Path) -> Format:
    """Find the format by the file's name, or by its first bytes where the name is unknown or misleading."""
    suffix = path.suffix.lower()
    if suffix in (".pkl", ".pickle", ".joblib"):
        raise InputError("Pickles are never read, because opening one can run code. Save as .npy or .csv.")
    if suffix in packed.SUFFIXES:
        raise InputError("An archive inside an archive is not read. Unpack it first.")
    if suffix in (".xlsb", ".numbers", ".tar", ".tgz", ".7z", ".rar", ".zst", ".sas7bdat"):
        raise InputError(f"Files of type {suffix} cannot be read. These can: {', '.join(SUFFIXES)}.")
    with open(path, "rb") as file:
        start = file.read(16)
    if not start:
        raise InputError("The file is empty.")
    named = next((kind for kind in _FORMATS if suffix in kind.suffixes), PLAIN_TEXT)
    # Many programs write tab-separated text and call it .xls.
    if named is PLAIN_TEXT or suffix == ".xls":
        return next((kind for kind in _FORMATS if start.startswith(kind.signatures)), PLAIN_TEXT)
    return named


def load(path: Path, kind: Format, separator: str | None) -> list[Source]:
    """Load the file's sources. Whatever a library raises on a damaged file becomes an `InputError`."""
    try:
        check_bytes(packed.size_of(path), kind.limit)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return text.load(path, separator) if kind is PLAIN_TEXT else kind.load(path)
    except (InputError, MemoryError, RecursionError, KeyboardInterrupt, SystemExit):
        raise
    except ImportError as error:
        if not kind.extra:
            raise
        raise InputError(
            f"This {kind.name} file needs the package {(error.name or '').partition('.')[0] or error}. "
            f'Install it with: pip install "pyindscal[{kind.extra}]"'
        ) from None
    except BaseException as error:  # a panic in the Excel reader is not an Exception
        reason = str(error)[:200] or type(error).__name__
        raise InputError(f"It cannot be read as a {kind.name} file, and may be damaged ({reason}).") from None


def as_path(path: object) -> Path:
    """The path of a file or a folder that exists."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected a path, not {type(path).__name__}. For data in memory, use Proximities, Preferences "
            "or Triplets."
        )
    name = os.path.expanduser(os.fsdecode(path))
    if not os.path.exists(name):
        raise InputError(f"There is no file or folder {name[:300]!r}.")
    if not os.path.isfile(name) and not os.path.isdir(name):
        raise InputError(f"{name!r} is not a regular file. Save its contents to one.")
    return Path(name)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place before the message of any `InputError`, and make one of a failure to open or to fit."""
    prefix = f"{place}: " if place else ""
    try:
        yield
    except InputError as error:
        error.args = (prefix + error.args[0],)
        raise
    except OSError as error:
        raise InputError(f"{prefix}It cannot be opened ({error.strerror or error}).") from None
    except MemoryError:
        raise InputError(f"{prefix}There is not enough memory to read it.") from None
    except RecursionError:
        raise InputError(f"{prefix}Its contents are nested too deeply. Save the data alone.") from None
