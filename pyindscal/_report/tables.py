"""A study's tables as rows of text, cut to a length that a page can hold."""

from dataclasses import dataclass

import pandas as pd

from pyindscal._analysis.study import Study
from pyindscal._utils.text import formatted

_MOST_ROWS = 300
_MOST_DIMENSIONS = 10
# Pixels: half of the narrowest page with two columns, a character in a wide font, a cell's padding, a bar.
_HALF_PAGE, _CHARACTER, _PADDING, _BAR = 475, 8.7, 15, 48
_PHONE, _SMALLER = 300, 0.85  # pixels within the narrowest margins, and the size of type there
_LONGEST_WORDS = 24  # characters; past this a label is left to wrap
_HEADINGS = {
    "congruence_low": "Congruence, 5th percentile",
    "difference_se": "SE of gap",
    "error_se": "SE",
    "n": "n",
    "own_rsq": "Own RSQ",
    "own_sstress": "Own S-stress",
    "generalised_rsq": "Generalised RSQ",
    "generalised_sstress": "Generalised S-stress",
    "pvalue": "p",
    "r2": "R²",
    "rsq": "RSQ",
    "sstress": "S-stress",
}


@dataclass(frozen=True)
class PageTable:
    corner: str
    headings: list[str]
    wordy: list[bool]  # which columns hold words and not numbers
    rows: list[tuple[str, list[str], float | None]]  # label, cells, and the length of a bar from 0 to 1
    note: str

    @property
    def wide(self) -> bool:
        """Whether half the page is too narrow."""
        return self._width + (0 if self.rows[0][2] is None else _BAR) > _HALF_PAGE

    @property
    def stacked(self) -> bool:
        """Whether a phone is too narrow, even in smaller type, so that each row must take several lines."""
        return self._width * _SMALLER > _PHONE

    @property
    def _width(self) -> float:
        """In pixels, without any bar. Headings wrap at their spaces."""
        columns = zip(*([label, *cells] for label, cells, _ in self.rows), strict=True)
        characters = [
            max(1.1 * max(map(len, heading.split(" "))), min(max(map(len, cells)), _LONGEST_WORDS))
            for heading, cells in zip([self.corner, *self.headings], columns, strict=True)
        ]
        return _CHARACTER * sum(characters) + _PADDING * len(characters)


def tables(study: Study) -> dict[str, PageTable]:
    solution, boot = study.solution, study.bootstrap
    dims = list(solution.configuration)[:_MOST_DIMENSIONS]
    cut = f"The first {len(dims)} dimensions are shown. " if len(dims) < study.shape[2] else ""

    fits, fit = solution.subject_fit, study.subject_fit
    subjects = solution.weights[dims if study.geometry.weighted else []].copy()
    if study.solution._subjects_are_points:
        subjects = pd.DataFrame(solution._average_ideal_points)[dims].copy()
    if (printed := study.printed_weights) is not None:
        subjects = printed[0].iloc[:, : len(dims)].copy()
    if study.groups is not None:
        subjects.insert(0, "group", study.groups)
    further = [name for name in fits if name not in ("fit", fit.name) and "_dim" not in name]
    for name in [*(name for name in further if not _same_for_all(fits[name])), fit.name]:
        subjects[name] = fits[name]

    objects = solution.average_configuration[dims].copy()
    if boot is not None:
        columns = [name + end for name in dims for end in ("", "_se")]
        objects = boot._on_average().table[columns].assign(**objects)
    shares = solution.object_fit["loss_share"]
    objects = objects.join(solution.object_fit.drop(columns="loss_share")).assign(loss_share=shares)

    axes = solution.importance
    if not study.importance_adds_up:
        axes = (axes / (axes["importance"].sum() or 1.0)).set_axis(["share"], axis=1)
    axes = axes if boot is None else axes.join(boot._axes)
    who = "Person" if solution._subjects_are_points else "Subject"
    what = study.data._object_noun.capitalize()
    found = {
        "subjects": _worst_rows(subjects, -fit, who, cut, fit),
        "objects": _worst_rows(objects, shares, what, cut, shares / (shares.max() or 1.0)),
        "dimensions": _table(axes.rename(lambda name: name.removeprefix("dim")), "Dimension"),
    }
    if (rows := solution.row_fit) is not None:
        table = pd.DataFrame(solution._average_ideal_points)[dims].join(rows.drop(columns="fit"))
        found["rows"] = _worst_rows(table, -rows["fit"], "Row", cut)
    if study.comparison is not None:
        found["groups"] = _first_rows(study.comparison.table, "Group")
    if study.properties is not None:
        directions = study.properties._arrows.drop(columns="r2").astype(float)
        found["properties"] = _first_rows(study.properties.table.assign(**directions), "Property")
    if study.scan is not None:
        found["scan"] = _first_rows(study.scan.table, "Dimensions")
    return found


def _same_for_all(column: pd.Series) -> bool:
    return len(column) > 1 and formatted(column.to_frame()).iloc[:, 0].nunique() == 1


def _first_rows(table: pd.DataFrame, corner: str) -> PageTable:
    note = f"The first {_MOST_ROWS} of {len(table):,} rows." if len(table) > _MOST_ROWS else ""
    return _table(table.head(_MOST_ROWS), corner, note)


def _worst_rows(
    table: pd.DataFrame, misfit: pd.Series, corner: str, note: str, bars: pd.Series | None = None
) -> PageTable:
    if len(table) > _MOST_ROWS:
        note += f"These are the {_MOST_ROWS} that fit worst, of {len(table):,}."
        table = table.iloc[(-misfit.to_numpy()).argsort(kind="stable")[:_MOST_ROWS]]
    return _table(table, corner, note, bars)


def _table(table: pd.DataFrame, corner: str, note: str = "", bars: pd.Series | None = None) -> PageTable:
    cells = formatted(table)
    lengths = {} if bars is None else bars.clip(0, 1).to_dict()
    rows = [
        (str(label), list(map(str, row)), lengths.get(label)) for label, *row in cells.itertuples(name=None)
    ]
    wordy = [kind.kind not in "fiu" for kind in table.dtypes]
    return PageTable(corner, [_heading(name) for name in table], wordy, rows, note)


def _heading(name: str) -> str:
    if name.startswith("rescaled_"):
        return f"Rescaled dim\u00a0{name.removeprefix('rescaled_dim')}"
    if name.startswith("dim"):
        return "SE" if name.endswith("_se") else f"Dim\u00a0{name[3:]}"
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())
