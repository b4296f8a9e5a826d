"""Test whether what is known of the subjects goes with their results, by permuting the subjects.

With a row of results Y and a row of predictors Z for each subject, the statistic is Wald's for the regression
of Y on Z, in which each subject has an error variance of their own. For two groups that is Welch's
‖difference of means‖² / (s₁²/n₁ + s₂²/n₂). A plain sum of squares would take a small group that is only more
scattered for one that differs.

Where several matrices come from one person, people are permuted if Z varies mostly between them, and each
person's matrices are permuted among themselves if it varies mostly within them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth

from pyindscal._inference.workers import Workers, by_row
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted
from pyindscal._utils.parallel import seeds

ALPHA = 0.05
_BATCHES, _BATCH = 99, 101
PERMUTATIONS = _BATCHES * _BATCH  # 9,999: p = 0.05 has a standard error of 0.002
# Results are right to about six decimals, so a mean square below this is no difference between subjects.
_SAME = 1e-10
_ROUNDING = 1e-7  # of the statistic: assignments that differ only in the groups' names must tie
_LEAST_VARIANCE = 1e-6  # of the mean square: a group without any scatter must not divide by 0


@dataclass(frozen=True)
class Test:
    """The outcome of one permutation test."""

    pvalue: float
    explained: float  # the share of the results' variance, between or within people where those were permuted
    count: int  # of the permutations
    exact: bool  # every assignment to groups was tried
    by_person: bool  # some people gave several matrices
    within: bool  # each person's matrices were permuted among themselves
    warnings: tuple[str, ...] = ()

    @property
    def tried(self) -> str:
        tried = f"all {self.count:,} assignments" if self.exact else counted(self.count, "permutation")
        if not self.by_person:
            return tried
        return f"{tried} within people" if self.within else f"{tried} of people"

    @property
    def variance(self) -> str:
        """What `explained` is a share of."""
        if not self.by_person:
            return "the variance"
        return "the within-person variance" if self.within else "the between-person variance"

    def fields(self) -> dict[str, Any]:
        return {
            "pvalue": self.pvalue,
            "explained": self.explained,
            "n_permutations": self.count,
            "exact": self.exact,
            "permuted": "within people" if self.within else "people" if self.by_person else "subjects",
        }


def means_by(codes: Array, rows: Array) -> Array:
    """Average the rows that have each code, from 0 up."""
    return pd.DataFrame(rows).groupby(codes).mean().to_numpy()


def relabelled(Y: Array, Z: Array, people: Array, rng: np.random.Generator, workers: Workers) -> Test:
    """Test the m × p results `Y` against `Z`: m × q predictors, or the m codes of groups.

    `people` has the code of each subject's person.
    """
    grouped = Z.ndim == 1
    Z = np.equal.outer(Z, np.arange(Z.max() + 1)).astype(float) if grouped else Z
    tables, blocks = [Y, Z], None
    warnings: tuple[str, ...] = ()
    if by_person := len(np.unique(people)) < len(people):
        tables, blocks, warnings = _by_person(tables, pd.factorize(people)[0])
    whole = grouped and blocks is None and np.isin(tables[1], (0, 1)).all()  # each is in just one group
    codes = tables[1].argmax(axis=1) if whole else np.zeros(len(tables[0]), dtype=int)
    Y, Z = (table - table.mean(axis=0) for table in tables)
    total = float(np.vdot(Y, Y)) if np.vdot(Y, Y) >= _SAME * len(Y) else 0.0
    Y, Q = Y if total else np.zeros_like(Y), orth(Z, 1e-9)
    if Y.shape[1] > len(Y):  # as many columns as subjects hold the same sums of squares
        Y = np.transpose(np.linalg.qr(Y.T, mode="r"))

    # An order lists the subjects who take the first group's places, then the second's, and so on.
    in_place, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    Q, ways = Q[in_place], math.prod(map(math.comb, sizes.cumsum().tolist(), sizes.tolist()))
    statistic, explained = partial(_studentised, Y, Q), float(np.sum((Q.T @ Y[in_place]) ** 2))
    observed = statistic(in_place[None])[0]
    if exact := bool(whole) and ways <= PERMUTATIONS + 1:
        others = statistic(np.array(list(_assignments(set(range(len(Y))), sizes.tolist()))))
    else:
        others = under_shuffling(statistic, len(Y), rng, workers, blocks)
    as_large = int(np.count_nonzero(others >= observed - _ROUNDING * (1 + observed)))
    pvalue = as_large / len(others) if exact else (as_large + 1) / (len(others) + 1)
    return Test(
        pvalue, explained / (total or 1.0), len(others), exact, by_person, blocks is not None, warnings
    )


def _by_person(tables: list[Array], people: Array) -> tuple[list[Array], Array | None, tuple[str, ...]]:
    """Give each person's means, or else the departures from them with the blocks to permute within."""
    means, Z = [means_by(people, table) for table in tables], tables[1]
    departures = [table - mean[people] for table, mean in zip(tables, means, strict=True)]
    within = float(np.sum(departures[1] ** 2) / np.sum((Z - Z.mean(axis=0)) ** 2))
    varying = len(np.unique(people[np.abs(departures[1]).max(axis=1) > _SAME * np.abs(Z).max()]))
    count = len(means[0])
    mixed = f"What is tested varies within {varying:,} of the {count:,} people."
    if within >= 0.5:
        return departures, people, (f"{mixed} The test rests on them alone.",) if varying < count else ()
    if count < 3:
        raise InputError(f"A test between people needs at least 3, but person names {count}.")
    warnings = (f"{mixed} It varies more between them, so their means were tested.",) if varying else ()
    return means, None, warnings


def under_shuffling(
    statistic: Callable[[Array], Array],
    count: int,
    rng: np.random.Generator,
    workers: Workers,
    blocks: Array | None = None,
) -> Array:
    """Give the `statistic` of `PERMUTATIONS` random orders of `count` positions. None leaves its block."""

    def of_batch(seed: int) -> tuple[Array]:
        rng = np.random.default_rng(seed)
        if blocks is None:
            orders = rng.permuted(np.broadcast_to(np.arange(count), (_BATCH, count)), axis=1)
        else:
            ranks = np.argsort(np.argsort(blocks, kind="stable"))
            orders = np.argsort(blocks + rng.random((_BATCH, count)), axis=1)[:, ranks]
        return (statistic(orders),)

    return workers.chunks(partial(by_row, of_batch), seeds(rng, _BATCHES))[0].ravel()


def _studentised(Y: Array, Q: Array, orders: Array) -> Array:
    """Give tr(S' V⁻¹ S) for each order, where S = Q' Y[order] and V = Q' diag(v) Q.

    v is each subject's squared residual over its degrees of freedom. One who is a group by themselves has no
    residual, and gets the pooled v. Q is moved rather than Y, which may be far wider.
    """
    m, squares = len(Y), np.vecdot(Y, Y)
    moved = Q[orders.argsort(axis=1)].mT
    products = (moved.reshape(-1, m) @ Y @ Y.T).reshape(moved.shape)
    SS = products @ moved.mT
    residuals = (squares + ((SS @ moved - 2 * products) * moved).sum(axis=1)).clip(0)
    freedom = 1 - 1 / m - (moved**2).sum(axis=1)
    pooled = residuals.sum(axis=1, keepdims=True) / max(m - 1 - Q.shape[1], 1)
    v = np.where(freedom > _ROUNDING, residuals / freedom.clip(_ROUNDING), pooled)
    v += _LEAST_VARIANCE * (squares.mean() or 1.0)
    return np.linalg.trace(np.linalg.solve((moved * v[:, None]) @ moved.mT, SS))


def _assignments(subjects: set[int], sizes: list[int]) -> Iterator[tuple[int, ...]]:
    if not sizes:
        yield ()
        return
    for members in combinations(subjects, sizes[0]):
        for rest in _assignments(subjects.difference(members), sizes[1:]):
            yield members + rest
