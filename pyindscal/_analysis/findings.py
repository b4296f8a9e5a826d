"""What the numbers show, in plain words. Each finding is a heading and a few sentences."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pyindscal._analysis.study import Study
from pyindscal._core.degeneracy import free_planes
from pyindscal._core.solution import Solution
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.dimensions import Scan
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.permutation import PermutationTest
from pyindscal._inference.properties import Properties
from pyindscal._inference.relabelling import ALPHA
from pyindscal._inference.sampling import resting_on
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import counted
from pyindscal._utils.short_labels import on_one_line

Finding = tuple[str, str]

_MOST_DIMENSIONS, _MOST_PROPERTIES = 4, 3  # that are put into words; the tables have the rest
_STEEP, _SLIGHT = 0.7, 0.25  # a property's slope along a dimension, as a share of its steepest
_PASSED = {
    "ordinal refit": "an ordinal fit gives the same map",
    "squared values": "the values do not look squared",
    "fixed axes": "the subjects fix the axes",
    "shared dimensions": "no single {matrix} dominates a dimension",
}
_DOUBTS = {  # why one dimension, or several, are not named
    "ordinal refit": ("does not come back in an ordinal fit", "do not come back in an ordinal fit"),
    "shared dimensions": ("belongs to one {subject}", "each belong to one {subject}"),
    "fixed axes": ("is not fixed by the subjects’ differences", "are not fixed by the subjects’ differences"),
    "unstable": ("proves to be unstable in the bootstrap", "prove to be unstable in the bootstrap"),
}


def findings(study: Study) -> list[Finding]:
    found = [("Fit", _fit(study)), ("Dimensions", " ".join(_dimensions(study)))]
    if study.solution._subjects_are_points:
        found += [("Items", _items(study.solution)), ("People", _people(study))]
    elif study.shape[0] > 1:
        found.append(("Subjects", " ".join(_subjects(study))))
    if study.comparison is not None:
        found.append(("Groups", _groups(study.comparison, study.unstable)))
    if study.properties is not None:
        found.append(("Properties", _properties(study.properties, study.unstable)))
    if study.bootstrap is not None:
        found.append(("Precision", _precision(study.bootstrap)))
    if study.permutation is not None:
        found.append(("Against chance", _chance(study.permutation)))
    if study.scan is not None:
        found.append(("How many dimensions", _scan(study.scan, study.shape[2])))
    if study.data._has_pairs:
        found.append(("Checks", _checks(study)))
    return found


def _checks(study: Study) -> str:
    if study.checks is None:
        return "They were skipped."
    verdicts = study.checks.table["verdict"]
    passed, warned = (list(verdicts.index[verdicts == verdict]) for verdict in ("passed", "warning"))
    if (verdicts == "skipped").all():
        return "None applies to this fit."
    clauses = [_PASSED[name].format(matrix="person" if study.person else "matrix") for name in passed]
    said = [f"{_joined(clauses).capitalize()}."] if passed else []
    said += ["Some axes should not be named."] if (verdicts == "noted").any() else []
    said += [f"{counted(len(warned), 'check')} gave a warning."] if warned else []
    return resting_on(" ".join(said), study.checks._sample, "The checks rest")


def share(value: float, decimals: int = 0) -> str:
    """A percentage, which is 100 only if the value is 1 to rounding."""
    top = 100 - 10**-decimals
    return f"{min(100 * value, top) if value < 1 - 1e-9 else 100 * value:z.{decimals}f}\u00a0%"


def quoted(names: Iterable[object]) -> str:
    return _joined(f"“{on_one_line(name)}”" for name in names)


def _joined(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def _numbered(positions: list[int]) -> str:
    noun = "dimensions" if len(positions) > 1 else "dimension"
    return f"{noun} {_joined(str(a + 1) for a in positions)}"


def _p(value: float) -> str:
    return "p\u00a0<\u00a00.0001" if value < 1e-4 else f"p\u00a0=\u00a0{value:.2g}"


def _fit(study: Study) -> str:
    finding = study.solution._fit_measure.finding.format(
        share=share(study.fit, 1),
        loss=f"{study.solution.loss_name} {study.solution.loss:.4g}",
        on_average="on average " if study.shape[0] > 1 else "",
    )
    text = f"A map in {counted(study.shape[2], 'dimension')} {finding}."
    if (found := study.consensus) is None:
        return f"{text} There is no noise ceiling, as {study.no_consensus}." if study.no_consensus else text
    (low, high), sample = found.agreement.ceiling, found.agreement._sample
    text += (
        f" Its distances correlate {found.common:z.2f} with a subject’s data on average, against a noise "
        f"ceiling of {low:z.2f} to {high:z.2f}"
    )
    text += f" (in {sample})." if sample else "."
    if study.geometry.weighted:
        text += f" With each subject’s weights they reach {found.personal:z.2f}."
    if found.agreement._is_sparse:
        text += " " + _range_of_agreement(found.agreement.table)
    return text


def _range_of_agreement(table: pd.DataFrame) -> str:
    """Stand in for the heat map, which would be nearly empty in a sparse study."""
    lower = table["lower"]
    return (
        f"The typical subject shares {counted(int(table['shared'].median()), 'pair')} with others. On those, "
        f"the subjects’ correlations with the others range from {lower.min():z.2f} "
        f"({quoted([lower.idxmin()])}) to {lower.max():z.2f}."
    )


def _dimensions(study: Study) -> Iterator[str]:
    solution, (_, n, r) = study.solution, study.shape
    ends = 2 if n >= 8 else 1
    free = r > 1 and not solution._anchored and not study.geometry.fixes_axes
    for a, name in enumerate(solution.configuration.columns[:_MOST_DIMENSIONS]):
        if not solution.weights[name].any():
            yield f"No subject uses dimension {a + 1}."
        elif a not in study.unstable and not free:
            order = solution.configuration[name].sort_values(kind="stable").index
            yield f"Dimension {a + 1} runs from {quoted(order[:ends])} to {quoted(order[::-1][:ends])}."
    for reason, axes in study.doubts.items():
        one = len(axes) == 1
        doubt = _DOUBTS[reason][not one].format(subject="person" if study.person else "subject")
        cause = f"{_numbered(axes).capitalize()} {doubt}"
        yield f"{cause}, so {'it is' if one else 'they are'} not interpreted here."
    if solution._anchored:
        yield "The axes were given, and are not a finding."
    elif free or (not study.unstable and free_planes(solution.weights, solution.stimulus_weights)):
        cause = "With these weights" if study.geometry.fixes_axes else "Under this model"
        yield f"{cause} other axes would fit as well, so read the pattern of the points and not the axes."


def _subjects(study: Study) -> Iterator[str]:
    W = study.solution._standard_weights
    W = W[W.any(axis=1)]
    if study.geometry.fixes_axes and W.shape[1] > 1 and len(W) > 1:
        for a, shares in _most_varied(W, study.unstable):
            yield _range(f"The share of a subject’s weight that goes to dimension {a + 1}", shares)
    yield _range(f"The {study.solution._fit_measure.name} per subject", study.subject_fit)


def _items(solution: Solution) -> str:
    from scipy.spatial.distance import cdist

    d = cdist(solution._average_ideal_points, solution.average_configuration)
    items = solution.configuration.index
    nearest, reach = np.bincount(d.argmin(axis=1), minlength=len(items)), np.median(d, axis=0)
    return (
        f"{quoted([items[nearest.argmax()]])} is the nearest item for the most people ({nearest.max():,} of "
        f"{len(d):,}). By the median distance from the people, {quoted([items[reach.argmin()]])} is liked "
        f"best and {quoted([items[reach.argmax()]])} least."
    )


def _people(study: Study) -> str:
    return (
        f"A person’s answers and distances have a mean rank correlation of "
        f"{study.solution.statistics['spearman']:.2f}. "
    ) + _range(f"The {study.solution._fit_measure.name} per person", study.subject_fit)


def _most_varied(weights: pd.DataFrame, unstable: list[int]) -> Iterator[tuple[int, pd.Series]]:
    """The stable dimension whose share of the weight differs most between rows, if any, and those shares."""
    shares = weights.div(weights.sum(axis=1), axis=0)
    ranges = np.round(np.ptp(shares.to_numpy(), axis=0), 9)
    if stable := [a for a in range(len(ranges)) if a not in unstable]:
        a = max(stable, key=lambda a: ranges[a])
        yield a, shares.iloc[:, a]


def _range(what: str, values: pd.Series) -> str:
    low, high = share(values.min()), share(values.max())
    if low == high:
        return f"{what} is {low} for all."
    return f"{what} ranges from {low} ({quoted([values.idxmin()])}) to {high} ({quoted([values.idxmax()])})."


def _groups(result: GroupComparison, unstable: list[int]) -> str:
    explained = f"{share(result._test.explained)} of {result._test.variance} in direction"
    test = f"{_p(result.pvalue)}; they account for {explained}"
    if result.pvalue > ALPHA:
        return f"There is no clear evidence that the groups weight the dimensions differently ({test})."
    text = f"The groups weight the dimensions differently ({test})."
    for a, shares in _most_varied(result.table[result._weights.columns], unstable):
        text += (
            f" Relative to its other weights, {quoted([shares.idxmax()])} gives more to dimension {a + 1} "
            f"than {quoted([shares.idxmin()])} does."
        )
    return text


def _properties(result: Properties, unstable: list[int]) -> str:
    table = result.table.sort_values("r2", ascending=False, kind="stable")
    clear = table[table["pvalue"] <= ALPHA]
    if clear.empty:
        return (
            f"No property is clearly related to the map. The best fit is that of {quoted(table.index[:1])} "
            f"(R²\u00a0=\u00a0{table['r2'].iloc[0]:.2f}, {_p(table['pvalue'].iloc[0])})."
        )
    sentences = []
    for name, row in clear.head(_MOST_PROPERTIES).iterrows():
        direction = row[result._configuration.columns].to_numpy(dtype=float)
        trend = "has categories that lie apart" if name in result._categories else _trend(direction)
        sentences.append(f"{quoted([name])} {trend} (R²\u00a0=\u00a0{row['r2']:.2f}, {_p(row['pvalue'])}).")
    if len(table) > len(sentences):
        sentences.append(f"The unadjusted p is at most {ALPHA} for {len(clear):,} of {len(table):,}.")
    if unstable:
        sentences.append(f"What is said of {_numbered(unstable)} holds only for this map.")
    return " ".join(sentences)


def _trend(direction: Array) -> str:
    """Say how a property changes with each dimension, from end to end, however long the axis is drawn."""
    slopes = np.abs(direction) / np.abs(direction).max()
    kinds: dict[str, list[int]] = {}
    for a in np.argsort(-slopes.round(9), kind="stable").tolist():
        verb = "increases" if direction[a] > 0 else "decreases"
        if slopes[a] < _STEEP:
            verb += " less strongly"
        kinds.setdefault("changes little" if slopes[a] < _SLIGHT else verb, []).append(a)
    return _joined(f"{verb} with {_numbered(sorted(some))}" for verb, some in kinds.items())


def _precision(result: Bootstrap) -> str:
    errors = result._relative_errors
    text = (
        f"Over {counted(len(result.samples), 'resample')} of the {result._drawn}, the median standard error "
        f"of a point is {share(np.median(errors), 1)} of the map’s radius. The least certain is "
        f"{quoted([result._objects[errors.argmax()]])}, with {share(errors.max(), 1)}."
    )
    swapped = result._axes["swapped"].to_numpy()
    if swapped.max() > ALPHA:
        a = swapped.argmax()
        text += f" Dimension {a + 1} had another rank in importance in {share(swapped[a])} of the resamples."
    return text


def _chance(result: PermutationTest) -> str:
    verdict = "better" if result.pvalue <= ALPHA else "not clearly better"
    return (
        f"The fit is {verdict} than with {result._shuffled} "
        f"({_p(result.pvalue)}, {counted(len(result._losses), 'shuffle')})."
    )


def _scan(result: Scan, r: int) -> str:
    tried, predicted = ", ".join(map(str, result.table.index)), result._scores.predicted
    if not result._scores.predictive:
        return (
            f"With none of the numbers tried ({tried}) does a map predict {predicted} clearly better than no "
            "map, so the scan supports no number of dimensions."
        )
    mine = "as in this map" if result.best == r else f"but this map has {r}"
    return f"Of those tried ({tried}), {predicted} point to {counted(result.best, 'dimension')}, {mine}."
