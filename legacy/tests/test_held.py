"""Variables that the host holds by setting their gradient to zero, with a description in the environment."""

from collections.abc import Callable

import numpy as np
import pytest
import test_atoms
import test_grid
from bindings import Setulb, lbfgs
from m1qn3_binding import M1qn3
from problems import Objective, Vector


def through_setulb(objective: Objective, start: Vector) -> Vector:
    solve = Setulb(start, factr=0, pgtol=1e-7)
    assert solve.solve(objective).startswith("CONVERGENCE")
    return solve.x


def through_liblbfgs(objective: Objective, start: Vector) -> Vector:
    result = lbfgs(objective, start, epsilon=1e-8)
    assert result.code == 0
    return result.x


def through_m1qn3(objective: Objective, start: Vector) -> Vector:
    solve = M1qn3(objective, start, m=10, epsg=1e-7).solve()
    assert solve.omode == 1
    return solve.x


@pytest.mark.parametrize("solve", [through_setulb, through_liblbfgs, through_m1qn3])
@pytest.mark.parametrize(
    ("variable", "text", "objective", "start", "held"),
    [
        ("VARMET_GRID", "29x13", test_grid.membrane, test_grid.START + 0.3, np.r_[: 2 * test_grid.COLUMNS]),
        ("VARMET_ATOMS", "C20 angstrom=1", test_atoms.backbone, test_atoms.START, np.r_[:9, 30:33]),
    ],
    ids=["grid", "atoms"],
)
def test_they_keep_their_bits_and_the_description_its_gain(
    solve: Callable[[Objective, Vector], Vector],
    variable: str,
    text: str,
    objective: Objective,
    start: Vector,
    held: Vector,
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    values = []

    def holding(x: Vector) -> tuple[float, Vector]:
        f, g = objective(x)
        g[held] = 0
        values.append(f)
        return f, g

    least, original = objective(solve(holding, start))[0], len(values)
    monkeypatch.setenv(variable, text)
    values.clear()
    x = solve(holding, start)
    assert x[held].tobytes() == start[held].tobytes()
    assert objective(x)[0] == pytest.approx(least, abs=1e-8)
    assert len(values) < 0.7 * original
