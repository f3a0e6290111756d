//! Forces and stresses that are not those of the energy, and bad input.

use super::crystals::*;
use varmet::{Atoms, ErrorKind, Solver, Status};

fn starts() -> [(Crystal, &'static str); 3] {
    [(Crystal::alloy(), ""), (Crystal::rutile().spoiled(), "pressure=0.3"), (Crystal::copper(3.9), "")]
}

#[test]
fn under_a_pulay_stress_the_slopes_lead_as_fast() {
    for ((start, options), [pulay, jumps]) in
        starts().iter().flat_map(|it| [[0.02, 0.0], [-0.02, 0.0], [0.03, 0.01]].map(|fault| (it, fault)))
    {
        let (mut crystal, mut solver, clean) = (start.clone(), start.solver(options), start.path(options));
        let spoil = |crystal: &mut Crystal, _: &mut Solver| {
            crystal.energy += jumps * (1e4 * crystal.volume()).sin() - pulay * crystal.volume();
        };
        assert_eq!(crystal.run(&mut solver, spoil), Ok(Status::Converged), "{}", solver.message());
        assert!(solver.message().contains("Pulay") && solver.get_int("by_slopes_from").unwrap() >= 0);
        assert!(
            solver.get_int("evaluations").unwrap() <= (1.3 * clean.len() as f64) as i64,
            "{}: {}",
            clean.len(),
            solver.message()
        );
        assert!((crystal.volume() / clean.last().unwrap().volume() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn a_wrong_sign_or_unit_is_named() {
    for (start, options) in &starts()[..2] {
        for (on_forces, on_stress, cause) in [
            (1.0, -1.0, "The stress has the wrong sign:"),
            (-1.0, 1.0, "The forces have the wrong sign:"),
            (1.0, 160.2, "The stress has the wrong unit"),
            (1.0, -1602.0, "The stress has the wrong sign and unit"),
            (1.0, 1.0 / 27.2, "The stress has the wrong unit"),
            (23.06, 1.0, "The forces have the wrong unit"),
            (0.529, 1.0, "The forces have the wrong unit"),
        ] {
            let (mut crystal, mut solver) = (start.clone(), start.solver(options));
            let status = crystal.run(&mut solver, |crystal, _| {
                crystal.forces.iter_mut().for_each(|force| *force *= on_forces);
                crystal.stress.as_flattened_mut().iter_mut().for_each(|stress| *stress *= on_stress);
            });
            let message = solver.message();
            assert!(status == Ok(Status::GradientSuspect) && message.contains(cause), "{cause} {message}");
            assert!(
                message.matches("wrong").count() == 1 && solver.get_int("evaluations").unwrap() <= 15,
                "{message}"
            );
            if let Some((_, rest)) = message.split_once("by a factor of about ") {
                let factor: f64 = rest.split(':').next().unwrap().parse().unwrap();
                assert!((factor / f64::abs(on_forces * on_stress)).ln().abs() < 0.35, "{message}");
            }
            assert_eq!(crystal.energy, crystal.clone().enthalpy(0.0));
        }
    }
}

#[test]
fn rounded_energies_are_not_taken_for_a_mistake() {
    let roundings: [fn(f64) -> f64; 3] = [
        |energy| (1e4 * energy).round() / 1e4,
        |energy| (1e2 * energy).round() / 1e2,
        |energy| f64::from((energy - 1.8e5) as f32),
    ];
    for ((start, options), rounded) in starts().iter().flat_map(|it| roundings.map(|rounded| (it, rounded))) {
        let (mut crystal, mut solver) = (start.clone(), start.solver(options));
        let status = crystal.run(&mut solver, |crystal, _| crystal.energy = rounded(crystal.energy));
        assert!(
            status == Ok(Status::Converged) && !solver.message().contains("the wrong"),
            "{}",
            solver.message()
        );
    }
}

#[test]
fn a_pulay_stress_is_found_beside_the_energy_of_all_electrons() {
    let (mut crystal, mut solver) = (Crystal::alloy(), Crystal::alloy().solver(""));
    let status = crystal.run(&mut solver, |crystal, _| crystal.energy -= 2e7 + 0.02 * crystal.volume());
    assert!(status == Ok(Status::Converged) && solver.message().contains("Pulay"), "{}", solver.message());
}

#[test]
fn a_cell_that_collapses_is_not_relaxed() {
    let mut crystal = Crystal::copper(3.7);
    let mut solver =
        Solver::relaxation(Atoms::new(&crystal.numbers).angstrom(1.0).cell(crystal.cell)).unwrap();
    solver
        .set("cell_freedom", "volume")
        .and(solver.set("pressure", 1.3))
        .and(solver.set("force_tolerance", 0.01))
        .unwrap();
    let mut status = Status::Evaluate;
    while !status.is_final() {
        let soft_core = (-crystal.volume() / 4.0).exp();
        (crystal.energy, crystal.stress) =
            (5.0 * soft_core, IDENTITY.map(|row| row.map(|it| -1.25 * soft_core * it)));
        status = solver.relax(crystal.arrays()).unwrap();
    }
    assert!(status == Status::Unbounded && solver.message().contains("collapsed"), "{}", solver.message());
}

#[test]
fn an_ideal_crystal_in_a_fixed_cell_is_relaxed_at_once() {
    let mut crystal = Crystal::copper(3.7);
    let mut solver =
        Solver::relaxation(Atoms::new(&crystal.numbers).angstrom(1.0).cell(crystal.cell)).unwrap();
    assert_eq!(crystal.run(&mut solver, |crystal, _| crystal.forces[0] += 1e-15), Ok(Status::Converged));
    assert_eq!(solver.get_int("evaluations"), Ok(1));
}

#[test]
fn in_a_fixed_cell_forces_in_another_unit_still_lead_to_the_minimum() {
    let start = Crystal::alloy();
    let (mut crystal, mut solver) = (start.clone(), start.solver("cell_freedom=none"));
    let status = crystal.run(&mut solver, |crystal, _| crystal.energy *= 27.2);
    assert!(
        status == Ok(Status::Converged) && solver.message().contains("wrong unit"),
        "{}",
        solver.message()
    );
    assert!(largest_gap(&crystal.positions, &start.relaxed("cell_freedom=none").positions) < 1e-5);
}

#[test]
fn a_failed_evaluation_is_stepped_back_from_and_gradient_only_needs_no_energy() {
    let (start, end) = (Crystal::alloy(), Crystal::alloy().relaxed(""));
    type Fault = fn(&mut Crystal, i64);
    let faults: [(&str, Fault); 3] = [
        ("", |crystal, count| crystal.energy += if count == 3 { f64::NAN } else { 0.0 }),
        ("", |crystal, count| crystal.stress[0][1] += if count == 3 { f64::INFINITY } else { 0.0 }),
        ("gradient_only=on", |crystal, _| crystal.energy = f64::NAN),
    ];
    for (options, spoil) in faults {
        let mut crystal = start.clone();
        let after = |crystal: &mut Crystal, solver: &mut Solver| {
            spoil(crystal, solver.get_int("evaluations").unwrap())
        };
        assert_eq!(crystal.run(&mut start.solver(options), after), Ok(Status::Converged));
        assert!(largest_gap(&crystal.positions, &end.positions) < 1e-5);
    }
}

#[test]
fn bad_input_is_refused_with_its_cause_and_harms_nothing() {
    use ErrorKind::*;
    let start = Crystal::alloy();
    type Spoil = fn(&mut Crystal);
    // The spoiling comes after so many calls.
    let cases: [(usize, Spoil, ErrorKind, &str); 10] = [
        (0, |it| it.positions[4] = f64::NAN, NonFiniteStart, "position of atom 2"),
        (0, |it| it.cell[1] = it.cell[0], BadArgument, "singular"),
        (0, |it| it.cell[2] = [0.0; 3], BadArgument, "Vector 3 of the cell is zero"),
        (0, |it| it.forces.truncate(6), BadArgument, "forces has 6 entries, but there are 8 atoms"),
        (1, |it| it.energy = f64::NAN, NonFiniteStart, "energy is NaN"),
        (1, |it| it.forces[23] = f64::INFINITY, NonFiniteStart, "force of atom 8"),
        (1, |it| it.stress[2][0] = f64::NAN, NonFiniteStart, "stress"),
        (1, |it| it.stress = [[0.0; 3]; 3], BadArgument, "stress is exactly zero"),
        (2, |it| it.cell.swap(0, 1), BadArgument, "Vector 1 of the cell is no longer"),
        (2, |it| it.cell[1][1] = f64::NAN, BadArgument, "Vector 2 of the cell is no longer"),
    ];
    for (calls, spoil, kind, cause) in cases {
        let (mut crystal, mut solver) = (start.clone(), start.solver(""));
        for _ in 0..calls {
            solver.relax(crystal.arrays()).unwrap();
            crystal.evaluate();
        }
        let mut spoiled = crystal.clone();
        spoil(&mut spoiled);
        let before = format!("{spoiled:?}");
        let error = solver.relax(spoiled.arrays()).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{cause}: {error}");
        assert_eq!(format!("{spoiled:?}"), before);
        assert_eq!(crystal.path_of(&mut solver).pop(), start.path("").pop());
    }
}

#[test]
fn what_does_not_suit_a_relaxation_is_refused() {
    let refusal = |result: varmet::Result<()>, cause: &str| {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}")
    };
    let (mut sheet, mut alloy) = (Crystal::sheet(), Crystal::alloy());
    refusal(
        sheet.solver("cell_freedom=xx,xz").relax(sheet.arrays()).map(drop),
        "has xz, but the cell is not periodic",
    );
    let mut molecule = Solver::relaxation(Atoms::new(&alloy.numbers)).unwrap();
    molecule.set("cell_freedom", "volume").unwrap();
    refusal(molecule.relax(alloy.arrays()).map(drop), "created without a cell");
    refusal(Solver::relaxation(Atoms::new(&[])).map(drop), "at least one atom");

    let mut solver = alloy.solver("");
    refusal(solver.set("pressure", f64::NAN), "finite");
    refusal(solver.set("cell_freedom", ""), "such as xx,yy,xy");
    refusal(solver.set_atoms(Atoms::unknown(8)), "has its atoms already");
    refusal(solver.freeze_atoms(Some(&[true; 8])), "frozen has 8 entries");
    solver.freeze_atoms(Some(&[true; 24])).unwrap();
    refusal(solver.set_bounds(Some(&[0.0; 24]), None), "bounds and frozen atoms");
    alloy.run(&mut solver, |_, _| {}).unwrap();
    refusal(solver.freeze_atoms(None), "once the solve has started");
    refusal(solver.apply_inverse_hessian(&mut [0.0; 24]), "only if its cell is fixed");
}
