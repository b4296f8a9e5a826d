"""INDSCAL fits scalar products, by strain."""

from dataclasses import replace

from pyindscal._core.geometry import CARROLL_AND_CHANG
from pyindscal._core.registry import MEAN_FIT, Method
from pyindscal._methods.indscal.estimator import INDSCAL, disparities

METHOD = Method(
    estimator=INDSCAL,
    loss_name="strain",
    loss_meaning="the share of the scalar products' sum of squares that the model leaves unexplained",
    disparities=disparities,
    fit=replace(
        MEAN_FIT,
        overall=lambda solution: 1 - solution.loss,
        finding="accounts for {share} of the sum of squares of the scalar products ({loss})",
    ),
    source=CARROLL_AND_CHANG,
    importance_note="The importances add up to vaf.",
    shepard_note="INDSCAL fits scalar products, not these distances, so the points need not centre on it.",
    labels_axes=True,
    parameter_columns=("additive_constant",),
)
