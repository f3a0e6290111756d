"""The checks that C cannot make, of types, shapes and ranges. Each error names its argument."""

import operator
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
FilePath: TypeAlias = str | os.PathLike[str]


def address(array: Array | None) -> object:
    """It keeps the array alive."""
    return None if array is None else array.ctypes


def text(name: str, value: object) -> bytes:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a str, not {type(value).__name__}.")
    if "\0" in value:
        raise ValueError(f"{name} holds a null character.")
    return os.fsencode(value)


def whole(name: str, value: Any) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}.") from None
    # ctypes would drop the high bits.
    if abs(number) >= 2**63:
        raise ValueError(f"{name} is {number}, which does not fit in 64 bits.")
    return number


def scalar(name: str, value: object) -> float:
    if isinstance(value, float):
        return float(value)
    array = converted(name, value)
    if array.size != 1:
        raise ValueError(f"{name} must be a scalar, but has the shape {array.shape}.")
    return float(array.item())


def converted(name: str, values: Any, dtype: DTypeLike = np.float64) -> Array:
    """For what the library only reads. It is copied only if its type or layout is another."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not an array: {error}") from None
    is_whole = np.dtype(dtype).kind == "i"
    if array.size and array.dtype.kind not in ("biu" if is_whole else "biuf"):
        found = type(values).__name__ if array.dtype == object and not array.ndim else array.dtype
        raise TypeError(f"{name} must hold {'whole' if is_whole else 'real'} numbers, not {found}.")
    result = np.require(array, dtype, ("C", "A"))
    if is_whole and not np.array_equal(result, array):
        raise ValueError(f"{name} holds a number that does not fit in {result.dtype}.")
    return result


def shaped(name: str, values: Any, shape: Shape, dtype: DTypeLike = np.float64) -> Array:
    array = converted(name, values, dtype)
    require_shape(name, array, shape)
    return array


def require_shape(name: str, array: Array, shape: Shape) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has the shape {array.shape}, but must have {shape}.")


def require_size(name: str, array: Array, n: int) -> None:
    if array.size != n:
        raise ValueError(f"{name} has the shape {array.shape}, but there are {n} variables.")


def per_variable(name: str, values: ArrayLike | None, n: int) -> Array | None:
    """One number stands for all."""
    if values is None:
        return None
    array = converted(name, values)
    array = array if array.ndim else np.full(n, array)
    require_size(name, array, n)
    return array.ravel()


def require_writable(name: str, array: object, dtypes: Sequence[DTypeLike] = (np.float64,)) -> None:
    """For what the library changes in place, where a copy would hide the result."""
    if not isinstance(array, np.ndarray):
        raise TypeError(f"{name} must be a NumPy array, not {type(array).__name__}.")
    if array.dtype not in dtypes:
        allowed = " or ".join(str(np.dtype(dtype)) for dtype in dtypes)
        raise TypeError(f"{name} has the type {array.dtype}, but must have {allowed}.")
    if not (array.flags.c_contiguous and array.flags.aligned):
        raise ValueError(f"{name} must be aligned and contiguous in C's order. Pass {name}.copy(), or a flat view.")
    if not array.flags.writeable:
        raise ValueError(f"{name} is read-only, but the solver writes to it.")


def extents(name: str, shape: ArrayLike) -> Array:
    """From NumPy's order to the library's, which has the fastest axis first."""
    array = np.atleast_1d(converted(name, shape, np.int64))
    if array.ndim != 1:
        raise ValueError(f"{name} must have one number for each axis, but has the shape {array.shape}.")
    return array[::-1].copy()


def atoms(numbers: ArrayLike, angstrom: float, cell: ArrayLike | None) -> tuple[int, object, float, object]:
    """The arguments of varmet_set_atoms. One number is a count of particles of no element."""
    elements = converted("numbers", numbers, np.int32)
    if elements.ndim > 1:
        raise ValueError(f"numbers must have one entry for each atom, but has the shape {elements.shape}.")
    count, known = (len(elements), elements) if elements.ndim else (int(elements), None)
    lattice = None if cell is None else shaped("cell", cell, (3, 3))
    return count, address(known), scalar("angstrom", angstrom), address(lattice)


def option(name: str, value: object) -> bytes:
    """Any option can be set from text, and repr loses no bit."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return b",".join(option(name, part) for part in value) or b"none"
    if isinstance(value, int | float):
        return repr(int(value) if isinstance(value, int) else value).encode()
    if not isinstance(value, str):
        raise TypeError(f"The option {name} takes a number, a bool or text, not {type(value).__name__}.")
    return text(f"The option {name}", value)
