//! Whole solves by every variant. The contract of the driver is held against the default ones only.

use super::*;
use crate::allocation::{allocated_by, vectors_allocated};
use varmet::{ErrorKind, Solver, Status};

#[track_caller]
fn assert_ends(problem: &Problem, setup: &str, status: Status) -> Solution {
    let solution = problem.solve(setup);
    assert_eq!(solution.status, status, "{setup}: {}", solution.message);
    solution
}

#[test]
fn any_size_with_any_memory() {
    for setup in every_setup() {
        for (n, memory) in
            [(0, 3), (1, 1), (1, 10), (2, 10), (3, 3), (7, 30), (60, 1), (60, 2), (60, 25), (2500, 7)]
        {
            assert_ends(
                &springs(n),
                &format!("{setup} memory={memory} gradient_tolerance=1e-9"),
                Status::Converged,
            );
        }
    }
}

#[test]
fn a_geometric_spectrum() {
    let problem = diagonal_quadratic(100, |i| 1e4_f64.powf((i - 1.0) / 99.0));
    every_setup().for_each(|setup| {
        assert_near(&assert_ends(&problem, &setup, Status::Converged).x, &[1.0; 100], 1e-5)
    });
}

#[test]
fn the_chained_function_of_rosenbrock() {
    general_setups().for_each(|setup| _ = assert_ends(&rosenbrock(20), &setup, Status::Converged));
}

/// Every first trial of a long solve, against the rules written out with whole lists.
#[test]
fn abbmin_follows_its_rules() {
    let problem = rosenbrock(20);
    for adapts in [false, true] {
        let mut solver =
            problem.solver(&format!("abbmin memory=3 variant={}", if adapts { "adaptive" } else { "plain" }));
        let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; 20]);
        let (mut values, mut shorts, mut switch) = (vec![problem.evaluate(&x).0], Vec::new(), 0.8_f64);
        let (mut at, mut gradient) = (x.clone(), problem.evaluate(&x).1);
        // The length of the next trial if the rules give it, and whether the last trial passed the search.
        let (mut length, mut passed) = (None::<f64>, false);
        solver.step(&mut x, &mut f, &mut g).unwrap();
        f = (problem.objective)(&x, &mut g);
        while values.len() < 300 {
            let status = solver.step(&mut x, &mut f, &mut g).unwrap();
            assert_eq!(status, if passed { Status::NewIterate } else { Status::Evaluate });
            let s = plus(&x, -1.0, &at);
            if passed {
                let y = plus(&g, -1.0, &gradient);
                let (long, short) = (dot(&s, &s) / dot(&s, &y), dot(&s, &y) / dot(&y, &y));
                length = (long > 0.0).then(|| {
                    shorts.push(short);
                    let goes_short = short < switch * long;
                    if adapts && values.len() > 100 {
                        switch = (switch * if goes_short { 0.9 } else { 1.1 }).min(0.8);
                    }
                    if goes_short { shorts.iter().rev().take(4).fold(short, |a, &b| a.min(b)) } else { long }
                });
                values.push(f);
                (at, gradient, passed) = (x.clone(), g.clone(), false);
            } else {
                let taken = -dot(&s, &gradient) / dot(&gradient, &gradient);
                assert_near(&[taken / length.unwrap_or(taken)], &[1.0], 1e-6);
                f = (problem.objective)(&x, &mut g);
                let window = if adapts { ((values.len() - 1) / 10).max(10) } else { 10 };
                let reference = values.iter().rev().take(window).fold(f64::MIN, |a, &b| a.max(b));
                (length, passed) = (Some(taken / 2.0), f <= reference + 1e-4 * dot(&s, &gradient));
            }
        }
    }
}

/// Once the history spans the eigenvectors, one sweep of inverse eigenvalues ends the solve.
#[test]
fn few_distinct_eigenvalues_are_solved_exactly() {
    let problem = diagonal_quadratic(30, |i| [1.0, 3.0, 7.0][i as usize % 3]);
    for variant in ["g", "g-qr", "g-svd", "hy"] {
        let setup = format!("lmsd-quadratic variant={variant} memory=3 gradient_tolerance=1e-11");
        // Sweeps of 1, 1, 2 and 3 steps.
        assert!(assert_ends(&problem, &setup, Status::Converged).iterates.len() <= 7, "{variant}");
    }
}

#[test]
fn units_do_not_matter() {
    for setup in every_setup() {
        for scale in [1e-200, 1e-40, 1e40, 1e200] {
            let setup = format!("{setup} gradient_tolerance={:e}", 1e-8 * scale);
            let solution =
                assert_ends(&diagonal_quadratic(20, |i| i).affine(scale, 0.0), &setup, Status::Converged);
            assert!(solution.evaluations < 200, "{setup}: {}", solution.message);
        }
    }
}

#[test]
fn every_variant_ends_when_precision_is_exhausted() {
    for setup in every_setup() {
        let solution = assert_ends(&springs(30), &format!("{setup} gradient_tolerance=0"), Status::Stalled);
        assert!(springs(30).gradient_norm(&solution.x) < 1e-10, "{setup}: {}", solution.message);
    }
}

#[test]
fn unbounded_problems_end() {
    let saddle = quadratic(diagonal(&[-1.0, 1.0, 5.0]), &[0.0; 3], &[0.1, 1.0, 1.0]);
    let scalars: [fn(f64) -> (f64, f64); 2] = [|x| (-x, -1.0), |x| (-x * x, -2.0 * x)];
    for problem in scalars.map(|f| Problem::scalar(0.1, f)).into_iter().chain([saddle]) {
        for setup in general_setups() {
            assert_ends(&problem, &format!("{setup} max_evaluations=200"), Status::Unbounded);
        }
    }
    // Here whole searches are spent on halving a guess at which f overflows.
    for setup in general_setups() {
        let steepening = Problem::scalar(0.1, |x| (-x.exp(), -x.exp()));
        assert_ends(&steepening, &format!("{setup} max_evaluations=1000"), Status::Unbounded);
    }
    // The Lyapunov variants keep finding curvature across a sloping trough, and only crawl along it.
    let trough = Problem::new(&[0.0, 1.0], |x, g| {
        (g[0], g[1]) = (-1.0, 2.0 * x[1]);
        x[1] * x[1] - x[0]
    });
    for setup in general_setups().filter(|setup| !setup.contains("=lya")) {
        assert_ends(&trough, &format!("{setup} max_evaluations=5000"), Status::Unbounded);
    }
}

#[test]
fn checkpoints_and_threads_change_no_bit() {
    let (small, large) = (springs(40), springs(33_000));
    for setup in every_setup() {
        let setup = format!("{setup} memory=4");
        let resumed = small.solve_with(&mut small.solver(&setup), |solver, _, _| *solver = reloaded(solver));
        assert!(resumed == small.solve(&setup), "{setup}");
        let solve = |threads: usize| large.solve(&format!("{setup} max_iterations=9 threads={threads}"));
        assert!(solve(1) == solve(2), "{setup}");
    }
}

#[test]
fn a_warm_start_begins_with_a_length_of_the_last_solve() {
    let problem = diagonal_quadratic(5, |_| 4.0);
    for setup in every_setup() {
        let mut solver = problem.solver(&setup);
        assert_eq!(problem.solve_with(&mut solver, |_, _, _| {}).evaluations, 3, "{setup}");
        solver.warm_start();
        assert_eq!(problem.solve_with(&mut solver, |_, _, _| {}).evaluations, 2, "{setup}");
    }
}

#[test]
fn memory_is_m_plus_6_vectors_and_none_is_allocated_later() {
    let (problem, large) = (springs(300), springs(100_000));
    for setup in every_setup() {
        let most = if setup.starts_with("abbmin") { 5.5 } else { 16.5 };
        assert!(vectors_allocated(&large, &setup) < most, "{setup}");
        let (mut solver, mut x, mut f, mut g) = (problem.solver(&setup), vec![0.0; 300], 0.0, vec![0.0; 300]);
        solver.step(&mut x, &mut f, &mut g).unwrap();
        let mut step = || {
            f = (problem.objective)(&x, &mut g);
            solver.step(&mut x, &mut f, &mut g).unwrap()
        };
        assert_eq!(allocated_by(|| while !step().is_final() {}), 0, "{setup}");
    }
}

#[test]
fn only_the_orthogonal_variants_refuse_ranks() {
    let problem = springs(10);
    let join = |solver: &mut Solver| solver.set_reducer(0, 1, |_: &mut [f64], _| true);
    for setup in every_setup() {
        let mut solver = problem.solver(&setup);
        let variant = setup.rsplit('=').next().unwrap();
        let refusal = join(&mut solver).err();
        assert_eq!(refusal.is_some(), variant.ends_with("-qr") || variant.ends_with("-svd"), "{setup}");
        assert!(refusal.is_none_or(
            |error| error.kind() == ErrorKind::Unsupported && error.to_string().contains(variant)
        ));
        assert!(problem.solve_with(&mut solver, |_, _, _| {}) == problem.solve(&setup), "{setup}");
    }
    let mut solver = problem.solver("lmsd");
    join(&mut solver).unwrap();
    solver.set("variant", "lya-qr").unwrap();
    assert_eq!(
        solver.step(&mut [0.0; 10], &mut 0.0, &mut [0.0; 10]).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
}

#[test]
fn options_that_do_not_belong_are_refused() {
    for (method, name, value) in [
        ("lmsd", "variant", "g"),
        ("lmsd-quadratic", "variant", "chol"),
        ("lmsd-quadratic", "sufficient_decrease", "0.1"),
        ("abbmin", "curvature", "0.5"),
    ] {
        assert!(Solver::new(1, method).unwrap().set(name, value).unwrap_err().to_string().contains(name));
    }
    for (name, value) in [("sufficient_decrease", "0.1"), ("lazy_gradient", "on")] {
        let mut solver = springs(1).solver(&format!("abbmin variant=quadratic {name}={value}"));
        assert!(solver.step(&mut [0.0], &mut 0.0, &mut [0.0]).unwrap_err().to_string().contains(name));
    }
}
