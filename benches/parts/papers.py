"""Each paper's comparison, rerun."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from ..cutest.build import cutest
from ..objective import Objective, compiled
from ..pages import slashed, table
from ..runs import Race, Rules, race
from ..scores import cost_ratio, failures, performance_ratios, share_within, solved_by_all, total
from ..solvers import LIBLBFGS, LRHB, Solver, varmet
from .plan import Plan, Regions
from .races import scores

COSTS = ("iterations", "evaluations")


def large_unconstrained(plan: Plan) -> Sequence[Path]:
    """What stands in for the test sets that are not to be had."""
    return plan.sample([path for path in cutest() if (shape := Objective(path)).n >= 1000 and not shape.bounded])


def share(runs: Race) -> str:
    return f"{1 - failures(runs) / len(runs):.0%}"


def luksan(plan: Plan) -> Regions:
    def weak(method: str, **options: str) -> Solver:
        return replace(varmet(method, **options, line_search="weak-wolfe"), label=varmet(method, **options).label)

    # Table 1: the name, the total of evaluations and the failures.
    published = {
        LIBLBFGS: ("LBFGS", 117226, 2),
        weak("lbfgs-two-loop"): ("BFGSSTR", 104085, 0),
        weak("lbfgs-compact"): ("BFGSBNS", 96235, 0),
        (recursive := weak("broyden", eta="bfgs")): ("BFGSNEW", 89796, 0),
        weak("broyden", eta="luksan-spedicato"): ("LMVMNEW", 99033, 0),
        varmet("cg"): ("CG", 222460, 1),
    }
    problems = large_unconstrained(plan)
    races = {solver: race(problems, solver, Rules(test="absolute")) for solver in published}
    common = solved_by_all(list(races.values()))
    rows = [
        [
            f"{name}: {solver.label}",
            f"{evaluations / published[recursive][1]:.2f}",
            f"{total(races[solver], common) / total(races[recursive], common):.2f}",
            f"{cost_ratio(races[solver], races[recursive]):.2f}",
            failed,
            failures(races[solver]),
        ]
        for solver, (name, evaluations, failed) in published.items()
    ]
    header = ["Evaluations over BFGSNEW's", "Paper, totals", f"Here, totals on {len(common)}", "Here, geometric mean"]
    yield "luksan", table([*header, "Paper, failures of 60", f"Here, of {len(problems)}"], rows)


MOHAMMED_SIZES = (4, 8, 40, 100, 1000, 5000, 10_000, 100_000)
# Tables 4.1 to 4.10: the iterations of LBFGS and of MBFGS, summed over those sizes. Powell has no row for n = 4.
MOHAMMED_ITERATIONS = {
    "rosen": (290, 228),
    "shallow": (105, 94),
    "cubic": (304, 168),
    "wood": (739, 275),
    "edgar": (63, 57),
    "powell": (370, 318),
    "pen2": (58, 42),
    "dixon": (1199, 322),
    "fox": (97, 77),
    "nondiagonal": (310, 249),
}


def mohammed(plan: Plan) -> Regions:
    def contestant(method: str, memory: int, **options: float | str) -> Solver:
        solver = varmet(method, **options, line_search="more-thuente")
        return replace(solver, label=varmet(method, **options).label, memory=memory)

    rivals = [contestant("lbfgs", 5), contestant("mbfgs", 4)]
    solvers = [replace(LIBLBFGS, memory=5), *rivals, contestant("lbfgs", 5, curvature=0.1)]
    solvers += [contestant("lbfgs-biggs", 5, placement=placement) for placement in ("all", "newest")]
    problems = {
        name: [compiled("classic", FUNCTION=name, N=n) for n in MOHAMMED_SIZES if plan.size(n) == n]
        for name in MOHAMMED_ITERATIONS
    }
    del problems["powell"][0]
    rules = Rules(test="relative-to-x", max_evaluations=3000)
    races = [race([path for paths in problems.values() for path in paths], solver, rules) for solver in solvers]

    def cell(runs: Race, names: Sequence[str]) -> str:
        unsolved = failures({name: runs[name] for name in names})
        return slashed(total(runs, names, cost) for cost in COSTS) + (f" ({unsolved} failed)" if unsolved else "")

    def row(label: str, functions: Iterable[str]) -> list[object]:
        names = [path.stem for function in functions for path in problems[function]]
        paper = map(sum, zip(*(MOHAMMED_ITERATIONS[function] for function in functions), strict=True))
        return [label, *paper, *(cell(runs, names) for runs in races)]

    rows = [row(function.capitalize(), [function]) for function in problems]
    rows += [row("**All**", problems), row("**All but Dixon**", problems.keys() - {"dixon"})]
    yield "mohammed", table(["Function", "Paper, LBFGS", "Paper, MBFGS", *(solver.label for solver in solvers)], rows)

    million = [compiled("classic", FUNCTION=name, N=plan.size(10**6)) for name in problems]
    races = [race(million, solver, replace(rules, tolerance=1e-6)) for solver in rivals]
    rows = [
        [solver.label, len(runs) - failures(runs), cell(runs, list(runs))]
        for solver, runs in zip(rivals, races, strict=True)
    ]
    yield "mohammed-million", table(["n = 1e6", f"Solved of {len(million)}", "Iterations / evaluations"], rows)


def modarres(plan: Plan) -> Regions:
    def raced(method: str, **options: float | str) -> Race:
        return race(large_unconstrained(plan), varmet(method, **options), Rules(test="absolute"))

    loose: dict[str, float | str] = {"line_search": "weak-wolfe", "curvature": 0.9}
    mmsr1 = raced("mmsr1", **loose)
    # Tables 1 and 2, as iterations / evaluations: the arithmetic mean, the geometric one; and the share solved.
    rivals = [
        ("`mmbfgs`", raced("mmbfgs", **loose), "0.67 / 0.88", "0.56 / 0.80", "80% : 70%"),
        (
            "`frscg powell_restart=off`",
            raced("frscg", **loose, powell_restart="off"),
            "0.51 / 0.58",
            "0.43 / 0.46",
            "80% : 72%",
        ),
        ("`frscg` at its defaults", raced("frscg"), "", "", ""),
    ]
    rows = []
    for label, runs, arithmetic, geometric, solved in rivals:
        both = solved_by_all([mmsr1, runs])
        totals = slashed((total(mmsr1, both, cost) / total(runs, both, cost) for cost in COSTS), ".2f")
        means = slashed((cost_ratio(mmsr1, runs, cost) for cost in COSTS), ".2f")
        rows.append([label, arithmetic, totals, geometric, means, solved, f"{share(mmsr1)} : {share(runs)}"])
    header = ["Paper, arithmetic", "Here", "Paper, geometric", "Here", "Paper, solved", f"Here, of {len(mmsr1)}"]
    yield "modarres", table(["`mmsr1` against", *header], rows)


LMSD_RULES = Rules(test="relative-to-start", tolerance=1e-6, max_evaluations=50_000)
# Table 4: the shares solved, and solved with the fewest values of f and with the fewest gradients.
FERRANDI_SHARES = {
    varmet("lmsd", variant="pert"): (1.00, 0.16, 0.52),
    varmet("lmsd", variant="lya"): (1.00, 0.16, 0.23),
    varmet("lmsd", variant="h-chol"): (1.00, 0.16, 0.03),
    varmet("lmsd", variant="chol"): (1.00, 0.13, 0.13),
    varmet("abbmin", variant="plain"): (0.97, 0.32, 0.10),
    varmet("lmsd", variant="h-lya"): (0.97, 0.06, 0.06),
}


def against_abbmin(problems: Sequence[Path], abbmin: Solver, solvers: Iterable[Solver], memories: Sequence[int]) -> str:
    baseline = race(problems, abbmin.with_memory(5), LMSD_RULES)

    def cell(solver: Solver) -> str:
        runs = race(problems, solver, LMSD_RULES)
        return f"{cost_ratio(runs, baseline):.2f}" + (f" ({failures(runs)} failed)" if failures(runs) else "")

    rows = [[solver.label, *(cell(solver.with_memory(memory)) for memory in memories)] for solver in solvers]
    corner = f"Evaluations over ABBmin's, which fails {failures(baseline)} of {len(problems)}"
    return table([corner, *(f"Memory {memory}" for memory in memories)], rows)


def ferrandi(plan: Plan) -> Regions:
    spectra = product(("uniform", "geometric", "laplacian"), (2, 3, 4, 5, 6), (100, 300, 1000))
    quadratics = plan.sample([compiled("spectrum", SPACING=s, DECADES=d, N=n) for s, d, n in spectra])
    solvers = [varmet("lmsd-quadratic", variant=name) for name in ("g", "g-qr", "g-svd", "hg", "hg-rq", "hy")]
    yield "ferrandi-quadratic", against_abbmin(quadratics, varmet("abbmin", variant="quadratic"), solvers, (3, 5, 10))

    problems = plan.sample(cutest("ferrandi.txt"))
    solvers = [varmet("lmsd", variant=name) for name in ("chol", "h-chol", "lya", "lya-qr", "lya-svd", "h-lya", "pert")]
    yield "ferrandi-general", against_abbmin(problems, varmet("abbmin", variant="plain"), solvers, (3, 5, 7))

    # These searches need g only at accepted points, so iterations count the gradients.
    races = [race(problems, solver.with_memory(5), LMSD_RULES) for solver in FERRANDI_SHARES]
    values, gradients = (performance_ratios(races, cost) for cost in ("evaluations", "iterations"))
    rows = []
    for k, (solver, paper) in enumerate(FERRANDI_SHARES.items()):
        here = share(races[k]), *(f"{share_within(ratios[k], 1):.0%}" for ratios in (values, gradients))
        rows.append([solver.label, *(f"{claim:.0%} : {ours}" for claim, ours in zip(paper, here, strict=True))])
    yield "ferrandi-shares", table(["Paper : here", "Solved", "With the fewest f", "With the fewest g"], rows)


def gill(plan: Plan) -> Regions:
    rows = []
    for solver, claim in ((LRHB.with_memory(5), "50 : 78 = 0.64"), (LRHB, "49 : 78 = 0.63")):
        found = scores(plan, solver)
        failed, baseline_failed = sum(s.failures for s in found), sum(s.baseline_failures for s in found)
        here = f"{failed} : {baseline_failed} = {failed / max(baseline_failed, 1):.2f}"
        rows.append([solver.memory, claim, here])
    yield "gill", table(["Memory", "Slides, failures of LRH-B : L-BFGS-B", "Here, over three seeds"], rows)
