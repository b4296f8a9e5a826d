"""Test the fit against that of shuffled data: the objects of each subject, or the values of one matrix."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.options import Options
from pyindscal._core.search import search
from pyindscal._data.fingerprint import Fingerprint
from pyindscal._data.proximities import Proximities
from pyindscal._data.screening import screen
from pyindscal._inference import design
from pyindscal._inference.fitting import check_model, data_for, solve, unconverged_warning, variant
from pyindscal._inference.matching import Labelling, people_of, persons
from pyindscal._inference.result import Result, Seed, issued, seed_of
from pyindscal._inference.workers import Workers, by_row
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted
from pyindscal._utils.parallel import seeds
from pyindscal._utils.text import Block

_STARTS = 1  # for n_init="auto". The test is exact for any search that the real and the shuffled data share
_MOST_PERMUTATIONS = 10_000_000
# Losses this close are one loss, reached twice. Counting them against the real data errs on the safe side.
_SAME_LOSS, _LOSS_FLOOR = 1e-6, 1e-9
_OF_ONE_MATRIX = "the values shuffled among the pairs"
_OF_SUBJECTS = "the objects shuffled within each subject"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermutationTest(Result):
    """`table` has one row, named for the loss: `observed`, `shuffled_mean`, `shuffled_min` and `pvalue`."""

    pvalue: float
    _losses: Array  # of the shuffled data sets
    _n_starts: int  # for the real data and for each shuffle
    _unconverged: int
    _fingerprint: Fingerprint
    _seed: int | None
    _shuffled: str  # what was done, to follow "with"

    def _finding(self) -> str:
        row = self.table.iloc[0]
        return (
            f"Permutation test: the data have {row.name} {row['observed']:.4g}. With {self._shuffled} "
            f"it is {row['shuffled_mean']:.4g} on average, and at best "
            f"{row['shuffled_min']:.4g} in {counted(len(self._losses), 'shuffle')} (p = {self.pvalue:.3g})."
        )

    def _details(self) -> list[Block]:
        return [
            ("Loss of the real and the shuffled data", self.table),
            f"Every fit had {counted(self._n_starts, 'start')}. A small p says that there is some shared "
            "structure, not that the model or its number of dimensions is right.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "pvalue": self.pvalue,
            "n_permutations": len(self._losses),
            "n_starts": self._n_starts,
            "unconverged": self._unconverged,
            "losses": self._losses,
        }

    def _gist(self) -> str:
        return f"p = {self.pvalue:.3g} from {counted(len(self._losses), 'shuffle')}"


def permutation_test(
    model: Estimator,
    data: Any,
    *,
    n_permutations: int = 999,
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> PermutationTest:
    """Is the fit better than it would be if the subjects agreed on nothing?

    Each shuffle relabels the objects of every subject apart, and is fitted just as the real data are. Of one
    matrix, the values are shuffled among the rated pairs instead.

    Parameters
    ----------
    model : INDSCAL, ALSCAL or SMACOF
        Only its options are used, without `init`. Every fit has `n_init` starts, or one if that is "auto".
    data : Proximities, or anything that it takes
    n_permutations : int
        The smallest p-value is 1 / (n_permutations + 1).
    person : dict, Series, one-column DataFrame or list, optional
        Who gave each matrix, if some gave several. A person's matrices are then shuffled alike.
    random_state : int, numpy Generator or None
    n_jobs : int, optional
        Processes for the shuffles. The numbers do not depend on it.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    A result with `pvalue`, and a `table` of the real and the shuffled losses.
    """
    check_model(model)
    count = options.count(n_permutations, "n_permutations", most=_MOST_PERMUTATIONS)
    workers = Workers.of(n_jobs, verbose, "Permutations")
    data = data_for(model, data)
    people = people_of(data.subjects, person)
    if len(data) > 1 and not people.any():
        raise InputError("The permutation test asks whether people agree, but person names only one.")
    remarks = screen(data)
    drawn = seeds(options.generator(random_state), count + 1)
    settled = variant(model)._options(data).quick(_STARTS)
    real = solve(replace(settled, random_state=int(drawn[0])), data).solution

    shuffle = partial(_shuffled_fit, settled, data, design.incomplete_design(real, data), people)
    losses, converged, redrawn = workers.chunks(partial(by_row, shuffle), drawn[1:])
    pvalue = (1 + int(np.count_nonzero(losses <= real.loss * (1 + _SAME_LOSS) + _LOSS_FLOOR))) / (count + 1)
    row = {
        "observed": real.loss,
        "shuffled_mean": losses.mean(),
        "shuffled_min": losses.min(),
        "pvalue": pvalue,
    }
    warnings = [] if hasattr(model, "solution_") else [*remarks, *real.warnings]  # its fit gave these
    warnings += design.redrawn_warning(int(redrawn.sum()), count, "shuffle") + unconverged_warning(converged)
    return PermutationTest(
        table=pd.DataFrame(row, pd.Index([real.loss_name], name="loss")),
        pvalue=pvalue,
        _losses=losses,
        _person=persons(data.subjects, person),
        _n_starts=len(real.start_losses),
        _unconverged=int(np.sum(~converged)),
        _fingerprint=Fingerprint.of(data),
        _shuffled=_OF_ONE_MATRIX if len(data) == 1 else _OF_SUBJECTS,
        _seed=seed_of(random_state),
        _warnings=issued(warnings),
    )


def _shuffled_fit(
    settled: Options, data: Proximities, pairs: design.Design | None, people: Array, seed: int
) -> tuple[float, bool, bool]:
    """Fit one shuffle. Gives the loss, whether it converged, and whether it was drawn again."""
    rng = np.random.default_rng(seed)
    shuffled, again = _shuffle(data, pairs, people, rng)
    fit = search(settled.prepare(shuffled)[0], replace(settled, random_state=rng)).fit
    return fit.loss, fit.stop.converged, again


def _shuffle(
    data: Proximities, pairs: design.Design | None, people: Array, rng: np.random.Generator
) -> tuple[Proximities, bool]:
    """Shuffle the data once, and tell whether that had to be drawn again."""
    if len(data) == 1:  # relabelling its objects would only rename them
        return data._shuffled_pairs(rng), False

    def draw() -> Array:
        orders = rng.permuted(np.broadcast_to(np.arange(len(data.objects)), data.shape[:2]), axis=1)
        return orders[people]

    if pairs is None:
        return data._taken("objects", draw()), False
    orders, again = design.draw_linked(draw, pairs.links_reordered, "shuffle")
    return data._taken("objects", orders), again
