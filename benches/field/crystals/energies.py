"""Energies that give a stress."""

from typing import Any, ClassVar

import numpy as np
from ase.calculators.calculator import Calculator
from matscipy.neighbours import neighbour_list
from scipy.special import erfc
from tblite.ase import TBLite

from ..problem import Array

COULOMB = 14.3996
KJ_PER_MOL = 0.010364
CUTOFF, SCREENING = 7.5, 0.27
# By atomic number: the charge, the radius and softness of the repulsion, and the root of the dispersion in kJ/mol.
IONS = {
    8: (-0.945, 1.8215, 0.138, 90.61),
    11: (1.0, 1.60, 0.16, 10.0),
    12: (0.945, 0.8940, 0.040, 29.05),
    13: (1.4175, 0.7852, 0.034, 36.82),
    14: (1.89, 0.7204, 0.023, 49.30),
    17: (-1.0, 2.02, 0.16, 83.0),
    20: (0.945, 1.1720, 0.040, 45.0),
}


def ion_pairs(r: Array, first: Array, second: Array) -> Array:
    """The energy of each pair and its slope, for rows of IONS. A wall keeps the dispersion from fusing the ions."""
    charges, dispersion = COULOMB * first[0] * second[0], KJ_PER_MOL * first[3] * second[3] / r**6
    softness, wall = first[2] + second[2], 30 / r**14
    push = 4.184 * KJ_PER_MOL * np.exp((first[1] + second[1] - r) / softness)
    screened, bell = erfc(SCREENING * r) / r, 2 * SCREENING / np.sqrt(np.pi) * np.exp(-((SCREENING * r) ** 2))
    energy = charges * screened + softness * push - dispersion + wall
    return np.array([energy, (6 * dispersion - 14 * wall - charges * (screened + bell)) / r - push])


class RigidIons(Calculator):  # type: ignore[misc]
    """Screened charges with Born's repulsion. The energy and the force of a pair vanish at the cutoff."""

    implemented_properties: ClassVar = ["energy", "free_energy", "forces", "stress"]

    def calculate(self, atoms: Any = None, *rest: Any) -> None:
        super().calculate(atoms, *rest)
        i, j, r, vectors = neighbour_list("ijdD", atoms, CUTOFF)
        ions = np.array([IONS[number] for number in atoms.numbers]).T
        at_cutoff = ion_pairs(np.full_like(r, CUTOFF), ions[:, i], ions[:, j])
        energies, slopes = ion_pairs(r, ions[:, i], ions[:, j]) - at_cutoff
        energy = np.sum(energies - at_cutoff[1] * (r - CUTOFF)) / 2
        pulls, forces = (slopes / r)[:, None] * vectors, np.zeros((len(atoms), 3))
        np.add.at(forces, i, pulls)
        stress = (vectors.T @ pulls / (2 * atoms.get_volume())).flat[[0, 4, 8, 5, 2, 1]]
        self.results = {"energy": energy, "free_energy": energy, "forces": forces, "stress": stress}


def tight_binding() -> Any:
    return TBLite(method="GFN1-xTB", verbosity=0, accuracy=0.1)
