//! The mode in which a trial asks for f alone.

use super::*;
use varmet::{Solver, Status};

fn cases() -> [(&'static str, Problem); 4] {
    let nan_gradient =
        Problem::scalar(0.9, |x| ((x - 0.1).powi(2), if x < 0.0 { f64::NAN } else { 2.0 * (x - 0.1) }));
    [
        ("lmsd", rosenbrock(2)),
        ("abbmin", rosenbrock(4)),
        ("lmsd", nan_gradient),
        ("lmsd-quadratic", diagonal_quadratic(20, |i| i * i)),
    ]
}

/// The requests that are answered. `interrupt` sees every step, and returns the status to act on.
fn requests(
    problem: &Problem,
    setup: &str,
    mut interrupt: impl FnMut(&mut Solver, Status, &mut [f64], &mut f64, &mut [f64]) -> Status,
) -> Vec<(Status, Vec<f64>)> {
    let mut solver = problem.solver(&format!("{setup} lazy_gradient=on"));
    let (mut x, mut f, mut g, mut requests) =
        (problem.start.clone(), 0.0, vec![0.0; problem.n()], Vec::new());
    for _ in 0..20_000 {
        let status = solver.step(&mut x, &mut f, &mut g).unwrap();
        match interrupt(&mut solver, status, &mut x, &mut f, &mut g) {
            Status::Evaluate => f = (problem.objective)(&x, &mut g),
            Status::EvaluateValue => {
                f = problem.evaluate(&x).0;
                g.fill(f64::NAN);
            }
            Status::Converged => return requests,
            _ => continue,
        }
        requests.push((status, x.clone()));
    }
    panic!("{setup}: {}", solver.message())
}

fn unbroken(problem: &Problem, setup: &str) -> Vec<(Status, Vec<f64>)> {
    requests(problem, setup, |_, status, _, _, _| status)
}

#[test]
fn it_takes_the_same_steps_and_counts_both_kinds_of_request() {
    for (method, problem) in cases() {
        let (mut counters, eager) = ([0; 2], problem.solve(method));
        let asked = requests(&problem, method, |solver, status, _, _, _| {
            counters =
                ["evaluations", "gradient_evaluations"].map(|name| solver.get_int(name).unwrap() as usize);
            status
        });
        let gradients = asked.iter().filter(|request| request.0 == Status::Evaluate).count();
        assert_eq!(counters, [1 + asked.len() - gradients, gradients], "{method}");
        for pair in asked.windows(2).filter(|pair| pair[1].0 == Status::Evaluate) {
            assert_eq!(pair[0], (Status::EvaluateValue, pair[1].1.clone()));
        }
        // A Cauchy step from values is rounded otherwise than one from slopes.
        if method != "lmsd-quadratic" {
            assert!(
                problem.solve(&format!("{method} lazy_gradient=on")).iterates == eager.iterates,
                "{method}"
            );
        }
    }
}

#[test]
fn a_checkpoint_at_every_call_changes_no_request() {
    for (method, problem) in cases() {
        let resumed = requests(&problem, method, |solver, status, x, f, g| {
            *solver = reloaded(solver);
            x.fill(f64::NAN);
            *f = f64::NAN;
            assert_eq!(solver.recall(x, f, g), Ok(status));
            status
        });
        assert!(resumed == unbroken(&problem, method), "{method}");
    }
}

#[test]
fn raising_a_limit_continues_the_same_solve() {
    for (method, problem) in cases() {
        for limit in ["max_evaluations", "max_iterations"] {
            let broken = requests(&problem, &format!("{method} {limit}=1"), |solver, status, x, f, g| {
                if matches!(status, Status::EvaluationLimit | Status::IterationLimit) {
                    problem.assert_belong_together(x, *f, g);
                    solver.set(limit, solver.get_int(limit).unwrap() + 1).unwrap();
                }
                status
            });
            assert!(broken == unbroken(&problem, method), "{method} {limit}");
        }
    }
}

#[test]
fn a_stop_at_any_call_gives_the_best_point_and_can_be_taken_back() {
    for ((method, problem), period) in cases().iter().flat_map(|case| [2, 3, 5].map(|period| (case, period)))
    {
        let (mut least, mut calls) = (problem.evaluate(&problem.start).0, 0);
        let broken = requests(problem, method, |solver, status, x, f, g| {
            calls += 1;
            if status == Status::NewIterate {
                least = least.min(*f);
            }
            if calls % period != 0 || status.is_final() {
                return status;
            }
            assert_eq!(solver.stop(x, f, g), Ok(Status::Stopped));
            problem.assert_belong_together(x, *f, g);
            assert_eq!(*f, least, "{method}");
            Status::Stopped
        });
        assert!(broken == unbroken(problem, method), "{method}");
    }
}

#[test]
fn the_hard_cases_end_as_they_do_with_every_gradient() {
    let noisy = |noise: fn(f64, f64) -> f64| {
        let exact = diagonal_quadratic(50, |i| i * i);
        Problem::new(&[0.0; 50], move |x, g| noise((exact.objective)(x, g), x.iter().sum()))
    };
    let cases = [
        (Problem::scalar(0.5, |x| (10.0 * x - x.ln(), 10.0 - 1.0 / x)), 1e-6, Status::Converged),
        (Problem::scalar(1.5, |x| (x * x, -2.0 * x)), 1e-6, Status::GradientSuspect),
        (Problem::scalar(0.0, |x| (-x, -1.0)), 1e-6, Status::Unbounded),
        (Problem::scalar(0.1, |x| (-x * x, -2.0 * x)), 1e-6, Status::Unbounded),
        (springs(30), 0.0, Status::Stalled),
        (rosenbrock(2).affine(1.0, 1e9), 1e-6, Status::Converged),
        (rosenbrock(2).affine(1.0, -1e13), 1e-6, Status::Converged),
        (noisy(|f, _| f + 1e6), 1e-6, Status::Converged),
        (noisy(|f, sum| f + 1e-4 * (1e7 * sum).sin()), 1e-6, Status::Converged),
        (noisy(|f, _| f64::from((f + 10.0) as f32)), 1e-6, Status::Converged),
    ];
    let mut faults = Vec::new();
    for (number, (problem, tolerance, status)) in cases.iter().enumerate() {
        for (method, lazy) in [("lmsd", 0), ("lmsd", 1), ("abbmin", 0), ("abbmin", 1)] {
            let solution =
                problem.solve(&format!("{method} lazy_gradient={lazy} gradient_tolerance={tolerance}"));
            if solution.status != *status {
                faults.push(format!("{method}, lazy {lazy}, case {number}: {}", solution.message));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
