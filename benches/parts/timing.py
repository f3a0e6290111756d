"""The solver's own time and memory, on the chain of springs. One run at a time: the machine should be idle."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from ..objective import compiled
from ..pages import table
from ..pictures import draw_times
from ..progress import counted
from ..runs import FAULTS, Rules, Run, record, run
from ..solvers import (
    AUTO,
    DROP_IN_AUTO,
    DROP_IN_LIBLBFGS,
    DROP_IN_SETULB,
    FLOOR,
    LBFGS,
    LBFGSB,
    LIBLBFGS,
    LRHB,
    MAIN,
    OTHERS,
    OUR_LBFGSB,
    PEERS,
    PLIS,
    QUADRATIC_ONLY,
    Solver,
    varmet,
)
from .plan import Plan, Regions

SIZES = [10**k for k in range(2, 8)]
TABLE_SIZES = (10**3, 10**6)
LARGEST = SIZES[-1]
SINGLE_HISTORY = [varmet(method, history_precision="single") for method in ("auto", "lbfgs")]
# The other rows have the default kernels, which are `fused` on any processor with AVX2 or NEON.
BY_BLAS = [varmet(method, kernels="blas") for method in ("auto", "lbfgs", "lbfgsb", "lrhb")]
UNEVEN = 1.25  # a mean this far above the median shows work that is done only now and then


class Bounds(IntEnum):
    """The values of BOUNDS in problems/chain.c."""

    NONE = 0
    UNIFORM = 1
    VARYING = 2


BOUNDS = {Bounds.NONE: "no bounds", Bounds.UNIFORM: "bounds", Bounds.VARYING: "varying bounds"}
# Varying bounds take no more memory than these, and more time only where the vectors leave the cache.
USUAL_BOUNDS = (Bounds.NONE, Bounds.UNIFORM)

# The best round of each solver, n and bounds. The parts share them, since a run at the largest size is dear.
measured: dict[tuple[Solver, int, Bounds], Run] = {}


def chain(solver: Solver, n: int, bounds: Bounds) -> Path:
    return compiled("chain", N=n, BOUNDS=int(bounds), QUADRATIC=int(solver == QUADRATIC_ONLY))


def measure(solvers: Sequence[Solver], n: int, bounds: Bounds) -> dict[Solver, Run]:
    """The solvers take turns and each keeps its best round, so that the ratios survive some noise.

    Those that do not take bounds, or stop early, are left out.
    """
    rounds, iterations = (1, 16) if n >= LARGEST else (5, 28) if n >= LARGEST // 10 else (7, 28)
    rules = Rules(tolerance=0, max_iterations=iterations)
    turns = [solver for solver in solvers if (solver, n, bounds) not in measured] * rounds
    results = ((solver, run(chain(solver, n, bounds), solver, rules)) for solver in turns)
    for solver, result in counted(f"n = {n}, {BOUNDS[bounds]}", results, len(turns)):
        if result.outcome in FAULTS:
            raise SystemExit(f"{solver.label} at n = {n}: {result.outcome}")
        record(solver, rules, {chain(solver, n, bounds).stem: result})
        earlier = measured.get((solver, n, bounds), result)
        measured[solver, n, bounds] = replace(
            result,
            median_seconds=min(result.median_seconds, earlier.median_seconds),
            mean_seconds=min(result.mean_seconds, earlier.mean_seconds),
        )
    return {solver: best for solver in solvers if (best := measured[solver, n, bounds]).outcome == "limit"}


def heading(n: int, bounds: Bounds) -> str:
    return f"n = 1e{math.log10(n):.0f}, {BOUNDS[bounds]}"


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds >= 1e-3 else f"{1e6 * seconds:.3g} µs"


def scaling(plan: Plan) -> Regions:
    sizes = [n for n in SIZES if n == plan.size(n)]
    drawn = {
        Bounds.NONE: [AUTO, LBFGS, LRHB, *PEERS, FLOOR],
        Bounds.UNIFORM: [AUTO, OUR_LBFGSB, LRHB, LBFGSB, PLIS, FLOOR],
    }
    panels = {}
    for bounds, solvers in drawn.items():
        runs = [measure(solvers, n, bounds) for n in sizes]
        panels["With bounds" if bounds else "Without bounds"] = {
            solver: [at_n[solver].median_seconds if solver in at_n else math.nan for at_n in runs] for solver in solvers
        }
    draw_times(plan.picture("overhead"), sizes, panels)
    yield "scaling", "![Solver time per iteration against n](overhead.png)"


def floors(runs: dict[Solver, Run], solver: Solver) -> str:
    if solver not in runs:
        return ""
    floor, own = runs[FLOOR].median_seconds, runs[solver]
    mean = f" ({own.mean_seconds / floor:.2f})" if own.mean_seconds > UNEVEN * own.median_seconds else ""
    return f"{own.median_seconds / floor:.2f}{mean}"


def rows_of(plan: Plan, first: Sequence[Solver], last: Sequence[Solver]) -> list[Solver]:
    """Between them come `auto` and `lbfgs` with the plan's options, if it has any."""
    options = {name: value for name, _, value in (option.partition("=") for option in plan.options)}
    extra = [varmet(method, **options) for method in ("auto", "lbfgs") if options]
    return [solver for solver in (*first, *extra, *last) if re.search(plan.only, solver.plain_label)]


def overhead(plan: Plan) -> Regions:
    legacy = [DROP_IN_SETULB, DROP_IN_AUTO, LBFGSB, DROP_IN_LIBLBFGS, LIBLBFGS, PLIS]
    solvers = rows_of(plan, MAIN, [*BY_BLAS, *SINGLE_HISTORY, *OTHERS, QUADRATIC_ONLY, *legacy])
    cases = [(plan.size(n), bounds) for n in TABLE_SIZES for bounds in USUAL_BOUNDS]
    cases.append((plan.size(TABLE_SIZES[-1]), Bounds.VARYING))
    columns = [measure([FLOOR, *solvers], *case) for case in cases]
    rows = [[solver.label, *(floors(runs, solver) for runs in columns)] for solver in solvers]
    rows.append(["The floor itself", *(duration(runs[FLOOR].median_seconds) for runs in columns)])
    yield "overhead", table(["Multiples of the floor", *(heading(*case) for case in cases)], rows)


def threads(plan: Plan) -> Regions:
    n, rows = plan.size(LARGEST), []
    cases = ("lbfgs", Bounds.NONE), ("auto", Bounds.NONE), ("auto", Bounds.UNIFORM), ("lrhb", Bounds.UNIFORM)
    for method, bounds in cases:
        runs = measure([varmet(method), varmet(method, threads=2)], n, bounds)
        one, two = (result.median_seconds for result in runs.values())
        rows.append([f"`{method}`, {heading(n, bounds)}", duration(one), duration(two), f"{one / two:.2f}"])
    yield "threads", table(["Time per iteration", "One thread", "`threads=2`", "Speed-up"], rows)


def memory(plan: Plan) -> Regions:
    n, solvers = plan.size(LARGEST), rows_of(plan, [LBFGS, AUTO], [*SINGLE_HISTORY, LRHB, LBFGSB])
    columns = [measure(solvers, n, bounds) for bounds in USUAL_BOUNDS]

    def peak(result: Run | None) -> str:
        return f"{result.peak_bytes / 1e6:.0f} MB, {result.peak_bytes / (8 * n):.1f}n doubles" if result else ""

    rows = [[solver.label, *(peak(runs.get(solver)) for runs in columns)] for solver in solvers]
    yield "memory", table(["Peak memory", *(heading(n, bounds) for bounds in USUAL_BOUNDS)], rows)
