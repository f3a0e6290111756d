"""The picture and the costs of docs/atoms.md. The field problems have its counts of evaluations."""

import ctypes
import re
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from ..pages import table
from ..pictures import draw_forces
from ..places import OUTPUT
from ..solvers import LIBVARMET
from .plan import Plan, Regions

EXAMPLE = OUTPUT.parent / "c_examples/xtb"
LABELS = {"auto": "auto", "set_atoms": "auto after set_atoms"}
EVALUATE, NEW_ITERATE, CONVERGED = 1, 2, 10
SHAKE = 0.1
SPRING_REACH = 1.75

# An atomic number, the lattice vectors in angstrom, and the sites in their basis.
FCC = (np.ones((3, 3)) - np.eye(3)) / 2
LATTICES: dict[str, tuple[int, Any, Any]] = {
    "Graphene flake": (6, 2.46 * np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 0]]), [0, 1 / 3]),
    "Copper crystal": (29, 3.61 * FCC, [0]),
    "Silicon crystal": (14, 5.43 * FCC, [0, 1 / 4]),
}
# A lattice, its cells along each vector, whether steps may be curved, and the most iterations.
CASES = [
    ("Graphene flake", (10, 5, 1), True, 40),
    ("Graphene flake", (10, 5, 1), False, 40),
    ("Graphene flake", (25, 20, 1), True, 20),
    ("Copper crystal", (25, 20, 20), True, 6),
    ("Copper crystal", (50, 50, 40), True, 6),
    ("Silicon crystal", (25, 20, 10), True, 6),
    ("Silicon crystal", (50, 40, 25), True, 6),
]


def peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def strains(sites: Any) -> Any:
    """J, for springs of energy |J u|^2 / 2 between neighbours. Those beyond the nearest are weaker."""
    tree = KDTree(sites)
    nearest = tree.query(sites[0], 2)[0][1]
    pairs = tree.query_pairs(SPRING_REACH * nearest, output_type="ndarray")
    bonds = (sites[pairs[:, 1]] - sites[pairs[:, 0]]) / nearest
    weighted = bonds / np.linalg.norm(bonds, axis=1, keepdims=True) ** 3
    columns = 3 * pairs[:, :, None] + np.arange(3)
    entries = np.hstack([-weighted, weighted]).ravel(), columns.ravel(), 6 * np.arange(len(pairs) + 1)
    return csr_matrix(entries, shape=(len(pairs), sites.size))


def cost(name: str, cells: tuple[int, int, int], curved: bool, iterations: int) -> list[object]:
    """The solver's time hardly depends on the energy, as long as its model fits well enough to be kept."""
    number, vectors, basis = LATTICES[name]
    sites = np.concatenate([(np.array(list(product(*map(range, cells)))) + site) @ vectors for site in basis])
    cell = np.array(cells)[:, None] * vectors * name.endswith("crystal")
    x = (sites + np.random.default_rng(0).uniform(-SHAKE, SHAKE, sites.shape)).ravel()
    numbers, f, g = np.full(len(sites), number, np.int32), np.zeros(1), np.zeros_like(x)

    jacobian = strains(sites)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    library: Any = ctypes.CDLL(str(LIBVARMET))
    solver, before, seconds = ctypes.c_void_p(), peak_megabytes(), 0.0
    statuses = [
        library.varmet_create(ctypes.c_int64(x.size), b"auto", ctypes.byref(solver)),
        library.varmet_set_atoms(solver, ctypes.c_int64(len(sites)), numbers.ctypes, ctypes.c_double(1), cell.ctypes),
        library.varmet_set_int(solver, b"curved_steps", ctypes.c_int64(curved)),
    ]
    if any(statuses):
        raise SystemExit(f"varmet refused {name}")
    status, done = EVALUATE, 0
    while done < iterations and status != CONVERGED:
        if status == EVALUATE:
            strain = jacobian @ (x - sites.ravel())
            f[0], g[:] = strain @ strain / 2, jacobian.T @ strain
        start = time.process_time()
        status = library.varmet_step(solver, x.ctypes, f.ctypes, g.ctypes)
        seconds += time.process_time() - start
        done += status == NEW_ITERATE
        if status not in (EVALUATE, NEW_ITERATE, CONVERGED):
            raise SystemExit(f"{name} ended early, with the status {status}")
    label = name if curved else f"{name}, `curved_steps` off"
    return [label, f"{len(sites):,}", f"{1e3 * seconds / done:.1f}", f"{peak_megabytes() - before:.0f}"]


def atoms(plan: Plan) -> Regions:
    lines = subprocess.check_output([EXAMPLE], text=True).splitlines()
    records = [words for words in map(str.split, lines) if words[0] in LABELS]
    forces = {label: [float(words[-1]) for words in records if words[0] == key] for key, label in LABELS.items()}
    draw_forces(plan.picture("atoms"), forces)

    rows = []
    for case in CASES[:2] if plan.quick else CASES:
        with ProcessPoolExecutor(1) as process:  # for a peak of memory of its own
            rows.append(process.submit(cost, *case).result())
    yield "atoms-cost", table(["Structure", "Atoms", "Time per iteration (ms)", "Memory (MB)"], rows)
