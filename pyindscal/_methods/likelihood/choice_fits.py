"""What a solution of choices says of its trials, and of each subject's own metric."""

import numpy as np

from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Cells
from pyindscal._data.triplets import Triplets
from pyindscal._methods.likelihood.choice_loops import SOFTENING
from pyindscal._methods.likelihood.choices import ENDS, Choices
from pyindscal._numerics.record import Array

_TRIALS_EACH = 2  # that a subject needs for each unknown of their metric
_MOST_TRIALS = 200_000  # past these, a random sample of the subjects stands for all


def cells(solution: Solution, data: Triplets) -> Cells:
    """List the pairs of each trial, the chosen one first. Its value is 1, and probabilities are fitted."""
    choices = Choices.of(data)
    p = choices.probabilities(solution.configuration.to_numpy(), solution.weights.to_numpy())
    i, j = (ends.T.ravel() for ends in choices.trials[ENDS[:, : len(p)]])
    chosen = np.tile(np.eye(len(p))[0], len(choices))
    return Cells(choices.k.repeat(len(p)), i, j, chosen, chosen, p.T.ravel())


def metrics(solution: Solution, data: Triplets, a: Array, b: Array) -> dict[int, tuple[Array, Array]]:
    """Estimate the entries (a, b) of each subject's metric in the average map, with their covariance.

    This is one step of Fisher's scoring from the subject's weights, so it is free of their prior.
    """
    choices, X, W = Choices.of(data), solution.configuration.to_numpy(), solution.weights.to_numpy()
    X, W = X * np.sqrt(W.mean(axis=0)), W / W.mean(axis=0)
    drawn = np.random.default_rng(0).permutation(choices.m)
    counts = np.diff(choices.edges)
    drawn = drawn[counts[drawn] >= _TRIALS_EACH * len(a)]
    found = {}
    for k in np.sort(drawn[: max(np.searchsorted(counts[drawn].cumsum(), _MOST_TRIALS), 3)]).tolist():
        own = choices.subset(np.array([k]))
        steps = np.subtract(*X[own.trials[ENDS[:, : own.options]]])
        p, d = own.probabilities(X, W[[k]])[..., None], np.sqrt(steps**2 @ W[k] + SOFTENING)[..., None]
        slopes = steps[..., a] * steps[..., b] * np.where(a == b, 0.5, 1.0) / d
        slopes -= (p * slopes).sum(axis=0)
        covariance = np.linalg.pinv(np.tensordot(p * slopes, slopes, ([0, 1], [0, 1])), hermitian=True)
        entries = np.where(a == b, W[k, a], 0.0) - covariance @ slopes[0].sum(axis=0)
        found[k] = entries / W[k].mean(), covariance / W[k].mean() ** 2
    return found
