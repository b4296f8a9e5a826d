"""Make the estimator that a command's flags ask for."""

from typing import TYPE_CHECKING

import pyindscal
from pyindscal._cli.flags import BY_OPTION, Given
from pyindscal._cli.inputs import with_tables
from pyindscal._cli.messages import tell
from pyindscal._core.registry import estimator_names, method_named
from pyindscal._utils.errors import InputError

if TYPE_CHECKING:
    from pyindscal._core.estimator import Estimator
    from pyindscal._data.dataset import Dataset

EFFORT = ("n_init", "tol")  # the options that say how hard to search, whatever the method
_DEFAULT = "likelihood"


def is_default(fitting: Given) -> bool:
    """Tell whether the flags name no method, and ask for nothing that only a classical method has."""
    is_usual_model = fitting.get("model", "indscal").lower() in ("indscal", "euclid")
    return is_usual_model and fitting.keys() <= {"model", *EFFORT}


def for_proximities(data: "Dataset", fitting: Given) -> "Estimator":
    """A classical method's flag without `--method` takes INDSCAL if it suits the data, or else SMACOF."""
    every = {_flag_value(name): method_named(name).estimator() for name in estimator_names()}
    models = {name: model for name, model in every.items() if pyindscal.Proximities in model._datasets}
    if is_default(fitting):
        return _with_options(models, _DEFAULT, fitting)
    if fitting.get("method", "").lower().startswith("unfold"):
        raise InputError(f"--method must be one of {', '.join(models)}. For unfolding, run pyindscal unfold.")
    method, refusal = _suited(models, data, fitting, usual="indscal", otherwise="smacof")
    if refusal:
        tell(f"Using --method {method}. {refusal}\n")
    return _with_options(models, method, fitting)


def for_preferences(data: "pyindscal.Preferences", fitting: Given) -> "Estimator":
    """Without `--method`, take ALSCAL for several tables, and otherwise Unfolding."""
    models: dict[str, Estimator] = {"unfolding": pyindscal.Unfolding(), "alscal": pyindscal.ALSCAL()}
    method, refusal = _suited(models, data, fitting, usual="unfolding", otherwise="alscal")
    if refusal:
        tell(f"Using --method {method}, as there are several tables.\n")
    return _with_options(models, method, fitting)


def flags_for(model: "Estimator") -> str:
    """Give the flags of `fit` that ask for this model."""
    method, common = _flag_value(model._name), f"--model {model.model}"
    if method == _DEFAULT:
        return f"{common} --dims {model.n_components}"
    return f"--method {method} {common} --level {model.level} --dims {model.n_components}"


def _flag_value(estimator_name: str) -> str:
    return estimator_name.removesuffix("MDS").lower()


def _suited(
    models: dict[str, "Estimator"], data: "Dataset", fitting: Given, *, usual: str, otherwise: str
) -> tuple[str, str]:
    """Give the method, and the reason why it is not the usual one, if `--method` did not name it."""
    method = fitting.get("method", usual).lower()
    model = _named(models, method)
    try:
        model._check_suits(data)
    except InputError as refusal:
        if "method" in fitting:
            raise
        _named(models, otherwise)._check_suits(data)
        return otherwise, str(refusal)
    return method, ""


def _named(models: dict[str, "Estimator"], method: str) -> "Estimator":
    if method not in models:
        raise InputError(f"--method must be one of {', '.join(models)}, not {method!r}.")
    return models[method]


def _with_options(models: dict[str, "Estimator"], method: str, fitting: Given) -> "Estimator":
    """Set the options of this method, or name the methods that have one which it lacks."""
    model, options = _named(models, method), {}
    for option, value in with_tables(fitting).items():
        if option == "method":
            continue
        flag = BY_OPTION[option].name
        if option == "classic":
            option, value = "algorithm", "classic"
        if option not in model.get_params():
            takers = [name for name, other in models.items() if option in other.get_params()]
            raise InputError(f"{flag} does not apply to --method {method}. It needs {_either(takers)}.")
        options[option] = value.lower() if isinstance(value, str) else value
    level = options.get("level")
    takers = [name for name, other in models.items() if level in other._levels]
    if takers and method not in takers:
        raise InputError(f"--level {level} needs {_either(takers)}.")
    return model.set_params(**options)


def _either(methods: list[str]) -> str:
    return " or ".join(f"--method {name}" for name in methods)
