"""Fields on meshes, of other kinds than the tuning half's. The seed draws the mesh and the truth."""

import numpy as np
from scipy import sparse

from ..elements import Mesh, Waves, graded_rectangle, graded_sphere, mapped_box, penalized, solver
from ..problem import Array, Evaluation, Family, Problem


def glacier(seed: int) -> Problem:
    """The flow along a valley under Glen's law, in ice that is a hundred times as wide as it is thick."""
    random = np.random.default_rng(seed)
    bed = Waves(random, 0.3)
    mesh = mapped_box(random, (20, 20, 7), lambda p: np.c_[p[:, :2], -0.01 * p[:, 2] * np.exp(0.3 * bed(p[:, :2]))])
    friction = 30 * mesh.volumes * np.exp(Waves(random, 0.2)(mesh.nodes[:, :2]))

    def dissipation(x: Array) -> Evaluation:
        squares = 0.01 + np.sum((slopes := mesh.slopes(x)) ** 2, 1, keepdims=True)
        f = 0.75 * mesh.sizes @ squares.ravel() ** (2 / 3) + friction @ x**2 / 2 - 30 * mesh.volumes @ x
        return f, mesh.divergence(slopes * squares ** (-1 / 3)).ravel() + friction * x - 30 * mesh.volumes

    return Problem(dissipation, np.zeros(friction.size), budget=1000, points=mesh.points)


def islands(seed: int) -> Problem:
    """The logarithm of the density of trees on two islands, from where they stand: a Cox process."""
    random = np.random.default_rng(seed)
    one = graded_rectangle(random, 1, lambda p: 0.015 + 0.06 * p[0] * p[1])
    mesh = Mesh(random, np.r_[one.nodes, 2 + 0.4 * one.nodes], np.r_[one.simplices, len(one.nodes) + one.simplices])
    truth, exposure = Waves(random, 0.15)(mesh.nodes), 4000 * mesh.volumes
    counts = random.poisson(exposure * np.exp(truth))

    def likelihood(x: Array) -> Evaluation:
        return exposure @ np.exp(x) - counts @ x, exposure * np.exp(x) - counts

    objective = penalized(likelihood, 2 * mesh.laplacian(), 50)
    return Problem(objective, np.zeros(truth.size), budget=60, points=mesh.points, truth=truth)


def crack(seed: int) -> Problem:
    """Bounded heating that gives a plate a wanted temperature. The mesh is graded a thousandfold to one point."""
    random = np.random.default_rng(seed)
    tip = random.uniform(0.3, 0.7, 2)
    mesh = graded_rectangle(random, 1, lambda p: min(0.04, 4e-5 + 0.25 * float(np.hypot(*(p - tip)))))
    conduct, wanted = solver(0.01 * mesh.laplacian() + mesh.mass), Waves(random, 0.2)(mesh.nodes)

    def misfit(x: Array) -> Evaluation:
        error = conduct(mesh.volumes * x) - wanted
        return mesh.volumes @ error**2 / 2, mesh.volumes * conduct(mesh.volumes * error)

    return Problem(penalized(misfit, 1e-4 * mesh.mass), np.zeros(wanted.size), -3, 3, budget=200, points=mesh.points)


def vesicle(seed: int) -> Problem:
    """Two lipids that separate on a sphere: an Allen-Cahn energy in a random field."""
    random = np.random.default_rng(seed)
    mesh = graded_sphere(random, 5000, 6)
    bias = 0.5 * Waves(random, 0.4)(mesh.nodes)

    def wells(x: Array) -> Evaluation:
        return mesh.volumes @ ((x**2 - 1) ** 2 / 4 - bias * x), mesh.volumes * (x**3 - x - bias)

    return Problem(penalized(wells, 0.03 * mesh.laplacian()), np.zeros(bias.size), budget=200, points=mesh.points)


def seabed(seed: int) -> Problem:
    """Heights from scattered soundings, in discontinuous elements: each triangle has its own three values."""
    random = np.random.default_rng(seed)
    joined = graded_rectangle(random, 1, lambda p: 0.025 + 0.05 * p[1])
    mesh = Mesh(random, joined.nodes[joined.simplices.ravel()], np.arange(joined.simplices.size).reshape(-1, 3))
    _, node, copies = np.unique(mesh.nodes, axis=0, return_inverse=True, return_counts=True)
    gather = sparse.csr_array((copies[node] ** -0.5, (node, np.arange(node.size))))
    truth, soundings = Waves(random, 0.15)(mesh.nodes), mesh.centre[random.choice(len(mesh.sizes), 300)]
    data = soundings @ truth + random.normal(0, 0.1, 300)

    def misfit(x: Array) -> Evaluation:
        error = (soundings @ x - data) / 0.1
        return error @ error / 2, error @ soundings / 0.1

    objective = penalized(misfit, 3 * mesh.laplacian() + 50 * (sparse.eye_array(node.size) - gather.T @ gather))
    return Problem(objective, np.zeros(node.size), budget=150, points=mesh.points, truth=truth)


MESHES: Family = {make.__name__: make for make in (glacier, islands, crack, vesicle, seabed)}
