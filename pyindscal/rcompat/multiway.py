"""`indscal` of the R package multiway, with its names, defaults and numbers.

It minimises Σ_k ‖S_k − A diag(c_k) B'‖² over two copies A and B of the n × p configuration and the m × p
weights C ≥ 0, by alternating least squares (Carroll and Chang 1970) from random starts. A is then dropped.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.nnls import gram_inverse, nonnegative_weights
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing, warn
from pyindscal.rcompat import _inputs as inputs
from pyindscal.rcompat._base_r import stream
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._rlist import Fitted, Labels, RList, keeps_warnings, labelled_list, labels_or_numbers

__all__ = ["indscal"]

_EPS = 2.0**-52
_CONVERGED, _MAXIT, _VANISHED = range(3)  # R's `cflag`
# R gives up on a row if a step towards its constraints has a squared length this small. Found by bisection.
_SHORTEST_STEP = 1.427247693e-15
_COPIES_APART = 0.01  # a gap in Rsq this wide would change what a paper reports


@dataclass(frozen=True)
class _Mode:
    """What is asked of the configuration, or of the weights."""

    shape: tuple[int, int]
    constraint: str
    fixed: Array | None
    start: Array | None
    free: Array | None  # False where an entry is held at 0
    given_up: set[int] = field(default_factory=set)  # the rows that R's solver has set to 0 at some time

    @classmethod
    def read(
        cls, letter: str, shape: tuple[int, int], labels: Labels, constraint: str, *given: object
    ) -> "_Mode":
        fixed, start, structure = (
            None if inputs.is_null(value) else inputs.by_position(value, letter + end, shape, labels, "X")
            for end, value in zip(("fixed", "start", "struc"), given, strict=True)
        )
        if start is not None and constraint == "nonneg" and (start < 0).any():
            raise InputError(f"{letter}start cannot be negative.")
        for end, value in ("fixed", fixed), ("start", start), ("struc", structure):
            if value is not None and not value.any(axis=0).all():
                raise InputError(f"{letter}{end} has a column of zeros.")
        if structure is not None and constraint == "orthog":
            raise InputError("The constraint 'orthog' together with Bstruc is not supported.")
        return cls(shape, constraint, fixed, start, None if structure is None else structure != 0)

    def first(self) -> Array:
        if (given := self.start if self.fixed is None else self.fixed) is not None:
            return given
        count = self.shape[0] * self.shape[1]
        draws = stream().uniform(count) + 0.5 if self.constraint == "nonneg" else stream().normal(count)
        M = draws.reshape(self.shape, order="F") * (1 if self.free is None else self.free)
        return np.linalg.svd(M, full_matrices=False).U if self.constraint == "orthog" else M / _sizes(M)

    def solve(self, gram: Array, sides: Array) -> Array:
        """Solve the least-squares problem of each row, given the normal equations."""
        if self.constraint == "orthog":
            left, _, right = np.linalg.svd(sides, full_matrices=False)
            return left @ right
        if self.free is None:
            M = self._rows(gram, sides)
        else:
            M = np.zeros(self.shape)
            for pattern in np.unique(self.free[self.free.any(axis=1)], axis=0):
                cells = np.ix_((self.free == pattern).all(axis=1), pattern)
                M[cells] = self._rows(gram[np.ix_(pattern, pattern)], sides[cells])
        # No step is shorter than the inverse of the trace.
        if np.trace(gram) * _SHORTEST_STEP**0.5 >= 1 and not M.all():
            free = np.ones(self.shape, dtype=bool) if self.free is None else self.free
            for i in np.flatnonzero(~M.all(axis=1)).tolist():
                if _r_gives_up(gram, sides[i], free[i], self.constraint == "nonneg"):
                    M[i] = 0.0
                    self.given_up.add(i)
        return M

    def _rows(self, gram: Array, sides: Array) -> Array:
        if self.constraint == "nonneg":
            return nonnegative_weights(gram, sides)
        values, vectors = np.linalg.eigh(gram)
        return (
            sides @ (vectors / np.where(values > len(gram) * _EPS * values[-1], values, np.inf)) @ vectors.T
        )

    def parameters(self, M: Array) -> float:
        if self.fixed is not None:
            return 0
        p = M.shape[1]
        return M.size - p * (p - 1) / 2 if self.constraint == "orthog" else int(np.count_nonzero(M))


def _r_gives_up(gram: Array, side: Array, free: Array, nonneg: bool) -> bool:
    """Say whether R fails to solve one constrained row, and so sets all of it to 0.

    R uses the dual method of Goldfarb and Idnani (1983), which adds the worst violated constraint first.
    It takes a very short step for a sign of inconsistent constraints, and in large units all steps are short.
    """
    x, held, prices = gram_inverse(gram) @ side, np.zeros(len(side), dtype=bool), np.zeros(len(side))
    adding = None
    for _ in range(10 * len(side)):  # The method is finite; this ends a cycle that rounding makes.
        if adding is None:
            slack = np.where(free, x * nonneg, -np.abs(x)) * ~held
            if slack[adding := int(slack.argmin())] >= 0:
                break
        step = gram_inverse(gram * np.outer(~held, ~held))[adding] * -np.sign(x[adding])
        falls = -(gram @ step) * (held & free)  # of the multipliers of the inequalities that hold
        limits = np.divide(prices, falls, out=np.full(len(x), np.inf), where=falls > 0)
        moves = step @ step > _SHORTEST_STEP
        full = -x[adding] / step[adding] if moves else np.inf
        if (length := min(full, limits.min())) == np.inf:
            return True
        x, prices = x + length * step * moves, prices - length * falls
        prices[adding] += length
        if length == full:
            held[adding], adding = True, None
        else:
            held[limits.argmin()] = False
    return False


class _Run(NamedTuple):
    A: Array
    B: Array
    C: Array
    errors: list[float]  # of the two copies, after each iteration
    flag: int


@keeps_warnings
def indscal(
    X: object,
    nfac: int,
    nstart: int = 10,
    const: Sequence[str] | None = None,
    control: object = None,
    type: str = "dissimilarity",
    Bfixed: object = None,
    Bstart: object = None,
    Bstruc: object = None,
    Bmodes: object = None,
    Cfixed: object = None,
    Cstart: object = None,
    Cstruc: object = None,
    Cmodes: object = None,
    maxit: int = 500,
    ctol: float = 1e-4,
    parallel: bool = False,
    cl: object = None,
    output: str = "best",
    verbose: bool = True,
    backfit: bool = False,
) -> Any:
    """Fit `S_k ≈ B diag(C[k]) B'` as `multiway::indscal` does. After `set_seed` its starts are R's.

    Parameters
    ----------
    X : an n × n × m array, a list or dict of matrices, or `Proximities`.
    nfac : the number of dimensions.
    nstart : the number of random starts.
    const : the constraints on `B` and `C`. The first is "uncons", "nonneg" or "orthog"; the second "nonneg".
    type : "dissimilarity" fits `S_k = −½ J X_k² J`, and "similarity" fits `X_k` itself.
    Bfixed, Bstart, Bstruc : n × nfac values to hold; to start from; or flags that are false where `B` is 0.
    Cfixed, Cstart, Cstruc : the same for `C`, m × nfac.
    maxit, ctol : a start ends after `maxit` iterations, or when `Rsq` gains at most `ctol`.
    output : "best" returns the best start, and "all" a list of all.
    verbose : count the starts on standard error, if that is a terminal.
    control, Bmodes, Cmodes, parallel, cl, backfit : are not supported.

    Returns
    -------
    An `RList` with R's entries. `B` is the n × nfac map, and the m × nfac `C` multiplies squared differences.
    `SSE` is the error of these two, but `Rsq` is the fit of the two copies of `B` that the iteration holds.
    """
    others = {"control": control, "Bmodes": Bmodes, "Cmodes": Cmodes, "cl": cl}
    switches = {"parallel": parallel, "backfit": backfit}
    asked = [name for name, value in others.items() if not inputs.is_null(value)]
    if asked := asked + [name for name, value in switches.items() if options.flag(value, name)]:
        raise InputError(f"{asked[0]} is not supported. Leave it out.")
    type = inputs.word_or(type, "type", ("dissimilarity",), "similarity")
    given, S, objects, subjects = _scalar_products(X, type)
    (m, n, _), p, constraints = S.shape, options.count(nfac, "nfac", most=S.shape[1]), _constraints(const)
    points = _Mode.read("B", (n, p), objects, constraints[0], Bfixed, Bstart, Bstruc)
    weights = _Mode.read("C", (m, p), subjects, constraints[1], Cfixed, Cstart, Cstruc)
    starts = options.count(nstart, "nstart")
    limits = options.count(maxit, "maxit"), options.number(ctol, "ctol")
    best_only = inputs.completed(output, "output", ("best", "all")) == "best"
    counts = options.flag(verbose, "verbose") and sys.stderr.isatty()

    runs, total = [], float(np.vdot(S, S))
    for start in range(1, starts + 1):
        runs.append(_alternate(S, total, points, weights, *limits))
        if counts:
            print(
                f"\rStart {start} of {starts}",
                end="\n" if start == starts else "",
                file=sys.stderr,
                flush=True,
            )
    if points.given_up or weights.given_up:
        warn(
            "X is in such large units that R's solver fails on some constrained rows of B or C, and sets "
            "them to 0. So did this call, which can worsen the fit. Divide X by its largest value."
        )
    model = {"type": type, "const": constraints}
    held = {"Bfixed": Bfixed, "Bstruc": Bstruc, "Cfixed": Cfixed, "Cstruc": Cstruc}
    details: dict[str, Any] = {"held": [name for name in held if not inputs.is_null(held[name])]}
    details |= {"init": points.start, "starts": [(run.B, run.C) for run in runs if best_only]}
    fitted = Fitted("multiway.indscal", given, objects, subjects, model, inputs.if_proximities(X), details)
    chosen = [min(runs, key=lambda run: run.errors[-1])] if best_only else runs
    results = [_result(S, total, run, points, weights, fitted) for run in chosen]
    return results[0] if best_only else results


def _constraints(const: Sequence[str] | None) -> tuple[str, str]:
    if inputs.is_null(const):
        return "uncons", "nonneg"
    words = [str(word) for word in const] if np.iterable(const) else []
    if len(words) != 2 or words[0] not in ("uncons", "nonneg", "orthog") or words[1] != "nonneg":
        raise InputError(
            f"const={const!r} is not supported. It must be 'uncons', 'nonneg' or 'orthog', and then 'nonneg'."
        )
    return words[0], words[1]


def _scalar_products(X: object, type: str) -> tuple[Array, Array, Labels, Labels]:
    """Give the m × n × n data, the S_k that are fitted, and the labels of the objects and the subjects."""
    if type == "similarity" and inputs.is_proximities(X):
        raise InputError(
            "type='similarity' takes scalar products. For Proximities, leave type at its default."
        )
    given, (objects, _, subjects) = inputs.as_dists(X, "X")
    largest = np.abs(given).max(axis=(1, 2))
    if not 1e-70 < largest.max() < 1e70:
        raise InputError(
            f"The largest value of X is {largest.max():.0e}, which is too far from 1 to be fitted."
        )
    if type == "similarity":
        return given, given, objects, subjects
    names = np.array(labels_or_numbers(subjects, len(given)))
    faults = {
        "is not symmetric": (given - given.mT).max(axis=(1, 2)) > inputs.SYMMETRIC * largest,
        "has a diagonal that is not 0": np.abs(np.einsum("kii->ki", given)).max(axis=1)
        > inputs.SYMMETRIC * largest,
        "has negative values": given.min(axis=(1, 2)) < 0,
    }
    for fault, which in faults.items():
        if which.any():
            raise InputError(
                f"X of subject {listing(names[which])} {fault}, so these are not dissimilarities."
            )
    return given, -0.5 * double_centre(given * given), objects, subjects


def _sizes(M: Array) -> Array:
    """Give each column's root mean square, or 1 for a column of zeros."""
    sizes = np.sqrt((M * M).mean(axis=0))
    return np.where(sizes > 0, sizes, 1.0)


def _has_vanished(M: Array) -> bool:
    return bool(np.abs(M).sum(axis=0).min() <= len(M) * _EPS)


def _alternate(S: Array, total: float, points: _Mode, weights: _Mode, maxit: int, ctol: float) -> _Run:
    """Run one start, and scale and sort its result."""
    A = B = points.first()
    C, (m, n, _) = weights.first(), S.shape
    errors, vanished, products = [total + ctol], False, None
    while True:
        if points.fixed is None and not vanished:
            right = (B.T @ S.reshape(m * n, n).T).reshape(-1, m, n)
            A = points.solve((C.T @ C) * (B.T @ B), np.einsum("aki,ka->ia", right, C))
            vanished, products = _has_vanished(A), None
        products = A.T @ S if products is None else products  # m × p × n
        if points.fixed is None and not vanished:
            B = points.solve((C.T @ C) * (A.T @ A), np.einsum("kaj,ka->ja", products, C))
            vanished = _has_vanished(B)
        gram, sides = (A.T @ A) * (B.T @ B), np.vecdot(products, B.T)
        if weights.fixed is None and not vanished:
            C = weights.solve(gram, sides)
            vanished = _has_vanished(C)
        errors.append(max(total + float(np.vdot(C, C @ gram - 2 * sides)), 0.0))
        converged = (errors[-2] - errors[-1]) / total <= ctol
        if converged or len(errors) > maxit:
            break
    if points.fixed is None and weights.fixed is None:
        B, C = B / _sizes(B), C * _sizes(A) * _sizes(B) * A.any(axis=0) * B.any(axis=0)
        if points.free is None and weights.free is None:
            order = np.argsort(-(C * C).sum(axis=0), kind="stable")
            B, C = B[:, order], C[:, order]
    return _Run(A, B, C, errors[1:], _VANISHED if vanished else _CONVERGED if converged else _MAXIT)


@keeps_warnings
def _result(S: Array, total: float, run: _Run, points: _Mode, weights: _Mode, fitted: Fitted) -> RList:
    A, B, C, errors, flag = run
    residuals = (B * C[:, None]) @ B.T
    residuals -= S
    error, explained = float(np.vdot(residuals, residuals)), 1 - errors[-1] / total
    # The scale of a free copy is taken up by another mode.
    scales = B.shape[1] * (points.fixed is None) * np.array([1, weights.fixed is None, 0])
    edf = np.array([points.parameters(A), points.parameters(B), weights.parameters(C)], dtype=float) - scales
    with np.errstate(divide="ignore", invalid="ignore"):
        gcv = float(error / S.size / (1 - edf.sum() / S.size) ** 2)
    entries = {"B": B.copy(), "C": C.copy(), "SSE": error, "Rsq": explained, "GCV": gcv, "edf": edf}
    entries |= {"iter": len(errors), "cflag": flag, "const": fitted.options["const"], "control": None}
    entries["fixed"] = np.array([mode.fixed is not None for mode in (points, points, weights)])
    entries["struc"] = np.array([mode.free is not None for mode in (points, points, weights)])
    if flag == _MAXIT:
        warn(f"The fit reached maxit={len(errors)} before it converged. Raise maxit.")
    elif flag == _VANISHED:
        warn("A dimension vanished, which ends the updates, as in R. Lower nfac, or make more starts.")
    if explained - (1 - error / total) > _COPIES_APART:
        warn(
            f"Rsq is {explained:.3f}, but B and C account for {1 - error / total:.3f} of the sum of squares. "
            "As in R, Rsq belongs to two copies of B that have not met. INDSCAL() fits one."
        )
    dimnames = {"B": (fitted.objects, None), "C": (fitted.subjects, None), "edf": (["A", "B", "C"],)}
    history = np.array(errors) / total
    return as_fit(labelled_list(entries, dimnames, history=history, converged=flag == _CONVERGED), fitted)
