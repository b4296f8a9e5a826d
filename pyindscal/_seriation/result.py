"""The result of `seriate`."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._utils.errors import counted, listing
from pyindscal._utils.summarised import Summarised, warning_block
from pyindscal._utils.text import Block, plain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Seriation(Summarised):
    """Rows in sequence, with the map that shows it. The sequence may run in either direction."""

    order: list[Hashable]  # the row labels, or positions from 0 if the table had none
    configuration: pd.DataFrame  # rows × 2, in the table's order
    _groups: list[list[Hashable]]  # `order`, split where no feature links the rows
    _ties: list[list[Hashable]]  # rows with the same features
    _features: int  # those that occur at all
    _broken: int  # the features that are absent somewhere between their first and last row
    _warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        return plain(
            {
                "order": _json_labels(self.order),
                "configuration": self.configuration.set_axis(_json_labels(self.configuration.index)),
                "groups": [_json_labels(group) for group in self._groups],
                "ties": [_json_labels(tie) for tie in self._ties],
                "n_features": self._features,
                "n_broken_features": self._broken,
                "warnings": self._warnings,
            }
        )

    def _blocks(self) -> list[Block]:
        table = self.configuration.iloc[self.configuration.index.get_indexer(self.order)].copy()
        if len(self._groups) > 1:
            sizes = [len(group) for group in self._groups]
            table.insert(0, "group", np.repeat(np.arange(len(sizes)) + 1, sizes))
        table.insert(0, "place", np.arange(len(table)) + 1)
        head = [
            f"Seriation: {counted(len(self.order), 'row')}, {counted(self._features, 'feature')}",
            f"Features in one unbroken run of rows: {self._features - self._broken:,} of {self._features:,}.",
            "The data do not say which end comes first.",
            *(f"Rows {listing(tie)} have the same features, so they tie." for tie in self._ties),
        ]
        return ["\n".join(head), warning_block(self._warnings), ("Order", table)]

    def _gist(self) -> str:
        return listing(self.order, 8)


def _json_labels(labels: Iterable[Hashable]) -> list[int | str]:
    return [int(label) if isinstance(label, int | np.integer) else str(label) for label in labels]
