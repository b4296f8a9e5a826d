"""Whether the regions, the tests and the scan are right as often as they claim, on simulated studies.

All data come from `simulate`, with noise 0.2. The population configuration is the map that the same estimator
gives for very many subjects of the same kind. Noise can bend it away from the planted map, by an amount that
no number of subjects removes and that no resampling of subjects can see. Coverage of both is reported.
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from sklearn.base import clone

import pyindscal
from benchmarks.harness import Row, show, warm
from pyindscal import ALSCAL, INDSCAL, SMACOF, Proximities, simulate

NOISE = 0.2
POPULATION = 2000  # subjects: its own sampling variance is 1.5 % of that of a study of 30
STUDIES_PER_POPULATION = 5
ALPHA = 0.05


def matched(X: np.ndarray, target: np.ndarray, *, rotate: bool) -> np.ndarray:
    """A plane configuration, as close to `target` as the model's freedom allows."""
    if rotate:
        U, _, Vt = np.linalg.svd(X.T @ target)
        return X @ U @ Vt
    options = [Y * np.sign((Y * target).sum(axis=0)) for Y in (X, X[:, ::-1])]
    return min(options, key=lambda Y: np.sum((Y - target) ** 2))


def coverage(model, studies, resamples, *, subjects=30, population=POPULATION, first_seed=0):
    """The shares of points whose 95 % region holds the population's point, and the planted point."""
    inside, rotate = [], getattr(model, "model", "indscal") != "indscal"
    for seed in range(first_seed, first_seed + studies // STUDIES_PER_POPULATION):
        data, planted, _ = simulate(
            12, population + STUDIES_PER_POPULATION * subjects, noise=NOISE, random_state=seed
        )
        limit = clone(model).set_params(n_init=1).fit(data[:population]).embedding_
        for first in range(population, len(data), subjects):
            study = data[first : first + subjects]
            X = model.fit(study).embedding_
            S = pyindscal.bootstrap(model, study, n_resamples=resamples, random_state=first)._regions((0, 1))
            gaps = np.array([matched(truth, X, rotate=rotate) - X for truth in (limit, planted)])
            inside.append(np.einsum("tia,iab,tib->ti", gaps, np.linalg.inv(S), gaps) <= 1)
    return np.mean(inside, axis=(0, 2))


def strangers(seed: int, model=None) -> float:
    """The permutation test's p-value for 8 subjects who each have a map of their own."""
    rng = np.random.default_rng(seed)
    data = Proximities([simulate(10, 1, noise=NOISE, random_state=rng)[0].values[0] for _ in range(8)])
    return pyindscal.permutation_test(model or INDSCAL(), data, n_permutations=19, random_state=rng).pvalue


def like_groups(seed: int) -> float:
    """The p-value for groups of 7 and 13 subjects from one population."""
    solution = INDSCAL(n_init=1).fit(simulate(12, 20, noise=NOISE, random_state=seed)[0]).solution_
    return pyindscal.compare_groups(solution, ["a"] * 7 + ["b"] * 13, random_state=seed).pvalue


def unrelated_property(seed: int) -> float:
    """The p-value for ratings from 1 to 7 that have nothing to do with the map."""
    rng = np.random.default_rng(seed)
    solution = INDSCAL(n_init=1).fit(simulate(12, 20, noise=NOISE, random_state=rng)[0]).solution_
    return pyindscal.fit_properties(solution, rng.integers(1, 8, 12)).table["pvalue"].iloc[0]


def rejections(pvalue: Callable[[int], float], studies: int) -> float:
    return float(np.mean([pvalue(seed) <= ALPHA for seed in range(studies)]))


def picks(model, planted: int, studies: int, dims=range(1, 6)) -> np.ndarray:
    """The scan's choice in each study of 15 objects and 15 subjects."""
    data = (simulate(15, 15, planted, noise=NOISE, random_state=(planted, s))[0] for s in range(studies))
    return np.array([pyindscal.scan_dimensions(model, study, dims=dims).best for study in data])


def _coverage_rows() -> Iterator[Row]:
    for name, model, studies, resamples, subjects in [
        ("INDSCAL", INDSCAL(), 200, 1000, 30),
        ("INDSCAL", INDSCAL(), 200, 500, 8),
        ("SMACOF", SMACOF(n_init=1, tol=1e-8), 40, 60, 30),
        ("ordinal ALSCAL", ALSCAL(n_init=1, tol=1e-8), 40, 60, 30),
    ]:
        limit, planted = 100 * coverage(model, studies, resamples, subjects=subjects)
        detail = f"{studies} studies, {resamples:,} resamples; the planted map is covered for {planted:.1f} %"
        yield Row(f"Coverage of 95 % regions: {name}, {subjects} subjects", limit, detail, 90, 98, " %")


def _null_rows() -> Iterator[Row]:
    for name, pvalue in [
        ("permutation_test", strangers),
        ("fit_properties", unrelated_property),
    ]:
        yield Row(f"False alarms at 5 %: `{name}`", 100 * rejections(pvalue, 400), "400 studies", 2, 8, " %")


def _scan_rows() -> Iterator[Row]:
    title = "`scan_dimensions` picks the planted number"
    for r in (2, 3, 4):
        right = int(np.sum(picks(INDSCAL(n_init=1), r, 50) == r))
        yield Row(
            f"{title}: INDSCAL, {r}-D", 100 * right / 50, f"one start a fit; {right} of 50", 90, unit=" %"
        )
    counts = {r: int(np.sum(picks(SMACOF(n_init=1), r, 7) == r)) for r in (2, 3, 4)}
    detail = "one start a fit; " + ", ".join(f"{r}-D: {count} of 7" for r, count in counts.items())
    yield Row(f"{title}: SMACOF", 100 * sum(counts.values()) / 21, detail, 90, unit=" %")


def rows() -> Iterator[Row]:
    warm()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyindscal.PyindscalWarning)
        for part in (_coverage_rows, _null_rows, _scan_rows):
            yield from part()


if __name__ == "__main__":
    show(rows())
