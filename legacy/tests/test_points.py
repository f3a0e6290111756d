"""VARMET_POINTS."""

import copy

import numpy as np
import pytest
from bindings import Setulb, lbfgs
from test_grid import COLUMNS, START, TRUTH, membrane

ORDER = np.random.default_rng(0).permutation(START.size)


def shuffled_membrane(x):
    f, g = membrane(x[np.argsort(ORDER)])
    return f, g[ORDER]


@pytest.fixture
def nodes(tmp_path):
    path = tmp_path / "nodes.txt"
    np.savetxt(path, np.c_[ORDER % COLUMNS, ORDER // COLUMNS, 1 + ORDER / 1e4], header="x y area")
    return f"@{path}"


@pytest.mark.parametrize("m", [3, 10])
def test_setulb_takes_the_points(monkeypatch, nodes, m):
    original, told = (Setulb(START, factr=0, pgtol=1e-7, m=m) for _ in range(2))
    assert original.solve(shuffled_membrane).startswith("CONVERGENCE")
    monkeypatch.setenv("VARMET_POINTS", nodes)
    assert told.solve(shuffled_membrane).startswith("CONVERGENCE")
    assert 3 * told.count(34) < original.count(34)
    assert np.allclose(told.x, TRUTH[ORDER], atol=1e-3)


def test_setulb_resumes_from_its_arrays_alone(monkeypatch, nodes):
    monkeypatch.setenv("VARMET_POINTS", nodes)
    solve = Setulb(START, upper=1.9, factr=0, pgtol=1e-7)
    copies = [copy.deepcopy(solve) for task in solve.tasks(shuffled_membrane) if task.startswith("FG")]
    monkeypatch.setenv("VARMET_POINTS", "not read again")
    for other in copies[::7]:
        assert other.solve(shuffled_membrane).startswith("CONVERGENCE")
        assert np.array_equal(other.x, solve.x)


def test_liblbfgs_takes_the_points(monkeypatch, nodes):
    counts = []

    def counted(x):
        counts[-1] += 1
        return shuffled_membrane(x)

    for description in ("", nodes):
        counts.append(0)
        monkeypatch.setenv("VARMET_POINTS", description)
        lbfgs(counted, START, epsilon=1e-8)
    assert 3 * counts[1] < counts[0]


def test_points_that_do_not_fit_are_refused_or_stand_aside(monkeypatch, capfd, nodes):
    monkeypatch.setenv("VARMET_POINTS", nodes)
    assert Setulb(np.ones(100)).solve(lambda x: (x @ x, 2 * x)).startswith("ERROR")
    assert "VARMET_POINTS: 377 points do not divide n = 100" in capfd.readouterr().err
    monkeypatch.setenv("VARMET_POINTS", f"{nodes} optional")
    assert Setulb(np.ones(100)).solve(lambda x: (x @ x, 2 * x)).startswith("CONVERGENCE")
