//! What every export shares: its arguments as Rust sees them, and a shield for the client.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

pub fn positive(count: i32) -> Option<usize> {
    usize::try_from(count).ok().filter(|&count| count > 0)
}

pub unsafe fn array<'a, T>(first: *mut T, n: usize) -> &'a mut [T] {
    // SAFETY: the caller vouches for n entries.
    if n == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(first, n) } }
}

/// For bounds, which a C caller that has none may pass as NULL.
pub unsafe fn optional_array<'a, T>(first: *const T, n: usize) -> Option<&'a [T]> {
    // SAFETY: the caller vouches for n entries.
    (!first.is_null()).then(|| unsafe { slice::from_raw_parts(first, n) })
}

/// Runs our code with the client's floating-point traps masked; `None` after a fault in varmet, which must
/// not unwind into the client.
pub fn shielded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(|| varmet::without_traps(work))).ok()
}
