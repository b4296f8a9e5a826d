"""Individual-differences scaling (INDSCAL, ALSCAL).

Names load on first use, so that a call through R's signatures imports NumPy and nothing heavier.
"""

import lazy_loader as _lazy_loader

from pyindscal._core import registry as _registry

_load, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted({*__all__, *_registry.estimator_names()})


def __getattr__(name: str) -> object:
    return _registry.method_named(name).estimator if name in _registry.estimator_names() else _load(name)


def __dir__() -> list[str]:
    return list(__all__)
