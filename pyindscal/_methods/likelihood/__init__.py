"""LikelihoodMDS predicts the answers from the map."""

from pyindscal._core.registry import FitMeasure, Method, Work
from pyindscal._methods.likelihood.estimator import CURVE, LikelihoodMDS, cells

METHOD = Method(
    estimator=LikelihoodMDS,
    loss_name="misfit",
    loss_meaning="the share of the values' variance that is not predicted, raised a little where subjects' "
    "weights or curves are unusual",
    cells=cells,
    predicts_values=True,
    fit=FitMeasure(
        "fit",
        "fit",
        lambda solution: solution.statistics["rsq"],
        "accounts {on_average}for {share} of the variance of the values ({loss})",
        "Fit is the share of the variance of a subject’s values that the map predicts; 1 is perfect.",
    ),
    source=Work(
        "after Ramsay, 1977",
        "Ramsay, J. O. (1977). Maximum likelihood estimation in multidimensional scaling. Psychometrika, 42, "
        "241–266.",
    ),
    importance_note="The importances are the dimensions' shares of the squared distances, and add up to 1.",
    hidden_options=("level",),
    parameter_columns=CURVE,
)
