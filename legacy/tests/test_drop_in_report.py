"""VARMET_REPORT, in every drop-in."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from bindings import Setulb, lbfgs
from m1qn3_binding import M1qn3
from problems import Objective, Vector, non_finite_starts, rosenbrock, rosenbrock_start, wrong_gradient
from programs import Builder, run, shared

START = rosenbrock_start(100)
SOLVERS: dict[str, Callable[[Objective], object]] = {
    "setulb": lambda objective: Setulb(START).solve(objective),
    "libLBFGS": lambda objective: lbfgs(objective, START),
    "m1qn3": lambda objective: M1qn3(objective, START).solve(),
}
each_solver = pytest.mark.parametrize("routine", SOLVERS)


@pytest.fixture(autouse=True)
def reporting(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_REPORT", "1")


def reports(output: str) -> list[str]:
    return re.findall(r"^varmet \d+\.\d+\.\d+: (.*)$", output, re.MULTILINE)


def named(method: str) -> str:
    return "the method auto" if method else "the original method"


@each_solver
def test_a_solve_has_a_line_at_each_end(routine: str, method: str, capfd: Any) -> None:
    points = []

    def counted(x: Vector) -> tuple[float, Vector]:
        points.append(x)
        return rosenbrock(x)

    SOLVERS[routine](counted)
    first, last = reports(capfd.readouterr().err)
    assert first == f"{routine} starts: {named(method)}, n = 100."
    assert last.startswith(f"{routine} ends: {named(method)}, n = 100, evaluations = {len(points)}, ")
    assert "Diagnosis" not in last and "Note" not in last


def test_the_lines_of_the_fortran_clients(build: Builder, method: str) -> None:
    output = run(build("nocedal_client.f90", *shared("lbfgs")), "")
    evaluations = [line for line in output.splitlines() if not line.startswith("varmet")][-1].split()[1]
    assert reports(output)[1].endswith(f"ends: {named(method)}, n = 100, evaluations = {evaluations}, IFLAG = 0.")

    output = run(build("plis_client.f90", *shared("plis")), "name='plisu'")
    evaluations = output.split("#counts")[1].split()[2]
    assert reports(output) == [
        "PLIS starts: the method auto, n = 100.",
        f"PLIS ends: the method auto, n = 100, evaluations = {evaluations}, ITERM = 4.",
    ]


@each_solver
@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (wrong_gradient, "f rises where g says that it falls"),
        (lambda x: (rosenbrock(x)[0], 3 * rosenbrock(x)[1]), "g is a multiple of the gradient"),
        (lambda x: (-x.sum() - 100, -np.ones_like(x)), "f falls without limit"),
        (non_finite_starts()[1], "not finite at the start"),
    ],
)
def test_the_last_line_has_the_diagnosis(
    routine: str, objective: Objective, words: str, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    SOLVERS[routine](objective)
    assert words in reports(capfd.readouterr().err)[-1]


@pytest.mark.parametrize(
    ("solve", "routine", "words"),
    [
        (lambda: Setulb(START[:2], m=1).solve(rosenbrock), "setulb", "does not fit"),
        (lambda: lbfgs(rosenbrock, START, orthantwise_c=1, linesearch=2), "libLBFGS", "OWL-QN"),
    ],
)
def test_a_line_says_why_auto_does_not_run(
    solve: Callable[[], object], routine: str, words: str, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    solve()
    reason, first, _ = reports(capfd.readouterr().err)
    assert reason.startswith(f"{routine} cannot use auto: ") and words in reason
    assert first.startswith(f"{routine} starts: the original method")


@each_solver
def test_a_refusal_has_one_line(routine: str, monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    monkeypatch.setenv("VARMET_METHOD", "newton")
    SOLVERS[routine](rosenbrock)
    (line,) = reports(capfd.readouterr().err)
    assert line.startswith(f"{routine} refuses the call: ")


@each_solver
@pytest.mark.parametrize("setting", ["", "0"])
def test_nothing_is_printed_unasked(routine: str, setting: str, monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    monkeypatch.setenv("VARMET_REPORT", setting)
    SOLVERS[routine](wrong_gradient)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("m", "n"), [(1, 26), (1, 32), (2, 6), (2, 8)])
def test_setulb_has_room_for_auto_where_release_0_2_had(
    m: int, n: int, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    solve = Setulb(rosenbrock_start(n), m=m, factr=0)
    assert solve.solve(rosenbrock).startswith("CONV") and solve.f[0] < 1e-8
    assert reports(capfd.readouterr().err)[0].startswith("setulb starts: the method auto")
