"""Write files so that a folder holds all of the new ones, or all of the earlier ones.

The files are drafted in a temporary folder, so a full disk stops the work before anything has changed. Then
the earlier files are moved aside, which fails for one that another program holds open, and only then are the
drafts moved in. A failure takes the moves back. A kill leaves the earlier files where they were moved to.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pyindscal._utils.errors import InputError


def check_writable(file: Path) -> None:
    """Refuse a path at which no file can be written, even once its missing folders are made."""
    if file.is_dir():
        raise InputError(f"Cannot write {file}: it is a folder.")
    nearest = next(folder for folder in file.absolute().parents if os.path.lexists(folder))
    if not nearest.is_dir():
        raise InputError(f"Cannot write {file}: {nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {file}: {nearest} is read-only.")


def write_atomically(
    contents: Mapping[Path, str | bytes],
    *,
    remove: Iterable[Path] = (),
    check: Callable[[], None] = lambda: None,
) -> None:
    """Write every file and delete those in `remove`, or change nothing. Text is UTF-8.

    `check` may raise to refuse. It is called when no other writer can come between it and the change.
    """
    for path in contents:
        check_writable(path)
    paths = list(dict.fromkeys([*contents, *remove]))
    folder = Path(os.path.commonpath([path.parent for path in paths]))
    # Not made by `tempfile`: on Windows, a file from its folders stays unreadable to other users.
    drafts_folder = folder / f".pyindscal-{uuid.uuid4().hex}"
    drafts = {path: drafts_folder / str(place) for place, path in enumerate(contents)}
    try:
        for path, content in contents.items():
            with _naming(path):
                drafts_folder.mkdir(exist_ok=True)
                _write(drafts[path], content)
        if len(paths) == 1:  # one move needs no lock, and the file is never absent
            check()
            with _naming(paths[0]):
                os.replace(drafts[paths[0]], paths[0])
        else:
            with _locked(folder):
                check()
                _exchange(folder, [path for path in paths if path.is_file()], drafts)
    finally:
        shutil.rmtree(drafts_folder, ignore_errors=True)


def _write(path: Path, content: str | bytes) -> None:
    with open(path, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(folder: Path, earlier: list[Path], drafts: Mapping[Path, Path]) -> None:
    """Move the earlier files aside, and each draft to its path. They are deleted only once that is done."""
    aside_folder = folder / f"pyindscal-earlier-{uuid.uuid4().hex[:8]}"
    aside = {path: aside_folder / path.relative_to(folder) for path in earlier}
    try:
        for path in earlier:
            with _naming(path):
                aside[path].parent.mkdir(parents=True, exist_ok=True)
                os.replace(path, aside[path])
        for path, draft in drafts.items():
            with _naming(path):
                os.replace(draft, path)
    except BaseException:
        for path, draft in drafts.items():
            if not draft.exists():
                path.unlink()
        for path in earlier:
            if os.path.lexists(aside[path]):
                os.replace(aside[path], path)
        shutil.rmtree(aside_folder, ignore_errors=True)  # not reached if a file could not be put back
        raise
    shutil.rmtree(aside_folder, ignore_errors=True)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Make an error name the user's file, not a temporary one."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        if isinstance(error, PermissionError):
            reason += "; is it open in another program? No file was changed"
        raise OSError(error.errno, reason, str(path)) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Wait for this writer's turn in the folder, and leave no lock file among the results."""
    from filelock import FileLock

    path = folder / ".pyindscal-lock"
    with FileLock(path):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses, and there filelock deletes it
                path.unlink()
