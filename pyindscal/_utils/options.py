"""Check one option and return it in its plain type, or raise an `InputError` that names it."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TypeVar

import numpy as np

from pyindscal._utils.errors import InputError

Choice = TypeVar("Choice")


def _as_float(value: object) -> float:
    """NaN for whatever is not one real number."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def count(value: object, name: str, *, least: int = 1, most: int | None = None) -> int:
    """A whole number in a range. `2.0` counts, as R users type it."""
    given = _as_float(value)
    if not given.is_integer() or given < least or (most is not None and given > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value) if isinstance(value, int | np.integer) else int(given)


def number(value: object, name: str, *, least: float = -math.inf, most: float = math.inf) -> float:
    """A real number in a closed range."""
    given = _as_float(value)
    if not least <= given <= most:
        limits = ""
        if most < math.inf:
            limits = f" from {least:g} to {most:g}"
        elif least > -math.inf:
            limits = f" of at least {least:g}"
        raise InputError(f"{name} must be a number{limits}, not {value!r}.")
    return given


def flag(value: object, name: str) -> bool:
    """Accept `False`, `True`, 0 or 1."""
    if isinstance(value, bool | np.bool_) or _as_float(value) in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be 0 or 1 (False or True), not {value!r}.")


def code(value: object, name: str, most: int) -> int:
    """Accept a whole number from 0, which means "off", to `most`. `False` and `True` are 0 and 1."""
    return count(int(value) if isinstance(value, bool | np.bool_) else value, name, least=0, most=most)


def choice(value: object, name: str, allowed: Sequence[Choice]) -> Choice:
    """One of a few words."""
    if isinstance(value, str):
        for option in allowed:
            if option == value:
                return option
    raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")


def jobs(value: object) -> int | None:
    """Accept what joblib takes as `n_jobs`."""
    if value is None:
        return None
    given = _as_float(value)
    if not given.is_integer() or given == 0:
        raise InputError(f"n_jobs must be None, a number of processes, or -1 for all cores, not {value!r}.")
    return int(given)


def generator(random_state: object, name: str = "random_state") -> np.random.Generator:
    """Make a generator from a whole number, another generator, or `None` for fresh entropy."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    return np.random.default_rng(None if random_state is None else count(random_state, name, least=0))
