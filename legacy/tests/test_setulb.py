"""setulb_, against the original's binary and against what its documentation promises."""

import copy
import itertools
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from bindings import Setulb, trials_of_auto
from numpy.testing import assert_allclose, assert_array_equal
from problems import Vector, chain, island, logarithmic, non_finite_starts, rippled_bowl, rosenbrock, wrong_gradient
from programs import HERE, ORIGINALS, Builder, run, shared, static

SMALL_GRADIENT = "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL"
SMALL_DECREASE = "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH"
ABNORMAL = "ABNORMAL_TERMINATION_IN_LNSRCH"
COUNTS = [22, 26, 30, 31, 33, 34, 36, 37, 38, 39, 40, 41]
FIGURES = [1, 2, 3, 4, 5, 11, 12, 13, 14, 15, 16]


def driver(n: int = 25, **settings: Any) -> Setulb:
    return Setulb(np.full(n, 3.0), np.resize([1.0, -100.0], n), 100.0, **settings)


@pytest.mark.parametrize("seed", range(60))
def test_the_first_iterates_and_all_documented_slots_are_the_originals(seed: int) -> None:
    random = np.random.default_rng(seed)
    n, m = int(random.integers(8, 60)), int(random.integers(1, 7))
    if seed % 4 == 0:
        m = n
    objective, start, centre = rippled_bowl(random, n), 2 * random.normal(size=n), random.normal(size=n)
    share_bounded = [0, 0.5, 1][seed % 3]
    lower = np.where(random.random(n) < share_bounded, centre - 2, -np.inf)
    upper = np.where(random.random(n) < share_bounded, centre + 2, np.inf)
    ours, theirs = Setulb(start, lower, upper, m), Setulb(start, lower, upper, m, libraries=ORIGINALS)
    for task, their_task in itertools.islice(zip(ours.tasks(objective), theirs.tasks(objective), strict=True), 24):
        assert task == their_task
        assert_allclose(ours.x, theirs.x, atol=1e-7)
        if task == "NEW_X":
            assert [ours.count(slot) for slot in COUNTS] == [theirs.count(slot) for slot in COUNTS]
            assert_allclose(*([side.figure(slot) for slot in FIGURES] for side in (ours, theirs)), rtol=1e-5)
            assert_array_equal(ours.lsave[:3], theirs.lsave[:3])
            pairs, iterate = n * min(m, ours.count(31)), 2 * m * n + 11 * m * m + 3 * n
            for part in (slice(pairs), slice(m * n, m * n + pairs), slice(iterate, iterate + n)):
                assert_allclose(ours.wa[part], theirs.wa[part], rtol=1e-5, atol=1e-6)
            # The original can stop a rounding error short of a bound, and then counts one more segment.
            if not np.array_equal(*((side.x == lower) | (side.x == upper) for side in (ours, theirs))):
                break


def test_the_clocks_run() -> None:
    solve = driver(1000)
    solve.solve(chain)
    assert all(0 < solve.figure(slot) < 60 for slot in (7, 8, 9))


@pytest.mark.parametrize("sizes", [(25, 5), (1, 1), (2, 1), (1, 2)])
@pytest.mark.parametrize("bounded", [False, True])
def test_a_solve_resumes_in_a_new_process_from_any_call(
    method: str, sizes: tuple[int, int], bounded: bool, tmp_path: Path
) -> None:
    n, m = sizes
    solve = driver(n, m=m) if bounded else Setulb(np.full(n, 3.0), m=m)
    saved = [copy.deepcopy(solve) for _ in solve.tasks(chain)][:-1][:60]
    assert solve.task.tobytes().startswith(b"CONV") and len(saved) >= 3
    (tmp_path / "saved").write_bytes(pickle.dumps(saved))
    # The choice of method is part of the state. Taking turns leaves nothing of one solve for the next call.
    script = f"""
import itertools, os, pickle, sys
sys.path.insert(0, {str(HERE)!r})
from problems import chain
os.environ["VARMET_METHOD"] = "not read again"
solves = pickle.load(open({str(tmp_path / "saved")!r}, "rb"))
list(itertools.zip_longest(*(solve.tasks(chain) for solve in solves)))
print(*{{solve.x.tobytes().hex() + str(solve.count(34)) for solve in solves}})
"""
    assert run(sys.executable, "-B", "-c", script).split() == [solve.x.tobytes().hex() + str(solve.count(34))]


@pytest.mark.parametrize("m", [1, 2, 3, 5, 10])
def test_the_state_fits_at_every_size(method: str, m: int) -> None:
    for n, lower in itertools.product(range(1, 4 * m + 8), [-np.inf, 0.5]):
        tasks = itertools.islice(Setulb(np.full(n, 3.0), lower, m=m).tasks(chain), 8)
        assert not any(task.startswith("ERROR") for task in tasks), n


@pytest.mark.parametrize("n", [8, 40])
@pytest.mark.parametrize("lower", [-np.inf, 0.5])
def test_auto_makes_the_trials_of_libvarmets_auto(monkeypatch: pytest.MonkeyPatch, n: int, lower: float) -> None:
    monkeypatch.setenv("VARMET_METHOD", " Auto")
    solve = Setulb(np.full(n, 3.0), lower, m=10, factr=0, pgtol=0)
    trials = (solve.x.copy() for task in solve.tasks(chain) if task.startswith("FG"))
    assert_allclose(list(itertools.islice(trials, 20)), trials_of_auto(chain, np.full(n, 3.0), lower, 20), rtol=1e-9)


@pytest.mark.parametrize("method", ["", "auto"])
def test_dsave_gives_the_length_of_each_step(monkeypatch: pytest.MonkeyPatch, method: str) -> None:
    """Also where a trial meets a bound at which f is infinite, and `auto` changes its direction."""
    monkeypatch.setenv("VARMET_METHOD", method)
    solve = Setulb([0.5, 0.2, 0.9], 0, 1)
    points, lengths = [solve.x.copy()], []
    for task in solve.tasks(logarithmic(30)):
        if task == "NEW_X":
            points.append(solve.x.copy())
            lengths.append(solve.dsave[3] * solve.dsave[13])
    assert len(lengths) > 3
    assert_allclose(lengths, np.linalg.norm(np.diff(points, axis=0), axis=1), rtol=1e-6)


def test_an_unknown_method_is_an_error(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("VARMET_METHOD", "atuo")
    assert driver().call().startswith("ERROR: UNKNOWN VARMET_METHOD")


FAULTS = [("n", 0, 0), ("m", 0, -1), ("factr", 0, -1), ("nbd", 3, 4), ("lower", 2, 200), ("lower", 5, 200)]


@pytest.mark.parametrize("faults", [*itertools.combinations(FAULTS, 1), *itertools.combinations(FAULTS, 2)])
def test_invalid_arguments_get_the_originals_error(faults: list[tuple[str, int, int]]) -> None:
    ours, theirs = driver(), driver(libraries=ORIGINALS)
    for side, (name, index, value) in itertools.product((ours, theirs), faults):
        getattr(side, name)[index] = value
    task = ours.call()
    assert task == theirs.call() and task.startswith("ERROR")
    assert_array_equal(ours.x, 3)


def test_arrays_without_a_solve_are_refused() -> None:
    assert driver().call("NEW_X").startswith("ERROR: THE ARRAYS HOLD NO SOLVE")
    assert driver().call("STOP: CPU") == "STOP: CPU"
    solve = driver()
    solve.call()
    solve.m[0] = 4
    assert solve.call().startswith("ERROR: THE ARRAYS HOLD NO SOLVE")


@pytest.mark.parametrize("stop", ["STOP: TOTAL NO. of ITERATIONS REACHED LIMIT", "STOP: CPU EXCEEDING THE TIME LIMIT."])
@pytest.mark.parametrize("calls", [6, 7])
def test_a_stop_leaves_what_the_original_leaves(stop: str, calls: int) -> None:
    ours, theirs = driver(), driver(libraries=ORIGINALS)
    for side in (ours, theirs):
        list(itertools.islice(side.tasks(chain), calls))
        assert side.call(stop) == stop
    assert_allclose([*ours.x, *ours.f, *ours.g], [*theirs.x, *theirs.f, *theirs.g], rtol=1e-9)


def test_another_task_starts_again_with_the_memory_kept() -> None:
    solve = driver(pgtol=1)
    assert solve.solve(chain) == SMALL_GRADIENT
    iterations, updates = solve.count(30), solve.count(31)
    solve.pgtol[0] = 1e-2
    assert list(itertools.islice(solve.tasks(chain), 3)) == ["FG_START", "FG_LNSRCH", "NEW_X"]
    assert (solve.count(30), solve.count(31), solve.count(34)) == (iterations + 1, updates, 2)
    assert solve.solve(chain) == SMALL_GRADIENT


@pytest.mark.parametrize(("slope", "start", "lower"), [(1, 10, 0), (10, 0.5, -np.inf)])
def test_it_steps_back_from_infinity_and_nan(method: str, slope: float, start: float, lower: float) -> None:
    solve = Setulb([start], lower)
    assert solve.solve(logarithmic(slope)).startswith("CONV")
    assert_allclose(solve.x, 1 / slope, rtol=1e-3)


@pytest.mark.parametrize("elsewhere", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("lower", [-np.inf, -5])
def test_the_zero_step_that_a_non_finite_value_causes_is_not_convergence(
    method: str, elsewhere: float, lower: float
) -> None:
    solve = Setulb([1, 2], lower)
    assert solve.solve(island(solve.x.copy(), elsewhere)) == ABNORMAL
    assert [*solve.x, *solve.f] == [1, 2, 1]


@pytest.mark.parametrize(("factr", "answer"), [(1e7, False), (0, True)])
def test_with_factr_zero_a_search_that_finds_nothing_is_tried_again_without_the_history(
    factr: float, answer: bool
) -> None:
    def bowl(x: Vector) -> tuple[float, Vector]:
        return x[0] ** 2 + 10 * x[1] ** 2, np.array([2, 20]) * x

    def spoiled(x: Vector) -> tuple[float, Vector]:
        """Huge along the first direction that the history gives."""
        on_the_way = solve.count(30) == 1 == solve.count(31) and not np.array_equal(x, solve.wa[iterate])
        return (1e30, np.ones(2)) if on_the_way else bowl(x)

    solve = Setulb([3, 1], m=1, factr=factr)
    iterate = slice(21, 23)
    assert solve.solve(spoiled) == (SMALL_GRADIENT if answer else SMALL_DECREASE)
    assert (solve.f[0] < 1e-9) == answer


def test_a_non_finite_start_ends_at_once(method: str) -> None:
    for objective in non_finite_starts():
        assert list(Setulb([1, 2]).tasks(objective)) == ["FG_START", ABNORMAL]


def test_a_wrong_gradient_leaves_the_start(method: str) -> None:
    solve = Setulb([-1.2, 1], factr=0)
    assert solve.solve(wrong_gradient) in (ABNORMAL, SMALL_DECREASE)
    assert_allclose(solve.x, [-1.2, 1])
    assert solve.f[0] == rosenbrock(solve.x)[0]


def test_a_fixed_variable_may_have_any_gradient(method: str) -> None:
    solve = Setulb([4, 2], [0, 2], [10, 2])
    assert solve.solve(lambda x: ((x[0] - 1) ** 2 + x[1], np.array([2 * (x[0] - 1), np.nan]))) == SMALL_GRADIENT
    assert_allclose(solve.x, [1, 2])


def test_a_bound_is_reached_exactly(method: str) -> None:
    solve = Setulb([0.9], 0, 1)
    assert solve.solve(lambda x: (0.01 * x[0], np.array([0.01]))) == SMALL_GRADIENT
    assert solve.x[0] == 0


def without_rounding(text: str) -> list[str]:
    """Keeps eight decimals of the numbers that are printed in full."""
    return re.sub(r"(\.\d{8})(\d+)", lambda match: match[1] + "#" * len(match[2]), text).splitlines()


def without_cauchy_trace(text: str) -> str:
    return re.sub(r"(?s)(CAUCHY entered).*?(exit CAUCHY)", r"\1 \2", text)


@pytest.mark.parametrize("iprint", [-1, 0, 1, 2, 99, 100, 101])
@pytest.mark.parametrize("case", ["bounded", "free", "wrong", "nbd", "infeasible"])
def test_it_prints_the_originals_lines_in_order_with_the_clients(build: Builder, iprint: int, case: str) -> None:
    program = build("setulb_client.f90", *shared("lbfgsb"))
    ours, theirs = run(program, iprint, case), run(program, iprint, case, libraries=ORIGINALS)
    assert without_rounding(without_cauchy_trace(ours)) == without_rounding(without_cauchy_trace(theirs))


@pytest.mark.parametrize("case", ["ten", "eleven"])
def test_it_warns_as_the_original_when_a_long_search_ends_the_solve(build: Builder, case: str) -> None:
    program = build("setulb_client.f90", *shared("lbfgsb"))
    ours = run(program, 0, case)
    assert ours == run(program, 0, case, libraries=ORIGINALS)
    assert ("Warning:  more than 10" in ours) == (case == "eleven")


def test_a_client_may_trap_floating_point_exceptions(method: str, build: Builder) -> None:
    program = build("setulb_client.f90", "-ffpe-trap=invalid,zero,overflow", *static("lbfgsb"))
    assert run(program, -1, "bounded").split()[-2:] == ["STOP:", "ENOUGH"]
