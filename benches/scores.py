"""From runs to figures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from .runs import FAULTS, Race

# Two solved runs ended at different minima if f differs by more than this, relative to 1 + |f|.
OTHER_MINIMUM = 1e-2


@dataclass(frozen=True)
class Score:
    """One solver against a baseline, on the problems that both support."""

    problems: int
    failures: int
    baseline_failures: int
    evaluations: float  # the geometric mean of the ratio, over the problems that both solve
    lost: list[str]  # solved by the baseline only
    higher: list[str]
    lower: list[str]
    faults: list[str]


def mean_ratio(pairs: Iterable[tuple[float, float]]) -> float:
    ratios = [ours / theirs for ours, theirs in pairs]
    return geometric_mean(ratios) if ratios else math.nan


def score(runs: Race, baseline: Race, min_n: int = 0) -> Score:
    pairs = {
        name: (ours, theirs)
        for name, ours in runs.items()
        if (theirs := baseline[name]).supported and ours.supported and max(ours.n, theirs.n) >= min_n
    }
    both = {name: (ours, theirs) for name, (ours, theirs) in pairs.items() if ours.solved and theirs.solved}
    gaps = {name: (ours.best_f - theirs.best_f) / (1 + abs(theirs.best_f)) for name, (ours, theirs) in both.items()}
    return Score(
        problems=len(pairs),
        failures=sum(not ours.solved for ours, _ in pairs.values()),
        baseline_failures=sum(not theirs.solved for _, theirs in pairs.values()),
        evaluations=mean_ratio((ours.evaluations, theirs.evaluations) for ours, theirs in both.values()),
        lost=[name for name, (ours, theirs) in pairs.items() if theirs.solved and not ours.solved],
        higher=[name for name, gap in gaps.items() if gap > OTHER_MINIMUM],
        lower=[name for name, gap in gaps.items() if gap < -OTHER_MINIMUM],
        faults=[name for name, (ours, _) in pairs.items() if ours.outcome in FAULTS],
    )


def solved_by_all(races: Sequence[Race]) -> list[str]:
    return [name for name in races[0] if all(runs[name].solved for runs in races)]


def failures(runs: Race) -> int:
    return sum(not result.solved for result in runs.values())


def performance_ratios(races: Sequence[Race], cost: str = "evaluations") -> list[list[float]]:
    """For each solver and problem, its cost over the least of any solver; infinite for a failure.

    Their distribution is the performance profile of Dolan and More (2002).
    """
    costs = [[getattr(runs[name], cost) if runs[name].solved else math.inf for name in races[0]] for runs in races]
    least = [min(column) for column in zip(*costs, strict=True)]

    def ratio(own: float, best: float) -> float:
        return math.inf if own == math.inf else 1.0 if own == best else own / best

    return [list(map(ratio, row, least)) for row in costs]


def share_within(ratios: Sequence[float], factor: float) -> float:
    return sum(ratio <= factor for ratio in ratios) / len(ratios)
