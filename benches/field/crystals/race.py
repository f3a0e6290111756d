"""varmet_relax against ASE's BFGS, under a stopping test that the harness owns."""

import ctypes as c
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, ClassVar

import numpy as np
from ase import optimize, units
from ase.calculators.calculator import Calculator
from ase.filters import FrechetCellFilter

from ...pages import table
from ...parts.plan import Regions
from ...solvers import LIBVARMET
from ..drivers import EVALUATE, NEW_ITERATE
from ..plan import FieldPlan, workers
from ..problem import Finished
from .problems import CRYSTALS, Crystal

FORCE, STRESS, LIMIT = 0.01, 0.02 * units.GPa, 500
SAME_ENTHALPY = 1e-4  # for each atom
QUICK = "corundum|cubic alloy"


@dataclass
class Run:
    evaluations: int = 0
    solved: bool = False
    enthalpy: float = np.inf  # for each atom


def free_components(crystal: Crystal) -> list[bool]:
    """In Voigt's order."""
    return [not crystal.is_sheet or "z" not in name for name in ("xx", "yy", "zz", "yz", "xz", "xy")]


class Referee(Calculator):  # type: ignore[misc]
    """Counts the geometries, and raises at the first that is relaxed."""

    implemented_properties: ClassVar = ["energy", "free_energy", "forces", "stress"]

    def __init__(self, crystal: Crystal) -> None:
        super().__init__()
        self.crystal, self.energy, self.run = crystal, crystal.energy(), Run()

    def calculate(self, atoms: Any = None, *rest: Any) -> None:
        super().calculate(atoms, *rest)
        energy, forces, stress = (self.energy.get_property(name, atoms) for name in ("energy", "forces", "stress"))
        self.results = {"energy": energy, "free_energy": energy, "forces": forces, "stress": stress}
        pressure = self.crystal.gigapascal * units.GPa
        excess = (stress + np.repeat([pressure, 0], 3))[free_components(self.crystal)]
        solved = bool(np.linalg.norm(forces, axis=1).max() < FORCE and np.abs(excess).max() < STRESS)
        self.run = Run(self.run.evaluations + 1, solved, (energy + pressure * atoms.get_volume()) / len(atoms))
        if solved or self.run.evaluations == LIMIT:
            raise Finished


def with_ase(crystal: Crystal, atoms: Any) -> None:
    warnings.filterwarnings("ignore", "logm")
    both = FrechetCellFilter(atoms, free_components(crystal), scalar_pressure=crystal.gigapascal * units.GPa)
    optimize.BFGS(both, logfile=None).run(0, LIMIT)


def with_varmet(path: Path, options: Sequence[str], crystal: Crystal, atoms: Any) -> None:
    library, solver, numbers = c.CDLL(str(path)), c.c_void_p(), atoms.numbers.astype(np.int32)
    library.varmet_message.restype = c.c_char_p
    positions, cell = atoms.get_positions(), np.array(atoms.cell)
    energy, forces, stress = np.zeros(1), np.zeros_like(positions), np.zeros((3, 3))
    freedom, pressure = "xx,yy,xy" if crystal.is_sheet else "all", crystal.gigapascal * units.GPa

    def checked(status: int) -> int:
        if status < 0:
            raise SystemExit(f"varmet: {library.varmet_message(solver).decode()}")
        return status

    count, angstrom = c.c_int64(len(atoms)), c.c_double(1)
    checked(library.varmet_create_relaxation(count, numbers.ctypes, angstrom, cell.ctypes, c.byref(solver)))
    try:
        for option in (f"cell_freedom={freedom}", f"pressure={pressure}", "force_tolerance=0", *options):
            checked(library.varmet_set_text(solver, *option.encode().split(b"=")))
        arrays = [array.ctypes for array in (positions, cell, energy, forces, stress)]
        while (status := checked(library.varmet_relax(solver, *arrays))) in (EVALUATE, NEW_ITERATE):
            if status == EVALUATE:
                atoms.cell, atoms.positions = cell, positions
                energy[0], forces[:] = atoms.get_potential_energy(), atoms.get_forces()
                stress[:] = atoms.get_stress(voigt=False)
    finally:
        library.varmet_destroy(solver)


def run(solve: Callable[[Crystal, Any], None], crystal: Crystal, seed: int) -> Run:
    atoms, referee = crystal.start(seed), Referee(crystal)
    atoms.calc = referee
    with suppress(Finished):
        solve(crystal, atoms)
    return referee.run if referee.run.solved else Run(LIMIT, False, referee.run.enthalpy)


def race(half: str, name: str, seed: int, options: Sequence[str]) -> list[Run]:
    solvers = with_ase, partial(with_varmet, LIBVARMET, options)
    runs = [run(solve, CRYSTALS[half][name], seed) for solve in solvers]
    print(f"{name}, seed {seed}", *(f"{it.evaluations:4d} H {it.enthalpy:.5f}" for it in runs), file=sys.stderr)
    return runs


def row(half: str, results: Sequence[list[Run]]) -> list[str]:
    ratios = [ours.evaluations / theirs.evaluations for theirs, ours in results]
    gaps = [(ours.enthalpy - theirs.enthalpy) / SAME_ENTHALPY for theirs, ours in results]
    ends = f"{sum(gap > 1 for gap in gaps)} : {sum(gap < -1 for gap in gaps)}"
    failures = sum(not ours.solved for _, ours in results)
    return [half, f"{geometric_mean(ratios):.2f}", f"{max(ratios):.2f}", str(failures), ends]


def crystals(plan: FieldPlan) -> Regions:
    pattern = re.compile(plan.only or (QUICK if plan.quick else ""))
    with workers() as pool:
        futures = {
            half: [pool.submit(race, half, name, seed, plan.options) for name in names for seed in plan.seeds]
            for half in CRYSTALS
            if (names := [name for name in CRYSTALS[half] if pattern.search(f"{half}/crystals/{name}")])
        }
        rows = [row(half, [future.result() for future in own]) for half, own in futures.items()]
    header = ["Evaluations over ASE's BFGS", "Geometric mean", "Worst run", "Failures", "Higher : lower"]
    yield "crystals", table(header, rows)
