"""Where things are. The Makefile sets the variables; the defaults serve a plain checkout."""

import os
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
DOCS = ROOT / "docs"
OUTPUT = Path(os.environ.get("BENCH_OUTPUT", ROOT / "build/bench"))
RELEASE = Path(os.environ.get("BENCH_RELEASE", ROOT / "target/release"))
LEGACY = Path(os.environ.get("BENCH_LEGACY", ROOT / "build/legacy"))
ABLATION = Path(os.environ.get("BENCH_ABLATION", ROOT / "build/ablation/release"))
DIFFERENTIAL = Path(os.environ.get("BENCH_DIFFERENTIAL", ROOT / "build/tests/differential"))
CACHE = Path(os.environ.get("CUTEST_CACHE", Path.home() / ".cache/varmet-cutest"))
FIELD_CACHE = Path(os.environ.get("FIELD_CACHE", Path.home() / ".cache/varmet-field/races"))
RUNNER = OUTPUT / "run"
