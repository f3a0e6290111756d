"""varmet as an optimizer for the Atomic Simulation Environment."""

from ._optimizer import Varmet

__all__ = ["Varmet"]
