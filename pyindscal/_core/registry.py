"""The methods by name. A method's package is loaded when it is first asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

# Each module has the estimator under this name, and its record as `METHOD`.
MODULES = {
    "INDSCAL": "pyindscal._methods.indscal",
    "ALSCAL": "pyindscal._methods.alscal",
    "SMACOF": "pyindscal._methods.smacof",
    "LikelihoodMDS": "pyindscal._methods.likelihood",
    "Unfolding": "pyindscal._methods.unfolding",
    # A name that ends in a dot stands for all that begin so. Their records are in the dict `METHODS`.
    "rcompat.": "pyindscal.rcompat._records",
}


@dataclass(frozen=True)
class Work:
    """A publication, as it is cited in the text and as it stands in a list of references."""

    citation: str
    entry: str


@dataclass(frozen=True)
class FitMeasure:
    """The figure from 0 to 1 by which a report tells how good a fit is."""

    name: str
    column: str  # of `subject_fit`
    overall: Callable[[Any], float]  # takes a `Solution`
    finding: str  # follows "A map in 2 dimensions", with {share}, {loss}, {chance} and {on_average}
    explanation: str  # of a subject's figure


MEAN_FIT = FitMeasure(
    "fit",
    "fit",
    lambda solution: solution.subject_fit["fit"].mean(),
    "has {on_average}a fit of {share} ({loss})",
    "Fit is the share of a subject’s sum of squares that the model accounts for; 1 is perfect.",
)
RSQ = FitMeasure(
    "RSQ",
    "rsq",
    lambda solution: solution.statistics["rsq"],
    "accounts {on_average}for {share} of the variance of the transformed data (RSQ), with {loss}",
    "RSQ, also drawn as a bar, is the share of the variance of a subject’s transformed data that the model "
    "accounts for; 1 is perfect.",
)


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """What a fit's options held or allowed, as far as that bears on how its solution is read."""

    anchored: bool = False  # the axes were given, so they were neither turned, sorted nor reflected
    from_variables: bool = False  # the map was made of outside variables
    points_held: bool = False
    all_points_held: bool = False
    weights_held: bool = False  # those of some subjects
    others_held: bool = False  # anything but the objects' points
    signed_weights: bool = False

    @classmethod
    def of_points(cls, fixed: list[list[float | None]] | None) -> "Constraints":
        """Describe a map in which these points were held. A free one has no coordinates."""
        if fixed is None:
            return cls()
        return cls(anchored=True, points_held=True, all_points_held=all(None not in point for point in fixed))


@dataclass(frozen=True, kw_only=True)
class Method:
    """What solutions, plots, reports and the command line need to know of a method.

    A solution stores neither the transformed data nor the model's distances, which are as large as the data.
    `disparities(solution, data)` rebuilds both from data in the solution's order. Each is m × n × n, and they
    are on one scale, as distances and not their squares. A disparity is NaN where the cell was left out of
    the loss, and the disparities are symmetric unless the method fitted the two cells of a pair apart.
    A method that works on lists of pairs gives `cells(solution, data)` instead, which returns `Cells`.
    For `Preferences`, each is tables × rows × columns.
    """

    estimator: Any  # a subclass of `Estimator`
    loss_name: str
    loss_meaning: str  # follows "The loss was <name>, "
    disparities: Callable[[Any, Any], tuple[Any, Any]] | None = None
    cells: Callable[[Any, Any], Any] | None = None
    predicts_values: bool = False  # True if `cells` gives values and their predictions, and not distances
    predicts_choices: bool = False  # True if those values are 0 and 1, and the predictions are probabilities
    fit: FitMeasure = MEAN_FIT
    better_fits: tuple[FitMeasure, ...] = ()  # each takes the place of `fit` where a solution has its column
    source: Work | None = None
    sentence: str = ""  # on how the answers follow the map, for a methods paragraph; without its full stop
    importance_note: str = ""  # stands under the importances in the summary
    shepard_note: str = ""
    labels_axes: bool = False  # whether a weighted map gives each axis its importance, as a percentage
    hidden_options: tuple[str, ...] = ()  # entries of `params` that no user chose, and no summary lists
    parameter_columns: tuple[str, ...] = ()  # of `subject_fit`, if it holds parameters of the model
    constraints: Callable[[Mapping[str, Any]], Constraints] = lambda params: Constraints()
    # Each of these takes a solution.
    summary_tables: Callable[[Any], list[Any]] | None = None  # in place of the usual ones
    printed_weights: Callable[[Any], tuple[Any, str]] | None = None  # a report's table, and what it shows
    drops_cells: Callable[[Any, Any], bool] = lambda solution, data: False  # though they have a value
    # Takes a solution, its data and the places (a, b) in a metric, and gives each subject's estimate of those
    # entries with its covariance. It is for answers that are not values, which `axes` regresses itself.
    metrics: Callable[[Any, Any, Any, Any], Mapping[int, tuple[Any, Any]]] | None = None
    # The records that a solution takes in the place of this one, by the class of its data.
    for_other_data: Mapping[type, "Method"] = field(default_factory=dict)


def estimator_names() -> list[str]:
    return [name for name in MODULES if not name.endswith(".")]


def method_named(name: str) -> Method:
    """Look up a method's record. A `KeyError` says that there is none."""
    first, dot, _ = name.partition(".")
    module = import_module(MODULES[first + dot])
    return module.METHODS[name] if dot else module.METHOD
