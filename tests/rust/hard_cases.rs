//! Small versions of the failures that users of L-BFGS libraries report, at default options.

use crate::problems::*;
use varmet::methods::table::Entry;
use varmet::{ErrorKind, Status};

const INF: f64 = f64::INFINITY;

/// The methods that every case holds for, where they take its bounds.
const ROBUST: &[&str] = &["auto", "lbfgsb", "lbfgs", "lrhb"];

fn robust(problem: &Problem) -> impl Iterator<Item = &'static str> {
    ROBUST.iter().copied().filter(|name| Entry::named(name).unwrap().takes_bounds || !problem.is_bounded())
}

fn every_method() -> impl Iterator<Item = &'static str> {
    general_methods().map(|entry| entry.name)
}

#[track_caller]
fn assert_solved_by(
    methods: impl Iterator<Item = &'static str>,
    problem: &Problem,
    options: &str,
    answer: &[f64],
    tolerance: f64,
) {
    for method in methods {
        let solution = problem.solve(&format!("{method} {options}"));
        assert_eq!(solution.status, Status::Converged, "{method}: {}", solution.message);
        assert!(
            solution.x.iter().zip(answer).all(|(x, a)| (x - a).abs() <= tolerance),
            "{method}: {:?}",
            solution.x
        );
    }
}

#[track_caller]
fn assert_solved(problem: Problem, answer: &[f64], tolerance: f64) {
    assert_solved_by(robust(&problem), &problem, "", answer, tolerance);
}

#[test]
fn infinite_or_huge_trial_value() {
    for start in [10.0, 1e3, 1e-8] {
        assert_solved(
            Problem::scalar(start, |x| (x - x.ln(), 1.0 - 1.0 / x)).bounded(&[0.0], &[INF]),
            &[1.0],
            1e-4,
        );
    }
    let penalty = |x: f64| if x > 0.0 { (10.0 * x - x.ln(), 10.0 - 1.0 / x) } else { (1e300, 0.0) };
    assert_solved(Problem::scalar(0.5, penalty), &[0.1], 1e-6);
    assert_solved(
        Problem::scalar(0.3, |x| ((400.0 * x * x).exp(), 800.0 * x * (400.0 * x * x).exp())),
        &[0.0],
        1e-6,
    );
}

#[test]
fn many_variables_beside_a_bound_where_f_is_infinite() {
    let counts: Vec<_> = (0..300).map(|i| 10.0_f64.powf(-f64::from(i) / 100.0)).collect();
    let answer = counts.clone();
    let problem = Problem::new(&[10.0; 300], move |x, g| {
        (0..300).for_each(|i| g[i] = 1.0 - counts[i] / x[i]);
        (0..300).map(|i| x[i] - counts[i] * x[i].ln()).sum()
    });
    let problem = problem.bounded(&[0.0; 300], &[INF; 300]);
    assert_solved_by(robust(&problem), &problem, "max_evaluations=3000", &answer, 1e-4);

    let problem = Problem::new(&[1.0, 5.0], |x, g| {
        (g[0], g[1]) = (1.0 - 1e-20 / x[0], 2.0 * (x[1] - 1.0));
        x[0] - 1e-20 * x[0].ln() + (x[1] - 1.0).powi(2)
    });
    let problem = problem.bounded(&[0.0; 2], &[INF; 2]);
    robust(&problem).for_each(|method| assert_near(&problem.solve(method).x, &[0.0, 1.0], 1e-4));
}

#[test]
fn nan_region() {
    let problem = Problem::scalar(0.5, |x| (10.0 * x - x.ln(), 10.0 - 1.0 / x));
    assert_solved_by(every_method(), &problem, "", &[0.1], 1e-6);
    // In metres, the first trial is a billion times too long.
    assert_solved(
        Problem::scalar(5e-10, |x| (1e10 * x - x.ln(), 1e10 - 1.0 / x)).affine(1e-9, 0.0),
        &[1e-10],
        1e-14,
    );
    let nan_gradient = |x: f64| ((x - 0.1).powi(2), if x < 0.0 { f64::NAN } else { 2.0 * (x - 0.1) });
    assert_solved_by(every_method(), &Problem::scalar(0.9, nan_gradient), "", &[0.1], 1e-5);
}

#[test]
fn non_finite_start() {
    for method in every_method() {
        for (value, slope, cause) in
            [(INF, 0.0, "f is inf"), (f64::NAN, 0.0, "f is NaN"), (5.0, f64::NAN, "index 1")]
        {
            let mut solver = rosenbrock(2).solver(method);
            let (mut x, mut f, mut g) = ([1.0, 2.0], 0.0, [0.0; 2]);
            assert_eq!(solver.step(&mut x, &mut f, &mut g), Ok(Status::Evaluate));
            (f, g[1]) = (value, slope);
            let error = solver.step(&mut x, &mut f, &mut g).unwrap_err();
            assert_eq!((error.kind(), x), (ErrorKind::NonFiniteStart, [1.0, 2.0]));
            assert!(error.to_string().contains(cause), "{error}");
            assert_eq!(springs(2).solve_with(&mut solver, |_, _, _| {}), springs(2).solve(method));
        }
    }
}

#[test]
fn fixed_variable() {
    let problem = Problem::new(&[4.0, 2.0], |x, g| {
        (g[0], g[1]) = (2.0 * (x[0] - 1.0), f64::NAN);
        (x[0] - 1.0).powi(2) + x[1]
    });
    assert_solved(problem.bounded(&[0.0, 2.0], &[10.0, 2.0]), &[1.0, 2.0], 1e-5);
}

#[test]
fn unbounded() {
    let falling = || Problem::scalar(0.0, |x| (-x, -1.0));
    let concave = Problem::scalar(0.1, |x| (-x * x, -2.0 * x));
    let steepening = Problem::scalar(0.0, |x| (-x.exp(), -x.exp()));
    for problem in [falling(), falling().bounded(&[0.0], &[INF]), concave, steepening] {
        for method in robust(&problem) {
            let solution = problem.solve(method);
            assert!(
                solution.status == Status::Unbounded && solution.evaluations <= 200,
                "{method}: {}",
                solution.message
            );
        }
    }
    assert_solved(falling().bounded(&[0.0], &[1e40]), &[1e40], 0.0);

    let walls = diagonal_quadratic(50, |i| (i - 1.0).powi(2));
    let trough = Problem::new(&[0.0; 50], move |x, g| {
        let f = (walls.objective)(x, g);
        g[0] = -1.0;
        f - x[0]
    });
    let trough = trough.bounded(&[0.0; 50], &[INF; 50]);
    robust(&trough).for_each(|method| assert_eq!(trough.solve(method).status, Status::Unbounded, "{method}"));

    // A long solve that ends far away and deep down is not unbounded.
    let n = 3000;
    let far = Problem::new(&vec![0.0; n], move |x, g| {
        let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
        let load = |i: usize| if i == 0 { 1.0 } else { 1e-3 };
        (0..n).for_each(|i| g[i] = 1e-9 * (2.0 * x[i] - at(i.wrapping_sub(1)) - at(i + 1)) - load(i));
        (0..n).map(|i| x[i] * (g[i] - load(i)) / 2.0).sum()
    });
    let solution = far.solve("lbfgs max_iterations=2100");
    assert!(solution.status == Status::IterationLimit && solution.f < -1e11, "{}", solution.message);

    // A likelihood without its logarithm is deep, but it has a floor.
    let well = Problem::scalar(0.0, |x| (-(x * (20.0 - x)).exp(), (2.0 * x - 20.0) * (x * (20.0 - x)).exp()));
    for method in robust(&well) {
        assert_near(&well.solve(method).x, &[10.0], 1e-6);
    }
}

#[test]
fn tiny_and_huge_units() {
    for scale in [1e-8, 1e-30, 1e-120] {
        assert_solved(rosenbrock(2).affine(scale, 0.0), &[1.0, 1.0], 1e-2);
        assert_solved(rosenbrock(2).affine(scale, 0.0).bounded(&[-5.0; 2], &[5.0; 2]), &[1.0, 1.0], 1e-2);
    }
    let problem = rosenbrock(2).affine(1e50, 0.0);
    assert_solved_by(robust(&problem), &problem, "gradient_tolerance=1e45", &[1.0, 1.0], 1e-4);
}

#[test]
fn narrow_box() {
    let problem = Problem::scalar(8e-6, |x| ((1e6 * x - 3.0).powi(2), 2e6 * (1e6 * x - 3.0)));
    assert_solved(problem.bounded(&[0.0], &[1e-5]), &[3e-6], 1e-15);
}

#[test]
fn large_constant() {
    for offset in [1e9, -1e13] {
        assert_solved(rosenbrock(2).affine(1.0, offset), &[1.0, 1.0], 1e-4);
    }
}

#[test]
fn first_step_too_long() {
    for (unit, start, offset) in [(1.0, 0.8, 0.0), (1.0, 0.8, 3e3), (0.03, 0.5, 0.0), (0.03, 0.7, 1e6)] {
        let problem = Problem::scalar(start * unit, move |x| {
            let r = x / unit;
            let (energy, slope) = lennard_jones(r);
            (energy + offset, slope / unit)
        });
        assert_solved(
            problem.bounded(&[0.5 * unit], &[100.0 * unit]),
            &[unit * 2.0_f64.powf(1.0 / 6.0)],
            1e-6,
        );
    }
}

#[test]
fn long_slope_then_a_wall() {
    for start in [100.0, 37.0, 1e4] {
        let problem = Problem::scalar(start, |x| (x + (-10.0 * x).exp(), 1.0 - 10.0 * (-10.0 * x).exp()));
        assert_solved(problem, &[10.0_f64.ln() / 10.0], 1e-5);
    }
}

#[test]
fn noisy_f_with_an_exact_gradient() {
    let noises: [fn(f64, f64) -> f64; 6] = [
        |f, _| f + 1e6,
        |f, sum| f + 1e-4 * (1e7 * sum).sin(),
        |f, sum| f + 1e-2 * (1e9 * sum).sin(),
        |f, sum| f + 1e-8 * (1e13 * sum).cos(),
        |f, _| f64::from((f + 10.0) as f32),
        |f, _| (f * 1e6).round() / 1e6,
    ];
    for noise in noises {
        let exact = diagonal_quadratic(50, |i| i * i);
        let problem = Problem::new(&[0.0; 50], move |x, g| noise((exact.objective)(x, g), x.iter().sum()));
        assert_solved_by(robust(&problem), &problem, "gradient_tolerance=1e-6", &[1.0; 50], 1e-6);
    }
}

/// A ripple that is smooth over the steps has minima of its own, where g does disagree with f.
#[test]
fn ripples_of_any_size_and_frequency_rarely_end_a_solve() {
    let (mut random, mut trapped) = (fastrand::Rng::with_seed(4), 0);
    for draw in 0..150 {
        let (size, frequency) =
            (10.0_f64.powf(-10.0 + 8.0 * random.f64()), 10.0_f64.powf(6.0 + 6.0 * random.f64()));
        let (n, offset) = (random.usize(2..80), [0.0, 1.0, -1e3][draw % 3]);
        let exact = diagonal_quadratic(n, |i| 30.0 + i * i);
        let problem = Problem::new(&vec![-random.f64(); n], move |x, g| {
            (exact.objective)(x, g) + offset + size * (frequency * x.iter().sum::<f64>()).sin()
        });
        for method in robust(&problem) {
            let solution = problem.solve(&format!("{method} gradient_tolerance=1e-6"));
            if solution.status != Status::Converged {
                assert!(
                    solution.status == Status::GradientSuspect && solution.f - offset <= 2.0 * size,
                    "{}",
                    solution.message
                );
                trapped += 1;
            }
        }
    }
    assert!(trapped <= 3, "{trapped} of 600");
}

#[test]
fn a_biased_gradient_is_not_taken_for_noise() {
    for bias in [1e-1, 1e-2, 1e-3] {
        let exact = rosenbrock(2);
        let problem = Problem::new(&exact.start.clone(), move |x, g| {
            let f = (exact.objective)(x, g);
            g[0] -= bias;
            f
        });
        for method in robust(&problem) {
            let solution = problem.solve(method);
            // A solve that steps over the minimum of f may reach the zero of g with f falling all the way.
            let met_no_conflict = solution.status == Status::Converged && bias < 1e-2 && {
                let mut least = f64::INFINITY;
                problem.solve_with(&mut problem.solver(method), |_, _, x| {
                    least = least.min(problem.evaluate(x).0)
                });
                least >= problem.evaluate(&solution.x).0
            };
            assert!(
                solution.status == Status::GradientSuspect || met_no_conflict,
                "{method}, {bias}: {}",
                solution.message
            );
        }
    }
}

#[test]
fn precision_exhausted() {
    for method in every_method() {
        let solution = Problem::scalar(2.3, |x| (x.powi(4), 4.0 * x.powi(3)))
            .solve(&format!("{method} gradient_tolerance=0"));
        assert!(
            matches!(solution.status, Status::Stalled | Status::Converged),
            "{method}: {}",
            solution.message
        );
        assert!(solution.x[0].abs() < 1e-10, "{method}: {}", solution.message);

        let solution = springs(30).solve(&format!("{method} gradient_tolerance=0"));
        assert_eq!(solution.status, Status::Stalled, "{method}: {}", solution.message);
        assert!(springs(30).gradient_norm(&solution.x) < 1e-10, "{method}: {}", solution.message);
    }
}

#[test]
fn wrong_gradient() {
    let problem = Problem::new(&[1.0, 2.0], |x, g| {
        (g[0], g[1]) = (-2.0 * x[0], -2.0 * x[1]);
        x[0] * x[0] + x[1] * x[1]
    });
    for method in every_method() {
        let solution = problem.solve(method);
        assert_eq!((solution.status, solution.x), (Status::GradientSuspect, vec![1.0, 2.0]), "{method}");
    }

    assert_eq!(problem.affine(1e-8, 0.0).solve("auto").status, Status::GradientSuspect);

    let beside_a_constant = Problem::scalar(1.5, |x| (x * x + 1e9, -2.0 * x));
    for method in robust(&beside_a_constant) {
        assert_eq!(beside_a_constant.solve(method).status, Status::GradientSuspect, "{method}");
    }

    // One wrong sign shows only after some progress.
    let exact = diagonal_quadratic(10, |i| i);
    let problem = Problem::new(&[0.0; 10], move |x, g| {
        let f = (exact.objective)(x, g);
        g[2] = -g[2];
        f
    });
    for method in robust(&problem) {
        assert_eq!(problem.solve(method).status, Status::GradientSuspect, "{method}");
    }
}

#[test]
fn rounding_past_a_bound() {
    assert_solved(Problem::scalar(0.9, |x| (0.01 * x, 0.01)).bounded(&[0.0], &[1.0]), &[0.0], 0.0);
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let (lower, slope) = (random.f64() - 0.5, 10.0_f64.powf(6.0 * random.f64() - 3.0));
        let problem = Problem::scalar(lower + random.f64(), move |x| (slope * x, slope));
        assert_solved(problem.bounded(&[lower], &[2.0]), &[lower], 0.0);
    }
}

#[test]
fn linear_objective() {
    let linear = |start| {
        Problem::new(start, |x, g| {
            (g[0], g[1]) = (-1.0, 0.0);
            -x[0]
        })
    };
    assert_solved(linear(&[0.5, 0.5]).bounded(&[0.0; 2], &[1.0; 2]), &[1.0, 0.5], 0.0);
    assert_solved(linear(&[1.0, 0.0]).bounded(&[-1.0; 2], &[1.0; 2]), &[1.0, 0.0], 0.0);
}

#[test]
fn stop_in_mid_search() {
    let problem = rosenbrock(2);
    for method in every_method() {
        // The first trial is far up the wall of the valley, so the search asks for a second.
        let mut solver = problem.solver(&format!("{method} initial_step=10"));
        let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, [0.0; 2]);
        for _ in 0..3 {
            assert_eq!(solver.step(&mut x, &mut f, &mut g), Ok(Status::Evaluate), "{method}");
            f = (problem.objective)(&x, &mut g);
        }
        assert_ne!(x, problem.start, "{method}");
        assert_eq!(solver.stop(&mut x, &mut f, &mut g), Ok(Status::Stopped), "{method}");
        assert_eq!(x, problem.start, "{method}");
        problem.assert_belong_together(&x, f, &g);
    }
}

#[test]
fn evaluation_limit_in_mid_search() {
    for method in every_method() {
        let solution = rosenbrock(2).solve(&format!("{method} max_evaluations=2"));
        assert_eq!((solution.status, solution.evaluations), (Status::EvaluationLimit, 2));
        assert!(solution.f <= 24.2);
    }
}

#[test]
fn active_bound() {
    assert_solved(rosenbrock(2).bounded(&[-INF; 2], &[0.5, INF]), &[0.5, 0.25], 1e-6);
}
