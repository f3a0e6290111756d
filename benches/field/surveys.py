"""Linear inversions with no penalty. Many models fit their data, so the solver's path decides which one is found."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import geometric_mean

import numpy as np
from scipy import ndimage

from ..pages import table
from ..parts.plan import Regions
from .drivers import Contestant, Told
from .elements import Waves, graded_rectangle
from .grids import smooth_noise
from .plan import FieldPlan, workers
from .problem import Array, Evaluation, Points, Problem
from .referee import Referee, Run, failed

HEIGHT = 3.0  # of the instruments, in cells
NOISE = 1e-3  # over the deviation of the data
CHI_SQUARED = 1.1  # for each datum, at which the data are fitted to their noise


def survey(
    measure: Callable[[Array], Array],
    truth: Array,
    random: np.random.Generator,
    adjoint: Callable[[Array], Array] | None = None,
) -> Problem:
    """`measure` is linear, and symmetric unless it has an `adjoint`."""
    clean = measure(truth.ravel())
    deviation = NOISE * clean.std()
    data = clean + random.normal(0, deviation, clean.size)

    def objective(x: Array) -> Evaluation:
        misfit = (measure(x) - data) / deviation
        return misfit @ misfit / 2, (adjoint or measure)(misfit) / deviation

    target = CHI_SQUARED * data.size / 2
    return Problem(objective, np.zeros(truth.size), target=target, grid=truth.shape[::-1], truth=truth.ravel())


def layer(seed: int) -> Problem:
    """The density of a thin layer, from the gravity above it."""
    random, size, margin = np.random.default_rng(seed), 32, 8
    # Cut from a larger field, since the filter's mirrored edges would favour a cosine transform.
    truth = smooth_noise(random, (size + 2 * margin,) * 2, 2)[margin:-margin, margin:-margin]
    cells = np.indices(truth.shape).reshape(2, -1).T
    attraction = HEIGHT / (np.sum((cells[:, None] - cells) ** 2, 2) + HEIGHT**2) ** 1.5
    return survey(attraction.dot, truth, random)


def scattered(seed: int) -> Problem:
    """The layer's density at the nodes of a graded mesh."""
    random = np.random.default_rng(seed)
    mesh = graded_rectangle(random, 1, lambda p: 0.02 + 0.04 * p[0])
    squares = np.sum((mesh.nodes[:, None] - mesh.nodes) ** 2, 2)
    attraction, truth = (squares + 0.09**2) ** -1.5 * mesh.volumes, Waves(random, 0.09)(mesh.nodes)
    problem = survey(attraction.dot, truth, random, attraction.T.dot)
    return replace(problem, grid=None, points=Points(mesh.nodes, mesh.volumes))


def continuation(seed: int) -> Problem:
    """A periodic potential field, from its values higher up."""
    random, size = np.random.default_rng(seed), 64
    decay = np.exp(-2 * np.pi * HEIGHT * np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)))

    def upward(field: Array) -> Array:
        return np.fft.irfft2(decay * np.fft.rfft2(field.reshape(size, size))).ravel()

    return survey(upward, ndimage.gaussian_filter(random.normal(size=(size, size)), 2, mode="wrap"), random)


@dataclass(frozen=True)
class Case:
    make: Callable[[int], Problem]
    blocks: int = 1
    options: tuple[str, ...] = ()
    extents: tuple[int, int] | None = None  # in place of the true ones


CASES = {
    "layer, on one rank": Case(layer),
    "layer, on 2 x 2 blocks": Case(layer, blocks=2),
    "layer, on 4 x 4 blocks": Case(layer, blocks=4),
    "layer, said to be 16 x 64": Case(layer, extents=(16, 64)),
    "layer, at the points of a mesh": Case(scattered),
    "continuation, with `periodic_axes`": Case(continuation, options=("periodic_axes=1,2",)),
    "continuation, without": Case(continuation),
    "continuation, said to be 128 x 32": Case(continuation, extents=(128, 32)),
}
SOLVERS = ("L-BFGS-B", "`auto`", "Described")


def race(label: str, seed: int, options: tuple[str, ...]) -> list[Run]:
    """A run for each of SOLVERS."""
    case = CASES[label]
    problem = case.make(seed)
    referee = Referee(replace(problem, grid=case.extents or problem.grid), label, seed)
    described = Contestant(told=Told.ALL, options=options + case.options, blocks=case.blocks)
    return [referee.reference, referee.enter(Contestant(options=options)), referee.enter(described)]


def error(run: Run) -> float:
    assert run.distance is not None
    return run.distance


def row(seeds: Sequence[Sequence[Run]]) -> list[str]:
    solvers = list(zip(*seeds, strict=True))
    return [
        *(f"{geometric_mean(run.evaluations for run in runs):.0f}{failed(runs)}" for runs in solvers),
        *(f"{geometric_mean(map(error, runs)):.3f}" for runs in solvers),
        f"{max(error(described) / error(reference) for reference, _, described in seeds):.2f}",
    ]


def surveys(plan: FieldPlan) -> Regions:
    labels = [label for label in CASES if re.search(plan.only, label)]
    if not labels:
        raise SystemExit(f"no survey matches {plan.only}")
    with workers() as pool:
        races = {label: [pool.submit(race, label, seed, plan.options) for seed in plan.seeds] for label in labels}
        rows = [[label, *row([future.result() for future in futures])] for label, futures in races.items()]
    first, *others = SOLVERS
    header = ["Survey", f"Evaluations: {first}", *others, f"Error: {first}", *others, "Worst error ratio"]
    yield "surveys", table(header, rows)
