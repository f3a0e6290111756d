"""One field problem against every contestant."""

from dataclasses import dataclass, replace

from ..solvers import DROP_IN_SETULB
from .drivers import Contestant, Told
from .halves import Entry
from .referee import ORIGINAL, Referee, Run

COLUMNS = REFERENCE, SAME_MEMORY, PLAIN, POSITIONS, DESCRIBED, RELINKED, DROP_IN, DETECTED, DROP_IN_DETECTED = (
    "L-BFGS-B 3.0, memory 10",
    "L-BFGS-B 3.0, `auto`'s memory",
    "`auto`",
    "`auto`, atoms without elements or unit",
    "`auto`, described",
    "drop-in `setulb_`, `VARMET_METHOD=auto`",
    "drop-in `setulb_`, described",
    "`auto`, detected",
    "drop-in `setulb_`, detected",
)
DETECT = "structure=detect"


@dataclass(frozen=True)
class Result:
    entry: Entry
    seed: int
    tolerance: float | None
    runs: dict[str, Run]  # by column, for those that apply


def race(entry: Entry, seed: int, options: tuple[str, ...]) -> Result:
    problem, plain = entry.problem(seed), Contestant(options=options)
    referee = Referee(problem, str(entry), seed)
    contestants = {
        REFERENCE: ORIGINAL,
        SAME_MEMORY: replace(ORIGINAL, memory=referee.enter(plain).memory),
        PLAIN: plain,
        POSITIONS: replace(plain, told=Told.POSITIONS),
        DESCRIBED: replace(plain, told=Told.ALL),
        RELINKED: Contestant(DROP_IN_SETULB.library, method="auto"),
        DROP_IN: Contestant(DROP_IN_SETULB.library, Told.ALL),
        DETECTED: replace(plain, options=(*options, DETECT)),
        DROP_IN_DETECTED: Contestant(DROP_IN_SETULB.library, options=(DETECT,)),
    }
    runs = {column: referee.enter(solver) for column, solver in contestants.items() if solver.applies_to(problem)}
    return Result(entry, seed, problem.tolerance, runs)
