"""How far the subjects agree: the noise ceiling beside the map's fit, and a heat map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list

from pyindscal._core.solution import Solution
from pyindscal._data.preparation import rated_pairs
from pyindscal._inference.agreement import Agreement, agreement_in, correlations, standardised
from pyindscal._inference.sampling import Sample, sampled
from pyindscal._utils.errors import InputError
from pyindscal.plots._style import AS_TYPED, shown

_MOST_SUBJECTS, _MOST_NAMED = 200, 40  # past these, a cell is under two pixels, and names would overlap
_PAIRS_EACH = 5000


@dataclass(frozen=True)
class Consensus:
    """The subjects' agreement, and the mean correlations of their data with the model's distances."""

    agreement: Agreement
    common: float  # with the one set of distances that the model gives on average
    own: float  # with each subject's own

    @classmethod
    def of(cls, solution: Solution, data: Any, person: dict[str, str] | None) -> "Consensus | str":
        """Measure it, or say why that cannot be done. That is "" where nobody would expect it."""
        if not data._has_pairs or len(data) == 1 or not solution._transformation.ordered:
            return ""
        if data._is_sparse:
            return "the subjects have too few pairs in common"
        if data._is_weighted:
            return "it would ignore the weights of the cells"
        if person is not None and len(set(person.values())) == 1:
            return "all the matrices come from one person"
        sample = sampled(data, _PAIRS_EACH, np.inf, _MOST_SUBJECTS)
        try:
            agreement = agreement_in(sample, person)
        except InputError:
            return "a subject tells no objects apart"
        if not np.isfinite(agreement.ceiling).all():
            return f"no two {'people' if person else 'subjects'} rated the same pair"
        return cls(agreement, *_correlations(solution, sample))

    def draw(self, ax: Axes) -> None:
        """Draw the RV coefficients, with like subjects next to each other."""
        order = leaves_list(self.agreement._tree())
        rv = self.agreement.matrix.to_numpy()[np.ix_(order, order)]
        np.fill_diagonal(rv, np.nan)
        lowest = min(np.floor(10 * np.nanmin(rv)) / 10, 0.7)  # a narrower range would blow up mere noise
        image = ax.imshow(rv, cmap="Blues", vmin=lowest, vmax=1, interpolation="none")
        ax.set_facecolor("#bbbbbb")
        image.axes.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.035, 1)), label="RV coefficient")
        names = [shown(self.agreement.matrix.index)[k] for k in order] if len(order) <= _MOST_NAMED else []
        size = 8 if len(order) <= 25 else 6
        ax.set_yticks(range(len(names)), names, size=size, **AS_TYPED)
        ax.set_xticks([])
        ax.set_xlabel("Subjects, in the same order" if names else f"{len(order)} subjects")


def _correlations(solution: Solution, sample: Sample) -> tuple[float, float]:
    (m, n, _), ratings = sample.data.shape, rated_pairs(sample.data)[0]
    i, j = np.triu_indices(n, 1)
    values = np.full((m, n, n), np.nan)
    values[ratings.k, ratings.i, ratings.j] = ratings.values
    cells = sample.subjects.repeat(len(i)), np.tile(sample.objects[i], m), np.tile(sample.objects[j], m)
    d = solution._distances(*cells).reshape(m, -1)
    d = standardised(d / d.max(axis=1, keepdims=True).clip(1e-300))
    values = values[:, i, j] / np.nanmax(np.abs(values), axis=(1, 2))[:, None]
    common, own = (float(np.nanmean(correlations(values, fitted))) for fitted in (d.mean(axis=0)[None], d))
    return common, own
