"""Rewriting the marked regions of the manual."""

import tempfile
import unittest
from pathlib import Path

from benches.pages import rewrite_region, table, write_footer

PAGE = "before\n<!-- bench:a -->\nold\n<!-- /bench -->\nbetween\n<!-- bench:ab -->\nkept\n<!-- /bench -->\nafter\n"


class Pages(unittest.TestCase):
    def setUp(self) -> None:
        self.page = Path(self.enterContext(tempfile.TemporaryDirectory())) / "page.md"

    def test_only_the_named_region_changes(self) -> None:
        self.page.write_text(PAGE)
        self.assertEqual(rewrite_region([self.page], "a", r"new \1"), [self.page])
        self.assertEqual(rewrite_region([self.page], "absent", "text"), [])
        self.assertEqual(self.page.read_text(), PAGE.replace("old", r"new \1"))

    def test_an_unclosed_region_is_refused(self) -> None:
        broken = PAGE.replace("<!-- /bench -->", "", 1)
        self.page.write_text(broken)
        with self.assertRaisesRegex(SystemExit, "has no"):
            rewrite_region([self.page], "a", "new")
        self.assertEqual(self.page.read_text(), broken)

    def test_a_page_has_one_footer(self) -> None:
        self.page.write_text(PAGE)
        for text in ("first", "second"):
            write_footer(self.page, "machine", text)
        self.assertEqual(self.page.read_text(), PAGE + "\n<!-- bench:machine -->\nsecond\n<!-- /bench -->\n")

    def test_table(self) -> None:
        self.assertEqual(table(["a", "b"], [["x", 1]]), "| a | b |\n| --- | ---: |\n| x | 1 |")
