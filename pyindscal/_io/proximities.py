"""Read proximities: each table or array, each list of them, and the checks on the whole study."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from pyindscal._data.arguments import check_kind
from pyindscal._data.columns import Columns, says_proximity, says_similarity, with_subject
from pyindscal._data.draft import Draft, Origin
from pyindscal._data.labels import repeated
from pyindscal._data.pairs import refuse_named_similarity
from pyindscal._data.proximities import Proximities, from_draft
from pyindscal._data.screening import gaps, without_absent_subjects
from pyindscal._data.triangles import ZERO_TRIANGLE
from pyindscal._io import merging
from pyindscal._io.formats import SECOND_CHOICE, located
from pyindscal._io.grids import WHOLE, Grid, LabelledArray, Missing, MissingCodes, Source, classify
from pyindscal._io.layouts import LAYOUTS, interpret
from pyindscal._io.layouts.rows import conditions
from pyindscal._io.layouts.scale import check_study
from pyindscal._io.layouts.table import Context, NoLayout
from pyindscal._io.readings import offers_readings
from pyindscal._io.selection import ask_variable, holding_data, named_members
from pyindscal._io.walk import (
    NO_NUMBERS,
    Candidate,
    Choice,
    NotATable,
    Paths,
    Piece,
    Reader,
    listed_paths,
    read_found,
)
from pyindscal._utils.errors import InputError, listing


def _read_part(part: Grid | LabelledArray, context: Context) -> Draft:
    try:
        data = interpret(part, context)
    except InputError as error:
        if isinstance(part, Grid) and (isinstance(error, NoLayout) or context.layout):
            few_numbers = (classify(part.cells[:200, :200], context.missing)[0] >= WHOLE).sum() < 3
            if few_numbers and (context.layout != "sorting" or isinstance(error, NoLayout)):
                raise NotATable(*error.args, likely=error.likely) from None
        raise
    data, held_zeros = data.filled(context.diagonal)
    if held_zeros:
        context.remark(ZERO_TRIANGLE)
    return data


def _read_source(source: Source, path: str, context: Context, *, outermost: bool = False) -> Draft:
    """Read a part, or a list with a subject in each member. `path` is the variable= that leads to it."""
    context.notes.extend(source.notes)
    if source.part is None:
        data = _read_members(source, path, context, outermost=outermost)
    else:
        data = _read_part(source.part, context)
    _heed_name(source.name, source, data, context, short=outermost or data.n_subjects > 1)
    return data


def _heed_name(name: str, source: Source, data: Draft, context: Context, *, short: bool) -> None:
    """Stop if a name suggests similarities. In a subject's or a file's name, `sim` could mean anything."""
    if data.origin is Origin.PAIRS and says_similarity(name) and (short or "similar" in name.lower()):
        headers = (leaf.part.cells[0].tolist() for leaf in source.leaves() if isinstance(leaf.part, Grid))
        # A table's own word for its values counts for more.
        if not any(says_proximity(own) for header in headers for own in header):
            refuse_named_similarity(name, context.similarity)


def _are_subjects(pieces: list[Piece[Draft]], source: Source) -> bool:
    """Whether the members of a list add up to one study: a subject each, or tables of different subjects."""
    if all(piece.data.n_subjects == 1 for piece in pieces):
        return True
    labels = [name for piece in pieces for name in piece.data.subjects or ("", "")]
    return not repeated(labels) and not any(any(inner.leaves()) for inner in source.members if inner.members)


def _width(part: Grid | LabelledArray) -> tuple[int, ...]:
    return (part.cells if isinstance(part, Grid) else part.values).shape[1:]


def _read_members(source: Source, path: str, context: Context, *, outermost: bool) -> Draft:
    if source.problem:
        raise NoLayout(source.problem)
    if not any(member.members or member.problem or member.part is not None for member in source.members):
        raise NotATable(NO_NUMBERS)
    if size := " × ".join(map(str, source.shape or source.extent)):
        if source.shape:
            raise ask_variable(
                f"Its elements form a grid of {size}, and not one list of subjects.", source, path
            )
        context.remark(f"Its elements form a grid of {size}, and each was read as a subject.")
    given_names = [member.name for member in source.members if member.name]
    if twice := repeated(given_names):
        context.remark(f"Several elements are named {listing(twice)}. Each was read, and numbered.")
    candidates = [
        Candidate(name, partial(_read_source, member, f"{path}/{name}" if path else name), member.aside)
        for name, member in named_members(source).items()
        if not member.words
    ]
    try:
        pieces = read_found(candidates, "element", context, "give variable=")
        if len(pieces) > 1 and not _are_subjects(pieces, source):
            raise InputError("It holds several sets of data.")
        pieces = merging.without_copies(pieces, "element", context)
        data = merging.merged(pieces, "element", context, [own for own in source.members if own.words])
    except InputError as error:
        # Members of one shape are likely to be subjects, to all of whom the error's own options apply.
        widths = {_width(leaf.part) for leaf in source.leaves() if leaf.part is not None}
        if len(holding_data(source)) < 2 or (
            len(widths) == 1 and (error.likely or isinstance(error, NoLayout))
        ):
            raise
        asked = ask_variable(str(error), source, path)
        raise type(error)(*asked.args, likely=asked.likely + error.likely) from None
    numbered = len(pieces) == len(source.members) and not given_names
    if numbered and all(piece.data.subjects is None for piece in pieces):
        return replace(data, subjects=None)
    return _with_lone_subject(data, pieces[0].name) if outermost and not numbered else data


def _with_lone_subject(data: Draft, name: str) -> Draft:
    """Name a lone subject after its file or element."""
    return replace(data, subjects=[name]) if data.subjects is None and data.n_subjects == 1 else data


def _interpret(source: Source, name: str, context: Context) -> Draft:
    data = _read_source(source, source.name, context, outermost=True)
    _heed_name(name, source, data, context, short=False)
    return data


def _checked(found: Draft, context: Context, similarity: bool | None, squared: bool) -> Proximities:
    """Make `Proximities` of what was read, unless its values look wrong, and warn of gaps in the design."""
    derived = found.origin is not Origin.PAIRS
    if derived and (similarity or squared):
        option = "squared" if squared else "similarity"
        raise InputError(f"{option}=True does not apply: this layout always gives dissimilarities.")
    found = replace(found, notes=list(dict.fromkeys([*context.notes, *found.notes])))
    similarity = False if derived else similarity
    data = from_draft(found, similarity, squared)
    if not derived and not data._pairs_by_subject.any():
        raise InputError("It holds no value for any pair.")
    check_study(found, data.objects, data.subjects, context)
    data, warnings = without_absent_subjects(data)
    warnings += gaps(data)
    context.warnings.extend(warnings)
    return data._changed(notes=(*data.notes, *warnings))


@offers_readings(Proximities._as_reading)
def read(
    paths: Paths,
    *,
    layout: str | None = None,
    similarity: bool | None = None,
    squared: bool = False,
    missing: Missing = None,
    columns: Columns = None,
    subject: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: Choice = None,
    variable: Choice = None,
    separator: str | None = None,
) -> Proximities:
    """Read proximities from a file, several files, or a folder.

    Print the result to see what was found and what was left out. Where a file could be read in two ways,
    an `InputError` offers the options that work, in its message and in its `readings`.

    Parameters
    ----------
    paths : path, or list of paths
        Delimited text, JSON, workbooks, or SPSS, Stata, R, MATLAB, NumPy, Parquet or Feather files; plain,
        compressed, in a zip archive or in a folder.
    layout : str, optional
        "long", "wide", "pair-rows", "stacked", "matrix", "condensed", "flat-squares", "profiles", "napping"
        or "sorting"; for three axes, "subjects-first" or "subjects-last". By default the file shows it.
    similarity : bool, optional
        Whether larger values mean more alike. If not given, the values are taken as dissimilarities,
        and those that look like similarities are refused.
    squared : bool
        Whether the values are squared distances already, such as 1 − r or crossnobis distances.
    missing : number, str or list of them, optional
        Codes for a missing value, besides an empty cell, NA, NaN and a full stop. `[]` says that every number
        is data, however far it lies from the others, and `[99, "only"]` says so of every other number.
    columns : list or dict, optional
        The columns of a long table (subject, item1, item2, value) or of profiles (subject, item, and
        any attributes); for the wide and stacked layouts, the subject's column, then any columns to read.
        `{"weight": name}` adds a long table's column of weights.
    subject : str, optional
        The column that names the subjects, or "" if none does.
    where : dict, optional
        Keep only the rows that hold these values in these columns: `{"block": "main", "wave": [1, 2]}`.
    sheet, variable : name or list of names, optional
        The sheets of a workbook, or the variables of an R, MATLAB, NumPy or JSON file, to read. A path such
        as "study/after" leads into lists and structs, and * in it stands for any text.
    separator : str, optional
        The character between the cells of a text file. By default it is found from the file.
    """
    check_kind(similarity, squared)
    if layout is not None and (not isinstance(layout, str) or layout not in LAYOUTS):
        raise InputError(f"layout= must be one of {listing(LAYOUTS)}, not {layout!r}.")
    files = listed_paths(paths)
    kind, columns = False if squared else similarity, with_subject(columns, subject)
    context = Context(layout, kind, MissingCodes.of(missing), columns, conditions(where))
    choices = {"sheet": sheet, "variable": variable}
    reader = Reader(_interpret, choices, separator, merging.merged, merging.without_copies, SECOND_CHOICE)
    pieces = reader.pieces(files, context)
    found = _with_lone_subject(merging.merged(pieces, "file", context), pieces[0].name)
    with located(str(files[0]) if len(files) == 1 else ""):
        data = _checked(merging.without_summaries(found, context), context, similarity, squared)
    context.issue_warnings()
    return data
