"""Run by mpirun. Each rank holds some rows of a membrane, and the third holds none."""

import pickle

import numpy as np
import pytest
from mpi4py import MPI
from problems import membrane

import varmet
from varmet import Solver, Status

SHAPE = (24, 20)
comm = MPI.COMM_WORLD.Dup()
rows = [slice(0, 10), slice(10, 24), slice(24, 24)][comm.rank]
own_shape = np.zeros(SHAPE)[rows].shape


def objective(x):
    f, g = membrane(np.concatenate(comm.allgather(x)))
    return f, g[rows]


def spread(describe):
    solver = Solver(np.prod(own_shape), comm=comm)
    describe(solver)
    return solver, np.zeros(own_shape), np.zeros(own_shape)


def as_block(solver):
    solver.set_grid(own_shape)
    solver.set_grid_block(SHAPE, (rows.start, 0))


def as_points(solver):
    solver.set_points(np.argwhere(np.ones(own_shape)) + np.array([rows.start, 0]))


def check_descriptions():
    alone = varmet.minimize(membrane, np.zeros(SHAPE), jac=True, gradient_tolerance=1e-5)
    # It would take the solver's messages, if they were on the program's communicator.
    eavesdropper = comm.Irecv(np.empty(10_000))
    for describe in (as_block, as_points):
        solver, x, g = spread(describe)
        assert solver.minimize(objective, x, g)[0] == Status.CONVERGED
        assert x == pytest.approx(alone.x[rows], abs=1e-3)
        assert solver.get("evaluations") < 0.7 * alone.nfev
    assert not eavesdropper.Test()
    eavesdropper.Cancel()
    eavesdropper.Wait()


def check_mistakes_and_checkpoints():
    solver, expected, g = spread(as_block)
    solver.minimize(objective, expected, g)

    solver, x, g = spread(as_block)
    with pytest.raises(ValueError, match="lower has the shape" if comm.rank == 1 else "."):
        solver.set_bounds([0, 0] if comm.rank == 1 else None)
    calls = iter(range(100))

    def failing(x):
        result = objective(x)
        return 1 / 0 if next(calls) == 4 and comm.rank == 0 else result

    with pytest.raises(ZeroDivisionError if comm.rank == 0 else varmet.Error):
        solver.minimize(failing, x, g)
    with pytest.raises(TypeError if comm.rank == 1 else varmet.Error):
        solver.step(x.tolist() if comm.rank == 1 else x, 0, g)
    solver = pickle.loads(pickle.dumps(solver))
    solver.set_communicator(comm)
    assert solver.minimize(objective, x, g)[0] == Status.CONVERGED
    assert np.array_equal(x, expected)


check_descriptions()
check_mistakes_and_checkpoints()
with pytest.raises(TypeError, match="intracommunicator"):
    Solver(1, comm="world")
comm.Free()
