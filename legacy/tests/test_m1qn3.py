"""M1QN3: the recorded runs of version 3.3, the method against dense matrices, and the protocol."""

import copy
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from threading import Barrier
from typing import Any

import numpy as np
import pytest
from m1qn3_binding import DIS, SIS, M1qn3
from problems import (
    Objective,
    Vector,
    island,
    logarithmic,
    non_finite_starts,
    rippled_bowl,
    rosenbrock,
    rosenbrock_start,
    wrong_gradient,
)
from programs import Builder, run, shared, static
from test_atoms import START as CHAIN
from test_atoms import backbone

both_scalings = pytest.mark.parametrize("scaling", [DIS, SIS], ids=["DIS", "SIS"])


def reference(**settings: Any) -> M1qn3:
    return M1qn3(rosenbrock, rosenbrock_start(100), **settings)


def in_metric(objective: Objective, metric: Any) -> Objective:
    return lambda x: (objective(x)[0], np.linalg.solve(metric, objective(x)[1]))


def weighted(scaling: int, n: int = 100) -> M1qn3:
    weights = 1.0 + np.arange(n) % 3
    solve = M1qn3(in_metric(rosenbrock, np.diag(weights)), rosenbrock_start(n), scaling=scaling, normtype=b"dfn")
    return solve.set_product(lambda u, v: weights * u @ v, np.diag(np.sqrt(weights)))


@pytest.mark.parametrize(
    ("settings", "evaluations"),
    [
        ({}, 49),
        ({"scaling": SIS}, 47),
        ({"m": 10}, 45),
        ({"m": 10, "scaling": SIS}, 41),
        ({"normtype": b"sup"}, 49),
        ({"replies": lambda count: -1 if count == 2 else 4}, 51),
    ],
)
def test_the_evaluations_of_the_recorded_runs(settings: dict[str, Any], evaluations: int) -> None:
    solve = reference(**settings).solve()
    assert solve.omode == 1 and solve.nsim == len(solve.values) <= 1.1 * evaluations
    order = np.inf if solve.normtype == b"sup" else 2
    first = np.linalg.norm(rosenbrock(solve.points[0])[1], order)
    assert solve.epsg == pytest.approx(np.linalg.norm(solve.g, order) / first, abs=0) and solve.epsg < 1e-8
    assert solve.holds_an_evaluated_point() and solve.x == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("scaling", "values"),
    [
        (DIS, [221.5818608588879, 206.6450565383206, 205.9685601422764, 205.7850572145502, 202.5967676863886]),
        (SIS, [221.5818608588879, 206.6450191378442, 205.9685807545888, 205.7861004154888, 202.6324930942923]),
    ],
)
def test_the_first_values_of_the_recorded_runs(scaling: int, values: list[float]) -> None:
    assert reference(scaling=scaling).solve().values[1:6] == pytest.approx(values, rel=1e-11)


@both_scalings
def test_each_direction_is_that_of_the_dense_formulas_in_a_full_metric(scaling: int) -> None:
    random, n, m = np.random.default_rng(1), 12, 3
    root = np.eye(n) + 0.2 * random.normal(size=(n, n))
    objective = in_metric(rippled_bowl(random, n), root.T @ root)
    solve = M1qn3(objective, random.normal(size=n), m, scaling, imode=[scaling, 0, 1], niter=15)
    solve.set_product(lambda u, v: (root @ u) @ (root @ v), root)
    iterates = [(root @ solve.x, root @ solve.g, len(solve.points)) for indic in solve.requests() if indic == 1]
    assert len(iterates) == 15

    diagonal, pairs = np.ones(n), []
    for (before, g_before, _), (x, g, next_trial) in pairwise(iterates):
        s, y = x - before, g - g_before
        pairs.append((s, y))
        direct = (y * diagonal @ y) / (y @ s) / diagonal
        diagonal = 1 / (direct + y**2 / (y @ s) - (direct * s) ** 2 / (direct * s @ s))
        inverse = np.diag(diagonal) if scaling == DIS else np.eye(n) * (y @ s) / (y @ y)
        for s, y in pairs[-m:]:
            projector = np.eye(n) - np.outer(s, y) / (y @ s)
            inverse = projector @ inverse @ projector.T + np.outer(s, s) / (y @ s)
        assert root @ solve.points[next_trial] - x == pytest.approx(-inverse @ g, rel=1e-6, abs=1e-10)


@both_scalings
def test_direct_and_reverse_communication_and_free_calls_agree(method: str, scaling: int) -> None:
    plain, watched = reference(scaling=scaling).solve_directly(), reference(scaling=scaling, imode=[scaling, 0, 3])
    free_calls = [(watched.niter, watched.holds_an_evaluated_point()) for indic in watched.requests() if indic == 1]
    assert plain.omode == watched.omode == 1 and plain.values == watched.values
    assert (plain.niter, plain.nsim, plain.epsg) == (watched.niter, watched.nsim, watched.epsg)
    assert free_calls == [(iteration, True) for iteration in range(1, plain.niter + 1, 3)]


@both_scalings
@pytest.mark.parametrize("m", [1, 2, 5])
@pytest.mark.parametrize("n", [1, 2, 3, 8, 60])
def test_the_whole_state_is_in_the_arrays(method: str, scaling: int, n: int, m: int) -> None:
    """Each call gets copies of the arrays, after another solve of the same sizes has run."""
    random = np.random.default_rng([n, m])
    objective, start = rippled_bowl(random, n), random.normal(size=n)
    settings = {"epsg": 1e-4, "imode": [scaling, 0, 2], "replies": lambda count: -1 if count % 9 == 3 else 4}
    whole, moved = (M1qn3(objective, start, m, scaling, **settings) for _ in range(2))
    other = M1qn3(objective, start + 1, m, scaling).requests()
    for _ in moved.requests():
        next(other, None)
        moved.iz, moved.dz = moved.iz.copy(), moved.dz.copy()
    assert whole.solve_directly().omode == moved.omode == 1 and whole.values == moved.values
    assert list(moved.iz[:3]) == [n, scaling, m]


@both_scalings
def test_a_warm_restart_needs_only_the_prefix_and_takes_the_same_steps(method: str, scaling: int) -> None:
    whole, split = reference(scaling=scaling).solve(), reference(scaling=scaling, niter=10).solve()
    assert (split.omode, split.niter) == (4, 10) and split.holds_an_evaluated_point()
    assert method == "auto" or list(split.iz) == [100, scaling, 5, 1, 5]
    first_part = split.nsim
    assert split.restart(df1=-1).solve().omode == 1 and first_part + split.nsim - 1 == len(split.values)
    # auto keeps its matrix, but a start resets its running statistics, so its later steps may differ.
    same = first_part + 1 if method == "auto" else 35
    assert split.values[:same] == pytest.approx(whole.values[:same], rel=1e-9 if method == "auto" else 0, abs=0)


@pytest.mark.parametrize("spoilt", [np.nan, 0])
def test_a_refused_warm_restart_leaves_the_history(method: str, spoilt: float) -> None:
    expected, solve = reference(niter=10).solve().restart().solve(), reference(niter=10).solve()
    g = solve.g.copy()
    assert solve.restart(g=np.full(100, spoilt, float)).solve().omode == 2
    assert solve.restart(g=g).solve().values == expected.values


def test_simul_may_run_another_solve(method: str) -> None:
    def nested(x: Vector) -> tuple[float, Vector]:
        assert reference(niter=2).solve_directly().omode == 4
        return rosenbrock(x)

    assert M1qn3(nested, rosenbrock_start(100)).solve_directly().values == reference().solve().values


def test_arrays_saved_at_a_free_call_serve_a_warm_restart() -> None:
    whole, solve = reference().solve(), reference(imode=[DIS, 0, 10])
    next(indic for indic in solve.requests() if indic == 1 and solve.niter == 11)
    assert solve.restart().solve().values[:35] == whole.values[:35]


def test_an_abandoned_solve_does_not_disturb_the_next(method: str) -> None:
    abandoned = reference()
    next(indic for indic in abandoned.requests() if abandoned.niter == 7)
    assert reference(iz=abandoned.iz, dz=abandoned.dz).solve().values == reference().solve().values


def test_every_limit_on_evaluations_leaves_a_whole_point_and_a_history(method: str) -> None:
    for limit in range(1, 16):
        solve = reference(nsim=limit, m=3).solve()
        assert (solve.omode, solve.nsim, len(solve.values)) == (5, limit + 1, limit)
        assert solve.holds_an_evaluated_point() and solve.f <= 1210.0001
        assert solve.restart().solve().omode == 1


def test_the_caller_stops_or_refuses() -> None:
    stopped = reference(replies=lambda count: 0 if count == 5 else 4).solve()
    assert (stopped.omode, stopped.niter, stopped.nsim) == (0, 4, 5) and (stopped.x == stopped.points[-1]).all()
    assert (stopped.f, stopped.epsg) == pytest.approx((205.7851, 7.674390e-3))

    refused = reference(replies=lambda _: -3).solve()
    assert (refused.omode, refused.niter, refused.nsim, refused.epsg) == (-3, 1, 14, 1)
    start, first, second = refused.points[:3]
    assert second - start == pytest.approx((first - start) / 10) and (refused.x == start).all()
    assert refused.holds_an_evaluated_point()


@pytest.mark.parametrize("n", [2, 100])
def test_searches_that_cannot_succeed(method: str, n: int) -> None:
    start = rosenbrock_start(n)
    for objective in (wrong_gradient, island(start, np.nan), island(start, np.inf)):
        solve = M1qn3(objective, start).solve()
        assert solve.omode == 6 and solve.nsim < 70 and (solve.x == start).all() and solve.holds_an_evaluated_point()
    exhausted = M1qn3(rippled_bowl(np.random.default_rng(2), n), start, epsg=1e-300, dxmin=1e-300).solve()
    assert exhausted.omode in (1, 6) and exhausted.epsg < 1e-6 and exhausted.holds_an_evaluated_point()
    assert M1qn3(logarithmic(50), np.ones(n), df1=1e6, epsg=1e-6).solve().x == pytest.approx(0.02, rel=1e-4)


def test_what_is_gained_before_a_wall_is_kept() -> None:
    solve = M1qn3(lambda x: (-x.sum(), -np.ones_like(x)), np.zeros(20), df1=1, dxmin=1e-6)
    solve.replies = lambda _: -2 if solve.x[0] > 3 else 4
    assert solve.solve().omode == -2 and solve.x == pytest.approx(3, abs=1e-4) and solve.holds_an_evaluated_point()


def test_a_bottomless_f(method: str) -> None:
    solve = M1qn3(lambda x: (-x.sum(), -np.ones_like(x)), np.zeros(100), df1=1, niter=3).solve()
    assert solve.omode == (3 if method == "auto" else 4) and solve.holds_an_evaluated_point()


def test_no_descent() -> None:
    assert reference(df1=0).solve().omode == 7
    assert reference(scaling=SIS).set_product(lambda u, v: -u @ v).solve().omode == 7


def test_a_tolerance_of_one_is_met_at_once() -> None:
    solve = reference(epsg=2).solve()
    assert (solve.omode, solve.niter, solve.nsim, solve.epsg) == (1, 0, 0, 1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        *(({name: 0}, f"{name} must be positive") for name in ["n", "niter", "nsim", "dxmin", "epsg"]),
        ({"epsg": np.nan}, "epsg must be positive"),
        ({"ndz": 600}, "at least 601"),
        ({"ndz": 500, "scaling": SIS}, "at least 501"),
        ({"imode": [DIS, 1, 0]}, "iz is not from a solve"),
        ({"imode": [DIS, 1, 0], "iz": np.array([100, DIS, 5, 1, 6], np.int32)}, "iz is not from a solve"),
        ({"imode": [DIS, 1, 0], "iz": np.array([100, SIS, 5, 1, 5], np.int32)}, "iz is not from a solve"),
        ({"g": np.full(100, 1e-22)}, "below 1e-20"),
        ({"ctonb": None}, "NULL"),
    ],
)
def test_a_bad_argument_is_named_if_printing_is_on(settings: dict[str, Any], words: str, capfd: Any) -> None:
    for impres in (0, 1):
        solve = reference(impres=impres, **copy.deepcopy(settings)).solve()
        assert solve.omode == 2 and (solve.x == solve.points[0]).all()
        assert (words in capfd.readouterr().out) == (impres == 1)


@pytest.mark.parametrize(("name", "value"), [("normtype", b"TWO"), ("impres", -1), ("reverse", -1)])
def test_some_arguments_are_named_at_any_level(name: str, value: Any, capfd: Any) -> None:
    assert reference(**{name: value}).solve().omode == 2 and name in capfd.readouterr().out


def test_a_start_that_is_not_finite(method: str) -> None:
    assert [M1qn3(objective, np.ones(100), df1=1).solve().omode for objective in non_finite_starts()] == [2, 2, 2]


def test_each_level_of_printing(capfd: Any) -> None:
    markers = ["output mode is 1", "|g|/|g0|", "iter 2, simul", "diagonal: least"]
    for level, expected in enumerate(["", "0", "0", "01", "02", "023"]):
        reference(impres=level).solve()
        output = capfd.readouterr().out
        assert "".join(str(k) for k, marker in enumerate(markers) if marker in output) == expected
        assert bool(output) == (level > 0)


@pytest.mark.parametrize("level", [4, 5])
def test_a_search_of_the_log_gives_f_at_each_iteration(method: str, level: int, capfd: Any) -> None:
    solve = reference(impres=level).solve()
    lines = [line for line in capfd.readouterr().out.splitlines() if "f=" in line]
    values = [float(line.split("f=")[1].split(",")[0].replace("D", "E")) for line in lines]
    assert len(values) == solve.niter and values[0] == 1210 and values == sorted(values, reverse=True)


@both_scalings
@pytest.mark.parametrize("normtype", [b"dfn", b"two", b"sup"])
@pytest.mark.parametrize("objective", [rosenbrock, wrong_gradient])
def test_ranks_that_share_a_product_stay_in_step(
    scaling: int, normtype: bytes, objective: Objective, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    """Threads stand for ranks. One has little room, one prints, and one starts at its solution."""
    monkeypatch.setenv("VARMET_METHOD", "auto")
    starts = [rosenbrock_start(2), rosenbrock_start(40) * np.linspace(0.5, 1, 40), np.ones(10)]
    barrier, terms = Barrier(len(starts), timeout=20), [("", 0.0)] * len(starts)

    def solve_on(rank: int) -> M1qn3:
        def total(kind: str, term: float) -> float:
            terms[rank] = kind, term
            barrier.wait()
            kinds, values = zip(*terms, strict=True)
            barrier.wait()
            return float(sum(values)) if len(set(kinds)) == 1 else np.nan

        def whole(x: Vector) -> tuple[float, Vector]:
            return total("f", objective(x)[0]), objective(x)[1]

        solve = M1qn3(whole, starts[rank], 3, scaling, normtype=normtype, impres=5 * (rank == 1), epsg=1e-3)
        return solve.set_product(lambda u, v: total("product", u @ v)).solve()

    with ThreadPoolExecutor(len(starts)) as pool:
        ranks = list(pool.map(solve_on, range(len(starts))))
    assert not barrier.broken and len({(rank.omode, rank.niter, rank.nsim) for rank in ranks}) == 1
    assert ranks[0].omode == (1 if objective is rosenbrock else 6)
    alone = M1qn3(objective, np.concatenate(starts), 3, scaling, normtype=normtype)
    monkeypatch.delenv("VARMET_METHOD")
    assert ranks[0].values[:5] == pytest.approx(alone.solve().values[:5], rel=1e-9)
    assert capfd.readouterr().err.count("auto cannot be used") == len(starts)


def test_auto_runs_where_the_product_and_the_room_allow(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    def without(solve: M1qn3, name: str, is_null: bool = False) -> M1qn3:
        setattr(solve, name, None if is_null else solve.simul)
        return solve

    def own_dot_product() -> M1qn3:
        return reference(scaling=SIS).set_product(np.dot)

    cases = [
        (reference, ""),
        (own_dot_product, ""),
        (lambda: weighted(DIS), ""),
        (lambda: weighted(SIS), ""),
        (lambda: without(weighted(SIS), "ctonb"), "prosca"),
        (lambda: without(weighted(SIS), "ctcab"), "prosca"),
        (lambda: without(weighted(SIS), "ctcab", is_null=True), "prosca"),
        (lambda: reference(m=1), "dz is too short"),
    ]
    for make, obstacle in cases:
        monkeypatch.setenv("VARMET_METHOD", "")
        original = make().solve()
        monkeypatch.setenv("VARMET_METHOD", "auto")
        solve, notice = make().solve(), capfd.readouterr().err
        assert solve.omode == 1 and solve.x == pytest.approx(1, abs=1e-4) and solve.holds_an_evaluated_point()
        assert (solve.values == original.values) == bool(notice) == bool(obstacle) and obstacle in notice

    limited = weighted(DIS)
    limited.replies = lambda count: 4 if count < 9 else -1
    assert limited.solve().omode == -1 and limited.holds_an_evaluated_point()


def membrane(x: Vector) -> tuple[float, Vector]:
    """On a grid of 32 by 32, under an uneven load, with its edges held."""
    u = np.pad(x.reshape(32, 32), 1)
    stiffness = (4 * u[1:-1, 1:-1] - u[2:, 1:-1] - u[:-2, 1:-1] - u[1:-1, 2:] - u[1:-1, :-2]).ravel()
    load = np.random.default_rng(3).uniform(size=x.size)
    return x @ stiffness / 2 - load @ x, stiffness - load


@pytest.mark.parametrize(
    ("variable", "description", "objective", "start"),
    [("VARMET_GRID", "32x32", membrane, np.zeros(1024)), ("VARMET_ATOMS", "C20", backbone, CHAIN)],
    ids=["grid", "atoms"],
)
def test_a_description_of_the_variables(
    variable: str, description: str, objective: Objective, start: Vector, monkeypatch: pytest.MonkeyPatch, capfd: Any
) -> None:
    def make(m: int = 10) -> M1qn3:
        return M1qn3(objective, start, m, df1=1, epsg=1e-6)

    monkeypatch.setenv("VARMET_METHOD", "auto")
    plain = make().solve()
    monkeypatch.setenv(variable, description)
    told = make().solve()
    assert plain.omode == told.omode == 1 and told.nsim < 0.6 * plain.nsim

    # The arrays keep the description, and all that has been learned.
    moved = make()
    for _ in moved.requests():
        monkeypatch.setenv(variable, "")
        M1qn3(objective, start, 10, niter=1, df1=1).solve()
    assert moved.values == told.values

    monkeypatch.setenv(variable, description)
    split = make()
    split.niter = 5
    assert split.solve().restart(epsg=1e-4).solve().omode == 1 and split.nsim < 0.6 * plain.nsim
    assert capfd.readouterr().err == ""
    for refused, words in [(make().set_product(lambda u, v: 2 * u @ v), "prosca"), (make(m=1), "dz is too short")]:
        assert refused.solve().omode == 2 and words in capfd.readouterr().err


def test_a_change_of_method_between_solves_is_said(monkeypatch: pytest.MonkeyPatch, capfd: Any) -> None:
    solve = reference(niter=5).solve()
    for method in ("auto", ""):
        monkeypatch.setenv("VARMET_METHOD", method)
        before = solve.f
        assert solve.restart(niter=5, df1=1, impres=1).solve().omode == 4 and solve.f < before
        output = capfd.readouterr()
        assert "this start is cold" in output.err and "cold start" in output.out
        assert solve.restart(niter=1).solve().omode == 4 and "warm start" in capfd.readouterr().out
    monkeypatch.setenv("VARMET_METHOD", "newton")
    assert reference().solve().omode == 2 and "VARMET_METHOD" in capfd.readouterr().err


@both_scalings
def test_a_client_with_a_weighted_product_and_a_unit_that_it_reopens(
    build: Builder, tmp_path: Path, method: str, scaling: int
) -> None:
    flags = ["-Wno-unused-dummy-argument", "-ffpe-trap=invalid,zero,overflow", *shared("m1qn3")]
    output = run(build("m1qn3_weighted_client.f90", *flags), scaling, 5, tmp_path / "log", loads="libm1qn3.so.0")
    omode, niter, nsim, calls, error = map(float, output.split()[-5:])
    assert omode == 1 and nsim == calls and error < 1e-5
    log = (tmp_path / "log").read_text()
    parts = log.split("call ")[1:]
    assert len(parts) == calls and "cold start" in parts[0] and "output mode is 1" in parts[-1]
    assert all("step" in part for part in parts[1:]) and log.count("m1qn3: iter") == niter


def test_a_client_with_long_integers_that_clips_x_and_throws(build: Builder, method: str) -> None:
    caught, *words = run(build("m1qn3_client.cpp", *static("m1qn3"))).split()
    omode, reverse, nsim, evaluations, clipped, error = map(float, words)
    assert caught == "caught" and (omode, reverse) == (1, 0) and nsim == evaluations and clipped and error < 1e-4


@pytest.mark.parametrize(("n", "m"), [(1, 1), (200, 4)])
def test_a_client_that_exits_after_every_call(build: Builder, tmp_path: Path, method: str, n: int, m: int) -> None:
    client = build("m1qn3_offline_client.f90", "-Wno-uninitialized", *shared("m1qn3"))
    for processes in range(1, 40):
        omode, nsim, error = map(float, run(client, n, m, tmp_path / "state").split()[-3:])
        if omode != -1:
            assert omode == 1 and nsim == processes and error < 1e-4
            return
    raise AssertionError("the solve does not end")
