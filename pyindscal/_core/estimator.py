"""What the estimators share: their common options, the stages of `fit`, and scikit-learn's protocol."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from pyindscal._core.building import build_solution
from pyindscal._core.geometry import EUCLIDEAN, GEOMETRIES, WEIGHTED, Geometry
from pyindscal._core.options import Options
from pyindscal._core.search import search, surplus_warnings
from pyindscal._core.transformation import transformation_of
from pyindscal._data.dataset import Dataset
from pyindscal._data.preparation import Remarks
from pyindscal._data.proximities import Proximities
from pyindscal._data.tables import start_configuration
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils import options as check
from pyindscal._utils.errors import warn

MOST_STARTS = 10_000
MOST_ITERATIONS = 10_000_000
_ONE_MATRIX = "There is one matrix, so the Euclidean model was fitted: every weight is 1."
_OUTPUTS = ("default", "pandas", "polars")


@dataclass(eq=False, repr=False)
class Estimator(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A scikit-learn transformer from data to weights, for which a sample is a subject.

    A subclass is a dataclass of its further options. It gives its name in `registry`, and writes `_options`.
    """

    _name: ClassVar[str]
    _datasets: ClassVar[tuple[type[Dataset], ...]] = (Proximities,)  # plain values are of the first kind
    _geometries: ClassVar[tuple[Geometry, ...]] = (WEIGHTED, EUCLIDEAN)
    _levels: ClassVar[tuple[str, ...]] = ("ratio",)
    _ties: ClassVar[tuple[str, ...]] = ()
    _needs_matrices: ClassVar[bool] = True  # False if it fits the rated pairs alone, with their weights

    n_components: int = 2
    _: KW_ONLY
    model: str = "indscal"
    level: str = "ratio"
    n_init: int | str = "auto"
    init: Any = None
    max_iter: int | None = None
    tol: float | None = None
    random_state: Any = 0
    n_jobs: int | None = None
    verbose: bool = False

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit `X`, a `Proximities` or anything that it takes. `y` is ignored.

        Sets `embedding_` (objects × dimensions), `weights_` (subjects × dimensions) and `solution_`.
        """
        for warning in self._fit_quietly(X).solution_.warnings:
            warn(warning)
        return self

    def _fit_quietly(self, X: Any) -> Self:
        """Fit, and leave it to the caller to issue the solution's warnings."""
        data = self._dataset(X)
        options = self._options(data)
        warnings = options.screen(data)
        problem, remarks = options.prepare(data)
        found = search(problem, options)
        warnings += surplus_warnings(data, options, problem, found.fit)
        self.solution_ = build_solution(data, options, problem, found, Remarks((), tuple(warnings)) + remarks)
        self._settled, self._scale, self._learnt = options, data._fitted_scale(), problem.learn(found.fit)
        return self._publish(found.fit)

    def _dataset(self, X: Any) -> Dataset:
        """Make data of a kind that this estimator takes."""
        return X if isinstance(X, self._datasets) else self._datasets[0]._coerce(X)

    def _dataset_as_fitted(self, X: Any) -> Dataset:
        """Do the same, taking plain values to be of the kind and on the scale of a fit, if there was one."""
        if not hasattr(self, "solution_"):
            return self._dataset(X)
        kind = type(X) if isinstance(X, self._datasets) else self.solution_._kind
        return kind._coerce(X, self._scale)

    def _options(self, data: Any) -> Options:
        """Check every option, and settle them for these data. `_common_options` gives most of the fields."""
        raise NotImplementedError

    def _common_options(self, data: Dataset) -> dict[str, Any]:
        """Check the options that all methods have, and give the fields of `Options`."""
        r = check.count(self.n_components, "n_components")
        data._check_dimensions(r)
        self._check_suits(data)
        asked = GEOMETRIES[check.choice(self.model, "model", [kind.name for kind in self._geometries])]
        geometry, notes = self._geometry_for(data, asked)
        given = self.get_params(deep=False)
        del given["n_jobs"], given["verbose"]
        return {
            "method": self._name,
            "given": given,
            "r": r,
            "geometry": geometry,
            "asked_geometry": asked,
            "transformation": transformation_of(given, self._levels, self._ties),
            "n_init": self._starts(),
            "init": None if self.init is None else start_configuration(self.init, data.objects, r),
            "max_iter": None
            if self.max_iter is None
            else check.count(self.max_iter, "max_iter", most=MOST_ITERATIONS),
            "tol": None if self.tol is None else check.number(self.tol, "tol", least=0),
            "random_state": self._seed(),
            "n_jobs": check.jobs(self.n_jobs),
            "verbose": check.flag(self.verbose, "verbose"),
            "remarks": Remarks(notes, tuple(self._idle_options())),
        }

    @classmethod
    def _check_suits(cls, data: Dataset) -> None:
        """Refuse data that this method cannot take, before any work is done."""
        if not isinstance(data, cls._datasets):
            cls._datasets[0]._refuse_other_kinds(data)
        if cls._needs_matrices:
            data._check_matrices(cls._name)

    def _geometry_for(self, data: Dataset, asked: Geometry) -> tuple[Geometry, tuple[str, ...]]:
        """Give the geometry to fit, with notes. One matrix can fix no weights, so it gets none."""
        if len(data) > 1 or asked is EUCLIDEAN:
            return asked, ()
        return EUCLIDEAN, (_ONE_MATRIX,)

    def _starts(self) -> int | None:
        if not isinstance(self.n_init, str):
            return check.count(self.n_init, "n_init", most=MOST_STARTS)
        check.choice(self.n_init, "n_init, unless a number,", ["auto"])
        return None

    def _seed(self) -> int | np.random.Generator | np.random.RandomState | None:
        if isinstance(self.random_state, np.random.Generator | np.random.RandomState | None):
            return self.random_state
        return check.count(self.random_state, "random_state", least=0)

    def _unmet_needs(self) -> dict[str, tuple[str, ...]]:
        """List the options that have no effect as things stand, under what they would need."""
        return {}

    def _idle_options(self) -> list[str]:
        return [
            f"{name}={getattr(self, name)!r} has no effect without {need}."
            for need, names in self._unmet_needs().items()
            for name in names
            if getattr(self, name) != getattr(type(self), name)
        ]

    def _possible_dimensions(self, data: Dataset) -> range:
        """Give the numbers of dimensions that these data and the other options allow."""
        return range(1, len(data.objects))

    def _publish(self, fit: Fit) -> Self:
        """Set the fitted attributes."""
        self.embedding_, self.weights_ = fit.configuration, fit.weights
        for name in ("metrics", "ideal_points", "stimulus_weights"):
            self.__dict__.pop(f"{name}_", None)
            if (values := getattr(fit, name)) is not None:
                setattr(self, f"{name}_", values)
        return self

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the weights: subjects × dimensions."""
        return self.fit(X)._as_output(self.weights_.copy(), self.solution_.weights.index)

    def transform(self, X: Any) -> Any:
        """The weights (subjects × dimensions) of new subjects in the fitted space.

        A subject's weights do not depend on who else is in `X`. Plain values are taken to be of the kind that
        was fitted, and similarities are converted as they were in the fit.
        """
        data, fit, _ = self._weigh(X)
        return self._as_output(fit.weights, data.subjects)

    def score(self, X: Any, y: object = None) -> float:
        """How well the fitted space serves these subjects, each with weights of their own. 1 is perfect.

        More dimensions always score higher: use `scan_dimensions` to choose their number.
        """
        return self._weigh(X)[2]

    def _weigh(self, X: Any) -> tuple[Any, Fit, float]:
        """Give the data of new subjects, their fit in the fitted map, and its score."""
        check_is_fitted(self, "solution_")
        data = self.solution_._kind._coerce(X, self._scale)._as_new(self.solution_._objects, self._scale)
        self._check_suits(data)
        problem, remarks = self._settled.prepare_new(data)
        for warning in remarks.warnings:
            warn(warning)
        fit = problem.weigh(self.embedding_, self._learnt)
        return data, fit, float(problem.score(fit))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns that `transform` returns: `dim1`, `dim2`, …"""
        check_is_fitted(self, "solution_")
        return np.array(list(self.solution_.weights), dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Have `transform` return an array ("default"), or a "pandas" or "polars" table.

        The rows of a pandas table are labelled by subject.
        """
        if transform is not None:  # `clone` carries over an attribute of this name
            self._sklearn_output_config = {"transform": check.choice(transform, "transform", _OUTPUTS)}
        return self

    def _as_output(self, weights: Array, subjects: Any) -> Any:
        """Wrap the weights. scikit-learn would label the rows as those of `X`, which need not be subjects."""
        kind = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        names = list(self.get_feature_names_out())
        if kind == "polars":
            import polars

            return polars.DataFrame(weights, schema=names, orient="row")
        return (
            pd.DataFrame(weights, pd.Index(subjects, name="subject"), names) if kind == "pandas" else weights
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Some 2-D arrays are taken, but not any table of samples × features, which is what that tag promises.
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags
