"""Run where only NumPy and varmet are installed."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from problems import rosenbrock

assert not find_spec("scipy")
matrix = np.random.default_rng(0).normal(size=(300, 300))
square = matrix @ matrix
threads = set(Path("/proc/self/task").iterdir())

import varmet  # noqa: E402

assert set(Path("/proc/self/task").iterdir()) == threads
for kernels in ("fused", "blas"):
    result = varmet.minimize(rosenbrock, np.zeros(100), jac=True, bounds=[(None, 2)], kernels=kernels)
    assert result.success
    assert np.allclose(result.x, 1, atol=1e-3)
    assert np.allclose(result.hess_inv @ result.jac, result.hess_inv.todense() @ result.jac)
assert np.array_equal(matrix @ matrix, square)
mapped = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
assert all("site-packages" in path for path in mapped if "blas" in path)
