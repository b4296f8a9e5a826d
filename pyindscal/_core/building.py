"""Label a fit's numbers, and gather its warnings, into a `Solution`."""

from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.degeneracy import fit_warnings, flat_transformation_warnings
from pyindscal._core.options import Options
from pyindscal._core.problem import Diagnostics, Problem
from pyindscal._core.registry import method_named
from pyindscal._core.search import Found
from pyindscal._core.solution import Solution
from pyindscal._data.dataset import Dataset
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.preparation import Remarks
from pyindscal._numerics.record import Array


def build_solution(
    data: Dataset, options: Options, problem: Problem, found: Found, remarks: Remarks, *, kept: bool = True
) -> Solution:
    """Measure a problem's best fit. A solution that is not `kept` will never have to recognise its data."""
    fit, params = found.fit, options.params()
    diagnostics = problem.describe(fit)
    anchored = method_named(options.method).constraints(params).anchored
    warnings = [
        *flat_transformation_warnings(problem.kept_variation(fit), data),
        *remarks.warnings,
        *options.remarks.warnings,
        *diagnostics.warnings,
        *fit_warnings(data, options.geometry, fit, anchored),
    ]
    notes = [*data._fit_notes(), *remarks.notes, *options.remarks.notes]
    return labelled_solution(
        data,
        found,
        diagnostics,
        problem.importance(fit),
        Remarks(tuple(notes), tuple(warnings)),
        method=options.method,
        params=params,
        _fingerprint=Fingerprint.of(data).stored() if kept else None,
        _source=data if kept else None,
    )


def labelled_solution(
    data: Dataset, found: Found, diagnostics: Diagnostics, importance: Array, remarks: Remarks, **fields: Any
) -> Solution:
    """Put the data's labels on the numbers. `fields` are the `method`, its `params`, and any others."""
    fit, sides = found.fit, data._sides
    objects, subjects = pd.Index(data.objects, name="object"), pd.Index(data.subjects, name="subject")
    rows = pd.Index(sides["rows"], name="row") if "rows" in sides else subjects
    dimensions = pd.Index([f"dim{a + 1}" for a in range(fit.configuration.shape[1])])

    def table(values: Array | None, index: pd.Index) -> pd.DataFrame | None:
        return None if values is None else pd.DataFrame(values, index, dimensions, copy=True)

    shares = diagnostics.object_loss / (diagnostics.object_loss.sum() or 1.0)
    by_subject = diagnostics.subject_fit
    made = {
        "configuration": table(fit.configuration, objects),
        "weights": table(fit.weights, subjects),
        "ideal_points": table(fit.ideal_points, rows),
        "stimulus_weights": table(fit.stimulus_weights, objects),
        "loss": float(fit.loss),
        "loss_name": method_named(fields["method"]).loss_name,
        "statistics": {name: float(value) for name, value in diagnostics.statistics.items()},
        "subject_fit": pd.DataFrame(np.column_stack([*by_subject.values()]), subjects, [*by_subject], float),
        "object_fit": pd.DataFrame({"loss_share": shares, **diagnostics.object_fit}, objects, dtype=float),
        "row_fit": pd.DataFrame(diagnostics.row_fit, rows) if "rows" in sides else None,
        "importance": pd.DataFrame(importance, dimensions.rename("dimension"), ["importance"]),
        "history": fit.history,
        "n_iter": len(fit.history),
        "converged": fit.stop.converged,
        "start_losses": found.start_losses,
        "warnings": list(dict.fromkeys(remarks.warnings)),
        "_notes": list(remarks.notes),
        "_metrics": fit.metrics,
        "_kind": type(data),
    }
    return Solution(**made | fields)
