"""The result of `minimize`. It has SciPy's types where SciPy is installed."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array
from ._solver import Solver


class PlainResult(dict[str, Any]):
    """A dict whose keys are also attributes."""

    __setattr__ = dict.__setitem__

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class PlainOperator:
    """The products of SciPy's LinearOperator."""

    def __init__(self, dtype: object, shape: tuple[int, int]) -> None:
        self.dtype, self.shape = dtype, shape

    def dot(self: Any, v: ArrayLike) -> Array:
        return np.asarray(np.apply_along_axis(self._matvec, 0, v))

    matvec = matmat = __call__ = __matmul__ = dot


if TYPE_CHECKING:
    Result = PlainResult
    Operator = PlainOperator
    UnknownOption = UserWarning
else:
    try:
        from scipy.optimize import OptimizeResult as Result
        from scipy.optimize import OptimizeWarning as UnknownOption
        from scipy.sparse.linalg import LinearOperator as Operator
    except ImportError:
        Result, Operator, UnknownOption = PlainResult, PlainOperator, UserWarning


class InverseHessian(Operator):
    """The solver's approximation at the end of the solve. It is a poor estimate of a covariance."""

    def __init__(self, solver: Solver) -> None:
        super().__init__(dtype=np.dtype(float), shape=(solver.n, solver.n))
        self._solver = solver

    def _matvec(self, v: Array) -> Array:
        return self._solver.apply_inverse_hessian(v)

    _rmatvec = _matvec

    def todense(self) -> Array:
        return self.dot(np.eye(self.shape[0]))
