//! The BLAS calls on one block of rows.

use super::{BLOCK_ROWS, Panel, blas_buffers};

/// Each integer argument has a register or a word of the stack to itself, so one of 64 bits is read rightly by a BLAS of
/// either width. A program may well have put one with 64-bit integers before ours.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
type Int = i64;
#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
type Int = i32;

const COLUMN_MAJOR: i32 = 102;
const PLAIN: i32 = 111;
const TRANSPOSED: i32 = 112;

#[rustfmt::skip]
unsafe extern "C" {
    fn cblas_ddot(n: Int, x: *const f64, incx: Int, y: *const f64, incy: Int) -> f64;
    fn cblas_dgemv(
        layout: i32, trans: i32, m: Int, n: Int,
        alpha: f64, a: *const f64, lda: Int, x: *const f64, incx: Int, beta: f64, y: *mut f64, incy: Int,
    );
    fn cblas_dgemm(
        layout: i32, transa: i32, transb: i32, m: Int, n: Int, k: Int,
        alpha: f64, a: *const f64, lda: Int, b: *const f64, ldb: Int, beta: f64, c: *mut f64, ldc: Int,
    );
}

/// OpenBLAS wakes its threads for a `dgemv` on this many entries. They would not pay at this size, and
/// would make the rounding depend on their number, so every call stays below it.
const THREADED_GEMV: usize = 9216;

/// The most rows of one `dgemv`, so that it can still take four columns.
const GEMV_ROWS: usize = 2048;

/// The same for the product of the three dimensions of `dgemm`.
const THREADED_GEMM: usize = 262_144;

/// a'b.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.len() <= i32::MAX as usize);
    // SAFETY: both slices hold that many entries.
    unsafe { cblas_ddot(a.len() as Int, a.as_ptr(), 1, b.as_ptr(), 1) }
}

/// y += alpha x. Not by BLAS, which rounds the rows that are left over from its groups in another way. On a problem made
/// of equal parts that noise grows, and costs iterations.
pub fn axpy(alpha: f64, x: &[f64], y: &mut [f64]) {
    super::fused::update(y, [x], move |y, [x]| y + alpha * x);
}

impl Panel<'_> {
    /// products += A'v.
    pub fn add_products(self, v: &[f64], products: &mut [f64]) {
        let width = self.columns_per_call(v.len(), products.len());
        for (k, products) in products.chunks_mut(width).enumerate() {
            match products {
                [product] => *product += dot(self.column(k * width), v),
                _ => self.columns(k * width..k * width + products.len()).gemv(v, products),
            }
        }
    }

    /// A multiple of four, which is what the kernels take at a time. One where the leading dimension
    /// does not fit BLAS's `int`, or there is no room for its buffers: level 1 needs neither.
    fn columns_per_call(self, height: usize, width: usize) -> usize {
        assert!(height == self.height() && height <= BLOCK_ROWS && width == self.width());
        if self.stride() > i32::MAX as usize || !blas_buffers::are_available() {
            1
        } else {
            ((THREADED_GEMV - 1) / height.clamp(1, GEMV_ROWS)) & !3
        }
    }

    fn gemv(self, v: &[f64], products: &mut [f64]) {
        let (n, lda, y) = (self.width() as Int, self.stride().max(1) as Int, products.as_mut_ptr());
        for (k, v) in v.chunks(GEMV_ROWS).enumerate() {
            let (a, m) = (self.rows_from(k * GEMV_ROWS).as_ptr(), v.len() as Int);
            // SAFETY: the caller checked the lengths, and the panel covers m rows of n columns.
            unsafe { cblas_dgemv(COLUMN_MAJOR, TRANSPOSED, m, n, 1.0, a, lda, v.as_ptr(), 1, 1.0, y, 1) };
        }
    }
}

/// c += a'b, where the columns of a and b hold k entries.
pub(super) fn add_cross_product(k: usize, a: &[f64], b: &[f64], c: &mut [f64]) {
    let m = a.len() / k;
    if !blas_buffers::are_available() {
        let products = b.chunks(k).flat_map(|b| a.chunks(k).map(move |a| dot(a, b)));
        return c.iter_mut().zip(products).for_each(|(c, product)| *c += product);
    }
    let width = (THREADED_GEMM / (m * k)).max(1);
    for (b, c) in b.chunks(width * k).zip(c.chunks_mut(width * m)) {
        assert_eq!(b.len() * m, c.len() * k);
        let (m, n, k) = (m as Int, (b.len() / k) as Int, k as Int);
        let (a, b, c) = (a.as_ptr(), b.as_ptr(), c.as_mut_ptr());
        // SAFETY: a is k by m, b is k by n and c is m by n.
        unsafe { cblas_dgemm(COLUMN_MAJOR, TRANSPOSED, PLAIN, m, n, k, 1.0, a, k, b, k, 1.0, c, m) };
    }
}
