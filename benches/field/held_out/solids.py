"""Solids and model particles of other kinds than the tuning half's. The seed draws the defects and the start."""

import warnings
from typing import Any

import numpy as np
from ase.build import bulk, fcc211, nanotube
from ase.calculators.emt import EMT
from ase.cluster import Decahedron
from matscipy.calculators.manybody import Manybody
from matscipy.calculators.manybody.explicit_forms import tersoff_brenner

from ..energies import solid
from ..problem import Array, Atoms, Evaluation, Family, Problem


def tersoff() -> Any:
    # matscipy leaves entries unset that it then discards.
    warnings.filterwarnings("ignore", "'where' used without 'out'")
    return Manybody(**tersoff_brenner.TersoffBrenner(tersoff_brenner.Tersoff_PRB_39_5566_Si_C))


def tube(seed: int) -> Problem:
    """A squashed carbon nanotube, periodic along its axis alone, under Tersoff's potential."""
    atoms = nanotube(5 + seed % 3, 5 + seed % 3, length=5, bond=1.46, vacuum=6)
    atoms.positions[:, 0] -= 0.06 * (atoms.positions[:, 0] - atoms.positions[:, 0].mean())
    return solid(atoms, tersoff(), seed, 0.04)


def carbide(seed: int) -> Problem:
    """Silicon carbide in a slanted cell, with two pairs of atoms on each other's sites."""
    atoms = bulk("SiC", "zincblende", 4.32).repeat((4, 4, 3))
    for site in 2 * np.random.default_rng(seed).choice(len(atoms) // 2, 2, replace=False):
        atoms.numbers[[site, site + 1]] = atoms.numbers[[site + 1, site]]
    return solid(atoms, tersoff(), seed, 0.04)


def interstitial(seed: int) -> Problem:
    """A metal crystal in which two atoms share one site."""
    atoms = bulk(("Ni", "Al", "Pd")[seed % 3], cubic=True).repeat(3)
    atoms.append(atoms[0])
    atoms.positions[[0, -1], 0] += np.array([-0.3, 0.3]) * atoms.cell[0, 0] / 3
    return solid(atoms, EMT(), seed, 0.03)


def steps(seed: int) -> Problem:
    """A stepped surface of gold with some copper, whose lower third is frozen."""
    atoms = fcc211("Au", (6, 3, 4), vacuum=7)
    atoms.numbers[np.random.default_rng(seed).random(len(atoms)) < 0.2] = 29
    return solid(atoms, EMT(), seed, 0.05, atoms.positions[:, 2] < np.quantile(atoms.positions[:, 2], 1 / 3))


def morse_particles(start: Array, sizes: Array, steepness: float) -> Problem:
    """Each pair is at rest at the mean of its sizes."""
    rest, others = (sizes[:, None] + sizes) / 2, 1 - np.eye(sizes.size)

    def objective(x: Array) -> Evaluation:
        gaps = x.reshape(-1, 1, 3) - x.reshape(-1, 3)
        lengths = np.linalg.norm(gaps, axis=2) + np.eye(sizes.size)
        decay = others * np.exp(steepness * (1 - lengths / rest))
        slopes = 2 * steepness * decay * (1 - decay) / rest
        return np.sum(decay * (decay - 2)) / 2, np.einsum("ij,ijk->ik", slopes / lengths, gaps).ravel()

    return Problem(objective, start.ravel(), tolerance=1e-4, atoms=Atoms(None, 0))


def decahedron(seed: int) -> Problem:
    """75 sticky particles with five twin planes."""
    sites = Decahedron("Cu", 2, 2, 1, latticeconstant=np.sqrt(2)).positions
    return morse_particles(sites + np.random.default_rng(seed).normal(0, 0.05, sites.shape), np.ones(len(sites)), 10)


def glass(seed: int) -> Problem:
    """80 soft particles of two sizes, quenched from a random packing."""
    random, places = np.random.default_rng(seed), np.zeros((1, 3))
    while len(places) < 80:
        place = random.uniform(-2.6, 2.6, 3)
        if np.linalg.norm(place) < 2.6 and np.linalg.norm(places - place, axis=1).min() > 0.85:
            places = np.r_[places, [place]]
    return morse_particles(places, random.choice([0.9, 1.1], len(places)), 4)


SOLIDS: Family = {f.__name__: f for f in (tube, carbide, interstitial, steps)}
CLUSTERS: Family = {f.__name__: f for f in (decahedron, glass)}
