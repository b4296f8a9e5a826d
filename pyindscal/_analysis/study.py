"""Everything that a conclusion and a report are made from, checked to belong together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyindscal._core.geometry import Geometry
from pyindscal._core.registry import Method
from pyindscal._core.solution import OTHER_DATA, Solution
from pyindscal._data.dataset import Dataset
from pyindscal._inference import belonging
from pyindscal._inference.agreement import Agreement, consensus
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.checks import Checks, check
from pyindscal._inference.dimensions import Scan
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.matching import persons
from pyindscal._inference.permutation import PermutationTest
from pyindscal._inference.properties import Properties
from pyindscal._inference.result import Result
from pyindscal._utils import options
from pyindscal._utils.errors import InputError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decisions(Result):
    """A `table` of each `choice` that was made for the user, and `why`."""

    _by_people: bool = False  # whether the number of dimensions was chosen by leaving people out

    def _finding(self) -> str:
        return "\n".join(
            f"{str(name).capitalize()}: {row.choice}. {row.why}" for name, row in self.table.iterrows()
        )


@dataclass(frozen=True)
class Study:
    solution: Solution
    data: Any  # a `Dataset`, in the solution's order
    analysis: Decisions | None  # what chose the model, if the user did not
    bootstrap: Bootstrap | None
    scan: Scan | None
    permutation: PermutationTest | None
    comparison: GroupComparison | None
    groups: list[str] | None  # a label per subject, whether or not the groups were compared
    properties: Properties | None
    checks: Checks | None
    person: dict[str, str] | None  # behind each subject, if some gave several matrices
    agreement: Agreement | None
    no_ceiling: str  # why the subjects' agreement was not measured, where a reader would expect it

    @classmethod
    def of(
        cls,
        solution: Solution,
        data: Any,
        bootstrap: Bootstrap | None = None,
        scan: Scan | None = None,
        permutation: PermutationTest | None = None,
        groups: object = None,
        properties: Properties | None = None,
        checks: bool = False,
        person: object = None,
        analysis: Decisions | None = None,
    ) -> "Study":
        solution = belonging.checked_solution(solution)
        if bootstrap is not None:
            belonging.checked_bootstrap(solution, bootstrap, "bootstrap")
        if scan is not None:
            belonging.result_of(scan, Scan, "scan", "scan_dimensions(model, data)")
        if permutation is not None:
            belonging.result_of(permutation, PermutationTest, "permutation", "permutation_test(model, data)")
            if (tested := permutation.table.index[0]) != solution.loss_name:
                raise InputError(
                    f"permutation is a test of {tested}, but this solution has {solution.loss_name}."
                )
        if properties is not None:
            belonging.checked_properties(solution, properties)
        labels = None if groups is None else belonging.group_labels(solution, groups)
        data, same = solution._data(data)
        if not same:
            raise InputError(f"{OTHER_DATA} A report needs the data of its solution.")
        for name, result in {"scan": scan, "permutation": permutation}.items():
            if result is not None and not _made_from(result, data):
                raise InputError(f"{name} was made from other data than this solution.")
        person = _persons(solution._subjects, person, [analysis, bootstrap, scan, permutation, groups])
        checked = check(solution, data, person) if options.flag(checks, "checks") else None
        found = consensus(data, person) if data._has_pairs and solution._transformation.ordered else ""
        return cls(
            solution=solution,
            data=data,
            analysis=analysis,
            bootstrap=bootstrap,
            scan=scan,
            permutation=permutation,
            comparison=groups if isinstance(groups, GroupComparison) else None,
            groups=labels,
            properties=properties,
            checks=checked,
            person=person,
            agreement=None if isinstance(found, str) else found,
            no_ceiling=found if isinstance(found, str) else "",
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Subjects, objects, dimensions."""
        n, r = self.solution.configuration.shape
        return len(self.solution.weights), n, r

    @property
    def geometry(self) -> Geometry:
        return self.solution._geometry

    @property
    def method(self) -> Method:
        return self.solution._method

    @property
    def subject_fit(self) -> pd.Series:
        return self.solution.subject_fit[self.solution._fit_measure.column]

    @property
    def fit(self) -> float:
        """The figure that the report gives as the overall fit."""
        return self.solution._fit_measure.overall(self.solution)

    @property
    def importance_adds_up(self) -> bool:
        """Whether the importances are parts of that figure, to the digits shown."""
        return abs(self.solution.importance["importance"].sum() - self.fit) < 5e-4

    @property
    def printed_weights(self) -> tuple[pd.DataFrame, str] | None:
        """The weights and their explanation, if the method prints others than the model's."""
        printed = self.method.printed_weights
        return printed(self.solution) if printed is not None and self.geometry.weighted else None

    @property
    def axes_are_arbitrary(self) -> bool:
        """Whether the model itself lets the map be turned."""
        return self.shape[2] > 1 and not self.solution._anchored and not self.geometry.fixes_axes

    @property
    def unnamed(self) -> list[int]:
        """The positions of the axes that the model, the checks or the bootstrap do not bear out."""
        if self.axes_are_arbitrary:
            return list(range(self.shape[2]))
        found = [outcome.axes for outcome in self.checks._outcomes.values()] if self.checks else []
        if self.bootstrap is not None:
            found += [tuple(self.bootstrap._unstable), *self.bootstrap._unnamed.values()]
        return sorted({a for some in found for a in some})

    @property
    def warnings(self) -> list[str]:
        results = (self.checks, self.bootstrap, self.scan, self.permutation, self.comparison, self.properties)
        later = [text for result in results if result is not None for text in result._warnings]
        return list(dict.fromkeys([*self.data._left_out, *self.solution.warnings, *later]))


def _persons(subjects: Sequence[str], given: object, results: list[object]) -> dict[str, str] | None:
    """Take the people as given, or else from the first result that was made with them."""
    known = [result._person for result in results if isinstance(result, Result) and result._person]
    if given is None and known:  # a result of unlabelled data matches the solution by position
        given = known[0] if set(known[0]) == set(subjects) else list(known[0].values())
    return persons(subjects, given)


def _made_from(result: Scan | PermutationTest, data: Dataset) -> bool:
    try:
        return result._fingerprint.match(data)[1]
    except InputError:  # other labels
        return False
