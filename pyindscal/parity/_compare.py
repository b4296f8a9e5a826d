"""Make one call on both sides and judge the two results."""

import numbers
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from pyindscal._utils.errors import InputError
from pyindscal.parity import _bridge, _oracles
from pyindscal.parity._calls import RANDOM_STATE, Call, Run
from pyindscal.parity._diagnosis import diagnose
from pyindscal.parity._functions import RULES, bind
from pyindscal.parity._iterative import Iterative
from pyindscal.parity._measure import Verdict, compare_labels, output_rows, recomputed_losses, relative
from pyindscal.parity._paths import Paths
from pyindscal.parity._report import BUNDLED, Check, Diagnosis, Facts, Row, versions
from pyindscal.parity._rules import Tolerances
from pyindscal.rcompat._base_r import Stream, drawing_from


def compare(
    function: str,
    /,
    *args: object,
    oracle: str | Path | None = None,
    rtol: float | None = None,
    **kwargs: object,
) -> Check:
    """Make the same call in Python and in R, and compare all that they return.

    `function` is an R name, such as "indscal", "smacof::indscal", "multiway::indscal" or "cmdscale", and the
    other arguments are its own. R draws the random numbers that Python draws; `set_seed` chooses them.

    `oracle` is an R file that defines the function. Without one, the functions of R's packages and of base R
    are compared with the installed package. For the others the oracle is the first to define them of: the
    file in the environment variable `PYINDSCAL_R_SOURCE`, an installed lazy.mds, and the bundled
    `r_reference`. `rtol` replaces every tolerance. A difference is relative to its output's largest entry.

    The result has `passed`, `oracle`, `table`, `summary()`, `markdown()` and `to_dict()`.
    """
    call = bind(function, args, kwargs)
    if rtol is not None and (
        isinstance(rtol, bool) or not isinstance(rtol, numbers.Real) or not 0 <= float(rtol) < 1
    ):
        raise InputError(f"rtol must be a number from 0 up to, but not including, 1; it is {rtol!r}.")
    return against(_oracles.find(call.function, oracle), call, None if rtol is None else float(rtol))


def assert_parity(
    function: str,
    /,
    *args: object,
    oracle: str | Path | None = None,
    rtol: float | None = None,
    **kwargs: object,
) -> None:
    """Run `compare`, and raise an `AssertionError` that holds its summary unless it passes."""
    __tracebackhide__ = True
    check = compare(function, *args, oracle=oracle, rtol=rtol, **kwargs)
    if not check.passed:
        raise AssertionError(check.summary())


def compare_recorded(path: str | Path) -> Check:
    """Repeat in Python the call saved at `path`, and compare with the result that R saved beside it."""
    record = _oracles.recorded(path)
    try:
        with drawing_from(record.start or Stream(0)):
            call = bind(record.function, (), record.arguments)
            python = call.run()
        if RANDOM_STATE in python.outputs and record.start is None:
            raise InputError(
                "it draws random numbers, and the file holds no state of R's default generator. Save it "
                "with record_run() of pyindscal/parity/record.R."
            )
    except InputError as error:
        raise InputError(f"The call saved in {str(path)!r} cannot be repeated: {error}") from None
    text = call.text()
    if RANDOM_STATE in python.outputs:
        text += ", with the random numbers that R drew"
    return judge(call, python, record.run, record.oracle, text, {}, recorded=record.date)


def against(oracle: _oracles.Oracle, call: Call, rtol: float | None, *, loss_only: bool = False) -> Check:
    python = call.run()  # First, so that bad input is refused in Python's words.
    text = call.text()
    if RANDOM_STATE in python.outputs:
        text += f", after set.seed({call.start.seed})"
        if call.start.drawn:
            text += f" and runif({call.start.drawn})"
    bridge = {"rpy2": _bridge.rpy2_version()}
    return judge(call, python, oracle.run(call), oracle, text, bridge, rtol=rtol, loss_only=loss_only)


# An oracle may return anything, and an overflow in measuring it is a failed row, not a warning.
@np.errstate(all="ignore")
def judge(
    call: Call,
    python: Run,
    r: Run,
    oracle: _oracles.Oracle,
    text: str,
    bridge: dict[str, str],
    *,
    rtol: float | None = None,
    loss_only: bool = False,
    recorded: str | None = None,
) -> Check:
    """Compare two runs of the call that `text` describes. `recorded` is the date of a saved run.

    `loss_only` is for a call whose path and coordinates rounding decides.
    """
    rules = RULES[call.function](call)
    facts = Facts(
        call=text,
        data=call.data(),
        date=date.today().isoformat(),
        recorded=recorded,
        versions=versions() | bridge | {"R": oracle.r_version},
        whose_code=oracle.whose,
        iterations={"python": python.iterations, "r": r.iterations},
    )
    check = partial(Check, call.function, oracle.name, oracle.r_version, rules.loss_title, facts)
    if r.error is not None:
        cause = Diagnosis("disagreement", "This is a real disagreement: only Python gave a result.")
        return check([Row("result", np.nan, 0, r.error)], rules.remarks(), {}, cause)

    tolerances = rules.tolerances(python) if rtol is None else Tolerances(rtol, rtol, rtol)
    aligned = rules.align(python.outputs, r.outputs)
    rows, losses = output_rows(rules, aligned, tolerances), recomputed_losses(rules, aligned)
    labels, path = compare_labels(rules, python, r), Verdict([], [])
    if loss_only:
        rows = [row for row in rows if row.output == rules.loss_name or np.isnan(row.difference)]
        recomputed = np.array([losses.get(side, np.nan) for side in ("python", "r")])
        rows.append(Row(f"{rules.loss_name} of the arrays", relative(*recomputed), tolerances.loss))
        path = Verdict([], ["Rounding decides the path and the coordinates, so only the loss was compared."])
    elif isinstance(rules, Iterative):
        path = Paths(rules, python, r, aligned, tolerances, needs_history=oracle.name == BUNDLED).compare()
    rows += [*labels.rows, *path.rows]
    notes = [*rules.remarks(), *aligned.notes, *labels.notes, *path.notes]
    notes += [f"R warned: {message}" for message in r.warnings]
    if all(row.passed for row in rows):
        return check(rows, notes, losses, None)
    return check(
        rows, notes, losses, diagnose(rules, python, aligned, rows, tolerances, paths_part=path.parted)
    )
