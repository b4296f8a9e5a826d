"""ALSCAL fits squared distances, by S-stress."""

from dataclasses import replace

from pyindscal._core.registry import RSQ, FitMeasure, Method, Work
from pyindscal._methods.alscal.diagnostics import printed_weights, summary_tables
from pyindscal._methods.alscal.estimator import ALSCAL, constraints, disparities, drops_cells

METHOD = Method(
    estimator=ALSCAL,
    loss_name="S-stress",
    loss_meaning="the misfit of the squared distances to the squared disparities",
    disparities=disparities,
    fit=RSQ,
    better_fits=(
        FitMeasure(
            "own RSQ",
            "own_rsq",
            lambda solution: solution.statistics["own_rsq"],
            "accounts for {share} of the variance of the transformed answers (own RSQ). Its {loss} and its "
            "RSQ "
            "are not a safe guide, as a degenerate map does well by them",
            "Own RSQ, also drawn as a bar, is the share of the variance of the transformed answers that the "
            "distances account for. Stress and RSQ are those of Young’s program, which also count the cells "
            "that hold no data as perfectly fitted.",
        ),
        replace(
            RSQ, column="generalised_rsq", overall=lambda solution: solution.statistics["generalised_rsq"]
        ),
    ),
    source=Work(
        "Takane, Young & de Leeuw, 1977",
        "Takane, Y., Young, F. W., & de Leeuw, J. (1977). Nonmetric individual differences multidimensional "
        "scaling: An alternating least squares method with optimal scaling features. "
        "Psychometrika, 42, 7–67.",
    ),
    labels_axes=True,
    summary_tables=summary_tables,
    printed_weights=printed_weights,
    drops_cells=drops_cells,
    constraints=constraints,
)
