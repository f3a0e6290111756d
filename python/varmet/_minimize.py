"""`minimize`, in the terms of SciPy's L-BFGS-B."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Array
from ._bounds import lower_and_upper
from ._objective import SCHEMES, Differences, Objective
from ._solver import Solver
from ._status import Error, Status

RENAMED = {
    "maxcor": "memory",
    "gtol": "gradient_tolerance",
    "ftol": "function_tolerance",
    "maxiter": "max_iterations",
    "maxls": "max_trials",
}
# L-BFGS-B's defaults.
FTOL, MAXITER, MAXFUN, EPS = 1e7 * 2.0**-52, 15000, 15000, 1e-8
# With one of these the caller has said when to stop, and the default of ftol does not come first.
OWN_TESTS = {"gradient_tolerance", "target_value", "gradient_only"}

# SciPy's codes. Any other ending is abnormal.
SUCCESS, LIMIT, ABNORMAL, HALTED = 0, 1, 2, 99
CODES = {
    Status.CONVERGED: SUCCESS,
    Status.SMALL_DECREASE: SUCCESS,
    Status.TARGET_REACHED: SUCCESS,
    Status.ITERATION_LIMIT: LIMIT,
    Status.EVALUATION_LIMIT: LIMIT,
    Status.STOPPED: HALTED,
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., ArrayLike] | bool | str | None = None,
    bounds: Any = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Any:
    """Minimizes `fun(x, *args)` from x0, alone or as the `method` of `scipy.optimize.minimize`.

    The arguments, `tol`, the options and the result are those of SciPy's L-BFGS-B. x0 may have any shape, and one of
    float32 is solved in single precision. Options may be given as keywords too. These are added:

    grid, periodic, cells     As for `Solver.set_grid` and `Solver.set_grid_cells`.
    points, volumes           As for `Solver.set_points`.
    components, others        The layout of the fields on a grid or at points.
    atoms, angstrom, cell     As for `Solver.set_atoms`.
    diagonal                  As for `Solver.set_diagonal`.
    preconditioner            A function of x and v, that returns an approximate inverse Hessian times v.
    method                    varmet's method; "auto" by default.
    any option of varmet's    For example, structure="detect".

    The result also has `ending`, which is varmet's `Status`.
    """
    # Importing SciPy takes longer than a step of a batch job.
    from ._result import InverseHessian, Result

    is_from_scipy = "hessp" in keywords
    given = {name: value for name, value in {**(options or {}), **keywords}.items() if value is not None}
    _refuse_unusable(given)
    is_single = getattr(x0, "dtype", None) == np.float32
    start = np.atleast_1d(check.converted("x0", x0, np.float32 if is_single else np.float64))
    x, g = start.flatten(), np.full(start.size, np.nan, start.dtype)

    solver = Solver(x.size, given.pop("method", "auto"))
    sides = None if bounds is None else lower_and_upper(bounds, x.size)
    if sides:
        solver.set_bounds(*sides)
    _describe(solver, given)
    if (precondition := given.pop("preconditioner", None)) is not None:
        solver.set(general_preconditioner=True)

    steps = given.pop("eps", None), given.pop("finite_diff_rel_step", None)
    differences = None if jac is True or callable(jac) else _differences(jac, *steps, sides, x.size)
    args = args if isinstance(args, tuple) else (args,)
    objective = Objective(fun, differences or jac, args, start.shape, given.pop("workers", None))
    _set_options(solver, given, 1 + (differences.calls if differences else 0), is_from_scipy)
    report = _reporter(callback, Result)

    status, f = Status.OK, math.nan
    while not status.is_final:
        try:
            status, f = solver.step(x, f, g)
        except Error as error:
            # A global search goes on after such a start.
            if error.status != Status.NON_FINITE_START:
                raise
            status = error.status
            break
        if status in (Status.EVALUATE, Status.EVALUATE_VALUE):
            f = objective.evaluate(x, g if status == Status.EVALUATE else None)
        elif status == Status.PRECONDITION:
            if precondition is None:
                raise ValueError("The option general_preconditioner needs a function in preconditioner.")
            product = precondition(x.reshape(start.shape).copy(), g.reshape(start.shape))
            g[:] = check.shaped("The preconditioner's product", product, start.shape).ravel()
        elif status == Status.NEW_ITERATE and report:
            try:
                report(x.reshape(start.shape).copy(), f)
            except StopIteration:
                status, f = solver.stop(x, g)

    if differences:
        # No difference can be taken between equal bounds.
        g[differences.lower == differences.upper] = np.nan
    return Result(
        message="`callback` raised `StopIteration`." if status == Status.STOPPED else solver.message,
        success=CODES.get(status) == SUCCESS,
        status=CODES.get(status, ABNORMAL),
        fun=f,
        x=x.reshape(start.shape),
        nit=solver.get("iterations"),
        jac=g.reshape(start.shape),
        nfev=objective.nfev,
        njev=objective.njev,
        hess_inv=InverseHessian(solver),
        ending=status,
    )


def _refuse_unusable(given: dict[str, Any]) -> None:
    if given.pop("constraints", None):
        raise ValueError("varmet takes no constraints but bounds.")
    for name in ("hess", "hessp"):
        if given.pop(name, None) is not None:
            warnings.warn(f"varmet does not use {name}.", RuntimeWarning, stacklevel=3)


def _describe(solver: Solver, given: dict[str, Any]) -> None:
    def taken(*names: str) -> dict[str, Any]:
        return {name: given.pop(name) for name in names if name in given}

    if len(kinds := [name for name in ("grid", "points", "atoms") if name in given]) > 1:
        raise ValueError(f"The variables can have one description, not {' and '.join(kinds)}.")
    if "grid" in given:
        solver.set_grid(given.pop("grid"), **taken("periodic", "components", "others"))
        if "cells" in given:
            solver.set_grid_cells(given.pop("cells"))
    if "points" in given:
        solver.set_points(given.pop("points"), **taken("volumes", "components", "others"))
    if "atoms" in given:
        solver.set_atoms(given.pop("atoms"), **taken("angstrom", "cell"))
    if strays := taken("periodic", "cells", "volumes", "components", "others", "angstrom", "cell"):
        raise ValueError(f"There is {' and '.join(strays)}, but not the grid, points or atoms that it belongs to.")
    if "diagonal" in given:
        solver.set_diagonal(given.pop("diagonal"))


def _differences(jac: Any, eps: Any, relative: Any, sides: tuple[Array, Array] | None, n: int) -> Differences:
    if jac not in (None, False, *SCHEMES):
        raise ValueError(f"jac must be a function, True, None or one of {', '.join(SCHEMES)}, not {jac!r}.")
    # SciPy hands a custom method None in place of a scheme's name, so a relative step stands for "2-point".
    absolute = None if jac or relative is not None else EPS if eps is None else eps
    absolute, relative = check.per_variable("eps", absolute, n), check.per_variable("finite_diff_rel_step", relative, n)
    lower, upper = sides or (np.full(n, -np.inf), np.full(n, np.inf))
    return Differences(jac or "2-point", absolute, relative, lower, upper)


def _set_options(solver: Solver, given: dict[str, Any], calls_per_evaluation: int, is_lenient: bool) -> None:
    """What is left in `given` by now is an option of L-BFGS-B's or of varmet's."""
    from ._result import UnknownOption

    settings: dict[str, object] = {"max_iterations": MAXITER}
    if not OWN_TESTS & given.keys():
        settings["function_tolerance"] = FTOL
    if "tol" in given:
        settings["gradient_tolerance"] = settings["function_tolerance"] = given.pop("tol")
    settings["max_evaluations"] = max(1, _count("maxfun", given.pop("maxfun", MAXFUN)) // calls_per_evaluation)
    if "maxiter" in given:
        given["maxiter"] = _count("maxiter", given["maxiter"])
    if (interval := max(int(given.pop("disp", 0)), int(given.pop("iprint", 0)))) > 0:
        settings["progress"] = interval
    settings |= {RENAMED.get(name, name): value for name, value in given.items()}

    for name, value in settings.items():
        try:
            solver.set(name, value)
        except Error as error:
            # SciPy's methods only warn of an option that they do not know.
            if not is_lenient or error.status != Status.UNKNOWN_NAME:
                raise
            warnings.warn(f"Unknown solver options: {name}. {error}", UnknownOption, stacklevel=4)
    if solver.get("progress"):
        solver.set_log(print)


def _count(name: str, limit: object) -> int:
    """Scripts write 1e4, or infinity."""
    if not (number := check.scalar(name, limit)) >= 0:
        raise ValueError(f"{name} must be at least 0, not {limit}.")
    return math.ceil(min(number, 2**62))


def _reporter(callback: Callable[..., object] | None, result: type) -> Callable[[Array, float], object] | None:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}.")
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        takes_result = False
    if takes_result:
        return lambda x, f: callback(intermediate_result=result(x=x, fun=f))
    return lambda x, f: callback(x)
