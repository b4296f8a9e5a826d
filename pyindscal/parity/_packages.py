"""The records of the functions of smacof, multiway, MASS and base R, whose own code is the oracle."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from pyindscal._numerics.classical import double_centre
from pyindscal._numerics.pairs import to_pairs, to_square
from pyindscal._numerics.record import Array
from pyindscal.parity._calls import Outputs, entry_of
from pyindscal.parity._rules import Aligned, Rules
from pyindscal.rcompat._inputs import as_dist

# Residuals below this share of the data have lost too many digits for a relative test.
_NEAR_EXACT = 1e-4
_EMPTY_AXIS = 1e-6  # of the longest; an eigenvalue of 0 leaves the square root of a rounding error


class Classical(Rules):
    """`cmdscale` and `torgerson`."""

    def signed(self) -> Sequence[str]:
        return "value", "points"

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        return super().align(self._without_empty_axes(python), self._without_empty_axes(r))

    def _without_empty_axes(self, outputs: Outputs) -> Outputs:
        """Drop the columns whose eigenvalue is 0 but for rounding."""
        kept = dict(outputs)
        for name in self.signed():
            if isinstance(X := outputs.get(name), np.ndarray) and X.ndim == 2 and X.size:
                sizes = np.abs(X).max(axis=0)
                kept[name] = X[:, ~(sizes <= _EMPTY_AXIS * sizes.max())]
        return kept


class Mds(Rules):
    """`mds` of smacof."""

    counts = ("niter", "ndim", "nobj", "iord")
    parameters = ("conf", "dhat", "weightmat")
    loss_name, loss_title = "stress", "Stress-1"

    @property
    def starts_classically(self) -> bool:
        return isinstance(self.call["init"], str) and self.call["init"] == "torgerson"

    def signed(self) -> Sequence[str]:
        if self.starts_classically:
            return "init", "conf"
        return ["conf"] if self.call["principal"] else []

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        squares = np.nan_to_num(python["weightmat"] * (python["dhat"] - python["confdist"]) ** 2)
        if (exact := squares.mean(axis=(0, 1)) < _NEAR_EXACT**2).any():
            aligned.skip(
                ["spp", "spps", "sps"] if exact.all() else ["spp", "spps"],
                "A matrix is fitted exactly, so the percentages of its loss were not compared.",
            )
        return aligned

    def loss(self, outputs: Outputs) -> float:
        h, v, spaces = (np.atleast_3d(outputs[name]).T for name in ("dhat", "weightmat", "conf"))
        i, j = np.triu_indices(spaces.shape[2], 1)
        d = np.linalg.norm(spaces[:, :, i] - spaces[:, :, j], axis=1)
        return float(np.sqrt(np.mean(to_pairs(v) * (to_pairs(h) - d) ** 2)))

    def floors(self) -> Mapping[str, float]:
        return dict.fromkeys(("stress", "rss", "resmat"), _NEAR_EXACT)


class IndDiff(Mds):
    """The three-way fits of smacof."""

    stacks = ("delta", "weightmat")

    def signed(self) -> Sequence[str]:
        return ["gspace"] if self.starts_classically else []

    def flip(self, aligned: Aligned, name: str, signs: Array) -> None:
        for output, factors in (name, signs), ("conf", signs), ("cweights", np.outer(signs, signs)):
            if aligned.usable(output):
                aligned.r[output] *= factors if output == name else factors[..., None]


class Stress0(Mds):
    """`stress0` of smacof."""

    def signed(self) -> Sequence[str]:
        return ()


class Constraint(Stress0):
    """`smacofConstraint` of smacof."""

    ignored = ("extvars",)

    def remarks(self) -> list[str]:
        Z = self.call["external"]
        transformed = self.call["constraint_type"] != "ratio" or np.isnan(Z).any()
        if transformed and Z[0].size > 2 and not "diagonal".startswith(self.call["constraint"]):
            return ["With more than two variables, rounding decides where their transformation starts."]
        return []


class Unfolding(Rules):
    """`unfolding` of smacof."""

    counts = ("niter", "ndim", "nind", "nobj", "iord")
    matrices = stacks = ()
    coordinates = ("fixed_coord",)

    @classmethod
    def read_argument(cls, name: str, value: Any) -> object:
        if name == "init":
            return [cls.read_argument("fixed_coord", part) for part in value]
        return super().read_argument(name, value)

    def signed(self) -> Sequence[str]:
        return ["conf_row"] if self.call["init"] is None and self.call["fixed_coord"] is None else []

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        if python["stress"] < 10 * _NEAR_EXACT:
            reason = "The fit is nearly exact, so its losses are mostly rounding error and were not compared."
            aligned.skip(["stress", "pstress", "spp_row", "spp_col"], reason)
        return aligned

    def flip(self, aligned: Aligned, name: str, signs: Array) -> None:
        for output in filter(aligned.usable, ("conf_row", "conf_col")):
            aligned.r[output] *= signs


class Jackmds(Rules):
    """`jackmds` of smacof. How its maps are turned is meant to differ, so their distances are compared."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned, others = super().align(python, r), ~np.eye(len(python["smacof_conf"]), dtype=bool)
        for side in (aligned.python, aligned.r) if aligned.usable("smacof_conf", "jackknife_conf") else ():
            side["smacof_conf"] = pdist(side["smacof_conf"])
            side["jackknife_conf"] = np.array(
                [pdist(side["jackknife_conf"][kept, :, i]) for i, kept in enumerate(others)]
            )
        aligned.intend(
            ["comparison_conf", "stab", "cross", "disp", "niter", "loss"],
            "R can leave maps mirrored, by accident. The distances within each map were compared.",
        )
        return aligned


class Biplot(Rules):
    """`biplotmds` of smacof, whose result in R is a linear model."""

    ignored = ("effects", "rank", "assign", "qr", "df_residual", "na_action", "xlevels", "terms")


class Ellipses(Rules):
    """`confEllipse` of smacof."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        if (self.call["object"].weightmat != 1).any():
            aligned.intend(["X", "h", "s"], "R leaves the weights out of its steps.")
        return aligned


class Explore(Rules):
    """`icExplore` of smacof."""

    ignored = ("mdsfit",)

    def signed(self) -> Sequence[str]:
        return ["conf"]


class Circle(Rules):
    """`fitCircle` of smacof."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        aligned.intend(
            ["radius"], "R's squared radius lacks the squared x offset of the centre from the centroid."
        )
        return aligned


class Pairs(Rules):
    """A function that can return a `dist`."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        if python["value"].ndim == 1 and np.ndim(r.get("value", 0)) == 2:
            python = {**python, "value": to_square(python["value"])}
        return super().align(python, r)


class Weights(Pairs):
    """`dissWeights` of smacof."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        if np.isnan(to_pairs(self.call["delta"])).any():
            aligned.intend(["value"], "R gives a missing pair NA, or counts it as near. Here it gets 0.")
        return aligned


class Sim2diss(Pairs):
    """`sim2diss` of smacof."""

    @classmethod
    def read_argument(cls, name: str, value: object) -> object:
        if name == "s":
            return as_dist(value, name, allow_nan=True, any_diagonal=True, square=False)
        return super().read_argument(name, value)


class Procrustes(Rules):
    """`Procrustes` of smacof."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        if python["aliencoef"] < 10 * _NEAR_EXACT:
            reason = "The shapes are the same, so aliencoef is a rounding error and was not compared."
            aligned.skip(["aliencoef"], reason)
        return aligned

    def floors(self) -> Mapping[str, float]:
        return dict.fromkeys(("translation", "pairdist"), _NEAR_EXACT * np.abs(self.call["X"]).max())


class Sammon(Rules):
    """`sammon` of MASS."""

    coordinates = ("y",)

    def signed(self) -> Sequence[str]:
        return ["points"] if self.call["y"] is None else []


class IsoMds(Sammon):
    """`isoMDS` of MASS."""

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        if np.isnan(to_pairs(self.call["d"])).any():
            aligned.intend(
                list(python), "R ranks a missing pair as the most dissimilar. Here it is left out."
            )
        return aligned


class Shepard(Rules):
    """`Shepard` of MASS, which in R needs a vector of pairs."""

    coordinates = ("x",)

    @classmethod
    def read_argument(cls, name: str, value: object) -> object:
        argument: Any = super().read_argument(name, value)
        return to_pairs(argument.values) if name == "d" else argument


class Multiway(Rules):
    """`indscal` of multiway."""

    counts = ("iter", "cflag", "edf", "fixed", "struc")
    parameters = ("B", "C")
    loss_name = loss_title = "SSE"
    stacks = ("X",)
    coordinates = ("Bfixed", "Bstart", "Bstruc", "Cfixed", "Cstart", "Cstruc")

    @classmethod
    def read_argument(cls, name: str, value: Any) -> object:
        if name == "const":
            return np.array([str(word) for word in value])
        argument = super().read_argument(name, value)
        return argument != 0 if name.endswith("struc") else argument

    def signed(self) -> Sequence[str]:
        return ["B"] if self.call["const"] is not None and self.call["const"][0] == "orthog" else []

    def align(self, python: Outputs, r: Outputs) -> Aligned:
        aligned = super().align(python, r)
        vanished = [name for name in python if entry_of(name) == "cflag" and python[name] == 2]
        if vanished:
            names = [flag.replace("cflag", name) for flag in vanished for name in ("C", "edf", "GCV")]
            aligned.skip(names, "A dimension vanished, so C, edf and GCV were not compared.")
        return aligned

    def _products(self) -> Array:
        X = np.moveaxis(self.call["X"], -1, 0)
        return -0.5 * double_centre(X**2) if self.call["type"] == "dissimilarity" else X

    def loss(self, outputs: Outputs) -> float:
        B, C = outputs["B"], outputs["C"]
        return float(np.sum((self._products() - np.einsum("ia,ja,ka->kij", B, B, C, optimize=True)) ** 2))

    def floors(self) -> Mapping[str, float]:
        S = self._products()
        return {"SSE": _NEAR_EXACT * float(np.vdot(S, S)), "GCV": _NEAR_EXACT * float(np.mean(S**2))}
