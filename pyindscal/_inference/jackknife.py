"""How far the map moves when each subject is left out, or each object of a single matrix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyindscal._core.estimator import Estimator
from pyindscal._core.solution import Solution
from pyindscal._data.proximities import Proximities
from pyindscal._inference import design
from pyindscal._inference.fitting import (
    People,
    WholeFit,
    check_model,
    fitted,
    for_resampling,
    refit,
    solve,
    unconverged_warning,
    variant,
)
from pyindscal._inference.matching import Labelling
from pyindscal._inference.procrustes import turned
from pyindscal._inference.result import Result, Seed, issued
from pyindscal._inference.workers import Workers, by_row
from pyindscal._numerics.graphs import parts_of
from pyindscal._numerics.record import Array
from pyindscal._utils import options
from pyindscal._utils.errors import InputError, counted, listing
from pyindscal._utils.text import Block


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jackknife(Result):
    """`table` has a row per subject, person or object: `shift`, `relative`, `most_moved` and `converged`."""

    _matching: str  # how a refit was matched to the map, to follow "matched by"
    _left_out: str  # their number with its noun

    def _finding(self) -> str:
        shifts = self.table["shift"]
        return (
            f"Jackknife: each of {self._left_out} was left out in turn, and the refit "
            f"matched to the map by {self._matching}. Leaving out {shifts.idxmax()!r} moves it most, by "
            f"{100 * shifts.max():.1f} % of its radius; the median is {100 * shifts.median():.1f} %."
        )

    def _details(self) -> list[Block]:
        return [
            (f"Movement of the map without each {self.table.index.name}", self.table),
            "shift is the root mean square movement of the points, as a share of the map's radius. relative "
            "is the shift over the median shift. most_moved is the object that moves furthest.",
        ]

    def _fields(self) -> dict[str, Any]:
        return {"matching": self._matching}

    def _gist(self) -> str:
        shifts = self.table["shift"]
        return f"{self._left_out}, largest shift {shifts.max():.3g} for {shifts.idxmax()!r}"


def jackknife(
    model: Estimator,
    data: Any,
    *,
    person: Labelling | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Jackknife:
    """Which subject moves the map? Leaves out each in turn, and refits. Of one matrix it leaves out objects.

    The arguments are those of `bootstrap`. Nothing is drawn at random, so `random_state` changes no number.

    Returns
    -------
    A result whose `table` has a row per subject, person or object, with the `shift` of the map without them.
    """
    options.generator(random_state)
    workers = Workers.of(n_jobs, verbose, "Jackknife")
    check_model(model)
    if len(data := model._dataset_as_fitted(data)) == 1 and data._has_pairs:
        solution, data, _, _ = fitted(model, data)
        names, spare = solution.configuration.index.rename("object"), _spare_objects(solution, data)
        left_out, matching = counted(len(names), "object"), "rotation and scale"
        run: Callable[[Array], Sequence[Array]] = partial(
            by_row, partial(_object_move, model, solution, data)
        )
    else:
        whole, people = for_resampling(model, data, "jackknife", person)
        solution, names = whole.solution, people.names
        pairs = design.incomplete_design(solution, whole.data)
        spare = np.ones(len(names), dtype=bool) if pairs is None else pairs.spare(people.codes)
        left_out, matching = people.counted, solution._matched_by
        run = partial(_moves, whole, people)
    if not spare.any():
        raise InputError(
            f"No {names.name} can be left out: the others' pairs would not link all the objects."
        )

    shifts, most_moved, converged = workers.chunks(run, np.flatnonzero(spare))
    columns = {
        "shift": shifts,
        "relative": shifts / (np.median(shifts) or np.nan),
        "most_moved": solution.configuration.index[most_moved],
        "converged": converged,
    }
    table = pd.DataFrame(columns, np.flatnonzero(spare)).reindex(range(len(names))).set_axis(names)
    warnings = unconverged_warning(converged)
    if not spare.all():
        warnings.append(
            f"There is no map without {names.name} {listing(names[~spare])}: the others' pairs do not link "
            "all the objects."
        )
    return Jackknife(table=table, _matching=matching, _left_out=left_out, _warnings=issued(warnings))


def _moves(whole: WholeFit, people: People, left_out: Array) -> tuple[Array, Array, Array]:
    """Refit without each of these people. Gives the shift, the object that moves most, and convergence."""
    X, kept = whole.solution.configuration.to_numpy(), np.arange(len(people.names) - 1, dtype=np.int32)
    samples, _, converged = refit(whole, people, kept + (kept >= left_out[:, None]))
    stretch = whole.solution._average_stretch
    moves, size = (((samples - X) @ stretch) ** 2).sum(axis=2), (((X - X.mean(axis=0)) @ stretch) ** 2).sum()
    return np.sqrt(moves.sum(axis=1) / size), moves.argmax(axis=1), converged


def _spare_objects(solution: Solution, data: Proximities) -> Array:
    """Mark the objects of one matrix without which the others stay linked."""
    n, r = solution.configuration.shape
    if solution._constraints.points_held or solution._constraints.from_variables:
        raise InputError("Objects cannot be left out of a map that has fixed= or constraint=.")
    if n < r + 2:
        raise InputError(f"To leave out an object of a map in {r}-D, there must be {r + 2}. There are {n}.")
    if not data._has_gaps and not solution._method.drops_cells(solution, data):
        return np.ones(n, dtype=bool)
    i, j = solution._cells(data)[1:3]
    rests = ((i != left_out) & (j != left_out) for left_out in range(n))
    return np.array([parts_of(n, i[rest], j[rest]).max() == 1 for rest in rests])  # it is a part by itself


def _object_move(
    model: Estimator, solution: Solution, data: Proximities, left_out: int
) -> tuple[float, int, bool]:
    """Refit one matrix without this object (de Leeuw and Meulman, 1986). See `_moves`."""
    kept = np.delete(np.arange(len(data.objects)), left_out)
    X = solution.configuration.to_numpy()[kept]
    X = X - X.mean(axis=0)
    rest = data._part(np.zeros(1, dtype=int), kept)
    settled = variant(model, random_state=0)._options(rest)
    if not settled.stops_early and np.ptp(X, axis=0).all():
        settled = replace(settled, init=X, n_init=1)
    fit = solve(settled, rest).solution
    Y = fit.configuration.to_numpy()
    moves = ((turned(Y - Y.mean(axis=0), X) - X) ** 2).sum(axis=1)
    return np.sqrt(moves.sum() / np.vdot(X, X)), kept[moves.argmax()], fit.converged
