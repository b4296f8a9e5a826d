"""The child process: how R is found, and how it lives and ends."""

import importlib.util
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pyindscal import InputError, parity
from pyindscal.parity import _bridge, _oracles
from pyindscal.parity._functions import bind
from tests.parity.helpers import DELTA


def fake_r_home(path):
    (path / "library" / "base").mkdir(parents=True)
    return path


def test_the_order_in_which_r_is_looked_for(tmp_path, monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"R was not found.*rpy2<3\.6.*conda"):
        parity.compare("alscalSym", DELTA)

    (tmp_path / "R").write_text("#!/bin/sh\necho /from/path\n")
    (tmp_path / "R").chmod(0o755)
    assert _bridge.find_r_home() == "/from/path"
    inside = fake_r_home(tmp_path / "lib" / "R")
    assert _bridge.find_r_home() == str(inside)
    monkeypatch.setenv("R_HOME", str(fake_r_home(tmp_path / "chosen")))
    assert _bridge.find_r_home() == str(tmp_path / "chosen")
    monkeypatch.setenv("R_HOME", str(tmp_path))
    with pytest.raises(InputError, match="there is no R in that folder"):
        _bridge.find_r_home()


def test_a_missing_rpy2(tmp_path, monkeypatch):
    monkeypatch.setenv("R_HOME", str(fake_r_home(tmp_path)))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"rpy2 is not installed.*pip install rpy2"):
        parity.compare("alscalSym", DELTA)


@pytest.mark.parametrize(
    ("code", "said"),
    [("raise ImportError('undefined symbol: R_getVar')", "R_getVar"), ("import os; os._exit(3)", "status 3")],
)
def test_an_rpy2_that_does_not_suit_its_r(tmp_path, monkeypatch, code, said):
    monkeypatch.setenv("R_HOME", str(fake_r_home(tmp_path)))
    (tmp_path / "rpy2.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=rf"rpy2 could not start R.*{said}.*rpy2<3\.6"):
        parity.compare("alscalSym", DELTA)


def test_one_child_serves_all_calls_and_threads_and_leaves_the_parent_alone(r):
    environment, oracle = dict(os.environ), _oracles.bundled()
    child = _bridge._child
    calls = [bind("alscalSym", (), {"delta": DELTA, "p": p}) for p in (1, 2, 3)]
    with ThreadPoolExecutor(3) as pool:
        assert [run.outputs["x"].shape for run in pool.map(oracle.run, calls)] == [(8, 1), (8, 2), (8, 3)]
    assert _bridge._child is child
    assert "rpy2.rinterface" not in sys.modules
    assert dict(os.environ) == environment


def test_a_crash_is_reported_and_the_next_call_works(altered):
    oracle = altered("alscalSym", "tools::pskill(Sys.getpid(), tools::SIGKILL)")
    assert "R crashed (signal 9)" in parity.compare("alscalSym", DELTA, oracle=oracle).summary()
    assert parity.compare("alscalSym", DELTA).passed


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    status = Path(f"/proc/{pid}/status")  # An orphan that nobody has collected has ended all the same.
    return not (status.exists() and "zombie" in status.read_text())


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGKILL])
def test_the_child_and_its_files_end_with_the_parent(r, interruptible, tmp_path, ending):
    scratch, marker, oracle = tmp_path / "scratch", tmp_path / "pid", tmp_path / "oracle.R"
    scratch.mkdir()
    work = "repeat {}" if ending else ""
    oracle.write_text(f'cat(Sys.getpid(), file = "draft"); file.rename("draft", "pid"); {work}')
    script = "import sys; from pyindscal.parity import _oracles; _oracles.from_file(sys.argv[1])"
    command, environment = [sys.executable, "-c", script, oracle], os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as parent:
        try:
            wait_for(marker.exists)
            if ending:
                parent.send_signal(ending)
            said = parent.communicate(timeout=60)[1]
        finally:
            parent.kill()
    assert ("KeyboardInterrupt" in said) == (ending == signal.SIGINT)
    wait_for(lambda: not is_running(int(marker.read_text())))
    assert not list(scratch.iterdir())
