"""Find the two objects in each of a set of texts, such as `pear_lime` or `How alike are pear and lime?`.

A reading is the text that all pairs have around them, and a joining mark. The best reading explains the
most texts with the fewest objects. Labels may hold the joining mark, and may extend each other.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, takewhile

from pyindscal._data.columns import is_bookkeeping, is_identifier
from pyindscal._io.grids import WORD, kind_of
from pyindscal._utils.errors import InputError

Pair = tuple[str, str]
Texts = Mapping[int, str]  # by position

_JOINS = [
    *(rf"[ _.-]{word}[ _.-]" for word in (r"(?:vs\.?|versus)", "v", "x", "and", "with")),
    *(" [-–] ", "__", "_", "[-–]", *map(re.escape, ":/|~&+×,;."), " "),
]
_TOKEN = re.compile(r"[^\W_]+|.", re.DOTALL)
_MARKS = " _.:-"
_NUMBERING = re.compile(r"[^\W\d_]{0,4}\d+[_.:) ]+")
_NUMBERED = re.compile(r"[^\W\d]+(\d+)(?:[^\W\d]+|\.)(\d+)")
_QUOTED = re.compile(r"""["“„'‘«*](.+)["”“'’»*]""")
_LONGEST_TEXT = 1000
_SPARSE = 0.7  # with a greater share of the pairs, an object would hardly be in only one
_MOST_GROUPS = 6  # of texts that begin or end alike, on each side


@dataclass(frozen=True)
class Naming:
    """One way to read the texts: the pair in each that has one, and the text around every pair."""

    pairs: dict[int, Pair]
    affix: str = ""
    rival: tuple[int, Pair] | None = None  # a text that could as well hold another pair
    # The texts that have the joining mark once, but an object that no other text has. Some are in `pairs`.
    lone: dict[int, Pair] = field(default_factory=dict)

    @cached_property
    def objects(self) -> dict[str, int]:
        """Each object's number, by its label without case."""
        labels = dict.fromkeys(side.casefold() for pair in self.pairs.values() for side in pair)
        return {label: i for i, label in enumerate(labels)}

    @cached_property
    def cells(self) -> dict[int, frozenset[int]]:
        """Each text's pair, as the numbers of its objects."""
        return {
            j: frozenset(self.objects[side.casefold()] for side in pair) for j, pair in self.pairs.items()
        }

    @property
    def coverage(self) -> float:
        """The share of all the pairs of these objects that are there."""
        n = len(self.objects)
        return sum(len(cell) == 2 for cell in set(self.cells.values())) / max(1, n * (n - 1) // 2)

    @property
    def is_design(self) -> bool:
        """Whether most objects stand on either side. Q1_1, Q1_2, Q2_1, … cross two different lists."""
        left, right = ({pair[side].casefold() for pair in self.pairs.values()} for side in (0, 1))
        return (
            len(self.pairs) >= 3 and 2 * len(left & right) >= min(len(left), len(right)) and self.coverage > 0
        )


def _side(text: str) -> str:
    return found[1] if (found := _QUOTED.fullmatch(text := text.strip())) else text


def _with_lone_objects(core: Naming, texts: Texts, join: str) -> Naming:
    """Add the pairs with an object that occurs only once, unless they are more likely other columns.

    `oak vs yew` is a pair. `oak_yew` is like `oak_liking`, and is one only where many pairs are absent.
    Either way the layout asks, and columns= settles it.
    """
    plain, known = join == _JOINS[0], set(texts.values())
    added = {}
    for j, pair in core.lone.items():
        new = [side for side in pair if side.casefold() not in core.objects]
        extends = any(texts[j][: mark.start()] in known for mark in re.finditer("[_.: ]", texts[j]))
        if plain:
            fits = len(new) < 2 or core.coverage < 1
        else:
            fits = len(new) < 2 and core.coverage < _SPARSE and not is_identifier(texts[j])
        if fits and not extends and not any(map(is_bookkeeping, new)):
            added[j] = pair
    whole = replace(core, pairs=dict(sorted((core.pairs | added).items())))
    if plain:
        whole = replace(whole, lone={j: pair for j, pair in core.lone.items() if j not in added})
    return whole if core.is_design or (plain and whole.is_design) else core


def _split(texts: Texts, join: str, affix: str) -> Iterator[Naming]:
    """Cut each text where both sides recur in other texts."""
    marks = re.compile(f"(?=({join}))", re.IGNORECASE)
    cuts = {
        j: [(_side(text[: cut.start()]), _side(text[cut.end(1) :])) for cut in marks.finditer(text)]
        for j, text in texts.items()
    }
    uses = Counter(
        side for options in cuts.values() for side in {side.casefold() for cut in options for side in cut}
    )
    uses = Counter({side: count for side, count in uses.items() if count > 1 and re.search(r"\w", side)})
    best = {}
    for j, options in cuts.items():
        scores = [min(uses[a.casefold()], uses[b.casefold()]) for a, b in options]
        if most := max(scores, default=0):
            best[j] = [cut for cut, score in zip(options, scores, strict=True) if score == most]
    lone = {
        j: options[0]
        for j, options in cuts.items()
        if j not in best and len(options) == 1 and all(options[0])
    }
    for end in (0, -1) if any(len(options) > 1 for options in best.values()) else (0,):
        core = Naming({j: options[end] for j, options in best.items()}, affix, lone=lone)
        naming = _with_lone_objects(core, texts, join)
        if core.is_design or naming.is_design:
            rivals = (
                (j, cut)
                for j, pair in naming.pairs.items()
                for cut in cuts[j]
                if set(cut) != set(pair) and all(side.casefold() in naming.objects for side in cut)
            )
            yield replace(naming, rival=next(rivals, None))


def _shared_join(texts: Sequence[str]) -> list[str]:
    """Find the longest run of words inside all the texts, such as ` compared to `, as a pattern."""
    rows = [_TOKEN.findall(text) for text in texts]
    tokens, run = min(rows, key=len)[:60], ""
    for start in range(1, len(tokens) - 1):
        for stop in range(start + 1, len(tokens)):
            part = "".join(tokens[start:stop])
            if not all(part in text[1:-1] for text in texts):
                break
            run = max(run, part, key=len)
    # What all labels begin or end with is no part of it.
    run = run.removesuffix("".join(_shared_start(rows)))
    run = run.removeprefix("".join(_shared_start([row[::-1] for row in rows])[::-1]))
    return [re.escape(run)] if len(run.strip()) > 1 and not (run[0].isalnum() or run[-1].isalnum()) else []


def _shared_start(rows: list[list[str]]) -> list[str]:
    return [column[0] for column in takewhile(lambda column: len(set(column)) == 1, zip(*rows, strict=False))]


def _cores(tokens: Mapping[int, list[str]]) -> Iterator[tuple[str, Texts]]:
    """Yield the texts without what they all begin and end with, and that affix.

    An affix gives back its last words if they recur inside the texts, as `wine` does in `wine A vs wine B`.
    """
    rows = list(tokens.values())
    before, after = _shared_start(rows), _shared_start([row[::-1] for row in rows])
    inside = {token for row in rows for token in row[len(before) : len(row) - len(after)]}

    def lengths(affix: list[str]) -> list[int]:
        shorter = [k for k in range(len(affix))[-8:] if affix[k] in inside and affix[k] not in _MARKS]
        return [k for k in (*shorter, len(affix)) if not k or not affix[k - 1].isalnum()]

    for start in lengths(before):
        for end in lengths(after):
            affix = "".join([*before[:start], " ", *after[:end][::-1]]).strip()
            if affix and not (is_bookkeeping(affix) and len(affix.split()) < 4):
                yield affix, {j: "".join(row[start : len(row) - end]) for j, row in tokens.items()}


def _variants(texts: Texts) -> Iterator[tuple[str, Texts]]:
    """Yield the texts as they are, then each large group that begins or ends alike, without its affix."""
    yield "", texts
    tokens = {j: _TOKEN.findall(text) for j, text in texts.items()}
    seen = set()
    for step in (1, -1):
        groups = defaultdict(list)
        for j, row in tokens.items():
            key = 0
            for token in row[::step][:-1]:
                groups[key := hash((key, token))].append(j)
        for group in sorted(
            {tuple(members) for members in groups.values() if len(members) > 2},
            key=lambda members: (-len(members), members),
        )[:_MOST_GROUPS]:
            if group not in seen:
                seen.add(group)
                yield from _cores({j: tokens[j] for j in group})


def _best(texts: Texts) -> list[Naming]:
    """Give the readings that explain the most texts with the fewest objects, each once."""
    found: list[Naming] = []
    most = 3
    for affix, cores in _variants(texts):
        joined = "\n".join(cores.values())
        for join in [*_JOINS, *_shared_join(list(cores.values()))] if len(cores) >= most else ():
            if len(re.findall(join, joined, re.IGNORECASE)) >= most:
                found += _split(cores, join, affix)
                most = max([most, *(len(naming.pairs) for naming in found)])
    found = [naming for naming in found if len(naming.pairs) == most]
    fewest = min((len(naming.objects) for naming in found), default=0)
    # Readings that pair the texts alike differ only in how much of an affix the labels keep.
    alike: dict[object, Naming] = {}
    for naming in found:
        if len(naming.objects) == fewest:
            alike.setdefault(tuple(naming.cells.items()), naming)
    return list(alike.values())


def _without_companions(texts: Texts) -> Texts:
    """Drop each set such as `pear_lime_rt`, whose texts extend others by words that are in no label."""
    known = set(texts.values())
    sets = defaultdict(set)
    for j, text in texts.items():
        for mark in re.finditer(r"[_.: ]", text):
            if text[: mark.start()] in known:
                sets[text[mark.start() :], False].add(j)
            if text[mark.end() :] in known:
                sets[text[: mark.end()], True].add(j)
    words = {j: set(re.findall(r"[^\W_]+", text)) for j, text in texts.items()} if sets else {}
    extra: set[int] = set()
    for (affix, _), members in sets.items():
        if len(members) >= 3 and len(members) ** 2 > len(known):
            vocabulary = set().union(*(words[j] for j in members))
            # `Coke_Coke Light` shows that ` Light` belongs to a label.
            if not any(
                affix.strip(_MARKS) in text and words[j] <= vocabulary
                for j, text in texts.items()
                if j not in members
            ):
                extra |= members
    return {j: text for j, text in texts.items() if j not in extra}


def namings(texts: Sequence[str]) -> list[Naming]:
    """Give the best readings of these texts. More than one is a tie."""
    worded = {j: text for j, text in enumerate(texts) if len(text) < _LONGEST_TEXT and kind_of(text) == WORD}
    if len(worded) < 3:
        return []
    found = _best(worded)
    if not any(naming.coverage == 1 for naming in found) and (plain := _without_companions(worded)) != worded:
        found = _best(plain)
    numbers = {j: match[0] for j, text in worded.items() if (match := _NUMBERING.match(text))}
    if not found and len(set(numbers.values())) == len(numbers) > 2:  # Q1_pear_lime, Q2_pear_fig, …
        found = _best({j: worded[j].removeprefix(number) for j, number in numbers.items()})
    return found


def by_number(names: Sequence[str], *, gaps: bool = False) -> list[Naming]:
    """Read `d2_1` or `s2s1` as 2 and 1, if such names give every pair once, or with `gaps` at most once."""
    found = {j: _NUMBERED.fullmatch(name[:_LONGEST_TEXT]) for j, name in enumerate(names)}
    naming = Naming({j: (str(int(match[1])), str(int(match[2]))) for j, match in found.items() if match})
    once = len({cell for cell in naming.cells.values() if len(cell) == 2}) == len(naming.pairs) > 2
    return [naming] if once and (naming.coverage == 1 or (gaps and naming.is_design)) else []


def only_reading(found: Sequence[Naming], texts: Sequence[str]) -> Naming:
    """Give the one reading of a set of texts. Stop if there are two, or if it overlooks one of its pairs."""
    naming = found[0]
    others = (
        (j, other.pairs[j]) for other in found[1:] for j in naming.pairs if other.pairs[j] != naming.pairs[j]
    )
    if rival := naming.rival or next(others, None):
        j, pair = rival
        raise InputError(
            f"{texts[j]!r} could be the pair {' and '.join(map(repr, naming.pairs[j]))}, or the pair "
            f"{' and '.join(map(repr, pair))}. Join the objects by a mark that no label holds, such as ' vs "
            f"'."
        )
    covered = set(naming.cells.values())
    for j, text in enumerate(texts if naming.coverage < 1 else ()):
        if j not in naming.pairs:
            named = {
                i: label
                for label, i in naming.objects.items()
                if label in text.casefold()
                and re.search(rf"(?<![^\W_]){re.escape(label)}(?![^\W_])", text.casefold())
            }
            if any(frozenset(pair) not in covered for pair in combinations(named, 2)):
                first = min(naming.pairs)
                raise InputError(
                    f"{text!r} seems to name a pair too, but not in the way of {texts[first]!r}, which was "
                    f"read as {' and '.join(map(repr, naming.pairs[first]))}. Name all pairs alike, or list "
                    "the columns to read in columns=."
                )
    return naming
