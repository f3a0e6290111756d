"""The picture of docs/fields.md: what each solver has recovered of two fields after the same few gradients."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..solvers import LBFGSB
from .drivers import Contestant, Told
from .grids import GRIDS
from .meshes import MESHES
from .problem import Array, Evaluation, Finished, Problem

GRADIENTS = 20
ROWS = {"wave speed (m/s)": GRIDS["waveform"], "log of basal friction": MESHES["ice_stream"]}
CONTESTANTS = {"L-BFGS-B": Contestant(LBFGSB.library), "varmet": Contestant(told=Told.ALL)}


def best_point(problem: Problem, contestant: Contestant) -> Array:
    evaluated: list[tuple[float, Array]] = []

    def evaluate(x: Array) -> Evaluation:
        f, g = problem.objective(x)
        evaluated.append((f, x.copy()))
        if len(evaluated) == GRADIENTS:
            raise Finished
        return f, g

    contestant.solve(problem, evaluate)
    return min((point for point in evaluated if math.isfinite(point[0])), key=lambda point: point[0])[1]


def draw_field(axes: Axes, problem: Problem, field: Array, shows_mesh: bool) -> ScalarMappable:
    assert problem.truth is not None
    scale = Normalize(problem.truth.min(), problem.truth.max())
    axes.set(xticks=[], yticks=[])
    if problem.grid:
        return axes.imshow(field.reshape(problem.grid[::-1]), norm=scale, aspect="auto")
    assert problem.points is not None
    x, y = problem.points.coordinates.T
    axes.margins(0)
    if shows_mesh:
        axes.triplot(x, y, color="black", linewidth=0.15, zorder=3)
    return axes.tripcolor(x, y, field, norm=scale, shading="gouraud")


def draw_fields(path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), dpi=100, layout="constrained")
    for panels, (label, make) in zip(figure.subplots(len(ROWS), 3, squeeze=False), ROWS.items(), strict=True):
        problem = make(0)
        truth = problem.truth
        assert truth is not None
        fields = {"truth": truth}
        for solver, contestant in CONTESTANTS.items():
            x = best_point(problem, contestant)
            error = np.linalg.norm(x - truth) / np.linalg.norm(problem.start - truth)
            fields[f"{solver}, {GRADIENTS} gradients: error {error:.2f}"] = x
        for axes, (title, field) in zip(panels, fields.items(), strict=True):
            image = draw_field(axes, problem, field, shows_mesh=field is truth)
            axes.set_title(title, fontsize="medium")
        figure.colorbar(image, ax=panels, label=label, pad=0.01)
    figure.savefig(path)
