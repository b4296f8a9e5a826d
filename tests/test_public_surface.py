"""Programs written against any release keep working. `public_surface.txt` may only gain lines.

`python -m tests.test_public_surface` prints the current surface.
"""

import inspect
from pathlib import Path

import numpy as np
import typer

import pyindscal
from pyindscal._cli import app
from pyindscal._core.registry import estimator_names

PINNED = Path(__file__).with_name("public_surface.txt")


def public(names):
    return sorted(name for name in names if not name.startswith("_"))


def parameters(name, function):
    """A line for the function, and one for each parameter, so that adding one changes no line."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
        if parameter.name != "self":
            yield f"{name}({position}{parameter.replace(annotation=parameter.empty)})"


def names(module):
    for name in public(module.__all__):
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from names(value)
        elif not inspect.isclass(value):
            yield from parameters(path, value)
        else:
            constructed = name in (*estimator_names(), "Proximities", "Preferences", "Triplets")
            yield from parameters(path, value) if constructed else [path]
            ours = [kind for kind in value.__mro__ if kind.__module__.startswith("pyindscal")]
            options = inspect.signature(value).parameters if constructed and not name.startswith("Pr") else ()
            for member in public({member for kind in ours for member in vars(kind)}.difference(options)):
                attribute = getattr(value, member)
                yield from (
                    parameters(f"{path}.{member}", attribute) if callable(attribute) else [f"{path}.{member}"]
                )


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (f"$ pyindscal {name} {flag}" for flag in [*parameter.opts, *parameter.secondary_opts])


def results():
    data, X, _ = pyindscal.simulate(7, 6)
    model = pyindscal.INDSCAL(n_init=1).fit(data)
    for made in (data, pyindscal.Preferences(X)):
        yield from (f"pyindscal.{type(made).__name__}.{name}" for name in public(dir(made)))
    yield from (f"fitted.{name}" for name in public(vars(model)) if name.endswith("_"))
    for name, result in {
        "solution": model.solution_,
        "fit": pyindscal.fit(data),
        "bootstrap": pyindscal.bootstrap(model, data, n_resamples=100),
        "jackknife": pyindscal.jackknife(model, data),
        "permutation_test": pyindscal.permutation_test(model, data, n_permutations=3),
        "scan_dimensions": pyindscal.scan_dimensions(model, data, dims=[2]),
        "compare_groups": pyindscal.compare_groups(model.solution_, list("aaabbb")),
        "fit_properties": pyindscal.fit_properties(model.solution_, X),
        "agreement": pyindscal.agreement(data),
        "compare_models": pyindscal.compare_models([model, pyindscal.INDSCAL(1, n_init=1)], data),
        "compare_structures": pyindscal.compare_structures(data, list("aaabbb")),
        "relate_weights": pyindscal.relate_weights(model.solution_, [3, 1, 4, 1, 5, 9]),
        "procrustes": pyindscal.procrustes(model.solution_, X),
        "seriate": pyindscal.seriate(np.tri(5, 7, 2) - np.tri(5, 7, -1)),
    }.items():
        yield from (f"{name}: .{member}" for member in public(dir(result)))
        yield from (f"{name}: JSON {key}" for key in result.to_dict())
        yield from (f"{name}: column {column}" for column in getattr(result, "table", ()))


def surface():
    return [*names(pyindscal), *flags(), *results()]


def test_the_surface_is_the_pinned_one():
    now, pinned = set(surface()), set(PINNED.read_text(encoding="utf-8").splitlines())
    assert sorted(pinned - now) == [], "these were released, and must keep working"
    assert sorted(now - pinned) == [], "make these private, or pin them for good"


def test_nothing_else_looks_public():
    for module in pyindscal, pyindscal.rcompat, pyindscal.parity, pyindscal.plots:
        assert public(dir(module)) == public(module.__all__)


if __name__ == "__main__":
    print("\n".join(surface()))
