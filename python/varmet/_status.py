"""The statuses of varmet.h, and the exceptions for the negative ones."""

from enum import IntEnum


class Status(IntEnum):
    """What a step asks for, why the solve has ended, or why a call was refused."""

    OK = 0
    EVALUATE = 1
    NEW_ITERATE = 2
    PRECONDITION = 3
    EVALUATE_VALUE = 4
    CONVERGED = 10
    SMALL_DECREASE = 11
    STALLED = 12
    ITERATION_LIMIT = 13
    EVALUATION_LIMIT = 14
    UNBOUNDED = 15
    GRADIENT_SUSPECT = 16
    STOPPED = 17
    NOT_QUADRATIC = 18
    TARGET_REACHED = 19
    BAD_ARGUMENT = -1
    UNKNOWN_NAME = -2
    NON_FINITE_START = -3
    OUT_OF_MEMORY = -4
    BAD_CHECKPOINT = -5
    BAD_BOUNDS = -6
    UNSUPPORTED = -7
    WRONG_MOMENT = -8
    IO_ERROR = -9
    COMMUNICATION_ERROR = -10
    INTERNAL_ERROR = -11

    @property
    def is_final(self) -> bool:
        return self >= Status.CONVERGED


class Error(Exception):
    """A call that the library refused. It is also a ValueError, OSError, MemoryError or RuntimeError."""

    status: Status


class InputError(Error, ValueError):
    pass


class FileError(Error, OSError):
    pass


class RoomError(Error, MemoryError):
    pass


class SolveError(Error, RuntimeError):
    pass


KINDS: dict[Status, type[Error]] = {
    Status.IO_ERROR: FileError,
    Status.OUT_OF_MEMORY: RoomError,
    Status.WRONG_MOMENT: SolveError,
    Status.COMMUNICATION_ERROR: SolveError,
    Status.INTERNAL_ERROR: SolveError,
}


def refusal(status: Status, message: str) -> Error:
    error = KINDS.get(status, InputError)(message)
    error.status = status
    return error
