"""f and g from SciPy's `fun` and `jac`, by differences if there is no `jac`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from typing import Any

import numpy as np

from . import _arguments as check
from ._arguments import Array

# The calls of fun for each variable, and the power of the precision that is the best relative step.
SCHEMES = {"2-point": (1, 1 / 2), "3-point": (2, 1 / 3), "cs": (1, 1 / 2)}


@dataclass(frozen=True)
class Differences:
    """The fields are SciPy's. No point lies outside the bounds."""

    scheme: str
    absolute_step: Array | None
    relative_step: Array | None
    lower: Array
    upper: Array

    @property
    def calls(self) -> int:
        return SCHEMES[self.scheme][0] * int(np.count_nonzero(self.lower < self.upper))

    def gradient(self, values_at: Callable[[Iterable[Array]], Array], x: Array, f: float) -> Array:
        free = np.flatnonzero(self.lower < self.upper)
        g, steps = np.zeros(x.size), self._steps(x)

        def moved(entries: Array) -> Iterator[Array]:
            for k in free:
                point = x.astype(entries.dtype)
                point[k] = entries[k]
                yield point

        def slopes(step: Array) -> tuple[Array, Array]:
            entries = np.clip(x + step, self.lower, self.upper).astype(x.dtype)
            # The step that was taken, after rounding.
            taken = (entries - x)[free].astype(float)
            return np.divide(values_at(moved(entries)) - f, taken, out=np.zeros(free.size), where=taken != 0), taken

        if self.scheme == "cs":
            g[free] = values_at(moved(x + 1j * steps)).imag / steps[free]
        elif self.scheme == "2-point":
            g[free] = slopes(self._inside(x, steps))[0]
        else:
            is_central = (x - abs(steps) >= self.lower) & (x + abs(steps) <= self.upper)
            far = np.where(is_central, steps, self._inside(x, 2 * steps))
            (a, to_a), (b, to_b) = slopes(np.where(is_central, -far, far / 2)), slopes(far)
            # The slope at x of the parabola through the three points.
            g[free] = np.divide(a * to_b - b * to_a, to_b - to_a, out=a, where=to_a != to_b)
        return g

    def _steps(self, x: Array) -> Array:
        scale = np.where(x < 0, -1.0, 1.0) * np.maximum(1, abs(x))
        usual = float(np.finfo(x.dtype).eps) ** SCHEMES[self.scheme][1] * scale
        relative = usual if self.relative_step is None else self.relative_step * scale
        steps = relative if self.absolute_step is None else self.absolute_step
        return np.where((self.scheme != "cs") & ((x + steps).astype(x.dtype) == x), usual, steps)

    def _inside(self, x: Array, steps: Array) -> Array:
        """A step that would cross a bound goes to the side with more room."""
        above, below = self.upper - x, x - self.lower
        other = np.where(above >= below, np.minimum(abs(steps), above), -np.minimum(abs(steps), below))
        return np.where((steps <= above) & (-steps <= below), steps, other)


def _call(fun: Callable[..., Any], args: tuple[Any, ...], shape: check.Shape, x: Array) -> Any:
    """SciPy lets a function keep or change its x."""
    return fun(x.reshape(shape).copy(), *args)


class Objective:
    """It counts the calls of fun, and the gradients."""

    def __init__(
        self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], shape: check.Shape, workers: Any
    ) -> None:
        """`jac` is a function, True or `Differences`."""
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {type(fun).__name__}.")
        self._fun = partial(_call, fun, args, shape)
        self._jac = partial(_call, jac, args, shape) if callable(jac) else jac
        self._shape, self._workers = shape, workers
        self.nfev = self.njev = 0

    def evaluate(self, x: Array, g: Array | None) -> float:
        self.nfev += 1
        value = self._fun(x)
        if self._jac is True:
            try:
                value, gradient = value
            except (TypeError, ValueError):
                raise TypeError("With jac=True, fun must return the pair (f, g).") from None
        f = check.scalar("The value of fun", value)
        if g is None:
            return f
        self.njev += 1
        if isinstance(self._jac, Differences):
            gradient = self._jac.gradient(self._values_at, x, f) if np.isfinite(f) else np.full(x.size, np.nan)
        elif self._jac is not True:
            gradient = self._jac(x)
        gradient = check.converted("The gradient", gradient, g.dtype)
        # A row or a column is harmless, but a transposed field is not.
        if gradient.squeeze().ndim > 1 and len(self._shape) > 1:
            check.require_shape("The gradient", gradient, self._shape)
        check.require_size("The gradient", gradient, g.size)
        g[:] = gradient.ravel()
        return f

    def _values_at(self, points: Iterable[Array]) -> Array:
        if self._workers in (None, 1):
            values = list(map(self._fun, points))
        elif callable(self._workers):
            values = list(self._workers(self._fun, points))
        else:
            with Pool(None if self._workers == -1 else check.whole("workers", self._workers)) as pool:
                values = pool.map(self._fun, points)
        self.nfev += len(values)
        return np.array([np.asarray(value).item() for value in values])
