//! `set_atoms`. The parts of the model have tests of their own, beside their source.

pub mod systems;

use crate::allocation::{allocated_by, kept_by, with_room};
use crate::problems::*;
use std::array::from_fn;
use std::sync::Arc;
use systems::*;
use varmet::{Atoms, ErrorKind, Solver, Status};

const STEPS: [&str; 2] = ["auto", "auto curved_steps=off"];

fn solver(problem: &Problem, setup: &str, atoms: &Atoms) -> Solver {
    let mut solver = problem.solver(setup);
    solver.set_atoms(atoms.clone()).unwrap();
    solver
}

fn relax(problem: &Problem, setup: &str, atoms: &Atoms) -> Solution {
    let solution = problem.solve_with(&mut solver(problem, setup, atoms), |_, _, _| {});
    assert_eq!(solution.status, Status::Converged, "{setup}, {atoms:?}: {}", solution.message);
    assert!(problem.gradient_norm(&solution.x) <= 1e-5);
    solution
}

fn resumed_at_every_moment(problem: &Problem, setup: &str, atoms: &Atoms) -> Solution {
    problem.solve_with(&mut solver(problem, setup, atoms), |solver, _, _| {
        let mut bytes = vec![0; solver.checkpoint_size()];
        solver.save_buffer(&mut bytes).unwrap();
        *solver = Solver::load_buffer(&bytes).unwrap();
    })
}

/// Checks that a plain solve from close by finds nothing lower, as it would from a saddle point.
fn assert_minimum(mut problem: Problem, solution: &Solution) {
    problem.start = shaken(&solution.x, 0.01, 3);
    assert!(problem.solve("auto").f > solution.f - 1e-6);
}

/// The move of each trial from its iterate.
fn trial_moves(problem: &Problem, solver: &mut Solver) -> Vec<Vec<f64>> {
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    let (mut iterate, mut moves) = (x.clone(), Vec::new());
    loop {
        match solver.step(&mut x, &mut f, &mut g).unwrap() {
            Status::Evaluate => moves.push(x.iter().zip(&iterate).map(|(a, b)| a - b).collect()),
            Status::NewIterate => iterate.clone_from(&x),
            _ => return moves.split_off(1),
        }
        f = (problem.objective)(&x, &mut g);
    }
}

fn farthest(s: &[f64]) -> f64 {
    s.chunks(3).map(|s| s.iter().map(|s| s * s).sum::<f64>().sqrt()).fold(0.0, f64::max)
}

#[test]
fn a_molecule_takes_a_fraction_of_the_evaluations() {
    let (problem, numbers) = chain(8);
    // With the memory that `auto` has for atoms.
    let plain = problem.solve("auto memory=15");
    for atoms in [Atoms::new(&numbers).angstrom(1.0), Atoms::new(&numbers), Atoms::unknown(24)] {
        let [curved, straight] = STEPS.map(|setup| relax(&problem, setup, &atoms));
        let counts = [curved.evaluations, straight.evaluations, plain.evaluations];
        assert!(2 * counts[0] < counts[1] && 2 * counts[1] < counts[2], "{counts:?}");
        assert_minimum(chain(8).0, &curved);
    }
}

#[test]
fn crystals_of_any_thickness_reach_their_known_energy() {
    // In the first two an atom neighbours its own images. The last is too large to factor.
    for cells in [[1, 1, 2], [1, 1, 30], [3, 3, 3], [9, 9, 9]] {
        let ((problem, cell), count) = (crystal(cells, None), cells.iter().product());
        let solution = relax(&problem, "auto", &Atoms::new(&vec![29; count]).angstrom(1.0).cell(cell));
        assert!((solution.f / count as f64 + 6.0 * 0.3).abs() < 1e-9);
        assert!(solution.evaluations <= 15, "{cells:?}: {}", solution.evaluations);
    }
}

#[test]
fn a_variable_may_follow_the_atoms() {
    let (problem, cell) = crystal([2, 2, 12], Some(0.04));
    let solution = relax(&problem, "auto", &Atoms::unknown(48).cell(cell));
    assert!(solution.x[3 * 48].abs() < 1e-7 && (solution.f / 48.0 + 6.0 * 0.3).abs() < 1e-9);
    assert!(2 * solution.evaluations < problem.solve("auto").evaluations, "{}", solution.evaluations);

    // The one atom feels no force.
    let (problem, cell) = crystal([1, 1, 1], Some(0.04));
    assert!(relax(&problem, "auto", &Atoms::new(&[29]).cell(cell)).x[3].abs() < 1e-6);
}

#[test]
fn no_trial_throws_an_atom() {
    let (chain, numbers) = chain(8);
    // A pull on one end carries the chain far.
    let start = chain.start.clone();
    let pulled = Problem::new(&start, move |x, g| {
        let f = (chain.objective)(x, g);
        g[1] += 0.2 * (x[1] - 15.0);
        f + 0.1 * (x[1] - 15.0).powi(2)
    });
    let atoms = Atoms::new(&numbers).angstrom(1.0);
    for (setup, longest) in STEPS.into_iter().zip([1.1, 0.5]) {
        let mut solver = solver(&pulled, setup, &atoms);
        for _cold_and_warm in 0..2 {
            let lengths: Vec<f64> = trial_moves(&pulled, &mut solver).iter().map(|s| farthest(s)).collect();
            let most = lengths.iter().copied().fold(0.0, f64::max);
            assert!(lengths[0] <= 0.221 && (0.9 * longest..=longest + 1e-9).contains(&most), "{lengths:?}");
            solver.warm_start();
        }
        for max_step in [0.05, 3.0] {
            let mut solver = self::solver(&pulled, &format!("{setup} max_step={max_step}"), &atoms);
            let most =
                trial_moves(&pulled, &mut solver).concat().into_iter().map(f64::abs).fold(0.0, f64::max);
            assert!((0.5 * max_step..=max_step + 1e-12).contains(&most), "{setup}: {most}");
        }
    }
}

#[test]
fn the_iterates_do_not_depend_on_the_frame_the_order_or_the_units() {
    const ROTATION: [Vector; 3] = [[0.36, 0.48, -0.8], [-0.8, 0.6, 0.0], [0.48, 0.64, 0.6]];
    const UNIT: f64 = 0.1;
    fn turned(v: &[f64]) -> Vector {
        ROTATION.map(|row| (0..3).map(|k| UNIT * row[k] * v[k]).sum())
    }
    fn forth(x: &[f64]) -> Vec<f64> {
        x.chunks(3).rev().flat_map(turned).map(|x| x + 0.7).collect()
    }
    fn back(z: &[f64]) -> Vec<f64> {
        let atom =
            |z: &[f64]| -> Vector { from_fn(|k| (0..3).map(|j| ROTATION[j][k] * (z[j] - 0.7) / UNIT).sum()) };
        z.chunks(3).rev().flat_map(atom).collect()
    }

    let ((molecule, numbers), (solid, cell)) = (chain(5), crystal([1, 3, 5], None));
    for (problem, numbers, cell) in [(molecule, numbers, [[0.0; 3]; 3]), (solid, vec![29; 15], cell)] {
        let (problem, reversed) = (Arc::new(problem), numbers.iter().rev().copied().collect::<Vec<_>>());
        let original = problem.clone();
        let other = Problem::new(&forth(&problem.start), move |z, g| {
            let (f, gradient) = original.evaluate(&back(z));
            let gradient = gradient.chunks(3).rev().flat_map(turned);
            g.iter_mut().zip(gradient).for_each(|(g, value)| *g = 96.0 * value / (UNIT * UNIT));
            96.0 * f
        });
        let descriptions = [
            (Atoms::new(&numbers).angstrom(1.0), Atoms::new(&reversed).angstrom(UNIT)),
            (Atoms::new(&numbers), Atoms::new(&reversed)),
            (Atoms::unknown(15), Atoms::unknown(15)),
        ];
        for ((ours, theirs), setup) in
            descriptions.iter().flat_map(|pair| STEPS.map(|setup| (pair.clone(), setup)))
        {
            let iterates = |problem: &Problem, atoms: Atoms| {
                let setup = format!("{setup} max_iterations=6 gradient_tolerance=0");
                problem.solve_with(&mut solver(problem, &setup, &atoms), |_, _, _| {}).iterates
            };
            let (ours, theirs) = (
                iterates(&problem, ours.cell(cell)),
                iterates(&other, theirs.cell(cell.map(|v| turned(&v)))),
            );
            assert!(ours.len() >= 6 && ours.len() == theirs.len());
            for (x, z) in ours.iter().zip(theirs) {
                assert!(x.iter().zip(back(&z)).all(|(a, b)| (a - b).abs() < 1e-7), "{setup}");
            }
        }
    }
}

/// A chain whose first group is frozen, with no gradient there, and which a wall keeps from its length.
fn confined_chain() -> (Problem, Atoms) {
    let (Problem { start, objective, .. }, numbers) = chain(5);
    let (mut lower, mut upper) = (vec![-50.0; 45], [4.6, 50.0, 50.0].repeat(15));
    lower[..9].copy_from_slice(&start[..9]);
    upper[..9].copy_from_slice(&start[..9]);
    let problem = Problem::new(&start, move |x, g| {
        let f = objective(x, g);
        g[..9].fill(f64::NAN);
        f
    });
    (problem.bounded(&lower, &upper), Atoms::new(&numbers))
}

#[test]
fn atoms_may_be_frozen_or_confined() {
    let (problem, atoms) = confined_chain();
    let plain = problem.solve("auto");
    for setup in STEPS {
        let solution = relax(&problem, setup, &atoms);
        assert!(
            solution.x.contains(&4.6) && 2 * solution.evaluations < plain.evaluations,
            "{}",
            solution.evaluations
        );
        assert_minimum(confined_chain().0, &solution);
    }
}

#[test]
fn a_solve_resumes_to_the_same_bits_at_every_moment() {
    let ((molecule, numbers), (solid, cell)) = (chain(4), crystal([1, 2, 5], Some(0.03)));
    for (problem, atoms) in
        [(molecule, Atoms::new(&numbers)), (solid, Atoms::unknown(10).cell(cell)), confined_chain()]
    {
        for setup in STEPS {
            let resumed = resumed_at_every_moment(&problem, setup, &atoms);
            assert_eq!(resumed.iterates, relax(&problem, setup, &atoms).iterates);
        }
    }
}

#[test]
fn a_warm_start_saves_evaluations() {
    let (mut problem, numbers) = chain(6);
    let atoms = Atoms::new(&numbers);
    let mut solver = solver(&problem, "auto memory=40", &atoms);
    problem.start = shaken(&problem.solve_with(&mut solver, |_, _, _| {}).x, 0.003, 4);
    solver.warm_start();
    let warm = problem.solve_with(&mut solver, |_, _, _| {});
    assert_eq!(warm.status, Status::Converged);
    assert!(warm.evaluations < relax(&problem, "auto memory=40", &atoms).evaluations);
}

#[test]
fn a_wrong_description_still_ends_at_a_minimum() {
    let numbers = chain(4).1;
    let swapped: Vec<i32> = numbers.iter().map(|number| 7 - number).collect();
    let units = [0.01, 0.53, 1.89, 1e10].map(|unit| Atoms::new(&numbers).angstrom(unit));
    let elements = [&swapped[..], &[118; 12], &[1; 12]].map(|numbers| Atoms::new(numbers).angstrom(1.0));
    let cell = Atoms::new(&numbers).cell([[7.0, 0.0, 0.0], [0.0, 5.0, 0.0], [0.0; 3]]);
    for atoms in units.into_iter().chain(elements).chain([cell]) {
        assert_minimum(chain(4).0, &relax(&chain(4).0, "auto", &atoms));
    }
}

/// Each variable is tied to its entry of `places` and to the next variable, so no motion is soft.
fn tied_to(places: Vec<f64>) -> Problem {
    Problem::new(&shaken(&places, 0.2, 7), move |x, g| {
        let (mut f, mut previous) = (0.0, 0.0);
        for k in 0..x.len() {
            let error = x[k] - places[k];
            f += 0.05 * error * error + (error - previous).powi(2);
            g[k] = 0.1 * error + 2.0 * (error - previous);
            g[..k].last_mut().into_iter().for_each(|g| *g -= 2.0 * (error - previous));
            previous = error;
        }
        f
    })
}

#[test]
fn the_model_is_given_up_for_an_objective_that_is_unlike_a_molecule() {
    let (molecule, numbers) = chain(8);
    let problem = tied_to(molecule.start);
    let (atoms, plain) = (Atoms::new(&numbers), problem.solve("auto").evaluations);
    for setup in STEPS {
        let solution = relax(&problem, setup, &atoms);
        assert!(solution.evaluations < 3 * plain, "{setup}: {} and {plain}", solution.evaluations);
        assert_eq!(resumed_at_every_moment(&problem, setup, &atoms).iterates, solution.iterates);
    }
}

/// The bytes that the steps after the first allocate, for a caller in doubles or in floats.
fn allocated_while_iterating(problem: &Problem, mut solver: Solver, in_floats: bool) -> usize {
    let narrow = |v: &[f64]| v.iter().map(|&v| v as f32).collect::<Vec<f32>>();
    let (mut x, mut status, mut bytes) = (problem.start.clone(), Status::Evaluate, Vec::new());
    while !status.is_final() {
        let (mut f, mut g) = problem.evaluate(&x);
        let (mut x_floats, mut g_floats) = (narrow(&x), narrow(&g));
        bytes.push(allocated_by(|| {
            status = match in_floats {
                true => solver.step_f32(&mut x_floats, &mut (f as f32), &mut g_floats).unwrap(),
                false => solver.step(&mut x, &mut f, &mut g).unwrap(),
            }
        }));
        if in_floats {
            x = x_floats.into_iter().map(f64::from).collect();
        }
    }
    assert!(bytes.len() > 6, "{}", solver.message());
    bytes[1..].iter().sum()
}

#[test]
fn nothing_is_allocated_after_the_first_step() {
    let ((molecule, numbers), (solid, cell)) = (chain(8), crystal([2, 2, 12], Some(0.04)));
    let (too_large_to_factor, wide_cell) = crystal([9, 9, 9], None);
    let collapsed = cluster(&shaken(&[0.0; 3 * 60], 0.05, 6));
    let (mut lower, mut upper) = ([-50.0; 72], [50.0; 72]);
    (lower[0], upper[0]) = (0.0, 0.0);
    for (problem, atoms) in [
        (molecule, Atoms::new(&numbers)),
        (chain(8).0, Atoms::unknown(23)),
        (chain(8).0.bounded(&lower, &upper), Atoms::new(&numbers)),
        (solid, Atoms::unknown(48).cell(cell)),
        (too_large_to_factor, Atoms::new(&[29; 729]).cell(wide_cell)),
        (collapsed, Atoms::new(&[6; 60]).angstrom(1.0)),
    ] {
        for (setup, in_floats) in [(STEPS[0], false), (STEPS[0], true), (STEPS[1], false)] {
            let solver = solver(&problem, &format!("{setup} max_iterations=20"), &atoms);
            assert_eq!(allocated_while_iterating(&problem, solver, in_floats), 0, "{setup}, {atoms:?}");
        }
    }
}

#[test]
fn a_want_of_memory_refuses_the_first_step_and_changes_no_iterate() {
    let (problem, numbers) = chain(8);
    let (atoms, mut refusals) = (Atoms::new(&numbers), 0);
    let (mut x, mut g) = (problem.start.clone(), vec![0.0; problem.n()]);
    let mut capped = solver(&problem, "auto", &atoms);
    for bytes in (50_000..).step_by(50_000) {
        let Err(error) = with_room(bytes, || capped.step(&mut x, &mut 0.0, &mut g)) else { break };
        assert_eq!(error.kind(), ErrorKind::OutOfMemory);
        refusals += usize::from(error.to_string().contains("the model of 24 atoms"));
    }
    assert!(refusals > 5, "{refusals}");
    let (mut f, mut status) = (0.0, Status::Evaluate);
    while !status.is_final() {
        f = (problem.objective)(&x, &mut g);
        status = with_room(0, || capped.step(&mut x, &mut f, &mut g)).unwrap();
    }
    let ample = relax(&problem, "auto", &atoms);
    assert_eq!((status, x, f), (ample.status, ample.x, ample.f));
}

#[test]
fn shells_on_the_atoms_cost_few_evaluations() {
    let (molecule, numbers) = chain(5);
    let (n, bare) = (molecule.n(), relax(&molecule, "auto", &Atoms::new(&numbers).angstrom(1.0)));
    let Problem { start, objective, .. } = molecule;
    let problem = Problem::new(&start.repeat(2), move |x, g| {
        let mut f = objective(&x[..n], &mut g[..n]);
        for k in 0..n {
            // A spring, and a field that polarizes.
            let stretch = x[n + k] - x[k] - 0.02 * (k as f64).sin();
            (f, g[k], g[n + k]) = (f + 20.0 * stretch * stretch, g[k] - 40.0 * stretch, 40.0 * stretch);
        }
        f
    });
    let dressed = relax(&problem, "auto", &Atoms::new(&numbers.repeat(2)).angstrom(1.0));
    assert!(dressed.evaluations <= 2 * bare.evaluations, "{} and {}", dressed.evaluations, bare.evaluations);
}

#[test]
fn the_address_space_grows_like_the_atoms() {
    for (count, kilobytes) in [(5000, 72), (20_000, 13)] {
        let (mut solver, mut x) = (Solver::new(3 * count, "auto").unwrap(), vec![0.0; 3 * count]);
        solver.set("memory", 15).unwrap();
        solver.set_atoms(Atoms::unknown(count)).unwrap();
        let mut g = x.clone();
        let bytes = kept_by(|| _ = solver.step(&mut x, &mut 0.0, &mut g).unwrap());
        assert!(bytes < 1000 * kilobytes * count, "{} bytes for each of {count}", bytes / count);
    }
}

#[test]
fn extreme_units_cost_no_evaluations() {
    let evaluations = [1.0, 1e-90, 1e90].map(|unit: f64| {
        let (molecule, numbers) = chain(4);
        let start: Vec<f64> = molecule.start.iter().map(|x| unit * x).collect();
        let problem = Problem::new(&start, move |x, g| {
            let f = (molecule.objective)(&x.iter().map(|x| x / unit).collect::<Vec<_>>(), g);
            g.iter_mut().for_each(|g| *g /= unit);
            f
        });
        let setup = format!("auto max_evaluations=200 gradient_tolerance={:e}", 1e-5 / unit);
        let mut solver = solver(&problem, &setup, &Atoms::new(&numbers).angstrom(unit));
        problem.solve_with(&mut solver, |_, _, _| {}).evaluations
    });
    assert!(evaluations.iter().all(|count| count.abs_diff(evaluations[0]) <= 2), "{evaluations:?}");
}

#[test]
fn degenerate_geometries_end_at_a_minimum() {
    let far_apart = [0.0, 0.0, 0.0, 6.0, 0.0, 0.0, 3.0, 5.5, 0.0];
    let on_top = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.3, 0.0];
    // The pair on top of each other parts because only one of them is drawn to a side.
    for (start, pull) in
        [(far_apart, 0.0), (on_top, 1e-3), (shaken(&[0.0; 9], 1e-9, 5).try_into().unwrap(), 0.0)]
    {
        let inner = cluster(&start);
        let problem = Problem::new(&start, move |x, g| {
            let f = (inner.objective)(x, g);
            g[2] += pull * (x[2] - 1.0);
            f + pull * (x[2] - 1.0).powi(2) / 2.0
        });
        for atoms in [Atoms::new(&[29; 3]).angstrom(1.0), Atoms::new(&[29; 3]), Atoms::unknown(3)] {
            assert!((relax(&problem, "auto", &atoms).f + 3.0 * 0.3).abs() < 1e-6, "{start:?}, {atoms:?}");
        }
    }

    let collapsed = shaken(&[0.0; 3 * 20], 0.05, 6);
    assert_minimum(
        cluster(&collapsed),
        &relax(&cluster(&collapsed), "auto", &Atoms::new(&[29; 20]).angstrom(1.0)),
    );
}

#[test]
fn a_single_atom_and_a_straight_molecule_relax() {
    let trap = Problem::new(&[3.0, -1.0, 0.5], |x, g| {
        (0..3).for_each(|k| g[k] = (k + 1) as f64 * x[k]);
        (0..3).map(|k| g[k] * x[k] / 2.0).sum()
    });
    for number in 1..=118 {
        assert!(relax(&trap, "auto", &Atoms::new(&[number])).f < 1e-9);
    }

    // The span of O-C-O is stretched, which keeps it straight.
    for bend in [0.0, 0.3] {
        let problem = Problem::new(&[-1.3, 0.0, 0.0, 0.0, bend, 0.0, 1.1, 0.0, 0.0], |x, g| {
            g.fill(0.0);
            let term = |(i, j, length): (usize, usize, f64)| {
                let r = distance(x, i, j);
                for k in 0..3 {
                    let force = (r - length) * (x[3 * i + k] - x[3 * j + k]) / r;
                    (g[3 * i + k], g[3 * j + k]) = (g[3 * i + k] + force, g[3 * j + k] - force);
                }
                (r - length).powi(2) / 2.0
            };
            [(0, 1, 1.1), (1, 2, 1.1), (0, 2, 2.5)].map(term).iter().sum()
        });
        assert!((relax(&problem, "auto", &Atoms::new(&[8, 6, 8]).angstrom(1.0)).f - 0.015).abs() < 1e-9);
    }
}

#[test]
fn what_cannot_be_atoms_is_refused_with_its_cause() {
    let (problem, numbers) = chain(2);
    let (atoms, flat) = (Atoms::new(&numbers), [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]]);
    let mut solver = solver(&problem, "auto", &atoms);
    for (bad, cause) in [
        (Atoms::unknown(7), "7 atoms need 21 variables, but n is 18"),
        (Atoms::unknown(0), "at least one"),
        (Atoms::new(&[1, 0]), "atomic number 0"),
        (atoms.clone().angstrom(f64::NAN), "unit"),
        (atoms.clone().cell(flat), "singular"),
        (atoms.clone().cell([[1e-120, 0.0, 0.0], [0.0, 1e-120, 0.0], [0.0, 0.0, 1e-120]]), "underflows"),
        (atoms.clone().cell([[f64::INFINITY; 3]; 3]), "finite"),
    ] {
        let error = solver.set_atoms(bad).unwrap_err();
        assert!(error.kind() == ErrorKind::BadArgument && error.to_string().contains(cause), "{error}");
    }
    assert_eq!(problem.solve_with(&mut solver, |_, _, _| {}), relax(&problem, "auto", &atoms));
    assert_eq!(problem.solver("lbfgs").set_atoms(atoms.clone()).unwrap_err().kind(), ErrorKind::Unsupported);

    // Two ranks that hold the same, in either order of the calls.
    let twins = |values: &mut [f64], sums: usize| {
        values[..sums].iter_mut().for_each(|sum| *sum *= 2.0);
        true
    };
    let mut spread = problem.solver("auto");
    spread.set_reducer(0, 2, twins).unwrap();
    for refused in
        [spread.set_atoms(atoms.clone()), self::solver(&problem, "auto", &atoms).set_reducer(0, 2, twins)]
    {
        assert!(refused.unwrap_err().to_string().contains("every rank all the atoms"));
    }

    let first_step =
        |mut solver: Solver| solver.step(&mut [0.0; 18], &mut 0.0, &mut [0.0; 18]).unwrap_err().to_string();
    assert!(first_step(problem.solver("auto curved_steps=off")).contains("set_atoms"));
    assert!(first_step(self::solver(&problem, "auto l1_weight=1", &atoms)).contains("L1"));
}
