"""The scripts run in a copy, as root on a machine whose programs only note that they were called."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs bash")


def calls(folder, script, programs):
    shutil.copytree(ROOT / ".ci", folder / ".ci")
    (path := folder / "bin").mkdir()
    for name in ("bash", "dirname"):
        (path / name).symlink_to(shutil.which(name))
    for name in ("id", "apt-get", "make", "python", *programs):
        (path / name).write_text("#!/bin/sh\n" + ("echo 0" if name == "id" else f'echo {name} "$@" >>log'))
        (path / name).chmod(0o755)
    (folder / "log").touch()
    done = subprocess.run([folder / ".ci" / script], env={"PATH": str(path)}, capture_output=True, text=True)
    return (folder / "log").read_text().splitlines(), done.stderr


@pytest.mark.parametrize(("programs", "advice"), [([], "need R"), (["micromamba"], "No Chromium")])
def test_make_installs_no_system_package_and_says_what_is_missing(tmp_path, programs, advice):
    made, said = calls(tmp_path, "make-env", programs)
    assert not [call for call in made if call.startswith("apt-get")]
    assert advice in said


@pytest.mark.parametrize(
    ("programs", "packages"),
    [
        ([], ["r-base-core chromium firefox-esr"]),
        (["micromamba", "firefox"], ["chromium"]),
        (["R", "google-chrome", "firefox-esr"], []),
    ],
)
def test_ci_installs_what_a_new_machine_lacks_before_it_tests(tmp_path, programs, packages):
    made, _ = calls(tmp_path, "run", programs)
    assert [call.partition("recommends ")[2] for call in made if "install" in call] == packages
    assert made[-2:] == ["make lint", "make test"]


# It gives its version when asked, and as venv does, it leaves the Python of an existing folder in place.
PYTHON = """#!/bin/sh
if [ "$1" = -c ]; then echo {version}; fi
if [ "$2" = pip ]; then echo {version} >>installed; fi
if [ "$2" = venv ]; then
  for folder; do :; done
  if [ "$3" = --clear ]; then rm -rf "$folder"; fi
  mkdir -p "$folder/bin"
  [ -e "$folder/bin/python" ] || cp "$0" "$folder/bin/python"
  touch "$folder/pyvenv.cfg"
fi
"""


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_venv_is_made_anew_only_when_another_python_is_asked_for(tmp_path):
    shutil.copytree(ROOT / ".ci", tmp_path / ".ci")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    for version in ("older", "newer"):
        (tmp_path / version).write_text(PYTHON.format(version=version))
        (tmp_path / version).chmod(0o755)
    for choice in (["PYTHON=./older"], ["PYTHON=./newer"], ["PYTHON=./newer"], []):
        command = ["make", ".venv/ready", *choice]
        subprocess.run(command, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, check=True)
    assert (tmp_path / "installed").read_text().split() == ["older", "newer"]


def test_the_oldest_versions_pin_every_dependency_at_a_version_that_it_allows():
    printed = subprocess.check_output([sys.executable, ".ci/oldest_versions.py"], cwd=ROOT, text=True)
    pinned = {pin.name: pin.specifier for pin in map(Requirement, printed.splitlines())}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        (version,) = [part.version for part in pinned[needed.name] if part.operator == "=="]
        assert version in needed.specifier
