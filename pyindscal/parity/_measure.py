"""Measure how far apart the outputs and the labels of two runs are."""

from typing import NamedTuple

import numpy as np

from pyindscal._numerics.record import Array
from pyindscal.parity._calls import RANDOM_STATE, Run, entry_of
from pyindscal.parity._report import INTENDED, Row
from pyindscal.parity._rules import Aligned, Rules, Tolerances
from pyindscal.rcompat._rlist import Labels


class Verdict(NamedTuple):
    """Rows and notes for a check."""

    rows: list[Row]
    notes: list[str]
    parted: bool = False  # The runs differ in an iteration that both made.


def relative(a: Array, b: Array, floor: float = 0.0) -> float:
    """Divide the largest difference by the largest entry."""
    scale = max(np.abs(a).max(initial=0), np.abs(b).max(initial=0), floor)
    return float(np.abs(a / scale - b / scale).max(initial=0)) if scale else 0.0


def recomputed_losses(rules: Rules, aligned: Aligned) -> dict[str, float]:
    """Give the loss of each side's arrays, or nothing if some are missing or not finite."""
    if not rules.parameters or not aligned.usable(*rules.parameters):
        return {}
    return {"python": rules.loss(aligned.python), "r": rules.loss(aligned.r)}


def output_rows(rules: Rules, aligned: Aligned, tolerances: Tolerances) -> list[Row]:
    """Make a row for each output that either side returned. Those that are words come last."""
    rows, words, floors = [], [], rules.floors()
    for name in {**aligned.python, **aligned.r}:
        if name in aligned.skipped:
            continue
        ours, theirs, entry = aligned.python.get(name), aligned.r.get(name), entry_of(name)
        tolerance = tolerances.loss if entry == rules.loss_name else tolerances.values
        if isinstance(ours, str):
            same = isinstance(theirs, str) and ours == theirs
            words.append(
                Row(name, float(not same), 0, "" if same else f"{ours!r} in Python, {theirs!r} in R")
            )
        elif ours is None and theirs is None and name in aligned.python and name in aligned.r:
            rows.append(Row(name, 0.0, tolerance, "NULL on both sides"))
        elif name in aligned.intended:
            gap = relative(aligned.python[name], aligned.r[name]) if aligned.usable(name) else np.inf
            rows.append(Row(name, gap, np.inf, INTENDED))
        elif reason := aligned.obstacle(name):
            rows.append(Row(name, np.nan, tolerance, reason))
        elif entry in rules.counts:
            rows.append(_count_row(name, aligned.python[name], aligned.r[name]))
        else:
            difference = relative(aligned.python[name], aligned.r[name], floors.get(entry, 0.0))
            rows.append(Row(name, difference, 0 if name == RANDOM_STATE else tolerance))
    return rows + words


def _count_row(name: str, ours: Array, theirs: Array) -> Row:
    note = f"{ours.item():.0f} in Python, {theirs.item():.0f} in R" if ours.size == 1 else ""
    return Row(name, float(np.abs(ours - theirs).max(initial=0)), 0, note)


def rounding_spread(rules: Rules, python: Run, tolerances: Tolerances) -> dict[str, float]:
    """Give the largest change in each of Python's outputs that rounding alone causes."""
    spread: dict[str, float] = {}
    for run in rules.reruns:
        for row in output_rows(rules, rules.align(python.outputs, run.outputs), tolerances):
            spread[row.output] = max(row.difference, spread.get(row.output, 0.0))
    return spread


def compare_labels(rules: Rules, python: Run, r: Run) -> Verdict:
    """Count the wrong labels in R's outputs. There is a row if any were compared."""
    wrong: list[str] = []
    compared, bare = False, []
    for name, axes in python.labels.items():
        for axis, theirs in _by_axis(name, python, r).items():
            due = rules.due_labels(name, axis, axes[axis], theirs) if axis < len(axes) else None
            if due and theirs is None:
                bare.append(name)
            elif due and theirs:
                compared = True
                wrong += [
                    f"{name} has {found!r} in R where {wanted!r} belongs, at place {place} of axis {axis + 1}"
                    for place, (wanted, found) in enumerate(zip(due, theirs, strict=True), 1)
                    if wanted != found
                ]
    rows = [Row("labels", len(wrong), 0, wrong[0] if wrong else "")] if compared else []
    notes = [f"R left an axis of {', '.join(dict.fromkeys(bare))} without labels, so it was taken in order."]
    return Verdict(rows, notes if bare else [])


def _by_axis(name: str, python: Run, r: Run) -> dict[int, Labels]:
    """Give R's labels for each axis of Python's output, or nothing if their shapes do not match."""
    ours, theirs = python.outputs.get(name), r.outputs.get(name)
    if not isinstance(ours, np.ndarray) or not isinstance(theirs, np.ndarray):
        return {}
    labels = r.labels.get(name) or (None,) * theirs.ndim
    if ours.shape == theirs.shape:
        return dict(enumerate(labels))
    if ours.squeeze().shape != theirs.squeeze().shape:
        return {}
    # R turns a single row or column into a vector at will.
    axes, r_axes = ([axis for axis, size in enumerate(side.shape) if size > 1] for side in (ours, theirs))
    return {axis: labels[r_axis] for axis, r_axis in zip(axes, r_axes, strict=True)}
