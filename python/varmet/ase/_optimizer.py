"""The optimizer. ASE's base class keeps the log, the trajectory, the observers and the test of fmax."""

import math
import warnings
from pathlib import Path
from typing import IO, Any

from ase.optimize.optimize import Optimizer

from .. import _arguments as check
from .._handle import Handle
from .._relaxation import Relaxation
from .._solver import Solver
from .._status import Status
from ._freedom import relaxation_options
from ._restart import Memory
from ._routes import Route, route_for

ASE_KEYWORDS = ("master", "comm", "loginterval")
# ASE has its own way to say each of these options.
ASE_WAYS = {
    "cell_freedom": "a cell filter",
    "pressure": "a cell filter's scalar_pressure",
    "force_tolerance": "fmax",
    "stress_tolerance": "fmax",
}
# The energy may be too noisy, or not that of the forces. ASE's BFGS would not notice, so we go on by the forces.
SETBACKS = (Status.STALLED, Status.GRADIENT_SUSPECT)
# The run ends after so many of those in a row, with no smaller force.
MOST_SETBACKS = 3


class Varmet(Optimizer):  # type: ignore[misc]
    """Relaxes `Atoms`, a filter, an elastic band, or anything else that ASE's optimizers take.

    The first five arguments, `master`, `comm` and `loginterval` are ASE's. So are `maxstep`, the longest move of an
    atom in angstrom, and `alpha`, the curvature that sets the first move; by default varmet chooses both. Any other
    keyword is an option of varmet's, such as `memory`.

    A step is an accepted iterate, and now and then takes more than one evaluation.
    """

    def __init__(
        self,
        atoms: Any,
        restart: str | Path | None = None,
        logfile: IO[str] | str | Path | None = "-",
        trajectory: Any = None,
        append_trajectory: bool = False,
        maxstep: float | None = None,
        alpha: float | None = None,
        **options: Any,
    ) -> None:
        for name, value in (("maxstep", maxstep), ("alpha", alpha)):
            if value is not None and not 0 < check.scalar(name, value) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {value}.")
        for name in sorted(ASE_WAYS.keys() & options.keys()):
            raise ValueError(f"Varmet does not take {name}; use {ASE_WAYS[name]}.")
        keywords = {name: options.pop(name) for name in ASE_KEYWORDS if name in options}
        self.maxstep, self.alpha, self._options = maxstep, alpha, options
        # A mistake shows before the first evaluation, which may take an hour.
        (Solver(0) if relaxation_options(atoms) is None else Relaxation(1)).set(**options)
        super().__init__(
            atoms, restart, logfile=logfile, trajectory=trajectory, append_trajectory=append_trajectory, **keywords
        )

    def initialize(self) -> None:
        """Forgets all that was learned."""
        self._memory: Memory | None = None
        self._setbacks, self._least_force = 0, math.inf

    def read(self) -> None:
        self.initialize()
        self._memory = Memory.read(self.restart)

    def step(self) -> None:
        route = route_for(self.atoms, self.optimizable)
        route.description["settings"] = str([self.maxstep, self.alpha, self._options])
        solver = self._solver_at(route)
        while (status := self._iterate(solver, route)) in SETBACKS and self._may_go_on():
            solver = self._started(self._new_solver(route, gradient_only=True), route)
        self._memory = Memory.of(solver, route)
        if self.restart is not None and self.comm.rank == 0:
            self._memory.write(self.restart)
        if status.is_final and not (self.fmax and self.converged()):
            # ASE's loop has no other exit.
            self.max_steps = self.nsteps
            warnings.warn(f"Varmet ends the run before it reaches fmax. {solver.message}", RuntimeWarning, stacklevel=2)
            self.initialize()

    def _solver_at(self, route: Route) -> Handle:
        """The atoms, their constraints or the calculator may have been changed since the last step."""
        memory = self._memory
        if memory is None or not memory.is_near(route):
            self.initialize()
            return self._started(self._new_solver(route), route)
        is_unchanged, memory.energy = memory.is_at(route), math.nan
        if is_unchanged:
            return memory.solver
        memory.solver.warm_start()
        return self._started(memory.solver, route)

    def _new_solver(self, route: Route, **options: object) -> Handle:
        solver = route.new_solver(self.maxstep, self.alpha)
        solver.set(**self._options | options)
        return solver

    @staticmethod
    def _started(solver: Handle, route: Route) -> Handle:
        """The first step asks for what the route already holds."""
        route.advance(solver)
        return solver

    @staticmethod
    def _iterate(solver: Handle, route: Route) -> Status:
        """Leaves the target at the next iterate, or at the last if there is none."""
        while (status := route.advance(solver)) == Status.EVALUATE:
            route.evaluate()
        if status.is_final:
            route.move()
            route.measure()
        return status

    def _may_go_on(self) -> bool:
        force = self.optimizable.gradient_norm(self.optimizable.get_gradient())
        self._setbacks = 1 if force < self._least_force else self._setbacks + 1
        self._least_force = min(force, self._least_force)
        return self._setbacks < MOST_SETBACKS
