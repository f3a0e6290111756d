//! Each ingredient of `auto`, against dense matrices or on the kind of problem that it is for.

use crate::allocation::vectors_allocated;
use crate::dense::*;
use crate::problems::*;
use crate::quasi_newton::{follow, inverse_hessian};
use varmet::Status;
use varmet::options::table::INGREDIENTS;

/// `auto` with these ingredients alone.
fn with_only(ingredients: &[&str]) -> String {
    let others = INGREDIENTS.iter().filter(|spec| !ingredients.contains(&spec.name));
    others.fold("auto".into(), |setup, spec| format!("{setup} {}=off", spec.name))
}

fn evaluations(problem: &Problem, setup: &str) -> usize {
    let solution = problem.solve(setup);
    assert_eq!(solution.status, Status::Converged, "{setup}: {}", solution.message);
    solution.evaluations
}

#[test]
fn without_its_ingredients_it_is_lbfgs() {
    let problem = rosenbrock(50);
    let checked = follow(
        &problem,
        &mut problem.solver(&with_only(&[])),
        |_| {},
        |x, g, pairs, trial| {
            assert_near(
                trial,
                &plus(x, -1.0, &times(&inverse_hessian(&diagonal(&[1.0; 50]), pairs), g)),
                1e-9,
            );
        },
    );
    assert_eq!(checked, 24);
}

#[test]
fn with_bounds_it_is_lbfgs_on_the_free_variables() {
    let (mut random, mut compared) = (fastrand::Rng::with_seed(6), 0);
    for _ in 0..200 {
        let problem = random_box_quadratic(&mut random);
        let (n, lower, upper) = (problem.n(), &problem.lower, &problem.upper);
        follow(
            &problem,
            &mut problem.solver(&format!("{} memory=3", with_only(&[]))),
            |_| {},
            |x, g, pairs, trial| {
                let held = |i: usize| (x[i] <= lower[i] && g[i] >= 0.0) || (x[i] >= upper[i] && g[i] <= 0.0);
                let mask = |v: &[f64]| (0..n).map(|i| if held(i) { 0.0 } else { v[i] }).collect::<Vec<_>>();
                // Damping is for steps that moved a held variable; a freed one may have left some behind.
                let inside = |i: usize| lower[i] < x[i] && x[i] < upper[i];
                let mut at = x.to_vec();
                let undamped = pairs.iter().rev().all(|(s, _)| {
                    let before = plus(&at, -1.0, s);
                    let stayed_clear =
                        |i: usize| inside(i) && (at[i] - lower[i]).min(upper[i] - at[i]) > 1e-12;
                    let clear = (0..n).all(|i| s[i] == 0.0 || stayed_clear(i));
                    at = before;
                    clear
                });
                if undamped {
                    let masked: Vec<_> = pairs.iter().map(|(s, y)| (mask(s), mask(y))).collect();
                    let target =
                        plus(x, -1.0, &times(&inverse_hessian(&diagonal(&vec![1.0; n]), &masked), &mask(g)));
                    assert_near(
                        trial,
                        &(0..n).map(|i| target[i].clamp(lower[i], upper[i])).collect::<Vec<_>>(),
                        1e-8,
                    );
                    compared += 1;
                }
            },
        );
    }
    assert!(compared > 1000, "only {compared} iterations were compared");
}

#[test]
fn conjugate_pairs_end_a_quadratic_in_as_many_steps_as_it_has_eigenvalues() {
    let problem = diagonal_quadratic(400, |i| 1.0 + (i % 8.0).powi(2));
    let solve =
        |ingredients| problem.solve(&format!("{} memory=2 gradient_tolerance=1e-6", with_only(ingredients)));
    // One more step reaches the minimizer along the last direction.
    assert_eq!(solve(&["conjugate_pairs"]).iterates.len(), 9);
    assert!(solve(&[]).iterates.len() > 30);
}

#[test]
fn the_diagonal_learns_bad_scales_at_any_size() {
    for n in [100, 20_000] {
        let problem = diagonal_quadratic(n, |i| 1e6_f64.powf(i / n as f64));
        let learned = evaluations(&problem, "auto memory=10");
        let fixed =
            problem.solve(&format!("auto memory=10 learned_diagonal=off max_evaluations={}", 10 * learned));
        assert_eq!(fixed.status, Status::EvaluationLimit, "n = {n}: {learned} evaluations with the diagonal");
    }
}

#[test]
fn the_diagonal_is_left_unused_where_the_scales_are_even() {
    let problem = springs(1000);
    assert_eq!(evaluations(&problem, "auto"), evaluations(&problem, "auto learned_diagonal=off"));
}

#[test]
fn the_full_base_learns_a_dense_hessian() {
    let hessian = from_entries(30, |i, j| 1.0 / (i + j + 1) as f64 + if i == j { 1e-7 } else { 0.0 });
    let problem = Problem::new(&[0.0; 30], move |x, g| {
        let error: Vec<_> = (0..30).map(|i| x[i] - (i as f64).sin()).collect();
        g.copy_from_slice(&times(&hessian, &error));
        dot(&error, g) / 2.0
    });
    let solve = |base: &str| {
        evaluations(&problem, &format!("auto conjugate_pairs=off gradient_tolerance=1e-12 full_base={base}"))
    };
    assert!(2 * solve("on") < solve("off"), "{} against {}", solve("on"), solve("off"));
}

#[test]
fn the_factor_of_biggs_gives_newtons_step_on_a_cubic() {
    let problem = Problem::scalar(2.5, |x| (x.powi(3) / 3.0 - x, x * x - 1.0));
    let checked = follow(
        &problem,
        &mut problem.solver(&with_only(&["biggs_factor"])),
        |_| {},
        |x, g, pairs, trial| {
            // Before two steps have shown that the steps shrink, the factor may not lengthen one.
            let curvature = if pairs.len() > 1 { 2.0 * x[0] } else { 2.5 + x[0] };
            assert_near(trial, &[x[0] - g[0] / curvature], 1e-9);
        },
    );
    assert!(checked >= 4);
}

#[test]
fn the_first_step_from_f_solves_a_round_bowl_in_any_units() {
    for weight in [1e-9, 1.0, 1e9] {
        let problem = diagonal_quadratic(64, |_| weight);
        let solution = problem.solve(&format!("auto gradient_tolerance={}", 1e-9 * weight));
        assert_eq!((solution.status, solution.evaluations), (Status::Converged, 2));
    }
}

#[test]
fn patient_restarts_find_the_floor_of_a_valley_without_end() {
    // f falls towards zero along xy = 1, and on that floor the gradient is soon small.
    let problem = Problem::new(&[2.0, 1.0], |x, g| {
        let wall = x[0] * x[1] - 1.0;
        (g[0], g[1]) = (2e4 * wall * x[1], 2e4 * wall * x[0] + 2.0 * x[1]);
        1e4 * wall * wall + x[1] * x[1]
    });
    let with = evaluations(&problem, &with_only(&["patient_restarts"]));
    let without = problem.solve(&format!("{} max_evaluations={}", with_only(&[]), 10 * with));
    assert_eq!(without.status, Status::EvaluationLimit, "{with} evaluations with restarts");
}

#[test]
fn any_size_of_f_is_in_range() {
    for scale in [1e-170, 1e170] {
        for n in [2, 60] {
            let setup = format!("auto gradient_tolerance={:e}", 1e-7 * scale);
            assert!(evaluations(&rosenbrock(n).affine(scale, 0.0), &setup) < 700);
        }
    }
}

#[test]
fn it_needs_2m_plus_4_vectors_and_with_bounds_a_byte_for_each_variable() {
    const N: usize = 400_000;
    // The scratch space of a pass and the small matrices, which do not grow with n.
    const FIXED_BYTES: f64 = 400e3;
    let bounded = springs(N).bounded(&vec![0.0; N], &vec![1.0; N]);
    for (problem, bytes_per_variable) in [(springs(N), 0.0), (bounded, 1.0)] {
        for memory in [3, 10] {
            let vectors = vectors_allocated(&problem, &format!("auto memory={memory}"));
            let promised = f64::from(2 * memory + 4) + bytes_per_variable / 8.0;
            let most = promised + FIXED_BYTES / (8 * N) as f64;
            assert!((f64::from(2 * memory)..=most).contains(&vectors), "{vectors} for {promised}");
        }
    }
}

/// In exact arithmetic the copies move alike. A whole matrix that is too large where no step has gone drives them apart.
#[test]
fn many_copies_of_one_problem_cost_no_more_than_a_few() {
    let copies = |count: usize| {
        let one = rosenbrock(2);
        Problem::new(&one.start.repeat(count), move |x, g| {
            x.chunks(2).zip(g.chunks_mut(2)).map(|(x, g)| (one.objective)(x, g)).sum()
        })
    };
    for count in [20, 50, 150, 500] {
        assert!(evaluations(&copies(count), "auto") <= evaluations(&copies(2), "auto") + 10, "{count}");
    }
}

#[test]
fn a_concave_function_reaches_its_corner_in_a_few_searches() {
    let n = 1000;
    let problem = Problem::new(&vec![0.5; n], |x, g| {
        (0..x.len()).for_each(|i| g[i] = -((i + 1) as f64) * x[i]);
        dot(x, g) / 2.0
    });
    let solution = problem.bounded(&vec![0.1; n], &vec![10.0; n]).solve("auto");
    assert!(solution.x == vec![10.0; n] && solution.evaluations <= 12, "{}", solution.message);
}
