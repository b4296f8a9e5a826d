"""Which column of a table holds the subject, the objects and the value, by its name or by `columns=`."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from pyindscal._data.labels import as_label, folded
from pyindscal._utils.errors import InputError, Options, listing

Columns = str | Sequence[Any] | Mapping[str, Any] | None  # as the user gives columns=

LONG = ("subject", "item1", "item2", "value")
PROFILE = ("subject", "item")
SORTING = ("subject", "item", "group")
PREFERENCE = ("subject", "item", "value")
SPSS_FILTER = "filter_$"  # the column that Select Cases adds

_PERSON = (
    "subject|subj|sub|participant|ppt|pp|respondent|rater|judge|assessor|panell?ist|taster|consumer"
    "|observer|listener|person|individual|source|worker|user|vp|proband|sujet|juge"
)
_THING = (
    "item|object|obj|stimulus|stimuli|stim|product|sample|word|image|img|sound|concept|brand|condition|cond"
    "|label|name|var|produit"
)
_GROUP = "category|categories|group|pile|cluster|stack|bin|bucket|heap"
_SHOWN = "item|object|obj|stimulus|stim|image|img|word|sound|face|product|option|opt"
_CHOSEN = "chosen|selected|selection|picked|winner|positive|odd|oddone|oddoneout"
_SIMILAR = (
    r"(?<!dis)(?<!un)(?<!dis )(?<!un )(?<!not )(?<!not at all )(?:similar|relatedness|correlation|confusion"
    r"|(?<![a-z])(?:sim|simil|cos|cossim|corr?|alike|likeness|alikeness|sameness|closeness|nearness|cosine"
    r"|resembl\w+|affinity|overlap|agreement|co ?occurrences?|pearson|spearman|how (?:close|related)"
    r"|(?:ä|ae)hnlich\w*|similitude?|ressemblance)(?![a-z]))"
)
_DISSIMILAR = "dis ?sim|distance|(?<![a-z])(dist|rdms?)(?![a-z])|differen|(?<![a-z])delta|^(1|one minus) co"
_BOOKKEEPING = (
    r"\b(trials?|block|rt|time|timestamp|latency|duration|date|progress|order|index|rep|repetition|replicate"
    r"|session|finished|status|latitude|longitude|comments?|notes?|rowtype|unnamed)\d*\b"
)


def _member(tags: str, alone: str) -> str:
    return f"({_THING})({tags})(id|name)?|({tags})({_THING})|{alone}"


def _in_trial(tags: str) -> str:
    return f"({_SHOWN})?({tags})({_SHOWN})?(id|name)?"


# A role's patterns, best first: a column called `participant` is the subject even beside one called `id`.
_SPELLINGS = {
    "subject": [
        f"({_PERSON})s?(id|no|nr|num|number|code|name)?",
        "id|s|sid|pid|responseid|matrix|matrixnumber",
        "prolificp?id|sonaid",
    ],
    "item1": [_member("1|a|i|left|l|first|x|row", "first|left|from|rows?"), "a|i"],
    "item2": [_member("2|b|j|right|r|second|y|col|column", "second|right|to|cols?|columns?"), "b|j"],
    "item": [f"({_THING}|wine)s?(id|no|nr|code|name)?"],
    # The columns of a choice among three
    "shown": [f"({_SHOWN})[0-3abc]", _in_trial("left|right|middle|cent(er|re)|first|second|third")],
    "reference": [_in_trial("reference|ref|target|anchor|query|head|probe|standard|cue"), "x"],
    "chosen": [_in_trial(_CHOSEN)],
    "other": [_in_trial("other|unchosen|notchosen|rejected|loser|negative")],
    "choice": [
        _in_trial(f"{_CHOSEN}|(choice|chosen|response|resp|answer|key)(side|key|position)?"),
        ".*resp.*keys",
    ],
    "card": [
        f"({_THING}|card|wine)s?(label|name|text|title)",
        "cards?",
        f"({_THING}|wine)s?",
        f"({_THING}|card|wine)s?(id|no|nr|code|number|index)",
    ],
    "group": [f"({_GROUP})(label|name|title)", _GROUP, f"({_GROUP})(id|no|nr|number|index)"],
    "value": [
        "values?|(dis)?sim(ilarity|ilarities)?(rating|score|value|judge?ment)?|distances?|dist|proximity"
        "|ratings?|difference|delta|relatedness|correlation",
        "response|resp|score|judge?ment|answer|val",
        ".+(response|ratings?)",  # PsychoPy puts the name of a component first
        ".*resp.*keys",
    ],
}


def _words(name: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[\W_]+", " ", spaced.casefold())


@lru_cache(maxsize=1 << 15)
def _key(name: str) -> str:
    """A name without its case, its punctuation, a unit in brackets, or the prefix that MTurk gives it."""
    return re.sub(r"^(answer|input)\.(?=\D)|(?<=\S)\s*[(\[].*|[\W_]", "", name[:80].casefold())


def named_as(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names best suggest a role."""
    keys = list(map(_key, names))
    for pattern in map(re.compile, _SPELLINGS[role]):
        if found := [j for j, key in enumerate(keys) if pattern.fullmatch(key)]:
            return found
    return []


def is_bookkeeping(name: str) -> bool:
    """Whether a column's name says that it records the running of the study, not a judgement."""
    return name.lower() == SPSS_FILTER or bool(re.search(_BOOKKEEPING, _words(name)))


def is_identifier(name: str) -> bool:
    """Whether a column is named as a number that tells people or their records apart, like `record_id`."""
    words = _words(name).strip()
    things = rf"\b(trial|block|pair|row|node|group|{_THING})"
    return bool(
        re.search(r"(^| )(id|uid|uuid|no|nr|num|number)$|(record|session|case)id$", words)
    ) and not re.search(things, words)


def is_person(name: str) -> bool:
    """Whether a column's name says that it holds people, as `rater` does and a bare `id` does not."""
    return bool(re.fullmatch(_SPELLINGS["subject"][0], _key(name)))


def says_proximity(name: str) -> bool:
    """Whether a name speaks of similarity or of its opposite."""
    return bool(re.search(f"{_SIMILAR}|{_DISSIMILAR}", _words(name)))


def with_subject(columns: Columns, subject: object) -> Columns:
    """Put `subject=` into `columns=`, whose first name is the subject's in every layout."""
    if subject is None:
        return columns
    if not isinstance(subject, str | int) or isinstance(subject, bool):
        raise InputError(f'subject= must be the name of a column, or "" for none, not {subject!r}.')
    name = str(subject) or None
    if columns is None or isinstance(columns, Mapping):
        return {**(columns or {}), "subject": name}
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, Sequence):
        return columns  # refused where it is used
    return [name, *(other for other in names if folded(as_label(other)) != folded(name or ""))]


def says_similarity(name: str) -> bool:
    """Whether a name or a question speaks of similarity, and not of its opposite."""
    words = _words(name)
    return bool(re.search(_SIMILAR, words)) and not re.search(_DISSIMILAR, words)


def chosen_columns(columns: Columns, roles: Sequence[str]) -> dict[str, list[str]]:
    """`columns=` as the names for each role. In a list, names past the roles are `attributes`."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        allowed = [*roles, *{LONG: ["weight"], SORTING: [], PREFERENCE: []}.get(tuple(roles), ["attributes"])]
        if unknown := [role for role in columns if role not in allowed]:
            raise InputError(f"The keys of columns= can be {listing(allowed)} here, not {listing(unknown)}.")
        return {
            role: [as_label(name) for name in (names if isinstance(names, list | tuple) else [names])]
            for role, names in columns.items()
            if names is not None
        } | {role: [] for role, names in columns.items() if names is None}
    if isinstance(columns, str):
        columns = columns.split(",")
    if not isinstance(columns, Sequence):
        raise InputError(f"columns= must be a list or a dict of column names, not {type(columns).__name__}.")
    names = [[] if name is None else [as_label(name)] for name in columns]
    if roles == LONG and len(names) == 3:
        names.insert(0, [])
    if roles not in (LONG, SORTING) and len(names) > len(roles):
        names[len(roles) :] = [[name for rest in names[len(roles) :] for name in rest]]
        roles = (*roles, "attributes")
    if len(names) != len(roles):
        raise InputError(f"columns= must name, in this order: {', '.join(roles)}. It has {listing(columns)}.")
    return dict(zip(roles, names, strict=True))


def position_of(name: str, names: Sequence[str]) -> int:
    """Where the column that the user named is."""
    found = [j for j, other in enumerate(names) if other == name]
    found = found or [j for j, other in enumerate(names) if folded(other) == folded(name)]
    found = found or [j for j, other in enumerate(names) if not other and name == f"column {j + 1}"]
    if len(found) != 1:
        count = "more than one column" if found else "no column"
        raise InputError(f"There is {count} named {name!r} among {listing(names)}.")
    return found[0]


def naming(role: str, name: str) -> Options:
    """Give the option of a reader that names the column of a role."""
    return {"subject": name} if role == "subject" else {"columns": {role: name}}


def find_roles(
    names: Sequence[str], columns: Columns, roles: Sequence[str], known: Mapping[str, int] | None = None
) -> dict[str, int]:
    """Find the column of each role that has one. `known` are those that the cells have shown."""
    chosen = chosen_columns(columns, roles)
    if several := [role for role in roles if len(chosen.get(role, ())) > 1]:
        raise InputError(f"columns= must give one column for {listing(several)}.")
    found = {role: position_of(chosen[role][0], names) for role in roles if chosen.get(role)}
    if len(set(found.values())) < len(found):
        raise InputError("columns= names one column twice.")
    found |= {role: j for role, j in (known or {}).items() if role not in chosen and j not in found.values()}
    for role in roles:
        if role in chosen or role in found:
            continue
        spelling = "card" if (role, roles) == ("item", SORTING) else role
        candidates = named_as(spelling, ["" if j in found.values() else name for j, name in enumerate(names)])
        if len(candidates) > 1:
            raise InputError(
                f"The {role} could be in any of the columns {listing(names[j] for j in candidates)}. "
                "Name it in columns=.",
                likely=[naming(role, names[j]) for j in candidates],
            )
        if candidates:
            found[role] = candidates[0]
    return found
