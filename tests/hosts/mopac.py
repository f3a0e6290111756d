"""mopac.py MOPAC LIBRARY: MOPAC, unchanged, relaxes ten drugs with its own L-BFGS-B and with LIBRARY preloaded."""

import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from rdkit import Chem
from rdkit.Chem import rdDistGeom

GNORM = 0.5
MOST_MISSES = 1
LARGEST_SHARE_OF_CYCLES = 0.25

DRUGS = {
    "aspirin": "CC(=O)Oc1ccccc1C(=O)O",
    "paracetamol": "CC(=O)Nc1ccc(O)cc1",
    "caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "ibuprofen": "CC(C)Cc1ccc(cc1)C(C)C(=O)O",
    "nicotine": "CN1CCCC1c1cccnc1",
    "naproxen": "COc1ccc2cc(ccc2c1)C(C)C(=O)O",
    "lidocaine": "CCN(CC)CC(=O)Nc1c(C)cccc1C",
    "diazepam": "CN1C(=O)CN=C(c2ccccc2)c2cc(Cl)ccc12",
    "propranolol": "CC(C)NCC(O)COc1cccc2ccccc12",
    "sulfamethoxazole": "Cc1cc(NS(=O)(=O)c2ccc(N)cc2)no1",
}


@dataclass
class Relaxation:
    cycles: int
    gradient_norm: float
    heat: float
    """Of formation, in kcal/mol."""

    def __str__(self) -> str:
        return f"{self.cycles:5} cycles to |g| = {self.gradient_norm:5.2f} and {self.heat:8.2f} kcal/mol"


def input_of(smiles: str) -> str:
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    rdDistGeom.EmbedMolecule(molecule, randomSeed=1)
    atoms = Chem.MolToXYZBlock(molecule).split("\n", 2)[2]
    return f"PM7 LBFGS GNORM={GNORM}\n\n\n{atoms}"


def relax(mopac: str, job: str, **variables: str) -> Relaxation:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "drug.mop").write_text(job)
        environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **variables}
        subprocess.run([mopac, "drug.mop"], cwd=folder, env=environment, check=True, capture_output=True)
        output = Path(folder, "drug.out").read_text()
    cycles = re.findall(r"CYCLE: *(\d+).*GRAD\.: *(\S+) +HEAT: *(\S+)", output)
    return Relaxation(int(cycles[-1][0]), float(cycles[-1][1]), float(cycles[-1][2]))


def main(mopac: str, library: str) -> None:
    own_cycles = our_cycles = misses = 0
    for name, smiles in DRUGS.items():
        job = input_of(smiles)
        own, ours = relax(mopac, job), relax(mopac, job, LD_PRELOAD=library, VARMET_STRUCTURE="detect")
        print(f"{name:17} alone {own}; preloaded {ours}", flush=True)
        own_cycles += own.cycles
        our_cycles += ours.cycles
        misses += ours.gradient_norm > GNORM
    share = our_cycles / own_cycles
    print(f"{misses} of {len(DRUGS)} miss GNORM={GNORM}, in {share:.2f} of MOPAC's own cycles.")
    sys.exit(misses > MOST_MISSES or share > LARGEST_SHARE_OF_CYCLES)


if __name__ == "__main__":
    main(*sys.argv[1:])
