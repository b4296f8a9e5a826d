"""Recognise the data of a result, in any order, by their labels and their `checksums`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._data.dataset import UNSTATED, Dataset, Scale, Sides
from pyindscal._data.labels import Numbered, is_labelled, numbered
from pyindscal._data.matching import UnclearOrder

# The sums are of order 1. In the largest data, changing one value by 0.1 % moves them by about 1e-7.
_SAME = 1e-9


@dataclass(frozen=True)
class Fingerprint:
    """The kind, labels, scale and sums of a data set. The earliest saved solutions lack the last two."""

    kind: type[Dataset]
    sides: Sides
    scale: Scale = UNSTATED
    sums: Sequence[float] | None = None

    @classmethod
    def of(cls, data: Dataset) -> "Fingerprint":
        scale = Scale(bool(data._scale.similarity), data._scale.squared)
        return cls(type(data), data._sides, scale, data._sums())

    def stored(self) -> dict[str, Any]:
        """Give what a solution keeps beside its labels."""
        unlabelled = [side for side, labels in self.sides.items() if not is_labelled(labels)]
        stored = {"similarity": self.scale.similarity, "sums": self.sums, "numbered": unlabelled}
        if self.scale.squared:
            stored["squared"] = True
        return stored

    @classmethod
    def restored(cls, kind: type[Dataset], sides: Sides, stored: Mapping[str, Any]) -> "Fingerprint":
        """Undo `stored`. Where it does not say which sides had no labels, they are those that run 1, 2, …"""
        counting = [side for side, labels in sides.items() if labels == numbered(len(labels))]
        unlabelled = stored.get("numbered", counting)
        sides = {side: Numbered(labels) if side in unlabelled else labels for side, labels in sides.items()}
        return cls(
            kind, sides, Scale(stored.get("similarity"), stored.get("squared", False)), stored.get("sums")
        )

    def match(self, given: Any) -> tuple[Dataset, bool]:
        """Put `given` in the order of these labels, and tell whether it holds the same values."""
        data = self.kind._coerce(given, self.scale)
        try:
            return self._compared(data._aligned_to(self.sides))
        except UnclearOrder:  # its labels are the fit's numbers if that makes it the fitted data
            as_labels = {side: tuple(labels) for side, labels in self.sides.items()}
            data, same = self._compared(data._aligned_to(as_labels))
            if not same:
                raise
            return data._changed(**self.sides), same

    def _compared(self, data: Dataset) -> tuple[Dataset, bool]:
        if self.sums is None:
            return data, True
        close = np.abs(np.subtract(self.sums, data._sums())).max() <= _SAME
        return data, bool(close) and bool(data._scale.similarity) == self.scale.similarity
