import errno
import itertools
import os
import signal
import subprocess
import sys
import threading

import pytest

from pyindscal import InputError
from pyindscal._utils.files import write_atomically


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_part_way_leaves_the_earlier_files_whole(tmp_path, monkeypatch, failure):
    write_atomically({tmp_path / "a": "old", tmp_path / "b": b"old"})
    outcomes = iter([None, failure])

    def fsync(_):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(type(failure)):
        write_atomically({tmp_path / "a": "new", tmp_path / "b": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@pytest.mark.parametrize("moves", range(5))
def test_an_interrupt_while_moving_does_not_mix_old_and_new(tmp_path, monkeypatch, moves):
    write_atomically({tmp_path / "a": "old", tmp_path / "b": "old"})
    replace, done = os.replace, itertools.count()

    def interrupted(source, target):
        replace(source, target)
        if next(done) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_atomically({tmp_path / name: "new" for name in "cab"})
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_an_error_names_the_target(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere.result\.csv"):
        write_atomically({tmp_path / "nowhere" / "result.csv": ""})


def test_a_folder_in_the_place_of_a_file_is_left_whole(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "mine").write_text("mine")
    with pytest.raises(InputError, match="is a folder"):
        write_atomically({tmp_path / name: "new" for name in "ba"})
    write_atomically({tmp_path / "b": "new"}, remove=[tmp_path / "a"])
    assert contents(tmp_path / "a") == {"mine": "mine"}


def test_files_that_cannot_be_put_back_are_kept(tmp_path, monkeypatch):
    write_atomically({tmp_path / name: "old" for name in "ab"})
    replace = os.replace

    def only_outwards(source, target):
        if target.parent == tmp_path:
            raise OSError(errno.EIO, "Input/output error", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", only_outwards)
    with pytest.raises(OSError, match="pyindscal-earlier"):
        write_atomically({tmp_path / name: "new" for name in "ab"})
    (aside,) = tmp_path.iterdir()
    assert contents(aside) == {"a": "old", "b": "old"}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("locked", ["a", "b", "stale"])
def test_a_file_that_another_program_holds_leaves_the_earlier_set(tmp_path, monkeypatch, locked):
    earlier = dict.fromkeys(["a", "b", "stale"], "old")
    write_atomically({tmp_path / name: text for name, text in earlier.items()})
    replace = os.replace

    def as_on_windows(source, target):
        if tmp_path / locked in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(PermissionError, match="open in another program") as refusal:
        write_atomically({tmp_path / name: "new" for name in "cab"}, remove=[tmp_path / "stale"])
    assert refusal.value.filename == str(tmp_path / locked)
    assert contents(tmp_path) == earlier


def test_a_second_writer_waits_for_the_first(tmp_path, monkeypatch):
    second = threading.Thread(target=write_atomically, args=({tmp_path / name: "2" for name in "ab"},))
    replace = os.replace

    def overtaken(source, target):
        replace(source, target)
        if target.name == "a" and second.ident is None:
            second.start()
            second.join(0.5)  # ample for it to finish, were it let in

    monkeypatch.setattr(os, "replace", overtaken)
    write_atomically({tmp_path / name: "1" for name in "ab"})
    second.join()
    assert contents(tmp_path) == {"a": "2", "b": "2"}


KILLED = """
import os, signal, sys
from pathlib import Path
from pyindscal._utils.files import write_atomically

moves, replace = iter(range(int(sys.argv[1]), -1, -1)), os.replace
os.replace = lambda *paths: replace(*paths) if next(moves) else os.kill(os.getpid(), signal.SIGTERM)
write_atomically({Path(sys.argv[2], name): "new" for name in "cab"})
"""


@pytest.mark.parametrize("moves", range(5))
def test_a_killed_writer_mixes_nothing_destroys_nothing_and_blocks_no_one(tmp_path, moves):
    write_atomically({tmp_path / name: "old" for name in "ab"})
    killed = subprocess.run([sys.executable, "-c", KILLED, str(moves), tmp_path])
    assert abs(killed.returncode) == signal.SIGTERM
    assert len({path.read_text() for path in tmp_path.glob("[abc]")}) <= 1
    write_atomically({tmp_path / name: "next" for name in "xy"})
    found = [*tmp_path.glob("[abxy]"), *tmp_path.glob("pyindscal-earlier-*/*")]
    assert {path.name: path.read_text() for path in found} == {
        "a": "old",
        "b": "old",
        "x": "next",
        "y": "next",
    }
