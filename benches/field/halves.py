"""All the field problems, by half and family."""

import re
from typing import NamedTuple

from ..cutest.halves import HELD_OUT, TUNING
from . import atoms, fits, grids, meshes
from .held_out import fits as other_fits
from .held_out import grids as other_grids
from .held_out import meshes as other_meshes
from .held_out import molecules as other_molecules
from .held_out import solids as other_solids
from .problem import Family, Problem

FAMILIES: dict[str, dict[str, Family]] = {
    "molecules": {TUNING: atoms.MOLECULES, HELD_OUT: other_molecules.MOLECULES},
    "solids": {TUNING: atoms.SOLIDS, HELD_OUT: other_solids.SOLIDS},
    "clusters": {TUNING: atoms.CLUSTERS, HELD_OUT: other_solids.CLUSTERS},
    "grids": {TUNING: grids.GRIDS, HELD_OUT: other_grids.GRIDS},
    "meshes": {TUNING: meshes.MESHES, HELD_OUT: other_meshes.MESHES},
    "fits": {TUNING: fits.FITS, HELD_OUT: other_fits.FITS},
}


class Entry(NamedTuple):
    half: str
    family: str
    name: str

    def __str__(self) -> str:
        return "/".join(self)

    def problem(self, seed: int) -> Problem:
        return FAMILIES[self.family][self.half][self.name](seed)


def matching(pattern: str) -> list[Entry]:
    """The pattern is for HALF/FAMILY/NAME."""
    entries = (
        Entry(half, family, name) for family, halves in FAMILIES.items() for half in halves for name in halves[half]
    )
    if chosen := [entry for entry in entries if re.search(pattern, str(entry))]:
        return chosen
    raise SystemExit(f"no field problem matches {pattern}")
