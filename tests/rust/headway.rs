//! Solves whose steps all succeed, and lead nowhere.

use crate::atoms::systems::cluster;
use crate::problems::{Problem, Solution, assert_near};
use varmet::{Atoms, Status};

fn slope(start: &[f64]) -> Problem {
    Problem::new(start, |x, g| {
        g.fill(1.0);
        x.iter().sum()
    })
}

#[track_caller]
fn assert_ends_as_unbounded(solution: &Solution) {
    let is_suspected = solution.status == Status::Stalled && solution.message.contains("may be unbounded");
    assert!(solution.status == Status::Unbounded || is_suspected, "{}", solution.message);
    assert!(solution.evaluations < 2500, "{}", solution.message);
}

#[test]
fn atoms_that_fall_for_ever_end_soon() {
    let start = [0.0, 0.0, 0.0, 2.3, 0.4, 0.0];
    let dimer = cluster(&start);
    let in_a_field = Problem::new(&start, move |x, g| {
        let f = (dimer.objective)(x, g);
        g[0] -= 0.1;
        f - 0.1 * x[0]
    });
    for problem in [in_a_field, slope(&start)] {
        for setup in ["auto", "auto curved_steps=off", "auto max_step=0.1"] {
            let mut solver = problem.solver(setup);
            solver.set_atoms(Atoms::new(&[29, 29]).angstrom(1.0)).unwrap();
            assert_ends_as_unbounded(&problem.solve_with(&mut solver, |_, _, _| {}));
        }
    }
}

#[test]
fn a_slope_with_max_step_ends_soon() {
    for method in ["auto", "lbfgs", "lbfgsb", "cg"] {
        assert_ends_as_unbounded(&slope(&[0.0, 1.0, -2.0]).solve(&format!("{method} max_step=0.5")));
    }
}

#[test]
fn a_distant_minimum_is_reached_in_short_steps() {
    let bowl = Problem::scalar(0.0, |x| ((x - 300.0).powi(2) / 2.0, x - 300.0));
    let solution = bowl.solve("auto max_step=0.1");
    assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    assert_near(&solution.x, &[300.0], 1e-5);
}

/// The sum of weighted distances from kinks that lie `offset` above the start.
fn kinked(n: usize, offset: f64) -> Problem {
    let start: Vec<_> =
        (0..n).map(|i| if i % 3 == 0 { 0.5 * i as f64 } else { 0.3 * (i % 7) as f64 }).collect();
    let lower: Vec<_> = (0..n).map(|i| if i % 4 == 1 { -5.0 } else { f64::NEG_INFINITY }).collect();
    let origin = start.clone();
    let distances = Problem::new(&start, move |x, g| {
        let excess = |i: usize| x[i] - origin[i] - offset;
        (0..n).for_each(|i| g[i] = (1 + i % 5) as f64 * if excess(i) > 0.0 { 1.0 } else { -1.0 });
        (0..n).map(|i| g[i] * excess(i)).sum()
    });
    distances.bounded(&lower, &vec![f64::INFINITY; n])
}

#[test]
fn a_kinked_function_with_an_l1_term_and_bounds_ends() {
    let mut crawls = 0;
    for (n, offset) in [24, 40, 72].into_iter().flat_map(|n| [0.1, 0.2, 0.5].map(|offset| (n, offset))) {
        let solution = kinked(n, offset).with_l1(1e-4).solve("auto memory=5 max_evaluations=20000");
        assert_eq!(solution.status, Status::Stalled, "{}", solution.message);
        crawls += usize::from(solution.message.contains("thousands of iterations"));
    }
    // Rounding decides which of them crawl, and which stall sooner.
    assert!(crawls > 0);
}
