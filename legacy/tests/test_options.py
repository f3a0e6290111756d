"""VARMET_OPTIONS, in every drop-in."""

import copy
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from bindings import Setulb, lbfgs, trials_of_auto
from drop_ins import DROP_INS, START, Outcome
from m1qn3_binding import M1qn3
from numpy.testing import assert_allclose
from problems import Objective, Vector, chain, rosenbrock
from programs import Builder, run, shared
from test_grid import START as FLAT
from test_grid import membrane
from test_m1qn3 import weighted

Solver = Callable[[str], Outcome]
each_routine = pytest.mark.parametrize("routine", DROP_INS)

# In the order of DROP_INS.
CODES = {
    "target": ["CONVERGENCE: F_<=_TARGET_VALUE", 1, 1, 0, 3],
    "gradient": ["CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL", 0, 1, 0, 4],
    "decrease": ["CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH", 1, 1, 0, 2],
    "iterations": ["STOP: TOTAL NO. of ITERATIONS REACHED LIMIT", -997, 4, -1, 11],
    "evaluations": ["STOP: TOTAL NO. of f AND g EVALUATIONS EXCEEDS LIMIT", -997, 5, -1, 12],
    "refusal": ["ERROR", -1023, 2, -3, -1],
}


def code(routine: str, ending: str) -> object:
    return dict(zip(DROP_INS, CODES[ending], strict=True))[routine]


@pytest.fixture
def solve(routine: str, build: Builder, monkeypatch: pytest.MonkeyPatch) -> Solver:
    def with_options(options: str) -> Outcome:
        monkeypatch.setenv("VARMET_OPTIONS", options)
        return DROP_INS[routine](build)

    return with_options


@each_routine
@pytest.mark.parametrize(
    ("options", "ending", "least", "most"),
    [
        ("target_value=100", "target", 10, 100),
        ("gradient_tolerance=3", "gradient", 10, 300),
        ("function_tolerance=0.05", "decrease", 10, 300),
        ("max_iterations=3", "iterations", 10, 300),
    ],
)
def test_an_option_ends_the_solve_in_the_originals_terms(
    routine: str, solve: Solver, options: str, ending: str, least: float, most: float
) -> None:
    outcome = solve(options)
    assert outcome.code == code(routine, ending) and least < outcome.f <= most


@each_routine
def test_the_limits_hold_from_the_start(routine: str, solve: Solver) -> None:
    for options, ending in [("target_value=2000", "target"), ("max_iterations=0", "iterations")]:
        assert solve(options) == Outcome(code(routine, ending), 1, pytest.approx(1210))
    for limit in range(1, 12):
        outcome = solve(f"max_evaluations={limit}")
        assert (outcome.code, outcome.evaluations) == (code(routine, "evaluations"), limit)


def test_a_tolerance_replaces_the_programs(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_OPTIONS", "gradient_tolerance=1e-9 function_tolerance=0")
    ends = [
        lbfgs(rosenbrock, START, epsilon=1, past=1, delta=0.5).x,
        M1qn3(rosenbrock, START, 8, epsg=0.5).solve().x,
        (solve := Setulb(START, factr=1e15, pgtol=100)).x,
    ]
    assert solve.solve(rosenbrock) == code("setulb", "gradient")
    assert all(np.abs(rosenbrock(x)[1]).max() <= 1e-9 for x in ends)


@each_routine
@pytest.mark.parametrize(
    "options",
    [
        *("max_step=0.02", "initial_step=0.001", "expected_decrease=1", "memory=1", "curvature=0.1"),
        *("biggs_factor=off", "gradient_only", "history_precision=single", "l1_weight=0.1"),
    ],
)
def test_an_option_changes_the_solve(routine: str, solve: Solver, options: str) -> None:
    plain, told = solve("threads=1"), solve(options)
    assert told.code in (code(routine, "gradient"), code(routine, "decrease"))
    assert (told.evaluations, told.f) != (plain.evaluations, plain.f)
    # With the L1 term each pair has x2 = x1^2 - 1 / 2000 and x1 = 19 / 22.
    assert told.f == pytest.approx(50 * ((3 / 22) ** 2 + 2.5e-5) if "l1" in options else 0, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"max_step": "0.3", "memory": "4"},
        {"initial_step": "0.01", "history_precision": "single", "full_base": "off"},
        {"gradient_only": "on", "expected_decrease": "5"},
        {"l1_weight": "0.5", "l1_start": "7"},
    ],
    ids=str,
)
def test_the_trials_are_those_of_libvarmet(monkeypatch: pytest.MonkeyPatch, options: dict[str, str]) -> None:
    monkeypatch.setenv("VARMET_OPTIONS", " ".join(map("=".join, options.items())))
    solve = Setulb(np.full(40, 3.0), m=10, factr=0, pgtol=0)
    trials = (solve.x.copy() for task in solve.tasks(chain) if task.startswith("FG"))
    expected = trials_of_auto(chain, np.full(40, 3.0), -np.inf, 20, **options)
    assert_allclose(list(itertools.islice(trials, 20)), expected, rtol=1e-5, atol=1e-9)


def test_the_arrays_keep_the_options(monkeypatch: pytest.MonkeyPatch) -> None:
    options = "max_step=0.1 max_evaluations=14 periodic_axes=1,2 history_precision=single memory=3"
    monkeypatch.setenv("VARMET_OPTIONS", options)
    monkeypatch.setenv("VARMET_GRID", "29x13")
    solve = Setulb(FLAT, factr=0, pgtol=0)
    copies = [copy.deepcopy(solve) for task in solve.tasks(membrane) if task.startswith(("FG", "NEW_X"))]
    whole, moved = (M1qn3(membrane, FLAT, 8) for _ in range(2))
    assert whole.solve().omode == 5 and solve.count(31) == 0
    for _ in moved.requests():
        monkeypatch.setenv("VARMET_OPTIONS", "max_step=7")
        M1qn3(membrane, FLAT, 8, niter=2).solve()
    assert moved.values == whole.values and len(whole.values) == 14
    for other in copies:
        assert other.solve(membrane) == code("setulb", "evaluations") and np.array_equal(other.x, solve.x)


@each_routine
def test_progress_is_a_table_on_standard_error(solve: Solver, capfd: Any) -> None:
    outcome = solve("progress=2 max_iterations=4")
    output = capfd.readouterr().err
    rows = [row.split() for row in re.findall(r"^ +\d+ +\d+ +\d\.\d{10}e.*", output, re.MULTILINE)]
    assert [row[0] for row in rows] == ["0", "2", "4"] and "The option max_iterations is reached" in output
    assert (int(rows[2][1]), float(rows[2][2])) == (outcome.evaluations, pytest.approx(outcome.f))


@pytest.mark.parametrize(
    "solve",
    [lambda f, x: Setulb(x).solve(f), lambda f, x: lbfgs(f, x), lambda f, x: M1qn3(f, x).solve()],
    ids=["setulb", "libLBFGS", "m1qn3"],
)
def test_threads_work_and_change_no_bit(
    solve: Callable[[Objective, Vector], object], monkeypatch: pytest.MonkeyPatch
) -> None:
    def values_and_new_threads(threads: int) -> tuple[list[float], int]:
        values, before, seen = [], set(Path("/proc/self/task").iterdir()), set[Path]()

        def watched(x: Vector) -> tuple[float, Vector]:
            values.append(chain(x)[0])
            seen.update(Path("/proc/self/task").iterdir())
            return chain(x)

        monkeypatch.setenv("VARMET_OPTIONS", f"threads={threads} max_evaluations=5")
        solve(watched, np.linspace(1, 3, 300_000))
        return values, len(seen - before)

    values, started = values_and_new_threads(1)
    assert started == 0 and values_and_new_threads(2) == (values, 2)


def test_the_kernels_change_only_the_rounding(monkeypatch: pytest.MonkeyPatch) -> None:
    def end(kernels: str) -> Vector:
        monkeypatch.setenv("VARMET_OPTIONS", f"kernels={kernels} max_iterations=12")
        return lbfgs(chain, np.linspace(1, 3, 10_000)).x

    fused, blas = end("fused"), end("blas")
    assert 0 < np.abs(fused - blas).max() < 1e-8


@each_routine
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("max_stp=1", 'There is no option "max_stp"; the nearest name is max_step.'),
        ("curvature=1e-5", "The option sufficient_decrease must be less than curvature."),
        ("periodic_axes=1", "The option periodic_axes is used only with VARMET_GRID."),
        ("general_preconditioner", "needs a program that answers the status PRECONDITION."),
    ],
)
def test_a_refusal_is_printed_whole(routine: str, solve: Solver, options: str, words: str, capfd: Any) -> None:
    assert str(solve(options).code).startswith(str(code(routine, "refusal")))
    assert re.search(f"^varmet: VARMET_OPTIONS: .*{re.escape(words)}$", capfd.readouterr().err, re.MULTILINE)


@each_routine
def test_memory_is_at_most_what_the_arrays_hold(routine: str, solve: Solver, capfd: Any) -> None:
    allocates = routine in ("libLBFGS", "plis")
    assert (solve("memory=9").f < 1e-6) == allocates
    assert ("memory is 9, but the program's arrays hold at most" in capfd.readouterr().err) != allocates


def test_options_that_could_not_act_are_refused(build: Builder, monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    monkeypatch.setenv("VARMET_OPTIONS", "max_step=0.25 learned_diagonal=on")
    for refused, words in [
        (lambda: Setulb(START[:2], m=1).call().startswith("ERROR: VARMET_OPTIONS"), "does not fit in wa"),
        (lambda: lbfgs(rosenbrock, START, orthantwise_c=1, linesearch=2).code == -1023, "OWL-QN"),
        (lambda: M1qn3(rosenbrock, START, 1).solve().omode == 2, "dz is too short"),
        (lambda: weighted(0).solve().omode == 2, "max_step is about single variables"),
    ]:
        assert refused() and words in capfd.readouterr().err
    assert "learned_diagonal has no effect" in run(build("nocedal_client.f90", *shared("lbfgs")), "diagco=t")


def test_varmet_structure_is_short_for_an_option(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    sentences = []
    for variable, text in [("VARMET_OPTIONS", "structure=guess"), ("VARMET_STRUCTURE", "guess")]:
        monkeypatch.setenv(variable, text)
        assert Setulb(START).call().startswith(f"ERROR: {variable}: ")
        sentences.append(capfd.readouterr().err.replace(variable, ""))
        monkeypatch.delenv(variable)
    assert sentences[0] == sentences[1] and "structure" in sentences[0]


def test_the_diagonal_of_nocedal_goes_with_atoms(build: Builder, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_ATOMS", "unknown33")
    monkeypatch.setenv("VARMET_REPORT", "1")
    monkeypatch.setenv("VARMET_OPTIONS", "target_value=1000")
    output = run(build("nocedal_client.f90", *shared("lbfgs")), "diagco=t")
    assert "DIAGCO serves only when the model of the atoms is given up" in output and "IFLAG = 0" in output
