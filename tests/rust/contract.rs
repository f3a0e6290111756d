//! What the driver promises, held against every row of the table of methods.

use crate::problems::*;
use varmet::methods::table::METHODS;
use varmet::{Solver, Status};

/// Every method; those for bounds or an L1 term both with and without them.
fn cases(n: usize) -> impl Iterator<Item = (&'static str, Problem)> {
    let unbounded = METHODS.iter().map(move |entry| (entry.name, springs(n)));
    unbounded.chain(
        METHODS
            .iter()
            .filter(|entry| follows_kinks(entry))
            .map(move |entry| (entry.name, springs_for(entry, n))),
    )
}

#[test]
fn converged_means_that_the_gradient_test_holds() {
    for n in [0, 1, 2, 5, 100, 5000] {
        for (method, problem) in cases(n) {
            let mut solver = problem.solver(&format!("{method} gradient_tolerance=1e-7"));
            let solution = problem.solve_with(&mut solver, |_, _, _| {});
            assert_eq!(solution.status, Status::Converged, "{method}, n = {n}: {}", solution.message);
            assert_eq!(solver.get_real("gradient_norm").unwrap(), problem.gradient_norm(&solution.x));
            assert!(problem.gradient_norm(&solution.x) <= 1e-7);
            assert_eq!(solver.get_int("evaluations").unwrap() as usize, solution.evaluations);
            assert_eq!(solver.get_int("iterations").unwrap() as usize, solution.iterates.len());
        }
    }
}

#[test]
fn a_memory_of_one_is_enough() {
    for (method, problem) in cases(20) {
        assert_eq!(problem.solve(&format!("{method} memory=1")).status, Status::Converged, "{method}");
    }
}

#[test]
fn general_methods_solve_rosenbrock() {
    for entry in general_methods() {
        let solution = rosenbrock(2).solve(entry.name);
        assert_eq!(solution.status, Status::Converged, "{}: {}", entry.name, solution.message);
        assert_near(&solution.x, &[1.0, 1.0], 1e-3);
    }
}

#[test]
fn every_line_search_serves() {
    let problem = rosenbrock(10);
    for search in ["more-thuente", "weak-wolfe", "quasi-wolfe", "backtracking"] {
        assert_eq!(
            problem.solve(&format!("lbfgs line_search={search}")).status,
            Status::Converged,
            "{search}"
        );
    }
}

#[test]
fn random_box_quadratics_end_at_their_optimality_conditions() {
    let mut random = fastrand::Rng::with_seed(3);
    for draw in 0..200 {
        let problem = random_box_quadratic(&mut random);
        for entry in METHODS.iter().filter(|entry| entry.takes_bounds) {
            let solution =
                problem.solve(&format!("{} gradient_tolerance=1e-9 memory={}", entry.name, 2 + draw % 9));
            assert!(
                problem.gradient_norm(&solution.x) <= 1e-9,
                "{}, draw {draw}: {}",
                entry.name,
                solution.message
            );
        }
    }
}

/// The points that are evaluated. After each step `interrupt` may do as it likes, and returns the status.
fn trials(
    problem: &Problem,
    mut solver: Solver,
    mut interrupt: impl FnMut(&mut Solver, Status, &mut [f64], &mut f64, &mut [f64]) -> Status,
) -> Vec<Vec<f64>> {
    let (mut x, mut f, mut g, mut trials) = (problem.start.clone(), 0.0, vec![0.0; problem.n()], Vec::new());
    loop {
        let status = solver.step(&mut x, &mut f, &mut g).unwrap();
        match interrupt(&mut solver, status, &mut x, &mut f, &mut g) {
            Status::Evaluate => {
                f = (problem.objective)(&x, &mut g);
                trials.push(x.clone());
            }
            Status::Converged => return trials,
            _ => assert!(trials.len() < 10_000, "{}", solver.message()),
        }
    }
}

fn cases_with_long_searches() -> impl Iterator<Item = (&'static str, Problem)> {
    let curved = general_methods()
        .map(move |entry| (entry.name, rosenbrock_for(entry, if follows_kinks(entry) { 6 } else { 2 })));
    cases(40).chain(curved)
}

#[test]
fn raising_a_limit_continues_the_same_solve() {
    for (method, problem) in cases_with_long_searches() {
        let unbroken = trials(&problem, problem.solver(method), |_, status, _, _, _| status);
        for limit in ["max_evaluations", "max_iterations"] {
            let broken = trials(
                &problem,
                problem.solver(&format!("{method} {limit}=1")),
                |solver, status, x, f, g| {
                    if matches!(status, Status::EvaluationLimit | Status::IterationLimit) {
                        problem.assert_belong_together(x, *f, g);
                        assert_eq!(solver.get_int(&limit[4..]), solver.get_int(limit));
                        solver.set(limit, solver.get_int(limit).unwrap() + 1).unwrap();
                    }
                    status
                },
            );
            assert!(broken == unbroken, "{method} {limit}");
        }
    }
}

#[test]
fn a_stop_gives_the_best_point_and_can_be_taken_back() {
    for (method, problem) in cases_with_long_searches() {
        let unbroken = trials(&problem, problem.solver(method), |_, status, _, _, _| status);
        let (mut least, mut calls) = (f64::INFINITY, 0);
        let broken = trials(&problem, problem.solver(method), |solver, status, x, f, g| {
            calls += 1;
            if status == Status::NewIterate {
                least = least.min(*f + problem.l1_term(x));
            }
            if calls % 3 != 0 || status.is_final() {
                return status;
            }
            assert_eq!(solver.stop(x, f, g), Ok(Status::Stopped));
            problem.assert_belong_together(x, *f, g);
            assert!(*f + problem.l1_term(x) <= least + 1e-10 * least.abs(), "{method}");
            Status::Stopped
        });
        assert!(broken == unbroken, "{method}");
    }
}

#[test]
fn a_checkpoint_at_every_call_changes_no_bit() {
    for (method, problem) in cases_with_long_searches() {
        let unbroken = trials(&problem, problem.solver(method), |_, status, _, _, _| status);
        let resumed = trials(&problem, problem.solver(method), |solver, status, x, f, g| {
            let mut bytes = vec![0; solver.checkpoint_size()];
            solver.save_buffer(&mut bytes).unwrap();
            *solver = Solver::load_buffer(&bytes).unwrap();
            x.fill(f64::NAN);
            g.fill(f64::NAN);
            assert_eq!(solver.recall(x, f, g), Ok(status));
            status
        });
        assert!(resumed == unbroken, "{method}");
    }
}

#[test]
fn a_reset_solver_repeats_a_new_one() {
    for (method, problem) in cases(30) {
        let mut solver = problem.solver(method);
        springs(30).affine(3.0, 0.0).solve_with(&mut solver, |_, _, _| {});
        solver.reset();
        assert!(problem.solve_with(&mut solver, |_, _, _| {}) == problem.solve(method), "{method}");
    }
}

#[test]
fn a_warm_start_solves_the_changed_problem() {
    for (method, problem) in cases(30) {
        let mut solver = problem.solver(method);
        problem.solve_with(&mut solver, |_, _, _| {});
        solver.warm_start();
        assert_eq!(
            problem.affine(1.1, 5.0).solve_with(&mut solver, |_, _, _| {}).status,
            Status::Converged,
            "{method}"
        );
    }
}

#[test]
fn threads_change_no_bit() {
    for (method, problem) in cases(40_001) {
        for setup in KERNELS.map(|kernels| format!("{method} {kernels} max_iterations=6 memory=4")) {
            let solve = |threads: usize| problem.solve(&format!("{setup} threads={threads}"));
            assert!(solve(1) == solve(3), "{setup}");
        }
    }
}

fn largest_move(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

#[test]
fn max_step_caps_every_trial() {
    for (method, problem) in cases(30) {
        let mut iterate = problem.start.clone();
        trials(&problem, problem.solver(&format!("{method} max_step=0.3")), |_, status, x, _, _| {
            assert!(largest_move(x, &iterate) <= 0.3 + 1e-14, "{method}");
            if status == Status::NewIterate {
                iterate = x.to_vec();
            }
            status
        });
    }
}

#[test]
fn the_caller_can_set_the_first_trial() {
    for (method, problem) in cases(30) {
        let first = |option: &str| {
            trials(&problem, problem.solver(&format!("{method} {option}")), |_, status, _, _, _| status)[1]
                .clone()
        };
        assert_near(&[largest_move(&first("initial_step=0.01"), &problem.start)], &[0.01], 1e-15);
        let predicted =
            crate::dense::dot(&first("expected_decrease=0.02"), &problem.pseudo_gradient(&problem.start));
        assert_near(&[predicted], &[-0.04], 1e-14);
    }
}

#[test]
fn function_tolerance_ends_with_its_own_status() {
    for (method, problem) in cases(100) {
        let solution = problem.solve(&format!("{method} function_tolerance=1e-4"));
        assert_eq!(solution.status, Status::SmallDecrease, "{method}");
        let value = |x: &[f64]| problem.evaluate(x).0 + problem.l1_term(x);
        let (before, after) = (value(&solution.iterates[solution.iterates.len() - 2]), value(&solution.x));
        assert!((before - after).abs() <= 1e-4 * after.abs(), "{method}");
    }
}

#[test]
fn the_progress_table_has_a_row_for_each_iterate() {
    let (sender, lines) = std::sync::mpsc::channel();
    let mut solver = rosenbrock(2).solver("auto");
    solver.set_log(move |line| sender.send(line.to_owned()).unwrap());
    let solution = rosenbrock(2).solve_with(&mut solver, |_, _, _| {});
    let lines: Vec<_> = lines.try_iter().collect();
    assert_eq!(lines.len(), solution.iterates.len() + 3);
    assert_eq!(lines[1].split_whitespace().collect::<Vec<_>>(), ["0", "1", "2.4200000000e1", "2.156e2"]);
    assert_eq!(lines.last(), Some(&solution.message));
}
