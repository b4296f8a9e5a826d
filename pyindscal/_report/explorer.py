"""Gather what the page's script needs to draw the map and the weights."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from pyindscal._analysis.study import Study
from pyindscal._core.joint_map import remote
from pyindscal._inference.views import axis_shares, subject_stretches
from pyindscal._numerics.record import Array
from pyindscal._report.planes import category_labels, separating_planes
from pyindscal.plots._images import Images
from pyindscal.plots._maps import MOST_ARROWS, MOST_REGIONS, axis_titles, region_colours
from pyindscal.plots._points import classes_of
from pyindscal.plots._style import COLOURS


def explorer(study: Study, images: Images) -> dict[str, Any]:
    """The objects come first among the points, and then any ideal points."""
    solution, (_, n, r) = study.solution, study.shape
    tables = [table for table in (solution.configuration, solution.ideal_points) if table is not None]
    X, average = np.concatenate(tables), solution._average_stretch
    found: dict[str, Any] = {
        "objects": n,
        "names": [str(name) for table in tables for name in table.index],
        "points": _rounded(X),
        "average": _rounded(average),
        "titles": axis_titles(range(r), axis_shares(solution)),
        "colours": COLOURS,
        "pictures": [_address(images.found[o]) if o in images.found else 0 for o in solution._objects],
        "remote": (n + np.flatnonzero(remote(X[n:] @ average, X[:n] @ average))).tolist()
        if len(X) > n
        else [],
        "arrows": [],
        "categories": [],
    }
    if study.properties is not None:
        arrows = study.properties._arrows.astype(float).nlargest(MOST_ARROWS, "r2")
        tips = arrows.iloc[:, :r].to_numpy() * np.sqrt(arrows[["r2"]].to_numpy())
        found["arrows"] = list(zip(map(str, arrows.index), _rounded(tips), strict=True))
        for name, plane in separating_planes(study).items():
            marks = _marks(category_labels(study, name))
            found["categories"].append({"name": name, "plane": [a - 1 for a in plane], **marks})
    return found | _regions(study) | _subjects(study)


def _regions(study: Study) -> dict[str, Any]:
    """Give each object's r × r matrix, whose part for a plane is the shape of its ellipse there."""
    if study.bootstrap is None:
        return {}
    (_, n, r), regions = study.shape, study.bootstrap._on_average()
    shapes = (np.diff(regions._intervals) / 2) ** 2 if r == 1 else regions._regions(tuple(range(r)))
    found = {"regions": _rounded(shapes, 4)}
    if r > 1 and n <= MOST_REGIONS:
        centres = study.solution.average_configuration.to_numpy()[:, :2]
        found["regionColours"] = region_colours(centres, shapes[:, :2, :2]).tolist()
    return found


def _subjects(study: Study) -> dict[str, Any]:
    """Give the subjects, if each sees a map of their own shape."""
    solution, (m, _, r) = study.solution, study.shape
    W = solution.weights.to_numpy()
    if min(m, r) == 1 or not study.geometry.weighted or solution.stimulus_weights is not None or W.min() < 0:
        return {}
    return {
        "subjects": [str(name) for name in solution.weights.index],
        "weights": _rounded(W),
        "stretches": None
        if solution._metrics is None
        else _rounded(subject_stretches(solution, np.arange(m)), 4),
        "groups": None if study.groups is None else _marks(study.groups),
    }


def _marks(labels: Sequence[str]) -> dict[str, Any]:
    classes = classes_of(labels)
    return {"classes": list(classes), "members": np.argmax(list(classes.values()), axis=0).tolist()}


def _rounded(values: Array, digits: int = 6) -> list[Any]:
    """Keep significant digits, since given axes may differ so much in size that decimals would lose one."""
    return np.reshape([float(f"{x:.{digits}g}") for x in values.ravel().tolist()], values.shape).tolist()


def _address(image: Image.Image) -> str:
    image.save(file := io.BytesIO(), "WEBP", quality=75, method=2)
    return f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
