"""Write one HTML page, and its figures, from a solution and the results of inference."""

import contextlib
import os
from pathlib import Path
from typing import Any

from pyindscal._analysis.default import Analysis
from pyindscal._analysis.study import Study
from pyindscal._core.solution import Solution
from pyindscal._inference.bootstrap import Bootstrap
from pyindscal._inference.dimensions import Scan
from pyindscal._inference.groups import GroupComparison
from pyindscal._inference.matching import Labelling
from pyindscal._inference.permutation import PermutationTest
from pyindscal._inference.properties import Properties
from pyindscal._inference.result import issued
from pyindscal._report.figures import FIGURE_NAMES, fonts_for, pictures
from pyindscal._report.page import page
from pyindscal._utils.errors import InputError
from pyindscal._utils.files import check_writable, write_atomically
from pyindscal.plots._images import Images, ImageSource


def report(
    solution: Solution | Analysis,
    data: Any = None,
    path: str | os.PathLike[str] | None = None,
    *,
    bootstrap: Bootstrap | None = None,
    scan: Scan | None = None,
    permutation: PermutationTest | None = None,
    groups: GroupComparison | Labelling | None = None,
    properties: Properties | None = None,
    checks: bool = True,
    person: Labelling | None = None,
    images: ImageSource | None = None,
) -> Path:
    """Write one HTML page that opens offline, and return its path.

    The figures are also saved as SVG and PNG, in the folder `<stem>-figures` beside the page. An earlier
    report of this name is replaced whole, with its figures, or not at all.

    Parameters
    ----------
    solution : Analysis or Solution
        An `Analysis` stands for the data too, so the path may follow it: `report(analysis, "report.html")`.
        The page then gives its choices and their reasons.
    data : Proximities, or anything that it takes
        The data that were fitted.
    path : str or Path
        Ends in `.html` or `.htm`. Missing folders are made.
    bootstrap, scan, permutation, properties : optional
        The results of `bootstrap`, `scan_dimensions`, `permutation_test` and `fit_properties`.
    groups : optional
        The result of `compare_groups`. A dict, Series or list of each subject's group marks the groups in
        the figures and tables, with no test.
    checks : bool
        Check whether the axes can be named, and whether a classical method's map depends on the use of the
        scale. What is found stands in the page, and what calls for another fit is issued as a warning.
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, for the checks and the noise ceiling. By default, as a result above was told.
    images : folder, or dict from label to file, optional
        Draws each object as its picture, as in `plots.configuration`.
    """
    analysis = None
    if isinstance(solution, Analysis):
        if data is not None and path is not None:
            raise InputError("An Analysis holds its data, so give only the path: report(analysis, 'x.html').")
        analysis, path = solution, data if path is None else path
        solution, data = analysis.solution, analysis.data
    elif data is None or path is None:
        raise InputError("A solution needs its data and a path: report(solution, data, 'report.html').")
    path = _page_path(path)
    study = Study.of(
        solution, data, bootstrap, scan, permutation, groups, properties, checks, person, analysis
    )
    issued(list(study.checks._warnings) if study.checks else [])
    files = report_files(study, path, images)
    folder = _folder(path)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    figures = [folder / f"{name}.{kind}" for name in FIGURE_NAMES for kind in ("svg", "png")]
    try:
        write_atomically(files, remove=figures)
    except BaseException:
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise
    return path


def report_files(study: Study, path: Path, images: ImageSource | None = None) -> dict[Path, bytes | str]:
    """What `report` would write, with the page last. Nothing is written, and no folder is made."""
    folder = _folder(path)
    fonts = fonts_for(study)
    thumbnails = Images.of(images, study.solution._objects)
    drawn = pictures(study, fonts, thumbnails)
    files: dict[Path, bytes | str] = {}
    for picture in drawn:
        files |= {folder / f"{picture.name}.svg": picture.svg, folder / f"{picture.name}.png": picture.png}
    return files | {path: page(study, drawn, fonts, folder.name, thumbnails)}


def _page_path(given: object) -> Path:
    """Only an HTML name is taken, so that a slip cannot put the page in the place of the data."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"path must be a file name such as 'report.html', not {type(given).__name__}.")
    path = Path(given).expanduser()
    check_writable(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"path must name an HTML file, but {str(path)!r} does not end in .html.")
    check_writable(_folder(path) / "configuration.svg")
    return path


def _folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}-figures")
