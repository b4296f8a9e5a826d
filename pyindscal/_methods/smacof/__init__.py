"""SMACOF fits distances, by stress."""

from pyindscal._core.registry import RSQ, Method, Work
from pyindscal._methods.smacof.estimator import SMACOF, constraints
from pyindscal._methods.smacof.options import cells

METHOD = Method(
    estimator=SMACOF,
    loss_name="stress-1",
    loss_meaning="the misfit of the distances to the disparities",
    cells=cells,
    constraints=constraints,
    fit=RSQ,
    source=Work(
        "de Leeuw & Heiser, 1980",
        "de Leeuw, J., & Heiser, W. J. (1980). Multidimensional scaling with restrictions on the "
        "configuration. In P. R. Krishnaiah (Ed.), Multivariate analysis V (pp. 501–522). North-Holland.",
    ),
    importance_note="The importances add up to 1 - stress², the fitted share of the disparities' sum of "
    "squares. That is more than rsq, which is a share of their variance.",
)
