"""A count of finished work, on standard error."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def counted(label: str, items: Iterable[T], total: int) -> Iterator[T]:
    """Pass the items through. A terminal sees the count grow; a log gets one line at the end."""
    for done, item in enumerate(items, 1):
        if sys.stderr.isatty() or done == total:
            print(f"  {label}: {done}/{total}", end="\n" if done == total else "\r", file=sys.stderr)
        yield item
