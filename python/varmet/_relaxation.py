"""Reverse communication for positions, cell, energy, forces and stress."""

import ctypes as c

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Array, address
from ._handle import Handle
from ._library import construct
from ._status import Status


class Relaxation(Handle):
    """Relaxes atoms, and their cell if the option cell_freedom says so. The arguments are those of `Solver.set_atoms`.

    positions and forces have the shape (count, 3), and cell and stress (3, 3). They are of float64, and are changed
    in place. With a fixed cell the last two may be None.
    """

    def __init__(
        self, numbers: ArrayLike, angstrom: float = 0.0, cell: ArrayLike | None = None, **options: object
    ) -> None:
        self._adopt(construct("create_relaxation", *check.atoms(numbers, angstrom, cell)))
        self.set(**options)

    def freeze_atoms(self, frozen: ArrayLike | None) -> None:
        """Copies a flag for x, y and z of each atom. Where it is true, that coordinate moves only with the cell."""
        flags = None if frozen is None else check.shaped("frozen", frozen, (self.n // 3, 3), np.int32)
        self._call("freeze_atoms", address(flags))

    def relax(
        self, positions: Array, cell: Array | None, energy: float, forces: Array, stress: Array | None
    ) -> tuple[Status, float]:
        """As `Solver.step`. It returns the status and the energy."""
        return self._at_configuration("relax", positions, cell, energy, forces, stress)

    def stop(self, positions: Array, cell: Array | None, forces: Array, stress: Array | None) -> tuple[Status, float]:
        """As `Solver.stop`."""
        return self._at_configuration("stop_relaxation", positions, cell, np.nan, forces, stress)

    def recall(self, positions: Array, cell: Array | None, forces: Array, stress: Array | None) -> tuple[Status, float]:
        """As `Solver.recall`."""
        return self._at_configuration("recall_relaxation", positions, cell, np.nan, forces, stress)

    def _at_configuration(
        self, name: str, positions: Array, cell: Array | None, energy: float, forces: Array, stress: Array | None
    ) -> tuple[Status, float]:
        for label, vectors in (("positions", positions), ("forces", forces)):
            check.require_writable(label, vectors)
            check.require_shape(label, vectors, (self.n // 3, 3))
        # It is symmetric, and ASE gives it in Fortran's order.
        if isinstance(stress, np.ndarray) and stress.flags.f_contiguous and stress.shape == (3, 3):
            stress = stress.T
        for label, matrix in (("cell", cell), ("stress", stress)):
            if matrix is not None:
                check.require_writable(label, matrix)
                check.require_shape(label, matrix, (3, 3))
        value = c.c_double(check.scalar("energy", energy))
        status = self._call(name, address(positions), address(cell), c.byref(value), address(forces), address(stress))
        return status, value.value
