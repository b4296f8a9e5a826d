"""Check the data of `indscal` and `sumscal`, rescale them, and put the groups first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyindscal._numerics.dense import blocks
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, listing, warn
from pyindscal.rcompat._inputs import as_stack, if_proximities, is_null
from pyindscal.rcompat._rlist import labels_or_numbers

_ROUNDING = 1e-6  # of a matrix's largest entry; single precision stays below this


@dataclass(frozen=True)
class ScalarProducts:
    B: Array  # nG × n × n, symmetric, with a root mean square of 1
    scale: float  # the user's B is scale × B
    profiles: Array | None  # nG × n × p, such that B_k = X_k X_k'
    objects: Sequence[str]
    groups: Sequence[str]
    attributes: Sequence[str]
    given: object = None  # the data as they were passed, if they were `Proximities`


def scalar_products(B: object, Xall: object, estm: object) -> ScalarProducts:
    centre = options.flag(estm, "estm")
    if is_null(B) and is_null(Xall):
        raise InputError("Give B, the scalar products (n × n × nG), or Xall, the coordinates (n × p × nG).")
    name = "B" if is_null(Xall) else "Xall"
    given = as_stack(B, name, square=True) if name == "B" else as_stack(Xall, name, square=False)
    objects, columns, groups = map(labels_or_numbers, given.dimnames, given.values.shape)
    stack = np.ascontiguousarray(np.moveaxis(given.values, -1, 0))
    if name == "Xall" and centre:
        stack -= stack[:, :1].copy()  # so that a constant column becomes exactly 0
        stack -= stack.mean(axis=1, keepdims=True)
    largest = float(max(stack.max(), -stack.min()))
    if largest == 0:
        when = " once centred" if name == "Xall" and centre else ""
        raise InputError(f"{name} is all zeros{when}: nothing to fit.")
    stack /= largest
    if name == "B":
        _check_axes(stack)
        _symmetrise(stack, objects, groups)
    elif not 1e-150 < largest < 1e150:
        raise InputError(
            f"Xall has values of about {largest:.0e}, which cannot be squared. Change its units."
        )
    products = stack if name == "B" else stack @ stack.mT
    rms = float(np.sqrt(np.vdot(products, products) / products.size))
    if rms == 0:
        raise InputError("B is all zeros once it is made symmetric: nothing to fit.")
    if len(objects) < 2:
        raise InputError(f"{name} must have at least 2 objects, but has shape {given.values.shape}.")
    products /= rms
    if name == "B":
        return ScalarProducts(products, rms * largest, None, objects, groups, [], if_proximities(B))
    return ScalarProducts(products, rms * largest**2, stack / np.sqrt(rms), objects, groups, columns)


def _asymmetry(stack: Array) -> Array:
    """Give each matrix's largest difference from its transpose, as a share of its largest entry."""
    shares = np.empty(len(stack))
    for part in blocks(*stack.shape[:2]):
        size = np.abs(stack[part]).max(axis=(1, 2))
        shares[part] = (stack[part] - stack[part].mT).max(axis=(1, 2)) / np.where(size > 0, size, 1.0)
    return shares


def _check_axes(stack: Array) -> None:
    """Refuse a `B` of the wrong shape. `stack` is the user's array with its last axis moved to the front."""
    as_given = np.moveaxis(stack, 0, -1)
    first, middle, last = as_given.shape
    if first == middle == last:
        groups_first = _asymmetry(stack).max() > _ROUNDING >= _asymmetry(as_given).max()
    else:
        groups_first = middle == last
    if groups_first:
        raise InputError(
            f"B has shape {as_given.shape} with the groups first, but R puts them last. "
            "Pass np.moveaxis(B, 0, -1)."
        )
    if first != middle:
        raise InputError(f"B must be n × n × nG, but has shape {as_given.shape}. Coordinates go in Xall.")


def _symmetrise(stack: Array, objects: Sequence[str], groups: Sequence[str]) -> None:
    shares = _asymmetry(stack)
    if shares.max() > _ROUNDING:
        k = int(shares.argmax())
        i, j = np.unravel_index((stack[k] - stack[k].T).argmax(), stack[k].shape)
        warn(
            f"B is not symmetric for {listing(np.array(groups)[shares > _ROUNDING])}, and was averaged with "
            f"its transpose. The worst pair is {objects[i]!r}, {objects[j]!r} in group {groups[k]!r}: its "
            f"cells differ by {100 * shares[k]:.3g} % of that matrix's largest entry."
        )
    for part in blocks(*stack.shape[:2]):
        stack[part] = (stack[part] + stack[part].mT) / 2
    if not np.einsum("kii->ki", stack).any() and stack.min() >= 0:
        warn(
            "B has a zero diagonal and nothing negative, so it looks like distances, not scalar products. "
            "Convert each matrix D by B = -0.5 * J @ D**2 @ J with J = np.eye(n) - 1/n, or all of them by "
            "pyindscal.Proximities(D).scalar_products()."
        )
