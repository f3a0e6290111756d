"""The crystals. The seed draws the strain and the shaking of the start."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase.build import bulk, graphene
from ase.calculators.emt import EMT
from ase.spacegroup import crystal as from_group

from ...cutest.halves import HELD_OUT, TUNING
from ..held_out.solids import tersoff
from .energies import RigidIons, tight_binding

STRAIN, SHAKE = 0.03, 0.04


@dataclass(frozen=True)
class Crystal:
    ideal: Any
    energy: Callable[[], Any]
    gigapascal: float = 0
    is_sheet: bool = False  # free only in the plane of x and y

    def start(self, seed: int) -> Any:
        random, atoms = np.random.default_rng(seed), self.ideal.copy()
        free = np.array([1, 1, not self.is_sheet])
        strain = np.triu(random.uniform(-STRAIN, STRAIN, (3, 3))) * np.outer(free, free)
        atoms.set_cell(atoms.cell @ (np.eye(3) + (strain + strain.T) / 2), scale_atoms=True)
        atoms.positions += random.normal(0, SHAKE, atoms.positions.shape)
        return atoms


def built(group: int, cell: tuple[float, ...], sites: str, setting: int = 1) -> Any:
    """The cell has three edges, and any angles that are not right. A site is an element and three fractions."""
    words = [site.split() for site in sites.split(",")]
    basis, cellpar = [tuple(map(float, site[1:])) for site in words], (*cell, 90, 90, 90)[:6]
    return from_group([site[0] for site in words], basis, spacegroup=group, setting=setting, cellpar=cellpar)


def with_some(atoms: Any, number: int, share: float) -> Any:
    atoms.numbers[np.random.default_rng(1).random(len(atoms)) < share] = number
    return atoms


CORUNDUM = built(167, (4.76, 4.76, 12.99, 90, 90, 120), "Al 0 0 .3522, O .3064 0 .25")
FORSTERITE = built(
    62,
    (10.19, 5.98, 4.75),
    "Mg 0 0 0, Mg .2774 .25 .9915, Si .094 .25 .4265, O .0913 .25 .7657, O .4474 .25 .2215, O .1628 .0331 .2777",
)
STISHOVITE = built(136, (4.18, 4.18, 2.67), "Si 0 0 0, O .306 .306 0")
CRISTOBALITE = built(92, (4.97, 4.97, 6.92), "Si .3 .3 0, O .239 .104 .179")
SPINEL = built(227, (8.08, 8.08, 8.08), "Mg .125 .125 .125, Al .5 .5 .5, O .262 .262 .262", setting=2)
DIOPSIDE = built(
    15,
    (9.75, 8.9, 5.25, 90, 105.6, 90),
    "Ca 0 .3015 .25, Mg 0 .9082 .25, Si .2862 .0933 .2293, O .1156 .0873 .1422, O .3611 .25 .318, O .3505 .0176 .9953",
)
UREA = built(
    113,
    (5.57, 5.57, 4.68),
    "C 0 .5 .326, O 0 .5 .5953, N .1459 .6459 .1766, H .2575 .7575 .2827, H .1441 .6441 -.038",
)
AMMONIA = built(198, (5.13, 5.13, 5.13), "N .2107 .2107 .2107, H .3689 .2671 .1159")
NITRIDE = built(194, (2.5, 2.5, 6.66, 90, 90, 120), "B .33333 .66667 .25, N .33333 .66667 .75")

CRYSTALS = {
    TUNING: {
        "corundum": Crystal(CORUNDUM, RigidIons),
        "forsterite": Crystal(FORSTERITE, RigidIons),
        "stishovite": Crystal(STISHOVITE * (1, 1, 3), RigidIons, gigapascal=30),
        "cristobalite": Crystal(CRISTOBALITE * (2, 1, 1), RigidIons),
        "rock salt": Crystal((bulk("NaCl", "rocksalt", 5.64) * 3)[2:], RigidIons),
        "hexagonal alloy": Crystal(with_some(bulk("Ni", "hcp", 2.6) * (3, 3, 2), 13, 0.25), EMT),
        "swollen silicon": Crystal(bulk("Si", a=6.0) * 2, tersoff),
        "urea": Crystal(UREA, tight_binding),
    },
    HELD_OUT: {
        "spinel": Crystal(SPINEL, RigidIons),
        "diopside": Crystal(DIOPSIDE, RigidIons, gigapascal=5),
        "periclase": Crystal(bulk("MgO", "rocksalt", 4.2) * 2, RigidIons, gigapascal=150),
        "cubic alloy": Crystal(with_some(bulk("Pd", cubic=True) * (3, 2, 2), 47, 0.4)[1:], EMT, gigapascal=20),
        "lonsdaleite": Crystal(bulk("CC", "wurtzite", 2.45, c=4.2) * (3, 2, 2), tersoff),
        "graphene": Crystal(graphene(a=2.6, size=(4, 4, 1), vacuum=6), tersoff, is_sheet=True),
        "boron nitride": Crystal(NITRIDE * (2, 2, 1), tight_binding),
        "ammonia": Crystal(AMMONIA, tight_binding),
    },
}
