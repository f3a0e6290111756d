"""Fields on graded meshes. The seed draws the mesh and the truth."""

import numpy as np
from scipy import sparse, spatial

from .elements import Waves, graded_rectangle, graded_sphere, mapped_box, penalized, solver
from .problem import Array, Evaluation, Family, Points, Problem


def ice_stream(seed: int) -> Problem:
    """The logarithm x of the friction under ice, from its speed u: exp(x) u - viscosity lap u = the driving stress."""
    random = np.random.default_rng(seed)
    mesh = graded_rectangle(random, 2, lambda p: 0.014 + 0.13 * abs(p[1] - 0.5 - 0.2 * np.sin(2.5 * p[0])))
    stiffness, drive = mesh.laplacian(), mesh.volumes * np.exp(0.4 * Waves(random, 0.3)(mesh.nodes))
    truth = Waves(random, 0.12)(mesh.nodes)
    data = solver(0.003 * stiffness + mesh.mass * np.exp(truth))(drive) + random.normal(0, 0.003, truth.size)

    def misfit(x: Array) -> Evaluation:
        solve = solver(0.003 * stiffness + mesh.mass * np.exp(x))
        error = (speed := solve(drive)) - data
        return mesh.volumes @ error**2 / 2, -mesh.volumes * np.exp(x) * speed * solve(mesh.volumes * error)

    return Problem(penalized(misfit, 1e-7 * stiffness, 40), np.zeros(truth.size), points=mesh.points, truth=truth)


def resistivity(seed: int) -> Problem:
    """The logarithm of each triangle's conductivity, from electrodes on the surface. The penalty ignores the areas."""
    random = np.random.default_rng(seed)
    mesh = graded_rectangle(random, 2, lambda p: 0.025 + 0.12 * p[1])
    electrodes = [np.argmin(np.hypot(*(mesh.nodes - [x, 0]).T)) for x in np.linspace(0.25, 1.75, 16)]
    currents = np.eye(len(mesh.nodes))[:, electrodes]
    earth = sparse.diags_array(1e3 * (mesh.is_on_box() & (mesh.nodes[:, 1] > 0)))
    centres = mesh.centre @ mesh.nodes
    truth = 0.7 * Waves(random, 0.15)(centres)
    data = solver(mesh.laplacian(np.exp(truth)) + earth)(currents)[electrodes] * random.normal(1, 0.005, (16, 16))
    shares_edge = 1.0 * (np.rint(9 * mesh.centre @ mesh.centre.T) == 2)

    def misfit(x: Array) -> Evaluation:
        potentials = solver(mesh.laplacian(np.exp(x)) + earth)(currents)
        error, fields = (potentials[electrodes] - data) / (0.005 * data), mesh.slopes(potentials)
        return np.sum(error**2) / 2, -mesh.sizes * np.exp(x) * np.sum(
            fields @ (error / (0.005 * data)) * fields, (1, 2)
        )

    objective = penalized(misfit, sparse.diags_array(shares_edge.sum(1)) - shares_edge, 25)
    return Problem(objective, np.zeros(truth.size), budget=200, points=Points(centres, mesh.sizes))


def drum(seed: int) -> Problem:
    """A soap film on a bent frame, which a ball pushes up where the mesh is finest."""
    random = np.random.default_rng(seed)
    centre = random.uniform(0.4, 0.6, 2)
    mesh = graded_rectangle(random, 1, lambda p: 0.007 + 0.03 * float(np.hypot(*(p - centre))))
    ball, frame = 0.3 - 7 * np.sum((mesh.nodes - centre) ** 2, 1), 0.12 * Waves(random, 0.3)(mesh.nodes)
    lower, upper = np.where(mesh.is_on_box(), frame, ball), np.where(mesh.is_on_box(), frame, np.inf)

    def area(x: Array) -> Evaluation:
        slopes = mesh.slopes(x)
        stretch = np.sqrt(1 + np.sum(slopes**2, 1, keepdims=True))
        return mesh.sizes @ stretch.ravel(), mesh.divergence(slopes / stretch).ravel()

    return Problem(area, np.clip(0, lower, upper), lower, upper, budget=300, points=mesh.points)


def globe(seed: int) -> Problem:
    """The slowness of surface waves, from their times between earthquakes anywhere and stations in the north."""
    random, rays, steps = np.random.default_rng(seed), 4000, 60
    mesh = graded_sphere(random, 3000, 2.5)
    stations, quakes = random.normal([0, 0, 0.7], 1, (100, 3))[random.choice(100, rays)], random.normal(size=(rays, 3))
    chords = np.linspace(stations, quakes, steps + 1, axis=1)
    arcs = chords / np.linalg.norm(chords, axis=2, keepdims=True)
    times = mesh.by_rows(
        np.linalg.norm(np.diff(arcs, axis=1), axis=2), spatial.KDTree(mesh.nodes).query(arcs[:, 1:])[1]
    )
    data = times @ (20 * Waves(random, 0.15)(mesh.nodes)) + random.normal(size=rays)

    def misfit(x: Array) -> Evaluation:
        error = times @ x - data
        return error @ error / 2, error @ times

    return Problem(penalized(misfit, 0.003 * mesh.laplacian()), np.zeros(len(mesh.nodes)), points=mesh.points)


def beam(seed: int) -> Problem:
    """Three fields of displacements: a clamped beam of St. Venant and Kirchhoff's material, under its own weight."""
    random = np.random.default_rng(seed)
    mesh = mapped_box(random, (22, 8, 8), lambda p: np.c_[1.5 * p[:, 0] * (1 + p[:, 0]), p[:, 1:]])
    modulus = np.exp(0.5 * Waves(random, 0.5)(mesh.centre @ mesh.nodes))[:, None, None]
    load, room = np.outer([0, 0, -0.01], mesh.volumes).ravel(), np.tile(np.where(mesh.nodes[:, 0] > 0, np.inf, 0), 3)

    def energy(x: Array) -> Evaluation:
        frame = np.eye(3) + mesh.slopes(x.reshape(3, -1).T)
        strain = (frame @ frame.swapaxes(1, 2) - np.eye(3)) / 2
        stress = modulus * (2 * strain + np.einsum("eii->e", strain)[:, None, None] * np.eye(3))
        stored = mesh.sizes @ np.sum(stress * strain, (1, 2)) / 2
        return stored - load @ x, mesh.divergence(stress @ frame).T.ravel() - load

    return Problem(energy, np.zeros(load.size), -room, room, budget=300, points=mesh.points)


def plume(seed: int) -> Problem:
    """The sources of a gas that spreads and decays, which cannot be negative. The mesh is finest around three towns."""
    random = np.random.default_rng(seed)
    towns = random.uniform(0.2, 0.8, (3, 2))
    mesh = graded_rectangle(random, 1, lambda p: 0.006 + 0.1 * float(np.hypot(*(towns - p).T).min()))
    spread, prior = solver(0.004 * mesh.laplacian() + mesh.mass), np.ones(len(mesh.nodes))
    weights = (random.random(prior.size) < 0.3) / 0.002**2
    data = spread(mesh.volumes * np.maximum(0, 1 + Waves(random, 0.05)(mesh.nodes))) + random.normal(
        0, 0.002, prior.size
    )

    def objective(x: Array) -> Evaluation:
        error = spread(mesh.volumes * x) - data
        f = weights @ error**2 + 300 * mesh.volumes @ (x - prior) ** 2
        return f / 2, mesh.volumes * (spread(weights * error) + 300 * (x - prior))

    return Problem(objective, prior, 0.0, points=mesh.points)


MESHES: Family = {make.__name__: make for make in (ice_stream, resistivity, drum, globe, beam, plume)}
