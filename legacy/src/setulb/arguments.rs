//! What `START` makes of the arguments.

use super::ROUTINE;
use super::slots::Flags;
use crate::boundary::positive;
use crate::environment::{BadEnvironment, Environment};
use crate::solve::{self, Choice};
use std::borrow::Cow;
use varmet::linalg::{Bounds, Selection};
use varmet::options::table::MEMORY;

/// Why a call ends in `ERROR`. Variables count from 1.
pub enum Refusal {
    Size,
    Memory,
    Tolerance,
    Selection(usize),
    Infeasible(usize),
    Environment(BadEnvironment),
    RoomForStructure,
    MemoryForAuto,
    SinglePrecision,
    WideIntegers,
    NoSolve,
    OtherRelease,
    NoRoom,
    Fault,
}

impl Refusal {
    pub fn task(&self) -> Cow<'static, str> {
        Cow::from(match self {
            Self::Size => "ERROR: N .LE. 0",
            Self::Memory => "ERROR: M .LE. 0",
            Self::Tolerance => "ERROR: FACTR .LT. 0",
            Self::Selection(_) => "ERROR: INVALID NBD",
            Self::Infeasible(_) => "ERROR: NO FEASIBLE SOLUTION",
            Self::Environment(fault) if fault.sentence().starts_with("VARMET_METHOD") => {
                "ERROR: UNKNOWN VARMET_METHOD; SET IT TO auto OR UNSET IT"
            }
            Self::Environment(fault) => return format!("ERROR: {}", fault.sentence()).into(),
            Self::RoomForStructure => "ERROR: N AND M ARE TOO SMALL FOR A DESCRIPTION; UNSET IT",
            Self::MemoryForAuto => "ERROR: M IS TOO LARGE FOR VARMET_METHOD=auto",
            Self::SinglePrecision => "ERROR: THE REALS ARE SINGLE PRECISION, AND MUST BE DOUBLE",
            Self::WideIntegers => "ERROR: THE INTEGERS HAVE 64 BITS, AND MUST HAVE 32",
            Self::NoSolve => "ERROR: THE ARRAYS HOLD NO SOLVE OF THIS N AND M; SEND START",
            Self::OtherRelease => "ERROR: THE ARRAYS ARE FROM ANOTHER VARMET; SEND START",
            Self::NoRoom => "ERROR: NOT ENOUGH MEMORY",
            Self::Fault => "ERROR: A FAULT IN VARMET, OR DAMAGED ARRAYS",
        })
    }
}

/// `nbd` is 0 for no bound, 1 for a lower one, 2 for both and 3 for an upper one.
pub fn selection(nbd: &[i32]) -> Selection<'_> {
    Selection { codes: nbd, with_lower: [1, 2, 2], with_upper: [3, 2, 2] }
}

fn nbd<'a>(bounds: Bounds<'a>) -> &'a [i32] {
    bounds.selection.map_or(&[], |selection| selection.codes)
}

/// As in the original, the last fault found is the one reported.
pub fn check(n: i32, m: i32, factr: f64, bounds: Bounds) -> Result<Environment, Refusal> {
    let mut codes = nbd(bounds).iter().enumerate().rev();
    let in_bounds = codes.find_map(|(i, code)| match bounds.at(i) {
        _ if !(0..=3).contains(code) => Some(Refusal::Selection(i + 1)),
        (lower, upper) if lower <= upper => None,
        _ => Some(Refusal::Infeasible(i + 1)),
    });
    match in_bounds {
        Some(refusal) => Err(refusal),
        None if factr < 0.0 => Err(Refusal::Tolerance),
        None if m <= 0 => Err(Refusal::Memory),
        None if n <= 0 => Err(Refusal::Size),
        None => {
            let environment = Environment::read(ROUTINE, n as usize).map_err(Refusal::Environment)?;
            environment.require_memory_within(m as usize).map_err(Refusal::Environment)?;
            let takes_m = environment.choice == Choice::Auto && environment.request.value(&MEMORY).is_none();
            if takes_m && solve::memory(m) != positive(m) {
                Err(Refusal::MemoryForAuto)
            } else {
                Ok(environment)
            }
        }
    }
}

/// `lsave`, and how many variables will start on a bound.
pub fn describe_start(x: &[f64], bounds: Bounds) -> (Flags, usize) {
    let codes = nbd(bounds);
    let rows = || x.iter().enumerate().map(|(i, &x)| (x, bounds.at(i)));
    let flags = Flags {
        clamped: rows().any(|(x, (lower, upper))| x < lower || x > upper).into(),
        bounded: codes.iter().any(|&code| code != 0).into(),
        boxed: codes.iter().all(|&code| code == 2).into(),
    };
    (flags, rows().filter(|&(x, (lower, upper))| x <= lower || x >= upper).count())
}
