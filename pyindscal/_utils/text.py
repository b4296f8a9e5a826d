"""Results as text: for a terminal, as HTML for a notebook, and as JSON values."""

import math
import textwrap
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# A paragraph, or a table with its title.
Block = str | tuple[str, "pd.DataFrame"]

_WIDTH = 100


def formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    """Floats as text, with 4 decimals unless a column's units are too large or too small for that."""
    cells = table.astype(object)
    for place, (name, column) in enumerate(table.items()):
        if column.dtype.kind == "f":
            style = _style(name, column.abs().max())
            cells.isetitem(place, ["" if value != value else format(value, style) for value in column])
    return cells


def _style(name: object, largest: float) -> str:
    if name == "pvalue":
        return ".3g"  # never 0.0000
    if name == "ratings":
        return ".0f"
    if 0 < largest < 1e-2 or largest >= 1e7:
        return "z.4g"
    return "z.4f"


def render(blocks: Sequence[Block], *, html: bool = False) -> str:
    return "\n\n".join(_html(block) if html else _text(block) for block in blocks if block)


def _text(block: Block) -> str:
    if isinstance(block, str):
        return "\n".join(
            textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            for line in block.split("\n")
        )
    title, table = block
    return f"{title}\n{formatted(table).to_string(index_names=False)}"


def _html(block: Block) -> str:
    if isinstance(block, str):
        return "<p>" + escape(block).replace("\n", "<br>") + "</p>"
    table = formatted(block[1]).to_html(index_names=False, classes="tex2jax_ignore mathjax_ignore")
    return f"<p><b>{escape(block[0])}</b></p>{table}"


def plain(value: Any) -> Any:
    """Give `value` as strict JSON: tables as index, columns and data, and null for what is not finite."""
    if hasattr(value, "columns"):
        return plain(value.to_dict("split"))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def percent(share: float) -> str:
    """Write 0.95 as `95 %`."""
    return f"{100 * share:.6g} %"
