//! The statuses as C sees them. A value is never changed or used again.

// cbindgen reads the constants; Rust has the enums.
#![allow(dead_code)]

use crate::{Check, ErrorKind, Status};

/// A call other than a step succeeded.
pub const VARMET_OK: i32 = 0;
/// Put f and g at x, and call again. NaN or infinity means that x is no good: the solver steps back.
pub const VARMET_EVALUATE: i32 = 1;
/// x, f and g are an accepted point. The caller may look, stop or go on.
pub const VARMET_NEW_ITERATE: i32 = 2;
/// Replace g by its product with the preconditioner (option general_preconditioner).
pub const VARMET_PRECONDITION: i32 = 3;
/// Put f at x; g is not needed (option lazy_gradient).
pub const VARMET_EVALUATE_VALUE: i32 = 4;
/// The gradient test holds at x, and f is finite. This and all higher statuses are final.
pub const VARMET_CONVERGED: i32 = 10;
/// function_tolerance was met.
pub const VARMET_SMALL_DECREASE: i32 = 11;
/// No progress is possible at this precision.
pub const VARMET_STALLED: i32 = 12;
/// max_iterations was reached. Raising it and calling again continues.
pub const VARMET_ITERATION_LIMIT: i32 = 13;
/// max_evaluations was reached. Raising it and calling again continues.
pub const VARMET_EVALUATION_LIMIT: i32 = 14;
/// f falls without limit.
pub const VARMET_UNBOUNDED: i32 = 15;
/// g disagrees with f.
pub const VARMET_GRADIENT_SUSPECT: i32 = 16;
/// The caller asked to stop. A further step continues.
pub const VARMET_STOPPED: i32 = 17;
/// The method is for convex quadratics, and f has proved not to be one.
pub const VARMET_NOT_QUADRATIC: i32 = 18;
/// f is at most target_value. Lowering that and calling again continues.
pub const VARMET_TARGET_REACHED: i32 = 19;

/// From the gradient checker: g agrees with f.
pub const VARMET_GRADIENT_AGREES: i32 = 30;
/// From the gradient checker: g is not the gradient of f.
pub const VARMET_GRADIENT_WRONG: i32 = 31;
/// From the gradient checker: f is too noisy, rough or flat at x to tell.
pub const VARMET_INCONCLUSIVE: i32 = 32;

/// A null pointer, or a value outside its range.
pub const VARMET_BAD_ARGUMENT: i32 = -1;
/// No method, option or counter has this name.
pub const VARMET_UNKNOWN_NAME: i32 = -2;
/// The starting point, or f or g there, holds NaN or infinity. The next step starts afresh.
pub const VARMET_NON_FINITE_START: i32 = -3;
/// The workspace could not be allocated.
pub const VARMET_OUT_OF_MEMORY: i32 = -4;
/// The checkpoint is truncated, altered, foreign or too new.
pub const VARMET_BAD_CHECKPOINT: i32 = -5;
/// A bound is NaN, or the bounds leave no room.
pub const VARMET_BAD_BOUNDS: i32 = -6;
/// The chosen method does not offer this.
pub const VARMET_UNSUPPORTED: i32 = -7;
/// The call is not possible at this moment of the solve.
pub const VARMET_WRONG_MOMENT: i32 = -8;
/// A file could not be read or written.
pub const VARMET_IO_ERROR: i32 = -9;
/// The reduction failed, or the ranks disagree about the problem.
pub const VARMET_COMMUNICATION_ERROR: i32 = -10;
/// A fault in varmet itself.
pub const VARMET_INTERNAL_ERROR: i32 = -11;

macro_rules! same_values {
    ($($constant:ident = $variant:expr),+ $(,)?) => {
        $(const _: () = assert!($constant == $variant as i32);)+
    };
}
same_values! {
    VARMET_EVALUATE = Status::Evaluate,
    VARMET_NEW_ITERATE = Status::NewIterate,
    VARMET_PRECONDITION = Status::Precondition,
    VARMET_EVALUATE_VALUE = Status::EvaluateValue,
    VARMET_CONVERGED = Status::Converged,
    VARMET_SMALL_DECREASE = Status::SmallDecrease,
    VARMET_STALLED = Status::Stalled,
    VARMET_ITERATION_LIMIT = Status::IterationLimit,
    VARMET_EVALUATION_LIMIT = Status::EvaluationLimit,
    VARMET_UNBOUNDED = Status::Unbounded,
    VARMET_GRADIENT_SUSPECT = Status::GradientSuspect,
    VARMET_STOPPED = Status::Stopped,
    VARMET_NOT_QUADRATIC = Status::NotQuadratic,
    VARMET_TARGET_REACHED = Status::TargetReached,
    VARMET_EVALUATE = Check::Evaluate,
    VARMET_GRADIENT_AGREES = Check::Agrees,
    VARMET_GRADIENT_WRONG = Check::Wrong,
    VARMET_INCONCLUSIVE = Check::Inconclusive,
    VARMET_BAD_ARGUMENT = ErrorKind::BadArgument,
    VARMET_UNKNOWN_NAME = ErrorKind::UnknownName,
    VARMET_NON_FINITE_START = ErrorKind::NonFiniteStart,
    VARMET_OUT_OF_MEMORY = ErrorKind::OutOfMemory,
    VARMET_BAD_CHECKPOINT = ErrorKind::BadCheckpoint,
    VARMET_BAD_BOUNDS = ErrorKind::BadBounds,
    VARMET_UNSUPPORTED = ErrorKind::Unsupported,
    VARMET_WRONG_MOMENT = ErrorKind::WrongMoment,
    VARMET_IO_ERROR = ErrorKind::Io,
    VARMET_COMMUNICATION_ERROR = ErrorKind::Communication,
    VARMET_INTERNAL_ERROR = ErrorKind::Internal,
}
