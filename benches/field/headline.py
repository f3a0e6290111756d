"""The README's picture and figures."""

from collections.abc import Sequence

from ..cutest.halves import HELD_OUT, TUNING
from ..parts.plan import Regions
from ..pictures import draw_gains
from .halves import FAMILIES
from .plan import FieldPlan
from .race import DESCRIBED, DROP_IN_DETECTED, Result
from .tables import grouped, ratio

LABELS = {
    DROP_IN_DETECTED: "only relinked, with VARMET_STRUCTURE=detect",
    DESCRIBED: "with one call that describes the variables",
}
TITLES = {TUNING: "the problems that varmet was tuned on", HELD_OUT: "held-out problems"}


def ratios(results: Sequence[Result], key: str, column: str) -> dict[str, float]:
    return {name: ratio(group, column) for name, group in grouped(results, key).items() if column in group[0].runs}


def summary(results: Sequence[Result], column: str) -> str:
    families, problems = (ratios(results, key, column).values() for key in ("family", "name"))
    return f"{min(families):.2f} to {max(families):.2f} (on the worst problem, {max(problems):.2f})"


def headline(plan: FieldPlan, results: Sequence[Result]) -> Regions:
    halves = grouped(results, "half")
    bars = {
        title: {label: ratios(halves[half], "family", column) for column, label in LABELS.items()}
        for half, title in TITLES.items()
    }
    draw_gains(plan.picture("gains"), list(FAMILIES), bars)
    held_out = halves[HELD_OUT]
    lines = [
        "![Evaluations over L-BFGS-B's](docs/gains.png)\n",
        "For each evaluation that L-BFGS-B needs on held-out problems, a relinked program with detection needs,",
        f"by family, {summary(held_out, DROP_IN_DETECTED)}.",
        f"One that describes its variables needs {summary(held_out, DESCRIBED)}.",
    ]
    yield "headline", "\n".join(lines)
