"""The pictures of the manual. A solver has one colour in all of them; ours are solid and the peers' dashed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from .scores import share_within
from .solvers import AUTO, FLOOR, LBFGS, LBFGSB, LIBLBFGS, LRHB, OUR_LBFGSB, PLIS, Solver

# Okabe and Ito's colours, which colour-blind readers can tell apart.
STYLES: dict[Solver, dict[str, Any]] = {
    AUTO: {"color": "#D55E00", "linewidth": 3.2, "zorder": 1.8},
    LBFGS: {"color": "#56B4E9"},
    OUR_LBFGSB: {"color": "#0072B2"},
    LRHB: {"color": "#009E73"},
    LBFGSB: {"color": "black", "linestyle": "--"},
    LIBLBFGS: {"color": "#CC79A7", "linestyle": "--"},
    PLIS: {"color": "#E69F00", "linestyle": "--"},
    FLOOR: {"color": "#999999", "linewidth": 4, "zorder": 1.6},
}
WIDEST_FACTOR = 16
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}")
Curves = Mapping[Solver, Sequence[float]]


def side_by_side(titles: Sequence[str], x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10, 4.4), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(titles), sharey=True)
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel=x_label)
        axes.grid(color="#E5E5E5")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel(y_label)
    return figure, panels


def draw(axes: Any, solver: Solver, x: Sequence[float], y: Sequence[float], **style: Any) -> Any:
    label = f"varmet {solver.plain_label}" if solver.kind == "varmet" else solver.plain_label
    return axes.plot(x, y, label=label, **style, **STYLES[solver])[0]


def draw_gains(path: Path, families: Sequence[str], ratios: Mapping[str, Mapping[str, Mapping[str, float]]]) -> None:
    """A panel for each title. For each label, a bar for each family that it has: the evaluations over L-BFGS-B's."""
    figure, width = Figure(figsize=(10, 3.2), dpi=110, layout="constrained"), 0.42
    panels = figure.subplots(1, len(ratios), sharey=True)
    for axes, (title, labels) in zip(panels, ratios.items(), strict=True):
        for side, solver, (label, own) in zip((-1, 1), (OUR_LBFGSB, AUTO), labels.items(), strict=True):
            places = [families.index(family) + side * width / 2 for family in own]
            bars = axes.bar(places, list(own.values()), width, label=label, color=STYLES[solver]["color"])
            axes.bar_label(bars, fmt="%.2f", fontsize="small")
        axes.axhline(1, **STYLES[LBFGSB])
        axes.set_xticks(range(len(families)), families)
        axes.set_title(title, fontsize="medium")
        axes.margins(y=0.1)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("evaluations (L-BFGS-B = 1)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path)


def draw_profiles(path: Path, ratios: Mapping[str, Curves]) -> None:
    """A panel of performance profiles for each title."""
    figure, panels = side_by_side(list(ratios), "evaluations, as a multiple of the best solver's", "runs solved")
    for axes, curves in zip(panels, ratios.values(), strict=True):
        for solver, own in curves.items():
            factors = sorted({1.0, WIDEST_FACTOR, *(ratio for ratio in own if ratio < WIDEST_FACTOR)})
            draw(axes, solver, factors, [share_within(own, factor) for factor in factors], drawstyle="steps-post")
        axes.set_xscale("log", base=2)
        axes.set(xlim=(1, WIDEST_FACTOR), ylim=(0, 1.01))
        axes.xaxis.set_major_formatter(PLAIN_NUMBERS)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="lower right", title="higher is better")
    figure.savefig(path)


def draw_times(path: Path, sizes: Sequence[int], seconds: Mapping[str, Curves]) -> None:
    """Time against n. It is drawn per variable, or five decades of n would flatten every gap between solvers."""
    y_label = "solver time per iteration and variable (ns)"
    figure, panels = side_by_side(list(seconds), "variables, n", y_label)
    lines = {}
    for axes, curves in zip(panels, seconds.values(), strict=True):
        for solver, own in curves.items():
            nanoseconds = [1e9 * time / n for time, n in zip(own, sizes, strict=True)]
            lines[solver] = draw(axes, solver, sizes, nanoseconds, marker=".")
        axes.set(xscale="log", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
        axes.yaxis.set_minor_formatter(NullFormatter())
    handles = [lines[solver] for solver in STYLES if solver in lines]
    panels[-1].legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), title="lower is better")
    figure.savefig(path)


def draw_forces(path: Path, forces: Mapping[str, Sequence[float]]) -> None:
    """The largest force at each evaluation of a molecule: first without its atoms, and then with them."""
    figure = Figure(figsize=(7, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for (label, own), style in zip(forces.items(), ({"color": "#999999"}, STYLES[AUTO]), strict=True):
        axes.semilogy(range(1, len(own) + 1), own, label=f"{label}: {len(own)} evaluations", **style)
    axes.set(
        title="Dopamine under GFN2-xTB", xlabel="evaluations", ylabel="largest force (hartree/bohr)", xlim=(0, None)
    )
    axes.grid(color="#E5E5E5")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend()
    figure.savefig(path)
