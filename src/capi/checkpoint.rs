//! Exports that save and load a solver.

use super::boundary::{self, inspect, required, varmet_solver};
use crate::error::refuse;
use crate::{Result, Solver};
use std::ffi::{CStr, OsStr, c_char, c_void};
use std::os::unix::ffi::OsStrExt;
use std::slice;

unsafe fn os_path<'a>(path: *const c_char) -> Result<&'a OsStr> {
    match path.is_null() {
        true => refuse!(BadArgument, "The path is NULL."),
        false => Ok(OsStr::from_bytes(unsafe { CStr::from_ptr(path) }.to_bytes())),
    }
}

fn buffer_size(buffer: *const c_void, size: i64) -> Result<usize> {
    if buffer.is_null() {
        refuse!(BadArgument, "The buffer is NULL.")
    } else {
        boundary::size("The size", size)
    }
}

/// Writes a checkpoint, at any moment. A kill or a full disk leaves an earlier file at `path` whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_save(solver: *const varmet_solver, path: *const c_char) -> i32 {
    unsafe { inspect(solver, |solver| solver.save(os_path(path)?)) }
}

/// Creates the solver that was saved, without its callbacks; varmet_recall gives back its point.
/// On failure *solver is NULL, and varmet_message(NULL) gives the reason.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_load(path: *const c_char, solver: *mut *mut varmet_solver) -> i32 {
    unsafe { boundary::create(solver, || Solver::load(os_path(path)?)) }
}

/// The bytes that a checkpoint would take at this moment.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_checkpoint_size(solver: *const varmet_solver, size: *mut i64) -> i32 {
    unsafe {
        inspect(solver, |solver| {
            required("The place for the size", size).map(|size| *size = solver.checkpoint_size() as i64)
        })
    }
}

/// Writes a checkpoint into the first varmet_checkpoint_size of the `size` bytes at `buffer`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_save_buffer(
    solver: *const varmet_solver,
    buffer: *mut c_void,
    size: i64,
) -> i32 {
    unsafe {
        inspect(solver, |solver| {
            solver.save_buffer(slice::from_raw_parts_mut(buffer.cast(), buffer_size(buffer, size)?))
        })
    }
}

/// As varmet_load, from exactly the `size` bytes of a checkpoint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_load_buffer(
    buffer: *const c_void,
    size: i64,
    solver: *mut *mut varmet_solver,
) -> i32 {
    unsafe {
        boundary::create(solver, || {
            Solver::load_buffer(slice::from_raw_parts(buffer.cast(), buffer_size(buffer, size)?))
        })
    }
}
