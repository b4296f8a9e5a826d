"""The exponential and the logarithm in plain arithmetic, which numba runs on several numbers at once.

The C library's take one number at a time, and made the loop that uses these nearly three times as slow.
"""

import numpy as np

from pyindscal._numerics.compiled import jitable


@jitable
def expm1(x: float) -> float:
    """Give exp(x) − 1 by eight doublings of Taylor's series, to 10 digits for x up to 30."""
    y = max(x, -40.0) / 256
    value = 0.0
    for power in range(8, 0, -1):
        value = (1 + value) * (y * (1 / power))
    for _ in range(8):
        value *= 2 + value
    return value


@jitable
def log(x: float) -> float:
    """Give log x by a series in its 16th root, to 9 digits for x from 1e-6 to 1e6 and better near 1."""
    root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(x))))
    z, total = (root - 1) / (root + 1), 0.0
    for power in range(21, 0, -2):
        total = total * z * z + 1 / power
    return 32 * z * total
