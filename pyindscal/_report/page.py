"""Fill the page's template."""

import base64
import hashlib
import math
from importlib import resources
from itertools import combinations
from typing import Any

import jinja2
import numpy as np

from pyindscal._analysis.conclusion import conclude
from pyindscal._analysis.findings import quoted
from pyindscal._analysis.study import Study
from pyindscal._inference.sampling import some_of
from pyindscal._inference.views import MOST_OBJECTS, axis_shares, subject_stretches
from pyindscal._report.figures import Fonts, Picture, planes
from pyindscal._report.methods import methods, references
from pyindscal._report.tables import tables
from pyindscal._utils.errors import counted
from pyindscal._utils.short_labels import shown
from pyindscal._utils.text import percent

_OBJECTS_OFFERED, _SUBJECTS_OFFERED = 1500, 2000  # by the picker
_DECIMALS = 4  # of values of at most 1: far below a pixel


def page(study: Study, pictures: list[Picture], fonts: Fonts, folder: str) -> str:
    """The HTML, which holds all that it shows. `folder` is the name of the figures' folder."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_shipped),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "percent": percent, "quoted": quoted}
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    (m, n, r), choices = study.shape, picker(study)
    script = (_shipped("picker.js") if choices else "") + _shipped("print.js")
    html = environment.get_template("page.html").render(
        study=study,
        solution=study.solution,
        m=m,
        n=n,
        r=r,
        conclusion=conclude(study),
        pictures={picture.name: picture for picture in pictures},
        maps=[picture for picture in pictures if picture.name.startswith("configuration")],
        weight_plots=[picture for picture in pictures if picture.name.startswith("weights")],
        stimulus_plots=[picture for picture in pictures if picture.name.startswith("stimulus")],
        axis_shares=axis_shares(study.solution) is not None,
        tables=tables(study),
        picker=choices,
        n_planes=math.comb(r, 2),
        methods=methods(study),
        references=references(study),
        most_objects=MOST_OBJECTS,
        missing_glyphs=fonts.missing,
        folder=folder,
        style=_shipped("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return html.encode(errors="replace").decode()  # a file name may hold bytes that are not text


def _shipped(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


def picker(study: Study) -> dict[str, Any] | None:
    """Gather what the script needs to redraw the map for one subject, unless all see the same shape."""
    solution, (m, n, r) = study.solution, study.shape
    if r == 1 or not (study.geometry.weighted and solution._has_subject_maps):
        return None
    objects, subjects = some_of(n, _OBJECTS_OFFERED), some_of(m, _SUBJECTS_OFFERED)
    shown_dims = max(map(max, planes(r)))
    used = shown_dims if study.geometry.fixes_axes else r
    X = solution.configuration.to_numpy()[objects, :used]
    units = np.abs(X).max(axis=0)  # given axes may differ so much in size that rounding would lose one
    T = np.concatenate([solution._average_stretch[None], subject_stretches(solution, subjects)])
    T = units[:, None] * T[:, :used, :shown_dims]
    largest = np.abs(T).max(axis=(1, 2), keepdims=True)
    average, *personal = (T / np.where(largest > 0, largest, 1.0)).round(_DECIMALS).tolist()
    weights = solution.weights.to_numpy()[subjects, :shown_dims]
    notes = []
    if len(objects) < n:
        notes.append(f"{len(objects):,} of {n:,} objects are shown.")
    if len(subjects) < m:
        notes.append(f"The list holds a sample of {len(subjects):,} of {m:,} subjects.")
    names = shown(solution.configuration.index)
    return {
        "objects": [names[i] for i in objects],
        "subjects": [str(name) for name in solution.weights.index[subjects]],
        "points": (X / np.where(units > 0, units, 1.0)).round(_DECIMALS).tolist(),
        "average": average,
        "stretches": personal,
        "weights": [[f"{w:.3g}" for w in row] for row in weights],
        "planes": list(combinations(range(1, shown_dims + 1), 2)),
        "note": " ".join(notes),
    }
