"""Run one function plain for small work and compiled by numba for large.

Loading numba and a cached kernel takes longer than most fits. So a process starts with the plain forms, and
switches all kernels to the compiled ones, for good, once its work so far and the work ahead would pay for the
loading. Solvers `count` their work as they go, and each call says once what it can `expect` from all its
starts. Both are estimates from the size of the data, not readings of a clock, so a program repeats itself.
The two forms round differently, so results depend on a process's past at about 1e-14.
"""

import functools
import pickle
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from pyindscal._numerics.record import Array

Function = TypeVar("Function", bound=Callable[..., Any])

LOAD_SECONDS = 0.3  # importing numba and reading a kernel from its cache
FAST = {"reassoc", "contract", "nsz"}  # `fastmath` that lets sums run in SIMD, and keeps NaN and infinity

# What numba raises if no folder can be written to, if the disk is full, or if a cached file is cut short.
_CACHE_ERRORS = (RuntimeError, OSError, EOFError, pickle.UnpicklingError)

_plain_seconds = 0.0  # the work of this process, as if none of it were compiled
_unregistered: list[Callable[..., Any]] = []
_loops: dict[Callable[..., Any], Callable[..., Any]] = {}


def is_on() -> bool:
    """Tell whether this process runs the compiled forms."""
    return _plain_seconds >= LOAD_SECONDS


def count(seconds: float) -> None:
    """Count a step that takes about `seconds` uncompiled."""
    global _plain_seconds
    _plain_seconds += seconds


def expect(seconds: float) -> None:
    """Switch now if coming steps of about `seconds` in all would bring the switch anyway."""
    if _plain_seconds + seconds >= LOAD_SECONDS:
        count(seconds)


def jitable(function: Function) -> Function:
    """Mark a plain function as one that kernels may call."""
    _unregistered.append(function)
    return function


def jitable_as(loops: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a function on whole arrays, whose place `loops` takes in a kernel.

    For work whose quick plain form (SciPy, `reduceat`) numba cannot compile, or would not fuse.
    """

    def mark(function: Function) -> Function:
        _loops[function] = loops
        return jitable(function)

    return mark


def _source(function: Callable[..., Any]) -> Any:
    """What is compiled for `function`."""
    return _loops.get(function, function)


class Kernel:
    """A function in the subset of Python and NumPy that numba compiles; `options` go to `numba.njit`."""

    def __init__(self, plain: Callable[..., Any], **options: Any) -> None:
        self.plain = plain
        self._options = {"error_model": "numpy", "nogil": True, **options}
        self._dispatcher: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        """Call the form that this process runs."""
        return self.compiled(*arguments) if is_on() else self.plain(*arguments)

    def compiled(self, *arguments: Any) -> Any:
        """Call the compiled form. It is kept on disk for later processes, unless that fails."""
        try:
            if self._dispatcher is None:
                self._dispatcher = self._jit(cache=True)
            return self._dispatcher(*arguments)
        except _CACHE_ERRORS:
            self._dispatcher = self._jit(cache=False)
            return self._dispatcher(*arguments)

    def _jit(self, *, cache: bool) -> Callable[..., Any]:
        import numba

        _announce_compiling()
        while _unregistered:
            _register(_unregistered.pop())
        # numba's cache watches only the kernel's own file. With a checksum of its helpers' files in the
        # name, a changed helper never runs stale.
        plain = _source(self.plain)
        named = FunctionType(plain.__code__, plain.__globals__, plain.__name__, plain.__defaults__)
        named.__qualname__ = f"{plain.__qualname__}_{_checksum(plain)}"
        return numba.njit(named, cache=cache, **self._options)


@functools.cache
def _announce_compiling() -> None:
    """Explain the wait on a terminal, the first time that a kernel is not found in the cache."""
    from numba.core import event

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, compiling: Any) -> None:
            if self.has_spoken or not compiling.data["dispatcher"].__module__.startswith("pyindscal"):
                return
            self.has_spoken = True
            terminal = getattr(sys.stderr, "rich_proxied_file", sys.stderr)  # a progress bar stands in for it
            if terminal is not None and terminal.isatty():
                print(
                    "Compiling for this computer, which can take half a minute.", file=sys.stderr, flush=True
                )

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


def _register(function: Callable[..., Any]) -> None:
    from numba.extending import overload

    overload(function, jit_options={"error_model": "numpy"}, strict=False)(lambda *_, **__: _source(function))


def _checksum(kernel: Callable[..., Any]) -> int:
    """Sum up the source files of the package's functions that `kernel` reaches by name."""
    reached, queue = {kernel}, [kernel]
    while queue:
        function: Any = queue.pop()
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            if isinstance(value, FunctionType) and value.__module__.startswith("pyindscal"):
                queue.extend({_source(value)} - reached)
                reached.add(_source(value))
    files = sorted({str(sys.modules[function.__module__].__file__) for function in reached})
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in files))


# As loops, vector arithmetic compiles in a tenth of the time that NumPy's forms take.
def _dot_loop(u: Array, v: Array) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@jitable_as(_dot_loop)
def dot(u: Array, v: Array) -> float:
    return u.dot(v)


def _combine_loop(out: Array, u: Array, factor: float, v: Array) -> None:
    for i in range(len(out)):
        out[i] = u[i] + factor * v[i]


@jitable_as(_combine_loop)
def combine(out: Array, u: Array, factor: float, v: Array) -> None:
    """Set `out` to u + factor × v."""
    np.add(u, factor * v, out)
