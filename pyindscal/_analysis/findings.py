"""What the numbers show, in plain words. Each finding is a heading and a few sentences."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pyindscal._analysis.study import Study
from pyindscal._analysis.trust import Attained
from pyindscal._core.degeneracy import free_planes
from pyindscal._core.solution import Solution
from pyindscal._inference.axes import named
from pyindscal._inference.bootstrap import Bootstrap, unstable_warning
from pyindscal._inference.checks import Outcome
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.permutation import PermutationTest
from pyindscal._inference.properties import Properties
from pyindscal._inference.relabelling import ALPHA
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import Caution, counted, joined
from pyindscal._utils.short_labels import on_one_line

Finding = tuple[str, str]

_MOST_DIMENSIONS, _MOST_PROPERTIES = 4, 3  # that are put into words; the tables have the rest
_STEEP, _SLIGHT = 0.7, 0.25  # a property's slope along a dimension, as a share of its steepest


def findings(study: Study, attained: Attained) -> list[Finding]:
    """Interpret a map. The first two findings are what it shows and how well it fits."""
    shown = _items(study.solution) if study.solution._subjects_are_points else _objects(study)
    found = [("What it shows", " ".join([shown, *_dimensions(study)])), ("Fit", _fit(study, attained))]
    if study.comparison is not None:
        found.append(("Groups", _groups(study.comparison, study.unnamed)))
    if study.properties is not None:
        found.append(("Properties", _properties(study.properties, study.unnamed)))
    if study.bootstrap is not None:
        found.append(("Precision", _precision(study.bootstrap, study.unnamed)))
    if study.permutation is not None:
        found.append(("Against chance", _chance(study.permutation)))
    if study.scan is not None:
        found.append(("How many dimensions", _scan(study)))
    if study.shape[0] > 1:
        found.append(("Who differs", " ".join(_subjects(study))))
    return found


def about_axes(study: Study) -> list[str]:
    """Gather the warnings about the axes that "What it shows" deals with."""
    found = [outcome.finding for outcome in _failed(study)]
    if (boot := study.bootstrap) is not None:
        found += unstable_warning(boot._axes["congruence_low"].iloc[boot._unstable])
    return found


def _failed(study: Study) -> list[Outcome]:
    return [outcome for outcome in study.checks._outcomes.values() if outcome.axes] if study.checks else []


def share(value: float, decimals: int = 0) -> str:
    """Write a percentage. One just short of 100 gets a decimal, and is not rounded up to it."""
    if 0.995 <= value < 1 - 1e-9:
        value, decimals = min(value, 0.999), 1
    return f"{100 * value:z.{decimals}f}\u00a0%"


def quoted(names: Iterable[object]) -> str:
    """Quote names with the marks that every message uses, but without escapes."""
    return joined(f'"{name}"' if "'" in name else f"'{name}'" for name in map(on_one_line, names))


def _p(value: float) -> str:
    return "p\u00a0<\u00a00.0001" if value < 1e-4 else f"p\u00a0=\u00a0{value:.2g}"


def _fit(study: Study, attained: Attained) -> str:
    if attained.correlation is None:
        return f"The map {measure_of_fit(study)}."
    whose = "a typical subject’s answers" if study.shape[0] > 1 else "the values"
    if study.solution._subjects_are_points:
        whose = "a typical person’s answers"
    text = f"The map has a correlation of {attained.correlation:z.2f} with {whose}, where 1 is perfect."
    if attained.ceiling is not None:
        text += f" As the subjects differ, the true map would reach about {attained.ceiling:.2f}."
        if round(attained.correlation, 2) > round(attained.ceiling, 2):
            text += " A fitted map can get higher, as it also follows some of their noise."
    elif study.no_ceiling:
        text += f" What is attainable is not known, as {study.no_ceiling}."
    if attained.reversed:
        text += f" This leaves out {counted(attained.reversed, 'subject')} whose answers run the other way."
    return text


def measure_of_fit(study: Study) -> str:
    """Give the method's own measure, in words that follow "The map"."""
    return study.solution._fit_measure.finding.format(
        share=share(study.fit, 1),
        chance=share(study.solution.statistics.get("chance", 0.0), 1),
        loss=f"{study.solution.loss_name} {study.solution.loss:.6g}",
        on_average="on average " if study.shape[0] > 1 else "",
    )


def _objects(study: Study) -> str:
    from scipy.spatial import KDTree

    X = study.solution.average_configuration
    distances, nearest = (found[:, 1] for found in KDTree(X).query(X, 2))
    first = distances.argmin()
    # Of two points that coincide, either may be found as the nearest to itself.
    second = nearest[first] if nearest[first] != first else np.flatnonzero(distances == 0)[1]
    furthest = ((X - X.mean()) ** 2).sum(axis=1).idxmax()
    return (
        f"In the map, {quoted(X.index[sorted([first, second])])} are the most alike, and "
        f"{quoted([furthest])} lies furthest from the centre."
    )


def _range_of_agreement(table: pd.DataFrame) -> str:
    """Stand in for the heat map, which would be nearly empty in a sparse study."""
    lower = table["lower"]
    return (
        f"The typical subject shares {counted(int(table['shared'].median()), 'pair')} with others. On those, "
        f"the subjects’ correlations with the others range from {lower.min():z.2f} "
        f"({quoted([lower.idxmin()])}) to {lower.max():z.2f}."
    )


def _dimensions(study: Study) -> Iterator[str]:
    solution, n = study.solution, study.shape[1]
    ends, unnamed = 2 if n >= 8 else 1, study.unnamed
    for a, name in enumerate(solution.configuration.columns[:_MOST_DIMENSIONS]):
        if not solution.weights[name].any():
            yield f"No subject uses dimension {a + 1}."
        elif a not in unnamed:
            order = solution.configuration[name].sort_values(kind="stable").index
            yield f"Dimension {a + 1} runs from {quoted(order[:ends])} to {quoted(order[::-1][:ends])}."
    failed = _failed(study)
    yield from (outcome.finding for outcome in failed)
    unstable = study.bootstrap._unstable if study.bootstrap else []
    if others := [a for a in unstable if not any(a in outcome.axes for outcome in failed)]:
        yield f"Do not name {named(others)}, which other subjects could give differently."
    if solution._anchored:
        yield "The axes were given, and are not a finding."
    elif study.axes_are_arbitrary or (
        not unnamed and free_planes(solution.weights, solution.stimulus_weights)
    ):
        cause = "With these weights" if study.geometry.fixes_axes else "Under this model"
        yield f"{cause} other axes would fit as well, so read the pattern of the points and not the axes."


def _subjects(study: Study) -> Iterator[str]:
    W = study.solution._standard_weights
    W = W[W.any(axis=1)]
    if study.geometry.fixes_axes and W.shape[1] > 1 and len(W) > 1:
        for a, shares in _most_varied(W, study.unnamed):
            yield _range(f"The share of a subject’s weight that goes to dimension {a + 1}", shares)
    whose = "a person’s" if study.solution._subjects_are_points else "a subject’s"
    what = f"the variation in {whose} answers that the model explains"
    if study.method.predicts_choices:
        what = f"{whose} choices that the model predicts"
    yield _range(f"The share of {what}", study.subject_fit)
    if study.agreement is not None and study.agreement._is_sparse:
        yield _range_of_agreement(study.agreement.table)


def _items(solution: Solution) -> str:
    from scipy.spatial.distance import cdist

    d = cdist(solution._average_ideal_points, solution.average_configuration)
    items = solution.configuration.index
    nearest, reach = np.bincount(d.argmin(axis=1), minlength=len(items)), np.median(d, axis=0)
    return (
        f"{quoted([items[nearest.argmax()]])} is the nearest item for the most people ({nearest.max():,} of "
        f"{len(d):,}). By the median over the people, {quoted([items[reach.argmin()]])} lies nearest "
        f"and {quoted([items[reach.argmax()]])} furthest away."
    )


def _most_varied(weights: pd.DataFrame, unnamed: list[int]) -> Iterator[tuple[int, pd.Series]]:
    """The named dimension whose share of the weight differs most between rows, if any, and those shares."""
    shares = weights.div(weights.sum(axis=1), axis=0)
    ranges = np.round(np.ptp(shares.to_numpy(), axis=0), 9)
    if stable := [a for a in range(len(ranges)) if a not in unnamed]:
        a = max(stable, key=lambda a: ranges[a])
        yield a, shares.iloc[:, a]


def _range(what: str, values: pd.Series) -> str:
    low, high = share(values.min()), share(values.max())
    if low == high:
        return f"{what} is about {low} for all."
    return f"{what} ranges from {low} ({quoted([values.idxmin()])}) to {high} ({quoted([values.idxmax()])})."


def _groups(result: GroupComparison, unnamed: list[int]) -> str:
    explained = f"{share(result._test.explained)} of {result._test.variance} in relative weights"
    test = f"{_p(result.pvalue)}; they account for {explained}"
    if result.pvalue > ALPHA:
        return f"There is no clear evidence that the groups weight the dimensions differently ({test})."
    text = f"The groups weight the dimensions differently ({test})."
    for a, shares in _most_varied(result.table[result._weights.columns], unnamed):
        text += (
            f" Relative to its other weights, {quoted([shares.idxmax()])} gives more to dimension {a + 1} "
            f"than {quoted([shares.idxmin()])} does."
        )
    return text


def _properties(result: Properties, unnamed: list[int]) -> str:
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
        trend = "has categories that lie apart" if name in result._categories else _trend(direction, unnamed)
        sentences.append(f"{quoted([name])} {trend} (R²\u00a0=\u00a0{row['r2']:.2f}, {_p(row['pvalue'])}).")
    if len(table) > len(sentences):
        sentences.append(
            f"The unadjusted p is at most {ALPHA} for {len(clear):,} of the {len(table):,} properties."
        )
    return " ".join(sentences)


def _trend(direction: Array, unnamed: list[int]) -> str:
    """Say how a property changes with each dimension, from end to end, however long the axis is drawn."""
    slopes = np.abs(direction) / np.abs(direction).max()
    if (slopes[unnamed] >= _SLIGHT).any():
        return "increases in one direction across the map"
    kinds: dict[str, list[int]] = {}
    for a in np.argsort(-slopes.round(9), kind="stable").tolist():
        verb = "increases" if direction[a] > 0 else "decreases"
        if slopes[a] < _STEEP:
            verb += " less strongly"
        kinds.setdefault("changes little" if slopes[a] < _SLIGHT else verb, []).append(a)
    return joined(f"{verb} with {named(sorted(some))}" for verb, some in kinds.items())


def _precision(result: Bootstrap, unnamed: list[int]) -> str:
    errors = result._relative_errors
    text = (
        f"Over {counted(len(result.samples), 'resample')} of the {result._drawn}, the median standard error "
        f"of a point is {share(np.median(errors), 1)} of the map’s radius. The least certain is "
        f"{quoted([result._objects[errors.argmax()]])}, with {share(errors.max(), 1)}."
    )
    swapped = result._axes["swapped"].to_numpy(copy=True)
    swapped[unnamed] = 0
    if swapped.max() > ALPHA:
        a = swapped.argmax()
        text += f" Dimension {a + 1} had another rank in importance in {share(swapped[a])} of the resamples."
    return text


def _chance(result: PermutationTest) -> str:
    test = f"{result._shuffled} ({_p(result.pvalue)}, {counted(len(result._losses), 'shuffle')})"
    if result.pvalue > ALPHA:
        return Caution(f"The fit is not clearly better than with {test}.")
    return f"The fit is better than with {test}."


def _scan(study: Study) -> str:
    assert study.scan is not None
    best, r, tried = study.scan.best, study.shape[2], ", ".join(map(str, study.scan.table.index))
    text = f"Of those tried ({tried}), {study.scan._scores.predicted} point to {counted(best, 'dimension')}"
    if best == r:
        return f"{text}, as in this map."
    if study.analysis is None or not study.analysis._by_people:
        return f"{text}, but this map has {r}."
    if best > r:
        return (
            f"{text}. That also counts what only some subjects use. This map keeps the {r} that one map for "
            "all needs to predict new people."
        )
    return f"{text}, while one map for all needs {r} to predict new people. So those past {best} are weak."
