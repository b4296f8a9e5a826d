"""What was found, how well the map fits, and whether to trust it. Page, summary and terminal all say this."""

from dataclasses import dataclass
from enum import Enum

import pandas as pd

from pyindscal._analysis.findings import Finding, about_axes, findings
from pyindscal._analysis.study import Study
from pyindscal._analysis.trust import NOT_DEGENERATE, attained, evidence
from pyindscal._utils.errors import Caution, Fault, counted
from pyindscal._utils.text import Block


class Trust(Enum):
    SOUND = "This map can be trusted."
    UNSURE = "Read this map with caution."
    UNSOUND = "Do not interpret this map."


@dataclass(frozen=True)
class Conclusion:
    """No remark stands in two of these fields."""

    trust: Trust
    reasons: list[str]
    findings: list[Finding]  # none for a map that is unsound
    warnings: list[str]
    covered: frozenset[str]  # the remarks that the reasons and the findings deal with


def conclude(study: Study) -> Conclusion:
    """Weigh all that is known of a map. The gravest remark decides."""
    reached = attained(study)
    found = findings(study, reached)
    remarks = list(
        dict.fromkeys([*evidence(study, reached), *(t for _, t in found if isinstance(t, Caution))])
    )
    reasons: list[str]
    if reasons := [text for text in remarks if isinstance(text, Fault)]:
        trust, found = Trust.UNSOUND, []
    elif reasons := [text for text in remarks if isinstance(text, Caution)]:
        trust, found = Trust.UNSURE, [finding for finding in found if finding[1] not in reasons]
        reasons = [text for text in remarks if text in reasons or text == NOT_DEGENERATE]
    else:
        trust, reasons = Trust.SOUND, [" ".join(remarks)]
    covered = frozenset([*reasons, *about_axes(study)])
    return Conclusion(
        trust, reasons, found, [text for text in study.warnings if text not in covered], covered
    )


def paragraphs(study: Study, conclusion: Conclusion) -> list[str]:
    """Put a conclusion into text, without its warnings. What matters most comes first."""
    solution = study.solution
    notes = [note for note in solution._notes if note not in study.data.notes]
    return [
        f"{solution.method}: {solution._size()}, {counted(study.shape[2], 'dimension')}",
        f"{conclusion.trust.value} {conclusion.reasons[0]}",
        *conclusion.reasons[1:],
        *(f"{heading}: {text}".replace("\u00a0", " ") for heading, text in conclusion.findings),
        *(study.analysis._finding().split("\n") if study.analysis else ()),
        " ".join([f"Loss ({solution.loss_name}): {solution.loss:.6g}.", solution._search_sentence(), *notes]),
    ]


def main_tables(study: Study, conclusion: Conclusion) -> list[Block]:
    """Give the map, and each subject's part in it, unless they are not to be read."""
    solution, fit = study.solution, study.subject_fit
    if conclusion.trust is Trust.UNSOUND:
        return []
    tables: list[Block] = [("The map", solution.average_configuration)]
    if solution._subjects_are_points:
        tables.append(("Ideal points and fit", pd.DataFrame(solution._average_ideal_points).join(fit)))
    elif study.geometry.weighted:
        tables.append(("Weights and fit", pd.concat([solution.weights, fit], axis=1)))
    return tables
