"""Put a fitted model in R's conventions, print it, and warn of what it leaves undetermined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyindscal._numerics.axes import column_signs, proportional_pairs, unit_columns
from pyindscal._numerics.dense import residual_squares
from pyindscal._numerics.record import Array
from pyindscal._numerics.strain import norms_of
from pyindscal._utils.errors import listing, warn
from pyindscal.rcompat._fitted import as_fit
from pyindscal.rcompat._lazy_mds.scalar_products import ScalarProducts
from pyindscal.rcompat._printing import table
from pyindscal.rcompat._rlist import Dimnames, Fitted, RList, dimension_labels, labelled_list

_TIED = 1e-9  # eigenvalues this close, relative to the largest, leave the choice of axis to rounding
_ROUNDING = 1e-9  # of a Psi, relative to the root mean square of B


@dataclass(frozen=True)
class Model:
    """A fitted model, scaled, sorted and signed. It is in the units of `data.B`."""

    data: ScalarProducts
    X: Array  # n × r
    W2: Array  # nG × r, squared
    psi: Array  # nG × n

    @classmethod
    def standard(cls, data: ScalarProducts, X: Array, W2: Array, psi: Array | None = None) -> "Model":
        X, W2 = unit_columns(X, W2)
        order = np.argsort(-W2.sum(axis=0), kind="stable")
        X = X[:, order]
        return cls(
            data, X * column_signs(X), W2[:, order], np.zeros(data.B.shape[:2]) if psi is None else psi
        )

    def result(self, name: str, options: dict[str, Any], keys: Sequence[str], **attributes: Any) -> RList:
        """Give the outputs `keys` of the function `name`, in the user's units and with their labels."""
        data, W = self.data, np.sqrt(self.W2)
        mean_squares = residual_squares(data.B, self.X, self.W2, self.X, self.psi).mean(axis=1) / len(self.X)
        T, rmseX = None, None
        if data.profiles is not None:
            spaces = self.X * W[:, None, :]
            P, _, Qt = np.linalg.svd(spaces.mT @ data.profiles, full_matrices=False)
            T = np.moveaxis(P @ Qt, 0, -1)
            rmseX = float(np.sqrt(np.mean((data.profiles - spaces @ P @ Qt) ** 2) * data.scale))
        objects, groups, dimensions = data.objects, data.groups, dimension_labels(self.X.shape[1])
        outputs: dict[str, tuple[Any, Dimnames]] = {
            keys[0]: (self.X, (objects, dimensions)),
            "W": (W * np.sqrt(data.scale), (groups, dimensions)),
            "T": (T, (dimensions, data.attributes, groups)),
            "Psi": (self.psi * data.scale, (groups, objects)),
            "rmseB": (float(np.sqrt(mean_squares.mean()) * data.scale), ()),
            "rmseBg": (np.sqrt(mean_squares) * data.scale, (groups,)),
            "rmseX": (rmseX, ()),
        }
        values, dimnames = ({key: outputs[key][part] for key in keys} for part in (0, 1))
        fitted = Fitted(name, data.B, objects, groups, options, data.given, {"scale": data.scale})
        return as_fit(labelled_list(values, dimnames, **attributes), fitted)

    def warn_of_degeneracy(self, *, axes_fitted: bool = True) -> None:
        groups, dimensions = np.array(self.data.groups), np.array(dimension_labels(self.X.shape[1]))
        used, idle = self.W2.any(axis=0), ~self.W2.any(axis=1)
        if idle.any():
            warn(f"All weights are 0 for {listing(groups[idle], len(groups))}: nothing of their B is fitted.")
        if (held := (self.W2[:, used] == 0).any(axis=1) & ~idle).any():
            warn(f"A weight was held at 0, lest W² go negative, for {listing(groups[held], len(groups))}.")
        if not used.all():
            warn(f"Every group has zero weight on {listing(dimensions[~used])}: ndim is too high for B.")
        if axes_fitted and (pairs := proportional_pairs(self.W2)):
            cause = (
                "there is only one group" if len(groups) == 1 else "all groups weight them in the same ratio"
            )
            warn(f"The axes {listing(dimensions[np.unique(pairs)])} are not identified, as {cause}.")
        if axes_fitted and self._has_tied_eigenvalues():
            warn("B has tied eigenvalues, as when all dissimilarities are equal: other maps fit as well.")
        if (negative := (self.psi < -_ROUNDING).any(axis=1)).any():
            warn(f"Psi has negative entries (a Heywood case) for {listing(groups[negative])}.")

    def _has_tied_eigenvalues(self) -> bool:
        """Say whether all groups have one B up to scale, whose r-th eigenvalue equals the next."""
        B, r = self.data.B, self.X.shape[1]
        norms = norms_of(B)
        unit = B[norms.argmax()] / norms.max()
        if r == len(unit) or np.abs(np.tensordot(B, unit)).sum() < (1 - _TIED) * norms.sum():
            return False  # groups that differ settle the matter
        values = np.linalg.eigvalsh(unit)[::-1]
        return bool(values[r] > _TIED and values[r - 1] - values[r] <= _TIED * values[0])


def print_iteration(iteration: int, rmse: float) -> None:
    print(f"Iteration {iteration:5d}  rmseB {rmse:.8e}")


def print_result(method: str, result: RList, tables: Sequence[str]) -> None:
    """Print a summary and the named tables. The first of `tables` is the configuration."""
    (n, r), groups = result[tables[0]].shape, len(result["W"])
    print(f"{method}: objects {n}, groups {groups}, dimensions {r}")
    print(f"{'Converged' if result.converged else 'Not converged'} at iteration {result.n_iter}")
    for name in ("rmseB", "rmseX"):
        if result[name] is not None:
            print(f"{name} {result[name]:.6g}")
    for name in tables:
        labels: Any = (*result._dimnames[name], ["rmse"])[:2]
        values = result[name].reshape(len(labels[0]), -1)
        print(f"\n{name}\n{table(values, labels[0], labels[1], '.4f' if name == tables[0] else '.5g')}")
