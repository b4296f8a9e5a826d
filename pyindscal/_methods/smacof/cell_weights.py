"""Weights of cells that span many orders of magnitude.

A light rating, subject or object does no harm, since the solver scales each parameter by its weight. But
light ratings hardly change the loss, so the solver stops before they have settled anything that the heavy
ones leave open. Such weights are refused.
"""

import numpy as np

from pyindscal._data.preparation import Ratings
from pyindscal._data.proximities import Proximities
from pyindscal._numerics.graphs import parts_of
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, listing

# Lighter ratings are raised to this share of the heaviest, so that a product of two weights is not 0.
_LIGHTEST = 1e-100
# In simulated fits, ratings a million times lighter than the rest still settled the distances to 0.01.
_FAINT = 1e-6
# A few ratings that the map can fit exactly only slow the solver. Past this factor it ran out of iterations.
_HEAVIEST = 1e10
_ADVICE = "Bring the weights closer together, or leave out what is not meant to count."


def relative_weights(data: Proximities, ratings: Ratings) -> Array:
    """Give the weights as shares of the largest."""
    with np.errstate(under="ignore"):
        shares = ratings.weights / ratings.weights.max()
    kept = shares >= _LIGHTEST
    if kept.all():
        return shares
    for noun, labels, owners in (
        ("subject", data.subjects, ratings.k[None]),
        ("object", data.objects, np.array([ratings.i, ratings.j])),
    ):
        if (lost := np.setdiff1d(owners, owners[:, kept])).size:
            raise InputError(
                f"All cell weights of {noun} {listing(labels[k] for k in lost)} are below {_LIGHTEST:g} "
                f"of the largest, which is too little to compute with. {_ADVICE}"
            )
    return np.maximum(shares, _LIGHTEST)


def check_heavy_ratings(data: Proximities, ratings: Ratings, r: int, *, subjects_differ: bool) -> None:
    """Refuse weights under which a map in r dimensions would hang on ratings that hardly count."""
    n, weights = len(data.objects), ratings.weights
    # A map can fit about as many ratings exactly as it has coordinates. The next ones make up the loss.
    usual = np.sort(weights)[-n * r :].min(initial=np.inf)
    if weights.max(initial=0.0) / _HEAVIEST > usual:
        c = weights.argmax()
        raise InputError(
            f"The cell weight of {data._cell(ratings.k[c], ratings.i[c], ratings.j[c])} is {weights[c]:g}, "
            f"more than {_HEAVIEST:g} times nearly all others, which then cannot be fitted. {_ADVICE}"
        )
    heavy = weights >= _FAINT * usual
    if heavy.all():
        return
    if left_open := _left_open(data, ratings, heavy, r, subjects_differ):
        raise InputError(
            f"The cell weights are too unequal: only ratings that weigh less than {_FAINT:g} of the heavy "
            f"ones {left_open}, and they count too little to be fitted. {_ADVICE}"
        )


def _left_open(data: Proximities, ratings: Ratings, heavy: Array, r: int, subjects_differ: bool) -> str:
    """Say what the `heavy` ratings do not settle, if anything."""
    n, i, j = len(data.objects), ratings.i[heavy], ratings.j[heavy]
    partners = _partners(n, i, j)
    held = partners > 0
    loose = held & (partners <= r) & (partners < _partners(n, ratings.i, ratings.j))
    if loose.any():
        return f"fix the position of {listing(data.objects[a] for a in np.flatnonzero(loose))}"
    if np.ptp(parts_of(n, i, j)[held]):
        return "link some groups of objects to the others"
    if subjects_differ and len(raters := np.unique(ratings.k[heavy])) == 1:
        return f"fix the axes, which subject {listing([data.subjects[raters[0]]])} alone cannot"
    return ""


def _partners(n: int, i: Array, j: Array) -> Array:
    """Count the different objects with which each object is paired."""
    pairs = np.unique(i.astype(np.int64) * n + j)
    return np.bincount(np.concatenate(np.divmod(pairs, n)), minlength=n)
