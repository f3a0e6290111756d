//! True descriptions of problems that are unlike the model.

use super::{Description, converged, tethered};
use crate::atoms::systems::{chain, cluster, shaken};
use crate::dense::dot;
use crate::grids::diffusion;
use crate::problems::{Problem, assert_near};
use fastrand::Rng;
use varmet::{Atoms, Value};

#[track_caller]
fn assert_costs_little(problem: &Problem, description: &Description, setup: &str) {
    let described = description.solve(problem, setup).evaluations;
    let plain = converged(problem, &mut problem.solver(setup)).evaluations;
    assert!(described as f64 <= 1.4 * plain as f64 + 5.0, "{described} against {plain}");
}

/// Atoms that feel nothing but a spring to a place nearby.
fn independent_atoms(stiffness: impl Fn(usize) -> f64) -> (Problem, Description, Vec<f64>) {
    let (molecule, numbers) = chain(5);
    let places = shaken(&molecule.start, 0.3, 4);
    let problem = tethered(molecule.affine(0.0, 0.0), places.clone(), stiffness);
    (problem, Description::of_elements(&numbers), places)
}

/// A chain whose carbons are tied to their starting places.
fn restrained_chain(stiffness: f64) -> (Problem, Description) {
    let (molecule, numbers) = chain(8);
    let places = molecule.start.clone();
    let problem = tethered(molecule, places, |i| if i % 9 < 3 { stiffness } else { 0.0 });
    (problem, Description::of_elements(&numbers))
}

/// A shaken block of 3 x 2 x 2 particles.
fn block() -> Problem {
    let sites = (0..12).flat_map(|k| [k % 3, k / 3 % 2, k / 6]).map(|k| 2.3 * f64::from(k));
    cluster(&shaken(&sites.collect::<Vec<_>>(), 0.3, 5))
}

#[test]
fn tethered_atoms() {
    for stiffness in [0.01, 1.0, 500.0] {
        let (problem, description, places) = independent_atoms(|_| stiffness);
        assert_costs_little(&problem, &description, "auto");
        assert_near(&description.solve(&problem, "auto").x, &places, 1e-5 / stiffness);
    }
}

#[test]
fn a_restrained_chain() {
    for stiffness in [1.0, 100.0, 1e4] {
        let (problem, description) = restrained_chain(stiffness);
        assert_costs_little(&problem, &description, "auto");
    }
}

#[test]
fn a_checkpoint_keeps_the_fitted_restraint_and_the_contest() {
    let (uneven, elements, _) = independent_atoms(|i| 1.5_f64.powi(i as i32 % 17));
    let (even, ..) = independent_atoms(|_| 1.0);
    for (problem, description) in [restrained_chain(1e4), (uneven, elements.clone()), (even, elements)] {
        assert!(
            description.solve_resuming_at_every_moment(&problem, "auto")
                == description.solve(&problem, "auto")
        );
    }
}

#[test]
fn molecules_that_overlap_and_do_not_feel_each_other() {
    let (molecule, numbers) = chain(4);
    let size = molecule.n();
    let start: Vec<_> = (0..3).flat_map(|seed| shaken(&molecule.start, 0.15, seed)).collect();
    let copies = Problem::new(&start, move |x, g| {
        x.chunks(size).zip(g.chunks_mut(size)).map(|(x, g)| (molecule.objective)(x, g)).sum()
    });
    assert_costs_little(&copies, &Description::of_elements(&numbers.repeat(3)), "auto");
}

#[test]
fn cores_and_shells() {
    for offset in [1e-2, 1e-5] {
        let shells = block();
        let size = shells.n();
        let start = [shells.start.clone(), shaken(&shells.start, offset, 6)].concat();
        let problem = Problem::new(&start, move |x, g| {
            let mut f = (shells.objective)(&x[..size], &mut g[..size]);
            for i in 0..size {
                let stretch = x[size + i] - x[i];
                f += 20.0 * stretch * stretch;
                (g[i], g[size + i]) = (g[i] - 40.0 * stretch, 40.0 * stretch);
            }
            f
        });
        assert_costs_little(&problem, &Description::of_elements(&[29; 24]), "auto");
    }
}

#[test]
fn a_cell_in_metres() {
    let cell = [[3e-9, 0.0, 0.0], [0.0, 3e-9, 0.0], [0.0, 0.0, 3e-9]];
    for atoms in [Atoms::new(&[29; 12]).angstrom(1.0), Atoms::new(&[29; 12]), Atoms::unknown(12)] {
        assert_costs_little(&block(), &Description::Atoms(atoms.cell(cell)), "auto");
    }
}

#[test]
fn few_data_with_a_ridge_penalty() {
    const SIDE: usize = 20;
    for (stations, seed) in [(2, 2), (3, 1)] {
        let mut rng = Rng::with_seed(seed);
        let mut station = || {
            let [east, north] = [rng.f64(), rng.f64()].map(|share| share * SIDE as f64);
            let squared =
                |cell: usize| ((cell % SIDE) as f64 - east).powi(2) + ((cell / SIDE) as f64 - north).powi(2);
            let row: Vec<_> = (0..SIDE * SIDE).map(|cell| (1.0 + squared(cell) / 4.0).powf(-1.5)).collect();
            (row, rng.f64() - 0.5)
        };
        let data: Vec<_> = (0..stations).map(|_| station()).collect();
        let misfit = Problem::new(&[0.0; SIDE * SIDE], move |x, g| {
            g.fill(0.0);
            let mut f = 0.0;
            for (row, datum) in &data {
                let residual = dot(row, x) - datum;
                g.iter_mut().zip(row).for_each(|(g, weight)| *g += weight * residual);
                f += residual * residual / 2.0;
            }
            f
        });
        let problem = tethered(misfit, vec![0.0; SIDE * SIDE], |_| 0.01);
        assert_costs_little(&problem, &Description::Grid(vec![SIDE; 2]), "auto gradient_tolerance=1e-8");
    }
}

#[test]
fn spins_whose_lengths_do_not_count() {
    const SIDE: usize = 20;
    const CELLS: usize = SIDE * SIDE;
    // A periodic ferromagnet in a field along z. The variables are three fields of components.
    let energy = |x: &[f64], g: &mut [f64]| {
        let vector = |cell: usize| [x[cell], x[CELLS + cell], x[2 * CELLS + cell]];
        let lengths: Vec<_> = (0..CELLS).map(|cell| dot(&vector(cell), &vector(cell)).sqrt()).collect();
        let spin = |cell: usize| vector(cell).map(|component| component / lengths[cell]);
        let mut f = 0.0;
        for cell in 0..CELLS {
            let (own, row, mut slope) = (spin(cell), cell - cell % SIDE, [0.0, 0.0, -0.02]);
            f += 0.02 * (1.0 - own[2]);
            let beside = [1, SIDE - 1].map(|step| [row + (cell + step) % SIDE, (cell + step * SIDE) % CELLS]);
            for other in beside.as_flattened().iter().map(|&other| spin(other)) {
                (0..3).for_each(|k| slope[k] += own[k] - other[k]);
                f += (0..3).map(|k| (own[k] - other[k]).powi(2) / 4.0).sum::<f64>();
            }
            (0..3)
                .for_each(|k| g[k * CELLS + cell] = (slope[k] - own[k] * dot(&slope, &own)) / lengths[cell]);
        }
        f
    };
    let tilted = [[0.45; CELLS], [0.0; CELLS], [0.9; CELLS]].concat();
    for (shake, seed) in [(0.15, 1), (0.15, 2), (0.6, 3)] {
        let problem = Problem::new(&shaken(&tilted, shake, seed), energy);
        assert_costs_little(&problem, &Description::Grid(vec![SIDE; 2]), "auto gradient_tolerance=1e-6");
    }
}

#[test]
fn the_counters_and_the_message_name_a_description_that_serves() {
    let (molecule, numbers) = chain(6);
    for (problem, description, name) in [
        (molecule, Description::of_elements(&numbers), "atoms"),
        (diffusion(&[200], false), Description::Grid(vec![200]), "grid"),
    ] {
        let mut solver = description.solver(&problem, "auto");
        let message = converged(&problem, &mut solver).message;
        assert_eq!(solver.get("initial_matrix").unwrap(), Value::Text(name));
        assert_eq!(solver.get_int("given_up_at").unwrap(), -1);
        assert!(message.contains(&format!("The initial matrix is {name}.")), "{message}");
    }
}

#[test]
fn the_counters_and_the_message_say_when_a_description_was_given_up() {
    // Stiffnesses that vary at random from one variable to the next suit the learned diagonal alone.
    let stiffness = |i: usize| 1e4_f64.powf(Rng::with_seed(i as u64).f64());
    let (atoms, elements, _) = independent_atoms(stiffness);
    let cells = tethered(diffusion(&[300], false), shaken(&[0.0; 300], 1.0, 7), stiffness);
    for (problem, description, name) in
        [(atoms, elements, "atoms"), (cells, Description::Grid(vec![300]), "grid")]
    {
        assert_costs_little(&problem, &description, "auto");
        let mut solver = description.solver(&problem, "auto");
        let (solution, iteration) =
            (converged(&problem, &mut solver), solver.get_int("given_up_at").unwrap());
        assert_eq!(solver.get("initial_matrix").unwrap(), Value::Text("learned_diagonal"));
        assert!(0 < iteration && 3 * iteration < solution.iterates.len() as i64, "{}", solution.message);
        let words = format!("is learned_diagonal: {name} was given up at iteration {iteration},");
        assert!(solution.message.contains(&words), "{}", solution.message);
    }
}
