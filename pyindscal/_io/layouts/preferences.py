"""Ranks or ratings of items: a row or a column per person, a row of items in order, or a row per answer."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyindscal._data.columns import named_as
from pyindscal._data.labels import Register, folded, numbered, repeated
from pyindscal._data.patterns import are_rankings, ranking_among, sums_up
from pyindscal._data.preferences import check_cells, is_no_item
from pyindscal._io.grids import MISSING, TEXT, WORD, Grid, ask_missing, classify, counts_up, kind_of
from pyindscal._io.layouts import long, roles
from pyindscal._io.layouts.columns import ask_columns, data_columns, form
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
    anonymous: bool  # True if no column names the people, so that they were numbered


def _table(grid: Grid, named: Named, context: Context) -> Table:
    """Find the header. A first row of numbers is one only if it begins by naming the people's column."""
    if len(grid.cells) < 2 or grid.cells.shape[1] < 2:
        raise NoLayout("It holds no table with two rows and two columns.")
    context.notes.extend(grid.notes)
    grid = selected(grid, context) if context.where else grid
    corner, *rest = grid.cells[top := first_full_row(grid)].tolist()
    listed = set(map(folded, named.get("attributes", ())))
    chosen = folded(corner) in map(folded, named.get("subject", ())) or (listed and folded(corner) in listed)
    if not (
        grid.cases or not corner or chosen or named_as("subject", [corner]) or WORD in map(kind_of, rest)
    ):
        row = [corner, *rest]
        if context.layout is None and counts_up(rest if kind_of(corner) == WORD else row):
            header: Options = (
                {"subject": corner} if kind_of(corner) == WORD else {"subject": "", "columns": row}
            )
            raise InputError(
                "The first row could number the items, or hold a person's answers.",
                likely=[header, {"layout": "wide"}],
            )
        context.remark("There is no header, so the first row was read as a person's answers.")
        return Table(grid.take(slice(top, None)), None, context)
    table = Table(grid, top, context)
    table.drop(np.arange(0 if grid.cases else question_rows(grid, top)), "the questions' texts")
    table.drop_footnotes()
    table.check_lengths()
    return table


def _turned(table: Table) -> Table:
    """Give a table that has the items in its rows as one with a row per person."""
    people = roles.columns_of_numbers(table)
    label = next((j for j in table.spare(people) if table.all_differ(j)), None)
    table.leave_out_all_but([label, *people])
    body, names = table.body, ["", *(table.names[j] for j in people)]
    items = numbered(len(body.cells)) if label is None else table.labels(label).tolist()
    cells = np.vstack(
        [np.array(names, TEXT), np.column_stack([np.array(items, TEXT), body.cells[:, people]])]
    ).T
    grid = Grid(cells, body.columns[[0, *people]], np.append(0, body.rows), np.ones(len(names)), turned=True)
    return Table(grid, 0, table.context)


def _worded_positions(table: Table) -> list[int]:
    """Find the columns of words that draw on one set of items, and name no item twice in a row."""
    cells = table.body.cells[:1000]
    labels = {j: set(cells[:, j].tolist()) - {""} for j in table.possible_data([]) if table.is_text(j)}
    uses = Counter(label for own in labels.values() for label in own)
    columns = [j for j, own in labels.items() if 2 * sum(uses[label] > 1 for label in own) >= len(own)]
    twice = np.mean([bool(repeated(filter(None, row))) for row in cells[:, columns].tolist()])
    return columns if len(columns) > 1 and twice < 0.1 else []


def _layout(table: Table, found: dict[str, int], columns: list[int]) -> str:
    """Tell from the values which way a table lies, or stop if it could lie in two ways."""
    names, numbers = [table.names[j] for j in columns], table.sample(columns)
    if (positions := _worded_positions(table)) and len(positions) > len(columns) + bool(columns):
        return "orderings"
    if len(columns) < 2:
        raise NoLayout(
            "It has neither a column of numbers for each item, nor columns for the person, the item and the "
            f"value. Its columns are {listing(table.names)}."
        )
    ranks = np.where(numbers == 0, np.nan, numbers)
    along_rows, alike = bool(ranking_among(ranks)), len(set(map(form, names))) == 1
    if not along_rows and "subject" not in found and ranking_among(ranks.T) and len(columns) > 2:
        return "people-in-columns"
    # The numbers of a few out of many items differ along every row, as ratings would not.
    distinct = (
        alike
        and len(ranks) >= roles.RISING
        and not (np.diff(np.sort(ranks)) % 1 != 0).any()
        and np.diff(np.sort(ranks)).all()
    )
    if all(map(_POSITION.fullmatch, names[:2])) or (distinct and not along_rows) or len(positions) > 2:
        reason, other = "The columns could be items, or positions whose cells name the items.", "orderings"
    elif (
        table.has_header
        and table.is_text(0)
        and not (along_rows or "subject" in found)
        and (
            len(columns) > len(ranks)
            or (alike and len(set(map(form, table.body.cells[:100, 0].tolist()))) > 1)
            or _names_items(table.names[0])
        )
    ):
        reason, other = "The people could be in the rows or in the columns.", "people-in-columns"
    else:
        return "wide"
    raise InputError(reason, likely=[{"layout": other}, {"layout": "wide"}])


def _names_items(name: str) -> bool:
    return bool(named_as("item", [name])) and folded(name) not in ("name", "label")


def _item_columns(table: Table, columns: list[int], subject: int | None) -> list[int]:
    """Keep the columns that hold answers to items, and stop at one that may hold something else."""

    def choose(names: list[str]) -> list[Options]:
        if table.body.turned:
            return [{"layout": "people-in-columns", "columns": names}]
        others = [j for j in columns if table.names[j] not in names]
        counts = (
            len(others) == 1 and (table.sample(others) >= 1).all() and not (table.sample(others) % 1).any()
        )
        listed = {"subject": "" if subject is None else table.names[subject], "columns": names}
        return [
            *[{"count": table.names[j]} for j in others if counts],
            listed | ({"layout": "wide"} if len(names) == 2 else {}),
        ]

    numbers = table.sample(columns)
    if ranked := ranking_among(np.where(numbers == 0, np.nan, numbers)):
        odd = [j for k, j in enumerate(columns) if k not in ranked]
        ask_columns(table, columns, odd, "item", choose)
        return columns
    names = table.names
    ask_columns(table, columns, [j for j in columns if _COUNT.fullmatch(names[j])], "item", choose)
    if any(
        way.coverage > 0.5 and len(way.pairs) == len(columns)
        for way in namings([names[j] for j in columns[:5000]])
    ):
        raise InputError(_PAIRS, likely=choose([names[j] for j in columns]))
    return data_columns(table, columns, "item", choose)


def _ranks_of_orderings(table: Table, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Give the items that the cells name, and each row's rank of each."""
    cells, register = table.body.cells[:, columns], Register("item")
    i, place = np.nonzero(classify(cells, table.context.missing)[0] > MISSING)
    names, given = table.body.code_labels(columns[0]), cells[i, place].tolist()
    if all(map(str.isdigit, given)):
        register.positions([names.get(code, code) for code in sorted(set(given), key=int)])
    j = register.positions([names.get(code, code) for code in given])
    check_cells(len(cells), len(register.labels))
    ranks = np.full((len(cells), len(register.labels)), np.nan)
    ranks[i, j] = place + 1
    for k in np.flatnonzero(ranks[i, j] != place + 1)[:1]:
        raise InputError(
            f"{given[k]!r} stands twice in row {table.body.rows[i[k]]}.",
            likely=[{"missing": given[k]}] * (given[k] == "0"),
        )
    return np.array(register.labels, dtype=object), ranks


def _counted(answers: Answers, table: Table, j: int) -> Answers:
    """Repeat each row for as many people as column j says."""
    counts = table.numbers([j])[:, 0]
    for i in np.flatnonzero(~(counts >= 0) | (counts % 1 != 0))[:1]:
        raise InputError(f"The count in {table.body.location(i, j)} is not a whole number of people.")
    check_cells(int(counts.sum()), answers.items.size)
    rows = zip(answers.subjects[:, 0], counts.astype(int).tolist(), strict=True)
    people = np.array([f"{name}:{k + 1}" for name, count in rows for k in range(count)], dtype=object)
    return answers._replace(
        subjects=people[:, None], values=answers.values.repeat(counts.astype(int), axis=0)
    )


def _row_per_answer(name: str, table: Table, found: dict[str, int]) -> Answers:
    labels = {role: table.labels(j)[:, None] for role, j in found.items() if role != "value"}
    keys = np.unique(np.hstack([*labels.values()]).astype(str), axis=0, return_inverse=True)[1].ravel()
    check_repeats(table, found.values(), keys, has_subject="subject" in found)
    table.leave_out_all_but(found.values())
    subjects = labels.get("subject", np.array([[name]], dtype=object))
    return Answers(
        name, subjects, labels.get("rows"), labels["item"], ratings(table, [found["value"]]), False
    )


def _row_per_person(
    name: str, table: Table, found: dict[str, int], columns: list[int], named: Named
) -> Answers:
    """Read the items in `columns`, or the positions under the layout "orderings"."""
    subject, rows = found.get("subject"), found.get("rows")
    if subject is None and rows is None and "subject" not in named:
        subject = roles.of_rows(table, [*columns, *found.values()])
    if table.context.layout == "orderings":
        items, values = _ranks_of_orderings(table, columns)
    else:
        columns = columns if "attributes" in named else _item_columns(table, columns, subject)
        items = np.array(
            object_labels(table.body, columns) or [table.names[j] for j in columns], dtype=object
        )
        Register("item").distinct_positions(items)
        table.drop_totals(subject or 0, columns)
        if rows is None and len(sample := table.sample(columns)) == len(table.body.cells):
            table.drop(np.flatnonzero(sums_up(sample.T)), "a mean or a sum of the others")
        values = ratings(table, columns)
        if (
            not table.context.missing.none
            and (values == 0).any()
            and are_rankings(np.where(values == 0, np.nan, values))
        ):
            ask_missing(
                "The rows are rankings, in which 0 could be a rank or mark an item that has none.", [0]
            )
    table.leave_out_all_but([subject, *found.values(), *columns])
    anonymous = subject is None and rows is None
    people = np.array(
        numbered(len(values)) if anonymous else [name] if subject is None else table.labels(subject),
        dtype=object,
    )
    if rows is None and (twice := repeated(map(folded, people))):
        check_repeats(table, [subject, *columns], np.unique(people, return_inverse=True)[1], has_subject=True)
        raise InputError(
            f"There is more than one row for {listing(twice, 5)}.",
            likely=[
                {"layout": "long"},
                *({"rows": table.names[j]} for j in table.spare([subject, *columns])),
                {"subject": ""},
            ],
        )
    answers = Answers(
        name, people[:, None], None if rows is None else table.labels(rows)[:, None], items, values, anonymous
    )
    return _counted(answers, table, found["count"]) if "count" in found else answers


def _answers(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    table = _table(grid, named, replace(context, similarity=False))  # no label of a scale says what is liked
    turned = context.layout == "people-in-columns"
    table = _turned(table) if turned else table
    found = roles.of_preferences(table, named)
    check_trial_runs(table, found.values())
    if "count" in found and found.keys() & {"value", "rows"}:
        raise InputError("count= is for a table with a row per person or ranking.")
    if "value" in found:
        if context.similarity is None and roles.LIKING.fullmatch(title := table.names[found["value"]]):
            raise InputError(
                f"In the column {title!r}, large or small could mean liked.",
                likely=[{"similarity": True}, {"similarity": False}],
            )
        return _row_per_answer(name, table, found)
    listed = table.positions(named.get("attributes", ()))
    columns = listed or [
        j
        for j in roles.columns_of_numbers(table)
        if j not in found.values()
        and any(table.body.cells[:, j])
        and (_COUNT.fullmatch(table.names[j]) or not is_no_item(table.names[j]))
    ]
    layout = context.layout or ("wide" if listed or "rows" in found else _layout(table, found, columns))
    if layout == "people-in-columns" and not turned:
        context.remark("Each column is a ranking, so the people were taken to be in the columns.")
        return _answers(name, grid, named, replace(context, layout=layout))
    if layout == "orderings":
        if context.similarity:
            raise InputError("similarity=True does not apply: in an ordering, the first is the most liked.")
        counts = [j for j in columns if _COUNT.fullmatch(table.names[j]) and not listed]
        columns = listed or _worded_positions(table) or [j for j in columns if j not in counts]
        for j in counts:
            without: Options = {
                "layout": layout,
                "subject": table.names[found["subject"]] if "subject" in found else "",
                "columns": [table.names[j] for j in columns],
            }
            raise InputError(
                f"The column {table.names[j]!r} may count each row's people.",
                likely=[{"count": table.names[j]}, without],
            )
    if len(columns) < 2:
        raise NoLayout(f"There are no two columns of answers among {listing(table.names)}.")
    table.context = replace(table.context, layout=layout)
    return _row_per_person(name, table, found, columns, named)


def extract(name: str, grid: Grid, named: Named, context: Context) -> Answers:
    """Read a table, and point to `read` if it seems to hold judgements of pairs."""
    try:
        return _answers(name, grid, named, context)
    except InputError as error:
        if grid.cells.size and long.recognise(grid, Context()) > Evidence.LIKELY:
            raise type(error)(f"{error} {_PAIRS}") from None
        raise
