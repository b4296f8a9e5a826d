"""Strain where the scalar products have unknowns in them: missing pairs, or a constant c_k added to the data.

Let P_k centre over subject k's observed cells (see `scalar_products`). The data are the polynomial
B_k = P_k(−½ (D_k + c_k)²) = T_k0 + 2 c_k T_k1 + c_k² T_k2, and the loss is

    Σ_k ω_k ‖B_k − P_k(X diag(w_k) X')‖²,  with ω_k = 1 / (m ‖B_k‖²) if normalised, else 1 / Σ_l ‖B_l‖².

The weights are solved out as in `strain`, but with a Gram matrix per subject. With M_k the mask, A_k the
solver of the effects and s_a = x_a∘(M_k x_a), it is G_kab = (x_a∘x_b)' M_k (x_a∘x_b) − 2 s_a' A_k s_b.
L-BFGS runs on X and on t_k = √c_k. D_k starts at 0, so no dissimilarity can become negative.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyindscal._core.degeneracy import Partition, kept_variation
from pyindscal._core.problem import Search
from pyindscal._methods.indscal.complete import CompleteProblem, StrainProblem, explained, scaled_start
from pyindscal._methods.indscal.scalar_products import Gaps
from pyindscal._numerics import dense, strain
from pyindscal._numerics.lbfgs import STOPS, minimise
from pyindscal._numerics.nnls import gram_inverse, nonnegative_weights_each
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.strain import norms_of, without_rounding
from pyindscal._numerics.sumscal import sumscal

_STARTS_PER_DIMENSION = 10
_SEARCH_CELLS = 10_000_000  # starts × cells; large data get fewer starts, and have fewer local optima
_FEW_GAPS = 0.002  # with up to this share of the cells missing, filling them in hardly moves an optimum
_GAP_REACH = 5.0  # times that share: how much it may change the difference between two optima's losses
_SMALL = 1e-2  # keeps 1 + this much of a difference of sums positive, as L-BFGS needs
_State = tuple[Array, Array, Array]  # W, and the preconditioners of X and of t


@dataclass(frozen=True)
class Unknowns:
    """The prepared data. Every array has the subjects first."""

    terms: Array  # m × (1 or 3) × n × n
    overlaps: Array  # the terms' inner products
    gaps: Gaps
    first_constants: Array  # m; 0 at the ratio level
    normalize: bool

    @classmethod
    def of(cls, D: Array, *, constants: bool, normalize: bool) -> "Unknowns":
        """Prepare m × n × n dissimilarities of order 1, with NaN where missing. Squares keep the sign."""
        (m, n, _), gaps, off_diagonal = D.shape, Gaps.of(D), ~np.eye(D.shape[1], dtype=bool)
        terms, first = np.empty((m, 3 if constants else 1, n, n)), np.zeros(m)
        for k, matrix in enumerate(D):
            if constants:  # the smallest of a set of distances tends to be about their spread
                first[k] = np.nanstd(matrix[off_diagonal]) or 1.0
            matrix = np.nan_to_num(matrix) if k in gaps.subjects else matrix
            np.multiply(matrix, -0.5 * np.abs(matrix), out=terms[k, 0])
            if constants:
                terms[k, 1], terms[k, 2] = -0.5 * matrix, -0.5 * off_diagonal
        for j in range(terms.shape[1]):
            gaps.centre(terms[:, j])
        flat = terms.reshape(*terms.shape[:2], -1)
        return cls(terms, flat @ flat.mT, gaps, first, normalize)

    def subset(self, subjects: Array) -> "Unknowns":
        terms, overlaps, first = (a[subjects] for a in (self.terms, self.overlaps, self.first_constants))
        return Unknowns(terms, overlaps, self.gaps.subset(subjects), first, self.normalize)

    def powers(self, c: Array) -> Array:
        """The m × (1 or 3) coefficients of the terms."""
        return np.column_stack([np.ones_like(c), 2 * c, c * c])[:, : self.terms.shape[1]]

    def changes(self, c: Array) -> tuple[Array, Array, Array]:
        """Give dB/dc as coefficients of the terms, its product with B, and its sum of squares across B."""
        slopes = np.column_stack([np.zeros(len(c)), np.full(len(c), 2.0), 2 * c])[:, : self.terms.shape[1]]
        powers = self.powers(c)
        overlap = np.einsum("kij,kj->ki", self.overlaps, powers)
        growth, totals = np.vecdot(slopes, overlap), np.maximum(np.vecdot(powers, overlap), 1e-300)
        turn = np.einsum("ki,kij,kj->k", slopes, self.overlaps, slopes) - growth**2 / totals
        return slopes, growth, np.maximum(turn, 0)

    def scalar_products(self, c: Array) -> Array:
        """Give the B_k. Without constants they are the stored term itself, which must not be changed."""
        return (
            self.terms[:, 0]
            if self.terms.shape[1] == 1
            else np.einsum("kj,kjab->kab", self.powers(c), self.terms)
        )

    def residuals(self, X: Array, W: Array, c: Array) -> Array:
        """Give the m × n × n residuals, in the units of D²."""
        fitted = self.gaps.centre((X * W[:, None]) @ X.T)
        return np.subtract(self.scalar_products(c), fitted, out=fitted)


def model_squares(X: Array, W: Array) -> Array:
    """The m sums of squares of J X diag(w_k) X' J, over all cells."""
    X = X - X.mean(axis=0)
    return np.vecdot(W @ (X.T @ X) ** 2, W)


def _evaluate(x: Array, given: tuple[Unknowns, int, bool, float | None]) -> tuple[float, Array, _State]:
    data, r, hold, pooled_loss = given
    m, terms, n, _ = data.terms.shape
    X, t = x[: r * n].reshape(r, n).T, x[r * n :]
    c = t * t
    powers = data.powers(c)
    by_term = np.moveaxis(dense.products(data.terms.reshape(-1, n, n), X.T), 0, -1).reshape(m, terms, n, r)
    term_sides = np.einsum("kjia,ia->kja", by_term, X)
    BX = np.einsum("kj,kjia->kia", powers, by_term)

    pairs = (X[:, :, None] * X[:, None, :]).reshape(n, r * r)
    masked = data.gaps.masked(np.broadcast_to(np.hstack([X, pairs]), (m, n, r + r * r)))
    MX, M_pairs = masked[:, :, :r], masked[:, :, r:]
    effects = data.gaps.effects(X * MX)
    G = np.einsum("kip,ip->kp", M_pairs, pairs).reshape(m, r, r) - 2 * (X * MX).mT @ effects
    C = np.einsum("kj,kja->ka", powers, term_sides)
    W = nonnegative_weights_each(G, C)

    fitted = np.vecdot(W, 2 * C - np.einsum("kab,kb->ka", G, W))
    overlap = np.einsum("kij,kj->ki", data.overlaps, powers)
    totals = np.vecdot(powers, overlap)
    omega = 1 / (m * totals) if data.normalize else np.full(m, 1 / totals.sum())
    loss = 1 - omega @ fitted
    share = fitted / totals if data.normalize else 1 - loss
    if pooled_loss is not None:
        first = data.powers(data.first_constants)
        omega, share = _SMALL / (m * np.einsum("ki,kij,kj->k", first, data.overlaps, first)), 1 - pooled_loss
        loss = 1 + omega @ (share * totals - fitted)

    u = effects @ W[:, :, None]
    model_X = np.einsum("kiab,kib->kia", M_pairs.reshape(m, n, r, r), X * W[:, None])
    model_X -= u * MX + data.gaps.masked(u * X)
    by_X = 4 * np.einsum("kia,ka->ai", model_X - BX, W * omega[:, None])
    if hold:
        by_X[:] = 0.0
    N = 4 * (X.T @ X) * (W.T @ (W * omega[:, None]))

    slopes, growth, turn = data.changes(c)
    by_c = 2 * omega * (share * growth - np.einsum("kj,kja,ka->k", slopes, term_sides, W))
    # Gauss–Newton, for the part of dB/dc that is not a mere change of scale.
    by_t_twice = 8 * c * omega * turn + 2 * np.abs(by_c) + 1e-8 * omega * totals
    return loss, np.concatenate([by_X.ravel(), 2 * t * by_c]), (W, gram_inverse(N), by_t_twice + 1e-300)


def precondition(v: Array, state: _State) -> Array:
    m = len(state[0])
    return np.concatenate([strain.precondition(v[:-m], state[:2]), v[-m:] / state[2]])


def minimise_with_unknowns(
    data: Unknowns,
    start: Array,
    max_iter: int,
    tol: float,
    *,
    hold: bool = False,
    pooled_loss: float | None = None,
) -> Fit:
    """Fit from an n × r `start`, which `hold` keeps. Weights are in the units of D²; `extra` has c.

    Without normalisation, each c_k of a fit with loss λ minimises the subject's residual sum of squares less
    λ ‖B_k‖². Given that `pooled_loss`, new subjects get their constants by the same rule.
    """
    tol = tol if pooled_loss is None else 0.0
    n, r = start.shape
    x = np.concatenate([start.T.ravel(), np.sqrt(data.first_constants)])
    x, loss, state, history, stop = minimise(
        _evaluate, precondition, x, (data, r, hold, pooled_loss), max_iter, tol
    )
    X, constants = x[: r * n].reshape(r, n).T, x[r * n :] ** 2
    return Fit(X, state[0], loss, history, STOPS[stop], extra={"constants": constants})


@dataclass(eq=False)
class UnknownsProblem(StrainProblem):
    """Every start runs on the full data, unless so little is unknown that a complete problem can stand in."""

    data: Unknowns  # of (D_k − shift_k) / unit_k
    units: Array
    shifts: Array | None  # None at the ratio level
    r: int
    limits: tuple[int, float]
    pairs: Array | None = None  # m × pairs: the values of `data`, at the interval level

    def __post_init__(self) -> None:
        self.shape = (self.data.terms.shape[2], self.r)
        self.default_starts = max(
            min(_STARTS_PER_DIMENSION * self.r, _SEARCH_CELLS // self.data.terms[:, 0].size), 2
        )
        gaps = self.data.gaps.observed
        self._missing = (gaps.size - gaps.sum()) / self.data.terms[:, 0].size
        self._nearly_complete = self.geometry.weighted and self.shifts is None and self._missing <= _FEW_GAPS
        if self._nearly_complete:
            self.default_starts = CompleteProblem.starts_per_dimension * self.r
            self.start_seconds = strain.PLAIN_SECONDS * self.r

    def _filled(self) -> Array:
        """Give the B_k with each missing pair at the value that adds least to them."""
        B = self.data.scalar_products(self.data.first_constants)
        return B / norms_of(B)[:, None, None] if self.data.normalize else B

    def first_start(self) -> Array:
        return sumscal(self._filled(), self.r)[0]

    def search(self, search: Search) -> tuple[Fit, Array]:
        if not self._nearly_complete or search.n_init == 1:
            return super().search(search)
        B = self._filled()
        stand_in = CompleteProblem(B, norms_of(B), 1.0, None, self.r, self.limits)
        best, losses = stand_in.best_polished(search, self._polish, _GAP_REACH * self._missing)
        return self._measured(best), losses

    def _polish(self, start: Array, max_iter: int) -> Fit:
        return minimise_with_unknowns(self.data, scaled_start(start), max_iter, self.limits[1])

    def solve(self, start: Array) -> Fit:
        return self._measured(minimise_with_unknowns(self.data, scaled_start(start), *self.limits))

    def learn(self, fit: Fit) -> float | None:
        """Without normalisation, the constants depend on each other through the loss."""
        return None if self.data.normalize or self.shifts is None else fit.loss

    def weigh(self, configuration: Array, learnt: float | None = None) -> Fit:
        fit = minimise_with_unknowns(self.data, configuration, *self.limits, hold=True, pooled_loss=learnt)
        return self._measured(fit)

    def subset(self, subjects: Array) -> "UnknownsProblem":
        shifts = None if self.shifts is None else self.shifts[subjects]
        pairs = None if self.pairs is None else self.pairs[subjects]
        data, units = self.data.subset(subjects), self.units[subjects]
        return replace(self, data=data, units=units, shifts=shifts, pairs=pairs)

    def kept_variation(self, fit: Fit) -> float:
        """A large additive constant swamps the data."""
        if self.pairs is None:
            return 1.0
        by_subject = zip(self.pairs, fit.extra["constants"], strict=True)
        return kept_variation((Partition(values, values + c) for values, c in by_subject), self.r)

    def _constants(self, fit: Fit) -> dict[str, Array]:
        """The column of additive constants, in the data's units, if any were fitted."""
        if self.shifts is None:
            return {}
        return {"additive_constant": fit.extra["constants"] * self.units - self.shifts}

    def _measured(self, fit: Fit) -> Fit:
        """Put a fit in the reported units, and take its loss from the residuals."""
        X, c = fit.configuration, fit.extra["constants"]
        norms = norms_of(self.data.scalar_products(c))
        W = without_rounding(fit.weights, (X * X).sum(axis=0), norms)
        scales = norms if self.data.normalize else np.ones(len(W))
        residuals = self.data.residuals(X, W, c)
        squares = np.vecdot(residuals, residuals) / scales[:, None] ** 2
        totals = (norms / scales) ** 2
        subject_fit = {"fit": explained(squares.sum(axis=1), totals), **self._constants(fit)}
        if self.data.normalize:  # to B_k of norm 1 with the unknowns filled in, as complete subjects have
            W = W / np.sqrt(squares.sum(axis=1) * norms**2 + model_squares(X, W))[:, None]
        else:
            W = W * self.units[0] ** 2
        return replace(
            fit,
            weights=W,
            loss=squares.sum() / totals.sum(),
            extra={"subject_fit": subject_fit, "object_loss": squares.sum(axis=0), "constants": c},
        )
