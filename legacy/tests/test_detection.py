"""VARMET_STRUCTURE=detect, its hint, the layouts of VARMET_GRID, and callers who move x."""

import copy

import numpy as np
import pytest
import test_atoms
import test_grid
from bindings import Setulb, lbfgs
from drop_ins import DROP_INS
from m1qn3_binding import M1qn3
from programs import run, shared

PROBLEMS = {
    "20 atoms": (test_atoms.backbone, test_atoms.START),
    "grid 29x13": (test_grid.membrane, test_grid.START),
}
HINT = "VARMET_STRUCTURE=detect may save"


def evaluations_of_setulb(objective, start, m=5):
    solve = Setulb(start, m=m, factr=0, pgtol=1e-6)
    assert solve.solve(objective).startswith("CONVERGENCE")
    assert np.abs(objective(solve.x)[1]).max() <= 1e-6
    return solve.count(34)


def evaluations_of_liblbfgs(objective, start, m=5):
    result = lbfgs(objective, start, m=m, epsilon=1e-7)
    assert result.code == 0 and objective(result.x)[0] < 1e-7
    return len(result.steps)


def evaluations_of_m1qn3(objective, start, m=5):
    solve = M1qn3(objective, start, m=m).solve()
    assert solve.omode == 1 and solve.f < 1e-4
    return len(solve.values)


ROUTINES = [evaluations_of_setulb, evaluations_of_liblbfgs, evaluations_of_m1qn3]


@pytest.mark.parametrize("finding", PROBLEMS)
@pytest.mark.parametrize("evaluations", ROUTINES)
def test_the_one_variable_gains(monkeypatch, capfd, evaluations, finding):
    original = evaluations(*PROBLEMS[finding], m=10)
    monkeypatch.setenv("VARMET_STRUCTURE", "detect")
    monkeypatch.setenv("VARMET_REPORT", "1")
    assert 2 * evaluations(*PROBLEMS[finding], m=10) < original
    report = capfd.readouterr().err
    assert finding in report and HINT not in report


@pytest.mark.parametrize("name", DROP_INS)
def test_every_drop_in_solves_a_problem_without_atoms_or_grid(monkeypatch, build, name):
    monkeypatch.setenv("VARMET_STRUCTURE", "detect")
    assert DROP_INS[name](build).f < 1e-6


def test_detection_gives_way_to_an_l1_term(monkeypatch):
    original = lbfgs(test_grid.membrane, test_grid.START, orthantwise_c=1e-3, linesearch=2)
    for variable, text in [("VARMET_STRUCTURE", "detect"), ("VARMET_GRID", "29x13 optional")]:
        monkeypatch.setenv(variable, text)
        result = lbfgs(test_grid.membrane, test_grid.START, orthantwise_c=1e-3, linesearch=2)
        assert (result.code, result.rows) == (original.code, original.rows) and result.rows


def test_detection_goes_with_the_diagonal_of_nocedal(monkeypatch, build):
    monkeypatch.setenv("VARMET_STRUCTURE", "detect")
    iflag, _, _, f, *_ = run(build("nocedal_client.f90", *shared("lbfgs")), "diagco=t").splitlines()[-1].split()
    assert int(iflag) == 0 and float(f) < 1e-6


@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize("n", [1, 2, 3, 6, 9, 64, 65, 66, 100])
@pytest.mark.parametrize("evaluations", ROUTINES)
def test_small_arrays_never_fail_a_solve(monkeypatch, evaluations, n, m):
    def string(x):
        error = x - np.sin(1 + np.arange(n) / 20)
        g = 0.1 * error - np.diff(np.pad(error, 1, "edge"), 2)
        return error @ g / 2, g

    monkeypatch.setenv("VARMET_METHOD", "auto")
    plain = evaluations(string, np.zeros(n), m)
    monkeypatch.setenv("VARMET_STRUCTURE", "detect")
    assert evaluations(string, np.zeros(n), m) <= 1.5 * plain


@pytest.mark.parametrize("m", [1, 5])
@pytest.mark.parametrize("finding", PROBLEMS)
def test_setulb_resumes_from_its_arrays_alone(monkeypatch, finding, m):
    objective, start = PROBLEMS[finding]
    monkeypatch.setenv("VARMET_STRUCTURE", "detect")
    solve = Setulb(start, m=m, factr=0)
    copies = [copy.deepcopy(solve) for task in solve.tasks(objective) if task.startswith(("FG", "NEW_X"))]
    monkeypatch.delenv("VARMET_STRUCTURE")
    for other in copies[:12]:
        assert other.solve(objective).startswith("CONVERGENCE")
        assert np.array_equal(other.x, solve.x)


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("finding", PROBLEMS)
def test_the_report_hints_once_and_changes_nothing(monkeypatch, capfd, finding):
    silent = evaluations_of_setulb(*PROBLEMS[finding])
    assert not capfd.readouterr().err
    monkeypatch.setenv("VARMET_REPORT", "1")
    assert evaluations_of_setulb(*PROBLEMS[finding]) == silent
    (hint,) = (line for line in capfd.readouterr().err.splitlines() if HINT in line)
    assert finding in hint


def test_the_environment_describes_components_and_others(monkeypatch):
    def two_membranes(x):
        (f, g), (h, k) = (test_grid.membrane(x[first:-1:2]) for first in (0, 1))
        return f + 3 * h + (x[-1] - 1) ** 2 / 2, np.append(np.column_stack([g, 3 * k]), x[-1] - 1)

    start = np.zeros(2 * len(test_grid.START) + 1)
    original = evaluations_of_setulb(two_membranes, start)
    monkeypatch.setenv("VARMET_GRID", "29x13 components=2 others=1")
    assert 2 * evaluations_of_setulb(two_membranes, start) < original
    monkeypatch.setenv("VARMET_GRID", "29x13 components=2 others=2")
    assert Setulb(start).call().startswith("ERROR: VARMET_GRID")


def shortened(move):
    return move * 0.1 / max(np.linalg.norm(move), 0.1)


def projected(move):
    return move.clip(-0.02, 0.02)


@pytest.mark.parametrize("variable", [("VARMET_METHOD", "auto"), ("VARMET_STRUCTURE", "detect")])
@pytest.mark.parametrize("allowed", [shortened, projected])
def test_setulb_goes_on_from_the_point_that_was_evaluated(monkeypatch, variable, allowed):
    monkeypatch.setenv(*variable)
    solve, last = Setulb(test_atoms.START, factr=0, pgtol=1e-6), test_atoms.START.copy()

    def host(x):
        last[:] = x[:] = last + allowed(x - last)
        return test_atoms.backbone(x)

    assert solve.solve(host).startswith("CONVERGENCE")
    assert np.abs(test_atoms.backbone(solve.x)[1]).max() <= 1e-6
    assert solve.count(34) < 3 * evaluations_of_setulb(test_atoms.backbone, test_atoms.START)


def evaluations_with_host(objective, start, change):
    """The host changes each trial in place. It must do so at least once, and every iterate must have been evaluated."""
    solve, points, changes = Setulb(start, m=10, factr=0, pgtol=1e-6), [], []

    def host(x):
        points.append(change(x.copy()))
        changes.append(np.abs(points[-1] - x).max())
        x[:] = points[-1]
        return objective(x)

    for task in solve.tasks(host):
        assert task != "NEW_X" or np.array_equal(solve.x, points[-1])
    assert task.startswith("CONVERGENCE") and max(changes) > 1e-3
    assert np.abs(objective(solve.x)[1]).max() <= 1e-6
    return len(points)


@pytest.mark.parametrize("variable", [("VARMET_METHOD", "auto"), ("VARMET_STRUCTURE", "detect")])
def test_setulb_lets_its_host_wrap_angles(monkeypatch, variable):
    monkeypatch.setenv(*variable)
    weights, start = np.arange(1.0, 81), 2.9 + 0.2 * np.sin(np.arange(80))

    def rotors(x):
        return weights @ (1 - np.cos(x - 3.6)), weights * np.sin(x - 3.6)

    wrapped = evaluations_with_host(rotors, start, lambda x: (x + np.pi) % (2 * np.pi) - np.pi)
    assert wrapped <= 1.5 * evaluations_of_setulb(rotors, start, m=10)


@pytest.mark.parametrize("variable", [("VARMET_STRUCTURE", "detect"), ("VARMET_ATOMS", "C20")])
def test_setulb_lets_its_host_symmetrize(monkeypatch, variable):
    """A half turn about the z axis takes the chain into itself."""
    monkeypatch.setenv(*variable)

    def symmetrized(x):
        positions = x.reshape(-1, 3)
        return (positions + positions[::-1] * [-1, -1, 1]).ravel() / 2

    def rounded_off(x):
        return np.where(np.arange(len(x)) % 3 == 2, 0, symmetrized(x))

    start = symmetrized(test_atoms.START)
    free = evaluations_of_setulb(test_atoms.backbone, start, m=10)
    first = iter([start])
    assert evaluations_with_host(test_atoms.backbone, start, lambda x: next(first, rounded_off(x))) <= 1.5 * free


@pytest.mark.parametrize(
    "variable",
    [("VARMET_METHOD", "auto"), ("VARMET_STRUCTURE", "detect"), ("VARMET_ATOMS", "Cu64 cell=10,0,0,0,10,0,0,0,10")],
)
def test_setulb_lets_its_host_wrap_atoms_into_their_cell(monkeypatch, variable):
    """The atoms of three faces rest on the walls of the cell, and cross them to and fro."""
    monkeypatch.setenv(*variable)
    sites = 2.5 * np.indices((4, 4, 4)).reshape(3, -1).T

    def gaps(positions):
        return (positions[:, None] - positions + 5) % 10 - 5

    rest = np.linalg.norm(gaps(sites), axis=2)
    stiffness = np.select([rest == 0, rest < 3, rest < 4], [0, 5, 2])

    def crystal(x):
        vectors = gaps(x.reshape(-1, 3))
        lengths = np.linalg.norm(vectors, axis=2)
        pulls = stiffness * (lengths - rest)
        return np.sum(pulls * (lengths - rest)) / 4, np.einsum("ij,ijk->ik", pulls / lengths.clip(1), vectors).ravel()

    start = (sites + np.random.default_rng(0).normal(0, 0.1, sites.shape)).ravel() % 10
    free = evaluations_of_setulb(crystal, start, m=10)
    assert evaluations_with_host(crystal, start, lambda x: x % 10) <= 1.5 * free
