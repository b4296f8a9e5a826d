import typing

from . import MASS as MASS
from . import multiway as multiway
from . import smacof as smacof
from ._base_r import cmdscale as cmdscale
from ._base_r import rnorm as rnorm
from ._base_r import runif as runif
from ._base_r import sample as sample
from ._base_r import set_seed as set_seed
from ._de_leeuw import alscalRect as alscalRect
from ._de_leeuw import alscalSym as alscalSym
from ._dist import as_dist as as_dist
from ._dist import as_matrix as as_matrix
from ._dist import dist as dist
from ._dist import load as load
from ._dist import readRDS as readRDS
from ._generics import residuals as residuals
from ._generics import summary as summary
from ._lazy_mds import indscal as indscal
from ._lazy_mds import sumscal as sumscal
from ._lazy_mds.helpers import Print as Print
from ._lazy_mds.helpers import distancew as distancew
from ._lazy_mds.helpers import gendatamds as gendatamds
from ._lazy_mds.helpers import ssq as ssq
from ._lazy_mds.helpers import standard as standard
from ._lazy_mds.helpers import vech as vech
from ._lazy_mds.helpers import vechinv as vechinv
from ._rlist import RList as RList

plot: typing.Callable[..., typing.Any]  # see `__init__.py`
