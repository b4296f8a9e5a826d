"""What the values and their labels say about the rating scale: its direction, and what lies off it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import says_similarity
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import folded, repeated
from pyindscal._data.pairs import refuse_named_similarity
from pyindscal._io.grids import MISSING, WHOLE, WORD, Grid, check_numbers, classify, parse
from pyindscal._io.layouts.table import Context, Table
from pyindscal._utils.errors import InputError, listing

_ALIKE = re.compile(r"\b(similar|alike|identical|same|related|close|resembl|ähnlich|gleich|semblable|identi)")
_UNLIKE = re.compile(
    r"\b(dissimilar|differen|unlike|unalike|unrelated|distant|distinct|far\b|opposite"
    r"|unähnlich|verschieden|unterschiedlich|différent)"
)
_NEGATED = re.compile(r"\b(not|no|nothing|least|hardly|nicht|pas)\b")
_NO_ANSWER = re.compile(
    r"\b(know|no (answer|response|opinion|idea)|not (answered|applicable|sure|rated|asked)|unsure|missing"
    r"|refus|skip|prefer not|can.?t |cannot|unable|n/a)",
    re.IGNORECASE,
)
# A point of the scale with its words: `1 - very similar`, `(1) very similar` or `very similar (1)`.
_POINT, _WORDS = r"(?P<code>[-+−]?\d+)", r"(?P<label>[^\W\d_]\D*?)"
_ANSWERS = [
    re.compile(rf"[(\[]?{_POINT}[-–—=:.)\](\s]+{_WORDS}[)\]]?"),
    re.compile(rf"{_WORDS}(?:\s*[(\[=:\n]\s*|\s[-–—]\s|\s){_POINT}[)\]]?"),
]
_ANCHOR = re.compile(rf"{_POINT}\s*(?:[=(]|means\s)\s*([^\d,;)]+)")


def variable_labels(grid: Grid, columns: Sequence[int]) -> list[str]:
    """The label of each of these columns, or an empty text."""
    return [grid.variable_labels.get(number, "") for number in grid.columns[list(columns)].tolist()]


def object_labels(grid: Grid, columns: Sequence[int]) -> list[str] | None:
    """The labels of a matrix's columns, if each has its own."""
    labels = variable_labels(grid, columns)
    return labels if all(labels) and not repeated(map(folded, labels)) else None


def _likeness(label: str) -> int:
    """1 for `very similar`, −1 for `very different` or `not similar`, 0 for `no answer`."""
    text = label.casefold()
    sign = bool(_ALIKE.search(text)) - bool(_UNLIKE.search(text))
    return -sign if _NEGATED.search(text) else sign


def _anchor_of_similarity(labels: Mapping[str, str], numbers: np.ndarray) -> str:
    """An end of the scale, in words, unless the ends show that larger values mean more different."""
    anchors = sorted(
        (parse(code)[1], label)
        for code, label in labels.items()
        if parse(code)[0] >= WHOLE and _likeness(label)
    )
    if not anchors:
        return ""
    low, (high, last) = anchors[0][0], anchors[-1]
    if low < high:
        rising = _likeness(last) == 1
    else:
        middle = np.fmin.reduce(numbers, axis=None) / 2 + np.fmax.reduce(numbers, axis=None) / 2
        rising = _likeness(last) * (high - middle) > 0
    return f"{high:g} = {last!r}" if rising else ""


def refuse_labelled_similarity(
    grid: Grid, columns: Sequence[int], numbers: np.ndarray, context: Context
) -> None:
    """Stop if the labels of the value columns, which hold `numbers`, speak of similarity."""
    if context.similarity is not None or not (grid.variable_labels or grid.value_labels):
        return
    questions = variable_labels(grid, columns)
    if 2 * len(named := list(filter(says_similarity, questions))) > len(columns):
        refuse_named_similarity(named[0], None)
    scales = {tuple(grid.code_labels(j).items()) for j in columns}
    scales |= {tuple(_ANCHOR.findall(question)) for question in questions}
    for scale in sorted(scales):
        if anchor := _anchor_of_similarity(dict(scale), numbers):
            raise InputError(
                f"The value label {anchor} suggests similarities. Give similarity=True if larger values "
                "mean more alike, or similarity=False if they mean more different."
            )


def _answers(cells: np.ndarray, kinds: np.ndarray, numbers: np.ndarray) -> dict[str, tuple[str, str]]:
    """Give the code and the words of each cell such as `1 - very similar`.

    A survey tool spells a point of the scale in one way. A number that also stands alone, or that is
    not on a scale of whole numbers, was typed with a remark, and is no such answer.
    """
    plain = np.unique(numbers[kinds >= WHOLE])
    if (plain != np.round(plain)).any():
        return {}
    answers = {}
    for text in dict.fromkeys(cells[kinds == WORD].tolist()):
        found = next(filter(None, (pattern.fullmatch(text) for pattern in _ANSWERS if len(text) < 200)), None)
        # After a space alone, the number could belong to the words, as in `about 3`.
        loose = found and text == f"{found['label']} {found['code']}" and not _likeness(found["label"])
        if found and not loose and (parse(found["code"])[1] not in plain or _likeness(found["label"])):
            answers[text] = found["code"], found["label"]
    return answers


def _non_answers(scale: Mapping[str, str], numbers: np.ndarray) -> list[str]:
    """Find the codes in use whose labels say that no judgement was made, or that lie past both ends."""
    points = {code: parse(code)[1] for code in scale}
    anchors = [points[code] for code, label in scale.items() if _likeness(label)]
    two_ends = len({_likeness(label) for label in scale.values()} - {0}) == 2
    return [
        code
        for code, label in scale.items()
        if not _likeness(label)
        and (_NO_ANSWER.search(label) or (two_ends and not min(anchors) <= points[code] <= max(anchors)))
        and (numbers == points[code]).any()
    ]


def ratings(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Give columns of judgements as numbers, rows × columns, once their labels have been heard."""
    body, context = table.body, table.context
    cells = body.cells[:, list(columns)]
    kinds, numbers = classify(cells, context.missing)
    if (kinds == WORD).any() and (answers := _answers(cells, kinds, numbers)):
        for text, (code, _) in answers.items():
            given, absent = cells == text, parse(code)[1] in context.missing.numbers
            kinds[given], numbers[given] = (MISSING, np.nan) if absent else parse(code)
        scale = dict(answers.values())
        body = replace(body, value_labels=dict.fromkeys(body.columns[list(columns)].tolist(), scale))
        context.remark(f"Answers in words were read as their numbers: {listing(sorted(answers))}.")
    for i, j in np.argwhere(kinds == WORD)[:20]:
        if _likeness(cells[i, j]):
            raise InputError(
                f"{cells[i, j][:60]!r} in {body.location(i, columns[j])} is an answer without its number. "
                "Export the answers as numbers, or write them as in '1 - very similar'."
            )
    check_numbers(body, columns, kinds, numbers)
    refuse_labelled_similarity(body, columns, numbers, context)
    labels = {code: label for j in columns for code, label in body.code_labels(j).items()}
    for code in _non_answers(labels, numbers):
        context.warn(
            f"The value {code} is labelled {labels[code]!r}, and was read as data. "
            f"If it marks a missing value, give missing={code}."
        )
    return numbers


_SAMPLED_VALUES = 200_003
_NINES = [10**digits - 1 for digits in range(1, 7)]
_CODES = frozenset({*_NINES, 77, 88, 97, 98, 777, 888, 997, 998, 9998, 99.9, 99.99, 999.9, 999.99})
_NEGATIVE_CODES = frozenset({-1, -7, -8, *(-code for code in _CODES)})


def _leftover_code(levels: np.ndarray) -> list[float]:
    """Find a usual code for a missing value that is as far from the other values as their range is wide.

    `levels` are the distinct values in rising order. A negative code is far enough if no other is negative.
    """
    low, high = levels[0], levels[-1]
    peeled: list[float] = []
    while codes := [*({low} & _NEGATIVE_CODES), *({high} & _CODES)]:
        # The farthest goes first: a 9 may be the top of the scale, and -99 the code.
        peeled.append(float(max(codes, key=lambda code: (code < 0, abs(code)))))
        if len(levels := levels[levels != peeled[-1]]) < 2:
            break
        low, high = levels[0], levels[-1]
        if far := [
            code
            for code in peeled
            if code < 0 <= low or max(code - high, low - code) / 2 >= high / 2 - low / 2
        ]:
            return far
    return []


def _stray_values(levels: np.ndarray, counts: np.ndarray) -> list[float]:
    """Find a few rare values above a wide gap, or past the end of a short scale of whole numbers."""
    for k in range(min(5, len(levels) - 3), 0, -1):
        rest, gap = levels[:-k] / 2, levels[-k] / 2 - levels[-k - 1] / 2
        if counts[-k:].sum() > max(2, counts.sum() / (5 if k == 1 else 15)) or counts[:-k].sum() < 12:
            continue
        # People avoid some points of a scale, but hardly the two next to one that they often use.
        steps = 3 < len(rest) < 12 and (np.diff(rest) == 0.5).all() and counts[-k - 1] >= 4
        dense = gap / 5 >= np.diff(rest).max() and counts[-k:].sum() <= 2  # as on a slider
        if gap >= (rest[-1] - rest[0]) / (1 + dense) or (
            steps and (gap > 1 or levels[-k - 1 :].tolist() in ([7, 9], [9, 11]))
        ):
            return levels[-k:].tolist()
    return []


class Outliers(NamedTuple):
    """Values that may be codes for a missing value, or typing errors."""

    first: float
    others: list[float]

    def warning(self, place: str) -> str:
        """Warn of them. `place` is where the first stands."""
        text = (
            f"The value {self.first:g}, as for {place}, lies far outside the others, and was read as data. "
            f"Correct it if it was mistyped. If it marks a missing value, give missing={self.first:g}."
        )
        if self.others:
            text += f" The same holds for {', '.join(f'{value:g}' for value in self.others)}."
        return text


def off_scale(values: np.ndarray, *, one_scale: bool = True) -> Outliers | None:
    """Find values that lie far outside the others. Without `one_scale`, only the usual codes count."""
    if not values.size:
        return None
    sample = values.flat[:: values.size // _SAMPLED_VALUES + 1]
    if values.size >= _SAMPLED_VALUES:
        sample = np.append(sample, [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
    levels, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    found = _leftover_code(levels) if len(levels) else []
    if one_scale:
        rest = ~np.isin(levels, found)
        levels, counts = levels[rest], counts[rest]
        below = [-value for value in _stray_values(-levels[::-1], counts[::-1]) if value > 0]
        found += _stray_values(levels, counts) + below
    return Outliers(found[0], found[1:]) if found else None


def pair_in_words(first: str, second: str, subject: str) -> str:
    return f"the pair {first!r}, {second!r} of subject {subject!r}"


def leftover_codes(found: Draft, objects: Sequence[str], subjects: Sequence[str]) -> list[str]:
    """Warn of a value that looks mistyped, or like an undeclared code for a missing one."""
    of_pairs = found.origin is Origin.PAIRS
    if not (odd := off_scale(found.given_numbers(), one_scale=of_pairs)):
        return []
    k, (i, *partner) = found.place_of(odd.first)
    if of_pairs:
        return [odd.warning(pair_in_words(objects[i], objects[partner[0]], subjects[k]))]
    return [odd.warning(f"{objects[i]!r} of subject {subjects[k]!r}")]


def stray_cells(values: np.ndarray, objects: Sequence[str], subjects: Sequence[str]) -> list[str]:
    """Warn if a triangle is all zeros but for a few cells, which turn its zeros into data."""
    if (n := len(objects)) < 4:
        return []
    found = []
    for side in (1, -1):
        zeros = (np.diagonal(values, side, 1, 2) == 0).sum(axis=1)
        for k in np.flatnonzero(2 * zeros >= n - 1).tolist():
            filled, upper = np.abs(values[k]) > 0, ~np.tri(n, dtype=bool)
            triangle = upper if side == 1 else upper.T
            strays, pairs = np.argwhere(filled & triangle), n * (n - 1) // 2
            if 0 < len(strays) <= max(1, pairs // 10) and (filled & triangle.T).sum() > 2 * pairs / 3:
                i, j = strays[0]
                found.append(f"{values[k, i, j]:g} for {pair_in_words(objects[i], objects[j], subjects[k])}")
    if not found:
        return []
    shown = found if len(found) <= 5 else [*found[:5], "…"]
    return [
        f"A triangle is nearly all zeros, but holds {'; '.join(shown)}. "
        "Its zeros were therefore read as data. If the triangle should be empty, clear what it holds."
    ]
