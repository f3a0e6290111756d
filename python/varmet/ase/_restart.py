"""What the optimizer remembers between steps, and its restart file."""

import base64
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from ase.optimize import RestartError

from .._arguments import Array, FilePath
from .._handle import Handle
from ._routes import ByForces, ByRelaxation, Route

# A change below this is rounding, in angstrom, eV or their ratio.
SAME = 1e-9
# After a longer move in angstrom, the curvature that was learned belongs to another structure.
SIMILAR = 0.5
SOLVERS = {route.solver_type.__name__: route.solver_type for route in (ByRelaxation, ByForces)}


@dataclass
class Memory:
    """A solver, and the iterate at which it left the target. The energy is NaN while a step is under way."""

    solver: Handle
    description: dict[str, Any]
    geometry: Array
    slopes: Array
    energy: float

    @classmethod
    def of(cls, solver: Handle, route: Route) -> Self:
        return cls(solver, route.description, route.geometry, route.slopes, route.energy)

    def is_near(self, route: Route) -> bool:
        return self.description == route.description and np.allclose(route.geometry, self.geometry, 0, SIMILAR)

    def is_at(self, route: Route) -> bool:
        """Neither the geometry nor the calculator has changed."""
        pairs = (route.geometry, self.geometry), (route.slopes, self.slopes), (route.energy, self.energy)
        return all(np.allclose(now, then, 0, SAME) for now, then in pairs)

    def write(self, path: FilePath) -> None:
        """It is JSON, as ASE's are. A kill leaves the earlier file whole."""
        arrays = {"geometry": self.geometry.tolist(), "slopes": self.slopes.tolist()}
        solver = [type(self.solver).__name__, base64.b64encode(self.solver.to_bytes()).decode()]
        partial = Path(f"{path}.partial")
        partial.write_text(json.dumps({**vars(self), **arrays, "solver": solver}))
        partial.replace(path)

    @classmethod
    def read(cls, path: FilePath) -> Self:
        try:
            saved = json.loads(Path(path).read_text())
            kind, checkpoint = saved["solver"]
            solver = SOLVERS[kind].from_bytes(base64.b64decode(checkpoint))
            geometry, slopes = (np.array(saved[name], float) for name in ("geometry", "slopes"))
            return cls(solver, saved["description"], geometry, slopes, float(saved["energy"]))
        except (ValueError, KeyError, TypeError) as error:
            raise RestartError(f"Could not decode {path} as a restart file of Varmet: {error!r}") from error
