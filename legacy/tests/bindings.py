"""The interfaces through ctypes, so that several libraries can run side by side."""

import ctypes
from collections.abc import Callable, Iterator
from ctypes import CFUNCTYPE, POINTER, byref, c_double, c_int, c_void_p
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from problems import Objective, Vector
from programs import LIBVARMET, OURS


@cache
def load(path: Path) -> ctypes.CDLL:
    return ctypes.CDLL(str(path))


class Setulb:
    """The arguments of setulb_, with garbage wherever that is allowed. `wa` is as short as callers make it."""

    GUARD = 8

    def __init__(
        self,
        start: Any,
        lower: Any = -np.inf,
        upper: Any = np.inf,
        m: int = 5,
        factr: float = 1e7,
        pgtol: float = 1e-5,
        libraries: Path = OURS,
    ) -> None:
        self.libraries = libraries
        self.x = np.array(start, dtype=float)
        n = len(self.x)
        self.n, self.m, self.iprint = (np.array([value], dtype=np.int32) for value in (n, m, -1))
        self.factr, self.pgtol, self.f = (np.array([value], dtype=float) for value in (factr, pgtol, np.nan))
        has_lower, has_upper = (np.isfinite(np.broadcast_to(bound, n)) for bound in (lower, upper))
        self.nbd = np.where(has_lower, 1 + has_upper, 3 * has_upper).astype(np.int32)
        self.lower, self.upper = np.where(has_lower, lower, np.nan), np.where(has_upper, upper, np.nan)
        length = 2 * m * n + (4 if libraries == OURS else 5) * n + 11 * m * m + 8 * m
        self.g, self.wa, self.dsave = (np.full(size, np.nan) for size in (n, length + self.GUARD, 29))
        self.iwa, self.isave, self.lsave = (np.full(size, -77, np.int32) for size in (3 * n + self.GUARD, 44, 4))
        self.task, self.csave = np.zeros(60, np.uint8), np.zeros(60, np.uint8)
        self.set_task("START")

    def set_task(self, text: str) -> None:
        self.task[:] = list(text.ljust(60).encode())

    def call(self, task: str | None = None) -> str:
        if task:
            self.set_task(task)
        arrays = [self.n, self.m, self.x, self.lower, self.upper, self.nbd, self.f, self.g, self.factr, self.pgtol]
        arrays += [self.wa, self.iwa, self.task, self.iprint, self.csave, self.lsave, self.isave, self.dsave]
        load(self.libraries / "liblbfgsb.so.0").setulb_(*(c_void_p(array.ctypes.data) for array in arrays))
        assert np.isnan(self.wa[-self.GUARD :]).all() and (self.iwa[-self.GUARD :] == -77).all()
        return bytes(self.task).decode().rstrip()

    def tasks(self, objective: Objective) -> Iterator[str]:
        """Yields each task once it has been served."""
        for _ in range(20_000):
            task = self.call()
            assert not ((self.x < self.lower) | (self.x > self.upper)).any()
            if task.startswith("FG"):
                self.f[0], self.g[:] = objective(self.x)
            yield task
            if not task.startswith(("FG", "NEW_X")):
                return
        raise AssertionError("the solve does not end")

    def solve(self, objective: Objective) -> str:
        return list(self.tasks(objective))[-1]

    def count(self, slot: int) -> int:
        return int(self.isave[slot - 1])

    def figure(self, slot: int) -> float:
        return float(self.dsave[slot - 1])


class Parameters(ctypes.Structure):
    """lbfgs_parameter_t."""

    _fields_ = [
        ("m", c_int),
        ("epsilon", c_double),
        ("past", c_int),
        ("delta", c_double),
        *((name, c_int) for name in ("max_iterations", "linesearch", "max_linesearch")),
        *((name, c_double) for name in ("min_step", "max_step", "ftol", "wolfe", "gtol", "xtol", "orthantwise_c")),
        ("orthantwise_start", c_int),
        ("orthantwise_end", c_int),
    ]


Array = POINTER(c_double)
Evaluate = CFUNCTYPE(c_double, c_void_p, Array, Array, c_int, c_double)
Progress = CFUNCTYPE(c_int, c_void_p, Array, Array, *[c_double] * 4, *[c_int] * 3)


@dataclass
class Result:
    x: Vector
    code: int = 0
    f: float = np.nan
    steps: list[float] = field(default_factory=list)
    """The step of each evaluation."""
    rows: list[tuple[float, ...]] = field(default_factory=list)
    """The scalar arguments of each progress call."""


def lbfgs(
    objective: Objective,
    start: Any,
    libraries: Path = OURS,
    verdict: Callable[[], int] = lambda: 0,
    **settings: Any,
) -> Result:
    library, result = load(libraries / "liblbfgs.so.0"), Result(np.array(start, dtype=float))
    parameters, f = Parameters(), c_double(np.nan)
    library.lbfgs_parameter_init(byref(parameters))
    for name, value in settings.items():
        setattr(parameters, name, value)

    def evaluate(_instance: int, x: Any, g: Any, n: int, step: float) -> float:
        result.steps.append(step)
        value, np.ctypeslib.as_array(g, [n])[:] = objective(np.ctypeslib.as_array(x, [n]))
        return value

    def progress(_instance: int, _x: Any, _g: Any, *scalars: float) -> int:
        result.rows.append(scalars)
        return verdict()

    x, callbacks = c_void_p(result.x.ctypes.data), (Evaluate(evaluate), Progress(progress))
    result.code = library.lbfgs(len(result.x), x, byref(f), *callbacks, None, byref(parameters))
    result.f = f.value
    return result


def trials_of_auto(objective: Objective, x: Vector, lower: float, count: int, **options: str) -> list[Vector]:
    """The first points that libvarmet's default method evaluates with ten pairs, or these options."""
    library, solver, f, g = load(LIBVARMET.with_suffix(".so")), c_void_p(), c_double(), np.zeros_like(x)
    bounds = np.full_like(x, lower)
    assert library.varmet_create(ctypes.c_int64(len(x)), b"auto", byref(solver)) == 0
    for name, value in ({"memory": "10"} | options).items():
        assert library.varmet_set_text(solver, name.encode(), value.encode()) == 0
    assert library.varmet_set_bounds(solver, c_void_p(bounds.ctypes.data), None) == 0
    trials: list[Vector] = []
    while len(trials) < count:
        status = library.varmet_step(solver, c_void_p(x.ctypes.data), byref(f), c_void_p(g.ctypes.data))
        assert status in (1, 2)
        if status == 1:
            trials.append(x.copy())
            f.value, g[:] = objective(x)
    library.varmet_destroy(solver)
    return trials
