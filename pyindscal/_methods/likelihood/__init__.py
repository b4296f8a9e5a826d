"""LikelihoodMDS predicts the answers from the map."""

from dataclasses import replace

from pyindscal._core.registry import FitMeasure, Method, Work
from pyindscal._data.triplets import Triplets
from pyindscal._methods.likelihood import choice_fits
from pyindscal._methods.likelihood.estimator import CURVE, LikelihoodMDS, cells

_OF_VALUES = Method(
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
_OF_CHOICES = replace(
    _OF_VALUES,
    loss_meaning="minus the log probability of the choices, over that of guessing, raised a little where "
    "points lie far out or subjects' weights are unusual",
    cells=choice_fits.cells,
    metrics=choice_fits.metrics,
    predicts_choices=True,
    sentence="Of the pairs that a trial offers, each was taken to be chosen with a probability in "
    "proportion to exp(−distance)",
    fit=FitMeasure(
        "fit",
        "fit",
        lambda solution: solution.statistics["held_out"],
        "predicts {share} of the choices that were held out, where guessing predicts {chance}",
        "Fit is the share of a subject’s choices that are the likeliest in the model. These choices were "
        "fitted, so it is a little higher than for new ones.",
    ),
    source=Work(
        "with the choice rule of Luce, 1959",
        "Luce, R. D. (1959). Individual choice behavior: A theoretical analysis. Wiley.",
    ),
    parameter_columns=(),
)
METHOD = replace(_OF_VALUES, for_other_data={Triplets: _OF_CHOICES})
