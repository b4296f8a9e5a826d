"""Unfolding puts people and items in one map, by penalised stress."""

import pandas as pd

from pyindscal._core.registry import Constraints, FitMeasure, Method, Work
from pyindscal._core.solution import Solution
from pyindscal._methods.unfolding.estimator import Unfolding, disparities
from pyindscal._utils.errors import counted
from pyindscal._utils.text import Block


def _summary_tables(solution: Solution) -> list[Block]:
    discarded = int(solution.statistics["degenerate_starts"])
    people = pd.concat([solution.ideal_points, solution.subject_fit.drop(columns="fit")], axis=1)
    return [
        f"{counted(discarded, 'start')} ended in a degenerate map." if discarded else "",
        ("Share of the squared distances on each dimension", solution.importance),
        ("Items", pd.concat([solution.configuration, solution.object_fit], axis=1)),
        ("Ideal points and fit of the people", people),
        "rsq is the squared correlation of a person's disparities with their distances, and spearman the "
        "rank "
        "correlation of their answers with them. The overall figures are their means.",
    ]


METHOD = Method(
    estimator=Unfolding,
    loss_name="penalised stress",
    loss_meaning="the root of the stress times a penalty on disparities that vary little",
    disparities=disparities,
    constraints=lambda params: Constraints.of_points(params.get("fixed")),
    fit=FitMeasure(
        "RSQ",
        "rsq",
        lambda solution: solution.statistics["rsq"],
        "accounts on average for {share} of the variance of a person’s transformed answers (RSQ), with "
        "{loss}",
        "RSQ, also drawn as a bar, is the share of the variance of a person’s transformed answers that their "
        "distances account for; 1 is perfect.",
    ),
    source=Work(
        "Busing, Groenen & Heiser, 2005",
        "Busing, F. M. T. A., Groenen, P. J. F., & Heiser, W. J. (2005). Avoiding degeneracy in "
        "multidimensional unfolding by penalizing on the coefficient of variation. Psychometrika, 70, 71–98.",
    ),
    summary_tables=_summary_tables,
)
