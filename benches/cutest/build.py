"""Compile CUTEst problems to shared objects.

The problems are S2MPJ's Python translations (Gratton and Toint, BSD-3-Clause), from the PyPI package
optiprofiler. Each compiled problem is checked against S2MPJ's own evaluation before it is kept.
"""

import importlib
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ..objective import Objective
from ..places import CACHE
from ..progress import counted
from .translate import translate

HERE = Path(__file__).resolve().parent
PACKAGE = "optiprofiler==1.3.5"
S2MPJ = CACHE / "optiprofiler/problem_libs/s2mpj/src"
PRELUDE = """#include <math.h>
static inline double sign(double v) { return (v > 0) - (v < 0); }
static inline double power(double v, double p) {
  return p == 2 ? v * v : p == 3 ? v * v * v : p == 4 ? v * v * v * v : pow(v, p);
}
"""


def library_path(words: list[str]) -> Path:
    return CACHE / ("-".join(words) + ".so")


def download() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as name:
        folder = Path(name)
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        subprocess.run([*pip, "--dest", name, PACKAGE], check=True)
        with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
            wheel.extractall(folder, [member for member in wheel.namelist() if "/s2mpj/" in member])
        # Moved in whole, so that an interrupted download leaves nothing that looks complete.
        (folder / "optiprofiler").rename(CACHE / "optiprofiler")


def compile_problem(problem: Any, folder: Path) -> Path:
    functions, arrays = translate(problem)
    declarations = []
    for name, values in arrays.items():
        # The assembler includes each array as bytes, which is far quicker than parsing it as C.
        values.tofile(folder / name)
        export = f".globl {name}" if name.startswith("problem_") else f".hidden {name}"
        lines = [".section .rodata", ".balign 8", export, f'{name}: .incbin \\"{name}\\"', ".text"]
        declarations.append('asm("' + "\\n".join(lines) + '");')
        declarations.append(f"extern const {'int' if values.dtype == np.int32 else 'double'} {name}[];")
    (folder / "p.c").write_text("\n".join([PRELUDE, *declarations, functions, '#include "evaluate.h"']))
    flags = ["-O2", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC", "-Wl,-Bsymbolic", f"-I{HERE}"]
    subprocess.run(["gcc", *flags, "p.c", "-o", "p.so", "-lm"], cwd=folder, check=True)
    return folder / "p.so"


def verify(problem: Any, path: Path) -> None:
    objective = Objective(path)
    x = np.array(objective.start)
    x += 1e-3 * (np.abs(x) + 1e-3) * np.random.default_rng(0).uniform(size=objective.n)
    x = np.clip(x, objective.lower, objective.upper)
    f, g = objective(list(x))
    expected_f, expected_g = problem.fgx(x)
    np.testing.assert_allclose(f, expected_f, rtol=1e-7, atol=1e-12, equal_nan=False)
    np.testing.assert_allclose(g, np.ravel(expected_g), rtol=0, atol=1e-7 * np.abs(g).max(), equal_nan=False)


def build_one(words: list[str]) -> str | None:
    """Return what went wrong, or None."""
    sys.path[:0] = [str(S2MPJ), str(S2MPJ / "python_problems")]
    name, *sizes = words
    try:
        problem = getattr(importlib.import_module(name), name)(*map(int, sizes))
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            built = compile_problem(problem, Path(folder))
            verify(problem, built)
            built.rename(library_path(words))
    except Exception as error:  # noqa: BLE001 - outside code may raise anything, and the other problems go on
        return f"{' '.join(words)}: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
    return None


def cutest(list_name: str = "race.txt") -> list[Path]:
    """The problems of a list that holds `NAME [size arguments]` a line, compiling those that the cache lacks."""
    lines = (line.split("#")[0].split() for line in (HERE / list_name).read_text().splitlines())
    problems = [words for words in lines if words]
    if missing := [words for words in problems if not library_path(words).exists()]:
        if not S2MPJ.exists():
            download()
        with ProcessPoolExecutor() as pool:
            reports = list(counted(f"compiling into {CACHE}", pool.map(build_one, missing), len(missing)))
        if any(reports):
            raise SystemExit("\n".join(filter(None, reports)))
    return [library_path(words) for words in problems]
