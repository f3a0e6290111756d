"""Molecules of other kinds than the tuning half's, most under other energies. The seed draws the molecule and start."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ase.collections import g2
from openmm import app
from rdkit import Chem
from rdkit.Chem import AllChem

from ..energies import classical, mmff94, molecular_mechanics, tight_binding, uff
from ..problem import Array, Family, Problem

UNDER_MMFF94 = {
    "macrocycle": ("C1COCCOCCOCCOCCOCCO1", "O=C1CCCCCCCCCCCCCC(C)C1", "O=C1CNC(=O)CNC(=O)CNC(=O)CNC(=O)CN1"),
    "sugar": (
        "OCC1OC(OC2(CO)OC(CO)C(O)C2O)C(O)C(O)C1O",
        "OCC1OC(OC2C(CO)OC(O)C(O)C2O)C(O)C(O)C1O",
        "CC(=O)NC1C(O)OC(CO)C(O)C1O",
    ),
    "ion": ("CC(=O)OCC[N+](C)(C)C", "[NH3+]CCCCC([NH3+])C(=O)[O-]", "C[N+](C)(C)CC(O)CC(=O)[O-]"),
}
UNDER_UFF = {
    "cage": ("C1C2CC3CC1CC(C2)C3C12CC3CC(CC(C3)C1)C2", "CC12CCC3C(CCC4CC(O)CCC34C)C1CCC2O", "CC1(C)C2CCC1(C)C(=O)C2"),
    "lipid": ("CCCCCCCCC=CCCCCCCCC(=O)O", "CCCCCCCC(=O)OCC(O)COC(=O)CCCCCCC", "CC(C)=CCCC(C)=CCCC(C)=CCO"),
    "main_group": ("C[Si](C)(C)O[Si](C)(C)O[Si](C)(C)C", "c1ccccc1P(c1ccccc1)c1ccccc1", "CCOB(OCC)c1ccc(Br)cc1"),
    "rod": ("N#Cc1ccc(cc1)-c1ccc(CCCCC)cc1", "c1ccccc1C#Cc1ccc(cc1)C#Cc1ccccc1", "c1ccsc1-c1ccc(s1)-c1cccs1"),
}
AMINO_ACIDS = "AGSTVLNQFYMP"
# The metal's atomic number, its distance from carbon in angstrom, and the directions of the ligands.
CARBONYLS = (
    (24, 1.91, np.r_[np.eye(3), -np.eye(3)]),
    (28, 1.83, np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)),
    (26, 1.81, np.array([[0, 0, 1], [0, 0, -1], [1, 0, 0], [-0.5, 0.866, 0], [-0.5, -0.866, 0]])),
)


def embedded(skeleton: Any, seed: int) -> Any:
    molecule = Chem.AddHs(skeleton)
    if AllChem.EmbedMolecule(molecule, randomSeed=seed + 1) != 0:
        raise LookupError(Chem.MolToSmiles(skeleton))
    return molecule


def one_of(choices: tuple[str, ...], force_field: Any, seed: int) -> Problem:
    return classical(embedded(Chem.MolFromSmiles(choices[seed % len(choices)]), seed), force_field)


def peptide(seed: int) -> Problem:
    sequence = "".join(np.random.default_rng(seed).choice(list(AMINO_ACIDS), 4))
    return classical(embedded(Chem.MolFromSequence(sequence), seed), mmff94)


def rattled(positions: Array, seed: int, deviation: float) -> Array:
    return positions + np.random.default_rng(seed).normal(0, deviation, positions.shape)


def small(k: int, seed: int) -> Problem:
    """A closed-shell molecule of the G2 set, far from its minimum, under GFN1-xTB."""
    chosen = [atoms for atoms in g2 if len(atoms) >= 7 and not atoms.get_initial_magnetic_moments().any()]
    atoms = chosen[np.random.default_rng([k, seed]).integers(len(chosen))]
    return tight_binding(atoms.numbers, rattled(atoms.positions, seed, 0.1), "GFN1-xTB")


def carbonyl(seed: int) -> Problem:
    """A metal complex, whose ligands are straight."""
    metal, bond, directions = CARBONYLS[seed % len(CARBONYLS)]
    numbers = np.repeat([metal, 6, 8], [1, len(directions), len(directions)])
    positions = np.r_[np.zeros((1, 3)), bond * directions, (bond + 1.15) * directions]
    return tight_binding(numbers, rattled(positions, seed, 0.06), "GFN2-xTB")


def droplet(seed: int) -> Problem:
    """Thirty flexible TIP3P waters, cut from the liquid."""
    file = app.PDBFile(str(Path(app.__file__).parent / "data/tip3p.pdb"))
    model, oxygens = app.Modeller(file.topology, file.positions), file.getPositions(asNumpy=True)._value[::3]
    centre = oxygens.mean(0) + np.random.default_rng(seed).uniform(-0.6, 0.6, 3)
    residues = list(model.topology.residues())
    model.delete([residues[k] for k in np.argsort(np.linalg.norm(oxygens - centre, axis=1))[30:]])
    return molecular_mechanics(model, app.ForceField("tip3p.xml").createSystem(model.topology, rigidWater=False), seed)


MOLECULES: Family = {
    **{name: partial(one_of, choices, mmff94) for name, choices in UNDER_MMFF94.items()},
    **{name: partial(one_of, choices, uff) for name, choices in UNDER_UFF.items()},
    **{f"small-{k}": partial(small, k) for k in range(3)},
    **{f.__name__: f for f in (peptide, carbonyl, droplet)},
}
