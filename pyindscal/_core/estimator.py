"""What the estimators share: options, starts, warnings and the `Solution`."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from pyindscal._core.degeneracy import fit_warnings, flat_transformation_warnings, spare_dimensions
from pyindscal._core.geometry import EUCLIDEAN, GEOMETRIES, WEIGHTED, Geometry, is_anchored
from pyindscal._core.problem import Diagnostics, Problem, Search
from pyindscal._core.registry import method_named
from pyindscal._core.solution import Solution
from pyindscal._data.alignment import aligned, start_configuration, widened
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.limits import check_size
from pyindscal._data.proximities import Proximities, as_proximities
from pyindscal._data.screening import screen
from pyindscal._numerics.record import Array, Fit
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, warn
from pyindscal._utils.text import plain

MOST_STARTS = 10_000
MOST_ITERATIONS = 10_000_000
_PERFECT = 1e-8  # with 1 − `score` below this, a fit is right to four digits
_ONE_MATRIX = "There is one matrix, so the Euclidean model was fitted: every weight is 1."
_OUTPUTS = ("default", "pandas", "polars")


@dataclass(eq=False, repr=False)
class Estimator(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A scikit-learn transformer from proximities to weights, for which a sample is a subject.

    A subclass is a dataclass of its further options. It gives its name in `registry`, and writes `_problem`.
    """

    _name: ClassVar[str]
    _geometries: ClassVar[tuple[Geometry, ...]] = (WEIGHTED, EUCLIDEAN)
    _levels: ClassVar[tuple[str, ...]] = ("ratio",)
    _takes_lists: ClassVar[bool] = False  # True if it needs no matrices, and uses the weights of cells
    _takes_proximities: ClassVar[bool] = True

    _ceiling = None  # after a fit of similarities, the largest one
    _similarity = None  # after a fit, whether its data were similarities, if anybody had said
    _squared = False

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

    def _problem(self, data: Proximities, r: int, geometry: Geometry) -> Problem:
        """Check the method's own options, and prepare `data` for a fit in r dimensions."""
        raise NotImplementedError

    @classmethod
    def _check_suits(cls, data: Proximities) -> None:
        """Refuse data that this method cannot take, before any work is done."""
        if cls._takes_lists:
            return
        if data._storage.is_weighted:
            raise InputError(f"{cls._name} cannot use the weights of cells. SMACOF can.")
        if data._storage.is_sparse:
            check_size(
                *data._storage.shape, f" {cls._name} needs them, but SMACOF fits the rated pairs alone."
            )

    @property
    def _stops_early(self) -> bool:
        """Whether the result is defined by a start and a rule for stopping, and not by an optimum."""
        return False

    @property
    def _geometry(self) -> Geometry:
        return GEOMETRIES[options.choice(self.model, "model", [kind.name for kind in self._geometries])]

    def _prepared(self, data: Proximities) -> Problem:
        """One matrix gets no weights, since they could undo any stretching of its map."""
        self._check_suits(data)
        r, asked = self._dimensions(data), self._geometry
        problem = self._problem(data, r, EUCLIDEAN if len(data) == 1 else asked)
        if problem.geometry is not asked:
            problem.notes = [*problem.notes, _ONE_MATRIX]
        return problem

    def _possible_dimensions(self, data: Proximities) -> range:
        """Give the numbers of dimensions that these data and the other options allow."""
        return range(1, len(data.objects))

    def _thorough(self) -> dict[str, Any]:
        """The options under which a fit of exact data reaches them."""
        return {"init": None, "n_init": 2, "max_iter": None, "tol": None, "random_state": 0}

    def _limits(self, max_iter: int, tol: float) -> tuple[int, float]:
        """Check `max_iter` and `tol`, and put the method's defaults in the place of `None`."""
        if self.max_iter is not None:
            max_iter = options.count(self.max_iter, "max_iter", most=MOST_ITERATIONS)
        return max_iter, tol if self.tol is None else options.number(self.tol, "tol", least=0)

    def _idle_options(self, needs: dict[str, Any]) -> list[str]:
        """Warn of options that were changed but have no effect. They are listed under what they lack."""
        return [
            f"{name}={getattr(self, name)!r} has no effect without {need}."
            for need, names in needs.items()
            for name in names
            if getattr(self, name) != getattr(type(self), name)
        ]

    def _dimensions(self, data: Any) -> int:
        r, n = options.count(self.n_components, "n_components"), len(data.objects)
        if r >= n:
            raise InputError(f"n_components={r} is too many: {n} objects span {counted(n - 1, 'dimension')}.")
        return r

    def _search(self, data: Proximities, problem: Problem) -> Search:
        init = None if self.init is None else start_configuration(self.init, data, problem.shape[1])
        if isinstance(self.n_init, str):
            options.choice(self.n_init, "n_init, unless a number,", ["auto"])
            n_init = problem.default_starts if init is None else 1
        else:
            n_init = options.count(self.n_init, "n_init", most=MOST_STARTS)
        rng, verbose = options.generator(self.random_state), options.flag(self.verbose, "verbose")
        return Search(n_init, init, rng, options.jobs(self.n_jobs), verbose)

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit `X`, a `Proximities` or anything that it takes. `y` is ignored.

        Sets `embedding_` (objects × dimensions), `weights_` (subjects × dimensions) and `solution_`.
        """
        data = self._input(X)
        self._dimensions(data)
        warnings = self._screen(data)
        problem = self._prepared(data)
        best, start_losses = problem.search(self._search(data, problem))
        best = problem.standardise(best)
        if self._geometry.has_metrics and best.metrics is None:
            best = replace(best, metrics=np.eye(problem.shape[1])[None])
        if 1 - problem.score(best) < problem.near_perfect and not spare_dimensions(best):
            warnings += self._surplus_warnings(data, problem.shape[1])
        solution = self._solution(data, problem, best, start_losses, warnings)
        self.solution_ = replace(solution, _fingerprint=self._remember(data), _source=data)
        self.embedding_, self.weights_ = best.configuration, best.weights
        self._learnt = problem.learn(best)
        for name in ("metrics", "ideal_points", "stimulus_weights"):
            self.__dict__.pop(f"{name}_", None)
            if (values := getattr(best, name)) is not None:
                setattr(self, f"{name}_", values)
        for warning in self.solution_.warnings:
            warn(warning)
        return self

    def _input(self, X: Any) -> Any:
        """Make the data that this estimator takes."""
        return as_proximities(X)

    def _input_as_fitted(self, X: Any) -> Any:
        """Do the same, taking plain values to be of the kind that was fitted, if any was."""
        return as_proximities(X, self._similarity, self._squared)

    def _screen(self, data: Any) -> list[str]:
        """Refuse data that cannot be fitted, and return warnings about doubtful ones."""
        self._check_suits(data)
        return screen(data)

    def _remember(self, data: Any) -> dict[str, Any]:
        """Keep what kind of values were fitted, and return their fingerprint."""
        self._ceiling = data._storage.largest() if data.similarity else None
        self._similarity = None if data._assumed else data.similarity
        self._squared = data.squared
        return Fingerprint.of(data).stored()

    def _completed(self, solution: Solution, data: Any, fit: Fit, found: Diagnostics) -> Solution:
        """Add what only some kinds of data have."""
        return solution

    def _surplus_warnings(self, data: Proximities, r: int) -> list[str]:
        """A perfect fit can spread over a dimension that it does not need, so try without one."""
        if r == 1:
            return []
        fewer = clone(self).set_params(n_components=r - 1, n_jobs=1, verbose=False, **self._thorough())
        problem = fewer._prepared(data)
        if 1 - problem.score(problem.search(fewer._search(data, problem))[0]) > _PERFECT:
            return []
        return [
            f"The data are fitted perfectly in {counted(r - 1, 'dimension')} too, so this map in {r} is not "
            "identified. Fit fewer dimensions."
        ]

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit, and return the weights: subjects × dimensions."""
        return self.fit(X)._as_output(self.weights_.copy(), self.solution_.weights.index)

    def transform(self, X: Any) -> Any:
        """The weights (subjects × dimensions) of new subjects in the fitted space.

        A subject's weights do not depend on who else is in `X`. Plain values are taken to be of the kind that
        was fitted, and similarities are converted as they were in the fit.
        """
        data = self._new_data(X)
        return self._as_output(self._weigh(data)[0], data.subjects)

    def score(self, X: Any, y: object = None) -> float:
        """How well the fitted space serves these subjects, each with weights of their own. 1 is perfect.

        More dimensions always score higher: use `scan_dimensions` to choose their number.
        """
        return self._weigh(self._new_data(X))[1]

    def _new_data(self, X: Any) -> Proximities:
        check_is_fitted(self, "solution_")
        objects = self.solution_._objects
        data = widened(as_proximities(X, self._similarity, self._squared), objects)
        data = aligned(data, objects=objects)
        if self._squared and data._assumed:
            warn(
                "The fit was of squared distances, but these values were taken as unsquared. If they are "
                "squared, read them with squared=True. If not, similarity=False silences this warning."
            )
        if data.similarity and self._ceiling is None:
            warn(
                "These are similarities, but the fit was of dissimilarities. Each subject's were subtracted "
                "from their own largest."
            )
        return data._changed(_ceiling=-np.inf if self._ceiling is None else self._ceiling)

    def _weigh(self, data: Proximities) -> tuple[Array, float]:
        """The weights of new subjects, and their score."""
        self._check_suits(data)
        problem = self._problem(data, self.embedding_.shape[1], self.solution_._geometry)
        for warning in problem.warnings:
            warn(warning)
        fit = problem.weigh(self.embedding_, self._learnt)
        return fit.weights, float(problem.score(fit))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns that `transform` returns: `dim1`, `dim2`, …"""
        check_is_fitted(self, "solution_")
        return np.array(list(self.solution_.weights), dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Have `transform` return an array ("default"), or a "pandas" or "polars" table.

        The rows of a pandas table are labelled by subject.
        """
        if transform is not None:  # `clone` carries over an attribute of this name
            self._sklearn_output_config = {"transform": options.choice(transform, "transform", _OUTPUTS)}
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

    def _solution(
        self, data: Proximities, problem: Problem, fit: Fit, start_losses: Array, warnings: list[str]
    ) -> Solution:
        objects, subjects = pd.Index(data.objects, name="object"), pd.Index(data.subjects, name="subject")
        dimensions = pd.Index([f"dim{a + 1}" for a in range(problem.shape[1])])
        found = problem.describe(fit)
        shares = found.object_loss / (found.object_loss.sum() or 1.0)
        params = self._stored_params(data, problem)
        doubtful = fit_warnings(data, problem.geometry, fit, is_anchored(params))
        flat = flat_transformation_warnings(problem.kept_variation(fit))
        warnings = [*flat, *warnings, *problem.warnings, *found.warnings, *doubtful]
        V = fit.stimulus_weights
        solution = Solution(
            method=self._name,
            params=params,
            configuration=pd.DataFrame(fit.configuration, objects, dimensions, copy=True),
            weights=pd.DataFrame(fit.weights, subjects, dimensions, copy=True),
            loss=float(fit.loss),
            loss_name=method_named(self._name).loss_name,
            statistics={name: float(value) for name, value in found.statistics.items()},
            subject_fit=pd.DataFrame(
                np.column_stack(list(found.subject_fit.values())), subjects, list(found.subject_fit), float
            ),
            object_fit=pd.DataFrame({"loss_share": shares, **found.object_fit}, objects, dtype=float),
            importance=pd.DataFrame(problem.importance(fit), dimensions.rename("dimension"), ["importance"]),
            history=fit.history,
            n_iter=len(fit.history),
            converged=fit.stop.converged,
            start_losses=start_losses,
            warnings=list(dict.fromkeys(warnings)),
            _notes=list(problem.notes),
            _metrics=fit.metrics,
            stimulus_weights=None if V is None else pd.DataFrame(V, objects, dimensions, copy=True),
        )
        return self._completed(solution, data, fit, found)

    def _stored_params(self, data: Proximities, problem: Problem) -> dict[str, Any]:
        """The options that bear on the numbers, as JSON values."""
        params = self.get_params(deep=False)
        del params["n_jobs"], params["verbose"]
        params["n_components"], params["model"] = problem.shape[1], problem.geometry.name
        if self.init is not None:
            params["init"] = start_configuration(self.init, data, problem.shape[1])
        if isinstance(self.random_state, np.random.Generator | np.random.RandomState):
            params["random_state"] = None
        return plain(params)
