//! Exports that advance, end or begin a solve.

use super::boundary::{array, change, point, text, varmet_solver};
use crate::error::{refusal, refuse};
use crate::linalg::Real;
use crate::traps::FloatState;
use crate::{Error, Result, Solver, Status};
use std::cell::RefCell;
use std::ffi::{c_char, c_void};

/// Puts f and g at x. Returns 0 to go on; anything else stops the solve. At the starting point that gives
/// VARMET_WRONG_MOMENT, since there is no accepted point to return.
pub type varmet_objective = Option<
    unsafe extern "C" fn(context: *mut c_void, n: i64, x: *const f64, f: *mut f64, g: *mut f64) -> i32,
>;

/// Replaces v by its product with an approximation of the inverse Hessian at the iterate x. Returns 0 to go on;
/// anything else stops the solve.
pub type varmet_preconditioner =
    Option<unsafe extern "C" fn(context: *mut c_void, n: i64, x: *const f64, v: *mut f64) -> i32>;

/// A call other than a step. The other ranks learn of a mistake in its arguments.
pub(super) unsafe fn at_point<T>(
    solver: *mut varmet_solver,
    [x, f, g]: [*mut T; 3],
    body: impl FnOnce(&mut Solver, &mut [T], &mut T, &mut [T]) -> Result<Status>,
) -> i32 {
    unsafe {
        change(solver, |solver| match point(solver.n(), x, f, g) {
            Ok((x, f, g)) => body(solver, x, f, g),
            Err(mistake) => solver.agree(Err(mistake)),
        })
    }
}

/// Advances the solve. The first call takes the starting point from x and moves it inside the bounds;
/// the status says what to do before the next. The arrays may be at new addresses on each call.
/// At every final status x, f and g belong to one accepted point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_step(
    solver: *mut varmet_solver,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    unsafe { step(solver, [x, f, g]) }
}

pub(super) unsafe fn step<T: Real>(solver: *mut varmet_solver, [x, f, g]: [*mut T; 3]) -> i32 {
    unsafe {
        change(solver, |solver| match point(solver.n(), x, f, g) {
            Ok((x, f, g)) => solver.step_in(x, f, g),
            Err(mistake) => solver.refuse_step(mistake),
        })
    }
}

/// Steps from x until a final status, calling `objective` for each evaluation. A solve that is under way,
/// at a limit or loaded from a checkpoint goes on from where it stands; varmet_reset begins another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_minimize(
    solver: *mut varmet_solver,
    objective: varmet_objective,
    context: *mut c_void,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    unsafe { minimize(solver, objective, None, context, [x, f, g]) }
}

/// As varmet_minimize, with the option general_preconditioner switched on. Both callbacks get `context`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_minimize_preconditioned(
    solver: *mut varmet_solver,
    objective: varmet_objective,
    precondition: varmet_preconditioner,
    context: *mut c_void,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    match precondition {
        Some(_) => unsafe { minimize(solver, objective, precondition, context, [x, f, g]) },
        None => unsafe { varmet_refuse_call(solver, c"The preconditioner is NULL.".as_ptr()) },
    }
}

pub(super) unsafe fn minimize<T: Real>(
    solver: *mut varmet_solver,
    objective: Option<unsafe extern "C" fn(*mut c_void, i64, *const T, *mut T, *mut T) -> i32>,
    precondition: Option<unsafe extern "C" fn(*mut c_void, i64, *const T, *mut T) -> i32>,
    context: *mut c_void,
    point: [*mut T; 3],
) -> i32 {
    // The callbacks run with the caller's traps, and the caller sees their exceptions.
    let callers = RefCell::new(FloatState::current());
    let as_caller = |callback: &mut dyn FnMut() -> i32| callers.borrow_mut().apply(callback) == 0;
    let mut precondition = precondition.map(|precondition| {
        move |x: &[T], v: &mut [T]| {
            as_caller(&mut || unsafe { precondition(context, x.len() as i64, x.as_ptr(), v.as_mut_ptr()) })
        }
    });
    let drive = |solver: &mut Solver, x: &mut [T], f: &mut T, g: &mut [T]| {
        let Some(objective) = objective else {
            return solver.agree(refuse!(BadArgument, "The objective is NULL."));
        };
        let evaluate = |x: &[T], f: &mut T, g: &mut [T]| {
            as_caller(&mut || unsafe { objective(context, x.len() as i64, x.as_ptr(), f, g.as_mut_ptr()) })
        };
        solver.drive(x, f, g, evaluate, precondition.as_mut().map(|precondition| precondition as _))
    };
    let status = unsafe { at_point(solver, point, drive) };
    callers.into_inner().install();
    status
}

/// Ends the solve, at any moment after the first evaluation has been passed to a step. Writes the last
/// accepted x, f and g, and returns VARMET_STOPPED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_stop(
    solver: *mut varmet_solver,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    unsafe { at_point(solver, [x, f, g], Solver::stop) }
}

/// Writes again what the last step returned, and returns its status: the x to evaluate, the g to
/// precondition, or an accepted x, f and g. This is how a loaded checkpoint gives back its point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_recall(
    solver: *mut varmet_solver,
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
) -> i32 {
    unsafe { at_point(solver, [x, f, g], Solver::recall) }
}

/// Replaces v by its product with the method's approximation of the inverse Hessian.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_apply_inverse_hessian(solver: *mut varmet_solver, v: *mut f64) -> i32 {
    unsafe {
        change(solver, |solver| match array("v", v, solver.n()) {
            Ok(v) => solver.apply_inverse_hessian(v),
            Err(mistake) => solver.agree(Err(mistake)),
        })
    }
}

/// For a binding to another language that finds a mistake which C cannot see, such as an array of the wrong size.
/// It takes the place of varmet_step on this rank, and all ranks get VARMET_BAD_ARGUMENT. `reason` is the message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_refuse_step(solver: *mut varmet_solver, reason: *const c_char) -> i32 {
    unsafe { change(solver, |solver| solver.refuse_step(mistake(reason))) }
}

/// As varmet_refuse_step, in the place of any other call that communicates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_refuse_call(solver: *mut varmet_solver, reason: *const c_char) -> i32 {
    unsafe { change::<_, ()>(solver, |solver| solver.agree(Err(mistake(reason)))) }
}

unsafe fn mistake(reason: *const c_char) -> Error {
    unsafe { text("The reason", reason) }.map_or_else(|null| null, |reason| refusal!(BadArgument, "{reason}"))
}

/// Makes the next step begin a new solve. The options, the bounds and the allocated memory stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_reset(solver: *mut varmet_solver) -> i32 {
    unsafe {
        change(solver, |solver| {
            solver.reset();
            Ok(())
        })
    }
}

/// As varmet_reset, but the curvature history stays too, for a slightly changed problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn varmet_warm_start(solver: *mut varmet_solver) -> i32 {
    unsafe {
        change(solver, |solver| {
            solver.warm_start();
            Ok(())
        })
    }
}
