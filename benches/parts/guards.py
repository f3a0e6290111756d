"""What each safeguard is worth. A library with the Cargo feature `ablation` leaves out those in VARMET_WITHOUT."""

import re
import subprocess
from dataclasses import dataclass, replace
from statistics import geometric_mean

from ..cutest.halves import TUNING
from ..field.drivers import Contestant
from ..field.halves import Entry, matching
from ..field.plan import FieldPlan, workers
from ..field.referee import Referee, Run, failed
from ..pages import slashed, table
from ..places import ABLATION, DIFFERENTIAL
from ..runs import Race, environment
from ..scores import cost_ratio, failures
from ..solvers import AUTO, DROP_IN_SETULB, LBFGSB
from .plan import Regions
from .races import cutest_race

GUARDS = (
    "plateau",
    "far-plateau",
    "first-decrease",
    "singular-bound",
    "stationary-bound",
    "jump",
    "any-decrease",
    "best-trial",
    "value-noise",
    "gradient-noise",
    "mismatch",
    "unbounded",
    "headway",
    "step-growth",
    "wall",
)
LIBRARY = ABLATION / "libvarmet.so"
DIFFERENTIAL_SEEDS = "0-4"
METHODS = ("auto", "lbfgsb", "lbfgs")  # most safeguards serve them all
QUICK_FIELD = "mmff-0|gaussian_process"


@dataclass(frozen=True)
class Outcome:
    wrong_ends: int
    worse_ends: int
    differential_cost: float
    races: list[Race]  # for each seed
    field: list[Run]


def differential(plan: FieldPlan, without: str) -> dict[str, dict[str, float]]:
    """For each method, its row of the test's report over all instances."""
    libraries = ["--original", LBFGSB.library, "--varmet", LIBRARY, "--drop-in", DROP_IN_SETULB.library]
    choice = ["--contestants", ",".join(METHODS), "--seeds", "0" if plan.quick else DIFFERENTIAL_SEEDS]
    command = [str(word) for word in (DIFFERENTIAL, *libraries, *choice, "--list", "none")]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(without), check=False)
    if done.returncode not in (0, 1):  # 1 says that a solver fails, as it may without a safeguard
        raise SystemExit(f"the differential test without {without} ended with {done.returncode}: {done.stderr}")
    heading, *rows = (line.partition("FAILS")[0].split() for line in done.stdout.splitlines())
    return {row[1]: dict(zip(heading[2:], map(float, row[2:]), strict=False)) for row in rows if row[0] == "all"}


def field_run(entry: Entry, seed: int, without: str) -> Run:
    return Referee(entry.problem(seed), str(entry), seed).enter(Contestant(library=LIBRARY, without=without))


def measure(plan: FieldPlan, without: str) -> Outcome:
    # The processes are new for each safeguard, since the library may read the variable only once.
    with workers() as pool:
        report = pool.submit(differential, plan, without)
        entries = matching(QUICK_FIELD if plan.quick else f"^{TUNING}/")
        runs = [pool.submit(field_run, entry, plan.seeds[0], without) for entry in entries]
        methods, field = report.result(), [run.result() for run in runs]
    solver = replace(AUTO, label=f"`auto` without {without or 'nothing'}", library=LIBRARY, without=without)
    return Outcome(
        wrong_ends=sum(int(methods[name][kind]) for name in METHODS for kind in ("invalid", "wrong", "moved")),
        worse_ends=sum(int(methods[name]["worse"]) for name in METHODS),
        differential_cost=methods["auto"]["cost"],
        races=[cutest_race(plan, solver, seed) for seed in plan.seeds],
        field=field,
    )


def figures(own: Outcome, whole: Outcome) -> list[object]:
    field_ratios = (ours.evaluations / theirs.evaluations for ours, theirs in zip(own.field, whole.field, strict=True))
    return [
        own.wrong_ends,
        own.worse_ends,
        f"{own.differential_cost / whole.differential_cost:.3f}",
        slashed(map(failures, own.races)),
        f"{geometric_mean(map(cost_ratio, own.races, whole.races)):.3f}",
        f"{geometric_mean(field_ratios):.3f}{failed(own.field)}",
    ]


def guards(plan: FieldPlan) -> Regions:
    names = [name for name in GUARDS if re.search(plan.only, name)]
    if not names:
        raise SystemExit(f"no safeguard matches {plan.only}")
    whole = measure(plan, "")
    rows = {"nothing": figures(whole, whole)} | {f"`{name}`": figures(measure(plan, name), whole) for name in names}
    if not plan.only and all(row == rows["nothing"] for row in rows.values()):
        raise SystemExit(f"{LIBRARY} ignores VARMET_WITHOUT")
    header = ["Without", "Differential test: wrong ends", "Worse ends", "Evaluations"]
    header += ["CUTEst: failures", "Evaluations", "Field: evaluations"]
    yield "guards", table(header, ([label, *row] for label, row in rows.items()))
