"""The picture of docs/grids.md: what each solver has recovered of two fields after the same few gradients."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..solvers import LBFGSB
from .drivers import Contestant, Told
from .grids import GRIDS
from .problem import Array, Evaluation, Finished, Problem

GRADIENTS = 20
ROWS = {"waveform": "wave speed (m/s)", "friction": "log of basal friction"}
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


def draw_fields(path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), dpi=100, layout="constrained")
    for panels, (name, label) in zip(figure.subplots(len(ROWS), 3, squeeze=False), ROWS.items(), strict=True):
        problem = GRIDS[name](0)
        truth, extents = problem.truth, problem.grid
        assert truth is not None and extents is not None
        fields = {"truth": truth}
        for solver, contestant in CONTESTANTS.items():
            x = best_point(problem, contestant)
            error = np.linalg.norm(x - truth) / np.linalg.norm(problem.start - truth)
            fields[f"{solver}, {GRADIENTS} gradients: error {error:.2f}"] = x
        for axes, (title, field) in zip(panels, fields.items(), strict=True):
            image = axes.imshow(field.reshape(extents[::-1]), vmin=truth.min(), vmax=truth.max(), aspect="auto")
            axes.set(xticks=[], yticks=[])
            axes.set_title(title, fontsize="medium")
        figure.colorbar(image, ax=panels, label=label, pad=0.01)
    figure.savefig(path)
