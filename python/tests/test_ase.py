import io
from pathlib import Path

import numpy as np
import pytest
from ase import constraints as fix
from ase import filters
from ase.build import add_adsorbate, bulk, fcc100, molecule
from ase.calculators.emt import EMT
from ase.cluster import Octahedron
from ase.io import read
from ase.mep import NEB, DyNEB
from ase.optimize import BFGS, RestartError
from ase.spacegroup.symmetrize import check_symmetry

import varmet
from varmet.ase import Varmet

pytestmark = pytest.mark.filterwarnings("error:Varmet")


class Counted(EMT):
    """`spoil` may change the results."""

    def __init__(self, spoil=lambda calculator: None):
        super().__init__()
        self.calls, self.spoil = 0, spoil

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.calls += 1
        self.spoil(self)


def slab(*constraints):
    atoms = fcc100("Cu", (2, 2, 2), vacuum=6)
    add_adsorbate(atoms, "C", 1.3, "hollow")
    atoms.append("O")
    atoms.positions[9] = atoms.positions[8] + [0.8, 0.4, 0.7]
    atoms.rattle(0.05, seed=1)
    atoms.calc, atoms.constraints = Counted(), constraints
    return atoms


def crystal(*constraints):
    atoms = bulk("Ni", "hcp", 2.6) * (2, 1, 1)
    atoms.numbers[0] = 13
    atoms.rattle(0.04, seed=2)
    atoms.set_cell(atoms.cell @ [[1.02, 0.01, 0], [0.01, 0.98, 0.02], [0, 0.02, 1.03]], scale_atoms=True)
    atoms.calc, atoms.constraints = Counted(), constraints
    return atoms


def band(kind=NEB, **keywords):
    first = fcc100("Al", (2, 2, 1), vacuum=4)
    add_adsorbate(first, "Au", 1.7, "hollow")
    first.constraints, first.calc = fix.FixAtoms(range(4)), EMT()
    BFGS(first, logfile=None).run(0.001)
    images = [first.copy() for _ in range(6)]
    images[-1][-1].x += first.cell[0, 0] / 2
    neb = kind(images, method="improvedtangent", climb=True, **keywords)
    neb.interpolate(apply_constraint=True)
    for k, image in enumerate(images):
        image.rattle(0.05 * (0 < k < 5), seed=k)
        image.calc = Counted()
    return neb


def relax(target, fmax=0.002, **keywords):
    optimizer = Varmet(target, logfile=None, **keywords)
    assert optimizer.run(fmax, 200)
    return optimizer


def calls(target):
    return sum(image.calc.calls for image in getattr(target, "images", target.iterimages()))


def assert_as_bfgs_but_cheaper(make):
    ours, theirs = make(), BFGS(make(), logfile=None)
    energy = relax(ours).optimizable.get_value()
    assert theirs.run(0.002, 500)
    assert energy == pytest.approx(theirs.optimizable.get_value(), abs=1e-3)
    assert calls(ours) < calls(theirs.atoms)
    return ours


HELD = {
    "FixAtoms": (lambda: fix.FixAtoms([0, 1, -7]), lambda it: it.positions[[0, 1, 3]], 0),
    "FixCartesian": (lambda: fix.FixCartesian([4, 9], (0, 0, 1)), lambda it: it.positions[[4, 9], 2], 0),
    "FixBondLengths": (lambda: fix.FixBondLengths([(8, 9), (4, 8)]), lambda it: it.get_distances(8, [4, 9]), 1e-9),
    "FixedPlane": (lambda: fix.FixedPlane([0, 8], (1, 1, 0)), lambda it: it.positions[[0, 8]] @ [1, 1, 0], 1e-12),
    "FixCom": (fix.FixCom, lambda it: it.get_center_of_mass(), 1e-12),
    "Hookean": (lambda: fix.Hookean(8, 9, 5, 1.0), lambda it: it.cell.array, 0),
}


@pytest.mark.parametrize(("constraint", "held", "tolerance"), HELD.values(), ids=HELD)
def test_a_constraint_is_honoured(constraint, held, tolerance):
    atoms = assert_as_bfgs_but_cheaper(lambda: slab(constraint()))
    assert held(atoms) == pytest.approx(held(slab()), abs=tolerance, rel=0)


def test_internal_coordinates_are_held():
    def cluster():
        atoms = Octahedron("Cu", 2)
        atoms.rattle(0.15)
        atoms.calc = Counted()
        atoms.constraints = fix.FixInternals(bonds=[[2.7, [0, 1]]], angles_deg=[[65, [0, 1, 3]]])
        atoms.set_positions(atoms.positions.copy())
        return atoms

    atoms = assert_as_bfgs_but_cheaper(cluster)
    assert (atoms.get_distance(0, 1), atoms.get_angle(0, 1, 3)) == pytest.approx((2.7, 65))


class Fragile(fix.FixConstraint):
    """It fails as FixBondLengths does, when a move is long."""

    def __init__(self, longest):
        self.longest = longest

    def adjust_positions(self, atoms, new):
        if abs(new - atoms.positions).max() >= self.longest:
            raise RuntimeError("Did not converge")

    def adjust_forces(self, atoms, forces):
        pass


def test_a_move_that_a_constraint_cannot_follow_is_shortened():
    relax(slab(Fragile(0.1)))
    with pytest.raises(RuntimeError, match="Did not converge"):
        relax(slab(Fragile(0)))


def test_a_calculator_without_its_free_energy_is_not_asked_at_every_step():
    atoms, plain = slab(), slab()
    atoms.calc = Counted(lambda calculator: calculator.results.pop("free_energy"))
    relax(atoms), relax(plain)
    assert atoms.calc.calls == plain.calc.calls + 1


def test_a_filter_hides_atoms():
    atoms = assert_as_bfgs_but_cheaper(lambda: filters.Filter(slab(), indices=[8, 9])).atoms
    assert np.array_equal(atoms.positions[:8], slab().positions[:8])


def keeps_volume(strain):
    return np.linalg.det(np.eye(3) + strain) - 1


CELLS = {
    "free": ({}, lambda strain: strain - strain.T),
    "pressure": ({"scalar_pressure": 0.05}, lambda strain: strain - strain.T),
    "hydrostatic": ({"hydrostatic_strain": True}, lambda strain: strain - strain[0, 0] * np.eye(3)),
    "constant volume": ({"constant_volume": True}, keeps_volume),
    "a plane": ({"mask": [1, 1, 0, 0, 0, 1]}, lambda strain: strain[2]),
    "no strain": ({"mask": [0] * 6}, lambda strain: strain),
    "a lone shear": ({"mask": [1, 0, 0, 1, 0, 0]}, lambda strain: strain[[1, 2, 0, 0], [1, 2, 1, 2]]),
    "axes at constant volume": ({"mask": [1, 1, 1, 0, 0, 0], "constant_volume": True}, keeps_volume),
}


@pytest.mark.parametrize(("keywords", "forbidden"), CELLS.values(), ids=CELLS)
def test_the_freedom_of_a_cell_is_honoured(keywords, forbidden):
    atoms = assert_as_bfgs_but_cheaper(lambda: filters.FrechetCellFilter(crystal(), **keywords)).atoms
    assert forbidden(np.linalg.solve(crystal().cell, atoms.cell) - np.eye(3)) == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore:Use FrechetCellFilter")
@pytest.mark.parametrize("kind", [filters.UnitCellFilter, filters.FrechetCellFilter, filters.ExpCellFilter])
def test_a_cell_filter_takes_the_steps_of_varmet_relax(kind):
    atoms, plain = crystal(), crystal()
    relax(kind(atoms, scalar_pressure=0.02))
    relaxation = varmet.Relaxation(plain.numbers, 1, plain.cell, cell_freedom="all", pressure=0.02)
    positions, cell = plain.get_positions(), plain.cell.array.copy()
    results = 0, np.zeros((4, 3)), np.zeros((3, 3))
    while plain.calc.calls < atoms.calc.calls:
        status, _ = relaxation.relax(positions, cell, *results)
        assert not status.is_final
        plain.cell, plain.positions = cell, positions
        results = plain.get_potential_energy(), plain.get_forces(), plain.get_stress(voigt=False)
    assert atoms.positions == pytest.approx(plain.positions, abs=1e-8)


def test_a_strain_filter_and_frozen_atoms_move_with_the_cell():
    strained, frozen = crystal(), crystal(fix.FixAtoms(range(4)))
    relax(filters.StrainFilter(strained))
    relax(filters.FrechetCellFilter(frozen))
    assert frozen.cell.cellpar() == pytest.approx(strained.cell.cellpar(), abs=0.02)
    assert frozen.get_scaled_positions(False) == pytest.approx(crystal().get_scaled_positions(False))


def test_a_symmetry_is_kept():
    def symmetric():
        atoms = (bulk("Ni", "hcp", 2.7) * (2, 2, 1))[1:]
        atoms.calc, atoms.constraints = Counted(), fix.FixSymmetry(atoms)
        return filters.FrechetCellFilter(atoms)

    atoms = assert_as_bfgs_but_cheaper(symmetric).atoms
    assert check_symmetry(atoms, 1e-9).number == check_symmetry(symmetric().atoms, 1e-9).number > 100


@pytest.mark.parametrize("make", [band, lambda: band(DyNEB, fmax=0.002)], ids=["NEB", "DyNEB"])
def test_a_band_finds_the_barrier(make):
    assert_as_bfgs_but_cheaper(make)


def test_the_log_the_trajectory_and_the_observers_have_each_step():
    atoms, log, seen = slab(), io.StringIO(), []
    with Varmet(atoms, logfile=log, trajectory="relax.traj") as optimizer:
        optimizer.attach(lambda: seen.append(atoms.get_potential_energy()))
        verdicts = list(optimizer.irun(fmax=0.01))
    assert verdicts == [False] * optimizer.nsteps + [True]
    frames = read("relax.traj", ":")
    assert [frame.get_potential_energy() for frame in frames] == seen == sorted(seen, reverse=True)
    assert [float(line.split()[3]) for line in log.getvalue().splitlines()[1:]] == pytest.approx(seen, abs=1e-6)
    before, last = (np.linalg.norm(frame.get_forces(), axis=1).max() for frame in frames[-2:])
    assert last < 0.01 <= before


def test_a_second_run_goes_on_as_one_run_would():
    once, twice = slab(), slab()
    relax(once, 1e-4)
    assert relax(twice, 0.1).run(1e-4)
    assert (twice.calc.calls, twice.positions.tolist()) == (once.calc.calls, once.positions.tolist())


@pytest.mark.parametrize("wrap", [lambda atoms: atoms, filters.FrechetCellFilter])
def test_a_restart_goes_on_as_one_run_would(wrap):
    whole = relax(wrap(crystal()), 1e-5)
    Varmet(wrap(crystal()), "state.json", None, "relax.traj").run(1e-5, steps=3)
    atoms = read("relax.traj")
    atoms.calc = EMT()
    assert 3 + relax(wrap(atoms), 1e-5, restart=Path("state.json")).nsteps == whole.nsteps
    assert atoms.positions == pytest.approx(next(whole.atoms.iterimages()).positions, abs=1e-9)


def test_a_restart_file_of_other_atoms_is_not_used_and_that_of_bfgs_is_refused():
    relax(crystal(), restart="state.json")
    assert relax(slab(), restart="state.json").nsteps == relax(slab()).nsteps
    BFGS(crystal(), restart="bfgs.json", logfile=None).run(steps=1)
    with pytest.raises(RestartError, match=r"bfgs\.json"):
        Varmet(crystal(), "bfgs.json")


def raise_energy(calculator):
    for name in ("energy", "free_energy"):
        calculator.results[name] += 5


CHANGES = {
    "rattled": lambda atoms: atoms.rattle(0.05),
    "shifted": lambda atoms: atoms.translate([3, 0, 0]),
    "strained": lambda atoms: atoms.set_cell(atoms.cell * 1.02, scale_atoms=True),
    "shortened": lambda atoms: atoms.pop(),
    "alloyed": lambda atoms: atoms.numbers.put(0, 79),
    "frozen": lambda atoms: atoms.set_constraint(fix.FixAtoms([9])),
    "another calculator": lambda atoms: setattr(atoms, "calc", Counted(raise_energy)),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_between_runs_is_heeded(change):
    atoms = slab()
    optimizer = relax(atoms, 0.1)
    change(atoms)
    fresh, before = atoms.copy(), atoms.calc.calls
    fresh.calc = Counted(atoms.calc.spoil)
    relax(fresh)
    assert optimizer.run(0.002, 200)
    assert atoms.get_potential_energy() == pytest.approx(fresh.get_potential_energy(), abs=1e-3)
    assert atoms.positions.mean(0) == pytest.approx(fresh.positions.mean(0), abs=0.1)
    assert atoms.calc.calls - before <= 1.5 * fresh.calc.calls


def test_a_run_goes_on_after_the_calculator_has_raised():
    def fail_once(calculator):
        if calculator.calls == 5:
            calculator.reset()
            raise KeyboardInterrupt

    atoms = slab()
    atoms.calc = Counted(fail_once)
    optimizer = Varmet(atoms, logfile=None)
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(0.002)
    assert optimizer.run(0.002, 50)


def test_an_energy_that_is_not_that_of_the_forces_is_ignored():
    atoms = slab()
    atoms.calc = Counted(lambda it: it.results.update(energy=it.calls, free_energy=it.calls))
    relax(atoms)
    assert EMT().get_potential_energy(atoms) == pytest.approx(relax(slab()).optimizable.get_value(), abs=1e-3)


def test_an_fmax_out_of_reach_ends_the_run_with_a_warning():
    atoms = crystal()
    with pytest.warns(RuntimeWarning, match="before it reaches fmax"):
        assert not Varmet(atoms, logfile=None).run(fmax=0, steps=2000)
    assert abs(atoms.get_forces()).max() < 1e-9


@pytest.mark.parametrize("make", [slab, band])
def test_maxstep_limits_the_move_of_each_atom(make):
    target = make()
    path = np.array([target.get_positions() for _ in Varmet(target, logfile=None, maxstep=0.03).irun(0.01, 8)])
    assert 0.015 < np.linalg.norm(np.diff(path, axis=0), axis=2).max() <= 0.03 + 1e-12


def test_a_molecule_needs_no_cell_and_nothing_is_printed(capfd):
    atoms = molecule("H2O")
    atoms.calc = EMT()
    relax(atoms, memory=5, master=True, loginterval=2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "keywords", [{"memroy": 5}, {"memory": 0}, {"maxstep": -1}, {"cell_freedom": "all"}, {"pressure": 1}]
)
def test_a_bad_keyword_is_named_before_any_evaluation(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        Varmet(slab(), **keywords)
