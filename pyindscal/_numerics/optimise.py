"""SciPy's L-BFGS-B, with the rule for stopping left to the caller."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyindscal._numerics.record import Array


def lbfgsb(
    evaluate: Callable[[Array], tuple[float, Array]],
    start: Array,
    lower: Array,
    has_ended: Callable[[float], bool],
    *,
    max_iter: int,
    memory: int = 10,
) -> Array:
    """Minimise from the vector `start`, with no entry below that of `lower`, and give the last point.

    `evaluate(x)` gives the value and its gradient, and `has_ended` hears the value after each iteration.
    A run also ends after `max_iter` iterations, or when its line search finds no lower point.
    """
    from scipy.optimize import Bounds, minimize

    def watch(intermediate_result: Any) -> None:
        if has_ended(intermediate_result.fun):
            raise StopIteration

    if not start.size:
        return start
    bounds = Bounds(lower, np.inf) if np.isfinite(lower).any() else None  # SciPy reads them one by one
    limits = {"maxiter": max_iter, "maxcor": memory, "maxfun": np.inf, "ftol": 0, "gtol": 0}
    return minimize(
        evaluate, start, method="L-BFGS-B", jac=True, bounds=bounds, callback=watch, options=limits
    ).x
