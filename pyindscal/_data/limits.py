"""How far input may expand."""

import numpy as np

from pyindscal._utils.errors import InputError, counted

# 1.6 GB of float64. A few kilobytes of labels can ask for terabytes, so this is checked before allocating.
MAX_CELLS = 200_000_000
TOO_LARGE = " SMACOF fits the rated pairs without them."


def in_bytes(size: float) -> str:
    """Write a size as in "1.6 GB"."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 1000 or unit == "TB":
            break
        size /= 1000
    return f"{size:,.1f} {unit}".replace(".0 ", " ")


def check_size(m: int, n: int, advice: str = "") -> None:
    """Refuse m matrices of n objects if they would pass the limit."""
    if m * n * n > MAX_CELLS:
        raise InputError(
            f"The matrices of {counted(m, 'subject')} and {counted(n, 'object')} would need "
            f"{in_bytes(8 * m * n * n)}. The limit is {MAX_CELLS:,} cells ({in_bytes(8 * MAX_CELLS)})."
            + advice
        )


def blank_matrices(m: int, n: int, fill: float = np.nan, advice: str = "") -> np.ndarray:
    """Allocate m × n × n cells, unless they would pass the limit."""
    check_size(m, n, advice)
    return np.full((m, n, n), fill)
