"""Users' labels in a form that a figure or a page has room for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

_LONGEST, _END = 32, 10  # characters: of a label, and of the end that a longer one keeps
# Line breaks, and the characters that XML, and so SVG, cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def on_one_line(label: object) -> str:
    """A label with a space for each character that a figure or a page cannot show."""
    return _UNPRINTABLE.sub(" ", str(label))


def shown(labels: Iterable[object]) -> list[str]:
    """Short forms of all the labels of one kind, which differ wherever the labels do.

    A long label loses its middle. Labels that would then look alike show the words in which they differ.
    """
    texts = [str(label) for label in labels]
    alike = defaultdict(list)
    for text in dict.fromkeys(texts):
        line = on_one_line(text)
        alike[line if len(line) <= _LONGEST else f"{line[: _LONGEST - _END - 1]}…{line[-_END:]}"].append(text)
    forms: dict[str, str] = {}
    for short, group in alike.items():
        forms.update(zip(group, _differences(group) if len(group) > 1 else [short], strict=True))
    uses = Counter(forms.values())  # what is still alike is written in full, with escapes for line breaks
    return [forms[text] if uses[forms[text]] == 1 else repr(text) for text in texts]


def _differences(labels: Sequence[str]) -> list[str]:
    """Each label without the words that all of them share, except at its two ends."""
    lines = [on_one_line(label) for label in labels]
    before = _shared_start(lines)
    after = _shared_start([line[len(before) :][::-1] for line in lines])[::-1]
    # A difference is shown with the rest of its word, and with the word before if that is short.
    start = len(re.sub(r"((?<![^\W_])[^\W_]{1,7}[\W_])?[^\W_]{0,8}\Z", "", before))
    rest = re.sub(r"^[^\W_]{0,8}", "", after)
    head = before[:start] if start <= _END + 1 else f"{before[:_END]}…"
    tail = rest if len(rest) <= _END + 1 else f"…{rest[-_END:]}"
    return [head + line[start : len(line) - len(rest)] + tail for line in lines]


def _shared_start(lines: Sequence[str]) -> str:
    first, last = min(lines), max(lines)
    return first[: next((i for i, letter in enumerate(first) if letter != last[i]), len(first))]
