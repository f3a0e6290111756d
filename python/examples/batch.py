"""An inversion in which each gradient is a cluster job, and the optimizer a short process between two.

    python batch.py start       writes the first model
    python batch.py gradient    is that job: it reads the model, and writes the misfit and its gradient
    python batch.py update      takes them, and writes the next model; it exits with 3 when there is none

Without an argument it runs the whole chain here. On a cluster each command submits the next, as by `sbatch`.
A job that is killed can simply be run again.
"""

import subprocess
import sys
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import varmet

SHAPE = (24, 32)
CHECKPOINT, MODEL, RESULT = Path("solver.ckpt"), Path("model.npy"), Path("result.npz")
FINISHED = 3
NOISE = 0.01

Field: TypeAlias = NDArray[np.float64]


def blur(field: Field) -> Field:
    """The survey. It is its own adjoint."""
    kz, kx = np.meshgrid(*map(np.fft.fftfreq, SHAPE), indexing="ij")
    return np.fft.ifft2(np.fft.fft2(field) / (1 + 400 * (kz**2 + kx**2))).real


def observed() -> Field:
    truth = np.zeros(SHAPE)
    truth[8:16, 10:24] = 1
    return blur(truth) + np.random.default_rng(0).normal(0, NOISE, SHAPE)


def gradient() -> None:
    model = np.load(MODEL)
    residual = (blur(model) - observed()) / NOISE
    np.savez(RESULT, model=model, f=(residual**2).sum() / 2, g=blur(residual) / NOISE)


def start() -> None:
    x, g = np.zeros(SHAPE), np.zeros(SHAPE)
    solver = varmet.Solver(x.size, target_value=0.55 * x.size)  # stop at the noise
    solver.set_grid(SHAPE, periodic=(0, 1))
    solver.step(x, 0, g)
    solver.save(CHECKPOINT)
    np.save(MODEL, x)


def update() -> None:
    solver, x, g = varmet.Solver.load(CHECKPOINT), np.empty(SHAPE), np.empty(SHAPE)
    status, f = solver.recall(x, g)
    result = np.load(RESULT)
    # The result is stale if an earlier update has already taken it.
    if status == varmet.Status.EVALUATE and np.array_equal(result["model"], x):
        g = result["g"]
        status, f = solver.step(x, result["f"], g)
        while status == varmet.Status.NEW_ITERATE:
            status, f = solver.step(x, f, g)
        solver.save(CHECKPOINT)
    np.save(MODEL, x)
    if status.is_final:
        print(solver.message)
        sys.exit(FINISHED)


def chain() -> None:
    def job(name: str) -> int:
        code = subprocess.run([sys.executable, __file__, name], check=False).returncode
        if code not in (0, FINISHED):
            sys.exit(f"The job {name} has failed.")
        return code

    job("start")
    while job("gradient") == 0 and job("update") != FINISHED:
        pass


if __name__ == "__main__":
    commands = {"start": start, "gradient": gradient, "update": update, "chain": chain}
    commands[sys.argv[1] if sys.argv[1:] else "chain"]()
