"""Evaluations and failures."""

from collections.abc import Sequence

from ..cutest.build import cutest
from ..cutest.halves import HALVES, HELD_OUT, half
from ..pages import slashed, table
from ..pictures import draw_profiles
from ..runs import Race, Rules, race
from ..scores import Score, performance_ratios, score
from ..solvers import (
    AUTO,
    AUTO_INGREDIENTS,
    DROP_IN_AUTO,
    DROP_IN_SETULB,
    LBFGSB,
    MAIN,
    OTHERS,
    OUR_LBFGSB,
    PEERS,
    Solver,
    varmet,
)
from .plan import Plan, Regions

SEEDS = (0, 1, 2)
LARGE = 100


def cutest_race(plan: Plan, solver: Solver, seed: int) -> Race:
    return race(plan.sample(cutest()), solver, Rules(seed))


def scores(plan: Plan, solver: Solver, seeds: Sequence[int] = SEEDS, min_n: int = 0) -> list[Score]:
    """For each seed, against L-BFGS-B with the same memory."""
    baseline = LBFGSB if solver.memory == LBFGSB.memory else LBFGSB.with_memory(solver.memory)
    return [score(cutest_race(plan, solver, seed), cutest_race(plan, baseline, seed), min_n) for seed in seeds]


def standings(plan: Plan, solvers: Sequence[Solver], seeds: Sequence[int]) -> str:
    header = ["Solver", "Problems", "Failures", "L-BFGS-B's", "Evaluations", f"For n ≥ {LARGE}"]
    rows = []
    for solver in solvers:
        overall, large = scores(plan, solver, seeds), scores(plan, solver, seeds, LARGE)
        rows.append(
            [
                solver.label,
                overall[0].problems,
                slashed(s.failures for s in overall),
                slashed(s.baseline_failures for s in overall),
                slashed((s.evaluations for s in overall), ".2f"),
                slashed((s.evaluations for s in large), ".2f"),
                f"{sum(len(s.higher) for s in overall)} : {sum(len(s.lower) for s in overall)}",
                sum(len(s.faults) for s in overall),
            ]
        )
    return table([*header, "Higher : lower", "Faults"], rows)


def losses(plan: Plan, solver: Solver) -> str:
    found = scores(plan, solver)
    rows = (
        [seed, ", ".join(s.lost) or "none", ", ".join(s.higher) or "none"] for seed, s in zip(SEEDS, found, strict=True)
    )
    return table(["Seed", "Solved by L-BFGS-B only", f"{solver.label} ends at a higher minimum"], rows, numeric=False)


def profiles(plan: Plan) -> None:
    pooled = {
        solver: {f"{name} {seed}": run for seed in SEEDS for name, run in cutest_race(plan, solver, seed).items()}
        for solver in MAIN + PEERS
    }
    panels = {}
    for bounded in (False, True):
        names = [name for name, run in pooled[LBFGSB].items() if run.bounded == bounded]
        solvers = [solver for solver, runs in pooled.items() if runs[names[0]].supported]
        if not bounded:
            solvers.remove(OUR_LBFGSB)  # it is then `lbfgs`, whose curve it would hide
        ratios = performance_ratios([{name: pooled[solver][name] for name in names} for solver in solvers])
        title = f"{len(names) // len(SEEDS)} CUTEst problems {'with' if bounded else 'without'} bounds"
        panels[title] = dict(zip(solvers, ratios, strict=True))
    draw_profiles(plan.picture("profiles"), panels)


def main_race(plan: Plan) -> Regions:
    single = varmet("auto", history_precision="single")
    solvers = [*MAIN, single, *(solver.with_memory(5) for solver in MAIN), DROP_IN_SETULB, DROP_IN_AUTO, *PEERS]
    yield "race", standings(plan, solvers, SEEDS)
    yield "losses", losses(plan, AUTO)
    profiles(plan)


def halves(plan: Plan) -> Regions:
    def figures(solver: Solver, side: str) -> list[str]:
        found = []
        for seed in SEEDS:
            runs = {name: run for name, run in cutest_race(plan, solver, seed).items() if half(name) == side}
            found.append(score(runs, cutest_race(plan, LBFGSB, seed)))
        return [
            str(found[0].problems),
            slashed(s.failures for s in found),
            slashed(s.baseline_failures for s in found),
            slashed((s.evaluations for s in found), ".2f"),
            slashed((s.median_evaluations for s in found), ".2f"),
        ]

    header = ["Solver, half", "Problems", "Failures", "L-BFGS-B's", "Geometric mean", "Median"]
    solvers = [AUTO, varmet("auto", structure="detect"), OUR_LBFGSB, DROP_IN_AUTO]
    yield "halves", table(header, ([f"{s.label}, {side}", *figures(s, side)] for s in solvers for side in HALVES))

    problems, failures, theirs, mean, median = figures(AUTO, HELD_OUT)
    lines = [
        f"On {problems} held-out CUTEst problems, from three starts, `auto` needs {mean} of L-BFGS-B's evaluations",
        f"(the medians are {median}). It fails on {failures}, and L-BFGS-B on {theirs}.",
    ]
    yield "headline-cutest", "\n".join(lines)


def other_methods(plan: Plan) -> Regions:
    yield "methods", standings(plan, OTHERS, SEEDS[:1])


def ablation(plan: Plan) -> Regions:
    solvers = [AUTO, *(varmet("auto", **{option: "off"}) for option in AUTO_INGREDIENTS)]
    yield "ablation", standings(plan, solvers, SEEDS)
