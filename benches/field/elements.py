"""Meshes of linear elements, whose nodes are numbered at random, and what the problems on them share."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, spatial
from scipy.sparse.linalg import splu

from .problem import Array, Evaluation, Objective, Points

JITTER = 0.2  # of a node, over its spacing


class Mesh:
    """Simplices of any dimension, which may lie in a space of a higher one."""

    def __init__(self, random: np.random.Generator, nodes: Array, simplices: Array) -> None:
        order = random.permutation(len(nodes))
        self.nodes, self.simplices = nodes[order], np.argsort(order)[simplices]
        (count, corners), space = simplices.shape, nodes.shape[1]
        edges = np.diff(self.nodes[self.simplices], axis=1)
        metric = edges @ edges.swapaxes(1, 2)
        self.sizes = np.sqrt(np.linalg.det(metric)) / math.factorial(corners - 1)
        # The slope whose products with the edges are the differences along them.
        shapes = edges.swapaxes(1, 2) @ np.linalg.solve(metric, np.diff(np.eye(corners), axis=0)[None])
        self.slope = self.by_rows(shapes.reshape(count * space, corners), self.simplices.repeat(space, 0))
        self.centre = self.by_rows(np.full(simplices.shape, 1 / corners), self.simplices)
        self.volumes = self.sizes @ self.centre
        self.mass = sparse.diags_array(self.volumes)
        self.points = Points(self.nodes, self.volumes)

    def by_rows(self, values: Array, columns: Array) -> Any:
        starts = np.arange(len(values) + 1) * values.shape[1]
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), len(self.nodes)))

    def slopes(self, u: Array) -> Array:
        """By simplex, axis and column of `u`."""
        return np.asarray(self.slope @ u).reshape(len(self.sizes), self.nodes.shape[1], -1)

    def divergence(self, flux: Array) -> Array:
        """The derivative of an integral by the nodal values, from that of its integrand by the slopes."""
        return np.asarray(self.slope.T @ (self.sizes[:, None, None] * flux).reshape(self.slope.shape[0], -1))

    def laplacian(self, conductivity: Array | float = 1.0) -> Any:
        weights = np.repeat(self.sizes * conductivity, self.nodes.shape[1])
        return self.slope.T @ sparse.diags_array(weights) @ self.slope

    def is_on_box(self) -> Array:
        return np.any((self.nodes == self.nodes.min(0)) | (self.nodes == self.nodes.max(0)), 1)


def graded_rectangle(random: np.random.Generator, length: int, spacing: Callable[[Array], float]) -> Mesh:
    """On length x 1: the corners of squares that are quartered until they are no wider than the `spacing`."""
    widths: dict[tuple[float, float], float] = {}
    squares = [(np.array([float(k), 0]), 1.0) for k in range(length)]
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    while squares:
        origin, width = squares.pop()
        if width > spacing(origin + width / 2):
            squares += [(origin + corner * width / 2, width / 2) for corner in corners]
            continue
        for x, y in origin + corners * width:
            widths[x, y] = min(width, widths.get((x, y), 1))
    nodes = np.array(list(widths))
    is_inner = (nodes > 0) & (nodes < [length, 1])
    nodes += is_inner * random.uniform(-JITTER, JITTER, nodes.shape) * np.array(list(widths.values()))[:, None]
    return Mesh(random, nodes, spatial.Delaunay(nodes).simplices)


def mapped_box(random: np.random.Generator, extents: tuple[int, ...], place: Callable[[Array], Array]) -> Mesh:
    """Kuhn's simplices on shaken nodes of the unit cube, which are then moved to their `place`."""
    indices = np.indices(extents).reshape(len(extents), -1).T
    last, numbers = np.array(extents) - 1, np.arange(len(indices)).reshape(extents)
    shaken = indices + ((indices > 0) & (indices < last)) * random.uniform(-JITTER, JITTER, indices.shape) / 2
    origins = numbers[tuple(slice(-1) for _ in extents)].reshape(-1, 1)
    paths = itertools.permutations(np.array(numbers.strides) // numbers.itemsize)
    return Mesh(random, place(shaken / last), np.vstack([origins + np.cumsum([0, *path]) for path in paths]))


def graded_sphere(random: np.random.Generator, count: int, grading: float) -> Mesh:
    """A Fibonacci spiral, drawn conformally towards one pole."""
    turns = np.arange(count)
    polar = 2 * np.arctan(np.tan(np.arccos(1 - (2 * turns + 1) / count) / 2) / math.sqrt(grading))
    azimuth = turns * np.pi * (3 - math.sqrt(5))
    nodes = np.c_[np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    return Mesh(random, nodes, spatial.ConvexHull(nodes).simplices)


class Waves:
    """A Gaussian random field of variance 1, as a sum of plane waves of about this correlation `length`."""

    def __init__(self, random: np.random.Generator, length: float) -> None:
        self.wavenumbers = random.normal(size=(3, 50)) / length
        self.amplitudes = random.normal(size=(50, 2)) @ [1, 1j] / math.sqrt(50)

    def __call__(self, places: Array) -> Array:
        return np.asarray((np.exp(1j * places @ self.wavenumbers[: places.shape[1]]) @ self.amplitudes).real)


def solver(matrix: Any) -> Callable[[Array], Array]:
    solve: Callable[[Array], Array] = splu(sparse.csc_array(matrix)).solve
    return solve


def penalized(misfit: Objective, penalty: Any, largest: float = np.inf) -> Objective:
    """Adds x'(penalty)x / 2. Beyond the `largest` x, as of a logarithm, the model cannot be evaluated."""

    def objective(x: Array) -> Evaluation:
        if np.abs(x).max() > largest:
            return np.inf, np.zeros_like(x)
        (f, g), pull = misfit(x), penalty @ x
        return f + x @ pull / 2, g + pull

    return objective
