//! How far atoms move in a step, from ordinary starts and from odd ones.

use super::{Description, converged, tethered};
use crate::atoms::systems::{chain, cluster, crystal, distance, shaken};
use crate::problems::{Problem, rosenbrock};
use varmet::{Atoms, Status};

#[test]
fn a_soft_strain_reaches_the_perfect_crystal() {
    const COUNT: usize = 48;
    // The last variable is the strain times the number of atoms, as in ASE's filters.
    for strain in [0.05, 0.12, 0.17] {
        let (stretched, cell) = crystal([2, 2, 12], Some(strain * COUNT as f64));
        let problem = Problem::new(&stretched.start, move |x, g| {
            let f = (stretched.objective)(&[&x[..3 * COUNT], &[x[3 * COUNT] / COUNT as f64]].concat(), g);
            g[3 * COUNT] /= COUNT as f64;
            f
        });
        let solution =
            Description::Atoms(Atoms::new(&[29; COUNT]).angstrom(1.0).cell(cell)).solve(&problem, "auto");
        // Each atom has six bonds of depth 0.3.
        assert!((solution.f / COUNT as f64 + 1.8).abs() < 1e-8, "{strain}: {}", solution.f);
    }
}

#[test]
fn distant_ions_soon_meet() {
    const BOND: f64 = 2.4;
    for apart in [20.0, 100.0, 300.0] {
        // Coulomb's attraction, and Born's repulsion.
        let ions = Problem::new(&[0.0, 0.0, 0.0, 0.6 * apart, 0.8 * apart, 0.0], |x, g| {
            let r = distance(x, 0, 1);
            let repulsion = (BOND / r).powi(8);
            for k in 0..3 {
                g[3 + k] = 14.4 * (1.0 - repulsion) * (x[3 + k] - x[k]) / r.powi(3);
                g[k] = -g[3 + k];
            }
            14.4 * (repulsion / 9.0 - 1.0) / r
        });
        let solution = Description::of_elements(&[11, 17]).solve(&ions, "auto");
        let plain = converged(&ions, &mut ions.solver("auto")).evaluations;
        assert!((distance(&solution.x, 0, 1) - BOND).abs() < 1e-5);
        assert!(solution.evaluations as f64 <= 1.4 * plain as f64 + 5.0, "{} {plain}", solution.evaluations);
    }
}

#[test]
fn the_first_trial_obeys_initial_step() {
    let (molecule, numbers) = chain(4);
    // A dimer under a torque, whose curved step would leave the tangent.
    let dimers = (0..32).map(|k| {
        let (sine, cosine) = (0.2 * f64::from(k)).sin_cos();
        let start = vec![0.0, 0.0, 0.0, 1.1 * cosine, 1.1 * sine, 0.0];
        (start, vec![sine, -cosine, 0.0, -sine, cosine, 0.0], vec![6, 8])
    });
    let gradient = molecule.evaluate(&molecule.start).1;
    for (start, mut g, numbers) in dimers.chain([(molecule.start, gradient, numbers)]) {
        let setup = "auto initial_step=0.2";
        let mut solver = Description::of_elements(&numbers).solver(&rosenbrock(start.len()), setup);
        let mut x = start.clone();
        for _start_and_trial in 0..2 {
            assert_eq!(solver.step(&mut x, &mut 1.0, &mut g).unwrap(), Status::Evaluate);
        }
        let largest = x.iter().zip(&start).map(|(x, start)| (x - start).abs()).fold(0.0, f64::max);
        assert!((largest - 0.2).abs() < 1e-12, "{largest}");
    }
}

#[test]
fn a_huge_orthogonal_cell_is_as_good_as_none() {
    let dimer = cluster(&[0.0, 0.0, 0.0, 2.0, 0.5, 0.3]);
    let open = Description::Atoms(Atoms::unknown(2)).solve(&dimer, "auto");
    for (edge, third) in [(1e150, 0.0), (1e100, 1e100)] {
        let cell = [[edge, 0.0, 0.0], [0.0, edge, 0.0], [0.0, 0.0, third]];
        let solution = Description::Atoms(Atoms::unknown(2).cell(cell)).solve(&dimer, "auto");
        assert!((distance(&solution.x, 0, 1) - 2.5).abs() < 1e-5);
        assert_eq!(solution.evaluations, open.evaluations);
    }
    let cube = [[1e150, 0.0, 0.0], [0.0, 1e150, 0.0], [0.0, 0.0, 1e150]];
    let error = dimer.solver("auto").set_atoms(Atoms::unknown(2).cell(cube)).unwrap_err();
    assert!(error.to_string().contains("overflows"), "{error}");
}

#[test]
fn unknown_atoms_that_coincide_at_the_start_do_not_crawl() {
    for start in [vec![0.0; 30], vec![-1.2; 30], rosenbrock(30).start] {
        let problem = Problem { start, ..rosenbrock(30) };
        let solution = Description::Atoms(Atoms::unknown(10)).solve(&problem, "auto max_evaluations=1000");
        let plain = problem.solve("auto").evaluations;
        assert!(solution.evaluations as f64 <= 1.4 * plain as f64 + 5.0, "{} {plain}", solution.evaluations);
    }
}

#[test]
fn steps_soon_outgrow_a_unit_that_was_guessed_from_a_crowded_start() {
    for seed in 1..5 {
        let crowd = Problem { start: shaken(&[0.0; 60], 0.01, seed), ..rosenbrock(60) }.affine(0.0, 0.0);
        let problem = tethered(crowd, shaken(&[0.0; 60], 3.0, seed + 10), |i| (1 + i % 5) as f64);
        let solution = Description::Atoms(Atoms::unknown(20)).solve(&problem, "auto");
        let half = problem.evaluate(&problem.start).0 / 2.0;
        let iterations = solution.iterates.iter().take_while(|x| problem.evaluate(x).0 > half).count();
        assert!(iterations < 20, "{iterations}");
    }
}
