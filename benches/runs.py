"""Running solvers on problems, each run in a process of its own."""

import csv
import hashlib
import json
import math
import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from .machine import machine
from .places import CACHE, OUTPUT, RUNNER
from .progress import counted
from .solvers import Solver

RAW = OUTPUT / "runs.csv"
REFUSED = 2  # the runner's exit status for a fault of the set-up
PATIENCE_SECONDS = 300


@dataclass(frozen=True)
class Rules:
    """The runner's arguments; the defaults are the race's."""

    seed: int = 0
    test: str = "projected"
    tolerance: float = 1e-5
    max_evaluations: int = 10_000
    max_iterations: int = 100_000


@dataclass(frozen=True)
class Run:
    outcome: str  # solved, limit, gave-up, unsupported, or one of FAULTS
    n: int = 0
    bounded: bool = False
    evaluations: int = 0
    iterations: int = 0
    best_f: float = math.inf
    median_seconds: float = math.nan
    mean_seconds: float = math.nan
    peak_bytes: int = 0

    @property
    def solved(self) -> bool:
        return self.outcome == "solved"

    @property
    def supported(self) -> bool:
        return self.outcome != "unsupported"


FAULTS = ("crashed", "hung", "infeasible")
Race = dict[str, Run]  # by the problem's name


def arguments(solver: Solver, rules: Rules) -> list[str]:
    words = (*asdict(rules).values(), solver.kind, solver.library, solver.memory, *solver.settings)
    return [str(word) for word in words]


def environment(without: str) -> dict[str, str]:
    """This process's, but with nothing in it that could steer a solver, except the safeguards to leave out."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("VARMET_")}
    return others | {"OPENBLAS_NUM_THREADS": "1"} | ({"VARMET_WITHOUT": without} if without else {})


def run(problem: Path, solver: Solver, rules: Rules) -> Run:
    variables = environment(solver.without)
    if solver.legacy_method:
        variables["VARMET_METHOD"] = solver.legacy_method
    command = [str(RUNNER), str(problem), *arguments(solver, rules)]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, env=variables, timeout=PATIENCE_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        return Run("hung")
    if done.returncode == REFUSED:
        raise SystemExit(f"{solver.label} on {problem.stem}: {done.stderr.strip()}")
    # L-BFGS-B prints even when told not to, so only the last line is the runner's.
    match done.stdout.rstrip().rpartition("\n")[2].split():
        case [outcome, n, bounded, evaluations, iterations, f, median, mean, peak] if not done.returncode:
            counts = int(evaluations), int(iterations)
            return Run(outcome, int(n), bounded == "1", *counts, float(f), float(median), float(mean), int(peak))
        case _:
            return Run("crashed")


def record(solver: Solver, rules: Rules, runs: Race) -> None:
    """Append to the raw results."""
    setting = {"solver": solver.plain_label, "memory": solver.memory, **asdict(rules)}
    rows = [setting | {"problem": name} | asdict(result) for name, result in runs.items()]
    with RAW.open("a", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        if not file.tell():
            writer.writeheader()
        writer.writerows(rows)


@cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def cache_file(problems: Sequence[Path], solver: Solver, rules: Rules) -> Path:
    """Named after all that decides a race's counts, so that no change can meet a stale result."""
    binaries = [digest(path) for path in (RUNNER, solver.library, *problems)]
    setting = (rules, solver.kind, solver.memory, solver.settings, solver.legacy_method, solver.without, machine())
    return CACHE / "races" / f"{hashlib.sha256(repr((binaries, setting)).encode()).hexdigest()}.json"


def store(file: Path, content: object) -> None:
    """Write JSON whole or not at all."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(content))
    draft.rename(file)


def race(problems: Sequence[Path], solver: Solver, rules: Rules) -> Race:
    """Run the solver on every problem, on all cores: the counts are sound and the times are not."""
    file = cache_file(problems, solver, rules)
    if file.exists():
        results = [Run(**fields) for fields in json.loads(file.read_text())]
    else:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            running = pool.map(lambda problem: run(problem, solver, rules), problems)
            results = list(counted(f"{solver.plain_label}, seed {rules.seed}", running, len(problems)))
        # A fault may be the machine's, so it is tried again next time.
        if not any(result.outcome in FAULTS for result in results):
            store(file, [asdict(result) for result in results])
    runs = {problem.stem: result for problem, result in zip(problems, results, strict=True)}
    record(solver, rules, runs)
    return runs
