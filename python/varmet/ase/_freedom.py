"""What ASE's constraints and filters leave free, in the terms of a relaxation."""

from typing import Any

import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms, FixCartesian, FixConstraint, FixSymmetry, MirrorForce, MirrorTorque
from ase.filters import ExpCellFilter, Filter, FrechetCellFilter, UnitCellFilter

from .._arguments import Array

# Not their subclasses, which may mean something else by their variables or forces.
CELL_FILTERS = (UnitCellFilter, FrechetCellFilter, ExpCellFilter)
COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "yz": (1, 2), "xz": (0, 2), "xy": (0, 1)}


def relaxation_options(target: Any) -> dict[str, object] | None:
    """The options under which a relaxation moves the target as ASE would, or None if there are none."""
    if isinstance(target, Atoms) or (type(target) is Filter and isinstance(target.atoms, Atoms)):
        options: dict[str, object] = {}
    elif type(target) in CELL_FILTERS and isinstance(target.atoms, Atoms) and (freedom := _cell_freedom(target)):
        options = {"cell_freedom": freedom, "pressure": float(target.scalar_pressure)}
    else:
        return None
    # These turn a force round, which is then the gradient of no energy.
    if any(isinstance(constraint, MirrorForce | MirrorTorque) for constraint in atoms_of(target).constraints):
        options["gradient_only"] = True
    return options


def atoms_of(target: Any) -> Any:
    return target if isinstance(target, Atoms) else target.atoms


def _cell_freedom(cell_filter: Any) -> str | None:
    if any(_moves_cell(constraint) for constraint in cell_filter.atoms.constraints):
        return None
    mask, is_hydrostatic, keeps_volume = cell_filter.mask, cell_filter.hydrostatic_strain, cell_filter.constant_volume
    free = np.asarray(mask) == 1
    if free.all() and not (is_hydrostatic and keeps_volume):
        return "volume" if is_hydrostatic else "shape" if keeps_volume else "all"
    # Only where a product of free strains is free too does ASE's masked stress vanish at the least energy.
    is_closed = np.array_equal(free @ free.T, mask)
    if is_hydrostatic or keeps_volume or not is_closed:
        return None
    return ",".join(name for name, place in COMPONENTS.items() if free[place]) or "none"


def _moves_cell(constraint: Any) -> bool:
    """A relaxation keeps a symmetry by itself, but cannot follow a cell that is changed in any other way."""
    adjust_cell = getattr(type(constraint), "adjust_cell", None)
    return adjust_cell not in (None, getattr(FixConstraint, "adjust_cell", None), FixSymmetry.adjust_cell)


def frozen_coordinates(target: Any) -> Array:
    """Other constraints act through the positions and forces that ASE gives back."""
    atoms = atoms_of(target)
    frozen = np.full((len(atoms), 3), type(target) is Filter)
    if type(target) is Filter:
        frozen[target.index] = False
    for constraint in atoms.constraints:
        if type(constraint) is FixAtoms:
            frozen[constraint.index] = True
        elif type(constraint) is FixCartesian:
            frozen[constraint.index] |= constraint.mask
    return frozen


def elements(atoms: Any) -> list[int] | int:
    """With a dummy atom among them, only their count."""
    return list(map(int, atoms.numbers)) if atoms.numbers.all() else len(atoms)
