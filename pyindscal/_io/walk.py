"""Walk through files, folders, archives, sheets and variables, read each, and say what was left out.

Each kind of data gives a `Reader` its way to interpret one sheet or variable.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from textwrap import shorten
from typing import Any, Generic, NamedTuple, TypeVar

from pyindscal._data.labels import repeated
from pyindscal._data.stacks import is_frame
from pyindscal._io import formats, readings
from pyindscal._io.formats import as_path, located, packed
from pyindscal._io.grids import Source, one_or_several
from pyindscal._io.layouts.table import Context, NoLayout
from pyindscal._io.selection import ask_variable, chosen_sources, holding_data
from pyindscal._utils.errors import InputError, listing

Data = TypeVar("Data")
Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Choice = str | int | Sequence[str | int] | None  # sheet= or variable=


class NotATable(NoLayout):
    """Next to no numbers: a page of notes."""


NO_NUMBERS = "It holds no table of numbers."


class Candidate(NamedTuple, Generic[Data]):
    """A file, sheet, variable or element that may hold data."""

    name: str
    read: Callable[[Context], Data]
    aside: str = ""  # see `Source`


@dataclass(frozen=True)
class Piece(Generic[Data]):
    """What one candidate holds, under the name that a lone subject in it would take."""

    name: str
    data: Data
    place: str  # its full name, with a file's folder and ending


def _stem(name: str) -> str:
    """`s1` for `study/s1.csv.gz`."""
    path = PurePosixPath(name)
    return path.with_suffix("").stem if path.suffix.lower() in packed.SUFFIXES else path.stem


def _natural_order(entry: Candidate[Data]) -> tuple[list[int | str], str]:
    """Sort s2 before s10."""
    parts = re.split("([0-9]{1,100})", entry.name.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], entry.name


def _is_data_file(name: str) -> bool:
    return name.lower().endswith(formats.SUFFIXES) and not _stem(name).lower().startswith("readme")


def _read_each(
    candidates: Sequence[Candidate[Data]], noun: str, context: Context, *, chosen: bool
) -> list[Piece[Data]]:
    """Read every candidate. One in no layout is left out, unless it is `chosen` or like the others."""
    pieces: list[Piece[Data]] = []
    failures, marks = [], set()
    remarks: dict[tuple[str, bool], list[str]] = {}
    for name, read, _ in candidates:
        if noun == "file" and pieces and readings.has_enough_files():
            break
        inner = replace(context, notes=[], warnings=[], marks=set())
        place = f"{noun} {name!r}" if name and noun != "file" else ""  # a file names itself
        try:
            with located(place):
                pieces.append(Piece(_stem(name) if noun == "file" else name, read(inner), name))
        except InputError as error:
            if len(candidates) > 1:
                error.likely.sort(key=lambda own: own != {"subject": ""})  # each may be one subject's
            if noun == "sheet" and not chosen and len(candidates) > 1:
                error.likely += [{"sheet": [name]}] * bool(error.likely and not pieces)
                error.likely.append({"sheet": [other.name for other in candidates if other.name != name]})
            if chosen or not isinstance(error, NoLayout):
                raise
            failures.append((name, inner.marks, error))
            continue
        marks |= inner.marks
        for note in dict.fromkeys(inner.notes):
            remarks.setdefault((note, note in inner.warnings), []).append(name)
    if not pieces:
        raise min((error for _, _, error in failures), key=lambda error: isinstance(error, NotATable))
    context.marks.update(marks)
    for (note, warned), names in remarks.items():
        where = f"In {noun} {listing(names, 3)}: " if len(names) < len(pieces) else ""
        (context.warn if warned else context.remark)(type(note)(where + note))
    _leave_out(failures, marks, noun, context)
    return pieces


def _leave_out(
    failures: list[tuple[str, set[str], NoLayout]], marks: set[str], noun: str, context: Context
) -> None:
    """Name what could not be read. Stop at a table with the others' `marks`, as it may be a subject's."""
    if notes := [name for name, _, error in failures if isinstance(error, NotATable)]:
        context.remark(f"Left out {noun} {listing(notes)}, which holds no table of numbers.")
    tables = [(name, own, error) for name, own, error in failures if name not in notes]
    for _, own, error in tables:
        if 2 * len(own & marks) > len(own):
            raise InputError(*error.args, likely=error.likely[-1:] * (noun == "sheet"))
    if tables:
        names, first = listing(name for name, _, _ in tables), tables[0][2]
        context.remark(
            f"Left out {noun} {names}, which holds data of another kind. {shorten(str(first), 160)}"
        )


def read_found(
    candidates: Sequence[Candidate[Data]], noun: str, context: Context, remedy: str = ""
) -> list[Piece[Data]]:
    """Read candidates that the user did not choose. Those set aside count only if no other holds data."""
    first = [candidate for candidate in candidates if not candidate.aside]
    if not 0 < len(first) < len(candidates):
        return _read_each(candidates, noun, context, chosen=False)
    try:
        pieces = _read_each(first, noun, context, chosen=False)
    except NoLayout:
        return _read_each(candidates, noun, context, chosen=False)
    advice = f" To read it, {remedy}." if remedy else ""
    for aside in dict.fromkeys(candidate.aside for candidate in candidates if candidate.aside):
        names = listing(candidate.name for candidate in candidates if candidate.aside == aside)
        context.warn(f"Left out {noun} {names}, which {aside}.{advice}")
    return pieces


def listed_paths(given: object) -> list[Path]:
    """Check one path or several, and list them."""
    files = list(map(as_path, [given] if is_frame(given) else one_or_several(given)))
    if not files:
        raise InputError("There are no files to read: the list is empty.")
    if len(set(map(os.path.realpath, files))) < len(files):
        raise InputError("A file is listed twice, so its subjects would count twice.")
    return files


def _chained(pieces: list[Piece[Any]], *_: object) -> Any:
    return [table for piece in pieces for table in piece.data]


@dataclass(frozen=True)
class Reader(Generic[Data]):
    """Reads one kind of data from any paths. By default the data are lists, which follow each other."""

    # Reads one sheet, variable or whole file. The name is its file's if it is all that the file holds.
    interpret: Callable[[Source, str, Context], Data]
    choices: Mapping[str, Choice]  # sheet= and variable=, if the call has them
    separator: str | None
    # Makes one of several files, sheets or variables. The last argument has the lists of words beside them.
    merge: Callable[[list[Piece[Data]], str, Context, Sequence[Source]], Data] = _chained
    # Leaves out the files or sheets that only repeat the others, and stops if the rest are not alike.
    without_copies: Callable[[list[Piece[Data]], str, Context], list[Piece[Data]]] = lambda pieces, *_: pieces
    second_choice: tuple[str, ...] = ()  # endings that count in a folder only if no others do

    def read(self, paths: list[Path], context: Context) -> Data:
        """Read the files, and the data files in the folders, as one study."""
        return self.merge(self.pieces(paths, context), "file", context, ())

    def pieces(self, paths: list[Path], context: Context) -> list[Piece[Data]]:
        """Give what each of those files holds."""
        formats.text.check_separator(self.separator)
        files = [Candidate(path.name, partial(self._file, path)) for path in paths if not path.is_dir()]
        from_files = iter(_read_each(files, "file", context, chosen=True) if files else ())
        pieces, folders = [], []
        for path in paths:
            found = self._folder(path, context) if path.is_dir() else list(islice(from_files, 1))
            pieces += found
            folders += [(path if path.is_dir() else path.parent).absolute().name] * len(found)
        if repeated(piece.name for piece in pieces):  # as in s1/ratings.csv and s2/ratings.csv
            return [replace(a, name=f"{b}/{a.name}") for a, b in zip(pieces, folders, strict=True)]
        return pieces

    def _folder(self, folder: Path, context: Context) -> list[Piece[Data]]:
        with located(str(folder)):
            entries = [
                Candidate(path.name if path.is_file() else f"{path.name}/", partial(self._file, path))
                for path in folder.iterdir()
                if not path.name.startswith((".", "~$"))
            ]
        pieces = self._entries(entries, folder.name, context)
        with located(str(folder)):
            return self.without_copies(pieces, "file", context)

    def _entries(self, entries: list[Candidate[Data]], folder: str, context: Context) -> list[Piece[Data]]:
        """Read the data files of a folder or an archive."""
        files, others = [], []
        for entry in sorted(entries, key=_natural_order):
            if entry.name.endswith("/") or not _is_data_file(entry.name):
                others.append(entry.name)
            elif entry.name.lower().endswith(self.second_choice):
                files.append(entry._replace(aside="could be a copy of the other files"))
            else:
                files.append(entry)
        if not files:
            raise InputError(f"{folder!r} holds no file of these types: {', '.join(formats.SUFFIXES)}.")
        if others:
            context.remark(f"Left out, as they are not data files: {listing(others)}.")
        return read_found(files, "file", context, "list the files")

    def _file(self, path: Path, context: Context) -> Data:
        """Read a file. An archive of several files is read as a folder is."""
        if path.suffix.lower() not in packed.SUFFIXES:
            return self._plain_file(path, path, path.name, str(path), context)
        with located(str(path)), packed.unpacked(path) as files:
            if len(files) == 1:
                return self._plain_file(path, files[0][1], files[0][0], "", context)
            entries = [
                Candidate(name, partial(self._plain_file, path, copy, name, name)) for name, copy in files
            ]
            pieces = self.without_copies(self._entries(entries, path.name, context), "file", context)
            if repeated(piece.name for piece in pieces):
                pieces = [replace(p, name=str(PurePosixPath(p.place).with_name(p.name))) for p in pieces]
            return self.merge(pieces, "file", context, ())

    def _plain_file(self, origin: Path, path: Path, name: str, place: str, context: Context) -> Data:
        """Read a file that is `origin`, or was unpacked from it. `place` stands before its errors."""
        with located(place):
            kind = formats.format_of(path)
            for noun, wanted in self.choices.items():
                if wanted is not None and noun != kind.holds:
                    raise InputError(f"{noun}= was given, but {kind.name} files have no {noun}s.")
            load = partial(formats.load, path, kind, self.separator)
            sources = readings.remembered((origin, path.name, self.separator), path.stat().st_size, load)
            return self._sources(sources, _stem(name), kind.holds, context)

    def _sources(self, sources: list[Source], stem: str, noun: str, context: Context) -> Data:
        """Read the sheets or variables of one file, or the one thing that it holds."""
        lone = len(sources) == 1 and not sources[0].name
        whole = sources[0] if lone else Source("", members=sources)
        if (wanted := self.choices.get(noun)) is not None:
            picked = chosen_sources(whole, wanted, noun, context)
        elif lone:
            return self.interpret(whole, stem, context)
        elif not (picked := [source for source in sources if not source.words]):
            raise NotATable(NO_NUMBERS)
        alone = sum(any(source.leaves()) and not source.aside for source in picked) < 2
        candidates = [
            Candidate(
                source.name, partial(self.interpret, source, stem if alone else source.name), source.aside
            )
            for source in picked
        ]
        if wanted is not None:
            pieces = _read_each(candidates, noun, context, chosen=True)
        elif noun not in self.choices:
            pieces = read_found(candidates, noun, context)
        elif noun == "sheet":
            pieces = self.without_copies(read_found(candidates, noun, context, "give sheet="), noun, context)
        else:
            pieces = _only_variable(candidates, whole, context)
        return self.merge(pieces, noun, context, [member for member in whole.members if member.words])


def _only_variable(candidates: list[Candidate[Data]], whole: Source, context: Context) -> list[Piece[Data]]:
    try:
        pieces = read_found(candidates, "variable", context, "give variable=")
    except InputError as error:
        if len(holding_data(whole)) > 1:
            raise ask_variable(str(error), whole) from None
        raise
    if len(pieces) > 1:
        names = [piece.name for piece in pieces]
        rivals = replace(whole, members=[member for member in whole.members if member.name in names])
        raise ask_variable("The data could be in several variables.", rivals, "", {"variable": names})
    return pieces
