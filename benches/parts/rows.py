"""What a description costs where it may not suit: the CUTEst problems, each said to be one row of cells."""

import re
from dataclasses import replace

from ..cutest.build import cutest
from ..cutest.halves import HALVES, half
from ..pages import slashed, table
from ..runs import Rules, race
from ..scores import cost_ratios, score
from ..solvers import AUTO
from .plan import Plan, Regions
from .races import SEEDS, cutest_race

LEAST_N = 65  # a grid with fewer variables is not used
AS_A_ROW = replace(AUTO, label="`auto`, on a grid of rank 1", kind="varmet-row")


def rows(plan: Plan) -> Regions:
    plain = [cutest_race(plan, AUTO, seed) for seed in SEEDS]
    large = [problem for problem in plan.sample(cutest()) if plain[0][problem.stem].n >= LEAST_N]
    large = [problem for problem in large if re.search(plan.only, problem.stem)]
    if not large:
        raise SystemExit(f"no large problem matches {plan.only}")
    described = [race(large, AS_A_ROW, Rules(seed)) for seed in SEEDS]

    def figures(*sides: str) -> list[object]:
        own = [{name: run for name, run in runs.items() if half(name) in sides} for runs in described]
        found = list(map(score, own, plain))
        return [
            found[0].problems,
            slashed(s.failures for s in found),
            slashed(s.baseline_failures for s in found),
            slashed(len(s.lost) for s in found),
            slashed((s.evaluations for s in found), ".2f"),
            slashed((max(ratios, default=1) for ratios in map(cost_ratios, own, plain)), ".1f"),
            ", ".join(sorted({name for s in found for name in s.lost})) or "none",
        ]

    header = ["Half", "Problems", "Failures", "Plain `auto`'s", "Lost", "Evaluations", "At worst", "The lost problems"]
    yield "rows", table(header, [*([side, *figures(side)] for side in HALVES), ["both", *figures(*HALVES)]])
