"""R's functions, with R's names, defaults and axis order."""

import importlib as _importlib

import lazy_loader as _lazy_loader

_load, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__all__ += ["plot"]


def __getattr__(name: str) -> object:
    """Load a function on first use. `plot` has to draw, so it comes from `plots`."""
    return _importlib.import_module("pyindscal.plots._r_plot").plot if name == "plot" else _load(name)


def __dir__() -> list[str]:
    return list(__all__)
