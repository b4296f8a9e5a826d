"""Look for a lower optimum than the one that `candecomp` reached."""

import numpy as np

from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain import minimise_strain
from pyindscal._numerics.strain_starts import subspace
from pyindscal._utils.errors import PyindscalWarning

LOWER = 1e-4  # a root mean square lower by this share shows in five digits
_EXACT = 1e-6  # of the data; below this root mean square L-BFGS cannot tell two losses apart
_STARTS_PER_DIMENSION = 6
_MAX_ITER, _TOL = 100, 1e-7  # enough to show where a start is heading


class LocalOptimumWarning(PyindscalWarning):
    """`indscal` could have done better from another start."""


def promising_start(B: Array, fit: Fit) -> Array | None:
    """Find an n × r configuration that does better than that of `fit` in the subspace of the leading axes.

    ψ has no form in a subspace, so it is held. The starts have a generator of their own, with a fixed seed.
    """
    if fit.loss <= _EXACT:
        return None
    (n, r), psi = fit.configuration.shape, fit.extra["psi"]
    if psi.any():
        B = B - psi[:, :, None] * np.eye(n)
    basis, small, _ = subspace(B, r)
    reached = basis.T @ fit.configuration
    starts = np.random.default_rng(0).standard_normal((_STARTS_PER_DIMENSION * r, *reached.shape))
    for s, start in enumerate(starts[::2]):  # Many optima differ in one dimension, so these keep the rest.
        kept = np.arange(r) != s % r
        start[:, kept] = reached[:, kept]
    total = float(np.vdot(B, B))
    ends = [minimise_strain(small, total, start, _MAX_ITER, _TOL) for start in (reached, *starts)]
    best = min(ends, key=lambda end: end.loss)
    return (
        basis @ best.configuration
        if (ends[0].loss - best.loss) * total > LOWER * fit.loss**2 * B.size
        else None
    )
