//! The methods for convex quadratics say so when f is not one, and only then.

use super::*;
use varmet::Status;

fn setups() -> impl Iterator<Item = String> {
    quadratic_setups().chain(["lmsd-quadratic lazy_gradient=on".into()])
}

#[test]
fn other_functions_are_found_out() {
    let with_term = |term: fn(f64) -> (f64, f64)| {
        Problem::new(&[1.0; 10], move |x, g| {
            (0..10).for_each(|i| g[i] = (i + 1) as f64 * x[i] + term(x[i]).1);
            (0..10).map(|i| (i + 1) as f64 * x[i] * x[i] / 2.0 + term(x[i]).0).sum()
        })
    };
    let problems = [
        rosenbrock(2),
        rosenbrock(100),
        with_term(|x| (x.powi(4) / 400.0, x.powi(3) / 100.0)),
        with_term(|x| (x.abs(), x.signum())),
        with_term(|x| (0.0, 0.1 * x)),
        Problem::scalar(2.3, |x| (x.powi(4), 4.0 * x.powi(3))),
        Problem::scalar(0.5, |x| (10.0 * x - x.ln(), 10.0 - 1.0 / x)),
        Problem::scalar(0.3, |x| ((400.0 * x * x).exp(), 800.0 * x * (400.0 * x * x).exp())),
        Problem::scalar(0.1, |x| (-x * x, -2.0 * x)),
        quadratic(diagonal(&[-1.0, 1.0, 5.0]), &[0.0; 3], &[0.1, 1.0, 1.0]),
        quadratic(diagonal(&[-0.01, 1.0, 2.0, 5.0, 9.0]), &[1.0; 5], &[0.0; 5]),
    ];
    for (number, problem) in problems.iter().enumerate() {
        for setup in setups() {
            let solution = problem.solve(&setup);
            assert_eq!(solution.status, Status::NotQuadratic, "{setup} on {number}: {}", solution.message);
            assert!(solution.message.contains("not a convex quadratic") && solution.evaluations <= 100);
            assert!(solution.f <= problem.evaluate(&problem.start).0, "{setup} on {number}");
        }
    }
}

#[test]
fn a_linear_function_is_unbounded() {
    for setup in setups() {
        assert_eq!(Problem::scalar(0.0, |x| (-x, -1.0)).solve(&setup).status, Status::Unbounded, "{setup}");
    }
}

/// Each is run until precision is exhausted, or for long enough.
#[test]
fn rounding_raises_no_alarm() {
    let mut random = fastrand::Rng::with_seed(7);
    let setups: Vec<_> = setups().collect();
    for draw in 0..480 {
        let (n, condition) = (random.usize(2..12), 10.0_f64.powi(random.i32(0..15)));
        let values: Vec<_> = (0..n).map(|i| condition.powf(i as f64 / (n - 1) as f64)).collect();
        let (a, vectors) = with_spectrum(&mut random, &values);
        let (zero, far) = (vec![0.0; n], 10.0_f64.powi(random.i32(-3..9)));
        // The softest eigenvector hides the size of A.
        let mut heading = || if random.bool() { vectors[0].clone() } else { random_vector(&mut random, n) };
        let (answer, offset) = (plus(&zero, far, &heading()), heading());
        let start = [zero, plus(&answer, 1.0, &offset), plus(&answer, 1e-7 * far, &offset)]
            [random.usize(..3)]
        .clone();
        let problem = quadratic(a, &answer, &start);
        let least = problem.evaluate(&answer).0;
        let problem = problem.affine(1.0, [0.0, -least, 1e12][random.usize(..3)]);
        let setup = &setups[draw % setups.len()];
        let solution = problem.solve(&format!("{setup} gradient_tolerance=0 max_evaluations=400"));
        assert!(
            matches!(solution.status, Status::Converged | Status::Stalled | Status::EvaluationLimit),
            "{setup}, draw {draw}: {}",
            solution.message
        );
    }
}

/// f flickers in its last digit while x barely moves, and g not at all.
#[test]
fn steps_that_change_no_gradient_prove_nothing() {
    let problem = Problem::scalar(10.0, |x| (f64::from(x.to_bits() % 2 == 1) * 1e-3, 1e-5));
    for setup in setups() {
        let solution =
            problem.solve(&format!("{setup} gradient_tolerance=0 initial_step=1e-15 max_iterations=8"));
        assert_ne!(solution.status, Status::NotQuadratic, "{setup}");
    }
}

#[test]
fn cancellation_in_f_does_not_limit_the_accuracy() {
    let exact = || quadratic(diagonal(&one_to(30)), &[1e3; 30], &[0.0; 30]);
    let single = exact().objective;
    let problems = [
        exact().affine(1.0, -exact().evaluate(&[1e3; 30]).0),
        Problem::new(&[0.0; 30], move |x, g| f64::from(single(x, g) as f32)),
    ];
    for (problem, setup) in
        problems.iter().flat_map(|problem| quadratic_setups().map(move |setup| (problem, setup)))
    {
        let solution = problem.solve(&format!("{setup} gradient_tolerance=1e-9"));
        assert_eq!(solution.status, Status::Converged, "{setup}: {}", solution.message);
    }
}
