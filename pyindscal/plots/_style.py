"""The look that the plots share. It is set on each artist, never in matplotlib's settings."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from pyindscal._utils.errors import InputError

INK, MUTED, FAINT = "#1a1a1a", "#666666", "#d9d9d9"
# Okabe and Ito's palette, which stays distinct under colour blindness, with its yellow turned to grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
MARKERS = ("o", "^", "s", "D", "v", "P", "X", "*")
BLUE, RED = COLOURS[:2]
# For regions that overlap: the same without the arrows' red, and three of Paul Tol's muted colours.
REGION_COLOURS = (BLUE, *COLOURS[2:7], "#882255", "#999933", "#332288", COLOURS[7])

LABEL_SIZE, NOTE_SIZE = 9.0, 7.5  # points
TITLE_WIDTH = 44  # characters
OWN_FIGURE = "pyindscal"  # the id of a figure that was opened here, and so may be resized
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}


def named_axes(ax: object, xlabel: str, ylabel: str, *, height: float = 4.8) -> Axes:
    """The caller's axes, or new ones `height` inches high, with their names and an open frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.6, height), layout="compressed", gid=OWN_FIGURE)[1]
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise InputError(f"ax must be one set of ordinary matplotlib Axes, not {type(ax).__name__}.")
    ax.set_xlabel(xlabel, **AS_TYPED)
    ax.set_ylabel(ylabel, **AS_TYPED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return ax


def legend(ax: Axes, handles: Sequence[Artist], names: Sequence[str], loc: Any = "best") -> None:
    """The names go in last, as matplotlib would drop those that start with an underscore."""
    box = ax.legend(
        handles, ["."] * len(names), loc=loc, fontsize=LABEL_SIZE, edgecolor=FAINT, handletextpad=0.4
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **AS_TYPED)


def footnote(ax: Axes, lines: Sequence[str]) -> Annotation:
    """Small print in the lower right corner."""
    return ax.annotate(
        "\n".join(lines),
        (1, 0),
        (-2, 3),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right",
        va="bottom",
        size=NOTE_SIZE,
        color=MUTED,
        in_layout=False,
        gid="note",
        **AS_TYPED,
    )
