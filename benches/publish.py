"""Where a finished table goes."""

import sys

from .machine import machine
from .pages import rewrite_region, write_footer
from .parts.plan import Regions
from .places import DOCS, OUTPUT, ROOT


def publish(regions: Regions, into_manual: bool) -> None:
    pages = [ROOT / "README.md", *DOCS.glob("*.md")] if into_manual else []
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for name, text in regions:
        print(f"\n{text}\n", flush=True)
        footer = f"<sub>Measured on {machine()}.</sub>"
        (OUTPUT / f"{name}.md").write_text(f"{text}\n\n{footer}\n")
        rewritten = rewrite_region(pages, name, text)
        for page in rewritten:
            write_footer(page, "machine", footer)
        if pages and not rewritten:
            print(f"No page has the region {name}; it is only in {OUTPUT}.", file=sys.stderr)
