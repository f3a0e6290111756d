"""From the results of the field problems to tables."""

from collections.abc import Callable, Sequence
from statistics import geometric_mean

from ..pages import table
from ..parts.plan import Regions
from .race import COLUMNS, DESCRIBED, DROP_IN_DETECTED, PLAIN, REFERENCE, Result
from .referee import failed

MAIN_COLUMNS = PLAIN, DESCRIBED, DROP_IN_DETECTED
Cell = Callable[[Sequence[Result], str], str]  # from the results that have a column, and that column


def ratio(results: Sequence[Result], column: str) -> float:
    return geometric_mean(result.runs[column].evaluations / result.runs[REFERENCE].evaluations for result in results)


def evaluations(results: Sequence[Result], column: str) -> str:
    return f"{ratio(results, column):.2f}{failed(result.runs[column] for result in results)}"


def higher_and_lower(results: Sequence[Result], column: str) -> str:
    """Two ends differ if a gradient at the tolerance, over one unit of x, does not explain the gap in f."""
    gaps = [
        (result.runs[column].f - result.runs[REFERENCE].f) / result.tolerance
        for result in results
        if result.tolerance and result.runs[column].solved and result.runs[REFERENCE].solved
    ]
    return f"{sum(gap > 1 for gap in gaps)} : {sum(gap < -1 for gap in gaps)}" if gaps else ""


def distance(results: Sequence[Result], column: str) -> str:
    distances = [found for result in results if (found := result.runs[column].distance) is not None]
    return f"{geometric_mean(distances):.3f}{failed(result.runs[column] for result in results)}"


def grouped(results: Sequence[Result], key: str) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(getattr(result.entry, key), []).append(result)
    return groups


def cells(groups: dict[str, list[Result]], cell: Cell, columns: Sequence[str] = COLUMNS) -> dict[str, list[str]]:
    """For each contestant that ran at all, a cell for each group."""
    return {
        column: [cell(group, column) if column in group[0].runs else "" for group in groups.values()]
        for column in columns
        if any(column in group[0].runs for group in groups.values())
    }


def rows(found: dict[str, list[str]]) -> list[list[str]]:
    return [[column, *row] for column, row in found.items()]


def memories(results: Sequence[Result]) -> str:
    chosen = sorted(result.runs[PLAIN].memory for result in results)
    return str(chosen[0]) if chosen[0] == chosen[-1] else f"{chosen[0]} to {chosen[-1]}"


def by_problem(title: str, results: Sequence[Result]) -> str:
    problems = grouped(results, "name")
    found = cells(problems, evaluations)
    return table([f"Evaluations, {title}", *found], list(zip(problems, *found.values(), strict=True)))


def by_family(title: str, results: Sequence[Result]) -> str:
    families = grouped(results, "family")
    memory_row = ["The memory that `auto` chose", *map(memories, families.values())]
    return table([f"Evaluations, {title}", *families], [*rows(cells(families, evaluations)), memory_row])


def minima(title: str, results: Sequence[Result]) -> str:
    families = grouped(results, "family")
    found = cells(families, higher_and_lower, MAIN_COLUMNS)
    return table([f"Higher : lower, {title}", *families], rows(found))


def distances(title: str, results: Sequence[Result]) -> str:
    inversions = grouped([result for result in results if result.runs[REFERENCE].distance], "name")
    header = [f"Distance from the truth, {title}", *inversions]
    return table(header, rows(cells(inversions, distance, (REFERENCE, *MAIN_COLUMNS)))) if inversions else ""


def tables(results: Sequence[Result]) -> Regions:
    """Each region has a table for each half."""
    regions = {"field-problems": by_problem, "field": by_family, "field-minima": minima, "field-distances": distances}
    for name, make in regions.items():
        halves = (make(half, own) for half, own in grouped(results, "half").items())
        if text := "\n\n".join(filter(None, halves)):
            yield name, text
