//! The option `kernels`. `quasi_newton.rs` holds both against dense matrices, and `contract.rs` runs both with threads.

use crate::checkpoints::saved;
use crate::problems::*;
use crate::ranks::on_ranks;
use varmet::methods::table::METHODS;
use varmet::{Solver, Status};

/// A gradient of 1e-5 puts a point within 1e-4 of the solution of `springs`.
const APART: f64 = 2e-4;

#[test]
fn every_method_takes_the_same_steps_with_either() {
    let mut random = fastrand::Rng::with_seed(1);
    // More than a block of rows, which ends in part of a strip.
    for (entry, n) in METHODS.iter().flat_map(|entry| [(entry, 7), (entry, 4700)]) {
        for mut problem in [springs(n), springs_for(entry, n)] {
            problem.start.fill_with(|| random.f64());
            let [fused, blas] = KERNELS.map(|kernels| problem.solve(&format!("{} {kernels}", entry.name)));
            assert_eq!([fused.status, blas.status], [Status::Converged; 2], "{}", entry.name);
            // By its fifth step `lmsd` magnifies even a change of the start's last bit to 1e-4.
            let steps = if entry.name.starts_with("lmsd") { 3 } else { 5 };
            let early = fused.iterates.iter().zip(&blas.iterates).take(steps);
            let gap =
                early.flat_map(|(a, b)| a.iter().zip(b)).fold(0.0, |gap, (a, b)| (a - b).abs().max(gap));
            assert!(gap <= 1e-8, "{} with n = {n}: {gap:e}", entry.name);
            assert_near(&fused.x, &blas.x, APART);
        }
    }
}

#[test]
fn a_history_of_floats_keeps_our_kernels() {
    let solve =
        |precision, kernels| springs(100).solve(&format!("lbfgs history_precision={precision} {kernels}"));
    let are_alike = |precision| solve(precision, KERNELS[0]) == solve(precision, KERNELS[1]);
    assert!(are_alike("single") && !are_alike("double"));
}

#[test]
fn a_checkpoint_keeps_the_kernels_and_they_may_then_change() {
    let problem = springs(100).bounded(&[-0.5; 100], &[0.5; 100]);
    for (own, other) in [("fused", "blas"), ("blas", "fused")] {
        let setup = format!("auto memory=5 kernels={own}");
        let resumed = |kernels: Option<&str>| {
            problem.solve_with(&mut problem.solver(&setup), |solver, _, _| {
                *solver = Solver::load_buffer(&saved(solver)).unwrap();
                if let Some(kernels) = kernels.filter(|_| solver.get_int("iterations").unwrap() == 3) {
                    solver.set("kernels", kernels).unwrap();
                }
            })
        };
        let (unbroken, changed) = (problem.solve(&setup), resumed(Some(other)));
        assert!(resumed(None) == unbroken, "{own}");
        assert!(changed.iterates[..3] == unbroken.iterates[..3] && changed != unbroken, "{own}");
        assert_near(&changed.x, &unbroken.x, APART);
    }
}

#[test]
fn ranks_may_have_different_kernels() {
    let problem = springs(120);
    let ends = on_ranks(&[50, 70], |rank| {
        let mut x = rank.own(&problem.start).to_vec();
        let mut solver = springs(x.len()).solver(&format!("auto {}", KERNELS[rank.number]));
        rank.join(&mut solver).unwrap();
        let objective = |x: &[f64], own_g: &mut [f64]| {
            let (f, g) = problem.evaluate(&rank.whole(x));
            own_g.copy_from_slice(rank.own(&g));
            f
        };
        assert_eq!(solver.minimize(&mut x, objective).unwrap().status, Status::Converged);
        // Joining again compares the ranks' states.
        rank.join(&mut solver).unwrap();
        rank.whole(&x)
    });
    assert!(problem.gradient_norm(&ends[0]) <= 1e-5);
}
