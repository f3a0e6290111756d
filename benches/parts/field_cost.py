"""The time and memory of a described field on one rank, and its messages on many."""

import math
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from ..pages import table
from ..places import OUTPUT
from ..runs import environment
from ..solvers import FLOOR
from .plan import Plan, Regions
from .timing import Bounds, measure

BLOCK_SIDE = 16
BLOCKS = ((1, 2, 2), (2, 2, 4), (4, 4, 4), (4, 8, 8))
ROUNDS = 3


class Cost(NamedTuple):
    set_up_seconds: float
    iteration_seconds: float
    peak_bytes: float
    messages: float
    sent_bytes: float
    reductions: float


def cost(description: str, side: int, blocks: Sequence[int]) -> Cost:
    command = [str(OUTPUT / "field_cost"), description, *map(str, (len(blocks), side, *blocks))]
    done = subprocess.run(command, stdout=subprocess.PIPE, env=environment(""), check=True)
    return Cost(*map(float, done.stdout.split()))


def time_and_memory(plan: Plan) -> Regions:
    rows = []
    for description, axes, size in (
        ("grid", 2, 6),
        ("grid", 3, 6),
        *(("points", d, k) for d in (2, 3) for k in (5, 6)),
    ):
        side = round(plan.size(10**size) ** (1 / axes))
        floor = measure([FLOOR], side**axes, Bounds.NONE)[FLOOR].median_seconds
        rounds = [cost(description, side, [1] * axes) for _ in range(ROUNDS)]
        best = Cost(*map(min, zip(*rounds, strict=True)))
        more = (best.peak_bytes - cost("plain", side, [1] * axes).peak_bytes) / (8 * side**axes)
        times = f"{best.set_up_seconds:.2f} s", f"{1e3 * best.iteration_seconds:.1f} ms"
        rows.append(
            [
                f"{description}, {axes} axes, n = 1e{size}",
                *times,
                f"{best.iteration_seconds / floor:.1f}",
                f"{more:.0f}",
            ]
        )
    yield "field-time", table(["Description", "Set-up", "Iteration", "Floors", "More doubles a variable"], rows)


def traffic(plan: Plan) -> Regions:
    rows = []
    for blocks in BLOCKS[: 2 if plan.quick else None]:
        costs = [cost(description, BLOCK_SIDE, blocks) for description in ("grid", "points")]
        cells = ((f"{it.messages:.0f}", f"{it.sent_bytes / 1e3:.0f}", f"{it.reductions:.0f}") for it in costs)
        rows.append([str(math.prod(blocks)), *(cell for three in cells for cell in three)])
    header = ["Ranks", "Grid: messages", "kB", "Reductions", "Points: messages", "kB", "Reductions"]
    yield "traffic", table(header, rows)
