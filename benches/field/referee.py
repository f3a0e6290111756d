"""Runs on one field problem, under a stopping test that the harness owns."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..machine import machine
from ..places import FIELD_CACHE
from ..runs import digest, store
from ..solvers import LBFGSB
from .drivers import Contestant
from .problem import Array, Evaluation, Finished, Problem

HERE = Path(__file__).resolve().parent
ORIGINAL = Contestant(LBFGSB.library)
REFERENCE_LIMIT = 3000
LIMIT_FACTOR = 3  # the others get this many times the reference's evaluations, and all of them count if they fail
LAST_DIGITS = 1e-9  # relative differences in f that rounding may put out of a solver's reach
BOUND_SLACK = 1e-12  # L-BFGS-B can pass a bound by a rounding error


@dataclass
class Run:
    evaluations: int = 0
    solved: bool = False
    f: float = math.inf  # the lowest
    longest_move: float = 0  # the farthest that a trial moved any variable from the best point before it
    distance: float | None = None  # from the best point to the truth, over that from the start
    memory: int = 0


def failed(runs: Iterable[Run]) -> str:
    """A remark for a cell of a table."""
    count = sum(not run.solved for run in runs)
    return f" ({count} failed)" if count else ""


def run(problem: Problem, contestant: Contestant, limit: int, target: float = -math.inf) -> Run:
    result, (lower, upper), best = Run(), problem.bounds(), problem.start.copy()

    def is_stationary(x: Array, g: Array) -> bool:
        active = ((x <= lower) & (g > 0)) | ((x >= upper) & (g < 0))
        return problem.tolerance is not None and bool(np.abs(np.where(active, 0, g)).max() <= problem.tolerance)

    def evaluate(x: Array) -> Evaluation:
        if not ((x >= lower - BOUND_SLACK) & (x <= upper + BOUND_SLACK)).all():
            raise Finished
        with np.errstate(all="ignore"):
            f, g = problem.objective(x)
        result.evaluations += 1
        result.longest_move = max(result.longest_move, float(np.abs(x - best).max()))
        # A stationary point above the best one, on a plateau say, is no answer.
        if math.isfinite(f) and f <= result.f + LAST_DIGITS * abs(f):
            result.f, best[:] = min(float(f), result.f), x
            result.solved = bool(f <= target) or is_stationary(x, g)
        if result.solved or result.evaluations >= limit:
            raise Finished
        return f, g

    result.memory = contestant.solve(problem, evaluate)
    if problem.truth is not None:
        result.distance = float(np.linalg.norm(best - problem.truth) / np.linalg.norm(problem.start - problem.truth))
    return result


@cache
def circumstances() -> str:
    """All that decides a run, beside the solver and the problem's name and seed."""
    sources = [*sorted(HERE.rglob("*.py")), HERE / "wave.c", HERE.parent / "problems/lennard_jones.c"]
    packages = [version(line.partition("==")[0]) for line in (HERE / "requirements.txt").read_text().split()]
    return repr(([digest(path) for path in sources], packages, machine()))


class Referee:
    """L-BFGS-B runs first, and sets the target and the limit for the others. The name and seed must fix the problem."""

    def __init__(self, problem: Problem, name: str, seed: int) -> None:
        self.problem, self.identity = problem, (name, seed)
        self.target = -math.inf if problem.target is None else problem.target
        if problem.tolerance is None and problem.target is None:
            end = self.cached_run(ORIGINAL, problem.budget).f
            self.target = float(end + LAST_DIGITS * (problem.objective(problem.start)[0] - end))
        self.reference = self.cached_run(ORIGINAL, REFERENCE_LIMIT)

    def cached_run(self, contestant: Contestant, limit: int) -> Run:
        solver = digest(contestant.setulb or contestant.library), replace(contestant, setulb=None, library=Path())
        key = repr((circumstances(), self.identity, solver, limit, self.target))
        file = FIELD_CACHE / f"{hashlib.sha256(key.encode()).hexdigest()}.json"
        if not file.exists():
            store(file, asdict(run(self.problem, contestant, limit, self.target)))
        return Run(**json.loads(file.read_text()))

    def enter(self, contestant: Contestant) -> Run:
        if contestant == ORIGINAL:
            return self.reference
        limit = LIMIT_FACTOR * self.reference.evaluations
        result = self.cached_run(contestant, limit)
        return result if result.solved else replace(result, evaluations=limit)
