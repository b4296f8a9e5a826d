"""The heat map of the subjects' agreement, which a report shows."""

import numpy as np
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list

from pyindscal._inference.agreement import Agreement
from pyindscal.plots._key import fitted
from pyindscal.plots._style import AS_TYPED

_MOST_NAMED = 40  # past this, names would overlap


def heat_map(agreement: Agreement, *, ax: Axes) -> None:
    """Draw the RV coefficients, with like subjects next to each other."""
    order = leaves_list(agreement._tree())
    rv = agreement.matrix.to_numpy()[np.ix_(order, order)]
    np.fill_diagonal(rv, np.nan)
    lowest = min(np.floor(10 * np.nanmin(rv)) / 10, 0.7)  # a narrower range would blow up mere noise
    image = ax.imshow(rv, cmap="Blues", vmin=lowest, vmax=1, interpolation="none")
    ax.set_facecolor("#bbbbbb")
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.035, 1)), label="RV coefficient")
    names = list(agreement.matrix.index[order]) if len(order) <= _MOST_NAMED else []
    names = fitted(ax, names, in_rows=True)
    ax.set_yticks(range(len(names)), names, size=8 if len(order) <= 25 else 6, **AS_TYPED)
    ax.set_xticks([])
    ax.set_xlabel("Subjects, in the same order" if names else f"{len(order)} subjects")
