"""Tables, and their places in the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path


def slashed(values: Iterable[float], style: str = "d") -> str:
    return " / ".join(format(value, style) for value in values)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: bool = True) -> str:
    lines = [header, ["---", *["---:" if numeric else "---"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def rewrite_region(pages: Iterable[Path], name: str, text: str) -> list[Path]:
    """Put the text between `<!-- bench:NAME -->` and `<!-- /bench -->`, and return the pages that have them."""
    opening, closing = f"<!-- bench:{name} -->", "<!-- /bench -->"
    # A region never reaches past the next opening, or a lost closing would cost the prose between them.
    region = re.compile(f"{re.escape(opening)}(?:(?!<!-- bench:).)*?{closing}", re.DOTALL)
    marked = [page for page in pages if opening in page.read_text()]
    for page in marked:
        rewritten, count = region.subn(lambda _: f"{opening}\n{text}\n{closing}", page.read_text())
        if not count:
            raise SystemExit(f"{page}: {opening} has no {closing}")
        page.write_text(rewritten)
    return marked


def write_footer(page: Path, name: str, text: str) -> None:
    """As rewrite_region, but a page that lacks the region gains it at its end."""
    if not rewrite_region([page], name, text):
        page.write_text(f"{page.read_text()}\n<!-- bench:{name} -->\n{text}\n<!-- /bench -->\n")
