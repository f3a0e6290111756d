"""A grid of two axes cut into blocks that know nothing of each other. Threads stand in for MPI ranks."""

import ctypes as c
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Barrier, BrokenBarrierError
from typing import Any

import numpy as np

from .problem import Array, Evaluation, Finished, Objective, Problem

REDUCE = c.CFUNCTYPE(c.c_int32, c.c_void_p, c.POINTER(c.c_double), c.c_int64, c.c_int64)
PATIENCE_SECONDS = 60  # after which the ranks must be out of step


@dataclass(frozen=True)
class Rank:
    number: int
    count: int
    reduce: Any  # a varmet_reduce


def solve_in_blocks(
    problem: Problem, evaluate: Objective, side: int, solve: Callable[[Problem, Objective, Rank], int]
) -> int:
    """Call `solve` for each of side x side ranks, and return what it gives the first."""
    assert problem.grid is not None
    places, (lower, upper) = np.arange(problem.start.size).reshape(problem.grid[::-1]), problem.bounds()
    blocks = [block for strip in np.array_split(places, side) for block in np.array_split(strip, side, 1)]
    x, barrier = problem.start.copy(), Barrier(len(blocks), timeout=PATIENCE_SECONDS)
    terms: list[Array] = [np.empty(0)] * len(blocks)
    evaluation: Evaluation | None = None

    def work(number: int) -> int:
        own = blocks[number].ravel()

        def reduce(_context: object, pointer: Any, sums: int, maxima: int) -> int:
            values = np.ctypeslib.as_array(pointer, (sums + maxima,))
            terms[number] = values.copy()
            try:
                barrier.wait()
                values[:sums], values[sums:] = np.sum(terms, 0)[:sums], np.max(terms, 0)[sums:]
                barrier.wait()
            except (BrokenBarrierError, ValueError):  # an exception cannot pass through the library
                return 1
            return 0

        def evaluate_block(block: Array) -> Evaluation:
            nonlocal evaluation
            x[own] = block
            if barrier.wait() == 0:
                try:
                    evaluation = evaluate(x)
                except Finished:
                    evaluation = None
            barrier.wait()
            if evaluation is None:
                raise Finished
            return evaluation[0], evaluation[1][own]

        share = replace(problem, start=x[own], lower=lower[own], upper=upper[own], grid=blocks[number].shape[::-1])
        return solve(share, evaluate_block, Rank(number, len(blocks), REDUCE(reduce)))

    with ThreadPoolExecutor(len(blocks)) as pool:
        first, *_ = pool.map(work, range(len(blocks)))
    return first
