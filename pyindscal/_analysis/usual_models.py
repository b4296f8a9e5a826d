"""The models that are compared when a user names none."""

from pyindscal._core.estimator import Estimator
from pyindscal._data.preparation import rated_pairs
from pyindscal._data.proximities import Proximities
from pyindscal._methods.indscal import INDSCAL
from pyindscal._methods.likelihood import LikelihoodMDS
from pyindscal._methods.smacof import SMACOF

_TOL = 1e-6  # settles a held-out error to far less than its standard error


def usual_models(data: Proximities, r: int, seed: int) -> dict[str, Estimator]:
    """Give the default model, INDSCAL, and SMACOF at each level and in each geometry, as the data allow.

    Each key names the method, the model and any level.
    """
    levels = ["ratio", "interval", "ordinal"]
    if rated_pairs(data)[0].values.min() < 0:
        levels.remove("ratio")
    geometries = ["euclid"] if len(data) == 1 else ["euclid", "indscal"]
    default: dict[str, Estimator] = {
        f"likelihood {geometry}": LikelihoodMDS(r, model=geometry, tol=_TOL, random_state=seed)
        for geometry in geometries
    }
    chosen: list[tuple[type[Estimator], str, str]] = []
    if not (data._is_sparse or data._is_weighted):
        chosen.append((INDSCAL, geometries[-1], levels[0]))
    if len(data) > 1 and r > 1:
        geometries.append("idioscal")
    chosen += [(SMACOF, geometry, level) for geometry in geometries for level in levels]
    return default | {
        f"{method._name.lower()} {geometry} {level}": method(
            r, model=geometry, level=level, tol=_TOL, random_state=seed
        )
        for method, geometry, level in chosen
    }
