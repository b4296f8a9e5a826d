"""Ranks or ratings of items: a row or a column per person, a row of items in order, or a row per answer."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import is_person, named_as
from pyindscal._data.labels import Register, folded, numbered, repeated
from pyindscal._data.pairs import coded
from pyindscal._data.patterns import are_rankings, counts_the_rest, on_the_scale, ranking_among, sums_up
from pyindscal._data.preferences import check_cells, is_no_item
from pyindscal._io.grids import MISSING, TEXT, WORD, Grid, ask_missing, classify, counts_up, kind_of
from pyindscal._io.layouts import long, roles
from pyindscal._io.layouts.columns import ask_columns, data_columns, numbered_alike
from pyindscal._io.layouts.pair_names import namings
from pyindscal._io.layouts.rows import check_repeats, check_trial_runs, question_rows, selected
from pyindscal._io.layouts.scale import object_labels, ratings
from pyindscal._io.layouts.table import Context, Evidence, NoLayout, Table, first_full_row
from pyindscal._utils.errors import InputError, Options, listing

LAYOUTS = ("wide", "long", "people-in-columns", "orderings")
Named = Mapping[str, list[str]]  # the columns that the user chose for each role
_POSITION = re.compile(r"(choice|place|position|pick|rank)\W?_?\d+|(1st|2nd|first|second)\b.*", re.IGNORECASE)
_COUNT = re.compile(r"n|counts?|freq(uency)?|votes|voters|weights?", re.IGNORECASE)
_PAIRS = "It seems to hold proximities between pairs of objects. Read those with read or pyindscal fit."


class Answers(NamedTuple):
    """The labels and the value of each answer in one table. The arrays can be broadcast to one shape."""

    name: str  # of the file or sheet
    subjects: np.ndarray
    rows: np.ndarray | None  # within a subject's own table
    items: np.ndarray
    values: np.ndarray
    anonymous: bool = False  # True if no column names the people, so that they were numbered


def _table(grid: Grid, named: Named, context: Context) -> Table:
    """Find the header. A first row of numbers is one only if it begins with a name of a column."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise NoLayout("It holds no table with two rows and two columns.")
    grid = selected(grid, context)
    corner, *rest = row = grid.cells[top := first_full_row(grid)].tolist()
    chosen = (
        not corner
        or folded(corner) in map(folded, named.get("subject", ()))
        or named.get("attributes") == row
    )
    # Words that recur below are the items of orderings, unless the whole header does.
    below = {cell for other in grid.cells[top + 1 : top + 200].tolist() if other != row for cell in other[1:]}
    worded = any(kind_of(name) == WORD and name not in below for name in rest)
    if not (grid.cases or chosen or named_as("subject", [corner]) or worded):
        if context.layout is None and counts_up(items := rest if kind_of(corner) == WORD else row):
            likely: list[Options] = [
                {"subject": corner * (items is rest), "columns": items},
                {"layout": "wide"},
            ]
            raise InputError("The first row could number the items, or hold answers.", likely=likely)
        context.remark("There is no header, so the first row was read as answers.")
        return Table(grid.take(slice(top, None)), None, context)
    table = Table(grid, top, context)
    table.drop(
        np.arange(0 if grid.cases else question_rows(grid, top)), "the questions' texts", answers=False
    )
    table.check_lengths()
    return table


def _turned(table: Table) -> Table:
    """Give a table that has the items in its rows as one with a row per person."""
    body, people = table.body, roles.columns_of_numbers(table)
    label = next(filter(table.all_differ, table.spare(people)), None)
    table.leave_out_all_but([label, *people])
    items = numbered(len(body.cells)) if label is None else table.labels(label)
    cells = np.array([["", *items], *([table.names[j], *body.cells[:, j]] for j in people)], dtype=TEXT)
    grid = Grid(cells, body.columns[[0, *people]], np.append(0, body.rows), np.ones(len(cells)), turned=True)
    return Table(grid, 0, table.context)


def _worded_positions(table: Table) -> list[int]:
    """Find the columns of words that draw on one set of items, and name no item twice in a row."""
    cells = table.body.cells[:1000]
    labels = {j: set(cells[:, j].tolist()) - {""} for j in table.possible_data([]) if table.is_text(j)}
    uses = Counter(chain(*labels.values()))
    columns = [j for j, own in labels.items() if 2 * sum(uses[label] > 1 for label in own) >= len(own)]
    twice = np.mean([bool(repeated(filter(None, row))) for row in cells[:, columns].tolist()])
    return columns if len(columns) > 1 and twice < 0.1 else []


def _layout(table: Table, columns: list[int], *, people_named: bool) -> str:
    """Tell from the values which way a table lies, or stop if it could lie in two ways."""
    names, numbers = [table.names[j] for j in columns], table.sample(columns)
    positions = _worded_positions(table)
    if len(positions) > 2 * len(columns):
        return "orderings"
    if len(columns) < 2:
        return "wide"
    if any(way.coverage > 0.5 and len(way.pairs) == len(columns) for way in namings(names[:5000])):
        raise InputError(_PAIRS, likely=[{"layout": "wide"}])
    ranked, alike = bool(ranking_among(numbers)), numbered_alike(names)
    may_turn = not (ranked or people_named)
    if may_turn and len(columns) > 2 and ranking_among(numbers.T):
        return "people-in-columns"
    # The numbers of a few out of many items differ along every row, as ratings would not.
    steps = np.diff(np.sort(numbers))
    picks = alike and not ranked and len(steps) >= roles.RISING and steps.all() and not (steps % 1).any()
    # Rankings under `Platz 1`, `Platz 2`, … are ambiguous, but `item 1` and `Q3_1` are items.
    stem = re.sub(r"[\W\d_]", "", names[0])
    places = ranked and alike and len(stem) > 2 and not named_as("item", [stem])
    if picks or places or len(positions) > 2 or all(map(_POSITION.fullmatch, names[:2])):
        reason = "The columns could be items, or positions whose cells name the items."
        raise InputError(reason, likely=[{"layout": "orderings"}, {"layout": "wide"}])
    # People tend to be many and to be numbered, and items to have names.
    named_rows = not numbered_alike(table.body.cells[:100, 0].tolist())
    many = len(columns) > len(numbers)
    suggestive = (many or (alike and named_rows)) if table.is_text(0) else many and alike
    if may_turn and table.has_header and (suggestive or roles.names_items(table.names[0])):
        reason = "The people could be in the rows or in the columns."
        raise InputError(reason, likely=[{"layout": "people-in-columns"}, {"layout": "wide"}])
    return "wide"


def _item_columns(table: Table, used: Collection[int]) -> list[int]:
    """Give the columns of numbers, but for those such as `age` whose values are no items' either."""
    filled = [j for j in roles.columns_of_numbers(table) if j not in used and any(table.body.cells[:, j])]
    numbers, names = table.sample(filled), [table.names[j] for j in filled]
    kept = np.array([bool(_COUNT.fullmatch(name)) or not is_no_item(name) for name in names], dtype=bool)
    if not kept.all():
        ranked = ranking_among(numbers)
        kept[ranked or on_the_scale(numbers, numbers[:, kept]) & ~sums_up(numbers)] = True
    return list(compress(filled, kept))


def _answer_columns(
    table: Table, columns: list[int], subject: int | None, layout: str, rows: int | None
) -> list[int]:
    """Keep the columns that hold answers, and stop at one that may hold something else."""
    names = [table.names[j] for j in columns]

    def choose(kept: list[str]) -> list[Options]:
        others = [name for name in names if name not in kept]
        listed: Options = {"layout": layout, "subject": table.name_of(subject), "columns": kept}
        counts = [{"count": name} for name in others if _COUNT.fullmatch(name) or not is_no_item(name)]
        # Beside a column of items, one of many measures may be the answer.
        liking = filter(roles.LIKING.search, names if rows is not None else ())
        single = [{"columns": {"item": table.name_of(rows), "value": name}} for name in liking]
        return [*single, *counts * (len(others) == 1), listed]

    if not table.is_text(columns[0]) and (ranked := ranking_among(table.sample(columns))):
        ask_columns(table, columns, [j for k, j in enumerate(columns) if k not in ranked], "item", choose)
        return columns
    odd = [j for j in columns if _COUNT.fullmatch(table.names[j]) or is_no_item(table.names[j])]
    ask_columns(table, columns, odd, "item", choose)
    return data_columns(table, columns, "item", choose)


def _orderings(table: Table, columns: list[int]) -> tuple[Sequence[str], np.ndarray]:
    """Give the items that the cells name, and each row's rank of each."""
    cells, register = table.body.cells[:, columns], Register("item")
    kinds, numbers = classify(cells, table.context.missing)
    # A 0 that only ever ends a row is no item, but fills up a short ordering.
    fills = (np.diff((numbers == 0).astype(int)) >= 0).all() and not table.context.missing.complete
    i, place = np.nonzero((kinds > MISSING) & ~((numbers == 0) & fills))
    names, given = table.body.code_labels(columns[0]), cells[i, place].tolist()
    register.positions([names.get(code, code) for code in sorted(filter(str.isdecimal, set(given)), key=int)])
    j = register.positions([names.get(code, code) for code in given])
    check_cells(len(cells), len(register.labels))
    ranks = np.full((len(cells), len(register.labels)), np.nan)
    ranks[i, j] = place + 1
    for k in np.flatnonzero(ranks[i, j] != place + 1)[:1]:
        reason = f"{given[k]!r} stands twice in row {table.body.rows[i[k]]}."
        raise InputError(reason, likely=[{"missing": given[k]}])
    return register.labels, ranks


def _items(table: Table, columns: list[int], subject: int | None) -> tuple[Sequence[str], np.ndarray]:
    """Give the items that the columns stand for, and the answers in the rows that are people's."""
    items = object_labels(table.body, columns) or [table.names[j] for j in columns]
    Register("item").distinct_positions(items)
    table.drop_totals(subject or 0, columns)
    if len(numbers := table.sample(columns)) == len(table.body.cells):
        summary = sums_up(numbers.T)
        summary[np.flatnonzero(~summary)[-1:]] = counts_the_rest(numbers[~summary].T)
        table.drop(np.flatnonzero(summary), "a mean, a sum or a count of the others")
    values = ratings(table, columns)
    if (values == 0).any() and are_rankings(values) and not table.context.missing.complete:
        ask_missing("The rows are rankings, in which 0 could be a rank or mark an item that has none.", [0])
    return items, values


def _people(table: Table, subject: int | None, used: list[int]) -> np.ndarray:
    """Give the label of each row's person. Stop if one has several rows."""
    people = np.array(numbered(len(table.body.cells)), object) if subject is None else table.labels(subject)
    if twice := repeated(map(folded, people)):
        check_repeats(table, [subject, *used], coded(people, Register("subject")), has_subject=True)
        rows: list[Options] = [{"rows": table.names[j]} for j in table.spare([subject, *used])]
        reason = f"There is more than one row for {listing(twice, 5)}."
        raise InputError(reason, likely=[{"layout": "long"}, *rows, {"subject": ""}])
    return people[:, None]


def _counted(answers: Answers, table: Table, j: int) -> Answers:
    """Repeat each row for as many people as column j says."""
    counts = table.numbers([j])[:, 0]
    for i in np.flatnonzero(~(counts >= 0) | (counts % 1 != 0))[:1]:
        raise InputError(f"The count in {table.body.location(i, j)} is not a whole number of people.")
    check_cells(int(counts.sum()), answers.items.size)
    at = np.arange(len(counts)).repeat(counts.astype(int))
    people = [
        f"{name}:{k + 1}" for (name,), n in zip(answers.subjects, counts, strict=True) for k in range(int(n))
    ]
    return answers._replace(subjects=np.array(people, object)[:, None], values=answers.values[at])


def _row_per_answer(name: str, table: Table, found: dict[str, int]) -> Answers:
    labels = {role: table.labels(j)[:, None] for role, j in found.items() if role != "value"}
    keys = table.keys(found[role] for role in labels)
    check_repeats(table, found.values(), keys, has_subject="subject" in found)
    table.leave_out_all_but(found.values())
    subjects, values = labels.get("subject", np.array([[name]], object)), ratings(table, [found["value"]])
    return Answers(name, subjects, labels.get("rows"), labels["item"], values)


def _row_per_person(
    name: str, table: Table, found: dict[str, int], named: Named, context: Context
) -> Answers:
    layout = context.layout
    listed = table.positions(named.get("attributes", ()))
    columns = listed or _item_columns(table, found.values())
    if layout is None and not listed and "rows" not in found:
        layout = _layout(table, columns, people_named="subject" in named or any(map(is_person, table.names)))
        if layout == "people-in-columns":
            table.context.remark("Each column is a ranking, so the people were taken to be in the columns.")
            return _row_per_person(name, _turned(table), {}, named, replace(context, layout=layout))
    if layout == "orderings" and not listed:
        columns = _worded_positions(table) + columns
    if len(columns) < 2:
        raise NoLayout(f"There is no column of numbers for each item among {listing(table.names)}.")
    subject = found.get("subject")
    if subject is None and "rows" not in found and "subject" not in named:
        subject = roles.of_rows(table, [*columns, *found.values()])
        if subject is None and 0 not in columns and table.is_text(0):
            subject = 0  # its words repeat, which `_people` asks about
    columns = listed or _answer_columns(table, columns, subject, layout or "wide", found.get("rows"))
    if layout == "orderings" and context.similarity:
        raise InputError("similarity=True does not apply: in an ordering, the first is the most liked.")
    items, values = _orderings(table, columns) if layout == "orderings" else _items(table, columns, subject)
    table.leave_out_all_but([subject, *found.values(), *columns])
    if "rows" in found:
        owners = np.array([[name]], object) if subject is None else table.labels(subject)[:, None]
        return Answers(name, owners, table.labels(found["rows"])[:, None], np.array(items, object), values)
    people = _people(table, subject, columns)
    answers = Answers(name, people, None, np.array(items, object), values, anonymous=subject is None)
    return _counted(answers, table, found["count"]) if "count" in found else answers


def _answers(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    table = _table(grid, named, replace(context, similarity=False))  # no label of a scale says what is liked
    table = _turned(table) if context.layout == "people-in-columns" else table
    found = roles.of_preferences(table, named)
    check_trial_runs(table, found.values())
    if "count" in found and found.keys() & {"value", "rows"}:
        raise InputError("count= is for a table with a row per person or ranking.")
    if "value" in found:
        answers, title = _row_per_answer(name, table, found), table.names[found["value"]]
    else:
        answers, title = _row_per_person(name, table, found, named, context), ""
    # The name of the file or sheet counts too, unless the table shows ranks.
    ranks = (
        roles.RANK.fullmatch(title) or context.layout == "orderings" or are_rankings(answers.values[:1000])
    )
    for own in filter(roles.LIKING.search, [title] if ranks else [title, name]):
        if context.similarity is None:
            likely = [{"similarity": True}, {"similarity": False}]
            raise InputError(f"In {own!r}, large or small could mean liked.", likely=likely)
    return answers


def extract(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    """Read a table, and point to `read` if it seems to hold judgements of pairs."""
    try:
        return _answers(name, grid, named, context)
    except InputError as error:
        if grid.cells.size and long.recognise(grid, Context()) > Evidence.LIKELY:
            raise type(error)(f"{error} {_PAIRS}") from None
        raise
