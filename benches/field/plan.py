"""What a part that needs the field problems' packages is given."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from ..parts.plan import Plan

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class FieldPlan(Plan):
    """The options are set for `auto`, and `only` is a pattern for the problems or rows."""

    seeds: tuple[int, ...] = SEEDS

    @property
    def is_for_manual(self) -> bool:
        return super().is_for_manual and not self.options and self.seeds == SEEDS


@contextmanager
def workers() -> Iterator[ProcessPoolExecutor]:
    """New processes, one for each core, which drop the work that is left if one task fails."""
    pool = ProcessPoolExecutor(len(os.sched_getaffinity(0)))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
