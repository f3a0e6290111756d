"""Runs ASE's and SciPy's own tests, from the installed packages, with varmet in the place of BFGS and L-BFGS-B."""

import re
import sys
from pathlib import Path

import ase.optimize
import pytest
import scipy.optimize

import varmet
from varmet.ase import Varmet

ASE, SCIPY = Path(ase.__file__).parent / "test", Path(scipy.optimize.__file__).parent / "tests"
# A pattern for each file's tests.
CHOSEN = {
    ASE: {
        "optimize/test_optimizers.py": r"\[BFGS]",
        "optimize/test_nsteps.py": "",
        "optimize/test_optimize_stepwise.py": "",
        "optimize/test_optimizer_restart.py": r"\[BFGS]",
        "optimize/test_pure.py": r"\[BFGS]",
        "optimize/test_restart.py": "",
        "constraints/test_fixcom.py": "position",
        "constraints/test_fixsubsetcom.py": "position",
        "constraints/test_fixedline_fixedplane.py": "optimization",
        "constraints/test_fixbondlength_CO2_Au111.py": "",
        "constraints/test_CO2linear_Au111.py": "",
        "neb/test_COCu111.py": "",
        "neb/test_neb_tr.py": "",
    },
    SCIPY: {
        # The third reads L-BFGS-B's pairs.
        "test_lbfgsb_hessinv.py": "test_[12]",
        "test_optimize.py": "minimize_l_bfgs_b(?!_maxfun_interruption)|l-bfgs-b",
    },
}
# These compare the words of SciPy's messages.
LEFT_OUT = "test_minimize_invalid_bounds|test_all_bounds_equal"
uses = []


class BFGS(Varmet):
    def __init__(self, *arguments, **keywords):
        uses.append(self)
        super().__init__(*arguments, **keywords)


def minimize(fun, x0, args=(), method=None, *rest, original=scipy.optimize.minimize, **keywords):
    if isinstance(method, str) and method.lower() == "l-bfgs-b":
        uses.append(method := varmet.minimize)
    return original(fun, x0, args, method, *rest, **keywords)


class Selection:
    def __init__(self, folder):
        self.patterns = {folder / name: pattern for name, pattern in CHOSEN[folder].items()}

    def pytest_collection_modifyitems(self, items):
        items[:] = [it for it in items if re.search(self.patterns[it.path], it.name, re.I)]
        items[:] = [it for it in items if not re.match(LEFT_OUT, it.name)]
        assert {it.path for it in items} == self.patterns.keys()

    def pytest_runtest_teardown(self):
        uses.clear()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self):
        yield
        assert uses, "the test did not reach varmet"


if __name__ == "__main__":
    ase.optimize.BFGS, scipy.optimize.minimize = BFGS, minimize
    flags = ["--quiet", "--no-header", "--assert=plain", "-p", "no:cacheprovider"]
    sys.exit(max(pytest.main([*flags, *map(str, it.patterns)], [it]) for it in map(Selection, CHOSEN)))
