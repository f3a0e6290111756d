"""What a part is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..places import DOCS, OUTPUT

Regions = Iterator[tuple[str, str]]  # a region's name and its text


@dataclass(frozen=True)
class Plan:
    quick: bool  # a trial of the machinery: few problems and small sizes, and nothing goes into the manual
    options: tuple[str, ...] = ()  # NAME=VALUE: the tables of time and memory gain rows that set them
    only: str = ""  # a pattern for the rows of those tables, or for the problems of `rows`

    @property
    def is_for_manual(self) -> bool:
        return not self.quick and not self.only

    def sample(self, problems: Sequence[Path]) -> Sequence[Path]:
        return problems[:: max(1, len(problems) // 10)] if self.quick else problems

    def size(self, n: int) -> int:
        return min(n, 10_000) if self.quick else n

    def picture(self, name: str) -> Path:
        return (DOCS if self.is_for_manual else OUTPUT) / f"{name}.png"
