"""Small studies, and a model of each kind."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pyindscal import ALSCAL, INDSCAL, SMACOF, LikelihoodMDS, Proximities
from tests import planted

BRIEF = {"n_init": 1, "tol": 1e-8}
MODELS = [
    INDSCAL(n_init=2),
    INDSCAL(level="interval", normalize=False, **BRIEF),
    SMACOF(model="euclid", level="interval", **BRIEF),
    SMACOF(model="idioscal", **BRIEF),
    SMACOF(level="ordinal", **BRIEF),
    ALSCAL(level="ratio", conditionality="unconditional", **BRIEF),
    ALSCAL(level="interval", conditionality="row", model="euclid", **BRIEF),
    ALSCAL(algorithm="classic"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: "".join(repr(model).split()))


def labelled(D, **given):
    m, n, _ = D.shape
    return Proximities(D, objects=[f"o{i}" for i in range(n)], subjects=[f"s{k}" for k in range(m)], **given)


def values(n=9, m=6, r=2, noise=0.1):
    """The weights fan out, so that the axes stay well defined without any one subject."""
    W = 1 + 0.7 * np.cos(2 * np.pi * (np.arange(m)[:, None] / m + np.arange(r) / r))
    return planted.distances(planted.truth(n, r=r)[0], W, noise)


def study(**given):
    return labelled(values(**given))


def with_weights(W):
    """A solution of the likelihood model, whose weights are tested as they stand."""
    solution = LikelihoodMDS(**BRIEF).fit(study(m=len(W))).solution_
    return replace(solution, weights=pd.DataFrame(W, solution.weights.index, solution.weights.columns))


def awkward(n=9, m=6):
    """Similarities with gaps."""
    return labelled(planted.with_gaps(20 - values(n, m, noise=0.05), 0.08), similarity=True)
