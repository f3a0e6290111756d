"""Objectives that return f and g."""

import numpy as np


def rosenbrock(x):
    gap, g = x[1:] - x[:-1] ** 2, np.zeros_like(x)
    g[1:] += 200 * gap
    g[:-1] -= 400 * x[:-1] * gap + 2 * (1 - x[:-1])
    return (100 * gap**2 + (1 - x[:-1]) ** 2).sum(), g


def membrane(u, periodic=()):
    """A loaded membrane with the shape of u, which is held at the edges that are not periodic."""
    load = np.random.default_rng(0).normal(0.3, 1, u.shape)
    pull = 1e-4 * u
    for axis in range(u.ndim):
        widths = [(k == axis,) * 2 for k in range(u.ndim)]
        pull -= np.diff(np.pad(u, np.array(widths, int), "wrap" if axis in periodic else "constant"), 2, axis)
    return ((pull / 2 - load) * u).sum(), pull - load


def start(n=10):
    """x and g for Rosenbrock's function."""
    return np.full(n, -1.2), np.zeros(n)
