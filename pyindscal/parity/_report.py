"""Show the result of one comparison, or of many, as text, Markdown and JSON."""

import math
import platform
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

from pyindscal._utils import __version__
from pyindscal._utils.errors import counted, listing

if TYPE_CHECKING:
    import pandas as pd
BUNDLED = "bundled r_reference"
INTENDED = "differs as intended"  # the note of a row that has no tolerance
_READING = (
    "Each case makes one call in Python and in R. A difference is the largest in an output, over that "
    "output's largest entry. Each row shows the output that comes closest to its tolerance, or goes furthest "
    "past it. The JSON form lists them all."
)
_ABOUT_BUNDLED = (
    f"The oracle `{BUNDLED}` is this project's own R code, written from published descriptions. "
    "It is not lazy.mds, and agreement with it does not show agreement with lazy.mds."
)


@cache
def versions() -> dict[str, str]:
    """Give the versions of the Python software that makes the numbers."""
    libraries = {name: metadata.version(name) for name in ("NumPy", "SciPy", "numba")}
    return {"pyindscal": __version__, "Python": platform.python_version(), **libraries}


@dataclass(frozen=True)
class Facts:
    """What a reader needs to repeat a check."""

    call: str
    data: Mapping[str, Any] | None  # its `name`, `shape` and `sha256`
    date: str
    recorded: str | None  # the date of a saved run
    versions: Mapping[str, str]
    whose_code: str
    iterations: Mapping[str, int | None]


@dataclass(frozen=True)
class Row:
    """One output. `difference` is NaN where there is nothing to measure, which never passes."""

    output: str
    difference: float
    tolerance: float
    note: str = ""

    @property
    def passed(self) -> bool:
        return bool(self.difference <= self.tolerance)

    @property
    def share(self) -> float:
        """The difference over the tolerance. A count that is right ranks lowest, and a wrong one highest."""
        if not math.isfinite(self.difference) or not self.tolerance:
            return -1.0 if self.passed else math.inf
        return self.difference / self.tolerance

    def cells(self) -> list[str]:
        status = "ok" if self.passed else "FAILED"
        return [self.output, _figure(self.difference), _figure(self.tolerance, ".3g"), status]

    def to_dict(self) -> dict[str, object]:
        figures = {"difference": _finite(self.difference), "tolerance": _finite(self.tolerance)}
        return {"output": self.output, **figures, "passed": self.passed, "note": self.note}


@dataclass(frozen=True)
class Diagnosis:
    """Why a check failed. `kind` is "stopped_earlier", "different_optima" or "disagreement".

    `closeness` goes into the summary's first line, when both sides have the same optimum.
    """

    kind: str
    headline: str
    facts: Sequence[str] = ()
    closeness: str = ""


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _figure(value: float, spec: str = ".1e") -> str:
    """Format a difference or a tolerance. Whole numbers are counts."""
    if not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if value < 1e6 and value == int(value) else format(value, spec)


@dataclass(frozen=True, repr=False)
class Check:
    """The same call made in Python and in R, compared output by output. It is true if it passed."""

    _function: str
    _oracle: str
    _r_version: str
    _loss_title: str
    _facts: Facts
    _rows: Sequence[Row]
    _notes: Sequence[str]
    _losses: Mapping[str, float]
    _diagnosis: Diagnosis | None

    @property
    def passed(self) -> bool:
        """Whether every output is within its tolerance."""
        return all(row.passed for row in self._rows)

    @property
    def oracle(self) -> str:
        """The R code that Python was compared with, and R's version."""
        return f"{self._oracle}, R {self._r_version}"

    @property
    def table(self) -> "pd.DataFrame":
        """A row per output: `difference`, `tolerance`, `passed` and `note`."""
        import pandas as pd

        return pd.DataFrame(
            [(row.difference, row.tolerance, row.passed, row.note) for row in self._rows],
            index=pd.Index([row.output for row in self._rows], name="output"),
            columns=["difference", "tolerance", "passed", "note"],
        )

    def summary(self) -> str:
        """Give the verdict, the oracle, the table and, after a failure, its likely cause."""
        verdict = "agrees with" if self.passed else "DIFFERS from"
        width = max(len(row.output) for row in self._rows) + 2
        found = self._diagnosis
        closeness = f", but {found.closeness}" if found and found.closeness else self._exceptions()
        lines = [f"{self._function}: Python {verdict} R{closeness} (oracle: {self.oracle})", ""]
        lines.append(f"{'output':<{width}}difference  tolerance")
        for row in self._rows:
            output, difference, tolerance, status = row.cells()
            lines.append(
                f"{output:<{width}}{difference:>10}  {tolerance:>9}  {status:<6}  {row.note}".rstrip()
            )
        remarks = list(self._notes)
        if found:
            lines += ["", textwrap.fill(found.headline, 100)]
            remarks = [*found.facts, *remarks]
        elif remarks:
            lines.append("")
        lines += [textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  ") for text in remarks]
        return "\n".join(lines)

    def _closest(self) -> Row:
        """Give the output that comes closest to its tolerance, or goes furthest past it."""
        return max(self._rows, key=lambda row: row.share)

    def _worst(self) -> float:
        """Give the largest relative difference. Rows with no tolerance are counts."""
        measured = [
            row.difference for row in self._rows if 0 < row.tolerance < math.inf and row.difference >= 0
        ]
        return max(measured, default=0.0)

    def _exceptions(self) -> str:
        intended = [row.output for row in self._rows if row.note == INTENDED]
        return f", but for intended differences in {', '.join(intended)}" if intended else ""

    def _verdict(self) -> str:
        subject = f"pyindscal's {self._function}"
        if self._diagnosis:
            failed = ", ".join(row.output for row in self._rows if not row.passed)
            return f"{subject} differs from {self.oracle}, in {failed}. {self._diagnosis.headline}"
        worst = self._worst()
        largest = f"the largest relative difference is {worst:.1e}" if worst else "all are equal"
        within = f"every {'other ' * bool(self._exceptions())}output compared is within its tolerance"
        return f"{subject} agrees with {self.oracle}{self._exceptions()}: {within}, and {largest}."

    def markdown(self) -> str:
        """Write a page for a paper's supplement, with the verdict and all that is needed to repeat it."""
        return self._page(None)

    def _page(self, source: str | None) -> str:
        facts, items = self._facts, {"Source": source, "Call": self._facts.call}
        if data := facts.data:
            items["Data"] = f"{data['name']}, {' × '.join(map(str, data['shape']))}"
            items["SHA-256 of the data"] = f"{data['sha256']} (little-endian doubles, by columns)"
        items["Date"] = (
            f"{facts.date}; R's run was saved on {facts.recorded}" if facts.recorded else facts.date
        )
        items["Software"] = ", ".join(f"{name} {version}" for name, version in facts.versions.items())
        items["Oracle"] = f"{self._oracle}; {facts.whose_code} code"
        if self._losses:
            losses = "{python:.12g} in Python, {r:.12g} in R".format(**self._losses)
            items[f"{self._loss_title} of the returned arrays"] = losses
        if facts.iterations["python"] is not None:
            counts = {side: "not reported" if n is None else n for side, n in facts.iterations.items()}
            items["Iterations"] = "{python} in Python, {r} in R".format(**counts)
        rows = [[*row.cells(), row.note] for row in self._rows]
        remarks = [*(self._diagnosis.facts if self._diagnosis else ()), *self._notes]
        parts = [
            "# Parity with R",
            _escaped(self._verdict()),
            _ABOUT_BUNDLED if self._oracle == BUNDLED else "",
            _table(["Item", "Value"], [[name, value] for name, value in items.items() if value]),
            "A difference is the largest in an output, over that output's largest entry. Where the "
            "tolerance is 0, the two must be equal.",
            _table(["Output", "Difference:", "Tolerance:", "Result", "Note"], rows),
            "\n".join(_escaped(f"- {remark}") for remark in remarks),
        ]
        return "\n\n".join(filter(None, parts)) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Give the check as plain values for strict JSON. A number that is not finite is `None`."""
        found = self._diagnosis
        return {
            "function": self._function,
            "passed": self.passed,
            "oracle": self._oracle,
            "r_version": self._r_version,
            "outputs": [row.to_dict() for row in self._rows],
            "losses": {side: _finite(loss) for side, loss in self._losses.items()},
            "kind": found.kind if found else None,
            "diagnosis": [found.headline, *found.facts] if found else [],
            "notes": list(self._notes),
            "verdict": self._verdict(),
            **asdict(self._facts),
        }

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.summary()


def _escaped(text: str) -> str:
    """Keep users' labels and file names from being read as Markdown."""
    return re.sub(r"([\\`*\[\]<>|&#]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(text.split()))


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Write a Markdown table. A heading that ends in a colon stands over numbers."""
    rule = "".join("|--:" if heading.endswith(":") else "|---" for heading in headings) + "|"
    head, *body = (
        f"| {' | '.join(map(_escaped, row))} |" for row in [[h.rstrip(":") for h in headings], *rows]
    )
    return "\n".join([head, rule, *body])


@dataclass(frozen=True, repr=False)
class Report:
    """Named checks, and a note on each package whose cases could not be run."""

    checks: Sequence[tuple[str, Check]]
    skipped: Sequence[str] = ()

    @property
    def versions(self) -> dict[str, str]:
        """The versions of all software but R, which each check names with its oracle."""
        return {k: v for _, check in self.checks for k, v in check._facts.versions.items() if k != "R"}

    @property
    def passed(self) -> bool:
        return all(check.passed for _, check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        """Give the report as plain values for strict JSON."""
        entries = [
            {"name": name, **check.to_dict(), "largest": check._closest().to_dict()}
            for name, check in self.checks
        ]
        head = {"format": 1, "passed": self.passed, "versions": self.versions}
        return head | {"skipped": list(self.skipped), "cases": entries}

    def _verdict(self) -> str:
        passed = sum(check.passed for _, check in self.checks)
        verdict = f"{passed} of {counted(len(self.checks), 'case')} passed."
        if earlier := sum(check.to_dict()["kind"] == "stopped_earlier" for _, check in self.checks):
            verdict += f" In {earlier} that failed, R stopped earlier on the way to the same optimum."
        return verdict

    def _sections(self) -> dict[str, list[list[str]]]:
        """Give the cells of a table for each function and oracle."""
        sections: dict[str, list[list[str]]] = {}
        for name, check in self.checks:
            title = f"{check._function} against {check.oracle}"
            sections.setdefault(title, []).append([name, *check._closest().cells()])
        return sections

    def summary(self) -> str:
        """Give a line per case and each failure in full. A single check is shown in full."""
        if len(self.checks) == 1:
            return f"{self.checks[0][0]}\n{self.checks[0][1].summary()}"
        lines = []
        for title, rows in self._sections().items():
            rows = [["case", "output", "difference", "tolerance", ""], *rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += [title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), ""]
        lines += [f"{name}\n{check.summary()}\n" for name, check in self.checks if not check.passed]
        return "\n".join([*lines, *self.skipped, self._verdict()])

    def _overview(self) -> str:
        groups: dict[tuple[str, str, str], list[Check]] = {}
        for _, check in self.checks:
            groups.setdefault((check._function, check._oracle, check._facts.whose_code), []).append(check)
        rows = [
            [*key, f"{sum(map(bool, checks))} of {len(checks)}", _figure(max(map(Check._worst, checks)))]
            for key, checks in groups.items()
        ]
        return _table(["Function", "Oracle", "Whose code", "Cases passed:", "Worst difference:"], rows)

    def markdown(self) -> str:
        """Write a page with an overview and a table per function and oracle, or that of a single check."""
        if len(self.checks) == 1:
            return self.checks[0][1]._page(self.checks[0][0])
        software = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        made = f"{self._verdict()} Made on {self.checks[0][1]._facts.date} with {software}."
        parts = ["# Parity with R", self._overview(), " ".join([made, *self.skipped]), _READING]
        if any(check._oracle == BUNDLED for _, check in self.checks):
            parts.append(_ABOUT_BUNDLED)
        for title, rows in self._sections().items():
            headings = ["Case", "Output", "Difference:", "Tolerance:", "Result"]
            parts += [f"## {_escaped(title)}", _table(headings, rows)]
        noted: dict[str, list[str]] = {}
        for name, check in self.checks:
            for note in check._notes:
                noted.setdefault(note, []).append(f"{check._function}: {name}")
        if noted:
            items = [f"- {note} ({listing(dict.fromkeys(names), 4)})" for note, names in noted.items()]
            parts += ["## Notes", "\n".join(map(_escaped, items))]
        for name, check in self.checks:
            if not check.passed:
                parts += [f"## Failed: {_escaped(name)}", textwrap.indent(check.summary(), "    ")]
        return "\n\n".join(parts) + "\n"

    def __repr__(self) -> str:
        return self.summary()
