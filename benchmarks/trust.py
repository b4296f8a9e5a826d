"""How often a wrong map is trusted, and a right one doubted.

The studies are the scenarios of `../shared/studies.py`, and six more with few subjects and much noise. A
map is right if it has the planted space and shape. The limits were chosen on seeds below 1,000.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import pyindscal
from benchmarks.conclusions import rate
from benchmarks.default_analysis import CLASSICAL, outcome, seeds, studies
from benchmarks.harness import SHARED, Row, show
from pyindscal._analysis.conclusion import Trust, conclude
from pyindscal._analysis.study import Study


def poor(seed: int):
    """One to 15 subjects answer on a flattening scale, with an error of up to three of its seven points."""
    shared, rng = studies(), np.random.default_rng([9, seed])
    X, W = shared.planted(rng, rng.integers(10, 21), rng.choice([1, 2, 3, 5, 8, 15]), 1 + seed % 3)
    answers = shared.seven_points(rng, shared.flatten(shared.distances(rng, X, W)), rng.uniform(0.3, 3))
    return shared.Study(shared.matrices(answers), X, W)


def judged(count: int) -> pd.DataFrame:
    """Fit each study by the default analysis, and by one classical method that is told the dimensions."""
    table, methods = [], list(CLASSICAL.values())
    makers = [*studies().SCENARIOS.values(), *[poor] * 6]
    for seed in seeds(count):
        for place, make in enumerate(makers):
            study = make(seed + 101 * place)
            data = pyindscal.Proximities(study.data, similarity=False)
            model = methods[(seed + place) % len(methods)](study.X.shape[1] or 2)
            for kind, fit in ("default", outcome(data)), ("classical", model.fit(data).solution_):
                if not isinstance(fit, str):
                    score = studies().score(study, fit.configuration.to_numpy(), fit.weights.to_numpy())
                    trust = conclude(Study.of(fit, data, checks=True)).trust
                    table.append((kind, make.__name__, score["map"], trust))
    return pd.DataFrame(table, columns=["kind", "study", "right", "trust"])


def rows(count: int = 10) -> Iterator[Row]:
    if not (SHARED / "studies.py").exists():
        yield Row("Trust in a map", None, "its studies are in ../shared, which is not here")
        return
    warnings.simplefilter("ignore", pyindscal.PyindscalWarning)
    for kind, fits in judged(count).groupby("kind"):
        right, wrong = fits.trust[fits.right], fits.trust[~fits.right]
        yield rate(f"Wrong maps that are trusted, {kind}", wrong == Trust.SOUND)
        yield rate(f"Wrong maps that are not interpreted, {kind}", wrong == Trust.UNSOUND)
        yield rate(f"Right maps that are not trusted, {kind}", right != Trust.SOUND)
        yield rate(f"Right maps that are not interpreted, {kind}", right == Trust.UNSOUND, at_most=10)
        yield rate(f"Trusted maps that are right, {kind}", fits.right[fits.trust == Trust.SOUND], 90)


if __name__ == "__main__":
    show(rows())
