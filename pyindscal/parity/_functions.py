"""The functions that can be compared with R, each with its record."""

import inspect
from collections.abc import Sequence

from pyindscal._utils import options
from pyindscal._utils.errors import InputError
from pyindscal.parity import _iterative, _packages
from pyindscal.parity._calls import Arguments, Call, python_function
from pyindscal.parity._rules import Rules

# Any R code may define these, and `r_reference/` does.
FUNCTIONS = ("indscal", "sumscal", "alscalSym", "alscalRect")
RULES: dict[str, type[Rules]] = {
    "indscal": _iterative.Indscal,
    "sumscal": _iterative.Sumscal,
    "alscalSym": _iterative.AlscalSym,
    "alscalRect": _iterative.AlscalRect,
    "smacof::mds": _packages.Mds,
    "smacof::smacofSym": _packages.Mds,
    "smacof::smacofIndDiff": _packages.IndDiff,
    "smacof::indscal": _packages.IndDiff,
    "smacof::idioscal": _packages.IndDiff,
    "smacof::torgerson": _packages.Classical,
    "smacof::sim2diss": _packages.Sim2diss,
    "smacof::Procrustes": _packages.Procrustes,
    **dict.fromkeys(("smacof::unfolding", "smacof::smacofRect", "smacof::prefscal"), _packages.Unfolding),
    "smacof::smacofConstraint": _packages.Constraint,
    "smacof::stress0": _packages.Stress0,
    "smacof::permtest": Rules,
    "smacof::bootmds": Rules,
    "smacof::jackmds": _packages.Jackmds,
    "smacof::biplotmds": _packages.Biplot,
    "smacof::confEllipse": _packages.Ellipses,
    "smacof::randomstress": Rules,
    "smacof::icExplore": _packages.Explore,
    "smacof::dissWeights": _packages.Weights,
    "smacof::fitCircle": _packages.Circle,
    "multiway::indscal": _packages.Multiway,
    "MASS::isoMDS": _packages.IsoMds,
    "MASS::sammon": _packages.Sammon,
    "MASS::Shepard": _packages.Shepard,
    "cmdscale": _packages.Classical,
    "runif": Rules,
    "rnorm": Rules,
    "sample": Rules,
    "dist": _packages.Pairs,
}
PACKAGE_FUNCTIONS = tuple(name for name in RULES if name not in FUNCTIONS)


def package_of(function: str) -> str | None:
    """Name the R package that must be installed to compare this function, if there is one."""
    home = "base" if function == "sample" else "stats"
    return (function.rpartition("::")[0] or home) if function in PACKAGE_FUNCTIONS else None


def known_name(function: object, argument: str = "function") -> str:
    """Check the name of a function. Those of base R may begin with `stats::`."""
    if isinstance(function, str) and package_of(function.removeprefix("stats::")) == "stats":
        function = function.removeprefix("stats::")
    return options.choice(function, argument, tuple(RULES))


def bind(function: str, args: Sequence[object], kwargs: Arguments) -> Call:
    """Name the arguments by Python's signature, since R would complete a misspelt name."""
    function = known_name(function)
    signature = inspect.signature(python_function(function))
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError as error:
        names = ", ".join(signature.parameters)
        raise InputError(f"{function}: {error}. Its arguments are {names}.") from None
    given |= given.pop("to_sim2diss", {})
    return Call(function, package_of(function), given, RULES[function].read)
