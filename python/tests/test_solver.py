import copy
import gc
import pickle
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from problems import membrane, rosenbrock, start

import varmet
from varmet import Relaxation, Solver, Status


def finish(solver, x, g, objective=rosenbrock, status=Status.OK, f=0.0):
    while not status.is_final:
        if status == Status.EVALUATE:
            f, g[...] = objective(x)
        status, f = solver.step(x, f, g)
    return status, f


def reference():
    solver, (x, g) = Solver(10), start()
    assert finish(solver, x, g)[0] == Status.CONVERGED
    return x, solver.get("evaluations")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_bounded_solve_in_place(dtype, capfd):
    x, g, solver = np.zeros((2, 2), dtype), np.zeros((2, 2), dtype), Solver(4)
    centre = np.array([[3, -3], [0.5, 2]], dtype)
    solver.set_bounds(-1, [1, 1, 1, np.inf])
    status, f = finish(solver, x, g, lambda x: (((x - centre) ** 2).sum(), 2 * (x - centre)))
    assert (status, f) == (Status.CONVERGED, pytest.approx(8))
    assert x == pytest.approx(np.array([[1, -1], [0.5, 2]]), abs=1e-3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_step_copies_no_array(dtype):
    x, g, solver = np.ones(100_000, dtype), np.ones(100_000, dtype), Solver(100_000)
    tracemalloc.start()
    solver.step(x, 0, g)
    solver.step(x, 1, g)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10


def through_file(solver):
    solver.save(Path("state é.ckpt"))
    return Solver.load("state é.ckpt")


@pytest.mark.parametrize("renew", [through_file, copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_solver_renewed_at_every_step_takes_the_same_steps(renew):
    solver, (x, g) = Solver(10), start()
    status, f = solver.step(x, 0, g)
    while not status.is_final:
        solver, x, g = renew(solver), np.empty(10), np.empty(10)
        status, f = solver.recall(x, g)
        status, f = solver.step(x, *(rosenbrock(x) if status == Status.EVALUATE else (f, g)))
    assert (x.tolist(), solver.get("evaluations")) == (reference()[0].tolist(), reference()[1])


@pytest.mark.parametrize("failing", [1, 2, 17])
@pytest.mark.parametrize("interrupt", [lambda: 1 / 0, lambda: signal.raise_signal(signal.SIGINT)])
def test_a_solve_goes_on_after_an_exception_or_ctrl_c(failing, interrupt):
    calls = iter(range(1, 1000))

    def objective(x):
        if next(calls) == failing:
            x[:] = np.nan
            interrupt()
        return rosenbrock(x)

    solver, (x, g) = Solver(10), start()
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises((ZeroDivisionError, KeyboardInterrupt)):
        solver.minimize(objective, x, g)
    signal.signal(signal.SIGINT, earlier)
    assert solver.minimize(objective, x, g)[0] == Status.CONVERGED
    assert np.array_equal(x, reference()[0])


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("spoil", "error", "words"),
    [
        (lambda x, f, g: (list(x), f, g), TypeError, "x must be a NumPy array, not list"),
        (lambda x, f, g: (x.astype(int), f, g), TypeError, "x has the type int64"),
        (lambda x, f, g: (x.astype(">f8"), f, g), TypeError, "x has the type >f8"),
        (lambda x, f, g: (x, f, g.astype("f4")), TypeError, "g has the type float32, but must have float64"),
        (lambda x, f, g: (x[:9], f, g), ValueError, r"x has the shape \(9,\), but there are 10"),
        (lambda x, f, g: (x, f, g.reshape(2, 5)), ValueError, r"g has the shape \(2, 5\)"),
        (lambda x, f, g: (x[::-1], f, g), ValueError, "x must be aligned and contiguous"),
        (lambda x, f, g: (x, f, read_only(g.copy())), ValueError, "g is read-only"),
        (lambda x, f, g: (x, g, g), ValueError, "f must be a scalar"),
        (lambda x, f, g: (x, None, g), TypeError, "f must hold real numbers, not NoneType"),
        (lambda x, f, g: (x, 1j, g), TypeError, "f must hold real numbers, not complex128"),
        (lambda x, f, g: (x, f, x), varmet.Error, "overlap"),
        (lambda x, f, g: (x.astype("f4"), f, g.astype("f4")), varmet.Error, "precision"),
    ],
)
def test_a_refused_step_names_the_cause_and_changes_nothing(spoil, error, words):
    solver, (x, g) = Solver(10), start()
    solver.step(x, 0, g)
    with pytest.raises(error, match=words):
        solver.step(*spoil(x, *rosenbrock(x)))
    finish(solver, x, g, status=Status.EVALUATE)
    assert np.array_equal(x, reference()[0])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: Solver(2.5), TypeError, "n must be a whole number"),
        (lambda s: Solver(2**64 + 2), ValueError, "64 bits"),
        (lambda s: Solver(-1), ValueError, "-1"),
        (lambda s: Solver(2, "lbgfs"), ValueError, "lbgfs"),
        (lambda s: Solver.load("missing"), OSError, "missing"),
        (lambda s: Solver.from_bytes(s.to_bytes()[:-1]), ValueError, "checkpoint"),
        (lambda s: s.set(memroy=5), ValueError, "memory"),
        (lambda s: s.set(memory=None), TypeError, "memory"),
        (lambda s: s.set(memory=2**64 + 5), ValueError, "memory"),
        (lambda s: s.save("a\0b"), ValueError, "null"),
        (lambda s: s.set_bounds([0, 1]), ValueError, r"lower has the shape \(2,\)"),
        (lambda s: s.set_bounds(1, 0), ValueError, "bound"),
        (lambda s: s.set_diagonal(np.ones(9)), ValueError, "diagonal"),
        (lambda s: s.set_grid((2.0, 5.0)), TypeError, "whole numbers"),
        (lambda s: s.set_grid((2, 5), periodic=2), ValueError, "periodic is 2"),
        (lambda s: s.set_grid_cells([1, 2]), ValueError, "cells has the shape"),
        (lambda s: s.set_grid_block((2, 5), (0, 0)), ValueError, "must follow set_grid"),
        (lambda s: s.set_points(np.zeros((2, 10))), ValueError, r"coordinates has the shape \(2, 10\)"),
        (lambda s: s.set_points(np.arange(10), [1]), ValueError, "volumes"),
        (lambda s: s.set_atoms(["H"]), TypeError, "numbers"),
        (lambda s: s.set_atoms([2**32 + 1]), ValueError, "does not fit"),
        (lambda s: s.set_atoms([1], cell=[1, 1, 1]), ValueError, "cell has the shape"),
        (lambda s: s.apply_inverse_hessian([1]), ValueError, "v has the shape"),
        (lambda s: s.stop(*start()), RuntimeError, "."),
        (lambda s: s.minimize(lambda x: (0, x[1:]), *start()), ValueError, "objective's g has the shape"),
    ],
)
def test_a_refused_call_names_the_cause_and_changes_nothing(call, error, words):
    solver, (x, g) = Solver(10), start()
    with pytest.raises(error, match=words):
        call(solver)
    solver.minimize(rosenbrock, x, g)
    assert np.array_equal(x, reference()[0])


def test_an_error_keeps_its_status_between_processes():
    with pytest.raises(varmet.Error) as caught:
        Solver(2).get("nothing")
    assert pickle.loads(pickle.dumps(caught.value)).status == Status.UNKNOWN_NAME


def test_options_come_back_as_they_were_set():
    options = {"memory": np.int8(7), "max_step": 0.1 + 0.2, "gradient_only": np.True_, "structure": "detect"}
    solver = Solver(3, **options)
    assert {name: solver.get(name) for name in options} == options


def test_a_limit_can_be_raised_and_a_stop_taken_back():
    solver, (x, g) = Solver(10, max_iterations=5), start()
    assert solver.minimize(rosenbrock, x, g)[0] == Status.ITERATION_LIMIT
    solver.set("max_iterations", 1000)
    solver.step(x, 0, g)
    assert solver.stop(x, g) == (Status.STOPPED, rosenbrock(x)[0])
    assert solver.minimize(rosenbrock, x, g)[0] == Status.CONVERGED


@pytest.mark.parametrize("again", [Solver.reset, Solver.warm_start])
def test_a_new_solve_begins_at_the_callers_x(again):
    solver, (x, g), seen = Solver(10), start(), []
    solver.minimize(rosenbrock, x, g)
    again(solver)
    assert solver.minimize(lambda x: seen.append(x[0]) or rosenbrock(x), np.full(10, 2.0), g)[0] == Status.CONVERGED
    assert seen[0] == 2


def test_the_log_gets_the_table_and_may_raise():
    solver, (x, g), lines = Solver(10), start(), []
    solver.set_log(lambda line: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solver.minimize(rosenbrock, x, g)
    solver.set_log(lines.append)
    gc.collect()
    assert solver.minimize(rosenbrock, x, g)[0] == Status.CONVERGED
    assert len(lines) > solver.get("iterations")


def evaluations(shape, describe, objective=membrane):
    x, g, solver = np.zeros(shape), np.zeros(shape), Solver(np.prod(shape), gradient_tolerance=1e-4)
    describe(solver)
    assert solver.minimize(objective, x, g)[0] == Status.CONVERGED
    return solver.get("evaluations")


def test_a_grid_and_its_periodic_axes_are_in_numpys_order():
    def cost(shape, periodic):
        return evaluations((20, 45), lambda it: it.set_grid(shape, periodic=periodic), lambda u: membrane(u, [1]))

    assert cost((20, 45), 1) == cost((20, 45), [-1]) < cost((20, 45), 0)
    assert cost((20, 45), 1) == cost((20, 45), (False, True))
    assert cost((20, 45), True) == cost((20, 45), [0, 1]) and cost((20, 45), False) == cost((20, 45), None)
    assert cost((20, 45), 1) < 0.6 * cost((45, 20), 0)


def test_cells_and_points_save_evaluations():
    plain, places = evaluations((40, 50), lambda it: None), np.argwhere(np.ones((40, 50)))

    def within_a_box(solver):
        solver.set_grid((41, 52))
        solver.set_grid_cells(np.flatnonzero(np.pad(np.ones((40, 50)), [(0, 1), (1, 1)])))

    assert evaluations((40, 50), within_a_box) < 0.6 * plain
    assert evaluations((40, 50), lambda it: it.set_points(np.asfortranarray(places), np.ones(2000))) < 0.6 * plain


def test_threads_may_share_a_solver():
    solver, x, g = Solver(20_000, max_iterations=5), np.full(20_000, -1.2), np.zeros(20_000)
    solver.minimize(rosenbrock, x, g)
    vectors = np.random.default_rng(0).normal(size=(40, 20_000))
    with ThreadPoolExecutor(4) as pool:
        products = list(pool.map(solver.apply_inverse_hessian, vectors))
    assert np.array_equal(products, [solver.apply_inverse_hessian(v) for v in vectors])


def test_a_relaxation_is_recalled_and_stopped_with_its_frozen_atom():
    positions, forces = np.array([[0, 0, 0], [0, 0, 1.0]]), np.zeros((2, 3))
    relaxation = Relaxation([1, 1], 1)
    relaxation.freeze_atoms([[True] * 3, [False] * 3])
    with pytest.raises(ValueError, match=r"forces has the shape \(3, 2\)"):
        relaxation.relax(positions, None, 0, forces.reshape(3, 2), None)
    status, energy = relaxation.relax(positions, None, 0, forces, None)
    while not status.is_final:
        relaxation, positions = pickle.loads(pickle.dumps(relaxation)), np.empty((2, 3))
        if relaxation.recall(positions, None, forces, None)[0] == Status.EVALUATE:
            stretch = positions[1, 2] - positions[0, 2] - 0.75
            energy, forces[:, 2] = stretch**2, [2 * stretch, -2 * stretch]
        status, energy = relaxation.relax(positions, None, energy, forces, None)
    assert relaxation.stop(positions, None, forces, None) == (Status.STOPPED, energy)
    assert positions[:, 2].tolist() == [0, pytest.approx(0.75, abs=1e-4)]
