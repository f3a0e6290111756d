"""The contestants, and the loops that drive them until `evaluate` raises or they give up."""

import ctypes as c
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from unittest import mock

import numpy as np
from ase.data import chemical_symbols

from ..runs import environment
from ..solvers import LIBVARMET
from .blocks import Rank, solve_in_blocks
from .problem import Array, Finished, Objective, Problem

EVALUATE, NEW_ITERATE = 1, 2
TASK_LENGTH = 60


class Told(Enum):
    """What a solver is told about the variables."""

    NOTHING = 0
    POSITIONS = 1  # that they are atoms, but neither the elements nor the unit
    ALL = 2


@dataclass(frozen=True)
class Contestant:
    setulb: Path | None = None  # the library that exports it; None for `auto` through the C API
    told: Told = Told.NOTHING
    memory: int = 10  # setulb's; `auto` chooses its own
    options: tuple[str, ...] = ()  # NAME=VALUE
    method: str = ""  # VARMET_METHOD, for a drop-in
    blocks: int = 1  # `auto` has a rank for each of this many blocks along each axis of the grid
    library: Path = LIBVARMET  # `auto`'s
    without: str = ""  # VARMET_WITHOUT

    def applies_to(self, problem: Problem) -> bool:
        """Whether there is something to tell."""
        is_field = bool(problem.grid or problem.points)
        return self.told == Told.NOTHING or bool(problem.atoms) or (is_field and self.told == Told.ALL)

    def solve(self, problem: Problem, evaluate: Objective) -> int:
        """Return the memory that was used."""
        if self.told == Told.NOTHING:
            problem = replace(problem, atoms=None, grid=None, points=None)
        elif self.told == Told.POSITIONS and problem.atoms:
            problem = replace(problem, atoms=replace(problem.atoms, numbers=None, angstrom=0))
        with mock.patch.dict(os.environ, environment(self.without), clear=True):
            if self.setulb is not None:
                options = " ".join(self.options)
                with NamedTemporaryFile() as file, suppress(Finished):
                    os.environ.update(
                        description(problem, file.name), VARMET_METHOD=self.method, VARMET_OPTIONS=options
                    )
                    run_setulb(self.setulb, problem, evaluate, self.memory)
                return self.memory
            if self.blocks > 1:
                return solve_in_blocks(problem, evaluate, self.blocks, partial(run_auto, self))
            return run_auto(self, problem, evaluate)


def description(problem: Problem, file: str) -> dict[str, str]:
    """The description of the variables, as a drop-in library reads it. Points go into the `file`."""
    if atoms := problem.atoms:
        words = ["unknown"] if atoms.numbers is None else [chemical_symbols[number] for number in atoms.numbers]
        if atoms.angstrom:
            words.append(f"angstrom={atoms.angstrom}")
        if atoms.cell is not None:
            words.append("cell=" + ",".join(map(str, atoms.cell.ravel())))
        return {"VARMET_ATOMS": " ".join(words)}
    if points := problem.points:
        columns = ",".join("xyz"[: points.coordinates.shape[1]])
        np.savetxt(file, np.c_[points.coordinates, points.volumes], header=f"{columns},volume")
        return {"VARMET_POINTS": f"@{file}"}
    return {"VARMET_GRID": "x".join(map(str, problem.grid))} if problem.grid else {}


def run_setulb(path: Path, problem: Problem, evaluate: Objective, m: int) -> None:
    setulb = c.CDLL(str(path), os.RTLD_DEEPBIND).setulb_
    n, (lower, upper) = problem.start.size, problem.bounds()
    nbd = np.array([[0, 3], [1, 2]], np.int32)[np.isfinite(lower).astype(int), np.isfinite(upper).astype(int)]
    x, f, g, factr, pgtol = problem.start.copy(), np.zeros(1), np.zeros(n), np.zeros(1), np.zeros(1)
    wa, iwa = np.zeros((2 * m + 5) * n + 11 * m**2 + 8 * m), np.zeros(3 * n, np.int32)
    task, csave = (c.create_string_buffer(text.ljust(TASK_LENGTH), TASK_LENGTH) for text in (b"START", b""))
    lsave, isave, dsave = np.zeros(4, np.int32), np.zeros(44, np.int32), np.zeros(29)
    arguments = [
        *(c.byref(c.c_int(size)) for size in (n, m)),
        *(array.ctypes for array in (x, lower, upper, nbd, f, g, factr, pgtol, wa, iwa)),
        *(task, c.byref(c.c_int(-1)), csave, lsave.ctypes, isave.ctypes, dsave.ctypes),
        *(c.c_size_t(TASK_LENGTH), c.c_size_t(TASK_LENGTH)),
    ]
    while task.raw.startswith((b"START", b"FG", b"NEW_X")):
        setulb(*arguments)
        if task.raw.startswith(b"FG"):
            f[0], g[:] = evaluate(x)
    if task.raw.startswith(b"ERROR"):
        raise SystemExit(f"{path}: {task.raw.decode().strip()}")


def pointer(values: Array | None, kind: type) -> object:
    return None if values is None else np.ascontiguousarray(values, kind).ctypes


def run_auto(contestant: Contestant, problem: Problem, evaluate: Objective, rank: Rank | None = None) -> int:
    library, solver, memory = c.CDLL(str(contestant.library)), c.c_void_p(), c.c_int64()
    library.varmet_message.restype = c.c_char_p
    n, (lower, upper) = problem.start.size, problem.bounds()
    x, f, g = problem.start.copy(), np.zeros(1), np.zeros(n)

    def checked(status: int) -> int:
        if status < 0:
            raise SystemExit(f"varmet: {library.varmet_message(solver).decode()}")
        return status

    checked(library.varmet_create(c.c_int64(n), b"auto", c.byref(solver)))
    try:
        for option in ("gradient_tolerance=0", *contestant.options):
            name, _, value = option.encode().partition(b"=")
            checked(library.varmet_set_text(solver, name, value))
        if rank:
            checked(
                library.varmet_set_reducer(solver, c.c_int64(rank.number), c.c_int64(rank.count), rank.reduce, None)
            )
        if atoms := problem.atoms:
            numbers, cell = pointer(atoms.numbers, np.int32), pointer(atoms.cell, float)
            checked(library.varmet_set_atoms(solver, c.c_int64(n // 3), numbers, c.c_double(atoms.angstrom), cell))
        if problem.grid:
            checked(library.varmet_set_grid(solver, len(problem.grid), np.array(problem.grid, np.int64).ctypes))
        if points := problem.points:
            count, dimension = points.coordinates.shape
            arrays = pointer(points.coordinates, float), pointer(points.volumes, float)
            checked(library.varmet_set_points(solver, dimension, c.c_int64(count), *arrays))
        if np.isfinite([lower, upper]).any():
            checked(library.varmet_set_bounds(solver, lower.ctypes, upper.ctypes))
        with suppress(Finished):
            status = NEW_ITERATE
            while status in (EVALUATE, NEW_ITERATE):
                status = checked(library.varmet_step(solver, x.ctypes, f.ctypes, g.ctypes))
                if status == EVALUATE:
                    f[0], g[:] = evaluate(x)
        checked(library.varmet_get_int(solver, b"memory", c.byref(memory)))
        return memory.value
    finally:
        library.varmet_destroy(solver)
