//! Exports that set a solver up and read from it.

use super::boundary::{self, Context, change, inspect, optional_array, required, text, varmet_solver};
use crate::error::refuse;
use crate::fixed_bytes::FixedBytes;
use crate::{Solver, Value, heap};
use std::ffi::{c_char, c_void};

/// Enough for any option or counter as text.
const VALUE_BYTES: usize = 64;

/// Receives a line of the progress table, without its line break.
pub type varmet_log = Option<unsafe extern "C" fn(context: *mut c_void, line: *const c_char)>;

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn varmet_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Creates a solver for n variables. "auto" is the method to use unless there is a reason not to.
/// On failure *solver is NULL, and varmet_message(NULL) gives the reason.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_create(
    n: i64,
    method: *const c_char,
    solver: *mut *mut varmet_solver,
) -> i32 {
    unsafe { boundary::create(solver, || Solver::new(boundary::size("n", n)?, &text("The method", method)?)) }
}

/// Frees a solver. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_destroy(solver: *mut varmet_solver) {
    unsafe { boundary::destroy(solver) }
}

/// Sets an option to a whole number; 0 and 1 stand for off and on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_int(solver: *mut varmet_solver, name: *const c_char, value: i64) -> i32 {
    unsafe { change(solver, |solver| solver.set(&text("The name", name)?, value)) }
}

/// Sets an option to a real number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_real(solver: *mut varmet_solver, name: *const c_char, value: f64) -> i32 {
    unsafe { change(solver, |solver| solver.set(&text("The name", name)?, value)) }
}

/// Sets any option from text, numbers too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_text(
    solver: *mut varmet_solver,
    name: *const c_char,
    value: *const c_char,
) -> i32 {
    unsafe {
        change(solver, |solver| solver.set(&text("The name", name)?, Value::Text(&text("The value", value)?)))
    }
}

/// Reads an option or a counter that is a whole number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_get_int(
    solver: *const varmet_solver,
    name: *const c_char,
    value: *mut i64,
) -> i32 {
    unsafe { boundary::get(solver, name, value, Solver::get_int) }
}

/// Reads an option or a counter that is a number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_get_real(
    solver: *const varmet_solver,
    name: *const c_char,
    value: *mut f64,
) -> i32 {
    unsafe { boundary::get(solver, name, value, Solver::get_real) }
}

/// Writes any option or counter as terminated text into the `size` bytes at `value`; 64 are enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_get_text(
    solver: *const varmet_solver,
    name: *const c_char,
    value: *mut c_char,
    size: i64,
) -> i32 {
    unsafe {
        inspect(solver, |solver| {
            let found = FixedBytes::<VALUE_BYTES>::of(solver.get(&text("The name", name)?)?);
            let found = found.as_c_str().to_bytes_with_nul();
            required("The place for the value", value)?;
            if boundary::size("The size", size)? < found.len() {
                return refuse!(
                    BadArgument,
                    "The value needs {} bytes, and the size is {size}.",
                    found.len()
                );
            }
            value.copy_from_nonoverlapping(found.as_ptr().cast(), found.len());
            Ok(())
        })
    }
}

/// Copies bounds on the variables, before the first step. NULL, or an infinite entry, is no bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_bounds(
    solver: *mut varmet_solver,
    lower: *const f64,
    upper: *const f64,
) -> i32 {
    unsafe {
        change(solver, |solver| {
            solver.set_bounds(optional_array(lower, solver.n()), optional_array(upper, solver.n()))
        })
    }
}

/// Copies a positive diagonal approximation of the inverse Hessian; its overall scale does not matter.
/// NULL removes it. A solve that began with one may be given another at any VARMET_NEW_ITERATE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_diagonal(solver: *mut varmet_solver, diagonal: *const f64) -> i32 {
    unsafe { change(solver, |solver| solver.set_diagonal(optional_array(diagonal, solver.n()))) }
}

/// Sends the progress table to `log`, and turns it on unless the option progress is set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_set_log(
    solver: *mut varmet_solver,
    log: varmet_log,
    context: *mut c_void,
) -> i32 {
    let context = Context(context);
    let install = |solver: &mut Solver| {
        let Some(log) = log else { return refuse!(BadArgument, "The log callback is NULL.") };
        heap::require_room(0)?;
        let mut terminated = String::with_capacity(512);
        solver.set_log(move |line| {
            terminated.clear();
            terminated.extend([line, "\0"]);
            unsafe { log(context.get(), terminated.as_ptr().cast()) }
        });
        Ok(())
    };
    unsafe { change(solver, install) }
}

/// The last status or error as a sentence, with its cause. With NULL: why this thread's last create or
/// load failed. The text is valid until the next call with the same handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_message(solver: *const varmet_solver) -> *const c_char {
    unsafe {
        boundary::message(solver, |solver, out| {
            _ = solver.write_message(out);
            Ok(())
        })
    }
}
