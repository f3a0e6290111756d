"""varmet.ase.Varmet against ASE's optimizers and Sella, on the held-out atoms, under the harness's stopping test."""

import io
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import partial
from statistics import geometric_mean
from typing import Any, ClassVar

import numpy as np
from ase import Atoms, units
from ase.calculators.calculator import Calculator
from ase.constraints import FixAtoms
from ase.filters import FrechetCellFilter, UnitCellFilter
from ase.optimize import BFGS, FIRE
from ase.optimize.precon import PreconLBFGS
from ase.stress import voigt_6_to_full_3x3_stress

from ..cutest.halves import HELD_OUT
from ..pages import table
from ..parts.plan import Regions
from .crystals import race as cells
from .crystals.problems import CRYSTALS, Crystal
from .crystals.race import FORCE, LIMIT, SAME_ENTHALPY, Run
from .halves import FAMILIES, Entry
from .plan import FieldPlan, workers
from .problem import Finished, Problem

QUICK = "small-0|cubic alloy"
# The droplet has a budget, and no test on its forces.
NAMES = {
    "molecules": [name for name in FAMILIES["molecules"][HELD_OUT] if name != "droplet"],
    "solids": list(FAMILIES["solids"][HELD_OUT]),
    "crystals": list(CRYSTALS[HELD_OUT]),
}


class Referee(Calculator):  # type: ignore[misc]
    """Gives a field problem in ASE's units, counts the geometries, and raises at the first that is relaxed."""

    implemented_properties: ClassVar = ["energy", "free_energy", "forces"]

    def __init__(self, problem: Problem, angstrom: float, energy_unit: float) -> None:
        super().__init__()
        self.objective, self.angstrom, self.energy_unit, self.run = problem.objective, angstrom, energy_unit, Run()
        self.is_free = np.less(*problem.bounds()).reshape(-1, 3)

    def calculate(self, atoms: Any = None, *rest: Any) -> None:
        super().calculate(atoms, *rest)
        f, g = self.objective(atoms.positions.ravel() * self.angstrom)
        energy, forces = f * self.energy_unit, -g.reshape(-1, 3) * self.energy_unit * self.angstrom
        self.results = {"energy": energy, "free_energy": energy, "forces": forces}
        solved = bool(np.linalg.norm(forces * self.is_free, axis=1).max() < FORCE)
        self.run = Run(self.run.evaluations + 1, solved, energy / len(atoms))
        if solved or self.run.evaluations == LIMIT:
            raise Finished


def start(entry: Entry, seed: int) -> tuple[Any, Crystal | None]:
    """The atoms with their referee, and the crystal if the cell is free."""
    if entry.family == "crystals":
        crystal = CRYSTALS[entry.half][entry.name]
        atoms = crystal.start(seed)
        atoms.calc = cells.Referee(crystal)
        return atoms, crystal
    problem = entry.problem(seed)
    assert problem.atoms
    angstrom, cell = problem.atoms.angstrom, np.zeros((3, 3)) if problem.atoms.cell is None else problem.atoms.cell
    atoms = Atoms(problem.atoms.numbers, problem.start.reshape(-1, 3) / angstrom, cell=cell, pbc=cell.any(axis=1))
    # The preconditioner needs three vectors, even where they are not periodic.
    atoms.cell = np.where(atoms.pbc[:, None], cell, atoms.cell.complete() * (np.ptp(atoms.positions) + 10))
    energy_unit = 1 if entry.family == "solids" else units.kcal / units.mol if angstrom == 1 else units.Hartree
    atoms.calc = Referee(problem, angstrom, energy_unit)
    if not atoms.calc.is_free.all():
        atoms.set_constraint(FixAtoms(mask=~atoms.calc.is_free.any(axis=1)))
    return atoms, None


def filtered(optimizer: Callable[..., Any], cell_filter: Any, atoms: Any, crystal: Crystal | None) -> Any:
    if crystal:
        atoms = cell_filter(atoms, cells.free_components(crystal), scalar_pressure=crystal.gigapascal * units.GPa)
    return optimizer(atoms, logfile=None)


def sella(atoms: Any, crystal: Crystal | None) -> Any:
    from sella import Sella

    # Its internal coordinates are too slow for a close-packed solid.
    if not crystal:
        return Sella(atoms, order=0, internal=not atoms.pbc.any(), logfile=None)
    mask, pressure = voigt_6_to_full_3x3_stress(cells.free_components(crystal)), crystal.gigapascal * units.GPa
    return Sella(atoms, order=0, optimize_cell=True, cell_mask=mask > 0, scalar_pressure=pressure, logfile=None)


def optimizers(options: Sequence[str]) -> dict[str, Callable[[Any, Crystal | None], Any]]:
    # This part alone has the package and Sella on its path.
    from varmet.ase import Varmet

    settings: dict[str, Any] = dict(option.split("=") for option in options)
    return {
        "BFGS": partial(filtered, BFGS, FrechetCellFilter),
        "FIRE": partial(filtered, FIRE, FrechetCellFilter),
        "PreconLBFGS": partial(filtered, partial(PreconLBFGS, precon="Exp"), UnitCellFilter),
        "Sella": sella,
        "`Varmet`": partial(filtered, partial(Varmet, **settings), FrechetCellFilter),
    }


def race(entry: Entry, seed: int, options: Sequence[str]) -> dict[str, Run]:
    warnings.simplefilter("ignore")
    runs = {}
    for name, optimizer in optimizers(options).items():
        atoms, crystal = start(entry, seed)
        try:
            with redirect_stdout(io.StringIO()):
                optimizer(atoms, crystal).run(0, LIMIT)
        except Finished:
            pass
        except (RuntimeError, ValueError) as error:
            print(f"{entry}, seed {seed}: {name} raised {error!r}", file=sys.stderr)
        run = atoms.calc.run
        runs[name] = run if run.solved else Run(LIMIT, False, run.enthalpy)
    figures = (f"{run.evaluations:4d} H {run.enthalpy:.5f}" for run in runs.values())
    print(f"{entry}, seed {seed}", *figures, file=sys.stderr)
    return runs


def cell(results: Sequence[dict[str, Run]], name: str) -> str:
    failures = sum(not runs[name].solved for runs in results)
    mean = geometric_mean(runs[name].evaluations for runs in results)
    return f"{mean:.1f}" + (f" ({failures} failed)" if failures else "")


def minima(results: Sequence[dict[str, Run]]) -> str:
    both = [(runs["`Varmet`"], runs["BFGS"]) for runs in results]
    gaps = [(own.enthalpy - other.enthalpy) / SAME_ENTHALPY for own, other in both if own.solved and other.solved]
    return f"{sum(gap > 1 for gap in gaps)} : {sum(gap < -1 for gap in gaps)}"


def tabulated(results: dict[str, list[dict[str, Run]]]) -> str:
    rows = [[name, *(cell(own, name) for own in results.values())] for name in optimizers(())]
    rows.append(["Its energy against BFGS's, higher : lower", *map(minima, results.values())])
    return table(["Evaluations", *(f"{family} ({len(own)} runs)" for family, own in results.items())], rows)


def in_ase(plan: FieldPlan) -> Regions:
    pattern = re.compile(plan.only or (QUICK if plan.quick else ""))
    entries = [Entry(HELD_OUT, family, name) for family, names in NAMES.items() for name in names]
    results: dict[str, list[dict[str, Run]]] = {}
    with workers() as pool:
        # One seed, since the rivals take many minutes for each.
        chosen = [entry for entry in entries if pattern.search(str(entry))]
        for entry, future in [(entry, pool.submit(race, entry, plan.seeds[0], plan.options)) for entry in chosen]:
            results.setdefault(entry.family, []).append(future.result())
    yield "ase", tabulated(results)
