"""What is said of a description in the environment, and what becomes of one that does not fit."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
from bindings import Setulb, lbfgs
from drop_ins import DROP_INS, START
from m1qn3_binding import M1qn3
from problems import Vector, rosenbrock, rosenbrock_start
from programs import Builder
from test_grid import COLUMNS, ROWS, TRUTH, membrane

each_routine = pytest.mark.parametrize("routine", DROP_INS)

# Methanol as C H H H O H, in angstrom.
METHANOL = np.ravel(
    [[0, 0, 0], [-0.36, 1.03, 0], [-0.36, -0.51, 0.89], [-0.36, -0.51, -0.89], [1.43, 0, 0], [1.74, -0.91, 0]]
)


def bowl(x: Vector) -> tuple[float, Vector]:
    return x @ x, 2 * x


@each_routine
def test_the_report_echoes_what_was_understood(
    routine: str, build: Builder, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_REPORT", "1")
    monkeypatch.setenv("VARMET_OPTIONS", "'Max-Iterations = 2, max_step=3d-1'")
    for variable, text, echo in [
        ("VARMET_GRID", "\ufeff(10, 5)", "2 fields on the grid 10x5"),
        ("VARMET_ATOMS", "(H2O)11 nm", "33 atoms, H22O11, angstrom = 0.1; variables left over: 1"),
    ]:
        monkeypatch.setenv(variable, text)
        DROP_INS[routine](build)
        assert f"n = 100. Description: {echo}. Options: max_iterations=2 max_step=0.3.\n" in capfd.readouterr().err
        monkeypatch.setenv(variable, "off")


def test_a_mistake_is_told_once_for_each_cause(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    for extents in ("7x13", "7x17"):
        monkeypatch.setenv("VARMET_GRID", extents)
        assert all(Setulb(np.ones(n)).call().startswith("ERROR") for n in range(2, 90))
        (line,) = capfd.readouterr().err.splitlines()
        assert line.startswith("varmet: VARMET_GRID: ") and line.endswith(f"whole fields on the grid {extents}.")


@each_routine
@pytest.mark.parametrize(
    ("variable", "text", "options"),
    [
        ("VARMET_GRID", "32x32 optional", "periodic_axes=1"),
        ("VARMET_GRID", "Optional, 5x5, fields=1", ""),
        ("VARMET_ATOMS", "C40 optional", "curved_steps=off"),
        ("VARMET_ATOMS", "H2O optional", ""),
    ],
)
def test_an_optional_description_stands_aside(
    routine: str, variable: str, text: str, options: str, build: Builder, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    plain = DROP_INS[routine](build)
    monkeypatch.delenv("VARMET_METHOD")
    monkeypatch.setenv(variable, text)
    monkeypatch.setenv("VARMET_OPTIONS", options)
    assert DROP_INS[routine](build) == plain and "varmet" not in capfd.readouterr().err
    monkeypatch.setenv("VARMET_REPORT", "1")
    DROP_INS[routine](build)
    assert f"runs without {variable}, which stands aside: " in capfd.readouterr().err


def test_an_optional_description_serves_where_it_can(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    monkeypatch.setenv("VARMET_REPORT", "1")
    monkeypatch.setenv("VARMET_GRID", "2x1 optional")
    assert Setulb(START).solve(rosenbrock).startswith("CONV") and "auto with a grid" in capfd.readouterr().err
    assert Setulb(START[:2], m=1).solve(rosenbrock).startswith("CONV") and "raise m" in capfd.readouterr().err
    monkeypatch.setenv("VARMET_GRID", "@no/such/mask optional")
    assert Setulb(START).call().startswith("ERROR") and "cannot be read" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("text", "scale", "words"),
    [
        ("CH3OH angstrom", 1, ""),
        ("CH3OH", 1.89, ""),
        ("H4CO", 1, "do not fit the distances at the start, for "),
        ("CA CD NE O H H", 1, "do not fit the distances at the start, for "),
        ("CH3OH bohr", 1, "in the unit angstrom=1.88"),
        ("CH", 1, "2 atoms, CH, which leaves 12 of the 18 variables over"),
    ],
)
def test_a_doubtful_description_is_warned_of(
    text: str, scale: float, words: str, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    monkeypatch.setenv("VARMET_ATOMS", text)
    monkeypatch.setenv("VARMET_OPTIONS", "max_iterations=1")
    start = scale * METHANOL
    for runs in (
        lambda: Setulb(start).solve(bowl).startswith("STOP"),
        lambda: lbfgs(bowl, start).code == -997,
        lambda: M1qn3(bowl, start, 30).solve().omode == 4,
    ):
        assert runs()
        said = capfd.readouterr().err
        assert words in said and bool(said) == bool(words)


def test_packed_wet_cells_of_two_fields(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    wet = np.hypot(*(np.indices((ROWS, COLUMNS)) - 3)) > 5
    np.savetxt(tmp_path / "wet.txt", wet)

    def ocean(x: Vector) -> tuple[float, Vector]:
        fields = np.array([TRUTH, TRUTH])
        fields[:, wet.ravel()] = x.reshape(2, -1)
        values, gradients = zip(*map(membrane, fields), strict=True)
        return sum(values), np.array(gradients)[:, wet.ravel()].ravel()

    def evaluations() -> int:
        solve = Setulb(np.zeros(2 * wet.sum()), factr=0, pgtol=1e-7)
        assert solve.solve(ocean).startswith("CONV") and solve.f[0] < 1e-9
        return solve.count(34)

    monkeypatch.setenv("VARMET_METHOD", "auto")
    plain = evaluations()
    monkeypatch.setenv("VARMET_GRID", f"@{tmp_path}/wet.txt")
    assert evaluations() < 0.7 * plain


@pytest.mark.parametrize("n", [2, 6, 10, 14, 20, 40])
def test_a_tiny_n_does_not_cost_m1qn3_most_of_its_pairs(n: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_METHOD", "auto")
    solve = M1qn3(rosenbrock, rosenbrock_start(n), 12).solve()
    assert solve.omode == 1 and (solve.iz[3] > 0 or -solve.iz[3] >= 6)


@each_routine
def test_unknown_atoms_that_coincide_at_the_start_do_not_crawl(
    routine: str, build: Builder, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("VARMET_ATOMS", "unknown33")
    monkeypatch.setenv("VARMET_OPTIONS", "max_evaluations=1000")
    told = DROP_INS[routine](build)
    assert told.f < 1e-6 and told.evaluations < 1000
