"""What a solver and a relaxation share: the handle, options, bounds, the log and checkpoints."""

import ctypes as c
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as check
from ._arguments import FilePath, address
from ._library import FUNCTIONS, Log, checked, construct, message
from ._status import Status

# No Python code runs inside the library's call, where ctypes would swallow an exception or Ctrl-C.
_APPEND_LINE = Log(list.append)
_TEXT_SIZE = 64


class Handle:
    def _adopt(self, solver: c.c_void_p) -> None:
        self._solver = solver
        # At exit another thread may still be in a call.
        weakref.finalize(self, FUNCTIONS["destroy"], solver).atexit = False
        # ctypes releases the GIL, and a handle serves one thread at a time.
        self._lock = threading.Lock()
        self._lines: list[bytes] = []
        self._log: Callable[[str], object] = print
        self._n = int(self.get("n"))

    def _call(self, name: str, *arguments: object) -> Status:
        with self._lock:
            status = checked(FUNCTIONS[name](self._solver, *arguments), self._solver)
        while self._lines:
            self._log(self._lines.pop(0).decode())
        return status

    @contextmanager
    def _before(self, kind: str = "call") -> Iterator[None]:
        """Around what comes before a call or a step. If it fails, other ranks hear of that, and do not wait."""
        try:
            yield
        except BaseException as error:
            reason = (str(error) or type(error).__name__).encode(errors="replace")
            with self._lock:
                FUNCTIONS[f"refuse_{kind}"](self._solver, reason)
            raise

    @property
    def n(self) -> int:
        """The number of variables, on this rank."""
        return self._n

    @property
    def message(self) -> str:
        """The last status or error as a sentence."""
        with self._lock:
            return message(self._solver)

    def set(self, name: str | None = None, value: object = None, /, **options: object) -> None:
        """Sets options, as `set("memory", 20)` or `set(memory=20)`."""
        for key, setting in (options if name is None else {name: value, **options}).items():
            self._call("set_text", check.text("The name of an option", key), check.option(key, setting))

    def get(self, name: str) -> Any:
        """Reads an option or a counter: an int, a float, or else its text."""
        value = c.create_string_buffer(_TEXT_SIZE)
        self._call("get_text", check.text("The name of an option", name), value, _TEXT_SIZE)
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value.value)
        return value.value.decode()

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Copies bounds, before the first step. One number serves all variables; None or infinity is no bound."""
        with self._before():
            sides = check.per_variable("lower", lower, self.n), check.per_variable("upper", upper, self.n)
        self._call("set_bounds", *map(address, sides))

    def set_log(self, log: Callable[[str], object] = print) -> None:
        """Sends each line of the progress table to `log`, and turns it on unless the option progress is set."""
        if not callable(log):
            raise TypeError(f"log must be callable, not {type(log).__name__}.")
        self._log = log
        self._call("set_log", _APPEND_LINE, self._lines)

    def reset(self) -> None:
        """Makes the next step begin a new solve, with the same options, bounds and description."""
        self._call("reset")

    def warm_start(self) -> None:
        """As `reset`, but the curvature history stays, for a slightly changed problem."""
        self._call("warm_start")

    def save(self, path: FilePath) -> None:
        """Writes a checkpoint, at any moment. A kill or a full disk leaves an earlier file whole."""
        self._call("save", check.text("path", os.fspath(path)))

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """The solver that was saved, without its log and its communicator. `recall` gives back its point."""
        loaded = cls.__new__(cls)
        loaded._adopt(construct("load", check.text("path", os.fspath(path))))
        return loaded

    def to_bytes(self) -> bytearray:
        """The checkpoint that `save` would write."""
        size = c.c_int64()
        self._call("checkpoint_size", c.byref(size))
        checkpoint = bytearray(size.value)
        self._call("save_buffer", (c.c_char * size.value).from_buffer(checkpoint), size)
        return checkpoint

    @classmethod
    def from_bytes(cls, checkpoint: bytes | bytearray) -> Self:
        """As `load`, from memory."""
        if not isinstance(checkpoint, bytes | bytearray):
            raise TypeError(f"checkpoint must be bytes, not {type(checkpoint).__name__}.")
        loaded = cls.__new__(cls)
        loaded._adopt(construct("load_buffer", address(np.frombuffer(checkpoint, np.uint8)), len(checkpoint)))
        return loaded

    def __reduce__(self) -> tuple[Callable[[bytearray], Self], tuple[bytearray]]:
        return self.from_bytes, (self.to_bytes(),)
