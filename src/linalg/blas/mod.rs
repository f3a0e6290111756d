//! The BLAS calls on one block of rows.

// The crate `cblas` passes 32-bit integers, so it serves only a program that says that its BLAS has those.
#[cfg(not(feature = "cblas"))]
#[path = "either_width.rs"]
mod cblas;

// Only a crate that is named gets linked.
#[cfg(feature = "blas-src")]
use blas_src as _;

use super::panel_kernels::WHOLE_STRIPS;
use super::{Kernels, Panel, PanelMut};
use cblas::{Layout::ColumnMajor, Transpose};

/// The most rows and columns of one `dgemv`. OpenBLAS wakes its threads at 9216 entries. They would not pay at this
/// size, and would make the rounding depend on their number.
const GEMV_ROWS: usize = 512;
const GEMV_COLUMNS: usize = 16;

/// The product of the three dimensions of `dgemm` above which it does the same.
const THREADED_GEMM: usize = 262_144;

/// The most rows of one `ddot`. MKL wakes its threads at twice as many.
const DOT_ROWS: usize = 2048;

/// a'b.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    // SAFETY: both slices hold that many entries.
    let part = |(a, b): (&[f64], &[f64])| unsafe { cblas::ddot(a.len() as i32, a, 1, b, 1) };
    a.chunks(DOT_ROWS).zip(b.chunks(DOT_ROWS)).map(part).fold(0.0, |sum, part| sum + part)
}

/// products += A'v.
pub fn add_products(a: Panel, v: &[f64], products: &mut [f64]) {
    assert!(v.len() == a.height() && products.len() == a.width());
    if !takes_level_2(a) {
        return products.iter_mut().enumerate().for_each(|(j, product)| *product += dot(a.column(j), v));
    }
    for (i, j, part) in parts(a) {
        gemv(Transpose::Ordinary, 1.0, part, &v[i..][..part.height()], &mut products[j..][..part.width()]);
    }
}

/// v += `alpha` A `weights`.
///
/// A BLAS rounds the rows that are left over from its groups in another way. On a problem made of equal parts that
/// noise grows, and costs iterations. So the last rows are filled up to a whole group.
pub fn add_combination(a: Panel, alpha: f64, weights: &[f64], v: &mut [f64]) {
    assert!(v.len() == a.height() && weights.len() == a.width());
    let add = |part: Panel, weights: &[f64], v: &mut [f64]| match takes_level_2(a) {
        true => gemv(Transpose::None, alpha, part, weights, v),
        false => weights.iter().enumerate().for_each(|(j, weight)| axpy(alpha * weight, part.column(j), v)),
    };
    let (whole, left_over) = (a.strip_rows(), a.height() - a.strip_rows());
    for (i, j, part) in parts(a.rows(0..whole)) {
        add(part, &weights[j..][..part.width()], &mut v[i..][..part.height()]);
    }
    for (_, j, part) in parts(a.rows(whole..a.height())) {
        let (mut entries, mut sums) = ([0.0; WHOLE_STRIPS * GEMV_COLUMNS], [0.0; WHOLE_STRIPS]);
        let mut filled = PanelMut::new(&mut entries, WHOLE_STRIPS, part.width(), WHOLE_STRIPS);
        (0..part.width()).for_each(|k| filled.column_mut(k)[..left_over].copy_from_slice(part.column(k)));
        sums[..left_over].copy_from_slice(&v[whole..]);
        add(filled.view(), &weights[j..][..part.width()], &mut sums);
        v[whole..].copy_from_slice(&sums[..left_over]);
    }
}

/// c += a'b, where the columns of a and b hold k entries.
pub fn add_cross_product(k: usize, a: &[f64], b: &[f64], c: &mut [f64]) {
    let m = a.len() / k;
    let width = (THREADED_GEMM / (m * k)).max(1);
    for (b, c) in b.chunks(width * k).zip(c.chunks_mut(width * m)) {
        assert_eq!(b.len() * m, c.len() * k);
        let (m, n, k) = (m as i32, (b.len() / k) as i32, k as i32);
        let (of_a, of_b) = (Transpose::Ordinary, Transpose::None);
        // SAFETY: a is k by m, b is k by n and c is m by n.
        unsafe { cblas::dgemm(ColumnMajor, of_a, of_b, m, n, k, 1.0, a, k, b, k, 1.0, c, m) };
    }
}

/// Level 1 needs no leading dimension, which may not fit an `int`.
fn takes_level_2(a: Panel) -> bool {
    a.kernels() == Kernels::Blas && a.stride() <= i32::MAX as usize
}

/// The parts that one `dgemv` may take, each after its first row and column.
fn parts(a: Panel<'_>) -> impl Iterator<Item = (usize, usize, Panel<'_>)> {
    (0..a.height()).step_by(GEMV_ROWS).flat_map(move |i| {
        let rows = a.rows(i..a.height().min(i + GEMV_ROWS));
        let part = move |j| (i, j, rows.columns(j..a.width().min(j + GEMV_COLUMNS)));
        (0..a.width()).step_by(GEMV_COLUMNS).map(part)
    })
}

fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    assert!(x.len() == y.len() && x.len() <= GEMV_ROWS);
    // SAFETY: both slices hold that many entries.
    unsafe { cblas::daxpy(x.len() as i32, alpha, x, 1, y, 1) };
}

/// y += `alpha` A x, or the same with A', for one of the [`parts`].
fn gemv(form: Transpose, alpha: f64, a: Panel, x: &[f64], y: &mut [f64]) {
    let (m, n, lda) = (a.height() as i32, a.width() as i32, a.stride() as i32);
    // SAFETY: the callers cut x and y to the panel. Its first column gives its address: a slice of all its columns
    // would cover rows that other threads write.
    unsafe { cblas::dgemv(ColumnMajor, form, m, n, alpha, a.column(0), lda, x, 1, 1.0, y, 1) };
}
