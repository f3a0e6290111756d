"""VARMET_ATOMS."""

import copy

import numpy as np
import pytest
from bindings import Setulb, lbfgs
from problems import Vector

CARBONS = 20
ZIGZAG = np.array([[1.26 * k, 0.44 * (-1) ** k, 0] for k in range(CARBONS)])
START = (ZIGZAG + np.random.default_rng(0).normal(0, 0.08, ZIGZAG.shape)).ravel()


def backbone(x: Vector) -> tuple[float, Vector]:
    """Stiff springs for the bonds of a chain, and softer ones for its angles. The minimum is 0."""
    positions, f, g = x.reshape(-1, 3), 0.0, np.zeros((len(x) // 3, 3))
    for apart, stiffness in ((1, 30), (2, 6)):
        vectors = positions[apart:] - positions[:-apart]
        lengths = np.linalg.norm(vectors, axis=1)
        strains = lengths - np.linalg.norm(ZIGZAG[apart] - ZIGZAG[0])
        pulls = stiffness * vectors * (strains / lengths)[:, None]
        f += stiffness * strains @ strains / 2
        g[apart:] += pulls
        g[:-apart] -= pulls
    return f, g.ravel()


def evaluations_of_setulb(m: int) -> int:
    solve = Setulb(START, m=m, factr=0)
    assert solve.solve(backbone).startswith("CONVERGENCE")
    assert solve.f[0] < 1e-7
    return solve.count(34)


@pytest.mark.parametrize("description", ["C20 angstrom=1", "c10, 6 6\n6 C7", "unknown"])
@pytest.mark.parametrize("m", [1, 5])
def test_setulb_takes_the_atoms(monkeypatch: pytest.MonkeyPatch, description: str, m: int) -> None:
    original = evaluations_of_setulb(m)
    monkeypatch.setenv("VARMET_ATOMS", description)
    assert 2 * evaluations_of_setulb(m) < original


def test_liblbfgs_takes_the_atoms(monkeypatch: pytest.MonkeyPatch) -> None:
    original = lbfgs(backbone, START, epsilon=1e-7)
    monkeypatch.setenv("VARMET_ATOMS", "C20")
    told = lbfgs(backbone, START, epsilon=1e-7)
    assert told.code == 0
    assert told.f < 1e-9
    assert 2 * len(told.steps) < len(original.steps)


def test_solves_that_take_turns_keep_their_steps(monkeypatch: pytest.MonkeyPatch) -> None:
    """The model is then built again from the caller's arrays at every call."""
    monkeypatch.setenv("VARMET_ATOMS", "C20")
    alone, first, second = (Setulb(start, factr=0) for start in (START, START, 1.01 * START))
    points = [alone.x.copy() for _ in alone.tasks(backbone)]
    others = second.tasks(backbone)
    for _, point in zip(first.tasks(backbone), points, strict=True):
        assert np.array_equal(first.x, point)
        next(others, None)


def test_too_many_atoms_are_an_error_with_both_sizes(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_ATOMS", "C21")
    task = Setulb(START).solve(backbone)
    assert task.startswith("ERROR")
    assert "63" in task
    assert "60" in task


@pytest.mark.parametrize("cell", ["", " cell=90,0,0,0,80,0,0,0,70"])
@pytest.mark.parametrize(
    ("name", "m", "least_n"), [("unknown", 1, 32), ("unknown", 2, 6), ("C", 1, 41), ("C", 2, 8), ("C", 3, 6)]
)
def test_setulb_has_room_for_all_the_atoms_that_release_0_2_took(
    monkeypatch: pytest.MonkeyPatch, capfd: pytest.CaptureFixture[str], name: str, m: int, least_n: int, cell: str
) -> None:
    def with_others(x: Vector) -> tuple[float, Vector]:
        others = x[len(x) // 3 * 3 :]
        f, g = backbone(x[: len(x) // 3 * 3])
        return f + others @ others / 2, np.append(g, others)

    monkeypatch.setenv("VARMET_REPORT", "1")
    for n in range(least_n, least_n + 12):
        monkeypatch.setenv("VARMET_ATOMS", f"{name}{n // 3}{cell}")
        solve = Setulb(START[:n], m=m, factr=0)
        copies = [copy.deepcopy(solve) for task in solve.tasks(with_others) if task == "NEW_X"]
        assert solve.f[0] < 1e-7 and "starts: the method auto with atoms" in capfd.readouterr().err
        assert copies[0].solve(with_others).startswith("CONVERGENCE") and np.array_equal(copies[0].x, solve.x)
