"""The records of the functions of lazy.mds and de Leeuw, whose oracle may take other steps than Python does.

R's arrays are brought into line with Python's in these ways, and in no other:

- Column signs, unless an ALSCAL start was given, which fixes them.
- A rotation among dimensions whose weights are proportional, as with one group.
- The order of dimensions that are equally important.
- The coordinates of a dimension that no group uses, and a group's row of `T` for one that it does not use.

NaN fails, even on both sides.
"""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyindscal._numerics.axes import proportional_pairs
from pyindscal._numerics.record import Array
from pyindscal.parity._calls import Arguments, Outputs, Run
from pyindscal.parity._rules import Aligned, Rules, Tolerances, matching_signs, over_largest, scalar
from pyindscal.rcompat._de_leeuw.inputs import cell_weights, point_pair, points
from pyindscal.rcompat._inputs import as_matrix, as_square, as_stack, is_null
from pyindscal.rcompat._rlist import Labels, labels_or_numbers

# A weight this far below a group's largest is zero: its square is lost in the rounding of a fit.
_ZERO = 1e-6
# Sums of squares this close count as equal: wider than the error of a converged fit.
_TIED = 1e-6
# A fall in the loss this small is within the rounding error of a sum over all cells.
_NOISE = 1e-13
# When rounding ends a run, the loss is settled to 1e-16 and so the coordinates to about its square root.
_ENDED_BY_ROUNDING = 1e-7
# For each axis of an output, the axis of the data whose labels it carries. Dimensions have none.
_DATA_AXES: dict[str, tuple[int | None, ...]] = {
    "Xc": (0, None),
    "X": (0, None),
    "W": (2, None),
    "T": (None, 1, 2),
    "Psi": (2, 0),
    "rmseBg": (2,),
    "x": (0, None),
    "y": (1, None),
    "d": (0, 1),
}


class Iterative(Rules, ABC):
    """The rules of a fit whose path is compared too, and which can go on from R's result after a failure."""

    limit: str  # the argument that limits the iterations

    @classmethod
    def read(cls, given: Arguments) -> Arguments:
        passed = {name: value for name, value in given.items() if not is_null(value)}
        if "Xall" in passed:
            passed.pop("B", None)  # It is not read, so it has not been checked.
        arrays = cls.read_arrays(passed)
        arguments = {name: arrays[name] if name in arrays else scalar(passed[name], name) for name in passed}
        if "bof_value" in given:  # Only here does NULL mean something else than the default.
            arguments.setdefault("bof_value", None)
        return arguments

    @classmethod
    @abstractmethod
    def read_arrays(cls, given: Arguments) -> Arguments:
        """Read the data, and match the other arrays to them by label."""

    def remarks(self) -> list[str]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            self.read(self.call.given)
        return list(dict.fromkeys(str(warning.message) for warning in caught))

    def due_labels(self, name: str, axis: int, ours: Labels, theirs: Labels) -> Labels:
        """R may make up labels for data that have none. Numbered ones, such as s1, s2, …, must count up."""
        if (data_axis := _DATA_AXES[name][axis]) is None:
            return None
        if self.call.arguments[self.call.data_name].dimnames[data_axis] is not None:
            return ours
        made_up = theirs or ()
        numbers = [int(found[1]) if (found := re.fullmatch(r"\D*(\d{1,9})", x)) else 0 for x in made_up]
        if numbers != sorted(numbers) == list(range(1, len(numbers) + 1)):
            return [label for _, label in sorted(zip(numbers, made_up, strict=True))]
        return None

    def noise(self, data: Array, rng: np.random.Generator) -> Array:
        """Ties are broken, since tied eigenvalues are what makes a start arbitrary. Symmetry is kept."""
        noise = rng.integers(-2, 3, data.shape)
        is_symmetric = self.call.data_name == "B" or self.call.function == "alscalSym"
        return noise + noise.swapaxes(0, 1) if is_symmetric else noise

    def horizon(self, python: Run) -> int | None:
        """Count the iterations that can be compared, if rounding is known to decide the rest."""
        return None

    @abstractmethod
    def fitted(self, outputs: Outputs) -> Array:
        """Give the model's value for each cell of the data."""

    @abstractmethod
    def implied(self, outputs: Outputs) -> dict[str, tuple[Array, Array]]:
        """Pair each output that follows from the parameters with the value that they give it."""

    def continued(self, outputs: Outputs) -> Run | None:
        """Go on downhill from these arrays, if the function minimises the loss."""
        return None


class Strain(Iterative):
    """`indscal` and `sumscal` fit `B` (n × n × nG) by `X diag(W_k)² X' + diag(Psi_k)`."""

    loss_name = loss_title = "rmseB"
    limit = "maxiter"

    @classmethod
    def read_arrays(cls, given: Arguments) -> Arguments:
        name = "Xall" if "Xall" in given else "B"
        data = as_stack(given[name], name, square=name == "B")
        arrays: dict[str, object] = {name: data}
        for start, axis in (("X", 0), ("W", 2)):
            if start in given:
                size, labels = data.values.shape[axis], data.dimnames[axis]
                ndim = int(scalar(given.get("ndim", 2), "ndim"))
                arrays[start] = points(given[start], start, size, labels_or_numbers(labels, size), ndim)
        return arrays

    @cached_property
    def profiles(self) -> Array:
        Xall = self.call["Xall"]
        return Xall - Xall.mean(axis=0) if self.call["estm"] else Xall

    @cached_property
    def B(self) -> Array:
        if self.call.data_name == "Xall":
            return np.einsum("ipk,jpk->ijk", self.profiles, self.profiles, optimize=True)
        return self.call["B"] / 2 + self.call["B"].transpose(1, 0, 2) / 2

    @property
    def holds_x(self) -> bool:
        return "estX" in self.call.parameters and not self.call["estX"]

    def floors(self) -> Mapping[str, float]:
        """The iteration stops at an `rmseB` of 1e-12 of the data, which is this floor times the tolerance."""
        floor = 1e-2 * _root_mean_square(self.B)
        return {"rmseB": floor, "rmseBg": floor, "Psi": floor, "rmseX": 0.1 * floor**0.5}

    def fitted(self, outputs: Outputs) -> Array:
        X = outputs[self.parameters[0]]
        fitted = np.einsum("ia,ja,ka->ijk", X, X, outputs["W"] ** 2, optimize=True)
        if "Psi" in self.parameters:
            fitted[np.diag_indices(len(X))] += outputs["Psi"].T
        return fitted

    def loss(self, outputs: Outputs) -> float:
        return _root_mean_square(self.B - self.fitted(outputs))

    def implied(self, outputs: Outputs) -> dict[str, tuple[Array, Array]]:
        residuals = np.moveaxis(self.B - self.fitted(outputs), -1, 0)
        values = {"rmseBg": np.array([_root_mean_square(group) for group in residuals])}
        returned = dict(outputs)
        if "T" in outputs and np.isfinite(residuals).all():
            profiles = np.moveaxis(self.profiles, -1, 0)
            spaces = outputs[self.parameters[0]] * outputs["W"][:, None, :]
            left, _, right = np.linalg.svd(spaces.mT @ profiles, full_matrices=False)
            # T is judged by the profiles that it fits, since a row with no weight is arbitrary.
            returned["T"], values["T"] = spaces @ np.moveaxis(outputs["T"], -1, 0), spaces @ left @ right
            values["rmseX"] = np.array(_root_mean_square(profiles - values["T"]))
        return {name: (returned[name], value) for name, value in values.items() if name in returned}

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned, name = Aligned.of(python, r), self.parameters[0]
        if not aligned.usable(name, "W"):
            return aligned
        X, W = aligned.r[name], aligned.r["W"]
        T = aligned.r["T"] if aligned.usable("T") else np.zeros((X.shape[1], 0, len(W)))
        unused = _unused(python["W"]) & _unused(W)

        # Ties and rotations are undone only for a result in standard form, lest they repair one that is not.
        if is_normalised(X) and is_sorted(W):
            order = _tied_order(python[name], X, W, np.asarray(unused.all(axis=0) & (not self.holds_x)))
            if order != sorted(order):
                X[:], W[:], T[:] = X[:, order], W[:, order], T[order]
                unused = _unused(python["W"]) & _unused(W)
                aligned.notes.append("Dimensions of equal importance were matched.")
                aligned.changed |= {name, "W"}
            for block in [] if self.holds_x else _free_blocks(python["W"] * ~unused, W * ~unused):
                _rotate(python[name], python["W"], X, W, T, block)
                aligned.notes.append(f"{_named(block)} have proportional weights, so R's axes were rotated.")
                aligned.changed |= {name, "W"}
        signs = matching_signs(python[name], X)
        X *= signs
        T *= signs[:, None, None]

        if T.size:
            np.copyto(T, python["T"], where=unused.T[:, None, :])
        empty = np.flatnonzero(unused.all(axis=0))
        if len(empty) and not self.holds_x:
            X[:, empty] = python[name][:, empty]
            aligned.notes.append(f"No group uses {_named(list(empty))}; those coordinates were not compared.")
            aligned.changed.add(name)
        return aligned


class Sumscal(Strain):
    parameters = ("X", "W")
    tolerance = 1e-7  # the angle at which it stops


class Indscal(Strain):
    parameters = ("Xc", "W", "Psi")

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        if self.call.arguments.get("bof_value", 0) is None and not self.call["always"]:
            remarks.append("The bundled r_reference cannot take bof_value=NULL. Give an oracle that can.")
        return remarks

    def tolerances(self, python: Run) -> Tolerances:
        # At an optimum the loss is flat, so it has twice the digits of the coordinates. SQUAREM's long
        # steps magnify rounding as they go.
        early, count = (1e-9, 10) if self.call["SQUAREM"] else (1e-10, 30)
        return Tolerances(values=1e-5, loss=1e-10, history=1e-7, early=early, early_count=count)

    def continued(self, outputs: Outputs) -> Run:
        return self.call.rerun(X=outputs["Xc"], W=None, SQUAREM=0, maxiter=5000, eps=1e-6, print=0)

    def loss_after_one_step(self, outputs: Outputs) -> float:
        """Give the loss after one iteration from these arrays, with their `Psi` held."""
        B = self.B - np.eye(len(self.B))[:, :, None] * outputs["Psi"].T
        run = self.call.rerun(B=B, Xall=None, estpsi=0, X=outputs["Xc"], W=None, maxiter=1, eps=0, print=0)
        assert run.history is not None
        return float(run.history[0])


class Sstress(Iterative):
    """`alscalSym` and `alscalRect` fit `delta` by squared distances, with weights `w`."""

    loss_name, loss_title = "sstress", "S-stress"
    limit = "itmax"
    symmetric: bool

    @classmethod
    def read_arrays(cls, given: Arguments) -> Arguments:
        delta = (as_square if cls.symmetric else as_matrix)(given["delta"], "delta", allow_nan=True)
        arrays: dict[str, object] = {"delta": delta}
        if not isinstance(given.get("w", ""), str):
            # Leaving out missing cells is R's own job, so it gets their weights as they were given.
            arrays["w"] = cell_weights(given["w"], delta._replace(values=np.zeros_like(delta.values)))
        if not isinstance(init := given.get("init", ""), str):
            p = int(scalar(given.get("p", 2), "p"))
            if cls.symmetric:
                arrays["init"] = points(init, "init", len(delta.values), delta.dimnames[0], p)
            else:
                arrays["init"] = list(point_pair(init, delta, p))
        return arrays

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        if np.isnan(self.call["delta"]).any():
            remarks.append("delta has missing cells. Python gives them weight 0; de Leeuw's listing fails.")
        return remarks

    def _weighted_squares(self, residuals: Array) -> float:
        w = self.call["w"] if isinstance(self.call["w"], np.ndarray) else 1.0
        total = float(np.sum(np.where(np.isnan(self.call["delta"]), 0.0, w * residuals**2)))
        return total / 2 if self.symmetric else total

    def floors(self) -> Mapping[str, float]:
        """Residuals below 1e-4 of the data have lost too many digits for a relative test of the loss."""
        return {"sstress": self._weighted_squares(1e-4 * self.call["delta"])}

    def fitted(self, outputs: Outputs) -> Array:
        x, y = outputs["x"], outputs[self.parameters[-1]]
        return sum((np.subtract.outer(a, b) ** 2 for a, b in zip(x.T, y.T, strict=True)), np.zeros(1))

    def loss(self, outputs: Outputs) -> float:
        return self._weighted_squares(self.call["delta"] - self.fitted(outputs))

    def implied(self, outputs: Outputs) -> dict[str, tuple[Array, Array]]:
        return {"d": (outputs["d"], self.fitted(outputs))} if "d" in outputs else {}

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = Aligned.of(python, r)
        if isinstance(self.call["init"], str) and aligned.usable(*self.parameters):
            ours, theirs = (
                np.vstack([side[name] for name in self.parameters]) for side in (python, aligned.r)
            )
            for name in self.parameters:
                aligned.r[name] *= matching_signs(ours, theirs)
        return aligned

    def horizon(self, python: Run) -> int | None:
        """`eps` is absolute, so in large units rounding ends a run. Count the sweeps that surely gained."""
        assert python.history is not None
        noise = _NOISE * np.maximum(python.history[1:], self.floors()["sstress"])
        lost = np.flatnonzero((np.abs(np.diff(python.history)) <= noise) & (self.call["eps"] <= noise))
        return int(lost[0]) + 1 if len(lost) else None

    def tolerances(self, python: Run) -> Tolerances:
        usual = super().tolerances(python)
        return usual if self.horizon(python) is None else replace(usual, values=_ENDED_BY_ROUNDING)

    def continued(self, outputs: Outputs) -> Run:
        init = outputs["x"] if self.symmetric else [outputs["x"], outputs["y"]]
        eps = 1e-12 * max(self.loss(outputs), self.floors()["sstress"])
        return self.call.rerun(init=init, itmax=2000, eps=eps, ithist=False, verbose=False)


class AlscalSym(Sstress):
    symmetric, parameters = True, ("x",)
    tolerance = 1e-10


class AlscalRect(Sstress):
    symmetric, parameters = False, ("x", "y")
    tolerance = 1e-8  # Unfolding is badly conditioned, and more so as it grows.


def _root_mean_square(values: Array) -> float:
    """Give the root mean square, even where the squares would overflow or vanish."""
    size = float(np.abs(values).max())
    return size * float(np.sqrt(np.mean((values / size) ** 2))) if 0 < size < np.inf else size


def is_normalised(X: Array) -> bool:
    """Say whether each column has a sum of squares of n."""
    return bool(np.allclose((X**2).mean(axis=0), 1, rtol=_TIED, atol=0))


def is_sorted(W: Array) -> bool:
    """Say whether the columns fall in `diag(W'W)`."""
    return bool((np.diff((over_largest(W) ** 2).sum(axis=0)) <= _TIED).all())


def _named(dimensions: list[int]) -> str:
    return ", ".join(f"d{a + 1}" for a in dimensions)


def _unused(W: Array) -> Array:
    return np.abs(W) <= _ZERO * np.abs(W).max(axis=1, keepdims=True)


def _tied_order(python_X: Array, X: Array, W: Array, empty: Array) -> list[int]:
    """List R's columns in Python's order, moving only those whose importance is tied."""
    importance = (over_largest(W) ** 2).sum(axis=0)
    tied = np.isclose(importance[:, None], importance, rtol=_TIED, atol=0) & ~empty
    np.fill_diagonal(tied, True)
    if tied.sum() == len(tied):
        return list(range(len(tied)))
    from scipy.optimize import linear_sum_assignment

    return list(linear_sum_assignment(np.where(tied, -np.abs(python_X.T @ X), np.inf))[1])


def _free_blocks(python_W: Array, W: Array) -> list[list[int]]:
    """Find the sets of dimensions whose weights are proportional on both sides."""
    pairs = set(proportional_pairs(over_largest(python_W) ** 2)) & set(
        proportional_pairs(over_largest(W) ** 2)
    )
    blocks: list[list[int]] = []
    for a, b in sorted(pairs):
        block = next((block for block in blocks if a in block), None)
        if block is None:
            blocks.append([a, b])
        elif b not in block:
            block.append(b)
    return blocks


def _rotate(python_X: Array, python_W: Array, X: Array, W: Array, T: Array, block: list[int]) -> None:
    """Turn R's weighted configuration onto Python's, in place. The fitted values stay as they are."""
    sizes, python_sizes = (
        np.linalg.norm(over_largest(weights[:, block]), axis=0) for weights in (W, python_W)
    )
    weighted = X[:, block] * sizes
    left, _, right = np.linalg.svd(weighted.T @ (python_X[:, block] * python_sizes))
    rotation = left @ right
    turned = weighted @ rotation
    new_sizes = np.sqrt((turned**2).mean(axis=0))
    X[:, block] = turned / new_sizes
    W[:, block] *= new_sizes / sizes
    T[block] = np.einsum("ab,apk->bpk", rotation, T[block])
