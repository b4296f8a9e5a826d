"""The few sums by which a solution recognises its data without keeping them.

Each label gets fixed coefficients from its hash, and each sum weights every cell by those of its labels. So
the sums follow the labels and not their order. They are compared to within rounding, which a hash of the bits
would not allow. Saved solutions hold these sums, so nothing that goes into them may change.
"""

import hashlib
from functools import lru_cache

import numpy as np

from pyindscal._numerics.record import Array

SUMS, _DECIMALS = 4, 11


@lru_cache(maxsize=4)
def coefficients(labels: tuple[str, ...]) -> Array:
    """Give two tables of labels × sums, with either sign and sizes from 0.5 to 1.5."""
    texts = (label.encode(errors="surrogatepass") for label in labels)
    digests = b"".join(hashlib.blake2b(text, digest_size=8 * SUMS).digest() for text in texts)
    uniform = np.frombuffer(digests, "<i4").reshape(len(labels), 2, SUMS) / 2**31
    return np.ascontiguousarray((uniform + np.copysign(0.5, uniform)).swapaxes(0, 1))


def rounded(sums: Array) -> list[float]:
    """Round sums of order 1 for saving."""
    return sums.round(_DECIMALS).tolist()
