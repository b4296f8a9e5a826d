"""The figures and tables that ALSCAL prints: the fit in all, by subject and by object, and the weights."""

import numpy as np

from pyindscal._data.storage import signed_roots
from pyindscal._methods.alscal.cells import PreparedCells, matrices, ratio
from pyindscal._methods.alscal.solver import Steps
from pyindscal._numerics.axes import axis_sizes
from pyindscal._numerics.record import Array, Fit
from pyindscal._numerics.statistics import CONSTANT, deviations, row_correlations

_PERFECT = 1e-14  # an S-stress below this is rounding, of which no object has a share


class Figures:
    """Measures a map and its weights. In Stress and RSQ, Young's program counts a missing cell as perfect."""

    def __init__(self, cells: PreparedCells, fit: Fit) -> None:
        steps = Steps.at(cells, fit)
        self._cells, self._misfit, self.squares, self.flat = cells, steps.misfit, steps.squares, steps.flat
        self.sstress, (H, D) = steps.sstress, steps.fitted()
        del steps
        observed = cells.scaling.observed
        self.h, self.d = signed_roots(H), signed_roots(D)
        del H, D
        self._counted = np.broadcast_to(True, observed.shape) if cells.classic else observed
        self._pooled = len(observed) < cells.m
        self._used = cells.scaling.counts > 0
        self._stress, self._rsq = self._compare(len(observed))
        self.stress = float(np.sqrt(np.mean(self._stress[self._used] ** 2)))
        self.rsq = float(np.mean(self._rsq[self._used]))

    def _compare(self, rows: int) -> tuple[Array, Array]:
        arrays = (values.reshape(rows, -1) for values in (self.h, self.d, self._counted))
        return stress_and_rsq(*arrays, centred=bool(self._cells.rows))

    def _subject_means(self, values: Array) -> Array:
        """Average over each subject's partitions that have data."""
        used = self._used.reshape(self._cells.m, -1)
        return values.reshape(used.shape).mean(axis=1, where=used)

    def _squared_residuals(self) -> Array:
        return np.square(self.h * np.abs(self.h) - self.d * np.abs(self.d))

    def by_subject(self) -> dict[str, Array]:
        if self._pooled:
            stress, rsq = self._compare(self._cells.m)
            squares = np.vecdot(self.h**4, self._cells.scaling.observed.reshape(self.h.shape))
            residuals = self._squared_residuals().sum(axis=1)
            misfit = np.divide(residuals, squares, out=np.ones(len(squares)), where=squares > 0)
        else:
            misfit, rsq = self._subject_means(self._misfit), self._subject_means(self._rsq)
            stress = np.sqrt(self._subject_means(self._stress**2))
        return {"fit": 1 - misfit, "sstress": np.sqrt(misfit), "stress": stress, "rsq": rsq}

    def by_row(self) -> dict[str, Array]:
        """Give the Stress and RSQ of each row of rectangular data, over the tables in which it has data."""
        m, n, rows = self._cells.m, self._cells.n, self._cells.rows
        used = self._cells.scaling.observed.reshape(m, n, n)[:, -rows:, :-rows].any(axis=2)
        stress, rsq = (values.reshape(m, n)[:, -rows:] for values in self._compare(m * n))
        return {"stress": np.sqrt((stress**2).mean(axis=0, where=used)), "rsq": rsq.mean(axis=0, where=used)}

    def by_object(self) -> Array:
        """Give each object's part of the total misfit."""
        shares = self._squared_residuals().reshape(len(self.squares), -1)
        shares /= np.where((self.squares > 0) & (self.sstress > _PERFECT), self.squares, np.inf)[:, None]
        (matrix,) = matrices(shares.reshape(self.h.shape).sum(axis=0, keepdims=True), self._cells.n, 0.0)
        return matrix.sum(axis=0) + matrix.sum(axis=1)

    def rescaled(self, W: Array) -> Array:
        """Rescale the weights as ALSCAL prints them, with squares that sum to RSQ."""
        return rescaled_weights(W, self.rsq if self._pooled else self._subject_means(self._rsq))

    def weight_columns(self, W: Array) -> dict[str, Array]:
        rescaled = self.rescaled(W)
        columns = {"weirdness": weirdness(W, rescaled.sum(axis=0))} if W.shape[1] > 1 else {}
        for name, table in (("rescaled", rescaled), ("flattened", flattened_weights(W))):
            columns |= {f"{name}_dim{a + 1}": column for a, column in enumerate(table.T)}
        return columns


def stress_and_rsq(h: Array, d: Array, counted: Array, *, centred: bool = False) -> tuple[Array, Array]:
    """Give Kruskal's stress and the squared correlation of each row of unsquared disparities and distances.

    Only the `counted` cells take part. A row in which either is constant has an RSQ of 0. Stress is
    relative to Σ h², or if `centred` to the squares about the mean.
    """
    whole = deviations(h, counted)[1] if centred else np.vecdot(h * counted, h)
    misfit = np.vecdot((h - d) ** 2, counted)
    stress = np.where(whole > 0, np.sqrt(ratio(misfit, whole)), 1.0)
    return stress, row_correlations(h, d, counted) ** 2


def rescaled_weights(W: Array, rsq: Array | float) -> Array:
    """Scale `W` (m × r) to sums of squares `rsq`: one for each subject, or one for their mean."""
    squares = np.vecdot(W, W)
    return W * np.sqrt(ratio(np.asarray(rsq), squares if np.ndim(rsq) else squares.mean()))[..., None]


def standard_weights(fit: Fit) -> Array:
    """Give the subjects' weights as they would be on axes of one size."""
    return fit.weights * axis_sizes(fit.configuration, fit.stimulus_weights)


def dimension_shares(fit: Fit) -> Array:
    """Give each dimension's share of a subject's squared distances, averaged over the subjects."""
    parts = standard_weights(fit)
    return ratio(parts, parts.sum(axis=1, keepdims=True)).mean(axis=0)


def weirdness(W: Array, totals: Array) -> Array:
    """Give the angle of each subject's weights to the `totals`: 0 if typical, 1 if on one dimension."""
    v, r = ratio(W, totals), W.shape[1]
    angle = np.arctan2(v.std(axis=1), v.mean(axis=1))  # as the arccosine, which loses digits near 0
    return np.minimum(angle / np.arccos(r**-0.5), np.where(W.min(axis=1) < 0, np.inf, 1.0))


def flattened_weights(W: Array) -> Array:
    """Standardise the subjects' shares of weight (m × (r − 1)) over subjects. Equal shares give 0."""
    shares = ratio(W, W.sum(axis=1, keepdims=True))[:, :-1]
    spread = shares.std(axis=0)
    return ratio(shares - shares.mean(axis=0), np.where(spread > CONSTANT, spread, 0.0))
