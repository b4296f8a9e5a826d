"""Users' labels in a form that a figure or a page has room for. None is ever cut."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable

# Line breaks, and the characters that XML, and so SVG, cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def on_one_line(label: object) -> str:
    """A label with a space for each character that a figure or a page cannot show."""
    return _UNPRINTABLE.sub(" ", str(label))


def shown(labels: Iterable[object], width: int = 24) -> list[str]:
    """Wrap labels to lines of `width` characters. Any that would look alike are quoted, with escapes."""
    texts = [str(label) for label in labels]
    forms = {text: textwrap.fill(on_one_line(text), width) for text in texts}
    uses = Counter(forms.values())
    return [forms[text] if uses[forms[text]] == 1 else repr(text) for text in texts]
