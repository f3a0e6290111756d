//! What a solve gives back: `ITERM`, and the counts in COMMON /STAT/.

use crate::watch::Stop;
use varmet::failure::Failure;

/// COMMON /STAT/. It is defined in `c/stat.c`, unless the client's definition wins.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub nres: i32,
    ndec: i32,
    nin: i32,
    pub nit: i32,
    pub nfv: i32,
    pub nfg: i32,
    nfh: i32,
}

unsafe extern "C" {
    static mut stat_: Statistics;
}

pub fn statistics() -> Statistics {
    // SAFETY: the block is plain numbers, and the interface is not for several threads.
    unsafe { stat_ }
}

pub fn publish(statistics: Statistics) {
    // SAFETY: as in `statistics`.
    unsafe { stat_ = statistics };
}

pub fn reset_statistics() {
    publish(Statistics::default());
}

/// `ITERM`. The first five errors are ours.
#[derive(Clone, Copy)]
pub enum Code {
    SmallStep = 1,
    SmallDecrease = 2,
    Target = 3,
    SmallGradient = 4,
    IterationLimit = 11,
    EvaluationLimit = 12,
    BadArgument = -1,
    NonFiniteStart = -2,
    NoRoom = -3,
    SinglePrecision = -4,
    WideIntegers = -5,
    Trials = -6,
    Ascent = -7,
    EmptyInterval = -8,
    Fault = -10,
}

impl From<Failure> for Code {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Trials | Failure::LargestStep | Failure::Disagreement => Self::Trials,
            Failure::Ascent => Self::Ascent,
            _ => Self::EmptyInterval,
        }
    }
}

impl From<Stop> for Code {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Target => Self::Target,
            Stop::SmallGradient => Self::SmallGradient,
            Stop::SmallDecrease => Self::SmallDecrease,
            Stop::Iterations => Self::IterationLimit,
            Stop::Evaluations => Self::EvaluationLimit,
            Stop::Stagnation => Self::EmptyInterval,
        }
    }
}

pub struct Outcome {
    pub code: Code,
    pub f: f64,
    pub gmax: f64,
}
