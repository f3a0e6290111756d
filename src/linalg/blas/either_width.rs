//! The routines that we need of the crate `cblas`, for a BLAS whose integers may have 32 or 64 bits.

#![allow(clippy::too_many_arguments)]

/// Each integer argument has a register or a word of the stack to itself, so one of 64 bits is read rightly by a BLAS of
/// either width. A program may well have put one with 64-bit integers before ours.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
type Int = i64;
#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
type Int = i32;

#[repr(C)]
pub enum Layout {
    ColumnMajor = 102,
}

#[repr(C)]
pub enum Transpose {
    None = 111,
    Ordinary = 112,
}

/// Declares each routine, and a function that passes it the arguments of `cblas`'s function of that name.
macro_rules! routines {
    ($($name:ident = $symbol:ident($($argument:ident: $kind:tt),+) $(-> $result:ty)?;)+) => {$(
        pub unsafe fn $name($($argument: routines!(given $kind)),+) $(-> $result)? {
            unsafe extern "C" {
                fn $symbol($($argument: routines!(passed $kind)),+) $(-> $result)?;
            }
            // SAFETY: the caller vouches for the sizes.
            unsafe { $symbol($(routines!(pass $kind $argument)),+) }
        }
    )+};
    (given int) => { i32 };
    (given input) => { &[f64] };
    (given output) => { &mut [f64] };
    (given $other:ty) => { $other };
    (passed int) => { Int };
    (passed input) => { *const f64 };
    (passed output) => { *mut f64 };
    (passed $other:ty) => { $other };
    (pass int $argument:ident) => { Int::from($argument) };
    (pass input $argument:ident) => { $argument.as_ptr() };
    (pass output $argument:ident) => { $argument.as_mut_ptr() };
    (pass $other:tt $argument:ident) => { $argument };
}

routines! {
    ddot = cblas_ddot(n: int, x: input, incx: int, y: input, incy: int) -> f64;
    daxpy = cblas_daxpy(n: int, alpha: f64, x: input, incx: int, y: output, incy: int);
    dgemv = cblas_dgemv(
        layout: Layout, trans: Transpose, m: int, n: int,
        alpha: f64, a: input, lda: int, x: input, incx: int, beta: f64, y: output, incy: int
    );
    dgemm = cblas_dgemm(
        layout: Layout, transa: Transpose, transb: Transpose, m: int, n: int, k: int,
        alpha: f64, a: input, lda: int, b: input, ldb: int, beta: f64, c: output, ldc: int
    );
}
