"""Repeat a fit of smacof on other dissimilarities, and make those from a table of people × objects."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pyindscal._numerics.pairs import to_square
from pyindscal._numerics.record import Array
from pyindscal._numerics.statistics import row_correlations
from pyindscal._utils.errors import InputError, PyindscalWarning, noting_warnings, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._classical import unit_of
from pyindscal.rcompat._disparities import Regression, transformation
from pyindscal.rcompat._dist import dist
from pyindscal.rcompat._rlist import RList
from pyindscal.rcompat.smacof._closed_forms import sim2diss
from pyindscal.rcompat.smacof._fits import mds
from pyindscal.rcompat.smacof._majorize import Ending, ends, majorize_each
from pyindscal.rcompat.smacof._problem import Data, read_limits, read_model, starts_of, warn_of_stop

_CORRELATIONS = ("pearson", "spearman", "kendall")
_DISTANCES = ("euclidean", "maximum", "manhattan", "canberra", "binary")
# Usual conversions of one table's correlations agree better than this, and other data or measures do not.
_SAME_DATA = 0.9
_DEFAULTS = {name: argument.default for name, argument in inspect.signature(mds).parameters.items()}
_PAIRS_AT_ONCE = 2**15  # in all the fits that iterate together, so that their arrays stay in the cache


@contextmanager
def refitting(said: Iterable[str] = ()) -> Iterator[None]:
    """Turn the warnings of many fits into one, without those that the first fit has `said` already."""
    try:
        with warnings.catch_warnings(action="ignore", category=PyindscalWarning), noting_warnings() as noted:
            yield
    except InputError as error:
        raise InputError(f"One of the repeated fits failed: {error}") from None
    new, old = ({"".join(filter(str.isalpha, text)): text for text in texts} for texts in (noted, said))
    if messages := [text for words, text in new.items() if words not in old]:
        warn(f"Some of the repeated fits gave a warning. {' '.join(messages)}")


def refit(function: Callable[..., RList], arguments: Mapping[str, Any]) -> RList:
    """Make one fit within `refitting`. A fit notes its warnings for itself, so they are handed on."""
    fit = function(**arguments)
    for message in fit._warnings:
        warn(message)
    return fit


def refits(arguments: Mapping[str, Any], deltas: Iterable[Array]) -> Iterator[Ending]:
    """Give what `mds` would with these arguments, for each vector of pairs in turn.

    A random start is drawn right after its `delta`, as in R.
    """
    given = {**_DEFAULTS, **arguments}
    model = read_model(given["type"], given["ties"], given["spline_degree"], given["spline_intKnots"])
    init, p, (itmax, eps) = given["init"], given["ndim"], read_limits(given["itmax"], given["eps"])
    random = isinstance(init, str) and init == "random"
    problems = ((delta, starts_of(delta[None], None, init, p) if random else None) for delta in deltas)

    def transform(delta: Array, v: Array, fits: Array) -> Regression:
        return transformation(delta[fits], v[fits], model, intercept=True)

    for first in problems:
        batch, drawn = zip(first, *islice(problems, _PAIRS_AT_ONCE // len(first[0])), strict=True)
        data = Data.read(to_square(np.array(batch)), None, None, given["weightmat"], three_way=False)
        delta, h = data.scaled(model["type"])
        starts = np.concatenate(drawn) if random else starts_of(delta, None, init, p)
        steps = {"relax": given["relax"], "itmax": itmax, "eps": eps * delta.shape[1]}
        for ending in majorize_each(
            starts / unit_of(starts), h, data.v, partial(transform, delta, data.v), **steps
        ):
            warn_of_stop(ending.stop, ending.iterations)
            yield ending


@dataclass(frozen=True)
class Table:
    """Raw data, people × objects, and how their columns become dissimilarities."""

    values: Array
    method: str
    to_sim2diss: Mapping[str, Any]

    @classmethod
    def read(cls, data: object, fit: RList, method: object, to_sim2diss: Mapping[str, Any]) -> "Table":
        values, (_, objects) = inputs.as_matrix(data, "data", allow_nan=True)
        if values.shape[1] != fit.nobj or len(values) < 2:
            raise InputError(
                f"data must have a row for each person and a column for each of the {fit.nobj} objects, "
                f"but has shape {values.shape}."
            )
        if unknown := sorted(set(to_sim2diss) - {"method", "to_dist"}):
            raise InputError(f"{unknown[0]} is an argument neither of this function nor of sim2diss.")
        inputs.warn_of_order(objects, fit._dimnames["conf"][0], "The columns of data", "the fit")
        method = inputs.completed(method, "method_dat", _CORRELATIONS + _DISTANCES)
        table, given = cls(values, method, {**to_sim2diss, "to_dist": False}), np.asarray(fit.delta)
        made = table.dissimilarities()
        if (agreement := row_correlations(made, given, ~np.isnan(made + given))) < _SAME_DATA:
            warn(
                f"With method_dat={method!r}, data gives dissimilarities that correlate only {agreement:.2f} "
                "with those of the fit, so the refits belong to another map. Check both arguments."
            )
        return table

    def dissimilarities(self, rows: Any = slice(None)) -> Array:
        """Give the vector of pairs for these people."""
        if self.method in _DISTANCES:
            return np.asarray(dist(self.values[rows].T, self.method))
        correlations = _correlations(self.values[rows], self.method)
        if (constant := np.isnan(correlations).sum(axis=0) >= len(correlations) - 1).any():
            raise InputError(
                f"data[:, {constant.argmax()}] does not vary over the people, so it has no correlations. "
                "Leave that object out."
            )
        return self._converted(correlations)

    def permuted(self) -> Array:
        """Give the vector of pairs after R's shuffle: each column meets the later ones in a new order."""
        (people, n), pairs = self.values.shape, []
        for j in range(n - 1):
            block = np.column_stack(
                [self.values[:, j], self.values[stream().distinct(people, people), j + 1 :]]
            )
            if self.method in _DISTANCES:
                pairs.append(dist(block.T, self.method)[: n - 1 - j])
            else:
                pairs.append(_with_first(block[~np.isnan(block).any(axis=1)], self.method))
        joined = np.concatenate(pairs)
        return joined if self.method in _DISTANCES else self._converted(to_square(joined, 1.0))

    def _converted(self, correlations: Array) -> Array:
        return sim2diss(correlations, **self.to_sim2diss).T[ends(len(correlations))]


def _correlations(table: Array, method: str) -> Array:
    """Correlate the columns, each two over the rows that they share. A constant column gives NaN."""
    if method == "pearson" and not np.isnan(table).any():
        with np.errstate(invalid="ignore"):
            return np.corrcoef(table - table[0], rowvar=False)  # so that a constant column is exactly 0
    import pandas as pd

    return pd.DataFrame(table).corr(method).to_numpy().clip(-1, 1)


def _with_first(table: Array, method: str) -> Array:
    """Correlate the first of the complete columns with each of the others."""
    if len(table) < 2:
        raise InputError("data has too many missing values: fewer than 2 rows are complete after a shuffle.")
    if method == "pearson":
        return _correlations(table, method)[0, 1:]
    from scipy.stats import kendalltau, rankdata

    if method == "spearman":
        return _with_first(rankdata(table, axis=0), "pearson")
    return np.array([kendalltau(table[:, 0], column).statistic for column in table.T[1:]])
