"""Problems from the energies of other packages, each in its own units."""

from collections.abc import Callable
from typing import Any

import numpy as np
import openmm
from openmm import unit
from rdkit.Chem import AllChem
from tblite.exceptions import TBLiteRuntimeError
from tblite.interface import Calculator

from .problem import Array, Atoms, Evaluation, Problem

BOHR = 0.529177210903


def mmff94(molecule: Any) -> Any:
    return AllChem.MMFFGetMoleculeForceField(molecule, AllChem.MMFFGetMoleculeProperties(molecule))


def uff(molecule: Any) -> Any:
    return AllChem.UFFGetMoleculeForceField(molecule)


def numbers_and_positions(molecule: Any) -> tuple[Array, Array]:
    return np.array([atom.GetAtomicNum() for atom in molecule.GetAtoms()]), molecule.GetConformer().GetPositions()


def classical(molecule: Any, force_field: Callable[[Any], Any]) -> Problem:
    """One of RDKit's force fields, in kcal/mol and angstrom."""
    field, (numbers, positions) = force_field(molecule), numbers_and_positions(molecule)

    # The force field points into the molecule, which must stay alive.
    def objective(x: Array, _molecule: Any = molecule) -> Evaluation:
        return field.CalcEnergy(x.tolist()), np.array(field.CalcGrad(x.tolist()))

    return Problem(objective, positions.ravel(), tolerance=0.02, atoms=Atoms(numbers, 1.0))


def tight_binding(numbers: Array, positions: Array, method: str) -> Problem:
    """One of tblite's methods, in hartree and bohr. It is self-consistent, so it has noise, and a wild trial fails."""
    calculator = Calculator(method, numbers, positions / BOHR)
    calculator.set("verbosity", 0)

    def objective(x: Array) -> Evaluation:
        try:
            calculator.update(x.reshape(-1, 3))
            result = calculator.singlepoint()
        except TBLiteRuntimeError:
            return np.nan, np.full(x.size, np.nan)
        return float(result.get("energy")), result.get("gradient").ravel()

    return Problem(objective, positions.ravel() / BOHR, tolerance=1e-4, atoms=Atoms(numbers, 1 / BOHR))


def molecular_mechanics(model: Any, system: Any, seed: int) -> Problem:
    """An OpenMM system, in kJ/mol and nm."""
    context = openmm.Context(system, openmm.VerletIntegrator(1), openmm.Platform.getPlatformByName("Reference"))

    def objective(x: Array) -> Evaluation:
        context.setPositions(x.reshape(-1, 3))
        state = context.getState(energy=True, forces=True)
        return state.getPotentialEnergy()._value, -state.getForces(asNumpy=True)._value.ravel()

    start = np.array(model.positions.value_in_unit(unit.nanometer)).ravel()
    numbers = np.array([atom.element.atomic_number for atom in model.topology.atoms()])
    return Problem(
        objective,
        start + np.random.default_rng(seed).normal(0, 0.002, start.size),
        budget=300,
        atoms=Atoms(numbers, 0.1),
    )


def solid(atoms: Any, calculator: Any, seed: int, rattle: float, frozen: Array | None = None) -> Problem:
    """In eV and angstrom. Frozen atoms have equal bounds."""
    atoms.calc = calculator
    frozen = np.repeat(np.zeros(len(atoms), bool) if frozen is None else frozen, 3)
    start = atoms.positions.ravel() + ~frozen * np.random.default_rng(seed).normal(0, rattle, frozen.size)

    def objective(x: Array) -> Evaluation:
        atoms.positions = x.reshape(-1, 3)
        return atoms.get_potential_energy(), -atoms.get_forces().ravel()

    bounds = (np.where(frozen, start, -np.inf), np.where(frozen, start, np.inf)) if frozen.any() else (-np.inf, np.inf)
    return Problem(
        objective, start, *bounds, tolerance=1e-3, atoms=Atoms(atoms.numbers, 1.0, atoms.cell[:] * atoms.pbc[:, None])
    )
