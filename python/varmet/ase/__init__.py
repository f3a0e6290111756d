"""varmet as an optimizer for the Atomic Simulation Environment."""

import ase

# Before that, what ASE calls a gradient is missing, or has the sign of the forces.
if tuple(map(int, ase.__version__.split(".")[:2])) < (3, 27):
    raise ImportError(f"varmet.ase needs ASE 3.27 or later, not {ase.__version__}.")

from ._optimizer import Varmet

__all__ = ["Varmet"]
