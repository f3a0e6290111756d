"""Run parts of the benchmark, and put their tables and pictures into the manual."""

import argparse
import sys
from collections.abc import Callable

from .machine import machine
from .pages import rewrite_region
from .parts import papers, races, timing
from .parts.plan import Plan, Regions
from .places import DOCS, OUTPUT, ROOT
from .runs import RAW

PARTS: dict[str, Callable[[Plan], Regions]] = {
    "race": races.main_race,
    "methods": races.other_methods,
    "ablation": races.ablation,
    "applications": races.applications,
    "overhead": timing.overhead,
    "scaling": timing.scaling,
    "threads": timing.threads,
    "memory": timing.memory,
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
    options = parser.parse_args()
    plan = Plan(options.quick)
    pages = [] if plan.quick else [ROOT / "README.md", *DOCS.glob("*.md")]
    RAW.unlink(missing_ok=True)
    for part in options.parts:
        print(f"== {part}", file=sys.stderr)
        for name, figures in PARTS[part](plan):
            text = f"{figures}\n\n<sub>{machine()}.</sub>"
            print(f"\n{text}\n", flush=True)
            (OUTPUT / f"{name}.md").write_text(text + "\n")
            if pages and not rewrite_region(pages, name, text):
                print(f"No page has the region {name}; it is only in {OUTPUT}.", file=sys.stderr)


if __name__ == "__main__":
    main()
