"""Limited-memory optimizers for large smooth problems. The optimizer for ASE is `varmet.ase.Varmet`."""

from ._library import version as _version
from ._minimize import minimize
from ._relaxation import Relaxation
from ._solver import Solver
from ._status import Error, Status

__all__ = ["Error", "Relaxation", "Solver", "Status", "minimize"]
__version__ = _version()
