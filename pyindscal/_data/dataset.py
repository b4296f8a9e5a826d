"""What every kind of data answers. Other code asks a `Dataset`, and never which kind it is."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np

from pyindscal._data.labels import picked, selected_subjects
from pyindscal._data.matching import positions
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, counted

# The labels of each side of the data: "objects", "subjects", and "rows" if each subject has a table.
Sides = Mapping[str, Sequence[str]]


class Scale(NamedTuple):
    """What the values mean. New data for a fit are taken to be on the scale of the fitted ones."""

    similarity: bool | None = None  # None if nobody has said
    squared: bool = False
    ceiling: float | None = None  # what similarities are subtracted from, if a fit has settled that


UNSTATED = Scale()


class Cells(NamedTuple):
    """The cells that counted in a loss, sorted by subject `k` and then by row `i` and column `j`."""

    k: Array
    i: Array
    j: Array
    observed: Array
    disparity: Array
    fitted: Array


class Links(NamedTuple):
    """The pairs (i, j) by which each subject k ties together the n points of a map."""

    n: int
    k: Array
    i: Array
    j: Array


class Dataset:
    """Checked, frozen data of some subjects about some objects.

    A kind of data sets the three names, and writes the methods that raise `NotImplementedError`.
    """

    _name: ClassVar[str]  # in a saved solution and in a methods paragraph
    _description: ClassVar[str]  # follows "These are"
    _served_by: ClassVar[str]  # a sentence that names the methods for this kind
    _object_noun: ClassVar[str] = "object"
    _answer_noun: ClassVar[str] = "pair"
    _has_pairs: ClassVar[bool] = False  # True if `rated_pairs` lists the values, as the checks of a map need

    objects: tuple[str, ...]
    subjects: tuple[str, ...]
    notes: tuple[str, ...] = ()  # what was found and done while the data were read, warnings included

    # Making data

    @classmethod
    def _coerce(cls, given: Any, scale: Scale = UNSTATED) -> Self:
        """Make this kind of data of `given`. Values of which nobody has said otherwise are on this scale."""
        cls._refuse_other_kinds(given)
        return cls._on_scale(given, scale)

    @classmethod
    def _refuse_other_kinds(cls, given: object) -> None:
        if isinstance(given, Dataset) and not isinstance(given, cls):
            raise InputError(
                f"These are {given._description}, but this needs {cls._description}. {given._served_by}"
            )

    @classmethod
    def _on_scale(cls, given: Any, scale: Scale) -> Self:
        """Do the work of `_coerce`, for data of this kind or plain values."""
        raise NotImplementedError

    def _changed(self, **fields: Any) -> Self:
        """Copy with other fields, which are not checked."""
        data = object.__new__(type(self))
        vars(data).update(vars(self) | fields)
        return data

    def __setattr__(self, name: str, value: object) -> NoReturn:
        kind = type(self).__name__
        raise AttributeError(f"{kind} cannot be changed. Make new ones: {kind}(data, ...).")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    # Selecting and matching

    def __len__(self) -> int:
        return len(self.subjects)

    def __iter__(self) -> Iterator[Self]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Self:
        """Select subjects by position, slice, mask or label. Repeats are allowed."""
        if isinstance(key, tuple):
            if not key or not all(map(_selects_all, key[1:])):
                raise IndexError(f"{type(self).__name__} are indexed over subjects only, as in data[[0, 2]].")
            key = key[0]
        chosen = selected_subjects(slice(None) if key is ... else key, self.subjects)
        return self._taken("subjects", chosen)._changed(subjects=picked(self.subjects, chosen.tolist()))

    def _taken(self, side: str, order: Array) -> Self:
        """Take the values at these positions along one side. The caller sets the labels."""
        raise NotImplementedError

    @property
    def _sides(self) -> Sides:
        return {"subjects": self.subjects, "objects": self.objects}

    def _aligned_to(self, sides: Sides) -> Self:
        """Put the data in the order of a fit's labels, and give them those labels."""
        data = self
        for side, wanted in sides.items():
            noun = self._object_noun if side == "objects" else side.removesuffix("s")
            if order := positions(data._sides[side], wanted, noun, "The data set"):
                data = data._taken(side, np.array(order))
            data = data._changed(**{side: wanted})
        return data

    def _as_new(self, objects: Sequence[str], scale: Scale) -> Self:
        """Make the data of new subjects ready for a fit that has these objects and this scale."""
        return self._aligned_to({"objects": objects})

    # What a fit needs to know

    @property
    def _scale(self) -> Scale:
        return UNSTATED

    def _fitted_scale(self) -> Scale:
        """Give the scale that a fit of these data settles."""
        return self._scale

    def _sums(self) -> list[float]:
        """Give the `checksums.SUMS` numbers by which a solution recognises these data."""
        raise NotImplementedError

    def _check_dimensions(self, r: int) -> None:
        if r >= (n := len(self.objects)):
            raise InputError(f"n_components={r} is too many: {n} objects span {counted(n - 1, 'dimension')}.")

    def _check_matrices(self, method: str) -> None:
        """Refuse data that a method which takes whole, unweighted matrices cannot fit."""

    def _screen(self, r: int) -> list[str]:
        """Refuse data that cannot be fitted in r dimensions, and return warnings about doubtful ones."""
        return []

    def _unsettled(self, r: int) -> tuple[list[str], list[str]]:
        """Name the subjects and the objects that have too few values for r dimensions."""
        return [], []

    def _links(self, cells: Cells | None) -> Links | None:
        """Give what each subject links, by the `cells` that counted if some did not, or None if all is."""
        return None

    # Observations

    def _cells(self, disparity: Array, fitted: Array) -> Cells:
        """List the cells of a method's two arrays. A disparity is NaN where the cell did not count."""
        raise NotImplementedError

    def _residuals(self, cells: Cells) -> dict[str, Any]:
        """Give the columns of a table of residuals."""
        columns = {
            name: np.array(labels, object)[at] for name, (labels, at) in self._cell_labels(cells).items()
        }
        columns |= {"observed": cells.observed, "disparity": cells.disparity, "fitted": cells.fitted}
        columns["residual"] = cells.disparity - cells.fitted
        if (weights := self._cell_weights()) is not None:
            columns["weight"] = weights
        return columns

    def _cell_labels(self, cells: Cells) -> dict[str, tuple[Sequence[str], Array]]:
        """Give each column that names the cells in a table of residuals, as labels and positions in them."""
        raise NotImplementedError

    def _cell_weights(self) -> Array | None:
        """Give the weight of each of those cells, if they have any."""
        return None

    # Words

    @classmethod
    def _size_in_words(cls, sides: Sides) -> str:
        subjects, objects = len(sides["subjects"]), len(sides["objects"])
        return f"{counted(subjects, 'subject')}, {counted(objects, cls._object_noun)}"

    def _in_words(self) -> str:
        """Say what the data are, to follow "The" in a methods paragraph."""
        return f"{self._name} ({self._size_in_words(self._sides)})"

    def _how_obtained(self) -> list[str]:
        """Give the sentences of a methods paragraph on how the values came about."""
        return []

    def _fit_notes(self) -> list[str]:
        """Give the sentences that every solution of these data must carry."""
        return []

    @property
    def _assumption(self) -> tuple[str, str] | None:
        """What was assumed of the values' direction if nobody had said, and the sentence's end after that."""
        return None

    @property
    def _value_name(self) -> str:
        """What one value is called."""
        return "value"

    @property
    def _left_out(self) -> Sequence[str]:
        """The warnings that name subjects who were left out when the data were made."""
        return ()


def _selects_all(index: object) -> bool:
    return index is ... or (isinstance(index, slice) and index == slice(None))
