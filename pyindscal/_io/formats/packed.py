"""Compressed files and zip archives. They are unpacked in pieces, and never past a limit."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from pyindscal._io.grids import MAX_TEXT_BYTES, check_bytes
from pyindscal._utils.errors import InputError

SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_MOST_MEMBERS = 100_000
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}


def _pieces(file: IO[bytes], limit: int) -> Iterator[bytes]:
    size = 0
    try:
        while piece := file.read(1 << 24):
            check_bytes(size := size + len(piece), limit, at_least=True)
            yield piece
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"It cannot be unpacked, and is cut short or damaged ({error}).") from None


def size_of(path: Path) -> int:
    """Give the size of a file, or of its members if it is a zip archive."""
    with suppress(zipfile.BadZipFile, NotImplementedError, UnicodeError), zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())
    return path.stat().st_size


def contents(path: Path, limit: int) -> Iterator[bytes]:
    """Yield the bytes of a file that may be compressed with gzip, bzip2 or xz."""
    with open(path, "rb") as file:
        opener = _OPENERS.get(file.read(2), open)
        if opener is gzip.open and path.stat().st_size > 4:
            file.seek(-4, 2)
            declared = int.from_bytes(file.read(), "little")
            # No more than 1,032-fold compression is possible, so a larger figure is damage.
            check_bytes(declared if declared < 1100 * path.stat().st_size else 0, limit)
    with opener(path, "rb") as file:
        yield from _pieces(file, limit)


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, Iterator[bytes]]]:
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS:
        raise InputError(f"It holds {len(members):,} files. The limit is {_MOST_MEMBERS:,}.")
    for member in members:
        parts = PurePosixPath(member.filename).parts
        hidden = any(part != ".." and part.startswith((".", "~$", "__MACOSX")) for part in parts)
        if parts and not (member.is_dir() or hidden):
            if member.flag_bits & 1:
                raise InputError("It is locked with a password. Unpack it, and read the files.")
            with archive.open(member) as file:
                yield member.filename, _pieces(file, member.file_size)


def _files(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    if path.suffix.lower() != ".zip":
        yield path.stem, contents(path, MAX_TEXT_BYTES)
        return
    check_bytes(size_of(path), MAX_TEXT_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            yield from _members(archive)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(f"It cannot be opened as a zip archive ({error}). Try to unpack it.") from None


@contextmanager
def unpacked(path: Path) -> Iterator[list[tuple[str, Path]]]:
    """Give the name and a temporary copy of each file inside. No name is used as a path."""
    with TemporaryDirectory() as folder:
        found = []
        for k, (name, pieces) in enumerate(_files(path)):
            suffix = PurePosixPath(name).suffix
            copy = Path(folder, f"{k}{suffix if suffix[1:].isalnum() and len(suffix) < 12 else ''}")
            with open(copy, "wb") as file:
                file.writelines(pieces)
            found.append((name, copy))
        if not found:
            raise InputError("The archive holds no file.")
        yield found
