"""The functions of the R package smacof, with its names, defaults and numbers."""

from pyindscal.rcompat.smacof._closed_forms import Procrustes, dissWeights, fitCircle, sim2diss, torgerson
from pyindscal.rcompat.smacof._constraint import smacofConstraint
from pyindscal.rcompat.smacof._fits import idioscal, indscal, mds, smacofIndDiff, stress0
from pyindscal.rcompat.smacof._overlays import biplotmds, confEllipse
from pyindscal.rcompat.smacof._resampling import bootmds, icExplore, jackmds, permtest, randomstress
from pyindscal.rcompat.smacof._unfolding import unfolding

smacofSym = mds
smacofRect = prefscal = unfolding

__all__ = [
    "Procrustes",
    "biplotmds",
    "bootmds",
    "confEllipse",
    "dissWeights",
    "fitCircle",
    "icExplore",
    "idioscal",
    "indscal",
    "jackmds",
    "mds",
    "permtest",
    "prefscal",
    "randomstress",
    "sim2diss",
    "smacofConstraint",
    "smacofIndDiff",
    "smacofRect",
    "smacofSym",
    "stress0",
    "torgerson",
    "unfolding",
]
