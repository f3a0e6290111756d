"""Rosenbrock's problem in 50 pairs through each drop-in, with the outcome in one form."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bindings import Setulb, lbfgs
from m1qn3_binding import M1qn3
from problems import rosenbrock, rosenbrock_start
from programs import Builder, run, shared

START = rosenbrock_start(100)


@dataclass
class Outcome:
    code: object
    """In the routine's own terms."""
    evaluations: int
    f: float
    """At the x that was returned."""


def through_setulb(_: Builder) -> Outcome:
    solve = Setulb(START)
    tasks = list(solve.tasks(rosenbrock))
    evaluations = sum(task.startswith("FG") for task in tasks)
    assert not evaluations or (solve.count(34), solve.f[0]) == (evaluations, rosenbrock(solve.x)[0])
    return Outcome(tasks[-1], evaluations, solve.f[0])


def through_liblbfgs(_: Builder) -> Outcome:
    result = lbfgs(rosenbrock, START, m=5)
    return Outcome(result.code, len(result.steps), rosenbrock(result.x)[0])


def through_m1qn3(_: Builder) -> Outcome:
    solve = M1qn3(rosenbrock, START, m=8).solve()
    assert solve.holds_an_evaluated_point() and (solve.omode == 2 or solve.nsim == len(solve.values))
    return Outcome(solve.omode, len(solve.values), solve.f)


def output_of(program: Path) -> str:
    """A program's standard error is in its output. It is passed on, to be captured as that of the libraries is."""
    output = run(program, "")
    sys.stderr.write(output)
    return output


def through_nocedal(build: Builder) -> Outcome:
    iflag, evaluations, _, f, *_ = output_of(build("nocedal_client.f90", *shared("lbfgs"))).splitlines()[-1].split()
    return Outcome(int(iflag), int(evaluations), float(f))


def through_plis(build: Builder) -> Outcome:
    output = output_of(build("plis_client.f90", *shared("plis")))
    lines = {label: words.split() for label, words in re.findall(r"^#(\w+)(.*)", output, re.MULTILINE)}
    return Outcome(int(lines["counts"][0]), int(lines["counts"][4]), float(lines["result"][0]))


DROP_INS: dict[str, Callable[[Builder], Outcome]] = {
    "setulb": through_setulb,
    "libLBFGS": through_liblbfgs,
    "m1qn3": through_m1qn3,
    "nocedal": through_nocedal,
    "plis": through_plis,
}
