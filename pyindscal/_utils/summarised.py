"""The three ways in which a result shows itself: as text, as HTML in a notebook, and in one line."""

from collections.abc import Iterable

from pyindscal._utils.text import Block, render


class Summarised:
    """A subclass writes `_blocks` and `_gist`."""

    def _blocks(self) -> list[Block]:
        """Give the paragraphs and tables of the summary. Empty ones are left out."""
        raise NotImplementedError

    def _gist(self) -> str:
        """Give the few words that follow the name of the class in its `repr`."""
        raise NotImplementedError

    def summary(self) -> str:
        """Give the result as text and tables."""
        return render(self._blocks())

    def _repr_html_(self) -> str:
        return render(self._blocks(), html=True)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._gist()}>"


def warning_block(warnings: Iterable[str]) -> Block:
    return "\n".join(f"Warning: {text}" for text in warnings)
