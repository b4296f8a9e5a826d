import errno
import importlib
import sys
from pathlib import Path

import pytest
from numba.core import caching, event

from pyindscal._numerics import compiled

KERNEL = """
from pyindscal_helper import factor

def double(x):
    return factor() * x
"""
HELPER = """
from pyindscal._numerics.compiled import jitable

@jitable
def factor():
    return {}
"""


def imported_afresh():
    for name in ("pyindscal_kernel", "pyindscal_helper"):
        sys.modules.pop(name, None)
    return compiled.Kernel(importlib.import_module("pyindscal_kernel").double)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """From files of its own, so that no cache is there yet, and in a process that has done no work."""
    (tmp_path / "pyindscal_kernel.py").write_text(KERNEL)
    (tmp_path / "pyindscal_helper.py").write_text(HELPER.format(2))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiled, "LOAD_SECONDS", 1.0)
    monkeypatch.setattr(compiled, "_plain_seconds", 0.0)
    return imported_afresh()


def test_a_process_switches_for_good_once_its_work_would_have_paid(kernel):
    is_plain = []
    for seconds in (0.4, 0.4, 0.4, 0.0):
        compiled.count(seconds)
        assert kernel(21) == 42
        is_plain.append(kernel._dispatcher is None)
    assert is_plain == [True, True, False, False]


@pytest.mark.usefixtures("kernel")
def test_work_that_is_known_to_come_counts_at_once():
    for _ in range(3):
        compiled.expect(0.6)
    assert not compiled.is_on()
    compiled.count(0.5)
    compiled.expect(0.6)
    assert compiled.is_on()


def test_a_later_process_reads_the_cache_unless_a_helper_has_changed(kernel, tmp_path):
    assert kernel.compiled(21) == 42
    later = imported_afresh()
    assert later.compiled(21) == 42
    assert later._dispatcher.stats.cache_hits.total() == 1
    (tmp_path / "pyindscal_helper.py").write_text(HELPER.format(10))
    assert imported_afresh().compiled(21) == 210


@pytest.mark.parametrize(
    ("owner", "method", "code"),
    [
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
        (caching.IndexDataCacheFile, "save", errno.ENOSPC),
    ],
    ids=["read-only", "full"],
)
def test_a_cache_that_cannot_be_written_is_no_obstacle(kernel, monkeypatch, owner, method, code):
    refusals = []

    def refuse(*_):
        refusals.append(code)
        raise OSError(code, "refused")

    monkeypatch.setattr(owner, method, refuse)
    assert kernel.compiled(21) == 42
    assert refusals


def cache_files(kernel, suffix):
    return list(Path(kernel.plain.__code__.co_filename).parent.rglob(f"*.{suffix}"))


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: b""),
        ("nbi", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: bytes(len(data))),
    ],
)
def test_a_damaged_cache_is_compiled_again(kernel, suffix, damage):
    kernel.compiled(1)
    (file,) = cache_files(kernel, suffix)
    file.write_bytes(damage(file.read_bytes()))
    assert compiled.Kernel(kernel.plain).compiled(21) == 42


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_compile_says_so_and_only_on_a_terminal(kernel, terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for compiles in (True, False):
        monkeypatch.setitem(event._registered, "numba:compile", [])
        compiled._announce_compiling.cache_clear()
        compiled.Kernel(kernel.plain).compiled(1)
        out, err = capsys.readouterr()
        assert (out, err.count("Compiling")) == ("", compiles and terminal)
