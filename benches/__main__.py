"""Run parts of the benchmark, and put their tables and pictures into the manual."""

import argparse
import sys
from collections.abc import Callable

from .parts import atoms, field_cost, papers, races, rows, timing
from .parts.plan import Plan, Regions
from .publish import publish
from .runs import RAW

PARTS: dict[str, Callable[[Plan], Regions]] = {
    "race": races.main_race,
    "halves": races.halves,
    "methods": races.other_methods,
    "ablation": races.ablation,
    "rows": rows.rows,
    "overhead": timing.overhead,
    "scaling": timing.scaling,
    "threads": timing.threads,
    "memory": timing.memory,
    "atoms": atoms.atoms,
    "field-time": field_cost.time_and_memory,
    "traffic": field_cost.traffic,
    "luksan": papers.luksan,
    "mohammed": papers.mohammed,
    "modarres": papers.modarres,
    "ferrandi": papers.ferrandi,
    "gill": papers.gill,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m benches", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--quick", action="store_true", help="a small trial, which leaves the manual alone")
    parser.add_argument(
        "--options", nargs="+", default=[], metavar="NAME=VALUE", help="adds rows to overhead and memory"
    )
    parser.add_argument(
        "--only", default="", help="a pattern for their rows, or problems of rows; leaves the manual alone"
    )
    given = parser.parse_args()
    plan = Plan(given.quick, tuple(given.options), given.only)
    RAW.unlink(missing_ok=True)
    for part in given.parts:
        print(f"== {part}", file=sys.stderr)
        publish(PARTS[part](plan), plan.is_for_manual)


if __name__ == "__main__":
    main()
