//! The evaluation counts of Ferrandi and Hochstenbach's own program, with n = 100 and a memory of 5.

use super::*;
use varmet::Status;

fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}

/// The points evaluated and the points accepted, the start among both, until the gradient has fallen by
/// 1e-6; and f there. The first length is `beta` of |g|.
fn count(problem: &Problem, setup: &str, beta: fn(f64) -> f64) -> ([i64; 2], f64) {
    let first = norm(&problem.evaluate(&problem.start).1);
    let initial_step = beta(first) * problem.gradient_norm(&problem.start);
    let mut solver =
        problem.solver(&format!("{setup} memory=5 gradient_tolerance=0 initial_step={initial_step}"));
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    loop {
        match solver.step(&mut x, &mut f, &mut g).unwrap() {
            Status::Evaluate => f = (problem.objective)(&x, &mut g),
            Status::EvaluateValue => f = problem.evaluate(&x).0,
            Status::NewIterate if norm(&g) > 1e-6 * first => {}
            Status::NewIterate => break,
            _ => panic!("{setup}: {}", solver.message()),
        }
    }
    let read = |name| solver.get_int(name).unwrap();
    if read("lazy_gradient") == 1 {
        assert_eq!(read("gradient_evaluations"), read("iterations") + 1, "{setup}");
    }
    ([read("evaluations"), read("iterations") + 1], f)
}

#[test]
fn on_quadratics() {
    let chain = from_entries(100, |i, j| [2.2, -1.0, 0.0][i.abs_diff(j).min(2)]);
    for (a, expected) in
        [(diagonal(&one_to(100)), [73, 73, 73, 71, 68, 71, 59]), (chain, [39, 39, 39, 38, 37, 38, 41])]
    {
        let problem = quadratic(a, &[1.0; 100], &[10.0; 100]);
        let counts = |setups: &mut dyn Iterator<Item = String>| -> Vec<_> {
            setups.map(|setup| count(&problem, &setup, |_| 1.0).0[0]).collect()
        };
        assert_eq!(counts(&mut quadratic_setups()), expected);
        assert_eq!(
            counts(&mut quadratic_setups().take(6).map(|setup| setup + " lazy_gradient=on")),
            expected[..6]
        );
    }
}

/// `expected` is in the order of `general_setups`; `None` where the count depends on rounding.
fn assert_counts(problem: &Problem, least: f64, expected: [Option<[i64; 2]>; 9]) {
    for (setup, expected) in general_setups().zip(expected) {
        for lazy in ["off", "on"] {
            let (counts, f) = count(problem, &format!("{setup} lazy_gradient={lazy}"), f64::recip);
            assert_near(&[f], &[least], 1e-6);
            let is_right = expected.map_or((41..=51).contains(&counts[0]), |expected| counts == expected);
            assert!(is_right, "{setup}, lazy {lazy}: {counts:?}");
        }
    }
}

#[test]
fn on_a_sum_of_exponentials() {
    let problem = Problem::new(&[1.0; 100], |x, g| {
        let weight = |i: usize| (i + 1) as f64 / 10.0;
        (0..100).for_each(|i| g[i] = weight(i) * (x[i].exp() - 1.0));
        (0..100).map(|i| weight(i) * (x[i].exp() - x[i])).sum()
    });
    let expected = [[71, 68], [73, 72], [87, 80], [87, 80], [87, 80], [71, 67], [61, 57], [65, 64], [65, 64]];
    assert_counts(&problem, 505.0, expected.map(Some));
}

#[test]
fn on_a_chain_of_quartics() {
    let problem = Problem::new(&[2.0; 100], |x, g| {
        g.fill(0.0);
        let mut f = 0.0;
        for i in 0..99 {
            let square = x[i] * x[i] + x[i + 1] * x[i + 1];
            f += square * square - 4.0 * x[i] + 3.0;
            g[i] += 4.0 * square * x[i] - 4.0;
            g[i + 1] += 4.0 * square * x[i + 1];
        }
        f
    });
    let expected = [None, None, Some(29), Some(29), Some(29), Some(28), Some(25), Some(23), Some(23)];
    assert_counts(&problem, 109.088136, expected.map(|count| count.map(|count| [count; 2])));
}
