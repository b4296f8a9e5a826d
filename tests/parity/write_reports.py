"""Rewrite `parity_reports/`: `python -m tests.parity.write_reports`.

To the package's own cases it adds those that need `../shared`: Helm's data and de Leeuw's listing.
Where smacof, multiway or MASS is not installed, its cases are checked against the runs in `recorded/`.
`--record` saves those runs anew, and needs all three.
"""

import json
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pyindscal import InputError, PyindscalWarning, parity
from pyindscal._utils.files import write_atomically
from pyindscal.parity import _bridge
from pyindscal.parity._cases import SEED, Case, cases, run_cases
from pyindscal.parity._functions import PACKAGE_FUNCTIONS, bind

ROOT = Path(__file__).resolve().parents[2]
REPORTS = ROOT / "parity_reports"
RECORDED = Path(__file__).with_name("recorded")
SHARED = ROOT.parent / "shared"

LISTING = "de Leeuw's listing"
CREDITS = f"""
## Sources

- `alscal.R` is {LISTING} from "ALSCAL in R" (2012), appendix A, with its scanning errors repaired and
  three helpers from packages that can no longer be had written anew. It is not distributed here.
- Helm's data are 16 matrices of dissimilarities among 10 colours, from Helm, C. E. (1959),
  *A multidimensional ratio scaling analysis of color relations*, by way of the R package smacof.
  They are not distributed here.
- `eurodist` and `UScitiesD` come with R. All other data are simulated.

`make parity` writes this page and `parity.json`.
"""


def helm_squares(shared):
    """Each subject's squared dissimilarities, labelled."""
    long = pd.read_csv(shared / "data" / "helm.csv")
    colours = list(dict.fromkeys([*long.item1, *long.item2]))
    squares = {}
    for subject, rows in long.groupby("subject", sort=False):
        half = rows.pivot(index="item1", columns="item2", values="value")
        half = half.reindex(index=colours, columns=colours).fillna(0.0)
        squares[subject] = (half + half.T) ** 2
    return squares


def extra_cases(shared, squares):
    """Helm's data against the default oracle, and every ALSCAL case against the listing."""
    J = np.eye(10) - 1 / 10
    B = {name: pd.DataFrame(-0.5 * J @ D.to_numpy() @ J, D.index, D.index) for name, D in squares.items()}
    mean = sum(squares.values()) / len(squares)
    helm = [
        Case("Helm", "indscal", {"B": B}),
        Case("Helm, ndim=3", "indscal", {"B": B, "ndim": 3}),
        Case("Helm, classical start", "indscal", {"B": B, "init": 1}),
        Case("Helm, estpsi=1", "indscal", {"B": B, "estpsi": 1}),
        Case("Helm", "sumscal", {"B": B}, 1e-10),
        Case("Helm, mean over subjects", "alscalSym", {"delta": mean}, 1e-12),
        Case("Helm, block of the mean", "alscalRect", {"delta": mean.iloc[::2, 1::2], "itmax": 10}, 1e-10),
    ]
    alscal = [*cases("alscalSym"), *cases("alscalRect"), *helm[-2:]]
    listing = str(shared / "originals" / "alscal.R")
    return helm + [
        replace(case, name=f"{LISTING}: {case.name}", oracle=listing, whose="de Leeuw's, repaired")
        for case in alscal
    ]


def recorded_cases():
    """Base R is always there, so only the cases of packages are saved."""
    return [case for function in PACKAGE_FUNCTIONS if "::" in function for case in cases(function)]


def recording(case):
    return RECORDED / (re.sub(r"\W+", "-", f"{case.function} {case.name}") + ".rds")


def record(case, path):
    package, name = case.function.split("::")
    arguments = bind(case.function, (), case.arguments).for_r()
    _bridge.ask("record", package=package, fun=name, args=arguments, seed=SEED, file=str(path))


def from_recording(case):
    with warnings.catch_warnings(action="ignore", category=PyindscalWarning):
        check = parity.compare_recorded(recording(case))
    return replace(check, _oracle=re.sub(r"\(.*", "(saved runs)", check._oracle))


def main(shared=SHARED, folder=REPORTS):
    if not shared.is_dir():
        print(f"parity_reports/ is unchanged: it needs Helm's data and {LISTING}; ../shared is absent.")
        return 0
    try:
        report = run_cases(extra=extra_cases(shared, helm_squares(shared)), fallback=from_recording)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    folder.mkdir(exist_ok=True)
    write_atomically(
        {
            folder / "README.md": report.markdown() + CREDITS,
            folder / "parity.json": json.dumps(report.to_dict(), indent=1, allow_nan=False) + "\n",
        }
    )
    print(report.summary())
    return 0 if report.passed else 1


if __name__ == "__main__":
    if sys.argv[1:] == ["--record"]:
        RECORDED.mkdir(exist_ok=True)
        for case in recorded_cases():
            record(case, recording(case))
    sys.exit(main())
