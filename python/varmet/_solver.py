"""Reverse communication for x, f and g."""

import ctypes as c
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import Array, address
from ._handle import Handle
from ._library import construct
from ._status import Error, Status


class Solver(Handle):
    """A solver for `n` variables. `comm` is an mpi4py communicator, and the other keywords are options.

    x and g are NumPy arrays of any one shape, both of float64 or both of float32. They are changed in place.
    """

    def __init__(self, n: int, method: str = "auto", *, comm: Any = None, **options: object) -> None:
        self._adopt(construct("create", check.whole("n", n), check.text("method", method)))
        self.set(**options)
        if comm is not None:
            self.set_communicator(comm)

    def _adopt(self, solver: c.c_void_p) -> None:
        self._failures: list[BaseException] = []
        self._grid_rank = 0
        super()._adopt(solver)

    def _call(self, name: str, *arguments: object) -> Status:
        try:
            return super()._call(name, *arguments)
        except Error as error:
            if self._failures:
                failure, self._failures[:] = self._failures[0], []
                raise failure from error
            raise

    def set_communicator(self, comm: Any) -> None:
        """Spreads the problem over the ranks, before the first step or after each has loaded its checkpoint."""
        from ._ranks import callbacks  # importing mpi4py starts MPI

        given = callbacks(comm, self._failures)
        # Even a refused call may leave the library with these callbacks, or with earlier ones.
        self._callbacks: list[object] = [*getattr(self, "_callbacks", ()), given]
        self._call("set_communicator", *given, None)

    def set_diagonal(self, diagonal: ArrayLike | None) -> None:
        """Copies a positive approximation of the diagonal of the inverse Hessian. None removes it."""
        with self._before():
            entries = check.per_variable("diagonal", diagonal, self.n)
        self._call("set_diagonal", address(entries))

    def set_grid(
        self, shape: ArrayLike, *, periodic: int | Sequence[int] | None = None, components: int = 1, others: int = 0
    ) -> None:
        """Says that the variables are one or more fields, each an array of this `shape` in NumPy's order.

        `periodic` lists NumPy's numbers of the periodic axes, or is a flag for all or for each.
        Each cell has so many `components` side by side,
        and so many `others` follow the fields.
        """
        with self._before():
            extents = check.extents("The grid's shape", shape)
            layout = check.whole("components", components), check.whole("others", others)
            if np.asarray(periodic).dtype == bool:
                flags = np.ravel(np.asarray(periodic))
                if flags.size not in (1, extents.size):
                    raise ValueError(f"periodic has {flags.size} flags, but the grid has {extents.size} axes.")
                periodic = np.flatnonzero(np.broadcast_to(flags, extents.shape)).tolist()
            axes = check.extents("periodic", () if periodic is None else periodic)
            if any(not -extents.size <= axis < extents.size for axis in axes):
                raise ValueError(f"periodic is {periodic}, but the grid has {extents.size} axes.")
        self._call("set_grid_layout", extents.size, address(extents), *layout)
        self._grid_rank = extents.size
        if periodic is not None:
            self.set(periodic_axes=np.unique(extents.size - axes % extents.size))

    def set_grid_cells(self, cells: ArrayLike) -> None:
        """After `set_grid`, copies the flat index of each variable's cell, as `numpy.flatnonzero(mask)` gives it."""
        with self._before():
            indices = check.shaped("cells", cells, (self.n,), np.int64)
        self._call("set_grid_cells", address(indices))

    def set_grid_block(self, whole: ArrayLike, offsets: ArrayLike) -> None:
        """After `set_grid` with this rank's shape, gives that of the `whole` grid, and this block's place in it."""
        with self._before():
            given = check.extents("whole", whole), check.extents("offsets", offsets)
            if not self._grid_rank:
                raise ValueError("set_grid_block must follow set_grid.")
            if any(part.size != self._grid_rank for part in given):
                raise ValueError(f"whole and offsets must have a number for each of the {self._grid_rank} axes.")
        self._call("set_grid_block", *map(address, given))

    def set_points(
        self, coordinates: ArrayLike, volumes: ArrayLike | None = None, *, components: int = 1, others: int = 0
    ) -> None:
        """Says that the variables are fields at points. `coordinates` has a row of 1 to 3 numbers for each.

        `volumes` are the points' shares of the domain. `components` and `others` are as for `set_grid`.
        """
        with self._before():
            places = check.converted("coordinates", coordinates)
            places = places[:, None] if places.ndim == 1 else places
            if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
                raise ValueError(f"coordinates has the shape {places.shape}, but must have (count, 1 to 3).")
            count, dimension = places.shape
            shares = None if volumes is None else check.shaped("volumes", volumes, (count,))
            layout = check.whole("components", components), check.whole("others", others)
        self._call("set_points_layout", dimension, count, address(places), address(shares), *layout)

    def set_atoms(self, numbers: ArrayLike, angstrom: float = 0.0, cell: ArrayLike | None = None) -> None:
        """Says that the variables begin with x, y and z of each atom. `numbers` are the atomic numbers, or a count.

        `angstrom` is one angstrom in the units of x, or 0 if that is unknown. A row of `cell` is a lattice vector,
        or zero where the atoms are not periodic.
        """
        with self._before():
            arguments = check.atoms(numbers, angstrom, cell)
        self._call("set_atoms", *arguments)

    def step(self, x: Array, f: float, g: Array) -> tuple[Status, float]:
        """Advances the solve, and returns the status and f. The first call takes the start from x."""
        return self._at_point("step", x, f, g)

    def stop(self, x: Array, g: Array) -> tuple[Status, float]:
        """Ends the solve, and writes the last accepted point. A further step continues."""
        return self._at_point("stop", x, np.nan, g)

    def recall(self, x: Array, g: Array) -> tuple[Status, float]:
        """Writes and returns again what the last step did, as after `load` or an exception in the objective."""
        return self._at_point("recall", x, np.nan, g)

    def _at_point(self, name: str, x: Array, f: float, g: Array) -> tuple[Status, float]:
        with self._before("step" if name == "step" else "call"):
            check.require_writable("x", x, (np.float64, np.float32))
            check.require_size("x", x, self.n)
            check.require_writable("g", g, (x.dtype,))
            check.require_shape("g", g, x.shape)
            suffix, kind = ("_float", c.c_float) if x.dtype == np.float32 else ("", c.c_double)
            value = kind(check.scalar("f", f))
        return self._call(name + suffix, address(x), c.byref(value), address(g)), value.value

    def minimize(
        self, objective: Callable[[Array], tuple[float, ArrayLike]], x: Array, g: Array
    ) -> tuple[Status, float]:
        """Steps until a final status. `objective(x)` returns f and g, and must neither change nor keep x.

        A solve that is under way, as after an exception in the objective, goes on from where it stands.
        """
        try:
            status, f = self.recall(x, g)
        except Error as error:
            if error.status != Status.WRONG_MOMENT:
                raise
            status, f = Status.OK, np.nan
        while True:
            with self._before("step"):
                if status == Status.PRECONDITION:
                    raise ValueError("The option general_preconditioner needs a loop over step.")
                if status in (Status.EVALUATE, Status.EVALUATE_VALUE):
                    f, gradient = objective(x)
                    g[...] = check.shaped("The objective's g", gradient, g.shape, g.dtype)
            status, f = self.step(x, f, g)
            if status.is_final:
                return status, f

    def apply_inverse_hessian(self, v: ArrayLike) -> Array:
        """The product of the method's approximation of the inverse Hessian with v, as a new array of float64."""
        with self._before():
            product = check.converted("v", v).copy()
            check.require_size("v", product, self.n)
        self._call("apply_inverse_hessian", address(product))
        return product
