//! `lmsd`, `lmsd-quadratic` and `abbmin`.

mod counts;
mod lazy;
mod lengths;
mod solves;
mod unsuited;

use crate::dense::*;
use crate::problems::*;

const QUADRATIC: [&str; 6] = ["g", "g-qr", "g-svd", "hg", "hg-rq", "hy"];
const GENERAL: [&str; 7] = ["chol", "h-chol", "lya", "lya-qr", "lya-svd", "h-lya", "pert"];

fn quadratic_setups() -> impl Iterator<Item = String> {
    let sweeping = QUADRATIC.iter().map(|variant| format!("lmsd-quadratic variant={variant}"));
    sweeping.chain(["abbmin variant=quadratic".into()])
}

fn general_setups() -> impl Iterator<Item = String> {
    GENERAL
        .iter()
        .map(|variant| format!("lmsd variant={variant}"))
        .chain(["abbmin", "abbmin variant=plain"].map(String::from))
}

fn every_setup() -> impl Iterator<Item = String> {
    quadratic_setups().chain(general_setups())
}

/// x'A x / 2 - b'x, whose minimizer is `answer`.
fn quadratic(a: Dense, answer: &[f64], start: &[f64]) -> Problem {
    let b = times(&a, answer);
    Problem::new(start, move |x, g| {
        let image = times(&a, x);
        g.copy_from_slice(&plus(&image, -1.0, &b));
        dot(x, &image) / 2.0 - dot(&b, x)
    })
}

fn one_to(n: usize) -> Vec<f64> {
    (1..=n).map(|i| i as f64).collect()
}

fn random_vector(random: &mut fastrand::Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| 2.0 * random.f64() - 1.0).collect()
}

/// A dense matrix with the given eigenvalues, and its eigenvectors: the rows of a reflection.
fn with_spectrum(random: &mut fastrand::Rng, values: &[f64]) -> (Dense, Dense) {
    let (n, v) = (values.len(), random_vector(random, values.len()));
    let q = from_entries(n, |i, j| f64::from(i == j) - 2.0 * v[i] * v[j] / dot(&v, &v));
    (from_entries(n, |i, j| (0..n).map(|l| values[l] * (q[l][i] * q[l][j])).sum()), q)
}

fn reloaded(solver: &varmet::Solver) -> varmet::Solver {
    let mut bytes = vec![0; solver.checkpoint_size()];
    solver.save_buffer(&mut bytes).unwrap();
    varmet::Solver::load_buffer(&bytes).unwrap()
}
