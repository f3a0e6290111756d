//! The first trial of every iteration of `lbfgs` and `lbfgsb`, against dense matrices.

use crate::dense::*;
use crate::problems::*;
use varmet::{Solver, Status};

pub type Pair = (Vec<f64>, Vec<f64>);

/// Calls `check(x, g, the last pairs, first trial)` for each of the first iterations that has a pair.
pub fn follow(
    problem: &Problem,
    solver: &mut Solver,
    precondition: impl Fn(&mut [f64]),
    mut check: impl FnMut(&[f64], &[f64], &[Pair], &[f64]),
) -> usize {
    let memory = solver.get_int("memory").unwrap() as usize;
    let (mut x, mut f, mut g) = (problem.start.clone(), 0.0, vec![0.0; problem.n()]);
    let (mut iterate, mut pairs, mut fresh, mut checked) = (None::<Pair>, Vec::new(), false, 0);
    while pairs.len() < 25 && iterate.as_ref().is_none_or(|(x, _)| problem.gradient_norm(x) > 1e-4) {
        match solver.step(&mut x, &mut f, &mut g).unwrap() {
            Status::Evaluate => {
                f = (problem.objective)(&x, &mut g);
                let (at, gradient) = iterate.get_or_insert((x.clone(), g.clone()));
                if std::mem::take(&mut fresh) {
                    check(at, gradient, &pairs[pairs.len().saturating_sub(memory)..], &x);
                    checked += 1;
                }
            }
            Status::NewIterate => {
                let (old_x, old_g) = iterate.replace((x.clone(), g.clone())).unwrap();
                pairs.push((plus(&x, -1.0, &old_x), plus(&g, -1.0, &old_g)));
                fresh = true;
            }
            Status::Precondition => precondition(&mut g),
            _ => break,
        }
    }
    checked
}

/// The L-BFGS matrix on gamma `base`.
pub fn inverse_hessian(base: &Dense, pairs: &[Pair]) -> Dense {
    let (s, y) = pairs.last().unwrap();
    let gamma = dot(s, y) / dot(y, &times(base, y));
    pairs.iter().fold(from_entries(s.len(), |i, j| gamma * base[i][j]), |h, (s, y)| update_inverse(&h, s, y))
}

fn assert_follows_dense(problem: &Problem, solver: &mut Solver, base: &Dense) {
    let precondition = |g: &mut [f64]| g.copy_from_slice(&times(base, g));
    let checked = follow(problem, solver, precondition, |x, g, pairs, trial| {
        assert_near(trial, &plus(x, -1.0, &times(&inverse_hessian(base, pairs), g)), 1e-9);
    });
    assert_eq!(checked, 24);
}

#[test]
fn lbfgs_takes_the_steps_of_the_dense_update() {
    // Sizes and memories on both sides of the limits of the fused kernels.
    for (n, memory) in [(2, 3), (7, 1), (50, 5), (64, 12), (37, 20)] {
        let problem = rosenbrock(n);
        for mut solver in KERNELS.map(|kernels| problem.solver(&format!("lbfgs memory={memory} {kernels}"))) {
            assert_follows_dense(&problem, &mut solver, &diagonal(&vec![1.0; n]));
        }
    }
}

#[test]
fn lbfgs_builds_on_a_diagonal_preconditioner() {
    let (problem, scales) = (rosenbrock(40), (0..40).map(|i| 1.0 + f64::from(i % 7)).collect::<Vec<_>>());
    for mut solver in KERNELS.map(|kernels| problem.solver(&format!("lbfgs memory=4 {kernels}"))) {
        solver.set_diagonal(Some(&scales)).unwrap();
        assert_follows_dense(&problem, &mut solver, &diagonal(&scales));
    }
}

#[test]
fn lbfgs_builds_on_a_general_preconditioner() {
    let (problem, base) = (rosenbrock(20), from_entries(20, |i, j| 0.5_f64.powi(i.abs_diff(j) as i32)));
    assert_follows_dense(&problem, &mut problem.solver("lbfgs memory=4 general_preconditioner=on"), &base);
}

#[test]
fn lbfgs_keeps_its_accuracy_when_the_gradient_barely_changes() {
    // Short steps down a steep, almost straight slope: S'g+ - S'g loses nearly all its digits.
    let problem = Problem::new(&[0.0; 3], |x, g| {
        (0..3).for_each(|i| g[i] = 1e11 + [1.0, 7.0, 40.0][i] * x[i] + x[i].powi(3));
        (0..3).map(|i| 1e11 * x[i] + [0.5, 3.5, 20.0][i] * x[i] * x[i] + x[i].powi(4) / 4.0).sum()
    });
    let checked = follow(
        &problem,
        &mut problem.solver("lbfgs max_step=0.5 max_iterations=4"),
        |_| {},
        |x, g, pairs, trial| {
            let d = times(&inverse_hessian(&diagonal(&[1.0; 3]), pairs), g);
            assert_near(trial, &plus(x, -0.5 / d.iter().fold(0.0, |most, d| d.abs().max(most)), &d), 1e-9);
        },
    );
    assert_eq!(checked, 3);
}

/// The Cauchy point and the projected subspace step, straight from their definitions.
fn dense_lbfgsb_trial(problem: &Problem, x: &[f64], g: &[f64], pairs: &[Pair]) -> Vec<f64> {
    let (n, (s, y)) = (x.len(), pairs.last().unwrap());
    let b = pairs.iter().fold(diagonal(&vec![dot(y, y) / dot(s, y); n]), |b, (s, y)| update_direct(&b, s, y));
    let clamp =
        |z: Vec<f64>| (0..n).map(|i| z[i].clamp(problem.lower[i], problem.upper[i])).collect::<Vec<_>>();
    let model_gradient = |z: &[f64]| plus(g, 1.0, &times(&b, &plus(z, -1.0, x)));
    let breakpoint = |i: usize| (x[i] - if g[i] > 0.0 { problem.lower[i] } else { problem.upper[i] }) / g[i];

    let mut t = 0.0;
    let free = loop {
        let free: Vec<_> = (0..n).filter(|&i| breakpoint(i) > t).collect();
        let p: Vec<_> = (0..n).map(|i| if free.contains(&i) { -g[i] } else { 0.0 }).collect();
        let advance = (-dot(&model_gradient(&clamp(plus(x, -t, g))), &p) / dot(&p, &times(&b, &p))).max(0.0);
        let next = free.iter().map(|&i| breakpoint(i)).fold(f64::INFINITY, f64::min);
        if t + advance < next {
            t += advance;
            break free;
        }
        t = next;
    };
    let cauchy = clamp(plus(x, -t, g));
    let residual = model_gradient(&cauchy);
    let reduced = solve(
        from_entries(free.len(), |i, j| b[free[i]][free[j]]),
        free.iter().map(|&i| -residual[i]).collect(),
    );
    let mut d = vec![0.0; n];
    free.iter().zip(reduced).for_each(|(&i, entry)| d[i] = entry);
    let projected = clamp(plus(&cauchy, 1.0, &d));
    let room = |&i: &usize| (if d[i] > 0.0 { problem.upper[i] } else { problem.lower[i] } - cauchy[i]) / d[i];
    match dot(g, &plus(&projected, -1.0, x)) < 0.0 {
        true => projected,
        false => plus(&cauchy, free.iter().map(room).fold(1.0, f64::min), &d),
    }
}

#[test]
fn lbfgsb_takes_the_cauchy_and_subspace_steps_of_the_dense_model() {
    KERNELS.into_iter().for_each(assert_lbfgsb_follows_dense);
}

fn assert_lbfgsb_follows_dense(kernels: &str) {
    let (mut random, mut checked) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..300 {
        let problem = random_box_quadratic(&mut random);
        let mut solver = problem.solver(&format!("lbfgsb {kernels} memory={}", random.usize(1..8)));
        checked += follow(
            &problem,
            &mut solver,
            |_| {},
            |x, g, pairs, trial| {
                assert_near(trial, &dense_lbfgsb_trial(&problem, x, g, pairs), 1e-7);
            },
        );
    }
    assert!(checked > 2000, "only {checked} iterations were checked");
}
