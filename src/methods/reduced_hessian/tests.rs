//! The factors of an implicit basis, against the dense matrices that they stand for.

use super::basis_change::BasisChange;
use super::implicit::Implicit;
use super::model::{Model, Reinitialization};
use crate::linalg::dense::inner;
use crate::linalg::{BlockedVectors, Bounds, Matrix, PassRunner, Storage};
use crate::line_search::{Conditions, Curvature, Wolfe};
use crate::methods::{Method, Shape};
use crate::solver::driver::{Driver, Phase, Policy};

const N: usize = 64;

/// The rows of B.
type Rows = Vec<Vec<f64>>;

fn gram(rows: &[Vec<f64>], into: &mut Matrix, rank: usize) {
    for (i, j) in (0..rank).flat_map(|i| (0..rank).map(move |j| (i, j))) {
        into[(i, j)] = rows.iter().map(|row| row[i] * row[j]).sum();
    }
}

fn random_rows(random: &mut fastrand::Rng, count: usize, rank: usize) -> Rows {
    (0..count)
        .map(|_| (0..rank).map(|j| (random.f64() - 0.5) * 10.0_f64.powi(j as i32 % 5)).collect())
        .collect()
}

fn random_model(random: &mut fastrand::Rng, basis: &Rows) -> Model {
    let rank = basis[0].len();
    let mut model = Model::new(rank, rank + 1, Reinitialization::Off);
    (model.rank, model.t_columns, model.sigma) = (rank, rank, 0.7);
    gram(basis, &mut model.t, rank);
    assert!(model.t.cholesky(rank));
    for j in 0..rank {
        (0..j).for_each(|i| model.r_z[(i, j)] = random.f64() - 0.5);
        model.r_z[(j, j)] = 1.0 + random.f64();
        model.t.column_mut(j)[j + 1..].fill(0.0);
    }
    model
}

/// Z = B T^-1, and the largest entry of Z'Z - I.
fn orthonormal(model: &Model, mut z: Rows) -> (Rows, f64) {
    let (r, mut product) = (z[0].len(), Matrix::zeros(N, N));
    z.iter_mut().for_each(|row| model.t.solve_upper_transposed(row));
    gram(&z, &mut product, r);
    let errors = (0..r * r).map(|k| (product[(k % r, k / r)] - f64::from(k % r == k / r)).abs());
    (z, errors.max_by(f64::total_cmp).unwrap_or(0.0))
}

/// Z R'R Z' + sigma (I - Z Z'), without its first `skipped` rows and columns. Checks that Z is orthonormal.
fn hessian(model: &Model, basis: &Rows, skipped: usize) -> Vec<f64> {
    let (z, loss) = orthonormal(model, basis.clone());
    assert!(loss < 1e-11, "{loss}");
    let mut images = z.clone();
    images.iter_mut().for_each(|row| model.r_z.multiply_upper(row));
    let entry = |i: usize, j: usize| {
        inner(&images[i], &images[j]) + model.sigma * (f64::from(i == j) - inner(&z[i], &z[j]))
    };
    (skipped..N).flat_map(|i| (skipped..N).map(move |j| entry(i, j))).collect()
}

/// With the first `erased` rows zero, and only the `kept` columns.
fn remainder(basis: &Rows, erased: usize, kept: &[usize]) -> Rows {
    let entry = |i: usize, j: usize| if i < erased { 0.0 } else { basis[i][j] };
    (0..N).map(|i| kept.iter().map(|&j| entry(i, j)).collect()).collect()
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64]) {
    let error = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).sum::<f64>();
    assert!(error < 1e-9, "{error}");
}

#[test]
fn updated_factors_equal_recomputed_ones() {
    let mut random = fastrand::Rng::with_seed(1);
    for rank in [3, 6, 11, 21, 41] {
        for erased in [1, 2, 4, 8] {
            let basis = random_rows(&mut random, N, rank);
            let (old, mut basis_change) = (random_model(&mut random, &basis), BasisChange::new(rank));
            let [mut updated, mut corrected, mut refactored] = [(); 3].map(|()| old.clone());
            gram(&basis[..erased], &mut basis_change.gram, rank);
            assert!(basis_change.downdate(&mut updated, erased));
            gram(&basis[..erased], &mut basis_change.gram, rank);
            assert!(basis_change.refactor_downdated(&mut corrected));
            gram(&basis[erased..], &mut basis_change.gram, rank);
            assert!(basis_change.refactor(&mut refactored, true));

            let left = remainder(&basis, erased, &basis_change.kept);
            for new in [&updated, &corrected, &refactored] {
                assert_same(&hessian(new, &left, erased), &hessian(&old, &basis, erased));
                // A triangular factor is unique but for the signs of its rows.
                for (i, j) in (0..rank).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                    let sizes = |model: &Model| [model.r_z[(i, j)].abs(), model.t[(i, j)].abs() / 1e4];
                    assert_same(&sizes(new), &sizes(&refactored));
                }
            }
        }
    }
}

#[test]
fn erased_rows_may_be_zero_or_alike() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut basis = random_rows(&mut random, N, 6);
    (basis[0], basis[1]) = (vec![0.0; 6], basis[2].clone());
    basis[..4].iter_mut().for_each(|row| row[3] = 0.0);
    let (old, mut basis_change) = (random_model(&mut random, &basis), BasisChange::new(6));
    let mut new = old.clone();
    gram(&basis[..4], &mut basis_change.gram, 6);
    assert!(basis_change.downdate(&mut new, 4));
    assert_same(&hessian(&new, &remainder(&basis, 4, &[0, 1, 2, 3, 4, 5]), 4), &hessian(&old, &basis, 4));
}

#[test]
fn a_column_that_erasing_makes_dependent_gives_way_to_the_newer_one() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut basis = random_rows(&mut random, N, 5);
    basis[2..].iter_mut().for_each(|row| row[1] = 0.003 * row[3]);
    let (old, mut basis_change) = (random_model(&mut random, &basis), BasisChange::new(5));
    let mut new = old.clone();
    gram(&basis[..2], &mut basis_change.gram, 5);
    assert!(!basis_change.refactor_downdated(&mut new));
    gram(&basis[..2], &mut basis_change.gram, 5);
    assert!(!basis_change.downdate(&mut new, 2));
    gram(&basis[2..], &mut basis_change.gram, 5);
    assert!(basis_change.refactor(&mut new, true));
    assert_eq!(basis_change.kept, [0, 2, 3, 4]);
    assert_same(&hessian(&new, &remainder(&basis, 2, &basis_change.kept), 2), &hessian(&old, &basis, 2));
}

/// The loss of orthogonality at each iterate of `lrh` on a quadratic with these `curvatures`. Then `meddle`
/// may change the model; it is given the number of iterations.
fn losses(curvatures: [f64; N], iterations: usize, meddle: impl Fn(usize, &mut Model)) -> Vec<f64> {
    let method = Implicit::new(Shape { n: N, ..Shape::default() }, 10, Reinitialization::YyOverSy);
    let (layout, conditions) = (method.layout(), Conditions { c1: 1e-4, c2: 0.9, max_trials: 20 });
    let (mut storage, mut runner) =
        (Storage::new(N, layout).unwrap(), PassRunner::new(N, layout, 1).unwrap());
    let mut vectors = BlockedVectors::new(storage.vectors(Bounds::default(), None), &mut runner, None);
    let mut driver =
        Driver::new(Box::new(method), Box::new(Wolfe::new(conditions, Curvature::Quasi)), Policy::default());
    let (mut x, mut losses) = ([1.0; N], Vec::new());
    driver.start(&mut vectors, &mut x);
    while losses.len() < iterations && driver.phase() != Phase::Failed {
        let mut g: [f64; N] = std::array::from_fn(|i| curvatures[i] * x[i]);
        let f = inner(&g, &x) / 2.0;
        if driver.step(&mut vectors, &mut x, f, &mut g) == Phase::Iterate {
            let iterations = driver.iterations();
            let method: &mut Implicit = driver.method_as().unwrap();
            let row = |i| method.slots.in_use().iter().map(|&j| vectors.whole.history.column(j)[i]).collect();
            losses.push(orthonormal(&method.model, (0..N).map(row).collect()).1);
            meddle(iterations, &mut method.model);
        }
    }
    losses
}

#[test]
fn an_implicit_basis_stays_nearly_orthonormal_where_the_directions_are_nearly_dependent() {
    for distinct in [4, 6, 8, 11, 16, N] {
        let curvatures = std::array::from_fn(|i| 1e12_f64.powf((i % distinct) as f64 / distinct as f64));
        let worst = losses(curvatures, 2000, |_, _| {}).into_iter().max_by(f64::total_cmp).unwrap();
        assert!(worst < 1e-2, "{distinct} curvatures: {worst}");
    }
}

#[test]
fn lost_orthogonality_is_noticed_and_repaired() {
    let spoil = |iteration, model: &mut Model| {
        if iteration == 15 {
            model.t[(8, 9)] *= 1.01;
        }
    };
    let losses = losses(std::array::from_fn(|i| ((i + 1) * (i + 1)) as f64), 20, spoil);
    assert!(losses.len() == 20 && losses.iter().all(|&loss| loss < 1e-10), "{losses:?}");
}
