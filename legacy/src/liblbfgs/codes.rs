//! The return codes, as in `include/lbfgs.h`.

use crate::environment::BadEnvironment;
use crate::watch::Stop;
use std::ffi::{CStr, c_char};
use varmet::failure::Failure;

macro_rules! codes {
    ($($name:ident = $value:literal: $meaning:literal,)+) => {
        #[derive(Clone, Copy)]
        pub enum Code { $($name = $value),+ }
        static MEANINGS: &[(Code, &CStr)] = &[$((Code::$name, $meaning)),+];
    };
}

codes! {
    Converged = 0: c"The gradient test (epsilon) is met.",
    Stopped = 1: c"The test of the decrease (past, delta) is met.",
    AlreadyMinimized = 2: c"The gradient test (epsilon) is met at the starting point.",
    Unknown = -1024: c"f or g is not finite at the starting point, or there is a fault in the library.",
    Logic = -1023: c"VARMET_METHOD, or another of varmet's variables, cannot be followed; see standard error.",
    OutOfMemory = -1022: c"There is not enough memory.",
    Canceled = -1021: c"The minimization was canceled.",
    InvalidN = -1020: c"n must be positive.",
    InvalidNSse = -1019: c"n does not suit a build for SSE.",
    InvalidXSse = -1018: c"x is not aligned for a build for SSE.",
    InvalidEpsilon = -1017: c"epsilon must not be negative.",
    InvalidTestPeriod = -1016: c"past must not be negative.",
    InvalidDelta = -1015: c"delta must not be negative.",
    InvalidLineSearch = -1014: c"linesearch is unknown, or is not the backtracking that orthantwise_c needs.",
    InvalidMinStep = -1013: c"min_step must not be negative.",
    InvalidMaxStep = -1012: c"max_step must be at least min_step.",
    InvalidFtol = -1011: c"ftol must not be negative.",
    InvalidWolfe = -1010: c"wolfe must lie between ftol and 1.",
    InvalidGtol = -1009: c"gtol must not be negative.",
    InvalidXtol = -1008: c"xtol must not be negative.",
    InvalidMaxLineSearch = -1007: c"max_linesearch must be positive.",
    InvalidOrthantwise = -1006: c"orthantwise_c must not be negative.",
    InvalidOrthantwiseStart = -1005: c"orthantwise_start must lie from 0 to n.",
    InvalidOrthantwiseEnd = -1004: c"orthantwise_end must not exceed n.",
    OutOfInterval = -1003: c"A trial step left its bracket.",
    IncorrectInterval = -1002: c"The ends of the bracket are in the wrong order.",
    Rounding = -1001: c"No step makes progress: precision is exhausted, or g disagrees with f.",
    MinimumStep = -1000: c"The line search reached min_step.",
    MaximumStep = -999: c"The line search reached max_step, or f falls without limit.",
    MaximumLineSearch = -998: c"The line search used up max_linesearch evaluations.",
    MaximumIteration = -997: c"max_iterations was reached.",
    WidthTooSmall = -996: c"The bracket of the line search is narrower than xtol.",
    InvalidParameters = -995: c"m must be positive, and x and the evaluation callback must not be NULL.",
    IncreaseGradient = -994: c"The search direction does not descend.",
}

impl From<Failure> for Code {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Ascent => Self::IncreaseGradient,
            Failure::Trials => Self::MaximumLineSearch,
            Failure::Width => Self::WidthTooSmall,
            Failure::LeastStep => Self::MinimumStep,
            Failure::LargestStep => Self::MaximumStep,
            _ => Self::Rounding,
        }
    }
}

impl From<Stop> for Code {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::SmallGradient => Self::Converged,
            Stop::Target | Stop::SmallDecrease => Self::Stopped,
            Stop::Iterations | Stop::Evaluations => Self::MaximumIteration,
            Stop::Stagnation => Self::Rounding,
        }
    }
}

impl From<BadEnvironment> for Code {
    fn from(_: BadEnvironment) -> Self {
        Self::Logic
    }
}

fn meaning(value: i32) -> Option<&'static CStr> {
    MEANINGS.iter().find(|(code, _)| *code as i32 == value).map(|&(_, meaning)| meaning)
}

/// A code of the library's, in a report.
pub fn outcome(code: Code) -> String {
    let meaning = meaning(code as i32).unwrap_or_default().to_string_lossy();
    format!("code = {} ({})", code as i32, meaning.trim_end_matches('.'))
}

#[unsafe(no_mangle)]
extern "C" fn lbfgs_strerror(value: i32) -> *const c_char {
    meaning(value).unwrap_or(c"(unknown)").as_ptr()
}
