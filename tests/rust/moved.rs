//! Callers who change a trial point, and pass back the one that they have evaluated.

use crate::atoms::systems::chain;
use crate::checkpoints::saved;
use crate::dense::dot;
use crate::problems::*;
use std::f64::consts::{PI, TAU};
use varmet::{Solver, Status};

const SETUPS: [&str; 2] = ["auto", "auto structure=detect"];

/// Changes a trial. It is given the iterate and the point that was evaluated last.
type Host<'a> = &'a dyn Fn(&mut [f64], [&[f64]; 2]);

/// Returns the points that were evaluated. Every iterate must be the last of them, and the solve must converge.
fn hosted(problem: &Problem, setup: &str, host: Host, between: fn(&mut Solver)) -> Vec<Vec<f64>> {
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    let (mut solver, mut iterate, mut points) = (problem.solver(setup), x.clone(), Vec::<Vec<f64>>::new());
    loop {
        let status = solver.step(&mut x, &mut f, &mut g).unwrap();
        between(&mut solver);
        match status {
            Status::Evaluate => {
                host(&mut x, [&iterate, points.last().unwrap_or(&iterate)]);
                f = (problem.objective)(&x, &mut g);
                points.push(x.clone());
                assert!(points.len() < 5000, "{setup} does not end");
            }
            Status::NewIterate => {
                assert!(Some(&x) == points.last(), "{setup}: an iterate was never evaluated");
                iterate.clone_from(&x);
            }
            _ => {
                assert_eq!(status, Status::Converged, "{setup}: {}", solver.message());
                assert!(problem.gradient_norm(&x) <= 1e-5);
                return points;
            }
        }
    }
}

fn evaluations(problem: &Problem, setup: &str, host: Host) -> usize {
    hosted(problem, setup, host, |_| {}).len()
}

#[track_caller]
fn assert_costs_at_most(factor: f64, problem: &Problem, setup: &str, host: Host) {
    let (moved, free) = (evaluations(problem, setup, host), problem.solve(setup).evaluations);
    assert!(moved as f64 <= factor * free as f64, "{setup}: {moved} against {free}");
}

fn clip(x: &mut [f64], origin: &[f64], limit: f64) {
    let step: Vec<_> = x.iter().zip(origin).map(|(x, origin)| x - origin).collect();
    let share = limit / dot(&step, &step).sqrt();
    if share < 1.0 {
        (0..x.len()).for_each(|i| x[i] = origin[i] + share * step[i]);
    }
}

#[test]
fn a_caller_may_clip_its_moves_from_the_iterate_or_from_the_last_point() {
    for (setup, origin) in SETUPS.into_iter().flat_map(|setup| [(setup, 0), (setup, 1)]) {
        assert_costs_at_most(2.5, &chain(8).0, setup, &|x, origins| clip(x, origins[origin], 0.2));
    }
    assert_costs_at_most(1.5, &rosenbrock(20), "auto", &|x, [iterate, _]| clip(x, iterate, 0.2));
}

#[test]
fn a_caller_may_project_onto_a_box_around_the_minimum() {
    let project: Host = &|x, _| x.iter_mut().for_each(|x| *x = x.clamp(-0.01, 1.02));
    assert_costs_at_most(2.0, &diagonal_quadratic(50, |i| i * i), "auto", project);
}

#[test]
fn a_caller_may_limit_each_coordinate() {
    let project: Host = &|x, [iterate, _]| {
        x.iter_mut().zip(iterate).for_each(|(x, x0)| *x = x.clamp(x0 - 0.05, x0 + 0.05));
    };
    for setup in SETUPS {
        let told = chain(8).0.solve(&format!("{setup} max_step=0.05")).evaluations;
        let moved = evaluations(&chain(8).0, setup, project);
        assert!(moved <= 2 * told, "{setup}: {moved} against {told}");
    }
}

#[test]
fn a_caller_may_symmetrize() {
    // The plane z = 0 holds each carbon, and mirrors its hydrogens.
    let mirror: Host = &|x, _| {
        for group in x.chunks_mut(9) {
            let [a, b, c] = [group[3] + group[6], group[4] + group[7], group[5] - group[8]].map(|v| v / 2.0);
            group[2..].copy_from_slice(&[0.0, a, b, c, a, b, -c]);
        }
    };
    let mut problem = chain(3).0;
    mirror(&mut problem.start, [&[], &[]]);
    SETUPS.iter().for_each(|setup| assert_costs_at_most(1.5, &problem, setup, mirror));
}

#[test]
fn a_caller_may_wrap_angles() {
    let start: Vec<_> = (0..40).map(|i| 2.9 + 0.2 * f64::from(i).sin()).collect();
    let rotors = Problem::new(&start, |x, g| {
        let weight = |i: usize| 1.0 + i as f64;
        (0..x.len()).for_each(|i| g[i] = weight(i) * (x[i] - 3.6).sin());
        (0..x.len()).map(|i| weight(i) * (1.0 - (x[i] - 3.6).cos())).sum()
    });
    let wrap: Host = &|x, _| x.iter_mut().for_each(|x| *x = (*x + PI).rem_euclid(TAU) - PI);
    for setup in SETUPS {
        let points = hosted(&rotors, setup, wrap, |_| {});
        assert_near(points.last().unwrap(), &[3.6 - TAU; 40], 1e-4);
        assert_costs_at_most(1.5, &rotors, setup, wrap);
    }
}

#[test]
fn a_checkpoint_keeps_what_is_known_of_the_caller() {
    let host: Host = &|x, [iterate, _]| clip(x, iterate, 0.1);
    for setup in SETUPS {
        let reload = |solver: &mut Solver| *solver = Solver::load_buffer(&saved(solver)).unwrap();
        assert!(hosted(&chain(5).0, setup, host, reload) == hosted(&chain(5).0, setup, host, |_| {}));
    }
}
