"""Say why a check failed: R stopped earlier, the two found different optima, or they really disagree.

An oracle may define its loss or its weights otherwise, so no reported loss is taken on trust. Both are
recomputed from the returned arrays, and Python's solver goes on from each result to see where it leads.
No finding excuses a result whose outputs contradict one another, or whose labels are wrong.
A slightly corrupt result leads back to the optimum, just as an early stop does. What tells them apart is that
the outputs of an honest run agree with one another. A fault that is smaller than R's own distance from the
optimum can still pass for an early stop.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pyindscal._utils.errors import InputError
from pyindscal.parity._calls import Outputs, Run, entry_of
from pyindscal.parity._iterative import AlscalRect, Indscal, Iterative, Strain, is_normalised, is_sorted
from pyindscal.parity._measure import output_rows, recomputed_losses, relative, rounding_spread
from pyindscal.parity._paths import history_gaps
from pyindscal.parity._report import Diagnosis, Row
from pyindscal.parity._rules import Aligned, Rules, Tolerances
from pyindscal.rcompat._lazy_mds.candecomp import in_form

_DISAGREE = "This is a real disagreement."
_BY_ROUNDING = "The results disagree, but rounding can explain it."
_EARLIER = "stopped_earlier", "R stopped earlier on the way to the same optimum."
# Two programs round differently at every step, and not only in their input. So R may be off by this many
# times what Python's own output moves when the data change in their last digit.
_ABOUT_AS_FAR = 100
# A result whose loss is within this share of an optimum's has reached it, for all practical purposes.
_REACHED = 1e-3
# Near convergence many iterates have one loss, and this many are tried as the one that R returned.
_MOST_ITERATES = 5
# Fitted values of one optimum, reached from two sides, agree better than this. Distinct optima do not.
_SAME_OPTIMUM = 1e-3
# Fitted values follow their parameters, unless those have only been turned, reordered or rescaled.
_REEXPRESSED = 1e-4
# From alscalRect's own start, the two minima of a first step differ by a share that falls fast with delta.
# From about 1e12, an oracle that calls `polyroot` without rescaling loses digits from any start.
_FAR_START = 1e5
# Two computations of one loss from the same arrays agree to this.
_ROUNDING = 1e-9
# Arrays agree to this, allowing for the Procrustes solution of a weak dimension.
_ARRAY_ROUNDING = 1e-7
# Before convergence, the loss of `indscal` may belong to two copies of X, of which R returns one. That moves
# it less than this, and another definition moves it more.
_SAME_DEFINITION = 1e-3
# Two losses this close are those of one point.
_SAME_LOSS = 1e-13

# The rest bound what plain alternating least squares leaves behind. The gap is the loss above the optimum.
# The loss of both copies of X shows a gap too, at worst this many times smaller than that of one copy.
_BOTH_COPIES = 100
# After a stop by `eps`, neither another step nor dropping one copy changes the loss by this many `eps`.
_LAST_STEPS = 10
# After slow progress up to `maxiter`, they change it by less than these shares of the gap.
_STEP_SHARE, _COPIES_SHARE = 0.5, 0.02
# Where a run stops, X and W are both short of the optimum, so new weights cannot close more of the gap.
_WEIGHTS_SHARE = 0.99


def diagnose(
    rules: Rules,
    python: Run,
    aligned: Aligned,
    rows: Sequence[Row],
    tolerances: Tolerances,
    *,
    paths_part: bool,
) -> Diagnosis:
    """Explain the failed rows. `paths_part` says that the runs differ in an iteration that both made."""
    r, losses = aligned.r, recomputed_losses(rules, aligned)
    failed, measured = [row for row in rows if not row.passed], {row.output for row in rows}
    broken = [
        f"{row.output}: {row.note}." for row in failed if np.isnan(row.difference) or row.output == "labels"
    ]
    facts = []
    if losses:
        facts.append(
            f"Recomputed from the returned arrays, {rules.loss_name} is {losses['python']:.12g} in Python "
            f"and {losses['r']:.12g} in R."
        )
    if not isinstance(rules, Iterative):  # Python takes R's steps, so only rounding can part them.
        arrays = [row for row in failed if entry_of(row.output) not in rules.counts]
        rounding = _magnified_rounding(arrays or failed, rounding_spread(rules, python, tolerances))
        return Diagnosis("disagreement", _BY_ROUNDING if rounding else _DISAGREE, [*facts, *rounding])
    if not losses:
        return Diagnosis("disagreement", _DISAGREE, broken)
    other_weights = _other_weights(rules, r, losses["r"]) if isinstance(rules, Strain) else []
    if other_weights:  # R's arrays, read as ours, say nothing of where R ended
        return Diagnosis("disagreement", _DISAGREE, [*broken, *other_weights, *facts])
    faults = [
        *broken,
        *_misreported(rules, "Python", python.outputs, losses["python"]),
        *_misreported(rules, "R", r, losses["r"]),
        *_inconsistent(rules, aligned, losses["r"]),
        *(_other_conventions(rules, r) if isinstance(rules, Strain) else []),
    ]
    far_start = [] if faults else _far_start(rules, python.outputs, r)
    spread = rounding_spread(rules, python, tolerances)
    outputs = [row for row in failed if row.output in spread]
    rounding = [] if faults else far_start or _magnified_rounding(outputs, spread)
    if paths_part and not far_start:
        faults.append("The two sides take different steps, well before either stops.")
    apart = _loss_gap(rules, losses["python"], losses["r"])
    # The tolerance of the loss is the tightest, so a stop just short of the optimum can fail it alone.
    short = apart > _SAME_LOSS and any(row.output == rules.loss_name for row in failed)
    if not short and all(row.output not in rules.parameters for row in failed):
        agrees = all(name in measured for name in rules.parameters)
        fit = [f"The fit itself ({', '.join(rules.parameters)}) agrees."] if agrees else []
        return Diagnosis("disagreement", _DISAGREE, [*fit, *facts, *faults, *far_start])

    kind, finding = _compare_fits(rules, python, r, losses, tolerances)
    facts += rounding
    if faults or kind == "disagreement":
        headline = _BY_ROUNDING if rounding and not faults else _DISAGREE
        findings = [finding] if kind == "disagreement" else []
        return Diagnosis("disagreement", headline, [*faults, *findings, *facts])
    if kind != "stopped_earlier":
        return Diagnosis(kind, finding, facts)
    facts.append("A smaller eps and a higher limit on iterations should bring R closer.")
    arrays_gap = max((row.difference for row in rows if row.output in rules.parameters), default=np.nan)
    closeness = (
        f"R {'reached' if apart <= _REACHED else 'was on its way to'} the same optimum and stopped earlier: "
        f"its {rules.loss_name} is within {apart:.1e} of Python's, and its arrays within {arrays_gap:.1e}"
    )
    return Diagnosis(kind, finding, facts, closeness)


def _loss_gap(rules: Rules, a: float, b: float) -> float:
    """Give the relative difference between two losses."""
    return relative(np.array(a), np.array(b), rules.floors()[rules.loss_name])


def _far_start(rules: Iterative, python: Outputs, r: Outputs) -> list[str]:
    """A choice between equal minima moves the points, but it leaves the fitted distances much as they are."""
    call = rules.call
    if not isinstance(rules, AlscalRect) or not isinstance(call["init"], str):
        return []
    if np.nanmax(np.abs(call["delta"])) <= _FAR_START:
        return []
    if relative(rules.fitted(python), rules.fitted(r)) > _SAME_OPTIMUM:
        return []
    return [
        "In units this large, the default start puts the columns so far from the rows that the first steps "
        "choose between minima that are equal to rounding. Divide delta by a constant, or give init."
    ]


def _magnified_rounding(failed: Sequence[Row], spread: Mapping[str, float]) -> list[str]:
    """Rounding explains a failure when it moves each of Python's own outputs about as far as R's are off."""
    if not failed or not all(row.difference <= _ABOUT_AS_FAR * spread.get(row.output, 0.0) for row in failed):
        return []
    name = failed[0].output
    return [
        f"This call magnifies rounding: Python's own {name} moves by {spread[name]:.1e} when the data change "
        "in their last digit. Give a start, or ask for fewer dimensions or iterations."
    ]


def _other_conventions(rules: Strain, r: Outputs) -> list[str]:
    found = []
    if not is_normalised(r[rules.parameters[0]]):
        found.append(f"The columns of R's {rules.parameters[0]} do not have a sum of squares of n.")
    if not is_sorted(r["W"]):
        found.append("R's dimensions are not in falling order of diag(W'W).")
    return found


def _other_weights(rules: Strain, r: Outputs, loss: float) -> list[str]:
    found = []
    for power, reading in ((0.5, "the squares"), (2, "the square roots")):
        other = rules.loss({**r, "W": np.abs(r["W"]) ** power})
        if other < (1 - _SAME_DEFINITION) * loss:
            found.append(f"R's W seems to hold {reading} of Python's: read so, its rmseB is {other:.12g}.")
    return found


def _compare_fits(
    rules: Iterative, python: Run, r: Outputs, losses: Mapping[str, float], tolerances: Tolerances
) -> tuple[str, str]:
    """Name the kind of failure that the two fits suggest by themselves, and describe it."""
    arrays_apart = max(relative(python.outputs[name], r[name]) for name in rules.parameters[:2])
    if relative(rules.fitted(python.outputs), rules.fitted(r)) <= _REEXPRESSED * arrays_apart:
        return "disagreement", "The fitted values agree, so the arrays express one solution in two ways."
    if not isinstance(rules, Indscal) and _is_an_iterate(rules, python, r, losses["r"], tolerances):
        return _EARLIER
    try:
        ours, theirs = rules.continued(python.outputs), rules.continued(r)
    except InputError:  # R's arrays are not even a valid start.
        ours = theirs = None
    if ours is None or theirs is None or not (ours.converged and theirs.converged):
        return "disagreement", "Whether the two results lead to the same optimum could not be settled."
    ends = rules.loss(ours.outputs), rules.loss(theirs.outputs)
    apart = relative(rules.fitted(ours.outputs), rules.fitted(theirs.outputs)) > _SAME_OPTIMUM
    if isinstance(rules, Indscal) and (fault := _not_an_iterate(rules, r, losses["r"], ends[1])):
        return "disagreement", fault
    if apart:
        return _different_optima(rules, losses["r"], *ends)
    if not isinstance(rules, Indscal):
        return "disagreement", "Both results lead to the same optimum, but R's is not on Python's path to it."
    if losses["r"] > losses["python"]:
        return _EARLIER
    return "disagreement", "Both results lead to the same optimum, and R's is the closer to it."


def _is_an_iterate(rules: Iterative, python: Run, r: Outputs, loss: float, tolerances: Tolerances) -> bool:
    """ALSCAL and SUMSCAL have no finish, so an R that stopped earlier returns one of Python's iterates."""
    assert python.history is not None
    gaps = history_gaps(rules, python.history[:-1], np.full(len(python.history), loss))
    for index in np.argsort(gaps, kind="stable")[: min(_MOST_ITERATES, (gaps <= tolerances.loss).sum())]:
        run = rules.call.rerun(**{rules.limit: int(index) + 1})
        if all(row.passed for row in output_rows(rules, rules.align(run.outputs, r), tolerances)):
            return True
    return False


def _different_optima(rules: Iterative, r_loss: float, ours: float, theirs: float) -> tuple[str, str]:
    """Say whose optimum is better. `ours` and `theirs` are the losses that the two results lead to."""
    ends = f"run to the end, {rules.loss_name} is {ours:.9g} from Python's result and {theirs:.9g} from R's."
    if _loss_gap(rules, r_loss, theirs) > _REACHED:
        return "disagreement", f"R's result is not at an optimum, nor on the way to Python's: {ends}"
    equal = _loss_gap(rules, ours, theirs) <= 1e-9
    better = "they are equally good" if equal else f"{'R' if theirs < ours else 'Python'}'s is better"
    return "different_optima", f"The two reached different optima, and {better}: {ends}"


def _reported(rules: Iterative, outputs: Outputs) -> float | None:
    value = outputs.get(rules.loss_name)
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 and np.isfinite(value) else None


def _misreported(rules: Iterative, side: str, outputs: Outputs, loss: float) -> list[str]:
    """The reported loss must be `loss`, that of the returned arrays."""
    reported = _reported(rules, outputs)
    allowed = _SAME_DEFINITION if isinstance(rules, Indscal) else _ROUNDING
    if reported is None or _loss_gap(rules, reported, loss) <= allowed:
        return []
    times = f", {reported / loss:.9g} times that of its arrays" if loss else " for a perfect fit"
    return [f"{side} reports {rules.loss_name} {reported:.12g}{times}. It may define an output otherwise."]


def _inconsistent(rules: Iterative, aligned: Aligned, loss: float) -> list[str]:
    """R's other outputs must follow from its parameters, and those must be of the form that was asked for."""
    r = {name: value for name, value in aligned.r.items() if aligned.usable(name)}
    allowed, floors = _ARRAY_ROUNDING, rules.floors()
    if isinstance(rules, Indscal):  # Arrays are off by about the square root of what their loss is off by.
        allowed += 5 * _loss_gap(rules, _reported(rules, aligned.r) or loss, loss) ** 0.5
    found = [
        f"R's {name} is off by {gap:.1e} from what its own {' and '.join(rules.parameters[:2])} give."
        for name, (returned, implied) in rules.implied(r).items()
        if not (gap := relative(returned, implied, floors.get(name, 0.0))) <= allowed
    ]
    return found + (_out_of_form(rules, aligned.python, r) if isinstance(rules, Strain) else [])


def _out_of_form(rules: Strain, python: Outputs, r: Outputs) -> list[str]:
    found, call = ["R's W has negative entries."] if (r["W"] < 0).any() else [], rules.call
    if not isinstance(rules, Indscal):
        return found
    if relative(r["Psi"], in_form(r["Psi"], int(call["estpsi"])), rules.floors()["Psi"]) > _ARRAY_ROUNDING:
        found.append(f"R's Psi is not of the form that estpsi={int(call['estpsi'])} asks for.")
    if not call["estX"] and relative(python["Xc"], r["Xc"]) > _ARRAY_ROUNDING:
        found.append("R's Xc is not the X that estX=0 holds.")
    return found


def _not_an_iterate(rules: Indscal, r: Outputs, loss: float, optimum: float) -> str | None:
    """R's arrays, whose `loss` is above the `optimum` that they lead to, must look like an unfinished run."""
    if _loss_gap(rules, loss, optimum) <= _SAME_LOSS:
        return None
    call, reported, gap = rules.call, _reported(rules, r) or loss, loss - optimum
    last_step = _LAST_STEPS * call["eps"] * max(loss, rules.floors()["rmseB"])
    if reported - optimum < gap / _BOTH_COPIES or abs(loss - reported) > last_step + _COPIES_SHARE * gap:
        return (
            f"R's arrays do not give the rmseB that it reports, {reported:.12g}, and an early stop does not "
            f"account for that: the optimum is {optimum:.12g}."
        )
    if not call["estX"]:  # Each iteration then solves for W, and only Psi can lag.
        return None if call["estpsi"] else "With X held, one iteration gives W, and R's W is not that."
    refitted = rules.loss(call.rerun(X=r["Xc"], W=None, maxiter=0, print=0).outputs)
    if loss - refitted > _WEIGHTS_SHARE * gap:
        return "R's Xc is at the optimum, but its W or Psi is not the one that belongs to it."
    if _loss_gap(rules, loss, refitted) <= _SAME_LOSS:  # A run that was cut short and then refitted.
        return None
    if (gain := loss - rules.loss_after_one_step(r)) > last_step + _STEP_SHARE * gap:
        return (
            f"One more iteration lowers the rmseB of R's arrays by {gain / loss:.1e} of itself, so neither "
            f"eps={call['eps']:g} nor slow progress explains a stop there."
        )
    return None
