"""What a field problem is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Evaluation: TypeAlias = tuple[float, Array]  # f and g
Objective: TypeAlias = Callable[[Array], Evaluation]


class Finished(Exception):
    """Raised in place of an evaluation when the run is decided."""


@dataclass(frozen=True)
class Atoms:
    """x holds x, y and z of each atom in turn."""

    numbers: Array | None  # atomic numbers; None for model particles
    angstrom: float  # one angstrom in the units of x; 0 if it is not known
    cell: Array | None = None  # rows are lattice vectors; a row of zeros is not periodic


@dataclass(frozen=True)
class Points:
    coordinates: Array  # a row for each point
    volumes: Array


@dataclass(frozen=True)
class Problem:
    objective: Objective
    start: Array
    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    tolerance: float | None = None  # solved when the projected gradient is this small; or else
    target: float | None = None  # solved at this f; or else
    budget: int = 100  # solved at the f that L-BFGS-B has after this many evaluations
    atoms: Atoms | None = None
    grid: tuple[int, ...] | None = None  # extents, the fastest first; several such fields may follow each other
    points: Points | None = None  # likewise
    truth: Array | None = None  # for an inversion, the x from which the data were made

    def bounds(self) -> tuple[Array, Array]:
        lower, upper = (np.full(self.start.shape, side, float) for side in (self.lower, self.upper))
        return lower, upper


Family: TypeAlias = dict[str, Callable[[int], Problem]]  # by name, what makes the problem from a seed
