"""Results to standard output, and to a folder without losing what is there."""

import csv
import io
import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from pyindscal._cli.messages import tell, tell_warnings, told, wrapped
from pyindscal._utils.errors import InputError, listing
from pyindscal._utils.files import check_writable, write_atomically
from pyindscal._utils.short_labels import on_one_line
from pyindscal._utils.text import Block, render

if TYPE_CHECKING:
    import pandas as pd

    from pyindscal._analysis.study import Study
    from pyindscal._inference.result import Result

# A command prints at most 50 lines. A few are kept to say where the rest is, and that code is compiled.
_LINES = 46
_FEWEST_ROWS, _MOST_COLUMNS = 2, 8
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Saved(Protocol):
    def to_dict(self) -> Mapping[str, object]: ...


class Shown(Saved, Protocol):
    def _blocks(self) -> list[Block]: ...


def as_json(result: Saved) -> str:
    return json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"


def show(result: Shown, json_only: bool) -> None:
    """Print a result. Its summary repeats the warnings, which go to standard error alone."""
    tell_warnings()
    tell("")
    if json_only:
        print(as_json(result).rstrip())
        return
    blocks = [part for b in result._blocks() for part in (b.split("\n") if isinstance(b, str) else [b])]
    print(
        _shortened(
            [b for b in blocks if not (isinstance(b, str) and b.removeprefix("Warning: ") in told.waiting)]
        )
    )


def show_study(study: "Study", json_only: bool) -> None:
    """Print the conclusion and the heads of the main tables, or beside JSON the conclusion as a message."""
    from pyindscal._analysis.conclusion import conclude, main_tables, paragraphs

    conclusion = conclude(study)
    told.waiting = dict.fromkeys(conclusion.warnings, True) | told.waiting
    tell_warnings(but=conclusion.covered)
    if json_only:
        print(as_json(study.solution).rstrip())
    blocks = [*paragraphs(study, conclusion), *([] if json_only else main_tables(study, conclusion))]
    tell("")
    print(_shortened(blocks), file=sys.stderr if json_only else sys.stdout, flush=True)


def _shortened(blocks: Sequence[Block]) -> str:
    """Fit the blocks into the lines that are left. Tables lose rows first, and then the last paragraphs go.

    No paragraph is cut, and the first two, which say what was fitted and whether to trust it, always stay.
    """
    tables = [block for block in blocks if not isinstance(block, str)]
    texts = [wrapped(block, sys.maxsize) for block in blocks if isinstance(block, str) and block]
    room = _LINES - told.lines - 3 * len(tables)  # a table has a blank line, a title and headings
    while len(texts) > 3 and sum(map(len, texts)) + _FEWEST_ROWS * len(tables) > room:
        texts[-2:] = [["… and more, which the files of --out hold."]]
    rows = max((room - sum(map(len, texts))) // max(len(tables), 1), _FEWEST_ROWS)
    heads = [_head(title, table, rows) for title, table in tables]
    return "\n\n".join(["\n".join(line for text in texts for line in text), *heads])


def _head(title: str, table: "pd.DataFrame", rows: int) -> str:
    if len(table) > rows:
        title += f" (the first {rows} of {len(table):,} rows)"
    if table.shape[1] > _MOST_COLUMNS:
        title += f", in {_MOST_COLUMNS} of {table.shape[1]} columns"
    return render([(title, table.iloc[:rows, :_MOST_COLUMNS].rename(index=on_one_line))])


def as_csv(table: "pd.DataFrame") -> str:
    """Write a table with its index. Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
        return "" if value != value else value

    flat = table.reset_index(allow_duplicates=True)
    rows = [[cell(value) for value in row] for row in [flat.columns, *flat.itertuples(index=False)]]
    # Where the list separator is a semicolon, one inside an unquoted label would begin a new cell.
    risky = any(isinstance(value, str) and ";" in value for row in rows for value in row)
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL).writerows(rows)
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # Excel reads UTF-8 only with this mark


class Folder:
    """The folder of `--out`. Make it before the work, so that a refusal comes at once."""

    def __init__(self, path: Path, names: Iterable[str], force: bool, inputs: Iterable[Path] = ()):
        """`names` are all the files that the command can write there."""
        self.path, self._files, self._force = path, [path / name for name in names], force
        for file in self._files:
            check_writable(file)
        read = {given.resolve() for given in inputs}
        if path.resolve() in read:
            raise InputError(f"{path} is the folder that the data are read from. Choose another for --out.")
        if clash := [file for file in self._earlier() if file.resolve() in read]:
            raise InputError(f"{clash[0]} is an input, and a result would replace it. Choose another folder.")
        self._refuse_to_replace()

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """Write all or none. Earlier results that this run did not make again go, so that none is stale."""
        contents = {self.path / name: content for name, content in files.items()}
        for folder in {file.parent for file in contents}:
            folder.mkdir(parents=True, exist_ok=True)
        # Another run may have written here since this one began.
        write_atomically(contents, remove=self._files, check=self._refuse_to_replace)

    def _earlier(self) -> list[Path]:
        return [file for file in self._files if os.path.lexists(file)]

    def _refuse_to_replace(self) -> None:
        if not self._force and (earlier := self._earlier()):
            found = listing((file.name for file in earlier), 3)
            raise InputError(
                f"{self.path} already holds {found}. Choose another folder, or replace with --force."
            )


def result_files(stem: str, result: "Result") -> dict[str, str | bytes]:
    """An inference result as JSON and CSV."""
    return {f"{stem}.json": as_json(result), f"{stem}.csv": as_csv(result.table)}
