"""The two ways from what ASE optimizes to a solver. Each holds the arrays that its solver reads and writes."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from ase.calculators.calculator import CalculatorError
from ase.filters import StrainFilter, UnitCellFilter

from .._arguments import Array
from .._handle import Handle
from .._relaxation import Relaxation
from .._solver import Solver
from .._status import Status
from ._freedom import atoms_of, elements, frozen_coordinates, relaxation_options

# ASE's defaults: the longest move in angstrom, and the curvature in eV per square angstrom that sets the first.
MAXSTEP, ALPHA = 0.2, 70.0
# The same longest move, for variables that are strains.
MAX_STRAIN = 0.05
# What a filter's logarithms and inverses may change in a variable that no constraint has moved.
ROUNDING = 1e-10


class Route(ABC):
    """It begins with the target's present geometry, and what the calculator gives there."""

    solver_type: ClassVar[type[Handle]]
    # Plain data. A solver serves only the description from which it was made.
    description: dict[str, Any]
    energy: float

    @property
    @abstractmethod
    def geometry(self) -> Array: ...

    @property
    @abstractmethod
    def slopes(self) -> Array: ...

    @abstractmethod
    def new_solver(self, maxstep: float | None, alpha: float | None) -> Handle:
        """It never converges by itself, since that test is ASE's."""

    @abstractmethod
    def advance(self, solver: Any) -> Status: ...

    @abstractmethod
    def move(self) -> None:
        """Puts the solver's geometry into the target."""

    @abstractmethod
    def measure(self) -> None:
        """Reads the target's geometry, which a constraint may have changed, and its energy and forces."""

    @abstractmethod
    def reject(self) -> None:
        """Makes the solver step back."""

    def evaluate(self) -> None:
        try:
            self.move()
        except CalculatorError:
            raise
        except (RuntimeError, ValueError):
            # The iteration by which a constraint restores its bonds fails if the move is long.
            self.reject()
        else:
            self.measure()


def route_for(target: Any, optimizable: Any) -> Route:
    options = relaxation_options(target)
    return ByForces(target, optimizable) if options is None else ByRelaxation(target, optimizable, options)


def _step_limits(gradient: Array, maxstep: float | None, alpha: float | None) -> dict[str, float]:
    # ASE limits the length of an atom's move, and varmet each coordinate.
    limits = {} if maxstep is None else {"max_step": maxstep / 3**0.5}
    return limits if alpha is None else {**limits, "initial_step": min(abs(gradient).max() / alpha, MAXSTEP)}


class ByRelaxation(Route):
    """For atoms, alone or under a filter, whose own variables are then not used."""

    solver_type = Relaxation

    def __init__(self, target: Any, optimizable: Any, options: dict[str, Any]) -> None:
        self._atoms = atoms = atoms_of(target)
        self._optimizable, self._pressure = optimizable, options.get("pressure", 0)
        self._is_cell_free = options.get("cell_freedom", "none") != "none"
        # A filter strains all three vectors, and ASE's stress is over their volume.
        periodic = np.full(3, True) if self._is_cell_free else atoms.pbc
        self._cell = atoms.cell.array * periodic[:, None]
        self._stress = np.zeros((3, 3))
        self.description = {
            "elements": elements(atoms),
            "periodic": self._cell.any(axis=1).tolist(),
            "frozen": np.flatnonzero(frozen_coordinates(target)).tolist(),
            "options": options,
        }
        self.measure()

    @property
    def geometry(self) -> Array:
        return np.append(self._positions, self._cell)

    @property
    def slopes(self) -> Array:
        return np.append(self._forces, self._stress)

    def new_solver(self, maxstep: float | None, alpha: float | None) -> Relaxation:
        solver = Relaxation(self.description["elements"], 1.0, self._cell, **self.description["options"])
        solver.set(force_tolerance=0, stress_tolerance=0, **_step_limits(self._forces, maxstep, alpha))
        if frozen := self.description["frozen"]:
            solver.freeze_atoms(np.isin(np.arange(solver.n), frozen).reshape(-1, 3))
        return solver

    def advance(self, solver: Relaxation) -> Status:
        status, self.energy = solver.relax(self._positions, self._cell, self.energy, self._forces, self._stress)
        return status

    def move(self) -> None:
        # As in ASE's filters, a constraint sees the atoms after they have moved with the cell.
        if self._is_cell_free:
            self._atoms.set_cell(self._cell.copy(), scale_atoms=True)
        self._atoms.set_positions(self._positions.copy())

    def measure(self) -> None:
        # The stress comes first, since a calculator that has it has the rest too.
        if self._is_cell_free:
            self._stress = np.array(self._atoms.get_stress(voigt=False), float, order="C")
        self._forces = np.array(self._atoms.get_forces(), float, order="C")
        self._positions = np.array(self._atoms.positions, float, order="C")
        # A filter gives the enthalpy.
        self.energy = float(self._optimizable.get_value() - self._pressure * self._atoms.cell.volume)

    def reject(self) -> None:
        self.energy = self._forces[:] = np.nan


class ByForces(Route):
    """For anything else, in its own variables. The forces of a band or a dimer are the gradient of no energy."""

    solver_type = Solver
    energy = 0.0

    def __init__(self, target: Any, optimizable: Any) -> None:
        self._target, self._optimizable = target, optimizable
        self._x = np.array(optimizable.get_x(), float)
        self.description = {"target": type(target).__name__, "n": self._x.size}
        self._g = np.array(optimizable.get_gradient(), float)

    @property
    def geometry(self) -> Array:
        return self._x.copy()

    @property
    def slopes(self) -> Array:
        return self._g.copy()

    def new_solver(self, maxstep: float | None, alpha: float | None) -> Solver:
        target, solver = self._target, Solver(self._x.size, gradient_only=True, gradient_tolerance=0)
        if isinstance(target, UnitCellFilter):
            solver.set_atoms(elements(target.atoms), 1.0, target.orig_cell)
        usual = MAX_STRAIN if isinstance(target, StrainFilter) else MAXSTEP
        solver.set(**_step_limits(self._g, maxstep or usual, alpha or ALPHA))
        return solver

    def advance(self, solver: Solver) -> Status:
        return solver.step(self._x, self.energy, self._g)[0]

    def move(self) -> None:
        self._optimizable.set_x(self._x.copy())

    def measure(self) -> None:
        self._g = np.array(self._optimizable.get_gradient(), float)
        used = self._optimizable.get_x()
        if not np.allclose(used, self._x, ROUNDING, ROUNDING):
            self._x[:] = used

    def reject(self) -> None:
        self._g[:] = np.nan
