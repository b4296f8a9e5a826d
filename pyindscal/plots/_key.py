"""Put numbers in the place of labels that are too long to wrap, and list the labels under the plot."""

import re
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.text import Annotation

from pyindscal._utils.short_labels import on_one_line, shown
from pyindscal.plots._style import AS_TYPED, INK, NOTE_SIZE, OWN_FIGURE

_MOST_LINES, _LINES_IN_ALL = 3, 30  # of one wrapped label, and of all in a plot
_ROW = 36  # characters of a label that has only one line
_LETTER, _LINE = 0.58 * NOTE_SIZE / 72, 1.25 * NOTE_SIZE / 72  # inches, in the key


def key_of(ax: Axes) -> Annotation | None:
    return next((text for text in ax.texts if isinstance(text, Annotation) and text.get_gid() == "key"), None)


def key_height(ax: Axes) -> float:
    """Give the room that the key needs, in inches."""
    return 0.0 if (key := key_of(ax)) is None else _LINE * (key.get_text().count("\n") + 2)


def _in_counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def fitted(ax: Axes, names: Sequence[str], *, in_rows: bool) -> list[str]:
    """Give each name as it is, wrapped, or as a number that is added to the key."""
    forms = shown(names, _ROW) if in_rows else shown(names)
    lines = {name: form.count("\n") + 1 for name, form in zip(names, forms, strict=True) if "\n" in form}
    most = 1 if in_rows or sum(lines.values()) > _LINES_IN_ALL else _MOST_LINES
    if not (long := sorted((name for name in lines if lines[name] > most), key=_in_counting_order)):
        return forms
    before = key_height(ax)
    key = key_of(ax) or ax.annotate(
        "", (0.5, 0), (0, -6), xycoords=ax.xaxis.label, textcoords="offset points", annotation_clip=False
    )
    listed = key.get_text().splitlines()
    first = 1 + sum(line.startswith("[") for line in listed)
    numbers = {name: f"[{number}]" for number, name in enumerate(long, first)}
    width = max(_ROW, int(ax.bbox.width / ax.figure.dpi / _LETTER))
    for name, number in numbers.items():
        listed += textwrap.wrap(f"{number} {on_one_line(name)}", width, subsequent_indent="\u00a0" * 6)
    key.set(text="\n".join(listed), gid="key", size=NOTE_SIZE, color=INK, **AS_TYPED)
    key.set(horizontalalignment="center", verticalalignment="top", multialignment="left")
    if ax.figure.get_gid() == OWN_FIGURE:
        figure = ax.figure.figure
        figure.set_figheight(figure.get_figheight() + key_height(ax) - before)
    return [numbers.get(name, form) for name, form in zip(names, forms, strict=True)]
