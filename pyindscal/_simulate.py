"""Simulated dissimilarities with a known configuration and known weights."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from pyindscal._data.draft import Draft
from pyindscal._data.limits import check_size
from pyindscal._data.proximities import Proximities, from_draft
from pyindscal._data.storage import Matrices, distances
from pyindscal._numerics.axes import squared_distances
from pyindscal._utils.errors import InputError

# The example study has fruits that differ in sweetness and softness.
_FRUITS = {  # invented positions
    "apple": (0.1, -1.5),
    "banana": (1.2, 0.9),
    "cherry": (0.7, -0.5),
    "fig": (1.6, 0.2),
    "grapefruit": (-1.2, 0.5),
    "kiwi": (-0.4, 0.8),
    "lemon": (-1.9, -0.2),
    "mango": (0.9, 1.5),
    "pear": (0.9, -1.2),
    "pineapple": (-0.2, -0.4),
    "quince": (-1.1, -1.7),
    "raspberry": (-0.6, 1.6),
}
_PANELS = {"A": (1.3, 0.6), "B": (0.8, 1.1)}  # mean weights
_PER_PANEL, _TASTERS = 10, 80


def simulate(
    n_objects: int,
    n_subjects: int,
    n_components: int = 2,
    *,
    noise: float = 0.1,
    missing: float = 0.0,
    random_state: Any = 0,
) -> tuple[Proximities, np.ndarray, np.ndarray]:
    """Draw data from the weighted Euclidean model, d²_ijk = Σ_a w_ka (x_ia − x_ja)².

    Parameters
    ----------
    noise : float
        Each distance is multiplied by exp(noise × z), with z standard normal.
    missing : float
        The share of each subject's pairs that is left blank, chosen at random.
    random_state : int, numpy Generator or None

    Returns
    -------
    data : Proximities
    configuration : array, objects × dimensions
        Drawn standard normal; each column is then centred and scaled to mean square 1.
    weights : array, subjects × dimensions
        Uniform on 0.2 to 1.8.
    """
    counts = {"n_objects": (n_objects, 2), "n_subjects": (n_subjects, 1), "n_components": (n_components, 1)}
    for name, (count, least) in counts.items():
        if not isinstance(count, Integral) or isinstance(count, bool) or count < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}.")
    if n_components > n_objects:
        raise InputError(f"n_components={n_components} is more than the {n_objects} objects can span.")
    if not isinstance(noise, Real) or not 0 <= noise <= 10:
        raise InputError(f"noise must be a number from 0 to 10, not {noise!r}.")
    if not isinstance(missing, Real) or not 0 <= missing < 1:
        raise InputError(f"missing must be a share of at least 0 and below 1, not {missing!r}.")
    check_size(int(n_subjects), int(n_objects))
    try:
        rng = np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(f"random_state must be a seed or a Generator, not {random_state!r}.") from None

    configuration = rng.standard_normal((n_objects, n_components))
    configuration -= configuration.mean(axis=0)
    configuration /= np.sqrt(np.mean(configuration**2, axis=0))
    weights = rng.uniform(0.2, 1.8, (n_subjects, n_components))
    values = distances([configuration * np.sqrt(row) for row in weights])

    upper = ~np.tri(n_objects, dtype=bool)
    n_pairs = math.comb(n_objects, 2)
    for matrix in values:
        matrix[upper] = matrix.T[upper] = matrix[upper] * np.exp(noise * rng.standard_normal(n_pairs))
    # Blanks are drawn last, so that the same seed gives the same values with and without them.
    for matrix in values if missing else ():
        cells = matrix[upper]
        cells[rng.choice(n_pairs, min(round(missing * n_pairs), n_pairs - 1), replace=False)] = np.nan
        matrix[upper] = matrix.T[upper] = cells
    return from_draft(Draft(Matrices(values), "simulated"), False), configuration, weights


def example_study() -> dict[str, Any]:
    """Simulate the tables of `pyindscal example`, as indexed DataFrames."""
    import pandas as pd

    rng = np.random.default_rng(0)
    X = np.array(list(_FRUITS.values()))
    panels = np.repeat(list(_PANELS), _PER_PANEL)
    W = np.array([_PANELS[panel] for panel in panels]) * rng.lognormal(0, 0.25, (len(panels), 2))
    D = np.triu(2 * np.sqrt(squared_distances(X, W)) * rng.lognormal(0, 0.15, (len(W), len(X), len(X))))
    subjects = pd.Index([f"s{k + 1:02}" for k in range(len(W))], name="subject")
    data = Proximities((D + D.mT).round(1), objects=list(_FRUITS), subjects=list(subjects))
    measures = np.column_stack([X + rng.normal(0, 0.3, X.shape), rng.normal(0, 1, len(X))])
    ideals = rng.normal(0, 0.9, (_TASTERS, 2))
    gaps = np.linalg.norm(ideals[:, None] - X, axis=2) + rng.normal(0, 0.3, (_TASTERS, len(X)))
    liking = rng.uniform(8, 10, (_TASTERS, 1)) - rng.uniform(1.5, 2.5, (_TASTERS, 1)) * gaps
    people = pd.Index([f"p{k + 1:02}" for k in range(_TASTERS)], name="person")
    return {
        "preferences": pd.DataFrame(liking.round().clip(1, 9).astype(int), people, list(_FRUITS)),
        "ratings": data.to_long().set_index("subject"),
        "groups": pd.DataFrame({"panel": panels}, subjects),
        "properties": pd.DataFrame(
            (5 + 2 * measures).round(1),
            pd.Index(list(_FRUITS), name="fruit"),
            ["sweetness", "softness", "price"],
        ),
    }
