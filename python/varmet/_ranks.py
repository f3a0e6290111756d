"""The two callbacks of varmet_set_communicator over mpi4py, as varmet_mpi.h has them for C."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.ctypeslib import as_array

from ._arguments import Array
from ._library import Exchange, Reduce


def _combine(incoming: Any, combined: Any, element: Any) -> None:
    """An element is the count of sums, the sums and the maxima, since MPI gives an operation no context."""
    other, own = np.frombuffer(incoming), np.frombuffer(combined)
    end = 1 + int(own[0])
    with np.errstate(all="ignore"):
        own[1:end] += other[1:end]
        np.maximum(own[end:], other[end:], out=own[end:])


@cache
def _operation() -> Any:
    # Not commutative, so that every rank combines the terms in the same order.
    return MPI.Op.Create(_combine, commute=False)


@cache
def _key() -> int:
    def free(comm: Any, _key: int, duplicate: Any) -> None:
        # MPI_Finalize frees that of the world itself.
        if comm != MPI.COMM_WORLD:
            duplicate.Free()

    return int(MPI.Comm.Create_keyval(delete_fn=free))


def _duplicate(comm: Any) -> Any:
    """No receive of the program can take our messages there. It is made once, and lives as long as `comm`."""
    if comm.Get_attr(_key()) is None:
        comm.Set_attr(_key(), comm.Dup())
    return comm.Get_attr(_key())


def _messages(count: int, ranks_and_lengths: Any, numbers: Any) -> list[tuple[Array, int]]:
    if not count:
        return []
    ranks, lengths = as_array(ranks_and_lengths, (count, 2)).T
    parts = np.split(as_array(numbers, (int(lengths.sum()),)), lengths.cumsum()[:-1])
    return list(zip(parts, ranks.tolist(), strict=True))


def _reduce(comm: Any, values: Any, sums: int, maxima: int) -> None:
    own = as_array(values, (sums + maxima,))
    packed = np.concatenate(([sums], own))
    element = MPI.DOUBLE.Create_contiguous(packed.size).Commit()
    try:
        comm.Allreduce(MPI.IN_PLACE, [packed, 1, element], _operation())
    finally:
        element.Free()
    own[:] = packed[1:]


def _exchange(comm: Any, *lists: Any) -> None:
    receives = [comm.Irecv(part, rank) for part, rank in _messages(*lists[3:])]
    MPI.Request.Waitall(receives + [comm.Isend(part, rank) for part, rank in _messages(*lists[:3])])


def callbacks(comm: Any, failures: list[BaseException]) -> tuple[int, int, Any, Any]:
    """The arguments of varmet_set_communicator. An exception cannot cross the library, so it goes into `failures`."""
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise TypeError(f"comm must be an intracommunicator of mpi4py, not {comm!r}.")
    duplicate = _duplicate(comm)

    def guarded(work: Callable[..., None]) -> Callable[..., int]:
        def callback(_context: object, *arguments: object) -> int:
            try:
                work(duplicate, *arguments)
            except BaseException as error:  # noqa: BLE001 - the solver raises it when the library has returned
                failures.append(error)
                return 1
            return 0

        return callback

    return comm.Get_rank(), comm.Get_size(), Reduce(guarded(_reduce)), Exchange(guarded(_exchange))
