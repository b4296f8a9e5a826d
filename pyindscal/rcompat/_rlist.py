"""The results of R-style calls: lists with names, and an array with labels."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from pyindscal._data.labels import numbered, picked
from pyindscal._numerics.pairs import objects_in_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, listing, noting_warnings
from pyindscal.rcompat._printing import labelled_text, result_text

if TYPE_CHECKING:
    from pyindscal._core.solution import Solution

Labels = Sequence[str] | None
Dimnames = tuple[Labels, ...]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class RArray(np.ndarray):
    """A NumPy array with R's dimnames: `conf["red"]`, `conf[["red", "blue"], "D1"]`, `conf.to_pandas()`.

    Copies, `.T`, selections of rows or columns, `@` and cell-by-cell arithmetic keep the labels. Any other
    new array has none, lest a label stand beside a cell that has moved.
    """

    _dimnames: Dimnames | None = None
    _objects: Sequence[str] | None = None  # if the first axis runs over pairs of these objects

    @property
    def names(self) -> list[str] | None:
        """The labels of the rows, or of the objects of a vector of pairs."""
        labels = self._objects or (self._dimnames and self._dimnames[0])
        return list(labels) if labels else None

    @property
    def T(self) -> Any:
        return labelled(np.asarray(self).T, self._dimnames and self._dimnames[::-1])

    def to_pandas(self) -> Any:
        """Give the values and their labels as a Series or a DataFrame."""
        is_dist = self._objects and self.ndim == 1
        return _table(None, self, (self._objects,) * 2 if is_dist else self._dimnames)

    def copy(self, order: Any = "C") -> Any:
        return labelled(np.array(self, order=order), self._dimnames, self._objects)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return labelled(np.asarray(self).round(decimals, out), self._dimnames, self._objects)

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    __round__ = round

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self._dimnames = self._objects = None
        super().sort(*args, **kwargs)

    def partition(self, *args: Any, **kwargs: Any) -> None:
        self._dimnames = self._objects = None
        super().partition(*args, **kwargs)

    def _selected(self, indices: tuple[Any, ...]) -> list[Array]:
        """Give the position, or the vector of positions, that is chosen on each axis."""
        if len(indices) > self.ndim or any(one is None or one is Ellipsis for one in indices):
            raise IndexError(f"Give one label, list or slice for each of at most {self.ndim} axes.")
        indices += (slice(None),) * (self.ndim - len(indices))
        return [
            np.arange(size)[_located(one, labels) if _is_label(one) else one]
            for one, size, labels in zip(
                indices, self.shape, self._dimnames or (None,) * self.ndim, strict=True
            )
        ]

    def __getitem__(self, index: Any) -> Any:
        indices = index if isinstance(index, tuple) else (index,)
        if any(map(_is_label, indices)):  # As in R, two lists select a block, and not single cells.
            chosen = self._selected(indices)
            block = np.asarray(self)[np.ix_(*map(np.atleast_1d, chosen))]
            part = block.reshape([len(axis) for axis in chosen if axis.ndim])[()]
        else:
            part = np.asarray(self)[index]
            if self._dimnames is None or not np.ndim(part) or not _keeps_axes(indices, self.ndim):
                return part
            chosen = self._selected(indices)
        axes = zip(self._dimnames or (), chosen, strict=True)
        kept = tuple(labels and picked(labels, axis) for labels, axis in axes if axis.ndim)
        return labelled(part, kept, self._objects if np.array_equal(chosen[0], range(len(self))) else None)

    def __setitem__(self, index: Any, value: Any) -> None:
        if any(map(_is_label, indices := index if isinstance(index, tuple) else (index,))):
            chosen = self._selected(indices)
            value = np.broadcast_to(value, [len(axis) for axis in chosen if axis.ndim])
            index, value = np.ix_(*map(np.atleast_1d, chosen)), value.reshape([axis.size for axis in chosen])
        np.asarray(self)[index] = value

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if return_scalar:
            return result[()]
        if context is not None and context[0] is np.matmul:
            return _labelled_product(result, *context[1][:2])
        by_cell = context is not None and context[0].signature is None and result.shape == self.shape
        return labelled(result, self._dimnames, self._objects) if by_cell else np.asarray(result)

    def __reduce__(self) -> tuple[Any, ...]:
        return labelled, (np.asarray(self), self._dimnames, self._objects)

    def __repr__(self) -> str:
        """Show a matrix or a vector with its labels, unless it is so large that NumPy would shorten it."""
        values, is_dist = np.asarray(self), self._objects and self.ndim == 1
        if self.ndim > 2 or not self._dimnames or not 0 < self.size <= np.get_printoptions()["threshold"]:
            return str(values)
        shown = labelled(to_square(values), (self._objects,) * 2) if is_dist else self
        finite = values[np.isfinite(values)].astype(float)
        if not 1e-3 < np.abs(finite).max(initial=0) < 1e7:
            return labelled_text(shown, ".7g")
        decimals = next((k for k in range(6) if np.array_equal(finite.round(k), finite)), 6)
        return labelled_text(shown, f".{decimals}f")

    __str__ = __repr__


def _labelled_product(product: Array, left: Any, right: Any) -> Array:
    """Give a product of two matrices the row labels of the left and the column labels of the right."""
    if np.ndim(left) != 2 or np.ndim(right) != 2:
        return np.asarray(product)
    (rows, _), (_, columns) = (getattr(one, "_dimnames", None) or (None, None) for one in (left, right))
    return labelled(product, (rows, columns))


def _is_label(index: Any) -> bool:
    """Say whether the index is a label or a list of labels."""
    several = isinstance(index, list | tuple) or getattr(index, "ndim", 0) == 1
    return isinstance(next(iter(index), None) if several else index, str)


def _located(wanted: Any, labels: Labels) -> Any:
    """Give the position of a label, or those of a list of labels."""
    if not isinstance(wanted, str):
        return [_located(str(label), labels) for label in wanted]
    found = [i for i, label in enumerate(labels or ()) if label == wanted]
    if len(found) != 1:
        known = f"The labels are {listing(labels)}." if labels else "There are no labels here."
        raise KeyError(f"{wanted!r} is {'used more than once' if found else 'not a label'}. {known}")
    return found[0]


def _keeps_axes(indices: tuple[Any, ...], ndim: int) -> bool:
    """Say whether NumPy selects along each axis by itself, and leaves the axes in their order."""
    numbers = [one for one in indices if type(one) is int or isinstance(one, np.integer)]
    vectors = [one for one in indices if not isinstance(one, slice) and np.ndim(one) == 1]
    known = len(numbers) + len(vectors) + sum(isinstance(one, slice) for one in indices) == len(indices)
    return known and len(vectors) <= (0 if numbers and ndim > 2 else 1)


class NamedList(list[Any]):
    """A list over the subjects that also takes their names: `conf[0]`, `conf["CD4"]`, `conf.CD4`."""

    def __init__(self, entries: Iterable[Any] = (), names: Labels = None) -> None:
        super().__init__(entries)
        self._names, self._entries = names, tuple(self)

    @property
    def names(self) -> list[str] | None:
        """The subjects' names. A list that has been changed has none, as they might no longer be right."""
        unchanged = list(map(id, self)) == list(map(id, self._entries))
        return list(self._names) if self._names and unchanged else None

    def to_pandas(self) -> Any:
        """Give the entries as one labelled table, with a block of rows for each subject."""
        import pandas as pd

        tables = [part.to_pandas() if isinstance(part, RArray) else _table(None, part, None) for part in self]
        return pd.concat(tables, keys=labels_or_numbers(self.names, len(self)), names=["subject"])

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_located(index, self.names) if isinstance(index, str) else index)

    def __getattr__(self, name: str) -> Any:
        if name not in (vars(self).get("_names") or ()):
            raise AttributeError(f"{name!r} is not in this list.")
        return self[name]

    def __repr__(self) -> str:
        return "\n\n".join(f"[{key!r}]\n{self[k]}" for k, key in enumerate(self.names or range(len(self))))


def labelled(values: Array, dimnames: Dimnames | None, objects: Sequence[str] | None = None) -> Array:
    """Attach the labels to a view of `values`. Without any, the array stays a plain one."""
    if not objects and not any(dimnames or ()):
        return np.asarray(values)
    view = values.view(RArray)
    view._dimnames, view._objects = dimnames or (None,) * values.ndim, objects
    return view


@dataclass(frozen=True)
class Fitted:
    """What `to_solution` needs of a fit beside its outputs. `_solutions` says how each field is read."""

    name: str  # the function's, within `rcompat`
    values: Array  # m × n × n: what was fitted
    objects: Sequence[str] | None
    subjects: Sequence[str] | None
    options: Mapping[str, Any]  # those that define the model, under R's names
    given: Any = None  # the data as they were passed, if they were `Proximities`
    details: Mapping[str, Any] = field(default_factory=dict)


class RList(Mapping[str, Any]):
    """A read-only mapping with R's keys in R's order: `res.Xc`, `res["Xc"]` and `res.rx2("Xc")` agree.

    `history` (the loss after each iteration), `n_iter` and `converged` are attributes, not keys. So is
    `better_start`: where `indscal` has warned of a local optimum, the `X` that leads to a better one.
    """

    __module__ = "pyindscal.rcompat"
    _items: dict[str, Any]
    # A vector of pairs has the two axes of its matrix. A list has the axes of its entries, and then its own.
    _dimnames: dict[str, Dimnames]
    _convert: Callable[["RList"], "Solution"] | None = None
    _warnings: Sequence[str] = ()
    history: Array
    n_iter: int
    converged: bool
    better_start: Array | None = None

    def __init__(
        self,
        items: Mapping[str, Any],
        *,
        dimnames: Mapping[str, Dimnames] | None = None,
        history: Sequence[float] | Array = (),
        converged: bool = True,
        better_start: Array | None = None,
    ) -> None:
        vars(self).update(
            _items=dict(items),
            _dimnames=dict(dimnames or {}),
            history=np.array(history, dtype=float),
            n_iter=len(history),
            converged=bool(converged),
            better_start=better_start,
        )

    def _converted_by(self, convert: Callable[["RList"], "Solution"]) -> "RList":
        """Mark this result as a fit. `convert` is pickled with it."""
        vars(self)["_convert"] = convert
        return self

    def __getitem__(self, key: str) -> Any:
        if key not in self._items:
            raise KeyError(f"{key!r} is not in this result, which has {', '.join(self._items)}")
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __getattr__(self, name: str) -> Any:
        items = vars(self).get("_items", {})
        if name not in items:
            raise AttributeError(f"{name!r} is not in this result, which has {', '.join(items)}")
        return items[name]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an RList is read-only; dict(result) gives a copy that can be changed")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._items]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return list(self) == list(other) and all(_same(self[key], other[key]) for key in self)

    def __repr__(self) -> str:
        return result_text(self)

    def rx2(self, key: str) -> Any:
        """Give the entry named `key`, as in rpy2."""
        return self[key]

    def to_pandas(self) -> dict[str, Any]:
        """Give the entries as labelled tables.

        A three-way array gets a block of rows for each group, and a list over the subjects becomes a dict.
        """
        return {key: _table(key, value, self._dimnames.get(key)) for key, value in self._items.items()}

    def to_solution(self) -> "Solution":
        """Give the fit as the `Solution` that `plots` and `report` take. Nothing is fitted again."""
        if self._convert is None:
            raise InputError("There is no Solution to make of this kind of result. rcompat.plot draws it.")
        return self._convert(self)


def labelled_list(entries: Mapping[str, Any], dimnames: Mapping[str, Dimnames], **attributes: Any) -> RList:
    """Make an `RList` whose arrays carry their labels, so that a further R-style call sees them."""

    def attach(value: object, names: Dimnames) -> object:
        if isinstance(value, list):
            return NamedList((attach(part, names[:-1]) for part in value), names[-1])
        if not isinstance(value, np.ndarray):
            return value
        return labelled(value, names) if len(names) == value.ndim else labelled(value, None, names[0])

    items = {
        key: attach(value, dimnames[key]) if key in dimnames else value for key, value in entries.items()
    }
    return RList(items, dimnames=dimnames, **attributes)


def keeps_warnings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Have the results of a fitting function remember its warnings, for their `Solution`."""

    @wraps(function)
    def fit(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with noting_warnings() as issued:
            result = function(*args, **kwargs)
        for one in result if isinstance(result, list) else [result]:
            if isinstance(one, RList):
                vars(one)["_warnings"] = [*one._warnings, *issued]
        return result

    return fit


def _same(a: Any, b: Any) -> bool:
    numbers = all(np.asarray(value).dtype.kind == "f" for value in (a, b))
    return np.array_equal(a, b, equal_nan=numbers)


def _table(key: str | None, value: object, names: Dimnames | None) -> object:
    import pandas as pd

    if isinstance(value, list) and names:
        subjects = labels_or_numbers(names[-1], len(value))
        return {name: _table(key, part, names[:-1]) for name, part in zip(subjects, value, strict=True)}
    if not isinstance(value, np.ndarray):
        return value
    value, names = np.asarray(value), names or (None,) * value.ndim
    if len(names) > value.ndim:
        objects = np.array(labels_or_numbers(names[0], objects_in_pairs(len(value)) or 0))
        ends = [objects[end] for end in np.triu_indices(len(objects), 1)]
        return pd.Series(
            value, pd.MultiIndex.from_arrays(ends, names=["item1", "item2"]), name=key, copy=True
        )
    axes = [labels_or_numbers(labels, size) for labels, size in zip(names, value.shape, strict=True)]
    if value.ndim == 1:
        return pd.Series(value, index=axes[0], name=key, copy=True)
    if value.ndim == 2:
        return pd.DataFrame(value, index=axes[0], columns=axes[1], copy=True)
    rows = pd.MultiIndex.from_product([axes[2], axes[0]], names=["group", "dimension"])
    return pd.DataFrame(np.concatenate(np.moveaxis(value, -1, 0)), index=rows, columns=axes[1])


def labels_or_numbers(labels: Sequence[str] | None, size: int) -> Sequence[str]:
    """Give the labels, or R's 1, 2, … where there are none."""
    return numbered(size) if labels is None else list(labels)


def dimension_labels(count: int, letter: str = "d") -> list[str]:
    return [f"{letter}{a + 1}" for a in range(count)]
