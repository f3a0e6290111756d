//! Checkpoints and warm starts. `contract.rs` has the resumption at every call, for every method.

mod damage;
pub mod files;
mod fixtures;
mod format;
mod sequences;

use crate::allocation::allocated_by;
use crate::problems::*;
use varmet::methods::table::{Entry, METHODS};
use varmet::{ErrorKind, Solver, Status};

pub fn saved(solver: &Solver) -> Vec<u8> {
    let mut bytes = vec![0; solver.checkpoint_size()];
    solver.save_buffer(&mut bytes).unwrap();
    bytes
}

/// Answers a request, if `status` is one.
fn answer(problem: &Problem, status: Status, x: &[f64], f: &mut f64, g: &mut [f64]) {
    if matches!(status, Status::Evaluate | Status::EvaluateValue) {
        *f = (problem.objective)(x, g);
    }
}

/// Makes this many calls of a new solve.
fn advance(problem: &Problem, mut solver: Solver, calls: usize) -> Solver {
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    for _ in 0..calls {
        let status = solver.step(&mut x, &mut f, &mut g).unwrap();
        answer(problem, status, &x, &mut f, &mut g);
    }
    solver
}

/// A small problem on which searches take several trials; with bounds or an L1 term if the method is for them.
fn small_problem(entry: &Entry) -> Problem {
    match general_methods().any(|general| general.name == entry.name) {
        true => rosenbrock_for(entry, 4),
        false => springs(12),
    }
}

#[test]
fn every_method_has_a_stored_checkpoint() {
    METHODS.iter().for_each(|entry| assert!(fixtures::has_case(entry.name), "{}", entry.name));
}

#[test]
fn saving_and_loading_make_no_second_copy() {
    let (problem, path) = (springs(100_000), files::folder("copies").join("state"));
    let solver = advance(&problem, problem.solver("lbfgs memory=3"), 12);
    let (size, vector) = (solver.checkpoint_size(), 8 * problem.n());
    let mut buffer = vec![0; size];
    assert!((9 * vector..10 * vector).contains(&size));
    assert!(allocated_by(|| solver.save(&path).unwrap()) < vector / 2);
    assert!(allocated_by(|| solver.save_buffer(&mut buffer).unwrap()) < vector / 2);
    assert!(allocated_by(|| _ = Solver::load(&path).unwrap()) < size + vector / 2);
    assert!(std::fs::read(&path).unwrap() == buffer);
}

#[test]
fn a_short_buffer_is_refused_untouched() {
    let solver = springs(5).solver("auto");
    let mut buffer = vec![7; solver.checkpoint_size() - 1];
    assert_eq!(solver.save_buffer(&mut buffer).unwrap_err().kind(), ErrorKind::BadArgument);
    assert!(buffer.iter().all(|&byte| byte == 7));
}

#[test]
fn options_bounds_and_history_are_kept_outside_a_solve_too() {
    for entry in METHODS {
        let problem = springs_for(entry, 30);
        let mut solver = problem.solver(&format!("{} memory=40 gradient_tolerance=3e-7", entry.name));
        // Before the first step, and then before a warm start.
        for _ in 0..2 {
            let mut loaded = Solver::load_buffer(&saved(&solver)).unwrap();
            let solution = problem.solve_with(&mut solver, |_, _, _| {});
            assert!(problem.solve_with(&mut loaded, |_, _, _| {}) == solution, "{}", entry.name);
            let mut ended = Solver::load_buffer(&saved(&solver)).unwrap();
            let mut x = vec![0.0; 30];
            assert_eq!(ended.minimize(&mut x, |_, _| unreachable!()).unwrap().status, solution.status);
            assert_eq!(x, solution.x);
            solver.warm_start();
        }
    }
}

#[test]
fn a_warm_start_saves_evaluations() {
    // A slowly moving target, as in a time-stepping code.
    let moved = |time: f64, start: &[f64]| {
        let inner = diagonal_quadratic(8, |i| i.powi(3));
        Problem::new(start, move |x, g| {
            let shifted: Vec<_> = x.iter().zip(1..).map(|(x, i)| x - (time * f64::from(i)).sin()).collect();
            (inner.objective)(&shifted, g)
        })
    };
    for method in ["auto", "lbfgs"] {
        let total = |restart: fn(&mut Solver)| {
            let mut x = vec![0.0; 8];
            let mut solver = moved(0.0, &x).solver(&format!("{method} memory=20 gradient_tolerance=1e-4"));
            let solves = (0..10).map(|k| {
                let solution = moved(0.01 * f64::from(k), &x).solve_with(&mut solver, |_, _, _| {});
                assert_eq!(solution.status, Status::Converged);
                restart(&mut solver);
                x = solution.x;
                solution.evaluations
            });
            solves.sum::<usize>()
        };
        let (cold, warm) = (total(Solver::reset), total(Solver::warm_start));
        println!("{method}: {cold} evaluations cold, {warm} warm");
        assert!(warm < cold, "{method}: {warm} against {cold}");
    }
}
