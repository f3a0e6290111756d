"""Run the parts that need the field problems' packages, and put their tables into the manual.

Any option leaves the manual alone.
"""

import argparse
import sys
from collections.abc import Callable

from ..parts.guards import guards
from ..parts.plan import Regions
from ..publish import publish
from .crystals.race import crystals
from .halves import matching
from .headline import headline
from .in_ase import in_ase
from .picture import draw_fields
from .plan import SEEDS, FieldPlan, workers
from .race import Result, race
from .surveys import surveys
from .tables import tables

QUICK = "mmff-0|emissions|gaussian_process|cage|impedance|neighbours"


def log(result: Result) -> None:
    print(f"{result.entry}, seed {result.seed}", file=sys.stderr)
    for column, run in result.runs.items():
        figures = f"{run.evaluations:5d}{' ' if run.solved else '!'} f {run.f:<15.10g}"
        print(f"  {column:40} {figures} longest move {run.longest_move:.2g}", file=sys.stderr)


def field(plan: FieldPlan) -> Regions:
    entries, results = matching(plan.only or (QUICK if plan.quick else "")), []
    with workers() as pool:
        for future in [pool.submit(race, entry, seed, plan.options) for entry in entries for seed in plan.seeds]:
            results.append(future.result())
            log(results[-1])
    yield from tables(results)
    if not plan.only:
        yield from headline(plan, results)
    if plan.is_for_manual:
        draw_fields(plan.picture("fields"))


PARTS: dict[str, Callable[[FieldPlan], Regions]] = {
    "field": field,
    "crystals": crystals,
    "ase": in_ase,
    "surveys": surveys,
    "guards": guards,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m benches.field", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--only", default="", help="a pattern for HALF/FAMILY/NAME, a survey, or a safeguard")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--options", nargs="+", default=[], metavar="NAME=VALUE", help="for `auto`, except in guards")
    parser.add_argument("--quick", action="store_true", help="a few problems and one seed")
    given = parser.parse_args()
    plan = FieldPlan(given.quick, tuple(given.options), given.only, tuple(given.seeds[: 1 if given.quick else None]))
    for part in given.parts:
        print(f"== {part}", file=sys.stderr)
        publish(PARTS[part](plan), plan.is_for_manual)


if __name__ == "__main__":
    main()
