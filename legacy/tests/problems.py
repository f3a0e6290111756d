"""Objectives. Each returns f and g."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Objective = Callable[[Vector], tuple[float, Vector]]


def chain(x: Vector) -> tuple[float, Vector]:
    """The problem of L-BFGS-B's drivers."""
    valley = x[1:] - x[:-1] ** 2
    g = np.concatenate([[2 * (x[0] - 1)], 8 * valley])
    g[:-1] -= 16 * x[:-1] * valley
    return (x[0] - 1) ** 2 + 4 * valley @ valley, g


def rosenbrock(x: Vector) -> tuple[float, Vector]:
    """In separate pairs, as in the samples of LBFGS and libLBFGS."""
    offset, valley = 1 - x[::2], 10 * (x[1::2] - x[::2] ** 2)
    g = np.empty_like(x)
    g[1::2] = 20 * valley
    g[::2] = -2 * (x[::2] * g[1::2] + offset)
    return float(np.sum(offset**2 + valley**2)), g


def rosenbrock_start(n: int) -> Vector:
    return np.tile([-1.2, 1.0], n // 2)


def wrong_gradient(x: Vector) -> tuple[float, Vector]:
    f, g = rosenbrock(x)
    return f, -g


def rippled_bowl(random: np.random.Generator, n: int) -> Objective:
    """Not convex, so that searches bracket and extrapolate and updates are skipped."""
    root, load = random.normal(size=(n, n)) / np.sqrt(n), 3 * random.normal(size=n)
    scale = 10.0 ** random.integers(-2, 3)

    def objective(x: Vector) -> tuple[float, Vector]:
        image = root @ x
        f = image @ image / 2 + np.sum(0.01 * x**4 + np.cos(2 * x)) - load @ x
        return scale * f, scale * (root.T @ image + 0.04 * x**3 - 2 * np.sin(2 * x) - load)

    return objective


def logarithmic(slope: float) -> Objective:
    """slope x - ln x: least at 1 / slope, infinite at 0 and NaN below."""

    def objective(x: Vector) -> tuple[float, Vector]:
        with np.errstate(all="ignore"):
            return float(np.sum(slope * x - np.log(x))), slope - 1 / x

    return objective


def island(start: Vector, elsewhere: float) -> Objective:
    """A slope that can be evaluated at `start` alone."""
    return lambda x: (1.0 if np.array_equal(x, start) else elsewhere, np.ones_like(x))


def non_finite_starts() -> list[Objective]:
    return [lambda x: (np.inf, 0 * x), lambda x: (np.nan, 0 * x), lambda x: (1.0, np.nan * x)]
