"""The INDSCAL estimator, and the disparities of its solutions."""

from dataclasses import dataclass

import numpy as np

from pyindscal._core.estimator import Estimator
from pyindscal._core.solution import Solution
from pyindscal._data.preparation import dissimilarities
from pyindscal._data.proximities import Proximities
from pyindscal._methods.indscal.options import StrainOptions
from pyindscal._methods.indscal.scalar_products import from_distances
from pyindscal._methods.indscal.unknowns import Unknowns, model_squares
from pyindscal._numerics.axes import squared_distances
from pyindscal._numerics.record import Array
from pyindscal._numerics.strain import norms_of
from pyindscal._utils import options


@dataclass(eq=False, repr=False, kw_only=True)
class INDSCAL(Estimator):
    """Carroll and Chang's (1970) individual-differences scaling, fitted to scalar products.

    Minimises strain, `Σ_k ssq(B_k − X diag(w_k) X') / Σ_k ssq(B_k)` with `B_k = −½ J D_k² J` and `w ≥ 0`.

    Parameters
    ----------
    n_components : int
        The number of dimensions.
    model : {"indscal", "euclid"}
        Whether each subject has a weight for each dimension, or all weights are 1, which on complete data at
        the ratio level is classical scaling. One matrix always gets "euclid".
    normalize : bool
        Scale each subject's `B_k` to a sum of squares of 1, so that all subjects count alike.
    level : {"ratio", "interval"}
        "interval" also fits a constant that is added to each subject's dissimilarities.
    n_init : int or "auto"
        The number of starts: SUMSCAL, then random ones. "auto" is 25 per dimension (at most 10 with
        more than a few missing pairs or at the interval level), or 1 if `init` is given.
    init : objects × dimensions array or DataFrame, optional
        Takes the place of the first start.
    max_iter, tol : optional
        A start stops after `max_iter` (2000) iterations, or when a step promises to lower the loss by less
        than `tol` (1e-13) times the loss.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the starts. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Attributes
    ----------
    embedding_ : objects × dimensions
    weights_ : subjects × dimensions; they multiply squared differences
    solution_ : Solution
    """

    _name = "INDSCAL"
    _levels = ("ratio", "interval")

    normalize: bool = True

    def _options(self, data: Proximities) -> StrainOptions:
        return StrainOptions(
            **self._common_options(data), normalize=options.flag(self.normalize, "normalize")
        )


def disparities(solution: Solution, data: Proximities) -> tuple[Array, Array]:
    """The disparities are the dissimilarities, plus any additive constant, in the units of the fit."""
    D, X, W = dissimilarities(data)[0], solution.configuration.to_numpy(), solution.weights.to_numpy()
    if "additive_constant" in solution.subject_fit:
        D += solution.subject_fit["additive_constant"].to_numpy()[:, None, None] * (1 - np.eye(D.shape[1]))
    if solution.params.get("normalize", True):
        D /= np.nanmax(np.abs(D), axis=(1, 2), keepdims=True)
        units = (
            _units_with_gaps(D, X, W)
            if np.isnan(D.min())
            else np.asarray(from_distances(D, np.empty(D.shape)))
        )
        D /= units[:, None, None]
    return D, np.sqrt(squared_distances(X, W))


def _units_with_gaps(D: Array, X: Array, W: Array) -> Array:
    """The units in which each B_k has norm 1, once the model has filled in its unknown part."""
    data = Unknowns.of(D, constants=False, normalize=True)
    seen = norms_of(data.gaps.centre((X * W[:, None]) @ X.T)) ** 2
    return (data.overlaps[:, 0, 0] / (1 - model_squares(X, W) + seen)) ** 0.25
