//! The lengths that a given history yields, against known values and dense algebra.

use super::*;
use varmet::linalg::{
    AsCallerArray, BlockedVectors, Bounds, Layout, Matrix, PassRunner, Storage, tall_qr, tall_qr_workspace,
};
use varmet::methods::lmsd::{Descent, Sweeps, Variant};
use varmet::methods::{Iterate, Method, Step};

/// The gradients along steepest descent from all ones, with prescribed lengths.
struct Walk {
    betas: Vec<f64>,
    gradients: Dense,
}

fn in_space<T>(n: usize, layout: Layout, threads: usize, work: impl FnOnce(&mut BlockedVectors) -> T) -> T {
    let (mut storage, mut runner) =
        (Storage::new(n, layout).unwrap(), PassRunner::new(n, layout, threads).unwrap());
    work(&mut BlockedVectors::new(storage.vectors(Bounds::default(), None), &mut runner, None))
}

impl Walk {
    /// The gradient is A x + `cubic` x^3.
    fn new(a: &Dense, cubic: f64, betas: &[f64]) -> Self {
        let gradient =
            |x: &[f64]| plus(&times(a, x), cubic, &x.iter().map(|x| x.powi(3)).collect::<Vec<_>>());
        let mut x = vec![1.0; a.len()];
        let mut gradients = vec![gradient(&x)];
        for (j, beta) in betas.iter().enumerate() {
            x = plus(&x, -beta, &gradients[j]);
            gradients.push(gradient(&x));
        }
        Self { betas: betas.to_vec(), gradients }
    }

    fn s(&self) -> Dense {
        self.betas
            .iter()
            .zip(&self.gradients)
            .map(|(beta, g)| g.iter().map(|g| -beta * g).collect())
            .collect()
    }

    fn y(&self) -> Dense {
        self.gradients.windows(2).map(|g| plus(&g[1], -1.0, &g[0])).collect()
    }

    fn lengths(&self, variant: &str) -> Vec<f64> {
        self.lengths_with_memory(variant, self.betas.len())
    }

    /// Every step counts as shortened, so that each ends a sweep.
    fn lengths_with_memory(&self, variant: &str, memory: usize) -> Vec<f64> {
        let mut method = Descent::new(Sweeps::new(Variant::named(variant), memory, true), false);
        let mut x = vec![0.0; self.gradients[0].len()];
        in_space(x.len(), method.layout(), 1, |vectors| {
            method.update(vectors, &x.as_array(), &self.gradients[0].clone().as_array(), None);
            method.direction(
                vectors,
                &Iterate { value: 0.0, gradient_norm: 1.0, max_step: f64::INFINITY, is_move_given: false },
                &mut x.as_array(),
            );
            for ((s, g), &length) in self.s().iter().zip(self.gradients.windows(2)).zip(&self.betas) {
                let (slope_before, slope_after) = (dot(&g[0], s), dot(&g[1], s));
                let step = Step {
                    length,
                    change: 0.0,
                    noise: 0.0,
                    slope_before,
                    slope_after,
                    first_trial: false,
                    ..Step::default()
                };
                method.update(vectors, &x.as_array(), &g[1].clone().as_array(), Some(&step));
            }
        });
        (*method.rule).as_any_mut().downcast_ref::<Sweeps>().unwrap().stack().to_vec()
    }

    #[track_caller]
    fn assert_gives(&self, variants: &[&str], expected: &[f64], tolerance: f64) {
        for variant in variants {
            println!("{variant}");
            assert_near(&self.lengths(variant), expected, tolerance);
        }
    }
}

/// A'B, for matrices given by their columns.
fn cross(a: &Dense, b: &Dense) -> Dense {
    from_entries(a.len(), |i, j| dot(&a[i], &b[j]))
}

fn mirror_lower(a: &Dense) -> Dense {
    from_entries(a.len(), |i, j| a[i.max(j)][i.min(j)])
}

/// Gram and Schmidt's method, in the inner product of `metric`.
fn orthonormal(columns: &Dense, metric: impl Fn(&[f64], &[f64]) -> f64) -> Dense {
    columns.iter().fold(Dense::new(), |mut basis, column| {
        let v = basis.iter().chain(&basis).fold(column.clone(), |v, q| plus(&v, -metric(q, &v), q));
        basis.push(v.iter().map(|entry| entry / metric(&v, &v).sqrt()).collect());
        basis
    })
}

/// Jacobi's method.
fn eigenvalues(mut a: Dense) -> Vec<f64> {
    let k = a.len();
    for (p, q) in (0..20).flat_map(|_| (0..k).flat_map(|q| (0..q).map(move |p| (p, q)))) {
        let (sin, cos) = ((2.0 * a[p][q] / (a[q][q] - a[p][p])).atan() / 2.0).sin_cos();
        for _ in 0..2 {
            a.iter_mut().for_each(|row| {
                (row[p], row[q]) = (cos * row[p] - sin * row[q], sin * row[p] + cos * row[q])
            });
            a = from_entries(k, |i, j| a[j][i]);
        }
    }
    (0..k).map(|i| a[i][i]).collect()
}

/// The eigenvalues of the pencil (a, b).
fn pencil(a: &Dense, b: &Dense) -> Vec<f64> {
    let basis = orthonormal(&diagonal(&vec![1.0; a.len()]), |u, v| dot(u, &times(b, v)));
    eigenvalues(from_entries(a.len(), |i, j| dot(&basis[i], &times(a, &basis[j]))))
}

/// The eigenvalues of the solution of E'E B + B E'E = E'Z + Z'E, as one linear system.
fn lyapunov(e: &Dense, z: &Dense) -> Vec<f64> {
    let (k, gram, c) = (e.len(), cross(e, e), cross(e, z));
    let system = from_entries(k * k, |p, q| {
        f64::from(p % k == q % k) * gram[p / k][q / k] + f64::from(p / k == q / k) * gram[p % k][q % k]
    });
    let b = solve(system, (0..k * k).map(|p| c[p / k][p % k] + c[p % k][p / k]).collect());
    eigenvalues(from_entries(k, |i, j| b[i * k + j]))
}

fn positive(mut values: Vec<f64>) -> Vec<f64> {
    values.retain(|&value| value > 0.0);
    values.sort_by(f64::total_cmp);
    values
}

fn inverses(values: Vec<f64>) -> Vec<f64> {
    positive(values.into_iter().map(f64::recip).collect())
}

/// Histories of two to four steps, on dense matrices whose eigenvalues reach from `least` to 10.
fn random_walks(least: f64, cubic: f64) -> impl Iterator<Item = Walk> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..30).map(move |draw| {
        let values: Vec<_> = (0..12).map(|i| least + (10.0 - least) * f64::from(i) / 11.0).collect();
        let betas: Vec<_> = (0..2 + draw % 3).map(|_| 0.1 + 0.15 * random.f64()).collect();
        Walk::new(&with_spectrum(&mut random, &values).0, cubic, &betas)
    })
}

#[test]
fn the_test_vectors() {
    let walk = |cubic| Walk::new(&diagonal(&one_to(10)), cubic, &[0.1, 0.2, 0.5]);
    for (cubic, variant, lengths) in [
        (0.0, "g", [0.1036778510, 0.1478028658, 0.3270115227]),
        (0.0, "hg", [0.1026504235, 0.1385485766, 0.2668062679]),
        (0.0, "hg-rq", [0.1044166709, 0.1517577154, 0.3223178532]),
        (0.1, "chol", [0.1033516479, 0.1467698886, 0.3219360551]),
        (0.1, "h-chol", [0.1023950109, 0.1376211333, 0.2643008941]),
        (0.1, "lya", [0.1105774532, 0.1371816332, 0.3065361919]),
        (0.1, "h-lya", [0.1118011089, 0.1317795456, 0.2630827081]),
        (0.1, "pert", [0.1044913917, 0.1494604883, 0.3226539958]),
    ] {
        walk(cubic).assert_gives(&[variant], &lengths, 1e-10);
    }
}

#[test]
fn one_step_gives_a_length_of_barzilai_and_borwein() {
    let walk = Walk::new(&diagonal(&one_to(10)), 0.1, &[0.2]);
    let (s, y) = (&walk.s()[0], &walk.y()[0]);
    for variant in QUADRATIC.into_iter().chain(GENERAL) {
        let is_short = ["hg", "hy", "h-chol", "h-lya"].contains(&variant);
        walk.assert_gives(
            &[variant],
            &[if is_short { dot(s, y) / dot(y, y) } else { dot(s, s) / dot(s, y) }],
            1e-15,
        );
    }
}

#[test]
fn on_a_quadratic_they_are_inverse_ritz_values_or_harmonic_ones() {
    for walk in random_walks(1.0, 0.0) {
        let (s, y) = (walk.s(), walk.y());
        let curvature = mirror_lower(&cross(&s, &y));
        let ritz = inverses(pencil(&curvature, &cross(&s, &s)));
        walk.assert_gives(&["g", "g-qr", "g-svd", "chol", "pert"], &ritz, 1e-9);
        walk.assert_gives(&["hg", "hy", "h-chol"], &positive(pencil(&curvature, &cross(&y, &y))), 1e-9);
    }
}

#[test]
fn on_any_function_they_solve_their_defining_equations() {
    let mut discarded = 0;
    for walk in random_walks(1.0, 0.3).chain(random_walks(-6.0, 0.1)) {
        let (s, y) = (walk.s(), walk.y());
        walk.assert_gives(&["lya", "lya-qr", "lya-svd"], &inverses(lyapunov(&s, &y)), 1e-8);
        walk.assert_gives(&["h-lya"], &positive(lyapunov(&y, &s)), 1e-8);
        let perturbed = inverses(pencil(&mirror_lower(&cross(&s, &y)), &cross(&s, &s)));
        walk.assert_gives(&["pert"], &perturbed, 1e-8);
        discarded += s.len() - perturbed.len();
    }
    assert!(discarded > 0, "no history had a negative eigenvalue");
}

/// Proposition 3.8.
#[test]
fn chol_is_a_perturbation_of_y_that_makes_the_curvature_symmetric() {
    for walk in random_walks(1.0, 0.3) {
        let (s, y) = (walk.s(), walk.y());
        let (k, q) = (s.len(), orthonormal(&s, dot));
        // T = Q'Y (Q'S)^-1, a row at a time.
        let (r, projected) = (cross(&q, &s), cross(&q, &y));
        let t: Dense =
            projected.iter().map(|row| solve(from_entries(k, |i, j| r[j][i]), row.clone())).collect();
        let excess = from_entries(k, |i, j| mirror_lower(&t)[i][j] - t[i][j]);
        let perturb = |(s, y): (&Vec<f64>, &Vec<f64>)| {
            times(&excess, &times(&q, s))
                .iter()
                .zip(&q)
                .fold(y.clone(), |y, (&weight, q)| plus(&y, weight, q))
        };
        let curvature = cross(&s, &s.iter().zip(&y).map(perturb).collect());
        assert_near(&curvature.concat(), &mirror_lower(&curvature).concat(), 1e-10);
        walk.assert_gives(&["chol"], &inverses(pencil(&mirror_lower(&curvature), &cross(&s, &s))), 1e-9);
    }
}

#[test]
fn a_history_of_rank_three_gives_three_eigenvalues() {
    let walk = Walk::new(&diagonal(&[1.0, 1.0, 3.0, 3.0, 7.0, 7.0]), 0.0, &[0.1, 0.2, 0.5, 0.11, 0.3]);
    walk.assert_gives(&["g", "g-qr", "g-svd", "hy"], &[1.0 / 7.0, 1.0 / 3.0, 1.0], 1e-9);
    // [G g] must have full rank, which leaves two steps.
    for variant in ["hg", "hg-rq", "chol", "h-chol", "lya", "h-lya", "pert"] {
        assert_near(&walk.lengths(variant), &walk.lengths_with_memory(variant, 2), 1e-12);
    }
    for variant in ["lya-qr", "lya-svd"] {
        let lengths = walk.lengths(variant);
        assert!(
            lengths.len() == 3 && lengths.iter().all(|length| (0.14..=1.0).contains(length)),
            "{lengths:?}"
        );
    }
}

#[test]
fn one_variable_gives_one_length() {
    let walk = Walk::new(&diagonal(&[4.0]), 0.0, &[0.1, 0.2, 0.05]);
    walk.assert_gives(&QUADRATIC, &[0.25], 1e-14);
    walk.assert_gives(&GENERAL, &[0.25], 1e-14);
}

#[test]
fn the_oldest_gradients_are_overwritten() {
    let betas = [0.1, 0.2, 0.15, 0.12, 0.3, 0.11, 0.22, 0.17];
    let long = Walk::new(&diagonal(&one_to(10)), 0.1, &betas);
    let tail = Walk { betas: betas[5..].to_vec(), gradients: long.gradients[5..].to_vec() };
    for variant in QUADRATIC.into_iter().chain(GENERAL) {
        tail.assert_gives(&[variant], &long.lengths_with_memory(variant, 3), 1e-11);
    }
}

/// The third gradient differs from the span of the others by 5e-7 of its length. A Gram matrix keeps two
/// or three digits of that.
#[test]
fn the_orthogonal_variants_see_what_a_gram_matrix_cannot() {
    let mut walk = Walk::new(&diagonal(&[1.0, 2.0, 4.0]), 0.0, &[0.1, 0.7, 0.3]);
    walk.gradients.iter_mut().for_each(|g| g[0] *= 1e-5);
    walk.assert_gives(&["g-qr", "g-svd"], &[0.25, 0.5, 1.0], 1e-8);
    assert!((walk.lengths("g")[2] - 1.0).abs() > 1e-6);
}

#[test]
fn the_tall_factorization_is_accurate_and_the_same_for_any_threads() {
    // Columns Q R, where Q holds cosines and the diagonal of R falls to 1e-9.
    let r = |i: usize, j: usize| if i <= j { 1e-3_f64.powi(i as i32) } else { 0.0 };
    for n in [4, 513, 2049, 140_001] {
        let q = |row: usize, i: usize| {
            let weight = if i == 0 { 1.0 } else { 2.0 } / n as f64;
            weight.sqrt() * (std::f64::consts::PI * (row as f64 + 0.5) * i as f64 / n as f64).cos()
        };
        let [alone, together] = [1, 3].map(|threads| {
            in_space(
                n,
                Layout { history: 4, products: tall_qr_workspace(4), ..Layout::default() },
                threads,
                |vectors| {
                    for j in 0..4 {
                        for (row, entry) in vectors.whole.history.column_mut(3 - j).iter_mut().enumerate() {
                            *entry = (0..=j).map(|i| q(row, i) * r(i, j)).sum();
                        }
                    }
                    let mut factor = Matrix::zeros(4, 4);
                    tall_qr(vectors, 4, |j| 3 - j, &mut factor);
                    from_entries(4, |i, j| factor[(i, j)] * factor[(i, i)].signum()).concat()
                },
            )
        });
        assert_near(&alone, &from_entries(4, r).concat(), 1e-13);
        assert_eq!(alone, together);
    }
}
