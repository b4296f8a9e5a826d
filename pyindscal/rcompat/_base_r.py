"""Base R's random numbers and its `cmdscale`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, warn
from pyindscal.rcompat._classical import centred_squares, leading_axes, unit_of
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._inputs import as_array, as_dist, if_proximities, is_null, warn_of_asymmetry
from pyindscal.rcompat._rlist import Fitted, keeps_warnings, labelled, labelled_list

_LARGEST_SEED = 2**31 - 1  # R's largest integer
_LONGEST_LIST = (
    10**7
)  # From more numbers than this, R draws again on a repeat, and keeps no list of the rest.


class Stream:
    """R's default generator: the Mersenne twister, with normal numbers by inversion.

    `seed` and `drawn`, the count of uniform numbers since, let R be put into the same state.
    """

    def __init__(self, seed: int) -> None:
        self.seed = options.count(seed, "seed", least=-_LARGEST_SEED, most=_LARGEST_SEED)
        self.drawn, self._twister, words = 0, np.random.MT19937(0), [self.seed]
        for _ in range(675):  # R scrambles the seed 51 times, and the next 624 values are the state.
            words.append((69069 * words[-1] + 1) % 2**32)
        self.restore(624, words[-624:])

    def restore(self, position: int, key: Sequence[int] | Array) -> None:
        """Take the state that R keeps in `.Random.seed`, after the code of the generator."""
        words = np.array(key, dtype=np.int64).astype(np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": words, "pos": position}}

    def uniform(self, count: int) -> Array:
        self.drawn += count
        words = self._twister.random_raw(count)
        return np.where(words > 0, words / 2**32, 0.5 / (2**32 - 1))

    def normal(self, count: int) -> Array:
        from statistics import NormalDist  # Its quantiles are Wichura's (1988), as R's are.

        high, low = self.uniform(2 * count).reshape(-1, 2).T
        shares = (np.floor(2**27 * high) + low) / 2**27
        return np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), float, count)

    def _candidates(self, n: int, count: int) -> Array:
        """Draw whole numbers with enough 16-bit digits for an index below n. Each digit takes one uniform."""
        places = np.arange((n - 1).bit_length() // 16 + 1)[::-1]
        digits = (65536 * self.uniform(count * len(places))).astype(np.int64)
        return digits.reshape(count, len(places)) @ 65536**places

    def below(self, n: int, size: int) -> list[int]:
        """Draw `size` indices below n: keep the bits that n needs, and reject what is too large."""
        found: list[int] = []
        while len(found) < size:
            indices = self._candidates(n, size - len(found)) & (1 << (n - 1).bit_length()) - 1
            found += indices[indices < n].tolist()
        return found

    def distinct(self, n: int, size: int) -> list[int]:
        """Draw `size` different indices below n, each from a list of those that are left."""
        if n > _LONGEST_LIST and size <= n / 2:
            seen: dict[int, None] = {}
            while len(seen) < size:
                seen |= dict.fromkeys(self.below(n, size - len(seen)))
            return list(seen)
        left, end = list(range(n)), n - size
        while n > end:
            # No candidate is drawn in vain, nor with two digits once the list is short enough for one.
            for candidate in self._candidates(n, n - max(end, 2**15 if n > 2**15 else 0)).tolist():
                if (index := candidate & (1 << (n - 1).bit_length()) - 1) < n:
                    n -= 1
                    left[index], left[n] = left[n], left[index]
        return left[end:][::-1]


_chosen: Stream | None = None
_unseeded: dict[int, Stream] = {}  # by process, so that a fork does not repeat its parent's numbers


def stream() -> Stream:
    """Give the stream from which R-style functions draw."""
    if found := _chosen or _unseeded.get(os.getpid()):
        return found
    return _unseeded.setdefault(os.getpid(), Stream(int.from_bytes(os.urandom(3))))


@contextmanager
def drawing_from(other: Stream) -> Iterator[None]:
    """Let the process draw from another stream for a while, and leave the user's where it is."""
    global _chosen
    before, _chosen = _chosen, other
    try:
        yield
    finally:
        _chosen = before


def set_seed(seed: int) -> None:
    """Seed R's generator, as `set.seed` does. The draws that follow are those that R makes.

    `runif`, `rnorm`, `sample`, `gendatamds` and the functions of `smacof` and `multiway` all draw from this
    one stream. NumPy's own generators are not affected.
    """
    global _chosen
    _chosen = Stream(seed)


def runif(n: int, min: object = 0, max: object = 1) -> Array:
    """Draw n uniform numbers as R does. `min` and `max` may be vectors, which are recycled.

    R fills a matrix by columns, so `matrix(runif(6), 3)` is `runif(6).reshape(3, 2, order="F")`.
    """
    low, high = _recycled(n, min=min, max=max)
    if (high < low).any():
        raise InputError("max must be at least min.")
    varies = high > low  # R draws nothing for a constant.
    low[varies] += (high - low)[varies] * stream().uniform(int(varies.sum()))
    return low


def rnorm(n: int, mean: object = 0, sd: object = 1) -> Array:
    """Draw n normal numbers as R does. `mean` and `sd` may be vectors, which are recycled."""
    values, spread = _recycled(n, mean=mean, sd=sd)
    if (spread < 0).any():
        raise InputError("sd cannot be negative.")
    values[spread > 0] += spread[spread > 0] * stream().normal(int(np.count_nonzero(spread)))
    return values


def sample(x: Any, size: int | None = None, replace: bool = False) -> Array:
    """Draw `size` entries of the vector `x` as R does, by default all of them. R's `prob` is not supported.

    A single number n stands for 1 to n, as in R. To draw positions in a Python array, use `sample(n) - 1`.
    """
    if np.ndim(x) > 1 or is_null(x):
        raise InputError(f"x must be a vector or a number, and this {type(x).__name__} is not.")
    values = np.atleast_1d(x)
    counts = values.size == 1 and values.dtype.kind in "iuf" and values[0] >= 1
    n = options.count(values[0].item(), "x", most=2**52) if counts else len(values)
    replace = options.flag(replace, "replace")
    size = n if is_null(size) else options.count(size, "size", least=0)
    if size > n and not (replace and n):
        raise InputError(f"size is {size}, but x has {n} to draw from, and replace is {replace}.")
    drawn = np.array(stream().below(n, size) if replace else stream().distinct(n, size), dtype=np.int64)
    return drawn + 1 if counts else values[drawn]


def _recycled(n: object, **parameters: object) -> Iterator[Array]:
    count = options.count(n, "n", least=0)
    for name, value in parameters.items():
        if not (values := as_array(value, name).values.ravel("F")).size:
            raise InputError(f"{name} is empty.")
        yield np.resize(values, count)


@keeps_warnings
def cmdscale(
    d: object,
    k: int = 2,
    eig: bool = False,
    add: bool = False,
    x_ret: bool = False,
    list_: bool | None = None,
) -> Any:
    """Do classical scaling (Torgerson 1952), as R's `cmdscale` does.

    Parameters
    ----------
    d : n × n dissimilarities, or a vector of the pairs in the order of R's `dist` and SciPy's `pdist`.
    k : the most dimensions. Those whose eigenvalue is not positive are dropped, with a warning.
    eig, x_ret : also return all eigenvalues; also return `J D² J`.
    add : first add Cailliez's (1983) constant, the least that makes the dissimilarities Euclidean.
    list_ : return an `RList`. By default that is so if `eig`, `add` or `x_ret` is.

    Returns
    -------
    The n × k points, or an `RList` of `points`, `eig`, `x`, `ac` (the constant) and `GOF`: the sum of the
    eigenvalues kept, over that of all absolute eigenvalues and over that of the positive ones.
    """
    given, (objects, _) = as_dist(d, "d")
    n, unit = len(given), unit_of(given)
    k = options.count(k, "k", most=n - 1)
    eig, add, x_ret = (options.flag(*flag) for flag in ((eig, "eig"), (add, "add"), (x_ret, "x_ret")))
    warn_of_asymmetry(given[None], "d", "the whole matrix is centred, and then its lower triangle is used")
    D, constant = given / unit, 0.0
    if add:
        block = np.block([[np.zeros((n, n)), -double_centre(D * D)], [-np.eye(n), 2 * double_centre(D)]])
        constant = float(np.linalg.eigvals(block).real.max())
        D = (D + constant) * (1 - np.eye(n))
    B = centred_squares(D)
    kept, points = leading_axes(B, k)
    if not (kept > 0).all():
        warn(f"Only {(kept > 0).sum()} of the first {k} eigenvalues are positive. The others were dropped.")
    points = points[:, kept > 0] * unit
    if not (eig or add or x_ret if is_null(list_) else options.flag(list_, "list_")):
        return labelled(points, (objects, None))
    if not 1e-150 < unit < 1e150:
        raise InputError(f"d has values of about {unit:.0e}, which cannot be squared. Change its units.")
    values = np.linalg.eigvalsh(B)[::-1]
    with np.errstate(invalid="ignore"):
        shares = kept.clip(0).sum() / np.array([np.abs(values).sum(), values.clip(0).sum()])
    entries = {"points": points, "eig": values * unit**2 if eig else None}
    entries |= {"x": double_centre(D * D) * unit**2 if x_ret else None}
    result = labelled_list(entries | {"ac": constant * unit, "GOF": shares}, {"points": (objects, None)})
    return as_fit(result, Fitted("cmdscale", given[None], objects, None, {"add": add}, if_proximities(d)))
