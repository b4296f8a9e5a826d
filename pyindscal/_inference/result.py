"""What every result of inference has: a table, a summary and a JSON form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._utils.errors import warn
from pyindscal._utils.summarised import Summarised, warning_block
from pyindscal._utils.text import Block, plain

Seed = int | np.random.Generator | np.random.RandomState | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Summarised):
    """A subclass writes `_finding`, `_details`, `_fields` and `_gist`."""

    table: pd.DataFrame
    _warnings: tuple[str, ...] = ()
    _person: dict[str, str] | None = None  # see `persons`; a report takes it up

    def _finding(self) -> str:
        """The answer, in a sentence or two."""
        raise NotImplementedError

    def _details(self) -> list[Block]:
        """The tables, and how to read them."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        """What the JSON form holds beside the table and the warnings."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values."""
        return plain({**self._fields(), "table": self.table, "warnings": self._warnings})

    def _blocks(self) -> list[Block]:
        return [self._finding(), warning_block(self._warnings), *self._details()]


def issued(warnings: list[str]) -> tuple[str, ...]:
    """Issue each warning once, and return them for the result."""
    distinct = tuple(dict.fromkeys(warnings))
    for text in distinct:
        warn(text)
    return distinct


def seed_of(random_state: Seed) -> int | None:
    """Give the seed that a methods paragraph can state, if `random_state` is one."""
    return int(random_state) if isinstance(random_state, int | float | np.integer) else None
