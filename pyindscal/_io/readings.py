"""When a reader stops, try the likely options, and offer those that work.

Code that is unsure raises `InputError(reason, likely=[options, ...])`, the likeliest first. A reader function
under `@offers_readings` is then called again with each. If that call stops too, its likely options
are added.
"""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

from pyindscal._io.grids import ONLY, Grid, Source, one_or_several
from pyindscal._utils.errors import InputError, Options, noting_warnings

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_READINGS, _MOST_TRIALS = 4, 30
# A trial reads so many cells of a table, and files of so many bytes. A small file counts as `_LEAST_BYTES`.
_TRIED_CELLS, _TRIED_BYTES, _LEAST_BYTES = 150_000, 1_000_000, 10_000


@dataclass
class _Call:
    """What the attempts of one call share."""

    loaded: dict[Hashable, list[Source]] = field(default_factory=dict)
    trials: list[Options] = field(default_factory=list)  # empty during the user's own attempt
    failures: list[str] = field(default_factory=list)
    size: int = 0  # of the files that the present attempt has loaded
    partial: bool = False  # a trial has read only the start of the data


_call: ContextVar[_Call] = ContextVar("reading_call")


def remembered(key: Hashable, size: int, load: Callable[[], list[Source]]) -> list[Source]:
    """Load a file of `size` bytes. Those that trials will read are loaded only once."""
    call = _call.get(_Call())
    sources = call.loaded[key] if key in call.loaded else load()
    if call.size < _TRIED_BYTES:
        call.loaded[key] = sources
    call.size += max(size, _LEAST_BYTES)
    return sources


def has_enough_files() -> bool:
    """Whether this is a trial that need read no further file."""
    call = _call.get(_Call())
    enough = bool(call.trials) and call.size >= _TRIED_BYTES
    call.partial |= enough
    return enough


def rows_to_read(height: int, width: int, times: int = 1) -> int:
    """Count the rows of a table to read: all, or in a trial the first. `times` leaves room to cut again."""
    call = _call.get(_Call())
    count = (
        min(height, times * max(_TRIED_CELLS // max(1, width), min(3 * width, 3000)))
        if call.trials
        else height
    )
    call.partial |= count < height
    return count


def first_rows(grid: Grid) -> Grid:
    """Give the grid, or in a trial the first rows of a large one."""
    count = rows_to_read(*grid.cells.shape)
    return grid.take(slice(count)) if count < len(grid.cells) else grid


def _added(more: Options, given: Options) -> Options:
    """Give further options as they must be passed beside those given, whose codes and conditions stay."""
    added = dict(more)
    for name, value in more.items():
        if isinstance(value, Mapping) and isinstance(given.get(name), Mapping):
            added[name] = {**given[name], **value}
        elif name == "missing" and given.get(name) is not None:
            added[name] = [code for codes in (given[name], value) for code in one_or_several(codes) or [ONLY]]
    return added


def _working(
    attempt: Callable[[Options], str], given: Options, reading: Options, more: Options
) -> Iterator[tuple[Options, str]]:
    """Yield the readings that begin with `reading` and `more`, each with what it gives."""
    call, reading = _call.get(), reading | _added(more, given | reading)
    if reading in call.trials or len(call.trials) >= _MOST_TRIALS:
        return
    call.trials.append(reading)
    call.size = 0
    try:
        outcome = attempt(given | reading)
    except InputError as error:
        likely, reason = error.likely, error.args[0]
    else:
        yield reading, outcome
        return
    call.failures += [] if likely else [reason]
    for further in likely:
        if len({own["layout"] for own in (reading, further) if "layout" in own}) < 2:
            yield from _working(attempt, given, reading, further)


def _offer(error: InputError, attempt: Callable[[Options], str], given: Options) -> None:
    """Put the readings that work into the error. Every likely option gets one before any gets a second."""
    call, found = _call.get(), list[tuple[int, Options, str]]()
    branches = [_working(attempt, given, {}, more) for more in error.likely]
    with warnings.catch_warnings(), noting_warnings():
        warnings.simplefilter("ignore")
        for k, branch in [*enumerate(branches)] * _MOST_READINGS:
            if len(found) < _MOST_READINGS and (working := next(branch, None)):
                found.append((k, *working))
    found.sort(key=lambda own: own[0])
    error.readings = tuple(reading for _, reading, _ in found)
    error.outcomes = tuple(outcome + " (in the first rows)" * call.partial for _, _, outcome in found)
    if not found and len(call.failures) > len(set(call.failures)) == 1:  # a fault that no choice mends
        error.args = (f"{error.args[0]} Either way, {call.failures[0]}",)


def offers_readings(describe: Callable[[Any], str]) -> Callable[[Function], Function]:
    """Decorate a function of paths and keyword options. `describe` says in a few words what it returned."""

    def decorate(read: Function) -> Function:
        @wraps(read)
        def run(paths: Any, **options: Any) -> Any:
            paths = list(paths) if isinstance(paths, Iterator) else paths
            token = _call.set(_Call())
            try:
                return read(paths, **options)
            except InputError as error:
                _offer(error, lambda tried: describe(read(paths, **tried)), options)
                raise
            finally:
                _call.reset(token)

        return cast(Function, run)

    return decorate
