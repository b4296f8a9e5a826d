"""Compare the paths of two runs: the loss after each iteration, and the printed text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

import numpy as np

from pyindscal._numerics.record import Array
from pyindscal.parity._calls import Run
from pyindscal.parity._iterative import Iterative, Sstress
from pyindscal.parity._measure import Verdict
from pyindscal.parity._report import Row
from pyindscal.parity._rules import Aligned, Tolerances

# Three reruns only sample the rounding error, so they must agree this much better than R is asked to.
_MARGIN = 1000
# Any path carries this much rounding error. It is no sign that the path is unsteady.
_STEADY = 1e-12
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")
# `%g` drops trailing zeros, so "1.5" stands for 1.5000. No format in use has fewer than five digits.
_COARSEST = 1e-4
_FIXED = re.compile(r"[-+]?\d+\.\d{4,}")

# This maps the word that announces an output to the relative and absolute difference that it may have.
Allowances = Mapping[str, tuple[float, float]]


def history_gaps(rules: Iterative, a: Array, b: Array) -> Array:
    """Give the relative difference in the loss at each iteration that both runs made. NaN stays NaN."""
    a, b = a[: len(b)], b[: len(a)]
    floor = max(rules.floors()[rules.loss_name], np.finfo(float).tiny)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.abs(a - b) / np.maximum(np.maximum(np.abs(a), np.abs(b)), floor)


@dataclass(frozen=True)
class Paths:
    """The loss histories and printed texts of two runs, and how much of them rounding decides.

    A `horizon` is the number of iterations to compare, or `None` for all of them and their count.
    """

    rules: Iterative
    python: Run
    r: Run
    aligned: Aligned
    tolerances: Tolerances
    needs_history: bool

    def compare(self) -> Verdict:
        """Compare all that can be, but not the iterations in which Python cannot repeat itself."""
        horizon = self.rules.horizon(self.python)
        verdict = self._up_to(horizon)
        if all(row.passed for row in verdict.rows) or (limit := self._repeatable()) is None:
            return verdict
        return self._up_to(limit if horizon is None else min(horizon, limit))

    def _repeatable(self) -> int | None:
        """Count the iterations that come out the same in each rerun. `None` stands for the whole path."""
        ours, tolerances, limits = self.python.history, self.tolerances, []
        for run in self.rules.reruns:
            assert ours is not None and run.history is not None
            gaps = history_gaps(self.rules, ours, run.history)
            allowed = np.where(
                np.arange(len(gaps)) < tolerances.early_count, tolerances.early, tolerances.history
            )
            apart = np.flatnonzero(gaps > np.maximum(allowed / _MARGIN, _STEADY))
            if len(apart):
                limits.append(int(apart[0]))
            elif len(ours) != len(run.history):
                limits.append(len(gaps) - 1)
        return min(limits, default=None)

    def _up_to(self, horizon: int | None) -> Verdict:
        # The text of the ALSCAL functions is published. That of the other two is this project's own, so it
        # is expected only of an oracle that also keeps this project's history.
        has_history = self.needs_history or self.r.history is not None
        has_text = self.r.printed is not None and (has_history or isinstance(self.rules, Sstress))
        rows, notes, parted = [], [], False
        if has_history:
            rows = self._history_rows(horizon)
            parted = any(row.difference > row.tolerance for row in rows if row.output != "n_iter")
        else:
            notes.append(
                f"R gave no loss history, so that was not compared{'' if has_text else ', nor the text'}."
            )
        if has_text:
            texts: Sequence[Sequence[str]] = (self.python.printed or [], self.r.printed or [])
            if horizon is not None:
                texts = [first_iterations(lines, horizon) for lines in texts]
            allowed = self._allowances()
            differing = list(differing_lines(texts[0], texts[1], allowed))
            rows.append(Row("printed lines", len(differing), 0, differing[0] if differing else ""))
            if isinstance(self.rules, Sstress):  # The listing shows its path in print alone.
                parted |= any(differing_lines(*shared_progress(*texts), allowed))
        if horizon is not None and rows:
            notes.append(
                f"The path was compared as far as iteration {horizon}. Later, it depends on rounding."
            )
        return Verdict(rows, notes, parted)

    def _history_rows(self, horizon: int | None) -> list[Row]:
        ours, theirs, tolerances = self.python.history, self.r.history, self.tolerances
        if ours is None or theirs is None:
            return [Row("history", np.nan, tolerances.history, "missing in R")]
        counts = f"{len(ours)} in Python, {len(theirs)} in R"
        ours, theirs = ours[:horizon], theirs[:horizon]
        gaps, early = history_gaps(self.rules, ours, theirs), tolerances.early_count
        rows = [Row("history", gaps.max(initial=0), tolerances.history)]
        if early:
            rows.insert(0, Row(f"history, first {early}", gaps[:early].max(initial=0), tolerances.early))
        if horizon is None or len(ours) != len(theirs):
            rows.append(Row("n_iter", abs(len(ours) - len(theirs)), 0, counts))
        return rows

    def _allowances(self) -> Allowances:
        """A printed number may differ as much as the output that it shows."""
        floors, tolerances, found = self.rules.floors(), self.tolerances, {}
        for name, value in self.python.outputs.items():
            if isinstance(value, np.ndarray):
                scale = max(np.abs(value).max(initial=0), floors.get(name, 0.0))
                found[name] = (0.0, np.inf if name in self.aligned.changed else tolerances.values * scale)
        # The loss is also printed at each iteration.
        loss = (tolerances.history, tolerances.history * floors[self.rules.loss_name])
        return found | dict.fromkeys(("rmseB", "SStress:", "[1]"), loss)


def _is_progress(line: str) -> bool:
    return line.startswith(("Iteration", "[1] "))


def first_iterations(lines: Sequence[str], count: int) -> list[str]:
    """Remove what the text says of the iterations after the first `count`."""
    kept, seen = [], 0
    for line in lines:
        if seen < count if _is_progress(line) else "onverged at iteration" not in line:
            kept.append(line)
        seen += line.startswith("Iteration")
    return kept


def shared_progress(python: Sequence[str], r: Sequence[str]) -> tuple[list[str], list[str]]:
    """Keep the lines about the iterations that both sides made."""
    ours, theirs = ([line for line in lines if _is_progress(line)] for lines in (python, r))
    return ours[: len(theirs)], theirs[: len(ours)]


def _same_number(a: str, b: str, relative: float, absolute: float) -> bool:
    if not (_NUMBER.fullmatch(a) and _NUMBER.fullmatch(b)):
        return False
    size = max(abs(float(a)), abs(float(b)))
    last_place = float(f"1e{min(int(Decimal(word).as_tuple().exponent) for word in (a, b))}")
    if not (_FIXED.fullmatch(a) and _FIXED.fullmatch(b)):
        last_place = min(last_place, _COARSEST * size)
    # Nearly equal values can round apart by one in the last place.
    return float(abs(Decimal(a) - Decimal(b))) <= max(last_place, relative * size, absolute)


def differing_lines(python: Sequence[str], r: Sequence[str], allowances: Allowances) -> Iterator[str]:
    """Describe each line that differs. Spacing and blank lines do not count."""
    table = None
    lines = ([line.split() for line in side if line.strip()] for side in (python, r))
    for ours, theirs in zip_longest(*lines, fillvalue=list[str]()):
        if len(ours) == 1 and ours[0] in allowances:
            table = ours[0]
        same, output = len(ours) == len(theirs) and ours[0] == theirs[0], table
        for a, b in zip(ours, theirs, strict=False):
            if table is None and a in allowances:  # Inside a table such a word would be a label.
                output = a
            same &= a == b or _same_number(a, b, *allowances.get(output or "", (0.0, 0.0)))
        if not same:
            shown = [repr(" ".join(words)) if words else "nothing" for words in (ours, theirs)]
            yield f"Python printed {shown[0]}, and R {shown[1]}"
