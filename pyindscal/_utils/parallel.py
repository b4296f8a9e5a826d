"""Run independent tasks through joblib, in order, with a progress bar on standard error."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Task = TypeVar("Task")
Result = TypeVar("Result")

# Enough for a smooth progress bar and for workers to finish together, and few enough to cost nothing to send.
_CHUNKS, _CHUNKS_PER_WORKER = 40, 4
_SHOW_STEP: ContextVar[Callable[[str], None] | None] = ContextVar("show_step", default=None)


def seeds(rng: np.random.Generator, count: int) -> NDArray[np.int64]:
    """One seed per task, to be drawn before any work is shared out."""
    return rng.integers(2**53, size=count)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    verbose: bool,
    description: str,
) -> list[Result]:
    """Apply `function` to each task. A task carries its own seed, so `n_jobs` changes no number."""
    title = description if verbose else None
    if len(tasks) == 1:
        return _collect(map(function, tasks), 1, title)
    from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
    from joblib.parallel import get_active_backend

    if effective_n_jobs(n_jobs) <= 1:
        return _collect(map(function, tasks), len(tasks), title)
    backend, _ = get_active_backend()
    if not backend.supports_return_generator:  # "multiprocessing", which cannot send a closure either
        function = wrap_non_picklable_objects(function, keep_wrapper=False)
        return Parallel(n_jobs)(delayed(function)(task) for task in tasks)
    with Parallel(n_jobs, return_as="generator") as pool:  # leaving the block, as by Ctrl-C, ends the work
        return _collect(pool(delayed(function)(task) for task in tasks), len(tasks), title)


def _collect(results: Iterable[Result], total: int, title: str | None) -> list[Result]:
    """List the results as they come, under a progress bar if it has a title."""
    if title is None:
        return list(results)
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = *Progress.get_default_columns(), TextColumn("{task.fields[step]}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task(title, total=total, step="")
    token = _SHOW_STEP.set(lambda text: bar.update(task, step=text))
    try:
        with bar:
            return list(bar.track(results, total, task_id=task))
    finally:
        _SHOW_STEP.reset(token)


def show_step(iteration: int, loss: float) -> None:
    """Put the state of a run beside the progress bar, if this thread shows one."""
    if (show := _SHOW_STEP.get()) is not None:
        show(f"iteration {iteration}, loss {loss:.6f}")


def run_chunks(
    function: Callable[[NDArray[Any]], Sequence[NDArray[Any]]],
    rows: NDArray[Any],
    *,
    n_jobs: int | None,
    verbose: bool,
    description: str,
) -> list[NDArray[Any]]:
    """Apply `function` to a few rows at a time, and join each array that it returns along its first axis."""
    from joblib import effective_n_jobs

    count = min(len(rows), max(_CHUNKS, _CHUNKS_PER_WORKER * effective_n_jobs(n_jobs)))
    parts = run_tasks(
        function, np.array_split(rows, count), n_jobs=n_jobs, verbose=verbose, description=description
    )
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
