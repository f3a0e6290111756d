"""The contestants."""

import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

from .places import LEGACY, RELEASE

LIBVARMET = RELEASE / "libvarmet.so"


@dataclass(frozen=True)
class Solver:
    label: str
    kind: str  # which adapter of runner/solvers.c drives it
    library: Path
    settings: tuple[str, ...] = ()
    memory: int = 10
    legacy_method: str | None = None  # VARMET_METHOD, for a drop-in library
    without: str = ""  # VARMET_WITHOUT, for a library with the feature `ablation`

    @property
    def plain_label(self) -> str:
        return self.label.replace("`", "")

    def with_memory(self, memory: int) -> "Solver":
        return replace(self, label=f"{self.label}, memory {memory}", memory=memory)


def varmet(method: str, **options: float | str) -> Solver:
    settings = (method, *(f"{name}={value}" for name, value in options.items()))
    return Solver(f"`{' '.join(settings)}`", "varmet", LIBVARMET, settings)


def installed(name: str) -> Path:
    """A system library by its path, so that the search path cannot put our replacement in its place."""
    return Path(subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip())


LBFGSB = Solver("L-BFGS-B 3.0", "setulb", installed("liblbfgsb.so.0"))
LIBLBFGS = Solver("libLBFGS", "liblbfgs", installed("liblbfgs.so.0"))
PLIS = Solver("NLopt's PLIS", "plis", installed("libnlopt.so.0"))
PEERS = [LBFGSB, LIBLBFGS, PLIS]
FLOOR = Solver("floor", "floor", LIBVARMET)

MAIN = AUTO, LBFGS, OUR_LBFGSB, LRHB = [varmet(method) for method in ("auto", "lbfgs", "lbfgsb", "lrhb")]
OTHERS = [
    varmet(method)
    for method in (
        *("lbfgs-two-loop", "lbfgs-compact", "broyden", "lbfgs-biggs", "mbfgs", "mmsr1", "mmbfgs"),
        *("cg", "frscg", "lmsd", "abbmin", "rh", "lrh"),
    )
]
QUADRATIC_ONLY = varmet("lmsd-quadratic")

DROP_IN_SETULB = Solver("drop-in `setulb_`", "setulb", LEGACY / "liblbfgsb.so.0")
DROP_IN_AUTO = replace(DROP_IN_SETULB, label="drop-in `setulb_`, `VARMET_METHOD=auto`", legacy_method="auto")
DROP_IN_LIBLBFGS = Solver("drop-in libLBFGS", "liblbfgs", LEGACY / "liblbfgs.so.0")

# The on/off options that only `auto` has. The ablation switches each off in turn.
AUTO_INGREDIENTS = (
    "learned_diagonal",
    "full_base",
    "conjugate_pairs",
    "biggs_factor",
    "first_step_from_f",
    "patient_restarts",
)
