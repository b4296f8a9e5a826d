"""The direction of each subject's weights, and a test on it that noise and use of the scale cannot pass for.

A noisy subject, or one who shifts the scale, gets more equal weights from a fit. So a significant test is
made a second time, on the weights that `axes.estimates` finds in the data free of that bias.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pyindscal._core.solution import OTHER_DATA, Solution
from pyindscal._data.proximities import Proximities
from pyindscal._inference.axes import applies, estimates
from pyindscal._inference.fitting import check_solution
from pyindscal._inference.matching import people_of
from pyindscal._inference.relabelling import ALPHA, Test, relabelled
from pyindscal._inference.sampling import sampled
from pyindscal._inference.workers import Workers
from pyindscal._numerics.record import Array
from pyindscal._utils.errors import InputError, listing

# Where the fit differs too, the map leans towards the noisier subjects, so the second test must be stricter.
_STRICT = 0.01
_PAIRS_EACH = 2000  # more would add time and hardly any precision


def unit(rows: Array) -> Array:
    """Scale each row to length 1."""
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@dataclass(frozen=True)
class Directions:
    """Arrays with a row per subject. Those of subjects who are not `used` mean nothing."""

    used: Array  # False if all of a subject's weights are 0
    fitted: Array  # all that the model holds of a subject, scaled to length 1
    solution: Solution
    data: Proximities | None  # in the solution's order
    people: Array  # the code of each subject's person
    warnings: list[str]

    @classmethod
    def of(cls, solution: Solution, data: object, person: object) -> "Directions":
        check_solution(solution)
        if solution._subjects_are_points:
            raise InputError("This compares weights, but in an unfolding people have ideal points.")
        if not solution._geometry.weighted:
            raise InputError(
                f"Under model={solution._geometry.name!r} every subject has the same weights. Fit several "
                "with model='indscal'."
            )
        W, subjects = solution._standard_weights.to_numpy(), solution._subjects
        if W.shape[1] == 1:
            raise InputError("In one dimension the weights have no direction to compare. Fit two or more.")
        sizes, metrics = np.sqrt(solution._axis_sizes), solution._metrics
        metrics = None if metrics is None else metrics * np.outer(sizes, sizes)
        used, parameters = W.any(axis=1), solution._geometry.subject_parameters(W, metrics)
        warnings = []
        if idle := listing(solution.weights.index[~used]):
            warnings.append(
                f"All weights of subject {idle} are 0, which is no direction. They were left out."
            )
        return cls(
            used,
            unit(np.where(used[:, None], parameters, 1.0)),
            solution,
            _fitted_data(solution, data),
            people_of(subjects, person),
            warnings,
        )

    @cached_property
    def _unbiased(self) -> Array:
        """Each subject's departure from the mean direction, as the data have it. 0 if they do not tell."""
        assert self.data is not None
        r, diagonal = self.solution.weights.shape[1], not self.solution._geometry.has_metrics
        found = list(estimates(self.solution, sampled(self.data, _PAIRS_EACH, np.inf), diagonal=diagonal))
        rows = np.zeros((len(found), r if diagonal else r * (r + 1) // 2))
        if known := {k: estimate.entries for k, estimate in enumerate(found) if estimate is not None}:
            rows[list(known)] = unit(np.array(list(known.values())))
            mean = unit(rows.sum(axis=0, keepdims=True))
            rows -= rows @ mean.T * mean  # along the mean, a mere difference in scatter would show
        return rows

    def test(self, rows: Array, Z: Array, name: str, rng: np.random.Generator, workers: Workers) -> Test:
        """Test the subjects at `rows` against their predictors. `name` follows "the change in weights"."""
        run = partial(relabelled, Z=Z, people=self.people[rows], rng=rng, workers=workers)
        if (test := run(self.fitted[rows])).pvalue > ALPHA:
            return test
        misfit = 1 - self.solution.subject_fit[["fit"]].to_numpy()[rows]
        uneven = run(np.log(misfit.clip(1e-6))).pvalue <= _STRICT
        evidence = " The fit varies too." if uneven else ""
        if self.data is None:  # at the ratio level a shifted scale need not show in the fit
            doubtful = uneven or self.solution._transformation.has_origin
            if applies(self.solution):
                evidence += " Give data= to find out."
        else:
            test = replace(test, corrected=(p := run(self._unbiased[rows]).pvalue))
            doubtful = p > (_STRICT if uneven else ALPHA)
            evidence += f" With the weights estimated free of both, p is {p:.2g}."
        if not doubtful:
            return test
        warning = (
            f"The change in the weights {name} may only be one in noise or in use of the scale, which also "
            f"move the weights.{evidence}"
        )
        return replace(test, doubtful=True, warnings=(*test.warnings, warning))


def _fitted_data(solution: Solution, given: object) -> Proximities | None:
    """Check the data that were given, or else give those that the solution still knows, if any."""
    if not applies(solution) or (given is None and solution._source is None):
        return None
    data, same = solution._data(solution._source if given is None else given)
    if not same and given is not None:
        raise InputError(OTHER_DATA)
    return data if same else None  # the caller may have changed the array that was fitted
