"""Statistics of each row of a table."""

import numpy as np

from pyindscal._numerics.record import Array

# A spread below this share of the values' size is rounding, or the error of a converged fit.
CONSTANT = 1e-7


def deviations(rows: Array, counted: Array) -> tuple[Array, Array]:
    """Centre each row over its `counted` cells, with 0 in the others, and give the sums of squares.

    That of a constant row is exactly 0.
    """
    centred = np.where(counted, rows, 0.0)
    sizes = np.vecdot(centred, centred)
    centred -= centred.sum(axis=-1, keepdims=True) / counted.sum(axis=-1, keepdims=True).clip(1)
    centred *= counted
    spreads = np.vecdot(centred, centred)
    return centred, np.where(spreads > CONSTANT**2 * sizes, spreads, 0.0)


def row_correlations(a: Array, b: Array, counted: Array | None = None) -> Array:
    """Correlate each row of `a` with that of `b`. A constant row gives 0.

    Only the `counted` cells take part, which by default are those where `a` is not NaN.
    """
    counted = ~np.isnan(a) if counted is None else counted
    (a, spread_a), (b, spread_b) = deviations(a, counted), deviations(b, counted)
    lengths = np.sqrt(spread_a) * np.sqrt(spread_b)
    return (np.vecdot(a, b) / np.where(lengths > 0, lengths, np.inf)).clip(-1, 1)
