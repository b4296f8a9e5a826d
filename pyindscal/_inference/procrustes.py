"""How alike two maps are, once one is moved, turned and scaled to the other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth

from pyindscal._core.solution import Solution
from pyindscal._data.labels import is_labelled, repeated
from pyindscal._data.matching import positions, row_labels, rows_of
from pyindscal._data.stacks import as_numbers
from pyindscal._inference.relabelling import PERMUTATIONS, under_shuffling
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.workers import Workers
from pyindscal._numerics.axes import cosines, rotation
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing
from pyindscal._utils.text import Block

_ROUNDING = 1e-12  # orders that a symmetry of the maps makes equal must tie
FLAT = 1e-6  # coordinates are right to about six decimals, so a direction with less spread has none


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Procrustes(Result):
    """`table` has a row per object: its place in the turned map, and its `distance` from the first map's."""

    configuration: pd.DataFrame  # the second map, turned to the first
    congruences: pd.Series  # the cosine between each axis of the first map and the turned one
    pvalue: float
    _correlation: float

    def _finding(self) -> str:
        p, r = len(self.congruences), self.configuration.shape[1]
        view = f", at its best projection from {r}-D to {p}-D," if p < r else ""
        return (
            f"Procrustes: over {len(self.table):,} objects, the second map{view} accounts for "
            f"{100 * self._correlation**2:.1f} % of the variance of the first (p = {self.pvalue:.3g}, from "
            f"{PERMUTATIONS:,} permutations). They differ most for {self.table['distance'].idxmax()!r}."
        )

    def _details(self) -> list[Block]:
        return [
            ("Congruence of the axes", self.congruences.to_frame()),
            "A congruence is the cosine between an axis of the first map and that of the turned second map. "
            "A small p says only that the maps are more alike than with the objects shuffled.",
            ("The second map, turned to the first", self.table),
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "pvalue": self.pvalue,
            "correlation": self._correlation,
            "congruences": self.congruences.to_dict(),
            "n_permutations": PERMUTATIONS,
        }

    def _gist(self) -> str:
        return f"correlation {self._correlation:.3f}, p = {self.pvalue:.3g}"


def procrustes(
    a: Any, b: Any, *, random_state: Seed = 0, n_jobs: int | None = None, verbose: bool = False
) -> Procrustes:
    """How alike are two maps? Moves, turns, reflects and scales `b` to `a`, and tests the likeness.

    Parameters
    ----------
    a, b : Solution, or table of objects × dimensions
        A solution stands for its `average_configuration`.
        Objects are matched by label, or by position if a table has no labels. If `b` has fewer dimensions
        it gets columns of zeros. If it has more, it is seen from the side on which it looks most like `a`.
    random_state, n_jobs, verbose
        As in `compare_groups`.

    Returns
    -------
    A result with the turned map as `configuration`, the `congruences` of the axes, the `pvalue` against
    shuffled objects, and a `table` of the turned map with each object's `distance` from its place in `a`.
    """
    rng, workers = options.generator(random_state), Workers.of(n_jobs, verbose, "Procrustes")
    first, second, warnings = _matched(a, b)
    r = max(first.shape[1], second.shape[1])
    A, B = (np.pad(table.to_numpy(), ((0, 0), (0, r - table.shape[1]))) for table in (first, second))
    X, Y = (_unit(points, name) for points, name in ((A, "a"), (B, "b")))
    centre = A.mean(axis=0)
    near, p = turned(Y, X), first.shape[1]
    likeness = np.linalg.norm(near)  # of the whole maps, which is what the shuffles are compared with
    if p < r:
        near = _best_view(Y, X[:, :p])
    moved = centre + np.vdot(A - centre, X) * near
    others = under_shuffling(partial(_likeness, X, Y), len(X), rng, workers)
    names = pd.Index([f"dim{a + 1}" for a in range(r)])
    configuration = pd.DataFrame(moved, first.index.rename("object"), names)
    congruences = pd.Series(
        cosines(near[None], X)[0].diagonal(), names.rename("dimension"), name="congruence"
    )
    return Procrustes(
        table=configuration.assign(distance=np.hypot.reduce(np.abs(moved - A)[:, :p], axis=1)),
        configuration=configuration,
        congruences=congruences.iloc[:p],
        pvalue=(1 + int(np.count_nonzero(others >= likeness - _ROUNDING))) / (1 + len(others)),
        _correlation=min(float(np.linalg.norm(near[:, :p])), 1.0),
        _warnings=issued(warnings),
    )


def turned(Y: Array, X: Array) -> Array:
    """Turn, reflect and scale the centred `Y` to lie as close as it can to the centred `X`."""
    Y = Y @ rotation(Y, X)
    return Y * (np.vdot(Y, X) / (np.vdot(Y, Y) or 1.0))


def _best_view(Y: Array, X: Array) -> Array:
    """Turn and scale `Y` so that its first columns lie closest to the narrower `X`. No formula gives this."""
    from scipy.optimize import least_squares

    p = X.shape[1]

    def view(directions: Array) -> Array:
        U, _, Vt = np.linalg.svd(directions.reshape(-1, p))
        Z = Y @ np.hstack([U[:, :p] @ Vt, U[:, p:]])
        return Z * (np.vdot(Z[:, :p], X) / (np.vdot(Z[:, :p], Z[:, :p]) or 1.0))

    starts = Y.T @ X, np.linalg.lstsq(Y, X, rcond=FLAT)[0]
    fits = [least_squares(lambda M: (view(M)[:, :p] - X).ravel(), M.ravel(), max_nfev=100) for M in starts]
    return view(min(fits, key=lambda fit: fit.cost).x)


def canonical_correlations(X: Array, Y: Array) -> Array:
    """Give the correlations, in falling order, of the directions in which two maps are most alike.

    There is one for each dimension of the smaller map. A dimension that a map does not span has 0.
    """
    U, V = (orth(points - points.mean(axis=0), FLAT) for points in (X, Y))
    values = np.linalg.svd(U.T @ V, compute_uv=False).clip(max=1)
    return np.pad(values, (0, min(X.shape[1], Y.shape[1]) - len(values)))


def _as_map(given: Any, name: str) -> tuple[Array, Sequence[str]]:
    """Give the points of a solution or a table, and their labels."""
    if isinstance(given, Solution):
        return given.average_configuration.to_numpy(), given._objects
    if hasattr(given, "get_params"):
        raise InputError(
            f"{name} must be a fitted model's solution_, or a table, not {type(given).__name__}."
        )
    values = as_numbers(given.to_frame() if isinstance(given, pd.Series) else given, name)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} must be a solution, or a table of objects × dimensions without blanks.")
    if twice := repeated(labels := row_labels(given)):
        raise InputError(f"{name} has more than one row for {listing(twice)}.")
    return values, labels


def _matched(a: Any, b: Any) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Give the two maps with the objects that both have, in the order of `a`, and a warning of the others."""
    (A, first), (B, second) = _as_map(a, "a"), _as_map(b, "b")
    if is_labelled(first) or (isinstance(a, Solution) and (isinstance(b, Solution) or is_labelled(second))):
        in_b = _rows(b, second, first, "b")
        pairs = [(i, j, first[i]) for i, j in enumerate(in_b) if j is not None]
    else:
        in_a = _rows(a, first, second, "a")
        pairs = sorted((i, j, second[j]) for j, i in enumerate(in_a) if i is not None)
    if len(pairs) < 3:
        raise InputError(
            f"The maps must have at least 3 objects in common, but have {len(pairs)}. a has "
            f"{listing(first, 4)}, and b has {listing(second, 4)}."
        )
    rows_a, rows_b, common = map(list, zip(*pairs, strict=True))
    warnings = []
    if odd := sorted([*np.delete(first, rows_a), *np.delete(second, rows_b)]):
        warnings.append(f"Objects that are in only one of the maps were left out: {listing(odd)}.")
    return pd.DataFrame(A[rows_a], common), pd.DataFrame(B[rows_b], common), warnings


def _rows(given: Any, labels: Sequence[str], wanted: Sequence[str], name: str) -> Sequence[int | None]:
    """Find each wanted object in a table or a solution that has these `labels`."""
    if not isinstance(given, Solution):
        return rows_of(given, wanted, "object", name)
    if is_labelled(labels) and is_labelled(wanted):
        return rows_of(given.configuration, wanted, "object", name)
    return positions(labels, wanted, "object", name) or range(len(wanted))


def _unit(points: Array, name: str) -> Array:
    if not np.ptp(points, axis=0).any():
        raise InputError(f"All points of {name} coincide, so it has no shape to compare.")
    centred = points / np.abs(points).max()
    centred -= centred.mean(axis=0)
    return centred / np.linalg.norm(centred)


def _likeness(X: Array, Y: Array, orders: Array) -> Array:
    return np.linalg.svd(X.T @ Y[orders], compute_uv=False).sum(axis=1)
