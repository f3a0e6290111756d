"""The manual's blocks, the example, and the agreement with the header."""

import ctypes as c
import importlib.metadata
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import varmet
from varmet._library import SIGNATURES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
HEADER = (ROOT / "include/varmet.h").read_text()
BATCH = ROOT / "python/examples/batch.py"


def blocks(page):
    """With what the line `<!-- given: ... -->` above each defines."""
    return re.findall(r"^(?:<!-- given: ([^\n]*) -->\n)?```python\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) or page.name == "python.md"], ids=str)
def test_the_blocks_of_a_page_run_in_order(page):
    names = {}
    for given, block in blocks(page):
        exec(f"{given}\n{block}", names)
    assert "__builtins__" in names


def test_the_chain_of_jobs_ends_at_the_noise():
    output = subprocess.run([sys.executable, BATCH], check=True, capture_output=True, text=True).stdout
    assert "target_value" in output
    example = runpy.run_path(BATCH)
    assert np.std(example["blur"](np.load("model.npy")) - example["observed"]()) < 1.1 * example["NOISE"]


def test_a_repeated_update_changes_nothing():
    example = runpy.run_path(BATCH)
    for job in ("start", "gradient", "update"):
        example[job]()
    files = [example[name].read_bytes() for name in ("CHECKPOINT", "MODEL")]
    example["update"]()
    assert files == [example[name].read_bytes() for name in ("CHECKPOINT", "MODEL")]


def test_the_statuses_are_the_headers():
    defined = {name: int(value) for name, value in re.findall(r"#define VARMET_(?!VERSION)(\w+) (-?\d+)", HEADER)}
    of_checker = range(30, 33)
    assert {name: value for name, value in defined.items() if value not in of_checker} == varmet.Status.__members__


def test_the_signatures_are_the_headers():
    numbers = {"int32_t": c.c_int32, "int64_t": c.c_int64, "double": c.c_double}
    for name, (_, arguments) in SIGNATURES.items():
        declared = re.search(rf"varmet_{name}\(([^)]*)\);", HEADER)[1].split(",")
        expected = [None if "*" in it else numbers.get(it.split()[0]) for it in declared if it != "void"]
        assert [it if it in numbers.values() else None for it in arguments] == expected, name


def test_the_version_is_the_librarys():
    assert importlib.metadata.version("varmet") == varmet.__version__
