"""How well a map does against what is attainable, and what that says for or against it.

Two questions are put to every fit. Does the map reach what the subjects agree on? If not, it is the wrong
map. Do the answers fix it? A map with p coordinates can follow p of L values by chance, so if it explains a
share R² of their variance, about p (1 − R²) / ((L − p) R²) of the map is noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from pyindscal._analysis.study import Study
from pyindscal._core.degeneracy import USE_DEFAULT
from pyindscal._core.joint_map import Spread
from pyindscal._data.preparation import rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._inference import axes
from pyindscal._inference.agreement import compared, share_nothing
from pyindscal._inference.overlap import z_scores
from pyindscal._utils.errors import Caution, Fault

# Each pair of limits calls for caution, and rules the map out. docs/checks.md says how often they are right.
_REACHED = 0.97, 0.8  # the map's correlation with the answers, over the attainable one
_NOISE = 0.05, 0.17  # the share of the map that is noise
_JOINT_NOISE = 0.2, 0.45  # the same with ideal points, which take most of the noise and spare the items
_NEARLY_PERFECT = 0.95  # such a correlation needs no ceiling, but few values can reach it by chance
_SMOOTHED = 0.25  # of the noise in the mean of sortings or sheets, about this share gets into the map
_ENOUGH = 200_000  # values, to give the correlation to two decimals
_BACKWARDS = -3  # standard errors of a subject's correlation with the others
NOT_DEGENERATE = "It is not degenerate: ideal points and items mingle, at distances that clearly differ."


@dataclass(frozen=True)
class Attained:
    """Each figure is None if these data cannot give it."""

    correlation: float | None = None  # of a subject's answers with the map, on average
    noise: float | None = None  # the share of the map
    ceiling: float | None = None  # the correlation that the subjects' true mean would have
    reversed: int = 0  # the subjects who were left out of these figures


def attained(study: Study) -> Attained:
    solution, data = study.solution, study.data
    if data._has_pairs and solution._transformation.ordered:
        return _of_pairs(study, data)
    if "spearman" in solution.statistics:
        assert solution.ideal_points is not None
        correlation, coordinates = solution.statistics["spearman"], solution.ideal_points.size
        count = len(solution._cells(data).k)
        return Attained(correlation, _noise(correlation, count, coordinates + solution.configuration.size))
    return Attained(noise=solution.statistics.get("noise"))


def _noise(correlation: float, count: float, coordinates: int) -> float:
    if correlation <= 0 or count <= coordinates:
        return 1.0
    return min(coordinates / (count - coordinates) * (1 / min(correlation, _NEARLY_PERFECT) ** 2 - 1), 1.0)


def _of_pairs(study: Study, data: Proximities) -> Attained:
    """Correlate the answers with the best rising curve of the map's distances, which suits any scale."""
    sample, X = compared(data), study.solution.average_configuration.to_numpy()
    kept = np.ones(len(sample.subjects), bool)
    if study.agreement is not None and data._is_rated:
        table = study.agreement.table
        errors = table["lower"] * np.sqrt(table.get("shared", sample.data._pairs_by_subject))
        kept = ~(errors < _BACKWARDS).to_numpy()
        kept |= kept.sum() < 2
    some = np.flatnonzero(kept)[:: 1 + int(sample.data._pairs_by_subject.sum()) // _ENOUGH]
    k, i, j, _, y, v = rated_pairs(sample.data._part(some, np.arange(len(sample.objects))))[0]
    z, v = z_scores(k, y / (np.abs(y).max() or 1.0), v), v / v.max()
    pairs, pair = np.unique(i.astype(np.int64) * len(X) + j, return_inverse=True)
    first, second = (X[sample.objects[ends]] for ends in np.divmod(pairs, len(X)))
    order, masses = np.linalg.norm(first - second, axis=1).argsort(), np.bincount(pair, v).clip(1e-100)
    curve = np.empty(len(pairs))
    curve[order] = isotonic_regression((np.bincount(pair, v * z) / masses)[order], weights=masses[order]).x
    curve /= np.abs(curve).max() or 1.0
    correlation = min(float(v @ (z * z_scores(k, curve[pair], v)) / (v @ z**2 or 1.0)), 1.0)
    count = data._pairs_by_subject.sum() * v.sum() ** 2 / (v @ v) / len(v)  # unequal weights count for fewer
    coordinates = X.size - X.shape[1] * (X.shape[1] + 1) // 2
    if study.agreement is None:
        return Attained(correlation, _noise(correlation, count, coordinates))
    # With a true ceiling c and a mean of reliability ρ, the bounds are about c √ρ and c / √ρ.
    bounds = study.agreement.table.loc[kept, ["lower", "upper"]]
    lower, upper = bounds[bounds["upper"] != 0].mean().fillna(0).clip(1e-3)  # 0 if the values do not vary
    ceiling = float(np.sqrt(lower * upper))
    noise = _noise(max(correlation, ceiling), count, coordinates)  # what a wrong map misses is not noise
    if not data._is_rated:  # an object that is misplaced spoils all its pairs, so more pairs do not help
        noise = max(noise, _SMOOTHED * (1 - lower / upper))
    return Attained(correlation, noise, ceiling, int(np.sum(~kept)))


def evidence(study: Study, found: Attained) -> Iterator[str]:
    """Give what speaks against the map as a `Fault` or a `Caution`, and what speaks for it as plain text."""
    solution, data = study.solution, study.data
    yield from (text for text in study.warnings if isinstance(text, Fault | Caution))
    if any(isinstance(text, Fault) for text in solution.warnings):
        return  # the figures of a degenerate map say nothing about the data
    if solution.ideal_points is not None:
        spread = Spread.of(
            np.asarray(solution._average_ideal_points), solution.average_configuration.to_numpy()
        )
        if faults := spread.faults():  # a fit in R's style gives no warning of its own
            yield Fault(f"The map is degenerate: {'; '.join(faults)}.")
            return
        yield NOT_DEGENERATE
    lower, upper = study.agreement.ceiling if study.agreement else (1, 1)
    if lower < upper / 2 and share_nothing(data, study.person):  # that test alone is weak in a small study
        yield Fault("The subjects agree no more than strangers would, so they share no map.")
    else:
        yield from _of_fit(study, found)
    if (boot := study.bootstrap) is not None and np.median(boot._relative_errors) ** 2 > _NOISE[0]:
        yield Caution("The points move far when the subjects are resampled, so their places are unsure.")
    if study.checks is not None:
        yield from (o.finding for o in study.checks._outcomes.values() if isinstance(o.finding, Caution))
        if study.checks._outcomes["shared dimensions"].axes:
            yield Caution("Part of it rests on the answers of one person alone.")
    elif data._has_pairs or axes.applies(solution):
        yield Caution("The checks of the map and its axes were skipped.")


def _of_fit(study: Study, found: Attained) -> list[str]:
    noise = _of_noise(study, found.noise)
    if isinstance(noise, Fault) or found.correlation is None or not study.data._has_pairs:
        return [noise]
    if found.ceiling is not None:
        return [noise, _of_reach(study, found.correlation, found.ceiling)]
    if found.correlation >= _NEARLY_PERFECT:
        return [noise]
    return [  # without a ceiling, all that the map misses was counted as noise
        Caution(
            "What the map misses may be noise, or it may be structure that more dimensions would show. "
            "Rely only on the broad pattern."
        )
    ]


def _of_noise(study: Study, noise: float | None) -> str:
    if noise is None:
        return Caution("For this kind of data or model, the fit could not be compared with chance.")
    some, much = _NOISE if study.solution.ideal_points is None else _JOINT_NOISE
    if noise > much:
        fewest = study.shape[2] == 1 or (study.analysis is not None and study.analysis._by_people)
        advice = f"Collect more answers{'' if fewest else ', or fit fewer dimensions'}."
        return Fault(f"The answers are so few or so noisy that much of this map is chance. {advice}")
    if noise > some:
        return Caution("The answers are few or noisy, so rely only on the broad pattern, or collect more.")
    return "There are enough answers that little of it is chance."


def _of_reach(study: Study, correlation: float, ceiling: float) -> str:
    advice = "More dimensions may show it." if study.method.predicts_values else USE_DEFAULT
    if correlation < _REACHED[1] * ceiling:
        return Fault(
            "The map misses much of what the subjects agree on: its correlation with their answers is "
            f"{correlation:z.2f}, where {ceiling:.2f} is attainable. {advice}"
        )
    if correlation < _REACHED[0] * ceiling:
        return Caution(f"The map misses some of what the subjects agree on. {advice}")
    return "It shows nearly all that the subjects agree on."
