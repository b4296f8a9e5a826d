"""`fit` goes through its stages in order and enters each once, and only `_data` tells kinds of data apart."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

import pyindscal
from pyindscal import ALSCAL, INDSCAL, SMACOF, LikelihoodMDS, Preferences, Unfolding

DATA = pyindscal.simulate(7, 4, noise=0.2)[0]
RANKS = Preferences(np.random.default_rng(0).random((9, 6)))
STAGES = ["_coerce", "_options", "transformation_of", "prepare", "search", "build_solution"]
PACKAGE = Path(pyindscal.__file__).parent


@pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (INDSCAL(), DATA.values),
        (SMACOF(level="ordinal"), DATA.values),
        (SMACOF(fixed={"1": [0, 0], "2": [1, 0], "3": [0, 1]}), DATA.values),
        (LikelihoodMDS(), DATA.values),
        (ALSCAL(), DATA.values),
        (ALSCAL(algorithm="classic"), DATA.values),
        (Unfolding(), RANKS.values),
    ],
)
def test_each_stage_is_entered_once(model, data):
    entered = []

    def watch(frame, event, _):
        code = frame.f_code
        is_hook = code.co_qualname.endswith(("Problem.search", "Ordinal.prepare", "Transformation.prepare"))
        if event == "call" and code.co_name in STAGES and str(PACKAGE) in code.co_filename and not is_hook:
            entered.append(code.co_name)

    model.set_params(n_init=1, max_iter=3).fit(data)  # so that no import is watched
    sys.setprofile(watch)
    try:
        model.fit(data)
    finally:
        sys.setprofile(None)
    assert entered == STAGES


KINDS = {"Proximities", "Preferences", "PairData", "Triplets"}
STORAGES = {"Matrices", "PairList", "ProfileTables"}


def questions(path):
    """List the places that test for a kind of data or storage, or reach for the storage itself."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and node.attr in ("_storage", "_is_stack"):
            yield node.attr
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
            named = {part.id for part in ast.walk(node.args[1]) if isinstance(part, ast.Name)}
            yield from named & (KINDS | STORAGES)


def test_only_the_data_and_a_method_ask_which_kind_they_have():
    asked = {path.relative_to(PACKAGE): set(questions(path)) for path in PACKAGE.rglob("*.py")}
    outside = {path: names for path, names in asked.items() if names and path.parts[0] != "_data"}
    assert any(path.parts[0] == "_methods" for path in outside)
    assert {path: names for path, names in outside.items() if path.parts[0] != "_methods"} == {}
    assert {path: names for path, names in outside.items() if names & {"_storage", *STORAGES}} == {}
