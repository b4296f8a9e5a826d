"""Regress outside variables on the map: linear property fitting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import betainc

from pyindscal._core.solution import Solution
from pyindscal._data.labels import Register, as_label
from pyindscal._inference.fitting import check_solution
from pyindscal._inference.matching import is_constant, numbers_of, variables_of
from pyindscal._inference.procrustes import FLAT
from pyindscal._inference.relabelling import means_by
from pyindscal._inference.result import Result, issued
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Properties(Result):
    """`table` has a row per property: a direction of length 1 (`dim1`, …), `r2`, `pvalue` and `n`."""

    _configuration: pd.DataFrame  # the map that they were fitted to
    _average_configuration: pd.DataFrame
    _arrows: pd.DataFrame  # the direction and `r2` in that map, of each property that is not categories
    _categories: dict[str, list[str]]  # for each column of text, each object's category or ""

    @property
    def _centres(self) -> pd.DataFrame:
        """The mean place of each category's objects."""
        centres = []
        for name, labels in self._categories.items():
            means = self._configuration.groupby(np.array(labels), sort=False).mean()
            centres.append(means.drop("", errors="ignore").add_prefix(f"{name}: ", axis=0))
        return pd.concat(centres)

    def _finding(self) -> str:
        best = self.table.iloc[self.table["r2"].argmax()]
        return (
            f"Property fitting: of {len(self.table)} regressed on the map, {best.name!r} fits best "
            f"(R² = {best['r2']:.3f}, p = {best['pvalue']:.3g})."
        )

    def _details(self) -> list[Block]:
        blocks: list[Block] = [
            ("Direction and fit of each property", self.table),
            "A property rises fastest along its direction in the unweighted configuration. r2 is the share "
            "of its variance over the n objects that the map explains. The p-values are not adjusted for "
            "the number of properties.",
        ]
        if self._categories:
            note = "Categories have no direction. Their r2 is the share of the map's variance between them."
            blocks += [("Centres of the categories", self._centres), note]
        return blocks

    def _fields(self) -> dict[str, Any]:
        return {"centres": self._centres} if self._categories else {}

    def _gist(self) -> str:
        return f"{len(self.table)} fitted, largest R² {self.table['r2'].max():.3f}"


def fit_properties(solution: Solution, table: Any) -> Properties:
    """Which outside variables lie along which direction? Regresses each on the objects' coordinates.

    Parameters
    ----------
    solution : Solution
    table : DataFrame, Series, dict of columns or array, objects × properties
        Rows are matched by the labels in the index, or by position if there are none. NaN is missing.
        A column of text, or of pandas' categorical type, holds categories.

    Returns
    -------
    A result whose `table` has a row per property: its direction, `r2`, the `pvalue` of the regression's F
    test, and the number of objects `n`. Directions are in `configuration`. Categories have no direction, and
    are tested by Pillai's trace. Their `r2` is a share of the variance of `average_configuration`.
    """
    check_solution(solution)
    X, objects = solution.configuration.to_numpy(), solution._objects
    frame, warnings = variables_of(table, objects, "object", "property", "properties")
    rows = {}
    categories: dict[str, list[str]] = {}
    average, arrows = solution.average_configuration, {}
    for name, column in frame.items():
        labels = _categories(column)
        y = numbers_of(column, objects, "property") if labels is None else _codes(labels)
        known = ~np.isnan(y)
        if fault := _fault(y[known], X.shape[1], labels is not None):
            warnings.append(f"Property {name!r} was left out: {fault}.")
        elif labels is None:
            rows[name] = _regress(X[known], y[known])
            arrows[name] = _regress(average.to_numpy()[known], y[known])
        else:
            rows[name] = _separate(X[known], average.to_numpy()[known], y[known].astype(int))
            categories[name] = labels
    if not rows:
        raise InputError(f"No property can be fitted. {' '.join(warnings[:5])}")
    columns = [*solution.configuration.columns, "r2", "pvalue", "n"]
    found = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="property"), columns)
    return Properties(
        table=found,
        _configuration=solution.configuration.copy(),
        _average_configuration=average,
        _arrows=pd.DataFrame(list(arrows.values()), list(arrows), columns).drop(columns=["pvalue", "n"]),
        _categories=categories,
        _warnings=issued(warnings),
    )


def _categories(column: pd.Series) -> list[str] | None:
    """Give each object's category, with "" for none, unless the column is mostly plain numbers."""
    given = column.dropna().astype(object)
    if not isinstance(column.dtype, pd.CategoricalDtype) and (
        given.empty
        or not all(isinstance(cell, str) for cell in given)
        or pd.to_numeric(given.str.replace(",", "."), errors="coerce").notna().mean() >= 0.5
    ):
        return None
    register = Register("category")
    places = register.positions(
        ["(none)" if pd.isna(cell) or not as_label(cell).strip() else as_label(cell) for cell in column]
    )
    return ["" if register.labels[place] == "(none)" else register.labels[place] for place in places]


def _codes(labels: list[str]) -> Array:
    codes = pd.factorize(np.array([label or None for label in labels], dtype=object))[0]
    return np.where(codes < 0, np.nan, codes)


def _fault(y: Array, r: int, coded: bool) -> str | None:
    if len(y) < r + 2:
        return f"it has a value for {len(y)} of the objects, and a test in {r}-D needs {r + 2}"
    if is_constant(y):
        return "it is the same for every object"
    if coded and y.max() + 1 == len(y):
        return "no two objects are in the same category"
    return None


def _regress(X: Array, y: Array) -> list[float]:
    """The direction, R², the p-value and the number of objects."""
    y = y / np.abs(y).max()
    X, y, n = X - X.mean(axis=0), y - y.mean(), len(y)
    slopes, _, rank, _ = np.linalg.lstsq(X, y, rcond=FLAT)
    unexplained = min(float(np.sum((y - X @ slopes) ** 2) / (y @ y)), 1.0)
    pvalue = float(betainc((n - 1 - rank) / 2, rank / 2, unexplained)) if rank else 1.0
    return [*(slopes / (np.linalg.norm(slopes) or 1.0)), 1 - unexplained, pvalue, n]


def _separate(X: Array, average: Array, codes: Array) -> list[float]:
    """Give no direction, the share of the `average` map's variance between categories, Pillai's p, and n."""
    X, n, q = X - X.mean(axis=0), len(X), codes.max()
    axes = orth(X, FLAT)
    p, trace = axes.shape[1], np.sum(means_by(codes, axes)[codes] ** 2)
    s = min(p, q)
    pvalue = float(betainc(s * (n - 1 - q - p + s) / 2, p * q / 2, max(1 - trace / s, 0.0))) if s else 1.0
    average = average - average.mean(axis=0)
    between = np.sum(means_by(codes, average)[codes] ** 2) / (np.sum(average**2) or 1.0)
    return [*[np.nan] * X.shape[1], between, pvalue, n]
