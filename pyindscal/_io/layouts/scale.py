"""What the values and their labels say about the rating scale: its direction, and what lies off it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyindscal._data.columns import says_similarity
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import folded, repeated
from pyindscal._data.pairs import ask_kind, refuse_named_similarity
from pyindscal._data.patterns import off_scale
from pyindscal._data.triangles import stray_cells
from pyindscal._io.grids import (
    MISSING,
    WHOLE,
    WORD,
    Grid,
    ask_missing,
    check_numbers,
    classify,
    parse,
)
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
            ask_kind(f"The value label {anchor} suggests similarities.")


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
    if not context.missing.complete and (codes := _non_answers(labels, numbers)):
        ask_missing(
            f"The value {codes[0]} is labelled {labels[codes[0]]!r}.", [parse(own)[1] for own in codes]
        )
    return numbers


def check_scale(
    values: np.ndarray, place: Callable[[float], str], context: Context, *, one_scale: bool = True
) -> None:
    """Stop at a value far outside the others. Without `one_scale`, only the usual codes count."""
    codes, strays = ([], []) if context.missing.complete else off_scale(values)
    if found := codes + strays * one_scale:
        also = "".join(f" So does {value:g}." for value in found[1:])
        text = f"The value {found[0]:g}, as for {place(found[0])}, lies far outside the others.{also}"
        ask_missing(f"{text} It may be mistyped, or mark a missing value.", found)


def pair_in_words(first: str, second: str, subject: str) -> str:
    return f"the pair {first!r}, {second!r} of subject {subject!r}"


def check_study(found: Draft, objects: Sequence[str], subjects: Sequence[str], context: Context) -> None:
    """Stop at values off the scale, and at a few cells that turn a triangle of zeros into data."""

    def place(number: float) -> str:
        k, (i, *partner) = found.place_of(number)
        if partner:
            return pair_in_words(objects[i], objects[partner[0]], subjects[k])
        return f"{objects[i]!r} of subject {subjects[k]!r}"

    of_pairs = found.origin is Origin.PAIRS
    # Repeated trials were looked at before they were averaged.
    if found.origin is not Origin.SORTING and not found.averaged:
        check_scale(found.given_numbers(), place, context, one_scale=of_pairs)
    if of_pairs and not (found.storage.is_sparse or context.missing.complete):
        for k, i, j in stray_cells(found.values):
            raise InputError(
                f"A triangle is nearly all zeros, but holds {found.values[k, i, j]:g} for "
                f"{pair_in_words(objects[i], objects[j], subjects[k])}. To empty it, clear that cell.",
                likely=[{"missing": []}],
            )
