"""SciPy's two forms of bounds."""

from typing import Any

import numpy as np

from . import _arguments as check
from ._arguments import Array


def lower_and_upper(bounds: Any, n: int) -> tuple[Array, Array]:
    """From a `Bounds`, or from a pair for each variable, in which None is no bound. One pair serves all."""
    if hasattr(bounds, "lb"):
        sides = [bounds.lb, bounds.ub]
    elif isinstance(bounds, np.ndarray) and bounds.shape[1:] == (2,):
        sides = list(bounds.T)
    else:
        try:
            pairs = [(low, high) for low, high in bounds]
        except (TypeError, ValueError):
            raise ValueError("bounds must be a Bounds, or have a pair (lower, upper) for each variable.") from None
        sides = [[pair[k] for pair in pairs] for k in (0, 1)]
    return _side(sides[0], -np.inf, n), _side(sides[1], np.inf, n)


def _side(values: Any, no_bound: float, n: int) -> Array:
    if isinstance(values, list) or np.asarray(values).dtype == object:
        entries = values if isinstance(values, list) else np.ravel(values)
        values = [no_bound if entry is None else check.scalar("A bound", entry) for entry in entries]
    side = check.converted("bounds", values).ravel()
    if side.size not in (1, n):
        raise ValueError(f"There are bounds for {side.size} variables, but x0 has {n}.")
    return np.broadcast_to(side, n)
