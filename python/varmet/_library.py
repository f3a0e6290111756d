"""The copy of libvarmet that the package holds, with the declarations of varmet.h."""

import ctypes as c
from pathlib import Path
from typing import Any

from ._status import Status, refusal

Reduce = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(c.c_double), c.c_int64, c.c_int64)
_MESSAGES = (c.c_int64, c.POINTER(c.c_int64), c.POINTER(c.c_double))
Exchange = c.CFUNCTYPE(c.c_int32, c.c_void_p, *_MESSAGES, *_MESSAGES)
Log = c.CFUNCTYPE(None, c.py_object, c.c_char_p)

_address, _text, _int32, _int64, _double = c.c_void_p, c.c_char_p, c.c_int32, c.c_int64, c.c_double

# The arguments of each function that returns a status, without the solver.
_CONSTRUCTORS: dict[str, list[Any]] = {
    "create": [_int64, _text],
    "create_relaxation": [_int64, _address, _double, _address],
    "load": [_text],
    "load_buffer": [_address, _int64],
}
_METHODS: dict[str, list[Any]] = {
    "set_text": [_text, _text],
    "get_text": [_text, _address, _int64],
    "set_log": [Log, c.py_object],
    "set_bounds": [_address] * 2,
    "set_diagonal": [_address],
    "set_grid_layout": [_int32, _address, _int64, _int64],
    "set_grid_cells": [_address],
    "set_grid_block": [_address] * 2,
    "set_points_layout": [_int32, _int64, _address, _address, _int64, _int64],
    "set_atoms": [_int64, _address, _double, _address],
    "freeze_atoms": [_address],
    "set_communicator": [_int64, _int64, Reduce, Exchange, _address],
    **{name + suffix: [_address] * 3 for name in ("step", "stop", "recall") for suffix in ("", "_float")},
    **{name: [_address] * 5 for name in ("relax", "stop_relaxation", "recall_relaxation")},
    "apply_inverse_hessian": [_address],
    "refuse_step": [_text],
    "refuse_call": [_text],
    "reset": [],
    "warm_start": [],
    "save": [_text],
    "checkpoint_size": [_address],
    "save_buffer": [_address, _int64],
}
SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    **{name: (_int32, [*arguments, _address]) for name, arguments in _CONSTRUCTORS.items()},
    **{name: (_int32, [_address, *arguments]) for name, arguments in _METHODS.items()},
    "destroy": (None, [_address]),
    "message": (_text, [_address]),
    "version": (_text, []),
}


def _load() -> dict[str, Any]:
    path = Path(__file__).with_name("libvarmet.so")
    try:
        library = c.CDLL(str(path))
    except OSError as error:
        raise ImportError(f"varmet cannot load its library: {error}. Install the package with pip.") from error
    functions = {name: library[f"varmet_{name}"] for name in SIGNATURES}
    for name, function in functions.items():
        function.restype, function.argtypes = SIGNATURES[name]
    return functions


FUNCTIONS = _load()


def version() -> str:
    return str(FUNCTIONS["version"]().decode())


def message(solver: c.c_void_p | None) -> str:
    return str(FUNCTIONS["message"](solver).decode(errors="replace"))


def checked(code: int, solver: c.c_void_p | None) -> Status:
    if code < 0:
        raise refusal(Status(code), message(solver))
    return Status(code)


def construct(name: str, *arguments: object) -> c.c_void_p:
    solver = c.c_void_p()
    checked(FUNCTIONS[name](*arguments, c.byref(solver)), None)
    return solver
